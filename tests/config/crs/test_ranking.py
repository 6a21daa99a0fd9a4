"""Synthetic points in a known system get that system back, with a shift that a run accepts."""

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer
from support import query

from soilbook.cli.runs import run_project
from soilbook.config.crs.ranking import MOST_CHOICES, rank_systems
from soilbook.db.reading import read_database


def scatter(lon, lat):
    return np.random.default_rng(0).uniform(-0.1, 0.1, (20, 2)) + np.array([lon, lat])


def typed_in(code, lon, lat):
    return np.column_stack(Transformer.from_crs(4326, code, always_xy=True).transform(*scatter(lon, lat).T))


def largest_gap_m(lonlat, other):
    return Geod(ellps="WGS84").inv(*lonlat.T, *other.T)[2].max()


@pytest.mark.parametrize(
    ("code", "country", "lon", "lat", "worst_rank"),
    [
        (8677, "Croatia", 15.8, 45.6, 2),
        (8678, "Montenegro", 19.2, 42.6, 1),
        (6316, "Serbia", 20.9, 44.0, 1),
        (27700, "United Kingdom", -1.5, 52.5, 1),
        (28992, "Netherlands", 5.7, 52.0, 1),
        (2056, "Switzerland", 7.5, 47.0, 1),
        (27572, "France", 2.0, 47.0, 1),
        (31467, "Germany", 9.0, 49.0, 1),
        (5513, "Czechia", 15.0, 50.0, 1),
        (2100, "Greece", 22.2, 39.5, 1),
        (28407, "Russia", 38.0, 55.0, 1),
        (32736, "Zambia", 32.0, -13.0, 1),
        (21037, "Kenya", 37.0, -1.0, 2),
        (2053, "South Africa", 29.0, -26.0, 2),
        (2229, "United States", -118.0, 34.5, 1),
        (26777, "United States", -98.0, 39.4, 2),
        (29193, "Brazil", -47.0, -22.0, 2),
        (22185, "Argentina", -60.0, -34.0, 3),
        (24379, "India", 78.0, 22.0, 1),
        (32643, "India", 76.0, 15.0, 1),
        (4527, "China", 117.0, 32.0, 2),
        (2193, "New Zealand", 172.0, -43.5, 1),
        (3460, "Fiji", 178.0, -17.8, 1),
        (4326, "Kenya", 36.5, 0.5, 1),
    ],
)
def test_a_click_gives_the_true_system(code, country, lon, lat, worst_rank):
    xy = typed_in(code, lon, lat)
    choices = rank_systems(xy, near=(lon + 0.2, lat + 0.1))
    gaps = [largest_gap_m(choice.lonlat(xy), scatter(lon, lat)) for choice in choices[:worst_rank]]
    assert min(gaps) < 30, [choice.name for choice in choices]
    assert choices[int(np.argmin(gaps))].country == country
    assert len(choices) <= MOST_CHOICES


@pytest.mark.parametrize(
    ("code", "country", "lon", "lat", "shift"),
    [
        (8678, "Montenegro", 19.2, 42.6, "EPSG:3962"),
        (6316, "Kosovo", 21.0, 42.6, "EPSG:3962"),  # not the one that is listed for Kosovo and is 1.6 km off
        (27700, "United Kingdom", -1.5, 52.5, "EPSG:1314"),
        (31467, "Germany", 9.0, 49.0, "EPSG:1777"),
        (32643, "India", 76.0, 15.0, None),
    ],
)
def test_a_country_gives_its_system_and_its_shift(code, country, lon, lat, shift):
    first = rank_systems(typed_in(code, lon, lat), country=country)[0]
    assert (first.crs, first.datum_shift, first.share_inside, first.swapped) == (f"EPSG:{code}", shift, 1, False)


def test_modern_datums_are_folded_and_old_ones_are_not():
    names = [choice.name for choice in rank_systems(typed_in(32634, 21.0, 44.0), country="Serbia")]
    assert [name for name in names if "UTM" in name] == ["WGS 84 / UTM zone 34N", "ED50 / UTM zone 34N"]


def test_every_utm_zone_of_a_wide_country_is_offered():
    codes = {choice.crs for choice in rank_systems(typed_in(32614, -99.0, 39.5), country="United States")}
    assert codes >= {f"EPSG:326{zone}" for zone in range(11, 18)}


def test_stray_points_lower_the_share():
    xy = np.vstack([typed_in(8678, 19.2, 42.6), [[0, 0], [np.nan, 1]], typed_in(8678, 17.0, 41.9)[:5]])
    first = rank_systems(xy, country="Montenegro")[0]
    assert (first.crs, first.share_inside) == ("EPSG:8678", 0.8)


def test_numbers_that_fit_nowhere_give_nothing():
    assert rank_systems(typed_in(8678, 19.2, 42.6), country="Malta") == []
    assert rank_systems([], country="Malta") == []
    assert rank_systems([[1e12, 1e12]]) == []


def test_a_shape_is_a_place():
    choices = rank_systems(typed_in(32736, 32.0, -13.0), within=shapely.box(31, -14, 33, -12))
    assert choices[0].crs == "EPSG:32736"
    assert "EPSG:32735" not in [choice.crs for choice in choices]


def test_without_a_place_each_system_names_its_country():
    assert ("EPSG:4527", "China") in [(choice.crs, choice.country) for choice in rank_systems([[39_510_000, 3.5e6]])]


@pytest.mark.parametrize(
    ("code", "lon", "lat", "retype"),
    [
        (8678, 19.2, 42.6, lambda xy: xy[:, ::-1]),
        (6316, 21.5, 44.0, lambda xy: xy - np.array([7e6, 0])),
        (32634, 21.5, 44.0, lambda xy: xy + np.array([34e6, 0])),
        (2229, -118.0, 34.5, lambda xy: xy),
        (26777, -98.0, 39.4, lambda xy: xy),
        (4326, 36.5, 0.5, lambda xy: xy[:, ::-1]),
        (4210, 36.5, -1.0, lambda xy: xy),
    ],
)
def test_a_run_puts_the_points_where_the_choice_says(tmp_path, code, lon, lat, retype):
    xy = retype(typed_in(code, lon, lat))
    (choice,) = [choice for choice in rank_systems(xy, near=(lon, lat)) if choice.crs == f"EPSG:{code}"]
    rows = [f"{label},{x:.7f},{y:.7f},7\n" for label, (x, y) in enumerate(xy, 1)]
    (tmp_path / "pits.csv").write_text("profile,x,y,pH H2O\n" + "".join(rows))
    lines = ["[project]", 'name = "pits"', f'crs = "{choice.project_crs}"']
    if choice.datum_shift:
        lines.append(f'datum_shift = "{choice.datum_shift}"')
    lines += ["[[sources]]", 'path = "pits.csv"']
    if choice.source_crs:
        lines.append(f'crs = "{choice.source_crs}"')
    (tmp_path / "soilbook.toml").write_text("\n".join(lines))
    run_project(tmp_path)
    profiles = read_database(tmp_path / "out").profiles.sort_values("label", key=lambda labels: labels.astype(int))
    placed = profiles.to_crs(4326).get_coordinates().to_numpy()
    assert largest_gap_m(placed, choice.lonlat(xy)) < 3
    assert largest_gap_m(placed, scatter(lon, lat)) < 40
    assert query(tmp_path / "out/soil.sqlite", "SELECT code FROM findings WHERE code LIKE 'datum_shift%'") == []


def test_metres_come_before_an_old_grid_in_feet():
    choices = rank_systems(typed_in(32630, -1.6, 6.7), country="Ghana")
    assert choices[0].crs == "EPSG:32630"
    assert "EPSG:2136" in [choice.crs for choice in choices]
