"""What is struck through in a workbook is withheld, and reported."""

import io

import ods_writer
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from support import Read, grid, harmonised, xlsx

from soilbook.db.decisions import CellDecision, add_decision

# "~" strikes a cell through, or its text up to a second "~".
TABLE = "Profile|Depth|pH|Humus\nP1|0-20|5.1|2\n~P2|~0-20|~5.2|~3\nP3|0-20|~5.3|4\nP4|0-20|~1~5.4|5"


def as_xlsx(rows):
    def strike(sheet):
        for cell in (cell for row in sheet for cell in row if (cell.value or "").startswith("~")):
            _, struck, *rest = cell.value.split("~")
            cell.value = CellRichText(TextBlock(InlineFont(strike=True), struck), *rest) if rest else struck
            cell.font = Font(strike=not rest)

    return xlsx(rows, strike)


def as_xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, cells in enumerate(grid(rows)):
        for column, cell in enumerate(cells):
            plain, *runs = cell.split("~")
            if len(runs) == 2:
                fonts = xlwt.easyfont("struck_out on"), xlwt.easyfont("")
                sheet.write_rich_text(row, column, list(zip(runs, fonts)))
            else:
                sheet.write(row, column, plain or runs[0], xlwt.easyxf("font: struck_out on" if runs else ""))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def as_ods(rows):
    def written(cell):
        plain, *runs = cell.split("~")
        if len(runs) == 2:
            return ods_writer.text_cell(ods_writer.span(runs[0], "span") + runs[1])
        return ods_writer.cell(plain or runs[0], style_name="cell" if runs else None)

    lines = [ods_writer.row(*map(written, cells)) for cells in grid(rows)]
    styles = ods_writer.strike_style("cell") + ods_writer.strike_style("span", "text")
    return ods_writer.ods(ods_writer.table(*lines), styles=styles)


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_struck_rows_cells_and_digits_are_withheld(save):
    result = Read({"book.xlsx": save(TABLE)})
    assert result.column("ph_h2o") == [5.1, None, None, None]
    assert result.column("humus_pct") == [2, None, 4, 5]
    struck = [(f.place.sheet_row, f.place.cell, f.suggestion) for f in result.findings if f.code == "struck_through"]
    assert struck == [(3, "A3", None), (4, "C4", None), (5, "C5", "5.4")]
    assert [entry.first.label for entry in result.archive.entries] == ["P1", "P3", "P4"]


def test_a_rows_own_style_counts():
    def strike(sheet):
        sheet.row_dimensions[3].font = Font(strike=True)

    assert Read({"a.xlsx": xlsx("Profile|Depth|pH\nP1|0-20|5\nP2|0-20|6", strike)}).column("ph_h2o") == [5, None]


def test_nothing_is_filled_down_from_a_struck_row_in_silence():
    result = Read({"a.xlsx": as_xlsx('Profile|Depth|pH\n~P1|~0-20|~5\n|20-40|"\n|40-60|"\n|60-80|6')})
    assert result.column("ph_h2o") == [None, None, None, 6]
    assert [(f.code, f.place.cell) for f in result.findings if f.severity != "note"] == [
        ("struck_through", "A2"),
        ("struck_through", "C3"),
        ("filled_from_struck_row", "A3"),
        ("struck_through", "C4"),
    ]


def test_a_row_that_is_typed_again_takes_the_struck_ones_place(tmp_path):
    rows = "Profile|x|y|Depth|pH\n~P1|~6570900|~4680000|~0-20|~5\nP1|6570000|4680000|0-20|6\n|||20-40|7"
    ask = harmonised(tmp_path, {"a/b.xlsx": as_xlsx(rows)})
    assert ask("select label, x from profiles") == [("P1", 6570000)]
    assert ask("select ph_h2o from horizons order by top_cm") == [(6,), (7,)]
    assert ask("select code, sheet_row from findings where severity != 'note'") == [("struck_through", 2)]


@pytest.mark.parametrize(("cell", "typed", "label"), [("A3", "P2", "P2"), ("C4", "5.3", "P3")])
def test_a_struck_row_or_cell_that_is_marked_as_right_is_used(tmp_path, cell, typed, label):
    values = "select label, ph_h2o from horizons join profiles using (profile_id) where ph_h2o is not null order by 1"
    assert harmonised(tmp_path, {"a/b.xlsx": as_xlsx(TABLE)})(values) == [("P1", 5.1)]
    decision = CellDecision(file="a/b.xlsx", sheet="Sheet", cell=cell, typed=typed, right="struck_through")
    add_decision(tmp_path / "decisions.toml", decision)
    ask = harmonised(tmp_path)
    assert ask(values) == [("P1", 5.1), (label, {"P2": 5.2, "P3": 5.3}[label])]
    assert ask("select sheet_row from findings where code = 'marked_right'") == [(int(cell[1]),)]
