"""The loop over cases, input steps and sub-steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.equations.elementary import NEVER, exp, log, maximum, minimum
from layered.equations.thermal.common import Cooling, Drive
from layered.equations.thermal.profile import Measured
from layered.solvers.compiled import heat, tally, water, wear
from layered.solvers.compiled.jit import compiled, inlined
from layered.solvers.compiled.workspace import VECTOR, Record
from layered.solvers.forcing import Forcing, drive_in, measured_in
from layered.solvers.model import Model
from layered.solvers.state import (
    HOTTEST_POSSIBLE_C,
    OVERHEATED,
    RUNNING,
    STALLED,
    SWITCH_TOLERANCE_K,
    Rows,
    State,
    stage_for,
)

_SHORTEST_STEP_H = 1e-10


class _Step(NamedTuple):
    """The inputs during one step, under the cooling stage in use."""

    drive: Drive
    stage: int
    measured: Measured
    oil_ppm: float
    """Measured, or 0."""


@inlined
def _inputs(model: Model, forcing: Forcing, step: int, stage: int) -> _Step:
    oil_ppm = forcing.oil_moisture[step] if forcing.oil_moisture.size else 0.0
    return _Step(drive_in(forcing, step, model.stages[stage]), stage, measured_in(forcing, step), oil_ppm)


@compiled
def _settle(
    model: Model,
    work: Record,
    start: Record,
    point: Record,
    implicit_h: float,
    added_kg: float,
    oil_ppm: float,
) -> bool:
    """Given a point's temperatures, find its water. `oil_ppm` is 0 where it is unknown."""
    if oil_ppm > 0:
        point.oil_ppm = oil_ppm
    return water.settle(model, work, start, point, implicit_h, added_kg, oil_ppm > 0)


@inlined
def _begin(model: Model, work: Record, start: Record, spare: Record, inputs: _Step, stale: bool) -> None:
    """Bring the starting point up to new inputs, which can make a temperature or the oil's water jump."""
    moved = heat.set_temperatures(work, start, heat.profile_at(model, start, inputs.drive, inputs.measured))
    if stale or moved > 1e-9 or (inputs.oil_ppm > 0 and inputs.oil_ppm != start.oil_ppm):
        if model.water_moves:
            water.prepare_start(work, start)
            _settle(
                model, work, start, start, 0.0, 0.0, inputs.oil_ppm if inputs.oil_ppm > 0 else start.oil_ppm
            )
        wear.set_wear(model.law_index, model.paper, model.gas, work, spare, start)


@inlined
def _attempt(
    model: Model,
    work: Record,
    unit: Record,
    points: tuple[Record, Record, Record],
    inputs: _Step,
    hours: float,
) -> float:
    """Try a sub-step, and return its largest error over the tolerance."""
    start, middle, end = points
    error = heat.advance_heat(
        model, work, start, middle, end, hours, inputs.drive, model.stages[inputs.stage]
    )
    if error > 1:
        return error
    for point in (middle, end):
        heat.set_temperatures(work, point, heat.profile_at(model, point, inputs.drive, inputs.measured))

    if model.water_moves:
        source = water.water_source(model, work, start)
        water.prepare_middle(work, start, middle, hours)
        if not _settle(model, work, start, middle, hours / 4, source * hours / 2, inputs.oil_ppm):
            return NEVER
        water.prepare_end(work, start, middle, end, hours)
        if not _settle(model, work, start, end, hours / 3, source * hours, inputs.oil_ppm):
            return NEVER
        error = maximum(error, water.water_error(model, work, start, middle, end, hours, inputs.oil_ppm > 0))

    wear.set_wear(model.law_index, model.paper, model.gas, work, middle, end)
    error = maximum(error, wear.integrate_aging(work, start, middle, end, hours, unit.elapsed_h))
    if model.water_moves and model.water.per_halving_pct > 0:
        error = maximum(error, water.top_up_made_water(model, work, end, hours))
    return maximum(error, wear.peak_error(work, start, middle, end, unit.peak_top_oil))


@inlined
def _share_before_switch(cooling: Cooling, start: Record, middle: Record, end: Record) -> float:
    """The share of a sub-step before the top oil passes a threshold of the stage; 1 if it does not."""
    before, elapsed = start.top_oil, 0.0
    for after in (middle.top_oil, end.top_oil):
        allowed = minimum(maximum(after, cooling.step_down_c), cooling.step_up_c)
        if abs(after - allowed) > SWITCH_TOLERANCE_K:
            return elapsed + 0.5 * (allowed - before) / (after - before)
        before, elapsed = after, 0.5
    return 1.0


@inlined
def _growth(error: float) -> float:
    """The factor on the next sub-step's length. Errors go as its cube."""
    return 4.0 if error < 0.011 else maximum(0.9 * exp(log(error) * (-1 / 3)), 0.1)


@inlined
def _run_case(
    model: Model,
    forcing: Forcing,
    span: Record,
    unit: Record,
    layers: Record,
    rows: Rows,
    work: Record,
    points: Record,
) -> None:
    """Advance one case over its span of steps, or until its status says why it cannot go on."""
    start, middle, end = points[0], points[1], points[2]
    _load(model, unit, layers, work, start)
    stale = True
    for step in range(span[0], span[1]):
        if forcing.cooling_stage.size:
            unit.stage = forcing.cooling_stage[step]
        filled = forcing.filled.size > 0 and forcing.filled[step] > 0
        inputs = _inputs(model, forcing, step, unit.stage)
        _begin(model, work, start, middle, inputs, stale)
        if stale:
            _copy_moisture(work, start, middle)
            _copy_moisture(work, start, end)
            stale = False
        remaining, wanted, first = forcing.hours[step], unit.first_step_h, True

        while remaining > 0 and unit.status == RUNNING:
            stage = stage_for(start.top_oil, unit.stage, model.stages)
            if stage != unit.stage:
                unit.stage, inputs = stage, _inputs(model, forcing, step, stage)
            if first and step == 0 and rows.after_step.size:
                tally.write_row(model, work, start, unit.stage, rows, step)
            hours = remaining if remaining <= 1.1 * wanted else wanted
            error = _attempt(model, work, unit, (start, middle, end), inputs, hours)
            share = (
                _share_before_switch(model.stages[inputs.stage], start, middle, end) if error <= 1 else 1.0
            )
            if error > 1 or share < 1:
                wanted = hours * (_growth(error) if error > 1 else share) * 0.9
                if wanted < _SHORTEST_STEP_H:
                    unit.status = STALLED
                continue

            tally.add_sub_step(model, work, unit, layers, (start, middle, end), hours, filled)
            work.oil_trend = (end.oil_ppm - middle.oil_ppm) / (0.5 * hours * middle.oil_ppm)
            start, end = end, start
            remaining -= hours
            if remaining > 0 or error > 0.7:
                wanted = hours * _growth(error)
            if first:
                # One small change of input says little about the next, so the first sub-step grows slowly.
                unit.first_step_h = (
                    minimum(wanted, hours * (wanted / hours) ** 0.25) if remaining > 0 else wanted
                )
                wanted, first = 4.0 * wanted, False  # the transient that follows the change is mostly over
            if start.hottest > HOTTEST_POSSIBLE_C:
                unit.status = OVERHEATED

        if unit.status != RUNNING:
            break
        if rows.after_step.size and rows.after_step[step] > 0:
            tally.write_row(model, work, start, unit.stage, rows, rows.after_step[step])
    _store(unit, layers, work, start)


@compiled
def _copy_moisture(work: Record, source: Record, target: Record) -> None:
    """Where the water is fixed, no stage fills these in."""
    target.oil_ppm = source.oil_ppm
    for n in range(work.lanes):
        target.paper[n] = source.paper[n]


@compiled
def _load(model: Model, unit: Record, layers: Record, work: Record, point: Record) -> None:
    work.lanes = (model.layers + VECTOR - 1) // VECTOR * VECTOR
    work.oil_trend, point.oil_ppm = 0.0, unit.oil_ppm
    for i in range(4):
        point.lags[i] = unit.lags[i]
    for lane in range(np.int64(work.lanes)):
        n = min(lane, model.layers - 1)
        work.weight[lane] = lane == n
        work.share[lane], work.rise_shape[lane] = model.share[n], model.rise_shape[n]
        work.log_pressure[lane], work.initial_dp[lane] = model.log_pressure[n], model.initial_dp[n]
        work.loss[lane], work.made[lane] = layers[n].loss_h, 0.0
        work.peak_hot_spot[lane], work.least_margin[lane] = layers[n].peak_hot_spot, layers[n].least_margin
        point.chain[lane], point.paper[lane] = layers[n].chain, layers[n].paper_pct


@compiled
def _store(unit: Record, layers: Record, work: Record, point: Record) -> None:
    unit.oil_ppm = point.oil_ppm
    for i in range(4):
        unit.lags[i] = point.lags[i]
    for n in range(layers.size):
        layer = layers[n]
        layer.chain, layer.paper_pct, layer.loss_h = point.chain[n], point.paper[n], work.loss[n]
        layer.peak_hot_spot, layer.least_margin = work.peak_hot_spot[n], work.least_margin[n]


@inlined
def run_cases(
    model: Model,
    forcing: Forcing,
    spans: NDArray[np.int64],
    in_sequence: bool,
    state: State,
    rows: Rows,
    work: Record,
    points: Record,
) -> None:
    for case in range(state.unit.size):
        if in_sequence and case > 0:
            state.unit[case] = state.unit[case - 1]
            for n in range(model.layers):
                state.layers[case, n] = state.layers[case - 1, n]
        unit, layers = state.unit[case], state.layers[case]
        if unit["status"] == RUNNING:
            _run_case(model, forcing, spans[case], unit, layers, rows, work, points)
