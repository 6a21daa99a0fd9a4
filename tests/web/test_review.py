"""The review page, used in a browser and through its routes."""

import re
from contextlib import contextmanager

import httpx
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect
from support import edit, harmonised, query, started

from soilbook.cli.runs import run_project
from soilbook.config.project import Project
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.sources import Sources
from soilbook.web import desktop
from soilbook.web.app import make_app


@contextmanager
def reviewed(folder, page=None):
    """Starts `soilbook review`, and yields its address."""
    with started("review", folder, "--no-browser") as process:
        yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        if page:
            page.close()  # before its server goes


@pytest.mark.slow
def test_an_error_is_found_beside_its_scan_corrected_and_gone(project, page):
    database = project / "out/soil.sqlite"
    raster = project / "out/maps/p2o5_mg_100g_surface_ok.tif"
    file, cell, page_number, page_row = query(
        database,
        "SELECT file, cell, page, page_row FROM provenance JOIN horizons USING (horizon_id, profile_id) "
        "JOIN profiles USING (profile_id) WHERE field = 'p2o5_mg_100g' AND used AND top_cm = 0 AND x AND page > 2",
    )[0]

    def mistype(sheet):
        sheet[cell] = "4o,5"

    edit(project / file, mistype)
    run_project(project)
    before = raster.read_bytes()
    with reviewed(project, page) as address:
        page.goto(address)
        page.get_by_label("Search").fill("4o,5")
        expect(page.locator(".target")).to_have_text("4o,5")
        expect(page.locator(".scan b")).to_have_text(f"Page {page_number}, row {page_row} on the page")
        scan = page.locator(".scan img")
        expect(scan).to_have_js_property("naturalWidth", 1240)
        width = scan.bounding_box()["width"]
        page.get_by_label("Zoom in").click()
        assert scan.bounding_box()["width"] > 1.3 * width
        page.keyboard.press("e")
        page.keyboard.type("41,5\n")
        expect(page.locator(".finding.decided")).to_have_count(1)
        page.get_by_role("button", name="Run again").click()
        expect(page.locator("#status")).to_contain_text("1 finding fixed", timeout=240_000)
        expect(page.locator("#list")).to_have_text("Nothing was found.")
        page.get_by_role("button", name="Decisions").click()
        expect(page.locator("#detail td b")).to_have_text("41,5")
    assert query(database, "SELECT value FROM provenance WHERE file = ? AND cell = ?", file, cell) == [(41.5,)]
    assert raster.read_bytes() != before
    assert (project / "out/changes/p2o5_mg_100g_surface.png").exists()


def test_keys_step_through_many_findings_and_text_stays_text(tmp_path, page):
    rows = "".join(f"\n{n}|0-20|<script>window.run = {n}</script>" for n in range(1, 45))
    rows += "".join(f"\n{n}|0-20|{n / 20}" for n in range(45, 100))  # so that the errors are no common cause
    harmonised(tmp_path, {"a/b.xlsx": "Profil|Dubina|Humus" + rows})
    with reviewed(tmp_path, page) as address:
        page.goto(address)
        for n in range(1, 43):
            expect(page.locator(".target")).to_have_text(f"<script>window.run = {n}</script>")
            page.keyboard.press("j")
        assert page.evaluate("window.run") is None


def test_candidates_stand_side_by_side_and_one_is_confirmed(tmp_path, page):
    profile = "\n5|0-17|30\n|17-43|31\n|43-88|32"
    others = "".join(f"\n{n}|0-{n}|1\n|{n}-{n + 30}|1" for n in range(20, 40))
    files = {
        "a/C_1, str 1-1.xlsx": "Profil|Dubina|Humus" + profile,
        "a/MP_1, str 1-1.xlsx": f"Profil|Dubina|Glina{profile}{others}{profile}",
    }
    harmonised(tmp_path, files)
    with reviewed(tmp_path, page) as address:
        page.goto(address)
        page.get_by_label("Any kind").select_option("link_doubtful")
        expect(page.locator(".compared .sheet")).to_have_count(3)
        page.get_by_role("button", name="Join as the same profile").last.click()
        expect(page.locator(".finding.decided")).to_have_count(1)
    db = harmonised(tmp_path)
    assert db("SELECT method, sheet_row FROM links JOIN source_rows s ON s.row_id = other_row_id") == [("decision", 45)]


def test_only_its_own_page_and_files_are_served(project):
    with reviewed(project) as address, httpx.Client(base_url=address, trust_env=False) as client:
        assert [client.get(path).status_code for path in ("/", "/out/report.html", "/scans/1")] == [200] * 3
        for path in ("/out/..%2Fsoilbook.toml", "/out/.soilbook/manifest.json", "/static/..%2Fapp.py", "/scans/9999"):
            assert client.get(path).status_code == 404, path
        for header in ({"Host": "other.example"}, {"Origin": "http://other.example"}, {"Sec-Fetch-Site": "cross-site"}):
            assert client.get("/findings", headers=header).status_code == 403
            assert client.post("/start/run", json={}, headers=header).status_code == 403
        assert client.post("/start/run", content="{}", headers={"Content-Type": "text/plain"}).status_code == 403


@pytest.fixture
def client(tmp_path):
    harmonised(tmp_path, {"a/b.xlsx": "Profil|Dubina|pH H2O\n1|0-20|68"})
    return TestClient(make_app(Sources(Project(tmp_path), typed_sheets), tmp_path / "out", run=lambda progress: ""))


def test_the_workbook_is_opened(client, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(desktop, "open_in_program", opened.append)
    client.post("/decide", json={"finding": 1, "run": 1, "action": "open"})
    assert opened == [(tmp_path / "a/b.xlsx").resolve()]


def test_nothing_is_decided_on_a_workbook_or_a_run_that_has_changed(client, tmp_path):
    choice = {"finding": 1, "run": 1, "action": "correct", "value": "6.8"}
    edit(tmp_path / "a/b.xlsx", lambda sheet: sheet.insert_rows(2))
    assert "has changed since the last run" in client.post("/decide", json=choice).text
    harmonised(tmp_path)
    assert "another run" in client.post("/decide", json=choice).text
    assert not (tmp_path / "decisions.toml").exists()


def test_a_finding_for_a_whole_column_shows_some_of_its_cells(tmp_path):
    rows = "".join(f"\n{n}|0-20|{'6.5' if n == 2 else 'see note'}" for n in range(1, 21))
    ask = harmonised(tmp_path, {"a/b.xlsx": "Profil|Dubina|pH H2O" + rows})
    [(finding_id,)] = ask("SELECT finding_id FROM finding WHERE code = 'unreadable_cell'")
    client = TestClient(make_app(Sources(Project(tmp_path), typed_sheets), tmp_path / "out", run=lambda progress: ""))
    page = client.get(f"/findings/{finding_id}?run=1").text
    assert re.findall(r'data-cell="(\w+)"[^>]* example"', page) == [f"C{row}" for row in (2, *range(4, 15))]
    assert 'name="value"' not in page  # it would change the header
