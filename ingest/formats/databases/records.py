"""Turns the records of a database table into a sheet."""

import math
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from soilbook.config.language import say
from soilbook.ingest.formats.sheet import Cell, Sheet, SheetRemark, date_cell

FIRST_RECORD_ROW = 2


def sheet_of_records(name: str, field_names: Sequence[str], records: Iterable[Sequence[object]]) -> Sheet:
    """A sheet with the fields' names in its first row, and a row for each record."""
    sheet = Sheet(name)
    sheet.add_row(1, list(field_names))
    for number, values in enumerate(records, FIRST_RECORD_ROW):
        sheet.add_row(number, [_convert_value(value) for value in values])
    return sheet


def _convert_value(value: object) -> Cell:
    """Pictures and other binary values are left out."""
    if value is None or isinstance(value, bytes | bytearray):
        return None
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | str):
        return value
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date):
        return date_cell(value, "yyyy-mm-dd")
    return str(value)


def as_typed(single_precision: float) -> float:
    """The shortest number that is stored as this one. In single precision, 6.8 becomes 6.80000019."""
    import numpy as np  # reading other formats does without it

    return float(str(np.float32(single_precision)))


def fields_not_read(field_names: Sequence[str]) -> SheetRemark:
    message = say(
        "These fields hold memos, formulas or other special content, and are not read: {names}. "
        "If they matter, export the table as .xlsx or .csv.",
        names=", ".join(field_names),
    )
    return SheetRemark("part_not_read", message)
