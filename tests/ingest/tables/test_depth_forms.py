"""Depths are found by their arithmetic, in whatever form and under whatever header they were typed."""

import random
from itertools import pairwise

import pytest
from support import Read, xlsx

LAYERS = [(0, 20), (20, 45), (45, 80), (0, 10), (10, 30), (30, 75)]
LABELS = ["A1", "A1", "A1", "B2", "B2", "B2"]


def table(header, cells):
    """A table of the six layers. `cells` gives the cells that stand between a row's label and its pH."""
    rows = [[label, *cells(top, bottom), 6.5] for label, (top, bottom) in zip(LABELS, LAYERS)]
    return [["Profile", *header.split("|"), "pH"], *rows]


def profile_sizes(read):
    return [len(entry.rows) for entry in read.archive.entries]


@pytest.mark.parametrize(
    ("header", "cells", "warnings"),
    [
        ("Qa|Qb", lambda top, bottom: (top, bottom), []),
        ("Qb|Note|Qa", lambda top, bottom: (bottom, "dry", top), []),
        ("Qa|Qb", lambda top, bottom: (-top, -bottom), []),
        ("Top|Bottom", lambda top, bottom: (-top, -bottom), []),
        ("Qa (m)|Qb (m)", lambda top, bottom: (top / 100, bottom / 100), []),
        ("Qa|Qb", lambda top, bottom: (top / 100, bottom / 100), ["unit_assumed"]),
        ("Depth|Qa|Qb", lambda top, bottom: ((top + bottom) / 2, top, bottom), []),
        ("Depth|Qa|Qb", lambda top, bottom: (bottom - top, top, bottom), []),
        ("Top|Qb", lambda top, bottom: (top, bottom), []),
        ("Top|Thickness", lambda top, bottom: (top, bottom - top), []),
        ("Top (cm)|Thickness (mm)", lambda top, bottom: (top, 10 * (bottom - top)), []),
        ("Qa|Qt", lambda top, bottom: (top, bottom - top), []),
        ("Thickness|Bottom", lambda top, bottom: (bottom - top, bottom), []),
        ("Depth|Thickness", lambda top, bottom: (bottom, bottom - top), []),
        ("Depth|Qt", lambda top, bottom: ((top + bottom) / 2, bottom - top), []),
        ("Depth|Thickness", lambda top, bottom: (-(top + bottom) / 2, bottom - top), []),
        ("Thickness", lambda top, bottom: (bottom - top,), ["depth_guessed"]),
        ("Lower depth", lambda top, bottom: (bottom,), []),
        ("Lower depth", lambda top, bottom: (bottom / 100,), ["unit_assumed"]),
        ("Depth", lambda top, bottom: (bottom,), ["depth_guessed"]),
        ("Depth", lambda top, bottom: (-bottom,), ["depth_guessed"]),
        ("Mid depth", lambda top, bottom: ((top + bottom) / 2,), ["depth_guessed"]),
        ("Top (m)|Bottom (m)", lambda top, bottom: (312 - top / 100, 312 - bottom / 100), ["depth_guessed"]),
        ("Horizon", lambda top, bottom: (f"{top}-{bottom}",), []),
        ("Qz", lambda top, bottom: (f"{top}-{bottom}",), []),
        ("Horizon", lambda top, bottom: (f"Bw ({top}-{bottom})",), []),
        ("Code", lambda top, bottom: (f"bag {top}-{bottom} cm",), []),
    ],
)
def test_each_form_gives_the_same_layers(header, cells, warnings):
    read = Read(table(header, cells))
    assert (read.column("interval"), read.column("label")) == (LAYERS, LABELS)
    assert [code for code, _ in read.problems] == warnings
    assert read.codes & {"depth_inferred", "depth_guessed"}


@pytest.mark.parametrize(
    ("depths", "layers"),
    [
        ([0, 10, 30], [(0, 10), (10, 30), (30, None)]),
        ([5, 15, 25], [(0, 10), (10, 20), (20, 30)]),
        ([2.5, 10, 22.5, 45], [(0, 5), (5, 15), (15, 30), (30, 60)]),
        ([5, 15, 30, 60, 100], [(0, 5), (5, 15), (15, 30), (30, 60), (60, 100)]),
        ([10, 20, 30], [(0, 10), (10, 20), (20, 30)]),
        ([10, 10, 30, 30], [(0, 10), (0, 10), (10, 30), (10, 30)]),
        ([100, 105, 110], [(100, None), (105, None), (110, None)]),
    ],
)
def test_tops_bottoms_and_middles_are_told_apart(depths, layers):
    read = Read([["Profile", "Depth", "pH"], *([label, depth, 7] for label in ("A1", "B2") for depth in depths)])
    assert list(dict.fromkeys(read.column("interval"))) == list(dict.fromkeys(layers))
    assert read.codes & {"depth_guessed", "single_depths"}


def test_bottoms_in_any_order():
    read = Read("Profile|Bottom|pH\nA1|50|7\nB2|60|6\nA1|20|5\nB2|10|4")
    assert read.column("interval") == [(20, 50), (10, 60), (0, 20), (0, 10)]


def test_a_missing_or_mistyped_bottom_invents_no_layer():
    read = Read("Profile|Bottom|pH\nA1|20|7\nA1||7\nA1|80|7\nA1|99|7\nB2|20|7\nB2|45|7\nB2|8|7\nC3|10|7\nC3|20|7")
    assert read.column("interval")[:7] == [(0, 20), None, None, (80, 99), (0, 20), (20, 45), None]
    assert read.problems == [("depth_inverted", "B8"), ("depth_missing", "B3"), ("depth_missing", "B4")]


def test_bottoms_and_labels_under_coded_headers():
    lines = ["k|1|13", "k|2|24", "k|3|90", "k|4|110", "m|1|6", "m|2|17", "m|3|59"]
    read = Read("QID|QNO|QDE|Humus %|Clay %\n" + "\n".join(f"{line}|2|9" for line in lines))
    assert read.column("interval") == [(0, 13), (13, 24), (24, 90), (90, 110), (0, 6), (6, 17), (17, 59)]
    assert (profile_sizes(read), read.problems) == ([4, 3], [("depth_guessed", "C1")])


@pytest.mark.parametrize("name", ["{} {}-{}", "{}-{}-{}", "{}_{}_{}", "{} ({}-{} cm)", "{1}-{2} {0}"])
def test_the_depth_inside_a_name(name):
    names = [name.format(label, *layer) for label, layer in zip(LABELS, LAYERS)]
    read = Read([["Sample ID", "pH", "Clay %"], *([typed, 7, 20] for typed in names)])
    assert (read.column("interval"), read.column("label"), read.problems) == (LAYERS, LABELS, [])
    assert (read.rows[1].cells["top_cm"].raw, read.rows[1].place("top_cm").cell) == (names[1], "A3")


@pytest.mark.parametrize(
    "sheet",
    [
        "Sample|pH|Clay %\nT 1-2|7|9\nT 2-3|7|9\nT 3-4|7|9",
        "Sample|Qa|Qb|pH\na|0|1|7\nb|1|2|7\nc|2|3|7\nd|3|4|7",
        "Sample|Slope %|pH\na|0-2|7\nb|2-6|7\nc|6-12|7",
        "Sample|Qs|pH\na|0-2|7\nb|0-2|7\nc|2-6|7\nd|2-6|7\ne|0-2|7",
        "Sample|Thickness|pH\na|20|7\nb|35|7\nc|15|7",
        "Plots 1-10, sampled 2015-16\nSample|pH|Clay %\na|7|9\nb|7|9",
    ],
)
def test_other_numbers_are_no_depths(sheet):
    read = Read(sheet)
    assert (set(read.column("interval")), read.problems) == ({(0, None)}, [])


def test_a_sheet_for_each_depth_makes_whole_profiles():
    rows = "Sample|pH|Clay %\nA1|7|9\nB2|6|8"
    read = Read(xlsx("Read me", **{"Soil 0-20cm": rows, "Soil 20-40cm": rows}))
    assert [[row.interval for row in entry.rows] for entry in read.archive.entries] == [[(0, 20), (20, 40)]] * 2
    assert read.problems == []


def test_the_sheets_of_two_years_stay_apart():
    names = ["2015 0-20cm", "2018 0-20cm", "2018 20-40cm", "2015 20-40cm"]
    read = Read(xlsx("Read me", **dict.fromkeys(names, "Sample|pH|Clay %\nA1|7|9\nB2|6|8")))
    years = [[row.table.sheet[:4] for row in entry.rows] for entry in read.archive.entries]
    assert years == [["2015", "2015"]] * 2 + [["2018", "2018"]] * 2


def test_a_depth_in_a_title_or_in_the_name_of_a_file():
    read = Read("Results for a depth of 30-60 cm\nSample|pH|Clay %\nA1|7|9\nB2|6|8")
    assert (read.column("interval"), read.rows[1].place("top_cm").cell) == ([(30, 60)] * 2, "A1")
    files = {f"farm_{layer}cm.xlsx": "Sample|pH|Clay %\nA1|7|9\nB2|6|8" for layer in ("0-10", "10-25")}
    assert [row.interval for row in Read(files).archive.entries[1].rows] == [(0, 10), (10, 25)]


@pytest.mark.parametrize(
    "sheet",
    [
        "Sample|Horizon|pH\ns1|Ap|7\ns2|Bt|6",
        "Sample|Depth class|pH\ns1|shallow|7\ns2|deep|6\ns3|shallow|7\ns4|deep|6",
        "Block|Qd|pH|Clay %\n" + "\n".join(f"{block}|{number}|7|9" for block in "abc" for number in (15, 30, 45)),
    ],
)
def test_layers_do_not_silently_become_surface_samples(sheet):
    assert ("layers_without_depth", "B1") in Read(sheet).problems


def test_the_users_columns_win():
    rows = table("Qa|Qb|Qc", lambda top, bottom: (top, bottom, bottom + 1))
    assert Read(rows, columns={"Qa": "top_cm", "Qc": "bottom_cm"}).rows[0].interval == (0, 21)
    assert Read(rows, columns={"Qa": "ignore", "Qb": "ignore", "Qc": "ignore"}).rows[1].interval == (0, None)
    middles = table("Qm|Qt", lambda top, bottom: ((top + bottom) / 2, bottom - top))
    assert Read(middles, columns={"Qm": "layer_middle", "Qt": "layer_thickness"}).column("interval") == LAYERS


def test_rows_without_depths_are_reported_once():
    read = Read("Profile|Depth|pH\nP0|0-20|7\n" + "\n".join(f"P{number}||7" for number in range(1, 9)))
    assert read.problems == [("depth_missing", "B3")]
    assert "8 of 9 rows" in read.finding("depth_missing").message


@pytest.mark.parametrize("seed", range(15))
def test_a_random_survey_is_read_back_under_meaningless_headers(seed):
    generator = random.Random(seed)
    expected = []
    for number in range(generator.randint(4, 9)):
        limits = [0, *sorted(generator.sample(range(3, 150), generator.randint(2, 6)))]
        expected += [(f"K{number}", layer) for layer in pairwise(limits)]
    columns = {
        "Qk": [label for label, _ in expected],
        "Qa": [top for _, (top, _) in expected],
        "Qb": [bottom for _, (_, bottom) in expected],
        "Qn": list(range(len(expected))),
        "Qr": [generator.randint(0, 90) for _ in expected],
        "Humus %": [round(generator.uniform(1, 5), 1) for _ in expected],
        "Clay %": [generator.randint(5, 50) for _ in expected],
    }
    headers = generator.sample(list(columns), len(columns))
    read = Read([headers, *map(list, zip(*(columns[header] for header in headers)))])
    assert list(zip(read.column("label"), read.column("interval"))) == expected
