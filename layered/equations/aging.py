"""How fast paper ages, what that does to its degree of polymerization (DP), and what furfural says of it.

A law returns ln Vθ and ln VW. The aging rate V is the product of the two factors, plus any background rate.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from layered.equations.elementary import HOURS_PER_YEAR, LN_2, LN_10, Floats, exp, log, maximum, minimum
from layered.equations.table import Grid, look_up

SCISSIONS_PER_LIFE = 1 / 200 - 1 / 1000
"""The growth of 1/DP over one normal life."""
GAS_CONSTANT = 8.314
_LOG_DRY, _LOG_DAMP, _LOG_WET = math.log(0.5), math.log(1.5), math.log(3.5)
MOST_CONSTANTS = 8


class Paper(NamedTuple):
    """What the aging laws know of the paper."""

    normal_life_h: float
    log_rate_factor: float
    background_rate: float
    """This is added to V whatever the heat and the water."""
    constants: tuple[float, ...]
    """These are the chosen law's constants, in the order of its own tuple below, and then zeros up to `MOST_CONSTANTS`."""
    table: Grid
    """Only a law of the user's own reads this table."""


class PowerLaw(NamedTuple):
    reference_c: float
    heat_k: float
    """The rise that doubles the rate, or the activation temperature."""
    log_base_moisture: float
    moisture_exponent: float


class Arrhenius(NamedTuple):
    reference_c: float
    activation_k: float
    """This is the activation temperature E/R without air."""
    log_dry_factor: float
    """ln A at 0.5 % water; the next two are at 1.5 and 3.5 %."""
    log_damp_factor: float
    log_wet_factor: float
    air: float = 0.0
    air_activation_k: float = 0.0
    log_air_factor: float = 0.0


Law: TypeAlias = Callable[[Floats, Floats, Paper], tuple[Floats, Floats]]
"""A law takes the hot spot and ln(W in %), and returns ln Vθ and ln VW."""


def log_moisture_rate(log_moisture: Floats, own: PowerLaw) -> Floats:
    """VW = (W/W_base)^1.493 (Poliakov and Vasylevskyi 2022, eq. 12)."""
    return own.moisture_exponent * (log_moisture - own.log_base_moisture)


def log_arrhenius_ratio(hot_spot_c: Floats, reference_c: float, activation_k: float) -> Floats:
    """An Arrhenius rate over that at `reference_c`. The guides add 273 here, not 273.15."""
    return activation_k / (reference_c + 273.0) - activation_k / (hot_spot_c + 273.0)


def montsinger(hot_spot_c: Floats, log_moisture: Floats, paper: Paper) -> tuple[Floats, Floats]:
    """Vθ = 2^((θh − 98)/6) (Poliakov and Vasylevskyi 2022, eq. 11)."""
    own = PowerLaw(*paper.constants[:4])
    return (hot_spot_c - own.reference_c) * (LN_2 / own.heat_k), log_moisture_rate(log_moisture, own)


def ieee(hot_spot_c: Floats, log_moisture: Floats, paper: Paper) -> tuple[Floats, Floats]:
    """Vθ = exp(15000/383 − 15000/(θh + 273)), the aging acceleration factor of IEEE C57.91."""
    own = PowerLaw(*paper.constants[:4])
    return log_arrhenius_ratio(hot_spot_c, own.reference_c, own.heat_k), log_moisture_rate(log_moisture, own)


def arrhenius(hot_spot_c: Floats, log_moisture: Floats, paper: Paper) -> tuple[Floats, Floats]:
    """k = A(W)·exp(−E/RT) of IEC 60076-7 annex A, with ln A linear in ln W. Air and water add."""
    own = Arrhenius(*paper.constants)
    dry, damp, wet = own.log_dry_factor, own.log_damp_factor, own.log_wet_factor
    hydrolysis = (damp - dry) / (_LOG_DAMP - _LOG_DRY) * (minimum(log_moisture, _LOG_DAMP) - _LOG_DRY)
    hydrolysis += (wet - damp) / (_LOG_WET - _LOG_DAMP) * maximum(log_moisture - _LOG_DAMP, 0.0)
    thermal = log_arrhenius_ratio(hot_spot_c, own.reference_c, own.activation_k)
    if not own.air:
        return thermal, hydrolysis
    oxidation = own.log_air_factor - dry + (own.activation_k - own.air_activation_k) / (hot_spot_c + 273.0)
    return thermal + oxidation, log(1.0 + maximum(exp(hydrolysis) - 1.0, 0.0) * exp(-oxidation))


def air_crossover(paper: Paper) -> float:
    """The hot spot above which `arrhenius` ages dry paper more slowly with air than without; infinite if there is none."""
    own = Arrhenius(*paper.constants)
    steeper, larger = own.activation_k - own.air_activation_k, own.log_dry_factor - own.log_air_factor
    return steeper / larger - 273.0 if own.air and steeper > 0 and larger > 0 else math.inf


def tabulated(hot_spot_c: Floats, log_moisture: Floats, paper: Paper) -> tuple[Floats, Floats]:
    """A law of the user's own. Vθ is its rate at 0.5 % water."""
    thermal = look_up(paper.table, hot_spot_c, _LOG_DRY)[0]
    return thermal, look_up(paper.table, hot_spot_c, log_moisture)[0] - thermal


def _power_law(keys: Mapping[str, Any]) -> PowerLaw:
    """Return a power law's constants. The paper of a dry-type unit has no water, and so no keys for it."""
    water = (
        (math.log(keys["base_moisture_pct"]), keys["moisture_exponent"])
        if "moisture_exponent" in keys
        else (0, 0)
    )
    return PowerLaw(keys["reference_c"], keys.get("doubling_k", 15000.0), *water)


def _arrhenius(keys: Mapping[str, Any]) -> Arrhenius:
    activation = activation_temperature(keys["activation_kj_per_mol"])
    own = Arrhenius(keys["reference_c"], activation, *map(math.log, keys["factors_per_h"]))
    if not keys["air"]:
        return own
    activation = activation_temperature(keys["air_activation_kj_per_mol"])
    return own._replace(
        air=1.0, air_activation_k=activation, log_air_factor=math.log(keys["air_factor_per_h"])
    )


class LawRow(NamedTuple):
    function: Law
    constants_for: Callable[[Mapping[str, Any]], tuple[float, ...]]
    """This works out the law's constants from the keys of `[aging]`."""
    defaults: dict[str, object]
    """The `[aging]` keys that it takes besides those of every law, with their defaults."""
    source: str


_MOISTURE = {"base_moisture_pct": 0.5, "moisture_exponent": 1.493}
LAWS = {
    "montsinger": LawRow(
        montsinger,
        _power_law,
        {"reference_c": 98.0, "doubling_k": 6.0, **_MOISTURE, "normal_life_h": 150_000.0},
        "poliakov",
    ),
    "ieee": LawRow(
        ieee,
        _power_law,
        {"reference_c": 110.0, **_MOISTURE, "moisture_exponent": 0.0, "normal_life_h": 180_000.0},
        "ieee",
    ),
    "arrhenius": LawRow(arrhenius, _arrhenius, {"paper": "kraft", "air": False}, "iec60076"),
}
OWN_LAW = LawRow(tabulated, lambda keys: (), {"normal_life_h": 150_000.0}, "poliakov")
EVERY_LAW = [*LAWS.values(), OWN_LAW]


def activation_temperature(energy_kj_per_mol: float) -> float:
    """Return E/R, in K, for an activation energy E."""
    return 1000.0 * energy_kj_per_mol / GAS_CONSTANT


def arrhenius_life(factor_per_h: float, energy_kj_per_mol: float, reference_c: float) -> float:
    """Hours from DP 1000 to 200 at the reference temperature, dry and without air."""
    rate = factor_per_h * math.exp(-activation_temperature(energy_kj_per_mol) / (reference_c + 273.0))
    return SCISSIONS_PER_LIFE / rate


def background_rate(normal_life_h: float, background_life_years: float) -> float:
    """Return the aging rate that would by itself use up a normal life in this many years."""
    return normal_life_h / (HOURS_PER_YEAR * background_life_years)


def degree_of_polymerization(loss_of_life_h: Floats, initial_dp: Floats, normal_life_h: float) -> Floats:
    """1/DP grows in step with the life used."""
    return initial_dp / (1.0 + initial_dp * loss_of_life_h * (SCISSIONS_PER_LIFE / normal_life_h))


def halvings(dp: Floats, loss_of_life_h: Floats, normal_life_h: float) -> Floats:
    """How often the DP halves, from `dp` on, while this much life is used."""
    return log(1.0 + dp * loss_of_life_h * (SCISSIONS_PER_LIFE / normal_life_h)) * (1 / LN_2)


def halvings_per_hour(dp: Floats, aging_rate: Floats, normal_life_h: float) -> Floats:
    """How fast the DP halves: the rate of change of −log2(DP)."""
    return dp * aging_rate * (SCISSIONS_PER_LIFE / (normal_life_h * LN_2))


def life_until(end_dp: float, initial_dp: Floats, normal_life_h: float) -> Floats:
    """The loss of life, in hours, that takes paper from `initial_dp` to `end_dp`."""
    return (1.0 / end_dp - 1.0 / initial_dp) * normal_life_h / SCISSIONS_PER_LIFE


def dp_from_furfural(furfural_ppm: Floats) -> Floats:
    """The mean DP of kraft paper, by Chendong's log10(ppm) = 1.51 − 0.0035·DP (through secondary sources)."""
    return (1.51 - log(furfural_ppm) / LN_10) / 0.0035
