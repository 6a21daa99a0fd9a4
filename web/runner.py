"""Runs one long task at a time beside the server, and reports its progress."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from soilbook.config.progress import Progress
from soilbook.db.outputs.disk_errors import explain_disk_error

Task = Callable[[Progress], str]  # returns the text that the page shows at the end


class Runner:
    """Runs a task in a thread. The page polls `state`, as JSON.

    While a task runs, the state has its step's name in "task", and "done" and "total". Afterwards it has "text", and
    "failed" if the task raised an error. It is always replaced as a whole, so that no request sees half of a change.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.state: dict[str, Any] = {"running": False}

    def start(self, task: Task) -> None:
        """Does nothing while another task runs. The page then follows that one."""
        if self._lock.acquire(blocking=False):
            self._set_progress("", 0, 1)
            threading.Thread(target=self._run, args=(task,), daemon=True).start()

    def _set_progress(self, step: str, done: int, total: int) -> None:
        self.state = {"running": True, "task": step, "done": done, "total": total}

    def _run(self, task: Task) -> None:
        try:
            text = task(self._set_progress)
            self.state = {"running": False, "text": text}
        except Exception as error:  # the page must not wait for ever
            explanation = explain_disk_error(error)
            is_shutting_down = not threading.main_thread().is_alive()  # Ctrl+C breaks off a running task
            if explanation is None and not is_shutting_down:
                traceback.print_exc()
            self.state = {"running": False, "text": str(explanation or error), "failed": True}
        finally:
            self._lock.release()
