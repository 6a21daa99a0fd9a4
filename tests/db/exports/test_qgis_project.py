"""The QGIS project holds every map with its style, and real QGIS draws them in the right place."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree.ElementTree import parse

import numpy as np
import pytest
from PIL import Image
from support import harmonised

from soilbook.config.crs.frame import make_frame
from soilbook.config.project import Project
from soilbook.db.export import export

SYSTEM_PYTHON = "/usr/bin/python3"  # Debian installs QGIS's bindings for this one


def sources(project_file):
    return [element.text for element in parse(project_file).iter("datasource")]


def test_every_map_is_a_styled_layer_with_a_relative_path(project):
    project_file = export(project / "out") / "soil.qgs"
    maps = project / "out/maps"
    expected = {f"../maps/{path.name}" for pattern in ("*.tif", "*.gpkg") for path in maps.glob(pattern)}
    files = {source.partition("|")[0] for source in sources(project_file)}
    assert len(expected) > 3
    assert files >= {*expected, "./soil.gpkg"}
    assert [file for file in files if not (project_file.parent / file).is_file()] == []
    for layer in parse(project_file).iter("maplayer"):
        assert layer.find("pipe//item") is not None or layer.find("renderer-v2") is not None
        assert "+towgs84=" in layer.findtext("srs//proj4")


def test_a_map_that_was_deleted_is_left_out(project):
    deleted = next((project / "out/maps").glob("*_idw.tif"))
    deleted.unlink()
    assert f"../maps/{deleted.name}" not in sources(export(project / "out") / "soil.qgs")


def test_a_project_without_coordinates_gets_tables_and_keeps_its_name(tmp_path):
    harmonised(tmp_path, {"a/a.xlsx": "Profile|Depth|Humus\n1|0-20|2"}, project='name = "</title> & [% 1 %]"')
    root = parse(export(tmp_path / "out") / "soil.qgs")
    assert root.findtext("title") == "</title> & [% 1 %]"
    assert [layer.get("geometry") for layer in root.iter("maplayer")] == ["No geometry"] * 2


def has_qgis():
    if not Path(SYSTEM_PYTHON).exists():
        return False
    return subprocess.run([SYSTEM_PYTHON, "-I", "-c", "import qgis.core"], capture_output=True).returncode == 0


@pytest.mark.slow
def test_qgis_loads_a_moved_project_and_draws_it_in_the_right_place(request, tmp_path):
    if not has_qgis():
        pytest.skip("QGIS is not installed (Debian: python3-qgis and qgis-providers)")
    project = request.getfixturevalue("project")
    export(project / "out")
    moved = shutil.move(project / "out", tmp_path / "poslano kolegi & šefu")
    project_file = moved / "export/soil.qgs"
    picture = tmp_path / "qgis.png"
    result = subprocess.run(
        [SYSTEM_PYTHON, "-I", Path(__file__).with_name("describe_in_qgis.py"), project_file, picture],
        env={"PATH": os.defpath, "HOME": str(tmp_path), "LANG": "C.UTF-8", "QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    seen = json.loads(result.stdout)
    assert seen["read"]
    assert len(seen["layers"]) == len(sources(project_file))

    settings = Project(project).config.project
    frame = make_frame(settings.crs, settings.datum_shift)
    for layer in seen["layers"]:
        assert layer["valid"], layer
        assert layer["lonlat"] == pytest.approx(frame.lonlat(*layer["xy"]), abs=2e-6), layer  # 20 cm
        if layer["source"].endswith(".tif"):
            style = parse(Path(layer["source"]).with_suffix(".qml"))
            assert layer["colours"] == [item.get("color") for item in style.iter("item")]
    labels = {layer["name"]: layer.get("labels") for layer in seen["layers"]}
    assert (labels["Profiles"], labels["Isolines"]) == ("label", "value")
    pixels = np.asarray(Image.open(picture).convert("RGB"), int)
    assert (np.ptp(pixels, axis=2) > 20).mean() > 0.2  # coloured, where an unstyled raster would be grey
