"""Opens the files of a DEM, and brings their heights to metres."""

import re
from dataclasses import replace
from pathlib import Path

from soilbook.config.crs.frame import parse_crs
from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark, list_names
from soilbook.model.core.grid import Grid
from soilbook.model.covariates.rasters.files import RasterBand, open_bands
from soilbook.model.covariates.rasters.scan import ScannedBand, scan_band

METRES_PER_UNIT = {  # by a pattern for the unit's spellings
    r"m|met(er|re)s?(\W.*)?|m\W?a\W?s\W?l\W?|gpm": 1.0,
    r"us[ _-]?(survey[ _-]?)?(ft|foot|feet)|(ft|foot|feet)[ _(-]*us\)?": 1200 / 3937,  # the US survey foot
    r"(int(ernational|l)?[ _.]*)?(ft|foot|feet)(\W.*)?": 0.3048,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
}
LOWEST_M = -11_000  # the deepest ocean trench
HIGHEST_M = 8_900  # the highest mountain
_HEIGHT_VARIABLE = re.compile(r"elev|height|alt|topo|orog|^(dem|dtm|z)$", re.IGNORECASE)


def open_elevation(paths: list[Path], grid: Grid, remarks: list[LayerRemark]) -> list[RasterBand]:
    """The height band of each file, scaled to metres."""
    bands = []
    for path in paths:
        scanned = scan_band(_height_band(path, remarks), grid, remarks)
        bands.append(_in_metres(scanned, remarks))
    if len(paths) > 1:
        message = say("{files} are joined into one layer.", files=list_names([path.name for path in paths]))
        remarks.append(LayerRemark("rasters_joined", message))
    return bands


def _in_metres(scanned: ScannedBand, remarks: list[LayerRemark]) -> RasterBand:
    """The band with its unit in its scale and offset. Heights that occur nowhere on Earth get a remark."""
    factor = _metres_per_unit(scanned.band, remarks)
    band = replace(scanned.band, scale=scanned.band.scale * factor, offset=scanned.band.offset * factor)
    low, high = sorted(value * band.scale + band.offset for value in (scanned.low, scanned.high))
    if scanned.has_values and (low < LOWEST_M or high > HIGHEST_M):
        message = say(
            "The heights in {file} run from {low:.0f} to {high:.0f}, which cannot be metres. Set its unit, scale "
            "or no-data value in a GIS.",
            file=band.path.name,
            low=low,
            high=high,
        )
        remarks.append(LayerRemark("raster_doubtful", message))
    return band


def _height_band(path: Path, remarks: list[LayerRemark]) -> RasterBand:
    """The first band that is named like a height, or else the file's first."""
    bands = open_bands(path, remarks)
    band = next((band for band in bands if _HEIGHT_VARIABLE.search(band.variable)), bands[0])
    if len(bands) > 1:
        message = say(
            "{file} has {count} bands, and only band {band} is taken as the height. To use the others, name the file "
            "in layers too.",
            file=path.name,
            count=len(bands),
            band=band.variable or band.index,
        )
        remarks.append(LayerRemark("raster_doubtful", message))
    return band


def _metres_per_unit(band: RasterBand, remarks: list[LayerRemark]) -> float:
    """The unit is the band's, or else that of its vertical CRS. An unknown unit is taken as metres."""
    axes = parse_crs(band.crs).axis_info
    unit = band.unit.strip() or next((axis.unit_name for axis in axes if axis.direction == "up"), "")
    horizontal_unit = axes[0].unit_name
    factor = _parse_unit(unit)
    if factor is None and (unit or "foot" in horizontal_unit.lower()):
        message = say(
            '{file} has "{unit}" as its unit, and its heights are taken as metres. If they are feet, set the '
            'band\'s unit to "ft" in a GIS.',
            file=band.path.name,
            unit=unit or horizontal_unit,
        )
        remarks.append(LayerRemark("raster_doubtful", message))
    elif factor not in (None, 1):
        message = say('The heights in {file} are converted from "{unit}" to metres.', file=band.path.name, unit=unit)
        remarks.append(LayerRemark("raster_interpreted", message))
    return factor or 1.0


def _parse_unit(unit: str) -> float | None:
    for pattern, metres in METRES_PER_UNIT.items():
        if re.fullmatch(pattern, unit, re.IGNORECASE):
            return metres
    return None
