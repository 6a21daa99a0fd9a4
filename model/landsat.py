"""What a band's file name tells: its scene, its colour, and for Landsat products its scale and cloud mask."""

import re
from dataclasses import dataclass
from pathlib import Path

COLOURS = {  # band numbers, by sensor
    "early MSS": {5: "red", 7: "nir"},
    "MSS": {2: "red", 4: "nir"},
    "TM": {3: "red", 4: "nir", 5: "swir1", 7: "swir2"},
    "OLI": {4: "red", 5: "nir", 6: "swir1", 7: "swir2"},
}
INDICES = {"NDVI": ("nir", "red"), "NDMI": ("nir", "swir1"), "NBR2": ("swir1", "swir2")}
REFLECTANCE = 0.0000275, -0.2  # Collection 2, Level 2
_PRODUCT = re.compile(r"(L([CEOTM])0(\d)_L([12])\w\w_\d{6}_\d{8}_\d{8}_02_\w\w)_(\w+)", re.IGNORECASE)
_COLOUR = re.compile(r"(?<![a-z])(red|nir|sw(?:ir)?_?[12])", re.IGNORECASE)


@dataclass(frozen=True)
class Band:
    path: Path
    scene: str = ""
    colour: str | None = None  # known only where the values are proportional to reflectance
    scale: tuple[float, float] = 1.0, 0.0
    is_product: bool = False  # its fill is 0, tagged or not
    clouds: Path | None = None  # the product's QA_PIXEL


def describe_bands(paths: list[Path]) -> list[Band]:
    """A product's quality layers are no covariates, and are left out."""
    return [band for path in paths if (band := _describe(path))]


def _describe(path: Path) -> Band | None:
    product = _PRODUCT.fullmatch(path.stem)
    if product is None:
        found = _COLOUR.search(path.stem)
        colour = found and re.sub(r"sw(?:ir)?_?", "swir", found[1].lower())
        return Band(path, _COLOUR.sub("", path.stem, 1).strip("_- "), colour)
    scene, sensor, satellite, level, layer = product.groups()
    number = re.fullmatch(r"(SR_|ST_)?B(\d+)(_VCID_\d)?", layer.upper())
    if number is None:
        return None
    kind = (
        "OLI"
        if int(satellite) >= 8
        else "TM"
        if sensor.upper() != "M"
        else "MSS"
        if int(satellite) > 3
        else "early MSS"
    )
    scale = REFLECTANCE if number[1] == "SR_" else _level_1_scale(path, scene, number[2]) if level == "1" else None
    clouds = path.with_name(f"{scene}_QA_PIXEL{path.suffix}")
    colour = COLOURS[kind].get(int(number[2])) if scale else None
    return Band(path, scene, colour, scale or (1.0, 0.0), True, clouds if clouds.exists() else None)


def _level_1_scale(path: Path, scene: str, number: str) -> tuple[float, float] | None:
    """To reflectance at the top of the atmosphere, from the product's metadata file."""
    metadata = path.with_name(f"{scene}_MTL.txt")
    text = metadata.read_text("ascii", "replace") if metadata.exists() else ""
    gain, offset = (re.search(rf"REFLECTANCE_{kind}_BAND_{number} = ([-+.\dE]+)", text) for kind in ("MULT", "ADD"))
    return (float(gain[1]), float(offset[1])) if gain and offset else None


def index_pairs(bands: list[Band]) -> dict[str, tuple[Band, Band]]:
    """Each normalised difference that a scene has the two bands for."""
    known = {(band.scene, band.colour): band for band in bands}
    return {
        f"{name} {scene}".strip(): (known[scene, one], known[scene, other])
        for scene in dict.fromkeys(band.scene for band in bands)
        for name, (one, other) in INDICES.items()
        if (scene, one) in known and (scene, other) in known
    }
