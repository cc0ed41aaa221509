"""IEEE C57.91 clause 7, with its corrected oil time constant in a form free of step size.

The third lag is β, which moves only after a change of cooling stage or a given start.
"""

from layered.equations.elementary import Floats, signed_power
from layered.equations.thermal.common import Cooling, Drive, Lags, Levels, bottom_share, lag, starting_share


def rates(lags: Lags, drive: Drive, cooling: Cooling) -> tuple[Lags, Lags]:
    oil_rise, gradient, share, _ = lags
    tau = cooling.oil_time_constant
    dissipated, slope = signed_power(oil_rise / cooling.top_oil_rise, 1.0 / cooling.oil_exponent)
    oil = cooling.top_oil_rise * (drive.loss - dissipated) / tau
    winding = lag(gradient, cooling.hot_spot_rise * drive.winding_heating, cooling.winding_time_constant)
    cooler = lag(share, bottom_share(cooling), tau)
    return (oil, winding[0], cooler[0], 0.0), (slope / tau, winding[1], cooler[1], 0.0)


def levels(lags: Lags, chain_top: Floats, drive: Drive) -> Levels:
    oil_rise, gradient, share, _ = lags
    return Levels(drive.ambient + share * oil_rise, drive.ambient + oil_rise, gradient)


def lags_at(start: Levels, drive: Drive, cooling: Cooling) -> Lags:
    return start.top_oil - drive.ambient, start.gradient, starting_share(start, drive, cooling), 0.0
