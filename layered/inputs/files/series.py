"""Reading a scenario's `{ file = ... }` as a record. `read_series` takes the steps in their order."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import tzinfo
from itertools import accumulate, chain, repeat
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, span_text, stated_clock, time_formatter
from layered.inputs.files import conversion, energy, placing, timeline
from layered.inputs.files.cells import SeriesCells, find_cells, find_roles
from layered.inputs.files.conversion import FileReadings
from layered.inputs.files.dates import header_offset, read_stamps
from layered.inputs.files.numbers import rough_readings
from layered.inputs.files.opening import FileCache, SeriesFile
from layered.inputs.files.placing import Clock, PlacedRows
from layered.inputs.files.rows import label_columns, no_such_rows, refuse_several
from layered.inputs.files.sheet import check_rows
from layered.inputs.files.time_columns import find_time_columns, marks_period_end
from layered.inputs.files.timeline import SeriesLog
from layered.inputs.files.vocabulary import mentions
from layered.inputs.series import SWITCHES, Nameplate, Quantity, Record
from layered.scenario.files import FileSeries

File = TypeVar("File", SeriesFile, PlacedRows)
Found = TypeVar("Found")
_UNSTATED_UNITS = {"load": "pu", "oil_moisture": "ppm", "distortion": "%"} | dict.fromkeys(SWITCHES, "none")
_LOAD_KEYS = ("power_factor", "reactive_column", "phase_columns", "cumulative")


def read_series(
    spec: FileSeries, quantity: Quantity, nameplate: Nameplate, folder: Path, cache: FileCache | None = None
) -> Record:
    """Read a series, sorted and converted, with NaN for each reading that is missing and each row that is absent."""
    spec = spec.with_columns()
    if quantity != "load" and (given := [key for key in _LOAD_KEYS if getattr(spec, key) is not None]):
        raise InputError(f"{spec.patterns[0]}: {given[0]} is for a load.", key=given[0], advice="Remove it.")
    notes: list[Note] = []
    files, digests = _cells((cache or FileCache()).files(spec, folder), spec, quantity, notes)
    others = f" and {counted(len(files) - 1, 'other file')}" if len(files) > 1 else ""
    name = files[0].name + others
    label = f"{name}, {files[0].subject}"
    rows = _timed(files, spec, name, notes)
    if spec.where != {}:
        notes += _refuse_several(rows, name, spec, quantity)
    typical = placing.is_typical(rows, quantity, label, notes)
    if not typical and not spec.on_change and quantity not in SWITCHES:
        rows = [placing.without_strays(own, notes) for own in rows]
    parts = _each(rows, lambda own, told: conversion.convert(own, spec, quantity, nameplate, told), notes)
    is_held = quantity in ("load", "distortion", *SWITCHES) and not spec.cumulative
    ending = is_held and _is_period_ending(rows[0], spec, label, notes)
    record = _to_record(parts, spec, quantity, label, ending, typical, notes)
    unit = parts[0].unit.name if parts[0].unit and all(part.unit for part in parts) else None
    advisable = conversion.advisable_units(record.values, parts[0], spec, quantity, nameplate)
    return replace(
        record,
        values=conversion.without_impossible(record.values, quantity, unit, advisable, label, notes),
        notes=tuple(dict.fromkeys(notes)),
        reading=_findings(record, parts, spec, ending),
        digests=digests,
        advisable_units=advisable,
        says_local=mentions(files[0].time_header, "local_time", "standard_time"),
    )


def cache_files(spec: FileSeries, folder: Path, cache: FileCache) -> dict[str, list[str]]:
    """Keep a series' files in the cache, and list the values of each column that `where` might choose by."""
    spec, found = spec.with_columns(), dict[str, dict[str, None]]()
    for file in cache.keep(spec, folder):
        layout = file.layout
        for position in label_columns(layout, find_time_columns(layout, spec)):
            if layout.header[position] not in (spec.column, *(spec.where or ())):
                found.setdefault(layout.header[position], {}).update(dict.fromkeys(file.groups(position)))
    return {header: list(filter(None, values)) for header, values in found.items()}


def _each(files: Iterable[File], work: Callable[[File, list[Note]], Found], notes: list[Note]) -> list[Found]:
    """Work on each file. An assumption that holds for all of them is noted for the first only."""
    found, told = [], set[str]()
    for file in files:
        own: list[Note] = []
        found.append(work(file, own))
        notes += [
            note for note in own if note.kind != "assumption" or note.text.removeprefix(file.name) not in told
        ]
        told |= {note.text.removeprefix(file.name) for note in own}
    return found


def _cells(
    opened: Iterable[SeriesFile], spec: FileSeries, quantity: Quantity, notes: list[Note]
) -> tuple[list[SeriesCells], tuple[tuple[str, str], ...]]:
    """Gather the cells of the files that have any of the rows asked for, and the digests of all."""
    digests, faults, count = [], [], 0

    def find(file: SeriesFile, own: list[Note]) -> SeriesCells:
        nonlocal count
        cells = find_cells(file, spec, quantity, own)
        digests.append((file.name, file.sha256))
        check_rows(count := count + cells.rows.size, ", ".join(spec.patterns))
        if not cells.rows.size:
            faults.append(no_such_rows(file, find_roles(file.layout, spec, quantity, []).where))
        return cells

    if files := [cells for cells in _each(opened, find, notes) if cells.rows.size]:
        return files, tuple(digests)
    raise faults[0]


def _timed(files: list[SeriesCells], spec: FileSeries, name: str, notes: list[Note]) -> list[PlacedRows]:
    """The times of all files are read together, so that one file's dates can settle the order of another's."""
    if files[0].axis.startswith("seconds"):
        spec = spec.model_copy(update={"time_format": "elapsed_s"})
    elif files[0].axis != "plain":
        spec = spec.model_copy(update={"time_format": None, "step_min": None})
    stamps = read_stamps(
        list(chain.from_iterable(cells.stamps for cells in files)), files[0].time_header, spec, name
    )
    ends = accumulate(cells.rows.size for cells in files)
    found = [
        placing.timed_rows(PlacedRows(cells, stamps.take(np.arange(end - cells.rows.size, end))), spec, notes)
        for cells, end in zip(files, ends, strict=True)
    ]
    if found := [rows for rows in found if rows.cells.rows.size]:
        return found
    raise InputError(f"{files[0].name} has no times that can be read. Set time_column or time_format.")


def _refuse_several(rows: list[PlacedRows], name: str, spec: FileSeries, quantity: Quantity) -> list[Note]:
    """The labels of all the files are looked at together, since each file may hold another meter."""
    labels = {}
    for header in dict.fromkeys(header for own in rows for header in own.cells.labels):
        cells = [
            cell for own in rows for cell in own.cells.labels.get(header, repeat("", own.cells.rows.size))
        ]
        if cells.count(cells[0]) < len(cells):
            labels[header] = cells
    if not labels:
        return []
    readings = np.concatenate([rough_readings(own.cells.columns[0].cells) for own in rows])
    times = np.concatenate([own.stamps.seconds - np.nan_to_num(own.stamps.offsets, posinf=0) for own in rows])
    return refuse_several(name, labels, times, readings, spec, quantity)


def _is_period_ending(rows: PlacedRows, spec: FileSeries, label: str, notes: list[Note]) -> bool:
    if spec.stamp:
        return spec.stamp == "end"
    header, stamps = rows.cells.time_header, rows.stamps
    if marks_period_end(header) or rows.cells.axis == "seconds to the end":
        sign = f'the time is headed "{header}"'
    elif stamps.day_ends.any() and not (stamps.seconds[:1] % DAY == 0).any():
        sign = "its days run to 24:00"
    else:
        return False
    text = f"{label}: {sign}, so each time is taken as the end of its period."
    notes.append(Note("assumption", f'{text} Set stamp = "start" if it is not.', "times at periods' ends"))
    return True


def _to_record(
    parts: list[FileReadings],
    spec: FileSeries,
    quantity: Quantity,
    label: str,
    ending: bool,
    typical: bool,
    notes: list[Note],
) -> Record:
    """Join the files in rising time, with each row stamped at its start and with energy as power."""
    is_energy = {bool(part.unit and part.unit.energy) for part in parts}
    if len(is_energy) > 1 or len({len(part.channels) for part in parts}) > 1:
        fault = f"{label}: some files hold energy and others power, or reactive power."
        raise InputError(
            fault, key="file", advice="Set file to those of one kind, or column to a shared one."
        )
    times, table, clock, zone = _joined(parts, spec, ending, typical, notes)
    log = SeriesLog(label, time_formatter(clock, zone), clock != "elapsed", notes)
    on_change = True if spec.on_change is None and quantity in SWITCHES else spec.on_change
    times, table = timeline.in_order(times, table, log)
    if not on_change and times.size:
        times = timeline.without_jitter(times, log)
    advice = placing.advice_on_repeats(parts[0].rows, spec.timezone)
    times, table = timeline.without_duplicates(times, table, advice, log)
    *channels, stated = table
    if np.isnan(channels[0]).all():
        raise InputError(f"{label} holds no numbers.", key="column", advice="Set column or separator.")
    if times.size < 2:
        raise InputError(f"{label} has only one row. Give at least two, or write a constant in the scenario.")
    if quantity == "load" and spec.cumulative is None:
        energy.question_total(channels[0], parts[0].unit, log)
    if spec.cumulative:
        edges, values = _from_totals(times, channels, parts[0].counts, spec, log)
    elif is_energy == {True}:
        if spec.zeros is None:
            energy.question_zeros(times, channels[0], log)
        is_blank = (channels[0] == 0) & (spec.zeros == "missing" and np.nansum(np.abs(channels[0])) > 0)
        edges, values = energy.power_from_energy(
            times, np.where(is_blank, np.nan, channels[0]), stated, ending, on_change, log
        )
    else:
        times, values = _with_gaps(times, channels[0], on_change, log)
        spacing = np.median(np.diff(times))
        edges = np.append(times[0] - spacing, times) if ending else np.append(times, times[-1] + spacing)
    edges = edges if log.dated else edges - edges[0]
    if quantity == "ambient" and placing.is_monthly(parts[0].rows):
        edges[1:-1] = (edges[1:-1] + edges[2:]) / 2
        text = " has monthly means, placed at mid-month. With no daily swing, the aging is understated."
        log.note("assumption", text, "no daily swing of air")
    unfilled = np.zeros(values.size, bool)
    return Record(
        label, quantity, edges[:-1], float(edges[-1]), values, unfilled, clock, zone, typical_year=typical
    )


def _joined(
    parts: list[FileReadings], spec: FileSeries, ending: bool, typical: bool, notes: list[Note]
) -> tuple[Array, Array, Clock, tzinfo | None]:
    """Give the times, a table of each channel and then the stated periods, the kind of clock, and the local clock."""
    placed = []
    for part in parts:
        rows = part.rows
        if typical:
            times, clock = placing.in_one_year(rows, spec.timezone)
        else:
            times, clock = placing.place(rows, part.channels[0], spec.timezone, ending, notes)
        period = rows.cells.period if part.unit and part.unit.energy else None
        periods = energy.stated_periods(period, rows.stamps.seconds)
        kept = ~np.isnan(times)
        offsets = rows.stamps.offsets
        offsets = np.where(np.isfinite(offsets), offsets, header_offset(rows.cells.time_header) or 0.0)
        placed.append((rows.name, times[kept], np.array([*part.channels, periods, offsets])[:, kept], clock))
    names, all_times, tables, clocks = zip(*sorted(placed, key=lambda own: own[1][:1].tolist()), strict=True)
    if len(set(clocks)) > 1:
        fault = f"{names[clocks.index('unzoned')]} has no offsets from UTC, while other files have."
        raise InputError(fault, key="timezone", advice="Set timezone.")
    times, table = np.concatenate(all_times), np.concatenate(tables, axis=1)
    zone: tzinfo | None = None
    if spec.timezone:
        zone = ZoneInfo(spec.timezone)
    elif clocks[0] == "utc":
        zone = stated_clock(times, table[-1])
    return times, table[:-1], clocks[0], zone


def _with_gaps(times: Array, values: Array, on_change: bool | None, log: SeriesLog) -> tuple[Array, Array]:
    step = timeline.usual_step(times)
    holes = timeline.find_holes(times, step, on_change, log)
    return timeline.with_absent_rows(times, values, holes, step, log)


def _from_totals(
    times: Array, channels: list[Array], counts: list[float], spec: FileSeries, log: SeriesLog
) -> tuple[Array, Array]:
    """Turn running totals into power, from the first period that they cover to the last."""
    powers = []
    for channel, count in zip(channels, counts, strict=True):
        edges, totals = _with_gaps(times, channel, spec.on_change, log)
        powers.append(energy.power_from_totals(edges, totals, count, spec, log))
    power = conversion.apparent(*powers) if len(powers) == 2 else powers[0]
    if not (known := np.flatnonzero(~np.isnan(power))).size:
        raise InputError(f"{log.label} has no two readings from which a load follows. Check the column.")
    return edges[known[0] : known[-1] + 2], power[known[0] : known[-1] + 1]


def _findings(
    record: Record, parts: list[FileReadings], spec: FileSeries, ending: bool
) -> tuple[tuple[str, str], ...]:
    when = time_formatter(record.clock, record.timezone)
    step = span_text(timeline.usual_step(record.times) / HOUR)
    unit, rows = parts[0].unit, parts[0].rows
    form = "dates with no year" if rows.cells.axis == "no year" else rows.stamps.finding
    clocks = {"utc": str(record.timezone), "unzoned": "no time zone; taken as written", "elapsed": "no dates"}
    found = {"unit": unit.name if unit else _UNSTATED_UNITS.get(record.quantity, "°C")}
    if spec.scale:
        found["scale"] = f"readings times {spec.scale:g}"
    if unit and unit.energy:
        found["energy"] = "a running total" if spec.cumulative else "in each period"
    found["time"] = f'"{rows.cells.time_header}": {form}' + (", at the end of each period" if ending else "")
    found["clock"] = clocks[record.clock]
    found["rows"] = (
        f"{record.times.size:,}, typically {step} apart, from {when(record.times[0])} to {when(record.end)}"
    )
    found["missing"] = f"{int(np.isnan(record.values).sum()):,} in the whole record"
    return (*dict.fromkeys(chain.from_iterable(part.reading for part in parts)), *found.items())
