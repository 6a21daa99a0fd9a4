"""Runs one long task at a time beside the server, and tells how far it is."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from soilbook.config.progress import Progress
from soilbook.db.outputs.disk_errors import explain_disk_error


class Runner:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.state: dict[str, Any] = {"running": False}

    def start(self, work: Callable[[Progress], str]) -> None:
        """Does nothing while a task runs: the page then follows that one."""
        if self._lock.acquire(blocking=False):
            self._progress("", 0, 1)
            threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def _progress(self, task: str, done: int, total: int) -> None:
        self.state = {"running": True, "task": task, "done": done, "total": total}

    def _run(self, work: Callable[[Progress], str]) -> None:
        try:
            self.state = {"running": False, "text": work(self._progress)}
        except Exception as error:  # the page must not wait for ever
            explanation = explain_disk_error(error)
            if explanation is None and threading.main_thread().is_alive():  # Ctrl+C breaks off the task in hand
                traceback.print_exc()
            self.state = {"running": False, "text": str(explanation or error), "failed": True}
        finally:
            self._lock.release()
