"""Style files for QGIS, which loads a .qml by itself if it has the raster's name."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from soilbook.db.exports.xml_elements import add_element


def write_ramp_style(path: Path, stops: Sequence[tuple[float, str]]) -> None:
    """For a continuous band. Each stop is a value and its colour, and QGIS blends the colours in between."""
    _write_style(path, stops, labels=[f"{value:.3g}" for value, _ in stops], ramp_type="INTERPOLATED")


def write_class_style(path: Path, colours: list[str], labels: list[str]) -> None:
    """For a band of classes, which are counted from 1."""
    _write_style(path, list(enumerate(colours, 1)), labels=labels, ramp_type="EXACT")


def _write_style(path: Path, stops: Sequence[tuple[float, str]], *, labels: list[str], ramp_type: str) -> None:
    root = Element("qgis", version="3.28.0", styleCategories="Symbology")
    renderer = add_element(
        add_element(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        alphaBand=-1,
        classificationMin=stops[0][0],
        classificationMax=stops[-1][0],
    )
    shader = add_element(add_element(renderer, "rastershader"), "colorrampshader", colorRampType=ramp_type, clip=0)
    for (value, colour), label in zip(stops, labels):
        add_element(shader, "item", value=f"{value:.8g}", color=colour, alpha=255, label=label)
    path.write_bytes(tostring(root, "utf-8"))
