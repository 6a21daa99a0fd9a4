"""A table with coded headers reaches a map through the routes of `soilbook open`, with no browser."""

import re
import time
from functools import partial

from fastapi.testclient import TestClient

from soilbook.cli.page_tasks import cached_sources, run_and_export, run_quietly
from soilbook.cli.proposal import propose
from soilbook.config.project import Project
from soilbook.config.stages import Stage
from soilbook.web.steps.app import make_steps_app
from soilbook.web.steps.runs import Tasks

PROFILE_COUNT = 16
POLL_INTERVAL_S = 0.05


def synthetic_table():
    """Profiles in Kenya. The last has no coordinates, and only its owner knows what V17 is."""
    lines = ["SOURCEID,UHDICM,LHDICM,ORCDRC,PHIHOX,V17,LONWGS84,LATWGS84"]
    for n in range(1, PROFILE_COUNT + 1):
        position = f"{36.6 + n / 50:.3f},{-0.9 + n * 7 % 16 / 50:.3f}" if n < PROFILE_COUNT else ","
        lines.append(f"KE{n},0,20,{15 + n},{5 + n / 10},{10 + n},{position}")
        lines.append(f"KE{n},20,50,{5 + n},{5.2 + n / 10:.1f},{8 + n},{position}")
    return "\n".join(lines)


def open_folder(folder):
    propose(folder, lambda *step: None)
    project = Project(folder)
    tasks = Tasks(
        read=partial(run_quietly, project.path, Stage.harmonise),
        maps=partial(run_quietly, project.path, Stage.maps),
        share=partial(run_and_export, project.path),
    )
    return TestClient(make_steps_app(cached_sources(project, folder / "out"), folder / "out", tasks))


def post(client, route, **body):
    """Waits for the run that the request may start."""
    answer = client.post(route, json=body)
    assert answer.status_code == 200, answer.text
    while (state := client.get("/progress").json())["running"]:
        time.sleep(POLL_INTERVAL_S)
    assert not state.get("failed"), state


def test_coded_headers_reach_a_map(tmp_path):
    (tmp_path / "profiles.csv").write_text(synthetic_table())
    client = open_folder(tmp_path)
    post(client, "/runs/read")
    assert re.findall(r'column-lists unknown" data-header="(.*?)"', client.get("/files").text) == ["V17"]
    post(client, "/files/column", file="profiles.csv", header="V17", key="columns", value="cec_cmol_kg", for_all=True)
    assert "Country: Kenya" in client.get("/place").text

    (profile,) = re.findall(r'data-profile="(\d+)"', client.get("/profiles?unplaced=true").text)
    assert 'value="degrees" selected' in client.get(f"/profiles/{profile}").text
    post(client, "/positions", profile=profile, x="36.7", y="-0.75", in_degrees=True)
    post(client, "/runs/read")

    post(client, "/map", maps=[("cec_cmol_kg", "surface")], methods=["idw"], cell_size=2000)
    (name,) = re.findall(r'class="result" data-name="(.*?)"', client.get("/map").text)
    points = client.get("/map/layer", params={"name": name}).json()["points"]
    assert len(points) == PROFILE_COUNT
    assert (points[0]["text"], points[0]["position"]) == ("KE16: 26 cmol/kg", [-0.75, 36.7])
    assert client.get("/map/picture", params={"name": name}).content.startswith(b"\x89PNG")
    assert 'name="x" value="36.62"' in client.get(f"/profiles/{points[-1]['profile']}").text
