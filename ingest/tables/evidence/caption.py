"""Takes the form of a table's cations from its caption, where their headers leave it open."""

from dataclasses import replace

from soilbook.config.lexicon import Vocabulary
from soilbook.ingest.formats.sheet import Sheet, cell_text
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.headers.parts import context_in
from soilbook.ingest.tables.headers.properties import accepts_unit
from soilbook.ingest.tables.layout.block import Block
from soilbook.ingest.tables.layout.content import filled_cells

_MAX_CAPTION_ROWS = 3


def with_form_from_caption(block: Block, sheet: Sheet, vocabulary: Vocabulary) -> Block:
    """Under "Exchangeable nutrients", "Ca (ppm)" is exchangeable. That is a guess, as a caption covers many columns."""
    forms = context_in(_caption(block, sheet), vocabulary).forms
    if "exchangeable" not in forms or "extractable" in forms:
        return block
    named_fields = {matches[0].field for matches in block.matches if matches}
    revised = [_as_exchangeable(matches, named_fields, vocabulary) for matches in block.matches]
    return replace(block, matches=revised)


def _caption(block: Block, sheet: Sheet) -> str:
    """The lone cells just above the header."""
    texts: list[str] = []
    for number in range(block.first_row - 1, block.first_row - 1 - _MAX_CAPTION_ROWS, -1):
        filled = filled_cells(sheet.rows.get(number, []))
        if len(filled) > 1:
            break
        texts = [*map(cell_text, filled), *texts]
    return " ".join(texts)


def _as_exchangeable(matches: list[Match], named_fields: set[str], vocabulary: Vocabulary) -> list[Match]:
    """The earlier matches follow, in case the values do not fit. Without a unit, the values decide anyway."""
    match = next(iter(matches), None)
    if match is None or match.substance is None or match.has_form or match.unit is None or match.rank == Rank.STATED:
        return matches
    name = vocabulary.substances[match.substance].forms.get("exchangeable")
    if name is None or name in named_fields or not accepts_unit(name, match.unit, vocabulary):
        return matches
    return [match._replace(field=name, is_guess=True, is_whole=False), *matches]
