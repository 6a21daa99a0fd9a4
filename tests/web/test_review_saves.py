"""Every confirmed save is on the disk, and in its own finding's cell."""

import asyncio
import html
import mimetypes
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import uvicorn
from fastapi.testclient import TestClient
from playwright.sync_api import expect
from support import harmonised

from soilbook.config.project import Project
from soilbook.db.decisions import CellDecision, add_decision, read_decisions, remove_decision
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.sources import Sources
from soilbook.web.app import make_app
from soilbook.web.server import guard

TYPED = range(51, 81)  # each is a pH that has lost its decimal mark, so each has a different suggestion
ROWS = "Profil|Dubina|pH H2O" + "".join(f"\n{number}|0-20|{number}" for number in TYPED)
# Among so many sound rows, those errors are single slips and no fault of the whole column.
ROWS += "".join(f"\n{number}|0-20|{5 + number % 20 / 10}" for number in range(100, 200))
DELAYS_SECONDS = (0, 0.01, 0.15)


@pytest.fixture
def app(tmp_path):
    harmonised(tmp_path, {"a/b.xlsx": ROWS})
    return make_app(Sources(Project(tmp_path), typed_sheets), tmp_path / "out", run=lambda progress: "")


def saved(folder):
    """The corrections in the decisions file, by the text that they replace."""
    return {decision.typed: decision.value for decision in read_decisions(folder / "decisions.toml").cell}


def correction(row):
    return CellDecision(file="a/b.xlsx", cell=f"C{row}", typed=str(row), value="7")


@contextmanager
def served_late(app, concurrent_save_counts):
    """Findings come late and out of order, and saves are slow enough to overlap."""
    open_saves = []

    @app.middleware("http")
    async def delay(request, call_next):
        if request.url.path.startswith("/findings/"):
            finding_id = int(request.url.path.removeprefix("/findings/"))
            await asyncio.sleep(DELAYS_SECONDS[finding_id % len(DELAYS_SECONDS)])
        if request.url.path != "/decide":
            return await call_next(request)
        open_saves.append(request)
        concurrent_save_counts.append(len(open_saves))
        await asyncio.sleep(0.25)
        response = await call_next(request)
        open_saves.pop()
        return response

    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        guard(app, port)
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{port}/"
        finally:
            server.should_exit = True
            thread.join()


# Presses a key every 40 ms, and notes the findings whose saves the server confirms. Before every other step the
# reader waits for the finding, so that some saves are made however slow the computer is.
QUICK_KEYS = """async (count) => {
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const press = (key) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  const send = window.fetch;
  const answers = [];
  const confirmed = [];
  window.fetch = (url, options) => {
    const answer = send(url, options);
    if (url === "/decide") answers.push(answer.then((reply) => reply.ok && confirmed.push(JSON.parse(options.body))));
    return answer;
  };
  for (let step = 0; step < count; step++) {
    while (step % 2 == 0 && document.querySelector("#detail[inert]")) await pause(5);
    for (const key of "aj") { press(key); await pause(40); }
  }
  await Promise.all(answers);
  return [answers.length, confirmed.map((choice) => choice.finding)];
}"""


@pytest.mark.slow
def test_quick_keys_in_two_tabs_against_a_late_server(app, tmp_path, page, chromium):
    concurrent_save_counts = []
    with served_late(app, concurrent_save_counts) as address:
        second = chromium.new_page()
        for tab in (page, second):
            tab.goto(address)
            expect(tab.locator(".target")).to_have_text("51", timeout=60_000)
        second.keyboard.press("j")
        second.evaluate(f"() => {{ window.outcome = ({QUICK_KEYS})({len(TYPED) - 1}) }}")
        outcomes = [page.evaluate(QUICK_KEYS, len(TYPED)), second.evaluate("window.outcome")]
        page.close()
        second.close()
    decisions = saved(tmp_path)
    assert decisions == {typed: f"{int(typed) / 10:g}" for typed in decisions}
    assert [sent for sent, _ in outcomes] == [len(confirmed) for _, confirmed in outcomes]
    assert decisions.keys() == {str(TYPED[finding - 1]) for _, confirmed in outcomes for finding in confirmed}
    assert len(decisions) >= len(TYPED) // 2
    assert max(concurrent_save_counts) > 1


def test_overlapping_requests_are_all_saved(app, tmp_path):
    client = TestClient(app)

    def decide(finding):
        return client.post("/decide", json={"finding": finding, "run": 1, "action": "correct", "value": "7"})

    with ThreadPoolExecutor(8) as pool:
        assert {answer.status_code for answer in pool.map(decide, range(1, 17))} == {200}
    assert len(saved(tmp_path)) == 16


SAVER = """
import sys
from pathlib import Path
from soilbook.db.decisions import CellDecision, add_decision

print(flush=True)
sys.stdin.read()
for row in range(1, 16):
    add_decision(Path(sys.argv[1]), CellDecision(file=sys.argv[2], cell=f"C{row}", typed="1", value="2"))
"""


def test_two_processes_lose_nothing(tmp_path):
    path = tmp_path / "decisions.toml"
    savers = [
        subprocess.Popen([sys.executable, "-c", SAVER, path, file], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        for file in ("one.xlsx", "other.xlsx")
    ]
    for saver in savers:
        with saver.stdout:
            saver.stdout.readline()
    for saver in savers:
        saver.stdin.close()
    assert [saver.wait() for saver in savers] == [0, 0]
    assert len(read_decisions(path).cell) == 30


def test_an_edit_by_hand_in_the_middle_of_a_save_stays(tmp_path, monkeypatch):
    path = tmp_path / "decisions.toml"
    add_decision(path, correction(2))
    edited_text = path.read_text() + '\n[[cell]]\nfile = "a/b.xlsx"\ncell = "C3"\ntyped = 3\nvalue = 7\n'

    def edit_once(descriptor):
        path.write_text(edited_text)
        monkeypatch.undo()

    monkeypatch.setattr(os, "fsync", edit_once)
    add_decision(path, correction(4))
    assert list(saved(tmp_path)) == ["2", "3", "4"]


CELL = '[[cell]]\nfile = "a"\ncell = "C{0}"\ntyped = {0}\nvalue = 7\n'
LINK = '[[link]]\nsame = true\none = {file = "a", cell = "A1"}\n[link.other]\nfile = "b"\ncell = "A1"\n'


@pytest.mark.parametrize(
    "text",
    [
        CELL.format(2) + LINK + CELL.format(3),
        CELL.format(2) + CELL.format(3).strip(),
        CELL.format(2) + CELL.format(3) + 'note = """see\n[[the scan]]"""\n',
        "cell = [{file='a', cell='C2', typed=2, value=7}, {file='a', cell='C3', typed=3, value=7}]",
        (CELL.format(2) + CELL.format(3) + 'note = """two\nlines"""\n').replace("\n", "\r\n"),
    ],
)
def test_files_as_people_write_them_keep_their_decisions(tmp_path, text):
    path = tmp_path / "decisions.toml"
    path.write_bytes(text.encode())
    before = read_decisions(path)
    add_decision(path, correction(4))
    remove_decision(path, "cell", 0)
    after = read_decisions(path)
    assert after.cell == [before.cell[1], correction(4)]
    assert after.link == before.link


def test_removing_from_a_stale_list_removes_no_other_decision(app, tmp_path):
    for row in (2, 3, 4):
        add_decision(tmp_path / "decisions.toml", correction(row))
    client = TestClient(app)
    shown = html.unescape(re.search(r'data-text="([^"]*)"', client.get("/decisions").text)[1])
    undo = {"kind": "cell", "index": 0, "text": shown}
    with ThreadPoolExecutor(6) as pool:
        statuses = sorted(pool.map(lambda _: client.post("/undo", json=undo).status_code, range(6)))
    assert statuses == [200, 409, 409, 409, 409, 409]
    assert list(saved(tmp_path)) == ["3", "4"]


def test_a_stale_tab_is_refused_also_when_runs_count_from_one_again(app, tmp_path):
    client = TestClient(app)
    fingerprint = re.search(r'data-fingerprint="(\w+)"', client.get("/findings/1?run=1").text)[1]
    shutil.rmtree(tmp_path / "out")
    harmonised(tmp_path, {"a/b.xlsx": ROWS.replace("|51", "|5.1")})
    choice = {"finding": 1, "run": 1, "action": "correct", "value": "5.1", "fingerprint": fingerprint}
    assert "another run" in client.post("/decide", json=choice).text
    assert saved(tmp_path) == {}


def test_the_systems_media_types_do_not_matter(app, monkeypatch):
    mimetypes.init()
    expected = {
        "/static/review.js": "text/javascript",
        "/static/review.css": "text/css",
        "/out/errors.html": "text/html",
    }
    for suffix in (".js", ".css", ".html"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    client = TestClient(app)
    assert {path: client.get(path).headers["content-type"].split(";")[0] for path in expected} == expected
