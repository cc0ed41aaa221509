"""Energy to mean power, whether a meter gives it for each period or as a running total."""

import math

import numpy as np
import pandas as pd

from layered.common.arrays import Array, Flags, Indices
from layered.common.notes import counted
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, span_text
from layered.inputs.files import timeline
from layered.inputs.files.columns import StatedColumn
from layered.inputs.files.conversion import HIGH_PU
from layered.inputs.files.dates import ELAPSED_WORDS, SECONDS, period_end, read_clock, split_stamp
from layered.inputs.files.numbers import bare_numbers
from layered.inputs.files.opening import coded
from layered.inputs.files.timeline import SeriesLog
from layered.inputs.files.vocabulary import BESIDE, UnitOfMeasure, words
from layered.scenario.files import FileSeries

_SURE_RUN = 8
"""A run of this many readings at equal intervals shows the period beyond doubt."""


def stated_periods(column: StatedColumn | None, starts: Array) -> Array:
    """Give each reading's period in seconds, or NaN where the file does not say. `starts` are on its own clock."""
    step = timeline.usual_step(np.sort(starts))
    if column is None or not 0 < step < DAY:
        return np.full(starts.size, np.nan)
    codes, texts = coded(column.cells)
    if BESIDE["period"].fits_exactly(column.header):
        periods = _durations(texts, codes, column.header, step)
    else:
        ends = np.array([read_clock(period_end(text) or split_stamp(text)[1] or "?")[0] for text in texts])
        periods = (ends[codes] - starts) % DAY
        # An end such as 00:14 or 00:14:59 is the last minute or second that belongs to the period.
        periods += np.select([periods % 300 == 240, periods % 60 == 59], [60, 1])
    return np.where(periods > 0, periods, np.nan)


def _durations(texts: list[str], codes: Indices, header: str, step: float) -> Array:
    """Bare numbers are in the header's unit, or else in the one that makes them typically one step."""
    numbers = bare_numbers([text.replace(",", ".") for text in texts], ".")[codes]
    if np.isnan(numbers).all():
        return np.asarray(pd.to_timedelta(texts, errors="coerce").total_seconds(), float)[codes]
    sizes = [SECONDS[ELAPSED_WORDS[word]] for word in words(header) if word in ELAPSED_WORDS]
    sizes += [size for size in SECONDS.values() if math.isclose(np.nanmedian(numbers) * size, step)]
    return np.asarray(numbers * (sizes[0] if sizes else np.nan), float)


def power_from_energy(
    times: Array, energy: Array, stated: Array, ending: bool, on_change: bool | None, log: SeriesLog
) -> tuple[Array, Array]:
    """Give the edges of the periods and the power in each. `stated` has the periods that the file gives."""
    if ending:
        edges, power = power_from_energy(
            -times[::-1], energy[::-1], stated[::-1], False, on_change, log.mirrored()
        )
        return -edges[::-1], power[::-1]
    known, step = ~np.isnan(energy), timeline.usual_step(times)
    holes = timeline.find_holes(times, step, on_change, log)
    to_next_row = np.append(np.where(holes, step, np.diff(times)), np.median(np.diff(times)))
    starts, amounts, periods = times[known], energy[known], to_next_row[known]
    stated = np.minimum(stated[known], np.diff(starts, append=np.inf))
    if on_change is None and _is_regular(starts):
        periods = _from_neighbours(starts, amounts, np.isnan(stated), log)
        before_blank = np.append(~known[1:], False)[known]
        stated = _over_blank_rows(periods, before_blank & (periods > 1.5 * to_next_row[known]), stated, log)
    periods = np.where(np.isnan(stated), periods, stated)
    end = starts[-1] + periods[-1] if known[-1] else max(starts[-1] + periods[-1], times[-1] + step)
    edges, power = np.append(starts, end), np.append(amounts / (periods / HOUR), np.nan)
    edges, power = timeline.with_absent_rows(edges, power, np.diff(edges) > 1.5 * periods, periods, log)
    blank = times[times < starts[0]]
    return np.append(blank, edges), np.append(np.full(blank.size, np.nan), power[:-1])


def question_zeros(times: Array, energy: Array, log: SeriesLog) -> None:
    """An hour's energy may stand in one of its rows, with zeros and not blanks in the others."""
    rows = np.flatnonzero(np.abs(energy) > 0)
    spans = np.diff(times[rows])
    is_lone = (energy[rows[:-1] + 1] == 0) & (spans <= HOUR) & (timeline.run_lengths(spans) >= _SURE_RUN)
    if is_lone.sum() >= _SURE_RUN:
        log.note(
            "warning",
            f" has a reading every {span_text(np.median(spans[is_lone]) / HOUR)} with zeros between, which makes "
            'spikes. If each is the energy of all that time, set zeros = "missing"; if not, zeros = "real".',
            "zeros between readings",
        )


def _over_blank_rows(periods: Array, wide: Flags, stated: Array, log: SeriesLog) -> Array:
    """Where readings steadily take in blank rows, the period that is stated for a row is not theirs."""
    stated = np.where(wide & (timeline.run_lengths(periods) >= _SURE_RUN), np.nan, stated)
    if (wide := wide & np.isnan(stated)).any():
        log.note(
            "assumption",
            f" has {counted(int(wide.sum()), 'reading')} with blank rows between them, each taken as the energy of "
            f"{span_text(np.median(periods[wide]) / HOUR)}. Set on_change = false if readings are missing.",
            "energy across blank rows",
        )
    return stated


def _is_regular(starts: Array) -> bool:
    spans = np.diff(starts)
    if spans.size < 3:
        return False
    is_usual = np.abs(spans / timeline.usual_step(starts) - 1) < 0.1
    return bool(np.mean(is_usual | (timeline.run_lengths(spans) >= timeline.SAME_STEP_RUN)) > 0.5)


def _from_neighbours(starts: Array, amounts: Array, is_open: Flags, log: SeriesLog) -> Array:
    """A period lasts until the next reading, or before a gap for the step of the earlier readings."""
    spans = np.diff(starts, append=starts[-1] + 1e12)
    runs = timeline.run_lengths(spans)
    sure = np.flatnonzero(runs >= _SURE_RUN)
    steps = spans[sure] if sure.size else np.array([timeline.usual_step(starts)])
    place = np.searchsorted(sure, np.arange(starts.size))
    before, after = steps[np.maximum(place - 1, 0)], steps[np.minimum(place, steps.size - 1)]
    is_own = (runs >= timeline.SAME_STEP_RUN) | (spans <= 1.5 * before) | np.isclose(spans, after)
    periods = np.where(is_own, spans, before)
    if runs[-2] >= timeline.SAME_STEP_RUN:
        periods[-1] = periods[-2]
    others = np.array([before, after, np.where(np.isin(spans, timeline.ROUND_STEPS), spans, periods)])
    return _by_size(starts, amounts, periods, np.where(is_open, others, periods), log)


def _by_size(starts: Array, amounts: Array, periods: Array, others: Array, log: SeriesLog) -> Array:
    """A reading's size may show its period, where a gap or a change of step allows several.

    Another is taken only if it fits the neighbours well, and the first is further off than this load ever jumps.
    """
    usable = amounts != 0
    doubtful = usable & (np.abs(np.log(others / periods)) > 0.3).any(axis=0)
    plain = usable & ~doubtful
    if not doubtful.any() or plain.sum() < _SURE_RUN:
        return periods
    levels = np.log(np.abs(amounts[plain]) / periods[plain])
    fitting = np.log(np.abs(amounts[doubtful])) - np.interp(starts[doubtful], starts[plain], levels)
    misfit = np.abs(np.log(periods[doubtful]) - fitting)
    misfits = np.abs(np.log(others[:, doubtful]) - fitting)
    better = (misfits.min(axis=0) < misfit / 2) & (misfit > np.quantile(np.abs(np.diff(levels)), 0.99))
    if not (rows := np.flatnonzero(doubtful)[better]).size:
        return periods
    chosen = periods.copy()
    chosen[rows] = others[misfits.argmin(axis=0)[better], rows]
    count, first = counted(rows.size, "reading"), log.when(starts[rows[0]])
    text = f": the period of {count} at a gap or a change of step is judged by size, first at {first}."
    text += " If the times mark the other end of each period, set stamp."
    log.note("assumption", text, "periods judged by size")
    return chosen


def question_total(values: Array, unit: UnitOfMeasure | None, log: SeriesLog) -> None:
    """A total never falls, except at a roll-over or a new meter. Nor does the load of a step test."""
    known = np.abs(values[~np.isnan(values)])
    moves = np.sign(np.diff(known))
    rises, falls = int((moves > 0).sum()), int((moves < 0).sum())
    if known.size < 8 or not rises or falls > rises / 10:
        return
    text = " hardly ever falls, like a meter's register."
    advice = "If it is a running total, set cumulative = true{}. If not, set cumulative = false."
    needs = "" if unit and unit.energy else ", with a unit of energy"
    if unit.energy if unit else np.median(known) > HIGH_PU:
        raise InputError(log.label + text, key="cumulative", advice=advice.format(needs))
    if unit and unit.kind in ("active", "apparent") and rises >= 8:
        log.note("warning", f"{text} {advice.format(needs)}", "a running total")


def power_from_totals(times: Array, totals: Array, count: float, spec: FileSeries, log: SeriesLog) -> Array:
    """Give the power between each time and the next. `count` is what a reading of 1 on the meter comes to."""
    rows = np.flatnonzero(~np.isnan(totals))
    rows = rows[~_drop_outs(times[rows], totals[rows], log)]
    if rows.size < 2:
        raise InputError(f"{log.label} has fewer than two readings of its total. Check the column.")
    spans = np.diff(times[rows])
    is_gap = (np.diff(rows) > 1) & (
        spans > max(spec.max_gap_h * HOUR, 1.5 * timeline.usual_step(times[rows]))
    )
    fresh = np.flatnonzero(~_stale(times[rows], totals[rows], spec, log))
    is_gap, rows = np.diff(np.append(0, np.cumsum(is_gap))[fresh]) > 0, rows[fresh]
    power = np.where(is_gap, np.nan, _rates(times[rows], totals[rows], count, log))
    # Before the first reading the place is -1, and after the last it is one too many: both find the NaN.
    return np.append(power, np.nan)[np.searchsorted(rows, np.arange(times.size - 1), "right") - 1]


def _drop_outs(times: Array, totals: Array, log: SeriesLog) -> Flags:
    """Mark the zeros, and the single readings out of line, after which the total goes on from where it was."""
    wrong = np.zeros(totals.size, bool)
    if (live := np.flatnonzero(totals != 0)).size:
        goes_on = np.append(np.diff(totals[live]) >= 0, False)
        wrong = (totals == 0) & goes_on[np.searchsorted(live, np.arange(totals.size)) - 1]
    rest = np.flatnonzero(~wrong)
    before, this, after = totals[rest[:-2]], totals[rest[1:-1]], totals[rest[2:]]
    wrong[rest[1:-1]] = (before <= after) & ((this < before) | (this > after))
    if wrong.sum() > max(2, totals.size / 10) and np.count_nonzero(totals[wrong]) > wrong.sum() / 2:
        raise _not_a_total(log)
    _report(wrong, times, "reading", "out of line with the total, and left out", log)
    return wrong


def _stale(times: Array, totals: Array, spec: FileSeries, log: SeriesLog) -> Flags:
    """Mark the readings that only repeat the one before, as the total is updated less often than it is logged."""
    rates = np.diff(totals) / (np.diff(times) / HOUR)
    moves = np.flatnonzero(rates)
    after_rest = np.diff(moves, prepend=-1) > 1
    if spec.zeros == "real" or not moves.size:
        return np.zeros(totals.size, bool)
    is_habit = after_rest.mean() > 0.5 and moves.size > 1
    catches_up = np.append(is_habit | (rates[moves] > HIGH_PU), is_habit)
    stale = np.append(False, (rates == 0) & catches_up[np.searchsorted(moves, np.arange(rates.size))])
    if stale.any():
        text = f" stands still for {counted(int(stale.sum()), 'row')}, and each jump is spread over the rows before it."
        log.note(
            "assumption", f'{text} If they had no load, set zeros = "real".', "jumps spread over standstills"
        )
    return stale


def _rates(times: Array, totals: Array, count: float, log: SeriesLog) -> Array:
    hours = np.diff(times) / HOUR
    rates = np.diff(totals) / hours
    rising, falls = rates[rates > 0], rates < 0
    if falls.sum() > max(2, rising.size / 4) or (falls.any() and not rising.size):
        raise _not_a_total(log)
    most = 5 * np.quantile(rising, 0.9, method="lower") if rising.size else 0.0
    rolled = np.zeros(rates.size, bool)
    shown = np.maximum(totals[:-1] / count, 1)
    for base in (10.0, 2.0**16):
        carried = (np.diff(totals) + count * base ** np.floor(np.emath.logn(base, shown) + 1)) / hours
        fits = falls & ~rolled & (carried >= 0) & (carried <= most)
        rates, rolled = np.where(fits, carried, rates), rolled | fits
    broken = (rates < 0) | (rates > max(most, HIGH_PU))
    _report(rolled, times[1:], "roll-over", "of the total, carried across", log)
    _report(broken, times[1:], "jump", "in the total, as at a reset or a new meter, taken as missing", log)
    return np.where(broken, np.nan, rates)


def _not_a_total(log: SeriesLog) -> InputError:
    return InputError(
        f"{log.label} often falls, so it is no running total.", key="cumulative", advice="Remove cumulative."
    )


def _report(found: Flags, times: Array, noun: str, what: str, log: SeriesLog) -> None:
    if found.any():
        text = f": {counted(int(found.sum()), noun)} {what}, first at {log.when(times[found][0])}."
        log.note("repair", text, f"{noun} in a total")
