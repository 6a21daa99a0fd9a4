"""How long work tells whoever is watching."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
Progress = Callable[[str, int, int], None]  # the task, the steps done, and all its steps


def silent(task: str, done: int, total: int) -> None:
    """The progress of work that nobody watches."""


def tracked(items: Iterable[T], task: str, total: int, progress: Progress) -> Iterator[T]:
    progress(task, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        progress(task, done, total)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars on standard error if that is a terminal. They refresh without a thread, so that workers can be forked."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
    from rich.progress import Progress as Bars

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Bars(*columns, console=console, auto_refresh=False, transient=True, disable=not console.is_terminal) as bars:
        bar = bars.add_task("Starting", total=None)
        yield lambda task, done, total: bars.update(bar, description=task, completed=done, total=total, refresh=True)
