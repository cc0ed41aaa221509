"""One file's rows, oldest first, on the clock of the record."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from layered.errors import InputError
from layered.inputs.clock import DAY, EARLIEST, LATEST
from layered.inputs.files.extract import Cells, Part
from layered.inputs.files.stamps import Stamps
from layered.inputs.files.units import find_unit, header_unit
from layered.inputs.files.words import plain, words
from layered.inputs.files.zones import header_offset, to_utc
from layered.notes import Note, counted

Floats = NDArray[np.float64]
Clock = Literal["utc", "unzoned", "elapsed"]


@dataclass(frozen=True)
class Rows:
    part: Part
    indices: NDArray[np.intp]
    """Into the part's cells and values."""
    stamps: Stamps

    def where(self, place: int) -> str:
        return _where(self.part, int(self.indices[place]))


def _where(part: Part, index: int) -> str:
    return f'{part.name}, row {part.cells.row_number(index)}: "{part.cells.stamps[index].strip()[:60]}"'


def timed_rows(part: Part, stamps: Stamps, notes: list[Note]) -> Rows:
    """The rows that have a time, oldest first."""
    timed = (stamps.seconds > EARLIEST) & (stamps.seconds < LATEST)
    indices = np.flatnonzero(timed)
    _account_for_untimed(part, np.flatnonzero(~timed), indices[-1] if indices.size else timed.size, notes)
    steps = np.diff(stamps.seconds[indices])
    if (steps < 0).sum() > (steps > 0).sum():
        indices = indices[::-1]
        notes.append(
            Note("repair", f"{part.name}: {counted(indices.size, 'row')} listed newest first, and reversed.")
        )
    stamps = stamps.take(indices)
    if stamps.kind == "time of day":
        days = np.cumsum(np.diff(stamps.seconds, prepend=0) < -DAY / 2)
        stamps = replace(stamps, seconds=stamps.seconds + DAY * days)
    return Rows(part, indices, stamps)


def _account_for_untimed(part: Part, untimed: NDArray[np.intp], last_timed: int, notes: list[Note]) -> None:
    """Totals, footers and repeated headers are skipped. A reading whose time is damaged is an error."""
    skipped = {}
    for index in untimed.tolist():
        cell, has_reading = part.cells.stamps[index].strip(), not np.isnan(part.values[index])
        is_worded = re.match(r"\W*[^\W\d]", cell) and (index > last_timed or not re.search(r"\d:\d\d", cell))
        if has_reading and not is_worded and (cell or index < last_timed):
            raise InputError(
                f"{_where(part, index)} is not a time that can be read. "
                "Correct it, or set time_column, date_order or time_format."
            )
        if index < last_timed and not has_reading and _is_another_header(part.cells, index):
            raise InputError(
                f"{_where(part, index)} starts a table with other columns or units. Save each table as a file."
            )
        if cell or has_reading:
            skipped[part.cells.row_number(index)] = index
    if skipped:
        first = _where(part, next(iter(skipped.values())))
        notes.append(Note("repair", f"{first} is not a time; {counted(len(skipped), 'such row')} skipped."))


def _is_another_header(cells: Cells, index: int) -> bool:
    """Whether a row among the data names the columns differently, as where unlike exports were joined."""
    if cells.per_row > 1:
        return False
    names = set(words(cells.stamps[index]))
    is_header = bool(names) and names <= set(words(cells.time_header))
    for header, column in cells.columns:
        cell, unit = column[index], header_unit(header)
        if is_header and plain(cell) not in plain(header):
            return True
        if unit and (header_unit(cell) or find_unit(cell) or unit) != unit:
            return True
    return False


def place(rows: Rows, timezone: str | None, ending: bool, notes: list[Note]) -> tuple[Floats, Floats, Clock]:
    """The times, their readings, and the clock that they are on."""
    local, offsets, values = rows.stamps.seconds, rows.stamps.offsets, rows.part.values[rows.indices]
    if rows.stamps.kind != "dated":
        return local, values, "elapsed"
    stated = np.isfinite(offsets)
    if stated.all():
        return local - offsets, values, "utc"
    by_header = header_offset(rows.part.cells.time_header)
    if timezone:
        if by_header is not None and timezone != "UTC":
            text = f'{rows.part.name}: "{rows.part.cells.time_header}" is read as {timezone} time, as the scenario says.'
            notes.append(Note("warning", f"{text} Remove timezone if the header is right."))
        times = np.where(stated, local - offsets, to_utc(local, timezone, ending))
        return *_without_skipped_hours(rows, times, values, timezone, notes), "utc"
    if by_header is not None:
        return local - np.where(stated, offsets, by_header), values, "utc"
    if not np.isnan(offsets).all():
        raise InputError(
            f'{rows.where(int(np.argmin(stated)))} does not give its offset from UTC. Set timezone, such as "Europe/London".'
        )
    return local, values, "unzoned"


def _without_skipped_hours(
    rows: Rows, times: Floats, values: Floats, timezone: str, notes: list[Note]
) -> tuple[Floats, Floats]:
    """Exports with the same rows for every day pad the hour that the clock skips with blanks or zeros."""
    skipped = np.isnan(times)
    if (real := skipped & (np.abs(values) > 0)).any():
        raise InputError(
            f"{rows.where(int(np.argmax(real)))} never happened in {timezone}, as the clock went forward. If the "
            'file keeps one clock all year, set a fixed timezone such as "UTC", or "Etc/GMT-1" for 1 h ahead of it.'
        )
    if skipped.any():
        text = f"{counted(int(skipped.sum()), 'empty row')} in the hour that the clock skips dropped."
        notes.append(Note("repair", f"{rows.part.name}: {text}"))
    return times[~skipped], values[~skipped]
