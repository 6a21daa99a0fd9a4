"""The label, location and coordinates that the text gives to a table."""

import pytest
from reports import docx, lines_of, table
from support import Read

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.formats.documents.content import Line, Text
from soilbook.ingest.formats.documents.statements import read_statements
from soilbook.ingest.formats.documents.terms import terms_of

HORIZONS = table("Depth|pH H2O", "0-20|6.5", "20-45|6.9")
TEXTURE = table("Depth|Clay", "0-20|41", "20-45|38")


def statements(line):
    return read_statements(line, terms_of(standard_vocabulary()))


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("Profile 101 – Gornja Gorica", {"label": "101", "location": "Gornja Gorica"}),
        ("Perfil No. 12", {"label": "12"}),
        ("Профил бр. 7", {"label": "7"}),
        ("РАЗРЕЗ № 14а", {"label": "14а"}),
        ("3.2. Soil profile MK-12/3 (Skopje)", {"label": "MK-12/3", "location": "Skopje"}),
        ("Profile 1 – Arenic Haplustults", {"label": "1"}),
        ("Profile P1, Calcaric Cambisol", {"label": "P1"}),
        ("Profile 4 – Limassol", {"label": "4", "location": "Limassol"}),
        ("Profil Nr.1", {"label": "1"}),
        ("Profi1e 101", {"label": "101"}),
        ("Pedon IV", {"label": "IV"}),
        ("Profile:\tAlpha", {"label": "Alpha"}),
        ("Profile 8 (continued)", {"label": "8"}),
        ("Tabela 3. Hemijske osobine profila br. 7", {"label": "7"}),
        ("Description of profile 12", {"label": "12"}),
        ("Table 4. Analyses of profiles 3 and 4", {}),
        ("The clay is much like that which was found in profile 7.", {}),
        ("profile 7.", {}),
        ("Profile description", {}),
        ("Coordinates: 42°26'N 19°15'E, 240 m", {"xy": "42°26'N 19°15'E"}),
        ("Coordinates: 42.43, 19.25", {"xy": "42.43, 19.25"}),
        ("Coordinates: X = 6 570 100, Y = 4 680 200.", {"x": "6 570 100", "y": "4 680 200"}),
        ("Latitude 42°26' N\tLongitude: 19°15' E\tAltitude: 240", {"y": "42°26' N", "x": "19°15' E"}),
        ("Profile 2, Bar, 42°06'N, 19°06'E", {"label": "2", "location": "Bar", "xy": "42°06'N, 19°06'E"}),
        ("Location: Donja Gorica, slope: 3%", {"location": "Donja Gorica"}),
        ("Ortschaft: St. Anton\tLängengrad: 11°14'", {"location": "St. Anton", "x": "11°14'"}),
        ("Coordinates:\tAltitude:", {}),
        ("N: 0.21, and y = 3.2 x + 1", {}),
    ],
)
def test_what_a_line_states(text, facts):
    line = Line([Text(phrase) for phrase in text.split("\t")])
    assert {statement.field: statement.value.text for statement in statements(line)} == facts


def test_a_doubt_stays_with_its_part_of_a_scanned_word():
    label, place = statements(Line([Text("Profile 101 - Bar", second_reading="Profile 107 - Bar")]))
    assert (label.value.second_reading, place.value.second_reading) == ("107", None)


def test_each_profile_has_only_its_own_facts():
    read = Read({"r.docx": docx("Profile 1 – Bar", "Lat: 42.1", "Long: 19.1", HORIZONS, "Profile 2", HORIZONS)})
    first_rows = {entry.first.label: entry.first for entry in read.archive.entries}
    facts = {label: (row.location, row.value("x"), row.value("y")) for label, row in first_rows.items()}
    assert facts == {"1": ("Bar", 19.1, 42.1), "2": (None, None, None)}
    assert read.problems == []


def test_a_form_and_two_tables_under_one_heading():
    form = table("Profile No.|12|Location|Bar", "Latitude|42.1|Longitude|19.1", "Altitude|240|Slope|3")
    lines = lines_of(docx(form, HORIZONS, TEXTURE))
    assert (lines[1], lines[4]) == ("0-20|6.5|12|Bar|19.1|42.1", "0-20|41|12|Bar|19.1|42.1")


def test_a_table_whose_heading_was_missed_does_not_take_the_label_before_it():
    read = Read({"r.docx": docx("Profile 1", HORIZONS, "Pr#f~le 2", HORIZONS)})
    assert read.column("label") == ["1", "1", None, None]
    assert read.problems == [("label_missing", "C4")]


def test_a_table_with_its_own_labels_takes_nothing_from_a_heading():
    appendix = table("Profile|Depth|Clay", "8|0-20|41", "9|0-20|38")
    assert lines_of(docx("Profile 1 – Bar", appendix)) == ["Profile|Depth|Clay", "8|0-20|41", "9|0-20|38"]


def test_a_sentence_names_a_table_only_where_no_heading_can():
    comparison = "Profile 9 is much like this one."
    report = docx("Profile 1", comparison, HORIZONS, comparison, TEXTURE, "Profile 2 was dug in a meadow.", HORIZONS)
    read = Read({"r.docx": report})
    assert sorted(read.column("label")) == ["1", "1", "1", "1", "2", "2"]
    assert read.problems == [("label_from_sentence", "C4")]


def test_a_label_from_a_sentence_holds_for_all_its_tables():
    rest = table("Depth|pH H2O", "45-60|7.0")
    lines = lines_of(docx("Profile 1", HORIZONS, "Profile 2 was dug in a meadow.", HORIZONS, rest, TEXTURE))
    assert (lines[3], lines[5], lines[7]) == ("0-20|6.5|2", "45-60|7.0", "0-20|41|2")


def test_a_location_just_above_a_heading_is_not_that_of_the_table_before_it():
    lines = lines_of(docx("Profile 1", HORIZONS, "Location: Bar", "Profile 2", HORIZONS))
    assert (lines[1], lines[4]) == ("0-20|6.5|1", "0-20|6.5|2|Bar")
