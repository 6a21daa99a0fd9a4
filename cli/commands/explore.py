"""`soilbook explore`: describes the points of each map, before any map is made."""

from pathlib import Path

from soilbook.cli.runs import open_project
from soilbook.config.errors import SoilbookError
from soilbook.config.progress import progress_bars
from soilbook.config.stages import Stage
from soilbook.db.cache import Cache
from soilbook.db.outputs.folder import open_outputs
from soilbook.ingest.inputs import check_output_folder
from soilbook.maps.atlas import project_grid
from soilbook.maps.report.explore import write_exploration
from soilbook.model.core.request import RunContext
from soilbook.pipeline import clean_data, samples_for_maps


def explore_points(path: Path, out: Path | None) -> None:
    project = open_project(path)
    if not project.config.maps:
        raise SoilbookError(f"{project.path} names no property to explore; add [[maps]] with a property.")
    folder = project.output_folder(out)
    check_output_folder(project, folder)
    with progress_bars() as progress, open_outputs(folder) as of_run, open_outputs(folder / "explore") as outputs:
        survey = clean_data(project, Cache(of_run.private / "cache"), Stage.harmonise, progress).survey
        samples = samples_for_maps(project, survey)
        run = RunContext(project, project_grid(project, survey), *project.rasters(), outputs, True, progress, None)
        lines = write_exploration(run, samples)
        outputs.publish(keep_others=False)
    print(*lines, f"Figures: {outputs.folder / 'explore.html'}", *outputs.notices, sep="\n")
