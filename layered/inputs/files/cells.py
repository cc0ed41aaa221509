"""Gathering the cells of a series from one file: what each column is for, and then the text of the chosen rows."""

import math
import re
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from layered.common.arrays import Indices
from layered.common.notes import Note, quoted
from layered.errors import InputError
from layered.inputs.files.columns import StatedColumn, choose_columns, legend, unit_column, unread_columns
from layered.inputs.files.layout import Layout
from layered.inputs.files.opening import SeriesFile, open_file, picked
from layered.inputs.files.rows import flag_columns, label_columns, rows_where, without_flagged
from layered.inputs.files.sheet import check_rows
from layered.inputs.files.time_columns import (
    Axis,
    find_clock_columns,
    find_time_columns,
    has_row_per_day,
    join_stamps,
    numbered_columns,
    period_column,
    unfold,
)
from layered.inputs.series import Quantity
from layered.scenario.files import FileSeries

_LIST_OF_STEPS = "snapshots.csv"


@dataclass(frozen=True)
class SeriesCells:
    """The cells of a series are still text, and every list has an entry for each reading."""

    name: str
    rows: Indices
    """Rows are numbered as an editor shows them."""
    stamps: list[str]
    time_header: str
    columns: list[StatedColumn]
    """There is one column, or three phases, or active and then reactive power."""
    subject: str
    """Messages name the chosen columns and rows by this."""
    labels: dict[str, list[str]]
    """Columns of labels may tell several series apart."""
    separator: str | None
    reading: tuple[tuple[str, str], ...]
    axis: Axis = "plain"
    period: StatedColumn | None = None
    """The file may say how long each reading's period is, or when it ends."""

    @property
    def label(self) -> str:
        return f"{self.name}, {self.subject}"

    def where(self, index: int) -> str:
        return f'{self.name}, row {self.rows[index]}: "{self.stamps[index].strip()[:60]}"'

    def take(self, indices: Indices) -> "SeriesCells":
        if np.array_equal(indices, np.arange(self.rows.size)):
            return self
        return replace(
            self,
            rows=self.rows[indices],
            stamps=picked(self.stamps, indices),
            columns=[column.take(indices) for column in self.columns],
            labels={header: picked(cells, indices) for header, cells in self.labels.items()},
            period=self.period and self.period.take(indices),
        )


@dataclass(frozen=True)
class ColumnRoles:
    """Each role lists the places of the columns that have it."""

    where: dict[int, tuple[str, ...]]
    times: list[int]
    readings: list[int]
    clocks: list[str]
    """Each column of readings has a time of day, where the file has a row for each day."""
    labels: list[int]
    flags: list[dict[int, str]]
    """Each column of readings has its own flags."""
    period: int | None = None


def find_roles(layout: Layout, spec: FileSeries, quantity: Quantity, notes: list[Note]) -> ColumnRoles:
    where = {layout.named(name, "where"): values for name, values in spec.wanted.items()}
    times = find_time_columns(layout, spec)
    clocks = _clock_columns(layout, spec, times, notes)
    if clocks and not (spec.column or spec.phase_columns):
        times = times if len(times) > 2 else times[:1]
        used = {*times, *clocks}
        flags = [flag_columns(layout, spec, min(clocks), {*used, *where})]
        return ColumnRoles(where, times, [*clocks], [*clocks.values()], label_columns(layout, used), flags)
    period = period_column(layout, times)
    try:
        readings = choose_columns(layout, spec, quantity, {*times, *where, period}, notes)
    except InputError as error:
        count = len(numbered_columns(layout.header))
        if not spec.column and count >= 6 and has_row_per_day(layout, times):
            error.advice = (
                f"If its columns are a day's periods, set step_min = {1440 / count:g}; else set column."
            )
        raise
    used = {*times, *readings}
    named = quoted(layout.header[place] for place in readings)
    if len(used) < len(times) + len(readings):
        fault = f"{layout.sheet.name}: a column is used twice, among the time and {named}."
        raise InputError(fault, key="column", advice="Set column or time_column to another.")
    if readings[0] in clocks:
        text = f"{layout.sheet.name} seems to have a column for each period, of which only {named} is read."
        notes.append(Note("warning", f"{text} Remove column to read them all.", "one period of many"))
    notes += unread_columns(layout, spec, readings, {*used, *where})
    each = [flag_columns(layout, spec, place, {*used, *where}) for place in readings]
    return ColumnRoles(where, times, readings, [], label_columns(layout, used), each, period)


def _clock_columns(layout: Layout, spec: FileSeries, times: list[int], notes: list[Note]) -> dict[int, str]:
    if not has_row_per_day(layout, times):
        return {}
    clocks = find_clock_columns(layout, spec.step_min)
    spare = [place for place in numbered_columns(layout.header) if place > max(clocks, default=math.inf)]
    if spare and min(spare) == max(clocks) + 1 and not spec.column:
        text = f"{layout.sheet.name}: {quoted(layout.header[place] for place in spare)} lie past 24:00, and are left out."
        notes.append(Note("repair", text, "periods past the day"))
    return clocks


def find_cells(file: SeriesFile, spec: FileSeries, quantity: Quantity, notes: list[Note]) -> SeriesCells:
    """Gather a series' cells, less the readings that are flagged as bad. There are none if `where` finds no rows."""
    layout, header = file.layout, file.layout.header
    roles = find_roles(layout, spec, quantity, notes)
    rows, text = _chosen_rows(file, roles)
    labels = {place: text[place] for place in roles.labels}
    names = [header[place] for place in roles.readings]
    stamps, axis = join_stamps([(header[place], text[place]) for place in roles.times], spec, file.name)
    time_header, remark = " + ".join(header[place] for place in roles.times), tuple[str, ...]()
    subject = f"column {quoted(names)}" if len(names) == 1 else f"columns {quoted(names)}"
    readings = {place: text[place] for place in roles.readings}
    if roles.clocks:
        check_rows(rows.size * len(roles.clocks), file.name)
        stamps, cells = unfold(stamps, list(readings.values()), roles.clocks)
        each = np.repeat(np.arange(rows.size), len(roles.clocks))
        text |= {place: picked(text[place], each) for place in {*labels, *roles.flags[0]}}
        rows, labels = rows[each], {place: text[place] for place in labels}
        readings, subject = {roles.readings[0]: cells}, f'columns "{names[0]}" to "{names[-1]}"'
        axis = "joined" if spec.step_min else axis
    elif len(roles.times) == 1 and layout.counts_steps(roles.times[0]) and axis == "plain":
        time_header, stamps = _listed_times(file, stamps, spec) or (time_header, stamps)
        remark = (_file_name_as_legend(file.path),)
    columns = []
    for (place, cells), flags in zip(readings.items(), roles.flags, strict=True):
        for at, kind in flags.items():
            cells = without_flagged(cells, header[at], kind, text[at], spec, file.name, notes)
        units = unit_column(layout, place, labels, roles.where, quantity)
        columns.append(StatedColumn(header[place], cells, units, legend(layout, place, quantity) or remark))
    subject += "".join(f" where {header[place]} is {quoted(values)}" for place, values in roles.where.items())
    return SeriesCells(
        file.name,
        rows + layout.first + 1,
        stamps,
        time_header,
        columns,
        subject,
        {header[place]: cells for place, cells in labels.items()},
        layout.sheet.separator,
        (("format", layout.sheet.form), ("header", layout.finding), ("readings", subject)),
        axis,
        None if roles.period is None else StatedColumn(header[roles.period], text[roles.period]),
    )


def _chosen_rows(file: SeriesFile, roles: ColumnRoles) -> tuple[Indices, dict[int, list[str]]]:
    period = [] if roles.period is None else [roles.period]
    places = list({*roles.where, *roles.times, *roles.readings, *roles.labels, *chain(*roles.flags), *period})
    if not roles.where:
        columns = file.columns(places)
        return np.arange(len(columns[0])), dict(zip(places, columns, strict=True))
    file.keep(places)
    rows = rows_where(file, roles.where)
    return rows, dict(zip(places, file.columns(places, rows), strict=True))


def _listed_times(file: SeriesFile, steps: list[str], spec: FileSeries) -> tuple[str, list[str]] | None:
    """Give a header and each step's time, from the list that PyPSA writes beside its results."""
    path = file.path.with_name(_LIST_OF_STEPS)
    if spec.step_min or spec.time_format or not path.is_file():
        return None
    plain = FileSeries(file=str(Path(file.name).with_name(_LIST_OF_STEPS)))
    listing = open_file(plain.patterns[0], path)
    place = find_time_columns(listing.layout, plain)[0]
    if place == 0:
        return None
    times = dict(zip(*listing.columns([0, place]), strict=True))
    return f"{listing.layout.header[place]} in {_LIST_OF_STEPS}", [times.get(step, step) for step in steps]


def _file_name_as_legend(path: Path) -> str:
    """A file's name may give its unit: pandapower writes `loading_percent`, and PyPSA's `p0` and `p1` are in MW."""
    name = path.name.partition(".")[0]
    return "MW" if re.fullmatch(r"\w+-p[01]", name) else name
