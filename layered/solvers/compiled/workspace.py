"""The kernel's memory: one record, whose per-cell fields sit at fixed offsets.

Fixed offsets let the compiler see that the fields never overlap. Loops run over lanes: the cells in their order, with
each winding rounded up to whole vectors, and so the pressboard. A spare lane repeats the cell before it, and has a
`weight` of 0.
"""

from typing import Any, TypeAlias

import numpy as np

from layered.equations.thermal import THERMAL_MODELS
from layered.equations.thermal.common import Coil, Cooling, Drive
from layered.scenario.base import MAX_LAYERS
from layered.scenario.windings import MAX_CONDUCTOR_CELLS, MAX_WINDINGS
from layered.solvers.compiled.vectors import WIDTH
from layered.solvers.state import MOST_HEAT_STATES

Record: TypeAlias = Any
"""A numpy record, whose fields numba reads as attributes."""

# Off a multiple of 4 KiB, so that the fields do not evict each other from the cache.
_ROOM = MAX_CONDUCTOR_CELLS + MAX_LAYERS + 120


def _record(scalars: list[tuple[Any, ...]], per_lane: list[str]) -> np.dtype[np.void]:
    """It fills whole cache lines."""
    fields = [*((name, float, _ROOM) for name in per_lane), *scalars]
    return np.dtype(
        [*fields, ("padding", float, 8 - np.dtype(fields, align=True).itemsize // 8 % 8)], align=True
    )


POINT = _record(
    [
        ("heat", float, MOST_HEAT_STATES),
        ("rates", float, MOST_HEAT_STATES),
        ("decays", float, MOST_HEAT_STATES),
        ("gradient", float, MAX_WINDINGS),
        ("anchored", float, MAX_WINDINGS),  # the gradients, after any measured hot spot
        ("base", float),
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
        "log_paper",
        "log_thermal_rate",
        "aging_rate",
        "bubbling",  # the inception temperature, found only where it is needed
    ],
)
"""The unit at one instant: the start, the middle or the end of a sub-step."""

WORK = _record(
    [
        ("start", POINT),
        ("middle", POINT),
        ("end", POINT),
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
        (
            "half_z",
            float,
            MOST_HEAT_STATES,
        ),  # half the sub-step over the time constant, which the next two are for
        ("remaining", float, MOST_HEAT_STATES),  # of a disturbance, after half the sub-step
        ("response", float, MOST_HEAT_STATES),  # to a rate of 1 over that half, per hour
        ("stray", float, MOST_HEAT_STATES),  # of its rate from that of a plain lag, at the middle
        ("chain_hours", float),  # the sub-step that the chain's coefficients are for
        ("repeats", np.int64),  # of that sub-step
        ("table_hours", float),  # the one that the table is for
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
        "departure",
        "chain_error",
        "to_middle",  # the table
        "to_end",
        "to_error",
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
    """A `WORK` record that starts on a cache line."""
    memory = np.zeros(WORK.itemsize + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][: WORK.itemsize].view(WORK)
