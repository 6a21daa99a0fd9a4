"""Writes rows in the file formats that openpyxl, xlwt and `ods_writer` do not.

Each writer takes a list of rows and returns the file's bytes. A cell is text, a number or None, and the first row is
the header. `shapefile` returns several files. The formats of records need one header row, and dBASE cuts its names
to ten bytes.
"""

import io
import struct
import zipfile
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from support import xlsx

SPREADSHEET_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as zip_file:
        for name, content in members.items():
            zip_file.writestr(name, content)
    return stream.getvalue()


def replaced_in_zip(data, replacements):
    """The zip file, with each key of `replacements` replaced by its value in every member."""
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        members = {name: source.read(name) for name in source.namelist()}
    for old, new in replacements.items():
        assert any(old in content for content in members.values()), old
        members = {name: content.replace(old, new) for name, content in members.items()}
    return zipped(members)


def strict_xlsx(rows, edit=None):
    namespaces = {
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main": b"http://purl.oclc.org/ooxml/spreadsheetml/main",
        RELATIONSHIPS.encode(): b"http://purl.oclc.org/ooxml/officeDocument/relationships",
    }
    return replaced_in_zip(xlsx(rows, edit), namespaces)


def odd_styles_xlsx(rows, edit=None):
    """Excel opens it, although its font family and its fill are not in the schema."""
    return replaced_in_zip(xlsx(rows, edit), {b'family val="2"': b'family val="34"', b"gray125": b"grey"})


def html(rows, encoding="utf-8"):
    lines = ["".join(f"<td>{escape(_text(cell))}</td>" for cell in row) for row in rows]
    table = "".join(f"<tr>{line}</tr>\n" for line in lines)
    page = f'<html><head><meta charset="{encoding}"></head><body><table>{table}</table></body></html>'
    return page.encode(encoding, "xmlcharrefreplace")


def _text(cell):
    return "" if cell is None else str(cell)


def xml_spreadsheet(rows, encoding="utf-8"):
    table = "".join(f"<Row>{''.join(map(_xml_cell, row))}</Row>" for row in rows)
    return xml_workbook(table, encoding=encoding)


def _xml_cell(cell):
    if cell is None:
        return "<Cell/>"
    return f'<Cell><Data ss:Type="{"String" if isinstance(cell, str) else "Number"}">{escape(str(cell))}</Data></Cell>'


def xml_workbook(table, *, styles="", encoding="utf-8"):
    """An XML Spreadsheet 2003, from the XML of its rows and of its styles."""
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        f'<Workbook xmlns="{SPREADSHEET_NAMESPACE}" xmlns:ss="{SPREADSHEET_NAMESPACE}"><Styles>{styles}</Styles>'
        f'<Worksheet ss:Name="Sheet"><Table>{table}</Table></Worksheet></Workbook>'
    ).encode(encoding, "xmlcharrefreplace")


def xlsb(rows):
    """The fewest records that make a binary workbook, named as in Microsoft's specification MS-XLSB."""
    sheet = _record(0x81)  # BrtBeginSheet
    sheet += _record(0x94, struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1))  # BrtWsDim
    sheet += _record(0x91)  # BrtBeginSheetData
    for row_index, row in enumerate(rows):
        sheet += _record(0x00, struct.pack("<I13x", row_index))  # BrtRowHdr
        for position, cell in enumerate(row):
            address = struct.pack("<I4x", position)
            if isinstance(cell, str):
                sheet += _record(0x06, address + _wide_text(cell))  # BrtCellSt
            elif cell is not None:
                sheet += _record(0x05, address + struct.pack("<d", cell))  # BrtCellReal
    sheet += _record(0x92) + _record(0x82)  # BrtEndSheetData, BrtEndSheet
    listed_sheet = _record(0x9C, struct.pack("<II", 0, 1) + _wide_text("rId1") + _wide_text("Sheet"))  # BrtBundleSh
    workbook = _record(0x83) + _record(0x8F) + listed_sheet + _record(0x90) + _record(0x84)
    return zipped(
        {
            "_rels/.rels": _relationship("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": workbook,
            "xl/_rels/workbook.bin.rels": _relationship("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def _relationship(kind, target):
    return (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{RELATIONSHIPS}/{kind}" Target="{target}"/></Relationships>'
    )


def _record(kind, content=b""):
    return _seven_bit_number(kind) + _seven_bit_number(len(content)) + content


def _seven_bit_number(number):
    high, low = divmod(number, 0x80)
    return bytes([low | 0x80]) + _seven_bit_number(high) if high else bytes([low])


def _wide_text(text):
    encoded = text.encode("utf-16-le")
    return struct.pack("<I", len(encoded) // 2) + encoded


def _columns(rows):
    """Each header with its cells. A column with any text in it holds only texts."""
    header, *records = rows
    columns = {}
    for position, name in enumerate(header):
        cells = [record[position] if position < len(record) else None for record in records]
        if _has_text(cells):
            cells = [None if cell is None else str(cell) for cell in cells]
        columns[name] = cells
    return columns


def _has_text(cells):
    return any(isinstance(cell, str) for cell in cells)


def dbf(rows, *, encoding="utf-8", language_driver=0, deleted=()):
    """A dBASE III table. `deleted` holds the indexes of the records to mark so."""
    fields = []
    contents_by_field = []
    for name, cells in _columns(rows).items():
        contents = [_text(cell).encode(encoding) for cell in cells]
        width = max(1, *map(len, contents))
        is_text = _has_text(cells)
        fields.append((name.encode(encoding)[:10], b"C" if is_text else b"N", width, 0))
        contents_by_field.append([content.ljust(width) if is_text else content.rjust(width) for content in contents])
    records = [
        (b"*" if index in deleted else b" ") + b"".join(contents)
        for index, contents in enumerate(zip(*contents_by_field))
    ]
    return dbf_of_records(fields, records, language_driver=language_driver)


def dbf_of_records(fields, records, *, version=0x03, language_driver=0):
    """Each field is a name, a type, a width and FoxPro's flags. Each record is its bytes."""
    definitions = b"".join(struct.pack("<11sc4xBxB13x", *field) for field in fields) + b"\r"
    lengths = (32 + len(definitions), len(records[0]))
    header = struct.pack("<4BIHH17xB2x", version, 99, 12, 31, len(records), *lengths, language_driver)
    return header + definitions + b"".join(records) + b"\x1a"


def shapefile(rows, geometries, crs):
    """The content of each file by its extension. A geometry is a pair of coordinates, a shapely shape or None."""
    with TemporaryDirectory() as folder:
        numbers = [["number"], *([index] for index in range(len(geometries)))]
        _write_layer(Path(folder) / "layer.shp", numbers, geometries, crs=crs, layer="layer")
        parts = {path.suffix: path.read_bytes() for path in Path(folder).iterdir()}
    return parts | {".dbf": dbf(rows), ".cpg": b"UTF-8"}


def geopackage(rows, geometries=None, crs=None, **more_layers):
    """With no geometries, the layer has only attributes. Each further layer is a pair of rows and geometries."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "layers.gpkg"
        for name, (layer_rows, layer_geometries) in {"soil": (rows, geometries), **more_layers}.items():
            _write_layer(path, layer_rows, layer_geometries, crs=crs, layer=name)
        return path.read_bytes()


def _write_layer(path, rows, geometries, *, crs, layer):
    from pyogrio.raw import write  # slow to load

    columns = _columns(rows)
    arrays = [np.array(cells, object if _has_text(cells) else float) for cells in columns.values()]
    if geometries is None:
        write(str(path), None, arrays, list(columns), layer=layer)
        return
    shapes = [shapely.Point(shape) if isinstance(shape, tuple) else shape for shape in geometries]
    geometry_type = next(shape.geom_type for shape in shapes if shape is not None)
    write(str(path), shapely.to_wkb(shapes), arrays, list(columns), layer=layer, geometry_type=geometry_type, crs=crs)


def accdb(rows, number_type="Double", **more_tables):
    """An Access database. Access allows no full stop, exclamation mark or square bracket in a header."""
    from pyopenvba import AccessDatabase, ColumnSpec  # slow to load

    with TemporaryDirectory() as folder:
        database = AccessDatabase.create_new(Path(folder) / "soil.accdb")
    for table_name, table_rows in {"soil": rows, **more_tables}.items():
        columns = _columns(table_rows)
        specs = [
            ColumnSpec(name, "Text", size=255) if _has_text(cells) else ColumnSpec(name, number_type)
            for name, cells in columns.items()
        ]
        table = database.create_table(table_name, specs)
        for values in zip(*columns.values()):
            table.insert_row(dict(zip(columns, values)))
    return database.to_bytes()


# The writers that need nothing but rows, by a name for their file
WRITERS = {
    "strict.xlsx": strict_xlsx,
    "odd styles.xlsx": odd_styles_xlsx,
    "web page.xls": html,
    "xml.xls": xml_spreadsheet,
    "binary.xlsb": xlsb,
    "dbase.dbf": dbf,
    "attributes.gpkg": geopackage,
    "access.accdb": accdb,
}
