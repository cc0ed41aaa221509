"""Recorded temperatures, lined up with a run's steps and divided into those to fit and those to judge by."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layered.case import Case
from layered.errors import InputError
from layered.inputs.clock import HOUR, span_text, stamp
from layered.inputs.record import Record
from layered.notes import Note
from layered.solvers.model import Array
from layered.solvers.start import memory_h
from layered.stretches import stretches

_LEAST_READINGS = 24


@dataclass(frozen=True)
class Readings:
    case: Case
    """With a step that ends at each reading."""
    kept: NDArray[np.intp]
    """Those steps."""
    measured: Array
    """A row for each sensor, with NaN where it has no reading that counts."""
    held_out: NDArray[np.bool_]
    notes: tuple[Note, ...]


def line_up(case: Case, records: dict[str, Record], held_out_pct: float) -> Readings:
    start, end, notes = case.series.edges[0], case.series.edges[-1], list[Note]()
    inside = {}
    for sensor, record in records.items():
        times = record.times + (start - record.times[0] if record.clock == "elapsed" else 0.0)
        used = (times > start + 1e-3) & (times <= end + 1e-3) & np.isfinite(record.values) & ~record.filled
        if used.sum() < _LEAST_READINGS:
            raise InputError(
                f"{record.label} has {used.sum()} readings from {stamp(start)} to {stamp(end)}, the time that the load and "
                f"ambient cover, and a fit needs at least {_LEAST_READINGS}. Choose records that overlap."
            )
        inside[sensor] = times[used], record.values[used]
        notes += record.notes
        if (record.clock == "unzoned") != all(
            other.clock == "unzoned" for other in case.series.records.values() or [record]
        ):
            notes.append(
                Note(
                    "warning",
                    f"{record.label} and the inputs do not both have a time zone. Set timezone, or they may be hours apart.",
                )
            )
        case = case.on(case.series.split_at(times[used]))

    ends = case.series.edges[1:]
    measured = np.full((len(records), ends.size), np.nan)
    for row, (times, values) in zip(measured, inside.values(), strict=True):
        row[np.searchsorted(ends, times - 1e-3).clip(max=ends.size - 1)] = values
    kept = np.flatnonzero(np.isfinite(measured).any(axis=0))
    settling = min(4 * memory_h(case.model) * HOUR, 0.1 * (end - start))
    early, unsure = ends[kept] < start + settling, _after_filled(case, settling)[kept]
    notes.append(
        Note(
            "assumption",
            f"The first {span_text(settling / HOUR)} are not fitted, while the model forgets its start.",
        )
    )
    if unsure.any():
        notes.append(
            Note(
                "repair",
                f"{int(unsure.sum()):,} readings are left out of the fit, during or soon after filled-in inputs.",
            )
        )
    measured = np.where(early | unsure, np.nan, measured[:, kept])

    usable = np.cumsum(~(early | unsure))
    held_out = usable > usable[-1] * (1 - held_out_pct / 100)
    for record, row in zip(records.values(), measured, strict=True):
        if np.isfinite(row[~held_out]).sum() < _LEAST_READINGS // 2:
            raise InputError(
                f"{record.label} has too few readings before the held-out stretch. Give a longer record, "
                "or lower fit.held_out_pct."
            )
    return Readings(case, kept, measured, held_out, tuple(notes))


def _after_filled(case: Case, most_s: float) -> NDArray[np.bool_]:
    """The filled steps, and as long again after each stretch of them, while the oil still shows the guess."""
    edges, marks = case.series.edges, np.zeros(case.series.edges.size, int)
    filled = case.series.values.get("filled", np.zeros(edges.size - 1))
    first, stop = stretches(filled > 0)
    until = edges[stop] + np.minimum(edges[stop] - edges[first], most_s)
    np.add.at(marks, first, 1)
    np.add.at(marks, np.searchsorted(edges[1:], until + 1e-3), -1)
    return np.asarray(np.cumsum(marks)[:-1] > 0)
