"""Publishing where files are held, letter case does not count, the disk is full or the user presses Ctrl+C."""

import errno
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
from support import ROOT, edit, harmonised, published, query, save_raster, write_project

from soilbook import SoilbookError
from soilbook.cli.runs import run_project
from soilbook.config.stages import Stage
from soilbook.db.decisions import CellDecision, add_decision, read_decisions
from soilbook.db.export import export
from soilbook.db.outputs.folder import open_outputs

ROWS = "Profil|Dubina|pH H2O\n1|0-20|68"
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and devices")


@pytest.fixture
def hold(monkeypatch):
    """Refuses to rename, replace or delete the paths for which a given function is true, as Windows does."""
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    rule = {"is_held": lambda path: False}

    def refusing(real):
        def call(*paths, **options):
            if rule["is_held"](Path(paths[-1])):
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(paths[-1]))
            return real(*paths, **options)

        return call

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return lambda is_held: rule.update(is_held=is_held)


def publish(folder, files, keep_others=False):
    with open_outputs(folder) as outputs:
        for name, data in files.items():
            outputs.path(name).write_bytes(data)
        outputs.publish(keep_others=keep_others)
    return outputs


def test_a_scanner_that_holds_every_file_for_a_moment_costs_nothing(tmp_path, hold):
    harmonised(tmp_path, {"a/b.xlsx": ROWS})
    attempts = Counter()

    def is_held_twice(path):
        attempts[path] += 1
        return attempts[path] <= 2

    hold(is_held_twice)
    edit(tmp_path / "a/b.xlsx", lambda sheet: sheet.cell(2, 3, 6.8))
    assert harmonised(tmp_path)("SELECT ph_h2o FROM horizons") == [(6.8,)]
    add_decision(tmp_path / "decisions.toml", CellDecision(file="a/b.xlsx", cell="C2", typed="6.8", value="7"))
    assert len(read_decisions(tmp_path / "decisions.toml").cell) == 1
    assert (export(tmp_path / "out") / "soil.xlsx").exists()
    assert [name for name in published(tmp_path / "out") if "(new" in name] == []


def test_an_open_file_costs_no_other_output_and_the_next_run_puts_it_right(tmp_path, hold):
    db = harmonised(tmp_path, {"a/b.xlsx": ROWS})
    out = tmp_path / "out"
    old = (out / "errors.xlsx").read_bytes()
    edit(tmp_path / "a/b.xlsx", lambda sheet: sheet.cell(2, 3, 6.8))
    hold(lambda path: path == out / "errors.xlsx")
    for _ in range(2):
        summary = str(run_project(tmp_path, until=Stage.harmonise))
        assert f"{out / 'errors.xlsx'} is open in another program" in summary
        assert f"The new one is {out / 'errors (new).xlsx'}" in summary
    assert db("SELECT ph_h2o FROM horizons") == [(6.8,)]
    new = (out / "errors (new).xlsx").read_bytes()
    assert (out / "errors.xlsx").read_bytes() == old != new
    hold(lambda path: False)
    assert "is open" not in str(run_project(tmp_path, until=Stage.harmonise))
    assert (out / "errors.xlsx").read_bytes() == new
    assert not (out / "errors (new).xlsx").exists()


def test_an_old_database_is_not_exported_and_no_run_goes_unrecorded(tmp_path, hold):
    harmonised(tmp_path, {"a/b.xlsx": ROWS})
    database = tmp_path / "out/soil.sqlite"
    hold(lambda path: path == database)
    harmonised(tmp_path, {"a/b.xlsx": ROWS + "\n2|0-20|7"})
    with pytest.raises(SoilbookError, match="is old"):
        export(tmp_path / "out")
    hold(lambda path: False)
    harmonised(tmp_path, {"a/b.xlsx": ROWS + "\n2|0-20|6"})
    assert query(database, "SELECT count(*) FROM runs") == [(3,)]


def test_held_stand_ins_and_leftovers_go_later_and_a_users_file_stays(tmp_path, hold):
    publish(tmp_path, {"a.tif": b"1", "gone.tif": b"1", "same.tif": b"1"})
    (tmp_path / "a (new).tif").write_bytes(b"mine")
    hold(lambda path: path.parent == tmp_path and path.exists())
    assert len(publish(tmp_path, {"a.tif": b"2", "same.tif": b"1"}).notices) == 2
    assert "a (new 3).tif" in publish(tmp_path, {"a.tif": b"3", "same.tif": b"1"}).notices[0]
    hold(lambda path: False)
    assert publish(tmp_path, {}, keep_others=True).notices == []
    assert published(tmp_path) == {"a.tif": b"3", "same.tif": b"1", "a (new).tif": b"mine"}


def test_a_disk_that_fills_during_the_move_keeps_the_outputs(tmp_path, monkeypatch):
    publish(tmp_path, {"a": b"1", "c": b"1"})
    real = os.replace

    def replace(source, target):
        if Path(target) == tmp_path / "c":
            raise OSError(errno.ENOSPC, "No space left on device")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(SoilbookError, match="is full"):
        publish(tmp_path, {"a": b"2", "b": b"2", "c": b"2"})
    assert published(tmp_path) == {"a": b"1", "c": b"1"}


@pytest.mark.parametrize("share", [0.001, 0.5, 0.99])
def test_a_map_that_was_cut_short_is_not_published(tmp_path, share):
    save_raster(tmp_path / "draft.tif", np.random.default_rng(1).random((600, 40), "float32"), 10)
    rasterio.shutil.copy(tmp_path / "draft.tif", tmp_path / "map.tif", driver="COG", compress="deflate")
    whole = (tmp_path / "map.tif").read_bytes()
    publish(tmp_path / "out", {"map.tif": whole})
    with pytest.raises(SoilbookError, match="full"):
        publish(tmp_path / "out", {"map.tif": whole[: int(share * len(whole))]})
    assert published(tmp_path / "out") == {"map.tif": whole}


@pytest.fixture
def any_case(monkeypatch):
    """Makes paths find a file whatever its letter case, as on Windows and macOS."""

    def existing(path):
        path = Path(path)
        if path.parent == path:
            return path
        parent = existing(path.parent)
        names = [child.name for child in parent.iterdir()] if os.access(f"{parent}/", os.F_OK) else []
        return parent / next((name for name in names if name.lower() == path.name.lower()), path.name)

    def folding(real, count):
        def call(*arguments, **options):
            paths = [existing(path) if isinstance(path, Path) else path for path in arguments[:count]]
            return real(*paths, *arguments[count:], **options)

        return call

    for name, count in {"stat": 1, "unlink": 1, "mkdir": 1, "replace": 2, "link": 2}.items():
        monkeypatch.setattr(os, name, folding(getattr(os, name), count))
    monkeypatch.setattr(Path, "open", folding(Path.open, 1))


@pytest.mark.parametrize("name", ["maps/zn.tif", "Maps/Zn.tif"])
def test_a_name_that_changes_only_in_case_keeps_its_map(tmp_path, any_case, name):
    publish(tmp_path, {"maps/Zn.tif": b"old"})
    publish(tmp_path, {name: b"new"})
    assert list(published(tmp_path).values()) == [b"new"]


def test_a_kept_map_survives_a_change_of_case(tmp_path, any_case):
    digest = publish(tmp_path, {"Zn.tif": b"map"}).files["Zn.tif"]
    with open_outputs(tmp_path) as outputs:
        assert outputs.keep({"zn.tif": digest})
        outputs.publish(keep_others=False)
    assert list(published(tmp_path).values()) == [b"map"]


def test_two_outputs_never_become_one_file(tmp_path, any_case):
    with pytest.raises(SoilbookError, match="would be one file"):
        publish(tmp_path, {"Zn.tif": b"1", "ZN.tif": b"2"})


def test_the_old_spelling_goes_where_case_counts(tmp_path):
    publish(tmp_path, {"Zn.tif": b"old"})
    publish(tmp_path, {"zn.tif": b"new"})
    assert published(tmp_path) == {"zn.tif": b"new"}


# The command line, with Ctrl+C sent to all its processes as a terminal does, once workers have begun to read.
INTERRUPTED = """
import os, signal, sys, threading, time
from soilbook.cli.main import main
from soilbook.ingest import archive

folder, start_method = sys.argv[1:]

def press(results, *_):
    if start_method == "spawn":  # while the workers are still importing
        threading.Timer(0.3, os.killpg, (0, signal.SIGINT)).start()
        next(results)
    else:
        next(results)
        os.killpg(0, signal.SIGINT)
    time.sleep(30)

signal.signal(signal.SIGINT, signal.default_int_handler)
archive.PARALLEL_FROM_BYTES = 0
archive.tracked = press
if start_method == "spawn":  # a process with threads is never forked
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
sys.argv[1:] = ["run", folder, "--jobs", "2"]
main()
"""


@posix_only
@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_ctrl_c_gives_one_sentence_also_with_workers(tmp_path, start_method):
    write_project(tmp_path, {"a/b.xlsx": ROWS, "a/c.xlsx": ROWS})
    command = [sys.executable, "-c", INTERRUPTED, tmp_path, start_method]
    result = subprocess.run(command, capture_output=True, text=True, start_new_session=True, timeout=120)
    assert result.returncode == 130
    assert [line[:17] for line in result.stderr.strip().splitlines()] == ["Stopped by Ctrl+C"]


@posix_only
def test_ctrl_c_waits_until_the_outputs_are_in_place(tmp_path, monkeypatch):
    real = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (real(*paths), signal.raise_signal(signal.SIGINT)))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, {"a": b"1", "b": b"1"})
    signal.signal(signal.SIGINT, earlier)
    assert published(tmp_path) == {"a": b"1", "b": b"1"}


@posix_only
def test_printing_to_a_full_disk_gives_one_sentence(tmp_path):
    write_project(tmp_path, {"a/b.xlsx": "Profil|Dubina|pH H2O\n1|0-20|6"})
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, ROOT / "pipeline.py", "read", tmp_path / "a/b.xlsx"]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (2, "The disk is full; free some space and run again.\n")


@posix_only
@pytest.mark.parametrize("room", [3_000, 30_000, 90_000])
def test_an_export_with_too_little_room_gives_a_sentence(tmp_path, room):
    import resource

    harmonised(tmp_path, {"a/b.xlsx": "Profil|x|y|Dubina|pH H2O\n1|6570000|4680000|0-20|6"})
    before = published(export(tmp_path / "out"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(SoilbookError, match="full"):
            export(tmp_path / "out")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert published(tmp_path / "out/export") == before
