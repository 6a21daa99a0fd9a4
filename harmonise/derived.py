"""Computes elemental P and K, organic carbon and the USDA texture from a horizon's measured values."""

from math import log
from typing import NamedTuple

from soilbook.db.records import Horizon, Table

P_IN_P2O5 = 0.4364  # by mass
K_IN_K2O = 0.8302
HUMUS_PER_CARBON = 1.724  # the van Bemmelen factor
# The derived property, the measured one, and the factor between them. 1 mg/100 g is 10 mg/kg.
CONVERSIONS = (
    ("p_mg_kg", "p2o5_mg_100g", 10 * P_IN_P2O5),
    ("k_mg_kg", "k2o_mg_100g", 10 * K_IN_K2O),
    ("organic_c_derived_pct", "humus_pct", 1 / HUMUS_PER_CARBON),
)

# The upper size limit of each fraction
CLAY_MM = 0.002
ISSS_SILT_MM = 0.02
USDA_SILT_MM = 0.05
FINE_SAND_MM = 0.2
SAND_MM = 2.0

SUM_TOLERANCE_PCT = 2  # how far sand, silt and clay together may be from 100
DECIMALS = 6  # rounding to these removes floating-point noise


class Fractions(NamedTuple):
    """The particle-size fractions of the fine earth, in percent."""

    sand: float
    silt: float
    clay: float


def add_derived_values(horizon: Horizon, silt_limits: dict[str, float | None]) -> None:
    """`silt_limits` gives the size in mm at which each source's silt ends, where the user stated it."""
    values = horizon.values
    for derived_name, measured_name, factor in CONVERSIONS:
        measured = values.get(measured_name)
        if isinstance(measured, float):
            values[derived_name] = round(measured * factor, DECIMALS)

    if "silt_pct" not in horizon.origins:
        return
    silt_limit = _silt_limit(horizon.origins["silt_pct"].table, silt_limits)
    numbers = {name: value for name, value in values.items() if isinstance(value, float)}
    if fractions := usda_fractions(numbers, silt_limit):
        values["usda_sand_pct"] = round(fractions.sand, DECIMALS)
        values["usda_silt_pct"] = round(fractions.silt, DECIMALS)
        values["usda_clay_pct"] = round(fractions.clay, DECIMALS)
        values["texture_class"] = texture_class(*fractions)


def _silt_limit(table: Table, silt_limits: dict[str, float | None]) -> float:
    """Unless the user states the limit, a table with a column of fine sand is taken to follow the ISSS system."""
    if stated := silt_limits.get(table.source):
        return stated
    return ISSS_SILT_MM if "fine_sand_pct" in table.columns else USDA_SILT_MM


def usda_fractions(values: dict[str, float], silt_limit: float) -> Fractions | None:
    """Sand, silt and clay at USDA's limits, scaled to sum to 100. None if one is missing or their sum is far off.

    The cumulative size distribution is interpolated linearly in the logarithm of the size.
    """
    is_sand_split = "coarse_sand_pct" in values and "fine_sand_pct" in values
    sand = values["coarse_sand_pct"] + values["fine_sand_pct"] if is_sand_split else values.get("sand_pct")
    silt = values.get("silt_pct")
    clay = values.get("clay_pct")
    if sand is None or silt is None or clay is None:
        return None
    total = sand + silt + clay
    if abs(total - 100) > SUM_TOLERANCE_PCT:
        return None

    if silt_limit > USDA_SILT_MM:
        sand_to_silt = -silt * log(silt_limit / USDA_SILT_MM) / log(silt_limit / CLAY_MM)
    elif is_sand_split:
        sand_to_silt = values["fine_sand_pct"] * log(USDA_SILT_MM / silt_limit) / log(FINE_SAND_MM / silt_limit)
    else:
        sand_to_silt = sand * log(USDA_SILT_MM / silt_limit) / log(SAND_MM / silt_limit)
    scale = 100 / total
    return Fractions(sand=(sand - sand_to_silt) * scale, silt=(silt + sand_to_silt) * scale, clay=clay * scale)


def texture_class(sand: float, silt: float, clay: float) -> str:
    """The twelve classes of the USDA Soil Survey Manual."""
    sand = round(sand, DECIMALS)
    silt = round(silt, DECIMALS)
    clay = round(clay, DECIMALS)
    if clay >= 40 and sand <= 45:
        return "silty clay" if silt >= 40 else "clay"
    if clay >= 35 and sand > 45:
        return "sandy clay"
    if clay >= 27 and sand <= 45:
        return "silty clay loam" if sand <= 20 else "clay loam"
    if clay >= 20 and silt < 28 and sand > 45:
        return "sandy clay loam"
    if silt >= 50:
        return "silt" if silt >= 80 and clay < 12 else "silt loam"
    if clay >= 7 and sand <= 52:
        return "loam"
    if silt + 1.5 * clay < 15:
        return "sand"
    return "loamy sand" if silt + 2 * clay < 30 else "sandy loam"
