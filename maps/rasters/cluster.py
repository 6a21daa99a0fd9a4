"""Runs work on the workers of a Dask scheduler."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from soilbook.config.errors import SoilbookError
from soilbook.model.core.threads import alone

T = TypeVar("T")
R = TypeVar("R")
PATIENCE = 30  # seconds to wait for the scheduler, and for its first worker
MOST_WAITING = 32  # results that may wait to be written


def _held(work: T) -> T:
    return work


def _run(work: Callable[[T], R], item: T) -> R:
    with alone():
        return work(item)


def on_cluster(work: Callable[[T], R], items: Sequence[T], address: str) -> Iterator[R]:
    """The results in order. What a lost worker held is computed again."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise SoilbookError(
            '--scheduler needs Dask; install soilbook with its extra, as in pip install ".[cluster]".'
        ) from error
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SoilbookError(f"No Dask scheduler answers at {address}; start one, or correct the address.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
            # A task's result can be made again; scattered data would be lost with its worker.
            held, waiting = client.submit(_held, work, pure=False), deque[Any]()
            for item in items:
                waiting.append(client.submit(_run, held, item, pure=False))
                if len(waiting) >= min(2 * sum(client.nthreads().values()) + 1, MOST_WAITING):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except TimeoutError as error:
            raise SoilbookError(f"The scheduler at {address} has no worker; start one with `dask worker`.") from error
        except KilledWorker as error:
            raise SoilbookError(f"Workers of {address} keep dying on one tile; give them more memory.") from error
        except SoilbookError as error:
            raise SoilbookError(f"On a worker of {address}, which must see the same paths: {error}") from error
