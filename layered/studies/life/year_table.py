"""A year's aging and water over load, rises, weather and wetness, from about a hundred simulated years.

The conductor paper, the barriers and the oil trade water within days. What these thin structures hold is the *thin water*,
in % of their mass. Nothing enters or leaves it here, and what the thick supports would take is only noted.
"""

import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from layered.case import Case
from layered.common.arrays import Array
from layered.equations import moisture
from layered.equations.elementary import Floats
from layered.loading import variant
from layered.scenario.events import Event
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model, build_model
from layered.solvers.phases import under
from layered.solvers.solve import Solver, run
from layered.solvers.start import spread_at_equilibrium, starting_water, steady_state, temperatures
from layered.solvers.state import Rows, State
from layered.studies.batches import Execution
from layered.studies.life.priors import RISE
from layered.studies.life.timeline import YEAR_H
from layered.studies.life.unit import CommissionedUnit
from layered.studies.scheduling import local_workers, on_cores

_ROWS_PER_YEAR = 1000
_LEAD_IN_H = 20 * 24.0
_WATER_TOLERANCE_FACTOR = 30.0
"""The solver's usual tolerance is for the oil's water at each moment, and a table needs only a year's means."""
_GOLDEN = 0.5 * (5**0.5 - 1)
REFERENCE_C = 20.0
_RISE_PER_LOAD = 1.6
"""Rises go roughly as this power of the load. So `heat`, the load times that root of the rise factor, does nearly all."""
_WATERS = np.log([0.15, 0.45, 0.8, 1.35, 2.1, 3.3, 5.5])
_HEATS = np.array([0.0, 0.27, 0.43, 0.57, 0.7, 0.84, 1.0])
"""These nodes are shares of the load that would use the paper up within `_SHORTEST_LIFE_YEARS`."""
_SHORTEST_LIFE_YEARS = 3.0
_MOST_HEATS, _HEAT_TOLERANCE = 48, 5e-4
_DECIDING_LIVES_YEARS = (10.0, 200.0)
_TABULATING = "Tabulating a year"
_HOTTEST_C, _HIGHEST_LOAD_PU = 250.0, 4.0


class WaterMeans(NamedTuple):
    """The yearly means of what bears on the water. The first three are shares of the thin water."""

    paper: Floats
    """The mean water of the conductor paper and the barriers."""
    barriers: Floats
    resting: Floats
    """The water at which the supports would rest."""
    per_m2: Floats
    """With this for its thickness, cellulose at `REFERENCE_C` trades water as fast as the supports do."""
    oil_ppm: Floats
    supply: Floats
    """The kg an hour that the paper would give to the oil for each share by which it were too wet."""


class Seasons(NamedTuple):
    """How much of each has happened by each time into the round, in years' worth."""

    time: Array
    aging: Array
    exchange: Array
    oil: Array

    def by(self, amount: Array, years: Array) -> Array:
        """The amount so far at any time from the record's start, in earlier and later rounds too."""
        rounds, within = np.divmod(years, self.time[-1])
        return np.asarray(rounds * self.time[-1] + np.interp(within, self.time, amount))

    def when_aged(self, aging: Array) -> Array:
        rounds, within = np.divmod(aging, self.time[-1])
        return np.asarray(rounds * self.time[-1] + np.interp(within, self.aging, self.time))


class SimulatedYear(NamedTuple):
    """One round of the record on the full solver."""

    logs: Array
    """This holds ln of each conductor cell's yearly loss of life at a rate factor of 1, and then of the `WaterMeans`."""
    seasons: Seasons
    state: State


def thin_mass(model: Model) -> Array:
    """Each cell's share of the cellulose, and 0 for the supports."""
    return np.append(model.mass_share[:-1], 0.0) if model.structures else model.mass_share


def without_slow_changes(model: Model) -> Model:
    """The model without ingress, a dryer, water from aging, a rate factor or background aging."""
    water = model.water._replace(
        ingress_kg_per_h=0.0, ingress_pct_per_h=0.0, dryer_kg_per_ppm_h=0.0, per_halving_pct=0.0
    )
    return model._replace(water=water, paper=model.paper._replace(log_rate_factor=0.0, background_rate=0.0))


def simulate_year(case: Case, thin_pct: float, solver: Solver) -> SimulatedYear:
    """Run one round of the record at this thin water, for a case whose model is `without_slow_changes`."""
    model, forcing = case.model, case.forcing
    sealed = model._replace(
        per_m2=np.where(thin_mass(model) > 0, model.per_m2, 1e-9),
        water_tolerance_factor=_WATER_TOLERANCE_FACTOR,
    )
    ends = np.cumsum(forcing.hours)
    lead_in = forcing.take(slice(int(np.searchsorted(ends, ends[-1] - _LEAD_IN_H)), None))
    start = run(sealed, lead_in, _start(case, lead_in, thin_pct), solver).afresh()

    # Rows at uneven strides, which no daily cycle can keep in step with.
    count = np.arange(round(_ROWS_PER_YEAR * ends[-1] / YEAR_H))
    kept = np.unique([*((count + count * _GOLDEN % 1) * (ends.size / count.size)).astype(int), ends.size - 1])
    rows = Rows.after(kept, ends.size, model)
    end = run(sealed, forcing, start, solver, rows)

    years, loss = ends[-1] / YEAR_H, end.layers["loss_h"][0]
    weights = forcing.hours[kept] / forcing.hours[kept].sum()
    water_means, exchange, oil = _water_means(model, rows, weights, thin_pct)
    aging = np.diff(rows.loss_of_life[:, loss.argmax()])
    time = np.append(0.0, ends[kept]) / YEAR_H
    so_far = [
        np.append(0.0, np.cumsum(part)) for part in (aging, exchange * np.diff(time), oil * np.diff(time))
    ]
    seasons = Seasons(time, *(years * part / part[-1] for part in so_far))
    return SimulatedYear(np.log(np.append(loss / years, water_means)), seasons, end)


def _start(case: Case, lead_in: Forcing, thin_pct: float) -> State:
    """The water at equilibrium under the lead-in's mean inputs, which is where slow cells would be."""
    model, shares = case.model, lead_in.hours / lead_in.hours.sum()
    usual = lead_in.take(slice(1))._replace(
        load=np.sqrt([shares @ lead_in.load**2]), ambient=np.array([shares @ lead_in.ambient])
    )
    if lead_in.own_loads.size:
        usual = usual._replace(own_loads=np.sqrt(shares @ lead_in.own_loads**2)[None])
    state = steady_state(model, usual)
    if not model.has_oil:
        return state
    cell_c, mass = temperatures(model, usual, state)[0], thin_mass(model)
    if model.water_moves:
        papers, oils = spread_at_equilibrium(model._replace(mass_share=mass), np.array([thin_pct]), cell_c)
        paper, ppm = papers[0], float(oils[0])
        in_oil = ppm * model.water.oil_kg_per_ppm / model.water.cellulose_kg_per_pct
    else:
        (paper, ppm), in_oil = starting_water(case.scenario.moisture, model, cell_c), 0.0
    scale = thin_pct * mass.sum() / (paper @ mass + in_oil)
    state.cells["paper_pct"], state.unit["oil_ppm"] = scale * paper, scale * ppm
    return state


def _water_means(model: Model, rows: Rows, weights: Array, thin_pct: float) -> tuple[Array, Array, Array]:
    """Give the fields of `WaterMeans`, and for each row the supports' rate of exchange, and the oil's water."""
    if not model.water_moves:
        return np.ones(len(WaterMeans._fields)), np.ones(weights.size), np.ones(weights.size)
    water, ppm, oil_c = model.water, rows.oil_moisture[1:], rows.layer_temperature[1:]
    paper, cell_c = rows.paper_moisture[1:], np.tile(oil_c, model.winding_count)
    if model.structures:
        paper = np.hstack([paper, rows.barrier_moisture[1:]])
        cell_c = np.hstack([rows.hot_spot_temperature[1:], oil_c])
    mass, means = model.mass_share[: paper.shape[1]], weights @ paper
    supply = (moisture.exchange_rate(cell_c, paper, model.per_m2[: mass.size], water) * paper) @ mass
    exchange = moisture.exchange_rate(oil_c.mean(axis=1), 0.0, model.per_m2[-1], water)
    resting = moisture.resting_moisture(model.isotherm, ppm, oil_c.mean(axis=1), water)
    barriers = slice(model.conductors, None) if model.structures else slice(None)
    water_means = WaterMeans(
        paper=np.average(means, weights=mass) / thin_pct,
        barriers=np.average(means[barriers], weights=mass[barriers]) / thin_pct,
        resting=np.average(resting, weights=weights * exchange) / thin_pct,
        per_m2=weights @ exchange / moisture.exchange_rate(REFERENCE_C, 0.0, 1.0, water),
        oil_ppm=weights @ ppm,
        supply=water.cellulose_kg_per_pct * (weights @ supply),
    )
    return np.array(water_means), exchange, ppm


Point = dict[str, float]


class Axis:
    """An input's nodes, and the basis of the not-a-knot cubic splines through them that run straight on beyond them."""

    def __init__(self, name: str, nodes: Sequence[float] | Array) -> None:
        self.name, self.nodes = name, np.unique(nodes)
        self._knots = np.append(self.nodes[0], self.nodes[2:-2])[:, None]

    def basis(self, values: Array) -> Array:
        """Give a row for each node: 1, x, x², and the cube of how far x is past each knot (truncated powers)."""
        rows = np.empty((max(self.nodes.size, 4), values.size))
        rows[0], rows[1] = 1.0, values
        if self.nodes.size > 2:
            within = values.clip(self.nodes[0], self.nodes[-1])
            past, beyond = np.maximum(within - self._knots, 0.0), values - within
            rows[2], rows[3:] = past[0] * (past[0] + 2 * beyond), (past + 3 * beyond) * past * past
        return rows[: self.nodes.size]


def _joint_basis(bases: Sequence[Array]) -> Array:
    """Multiply one row of each basis, in every combination."""
    return reduce(lambda joint, basis: (joint[:, None] * basis).reshape(-1, basis.shape[1]), bases)


@dataclass(frozen=True)
class Splines:
    """A function of several inputs as a sum of splines, each over a few of them and fitted to what the others left."""

    anchor: Point
    """Where each input stands in a spline that lacks it."""
    terms: tuple[tuple[tuple[Axis, ...], Array], ...] = ()
    """The axes of each, and its coefficients: a row for each output, and a column for each row of the joint basis."""

    def __call__(self, inputs: Mapping[str, Array]) -> Array:
        """The result has a row for each output, and a column for each set of inputs."""
        distinct = {axis for axes, _ in self.terms for axis in axes}
        bases = {axis: axis.basis(inputs[axis.name]) for axis in distinct}
        total: Any = 0.0
        for axes, coefficients in self.terms:
            total += coefficients @ _joint_basis([bases[axis] for axis in axes])
        return np.asarray(total)

    def at(self, points: Sequence[Point]) -> Array:
        return self({name: np.array([point[name] for point in points]) for name in self.anchor})

    def grid(self, *axes: Axis) -> list[Point]:
        names = [axis.name for axis in axes]
        nodes = product(*(axis.nodes.tolist() for axis in axes))
        return [self.anchor | dict(zip(names, values, strict=True)) for values in nodes]

    def through(self, exact: Callable[[Sequence[Point]], Array], *axes: Axis) -> "Splines":
        """Add one more spline, which makes the sum exact on the grid of these axes."""
        points = self.grid(*axes)
        left = exact(points) - self.at(points)
        on_grid = _joint_basis(
            [axis.basis(np.array([point[axis.name] for point in points])) for axis in axes]
        )
        coefficients = np.asarray(np.linalg.solve(on_grid.T, left.T).T, float)
        return Splines(self.anchor, (*self.terms, (axes, coefficients)))


@dataclass(frozen=True)
class YearTable:
    """A year's aging and water in one state of a unit, as splines."""

    splines: Splines
    seasons: Seasons
    heats: Array

    def look_up(
        self, load: Array, rise: Array, warming_k: Array, thin_pct: Array
    ) -> tuple[Array, WaterMeans]:
        """The yearly loss of life, a row for each cell, and the water. Load and rise are over the central case's."""
        inputs = {
            "heat": np.minimum(load * rise ** (1 / _RISE_PER_LOAD), 1.3 * self.heats[-1]),
            "rise": np.log(rise),
            "warming": warming_k,
            "water": np.log(thin_pct).clip(_WATERS[0] - 2, _WATERS[-1] + 0.5),
        }
        logs, count = self.splines(inputs), len(WaterMeans._fields)
        values = np.exp(logs, out=logs)
        return values[:-count], WaterMeans(*values[-count:])


class YearTables:
    """The table for each state of a unit: with or without air, in service or not. Each is made when first needed.

    `rises` and `warming_k` are how far the draws go. With `like`, this unit differs from that one in some keys, and
    its tables are those with a correction.
    """

    def __init__(
        self,
        unit: CommissionedUnit,
        execution: Execution,
        rises: Floats,
        warming_k: float,
        like: "YearTables | None" = None,
    ) -> None:
        self.unit, self._execution, self._rises, self._warming_k, self._like = (
            unit,
            execution,
            rises,
            warming_k,
            like,
        )
        self._made: dict[object, YearTable] = {}

    def model(self, events: Sequence[Event]) -> Model:
        return under(events, self.unit.scenario, self.unit.case.model)

    def under(self, events: Sequence[Event]) -> YearTable:
        """The table that holds while these events are in force."""
        state = (self.model(events).paper.constants, _is_out_of_service(events))
        if state not in self._made:
            years = self.years(events)
            self._made[state] = self._corrected(years, self._like, events) if self._like else self._new(years)
        return self._made[state]

    def make_all(self) -> None:
        """Make the table of each state that any timeline comes to."""
        for timeline in self.unit.timelines.values():
            for time in timeline.edges(timeline.commissioned, timeline.horizon)[:-1]:
                self.under(timeline.in_force(time))

    def years(self, events: Sequence[Event]) -> "YearSimulator":
        case = replace(self.unit.case, model=without_slow_changes(self.model(events)))
        if _is_out_of_service(events):
            series = case.series.with_loads_times(0.0)
            case = case.on(series.with_values(energised=np.zeros(series.hours.size)))
        return YearSimulator(case, self._execution)

    def _new(self, years: "YearSimulator") -> YearTable:
        splines = Splines({"heat": 1.0, "rise": 0.0, "warming": 0.0, "water": float(_WATERS[3])})
        heats = Axis("heat", _heats(years, splines.anchor))
        waters = _WATERS if years.case.model.has_oil else _WATERS[3:4]
        self._execution.tell(_TABULATING, 0, 4)
        few_heats = _every_other(heats)
        grids = [(_refined(years, splines, heats),), (few_heats, Axis("water", waters))]
        grids.append((heats, Axis("water", [*_two_waters(waters).nodes, splines.anchor["water"]])))
        if np.abs(np.log(self._rises)).max() > 1e-6:
            grids.append((heats, Axis("rise", [0.0, *np.log(self._rises)])))
        if self._warming_k:
            # Fans take up much of a warming at some loads and none at others, so it needs all the heats.
            warming = Axis("warming", [0.0, self._warming_k])
            grids += [(few_heats, _two_waters(waters), warming), (heats, warming)]
        for done, axes in enumerate(grids, 1):
            splines = splines.through(years.logs, *axes)
            self._execution.tell(_TABULATING, done, len(grids))
        return YearTable(splines, years.one(splines.anchor).seasons, heats.nodes)

    def _corrected(self, years: "YearSimulator", like: "YearTables", events: Sequence[Event]) -> YearTable:
        table = like.under(events)
        if years.fingerprint() == like.years(events).fingerprint():
            return table
        heats = _every_other(Axis("heat", table.heats))
        waters = _two_waters(_WATERS if years.case.model.has_oil else _WATERS[3:4])
        return replace(table, splines=table.splines.through(years.logs, heats, waters))


class YearSimulator:
    """The simulated years of one state of a unit, each made once."""

    def __init__(self, case: Case, execution: Execution) -> None:
        self.case, self.execution = case, execution
        self._done: dict[tuple[float, ...], SimulatedYear] = {}
        self._models = {1.0: case.model}

    def fingerprint(self) -> bytes:
        """Two units with the same fingerprint have the same years."""
        model = self.case.model
        return pickle.dumps((model._replace(initial_dp=np.empty(0), life_h=np.empty(0)), self.case.forcing))

    def life(self, logs: Array) -> Floats:
        """The life in years, if every year were like this one."""
        model, factor = self.case.model, self.case.scenario.aging.rate_factor or 1.0
        return model.life_h.min() / factor / np.exp(logs[: model.conductors].max(axis=0))

    def one(self, point: Point) -> SimulatedYear:
        self.logs([point])
        return self._done[tuple(point.values())]

    def logs(self, points: Sequence[Point]) -> Array:
        """Simulate any of the points that are new, and give a column of `SimulatedYear.logs` for each point."""
        new = [point for point in points if tuple(point.values()) not in self._done]
        years = on_cores(self._simulate, new, local_workers(self.execution.workers))
        self._done |= {tuple(point.values()): year for point, year in zip(new, years, strict=True)}
        return np.column_stack([self._done[tuple(point.values())].logs for point in points])

    def _simulate(self, point: Point) -> SimulatedYear:
        load = point["heat"] / math.exp(point["rise"] / _RISE_PER_LOAD)
        return self.simulate(load, math.exp(point["rise"]), point["warming"], math.exp(point["water"]))

    def simulate(self, load: float, rise: float, warming_k: float, thin_pct: float) -> SimulatedYear:
        case, series = replace(self.case, model=self._model(rise)), self.case.series.with_loads_times(load)
        case = case.on(series.with_values(ambient=series.values["ambient"] + warming_k))
        return simulate_year(case, thin_pct, self.execution.solver)

    def _model(self, rise: float) -> Model:
        """The model with its rises times this factor."""
        if rise not in self._models:
            case = self.case
            hotter = variant(case.scenario, {RISE: rise * (case.scenario.thermal.rise_factor or 1.0)})
            model = build_model(hotter, "cooling_stage" not in case.series.values)
            self._models[rise] = model._replace(water=case.model.water, paper=case.model.paper)
        return self._models[rise]


def _is_out_of_service(events: Sequence[Event]) -> bool:
    return any(event.kind == "outage" for event in events)


def _every_other(heats: Axis) -> Axis:
    """Keep every other node, counted from the record's own load, and the last."""
    nodes = heats.nodes
    return Axis("heat", [*nodes[int(np.searchsorted(nodes, 1.0)) % 2 :: 2], nodes[-1]])


def _two_waters(waters: Array) -> Axis:
    return Axis("water", waters[[2, 4]] if waters.size > 1 else waters)


def _heats(years: YearSimulator, anchor: Point) -> Array:
    """Choose nodes from no load to one that soon uses the paper up, with the record's own among them."""
    peak = float(years.case.forcing.highest_load().max())
    if not peak:
        return np.ones(1)
    top = max(1.0, 0.9 / peak)
    while top * peak < _HIGHEST_LOAD_PU:
        year = years.one(anchor | {"heat": top})
        if (
            years.life(year.logs) < _SHORTEST_LIFE_YEARS
            or year.state.layers["peak_hot_spot"].max() > _HOTTEST_C
        ):
            break
        top *= 1.2
    heats = top * _HEATS
    nearest = int(np.abs(heats - 1).argmin())
    return np.append(np.delete(heats, nearest) if 0 < nearest < heats.size - 1 else heats, 1.0)


def _refined(years: YearSimulator, splines: Splines, heats: Axis) -> Axis:
    """Add nodes where the spline misses between two, as it does where fans start.

    The worst miss goes first. It counts by the width of its gap, and less at a load that decides no life.
    """
    model, nodes = years.case.model, heats.nodes
    shortest, longest = _DECIDING_LIVES_YEARS
    gaps = list(pairwise(nodes.tolist()))
    doubts: dict[tuple[float, float], float] = {}
    while gaps and nodes.size < _MOST_HEATS:
        middles = Axis("heat", [0.5 * sum(gap) for gap in gaps])
        points = splines.grid(middles)
        exact = years.logs(points)[: model.conductors]
        missed = splines.through(years.logs, Axis("heat", nodes)).at(points)[: model.conductors] - exact
        lives = years.life(exact)
        weights = (
            np.minimum(np.minimum(lives / shortest, longest / lives), 1) * np.diff(gaps)[:, 0] / nodes[-1]
        )
        doubts |= zip(gaps, np.abs(missed).max(axis=0) * weights, strict=True)
        nodes = np.union1d(nodes, middles.nodes)
        low, high = worst = max(doubts, key=doubts.__getitem__)
        middle = 0.5 * (low + high)
        gaps = [(low, middle), (middle, high)] if doubts.pop(worst) > _HEAT_TOLERANCE else []
    return Axis("heat", nodes)
