"""`soilbook explore`: the spatial statistics of each map's points, before any map is made."""

from typing import Any

from soilbook.config.pages import data_uri, render_page
from soilbook.db.records import Samples
from soilbook.maps.atlas import make_plans
from soilbook.maps.figures import plots
from soilbook.maps.figures.surfaces import Painter
from soilbook.maps.report.packing import small_picture
from soilbook.model.core.request import RunContext
from soilbook.model.covariates.at_points import open_stack, read_covariates_at_points
from soilbook.model.exploration.statistics import explore


def write_exploration(setting: RunContext, samples: list[Samples]) -> list[str]:
    """Returns the same statistics as lines of text."""
    lines, sections, stack, path = [], list[dict[str, Any]](), open_stack(setting, False), setting.outputs.path
    for plan, ground in (read_covariates_at_points(plan, setting, stack) for plan in make_plans(setting, samples)):
        found = explore(plan.observed, ground.drift("components"), setting.grid)
        names = [plan.figure(name) for name in ("bubbles", "histograms", "structure")]
        Painter(plan, setting).bubbles(names[0], plan.observed, [])
        plots.histograms(path(names[1]), setting.synthetic, plan.observed, plan.field.caption)
        plots.structure(path(names[2]), setting.synthetic, found)
        pictures = [data_uri(small_picture(path(name), 1300)) for name in names]
        sections.append({"title": plan.title, "statistics": found.statistics, "pictures": pictures})
        lines += [plan.title, *(f"  {own.title}: {own.value}\n      {own.meaning}" for own in found.statistics)]
    lines += [remark.message for remark in dict.fromkeys(setting.remarks)]
    values = {"name": setting.project.config.project.name, "synthetic": setting.synthetic, "sections": sections}
    path("explore.html").write_text(render_page("soilbook.maps.report", "explore.html", **values), encoding="utf-8")
    return lines
