"""A user's decisions are replayed on each run, and are reported when they no longer fit."""

import pytest
from support import edit, harmonised, write_project

from soilbook import SoilbookError
from soilbook.db.decisions import CellDecision, add_decision, read_decisions, remove_decision

FILE = "a/book.xlsx"
ROWS = "Profil|Dubina|pH H2O|Humus|K2O\n1|0-20|6.1|2|11\n2|0-25|68|3|12\n3|0-30|7|75|13"
# Format 1, as a user would type it. It must keep working in every later version.
CORRECTION = """version = 1
[[cell]]
file = "a/book.xlsx"
sheet = "Sheet"
cell = "C3"
typed = "68"
row = ["2", "0-25", "68", "3", "12"]
value = 6.8
"""
PH = "SELECT ph_h2o FROM source_rows WHERE label = '2'"
CODES = "SELECT code, cell FROM findings WHERE code NOT IN ('implausible_value')"


@pytest.fixture
def folder(tmp_path):
    write_project(tmp_path, {FILE: ROWS})
    (tmp_path / "decisions.toml").write_text(CORRECTION)
    return tmp_path


def test_a_correction_is_replayed_and_recorded(folder):
    before = (folder / FILE).read_bytes()
    db = harmonised(folder)
    assert db(PH) == [(6.8,)]
    assert db(CODES) == [("decision_applied", "C3")]
    assert db("SELECT raw, value, repair FROM provenance WHERE cell = 'C3'") == [("68", 6.8, "decision")]
    assert (folder / FILE).read_bytes() == before


def test_it_survives_inserted_rows_and_a_fix_beside_it(folder):
    def fix_a_neighbour_and_add_a_similar_row(sheet):
        sheet.delete_rows(2)
        sheet["E3"] = 21
        sheet.insert_rows(2)
        for column, value in enumerate(("9", "0-25", "68", "4", "30"), 1):
            sheet.cell(2, column, value)

    edit(folder / FILE, lambda sheet: sheet.insert_rows(2))
    assert harmonised(folder)(CODES) == [("decision_applied", "C4")]
    edit(folder / FILE, fix_a_neighbour_and_add_a_similar_row)
    assert harmonised(folder)(CODES) == [("impossible_value", "C2"), ("decision_applied", "C4")]


@pytest.mark.parametrize(
    ("change", "value"), [(lambda sheet: sheet.cell(3, 3, 6.3), [(6.3,)]), (lambda sheet: sheet.delete_rows(3), [])]
)
def test_a_changed_cell_makes_it_stale(folder, change, value):
    edit(folder / FILE, change)
    db = harmonised(folder)
    assert db(PH) == value
    assert db(CODES) == [("decision_stale", "C3")]


def test_a_value_marked_as_right_is_used(folder):
    (folder / "decisions.toml").write_text(
        f'[[cell]]\nfile = "{FILE}"\ncell = "C3"\ntyped = 68\nright = "impossible_value"'
    )
    db = harmonised(folder)
    assert db(PH) == [(68,)]
    assert db(CODES) == [("marked_right", "C3")]


LINK = """[[link]]
same = {same}
one = {{ file = "a/C_1, str 1-1.xlsx", cell = "A3" }}
other = {{ file = "a/MP_1, str 1-1.xlsx", cell = "A3" }}
"""


@pytest.mark.parametrize(
    ("same", "mp_label", "profiles_before", "profiles_after"), [("true", "88", 2, 1), ("false", "5", 1, 2)]
)
def test_a_link_is_confirmed_or_rejected(tmp_path, same, mp_label, profiles_before, profiles_after):
    files = {
        "a/C_1, str 1-1.xlsx": "Profil|Dubina|Humus\nSekcija Bar 1\n5|0-20|9",
        "a/MP_1, str 1-1.xlsx": f"Profil|Dubina|Glina\nSekcija Bar 1\n{mp_label}|0-20|9",
    }
    assert len(harmonised(tmp_path, files)("SELECT * FROM profiles")) == profiles_before
    (tmp_path / "decisions.toml").write_text(LINK.format(same=same))
    assert len(harmonised(tmp_path)("SELECT * FROM profiles")) == profiles_after


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2", "newer soilbook"),
        ("value", "valeu", 'line 8: "valeu"'),
        ("C3", "3C", "cell"),
    ],
)
def test_a_faulty_file_is_refused_by_name(folder, old, new, words):
    (folder / "decisions.toml").write_text(CORRECTION.replace(old, new))
    with pytest.raises(SoilbookError, match=f"decisions.toml.*{words}"):
        harmonised(folder)


def test_saving_keeps_comments_and_replaces_the_earlier_decision(folder):
    path = folder / "decisions.toml"
    path.write_text("# checked against the page\n" + CORRECTION)
    first = read_decisions(path).cell[0]
    other = CellDecision(file=FILE, cell="D4", typed='"\n[[cell]]', value="=SUM(A1)")
    for decision in (other, first.model_copy(update={"value": "6.9"})):
        add_decision(path, decision)
    assert [decision.value for decision in read_decisions(path).cell] == ["=SUM(A1)", "6.9"]
    remove_decision(path, "cell", 1)
    assert read_decisions(path).cell == [other]
    assert path.read_text().startswith("# checked against the page")
