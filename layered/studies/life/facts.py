"""A life's result in numbers: what `--json` prints, and what the summary, the figure and a fleet go by."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from layered.common.arrays import Array
from layered.equations.elementary import Floats
from layered.outputs.provenance import stored_scenario
from layered.studies.life.timeline import day_text, year_text
from layered.studies.life.variables import QUANTILES, USES
from layered.studies.life.weighing import effective, weighted_quantiles

Spread = dict[str, float]
_LEAST_SHARE = 0.1
"""Years gained are told where at least this share of the lives ends within the horizon, with the option or without."""


def allowed_error(remaining_years: Floats) -> Floats:
    """In years, between the fast method and a full run."""
    return np.maximum(0.05 * np.abs(remaining_years), 0.25)


def named(quantiles: Any) -> Spread:
    return {f"p{100 * share:.0f}": float(value) for share, value in zip(QUANTILES, quantiles, strict=True)}


def facts(result: xr.Dataset) -> dict[str, Any]:
    """A year beyond the horizon is infinite."""
    weights, has_oil = result["weight"].values, "water_today" in result
    chances = result["winding_critical_probability"].values
    winding, layer = np.unravel_index(chances.argmax(), chances.shape)
    has_windings, uses = "windings" in stored_scenario(result), result["sample_use"].values
    nothing, *options = (result.isel(option=index) for index in range(result.sizes["option"]))
    unexplained = result.isel(sample=uses == USES["unexplained"])
    return {
        **_outlook(nothing),
        "dp_today": _spread(result["dp_today"].values, weights),
        "water_today_pct": _spread(result["water_today"].values, weights) if has_oil else None,
        "critical_winding": str(result["winding"].values[winding]) if has_windings else None,
        "critical_layer": int(layer) + 1,
        "critical_probability": min(float(chances.max()), 1.0),
        "options": {
            str(option["option"].item()): _outlook(option) | _gain(option, nothing) for option in options
        },
        "today": day_text(float(result["today_year"])),
        "horizon_year": float(result["horizon_year"]),
        "without_samples": {
            "end_of_life_year": named(result["prior_end_of_life_year"].values),
            "dp_today": named(result["prior_dp_today"].values),
            "water_today_pct": named(result["prior_water_today"].values) if has_oil else None,
        },
        "explained_share": dict(
            zip(result["parameter"].values.tolist(), result["explained_share"].values.tolist(), strict=True)
        ),
        "samples_counted": int((np.abs(uses) <= 1).sum()) if weights.size > 1 else 0,
        "unexplained_samples": unexplained["sample_source"].values.tolist(),
        "draws": weights.size,
        "effective_draws": effective(weights),
    }


def _spread(values: Array, weights: Array) -> Spread:
    return named(weighted_quantiles(values, weights, QUANTILES))


def _share(happens: Any, weights: Array) -> float:
    """Exactly 1 where it always happens."""
    return 1.0 if happens.all() else min(float(weights @ happens), 1.0)


def _outlook(course: xr.Dataset) -> dict[str, Any]:
    weights, ends, until = (
        course["weight"].values,
        course["end_of_life_year"].values,
        float(course["until_year"]),
    )
    error, remaining = float(course["check_error"]), float(course["check_remaining_life"])
    check = {
        "passed": bool(abs(error) <= allowed_error(remaining)),
        "fast_end_of_life_year": float(course["fast_end_of_life_year"]),
        "full_end_of_life_year": float(course["full_end_of_life_year"]),
        "error_years": error,
        "allowed_years": float(allowed_error(remaining)),
    }
    found = {
        "end_of_life_year": _spread(ends, weights),
        "probability_of_lasting": None if math.isnan(until) else _share(ends >= until, weights),
        "probability_worn_today": _share(ends <= float(course["today_year"]), weights),
        "check": None if math.isnan(error) else check,
    }
    if "wet_year" in course:
        wet = course["wet_year"].values
        found |= {"wet_year": _spread(wet, weights), "probability_wet": _share(np.isfinite(wet), weights)}
    return found


def _gain(option: xr.Dataset, nothing: xr.Dataset) -> dict[str, Any]:
    """Years are counted up to the horizon. A life that passes it either way says nothing of the gain."""
    ends = np.array([course["end_of_life_year"].values for course in (nothing, option)])
    weights = option["weight"].values * np.isfinite(ends).any(axis=0)
    if weights.sum() < _LEAST_SHARE:
        return {"years_gained": named([math.nan] * len(QUANTILES)), "share_cut_by_horizon": 1.0}
    before, after = np.minimum(ends, float(option["horizon_year"]))
    cut = _share(np.isinf(ends).any(axis=0), option["weight"].values)
    return {"years_gained": _spread(after - before, weights), "share_cut_by_horizon": cut}


def ranged(spread: Spread, text: Callable[[float], str], unit: str = "") -> str:
    """The median with its unit, and then the range where there is one."""
    low, middle, high = map(text, spread.values())
    return f"{middle}{unit}" + f" ({low} to {high})" * (low != high)


def year_words(year: float, horizon: float) -> str:
    return year_text(year) if math.isfinite(year) else f"beyond {year_text(horizon)}"


def year_range(spread: Spread, horizon: float) -> str:
    return ranged(spread, lambda year: year_words(year, horizon))


def chance(share: float) -> str:
    """Draws cannot show that anything is certain."""
    return "under 1 %" if share < 0.01 else "over 99 %" if share > 0.99 else f"{100 * share:.0f} %"


COLUMNS = ["Date", "Sample", "Counts as"]
_SIDES = {USES["upper_bound"]: "at most ", USES["lower_bound"]: "at least "}


def amount(kind: str, value: float) -> str:
    """In the paper's own terms."""
    if math.isnan(value):
        return "–"
    return (
        f"{value:.1f} % water"
        if kind == "water"
        else f"{'mean ' * (kind == 'furfural')}DP {max(value, 0):.0f}"
    )


def sample_row(year: float, reading: str, kind: str, value: float, use: int, why: str) -> list[str]:
    if use == USES["not_counted"]:
        counts = f"nothing: {why}"
    elif use == USES["unexplained"]:
        counts = f"nothing: {amount(kind, value)} is unexplained"
    else:
        counts = _SIDES.get(use, "") + amount(kind, value) + f" ({why})" * bool(why)
    return [day_text(year), reading, counts]
