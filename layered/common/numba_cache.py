"""Compiling a function through numba's cache on disk, which may be damaged, full or read-only."""

import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from layered.common.interrupts import held_back
from layered.common.progress import Progress


class _Watcher(event.Listener):  # type: ignore[misc]
    """Tells the user when numba compiles rather than loads, and gives Ctrl-C a safe place between its passes."""

    def __init__(self, progress: Progress | None, let_through: Callable[[], None]) -> None:
        self._progress, self._let_through = progress, let_through

    def on_start(self, event: Any) -> None:
        if self._progress:
            self._progress("Compiling the solver. This happens once and takes some seconds.", 0, 0)
        self._progress = None
        self._let_through()

    def on_end(self, event: Any) -> None:
        pass


def compiled(function: Any, arguments: tuple[Any, ...], progress: Progress | None, **options: Any) -> Any:
    """`function`, ready for arguments of these types."""
    types = tuple(map(numba.typeof, arguments))
    # LLVM calls back into Python, and a KeyboardInterrupt raised there is printed and forgotten.
    with (
        held_back() as let_through,
        _collecting_seldom(),
        event.install_listener("numba:run_pass", _Watcher(progress, let_through)),
    ):
        for _ in ("as the cache is", "with the cache emptied"):
            try:
                dispatcher = numba.njit(cache=True, **options)(function)
            except RuntimeError:  # numba found no folder
                break
            if options.get("_nrt") is False:
                _load_without_the_compiler(dispatcher)
            try:
                dispatcher.compile(types)
                return dispatcher
            except Exception:
                if dispatcher.signatures:  # compiled, and only the saving failed
                    _warn()
                    return dispatcher
                if dispatcher.stats.cache_misses:  # the fault is in the function, and not in the cache
                    raise
                _empty_cache(dispatcher)
        _warn()
        dispatcher = numba.njit(**options)(function)
        dispatcher.compile(types)
        return dispatcher


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """The compiler makes a great many lasting objects, and scanning them again and again is an eighth of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 50_000))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _load_without_the_compiler(dispatcher: Any) -> None:
    """numba imports all that it can compile, and SciPy with it, before it loads a cached function.

    That is a tenth of a whole command, and a function that allocates nothing needs none of it.
    """
    with suppress(AttributeError):  # these are numba's private names
        dispatcher._cache.load_overload = dispatcher._cache._load_overload


def _empty_cache(dispatcher: Any) -> None:
    for path in Path(dispatcher.stats.cache_path).glob(f"*.{dispatcher.py_func.__qualname__}-*.nb[ic]"):
        with suppress(OSError):
            path.unlink()


def _warn() -> None:
    warnings.warn(
        "The compiled solver cannot be kept on disk, so every start compiles it. "
        "Set NUMBA_CACHE_DIR to a folder that can be written to and has room.",
        stacklevel=1,
    )
