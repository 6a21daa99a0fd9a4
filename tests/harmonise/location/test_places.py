"""Profiles get their coordinates from their rows or from the coordinate table. The surveys are synthetic."""

import pytest
from support import harmonised

from soilbook.config.crs.frame import make_frame

FILE = "a/C_1, str 1-1.xlsx"
HEADER = "Profil|Dubina|Humus|x|y\nSekcija Đurđevo 1\n"
SITES = "Profile|Section|x|y\n" + "".join(
    f"{n}|djurdjevo1|{6_590_000 + 300 * n}|{4_700_000 + 200 * n}\n" for n in range(10, 20)
)
PLACES = "SELECT x, y FROM profiles JOIN horizons USING (profile_id) ORDER BY humus_pct"
PROBLEMS = "SELECT code FROM findings WHERE severity != 'note' ORDER BY 1"


@pytest.mark.parametrize(
    ("crs", "x", "y", "lon", "lat"),
    [
        ("EPSG:6316", 7432000, 4744000, 20.162657, 42.837347),
        ("EPSG:8678", 6601000, 4643000, 19.212648, 41.924535),
        ("EPSG:31276", 6601000, 4643000, 19.212648, 41.924535),
    ],
)
def test_rozaje_and_ulcinj(crs, x, y, lon, lat):
    assert make_frame(crs, "EPSG:3965").lonlat(x, y) == pytest.approx((lon, lat), abs=1e-6)


def test_a_users_own_shift():
    assert make_frame("EPSG:6204", "+towgs84=682,-203,480") == make_frame("EPSG:6204", "EPSG:3962")


def test_typed_coordinates_win(tmp_path):
    db = harmonised(tmp_path, {FILE: HEADER + "10|0-20|1\n11|0-20|2|6591111|4701111", "coordinates.xlsx": SITES})
    assert (db(PLACES), db(PROBLEMS)) == ([(6593000, 4702000), (6591111, 4701111)], [])


def test_a_label_that_stands_twice_needs_something_to_decide_it(tmp_path):
    sites = SITES + "10|djurdjevo1|6595000|4705000"
    db = harmonised(tmp_path, {FILE: HEADER + "10|0-20|1\n10|0-30|2", "coordinates.xlsx": sites})
    assert (db(PLACES), db(PROBLEMS)) == ([(None, None)] * 2, [("label_ambiguous",)] * 2)
    db = harmonised(tmp_path, {FILE: HEADER + "10|0-20|1|6595000|4705000\n10|0-30|2", "coordinates.xlsx": sites})
    assert db(PLACES) == [(6595000, 4705000), (6593000, 4702000)]


def test_a_square_decides(tmp_path):
    sites = "Profile|Section|Kvadrat|x|y\n1|Ђурђево 1|G7|6590000|4700000\n1|Ђурђево 1|H2|6595000|4705000"
    db = harmonised(tmp_path, {FILE: HEADER + "Kvadrat H2\n1|0-20|1\nKvadrat G7\n1|0-30|2", "coordinates.xlsx": sites})
    assert db(PLACES) == [(6595000, 4705000), (6590000, 4700000)]


@pytest.mark.parametrize(
    ("typed", "code", "place"),
    [
        ("4701000|6591000", "coordinates_swapped", (6591000, 4701000)),
        ("6591000|470100", "coordinate_impossible", (None, None)),
        ("7591000|4701000", "coordinate_impossible", (None, None)),
        ("6591000|4761000", "coordinate_far_from_section", (6591000, 4761000)),
        ("6591000|", "coordinate_impossible", (None, None)),
    ],
)
def test_faults_in_the_coordinate_table(tmp_path, typed, code, place):
    db = harmonised(tmp_path, {FILE: HEADER + "1|0-20|1", "coordinates.xlsx": f"{SITES}1|djurdjevo1|{typed}"})
    assert db(PLACES) == [place]
    assert db("SELECT code, sheet_row FROM findings WHERE file = 'coordinates.xlsx' AND severity != 'note'") == [
        (code, 12)
    ]


def test_surveyors_axes(tmp_path):
    db = harmonised(tmp_path, {FILE: HEADER + "10|0-20|1", "coordinates.xlsx": SITES.replace("x|y", "Y|X")})
    assert (db(PLACES), db(PROBLEMS)) == ([(6593000, 4702000)], [])


def test_an_archive_that_spans_two_zones(tmp_path):
    db = harmonised(
        tmp_path, {FILE: HEADER + "Sekcija Rožaje 1\n1|0-20|1", "coordinates.xlsx": SITES + "1|rozaje1|7432000|4744000"}
    )
    assert make_frame("EPSG:8678", "EPSG:3965").lonlat(*db(PLACES)[0]) == pytest.approx(
        (20.162657, 42.837347), abs=1e-6
    )
    assert db(PROBLEMS) == [("zones_mixed",)]


def test_unplaced_profiles_and_unused_points_name_their_near_misses(tmp_path):
    db = harmonised(tmp_path, {FILE: HEADER + "12p|0-20|1", "coordinates.xlsx": SITES})
    assert "12 (row 4)" in db("SELECT message FROM findings WHERE code = 'profile_unplaced'")[0][0]
    assert db("SELECT count(*) FROM findings WHERE code = 'coordinate_unused'") == [(10,)]


@pytest.mark.parametrize(
    ("crs", "points"),
    [
        ("EPSG:31276", "1|6590000|4700000|2"),
        ("EPSG:6204", "1|500000|4655000|2\n2|600000|4590000|2\n3|480000|4650000|2"),
    ],
)
def test_an_unpinned_shift_is_warned_about(tmp_path, crs, points):
    db = harmonised(tmp_path, {"a/a.xlsx": f"Profile|x|y|Humus\n{points}"}, project=f'crs = "{crs}"')
    assert db(PROBLEMS) == [("datum_shift_unpinned",)]


def test_a_geographic_crs_gets_its_utm_zone(tmp_path):
    db = harmonised(tmp_path, {"a/a.xlsx": "Profile|lon|lat|Humus\n1|21°00'00\"E|42°N|2"}, project='crs = "EPSG:4326"')
    assert db(PLACES)[0] == pytest.approx((500_000, 4_649_776.2), abs=0.1)
