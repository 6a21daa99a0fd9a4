"""What a column is, and in which unit, follows from its header, its neighbours, its values and any legend."""

import pytest
from support import Read, xlsx

from soilbook.config.lexicon import load_vocabulary
from soilbook.config.project import Hints
from soilbook.ingest.workbook import read_workbook


def sheet(headers, *rows):
    """The rows get a label and a depth each."""
    return "\n".join([f"Profile|Depth|{headers}", *(f"P{number}|0-20|{row}" for number, row in enumerate(rows))])


def first_values(read):
    row = read.rows[0]
    return {name: row.value(name) for name in row.table.measured}


def columns(read):
    return read.rows[0].table.columns


@pytest.mark.parametrize(
    ("header", "typed", "name", "value"),
    [
        ("Exch Ca mg/kg", 2003.9, "exch_ca_cmol_kg", 10),
        ("Ca mmol/kg", 25, "exch_ca_cmol_kg", 2.5),
        ("Mehlich K cmol(+)/kg", 0.5, "extr_k_mg_kg", 195.49),
        ("Olsen P2O5 mg/100 g", 10, "p_olsen_mg_kg", 43.64),
        ("K2O %", 2, "total_k_mg_kg", 16604),
        ("Available P mg/kg", 12, "extr_p_mg_kg", 12),
        ("Hg ppb", 85, "hg_mg_kg", 0.085),
        ("K mg/kg", 150, "extr_k_mg_kg", 150),
        ("K mg/kg", 15000, "total_k_mg_kg", 15000),
        ("Calcium", 8, "exch_ca_cmol_kg", 8),
        ("Calcium", 1600, "extr_ca_mg_kg", 1600),
        ("MO (g/dm3)", 15, "humus_pct", 1.5),
        ("ORCDRC", 21, "organic_c_pct", 2.1),
    ],
)
def test_a_column_is_converted_and_keeps_its_typed_header(header, typed, name, value):
    read = Read(sheet(header, typed))
    assert first_values(read) == {name: pytest.approx(value)}
    column = columns(read)[name]
    assert column.alias == header
    assert column.in_typed_unit(read.column(name)[0]) == pytest.approx(typed)


def test_an_alias_is_the_name_of_the_unknown_column():
    read = Read("Profile|Depth|Clay|Zn|Zn|SAR|Ton\n||%|mg/kg|mg/kg||\nP1|0-20|20|50|60|3|21")
    aliases = {name: column.alias for name, column in columns(read).items() if name in read.rows[0].table.measured}
    assert aliases == {"clay_pct": None, "zn_mg_kg": "Zn mg/kg", "Zn mg/kg (2)": None, "sar": None, "Ton": None}
    assert columns(Read("Profile|Depth|Zn\n||mg/kg\nP1|0-20|50"))["zn_mg_kg"].alias == "Zn"


def test_the_factor_includes_a_fraction_that_is_found_later():
    read = Read(sheet("Sand|Schluff|Ton", "0.5|0.3|0.2"))
    assert columns(read)["clay_pct"].in_typed_unit(read.column("clay_pct")[0]) == 0.2


def test_guesses_are_one_warning_and_stating_them_ends_it():
    table = sheet("Carbon|Ca|Mg", "2.1|8|2")
    read = Read(table)
    assert read.problems == [("property_guessed", "C1")]
    assert read.finding("property_guessed").fields == ("total_c_pct", "exch_ca_cmol_kg", "exch_mg_cmol_kg")
    stated = Read(table, columns={"Carbon": "organic_c_pct"}, units={"Ca": "mmol/kg", "Mg": "mmol/kg"})
    assert first_values(stated) == {"organic_c_pct": 2.1, "exch_ca_cmol_kg": 0.8, "exch_mg_cmol_kg": 0.2}
    assert stated.problems == []


def test_a_unit_that_does_not_suit_leaves_the_column_unknown():
    assert first_values(Read(sheet("Zn", 5), units={"Zn": "kg/ha"})) == {"Zn": 5}


def test_values_that_belie_a_header_are_one_finding_and_no_property():
    table = sheet("Ton", *range(1100, 1900, 100))
    read = Read(table)
    assert read.problems == [("unit_not_settled", "C1")]
    assert "8 numbers" in read.finding("unit_not_settled").message
    assert first_values(read) == {"Ton": 1100}
    assert first_values(Read(sheet("Ton", 310), units={"Ton": "g/kg"})) == {"clay_pct": 31}


@pytest.mark.parametrize(
    ("headers", "rows", "expected"),
    [
        ("Sand|Silt|Clay", ["600|310|90", "1000|0|0"], {"sand_pct": 60, "silt_pct": 31, "clay_pct": 9}),
        ("S|U|T", ["60|30|10", "50|30|20", "5|45|50"], {"sand_pct": 60, "silt_pct": 30, "clay_pct": 10}),
        ("S|U|T", ["60|30|30", "50|10|20", "5|45|5"], {"S": 60, "U": 30, "T": 30}),
        ("Sand|F2|Clay", ["60|30|10", "50|30|20", "5|45|50"], {"sand_pct": 60, "silt_pct": 30, "clay_pct": 10}),
        (
            "S|T|V",
            ["10|20|50", "9|30|30", "12|15|80"],
            {"sum_bases_cmol_kg": 10, "cec_cmol_kg": 20, "base_saturation_pct": 50},
        ),
        (
            "SOC %|N|C/N",
            ["2|2000|10", "1.2|800|15", "3|1500|20"],
            {"organic_c_pct": 2, "total_n_pct": 0.2, "c_n_ratio": 10},
        ),
        ("Humus %|SOC", ["1.72|10", "3.45|20", "5.2|30"], {"humus_pct": 1.72, "organic_c_pct": 1}),
        ("Ca|Mg|K|Na", ["80|15|4|1", "70|25|3|2", "90|7|2|1"], {"Ca": 80, "Mg": 15, "K": 4, "Na": 1}),
        ("Ca|Mg", ["900|15"], {"extr_ca_mg_kg": 900, "extr_mg_mg_kg": 15}),
    ],
)
def test_arithmetic(headers, rows, expected):
    assert first_values(Read(sheet(headers, *rows))) == expected


@pytest.mark.parametrize(
    ("headers", "row", "expected"),
    [
        ("HCO3|Cl|Ca meq/100g|Exch Ca", "1|2|3|9", {"HCO3": 1, "Cl": 2, "Ca meq/100g": 3, "exch_ca_cmol_kg": 9}),
        ("SiO2|Al2O3|P2O5", "70|12|0.1", {"SiO2": 70, "Al2O3": 12, "total_p_mg_kg": 436.4}),
        ("A|B|S", "1|2|3", {"A": 1, "B": 2, "S": 3}),
        ("value", "3", {"value": 3}),
        ("hue|value", "10YR|3", {"munsell_hue": "10YR", "munsell_value": 3}),
        ("Colour|Clay", "brown|20", {"Colour": "brown", "clay_pct": 20}),
        ("Colour|Clay", "10YR 3/2|20", {"munsell_colour": "10YR 3/2", "clay_pct": 20}),
        ("TOTC", "2", {"total_c_pct": 2}),
        ("PHAQ|CECS|TOTC", "6|12|20", {"ph_h2o": 6, "cec_cmol_kg": 12, "organic_c_pct": 2}),
        ("TOTAL_C|C conc", "6818|2.5", {"TOTAL_C": 6818, "total_c_pct": 2.5}),
        ("LOI (1)|LOI (2)|LOI (mean)", "2|4|3", {"LOI (1)": 2, "LOI (2)": 4, "loi_pct": 3}),
        ("N ppm", "14", {"N ppm": 14}),
    ],
)
def test_neighbours(headers, row, expected):
    assert first_values(Read(sheet(headers, row))) == expected


def test_of_two_columns_with_one_header_the_filled_one_counts():
    read = Read(sheet("pH H2O|pH H2O|Clay", "|7.4|20"))
    assert first_values(read) == {"ph_h2o": 7.4, "clay_pct": 20}
    assert columns(read)["ph_h2o"].alias == "pH H2O"
    assert (read.problems, read.finding("column_not_used").place.cell) == ([], "C1")


def test_no_column_vanishes():
    assert first_values(Read(sheet("gS|Clay", "40|20"))) == {"gS": 40, "clay_pct": 20}
    assert Read(sheet("Latitude|Clay", "42.5|20")).finding("column_not_used").place.cell == "C1"


def test_a_coded_latitude_goes_with_its_longitude():
    read = Read(sheet("LATI|LNGI|EAST|Clay", "14.26|-16.31|358109|20"))
    assert (read.column("x"), read.column("y")) == ([-16.31], [14.26])


def test_two_methods_in_one_table_stay_apart():
    read = Read(sheet("SOC Walkley-Black|SOC Dumas", "1.5|1.9"))
    assert first_values(read) == {"organic_c_pct": 1.5, "SOC Dumas": 1.9}
    assert [columns(read)[name].method for name in first_values(read)] == ["Walkley-Black", "dry combustion"]
    assert read.finding("method_kept_apart").place.cell == "D1"


@pytest.mark.parametrize(
    ("one", "other", "count"),
    [("P Bray 1", "P Bray 2", 1), ("P Bray", "P Bray 2", 0), ("pH 1:1", "pH H2O 1:5", 1), ("pH 1:1", "pH H2O", 0)],
)
def test_two_methods_in_two_files_are_reported(one, other, count):
    read = Read({"a.xlsx": sheet(one, 6), "b.xlsx": sheet(other, 7)})
    findings = [finding for finding in read.findings if finding.code == "methods_mixed"]
    assert [finding.place.file for finding in findings] == ["b.xlsx"] * count


LEGEND = """
Column|Description|Unit|Method
ph|Soil reaction||pHCaCl2_ratio1-10
v1|Organic carbon|g/kg|Walkley-Black
v2|Clay, as found by the laboratory in Bonn|%|
Ca|What we got for the exchangeable part|cmol/kg|in-house 7
SOC|Organic carbon|t/ha|
"""


def test_a_legend_gives_property_unit_and_method():
    read = Read(xlsx(sheet("ph|v1|v2|Ca|SOC", "5.5|21|30|8|55"), Legend=LEGEND))
    assert first_values(read) == {
        "ph_cacl2": 5.5,
        "organic_c_pct": 2.1,
        "clay_pct": 30,
        "exch_ca_cmol_kg": 8,
        "SOC": 55,
    }
    assert columns(read)["organic_c_pct"][2:] == ("Walkley-Black", "v1", 0.1)
    assert columns(read)["exch_ca_cmol_kg"].method == "in-house 7"
    assert read.finding("legend_read").place.sheet == "Legend"
    assert "sheet_skipped" not in read.codes


def test_a_legend_without_a_heading_makes_a_table_of_codes_readable():
    legend = "Profile|k1\nUpper depth|k2\nLower depth|k3\nГумус|k4"
    read = Read(xlsx("k1|k2|k3|k4\nA|0|20|3.5", Legend=legend))
    assert (read.column("label"), read.column("interval"), read.column("humus_pct")) == (["A"], [(0, 20)], [3.5])


@pytest.mark.parametrize(("procedure", "name"), [("pHKCl_ratio1-5", "ph_kcl"), ("pHH2O", "ph_h2o"), ("pHNaF", "ph")])
def test_a_procedure_says_which_ph_it_is(procedure, name):
    legend = f"soil_property|property|procedure\nph|pHProperty|{procedure}\nclay|Clay texture fraction|"
    assert first_values(Read(xlsx(sheet("ph|clay", "6|20"), Procedures=legend))) == {name: 6, "clay_pct": 20}


def test_a_sheet_of_numbers_is_no_legend():
    read = Read(xlsx(sheet("pH|Clay|Sand", "6|20|50"), Means="pH|6.1|0.2\nClay|22|3\nSand|48|5"))
    assert "legend_read" not in read.codes


@pytest.mark.parametrize("header", ["Zn", "Zn (mg/kg)", "Total|Zn"])
def test_a_projects_own_property_wins(tmp_path, header):
    path = tmp_path / "words.toml"
    path.write_text('[properties.zinc_mg_kg]\nunit = "mg/kg"\nquantity = "mass"\nspellings = ["Zn"]')
    *title, last = header.split("|")
    rows = [*([None, None, line] for line in title), ["Profile", "Depth", last], ["P1", "0-20", 50]]
    book = read_workbook(xlsx(rows), "a.xlsx", sheets=[], hints=Hints(), vocabulary=load_vocabulary(path))
    assert book.tables[0].measured == ("zinc_mg_kg",)


def test_a_project_may_give_a_standard_property_another_unit(tmp_path):
    path = tmp_path / "words.toml"
    path.write_text('[properties.gypsum_pct]\nunit = "g/kg"')
    assert load_vocabulary(path).field("gypsum_pct").is_possible(500)


def test_a_copy_of_the_labels_with_gaps_gives_way_to_the_whole_column():
    lines = [["Sample ID", None, None, "UID"], ["UID", "Depth", "pH", None]]
    for label in (18, 42, 43):
        lines += [[label, "0-10", 6.5, None if label == 42 else label], [label, "10-20", 6.9, label]]
    assert Read({"a.xlsx": xlsx(lines)}).column("label") == ["18", "18", "42", "42", "43", "43"]
