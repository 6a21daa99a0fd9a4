"""An edit that a typist makes in a marked copy is reported, and is never overwritten."""

import shutil

import pytest
from support import edit, harmonised

from soilbook import SoilbookError
from soilbook.config.project import Project
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.marked import write_marked
from soilbook.validate.sources import Sources

ROWS = "Profil|Dubina|pH H2O\n1|0-20|6.1\n2|0-25|68"


def mark(folder):
    write_marked(Sources(Project(folder), typed_sheets), folder / "out")


def edit_warnings(folder):
    return harmonised(folder)("SELECT file, cell, message FROM findings WHERE code = 'marked_copy_edited'")


def correct(sheet):
    sheet["C3"] = 6.8


def freeze_header(sheet):
    sheet.freeze_panes = "A2"


@pytest.fixture
def folder(tmp_path):
    harmonised(tmp_path, {"a/b.xlsx": ROWS, "a/c.csv": b"Profil,Dubina,pH H2O\n7,0-10,6\n8,0-10,71"})
    mark(tmp_path)
    return tmp_path


@pytest.mark.parametrize(("file", "copy"), [("a/b.xlsx", "a/b.xlsx"), ("a/c.csv", "a/c.csv.xlsx")])
def test_an_edit_is_reported_with_its_copy_cell_and_remedy(folder, file, copy):
    edit(folder / "out/marked" / copy, correct)
    [(reported_file, cell, message)] = edit_warnings(folder)
    assert (reported_file, cell) == (file, "C3")
    for words in (f"out/marked/{copy}", "cell C3", 'to "6.8"', f"type the change into {file}"):
        assert words in message
    (folder / "out/marked" / copy).unlink()
    assert edit_warnings(folder) == []


def test_a_copy_that_was_only_saved_or_whose_workbook_changed_gives_no_warning(folder):
    edit(folder / "out/marked/a/b.xlsx", freeze_header)
    edit(folder / "a/b.xlsx", lambda sheet: sheet.insert_rows(2))
    assert edit_warnings(folder) == []


def test_the_warning_ends_when_the_edit_is_in_the_workbook_or_a_decision(folder):
    for path in ("out/marked/a/b.xlsx", "out/marked/a/c.csv.xlsx", "a/b.xlsx"):
        edit(folder / path, correct)
    assert len(edit_warnings(folder)) == 1
    (folder / "decisions.toml").write_text('[[cell]]\nfile = "a/c.csv"\ncell = "C3"\ntyped = "71"\nvalue = "6.8"')
    assert edit_warnings(folder) == []


def test_a_copy_saved_under_another_name_is_reported(folder):
    shutil.copy(folder / "out/marked/a/b.xlsx", folder / "out/marked/a/b fixed.xlsx")
    assert [file for file, _, _ in edit_warnings(folder)] == ["out/marked/a/b fixed.xlsx"]


@pytest.mark.parametrize("record_deleted", [False, True])
def test_an_edited_copy_is_never_overwritten(folder, record_deleted):
    copy = folder / "out/marked/a/b.xlsx"
    mark(folder)
    edit(copy, correct)
    edited = copy.read_bytes()
    if record_deleted:
        shutil.rmtree(folder / "out/marked/.soilbook")
    assert len(edit_warnings(folder)) == 1
    with pytest.raises(SoilbookError, match="been edited"):
        mark(folder)
    assert copy.read_bytes() == edited
