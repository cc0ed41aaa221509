"""The temperature at which wet paper starts to release bubbles."""

import math

from layered.equations.elementary import KELVIN, Floats, exp, maximum

_TORR_PER_PASCAL = 760.0 / 101_325.0
_GRAVITY = 9.80665
_LOG_DRIEST = math.log(0.01)


def pressure_torr(oil_head_m: Floats, oil_density_kg_per_m3: float) -> Floats:
    """The atmosphere plus the oil above."""
    return 760.0 + oil_density_kg_per_m3 * _GRAVITY * oil_head_m * _TORR_PER_PASCAL


def gas_factor(gas_content_pct: float) -> float:
    return float((gas_content_pct / 30.0) ** 1.585)


def bubbling_temperature(paper_pct: Floats, log_moisture: Floats, log_pressure: Floats, gas: float) -> Floats:
    """Oommen's inception temperature (Gao 2016, eq. 2-17, whose exp(0.473/W) is a misprint).

    `log_moisture` is ln W, `log_pressure` is ln(P in torr) and `gas` is the `gas_factor`. The formula has
    a pole in bone-dry paper, so W counts as at least 0.01 %, where it gives about 490 °C.
    """
    vapour = 6996.7 / (22.454 + 1.4495 * maximum(log_moisture, _LOG_DRIEST) - log_pressure)
    return vapour - exp(0.473 * paper_pct) * gas - KELVIN
