"""What ingest reads from position columns is placed as it was meant. The surveys are synthetic."""

import numpy as np
import pytest
from support import harmonised

from soilbook.config.crs.zone_name import ZoneName

PROBLEMS = "SELECT code, sheet_row, suggestion FROM findings WHERE severity != 'note' ORDER BY sheet_row, code"
UTM = 'crs = "EPSG:32735"'
POINTS = (np.random.default_rng(1).integers(0, 5000, (24, 2)) + np.array([600_000, 8_300_000])).tolist()


def survey(folder, header, lines, project=UTM):
    rows = [f"Profile|{header}|pH", *(f"P{number:02}|{line}|6" for number, line in enumerate(lines))]
    return harmonised(folder, {"a/b.xlsx": "\n".join(rows)}, project=project)


@pytest.mark.parametrize(
    ("text", "hemisphere"),
    [
        ("35", None),
        ("35 S", None),
        ("35 M", "south"),
        ("35 N", "north"),
        ("35 south", "south"),
        ("35 north", "north"),
    ],
)
def test_a_zones_name_reads_back(text, hemisphere):
    name = ZoneName.from_text(text)
    assert (str(name), name.hemisphere) == (text, hemisphere)


def test_an_unknown_column_headed_zone_places_nothing(tmp_path):
    db = survey(tmp_path, "zone|x|y", [f"upland|{x}|{y}" for x, y in POINTS])
    assert [list(point) for point in db("SELECT x, y FROM profiles ORDER BY label")] == POINTS
    assert not [code for code, _, _ in db(PROBLEMS) if code.startswith("zone")]


@pytest.mark.parametrize(
    ("header", "form", "mistyped"),
    [
        ("Easting|Northing", "35L {}|{}", "35L 702000|8302000"),
        ("Easting|Northing", "35L {}|{}", "36L 602000|8302000"),
        ("Easting, Northing", "{}, {}", "702000, 8302000"),
    ],
)
def test_a_part_of_a_cell_is_not_suggested_for_the_whole(tmp_path, header, form, mistyped):
    db = survey(tmp_path, header, [mistyped, *(form.format(*point) for point in POINTS)])
    assert db(PROBLEMS) == [("coordinate_impossible", 2, None)]


def test_a_zone_typed_once_for_each_block_fills_down(tmp_path):
    west = [f"{'' if step else '35 L'}|{820_000 + step * 500}|8300000" for step in range(4)]
    east = [f"{'' if step else '36 L'}|{178_000 + step * 500}|8300000" for step in range(4)]
    db = survey(tmp_path, "UTM zone|Easting|Northing", west + east)
    assert db("SELECT count(*) FROM profiles WHERE x BETWEEN 820000 AND 830000") == [(8,)]
    assert db(PROBLEMS) == []


def test_a_shift_for_a_geographic_crs_is_not_called_unused(tmp_path):
    lines = [f"{21.5 + step / 100}|{41.5 + step % 3 / 100}" for step in range(8)]
    db = survey(tmp_path, "Longitude|Latitude", lines, project='crs = "EPSG:3906"\ndatum_shift = "EPSG:6206"')
    assert db(PROBLEMS) == []
