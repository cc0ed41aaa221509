"""Agboza's model, built on the bottom oil (Kopperud 2021, eq. 3.6 and 3.8).

The lags are the bottom oil, the top hot spot's excess over it, and the shares of that excess taken by
the oil and by the paper. The shares move only after a change of cooling stage or a given start.
"""

from layered.equations.elementary import Floats, signed_power
from layered.equations.thermal.common import Cooling, Drive, Lags, Levels, lag, steady_levels


def rated_excess(cooling: Cooling) -> float:
    """H, the top hot spot's rise over the bottom oil at rated load."""
    return cooling.top_oil_rise - cooling.bottom_oil_rise + cooling.top_hot_spot_rise


def rated_shares(cooling: Cooling) -> tuple[float, float]:
    excess = rated_excess(cooling)
    return (cooling.top_oil_rise - cooling.bottom_oil_rise) / excess, cooling.hot_spot_rise / excess


def rates(lags: Lags, drive: Drive, cooling: Cooling) -> tuple[Lags, Lags]:
    bottom_oil, excess, oil_share, paper_share = lags
    tau, tau_w = cooling.oil_time_constant, cooling.winding_time_constant
    per_x, per_m = 1.0 / cooling.oil_exponent, 1.0 / cooling.convection_exponent

    oil_out, oil_slope = signed_power(bottom_oil - drive.ambient, per_x)
    bottom_rate = (drive.loss * signed_power(cooling.bottom_oil_rise, per_x)[0] - oil_out) / tau
    winding_out, winding_slope = signed_power(excess, per_m)
    winding_in = signed_power(drive.winding_heating * rated_excess(cooling), per_m)[0]
    hot_spot_rate = (winding_in - winding_out) / tau_w

    rated_oil_share, rated_paper_share = rated_shares(cooling)
    oil, paper = lag(oil_share, rated_oil_share, tau), lag(paper_share, rated_paper_share, tau)
    return (
        (bottom_rate, hot_spot_rate - bottom_rate, oil[0], paper[0]),
        (oil_slope / tau, winding_slope / tau_w, oil[1], paper[1]),
    )


def levels(lags: Lags, chain_top: Floats, drive: Drive) -> Levels:
    bottom_oil, excess, oil_share, paper_share = lags
    return Levels(bottom_oil, bottom_oil + oil_share * excess, paper_share * excess)


def steady(drive: Drive, cooling: Cooling) -> Levels:
    """Here the spread from bottom to top goes as K^y, with the paper's rise."""
    usual = steady_levels(drive, cooling)
    spread = (cooling.top_oil_rise - cooling.bottom_oil_rise) * drive.winding_heating
    return Levels(usual.bottom_oil, usual.bottom_oil + spread, usual.gradient)


def lags_at(start: Levels, drive: Drive, cooling: Cooling) -> Lags:
    spread = start.top_oil - start.bottom_oil
    top_share = cooling.top_hot_spot_rise / cooling.hot_spot_rise if cooling.hot_spot_rise else 0.0
    excess = spread + start.gradient * top_share
    shares = (spread / excess, start.gradient / excess) if abs(excess) > 1e-9 else rated_shares(cooling)
    return start.bottom_oil, excess, *shares
