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
from layered.common.interrupts import stop_if_called_off
from layered.equations import aging, moisture
from layered.equations.elementary import Floats
from layered.errors import InputError
from layered.scenario.events import Event
from layered.scenario.schema import complaint, resolved
from layered.solvers.model import Model
from layered.solvers.start import starting_water
from layered.studies.batches import Execution
from layered.studies.draws import sobol_shares
from layered.studies.life.evidence import Evidence, water_reading
from layered.studies.life.priors import (
    BACKGROUND_LIFE,
    INGRESS,
    LOAD_SCALE,
    NEW_WATER,
    RATE,
    RISE,
    WARMING,
    WATER_BACKGROUND,
)
from layered.studies.life.timeline import YEAR_H, Timeline
from layered.studies.life.unit import CommissionedUnit, LifeStudy, as_new
from layered.studies.life.variables import WET_PCT
from layered.studies.life.year_table import REFERENCE_C, Seasons, WaterMeans, YearTables, thin_mass

_WATER_SUBSTEPS = 4
"""The water goes through each step in this many equal parts."""
_PPM_POWER = 1.7
"""The oil's water goes roughly as this power of the paper's. It serves only within a step."""
_VARIANTS = 32
"""A key outside `STEPPED` changes the unit itself. So many such units are made, and each draw takes the nearest."""


@dataclass(frozen=True)
class DrawState:
    """The state of each draw at one time. The draws run along the last axis."""

    time: float
    loss_h: Array
    """The loss of life has a row for each conductor cell."""
    thin_pct: Array
    support_pct: Array
    means: WaterMeans
    """This and the next two describe the step that ended here."""
    means_at_pct: Array
    made_pct: Array
    """The water that a year's aging made, in % of all the cellulose."""


class PaperState(NamedTuple):
    """The DP and the water of each draw, as a sample would find them."""

    dp: Array
    """The DP has a row for each conductor cell."""
    mean_pct: Array
    barrier_pct: Array


class Step(NamedTuple):
    """At most a year of every draw, within which the aging follows the seasons."""

    before: DrawState
    """The state at its start, after any dry-out."""
    after: DrawState
    seasons: Seasons
    record_start: float
    background_h: Array
    """The part of its loss of life that goes on evenly, whatever the season."""

    def aged_by(self, time: Floats) -> Floats:
        return self.seasons.by(self.seasons.aging, time - self.record_start)

    def at(self, time: float) -> DrawState:
        before, after = self.before, self.after
        first, now, last = self.aged_by(np.array([before.time, max(time, before.time), after.time]))
        share = max(time - before.time, 0) / (after.time - before.time)
        seasonal_h = after.loss_h - before.loss_h - self.background_h
        return replace(
            after,
            time=time,
            loss_h=before.loss_h
            + seasonal_h * ((now - first) / max(last - first, 1e-300))
            + self.background_h * share,
            thin_pct=before.thin_pct + share * (after.thin_pct - before.thin_pct),
            support_pct=before.support_pct + share * (after.support_pct - before.support_pct),
        )

    def when(self, share_of_aging: Array) -> Array:
        first, last = self.aged_by(np.array([self.before.time, self.after.time]))
        return self.record_start + self.seasons.when_aged(first + share_of_aging * (last - first))


class Stepper:
    """Takes the draws of one unit through their years. `values` has an array for each key in `STEPPED`."""

    def __init__(self, tables: YearTables, values: Mapping[str, Array]) -> None:
        self.tables, self.values, self.model = tables, values, tables.unit.case.model
        scenario = tables.unit.scenario
        self._rise = values[RISE] / (scenario.thermal.rise_factor or 1.0)
        self._scale = values[LOAD_SCALE] / (scenario.operation.load_scale or 1.0)
        self._ingress: Floats = values[INGRESS] / (scenario.moisture.ingress_pct_per_year or 1.0)
        self._background = (
            aging.background_rate(self.model.paper.normal_life_h, 1.0) / values[BACKGROUND_LIFE]
        )
        self._thin_share = float(thin_mass(self.model).sum())

    def new(self, timeline: Timeline) -> DrawState:
        """The state at commissioning, with the new paper's water spread at equilibrium."""
        model, mean = self.model, self.values[NEW_WATER]
        if model.has_oil and not model.water_moves:
            fixed = starting_water(
                self.tables.unit.scenario.moisture, model, np.full(model.cells, REFERENCE_C)
            )[0]
            mean = np.full(mean.size, fixed @ model.mass_share)
        means = self._look_up(timeline, timeline.commissioned, mean)[1]
        thin = mean / (self._thin_share * means.paper + (1 - self._thin_share) * means.resting)
        loss = np.zeros((model.conductors, mean.size))
        return DrawState(timeline.commissioned, loss, thin, means.resting * thin, means, mean, 0 * mean)

    def paper(self, now: DrawState) -> PaperState:
        return PaperState(self._dp(now.loss_h), self.mean_pct(now), now.thin_pct * now.means.barriers)

    def mean_pct(self, now: DrawState) -> Array:
        return self._mean_pct(now.thin_pct, now.support_pct, now.means)

    def steps(self, now: DrawState, timeline: Timeline, until: float) -> Iterator[Step]:
        """The water is taken through a step twice: to find its mean for the table, and then with what that gives."""
        halved = self._halvings(now.loss_h)
        for first, last in pairwise(timeline.edges(now.time, until)):
            stop_if_called_off()
            for event in timeline.dry_outs(first, last):
                now = self._dried(now, event)
            events = timeline.in_force(first)
            model, seasons = self.tables.model(events), self.tables.under(events).seasons
            times = np.linspace(first, last, _WATER_SUBSTEPS + 1) - timeline.record.start
            parts = np.array([np.diff(seasons.by(amount, times)) for amount in seasons]).T
            years_aged = max(parts[:, 1].sum(), 1e-300)

            mean_pct = self._water(now, model, parts)[2]
            rates, means = self._look_up(timeline, first, mean_pct)
            background = self._background * ((last - first) * YEAR_H)
            loss = now.loss_h + rates * (years_aged * self.values[RATE]) + background
            before, halved = halved, self._halvings(loss)
            made = model.water.per_halving_pct * (halved - before) / years_aged
            known = replace(now, means=means, means_at_pct=mean_pct, made_pct=made)
            thin, support, _ = self._water(known, model, parts)
            after = replace(known, time=last, loss_h=loss, thin_pct=thin, support_pct=support)
            yield Step(now, after, seasons, timeline.record.start, background)
            now = after

    def _look_up(self, timeline: Timeline, time: float, thin_pct: Array) -> tuple[Array, WaterMeans]:
        load, warming = self._scale * timeline.load(time, self.values), timeline.warming(time, self.values)
        return self.tables.under(timeline.in_force(time)).look_up(load, self._rise, warming, thin_pct)

    def _dp(self, loss_h: Array) -> Array:
        model = self.model
        return np.asarray(
            aging.degree_of_polymerization(loss_h, model.initial_dp[:, None], model.paper.normal_life_h)
        )

    def _halvings(self, loss_h: Array) -> Floats:
        """How often the DP has halved since it was new, as a mean by mass over all the cellulose."""
        model = self.model
        if not model.water.per_halving_pct:
            return np.zeros(loss_h.shape[1])
        halved = aging.halvings(model.initial_dp[:, None], loss_h, model.paper.normal_life_h)
        return model.mass_share[: len(loss_h)] @ halved

    def _mean_pct(self, thin_pct: Array, support_pct: Array, means: WaterMeans) -> Array:
        return np.asarray(self._thin_share * thin_pct * means.paper + (1 - self._thin_share) * support_pct)

    def _dried(self, now: DrawState, event: Event) -> DrawState:
        cells = np.column_stack([now.thin_pct * now.means.paper, now.support_pct])
        mass = np.array([self._thin_share, (1 - self._thin_share) * bool(event.workshop)])
        paper, support = moisture.dried(cells, mass, resolved(event.to_pct)).T
        return replace(now, thin_pct=paper / now.means.paper, support_pct=support)

    def _water(self, now: DrawState, model: Model, parts: Array) -> tuple[Array, Array, Array]:
        """The thin water and the supports' after the step, and the mean of the former by aging.

        Each row of `parts` has the years' worth of each field of `Seasons`. Within one, the gap between the supports
        and their resting water relaxes exponentially, and the total follows from what enters and leaves.
        """
        thin, support, means = now.thin_pct, now.support_pct, now.means
        if not model.water_moves:
            return thin, support, thin
        water = model.water._replace(ingress_pct_per_h=model.water.ingress_pct_per_h * self._ingress)
        thin_share, thick_share, total = self._thin_share, 1 - self._thin_share, np.zeros(thin.size)
        for years, aged, exchanged, oil in parts:
            first, thin = thin, self._after_dryer(thin, now, water, 0.5 * oil)
            entered = moisture.ingress(self._mean_pct(thin, support, means), water) * years * YEAR_H
            added = (entered / water.cellulose_kg_per_pct + now.made_pct * aged) / thin_share
            if model.structures:
                rate = moisture.exchange_rate(REFERENCE_C, support.clip(max=15), means.per_m2, water)
                decay = rate * (exchanged * YEAR_H) * (1 + means.resting * thick_share / thin_share) + 1e-12
                gap, relaxed = means.resting * thin - support, -np.expm1(-decay)
                gap += (means.resting * added / decay - gap) * relaxed
                thin = (thin_share * (thin + added) + thick_share * (support + gap)) / (
                    thin_share + thick_share * means.resting
                )
                support = means.resting * thin - gap
            else:
                thin = thin + added
            thin = self._after_dryer(thin, now, water, 0.5 * oil)
            total += (aged + 1e-300) * 0.5 * (first + thin)
        return thin, support, total / (parts[:, 1] + 1e-300).sum()

    def _after_dryer(self, thin: Array, now: DrawState, water: moisture.Water, years: float) -> Array:
        """The dryer's flow is in series with the paper's supply, so a large one gets drier oil."""
        if not (flow := water.dryer_kg_per_ppm_h):
            return thin
        taken = 1 / (1 / (flow * now.means.oil_ppm) + _PPM_POWER / now.means.supply)
        taken *= (thin / now.means_at_pct) ** _PPM_POWER * years * YEAR_H
        share = taken / (water.cellulose_kg_per_pct * self._thin_share * thin)
        return np.asarray(thin * (1 + (_PPM_POWER - 1) * share) ** (-1 / (_PPM_POWER - 1)))


class LifeOutcome(NamedTuple):
    """What becomes of each draw on one timeline. The draws run along the last axis."""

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
    """This has a row for each conductor cell."""
    mean_today_pct: Array
    thin_today_pct: Array


class DrawnLives:
    """The lives that points stand for: what they give for the samples, and what becomes of them."""

    def __init__(self, study: LifeStudy, execution: Execution) -> None:
        self._study, priors = study, study.priors
        timeline, spread = study.unit.timeline, [-2.0, 2.0] if study.draws > 1 else [0.0]
        far = priors.values(np.outer(spread, np.ones(len(priors.distributions))))
        warmest = timeline.warming(timeline.horizon, {WARMING: max(far[WARMING], key=abs)})
        reach = (far[RISE] / priors.central[RISE], 2 / 3 * float(warmest))
        self.tables = YearTables(study.unit, execution, *reach)
        self._others = [index for index, key in enumerate(priors.distributions) if key in priors.others]
        self._variants: list[YearTables] = []
        if self._others and study.draws > 1:
            self._shares = sobol_shares(len(self._others), _VARIANTS, study.life.seed).T
            self._variants = [YearTables(unit, execution, *reach, self.tables) for unit in self._units()]

    def _units(self) -> Iterator[CommissionedUnit]:
        study = self._study
        points = np.zeros((_VARIANTS, len(study.priors.distributions)))
        points[:, self._others] = special.ndtri(self._shares)
        values = study.priors.values(points)
        for index in range(_VARIANTS):
            settings = study.priors.central | {key: values[key][index].item() for key in study.priors.others}
            try:
                yield as_new(study.scenario, settings, study.sources, -math.inf, study.unit.timeline.today)
            except InputError as error:
                text = f"[life.uncertain] draws a unit that cannot be: {error.reason} Narrow it with low and high."
                raise complaint(study.scenario, text, "life.uncertain") from None

    def _nearest(self, points: Array) -> NDArray[np.intp]:
        apart = special.ndtr(points[:, None, self._others]) - self._shares
        return np.asarray((apart**2).sum(axis=2).argmin(axis=1))

    def values(self, points: Array) -> dict[str, Array]:
        """The value of every key in each draw, which for a key outside `STEPPED` is that of the nearest unit."""
        if self._variants and points.any():
            points = points.copy()
            points[:, self._others] = special.ndtri(self._shares)[self._nearest(points)]
        return self._study.priors.values(points)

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

    def modelled(self, evidence: Sequence[Evidence], points: Array) -> Array:
        """What each draw, a row, gives for each sample on the scale of its errors. The samples are in order of time."""
        steppers, order = self._groups(points)
        return np.vstack([_modelled(stepper, evidence) for stepper in steppers])[order]

    def outcomes(self, points: Array, names: Sequence[str], years: Array) -> Iterator[LifeOutcome]:
        """Follow the draws on each of these timelines in turn. They share the past."""
        steppers, order = self._groups(points)
        pasts = []
        for stepper in steppers:
            timeline = stepper.tables.unit.timeline
            pasts.append(
                _OutcomeTracker(stepper, stepper.new(timeline), years).through(timeline, timeline.today)
            )
        for name in names:
            outcomes = [past.future(past.stepper.tables.unit.timelines[name]) for past in pasts]
            yield LifeOutcome(
                *(np.concatenate(parts, axis=-1)[..., order] for parts in zip(*outcomes, strict=True))
            )


def _modelled(stepper: Stepper, evidence: Sequence[Evidence]) -> Array:
    timeline = stepper.tables.unit.timeline
    now, step = stepper.new(timeline), None
    steps = stepper.steps(now, timeline, max((each.sample.year for each in evidence), default=now.time))
    found = np.empty((now.thin_pct.size, len(evidence)))
    for index, each in enumerate(evidence):
        while now.time < each.sample.year and (later := next(steps, None)):
            step, now = later, later.after
        found[:, index] = _compared(each, stepper.paper(step.at(each.sample.year) if step else now), stepper)
    return found


def _compared(evidence: Evidence, paper: PaperState, stepper: Stepper) -> Floats:
    """What the sample is compared with, on the scale of its errors."""
    model = stepper.model
    if not evidence.is_predicted:
        return evidence.observed
    if evidence.quantity == "dp":
        return np.log(paper.dp[list(evidence.cells)].min(axis=0))
    if evidence.quantity == "furfural_ppm":
        return 1 / np.average(1 / paper.dp, axis=0, weights=model.mass_share[: model.conductors])
    if evidence.quantity == "paper_pct":
        return np.log(paper.mean_pct)
    return np.log(water_reading(evidence, model, paper.barrier_pct, stepper.values[WATER_BACKGROUND]))


class _OutcomeTracker:
    """Takes the draws of one stepper forward, and notes what a `LifeOutcome` holds."""

    def __init__(self, stepper: Stepper, now: DrawState, years: Array) -> None:
        count = now.thin_pct.size
        self.stepper, self.now, self._years = stepper, now, years
        self._worn, self._wet, self._cell = (
            np.full(count, np.inf),
            np.full(count, np.inf),
            np.zeros(count, np.intp),
        )
        self._rows = [self._row(now) for year in years if year <= now.time]

    def _row(self, now: DrawState) -> Array:
        paper = self.stepper.paper(now)
        return np.array([paper.dp.min(axis=0), paper.mean_pct], np.float32)

    def through(self, timeline: Timeline, until: float) -> "_OutcomeTracker":
        for step in self.stepper.steps(self.now, timeline, until):
            self._rows += [
                self._row(step.at(year)) for year in self._years[len(self._rows) :] if year <= step.after.time
            ]
            self._note_wear(step)
            if step.before.time >= timeline.today:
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

    def future(self, timeline: Timeline) -> LifeOutcome:
        """Follow the draws from today to the horizon. This tracker stays at today."""
        today, later = self.stepper.paper(self.now), copy.copy(self)
        later._rows, later._worn, later._cell = list(self._rows), self._worn.copy(), self._cell.copy()
        later._wet = np.where(today.mean_pct > WET_PCT, timeline.today, np.inf)
        used = later.through(timeline, timeline.horizon).now.loss_h / self.stepper.model.life_h[:, None]
        lasting = np.isinf(later._worn)
        beyond = timeline.commissioned + (timeline.horizon - timeline.commissioned) / used.max(axis=0)
        rows = np.array(later._rows).reshape(-1, 2, lasting.size)
        worn, cell = (
            np.where(lasting, beyond, later._worn),
            np.where(lasting, used.argmax(axis=0), later._cell),
        )
        return LifeOutcome(
            worn, cell, later._wet, rows[:, 0], rows[:, 1], today.dp, today.mean_pct, self.now.thin_pct
        )
