"""A task runs in a process of its own, and can be stopped even while it reports no progress."""

import importlib
import time
from contextlib import closing
from functools import partial

import psutil

from soilbook.web.runner import Runner
from soilbook.web.worker import Worker

TASKS = """
import os, threading
from soilbook.config.errors import SoilbookError

def hang(progress):
    progress(str(os.getpid()), 0, 1)
    threading.Event().wait()

def refuse(progress):
    raise SoilbookError("Correct the path.")
"""


def wait_for(condition):
    while not condition():
        time.sleep(0.01)


def test_a_silent_task_is_killed_and_the_next_one_runs(tmp_path, monkeypatch):
    (tmp_path / "tasks_of_a_worker.py").write_text(TASKS)  # the worker must be able to import them
    monkeypatch.syspath_prepend(tmp_path)
    tasks = importlib.import_module("tasks_of_a_worker")
    runner = Runner()
    with closing(Worker()) as worker:
        runner.start(partial(worker.run, tasks.hang))
        wait_for(lambda: runner.state.get("task", "0").isdecimal())
        process_id = int(runner.state["task"])
        runner.stop()
        wait_for(lambda: not runner.state["running"])
        assert runner.state["text"].startswith("Stopped")
        assert not psutil.pid_exists(process_id)

        runner.start(partial(worker.run, tasks.refuse))
        wait_for(lambda: not runner.state["running"])
        assert runner.state == {"running": False, "text": "Correct the path.", "failed": True}
