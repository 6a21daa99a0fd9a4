"""Reading a project file, and finding the files that it names."""

import pytest
from support import harmonised

from soilbook.config.project import Project

BASE = '[project]\n[[sources]]\npath = "a"\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "soilbook.toml").write_text(BASE.replace("]\n", ']\r\nname = "Nikšić"\n', 1), encoding)
    assert Project(tmp_path).config.project.name == "Nikšić"


def test_a_project_adds_to_the_vocabulary(tmp_path):
    additions = (
        '[properties.zinc_mg_kg]\nunit = "mg/kg"\nquantity = "mass"\npossible = [0, 900]\nspellings = ["cink"]\n'
        '[properties.humus_pct]\nspellings = ["crnica"]'
    )
    (tmp_path / "words.toml").write_text(additions)
    db = harmonised(
        tmp_path, {"a/a.xlsx": "Profil|Dubina|Cink mg/100 g|Crnica\n1|0-20|4|2"}, project='vocabulary = "words.toml"'
    )
    assert db("SELECT zinc_mg_kg, humus_pct FROM horizons") == [(40, 2)]


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("data [2020]/*.tif", ["B1.tif", "B5.tif"]),
        ("data [2020]/B[1-4].tif", ["B1.tif"]),
        ("data [!old]/*.tif", ["B2.tif"]),
    ],
)
def test_brackets_in_a_folders_name_are_ordinary(tmp_path, pattern, names):
    for name in ("data [2020]/B1.tif", "data [2020]/B5.tif", "data 2/B3.tif", "data [!old]/B2.tif"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "soilbook.toml").write_text(BASE)
    assert [path.name for path in Project(tmp_path).files([pattern], "bands")] == names
