"""Reads a user's table of validation folds."""

from pathlib import Path

from soilbook.config.errors import SoilbookError
from soilbook.config.project import MapSettings, Project
from soilbook.config.spelling import text_key, tidy
from soilbook.db.records import FoldAssignment
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.formats.files import open_sheets, read_bytes

_LABEL_HEADERS = ("label", "profile", "pid", "id")
_TRAINING_ONLY = ("", "train", "training", "calibration")  # in the column `text_key`, these name no fold


def read_folds(project: Project, settings: MapSettings) -> list[FoldAssignment]:
    """The folds for one map, or none if it has no `folds`. With a column `property`, a file can serve several maps."""
    if settings.folds is None:
        return []
    path = project.file(settings.folds, "[[maps]] folds")
    rows = _read_first_sheet(path)
    header_row = rows.pop(min(rows)) if rows else []
    headers = [text_key(text) for text in header_row]
    label_header = next((header for header in _LABEL_HEADERS if header in headers), "")
    has_points = "x" in headers and "y" in headers
    if "fold" not in headers or not (label_header or has_points):
        raise SoilbookError(f"{path} needs the columns fold and label, or fold, x and y, in its first row.")

    assignments = []
    for number, texts in rows.items():
        text_by_header = dict.fromkeys(headers, "") | dict(zip(headers, texts))
        if text_by_header.get("property", settings.property) != settings.property:
            continue
        label = text_by_header.get(label_header, "")
        point = _parse_point(text_by_header)
        if point is None and not label:
            raise SoilbookError(f"{path}, row {number}: neither a label nor x and y can be read; correct the row.")
        fold_name = text_by_header["fold"]
        assignments.append(FoldAssignment(label, point, None if fold_name.lower() in _TRAINING_ONLY else fold_name))
    return assignments


def _read_first_sheet(path: Path) -> dict[int, list[str]]:
    try:
        return open_sheets(read_bytes(path), path.suffix, sheet_names=[])[0].texts()
    except SoilbookError as error:
        raise SoilbookError(f"{path}: {error}") from error


def _parse_point(text_by_header: dict[str, str]) -> tuple[float, float] | None:
    x = parse_number(tidy(text_by_header.get("x", "")))
    y = parse_number(tidy(text_by_header.get("y", "")))
    return (x.value, y.value) if x and y else None
