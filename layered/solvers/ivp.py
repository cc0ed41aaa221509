"""The reference solver: scipy's Radau method, started anew at every change of input or cooling stage."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.integrate import solve_ivp

from layered.common.arrays import Array
from layered.common.interrupts import stop_if_called_off
from layered.common.progress import Progress
from layered.equations import aging, moisture, table
from layered.equations.elementary import NEVER, Floats, share_above
from layered.equations.thermal import cascade
from layered.equations.thermal.common import bottom_share
from layered.solvers.cooling import slack_after, stage_for, thresholds
from layered.solvers.forcing import Forcing, changes
from layered.solvers.heat import Heat, Temperatures, heat_names
from layered.solvers.model import OWN_ISOTHERM_INDEX, OWN_LAW_INDEX, Model
from layered.solvers.state import HOTTEST_POSSIBLE_C, OVERHEATED, RUNNING, STALLED, Rows, State

_RELATIVE_TOLERANCE = 1e-6
_DENSE_UP_TO = 200  # states; beyond this a sparse factorisation is faster
_SAMPLES = np.arange(12) / 12  # within each of Radau's steps, for extremes and times above limits


class _StateLayout:
    """This says where each quantity sits in the state vector."""

    def __init__(self, model: Model) -> None:
        self.oil = len(heat_names(model))
        self.heat, self.guide_loss = slice(0, self.oil), self.oil + 1
        self.chain = slice(self.oil + 2, self.oil + 2 + model.layers)
        self.paper = slice(self.chain.stop, self.chain.stop + model.cells)
        self.loss = slice(self.paper.stop, self.paper.stop + model.conductors)
        self.size = self.loss.stop


class _Snapshot(NamedTuple):
    """These quantities follow from one or more state vectors. Cells run along the last axis."""

    temperatures: Temperatures
    paper: Array
    log_thermal_rate: Array
    log_moisture_rate: Array


class _OdeSystem:
    """These are the coupled equations under one step's inputs and one cooling stage."""

    def __init__(self, model: Model, forcing: Forcing, step: int, stage: int) -> None:
        self.model, self.at, self.heat = model, _StateLayout(model), Heat(model, forcing, step, stage)
        self._oil_is_free = model.water_moves and not forcing.oil_moisture.size
        self._isotherm, self._law = model.isotherm, model.law
        if model.chained:
            layers = np.arange(1, model.layers + 1)
            self._time_constants = cascade.layer_time_constant(layers, model.layers, self.heat.cooling)

    def temperatures(self, y: Array) -> Temperatures:
        return self.heat.temperatures(y[..., self.at.heat], y[..., self.at.chain])

    def switching_level(self, y: Array) -> float:
        return self.heat.switching_level(y[self.at.heat], y[self.at.chain])

    def snapshot(self, y: Array) -> _Snapshot:
        """Work out the temperatures and aging rates of `y`, which is one state vector or one in each row."""
        model, now, paper = self.model, self.temperatures(y), np.maximum(y[..., self.at.paper], 1e-12)
        thermal, damp = self._law(now.hot_spot, np.log(paper[..., : model.conductors]), model.paper)
        return _Snapshot(now, paper, thermal + model.paper.log_rate_factor, damp)

    def resting(self, oil_ppm: Floats, cell_c: Array) -> Floats:
        return moisture.resting_moisture(self._isotherm, np.maximum(oil_ppm, 1e-12), cell_c, self.model.water)

    def rates(self, time_h: float, y: Array) -> Array:
        model, at, now = self.model, self.at, self.snapshot(y)
        dy = np.zeros(at.size)
        dy[at.heat] = self.heat.rates(y[at.heat])
        if model.chained:
            chain, drive, cooling = y[at.chain], self.heat.drive, self.heat.cooling
            below = np.append(cascade.inlet_oil(chain[-1], drive.ambient, bottom_share(cooling)), chain[:-1])
            dy[at.chain] = cascade.layer_heating(chain, below, self._time_constants, drive, cooling)
        dy[at.loss] = np.exp(now.log_thermal_rate + now.log_moisture_rate) + model.paper.background_rate
        dy[at.guide_loss] = np.exp(now.log_thermal_rate.max())
        if model.water_moves:
            water, cell_c = model.water, now.temperatures.cell
            gap = moisture.shortfall(now.paper, self.resting(y[at.oil], cell_c), water.hysteresis)
            uptake = gap * moisture.exchange_rate(cell_c, now.paper, model.per_m2, water)
            dy[at.paper] = uptake + self._made(y, dy)
            if self._oil_is_free:
                gained = (
                    moisture.ingress(now.paper @ model.mass_share, water)
                    - water.dryer_kg_per_ppm_h * y[at.oil]
                )
                dy[at.oil] = (
                    gained - water.cellulose_kg_per_pct * (uptake @ model.mass_share)
                ) / water.oil_kg_per_ppm
        return dy

    def _made(self, y: Array, dy: Array) -> Array:
        """Return the dW/dt that aging causes in every cell."""
        model, life, made = self.model, self.model.paper.normal_life_h, np.zeros(self.model.cells)
        if model.water.per_halving_pct:
            dp = aging.degree_of_polymerization(y[self.at.loss], model.initial_dp, life)
            made[: model.conductors] = model.water.per_halving_pct * aging.halvings_per_hour(
                dp, dy[self.at.loss], life
            )
        return made

    def jacobian(self, time_h: float, y: Array) -> sparse.csc_array:
        """Find the Jacobian by differences, in a dozen evaluations whatever the number of layers.

        A cell feels only the lumped states, the oil, the top of the chain, itself and its own layer's oil, which feels
        the layer below. So whole groups can be nudged at once; the oil's row then follows from the cells' rows. What
        the supports and a measured hot spot feel of the other layers is left out, which only costs Radau iterations.
        """
        model, at, index = self.model, self.at, np.arange(self.at.size)
        base, layer, cell = self.rates(time_h, y), np.arange(model.layers), np.arange(model.cells)
        nudge = 1e-8 * np.maximum(np.abs(y), 1e-2)
        into_oil = (
            -model.water.cellulose_kg_per_pct / model.water.oil_kg_per_ppm if self._oil_is_free else 0.0
        )
        rows, columns, values = [], [], []

        def respond(nudged: Floats) -> tuple[Array, Array]:
            moved = y.copy()
            moved[nudged] += nudge[nudged]
            dy = self.rates(time_h, moved)
            return dy - base, dy[at.paper] - base[at.paper] - (self._made(moved, dy) - self._made(y, base))

        def add(row: Floats, column: Floats, change: Floats) -> None:
            row, column = np.broadcast_arrays(row, column)
            rows.append(row)
            columns.append(column)
            values.append(change / nudge[column])

        def add_cells(cells: Floats, column: Floats, change: Array, uptake: Array) -> None:
            """Add the entries for what these cells feel, each of its own column."""
            ages = cells < model.conductors
            add(at.paper.start + cells, column, change[at.paper.start + cells])
            add(at.loss.start + cells[ages], column[ages], change[at.loss.start + cells[ages]])
            add(at.oil, column, into_oil * (model.mass_share * uptake)[cells])

        for column in (*range(at.oil + 1), at.chain.stop - 1):
            add(index, column, respond(column)[0])
        for group in (layer[:-1:2], layer[1:-1:2]) if model.chained else ():
            nudged = at.chain.start + group
            change, uptake = respond(nudged)
            add(nudged, nudged, change[nudged])
            add(nudged + 1, nudged, change[nudged + 1])
            for first in range(0, model.cells - model.structures, model.layers):
                add_cells(first + group, nudged, change, uptake)
        for block in (at.paper, at.loss):
            add_cells(cell[: block.stop - block.start], index[block], *respond(block))
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csc_array(entries, shape=(at.size, at.size))


def advance(
    model: Model,
    forcing: Forcing,
    spans: NDArray[np.int64],
    in_sequence: bool,
    state: State,
    rows: Rows,
    progress: Progress | None,
) -> None:
    for case, (first, stop) in enumerate(spans):
        if in_sequence and case > 0:
            state.unit[case], state.cells[case] = state.unit[case - 1], state.cells[case - 1]
        unit, cells = state.unit[case], state.cells[case]
        starts = first + 1 + np.flatnonzero(changes(forcing.take(slice(first, stop))))
        for begin, end in pairwise([first, *starts, stop]):
            if unit["status"] == RUNNING:
                _integrate_steps(model, forcing, range(begin, end), unit, cells, rows)


def _integrate_steps(model: Model, forcing: Forcing, steps: range, unit: Any, cells: Any, rows: Rows) -> None:
    """Integrate over steps that share the same inputs."""
    step, at = steps[0], _StateLayout(model)
    if forcing.cooling_stage.size:
        unit["stage"] = forcing.cooling_stage[step]
    if forcing.oil_moisture.size:
        unit["oil_ppm"] = forcing.oil_moisture[step]
    layers, chain = cells[: model.conductors], cells["chain"][: model.layers]
    y = np.concatenate(
        [
            unit["heat"][at.heat],
            [unit["oil_ppm"], unit["guide_loss_h"]],
            chain,
            cells["paper_pct"],
            layers["loss_h"],
        ]
    )
    ends, now = np.cumsum(forcing.hours[steps]), 0.0
    while now < ends[-1] and unit["status"] == RUNNING:
        stop_if_called_off()
        system = _system_after_switching(model, forcing, step, unit, y)
        if step == 0 and now == 0 and rows.after_step.size:
            _write_rows(system, y[None], unit["stage"], rows, np.zeros(1, np.int64))
        solution = _integrate(
            system, now, ends[-1], y, thresholds(model.stages[unit["stage"]], unit["slack"])
        )
        if not solution.success:
            unit["status"] = STALLED
            return
        if rows.after_step.size:
            due = (ends > now) & (ends <= solution.t[-1]) & (rows.after_step[steps] > 0)
            if due.any():
                _write_rows(
                    system, solution.sol(ends[due]).T, unit["stage"], rows, rows.after_step[steps][due]
                )
        _tally(system, solution, unit, layers)
        now, y = solution.t[-1], solution.y[:, -1]

    if forcing.filled.size and forcing.filled[step]:
        layers["filled_loss_h"] += y[at.loss] - layers["loss_h"]
    unit["heat"][at.heat], unit["oil_ppm"], unit["guide_loss_h"] = y[at.heat], y[at.oil], y[at.guide_loss]
    chain[:], cells["paper_pct"], layers["loss_h"] = y[at.chain], y[at.paper], y[at.loss]


def _system_after_switching(model: Model, forcing: Forcing, step: int, unit: Any, y: Array) -> _OdeSystem:
    """Put the unit into the cooling stage that the thresholds call for, and return the equations under it."""
    stage, coolings = int(unit["stage"]), model.stages
    while True:
        system = _OdeSystem(model, forcing, step, int(unit["stage"]))
        level = system.switching_level(y)
        if unit["stage"] != stage:
            unit["slack"] = slack_after(level, unit["stage"] > stage, coolings[unit["stage"]])
        stage = int(unit["stage"])
        unit["stage"] = stage_for(level, stage, unit["slack"], coolings)
        if unit["stage"] == stage:
            return system


def _stop_at(level: float, quantity: Callable[[Array], float]) -> Callable[[float, Array], float]:
    def event(time_h: float, y: Array) -> float:
        return quantity(y) - level

    event.terminal = True  # type: ignore[attr-defined]
    return event


def _integrate(
    system: _OdeSystem, start_h: float, end_h: float, y: Array, switches: tuple[float, float]
) -> Any:
    events = [_stop_at(level, system.switching_level) for level in switches if abs(level) < NEVER]
    events.append(_stop_at(HOTTEST_POSSIBLE_C + 1, lambda y: system.temperatures(y).hot_spot.max()))
    at = system.at
    absolute = np.full(at.size, 1e-5)
    absolute[at.oil], absolute[at.paper] = 1e-11, 1e-8  # cold oil over dry paper holds next to nothing
    absolute[at.guide_loss] = absolute[at.loss] = 1e-10
    # A trial step that Radau goes on to reject can overflow.
    with np.errstate(over="ignore", invalid="ignore"):
        return solve_ivp(
            system.rates,
            (start_h, end_h),
            y,
            method="Radau",
            jac=system.jacobian if at.size > _DENSE_UP_TO else lambda t, y: system.jacobian(t, y).toarray(),
            rtol=_RELATIVE_TOLERANCE,
            atol=absolute,
            first_step=min(end_h - start_h, 0.3 * min(coil.time_constant for coil in system.heat.coils)),
            events=events,
            dense_output=True,
        )


def _bubbling_margin(model: Model, now: _Snapshot) -> Any:
    return model.bubbling_temperature(now.paper) - now.temperatures.hot_spot


def _column(values: Any, count: int) -> Array:
    """Return a level as one value for each state vector, whether or not it depends on the state."""
    return np.broadcast_to(values, (count, 1))[:, 0]


def _tally(system: _OdeSystem, solution: Any, unit: Any, layers: Any) -> None:
    model, steps = system.model, solution.t
    times = np.append((steps[:-1, None] + np.diff(steps)[:, None] * _SAMPLES).ravel(), steps[-1])
    y, hours = solution.sol(times).T, np.diff(times)
    now = system.snapshot(y)
    since_start = unit["elapsed_h"] + times - times[0]
    for values, sign, extreme, moment in (
        (now.temperatures.hot_spot, 1, "peak_hot_spot", "peak_at_h"),
        (_bubbling_margin(model, now), -1, "least_margin", "least_margin_at_h"),
    ):
        most = (sign * values).max(axis=0)
        record = most > sign * layers[extreme]
        layers[extreme][record] = sign * most[record]
        layers[moment][record] = since_start[(sign * values).argmax(axis=0)][record]

    beyond = (y[:, system.at.loss] - model.life_h).max(axis=1)
    if unit["worn_at_h"] == NEVER and beyond[-1] >= 0:
        unit["worn_at_h"] = np.interp(0.0, beyond, since_start)

    top_oil = _column(now.temperatures.profile.top_oil, times.size)
    hottest = now.temperatures.hot_spot.max(axis=1)
    unit["elapsed_h"] = since_start[-1]
    unit["peak_top_oil"] = max(unit["peak_top_oil"], top_oil.max())
    unit["top_oil_integral"] += np.trapezoid(top_oil, times)
    unit["hot_spot_above_h"] += [
        hours @ share_above(hottest[:-1], hottest[1:], c) for c in model.hot_spot_limits
    ]
    unit["top_oil_above_h"] += [
        hours @ share_above(top_oil[:-1], top_oil[1:], c) for c in model.top_oil_limits
    ]
    if model.water_moves:
        saturation = y[:, system.at.oil] / np.exp(
            moisture.log_solubility(now.temperatures.cell.min(axis=1), model.water)
        )
        unit["free_water_h"] += hours @ share_above(saturation[:-1], saturation[1:], 1.0)
    _add_time_beyond_tables(model, now, y[:, [system.at.oil]], hours, unit)
    if hottest.max() > HOTTEST_POSSIBLE_C:
        unit["status"] = OVERHEATED


def _add_time_beyond_tables(model: Model, now: _Snapshot, oil_ppm: Array, hours: Array, unit: Any) -> None:
    if model.law_index == OWN_LAW_INDEX:
        outside = table.beyond(
            model.paper.table, now.temperatures.hot_spot, np.log(now.paper[:, : model.conductors])
        )
        unit["beyond_law_h"] += hours @ (outside[1:] > 0).any(axis=1)
    if model.isotherm_index == OWN_ISOTHERM_INDEX and model.water_moves:
        saturation = np.log(np.maximum(oil_ppm, 1e-12)) - moisture.log_solubility(
            now.temperatures.cell, model.water
        )
        outside = table.beyond(model.water.table, now.temperatures.cell, np.minimum(saturation, 0.0))
        unit["beyond_isotherm_h"] += hours @ (outside[1:] > 0).any(axis=1)


def _write_rows(system: _OdeSystem, y: Array, stage: int, rows: Rows, row: NDArray[np.int64]) -> None:
    model, at, now = system.model, system.at, system.snapshot(y)
    rows.layer_temperature[row] = now.temperatures.layer_oil
    rows.hot_spot_temperature[row] = now.temperatures.hot_spot
    rows.top_oil_temperature[row] = _column(now.temperatures.profile.top_oil, row.size)
    rows.bottom_oil_temperature[row] = _column(now.temperatures.profile.bottom_oil, row.size)
    paper = now.paper[:, : model.conductors]
    if model.structures:
        rows.barrier_moisture[row] = now.paper[:, model.barriers]
        rows.support_moisture[row] = now.paper[:, -1]
        rows.mean_moisture[row] = now.paper @ model.mass_share
    rows.paper_moisture[row], rows.oil_moisture[row], rows.cooling_stage[row] = paper, y[:, at.oil], stage
    rows.thermal_aging_rate[row] = np.exp(now.log_thermal_rate)
    rows.moisture_aging_rate[row] = np.exp(now.log_moisture_rate)
    rows.aging_rate[row] = (
        rows.thermal_aging_rate[row] * rows.moisture_aging_rate[row] + model.paper.background_rate
    )
    rows.loss_of_life[row], rows.bubbling_margin[row] = y[:, at.loss], _bubbling_margin(model, now)
    rows.degree_of_polymerization[row] = aging.degree_of_polymerization(
        y[:, at.loss], model.initial_dp, model.paper.normal_life_h
    )
    if model.water_moves:
        resting = system.resting(y[:, [at.oil]], now.temperatures.cell[:, : model.conductors])
        rows.moisture_state[row] = moisture.moisture_state(paper, resting, model.water.hysteresis)
