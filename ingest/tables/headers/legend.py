"""Finds the sheets of a workbook that explain the headers of its other sheets, and reads them."""

from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary, tokens
from soilbook.config.spelling import text_key
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.formats.sheet import Cell, Sheet, cell_at, cell_text

_MAX_LEGEND_ROWS = 2000
_ROWS_WITH_HEADERS = 12  # at the top of a sheet
_COLUMNS_WITH_CODES = 4  # at the left of a legend
_MIN_CODES = 2
_MIN_CODES_WITHOUT_HEADING = 3  # in a legend whose own columns have no known headers
_MAX_SHARE_OF_NUMBERS = 0.2  # among a legend's cells; a table with its properties down the side has more
_MIN_SHARE_OF_DISTINCT_TEXTS = 0.6  # in a column of descriptions; one of data types or sheet names has fewer


class LegendEntry(NamedTuple):
    """What a legend says about one header."""

    key: str  # of the header
    descriptions: tuple[str, ...]
    unit: str  # as typed
    method: str


class Legend(NamedTuple):
    """A sheet that explains headers."""

    sheet: Sheet
    entries: list[LegendEntry]


class WorkbookVocabulary(Vocabulary):
    """A vocabulary, with what is known about the headers of one workbook. Both additions are by `text_key`."""

    legend: dict[str, LegendEntry]
    stated_units: dict[str, str]  # the user's `units`


def vocabulary_for_workbook(vocabulary: Vocabulary, legends: list[Legend], units: dict[str, str]) -> Vocabulary:
    """The vocabulary itself, if there is nothing to add. Otherwise workbooks with equal additions share one."""
    entries = tuple(entry for legend in legends for entry in legend.entries)
    return _with_additions(vocabulary, entries, tuple(units.items())) if entries or units else vocabulary


@lru_cache(maxsize=8)
def _with_additions(
    vocabulary: Vocabulary, entries: tuple[LegendEntry, ...], units: tuple[tuple[str, str], ...]
) -> Vocabulary:
    """A header that is explained twice keeps both descriptions. With two units or methods it is left unexplained."""
    legend: dict[str, LegendEntry] = {}
    contradicted = set()
    for entry in entries:
        first = legend.get(entry.key, entry)
        if len({first.unit, entry.unit} - {""}) > 1 or len({first.method, entry.method} - {""}) > 1:
            contradicted.add(entry.key)
        legend[entry.key] = first._replace(
            descriptions=tuple(dict.fromkeys(first.descriptions + entry.descriptions)),
            unit=first.unit or entry.unit,
            method=first.method or entry.method,
        )
    return WorkbookVocabulary.model_construct(
        legend={key: entry for key, entry in legend.items() if key not in contradicted},
        stated_units={text_key(header): unit for header, unit in units},
        **dict(vocabulary),
    )


def find_legends(sheets: list[Sheet], vocabulary: Vocabulary) -> list[Legend]:
    """A legend is a sheet of text, in which one column lists headers of the sheets that hold numbers."""
    if len(sheets) < 2:
        return []
    short_sheets = [sheet for sheet in sheets if 0 < len(sheet.rows) <= _MAX_LEGEND_ROWS]
    text_sheets = [sheet for sheet in short_sheets if _is_mostly_text(sheet, vocabulary)]
    if not text_sheets:
        return []
    headers = {sheet.name: _likely_headers(sheet) for sheet in sheets if _has_numbers(sheet)}
    legends = []
    for sheet in text_sheets:
        other_headers = {key for name, keys in headers.items() if name != sheet.name for key in keys}
        if entries := _read_legend(sheet, other_headers, vocabulary):
            legends.append(Legend(sheet, entries))
    return legends


def _is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return not any(map(str.isalpha, cell)) and any(map(str.isdigit, cell))
    return cell is not None


def _first_cells(sheet: Sheet) -> list[Cell]:
    return [cell for cells in islice(sheet.rows.values(), 100) for cell in cells if cell is not None]


def _has_numbers(sheet: Sheet) -> bool:
    return any(map(_is_number, _first_cells(sheet)))


def _is_mostly_text(sheet: Sheet, vocabulary: Vocabulary) -> bool:
    """A legend may number its lines. It may also give limits of detection, if it has no other numbers."""
    rows = list(islice(sheet.rows.values(), 100))
    line_numbers = sum(_is_number(cells[0]) and len(cells) > 2 for cells in rows)
    first_cells = _first_cells(sheet)
    number_count = sum(map(_is_number, first_cells)) - line_numbers
    if number_count <= _MAX_SHARE_OF_NUMBERS * len(first_cells):
        return True
    titles = _column_titles(sheet, above=min(sheet.rows) + 1, vocabulary=vocabulary)
    limits = [position for position, role in titles.items() if role == "limit"]
    return number_count == sum(_is_number(cell_at(cells, position)) for cells in rows for position in limits)


def _likely_headers(sheet: Sheet) -> set[str]:
    """The texts of the top rows, down to the first that has several numbers."""
    keys: set[str] = set()
    for cells in islice(sheet.rows.values(), _ROWS_WITH_HEADERS):
        if keys and sum(map(_is_number, cells)) >= 2:
            break
        keys |= {text_key(cell) for cell in cells if isinstance(cell, str) and not _is_number(cell)}
    return keys - {""}


def _read_legend(sheet: Sheet, headers: set[str], vocabulary: Vocabulary) -> list[LegendEntry]:
    def codes_in(position: int) -> set[str]:
        return {text_key(cell_text(cell_at(cells, position))) for cells in sheet.rows.values()} & headers

    code_position = max(range(_COLUMNS_WITH_CODES), key=lambda position: len(codes_in(position)))
    codes = codes_in(code_position)
    rows = {number: cells for number, cells in sheet.rows.items() if _key_at(cells, code_position) in codes}
    if len(codes) < _MIN_CODES:
        return []
    titles = _column_titles(sheet, above=min(rows), vocabulary=vocabulary)
    if len(codes) < _MIN_CODES_WITHOUT_HEADING and not titles:
        return []

    columns: dict[str, list[int]] = {"description": [], "unit": [], "method": []}
    for position in range(max(map(len, rows.values()))):
        texts = [text for cells in rows.values() if (text := cell_text(cell_at(cells, position)))]
        role = titles.get(position) or _role_by_content(texts, vocabulary)
        if position != code_position and role in columns:
            columns[role].append(position)
    if not any(columns.values()):
        return []

    def texts_of(role: str, cells: list[Cell]) -> tuple[str, ...]:
        return tuple(text for position in columns[role] if (text := cell_text(cell_at(cells, position))))

    return [
        LegendEntry(
            _key_at(cells, code_position),
            descriptions=texts_of("description", cells),
            unit=next(iter(texts_of("unit", cells)), ""),
            method=next(iter(texts_of("method", cells)), ""),
        )
        for cells in rows.values()
    ]


def _key_at(cells: list[Cell], position: int) -> str:
    return text_key(cell_text(cell_at(cells, position)))


def _column_titles(sheet: Sheet, *, above: int, vocabulary: Vocabulary) -> dict[int, str]:
    """By position, the roles that the legend's own header gives to its columns. That header is at the sheet's top."""
    words_by_role = {role: set(map(text_key, words)) for role, words in vocabulary.parts.legend.items()}
    for number, cells in islice(sheet.rows.items(), _ROWS_WITH_HEADERS):
        if number >= above:
            break
        titles = {}
        for position, cell in enumerate(cells):
            words = tokens(cell_text(cell))
            for role, role_words in words_by_role.items():
                if 0 < len(words) <= 4 and not role_words.isdisjoint([*words, "".join(words)]):
                    titles[position] = role
        if titles and len(cells) - cells.count(None) > 1:
            return titles
    return {}


def _role_by_content(texts: list[str], vocabulary: Vocabulary) -> str | None:
    if not texts or sum(map(_is_number, texts)) > len(texts) / 2:
        return None
    if sum(map(unit_finder_of(vocabulary).is_unit, texts)) >= len(texts) / 2:
        return "unit"
    return "description" if len(set(texts)) >= _MIN_SHARE_OF_DISTINCT_TEXTS * len(texts) else None
