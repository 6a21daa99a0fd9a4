"""Unusual workbooks, markup and databases give the same cells as a plain workbook. Other formats are named."""

import gzip
import io
import sqlite3
import struct
from contextlib import closing
from datetime import date

import format_writers as write
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from support import Read, xlsx

from soilbook.config.errors import SoilbookError
from soilbook.ingest.formats.files import open_sheets, read_bytes
from soilbook.ingest.formats.sheet import MergedRange

ROWS = [
    ["Profile", "Location", "Depth", "pH H2O", "Humus %"],
    ["007", "Nikšić & <Čevo>", "0-20", 6.8, 2.25],
    [None, None, "20-45", 7, None],
    ["14.1", "Bar", "0-30", 5.125, 1],
]
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(1016)


def sheet_of(data, encoding=None):
    (sheet,) = open_sheets(data, ".xls", [], encoding)
    return sheet


def refusal(data, suffix=".xls"):
    with pytest.raises(SoilbookError) as error:
        open_sheets(data, suffix, [])
    return str(error.value)


@pytest.mark.parametrize("name", write.WRITERS)
def test_every_format_gives_the_same_horizons(name):
    data = write.WRITERS[name](ROWS)
    assert sheet_of(data).texts() == sheet_of(xlsx(ROWS)).texts()
    read = Read({name: data})
    assert read.problems == []
    assert read.column("label") == ["007", "007", "14.1"]
    assert read.column("interval") == [(0, 20), (20, 45), (0, 30)]
    assert read.column("humus_pct") == [2.25, None, 1]


def formatted(sheet):
    sheet["D2"].font = Font(strike=True)
    sheet["E2"].number_format = "0%"
    sheet["C3"] = date(2020, 2, 1)
    sheet["C3"].number_format = "mmm-yy"
    sheet.merge_cells("A2:A3")


@pytest.mark.parametrize("writer", [write.strict_xlsx, write.odd_styles_xlsx])
def test_unusual_workbooks_keep_their_formatting(writer):
    sheet = sheet_of(writer(ROWS, formatted))
    assert sheet == sheet_of(xlsx(ROWS, formatted))
    assert sheet.struck == {2: {3: ""}}
    assert (sheet.texts()[2][4], sheet.texts()[3][2]) == ("225%", "Feb-20")


def broken_for_openpyxl(rows, edit=None):
    return write.replaced_in_zip(xlsx(rows, edit), {b'summaryBelow="1"': b'summaryBelow="1" unheardOf="1"'})


def test_the_fallback_keeps_addresses_and_says_what_it_cannot_see():
    rows = [[], [], *([None, *row] for row in ROWS)]
    sheet = sheet_of(broken_for_openpyxl(rows, lambda sheet: sheet.merge_cells("B4:B5")))
    assert sheet.texts() == sheet_of(xlsx(rows)).texts()
    assert sheet.merged == [MergedRange(4, 5, 1, 1)]
    (finding,) = sheet.findings("a.xlsx")
    assert (finding.severity, "Strike-through" in finding.message) == ("note", True)


def test_the_fallback_does_not_fill_the_memory_for_a_stray_cell():
    assert "far beyond" in refusal(broken_for_openpyxl(ROWS, lambda sheet: sheet.cell(1_000_000, 900, "x")))


def test_escaped_characters_are_decoded():
    assert sheet_of(xlsx([["pH_x000D_\nH2O", "a_x0009_b", "no_x12_"]])).rows[1] == ["pH\nH2O", "a\tb", "no_x12_"]
    assert sheet_of(b"pH_x000D_H2O,plot_x0001_\n1,2").rows[1] == ["pH\nH2O", "plot_x0001_"]


def raised_in_xlsx():
    return xlsx([[CellRichText("4.5", TextBlock(InlineFont(vertAlign="superscript"), "1"))]])


def raised_in_xls():
    book = xlwt.Workbook()
    book.add_sheet("a").write_rich_text(0, 0, ["4.5", ("1", xlwt.easyfont("escapement superscript"))])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        raised_in_xlsx(),
        raised_in_xls(),
        b"<table><tr><td>4.5<sup>1</sup>",
        write.xml_workbook('<Row><Cell><ss:Data ss:Type="String">4.5<Sup>1</Sup></ss:Data></Cell></Row>'),
    ],
    ids=["xlsx", "xls", "html", "xml"],
)
def test_a_raised_footnote_digit_does_not_join_the_number(data):
    assert sheet_of(data).rows == {1: ["4.5¹"]}


def test_a_web_page_with_spans_styles_and_unclosed_tags():
    sheet = sheet_of(b"""<!DOCTYPE html><style>.gone {text-decoration: line-through}</style><script>a<b</script>
        <h1>Survey</h1><TABLE>
        <tr><th rowspan=2>Profile<th colspan=2>pH
        <tr><th>H<sub>2</sub>O<th>in<br>KCl&nbsp;
        <tr><td rowspan=99>P1<td x:num="6.812">6.8<td class=gone>5
        <tr style="display: none"><td><s>7</s> 7.1<td>&lt;6</table><table><tr><td>P2""")
    assert sheet.rows == {
        1: ["Survey"],
        2: ["Profile", "pH"],
        3: [None, "H2O", "in\nKCl"],
        4: ["P1", 6.812, "5"],
        5: [None, "7 7.1", "<6"],
        6: ["P2"],
    }
    assert sheet.merged == [MergedRange(2, 3, 0, 0), MergedRange(2, 2, 1, 2), MergedRange(4, 5, 0, 0)]
    assert (sheet.struck, sheet.hidden) == ({4: {2: ""}, 5: {1: "7.1"}}, {5})


@pytest.mark.parametrize("writer", [write.html, write.xml_spreadsheet])
@pytest.mark.parametrize(("encoding", "name"), [("utf-16", "Nikšić"), ("cp1254", "Iğdır"), ("koi8-r", "Тверь")])
def test_markup_is_read_in_the_encoding_that_it_declares(writer, encoding, name):
    sheet = sheet_of(writer([[name]], encoding))
    assert (sheet.rows, sheet.guessed_encoding) == ({1: [name]}, None)


def test_a_single_file_web_page():
    data = b"MIME-Version: 1.0\nContent-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n"
    assert sheet_of(data + b"<table><tr><td colspan=3D2>Nik=C5=A1i=\n=C4=87<td>7").rows == {1: ["Nikšić", None, "7"]}


def test_an_xml_spreadsheet_with_indexes_styles_and_a_bare_ampersand():
    styles = """<Style ss:ID="gone"><Font ss:StrikeThrough="1"/></Style>
        <Style ss:ID="share" ss:Parent="gone"><NumberFormat ss:Format="Percent"/></Style>"""
    table = """<Row ss:Index="3" ss:Hidden="1">
        <Cell ss:MergeAcross="1" ss:MergeDown="1"><Data ss:Type="String">A & B&nbsp;C</Data></Cell>
        <Cell ss:StyleID="share"><Data ss:Type="Number">0.25</Data></Cell>
        <Cell ss:Index="5"><Data ss:Type="Number">n.d.</Data><Comment><Data>a comment</Data></Comment></Cell></Row>"""
    sheet = sheet_of(b"\n" + write.xml_workbook(table, styles=styles))
    assert sheet.texts() == {3: ["A & B\xa0C", "", "25%", "", "n.d."]}
    assert (sheet.merged, sheet.struck, sheet.hidden) == ([MergedRange(3, 4, 0, 1)], {3: {2: ""}}, {3})


def test_entities_are_never_expanded():
    doctype = b'<!DOCTYPE Workbook [<!ENTITY a "expanded">]><Workbook'
    assert "entities" in refusal(write.xml_spreadsheet([["x"]]).replace(b"<Workbook", doctype))
    page = b'<!DOCTYPE html [<!ENTITY a "expanded">]><table><tr><td>&a;'
    assert list(sheet_of(page).rows.values())[-1] == ["&a;"]


@pytest.mark.parametrize(
    ("encoding", "driver", "name"),
    [
        ("cp852", 0x64, "Nikšić"), ("cp866", 0x65, "Тверь"), ("cp1254", 0xCA, "Iğdır"), ("utf-8", 0x03, "Nikšić"),
        ("cp852", 0, "Nikšić, Čevo"), ("cp866", 0, "Москва"), ("cp850", 0, "Rivière Saône, Médéa"),
        ("cp1250", 0x57, "Nikšić"), ("cp1251", 0, "Никшић"), ("cp1252", 0x57, "São João"),
    ],
)  # fmt: skip
def test_dbase_code_pages(encoding, driver, name):
    sheet = sheet_of(write.dbf([["Place"], [name]], encoding=encoding, language_driver=driver))
    assert sheet.rows[2] == [name]
    assert bool(sheet.guessed_encoding) == (driver in (0, 0x57))


@pytest.mark.parametrize("code_page", ["1254", "ANSI 1254\r\n", "88599", "windows-1254"])
def test_a_code_page_file_overrules_the_table_and_the_user_overrules_both(tmp_path, code_page):
    (tmp_path / "a.dbf").write_bytes(write.dbf([["Place"], ["Iğdır"]], encoding="cp1254", language_driver=0x03))
    (tmp_path / "A.CPG").write_text(code_page)
    data = read_bytes(tmp_path / "a.dbf")
    assert sheet_of(data).rows[2] == ["Iğdır"]
    assert sheet_of(data, encoding="cp1252").rows[2] == ["Iðdýr"]


def test_utf8_is_told_by_its_bytes_whatever_the_code_page_file_says():
    cut_short = sheet_of(write.dbf([["aГлубина"], ["Тверь"]]))
    assert (cut_short.rows, cut_short.guessed_encoding) == ({1: ["aГлуб\ufffd"], 2: ["Тверь"]}, None)
    not_utf8 = sheet_of(write.zipped({"a.dbf": write.dbf([["a"], ["Nikšić"]], encoding="cp1250"), "a.cpg": "UTF-8"}))
    assert (not_utf8.rows[2], not_utf8.guessed_encoding) == (["Nikšić"], "windows-1250")


def test_deleted_records_are_left_out_with_a_note():
    sheet = sheet_of(write.dbf(ROWS, deleted=[1]))
    assert [cells[2] for cells in sheet.rows.values()] == ["Depth", "0-20", "0-30"]
    assert [remark.code for remark in sheet.remarks] == ["part_not_read"]


def test_foxpro_binary_numbers_nulls_and_memos():
    fields = [(b"TOP", b"I", 4, 2), (b"PH", b"B", 8, 2), (b"CLAY", b"N", 4, 0), (b"NOTE", b"M", 4, 0)]
    records = [
        b" " + struct.pack("<id4siB", -2, 6.8, b"****", 8, 0b00),
        b" " + struct.pack("<id4siB", 20, 0, b" 4,5", 9, 0b10),
    ]
    sheet = sheet_of(write.dbf_of_records([*fields, (b"_NullFlags", b"0", 1, 5)], records, version=0x30))
    assert sheet.rows == {1: ["TOP", "PH", "CLAY"], 2: [-2, 6.8], 3: [20, None, "4,5"]}
    assert "NOTE" in sheet.remarks[0].message


def test_each_access_table_is_a_sheet_and_single_precision_reads_as_typed():
    data = write.accdb(ROWS, number_type="Single", sites=[["Profile"], ["007"]])
    sheets = {sheet.name: sheet for sheet in open_sheets(data, ".accdb", [])}
    assert list(sheets) == ["sites", "soil"]
    assert sheets["soil"].rows[2][3] == 6.8
    assert [sheet.name for sheet in open_sheets(data, ".accdb", ["sites"])] == ["sites"]


def sqlite_file():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("CREATE TABLE soil (ph)")
        return connection.serialize()


OTHER_FILES = {
    "R data": gzip.compress(b"RDX3\nX\n\0\0\0\3" + bytes(50)),
    "an archive": gzip.compress(b"Profile,pH\n1,7\n"),
    "zip archive": write.zipped({"a.csv": "Profile,pH", "b.dbf": write.dbf(ROWS)}),
    "presentation": write.zipped({"[Content_Types].xml": "", "ppt/presentation.xml": ""}),
    "SPSS": b"$FL2@(#) IBM SPSS STATISTICS" + bytes(50),
    "Stata": b"<stata_dta><header>" + bytes(50),
    "SQLite": sqlite_file(),
    "image": b"GIF89a" + bytes(50),
    "GeoJSON": b'{\n"type": "FeatureCollection", "features": []}',
    "KML": b'<?xml version="1.0"?>\n<kml></kml>',
    "web page without a table": b"<!DOCTYPE html><html><body>Please log in</body></html>",
    "Word": OLE + "WordDocument".encode("utf-16-le"),
    "password": OLE + "EncryptedPackage".encode("utf-16-le"),
    "Access 97": b"\0\1\0\0Standard Jet DB\0" + bytes(4096),
    "cut off after 2 of its 3": write.dbf(ROWS)[:-5],
}


@pytest.mark.parametrize("words", OTHER_FILES)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_file_that_is_not_read_is_called_by_its_name(words, suffix):
    message = refusal(OTHER_FILES[words], suffix)
    assert words in message
    assert "damaged" not in message


def test_text_named_as_a_workbook_is_called_text():
    assert "plain text" in refusal(b"Profile,pH\n1,7\n", ".xlsx")


@pytest.mark.parametrize("start", ["ID;Profile", "<LOD;x", "0;1", "BM;x", "X\n1;2", "CDF;x", "PAR1;x"])
def test_a_text_table_is_not_taken_for_another_format(start):
    assert sheet_of(f"{start}\n".encode() + b"P1;7\n" * 30).is_delimited
