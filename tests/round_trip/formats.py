"""Makes files of sheets, in each format for tables."""

import csv
import io

import format_writers
import ods_writer
import xlwt
from support import xlsx

from round_trip.typist import Result

_MAX_BYTES_IN_DBASE_HEADER = 10
_MAX_CHARACTERS_IN_ACCESS_HEADER = 64


def _xlsx(sheets):
    return xlsx([], **sheets)


def _xls(sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row_index, row in enumerate(rows):
            for position, cell in enumerate(row):
                sheet.write(row_index, position, cell)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _ods(sheets):
    tables = [
        ods_writer.table(*(ods_writer.row(*map(ods_writer.cell, row)) for row in rows), name=name)
        for name, rows in sheets.items()
    ]
    return ods_writer.ods(*tables)


def _delimited(rows, separator, encoding):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue().encode(encoding)


def _shapefile(rows):
    """Its parts in one zip file, as they reach the reader. All the points are at one place."""
    parts = format_writers.shapefile(rows, [(19.25, 42.5)] * (len(rows) - 1), "EPSG:4326")
    return format_writers.zipped({f"layer{suffix}": content for suffix, content in parts.items()})


# By a name for the file. These take all the sheets.
WORKBOOK_WRITERS = {"book.xlsx": _xlsx, "book.xls": _xls, "book.ods": _ods}
# These take the rows of one sheet.
SHEET_WRITERS = {
    **format_writers.WRITERS,
    "commas.csv": lambda rows: _delimited(rows, ",", "utf-8"),
    "semicolons.csv": lambda rows: _delimited(rows, ";", "utf-8-sig"),
    "tabs.tsv": lambda rows: _delimited(rows, "\t", "utf-16"),
    "points.shp": _shapefile,
}
FORMATS = [*WORKBOOK_WRITERS, *SHEET_WRITERS]
_HAVE_ONLY_TEXT = ("commas.csv", "semicolons.csv", "tabs.tsv", "web page.xls")
_DBASE = ("dbase.dbf", "points.shp")


def can_hold(file_format, rows):
    """A table of records needs one row of distinct headers, and each such format has its own rules for them."""
    if file_format not in (*_DBASE, "attributes.gpkg", "access.accdb"):
        return True
    header = [cell for cell in rows[0] if isinstance(cell, str)]
    if len(set(header)) < len(rows[0]) or not all(0 < len(row) <= len(header) for row in rows):
        return False
    if file_format in _DBASE:
        return all(len(text.encode()) <= _MAX_BYTES_IN_DBASE_HEADER for text in header)
    if file_format == "access.accdb":
        return all(len(text) <= _MAX_CHARACTERS_IN_ACCESS_HEADER and set(text).isdisjoint(".![]\n") for text in header)
    return True


def write_files(file_format, sheets, typist):
    """Each file's bytes by its name. Where a file holds only one sheet, it is named after that."""
    typed_sheets = {
        name: [[_typed(cell, typist, as_text=file_format in _HAVE_ONLY_TEXT) for cell in row] for row in rows]
        for name, rows in sheets.items()
    }
    if file_format in WORKBOOK_WRITERS:
        return {file_format: WORKBOOK_WRITERS[file_format](typed_sheets)}
    suffix = file_format.rpartition(".")[2]
    return {f"{name}.{suffix}": SHEET_WRITERS[file_format](rows) for name, rows in typed_sheets.items()}


def _typed(cell, typist, *, as_text):
    if isinstance(cell, Result):
        cell = cell.number
    return typist.number_text(cell) if as_text and isinstance(cell, float) else cell
