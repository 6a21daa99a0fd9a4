"""Scales Landsat's bands to reflectance, masks their clouds, and tells the colours that spectral indices need."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from soilbook.config.crs.frame import parse_crs
from soilbook.config.landsat_names import BandName, Scene, metadata_files, quality_files, scene_of
from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark
from soilbook.config.sidecars import check_is_hashed, files_beside
from soilbook.model.covariates.rasters.files import MaskBand, RasterBand, open_bands
from soilbook.model.covariates.rasters.scan import ScannedBand

COLOURS = {  # by instrument and band number
    "early MSS": {5: "red", 7: "nir"},
    "MSS": {2: "red", 4: "nir"},
    "TM": {3: "red", 4: "nir", 5: "swir1", 7: "swir2"},
    "OLI": {4: "red", 5: "nir", 6: "swir1", 7: "swir2"},
}
# Each spectral index is the normalised difference of two colours.
INDICES = {"NDVI": ("nir", "red"), "NDMI": ("nir", "swir1"), "NBR2": ("swir1", "swir2")}
MAX_REFLECTANCE = 2  # stored numbers are far larger, so a band that stays below this is scaled already
_COLOUR = re.compile(r"(?<![a-z])(red|nir|sw(?:ir)?_?[12])", re.IGNORECASE)


class Scaling(NamedTuple):
    """Reflectance is the stored number times `scale`, plus `offset`."""

    scale: float
    offset: float


LEVEL_2_SCALING = Scaling(scale=0.0000275, offset=-0.2)  # of Collection 2


def scene_and_colour(name: str) -> tuple[str, str | None]:
    """Splits a name such as "july_nir" into the rest, which stands for the scene, and the colour if it has one."""
    match = _COLOUR.search(name)
    colour = re.sub(r"sw(?:ir)?_?", "swir", match[1].lower()) if match else None
    scene = _COLOUR.sub("", name, count=1).strip("_- ")
    return scene, colour


def as_reflectance(scanned: ScannedBand, scene: Scene, name: BandName) -> RasterBand | None:
    """The band with the scale of reflectance. None for a thermal band, and for a Level-1 band without metadata."""
    band = scanned.band
    if scene.level == 2 and name.name.startswith("ST_"):  # surface temperature
        return None
    if band.is_scaled or abs(scanned.high) < MAX_REFLECTANCE:
        return band
    scaling = LEVEL_2_SCALING if scene.level == 2 else _level_1_scaling(band.path, name.number)
    return replace(band, scale=scaling.scale, offset=scaling.offset) if scaling else None


def _level_1_scaling(path: Path, number: int) -> Scaling | None:
    """The scaling to reflectance at the top of the atmosphere, from the product's metadata file."""
    for metadata in metadata_files(path, files_beside(path)):
        check_is_hashed(metadata)
        text = metadata.read_text("ascii", "replace")
        gain = re.search(rf"REFLECTANCE_MULT_BAND_{number} = ([-+.\dE]+)", text)
        offset = re.search(rf"REFLECTANCE_ADD_BAND_{number} = ([-+.\dE]+)", text)
        if gain and offset:
            return Scaling(scale=float(gain[1]), offset=float(offset[1]))
    return None


@cache
def _clear_sky_lookup() -> str:
    """A look-up table that gives 0 where one of bits 0 to 4 of QA_PIXEL (fill, cloud and shadow) is set.

    Those five bits are all clear in every 32nd code. GDAL interpolates between the entries of the table.
    """
    return ",".join(f"{code}:255,{code + 1}:0,{code + 31}:0" for code in range(0, 1 << 16, 32))


def mask_clouds(band: RasterBand, remarks: list[LayerRemark]) -> RasterBand:
    """The band masked by the QA_PIXEL file beside it, which may be clipped differently."""
    paths = quality_files(band.path, files_beside(band.path))
    for path in paths:
        quality = open_bands(path, remarks)[0]
        if _can_overlay(quality, band):
            return replace(band, masks=(*band.masks, MaskBand(quality, _clear_sky_lookup())))
    if paths:
        message = say(
            "{quality} is in another CRS than {file}, so no clouds are masked. Warp the two alike.",
            quality=paths[0].name,
            file=band.path.name,
        )
        remarks.append(LayerRemark("raster_doubtful", message))
    elif scene := scene_of(band.path):
        message = say("No QA_PIXEL file lies beside the bands of {scene}, so no clouds are masked.", scene=scene.name)
        remarks.append(LayerRemark("raster_interpreted", message))
    return band


def _can_overlay(quality: RasterBand, band: RasterBand) -> bool:
    """Whether the two have the same CRS, and neither is rotated or mirrored against the other."""
    to_cells = ~band.transform @ quality.transform
    is_upright = to_cells.is_rectilinear and to_cells.a > 0 and to_cells.e > 0
    return is_upright and parse_crs(quality.crs) == parse_crs(band.crs)
