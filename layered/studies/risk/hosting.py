"""The most vehicles that keep the failure probability under a level.

Adding a vehicle to a run never cools it, so each run has a number of vehicles from which it fails, and the
answer is a low quantile of those numbers. Only the runs that fail early need theirs.
"""

import math

import numpy as np
from numpy.typing import NDArray

from layered.solvers.state import State
from layered.studies.risk.charging import Sessions
from layered.studies.risk.runs import Charged, failure_margins

_PILOT_RUNS = 64


def failing_vehicles(
    unit: Charged, sessions: Sessions, start: State, runs: int, ceiling: int
) -> NDArray[np.intp]:
    """For each run, the fewest vehicles with which it fails, or `ceiling` + 1 where that many are too few."""
    safe, failing = np.full(runs, -1), np.full(runs, ceiling + 1)
    undecided, trial = np.arange(runs), np.full(runs, ceiling)
    while undecided.size:
        state = unit.run(unit.loads(sessions, trial, undecided), start)
        fails = failure_margins(unit.case, state).min(axis=1) < 0
        failing[undecided[fails]], safe[undecided[~fails]] = trial[fails], trial[~fails]
        undecided = np.flatnonzero(failing - safe > 1)
        trial = (safe + failing)[undecided] // 2
    return failing


def ceiling_for(unit: Charged, start: State) -> int:
    """From a few runs of their own: a number of vehicles at which well over the level fail."""
    runs = min(_PILOT_RUNS, unit.runs_per_batch(), unit.ev.runs)
    sessions = Sessions(unit.ev, unit.calendar, [unit.ev.seed, 1], runs, unit.customers)
    failing = np.sort(failing_vehicles(unit, sessions, start, runs, unit.customers))
    rank = math.ceil(2 * unit.ev.max_failure_probability * runs) + 5
    return min(int(failing[rank]), unit.customers) if rank < runs else unit.customers


def most_vehicles(failing: NDArray[np.intp], level: float) -> int:
    """-1 where the level is passed with no vehicles at all."""
    allowed = math.ceil(level * failing.size - 1e-9) - 1
    return int(np.sort(failing)[max(allowed, 0)]) - 1
