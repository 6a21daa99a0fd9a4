"""The database and what is made from it: provenance, migration, the cache, data frames and exports."""

import pickle
import shutil
import sqlite3
from contextlib import closing

import geopandas
import openpyxl
import pytest
from support import csv_rows, harmonised, query

import soilbook
from soilbook.config.errors import SoilbookError
from soilbook.db import migrations
from soilbook.db.cache import Cache, pack
from soilbook.db.export import export
from soilbook.db.findings import column_index, column_letters

CODE_AS_TEXT = ["=SUM(A1)", "<script>alert(1)</script>", "x'); DROP TABLE profile;--"]


def test_a_value_leads_back_to_its_cell_and_scan(demo):
    folder, key = demo
    typed = next(typed for typed in key if typed.kind == "C" and not typed.slip and typed.sheet_row > 40)
    file = typed.file.relative_to(folder).as_posix()
    ((value, typist, scan),) = query(
        folder / "out/soil.sqlite",
        "SELECT value, typist, scan FROM provenance WHERE file = ? AND cell = ?",
        file,
        f"H{typed.sheet_row}",
    )
    assert value == typed.line.layer.values["humus_pct"]
    assert typed.file.stem.endswith(typist)
    assert (folder / scan).is_file()


def test_an_older_format_is_migrated_and_left_as_it_is(demo, monkeypatch):
    path = demo[0] / "out/soil.sqlite"
    before = path.read_bytes()
    monkeypatch.setattr(
        migrations,
        "STEPS",
        [*migrations.STEPS, lambda connection: connection.execute("ALTER TABLE profile ADD COLUMN later DEFAULT 7")],
    )
    with migrations.connect(path) as connection:
        assert connection.execute("SELECT DISTINCT later FROM profile").fetchall() == [(7,)]
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("pragma", "words"), [("user_version = 99", "newer soilbook"), ("application_id = 0", "not a soilbook database")]
)
def test_a_newer_or_foreign_database_is_never_replaced(project, pragma, words):
    with closing(sqlite3.connect(project / "out/soil.sqlite")) as connection:
        connection.execute(f"PRAGMA {pragma}")
    with pytest.raises(SoilbookError, match=words):
        harmonised(project)


def test_the_cache_runs_no_code_and_survives_damage(tmp_path):
    cache = Cache(tmp_path)
    cache.put("a-1", pickle.dumps(shutil.rmtree))
    cache.put("a-2", pack([1, 2]))
    assert (cache.get("a-1"), cache.get("a-2")) == (None, [1, 2])
    (tmp_path / "a-2").write_bytes((tmp_path / "a-2").read_bytes()[:-3])
    assert cache.get("a-2") is None


def test_open_database(demo):
    data = soilbook.open_database(demo[0] / "out")
    placed = data.horizons.merge(data.profiles[["profile_id", "x"]]).dropna(subset="x")
    assert (placed.geometry.x == placed.x).all()
    assert data.profiles.geometry.isna().sum() == data.profiles.x.isna().sum() > 0
    assert data.horizons.total_n_pct.dtype == float


def test_exports(project):
    folder = export(project / "out")
    ((horizons,),) = query(project / "out/soil.sqlite", "SELECT count(*) FROM horizons")
    tables = {
        name: csv_rows((folder / f"{name}.csv").read_text("utf-8-sig"))
        for name in ("profiles", "horizons", "standardised", "dictionary", "aqp/site", "aqp/horizon")
    }
    assert (
        len(tables["horizons"])
        == len(tables["aqp/horizon"])
        == len(geopandas.read_file(folder / "soil.gpkg", layer="horizons"))
        == horizons
    )
    assert tables["aqp/site"][0].keys() & tables["aqp/horizon"][0].keys() == {"profile_id"}
    assert {*tables["profiles"][0], *tables["horizons"][0]} <= {entry["column"] for entry in tables["dictionary"]}
    scaled = [float(line["humus_pct"]) for line in tables["standardised"] if line["humus_pct"]]
    assert (sum(scaled), sum(value**2 for value in scaled)) == pytest.approx((0, len(scaled) - 1), abs=1e-6)
    assert "Synthetic" in tables["dictionary"][0]["meaning"]


@pytest.mark.parametrize(
    ("crs", "point", "degrees"),
    [
        ("EPSG:6316", "7432000|4744000", (20.162657, 42.837347)),
        ("EPSG:8678", "6601000|4643000", (19.212648, 41.924535)),
    ],
)
def test_the_geopackage_alone_leads_to_the_right_place(tmp_path, crs, point, degrees):
    harmonised(
        tmp_path, {"a/a.xlsx": f"Profile|x|y|Humus\n1|{point}|2"}, project=f'crs = "{crs}"\ndatum_shift = "EPSG:3965"'
    )
    position = geopandas.read_file(export(tmp_path / "out") / "soil.gpkg", layer="profiles").to_crs(4326).geometry[0]
    assert (position.x, position.y) == pytest.approx(degrees, abs=2e-6)


def test_users_text_stays_text(tmp_path):
    sheet = 'Profil;Dubina;Humus;"a""b {c}";=1+1\n' + "".join(f'"{text}";0-20;"{text}";1;2\n' for text in CODE_AS_TEXT)
    db = harmonised(tmp_path, {"a/=cmd.csv": sheet.encode()}, project=f'name = "{CODE_AS_TEXT[1]}"')
    assert sorted(label for (label,) in db("SELECT label FROM profiles")) == sorted(CODE_AS_TEXT)
    assert db('SELECT DISTINCT "a""b {c}" FROM horizons') == [(1,)]
    assert "<script>alert" not in (tmp_path / "out/errors.html").read_text("utf-8")
    folder = export(tmp_path / "out")
    for book in (tmp_path / "out/errors.xlsx", folder / "soil.xlsx"):
        assert "f" not in {cell.data_type for sheet in openpyxl.load_workbook(book) for row in sheet for cell in row}
    assert "'=SUM(A1)" in {line["label"] for line in csv_rows((folder / "profiles.csv").read_text("utf-8-sig"))}


def test_a_geopackage_is_written_in_a_folder_whose_name_looks_like_an_archive(tmp_path):
    folder = tmp_path / "urgent! soil; 1965"
    harmonised(folder, {"a/a.xlsx": "Profile|x|y|Humus\n1|6601000|4643000|2"})
    geopackage = export(folder / "out") / "soil.gpkg"
    assert query(geopackage, "SELECT humus_pct FROM horizons") == [(2,)]


@pytest.mark.parametrize(("index", "letters"), [(0, "A"), (25, "Z"), (26, "AA"), (701, "ZZ"), (16_383, "XFD")])
def test_column_letters(index, letters):
    assert column_letters(index) == letters
    assert column_index(letters.lower()) == index
