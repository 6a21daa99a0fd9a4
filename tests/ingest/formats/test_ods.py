"""OpenDocument spreadsheets: their cells, styles and repeats, and the limits on them."""

import io
import tracemalloc
import zipfile
from datetime import date

import pytest
from ods_writer import cell, column, format_style, ods, row, span, strike_style, table, text_cell

from soilbook.config.errors import SoilbookError
from soilbook.ingest.formats.files import open_sheets
from soilbook.ingest.formats.sheet import Styled


def read(*rows, **options):
    (sheet,) = open_sheets(ods(table(*rows), **options), ".ods", [])
    return sheet


@pytest.mark.parametrize(
    ("xml", "expected"),
    [
        (text_cell('a<text:s text:c="2"/>b<text:tab/>c<text:line-break/>d<text:s/>e'), "a  b\tc\nd e"),
        (text_cell("a</text:p><text:p>b &amp; Ž"), "a\nb & Ž"),
        (text_cell("a</text:p><office:annotation><text:p>comment</text:p></office:annotation><text:p>b"), "a\nb"),
        ('<table:table-cell office:value-type="string" office:string-value="a"/>', "a"),
        ('<table:table-cell office:value-type="percentage" office:value="0.25"/>', Styled(0.25, "percent", "25%")),
        (cell(formula="of:=[.B1]"), Styled("", "formula", "=[.B1]")),
        (cell(6.5, formula="of:=13/2"), 6.5),
        (cell(date(2020, 2, 1)), Styled(date(2020, 2, 1), "date", "2020-02-01")),
        (cell(7, style_name="padded"), Styled(7, "padded", "007")),
        (cell(1250, style_name="grouped"), Styled(1250, "grouped", "1,250")),
    ],
)
def test_kinds_of_cell(xml, expected):
    padded = format_style("padded", "number", '<number:number number:min-integer-digits="3"/>')
    grouped = format_style("grouped", "number", '<number:number number:grouping="true"/>')
    assert read(row(xml), styles=padded, common_styles=grouped).rows == {1: [expected]}


def test_repeated_merged_grouped_and_hidden_rows_keep_their_addresses():
    sheet = read(
        row(cell(), number_rows_repeated=2),
        row(cell("a", number_rows_spanned=3, number_columns_spanned=2), "<table:covered-table-cell/>", cell(1)),
        "<table:table-row-group>",
        row(
            cell(number_columns_repeated=2),
            cell(5, number_columns_repeated=2),
            number_rows_repeated=2,
            visibility="collapse",
        ),
        "</table:table-row-group>",
    )
    assert sheet.rows == {3: ["a", None, 1], 4: [None, None, 5, 5], 5: [None, None, 5, 5]}
    assert sheet.merged == [(3, 5, 0, 1)]
    assert sheet.hidden == {4, 5}


def test_a_strike_comes_from_the_text_the_cell_the_column_or_the_row():
    heir = '<style:style style:name="heir" style:family="table-cell" style:parent-style-name="struck"/>'
    sheet = read(
        column(number_columns_repeated=2),
        column(default_cell_style_name="struck"),
        row(cell(1, style_name="heir"), cell(2), cell(3)),
        row(cell(1), cell(2, style_name="clear"), default_cell_style_name="struck"),
        row(text_cell(f"5{span('1', 'run')}.4")),
        styles=heir + strike_style("clear", line="none") + strike_style("run", "text"),
        common_styles=strike_style("struck"),
    )
    assert sheet.struck == {1: {0: "", 2: ""}, 2: {0: ""}, 3: {0: "5.4"}}


def test_sheets_are_read_apart_and_other_tables_are_left_out():
    link_cache = f"<table:dde-links><table:dde-link>{table(row(cell(9)))}</table:dde-link></table:dde-links>"
    drawing = f"<table:shapes>{table(row(cell(8)))}</table:shapes>"
    data = ods(table(drawing, row(cell(1)), name="first"), table(row(cell(2)), name="second"), link_cache)
    sheets = open_sheets(data, ".ods", [])
    assert [(sheet.name, sheet.rows) for sheet in sheets] == [("first", {1: [1]}), ("second", {1: [2]})]


@pytest.mark.parametrize(("padding", "encoding"), [(0, "utf-8"), (100_000, "utf-8"), (0, "utf-16")])
def test_entities_are_refused_wherever_they_are_declared(padding, encoding):
    comment = f"<!--{' ' * padding}-->"
    assert read(row(text_cell("a")), prologue=comment, encoding=encoding).rows == {1: ["a"]}
    with pytest.raises(SoilbookError, match="damaged"):
        read(row(text_cell("&a;")), prologue=f'{comment}<!DOCTYPE d [<!ENTITY a "aaaa">]>', encoding=encoding)


@pytest.mark.parametrize(
    ("xml", "word"),
    [
        (row(cell(1), number_rows_repeated=10**9), "rows"),
        (row(cell(1, number_columns_repeated=10**9)), "columns"),
        (row(cell(1)) + "<table:table-row>", "damaged"),
    ],
)
def test_endless_repeats_and_broken_xml_are_refused(xml, word):
    with pytest.raises(SoilbookError, match=word):
        read(xml)


def test_a_text_document_is_no_workbook():
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ods(table(row(cell(1)))))) as source, zipfile.ZipFile(stream, "w") as target:
        target.writestr("content.xml", source.read("content.xml").replace(b"office:spreadsheet", b"office:text"))
    with pytest.raises(SoilbookError):
        open_sheets(stream.getvalue(), ".ods", [])


def test_rows_are_freed_once_they_are_read():
    data = ods(table(row(cell(style_name="a")) * 20_000, row(cell(1))))
    open_sheets(ods(table()), ".ods", [])  # so that what is loaded on first use is not counted
    tracemalloc.start()
    try:
        (sheet,) = open_sheets(data, ".ods", [])
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert sheet.rows == {20_001: [1]}
    assert peak_bytes < len(data)
