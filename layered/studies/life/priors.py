"""What is uncertain about a unit before any sample is seen. docs/life.md says what the spreads rest on."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from layered.common.arrays import Array
from layered.errors import ScenarioError
from layered.scenario.keys import number_type
from layered.scenario.life import GROWTH_PCT, Life
from layered.scenario.schema import Scenario, complaint, origin
from layered.scenario.studies import Distribution
from layered.scenario.writing import flat_keys
from layered.studies.draws import quantiles

NEW_WATER, INGRESS = "life.new_paper_pct", "moisture.ingress_pct_per_year"
RATE, RISE = "aging.rate_factor", "thermal.rise_factor"
PAST_GROWTH, FUTURE_GROWTH = "life.past_growth_pct_per_year", "life.future_growth_pct_per_year"
BACKGROUND_LIFE, WATER_BACKGROUND = "aging.background_life_years", "life.water_background_ppm"
WARMING, LOAD_SCALE = "life.warming_k_per_decade", "operation.load_scale"
STEPPED = {
    NEW_WATER: (0.05, 8.0),
    INGRESS: (0.0, 5.0),
    RATE: (1e-3, 1e3),
    RISE: (0.2, 3.0),
    BACKGROUND_LIFE: (1.0, 1e9),
    WATER_BACKGROUND: (0.0, 1000.0),
    PAST_GROWTH: GROWTH_PCT,
    FUTURE_GROWTH: GROWTH_PCT,
    WARMING: (-2.0, 3.0),
    LOAD_SCALE: (0.0, 1000.0),
}
"""The keys that each draw carries through its years by itself, and the range to which their draws are cut."""
_USUAL_BACKGROUND_LIFE_YEARS = 700.0
_LOG_SIGMAS = {NEW_WATER: 0.6, INGRESS: 0.8, RATE: 0.7, BACKGROUND_LIFE: 1.2, WATER_BACKGROUND: 0.8}
_OWN_RISES = ("top_oil_rise_k", "hot_spot_over_ambient_k", "hot_spot_rise_k", "winding_rise_k", "gradient_k")
_NOT_UNCERTAIN = {
    "initial_paper_pct": "it counts as a sample here. The new paper's water is life.new_paper_pct",
    "initial_oil_ppm": "it counts as a sample here",
    "sample_temperature_c": "it belongs to a sample",
    "initial_dp": "it counts as a sample here. The new paper's DP is life.new_dp",
    "layers": "every draw must have the same layers",
    "duration_h": "every draw must have the same record",
    "every_min": "a life stores no time series",
}


@dataclass(frozen=True)
class Priors:
    """The central case, and the distribution of each key that is uncertain."""

    central: dict[str, Any]
    """The central value of every key in `STEPPED`, and of every other that `[life.uncertain]` has."""
    distributions: dict[str, Distribution]
    whole: tuple[str, ...]
    """The keys that take whole numbers."""

    @property
    def others(self) -> list[str]:
        """The uncertain keys that are not in `STEPPED`."""
        return [key for key in self.distributions if key not in STEPPED]

    def values(self, points: Array) -> dict[str, Array]:
        """Every key's value in each draw. A point has a standard normal coordinate for each distribution."""
        is_central = not points.any()  # which is then exact to the last digit
        drawn = {} if is_central else quantiles(self.distributions, special.ndtr(points.T), self.whole)
        return {key: np.full(len(points), value) for key, value in self.central.items()} | drawn


def water_moves(scenario: Scenario) -> bool:
    return scenario.thermal.model != "dry" and scenario.moisture.model != "fixed"


def priors_for(scenario: Scenario, life: Life) -> Priors:
    """The usual spreads about the scenario's values, with what `[life.uncertain]` replaces and adds."""
    central: dict[str, Any] = {
        NEW_WATER: life.new_paper_pct,
        INGRESS: scenario.moisture.ingress_pct_per_year or 0.0,
        RATE: scenario.aging.rate_factor or 1.0,
        RISE: scenario.thermal.rise_factor or 1.0,
        BACKGROUND_LIFE: scenario.aging.background_life_years or _USUAL_BACKGROUND_LIFE_YEARS,
        WATER_BACKGROUND: life.water_background_ppm,
        PAST_GROWTH: life.past_growth_pct_per_year,
        FUTURE_GROWTH: life.future_growth_pct_per_year,
        WARMING: life.warming_k_per_decade,
        LOAD_SCALE: scenario.operation.load_scale,
    }
    _refuse_unused_keys(scenario, life)
    given = life.uncertain or {}
    # In the order of `STEPPED`, so that a result's stored scenario draws the same lives again.
    spreads = dict.fromkeys(STEPPED) | _usual_spreads(scenario, central) | given
    whole = tuple(key for key in given if _is_whole(scenario, key))
    distributions = {
        key: _cut(key, spread) for key, spread in spreads.items() if isinstance(spread, Distribution)
    }
    try:
        asked = {key: distributions[key] for key in given if key in distributions}
        medians = quantiles(asked, np.full((len(asked), 1), 0.5), whole)
    except ScenarioError as error:
        raise complaint(scenario, f"[life.uncertain]: {error}", "life.uncertain") from None
    for key, spread in given.items():
        value = round(float(medians[key][0]), 12) if isinstance(spread, Distribution) else spread
        central[key] = round(value) if key in whole else value
    return Priors(central, distributions, whole)


def _usual_spreads(scenario: Scenario, central: dict[str, Any]) -> dict[str, Distribution]:
    given = flat_keys(origin(scenario).given)
    spreads = {
        key: Distribution(distribution="lognormal", median=central[key], sigma=sigma)
        for key, sigma in _LOG_SIGMAS.items()
        if 0 < central[key] < math.inf and key not in _unused_keys(scenario)
    }
    has_own_rises = any(
        key.startswith(("thermal.", "windings.")) and key.endswith(_OWN_RISES) for key in given
    )
    spreads[RISE] = Distribution(distribution="normal", mean=central[RISE], sd=0.05 if has_own_rises else 0.1)
    for key, sd, low in ((PAST_GROWTH, 1.0, 0.0), (FUTURE_GROWTH, 0.5, None)):
        if key not in given:
            spreads[key] = Distribution(distribution="normal", mean=central[key], sd=sd, low=low)
        elif central[key]:
            spreads[key] = Distribution(distribution="normal", mean=central[key], sd=abs(central[key]) / 2)
    return spreads


def _unused_keys(scenario: Scenario) -> list[str]:
    """The keys of a life that have no effect on this unit, whose water is fixed or which has no oil."""
    if scenario.thermal.model == "dry":
        return [NEW_WATER, INGRESS, WATER_BACKGROUND, "life.water_error", "life.furfural_error"]
    return [] if water_moves(scenario) else [NEW_WATER, INGRESS]


def _refuse_unused_keys(scenario: Scenario, life: Life) -> None:
    changed = {f"life.{name}" for name in life.model_dump(exclude_defaults=True)}
    for key in _unused_keys(scenario):
        if key in changed or key in (life.uncertain or {}):
            raise complaint(
                scenario, f"{key} does not apply to a unit whose water does not move. Remove it.", key
            )


def _cut(key: str, spread: Distribution) -> Distribution:
    """Keep the draws of a stepped key within its range."""
    if key not in STEPPED:
        return spread
    low, high = STEPPED[key]
    ends = {
        "low": low if spread.low is None else max(spread.low, low),
        "high": high if spread.high is None else min(spread.high, high),
    }
    return spread.model_copy(update=ends)


def _is_whole(scenario: Scenario, key: str) -> bool:
    """Whether the key takes whole numbers. A key that cannot be uncertain is refused."""
    if key in STEPPED or key == "life.new_dp" or key.startswith("life.options."):
        return False
    try:
        kind = number_type(key)
    except ScenarioError as error:
        raise complaint(scenario, f"[life.uncertain]: {error}", f"life.uncertain.{key}") from None
    reasons = [reason for part, reason in _NOT_UNCERTAIN.items() if part in key.split(".")]
    if reasons or kind is None:
        text = (
            f"[life.uncertain]: {key} cannot be uncertain: {reasons[0] if reasons else 'it is not a number'}."
        )
        raise complaint(scenario, text, f"life.uncertain.{key}")
    return kind is int
