"""`soilbook explore`: describes the points of each map, before any map is made."""

from pathlib import Path

from soilbook.cli.runs import open_project
from soilbook.config.errors import SoilbookError
from soilbook.config.progress import progress_bars
from soilbook.config.stages import Stage
from soilbook.db.cache import Cache
from soilbook.db.outputs.folder import open_outputs
from soilbook.ingest.inputs import check_output_folder
from soilbook.maps.report.explore import EXPLORATION_PAGE, write_exploration
from soilbook.model.core.fitted import ExploredMap
from soilbook.model.exploration.statistics import explore_maps
from soilbook.model.requests import numeric_requests, run_context
from soilbook.pipeline import clean_data, samples_for_maps


def explore_points(path: Path, out: Path | None) -> None:
    project = open_project(path)
    if not project.config.maps:
        raise SoilbookError(f"{project.path} names no property to explore; add [[maps]] with a property.")
    folder = project.output_folder(out)
    check_output_folder(project, folder)
    # The folder of `soilbook run` is opened only for its cache of the workbooks.
    with (
        project.naming_lines(),
        progress_bars() as progress,
        open_outputs(folder) as run_outputs,
        open_outputs(folder / "explore") as outputs,
    ):
        cache = Cache(run_outputs.private / "cache")
        survey = clean_data(project, cache, Stage.harmonise, progress).survey
        samples = samples_for_maps(project, survey)
        run = run_context(project, survey, outputs=outputs, draw=True, progress=progress)
        explored_maps = explore_maps(numeric_requests(samples, run), run)
        write_exploration(explored_maps, run)
        outputs.publish(keep_others=False)

    for explored in explored_maps:
        _print_statistics(explored)
    for remark in dict.fromkeys(run.remarks):
        print(remark.message)
    print(f"Figures: {outputs.folder / EXPLORATION_PAGE}")
    for notice in outputs.notices:
        print(notice)


def _print_statistics(explored: ExploredMap) -> None:
    print(explored.subject.title)
    for statistic in explored.exploration.statistics:
        print(f"  {statistic.title}: {statistic.value}")
        print(f"      {statistic.meaning}")
