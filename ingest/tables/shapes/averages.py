"""Computes the mean of replicates, and checks a mean that was typed."""

from statistics import fmean, median
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import number_text, tidy
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.formats.sheet import Styled
from soilbook.ingest.tables.shapes.clues import Clues
from soilbook.ingest.tables.shapes.grid import Remark, Title, Value

AVERAGED = "mean of replicates"  # the repair

_FAR_RATIO = 5  # a slipped decimal mark makes 10
_MEAN_TOLERANCE = 0.02


class Average(NamedTuple):
    """The value that stands for some replicates, and the findings about them."""

    value: Value
    remarks: list[Remark]


def average(replicates: list[Value], title: Title, clues: Clues) -> Average:
    """A cell that cannot be right is not averaged away: it stands for the mean, and so gets its usual finding."""
    filled = [value for value in replicates if not clues.is_blank(value.cell) and not _is_missing_code(value, clues)]
    usable = [value for value in filled if _plain_number(value, clues) is not None and not _is_struck(value, clues)]
    if not usable:
        return Average((filled or replicates)[0], [])
    if wrong := _first_wrong(filled, title, clues):
        return Average(wrong, [])
    remarks = [
        Remark("replicates_differ", value.origin, say('"{typed}" is left out of the mean.', typed=value.text))
        for value in filled
        if value not in usable
    ]
    if len(usable) == 1:
        return Average(usable[0], remarks)
    numbers = [_plain_number(value, clues) or 0 for value in usable]
    typed = "; ".join(value.text for value in usable)
    if 0 < _FAR_RATIO * min(numbers) < max(numbers):
        middle = median(numbers)
        _, farthest = max(zip(numbers, usable), key=lambda pair: max(pair[0] / middle, middle / pair[0]))
        message = say("The replicates {typed} are far apart. Their mean is used.", typed=typed)
        remarks.append(Remark("replicates_differ", farthest.origin, message))
    mean = float(number_text(fmean(numbers)))
    are_percentages = all(isinstance(value.cell, Styled) and value.cell.style == "percent" for value in usable)
    cell = Styled(mean, "percent", f"{number_text(mean * 100)}%") if are_percentages else mean
    return Average(Value(cell, usable[0].origin, typed, AVERAGED), remarks)


def _plain_number(value: Value, clues: Clues) -> float | None:
    """A limit such as "<0.1" cannot be averaged."""
    if isinstance(value.cell, str):
        number = parse_number(tidy(value.cell))
        return number.value if number and not number.qualifier else None
    return clues.number(value.cell)


def _is_missing_code(value: Value, clues: Clues) -> bool:
    return clues.number(value.cell) in clues.words.missing_codes


def _is_struck(value: Value, clues: Clues) -> bool:
    return value.origin is not None and value.origin.position in clues.sheet.struck.get(value.origin.sheet_row, ())


def _first_wrong(values: list[Value], title: Title, clues: Clues) -> Value | None:
    """The first that is unreadable, or impossible while others are possible. An unknown property has no such value."""
    matches = clues.match(title)
    if not matches or not clues.is_property(matches[0].field):
        return None
    known = clues.vocabulary.field(matches[0].field)
    factor = clues.vocabulary.factor(known, matches[0].unit or "") or 1
    kept = [value for value in values if not _is_struck(value, clues)]
    impossible = [value for value in kept if not known.is_possible((clues.number(value.cell) or 0) * factor)]
    impossible = [value for value in impossible if clues.number(value.cell) is not None]
    unreadable = [value for value in kept if clues.is_word(value.cell)]
    wrong = unreadable + (impossible if len(impossible) < len(kept) else [])
    return wrong[0] if wrong else None


def is_mean_of(mean: Value, replicates: list[Value], clues: Clues) -> bool | None:
    """Allows for rounding to the mean's last digit. None if there are too few numbers to tell."""
    numbers = [number for value in replicates if (number := _plain_number(value, clues)) is not None]
    typed = _plain_number(mean, clues)
    if typed is None or len(numbers) < 2:
        return None
    decimals = len(number_text(typed).partition(".")[2])
    rounding = 0.51 * 10**-decimals
    return abs(fmean(numbers) - typed) <= max(
        rounding, _MEAN_TOLERANCE * (max(numbers) - min(numbers)), abs(typed) / 500
    )


def report_wrong_means(means: list[Value]) -> list[Remark]:
    """One finding for all the typed means of a column that are not those of their replicates."""
    if not means:
        return []
    message = say(
        "{typed} is not the mean of its replicates, but is used as typed. Such means in this column: {count:,}.",
        typed=means[0].text,
        count=len(means),
    )
    return [Remark("replicates_differ", means[0].origin, message)]
