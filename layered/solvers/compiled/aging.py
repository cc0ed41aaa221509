"""One sub-step of the paper's aging: its rate at a point, and the loss of life by Simpson's rule."""

from collections.abc import Callable

from layered.equations.aging import EVERY_LAW, Law, Paper
from layered.equations.elementary import NEVER, exp, log, maximum, minimum
from layered.solvers.compiled.jit import inlined, switch
from layered.solvers.compiled.loops import over
from layered.solvers.compiled.vectors import both, halves, largest
from layered.solvers.compiled.workspace import Record

_TOLERANCE = 2e-3


def _law_loop(law: Law) -> Callable[[Paper, Record, Record, Record], None]:
    def evaluate(paper: Paper, work: Record, first: Record, second: Record) -> None:
        first_hottest = second_hottest = -NEVER
        for n in over(work.aging_lanes):
            hot_spot = both(first.hot_spot[n], second.hot_spot[n])
            thermal, damp = law(hot_spot, log(both(first.paper[n], second.paper[n])), paper)
            thermal += paper.log_rate_factor
            first.aging_rate[n], second.aging_rate[n] = halves(exp(thermal + damp) + paper.background_rate)
            first_thermal, second.log_thermal_rate[n] = halves(thermal)
            first_hottest = maximum(first_hottest, first_thermal)
            second_hottest = maximum(second_hottest, second.log_thermal_rate[n])
        first.guide_rate, second.guide_rate = exp(largest(first_hottest)), exp(largest(second_hottest))

    evaluate.__qualname__ = f"evaluate_{law.__name__}"
    return inlined(evaluate)


_evaluate = switch([_law_loop(row.function) for row in EVERY_LAW])


@inlined
def set_aging_rates(law_index: int, paper: Paper, work: Record, first: Record, second: Record) -> None:
    """Fill in every conductor cell's aging rate at two points of a sub-step."""
    _evaluate(law_index, (paper, work, first, second))


@inlined
def simpson(first: float, middle: float, last: float, hours: float) -> float:
    return hours * (1 / 6) * (first + 4.0 * middle + last)


@inlined
def integrate_aging(work: Record, hours: float, elapsed_h: float) -> float:
    """Set each conductor cell's loss in the sub-step, and return the error over its tolerance.

    Simpson's rule errs by the whole bend in the rate when the winding's transient is much shorter than
    the sub-step, and by a few hundredths of it when the transient is resolved. An error counts against
    the rate now plus half the mean rate so far, so that hours which hardly age the paper go by quickly.
    """
    start, middle, end = work.start, work.middle, work.end
    bend, per_loss = 0.0, 3.0 / (elapsed_h + hours)
    for n in over(work.aging_lanes):
        first, between, last = start.aging_rate[n], middle.aging_rate[n], end.aging_rate[n]
        work.step_loss[n] = simpson(first, between, last, hours)
        bend = maximum(
            bend, abs(first - 2.0 * between + last) / (first + 4.0 * between + last + per_loss * work.loss[n])
        )
    transients = hours * work.fastest_decay
    return largest(bend) * minimum(0.03 + 0.006 * transients * transients, 1.0) * (1 / _TOLERANCE)
