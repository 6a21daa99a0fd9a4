"""Builds XML in which users' text stays text."""

from xml.etree.ElementTree import Element, SubElement

from soilbook.db.spreadsheets import xml_safe


def add_element(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    """Appends a child to the parent, and returns the child."""
    element = SubElement(parent, tag, {name: xml_safe(str(value)) for name, value in attributes.items()})
    if text is not None:
        element.text = xml_safe(str(text))
    return element
