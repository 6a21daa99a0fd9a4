import errno
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli, content, edit, published, query, started, write_project

from soilbook import SoilbookError
from soilbook.cli.runs import run_project
from soilbook.db import cache
from soilbook.db.outputs.folder import open_outputs
from soilbook.demo.project import write_survey

MAP = '[area]\ncell_size = 500\n[[maps]]\nproperty = "p2o5_mg_100g"\nmethods = ["ok"]\n'


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    write_survey(folder, 130, with_maps=False)
    with (folder / "soilbook.toml").open("a") as file:
        file.write(MAP)
    run_project(folder)
    return folder


@pytest.fixture
def folder(small, tmp_path):
    return shutil.copytree(small, tmp_path / "survey")


def retype(folder, field, chance):
    file, cell = chance.choice(
        query(
            folder / "out/soil.sqlite",
            "SELECT file, cell FROM provenance JOIN horizons USING (horizon_id, profile_id) "
            "JOIN profiles USING (profile_id) WHERE field = ? AND used AND top_cm = 0 AND x",
            field,
        )
    )
    edit(folder / file, lambda sheet: sheet.__setitem__(cell, round(chance.uniform(30, 60), 2)))


@pytest.mark.slow
def test_random_edits_give_what_a_cold_run_gives(folder, tmp_path):
    chance, config = random.Random(5), folder / "soilbook.toml"

    def book():
        return chance.choice(sorted(folder.glob("notebooks/*/*.xlsx")))

    def vocabulary():
        (folder / "own.toml").write_text("[properties.p2o5_mg_100g]\npossible = [0, 25]")
        config.write_text(config.read_text().replace("[project]", '[project]\nvocabulary = "own.toml"'))

    def decide():
        file, cell, raw = query(folder / "out/soil.sqlite", "SELECT file, cell, raw FROM provenance WHERE used")[0]
        (folder / "decisions.toml").write_text(
            f'[[cell]]\nfile = "{file}"\ncell = "{cell}"\ntyped = "{raw}"\nvalue = 5'
        )

    edits = [
        lambda: retype(folder, "p2o5_mg_100g", chance),
        lambda: retype(folder, "k2o_mg_100g", chance),
        lambda: edit(book(), lambda sheet: sheet.delete_rows(chance.randint(5, 20))),
        lambda: book().unlink(),
        lambda: (path := book()).rename(path.with_stem(path.stem + " again")),
        lambda: config.write_text(config.read_text().replace("500", "400")),
        vocabulary,
        decide,
    ]
    chance.shuffle(edits)
    for step, change in enumerate(edits):
        change()
        run_project(folder)
        run_project(folder, cold := tmp_path / f"cold{step}")
        assert content(folder / "out/soil.sqlite") == content(cold / "soil.sqlite")
        ours, theirs = (
            {name: data for name, data in published(out).items() if name.startswith(("maps", "validation"))}
            for out in (folder / "out", cold)
        )
        assert ours == theirs


@pytest.mark.slow
def test_only_what_changed_is_made_again(folder, monkeypatch):
    def run(**options):
        totals = {}
        summary = run_project(folder, progress=lambda task, _, total: totals.update({task: total}), **options)
        return totals.get("Reading workbooks"), "1 made anew" in str(summary)

    books = len(list(folder.rglob("[CMc]*.xlsx")))
    assert run() == (None, False)
    retype(folder, "k2o_mg_100g", random.Random(1))
    assert run() == (1, False)
    assert "k2o_mg_100g" in (folder / "out/changes.html").read_text("utf-8")
    retype(folder, "p2o5_mg_100g", random.Random(1))
    assert run() == (1, True)
    assert run(force=True) == (books, True)
    monkeypatch.setattr(cache, "code_digest", lambda: "another version")
    assert run() == (books, True)
    assert len(query(folder / "out/soil.sqlite", "SELECT * FROM runs")) == 6


KILL = """
import os, sys
from pathlib import Path
from soilbook.db.outputs.folder import _Move
from soilbook.cli.runs import run_project

place, placed = _Move._place, []
def dying(self, *arguments, **options):
    placed.append(place(self, *arguments, **options))
    if len(placed) == 3:
        os._exit(9)
_Move._place = dying
run_project(Path(sys.argv[1]), progress=lambda task, done, total: task.startswith(sys.argv[2]) and os._exit(9))
"""


def killed(folder, task):
    return subprocess.run([sys.executable, "-c", KILL, folder, task]).returncode


@pytest.mark.slow
def test_a_run_killed_in_any_stage_leaves_the_outputs_whole(folder, tmp_path):
    before = published(folder / "out")
    retype(folder, "p2o5_mg_100g", random.Random(2))
    for task in ("Reading", "Checking", "Matching", "Validating", "Mapping", "Drawing", "Writing"):
        assert killed(folder, task) == 9
        assert published(folder / "out") == before, task
    assert killed(folder, "only while publishing") == 9
    assert published(folder / "out").keys() >= before.keys()
    run_project(folder)
    run_project(folder, tmp_path / "cold")
    assert content(folder / "out/soil.sqlite") == content(tmp_path / "cold/soil.sqlite")
    assert published(folder / "out/maps") == published(tmp_path / "cold/maps")


def test_a_full_disk_keeps_the_outputs(folder, monkeypatch):
    before, real = published(folder / "out"), Path.write_text

    def failing(path, *arguments, **options):
        if path.name == "report.html":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, *arguments, **options)

    retype(folder, "k2o_mg_100g", random.Random(3))
    with monkeypatch.context() as patch, pytest.raises(SoilbookError, match="is full"):
        patch.setattr(Path, "write_text", failing)
        run_project(folder)
    assert published(folder / "out") == before
    assert "1 value changed" in str(run_project(folder))


def test_a_second_run_stops(folder):
    with open_outputs(folder / "out"):
        result = cli("run", folder)
    assert (result.returncode, "Another run" in result.stderr) == (2, True)


def test_watch_runs_on_save(tmp_path):
    write_project(tmp_path, {"a/b.xlsx": "Profil|Dubina|pH H2O\n1|0-20|68"})
    with started("run", tmp_path, "--watch") as process:
        next(line for line in process.stdout if line.startswith("Waiting"))
        edit(tmp_path / "a/b.xlsx", lambda sheet: sheet.cell(2, 3, 6.8))
        assert "1 finding fixed" in next(line for line in process.stdout if line.startswith("Changed"))
