"""Where a header states no unit or no form, the size of the values and the columns beside them decide."""

import pytest
from support import Read, xlsx


def table(headers, *rows):
    return "\n".join([f"Profile|Depth|{headers}", *(f"P{number}|0-20|{row}" for number, row in enumerate(rows))])


def first_values(read):
    row = read.rows[0]
    return {name: row.value(name) for name in row.table.measured}


@pytest.mark.parametrize(
    ("headers", "rows", "expected"),
    [
        ("SOC|BD", ["18|1.25", "21|1.3", "14|1.4", "4|1.5"], {"organic_c_pct": 1.8, "bulk_density_g_cm3": 1.25}),
        ("MO|CTC|Clay %", ["33|9|39", "40|11|50", "25|8|30"], {"humus_pct": 3.3, "cec_cmol_kg": 9, "clay_pct": 39}),
        ("Sand|Clay", ["910|40", "700|90", "650|120"], {"sand_pct": 91, "clay_pct": 4}),
        ("CE|pH H2O", ["920|5", "510|6", "480|6"], {"ec_ds_m": 0.92, "ph_h2o": 5}),
        ("FC|PWP", ["0.31|0.16", "0.3|0.17", "0.27|0.14"], {"field_capacity_pct": 31, "wilting_point_pct": 16}),
        (
            "Clay %|ECEC|Exch acidity",
            ["10|62|8", "15|90|2", "20|140|3"],
            {"clay_pct": 10, "ecec_cmol_kg": 6.2, "exch_acidity_cmol_kg": 0.8},
        ),
        (
            "ex Ca|ex Al|ECEC",
            ["400.78|8.994|2.1", "600|0|3", "200|18|1.2"],
            {"exch_ca_cmol_kg": 2, "exch_al_cmol_kg": 0.1, "ecec_cmol_kg": 2.1},
        ),
    ],
)
def test_a_unit_that_the_values_prove_is_assumed_with_a_warning(headers, rows, expected):
    read = Read(table(headers, *rows))
    assert first_values(read) == pytest.approx(expected)
    assert "unit_assumed" in read.codes


@pytest.mark.parametrize(
    ("headers", "rows"),
    [
        ("SOC %|BD", ["18|1.25", "21|1.3", "14|1.4"]),
        ("SOC|BD", ["4|1.25", "2|1.3", "1|1.4"]),
        ("SOC %|Total N|BD", ["45|1.6|0.2", "38|1.4|0.3", "41|1.5|0.2"]),
        ("Clay %|CEC", ["60|55", "70|58", "50|41"]),
    ],
)
def test_stated_and_common_values_are_left_alone(headers, rows):
    read = Read(table(headers, *rows))
    assert list(first_values(read).values()) == [float(value) for value in rows[0].split("|")]
    assert read.problems == []


@pytest.mark.parametrize(
    ("headers", "rows", "doubted"),
    [
        ("SOC|Total N", ["7|0.4", "9|0.5", "12|0.6"], ("organic_c_pct", "total_n_pct")),
        ("SOC %|Total N", ["1|0.9", "1.2|1.1", "2|1.8"], ("total_n_pct",)),
        ("CEC|Exch acidity", ["90|8", "120|2", "70|3"], ("cec_cmol_kg", "exch_acidity_cmol_kg")),
        ("ex Ca|ex Al", ["400|9", "600|1", "200|8"], ("exch_al_cmol_kg",)),
    ],
)
def test_large_values_with_no_unit_are_never_read_in_silence(headers, rows, doubted):
    assert Read(table(headers, *rows)).finding("property_guessed").fields == doubted


@pytest.mark.parametrize(
    ("headers", "rows", "unknown"),
    [
        ("Ca cmol/kg|K cmol/kg|Ca%|K%", ["8|0.4|40|2", "6|0.3|60|3", "9|0.9|50|5"], ["Ca%", "K%"]),
        ("K cmol/kg|CEC|K%|Zn", ["0.4|20|2|9", "0.3|10|3|9", "0.9|18|5|9"], ["K%"]),
        ("K cmol/kg|CEC|K%|Zn", ["0.4|20|1.1|9", "0.3|10|1.2|9", "0.9|18|1|9"], []),
        ("SOC %|Total C", ["43|12465", "3|8200", "1|15100"], ["Total C"]),
        ("gS|fS|Sand", ["40|10|80", "20|15|60", "30|5|70"], ["gS", "fS"]),
        ("Arena media|Arcilla", ["20|30"], ["Arena media"]),
        ("PHAQ|CECS|SSO4", ["6|12|3"], ["SSO4"]),
        (
            "Ca cmol/kg|q1|q2|q3|q4|q5|q6|Ca|Cl|SO4",
            ["9|1|1|1|1|1|1|2|3|4"],
            ["q1", "q2", "q3", "q4", "q5", "q6", "Ca", "Cl", "SO4"],
        ),
    ],
)
def test_what_only_looks_like_a_property_stays_unknown(headers, rows, unknown):
    read = Read(table(headers, *rows))
    assert [finding.fields[0] for finding in read.findings if finding.code == "unknown_column"] == unknown


def test_a_column_of_stocks_is_no_second_column():
    assert Read(table("C conc %|Total C", "2.5|6818")).problems == [("property_guessed", "C1")]


@pytest.mark.parametrize(
    ("header", "typed", "name"),
    [
        ("Pmg/dm3", 12, "extr_p_mg_kg"),
        ("Exchange AI", 0.4, "exch_al_cmol_kg"),
        ("AI", 0.4, "AI"),
        ("Arcilla, 2 u (%)", 22, "clay_pct"),
        ("Limo, 2-50 µ", 40, "silt_pct"),
        ("Exchangeable Na %", 4, "esp_pct"),
    ],
)
def test_headers_that_are_typed_loosely(header, typed, name):
    assert first_values(Read(table(header, typed))) == {name: typed}


def test_initials_that_run_into_a_unit_that_is_cut_short():
    read = Read(table("Scmolc/dm|Tcmolc/dm|V%", "10|20|50", "9|30|30", "12|15|80"))
    assert first_values(read) == {"sum_bases_cmol_kg": 10, "cec_cmol_kg": 20, "base_saturation_pct": 50}


def test_a_single_fraction_under_that_word_is_no_percentage():
    assert Read(table("Clay fraction", 0.425)).column("clay_pct") == [42.5]


def test_a_missing_code_is_known_in_a_converted_column():
    read = Read(table("Exch Ca mmol/kg", 25, 99999))
    assert read.column("exch_ca_cmol_kg") == [2.5, None]
    assert read.problems == [("missing_code", "C3")]


def test_a_legend_may_give_limits_of_detection():
    legend = "variable|notes|units|detection limit\nv1|Organic carbon|g/kg|0.1\nv2|Clay|%|1\nv3|Zinc|ppm|0.1"
    read = Read(xlsx(table("v1|v2|v3", "21|30|40"), Metadata=legend))
    assert len(read.rows) == 1
    assert first_values(read) == {"organic_c_pct": 2.1, "clay_pct": 30, "zn_mg_kg": 40}


def test_a_column_of_yes_and_no_is_no_label():
    read = Read("\n".join(["Sample|Core|Clay %", *(f"s{number}|{'YN'[number % 2]}|20" for number in range(20))]))
    assert read.column("label")[:2] == ["s0", "s1"]
    assert read.column("Core")[:2] == ["Y", "N"]


def test_a_thickness_is_no_property():
    read = Read("Perfil|Top|Bottom|ESP|Arcilla\nP1|0|35|35|20\nP1|35|80|45|25\nP1|80|90|10|30")
    assert first_values(read) == {"clay_pct": 20, "ESP": 35}


@pytest.mark.parametrize(
    ("headers", "row", "name"),
    [
        ("CO|Ca", "1.5|8", "organic_c_pct"),
        ("CO|NI", "1.5|8", "co_mg_kg"),
        ("CO ppm|Ca", "1.5|8", "co_mg_kg"),
        ("Ca|Zr|Rb|Nb|Pb", "5000|200|80|12|20", "total_ca_mg_kg"),
    ],
)
def test_the_other_elements_say_what_a_symbol_means(headers, row, name):
    assert first_values(Read(table(headers, row)))[name] == float(row.split("|")[0])


def test_degrees_celsius_are_no_carbon():
    assert "total_c_pct" not in first_values(Read("Profile|Depth|Clay|Mean temperature\n|cm|%|°C\nP1|0-20|20|7"))
