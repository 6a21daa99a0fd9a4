"""Run by the Python that has QGIS: loads a project, draws it into a picture, and prints what QGIS sees as JSON."""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QSize


def describe(layer, project):
    """The point is a raster's centre or a layer's first vertex, in degrees by way of the project's CRS."""
    facts = {"name": layer.name(), "valid": layer.isValid(), "source": layer.source()}
    facts["renderer"] = layer.renderer().type()
    if isinstance(layer, QgsRasterLayer):
        point = layer.extent().center()
        facts["colours"] = [
            item.color.name() for item in layer.renderer().shader().rasterShaderFunction().colorRampItemList()
        ]
    else:
        geometry = next(feature.geometry() for feature in layer.getFeatures() if feature.hasGeometry())
        vertex = next(geometry.vertices())
        point = QgsPointXY(vertex)
        facts["labels"] = layer.labeling().settings().fieldName if layer.labelsEnabled() else None
    in_project = QgsCoordinateTransform(layer.crs(), project.crs(), project).transform(point)
    to_degrees = QgsCoordinateTransform(project.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), project)
    return facts | {"xy": list(point), "lonlat": list(to_degrees.transform(in_project))}


def draw(project, path):
    settings = QgsMapSettings()
    shown = project.layerTreeRoot().checkedLayers()
    settings.setLayers(shown)
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(900, 700))
    settings.setExtent(shown[-1].extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)


def main(project_file, picture):
    project = QgsProject.instance()
    is_read = project.read(project_file)
    layers = [describe(node.layer(), project) for node in project.layerTreeRoot().findLayers()]
    draw(project, picture)
    print(json.dumps({"read": is_read, "title": project.title(), "layers": layers}))


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
    application.exitQgis()
