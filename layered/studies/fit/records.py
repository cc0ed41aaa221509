"""Fitting a thermal model to temperatures recorded in service (after Gao 2016, section 2.2.1), and judging the fit."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from layered.case import Case
from layered.common.arrays import Array
from layered.common.progress import Progress
from layered.inputs.clock import datetimes
from layered.outputs.variables import counting
from layered.outputs.wording import listed, sentence
from layered.scenario.fit import Fit
from layered.scenario.schema import Scenario, winding_names
from layered.solvers.solve import Solver
from layered.studies.fit.parameters import Estimate, FitResult, FittedKey, cooling_tables, with_values
from layered.studies.fit.problem import (
    LIGHT_LOAD_PU,
    CoolingParameters,
    FitProblem,
    FitSolution,
    WindingParameters,
)
from layered.studies.fit.response import in_test_bay
from layered.studies.fit.sensors import Sensor, SensorReadings, align_readings, sensor_words, without_stuck

_TIE, _TIE_K = 1.05, 0.05  # an error within this factor and margin of another is no worse
_LEAST_JUDGED = 4
_LARGE_OFFSET_K, _LARGEST_OFFSET_K = 5.0, 15.0
_POOR_FIT_K = 5.0
NOT_FITTED = "not fitted: the starting value"
_USUAL_HELD_OUT_PCT = 25.0
_AMBIENT_OF_RISES_C = 20.0
_HIGH_RISE_K = 85.0
_NO_PEAK = 1.02


def fit_records(
    unit: Scenario,
    cases: list[Case],
    sensors: list[Sensor],
    settings: Fit,
    solver: Solver,
    progress: Progress | None,
) -> FitResult:
    """Fit the unit to its sensors, starting from its own values. `cases` are the stretches of its inputs."""
    records = [sensor.record for sensor in sensors]
    problem = FitProblem(
        unit, align_readings(cases, records, settings.held_out_pct or _USUAL_HELD_OUT_PCT), sensors, solver
    )
    before = problem.modelled({})
    readings, stuck_h = without_stuck(problem.readings, sensors, before)
    usable = list(compress(sensors, readings.usable))
    # With every oil sensor stuck, nothing tells the oil's rise from the paper's.
    has_oil = any(sensor.is_oil for sensor in usable)
    if not has_oil:
        usable, readings = sensors, replace(readings, measured=np.full(before.shape, np.nan))
    oils, profiles = [sensor.name for sensor in usable if sensor.is_oil], WindingParameters(unit, usable)
    coolings = [
        CoolingParameters(unit, table, oils, len(oils) < len(usable)) for table in cooling_tables(unit)
    ]
    problem = replace(problem, readings=readings, parts=[*coolings, profiles], progress=progress)

    solution = problem.solve(settings.offsets is not False)
    after = problem.modelled(solution.values) + solution.offsets[:, None]
    fitted = FitResult(solution.estimates, loads_pu=readings.load_range(), notes=list(readings.notes))
    fitted.settings = {
        key: (setting.value, _source(setting, solution.estimates))
        for key, setting in problem.settings(solution.values).items()
    }
    if not has_oil:
        fitted.objections.append("No oil sensor is left to fit to, since each is stuck.")
    elif not solution.values:
        fitted.objections.append("The record is too short, too flat or too noisy to show any parameter.")
    else:
        values = solution.values
        doubts = [p.objection(values[p.name]) for p in problem.parameters if p.name in values]
        if solution.disputed:
            fitted.objections.append(
                f"The switching of the cooling leaves several fits, which disagree on {listed(solution.disputed)}. "
                "Give operation.cooling_stage, or check the thresholds."
            )
        fitted.objections += _objections(readings, sensors, before, after, solution.offsets)
        fitted.objections += filter(None, doubts + profiles.objections(values))
    rises = [_rated_rises(scenario, solver) for scenario in (unit, with_values(unit, fitted.values))]
    if not fitted.objections:
        _warn_of_sensors(fitted, readings, sensors, after, solution.offsets)
        _warn_of_values(fitted, solution, rises)

    fitted.variables = {
        "measured": (("sensor", "time"), readings.measured),
        "modelled_before": (("sensor", "time"), before),
        "modelled_after": (("sensor", "time"), after),
        "ambient_plus_constant": (("sensor", "time"), _plus_constant(readings, readings.ambient)),
        "held_out": ("time", readings.held_out.astype(np.int8)),
        "stretch": ("time", readings.stretch.astype(np.int32) + 1),
        "sensor_offset": ("sensor", solution.offsets),
        "sensor_offset_margin": ("sensor", solution.offset_half_widths),
        "sensor_stuck_time": ("sensor", stuck_h),
        "rated_rise_before": (("winding", "layer"), rises[0]),
        "rated_rise_after": (("winding", "layer"), rises[1]),
    }
    fitted.coordinates = {
        "time": ("time", datetimes(readings.times)),
        "sensor_name": ("sensor", [sensor.name for sensor in sensors]),
        **counting("layer", unit.transformer.layers),
    }
    if unit.windings:
        fitted.coordinates["winding"] = ("winding", winding_names(unit))
    fitted.facts = {
        "dated": cases[0].series.dated,
        "offsets": settings.offsets is not False,
        "windings": winding_names(unit),
        "places": {s.name: [s.winding, s.layer] for s in usable if s.layer is not None},
        "profiles": _profiles(profiles, rises[1], solution.estimates),
    }
    return fitted


def _rated_rises(unit: Scenario, solver: Solver) -> Array:
    """The paper over the ambient by winding and layer, settled at rated load with all the cooling running."""
    last = len(cooling_tables(unit)) - 1
    paper = in_test_bay(unit, last, 1.0, _AMBIENT_OF_RISES_C, solver).paper[0]
    return np.asarray(paper - _AMBIENT_OF_RISES_C)


def _profiles(part: WindingParameters, rises: Array, estimates: list[Estimate]) -> list[dict[str, Any]]:
    """Describe each fitted profile by its hottest layer, and by how surely that leads its highest probe."""
    margins = {e.name: (e.high - e.low) / 2 for e in estimates if e.is_fixed}
    found = []
    for winding, probes in part.probe_rises.items():
        if len(probes) > 1 and margins.keys() >= set(probes.values()):
            hottest, highest = max(probes, key=lambda layer: rises[winding, layer - 1]), max(probes)
            found.append(
                {
                    "winding": winding,
                    "hottest_layer": hottest,
                    "highest_layer": highest,
                    "lead_k": float(rises[winding, hottest - 1] - rises[winding, highest - 1]),
                    "margin_k": float(np.hypot(margins[probes[hottest]], margins[probes[highest]])),
                }
            )
    return found


def _warn_of_values(fitted: FitResult, solution: FitSolution, rises: list[Array]) -> None:
    """Warn of what the record could not show, and of values that call for a second look."""
    if (highest := fitted.loads_pu[1]) < LIGHT_LOAD_PU:
        text = f"The record's load reaches only {highest:.2f} per unit, so the values at rated load are extrapolated."
        fitted.warn("light load", text)
    if rises[1].max() > max(_HIGH_RISE_K, rises[0].max() + 1):
        text = (
            f"The fit puts the hot spot {rises[1].max():.0f} K over the ambient at rated load, where the guides "
            "expect 78. Check that against the heat-run report before you lower a rating for it."
        )
        fitted.warn("high hot spot", text)
    for estimate in solution.estimates:
        if estimate.name.endswith("hot_spot_factor") and estimate.is_fixed and estimate.value < _NO_PEAK:
            text = f"{estimate.name} comes out at 1, so the hot spot may not lie at its hot_spot_height_pct."
            fitted.warn("height of the hot spot", text)
    if kept := [estimate.name for estimate in solution.estimates if not estimate.is_fixed]:
        fitted.warn(
            "parameters not shown", f"Not fitted, since the record is too flat or too noisy: {listed(kept)}."
        )
    if not solution.converged:
        text = "The fit had not settled when it stopped, so its values may not be the best."
        fitted.warn("unsettled fit", text)


def _source(setting: FittedKey, estimates: list[Estimate]) -> str:
    parents = [estimate for estimate in estimates if estimate.name in setting.follows]
    if not parents:
        return NOT_FITTED
    if len(parents) == 1 and parents[0].value == setting.value:
        return parents[0].source
    return "from the fitted " + listed([f"{parent.name} = {parent.value:.4g}" for parent in parents])


def _plus_constant(readings: SensorReadings, series: Array) -> Array:
    """The series for each sensor, moved by its mean distance from the readings that are fitted."""
    gaps = np.ma.masked_invalid(readings.measured - series)[:, ~readings.held_out]
    return np.asarray(series + gaps.mean(axis=1).filled(np.nan)[:, None])


def _held_out_rms(readings: SensorReadings, modelled: Array) -> Array:
    """Each sensor's RMS error on its held-out readings, or NaN where it has too few."""
    errors = np.ma.masked_invalid(modelled - readings.measured)[:, readings.held_out]
    rms = np.sqrt((errors**2).mean(axis=1).filled(np.nan))
    return np.where(errors.count(axis=1) >= _LEAST_JUDGED, rms, np.nan)


def _objections(
    readings: SensorReadings, sensors: list[Sensor], before: Array, after: Array, offsets: Array
) -> list[str]:
    """Why the held-out readings or the offsets speak against the fit.

    Each sensor must be followed as well as by the ambient plus a constant, and as by the starting values.
    Offsets alone could win that, so over all the sensors the fit must also match the starting values with
    offsets of their own.
    """
    own = _held_out_rms(readings, after)
    if np.isnan(own).all():
        return ["No sensor has enough held-out readings to judge the fit by."]
    rivals = {
        "the ambient plus a constant": _held_out_rms(readings, _plus_constant(readings, readings.ambient)),
        "the starting values": _held_out_rms(readings, before),
    }
    found = []
    for rival, errors in rivals.items():
        if (lost := np.flatnonzero(own > _TIE * errors + _TIE_K)).size:
            worst = lost[np.argmax((own - errors)[lost])]
            found.append(
                f"On the held-out readings the fit misses {sensor_words(sensors[worst].name)} by {own[worst]:.2f} K RMS, "
                f"against {errors[worst]:.2f} K for {rival}."
            )
    shifted = _held_out_rms(readings, _plus_constant(readings, before))
    if not found and offsets.any() and _overall(own) > _TIE * _overall(shifted) + _TIE_K:
        found.append(
            f"On the held-out readings the fit misses the readings by {_overall(own):.2f} K RMS, against "
            f"{_overall(shifted):.2f} K for the starting values with an offset for each sensor."
        )
    for sensor, offset in zip(sensors, offsets, strict=True):
        if abs(offset) > _LARGEST_OFFSET_K:
            text = (
                f"{sensor_words(sensor.name)} would need an offset of {offset:+.0f} K, too much for a sensor"
            )
            found.append(sentence(text))
    return found


def _overall(rms: Array) -> float:
    return float(np.sqrt(np.nanmean(rms**2)))


def _warn_of_sensors(
    fitted: FitResult, readings: SensorReadings, sensors: list[Sensor], after: Array, offsets: Array
) -> None:
    """Warn of the sensors that an adopted fit follows poorly, or only with a large offset."""
    errors = _held_out_rms(readings, after)
    if np.nanmax(errors) > _POOR_FIT_K:
        text = (
            f"The fit still misses {sensor_words(sensors[np.nanargmax(errors)].name)} by {np.nanmax(errors):.1f} K "
            "RMS. Check the load's unit and rating, the ambient, the clocks and any change of cooling."
        )
        fitted.warn("poor fit", text)
    for sensor, offset, error, is_usable in zip(sensors, offsets, errors, readings.usable, strict=True):
        words = sensor_words(sensor.name)
        if abs(offset) > _LARGE_OFFSET_K:
            side, unit = ("above", "hotter") if offset > 0 else ("below", "cooler")
            text = (
                f"{words} reads {abs(offset):.1f} K {side} the fitted model at every load. Check that sensor: if it is "
                f"right, the unit is {unit} than the fitted scenario"
            )
            fitted.warn("large offset", sentence(text))
        if np.isnan(error) and is_usable:
            text = f"{words} has too few held-out readings to judge its fit by"
            fitted.warn("sensor not judged", sentence(text))
