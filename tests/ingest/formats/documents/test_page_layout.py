"""From the words and rules on pages to grids."""

import random

import pytest
from reports import lines_of, pdf, rule, sheet_lines, text_at, turned, typed

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.formats.documents.layout.finder import read_pages
from soilbook.ingest.formats.documents.pdf.pages import read_pdf_pages
from soilbook.ingest.formats.documents.reader import read_document
from soilbook.ingest.formats.documents.sheets import build_sheets
from soilbook.ingest.formats.documents.terms import terms_of

PLAIN = """
Profile 7
The pit lies on a gentle slope, 240 m above the sea, under 35 years of pasture.

Depth cm    pH H2O    Humus %    Clay %
0-20        6.5       3.25       41.0
20-45                 1.10       8.5
45-110      7.9                  12.5
"""
PLAIN_ROWS = ["Depth cm|pH H2O|Humus %|Clay %|Profile", "0-20|6.5|3.25|41.0|7", "20-45||1.10|8.5", "45-110|7.9||12.5"]

LAYOUTS = {
    "left-aligned, with empty cells": (PLAIN, PLAIN_ROWS),
    "numbers to the right of their headers": (
        """
Depth         pH          Clay
   0-20          6.5          41.25
  20-145        10.25          8.5
""",
        ["Depth|pH|Clay", "0-20|6.5|41.25", "20-145|10.25|8.5"],
    ),
    "a column with no value, and a row with only a depth": (
        """
Depth    pH     CaCO3    Clay
0-20     6.5             41
20-45    6.9             38
45-80
""",
        ["Depth|pH|CaCO3|Clay", "0-20|6.5||41", "20-45|6.9||38", "45-80"],
    ),
    "ruled and tight": (
        """
=====================
|Depth|pH |Sand|Clay|
=====================
| 0-20|6.5|24.5|70.4|
|20-45|   |17.7|  78|
=====================
""",
        ["Depth|pH|Sand|Clay", "0-20|6.5|24.5|70.4", "20-45||17.7|78"],
    ),
    "typed with single spaces": (
        """
Depth Humus CaCO3 Clay
----------------------
 0-20  3.25 12.50 41.0
20-45  1.10 14.00 38.5
""",
        ["Depth|Humus|CaCO3|Clay", "0-20|3.25|12.50|41.0", "20-45|1.10|14.00|38.5"],
    ),
    "ranges with their dashes lined up": (
        """
  Depth      pH     Clay
 0 -  20     6.5     -
20 - 145      -      38
""",
        ["Depth|pH|Clay", "0 - 20|6.5|-", "20 - 145|-|38"],
    ),
    "a header that wraps, under a title": (
        """
Results of the analyses

         Organic    Carbo-
Depth    carbon     nates     Clay
cm       %          %         <0.002
0-20     1.9        12        41
""",
        ["Depth cm|Organic carbon %|Carbonates %|Clay <0.002", "0-20|1.9|12|41"],
    ),
    "titles centred over groups": (
        """
Depth         pH              Texture %
          H2O    KCl     Sand    Silt    Clay
0-20      6.5    5.9     20.0    39.0    41.0
""",
        ["Depth|pH||Texture %", "|H2O|KCl|Sand|Silt|Clay", "0-20|6.5|5.9|20.0|39.0|41.0"],
    ),
    "a title at the left of its group": (
        """
Depth     pH             Humus
          H2O    KCl
0-20      6.5    5.9     2.0
""",
        ["Depth|pH||Humus", "|H2O|KCl", "0-20|6.5|5.9|2.0"],
    ),
    "one unit under several names, and numbered columns": (
        """
Depth    Sand    Silt    Clay
         ---- g/kg ---------
1        2       3       4
0-20     200     390     410
""",
        ["Depth|Sand g/kg|Silt g/kg|Clay g/kg", "0-20|200|390|410"],
    ),
    "text that wraps in a cell": (
        """
Depth    Colour        pH     Clay
0-20     very dark     6.5    41
         brown
20-45    red           6.9    38
45-60    yellowish     7.0    30
         grey
""",
        ["Depth|Colour|pH|Clay", "0-20|very dark brown|6.5|41", "20-45|red|6.9|38", "45-60|yellowish grey|7.0|30"],
    ),
    "labels halfway down their profiles": (
        """
Profile    Depth     pH
           0-20      6.5
P1         20-45     6.6
           45-60     6.7
           0-10      5.5
P2
           10-30     5.6
""",
        ["Profile|Depth|pH", "P1|0-20|6.5", "|20-45|6.6", "|45-60|6.7", "P2|0-10|5.5", "|10-30|5.6"],
    ),
    "headings among the rows": (
        """
Depth     pH      Clay
Profile 1
0-20      6.5     41
Profile 2
0-10      5.5     12
""",
        ["Depth|pH|Clay|Profile", "0-20|6.5|41|1", "0-10|5.5|12|2"],
    ),
    "two tables with nothing between them": (
        """
Profile 3
Depth     Sand    Clay
0-20      30      41
Depth     pH      Humus
0-20      6.5     3.1
""",
        ["Depth|Sand|Clay|Profile", "0-20|30|41|3", "Depth|pH|Humus|Profile", "0-20|6.5|3.1|3"],
    ),
    "properties down the side": (
        """
Profile 4

Horizon            Ap       Bt
Depth cm           0-15     15-38
Texture
Clay %             17       26
Organic carbon     3.00
(g/kg)
pH H2O             7.6      7.85
""",
        ["Horizon|Depth cm|Clay %|Organic carbon (g/kg)|pH H2O|Profile", "Ap|0-15|17|3.00|7.6|4", "Bt|15-38|26||7.85"],
    ),
    "one sample's results": (
        """
Sample: 17            Sampling depth: 0-20 cm

Analysis      Unit     Result    Rating
Humus         %        2.44      medium
Clay          g/kg     210       low
pH H2O                 6.25      acid
""",
        ["Humus %|Clay g/kg|pH H2O|Profile|Sampling depth", "2.44|210|6.25|17|0-20 cm"],
    ),
    "stretched prose and a table of contents": (
        """
Introduction ........  3
Soils ...............  12

The  valley  has  35  kinds  of  soil  within  12  square  miles
""",
        [],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    page, rows = LAYOUTS[name]
    assert lines_of(pdf(typed(page))) == rows


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_bear_the_jitter_of_a_scan(name):
    text, rows = LAYOUTS[name]
    (page,) = read_pdf_pages(pdf(typed(text)))
    terms = terms_of(standard_vocabulary())
    exact_words = list(page.words)
    for seed in range(5):
        noise = random.Random(seed)
        for index, word in enumerate(exact_words):
            across = noise.uniform(-0.5, 0.5)
            down = noise.uniform(-1, 1) + word.left * 0.003
            page.words[index] = word._replace(
                left=word.left + across + 0.5,
                right=word.right + across - 0.5,
                top=word.top + down + 1.5,
                bottom=word.bottom + down - 1.5,
            )
        assert sheet_lines(build_sheets(read_pages([page], terms), terms)) == rows


def test_a_number_that_lost_its_point_stays_in_one_cell():
    assert lines_of(pdf(typed(PLAIN.replace("3.25", "3 25"))))[1:] == ["0-20|6.5|3 25|41.0|7", *PLAIN_ROWS[2:]]


@pytest.mark.parametrize("header", ["", "Depth cm    pH H2O    Humus %    Clay %\n"])
@pytest.mark.parametrize("left", [50, 75])
def test_a_table_runs_on_past_page_numbers_and_running_heads(header, left):
    foot = text_at(290, 800, "- 11 -")
    head = text_at(left, 50, "Soils") + text_at(left + 72, 50, "1974") + text_at(left + 200, 50, "12")
    rest = typed(header + "110-150               0.20       9.5\n150-170               0.10       7.5", left=left)
    expected = [*PLAIN_ROWS, "110-150||0.20|9.5", "150-170||0.10|7.5"]
    assert lines_of(pdf(typed(PLAIN) + foot, head + rest)) == expected


def test_a_header_at_the_foot_of_a_page_heads_the_rows_on_the_next():
    first = typed(PLAIN + "\nDepth cm    Sand %    Silt %     CaCO3 %")
    second = typed("0-20        30        29         1.5")
    assert lines_of(pdf(first, second))[4:] == ["Depth cm|Sand %|Silt %|CaCO3 %|Profile", "0-20|30|29|1.5|7"]


def test_numbers_that_fit_no_header_are_reported():
    (sheet,) = read_document(pdf(typed(PLAIN), typed("1971  12  14  15  16  19\n1972  11  13  15  17  18")))
    assert sheet_lines([sheet]) == PLAIN_ROWS
    assert [(remark.code, remark.page) for remark in sheet.document_remarks] == [("lines_not_read", 2)]


@pytest.mark.parametrize("quarters", range(4))
@pytest.mark.parametrize("rotate", [0, 90])
def test_turned_pages(quarters, rotate):
    page = turned(typed(PLAIN, top=300), quarters) + text_at(290, 820, "12")
    assert lines_of(pdf(page, rotate=rotate)) == PLAIN_ROWS


def test_a_sideways_table_on_a_page_of_upright_prose():
    prose = typed("The soils of the valley are deep and well drained.\n" * 8, top=40)
    assert lines_of(pdf(prose + turned(typed(PLAIN, top=300), 1))) == PLAIN_ROWS


def test_sideways_headers():
    names = text_at(135, 105, "Organic carbon", sideways=True) + text_at(190, 105, "Clay %", sideways=True)
    page = text_at(50, 105, "Depth") + names + typed("0-20        1.9       41\n20-45       0.7       38")
    assert lines_of(pdf(page)) == ["Depth|Organic carbon|Clay %", "0-20|1.9|41", "20-45|0.7|38"]


def test_a_table_in_one_of_two_columns_of_text():
    prose = "The soils of this valley are deep and\n"
    left = typed(prose * 4 + "\nProfile 5\nDepth    pH     Clay\n0-20     6.5    41\n20-45    6.9    38\n\n" + prose)
    assert lines_of(pdf(left + typed(prose * 12, left=310))) == [
        "Depth|pH|Clay|Profile",
        "0-20|6.5|41|5",
        "20-45|6.9|38",
    ]


def test_raised_lowered_and_struck_text():
    header = (
        text_at(50, 120, "Depth") + text_at(110, 120, "pH H") + text_at(134, 122, "2", 7) + text_at(138.2, 120, "O")
    )
    rows = typed("0-20      6.5", top=134) + text_at(128, 130, "1", 7) + typed("20-45     6.9", top=148)
    (sheet,) = read_document(pdf(header + rows + rule(108, 145, 130, 145)))
    assert sheet_lines([sheet]) == ["Depth|pH H2O", "0-20|6.5¹", "20-45|6.9"]
    assert sheet.struck == {3: {1: ""}}


def test_a_header_cell_of_two_lines_beside_cells_of_one():
    names = text_at(50, 101, "Depth") + text_at(150, 106, "Clay") + text_at(220, 106, "Silt") + text_at(50, 111, "cm")
    units = rule(45, 115, 280, 115) + text_at(150, 126, "%") + text_at(220, 126, "%")
    row = text_at(50, 140, "0-20") + text_at(150, 140, "41") + text_at(220, 140, "30")
    assert lines_of(pdf(names + units + row)) == ["Depth cm|Clay %|Silt %", "0-20|41|30"]


def test_a_raised_letter_after_a_name_is_a_footnote():
    names = text_at(50, 100, "Depth") + text_at(150, 100, "Humus") + text_at(180, 96, "a", size=7)
    assert lines_of(pdf(names + text_at(50, 114, "0-20") + text_at(150, 114, "3.5")))[0] == "Depth|Humus"
