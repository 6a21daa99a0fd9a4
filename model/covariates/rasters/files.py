"""Opens a user's raster file, and describes each band from the file's tags. All rasters are opened through here."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rasterio
from affine import Affine
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from soilbook.config.crs.frame import WGS84, parse_crs
from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark, list_names
from soilbook.config.sidecars import check_is_hashed

# `open_bands` raises a clear error instead. The filter is global, because a local one is not safe among threads.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
CACHE_MB = 64  # GDAL's own default grows with the machine's memory
METRES_PER_DEGREE = 111_200  # of latitude
MAX_LONGITUDE = 720  # a raster in degrees may overhang the globe, but not beyond these
MAX_LATITUDE = 100
ALPHA_LOOKUP = "0:0,1:255"  # only a fully transparent cell is no data
ALPHA_PREVIEW_CELLS = 200  # along each side of the preview that tells transparency from data
MIN_ALPHA_EXTREMES = 0.8  # the share of a true alpha band that is fully transparent or fully opaque
# GDAL lists a satellite vendor's notes among an image's files, but they change neither its cells nor its place.
_VENDOR_NOTES = re.compile(r"(?<!\.aux)\.(txt|imd|rpb|rpc|xml|dim|pvl)$", re.IGNORECASE)


@dataclass(frozen=True)
class MaskBand:
    """A band that says where another band has data."""

    source: "RasterBand"
    lookup: str  # a look-up table in GDAL's notation, which maps the values for no data to 0


@dataclass(frozen=True)
class RasterBand:
    """One band of a file, or one time step of a variable: all that is needed to read its true values."""

    path: Path
    dataset: str  # as GDAL names it
    index: int  # counted from 1
    variable: str  # empty in a file that has no variables
    is_time_step: bool
    crs: str
    transform: Affine
    width: int
    height: int
    dtype: str
    scale: float
    offset: float
    unit: str
    no_data: tuple[float, ...]  # stored values, before scale and offset
    has_mask_band: bool  # whether the file has a mask that GDAL applies itself
    has_colour_table: bool
    masks: tuple[MaskBand, ...] = ()  # alpha bands and cloud masks

    @property
    def is_geographic(self) -> bool:
        return bool(parse_crs(self.crs).is_geographic)

    @property
    def is_scaled(self) -> bool:
        return self.scale != 1 or self.offset != 0

    @property
    def cell_size_m(self) -> float:
        """The cell's height, which unlike its width does not shrink with the latitude."""
        cell_height = math.hypot(self.transform.b, self.transform.e)
        crs = parse_crs(self.crs)
        metres_per_unit = METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        return cell_height * metres_per_unit

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in the band's CRS."""
        corners = [self.transform @ (column, row) for column in (0, self.width) for row in (0, self.height)]
        x, y = zip(*corners)
        return min(x), min(y), max(x), max(y)


def open_raster(path: Path, dataset_name: str | None = None) -> Any:
    """Opens the file or one of its variables, after checking that all files that GDAL reads are in the cache key."""
    check_is_hashed(path)
    try:
        dataset = rasterio.open(dataset_name or path)
    except RasterioError as error:
        hint = "save it again as GeoTIFF"
        if path.suffix.lower() == ".hgt":
            hint = "keep its SRTM name, such as N42E019.hgt"
        raise SoilbookError(f"{path} cannot be read as a raster; {hint}.") from error
    try:
        check_is_hashed(path, [name for name in dataset.files if not _VENDOR_NOTES.search(name)])
    except SoilbookError:
        dataset.close()
        raise
    return dataset


def open_bands(path: Path, remarks: list[LayerRemark], variable: str | None = None) -> list[RasterBand]:
    """Every band of every variable of a file, or of the one variable that is named."""
    with open_raster(path) as dataset:
        if dataset.count:
            if variable not in (None, dataset.tags(1).get("NETCDF_VARNAME")):
                raise SoilbookError(f'{path} has no variable "{variable}"; take layer out of its entry.')
            return _describe_bands(dataset, path, dataset_name=str(path), variable="", remarks=remarks)
        dataset_names = _datasets_of_variables(dataset)
    if variable is not None:
        if variable not in dataset_names:
            raise SoilbookError(f'{path} has no variable "{variable}"; its variables are {", ".join(dataset_names)}.')
        dataset_names = {variable: dataset_names[variable]}
    return _open_variables(path, dataset_names, remarks)


def _datasets_of_variables(dataset: Any) -> dict[str, str]:
    """GDAL's name for each variable of a file, such as 'NETCDF:"climate.nc":rain' for "rain"."""
    dataset_names = [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    return {name.rpartition(":")[2].strip('"/'): name for name in dataset_names}


def _open_variables(path: Path, dataset_names: dict[str, str], remarks: list[LayerRemark]) -> list[RasterBand]:
    bands: list[RasterBand] = []
    without_grid = []
    for variable, dataset_name in dataset_names.items():
        with open_raster(path, dataset_name) as dataset:
            if not dataset.transform.is_identity:
                bands += _describe_bands(dataset, path, dataset_name=dataset_name, variable=variable, remarks=remarks)
            elif not variable.endswith(("bnds", "bounds")):  # those only hold the limits of an axis's steps
                without_grid.append(variable)
    if not bands:
        raise SoilbookError(f"{path} holds no variable on a regular grid; warp it to GeoTIFF in a GIS.")
    if without_grid:
        message = say(
            "{file}: {names} lie on no regular grid, and are not used.", file=path.name, names=list_names(without_grid)
        )
        remarks.append(LayerRemark("layer_part_unused", message))
    return bands


def _describe_bands(
    dataset: Any, path: Path, dataset_name: str, variable: str, remarks: list[LayerRemark]
) -> list[RasterBand]:
    """All bands of an open dataset. An alpha band becomes a mask of the others."""
    crs = _read_crs(path, dataset, remarks)
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise SoilbookError(f"{path} does not say where it lies; put its world file beside it, or georeference it.")
    if "complex" in dataset.dtypes[0]:
        raise SoilbookError(f"{path} holds complex numbers; save their amplitude as GeoTIFF.")

    def describe(index: int, masks: tuple[MaskBand, ...] = ()) -> RasterBand:
        position = index - 1
        tags = dataset.tags(index)
        no_data_tag = dataset.nodatavals[position]
        return RasterBand(
            path=path,
            dataset=dataset_name,
            index=index,
            variable=variable,
            is_time_step=any(key.lower().startswith("netcdf_dim_") and "time" in key for key in tags),
            crs=crs,
            transform=dataset.transform,
            width=dataset.width,
            height=dataset.height,
            dtype=dataset.dtypes[position],
            scale=dataset.scales[position],
            offset=dataset.offsets[position],
            unit=dataset.units[position] or tags.get("units", ""),
            no_data=() if no_data_tag is None or math.isnan(no_data_tag) else (no_data_tag,),
            has_mask_band=dataset.mask_flag_enums[position] in ([MaskFlags.per_dataset], []),
            has_colour_table=dataset.colorinterp[position] == ColorInterp.palette,
            masks=masks,
        )

    alpha_indexes = [index for index in dataset.indexes if _is_alpha(dataset, index)]
    masks = tuple(MaskBand(describe(index), ALPHA_LOOKUP) for index in alpha_indexes)
    bands = [describe(index, masks) for index in dataset.indexes if index not in alpha_indexes]
    west, south, east, north = bands[0].bounds
    if bands[0].is_geographic and (max(-west, east) > MAX_LONGITUDE or max(-south, north) > MAX_LATITUDE):
        raise SoilbookError(
            f"{path} says that it is in degrees, but its coordinates reach ({east:.0f}, {north:.0f}); "
            "assign its true CRS in a GIS and save it again."
        )
    return bands


def _is_alpha(dataset: Any, index: int) -> bool:
    """GDAL calls the last of any four bands of bytes alpha, also where it is the near infrared. Its values decide."""
    if dataset.count == 1 or dataset.colorinterp[index - 1] != ColorInterp.alpha:
        return False
    preview_shape = (min(dataset.height, ALPHA_PREVIEW_CELLS), min(dataset.width, ALPHA_PREVIEW_CELLS))
    values = dataset.read(index, out_shape=preview_shape)
    is_extreme = (values == 0) | (values == values.max())
    return bool(is_extreme.mean() > MIN_ALPHA_EXTREMES)


def _read_crs(path: Path, dataset: Any, remarks: list[LayerRemark]) -> str:
    """A file without a CRS is taken to be in WGS 84 if its tags call its axes longitude and latitude."""
    if dataset.crs is not None and (dataset.crs.is_geographic or dataset.crs.is_projected):
        return str(dataset.crs.to_wkt())
    axis_tags = " ".join(
        value.lower() for key, value in dataset.tags().items() if key.endswith(("#units", "#standard_name"))
    )
    if re.search(r"degrees?_?e|\blongitude", axis_tags) and re.search(r"degrees?_?n|\blatitude", axis_tags):
        message = say("{file} names no datum, so its longitudes and latitudes are taken as WGS 84.", file=path.name)
        remarks.append(LayerRemark("raster_interpreted", message))
        return WGS84
    raise SoilbookError(f"{path} does not say which CRS it is in; assign one in a GIS and save it again.")
