"""`soilbook export`: writes the database in the formats of other programs."""

from pathlib import Path

from soilbook.config.project import Project
from soilbook.db.export import export


def export_database(path: Path, out: Path | None) -> None:
    folder = export(Project(path).output_folder(out), notify=print)
    print(f"Wrote {folder}")
