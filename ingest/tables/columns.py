"""Gives each column of a block its field, where the header and the values agree, and refuses layouts it cannot read."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import IGNORE
from soilbook.config.spelling import fold, tidy
from soilbook.db.findings import column_letters
from soilbook.db.records import Column
from soilbook.ingest.cells.degrees import parse_coordinate, split_pair
from soilbook.ingest.cells.depths import parse_depth
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.cells.zones import split_easting
from soilbook.ingest.formats.sheet import Cell, Styled, shown
from soilbook.ingest.tables.headers import PARTIAL, SURE, TYPO, WEAK, Match, matcher_of
from soilbook.ingest.tables.layout import Block

AGREEMENT = 0.7
_RANGE = re.compile(r"(?<![\d.,])\d{1,3} ?[-_] ?\d{1,3}(?![\d.,])")
# Names that the views and `soilbook read` use for columns of their own
RESERVED = (
    "row_id", "horizon_id", "profile_id", "source", "notebook", "typist", "file", "sheet", "sheet_row", "page",
    "page_row", "kind", "copy_of", "geometry",
)  # fmt: skip


@dataclass
class Assignment:
    columns: dict[str, Column] = field(default_factory=dict)
    matches: dict[str, Match] = field(default_factory=dict)  # of the known columns
    repeats: dict[str, str] = field(default_factory=dict)  # a column kept as unknown, and the field that it repeats


def assign(block: Block, values: list[list[Cell]], vocabulary: Vocabulary) -> Assignment:
    """`values` holds each column's cells. Raises `SoilbookError` for a layout that would be half read."""
    offers = sorted(
        (match.rank, match.order, position, match)
        for position, found in enumerate(block.matches[: len(values)])
        for match in found
        if match.rank <= SURE or _agrees(match, values[position], vocabulary)
    )
    result, taken, losers = Assignment(), set(), {}
    for *_, position, match in offers:
        if position in taken:
            continue
        if match.field in result.columns:
            if match.rank != WEAK or block.headings[position] == block.headings[result.columns[match.field].position]:
                losers[position] = match
            continue
        taken.add(position)
        if match.field != IGNORE:
            result.columns[match.field] = Column(position, block.headings[position].text)
            result.matches[match.field] = match
    losers = {position: match for position, match in losers.items() if position not in taken}
    _one_way_to_give_depth(result, taken)
    _refuse_half_readings(block, values, result, losers)
    names = {name.lower() for name in (*RESERVED, *vocabulary.fields, *vocabulary.properties)}
    names -= {"zone"} - result.columns.keys()  # an unknown column may be called so
    for position, cells in enumerate(values):
        header = _header(block, position, vocabulary)
        if position not in taken and (header or any(cell is not None for cell in cells)):
            name = base = header or f"column {column_letters(position)}"
            count = 1
            while name.lower() in names:
                count += 1
                name = f"{base} ({count})"
            names.add(name.lower())
            result.columns[name] = Column(position, header)
            if position in losers and losers[position].rank <= SURE:
                result.repeats[name] = losers[position].field
    return result


def _header(block: Block, position: int, vocabulary: Vocabulary) -> str:
    """An unknown column's own name. A row of units under the header is no part of it."""
    lines = block.headings[position].lines if position < len(block.headings) else ()
    return " ".join(
        lines[:1]
        + tuple(line for line in lines[1:] if not matcher_of(vocabulary).is_unit(line) or _is_twin(block, lines))
    )


def _is_twin(block: Block, lines: tuple[str, ...]) -> bool:
    return sum(heading.lines[:-1] == lines[:-1] for heading in block.headings) > 1


def _one_way_to_give_depth(result: Assignment, taken: set[int]) -> None:
    """Top and bottom win over a third column, which is then a mid-depth or a thickness."""
    if "depth" in result.columns:
        both = "top_cm" in result.columns and "bottom_cm" in result.columns
        for name in ("depth",) if both else ("top_cm", "bottom_cm"):
            if name in result.columns:
                taken.remove(result.columns.pop(name).position)
                del result.matches[name]


def _refuse_half_readings(block: Block, values: list[list[Cell]], result: Assignment, losers: dict[int, Match]) -> None:
    for position, match in losers.items():
        first = result.columns.get(match.field)
        if first and match.field in ("label", "site", "lab_number", "depth", "top_cm") and match.rank != PARTIAL:
            pairs = [(a, b) for a, b in zip(values[first.position], values[position]) if b is not None]
            if (
                fold(block.headings[first.position].lines[-1]) == fold(block.headings[position].lines[-1])
                and sum(a != b for a, b in pairs) > len(pairs) / 10
            ):
                what = (
                    say("Horizons run across the columns")
                    if match.field in ("depth", "top_cm") and not any(m.field == "label" for m in losers.values())
                    else say("Tables stand side by side")
                )
                raise SoilbookError(
                    say(
                        '{what}: "{header}" heads both column {column} and column {other_column}. '
                        "Put them below each other, one horizon to a row.",
                        what=what,
                        header=first.header,
                        column=column_letters(first.position),
                        other_column=column_letters(position),
                    )
                )
    if any(name in result.columns for name in ("depth", "top_cm")):
        return
    texts = [tidy(" ".join(filter(None, (heading.group, *heading.lines)))) for heading in block.headings]
    ranges = {found[0]: text for text in texts if (found := _RANGE.search(text))}
    numbered = Counter(re.sub(r"\d+$", "", fold(text)) for text in texts if fold(text)[-1:].isdigit())
    repeated = [
        block.headings[position].text
        for position, match in losers.items()
        if block.headings[position].grouped and match.field not in ("label", "x", "y")
    ]
    if (
        len(ranges) > 1
        or repeated
        or any(numbered[stem] > 1 for stem in ("top", "depth", "dubina", "od", "from", "horizon", "horizont"))
    ):
        example = next(iter([*ranges.values(), *repeated]), say("the numbered depths"))
        raise SoilbookError(
            say(
                'Horizons run across the columns, as in "{example}". '
                "Give each horizon its own row, with a column for its depth.",
                example=example,
            )
        )


def _agrees(match: Match, cells: list[Cell], vocabulary: Vocabulary) -> bool:
    """Whether a doubtful header fits what the column holds."""
    entry, words = vocabulary.field(match.field), words_of(vocabulary)
    cells = list(
        islice(
            (cell for cell in cells if cell is not None and not (isinstance(cell, str) and words.meaning(tidy(cell)))),
            500,
        )
    )
    if not cells:
        return match.rank in (PARTIAL, TYPO) and match.field != "xy"
    numbers = [_number(cell) for cell in cells]
    if entry.type == "depth":
        fits = [
            (depth := parse_depth(cell, words)) is not None and (depth.how != "single" or match.rank != WEAK)
            for cell in cells
        ]
    elif entry.type == "year":
        fits = [bool(re.search(r"(?:19|20)\d\d", shown(cell))) for cell in cells]
    elif match.field == "xy":
        fits = [split_pair(split_easting(shown(cell), words)[1], words) is not None for cell in cells]
    elif entry.type == "coordinate":
        fits = [
            abs(number) > 10_000 or len(shown(cell)) > 6
            if number is not None
            else parse_coordinate(split_easting(shown(cell), words)[1], words) is not None
            for cell, number in zip(cells, numbers)
        ]
        fits = [fit and (match.rank != WEAK or number is None or abs(number) > 5) for fit, number in zip(fits, numbers)]
    elif match.field == "horizon":
        fits = [bool(re.match(r"\d?[(I ]*[OHAEBCRGLPWАВС]", shown(cell))) and len(shown(cell)) <= 10 for cell in cells]
    elif entry.type in ("text", "category"):
        fits = [number is None or number % 1 == 0 or match.field == "label" for number in numbers]
    else:
        factor = vocabulary.factor(entry, match.unit or "") or 1
        fits = [
            number is not None and entry.is_plausible(number * factor)
            for number in numbers
            if number not in words.codes
        ]
    return sum(fits) >= AGREEMENT * len(fits)


def _number(cell: Cell) -> float | None:
    if isinstance(cell, Styled):
        return cell.value if isinstance(cell.value, int | float) else None
    if isinstance(cell, str):
        number = parse_number(tidy(cell))
        return number.value if number else None
    return cell
