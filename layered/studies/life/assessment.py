"""Solving a life: weigh the draws, follow them under each option, and check the central case on the full solver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.common.memory import require_memory
from layered.equations.elementary import HOURS_PER_YEAR, NEVER
from layered.inputs.events import with_events
from layered.scenario.defaults import PRESERVATIONS
from layered.scenario.schema import resolved
from layered.solvers.model import paper_constants
from layered.solvers.solve import Solver
from layered.solvers.state import State
from layered.studies.batches import Execution, warm_up
from layered.studies.life.priors import LOAD_SCALE, RISE
from layered.studies.life.stepping import DrawnLives, Fate
from layered.studies.life.timeline import YEAR_DAYS, YEAR_H, Timeline, year_at
from layered.studies.life.unit import NOTHING, LifeStudy
from layered.studies.life.variables import QUANTILES
from layered.studies.life.weighing import Weighed, first_points, weigh, weighted_quantiles
from layered.studies.life.year_table import Years, held_still
from layered.studies.scheduling import local_workers, on_cores


def run_in_full(
    course: Timeline,
    values: Mapping[str, float],
    solver: Solver,
    first: float,
    last: float,
    state: State | None = None,
) -> State:
    """The state at `last`, from new or from the `state` at `first`. After today it stops once the paper is worn."""
    case = replace(course.record.case, events=course.events)
    for start, end in list(pairwise(course.edges(first, last, with_events=False))) or [(first, first + 1e-6)]:
        if state is not None and start >= course.today and state.unit["worn_at_h"][0] < NEVER:
            break
        series = course.record.between(start, end).with_loads_times(course.growth(start, values))
        series = series.with_values(ambient=series.values["ambient"] + course.warming(start, values))
        year = case.on(with_events(case.scenario, series, course.events))
        state = year.advance(year.start(solver) if state is None else state, solver)
    assert state is not None
    return state


def worn_out(course: Timeline, state: State) -> float:
    """The year in which the first cell reached the end DP; beyond the run, at its mean rate."""
    years = course.record.case.totals(state)["time_to_end_of_life"][0] * HOURS_PER_YEAR / YEAR_H
    return course.commissioned + float(years)


_DRY_AS_NEW_PCT = 0.5
_NO_YEARS = np.empty(0)


class FullRunCheck(NamedTuple):
    """The central case's end of life under each course. NaN where the full solver did not run it."""

    fast: Array
    full: Array
    state: State
    """The full solver's last, on doing nothing."""


class Today(NamedTuple):
    """A year of the median unit as it is today."""

    state: State
    by_water: float
    by_air: float
    """The shares of its aging that would stop in dry paper, and without air. NaN where it has none."""


@dataclass(frozen=True)
class Assessment:
    question: LifeStudy
    weighed: Weighed
    values: dict[str, Array]
    medians: dict[str, float]
    """Of the `values`. A key that takes whole numbers has an integer."""
    years: Array
    fates: dict[str, Fate]
    """By course. Their rows by year hold the `QUANTILES`, and not the draws."""
    prior: Fate
    check: FullRunCheck
    today: Today

    def median(self, values: Array) -> Array:
        """Over the draws, which run along the last axis."""
        return _median(values, self.weighed.weights)


def solve(question: LifeStudy, execution: Execution, check_options: bool) -> Assessment:
    names = list(question.unit.courses)
    years = _years_shown(question)
    numbers = (
        (12 + 2 * len(names)) * question.unit.case.model.conductors
        + 6 * years.size
        + 5 * len(question.findings)
    )
    require_memory(
        8 * question.draws * (numbers + 300), "The life", "Use fewer life.draws or layers.", "life.draws"
    )
    warm_up(execution.solver, execution.progress)
    lives, findings = DrawnLives(question, execution), question.counted
    first = first_points(len(question.priors.distributions), question.draws, question.life.seed)
    weighed = weigh(findings, lambda points: lives.modelled(findings, points), first, question.life.seed)

    fates = {}
    for name, fate in zip(names, lives.fates(weighed.points, names, years), strict=True):
        bands = (
            weighted_quantiles(rows.T, weighed.weights, QUANTILES) for rows in (fate.lowest_dp, fate.mean_pct)
        )
        fates[name] = fate._replace(lowest_dp=next(bands), mean_pct=next(bands))
        execution.tell("Following the lives", len(fates), len(names))
    prior = fates[NOTHING] if weighed.points is first else next(lives.fates(first, [NOTHING], _NO_YEARS))
    values = lives.values(weighed.points)
    medians = {key: _median(drawn, weighed.weights).item() for key, drawn in values.items()}
    today = _today(question, lives, medians, float(_median(fates[NOTHING].quick_today_pct, weighed.weights)))
    check = _check(question, lives, execution, names if check_options else names[:1])
    return Assessment(question, weighed, values, medians, years, fates, prior, check, today)


def _years_shown(question: LifeStudy) -> Array:
    """Each new year, each event, and the day after each dry-out."""
    course = question.unit.course
    first, last = course.commissioned, course.horizon
    times = [first, course.today, last, *range(math.ceil(first), math.ceil(last))]
    for _, event, time in (done for each in question.unit.courses.values() for done in each.events):
        start = float(year_at(time))
        times += [start, start + (event.kind == "dry_out") / YEAR_DAYS]
    return np.asarray(np.unique(np.clip(times, first, last)))


def _median(values: Array, weights: Array) -> Array:
    return np.asarray(weighted_quantiles(values.T, weights, [0.5])[0])


def _check(question: LifeStudy, lives: DrawnLives, execution: Execution, checked: list[str]) -> FullRunCheck:
    courses, course, central = question.unit.courses, question.unit.course, question.priors.central
    point = np.zeros((1, len(question.priors.distributions)))
    fast = np.array([fate.worn[0] for fate in lives.fates(point, list(courses), _NO_YEARS)])
    execution.tell("Checking against a full run", 0, 2)
    today = run_in_full(course, central, execution.solver, course.commissioned, course.today)
    execution.tell("Checking against a full run", 1, 2)
    ends = on_cores(
        lambda name: run_in_full(
            courses[name], central, execution.solver, course.today, course.horizon, today
        ),
        checked,
        local_workers(execution.workers),
    )
    execution.tell("Checking against a full run", 2, 2)
    full = np.full(fast.size, np.nan)
    full[: len(ends)] = [worn_out(course, state) for state in ends]
    return FullRunCheck(fast, full, ends[0])


def _today(question: LifeStudy, lives: DrawnLives, medians: dict[str, float], quick_pct: float) -> Today:
    course, central, scenario = question.unit.course, question.priors.central, question.unit.scenario
    events = [event for event in course.in_force(course.today) if event.kind == "preservation"]
    load = course.load(course.today, medians) * medians[LOAD_SCALE] / (central[LOAD_SCALE] or 1.0)
    heat = (
        min(load, lives.tables.under(events).heats[-1]),
        medians[RISE] / central[RISE],
        course.warming(course.today, medians),
    )
    years, model = lives.tables.years(events), lives.tables.model(events)
    now = years.simulate(*heat, quick_pct)

    def saved(other: Years, water_pct: float) -> float:
        cell = now.logs[: model.conductors].argmax()
        return max(1 - math.exp(other.simulate(*heat, water_pct).logs[cell] - now.logs[cell]), 0.0)

    by_water = saved(years, min(quick_pct, _DRY_AS_NEW_PCT)) if model.has_oil else math.nan
    has_air = scenario.aging.paper and (
        PRESERVATIONS[resolved(events[-1].to)].air if events else scenario.aging.air
    )
    airless = scenario.aging.model_copy(update={"air": False})
    sealed = replace(years.case, model=held_still(model._replace(paper=paper_constants(airless))))
    return Today(
        now.state, by_water, saved(Years(sealed, years.execution), quick_pct) if has_air else math.nan
    )
