"""Which entries are linked into one profile, and how their horizons are merged. The surveys are synthetic."""

import random
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import content, harmonised, query

from soilbook.demo.project import write_survey

# The header and the file of a chemical and of a physical notebook
C = "Profil|Dubina|Humus\n"
MP = "Profil|Dubina|Glina\n"
C_FILE = "a/C_1, str 1-1.xlsx"
MP_FILE = "a/MP_1, str 1-1.xlsx"


def test_section_and_label_link_across_scripts(tmp_path):
    db = harmonised(
        tmp_path, {C_FILE: C + "Sekcija Kolašin 1\n3M|0-20|2\n|20-45|1", MP_FILE: MP + "Секција Колашин 1\n3М|0-20|30"}
    )
    assert db("SELECT top_cm, humus_pct, clay_pct FROM horizons ORDER BY 1") == [(0, 2, 30), (20, 1, None)]
    assert db("SELECT method, evidence FROM links") == [
        ("georeference", "same label, 1 of 2 depths, same section, 0 of 2 neighbours linked")
    ]


def test_a_unique_label_with_the_same_depths(tmp_path):
    db = harmonised(
        tmp_path,
        {
            C_FILE: C + "7|0-18|2\n|18-44|1\n|44-70|1\n8|0-20|3",
            MP_FILE: MP + "9|0-11|5\n7|0-18|30\n|18-44|31\n|44-70|9",
        },
    )
    assert db("SELECT method FROM links") == [("label and depths",)]


def test_a_run_links_profiles_that_are_not_unique(tmp_path):
    labels = [1, 2, 3, 1, 3, 2, 2, 1, 3, 1]
    sheets = {
        name: header + "\n".join(f"{label}|0-20|{n + 1}" for n, label in enumerate(labels))
        for name, header in ((C_FILE, C), (MP_FILE, MP))
    }
    db = harmonised(tmp_path, sheets)
    assert db("SELECT method, count(*) FROM links") == [("run", 10)]
    assert db("SELECT count(*) FROM horizons WHERE humus_pct = clay_pct") == [(10,)]


def test_a_tie_links_nothing_and_names_the_candidates(tmp_path):
    repeated = "5|0-17|30\n|17-43|31\n|43-88|32\n"
    others = "".join(f"{n}|0-{n}|1\n|{n}-{n + 30}|1\n" for n in range(20, 40))
    db = harmonised(tmp_path, {C_FILE: C + repeated, MP_FILE: MP + repeated + others + repeated})
    assert db("SELECT count(*) FROM links") == [(0,)]
    ((message,),) = db("SELECT message FROM findings WHERE code = 'link_doubtful'")
    assert "row 2 " in message
    assert "row 45 " in message


def test_matchers_that_disagree_link_nothing(tmp_path):
    profile = "5|0-17|3\n|17-43|2\n|43-88|1\n"
    db = harmonised(
        tmp_path, {C_FILE: C + "Sekcija Bar 1\n" + profile, MP_FILE: MP + profile + "Sekcija Bar 1\n5|0-17|9\n|17-43|9"}
    )
    assert db("SELECT count(*) FROM links") == [(0,)]
    assert db("SELECT count(*) FROM findings WHERE code = 'link_doubtful'") == [(1,)]


def test_priority_decides_a_reprint_and_a_sound_copy_fills_in(tmp_path):
    header = "Profil|Dubina|Humus|pH|K2O\nSekcija Bar 1\n"
    db = harmonised(
        tmp_path, {C_FILE: header + "1|0-20|2.5|?|14", "book/C_5, str 1-1.xlsx": header + "1|0-20|2.8|6.4|14"}
    )
    assert db("SELECT humus_pct, ph_h2o FROM horizons") == [(2.5, 6.4)]
    assert db("SELECT source, value, used FROM provenance WHERE field = 'humus_pct' ORDER BY 1") == [
        ("a", 2.5, 1),
        ("book", 2.8, 0),
    ]


def test_a_second_typing_fills_in_a_withheld_depth(tmp_path):
    header = "Lab br|Profil|Dubina|Humus\n"
    db = harmonised(
        tmp_path,
        {
            "a/C_1, str 1-1, a.xlsx": header + "1|1|0-20|3\n2||45-20|2",
            "a/C_1, str 1-1, b.xlsx": header + "1|1|0-20|3\n2||20-45|?",
        },
    )
    assert db("SELECT top_cm, bottom_cm, humus_pct FROM horizons ORDER BY 1") == [(0, 20, 3), (20, 45, 2)]


def test_lab_results_join_by_lab_number(tmp_path):
    db = harmonised(
        tmp_path,
        {
            "a/field.xlsx": "Site|Top|Bottom|Lab no\nA|0|20|71\nA|20|30|71\nA|30|50|72",
            "a/lab.xlsx": "Lab no|Clay\n72|40\n71|25\n99|1",
        },
    )
    assert db("SELECT clay_pct FROM horizons ORDER BY top_cm") == [(25,), (25,), (40,)]
    assert db("SELECT sheet_row FROM findings WHERE code = 'lab_row_unmatched'") == [(4,)]


@pytest.mark.parametrize("with_location", [True, False])
def test_heavy_damage_gives_no_wrong_links(tmp_path, with_location):
    key = write_survey(tmp_path, 1200, seed=11, damage=0.05, unmapped=0.4, with_location=with_location, with_maps=False)
    pit_of = {(typed.file.relative_to(tmp_path).as_posix(), typed.sheet_row): typed.line.pit.number for typed in key}
    pits_of_profile = {}
    profiles_of_pit = {}
    for file, row, profile in harmonised(tmp_path)("SELECT file, sheet_row, profile_id FROM source_rows"):
        pits_of_profile.setdefault(profile, set()).add(pit_of[file, row])
        profiles_of_pit.setdefault(pit_of[file, row], set()).add(profile)
    assert sum(len(pits) > 1 for pits in pits_of_profile.values()) <= 1
    assert sum(len(profiles) == 1 for profiles in profiles_of_pit.values()) >= 0.985 * len(profiles_of_pit)


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_order_of_files_changes_nothing_and_no_row_is_lost(tmp_path_factory, seed):
    one = tmp_path_factory.mktemp("one")
    other = tmp_path_factory.mktemp("other")
    key = write_survey(one, 150, seed, slips=0.1, damage=0.05, with_maps=False)
    files = [path for path in one.rglob("*") if path.is_file()]
    random.Random(seed).shuffle(files)
    for path in files:
        (other / path.relative_to(one)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, other / path.relative_to(one))
    db = harmonised(one)
    iterdir = type(other).iterdir

    def shuffled_iterdir(folder):
        paths = list(iterdir(folder))
        return random.Random(seed).sample(paths, len(paths))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(other), "iterdir", shuffled_iterdir)
        harmonised(other)
    assert content(one / "out/soil.sqlite") == content(other / "out/soil.sqlite")
    assert db("SELECT count(*), count(profile_id) FROM source_rows") == [(len(key), len(key))]
    lost_rows = """SELECT row_id FROM source_rows WHERE row_id NOT IN (SELECT row_id FROM horizon_row)
                    AND (file, sheet_row) NOT IN (SELECT file, sheet_row FROM findings WHERE severity = 'error')"""
    assert db(lost_rows) == []


def test_ids_stay_when_other_rows_are_added_or_fixed(tmp_path):
    sql = "SELECT label, profile_id, horizon_id FROM profiles JOIN horizons USING (profile_id) WHERE top_cm = 0"
    before = harmonised(tmp_path, {C_FILE: C + "1|0-20|2\n|45-20|1\n2|0-25|?"})(sql)
    harmonised(tmp_path, {C_FILE: C + "9|0-30|1\n1|0-20|2\n|20-45|1\n2|0-25|3", MP_FILE: MP + "4|0-10|5"})
    assert set(before) < set(query(tmp_path / "out/soil.sqlite", sql))
