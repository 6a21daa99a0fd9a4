"""Points the tables and findings that were read from a `PlainSheet` at the true cells."""

from dataclasses import dataclass, field, fields, replace

from soilbook.db.findings import Finding, Place
from soilbook.db.records import Address, Row, Table
from soilbook.ingest.tables.shapes.plain_sheet import PlainSheet


@dataclass(eq=False, slots=True)
class ReshapedTable(Table):
    """A table whose headers need not stand in one row."""

    header_addresses: dict[str, Address] = field(default_factory=dict)  # by field; a made-up header has none

    def place(self, name: str | None = None) -> Place:
        address = self.header_addresses.get(name or "")
        return Place(self.file, self.sheet, *(address or (self.header_row, None)))


def relocate_table(table: Table, plain: PlainSheet) -> Table:
    """Returns the table with its rows, each of which now has the `addresses` of its values."""
    header = plain.lines[table.header_row]
    titles = plain.titles.get(table.header_row)
    if titles is None:  # it was plain already, and has only moved down
        table.header_row = header.number
        for row in table.rows:
            addresses = (row.addresses or {}).items()
            moved = {name: at._replace(sheet_row=plain.lines[at.sheet_row].number) for name, at in addresses}
            row.addresses = moved or None
            row.sheet_row = plain.lines[row.sheet_row].number
        return table

    for row in table.rows:
        _relocate_row(row, plain)
    reshaped = ReshapedTable(**{member.name: getattr(table, member.name) for member in fields(Table)})
    reshaped.header_row = header.number
    reshaped.columns = {}
    for name, column in table.columns.items():
        header_origin = header.value(column.position).origin
        origins = (row.addresses[name] for row in table.rows if row.addresses and name in row.addresses)
        origin = next(origins, header_origin)
        if origin is None:  # a depth from the sheet's name stands in no column
            continue
        method = column.method or (titles[column.position].method if column.position < len(titles) else None)
        reshaped.columns[name] = column._replace(position=origin.position, method=method)
        if header_origin:
            reshaped.header_addresses[name] = header_origin
    for row in reshaped.rows:
        row.table = reshaped
    return reshaped


def _relocate_row(row: Row, plain: PlainSheet) -> None:
    addresses = {}
    for name in row.table.columns:
        place = row.place(name)
        value = plain.lines[place.sheet_row or row.sheet_row].value(place.column or 0)
        if value.origin:
            addresses[name] = value.origin
        reading = row.cells.get(name)
        if reading and value.typed is not None:
            row.cells[name] = reading._replace(raw=value.typed, repair=value.repair)
    row.addresses = addresses
    row.sheet_row = plain.lines[row.sheet_row].number


def relocate_findings(findings: list[Finding], plain: PlainSheet) -> list[Finding]:
    """A cell that went into several rows, as a profile's label does, is reported once."""
    relocated = []
    for finding in findings:
        if not _is_about_replicate(finding, plain):
            related = tuple(_true_place(place, plain) for place in finding.related)
            relocated.append(replace(finding, place=_true_place(finding.place, plain), related=related))
    return list(dict.fromkeys(relocated))


def _is_about_replicate(finding: Finding, plain: PlainSheet) -> bool:
    """A replicate's column is unknown on purpose, and the table's note says so."""
    titles = plain.titles.get(finding.place.sheet_row or 0, [])
    position = finding.place.column
    if finding.code != "unknown_column" or position is None or position >= len(titles):
        return False
    return titles[position].is_replicate


def _true_place(place: Place, plain: PlainSheet) -> Place:
    line = plain.lines.get(place.sheet_row or 0)
    if line is None:
        return place
    origin = None if place.column is None else line.value(place.column).origin
    if origin is None:
        return place._replace(sheet_row=line.number, column=None)
    return place._replace(sheet_row=origin.sheet_row, column=origin.position)
