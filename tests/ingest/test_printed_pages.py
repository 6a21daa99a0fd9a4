"""The pages, boxes, doubts and decisions of rows that come from a document."""

import pytest
from reports import docx, pdf, picture, table, typed
from support import Read

from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.project import Hints
from soilbook.db.decisions import Anchor
from soilbook.ingest.formats.documents.ocr import reader as ocr_reader
from soilbook.ingest.formats.documents.pdf.pages import read_pdf_pages
from soilbook.ingest.formats.documents.reader import read_document
from soilbook.ingest.workbook import read_workbook

HEADER = "Depth    pH H2O    Clay %\n"
UPPER = "0-20     6.5       41\n"
LOWER = "20-45    68        38\n"
CLIMATE = table("Month|Rain|Snow|Wind", "May|80|0|3", "June|60|0|2", "July|20|0|2")


def anchor_at(data, place, value):
    """What the review page saves for a correction."""
    (texts,) = [sheet.texts()[place.sheet_row] for sheet in read_document(data) if sheet.name == place.sheet]
    return Anchor(place, typed=texts[place.column], row=tuple(texts), copy=1, value=value)


def read_with(data, *anchors):
    return read_workbook(data, "r.pdf", sheets=[], hints=Hints(), vocabulary=standard_vocabulary(), anchors=anchors)


def test_values_and_findings_know_their_pages():
    pages = typed("Profile 7"), typed(HEADER + UPPER), typed(LOWER), "", typed("Profile 8\n" + HEADER + UPPER)
    read = Read({"r.pdf": pdf(*pages)})
    assert read.column("page") == [2, 3, 5]
    assert {name: box.page for name, box in read.rows[0].boxes.items() if name in ("label", "top_cm")} == {
        "label": 1,
        "top_cm": 2,
    }
    assert [(finding.code, finding.place.page) for finding in read.findings if finding.severity != "note"] == [
        ("impossible_value", 3)
    ]


@pytest.fixture
def doubtful_scan(monkeypatch):
    (page,) = read_pdf_pages(pdf(typed("Profile 7\n" + HEADER + UPPER)))
    second_readings = {"7": "1", "0-20": "0-26", "6.5": "8.5", "41": "", "Clay": ""}
    page.words[:] = [word._replace(second_reading=second_readings.get(word.text)) for word in page.words]
    monkeypatch.setattr(ocr_reader, "read_scanned_pages", lambda data, numbers: iter([page]))
    return pdf(picture())


def doubts_in(book):
    return {finding.place.cell: finding for finding in book.findings if finding.code == "scan_doubtful"}


def test_a_second_reading_is_suggested_at_its_cell(doubtful_scan):
    doubts = doubts_in(read_with(doubtful_scan))
    suggestions = {cell: (finding.suggestion, finding.place.page) for cell, finding in doubts.items()}
    assert suggestions == {"A2": ("0-26", 1), "B2": ("8.5", 1), "C2": (None, 1), "D2": ("1", 1)}


def test_a_doubtful_header_is_reported_if_its_column_is_unknown(monkeypatch):
    (page,) = read_pdf_pages(pdf(typed("Profile 7\n" + HEADER.replace("Clay", "Qxzv") + UPPER)))
    page.words[:] = [word._replace(second_reading="") if word.text in ("Qxzv", "pH") else word for word in page.words]
    monkeypatch.setattr(ocr_reader, "read_scanned_pages", lambda data, numbers: iter([page]))
    assert set(doubts_in(read_with(pdf(picture())))) == {"C1"}


def test_a_correction_settles_a_doubt(doubtful_scan):
    place = doubts_in(read_with(doubtful_scan))["D2"].place
    book = read_with(doubtful_scan, anchor_at(doubtful_scan, place, "1"))
    assert book.tables[0].rows[0].text("label") == "1"
    assert set(doubts_in(book)) == {"A2", "B2", "C2"}


@pytest.mark.parametrize(
    "pages",
    [
        ["Profile 7\n" + HEADER + UPPER + "\n\n" + HEADER + LOWER],
        ["Profile 7\n" + HEADER + UPPER, LOWER],
        [
            "Month   Rain   Snow\nMay     80     0\n\nProfile 6\n"
            + HEADER
            + UPPER
            + "\nProfile 7\n"
            + HEADER
            + UPPER
            + LOWER
        ],
    ],
    ids=["in two tables", "on two pages", "after other tables"],
)
def test_a_decision_survives_another_split_into_tables(pages):
    before = pdf(typed("Profile 7\n" + HEADER + UPPER + LOWER))
    anchor = anchor_at(before, Read({"r.pdf": before}).finding("impossible_value").place, "6.8")
    book = read_with(pdf(*map(typed, pages)), anchor)
    assert book.tables[-1].rows[-1].value("ph_h2o") == 6.8


@pytest.mark.parametrize("block", ["A letter about the survey.", CLIMATE])
def test_a_document_without_a_soil_table_is_only_a_note(block):
    assert [finding.severity for finding in Read({"r.docx": docx(block)}).findings] == ["note"]


def test_a_table_of_climate_is_no_part_of_the_soil_table_above_it():
    read = Read({"r.docx": docx("Profile 1", table("Depth|pH H2O|Humus %|Clay %", "0-20|6.5|3|41"), CLIMATE)})
    assert (read.column("ph_h2o"), read.problems) == ([6.5], [])


def test_a_table_with_depths_that_cannot_be_read_is_a_warning():
    report = {"r.docx": docx(table("Qq|Zz|Ww", "a|10-20|4", "b|30-90|5", "c|15-20|6", "d|70-90|2"))}
    assert "Qq, Zz, Ww" in Read(report).finding("table_not_read").message


def test_unknown_headers_can_be_named():
    report = {"r.docx": docx("Profile 1", table("Sügavus|Savi", "0-20|41", "20-45|38"))}
    read = Read(report, columns={"Sügavus": "depth", "Savi": "clay_pct"})
    assert (read.column("label"), read.column("clay_pct")) == (["1", "1"], [41, 38])


def test_an_illegible_page_is_a_warning(monkeypatch):
    (page,) = read_pdf_pages(pdf(typed("a faint page\n" * 5)))
    page.words[:] = [word._replace(second_reading="") for word in page.words]
    monkeypatch.setattr(ocr_reader, "read_scanned_pages", lambda data, numbers: iter([page]))
    assert Read({"r.pdf": pdf(picture())}).finding("page_illegible").place.page == 1


def test_a_decision_survives_another_reading_of_its_header():
    texture = typed("Depth    Silt %\n0-20     30\n20-45    31\n")
    before = pdf(typed("Profile 7\n" + HEADER + UPPER + LOWER), texture)
    after = pdf(typed("Profile 7\n" + HEADER.replace("Clay %", "Clay") + UPPER + LOWER), texture)
    anchor = anchor_at(before, Read({"r.pdf": before}).finding("impossible_value").place, "6.8")
    assert read_with(after, anchor).tables[0].rows[-1].value("ph_h2o") == 6.8
