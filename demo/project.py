"""Writes a whole synthetic project. Tests and benchmarks use it too, with its answer key."""

from pathlib import Path
from random import Random

from openpyxl import Workbook

from soilbook.config.errors import SoilbookError
from soilbook.config.project import FILE_NAME
from soilbook.config.spelling import fold
from soilbook.demo.landscape import CRS, DATUM_SHIFT, EAST, NORTH, SOUTH, WEST, Landscape
from soilbook.demo.notebooks import write_up
from soilbook.demo.pits import dig
from soilbook.demo.scans import draw_page
from soilbook.demo.typists import Typed, type_pages

FIRST_LINE = "# A synthetic survey, written by `soilbook demo`. No real soil was sampled."
PROJECT = f"""{FIRST_LINE}

[project]
name = "Demo survey"
synthetic = true
crs = "{CRS}"
datum_shift = "{DATUM_SHIFT}"

[[sources]]
name = "notebooks"
path = "notebooks"

[coordinates]
path = "coordinates.xlsx"
"""
MAPS = f"""
[covariates]
dem = "dem.tif"
bands = ["landsat/*.tif"]

[area]
bounds = [{WEST}, {SOUTH}, {EAST}, {NORTH}]
cell_size = 100

[[maps]]
property = "p2o5_mg_100g"
depth = "surface"
transform = "log"
methods = ["idw", "ok", "lr", "uk"]
"""


def write_demo(folder: Path) -> bool:
    """False if the demo is there already. It is then left as it is, with whatever the user has corrected."""
    try:
        if (folder / FILE_NAME).is_file() and FIRST_LINE.encode() in (folder / FILE_NAME).read_bytes():
            return False
        if folder.exists() and any(folder.iterdir()):
            raise SoilbookError(f"{folder} is not empty; name a new folder for the demo.")
        write_survey(folder)
    except OSError as error:
        raise SoilbookError(
            f"{folder} cannot be written ({error.strerror}); name another folder for the demo."
        ) from error
    return True


def write_survey(
    folder: Path,
    profiles: int = 240,
    seed: int = 7,
    *,
    slips: float = 0.03,
    damage: float = 0.01,
    unmapped: float = 0.1,
    with_location: bool = True,
    with_maps: bool = True,
) -> list[Typed]:
    """`slips` is the share of rows with a typist's slip. `with_maps` also brings the rasters and the scans."""
    random, landscape, key = Random(seed), Landscape(seed), []
    pits = dig(profiles, landscape, random, unmapped)
    for kind in ("C", "MP"):
        notebook, pages = folder / "notebooks" / f"{kind}_1", dict(enumerate(write_up(pits, kind, random, damage), 1))
        (notebook / "images").mkdir(parents=True)
        first, spans = 1, [(2, 2)] if len(pages) > 2 else []  # one page is typed twice
        while first <= len(pages):
            spans.append((first, min(first + random.randint(3, 8), len(pages))))
            first = spans[-1][1] + 1
        for first, last in spans:
            path = notebook / f"{kind}_1, str {first:03}-{last:03}, typist {random.randint(1, 99):02}.xlsx"
            key += type_pages(
                path, kind, {page: pages[page] for page in range(first, last + 1)}, random, slips, with_location
            )
        for page, lines in pages.items() if with_maps else ():
            draw_page(notebook / "images" / f"{page:03}.jpg", kind, page, lines)
    book = Workbook()
    book.active.title = "synthetic"
    for line in [
        ("Profile", "Section", "x", "y"),
        *((pit.label, fold(pit.section), pit.x, pit.y) for pit in pits if pit.section),
    ]:
        book.active.append(line)
    book.save(folder / "coordinates.xlsx")
    if with_maps:
        landscape.write_rasters(folder)
    (folder / FILE_NAME).write_text(PROJECT + MAPS * with_maps, encoding="utf-8")
    return key
