"""One sub-step of the water in paper and oil.

The scheme is TR-BDF2 with its stage at the middle: second order, and stable however stiff the oil is.
In an implicit stage each cell's water follows from the oil's in closed form. That leaves one equation,
the water balance, so the total is conserved to rounding.
"""

from collections.abc import Callable

from layered.equations import aging, moisture
from layered.equations.elementary import NEVER, Floats, each, log, maximum, minimum
from layered.equations.moisture import EVERY_ISOTHERM, Isotherm, Water
from layered.solvers.compiled.jit import inlined, out_of_line, switch
from layered.solvers.compiled.loops import over
from layered.solvers.compiled.vectors import both, exceeds, halves, largest, total
from layered.solvers.compiled.workspace import Record

_PAPER_TOLERANCE = 6e-5
_WET_PCT = 1.5  # above this the tolerance is absolute, since W speeds its own diffusion
_OIL_TOLERANCE = 3.5e-3
_BALANCE_TOLERANCE = 1e-4  # of the oil's water
_LINEAR_RANGE = 0.03  # E is taken as linear in c this far from where it was evaluated, to within 1e-4
_EXCHANGE_TOLERANCE = 3e-4  # on what a poor guess of W does to the exchange rate


def _isotherm_loop(isotherm: Isotherm) -> Callable[[Water, Record, Record, Record], None]:
    def evaluate(water: Water, work: Record, first: Record, second: Record) -> None:
        """Work out all that takes an exponential, at the guesses of the water that two points hold."""
        log_ppm = both(log(first.oil_ppm), log(second.oil_ppm))
        implicit_h = both(first.implicit_h, second.implicit_h)
        for n in over(work.lanes):
            temperature = both(first.temperature[n], second.temperature[n])
            paper = both(first.paper[n], second.paper[n])
            exchange = moisture.exchange_rate(temperature, paper, work.per_m2[n], water)
            log_saturation = log_ppm - moisture.log_solubility(temperature, water)
            resting, power = isotherm(temperature, log_saturation, water)
            first.headroom[n], second.headroom[n] = halves(-log_saturation)
            first.exchange[n], second.exchange[n] = halves(exchange)
            first.reach[n], second.reach[n] = halves(implicit_h * exchange / (1.0 + implicit_h * exchange))
            first.guessed[n], second.guessed[n] = halves(resting)
            first.sensitivity[n], second.sensitivity[n] = halves(resting * power)

    evaluate.__qualname__ = f"evaluate_{isotherm.__name__}"
    return inlined(evaluate)


_evaluate = switch([_isotherm_loop(row.function) for row in EVERY_ISOTHERM])


@out_of_line
def _evaluate_alone(isotherm_index: int, water: Water, work: Record, point: Record) -> None:
    _evaluate(isotherm_index, (water, work, point, point))


@inlined
def _resting(point: Record, n: int, rise: float) -> Floats:
    """Return E after a small relative `rise` of the oil's water over its guess. Paper feels nothing beyond saturation."""
    felt = minimum(rise, point.headroom[n]) - minimum(0.0, point.headroom[n])
    return point.guessed[n] + point.sensitivity[n] * felt


@inlined
def _gain(water: Water, work: Record, point: Record, rise: float) -> tuple[float, float]:
    """Return the water that the cells would have gained since the start, and the slope of that in the oil's `rise`."""
    gain = slope = 0.0
    for n in over(work.lanes):
        gap = moisture.shortfall(work.carried[n], _resting(point, n, rise), water.hysteresis)
        gain += work.weight[n] * (work.carried[n] - work.start.paper[n] + point.reach[n] * gap)
        responds = (gap != 0.0) * (rise < point.headroom[n])
        slope += responds * (work.weight[n] * point.reach[n] * point.sensitivity[n])
    return total(gain), total(slope)


@inlined
def _set_paper_water(water: Water, work: Record, point: Record, rise: float) -> float:
    """Set the cells' water, and return their gain."""
    gain = 0.0
    for n in over(work.lanes):
        resting, carried, reach = _resting(point, n, rise), work.carried[n], point.reach[n]
        gap = moisture.shortfall(carried, resting, water.hysteresis)
        gain += work.weight[n] * (carried - work.start.paper[n] + reach * gap)
        point.resting[n], point.paper[n] = resting, carried + reach * gap
        point.uptake[n] = point.exchange[n] * (1.0 - reach) * gap
    return total(gain)


@inlined
def _implicit_stage(
    isotherm_index: int,
    water: Water,
    work: Record,
    point: Record,
    evaluated: bool,
    added_kg: float,
    oil_known: bool,
) -> bool:
    """Solve W = carried + implicit_h·dW/dt at `point`, which holds guesses. False if that fails.

    Newton's method finds the relative rise of the oil's water that conserves the total. It is kept inside
    a bracket, because the equilibrium band has flat stretches.
    """
    available_kg = water.oil_kg_per_ppm * work.start.oil_ppm + added_kg
    kg_per_ppm = water.oil_kg_per_ppm + point.implicit_h * water.dryer_kg_per_ppm_h  # held, or just dried out
    for iteration in each(8):
        if iteration > 0 or not evaluated:
            _evaluate_alone(isotherm_index, water, work, point)
        oil_kg, rise, low, high = kg_per_ppm * point.oil_ppm, 0.0, -NEVER, NEVER
        for _ in each(60):
            if not oil_known:
                gain, slope = _gain(water, work, point, rise)
                excess = oil_kg * (1.0 + rise) + water.cellulose_kg_per_pct * gain - available_kg
                low, high = (low, rise) if excess > 0 else (rise, high)
                work.oil_stiffness = oil_kg + water.cellulose_kg_per_pct * slope
                rise -= excess / work.oil_stiffness
                if excess != 0 and not low < rise < high:
                    rise = 0.5 * (low + high)
            left_kg = available_kg - water.cellulose_kg_per_pct * _set_paper_water(water, work, point, rise)
            if oil_known:
                return True
            if abs(oil_kg * (1.0 + rise) - left_kg) <= _BALANCE_TOLERANCE * oil_kg:
                if abs(rise) > _LINEAR_RANGE:
                    break
                point.oil_ppm = left_kg * (1.0 / kg_per_ppm)
                return True
        point.oil_ppm *= minimum(maximum(1.0 + rise, 0.2), 5.0)
    return False


@inlined
def _source(water: Water, life_h: float, work: Record, start: Record, hours: float) -> float:
    """Set the rate at which aging wets each cell, and return the kg per hour from that and from ingress."""
    made = mean = 0.0
    if water.per_halving_pct > 0:
        for n in over(work.aging_lanes):
            work.dp[n] = dp = aging.degree_of_polymerization(work.loss[n], work.initial_dp[n], life_h)
            work.made[n] = water.per_halving_pct * aging.halvings_per_hour(dp, start.aging_rate[n], life_h)
            made += work.weight[n] * work.made[n]
    if water.ingress_pct_per_h > 0:  # by the mean water half-way through
        for n in over(work.lanes):
            mean += work.weight[n] * (start.paper[n] + 0.5 * hours * (start.uptake[n] + work.made[n]))
    return moisture.ingress(total(mean), water) + water.cellulose_kg_per_pct * total(made)


@inlined
def restart(isotherm_index: int, water: Water, work: Record, start: Record, oil_ppm: float) -> None:
    """Evaluate the water's rates at the start of a sub-step, by an implicit stage of no length."""
    start.oil_ppm, start.implicit_h = oil_ppm, 0.0
    for n in over(work.lanes):
        work.carried[n] = start.paper[n]
    _evaluate_alone(isotherm_index, water, work, start)
    _set_paper_water(water, work, start, 0.0)


@inlined
def advance_water(
    isotherm_index: int, water: Water, life_h: float, work: Record, hours: float, oil_known: bool
) -> float:
    """Fill in the water at the middle and the end, and return the error over its tolerance; NEVER if a stage fails."""
    start, middle, end = work.start, work.middle, work.end
    source, dryer = _source(water, life_h, work, start, hours), water.dryer_kg_per_ppm_h

    # Both stages are evaluated together, as if the water went on at its present rates.
    middle.implicit_h, end.implicit_h = hours * (1 / 4), hours * (1 / 3)
    trend = 1.0 if oil_known else minimum(maximum(1.0 + 0.5 * hours * work.oil_trend, 0.9), 1.1)
    middle.oil_ppm, end.oil_ppm = start.oil_ppm * trend, start.oil_ppm * trend * trend
    for n in over(work.lanes):
        change = hours * (start.uptake[n] + work.made[n])
        middle.paper[n], end.paper[n] = start.paper[n] + 0.5 * change, start.paper[n] + change
        work.carried[n] = start.paper[n] + hours * (0.25 * start.uptake[n] + 0.5 * work.made[n])
    _evaluate(isotherm_index, (water, work, middle, end))

    # The trapezoidal stage.
    added = hours * (0.5 * source - 0.25 * dryer * start.oil_ppm)
    if not _implicit_stage(isotherm_index, water, work, middle, True, added, oil_known):
        return NEVER

    # The backward-difference stage. The middle gives better guesses, and where they differ it is evaluated again.
    missed = 0.0
    for n in over(work.lanes):
        uptake = (start.uptake[n] + middle.uptake[n]) * (1 / 3)
        work.carried[n] = start.paper[n] + hours * (uptake + work.made[n])
        better = 2.0 * middle.paper[n] - start.paper[n]
        missed, end.paper[n] = maximum(missed, abs(better - end.paper[n])), better
    oil_ppm = start.oil_ppm if oil_known else middle.oil_ppm * middle.oil_ppm / start.oil_ppm
    holds = abs(oil_ppm - end.oil_ppm) < _LINEAR_RANGE * oil_ppm
    holds = holds and not exceeds(water.diffusion[1] * missed, _EXCHANGE_TOLERANCE)
    if not holds:
        end.oil_ppm = oil_ppm
    added = hours * (source - dryer * (start.oil_ppm + middle.oil_ppm) * (1 / 3))
    if not _implicit_stage(isotherm_index, water, work, end, holds, added, oil_known):
        return NEVER
    return _error(water, work, hours, oil_known)


@inlined
def _error(water: Water, work: Record, hours: float, oil_known: bool) -> float:
    """Return the water's error over its tolerance: the difference from Simpson's rule, less what the stiff parts damp
    out.
    """
    start, middle, end = work.start, work.middle, work.end
    worst = summed = 0.0
    driest = NEVER
    for n in over(work.lanes):
        driest = minimum(driest, minimum(middle.paper[n], end.paper[n]))
        bend = start.uptake[n] - 2.0 * middle.uptake[n] + end.uptake[n]
        error = hours * (1 / 6) * bend * (1.0 - end.reach[n])
        # Paper far below its resting water wets ever faster, and an error grows with it.
        runaway = maximum(water.diffusion[1] * (end.resting[n] - end.paper[n]), 1.0)
        worst = maximum(worst, abs(error) * runaway / minimum(end.paper[n], _WET_PCT))
        summed += work.weight[n] * error
    if exceeds(1e-300, driest):
        return NEVER
    if oil_known:
        return largest(worst) * (1 / _PAPER_TOLERANCE)
    # Errors in the oil add up until the paper damps them, which it hardly does while it drains cold oil.
    stiffening = work.oil_stiffness / (water.oil_kg_per_ppm * end.oil_ppm) - 1.0
    damping = maximum(3.0 * stiffening + end.oil_ppm / start.oil_ppm - 1.0, 0.008)
    dried = hours * (1 / 6) * water.dryer_kg_per_ppm_h * (start.oil_ppm - 2.0 * middle.oil_ppm + end.oil_ppm)
    oil = (
        abs(total(summed) * water.cellulose_kg_per_pct + dried)
        * (damping + 1.0)
        / (damping * work.oil_stiffness)
    )
    return maximum(largest(worst) * (1 / _PAPER_TOLERANCE), oil * (1 / _OIL_TOLERANCE))


@inlined
def top_up_made_water(water: Water, life: float, work: Record, end: Record, hours: float) -> float:
    """The stages took aging's water at its starting rate. Add the rest, and return it over its tolerance."""
    worst = 0.0
    for n in over(work.aging_lanes):
        made = water.per_halving_pct * aging.halvings(work.dp[n], work.step_loss[n], life)
        rest = made - hours * work.made[n]
        worst = maximum(worst, abs(rest) / end.paper[n])
        end.paper[n] += rest
    return largest(worst) * (1 / _PAPER_TOLERANCE)
