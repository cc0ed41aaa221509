"""The way into the kernel: it is compiled once, kept in numba's cache on disk, and called."""

import hashlib
import importlib
import pkgutil
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

import layered.equations
from layered.common.interrupts import held_back, stop_if_called_off
from layered.common.progress import Progress
from layered.solvers import forcing as forcing_module
from layered.solvers.compiled import workspace
from layered.solvers.compiled.jit import INTERPRETED, OPTIONS, inline_functions_of
from layered.solvers.compiled.kernel import run_cases
from layered.solvers.compiled.loops import WrittenUpToEnd
from layered.solvers.compiled.vector_math import REPLACED
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model
from layered.solvers.state import Rows, State

_NOT_COMPILED = ("ivp.py", "phases.py", "solve.py", "start.py")
_thread, _first_call, _ready = threading.local(), threading.Lock(), list[Any]()

_EQUATIONS = pkgutil.walk_packages(layered.equations.__path__, "layered.equations.")
inline_functions_of(
    [forcing_module, *(importlib.import_module(found.name) for found in _EQUATIONS)], REPLACED
)


def advance(
    model: Model,
    forcing: Forcing,
    spans: NDArray[np.int64],
    in_sequence: bool,
    state: State,
    rows: Rows,
    progress: Progress | None,
) -> None:
    """Carry out `solve.advance_cases` with the kernel."""
    if not hasattr(_thread, "memory"):
        _thread.memory = workspace.allocate()
    stop_if_called_off()
    rows = Rows._make(series.reshape(-1) for series in rows)
    if INTERPRETED:
        state = state._replace(unit=state.unit.view(np.recarray), cells=state.cells.view(np.recarray))
        rows = Rows._make(series.view(WrittenUpToEnd) for series in rows)
        with np.errstate(all="ignore"):  # a sub-step that is going to be rejected can overflow
            _entry(model, forcing, spans, in_sequence, state, rows, _thread.memory.view(np.recarray))
        return
    # An array of another layout or type, or a read-only one, would be compiled for anew.
    forcing = Forcing._make(
        series if series.flags.carray and series.dtype == float else series.astype(float, order="C")
        for series in forcing
    )
    arguments = (model, forcing, spans, in_sequence, state, rows, _thread.memory)
    with _first_call:
        if not _ready:
            # numba notices edits to this file alone. A digest in the name makes it notice those to the equations.
            _entry.__qualname__ = f"kernel_{_source_digest()}"
            _ready.append(compile_cached(_entry, arguments, progress, nogil=True, **OPTIONS))
    _ready[0](*arguments)


def _entry(
    model: Model, forcing: Forcing, spans: Any, in_sequence: bool, state: State, rows: Rows, work: Any
) -> None:
    run_cases(model, forcing, spans, in_sequence, state, rows, work[0])


def _source_digest() -> str:
    package = Path(layered.equations.__file__).parents[1]
    sources = [*(package / "equations").rglob("*.py"), *(package / "solvers").rglob("*.py")]
    texts = (path.read_bytes() for path in sorted(sources) if path.name not in _NOT_COMPILED)
    return hashlib.sha256(b"".join(texts)).hexdigest()[:16]


class _CompilerListener(event.Listener):  # type: ignore[misc]
    """This tells the user when numba compiles rather than loads, and gives Ctrl-C a safe place between its passes."""

    def __init__(self, progress: Progress | None, let_through: Callable[[], None]) -> None:
        self._progress, self._let_through = progress, let_through

    def on_start(self, event: Any) -> None:
        if self._progress:
            self._progress("Compiling the solver. This happens once and takes some seconds.", 0, 0)
        self._progress = None
        self._let_through()

    def on_end(self, event: Any) -> None:
        pass


def compile_cached(
    function: Any, arguments: tuple[Any, ...], progress: Progress | None, **options: Any
) -> Any:
    """Compile `function` for arguments of these types, through a cache that may be damaged, full or read-only."""
    types = tuple(map(numba.typeof, arguments))
    # LLVM calls back into Python, and a KeyboardInterrupt raised there is printed and forgotten.
    with (
        held_back() as let_through,
        event.install_listener("numba:run_pass", _CompilerListener(progress, let_through)),
    ):
        for _ in ("as the cache is", "with the cache emptied"):
            try:
                dispatcher = numba.njit(cache=True, **options)(function)
            except RuntimeError:  # numba found no folder
                break
            try:
                dispatcher.compile(types)
                return dispatcher
            except Exception:
                if dispatcher.signatures:  # compiled, and only the saving failed
                    _warn_of_no_cache()
                    return dispatcher
                if dispatcher.stats.cache_misses:  # the fault is in the function, and not in the cache
                    raise
                _empty_cache(dispatcher)
        _warn_of_no_cache()
        dispatcher = numba.njit(**options)(function)
        dispatcher.compile(types)
        return dispatcher


def _empty_cache(dispatcher: Any) -> None:
    for path in Path(dispatcher.stats.cache_path).glob(f"*.{dispatcher.py_func.__qualname__}-*.nb[ic]"):
        with suppress(OSError):
            path.unlink()


def _warn_of_no_cache() -> None:
    warnings.warn(
        "The compiled solver cannot be kept on disk, so every start compiles it. "
        "Set NUMBA_CACHE_DIR to a folder that can be written to and has room.",
        stacklevel=1,
    )
