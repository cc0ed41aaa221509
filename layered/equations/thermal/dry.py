"""Dry-type windings (IEC 60905): one lag of the hot spot over ambient."""

from typing import NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Cooling, Drive, Levels, Start


class NoOil(NamedTuple):
    """The air stands in the oil's place, and has no state."""


def layer_rise(layer: Floats, layers: int, winding_rise_k: float, hot_spot_factor: float) -> Floats:
    """A layer's rise at rated load: linear in height, Δθw on average and Z·Δθw at the top."""
    z = hot_spot_factor
    return winding_rise_k * ((2.0 - z) + (2.0 * z - 2.0) * (layer - 1) / (layers - 1))


def rates(oil: NoOil, drive: Drive, cooling: Cooling, own: object) -> tuple[tuple[()], tuple[()]]:
    return (), ()


def levels(oil: NoOil, chain_top: Floats, drive: Drive, cooling: Cooling, own: object) -> Levels:
    return Levels(drive.ambient, drive.ambient, drive.ambient, 0.0)


def oil_at(start: Start, drive: Drive, cooling: Cooling, own: object) -> NoOil:
    return NoOil()
