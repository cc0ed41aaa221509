"""The fast method: many draws of one unit go through their years together, on the table of a year."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from layered.common.arrays import Array
from layered.equations import aging, moisture
from layered.equations.elementary import Floats
from layered.equations.moisture import resting_moisture
from layered.errors import InputError
from layered.scenario.events import Event
from layered.scenario.schema import complaint, resolved
from layered.solvers.model import Model
from layered.solvers.start import starting_water
from layered.studies.batches import Execution
from layered.studies.draws import sobol_shares
from layered.studies.life.priors import INGRESS, LOAD_SCALE, NEW_WATER, RATE, RISE, WARMING
from layered.studies.life.timeline import YEAR_H, Timeline
from layered.studies.life.unit import CommissionedUnit, LifeStudy, as_new
from layered.studies.life.variables import WET_PCT
from layered.studies.life.weighing import Finding
from layered.studies.life.year_table import REFERENCE_C, Seasons, Tables, Wetness, quick_mass

_PARTS = 4
"""Of a step, for the water."""
_PPM_POWER = 1.7
"""The oil's water goes roughly as this power of the paper's. It serves only within a step."""


@dataclass(frozen=True)
class Condition:
    """Of each draw at one time. The draws run along the last axis."""

    time: float
    loss_h: Array
    """A row for each conductor cell."""
    quick_pct: Array
    support_pct: Array
    wetness: Wetness
    """In the step that ended here, as are the next two."""
    wetness_at_pct: Array
    made_pct: Array
    """The water that a year's aging made, in % of all the cellulose."""


class Look(NamedTuple):
    dp: Array
    """A row for each conductor cell."""
    mean_pct: Array
    barrier_pct: Array


class Step(NamedTuple):
    before: Condition
    """After any dry-out at its start."""
    after: Condition
    seasons: Seasons
    record_start: float

    def aged_by(self, time: Floats) -> Floats:
        return self.seasons.by(self.seasons.aging, time - self.record_start)

    def at(self, time: float) -> Condition:
        before, after = self.before, self.after
        first, now, last = self.aged_by(np.array([before.time, max(time, before.time), after.time]))
        share = max(time - before.time, 0) / (after.time - before.time)
        return replace(
            after,
            time=time,
            loss_h=before.loss_h
            + (after.loss_h - before.loss_h) * ((now - first) / max(last - first, 1e-300)),
            quick_pct=before.quick_pct + share * (after.quick_pct - before.quick_pct),
            support_pct=before.support_pct + share * (after.support_pct - before.support_pct),
        )

    def when(self, share_of_aging: Array) -> Array:
        first, last = self.aged_by(np.array([self.before.time, self.after.time]))
        return self.record_start + self.seasons.when_aged(first + share_of_aging * (last - first))


class Stepper:
    """`values` has an array for each key in `STEPPED`."""

    def __init__(self, tables: Tables, values: Mapping[str, Array]) -> None:
        self.tables, self.values, self.model = tables, values, tables.unit.case.model
        scenario = tables.unit.scenario
        self._rise = values[RISE] / (scenario.thermal.rise_factor or 1.0)
        self._scale = values[LOAD_SCALE] / (scenario.operation.load_scale or 1.0)
        self._ingress: Floats = values[INGRESS] / (scenario.moisture.ingress_pct_per_year or 1.0)
        self._quick = float(quick_mass(self.model).sum())

    def new(self, course: Timeline) -> Condition:
        """With the new paper's water spread at equilibrium."""
        model, mean = self.model, self.values[NEW_WATER]
        if model.has_oil and not model.water_moves:
            fixed = starting_water(
                self.tables.unit.scenario.moisture, model, np.full(model.cells, REFERENCE_C)
            )[0]
            mean = np.full(mean.size, fixed @ model.mass_share)
        wetness = self._look_up(course, course.commissioned, mean)[1]
        quick = mean / (self._quick * wetness.paper + (1 - self._quick) * wetness.resting)
        loss = np.zeros((model.conductors, mean.size))
        return Condition(course.commissioned, loss, quick, wetness.resting * quick, wetness, mean, 0 * mean)

    def look(self, now: Condition) -> Look:
        return Look(self._dp(now.loss_h), self.mean_pct(now), now.quick_pct * now.wetness.barriers)

    def mean_pct(self, now: Condition) -> Array:
        return self._mean_pct(now.quick_pct, now.support_pct, now.wetness)

    def steps(self, now: Condition, course: Timeline, until: float) -> Iterator[Step]:
        """The water is taken through a step twice: to find its mean for the table, and then with what that gives."""
        halved = self._halvings(now.loss_h)
        for first, last in pairwise(course.edges(now.time, until)):
            for event in course.dry_outs(first, last):
                now = self._dried(now, event)
            events = course.in_force(first)
            model, seasons = self.tables.model(events), self.tables.under(events).seasons
            times = np.linspace(first, last, _PARTS + 1) - course.record.start
            parts = np.array([np.diff(seasons.by(amount, times)) for amount in seasons]).T
            years_aged = max(parts[:, 1].sum(), 1e-300)

            mean_pct = self._water(now, model, parts)[2]
            rates, wetness = self._look_up(course, first, mean_pct)
            loss = now.loss_h + rates * (years_aged * self.values[RATE])
            before, halved = halved, self._halvings(loss)
            made = model.water.per_halving_pct * (halved - before) / years_aged
            known = replace(now, wetness=wetness, wetness_at_pct=mean_pct, made_pct=made)
            quick, support, _ = self._water(known, model, parts)
            after = replace(known, time=last, loss_h=loss, quick_pct=quick, support_pct=support)
            yield Step(now, after, seasons, course.record.start)
            now = after

    def _look_up(self, course: Timeline, time: float, quick_pct: Array) -> tuple[Array, Wetness]:
        load, warming = self._scale * course.load(time, self.values), course.warming(time, self.values)
        return self.tables.under(course.in_force(time)).look_up(load, self._rise, warming, quick_pct)

    def _dp(self, loss_h: Array) -> Array:
        model = self.model
        return np.asarray(
            aging.degree_of_polymerization(loss_h, model.initial_dp[:, None], model.paper.normal_life_h)
        )

    def _halvings(self, loss_h: Array) -> Floats:
        """Of the DP since it was new, by mass over all the cellulose."""
        model = self.model
        if not model.water.per_halving_pct:
            return np.zeros(loss_h.shape[1])
        halved = aging.halvings(model.initial_dp[:, None], loss_h, model.paper.normal_life_h)
        return model.mass_share[: len(loss_h)] @ halved

    def _mean_pct(self, quick_pct: Array, support_pct: Array, wetness: Wetness) -> Array:
        return np.asarray(self._quick * quick_pct * wetness.paper + (1 - self._quick) * support_pct)

    def _dried(self, now: Condition, event: Event) -> Condition:
        cells = np.column_stack([now.quick_pct * now.wetness.paper, now.support_pct])
        mass = np.array([self._quick, (1 - self._quick) * bool(event.workshop)])
        paper, support = moisture.dried(cells, mass, resolved(event.to_pct)).T
        return replace(now, quick_pct=paper / now.wetness.paper, support_pct=support)

    def _water(self, now: Condition, model: Model, parts: Array) -> tuple[Array, Array, Array]:
        """The quick water and the supports' after the step, and the mean of the former by aging.

        Each row of `parts` has the years' worth of each field of `Seasons`. Within one, the gap between the supports
        and their resting water relaxes exponentially, and the total follows from what enters and leaves.
        """
        quick, support, wetness = now.quick_pct, now.support_pct, now.wetness
        if not model.water_moves:
            return quick, support, quick
        water = model.water._replace(ingress_pct_per_h=model.water.ingress_pct_per_h * self._ingress)
        thin, thick, total = self._quick, 1 - self._quick, np.zeros(quick.size)
        for years, aged, exchanged, oil in parts:
            first, quick = quick, self._after_dryer(quick, now, water, 0.5 * oil)
            entered = moisture.ingress(self._mean_pct(quick, support, wetness), water) * years * YEAR_H
            added = (entered / water.cellulose_kg_per_pct + now.made_pct * aged) / thin
            if model.structures:
                rate = moisture.exchange_rate(REFERENCE_C, support.clip(max=15), wetness.per_m2, water)
                decay = rate * (exchanged * YEAR_H) * (1 + wetness.resting * thick / thin) + 1e-12
                gap, relaxed = wetness.resting * quick - support, -np.expm1(-decay)
                gap += (wetness.resting * added / decay - gap) * relaxed
                quick = (thin * (quick + added) + thick * (support + gap)) / (thin + thick * wetness.resting)
                support = wetness.resting * quick - gap
            else:
                quick = quick + added
            quick = self._after_dryer(quick, now, water, 0.5 * oil)
            total += (aged + 1e-300) * 0.5 * (first + quick)
        return quick, support, total / (parts[:, 1] + 1e-300).sum()

    def _after_dryer(self, quick: Array, now: Condition, water: moisture.Water, years: float) -> Array:
        """The dryer's flow is in series with the paper's supply, so a large one gets drier oil."""
        if not (flow := water.dryer_kg_per_ppm_h):
            return quick
        taken = 1 / (1 / (flow * now.wetness.oil_ppm) + _PPM_POWER / now.wetness.supply)
        taken *= (quick / now.wetness_at_pct) ** _PPM_POWER * years * YEAR_H
        share = taken / (water.cellulose_kg_per_pct * self._quick * quick)
        return np.asarray(quick * (1 + (_PPM_POWER - 1) * share) ** (-1 / (_PPM_POWER - 1)))


_VARIANTS = 32
"""A key outside `STEPPED` changes the unit itself. So many such units are made, and each draw takes the nearest."""


class Fate(NamedTuple):
    """Of each draw under one course. The draws run along the last axis."""

    worn: Array
    """The year of the end of life. Beyond the horizon it is extrapolated at the mean rate, and serves only to rank."""
    cell: NDArray[np.intp]
    """The conductor cell that sets it."""
    wet: Array
    """The first year from today, while the paper lasts, in which the mean water is over `WET_PCT`; or infinity."""
    lowest_dp: Array
    """This and the next have a row for each of the years that were asked for."""
    mean_pct: Array
    dp_today: Array
    """A row for each conductor cell."""
    mean_today_pct: Array
    quick_today_pct: Array


class DrawnLives:
    def __init__(self, question: LifeStudy, execution: Execution) -> None:
        self._question, priors = question, question.priors
        course, spread = question.unit.course, [-2.0, 2.0] if question.draws > 1 else [0.0]
        far = priors.values(np.outer(spread, np.ones(len(priors.distributions))))
        warmest = course.warming(course.horizon, {WARMING: max(far[WARMING], key=abs)})
        reach = (far[RISE] / priors.central[RISE], 2 / 3 * float(warmest))
        self.tables = Tables(question.unit, execution, *reach)
        self._others = [index for index, key in enumerate(priors.distributions) if key in priors.others]
        self._variants: list[Tables] = []
        if self._others and question.draws > 1:
            self._shares = sobol_shares(len(self._others), _VARIANTS, question.life.seed).T
            self._variants = [Tables(unit, execution, *reach, self.tables) for unit in self._units()]

    def _units(self) -> Iterator[CommissionedUnit]:
        question = self._question
        points = np.zeros((_VARIANTS, len(question.priors.distributions)))
        points[:, self._others] = special.ndtri(self._shares)
        values = question.priors.values(points)
        for index in range(_VARIANTS):
            settings = question.priors.central | {
                key: values[key][index].item() for key in question.priors.others
            }
            try:
                yield as_new(
                    question.scenario, settings, question.sources, -math.inf, question.unit.course.today
                )
            except InputError as error:
                text = f"[life.uncertain] draws a unit that cannot be: {error.reason} Narrow it with low and high."
                raise complaint(question.scenario, text, "life.uncertain") from None

    def _nearest(self, points: Array) -> NDArray[np.intp]:
        apart = special.ndtr(points[:, None, self._others]) - self._shares
        return np.asarray((apart**2).sum(axis=2).argmin(axis=1))

    def values(self, points: Array) -> dict[str, Array]:
        """What each draw really has."""
        if self._variants and points.any():
            points = points.copy()
            points[:, self._others] = special.ndtri(self._shares)[self._nearest(points)]
        return self._question.priors.values(points)

    def _groups(self, points: Array) -> tuple[list[Stepper], NDArray[np.intp]]:
        """A stepper for each unit that has draws, and the order that puts their draws back as they were."""
        values = self.values(points)
        if not (self._variants and points.any()):
            return [Stepper(self.tables, values)], np.arange(len(points))
        nearest = self._nearest(points)
        steppers = [
            Stepper(self._variants[index], {key: drawn[nearest == index] for key, drawn in values.items()})
            for index in np.unique(nearest)
        ]
        return steppers, np.argsort(np.argsort(nearest, kind="stable"))

    def modelled(self, findings: Sequence[Finding], points: Array) -> Array:
        """A row for each draw, with what it gives for each finding."""
        if not findings:
            return np.empty((len(points), 0))
        (steppers, order), central = self._groups(points), self.tables.unit.case.model
        return np.vstack([_modelled(stepper, findings, central) for stepper in steppers])[order]

    def fates(self, points: Array, names: Sequence[str], years: Array) -> Iterator[Fate]:
        """For each of these courses in turn. They share the past."""
        steppers, order = self._groups(points)
        pasts = []
        for stepper in steppers:
            course = stepper.tables.unit.course
            pasts.append(_Watch(stepper, stepper.new(course), years).through(course, course.today))
        for name in names:
            fates = [past.future(past.stepper.tables.unit.courses[name]) for past in pasts]
            yield Fate(*(np.concatenate(parts, axis=-1)[..., order] for parts in zip(*fates, strict=True)))


def _modelled(stepper: Stepper, findings: Sequence[Finding], central: Model) -> Array:
    course = stepper.tables.unit.course
    now = stepper.new(course)
    steps = stepper.steps(now, course, max(finding.sample.year for finding in findings))
    found, step = np.empty((now.quick_pct.size, len(findings))), None
    for index in np.argsort([finding.sample.year for finding in findings]):
        finding = findings[index]
        while now.time < finding.sample.year and (later := next(steps, None)):
            step, now = later, later.after
        look = stepper.look(step.at(finding.sample.year) if step else now)
        found[:, index] = _compared(finding, look, stepper.model, central)
    return found


def _compared(finding: Finding, look: Look, model: Model, central: Model) -> Array:
    sample = finding.sample
    if sample.quantity == "dp":
        return np.asarray(look.dp[list(finding.cells)].min(axis=0))
    if sample.quantity == "furfural_ppm":
        return np.asarray(1 / np.average(1 / look.dp, axis=0, weights=model.mass_share[: model.conductors]))
    if sample.quantity == "paper_pct":
        return look.mean_pct
    # The finding is by the central case's isotherm, and this unit may have another.
    usual, own = (
        resting_moisture(m.isotherm, sample.value, sample.temperature_c, m.water) for m in (central, model)
    )
    return np.asarray(look.barrier_pct * usual / own)


class _Watch:
    """Takes the draws of one stepper forward, and notes what a `Fate` holds."""

    def __init__(self, stepper: Stepper, now: Condition, years: Array) -> None:
        count = now.quick_pct.size
        self.stepper, self.now, self._years = stepper, now, years
        self._worn, self._wet, self._cell = (
            np.full(count, np.inf),
            np.full(count, np.inf),
            np.zeros(count, np.intp),
        )
        self._rows = [self._row(now) for year in years if year <= now.time]

    def _row(self, now: Condition) -> Array:
        look = self.stepper.look(now)
        return np.array([look.dp.min(axis=0), look.mean_pct], np.float32)

    def through(self, course: Timeline, until: float) -> "_Watch":
        for step in self.stepper.steps(self.now, course, until):
            self._rows += [
                self._row(step.at(year)) for year in self._years[len(self._rows) :] if year <= step.after.time
            ]
            self._note_wear(step)
            if step.before.time >= course.today:
                self._note_water(step)
            self.now = step.after
        return self

    def _note_wear(self, step: Step) -> None:
        life, before, after = self.stepper.model.life_h[:, None], step.before.loss_h, step.after.loss_h
        if (newly := np.flatnonzero((after >= life).any(axis=0) & np.isinf(self._worn))).size:
            shares = (life - before[:, newly]) / (after[:, newly] - before[:, newly] + 1e-300)
            self._worn[newly], self._cell[newly] = step.when(shares.min(axis=0)), shares.argmin(axis=0)

    def _note_water(self, step: Step) -> None:
        before, after = self.stepper.mean_pct(step.before), self.stepper.mean_pct(step.after)
        share = (WET_PCT - before).clip(0) / (after - before).clip(1e-12)
        year = step.before.time + share * (step.after.time - step.before.time)
        self._wet = np.minimum(self._wet, np.where((share <= 1) & (year <= self._worn), year, np.inf))

    def future(self, course: Timeline) -> Fate:
        """From today, where this stays."""
        today, later = self.stepper.look(self.now), copy.copy(self)
        later._rows, later._worn, later._cell = list(self._rows), self._worn.copy(), self._cell.copy()
        later._wet = np.where(today.mean_pct > WET_PCT, course.today, np.inf)
        used = later.through(course, course.horizon).now.loss_h / self.stepper.model.life_h[:, None]
        lasting = np.isinf(later._worn)
        beyond = course.commissioned + (course.horizon - course.commissioned) / used.max(axis=0)
        rows = np.array(later._rows).reshape(-1, 2, lasting.size)
        worn, cell = (
            np.where(lasting, beyond, later._worn),
            np.where(lasting, used.argmax(axis=0), later._cell),
        )
        return Fate(
            worn, cell, later._wet, rows[:, 0], rows[:, 1], today.dp, today.mean_pct, self.now.quick_pct
        )
