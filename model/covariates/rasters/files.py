"""The one way in which a user's raster is opened, and what its tags say about each band."""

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
from soilbook.config.remarks import LayerRemark, listed
from soilbook.config.sidecars import admit

# For the whole process, as a filter for one call does not hold among threads. `open_bands` says it plainly instead.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
CACHE_MB = 64  # GDAL's own default grows with the machine's memory
# GDAL lists a satellite vendor's notes among an image's files, but they change neither its cells nor its place.
_VENDOR_NOTES = re.compile(r"(?<!\.aux)\.(txt|imd|rpb|rpc|xml|dim|pvl)$", re.IGNORECASE)


@dataclass(frozen=True)
class Mask:
    """A band that says where another band has data."""

    source: "RasterBand"
    table: str  # GDAL's look-up table, which gives 0 for no data


@dataclass(frozen=True)
class RasterBand:
    """One band of a file, or one time step of a variable: all that is needed to read its true values."""

    path: Path
    dataset: str  # as GDAL names it
    index: int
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
    has_mask_band: bool
    has_colour_table: bool
    masks: tuple[Mask, ...] = ()

    @property
    def is_geographic(self) -> bool:
        return bool(parse_crs(self.crs).is_geographic)

    @property
    def cell_size_m(self) -> float:
        height = math.hypot(self.transform.b, self.transform.e)
        crs = parse_crs(self.crs)
        return height * (111_200 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        x, y = zip(*(self.transform @ (column, row) for column in (0, self.width) for row in (0, self.height)))
        return min(x), min(y), max(x), max(y)


def open_raster(path: Path, dataset_name: str | None = None) -> Any:
    """The file, or one of its variables. Whatever GDAL reads for it must be in the cache key."""
    admit(path)
    try:
        dataset = rasterio.open(dataset_name or path)
    except RasterioError as error:
        hint = "save it again as GeoTIFF"
        if path.suffix.lower() == ".hgt":
            hint = "keep its SRTM name, such as N42E019.hgt"
        raise SoilbookError(f"{path} cannot be read as a raster; {hint}.") from error
    try:
        admit(path, [name for name in dataset.files if not _VENDOR_NOTES.search(name)])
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
            return _describe(path, dataset, str(path), "", remarks)
        names = [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    variables = {name.rpartition(":")[2].strip('"/'): name for name in names}
    if variable is not None:
        if variable not in variables:
            raise SoilbookError(f'{path} has no variable "{variable}"; its variables are {", ".join(variables)}.')
        variables = {variable: variables[variable]}
    bands: list[RasterBand] = []
    unplaced = []
    for title, name in variables.items():
        with open_raster(path, name) as dataset:
            if not dataset.transform.is_identity:
                bands += _describe(path, dataset, name, title, remarks)
            elif not title.endswith(("bnds", "bounds")):  # the limits of an axis's steps
                unplaced.append(title)
    if not bands:
        raise SoilbookError(f"{path} holds no variable on a regular grid; warp it to GeoTIFF in a GIS.")
    if unplaced:
        message = say(
            "{file}: {names} lie on no regular grid, and are not used.", file=path.name, names=listed(unplaced)
        )
        remarks.append(LayerRemark("layer_part_unused", message))
    return bands


def _describe(path: Path, dataset: Any, name: str, variable: str, remarks: list[LayerRemark]) -> list[RasterBand]:
    crs = _crs(path, dataset, remarks)
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise SoilbookError(f"{path} does not say where it lies; put its world file beside it, or georeference it.")
    if "complex" in dataset.dtypes[0]:
        raise SoilbookError(f"{path} holds complex numbers; save their amplitude as GeoTIFF.")
    alphas = [index for index, kind in enumerate(dataset.colorinterp, 1) if kind == ColorInterp.alpha]
    alphas = [index for index in alphas if dataset.count > 1 and _is_transparency(dataset, index)]

    def band(index: int, masks: tuple[Mask, ...] = ()) -> RasterBand:
        at = index - 1
        tagged = dataset.nodatavals[at]
        return RasterBand(
            path=path,
            dataset=name,
            index=index,
            variable=variable,
            is_time_step=any(key.lower().startswith("netcdf_dim_") and "time" in key for key in dataset.tags(index)),
            crs=crs,
            transform=dataset.transform,
            width=dataset.width,
            height=dataset.height,
            dtype=dataset.dtypes[at],
            scale=dataset.scales[at],
            offset=dataset.offsets[at],
            unit=dataset.units[at] or dataset.tags(index).get("units", ""),
            no_data=() if tagged is None or math.isnan(tagged) else (tagged,),
            has_mask_band=dataset.mask_flag_enums[at] in ([MaskFlags.per_dataset], []),
            has_colour_table=dataset.colorinterp[at] == ColorInterp.palette,
            masks=masks,
        )

    masks = tuple(Mask(band(index), "0:0,1:255") for index in alphas)
    bands = [band(index, masks) for index in dataset.indexes if index not in alphas]
    west, south, east, north = bands[0].bounds
    if bands[0].is_geographic and (max(-west, east) > 720 or max(-south, north) > 100):
        raise SoilbookError(
            f"{path} says that it is in degrees, but its coordinates reach ({east:.0f}, {north:.0f}); "
            "assign its true CRS in a GIS and save it again."
        )
    return bands


def _is_transparency(dataset: Any, index: int) -> bool:
    """GDAL calls the last of any four bands of bytes alpha, also where it is the near infrared."""
    values = dataset.read(index, out_shape=(min(dataset.height, 200), min(dataset.width, 200)))
    return bool(((values == 0) | (values == values.max())).mean() > 0.8)


def _crs(path: Path, dataset: Any, remarks: list[LayerRemark]) -> str:
    if dataset.crs is not None and (dataset.crs.is_geographic or dataset.crs.is_projected):
        return str(dataset.crs.to_wkt())
    axes = " ".join(
        value.lower() for key, value in dataset.tags().items() if key.endswith(("#units", "#standard_name"))
    )
    if re.search(r"degrees?_?e|\blongitude", axes) and re.search(r"degrees?_?n|\blatitude", axes):
        message = say("{file} names no datum, so its longitudes and latitudes are taken as WGS 84.", file=path.name)
        remarks.append(LayerRemark("raster_interpreted", message))
        return WGS84
    raise SoilbookError(f"{path} does not say which CRS it is in; assign one in a GIS and save it again.")
