"""A QGIS project with the profiles above a group of layers for each map. Its paths are relative."""

from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, indent

import numpy as np
from pyproj import CRS

from soilbook.config.crs.frame import proj_string
from soilbook.db.exports import qgis_styles
from soilbook.db.exports.facts import Facts
from soilbook.db.exports.map_files import Bounds, MapFiles, MapRaster
from soilbook.db.exports.xml_elements import add_element
from soilbook.db.reading import Database

QGIS_VERSION = "3.22.0"  # the oldest that the project is meant for
VIEW_MARGIN = 0.03  # of the longer side
SMALLEST_VIEW_MARGIN_M = 10


class Layer(NamedTuple):
    """One entry in QGIS's list of layers."""

    name: str
    source: str  # the path from the project file, and for a GeoPackage the layer in it
    kind: Literal["raster", "Point", "Line", "No geometry"]  # the last three as QGIS spells them
    crs: str | None
    style: list[Element]
    is_shown: bool

    @property
    def provider(self) -> str:
        return "gdal" if self.kind == "raster" else "ogr"


def write_qgis_project(path: Path, database: Database, facts: Facts, *, maps: list[MapFiles], geopackage: str) -> None:
    """The project file lies one folder below the output folder. `geopackage` is the name of a file beside it."""
    root = Element("qgis", version=QGIS_VERSION)
    add_element(root, "title", facts.project_name)
    _add_crs(add_element(root, "projectCrs"), facts.pinned_crs)
    tree = add_element(root, "layer-tree-group")
    definitions = add_element(root, "projectlayers")

    for layer in _survey_layers(geopackage, facts.pinned_crs):
        _add_layer(layer, group=tree, definitions=definitions)
    for index, files in enumerate(maps):
        is_first = index == 0  # the others would lie hidden beneath it
        group = add_element(
            tree, "layer-tree-group", name=files.title, checked=_checked(is_first), expanded=int(is_first)
        )
        for layer in _map_layers(files):
            _add_layer(layer, group=group, definitions=definitions)

    if bounds := _first_view(database, maps):
        _add_view(root, bounds, facts.pinned_crs)
    properties = add_element(root, "properties")
    add_element(add_element(properties, "Paths"), "Absolute", "false", type="bool")
    add_element(add_element(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _survey_layers(geopackage: str, crs: str | None) -> list[Layer]:
    """Without a CRS, the profiles and horizons are only tables."""
    styles = {"profiles": qgis_styles.profile_style(), "horizons": qgis_styles.horizon_style()}
    return [
        Layer(
            name=table.capitalize(),
            source=f"./{geopackage}|layername={table}",
            kind="Point" if crs else "No geometry",
            crs=crs,
            style=style if crs else [],
            is_shown=table == "profiles",
        )
        for table, style in styles.items()
    ]


def _map_layers(files: MapFiles) -> list[Layer]:
    """From the top down: the isolines, the rasters that warn, and the predictions, of which the best is shown."""
    best = files.rasters[0]
    layers = []
    if files.isolines:
        isolines = Layer(
            name="Isolines",
            source=f"../{files.isolines}|layername=isolines",
            kind="Line",
            crs=best.crs,
            style=qgis_styles.isoline_style(),
            is_shown=True,
        )
        layers.append(isolines)
    for raster in sorted(files.rasters, key=lambda raster: raster.is_prediction):
        layer = Layer(
            name=_raster_name(raster),
            source=f"../{raster.file}",
            kind="raster",
            crs=raster.crs,
            style=qgis_styles.raster_style(raster.style),
            is_shown=raster is best,
        )
        layers.append(layer)
    return layers


def _raster_name(raster: MapRaster) -> str:
    return raster.method if raster.r2 is None else f"{raster.method} (R² {raster.r2:.2f})"


def _checked(is_shown: bool) -> str:
    return "Qt::Checked" if is_shown else "Qt::Unchecked"


def _add_layer(layer: Layer, group: Element, definitions: Element) -> None:
    """Adds the layer's definition, and its entry in a group of the list of layers."""
    layer_id = f"soilbook_layer_{len(definitions) + 1}"  # QGIS replaces an id of ten characters or fewer
    add_element(
        group,
        "layer-tree-layer",
        id=layer_id,
        name=layer.name,
        source=layer.source,
        providerKey=layer.provider,
        checked=_checked(layer.is_shown),
        expanded=int(layer.is_shown),
    )
    if layer.kind == "raster":
        definition = add_element(definitions, "maplayer", type="raster")
    else:
        has_labels = any(element.tag == "labeling" for element in layer.style)
        definition = add_element(
            definitions, "maplayer", type="vector", geometry=layer.kind, labelsEnabled=int(has_labels)
        )
    add_element(definition, "id", layer_id)
    add_element(definition, "datasource", layer.source)
    add_element(definition, "layername", layer.name)
    _add_crs(add_element(definition, "srs"), layer.crs)
    add_element(definition, "provider", layer.provider)
    definition.extend(layer.style)


def _add_crs(parent: Element, definition: str | None) -> None:
    """A CRS with a pinned shift is written out in full, since an EPSG code would lose the shift."""
    element = add_element(parent, "spatialrefsys")
    if definition is None:
        return
    crs = CRS(definition)
    add_element(element, "wkt", crs.to_wkt())
    add_element(element, "proj4", proj_string(crs))
    if definition.startswith("EPSG:"):
        add_element(element, "authid", definition)


def _first_view(database: Database, maps: list[MapFiles]) -> Bounds | None:
    """The extent of the first map, or else of the profiles, with a margin."""
    bounds = maps[0].rasters[0].bounds if maps else database.profiles.total_bounds
    if not database.profiles.crs or not np.isfinite(bounds).all():
        return None
    west, south, east, north = bounds
    margin = max(VIEW_MARGIN * max(east - west, north - south), SMALLEST_VIEW_MARGIN_M)
    return west - margin, south - margin, east + margin, north + margin


def _add_view(root: Element, bounds: Bounds, crs: str | None) -> None:
    canvas = add_element(root, "mapcanvas", name="theMapCanvas")
    add_element(canvas, "units", "meters")
    extent = add_element(canvas, "extent")
    for name, edge in zip(("xmin", "ymin", "xmax", "ymax"), bounds):
        add_element(extent, name, edge)
    _add_crs(add_element(canvas, "destinationsrs"), crs)
