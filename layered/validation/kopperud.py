"""Kopperud 2021: a 300 MVA unit under overload."""

from collections.abc import Iterator
from math import inf
from typing import Any

import layered
from layered.validation.check import Check, Reference, oil_unit

_D1, _D4 = Reference("D1", "Kopperud 2021, table 5.3"), Reference("D4", "Kopperud 2021, appendix C")
_D2, _D3 = Reference("D2", "Kopperud 2021"), Reference("D3", "Kopperud 2021")
_THERMAL = {
    "model": "bottom_oil",
    "top_oil_rise_k": 48.7,
    "bottom_oil_rise_k": 18,
    "hot_spot_rise_k": 20.4,
    "oil_exponent": 0.8,
    "winding_exponent": 1,
    "oil_time_constant_min": 19.5,  # appendix C prints 195, but the thesis's script and results use this
    "winding_time_constant_min": 22.3,
}
_LOSS_MIN = {  # by ambient, for each of _PAPERS
    -30: (157, 295, 599, 1224),
    -20: (351, 657, 1337, 2630),
    -10: (750, 1406, 2858, 5429),
    0: (1541, 2889, 5874, 10791),
}
_PAPERS = {"0.5 %": (0.5, False), "1.5 %": (1.5, False), "3.5 %": (3.5, False), "0.5 % with air": (0.5, True)}


def _overloaded(load: float, minutes: float, ambient: float, keys: dict[str, Any], solver: Any) -> Any:
    tables = {
        "thermal": _THERMAL | {"initial_bottom_oil_c": 30, "initial_hot_spot_c": 40},
        "moisture.model": "fixed",
        "operation": {"ambient": ambient, "load": {"steps": [[100, 0.5], [minutes, load]]}},
        "output.every_min": 100,
    }
    return layered.simulate(oil_unit(tables | keys, loss_ratio=1000), solver=solver).isel(layer=-1)


def hot_spots(solver: Any) -> Iterator[Check]:
    loads = [tenths / 10 for tenths in range(14, 23)]
    printed = (72.4, 81.1, 89.9, 98.9, 108.1, 117.3, 126.7, 136.3, 145.9)
    ours = (_overloaded(load, 100, -30, {}, solver)["hot_spot_temperature"][-1] for load in loads)
    yield from _D1.row("hot spot at −30 °C and {} pu, °C", loads, printed, ours, 0.1)


def loss_of_life(solver: Any) -> Iterator[Check]:
    for ambient, printed in _LOSS_MIN.items():
        ours = []
        for water, air in _PAPERS.values():
            aging = {"law": "arrhenius", "paper": "upgraded", "air": air}
            keys = {"moisture.initial_paper_pct": water, "aging": aging}
            ours.append(60 * _overloaded(1.5, 1440, ambient, keys, solver)["total_loss_of_life"])
        yield from _D2.row(f"life used at {ambient} °C, {{}}, min", _PAPERS, printed, ours, 0.01, True)


def continuous_rating(solver: Any) -> Iterator[Check]:
    """Check two continuous ratings, each of which the thesis brackets between two loads 0.1 apart."""
    lifted = {"max_load_pu": inf, "max_top_oil_c": inf, "min_bubbling_margin_k": -inf}
    rating = {"limits": "long_emergency", "max_hot_spot_c": 140, "ambients_c": [-30, 30], **lifted}
    unit = oil_unit({"thermal": _THERMAL, "rating": rating}, loss_ratio=1000)
    ours = layered.rate(unit, solver=solver)["rating"]
    yield from _D3.row("load for 140 °C at {} °C, pu", (-30, 30), (2.15, 1.45), ours, 0.05)


def time_constant(solver: Any) -> Iterator[Check]:
    loss_kw, mean_rise = 669.5, (48.7 + 18) / 2
    nameplate = {
        "cooling": "ONAF",
        "load_loss_kw": loss_kw * 1000 / 1001,
        "no_load_loss_kw": loss_kw / 1001,
        "oil_mass_kg": 62_700,
        "tank_mass_kg": 59_700,
        "core_mass_kg": 141_000,
        "winding_mass_kg": 70_800,
    }
    unit = oil_unit({"transformer": nameplate, "thermal": _THERMAL, "thermal.oil_time_constant_min": None})
    minutes = unit.thermal.oil_time_constant_min or 0.0
    yield _D4.value("heat capacity, MJ/K", 234, minutes * 60 * loss_kw / mean_rise / 1000, 0.005, True)
    yield _D4.value("oil time constant, min", 195, minutes, 0.005, True)
