"""UTM zones as people type them: in a column, in a header, or in front of an easting."""

import re
from statistics import median

from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.spelling import by_shape, tidy
from soilbook.ingest.cells.words import Words

BANDS = "CDEFGHJKLMNPQRSTUVWX"
_NAME = r"(?:utm|zone|zona|зона|fuso|huso|fuseau)"
_IN_HEADER = re.compile(
    rf"(?i:(?:{_NAME}[\W_]*)+)(\d\d?)(?!\d)(?:[ _]?([^\W\d_]+))?|(?<![^\W_])(\d\d) ?([NS])(?![^\W_])"
)
_IN_FRONT = re.compile(rf"((?:{_NAME} ?)*\d\d?(?: ?[^\W\d_]+ ?[,;:/]? ?|[ /:]))((?:[EX] ?)?\d{{3}} ?\d{{3}}.*)", re.I)
EASTINGS_M = (100_000, 900_000)
NARROWEST_CROSSING_M = 100_000  # between the eastings of a survey that lies in two zones
FIRST_POPULOUS_ZONE = 10  # lower numbers are far more often blocks of a trial than zones of the Pacific
MOST_ZONES = 10


def parse_zone(typed: str, words: Words) -> ZoneName | None:
    text = tidy(typed)
    match = re.fullmatch(rf"(?:(?:wgs ?84|{_NAME})\W*)*(\d\d?)(?:[.,]0)?[-/ (]*([^\W\d_]*)\W*", text, re.IGNORECASE)
    if not match or not 1 <= int(match[1]) <= 60:
        return None
    number, letters = int(match[1]), match[2]
    if len(letters) > 1:
        side = words.hemisphere(letters)
        return ZoneName(number, side) if side in ("north", "south") else None
    band = by_shape(letters.upper())
    return ZoneName(number, band) if band in BANDS else None


def split_header(header: str, words: Words) -> tuple[ZoneName | None, str]:
    """The zone that a header such as "Easting (UTM 35S)" names, and the rest of the header."""
    match = _IN_HEADER.search(header)
    if not match:
        return None, header
    number, letters = match[1] or match[3], match[2] or match[4] or ""
    is_unit = letters == "m"
    if not is_unit and (zone := parse_zone(number + letters, words)):
        return zone, f"{header[: match.start()]} {header[match.end() :]}"
    return parse_zone(number, words), f"{header[: match.start()]} {letters} {header[match.end() :]}"


def split_easting(typed: str, words: Words) -> tuple[ZoneName | None, str]:
    """The zone in front of an easting, as in "35L 803412", and the rest of the cell."""
    match = _IN_FRONT.fullmatch(tidy(typed))
    if match is None or re.fullmatch(r"\d\d?(?: \d{3})+(?:[.,]\d+)?(?: ?\D+)?", match[0]):  # thousands, by spaces
        return None, typed
    zone = parse_zone(match[1], words)
    return (zone, match[2]) if zone else (None, typed)


def are_utm_zones(points: list[tuple[ZoneName, float]]) -> bool:
    """Whether a column that is only called "Zone" fits the eastings beside it, as blocks or regions would not."""
    eastings: dict[int, list[float]] = {}
    for zone, easting in points:
        if easting // 1_000_000 == zone.number:
            easting %= 1_000_000
        eastings.setdefault(zone.number, []).append(easting)
    middles = [median(eastings[number]) for number in sorted(eastings)]
    if not middles or not all(EASTINGS_M[0] <= middle <= EASTINGS_M[1] for middle in middles):
        return False
    if max(eastings) - min(eastings) >= MOST_ZONES:
        return False
    has_letters = all(zone.suffix for zone, _ in points)
    if min(eastings) >= FIRST_POPULOUS_ZONE or has_letters:
        return len(middles) == 1 or max(middles) - min(middles) > NARROWEST_CROSSING_M
    return len(middles) == 2 and middles[0] - middles[1] > 2 * NARROWEST_CROSSING_M
