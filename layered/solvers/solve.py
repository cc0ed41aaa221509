"""The one way into both solvers."""

from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from layered.common.progress import Progress
from layered.errors import InputError, OverheatedError, SolverError
from layered.solvers.forcing import Forcing, changes
from layered.solvers.model import Model
from layered.solvers.state import HOTTEST_POSSIBLE_C, NO_ROWS, OVERHEATED, STALLED, Rows, State

Solver: TypeAlias = Literal["ivp", "compiled"]
SolverChoice: TypeAlias = Literal["auto", "ivp", "compiled"]

_SMALL_RUN_CHANGES, _SMALL_RUN_LAYERS = 200, 50
_LAYER_STEPS_PER_CALL = 2_000_000  # about a tenth of a second, so that progress shows and Ctrl-C is heard


def choose_solver(choice: str, single_run: tuple[Model, Forcing] | None = None) -> Solver:
    """`auto` takes the reference solver for a single small run, and otherwise the compiled one."""
    if choice not in get_args(SolverChoice):
        raise InputError(f'The solver must be "auto", "ivp" or "compiled", not "{choice}".')
    if choice == "auto" and single_run:
        model, forcing = single_run
        if model.layers <= _SMALL_RUN_LAYERS and np.count_nonzero(changes(forcing)) <= _SMALL_RUN_CHANGES:
            return "ivp"
    return "ivp" if choice == "ivp" else "compiled"


def advance_cases(
    model: Model,
    forcing: Forcing,
    spans: NDArray[np.int64],
    state: State,
    solver: Solver,
    *,
    in_sequence: bool = False,
    rows: Rows = NO_ROWS,
    progress: Progress | None = None,
) -> None:
    """Advance each case of `state`, in place, over its own [first, stop) span of steps.

    With `in_sequence`, each case after the first starts where the one before it ended.
    A case that cannot go on stops, and its status says why.
    """
    # Each solver takes a while to import, and a run needs only one.
    if solver == "ivp":
        from layered.solvers.ivp import advance
    else:
        from layered.solvers.compiled.entry import advance
    advance(model, forcing, np.ascontiguousarray(spans, np.int64), in_sequence, state, rows, progress)


def run(
    model: Model,
    forcing: Forcing,
    start: State,
    solver: Solver,
    rows: Rows = NO_ROWS,
    progress: Progress | None = None,
    steps: range | None = None,
) -> State:
    """Return the state of one case after these steps, by default all."""
    state, total = start.take([0]), forcing.hours.size
    steps = range(total) if steps is None else steps
    stride = max(_LAYER_STEPS_PER_CALL // model.cells, 1)
    if solver == "ivp":
        stride = max(10 * total // (int(changes(forcing).sum()) + 1), 1)
    for first in steps[::stride]:
        stop = min(first + stride, steps.stop)
        advance_cases(model, forcing, np.array([[first, stop]]), state, solver, rows=rows, progress=progress)
        check_status(state)
        if progress and total > stride:
            progress("Simulating", stop, total)
    return state


def run_loads(
    model: Model, forcing: Forcing, loads: NDArray[np.float64], start: State, solver: Solver
) -> State:
    """Run several cases that differ in their load, one row of `loads` each. An overheated case just stops."""
    cases, steps = loads.shape
    tiled = forcing.take(np.tile(np.arange(steps), cases))._replace(load=loads.ravel())
    return run_side_by_side(model, tiled, np.full(cases, steps), start, solver)


def run_side_by_side(
    model: Model, joined: Forcing, steps: NDArray[np.int64], start: State, solver: Solver
) -> State:
    """Run cases whose inputs are joined end to end, with this many steps each. An overheated case just stops."""
    state = start.repeated(steps.size) if start.unit.size == 1 else start.take(np.arange(steps.size))
    stops = np.cumsum(steps)
    advance_cases(model, joined, np.column_stack([stops - steps, stops]), state, solver)
    check_status(state, allow_overheating=True)
    return state


def check_status(state: State, allow_overheating: bool = False) -> None:
    status, elapsed = state.unit["status"], state.unit["elapsed_h"]
    if not allow_overheating and (status == OVERHEATED).any():
        raise overheated(float(elapsed[status == OVERHEATED][0]))
    if (status == STALLED).any():
        raise SolverError(
            f"The solver could not go on after {elapsed[status == STALLED][0]:.4g} h. "
            "Check the load and the moisture constants for values far beyond a real unit's."
        )


def overheated(elapsed_h: float) -> OverheatedError:
    return OverheatedError(
        f"The hot spot passes {HOTTEST_POSSIBLE_C:,.0f} °C after {elapsed_h:.4g} h, where the model means nothing. "
        "operation.load is in per unit of the rating: check its unit, the rating, and any load_scale or growth."
    )
