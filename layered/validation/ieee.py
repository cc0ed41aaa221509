"""The examples of IEEE C57.91, with our own separate solution of a cold overload, and those of IEEE C57.110."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import layered
from layered import physics
from layered.validation.check import SEPARATE, Check, Reference, held_at, oil_unit, temperatures

_G1, _G2 = Reference("G1", SEPARATE), Reference("G2", "IEEE C57.91")
_K1, _K2 = Reference("K1", "IEEE C57.91-2011, annex G"), Reference("K2", SEPARATE)
_L1, _L2 = (Reference(name, "IEEE C57.110-2018, examples") for name in ("L1", "L2"))
_UNIT = {
    "transformer": {"cooling": "ONAF", "load_loss_kw": 260.740, "no_load_loss_kw": 36.986},
    "thermal": {
        "model": "pierce",
        "stray_loss_pct": 26.459,
        "top_oil_rise_k": 55,
        "bottom_oil_rise_k": 25,
        "hot_spot_rise_k": 25,
        "winding_rise_k": 63,
        "guaranteed_winding_rise_k": 65,
        "oil_time_constant_min": 110.78,
        "winding_time_constant_min": 5,
    },
    "moisture": {"model": "fixed"},
    "aging": {"law": "ieee"},
}
_HOURS = (0, 1, 6, 7, 10, 13, 14, 15, 16, 18, 21, 24)
_LOADS = (0.73, 0.64, 0.56, 0.62, 0.88, 1.03, 1.07, 1.1, 1.1, 1.04, 0.88, 0.73)
_AMBIENTS_C = (30, 29.5, 28.2, 29.8, 35.9, 39.6, 40, 40, 39.6, 36.8, 32.5, 30)
_HOT_SPOTS_C = (89.9, 82.7, 67.8, 68.7, 92.3, 115.7, 122.3, 127.7, 130.0, 125.7, 108.6, 89.9)
_TOP_OILS_C = (74.1, 69.5, 57.2, 56.6, 68.5, 86.6, 92.0, 96.6, 99.8, 99.6, 87.9, 74.1)
_MINUTES = (0, 5, 60, 75)
# Each has its other keys, the hot spot at _MINUTES, and the top and the bottom oil at 60 min.
_OVERLOADS: dict[str, tuple[dict[str, Any], tuple[float, ...], tuple[float, ...]]] = {
    "ONAF": ({}, (32.58, 69.34, 130.04, 66.68), (61.31, 29.18)),
    "ONAN": ({"transformer.cooling": "ONAN"}, (34.28, 71.23, 131.03, 67.99), (63.07, 30.08)),
    "OFAF": ({"transformer.cooling": "OFAF"}, (33.06, 66.42, 124.02, 65.13), (61.98, 27.86)),
    "ODAF": ({"transformer.cooling": "ODAF"}, (22.41, 59.07, 183.70, 69.53), (60.08, 27.31)),
    "eddy losses": (
        {"transformer.eddy_loss_pu": 0.1, "thermal.hot_spot_eddy_pu": 0.3},
        (34.09, 78.09, 129.42, 65.18),
        (61.71, 29.45),
    ),
}


def ieee_aging(solver: Any) -> Iterator[Check]:
    hot_spots, factors = (80, 90, 100, 110, 120, 140), (0.0358, 0.1156, 0.3499, 1, 2.7089, 17.1995)
    ours = held_at(hot_spots, {"aging.law": "ieee"}, solver)["thermal_aging_rate"][-1]
    yield from _G1.row("aging factor at {} °C", hot_spots, factors, ours, 1e-4)


def ieee_rated_day(solver: Any) -> Iterator[Check]:
    """Check a day at rated load, whose values are exact by definition, so that only rounding is tolerated."""
    thermal = {"model": "ieee", "top_oil_rise_k": 55, "hot_spot_rise_k": 25}
    keys = {"thermal": thermal, "aging.law": "ieee", "operation.ambient": 30, "operation.duration_h": 24}
    facts = layered.summarize(layered.simulate(oil_unit(keys), solver=solver)).facts
    yield _G2.value("rated hot spot, °C", 110, facts["max_hot_spot_c"], 1e-4)
    yield _G2.value(
        "life used in a rated day, %", 100 * 24 / 180_000, facts["life_used_pct_per_day"], 1e-5, True
    )


def annex_g(solver: Any) -> Iterator[Check]:
    """Check the second of two days of annex G's example, with the inputs linear between their points."""

    def by_the_minute(points: tuple[float, ...]) -> dict[str, Any]:
        return {"steps": [[1, value] for value in np.interp((np.arange(1440) + 0.5) / 60, _HOURS, points)]}

    operation = {"load": by_the_minute(_LOADS), "ambient": by_the_minute(_AMBIENTS_C), "duration_h": 48}
    unit = layered.load(_UNIT, {"operation": operation, "output.every_min": 60})
    run = layered.simulate(unit, solver=solver)
    ours = temperatures(run, [24 + hour for hour in _HOURS])
    yield from _K1.row("hot spot at {} h, °C", _HOURS, _HOT_SPOTS_C, ours["hot spot"], 0.15)
    yield from _K1.row("top oil at {} h, °C", _HOURS, _TOP_OILS_C, ours["top oil"], 0.1)
    used = run["loss_of_life"][48, -1] - run["loss_of_life"][24, -1]
    yield _K1.value("mean aging rate", 1.5093, used / 24, 0.002, True)


def cold_overload(solver: Any) -> Iterator[Check]:
    operation = {"load": {"steps": [[5, 0.5], [60, 1.6], [15, 0]]}, "ambient": 0}
    for name, (keys, hot_spots, oils) in _OVERLOADS.items():
        unit = layered.load(_UNIT, keys | {"operation": operation, "output.every_min": 5})
        ours = temperatures(layered.simulate(unit, solver=solver), [1 + minute // 5 for minute in _MINUTES])
        yield from _K2.row(f"{name}: hot spot at {{}} min, °C", _MINUTES, hot_spots, ours["hot spot"], 0.05)
        at_60 = (ours["top oil"][2], ours["bottom oil"][2])
        yield from _K2.row(f"{name}: {{}} oil at 60 min, °C", ("top", "bottom"), oils, at_60, 0.05)


def harmonics(solver: Any) -> Iterator[Check]:
    """Derate a dry unit to its rated hot spot, and find the rises of an oil unit under a distorted load."""
    drive = {5: 23, 7: 11, 11: 4.2, 13: 2.7, 17: 1.3, 19: 0.8}
    dry = {
        "transformer": {"cooling": "AN"},
        "thermal": {"hot_spot_eddy_pu": 0.15},
        "operation": {"ambient": 20, "harmonics_pct": drive},
        "rating": {"max_hot_spot_c": 145, "max_aging_rate": np.inf},
    }
    yield _L1.value("F_HL", 3.112, physics.harmonic_loss_factor(drive), 0.002)
    derated = float(layered.rate(dry, solver=solver)["rating"])
    yield _L1.value("load at the rated hot spot, pu", 0.885, derated, 0.001)

    spectrum = {3: 35, 5: 17, 7: 12, 9: 9.2, 11: 7.1, 13: 5.1, 15: 4.3, 17: 4.0, 19: 3.9, 23: 3.2, 25: 2.9}
    resistive, eddy, stray = 27.821, 0.316, 3.744
    keys = {
        "transformer.no_load_loss_kw": 4.072,
        "transformer.load_loss_kw": resistive + eddy + stray,
        "transformer.eddy_loss_pu": eddy / resistive,
        "thermal": {"model": "ieee", "top_oil_rise_k": 47.2, "hot_spot_rise_k": 8.1, "oil_exponent": 0.8},
        "thermal.stray_loss_pct": 100 * stray / (resistive + eddy + stray),
        "thermal.hot_spot_eddy_pu": 0.08,
        "operation.load": 1.0904,
        "operation.harmonics_pct": spectrum,
    }
    end = temperatures(layered.simulate(oil_unit(keys), solver=solver), [-1])
    top_oil, hot_spot = end["top oil"].item(), end["hot spot"].item()
    yield _L2.value("F_HL", 6.53, physics.harmonic_loss_factor(spectrum), 0.005)
    yield _L2.value("F_STR", 1.38, physics.stray_loss_factor(spectrum), 0.005)
    yield _L2.value("top-oil rise, K", 57.3, top_oil - 20, 0.1)
    yield _L2.value("hot spot over the top oil, K", 12.3, hot_spot - top_oil, 0.1)
