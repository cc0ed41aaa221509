"""Water in oil and paper. Paper water is in % by mass, and oil water in ppm.

Pressures and isotherms are written as logarithms, which turns their powers into products.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from layered.equations.elementary import KELVIN, LN_10, Floats, exp, log, maximum, minimum
from layered.equations.table import Grid, look_up

DRYING, EQUILIBRIUM, WETTING = -1, 0, 1
_REPORTING_BAND = 0.001
_WETTEST_BY_INGRESS_PCT = 8.0
_LOG_ATMOSPHERE_MMHG = math.log(760.0)


class Water(NamedTuple):
    """The constants of the moisture model."""

    solubility_a: float
    solubility_b: float
    isotherm_constants: tuple[float, float, float, float]
    table: Grid
    """Only an isotherm of the user's own reads this table."""
    hysteresis: float
    diffusion: tuple[float, float, float]
    oil_kg_per_ppm: float
    """The water in the oil for each ppm."""
    cellulose_kg_per_pct: float
    """The water in all the cellulose for each %."""
    ingress_kg_per_h: float
    ingress_pct_per_h: float
    """This ingress goes by the cellulose's mass, and is stated for dry cellulose."""
    dryer_kg_per_ppm_h: float
    """What an online dryer takes from the oil."""
    per_halving_pct: float


Isotherm: TypeAlias = Callable[[Floats, Floats, Water], tuple[Floats, Floats]]
"""An isotherm takes the temperature and ln φ of the oil's saturation, and returns the paper's resting water E and the
power of the vapour pressure in it.
"""


def log_solubility(temperature_c: Floats, water: Water) -> Floats:
    """ln of the ppm at which the oil saturates (Gao 2016, eq. 2-20)."""
    return LN_10 * (water.solubility_a - water.solubility_b / (temperature_c + KELVIN))


def log_vapour_pressure(log_saturation: Floats, temperature_c: Floats) -> Floats:
    """ln(p in mmHg) over oil whose water is exp(`log_saturation`) of what it can hold.

    Poliakov and Vasylevskyi 2022 print the last constant as 273.856, which boils water at 2,701 mmHg.
    """
    return minimum(log_saturation, 0.0) + LN_10 * (8.0589 - 1729.9875 / (temperature_c + 233.856))


def k120(temperature_c: Floats, log_saturation: Floats, water: Water) -> tuple[Floats, Floats]:
    """K-120 cable paper: A·exp(−B·θ)·p^(k + a·θ) (Poliakov and Vasylevskyi 2022)."""
    scale, cooling, power_at_zero, power_per_k = water.isotherm_constants
    log_pressure = log_vapour_pressure(log_saturation, temperature_c)
    power = power_at_zero + power_per_k * temperature_c
    return scale * exp(power * log_pressure - cooling * temperature_c), power


def fessler(temperature_c: Floats, log_saturation: Floats, water: Water) -> tuple[Floats, Floats]:
    """Kraft paper: A·(p in atm)^k·exp(B/T) (Gao 2016, eq. 2-18, here in %)."""
    scale, power, heat, _ = water.isotherm_constants
    log_pressure = log_vapour_pressure(log_saturation, temperature_c)
    return scale * exp(power * (log_pressure - _LOG_ATMOSPHERE_MMHG) + heat / (temperature_c + KELVIN)), power


def tabulated(temperature_c: Floats, log_saturation: Floats, water: Water) -> tuple[Floats, Floats]:
    """An isotherm of the user's own."""
    log_resting, power = look_up(water.table, temperature_c, minimum(log_saturation, 0.0))
    return exp(log_resting), power


class IsothermRow(NamedTuple):
    function: Isotherm
    constants: tuple[float, ...]
    source: str


ISOTHERMS = {
    "k120": IsothermRow(k120, (6.1, 0.04, 0.33, 0.0033), "poliakov"),
    "fessler": IsothermRow(fessler, (2.173e-5, 0.6685, 4725.6), "gao"),
}
OWN_ISOTHERM = IsothermRow(tabulated, (), "poliakov")
EVERY_ISOTHERM = [*ISOTHERMS.values(), OWN_ISOTHERM]


def resting_moisture(isotherm: Isotherm, oil_ppm: Floats, temperature_c: Floats, water: Water) -> Floats:
    """E, the water at which paper rests in oil of this water content and temperature."""
    log_saturation = log(oil_ppm) - log_solubility(temperature_c, water)
    return isotherm(temperature_c, log_saturation, water)[0]


def exchange_rate(temperature_c: Floats, paper_pct: Floats, per_m2: Floats, water: Water) -> Floats:
    """1/T_n, per hour: the slowest mode of Foss's diffusion in paper wetted from one side.

    `per_m2` is 1 over the square of its thickness.
    """
    at_298_k, per_pct, activation_k = water.diffusion
    growth = exp(per_pct * paper_pct + activation_k * (1.0 / 298.0 - 1.0 / (temperature_c + KELVIN)))
    return growth * per_m2 * (3600.0 * math.pi**2 / 4.0 * at_298_k)


def ingress(mean_pct: Floats, water: Water) -> Floats:
    """The kg an hour that enter the oil. The part that goes by the cellulose's mass stops as that nears 8 %."""
    thirst = maximum(1.0 - mean_pct * (1 / _WETTEST_BY_INGRESS_PCT), 0.0)
    return water.ingress_kg_per_h + water.cellulose_kg_per_pct * water.ingress_pct_per_h * thirst


def dried(paper_pct: Floats, mass: Floats, to_pct: float) -> Floats:
    """Return the cells' water after a dry-out, which reaches those whose `mass` is above 0. Cells run along the last
    axis.

    One factor, at most 1, takes their mean by mass to `to_pct`.
    """
    mean = (paper_pct * mass).sum(axis=-1, keepdims=True) / mass.sum()
    return paper_pct * minimum(to_pct / mean, 1.0) ** (mass > 0)


def shortfall(paper_pct: Floats, resting_pct: Floats, hysteresis: float) -> Floats:
    """The way from W to the band around E: above 0 while wetting, below 0 while drying, else 0.

    dW/dt is this times `exchange_rate`.
    """
    band = hysteresis * resting_pct
    return minimum(maximum(paper_pct, resting_pct - band), resting_pct + band) - paper_pct


def moisture_state(paper_pct: Floats, resting_pct: Floats, hysteresis: float) -> Floats:
    """WETTING, DRYING or EQUILIBRIUM. A layer only ever nears the band, so the last 0.1 % counts as in it."""
    gap = shortfall(paper_pct, resting_pct, hysteresis + _REPORTING_BAND)
    return WETTING * (gap > 0) + DRYING * (gap < 0)


def oil_moisture_at(oil_ppm_at_20_c: Floats, temperature_c: Floats) -> Floats:
    """Oil water referred to 20 °C, taken to another temperature (Gao 2016, eq. 3-2)."""
    return oil_ppm_at_20_c / (2.24 * exp(-0.04 * temperature_c))


OIL_MOISTURE_BY_AGE = {"indoor": (0.23, 3.0), "outdoor": (0.35, 5.0)}
"""The ppm gained each year, and the standard deviation among units."""


def oil_moisture_by_age(age_years: float, siting: str, deviations: Floats) -> Floats:
    """A distribution unit's oil water at 20 °C, `deviations` from the trend (Gao 2016, eq. 3-3 and 3-4).

    The normal scatter reaches below zero, so the result is held at 1 ppm or more.
    """
    per_year, scatter = OIL_MOISTURE_BY_AGE[siting]
    return maximum(5.0 + per_year * age_years + scatter * deviations, 1.0)
