"""Runs work on the workers of a Dask scheduler."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from soilbook.config.errors import SoilbookError
from soilbook.model.core.threads import single_threaded

T = TypeVar("T")
R = TypeVar("R")
TIMEOUT_S = 30  # to wait for the scheduler, and for its first worker
MOST_PENDING = 32  # results that may wait to be written


def on_cluster(work: Callable[[T], R], items: Sequence[T], address: str) -> Iterator[R]:
    """The results in order. What a lost worker held is computed again."""
    try:
        from distributed import Client, KilledWorker  # an optional dependency
    except ImportError as error:
        raise SoilbookError(
            '--scheduler needs Dask; install soilbook with its extra, as in pip install ".[cluster]".'
        ) from error
    try:
        client = Client(address, timeout=TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SoilbookError(f"No Dask scheduler answers at {address}; start one, or correct the address.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=TIMEOUT_S)
            yield from _submit_in_order(client, work, items)
        except TimeoutError as error:
            raise SoilbookError(f"The scheduler at {address} has no worker; start one with `dask worker`.") from error
        except KilledWorker as error:
            raise SoilbookError(f"Workers of {address} keep dying on one tile; give them more memory.") from error
        except SoilbookError as error:
            raise SoilbookError(f"On a worker of {address}, which must see the same paths: {error}") from error


def _submit_in_order(client: Any, work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    # The work is sent once, as the result of a task. Dask can make that again, but would lose scattered data with
    # the worker that holds it.
    sent_work = client.submit(_identity, work, pure=False)
    pending: deque[Any] = deque()
    for item in items:
        pending.append(client.submit(_run_on_worker, sent_work, item, pure=False))
        threads = sum(client.nthreads().values())  # workers may come and go
        if len(pending) >= min(2 * threads + 1, MOST_PENDING):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _identity(value: T) -> T:
    return value


def _run_on_worker(work: Callable[[T], R], item: T) -> R:
    with single_threaded():
        return work(item)
