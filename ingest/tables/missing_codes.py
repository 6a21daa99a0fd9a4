"""Finds numbers that stand for "not measured", such as -999 or a row of zeros, and reads them as missing."""

from collections import Counter
from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Reading, Row, Table
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.tables.units import MIN_FRACTIONS_IN_TEXTURE, TEXTURE_FRACTIONS

_MIN_RECURRENCES = 3  # of a negative number, in cells or in columns, before it is taken for the table's code
_UNMISTAKABLE_CODES_UP_TO = -999  # -9 or -99 can be a real coordinate, or a real value of an unknown column
_METRES_FROM = 10_000  # among coordinates so large, 0 is no place


def drop_missing_codes(table: Table, vocabulary: Vocabulary) -> Iterator[Finding]:
    """A code is a well-known one that the column cannot hold, or one negative number that keeps coming back."""
    names = [*table.measured, *(name for name in ("x", "y", *DEPTHS) if name in table.columns)]
    counts_by_column = {name: _count_numbers(table, name) for name in names}
    recurring = _recurring_negatives({name: counts_by_column[name] for name in table.measured}, vocabulary)
    for name in names:
        values = set(counts_by_column[name])
        codes = _codes_in_column(name, values, recurring, vocabulary)
        if name in vocabulary.properties:
            codes |= _converted_codes(name, table.columns[name].factor, vocabulary) & values
        for code in sorted(codes):
            rows = [row for row in table.rows if row.number(name) == code]
            for row in rows:
                _read_as_missing(row, name)
            yield _code_finding(rows, name, title=vocabulary.field(name).title)


def _count_numbers(table: Table, name: str) -> Counter[float]:
    cells = (row.cells.get(name) for row in table.rows)
    return Counter(cell.value for cell in cells if cell and isinstance(cell.value, float))


def _recurring_negatives(counts_by_column: dict[str, Counter[float]], vocabulary: Vocabulary) -> set[float]:
    """The negative numbers that recur where none is possible, or that are the only one in each of several columns."""
    impossible_cells: Counter[float] = Counter()
    sole_negative_in_columns: Counter[float] = Counter()
    for name, counts in counts_by_column.items():
        negatives = {value: count for value, count in counts.items() if value < 0}
        lowest_possible, _ = vocabulary.field(name).possible
        if lowest_possible >= 0:
            impossible_cells.update(negatives)
        if len(negatives) == 1:
            sole_negative_in_columns.update(negatives.keys())
    evidence = [*impossible_cells.items(), *sole_negative_in_columns.items()]
    return {value for value, count in evidence if count >= _MIN_RECURRENCES}


def _codes_in_column(name: str, values: set[float], recurring: set[float], vocabulary: Vocabulary) -> set[float]:
    """Those of a column's values that stand for "not measured"."""
    field = vocabulary.field(name)
    well_known = words_of(vocabulary).missing_codes
    if name in vocabulary.properties:
        codes = {code for code in recurring | well_known if code in values and not field.is_plausible(code)}
        if field.zero_is_missing and 0 in values:
            codes.add(0.0)
        return codes
    codes = {code for code in well_known if code in values and code <= _UNMISTAKABLE_CODES_UP_TO}
    if name in vocabulary.fields:
        if field.type == "coordinate" and 0 in values and max(values) > _METRES_FROM:
            codes.add(0.0)
        return codes
    negatives = {value for value in values if value < 0}
    if len(negatives) == 1:  # an unknown column with several negative values may well be a real quantity
        codes |= negatives & recurring
    return codes


def _converted_codes(name: str, factor: float, vocabulary: Vocabulary) -> set[float]:
    """What the well-known codes have become in a column that was converted from another unit."""
    if factor == 1:
        return set()
    converted = {float(number_text(code * factor)) for code in words_of(vocabulary).missing_codes}
    return {code for code in converted if not vocabulary.field(name).is_plausible(code)}


def _read_as_missing(row: Row, name: str) -> None:
    row.cells[name] = Reading(row.cells[name].raw, qualifier="missing", repair="code")


def _code_finding(rows: list[Row], name: str, *, title: str) -> Finding:
    """One finding for all the rows that hold a code, at the first of them."""
    if len(rows) == 1:
        where = say("this cell")
    else:
        where = say("this and {count:,} more cells of the column", count=len(rows) - 1)
    message = say(
        '{title}: {typed} is read as "not measured" in {where}.',
        title=say(title),
        typed=rows[0].cells[name].raw,
        where=where,
    )
    return rows[0].finding("missing_code", name, message)


def drop_all_zero_textures(table: Table) -> Iterator[Finding]:
    """One texture fraction can be 0, but not all of them."""
    names = tuple(name for name in TEXTURE_FRACTIONS if name in table.columns)
    if len(names) < MIN_FRACTIONS_IN_TEXTURE:
        return
    rows = [row for row in table.rows if all(row.number(name) == 0 for name in names)]
    for row in rows:
        for name in names:
            _read_as_missing(row, name)
    if rows:
        message = say(
            'Rows in which all texture fractions are 0, read as "not measured": {count:,}, starting here.',
            count=len(rows),
        )
        yield rows[0].finding("missing_code", names, message)
