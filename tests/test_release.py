"""All that release 0.1.0 offered still works.

The lists here were written down from that release. Never shorten one: a name that leaves it breaks a user's work.
"""

import inspect
import re
import shutil
import sqlite3
import time
from contextlib import closing
from html import unescape

import geopandas
import httpx
import numpy as np
import pandas as pd
import pytest
import typer
from support import ROOT, cli, csv_rows, harmonised, query, started, write_project

import soilbook
import soilbook.model
from soilbook.cli.main import app
from soilbook.cli.runs import run_project
from soilbook.config.project import Project
from soilbook.config.stages import Stage
from soilbook.db import migrations
from soilbook.model.methods.registry import METHODS

FROZEN = ROOT / "tests/release"

# Each command's number of arguments, and its flags.
COMMANDS = {
    "demo": (1, ""),
    "init": (1, ""),
    "run": (1, "--out --until --strict --force --jobs --watch --scheduler"),
    "review": (1, "--out --port --browser --no-browser"),
    "mark": (1, "--out"),
    "explore": (1, "--out"),
    "read": (1, "--sheet --column --unit --encoding"),
    "export": (1, "--out"),
}
STAGES = "ingest validate harmonise model maps"

METHOD_NAMES = """
    idw ok lr uk auto ensemble forest neural thiessen tin natural_neighbour shepard thin_plate tension_spline
    multiquadric minimum_curvature abos fourier pycnophylactic trend moving_surface gwr tree sk block lognormal
    indicator probability soft cokriging simulation
"""
# The values of [[maps]] keys that choose among fixed ones, and the other forms that a key may take.
MAP_VALUES = {
    "depth": ['"surface"', '"0-30"', '["surface", "30 - 60"]'],
    "depth_method": ['"spline"', '"weighted"'],
    "transform": ['"none"', '"log"', '"log1p"', '"box-cox"', '"normal-score"', '"BoxCox"', '"normal_score"'],
    "methods": ['"ok"', '["ok", "idw"]'],
    "neighbours": ['"auto"', '"all"', "32"],
    "engine": ['"soilbook"', '"pykrige"'],
    "variogram": ['"recipe"', '"robust"', '"reml"', '{ family = "linear", partial_sill = 1, range = 500 }'],
    "families": ['["linear", "spherical", "exponential", "circular", "gaussian", "bessel", "matern"]'],
    "sheet_shifts": ['"report"', '"apply"', '"off"'],
    "colours": ['"viridis"', '"cividis"', '"magma"', '"YlGnBu"', '"YlOrBr"'],
    "isolines": ["true", "false", "[5, 10]"],
    "extras": ['["pdf", "svg", "views"]'],
    "power": ['"auto"', "1.5"],
    "sectors": ["1", "4", "8"],
}

PREDICTOR_ARGUMENTS = {
    "Variogram": "family nugget partial_sill range kappa azimuth ratio",
    "Kriging": "variogram neighbours shared_trend mean",
    "BlockKriging": "variogram size",
    "Cokriging": "variogram secondary cross xy values",
    "IDW": "power neighbours",
    "Regression": "",
    "TrendSurface": "order",
    "Auto": "seed",
}
PREDICTOR_METHODS = {"fit": "self xy values drift", "predict": "self xy drift", "leave_one_out": "self"}

MEASURED = """
    ph_h2o ph_kcl ph_cacl2 caco3_pct humus_pct organic_c_pct inorganic_c_pct total_c_pct total_n_pct c_n_ratio
    humus_character p2o5_mg_100g k2o_mg_100g p_olsen_mg_kg p_bray_mg_kg p_mehlich_mg_kg total_p_mg_kg
    hydrolytic_acidity_y1 sum_bases_cmol_kg cec_cmol_kg base_saturation_pct ec_ds_m skeleton_pct coarse_sand_pct
    fine_sand_pct sand_pct silt_pct clay_pct bulk_density_g_cm3 particle_density_g_cm3 porosity_pct
    hygroscopic_water_pct field_capacity_pct wilting_point_pct water_retention_pct air_capacity_pct
    aggregate_stability_pct darcy_cm_s
"""
DERIVED = "usda_sand_pct usda_silt_pct usda_clay_pct organic_c_derived_pct p_mg_kg k_mg_kg texture_class"
VIEW_COLUMNS = {
    "source_rows": f"""
        row_id source notebook typist file sheet sheet_row page page_row kind lab_number label location section square
        top_cm bottom_cm {MEASURED} profile_id copy_of""",
    "profiles": "profile_id label section x y square location year source has_mp has_c",
    "horizons": f"horizon_id profile_id top_cm bottom_cm horizon {MEASURED} {DERIVED}",
    "findings": """
        finding_id severity code file sheet sheet_row cell page page_row field message suggestion affects_map scan""",
    "provenance": """
        row_id profile_id horizon_id field raw value qualifier repair withheld used source file sheet cell page
        page_row typist scan""",
    "links": "profile_id row_id other_row_id method score evidence",
    "scores": """
        property depth method scheme n rmse cor r2 me mae msse below above kappa rmse_low rmse_high r2_low r2_high
        gap gap_low gap_high""",
    "runs": "run_id finished stage config inputs versions seed",
}

# A synthetic survey with an impossible pH, an implausible humus, and a profile that fits two of another notebook.
# release/decisions.toml is what the release's review page wrote when each of the three was settled.
TWICE_TYPED = "\n5|0-17|30\n|17-43|31\n|43-88|32"
OTHER_PROFILES = "".join(f"\n{label}|0-{label}|1\n|{label}-{label + 30}|1" for label in range(20, 40))
SURVEY = {
    "a/C_1, str 1-1.xlsx": f"Profil|Dubina|K2O{TWICE_TYPED}",
    "a/MP_1, str 1-1.xlsx": f"Profil|Dubina|Glina{TWICE_TYPED}{OTHER_PROFILES}{TWICE_TYPED}",
    "a/book.xlsx": "Profil|Lokalitet|Dubina|pH H2O|Humus\n101|Nikšić|0-20|68|2\n102|Bar|0-30|7|75",
}
SETTLED_CODES = {"impossible_value", "implausible_value", "link_doubtful"}


def parameter_names(function):
    return list(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", COMMANDS)
def test_commands_and_flags(name):
    argument_count, flags = COMMANDS[name]
    parameters = typer.main.get_command(app).commands[name].params
    accepted = {flag for parameter in parameters for flag in (*parameter.opts, *parameter.secondary_opts)}
    arguments = [parameter for parameter in parameters if parameter.param_type_name == "argument"]
    assert set(flags.split()) - accepted == set()
    assert sum(argument.required for argument in arguments) <= argument_count <= len(arguments)


def test_the_version_flag_and_the_stages():
    assert cli("--version").stdout == f"soilbook {soilbook.__version__}\n"
    assert set(STAGES.split()) <= {stage.value for stage in Stage}


def test_a_project_file_with_every_key(tmp_path):
    shutil.copy(FROZEN / "every_key.toml", tmp_path / "soilbook.toml")
    (tmp_path / "words.toml").write_text('[properties.zinc_mg_kg]\nunit = "mg/kg"\nspellings = ["cink"]')
    project = Project(tmp_path)
    assert project.vocabulary.properties["zinc_mg_kg"].unit == "mg/kg"
    assert project.decisions_file == tmp_path / "settled.toml"
    assert [settings.stem() for settings in project.config.maps] == [
        "p2o5_mg_100g_0-30",
        "humus_pct_surface",
        "usda_sand_pct_surface",
        "usda_silt_pct_surface",
        "usda_clay_pct_surface",
    ]


@pytest.mark.parametrize("key", MAP_VALUES)
def test_the_values_of_a_map_key(tmp_path, key):
    entries = [f'[[maps]]\nproperty = "p{index}"\n{key} = {value}' for index, value in enumerate(MAP_VALUES[key])]
    (tmp_path / "soilbook.toml").write_text("\n".join(['[project]\n[[sources]]\npath = "a"', *entries]))
    assert len({settings.property for settings in Project(tmp_path).config.maps}) == len(entries)


def test_the_names_of_methods():
    assert set(METHOD_NAMES.split()) - set(METHODS) == set()


@pytest.mark.parametrize("name", PREDICTOR_ARGUMENTS)
def test_python_names_and_arguments(name):
    """New arguments may follow the released ones, but callers can rely on their order."""
    public_class = getattr(soilbook.model, name)
    signatures = {public_class: PREDICTOR_ARGUMENTS[name]}
    if name != "Variogram":
        signatures |= {getattr(public_class, method): arguments for method, arguments in PREDICTOR_METHODS.items()}
    for function, arguments in signatures.items():
        released = arguments.split()
        assert parameter_names(function)[: len(released)] == released


def test_python_results():
    model = soilbook.model
    xy = np.random.default_rng(1).uniform(0, 5000, (30, 2))
    values = xy[:, 0] / 1000
    variogram = model.Variogram("exponential", nugget=0.25, partial_sill=1.0, range=3000.0)
    nested = variogram + model.Variogram("spherical", partial_sill=0.5, range=12_000)
    assert nested(np.array([12_000.0])) == pytest.approx(1.75 - np.exp(-4))

    kriging = model.Kriging(nested).fit(xy, values, drift=xy[:, 0])
    mean, variance = kriging.predict(xy[:5] + 100, drift=xy[:5, 0] + 100)
    assert mean == pytest.approx(values[:5] + 0.1)
    assert (variance > 0).all()
    assert list(kriging.notes) == []
    mean, variance = model.Regression().fit(xy, values, drift=xy[:, 0]).leave_one_out()
    assert mean == pytest.approx(values)
    with pytest.raises(ValueError, match="values"):
        model.IDW().fit(xy, values[:-1])


@pytest.fixture
def old_project(tmp_path):
    """A project whose output folder holds a database of format 1."""
    write_project(tmp_path, {"a/b.xlsx": "Profil|Dubina|pH H2O\n1|0-20|6.1"})
    (tmp_path / "out").mkdir()
    with closing(sqlite3.connect(tmp_path / "out/soil.sqlite")) as connection:
        connection.executescript((ROOT / "tests/db/format_1.sql").read_text("utf-8"))
    return tmp_path


def test_an_old_database_opens(old_project):
    data = soilbook.open_database(path=str(old_project / "out"))
    assert isinstance(data.profiles, geopandas.GeoDataFrame)
    assert isinstance(data.horizons, geopandas.GeoDataFrame)
    assert isinstance(data.properties, pd.DataFrame)
    assert data.horizons.humus_pct.tolist() == [2.5, 1]
    assert data.horizons.ph_h2o.dropna().tolist() == [6.1]
    assert data.horizons.geometry.x.tolist() == [6_590_000, 6_590_000]
    assert data.source_rows.sheet_row.tolist() == [2, 3]
    assert data.findings.cell.tolist() == ["E3"]
    assert data.synthetic is True
    with pytest.raises(soilbook.SoilbookError):
        soilbook.open_database(old_project / "absent.sqlite")


def test_an_old_database_has_the_columns_of_a_new_one(old_project):
    def provenance():
        with migrations.connect(old_project / "out/soil.sqlite") as connection:
            rows = connection.execute("SELECT * FROM provenance")
            return [column[0] for column in rows.description], rows.fetchall()

    [(cell_count,)] = query(old_project / "out/soil.sqlite", "SELECT count(*) FROM provenance")
    migrated_columns, migrated_rows = provenance()
    assert len(migrated_rows) == cell_count > 0
    run_project(old_project)
    assert migrated_columns == provenance()[0]


def test_a_database_of_format_2_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "soil.sqlite")) as connection:
        connection.executescript((ROOT / "tests/db/format_2.sql").read_text("utf-8"))
    assert sorted(soilbook.open_database(tmp_path).horizons.p_olsen_mg_kg) == [7, 9, 12, 15]
    with migrations.connect(tmp_path / "soil.sqlite") as connection:
        assert connection.execute("SELECT cell, method FROM provenance WHERE value = 9").fetchall() == [("E3", "Olsen")]


def test_an_old_database_is_exported(old_project):
    result = cli("export", old_project)
    assert result.returncode == 0, result.stderr
    folder = old_project / "out/export"
    files = "soil.gpkg soil.xlsx profiles.csv horizons.csv standardised.csv dictionary.csv aqp/site.csv aqp/horizon.csv"
    assert [name for name in files.split() if not (folder / name).is_file()] == []
    horizons = csv_rows((folder / "horizons.csv").read_text("utf-8-sig"))
    assert [(row["top_cm"], row["ph_h2o"]) for row in horizons] == [("0", "6.1"), ("20", "")]
    assert geopandas.read_file(folder / "soil.gpkg", layer="profiles").geometry.x.tolist() == [6_590_000]


def test_a_run_over_an_old_database_keeps_its_runs_and_the_views(old_project):
    database = harmonised(old_project)
    assert database("SELECT run_id FROM runs") == [(1,), (2,)]
    for view, released in VIEW_COLUMNS.items():
        columns = {name for (name,) in database(f"SELECT name FROM pragma_table_info('{view}')")}
        assert set(released.split()) - columns == set(), view


def test_the_decisions_that_the_review_page_wrote_are_applied(tmp_path):
    database = harmonised(tmp_path, SURVEY)
    assert {code for (code,) in database("SELECT code FROM findings")} >= SETTLED_CODES
    assert database("SELECT count(*) FROM links") == [(0,)]

    shutil.copy(FROZEN / "decisions.toml", tmp_path)
    database = harmonised(tmp_path)
    codes = {code for (code,) in database("SELECT code FROM findings")}
    assert codes & {*SETTLED_CODES, "decision_stale"} == set()
    assert database("SELECT ph_h2o FROM source_rows WHERE label = '101'") == [(6.8,)]
    assert database("SELECT sheet_row FROM source_rows JOIN links ON source_rows.row_id = other_row_id") == [(45,)]


def test_the_review_routes(tmp_path):
    write_project(tmp_path, {"a/C_1, str 1-1.xlsx": "Profil|Dubina|pH H2O\n1|0-20|68", "a/images/1.jpg": b"a scan"})
    with started("review", tmp_path, "--no-browser") as process:
        address = re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
            assert "68" in client.get("/findings").text
            assert "68" in client.get("/findings/1", params={"run": 1}).text
            assert client.get("/scans/1").content == b"a scan"
            for path in ("/", "/out/errors.html", "/static/review.js", "/static/review.css"):
                assert client.get(path).status_code == 200, path

            client.post("/decide", json={"finding": 1, "run": 1, "action": "correct", "place": 0, "value": "6.8"})
            assert 'value = "6.8"' in (tmp_path / "decisions.toml").read_text("utf-8")
            run_task(client, "mark")
            assert (tmp_path / "out/marked/a/C_1, str 1-1.xlsx").is_file()
            run_task(client, "run")
            assert query(tmp_path / "out/soil.sqlite", "SELECT ph_h2o FROM horizons") == [(6.8,)]

            shown = unescape(re.search(r'data-text="([^"]*)"', client.get("/decisions").text)[1])
            client.post("/undo", json={"kind": "cell", "index": 0, "text": shown})
            assert "6.8" not in (tmp_path / "decisions.toml").read_text("utf-8")


def run_task(client, task):
    """Starts a task from the review page, and waits until it has ended."""
    assert client.post(f"/start/{task}", json={}).status_code == 200
    while client.get("/progress").json()["running"]:
        time.sleep(0.05)
