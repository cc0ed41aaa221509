"""Dry-type windings (IEC 60905): one lag of the hot spot over ambient."""

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Cooling, Drive, Lags, Levels, lag


def layer_rise(layer: Floats, layers: int, winding_rise_k: float, hot_spot_factor: float) -> Floats:
    """A layer's rise at rated load: linear in height, Δθw on average and Z·Δθw at the top."""
    z = hot_spot_factor
    return winding_rise_k * ((2.0 - z) + (2.0 * z - 2.0) * (layer - 1) / (layers - 1))


def rates(lags: Lags, drive: Drive, cooling: Cooling) -> tuple[Lags, Lags]:
    winding = lag(lags[0], cooling.hot_spot_rise * drive.winding_heating, cooling.winding_time_constant)
    return (winding[0], 0.0, 0.0, 0.0), (winding[1], 0.0, 0.0, 0.0)


def levels(lags: Lags, chain_top: Floats, drive: Drive) -> Levels:
    return Levels(drive.ambient, drive.ambient, lags[0])


def steady(drive: Drive, cooling: Cooling) -> Levels:
    return Levels(drive.ambient, drive.ambient, cooling.hot_spot_rise * drive.winding_heating)


def lags_at(start: Levels, drive: Drive, cooling: Cooling) -> Lags:
    return start.gradient, 0.0, 0.0, 0.0
