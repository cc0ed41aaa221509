"""A life's result in numbers: what `--json` prints, and what the summary, the figure and a fleet go by."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from layered.common.arrays import Array
from layered.equations.elementary import Floats
from layered.outputs.provenance import stored_scenario
from layered.outputs.wording import number
from layered.studies.life.evidence import Evidence
from layered.studies.life.timeline import day_text, year_text
from layered.studies.life.variables import BOUNDS, QUANTILES, USES, WET_PCT
from layered.studies.life.weighing import effective_draws, weighted_quantiles

Spread = dict[str, float]
_LEAST_SHARE = 0.1
"""Years gained are told where at least this share of the lives ends within the horizon, with the option or without."""


def allowed_error(remaining_years: Floats) -> Floats:
    """The years by which the fast method may differ from a full run."""
    return np.maximum(0.05 * np.abs(remaining_years), 0.25)


def named(quantiles: Any) -> Spread:
    """Name the values at the `QUANTILES`, as `p10`, `p50` and `p90`."""
    return {f"p{100 * share:.0f}": float(value) for share, value in zip(QUANTILES, quantiles, strict=True)}


def facts(result: xr.Dataset) -> dict[str, Any]:
    """The result in numbers, in which a year beyond the horizon is infinite."""
    weights, has_oil = result["weight"].values, "water_today" in result
    chances = result["winding_critical_probability"].values
    winding, layer = np.unravel_index(chances.argmax(), chances.shape)
    has_windings, uses = "windings" in stored_scenario(result), result["sample_use"].values
    nothing, *options = (result.isel(option=index) for index in range(result.sizes["option"]))
    unexplained = result.isel(sample=uses == USES["unexplained"])
    return {
        "findings": json.loads(result.attrs.get("findings", "[]")),
        "trend_end_of_life_year": float(result.get("trend_end_of_life_year", math.nan)),
        **_outlook(nothing),
        "dp_today": _spread(result["dp_today"].values, weights),
        "water_today_pct": _spread(result["water_today"].values, weights) if has_oil else None,
        "critical_winding": str(result["winding"].values[winding]) if has_windings else None,
        "critical_layer": int(layer) + 1,
        "critical_probability": min(float(chances.max()), 1.0),
        "probability_below_top": min(float(chances[:, :-1].sum()), 1.0),
        "probability_wet_today": _share(result["water_today"].values > WET_PCT, weights) if has_oil else None,
        "samples": _samples(result),
        "next_oil_test": _next_test(result),
        **{
            f"{name}_pu": named(result[name].values) if name in result else None
            for name in ("peak_load_at_commissioning", "peak_load_today")
        },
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
        "effective_draws": effective_draws(weights),
    }


def _spread(values: Array, weights: Array) -> Spread:
    return named(weighted_quantiles(values, weights, QUANTILES))


def _share(happens: Any, weights: Array) -> float:
    """The weight of the draws in which it happens, which is exactly 1 where it always does."""
    return 1.0 if happens.all() else min(float(weights @ happens), 1.0)


def _outlook(option: xr.Dataset) -> dict[str, Any]:
    weights, ends = option["weight"].values, option["end_of_life_year"].values
    until = float(option["until_year"])
    error, remaining = float(option["check_error"]), float(option["check_remaining_life"])
    check = {
        "passed": bool(abs(error) <= allowed_error(remaining)),
        "fast_end_of_life_year": float(option["fast_end_of_life_year"]),
        "full_end_of_life_year": float(option["full_end_of_life_year"]),
        "error_years": error,
        "allowed_years": float(allowed_error(remaining)),
    }
    found = {
        "end_of_life_year": _spread(ends, weights),
        "probability_of_lasting": None if math.isnan(until) else _share(ends >= until, weights),
        "probability_worn_today": _share(ends <= float(option["today_year"]), weights),
        "check": None if math.isnan(error) else check,
    }
    if "wet_year" in option:
        wet = option["wet_year"].values
        found |= {"wet_year": _spread(wet, weights), "probability_wet": _share(np.isfinite(wet), weights)}
    return found


def _gain(option: xr.Dataset, nothing: xr.Dataset) -> dict[str, Any]:
    """Years are counted up to the horizon. A life that passes it either way says nothing of the gain."""
    ends = np.array([each["end_of_life_year"].values for each in (nothing, option)])
    weights = option["weight"].values * np.isfinite(ends).any(axis=0)
    if weights.sum() < _LEAST_SHARE:
        return {"years_gained": named([math.nan] * len(QUANTILES)), "share_cut_by_horizon": 1.0}
    before, after = np.minimum(ends, float(option["horizon_year"]))
    cut = _share(np.isinf(ends).any(axis=0), option["weight"].values)
    return {"years_gained": _spread(after - before, weights), "share_cut_by_horizon": cut}


def _samples(result: xr.Dataset) -> list[dict[str, Any]]:
    """Each reading with its expected range. A result of version 0.2 has none of these."""
    if "sample_expected" not in result:
        return []
    names = ("year", "quantity", "measured", "bound", "temperature", "use", "remark", "expected")
    bounds = {flag: bound for bound, flag in BOUNDS.items()}
    return [
        {
            "date": day_text(year),
            "quantity": quantity,
            "value": value,
            "bound": bounds[bound],
            "temperature_c": temperature,
            "held_out": use == USES["held_out"],
            "counted": abs(use) <= 1,
            "remark": remark,
            "expected": named(expected),
        }
        for year, quantity, value, bound, temperature, use, remark, expected in zip(
            *(result[f"sample_{name}"].values.tolist() for name in names), strict=True
        )
    ]


def _next_test(result: xr.Dataset) -> dict[str, Any] | None:
    test: dict[str, Any] = {}
    if "next_water" in result:
        test["water_ppm"] = named(result["next_water"].values)
        test["temperature_c"] = float(result["next_water_temperature"])
    if "next_furfural" in result:
        test["furfural_ppm"] = named(result["next_furfural"].values)
        test["furfural_may_be_lower"] = bool(result["next_furfural_may_be_lower"])
    return test or None


def is_rising(found: dict[str, Any]) -> bool:
    """Whether the facts are those of a unit whose furfural rises faster than the model explains."""
    return not math.isnan(found["trend_end_of_life_year"])


def is_worn(found: dict[str, Any]) -> bool:
    """Whether the facts are those of a unit that is probably worn out already."""
    return bool(found["probability_worn_today"] >= 0.5)


def place_in_range(sample: dict[str, Any]) -> str:
    """Say whether one of the facts' samples read `inside`, `below` or `above` its expected range.

    A limit such as "<5" can only show that the reading fell outside, and is otherwise `undecided`.
    """
    if sample["value"] < sample["expected"]["p10"] and sample["bound"] != ">":
        return "below"
    if sample["value"] > sample["expected"]["p90"] and sample["bound"] != "<":
        return "above"
    return "undecided" if sample["bound"] else "inside"


def use_of(evidence: Evidence) -> int:
    """The sample's value in `USES`, as far as that is known before the life is solved."""
    if evidence.held_out:
        return USES["held_out"]
    return USES["not_counted"] if evidence.side is None else evidence.side


def counts_as(quantity: str, furfural_dp: float, use: int, why: str) -> str:
    """Say how a sample counts, for the tables of `check` and the summary."""
    if use == USES["held_out"]:
        return "nothing: held out"
    if use in (USES["not_counted"], USES["unexplained"]):
        return f"nothing: {why if use == USES['not_counted'] else 'unexplained'}"
    side = {USES["upper_bound"]: "at most ", USES["lower_bound"]: "at least "}.get(use, "")
    what = f"mean DP {max(furfural_dp, 0):.0f}" if quantity.startswith("furfural") else "as read"
    return f"{side}{what} ({why})" if why else f"{side}{what}"


def ranged(spread: Spread, text: Callable[[float], str], unit: str = "") -> str:
    """Word the median with its unit, and then the range where there is one."""
    low, middle, high = map(text, spread.values())
    return f"{middle}{unit} ({low} to {high})" if low != high else f"{middle}{unit}"


def reading_text(value: float) -> str:
    """Word a reading to two significant figures, or as a whole number from 10 on."""
    return f"{value:.0f}" if value >= 10 else number(value, 2)


def year_words(year: float, horizon: float, today: float = -math.inf) -> str:
    """Word an end of life. One that has passed is "now", since the unit still runs."""
    if year <= today:
        return "now"
    return year_text(year) if math.isfinite(year) else f"beyond {year_text(horizon)}"


def year_range(spread: Spread, horizon: float, today: float = -math.inf) -> str:
    """Word an end of life with its range, and with no year before `today`."""
    if spread["p50"] <= today:
        return "probably worn"
    if math.isinf(spread["p50"]) and math.isfinite(spread["p10"]):
        return f"beyond {year_text(horizon)} (from {year_words(spread['p10'], horizon, today)})"
    return ranged(spread, lambda year: year_words(year, horizon, today))


def chance(share: float) -> str:
    """Word a chance, which draws can never show to be certain."""
    return "under 1 %" if share < 0.01 else "over 99 %" if share > 0.99 else f"{100 * share:.0f} %"
