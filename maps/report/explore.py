"""Writes the page of `soilbook explore`, with the spatial statistics and the plots of each map's points."""

from dataclasses import dataclass

from soilbook.config.pages import data_uri, render_page
from soilbook.maps.figures import plots
from soilbook.maps.figures.surfaces import MapPlotter
from soilbook.maps.report.embedding import small_picture
from soilbook.model.core.fitted import ExploredMap
from soilbook.model.core.request import RunContext
from soilbook.model.core.results import Statistic

EXPLORATION_PAGE = "explore.html"
PICTURE_WIDTH = 1300  # pixels


@dataclass(frozen=True)
class _Section:
    """What the page shows of one map."""

    title: str
    statistics: list[Statistic]
    pictures: list[str]  # as data URIs


def write_exploration(explored_maps: list[ExploredMap], run: RunContext) -> None:
    sections = [
        _Section(explored.subject.title, explored.exploration.statistics, _draw_pictures(explored, run))
        for explored in explored_maps
    ]
    page = render_page(
        "soilbook.maps.report",
        "explore.html",
        name=run.project.config.project.name,
        synthetic=run.synthetic,
        sections=sections,
    )
    run.outputs.path(EXPLORATION_PAGE).write_text(page, encoding="utf-8")


def _draw_pictures(explored: ExploredMap, run: RunContext) -> list[str]:
    """Saves them in the output folder, and returns small copies as data URIs."""
    subject = explored.subject
    bubbles_file = subject.figure_file("bubbles")
    histograms = run.outputs.path(subject.figure_file("histograms"))
    structure = run.outputs.path(subject.figure_file("structure"))
    MapPlotter(subject, run.outputs, run.synthetic).draw_bubbles(bubbles_file, explored.observations)
    plots.histograms(histograms, explored.observations, subject.field.caption, synthetic=run.synthetic)
    plots.spatial_structure(structure, explored.exploration, synthetic=run.synthetic)
    paths = (run.outputs.path(bubbles_file), histograms, structure)
    return [data_uri(small_picture(path, PICTURE_WIDTH)) for path in paths]
