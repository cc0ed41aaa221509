"""Handing work to dask: on this machine's cores, or on a `distributed` cluster."""

import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from layered._version import __version__
from layered.errors import InputError, SolverError

T = TypeVar("T")
R = TypeVar("R")
_CONNECT_TIMEOUT_S, _WORKER_TIMEOUT_S = 10, 120


def local_workers(workers: int | None) -> int:
    """The cores to use: by default all that this process may run on."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    return workers


def on_cores(function: Callable[[T], R], items: Sequence[T], workers: int) -> list[R]:
    """Threads are enough, since the compiled solver releases the GIL. An error or Ctrl-C starts no more."""
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    from dask import threaded

    graph = {("item", index): (partial(function, item),) for index, item in enumerate(items)}
    return list(threaded.get(graph, list(graph), num_workers=workers))


@contextmanager
def connected(address: str, tell: Callable[[str], None]) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs the extra `cluster`. In the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). Give its address as tcp://HOST:PORT."
        ) from None
    with client:
        if not client.nthreads():
            tell(f"The scheduler has no workers yet. Waiting up to {_WORKER_TIMEOUT_S} s for one.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers. Start some.") from None
        yield client


def cluster_threads(client: Any) -> int:
    return max(int(sum(client.nthreads().values())), 1)


def _unpacked(payload: bytes, version: str) -> Any:
    if version != __version__:
        raise InputError(f"A worker has layered {__version__}, and this is {version}. Install the same.")
    return pickle.loads(payload)


def on_cluster(
    client: Any, function: Callable[[Any, Any], R], shared: Any, items: Iterator[tuple[int, Any]]
) -> Iterator[tuple[int, R]]:
    """`function(shared, item)` for each numbered item, as they finish. Only a few are under way at once."""
    from distributed import KilledWorker, as_completed

    def submit(*call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(*call, pure=False)

    # As a task, and not scattered, so that the scheduler can make it again when a worker dies.
    common = submit(_unpacked, pickle.dumps(shared), __version__)
    numbers, running = dict[Any, int](), as_completed(loop=client.loop)

    def top_up() -> None:
        for number, item in islice(items, max(3 * cluster_threads(client) - len(numbers), 0)):
            future = submit(function, common, item)
            numbers[future.key] = number
            running.add(future)

    try:
        top_up()
        for future in running:
            yield numbers.pop(future.key), future.result()
            top_up()
    except ModuleNotFoundError as error:
        raise InputError(f"A worker lacks a package ({error}). Install layered on every worker.") from None
    except (KilledWorker, OSError, CancelledError) as error:
        raise SolverError(f"The cluster failed ({error}). The same command carries on from here.") from None
