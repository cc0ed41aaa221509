"""The table of thermal models."""

from collections.abc import Callable
from typing import NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal import bottom_oil, cascade, dry, iec, ieee
from layered.equations.thermal.common import Cooling, Drive, Lags, Levels, steady_levels


class ThermalModel(NamedTuple):
    rates: Callable[[Lags, Drive, Cooling], tuple[Lags, Lags]]
    """Each lag's rate of change, and the rate at which a disturbance of it decays."""
    levels: Callable[[Lags, Floats, Drive], Levels]
    """The temperatures that the lags, and the top of the chain if there is one, stand for."""
    steady: Callable[[Drive, Cooling], Levels]
    lags_at: Callable[[Levels, Drive, Cooling], Lags]
    """The inverse of `levels`, for starting a run."""
    keys: frozenset[str]
    """The `[thermal]` keys that it takes besides those of every model."""
    source: str
    chained: bool = False
    """Whether each layer has a heat balance of its own."""


def _oil_keys(*own: str) -> frozenset[str]:
    rises = {"top_oil_rise_k", "bottom_oil_rise_k", "hot_spot_rise_k"}
    start = {"initial_top_oil_c", "initial_bottom_oil_c"}
    return frozenset({*rises, *start, "oil_exponent", "oil_time_constant_min", "stages", "profile", *own})


THERMAL_MODELS = {
    "cascade": ThermalModel(
        cascade.rates,
        cascade.levels,
        steady_levels,
        cascade.lags_at,
        _oil_keys("g"),
        "poliakov",
        chained=True,
    ),
    "iec": ThermalModel(
        iec.rates,
        iec.levels,
        steady_levels,
        iec.lags_at,
        _oil_keys("k11", "k21", "k22", "preset"),
        "iec60076",
    ),
    "ieee": ThermalModel(ieee.rates, ieee.levels, steady_levels, ieee.lags_at, _oil_keys(), "ieee"),
    "bottom_oil": ThermalModel(
        bottom_oil.rates,
        bottom_oil.levels,
        bottom_oil.steady,
        bottom_oil.lags_at,
        _oil_keys("convection_exponent"),
        "kopperud",
    ),
    "dry": ThermalModel(
        dry.rates,
        dry.levels,
        dry.steady,
        dry.lags_at,
        frozenset({"insulation_class", "winding_rise_k", "hot_spot_factor"}),
        "iec60905",
    ),
}
