"""Lets a label, a depth or a coordinate that no whole spelling names still answer to its typed header."""

from soilbook.db.records import DEPTHS
from soilbook.ingest.tables.columns import RESERVED_NAMES, header_without_unit, unused_name
from soilbook.ingest.tables.depths.forms import MIDDLE, THICKNESS
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.layout.block import Block

_KEY_FIELDS = ("label", *DEPTHS, "x", "y", "lab_number", "location", "section", "horizon", "year")


def keep_typed_headers(draft: TableDraft, *, typed_block: Block) -> None:
    """Gives each such column the alias that would be its name as an unknown column.

    `typed_block` holds what the headers say by themselves.
    """
    table = draft.table
    vocabulary = draft.vocabulary
    named = {column.position for name, column in table.columns.items() if column.alias or name in table.measured}
    for name in filter(table.columns.__contains__, _KEY_FIELDS):
        position = table.columns[name].position
        if position in named or position >= len(typed_block.headings):
            continue
        named.add(position)
        if any(_is_known_by_spelling(match, draft) for match in typed_block.matches[position]):
            continue
        header = header_without_unit(typed_block.headings, position, vocabulary)
        aliases = [column.alias for column in table.columns.values() if column.alias]
        names = (*RESERVED_NAMES, *vocabulary.fields, *vocabulary.properties, *table.columns, *aliases)
        used_names = {used.lower() for used in names}
        if header and header.lower() not in (name, *vocabulary.fields):
            table.columns[name] = table.columns[name]._replace(alias=unused_name(header, used_names))


def _is_known_by_spelling(match: Match, draft: TableDraft) -> bool:
    """A thickness or a middle is in no view under its own field, and a weak spelling counts only if it was used."""
    if not match.is_whole or match.field in (THICKNESS, MIDDLE):
        return False
    return match.rank <= Rank.SURE or match in draft.assignment.matches.values()
