"""Depths that need their column or profile to be understood: metres, dates, inches and litter."""

from datetime import date

import pytest
from support import Read

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.cells.depths import parse_depth
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import date_cell
from soilbook.ingest.tables.depths.neighbours import resolve_depths


@pytest.mark.parametrize(
    ("column", "factor", "expected"),
    [
        (["0-20", "20-40", "0.40-1.30"], 1, [(0, 20), (20, 40), (40, 130)]),
        (["0-1.5", "1.5-20", "20-45"], 1, [(0, 1.5), (1.5, 20), (20, 45)]),
        (["0-0.5", "0.5-1", "1-1.5"], 1, [(0, 0.5), (0.5, 1), (1, 1.5)]),
        (["0-0.2", "0.2-0.55"], None, [(0, 20), (20, 55)]),
        (["0-0.2", "0.2-1"], 100, [(0, 20), (20, 100)]),
        (["0-40", "40-80", "80-1.20"], 1, [(0, 40), (40, 80), (80, 120)]),
        (["0-3", date_cell(date(2022, 3, 1), "dd.mm.yyyy"), "22-50"], 1, [(0, 3), (3, 22), (22, 50)]),
        ([date_cell(date(2022, 3, 1), "dd.mm.yyyy")], 1, [None]),
    ],
)
def test_depths_in_their_column(column, factor, expected):
    words = words_of(standard_vocabulary())
    depths = resolve_depths([parse_depth(cell, words) for cell in column], factor)
    assert [(depth.top, depth.bottom) if depth else None for depth in depths] == expected


@pytest.mark.parametrize(
    ("header", "typed", "inches"),
    [
        ("Depth (in)", "0-8", (0, 8)), ("Depth, in.", "8-20", (8, 20)), ('Depth (")', "0-8", (0, 8)),
        ("depth_in", "0-1 1/2", (0, 1.5)), ("Depth in inches", "1½-3", (1.5, 3)), ("Depth (ft)", "1-2.5", (12, 30)),
        ("Depth (in)", "Aug-20", (8, 20)), ("Depth", '0-8"', (0, 8)), ("Depth", "0-8 in.", (0, 8)),
        ("Depth", "1'-2'", (12, 24)), ("Depth", "6 in - 1 ft 7 in", (6, 19)), ("Depth", "1′6″–2′", (18, 24)),
        ("Depth", '40"+', (40, None)), ("Depth in cm", "0-25.4", (0, 10)),
        ("Top (in)|Bottom (in)", "1-1/2|8", (1.5, 8)), ("Top|Bottom", "0|1 ft 7 in", (0, 19)),
        ("Top|Bottom", '1"|2"', (1, 2)), ("Depth (in)|\n|From|To", "2|8", (2, 8)),
        ("Top|Bottom\n|in|in", "2|8", (2, 8)),
    ],
)  # fmt: skip
def test_inches_and_feet(header, typed, inches):
    result = Read("pH|Profile|" + header.replace("\n", "\n|") + f"\n6.5|P1|{typed}")
    assert result.column("interval") == [tuple(limit and round(limit * 2.54, 4) for limit in inches)]
    assert not [code for code, _ in result.problems if code != "unit_assumed"]


@pytest.mark.parametrize(("typed", "layer"), [("Februar-20", (2, 20)), ("Profile 2", None), ("Outlet 3", None)])
def test_a_word_that_starts_like_a_month_is_no_date(typed, layer):
    depth = parse_depth(typed, words_of(standard_vocabulary()))
    assert (depth and (depth.top, depth.bottom)) == layer


def test_units_can_state_inches():
    assert Read("Profile|Top|Bottom\nP1|0|10", units={"depth": "in"}).column("interval") == [(0, 25.4)]


def test_a_unit_that_only_some_depths_have_is_reported():
    result = Read('Profile|Depth|pH in water\nP1|0-10"|6\n|10-20|6\nP2|"|6')
    assert result.column("interval") == [(0, 25.4), (25.4, 50.8), (25.4, 50.8)]
    assert result.problems == [("unit_assumed", "B1")]
    assert Read("All depths in inches\nProfile|Depth|pH\nP1|0-8|6").problems == [("depth_unit_doubtful", "B2")]


@pytest.mark.parametrize(
    ("table", "problems"),
    [
        ("Profile|Horizon|Top|Bottom\nP1|Oi|8|3\n|Oe|3|0\n|A|0|15", 0),
        ("Profile|Horizon|Depth\nP1|A00|8-3\n|А0|3-0\n|A1|0-15", 0),
        ("Profile|Horizon|Depth\nP1|A|0-15\nP1|F|3-0\nP1|L|8-3", 0),
        ("Profile|Depth\nP1|+8-3\n|+3-0\n|0-15", 0),
        ("Profile|Top|Bottom\nP1|+8|+3\n|+3|0\n|0|15", 0),
        ("Profile|Depth\nP1|8-3\n|3-0\n|0-15", 2),
    ],
)
def test_litter_counted_upwards(table, problems):
    result = Read(table)
    assert sorted(result.column("interval")) == [(-8, -3), (-3, 0), (0, 15)]
    assert [code for code, _ in result.problems] == ["doubtful_repair"] * problems


@pytest.mark.parametrize(
    "lines",
    ["P1|A|10-0\n|B|10-30", "P1|A|10-0\n|B|0-30", "P1||10-0\nP2||0-30", "P1|Oi|0-20\n|Oa|40-20", "P1|Oi|9-0\n|Oa|9-20"],
)
def test_an_inverted_horizon_stays_an_error(lines):
    assert "depth_inverted" in Read(f"Profile|Horizon|Depth\n{lines}").codes
