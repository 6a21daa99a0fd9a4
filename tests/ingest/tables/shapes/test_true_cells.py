"""Findings, decisions and marked copies meet the true cells of a reshaped table."""

import openpyxl
import pytest
from support import Read, cli, harmonised, xlsx

# Each has the impossible pH 69 in the second horizon of the first profile.
SHEETS = {
    "C2": "Profile|pH 0-20|pH 20-40\nP1|6.5|69\nP2|5.5|5.9",
    "C3": "Profile P1\nDepth|0-20|20-40\npH|6.5|69\n\nProfile P2\nDepth|0-20|20-40\npH|5.5|5.9",
    "D3": "Profile|Depth|Analyte|Result\nP1|0-20|pH|6.5\nP1|20-40|pH|69\nP2|0-20|pH|5.5\nP2|20-40|pH|5.9",
    "F3": "Profile|Depth|pH|Profile|Depth|pH\nP2|0-20|5.5|P1|0-20|6.5\nP2|20-40|5.9|P1|20-40|69",
}
VALUES = "SELECT ph_h2o FROM source_rows ORDER BY label, top_cm"


@pytest.mark.parametrize("cell", SHEETS)
def test_an_error_withholds_its_cell_only_and_a_decision_corrects_it(tmp_path, cell):
    db = harmonised(tmp_path, {"a/book.xlsx": SHEETS[cell]})
    assert db("SELECT cell FROM findings WHERE severity = 'error'") == [(cell,)]
    assert db(VALUES) == [(6.5,), (None,), (5.5,), (5.9,)]

    decision = f'[[cell]]\nfile = "a/book.xlsx"\ncell = "{cell}"\ntyped = "69"\nvalue = "6.9"\n'
    (tmp_path / "decisions.toml").write_text(decision)
    db = harmonised(tmp_path)
    assert db(VALUES) == [(6.5,), (6.9,), (5.5,), (5.9,)]
    assert db("SELECT cell, raw FROM provenance WHERE repair = 'decision'") == [(cell, "69")]


def test_a_marked_copy_colours_the_true_cells(tmp_path):
    harmonised(tmp_path, {f"a/{cell}.xlsx": sheet for cell, sheet in SHEETS.items()})
    assert cli("mark", tmp_path).returncode == 0
    for name in SHEETS:
        sheet = openpyxl.load_workbook(tmp_path / f"out/marked/a/{name}.xlsx").active
        commented = [cell for row in sheet for cell in row if cell.comment]
        assert [cell.coordinate for cell in commented if "impossible" in cell.comment.text] == [name]


def test_findings_about_a_column_point_at_its_name_down_the_side():
    read = Read("Profile 1\nDepth|0-20|20-40|40-60\npH H2O|6|6,,5|7\nHumus (g/kg)|30|20|10\nQx|1|2|3\nClay|210|250|300")
    codes = ("unreadable_cell", "unit_converted", "unknown_column")
    assert [read.finding(code).place.cell for code in codes] == ["C3", "A4", "A5"]
    assert read.rows[0].table.place("clay_pct").cell == "A6"
    assert read.rows[0].place("label").cell == "A1"


def test_struck_hidden_and_merged_cells_follow_their_values():
    def edit(sheet):
        sheet.merge_cells("B1:C1")
        sheet["C3"].font = openpyxl.styles.Font(strike=True)
        sheet.row_dimensions[4].hidden = True

    read = Read(xlsx("Profile|P1\nDepth|0-20|20-40\npH|6.5|6.9\nClay|21|25", edit))
    assert (read.column("label"), read.column("ph_h2o")) == (["P1", "P1"], [6.5, None])
    assert (read.problems, read.finding("hidden_row").place.sheet_row) == ([("struck_through", "C3")], 4)


def test_a_long_line_of_a_text_file_is_still_withheld():
    read = Read({"a.csv": b"Profile,pH 0-20,pH 20-40\nP1,6,5,6.9\nP2,5.5,5.9\nP3,5.1,5.2\n"})
    assert (read.column("ph_h2o")[:4], read.finding("row_too_long").place.sheet_row) == ([None, None, 5.5, 5.9], 2)


def test_a_plain_table_below_a_reshaped_one_keeps_its_rows():
    read = Read("Profile|pH 0-20|pH 20-40\nP1|6.5|6.9\nP2|5|6\n\nProfile|Depth|pH H2O\nP3|0-30|7\nP4|0-30|x7")
    assert [row.sheet_row for row in read.rows] == [2, 2, 3, 3, 6, 7]
    assert read.problems == [("unreadable_cell", "C7")]
