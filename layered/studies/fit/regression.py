"""Bounded, robust least squares, with priors, and with intervals that allow for errors that persist in time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import stdtrit
from scipy.stats import qmc

from layered.common.arrays import Array

_OUTLIER_K = 1.0  # beyond about this, a residual counts by its size and no longer by its square
_NUDGE = 0.004  # in ln(parameter): far above the solver's own error
_WIDE_NUDGES = (0.08, 0.02)  # these reach across the jumps that a thermostat makes in the residuals
_RESTART_REACH = 0.5  # in standard deviations of the prior
_MOST_RESTARTS, _IDLE_RESTARTS = 16, 4
_AGREEMENT = (
    0.15  # in standard deviations of the prior: about 1 K of a top-oil rise, or a tenth of the oil's lag
)
_AS_GOOD = 2.0  # a cost is half a chi-square, so this much more than the least is within the 95 % interval
_LEAST_SCATTER_K = 0.05  # the solver's accuracy; no record is better than this
_BLOCKS = 24
_PASSES, _SAME_WEIGHT = 6, 1.2
_SAME_SLOPES = 0.02  # in ln(parameter), for a record: far less than a slope needs to change much


class Prior(NamedTuple):
    """What is known without the record: each parameter is log-normal about its start, and each offset normal."""

    spread: Array
    """The standard deviation of each ln(parameter)."""
    reach: Array
    """What the record shows of each parameter is uncertain by 1/reach times as much. A reach is at most 1."""
    sensor: NDArray[np.intp]
    """The sensor of each residual, counted from 0."""
    offset_spread_k: float = 0.0
    """The standard deviation of each offset, or 0 where the sensors have none."""


class Regression(NamedTuple):
    """The best values of a regression, and how well they are known."""

    values: Array
    offsets: Array
    """The amount to add to the model for each sensor."""
    half_width: Array
    """The half-width of the 95 % interval of each ln(parameter), and then of each offset."""
    precision: Array
    """The inverse of their covariance."""
    at_bound: NDArray[np.bool_]
    converged: bool
    disputed: NDArray[np.bool_]
    """Whether the best minima disagree on each parameter, where the restarts never settled."""


def regress(
    residuals: Callable[[Array], Array],
    start: Array,
    low: Array,
    high: Array,
    when: Array,
    prior: Prior | None = None,
    *,
    has_jumps: bool = False,
    resume_from: Array | None = None,
) -> Regression:
    """Fit positive parameters as logarithms. `when` is the place in time of each residual, from 0 to 1.

    How much a record weighs against a prior depends on its scatter about the fit, and on how long its errors
    persist, so the fit is repeated until that weight settles.

    Residuals that jump as a parameter moves have false minima. With `has_jumps`, the slopes are therefore taken over
    wide steps, and the search is restarted around its best point unless it is to `resume_from` an earlier search's.
    """
    known = prior or Prior(np.full(start.size, np.inf), np.ones(start.size), np.zeros(when.size, np.intp))
    search = _Minimiser(residuals, start, low, high, known, _WIDE_NUDGES if has_jumps else (_NUDGE,))
    if resume_from is not None:
        search.steps[: start.size] = np.log(resume_from.clip(low * 1.001, high / 1.001)) - search.logs
    offsets = search.design.shape[1]
    spreads = np.append(known.spread, [known.offset_spread_k] * offsets)
    reach = np.append(known.reach, [1.0] * offsets)

    def settle(weight: float) -> _Residuals:
        for _ in range(_PASSES):
            errors = _Residuals(search.improve(weight, spreads), when, known.sensor, spreads.size)
            before, weight = weight, errors.weight()
            if not prior or 1 / _SAME_WEIGHT < weight / before < _SAME_WEIGHT:
                break
        return errors

    errors, scatter, disputed = settle(1.0), np.zeros(spreads.size), np.zeros(spreads.size, bool)
    if has_jumps and resume_from is None:
        scatter, disputed = search.restart(errors.weight(), spreads)
        errors = settle(errors.weight())
    if reach.min() < 1:
        search.improve(errors.weight(), spreads * reach)
    values = search.values(search.steps)
    half_width, precision = errors.uncertainty(
        search.slopes(search.steps, search.nudges[-1]) * reach, spreads
    )
    at_bound = (values < low * 1.005) | (values > high / 1.005)
    half_width = np.maximum(half_width, scatter)
    return Regression(
        values, search.steps[start.size :], half_width, precision, at_bound, search.converged, disputed
    )


class _Minimiser:
    """A search for the least cost, whose unknowns are the steps in ln(parameter) from the start, then the offsets."""

    def __init__(
        self,
        residuals: Callable[[Array], Array],
        start: Array,
        low: Array,
        high: Array,
        prior: Prior,
        nudges: tuple[float, ...],
    ):
        self.residuals, self.low, self.high, self.nudges = residuals, low, high, nudges
        self.logs = np.log(np.clip(start, low * 1.001, high / 1.001))
        offsets = int(prior.sensor.max()) + 1 if prior.offset_spread_k else 0
        self.design = (prior.sensor[:, None] == np.arange(offsets)).astype(float)
        self.lowest = np.append(np.log(low) - self.logs, [-np.inf] * offsets)
        self.highest = np.append(np.log(high) - self.logs, [np.inf] * offsets)
        self.steps, self.cost, self.converged = np.zeros(start.size + offsets), np.inf, False
        self.has_prior = bool(np.isfinite(prior.spread).any())
        self._slopes: dict[float, tuple[Array, Array]] = {}

    def values(self, steps: Array) -> Array:
        unbounded = np.exp(self.logs + steps[: self.logs.size])
        return np.asarray(unbounded.clip(self.low, self.high))  # exp(log(x)) can round past a bound

    def slopes(self, steps: Array, size: float) -> Array:
        """The slopes by central differences. They take nearly all the time, so are kept until a parameter has moved."""
        count, near = self.logs.size, _SAME_SLOPES * self.has_prior
        if size not in self._slopes or np.abs(steps - self._slopes[size][0])[:count].max() > near:
            columns = []
            for nudge in size * np.eye(steps.size)[:count]:
                up, down = np.minimum(steps + nudge, self.highest), np.maximum(steps - nudge, self.lowest)
                change = self.residuals(self.values(up)) - self.residuals(self.values(down))
                columns.append(change / (up - down).sum())
            self._slopes[size] = steps.copy(), np.column_stack([*columns, self.design])
        return self._slopes[size][1]

    def restart(self, weight: float, spreads: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Search again from around the best point, until several tries in a row gain nothing, and move to the best.

        Return how far from it each unknown lies in the minima that are as good. If the gains never come to an end,
        the best few minima all count as such, and the unknowns on which they disagree are disputed.
        """
        count, idle, settled = self.logs.size, 0, _is_exact(self.improve(weight, spreads))
        costs, minima = [self.cost], [self.steps]
        for shares in qmc.LatinHypercube(count, rng=0).random(_MOST_RESTARTS):
            if settled:
                break
            steps = minima[np.argmin(costs)].copy()
            steps[:count] += _RESTART_REACH * spreads[:count] * (2 * shares - 1)
            self.steps = steps.clip(self.lowest, self.highest)
            residuals = self.improve(weight, spreads)
            idle = 0 if self.cost < min(costs) - _AS_GOOD else idle + 1
            costs, minima = [*costs, self.cost], [*minima, self.steps]
            settled = idle == _IDLE_RESTARTS or _is_exact(residuals)
        self.steps = minima[np.argmin(costs)]
        limit = max(min(costs) + _AS_GOOD, 0 if settled else max(sorted(costs)[:_IDLE_RESTARTS]))
        scatter = np.abs(np.array(minima)[np.array(costs) <= limit] - self.steps).max(axis=0)
        return scatter, scatter > (np.inf if settled else _AGREEMENT * spreads)

    def improve(self, weight: float, spreads: Array) -> Array:
        """Move to the nearest minimum for this weight of the readings and these priors, and return its residuals."""
        for size in self.nudges:
            residuals = self._descend(weight, spreads, size)
        return residuals

    def _descend(self, weight: float, spreads: Array, size: float) -> Array:
        readings, count = len(self.design), self.logs.size
        solution = least_squares(
            lambda steps: np.append(
                self.residuals(self.values(steps)) + self.design @ steps[count:], steps / spreads
            ),
            self.steps,  # from 0, the first step is at most a factor of e
            lambda steps: np.vstack([self.slopes(steps, size), np.diag(1 / spreads)]),
            bounds=(self.lowest, self.highest),
            loss=_loss(weight, readings),
            f_scale=_OUTLIER_K,
            x_scale=np.where(np.arange(spreads.size) < count, 1.0, 10.0),
            ftol=1e-5 if self.has_prior else 1e-7,
            xtol=1e-4,
            max_nfev=40,
        )
        self.steps, self.cost, self.converged = solution.x, solution.cost, solution.status > 0
        return np.asarray(solution.fun[:readings])


def _is_exact(residuals: Array) -> bool:
    return bool(np.sqrt(np.mean(residuals**2)) < _LEAST_SCATTER_K)


def _loss(weight: float, readings: int) -> Callable[[Array], Array]:
    """The loss, with two derivatives, is soft L1 for the readings, which come first, and squares for the priors."""

    def loss(squares: Array) -> Array:
        root = np.sqrt(1 + squares[:readings])
        priors = squares[readings:]
        soft = weight * np.array([2 * (root - 1), 1 / root, -0.5 / root**3])
        return np.hstack([soft, [priors, np.ones(priors.size), np.zeros(priors.size)]])

    return loss


class _Residuals:
    """The residuals of a fit, and what they say about its uncertainty."""

    def __init__(self, residuals: Array, when: Array, sensor: NDArray[np.intp], unknowns: int) -> None:
        self.softness = 1 / np.sqrt(1 + (residuals / _OUTLIER_K) ** 2)
        self.pull, self.sensor = residuals * self.softness, sensor
        self.freedom = max(residuals.size - unknowns, 1)
        self.blocks = min(_BLOCKS, residuals.size // 4) if residuals.size >= _BLOCKS else 0
        self.block = np.minimum(when * self.blocks, max(self.blocks - 1, 0)).astype(int)

    def weight(self) -> float:
        """The weight of each reading, in 1/K². Those whose errors go together, in time or across sensors, count as one."""
        squares = float(self.pull @ self.pull)
        if self.blocks:
            sums = np.zeros((self.blocks, self.sensor.max() + 1))
            np.add.at(sums, (self.block, self.sensor), self.pull)
            squares = max(squares, float((sums**2).sum()), float((sums.sum(axis=1) ** 2).sum()))
        return float(np.mean(self.softness**3) / max(squares / self.freedom, _LEAST_SCATTER_K**2))

    def uncertainty(self, slopes: Array, spreads: Array) -> tuple[Array, Array]:
        """The half-widths and the precision. A half-width is the wider of the posterior's and a sandwich estimate."""
        weight, priors = self.weight(), np.diag(1 / spreads**2)
        curvature = slopes.T @ (slopes * self.softness[:, None] ** 3)
        precision = (
            weight * (curvature + (1e-13 * np.trace(curvature) + 1e-12) * np.eye(spreads.size)) + priors
        )
        covariance = np.linalg.inv(precision)
        half_width = stdtrit(self.freedom, 0.975) * np.sqrt(np.abs(np.diag(covariance)))
        if self.blocks == _BLOCKS:
            sums = np.zeros((_BLOCKS, spreads.size))
            np.add.at(sums, self.block, weight * slopes * self.pull[:, None])
            variance = ((sums @ covariance) ** 2).sum(axis=0) * _BLOCKS / (_BLOCKS - 1)
            variance += np.diag(covariance @ priors @ covariance)
            half_width = np.maximum(half_width, stdtrit(_BLOCKS - 1, 0.975) * np.sqrt(variance))
        return np.asarray(half_width), precision
