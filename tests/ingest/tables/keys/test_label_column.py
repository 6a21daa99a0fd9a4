"""The label is the column, or the columns, that stay the same down a run of depths."""

import pytest
from support import Read, xlsx


def layered(header, *names):
    """Two layers for each name. In a name, # stands for the row's number."""
    lines = [f"{name}|{depth}" for name in names for depth in ("0-10", "10-30")]
    rows = [f"{line.replace('#', str(number))}|{5 + number / 10}" for number, line in enumerate(lines, start=1)]
    return "\n".join([f"{header}|Depth|pH", *rows])


def labels(read):
    return [entry.first.label for entry in read.archive.entries]


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        (layered("Qk", "k1", "k2"), ["k1", "k2"]),
        (layered("", "k1", "k2"), ["k1", "k2"]),
        (layered("Qn|Qk", "#|007", "#|12"), ["007", "12"]),
        (layered("Sample ID|Qk", "s#|k1", "s#|k2"), ["k1", "k2"]),
        (layered("Cover|Qk", "oak|k1", "oak|k2", "fir|k3"), ["k1", "k2", "k3"]),
        (layered("ID|Qk", "|k1", "|k2", "|k3").replace("\n|k1", "\n4|k1", 1), ["k1", "k2", "k3"]),
        (layered("Farm|Qr", "a|1", "a|2", "b|1", "b|2"), ["a 1", "a 2", "b 1", "b 2"]),
        (layered("Qf|Core", "a|1", "a|2", "b|1", "b|2"), ["a 1", "a 2", "b 1", "b 2"]),
        (
            layered("Site|Qs|Line|Flag", "a|1|N|1", "a|1|N|2", "a|1|S|3", "b|2|N|1"),
            ["a N 1", "a N 2", "a S 3", "b N 1"],
        ),
        ("Qk|Depth|pH\nk1|0-10|7\n|10-30|6\nk2|0-10|5\n|10-30|4", ["k1", "k2"]),
        ("Qk|Depth|pH\nk1|0-10|7\nk2|0-10|6\nk1|10-30|5\nk2|10-30|4", ["k1", "k2"]),
        ("Sample|Depth|pH\nk1-a|0-10|7\nk1-b|10-30|6\nk2-a|0-10|5\nk2-b|10-30|4", ["k1", "k2"]),
        ("|Humus %|Clay %\nk1|2|9\nk2|3|8", ["k1", "k2"]),
    ],
)
def test_the_label_is_found_by_its_values(sheet, expected):
    read = Read(sheet)
    assert (labels(read), read.problems) == (expected, [])
    assert read.codes & {"label_inferred", "labels_combined"}


@pytest.mark.parametrize("depths", [["0-10"], ["0-10", "10-30"]])
def test_several_columns_name_profiles_whose_rows_are_scattered(depths):
    rows = [f"{depth}|{farm}|{plot}|{5 + plot}" for depth in depths for farm in "ab" for plot in (1, 2)]
    read = Read("\n".join(["Depth|Qf|Plot|pH", *rows]))
    assert (labels(read), read.problems) == (["a 1", "a 2", "b 1", "b 2"], [])


def test_a_row_of_data_with_a_colon_is_no_caption():
    assert len(Read("Qt|Qe|x|y|Depth|pH\n09:21|E|6570000|4690000|0-10|7\nnone|W|6570001|4690001|0-10|6").rows) == 2


@pytest.mark.parametrize(("file", "header"), [("C_1, str 1-2.xlsx", "Qt|Profil"), ("book.xlsx", "Lokalitet|Profil")])
def test_labels_that_a_notebook_uses_again_stay_as_typed(file, header):
    sheet = layered(header, "Bar-Polje|1", "-II- Lug|2", "Kotor|1", "-II-|2")
    assert labels(Read({file: sheet})) == ["1", "2", "1", "2"]


def test_sample_ids_stay_as_lab_numbers():
    assert Read(layered("Sample ID|Qk", "s#|k1", "s#|k2")).column("lab_number") == ["s1", "s2", "s3", "s4"]


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        (layered("Site", "a", "a", "a", "b"), ["a 1", "a 2", "a 3", "b 1"]),
        (layered("Sample", "#", "#"), ["1", "3"]),
    ],
)
def test_a_profile_starts_where_the_depths_start_again(sheet, expected):
    read = Read(sheet)
    assert (labels(read), read.problems) == (expected, [("label_guessed", "A1")])


def test_the_user_names_one_or_several_columns():
    sheet = layered("Qa|Qb|Qk", "a|1|k1", "a|2|k2")
    assert labels(Read(sheet, columns={"Qb": "label"})) == ["1", "2"]
    several = Read(sheet, columns={"Qa": "label", "Qb": "label"})
    assert (labels(several), several.problems) == (["a 1", "a 2"], [])
    assert labels(Read(layered("Qn|Qk", "#|k1", "#|k2"), columns={"Qn": "label"})) == ["1", "2", "3", "4"]


def test_profiles_without_labels_are_reported_once():
    read = Read(layered("Profile", "k1", *[""] * 7))
    assert read.problems == [("label_missing", "A4")]
    assert "7 of 8 profiles" in read.finding("label_missing").message


LAYERS = "Depth|pH|Clay %\n0-10|7|20\n10-30|6|25"


def test_a_sheet_for_each_profile():
    read = Read(xlsx("Read me", Forest=LAYERS, Meadow=LAYERS))
    assert (labels(read), read.problems) == (["Forest", "Meadow"], [])


@pytest.mark.parametrize(
    "caption",
    [
        "Profile:|K7\nLatitude:|42.5|Longitude:|19.25\nLocation:|Dudovo brdo",
        "Profile K7\nLat: 42.5, Lon: 19.25\nLocation: Dudovo brdo",
        "Core: K7 * LATITUDE: 42.5 * LONGITUDE: 19.25 * LOCATION: Dudovo brdo",
        "Profile: K7\nCoordinates: 42°30'N 19°15'E\nLocation: Dudovo brdo",
    ],
)
def test_lines_above_the_table_name_and_place_its_profile(caption):
    read = Read(f"{caption}\n\n{LAYERS}")
    row = read.rows[0]
    assert (labels(read), row.number("x"), row.number("y"), row.location) == (["K7"], 19.25, 42.5, "Dudovo brdo")
    assert (row.place("label").sheet_row, read.problems) == (1, [])


def test_profiles_below_each_other_have_their_own_captions():
    read = Read("\n".join(f"Profile: K{number}\nLat:|42.{number}\nLon:|19.5\n\n{LAYERS}\n" for number in (1, 2)))
    assert (labels(read), read.column("y")) == (["K1", "K2"], [42.1, 42.1, 42.2, 42.2])


def test_a_caption_above_many_profiles_places_none():
    read = Read("Site: Farm\nLat: 42.5, Lon: 19.25\n\n" + layered("Qk", "k1", "k2"))
    assert (labels(read), set(read.column("x"))) == (["k1", "k2"], {None})
