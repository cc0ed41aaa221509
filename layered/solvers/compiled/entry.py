"""Compiling the kernel once, caching it on disk, and calling it."""

import hashlib
import importlib
import pkgutil
import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

import layered.equations
from layered.progress import Progress
from layered.solvers import forcing as forcing_module
from layered.solvers.compiled import workspace
from layered.solvers.compiled.jit import OPTIONS, inline_functions_of, inlined
from layered.solvers.compiled.kernel import run_cases
from layered.solvers.compiled.vector_math import REPLACEMENTS
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model
from layered.solvers.state import Rows, State, stage_for

_EQUATIONS = pkgutil.walk_packages(layered.equations.__path__, "layered.equations.")
inline_functions_of(
    [forcing_module, *(importlib.import_module(found.name) for found in _EQUATIONS)], REPLACEMENTS
)
inlined(stage_for)

_thread = threading.local()


def _entry(
    model: Model,
    forcing: Forcing,
    spans: Any,
    in_sequence: bool,
    state: State,
    rows: Rows,
    work: Any,
    points: Any,
) -> None:
    run_cases(model, forcing, spans, in_sequence, state, rows, work[0], points)


def _source_digest() -> str:
    package = Path(layered.equations.__file__).parents[1]
    sources = [*(package / "equations").rglob("*.py"), *(package / "solvers").rglob("*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:16]


@cache
def _kernel() -> Any:
    # numba notices edits to this file alone. A digest in the name makes it notice those to the equations.
    _entry.__qualname__ = f"kernel_{_source_digest()}"
    try:
        return numba.njit(cache=True, nogil=True, **OPTIONS)(_entry)
    except RuntimeError:
        warnings.warn(
            "No folder is writable for the compiled solver, so every start compiles it. Set NUMBA_CACHE_DIR.",
            stacklevel=1,
        )
        return numba.njit(nogil=True, **OPTIONS)(_entry)


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    """Tells the user when numba starts to compile, rather than to load from its cache."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress

    def on_start(self, event: Any) -> None:
        if self._progress:
            self._progress("Compiling the solver. This happens once and takes some seconds.", 0, 0)
        self._progress = None

    def on_end(self, event: Any) -> None:
        pass


def advance(
    model: Model,
    forcing: Forcing,
    spans: NDArray[np.int64],
    in_sequence: bool,
    state: State,
    rows: Rows,
    progress: Progress | None,
) -> None:
    if not hasattr(_thread, "memory"):
        _thread.memory = workspace.allocate()
    # An array of another layout or type, or a read-only one, would be compiled for anew.
    forcing = Forcing(
        *(
            series if series.flags.carray and series.dtype == float else series.astype(float)
            for series in forcing
        )
    )
    arguments = (model, forcing, spans, in_sequence, state, rows, *_thread.memory)
    with _first_call:
        kernel = _kernel()
        if not kernel.signatures:
            with numba.core.event.install_listener("numba:compile", _Announcer(progress)):
                kernel.compile(tuple(map(numba.typeof, arguments)))
    kernel(*arguments)


_first_call = threading.Lock()
