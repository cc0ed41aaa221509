"""Laying a case's cells out over the kernel's lanes, and taking them back."""

from layered.equations.elementary import NEVER, each
from layered.solvers.compiled.heat import OIL_STATES, WINDING_STATES
from layered.solvers.compiled.jit import apart, inlined
from layered.solvers.compiled.loops import over
from layered.solvers.compiled.vectors import WIDTH
from layered.solvers.compiled.workspace import Record
from layered.solvers.model import Model


@inlined
def _whole_vectors(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH * WIDTH


@inlined
def lane_of(work: Record, cell: int) -> int:
    """Each winding starts a new vector, and so does the pressboard."""
    group = min(cell // work.layers, work.windings)
    return int(cell + group * (work.layer_lanes - work.layers))


@apart
def load(model: Model, unit: Record, cells: Record, work: Record) -> None:
    """Into all three points, since nothing fills in the water of the other two where it is fixed."""
    work.windings, work.layers, work.thermal_index = model.winding_count, model.layers, model.thermal_index
    work.heat_states = (
        OIL_STATES[model.thermal_index] + model.winding_count * WINDING_STATES[model.thermal_index]
    )
    work.cells, work.conductors, work.oil_trend = cells.size, model.rise_shape.size, 0.0
    work.layer_lanes = _whole_vectors(work.layers)
    work.aging_lanes = work.windings * work.layer_lanes
    work.lanes = work.aging_lanes + _whole_vectors(work.cells - work.conductors)
    for i in each(work.heat_states):
        work.start.heat[i], work.half_z[i] = unit.heat[i], -1.0
    cell = 0
    for lane in each(work.lanes):
        if cell + 1 < work.cells and lane == lane_of(work, cell + 1):
            cell += 1
        own, conductor, layer = (
            lane == lane_of(work, cell),
            min(cell, work.conductors - 1),
            min(lane, work.layers - 1),
        )
        work.weight[lane], work.per_m2[lane] = model.mass_share[cell] * own, model.per_m2[cell]
        work.number[lane], work.is_layer[lane], work.share[lane] = lane + 1, lane == layer, model.share[layer]
        work.rise_shape[lane], work.log_pressure[lane] = (
            model.rise_shape[conductor],
            model.log_pressure[conductor],
        )
        work.initial_dp[lane], work.life[lane] = model.initial_dp[conductor], model.life_h[conductor]
        work.loss[lane], work.made[lane], work.guard[lane], work.alarm[lane] = (
            cells[cell].loss_h,
            0.0,
            0.0,
            NEVER,
        )
        for point in (work.start, work.middle, work.end):
            point.paper[lane], point.chain[lane] = cells[cell].paper_pct, cells[layer].chain
            point.oil_ppm, point.layer_oil[lane] = unit.oil_ppm, 0.0


@apart
def store(unit: Record, cells: Record, work: Record, point: Record) -> None:
    unit.oil_ppm = point.oil_ppm
    for i in each(work.heat_states):
        unit.heat[i] = point.heat[i]
    for cell in each(work.cells):
        lane = lane_of(work, cell)
        cells[cell].paper_pct = point.paper[lane]
        cells[cell].chain = point.chain[lane] if cell < work.layers else 0.0
        cells[cell].loss_h = work.loss[lane] if cell < work.conductors else 0.0


@inlined
def move_on(work: Record) -> None:
    """The end of a sub-step becomes the start of the next. The cells' `temperature` is left, since a restart finds it anew."""
    start, end = work.start, work.end
    for i in range(start.heat.size):
        start.heat[i] = end.heat[i]
    for w in range(start.anchored.size):
        start.anchored[w] = end.anchored[w]
    start.base, start.spread, start.level = end.base, end.spread, end.level
    start.bottom_oil, start.top_oil = end.bottom_oil, end.top_oil
    start.oil_ppm, start.guide_rate = end.oil_ppm, end.guide_rate
    for n in over(work.layer_lanes):
        start.chain[n], start.layer_oil[n] = end.chain[n], end.layer_oil[n]
    for n in over(work.aging_lanes):
        start.hot_spot[n], start.aging_rate[n] = end.hot_spot[n], end.aging_rate[n]
        start.log_paper[n], start.log_thermal_rate[n] = end.log_paper[n], end.log_thermal_rate[n]
    for n in over(work.lanes):
        start.paper[n], start.resting[n], start.uptake[n] = end.paper[n], end.resting[n], end.uptake[n]
