"""`soilbook init` writes a project file that runs, and guesses no CRS."""

import numpy as np
import pytest
from support import query

from soilbook.cli.proposal import propose
from soilbook.cli.runs import run_project
from soilbook.config.errors import SoilbookError
from soilbook.config.progress import silent
from soilbook.config.project import Project
from soilbook.config.stages import Stage


def test_a_projected_crs_is_listed_and_never_chosen(project):
    (project / "soilbook.toml").unlink()
    assert any("EPSG:8678" in line and "42.3" in line for line in propose(project, silent))
    config = Project(project).config
    assert config.project.crs is None
    assert config.coordinates.path == "coordinates.xlsx"
    assert config.covariates.dem == ["dem.tif"]
    assert len(config.covariates.bands) == 3
    assert "Set crs" in str(run_project(project))
    path = project / "soilbook.toml"
    path.write_text(path.read_text("utf-8").replace('# crs = "EPSG:8678"', 'crs = "EPSG:8678"'), "utf-8")
    assert "UK" in str(run_project(project, until=Stage.model))


def test_degrees_are_projected(tmp_path):
    points = np.random.default_rng(1).uniform(0, 0.1, (30, 3))
    rows = [f"{label},{42 + north},{19 + east},{zinc}\n" for label, (north, east, zinc) in enumerate(points)]
    (tmp_path / "pits.csv").write_text("id,lat,lon,Zn\n" + "".join(rows))
    propose(tmp_path, silent)
    run_project(tmp_path)
    ((x, y),) = query(tmp_path / "out/soil.sqlite", "SELECT avg(x), avg(y) FROM profiles")
    assert (x, y) == pytest.approx((338_600, 4_657_000), abs=2000)
    assert sorted(path.name for path in (tmp_path / "out/maps").glob("*.tif")) == [
        "Zn_surface_idw.tif",
        "Zn_surface_ok.tif",
    ]


def test_a_project_file_is_never_overwritten(project):
    with pytest.raises(SoilbookError, match="exists already"):
        propose(project, silent)
