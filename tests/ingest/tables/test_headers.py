"""Headers name fields and units, in several languages and with typing errors."""

import pytest
from support import Read

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.tables.headers.heading import Heading
from soilbook.ingest.tables.headers.matcher import matcher_of

VOCABULARY = standard_vocabulary()


def field(*lines):
    matches = matcher_of(VOCABULARY).match(Heading(lines))
    return matches[0].field if matches else None


@pytest.mark.parametrize(
    ("name", "headers"),
    {
        "ph_h2o": [
            "pH (H20)",
            "pH u H₂O",
            "рН у Н2О",
            "pH водный",
            "PH_H2O",
            "pH em água",
            "pH eau",
            "pH H2O 1:2.5",
            "H2O pH",
            "pH во вода",
        ],
        "ph_kcl": ["pH u nKCl", "pH KCI", "pH (1 M KCl)", "рН солевой", "pH у KCl"],
        "p2o5_mg_100g": ["Lako pristupačni P2O5", "P205", "Р2О5 мг/100 г", "AL-P2O5 (mg/kg)", "p2o5_mg_100g"],
        "caco3_pct": ["СаСО3 %", "CaC03", "Karbonati u %", "Calcaire total"],
        "humus_pct": ["Хумус %", "Гумус, %", "Matière organique (g/kg)", "materia organica", "Humsu", "Sadržaj humus"],
        "depth": ["Dubina u cm", "ДЛАБОЧИНА", "Глубина, см", "Profondeur (m)", "Dubna", "Dubina od-do"],
        "label": ["Br. profila", "Бр. профила", "Perfil", "№ разреза", "Profile ID", "N° profil"],
        "lab_number": ["Lab.br.", "Лаб. бр.", "Lab No."],
        "clay_pct": ["<0,002 mm", "Glina <0.002", "Arcilla %", "Caly"],
        "fine_sand_pct": ["0,2-0,02 mm", "Sitni pijesak", "Pijesak 0.02-0.2"],
        "bulk_density_g_cm3": ["Bulk density (g cm-3)", "Densidade do solo", "BD kg/m3"],
        "p_olsen_mg_kg": ["Olsen P", "P (Olsen) ppm"],
        "cec_cmol_kg": ["CEC (cmol(+)/kg)", "CIC meq/100g", "ЕКО"],
        None: ["Cs-137 Error", "Depth Sort", "Humus (t/ha)", "tau_C", "sand18", "pH NaF"],
    }.items(),
)
def test_spellings(name, headers):
    assert {header: field(header) for header in headers} == dict.fromkeys(headers, name)


def test_every_sure_spelling_names_its_own_field():
    entries = VOCABULARY.fields | VOCABULARY.properties
    assert [
        (spelling, name) for name, entry in entries.items() for spelling in entry.spellings if field(spelling) != name
    ] == []


def test_a_typo_is_recorded_and_must_agree_with_the_values():
    agreeing = Read("Profil|Dubina|Humsu\n1|0-20|2.5")
    assert agreeing.column("humus_pct") == [2.5]
    assert "Humsu" in agreeing.finding("property_guessed").message
    other = Read("Profil|Dubina|Humsu\n1|0-20|2500.5")
    assert (other.column("humus_pct"), other.column("Humsu")) == ([None], [2500.5])


def test_stated_units_are_converted():
    read = Read("Profile|Depth (m)|SOC|P2O5 mg/kg|Clay (fraction)\n||g/kg\n1|0-0.2|23.1|55|0.31")
    names = ("interval", "organic_c_pct", "p2o5_mg_100g", "clay_pct")
    assert [read.column(name)[0] for name in names] == [(0, 20), 2.31, 5.5, 31]
    assert read.problems == []


def test_a_group_title_gives_its_unit_to_all_its_columns():
    read = Read("Profil|Dubina|Lako pristupačni mg/kg|\n||P2O5|K2O\n1|0-20|55|120")
    assert (read.column("p2o5_mg_100g"), read.column("k2o_mg_100g")) == ([5.5], [12])


def test_values_that_do_not_fit_are_withheld_until_the_unit_is_stated():
    sheet = "Profile|Depth|CaCO3\n" + "\n".join(f"{n}|0-20|{150 + 40 * n}" for n in range(6))
    read = Read(sheet)
    assert read.problems == [("unit_does_not_fit", "C1")]
    assert "g/kg" in read.finding("unit_does_not_fit").message
    assert set(read.column("caco3_pct")) == {None}
    assert Read(sheet, units={"CaCO3": "g/kg"}).column("caco3_pct")[0] == 15


def test_fractions_are_noticed():
    read = Read("Profile|Depth|Sand|Silt|Clay\n1|0-20|0.48|0.27|0.25")
    assert read.column("sand_pct") == [48]
    assert {code for code, _ in read.problems} == {"unit_assumed"}


def test_the_user_names_and_ignores_columns():
    read = Read(
        "PRID|HBUP|HBDE|Humus|AP\nA1|0|20|3|7",
        columns={"prid": "label", "HBUP": "top_cm", "HBDE": "bottom_cm", "Humus": "ignore", "AP": "p2o5_mg_100g"},
    )
    assert read.rows[0].table.measured == ("p2o5_mg_100g",)
    assert (read.column("label"), read.column("interval")) == (["A1"], [(0, 20)])


def test_unknown_repeated_and_blank_headers_keep_their_values():
    read = Read("Profil|Dubina|Eh|Eh||Humus|Humus|page\n1|0-20|1|2|3|4|5|6")
    names = ("Eh", "Eh (2)", "column E", "humus_pct", "Humus", "page (2)")
    assert [read.column(name)[0] for name in names] == [1, 2, 3, 4, 5, 6]
    assert read.problems == [("column_repeated", "G1")]
