"""Poliakov and Vasylevskyi 2022: table 1 and the search; and a mid-winding case computed from the same equations."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import layered
from layered.validation.check import SEPARATE, Check, Reference, held_at, oil_unit

_A1, _A2, _A3, _A4 = (Reference(f"A{number}", "Poliakov 2022, table 1") for number in range(1, 5))
_A5, _A6 = Reference("A5", "Poliakov 2022, eq. 22, 23"), Reference("A6", "Poliakov 2022, table 2")
_B, _LAYERS = Reference("B", SEPARATE), range(1, 11)
_TEMPERATURES_C = (49.97, 58.82, 66.61, 73.27, 78.80, 83.23, 86.55, 88.86, 89.90, 91.10)
_MOISTURES_PCT = (2.800, 2.237, 1.800, 1.480, 1.250, 1.089, 0.980, 0.913, 0.877, 0.846)
_THERMAL_RATES = (0.0045, 0.0123, 0.0292, 0.0609, 0.1120, 0.1830, 0.2666, 0.3485, 0.4111, 0.4403)
_MOISTURE_RATES = (13.7142, 9.8245, 7.1129, 5.2739, 4.0648, 3.2981, 2.8323, 2.5588, 2.3912, 2.2545)
_CUBICS = {"temperature": (-0.0002, 0.0166, -0.268, 1.254), "moisture": (-0.0014, 0.0406, -0.3975, 1.357)}
_MID_WINDING = {  # by days: the critical layer, F, and the loss of life of layers 1, 5 and 10
    1: (3, 0.2601, (1.470, 1.475, 0.412)),
    7: (5, 0.7026, (8.321, 9.677, 6.799)),
    30: (8, 0.9854, (29.63, 39.98, 42.34)),
    365: (10, 1.0105, (334.7, 481.2, 568.0)),
}


def steady_winding(solver: Any) -> Iterator[Check]:
    keys = {
        "thermal.top_oil_rise_k": 40,
        "thermal.bottom_oil_rise_k": 0,
        "thermal.oil_time_constant_min": 144,
        "thermal.hot_spot_rise_k": 22,
        "thermal.winding_exponent": 0,
        "moisture.initial_paper_pct": 1.4272,
        "operation.load": 1.1605,
        "operation.ambient": 40,
        "operation.duration_h": 24,
    }
    end = layered.simulate(oil_unit(keys, loss_ratio=4), solver=solver).isel(time=-1)
    yield from _A1.row("θ of layer {}, °C", _LAYERS, _TEMPERATURES_C, end["layer_temperature"], 1.8)
    yield from _A1.row("W of layer {}, %", _LAYERS, _MOISTURES_PCT, end["paper_moisture"], 0.07, True)
    yield _A1.value("critical layer", 10, end["critical_layer"], 0)


def isotherm(solver: Any) -> Iterator[Check]:
    def resting(temperature: float) -> Any:
        saturation = 14.2 / 10 ** (8.0589 - 1729.9875 / (temperature + 233.856))
        ppm = saturation * 10 ** (7.44 - 1686 / (temperature + 273.15))
        sample = {"moisture.initial_oil_ppm": ppm, "moisture.sample_temperature_c": temperature}
        return layered.simulate(oil_unit(sample), solver=solver)["paper_moisture"][0].mean()

    ours = map(resting, _TEMPERATURES_C[3:])
    yield from _A2.row("W of layer {} at 14.2 mmHg, %", _LAYERS[3:], _MOISTURES_PCT[3:], ours, 0.01, True)


def rates_and_shapes(solver: Any) -> Iterator[Check]:
    keys = {"moisture.initial_paper_pct": _MOISTURES_PCT, "aging.base_moisture_pct": 0.487}
    run = held_at(_TEMPERATURES_C, keys, solver)
    yield from _A3.row(
        "VW of layer {}", _LAYERS, _MOISTURE_RATES, run["moisture_aging_rate"][-1], 0.015, True
    )
    yield from _A4.row("Vθ of layer {}", _LAYERS, _THERMAL_RATES, run["thermal_aging_rate"][-1], 0.14, True)
    with tempfile.TemporaryDirectory() as folder:
        saved = layered.save(run, Path(folder) / "table.nc")
        found = layered.search({"search": {"shapes": saved, "generations": 1}})
    shapes = layered.summarize(found).facts["shapes"]
    for (name, printed), symbol in zip(_CUBICS.items(), ("kθ", "kW"), strict=True):
        powers = ("n³", "n²", "n", "1")
        yield from _A5.row(f"{symbol}, factor of {{}}", powers, printed, shapes[f"{name}_cubic"], 2e-4)


def least_index(solver: Any) -> Iterator[Check]:
    found = layered.summarize(layered.search()).facts
    yield _A6.value("least F", 0.6182, found["f_min"], 1e-4)
    yield _A6.value("its layer, from the bottom", 3, found["layer"], 0)
    yield from _A6.row(
        "its {}", ("Δθ, K", "top W, %", "ΔW, %"), (20, 0.3, 1.5), found["conditions"].values(), 1e-4
    )


def mid_winding(solver: Any) -> Iterator[Check]:
    for days, (layer, f, losses) in _MID_WINDING.items():
        keys = {"moisture.initial_paper_pct": [1.8, 0.3], "operation.load": 0.7}
        run = layered.simulate(oil_unit(keys | {"operation.duration_h": 24 * days}), solver=solver)
        yield _B.value(f"day {days}: critical layer", layer, run["critical_layer"], 0)
        yield _B.value(f"day {days}: F", f, run["f_index"], 0.005, True)
        ours = run["total_loss_of_life"].sel(layer=[1, 5, 10])
        yield from _B.row(f"day {days}: life used by layer {{}}, h", (1, 5, 10), losses, ours, 0.005, True)
