"""The differential equations of IEC 60076-7, with the top-to-bottom spread lagging like the top oil."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Coil, Cooling, Drive, Levels, Start, lag, steady_oil


class IecConstants(NamedTuple):
    k11: float
    k21: float
    k22: float


class IecOil(NamedTuple):
    top_oil: Floats
    spread: Floats


class IecWinding(NamedTuple):
    rise: Floats
    """This is the paper's rise before the oil's flow has answered."""
    flow_relief: Floats


def constants_for(cooling: Cooling, keys: Mapping[str, Any]) -> IecConstants:
    return IecConstants(keys["k11"], keys["k21"], keys["k22"])


def rates(
    oil: IecOil, drive: Drive, cooling: Cooling, own: IecConstants
) -> tuple[tuple[Floats, ...], tuple[float, ...]]:
    bottom_oil, top_oil = steady_oil(drive, cooling)
    top = lag(oil.top_oil, top_oil, own.k11 * cooling.oil_time_constant)
    spread = lag(oil.spread, top_oil - bottom_oil, own.k11 * cooling.oil_time_constant)
    return (top[0], spread[0]), (top[1], spread[1])


def levels(oil: IecOil, chain_top: Floats, drive: Drive, cooling: Cooling, own: IecConstants) -> Levels:
    return Levels(oil.top_oil - oil.spread, oil.top_oil, oil.top_oil, 0.0)


def winding_rates(
    winding: IecWinding, heating: float, coil: Coil, cooling: Cooling, own: IecConstants
) -> tuple[tuple[Floats, ...], tuple[float, ...]]:
    settled = coil.rise * heating
    rise = lag(winding.rise, own.k21 * settled, own.k22 * coil.time_constant)
    flow = lag(winding.flow_relief, (own.k21 - 1.0) * settled, cooling.oil_time_constant / own.k22)
    return (rise[0], flow[0]), (rise[1], flow[1])


def gradient(winding: IecWinding, levels: Levels) -> Floats:
    return winding.rise - winding.flow_relief


def oil_at(start: Start, drive: Drive, cooling: Cooling, own: IecConstants) -> IecOil:
    return IecOil(start.top_oil, start.top_oil - start.bottom_oil)


def winding_at(
    gradient_k: float, levels: Levels, coil: Coil, cooling: Cooling, own: IecConstants
) -> IecWinding:
    return IecWinding(own.k21 * gradient_k, (own.k21 - 1.0) * gradient_k)
