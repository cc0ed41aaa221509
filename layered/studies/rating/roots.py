"""The highest load, or the longest time, that keeps every limit, for many cases at once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.common.progress import Progress
from layered.outputs.variables import Entry
from layered.solvers.forcing import Forcing
from layered.studies.crossings import Excess, Samples
from layered.studies.rating.limits import LOAD, NONE, Trial
from layered.studies.rating.unit import RatedUnit

Attempt: TypeAlias = Callable[[Array, NDArray[np.intp]], Trial]
"""Runs the cases with these numbers, each at its value."""


class SearchRange(NamedTuple):
    """The values among which the answer is looked for."""

    rungs: tuple[float, ...]
    """They are tried in turn until one breaks a limit, so that no trial goes far beyond the answer."""
    scanned_to: float
    """Where fans can start, a value can keep the limits though a lower one does not, so all up to this are scanned."""
    step: float
    resolution: float
    """The narrowest band that the scan finds."""


DAY_H, LONGEST_H = 24.0, 720.0
TIMES_H = SearchRange((0.5, 3.0, DAY_H, 48.0, 96.0, 192.0, 384.0, LONGEST_H), DAY_H, 0.5, 0.02)
_LOADS_PU = SearchRange((1.5, 2.2, 3.3, 5.0, 10.0), 2.2, 0.1, 1e-3)
_RAGGED = 10  # resolutions; fans that start and stop give a band a ragged edge, which is not many bands
_TOLERANCE = 1e-4


class Found(NamedTuple):
    """The cases are on the last axis."""

    value: Array
    """0 where nothing keeps the limits."""
    limited_by: NDArray[np.int8]
    cell: NDArray[np.intp]
    """The conductor cell in which that limit binds, or -1."""
    broken: NDArray[np.bool_]
    reached: Array
    """A row for each limit, with what the case reaches at its value."""
    loss_h: Array
    """The critical layer's, in that trial."""
    records: NDArray[np.void]
    """The unit's own, after that trial."""
    bands: Array
    """The start and the end of each band of lower values that break a limit, filled up with NaN."""


def largest_load(attempt: Attempt, cases: int, unit: RatedUnit) -> Found:
    most = min(unit.limits.max_load_pu, _LOADS_PU.rungs[-1])
    rungs = (*(rung for rung in _LOADS_PU.rungs if rung < most), most)
    found = largest(attempt, cases, unit, _LOADS_PU._replace(rungs=rungs))
    found.limited_by[(found.limited_by == NONE) & (found.value == unit.limits.max_load_pu)] = LOAD
    return found


def largest(attempt: Attempt, cases: int, unit: RatedUnit, within: SearchRange) -> Found:
    excess, scanned = _worst(attempt, unit), min(within.scanned_to, within.rungs[-1]) * unit.switches_stages
    samples = Samples.at(excess, cases, np.linspace(0, scanned, int(np.ceil(scanned / within.step)) + 1))
    for rung in within.rungs:
        if rung > scanned and (climbing := np.flatnonzero(samples.excess[samples.last()] <= 0)).size:
            samples = samples.adding(excess, np.full(climbing.size, rung), climbing)
    if scanned:
        inside = samples.value <= scanned
        finer = samples.only(inside).refined(excess, samples.steepness(), within.resolution)
        samples = finer.joined(samples.only(~inside))
    return _highest_kept(samples, attempt, unit, _RAGGED * within.resolution)


def _worst(attempt: Attempt, unit: RatedUnit) -> Excess:
    return lambda values, cases: np.asarray(attempt(values, cases).excess(unit.limits).max(axis=0))


def _highest_kept(samples: Samples, attempt: Attempt, unit: RatedUnit, ragged: float) -> Found:
    """The crossing after each case's last sample that keeps the limits."""
    last, excess = samples.last(), _worst(attempt, unit)
    every, kept = np.arange(last.size), np.flatnonzero(samples.excess <= 0)
    best = np.full(last.size, -1)
    np.maximum.at(best, samples.case[kept], kept)
    broken = best < 0
    low, high = np.where(broken, 0.0, samples.value[[best, np.minimum(best + 1, last)]])
    if (between := every[low < high]).size:
        # A value of exactly 0, as for a load on its limit, must not end the search for another limit.
        root = find_root(
            lambda values, cases: np.where((over := excess(values, cases)) == 0, -1e-3, over),
            (low[between], high[between]),
            args=(between,),
            tolerances={"xatol": _TOLERANCE, "xrtol": _TOLERANCE / 10, "fatol": 0.0},
        )
        first_keeps = root.f_bracket[0] <= 0
        low[between], high[between] = np.where(first_keeps, root.bracket, root.bracket[::-1])
    beyond, within = attempt(high, every), attempt(low, every)
    limit = np.where((low == high) & ~broken, NONE, beyond.excess(unit.limits).argmax(axis=0))
    below = samples.only(np.arange(samples.case.size) <= best[samples.case])
    return Found(
        low,
        limit.astype(np.int8),
        beyond.cell(limit, unit.model.layers),
        broken,
        within.reached(),
        within.state.layers["loss_h"].max(axis=1),
        within.state.unit,
        np.maximum(below.bands(last.size, ragged).T, 0).round(9),
    )


@dataclass(frozen=True)
class RatingProblem:
    """One kind of rating, laid out as cases."""

    answer: Callable[[RatedUnit, Progress | None], Found]
    """It is asked of the unit with its water, and again without."""
    shares: Array
    """The windings' own loads over the highest of them, in a row for each case or for all. Empty with none."""
    dimensions: tuple[str, ...] = ()
    coordinates: dict[str, Entry] = field(default_factory=dict)
    variables: dict[str, Entry] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    preload: Array | float = 0.0
    """A rating below this means that the unit is over a limit already."""
    course: Callable[[Found], dict[str, Entry]] = lambda found: {}
    """For a single answer, the variables that show what the unit goes through."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(np.size(self.coordinates[dimension][1]) for dimension in self.dimensions)

    @property
    def most_loaded(self) -> NDArray[np.intp]:
        """The winding whose load the rating is, for each row of `shares`."""
        return self.shares.argmax(axis=1) if self.shares.size else np.empty(0, np.intp)


def with_load(forcing: Forcing, load: Array, shares: Array) -> Forcing:
    """This load in each step. Windings with loads of their own each carry their share of it."""
    loaded = forcing._replace(load=load)
    return loaded._replace(own_loads=load[:, None] * shares) if shares.size else loaded
