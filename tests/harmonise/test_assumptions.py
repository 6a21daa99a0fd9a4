"""Where an assumption of linking, merging or sampling does not hold, the user is told."""

from support import harmonised

from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.project import MapSettings
from soilbook.db.records import Entry, Horizon, Profile, Row, Survey, Table
from soilbook.harmonise.samples import select_samples


def test_a_lab_number_that_two_horizons_have(tmp_path):
    files = {
        "a/pits.xlsx": "Profile|Depth|Lab number|Humus\n1|0-20|501|2\n2|0-20|501|3\n3|0-20|502|3",
        "a/lab.xlsx": "Lab number|pH\n501|6.1\n502|6.5",
    }
    db = harmonised(tmp_path, files)
    assert db("SELECT file, sheet_row FROM findings WHERE code = 'lab_row_ambiguous'") == [("a/lab.xlsx", 2)]


def test_copies_that_divide_a_profile_differently(tmp_path):
    files = {
        "a/a.xlsx": "Profile|Depth|x|y|Humus\n1|0-30|6590000|4700000|2",
        "b/b.xlsx": "Profile|Depth|x|y|pH\n1|10-40|6590000|4700000|6",
    }
    assert harmonised(tmp_path, files)("SELECT file FROM findings WHERE code = 'copies_overlap'") == [("b/b.xlsx",)]


def test_two_profiles_at_one_point(tmp_path):
    db = harmonised(tmp_path, {"a/a.xlsx": "Profile|x|y|Humus\n1|6590000|4700000|2\n2|6590000|4700000|3"})
    assert db("SELECT sheet_row FROM findings WHERE code = 'point_shared'") == [(3,)]


def test_a_profile_that_is_too_shallow_is_counted():
    table = Table("a.csv", sheet="", header_row=1, columns={}, measured=(), role="horizons", kind="")
    entry = Entry([Row(table, sheet_row=2, cells={})], sequence="a")
    profiles = [
        Profile([entry], label="1", section=None, x=0, y=0, horizons=[Horizon(0, bottom, [], {"ph_h2o": 6.0})])
        for bottom in (10, 30)
    ]
    samples = select_samples(Survey(profiles), MapSettings(property="ph_h2o", depth="0-30"), standard_vocabulary())
    assert (len(samples.items), samples.counts["Measured, but not over enough of this depth: left out"]) == (1, 1)
