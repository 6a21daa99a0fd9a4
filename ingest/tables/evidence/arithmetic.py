"""Lets sums and ratios of the values decide what columns are, and in which unit."""

from collections.abc import Iterator
from itertools import product
from statistics import median

from soilbook.config.spelling import text_key
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.tables.evidence.sample import TableSample
from soilbook.ingest.tables.headers.heading import PARTS_ORDER, Match, Rank

_TEXTURE = ("sand_pct", "silt_pct", "clay_pct")
_TEXTURE_WITH_TWO_SANDS = ("coarse_sand_pct", "fine_sand_pct", "silt_pct", "clay_pct")
_EXCHANGE_COMPLEX = ("sum_bases_cmol_kg", "cec_cmol_kg", "base_saturation_pct")
_BASES = ("ca", "mg", "k", "na")
_CATIONS_IN_ONE_UNIT = ("ca", "mg", "na", "al")  # many laboratories give potassium in mg/kg beside them
_UNIT_OF_TOTAL = {100: None, 1000: "g/kg"}
_UNIT_OF_EXCESS = {10: "g/kg", 10_000: "mg/kg"}  # how many times too large a number is, if it is taken for per cent
_HUMUS_PER_CARBON = 1.724

_MIN_ROWS_TO_NAME = 3  # fewer rows could add up by chance
_MIN_SHARE_OF_ROWS = 0.8
_SUM_TOLERANCE = 0.03
_SATURATION_TOLERANCE = 0.1
_MIN_BASES = 3
_RATIO_TOLERANCE = 0.25
_MAX_CANDIDATES = 4  # for one field


def find_texture(table: TableSample) -> None:
    """Fractions that sum to 1,000 are in g/kg, and columns such as "S", "U" and "T" that sum to 100 are fractions."""
    found = {name: column for name in {*_TEXTURE, *_TEXTURE_WITH_TWO_SANDS} if (column := table.find(name))}
    has_two_sands = "sand_pct" not in found and {"coarse_sand_pct", "fine_sand_pct", "silt_pct"} <= found.keys()
    names = _TEXTURE_WITH_TWO_SANDS if has_two_sands else _TEXTURE
    missing = [name for name in names if name not in found]
    choices = [[found[name][0]] if name in found else _initialled(table, name) for name in names]
    if len(missing) == 1 and "fine_sand_pct" not in found:  # the one fraction that is left may have any header
        index = names.index(missing[0])
        choices[index] += _unknown_neighbours(table, [position for position, _ in found.values()])

    for positions in _combinations(choices):
        sums = [sum(row) for row in table.rows_of_numbers(positions)]
        total = next((total for total in _UNIT_OF_TOTAL if _mostly_near(sums, total, _SUM_TOLERANCE)), None)
        if total is None or (missing and len(sums) < _MIN_ROWS_TO_NAME):
            continue
        for name, position in zip(names, positions):
            if name in missing:
                found[name] = (position, _name_column(table, position, name))
        if unit := _UNIT_OF_TOTAL[total]:
            for position, match in found.values():
                if match.unit is None or table.vocabulary.is_percent(match.unit):
                    _assume_unit(table, position, match, unit)
        return


def find_exchange_complex(table: TableSample) -> None:
    """Kappen's "S", "T" and "V" are the sum of bases, the exchange capacity and their ratio, if V = 100 S / T."""
    found = {name: column for name in _EXCHANGE_COMPLEX if (column := table.find(name)) and column[1].rank <= Rank.SURE}
    if len(found) == len(_EXCHANGE_COMPLEX):
        return
    choices = [[found[name][0]] if name in found else _initialled(table, name) for name in _EXCHANGE_COMPLEX]
    for positions in _combinations(choices):
        rows = [row for row in table.rows_of_numbers(positions) if all(row)]
        ratios = [100 * bases / capacity / saturation for bases, capacity, saturation in rows]
        if len(ratios) >= _MIN_ROWS_TO_NAME and _mostly_near(ratios, 1, _SUM_TOLERANCE):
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
        rows = table.rows_of_numbers([humus[0], carbon[0]])
        ratios = [organic_matter / (_HUMUS_PER_CARBON * content) for organic_matter, content in rows if content]
        _explain_ratios(table, ratios, numerator=humus, denominator=carbon)
        carbon = table.find("organic_c_pct") or carbon
    nitrogen = table.find("total_n_pct")
    c_n_ratio = table.find("c_n_ratio")
    if nitrogen and c_n_ratio:
        rows = [row for row in table.rows_of_numbers([carbon[0], nitrogen[0], c_n_ratio[0]]) if all(row)]
        ratios = [carbon_content / nitrogen_content / typed for carbon_content, nitrogen_content, typed in rows]
        _explain_ratios(table, ratios, numerator=carbon, denominator=nitrogen)


def _explain_ratios(
    table: TableSample, ratios: list[float], *, numerator: tuple[int, Match], denominator: tuple[int, Match]
) -> None:
    """The ratios should be 1. If they are a power of ten, the column that is too large and has no unit gets one."""
    if len(ratios) < _MIN_ROWS_TO_NAME:
        return
    scale = _factor(table, numerator[1]) / _factor(table, denominator[1])
    ratios = [ratio * scale for ratio in ratios]
    for excess, unit in _UNIT_OF_EXCESS.items():
        for (position, match), expected in ((numerator, excess), (denominator, 1 / excess)):
            if match.unit is None and _mostly_near(ratios, expected, _RATIO_TOLERANCE):
                _assume_unit(table, position, match, unit)


def settle_bare_cations(table: TableSample) -> None:
    """Bare bases that sum to 100 are shares of the exchange capacity. Bare cations with no unit share one unit."""
    bare = {
        matches[0].substance: position
        for position, matches in enumerate(table.matches)
        if matches and matches[0].substance and not matches[0].has_form
        if matches[0].unit is None or table.vocabulary.is_percent(matches[0].unit)
    }
    bases = [bare[substance] for substance in _BASES if substance in bare]
    sums = [sum(row) for row in table.rows_of_numbers(bases)] if len(bases) >= _MIN_BASES else []
    if len(sums) >= _MIN_ROWS_TO_NAME and _mostly_near(sums, 100, _SATURATION_TOLERANCE):
        for position in bases:
            table.matches[position] = []
        return
    cations = [bare[substance] for substance in _CATIONS_IN_ONE_UNIT if substance in bare]
    if any(_is_too_large_for_cmol(table, position) for position in cations):
        for position in cations:
            table.matches[position] = [match for match in table.matches[position] if not _is_in_cmol(table, match)]


def _is_in_cmol(table: TableSample, match: Match) -> bool:
    return table.vocabulary.field(match.field).quantity == "charge"


def _is_too_large_for_cmol(table: TableSample, position: int) -> bool:
    match = table.matches[position][0]
    values = [value for (value,) in table.rows_of_numbers([position])]
    return _is_in_cmol(table, match) and bool(values) and median(values) > table.vocabulary.field(match.field).usual[1]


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


def _mostly_near(values: list[float], expected: float, tolerance: float) -> bool:
    near_count = sum(abs(value - expected) <= tolerance * expected for value in values)
    return bool(values) and near_count >= _MIN_SHARE_OF_ROWS * len(values)


def _factor(table: TableSample, match: Match) -> float:
    return table.vocabulary.factor(table.vocabulary.field(match.field), match.unit or "") or 1


def _name_column(table: TableSample, position: int, name: str) -> Match:
    unit = unit_finder_of(table.vocabulary).split(table.headings[position].text).unit
    if table.vocabulary.factor(table.vocabulary.field(name), unit or "") is None:
        unit = None
    match = Match(Rank.SURE, PARTS_ORDER, name, unit=unit, is_whole=False, is_guess=True)
    table.matches[position] = [match]
    return match


def _assume_unit(table: TableSample, position: int, match: Match, unit: str) -> None:
    """A doubtful header would not have fitted its values as they are, so its column also keeps its typed name."""
    is_whole = match.is_whole and match.rank <= Rank.SURE
    table.matches[position] = [match._replace(unit=unit, is_unit_assumed=True, is_whole=is_whole)]
