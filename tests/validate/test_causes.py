"""Where most of a column or sheet fails in one way, the user sees one finding, and can decide on it or on a cell."""

import format_writers as write
import openpyxl
import pytest
from support import Read, harmonised

from soilbook.cli.commands.mark import mark_workbooks
from soilbook.validate.causes import fold_common_causes

HEADER = ["Profile", "Depth", "pH H2O", "Humus %"]


def table(ph_values):
    return [HEADER, *([f"P{index}", "0-20", ph, 2 + index / 100] for index, ph in enumerate(ph_values))]


def shown(rows):
    read = Read(rows)
    return [finding for finding in fold_common_causes(read.findings, read.archive) if finding.severity != "note"]


def test_a_failing_column_is_one_finding_with_its_count_its_cells_and_a_remedy():
    (finding,) = shown(table([6.5, *["{1:6.8}"] * 11, 7, "?"]))
    assert (finding.code, finding.place.cell) == ("unreadable_cell", "C1")
    assert finding.message == (
        'Row 3: pH in water: "{1:6.8}" is not a number. This concerns 12 of the 14 cells under "pH H2O", in rows '
        '3-13, 15. Correct them with find and replace, or say what the column is, or "ignore", in `columns`.'
    )
    assert [place.sheet_row for place in finding.related] == [*range(3, 14), 15]


@pytest.mark.parametrize(("bad", "good", "count"), [(9, 0, 9), (10, 9, 1), (10, 10, 10), (50, 149, 1), (50, 150, 50)])
def test_scattered_faults_stay_apart(bad, good, count):
    assert len(shown(table(["?"] * bad + [6.5] * good))) == count


@pytest.mark.parametrize(("peat", "count"), [(19, 19), (20, 1)])
def test_many_rare_values_in_a_column_are_one_finding(peat, count):
    rows = [[f"P{index}", "0-20", 6, 70 + index / 10 if index < peat else 2 + index / 10] for index in range(200)]
    assert [finding.code for finding in shown([HEADER, *rows])] == ["implausible_value"] * count


def test_faults_of_whole_rows_are_one_finding_whichever_cell_they_point_at():
    rows = [HEADER, ["P1", "0-20", 6, 2]]
    for index in range(1, 7):
        rows += [["P1", "0-20", 6 + index / 10, 2], ["P1", "0-20", 6, 2 + index]]
    (finding,) = shown(rows)
    assert (finding.code, finding.place.sheet_row) == ("horizon_conflict", 1)
    assert "12 of 13 rows" in finding.message


def test_each_code_of_a_laboratory_is_one_note():
    read = Read(table([6.5, "QNS", 7, "QNS", "n.d.", "n.d.", "n.d.", 6, 6.1, 6.2]))
    notes = [finding for finding in fold_common_causes(read.findings, read.archive) if finding.code == "cell_code"]
    assert [len(note.related) for note in notes] == [2, 3]


def test_nothing_is_suggested_in_a_column_whose_unit_is_in_doubt():
    rows = [["Profile", "Depth", "Humus %"]]
    rows += [[f"P{index}", "0-20", humus] for index, humus in enumerate([12, 25, 31, 8, 150, 75, 82, 130, 15, "2O"])]
    read = Read(rows)
    assert {"unit_doubtful", "impossible_value", "unreadable_cell"} <= read.codes
    assert [finding for finding in read.findings if finding.suggestion or "Did you mean" in finding.message] == []


@pytest.mark.parametrize("values", [[12, 25, 31, 8, 9, 150, 180, 220, 130], [12, 3e9, 4e9, 5e9, 6e9]])
def test_a_column_with_many_impossible_values_is_withheld_whole(values):
    read = Read([["Profile", "Depth", "Humus %"], *([f"P{value}", "0-20", value] for value in values)])
    assert (read.problems, set(read.column("humus_pct"))) == ([("unit_does_not_fit", "C1")], {None})
    assert f"4 of the {len(values)} values" in read.finding("unit_does_not_fit").message


IMPOSSIBLE = {"a/b.xlsx": table([6.5, *range(61, 73)])}
PROBLEMS = "SELECT code, cell FROM findings WHERE severity != 'note'"
PH_VALUES = "SELECT ph_h2o FROM horizons WHERE ph_h2o NOT NULL ORDER BY 1"


def decide(folder, *entries):
    lines = [f'[[cell]]\nfile = "a/b.xlsx"\n{entry}' for entry in entries]
    (folder / "decisions.toml").write_text("\n".join(lines))
    return harmonised(folder)


def test_the_cells_are_withheld_and_each_can_still_be_decided(tmp_path):
    db = harmonised(tmp_path, IMPOSSIBLE)
    assert (db(PROBLEMS), db(PH_VALUES)) == ([("impossible_value", "C1")], [(6.5,)])
    decide(tmp_path, 'cell = "C3"\ntyped = "61"\nvalue = "6.1"', 'cell = "C4"\nright = "impossible_value"')
    assert (db(PROBLEMS), db(PH_VALUES)) == ([("impossible_value", "C1")], [(6.1,), (6.5,), (62,)])
    assert "10 of the 13" in db("SELECT message FROM findings WHERE code = 'impossible_value'")[0][0]


def test_marking_the_one_finding_as_right_overrules_all_its_cells(tmp_path):
    harmonised(tmp_path, IMPOSSIBLE)
    db = decide(tmp_path, 'cell = "C1"\nright = "impossible_value"')
    assert (db(PROBLEMS), len(db(PH_VALUES))) == ([], 13)
    assert db("SELECT cell FROM findings WHERE code = 'marked_right'") == [("C1",)]


def test_findings_of_harmonise_are_folded_too(tmp_path):
    sites = [["Profile", "x", "y"], ["other", 6_570_000, 4_680_000]]
    db = harmonised(tmp_path, {"a/b.xlsx": table([6.5] * 12), "coordinates.xlsx": sites})
    ((message,),) = db("SELECT message FROM findings WHERE code = 'profile_unplaced'")
    assert "12 of 12 profiles" in message


def test_a_marked_copy_of_any_format_colours_every_cell_and_explains_it_once(tmp_path):
    rows = table([6.5, *range(61, 73)])
    harmonised(tmp_path, {f"a/{name}": writer(rows) for name, writer in write.WRITERS.items()})
    mark_workbooks(tmp_path, None)
    for name in write.WRITERS:
        sheet = openpyxl.load_workbook(tmp_path / f"out/marked/a/{name}.xlsx").active
        assert [cell.row for cell in sheet["C"] if cell.fill.patternType] == [1, *range(3, 15)]
        assert [cell.row for cell in sheet["C"] if cell.comment] == [1]
