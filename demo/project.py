"""Writes a whole synthetic project. Tests and benchmarks use it too, with its answer key."""

from pathlib import Path
from random import Random

from openpyxl import Workbook

from soilbook.config.errors import SoilbookError
from soilbook.config.project import FILE_NAME
from soilbook.config.spelling import text_key
from soilbook.demo.landscape import CRS, DATUM_SHIFT, EAST, NORTH, SOUTH, WEST, Landscape
from soilbook.demo.notebooks import write_notebook
from soilbook.demo.pits import Pit, dig_pits
from soilbook.demo.scans import draw_page
from soilbook.demo.typists import TypedRow, type_pages

PAGE_TYPED_TWICE = 2
FIRST_LINE = "# A synthetic survey, written by `soilbook demo`. No real soil was sampled."
PROJECT_TOML = f"""{FIRST_LINE}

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
MAPS_TOML = f"""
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
    """Returns False if the demo is there already. It is then left as it is, with whatever the user has corrected."""
    project_file = folder / FILE_NAME
    try:
        if project_file.is_file() and FIRST_LINE.encode() in project_file.read_bytes():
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
) -> list[TypedRow]:
    """Writes the project, and returns its answer key: what each typed row should be read as.

    `slips` is the share of rows with a typing error. `damage` is the share of labels, of depths and of locations that
    are wrong in the MP notebook itself. `unmapped` is the share of batches with no section and no coordinates.
    `with_maps` adds the rasters, the scans and a `[[maps]]` entry.
    """
    random = Random(seed)
    landscape = Landscape(seed)
    pits = dig_pits(profiles, landscape, random, unmapped=unmapped)

    answer_key: list[TypedRow] = []
    for kind in ("C", "MP"):  # chemical, and mechanical-physical
        pages = write_notebook(pits, kind, random, damage=damage)
        notebook_folder = folder / "notebooks" / f"{kind}_1"
        (notebook_folder / "images").mkdir(parents=True)
        for page_range in _share_out_pages(len(pages), random):
            typist = random.randint(1, 99)
            answer_key += type_pages(
                notebook_folder / f"{kind}_1, str {page_range[0]:03}-{page_range[-1]:03}, typist {typist:02}.xlsx",
                kind=kind,
                pages={page: pages[page] for page in page_range},
                random=random,
                slips=slips,
                with_location=with_location,
            )
        if with_maps:
            for page, lines in pages.items():
                draw_page(notebook_folder / "images" / f"{page:03}.jpg", kind=kind, page=page, lines=lines)

    _write_coordinates(folder / "coordinates.xlsx", pits)
    project_toml = PROJECT_TOML
    if with_maps:
        landscape.write_rasters(folder)
        project_toml += MAPS_TOML
    (folder / FILE_NAME).write_text(project_toml, encoding="utf-8")
    return answer_key


def _share_out_pages(page_count: int, random: Random) -> list[range]:
    """The page numbers of each workbook. One page also gets a workbook to itself, and so is typed twice."""
    page_ranges = []
    if page_count > PAGE_TYPED_TWICE:
        page_ranges.append(range(PAGE_TYPED_TWICE, PAGE_TYPED_TWICE + 1))
    first = 1
    while first <= page_count:
        last = min(first + random.randint(3, 8), page_count)
        page_ranges.append(range(first, last + 1))
        first = last + 1
    return page_ranges


def _write_coordinates(path: Path, pits: list[Pit]) -> None:
    """Sections are spelled more plainly here than in the notebooks, as if someone else had made the table."""
    book = Workbook()
    sheet = book.active
    sheet.title = "synthetic"
    sheet.append(("Profile", "Section", "x", "y"))
    for pit in pits:
        if pit.section:
            sheet.append((pit.label, text_key(pit.section), pit.x, pit.y))
    book.save(path)
