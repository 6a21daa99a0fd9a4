"""Profiles find their sites by the columns whose values match."""

import pytest
from support import Read, harmonised, xlsx

PLACES = ["6570000|4690000", "6571000|4691000", "6572000|4692000", "6573000|4693000"]


def sites(header, *names):
    return "\n".join([f"{header}|x|y", *(f"{name}|{place}" for name, place in zip(names, PLACES))])


def horizons(header, *names):
    rows = (f"{name}|{depth}|7" for name in names for depth in ("0-10", "10-30"))
    return "\n".join([f"{header}|Depth|pH", *rows])


@pytest.mark.parametrize(
    ("horizon_table", "site_table", "expected"),
    [
        (horizons("Prfl", "k1", "k2"), sites("Qn|Qk", "7|k1", "8|k2"), {"k1": 0, "k2": 1}),
        (horizons("Profile", "k1", "k2"), sites("ID|Qk", "1|k1", "2|k2"), {"k1": 0, "k2": 1}),
        (horizons("Qa|Qk", "p|k1", "q|k2"), sites("Profile", "k2", "k1"), {"k1": 1, "k2": 0}),
        (horizons("Profile|Qf", "k1|a", "k2|a", "k3|b"), sites("Qz", "a", "b"), {"k1": 0, "k2": 0, "k3": 1}),
        (horizons("Plot|Qr", "a|1", "a|2", "b|1"), sites("Plot", "a", "b"), {"a 1": 0, "a 2": 0, "b 1": 1}),
        (
            horizons("Site|Line|Flag", "a|N|1", "a|S|1", "b|N|1", "b|N|2"),
            sites("Site|Line|Flag", "b|N|2", "b|N|1", "a|S|1", "a|N|1"),
            {"a N 1": 3, "a S 1": 2, "b N 1": 1, "b N 2": 0},
        ),
    ],
)
@pytest.mark.parametrize("is_coordinate_table", [False, True])
def test_profiles_are_placed(tmp_path, horizon_table, site_table, expected, is_coordinate_table):
    if is_coordinate_table:
        files = {"a/b.xlsx": horizon_table, "coordinates.xlsx": site_table}
    else:
        files = {"a/b.xlsx": xlsx(horizon_table, places=site_table)}
    db = harmonised(tmp_path, files)
    assert dict(db("SELECT label, round((x - 6570000) / 1000) FROM profiles")) == expected
    assert db("SELECT code FROM findings WHERE severity != 'note'") == []


def test_a_match_of_mere_numbers_is_a_warning():
    read = Read(xlsx(horizons("Profile", 1, 2, 3), places=sites("Qn", 1, 2, 3)))
    assert read.problems == [("label_guessed", "A1")]


def test_a_total_depth_does_not_make_samples_of_sites():
    read = Read(xlsx(horizons("Core", "k1", "k2"), places=sites("Core|Depth", "k1|30", "k2|45")))
    assert (len(read.archive.rows("sites")), len(read.rows), read.problems) == (2, 4, [])
