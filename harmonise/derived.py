"""Values computed from others, stored beside them."""

from math import log

from soilbook.db.records import Horizon

P_IN_P2O5, K_IN_K2O, HUMUS_PER_CARBON = 0.4364, 0.8302, 1.724
USDA_SILT_MM, FINE_SAND_MM, CLAY_MM = 0.05, 0.2, 0.002


def derive(horizon: Horizon, silt_limits: dict[str, float | None]) -> None:
    """`silt_limits` gives the size at which each source's silt ends, where the user stated it."""
    values = horizon.values
    for name, origin, factor in (
        ("p_mg_kg", "p2o5_mg_100g", 10 * P_IN_P2O5),
        ("k_mg_kg", "k2o_mg_100g", 10 * K_IN_K2O),
        ("organic_c_derived_pct", "humus_pct", 1 / HUMUS_PER_CARBON),
    ):
        if isinstance(value := values.get(origin), float):
            values[name] = round(value * factor, 6)
    if "silt_pct" in horizon.origins:
        row = horizon.origins["silt_pct"]
        limit = silt_limits.get(row.table.source) or (0.02 if "fine_sand_pct" in row.table.columns else USDA_SILT_MM)
        if fractions := usda_fractions(
            {name: value for name, value in values.items() if isinstance(value, float)}, limit
        ):
            values["usda_sand_pct"], values["usda_silt_pct"], values["usda_clay_pct"] = (
                round(part, 6) for part in fractions
            )
            values["texture_class"] = texture_class(*fractions)


def usda_fractions(values: dict[str, float], silt_limit: float) -> tuple[float, float, float] | None:
    """Sand, silt and clay at USDA's limits, making 100. The size distribution is taken as linear in log size."""
    split = "coarse_sand_pct" in values and "fine_sand_pct" in values
    sand = values["coarse_sand_pct"] + values["fine_sand_pct"] if split else values.get("sand_pct")
    silt, clay = values.get("silt_pct"), values.get("clay_pct")
    if sand is None or silt is None or clay is None or abs(sand + silt + clay - 100) > 2:
        return None
    if silt_limit <= USDA_SILT_MM:
        finest, upper = (values["fine_sand_pct"], FINE_SAND_MM) if split else (sand, 2.0)
        moved = finest * log(USDA_SILT_MM / silt_limit) / log(upper / silt_limit)
    else:
        moved = -silt * log(silt_limit / USDA_SILT_MM) / log(silt_limit / CLAY_MM)
    scale = 100 / (sand + silt + clay)
    return (sand - moved) * scale, (silt + moved) * scale, clay * scale


def texture_class(sand: float, silt: float, clay: float) -> str:
    """The twelve classes of the USDA Soil Survey Manual."""
    sand, silt, clay = round(sand, 6), round(silt, 6), round(clay, 6)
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
