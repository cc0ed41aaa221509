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
from layered.studies.life.priors import INGRESS, LOAD_SCALE
from layered.studies.life.stepping import Fate
from layered.studies.life.timeline import (
    YEAR_DAYS,
    Timeline,
    day_text,
    moment_of,
    sets_a_length,
    year_at,
    year_of,
)
from layered.studies.life.unit import NO_OIL_SAMPLE, NOTHING
from layered.studies.life.variables import KINDS_OF_SAMPLE, QUANTILES, USES, VARIABLES
from layered.studies.life.weighing import weighted_quantiles

ONLY_WINDING = "winding"
"""The label of the one winding of a unit without `[[windings]]`."""


def life_dataset(found: Assessment) -> xr.Dataset:
    question, weights, fates = found.question, found.weighed.weights, list(found.fates.values())
    case, course, nothing, prior = question.unit.case, question.unit.course, found.fates[NOTHING], found.prior
    keys = list(question.priors.distributions) if weights.size > 1 else []
    drawn = np.array([found.values[key] for key in keys], float).reshape(len(keys), weights.size)

    def within(years: Array) -> Array:
        return np.where(years > course.horizon, np.inf, years)

    def spread(values: Array) -> Entry:
        return "quantile", np.quantile(values, QUANTILES, method="inverted_cdf")

    by_cell, by_draw, by_year = ("winding", "layer"), ("option", "draw"), ("option", "quantile", "year")
    first_worn = np.bincount(nothing.cell, weights, case.model.conductors)
    variables: dict[str, Entry] = {
        "commissioned_year": ((), course.commissioned),
        "today_year": ((), course.today),
        "horizon_year": ((), course.horizon),
        "until_year": ((), year_of(question.life.until) if question.life.until else math.nan),
        "weight": ("draw", weights),
        "drawn": (("parameter", "draw"), drawn),
        "end_of_life_year": (by_draw, within(np.array([fate.worn for fate in fates]))),
        "dp_today": ("draw", nothing.dp_today.min(axis=0)),
        "winding_dp_today": (
            ("quantile", *by_cell),
            case.by_winding(weighted_quantiles(nothing.dp_today.T, weights, QUANTILES)),
        ),
        "winding_critical_probability": (by_cell, case.by_winding(first_worn)),
        "lowest_dp": (by_year, np.array([fate.lowest_dp for fate in fates])),
        "prior_end_of_life_year": spread(within(prior.worn)),
        "prior_dp_today": spread(prior.dp_today.min(axis=0)),
        "explained_share": ("parameter", np.array([_explained(row, nothing, weights) for row in drawn])),
        "explained_by_dp_today": ((), _explained(nothing.dp_today.min(axis=0), nothing, weights)),
        "fast_end_of_life_year": ("option", within(found.check.fast)),
        "full_end_of_life_year": ("option", within(found.check.full)),
        "check_error": ("option", found.check.fast - found.check.full),
        "check_remaining_life": ("option", found.check.full - course.today),
    }
    if case.model.has_oil:
        variables |= {
            "water_today": ("draw", nothing.mean_today_pct),
            "wet_year": (by_draw, np.array([fate.wet for fate in fates])),
            "mean_water": (by_year, np.array([fate.mean_pct for fate in fates])),
            "prior_water_today": spread(prior.mean_today_pct),
            "aging_by_water": ((), found.today.by_water),
            "aging_by_air": ((), found.today.by_air),
        }
    coordinates: dict[str, Entry] = {
        "option": ("option", list(found.fates)),
        "quantile": ("quantile", list(QUANTILES)),
        "year": ("year", found.years),
        "parameter": ("parameter", np.array(keys, str)),
        "winding": ("winding", case.winding_names or [ONLY_WINDING]),
    }
    coordinates |= counting("draw", weights.size) | counting("sample", len(question.findings))
    coordinates |= layer_coordinates(layer_heights(case.scenario))
    return dataset(VARIABLES, variables | _samples(found), coordinates, {})


def _explained(values: Array, fate: Fate, weights: Array) -> float:
    """The squared rank correlation with the end of life: how much of its variance would go if these were known."""
    ranks = []
    for each in (values, fate.worn):
        levels, level = np.unique(each, return_inverse=True)
        if levels.size == 1:
            return 0.0
        mass = np.bincount(level, weights)
        ranks.append((np.cumsum(mass) - 0.5 * mass)[level] - 0.5)
    first, second = ranks
    spreads = float(weights @ first**2) * float(weights @ second**2)
    return float(weights @ (first * second)) ** 2 / max(spreads, 1e-300)


def _samples(found: Assessment) -> dict[str, Entry]:
    findings = found.question.findings
    counted = np.flatnonzero([finding.side is not None for finding in findings])
    uses = np.array([USES["not_counted"] if f.side is None else f.side for f in findings], np.int8)
    uses[counted[found.weighed.unexplained]] = USES["unexplained"]
    modelled, strained = np.full(len(findings), np.nan), np.zeros(len(findings), np.int8)
    modelled[counted], strained[counted] = found.weighed.modelled, found.weighed.strained
    columns = {
        "sample_year": np.array([finding.sample.year for finding in findings], float),
        "sample_source": np.array([finding.sample.source for finding in findings], str),
        "sample_reading": np.array([finding.sample.reading for finding in findings], str),
        "sample_kind": np.array([KINDS_OF_SAMPLE[finding.kind] for finding in findings], np.int8),
        "sample_use": uses,
        "sample_strained": strained,
        "sample_remark": np.array([finding.why for finding in findings], str),
        "sample_value": np.array([finding.value for finding in findings], float),
        "sample_modelled": modelled,
    }
    return {name: ("sample", values) for name, values in columns.items()}


def todays_toml(found: Assessment) -> str:
    """The unit in its median state today as a scenario, whose keys hold what past events and growth left behind."""
    question, fate, medians = found.question, found.fates[NOTHING], found.medians
    scenario, case, course = question.unit.scenario, question.unit.case, question.unit.course
    keys: dict[str, Any] = {key: medians[key] for key in question.priors.distributions}
    keys = {key: value for key, value in keys.items() if not key.startswith(("life.", "events."))}
    if (scale := medians[LOAD_SCALE] * course.load(course.today, medians)) != 1 or LOAD_SCALE in keys:
        keys[LOAD_SCALE] = scale
    if warmer := course.warming(course.today, medians):
        offset = "operation.ambient_offset_k"
        keys[offset] = keys.get(offset, scenario.operation.ambient_offset_k) + warmer
    if changes := [event for event in course.in_force(course.today) if event.kind == "preservation"]:
        keys |= _preservation(found, resolved(changes[-1].to))
    if not sets_a_length(scenario, question.sources):
        keys["operation.duration_h"] = 8760 if isinstance(scenario.operation.ambient, Climate) else 24
    if case.model.has_oil:
        keys |= NO_OIL_SAMPLE | {
            "moisture.initial_paper_pct": min(float(found.median(fate.mean_today_pct)), 15.0)
        }
    dps = case.by_winding(found.median(fate.dp_today)).clip(50).round().astype(int).tolist()
    tables = [f"windings.{index}" for index in range(len(case.winding_names))] or ["aging"]
    keys |= {"aging.as_of": moment_of(course.today).date(), "aging.initial_dp": None} | {
        f"{table}.initial_dp": dp for table, dp in zip(tables, dps, strict=True)
    }

    keys = {key: float(f"{value:.4g}") if isinstance(value, float) else value for key, value in keys.items()}
    heading = (
        f"# The unit in its median state on {day_text(course.today)}, as `layered life` found it.\n"
        "# Its load is the record's, grown to that day, and grows no further. A run of it counts from that day,\n"
        "# aging.as_of. To reach any planned events, repeat the record with operation.years.\n\n"
    )
    keys |= {"life": None, "events": _planned_events(course) or None}
    if keys["events"]:  # a dated event needs a record with dates
        keys["operation.start"] = case.scenario.operation.start
    return heading + portable_toml(reading_data(load(scenario, keys), question.sources))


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
    scenario, medians = found.question.unit.scenario, found.medians
    ratio = ingress_ratio(resolved(scenario.transformer.preservation), system)
    keys: dict[str, Any] = {"transformer.preservation": system, "aging.air": None}
    if not PRESERVATIONS[system].air:
        keys |= {"aging.air_factor_per_h": None, "aging.air_activation_kj_per_mol": None}
    if medians[INGRESS]:
        keys[INGRESS] = ratio * medians[INGRESS]
    if grams := medians.get("moisture.ingress_g_per_day", scenario.moisture.ingress_g_per_day):
        keys["moisture.ingress_g_per_day"] = ratio * grams
    return keys
