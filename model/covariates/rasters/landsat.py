"""Landsat's bands as reflectance without clouds, and the colours of bands, from which spectral indices are made."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from soilbook.config.crs.frame import parse_crs
from soilbook.config.landsat_names import BandName, Scene, metadata_files, quality_files, scene_of
from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark
from soilbook.config.sidecars import admit, files_beside
from soilbook.model.covariates.rasters.files import Mask, RasterBand, open_bands
from soilbook.model.covariates.rasters.scan import ScannedBand

COLOURS = {  # band numbers, by instrument
    "early MSS": {5: "red", 7: "nir"},
    "MSS": {2: "red", 4: "nir"},
    "TM": {3: "red", 4: "nir", 5: "swir1", 7: "swir2"},
    "OLI": {4: "red", 5: "nir", 6: "swir1", 7: "swir2"},
}
INDICES = {"NDVI": ("nir", "red"), "NDMI": ("nir", "swir1"), "NBR2": ("swir1", "swir2")}
REFLECTANCE = 0.0000275, -0.2  # scale and offset of Collection 2, Level 2
MOST_REFLECTANCE = 2  # stored numbers are far larger, so a band that stays below this is scaled already
_COLOUR = re.compile(r"(?<![a-z])(red|nir|sw(?:ir)?_?[12])", re.IGNORECASE)


def colour_in_name(stem: str) -> tuple[str, str | None]:
    """The rest of the name, which stands for the scene, and the colour."""
    found = _COLOUR.search(stem)
    colour = re.sub(r"sw(?:ir)?_?", "swir", found[1].lower()) if found else None
    return _COLOUR.sub("", stem, 1).strip("_- "), colour


def as_reflectance(scanned: ScannedBand, scene: Scene, name: BandName) -> RasterBand | None:
    """None for a thermal band, and for a Level-1 band without its metadata file."""
    band = scanned.band
    if scene.level == 2 and name.name.startswith("ST_"):
        return None
    if (band.scale, band.offset) != (1, 0) or -MOST_REFLECTANCE < scanned.high < MOST_REFLECTANCE:
        return band
    scaling = REFLECTANCE if scene.level == 2 else _level_1_scaling(band.path, name.number)
    return replace(band, scale=scaling[0], offset=scaling[1]) if scaling else None


def _level_1_scaling(path: Path, number: int) -> tuple[float, float] | None:
    """To reflectance at the top of the atmosphere, from the product's metadata file."""
    for metadata in metadata_files(path, files_beside(path)):
        admit(metadata)
        text = metadata.read_text("ascii", "replace")
        gain = re.search(rf"REFLECTANCE_MULT_BAND_{number} = ([-+.\dE]+)", text)
        offset = re.search(rf"REFLECTANCE_ADD_BAND_{number} = ([-+.\dE]+)", text)
        if gain and offset:
            return float(gain[1]), float(offset[1])
    return None


@cache
def _clear_sky() -> str:
    """A look-up table that gives 0 where one of bits 0 to 4 of QA_PIXEL (fill, cloud and shadow) is set."""
    return ",".join(f"{code}:255,{code + 1}:0,{code + 31}:0" for code in range(0, 1 << 16, 32))


def cloudless(band: RasterBand, remarks: list[LayerRemark]) -> RasterBand:
    """The band masked by the QA_PIXEL file beside it, which may be clipped differently."""
    paths = quality_files(band.path, files_beside(band.path))
    for path in paths:
        quality = open_bands(path, remarks)[0]
        to_cells = ~band.transform @ quality.transform
        if (
            parse_crs(quality.crs) == parse_crs(band.crs)
            and to_cells.is_rectilinear
            and min(to_cells.a, to_cells.e) > 0
        ):
            return replace(band, masks=(*band.masks, Mask(quality, _clear_sky())))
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
