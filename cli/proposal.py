"""`soilbook init`: looks at a folder and writes a project file for it."""

import json
import re
from collections import Counter
from pathlib import Path

import numpy as np

from soilbook.cli.likely_crs import Box, likely_systems
from soilbook.config.crs.frame import utm_frame
from soilbook.config.errors import SoilbookError
from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.progress import Progress, tracked
from soilbook.config.project import FILE_NAME, Hints
from soilbook.db.records import Table
from soilbook.ingest.archive import read_file
from soilbook.ingest.formats.files import find_files

FAVOURITES = ("p2o5_mg_100g", "humus_pct", "organic_c_pct", "total_c_pct", "ph_h2o")
_DEM = re.compile(r"dem|dtm|srtm|elev|height|^[ns]\d\d[ew]\d{3}", re.IGNORECASE)
LEAST_VALUES = 10


def _text(value: object) -> str:
    """As TOML, which takes JSON's strings and lists."""
    return json.dumps(value, ensure_ascii=False)


def propose(folder: Path, progress: Progress) -> list[str]:
    """Writes the file, and returns what the user should be told."""
    target = folder / FILE_NAME
    if not folder.is_dir():
        raise SoilbookError(f"{folder} is not a folder; name the one that holds the workbooks.")
    if target.exists():
        raise SoilbookError(f"{target} exists already, and is left as it is; rename it to get a new one.")
    paths = find_files(folder)
    if not paths:
        raise SoilbookError(f"{folder} holds no workbook or CSV file; name the folder that does.")
    archives = {
        path.relative_to(folder): read_file(path, [], Hints(), standard_vocabulary())
        for path in tracked(paths, "Looking at files", len(paths), progress)
    }
    tables = {path: archive.tables for path, archive in archives.items() if archive.tables}
    advice = [
        f"Not understood: {min(archive.findings, key=lambda finding: finding.order())}"
        for archive in archives.values()
        if not archive.tables
    ]
    sites = [
        path
        for path, found in tables.items()
        if all(table.role == "sites" and "label" in table.columns for table in found)
    ]
    coordinates = sites[0] if len(sites) == 1 < len(tables) else None
    samples = {path: found for path, found in tables.items() if path != coordinates} or {path: [] for path in archives}
    rasters, region = _rasters(folder)
    crs_lines, ready = _crs([table for found in tables.values() for table in found], region, advice)
    lines = [
        "# Written by `soilbook init`. Paths are relative to this file.",
        "",
        "[project]",
        f"name = {_text(folder.resolve().name)}",
        *crs_lines,
    ]
    lines += ["", "# In order of trust: where two sources hold one profile, the earlier one wins.", *_sources(samples)]
    if coordinates:
        lines += ["[coordinates]", f"path = {_text(coordinates.as_posix())}", ""]
    lines += [
        *_covariates(rasters),
        *_area(folder),
        *_maps([table for found in samples.values() for table in found], ready),
    ]
    try:
        target.write_text("\n".join(lines), encoding="utf-8")
    except OSError as error:
        raise SoilbookError(
            f"{target} cannot be written ({error.strerror}); copy the folder to where you may write."
        ) from error
    return [f"Wrote {target}", *advice, f'Next: soilbook run "{folder}"']


def _crs(tables: list[Table], region: Box | None, advice: list[str]) -> tuple[list[str], bool]:
    """The lines, and whether there are points to map."""
    xy = [
        (row.number("x"), row.number("y"))
        for table in tables
        for row in table.rows
        if row.number("x") and row.number("y")
    ]
    if not xy:
        return ["# No coordinates were found, so there is no map yet."], False
    x, y = np.median(np.array(xy, float), axis=0)
    if abs(x) <= 180 and abs(y) <= 90:
        return [
            f'crs = "{utm_frame(x, y).code}"   # the UTM zone to which longitude and latitude (WGS 84) are projected'
        ], True
    options = [f'# crs = "{candidate.code}"   # {candidate}' for candidate in likely_systems(x, y, region)]
    advice += [
        "The coordinates do not tell their system. Maps are made once you set crs in the file.",
        *(f"  {line[2:]}" for line in options),
    ]
    return [
        f"# The coordinates, around ({x:.0f}, {y:.0f}), do not tell their system. "
        "Remove the # from the right line, or write",
        "# your own. In a UTM zone, the same numbers fit every zone of the world.",
        *(options or ['# crs = "EPSG:..."']),
        '# datum_shift = "EPSG:3965"   # for Gauss-Krüger in Montenegro; '
        '"EPSG:3962" elsewhere in the former Yugoslavia',
    ], True


def _sources(samples: dict[Path, list[Table]]) -> list[str]:
    """One for each top-level folder or file. Notebooks that lie side by side are one source."""
    groups: dict[str, list[Table]] = {}
    for path, tables in samples.items():
        beside = (
            tables and tables[0].notebook and (len(path.parts) == 1 or re.fullmatch(r"(MP|C)[_ -]?\d*", path.parts[0]))
        )
        groups.setdefault("." if beside else path.parts[0], []).extend(tables)
    if "." in groups:
        groups = {".": [table for tables in groups.values() for table in tables]}
    lines, known = [], standard_vocabulary().properties
    for name in sorted(groups, key=lambda name: -sum(len(table.rows) for table in groups[name])):
        lines += ["[[sources]]", f"name = {_text('notebooks' if name == '.' else name)}", f"path = {_text(name)}"]
        columns = {name: column.header for table in groups[name] for name, column in table.columns.items()}
        unknown = list(
            dict.fromkeys(
                name for table in groups[name] if table.role != "sites" for name in table.measured if name not in known
            )
        )
        lines += [
            f"#   {_text(header)} is read as {name}"
            for name, header in columns.items()
            if name not in unknown and name != header
        ]
        if unknown:
            lines.append(f"#   kept under their own names: {_text(unknown)}")
        lines += [
            f'# columns = {{ {_text(unknown[0] if unknown else "header")} = "p2o5_mg_100g" }}   # to say what a '
            "column is",
            "",
        ]
    return lines


def _rasters(folder: Path) -> tuple[list[str], Box | None]:
    """Those that say where they lie, which page scans do not, and the first one's extent in degrees."""
    import warnings

    import rasterio
    from rasterio.warp import transform_bounds

    names, region = [], None
    for path in find_files(folder, (".tif", ".tiff", ".hgt")):
        try:
            with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
                if raster.crs and not re.search(r"QA_|_QA|_MASK", path.stem, re.IGNORECASE):
                    names.append(path.relative_to(folder).as_posix())
                    region = region or transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
        except rasterio.errors.RasterioError:
            continue
    return names, region


def _covariates(rasters: list[str]) -> list[str]:
    if not rasters:
        return [
            "# With rasters, LR and UK join IDW and OK.",
            "# [covariates]",
            '# dem = "dem.tif"',
            '# bands = ["landsat/*.tif"]',
            "",
        ]
    dem = [name for name in rasters if _DEM.search(Path(name).name)]
    bands = [name for name in rasters if name not in dem]
    return [
        "[covariates]",
        f"dem = {_text(dem)}",
        f"bands = {_text(bands)}",
        "# band_nodata = 0   # Landsat's fill often has no tag",
        "",
    ]


def _area(folder: Path) -> list[str]:
    shapes = [path.relative_to(folder).as_posix() for path in find_files(folder, (".geojson", ".gpkg", ".shp"))]
    named = [name for name in shapes if re.search("bound|border|granic|area|outline|limit", name, re.IGNORECASE)]
    boundary = (
        f"boundary = {_text(named[0])}"
        if named
        else f"# boundary = {_text(shapes[0] if shapes else 'boundary.geojson')}"
    )
    return [
        "[area]   # by default, the profiles' extent in about 400 cells across",
        boundary,
        "# cell_size = 100   # metres",
        "",
    ]


def _maps(tables: list[Table], has_points: bool) -> list[str]:
    known = standard_vocabulary().properties
    counts = Counter(
        name
        for table in tables
        for name in table.measured
        for row in table.rows
        if row.number(name) and not row.number("top_cm")
    )
    usable = [name for name in dict.fromkeys((*FAVOURITES, *known, *counts)) if counts[name] >= LEAST_VALUES]
    name = usable[0] if usable else FAVOURITES[0]
    skewed = name in known and known[name].quantity == "mass" and known[name].kind == "C"
    lines = [
        "[[maps]]",
        f"property = {_text(name)}",
        'depth = "surface"   # or such as "0-30"',
        f'transform = "{"log" if skewed else "none"}"',
    ]
    others = [f"# Other properties to map: {', '.join(usable[1:16])}"] if usable[1:] else []
    return [*(lines if has_points and usable else (f"# {line}" for line in lines)), *others, ""]
