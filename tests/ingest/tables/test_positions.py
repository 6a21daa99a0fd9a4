"""Coordinates in one cell or in several columns, with hemispheres and zones."""

import csv
import io

import pytest
from support import Read, csv_rows

from soilbook.cli.printout import print_rows
from soilbook.config.lexicon import standard_vocabulary

LAT = 42 + 37 / 60 + 28.7 / 3600
LON = 19 + 18 / 60 + 41.5 / 3600


def read(header, *lines, **hints):
    """A CSV file with a label in front of these columns, and a pH after them. "/" parts the header's lines."""
    top, *lower = header.split(" / ")
    rows = [f"Profile|{top}|pH", *(f"|{line}|" for line in lower), *(f"P{n}|{line}|6" for n, line in enumerate(lines))]
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_ALL).writerows(row.split("|") for row in rows)
    return Read({"soil.csv": stream.getvalue().encode()}, **hints)


def points(result):
    return [rounded(row.number("x"), row.number("y")) for row in result.rows]


def rounded(x, y):
    return round(x, 5), round(y, 5)


@pytest.mark.parametrize(
    ("latitude", "longitude", "south_west"),
    [
        ("42d37m28.7sN", "19d18m41.5sE", False), ("42d37m28.7sS", "19d18m41.5sW", True),
        ("42d 37m 28.7s", "19d 18m 41.5s", False), ("42º37’28.7”N", "19º18’41.5”E", False),
        ("42-37-28.7N", "19-18-41.5E", False), ("42˚37´28,7´´ s", "19˚18´41,5´´ w", True),
        ("42⁰37′28.7″", "19⁰18′41.5″", False), ("42o37'28.7''", "19o18'41.5''", False),
        ("42°37'28,7\" с.ш.", "19°18'41,5\" в. д.", False), ("42°37'28,7\" ю.ш.", "19°18'41,5\" з.д.", True),
        ("S 42°37'28.7\"", "O 19°18'41.5\"", True), ("42°37'28.7\"N", "19°18'41.5\"L", False),
        ("42°37'28.7\" Sur", "19°18'41.5\" Oeste", True), ("42°37'28.7\" S", "19°18'41.5\" I", False),
        ("42°37'28\".7", "19°18'41\".5", False), ("42N37'28.7\"", "19E18'41.5\"", False),
        ("42.37.28.7", "19.18.41.5", False), ("423728.7N", "0191841.5E", False), ("4237.47833S", "01918.69167W", True),
        ("-42 37 28.7", "-19 18 41.5", True), ("-42.624639 S", "-19.311528 W", True),
        ("n42.624639", "e19.311528", False),
    ],
)  # fmt: skip
def test_spellings_of_one_cell(latitude, longitude, south_west):
    result = read("Latitude|Longitude", f"{latitude}|{longitude}")
    assert points(result) == [rounded(-LON, -LAT) if south_west else rounded(LON, LAT)]
    cell = result.rows[0].cells["y"]
    assert (cell.raw, cell.repair) == (latitude, "degrees")
    assert result.problems == []


@pytest.mark.parametrize(
    ("header", "line", "south_west"),
    [
        ("Lat deg|Lat min|Lat sec|Long deg|Long min|Long sec", "42|37|28.7|19|18|41.5", False),
        ("Lat_D|Lat_M|Lat_S|Lon_D|Lon_M|Lon_S", "-42|37|28.7|-19|18|41.5", True),
        ("LatD|LatM|LatS|LatH|LonD|LonM|LonS|LonH", "42|37|28.7|S|19|18|41.5|W", True),
        ("Lat °|Lat '|Lat \"|Lon °|Lon '|Lon \"", "42|37|28,7|19|18|41,5", False),
        ("Latitude|Min|Sec|N/S|Longitude|Min|Sec|E/W", "42|37|28.7|S|19|18|41.5|W", True),
        ("Latitud (S)|||Longitud (O)|| / Grados|Minutos|Segundos|Grados|Minutos|Segundos",
         "42|37|28.7|19|18|41.5", True),
        ("Широта|||Долгота|| / град.|мин.|сек.|град.|мин.|сек.", "42|37|28.7|19|18|41.5", False),
        ("Latitude|||Longitude|| / °|'|\"|°|'|\"", "42|37|28.7|19|18|41.5", False),
        ("Lat º|Lat ′|Lat ″|Lon º|Lon ′|Lon ″", "42|37|28.7|19|18|41.5", False),
        ("Lat o|Lat '|Lon o|Lon '", "42|37.47833|19|18.69167", False),
        ("Geografska širina st|Min|Geografska dužina st|Min", "42|37.47833|19|18.69167", False),
        ("Latitude|||Longitude|| / D|M|S|D|M|S", "42|37|28.7|19|18|41.5", False),
        ("Latitude|||Longitude||", "42°|37'|28.7\"|19°|18'|41.5\"", False),
        ("Lat graus|Lat minutos|Long graus|Long minutos", "42|37.47833|19|18.69167", False),
        ("Latitude|N/S|Longitude|E/W", "42.624639|s|19.311528|w", True),
        ("Latitude|Longitude|Lat hemisphere|Long hemisphere", "42.624639|19.311528|South|West", True),
        ("Latitude|Longitude|Hemisphere", "42.624639|19.311528|SW", True),
        ("X||Y|", "42.624639|S|19.311528|W", True),
        ("Lat (S)|Longitude W", "42.624639|19.311528", True),
        ("Latitude (ºS)|Longitude (ºW)", "-42.624639|19.311528", True),
        ("Latitude (°N)|Longitude (°E)", "-42.624639|-19.311528", True),
        ("Latitude|Longitude|Aspect", "42.624639|19.311528|W", False),
        ("Lat (DDMMSS)|Long (DDMMSS)", "423728.7|191841.5", False),
        ("Lat (DD.MMSS)|Long (DD.MMSS)", "42.37287|19.18415", False),
        ("Lat, Lon", "42.624639, 19.311528", False), ("Lon/Lat", "-19,311528; -42,624639", True),
        ("Coordinates", "19°18'41.5\"W 42°37'28.7\"S", True), ("GPS", "N 42 37 28.7 E 19 18 41.5", False),
    ],
)  # fmt: skip
def test_columns_that_make_a_point(header, line, south_west):
    result = read(header, line, line)
    assert points(result) == [rounded(-LON, -LAT) if south_west else rounded(LON, LAT)] * 2
    assert result.problems == []


def test_minus_zero_degrees_and_dittoed_parts():
    result = read("Lat deg|Lat min|Long deg|Long min", "-0|30|0|-15", '"|45|-II-|6')
    assert points(result) == [(-0.25, -0.5), (0.1, -0.75)]


@pytest.mark.parametrize(
    ("header", "line", "problem"),
    [
        ("Lat|Lon", "-34.2 N|58.3 W", ("coordinate_contradiction", "B2")),
        ("Lat|N/S|Lon|E/W", "-34.2|N|58.3|W", ("coordinate_contradiction", "B2")),
        ("Lat|N/S|Lon|E/W", "34.2 S|N|58.3|W", ("coordinate_contradiction", "B2")),
        ("Lat|Lon", "34.2 N|58.3 N", ("coordinate_contradiction", "C2")),
        ("Lat|Lon", "42°67'N|19°18'E", ("unreadable_cell", "B2")),
        ("Lat deg|Lat min|Lon deg|Lon min", "42|67|19|18", ("unreadable_cell", "C2")),
    ],
)
def test_what_cannot_be_is_an_error_at_its_own_cell(header, line, problem):
    result = read(header, line)
    assert result.problems == [problem]
    assert result.column("y") == [None]


def test_what_is_ambiguous_is_a_warning():
    assert read("Lat|Lon", "423728|191841").problems == [("degrees_perhaps_packed", "C1")]
    assert read("Lat|Long W", "51.5|0.2", "51.5|-0.1").problems == [("doubtful_repair", "C1")]
    assert read("Coordinates", "42.6246, 19.3115").problems == [("coordinate_order_assumed", "B1")]


def test_letters_tell_the_axis_of_a_column_and_of_a_row():
    result = read("X|Y", "42.5N|19.5E", "42.6N|19.6E", "19.7E|42.7N")
    assert points(result) == [(19.5, 42.5), (19.6, 42.6), (19.7, 42.7)]
    assert result.rows[0].place("y").cell == "B2"
    assert result.problems == [("coordinates_swapped", "C4")]


@pytest.mark.parametrize(
    ("header", "lines", "zones"),
    [
        ("UTM zone|Easting|Northing", ["35|803412|8360111", '"|803412|8360111', "|803412|8360111"], ["35"] * 3),
        ("Zone|Easting|Northing", ["35L|803412|8360111", "36 l|203412|8360111"], ["35 L", "36 L"]),
        ("Zona|Hemisferio|X|Y", ["35|S|803412|8360111"], ["35 south"]),
        ("Fuso|X|Y", ["23 Sul|803412|8360111"], ["23 south"]),
        ("Easting (UTM 35S)|Northing (UTM 35S)", ["803412|8360111"], ["35 S"]),
        ("X UTM zone 35 south (m)|Y (m)", ["803412|8360111"], ["35 south"]),
        ("Easting|Northing", ["35L 803412|8360111", "803412 mE|8360111 mN"], ["35 L"] * 2),
        ("UTM coordinates", ["35L 803412 8360111"], ["35 L"]),
    ],
)
def test_zones(header, lines, zones):
    result = read(header, *lines)
    assert [row.cells["zone"].value for row in result.rows] == zones
    assert points(result)[0] == (803412, 8360111)
    assert result.problems == []
    printed = io.StringIO()
    print_rows(result.archive, standard_vocabulary(), printed)
    assert [line["zone"] for line in csv_rows(printed.getvalue())] == zones


@pytest.mark.parametrize("name", ["Zone", "zone"])
@pytest.mark.parametrize(
    "lines",
    [
        ["1|803412|8360111", "2|803512|8360211"],
        ["11|803412|8360111", "12|803512|8360211"],
        ["Humid|803412|8360111", "IIa|803512|8360211"],
        ["35|29.8|-14.8", "36|30.2|-14.9"],
    ],
)
def test_other_zones_stay_unknown_columns(name, lines):
    result = read(f"{name}|X|Y", *lines)
    assert name in result.rows[0].table.measured
    assert [row.zone for row in result.rows] == [None, None]


def test_a_zone_that_cannot_be_withholds_its_point():
    result = read("UTM zone|X|Y", "35|803412|8360111", "355|803412|8360111")
    assert (result.problems, result.column("x")) == ([("unreadable_cell", "B3")], [803412, None])
