"""Files for other programs: a style for QGIS, and a KMZ for Google Earth."""

import html
import io
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from soilbook.config.crs.frame import WGS84
from soilbook.config.language import say
from soilbook.db.spreadsheets import xml_safe
from soilbook.maps.figures.canvas import add_legend, figure
from soilbook.maps.figures.palette import Palette
from soilbook.model.core.grid import Grid
from soilbook.model.core.orientation import orient, pole_within
from soilbook.model.core.predictor import Floats
from soilbook.model.core.request import MapRequest


def _node(parent: Element, name: str, text: object = None, /, **attributes: object) -> Element:
    node = SubElement(parent, name, {key: xml_safe(str(value)) for key, value in attributes.items()})
    node.text = None if text is None else xml_safe(str(text))
    return node


def write_style(path: Path, stops: list[tuple[float, str]], labels: list[str] | None = None) -> None:
    """QGIS loads a .qml of the raster's name by itself. With `labels` the values are classes."""
    root = Element("qgis", version="3.28.0", styleCategories="Symbology")
    limits = {"classificationMin": stops[0][0], "classificationMax": stops[-1][0]}
    renderer = _node(
        _node(root, "pipe"), "rasterrenderer", type="singlebandpseudocolor", band=1, opacity=1, alphaBand=-1, **limits
    )
    shader = _node(
        _node(renderer, "rastershader"), "colorrampshader", colorRampType="EXACT" if labels else "INTERPOLATED", clip=0
    )
    for (value, colour), label in zip(stops, labels or [f"{value:.3g}" for value, _ in stops]):
        _node(shader, "item", value=f"{value:.8g}", color=colour, alpha=255, label=label)
    path.write_bytes(tostring(root, "utf-8"))


def _box_in_degrees(grid: Grid) -> dict[str, float]:
    """Across 180°, east lies beyond 180, as KML has it."""
    west, south, east, north = grid.bounds
    lon, lat = grid.frame.lonlat(*np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21)))
    if pole := pole_within(grid.frame, grid.bounds):
        return {"north": max(lat.max(), pole), "south": min(lat.min(), pole), "east": 180, "west": -180}
    on_earth = np.isfinite(lon)
    lon, lat = lon[on_earth], lat[on_earth]
    middle = lon[len(lon) // 2]
    lon = middle + (lon - middle + 180) % 360 - 180
    if lon.min() < -180:
        lon += 360
    return {"north": lat.max(), "south": lat.min(), "east": lon.max(), "west": lon.min()}


def _in_degrees(rgba: Floats, grid: Grid) -> tuple[Floats, dict[str, float]]:
    """The picture on a lattice of longitude and latitude, through the pinned datum shift."""
    (west, south, east, north), (height, width) = grid.bounds, rgba.shape[:2]
    box = _box_in_degrees(grid)
    page = orient(grid)
    shape = (max(height, width),) * 2 if page.turn else page.raster(rgba).shape[:2]
    down, across = ((np.arange(count) + 0.5) / count for count in shape)
    lon = box["west"] + across * (box["east"] - box["west"])
    lat = box["north"] - down * (box["north"] - box["south"])
    x, y = grid.frame.project(WGS84, *np.meshgrid((lon + 180) % 360 - 180, lat))
    rows = np.clip(np.floor((north - y) / (north - south) * height), -1, height).astype(int)
    columns = np.clip(np.floor((x - west) / (east - west) * width), -1, width).astype(int)
    with_clear_edge = np.pad(rgba, ((1, 1), (1, 1), (0, 0)))
    return with_clear_edge[rows + 1, columns + 1], box


def write_kmz(path: Path, plan: MapRequest, values: ArrayLike, palette: Palette, synthetic: bool) -> None:
    rgba, box = _in_degrees(palette.rgba(values), plan.grid)
    files = {name: io.BytesIO() for name in ("doc.kml", "map.png", "legend.png", "dot.png")}
    Image.fromarray((rgba * 255).round().astype(np.uint8)).save(files["map.png"], "PNG", compress_level=3)
    radius = np.hypot(*np.indices((32, 32)) - 15.5)
    Image.fromarray((np.dstack([radius < 11, radius < 15]) * 255).astype(np.uint8)).save(files["dot.png"], "PNG")
    with figure(files["legend.png"], (1.25, 2.8), synthetic) as canvas:
        add_legend(canvas, None, palette, plan.field.caption)
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _node(root, "Document")
    _node(document, "name", plan.title + (f" ({say('Synthetic data')})" if synthetic else ""))
    style = _node(document, "Style", id="pit")
    _node(icon := _node(style, "IconStyle"), "scale", 0.35)
    _node(_node(icon, "Icon"), "href", "dot.png")
    _node(_node(style, "LabelStyle"), "scale", 0)
    _node(folder := _node(document, "Folder"), "name", say("Map"))  # GDAL finds an overlay only in a sole folder
    overlay, legend = _node(folder, "GroundOverlay"), _node(folder, "ScreenOverlay")
    for node, name, image in ((overlay, plan.field.caption, "map.png"), (legend, say("Legend"), "legend.png")):
        _node(node, "name", name)
        _node(_node(node, "Icon"), "href", image)
    edges = _node(overlay, "LatLonBox")
    for side, degrees in box.items():
        _node(edges, side, f"{degrees:.8f}")
    for name, x, y in (("overlayXY", 0, 0), ("screenXY", 0.01, 0.06)):
        _node(legend, name, x=x, y=y, xunits="fraction", yunits="fraction")
    _node(folder := _node(document, "Document"), "name", say("Profiles"))
    samples = [sample for group in plan.observed.samples for sample in group]
    for sample, lon, lat in zip(
        samples, *plan.grid.frame.lonlat(*np.array([(sample.x, sample.y) for sample in samples]).T)
    ):
        mark = _node(folder, "Placemark")
        _node(mark, "name", sample.label or "")
        _node(
            mark, "description", html.escape(f"{plan.field.caption}: {sample.value:.4g}")
        )  # Google Earth reads it as HTML
        _node(mark, "styleUrl", "#pit")
        _node(_node(mark, "Point"), "coordinates", f"{lon:.8f},{lat:.8f}")
    files["doc.kml"].write(tostring(root, "utf-8", xml_declaration=True))
    with zipfile.ZipFile(path, "w") as archive:
        for name, stream in files.items():
            archive.writestr(zipfile.ZipInfo(name), stream.getvalue(), zipfile.ZIP_DEFLATED)
