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

T = TypeVar("T")
R = TypeVar("R")
_limit: list[int] = []
_thread = threading.local()


def cores() -> int:
    if _limit:
        return _limit[0]
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def use_cores(count: int | None) -> None:
    """None means all of them."""
    _limit[:] = [count] if count else []


@cache
def blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # its BLAS must be loaded to be found

    return ThreadpoolController()


def _mark_worker() -> None:
    _thread.is_worker = True


@contextmanager
def alone() -> Iterator[None]:
    """Keeps work on this thread, in a process whose cores someone else shares out."""
    _mark_worker()
    blas().limit(limits=1, user_api="blas")
    try:
        yield
    finally:
        _thread.is_worker = False


def in_order(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """The results in order, with few waiting in memory. Inside such work, further work stays on its own thread."""
    if getattr(_thread, "is_worker", False) or min(cores(), len(items)) < 2:
        yield from map(work, items)
        return
    with blas().limit(limits=1, user_api="blas"), ThreadPoolExecutor(cores(), initializer=_mark_worker) as pool:
        waiting: deque[Future[R]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * cores():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def in_slices(work: Callable[[slice], object], count: int, size: int) -> None:
    """The slices do not depend on the number of cores, so neither does the last bit of a result."""
    deque(in_order(work, [slice(start, min(start + size, count)) for start in range(0, count, size)]), maxlen=0)
