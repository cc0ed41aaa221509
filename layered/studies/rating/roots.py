"""The search for the highest load, or the longest time, that keeps every limit, for many cases at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.common.progress import Progress
from layered.outputs.variables import Entries
from layered.studies.crossings import Excess, Samples
from layered.studies.rating.unit import RatedUnit, Trial
from layered.studies.rating.variables import LOAD, NO_LIMIT

Attempt: TypeAlias = Callable[[Array, NDArray[np.intp]], Trial]
"""An attempt runs the cases with these numbers, each at its load or for its time."""


class _SearchRange(NamedTuple):
    rungs: tuple[float, ...]
    """The rungs are tried in turn until one breaks a limit, so that no trial goes far beyond the answer."""
    scanned_to: float
    """Where fans can start, a value can keep the limits though a lower one does not, so all up to this are scanned."""
    step: float
    resolution: float
    """The scan finds no band narrower than this."""


DAY_H, LONGEST_H = 24.0, 720.0
_TIMES_H = _SearchRange((0.5, 3.0, DAY_H, 48.0, 96.0, 192.0, 384.0, LONGEST_H), DAY_H, 0.5, 0.02)
_LOADS_PU = _SearchRange((1.5, 2.2, 3.3, 5.0, 10.0), 2.2, 0.1, 1e-3)
_RAGGED = 10  # resolutions; fans that start and stop give a band a ragged edge, which is not many bands
_TOLERANCE = 1e-4


class Ratings(NamedTuple):
    """A rating for each case, with what limits it. The cases are on the last axis."""

    value: Array
    """The load or the time is 0 where nothing keeps the limits."""
    limited_by: NDArray[np.int8]
    cell: NDArray[np.intp]
    """That limit binds in this conductor cell, or in none where this is -1."""
    broken: NDArray[np.bool_]
    stricter_unit: NDArray[np.intp]
    """The stricter of the units that were rated together sets the rating, and the next three fields."""
    reached: Array
    """Each limit has a row, with what the case reaches at its rating."""
    loss_h: Array
    records: NDArray[np.void]
    least_margin: Array
    """No layer of any of the units comes nearer to bubbling than this."""
    bands: Array
    """Lower values break a limit in these bands, which are given by start and end and filled up with NaN."""

    @classmethod
    def joined(cls, parts: Sequence["Ratings"]) -> "Ratings":
        return cls(*(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))


@dataclass(frozen=True)
class RatingProblem:
    """One kind of rating, laid out as cases."""

    attempts: Callable[[RatedUnit, Progress | None], Iterator[Attempt]]
    """The function gives an attempt on the unit for each block of cases."""
    shares: Array
    """A row for each case, or one for all, has the windings' own loads over the highest of them, if they have any."""
    block_sizes: Sequence[int] = (1,)
    finds_time: bool = False
    dimensions: tuple[str, ...] = ()
    coordinates: Entries = field(default_factory=dict)
    variables: Entries = field(default_factory=dict)
    notes: Sequence[Note] = ()
    preload: Array | float = 0.0
    """A rating below this means that the unit is over a limit already."""
    trace: Callable[[RatedUnit, float, Array], Entries] | None = None
    """The trace records what the unit goes through at a single rating, given also the other reported values."""
    seconds_per_trial: Callable[[], float] | None = None
    """Where the work may be long, the time of one trial of every case can be estimated."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(np.size(self.coordinates[dimension][1]) for dimension in self.dimensions)

    def laid_out(self, by_case: dict[str, Any]) -> Entries:
        """Turn arrays with a value for each case into variables of the result."""
        return {name: (self.dimensions, values.reshape(self.shape)) for name, values in by_case.items()}

    @property
    def most_loaded(self) -> NDArray[np.intp]:
        """Name, for each row of `shares`, the number of the winding whose load the rating is."""
        return self.shares.argmax(axis=1) if self.shares.size else np.empty(0, np.intp)


def usual_trials(unit: RatedUnit) -> int:
    """Say about how many runs it takes to rate one case of this unit."""
    return (70 if unit.has_thermostat else 12) * (2 if unit.wetter_case else 1)


def solve(
    problem: RatingProblem, units: Sequence[RatedUnit], progress: Progress | None, label: str
) -> tuple[Ratings, Ratings]:
    """Find the highest value that keeps the limits in all the units, and the value up to which every one does.

    The two differ only under a thermostat. The units are searched together, since the lowest of their separate
    ratings could lie in a band of another.
    """
    blocks = zip(*(_attempts(problem, unit, progress) for unit in units), strict=True)
    total, done, parts = sum(problem.block_sizes), 0, []
    preloads = np.broadcast_to(problem.preload, total)
    for size, attempts in zip(problem.block_sizes, blocks, strict=True):
        parts.append(_search(attempts, units[0], problem.finds_time, preloads[done : done + size]))
        done += size
        if progress and problem.dimensions == ("time",):
            progress(label, done, total)
    highest, safe = map(Ratings.joined, zip(*parts, strict=True))
    return highest, safe


def _attempts(problem: RatingProblem, unit: RatedUnit, progress: Progress | None) -> Iterator[Attempt]:
    def both(own: Attempt, wetter: Attempt, values: Array, cases: NDArray[np.intp]) -> Trial:
        return own(values, cases)._replace(margins=wetter(values, cases).margins)

    attempts = problem.attempts(unit, progress)
    if unit.wetter_case is None:
        return attempts
    wetter = problem.attempts(replace(unit, case=unit.wetter_case), progress)
    return (partial(both, *pair) for pair in zip(attempts, wetter, strict=True))


def _search(
    attempts: Sequence[Attempt], unit: RatedUnit, finds_time: bool, preloads: Array
) -> tuple[Ratings, Ratings]:
    def excess(values: Array, cases: NDArray[np.intp]) -> Array:
        each = [attempt(values, cases).excess(unit.limits) for attempt in attempts]
        return np.asarray(np.max(each, axis=(0, 1)))

    within, cases = _TIMES_H, preloads.size
    if not finds_time:
        most = min(unit.limits.max_load_pu, _LOADS_PU.rungs[-1])
        within = _LOADS_PU._replace(rungs=(*(rung for rung in _LOADS_PU.rungs if rung < most), most))
    samples = _sample(excess, cases, within, unit.has_thermostat)
    kept = _last_kept(samples, np.full(cases, np.inf))
    below = samples.only(np.arange(samples.case.size) <= kept[samples.case])
    bands = np.maximum(below.bands(cases, _RAGGED * within.resolution).T, 0).round(9)
    bands[:, bands[1] <= preloads] = np.nan  # no overload is as low as these
    bands.sort(axis=1)

    bracket = _narrowed(excess, _bracket(samples, kept))
    highest = _ratings(attempts, unit, bracket, kept < 0, bands, finds_time)
    if not (banded := np.isfinite(bands[0, 0])).any():
        return highest, highest
    kept = np.where(banded, _last_kept(samples, bands[0, 0] + 1e-9), kept)
    bracket = np.where(banded, _bracket(samples, kept), bracket)
    return highest, _ratings(attempts, unit, bracket, kept < 0, bands, finds_time)


def _sample(excess: Excess, cases: int, within: _SearchRange, scan: bool) -> Samples:
    """Try each case up to the first rung that breaks a limit; with `scan`, closely enough to find every band."""
    scanned = min(within.scanned_to, within.rungs[-1]) if scan else 0.0
    samples = Samples.at(excess, cases, np.linspace(0, scanned, int(np.ceil(scanned / within.step)) + 1))
    for rung in within.rungs:
        if rung > scanned and (climbing := np.flatnonzero(samples.excess[samples.last()] <= 0)).size:
            samples = samples.adding(excess, np.full(climbing.size, rung), climbing)
    if not scan:
        return samples
    inside = samples.value <= scanned
    finer = samples.only(inside).refined(excess, samples.steepness(), within.resolution)
    return finer.joined(samples.only(~inside))


def _last_kept(samples: Samples, up_to: Array) -> NDArray[np.intp]:
    """Find the index of each case's highest sample, up to this value, that keeps the limits; or -1."""
    kept = np.flatnonzero((samples.excess <= 0) & (samples.value <= up_to[samples.case]))
    last = np.full(up_to.size, -1)
    np.maximum.at(last, samples.case[kept], kept)
    return last


def _bracket(samples: Samples, kept: NDArray[np.intp]) -> Array:
    """Give a row with the value of each case's `kept` sample, and a row with that of its next, if it has one."""
    return np.where(kept < 0, 0.0, samples.value[[kept, np.minimum(kept + 1, samples.last())]])


def _narrowed(excess: Excess, bracket: Array) -> Array:
    """Close each bracket in on its crossing, with the side that keeps the limits first."""
    low, high = bracket
    if (between := np.flatnonzero(low < high)).size:
        # A value of exactly 0, as for a load on its limit, must not end the search for another limit.
        root = find_root(
            lambda values, cases: np.where((over := excess(values, cases)) == 0, -1e-3, over),
            (low[between], high[between]),
            args=(between,),
            tolerances={"xatol": _TOLERANCE, "xrtol": _TOLERANCE / 10, "fatol": 0.0},
        )
        low[between], high[between] = np.where(root.f_bracket[0] <= 0, root.bracket, root.bracket[::-1])
    return np.array([low, high])


def _ratings(
    attempts: Sequence[Attempt],
    unit: RatedUnit,
    bracket: Array,
    broken: NDArray[np.bool_],
    bands: Array,
    finds_time: bool,
) -> Ratings:
    """Rate each case at the low end of its bracket, and name the limit that the high end breaks."""
    (low, high), every = bracket, np.arange(broken.size)
    within, beyond = ([attempt(values, every) for attempt in attempts] for values in (low, high))
    excess = np.array([trial.excess(unit.limits) for trial in beyond])
    stricter = np.delete(excess, LOAD, axis=1).max(axis=1).argmax(axis=0)  # the current is the same in all

    def of_stricter(by_unit: Any) -> Any:
        return np.array(by_unit)[stricter, ..., every].T

    limit = np.where((low == high) & ~broken, NO_LIMIT, of_stricter(excess).argmax(axis=0))
    if finds_time:
        low = np.where((limit == NO_LIMIT) & (low == LONGEST_H), np.inf, low)
    else:
        limit[(limit == NO_LIMIT) & (low == unit.limits.max_load_pu)] = LOAD
    return Ratings(
        low,
        limit.astype(np.int8),
        of_stricter([trial.limiting_cell(limit, unit.model.layers) for trial in beyond]),
        broken,
        stricter,
        of_stricter([trial.reached() for trial in within]),
        of_stricter([trial.state.layers["loss_h"].max(axis=1) for trial in within]),
        of_stricter([trial.state.unit for trial in within]),
        np.min([trial.margins for trial in within], axis=(0, 2)),
        bands,
    )
