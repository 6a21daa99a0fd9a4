"""Judges the columns that state no unit by the size of their values, and by what a soil can hold."""

from statistics import median

from soilbook.ingest.tables.evidence.sample import MIN_ROWS, Found, TableSample, mostly_near

_FRACTIONS = ("sand_pct", "coarse_sand_pct", "fine_sand_pct", "silt_pct", "clay_pct")
_MAX_TEXTURE_G_KG = 1030
_CAPACITIES = ("ecec_cmol_kg", "cec_cmol_kg")
_CARBONS = ("organic_c_pct", "total_c_pct")
_WATER_CONTENTS = ("field_capacity_pct", "wilting_point_pct")
# A soil with more than this percentage is lighter than water.
_MAX_PERCENT_IN_DENSE_SOIL = {"organic_c_pct": 10, "humus_pct": 17}
_DENSITY_OF_WATER = 1.0
_MIN_SHARE_OF_DENSE_ROWS = 0.25  # in g/kg, only the topsoils are above those limits
_MAX_CMOL_PER_PERCENT_OF_CLAY = 2  # pure smectite holds about 1
_MUCH_HUMUS_PERCENT = 10
_MAX_HUMUS_PER_CMOL = 1.5  # three times the usual
_EXCESSES_OF_UNITS = (10, 10_000)  # of g/kg and mg/kg over per cent
_MAX_CARBONATE_EFFECT = 0.5  # how far total carbon may lie from organic carbon, as a share of it


def find_fractions_in_g_kg(table: TableSample) -> None:
    """A texture fraction that is mostly above 100 is in g/kg, and so are those beside it, though some are missing."""
    fractions = table.without_unit(*_FRACTIONS)
    columns = [table.numbers(found.position) for found in fractions]
    is_above_percent = any(len(values) >= MIN_ROWS and median(values) > 100 for values in columns)
    if is_above_percent and all(max(values) <= _MAX_TEXTURE_G_KG for values in columns):
        for found in fractions:
            table.assume_unit(found, "g/kg")


def weigh_carbon_against_density(table: TableSample) -> None:
    """An organic carbon of 18 beside a bulk density of 1.3 is in g/kg."""
    density = table.find("bulk_density_g_cm3")
    if density is None:
        return
    density_factor = table.factor(density.match)
    if median(table.numbers(density.position)) * density_factor > table.field(density).possible[1]:
        return
    for found in table.without_unit(*_MAX_PERCENT_IN_DENSE_SOIL):
        limit = _MAX_PERCENT_IN_DENSE_SOIL[found.match.field]
        rows = table.rows_of_numbers([found.position, density.position])
        too_dense = sum(content > limit and value * density_factor > _DENSITY_OF_WATER for content, value in rows)
        if too_dense >= max(MIN_ROWS, _MIN_SHARE_OF_DENSE_ROWS * len(rows)):
            table.assume_unit(found, "g/kg")


def weigh_humus_against_capacity(table: TableSample) -> None:
    """Each per cent of humus holds about 2 cmol/kg. So in a mineral soil, 30 beside a capacity of 9 is in g/kg."""
    for humus in table.without_unit("humus_pct"):
        capacity = table.find("cec_cmol_kg")
        clay = table.find("clay_pct") if capacity else None
        if capacity is None or clay is None:
            return
        rows = table.rows_of_numbers([humus.position, capacity.position, clay.position])
        factor = table.factor(capacity.match) * _MAX_HUMUS_PER_CMOL
        too_rich = sum(content > max(_MUCH_HUMUS_PERCENT, value * factor) for content, value, _ in rows)
        if too_rich >= MIN_ROWS and too_rich > len(rows) / 2:
            table.assume_unit(humus, "g/kg")


def weigh_capacity_against_clay(table: TableSample) -> None:
    """An exchange capacity far above what the clay can hold is in mmol/kg, and so is the rest of the complex."""
    for capacity in filter(table.is_doubtfully_large, table.without_unit(*_CAPACITIES)):
        clay = table.find("clay_pct")
        if clay is None:
            return
        limit = _MAX_CMOL_PER_PERCENT_OF_CLAY * table.factor(clay.match)
        rows = table.rows_of_numbers([capacity.position, clay.position])
        if len(rows) >= MIN_ROWS and median(value - limit * content for value, content in rows) > 0:
            for found in _exchange_complex_without_unit(table):
                table.assume_unit(found, "mmol/kg")
            return


def _exchange_complex_without_unit(table: TableSample) -> list[Found]:
    """Bare cations are left out, since they may as well be extractable ones in mg/kg."""
    names = [name for name, field in table.vocabulary.properties.items() if field.quantity == "charge"]
    return [found for found in table.without_unit(*names) if found.match.has_form]


def find_conductivity_in_microsiemens(table: TableSample) -> None:
    """No survey has a median above that of brine."""
    for found in table.without_unit("ec_ds_m"):
        values = table.numbers(found.position)
        if len(values) >= MIN_ROWS and median(values) > table.field(found).plausible[1]:
            table.assume_unit(found, "µS/cm")


def find_water_contents_as_fractions(table: TableSample) -> None:
    """An "FC" of 0.3 beside a wilting point of 0.15 is the field capacity, as a fraction."""
    contents = table.without_unit(*_WATER_CONTENTS)
    if len(contents) < len(_WATER_CONTENTS):
        return
    rows = table.rows_of_numbers([found.position for found in contents])
    if len(rows) >= MIN_ROWS and all(wilting_point < capacity <= 1 for capacity, wilting_point in rows):
        for found in contents:
            table.assume_unit(found, "fraction")


def drop_carbon_stock(table: TableSample) -> None:
    """A "total C" in the thousands that does not follow the organic carbon is a stock, and no content."""
    for total in table.without_unit("total_c_pct"):
        organic = table.find("organic_c_pct")
        if organic is None or table.field(total).is_possible(median(table.numbers(total.position))):
            return
        factor = table.factor(organic.match)
        rows = table.rows_of_numbers([total.position, organic.position])
        ratios = [value / (content * factor) for value, content in rows if content]
        follows_content = any(mostly_near(ratios, excess, _MAX_CARBONATE_EFFECT) for excess in _EXCESSES_OF_UNITS)
        if len(ratios) >= MIN_ROWS and not follows_content:
            table.matches[total.position] = []


def doubt_large_contents(table: TableSample) -> None:
    """Where nothing has settled the unit, values that are rare in the property's own unit make it a guess."""
    for carbon in filter(table.is_doubtfully_large, table.without_unit(*_CARBONS)):
        for found in (carbon, *table.without_unit("total_n_pct")):
            table.mark_as_guess(found)
    for nitrogen in filter(table.is_doubtfully_large, table.without_unit("total_n_pct")):
        carbons = filter(None, map(table.find, _CARBONS))
        if not any(map(table.is_doubtfully_large, carbons)):  # much carbon, as in peat, goes with much nitrogen
            table.mark_as_guess(nitrogen)
    exchange_complex = _exchange_complex_without_unit(table)
    if any(map(table.is_doubtfully_large, exchange_complex)):
        for found in exchange_complex:
            table.mark_as_guess(found)
