"""What the name of a Landsat Collection 2 file tells, also with words added before or after it by a GIS."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

_SCENE = re.compile(
    r"L(?P<sensor>[CEOTM])0(?P<satellite>\d)_L(?P<level>[12])\w\w_(?P<path_row>\d{6})_(?P<day>\d{8})_\d{8}_02_\w\w",
    re.IGNORECASE,
)
_BAND = re.compile(r"(?<![a-z0-9])(SR_|ST_)?B(\d+)(_VCID_\d)?(?!\d)", re.IGNORECASE)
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
    level: int
    path_row: str
    day: date


@dataclass(frozen=True)
class BandName:
    """The part of a file's name that says which band it holds."""

    name: str  # such as SR_B4
    number: int


def scene_of(path: Path) -> Scene | None:
    found = _SCENE.search(path.name)
    if found is None:
        return None
    try:
        day = date.fromisoformat(found["day"])
    except ValueError:
        return None
    instrument = _instrument(found["sensor"].upper(), int(found["satellite"]))
    return Scene(found[0].upper(), instrument, int(found["level"]), found["path_row"], day)


def _instrument(sensor: str, satellite: int) -> str:
    if satellite >= 8:
        return "OLI"
    if sensor != "M":
        return "TM"
    return "MSS" if satellite > 3 else "early MSS"


def band_of(path: Path) -> BandName | None:
    """None unless the name holds exactly one band."""
    found = list(_BAND.finditer(path.stem))
    return BandName(found[0][0].upper(), int(found[0][2])) if len(found) == 1 else None


def is_auxiliary(path: Path) -> bool:
    """Whether this is one of a product's quality layers, angles, previews or metadata."""
    scene = _SCENE.search(path.name)
    return bool(_QUALITY.search(path.name) or (scene and _AUXILIARY.match(path.name, scene.end())))


def quality_files(band: Path, beside: list[Path]) -> list[Path]:
    """The band's QA_PIXEL rasters among the files beside it. One that was renamed as the band was comes first."""
    scene = scene_of(band)
    twin = _BAND.sub("QA_PIXEL", band.stem).upper()
    found = [
        path
        for path in beside
        if "QA_PIXEL" in path.name.upper()
        and path.suffix.lower() in (".tif", ".tiff", band.suffix.lower())
        and (path.stem.upper() == twin or (scene and scene == scene_of(path)))
    ]
    return sorted(found, key=lambda path: path.stem.upper() != twin)


def metadata_files(band: Path, beside: list[Path]) -> list[Path]:
    """The band's MTL text files among the files beside it."""
    scene = scene_of(band)
    return [
        path
        for path in beside
        if scene and "_MTL" in path.name.upper() and path.suffix.lower() == ".txt" and scene == scene_of(path)
    ]
