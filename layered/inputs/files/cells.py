"""One file to the text of the cells that make up a series."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from layered.common.arrays import Array, Indices
from layered.common.notes import Note
from layered.errors import InputError
from layered.inputs.clock import DAY
from layered.inputs.files.columns import (
    StatedColumn,
    choose_columns,
    label_columns,
    legend,
    rows_where,
    unit_column,
)
from layered.inputs.files.dates import ELAPSED_WORDS, SECONDS, period_end, read_clock, split_stamp, time_kind
from layered.inputs.files.layout import Layout
from layered.inputs.files.opening import Source, coded, open_source, picker
from layered.inputs.files.sheet import check_rows
from layered.inputs.files.time_columns import (
    Axis,
    find_clock_columns,
    find_time_columns,
    join_stamps,
    marks_period_end,
    unfold,
)
from layered.inputs.files.timeline import usual_step
from layered.inputs.files.words import quoted, words
from layered.inputs.series import Quantity
from layered.scenario.files import FileSeries

_LIST_OF_STEPS = "snapshots.csv"


def listed_times(source: Source, steps: list[str], spec: FileSeries) -> tuple[str, list[str]] | None:
    """A header and each step's time, from the list that PyPSA writes beside its results."""
    path = source.path.with_name(_LIST_OF_STEPS)
    if spec.step_min or spec.time_format or not path.is_file():
        return None
    plain = FileSeries(file=str(Path(source.name).with_name(_LIST_OF_STEPS)))
    listing = open_source(plain.patterns[0], path)
    place = find_time_columns(listing.layout, plain)[0]
    if place == 0:
        return None
    times = dict(zip(*listing.columns([0, place]), strict=True))
    return f"{listing.layout.header[place]} in {_LIST_OF_STEPS}", [times.get(step, step) for step in steps]


def named_unit(path: Path) -> str:
    """The file's name, as a legend. pandapower writes `loading_percent`, and PyPSA's `p0` and `p1` are in MW."""
    name = path.name.partition(".")[0]
    return "MW" if re.fullmatch(r"\w+-p[01]", name) else name


_DURATION = re.compile(
    r"((interval|period|read|reading|usage|meter|time) )*(duration|dauer|resolution)|(interval|period)( length)?"
)
"""The whole header but for its unit, since an outage and sunshine have durations too."""


def period_column(layout: Layout, times: list[int]) -> int | None:
    for place, header in enumerate(layout.header):
        if place not in times and _is_duration(header):
            return place
    for place, header in enumerate(layout.header):
        if place == times[-1] or (place not in times and marks_period_end(header)):
            first = "".join(layout.sample(place)[:1])
            if period_end(first) if place in times else time_kind(first) in ("stamp", "clock"):
                return place
    return None


def _is_duration(header: str) -> bool:
    name = " ".join(word for word in words(header) if word not in ELAPSED_WORDS and word != "in")
    is_numbering = words(header) in (["interval"], ["period"])
    return bool(_DURATION.fullmatch(name)) and not is_numbering


def stated_periods(column: StatedColumn | None, starts: Array) -> Array:
    """In seconds, and NaN where the file does not say. `starts` are on the file's own clock."""
    step = usual_step(np.sort(starts))
    if column is None or not 0 < step < DAY:
        return np.full(starts.size, np.nan)
    codes, texts = coded(column.cells)
    if _is_duration(column.header):
        periods = _durations(texts, codes, column.header, step)
    else:
        ends = np.array([read_clock(period_end(text) or split_stamp(text)[1] or "?")[0] for text in texts])
        periods = (ends[codes] - starts) % DAY
        # An end such as 00:14 or 00:14:59 is the last minute or second that belongs to the period.
        periods += np.select([periods % 300 == 240, periods % 60 == 59], [60, 1])
    return np.where(periods > 0, periods, np.nan)


def _durations(texts: list[str], codes: NDArray[np.intp], header: str, step: float) -> Array:
    """Bare numbers are in the header's unit, or else in the one that makes them typically one step."""
    numbers = np.asarray(pd.to_numeric([text.replace(",", ".") for text in texts], errors="coerce"), float)[
        codes
    ]
    if np.isnan(numbers).all():
        return np.asarray(pd.to_timedelta(texts, errors="coerce").total_seconds(), float)[codes]
    sizes = [SECONDS[ELAPSED_WORDS[word]] for word in words(header) if word in ELAPSED_WORDS]
    sizes += [size for size in SECONDS.values() if math.isclose(np.nanmedian(numbers) * size, step)]
    return np.asarray(numbers * (sizes[0] if sizes else np.nan), float)


@dataclass(frozen=True)
class SeriesCells:
    """Every list has one entry for each reading."""

    name: str
    rows: Indices
    """As an editor numbers them."""
    stamps: list[str]
    time_header: str
    columns: list[StatedColumn]
    """One, or three phases, or active and then reactive power."""
    subject: str
    """How messages name the columns and the rows that were chosen."""
    labels: dict[str, list[str]]
    """The columns that may tell several series apart."""
    separator: str | None
    reading: tuple[tuple[str, str], ...]
    axis: Axis = "plain"
    period: StatedColumn | None = None
    """Where the file says how long each reading's period is, or when it ends."""

    @property
    def label(self) -> str:
        return f"{self.name}, {self.subject}"

    def where(self, index: int) -> str:
        return f'{self.name}, row {self.rows[index]}: "{self.stamps[index].strip()[:60]}"'

    def take(self, indices: Indices) -> "SeriesCells":
        if np.array_equal(indices, np.arange(self.rows.size)):
            return self
        pick = picker(indices)
        return replace(
            self,
            rows=self.rows[indices],
            stamps=pick(self.stamps),
            columns=[column.picked(pick) for column in self.columns],
            labels={header: pick(cells) for header, cells in self.labels.items()},
            period=self.period and self.period.picked(pick),
        )


@dataclass(frozen=True)
class Roles:
    """What a file's columns are for, by their places."""

    where: dict[int, tuple[str, ...]]
    times: list[int]
    readings: list[int]
    clocks: list[str]
    """In the layout with one row per day, the time of day of each column of readings."""
    labels: list[int]
    period: int | None


def find_roles(layout: Layout, spec: FileSeries, quantity: Quantity, notes: list[Note]) -> Roles:
    where = {layout.named(name, "where"): values for name, values in spec.wanted.items()}
    times = find_time_columns(layout, spec)
    is_named = spec.column or spec.phase_columns or layout.counts_steps(times[0])
    if clocks := {} if is_named else find_clock_columns(layout.header):
        labels = label_columns(layout, {times[0], *clocks})
        return Roles(where, times[:1], list(clocks), list(clocks.values()), labels, None)
    period = period_column(layout, times)
    choice = choose_columns(layout, spec, quantity, {*times, *where, period})
    notes += choice.notes
    readings = [*choice.columns, *([] if choice.reactive is None else [choice.reactive])]
    if len({*times, *readings}) < len(times) + len(readings):
        named = quoted(layout.header[place] for place in readings)
        raise InputError(
            f"{layout.sheet.name}: a column is used twice, among the time and {named}. Name another."
        )
    return Roles(where, times, readings, [], label_columns(layout, {*times, *readings}), period)


def find_cells(source: Source, spec: FileSeries, quantity: Quantity, notes: list[Note]) -> SeriesCells:
    """With no rows, if the file has none that `where` asks for."""
    layout, header = source.layout, source.layout.header
    roles = find_roles(layout, spec, quantity, notes)
    rows, text = _chosen_rows(source, roles)
    labels = {place: text[place] for place in roles.labels}
    names = [header[place] for place in roles.readings]
    if roles.clocks:
        check_rows(rows.size * len(roles.clocks), source.name)
        stamps, cells = unfold(text[roles.times[0]], [text[place] for place in roles.readings], roles.clocks)
        each = np.repeat(np.arange(rows.size), len(roles.clocks))
        rows, labels = rows[each], {place: picker(each)(column) for place, column in labels.items()}
        text, subject = {roles.readings[0]: cells}, f'columns "{names[0]}" to "{names[-1]}"'
        axis: Axis = "plain"
    else:
        stamps, axis = join_stamps([(header[place], text[place]) for place in roles.times], source.name)
        subject = f"column{'s' * (len(names) > 1)} {quoted(names)}"
    time_header, remark = " + ".join(header[place] for place in roles.times), ""
    if len(roles.times) == 1 and layout.counts_steps(roles.times[0]):
        time_header, stamps = listed_times(source, stamps, spec) or (time_header, stamps)
        remark = named_unit(source.path)
    columns = [
        StatedColumn(
            header[place],
            text[place],
            unit_column(layout, place, labels, roles.where, quantity),
            legend(layout, place, quantity) or remark,
        )
        for place in roles.readings
        if place in text
    ]
    subject += "".join(f" where {header[place]} is {quoted(values)}" for place, values in roles.where.items())
    return SeriesCells(
        source.name,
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


def _chosen_rows(source: Source, roles: Roles) -> tuple[Indices, dict[int, list[str]]]:
    period = [] if roles.period is None else [roles.period]
    places = list({*roles.where, *roles.times, *roles.readings, *roles.labels, *period})
    if not roles.where:
        columns = source.columns(places)
        return np.arange(len(columns[0])), dict(zip(places, columns, strict=True))
    source.keep(places)
    rows = rows_where(source, roles.where)
    return rows, dict(zip(places, source.columns(places, rows), strict=True))
