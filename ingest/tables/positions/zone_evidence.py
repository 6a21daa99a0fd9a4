"""Tells a column of UTM zones from one of blocks or regions, by the eastings beside it."""

from statistics import median

from soilbook.config.crs.zone_name import ZoneName

_MIN_EASTING_M = 100_000
_MAX_EASTING_M = 900_000
_ZONE_PREFIX_M = 1_000_000  # an easting may carry its zone's number in the millions
_MIN_JUMP_M = 100_000  # between the median eastings of a survey that lies in two zones
_FIRST_POPULOUS_ZONE = 10  # lower numbers are far more often blocks of a trial than zones of the Pacific
_MAX_ZONES_SPANNED = 10


def are_utm_zones(zones_and_eastings: list[tuple[ZoneName, float]]) -> bool:
    """Whether the eastings lie within a zone's width, and jump where the zone changes."""
    eastings_by_zone: dict[int, list[float]] = {}
    for zone, easting in zones_and_eastings:
        if easting // _ZONE_PREFIX_M == zone.number:
            easting %= _ZONE_PREFIX_M
        eastings_by_zone.setdefault(zone.number, []).append(easting)
    numbers = sorted(eastings_by_zone)
    medians = [median(eastings_by_zone[number]) for number in numbers]
    if not medians or not all(_MIN_EASTING_M <= easting <= _MAX_EASTING_M for easting in medians):
        return False
    if numbers[-1] - numbers[0] >= _MAX_ZONES_SPANNED:
        return False
    all_have_letters = all(zone.suffix for zone, _ in zones_and_eastings)
    if numbers[0] >= _FIRST_POPULOUS_ZONE or all_have_letters:
        return len(medians) == 1 or max(medians) - min(medians) > _MIN_JUMP_M
    # Low bare numbers need the clearest sign: eastings that fall sharply from the western zone to the eastern.
    return len(medians) == 2 and medians[0] - medians[1] > 2 * _MIN_JUMP_M
