"""Spreads work over the cores. The compiled kernels, NumPy and GDAL release the GIL, so threads are enough."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_core_limit: int | None = None
_this_thread = threading.local()


def cores() -> int:
    """How many cores to use: the number given to `use_cores`, or else all that this process may run on."""
    if _core_limit:
        return _core_limit
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def use_cores(count: int | None) -> None:
    """Sets how many cores this process uses. None means all of them."""
    global _core_limit
    _core_limit = count


@cache
def blas() -> ThreadpoolController:
    """The controller of the threads that the linear algebra libraries start by themselves."""
    # The controller finds only libraries that are loaded, and SciPy is too slow to load at the top.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


def _mark_worker() -> None:
    _this_thread.is_worker = True


def _is_worker() -> bool:
    return getattr(_this_thread, "is_worker", False)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keeps all work on this thread. It is for a worker of a cluster, whose scheduler shares out the cores."""
    _mark_worker()
    blas().limit(limits=1, user_api="blas")
    try:
        yield
    finally:
        _this_thread.is_worker = False


def parallel_map(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """A parallel `map`: the results come in the order of the items, and only a few wait in memory.

    When it is called from within such work, it starts no further threads.
    """
    if _is_worker() or min(cores(), len(items)) < 2:
        yield from map(work, items)
        return
    with blas().limit(limits=1, user_api="blas"), ThreadPoolExecutor(cores(), initializer=_mark_worker) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * cores():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def in_slices(work: Callable[[slice], object], count: int, size: int) -> None:
    """Calls `work` in parallel on slices of this size that cover `range(count)`, and waits for all of them.

    The slices do not depend on the number of cores, so neither does the last bit of a result.
    """
    slices = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    for _ in parallel_map(work, slices):
        pass
