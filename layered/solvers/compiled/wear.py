"""Aging and the bubbling temperature at a point, and the loss of life in a sub-step."""

from collections.abc import Callable

from layered.equations.aging import LAWS, Law, Paper
from layered.equations.bubbling import bubbling_temperature
from layered.equations.elementary import NEVER, exp, log, maximum, minimum
from layered.solvers.compiled.jit import compiled, inlined, switch
from layered.solvers.compiled.workspace import Record

_TOLERANCE = 2e-3
_PEAK_TOLERANCE_K = 0.04  # a peak between the three points is at most their bend above the highest


def _law_loop(law: Law) -> Callable[[Paper, float, Record, Record, Record], None]:
    def evaluate(paper: Paper, gas: float, work: Record, first: Record, second: Record) -> None:
        first_hottest = second_hottest = -NEVER
        for n in range(work.lanes):
            thermal, damp = law(first.hot_spot[n], log(first.paper[n]), paper)
            first.aging_rate[n], first_hottest = exp(thermal + damp), maximum(first_hottest, thermal)

            log_moisture = log(second.paper[n])
            thermal, damp = law(second.hot_spot[n], log_moisture, paper)
            second.aging_rate[n], second_hottest = exp(thermal + damp), maximum(second_hottest, thermal)
            second.log_thermal_rate[n] = thermal
            second.bubbling[n] = bubbling_temperature(
                second.paper[n], log_moisture, work.log_pressure[n], gas
            )
        first.guide_rate, second.guide_rate = exp(first_hottest), exp(second_hottest)

    evaluate.__qualname__ = f"evaluate_{law.__name__}"
    return inlined(evaluate)


_evaluate = switch("law", [_law_loop(row.function) for row in LAWS.values()])


@compiled
def set_wear(law_index: int, paper: Paper, gas: float, work: Record, first: Record, second: Record) -> None:
    """The aging rates at two points, and the bubbling temperature at the second.

    They share one loop because each is a long chain of dependent operations, which the processor can then overlap.
    """
    _evaluate(law_index, (paper, gas, work, first, second))


@inlined
def simpson(first: float, middle: float, last: float, hours: float) -> float:
    return hours * (1 / 6) * (first + 4.0 * middle + last)


@inlined
def integrate_aging(
    work: Record, start: Record, middle: Record, end: Record, hours: float, elapsed_h: float
) -> float:
    """Set each layer's loss in the sub-step, and return the error over its tolerance.

    Simpson's rule errs by the whole bend in the rate when the winding's transient is much shorter than
    the sub-step, and by a few hundredths of it when the transient is resolved. An error counts against
    the rate now plus half the mean rate so far, so that hours which hardly age the paper go by quickly.
    """
    bend, per_loss = 0.0, 3.0 / (elapsed_h + hours)
    for n in range(work.lanes):
        first, between, last = start.aging_rate[n], middle.aging_rate[n], end.aging_rate[n]
        work.step_loss[n] = simpson(first, between, last, hours)
        bend = maximum(
            bend, abs(first - 2.0 * between + last) / (first + 4.0 * between + last + per_loss * work.loss[n])
        )
    transients = hours * work.fastest_decay
    return bend * minimum(0.03 + 0.006 * transients * transients, 1.0) * (1 / _TOLERANCE)


@inlined
def _hidden_peak(first: float, middle: float, last: float, record: float) -> float:
    """The bend through three points, where a peak between them could break the record."""
    bend = 2.0 * middle - first - last
    could_turn = abs(last - first) < 2.0 * bend
    return bend * (could_turn & (maximum(maximum(first, last), middle) + 0.25 * bend > record))


@inlined
def peak_error(work: Record, start: Record, middle: Record, end: Record, peak_top_oil: float) -> float:
    """How much of a new extreme the three points may miss, over its tolerance."""
    worst = _hidden_peak(start.top_oil, middle.top_oil, end.top_oil, peak_top_oil)
    for n in range(work.lanes):
        record = minimum(work.peak_hot_spot[n], end.bubbling[n] - work.least_margin[n])
        worst = maximum(worst, _hidden_peak(start.hot_spot[n], middle.hot_spot[n], end.hot_spot[n], record))
    return worst * (1 / _PEAK_TOLERANCE_K)
