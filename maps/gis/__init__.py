"""A map and its colours go in, and files for other programs come out: `qml.py` for QGIS, `kmz.py` for Google Earth."""
