"""The kernel's memory: one record, whose per-cell fields sit at fixed offsets.

Fixed offsets let the compiler see that the fields never overlap. Loops run over lanes: the cells in their order, with
each winding rounded up to whole vectors, and so the pressboard. A spare lane repeats the cell before it, and has a
`weight` of 0.
"""

from typing import Any, TypeAlias

import numpy as np

from layered.equations.elementary import NEVER, each
from layered.equations.thermal import THERMAL_MODELS
from layered.equations.thermal.common import Coil, Cooling, Drive
from layered.scenario.base import MAX_LAYERS
from layered.scenario.windings import MAX_CONDUCTOR_CELLS, MAX_WINDINGS
from layered.solvers.compiled.jit import inlined, out_of_line
from layered.solvers.compiled.loops import over
from layered.solvers.compiled.vectors import WIDTH
from layered.solvers.model import Model
from layered.solvers.state import MOST_HEAT_STATES

Record: TypeAlias = Any
"""A record is one element of a structured array, whose fields numba reads as attributes."""

# Off a multiple of 4 KiB, so that the fields do not evict each other from the cache.
_ROOM = MAX_CONDUCTOR_CELLS + MAX_LAYERS + 120
_OIL_STATES = tuple(len(model.oil.states._fields) for model in THERMAL_MODELS.values())
_WINDING_STATES = tuple(len(model.winding.states._fields) for model in THERMAL_MODELS.values())


def _record(scalars: list[tuple[Any, ...]], per_lane: list[str]) -> np.dtype[np.void]:
    """Make a record type that fills whole cache lines."""
    fields = [*((name, float, _ROOM) for name in per_lane), *scalars]
    return np.dtype(
        [*fields, ("padding", float, 8 - np.dtype(fields, align=True).itemsize // 8 % 8)], align=True
    )


_POINT = _record(
    [
        ("heat", float, MOST_HEAT_STATES),
        ("rates", float, MOST_HEAT_STATES),
        ("decays", float, MOST_HEAT_STATES),
        ("gradient", float, MAX_WINDINGS),
        ("anchored", float, MAX_WINDINGS),  # the gradients, after any measured hot spot
        ("oil_base", float),
        ("spread", float),
        ("bottom_oil", float),
        ("top_oil", float),
        ("oil_ppm", float),
        ("implicit_h", float),  # the length of the water's implicit stage that ends here
        ("level", float),  # what the stages' thresholds apply to
        ("guide_rate", float),
    ],
    [
        "chain",
        "layer_oil",
        "temperature",  # at which the cell holds its water
        "hot_spot",
        "paper",
        "resting",  # E
        "guessed",  # E at the guess of the oil's water
        "sensitivity",  # dE/d(ln c) below saturation
        "headroom",  # the relative rise of c that saturates the oil
        "exchange",  # 1/T
        "reach",  # the share of its shortfall that a cell makes up in the implicit stage
        "uptake",  # dW/dt by exchange with the oil
        "log_thermal_rate",
        "aging_rate",
        "bubbling",  # the inception temperature, found only where it is needed
    ],
)
"""A point is the unit at one instant: the start, the middle or the end of a sub-step."""

_WORK = _record(
    [
        ("start", _POINT),
        ("middle", _POINT),
        ("end", _POINT),
        ("windings", np.int64),
        ("layers", np.int64),
        ("cells", np.int64),
        ("conductors", np.int64),
        ("layer_lanes", np.int64),
        ("aging_lanes", np.int64),  # the windings'
        ("lanes", np.int64),
        ("heat_states", np.int64),
        ("thermal_index", np.int64),
        # the cooling stage in use, and the step's inputs under it
        ("cooling", float, len(Cooling._fields)),
        ("own", float, max(len(model.constants._fields) for model in THERMAL_MODELS.values())),
        ("coils", float, MAX_WINDINGS * len(Coil._fields)),
        ("heating", float, MAX_WINDINGS),
        ("drive", float, len(Drive._fields)),
        ("load", float),
        # the same three for a vector of steps
        ("ahead_from", np.int64),
        ("heating_ahead", float, MAX_WINDINGS * WIDTH),
        ("drives_ahead", float, len(Drive._fields) * WIDTH),
        ("loads_ahead", float, WIDTH),
        ("half_z", float, MOST_HEAT_STATES),  # half the sub-step over the time constant
        ("remaining", float, MOST_HEAT_STATES),  # of a disturbance, after half the sub-step
        ("response", float, MOST_HEAT_STATES),  # to a rate of 1 over that half, per hour
        ("nonlinear", float, MOST_HEAT_STATES),  # its rate less that of a plain lag, at the middle
        ("chain_hours", float),  # the sub-step that the chain's coefficients are for
        ("real_loop", float),
        ("complex_loop", complex),
        ("oil_trend", float),  # d(ln c)/dt in the last sub-step
        ("oil_stiffness", float),  # the change in all water for a relative change in c
        ("fastest_decay", float),
    ],
    [
        # constants
        "share",
        "number",  # of the layer, from 1
        "is_layer",  # 1 in the lanes of the layers, and else 0
        "weight",  # the cell's share of the mass
        "per_m2",
        "rise_shape",
        "log_pressure",
        "initial_dp",
        "life",
        # totals and extremes
        "loss",
        "step_loss",
        "guard",  # a little more water than the cell has had of late
        "safe_bubbling",  # the inception temperature at that water
        "alarm",  # the hot spot below which no record can fall
        # the chain's coefficients and solution
        "settled",
        "real_source",
        "complex_source_re",
        "complex_source_im",
        "real_passed",
        "complex_passed_re",
        "complex_passed_im",
        "real_sum",
        "complex_sum_re",
        "complex_sum_im",
        # the water's sources, and its stage
        "dp",
        "made",  # dW/dt by aging
        "carried",  # W from the explicit part of the stage
    ],
)


def allocate() -> Any:
    """Allocate the kernel's record, starting on a cache line."""
    memory = np.zeros(_WORK.itemsize + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][: _WORK.itemsize].view(_WORK)


@inlined
def _whole_vectors(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH * WIDTH


@inlined
def lane_of(work: Record, cell: int) -> int:
    """Return a cell's lane. Each winding starts a new vector, and so does the pressboard."""
    group = min(cell // work.layers, work.windings)
    return int(cell + group * (work.layer_lanes - work.layers))


@out_of_line
def load_case(model: Model, unit: Record, cells: Record, work: Record) -> None:
    """Lay a case out over the lanes. Its water goes into all three points, since nothing fills it in where it is fixed."""
    work.windings, work.layers, work.thermal_index = model.winding_count, model.layers, model.thermal_index
    work.heat_states = (
        _OIL_STATES[model.thermal_index] + model.winding_count * _WINDING_STATES[model.thermal_index]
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
        own = lane == lane_of(work, cell)
        conductor, layer = min(cell, work.conductors - 1), min(lane, work.layers - 1)
        work.weight[lane], work.per_m2[lane] = model.mass_share[cell] * own, model.per_m2[cell]
        work.number[lane], work.is_layer[lane], work.share[lane] = lane + 1, lane == layer, model.share[layer]
        work.rise_shape[lane] = model.rise_shape[conductor]
        work.log_pressure[lane] = model.log_pressure[conductor]
        work.initial_dp[lane], work.life[lane] = model.initial_dp[conductor], model.life_h[conductor]
        work.loss[lane], work.made[lane] = cells[cell].loss_h, 0.0
        work.guard[lane], work.alarm[lane] = 0.0, NEVER
        for point in (work.start, work.middle, work.end):
            point.paper[lane], point.chain[lane] = cells[cell].paper_pct, cells[layer].chain
            point.oil_ppm, point.layer_oil[lane] = unit.oil_ppm, 0.0


@out_of_line
def store_case(unit: Record, cells: Record, work: Record, point: Record) -> None:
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
    for i in each(work.heat_states):
        start.heat[i] = end.heat[i]
    for w in each(work.windings):
        start.anchored[w] = end.anchored[w]
    start.oil_base, start.spread, start.level = end.oil_base, end.spread, end.level
    start.bottom_oil, start.top_oil = end.bottom_oil, end.top_oil
    start.oil_ppm, start.guide_rate = end.oil_ppm, end.guide_rate
    for n in over(work.layer_lanes):
        start.chain[n], start.layer_oil[n] = end.chain[n], end.layer_oil[n]
    for n in over(work.aging_lanes):
        start.hot_spot[n], start.aging_rate[n] = end.hot_spot[n], end.aging_rate[n]
        start.log_thermal_rate[n] = end.log_thermal_rate[n]
    for n in over(work.lanes):
        start.paper[n], start.resting[n], start.uptake[n] = end.paper[n], end.resting[n], end.uptake[n]
