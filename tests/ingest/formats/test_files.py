"""One table is read the same from every file format, and a broken file is refused by name."""

import csv
import io
import zipfile
from datetime import date

import ods_writer
import pytest
import xlwt
from support import Read, xlsx

from soilbook.ingest.formats import files, sheet
from soilbook.ingest.formats.files import find_files

HEADER = ["Profil", "Lokacija", "Dubina", "pH u H2O", "Humus %"]


def rows(place="Nikšić, Čevo"):
    return [
        HEADER,
        ["007", place, "0-2", 6.5, 2.25],
        [None, None, date(2020, 2, 1), 7, "<0,1"],
        ["14.1", "x1", "0-30", 5.125, None],
    ]


def horizons_of(read):
    assert {code for code, _ in read.problems} <= {"encoding_guessed"}
    return [
        (row.sheet_row, row.label, row.location, row.interval, row.value("ph_h2o"), row.value("humus_pct"))
        for row in read.rows
    ]


def expected_horizons(place="Nikšić, Čevo"):
    return [
        (2, "007", place, (0, 2), 6.5, 2.25),
        (3, "007", place, (2, 20), 7, 0.1),
        (4, "14.1", "x1", (0, 30), 5.125, None),
    ]


def as_xlsx():
    return xlsx(rows(), lambda sheet: setattr(sheet["C3"], "number_format", "mmm-yy"))


def as_xls():
    book = xlwt.Workbook()
    worksheet = book.add_sheet("a")
    for row, cells in enumerate(rows()):
        for column, cell in enumerate(cells):
            number_format = "mmm-yy" if isinstance(cell, date) else "General"
            worksheet.write(row, column, cell, xlwt.easyxf(num_format_str=number_format))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def as_ods():
    month_year = ods_writer.format_style("ce1", "date", '<number:month number:textual="true"/><number:year/>')
    lines = [
        ods_writer.row(*(ods_writer.cell(cell, style_name="ce1" if isinstance(cell, date) else None) for cell in cells))
        for cells in rows()
    ]
    rest = ods_writer.row(ods_writer.cell(number_columns_repeated=16_000), number_rows_repeated=1_048_000)
    return ods_writer.ods(ods_writer.table(*lines, rest), styles=month_year)


@pytest.mark.parametrize(
    ("name", "write"),
    [("a.xlsx", as_xlsx), ("a.xlsm", as_xlsx), ("a.xls", as_xls), ("a.ods", as_ods), ("misnamed.xls", as_xlsx)],
)
def test_workbook_formats(name, write):
    assert horizons_of(Read({name: write()})) == expected_horizons()


@pytest.mark.parametrize(
    ("separator", "mark", "end"),
    [(",", ".", "\n"), (";", ",", "\r\n"), ("\t", ",", "\r"), (",", ",", "\r\n"), ("|", ".", "\n")],
)
@pytest.mark.parametrize(
    ("encoding", "place"),
    [
        ("utf-8", "Nikšić"),
        ("utf-8-sig", "Никшић"),
        ("utf-16", "Nikšić"),
        ("utf-16-be", "Nikšić"),
        ("cp1250", "Čevo, Kočani"),
        ("cp1251", "Никшић"),
        ("cp1252", "Rivière, São João"),
    ],
)
def test_text_formats(separator, mark, end, encoding, place):
    def as_text(cell):
        if isinstance(cell, date):
            return "Feb-20"
        return str(cell).replace(".", mark) if isinstance(cell, float) else cell

    stream = io.StringIO()
    lines = [map(as_text, cells) for cells in rows(place)]
    csv.writer(stream, delimiter=separator, lineterminator=end).writerows(lines)
    read = Read({"a.csv": stream.getvalue().encode(encoding)})
    assert horizons_of(read) == expected_horizons(place)
    assert ("encoding_guessed" in read.codes) == encoding.startswith("cp")


def test_an_unquoted_decimal_comma_does_not_shift_values_in_silence():
    read = Read({"a.csv": b"Profil,Dubina,pH,Humus\n1,0-20,6,5,2\n2,0-20,7,3\n"})
    assert (read.column("humus_pct"), read.problems) == ([None, 3], [("row_too_long", None)])


def test_a_bare_quote_as_ditto_does_not_swallow_rows():
    read = Read({"a.csv": b'Profil;Lokacija;Dubina;pH\n1;Bar;0-20;6\n;";20-40;7\n;";40-60;7\n2;Ulcinj;0-20;5\n'})
    assert read.column("location") == ["Bar", "Bar", "Bar", "Ulcinj"]


@pytest.mark.parametrize("data", [b"", b"not a workbook", as_xlsx()[:900], b"\xd0\xcf\x11\xe0" + bytes(600)])
def test_one_broken_file_does_not_stop_the_others(data):
    read = Read({"broken.xlsx": data, "sound.xlsx": as_xlsx()})
    assert (read.finding("file_unreadable").place.file, len(read.rows)) == ("broken.xlsx", 3)


def rewritten(change):
    """The .xlsx file, with `change` applied to its sheet's XML."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(as_xlsx())) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if "sheet1" in name else source.read(name))
    return stream.getvalue()


def test_formatting_down_to_the_last_row():
    empty = b"".join(
        b'<row r="%d" s="1" customFormat="1"><c r="A%d" s="1"/></row>' % (n, n) for n in range(5, 1_048_577)
    )
    assert (
        horizons_of(Read(rewritten(lambda xml: xml.replace(b"</sheetData>", empty + b"</sheetData>"))))
        == expected_horizons()
    )


def test_a_formula_gives_its_saved_result():
    assert (
        horizons_of(Read(rewritten(lambda xml: xml.replace(b"<v>6.5</v>", b"<f>13/2</f><v>6.5</v>"))))
        == expected_horizons()
    )


@pytest.mark.parametrize(
    ("module", "limit", "word"),
    [
        (files, "MAX_UNPACKED_BYTES", "unpacks"),
        (sheet, "MAX_ROWS", "rows"),
        (sheet, "MAX_COLUMNS", "columns"),
        (sheet, "MAX_CELLS", "cells"),
    ],
)
def test_limits_refuse_by_name(monkeypatch, module, limit, word):
    monkeypatch.setattr(module, limit, 3)
    assert word in Read(as_xlsx()).finding("file_unreadable").message


def test_lock_files_and_outputs_are_not_sources(tmp_path):
    for name in ("~$a.xlsx", "a10.xlsx", "a9.XLS", "notes.pptx", "out/.soilbook/lock", "out/errors.xlsx"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert [path.name for path in find_files(tmp_path)] == ["a9.XLS", "a10.xlsx"]


def test_a_stray_byte_or_padding_spoils_nothing_else():
    read = Read(
        {"a.csv": "Profil,Lokacija,Dubina,pH\n1,Nikšić\0,0-20,6\n2,Žabljak,0-20,7\n3,Bar".encode() + b"\xeb,0-20,5"}
    )
    assert (read.column("location"), read.problems) == (
        ["Nikšić", "Žabljak", "Bar\ufffd"],
        [("encoding_guessed", None)],
    )
