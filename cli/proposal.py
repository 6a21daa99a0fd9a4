"""Writes a commented project file for a folder, for `soilbook init`. One function gives each section's lines."""

import json
import re
from collections import Counter
from pathlib import Path

from soilbook.cli.inventory import is_dem, take_inventory
from soilbook.cli.likely_crs import propose_crs
from soilbook.config.errors import SoilbookError
from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.progress import Progress
from soilbook.config.project import FILE_NAME
from soilbook.db.records import Table

PREFERRED_PROPERTIES = ("p2o5_mg_100g", "humus_pct", "organic_c_pct", "total_c_pct", "ph_h2o")  # for the first map
MIN_VALUES_TO_MAP = 10
MAX_OTHER_PROPERTIES_LISTED = 15
IDENTIFIER_HEADER = re.compile(
    r"id$|(?<![a-z])(id|no|nr|num|number|code|key|index|broj|br|rb|šifra|sifra|номер|број|№)(?![a-z\d])", re.IGNORECASE
)
SERIAL_NUMBER_SPREAD = 3  # serial numbers span less than so many times their count
NOTEBOOK_FOLDER_NAME = re.compile(r"(MP|C)[_ -]?\d*")


def propose(folder: Path, progress: Progress) -> list[str]:
    """Writes the project file, and returns the lines that the user should be told."""
    project_file = folder / FILE_NAME
    if not folder.is_dir():
        raise SoilbookError(f"{folder} is not a folder; name the one that holds the workbooks.")
    if project_file.exists():
        raise SoilbookError(f"{project_file} exists already, and is left as it is; rename it to get a new one.")
    inventory = take_inventory(folder, progress)
    crs = propose_crs(inventory)
    lines = [
        "# Written by `soilbook init`. Paths are relative to this file.",
        "",
        "[project]",
        f"name = {_toml(folder.resolve().name)}",
        *crs.lines,
        "",
        *_sources_section(inventory.sample_files),
        *_coordinates_section(inventory.coordinate_file),
        *_covariates_section(inventory.rasters),
        *_area_section(inventory.boundary_file, inventory.vector_files),
        *_maps_section(inventory.sample_files, has_coordinates=crs.has_coordinates),
    ]
    try:
        project_file.write_text("\n".join(lines), encoding="utf-8")
    except OSError as error:
        raise SoilbookError(
            f"{project_file} cannot be written ({error.strerror}); copy the folder to where you may write."
        ) from error
    return [
        f"Wrote {project_file}",
        *(f"Not understood: {finding}" for finding in inventory.unread),
        *crs.advice,
        f'Next: soilbook run "{folder}"',
    ]


def _toml(value: str | list[str]) -> str:
    """The value as TOML, whose strings and lists are written as JSON's."""
    return json.dumps(value, ensure_ascii=False)


def _commented_out(lines: list[str]) -> list[str]:
    return [f"# {line}" for line in lines]


def _sources_section(sample_files: dict[Path, list[Table]]) -> list[str]:
    """The source with the most rows comes first."""
    tables_by_source = _group_into_sources(sample_files)
    row_counts = {path: sum(len(table.rows) for table in tables) for path, tables in tables_by_source.items()}
    lines = ["# In order of trust: where two sources hold one profile, the earlier one wins."]
    for path in sorted(tables_by_source, key=lambda path: row_counts[path], reverse=True):
        name = "notebooks" if path == "." else path
        lines += ["[[sources]]", f"name = {_toml(name)}", f"path = {_toml(path)}"]
        lines += _comments_on_columns(tables_by_source[path])
        lines.append("")
    return lines


def _group_into_sources(sample_files: dict[Path, list[Table]]) -> dict[str, list[Table]]:
    """The tables by their source's path. Each top-level folder or file is a source.

    Notebooks at the top level belong together, so with them the whole folder is one source.
    """
    tables_by_source: dict[str, list[Table]] = {}
    for file, tables in sample_files.items():
        is_notebook = bool(tables and tables[0].notebook)
        is_at_top_level = len(file.parts) == 1 or NOTEBOOK_FOLDER_NAME.fullmatch(file.parts[0])
        path = "." if is_notebook and is_at_top_level else file.parts[0]
        tables_by_source.setdefault(path, []).extend(tables)
    if "." in tables_by_source:
        return {".": [table for tables in tables_by_source.values() for table in tables]}
    return tables_by_source


def _comments_on_columns(tables: list[Table]) -> list[str]:
    """Comments that say how each header was understood, and how to say otherwise."""
    properties = standard_vocabulary().properties
    header_by_field = {name: column.header for table in tables for name, column in table.columns.items()}
    measured = dict.fromkeys(name for table in tables if table.role != "sites" for name in table.measured)
    unknown_columns = [name for name in measured if name not in properties]

    lines = [
        f"#   {_toml(header)} is read as {name}"
        for name, header in header_by_field.items()
        if name not in unknown_columns and name != header
    ]
    if unknown_columns:
        lines.append(f"#   kept under their own names: {_toml(unknown_columns)}")
    lines.append('# columns = { "your header" = "a property, such as ph_h2o" }   # to say what a column is')
    return lines


def _coordinates_section(coordinate_file: Path | None) -> list[str]:
    if coordinate_file is None:
        return []
    return ["[coordinates]", f"path = {_toml(coordinate_file.as_posix())}", ""]


def _covariates_section(rasters: list[str]) -> list[str]:
    if not rasters:
        return [
            "# With rasters, LR and UK join IDW and OK.",
            "# [covariates]",
            '# dem = "dem.tif"',
            '# bands = ["landsat/*.tif"]',
            "",
        ]
    dem = [name for name in rasters if is_dem(name)]
    bands = [name for name in rasters if name not in dem]
    return [
        "[covariates]",
        f"dem = {_toml(dem)}",
        f"bands = {_toml(bands)}",
        "# band_nodata = 0   # Landsat's fill often has no tag",
        "",
    ]


def _area_section(boundary_file: str | None, vector_files: list[str]) -> list[str]:
    if boundary_file:
        boundary_line = f"boundary = {_toml(boundary_file)}"
    else:
        example = vector_files[0] if vector_files else "boundary.geojson"
        boundary_line = f"# boundary = {_toml(example)}"
    return [
        "[area]   # by default, the profiles' extent in about 400 cells across",
        boundary_line,
        "# cell_size = 100   # metres",
        "",
    ]


def _maps_section(sample_files: dict[Path, list[Table]], *, has_coordinates: bool) -> list[str]:
    """One surface map. It is commented out if there is nothing to map yet."""
    mappable = _mappable_properties([table for tables in sample_files.values() for table in tables])
    name = mappable[0] if mappable else PREFERRED_PROPERTIES[0]
    field = standard_vocabulary().properties.get(name)
    is_concentration = field is not None and field.quantity == "mass" and field.kind == "C"
    transform = "log" if is_concentration else "none"  # concentrations are nearly always skewed
    lines = [
        "[[maps]]",
        f"property = {_toml(name)}",
        'depth = "surface"   # or such as "0-30"',
        f'transform = "{transform}"',
    ]
    if not (has_coordinates and mappable):
        lines = _commented_out(lines)
    if others := mappable[1:][:MAX_OTHER_PROPERTIES_LISTED]:
        lines.append(f"# Other properties to map: {', '.join(others)}")
    return [*lines, ""]


def _mappable_properties(tables: list[Table]) -> list[str]:
    """Those with enough surface values other than 0: the preferred ones first, and unknown columns last."""
    counts: Counter[str] = Counter()
    for table in tables:
        surface_rows = [row for row in table.rows if not row.number("top_cm")]
        for name in table.measured:
            if name in standard_vocabulary().properties or not _is_identifier(table, name):
                counts.update(name for row in surface_rows if row.number(name))
    in_order = dict.fromkeys([*PREFERRED_PROPERTIES, *standard_vocabulary().properties, *counts])
    return [name for name in in_order if counts[name] >= MIN_VALUES_TO_MAP]


def _is_identifier(table: Table, name: str) -> bool:
    """Whether an unknown column holds codes: whole numbers under a header that says so, or that count the rows."""
    numbers = [number for row in table.rows if (number := row.number(name)) is not None]
    if not numbers or any(number != round(number) for number in numbers):
        return False
    if IDENTIFIER_HEADER.search(table.columns[name].header.strip()):
        return True
    are_distinct = len(set(numbers)) == len(numbers)
    are_close_together = max(numbers) - min(numbers) < SERIAL_NUMBER_SPREAD * len(numbers)
    return are_distinct and (are_close_together or numbers == sorted(numbers))
