"""Reads the scene and the band from the name of a Landsat Collection 2 file.

A name such as LC08_L1TP_186031_20200712_20200916_02_T1_B4.TIF is recognised also after a GIS has added words to it.
"""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

_SCENE = re.compile(
    r"L(?P<sensor>[CEOTM])0(?P<satellite>\d)_L(?P<level>[12])\w\w_(?P<path_row>\d{6})_(?P<day>\d{8})_\d{8}_02_\w\w",
    re.IGNORECASE,
)
_BAND = re.compile(r"(?<![a-z0-9])(SR_|ST_)?B(?P<number>\d+)(_VCID_\d)?(?!\d)", re.IGNORECASE)
_QUALITY = re.compile(r"QA_(PIXEL|RADSAT|AEROSOL)", re.IGNORECASE)
_AUXILIARY = re.compile(
    r"_(MTL|ANG|[SV][AZ]A|thumb|S[RT]_stac|SR_(CLOUD_QA|ATMOS_OPACITY)|ST_(QA|[TUD]RAD|ATRAN|EMIS|EMSD|CDIST))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Scene:
    """One acquisition of one place."""

    name: str
    instrument: str
    level: int  # of processing: 1 is at the top of the atmosphere, and 2 at the surface
    path_row: str
    day: date


@dataclass(frozen=True)
class BandName:
    """The part of a file's name that says which band it holds."""

    name: str  # such as SR_B4
    number: int


def scene_of(path: Path) -> Scene | None:
    """None unless the name holds a Landsat product's identifier."""
    match = _SCENE.search(path.name)
    if match is None:
        return None
    try:
        day = date.fromisoformat(match["day"])
    except ValueError:
        return None
    return Scene(
        name=match[0].upper(),
        instrument=_instrument(match["sensor"].upper(), int(match["satellite"])),
        level=int(match["level"]),
        path_row=match["path_row"],
        day=day,
    )


def _instrument(sensor: str, satellite: int) -> str:
    """Instruments that number their bands alike share a name: ETM+ counts as TM. Landsat 1 to 3 counted from 4."""
    if satellite >= 8:
        return "OLI"
    if sensor != "M":
        return "TM"
    return "MSS" if satellite > 3 else "early MSS"


def band_of(path: Path) -> BandName | None:
    """None unless the name holds exactly one band."""
    matches = list(_BAND.finditer(path.stem))
    if len(matches) != 1:
        return None
    match = matches[0]
    return BandName(match[0].upper(), int(match["number"]))


def is_auxiliary(path: Path) -> bool:
    """Whether this is one of a product's quality layers, angles, previews or metadata."""
    if _QUALITY.search(path.name):
        return True
    scene = _SCENE.search(path.name)
    return scene is not None and _AUXILIARY.match(path.name, scene.end()) is not None


def quality_files(band: Path, beside: list[Path]) -> list[Path]:
    """The band's QA_PIXEL rasters among the files beside it. One that was renamed as the band was comes first."""
    scene = scene_of(band)
    expected_stem = _BAND.sub("QA_PIXEL", band.stem).upper()
    suffixes = (".tif", ".tiff", band.suffix.lower())
    rasters = [path for path in beside if "QA_PIXEL" in path.name.upper() and path.suffix.lower() in suffixes]
    renamed_with_band = [path for path in rasters if path.stem.upper() == expected_stem]
    same_scene = [path for path in rasters if scene and scene_of(path) == scene and path not in renamed_with_band]
    return renamed_with_band + same_scene


def metadata_files(band: Path, beside: list[Path]) -> list[Path]:
    """The band's MTL text files among the files beside it."""
    scene = scene_of(band)
    if scene is None:
        return []
    texts = [path for path in beside if "_MTL" in path.name.upper() and path.suffix.lower() == ".txt"]
    return [path for path in texts if scene_of(path) == scene]
