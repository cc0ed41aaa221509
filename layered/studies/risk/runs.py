"""A unit's runs under random EV charging (Gao 2016, section 2.4.1), and the most vehicles that it can host.

Each run fails over some ranges of the number of vehicles, and the ranges of all the runs give the probability at
every number. There is usually one, from some number up. But a vehicle can cool a run, by starting the fans or by
taking up power that flowed back to the grid.
"""

import math
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from layered.case import Case
from layered.common.arrays import Array, stretches
from layered.inputs.clock import HOUR, moment_at, seconds
from layered.inputs.series import Series, every, holding
from layered.inputs.sources import series_keys
from layered.outputs.wording import listed
from layered.scenario.limits import hot_spot_ceiling
from layered.scenario.schema import complaint
from layered.scenario.studies import Ev
from layered.solvers.solve import Solver, run_loads
from layered.solvers.start import memory_h
from layered.solvers.state import State
from layered.studies.batches import batch_size
from layered.studies.crossings import Samples, switches_stages
from layered.studies.effect import refuse_measured

_MOST_SESSIONS = 1_000_000  # in memory at once
_PILOT_RUNS = 64
_PILOT_GAPS, _GAPS = 32, 8  # between the numbers of vehicles that a scan tries first


@dataclass(frozen=True)
class ChargingGrid:
    """Charging is averaged on this even grid of times, and can start on these days."""

    start: float
    cell_s: float
    cells: int
    cell_of_step: NDArray[np.intp]
    midnights: Array
    """The midnights are local, and reach before the run, whose first night has the evening before it."""

    @classmethod
    def over(cls, series: Series, ev: Ev) -> tuple["ChargingGrid", Series]:
        """Lay the grid over a series, and give also that series with a step for each cell."""
        start, end, cell_s = series.edges[0], series.edges[-1], 60 * ev.step_min
        cells = every(cell_s, start, end)
        series = series.split_at(cells).noting(*series.clock_notes("ev.start_hour"))
        longest_h = max(ev.battery_kwh) * ev.charge_pct[1] / ev.efficiency_pct / min(ev.charger_kw)
        earliest_h = ev.start_hour - 6 * ev.start_sd_h
        latest_h = ev.start_hour + 6 * ev.start_sd_h + longest_h
        first, last = (moment_at(edge, series.timezone).date() for edge in (start, end - 1e-3))
        before, after = math.floor(latest_h / 24), math.ceil(max(-earliest_h, 0) / 24)
        days = range(-before, (last - first).days + 1 + after)
        # From noon, so that the evening is right on the days when the clocks change.
        noons = [seconds(datetime.combine(first + timedelta(day), time(12)), series.timezone) for day in days]
        midnights = np.array(noons) - 12 * HOUR
        return cls(start, cell_s, cells.size, holding(cells, series.edges), midnights), series


class ChargingSessions:
    """Every vehicle's charging in a number of runs. The first vehicles are the same however many are drawn."""

    def __init__(self, ev: Ev, grid: ChargingGrid, seed: list[int], runs: int, vehicles: int) -> None:
        battery, charger, start, depth = np.random.default_rng(seed).spawn(4)
        shape = (vehicles, runs, grid.midnights.size)

        def pick(random: np.random.Generator, sizes: tuple[float, ...], shares: tuple[float, ...]) -> Array:
            return random.choice(sizes, (vehicles, runs, 1), p=np.divide(shares, sum(shares)))

        self._grid = grid
        self._power_kw = pick(charger, ev.charger_kw, ev.charger_share_pct)
        battery_kwh = pick(battery, ev.battery_kwh, ev.battery_share_pct)
        self._energy_kwh = battery_kwh * depth.uniform(*ev.charge_pct, shape) / ev.efficiency_pct
        starts = grid.midnights - grid.start + HOUR * start.normal(ev.start_hour, ev.start_sd_h, shape)
        self._on = starts / grid.cell_s
        self._off = (starts + HOUR * self._energy_kwh / self._power_kw) / grid.cell_s

    def daily_energy_kwh(self, vehicles: int) -> Array:
        """Give each run's mean energy from the grid, per vehicle and day."""
        charges = max(vehicles, 1) * self._grid.midnights.size
        return np.asarray(self._energy_kwh[:vehicles].sum(axis=(0, 2)) / charges)

    def load_kw(self, vehicles: NDArray[np.intp], runs: NDArray[np.intp]) -> Array:
        """Give a row of mean power over the steps for each of these runs, with its own number of vehicles."""
        most, width = int(vehicles.max()), self._grid.cells + 2
        taken = (slice(most), slice(None) if np.array_equal(runs, np.arange(self._on.shape[1])) else runs)
        power = self._power_kw[taken] * (np.arange(most)[:, None] < vehicles)[..., None]
        changes = np.zeros(runs.size * width)
        for sign, moments in ((1, self._on[taken]), (-1, self._off[taken])):
            # A switch within a cell counts there for the rest of the cell, and in full from the next.
            moments = moments.clip(0, self._grid.cells)
            cell = moments.astype(np.intp)
            late = power * (moments - cell)
            cell += width * np.arange(runs.size)[:, None]
            changes += sign * np.bincount(cell.ravel(), (power - late).ravel(), changes.size)
            changes[1:] += sign * np.bincount(cell.ravel(), late.ravel(), changes.size)[:-1]
        on_grid: Array = np.maximum(changes.reshape(runs.size, width).cumsum(axis=1), 0)
        return on_grid[:, self._grid.cell_of_step]


@dataclass(frozen=True)
class UnitWithVehicles:
    """A unit, ready to solve, whose customers can have electric vehicles."""

    case: Case
    ev: Ev
    customers: int
    rated_kva: float
    calendar: ChargingGrid
    solver: Solver

    @classmethod
    def of(cls, case: Case, ev: Ev, customers: int, solver: Solver) -> "UnitWithVehicles":
        unit = case.scenario.transformer
        refuse_measured(case.scenario, case.series.values, "added load")
        if own := [series_keys(case.scenario)[key] for key in case.series.own_loads]:
            text = f"windings have their own loads ({listed(own)}), so nothing says which carry the charging."
            raise complaint(case.scenario, f"{text} Give one operation.load in their place.", own[0])
        if unit.rated_power_mva is None:
            text = "transformer.rated_power_mva is needed to turn charging in kW into load."
            raise complaint(case.scenario, text)
        grid, series = ChargingGrid.over(case.series, ev)
        if (days := grid.midnights.size) * customers > 20 * _MOST_SESSIONS:
            text = f"{customers:,} customers over {days:,} days are too many for one run. Shorten it."
            raise complaint(case.scenario, text)
        return cls(case.on(series), ev, customers, 1000 * unit.rated_power_mva, grid, solver)

    def vehicles(self) -> list[int]:
        """Count the vehicles at each penetration, to the nearest whole one."""
        return [int(self.customers * level / 100 + 0.5) for level in self.ev.penetration_pct]

    def runs_per_batch(self) -> int:
        """Size the batches alike for both solvers, since each batch has its own random numbers."""
        in_memory = _MOST_SESSIONS // (self.calendar.midnights.size * max(self.customers, 1))
        return max(min(batch_size(self.case, "compiled", 250), in_memory), 1)

    def loads(self, sessions: ChargingSessions, vehicles: NDArray[np.intp], runs: NDArray[np.intp]) -> Array:
        """Add charging to the base load, at unity power factor and except in an outage."""
        forcing = self.case.forcing
        charging = sessions.load_kw(vehicles, runs) / self.rated_kva
        return forcing.carried(forcing.load + charging)

    def run(self, loads: Array, start: State) -> State:
        """Solve each row of loads. With a periodic start, a run's oil starts as warm as its own evening leaves it."""
        model, forcing = self.case.model, self.case.forcing
        if self.case.scenario.thermal.initial == "periodic" and (loads != forcing.load).any():
            ends = np.cumsum(forcing.hours)
            last = slice(int(np.searchsorted(ends, ends[-1] - 10 * memory_h(model))), None)
            heat_only = model._replace(water_moves=False)
            start = run_loads(heat_only, forcing.take(last), loads[:, last], start, self.solver).afresh()
            start.unit["status"] = 0
        state = start.take(np.arange(start.unit.size))
        for phase in self.case.phases():
            steps = slice(phase.steps.start, phase.steps.stop)
            phase.begin(forcing, state)
            state = run_loads(phase.model, forcing.take(steps), loads[:, steps], state, self.solver)
        return state


def failure_margins(case: Case, state: State) -> Array:
    """Give each run's and conductor cell's least margin to bubbling; in a dry unit, to its highest allowed hot spot."""
    if case.model.has_oil:
        return np.asarray(state.layers["least_margin"])
    return np.asarray(hot_spot_ceiling(case.scenario) - state.layers["peak_hot_spot"])


def failure_interval(failures: Any, runs: int) -> tuple[Array, Array]:
    """Give Clopper and Pearson's 95 % interval, which holds with no failures too."""
    low = np.where(failures > 0, betaincinv(np.maximum(failures, 1), runs - failures + 1, 0.025), 0.0)
    high = np.where(failures < runs, betaincinv(failures + 1, np.maximum(runs - failures, 1), 0.975), 1.0)
    return low, high


def failing_ranges(
    unit: UnitWithVehicles,
    sessions: ChargingSessions,
    start: State,
    runs: int,
    ceiling: int,
    gaps: int = _GAPS,
) -> Array:
    """Find the numbers of vehicles, up to `ceiling`, between which each run fails, in the form of `Samples.bands`."""

    def excess(vehicles: Array, chosen: NDArray[np.intp]) -> Array:
        distinct = slice(None if vehicles.any() else 1)  # without vehicles all runs are alike
        loads = unit.loads(sessions, vehicles[distinct].astype(np.intp), chosen[distinct])
        margins = failure_margins(unit.case, unit.run(loads, start))
        return np.broadcast_to(-margins.min(axis=1) / 10, chosen.size)

    can_cool = switches_stages(unit.case) or unit.case.forcing.load.min() < 0
    first = np.unique(np.linspace(0, ceiling, gaps + 1 if can_cool else 2).round())
    samples = Samples.at(excess, runs, first)
    steepness = samples.steepness() if can_cool else np.zeros(runs)
    return samples.refined(excess, steepness, 1.0).bands(runs)


def _failures(ranges: Array, ceiling: int) -> NDArray[np.intp]:
    """Count the runs that fail with each number of vehicles, from 0 to `ceiling`."""
    safe_below, safe_above = ranges[~np.isnan(ranges[..., 0])].T
    starts, stops = (
        np.bincount(edge.clip(0, ceiling + 1).astype(np.intp), minlength=ceiling + 2)
        for edge in (safe_below + 1, safe_above)
    )
    return np.cumsum(starts - stops)[:-1]


def vehicle_ceiling(unit: UnitWithVehicles, start: State) -> int:
    """Find, from a few pilot runs, a number of vehicles above which failure is well over its level."""
    runs = min(_PILOT_RUNS, unit.runs_per_batch(), unit.ev.runs)
    sessions = ChargingSessions(unit.ev, unit.calendar, [unit.ev.seed, 1], runs, unit.customers)
    ranges = failing_ranges(unit, sessions, start, runs, unit.customers, _PILOT_GAPS)
    few = _failures(ranges, unit.customers) <= math.ceil(2 * unit.ev.max_failure_probability * runs) + 5
    return min(int(np.flatnonzero(few).max(initial=-1)) + 1, unit.customers)


def hosting_capacity(ranges: Array, ceiling: int, level: float) -> tuple[int, list[tuple[int, int]]]:
    """Find the most vehicles that fail less often than `level`, or -1; and any ranges of fewer that do not."""
    too_many = _failures(ranges, ceiling) >= max(math.ceil(level * len(ranges) - 1e-9), 1)
    most = int(np.flatnonzero(~too_many).max(initial=-1))
    firsts, stops = stretches(too_many[: most + 1])
    return most, list(zip(firsts.tolist(), (stops - 1).tolist(), strict=True))
