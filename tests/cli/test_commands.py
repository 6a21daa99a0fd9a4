"""The commands as a user runs them: what they print, their exit status, and what they leave alone."""

import pytest
from support import cli, content, csv_rows, published, query, xlsx

from soilbook.cli.runs import run_project


def test_the_demo_finds_every_slip_and_reads_all_else_right(demo):
    folder, answer_key = demo
    database = folder / "out/soil.sqlite"
    findings = set(query(database, "SELECT file, sheet_row, code FROM findings"))
    source_rows = query(
        database,
        "SELECT file, sheet_row, label, location, top_cm, bottom_cm, coalesce(humus_pct, darcy_cm_s) FROM source_rows",
    )
    values_by_row = {(file, sheet_row): values for file, sheet_row, *values in source_rows}
    assert len(values_by_row) == len(answer_key)
    for typed in answer_key:
        file = typed.file.relative_to(folder).as_posix()
        if typed.slip:
            assert (file, typed.sheet_row, typed.slip) in findings
            continue
        pit = typed.line.pit
        horizon = typed.line.layer
        value = horizon.values["humus_pct" if typed.kind == "C" else "darcy_cm_s"]
        assert values_by_row[file, typed.sheet_row] == [pit.label, pit.location, horizon.top, horizon.bottom, value]
    for page in ("report.html", "errors.html"):
        assert "Synthetic data" in (folder / "out" / page).read_text("utf-8")


@pytest.mark.slow
def test_two_runs_give_the_same_database_and_touch_no_source(demo, project, tmp_path):
    def sources():
        return {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}

    before = sources()
    run_project(project, tmp_path / "elsewhere")
    assert content(tmp_path / "elsewhere/soil.sqlite") == content(demo[0] / "out/soil.sqlite")
    assert sources() == before


def test_exit_status_and_summary(project):
    done = cli("run", project)
    assert done.returncode == 0
    assert cli("run", project, "--strict").returncode == 1
    assert all(word in done.stdout for word in ("rows from", "errors", "errors.html", "report.html", "synthetic"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("dem.tif", "gone.tif", "gone.tif"),
        ("dem.tif", "coordinates.xlsx", "cannot be read as a raster"),
        ("cell_size", "cellsize", "cell_size"),
        ("EPSG:8678", "EPSG:99999", "is not known"),
        ("EPSG:3965", "EPSG:1133", "starts from"),
        ('"idw"', '"idv"', 'Did you mean "idw"'),
        ("p2o5_mg_100g", "p2o5", 'Did you mean "p2o5_mg_100g"'),
        ('path = "notebooks"', 'path = "notebooks"\nsheets = ["data"]', 'no sheet "data"'),
        ("6590000, 4700000]", "6570500, 4684500]", "usable points"),
    ],
)
def test_a_failed_run_says_why_in_one_line_and_keeps_the_outputs(project, old, new, words):
    path = project / "soilbook.toml"
    before = published(project / "out")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    result = cli("run", project)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert words in result.stderr
    if new in ("gone.tif", "cellsize", "EPSG:99999", "EPSG:1133", '"idv"', "p2o5"):
        lines = path.read_text("utf-8").splitlines()
        number = next(number for number, line in enumerate(lines, 1) if new in line and not line.startswith("#"))
        assert f"soilbook.toml, line {number}:" in result.stderr
    assert published(project / "out") == before


def test_read(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(xlsx("Profil|Dubina|Zn|Humus|pH H2O\nČ1|0-20|ND|<1|68", sites="Profil|x|y\nČ1|6590000|4700000"))
    result = cli("read", path)
    assert (
        result.stdout == "sheet,sheet_row,label,top_cm,bottom_cm,x,y,ph_h2o,humus_pct,Zn,humus_pct_qualifier\n"
        "Sheet,2,Č1,0,20,6590000,4700000,,1,ND,<\n"
    )
    assert "cell E2" in result.stderr
    [row] = csv_rows(cli("read", path, "--column", "Zn=k2o_mg_100g").stdout)
    assert row["k2o_mg_100g_qualifier"] == "not detected"
    assert cli("read", tmp_path / "gone.xlsx").returncode == 2


def test_the_demo_overwrites_nothing(tmp_path):
    (tmp_path / "mine.txt").touch()
    assert cli("demo", tmp_path).returncode == 2
