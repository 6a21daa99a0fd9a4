"""Tells exchangeable cations from their shares of the exchange capacity, and finds their common unit."""

from itertools import combinations
from statistics import median

from soilbook.ingest.tables.evidence.sample import MIN_ROWS, Found, TableSample, mostly_near
from soilbook.ingest.tables.headers.heading import Match

_BASES = ("ca", "mg", "k", "na")
_CATIONS = (*_BASES, "al")
_CATIONS_IN_ONE_UNIT = ("ca", "mg", "na", "al")  # many laboratories give potassium in mg/kg beside them
_CAPACITIES = ("ecec_cmol_kg", "cec_cmol_kg")
_OTHER_UNITS = ("mg/kg", "mmol/kg", "mg/100 g")
_MIN_BASES = 3
_SHARE_TOLERANCE = 0.1
_SUM_TOLERANCE = 0.25  # a sum may lack a minor cation


def drop_shares_of_capacity(table: TableSample) -> None:
    """Bare bases are shares if they sum to 100, or if they go with the exchangeable cations beside them."""
    bare = _bare_cations(table)
    bases = [bare[substance] for substance in _BASES if substance in bare]
    sums = [sum(row) for row in table.rows_of_numbers(bases)] if len(bases) >= _MIN_BASES else []
    sum_to_hundred = len(sums) >= MIN_ROWS and mostly_near(sums, 100, _SHARE_TOLERANCE)
    if sum_to_hundred or _follow_exchangeable_cations(table, bare):
        for position in bases:
            table.matches[position] = []


def _bare_cations(table: TableSample) -> dict[str, int]:
    """The position of each cation whose header has no form, and no unit but per cent."""
    return {
        matches[0].substance: position
        for position, matches in enumerate(table.matches)
        if matches and matches[0].substance in _CATIONS and not matches[0].has_form
        if matches[0].unit is None or table.vocabulary.is_percent(matches[0].unit)
    }


def _follow_exchangeable_cations(table: TableSample, bare: dict[str, int]) -> bool:
    """Whether a share and its cation give the table's exchange capacity, or the same one as another pair does."""
    pairs = [
        (position, cation)
        for substance, position in bare.items()
        if (cation := _exchangeable(table, substance)) and cation.position != position
    ]
    if not pairs:
        return False
    capacities = [capacity for name in _CAPACITIES if (capacity := table.find(name))]
    for share, cation in pairs:
        for capacity in capacities:
            scale = 100 * table.factor(cation.match) / table.factor(capacity.match)
            rows = table.rows_of_numbers([cation.position, capacity.position, share])
            if _are_one([scale * part / whole / percent for part, whole, percent in filter(all, rows)]):
                return True
    for (share, cation), (other_share, other) in combinations(pairs, 2):
        scale = table.factor(cation.match) / table.factor(other.match)
        rows = table.rows_of_numbers([cation.position, other.position, share, other_share])
        if _are_one([scale * (row[0] / row[1]) / (row[2] / row[3]) for row in filter(all, rows)]):
            return True
    return False


def _are_one(ratios: list[float]) -> bool:
    return len(ratios) >= MIN_ROWS and mostly_near(ratios, 1, _SHARE_TOLERANCE)


def _exchangeable(table: TableSample, substance: str) -> Found | None:
    return table.find(table.vocabulary.substances[substance].forms["exchangeable"])


def settle_bare_cations(table: TableSample) -> None:
    """If one bare cation is too large for cmol/kg, none of them is in that unit."""
    bare = _bare_cations(table)
    positions = [bare[substance] for substance in _CATIONS_IN_ONE_UNIT if substance in bare]
    if any(_is_too_large_for_cmol(table, Found(position, table.matches[position][0])) for position in positions):
        for position in positions:
            table.matches[position] = [match for match in table.matches[position] if not _is_in_cmol(table, match)]


def settle_exchangeable_cations(table: TableSample) -> None:
    """Cations that are too large for cmol/kg are in the unit in which they add up to the table's own sum.

    If there is no such unit, the small ones are a guess as well.
    """
    names = [table.vocabulary.substances[substance].forms["exchangeable"] for substance in _CATIONS]
    cations = [found for found in table.without_unit(*names) if found.match.has_form]
    if not any(_is_too_large_for_cmol(table, cation) for cation in cations):
        return
    totals = [total for name in ("sum_bases_cmol_kg", *_CAPACITIES) if (total := table.find(name))]
    for unit in _OTHER_UNITS:
        if any(_add_up_to(table, cations, total, unit=unit) for total in totals):
            for cation in cations:
                table.assume_unit(cation, unit)
            return
    for cation in cations:
        table.mark_as_guess(cation)


def _add_up_to(table: TableSample, cations: list[Found], total: Found, *, unit: str) -> bool:
    factors = [table.factor(cation.match._replace(unit=unit)) for cation in cations]
    ratios = []
    for typed_total, *values in table.rows_of_numbers([total.position, *(cation.position for cation in cations)]):
        if typed_total:
            charge = sum(value * factor for value, factor in zip(values, factors))
            ratios.append(charge / (typed_total * table.factor(total.match)))
    return len(ratios) >= MIN_ROWS and mostly_near(ratios, 1, _SUM_TOLERANCE)


def _is_in_cmol(table: TableSample, match: Match) -> bool:
    return table.vocabulary.field(match.field).quantity == "charge"


def _is_too_large_for_cmol(table: TableSample, cation: Found) -> bool:
    values = table.numbers(cation.position)
    return _is_in_cmol(table, cation.match) and bool(values) and median(values) > table.field(cation).usual[1]
