"""A scenario's `{ file = ... }` to a record, in which each row has a period and an absent row is NaN."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import accumulate, chain
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, span_text, stated_clock
from layered.inputs.files import timeline
from layered.inputs.files.cells import SeriesCells, find_cells, find_roles, stated_periods
from layered.inputs.files.columns import label_columns, no_such_rows, refuse_several, stated_unit
from layered.inputs.files.conversion import (
    HIGH_PU,
    LOW_PU,
    advisable_units,
    apparent,
    choose_unit,
    per_unit,
    without_impossible,
)
from layered.inputs.files.dates import header_offset, read_stamps
from layered.inputs.files.energy import power_from_energy, power_from_totals, question_total, question_zeros
from layered.inputs.files.numbers import (
    Readings,
    find_sentinels,
    read_readings,
    read_switches,
    respeller,
    rough_readings,
)
from layered.inputs.files.opening import Shelf, Source
from layered.inputs.files.placing import (
    Clock,
    PlacedRows,
    advice_on_repeats,
    in_one_year,
    is_typical,
    place,
    timed_rows,
    without_strays,
)
from layered.inputs.files.sheet import check_rows
from layered.inputs.files.time_columns import find_time_columns, marks_period_end
from layered.inputs.files.timeline import Telling
from layered.inputs.files.vocabulary import UnitOfMeasure
from layered.inputs.files.words import teller
from layered.inputs.series import SWITCHES, Nameplate, Quantity, Record
from layered.scenario.files import READINGS, FileSeries

_PER_UNIT = UnitOfMeasure("pu", "ratio")


@dataclass(frozen=True)
class Part:
    """One file's share of a series."""

    rows: PlacedRows
    channels: list[Array]
    """In per unit, °C or ppm; or in per-unit hours where the unit is one of energy.

    There is one, except that a meter's active and reactive totals stay apart until they are turned into power.
    """
    counts: list[float]
    """What a reading of 1 comes to in each channel of a running total."""
    unit: UnitOfMeasure | None
    stated: UnitOfMeasure | None
    """The unit that the file gives, whatever the scenario says."""
    reading: tuple[tuple[str, str], ...]


def extract(
    rows: PlacedRows, spec: FileSeries, quantity: Quantity, nameplate: Nameplate, notes: list[Note]
) -> Part:
    cells, label = rows.cells, rows.cells.label
    readings, stated, raw, codes = [], [], [], []
    for column in cells.columns:
        readings.append(found := _readings(column.cells, cells.separator, spec, quantity, label, notes))
        marked = find_sentinels(found.values, spec.missing_numbers)
        codes.append(found.values[marked])
        found = replace(found, values=np.where(marked, np.nan, found.values))
        unit, values = stated_unit(column, found, spec, quantity, label, notes)
        stated.append(unit)
        raw.append(values)
    unit, counts = choose_unit(stated[0], spec, quantity, label, notes), []
    if quantity != "load":
        channels = [raw[0] * unit.scale + unit.offset if unit else raw[0]]
        if unit and quantity == "distortion":  # a ratio's scale gives per unit
            channels[0] *= 100
    elif unit and spec.cumulative:
        scales = np.array(_scales(unit, stated, label))
        sizes = per_unit(scales, None, unit, spec, nameplate, label, notes if len(raw) == 1 else [])
        channels, counts = list(sizes[:, None] * raw), (sizes * (spec.scale or 1.0)).tolist()
    else:
        channels = [_load(raw, unit or _PER_UNIT, stated, spec, nameplate, label, notes)]
    if quantity == "load":
        load = np.diff(channels[0], prepend=np.nan) if spec.cumulative else channels[0]
        _settle_doubt(readings, load, label, notes)
    reading = [*cells.reading, ("decimal mark", "comma" if readings[0].convention.mark == "," else "point")]
    if codes[0].size:
        reading.append(("codes for no reading", ", ".join(f"{code:g}" for code in np.unique(codes[0])[:5])))
    return Part(rows, channels, counts, unit, stated[0], tuple(reading))


def _readings(
    cells: list[str],
    separator: str | None,
    spec: FileSeries,
    quantity: Quantity,
    label: str,
    notes: list[Note],
) -> Readings:
    if spec.values or len(spec.missing_values or ()) > len(spec.missing_numbers):
        cells = list(map(respeller(spec, *READINGS), cells))
    if quantity in SWITCHES:
        cells = read_switches(cells)
    found = read_readings(cells, spec.decimal, separator, label)
    if count := len(found.unreadable):
        text = f'{label} has {counted(count, "unreadable number")}, such as "{found.unreadable[0]}"'
        if count > max(2, 0.05 * len(cells)):
            raise InputError(
                f"{text}. Check the column and the decimal mark, and remove any flags from the cells."
            )
        notes.append(Note("repair", f"{text}, taken as missing."))
    return found


def _scales(unit: UnitOfMeasure, stated: list[UnitOfMeasure | None], label: str) -> list[float]:
    """Of the active column, and of the reactive one if there is one."""
    if len(stated) == 1:
        return [unit.scale]
    own = stated[1] or unit
    if own.kind not in ("reactive", unit.kind) or own.energy != unit.energy:
        raise InputError(f"{label}: {own.name} cannot be combined with {unit.name}. Check reactive_column.")
    return [unit.scale, own.scale]


def _load(
    raw: list[Array],
    unit: UnitOfMeasure,
    stated: list[UnitOfMeasure | None],
    spec: FileSeries,
    nameplate: Nameplate,
    label: str,
    notes: list[Note],
) -> Array:
    if len(raw) == 2:
        if unit is _PER_UNIT:
            raise InputError(f"{label} has no unit.", key="unit", advice='Set unit to "W", "kW" or "MW".')
        if unit.kind != "active":
            raise InputError(
                f"{label} is in {unit.name}, but reactive_column goes with active power. Remove it."
            )
        active, reactive = _scales(unit, stated, label)
        return per_unit(raw[0] * active, raw[1] * reactive, unit, spec, nameplate, label, notes)
    if len(raw) == 3:
        if unit.kind not in ("current", "ratio") or (not spec.unit and len(set(stated)) > 1):
            advice = (
                "Name one of them as column, with scale = 3 for a phase's power."
                if all(stated)
                else 'Set unit = "A".'
            )
            raise InputError(
                f"{label}: phase_columns must be currents in one unit.", key="unit", advice=advice
            )
        # A missing phase may have been the highest, so the row is missing.
        raw = [np.abs(raw).max(axis=0)]
    return per_unit(raw[0] * unit.scale, None, unit, spec, nameplate, label, notes)


def _settle_doubt(readings: list[Readings], load: Array, label: str, notes: list[Note]) -> None:
    """A mark that might be for thousands is decimal only if that gives a believable load. No temperature has thousands."""
    convention = readings[0].convention
    if not (doubtful := [found.convention for found in readings if found.convention.doubt]):
        return
    sizes = np.abs(load[~np.isnan(load)])
    raw = np.abs(readings[0].values[~np.isnan(load)])
    # 987 beside 1,012 would be a thousand times it.
    jumps = convention.doubt and sizes.size and (raw >= 100).any() and ((raw >= 1) & (raw < 2)).any()
    if not sizes.size or jumps or not LOW_PU <= np.quantile(sizes, 0.9) <= HIGH_PU:
        raise doubtful[0].question(label)
    text = f'{label}: the "{doubtful[0].mark}" in "{doubtful[0].doubt}" is taken as the decimal mark, which suits the rating.'
    notes.append(Note("assumption", f"{text} Set decimal to confirm or change it."))


def to_record(
    parts: list[Part],
    spec: FileSeries,
    quantity: Quantity,
    label: str,
    ending: bool,
    typical: bool,
    notes: list[Note],
) -> Record:
    """In rising time, with each row stamped at its start, and with energy as power."""
    is_energy = {bool(part.unit and part.unit.energy) for part in parts}
    if len(is_energy) > 1 or len({len(part.channels) for part in parts}) > 1:
        raise InputError(
            f"{label}: some files hold energy and others power, or reactive power. Export them alike."
        )
    times, table, clock, zone = _joined(parts, spec, ending, typical, notes)
    tell = Telling(label, teller(clock, zone), clock != "elapsed", notes)
    on_change = True if spec.on_change is None and quantity in SWITCHES else spec.on_change
    times, table = timeline.in_order(times, table, tell)
    if not on_change and times.size:
        times = timeline.without_jitter(times, tell)
    times, table = timeline.without_duplicates(
        times, table, advice_on_repeats(parts[0].rows, spec.timezone), tell
    )
    *channels, stated = table
    if np.isnan(channels[0]).all():
        raise InputError(f"{label} holds no numbers. Check the column, and the separator.")
    if times.size < 2:
        raise InputError(f"{label} has only one row. Give at least two, or write a constant in the scenario.")
    if quantity == "load" and spec.cumulative is None:
        question_total(channels[0], parts[0].unit, tell)
    if spec.cumulative:
        edges, values = _from_totals(times, channels, parts[0].counts, spec, tell)
    elif is_energy == {True}:
        if spec.zeros is None:
            question_zeros(times, channels[0], tell)
        is_blank = (channels[0] == 0) & (spec.zeros == "missing" and np.nansum(np.abs(channels[0])) > 0)
        edges, values = power_from_energy(
            times, np.where(is_blank, np.nan, channels[0]), stated, ending, on_change, tell
        )
    else:
        times, values = _with_gaps(times, channels[0], on_change, tell)
        spacing = np.median(np.diff(times))
        edges = np.append(times[0] - spacing, times) if ending else np.append(times, times[-1] + spacing)
    edges = edges if tell.dated else edges - edges[0]
    unfilled = np.zeros(values.size, bool)
    return Record(
        label,
        quantity,
        edges[:-1],
        float(edges[-1]),
        values,
        unfilled,
        clock,
        zone,
        typical_year=typical,
    )


def _joined(
    parts: list[Part], spec: FileSeries, ending: bool, typical: bool, notes: list[Note]
) -> tuple[Array, Array, Clock, tzinfo | None]:
    """The times, a table of each channel and then the stated periods, the kind of clock, and the local clock."""
    placed = []
    for part in parts:
        rows = part.rows
        times, clock = (
            in_one_year(rows, spec.timezone)
            if typical
            else place(rows, part.channels[0], spec.timezone, ending, notes)
        )
        periods = stated_periods(
            rows.cells.period if part.unit and part.unit.energy else None, rows.stamps.seconds
        )
        kept = ~np.isnan(times)
        offsets = rows.stamps.offsets
        offsets = np.where(np.isfinite(offsets), offsets, header_offset(rows.cells.time_header) or 0.0)
        placed.append((rows.name, times[kept], np.array([*part.channels, periods, offsets])[:, kept], clock))
    names, all_times, tables, clocks = zip(*sorted(placed, key=lambda own: own[1][:1].tolist()), strict=True)
    if len(set(clocks)) > 1:
        raise InputError(
            f"{names[clocks.index('unzoned')]} has no offsets from UTC, while other files have. Set timezone."
        )
    times, table = np.concatenate(all_times), np.concatenate(tables, axis=1)
    zone: tzinfo | None = None
    if spec.timezone:
        zone = ZoneInfo(spec.timezone)
    elif clocks[0] == "utc":
        zone = stated_clock(times, table[-1])
    return times, table[:-1], clocks[0], zone


def _with_gaps(times: Array, values: Array, on_change: bool | None, tell: Telling) -> tuple[Array, Array]:
    step = timeline.usual_step(times)
    return timeline.with_absent_rows(
        times, values, timeline.find_holes(times, step, on_change, tell), step, tell
    )


def _from_totals(
    times: Array, channels: list[Array], counts: list[float], spec: FileSeries, tell: Telling
) -> tuple[Array, Array]:
    """From the first period that the totals cover to the last."""
    powers = []
    for channel, count in zip(channels, counts, strict=True):
        edges, totals = _with_gaps(times, channel, spec.on_change, tell)
        powers.append(power_from_totals(edges, totals, count, spec, tell))
    power = apparent(*powers) if len(powers) == 2 else powers[0]
    if not (known := np.flatnonzero(~np.isnan(power))).size:
        raise InputError(f"{tell.label} has no two readings from which a load follows. Check the column.")
    return edges[known[0] : known[-1] + 2], power[known[0] : known[-1] + 1]


File = TypeVar("File", Source, PlacedRows)
Found = TypeVar("Found")
_UNSTATED_UNITS = {"load": "pu", "oil_moisture": "ppm", "distortion": "%"} | dict.fromkeys(SWITCHES, "none")
_LOAD_KEYS = ("power_factor", "reactive_column", "phase_columns", "cumulative")


def read_series(
    spec: FileSeries, quantity: Quantity, nameplate: Nameplate, folder: Path, shelf: Shelf | None = None
) -> Record:
    """Sorted and converted, with NaN for each reading that is missing and each row that is absent."""
    spec = spec.with_columns()
    if quantity != "load" and (given := [key for key in _LOAD_KEYS if getattr(spec, key) is not None]):
        raise InputError(f"{spec.patterns[0]}: {given[0]} is for a load.", key=given[0], advice="Remove it.")
    notes: list[Note] = []
    files, digests = _cells((shelf or Shelf()).sources(spec, folder), spec, quantity, notes)
    name = files[0].name + f" and {counted(len(files) - 1, 'other file')}" * (len(files) > 1)
    label = f"{name}, {files[0].subject}"
    rows = _timed(files, spec, name, notes)
    if spec.where != {}:
        _refuse_several(rows, name, quantity, notes)
    typical = is_typical(rows, quantity, label, notes)
    if not typical and not spec.on_change and quantity not in SWITCHES:
        rows = [without_strays(own, notes) for own in rows]
    parts = _each(rows, lambda own, told: extract(own, spec, quantity, nameplate, told), notes)
    ending = (
        quantity in ("load", "distortion", *SWITCHES)
        and not spec.cumulative
        and _is_period_ending(rows[0], spec, label, notes)
    )
    record = to_record(parts, spec, quantity, label, ending, typical, notes)
    unit = parts[0].unit.name if parts[0].unit and all(part.unit for part in parts) else None
    advisable = advisable_units(parts[0].stated, spec, quantity, nameplate)
    return replace(
        record,
        values=without_impossible(record.values, quantity, unit, advisable, label, notes),
        notes=tuple(dict.fromkeys(notes)),
        reading=_findings(record, parts, spec, ending),
        digests=digests,
        advisable_units=advisable,
    )


def shelve(spec: FileSeries, folder: Path, shelf: Shelf) -> dict[str, list[str]]:
    """Keep the files on the shelf. The result has the values of each column that `where` might choose by."""
    spec, found = spec.with_columns(), dict[str, dict[str, None]]()
    for source in shelf.keep(spec, folder):
        layout = source.layout
        for position in label_columns(layout, find_time_columns(layout, spec)):
            if layout.header[position] not in (spec.column, *(spec.where or ())):
                found.setdefault(layout.header[position], {}).update(dict.fromkeys(source.groups(position)))
    return {header: list(filter(None, values)) for header, values in found.items()}


def _each(files: Iterable[File], work: Callable[[File, list[Note]], Found], notes: list[Note]) -> list[Found]:
    """An assumption that holds for every file is told for the first only."""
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
    sources: Iterable[Source], spec: FileSeries, quantity: Quantity, notes: list[Note]
) -> tuple[list[SeriesCells], tuple[tuple[str, str], ...]]:
    """Of the files that have any of the rows asked for, and the digests of all."""
    digests, faults, count = [], [], 0

    def find(source: Source, own: list[Note]) -> SeriesCells:
        nonlocal count
        cells = find_cells(source, spec, quantity, own)
        digests.append((source.name, source.sha256))
        check_rows(count := count + cells.rows.size, ", ".join(spec.patterns))
        if not cells.rows.size:
            faults.append(no_such_rows(source, find_roles(source.layout, spec, quantity, []).where))
        return cells

    if files := [cells for cells in _each(sources, find, notes) if cells.rows.size]:
        return files, tuple(digests)
    raise faults[0]


def _timed(files: list[SeriesCells], spec: FileSeries, name: str, notes: list[Note]) -> list[PlacedRows]:
    """The times of all files are read together, so that one file's dates can settle the order of another's."""
    if files[0].axis.startswith("seconds"):
        spec = spec.model_copy(update={"time_format": "elapsed_s"})
    stamps = read_stamps(
        list(chain.from_iterable(cells.stamps for cells in files)), files[0].time_header, spec, name
    )
    ends = accumulate(cells.rows.size for cells in files)
    found = [
        timed_rows(PlacedRows(cells, stamps.take(np.arange(end - cells.rows.size, end))), notes)
        for cells, end in zip(files, ends, strict=True)
    ]
    if found := [rows for rows in found if rows.cells.rows.size]:
        return found
    raise InputError(f"{files[0].name} has no times that can be read. Set time_column or time_format.")


def _refuse_several(rows: list[PlacedRows], name: str, quantity: Quantity, notes: list[Note]) -> None:
    """Over all the files, since each may hold another meter."""
    readings = None
    for header in dict.fromkeys(header for own in rows for header in own.cells.labels):
        cells = list(
            chain.from_iterable(own.cells.labels.get(header, [""] * own.cells.rows.size) for own in rows)
        )
        if cells.count(cells[0]) < len(cells):
            if readings is None:
                readings = np.concatenate([rough_readings(own.cells.columns[0].cells) for own in rows])
            times = np.concatenate(
                [own.stamps.seconds - np.nan_to_num(own.stamps.offsets, posinf=0) for own in rows]
            )
            refuse_several(name, header, cells, times, readings, quantity, notes)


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
    notes.append(Note("assumption", f'{text} Set stamp = "start" if it is not.'))
    return True


def _findings(
    record: Record, parts: list[Part], spec: FileSeries, ending: bool
) -> tuple[tuple[str, str], ...]:
    when, step = teller(record.clock, record.timezone), span_text(timeline.usual_step(record.times) / HOUR)
    unit, rows = parts[0].unit, parts[0].rows
    form = "dates with no year" if rows.cells.axis == "no year" else rows.stamps.finding
    clocks = {
        "utc": str(record.timezone),
        "unzoned": "no time zone; taken as written",
        "elapsed": "no dates",
    }
    return (
        *dict.fromkeys(chain.from_iterable(part.reading for part in parts)),
        ("unit", unit.name if unit else _UNSTATED_UNITS.get(record.quantity, "°C")),
        *([("scale", f"readings times {spec.scale:g}")] if spec.scale else []),
        *(
            [("energy", "a running total" if spec.cumulative else "in each period")]
            if unit and unit.energy
            else []
        ),
        (
            "time",
            f'"{rows.cells.time_header}": {form}' + ", at the end of each period" * ending,
        ),
        ("clock", clocks[record.clock]),
        (
            "rows",
            f"{record.times.size:,}, typically {step} apart, from {when(record.times[0])} to {when(record.end)}",
        ),
        ("missing", f"{int(np.isnan(record.values).sum()):,} in the whole record"),
    )
