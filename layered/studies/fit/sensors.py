"""The sensors that a scenario names, and their readings lined up with a run's steps."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from layered.case import Case, prepare
from layered.common.arrays import Array, stretches
from layered.common.notes import Note, counted
from layered.equations.windings import peak_layer
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, YEAR, moment_at, span_text, stamp
from layered.inputs.events import timeline
from layered.inputs.frame import frame_records
from layered.inputs.gaps import gap_limits
from layered.inputs.series import Record
from layered.inputs.sources import Sources, series_given
from layered.inputs.window import find_window
from layered.loading import variant
from layered.outputs.wording import sentence
from layered.scenario.files import FileSeries
from layered.scenario.fit import SENSORS, Fit, Probe
from layered.scenario.schema import Scenario, complaint, winding_names
from layered.solvers.start import memory_h

OILS = ("top_oil", "bottom_oil")
_LEAST_READINGS = 24
_LEAST_H, _LEAST_ROWS = 12.0, 6
_LEAST_SWING_K, _STEPS_OF_SWING = 1.0, 4
_DEAD = 0.05  # of the model's standard deviation: all that a dead sensor's noise amounts to
_Span = tuple[float, float]


@dataclass(frozen=True)
class Sensor:
    """A thermometer in the oil or on a winding, with its record."""

    name: str
    record: Record
    winding: int | None = None
    """The winding is None for an oil sensor, and for the hottest spot of several windings."""
    layer: int | None = None

    @property
    def is_oil(self) -> bool:
        return self.name in OILS


def sensor_words(name: str) -> str:
    """A sensor's name as it stands in a sentence."""
    return f"the {name.replace('_', ' ')}" if name in SENSORS else f'the probe "{name}"'


def sources_for(settings: Fit, data: Any) -> Sources:
    """The sources of a fit, whose `data` may also have a column for each probe."""
    if not isinstance(data, pd.DataFrame):
        return Sources(data)
    probes = [probe.name for probe in settings.probes or () if probe.name in data.columns]
    sources = Sources(data.drop(columns=probes) if len(probes) < data.shape[1] else None)
    for name in probes:
        record = frame_records(data[[name]].rename(columns={name: "hot_spot"}), ("hot_spot",))["hot_spot"]
        sources.frame[name] = replace(record, label=f'data, column "{name}"')
    return sources


def inputs_of(sources: Sources, records: dict[str, Record]) -> Sources:
    """The sources without the sensors' columns of `data`, which would drive the model."""
    inputs = sources.joined()
    inputs.frame = {key: record for key, record in sources.frame.items() if key not in records}
    return inputs


def read_records(scenario: Scenario, sources: Sources) -> dict[str, Record]:
    """The recorded temperatures, by the name of the sensor or probe."""
    settings, records = scenario.fit or Fit(), {}
    for name in SENSORS:
        spec = getattr(settings, name) or getattr(scenario.operation, name)
        if name in sources.frame:
            records[name] = sources.frame[name]
        elif isinstance(spec, FileSeries):
            records[name] = sources.record(name, spec, scenario)
        elif spec is not None:
            key = f"operation.{name}"
            raise complaint(scenario, f'{key} must be a record to fit to, as {{ file = "..." }}.', key)
    for index, probe in enumerate(settings.probes or ()):
        if probe.name in sources.frame:
            records[probe.name] = sources.frame[probe.name]
        elif probe.readings:
            records[probe.name] = sources.record("hot_spot", probe.readings, scenario)
        else:
            key = f"fit.probes.{index}.readings"
            raise complaint(scenario, f'{key} is missing. Give {{ file = "...", column = "..." }}.', key)
    return records


def place_sensors(unit: Scenario, settings: Fit, records: dict[str, Record]) -> list[Sensor]:
    """Give each record its winding and layer."""
    layers = unit.transformer.layers
    places: dict[str, tuple[int, int]] = {} if unit.windings else {"hot_spot": (0, layers)}
    for index, probe in enumerate(settings.probes or ()):
        places[probe.name] = _winding(unit, probe, index), peak_layer(layers, probe.height_pct)
    return [Sensor(name, record, *places.get(name, ())) for name, record in records.items()]


def _winding(unit: Scenario, probe: Probe, index: int) -> int:
    names, key = winding_names(unit), f"fit.probes.{index}.winding"
    if probe.winding in names:
        return names.index(probe.winding)
    if probe.winding is None and len(names) <= 1:
        return 0
    if not names:
        text = f'{key} is "{probe.winding}", but the unit has no [[windings]]. Add a table with that name.'
        raise complaint(unit, text, key)
    raise complaint(unit, f"{key} must name one of the windings: {', '.join(names)}.", key)


class RecordStretch(NamedTuple):
    """A part of the record without long gaps in its inputs."""

    case: Case
    """The stretch as a case, in which a step ends at each reading."""
    kept: NDArray[np.intp]
    """The steps that end at a reading."""

    @property
    def times(self) -> Array:
        return self.case.series.edges[self.kept + 1]


@dataclass(frozen=True)
class SensorReadings:
    """The readings of all the sensors. The arrays run over the kept steps of all the stretches."""

    stretches: list[RecordStretch]
    measured: Array
    """A row for each sensor, with NaN where it has no reading that counts."""
    held_out: NDArray[np.bool_]
    notes: tuple[Note, ...]

    @property
    def times(self) -> Array:
        return np.concatenate([stretch.times for stretch in self.stretches])

    @property
    def stretch(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self.stretches)), [stretch.kept.size for stretch in self.stretches])

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Whether each sensor has any reading that counts."""
        return np.asarray(np.isfinite(self.measured).any(axis=1))

    @property
    def ambient(self) -> Array:
        return np.concatenate(
            [case.forcing.ambient.take(kept + 1, mode="clip") for case, kept in self.stretches]
        )

    def load_range(self) -> tuple[float, float]:
        """The loads that were passed, downwards and upwards, for an hour in all. A spike heats too little to count."""
        counts, loads, hours = np.asarray(np.isfinite(self.measured).any(axis=0)), [], []
        for index, (case, kept) in enumerate(self.stretches):
            # A step counts if the next reading does.
            following = np.searchsorted(kept, np.arange(case.forcing.hours.size))
            steps = np.append(counts[self.stretch == index], False)[following]
            loads.append(case.forcing.highest_load()[steps])
            hours.append(case.forcing.hours[steps])
        load = np.concatenate(loads)
        if not load.size:
            return np.nan, np.nan
        order = np.argsort(load)
        elapsed = np.cumsum(np.concatenate(hours)[order])
        enough = min(1.0, 0.02 * elapsed[-1]) * (1 - 1e-6)
        lowest, highest = load[order][np.searchsorted(elapsed, [enough, elapsed[-1] - enough])]
        return float(lowest), float(highest)


def align_readings(cases: list[Case], records: list[Record], held_out_pct: float) -> SensorReadings:
    """Put the readings on the steps of the cases, and divide them into those to fit and those to judge by."""
    start, end = cases[0].series.edges[0], cases[-1].series.edges[-1]
    settling = HOUR * min(4 * memory_h(cases[0].model), 0.1 * sum(case.series.hours.sum() for case in cases))
    notes, read = list[Note](), []
    for record in records:
        times = record.times + (start - record.times[0] if record.clock == "elapsed" else 0.0)
        known = np.isfinite(record.values) & ~record.filled
        read.append((times[known], record.values[known]))
        if (count := sum(int(_inside(case, times[known]).sum()) for case in cases)) < _LEAST_READINGS:
            raise InputError(
                f"{record.label} has {count} readings from {stamp(start)} to {stamp(end)}, the time that the load and "
                f"ambient cover, and a fit needs at least {_LEAST_READINGS}. Choose records that overlap."
            )
        notes += record.notes
        inputs = cases[0].series.records.values() or [record]
        if (record.clock == "unzoned") != all(other.clock == "unzoned" for other in inputs):
            text = f"{record.label} and the inputs do not both have a time zone. Set timezone, or they may be hours apart."
            notes.append(Note("warning", text, "mixed clocks"))

    parts, rows, counts, unsure_count = [], [], [], 0
    for case in cases:
        stretch, measured = _on_steps(case, read)
        unsure = _after_filled(stretch.case, settling)[stretch.kept]
        if (counting := (stretch.times >= case.series.edges[0] + settling) & ~unsure).any():
            parts.append(stretch)
            rows.append(np.where(counting, measured, np.nan))
            counts.append(counting)
            unsure_count += int(unsure.sum())
    first = f"first {span_text(settling / HOUR)}"
    if not parts:
        raise InputError(
            f"No stretch of the record has readings after its {first}, in which the model forgets its start. "
            "Give longer stretches, or raise max_gap_h to bridge the gaps in the inputs."
        )
    of = f" of each of the record's {len(cases):,} stretches" if len(cases) > 1 else ""
    text = f"The {first}{of} are not fitted, while the model forgets its start."
    notes.append(Note("assumption", text, f"the {first} left out"))
    if unsure_count:
        text = (
            f"{counted(unsure_count, 'reading')} during or soon after filled-in inputs: left out of the fit."
        )
        notes.append(Note("repair", text, "readings beside filled-in inputs"))
    rank = np.cumsum(np.concatenate(counts))
    readings = SensorReadings(
        parts, np.hstack(rows), rank > rank[-1] * (1 - held_out_pct / 100), tuple(notes)
    )
    for record, known in zip(records, np.isfinite(readings.measured), strict=True):
        if known[~readings.held_out].sum() < _LEAST_READINGS // 2:
            raise InputError(
                f"{record.label} has too few readings before the held-out time. Give a longer record, "
                "or lower fit.held_out_pct."
            )
    return readings


def _inside(case: Case, times: Array) -> NDArray[np.bool_]:
    return np.asarray((times > case.series.edges[0] + 1e-3) & (times <= case.series.edges[-1] + 1e-3))


def _on_steps(case: Case, read: list[tuple[Array, Array]]) -> tuple[RecordStretch, Array]:
    inside = [(times[used], values[used]) for times, values in read for used in [_inside(case, times)]]
    for times, _ in inside:
        case = case.on(case.series.split_at(times))
    ends = case.series.edges[1:]
    measured = np.full((len(read), ends.size), np.nan)
    for row, (times, values) in zip(measured, inside, strict=True):
        row[np.searchsorted(ends, times - 1e-3).clip(max=ends.size - 1)] = values
    kept = np.flatnonzero(np.isfinite(measured).any(axis=0))
    return RecordStretch(case, kept), measured[:, kept]


def _after_filled(case: Case, most_s: float) -> NDArray[np.bool_]:
    """The filled steps, and as long again after each stretch of them, while the oil still shows the guess."""
    edges, marks = case.series.edges, np.zeros(case.series.edges.size, int)
    filled = case.series.values.get("filled", np.zeros(edges.size - 1))
    first, stop = stretches(filled > 0)
    until = edges[stop] + np.minimum(edges[stop] - edges[first], most_s)
    np.add.at(marks, first, 1)
    np.add.at(marks, np.searchsorted(edges[1:], until + 1e-3), -1)
    return np.asarray(np.cumsum(marks)[:-1] > 0)


def without_stuck(
    readings: SensorReadings, sensors: list[Sensor], expected: Array
) -> tuple[SensorReadings, Array]:
    """Leave out readings that stood still while the `expected` temperature moved, and count each sensor's hours."""
    measured, notes, hours = readings.measured.copy(), list(readings.notes), np.zeros(len(sensors))
    times, stretch = readings.times, readings.stretch
    for index, sensor in enumerate(sensors):
        rows = np.flatnonzero(np.isfinite(measured[index]))
        stuck = _stuck(times[rows], stretch[rows], measured[index, rows], expected[index, rows])
        if not stuck.any():
            continue
        within = stuck[1:] & stuck[:-1] & (np.diff(stretch[rows]) == 0)
        hours[index], first = np.diff(times[rows])[within].sum() / HOUR, rows[stuck][0]
        text = (
            f"{sensor_words(sensor.name)} ({sensor.record.label}) is stuck for {span_text(hours[index])}, first at "
            f"{measured[index, first]:.1f} °C from {stamp(times[first])}. "
        )
        if (~stuck & ~readings.held_out[rows]).sum() < _LEAST_READINGS // 2:
            stuck[:] = True
        text += f"{'That sensor is' if stuck.all() else 'Those readings are'} left out of the fit"
        measured[index, rows[stuck]] = np.nan
        notes.append(Note("warning", sentence(text), "stuck sensor"))
    return replace(readings, measured=measured, notes=tuple(notes)), hours


def _stuck(times: Array, stretch: NDArray[np.intp], values: Array, expected: Array) -> NDArray[np.bool_]:
    if np.ptp(expected) > _LEAST_SWING_K and values.std() < _DEAD * expected.std():
        return np.ones(values.size, bool)
    # A gauge that reads in whole degrees rests longer than a finer one.
    steps = np.diff(np.unique(values))
    swing = max(_LEAST_SWING_K, _STEPS_OF_SWING * steps.min(initial=1.0))
    stuck = np.zeros(values.size, bool)
    for first, last in zip(*stretches((np.diff(values) == 0) & (np.diff(stretch) == 0)), strict=True):
        run = slice(first, last + 1)
        if last + 1 - first >= _LEAST_ROWS and times[last] - times[first] >= _LEAST_H * HOUR:
            stuck[run] = np.ptp(expected[run]) > swing
    return stuck


def cases_of(unit: Scenario, sources: Sources) -> list[Case]:
    """One case for each stretch between gaps of over a day, or between shorter ones that are too many to fill."""
    every = sources.records(unit)
    records = {key: r for key, r in every.items() if r.clock != "elapsed" and not r.typical_year}
    specs = {key: None if key in sources.frame else series_given(unit)[key] for key in records}
    gaps = {key: _gaps(record, specs[key]) for key, record in records.items()}
    if not any(gaps.values()) or unit.operation.years:
        return [prepare(unit, sources)]
    window = find_window(unit.operation, every, 0.0, None)
    whole = (window.start, window.end)
    every_gap = [gap for found in gaps.values() for gap in found]
    spans = []
    for span in _without(whole, [(start, end) for start, end in every_gap if end - start > DAY]):
        fillable = all(_share_pct(span, gaps[key]) <= gap_limits(specs[key]).max_filled_pct for key in gaps)
        spans += [span] if fillable else _without(span, every_gap)
    if spans in ([], [whole]):
        return [prepare(unit, sources)]
    return [prepare(variant(unit, _stretch_keys(unit, span, whole[0])), sources) for span in spans]


def _stretch_keys(unit: Scenario, span: _Span, record_start: float) -> dict[str, object]:
    """The overrides that confine a run to a stretch, with each event where it lies in the whole record."""
    start, end = map(moment_at, span)
    keys: dict[str, object] = {"operation.duration_h": None, "operation.start": start, "operation.end": end}
    for timed in timeline(unit.events or (), "events", record_start, YEAR):
        if timed.event.date is None:
            keys |= {f"{timed.key}.after_years": None, f"{timed.key}.date": moment_at(timed.start)}
    return keys


def _gaps(record: Record, spec: FileSeries | None) -> list[_Span]:
    """The gaps that are too long to interpolate. A file's absent rows are blank by now, but a DataFrame's are not."""
    edges = np.append(record.times, record.end)
    first, stop = stretches(~np.isfinite(record.values))
    gaps = list(zip(edges[first].tolist(), edges[stop].tolist(), strict=True))
    if spec is None:
        step = float(np.median(np.diff(edges)))
        jumps = np.flatnonzero(np.diff(edges) > max(DAY, 20 * step))
        gaps += zip((edges[jumps] + step).tolist(), edges[jumps + 1].tolist(), strict=True)
    longest = gap_limits(spec).max_gap_h * HOUR + 1e-3
    return [(start, end) for start, end in gaps if end - start > longest]


def _without(span: _Span, gaps: list[_Span]) -> list[_Span]:
    parts, start = [], span[0]
    for gap_start, gap_end in [*sorted(gaps), (span[1], span[1])]:
        if (end := min(gap_start, span[1])) > start + 1:
            parts.append((start, end))
        start = max(start, gap_end)
    return parts


def _share_pct(span: _Span, gaps: list[_Span]) -> float:
    return 100 * (1 - sum(end - start for start, end in _without(span, gaps)) / (span[1] - span[0]))
