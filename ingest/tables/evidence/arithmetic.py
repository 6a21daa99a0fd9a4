"""Lets sums and ratios of the values decide what columns are, and in which unit."""

from collections.abc import Iterator
from itertools import product

from soilbook.config.spelling import text_key
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.tables.evidence.sample import MIN_ROWS, Found, TableSample, mostly_near
from soilbook.ingest.tables.headers.heading import PARTS_ORDER, Match, Rank

_TEXTURE = ("sand_pct", "silt_pct", "clay_pct")
_TEXTURE_WITH_TWO_SANDS = ("coarse_sand_pct", "fine_sand_pct", "silt_pct", "clay_pct")
_EXCHANGE_COMPLEX = ("sum_bases_cmol_kg", "cec_cmol_kg", "base_saturation_pct")
_UNIT_OF_TOTAL = {100: None, 1000: "g/kg"}
_UNIT_OF_EXCESS = {10: "g/kg", 10_000: "mg/kg"}  # how many times too large a number is, if it is taken for per cent
_HUMUS_PER_CARBON = 1.724

_SUM_TOLERANCE = 0.03
_RATIO_TOLERANCE = 0.25
_MAX_CANDIDATES = 4  # for one field


def drop_thickness(table: TableSample) -> None:
    """A column that is the bottom less the top is no property, though "ESP" for "espesor" looks like one."""
    top = table.find("top_cm")
    bottom = table.find("bottom_cm")
    if top is None or bottom is None:
        return
    position = max(top.position, bottom.position) + 1
    if position not in table.open_positions() or all(match.is_whole for match in table.matches[position]):
        return
    rows = table.rows_of_numbers([top.position, bottom.position, position])
    ratios = [(lower - upper) / value for upper, lower, value in rows if value]
    if len(ratios) >= MIN_ROWS and mostly_near(ratios, 1, _SUM_TOLERANCE):
        table.matches[position] = []


def find_texture(table: TableSample) -> None:
    """Fractions that sum to 1,000 are in g/kg, and columns such as "S", "U" and "T" that sum to 100 are fractions."""
    found = {name: column for name in {*_TEXTURE, *_TEXTURE_WITH_TWO_SANDS} if (column := table.find(name))}
    has_two_sands = "sand_pct" not in found and {"coarse_sand_pct", "fine_sand_pct", "silt_pct"} <= found.keys()
    names = _TEXTURE_WITH_TWO_SANDS if has_two_sands else _TEXTURE
    missing = [name for name in names if name not in found]
    choices = [[found[name].position] if name in found else _initialled(table, name) for name in names]
    if len(missing) == 1 and "fine_sand_pct" not in found:  # the one fraction that is left may have any header
        index = names.index(missing[0])
        choices[index] += _unknown_neighbours(table, [position for position, _ in found.values()])

    for positions in _combinations(choices):
        sums = [sum(row) for row in table.rows_of_numbers(positions)]
        total = next((total for total in _UNIT_OF_TOTAL if mostly_near(sums, total, _SUM_TOLERANCE)), None)
        if total is None or (missing and len(sums) < MIN_ROWS):
            continue
        for name, position in zip(names, positions):
            if name in missing:
                found[name] = Found(position, _name_column(table, position, name))
        if unit := _UNIT_OF_TOTAL[total]:
            for fraction in found.values():
                if fraction.match.unit is None or table.vocabulary.is_percent(fraction.match.unit):
                    table.assume_unit(fraction, unit)
        return


def drop_sands_of_other_sizes(table: TableSample) -> None:
    """If coarse and fine sand fall short of the whole sand, a medium sand lies between, and both are narrower."""
    coarse = table.find("coarse_sand_pct")
    if coarse is None or coarse.match.is_whole:
        return
    fine = table.find("fine_sand_pct")
    sand = table.find("sand_pct")
    if fine is None or sand is None:
        return
    rows = table.rows_of_numbers([coarse.position, fine.position, sand.position])
    short_count = sum(sum(parts) < (1 - _SUM_TOLERANCE) * whole for *parts, whole in rows)
    if len(rows) >= MIN_ROWS and short_count > len(rows) / 2:
        table.matches[coarse.position] = []
        table.matches[fine.position] = []


def find_exchange_complex(table: TableSample) -> None:
    """Kappen's "S", "T" and "V" are the sum of bases, the exchange capacity and their ratio, if V = 100 S / T."""
    found = {
        name: column for name in _EXCHANGE_COMPLEX if (column := table.find(name)) and column.match.rank <= Rank.SURE
    }
    if len(found) == len(_EXCHANGE_COMPLEX):
        return
    choices = [[found[name].position] if name in found else _initialled(table, name) for name in _EXCHANGE_COMPLEX]
    for positions in _combinations(choices):
        rows = [row for row in table.rows_of_numbers(positions) if all(row)]
        ratios = [100 * bases / capacity / saturation for bases, capacity, saturation in rows]
        if len(ratios) >= MIN_ROWS and mostly_near(ratios, 1, _SUM_TOLERANCE):
            for name, position in zip(_EXCHANGE_COMPLEX, positions):
                if name not in found:
                    _name_column(table, position, name)
            return


def find_units_of_carbon_and_nitrogen(table: TableSample) -> None:
    """Humus is 1.724 times the organic carbon, and C/N is carbon over nitrogen, once the units are right."""
    organic_carbon = table.find("organic_c_pct")
    carbon = organic_carbon or table.find("total_c_pct")
    if carbon is None:
        return
    if organic_carbon and (humus := table.find("humus_pct")):
        rows = table.rows_of_numbers([humus.position, carbon.position])
        ratios = [organic_matter / (_HUMUS_PER_CARBON * content) for organic_matter, content in rows if content]
        _explain_ratios(table, ratios, numerator=humus, denominator=carbon)
        carbon = table.find("organic_c_pct") or carbon
    nitrogen = table.find("total_n_pct")
    c_n_ratio = table.find("c_n_ratio")
    if nitrogen and c_n_ratio:
        rows = [
            row for row in table.rows_of_numbers([carbon.position, nitrogen.position, c_n_ratio.position]) if all(row)
        ]
        ratios = [carbon_content / nitrogen_content / typed for carbon_content, nitrogen_content, typed in rows]
        _explain_ratios(table, ratios, numerator=carbon, denominator=nitrogen)


def _explain_ratios(table: TableSample, ratios: list[float], *, numerator: Found, denominator: Found) -> None:
    """The ratios should be 1. If they are a power of ten, the column that is too large and has no unit gets one."""
    if len(ratios) < MIN_ROWS:
        return
    scale = table.factor(numerator.match) / table.factor(denominator.match)
    ratios = [ratio * scale for ratio in ratios]
    for excess, unit in _UNIT_OF_EXCESS.items():
        for found, expected in ((numerator, excess), (denominator, 1 / excess)):
            if found.match.unit is None and mostly_near(ratios, expected, _RATIO_TOLERANCE):
                table.assume_unit(found, unit)


def _initialled(table: TableSample, name: str) -> list[int]:
    """The columns with no sure field whose header is one of the field's initials, or a weak name of it."""
    initials = set(map(text_key, table.vocabulary.field(name).initials))
    units = unit_finder_of(table.vocabulary)
    positions = []
    for position, matches in enumerate(table.matches):
        if matches and matches[0].rank <= Rank.SURE:
            continue
        is_weakly_named = any(match.field == name for match in matches)
        if is_weakly_named or "".join(units.split(table.headings[position].text).words) in initials:
            positions.append(position)
    return positions[:_MAX_CANDIDATES]


def _unknown_neighbours(table: TableSample, positions: list[int]) -> list[int]:
    beside = sorted({position + step for position in positions for step in (-1, 1)})
    return [position for position in beside if 0 <= position < len(table.matches) and not table.matches[position]]


def _combinations(choices: list[list[int]]) -> Iterator[list[int]]:
    return (list(positions) for positions in product(*choices) if len(set(positions)) == len(positions))


def _name_column(table: TableSample, position: int, name: str) -> Match:
    unit = unit_finder_of(table.vocabulary).split(table.headings[position].text).unit
    if table.vocabulary.factor(table.vocabulary.field(name), unit or "") is None:
        unit = None
    match = Match(Rank.SURE, PARTS_ORDER, name, unit=unit, is_whole=False, is_guess=True)
    table.matches[position] = [match]
    return match
