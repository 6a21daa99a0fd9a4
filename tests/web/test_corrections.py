"""Any cell is edited, a group is accepted, a profile is found and placed; each can be undone, and is counted."""

import re
from dataclasses import replace

import pytest
from fastapi.testclient import TestClient
from support import edit, harmonised

from soilbook.config.project import Project
from soilbook.db.cache import Cache
from soilbook.db.decisions import read_decisions
from soilbook.ingest.archive import typed_sheets
from soilbook.validate import sources
from soilbook.web.app import make_app
from soilbook.web.workspace import Workspace

FILES = {
    "a/b.xlsx": "Profil|Lokacija|Dubina|pH H2O\n1|Žabljak|0-20|68\n2|Bar|0-20|71\n3|Bar|0-20|55\n13|Bar|0-20|6,1",
    "coordinates.xlsx": "Profil|x|y\n1|6570000|4690000\n2|6571000|4690000\n3|6570000|4691000",
}


@pytest.fixture
def client(tmp_path):
    harmonised(tmp_path, FILES)
    return TestClient(make_app(sources.Sources(Project(tmp_path), typed_sheets), tmp_path / "out", lambda progress: ""))


def left(client):
    return client.get("/tally").json()["left"]


def saved(folder):
    return {decision.cell: decision.value for decision in read_decisions(folder / "decisions.toml").cell}


def shown_version(client):
    (profile,) = found_profiles(client, "zabljak")
    return re.search(r'data-version="(\w+)"', client.get(f"/profiles/{profile}").text)[1]


def edit_cell(client, cell, value, version=None):
    place = {"file": "a/b.xlsx", "sheet": "Sheet", "cell": cell, "version": version or shown_version(client)}
    return client.post("/cells", json={**place, "value": value})


def found_profiles(client, search, **filters):
    """Each label by its profile's id."""
    text = client.get("/profiles", params={"search": search, **filters}).text
    return dict(re.findall(r'data-profile="(\d+)">\s*<b>(.*?)</b>', text))


def test_edits_are_counted_and_undone_one_by_one(client, tmp_path):
    assert left(client) == 4
    edit_cell(client, "D2", "6.8")
    edit_cell(client, "D2", "6.9")
    edit_cell(client, "B3", "<b>Budva</b>")
    assert left(client) == 3
    assert "<ins>&lt;b&gt;Budva&lt;/b&gt;</ins>" in client.get("/findings/1?run=1").text
    for expected in ({"D2": "6.9"}, {"D2": "6.8"}, {}, {}):
        client.post("/undo-last", json={})
        assert saved(tmp_path) == expected
    assert left(client) == 4


def test_typing_the_old_text_takes_the_correction_away(client, tmp_path):
    edit_cell(client, "D2", "6.8")
    edit_cell(client, "D2", "68")
    assert saved(tmp_path) == {}


def test_a_correction_that_does_not_help_is_counted_again_after_the_run(client, tmp_path):
    edit_cell(client, "D2", "86")
    assert left(client) == 3
    harmonised(tmp_path)
    assert left(client) == 4


def test_no_cell_of_a_file_that_has_changed_is_edited(client, tmp_path):
    version = shown_version(client)
    edit(tmp_path / "a/b.xlsx", lambda sheet: sheet.insert_rows(2))
    assert "has changed" in edit_cell(client, "D3", "7.1", version).text
    assert saved(tmp_path) == {}


def test_a_group_is_previewed_accepted_and_undone_as_one(client, tmp_path):
    group = re.search(r'data-group="(.*?)"', client.get("/findings").text)[1]
    preview = client.get("/group", params={"group": group, "action": "accept"}).text
    assert re.findall(r"<b>(.*?)</b>", preview) == ["6.8", "7.1", "5.5"]
    assert saved(tmp_path) == {}

    ticked = re.findall(r'name="finding" value="(\d+)"', preview)[:2]
    choice = {"findings": ticked, "action": "accept", "fingerprint": re.search(r'fingerprint="(\w+)"', preview)[1]}
    client.post("/group", json=choice)
    assert saved(tmp_path) == {"D2": "6.8", "D3": "7.1"}
    assert left(client) == 2
    client.post("/undo-last", json={})
    assert saved(tmp_path) == {}
    harmonised(tmp_path)
    assert "another run" in client.post("/group", json=choice).text


def test_profiles_are_found_by_label_and_by_place(client):
    assert list(found_profiles(client, "Жабљак").values()) == ["1"]
    assert list(found_profiles(client, "bar 3").values()) == ["3", "13"]
    assert list(found_profiles(client, "", unplaced=True).values()) == ["13"]


@pytest.mark.parametrize(
    ("x", "y", "in_degrees"), [("6 570 500", "4690500,0", False), ("18°51'04\"E", "42.3580", True)]
)
def test_an_unplaced_profile_is_placed_and_keeps_its_label(client, tmp_path, x, y, in_degrees):
    finding = client.get("/findings/4?run=1").text
    assert 'name="value"' not in finding  # a box in which coordinates would become the label
    profile = re.search(r'data-profile="(\d+)"', finding)[1]
    answer = client.post("/positions", json={"profile": profile, "x": x, "y": y, "in_degrees": in_degrees})
    assert answer.json() == pytest.approx([42.358, 18.851], abs=0.003)
    assert left(client) == 3
    (point,) = harmonised(tmp_path)("SELECT x, y FROM profiles WHERE label = '13'")
    assert point == pytest.approx((6_570_500, 4_690_500), abs=300)
    assert left(client) == 3


@pytest.mark.parametrize(
    ("x", "y", "in_degrees"),
    [("4690500", "6570500", False), ("6570500", "4690500", True), ("42.3 N", "18.8 E", True), ("near Bar", "", False)],
)
def test_coordinates_that_cannot_be_meant_are_refused(client, tmp_path, x, y, in_degrees):
    (profile,) = found_profiles(client, "13")
    answer = client.post("/positions", json={"profile": profile, "x": x, "y": y, "in_degrees": in_degrees})
    assert answer.status_code == 409
    assert not (tmp_path / "decisions.toml").exists()


def test_a_finding_in_a_large_workbook_does_not_wait_for_it(tmp_path, monkeypatch):
    harmonised(tmp_path, FILES)
    monkeypatch.setattr(sources, "QUICKLY_READ_BYTES", 0)
    monkeypatch.setattr(Workspace, "read_ahead", lambda self: None)
    cached = sources.Sources(Project(tmp_path), typed_sheets, Cache(tmp_path / "out/.soilbook/typed"))
    unreadable = replace(cached, read=None)
    client = TestClient(make_app(unreadable, tmp_path / "out", lambda progress: ""))
    from_database = client.get("/findings/1?run=1").text
    assert 'target">68<' in from_database
    cached.read_ahead(FILES)
    assert client.get("/findings/1?run=1").text == from_database
