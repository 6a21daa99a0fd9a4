"""The columns of a table that could name its profiles, and the means to make a label of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.spelling import label_key, number_text
from soilbook.db.findings import Finding, column_letters
from soilbook.db.records import Column, Reading, Table
from soilbook.ingest.tables.columns import RESERVED_NAMES, unused_name
from soilbook.ingest.tables.draft import rename_column

# The repairs of a label that is more than its own cell says
COMBINED = "with other columns"
WITH_SITE = "with site"
NUMBERED = "numbered"
FIRST_SAMPLE = "first sample"

_NAME_FIELDS = ("label", "site", "location", "square", "lab_number")
_MAX_NAME_CHARACTERS = 60
_ROWS_SAMPLED = 200


@dataclass(frozen=True, eq=False)
class KeyColumn:
    """A column of names or of whole numbers."""

    name: str
    column: Column
    typed: list[str]  # for each row; empty for an empty cell or a ditto mark

    @cached_property
    def filled_down(self) -> list[str]:
        return fill_down(self.typed)

    @cached_property
    def key(self) -> list[str]:
        """Each row's name, filled down and in the form in which labels are compared."""
        return [label_key(text) for text in self.filled_down]

    @cached_property
    def names(self) -> set[str]:
        return set(self.key) - {""}

    @cached_property
    def is_numeric(self) -> bool:
        return all(name.isdecimal() for name in self.names)

    @property
    def typed_count(self) -> int:
        return len(self.typed) - self.typed.count("")

    @property
    def title(self) -> str:
        """The header, or the column's letter if that is blank."""
        return self.column.header or f"column {column_letters(self.column.position)}"


def fill_down(texts: Iterable[str]) -> list[str]:
    filled: list[str] = []
    for text in texts:
        filled.append(text or (filled[-1] if filled else ""))
    return filled


def key_column(table: Table, name: str) -> KeyColumn:
    return KeyColumn(name, table.columns[name], [_typed_name(row.cells.get(name)) for row in table.rows])


def key_columns(table: Table, *, leave_out: Iterable[str] = ()) -> list[KeyColumn]:
    """The columns that hold no known number and could be a name or a part of one, from left to right."""
    properties = standard_vocabulary().properties
    names = {name for name in _NAME_FIELDS if name in table.columns}
    names |= {name for name in table.measured if name not in properties or properties[name].type == "text"}
    if table.role == "sites" and "horizon" in table.columns:  # a site has no horizon, so "Name" was mistaken for one
        names.add("horizon")
    columns = [key_column(table, name) for name in sorted(names - set(leave_out)) if _holds_names(table, name)]
    return sorted((column for column in columns if column.names), key=lambda column: column.column.position)


def _holds_names(table: Table, name: str) -> bool:
    """Numbers with decimals are measurements, and long texts are descriptions."""
    values = [row.value(name) for row in table.rows[:_ROWS_SAMPLED]]
    texts = [value for value in values if isinstance(value, str)]
    decimals = [value for value in values if isinstance(value, float) and (value % 1 or value < 0)]
    return len(decimals) <= len(texts) and all(len(text) <= _MAX_NAME_CHARACTERS for text in texts)


def _typed_name(cell: Reading | None) -> str:
    if cell is None or cell.qualifier == "ditto":
        return ""
    if cell.qualifier == "missing" and not (len(cell.raw) == 1 and cell.raw.isalpha()):  # "X" may name a transect
        return ""
    if isinstance(cell.value, str) and cell.repair not in (COMBINED, WITH_SITE, NUMBERED):
        return cell.value
    if cell.repair == "decision" and isinstance(cell.value, float):
        return number_text(cell.value)
    return " ".join(cell.raw.split())


def joint_key(parts: Sequence[KeyColumn]) -> list[tuple[str, ...]]:
    return list(zip(*(part.key for part in parts)))


def quoted_titles(parts: Sequence[KeyColumn]) -> str:
    return " + ".join(f'"{part.title}"' for part in parts)


def make_label(table: Table, parts: Sequence[KeyColumn]) -> None:
    """Makes the label of one column, or of several together. A label column that is not among them is set aside."""
    names = [part.name for part in parts]
    if "label" not in names:
        set_label_aside(table)
    if len(parts) == 1:
        _rename_to_label(table, parts[0])
        return
    own_part = parts[names.index("label")] if "label" in names else parts[-1]
    alias = own_part.column.alias if own_part.name == "label" else None
    table.columns["label"] = Column(own_part.column.position, own_part.column.header, alias=alias)
    for index, row in enumerate(table.rows):
        if any(part.typed[index] for part in parts):
            label = " ".join(part.filled_down[index] for part in parts if part.filled_down[index])
            row.cells["label"] = Reading(own_part.typed[index], label, repair=COMBINED)


def _rename_to_label(table: Table, part: KeyColumn) -> None:
    is_unknown = part.name in table.measured and part.name not in standard_vocabulary().properties
    alias = part.name if is_unknown else part.column.alias
    table.columns["label"] = Column(part.column.position, part.column.header, alias=alias)
    if part.name not in ("label", "location", "lab_number"):  # the last two keep their own use as well
        del table.columns[part.name]
        table.measured = tuple(name for name in table.measured if name != part.name)
    for row, text in zip(table.rows, part.typed):
        cell = row.cells.get(part.name) if part.name in table.columns else row.cells.pop(part.name, None)
        if cell and text:
            row.cells["label"] = Reading(cell.raw, text)
        if row.addresses and part.name in row.addresses:
            row.addresses["label"] = row.addresses[part.name]


def set_label_aside(table: Table) -> None:
    """Keeps the label column as the lab number if it numbers the samples, and otherwise under its own header."""
    if "label" not in table.columns:
        return
    label = key_column(table, "label")
    other_names = [name for name, column in table.columns.items() if column.position == label.column.position]
    if other_names != ["label"]:  # the column is kept already
        del table.columns["label"]
        for row in table.rows:
            row.cells.pop("label", None)
            if row.addresses:
                row.addresses.pop("label", None)
    elif len(label.names) == len(table.rows) and "lab_number" not in table.columns and table.role == "horizons":
        rename_column(table, "label", "lab_number")
    else:
        name = label.column.alias or _unused_name(table, label.title)
        rename_column(table, "label", name)
        table.columns[name] = label.column._replace(alias=None)
        table.measured += (name,)


def _unused_name(table: Table, header: str) -> str:
    vocabulary = standard_vocabulary()
    used_names = {name.lower() for name in (*RESERVED_NAMES, *vocabulary.fields, *vocabulary.properties)}
    used_names |= {name.lower() for name in table.columns}
    return unused_name(header, used_names)


def is_about_label(finding: Finding, table: Table) -> bool:
    """Whether the finding says how the table's label was chosen, or that it has none."""
    is_on_subject = finding.fields == ("label",) or (finding.code == "column_needed" and not finding.fields)
    return is_on_subject and _is_at_header(finding, table)


def drop_outdated_findings(findings: list[Finding], table: Table, parts: Sequence[KeyColumn]) -> None:
    """Removes what was said of the earlier label, and of columns that have since become the label."""
    gone = {(part.name,) for part in parts if part.name not in table.columns}
    findings[:] = [
        finding
        for finding in findings
        if not is_about_label(finding, table) and not (finding.fields in gone and _is_at_header(finding, table))
    ]


def _is_at_header(finding: Finding, table: Table) -> bool:
    place = finding.place
    if (place.file, place.sheet) != (table.file, table.sheet):
        return False
    # The headers of a reshaped table need not stand in one row.
    return place.sheet_row == table.header_row or place in map(table.place, table.columns)
