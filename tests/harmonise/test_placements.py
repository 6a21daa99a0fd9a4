"""A [[place]] decision puts a profile where the user says, and settles the findings about its position."""

import pytest
from support import edit, harmonised

from soilbook.db.decisions import PlaceDecision, add_decision

HORIZONS = "Profil|Dubina|Humus" + "".join(f"\n{n}|0-20|{n}\n|20-40|1" for n in range(1, 9))
SITES = "Profil|x|y\n1|657000|4690000" + "".join(f"\n{n}|{6_570_000 + 90 * n}|{4_690_000 + n}" for n in range(2, 8))
PROBLEMS = "SELECT code FROM findings WHERE severity != 'note' ORDER BY code"


def place(folder, cell, **decision):
    add_decision(folder / "decisions.toml", PlaceDecision(file="a/b.xlsx", cell=cell, **decision))


def test_unplaced_and_misplaced_profiles_are_placed_also_after_their_rows_have_moved(tmp_path):
    db = harmonised(tmp_path, {"a/b.xlsx": HORIZONS, "coordinates.xlsx": SITES})
    assert db(PROBLEMS) == [("coordinate_impossible",), ("profile_unplaced",)]
    place(tmp_path, "A2", row=["1", "0-20", "1"], x=6_570_001, y=4_690_001)
    place(tmp_path, "A4", row=["2", "0-20", "2"], x=6_570_002, y=4_690_002)
    place(tmp_path, "A16", row=["8", "0-20", "8"], x=6_570_008, y=4_690_008)
    edit(tmp_path / "a/b.xlsx", lambda sheet: sheet.insert_rows(1, 3))
    db = harmonised(tmp_path)
    assert db(PROBLEMS) == []
    assert db("SELECT label, x FROM profiles WHERE x < 6570010 ORDER BY x") == [
        ("1", 6_570_001),
        ("2", 6_570_002),
        ("8", 6_570_008),
    ]
    assert db("SELECT count(*) FROM findings WHERE code = 'profile_placed'") == [(3,)]


def test_a_survey_without_coordinates_takes_the_zone_of_its_placements(tmp_path):
    place(tmp_path, "A2", x=21, y=0, crs="EPSG:4326")
    db = harmonised(tmp_path, {"a/b.xlsx": HORIZONS}, project="")
    assert db("SELECT value FROM setting WHERE key = 'crs'") == [("EPSG:32634",)]
    assert db("SELECT x, y FROM profiles WHERE x") == [pytest.approx((500_000, 0), abs=0.01)]


@pytest.mark.parametrize(
    ("cell", "crs", "code"),
    [("A1", None, "placement_unusable"), ("A2", "EPSG:1", "placement_unusable"), ("A99", None, "decision_stale")],
)
def test_a_placement_that_cannot_be_applied_is_reported(tmp_path, cell, crs, code):
    place(tmp_path, cell, x=19, y=42, crs=crs)
    db = harmonised(tmp_path, {"a/b.xlsx": HORIZONS})
    assert db(PROBLEMS) == [(code,)]
    assert db("SELECT count(x) FROM profiles") == [(0,)]


def test_of_two_profiles_side_by_side_only_the_placed_one_is_settled(tmp_path):
    header = "Profil|Dubina|Humus"
    rows = "".join(f"\n{n}|0-20|{n}||{n + 7}|0-20|2" for n in range(2, 8))
    sites = "Profil|x|y" + "".join(f"\n{n}|{6_570_000 + 90 * n}|4690000" for n in range(2, 15) if n not in (2, 9))
    place(tmp_path, "E2", x=6_570_009, y=4_690_009)
    db = harmonised(tmp_path, {"a/b.xlsx": f"{header}||{header}{rows}", "coordinates.xlsx": sites})
    assert db("SELECT label FROM profiles WHERE x = 6570009") == [("9",)]
    assert db("SELECT cell FROM findings WHERE code = 'profile_unplaced'") == [("A2",)]
