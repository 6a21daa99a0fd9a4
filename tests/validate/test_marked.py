"""`soilbook mark` colours and comments the cells of findings in copies of the workbooks."""

import openpyxl
from support import cli, edit, harmonised

FILES = {
    "a/book.xlsx": "Profil|Dubina|pH H2O|Humus|K2O\n1|0-20|6.1|2|11\n2|0-25|68|3|12\n3|0-30|7|75|13",
    "a/b.csv": b"Profil,Dubina,pH H2O\n7,0-10,=SUM(A1)\n8,0-10,6",
}


def test_marked_copies(tmp_path):
    harmonised(tmp_path, FILES)
    assert cli("mark", tmp_path).returncode == 0
    marked = tmp_path / "out/marked/a"

    sheet = openpyxl.load_workbook(marked / "book.xlsx").active
    assert [cell.coordinate for row in sheet for cell in row if cell.fill.patternType] == ["C3", "D4"]
    assert "Did you mean 6.8?" in sheet["C3"].comment.text

    formula_as_text = openpyxl.load_workbook(marked / "b.csv.xlsx").active["C2"]
    assert (formula_as_text.value, formula_as_text.data_type) == ("=SUM(A1)", "s")

    edit(marked / "book.xlsx", lambda sheet: sheet.cell(3, 3, 6.8))
    assert "has been edited" in cli("mark", tmp_path).stderr
