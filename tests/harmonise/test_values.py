"""Values over depth intervals, derived values, and the samples that a map takes."""

import pytest
from scipy.integrate import quad
from support import Read, harmonised, write_project

from soilbook.config.project import MapSettings, Project
from soilbook.harmonise.derived import texture_class
from soilbook.harmonise.intervals import Spline, interval_value
from soilbook.harmonise.samples import select_samples
from soilbook.harmonise.survey import harmonise

STANDARD_DEPTHS = [(0, 5), (5, 15), (15, 30), (30, 60), (60, 100)]


@pytest.mark.parametrize(
    ("horizons", "by_mpspline2"),
    [
        ([(0, 20, 11.2), (20, 45, 9.4), (45, 70, 4.1), (70, 110, 2.5)], [11.3255, 11.2212, 10.6946, 6.8310, 2.7087]),
        ([(0, 15, 6), (30, 50, 2.5), (70, 100, 3.5)], [6.2651, 5.8564, 4.3697, 2.5601, 3.3358]),
    ],
)
def test_splines_agree_with_r(horizons, by_mpspline2):
    assert [interval_value(horizons, *limits, "spline") for limits in STANDARD_DEPTHS] == pytest.approx(
        by_mpspline2, rel=1e-4
    )


def test_an_unsmoothed_spline_keeps_each_horizons_mean():
    spline = Spline([0, 10, 50], [10, 40, 90], [9, 4, 6], smoothing=0)
    means = [quad(spline, top, bottom)[0] / (bottom - top) for top, bottom in ((0, 10), (10, 40), (50, 90))]
    assert means == pytest.approx([9, 4, 6])


@pytest.mark.parametrize("method", ["spline", "weighted"])
def test_nothing_is_made_up_below_the_deepest_horizon(method):
    assert [interval_value([(0, 35, 4.0)], *limits, method) for limits in ((0, 30), (30, 60), (60, 100))] == [
        pytest.approx(4),
        None,
        None,
    ]


def test_weighted_mean():
    assert interval_value([(0, 10, 6.0), (10, 50, 3.0)], 0, 30, "weighted") == 4


@pytest.mark.parametrize(
    ("sand", "clay", "name"),
    [
        (92, 3, "sand"),
        (82, 6, "loamy sand"),
        (65, 10, "sandy loam"),
        (41, 18, "loam"),
        (20, 15, "silt loam"),
        (7, 6, "silt"),
        (60, 27, "sandy clay loam"),
        (32, 34, "clay loam"),
        (10, 34, "silty clay loam"),
        (52, 42, "sandy clay"),
        (7, 47, "silty clay"),
        (20, 60, "clay"),
        (48, 5, "sandy loam"),
    ],
)
def test_texture_classes(sand, clay, name):
    assert texture_class(sand, 100 - sand - clay, clay) == name


def test_derived_values_stand_beside_the_originals(tmp_path):
    db = harmonised(
        tmp_path, {"a/a.xlsx": "Profil|Dubina|2-0.2|0.2-0.02|Prah|Glina|P2O5|K2O|Humus\n1|0-20|10|50|25|15|10|10|3.448"}
    )
    (row,) = db(
        "SELECT silt_pct, usda_silt_pct, usda_sand_pct, p_mg_kg, k_mg_kg, organic_c_derived_pct, texture_class "
        "FROM horizons"
    )
    assert row == pytest.approx((25, 25 + 0.398 * 50, 60 - 0.398 * 50, 43.64, 83.02, 2, "loam"), abs=0.01)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({}, [40, 0.5, 5]),
        ({"skip_litter": True}, [4, 0.5, 5]),
        ({"years": (1960, 1979)}, [40]),
        ({"depth": "0-30", "depth_method": "weighted"}, [10, 0.5]),
    ],
)
def test_what_a_map_takes(tmp_path, options, values):
    sheet = """Profile|Horizon|Depth|Humus|Year|x|y
1|Oi|0-5|40|1971|6590000|4700000
|A|5-40|4
2|A|0-30|<1|1985|6591000|4700000
3|A|0-10|5||6592000|4700000
4|B|20-40|1||6593000|4700000"""
    project = Project(write_project(tmp_path, {"a/a.xlsx": sheet}))
    samples = select_samples(
        harmonise(Read(sheet).archive, project), MapSettings(property="humus_pct", **options), project.vocabulary
    )
    assert [sample.value for sample in samples.items] == values
