"""The winding of most models: its rise over the oil follows K^y with one lag (Poliakov and Vasylevskyi 2022, eq. 10)."""

from typing import NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Coil, Cooling, Levels, lag


class LaggingWinding(NamedTuple):
    gradient: Floats


def winding_rates(
    winding: LaggingWinding, heating: float, coil: Coil, cooling: Cooling, own: object
) -> tuple[tuple[Floats], tuple[float]]:
    rate, decay = lag(winding.gradient, coil.rise * heating, coil.time_constant)
    return (rate,), (decay,)


def gradient(winding: LaggingWinding, levels: Levels) -> Floats:
    return winding.gradient


def winding_at(
    gradient_k: float, levels: Levels, coil: Coil, cooling: Cooling, own: object
) -> LaggingWinding:
    return LaggingWinding(gradient_k)
