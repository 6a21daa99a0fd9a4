"""The toolbox's methods and the point statistics, against their definitions and other libraries."""

import numpy as np
import pytest
import shapely
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from support import field

from soilbook.model import IDW, Kriging, Variogram
from soilbook.model.exploration.patterns import median_centre, nearest_neighbour_index, quadrat_test
from soilbook.model.exploration.sampling import next_sites
from soilbook.model.methods.toolbox import gridded, local, radial, search, series, simulation, triangles, zones
from soilbook.model.methods.tuning import TrainingPoints

XY, VALUES = field(Variogram("exponential", 0.05, 1, 3000), 90, 1)
TARGETS = np.random.default_rng(2).uniform(2500, 7500, (25, 2))


def at_targets(predictor, values=VALUES, targets=TARGETS):
    return predictor.fit(XY, values).predict(targets)[0]


def lattice(count, step):
    return np.indices((count, count)).reshape(2, -1).T * step


def test_natural_neighbours_weigh_by_the_areas_taken():
    def thiessen_polygons(points):
        far_around = shapely.box(-1e5, -1e5, 1e5, 1e5)
        polygons = shapely.voronoi_polygons(shapely.MultiPoint(points), extend_to=far_around, ordered=True)
        return shapely.get_parts(polygons)

    def areas_taken_by(target):
        target_polygon = thiessen_polygons([*XY, target])[-1]
        return shapely.area(shapely.intersection(thiessen_polygons(XY), target_polygon))

    areas = np.array([areas_taken_by(target) for target in TARGETS])
    np.testing.assert_allclose(at_targets(triangles.NaturalNeighbour()), areas @ VALUES / areas.sum(axis=1), atol=1e-6)


@pytest.mark.parametrize("kind", [triangles.TIN, triangles.NaturalNeighbour])
def test_a_lattice_gives_back_a_plane_and_nothing_outside(kind):
    xy = lattice(5, step=1.0)
    targets = lattice(10, step=0.5)
    expected = np.where((targets <= 4).all(axis=1), targets @ [2, -1], np.nan)
    np.testing.assert_allclose(kind().fit(xy, xy @ [2, -1]).predict(targets)[0], expected, atol=1e-5)


def test_radial_functions_against_scipy():
    thin_plate = radial.RadialBasis(radial.thin_plate_kernel)
    np.testing.assert_allclose(at_targets(thin_plate), RBFInterpolator(XY, VALUES)(TARGETS), atol=1e-6)
    multiquadric = radial.RadialBasis(radial.multiquadric_kernel, length_scale=300)
    by_scipy = RBFInterpolator(XY, VALUES, kernel="multiquadric", epsilon=1 / 300)
    np.testing.assert_allclose(at_targets(multiquadric), by_scipy(TARGETS), atol=1e-6)


@pytest.mark.parametrize(
    ("predictor", "tolerance"),
    [
        (local.Shepard(), 0.01),
        (local.LocalRegression(12), 0.08),
        (gridded.MinimumCurvature(), 0.05),
        (gridded.ABOS(), 0.15),
        (radial.RadialBasis(radial.tension_kernel, length_scale=3000), 0.03),
    ],
)
def test_a_smooth_surface_is_recovered(predictor, tolerance):
    def surface(xy):
        return (xy[:, 0] / 5000) ** 2 - xy[:, 0] * xy[:, 1] / 5e7

    np.testing.assert_allclose(at_targets(predictor, surface(XY)), surface(TARGETS), atol=tolerance)


def test_gwr_follows_a_slope_that_changes():
    xy, drift = np.random.default_rng(3).uniform(0, 1, (2, 800, 2))
    fitted = local.LocalRegression(60).fit(xy, xy[:, 0] * drift[:, 0], drift[:, :1])
    assert fitted.predict([(0.2, 0.5), (0.8, 0.5)], [1, 1])[0] == pytest.approx([0.2, 0.8], abs=0.04)


def test_a_search_without_limits_is_plain_idw():
    np.testing.assert_allclose(at_targets(search.SearchIDW(2, 9)), at_targets(IDW(2, 9)))


def test_a_search_keeps_to_its_radius_and_sectors():
    xy = [(1, 1), (2, 2), (-9, 1), (0.5, -30)]
    values = [1, 5, 2, 7]
    weights = 1 / np.square(xy).sum(axis=1) * [1, 0, 1, 0]  # the nearest of each quadrant, within 20
    predicted = search.SearchIDW(2, 4, radius=20, sectors=4).fit(xy, values).predict([(0, 0), (99, 99)])[0]
    np.testing.assert_allclose(predicted, [weights @ values / weights.sum(), np.nan])


def test_an_anisotropic_search_stretches_distances():
    along_north = search.SearchIDW(2, anisotropy=(0, 0.25)).fit([(0, 4), (1, 0)], [0, 1])
    assert along_north.predict([(0, 0)])[0] == pytest.approx(0.5)


def test_the_analysis_of_variance_finds_the_order():
    noise = np.random.default_rng(4).normal(0, 0.1, len(XY))
    rows = series.analyse_orders(TrainingPoints(XY, (XY[:, 0] / 5000 - 1) ** 2 + noise, XY[:, :0]), 3)
    assert [row.gain_p < 0.01 for row in rows[1:]] == [True, False]
    quadratic = rows[1]
    assert quadratic.fit_f == pytest.approx(quadratic.r2 / 5 / ((1 - quadratic.r2) / (len(XY) - 6)))


@pytest.mark.parametrize("family", ["spherical", "circular", "exponential", "gaussian", "matern"])
def test_simulations_honour_the_data_and_the_variogram(family):
    variogram = Variogram(family, nugget=0.1, partial_sill=0.9, range=600)
    fitted = simulation.Simulation(variogram, count=150).fit(XY, VALUES)
    np.testing.assert_array_equal(fitted.realisations(XY), np.tile(VALUES[:, None], 150))
    far_transect = np.column_stack([np.arange(150) * 100.0, np.full(150, 30_000)])
    fields = fitted.realisations(far_transect)
    semivariances = [np.mean((fields[lag:] - fields[:-lag]) ** 2) / 2 for lag in (1, 3, 6, 15)]
    assert semivariances == pytest.approx(variogram([100, 300, 600, 1500]), rel=0.08)
    mean, variance = Kriging(variogram).fit(XY, VALUES).predict(TARGETS)
    assert np.mean((fitted.realisations(TARGETS) - mean[:, None]) ** 2) == pytest.approx(variance.mean(), rel=0.1)
    again = simulation.Simulation(variogram, count=150).fit(XY, VALUES)
    np.testing.assert_array_equal(again.realisations(TARGETS), fitted.realisations(TARGETS))


def test_a_pycnophylactic_surface_keeps_each_total_and_is_smooth():
    zone_of_cell = cdist(lattice(80, step=125), XY[:12]).argmin(axis=1).reshape(80, 80)
    zone_of_cell[:10, :10] = zones.NO_ZONE
    means = np.exp(2 * VALUES[:12])
    surface = zones.smooth_zones(zone_of_cell, means, (0, np.inf))
    totals = [surface[zone_of_cell == zone].sum() for zone in range(12)]
    assert totals == pytest.approx(means * np.bincount(zone_of_cell[zone_of_cell >= 0]))
    assert (np.isnan(surface) == (zone_of_cell < 0)).all()
    assert np.nanmin(surface) >= 0
    assert np.nansum(np.diff(surface) ** 2) < np.sum(np.diff(means[zone_of_cell]) ** 2) / 4


def test_the_textbook_quadrats():
    test = quadrat_test(np.repeat([*range(15), 28], [36, 17, 10, 3, 2, 2, *[1] * 10]), points=164)
    assert (test.from_regular, test.from_random, test.critical) == pytest.approx((0.45, 0.3213, 0.152), abs=1e-3)


def test_centres_and_spacing():
    assert median_centre(np.array([(0.0, 0), (2, 0), (1, 50)])) == pytest.approx([1, 3**-0.5], abs=1e-4)
    assert nearest_neighbour_index(lattice(10, step=1), 100) == pytest.approx((2, 0.5 / 0.026136))


def test_the_next_site_lowers_the_error_most():
    variogram = Variogram("spherical", 0.2, 1, 4000)

    def mean_variance(*new_sites):
        xy = np.vstack([XY[:15], *new_sites])
        return Kriging(variogram).fit(xy, xy[:, 0]).predict(TARGETS + 1e-6)[1].mean()

    sites, variances = next_sites(XY[:15], TARGETS, variogram, 2)
    expected = [mean_variance(), min(map(mean_variance, TARGETS)), mean_variance(*sites)]
    assert variances == pytest.approx(expected, abs=1e-6)
