"""Energy to mean power, whether a meter gives it for each period or as a running total."""

import numpy as np

from layered.common.arrays import Array, Flags
from layered.common.notes import counted
from layered.errors import InputError
from layered.inputs.clock import HOUR, span_text
from layered.inputs.files import timeline
from layered.inputs.files.conversion import HIGH_PU
from layered.inputs.files.timeline import Telling, usual_step
from layered.inputs.files.vocabulary import UnitOfMeasure
from layered.scenario.files import FileSeries

_SURE_RUN = 8
"""So many readings at equal intervals show the period beyond doubt."""


def power_from_energy(
    times: Array, energy: Array, stated: Array, ending: bool, on_change: bool | None, tell: Telling
) -> tuple[Array, Array]:
    """The edges of the periods, and the power in each. `stated` has the periods that the file gives."""
    if ending:
        edges, power = power_from_energy(
            -times[::-1], energy[::-1], stated[::-1], False, on_change, tell.mirrored()
        )
        return -edges[::-1], power[::-1]
    known, step = ~np.isnan(energy), timeline.usual_step(times)
    holes = timeline.find_holes(times, step, on_change, tell)
    to_next_row = np.append(np.where(holes, step, np.diff(times)), np.median(np.diff(times)))
    starts, amounts, periods = times[known], energy[known], to_next_row[known]
    stated = np.minimum(stated[known], np.diff(starts, append=np.inf))
    if on_change is None and _is_regular(starts):
        periods = _from_neighbours(starts, amounts, np.isnan(stated), tell)
        before_blank = np.append(~known[1:], False)[known]
        stated = _over_blank_rows(periods, before_blank & (periods > 1.5 * to_next_row[known]), stated, tell)
    periods = np.where(np.isnan(stated), periods, stated)
    end = starts[-1] + periods[-1] if known[-1] else max(starts[-1] + periods[-1], times[-1] + step)
    edges, power = np.append(starts, end), np.append(amounts / (periods / HOUR), np.nan)
    edges, power = timeline.with_absent_rows(edges, power, np.diff(edges) > 1.5 * periods, periods, tell)
    blank = times[times < starts[0]]
    return np.append(blank, edges), np.append(np.full(blank.size, np.nan), power[:-1])


def question_zeros(times: Array, energy: Array, tell: Telling) -> None:
    """An hour's energy may stand in one of its rows, with zeros and not blanks in the others."""
    rows = np.flatnonzero(np.abs(energy) > 0)
    spans = np.diff(times[rows])
    is_lone = (energy[rows[:-1] + 1] == 0) & (spans <= HOUR) & (timeline.run_lengths(spans) >= _SURE_RUN)
    if is_lone.sum() >= _SURE_RUN:
        tell.note(
            "warning",
            f" has a reading every {span_text(np.median(spans[is_lone]) / HOUR)} with zeros between, which makes "
            'spikes. If each is the energy of all that time, set zeros = "missing"; if not, zeros = "real".',
        )


def _over_blank_rows(periods: Array, wide: Flags, stated: Array, tell: Telling) -> Array:
    """Where readings steadily take in blank rows, the period that is stated for a row is not theirs."""
    stated = np.where(wide & (timeline.run_lengths(periods) >= _SURE_RUN), np.nan, stated)
    if (wide := wide & np.isnan(stated)).any():
        tell.note(
            "assumption",
            f" has {counted(int(wide.sum()), 'reading')} with blank rows between them, each taken as the energy of "
            f"{span_text(np.median(periods[wide]) / HOUR)}. Set on_change = false if readings are missing.",
        )
    return stated


def _is_regular(starts: Array) -> bool:
    spans = np.diff(starts)
    if spans.size < 3:
        return False
    is_usual = np.abs(spans / timeline.usual_step(starts) - 1) < 0.1
    return bool(np.mean(is_usual | (timeline.run_lengths(spans) >= timeline.SAME_STEP_RUN)) > 0.5)


def _from_neighbours(starts: Array, amounts: Array, is_open: Flags, tell: Telling) -> Array:
    """The time to the next reading, unless that is a gap: then the step of the readings before."""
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
    return _by_size(starts, amounts, periods, np.where(is_open, others, periods), tell)


def _by_size(starts: Array, amounts: Array, periods: Array, others: Array, tell: Telling) -> Array:
    """At a gap or a change of step the times allow several periods, and a reading's size may show which.

    Another is taken only if it fits the neighbours well, and the first is further off than this load ever jumps.
    """
    usable = amounts != 0
    doubtful = usable & (np.abs(np.log(others / periods)) > 0.3).any(axis=0)
    plain = usable & ~doubtful
    if not doubtful.any() or plain.sum() < _SURE_RUN:
        return periods
    levels = np.log(np.abs(amounts[plain]) / periods[plain])
    fitting = np.log(np.abs(amounts[doubtful])) - np.interp(starts[doubtful], starts[plain], levels)
    misfit, misfits = (
        np.abs(np.log(periods[doubtful]) - fitting),
        np.abs(np.log(others[:, doubtful]) - fitting),
    )
    better = (misfits.min(axis=0) < misfit / 2) & (misfit > np.quantile(np.abs(np.diff(levels)), 0.99))
    if not (rows := np.flatnonzero(doubtful)[better]).size:
        return periods
    chosen = periods.copy()
    chosen[rows] = others[misfits.argmin(axis=0)[better], rows]
    first = f"{tell.when(starts[rows[0]])} is taken as the energy of {span_text(chosen[rows[0]] / HOUR)}"
    tell.note(
        "assumption",
        f": at a gap or a change of step, the period of {counted(rows.size, 'reading')} is judged by size. That of "
        f"{first}, not {span_text(periods[rows[0]] / HOUR)}. If the times mark the other end of each period, set stamp.",
    )
    return chosen


def question_total(values: Array, unit: UnitOfMeasure | None, tell: Telling) -> None:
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
        raise InputError(tell.label + text, key="cumulative", advice=advice.format(needs))
    if unit and unit.kind in ("active", "apparent") and rises >= 8:
        tell.note("warning", f"{text} {advice.format(needs)}")


def power_from_totals(times: Array, totals: Array, count: float, spec: FileSeries, tell: Telling) -> Array:
    """The power between each time and the next. `count` is what a reading of 1 on the meter comes to."""
    rows = np.flatnonzero(~np.isnan(totals))
    rows = rows[~_drop_outs(times[rows], totals[rows], tell)]
    if rows.size < 2:
        raise InputError(f"{tell.label} has fewer than two readings of its total. Check the column.")
    spans = np.diff(times[rows])
    is_gap = (np.diff(rows) > 1) & (spans > max(spec.max_gap_h * HOUR, 1.5 * usual_step(times[rows])))
    fresh = np.flatnonzero(~_stale(times[rows], totals[rows], spec, tell))
    is_gap, rows = np.diff(np.append(0, np.cumsum(is_gap))[fresh]) > 0, rows[fresh]
    power = np.where(is_gap, np.nan, _rates(times[rows], totals[rows], count, tell))
    # Before the first reading the place is -1, and after the last it is one too many: both find the NaN.
    return np.append(power, np.nan)[np.searchsorted(rows, np.arange(times.size - 1), "right") - 1]


def _drop_outs(times: Array, totals: Array, tell: Telling) -> Flags:
    """Zeros, and single readings out of line, after which the total goes on from where it was."""
    wrong = np.zeros(totals.size, bool)
    if (live := np.flatnonzero(totals != 0)).size:
        goes_on = np.append(np.diff(totals[live]) >= 0, False)
        wrong = (totals == 0) & goes_on[np.searchsorted(live, np.arange(totals.size)) - 1]
    rest = np.flatnonzero(~wrong)
    before, this, after = totals[rest[:-2]], totals[rest[1:-1]], totals[rest[2:]]
    wrong[rest[1:-1]] = (before <= after) & ((this < before) | (this > after))
    if wrong.sum() > max(2, totals.size / 10) and np.count_nonzero(totals[wrong]) > wrong.sum() / 2:
        raise _not_a_total(tell)
    _report(wrong, times, "reading", "out of line with the total, and left out", tell)
    return wrong


def _stale(times: Array, totals: Array, spec: FileSeries, tell: Telling) -> Flags:
    """Readings that only repeat the one before, as the total is updated less often than it is logged."""
    rates = np.diff(totals) / (np.diff(times) / HOUR)
    moves = np.flatnonzero(rates)
    after_rest = np.diff(moves, prepend=-1) > 1
    if spec.zeros == "real" or not moves.size:
        return np.zeros(totals.size, bool)
    is_habit = after_rest.mean() > 0.5 and moves.size > 1
    catches_up = np.append(is_habit | (rates[moves] > HIGH_PU), is_habit)
    stale = np.append(False, (rates == 0) & catches_up[np.searchsorted(moves, np.arange(rates.size))])
    if stale.any():
        tell.note(
            "assumption",
            f" stands still for {counted(int(stale.sum()), 'row')} and then jumps. Each jump is spread over the "
            'time since the last, which may hide peaks. If there was no load in between, set zeros = "real".',
        )
    return stale


def _rates(times: Array, totals: Array, count: float, tell: Telling) -> Array:
    hours = np.diff(times) / HOUR
    rates = np.diff(totals) / hours
    rising, falls = rates[rates > 0], rates < 0
    if falls.sum() > max(2, rising.size / 4) or (falls.any() and not rising.size):
        raise _not_a_total(tell)
    most = 5 * np.quantile(rising, 0.9, method="lower") if rising.size else 0.0
    rolled = np.zeros(rates.size, bool)
    shown = np.maximum(totals[:-1] / count, 1)
    for base in (10.0, 2.0**16):
        carried = (np.diff(totals) + count * base ** np.floor(np.emath.logn(base, shown) + 1)) / hours
        fits = falls & ~rolled & (carried >= 0) & (carried <= most)
        rates, rolled = np.where(fits, carried, rates), rolled | fits
    broken = (rates < 0) | (rates > max(most, HIGH_PU))
    _report(rolled, times[1:], "roll-over", "of the total, carried across", tell)
    _report(broken, times[1:], "jump", "in the total, as at a reset or a new meter, taken as missing", tell)
    return np.where(broken, np.nan, rates)


def _not_a_total(tell: Telling) -> InputError:
    return InputError(
        f"{tell.label} often falls, so it is no running total.", key="cumulative", advice="Remove cumulative."
    )


def _report(found: Flags, times: Array, noun: str, what: str, tell: Telling) -> None:
    if found.any():
        tell.note(
            "repair", f": {counted(int(found.sum()), noun)} {what}, first at {tell.when(times[found][0])}."
        )
