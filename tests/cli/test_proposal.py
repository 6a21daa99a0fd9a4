"""`soilbook init` writes a project file that runs, and guesses no CRS."""

import re

import numpy as np
import pytest
import shapely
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
        "zn_mg_kg_surface_idw.tif",
        "zn_mg_kg_surface_ok.tif",
    ]


def test_a_project_file_is_never_overwritten(project):
    with pytest.raises(SoilbookError, match="exists already"):
        propose(project, silent)


def write_british_pits(folder):
    """Synthetic pits near Coventry, with two columns of codes and one of an unknown property."""
    values = np.random.default_rng(2).integers(0, 9000, (30, 3))
    rows = [
        f"P{number},{430_000 + east},{280_000 + north},{number % 7 + 1},{500 + number},{odd}\n"
        for number, (east, north, odd) in enumerate(values)
    ]
    (folder / "pits.csv").write_text("profile,x,y,hid,bag,oddness\n" + "".join(rows))


def test_a_boundary_gives_the_place_and_its_own_shift(tmp_path):
    write_british_pits(tmp_path)
    (tmp_path / "boundary.geojson").write_text(shapely.to_geojson(shapely.box(-1.7, 52.3, -1.3, 52.6)))
    propose(tmp_path, silent)
    text = (tmp_path / "soilbook.toml").read_text("utf-8")
    assert re.findall(r'^# (?:crs|datum_shift) = "(.*?)"', text, re.MULTILINE)[:2] == ["EPSG:27700", "EPSG:1314"]
    assert "EPSG:396" not in text


def test_codes_are_never_proposed_as_a_property(tmp_path):
    write_british_pits(tmp_path)
    advice = propose(tmp_path, silent)
    assert any("only examples" in line for line in advice)
    assert [settings.property for settings in Project(tmp_path).config.maps] == ["oddness"]
    lines = (tmp_path / "soilbook.toml").read_text("utf-8").splitlines()
    assert [line for line in lines if line.startswith(("# Other properties", '# columns = { "hid"'))] == []
