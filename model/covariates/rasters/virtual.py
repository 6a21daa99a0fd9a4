"""Writes the XML of a GDAL virtual raster (VRT) that joins bands into one mosaic.

The mosaic holds true values, and NaN for every kind of no data, so that resampling never mixes a no-data value in.
"""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from affine import Affine

from soilbook.model.covariates.rasters.files import MaskBand, RasterBand

_FITS_FLOAT32 = ("uint8", "int8", "uint16", "int16", "float32")
LATTICE_TOLERANCE = 0.02  # of a cell
MASK_DECIMALS = 4  # of a cell; rounding removes floating-point noise from a mask's position


def share_lattice(one: RasterBand, other: RasterBand) -> bool:
    """Whether the cells of the two would line up in one raster."""
    to_cells = ~one.transform @ other.transform
    corners = np.array([to_cells @ (0, 0), to_cells @ (other.width, other.height)])
    corners_if_aligned = corners[0].round() + np.array([(0, 0), (other.width, other.height)])
    return one.crs == other.crs and bool(np.abs(corners - corners_if_aligned).max() < LATTICE_TOLERANCE)


def mosaic_xml(bands: list[RasterBand]) -> str:
    """The bands must share a lattice. Where they overlap, the first that has data is used."""
    first = bands[0]
    top_lefts = np.array([~first.transform @ (band.transform @ (0, 0)) for band in bands]).round()
    bottom_rights = top_lefts + [(band.width, band.height) for band in bands]
    origin = top_lefts.min(axis=0)
    width, height = bottom_rights.max(axis=0) - origin
    mosaic = replace(
        first,
        transform=first.transform @ Affine.translation(*origin),
        width=int(width),
        height=int(height),
        dtype="float32" if all(band.dtype in _FITS_FLOAT32 for band in bands) else "float64",
    )
    sources = []
    for band, (column, row) in zip(bands, top_lefts - origin):
        source = _source_without_no_data(band, is_overlaid=len(bands) > 1)
        if band.is_scaled:
            SubElement(source, "ScaleOffset").text = repr(float(band.offset))
            SubElement(source, "ScaleRatio").text = repr(float(band.scale))
        _set_position(source, band, target=(column, row, band.width, band.height))
        sources.append(source)
    sources.reverse()  # GDAL draws each source over those before it
    return tostring(_virtual_raster(mosaic, sources), encoding="unicode")


def _source_without_no_data(band: RasterBand, is_overlaid: bool) -> Element:
    """A source that skips all the band's no data.

    GDAL lets a source skip one value or one mask. For each further one, the source is wrapped in a virtual raster.
    """
    source = _source(band.dataset, band.index)
    filter_count = 0
    if band.has_mask_band:
        _skip_masked(source)
        filter_count += 1
    for value in band.no_data:
        if filter_count:
            source = _wrapped(source, band)
        _skip_value(source, value)
        filter_count += 1
    for mask in band.masks:
        source = _wrapped(source, band, mask)
        _skip_masked(source)
        filter_count += 1

    # Wrapping turns no data into NaN, which would cover the data of the band beneath.
    may_hold_nan = filter_count > 1 or band.masks or band.dtype.startswith("float")
    if is_overlaid and may_hold_nan:
        if filter_count:
            source = _wrapped(source, band)
        _skip_value(source, math.nan)
    return source


def _skip_masked(source: Element) -> None:
    SubElement(source, "UseMaskBand").text = "true"


def _skip_value(source: Element, value: float) -> None:
    SubElement(source, "NODATA").text = repr(float(value))


def _wrapped(source: Element, band: RasterBand, mask: MaskBand | None = None) -> Element:
    """A new source that reads a virtual raster, which holds the given source and any mask."""
    raster = _virtual_raster(band, [source])
    if mask:
        raster.append(_mask_element(mask, band))
    return _source(tostring(raster, encoding="unicode"), index=1)


def _mask_element(mask: MaskBand, band: RasterBand) -> Element:
    source = _source(mask.source.dataset, mask.source.index)
    SubElement(source, "LUT").text = mask.lookup
    to_cells = ~band.transform @ mask.source.transform
    left, top = np.round(to_cells @ (0, 0), MASK_DECIMALS)
    right, bottom = np.round(to_cells @ (mask.source.width, mask.source.height), MASK_DECIMALS)
    _set_position(source, mask.source, target=(left, top, right - left, bottom - top))

    element = Element("MaskBand")
    band_element = SubElement(element, "VRTRasterBand", dataType="Byte")
    SubElement(band_element, "NoDataValue").text = "255"  # what the mask does not reach counts as data
    band_element.append(source)
    return element


def _virtual_raster(like: RasterBand, sources: list[Element]) -> Element:
    """A raster of one band, with the size and position of `like`."""
    raster = Element("VRTDataset", rasterXSize=str(like.width), rasterYSize=str(like.height))
    SubElement(raster, "SRS").text = like.crs
    SubElement(raster, "GeoTransform").text = ",".join(repr(float(term)) for term in like.transform.to_gdal())
    data_type = "Float32" if like.dtype in _FITS_FLOAT32 else "Float64"
    band_element = SubElement(raster, "VRTRasterBand", dataType=data_type, band="1")
    SubElement(band_element, "NoDataValue").text = "nan"
    band_element.extend(sources)
    return raster


def _source(dataset: str, index: int) -> Element:
    source = Element("ComplexSource")
    SubElement(source, "SourceFilename").text = dataset
    SubElement(source, "SourceBand").text = str(index)
    return source


def _set_position(source: Element, band: RasterBand, target: tuple[float, float, float, float]) -> None:
    """Puts the whole band into the `target` rectangle, which is given as column, row, width and height."""
    for tag, (column, row, width, height) in (("SrcRect", (0, 0, band.width, band.height)), ("DstRect", target)):
        SubElement(source, tag, xOff=str(column), yOff=str(row), xSize=str(width), ySize=str(height))
