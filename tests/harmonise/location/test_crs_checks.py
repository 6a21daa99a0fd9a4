"""Findings about a CRS or a datum shift that does not suit the survey, and none about one that does."""

import numpy as np
import pytest
from support import harmonised

from soilbook.config.crs.frame import WGS84, Frame

CODES = "code LIKE 'crs%' OR code LIKE 'datum%' OR code LIKE 'geotiff%'"


def findings(folder, settings, lon, lat):
    rows = "".join(f"\n{n}|{lon + 0.01 * n}|{lat + 0.01 * (n % 2)}|2" for n in range(4))
    db = harmonised(folder, {"a/a.xlsx": "Profile|Longitude|Latitude|Humus" + rows}, project=settings)
    return dict(db(f"SELECT code, message FROM findings WHERE {CODES}"))


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "better", "longest_m"),
    [
        (3857, 25, 60, 32635, 1999),
        (3857, 36.8, -12, 32737, 1029),
        (6933, 10, 55, 32632, 1507),
        (32631, 21.5, 41.5, 32634, 1030),
    ],
)
def test_a_distorting_crs_is_named_with_a_better_one(tmp_path, crs, lon, lat, better, longest_m):
    message = findings(tmp_path, f'crs = "EPSG:{crs}"', lon, lat)["crs_distorts"]
    assert f"EPSG:{crs}" in message
    assert f"EPSG:{better}" in message
    assert float(message.split(" m in it")[0].split()[-1]) == pytest.approx(longest_m, abs=3)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        (3035, -8.5, 38),
        (5070, -98, 27),
        (3347, -100, 62),
        (3577, 146, -42),
        (2154, 9, 42),
        (25833, 11.5, 62),
        (27700, -2, 53),
        (2100, 22, 39),
        (2193, 175, -38),
        (28992, 5, 52),
    ],
)
def test_a_sound_national_grid_gets_no_finding(tmp_path, crs, lon, lat):
    assert findings(tmp_path, f'crs = "EPSG:{crs}"', lon, lat) == {}


def test_points_far_from_the_area_of_use(tmp_path):
    assert "km beyond" in findings(tmp_path, 'crs = "EPSG:32734"', 33, -20)["crs_far_from_area"]


def test_rotations_typed_in_the_other_convention(tmp_path):
    settings = 'crs = "EPSG:6204"\ndatum_shift = "+towgs84=521.748,229.489,590.921,{},-9.78"'
    wrong = "-4.029,-4.488,15.521"
    right = "4.029,4.488,-15.521"
    assert right in findings(tmp_path / "wrong", settings.format(wrong), 21.5, 41.5)["datum_shift_doubtful"]
    assert findings(tmp_path / "right", settings.format(right), 21.5, 41.5) == {}


def test_a_shift_without_a_projection_is_not_dropped_in_silence(tmp_path):
    assert "datum_shift_unused" in findings(tmp_path, 'datum_shift = "EPSG:3962"', 21.5, 41.5)


def test_krovak_states_its_axes_and_what_its_geotiffs_lack(tmp_path):
    messages = findings(tmp_path, 'crs = "EPSG:5513"\ndatum_shift = "EPSG:15965"', 15.6, 49.6)
    assert "crs_axes_reversed" in messages
    assert messages.keys() & {"geotiff_without_shift", "geotiff_misplaced"}


@pytest.mark.parametrize(("crs", "code"), [(6204, "datum_shift_by_proj"), (31277, None), (25834, None)])
def test_a_source_on_another_datum(tmp_path, crs, code):
    project_crs = "EPSG:6316" if crs == 31277 else "EPSG:32634"
    x, y = np.round(Frame(f"EPSG:{crs}").project(WGS84, 21.5, 43))
    shift = '\ndatum_shift = "EPSG:3962"' if crs == 31277 else ""
    files = {"a/a.xlsx": f"Profile|x|y|Humus\n1|{x}|{y}|2"}
    db = harmonised(tmp_path, files, project=f'crs = "{project_crs}"{shift}', config=f'crs = "EPSG:{crs}"')
    assert db(f"SELECT code FROM findings WHERE {CODES}") == ([(code,)] if code else [])
