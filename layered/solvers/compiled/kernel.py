"""The loop over cases, input steps and sub-steps."""

import numpy as np
from numpy.typing import NDArray

from layered.equations.elementary import NEVER, each, exp, log, maximum, minimum
from layered.equations.thermal.profile import Measured
from layered.solvers import cooling
from layered.solvers.compiled import aging, heat, tally, water, workspace
from layered.solvers.compiled.jit import inline_functions_of, inlined, outermost
from layered.solvers.compiled.loops import fetch_ahead
from layered.solvers.compiled.workspace import Record
from layered.solvers.forcing import Forcing, measured_in
from layered.solvers.model import Model
from layered.solvers.state import RUNNING, STALLED, Rows, State

_SHORTEST_STEP_H = 1e-10

inline_functions_of([cooling])


@outermost
def _begin_step(
    model: Model, forcing: Forcing, step: int, work: Record, start: Record, spare: Record, stale: bool
) -> None:
    """Bring the starting point up to new inputs or a new stage, which can make a temperature or the oil's water jump."""
    heat.use_step(model, forcing, step, work)
    oil_ppm = forcing.oil_moisture[step] if forcing.oil_moisture.size else start.oil_ppm
    if heat.set_temperatures(
        model, work, start, measured_in(forcing, step), stale or oil_ppm != start.oil_ppm
    ):
        if model.water_moves:
            water.restart(model.isotherm_index, model.water, work, start, oil_ppm)
        aging.set_aging_rates(model.law_index, model.paper, work, spare, start)


@outermost
def _try_sub_step(
    model: Model, work: Record, unit: Record, cells: Record, measured: Measured, oil_known: bool, hours: float
) -> tuple[float, bool]:
    """Try a sub-step. Returns its largest error over the tolerance, and whether it comes near a record."""
    middle, end = work.middle, work.end
    error = heat.advance_heat(model.chained, work, hours)
    if error > 1:
        return error, False
    heat.set_temperatures(model, work, middle, measured, True)
    heat.set_temperatures(model, work, end, measured, True)
    life = model.paper.normal_life_h
    if model.water_moves:
        found = water.advance_water(model.isotherm_index, model.water, life, work, hours, oil_known)
        if found == NEVER:
            return NEVER, False
        error = maximum(error, found / model.water_tolerance_factor)
    aging.set_aging_rates(model.law_index, model.paper, work, middle, end)
    error = maximum(error, aging.integrate_aging(work, hours, unit.elapsed_h))
    if model.water_moves and model.water.per_halving_pct > 0:
        error = maximum(error, water.top_up_made_water(model.water, life, work, end, hours))
    missed, near_record = tally.peak_error(work, model.gas, cells, unit.peak_top_oil)
    return maximum(error, missed), near_record


@inlined
def _share_before_switch(low: float, high: float, start: Record, middle: Record, end: Record) -> float:
    """Return the share of a sub-step before its level passes a threshold of the cooling stage, or 1 if it does not."""
    before, elapsed = start.level, 0.0
    for after in (middle.level, end.level):
        allowed = minimum(maximum(after, low), high)
        if abs(after - allowed) > cooling.SWITCH_TOLERANCE:
            return elapsed + 0.5 * (allowed - before) / (after - before)
        before, elapsed = after, 0.5
    return 1.0


@inlined
def _hours_to_switch(
    low: float, high: float, start: Record, middle: Record, end: Record, hours: float
) -> float:
    """Return when the level would reach a threshold, if it went on at its slope at the end of the sub-step."""
    slope = (3.0 * end.level - 4.0 * middle.level + start.level) / hours
    gap = high - end.level if slope > 0 else end.level - low
    return maximum(gap, cooling.SWITCH_TOLERANCE) / maximum(abs(slope), 1e-6)


@inlined
def _step_factor(error: float) -> float:
    """Return the factor on the next sub-step's length. Errors go as the cube of that length."""
    return 4.0 if error < 0.011 else maximum(0.9 * exp(log(error) * (-1 / 3)), 0.1)


@outermost
def _run_case(
    model: Model, forcing: Forcing, span: Record, unit: Record, cells: Record, rows: Rows, work: Record
) -> None:
    """Advance one case over its span of steps, or until its status says why it cannot go on."""
    start, middle, end = work.start, work.middle, work.end
    workspace.load_case(model, unit, cells, work)
    stage, stale, coolings, switches = -1, True, model.stages, len(model.stages) > 1
    for signed in range(span[0], span[1]):
        step = max(signed, 0)  # which spares every series the test for an index from its end
        if forcing.cooling_stage.size:
            unit.stage = forcing.cooling_stage[step]
        filled, measured = forcing.filled.size > 0 and forcing.filled[step] > 0, measured_in(forcing, step)
        remaining, wanted, first, begun = forcing.hours[step], unit.first_step_h, True, False
        to_switch = (
            NEVER  # the sub-steps close in on a switch by this, and `wanted` stays what the errors allow
        )

        while (remaining > 0 or not begun) and unit.status == RUNNING:
            if not begun or stage != unit.stage:
                if stage != unit.stage:
                    heat.use_stage(model, work, unit.stage)
                _begin_step(model, forcing, step, work, start, middle, stale)
                if begun:
                    unit.slack = cooling.slack_after(start.level, unit.stage > stage, coolings[unit.stage])
                    wanted, to_switch = minimum(wanted, unit.first_step_h), NEVER
                stage, stale, begun = unit.stage, False, True
                if remaining == 0:
                    break
            if switches:
                unit.stage = cooling.stage_for(start.level, stage, unit.slack, coolings)
                if unit.stage != stage:
                    continue
            if first and step == 0 and rows.after_step.size:
                tally.write_row(model, work, stage, rows, step)

            allowed, share = remaining if remaining <= 1.1 * wanted else wanted, 1.0
            hours = minimum(allowed, to_switch)
            error, near_record = _try_sub_step(
                model, work, unit, cells, measured, forcing.oil_moisture.size > 0, hours
            )
            if error <= 1 and switches:
                low, high = cooling.thresholds(coolings[stage], unit.slack)
                share = _share_before_switch(low, high, start, middle, end)
                to_switch = (
                    hours * share * 0.9
                    if share < 1
                    else _hours_to_switch(low, high, start, middle, end, hours)
                )
            if error > 1:
                wanted = hours * _step_factor(error) * 0.9
            if error > 1 or share < 1:
                if minimum(wanted, to_switch) < _SHORTEST_STEP_H:
                    unit.status = STALLED
                continue

            if near_record:
                tally.note_extremes(work, model.gas, cells, unit.elapsed_h, hours)
            tally.add_sub_step(model, work, unit, cells, hours, filled)
            work.oil_trend = (end.oil_ppm - middle.oil_ppm) / (0.5 * hours * middle.oil_ppm)
            workspace.move_on(work)
            remaining -= hours
            if hours < allowed:  # cut short for a switch, which says nothing of the length that errors allow
                first = False
            elif remaining > 0 or error > 0.7:
                wanted = hours * _step_factor(error)
            if first:
                # One small change of input says little about the next, so the first sub-step grows slowly.
                unit.first_step_h = (
                    minimum(wanted, hours * (wanted / hours) ** 0.25) if remaining > 0 else wanted
                )
                wanted, first = 4.0 * wanted, False  # the transient that follows the change is mostly over

        if unit.status != RUNNING:
            break
        fetch_ahead(rows.after_step, step)
        if rows.after_step.size and rows.after_step[step] > 0:
            tally.write_row(model, work, stage, rows, max(rows.after_step[step], 0))
    workspace.store_case(unit, cells, work, start)


@outermost
def run_cases(
    model: Model,
    forcing: Forcing,
    spans: NDArray[np.int64],
    in_sequence: bool,
    state: State,
    rows: Rows,
    work: Record,
) -> None:
    for case in range(state.unit.size):
        if in_sequence and case > 0:
            state.unit[case] = state.unit[case - 1]
            for n in each(state.cells.shape[1]):
                state.cells[case, n] = state.cells[case - 1, n]
        unit, cells = state.unit[case], state.cells[case]
        if unit["status"] == RUNNING:
            _run_case(model, forcing, spans[case], unit, cells, rows, work)
