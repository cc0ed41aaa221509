"""What an accepted sub-step adds to a case's totals, and the rows of its time series."""

from layered.equations import aging, moisture
from layered.equations.bubbling import bubbling_temperature
from layered.equations.elementary import NEVER, each, exp, log, maximum, minimum, share_above
from layered.equations.table import beyond
from layered.solvers.compiled.extremes import bubbling_in
from layered.solvers.compiled.heat import hottest
from layered.solvers.compiled.jit import apart, inlined
from layered.solvers.compiled.lanes import lane_of
from layered.solvers.compiled.loops import fetch_ahead, over
from layered.solvers.compiled.vectors import exceeds, total
from layered.solvers.compiled.wear import simpson
from layered.solvers.compiled.workspace import Record
from layered.solvers.model import OWN_ISOTHERM_INDEX, OWN_LAW_INDEX, Model
from layered.solvers.state import HOTTEST_POSSIBLE_C, OVERHEATED, Rows


@inlined
def _hours_above(first: float, middle: float, last: float, level: float, hours: float) -> float:
    return 0.5 * hours * (share_above(first, middle, level) + share_above(middle, last, level))


@inlined
def add_sub_step(
    model: Model,
    work: Record,
    unit: Record,
    cells: Record,
    hours: float,
    filled: bool,
) -> None:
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


@apart
def _add_by_cell(work: Record, unit: Record, cells: Record, hours: float, filled: bool) -> None:
    """The loss of life while an input was filled in, and the moment at which a cell reaches the end DP."""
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
    unit.beyond_law_h += hours * (exceeds(law, 0.0) and model.law_index == OWN_LAW_INDEX)
    unit.beyond_isotherm_h += hours * (
        exceeds(isotherm, 0.0) and model.isotherm_index == OWN_ISOTHERM_INDEX and model.water_moves
    )


@inlined
def write_row(model: Model, work: Record, stage: int, rows: Rows, row: int) -> None:
    point, life_h = work.start, model.paper.normal_life_h
    # In rising order, since a winding's spare lanes spill into the next one's columns.
    for w in each(work.windings):
        for n in over(work.layer_lanes):
            at, column = w * work.layer_lanes + n, w * work.layers + n
            hot_spot, paper, rate, loss = (
                point.hot_spot[at],
                point.paper[at],
                point.aging_rate[at],
                work.loss[at],
            )
            if model.structures or model.water.per_halving_pct > 0:
                bubbling = bubbling_in(work, model.gas, point.paper, w, n)
            else:  # the water is what the aging saw, and has its logarithm
                bubbling = bubbling_temperature(paper, point.log_paper[at], work.log_pressure[at], model.gas)
            thermal_rate = exp(point.log_thermal_rate[at])
            dp = aging.degree_of_polymerization(loss, work.initial_dp[at], life_h)
            state = moisture.moisture_state(paper, point.resting[at], model.water.hysteresis)
            rows.hot_spot_temperature[row][column] = hot_spot
            rows.paper_moisture[row][column] = paper
            rows.aging_rate[row][column] = rate
            rows.loss_of_life[row][column] = loss
            rows.degree_of_polymerization[row][column] = dp
            rows.moisture_state[row][column] = state * model.water_moves
            rows.thermal_aging_rate[row][column] = thermal_rate
            rows.moisture_aging_rate[row][column] = rate / thermal_rate
            rows.bubbling_margin[row][column] = bubbling - hot_spot
    for n in over(work.layer_lanes):
        rows.layer_temperature[row][n] = point.layer_oil[n]
    if model.structures:
        mean = 0.0
        for n in over(work.layer_lanes):
            rows.barrier_moisture[row][n] = point.paper[work.aging_lanes + n]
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
