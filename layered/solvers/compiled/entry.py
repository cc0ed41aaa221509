"""Compiling the kernel once, caching it on disk, and calling it."""

import hashlib
import importlib
import pkgutil
import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import layered.equations
from layered.common.interrupts import stop_if_called_off
from layered.common.numba_cache import compiled
from layered.common.progress import Progress
from layered.solvers import forcing as forcing_module
from layered.solvers.compiled import workspace
from layered.solvers.compiled.jit import OPTIONS, inline_functions_of
from layered.solvers.compiled.kernel import run_cases
from layered.solvers.compiled.vector_math import REPLACED
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model
from layered.solvers.state import Rows, State

_EQUATIONS = pkgutil.walk_packages(layered.equations.__path__, "layered.equations.")
inline_functions_of(
    [forcing_module, *(importlib.import_module(found.name) for found in _EQUATIONS)], REPLACED
)

_NOT_COMPILED = ("ivp.py", "ivp_system.py", "solve.py")
_thread, _first_call, _ready = threading.local(), threading.Lock(), list[Any]()


def _entry(
    model: Model,
    forcing: Forcing,
    spans: Any,
    in_sequence: bool,
    state: State,
    rows: Rows,
    work: Any,
) -> None:
    run_cases(model, forcing, spans, in_sequence, state, rows, work[0])


def _source_digest() -> str:
    package = Path(layered.equations.__file__).parents[1]
    sources = [*(package / "equations").rglob("*.py"), *(package / "solvers").rglob("*.py")]
    texts = (path.read_bytes() for path in sorted(sources) if path.name not in _NOT_COMPILED)
    return hashlib.sha256(b"".join(texts)).hexdigest()[:16]


def _kernel(arguments: tuple[Any, ...], progress: Progress | None) -> Any:
    with _first_call:
        if not _ready:
            # numba notices edits to this file alone. A digest in the name makes it notice those to the equations.
            _entry.__qualname__ = f"kernel_{_source_digest()}"
            _ready.append(compiled(_entry, arguments, progress, nogil=True, **OPTIONS))
    return _ready[0]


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
            series if series.flags.carray and series.dtype == float else series.astype(float, order="C")
            for series in forcing
        )
    )
    arguments = (model, forcing, spans, in_sequence, state, rows, _thread.memory)
    stop_if_called_off()
    _kernel(arguments, progress)(*arguments)
