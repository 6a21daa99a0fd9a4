"""Without the token, or for a path outside the project, `open` shows nothing and changes nothing."""

import re

import pytest
from fastapi.testclient import TestClient
from support import harmonised, xlsx

from soilbook.config.project import Project
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.sources import Sources
from soilbook.web.app import make_app

TOKEN = "right"
TABLE = "Profil|Dubina|pH H2O\n1|0-20|68"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "outside.xlsx").write_bytes(xlsx(TABLE))
    (tmp_path / "outside.tif").write_bytes(b"")
    harmonised(tmp_path / "survey", {"a/b.xlsx": TABLE})
    return tmp_path / "survey"


def every_file(folder):
    return {path: path.read_bytes() for path in folder.parent.rglob("*") if path.is_file()}


def test_every_route_needs_the_token(folder, client_for):
    client = client_for(folder, TOKEN)
    before = every_file(folder)
    assert len(client.app.routes) > 30
    for route in client.app.routes:
        path = re.sub(r"\{.*?\}", "1", route.path)
        for query in ("", "?token=", "?token=wrong", "?token=ž"):
            for method in route.methods:
                assert client.request(method, path + query, json={"language": "sr-Latn"}).status_code == 403
    assert every_file(folder) == before

    assert "b.xlsx" in client.get(f"/?token={TOKEN}").text
    assert client.get("/findings").status_code == 200  # by the cookie


def test_a_path_outside_the_project_is_refused(folder, client_for):
    client = client_for(folder)
    before = every_file(folder)
    answers = []
    for file in ("../outside.xlsx", str(folder.parent / "outside.xlsx"), "a/../../outside.xlsx", "soilbook.toml"):
        column = {"file": file, "header": "Profil", "key": "columns", "value": "label", "for_all": False}
        answers += [
            client.get("/files", params={"file": file}),
            client.post("/files/column", json=column),
            client.post("/files/use", json={"file": file, "is_used": True}),
            client.post("/cells", json={"file": file, "sheet": "Sheet", "cell": "A2", "version": "", "value": "2"}),
            client.get("/map/picture", params={"name": file}),
            *(client.get(f"/{root}/..%2F{file.replace('/', '%2F')}") for root in ("out", "export", "static")),
        ]
    for key in ("dem", "boundary"):
        answers.append(client.post("/map", json={"maps": [], "methods": ["ok"], "cell_size": 1, key: "../outside.tif"}))
    assert {answer.status_code for answer in answers} == {404}
    assert every_file(folder) == before


def test_review_has_none_of_the_routes_that_change_the_project_file(folder):
    client = TestClient(make_app(Sources(Project(folder), typed_sheets), folder / "out", run=lambda progress: ""))
    for path in ("/files/column", "/files/use", "/place/system", "/map", "/language"):
        assert client.post(path, json={}).status_code == 404
