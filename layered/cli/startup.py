"""Shortening the start and end of the process, which are most of a single run's time."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_WITHOUT_DASK = ("run", "check", "rate", "fit", "report", "validate")
_BRIEF_TURN_S = 1e-4
_finished = _single_run = False


def shorten(command: str | None) -> None:
    """Only in a process of the command's own: a program that has xarray loaded is left as it is."""
    global _single_run
    is_own = "xarray" not in sys.modules
    _single_run = is_own and command == "run"
    if not is_own:
        return
    # The libraries make a great many lasting objects, which the collector would scan again and again.
    gc.set_threshold(1_000_000 if _single_run else 50_000)  # one run leaves little to collect
    atexit.register(_leave)  # before the libraries' own handlers, and so run after them
    if command in _WITHOUT_DASK:
        # xarray spends a second importing dask, where it is installed, only to check the types of arrays.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    if _single_run:
        # The threads of numpy's linear algebra cost more to start than one run's small matrices gain from them.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def is_single_run() -> bool:
    """Whether this process is one `layered run` and nothing else."""
    return _single_run


def finish() -> None:
    """The command has succeeded, and its files are closed."""
    global _finished
    _finished = True


def _leave() -> None:
    """Without taking every module apart first."""
    gc.freeze()
    if _finished:
        with suppress(OSError, ValueError):  # the usual exit then reports it
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)


@contextmanager
def brief_turns() -> Iterator[None]:
    """Or a thread waits 5 ms for its turn after each call into a library."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_BRIEF_TURN_S)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)
