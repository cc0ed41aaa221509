"""IEEE C57.91 clause 7, with its corrected oil time constant in a form free of step size."""

from typing import NamedTuple

from layered.equations.elementary import Floats, signed_power
from layered.equations.thermal.common import Cooling, Drive, Levels, Start, bottom_share, lag, starting_share


class IeeeOil(NamedTuple):
    top_oil_rise: Floats
    bottom_share: Floats
    """β, which moves only after a change of cooling stage or a given start."""


def rates(
    oil: IeeeOil, drive: Drive, cooling: Cooling, own: object
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    tau = cooling.oil_time_constant
    dissipated, slope = signed_power(oil.top_oil_rise / cooling.top_oil_rise, 1.0 / cooling.oil_exponent)
    cooler = lag(oil.bottom_share, bottom_share(cooling), tau)
    return (cooling.top_oil_rise * (drive.loss - dissipated) / tau, cooler[0]), (slope / tau, cooler[1])


def levels(oil: IeeeOil, chain_top: Floats, drive: Drive, cooling: Cooling, own: object) -> Levels:
    top_oil = drive.ambient + oil.top_oil_rise
    return Levels(drive.ambient + oil.bottom_share * oil.top_oil_rise, top_oil, top_oil, 0.0)


def oil_at(start: Start, drive: Drive, cooling: Cooling, own: object) -> IeeeOil:
    return IeeeOil(start.top_oil - drive.ambient, starting_share(start, drive, cooling))
