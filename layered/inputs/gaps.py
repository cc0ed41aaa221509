"""Filling the missing readings of a record, and warning of those that look wrong."""

from dataclasses import dataclass, replace

import numpy as np

from layered.common.arrays import Array, Flags, Indices, stretches
from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, span_text, time_formatter
from layered.inputs.files.conversion import HIGH_PU, IMPOSSIBLE_PU, LOW_PU, about_peak
from layered.inputs.series import SWITCHES, Record
from layered.scenario.files import FileSeries

_STUCK_H = {"load": 12.0, "ambient": 24.0, "oil_temperature": 24.0, "hot_spot": 24.0}
_STUCK_ROWS = 6
_MOST_NAMED = 3
_ZEROS_H = {
    "load": 1.0,
    "ambient": 12.0,
    "oil_temperature": 12.0,
    "hot_spot": 12.0,
    "oil_moisture": 12.0,
    "distortion": 12.0,
}
_DONOR_DAYS = 14
"""So many days beyond each end of a gap are tried as its source."""
_SLACK_S = 1e-3


@dataclass(frozen=True)
class _UsedPart:
    """A record, and the part of it that a run uses."""

    record: Record
    start: float
    end: float
    rows: slice

    def edge(self, rows: Indices) -> Array:
        """Give the times at which rows start. The row after the last starts at the record's end."""
        times = self.record.times
        return np.where(rows < times.size, times[np.minimum(rows, times.size - 1)], self.record.end)

    def seconds(self, first: Indices, stop: Indices) -> Array:
        """Measure how much of each run of rows lies in the window."""
        return np.clip(self.edge(stop), self.start, self.end) - np.clip(
            self.edge(first), self.start, self.end
        )

    def spans(self, first: Indices, stop: Indices) -> str:
        """Describe the longest few runs of rows."""
        when = time_formatter(self.record.clock, self.record.timezone)
        longest = np.sort(np.argsort(-self.seconds(first, stop), kind="stable")[:_MOST_NAMED])
        starts, ends = (np.clip(self.edge(rows[longest]), self.start, self.end) for rows in (first, stop))
        text = "; ".join(f"{when(start)} to {when(end)}" for start, end in zip(starts, ends, strict=True))
        return text + (f"; and {first.size - longest.size:,} more" if first.size > longest.size else "")

    def tally(self, first: Indices, stop: Indices, noun: str) -> str:
        hours = self.seconds(first, stop).sum() / HOUR
        return f"{counted(first.size, noun)}, {span_text(hours)} in all ({self.spans(first, stop)})"


def gap_limits(spec: FileSeries | None) -> FileSeries:
    """What holds `max_gap_h` and `max_filled_pct`. A DataFrame has no keys, and takes their defaults."""
    return spec or FileSeries(file="data")


def repair(record: Record, start: float, end: float, spec: FileSeries | None) -> Record:
    """The rows that cover `start` to `end`, with no NaN. The notes added concern that time only."""
    first = max(int(np.searchsorted(record.times, start + _SLACK_S, "right")) - 1, 0)
    stop = min(int(np.searchsorted(record.times, end - _SLACK_S)) + 1, record.times.size)
    if spec and spec.zeros == "missing":
        record = _zeros_as_missing(record)
    window = _UsedPart(record, start, end, slice(first, stop))
    notes = [*_load_size(window, spec), *_flat_runs(window, spec)]
    values, filled = record.values[window.rows], record.filled[window.rows]
    if (missing := ~np.isfinite(values)).any():
        values, filled = _filled(window, spec, notes), filled | missing
    return replace(
        record,
        times=record.times[window.rows],
        end=float(record.times[stop]) if stop < record.times.size else record.end,
        values=values,
        filled=filled,
        notes=(*record.notes, *notes),
    )


def _zeros_as_missing(record: Record) -> Record:
    """Any zero load; but a temperature passes through zero, so there only long runs."""
    zero = record.values == 0
    if record.quantity != "load":
        first, stop = stretches(zero)
        edges = np.append(record.times, record.end)
        zero[zero] = np.repeat(
            edges[stop] - edges[first] >= _ZEROS_H.get(record.quantity, np.inf) * HOUR, stop - first
        )
    return replace(record, values=np.where(zero, np.nan, record.values))


def _load_size(window: _UsedPart, spec: FileSeries | None) -> list[Note]:
    record = window.record
    if record.quantity != "load":
        return []
    inside = slice(
        window.rows.start,
        max(int(np.searchsorted(record.times, window.end - _SLACK_S)), window.rows.start + 1),
    )
    sizes = np.abs(record.values[inside])
    if not np.isfinite(peak := float(sizes.max())):
        peak = float(sizes[np.isfinite(sizes)].max(initial=0))
    if LOW_PU <= peak <= HIGH_PU or peak == 0:
        return []
    text, advice = about_peak(
        peak, dict(record.reading).get("unit", spec.unit if spec else None), record.advisable_units
    )
    if not spec:
        advice = "Check the rating, and that the load is in per unit of it."
    if peak > IMPOSSIBLE_PU:
        raise InputError(f"{record.label}: {text}", key="unit" if spec else None, advice=advice)
    when = time_formatter(record.clock, record.timezone)(record.times[inside][np.argmax(sizes == peak)])
    return [Note("warning", f"{record.label}: {text} {advice} The peak is at {when}.", "unlikely load")]


def _flat_runs(window: _UsedPart, spec: FileSeries | None) -> list[Note]:
    """Warnings of runs of zeros and of readings that do not move."""
    record, values = window.record, window.record.values[window.rows]
    same = values[1:] == values[:-1]
    # A table built in code from a few levels is meant to be flat.
    if (
        record.quantity in SWITCHES
        or not same.any()
        or (spec is None and np.count_nonzero(same) > same.size / 2)
    ):
        return []
    first, last = stretches(same)
    zero, rows = values[first] == 0, last + 1 - first
    first, stop = first + window.rows.start, last + 1 + window.rows.start
    hours = window.seconds(first, stop) / HOUR
    notes = []
    if (runs := zero & (hours >= _ZEROS_H[record.quantity])).any() and not (spec and spec.zeros):
        advice = (
            'set zeros = "missing"; if they are real, zeros = "real"' if spec else "replace them with NaN"
        )
        text = f"{record.label} is zero for {window.tally(first[runs], stop[runs], 'run')}."
        notes.append(Note("warning", f"{text} If those are drop-outs, {advice}.", "zeros"))
    if (runs := ~zero & (rows >= _STUCK_ROWS) & (hours >= _STUCK_H.get(record.quantity, np.inf))).any():
        text = f"{record.label} is stuck at one value for {window.tally(first[runs], stop[runs], 'run')}."
        notes.append(
            Note("warning", f"{text} If the sensor had failed, blank those readings.", "stuck readings")
        )
    return notes


def _filled(window: _UsedPart, spec: FileSeries | None, notes: list[Note]) -> Array:
    record = window.record
    max_gap_h, max_pct = gap_limits(spec).max_gap_h, gap_limits(spec).max_filled_pct
    known = np.isfinite(record.values)
    if not known.any():
        raise InputError(f"{record.label} has no readings at all. Check the column.")
    first, stop = stretches(~known)
    inside = window.seconds(first, stop)
    long = window.edge(stop) - window.edge(first) > max_gap_h * HOUR + _SLACK_S
    copied, bridged = long & (inside > _SLACK_S), ~long & (inside > _SLACK_S)
    if (share := 100 * inside[copied].sum() / (window.end - window.start)) > max_pct + 1e-9:
        raise InputError(
            f"{record.label} is missing for {share:.3g} % of the run, and at most {max_pct:g} % is filled: "
            f"{window.tally(first[copied], stop[copied], 'long gap')}. Supply the readings, or leave the gaps out "
            f"with operation.start and operation.end{', or raise max_filled_pct' if spec else ''}."
        )
    values = _bridged(record, known)
    if bridged.any():
        how = "held at the reading before" if record.quantity in SWITCHES else "interpolated"
        notes.append(_repair_note(window, first[bridged], stop[bridged], how, "short gaps"))
    if copied.any():
        _copy_days(window, known, first[copied], stop[copied], values, spec)
        notes.append(
            _repair_note(
                window,
                first[copied],
                stop[copied],
                "filled from the same time on neighbouring days",
                "long gaps",
            )
        )
    if (share := 100 * inside.sum() / (window.end - window.start)) > max_pct + 1e-9:
        text = f"{record.label}: {share:.3g} % of the run is filled in, counting short gaps, so peaks may be missed."
        notes.append(Note("warning", text, "much filled in"))
    return values[window.rows]


def _repair_note(window: _UsedPart, first: Indices, stop: Indices, how: str, topic: str) -> Note:
    used = np.searchsorted(window.record.times, window.end - _SLACK_S)
    count = int((np.minimum(stop, used) - np.maximum(first, window.rows.start)).sum())
    return Note(
        "repair",
        f"{window.record.label}: {counted(count, 'missing reading')} {how}: {window.tally(first, stop, 'gap')}.",
        topic,
    )


def _bridged(record: Record, known: Flags) -> Array:
    """Every gap closed by a straight line, or for a switch by the reading before it."""
    if record.quantity in SWITCHES:
        before: Indices = np.maximum(np.cumsum(known) - 1, 0)
        return record.values[known][before]
    return np.where(known, record.values, np.interp(record.times, record.times[known], record.values[known]))


def _copy_days(
    window: _UsedPart, known: Flags, first: Indices, stop: Indices, values: Array, spec: FileSeries | None
) -> None:
    """Each row of these gaps takes the reading at its time on the nearest day that has one.

    One day is copied, not two averaged, because averaging lowers the peaks that cause the aging.
    """
    record = window.record
    first_used, stop_used = np.maximum(first, window.rows.start), np.minimum(stop, window.rows.stop)
    gap = np.repeat(np.arange(first.size), stop_used - first_used)
    rows = first_used[gap] + np.arange(gap.size) - np.searchsorted(gap, gap)
    times = record.times[rows]
    back = (times - window.edge(first)[gap]) // DAY + 1
    ahead = np.ceil((window.edge(stop)[gap] - times) / DAY)
    nearest = np.full(rows.size, np.inf)
    for further in range(_DONOR_DAYS):
        for days in (-(back + further), ahead + further):
            wanted = times + days * DAY
            donor = np.searchsorted(record.times, wanted + _SLACK_S, "right") - 1
            better = (donor >= 0) & (wanted < record.end) & known[donor] & (np.abs(days) < nearest)
            values[rows[better]], nearest[better] = record.values[donor[better]], np.abs(days[better])
    if (unfilled := np.unique(gap[np.isinf(nearest) & (times < window.end - _SLACK_S)])).size:
        raise InputError(
            f"{record.label} is missing from {window.spans(first[unfilled], stop[unfilled])}, and no neighbouring day "
            f"has readings at that time. Supply them{', or raise max_gap_h to interpolate' if spec else ''}."
        )
