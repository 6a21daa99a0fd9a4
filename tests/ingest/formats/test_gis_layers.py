"""Points in a shapefile or a GeoPackage are placed by their geometry, in the CRS that the file states."""

import sqlite3
from contextlib import closing

import format_writers as write
import pytest
import shapely
from pyproj import Transformer
from support import harmonised

from soilbook.config.errors import SoilbookError
from soilbook.ingest.formats.files import find_files, open_sheets, read_bytes

ROWS = [["Profile", "Depth", "pH H2O"], ["P1", "0-20", 6.8], ["P2", "0-20", 7.1], ["P3", "0-30", 5.5]]
DEGREES = [(19.25, 42.5), (19.26, 42.51), (19.27, 42.49)]
UTM = [Transformer.from_crs(4326, 32634, always_xy=True).transform(*point) for point in DEGREES]
WEB_MERCATOR = [Transformer.from_crs(4326, 3857, always_xy=True).transform(*point) for point in DEGREES]
BOUNDARY = ([["Name"], ["district"]], [shapely.box(19, 42, 20, 43)])
IN_UTM = 'crs = "EPSG:32634"'


def shapefile(name, *layer):
    return {name + suffix: content for suffix, content in write.shapefile(*layer).items()}


def save(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)


def places(db):
    return [pytest.approx(point, abs=0.01) for point in db("SELECT x, y FROM profiles ORDER BY label")]


@pytest.mark.parametrize(("points", "crs"), [(DEGREES, "EPSG:4326"), (WEB_MERCATOR, "EPSG:3857")])
@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_the_layers_own_crs_is_used(tmp_path, suffix, points, crs):
    if suffix == ".shp":
        files = shapefile("a/soil", ROWS, points, crs)
    else:
        files = {"a/soil.gpkg": write.geopackage(ROWS, points, crs)}
    db = harmonised(tmp_path, files, project=IN_UTM)
    assert places(db) == UTM
    assert db("SELECT file, count(*) FROM source_rows GROUP BY file") == [(f"a/soil{suffix}", 3)]
    assert db("SELECT code FROM findings WHERE severity != 'note'") == []


def test_the_crs_of_a_source_overrules_that_of_the_layer(tmp_path):
    files = {"a/soil.gpkg": write.geopackage(ROWS, UTM, "EPSG:32633")}
    assert places(harmonised(tmp_path, files, project=IN_UTM, config=IN_UTM)) == UTM


def test_the_geometry_counts_and_not_coordinates_among_the_attributes(tmp_path):
    rows = [[*ROWS[0], "X", "Y", "UTM zone"], *([*row, 400_000, 4_000_000, "35N"] for row in ROWS[1:])]
    assert places(harmonised(tmp_path, {"a/soil.gpkg": write.geopackage(rows, UTM, "EPSG:32634")}, project="")) == UTM


def test_an_edit_in_a_companion_file_is_read(tmp_path):
    db = harmonised(tmp_path, shapefile("a/soil", ROWS, UTM, "EPSG:32634"), project=IN_UTM)
    (tmp_path / "a/soil.dbf").write_bytes(write.dbf(ROWS, deleted=[0]))
    harmonised(tmp_path)
    assert places(db) == UTM[1:]
    assert db("SELECT count(*) FROM findings WHERE code = 'part_not_read'") == [(1,)]


def test_the_edits_of_a_gis_that_still_has_the_file_open_are_read(tmp_path):
    save(tmp_path, {"a.gpkg": write.geopackage(ROWS)})
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; UPDATE soil SET Depth = '0-5';")
        (sheet,) = open_sheets(read_bytes(tmp_path / "a.gpkg"), ".gpkg", [])
    assert sheet.rows[2] == ["P1", "0-5", 6.8]


def test_each_layer_is_a_sheet_but_polygons_are_left_out():
    data = write.geopackage(ROWS, [*DEGREES[:2], None], "EPSG:4326", lab=(ROWS, None), boundary=BOUNDARY)
    sheets = {sheet.name: sheet for sheet in open_sheets(data, ".gpkg", [])}
    assert [cells[3:] for cells in sheets["soil"].rows.values()][1:] == [[19.25, 42.5], [19.26, 42.51], []]
    assert (sheets["soil"].crs, sheets["lab"].crs) == ("EPSG:4326", None)
    assert list(sheets["lab"].rows.values()) == ROWS
    assert (sheets["boundary"].rows, sheets["boundary"].remarks[0].code) == ({}, "part_not_read")


def test_a_folder_search_passes_over_maps_and_the_parts_of_other_files(tmp_path):
    save(tmp_path, shapefile("boundary", *BOUNDARY, "EPSG:4326") | shapefile("pits", ROWS, DEGREES, "EPSG:4326"))
    save(tmp_path, {"zones #1.gpkg": write.geopackage(*BOUNDARY, "EPSG:4326"), "lab.gpkg": write.geopackage(ROWS)})
    save(tmp_path, {"cover.tif.vat.dbf": write.dbf(ROWS), "old.dbf": write.dbf(ROWS)})
    before = sorted(tmp_path.iterdir())
    assert [path.name for path in find_files(tmp_path)] == ["lab.gpkg", "old.dbf", "pits.shp"]
    assert [path.name for path in find_files(tmp_path, (".shp",))] == ["boundary.shp", "pits.shp"]
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("layer", "change", "words"),
    [
        (BOUNDARY, {}, "without sample points"),
        ((ROWS, DEGREES), {"a.dbf": write.dbf(ROWS[:2])}, "3 points, but its .dbf file has 1"),
        ((ROWS, DEGREES), {"a.dbf": None}, "without its .dbf"),
    ],
)
def test_an_unusable_shapefile_says_why(tmp_path, layer, change, words):
    files = shapefile("a", *layer, "EPSG:4326") | change
    save(tmp_path, {name: content for name, content in files.items() if content})
    with pytest.raises(SoilbookError, match=words):
        open_sheets(read_bytes(tmp_path / "a.shp"), ".shp", [])
