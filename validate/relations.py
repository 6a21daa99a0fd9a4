"""Values of one horizon that contradict each other."""

from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import Row, Table

TEXTURE_TOLERANCE = 2.0
KCL_MARGIN = 0.5  # in soils of variable charge, pH in KCl may really be a little higher
ACID_PH, CARBONATE_PCT = 5.5, 2.0


def check_relations(table: Table, vocabulary: Vocabulary) -> Iterator[Finding]:
    columns = table.columns
    sands = (
        ("coarse_sand_pct", "fine_sand_pct")
        if "coarse_sand_pct" in columns and "fine_sand_pct" in columns
        else ("sand_pct",)
    )
    fractions = (*sands, "silt_pct", "clay_pct")
    has_texture, has_ph = all(name in columns for name in fractions), "ph_h2o" in columns
    ph = vocabulary.field("ph_h2o")
    for row in table.rows:
        if has_texture and (finding := _texture(row, fractions)):
            yield finding
        water = row.number("ph_h2o") if has_ph else None
        if water is None or not ph.is_possible(water):
            continue
        salt, carbonates = row.number("ph_kcl"), row.number("caco3_pct")
        if salt is not None and ph.is_possible(salt) and round(salt - water, 6) > KCL_MARGIN:
            message = say(
                "pH in KCl ({salt:g}) is well above pH in water ({water:g}). Are the two swapped?",
                salt=salt,
                water=water,
            )
            yield row.finding("ph_kcl_above_water", ("ph_h2o", "ph_kcl"), message)
        elif carbonates is not None and carbonates > CARBONATE_PCT and water < ACID_PH:
            message = say(
                "A soil with pH {water:g} cannot hold {carbonates:g}% CaCO₃. Check both on the page.",
                water=water,
                carbonates=carbonates,
            )
            yield row.finding("carbonates_in_acid_soil", ("caco3_pct", "ph_h2o"), message)


def _texture(row: Row, names: tuple[str, ...]) -> Finding | None:
    parts = {name: value for name in names if (value := row.number(name)) is not None}
    excess = round(sum(parts.values()) - 100, 6)
    if excess <= TEXTURE_TOLERANCE and (len(parts) < len(names) or excess >= -TEXTURE_TOLERANCE):
        return None
    if max(parts.values()) > 100:  # reported as impossible
        return None
    if abs(excess + (row.number("skeleton_pct") or 0)) <= 0.05:  # given as shares of the whole soil, stones included
        return None
    message = say(
        "The fractions {names} make {excess:g}%, not 100%.",
        names=" + ".join(f"{value:g}" for value in parts.values()),
        excess=100 + excess,
    )
    slips = [
        (name, value * factor)
        for name, value in parts.items()
        for factor in (0.1, 10)
        if abs(excess + value * (factor - 1)) <= 0.3
    ]
    if len(slips) == 1:
        return row.finding("texture_sum", (slips[0][0], *parts), message, number_text(slips[0][1]))
    if abs(excess - round(excess, -1)) <= 0.3:
        tens = abs(round(excess, -1))
        message += " " + (
            say("One of them is probably {tens:g} too high.", tens=tens)
            if excess > 0
            else say("One of them is probably {tens:g} too low.", tens=tens)
        )
    return row.finding("texture_sum", tuple(parts), message)
