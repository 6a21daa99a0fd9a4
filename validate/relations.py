"""Checks that the values of one horizon do not contradict each other."""

from collections.abc import Iterator
from itertools import pairwise
from string import digits

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import Row, Table

KCL_MARGIN = 0.5  # in soils of variable charge, pH in KCl may really be a little higher than in water
ACID_PH = 5.5
MAX_CACO3_IN_ACID_SOIL_PCT = 2.0

# How far from 100% the fractions may add up, in percentage points
TEXTURE_TOLERANCE = 2.0
TOLERANCE_WITH_SKELETON = 0.05
TOLERANCE_AFTER_CORRECTION = 0.3
MOST_PLACES_MOVED = 2  # by a slip of the decimal mark
DECIMALS = 6  # rounding to these removes floating-point noise


def check_ph(table: Table, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Compares pH in water with pH in KCl and with the carbonates. An impossible pH is left to `check_ranges`."""
    if "ph_h2o" not in table.columns:
        return
    ph_field = vocabulary.field("ph_h2o")
    for row in table.rows:
        ph_h2o = row.number("ph_h2o")
        if ph_h2o is None or not ph_field.is_possible(ph_h2o):
            continue
        ph_kcl = row.number("ph_kcl")
        caco3 = row.number("caco3_pct")
        if ph_kcl is not None and ph_field.is_possible(ph_kcl) and round(ph_kcl - ph_h2o, 6) > KCL_MARGIN:
            message = say(
                "pH in KCl ({salt:g}) is well above pH in water ({water:g}). Are the two swapped?",
                salt=ph_kcl,
                water=ph_h2o,
            )
            yield row.finding("ph_kcl_above_water", ("ph_h2o", "ph_kcl"), message)
        elif caco3 is not None and caco3 > MAX_CACO3_IN_ACID_SOIL_PCT and ph_h2o < ACID_PH:
            message = say(
                "A soil with pH {water:g} cannot hold {carbonates:g}% CaCO₃. Check both on the page.",
                water=ph_h2o,
                carbonates=caco3,
            )
            yield row.finding("carbonates_in_acid_soil", ("caco3_pct", "ph_h2o"), message)


def check_texture_sums(table: Table, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Finds rows whose sand, silt and clay do not add up to 100%."""
    names: tuple[str, ...] = ("sand_pct", "silt_pct", "clay_pct")
    if "coarse_sand_pct" in table.columns and "fine_sand_pct" in table.columns and not _has_medium_sand(table):
        names = ("coarse_sand_pct", "fine_sand_pct", "silt_pct", "clay_pct")
    if not all(name in table.columns for name in names):
        return
    for row in table.rows:
        fractions = {name: value for name in names if (value := row.number(name)) is not None}
        excess = round(sum(fractions.values()) - 100, 6)
        is_too_high = excess > TEXTURE_TOLERANCE
        is_too_low = excess < -TEXTURE_TOLERANCE and len(fractions) == len(names)
        if not (is_too_high or is_too_low):
            continue
        if max(fractions.values()) > 100:  # `check_ranges` reports it as impossible
            continue
        skeleton = row.number("skeleton_pct") or 0
        if abs(excess + skeleton) <= TOLERANCE_WITH_SKELETON:  # shares of the whole soil, stones included
            continue
        yield _wrong_texture_sum(row, fractions, excess, is_complete=len(fractions) == len(names))


def _has_medium_sand(table: Table) -> bool:
    """Whether the table's whole sand is mostly more than its coarse and fine sand together."""
    gaps = [
        sand - (row.number("coarse_sand_pct") or 0) - (row.number("fine_sand_pct") or 0)
        for row in table.rows
        if (sand := row.number("sand_pct")) is not None
    ]
    return sum(gap > TEXTURE_TOLERANCE for gap in gaps) > len(gaps) / 2


def _wrong_texture_sum(row: Row, fractions: dict[str, float], excess: float, is_complete: bool) -> Finding:
    """The finding for fractions that add up to 100 + `excess`, with a suggestion if only one slip explains it."""
    message = say(
        "The fractions {names} make {excess:g}%, not 100%.",
        names=" + ".join(f"{value:g}" for value in fractions.values()),
        excess=100 + excess,
    )
    if not is_complete:  # the true sum of the typed fractions is not known
        return row.finding("texture_sum", tuple(fractions), message)

    corrections = _slip_corrections(row, fractions, excess)
    if len(corrections) == 1:
        name, corrected = corrections[0]
        return row.finding("texture_sum", (name, *fractions), message, suggestion=number_text(corrected))

    nearest_tens = round(excess, -1)
    if abs(excess - nearest_tens) <= TOLERANCE_AFTER_CORRECTION:  # a wrong digit in the tens
        if excess > 0:
            message += " " + say("One of them is probably {tens:g} too high.", tens=abs(nearest_tens))
        else:
            message += " " + say("One of them is probably {tens:g} too low.", tens=abs(nearest_tens))
    return row.finding("texture_sum", tuple(fractions), message)


def _slip_corrections(row: Row, fractions: dict[str, float], excess: float) -> list[tuple[str, float]]:
    """Each cell that one slip of the typist's could explain, with the number to type there, in the column's unit."""
    corrections = []
    for name, value in fractions.items():
        factor = row.table.columns[name].factor
        typed = round(value / factor, DECIMALS)
        gaps = {number: abs(excess + (number - typed) * factor) for number in numbers_one_slip_from(typed)}
        smallest_gap = round(min(gaps.values()), DECIMALS)
        if smallest_gap <= TOLERANCE_AFTER_CORRECTION:
            corrections += [(name, number) for number, gap in gaps.items() if round(gap, DECIMALS) == smallest_gap]
    return corrections


def numbers_one_slip_from(typed: float) -> set[float]:
    """A slip is a lost or moved decimal mark, two swapped digits, or one wrong, doubled or dropped digit."""
    text = f"{abs(typed):.{DECIMALS}f}".rstrip("0").removesuffix(".")
    numbers = {float(meant) for meant in _digit_slips(text)}
    for places in range(1, MOST_PLACES_MOVED + 1):
        numbers |= {round(typed * 10**places, DECIMALS), round(typed / 10**places, DECIMALS)}
    return numbers - {typed}


def _digit_slips(text: str) -> Iterator[str]:
    positions = [position for position, character in enumerate(text) if character != "."]
    for digit in digits:
        for position in positions:
            yield text[:position] + digit + text[position + 1 :]  # a wrong digit
        for position in range(len(text) + 1):
            yield text[:position] + digit + text[position:]  # a dropped digit
    for left, right in pairwise(positions):
        if text[left] == text[right] and right == left + 1:
            yield text[:left] + text[right:]  # a doubled digit
        else:
            yield text[:left] + text[right] + text[left + 1 : right] + text[left] + text[right + 1 :]
