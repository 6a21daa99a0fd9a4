"""Checks each value against its property's limits: what is possible at all, and what is plausible in a soil."""

import re
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from soilbook.config.language import say
from soilbook.config.lexicon import Field, Vocabulary
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import Row, Table

MAX_TEXTS_PER_NUMBER = 0.05  # with more texts than this, an unknown column is no column of numbers
# A column may be in another unit if this many values, and this share of those that are not 0, are outliers.
MIN_OUTLIERS_FOR_UNIT = 4
MIN_OUTLIER_SHARE_FOR_UNIT = 0.25
MIN_PLAUSIBLE_SHARE_IN_UNIT = 0.95  # of the values after conversion, for that unit to be suggested
_LETTERED_NUMBER = re.compile(r"\d+ ?[A-Za-z]")


def check_ranges(table: Table, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Finds impossible and implausible values, and columns that seem to be in another unit."""
    for name in table.measured:
        field = vocabulary.properties.get(name)
        if field is None:
            yield from _check_unknown_column(table, name)
        elif field.type == "number":
            yield from _check_property_column(table, name, vocabulary)


def _check_unknown_column(table: Table, name: str) -> Iterator[Finding]:
    """An unknown column has no limits, but a few texts among its numbers are probably typing errors."""
    rows_with_text = [row for row in table.rows if row.text(name)]
    number_count = sum(row.number(name) is not None for row in table.rows)
    if not rows_with_text or len(rows_with_text) > MAX_TEXTS_PER_NUMBER * number_count:
        return
    if _holds_serial_numbers(table, name):
        rows_with_text = [row for row in rows_with_text if not _LETTERED_NUMBER.fullmatch(row.text(name) or "")]
    for row in rows_with_text:
        message = say(
            '"{name}" holds numbers, but here "{typed}". It is kept as text, and is in no map.',
            name=name,
            typed=row.text(name),
        )
        yield row.finding("text_among_numbers", name, message)


def _holds_serial_numbers(table: Table, name: str) -> bool:
    """Whether the numbers are whole, and mostly count on by one. A letter may then follow one, as in "65A"."""
    numbers = [number for row in table.rows if (number := row.number(name)) is not None]
    return sum(lower == upper + 1 for upper, lower in pairwise(numbers)) > len(numbers) / 2


def _check_property_column(table: Table, name: str, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Reports each outlier, which here is a value outside the plausible range, unless a wrong unit explains it."""
    field = vocabulary.properties[name]
    low = max(field.possible[0], field.plausible[0])
    high = min(field.possible[1], field.plausible[1])
    values: list[float] = []
    outliers: dict[Row, float] = {}
    for row in table.rows:
        cell = row.cells.get(name)
        if cell and isinstance(cell.value, float):
            values.append(cell.value)
            if not low <= cell.value <= high:
                outliers[row] = cell.value
    if not outliers:
        return

    nonzero_count = sum(value != 0 for value in values)
    is_unit_in_doubt = len(outliers) >= max(MIN_OUTLIERS_FOR_UNIT, MIN_OUTLIER_SHARE_FOR_UNIT * nonzero_count)
    if is_unit_in_doubt:
        unit_finding = _wrong_unit(table, name, values=values, vocabulary=vocabulary)
        if unit_finding:
            yield unit_finding
            if unit_finding.severity == "error":  # the whole column is withheld
                return
            outliers = {row: value for row, value in outliers.items() if not field.is_possible(value)}

    plausible_values = [value for value in values if low <= value <= high]
    typical = median(plausible_values) if plausible_values else (low + high) / 2
    for row, value in outliers.items():
        was_converted = row.cells[name].repair == "unit"  # a suggestion would be in another unit than the cell
        suggestion = None if was_converted or is_unit_in_doubt else _with_decimal_mark_moved(value, field, typical)
        message = _outlier_message(value, field, has_suggestion=bool(suggestion))
        code = "implausible_value" if field.is_possible(value) else "impossible_value"
        yield row.finding(code, name, message, suggestion=suggestion)


def _with_decimal_mark_moved(value: float, field: Field, typical: float) -> str | None:
    """The plausible value that a moved decimal mark gives, if it is nearer to the column's typical value."""

    def ratio_to_typical(candidate: float) -> float:
        return max(candidate, typical) / max(min(candidate, typical), 1e-9)

    # A possible value that has its decimal mark is unlikely to have it more than one place off.
    has_decimals = value % 1 != 0
    divisors = (10, 0.1) if field.is_possible(value) and has_decimals else (10, 100, 1000, 0.1)
    candidates = [value / divisor for divisor in divisors if value > 0 and field.is_plausible(value / divisor)]
    nearest = min([value, *candidates], key=ratio_to_typical)
    return None if nearest == value else number_text(nearest)


def _outlier_message(value: float, field: Field, *, has_suggestion: bool) -> str:
    title = say(field.title)
    unit = f" {field.unit}" if field.unit else ""
    if field.is_possible(value):
        return say("{title} {value:g}{unit} is very unusual.", title=title, value=value, unit=unit)
    limits = ""
    if not has_suggestion:
        low, high = field.possible
        limits = " " + say(
            "It must lie between {possible:g} and {other_possible:g}.", possible=low, other_possible=high
        )
    return say("{title} {value:g}{unit} is impossible.{limits}", title=title, value=value, unit=unit, limits=limits)


def _wrong_unit(table: Table, name: str, *, values: list[float], vocabulary: Vocabulary) -> Finding | None:
    """A finding on the column's header, if its values would be plausible in another unit, or if most are impossible."""
    field = vocabulary.field(name)
    header = table.columns[name].header
    unit = _likely_unit(field, values, vocabulary)
    impossible_count = sum(not field.is_possible(value) for value in values)
    is_mostly_impossible = impossible_count > len(values) / 2
    if unit:
        remedy = say('If it is in {unit}, say so: units = {{ "{header}" = "{unit}" }}.', unit=unit, header=header)
    elif is_mostly_impossible and field.quantity:
        remedy = say("State its unit with `units`.")
    else:
        return None
    # Where so many values are impossible, the possible ones are in the same wrong unit.
    if is_mostly_impossible or impossible_count >= max(MIN_OUTLIERS_FOR_UNIT, MIN_OUTLIER_SHARE_FOR_UNIT * len(values)):
        code = "unit_does_not_fit"
        message = say(
            '{count:,} of the {total:,} values of "{header}" are impossible as {caption}, so the column is withheld. '
            '{remedy} If it holds something else, such as a stock, set it to "ignore" in `columns`.',
            count=impossible_count,
            total=len(values),
            header=header,
            caption=field.caption,
            remedy=remedy,
        )
    else:
        code = "unit_doubtful"
        message = say(
            'Much of "{header}" is very unusual as {caption}. {remedy}',
            header=header,
            caption=field.caption,
            remedy=remedy,
        )
    return Finding(code, table.place(name), message, fields=(name,))


def _likely_unit(field: Field, values: list[float], vocabulary: Vocabulary) -> str | None:
    """Of the other units in which nearly all values are plausible, the one that is nearest to the field's unit."""
    unit_by_factor: dict[float, str] = {}
    for unit in vocabulary.units.get(field.quantity, ()):
        factor = vocabulary.factor(field, unit)
        if not factor or factor == 1:
            continue
        plausible_count = sum(field.is_plausible(value * factor) for value in values)
        if plausible_count >= MIN_PLAUSIBLE_SHARE_IN_UNIT * len(values):
            unit_by_factor.setdefault(factor, unit)
    if not unit_by_factor:
        return None
    nearest_factor = min(unit_by_factor, key=lambda factor: max(factor, 1 / factor))
    return unit_by_factor[nearest_factor]
