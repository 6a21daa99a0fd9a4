"""Terrain, the warping of rasters onto the grid, and principal components. The rasters are synthetic."""

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

from soilbook.config.crs.frame import make_frame
from soilbook.config.errors import SoilbookError
from soilbook.model.core import grid as grids
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.terrain import derive_terrain
from soilbook.model.covariates.components import find_components
from soilbook.model.covariates.stack import CovariateStack

FRAME = make_frame("EPSG:8678", "EPSG:3965")
GRID = Grid(FRAME, west=6_578_000, north=4_700_000, cell_size=100, width=90, height=60)  # across 19° E
WHOLE = Tile(0, 0, 90, 60)


def write(path, values, transform, crs="EPSG:4326", **options):
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=values.shape[1],
        height=values.shape[0],
        count=1,
        dtype=values.dtype,
        crs=crs,
        transform=transform,
        **options,
    ) as file:
        file.write(values, 1)
    return path


def open_stack(dem=(), bands=(), band_nodata=None):
    return CovariateStack(GRID, dem=list(dem), bands=list(bands), band_nodata=band_nodata)


def test_terrain_of_a_plane_and_a_cone():
    x, y = np.meshgrid(np.arange(-20, 21) * 10.0, np.arange(20, -21, -1) * 10.0)
    plane = derive_terrain(0.3 * x + 0.4 * y, 10)
    np.testing.assert_allclose(
        [plane.slope, plane.aspect, plane.plan_curvature],
        np.broadcast_to([[[26.565051177]], [[216.869897646]], [[0]]], (3, 39, 39)),
        atol=1e-8,
    )
    assert derive_terrain(-np.hypot(x, y), 10).plan_curvature[19, 34] == pytest.approx(1 / 150, rel=0.01)
    flat = derive_terrain(np.zeros((3, 3)), 10)
    assert (flat.slope, np.isnan(flat.aspect), flat.plan_curvature) == (0, True, 0)


def test_hgt_tiles_join_without_a_seam_and_voids_stay_void(tmp_path):
    for lon in (18, 19):
        heights = np.broadcast_to((lon - 19) * 1200 + np.arange(1201) + 2000, (1201, 1201)).astype(">i2")
        heights[690:700, 30:40] = -32768
        heights.tofile(tmp_path / f"N42E0{lon}.hgt")
    elevation, slope, *_ = open_stack(dem=sorted(tmp_path.glob("*.hgt"))).read(WHOLE)
    lon, _ = FRAME.lonlat(*GRID.centres(WHOLE, np.ones((60, 90), bool)).T)
    assert lon.min() < 19 < lon.max()
    assert 20 < np.isnan(elevation).sum() < 120
    assert np.nanmedian(np.abs(elevation.ravel() - (lon - 19) * 1200 - 2000)) < 0.01  # no shift would be 5 m off
    assert np.ptp(slope[40:]) < 0.01


def test_a_raster_on_the_projects_datum_is_not_shifted(tmp_path):
    values = np.random.default_rng(1).uniform(1, 9, (60, 90)).astype("float32")
    for crs in ("EPSG:8678", "EPSG:31276"):
        path = write(tmp_path / "b.tif", values, GRID.transform(), crs=crs)
        np.testing.assert_allclose(open_stack(bands=[path]).read(WHOLE)[0], values, atol=1e-4)


@pytest.mark.parametrize("tag", [None, 255])
def test_fill_is_never_read_as_zero(tmp_path, tag):
    values = np.full((60, 90), 50, "uint8")
    values[:, :30] = 0
    values[:, 80:] = tag or 0
    path = write(tmp_path / "b.tif", values, GRID.transform(), crs="EPSG:8678", nodata=tag)
    band = open_stack(bands=[path], band_nodata=0).read(WHOLE)[0]
    assert (np.isnan(band).sum(), np.nanmin(band), np.nanmax(band)) == (60 * 40, 50, 50)


def test_tiles_change_nothing(tmp_path, monkeypatch):
    dem = write(
        tmp_path / "dem.tif",
        np.random.default_rng(1).uniform(0, 90, (300, 300)).astype("float32"),
        from_origin(18.9, 42.5, 0.0007, 0.0007),
    )
    points = GRID.centres(WHOLE, np.ones((60, 90), bool))[::97]
    whole = open_stack(dem=[dem]).survey(points, 0.8)[1]
    monkeypatch.setattr(grids, "TILE", 32)
    np.testing.assert_allclose(open_stack(dem=[dem]).survey(points, 0.8)[1], whole, atol=0.1)


def test_a_raster_elsewhere_is_named(tmp_path):
    far = write(tmp_path / "far.tif", np.ones((5, 5), "float32"), from_origin(25, 50, 0.01, 0.01))
    with pytest.raises(SoilbookError, match=r"far\.tif has no data in the area"):
        open_stack(bands=[far]).survey(np.empty((0, 2)), 0.8)


def test_components_reach_the_share_despite_a_wild_curvature():
    base = np.random.default_rng(3).normal(size=(5000, 2))
    cells = np.column_stack([base[:, 0], 100 * base[:, 0], -base[:, 0], base[:, 1], np.ones(5000)])
    cells[0, 3] = 1e9
    names = ("a", "b", "c", "curvature", "constant")
    assert len(find_components(cells, names, heavy_tailed=("curvature",), share=0.7).shares) == 1
    components = find_components(cells, names, heavy_tailed=("curvature",), share=0.8)
    assert components.shares == pytest.approx([0.75, 0.25], abs=0.01)
    assert np.abs(components(cells)).max() < 8
