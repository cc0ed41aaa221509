"""The parameters that recorded temperatures can tell apart, and the `[thermal]` keys that follow from them."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from layered.scenario.resolve_thermal import bottom_oil_rise
from layered.scenario.schema import Scenario, origin, resolved

IEC_OIL, IEC_WINDING, IEC_FLOW = "k11·τ (min)", "k22·τw (min)", "τ/k22 (min)"
FOLLOWS_FROM = {"k11": (IEC_OIL,), "k22": (IEC_FLOW,), "winding_time_constant_min": (IEC_WINDING, IEC_FLOW)}
"""For `iec`, whose τ is kept: only three combinations of its four constants show in the temperatures."""


class Parameter(NamedTuple):
    name: str
    value: float
    low: float
    high: float


def _bottom_rise(scenario: Scenario) -> float:
    thermal = scenario.thermal
    return bottom_oil_rise(
        resolved(thermal.top_oil_rise_k), thermal.bottom_oil_rise_k, thermal.g, scenario.transformer.layers
    )


def parameters_for(scenario: Scenario, sensors: Collection[str]) -> list[Parameter]:
    """Those that these sensors respond to. Of two that the record confounds, the earlier is fitted."""
    thermal, found = scenario.thermal, []
    tau, tau_w = resolved(thermal.oil_time_constant_min), resolved(thermal.winding_time_constant_min)

    def add(name: str, low: float, high: float, value: float | None = None) -> None:
        found.append(Parameter(name, getattr(thermal, name) if value is None else value, low, high))

    if "top_oil" in sensors:
        add("top_oil_rise_k", 1, 200)
    if "bottom_oil" in sensors:
        add("bottom_oil_rise_k", 0.1, 190, _bottom_rise(scenario))
    if "hot_spot" in sensors:
        add("hot_spot_rise_k", 0.5, 100, float(np.ravel(thermal.hot_spot_rise_k or 0.0)[-1]))
    if thermal.model == "iec":
        add(IEC_OIL, tau / 20, 20 * tau, resolved(thermal.k11) * tau)
    else:
        add("oil_time_constant_min", 1, 10_000)
    add("oil_exponent", 0.3, 1.5)
    # In `bottom_oil` the top oil follows the winding's heat, too.
    if "hot_spot" in sensors or (thermal.model == "bottom_oil" and len(sensors) > 1):
        add("winding_exponent", 0.1, 4)
        if thermal.model == "iec":
            add(IEC_WINDING, 0.5, 200, resolved(thermal.k22) * tau_w)
            add("k21", 0.05, 20)
            add(IEC_FLOW, tau / 10, 5 * tau, tau / resolved(thermal.k22))
        else:
            add("winding_time_constant_min", 0.2, 200)
    return found


def thermal_values(scenario: Scenario, values: dict[str, float]) -> dict[str, Any]:
    """The `[thermal]` values for these parameters, the others being the scenario's."""
    thermal, found = scenario.thermal, dict[str, Any](values)
    tau, tau_w = resolved(thermal.oil_time_constant_min), resolved(thermal.winding_time_constant_min)
    if IEC_OIL in found:
        found["k11"] = float(np.clip(found.pop(IEC_OIL) / tau, 0.05, 20))
    if found.keys() & {IEC_WINDING, IEC_FLOW}:
        k22 = tau / found.pop(IEC_FLOW) if IEC_FLOW in found else resolved(thermal.k22)
        winding = found.pop(IEC_WINDING, resolved(thermal.k22) * tau_w)
        found |= {"k22": k22, "winding_time_constant_min": float(np.clip(winding / k22, 0.01, 1000))}
    if "hot_spot_rise_k" in found and isinstance(rises := thermal.hot_spot_rise_k, tuple):
        found["hot_spot_rise_k"] = [
            min(rise * found["hot_spot_rise_k"] / max(rises[-1], 1e-9), 200) for rise in rises
        ]
    if found.keys() & {"top_oil_rise_k", "bottom_oil_rise_k"}:
        # A rise that is not measured keeps its share of the other, unless the scenario gives it.
        given = origin(scenario).given.get("thermal", {})
        top, bottom = resolved(thermal.top_oil_rise_k), _bottom_rise(scenario)
        if "top_oil_rise_k" not in found:
            scale = 1.0 if "top_oil_rise_k" in given or not bottom else found["bottom_oil_rise_k"] / bottom
            found["top_oil_rise_k"] = float(np.clip(top * scale, 1, 200))
        scale = 1.0 if "bottom_oil_rise_k" in given else found["top_oil_rise_k"] / top
        found["bottom_oil_rise_k"] = min(
            found.get("bottom_oil_rise_k", bottom * scale), 0.99 * found["top_oil_rise_k"]
        )
    # A time constant that came from the masses would otherwise move with the rises.
    for key in ("oil_time_constant_min", "winding_time_constant_min"):
        if "masses" in origin(scenario).defaults.get(f"thermal.{key}", ""):
            found.setdefault(key, getattr(thermal, key))
    return found
