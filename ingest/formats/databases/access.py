"""Reads the tables of a Microsoft Access database (.mdb, .accdb) through pyOpenVBA, which needs no Access."""

import struct
from collections.abc import Iterator
from typing import Any

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.databases.records import as_typed, fields_not_read, sheet_of_records
from soilbook.ingest.formats.other_formats import locked_with_password
from soilbook.ingest.formats.sheet import Sheet, SheetRemark

_SIGNATURES = (b"\0\1\0\0Standard Jet DB", b"\0\1\0\0Standard ACE DB")
_VERSION_OFFSET = 0x14
_ACCESS_97 = 0
_INTERNAL_TABLE_PREFIXES = ("MSys", "USys", "~", "GDB_")  # the last are those of an ArcGIS personal geodatabase

# A column's type code, and a flag beside it
_SINGLE_PRECISION = 0x06
_ATTACHMENTS_OR_LIST = 0x12
_EXTENDED_DATE = 0x14
_CALCULATED = 0xC0
_CALCULATED_FLAG_OFFSET = 16  # in the column's definition


def is_access(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def read_access(data: bytes, sheet_names: list[str]) -> list[Sheet]:
    """A sheet for each table. If `sheet_names` are given, the other sheets stay empty. Queries are not run."""
    from pyopenvba import AccessDatabase  # slow to load

    if data[_VERSION_OFFSET] == _ACCESS_97:
        message = say(
            "It is an Access 97 database, which soilbook does not read; convert it with Access 2000 to 2010, "
            "or export its tables as CSV with the free program mdbtools."
        )
        raise SoilbookError(message)
    database = AccessDatabase(data)
    if database.header.encoding_key:
        raise locked_with_password()
    names = [name for name in database.table_names() if not name.startswith(_INTERNAL_TABLE_PREFIXES)]
    if not names:
        raise SoilbookError(say("It holds no table of its own. If it links to another database, name that file."))
    return [_read_table(database, name) if not sheet_names or name in sheet_names else Sheet(name) for name in names]


def _read_table(database: Any, name: str) -> Sheet:
    """A table that cannot be read does not stop the others."""
    from pyopenvba.access_read import AccessError

    try:
        table = database.table(name)
        columns = [column for column in table.columns if _holds_plain_values(column)]
        records = ([_value(row, column) for column in columns] for row in _rows(table, columns))
        sheet = sheet_of_records(name, [column.name for column in columns], records)
    except (AccessError, ValueError, struct.error):
        message = say('The table cannot be read. In Access, use "Compact and Repair", or export the table as .xlsx.')
        return Sheet(name, remarks=[SheetRemark("table_unreadable", message)])
    if unread := [column.name for column in table.columns if not _holds_plain_values(column)]:
        sheet.remarks.append(fields_not_read(unread))
    return sheet


def _holds_plain_values(column: Any) -> bool:
    is_calculated = column.raw[_CALCULATED_FLAG_OFFSET] & _CALCULATED == _CALCULATED
    return column.type_code not in (_ATTACHMENTS_OR_LIST, _EXTENDED_DATE) and not is_calculated


def _rows(table: Any, columns: list[Any]) -> Iterator[dict[str, Any]]:
    """As the table's own `rows`, which decodes every column and fails on those that hold no plain values."""
    from pyopenvba.access._rows import split_row

    for _, _, content in table.raw_rows():
        row = split_row(table.definition, content)
        row.values = {column.number: row.values[column.number] for column in columns}
        yield table.decode(row)


def _value(row: dict[str, Any], column: Any) -> object:
    value = row[column.name]
    return as_typed(value) if value is not None and column.type_code == _SINGLE_PRECISION else value
