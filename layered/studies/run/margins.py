"""The lead margin: how much hotter a layer would have to run, at rated load, to age fastest.

Hotter paper dries and passes its water on, so each margin comes from runs in which that layer alone is raised.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from layered.case import Case
from layered.common.arrays import Array
from layered.common.progress import Progress
from layered.errors import OverheatedError
from layered.solvers.model import build_model
from layered.solvers.solve import Solver
from layered.studies.scheduling import local_workers, on_cores

LARGEST_MARGIN_K = 60.0
_LAST_STEP_K = 0.25
"""The search ends with a step this small, which leaves a small part of that as its error."""
_FIRST_GUESS_K = 10.0
"""The first trial takes this many kelvin to multiply the aging by e."""
_TIE = 1e-9
_STEPS_WORTH_THREADS = 2000


def lead_margins(case: Case, loss_h: Array, solver: Solver, progress: Progress | None = None) -> Array:
    """Return each conductor cell's margin in K, or NaN beyond the largest. `loss_h` is the life used without a raise.

    The cells are taken from the most aged down, so that each one's margin gives a close guess at the next.
    """
    lags = np.log(loss_h.max() / loss_h)
    margins, kelvin_per_lag = np.zeros(lags.size), _FIRST_GUESS_K
    behind = [int(cell) for cell in np.argsort(lags) if lags[cell] > _TIE]
    workers = local_workers(None) if case.forcing.hours.size >= _STEPS_WORTH_THREADS else 1

    def margin(cell: int) -> float:
        lag_at = partial(_lag_when_raised, case, solver, cell)
        return _closing_rise(lag_at, lags[cell], kelvin_per_lag * lags[cell])

    for first in range(0, len(behind), workers):
        cells = behind[first : first + workers]
        margins[cells] = on_cores(margin, cells, workers)
        kelvin_per_lag = np.fmin(margins[cells[-1]], LARGEST_MARGIN_K) / lags[cells[-1]]
        if progress:
            progress("Finding the lead margins", first + len(cells), len(behind))
    return margins


def _lag_when_raised(case: Case, solver: Solver, cell: int, rise_k: float) -> float:
    """Return ln of the most life that any other cell uses over that of this one, when its d_n alone is raised."""
    raised_k = case.by_winding(np.where(np.arange(case.model.conductors) == cell, rise_k, 0.0))
    model = build_model(case.scenario, "cooling_stage" not in case.series.values, raised_k)
    try:
        # A measured hot spot stays in its own layer.
        end = replace(case, model=model._replace(sensor=case.model.sensor)).solve(solver)
    except OverheatedError:
        return -math.inf
    loss_h = end.layers["loss_h"][0]
    return math.log(np.delete(loss_h, cell).max() / loss_h[cell])


def _closing_rise(lag_at: Callable[[float], float], lag: float, guess_k: float) -> float:
    """Find the rise at which the lag is 0, by secants from the unraised run that are kept inside a bracket.

    The lag is nearly linear in the rise, so this mostly takes one run or two.
    """
    low, high, before, rise = 0.0, math.inf, (0.0, lag), min(max(guess_k, _LAST_STEP_K), LARGEST_MARGIN_K)
    while True:
        lag = lag_at(rise)
        low, high = (rise, high) if lag > 0 else (low, rise)
        if low == LARGEST_MARGIN_K:
            return math.nan
        slope = (lag - before[1]) / (rise - before[0])
        better = rise - lag / slope if -math.inf < slope < 0 else math.nan
        if not low <= better <= high:
            better = (low + high) / 2
        if abs(better - rise) < _LAST_STEP_K and better <= LARGEST_MARGIN_K:
            return better
        before, rise = (rise, lag), min(better, LARGEST_MARGIN_K)
