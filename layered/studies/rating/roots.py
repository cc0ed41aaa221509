"""The largest load, or time, that keeps every limit: a bracketing root finder over many cases at once."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root

from layered.solvers.model import Array
from layered.studies.rating.limits import LOAD, NONE, Limits, Trial

Attempt: TypeAlias = Callable[[Array, NDArray[np.intp]], Trial]
"""Runs the cases with these numbers, each at its value."""

HIGHEST_LOAD_PU = 10.0
"""Where the search ends if every limit is lifted."""
_TOLERANCE = 1e-4


class Found(NamedTuple):
    value: Array
    """0 where a limit is broken even there."""
    limited_by: NDArray[np.int8]
    layer: NDArray[np.int32]
    broken: NDArray[np.bool_]
    reached: Array
    """A row for each limit, with what the case reaches at its value."""
    loss_h: Array
    """The critical layer's, in that trial."""


def largest_load(attempt: Attempt, cases: int, limits: Limits) -> Found:
    most = min(limits.max_load_pu, HIGHEST_LOAD_PU)
    found = largest(attempt, cases, limits, [rung for rung in (1.5, 2.2, 3.3, 5.0) if rung < most] + [most])
    found.limited_by[(found.limited_by == NONE) & (found.value == limits.max_load_pu)] = LOAD
    return found


def largest(attempt: Attempt, cases: int, limits: Limits, rungs: list[float]) -> Found:
    """The rungs are tried in turn until one breaks a limit, so that no trial goes far beyond the answer."""

    def worst(values: Array, numbers: Any) -> Array:
        return np.asarray(attempt(values, numbers).excess(limits).max(axis=0))

    every = np.arange(cases)
    low, high = np.zeros(cases), np.zeros(cases)
    broken = worst(low, every) > 0
    climbing = every[~broken]
    for rung in rungs:
        if climbing.size:
            high[climbing] = rung
            climbing = climbing[worst(high[climbing], climbing) <= 0]
            low[climbing] = rung
    if (between := every[low < high]).size:
        # A value of exactly 0, as for a load on its limit, must not end the search for another limit.
        root = find_root(
            lambda values, numbers: np.where((excess := worst(values, numbers)) == 0, -1e-3, excess),
            (low[between], high[between]),
            args=(between,),
            tolerances={"xatol": _TOLERANCE, "xrtol": _TOLERANCE / 10, "fatol": 0.0},
        )
        first_keeps = root.f_bracket[0] <= 0
        low[between], high[between] = np.where(first_keeps, root.bracket, root.bracket[::-1])
    beyond = attempt(high, every)
    limit = np.where((low == high) & ~broken, NONE, beyond.excess(limits).argmax(axis=0))
    kept = attempt(low, every)
    return Found(
        low,
        limit.astype(np.int8),
        beyond.layer(limit),
        broken,
        kept.reached(),
        kept.state.layers["loss_h"].max(axis=1),
    )
