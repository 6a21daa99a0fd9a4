"""However a raster is stored, its true values reach the grid."""

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasterio.enums import ColorInterp
from scipy.io import netcdf_file

from soilbook.config.crs.frame import Frame
from soilbook.config.errors import SoilbookError
from soilbook.model.core import grid as grids
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.covariates.layers import LayerSource
from soilbook.model.covariates.stack import CovariateStack

CRS = "EPSG:32634"
GRID = Grid(Frame(CRS), west=400_000, north=4_704_000, cell_size=100, width=40, height=40)
WHOLE = Tile(0, 0, 40, 40)
TRUTH = np.random.default_rng(1).integers(20, 100, (40, 40)).astype(float)
HOLE = np.zeros((40, 40), bool)
HOLE[10:13, 20:24] = True
HOLED = np.where(HOLE, np.nan, TRUTH)


def save(path, values, column=0, mask=None, crs=CRS, transform=None, nodata=None, **properties):
    """On the lattice of GRID, from `column` on."""
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    transform = transform or GRID.transform() @ Affine.translation(column, 0)
    path.parent.mkdir(exist_ok=True)
    layout = {"width": width, "height": height, "count": count, "dtype": values.dtype}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=transform, nodata=nodata, **layout) as file:
        for name, value in properties.items():
            setattr(file, name, value)
        file.write(values)
        if mask is not None:
            file.write_mask(mask)
    return path


def stack_of(*paths, grid=GRID, categorical=False, variable=None):
    layers = tuple(LayerSource(path.stem, path, categorical, variable=variable) for path in paths)
    return CovariateStack(grid, dem=[], bands=[], band_nodata=None, layers=layers)


def read_as(role, *paths):
    """The first covariate, where the files are named under this key of [covariates]."""
    if role == "dem":
        stack = CovariateStack(GRID, dem=list(paths), bands=[], band_nodata=None)
    elif role == "bands":
        stack = CovariateStack(GRID, dem=[], bands=list(paths), band_nodata=None)
    else:
        stack = stack_of(*paths)
    return stack.read(WHOLE)[0]


def assert_close(values, expected, within=1e-3):
    np.testing.assert_allclose(values, expected, atol=within)


def codes(stack):
    return {remark.code for remark in stack.remarks}


every_role = pytest.mark.parametrize("role", ["dem", "bands", "layers"])


@every_role
def test_scale_and_offset_are_applied_but_not_to_no_data(tmp_path, role):
    stored = np.where(HOLE, -1, (TRUTH - 10) * 10).astype("int16")
    assert_close(read_as(role, save(tmp_path / "a.tif", stored, nodata=-1, scales=[0.1], offsets=[10])), HOLED)


@every_role
@pytest.mark.parametrize("is_internal", [True, False])
def test_a_mask_band_is_no_data(tmp_path, role, is_internal):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal):
        path = save(tmp_path / "a.tif", np.where(HOLE, 50, TRUTH), mask=~HOLE)
    assert_close(read_as(role, path), HOLED)


def test_a_mask_band_and_a_no_data_tag_both_count(tmp_path):
    values = TRUTH.copy()
    values[30, 30] = 7
    read = read_as("layers", save(tmp_path / "a.tif", values, mask=~HOLE, nodata=7))
    assert_close(read, np.where(values == 7, np.nan, HOLED))


@pytest.mark.parametrize(("dtype", "opaque"), [("uint8", 255), ("uint16", 65535), ("float32", 255)])
def test_an_alpha_band_is_a_mask_and_no_covariate(tmp_path, dtype, opaque):
    values = np.array([TRUTH, ~HOLE * opaque], dtype)
    path = save(tmp_path / "a.tif", values, colorinterp=[ColorInterp.gray, ColorInterp.alpha])
    assert_close(stack_of(path).read(WHOLE), [HOLED])


@pytest.mark.parametrize(
    ("dtype", "sentinel"),
    [
        ("float32", -9999),
        ("float32", -999.9),
        ("float32", -9999.99),
        ("float32", -3.4028235e38),
        ("float64", -1.7976931348623157e308),
        ("float64", 1e20),
        ("int16", -32768),
        ("int16", -3000),
        ("int32", -(2**31)),
        ("uint16", 65535),
        ("uint8", 255),
    ],
)
def test_an_untagged_no_data_value_is_found_and_reported(tmp_path, dtype, sentinel):
    stack = stack_of(save(tmp_path / "a.tif", np.where(HOLE, sentinel, TRUTH).astype(dtype)))
    assert_close(stack.read(WHOLE)[0], HOLED)
    assert codes(stack) == {"raster_no_data_untagged"}


@pytest.mark.parametrize(
    "values",
    [
        np.where(HOLE, 255, TRUTH * 2.5).astype("uint8"),
        np.where(HOLE, -999, (TRUTH - 60) * 100).astype("int16"),
        (HOLE * 255).astype("uint8"),
        np.where(HOLE, 210, TRUTH % 4).astype("uint8"),
        np.where(HOLE, 0, TRUTH),
    ],
    ids=["saturated", "among its neighbours", "flag", "classes", "sea level"],
)
def test_a_real_value_is_kept(tmp_path, values):
    stack = stack_of(save(tmp_path / "a.tif", values))
    assert_close(stack.read(WHOLE)[0], values, within=0.01)
    assert not stack.remarks


def test_heights_in_feet_become_metres(tmp_path):
    assert_close(read_as("dem", save(tmp_path / "a.tif", TRUTH / 0.3048, units=["ft"])), TRUTH)


def test_every_band_of_a_stack_is_a_covariate(tmp_path):
    path = save(tmp_path / "a.tif", np.array([TRUTH, TRUTH.T, TRUTH]), scales=[1, 1, 2])
    assert_close(stack_of(path).read(WHOLE), [TRUTH, TRUTH.T, 2 * TRUTH])


def lonlat(grid):
    return np.reshape(grid.frame.lonlat(*grid.centres(WHOLE, np.ones((40, 40), bool)).T), (2, 40, 40))


@pytest.mark.parametrize("first_longitude", [0, -180])
@pytest.mark.parametrize(
    ("crs", "west"),
    [("EPSG:32615", 400_000), ("EPSG:32631", 252_000), ("EPSG:32660", 744_000)],
    ids=["Americas", "across 0°", "across 180°"],
)
def test_longitudes_may_start_anywhere(tmp_path, crs, west, first_longitude):
    grid = Grid(Frame(crs), west=west, north=4_704_000, cell_size=100, width=40, height=40)
    centres = np.radians(first_longitude + 0.05 + np.arange(3600) / 10)
    values = np.tile(100 * np.sin(centres), (30, 1))
    transform = Affine.translation(first_longitude, 44) @ Affine.scale(0.1, -0.1)
    path = save(tmp_path / "a.tif", values, crs="EPSG:4326", transform=transform)
    assert_close(stack_of(path, grid=grid).read(WHOLE)[0], 100 * np.sin(np.radians(lonlat(grid)[0])))


def save_netcdf(path, latitudes, steps=0, longitudes=None):
    """`rain` is ten times the latitude plus the time step, and `heat` is the longitude, packed into integers."""
    longitudes = np.arange(19.5, 20.2, 0.01) if longitudes is None else longitudes
    lon, lat = np.meshgrid(longitudes, latitudes)
    axes = {"time": (np.arange(steps), "days since 2000-01-01")} if steps else {}
    axes |= {"lat": (latitudes, "degrees_north"), "lon": (longitudes, "degrees_east")}
    with netcdf_file(path, "w") as file:
        file.Conventions = "CF-1.6"
        for name, (values, unit) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", (name,))
            axis[:] = values
            axis.units = unit
        file.createVariable("rain", "f", tuple(axes))[:] = [10 * lat + step for step in range(steps)] or 10 * lat
        heat = file.createVariable("heat", "h", ("lat", "lon"))
        heat[:] = np.round((lon - longitudes[0]) / 0.01)
        heat.scale_factor = np.float64(0.01)
        heat.add_offset = longitudes[0]
    return path


LATITUDES = np.arange(42.2, 42.7, 0.01)


@pytest.mark.parametrize("latitudes", [LATITUDES, LATITUDES[::-1]], ids=["ascending", "descending"])
@pytest.mark.parametrize(("steps", "added"), [(0, [0]), (1, [0]), (3, [0, 1, 2]), (41, [20])])
def test_every_variable_and_time_step_of_a_netcdf_file_is_used(tmp_path, latitudes, steps, added):
    stack = stack_of(save_netcdf(tmp_path / "climate.nc", latitudes, steps))
    layers = dict(zip(stack.names, stack.read(WHOLE)))
    lon, lat = lonlat(GRID)
    assert_close(layers.pop("climate heat"), lon)
    assert_close(list(layers.values()), [10 * lat + step for step in added])


def test_a_netcdf_file_may_count_longitudes_to_360(tmp_path):
    grid = Grid(Frame("EPSG:32615"), west=400_000, north=4_704_000, cell_size=100, width=40, height=40)
    stack = stack_of(save_netcdf(tmp_path / "a.nc", LATITUDES, longitudes=np.arange(265, 267, 0.01)), grid=grid)
    assert_close(stack.read(WHOLE)[stack.names.index("a heat")], lonlat(grid)[0] + 360)


def test_one_variable_can_be_named(tmp_path):
    path = save_netcdf(tmp_path / "a.nc", LATITUDES)
    assert stack_of(path, variable="heat").names == ("a heat",)
    with pytest.raises(SoilbookError, match=r'no variable "snow"; its variables are .*rain'):
        stack_of(path, variable="snow")


@every_role
@pytest.mark.parametrize("overlap", [0, 6])
def test_tiles_form_one_layer_and_a_hole_in_one_is_covered_by_the_other(tmp_path, role, overlap):
    west = save(tmp_path / "a_1.tif", HOLED[:, : 20 + overlap])
    east = save(tmp_path / "a_2.tif", (TRUTH[:, 20:] * 2).astype("int16"), column=20, scales=[0.5])
    assert_close(read_as(role, west, east), TRUTH)


@pytest.mark.parametrize(
    "names",
    [
        ("rain_west", "rain_east", "heat_west", "heat_east"),
        ("rain/1", "rain/2", "heat/1", "heat/2"),
        ("N42E019/rain", "N42E020/rain", "N42E019/heat", "N42E020/heat"),
        ("rain_2019_a", "rain_2019_b", "rain_2020_a", "rain_2020_b"),
        ("T34TDM_B04", "T34TEM_B04", "T34TDM_B08", "T34TEM_B08"),
        ("rain_tile_skopje", "rain_tile_bitola", "heat_tile_skopje", "heat_tile_bitola"),
    ],
)
def test_tiles_of_two_layers_are_told_apart(tmp_path, names):
    parts = [(values[:, column : column + 20], column) for values in (TRUTH, TRUTH.T) for column in (0, 20)]
    paths = [save(tmp_path / f"{name}.tif", *part) for name, part in zip(names, parts)]
    assert_close(stack_of(*paths).read(WHOLE), [TRUTH, TRUTH.T])


def test_tiles_of_classes_form_one_layer(tmp_path):
    classes = (TRUTH % 5).astype("uint8")
    paths = [save(tmp_path / f"cover_{column}.tif", classes[:, column : column + 20], column) for column in (0, 20)]
    assert_close(stack_of(*paths, categorical=True).read(WHOLE), [classes])


def test_a_small_gap_is_filled_alike_in_any_tile_and_a_large_one_is_reported(tmp_path, monkeypatch):
    plane = np.add.outer(np.arange(40.0), np.arange(40.0))
    values = np.where(HOLE, np.nan, plane)
    values[26:, :14] = np.nan
    stack = stack_of(save(tmp_path / "a.tif", values))
    read, filled = stack.read_filled(WHOLE)
    assert (filled[0] == HOLE).all()
    assert_close(read[0][HOLE], plane[HOLE], within=1.5)
    assert np.isnan(read[0]).sum() == 14 * 14
    assert_close(stack.read_filled(Tile(22, 11, 10, 10))[0], read[:, 11:21, 22:32])
    monkeypatch.setattr(grids, "TILE", 16)
    stack.survey(np.empty((0, 2)), 0.8)
    messages = dict(stack.remarks)
    assert messages["covariate_gaps_filled"].startswith("12 cells")
    assert "196 cells" in messages["covariate_gaps_left"]


def test_a_dem_that_ends_with_the_area_and_has_a_void_leaves_no_hole(tmp_path):
    dem = save(tmp_path / "dem.tif", HOLED)
    values, filled = CovariateStack(GRID, dem=[dem], bands=[], band_nodata=None, scales=[200]).read_filled(WHOLE)
    assert np.isfinite(values).all()
    assert filled.any(axis=0)[HOLE].all()
