import pytest
from support import cli, content, csv_rows, query, xlsx

from soilbook.cli.runs import run_project


def test_the_demo_finds_every_slip_and_reads_all_else_right(demo):
    folder, key = demo
    database = folder / "out/soil.sqlite"
    found = set(query(database, "SELECT file, sheet_row, code FROM findings"))
    rows = {
        line[:2]: line[2:]
        for line in query(
            database,
            "SELECT file, sheet_row, label, location, top_cm, bottom_cm, coalesce(humus_pct, darcy_cm_s) FROM "
            "source_rows",
        )
    }
    assert len(rows) == len(key)
    for typed in key:
        place, (pit, layer) = (
            (typed.file.relative_to(folder).as_posix(), typed.sheet_row),
            (typed.line.pit, typed.line.layer),
        )
        if typed.slip:
            assert (*place, typed.slip) in found
        else:
            assert rows[place] == (
                pit.label,
                pit.location,
                layer.top,
                layer.bottom,
                layer.values["humus_pct" if typed.kind == "C" else "darcy_cm_s"],
            )
    assert all(
        "Synthetic data" in (folder / "out" / page).read_text("utf-8") for page in ("report.html", "errors.html")
    )


def test_two_runs_give_the_same_database_and_touch_no_source(demo, project, tmp_path):
    def sources():
        return {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}

    before = sources()
    run_project(project, tmp_path / "elsewhere")
    assert content(tmp_path / "elsewhere/soil.sqlite") == content(demo[0] / "out/soil.sqlite")
    assert sources() == before


def test_exit_status_and_summary(project):
    done, strict = cli("run", project), cli("run", project, "--strict")
    assert (done.returncode, strict.returncode) == (0, 1)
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
    def outputs():
        return {
            path: path.read_bytes()
            for path in (project / "out").rglob("*")
            if path.is_file() and ".soilbook" not in path.parts
        }

    path, before = project / "soilbook.toml", outputs()
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    result = cli("run", project)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert words in result.stderr
    assert outputs() == before


def test_read(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(xlsx("Profil|Dubina|Zn|Humus|pH H2O\nČ1|0-20|ND|<1|68", sites="Profil|x|y\nČ1|6590000|4700000"))
    result = cli("read", path)
    assert (
        result.stdout == "sheet,sheet_row,label,top_cm,bottom_cm,x,y,ph_h2o,humus_pct,Zn,humus_pct_qualifier\n"
        "Sheet,2,Č1,0,20,6590000,4700000,,1,ND,<\n"
    )
    assert "cell E2" in result.stderr
    assert (
        csv_rows(cli("read", path, "--column", "Zn=k2o_mg_100g").stdout)[0]["k2o_mg_100g_qualifier"] == "not detected"
    )
    assert cli("read", tmp_path / "gone.xlsx").returncode == 2


def test_the_demo_overwrites_nothing(tmp_path):
    (tmp_path / "mine.txt").touch()
    assert cli("demo", tmp_path).returncode == 2
