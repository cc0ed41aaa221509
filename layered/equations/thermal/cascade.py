"""A heat balance per layer, with the oil carrying heat upwards (Poliakov and Vasylevskyi 2022, eq. 1 to 7).

The layers' temperatures are a state of their own, the chain.
"""

from typing import NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Cooling, Drive, Levels, Start, bottom_share, lag, starting_share


class CascadeOil(NamedTuple):
    bottom_share: Floats
    """β of the reported bottom oil, which moves only after a change of cooling stage or a given start."""


def adjustment(layers: int, share: float) -> float:
    """g, such that the top layer settles at the one-point model's top oil when the inlet is at β."""
    return (layers + 1) / (2.0 * (1.0 - share))


def share_for_adjustment(layers: int, g: float) -> float:
    """β for a given g: the inverse of `adjustment`."""
    return 1.0 - (layers + 1) / (2.0 * g)


def layer_time_constant(layer: Floats, layers: int, cooling: Cooling) -> Floats:
    """Cn·Rn, with Rn = Rm(N+1−n)/g, Cn = Cm/N and Cm·Rm = τ (eq. 4 and 5)."""
    g = adjustment(layers, bottom_share(cooling))
    return (layers + 1 - layer) * (cooling.oil_time_constant / (layers * g))


def inlet_oil(top_c: Floats, ambient_c: Floats, share: Floats) -> Floats:
    """θ_0, the oil leaving the cooler."""
    return ambient_c + share * (top_c - ambient_c)


def layer_heating(
    layer_c: Floats, below_c: Floats, time_constant: Floats, drive: Drive, cooling: Cooling
) -> Floats:
    """dθ_n/dt (eq. 7). Its first term is P/Cm, which is Δθo·λ^x/τ."""
    heating = cooling.top_oil_rise * drive.oil_heating / cooling.oil_time_constant
    return heating - (layer_c - below_c) / time_constant


def rates(oil: CascadeOil, drive: Drive, cooling: Cooling, own: object) -> tuple[tuple[Floats], tuple[float]]:
    rate, decay = lag(oil.bottom_share, bottom_share(cooling), cooling.oil_time_constant)
    return (rate,), (decay,)


def levels(oil: CascadeOil, chain_top: Floats, drive: Drive, cooling: Cooling, own: object) -> Levels:
    return Levels(inlet_oil(chain_top, drive.ambient, oil.bottom_share), chain_top, chain_top, 0.0)


def oil_at(start: Start, drive: Drive, cooling: Cooling, own: object) -> CascadeOil:
    return CascadeOil(starting_share(start, drive, cooling))
