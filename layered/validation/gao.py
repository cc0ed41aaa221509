"""Gao 2016: water in the paper from an oil sample, bubbling, and the weighted ambient."""

from collections.abc import Iterator
from typing import Any

import layered
from layered.validation.check import Check, Reference, oil_unit

_E1, _E2, _E3 = Reference("E1", "Gao 2016"), Reference("E2", "Gao 2016"), Reference("E3", "Gao 2016, eq. 3-1")
_OIL_PPM = (2.5, 5, 10, 15, 17.5, 20, 25)
_PAPER_PCT = (1.54, 2.44, 3.88, 5.09, 5.65, 6.17, 7.17)
_BUBBLING_C = (154.99, 137.90, 121.80, 112.47, 108.80, 105.48, 99.39)


def _top_layer(moisture: dict[str, Any], solver: Any) -> Any:
    """Give the top layer at the start, with its middle under 1.57 m of oil."""
    keys = {"moisture": {"model": "fixed", **moisture}, "transformer.oil_above_winding_m": 1.47}
    return layered.simulate(oil_unit(keys), solver=solver).isel(time=0, layer=-1)


def paper_water(solver: Any) -> Iterator[Check]:
    sample = {"isotherm": "fessler", "sample_temperature_c": 53.8, "sample_referred_to_20_c": True}
    ours = (_top_layer(sample | {"initial_oil_ppm": ppm}, solver)["paper_moisture"] for ppm in _OIL_PPM)
    yield from _E1.row("paper water at {} ppm, %", _OIL_PPM, _PAPER_PCT, ours, 0.01, True)


def bubbling(solver: Any) -> Iterator[Check]:
    layers = (_top_layer({"initial_paper_pct": water}, solver) for water in _PAPER_PCT)
    ours = (layer["bubbling_margin"] + layer["hot_spot_temperature"] for layer in layers)
    yield from _E2.row("bubbling at {} % water, °C", _PAPER_PCT, _BUBBLING_C, ours, 0.4)


def weighted_ambient(solver: Any) -> Iterator[Check]:
    """Check the weighted ambient, which the report gives to one decimal."""
    climate = {"mean_c": 12.0, "hottest_month_c": 19.2}
    run = layered.simulate(oil_unit({"operation.ambient": climate}), solver=solver)
    yield _E3.value("weighted ambient, °C", 13.4, run["ambient_temperature"][0], 0.05)
