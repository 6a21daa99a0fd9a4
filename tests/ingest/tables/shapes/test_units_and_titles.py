"""Units of depth wherever a depth stands, labels in titles, and tables that share a heading."""

import pytest
from reports import docx, table
from support import Read, xlsx

from soilbook.validate.causes import fold_common_causes


def wide(first, second):
    return Read(f"Profile|{first}|{second}\nP1|6.5|6.9\nP2|5.5|5.9")


@pytest.mark.parametrize(
    ("first", "second", "interval"),
    [
        ("pH 0-10 pulgadas", "pH 10-20 pulgadas", (25.4, 50.8)),
        ("pH 0-1 feet", "pH 1-2 feet", (30.48, 60.96)),
        ("pH 0-900 mm", "pH 900-1200 mm", (90, 120)),
        ("pH 0-20 in water", "pH 20-40 in water", (20, 40)),
        ("Ksat mm/h 0-20", "Ksat mm/h 20-40", (20, 40)),
        ("Clay <0.002 mm 0-20 cm", "Clay <0.002 mm 20-40 cm", (20, 40)),
    ],
)
def test_the_unit_of_a_depth_in_a_header(first, second, interval):
    read = wide(first, second)
    assert (read.rows[1].interval, read.problems) == (interval, [])


@pytest.mark.parametrize("sizes", [("0-2 mm", "2-8 mm"), ("75-250 mm", "250-600 mm"), ("(mm) 0-2", "(mm) 2-20")])
def test_particle_sizes_are_no_depths(sizes):
    assert "table_reshaped" not in wide(*(f"Aggregates {size}" for size in sizes)).codes


@pytest.mark.parametrize(("name", "warns"), [("0-10 in", False), ("Plots 0-10 in", True), ("0-10", True)])
def test_a_range_in_a_title_that_may_be_no_depth_gives_a_warning(name, warns):
    rows = "Profile|pH H2O|Clay\nP1|6.5|21\nP2|5.5|34"
    read = Read(f"{name}\n{rows}" if "Plots" in name else xlsx([], **{name: rows}))
    assert (read.rows[0].interval, bool(read.problems)) == ((0, 25.4 if "in" in name else 10), warns)


@pytest.mark.parametrize(
    ("title", "label"),
    [
        ("Profile MR 4", "MR 4"),
        ("Profile 12 A", "12 A"),
        ("Profile Bar 3", "Bar 3"),
        ("Core no. B3, salt marsh", "B3"),
        ("Profile 12 on limestone", "12"),
        ("Profile 12 a meadow soil", "12"),
        ("Table 3. Soil profile P-12", "P-12"),
        ("Profile AB (1971)", "AB"),
    ],
)
@pytest.mark.parametrize("form", ["", "\nLatitude: 42.5|Longitude: 19.2"])
def test_a_title_gives_the_same_label_with_and_without_a_form(title, label, form):
    assert Read(f"{title}{form}\nDepth|pH H2O\n0-20|6.5\n20-40|6.9").column("label") == [label, label]


@pytest.mark.parametrize(("ph", "problems"), [(6.5, []), (7.5, [("horizon_conflict", "B6")])])
def test_two_tables_under_one_heading_conflict_only_where_they_differ(ph, problems):
    read = Read(f"Profile 1\nDepth|pH H2O|Clay\n0-20|6.5|21\n\nDepth|pH H2O|Humus\n0-20|{ph}|3")
    assert (read.column("label"), read.problems) == (["1", "1"], problems)


def test_an_unknown_header_after_an_empty_first_column():
    assert Read("|Profile|Depth|pH H2O|Qx\n|P1|0-20|6.5|1\n|P1|20-40|6.9|2").column("Qx") == [1, 2]


def test_the_h_of_a_unit_is_not_the_word_before_a_horizons_number():
    read = Read("Profile|Depth 1|Ksat cm/h 1|Depth 2|Ksat cm/h 2\nP1|0-20|3.6|20-40|7.2\nP2|0-30|36|30-50|72")
    assert read.column("darcy_cm_s") == pytest.approx([0.001, 0.002, 0.01, 0.02])


def test_a_file_with_one_horizon_names_its_profile_as_the_files_beside_it_do():
    read = Read({"P1.xlsx": "Depth|pH H2O\n0-20|6.5\n20-40|6.9", "P2.xlsx": "Depth|pH H2O\n0-20|5.5"})
    assert (read.column("label"), read.problems) == (["P1", "P1", "P2"], [])


@pytest.mark.parametrize(("file", "label"), [("report.docx", None), ("P7.docx", "P7")])
def test_the_made_up_name_of_a_documents_sheet_is_no_label(file, label):
    assert Read({file: docx(table("Depth|pH H2O", "0-20|6.5", "20-40|6.9"))}).column("label") == [label, label]


def test_a_horizon_with_nothing_measured_stays_in_its_table():
    read = Read("Profile 1\nDepth|Clay\n0-20\n20-40\n\nProfile 2\nDepth|pH H2O\n0-30|6.5\n30-50|6.9")
    assert (read.column("label"), read.column("ph_h2o")) == (["1", "1", "2", "2"], [None, None, 6.5, 6.9])


def test_one_cause_is_counted_by_horizons_where_they_share_a_row():
    lines = {"Profile": "P{}", "Depth": "0-20", "Sand": "40", "Silt": "20", "Clay": "10"}
    read = Read([[name, *(cell.format(number) for number in range(12))] for name, cell in lines.items()])
    (finding,) = [found for found in fold_common_causes(read.findings, read.archive) if found.code == "texture_sum"]
    assert len(finding.related) == 12
