"""GDAL's XML for bands side by side, in true values and with NaN for no data, so that resampling mixes in none."""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from affine import Affine

from soilbook.model.covariates.rasters.files import Mask, RasterBand

_FIT_FLOAT32 = ("uint8", "int8", "uint16", "int16", "float32")


def share_lattice(one: RasterBand, other: RasterBand) -> bool:
    """Whether the cells of the two would line up in one raster."""
    to_cells = ~one.transform @ other.transform
    corners = np.array([to_cells @ (0, 0), to_cells @ (other.width, other.height)])
    expected = corners[0].round() + np.array([(0, 0), (other.width, other.height)])
    return one.crs == other.crs and bool(np.abs(corners - expected).max() < 0.02)


def side_by_side(bands: list[RasterBand]) -> str:
    """The bands must share a lattice. Where they overlap, the first that has data wins."""
    first = bands[0]
    starts = np.array([~first.transform @ (band.transform @ (0, 0)) for band in bands]).round()
    origin = starts.min(axis=0)
    width, height = (starts + [(band.width, band.height) for band in bands]).max(axis=0) - origin
    whole = replace(
        first,
        transform=first.transform @ Affine.translation(*origin),
        width=int(width),
        height=int(height),
        dtype="float32" if all(band.dtype in _FIT_FLOAT32 for band in bands) else "float64",
    )
    root, layer = _empty(whole)
    for band, (column, row) in reversed(list(zip(bands, starts - origin))):
        source = _cleaned(band, is_overlaid=len(bands) > 1)
        if (band.scale, band.offset) != (1, 0):
            SubElement(source, "ScaleOffset").text = repr(float(band.offset))
            SubElement(source, "ScaleRatio").text = repr(float(band.scale))
        _place(source, band, (column, row, band.width, band.height))
        layer.append(source)
    return tostring(root, encoding="unicode")


def _cleaned(band: RasterBand, is_overlaid: bool) -> Element:
    """A source that skips all that is no data. GDAL skips one thing for each source, so further ones are nested."""
    source = _source(band.dataset, band.index)
    steps: list[Mask | float | None] = [None] if band.has_mask_band else []  # None is the file's own mask band
    steps += [*band.no_data, *band.masks]
    if is_overlaid and (len(steps) > 1 or band.masks or band.dtype.startswith("float")):
        steps.append(math.nan)  # or it would cover the data of the band beneath
    for number, step in enumerate(steps):
        if number or isinstance(step, Mask):
            source = _nested(source, band, step if isinstance(step, Mask) else None)
        if step is None or isinstance(step, Mask):
            SubElement(source, "UseMaskBand").text = "true"
        else:
            SubElement(source, "NODATA").text = repr(float(step))
    return source


def _nested(source: Element, band: RasterBand, mask: Mask | None) -> Element:
    root, layer = _empty(band)
    layer.append(source)
    if mask:
        mask_layer = SubElement(SubElement(root, "MaskBand"), "VRTRasterBand", dataType="Byte")
        SubElement(mask_layer, "NoDataValue").text = "255"  # what the mask does not reach counts as data
        mask_source = _source(mask.source.dataset, mask.source.index)
        SubElement(mask_source, "LUT").text = mask.table
        to_cells = ~band.transform @ mask.source.transform
        left, top = np.round(to_cells @ (0, 0), 4)
        right, bottom = np.round(to_cells @ (mask.source.width, mask.source.height), 4)
        _place(mask_source, mask.source, (left, top, right - left, bottom - top))
        mask_layer.append(mask_source)
    return _source(tostring(root, encoding="unicode"), 1)


def _empty(like: RasterBand) -> tuple[Element, Element]:
    root = Element("VRTDataset", rasterXSize=str(like.width), rasterYSize=str(like.height))
    SubElement(root, "SRS").text = like.crs
    SubElement(root, "GeoTransform").text = ",".join(repr(float(part)) for part in like.transform.to_gdal())
    layer = SubElement(root, "VRTRasterBand", dataType="Float32" if like.dtype in _FIT_FLOAT32 else "Float64", band="1")
    SubElement(layer, "NoDataValue").text = "nan"
    return root, layer


def _source(dataset: str, index: int) -> Element:
    source = Element("ComplexSource")
    SubElement(source, "SourceFilename").text = dataset
    SubElement(source, "SourceBand").text = str(index)
    return source


def _place(source: Element, band: RasterBand, target: tuple[float, float, float, float]) -> None:
    for tag, rectangle in (("SrcRect", (0, 0, band.width, band.height)), ("DstRect", target)):
        SubElement(source, tag, dict(zip(("xOff", "yOff", "xSize", "ySize"), map(str, rectangle))))
