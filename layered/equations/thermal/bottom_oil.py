"""Agboza's model, built on the bottom oil (Kopperud 2021, eq. 3.6 and 3.8).

The oil and each winding's paper take a share of the top hot spot's excess over the bottom oil. The shares move only
after a change of cooling stage or a given start.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from layered.equations.elementary import Floats, signed_power
from layered.equations.thermal import common
from layered.equations.thermal.common import Coil, Cooling, Drive, Levels, Start, lag


class AgbozaConstants(NamedTuple):
    convection_exponent: float
    winding_time_constant: float
    rated_excess: float
    """H, the top hot spot's rise over the bottom oil at rated load."""
    rated_oil_share: float


class AgbozaOil(NamedTuple):
    bottom_oil: Floats
    excess: Floats
    oil_share: Floats


class AgbozaWinding(NamedTuple):
    paper_share: Floats


def constants_for(cooling: Cooling, keys: Mapping[str, Any]) -> AgbozaConstants:
    spread = cooling.top_oil_rise - cooling.bottom_oil_rise
    excess = spread + cooling.top_hot_spot_rise
    return AgbozaConstants(
        keys["convection_exponent"], keys["winding_time_constant_min"] / 60, excess, spread / excess
    )


def rates(
    oil: AgbozaOil, drive: Drive, cooling: Cooling, own: AgbozaConstants
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    tau, tau_w = cooling.oil_time_constant, own.winding_time_constant
    per_x, per_m = 1.0 / cooling.oil_exponent, 1.0 / own.convection_exponent

    oil_out, oil_slope = signed_power(oil.bottom_oil - drive.ambient, per_x)
    bottom_rate = (drive.loss * signed_power(cooling.bottom_oil_rise, per_x)[0] - oil_out) / tau
    winding_out, winding_slope = signed_power(oil.excess, per_m)
    winding_in = signed_power(drive.winding_heating * own.rated_excess, per_m)[0]
    hot_spot_rate = (winding_in - winding_out) / tau_w

    share = lag(oil.oil_share, own.rated_oil_share, tau)
    return (bottom_rate, hot_spot_rate - bottom_rate, share[0]), (
        oil_slope / tau,
        winding_slope / tau_w,
        share[1],
    )


def levels(oil: AgbozaOil, chain_top: Floats, drive: Drive, cooling: Cooling, own: AgbozaConstants) -> Levels:
    top_oil = oil.bottom_oil + oil.oil_share * oil.excess
    return Levels(oil.bottom_oil, top_oil, top_oil, oil.excess)


def winding_rates(
    winding: AgbozaWinding, heating: float, coil: Coil, cooling: Cooling, own: AgbozaConstants
) -> tuple[tuple[Floats], tuple[float]]:
    rate, decay = lag(winding.paper_share, coil.rise / own.rated_excess, cooling.oil_time_constant)
    return (rate,), (decay,)


def gradient(winding: AgbozaWinding, levels: Levels) -> Floats:
    return winding.paper_share * levels.excess


def steady(drive: Drive, cooling: Cooling, own: AgbozaConstants) -> Start:
    """Return the settled temperatures, in which the spread from bottom to top goes as K^y, with the paper's rise."""
    usual = common.steady(drive, cooling)
    spread = (cooling.top_oil_rise - cooling.bottom_oil_rise) * drive.winding_heating
    return usual._replace(top_oil=usual.bottom_oil + spread)


def oil_at(start: Start, drive: Drive, cooling: Cooling, own: AgbozaConstants) -> AgbozaOil:
    spread = start.top_oil - start.bottom_oil
    top_share = cooling.top_hot_spot_rise / cooling.hot_spot_rise if cooling.hot_spot_rise else 0.0
    excess = spread + start.gradient * top_share
    return AgbozaOil(start.bottom_oil, excess, spread / excess if abs(excess) > 1e-9 else own.rated_oil_share)


def winding_at(
    gradient_k: float, levels: Levels, coil: Coil, cooling: Cooling, own: AgbozaConstants
) -> AgbozaWinding:
    return AgbozaWinding(
        gradient_k / levels.excess if abs(levels.excess) > 1e-9 else coil.rise / own.rated_excess
    )
