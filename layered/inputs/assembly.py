"""From the scenario's numbers, steps, climate and records to one `Series` that the unit can take."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import ASSUMED_THRESHOLDS, Note
from layered.equations.ambient import sinusoid, weighted_ambient
from layered.equations.thermal import THERMAL_MODELS
from layered.equations.windings import tap_ratio
from layered.errors import InputError
from layered.inputs.clock import (
    DAY,
    EARLIEST,
    HOUR,
    LATEST,
    MEAN_YEAR,
    YEAR,
    offset_at,
    seconds,
    span_text,
    stamp,
)
from layered.inputs.gaps import repair
from layered.inputs.series import SWITCHES, Record, Series, check_length, every, holding, merged
from layered.inputs.window import Resume, Window, find_window
from layered.scenario.files import FileSeries
from layered.scenario.operation import (
    MEASURED_TEMPERATURES,
    MOST_DISTORTION_PCT,
    NO_SPECTRUM,
    Climate,
    Operation,
    Steps,
    kind_of,
    own_load_key,
)
from layered.scenario.schema import Scenario, complaint, origin

_HELD = ("load", "current_thd_pct", *SWITCHES)
_ASSUMED_AMBIENT_C = 20.0
_RANGES = {
    "load": (-20.0, 20.0, "per unit of the rating"),
    "ambient": (-90.0, 100.0, "°C"),
    "top_oil": (-90.0, 250.0, "°C"),
    "bottom_oil": (-90.0, 250.0, "°C"),
    "hot_spot": (-90.0, 300.0, "°C"),
    "oil_moisture": (0.0, 5000.0, "ppm"),
    "current_thd_pct": (0.0, MOST_DISTORTION_PCT, "% of the fundamental"),
}
_DRIEST_OIL_PPM = 1e-3


def assemble(
    operation: Operation,
    specs: dict[str, Any],
    records: dict[str, Record],
    windings: list[str],
    resume: Resume | None,
) -> Series:
    """The inputs before `load_scale` and `ambient_offset_k`.

    `specs` has each series as the scenario gives it, unless a DataFrame replaces it. `records` has those that were read.
    """
    given = {key: source for key, source in specs.items() if key not in records}
    own_loads = [own_load_key(name) for name in windings]
    all_own = bool(windings) and all(key in given or key in records for key in own_loads)
    patterns = {key: np.array(source.steps) for key, source in given.items() if isinstance(source, Steps)}
    notes = _assume_missing(given, records, all_own)
    window = find_window(
        operation, records, max((60 * p[:, 0].sum() for p in patterns.values()), default=0), resume
    )
    repaired = {}
    for key, record in window.records.items():
        spec = specs.get(key)
        # So that notes give the file's own hours.
        zero = record.times[0] if record.clock == "elapsed" else 0.0
        span = window.start - zero, window.end - zero
        repaired[key] = repair(
            record.shifted(-zero), *span, spec if isinstance(spec, FileSeries) else None
        ).shifted(zero)
        notes += repaired[key].notes

    series = _one_pass(window, repaired, patterns)
    series = replace(series, notes=(*window.notes, *notes), resumed_at=resume.at if resume else None)
    year = YEAR
    if operation.years:
        series, year = _repeated(series, operation.years, resume)
    if series.edges[0] < EARLIEST or series.edges[-1] > LATEST:
        raise InputError(
            "The run must lie between the years 1700 and 2261. Check operation.start and its length."
        )
    if isinstance(climate := given.get("ambient"), Climate):
        series = _with_climate(series, climate)
    constants = {key: source for key, source in given.items() if isinstance(source, float | bool)}
    series = series.with_values(
        **{key: np.full(series.hours.size, float(value)) for key, value in constants.items()}
    )
    if all_own:
        series = series.with_values(load=np.abs([series.values[key] for key in own_loads]).max(axis=0))
    if operation.load_growth_pct_per_year:
        series = _grown(series, operation.load_growth_pct_per_year, year, resume)
    return series


def _assume_missing(given: dict[str, object], records: dict[str, Record], all_own: bool) -> list[Note]:
    present = given.keys() | records.keys()
    if all_own and "load" in present:
        text = "operation.load has no effect, since every winding has a load of its own."
        raise InputError(text, key="operation.load", advice="Remove it.")
    if not all_own and "load" not in present:
        if given.get("energised", 1) != 0:
            advice = 'Give a number in per unit, steps, or { file = "..." }.'
            if any(kind_of(key) == "load" for key in present):
                advice = (
                    "The windings that have no load of their own carry it. Give it, or give each its own."
                )
            raise InputError("operation.load is missing.", key="operation.load", advice=advice)
        given["load"] = 0.0
    if measured := present.intersection(MEASURED_TEMPERATURES):
        what = "hot spot" if measured == {"hot_spot"} else "oil temperature"
        text = f"The {what} is measured, so the ambient is stored but has no effect."
        return [Note("assumption", text, "the ambient has no effect")] if "ambient" in present else []
    if "ambient" in present:
        return []
    given["ambient"] = _ASSUMED_AMBIENT_C
    return [
        Note(
            "assumption",
            f"No ambient was given, so {_ASSUMED_AMBIENT_C:g} °C is assumed. Set operation.ambient.",
            f"an ambient of {_ASSUMED_AMBIENT_C:g} °C",
        )
    ]


def _one_pass(window: Window, records: dict[str, Record], patterns: dict[str, Array]) -> Series:
    laid_out = {key: _lay_out(pattern, window) for key, pattern in patterns.items()}
    all_times = [record.times for record in records.values()] + [times for times, _ in laid_out.values()]
    edges = np.array([window.start, window.end])
    if all_times:  # the first series goes in whole, which spares a search
        inner = all_times[0][
            np.searchsorted(all_times[0], window.start + 1e-3) : np.searchsorted(
                all_times[0], window.end - 1e-3
            )
        ]
        edges = merged(np.concatenate([edges[:1], inner, edges[1:]]), all_times[1:])

    values = {key: steps[holding(times, edges)] for key, (times, steps) in laid_out.items()}
    filled = np.zeros(edges.size - 1, bool)
    for key, record in records.items():
        if np.array_equal(record.times[: filled.size], edges[:-1]):
            values[key], was_filled = record.values[: filled.size], record.filled[: filled.size]
        elif kind_of(key) in _HELD:
            rows = holding(record.times, edges)
            values[key], was_filled = record.values[rows], record.filled[rows]
        else:
            values[key] = np.interp(edges[:-1], record.times, record.values)
            was_filled = np.interp(edges[:-1], record.times, record.filled) > 0
        filled |= was_filled
    if filled.any():
        values["filled"] = filled.astype(float)
    return Series(edges, values, window.dated, window.timezone, records)


def _lay_out(pattern: Array, window: Window) -> tuple[Array, Array]:
    """The start and value of each step, repeating the pattern through the window."""
    offsets = 60 * np.append(0, np.cumsum(pattern[:, 0]))
    first, last = ((time - window.pattern_start) // offsets[-1] for time in (window.start, window.end))
    check_length((last - first) * len(pattern))
    laps = window.pattern_start + offsets[-1] * np.arange(first, last + 1)
    return (laps[:, None] + offsets[:-1]).ravel(), np.tile(pattern[:, 1], laps.size)


def _repeated(series: Series, years: float, resume: Resume | None) -> tuple[Series, float]:
    """The profile over and over, and the length of a year: the profile's own, where it is about one."""
    period = series.edges[-1] - series.edges[0]
    year = period if abs(period - YEAR) <= 1.5 * DAY else YEAR
    start = resume.at if resume else series.edges[0]
    end = start + years * year
    check_length((end - start) / period * series.hours.size)
    laps = np.arange((start - series.edges[0]) // period, np.ceil((end - series.edges[0]) / period))
    times = (period * laps[:, None] + series.edges[:-1]).ravel()
    first, stop = np.searchsorted(times, start + 1e-3) - 1, np.searchsorted(times, end - 1e-3)
    values = {key: np.tile(steps, laps.size)[first:stop] for key, steps in series.values.items()}
    notes = series.notes
    if series.records and period < YEAR - 1.5 * DAY and end - start > period:
        text = f"The record of {span_text(period / HOUR)} from {stamp(series.edges[0])} stands for the whole year."
        notes += (Note("assumption", text, "a short record for all seasons"),)
    edges = np.concatenate([[start], times[first + 1 : stop], [end]])
    return replace(series, edges=edges, values=values, notes=notes), year


def _with_climate(series: Series, climate: Climate) -> Series:
    """The sinusoids are held over each clock hour, or each day where there is no daily swing."""
    if climate.hottest_month_c is not None:
        return series.with_values(
            ambient=np.full(series.hours.size, weighted_ambient(climate.mean_c, climate.hottest_month_c))
        )
    cell = HOUR if climate.daily_amplitude_k else DAY
    if climate.daily_amplitude_k or climate.yearly_amplitude_k:
        series = series.split_at(every(cell, series.edges[0], series.edges[-1], origin=0.0))
    middle = ((series.edges[:-1] + 1e-3) // cell + 0.5) * cell
    local = middle + offset_at(series.edges[0], series.timezone)
    yearly = sinusoid(
        (local - seconds(datetime(2001, 1, 1))) / MEAN_YEAR,
        (climate.hottest_day - 0.5) * DAY / MEAN_YEAR,
        climate.yearly_amplitude_k,
    )
    daily = sinusoid(local % DAY / DAY, climate.hottest_hour / 24, climate.daily_amplitude_k)
    if climate.daily_amplitude_k:
        series = series.noting(*series.clock_notes("operation.ambient.hottest_hour"))
    return series.with_values(ambient=climate.mean_c + yearly + daily)


def _grown(series: Series, pct_per_year: float, year: float, resume: Resume | None) -> Series:
    since = series.edges[0] if resume is None or resume.growth_start is None else resume.growth_start
    series = series.split_at(every(year, series.edges[0], series.edges[-1], origin=since))
    full_years = (series.edges[:-1] + 1e-3 - since) // year
    series = series.with_loads_times((1 + pct_per_year / 100) ** full_years)
    if not full_years[-1]:
        text = "operation.load_growth_pct_per_year needs over a year to act. Set operation.years."
        series = series.noting(Note("warning", text, "no year of growth"))
    return replace(series, growth_start=since)


def within_limits(scenario: Scenario, series: Series, keys: dict[str, str]) -> Series:
    """Refuse inputs that are out of range, or that the unit cannot take. `keys` has each series' scenario key."""
    values, stages = series.values, scenario.thermal.stages or ()

    def refuse(key: str, wrong: Any, advice: str) -> None:
        if wrong.any():
            step = int(np.argmax(wrong))
            where = series.records[key].label if key in series.records else keys[key]
            when = f" at {stamp(series.edges[step])}" if series.dated else ""
            raise complaint(scenario, f"{where} is {values[key][step]:g}{when}. {advice}", keys[key])

    for key in [*series.own_loads, *(key for key in _RANGES if key in values)]:
        low, high, unit = _RANGES[kind_of(key)]
        if values[key].min() < low or values[key].max() > high:
            refuse(
                key,
                (values[key] < low) | (values[key] > high),
                f"It must be from {low:g} to {high:g} {unit}.",
            )
    if "energised" in values:
        refuse("energised", ~np.isin(values["energised"], (0, 1)), "It must be 0 or 1.")
    _check_stages(scenario, series)
    if "cooling_stage" in values:
        advice = f"It must be a whole number from 0, the first of thermal.stages, to {len(stages) - 1}."
        refuse("cooling_stage", ~np.isin(values["cooling_stage"], range(len(stages))), advice)
    _check_models(scenario, series, keys)
    if "tap" in values:
        tap, table = values["tap"], sorted(scenario.transformer.tap_losses_kw or ())
        if table:
            low, high = table[0][0], table[-1][0]
            refuse(
                "tap",
                (tap < low) | (tap > high),
                f"transformer.tap_losses_kw covers {low:g} to {high:g} only.",
            )
        for winding in scenario.windings or ():
            advice = "Positions count from 0, the rated one, and tap_step_pct is the step between two."
            refuse("tap", abs(tap_ratio(tap, winding.tap_step_pct or 0.0) - 1) > 0.5, advice)
    if "oil_moisture" in values:
        return series.with_values(oil_moisture=np.maximum(values["oil_moisture"], _DRIEST_OIL_PPM))
    return series


def _check_stages(scenario: Scenario, series: Series) -> None:
    """A column of stages takes the place of thresholds that were only assumed."""
    stages, has_series = scenario.thermal.stages or (), "cooling_stage" in series.values
    assumed = any(note.topic == ASSUMED_THRESHOLDS for note in origin(scenario).notes)
    if has_series != (bool(stages) and not stages[-1].has_thresholds) and not (has_series and assumed):
        raise complaint(
            scenario,
            "thermal.stages need either an operation.cooling_stage series or on_above_c thresholds.",
            "thermal.stages",
        )


def _check_models(scenario: Scenario, series: Series, keys: dict[str, str]) -> None:
    values, name, windings = series.values, scenario.thermal.model, scenario.windings or ()
    for key in sorted(values.keys() & {"top_oil", "bottom_oil", "oil_moisture", "tap"}):
        if name == "dry" or (key == "oil_moisture" and scenario.moisture.model == "fixed"):
            raise complaint(scenario, f'The column "{key}" does not apply to this unit\'s models. Drop it.')
    if "current_thd_pct" in values and not any(scenario.operation.spectrum.values()):
        raise complaint(scenario, NO_SPECTRUM, "operation.current_thd_pct")
    if scenario.operation.hot_spot_winding and "hot_spot" not in values:
        key = "operation.hot_spot_winding"
        raise complaint(scenario, f"{key} does not apply without operation.hot_spot. Remove it.", key)
    if (
        "hot_spot" in values
        and values.keys() & {"top_oil", "bottom_oil"}
        and scenario.thermal.hot_spot_rise_k == 0
    ):
        key = "thermal.hot_spot_rise_k"
        raise complaint(
            scenario, f"{key} must be above 0 where both the oil and the hot spot are measured.", key
        )

    steps = [
        f"windings.{at}.tap_step_pct"
        for at, winding in enumerate(windings)
        if winding.tap_step_pct is not None
    ]
    taps = ["transformer.tap_losses_kw", *steps] if scenario.transformer.tap_losses_kw else steps
    if "tap" in values and not taps:
        text = (
            "operation.tap needs transformer.tap_losses_kw, or a winding's tap_step_pct, to have any effect."
        )
        raise complaint(scenario, text, "operation.tap")
    if taps and "tap" not in values:
        text = f"{taps[0]} has no effect without operation.tap. Give the position, as a number or a series."
        raise complaint(scenario, text, taps[0])
    if THERMAL_MODELS[name].one_load and len(windings) > 1:
        stepped = steps if any(winding.tap_step_pct for winding in windings) else []
        for key in [*(keys[own] for own in series.own_loads), *stepped]:
            raise complaint(
                scenario,
                f'{key} does not apply to thermal.model = "{name}", whose windings share one load. '
                'Choose "cascade", "iec" or "ieee".',
                key,
            )
