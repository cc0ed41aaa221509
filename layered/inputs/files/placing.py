"""Placing a file's rows in time: oldest first, on the clock of the record, and in one year if it is a typical one."""

import re
from dataclasses import dataclass, replace
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from layered.common.arrays import Array, Indices
from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.clock import DAY, EARLIEST, HOUR, LATEST, YEAR
from layered.inputs.files.cells import SeriesCells
from layered.inputs.files.dates import Stamps, header_offset, standard_offset, to_utc
from layered.inputs.files.numbers import rough_readings
from layered.inputs.files.timeline import usual_step
from layered.inputs.files.units import find_unit, header_unit
from layered.inputs.files.vocabulary import mentions, plain, words
from layered.inputs.series import Quantity
from layered.scenario.files import FileSeries
from layered.scenario.writing import toml_value

Clock = Literal["utc", "unzoned", "elapsed"]
Days = NDArray[np.datetime64]
TYPICAL_YEAR = 2001


@dataclass(frozen=True)
class PlacedRows:
    cells: SeriesCells
    stamps: Stamps

    @property
    def name(self) -> str:
        return self.cells.name

    def take(self, indices: Indices) -> "PlacedRows":
        return PlacedRows(self.cells.take(indices), self.stamps.take(indices))


def timed_rows(rows: PlacedRows, spec: FileSeries, notes: list[Note]) -> PlacedRows:
    """Keep the rows that have a time, oldest first."""
    seconds = rows.stamps.seconds
    timed = (seconds > EARLIEST) & (seconds < LATEST)
    indices = np.flatnonzero(timed)
    last_timed = indices[-1] if indices.size else timed.size
    rows = _account_for_untimed(rows, np.flatnonzero(~timed), last_timed, spec, notes)
    steps = np.diff(seconds[indices])
    if (steps < 0).sum() > (steps > 0).sum():
        indices = indices[::-1]
        text = f"{rows.name}: {counted(indices.size, 'row')} listed newest first, and reversed."
        notes.append(Note("repair", text, "newest first"))
    rows = rows.take(indices)
    if rows.stamps.kind == "time of day":
        days = np.cumsum(np.diff(rows.stamps.seconds, prepend=0) < -DAY / 2)
        rows = replace(rows, stamps=replace(rows.stamps, seconds=rows.stamps.seconds + DAY * days))
    return rows


def _account_for_untimed(
    rows: PlacedRows, untimed: Indices, last_timed: int, spec: FileSeries, notes: list[Note]
) -> PlacedRows:
    """Totals, footers and repeated headers are skipped. A reading whose time is damaged is an error."""
    cells, skipped, footer = rows.cells, dict[int, int](), set[int]()
    readings = rough_readings([cells.columns[0].cells[index] for index in untimed.tolist()])
    for index, has_reading in zip(untimed.tolist(), (~np.isnan(readings)).tolist(), strict=True):
        cell = cells.stamps[index].strip()
        is_worded = re.match(r"\W*[^\W\d]", cell) and (index > last_timed or not re.search(r"\d:\d\d", cell))
        is_damaged = has_reading and not is_worded and (cell or index < last_timed)
        if is_damaged and cell not in (spec.missing_values or ()):
            raise _damaged_times(cells, index, untimed[~np.isnan(readings)], spec)
        if index < last_timed and not has_reading and _is_another_header(cells, index):
            raise InputError(
                f"{cells.where(index)} starts a table with other columns or units. Save each table as a file."
            )
        if has_reading or (cell and (index < last_timed or skipped)):
            skipped[cells.rows[index]] = index
        elif cell:
            footer.add(cells.rows[index])
    if skipped:
        first = cells.where(next(iter(skipped.values())))
        text = f"{first} is not a time; {counted(len(skipped), 'such row')} skipped."
        notes.append(Note("repair", text, "rows with no time"))
    if footer:
        cells = replace(cells, reading=(*cells.reading, ("footer", counted(len(footer), "row"))))
    return PlacedRows(cells, rows.stamps)


def _damaged_times(cells: SeriesCells, first: int, damaged: Indices, spec: FileSeries) -> InputError:
    fault = f"{cells.where(first)} is not a time that can be read."
    if damaged.size >= cells.rows.size / 2:
        return InputError(fault, key="time_format", advice="Set time_column, date_order or time_format.")
    stamps = list(dict.fromkeys(cells.stamps[row].strip() for row in damaged))
    listed = toml_value([*(spec.missing_values or ()), *stamps[:10]])
    advice = f"To skip such rows, set missing_values = {listed}; to read them, date_order or time_format."
    return InputError(fault, key="missing_values", advice=advice)


def _is_another_header(cells: SeriesCells, index: int) -> bool:
    """Tell whether a row among the data names the columns differently, as where unlike exports were joined."""
    if cells.rows[index] in (cells.rows[index - 1], cells.rows[(index + 1) % cells.rows.size]):
        return False  # one row per day, whose headers are times
    names = set(words(cells.stamps[index]))
    is_header = bool(names) and names <= set(words(cells.time_header))
    for column in cells.columns:
        cell, unit = column.cells[index], header_unit(column.header)
        if is_header and plain(cell) not in plain(column.header):
            return True
        if unit and (header_unit(cell) or find_unit(cell) or unit) != unit:
            return True
    return False


def without_strays(rows: PlacedRows, notes: list[Note]) -> PlacedRows:
    """A logger whose clock was reset stamps a few rows years away from the rest."""
    seconds = rows.stamps.seconds
    if rows.stamps.kind != "dated" or not seconds.size or np.ptp(seconds) <= YEAR:
        return rows
    ordered = np.sort(seconds)
    starts = ordered[1:][np.diff(ordered) > max(YEAR, 1000 * usual_step(ordered))]
    group = np.searchsorted(starts, seconds, "right")
    sizes = np.bincount(group)
    main = np.flatnonzero(group == sizes.argmax())
    # More than a few rows may be an earlier campaign, unless they stand amid the rest or at the clock's zero.
    is_amid = (np.arange(seconds.size) > main[0]) & (np.arange(seconds.size) < main[-1])
    is_odd = (sizes[group] <= 3) | is_amid | (seconds < YEAR)
    stray = (group != sizes.argmax()) & is_odd & (sizes[group] < sizes.max() / 2)
    if not stray.any():
        return rows
    text = f"{rows.cells.where(int(stray.argmax()))} is years from the other times, as after a reset of the clock"
    notes.append(Note("repair", f"{text}; {counted(int(stray.sum()), 'such row')} left out.", "stray times"))
    return rows.take(np.flatnonzero(~stray))


def place(
    rows: PlacedRows, values: Array, timezone: str | None, ending: bool, notes: list[Note]
) -> tuple[Array, Clock]:
    """Give the rows' times, with NaN for rows to leave out, and the kind of clock that they are on."""
    local, offsets, header = rows.stamps.seconds, rows.stamps.offsets, rows.cells.time_header
    if rows.stamps.kind != "dated":
        return local, "elapsed"
    stated = np.isfinite(offsets)
    if stated.all():
        if timezone and to_utc(local[:1], timezone, ending)[0] != local[0] - offsets[0]:
            text = f'{rows.name}: its times give their own offset from UTC, which overrides timezone = "{timezone}".'
            notes.append(Note("assumption", text, "the times' own offsets"))
        return local - offsets, "utc"
    by_header = header_offset(header)
    if timezone:
        if by_header is not None and timezone != "UTC":
            text = f'{rows.name}: "{header}" is read as {timezone} time, as the scenario says.'
            notes.append(
                Note("warning", f"{text} Remove timezone if the header is right.", "timezone against header")
            )
        if mentions(header, "standard_time"):
            text = f'{rows.name}: "{header}" is read on the standard time of {timezone} all year.'
            notes.append(Note("assumption", text, "no summer time"))
            return local - np.where(stated, offsets, standard_offset(ZoneInfo(timezone))), "utc"
        times = np.where(stated, local - offsets, to_utc(local, timezone, ending))
        _check_skipped_hours(rows, np.isnan(times), values, timezone, notes)
        return times, "utc"
    if by_header is not None:
        return local - np.where(stated, offsets, by_header), "utc"
    if (unclear := np.isinf(offsets)).any():
        fault = f"{rows.cells.where(int(unclear.argmax()))} is marked with a clock whose offset from UTC is not plain."
    elif stated.any():
        odd = int((stated != (stated.mean() >= 0.5)).argmax())
        fault = (
            f"{rows.cells.where(odd)} is unlike most other times, as only some give their offset from UTC."
        )
    else:
        return local, "unzoned"
    raise InputError(
        fault, key="timezone", advice='Set timezone, such as "Europe/London" or "America/Chicago".'
    )


def _check_skipped_hours(
    rows: PlacedRows, skipped: NDArray[np.bool_], values: Array, timezone: str, notes: list[Note]
) -> None:
    """Exports with the same rows for every day pad the hour that the clock skips with blanks or zeros."""
    if (real := skipped & (np.abs(values) > 0)).any():
        hours = standard_offset(ZoneInfo(timezone)) / HOUR
        fixed = f'= "Etc/GMT{-hours + 0:+g}"' if hours.is_integer() else "to one with no summer time"
        raise InputError(
            f"{rows.cells.where(int(np.argmax(real)))} never happened in {timezone}, as the clock went forward.",
            key="timezone",
            advice=f'If the file keeps standard time all year, set timezone {fixed}; if it keeps UTC, timezone = "UTC".',
        )
    if skipped.any():
        text = f"{counted(int(skipped.sum()), 'empty row')} in the hour that the clock skips dropped."
        notes.append(Note("repair", f"{rows.name}: {text}", "the skipped hour"))


def advice_on_repeats(rows: PlacedRows, timezone: str | None) -> str:
    """Say what may explain a few times that come twice."""
    if rows.stamps.kind != "dated":
        return ""
    if not np.isfinite(rows.stamps.offsets).all():
        return "" if timezone else " If the clock went back there, set timezone."
    stamp = rows.cells.stamps[0].strip()
    mark = re.search(r"(Z|[A-Z]{3,4}|[-+]\d\d:?\d\d)$", stamp)
    if not mark or np.ptp(rows.stamps.offsets) or not re.match(r"\d{4}-", stamp):
        return ""
    pattern = guess_datetime_format(stamp[: mark.start()])
    keys = f'time_format = "{pattern}{mark[0]}"' + ("" if timezone else " and timezone")
    effect = f'overrides timezone = "{timezone}"' if timezone else "fixes their clock"
    return f" The {mark[0]} in the stamps {effect}; if they are really local, set {keys}."


def is_monthly(rows: PlacedRows) -> bool:
    """Tell whether the rows are months, each stamped with its first day."""
    days = _days(rows.stamps.seconds)
    is_first = (days == days.astype("datetime64[M]")).all()
    step = usual_step(np.sort(rows.stamps.seconds))
    return rows.stamps.kind == "dated" and bool(is_first) and 28 * DAY <= step <= 31 * DAY


def is_typical(files: list[PlacedRows], quantity: Quantity, label: str, notes: list[Note]) -> bool:
    stamps = files[0].stamps
    is_one_weather_file = quantity == "ambient" and len(files) == 1 and stamps.kind == "dated"
    if all(rows.cells.axis == "no year" for rows in files):
        sign = "no year"
    elif is_one_weather_file and _mixed_days(stamps) is not None:
        sign = "its twelve months from different years"
    else:
        return False
    text = f"{label} has {sign}, so it is taken as a typical year of 365 days."
    notes.append(Note("assumption", text, "a typical year"))
    return True


def in_one_year(rows: PlacedRows, timezone: str | None) -> tuple[NDArray[np.float64], Clock]:
    """Move the times into `TYPICAL_YEAR`, with NaN for 29 February. A typical year is on standard time throughout."""
    stamps, days = rows.stamps, _mixed_days(rows.stamps)
    days = _days(stamps.seconds - stamps.day_ends) if days is None else days
    source = days.astype("datetime64[M]")
    target = np.datetime64(f"{TYPICAL_YEAR}-01") + source.astype(np.int64) % 12
    shift = target.astype("datetime64[D]") - source.astype("datetime64[D]")
    fits = (days + shift).astype("datetime64[M]") == target
    offset = standard_offset(ZoneInfo(timezone)) if timezone else header_offset(rows.cells.time_header)
    stated = np.isfinite(stamps.offsets)
    times = stamps.seconds + shift.astype(np.int64) * DAY - np.where(stated, stamps.offsets, offset or 0.0)
    return np.where(fits, times, np.nan), "utc" if offset is not None or stated.any() else "unzoned"


def _mixed_days(stamps: Stamps) -> Days | None:
    """Give the day that each time belongs to, if they make up twelve months from different years."""
    # Where the record starts after midnight, a midnight closes the day before, whether it says 24:00 or 00:00.
    closing = stamps.day_ends | (stamps.seconds[:1] % DAY > 0).all()
    for days in (_days(stamps.seconds - stamps.day_ends), _days(stamps.seconds - closing)):
        distinct = np.unique(days)
        months = np.unique(distinct.astype("datetime64[M]")).astype(np.int64)
        if distinct.size >= 350 and sorted(months % 12) == list(range(12)) and np.ptp(months) > 11:
            return days
    return None


def _days(seconds: NDArray[np.float64]) -> Days:
    return (seconds // DAY).astype(np.int64).astype("datetime64[D]")
