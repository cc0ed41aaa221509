"""The examples of the IEC loading guides.

They are the 250 MVA step test of IEC 60076-7 with its measurements, as Kopperud 2021 gives it; the example of its annex C
(2005), from public transcriptions of tables C.1 and C.2; and the dry units of IEC 60905.
"""

from collections.abc import Iterator
from math import log
from typing import Any

import numpy as np
import xarray as xr

import layered
from layered.validation.check import Check, Reference, oil_unit, temperatures

_C1, _C2 = Reference("C1", "IEC 60076-7, step test"), Reference("C2", "Kopperud 2021, table 5.1")
_C3 = Reference("C3", "IEC 60076-7:2005, annex C")
_F1, _F2 = (Reference(name, "IEC 60905, examples") for name in ("F1", "F2"))

_STEP_LOADS = (1.0, 0.6, 1.5, 0.3, 2.1, 0.0)
_ENDS_MIN = (190, 365, 500, 705, 730, 745)
MEASURED_ENDS_MIN = (190, 365, 500, 710, 735, 750)
"""The 2005 edition, which has the measurements, ends its last three steps later."""
MEASURED = {
    "top oil": (58.8, 47.8, 80.8, 46.8, 65.8, 68.2),
    "hot spot": (82.2, 58.6, 119.2, 49.8, 140.7, 82.4),
}
_RISES_AND_START = {
    "top_oil_rise_k": 38.3,
    "bottom_oil_rise_k": 16,
    "hot_spot_rise_k": 20.3,
    "initial_top_oil_c": 38.3,
    "initial_hot_spot_c": 38.3,
}
MODELS: dict[str, dict[str, float]] = {
    "cascade": _RISES_AND_START,
    "iec": _RISES_AND_START,
    "ieee": _RISES_AND_START,
    "bottom_oil": {
        "top_oil_rise_k": 38.3,
        "bottom_oil_rise_k": 16,
        "hot_spot_rise_k": 23.9,
        "oil_exponent": 0.9,
        "winding_exponent": 1,
        "oil_time_constant_min": 150,
        "winding_time_constant_min": 18,
        "initial_bottom_oil_c": 30,
        "initial_hot_spot_c": 40,
    },
    "pierce": _RISES_AND_START
    | {
        "rated_ambient_c": 25.6,
        "winding_rise_k": 41.65,
        "oil_time_constant_min": 150,
        "winding_time_constant_min": 7,
        "initial_top_oil_c": 38.4,  # so that the mean oil and the winding start at 33 °C
    },
}

_C_STEP_MIN = 3
# fmt: off
_C_LOADS = (
    0.81, 0.87, 0.88, 0.86, 0.90, 0.92, 0.95, 0.96, 0.97, 1.00, 1.70, 1.70, 1.73, 1.72,
    1.69, 1.68, 1.71, 1.69, 1.67, 1.68, 1.63, 1.59, 1.53, 1.49, 1.41, 1.38, 1.32, 1.28,
    1.21, 1.19, 0.87, 0.88, 0.87, 0.86, 0.85, 0.87, 0.83, 0.86, 0.85, 0.82, 0.86,
)
_C_AMBIENTS_C = (
    30.3, 29.9, 29.8, 29.5, 29.6, 29.5, 29.5, 28.9, 29.0, 28.6, 28.0, 28.7, 27.8, 28.1,
    27.9, 27.1, 26.9, 26.7, 27.2, 26.7, 26.9, 26.5, 26.2, 26.3, 25.4, 25.6, 25.3, 24.8,
    24.5, 24.3, 24.1, 24.3, 24.1, 23.4, 23.6, 23.8, 23.1, 23.3, 23.1, 22.3, 22.2,
)
_C_HOT_SPOTS_C = (
    90.5, 91.6, 92.7, 93.2, 94.3, 95.6, 97.2, 98.6, 100.0, 101.6, 118.6, 132.1, 143.5, 152.4,
    158.8, 163.6, 168.2, 171.5, 173.6, 175.7, 176.1, 175.6, 173.8, 171.5, 167.8, 164.3, 160.1, 156.0,
    151.1, 146.8, 136.9, 129.1, 122.8, 117.5, 113.1, 110.0, 106.6, 104.5, 102.6, 100.4, 99.3,
)
# fmt: on


def _at_step_ends(model: str, ends_min: tuple[int, ...], solver: Any) -> dict[str, xr.DataArray]:
    steps = list(zip(np.diff(ends_min, prepend=0), _STEP_LOADS, strict=True))
    keys = {
        "thermal": {"model": model, **MODELS[model]},
        "operation": {"ambient": 25.6, "load": {"steps": steps}},
        "output.every_min": 5,
    }
    run = layered.simulate(oil_unit(keys, loss_ratio=1000), solver=solver)
    return temperatures(run, [end // 5 for end in ends_min])


def step_test_of_iec(solver: Any) -> Iterator[Check]:
    ours = _at_step_ends("iec", _ENDS_MIN, solver)
    for name, printed in (
        ("top oil", (61.9, 44.4, 89.2, 35.0, 67.9, 60.3)),
        ("hot spot", (83.8, 54.0, 127, 37.54, 138.6, 75.3)),
    ):
        for end, theirs, own in zip(_ENDS_MIN, printed, ours[name], strict=True):
            # At 500 min the guide's own equations give 89.84 and 128.05.
            yield _C1.value(f"iec {name} at {end} min, °C", theirs, float(own), 1.1 if end == 500 else 0.15)


def step_test_of_bottom_oil(solver: Any) -> Iterator[Check]:
    ours = _at_step_ends("bottom_oil", _ENDS_MIN, solver)
    for name, printed in (
        ("bottom oil", (39.8, 33.5, 52.8, 31.4, 44.6, 42.1)),
        ("hot spot", (85.9, 61.3, 121.7, 45.5, 138.9, 55.8)),
    ):
        yield from _C2.row(f"{name} at {{}} min, °C", _ENDS_MIN, printed, ours[name], 0.1)


def errors_against_measurements(solver: Any) -> dict[str, list[float]]:
    """Give each model's temperatures less the measured ones at each step's end, in K."""
    runs = {model: _at_step_ends(model, MEASURED_ENDS_MIN, solver) for model in MODELS}
    return {
        f"{model} {name}": (run[name].values - measured).tolist()
        for model, run in runs.items()
        for name, measured in MEASURED.items()
    }


def _as_stepped(lag_min: float) -> float:
    """Give the time constant whose exact solution is the guide's explicit step with this one."""
    return -_C_STEP_MIN / log(1 - _C_STEP_MIN / lag_min)


def annex_c(solver: Any) -> Iterator[Check]:
    """Check the hot spots of annex C. Its τ = 150 and τw = 7 min give lags of k11·τ = τ/k22 = 75 and k22·τw = 14 min."""
    keys = {
        "thermal": {
            "model": "iec",
            "top_oil_rise_k": 45,
            "hot_spot_rise_k": 35,
            "oil_time_constant_min": 2 * _as_stepped(75),
            "winding_time_constant_min": _as_stepped(14) / 2,
        },
        "aging.law": "ieee",
        "output.every_min": _C_STEP_MIN,
        "operation": {
            "load": {"steps": [[_C_STEP_MIN, load] for load in _C_LOADS]},
            "ambient": {"steps": [[_C_STEP_MIN, ambient] for ambient in _C_AMBIENTS_C]},
        },
    }
    rows = layered.simulate(oil_unit(keys, loss_ratio=8), solver=solver).isel(time=slice(1, None), layer=-1)
    minutes = range(0, _C_STEP_MIN * len(_C_LOADS), _C_STEP_MIN)
    yield from _C3.row("hot spot at {} min, °C", minutes, _C_HOT_SPOTS_C, rows["hot_spot_temperature"], 0.15)
    used = _C_STEP_MIN * float(rows["aging_rate"][1:].sum())
    yield _C3.value("life used, summed at the steps' ends, min", 8851, used, 0.01, True)


def dry_type(solver: Any) -> Iterator[Check]:
    """Rate a unit of class 155, with a time constant of 30 min. The guide reads its answers off curves."""
    unit = {"transformer": {"cooling": "AN"}}
    daily = {"operation": {"ambient": 20}, "rating": {"kind": "overload", "preload_pu": 0.5, "duration_h": 2}}
    yield _F1.value(
        "2 h overload on 0.5, pu", 1.23, layered.rate(unit | daily, solver=solver)["rating"], 0.015
    )
    cycle = {
        "operation": {"ambient": 10, "load": {"steps": [[1200, 1.0], [240, 1.4]]}},
        "rating": {"kind": "cycle"},
    }
    found = layered.rate(unit | cycle, solver=solver)
    yield _F2.value("4 h peak at 1.4 times the base, pu", 1.175, found["rating"], 0.015)
    yield _F2.value("its base load, pu", 0.84, found["load_multiple"], 0.015)
