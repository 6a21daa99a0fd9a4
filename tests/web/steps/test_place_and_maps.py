"""The steps Place and Map write the coordinate system and the choice of maps, and count each map's points."""

import re
import tomllib

import pytest
from support import harmonised

from soilbook.config.project import MapSettings, Project
from soilbook.config.stages import Stage
from soilbook.db.cache import Cache
from soilbook.db.migrations import connect
from soilbook.harmonise.samples import select_samples
from soilbook.pipeline import clean_data
from soilbook.web.steps.point_counts import load_measurements

ROWS = "".join(
    f"\nP{n}|{6_570_000 + 700 * n}|{4_690_000 + 310 * (n * 7 % 12)}|0-{20 + n}|{1 + n / 4}|{5 + n / 10}|{20 + n}"
    for n in range(12)
)
TABLE = "Profile|x|y|Depth|Humus|pH H2O|Clay" + ROWS
MAPS = """
# the important ones
[[maps]]
property = ["humus_pct", "ph_h2o"]   # both
depth = ["surface", "0-30"]
colours = "magma"

# for the ministry
[[maps]]
property = "clay_pct"
"""


def test_a_country_gives_the_system_and_its_datum_shift(tmp_path, client_for):
    harmonised(tmp_path, {"a/b.xlsx": TABLE}, project="")
    client = client_for(tmp_path)
    assert client.get("/positions").json() == []
    offered = client.get("/place/systems", params={"country": "Montenegro"}).text
    crs, shift = re.search(r'data-crs="(.*?)".*?data-datum-shift="(.*?)"', offered).groups()
    assert crs == "EPSG:8678"
    assert shift

    client.post("/place/system", json={"crs": crs, "datum_shift": shift})
    harmonised(tmp_path)
    assert client.get("/positions").json()[0] == pytest.approx([42.4, 18.9], abs=0.1)
    client.post("/place/system", json={"crs": "32634"})
    assert tomllib.loads((tmp_path / "soilbook.toml").read_text())["project"] == {"crs": "EPSG:32634"}


@pytest.mark.parametrize(
    "system", [{"crs": "99999"}, {"crs": "+proj=utm +nadgrids=../grid"}, {"crs": "8678", "datum_shift": "soon"}]
)
def test_an_unusable_system_is_not_saved(tmp_path, client_for, system):
    harmonised(tmp_path, {"a/b.xlsx": TABLE}, project="")
    before = (tmp_path / "soilbook.toml").read_text()
    assert client_for(tmp_path).post("/place/system", json=system).status_code == 409
    assert (tmp_path / "soilbook.toml").read_text() == before


def test_the_counts_are_those_of_a_run(demo):
    folder, _ = demo
    project = Project(folder)
    survey = clean_data(project, Cache(), Stage.harmonise, progress=lambda *step: None).survey
    with connect(folder / "out/soil.sqlite") as connection:
        measurements = load_measurements(connection)
    assert {"p2o5_mg_100g", "clay_pct", "texture_class"} <= {measured.name for measured in measurements}
    for measured in measurements:
        for depth in ("surface", "30-60"):
            settings = MapSettings(property=measured.name, depth=depth)
            points = {(sample.x, sample.y) for sample in select_samples(survey, settings, project.vocabulary).items}
            assert measured.count_points(settings.interval(), "none", area=None) == len(points), settings.stem()


def test_the_choice_of_maps_keeps_settings_and_comments(tmp_path, client_for):
    harmonised(tmp_path, {"a/b.xlsx": TABLE}, config=MAPS)
    client = client_for(tmp_path)
    assert len(re.findall(r'name="map"[^>]* checked', client.get("/map").text)) == 5
    chosen = [("humus_pct", "surface"), ("ph_h2o", "surface"), ("ph_h2o", "0-30"), ("clay_pct", "0-20")]
    assert client.post("/map", json={"maps": chosen, "methods": ["ok"], "cell_size": 500}).status_code == 200

    config = Project(tmp_path).config
    assert [(settings.property, settings.depth) for settings in config.maps] == chosen
    assert [settings.colours for settings in config.maps] == ["magma", "magma", "magma", "viridis"]
    assert {tuple(settings.methods) for settings in config.maps} == {("ok",)}
    assert config.area.cell_size == 500
    text = (tmp_path / "soilbook.toml").read_text()
    assert all(comment in text for comment in ("# the important ones", "# both", "# for the ministry"))


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        ('depth = "0-30"', 3),
        ('depth = "0-30"\nyears = [1980, 1989]', 2),
        ('depth = "0-30"\ndepth_method = "weighted"', 2),
        ("", 3),
        ("skip_litter = true", 4),
    ],
)
def test_a_count_follows_the_settings_of_its_map(tmp_path, client_for, settings, count):
    """Profile 2 has a gap, and profile 3 starts with litter. The deep profiles only make the property mappable."""
    rows = [(1, 1985, "A", "0-30", 2), (2, 1985, "A", "0-5", 3), (2, 1985, "B", "25-40", 1)]
    rows += [(3, 1985, "O", "0-10", ""), (3, 1985, "A", "10-40", 4), (4, 1995, "A", "0-30", 5)]
    rows += [(n, 1985, "B", "60-90", n / 10) for n in range(5, 15)]
    lines = ["|".join(map(str, (*row, 6_570_000 + 700 * row[0], 4_690_000 + 90 * row[0] ** 2))) for row in rows]
    table = "\n".join(["Profile|Year|Horizon|Depth|Humus|x|y", *lines])
    harmonised(tmp_path, {"a/b.xlsx": table}, config=f'[[maps]]\nproperty = "humus_pct"\n{settings}')
    assert re.findall(r': (\d+)" checked', client_for(tmp_path).get("/map").text) == [str(count)]


def test_a_system_in_feet_says_so(tmp_path, client_for):
    harmonised(tmp_path, {"a/b.xlsx": "Profile|x|y|Depth|Humus\n1|660262|741681|0-20|2"}, project="")
    offered = client_for(tmp_path).get("/place/systems", params={"country": "Ghana"}).text.split("<label")[1:]
    counts_feet = {re.search(r'"soft">(.*?)<', system)[1]: "feet" in system for system in offered}
    assert counts_feet["EPSG:2136"]
    assert not counts_feet["EPSG:32630"]
