"""Rows in any order to one rising line of time, with a row of NaN for each one that is absent."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, span_text
from layered.inputs.files import sheet
from layered.inputs.files.words import Teller

ROUND_STEPS = np.array(
    [
        1,
        2,
        5,
        10,
        15,
        20,
        30,
        *(60 * m for m in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)),
        *(3600 * h for h in (1, 2, 3, 4, 6, 8, 12, 24)),
    ],
    float,
)
_JITTER = 0.1
"""The share of a step by which a stamp may be early or late."""
SAME_STEP_RUN = 4
"""So many equal intervals in a row are a change of step, not gaps."""


@dataclass(frozen=True)
class Telling:
    """How to speak of one series and its times, and the notes that have been made on it."""

    label: str
    when: Teller
    dated: bool
    notes: list[Note]

    def note(self, kind: Literal["repair", "warning", "assumption"], rest: str) -> None:
        """A sentence that starts with the label."""
        self.notes.append(Note(kind, self.label + rest))

    def mirrored(self) -> "Telling":
        """For times that were negated."""
        return replace(self, when=lambda time: self.when(-time))


def in_order(times: Array, table: Array, tell: Telling) -> tuple[Array, Array]:
    """`table` has a row for each thing that is known at these times, the readings first."""
    backward = int((np.diff(times) < 0).sum())
    if not backward:
        return times, table
    tell.note("repair", f": the time runs backwards in {counted(backward, 'place')}; the rows are sorted.")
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


def without_jitter(times: Array, tell: Telling) -> Array:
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
                tell.note("repair", f": {text}, onto the step of {span_text(step / HOUR)}.")
            return np.sort(np.where(near, np.round(times - error, 3), times), kind="stable")
    return times


def without_duplicates(times: Array, table: Array, advice: str, tell: Telling) -> tuple[Array, Array]:
    """Rows with one time become one. Where their readings differ the largest is kept, as the safe side."""
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    if starts.size == times.size:
        return times, table
    low, high = np.fmin.reduceat(table, starts, axis=1), np.fmax.reduceat(table, starts, axis=1)
    differing = times[starts][high[0] - low[0] > 1e-9 * np.abs(high[0])]
    if differing.size:
        where = f"{counted(differing.size, 'time')}, first {tell.when(differing[0])}"
        text = f" has different readings for the same time at {where}."
        if differing.size > max(0.1 * starts.size, 4) or differing.size == starts.size:
            raise InputError(
                f"{tell.label}{text} If it holds several meters, choose one with where = {{ column = value }}. If the "
                "time of day is in another column, set time_column = [date, time]. If it is on a 12-hour clock, it "
                "needs AM and PM."
            )
        tell.note("warning", f"{text} The largest is kept.{advice}")
    tell.note("repair", f": {counted(times.size - starts.size, 'row')} with a repeated time dropped.")
    return times[starts], np.where(np.abs(low) > np.abs(high), low, high)


def run_lengths(intervals: Array) -> NDArray[np.intp]:
    """For each interval, how many equal ones stand in a row with it."""
    starts = np.flatnonzero(np.abs(np.diff(intervals, prepend=np.inf)) > 1e-3)
    lengths = np.diff(starts, append=intervals.size)
    return np.repeat(lengths, lengths)


def find_holes(times: Array, step: float, on_change: bool | None, tell: Telling) -> NDArray[np.bool_]:
    """Which intervals have rows absent from them. Honestly uneven data has only its very long ones."""
    intervals = np.diff(times)
    long = intervals > 1.5 * step
    if on_change is not None or not long.any():
        return long & (not on_change)
    steady = run_lengths(intervals) >= SAME_STEP_RUN
    if np.mean(steady | (np.abs(intervals - step) <= 2 * _JITTER * step)) >= (0.7 if tell.dated else 0.9):
        if (coarser := intervals[long & steady]).size:
            text = f" changes its step from {span_text(step / HOUR)} to {span_text(coarser.max() / HOUR)}"
            text += f" for {counted(coarser.size, 'row')}, which is not taken as a gap."
            tell.note("assumption", f"{text} Set on_change = false if rows are missing.")
        return long & ~steady
    holes = (intervals > max(DAY, 20 * step)) & tell.dated
    longest = span_text(intervals[~holes].max() / HOUR)
    text = f" is unevenly spaced, with up to {longest} between rows, which is not taken as a gap."
    tell.note("assumption", f"{text} Set on_change = false if rows are missing, or true to confirm.")
    return holes


def with_absent_rows(
    times: Array, values: Array, holes: NDArray[np.bool_], step: float | Array, tell: Telling
) -> tuple[Array, Array]:
    """`step` is one for all intervals, or one for each."""
    if not holes.any():
        return times, values
    intervals = np.diff(times)
    counts = np.append(np.where(holes, np.rint(intervals / step), 1), 1)
    if counts.sum() > sheet.MAX_ROWS:
        jump = int(np.argmax(intervals))
        raise InputError(
            f"{tell.label} jumps from {tell.when(times[jump])} to {tell.when(times[jump + 1])}. "
            "Correct or remove the stray rows."
        )
    source = np.repeat(np.arange(times.size), counts.astype(np.intp))
    after = np.arange(source.size) - (np.cumsum(counts) - counts)[source]
    steps = np.append(np.broadcast_to(step, intervals.shape), 0)
    return times[source] + after * steps[source], np.where(after == 0, values[source], np.nan)
