"""The record of all that was read from one file."""

from dataclasses import dataclass, field

from soilbook.db.decisions import Anchor
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Table
from soilbook.ingest.notebooks.file_names import FileName


@dataclass
class Workbook:
    """All that was read from one file, of any format. It is what the cache keeps."""

    file: str  # relative to the project file
    file_name: FileName
    tables: list[Table] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sheet_names: list[str] = field(default_factory=list)
    trailing_section: str | None = None  # from a marker below the last row, for the next file's rows
    anchor_places: dict[Anchor, Place] = field(default_factory=dict)  # where the cells of the decisions are now
