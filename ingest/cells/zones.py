"""Parses UTM zones as people type them: in a cell of their own, in a header, or in front of an easting."""

import re
from typing import NamedTuple

from soilbook.config.crs.zone_name import ZoneName
from soilbook.config.spelling import by_shape, tidy
from soilbook.ingest.cells.words import Words

_LATITUDE_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_LAST_ZONE = 60
_ZONE_WORD = r"(?:utm|zone|zona|зона|fuso|huso|fuseau)"
_ZONE_IN_HEADER = re.compile(
    rf"(?i:(?:{_ZONE_WORD}[\W_]*)+)(\d\d?)(?!\d)(?:[ _]?([^\W\d_]+))?"  # "UTM zone 35 south"
    r"|(?<![^\W_])(\d\d) ?([NS])(?![^\W_])"  # "35S"
)
_ZONE_BEFORE_EASTING = re.compile(
    rf"(?P<zone>(?:{_ZONE_WORD} ?)*\d\d?(?: ?[^\W\d_]+ ?[,;:/]? ?|[ /:]))(?P<easting>(?:[EX] ?)?\d{{3}} ?\d{{3}}.*)",
    re.IGNORECASE,
)
_THOUSANDS_BETWEEN_SPACES = re.compile(r"\d\d?(?: \d{3})+(?:[.,]\d+)?(?: ?\D+)?")  # the 6 of "6 570 123" is no zone


class ZoneAndText(NamedTuple):
    """A text taken apart into the zone that it names, if any, and the rest."""

    zone: ZoneName | None
    text: str


def parse_zone(typed: str, words: Words) -> ZoneName | None:
    """Reads "35", "35L", "23 Sul" or "UTM zone 35 south"."""
    match = re.fullmatch(
        rf"(?:(?:wgs ?84|{_ZONE_WORD})\W*)*(\d\d?)(?:[.,]0)?[-/ (]*([^\W\d_]*)\W*", tidy(typed), re.IGNORECASE
    )
    if not match:
        return None
    number = int(match[1])
    letters = match[2]
    if not 1 <= number <= _LAST_ZONE:
        return None
    if len(letters) > 1:
        hemisphere = words.hemisphere(letters)
        return ZoneName(number, hemisphere) if hemisphere in ("north", "south") else None
    band = by_shape(letters.upper())
    return ZoneName(number, band) if not band or band in _LATITUDE_BANDS else None


def split_zone_from_header(header: str, words: Words) -> ZoneAndText:
    """Takes the zone out of a header such as "Easting (UTM 35S)"."""
    match = _ZONE_IN_HEADER.search(header)
    if not match:
        return ZoneAndText(None, header)
    number = match[1] or match[3]
    letters = match[2] or match[4] or ""
    before = header[: match.start()]
    after = header[match.end() :]
    is_metres = letters == "m"
    zone_with_letters = None if is_metres else parse_zone(number + letters, words)
    if zone_with_letters:
        return ZoneAndText(zone_with_letters, f"{before} {after}")
    return ZoneAndText(parse_zone(number, words), f"{before} {letters} {after}")


def split_zone_from_easting(typed: str, words: Words) -> ZoneAndText:
    """Takes the zone off the front of a cell such as "35L 803412"."""
    match = _ZONE_BEFORE_EASTING.fullmatch(tidy(typed))
    if match is None or _THOUSANDS_BETWEEN_SPACES.fullmatch(match[0]):
        return ZoneAndText(None, typed)
    zone = parse_zone(match["zone"], words)
    return ZoneAndText(zone, match["easting"] if zone else typed)
