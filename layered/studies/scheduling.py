"""Handing work to dask: on this machine's cores, or on a `distributed` cluster."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from layered._version import __version__
from layered.common.interrupts import CALLED_OFF
from layered.errors import InputError, SolverError

T = TypeVar("T")
R = TypeVar("R")
_CONNECT_TIMEOUT_S, _WORKER_TIMEOUT_S = 10, 120
_SECONDS_BETWEEN_LOOKS = 1.0


def local_workers(workers: int | None) -> int:
    """Return the cores to use: by default all that this process may run on, within any container's quota."""
    if workers is None:
        from dask.system import cpu_count

        return int(cpu_count())
    if workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    return workers


def on_cores(function: Callable[[T], R], items: Sequence[T], workers: int) -> list[R]:
    """Map a function over items in threads, since the compiled solver releases the GIL. An error or Ctrl-C stops all."""
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    from dask import threaded

    context, called_off = copy_context(), threading.Event()
    context.run(CALLED_OFF.set, called_off)
    graph = {("item", at): (partial(context.copy().run, function, item),) for at, item in enumerate(items)}
    with ThreadPoolExecutor(workers) as pool:
        try:
            return list(threaded.get(graph, list(graph), pool=pool))
        finally:
            called_off.set()


@contextmanager
def connected(address: str | None, tell: Callable[[str], None]) -> Iterator[Any]:
    """Connect a client to the dask scheduler at `address`, once that has a worker. With no address, there is none."""
    if not address:
        yield None
        return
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
        if not _has_workers(client, tell, "The scheduler has no workers yet."):
            raise InputError(f"The scheduler at {address} has no workers. Start some.")
        yield client


def _has_workers(client: Any, tell: Callable[[str], None], lack: str) -> bool:
    """Say whether the cluster has workers. Where it has none, tell the user and give them time to join."""
    if client.nthreads():
        return True
    tell(f"{lack} Waiting up to {_WORKER_TIMEOUT_S} s for one.")
    try:
        client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
    except TimeoutError:
        return False
    return True


def cluster_threads(client: Any) -> int:
    return max(int(sum(client.nthreads().values())), 1)


def _unpacked(payload: bytes, version: str) -> Any:
    if version != __version__:
        raise InputError(f"A worker has layered {__version__}, and this is {version}. Install the same.")
    return pickle.loads(payload)


def _quietly(submit: Callable[..., Any], *call: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return submit(*call)


def on_cluster(
    client: Any,
    function: Callable[[Any, Any], R],
    shared: Any,
    items: Iterator[tuple[int, Any]],
    tell: Callable[[str], None],
) -> Iterator[tuple[int, R]]:
    """Yield `function(shared, item)` for each numbered item, as they finish. Only a few are under way at once."""
    from distributed import KilledWorker

    # As a task, and not scattered, so that the scheduler can make it again when a worker dies.
    common = _quietly(partial(client.submit, pure=False), _unpacked, pickle.dumps(shared), __version__)
    # Its futures are done only once the result is here. The client's own can be lost with a worker after that.
    pool = client.get_executor(pure=False)
    running: dict[Any, int] = {}
    try:
        while True:
            if not _has_workers(client, tell, "The cluster has lost its last worker."):
                raise SolverError("The cluster has no workers left. Start some, and run the command again.")
            for number, item in islice(items, max(3 * cluster_threads(client) - len(running), 0)):
                running[_quietly(pool.submit, function, common, item)] = number
            if not running:
                return
            for future in wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except ModuleNotFoundError as error:
        raise InputError(f"A worker lacks a package ({error}). Install layered on every worker.") from None
    except (KilledWorker, OSError, CancelledError) as error:
        raise SolverError(f"The cluster failed ({error}). The same command carries on from here.") from None
