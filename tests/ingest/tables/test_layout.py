"""Tables are found among titles, comments and markers, and shapes that cannot be read are refused."""

import pytest
from support import Read, xlsx

ROWS = "1|0-20|6.5|2.1\n|20-40|6.9|1.2\n2|0-25|5.5|3.4"
HEADER = "Profil|Dubina u cm|pH u H2O|Humus %"


def table(read):
    return list(zip(*(read.column(name) for name in ("label", "interval", "ph_h2o", "humus_pct"))))


@pytest.mark.parametrize(
    "sheet",
    [
        f"{HEADER}\n{ROWS}",
        f"Hemijske osobine\n\nUnio:|typist 4|Datum:|2014\n{HEADER}\n{ROWS}",
        "a\nb\nc\nd\ne\nf\n" + f"{HEADER}\n{ROWS}",
        f"Profil|Dubina|pH u|Humus\n|u cm|H2O|%\n{ROWS}",
        "Title\nSubtitle\nThird line\n" + f"Profil|Dubina|pH u|Humus\n|u|H2O|\n|cm||%\n{ROWS}",
        f"PROFIL|DUBINA|PH U H2O|HUMUS\n|(cm)|-|(%)\n{ROWS}",
        f"{HEADER}\n1|2|3|4\n{ROWS}",
        f"{HEADER}\n\n{ROWS}\n\nLegenda\nND|nije detektovano\nProsjek||6.3|2.2",
        f"{HEADER}\n1|0-20|6.5|2.1\nNapomena: uzorak 12 ponovljen\n1971. god.\n{HEADER}\n|20-40|6.9|1.2\n"
        "2|0-25|5.5|3.4",
        f"{HEADER}\n1|0-20|6.5|2.1\nHumus|pH|Dubina|Profil\n1.2|6.9|20-40|\n3.4|5.5|0-25|2",
        "||Humus|Top|Profile|Bottom|pH\n||2.1|0|1|20|6.5\n||1.2|20|1|40|6.9\n||3.4|0|2|25|5.5",
        f"{HEADER}\nProfil 1\n|0-20|6.5|2.1\n|20-40|6.9|1.2\nProfil 2\n|0-25|5.5|3.4",
        f"{HEADER}\n1\n|0-20|6.5|2.1\n|20-40|6.9|1.2\n2\n|0-25|5.5|3.4",
    ],
)
def test_layouts_give_the_same_rows(sheet):
    read = Read(sheet)
    assert table(read) == [("1", (0, 20), 6.5, 2.1), ("1", (20, 40), 6.9, 1.2), ("2", (0, 25), 5.5, 3.4)]
    assert read.problems == []


def test_horizons_across_the_columns_are_refused_if_nothing_gives_their_depths():
    sheet = "Profile|Topsoil||Subsoil|\n|Clay|Humus|Clay|Humus\n1|25|2.1|31|1.2"
    read = Read(sheet)
    assert read.rows == []
    assert "across the columns" in read.finding("layout_refused").message
    assert Read(sheet, shape="plain").column("clay_pct") == [25]


def test_units_join_the_header_across_comments():
    read = Read(
        "Point ID|Depth|pH|Humus|Total N\nCOMMENT|Sampled in spring\nCOMMENT\nUNITS|cm|s.u.|g/kg|%\n"
        "METHOD||ISO 10390||ISO 11261\nA1|0-20|6.5|21|0.2\nCOMMENT|Dried|at 40 degrees\nA2|0-25|5.5|34|0.3"
    )
    assert table(read) == [("A1", (0, 20), 6.5, 2.1), ("A2", (0, 25), 5.5, 3.4)]
    assert (read.column("total_n_pct"), read.problems) == ([0.2, 0.3], [])
    assert [finding.place.sheet_row for finding in read.findings if finding.code == "row_skipped"] == [2, 3, 7]


def test_a_unit_that_does_not_fit_keeps_a_column_unknown():
    read = Read("Profile|Depth|pH|Humus\nUNITS|cm||sacks/acre\n1|0-20|6.5|21")
    assert (read.column("ph_h2o"), read.column("humus_pct")) == ([6.5], [None])


@pytest.mark.parametrize("row", ["P2|||Clay|Base", "P2|||Silt|Sand\nP3|||Horizon|Top"])
def test_data_rows_that_name_fields_are_no_header(row):
    read = Read(f"Profile|Depth|pH|Layer type|Bed\nP1|0-20|6.5|Loam|Marl\n{row}\nP4|0-30|7.1|Loam|Marl")
    assert len(read.archive.tables) == 1
    assert (len(read.rows), read.column("ph_h2o")[-1]) == (3 + row.count("\n"), 7.1)


@pytest.mark.parametrize(
    "sheet",
    [
        "Kuoppa|Syvyys|Qa\nK1|0-20|3\nK1|20-40|4\nK1|40-70|4\nK2|0-25|5",
        "Kuoppa|Yla|Ala|Qa\nK1|0|20|3\nK1|20|40|4\nK1|40|70|4\nK2|0|25|5",
    ],
)
def test_a_table_with_depths_needs_no_known_header(sheet):
    read = Read(sheet)
    assert (read.column("interval"), read.column("Qa")) == ([(0, 20), (20, 40), (40, 70), (0, 25)], [3, 4, 4, 5])


def test_short_names_of_properties_make_a_table_without_a_header_for_the_label():
    read = Read("|pH|C (%)|N (%)\nFP1|5.5|1.7|0.11\nFP2|5.7|2.1|0.13")
    assert read.column("total_n_pct") == [0.11, 0.13]


def test_rows_just_above_a_header_are_reported():
    read = Read(f"Batch|17\n{HEADER}\n{ROWS}\n\nSecond batch\n{HEADER}\n3|0-10|7|1")
    assert [finding.place.sheet_row for finding in read.findings if finding.code == "row_skipped"] == [1, 7]


def test_no_depth_column_means_surface_but_an_empty_depth_is_a_finding():
    surface = Read("Sample|x|y|pH\na|6570000|4690000|6.5")
    assert (surface.column("interval"), surface.problems) == ([(0, None)], [])
    assert Read(f"{HEADER}\n1||6.5|2.1").problems == [("depth_missing", "B2")]


def test_a_measurement_fills_down_only_under_a_ditto():
    read = Read('Profil|Lokacija|Dubina|Humus\n1|Bar|0-20|2.1\n||20-40|\n||40-60|0.5\n||60-80|"')
    assert read.column("humus_pct") == [2.1, None, 0.5, 0.5]
    assert set(read.column("location")) == {"Bar"}


def test_a_ditto_with_nothing_above():
    assert Read(f"{HEADER}\n1|0-20|-II-|?\n|20-40|7|-II-").problems == [
        ("ditto_without_source", "C2"),
        ("ditto_without_source", "D3"),
        ("unreadable_cell", "D2"),
    ]


def test_merged_hidden_and_formula_cells():
    def edit(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("C2:C3")
        sheet.row_dimensions[4].hidden = True
        sheet["D4"] = "=D2+1"

    read = Read(xlsx(f"{HEADER}\n{ROWS}", edit))
    assert table(read) == [("1", (0, 20), 6.5, 2.1), ("1", (20, 40), 6.5, 1.2), ("2", (0, 25), 5.5, None)]
    assert read.problems == [("formula_without_value", "D4")]
    assert {"merged_cell", "hidden_row"} <= read.codes


def test_sheets_without_a_table_are_skipped_and_reported():
    read = Read(xlsx("Read me\nTyped in 2014", data=f"{HEADER}\n{ROWS}", budget="a|b|c\n1|2|3\n4|5|6\n7|8|9"))
    assert len(read.rows) == 3
    assert (read.finding("sheet_skipped").place.sheet, read.finding("rows_not_read").place.sheet) == ("Sheet", "budget")


def test_labels_that_repeat_from_site_to_site():
    assert Read("Site|Core|Depth|pH\nS1|C1|0-5|7\n||5-9|7\nS2|C1|0-5|7").column("label") == ["S1 C1", "S1 C1", "S2 C1"]


def test_a_table_in_any_order_is_grouped_by_label():
    read = Read("Profile|Depth|pH\n1|0-20|7\n2|0-20|6\n1|20-40|7\n2|20-40|6")
    assert [[row.sheet_row for row in entry.rows] for entry in read.archive.entries] == [[2, 4], [3, 5]]


def test_a_profile_without_its_label_is_not_added_to_the_one_above():
    read = Read(f"{HEADER}\n1|0-20|7|1\n|20-40|7|1\n|0-15|6|1\n|15-30|6|1")
    assert (read.column("label"), read.problems) == (["1", "1", None, None], [("label_missing", "A4")])
