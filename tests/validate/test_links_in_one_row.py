"""A decision on a link finds its profile where several profiles share a row of the sheet."""

import pytest
from support import harmonised

FILES = {
    "a/turned.xlsx": "Profile|P1|P1|P2|P2\nDepth|0-20|20-40|0-20|20-40\npH H2O|6.1|6.2|7.1|7.2\nHumus|3|2|4|1",
    "b/texture.xlsx": "Profile|Depth|Clay\nQ7|0-20|21\nQ7|20-40|25",
}


def linked(folder, cell):
    one = f'{{ file = "a/turned.xlsx", cell = "{cell}" }}'
    other = '{ file = "b/texture.xlsx", cell = "A2" }'
    (folder / "decisions.toml").write_text(f"[[link]]\nsame = true\none = {one}\nother = {other}\n")
    return harmonised(folder, FILES)


@pytest.mark.parametrize(("cell", "ph"), [("B1", 6.1), ("D1", 7.1), ("C3", 6.1)])
def test_the_column_tells_the_profiles_apart(tmp_path, cell, ph):
    assert linked(tmp_path, cell)("SELECT ph_h2o FROM horizons WHERE clay_pct = 21") == [(ph,)]


def test_a_row_of_several_profiles_links_nothing_and_is_reported(tmp_path):
    db = linked(tmp_path, "1")
    assert db("SELECT ph_h2o FROM horizons WHERE clay_pct = 21") == [(None,)]
    assert db("SELECT sheet_row FROM findings WHERE code = 'decision_stale'") == [(1,)]
