"""A column that the first release did not know still answers to its typed header."""

import numpy as np
import pytest
from support import bands, harmonised, survey

import soilbook

LAYERS = "Profile|Depth|Exch. Ca (mg/kg)|Exch. K (mg/kg)\n1|0-20|2004|<39.1\n1|20-40|1002|78.2"


def test_the_views_give_both_names_each_in_its_own_unit(tmp_path):
    ask = harmonised(tmp_path, {"a/b.xlsx": LAYERS})
    for view in ("source_rows", "horizons"):
        rows = ask(f'SELECT exch_ca_cmol_kg, "Exch. Ca (mg/kg)" FROM {view} ORDER BY top_cm')
        assert [as_typed for _, as_typed in rows] == [2004, 1002]
        assert [converted for converted, _ in rows] == pytest.approx([10, 5], rel=1e-3)
    assert soilbook.open_database(tmp_path / "out").horizons["Exch. K (mg/kg)"].tolist() == [39.1, 78.2]


def test_a_map_may_name_the_typed_header(tmp_path):
    xy = np.random.default_rng(1).uniform(0, 2000, (20, 2))
    maps = "".join(f'[[maps]]\nproperty = "{name}"\nmethods = ["idw"]\n' for name in ("Exch Ca ppm", "exch_ca_cmol_kg"))
    out = survey(tmp_path, xy, {"Exch Ca ppm": (1000 + xy[:, 0]).round().tolist()}, "[area]\ncell_size = 200\n" + maps)
    as_typed, converted = (bands(path)["prediction"] for path in sorted((out / "maps").glob("*_idw.tif")))
    np.testing.assert_allclose(np.maximum(as_typed, converted) / np.minimum(as_typed, converted), 200.4, rtol=1e-3)


def test_a_label_and_depths_that_were_inferred_keep_their_headers(tmp_path):
    sheet = "PRID|HBDE|Clay %\n7|20|30\n7|45|35\n8|15|20\n8|60|25"
    others = "Qk|Qa|Qb|Clay %|pH\nk1|0|10|30|6\nk1|10|35|35|6\nk2|0|15|20|7\nk2|15|50|25|7"
    ask = harmonised(tmp_path, {"a/coded.xlsx": sheet, "a/unnamed.xlsx": others})
    for view in ("source_rows", "horizons"):
        assert ask(f"SELECT PRID, HBDE FROM {view} WHERE top_cm = 20") == [(7, 45)]
        assert ask(f"SELECT Qk, Qa, Qb FROM {view} WHERE bottom_cm = 35") == [("k1", 10, 35)]


def test_known_spellings_add_no_columns(tmp_path):
    ask = harmonised(tmp_path, {"a/b.xlsx": "Sample ID|Dubina|Lat|Long|Clay %\ns1|0-20|42.5|19.2|30"})
    assert ask("SELECT name FROM property WHERE origin = 'alias'") == []
