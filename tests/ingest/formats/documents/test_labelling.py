"""No table takes another profile's label in silence."""

import pytest
from reports import docx, lines_of, pdf, table, typed
from support import Read

from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.project import Hints
from soilbook.db.decisions import Anchor
from soilbook.ingest.formats.documents.reader import read_document
from soilbook.ingest.workbook import read_workbook

FIRST = table("Depth|pH H2O|Humus %", "0-20|6.1|3", "20-45|6.2|2")
SECOND = table("Depth|pH H2O|Humus %", "0-15|7.1|4", "15-60|7.2|1")
TEXTURE = table("Depth|Clay", "0-20|41", "20-45|38")
CLIMATE = table("Month|Rain|Snow|Wind", "May|80|0|3", "June|60|0|2")
LOST = "Pr#f~le 2"


def codes(read):
    return [code for code, _ in read.problems]


@pytest.mark.parametrize(
    "second",
    [
        table("Depth|pH H2O|Humus %", "5-15|7.1|4", "15-60|7.2|1"),
        table("Depth|pH H2O|Humus %", "20-45|7.1|4"),
        table("Depth cm|pH H2O|Humus %", "0-20|7.1|4", "20-45|7.2|1"),
        table("Depth|Clay", "0-15|41", "15-60|38"),
    ],
    ids=["starts below the surface", "repeats the last depth", "header differs", "other horizons"],
)
def test_a_table_that_does_not_fit_the_heading_above_it_is_a_warning(second):
    assert codes(Read({"r.docx": docx("Profile 1", FIRST, LOST, second)})).count("heading_doubtful") == 1


def test_a_second_sample_under_one_heading_is_a_warning():
    samples = [table("pH H2O|Humus %|Clay %", row) for row in ("6.1|3.2|41", "7.1|2.2|30")]
    assert "heading_doubtful" in codes(Read({"r.docx": docx("Profile 1", samples[0], LOST, samples[1])}))


def test_further_tables_of_one_profile_raise_no_doubt():
    deeper = table("Depth|pH H2O|Humus %", "45-80|6.3|1")
    assert Read({"r.docx": docx("Profile 1", FIRST, deeper, TEXTURE, "Profile 2", SECOND)}).problems == []


def test_a_first_table_without_a_heading_has_a_cell_for_its_label():
    report = docx(LOST, FIRST, "Profile 3", SECOND)
    read = Read({"r.docx": report})
    assert read.problems == [("label_missing", "D2")]

    (sheet,) = read_document(report)
    place = read.finding("label_missing").place
    anchor = Anchor(place, typed="", row=tuple(sheet.texts()[2]), copy=1, value="2")
    book = read_workbook(report, "r.docx", [], Hints(), standard_vocabulary(), anchors=(anchor,))
    assert book.tables[0].rows[0].text("label") == "2"
    assert [finding.code for finding in book.findings] == ["decision_applied"]


def test_captions_under_their_tables():
    report = docx(FIRST, "Table 1. Analyses of profile 21", SECOND, "* Estimated.", "Table 2. Profile 22", CLIMATE)
    read = Read({"r.docx": report})
    assert list(zip(read.column("label"), read.column("ph_h2o"))) == [
        ("21", 6.1),
        ("21", 6.2),
        ("22", 7.1),
        ("22", 7.2),
    ]


@pytest.mark.parametrize("first", [CLIMATE, FIRST])
def test_captions_above_stay_there_after_a_table_without_one(first):
    report = docx(first, "Table 2. Analyses of profile 22", SECOND)
    assert "0-15|7.1|4|22" in lines_of(report)


ABREAST = """\
Profile 1            Profile 2
Depth    pH H2O      Depth    {}
0-20     6.1         0-15     7.1
20-45    6.2         15-60    7.2
"""


def test_tables_side_by_side_have_their_own_headings():
    lines = lines_of(pdf(typed(ABREAST.format("pH H2O"))))
    assert lines == ["Depth|pH H2O|Profile", "0-20|6.1|1", "20-45|6.2", "0-15|7.1|2", "15-60|7.2"]


def test_unlike_tables_side_by_side_are_not_read_in_silence():
    read = Read({"r.pdf": pdf(typed(ABREAST.format("pH KCl")))})
    assert {"heading_doubtful", "layout_refused"} & set(codes(read))


def test_a_centred_label_on_a_page_that_starts_within_a_profile():
    rows = table("Profile|Depth|Clay", "|45-80|30", "|0-15|41", "2|15-60|38", "|60-90|35")
    assert lines_of(docx(rows))[1:] == ["|45-80|30", "2|0-15|41", "|15-60|38", "|60-90|35"]


def test_a_page_whose_headings_are_all_lost_gives_no_profile_the_name_of_its_file():
    misread = table("Depth cm|pH H2O|Humus %", "0-15|7.1|4", "15-60|7.2|1")
    read = Read({"17.docx": docx(LOST, FIRST, LOST, misread)})
    assert (set(read.column("label")), codes(read)) == ({None}, ["label_missing", "label_missing"])
