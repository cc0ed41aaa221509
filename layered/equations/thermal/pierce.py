"""Pierce's model (IEEE C57.91-2011 annex G, through secondary sources), as differential equations.

It has three bodies: the mean oil, the mean winding and the hot spot. Oil thickens in the cold, resistance rises with
temperature, and the oil in the ducts runs ahead of the tank's. Losses are shares of the total at rated load.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from layered.equations.elementary import Floats, exp, log, maximum, minimum
from layered.equations.thermal.common import Coil, Cooling, Drive, Levels, Start, lag

DEFAULTS = {"rated_ambient_c": 30.0, "stray_loss_pct": 0.0, "viscosity_k": 2797.3}
_ZERO_RESISTANCE_K = {"copper": 234.5, "aluminium": 225.0}
_EXPONENTS = {
    "distribution": (0.5, 0.8, 0.5),
    "ONAN": (0.5, 0.8, 0.5),
    "ONAF": (0.5, 0.9, 0.5),
    "OFAF": (0.5, 0.9, 1.0),
    "ODAF": (1.0, 1.0, 1.0),
}
"""The exponents a, b and c are for the rise in the ducts, the mean oil's rise, and the spread over the cooler."""
_TINY_K = 1e-9


class PierceConstants(NamedTuple):
    duct_exponent: float
    mean_oil_exponent: float
    spread_exponent: float
    convection_power: float
    """Convection goes as this power of the temperature difference: 1.25, or 1 with directed flow."""
    viscosity_k: float
    """This is a quarter of G in the oil's viscosity exp(G/T), or 0 with directed flow."""
    mean_oil_rise: float
    duct_rise: float
    """The oil rises by this much in the ducts at rated load: θdR − θbR."""
    winding_gradient: float
    """The mean winding is this far above the oil beside it at rated load: θwR − θcR."""
    winding_fluidity: float
    """This is G/(4·TR), with TR the rated temperature of the oil film on the mean winding."""
    hot_spot_gradient: float
    """The hot spot is this far above the oil beside it at rated load: θhR − θnR."""
    hot_spot_fluidity: float
    zero_resistance_k: float
    guaranteed_k: float
    """The losses are stated at this winding temperature, counted from that of zero resistance: θgR + Tk."""
    rated_hot_spot_k: float
    """This is the rated hot spot, counted likewise: θhR + Tk."""
    resistive_loss: float
    eddy_loss: float
    stray_loss: float
    core_loss: float
    hot_spot_loss: float
    hot_spot_eddy_loss: float
    winding_capacity: float
    oil_capacity: float


class PierceOil(NamedTuple):
    """The winding and the hot spot are kept as rises over the mean oil, which they follow closely."""

    mean_oil: Floats
    winding_rise: Floats
    hot_spot_rise: Floats


class PierceWinding(NamedTuple):
    share: Floats
    """This is the winding's largest d_n over the unit's."""


def constants_for(cooling: Cooling, keys: Mapping[str, Any]) -> PierceConstants:
    """Work out a stage's constants, or raise ValueError where the rises are not in the order that the model needs."""
    ambient, directed = keys["rated_ambient_c"], keys["cooling"] == "ODAF"
    top, bottom = ambient + cooling.top_oil_rise, ambient + cooling.bottom_oil_rise
    mean_oil, hot_spot = (top + bottom) / 2, top + cooling.hot_spot_rise
    winding = mean_oil + cooling.hot_spot_rise / 1.3
    if "winding_rise_k" in keys:
        winding = ambient + keys["winding_rise_k"]
    duct = winding if keys["cooling"] == "OFAF" else top
    beside_winding, beside_hot_spot = (duct + bottom) / 2, max(duct, top)
    if hot_spot <= top:
        raise ValueError('thermal.hot_spot_rise_k must be above 0 for thermal.model = "pierce".')
    if not mean_oil < winding < hot_spot:
        raise ValueError(
            f"thermal.winding_rise_k must lie between the mean oil's rise, {mean_oil - ambient:.3g} K, and the hot "
            f"spot's, {hot_spot - ambient:.3g} K. It is {winding - ambient:.3g}."
        )

    zero = _ZERO_RESISTANCE_K[keys.get("winding_metal", "copper")]
    guaranteed = ambient + keys.get("guaranteed_winding_rise_k", winding - ambient) + zero
    core, eddy = cooling.no_load_loss / cooling.rated_loss, keys.get("eddy_loss_pu", 0.0)
    stray = (1 - core) * keys["stray_loss_pct"] / 100
    resistive = (1 - core - stray) / (1 + eddy)
    at_hot_spot = resistive * (hot_spot + zero) / guaranteed
    viscosity = 0.0 if directed else keys["viscosity_k"] / 4
    a, b, c = _EXPONENTS[keys["cooling"]]
    return PierceConstants(
        duct_exponent=a,
        mean_oil_exponent=b,
        spread_exponent=c,
        convection_power=1.0 if directed else 1.25,
        viscosity_k=viscosity,
        mean_oil_rise=mean_oil - ambient,
        duct_rise=duct - bottom,
        winding_gradient=winding - beside_winding,
        winding_fluidity=viscosity / ((winding + beside_winding) / 2 + 273),
        hot_spot_gradient=hot_spot - beside_hot_spot,
        hot_spot_fluidity=viscosity / ((hot_spot + beside_hot_spot) / 2 + 273),
        zero_resistance_k=zero,
        guaranteed_k=guaranteed,
        rated_hot_spot_k=hot_spot + zero,
        resistive_loss=resistive,
        eddy_loss=eddy * resistive,
        stray_loss=stray,
        core_loss=core,
        hot_spot_loss=at_hot_spot,
        hot_spot_eddy_loss=keys.get("hot_spot_eddy_pu", eddy) * at_hot_spot,
        winding_capacity=(1 - core - stray)
        * keys["winding_time_constant_min"]
        / 60
        / (winding - beside_winding),
        oil_capacity=cooling.oil_time_constant / (mean_oil - ambient),
    )


def _log_convection(log_ratio: Floats, film_c: Floats, fluidity: float, own: PierceConstants) -> Floats:
    """ln |f|, from ln of a temperature difference over its rated value."""
    return own.convection_power * log_ratio + fluidity - own.viscosity_k / (film_c + 273.0)


def _sign(difference: Floats) -> Floats:
    return 2.0 * (difference > 0) - 1.0


def _tank(
    mean_oil: Floats, drive: Drive, cooling: Cooling, own: PierceConstants
) -> tuple[Floats, Floats, Floats]:
    """The bottom oil, the top oil, and the heat given off for each kelvin of the mean oil's rise."""
    rise = mean_oil - drive.ambient
    log_heat = log(maximum(abs(rise), _TINY_K) / own.mean_oil_rise) / own.mean_oil_exponent
    spread = (
        (cooling.top_oil_rise - cooling.bottom_oil_rise) * exp(own.spread_exponent * log_heat) * (rise > 0)
    )
    bottom_oil = maximum(mean_oil - 0.5 * spread, minimum(drive.ambient, mean_oil))
    return bottom_oil, mean_oil + 0.5 * spread, exp(log_heat) / maximum(abs(rise), _TINY_K)


def _duct(winding: Floats, bottom_oil: Floats, own: PierceConstants) -> tuple[Floats, Floats, Floats]:
    """U, the oil's rise in the ducts; w, the heat that the winding gives it; and the slope of w in θw.

    The winding's rise over the bottom oil is its rise over the duct oil plus U/2. In logarithms that sum is nearly
    a straight line, so two steps of Newton's method solve it from any start.
    """
    whole = maximum(abs(winding - bottom_oil), _TINY_K)
    rated_half = 0.5 * own.duct_rise * (winding > bottom_oil)
    sign, power = _sign(winding - bottom_oil), own.duct_exponent * own.convection_power
    over_oil = whole * own.winding_gradient / (own.winding_gradient + rated_half)
    log_ratio = log(over_oil / own.winding_gradient)
    log_heat = half = slope = 0.0 * whole
    for _ in range(2):
        log_heat = _log_convection(log_ratio, winding - 0.5 * sign * over_oil, own.winding_fluidity, own)
        half = rated_half * exp(own.duct_exponent * log_heat)
        slope = over_oil + power * half
        step = log(whole / (over_oil + half)) * (over_oil + half) / slope
        log_ratio, log_heat = log_ratio + step, log_heat + own.convection_power * step
        over_oil, half = over_oil * exp(step), half * (1.0 + power * step)
    heat = exp(log_heat)
    return 2.0 * half, sign * heat, own.convection_power * heat / slope


def _flows(
    oil: PierceOil, drive: Drive, cooling: Cooling, own: PierceConstants
) -> tuple[Levels, Floats, Floats, Floats]:
    """Return the oil's levels, the winding's heat w and its slope, and the tank's heat for each kelvin."""
    bottom_oil, top_oil, given_off = _tank(oil.mean_oil, drive, cooling, own)
    duct, heat, slope = _duct(oil.mean_oil + oil.winding_rise, bottom_oil, own)
    top_layer = maximum(bottom_oil + duct, top_oil)
    excess = oil.mean_oil + oil.hot_spot_rise - top_layer
    return Levels(bottom_oil, top_oil, top_layer, excess), heat, slope, given_off


def levels(oil: PierceOil, chain_top: Floats, drive: Drive, cooling: Cooling, own: PierceConstants) -> Levels:
    return _flows(oil, drive, cooling, own)[0]


def rates(
    oil: PierceOil, drive: Drive, cooling: Cooling, own: PierceConstants
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    now, heat, slope, given_off = _flows(oil, drive, cooling, own)
    winding, hot_spot = oil.mean_oil + oil.winding_rise, oil.mean_oil + oil.hot_spot_rise
    # λ holds any tap's losses, and is 0 out of service.
    core = minimum(drive.loss, own.core_loss)
    squared = (drive.loss - core) / (1.0 - own.core_loss)

    k_w = (winding + own.zero_resistance_k) / own.guaranteed_k
    winding_loss = own.resistive_loss + own.eddy_loss
    into_winding = (
        squared * (own.resistive_loss * k_w + drive.eddy_factor * own.eddy_loss / k_w) - winding_loss * heat
    )
    into_oil = (
        winding_loss * heat
        + squared * drive.stray_factor * own.stray_loss / k_w
        + core
        - given_off * (oil.mean_oil - drive.ambient)
    )

    k_h, size = (hot_spot + own.zero_resistance_k) / own.rated_hot_spot_k, maximum(abs(now.excess), _TINY_K)
    film = hot_spot - 0.5 * now.excess
    cooled = (own.hot_spot_loss + own.hot_spot_eddy_loss) * exp(
        _log_convection(log(size / own.hot_spot_gradient), film, own.hot_spot_fluidity, own)
    )
    heated = (
        drive.load * drive.load * (own.hot_spot_loss * k_h + drive.eddy_factor * own.hot_spot_eddy_loss / k_h)
    )

    oil_rate = into_oil / own.oil_capacity
    return (
        (
            oil_rate,
            into_winding / own.winding_capacity - oil_rate,
            (heated - _sign(now.excess) * cooled) / own.winding_capacity - oil_rate,
        ),
        (
            given_off / (own.mean_oil_exponent * own.oil_capacity),
            winding_loss * slope * (1.0 / own.winding_capacity + 1.0 / own.oil_capacity),
            own.convection_power * cooled / (size * own.winding_capacity),
        ),
    )


def winding_rates(
    winding: PierceWinding, heating: float, coil: Coil, cooling: Cooling, own: PierceConstants
) -> tuple[tuple[Floats], tuple[float]]:
    rate, decay = lag(winding.share, coil.rise / cooling.hot_spot_rise, cooling.oil_time_constant)
    return (rate,), (decay,)


def gradient(winding: PierceWinding, levels: Levels) -> Floats:
    return winding.share * levels.excess


def steady(drive: Drive, cooling: Cooling, own: PierceConstants) -> Start:
    """Find the settled temperatures by a search, since they have no closed form. Under a load whose heat outruns the
    cooling, they are far beyond any limit.
    """
    from scipy.optimize import root

    if not drive.loss:
        return Start(drive.ambient, drive.ambient, 0.0, drive.ambient)
    heating = drive.load**1.6
    guess = (
        drive.ambient + own.mean_oil_rise * drive.loss**own.mean_oil_exponent,
        (own.winding_gradient + 0.5 * own.duct_rise) * heating - 0.4 * own.duct_rise * drive.loss**0.5,
        cooling.hot_spot_rise * heating + 0.5 * own.duct_rise * drive.loss**0.5,
    )
    found = root(lambda states: rates(PierceOil(*states), drive, cooling, own)[0], guess, method="lm")
    oil = PierceOil(*found.x)
    if not abs(found.fun).max() < 1e-2:
        oil = PierceOil(drive.ambient + 1e4, 0.0, 0.0)
    bottom_oil, top_oil, _ = _tank(oil.mean_oil, drive, cooling, own)
    return Start(
        bottom_oil, top_oil, oil.mean_oil + oil.hot_spot_rise - top_oil, oil.mean_oil + oil.winding_rise
    )


def oil_at(start: Start, drive: Drive, cooling: Cooling, own: PierceConstants) -> PierceOil:
    """Return the states for these starting temperatures. The bottom oil follows from the top oil, and a winding that is
    not given keeps in step with the hot spot.
    """
    from scipy.optimize import brentq

    mean_oil = start.top_oil
    if start.top_oil > drive.ambient + _TINY_K:
        mean_oil = brentq(
            lambda mean: _tank(mean, drive, cooling, own)[1] - start.top_oil, drive.ambient, mean_oil
        )
    rated = own.winding_gradient + 0.5 * (own.duct_rise - cooling.top_oil_rise + cooling.bottom_oil_rise)
    winding_rise = rated * start.gradient / cooling.hot_spot_rise
    if start.mean_winding is not None:
        winding_rise = start.mean_winding - mean_oil
    return PierceOil(mean_oil, winding_rise, start.top_oil + start.gradient - mean_oil)


def winding_at(
    gradient_k: float, levels: Levels, coil: Coil, cooling: Cooling, own: PierceConstants
) -> PierceWinding:
    return PierceWinding(coil.rise / cooling.hot_spot_rise)
