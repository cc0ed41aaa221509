"""The kernel's memory: two kinds of record, whose per-layer fields sit at fixed offsets.

Fixed offsets let the compiler see that the fields never overlap. Loops run over `lanes`, the layers
rounded up to whole vectors; a spare lane repeats the top layer and has a `weight` of 0.
"""

from typing import Any, TypeAlias

import numpy as np

from layered.scenario.base import MAX_LAYERS

Record: TypeAlias = Any
"""A numpy record, whose fields numba reads as attributes."""

VECTOR = 4
_ROOM = MAX_LAYERS + 40  # off a multiple of 4 KiB, so that the fields do not evict each other from the cache


def _record(scalars: list[tuple[Any, ...]], per_layer: list[str]) -> np.dtype[np.void]:
    return np.dtype([*((name, float, _ROOM) for name in per_layer), *scalars], align=True)


POINT = _record(
    [
        ("lags", float, 4),
        ("bottom_oil", float),
        ("top_oil", float),
        ("oil_ppm", float),
        ("hottest", float),
        ("guide_rate", float),
        ("spare", float, 7),
    ],
    [
        "chain",
        "layer_oil",
        "hot_spot",
        "paper",
        "resting",  # E
        "uptake",  # dW/dt by exchange with the oil
        "log_thermal_rate",
        "aging_rate",
        "bubbling",  # the inception temperature
    ],
)
"""The unit at one instant: the start, the middle or the end of a sub-step."""

WORK = _record(
    [
        ("lanes", np.uint64),
        ("oil_trend", float),  # d(ln c)/dt in the last sub-step
        ("oil_stiffness", float),  # the change in all water for a relative change in c
        ("fastest_decay", float),
    ],
    [
        # constants
        "weight",
        "share",
        "rise_shape",
        "log_pressure",
        "initial_dp",
        # totals and extremes
        "loss",
        "peak_hot_spot",
        "least_margin",
        "step_loss",
        # the chain's solution
        "real_own",
        "real_inlet",
        "complex_own_re",
        "complex_own_im",
        "complex_inlet_re",
        "complex_inlet_im",
        # the water's implicit stage
        "made",  # dW/dt by aging
        "carried",  # W from the explicit part of the stage
        "resting",  # E at the guess of the oil's water
        "exchange",  # 1/T
        "reach",  # the share of its shortfall that a layer makes up in the stage
        "power",  # d(ln E)/d(ln c) below saturation
        "headroom",  # the relative rise of c that saturates the oil
    ],
)


def allocate() -> tuple[Any, Any]:
    """A `WORK` record and three `POINT` records, each starting on a cache line."""
    sizes = [-(-WORK.itemsize // 64) * 64, 3 * POINT.itemsize]
    memory = np.zeros(sum(sizes) + 64, np.uint8)
    first = -memory.ctypes.data % 64
    points = memory[first + sizes[0] :][: sizes[1]]
    return memory[first:][: WORK.itemsize].view(WORK), points.view(POINT)
