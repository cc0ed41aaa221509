"""Each conductor cell's highest hot spot and least margin to bubbling.

Most sub-steps come near neither record, so the bubbling temperature is not worked out for them. Each cell has a `guard`,
a little more water than it holds, and an `alarm`: while it stays under both, neither record can fall.
"""

from layered.equations.bubbling import bubbling_temperature
from layered.equations.elementary import Floats, each, log, maximum, minimum
from layered.solvers.compiled.jit import apart, inlined
from layered.solvers.compiled.lanes import lane_of
from layered.solvers.compiled.loops import over
from layered.solvers.compiled.vectors import exceeds, largest
from layered.solvers.compiled.workspace import Record

_PEAK_TOLERANCE_K = 0.04  # a peak between the three points is at most their bend above the highest
_GUARD = 1.02


@inlined
def bubbling_in(work: Record, gas: float, paper: Record, winding: int, n: int) -> Floats:
    """The inception temperature in these layers of a winding, from the wetter of each one's paper and its barrier."""
    at = winding * work.layer_lanes + n
    wetter = maximum(paper[at], paper[work.aging_lanes + n]) if work.lanes > work.aging_lanes else paper[at]
    return bubbling_temperature(wetter, log(wetter), work.log_pressure[at], gas)


@apart
def _set_bubbling(work: Record, gas: float, paper: Record, bubbling: Record) -> None:
    for w in each(work.windings):
        for n in over(work.layer_lanes):
            bubbling[w * work.layer_lanes + n] = bubbling_in(work, gas, paper, w, n)


@apart
def set_alarms(work: Record, gas: float, cells: Record) -> None:
    """With new guards, where the water has left the old ones."""
    start, end = work.start, work.end
    strayed = 0.0
    for n in over(work.lanes):
        wettest = maximum(start.paper[n], end.paper[n])
        strayed = maximum(
            strayed, maximum(wettest - work.guard[n], work.guard[n] - _GUARD * _GUARD * wettest)
        )
    if exceeds(strayed, 0.0):
        for n in over(work.lanes):
            work.guard[n] = _GUARD * maximum(start.paper[n], end.paper[n])
        _set_bubbling(work, gas, work.guard, work.safe_bubbling)
    for conductor in each(work.conductors):
        cell, lane = cells[conductor], lane_of(work, conductor)
        work.alarm[lane] = minimum(cell.peak_hot_spot, work.safe_bubbling[lane] - cell.least_margin)


@inlined
def _ceiling(first: Floats, middle: Floats, last: Floats) -> Floats:
    """The most that a smooth course through three points can reach."""
    return maximum(maximum(first, last), middle) + 0.25 * maximum(2.0 * middle - first - last, 0.0)


@inlined
def _hidden_peak(first: Floats, middle: Floats, last: Floats, record: Floats) -> Floats:
    """The bend through three points, where a peak between them could break the record."""
    bend = 2.0 * middle - first - last
    could_turn = abs(last - first) < 2.0 * bend
    return bend * could_turn * (_ceiling(first, middle, last) > record)


@inlined
def peak_error(work: Record, gas: float, cells: Record, peak_top_oil: float) -> tuple[float, bool]:
    """How much of a new extreme the three points may miss, over its tolerance, and whether they come near a record."""
    start, middle, end = work.start, work.middle, work.end
    for n in over(work.lanes):
        if exceeds(end.paper[n], work.guard[n]):
            set_alarms(work, gas, cells)
    worst, near = _hidden_peak(start.top_oil, middle.top_oil, end.top_oil, peak_top_oil), False
    for n in over(work.aging_lanes):
        first, between, last = start.hot_spot[n], middle.hot_spot[n], end.hot_spot[n]
        if exceeds(_ceiling(first, between, last), work.alarm[n]):
            worst = maximum(worst, largest(_hidden_peak(first, between, last, work.alarm[n])))
            near = near or exceeds(maximum(maximum(first, between), last), work.alarm[n])
    return worst * (1 / _PEAK_TOLERANCE_K), near


@apart
def note_extremes(
    work: Record,
    gas: float,
    cells: Record,
    at_h: float,
    hours: float,
) -> None:
    start, middle, end = work.start, work.middle, work.end
    _set_bubbling(work, gas, start.paper, start.bubbling)
    _set_bubbling(work, gas, end.paper, end.bubbling)
    for conductor in each(work.conductors):
        cell, n = cells[conductor], lane_of(work, conductor)
        for hot_spot, share in ((start.hot_spot[n], 0.0), (middle.hot_spot[n], 0.5), (end.hot_spot[n], 1.0)):
            margin = start.bubbling[n] + share * (end.bubbling[n] - start.bubbling[n]) - hot_spot
            if hot_spot > cell.peak_hot_spot:
                cell.peak_hot_spot, cell.peak_at_h = hot_spot, at_h + share * hours
            if margin < cell.least_margin:
                cell.least_margin, cell.least_margin_at_h = margin, at_h + share * hours
    set_alarms(work, gas, cells)
