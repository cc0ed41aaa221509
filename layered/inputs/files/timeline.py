"""Rows in any order to one rising line of time, with a row of NaN for each one that is absent."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, span_text
from layered.inputs.files import sheet

_ROUND_SECONDS, _ROUND_MINUTES = (1, 2, 5, 10, 15, 20, 30), (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)
_ROUND_HOURS = (1, 2, 3, 4, 6, 8, 12, 24)
ROUND_STEPS = np.concatenate(
    [_ROUND_SECONDS, np.multiply(_ROUND_MINUTES, 60), np.multiply(_ROUND_HOURS, HOUR)]
)
_JITTER = 0.1
"""A stamp may be early or late by this share of a step."""
SAME_STEP_RUN = 4
"""A run of this many equal intervals is a change of step, and not a run of gaps."""


@dataclass(frozen=True)
class SeriesLog:
    """The log collects the notes on one series, and knows how to name it and its times."""

    label: str
    when: Callable[[float], str]
    dated: bool
    notes: list[Note]

    def note(self, kind: Literal["repair", "warning", "assumption"], rest: str, topic: str) -> None:
        """Add a note that starts with the series' label."""
        self.notes.append(Note(kind, self.label + rest, topic))

    def mirrored(self) -> "SeriesLog":
        """Make a log for times that were negated."""
        return replace(self, when=lambda time: self.when(-time))


def in_order(times: Array, table: Array, log: SeriesLog) -> tuple[Array, Array]:
    """Sort by time. `table` has a row for each thing that is known at these times, the readings first."""
    backward = int((np.diff(times) < 0).sum())
    if not backward:
        return times, table
    log.note(
        "repair", f": sorted, as its time runs back in {counted(backward, 'place')}.", "rows out of order"
    )
    order = np.argsort(times, kind="stable")
    return times[order], table[:, order]


def usual_step(times: Array) -> float:
    intervals = np.diff(times)
    intervals = intervals[intervals > 0]
    if not intervals.size:
        return 0.0
    step = float(np.quantile(intervals, 0.5, method="lower"))
    nearest = float(ROUND_STEPS[np.argmin(np.abs(np.log(ROUND_STEPS / step)))])
    is_steady = np.mean(np.abs(intervals - step) < 1e-3) > 0.9
    return nearest if abs(step - nearest) <= _JITTER * nearest and not is_steady else step


def without_jitter(times: Array, log: SeriesLog) -> Array:
    """Where nearly all stamps lie close to a regular step, those that do are moved onto it."""
    step = usual_step(times)
    if step not in ROUND_STEPS or not np.ptp((times - times[0]) % step):
        return times
    for origin in (0.0, np.rint(times[0] / 60) * 60, times[0]):
        error = (times - origin + step / 2) % step - step / 2
        near = np.abs(error) <= _JITTER * step
        if near.mean() >= 0.95:
            if moved := int((near & (np.abs(error) > 1e-3)).sum()):
                text = f"{counted(moved, 'time')} moved by up to {np.abs(error[near]).max():.3g} s"
                log.note("repair", f": {text}, onto the step of {span_text(step / HOUR)}.", "jitter")
            return np.sort(np.where(near, np.round(times - error, 3), times), kind="stable")
    return times


def without_duplicates(times: Array, table: Array, advice: str, log: SeriesLog) -> tuple[Array, Array]:
    """Rows with one time become one. Where their readings differ the largest is kept, as the safe side."""
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    if starts.size == times.size:
        return times, table
    low, high = np.fmin.reduceat(table, starts, axis=1), np.fmax.reduceat(table, starts, axis=1)
    differing = times[starts][high[0] - low[0] > 1e-9 * np.abs(high[0])]
    if differing.size:
        where = f"{counted(differing.size, 'time')}, first {log.when(differing[0])}"
        text = f" has different readings for the same time at {where}."
        if differing.size > max(0.1 * starts.size, 4) or differing.size == starts.size:
            advice = (
                "If it holds several meters, set where to a column and its value. "
                "If the time of day is in another column, set time_column to both."
            )
            raise InputError(log.label + text, key="where", advice=advice)
        log.note("warning", f"{text} The largest is kept.{advice}", "differing repeats")
    dropped = counted(times.size - starts.size, "row")
    log.note("repair", f": {dropped} with a repeated time dropped.", "repeated times")
    return times[starts], np.where(np.abs(low) > np.abs(high), low, high)


def run_lengths(intervals: Array) -> NDArray[np.intp]:
    """Count, for each interval, the equal ones that stand in a row with it."""
    starts = np.flatnonzero(np.abs(np.diff(intervals, prepend=np.inf)) > 1e-3)
    lengths = np.diff(starts, append=intervals.size)
    return np.repeat(lengths, lengths)


def find_holes(times: Array, step: float, on_change: bool | None, log: SeriesLog) -> NDArray[np.bool_]:
    """Mark the intervals from which rows are absent. In uneven data, only the very long ones count."""
    intervals = np.diff(times)
    long = intervals > 1.5 * step
    if on_change is not None or not long.any():
        return long & (not on_change)
    steady = run_lengths(intervals) >= SAME_STEP_RUN
    if np.mean(steady | (np.abs(intervals - step) <= 2 * _JITTER * step)) >= (0.7 if log.dated else 0.9):
        if (coarser := intervals[long & steady]).size:
            text = f" changes its step from {span_text(step / HOUR)} to {span_text(coarser.max() / HOUR)}"
            text += f" for {counted(coarser.size, 'row')}, which is not taken as a gap."
            log.note("assumption", f"{text} Set on_change = false if rows are missing.", "a change of step")
        return long & ~steady
    holes = (intervals > max(DAY, 20 * step)) & log.dated
    longest = span_text(intervals[~holes].max() / HOUR)
    text = f" is unevenly spaced, with up to {longest} between rows, which is not taken as a gap."
    advice = "Set on_change = false if rows are missing, or true to confirm."
    log.note("assumption", f"{text} {advice}", "uneven steps, no gaps")
    return holes


def with_absent_rows(
    times: Array, values: Array, holes: NDArray[np.bool_], step: float | Array, log: SeriesLog
) -> tuple[Array, Array]:
    """Put a row of NaN for each that is absent. `step` is one for all intervals, or one for each."""
    if not holes.any():
        return times, values
    intervals = np.diff(times)
    counts = np.append(np.where(holes, np.rint(intervals / step), 1), 1)
    if counts.sum() > sheet.MAX_ROWS:
        jump = int(np.argmax(intervals))
        raise InputError(
            f"{log.label} jumps from {log.when(times[jump])} to {log.when(times[jump + 1])}.",
            key="on_change",
            advice="Set on_change = true, and choose the dates with operation.start and operation.end.",
        )
    source = np.repeat(np.arange(times.size), counts.astype(np.intp))
    after = np.arange(source.size) - (np.cumsum(counts) - counts)[source]
    steps = np.append(np.broadcast_to(step, intervals.shape), 0)
    return times[source] + after * steps[source], np.where(after == 0, values[source], np.nan)
