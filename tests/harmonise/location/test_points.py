"""Zones, degrees, local grids and far points, on synthetic surveys. PROJ's own EPSG systems give the right values."""

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from support import harmonised, query, write_project

from soilbook.cli.runs import run_project
from soilbook.config.crs.degrees import judge_numbers
from soilbook.db.decisions import CellDecision, add_decision

PROBLEMS = "SELECT code, sheet_row, suggestion FROM findings WHERE severity != 'note' ORDER BY sheet_row, code"


def table(header, rows):
    lines = [
        f"Profile,{header},pH",
        *(f"P{n:03},{','.join(map(str, row))},{5 + n % 20 / 10}" for n, row in enumerate(rows)),
    ]
    return {"a/a.csv": "\n".join(lines).encode()}


def place(folder, header, rows, crs=None, shift=None, config=""):
    """The profiles' places in the order of the rows, and the errors and warnings."""
    project = f'crs = "{crs}"\n' if crs else ""
    if shift:
        project += f'datum_shift = "{shift}"'
    db = harmonised(folder, table(header, rows), project=project, config=config)
    return np.array(db("SELECT x, y FROM profiles ORDER BY label"), float), db(PROBLEMS)


def codes(problems):
    return [code for code, _, _ in problems if code != "datum_shift_unpinned"]


def convert(source, target, xy):
    return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*np.array(xy, float).T))


def scatter(west, south, width, count=24, decimals=0, seed=1):
    """Random points in a square."""
    return (np.random.default_rng(seed).uniform(0, width, (count, 2)) + np.array([west, south])).round(decimals)


@pytest.mark.parametrize(
    ("crs", "frame", "datum", "corner", "zones"),
    [
        ("EPSG:32735", 32735, 4326, (29.8, -15), [("35", 32735), ("36.0", 32736)]),
        (None, 32735, 4326, (29.6, -15), [("35 L", 32735), ("36S", 32736)]),
        ("EPSG:32636", 32636, 4326, (33, -0.2), [("36 north", 32636), ("36 south", 32736)]),
        ("EPSG:32736", 32736, 4326, (33, -0.2), [("36", 32636), ("36", 32736)]),
        ("EPSG:32634", 32634, 4326, (23.8, 38), [("34 S", 32634), ("35 S", 32635)]),
        ("EPSG:32718", 32718, 4326, (-72.2, -52), [("18 S", 32718), ("19 S", 32719)]),
        ("EPSG:32760", 32760, 4326, (179.8, -17), [("60 K", 32760), ("1 K", 32701)]),
        ("EPSG:23030", 23030, 4230, (-0.2, 41), [("30", 23030), ("31", 23031)]),
        ("EPSG:3035", 3035, 4326, (11.8, 50), [("32 U", 32632), ("33 U", 32633)]),
        ("EPSG:4509", 4509, 4490, (119.8, 30), [("20", 4509), ("21", 4510)]),
        ("EPSG:4527", 4527, 4490, (118.3, 30), [("39", 4548), ("40", 4528)]),
    ],
)
def test_a_zone_column(tmp_path, crs, frame, datum, corner, zones):
    lonlat = scatter(*corner, 0.4, 12, decimals=5)
    is_across_equator = corner[1] == -0.2
    rows = []
    for number, (lon, lat) in enumerate(lonlat):
        zone_name, zone_crs = zones[int(lat < 0) if is_across_equator else number % 2]
        rows.append((zone_name, *convert(datum, zone_crs, [(lon, lat)])[0].round(2)))
    xy, problems = place(tmp_path, "UTM zone,Easting,Northing", rows, crs)
    assert xy == pytest.approx(convert(datum, frame, lonlat), abs=0.05)
    assert codes(problems) == []


@pytest.mark.parametrize("zone", ["34 S", "34"])
def test_a_hemisphere_that_nothing_settles(tmp_path, zone):
    rows = [(zone, *point) for point in scatter(700_000, 4_200_000, 5000)]
    assert codes(place(tmp_path, "UTM zone,x,y", rows)[1]) == ["zone_ambiguous"]


def test_faulty_zone_cells(tmp_path):
    rows = [["35 L", *point] for point in scatter(600_000, 8_300_000, 5000)]
    rows[0][0] = "36 L"
    rows[1][0] = "53 L"
    rows[2][0] = ""
    xy, problems = place(tmp_path, "UTM zone,x,y", rows, "EPSG:32735")
    assert problems == [("coordinate_impossible", 2, "35 L"), ("zone_unusable", 3, None), ("zone_assumed", 4, "35 L")]
    assert np.isnan(xy[:, 0]).tolist() == [True, True] + [False] * 22


@pytest.mark.parametrize(
    ("crs", "datum", "corner", "typed_in"),
    [
        (28407, 4284, (41.8, 52), (28407, 28408)),
        (28412, 4284, (71.8, 55), (28412, 28413)),
        (4509, 4490, (119.8, 30), (4498, 4499)),
        (4548, 4490, (118.3, 30), (4527, 4528)),
        (4498, 4490, (118.3, 30), (4527, 4528)),
        (4527, 4490, (117, 30), (4548, 4548)),
        (25832, 4258, (11.8, 52), (4647, 5650)),
        (4647, 4258, (9, 52), (25832, 25832)),
        (22185, 4221, (-58.7, -35), (22185, 22186)),
    ],
)
def test_a_zone_in_front_of_the_easting(tmp_path, crs, datum, corner, typed_in):
    lonlat = scatter(*corner, 0.4, 12, decimals=5)
    rows = [convert(datum, typed_in[n % 2], [point])[0].round(2) for n, point in enumerate(lonlat)]
    xy, problems = place(tmp_path, "x,y", rows, f"EPSG:{crs}")
    assert xy == pytest.approx(convert(datum, crs, lonlat), abs=0.05)
    assert set(codes(problems)) <= {"zones_mixed"}


@pytest.mark.parametrize(
    ("xy", "headers", "verdict"),
    [
        (scatter(0, 0, 80), "xy", "local grid"),
        (scatter(0, 0, 60, decimals=3), "xy", "local grid"),
        (scatter(10, 10, 50, decimals=1), "xy", "local grid"),
        (scatter(0, 0, 170, decimals=2), "xy", "local grid"),
        (scatter(0.5, 0.5, 5, decimals=3), "xy", "local grid"),
        (scatter(20, 40, 5, decimals=3), ["x (m)", "y (m)"], "local grid"),
        (scatter(20, 40, 8), ["Longitude", "Latitude"], "degrees"),
        (scatter(20, 40, 0.01, decimals=5), "xy", "degrees"),
        (scatter(3, 4.5, 9, decimals=2), "xy", "degrees"),  # Nigeria
        (scatter(-9, 36, 34, decimals=4), "xy", "degrees"),  # Europe
        (scatter(115, -38, 25, decimals=2), "xy", "degrees"),  # Australia
        (scatter(-70, -30, 30, decimals=2), "xy", "degrees"),  # Brazil
        (scatter(21, 44, 6, decimals=1), "xy", "doubtful degrees"),
    ],
)
def test_degrees_or_a_local_grid(xy, headers, verdict):
    assert judge_numbers(xy, headers) == verdict


@pytest.mark.parametrize("crs", [None, "EPSG:32633"])
def test_a_local_grid_stays_in_metres(tmp_path, crs):
    rows = [(x, y) for x in range(0, 100, 20) for y in range(0, 80, 20)]
    xy, problems = place(tmp_path, "x,y", rows, crs)
    assert (xy.tolist(), codes(problems)) == ([list(row) for row in rows], ["local_grid"])


def test_the_advice_for_a_local_grid_gives_a_map(tmp_path):
    rows = [(x, y) for x in range(0, 100, 20) for y in range(0, 80, 20)]
    config = '[area]\ncell_size = 10\n[[maps]]\nproperty = "ph_h2o"\nmethods = ["idw"]\n'
    crs = 'crs = "+proj=tmerc +lat_0=52.1 +lon_0=5.2 +datum=WGS84"'
    run_project(write_project(tmp_path, table("x,y", rows), config, crs), jobs=1)
    with rasterio.open(next((tmp_path / "out/maps").glob("*.tif"))) as raster:
        assert tuple(raster.bounds) == (-10, -10, 90, 70)
        assert convert(raster.crs.to_wkt(), 4326, [(0, 0)])[0] == pytest.approx((5.2, 52.1))
    assert "local_grid" not in codes(query(tmp_path / "out/soil.sqlite", PROBLEMS))


@pytest.mark.parametrize("wrap", [True, False])
def test_a_survey_across_180_degrees(tmp_path, wrap):
    lonlat = np.vstack([scatter(179.85, -17, 0.1, count=6, decimals=5), scatter(180.01, -17, 0.1, count=6, decimals=5)])
    typed = lonlat.copy()
    if wrap:
        typed[6:, 0] -= 360
    xy, problems = place(tmp_path, "Longitude,Latitude", typed)
    assert (xy, problems) == (pytest.approx(convert(4326, 32760, lonlat), abs=0.01), [])


def test_degrees_on_another_datum_take_the_datum_shift(tmp_path):
    lonlat = scatter(21.2, 41.5, 0.1, count=6, decimals=5)
    xy, problems = place(tmp_path, "lon,lat", lonlat, crs="EPSG:3906", shift="+towgs84=100,-200,300")
    expected = convert("+proj=longlat +ellps=bessel +towgs84=100,-200,300", 32634, lonlat)
    assert (xy, problems) == (pytest.approx(expected, abs=0.01), [])


def test_degrees_on_another_datum_take_one_shift_if_none_is_set(tmp_path):
    lonlat = scatter(139.5, 35.6, 0.1, count=6, decimals=5)
    xy, _ = place(tmp_path, "lon,lat", lonlat, "EPSG:4301")
    assert xy == pytest.approx(convert(4301, 32654, lonlat), abs=10)


def test_latitude_under_the_header_longitude(tmp_path):
    lonlat = scatter(116, 39, 0.2, decimals=5)
    xy, problems = place(tmp_path, "Longitude,Latitude", lonlat[:, ::-1])
    assert (xy, codes(problems)) == (pytest.approx(convert(4326, 32650, lonlat)), ["coordinates_swapped"])


def test_a_column_without_its_minus_signs(tmp_path):
    xy, problems = place(tmp_path, "lon,lat", scatter(93, 42, 0.2, decimals=5), "EPSG:32615")
    assert np.isnan(xy).all()
    assert codes(problems) == ["sign_missing"]


@pytest.mark.parametrize(
    ("survey", "crs", "typed", "suggestion"),
    [
        (scatter(430_000, 5_120_000, 9000), "EPSG:32633", (534_406, 5_123_771), "434406"),
        (scatter(430_000, 5_120_000, 500), "EPSG:32633", (430_206, 5_130_271), "5120271"),
        (scatter(430_000, 5_120_000, 9000), "EPSG:32633", (434_406, 5_213_771), "5123771"),
        (scatter(-93.2, 42, 0.1, decimals=4), None, (93.1512, 42.0511), "-93.1512"),
        (scatter(30, -0.4, 0.1, decimals=4), None, (30.0512, 0.3511), "-0.3511"),
        (scatter(-93.2, 42, 0.1, decimals=4), None, (-93.1512, 420.511), "42.0511"),
        (scatter(-0.2, 5.6, 0.1, decimals=4), None, (0, 0), None),
    ],
)
def test_one_typo_is_withheld_with_its_correction(tmp_path, survey, crs, typed, suggestion):
    xy, problems = place(tmp_path, "x,y", [typed, *survey], crs)
    assert problems == [("coordinate_impossible", 2, suggestion)]
    assert np.isnan(xy[:, 0]).tolist() == [True] + [False] * len(survey)


def test_a_far_point_that_is_marked_as_right_is_placed(tmp_path):
    rows = [(534_406, 5_123_771), *scatter(430_000, 5_120_000, 9000)]
    place(tmp_path, "x,y", rows, "EPSG:32633")
    decision = CellDecision(file="a/a.csv", cell="B2", typed="534406", right="coordinate_impossible")
    add_decision(tmp_path / "decisions.toml", decision)
    xy, problems = place(tmp_path, "x,y", rows, "EPSG:32633")
    assert (xy[0].tolist(), problems) == ([534_406, 5_123_771], [])


def test_a_far_point_that_no_typo_explains_is_kept(tmp_path):
    xy, problems = place(tmp_path, "x,y", [(481_000, 5_190_000), *scatter(430_000, 5_120_000, 9000)], "EPSG:32633")
    assert (xy[0].tolist(), problems) == ([481_000, 5_190_000], [("coordinate_far_from_survey", 2, None)])


@pytest.mark.parametrize(
    "survey",
    [
        np.vstack([scatter(430_000, 5_120_000, 2000, 30), scatter(630_000, 5_120_000, 2000, 5)]),
        np.vstack([scatter(400_000 + 70_000 * n, 5_000_000 + 9000 * n**2, 500, 4, seed=n) for n in range(5)]),
        [(430_000 + metres, 5_120_000) for metres in (0, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000)],
        scatter(100_000, 4_500_000, 1_200_000, 30),
        [(430_000, 5_120_000), (430_100, 5_120_000), (445_000, 5_120_000)],
    ],
    ids=["two farms", "five plots", "transect", "wider than the zone", "three pits"],
)
def test_sound_surveys_give_no_alarm(tmp_path, survey):
    xy, problems = place(tmp_path, "x,y", survey, "EPSG:32633")
    assert (xy.tolist(), problems) == (np.array(survey).tolist(), [])


def test_coordinates_that_lost_their_decimals(tmp_path):
    assert codes(place(tmp_path, "lon,lat", scatter(20, 44, 0.04, decimals=2))[1]) == ["coordinates_coarse"]


def test_a_survey_far_outside_its_crs(tmp_path):
    problems = place(tmp_path, "x,y", scatter(7_430_000, 4_720_000, 9000), "EPSG:32634")[1]
    assert codes(problems) == ["survey_outside_crs"]


def test_a_coordinate_column_without_its_partner(tmp_path):
    assert codes(place(tmp_path, "Latitude,Lgtd", scatter(20, 44, 1, decimals=4))[1]) == ["coordinate_column_alone"]
