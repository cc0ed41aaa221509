"""A result's figure as PNG. Loading matplotlib takes as long as reading and solving a year, so a child process can."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

import layered
from layered.studies.scheduling import local_workers

if TYPE_CHECKING:
    import xarray as xr

Drawer = Callable[["xr.Dataset"], bytes]
_MOST_BYTES_SENT = 200_000_000


@contextmanager
def drawer(in_child: bool) -> Iterator[Drawer]:
    """A function that draws one result."""
    if not (in_child and _can_fork()):
        yield _drawn
        return
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=_serve, args=(ours, theirs))
    with theirs, suppress(OSError):
        child.start()
    with ours:
        try:
            yield partial(_drawn_by, ours)
        finally:
            if child.pid:
                child.kill()
                child.join()


def _can_fork() -> bool:
    """Safely, and with a core to spare."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and is_alone and local_workers(None) > 1


def _drawn(result: "xr.Dataset") -> bytes:
    from layered.outputs.style import png

    return png(layered.plot(result))


def _drawn_by(child: Connection, result: "xr.Dataset") -> bytes:
    """Where the child fails, the figure is drawn here, so that any error shows as usual."""
    if result.nbytes <= _MOST_BYTES_SENT:
        with suppress(OSError, EOFError):
            child.send(result)
            return child.recv_bytes()
    return _drawn(result)


def _serve(parents_end: Connection, parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parents_end.close()  # or this process would outlive a parent that is killed
    with suppress(Exception):
        import layered.outputs.style  # noqa: F401

        parent.send_bytes(_drawn(parent.recv()))
