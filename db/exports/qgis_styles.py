"""How QGIS draws each kind of layer. A style is the list of XML elements that go into the layer's own."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, parse

from soilbook.config.errors import SoilbookError
from soilbook.db.exports.xml_elements import add_element

# Red, green, blue and opacity
INK = "34,34,34,255"
WHITE = "255,255,255,255"
OCHRE = "204,140,40,255"
PROFILE_LABELS_FROM_SCALE = 50_000  # at a smaller scale, the labels would hide the map
AROUND_POINT = 0  # QGIS's numbers for the placement of labels
ALONG_LINE = 2
ON_LINE = 1


def raster_style(style_file: Path) -> list[Element]:
    """The colours that the run gave the map's pictures."""
    try:
        return parse(style_file).findall("pipe")
    except ParseError as error:
        raise SoilbookError(f"{style_file} is damaged; run soilbook again, and then export.") from error


def profile_style() -> list[Element]:
    marker = _single_symbol("marker", "SimpleMarker", name="circle", color=INK, outline_color=WHITE, size=1.6)
    return [marker, _labels("label", placement=AROUND_POINT, smallest_scale=PROFILE_LABELS_FROM_SCALE)]


def horizon_style() -> list[Element]:
    return [_single_symbol("marker", "SimpleMarker", name="square", color=OCHRE, outline_color=INK, size=1.6)]


def isoline_style() -> list[Element]:
    line = _single_symbol("line", "SimpleLine", line_color=INK, line_width=0.2)
    return [line, _labels("value", placement=ALONG_LINE)]


def _single_symbol(symbol_type: str, symbol_class: str, **properties: object) -> Element:
    """Sizes are in millimetres."""
    renderer = Element("renderer-v2", type="singleSymbol")
    symbol = add_element(add_element(renderer, "symbols"), "symbol", type=symbol_type, name="0", alpha=1)
    layer = add_element(symbol, "layer", **{"class": symbol_class, "enabled": 1})
    options = add_element(layer, "Option", type="Map")
    for name, value in properties.items():
        add_element(options, "Option", type="QString", name=name, value=value)
    return renderer


def _labels(field: str, placement: int, smallest_scale: int = 0) -> Element:
    """Labels that show a field's text as it is, never as an expression or as HTML."""
    labeling = Element("labeling", type="simple")
    settings = add_element(labeling, "settings")
    text = add_element(
        settings, "text-style", fieldName=field, isExpression=0, allowHtml=0, fontSize=8, textColor=INK, textOpacity=1
    )
    add_element(text, "text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor=WHITE, bufferOpacity=1)
    add_element(settings, "placement", placement=placement, placementFlags=ON_LINE)
    add_element(
        settings,
        "rendering",
        drawLabels=1,
        scaleVisibility=int(smallest_scale > 0),
        scaleMin=0,
        scaleMax=smallest_scale,
    )
    return labeling
