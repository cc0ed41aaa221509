"""A solved life as a Dataset, and as a scenario of the unit today."""

import math
from typing import Any

import numpy as np
import xarray as xr

from layered.common.arrays import Array
from layered.loading import load
from layered.outputs.found_scenario import reading_data
from layered.outputs.variables import Entry, counting, dataset, layer_coordinates
from layered.scenario.defaults import PRESERVATIONS, ingress_ratio
from layered.scenario.operation import Climate
from layered.scenario.schema import resolved
from layered.scenario.writing import portable_toml
from layered.solvers.model import layer_heights
from layered.studies.life.assessment import Assessment
from layered.studies.life.evidence import EXACT, Evidence, barrier_water
from layered.studies.life.facts import use_of
from layered.studies.life.findings import furfural_trend
from layered.studies.life.priors import INGRESS, LOAD_SCALE, WATER_BACKGROUND
from layered.studies.life.stepping import LifeOutcome
from layered.studies.life.timeline import (
    SLACK,
    YEAR_DAYS,
    Timeline,
    day_text,
    moment_of,
    sets_a_length,
    year_at,
    year_of,
)
from layered.studies.life.unit import DO_NOTHING, NO_OIL_SAMPLE
from layered.studies.life.variables import BOUNDS, KINDS_OF_SAMPLE, QUANTILES, USES, VARIABLES
from layered.studies.life.weighing import weighted_quantiles

ONLY_WINDING = "winding"
"""The label of the one winding of a unit without `[[windings]]`."""
_KINDS = {"water_ppm": "water", "paper_pct": "water", "furfural_ppm": "furfural", "dp": "dp"}


def life_dataset(found: Assessment) -> xr.Dataset:
    study, weights, outcomes = found.study, found.weighed.weights, list(found.outcomes.values())
    case, timeline = study.unit.case, study.unit.timeline
    nothing, prior = found.outcomes[DO_NOTHING], found.prior
    keys = list(study.priors.distributions) if weights.size > 1 else []
    drawn = np.array([found.values[key] for key in keys], float).reshape(len(keys), weights.size)

    def within(years: Array) -> Array:
        return np.where(years > timeline.horizon, np.inf, years)

    def spread(values: Array) -> Entry:
        return "quantile", np.quantile(values, QUANTILES, method="inverted_cdf")

    by_cell, by_draw, by_year = ("winding", "layer"), ("option", "draw"), ("option", "quantile", "year")
    first_worn = np.bincount(nothing.cell, weights, case.model.conductors)
    variables: dict[str, Entry] = {
        "commissioned_year": ((), timeline.commissioned),
        "today_year": ((), timeline.today),
        "horizon_year": ((), timeline.horizon),
        "until_year": ((), year_of(study.life.until) if study.life.until else math.nan),
        "weight": ("draw", weights),
        "drawn": (("parameter", "draw"), drawn),
        "end_of_life_year": (by_draw, within(np.array([outcome.worn for outcome in outcomes]))),
        "dp_today": ("draw", nothing.dp_today.min(axis=0)),
        "winding_dp_today": (
            ("quantile", *by_cell),
            case.by_winding(weighted_quantiles(nothing.dp_today.T, weights, QUANTILES)),
        ),
        "winding_critical_probability": (by_cell, case.by_winding(first_worn)),
        "lowest_dp": (by_year, np.array([outcome.lowest_dp for outcome in outcomes])),
        "prior_end_of_life_year": spread(within(prior.worn)),
        "prior_dp_today": spread(prior.dp_today.min(axis=0)),
        "explained_share": ("parameter", np.array([_explained(row, nothing, weights) for row in drawn])),
        "explained_by_dp_today": ((), _explained(nothing.dp_today.min(axis=0), nothing, weights)),
        "fast_end_of_life_year": ("option", within(found.check.fast)),
        "full_end_of_life_year": ("option", within(found.check.full)),
        "check_error": ("option", found.check.fast - found.check.full),
        "check_remaining_life": ("option", found.check.full - timeline.today),
    }
    if case.model.has_oil:
        variables |= {
            "water_today": ("draw", nothing.mean_today_pct),
            "wet_year": (by_draw, np.array([outcome.wet for outcome in outcomes])),
            "mean_water": (by_year, np.array([outcome.mean_pct for outcome in outcomes])),
            "prior_water_today": spread(prior.mean_today_pct),
            "aging_by_water": ((), found.today.by_water),
            "aging_by_air": ((), found.today.by_air),
        }
    coordinates: dict[str, Entry] = {
        "option": ("option", list(found.outcomes)),
        "quantile": ("quantile", list(QUANTILES)),
        "year": ("year", found.years),
        "parameter": ("parameter", np.array(keys, str)),
        "winding": ("winding", case.winding_names or [ONLY_WINDING]),
    }
    coordinates |= counting("draw", weights.size) | counting("sample", len(study.evidence))
    coordinates |= layer_coordinates(layer_heights(case.scenario))
    return dataset(
        VARIABLES, variables | _samples(found) | _next_test(found) | _inferred(found), coordinates, {}
    )


def _explained(values: Array, outcome: LifeOutcome, weights: Array) -> float:
    """The squared rank correlation with the end of life: how much of its variance would go if these were known."""
    ranks = []
    for each in (values, outcome.worn):
        levels, level = np.unique(each, return_inverse=True)
        if levels.size == 1:
            return 0.0
        mass = np.bincount(level, weights)
        ranks.append((np.cumsum(mass) - 0.5 * mass)[level] - 0.5)
    first, second = ranks
    spreads = float(weights @ first**2) * float(weights @ second**2)
    return float(weights @ (first * second)) ** 2 / max(spreads, 1e-300)


def _samples(found: Assessment) -> dict[str, Entry]:
    evidence, weighed = found.study.evidence, found.weighed
    samples, count = [each.sample for each in evidence], len(evidence)
    uses = [
        USES["unexplained"] if is_unexplained else use_of(each)
        for each, is_unexplained in zip(evidence, weighed.unexplained[:count], strict=True)
    ]
    columns = {
        "year": np.array([sample.year for sample in samples], float),
        "source": np.array([sample.source for sample in samples], str),
        "reading": np.array([sample.reading for sample in samples], str),
        "quantity": np.array([sample.quantity for sample in samples], str),
        "measured": np.array([sample.value for sample in samples], float),
        "bound": np.array([BOUNDS[sample.relation.strip("=")] for sample in samples], np.int8),
        "temperature": np.array([sample.temperature_c for sample in samples], float),
        "in_ppb": np.array([sample.in_ppb for sample in samples], np.int8),
        "kind": np.array([KINDS_OF_SAMPLE[_KINDS[sample.quantity]] for sample in samples], np.int8),
        "use": np.array(uses, np.int8),
        "strained": weighed.strained[:count].astype(np.int8),
        "remark": np.array([each.why for each in evidence], str),
        "value": np.array([_in_paper(found, each, each.observed) for each in evidence], float),
        "modelled": np.array(
            [_in_paper(found, *pair) for pair in zip(evidence, weighed.modelled[:count], strict=True)], float
        ),
    }
    variables: dict[str, Entry] = {f"sample_{name}": ("sample", values) for name, values in columns.items()}
    return variables | {"sample_expected": (("sample", "quantile"), weighed.expected[:count])}


def _in_paper(found: Assessment, evidence: Evidence, scaled: float) -> float:
    """Take a value on the scale of a sample's errors to the paper's own terms, which are DP or % of water."""
    if not evidence.is_predicted:
        return math.nan
    if evidence.quantity == "water_ppm":
        return barrier_water(
            evidence, found.study.unit.case.model, math.exp(scaled), found.medians[WATER_BACKGROUND]
        )
    return scaled if evidence.quantity == "furfural_ppm" else math.exp(scaled)


def _next_test(found: Assessment) -> dict[str, Entry]:
    variables: dict[str, Entry] = {}
    ranges = found.weighed.expected[len(found.study.evidence) :]
    for test, expected in zip(found.study.next_test, ranges, strict=True):
        if test.quantity == "water_ppm":
            variables["next_water"] = "quantile", expected
            variables["next_water_temperature"] = (), test.temperature_c
        else:
            variables["next_furfural"] = "quantile", expected
            variables["next_furfural_may_be_lower"] = (), np.int8(test.side != EXACT)
    return variables


def _inferred(found: Assessment) -> dict[str, Entry]:
    """The loads that the growth implies, and the trend of a rising furfural."""

    def peak_load(time: float) -> Entry:
        loads = np.asarray(found.peak_load(time, found.values))
        return "quantile", weighted_quantiles(loads, found.weighed.weights, QUANTILES)

    timeline, trend = found.study.unit.timeline, furfural_trend(found)
    dps = np.full(len(found.study.evidence), np.nan)
    if trend:
        dps[trend.indices] = trend.dps
    return {
        "peak_load_at_commissioning": peak_load(timeline.commissioned + SLACK),
        "peak_load_today": peak_load(timeline.today - SLACK),
        "trend_end_of_life_year": ((), trend.end_of_life_year if trend else math.nan),
        "sample_trend_dp": ("sample", dps),
    }


def todays_toml(found: Assessment) -> str:
    """The unit in its median state today as a scenario, whose keys hold what past events and growth left behind."""
    study, outcome, medians = found.study, found.outcomes[DO_NOTHING], found.medians
    scenario, case, timeline = study.unit.scenario, study.unit.case, study.unit.timeline
    keys: dict[str, Any] = {key: medians[key] for key in study.priors.distributions}
    keys = {key: value for key, value in keys.items() if not key.startswith(("life.", "events."))}
    if (scale := medians[LOAD_SCALE] * timeline.load(timeline.today, medians)) != 1 or LOAD_SCALE in keys:
        keys[LOAD_SCALE] = scale
    if warmer := timeline.warming(timeline.today, medians):
        offset = "operation.ambient_offset_k"
        keys[offset] = keys.get(offset, scenario.operation.ambient_offset_k) + warmer
    if changes := [event for event in timeline.in_force(timeline.today) if event.kind == "preservation"]:
        keys |= _preservation(found, resolved(changes[-1].to))
    if not sets_a_length(scenario, study.sources):
        keys["operation.duration_h"] = 8760 if isinstance(scenario.operation.ambient, Climate) else 24
    if case.model.has_oil:
        keys |= NO_OIL_SAMPLE | {
            "moisture.initial_paper_pct": min(float(found.median(outcome.mean_today_pct)), 15.0)
        }
    dps = case.by_winding(found.median(outcome.dp_today)).clip(50).round().astype(int).tolist()
    tables = [f"windings.{index}" for index in range(len(case.winding_names))] or ["aging"]
    keys |= {"aging.as_of": moment_of(timeline.today).date(), "aging.initial_dp": None} | {
        f"{table}.initial_dp": dp for table, dp in zip(tables, dps, strict=True)
    }

    keys = {key: float(f"{value:.4g}") if isinstance(value, float) else value for key, value in keys.items()}
    heading = (
        f"# The unit in its median state on {day_text(timeline.today)}, as `layered life` found it.\n"
        "# Its load is the record's, grown to that day, and grows no further. A run of it counts from that day,\n"
        "# aging.as_of. To reach any planned events, repeat the record with operation.years.\n\n"
    )
    events = _planned_events(timeline)
    keys |= {"life": None, "events": events or None, "aging.events_from_as_of": True if events else None}
    return heading + portable_toml(reading_data(load(scenario, keys), study.sources))


def _planned_events(timeline: Timeline) -> list[dict[str, Any]]:
    """The events that are still to come, and what is left of a drying or an outage that is under way."""
    planned, today = [], timeline.today
    for timed in timeline.events:
        event, start, end = timed.event, float(year_at(timed.start)), float(year_at(timed.end))
        keys = event.model_dump(exclude_none=True, exclude={"after_years"})
        if event not in timeline.in_force(today):
            if start >= today:
                planned.append({"date": moment_of(start)} | keys)
        elif event.days:
            planned.append(keys | {"date": moment_of(today).date(), "days": (end - today) * YEAR_DAYS})
    return planned


def _preservation(found: Assessment, system: str) -> dict[str, Any]:
    scenario, medians = found.study.unit.scenario, found.medians
    ratio = ingress_ratio(resolved(scenario.transformer.preservation), system)
    keys: dict[str, Any] = {"transformer.preservation": system, "aging.air": None}
    if not PRESERVATIONS[system].air:
        keys |= {"aging.air_factor_per_h": None, "aging.air_activation_kj_per_mol": None}
    if medians[INGRESS]:
        keys[INGRESS] = ratio * medians[INGRESS]
    if grams := medians.get("moisture.ingress_g_per_day", scenario.moisture.ingress_g_per_day):
        keys["moisture.ingress_g_per_day"] = ratio * grams
    return keys
