"""The table of thermal models.

A model names its own constants, the states of its oil and the states of each winding. Rates come as two tuples in
the order of those states: each one's rate of change, and the rate at which a disturbance of it decays.
"""

from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal import bottom_oil, cascade, common, dry, gradient, iec, ieee, pierce
from layered.equations.thermal.common import Coil, Cooling, Drive, Levels, Start


class OilModel(NamedTuple):
    states: Any
    """This is the NamedTuple class of the oil's states."""
    rates: Callable[[Any, Drive, Cooling, Any], tuple[Any, Any]]
    levels: Callable[[Any, Floats, Drive, Cooling, Any], Levels]
    """This gives the temperatures that the states, and the top layer's oil in the cascade, stand for."""
    states_at: Callable[[Start, Drive, Cooling, Any], Any]
    """This inverts `levels`, for starting a run."""


class WindingModel(NamedTuple):
    states: Any
    rates: Callable[[Any, float, Coil, Cooling, Any], tuple[Any, Any]]
    """This gives the rates of a winding's states under its own K^y."""
    gradient: Callable[[Any, Levels], Floats]
    """This gives the paper's rise over its oil, where that is largest."""
    states_at: Callable[[float, Levels, Coil, Cooling, Any], Any]


class ThermalModel(NamedTuple):
    oil: OilModel
    winding: WindingModel
    keys: frozenset[str]
    """The model takes these `[thermal]` keys besides those of every model."""
    source: str
    constants: Any = common.NoConstants
    """This is the NamedTuple class of the model's own constants."""
    constants_for: Callable[[Cooling, Mapping[str, Any]], Any] = common.no_constants
    """This works them out from a stage, and from the scenario's keys as they apply to it."""
    steady: Callable[[Drive, Cooling, Any], Start] = common.steady
    linear: bool = True
    """In a linear model each state is a plain lag, which an exponential step follows exactly."""
    chained: bool = False
    """In a chained model each layer has a heat balance of its own."""
    one_load: bool = False
    """With this set, the windings must share one load and one time constant."""
    splits_losses: bool = False
    """Such a model weighs the resistive, eddy and stray losses itself, each at its temperature."""


def _oil(module: ModuleType, states: Any) -> OilModel:
    return OilModel(states, module.rates, module.levels, module.oil_at)


def _winding(module: ModuleType, states: Any) -> WindingModel:
    return WindingModel(states, module.winding_rates, module.gradient, module.winding_at)


def _oil_keys(*own: str) -> frozenset[str]:
    rises = {"top_oil_rise_k", "bottom_oil_rise_k", "hot_spot_rise_k"}
    return frozenset({*rises, "initial_top_oil_c", "oil_time_constant_min", "stages", "profile", *own})


_LAGGING_WINDING = _winding(gradient, gradient.LaggingWinding)
_BY_POWERS = ("oil_exponent", "winding_exponent", "initial_bottom_oil_c")
THERMAL_MODELS = {
    "cascade": ThermalModel(
        _oil(cascade, cascade.CascadeOil),
        _LAGGING_WINDING,
        _oil_keys(*_BY_POWERS, "g"),
        "poliakov",
        chained=True,
    ),
    "iec": ThermalModel(
        _oil(iec, iec.IecOil),
        _winding(iec, iec.IecWinding),
        _oil_keys(*_BY_POWERS, *iec.IecConstants._fields, "preset"),
        "iec60076",
        iec.IecConstants,
        iec.constants_for,
    ),
    "ieee": ThermalModel(
        _oil(ieee, ieee.IeeeOil), _LAGGING_WINDING, _oil_keys(*_BY_POWERS), "ieee", linear=False
    ),
    "bottom_oil": ThermalModel(
        _oil(bottom_oil, bottom_oil.AgbozaOil),
        _winding(bottom_oil, bottom_oil.AgbozaWinding),
        _oil_keys(*_BY_POWERS, "convection_exponent"),
        "kopperud",
        bottom_oil.AgbozaConstants,
        bottom_oil.constants_for,
        bottom_oil.steady,
        linear=False,
        one_load=True,
    ),
    "pierce": ThermalModel(
        _oil(pierce, pierce.PierceOil),
        _winding(pierce, pierce.PierceWinding),
        _oil_keys(*pierce.DEFAULTS, "winding_rise_k", "guaranteed_winding_rise_k", "hot_spot_eddy_pu"),
        "ieee",
        pierce.PierceConstants,
        pierce.constants_for,
        pierce.steady,
        linear=False,
        one_load=True,
        splits_losses=True,
    ),
    "dry": ThermalModel(
        _oil(dry, dry.NoOil),
        _LAGGING_WINDING,
        frozenset({"insulation_class", "winding_rise_k", "hot_spot_factor", "winding_exponent"}),
        "iec60905",
    ),
}
