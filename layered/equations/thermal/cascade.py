"""A heat balance per layer, with the oil carrying heat upwards (Poliakov and Vasylevskyi 2022, eq. 1 to 7).

The layers' temperatures are a state of their own, the chain. The lags are the paper's rise (eq. 10) and
the β of the reported bottom oil, which moves only after a change of cooling stage or a given start.
"""

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Cooling, Drive, Lags, Levels, bottom_share, lag, starting_share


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


def rates(lags: Lags, drive: Drive, cooling: Cooling) -> tuple[Lags, Lags]:
    gradient, share, _, _ = lags
    winding = lag(gradient, cooling.hot_spot_rise * drive.winding_heating, cooling.winding_time_constant)
    cooler = lag(share, bottom_share(cooling), cooling.oil_time_constant)
    return (winding[0], cooler[0], 0.0, 0.0), (winding[1], cooler[1], 0.0, 0.0)


def levels(lags: Lags, chain_top: Floats, drive: Drive) -> Levels:
    gradient, share, _, _ = lags
    return Levels(inlet_oil(chain_top, drive.ambient, share), chain_top, gradient)


def lags_at(start: Levels, drive: Drive, cooling: Cooling) -> Lags:
    return start.gradient, starting_share(start, drive, cooling), 0.0, 0.0
