"""What a sub-step adds to a case's loss of life, its extremes and the rows of its time series.

Most sub-steps come near neither the highest hot spot nor the least margin to bubbling,
so the bubbling temperature is not worked out for them. Each cell has a `guard`, a little more water than it holds,
and an `alarm`, a hot spot: while it stays under both, neither record can fall.
"""

from layered.equations import aging, moisture
from layered.equations.bubbling import bubbling_temperature
from layered.equations.elementary import NEVER, Floats, each, exp, log, maximum, minimum, share_above
from layered.equations.table import beyond
from layered.solvers.compiled.aging import simpson
from layered.solvers.compiled.heat import hottest
from layered.solvers.compiled.jit import inlined, out_of_line
from layered.solvers.compiled.loops import fetch_ahead, over
from layered.solvers.compiled.vectors import exceeds, largest, total
from layered.solvers.compiled.workspace import Record, lane_of
from layered.solvers.model import OWN_ISOTHERM_INDEX, OWN_LAW_INDEX, Model
from layered.solvers.state import HOTTEST_POSSIBLE_C, OVERHEATED, Rows

_PEAK_TOLERANCE_K = 0.04  # a peak between the three points is at most their bend above the highest
_GUARD = 1.02


@inlined
def _bubbling_in(work: Record, gas: float, paper: Record, winding: int, n: int) -> Floats:
    """Return the bubbling temperature in these layers of a winding, from the wetter of each one's paper and barrier."""
    at = winding * work.layer_lanes + n
    wetter = maximum(paper[at], paper[work.aging_lanes + n]) if work.lanes > work.aging_lanes else paper[at]
    return bubbling_temperature(wetter, log(wetter), work.log_pressure[at], gas)


@out_of_line
def _set_bubbling(work: Record, gas: float, paper: Record, bubbling: Record) -> None:
    for w in each(work.windings):
        for n in over(work.layer_lanes):
            bubbling[w * work.layer_lanes + n] = _bubbling_in(work, gas, paper, w, n)


@out_of_line
def _set_alarms(work: Record, gas: float, cells: Record) -> None:
    """Set the hot spot below which each cell breaks no record, with new guards where the water has left the old ones."""
    start, end = work.start, work.end
    strayed = 0.0
    for n in over(work.lanes):
        wettest = maximum(start.paper[n], end.paper[n])
        strayed = maximum(
            strayed, maximum(wettest - work.guard[n], work.guard[n] - _GUARD * _GUARD * wettest)
        )
    if exceeds(strayed, 0.0):
        for n in over(work.lanes):
            work.guard[n] = _GUARD * maximum(start.paper[n], end.paper[n])
        _set_bubbling(work, gas, work.guard, work.safe_bubbling)
    for conductor in each(work.conductors):
        cell, lane = cells[conductor], lane_of(work, conductor)
        work.alarm[lane] = minimum(cell.peak_hot_spot, work.safe_bubbling[lane] - cell.least_margin)


@inlined
def _ceiling(first: Floats, middle: Floats, last: Floats) -> Floats:
    """Return the most that a smooth curve through three points can reach."""
    return maximum(maximum(first, last), middle) + 0.25 * maximum(2.0 * middle - first - last, 0.0)


@inlined
def _hidden_peak(first: Floats, middle: Floats, last: Floats, record: Floats) -> Floats:
    """Return the bend through three points where a peak between them could break the record, and else 0."""
    bend = 2.0 * middle - first - last
    could_turn = abs(last - first) < 2.0 * bend
    return bend * could_turn * (_ceiling(first, middle, last) > record)


@inlined
def peak_error(work: Record, gas: float, cells: Record, peak_top_oil: float) -> tuple[float, bool]:
    """Return how much of a new extreme the three points may miss, over its tolerance, and whether they near a record."""
    start, middle, end = work.start, work.middle, work.end
    for n in over(work.lanes):
        if exceeds(end.paper[n], work.guard[n]):
            _set_alarms(work, gas, cells)
    worst, near = _hidden_peak(start.top_oil, middle.top_oil, end.top_oil, peak_top_oil), False
    for n in over(work.aging_lanes):
        first, between, last = start.hot_spot[n], middle.hot_spot[n], end.hot_spot[n]
        if exceeds(_ceiling(first, between, last), work.alarm[n]):
            worst = maximum(worst, largest(_hidden_peak(first, between, last, work.alarm[n])))
            near = near or exceeds(maximum(maximum(first, between), last), work.alarm[n])
    return worst * (1 / _PEAK_TOLERANCE_K), near


@out_of_line
def note_extremes(work: Record, gas: float, cells: Record, at_h: float, hours: float) -> None:
    start, middle, end = work.start, work.middle, work.end
    _set_bubbling(work, gas, start.paper, start.bubbling)
    _set_bubbling(work, gas, end.paper, end.bubbling)
    for conductor in each(work.conductors):
        cell, n = cells[conductor], lane_of(work, conductor)
        for hot_spot, share in ((start.hot_spot[n], 0.0), (middle.hot_spot[n], 0.5), (end.hot_spot[n], 1.0)):
            margin = start.bubbling[n] + share * (end.bubbling[n] - start.bubbling[n]) - hot_spot
            if hot_spot > cell.peak_hot_spot:
                cell.peak_hot_spot, cell.peak_at_h = hot_spot, at_h + share * hours
            if margin < cell.least_margin:
                cell.least_margin, cell.least_margin_at_h = margin, at_h + share * hours
    _set_alarms(work, gas, cells)


@inlined
def _hours_above(first: float, middle: float, last: float, level: float, hours: float) -> float:
    return 0.5 * hours * (share_above(first, middle, level) + share_above(middle, last, level))


@inlined
def add_sub_step(model: Model, work: Record, unit: Record, cells: Record, hours: float, filled: bool) -> None:
    start, middle, end = work.start, work.middle, work.end
    past_life = past_saturation = peak = -NEVER
    for n in over(work.aging_lanes):
        work.loss[n] += work.step_loss[n]
        past_life = maximum(past_life, work.loss[n] - work.life[n])
        peak = maximum(peak, maximum(maximum(start.hot_spot[n], middle.hot_spot[n]), end.hot_spot[n]))
    for n in over(work.lanes):
        past_saturation = maximum(past_saturation, -end.headroom[n])
    if filled or (exceeds(past_life, 0.0) and unit.worn_at_h == NEVER):
        _add_by_cell(work, unit, cells, hours, filled)
    if model.law_index == OWN_LAW_INDEX or model.isotherm_index == OWN_ISOTHERM_INDEX:
        _add_time_beyond_tables(model, work, unit, end, hours)

    unit.elapsed_h += hours
    unit.guide_loss_h += simpson(start.guide_rate, middle.guide_rate, end.guide_rate, hours)
    unit.top_oil_integral += simpson(start.top_oil, middle.top_oil, end.top_oil, hours)
    if model.water_moves and exceeds(past_saturation, 0.0):
        unit.free_water_h += hours
    top_oil = maximum(maximum(start.top_oil, middle.top_oil), end.top_oil)
    unit.peak_top_oil = maximum(unit.peak_top_oil, top_oil)
    if exceeds(peak, min(model.hot_spot_limits[0], HOTTEST_POSSIBLE_C)) or top_oil > model.top_oil_limits[0]:
        first, between, last = hottest(work, start), hottest(work, middle), hottest(work, end)
        for i in each(3):
            unit.hot_spot_above_h[i] += _hours_above(first, between, last, model.hot_spot_limits[i], hours)
            limit = model.top_oil_limits[i]
            unit.top_oil_above_h[i] += _hours_above(start.top_oil, middle.top_oil, end.top_oil, limit, hours)
        if last > HOTTEST_POSSIBLE_C:
            unit.status = OVERHEATED


@out_of_line
def _add_by_cell(work: Record, unit: Record, cells: Record, hours: float, filled: bool) -> None:
    """Add the loss of life while an input was filled in, and note the moment at which a cell reaches the end DP."""
    for conductor in each(work.conductors):
        n = lane_of(work, conductor)
        cells[conductor].filled_loss_h += filled * work.step_loss[n]
        if work.loss[n] >= work.life[n]:
            share = maximum(1.0 - (work.loss[n] - work.life[n]) / work.step_loss[n], 0.0)
            unit.worn_at_h = minimum(unit.worn_at_h, unit.elapsed_h + share * hours)


@inlined
def _add_time_beyond_tables(model: Model, work: Record, unit: Record, point: Record, hours: float) -> None:
    law = isotherm = -NEVER
    for n in over(work.aging_lanes):
        law = maximum(law, beyond(model.paper.table, point.hot_spot[n], log(point.paper[n])))
    for n in over(work.lanes):
        isotherm = maximum(
            isotherm, beyond(model.water.table, point.temperature[n], minimum(-point.headroom[n], 0.0))
        )
    if exceeds(law, 0.0) and model.law_index == OWN_LAW_INDEX:
        unit.beyond_law_h += hours
    if exceeds(isotherm, 0.0) and model.isotherm_index == OWN_ISOTHERM_INDEX and model.water_moves:
        unit.beyond_isotherm_h += hours


@inlined
def write_row(model: Model, work: Record, stage: int, rows: Rows, row: int) -> None:
    """Write one row of the flattened series. Spare lanes spill into what follows, so all is written in rising order."""
    point, life_h = work.start, model.paper.normal_life_h
    for w in each(work.windings):
        for n in over(work.layer_lanes):
            at, column = w * work.layer_lanes + n, (row * work.windings + w) * work.layers + n
            hot_spot, paper = point.hot_spot[at], point.paper[at]
            rate, loss = point.aging_rate[at], work.loss[at]
            thermal_rate = exp(point.log_thermal_rate[at])
            dp = aging.degree_of_polymerization(loss, work.initial_dp[at], life_h)
            state = moisture.moisture_state(paper, point.resting[at], model.water.hysteresis)
            rows.hot_spot_temperature[column] = hot_spot
            rows.paper_moisture[column] = paper
            rows.aging_rate[column] = rate
            rows.loss_of_life[column] = loss
            rows.degree_of_polymerization[column] = dp
            rows.moisture_state[column] = state * model.water_moves
            rows.thermal_aging_rate[column] = thermal_rate
            rows.moisture_aging_rate[column] = (rate - model.paper.background_rate) / thermal_rate
            rows.bubbling_margin[column] = _bubbling_in(work, model.gas, point.paper, w, n) - hot_spot
    for n in over(work.layer_lanes):
        rows.layer_temperature[row * work.layers + n] = point.layer_oil[n]
    if model.structures:
        mean = 0.0
        for n in over(work.layer_lanes):
            rows.barrier_moisture[row * work.layers + n] = point.paper[work.aging_lanes + n]
        for n in over(work.lanes):
            mean += work.weight[n] * point.paper[n]
        rows.support_moisture[row], rows.mean_moisture[row] = point.paper[work.lanes - 1], total(mean)
    for series, value in (
        (rows.top_oil_temperature, point.top_oil),
        (rows.bottom_oil_temperature, point.bottom_oil),
        (rows.oil_moisture, point.oil_ppm),
    ):
        series[row] = value
        fetch_ahead(series, row)
    rows.cooling_stage[row] = stage
