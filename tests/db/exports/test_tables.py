"""Every exported table of horizons can be read alone, and R's aqp loads its two."""

import shutil
import subprocess

import geopandas
import pytest
from support import csv_rows, harmonised

from soilbook.db.export import export

PITS = """
Profile|x|y|Top|Bottom|Humus
A|6601000|4643000|0|0.4|9
A|||0.4|20.2|3
B|6602000|4644000|0|19.6|4
B|||19.6|40|2
"""
LOAD_IN_AQP = """
library(aqp)
profiles <- read.csv("horizon.csv", encoding = "UTF-8")
depths(profiles) <- profile_id ~ top_cm + bottom_cm
site(profiles) <- read.csv("site.csv", encoding = "UTF-8")
thickness <- profiles$bottom_cm - profiles$top_cm
cat(length(profiles), nrow(profiles), min(thickness), all(checkHzDepthLogic(profiles)$valid), sort(profiles$label))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    project = tmp_path_factory.mktemp("pits")
    harmonised(project, {"a/a.xlsx": PITS})
    return export(project / "out")


def rows(path):
    return csv_rows(path.read_text("utf-8-sig"))


@pytest.mark.parametrize(("file", "prefix"), [("horizons", ""), ("standardised", ""), ("aqp/horizon", "profile_")])
def test_horizons_carry_their_label_and_coordinates(folder, file, prefix):
    profiles = {row["profile_id"]: row for row in rows(folder / "profiles.csv")}
    horizons = rows(folder / f"{file}.csv")
    assert sorted(row[f"{prefix}x"] for row in horizons) == ["6601000", "6601000", "6602000", "6602000"]
    for row in horizons:
        for name in ("label", "y", "longitude", "latitude"):
            assert row[prefix + name] == profiles[row["profile_id"]][name]


def test_the_geopackage_names_the_profile_of_each_horizon(folder):
    assert sorted(geopandas.read_file(folder / "soil.gpkg", layer="horizons").label) == ["A", "A", "B", "B"]


def test_rounding_for_aqp_flattens_no_horizon(folder):
    depths = sorted((row["profile_label"], row["top_cm"], row["bottom_cm"]) for row in rows(folder / "aqp/horizon.csv"))
    assert depths == [("A", "0", "0.4"), ("A", "0.4", "20.2"), ("B", "0", "20"), ("B", "20", "40")]


def test_a_users_column_keeps_a_name_that_a_profile_has_too(tmp_path):
    harmonised(tmp_path, {"a/a.xlsx": "Profile|x|y|Humus|Longitude\nA|6601000|4643000|2|far"})
    (row,) = rows(export(tmp_path / "out") / "horizons.csv")
    assert (row["Longitude"], float(row["profile_longitude"])) == ("far", pytest.approx(19.2126, abs=1e-4))


@pytest.mark.slow
def test_aqp_loads_the_tables(folder):
    rscript = shutil.which("Rscript")
    if not rscript or subprocess.run([rscript, "-e", "library(aqp)"], capture_output=True).returncode:
        pytest.skip("R's aqp is not installed (conda-forge: r-aqp)")
    result = subprocess.run([rscript, "-e", LOAD_IN_AQP], cwd=folder / "aqp", capture_output=True, text=True)
    assert result.stdout == "2 4 0.4 TRUE A B", result.stderr
