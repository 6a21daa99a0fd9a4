"""The state that the steps of reading one table share."""

from dataclasses import dataclass, field

from soilbook.config.lexicon import Vocabulary
from soilbook.db.findings import Finding
from soilbook.db.records import Row, Table
from soilbook.ingest.cells.reader import CellRemark
from soilbook.ingest.formats.sheet import Cell, Sheet
from soilbook.ingest.tables.columns import ColumnAssignment
from soilbook.ingest.tables.layout.block import Block


@dataclass
class TableDraft:
    """A table while it is being read, with the cells that it comes from and the findings so far."""

    table: Table
    sheet: Sheet
    block: Block
    cells_by_column: list[list[Cell]]  # by position; each list has one cell for each row of the table
    assignment: ColumnAssignment
    stated_units: dict[str, str]  # the user's `units`, by folded header or field
    vocabulary: Vocabulary
    is_notebook: bool = False  # by the file's name
    findings: list[Finding] = field(default_factory=list)

    def column_cells(self, name: str) -> list[Cell]:
        return self.cells_by_column[self.table.columns[name].position]

    def header(self, name: str) -> str:
        return self.table.columns[name].header

    def report_column(self, code: str, name: str | None, message: str) -> None:
        """Adds a finding at a column's header. With no `name`, it is about the whole table."""
        self.findings.append(Finding(code, self.table.place(name), message, (name,) if name else ()))

    def report_cell(self, row: Row, names: tuple[str, ...], remark: CellRemark) -> None:
        self.findings.append(row.finding(remark.code, names, remark.message, remark.suggestion))


def rename_column(table: Table, old: str, new: str) -> None:
    """Renames a column whose cells are read already."""
    table.columns[new] = table.columns.pop(old)
    for row in table.rows:
        if old in row.cells:
            row.cells[new] = row.cells.pop(old)
        if row.addresses and old in row.addresses:
            row.addresses[new] = row.addresses.pop(old)
