"""Reads a user's table of validation folds."""

from soilbook.config.errors import SoilbookError
from soilbook.config.project import MapSettings, Project
from soilbook.config.spelling import fold, tidy
from soilbook.db.records import FoldAssignment
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.formats.files import open_sheets, read_bytes
from soilbook.ingest.formats.sheet import shown

LABELS = ("label", "profile", "pid", "id")
TRAINING = ("", "train", "training", "calibration")


def read_folds(project: Project, settings: MapSettings) -> list[FoldAssignment]:
    if settings.folds is None:
        return []
    path = project.file(settings.folds, "[[maps]] folds")
    try:
        rows = open_sheets(read_bytes(path), path.suffix, [])[0].rows
    except SoilbookError as error:
        raise SoilbookError(f"{path}: {error}") from error
    header = [fold(shown(cell)) for cell in rows.pop(min(rows))] if rows else []
    label, has_points = next((name for name in LABELS if name in header), ""), {"x", "y"} <= set(header)
    if "fold" not in header or not (label or has_points):
        raise SoilbookError(f"{path} needs the columns fold and label, or fold, x and y, in its first row.")
    found = []
    for number, cells in rows.items():
        line = dict.fromkeys(header, "") | dict(zip(header, map(shown, cells)))
        if line.get("property", settings.property) != settings.property:
            continue
        x, y = (parse_number(tidy(line.get(axis, ""))) for axis in "xy")
        if not (x and y) and not line.get(label):
            raise SoilbookError(f"{path}, row {number}: neither a label nor x and y can be read; correct the row.")
        name = None if line["fold"].lower() in TRAINING else line["fold"]
        found.append(FoldAssignment(line.get(label, ""), (x.value, y.value) if x and y else None, name))
    return found
