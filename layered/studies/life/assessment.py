"""Solving a life: weigh the draws, follow them under each option, and check the central case on the full solver."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.common.memory import require_memory
from layered.equations.aging import background_rate
from layered.equations.elementary import HOURS_PER_YEAR, NEVER, Floats
from layered.inputs.events import with_events
from layered.scenario.defaults import PRESERVATIONS
from layered.scenario.schema import resolved
from layered.solvers.model import paper_constants
from layered.solvers.solve import Solver
from layered.solvers.state import State
from layered.studies.batches import Execution, warm_up
from layered.studies.life.priors import BACKGROUND_LIFE, LOAD_SCALE, RATE, RISE
from layered.studies.life.stepping import DrawnLives, LifeOutcome
from layered.studies.life.timeline import YEAR_DAYS, YEAR_H, Timeline, year_at
from layered.studies.life.unit import DO_NOTHING, LifeStudy
from layered.studies.life.variables import QUANTILES
from layered.studies.life.weighing import WeighedDraws, prior_points, weigh, weighted_quantiles
from layered.studies.life.year_table import YearSimulator, without_slow_changes
from layered.studies.scheduling import local_workers, on_cores

_DRY_AS_NEW_PCT = 0.5
_NO_YEARS = np.empty(0)
_CHECKING = "Checking against a full run"


class FullRunCheck(NamedTuple):
    """The central case's end of life under each timeline. It is NaN where the full solver did not run it."""

    fast: Array
    full: Array
    state: State
    """The full solver's last state, on doing nothing."""


class TodaysYear(NamedTuple):
    """A year of the median unit as it is today."""

    state: State
    by_water: float
    by_air: float
    """The shares of its aging that would stop in dry paper, and without air. Each is NaN where the unit has none."""


@dataclass(frozen=True)
class Assessment:
    """A solved life."""

    study: LifeStudy
    weighed: WeighedDraws
    """It has a row for each of the study's samples, and then for each reading of the next test."""
    values: dict[str, Array]
    medians: dict[str, float]
    """The weighted median of each of the `values`, which is an integer for a key that takes whole numbers."""
    years: Array
    outcomes: dict[str, LifeOutcome]
    """Each timeline has an outcome. Its rows by year hold the `QUANTILES`, and not the draws."""
    prior: LifeOutcome
    """The outcome of doing nothing, without the samples."""
    check: FullRunCheck
    today: TodaysYear

    def median(self, values: Array) -> Array:
        """The weighted median over the draws, which run along the last axis."""
        return _median(values, self.weighed.weights)

    def peak_load(self, time: float, values: Mapping[str, Floats], name: str = DO_NOTHING) -> Floats:
        """The highest load of the year at this time, in per unit, on the timeline of this name."""
        unit = self.study.unit
        scale = values[LOAD_SCALE] / (unit.scenario.operation.load_scale or 1.0)
        return unit.case.forcing.highest_load().max() * scale * unit.timelines[name].load(time, values)


def solve(study: LifeStudy, execution: Execution, check_options: bool) -> Assessment:
    """Solve the life. Doing nothing is always checked against a full run, and with `check_options` each option too."""
    names = list(study.unit.timelines)
    years = _years_shown(study)
    numbers = (
        (12 + 2 * len(names)) * study.unit.case.model.conductors + 6 * years.size + 5 * len(study.evidence)
    )
    require_memory(
        8 * study.draws * (numbers + 300), "The life", "Use fewer life.draws or layers.", "life.draws"
    )
    warm_up(execution.solver, execution.progress)
    lives, timelines = DrawnLives(study, execution), list(study.unit.timelines.values())
    # The tables use all cores. The draws need only one, so the full runs go on beside them.
    lives.tables.make_all()
    checked = timelines if check_options else timelines[:1]
    runs = _FullRuns(checked, study.priors.central, execution.solver)
    jobs: list[Callable[[], Any]] = [partial(_follow, study, lives, years, execution)]
    jobs += [partial(runs.to_the_end, timeline) for timeline in checked]
    (weighed, outcomes, prior, fast), *ends = on_cores(
        lambda job: job(), jobs, local_workers(execution.workers)
    )
    execution.tell(_CHECKING, 1, 1)

    full = np.full(fast.size, np.nan)
    full[: len(ends)] = [worn_out(study.unit.timeline, state) for state in ends]
    values = lives.values(weighed.points)
    medians = {key: _median(drawn, weighed.weights).item() for key, drawn in values.items()}
    today = _today(
        study, lives, medians, float(_median(outcomes[DO_NOTHING].thin_today_pct, weighed.weights))
    )
    check = FullRunCheck(fast, full, ends[0])
    return Assessment(study, weighed, values, medians, years, outcomes, prior, check, today)


def _follow(
    study: LifeStudy, lives: DrawnLives, years: Array, execution: Execution
) -> tuple[WeighedDraws, dict[str, LifeOutcome], LifeOutcome, Array]:
    """Give the weighed draws, their outcomes, the outcome without the samples, and the central case's ends of life."""
    names, evidence = list(study.unit.timelines), [*study.evidence, *study.next_test]
    first = prior_points(len(study.priors.distributions), study.draws, study.life.seed)
    weighed = weigh(evidence, partial(lives.modelled, evidence), first, study.life.seed)

    outcomes = {}
    for name, outcome in zip(names, lives.outcomes(weighed.points, names, years), strict=True):
        bands = (
            weighted_quantiles(rows.T, weighed.weights, QUANTILES)
            for rows in (outcome.lowest_dp, outcome.mean_pct)
        )
        outcomes[name] = outcome._replace(lowest_dp=next(bands), mean_pct=next(bands))
        execution.tell("Following the lives", len(outcomes), len(names))
    prior = (
        outcomes[DO_NOTHING]
        if weighed.points is first
        else next(lives.outcomes(first, [DO_NOTHING], _NO_YEARS))
    )
    execution.tell(_CHECKING, 0, 1)
    central = lives.outcomes(np.zeros_like(first[:1]), names, _NO_YEARS)
    return weighed, outcomes, prior, np.array([outcome.worn[0] for outcome in central])


def _years_shown(study: LifeStudy) -> Array:
    """The times that the result keeps: each new year, each event, and the day after each dry-out."""
    timeline = study.unit.timeline
    first, last = timeline.commissioned, timeline.horizon
    times = [first, timeline.today, last, *range(math.ceil(first), math.ceil(last))]
    for _, event, time in (done for each in study.unit.timelines.values() for done in each.events):
        start = float(year_at(time))
        times += [start, start + (event.kind == "dry_out") / YEAR_DAYS]
    return np.asarray(np.unique(np.clip(times, first, last)))


def _median(values: Array, weights: Array) -> Array:
    return np.asarray(weighted_quantiles(values.T, weights, [0.5])[0])


class _FullRuns:
    """One unit on the full solver, on each of several timelines. The years that they have in common are run once."""

    def __init__(self, timelines: Sequence[Timeline], values: Mapping[str, float], solver: Solver) -> None:
        self._first, self._values, self._solver = timelines[0], values, solver
        self._parting = min(self._first.same_until(other) for other in timelines)
        self._lock = threading.Lock()
        self._common: State | None = None

    def to_the_end(self, timeline: Timeline) -> State:
        """The state at the horizon, or once the paper is worn."""
        values, solver, first = self._values, self._solver, self._first
        with self._lock:
            if self._common is None:
                past = run_in_full(first, values, solver, first.commissioned, first.today)
                self._common = run_in_full(first, values, solver, first.today, self._parting, past)
        return run_in_full(timeline, values, solver, self._parting, timeline.horizon, self._common)


def run_in_full(
    timeline: Timeline,
    values: Mapping[str, float],
    solver: Solver,
    first: float,
    last: float,
    state: State | None = None,
) -> State:
    """The state at `last`, from new or from the `state` at `first`. After today it stops once the paper is worn."""
    case = replace(timeline.record.case, events=timeline.events)
    spans = list(pairwise(timeline.edges(first, last, with_events=False)))
    if state is None and not spans:
        spans = [(first, first + 1e-6)]
    for start, end in spans:
        if state is not None and start >= timeline.today and state.unit["worn_at_h"][0] < NEVER:
            break
        series = timeline.record.between(start, end).with_loads_times(timeline.growth(start, values))
        series = series.with_values(ambient=series.values["ambient"] + timeline.warming(start, values))
        year = case.on(with_events(case.scenario, series, timeline.events))
        state = year.advance(year.start(solver) if state is None else state, solver)
    assert state is not None
    return state


def worn_out(timeline: Timeline, state: State) -> float:
    """The year in which the first cell reached the end DP; beyond the run, at its mean rate."""
    years = timeline.record.case.totals(state)["time_to_end_of_life"][0] * HOURS_PER_YEAR / YEAR_H
    return timeline.commissioned + float(years)


def _today(study: LifeStudy, lives: DrawnLives, medians: dict[str, float], thin_pct: float) -> TodaysYear:
    timeline, central, scenario = study.unit.timeline, study.priors.central, study.unit.scenario
    events = [event for event in timeline.in_force(timeline.today) if event.kind == "preservation"]
    load = timeline.load(timeline.today, medians) * medians[LOAD_SCALE] / (central[LOAD_SCALE] or 1.0)
    heat = (
        min(load, lives.tables.under(events).heats[-1]),
        medians[RISE] / central[RISE],
        timeline.warming(timeline.today, medians),
    )
    years, model = lives.tables.years(events), lives.tables.model(events)
    now = years.simulate(*heat, thin_pct)

    def saved(other: YearSimulator, water_pct: float) -> float:
        cell = now.logs[: model.conductors].argmax()
        without_h, with_h = (
            np.exp([other.simulate(*heat, water_pct).logs[cell], now.logs[cell]]) * medians[RATE]
        )
        background_h = YEAR_H * background_rate(model.paper.normal_life_h, medians[BACKGROUND_LIFE])
        return max(float((with_h - without_h) / (with_h + background_h)), 0.0)

    by_water = saved(years, min(thin_pct, _DRY_AS_NEW_PCT)) if model.has_oil else math.nan
    has_air = scenario.aging.paper and (
        PRESERVATIONS[resolved(events[-1].to)].air if events else scenario.aging.air
    )
    airless = scenario.aging.model_copy(update={"air": False})
    sealed = replace(years.case, model=without_slow_changes(model._replace(paper=paper_constants(airless))))
    return TodaysYear(
        now.state, by_water, saved(YearSimulator(sealed, years.execution), thin_pct) if has_air else math.nan
    )
