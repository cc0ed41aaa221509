"""The differential equations of IEC 60076-7, with the top-to-bottom spread lagging like the top oil."""

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Cooling, Drive, Lags, Levels, lag, steady_levels


def rates(lags: Lags, drive: Drive, cooling: Cooling) -> tuple[Lags, Lags]:
    top_oil, spread, winding_rise, flow_relief = lags
    steady = steady_levels(drive, cooling)
    tau, tau_w = cooling.oil_time_constant, cooling.winding_time_constant
    top = lag(top_oil, steady.top_oil, cooling.k11 * tau)
    span = lag(spread, steady.top_oil - steady.bottom_oil, cooling.k11 * tau)
    winding = lag(winding_rise, cooling.k21 * steady.gradient, cooling.k22 * tau_w)
    flow = lag(flow_relief, (cooling.k21 - 1.0) * steady.gradient, tau / cooling.k22)
    return (top[0], span[0], winding[0], flow[0]), (top[1], span[1], winding[1], flow[1])


def levels(lags: Lags, chain_top: Floats, drive: Drive) -> Levels:
    top_oil, spread, winding_rise, flow_relief = lags
    return Levels(top_oil - spread, top_oil, winding_rise - flow_relief)


def lags_at(start: Levels, drive: Drive, cooling: Cooling) -> Lags:
    spread = start.top_oil - start.bottom_oil
    return start.top_oil, spread, cooling.k21 * start.gradient, (cooling.k21 - 1.0) * start.gradient
