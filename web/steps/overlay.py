"""Colours a map's raster, and lays it onto the page's world map."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor

from soilbook.config.crs.degrees import wrap_longitude
from soilbook.config.crs.frame import WGS84, Floats, Frame
from soilbook.maps.summary import ColourScale, MapSummary

LONGEST_SIDE = 800  # pixels
EDGE_STEPS = 20  # a straight edge of the grid is curved on the world map
MERCATOR_LIMIT = 85  # degrees of latitude


@dataclass(frozen=True)
class Overlay:
    """A picture in Web Mercator."""

    png: bytes
    bounds: list[list[float]]  # the south-western and the north-eastern corner, each with the latitude first


def shares_of_scale(values: Floats, scale: ColourScale) -> Floats:
    """Where the values lie on the colour scale, from 0 to 1."""
    clipped = np.clip(values, scale.low, scale.high)
    if scale.log:
        return np.log(clipped / scale.low) / np.log(scale.high / scale.low)
    return (clipped - scale.low) / (scale.high - scale.low)


def class_legend(summary: MapSummary) -> dict[str, str]:
    """Each class's colour, as in the report."""
    from soilbook.maps.class_map import class_colours  # it loads Matplotlib

    return dict(zip(summary.classes, class_colours(len(summary.classes))))


def colour_values(values: Floats, summary: MapSummary) -> NDArray[np.uint8]:
    """The red, green and blue of a raster's values. Those of a class map count from 1."""
    if summary.scale is None:
        colours = np.array([ImageColor.getrgb(colour) for colour in class_legend(summary).values()], np.uint8)
        return colours[np.clip(values.astype(int) - 1, 0, len(colours) - 1)]
    ramp = np.array([ImageColor.getrgb(colour) for colour in summary.scale.ramp])
    shares = shares_of_scale(values, summary.scale)
    channels = [np.interp(shares, np.linspace(0, 1, len(ramp)), channel) for channel in ramp.T]
    return np.stack(channels, axis=-1).round().astype(np.uint8)


def draw_overlay(path: Path, summary: MapSummary, frame: Frame) -> Overlay:
    """Each pixel goes through the project's own datum shift, as the points do, so that the two always agree."""
    values, (left, bottom, right, top) = _read_thinned(path)
    edge_x, edge_y = np.meshgrid(np.linspace(left, right, EDGE_STEPS), np.linspace(bottom, top, EDGE_STEPS))
    edge_lon, edge_lat = frame.lonlat(edge_x.ravel(), edge_y.ravel())
    edge_lon = edge_lon[0] + wrap_longitude(edge_lon - edge_lon[0])
    west = edge_lon.min()
    east = edge_lon.max()
    south, north = np.clip([edge_lat.min(), edge_lat.max()], -MERCATOR_LIMIT, MERCATOR_LIMIT)

    middles = (np.arange(LONGEST_SIDE) + 0.5) / LONGEST_SIDE
    northern_y, southern_y = np.arcsinh(np.tan(np.radians([north, south])))
    latitudes = np.degrees(np.arctan(np.sinh(northern_y + middles * (southern_y - northern_y))))
    x, y = frame.project(WGS84, *np.meshgrid(west + middles * (east - west), latitudes))

    height, width = values.shape
    columns = np.floor((x - left) / (right - left) * width)
    rows = np.floor((top - y) / (top - bottom) * height)
    is_on_grid = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    pixels = np.full(x.shape, np.nan)
    pixels[is_on_grid] = values[rows[is_on_grid].astype(int), columns[is_on_grid].astype(int)]

    has_value = np.isfinite(pixels)
    rgba = np.zeros((*pixels.shape, 4), np.uint8)
    rgba[has_value, :3] = colour_values(pixels[has_value], summary)
    rgba[has_value, 3] = 255
    stream = io.BytesIO()
    Image.fromarray(rgba).save(stream, "PNG", compress_level=1)
    return Overlay(stream.getvalue(), [[float(south), float(west)], [float(north), float(east)]])


def _read_thinned(path: Path) -> tuple[Floats, tuple[float, float, float, float]]:
    """The first band with NaN where it has no value, and its bounds."""
    import rasterio  # slow to import, and the other pages do without it

    with rasterio.open(path) as raster:
        thinning = max(1, max(raster.shape) / LONGEST_SIDE)
        shape = tuple(max(1, round(side / thinning)) for side in raster.shape)
        return raster.read(1, out_shape=shape, masked=True).astype(float).filled(np.nan), tuple(raster.bounds)
