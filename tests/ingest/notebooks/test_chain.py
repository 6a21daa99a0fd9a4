"""A notebook's files and pages are joined, also where a page is missing or typed twice."""

import pytest
from support import Read

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.notebooks.file_names import parse_file_name

HEADER = "Lab. br.|Lokacija|Profil|Dubina|Humus\n"
FIRST = (
    HEADER
    + "Str 1\nSekcija Kolašin 1\n1|Nikšić-Litije|28p|0-20|3\nStr 2\n2|-II-||20-40|2\n3|-II-Dudovo brdo|29p|0-15|4"
)


@pytest.mark.parametrize(
    ("file", "parts"),
    [
        ("a/C_1, str 079-081, typist 7.xlsx", ("C", "C_1", (79, 81), "typist 7")),
        ("MP2 str. 5.xls", ("MP", "MP_2", (5, 5), None)),
        ("МП_3, стр 10–12, typist 1.ods", ("MP", "MP_3", (10, 12), "typist 1")),
        ("C_4/pages 3-4.csv", ("C", "C_4", (3, 4), None)),
        ("cookfarm_2008.xlsx", (None, None, None, None)),
        ("C14 dates.xlsx", (None, None, None, None)),
    ],
)
def test_file_names(file, parts):
    assert parse_file_name(file, standard_vocabulary()) == parts


def test_section_profile_and_ditto_carry_over_into_the_next_file():
    read = Read({"C_1, str 3-3, b.xlsx": HEADER + "strana 3\n4|-II-||15-30|-II-", "C_1, str 1-2, a.xlsx": FIRST})
    last = read.rows[-1]
    assert (last.section, last.label, last.location, last.value("humus_pct")) == (
        "Kolašin 1",
        "29p",
        "Nikšić-Dudovo brdo",
        4,
    )
    assert [(row.page, row.page_row) for row in read.rows] == [(1, 1), (2, 1), (2, 2), (3, 1)]
    assert read.problems == []


def test_a_section_marker_at_the_foot_of_a_file():
    read = Read(
        {
            "C_1, str 1-2, a.xlsx": FIRST + "\nSekcija Bar 2, kvadrat G7",
            "C_1, str 3-3, b.xlsx": HEADER + "4|Bar|1|0-30|1",
        }
    )
    assert read.column("section")[-1] == "Bar 2"


def test_a_page_typed_twice_starts_where_the_first_typing_did():
    read = Read(
        {
            "C_1, str 1-2, a.xlsx": FIRST,
            "C_1, str 2-3, b.xlsx": HEADER
            + "Str 2\n2|-II-||20-40|2.5\n3|-II-Dudovo brdo|29p|0-15|4\nStr 3\n4|-II-||15-30|1",
        }
    )
    assert read.column("label") == ["28p", "28p", "29p", "28p", "29p", "29p"]
    assert len(read.archive.entries) == 2
    assert read.problems == [("typings_differ", "E3")]
    assert '"2.5" here, but "2"' in read.finding("typings_differ").message


def test_a_page_shared_by_two_typists_is_no_copy():
    read = Read({"C_1, str 1-2, a.xlsx": FIRST, "C_1, str 2-2, b.xlsx": HEADER + "Str 2\n4|-II-||15-30|1"})
    assert (read.column("label")[-1], read.problems, "page_typed_twice" in read.codes) == ("29p", [], False)


def test_nothing_carries_over_across_missing_pages():
    read = Read({"C_1, str 1-2, a.xlsx": FIRST, "C_1, str 5-5, b.xlsx": HEADER + "60|Bar||30-50|1"})
    assert (read.rows[-1].section, read.rows[-1].label) == (None, None)
    assert "Pages 3 to 4" in read.finding("page_missing").message
