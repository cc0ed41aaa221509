"""Weighing the drawn lives by the samples, and the range that each reading is then expected in.

A draw is a point whose coordinates are standard normal under the priors. Where few draws carry the weight, further
rounds draw from a Student t that is fitted to the weighted points, and the weights make up for the difference
(adaptive importance sampling).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from layered.common.arrays import Array, Flags
from layered.studies.draws import sobol_shares
from layered.studies.life.evidence import AT_LEAST, AT_MOST, EXACT, Evidence
from layered.studies.life.variables import QUANTILES

_ENOUGH_SHARE = 0.25
"""The share of the draws that must carry the weight, as an effective number."""
_MOST_ROUNDS = 10
_DEGREES_OF_FREEDOM = 10
_FARTHEST_SD = 7.0
_UNEXPLAINED_SD, _STRAINED_SD, _APART_SD = 3.5, 3.0, 2.5
_UNEXPECTED_SHARE = 0.01
_NODES = np.linspace(-4.55, 4.55, 27)
"""The shared error is summed over these standard deviations. Even steps resolve the edge that many bounds make."""
_LOG_NODE_WEIGHTS = special.log_softmax(-0.5 * _NODES**2)


@dataclass(frozen=True)
class WeighedDraws:
    """The draws with their weights, and what they say of each piece of evidence."""

    points: Array
    weights: Array
    rounds: int
    """This is 1 where the draws from the priors were enough."""
    modelled: Array
    """The median of the weighted lives for each sample, on the scale of its errors."""
    expected: Array
    """The `QUANTILES` of each reading, in its own unit, with a row for each sample."""
    unexplained: Flags
    """Whether the sample was left out, because no life explains it along with the others."""
    strained: Flags
    """Whether it counts, though it lies beyond what the priors or the other kinds of sample allow."""
    apart: Flags
    """Whether it counts and is not strained, but stands apart from the others of its kind."""
    unexpected: dict[int, Array]
    """The last of a kind that the others did not lead one to expect, by its index, with the `QUANTILES` by them."""


class SharedError(NamedTuple):
    """This says how well each life fits the samples of one quantity, and which error they would then share."""

    log_likelihood: Array
    mean: Array
    variance: Array


class _Round(NamedTuple):
    points: Array
    modelled: Array
    """A row for each draw holds what it gives for each sample, on the scale of that sample's errors."""
    log_correction: Array
    """This is ln(prior/proposal) of each draw, but for a constant."""


def prior_points(dimensions: int, count: int, seed: int) -> Array:
    """Draw points from the priors, a row each. A single draw is the central case."""
    if count == 1 or not dimensions:
        return np.zeros((1, dimensions))
    return np.asarray(special.ndtri(sobol_shares(dimensions, count, seed)).T)


def effective_draws(weights: Array) -> float:
    """The number of draws of equal weight that these are worth."""
    return float(1 / (weights @ weights))


def weighted_quantiles(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    """Quantiles over the first axis. Each is one of the values, so that an infinite one stays so."""
    return np.asarray(np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf"))


def weigh(
    evidence: Sequence[Evidence], model: Callable[[Array], Array], points: Array, seed: int
) -> WeighedDraws:
    """Weigh the `prior_points`. From points, `model` gives what each of those lives has for each sample.

    Samples that stay far from the weighted lives are left out, the worst first, and the rest are weighed again.
    """
    prior = _Round(points, model(points), np.zeros(len(points)))
    counts = np.array([each.counts for each in evidence], bool)
    each_sd, shared_sd = np.reshape([each.errors for each in evidence], (-1, 2)).T
    observed, kept = np.array([each.observed for each in evidence]), counts.copy()
    while True:
        best, rounds = _adapted(evidence, kept, model, prior, seed)
        weights, shared = _fitted(evidence, kept, best)
        residuals = observed - weights @ best.modelled
        own_residuals = residuals - [weights @ shared[each.quantity].mean for each in evidence]
        off = np.where(kept, _misfits(evidence, own_residuals / each_sd), 0.0)
        if len(points) == 1 or off.max(initial=0) <= _UNEXPLAINED_SD:
            break
        kept &= off <= max(_UNEXPLAINED_SD, 0.75 * off.max())

    total_sd = np.hypot(each_sd, shared_sd)
    below = special.ndtr((observed - prior.modelled) / total_sd).mean(axis=0).clip(1e-12, 1 - 1e-12)
    strain = np.maximum(_misfits(evidence, special.ndtri(below)), _misfits(evidence, residuals / total_sd))
    strained = kept & (strain > _STRAINED_SD)
    expected = [
        _Forecast(each, column, weights, shared[each.quantity]).quantiles()
        for each, column in zip(evidence, best.modelled.T, strict=True)
    ]
    return WeighedDraws(
        best.points,
        weights,
        rounds,
        weighted_quantiles(best.modelled, weights, [0.5])[0] if evidence else np.empty(0),
        np.reshape(expected, (-1, len(QUANTILES))),
        counts & ~kept,
        strained,
        ~strained & (off > _APART_SD) & (len(points) > 1),
        _unexpected(evidence, kept, (prior, best)),
    )


def shared_error(evidence: Sequence[Evidence], counted: Flags, modelled: Array) -> SharedError:
    """Fit the `counted` ones of these samples, which are all of one quantity and have a column each in `modelled`.

    The shared error is integrated out: in closed form for exact values, and by quadrature over the bounds.
    """
    (each_sd, shared_sd), sides = evidence[0].errors, np.array([each.side or EXACT for each in evidence])
    residuals = np.array([each.observed for each in evidence]) - modelled
    exact = residuals[:, counted & (sides == EXACT)]
    variance = shared_sd**2 * each_sd**2 / (each_sd**2 + exact.shape[1] * shared_sd**2)
    mean = exact.sum(axis=1) * (variance / each_sd**2)
    log_likelihood = -0.5 * ((exact**2).sum(axis=1) - mean * exact.sum(axis=1)) / each_sd**2
    if not (bounds := np.flatnonzero(counted & (sides != EXACT))).size:
        return SharedError(log_likelihood, mean, np.full(mean.size, variance))

    errors = mean[:, None] + math.sqrt(variance) * _NODES
    logs = np.tile(_LOG_NODE_WEIGHTS, (mean.size, 1))
    for column in bounds:
        logs += special.log_ndtr(sides[column] * (residuals[:, column, None] - errors) / each_sd)
    shares = special.softmax(logs, axis=1)
    mean = (shares * errors).sum(axis=1)
    variances = (shares * (errors - mean[:, None]) ** 2).sum(axis=1)
    return SharedError(log_likelihood + special.logsumexp(logs, axis=1), mean, variances)


def _fitted(
    evidence: Sequence[Evidence], counted: Flags, draws: _Round
) -> tuple[Array, dict[str, SharedError]]:
    """The weights that the `counted` samples give to the draws, and the shared error of each quantity."""
    shared = _shared_errors(evidence, counted, draws)
    return special.softmax(_log_weights(draws, shared)), shared


def _shared_errors(evidence: Sequence[Evidence], counted: Flags, draws: _Round) -> dict[str, SharedError]:
    shared = {}
    for quantity in dict.fromkeys(each.quantity for each in evidence):
        own = [index for index, each in enumerate(evidence) if each.quantity == quantity]
        shared[quantity] = shared_error(
            [evidence[index] for index in own], counted[own], draws.modelled[:, own]
        )
    return shared


def _log_weights(draws: _Round, shared: dict[str, SharedError]) -> Array:
    return np.asarray(draws.log_correction + sum(error.log_likelihood for error in shared.values()))


def _misfits(evidence: Sequence[Evidence], residuals: Array) -> Array:
    """The size of each residual, or 0 for a bound that is kept."""
    sides = np.array([each.side or EXACT for each in evidence])
    return np.asarray(np.where(sides * residuals > 0, 0.0, np.abs(residuals)))


class _Forecast:
    """The distribution of one reading: a normal for each life, with both errors, mixed by the lives' weights."""

    def __init__(self, evidence: Evidence, modelled: Array, weights: Array, shared: SharedError) -> None:
        self._evidence, self._weights = evidence, weights
        self._means, self._sds = modelled + shared.mean, np.sqrt(evidence.errors.each**2 + shared.variance)

    def share_below(self, scaled: float) -> float:
        return float(self._weights @ special.ndtr((scaled - self._means) / self._sds))

    def quantiles(self) -> Array:
        """The `QUANTILES` in the reading's own unit."""
        if not self._evidence.is_predicted:
            return np.full(len(QUANTILES), np.nan)
        low, high = (self._means - 2 * self._sds).min(), (self._means + 2 * self._sds).max()
        scaled = [
            optimize.brentq(lambda value, share: self.share_below(value) - share, low, high, (share,), 1e-6)
            for share in QUANTILES
        ]
        return np.sort(self._evidence.as_reading(np.array(scaled)))


def _unexpected(evidence: Sequence[Evidence], kept: Flags, rounds: Sequence[_Round]) -> dict[int, Array]:
    """Predict the last sample of each quantity from the others, on the round of draws that suits those best."""
    found = {}
    for index in {each.quantity: index for index, each in enumerate(evidence) if each.counts}.values():
        last, others = evidence[index], kept & (np.arange(kept.size) != index)
        fits = [(draws, *_fitted(evidence, others, draws)) for draws in rounds]
        draws, weights, shared = max(fits, key=lambda fit: effective_draws(fit[1]))
        forecast = _Forecast(last, draws.modelled[:, index], weights, shared[last.quantity])
        below = forecast.share_below(last.observed)
        is_low, is_high = below < _UNEXPECTED_SHARE, below > 1 - _UNEXPECTED_SHARE
        if (is_low and last.side != AT_LEAST) or (is_high and last.side != AT_MOST):
            found[index] = forecast.quantiles()
    return found


def _adapted(
    evidence: Sequence[Evidence], counted: Flags, model: Callable[[Array], Array], prior: _Round, seed: int
) -> tuple[_Round, int]:
    """The round in which the most draws carry the weight, and the number of rounds."""
    (count, dimensions), draws, tried = prior.points.shape, prior, []
    while True:
        log_weights = _log_weights(draws, _shared_errors(evidence, counted, draws))
        tried.append((effective_draws(special.softmax(log_weights)), draws))
        too_few_to_fit = count < 4 * dimensions
        if tried[-1][0] >= _ENOUGH_SHARE * count or len(tried) == _MOST_ROUNDS or too_few_to_fit:
            return max(tried, key=lambda attempt: attempt[0])[1], len(tried)
        weights = _tempered(log_weights, max(0.05 * count, 3 * dimensions))
        points, log_correction = _drawn_near(draws.points, weights, seed + len(tried))
        draws = _Round(points, model(points), log_correction)


def _tempered(log_weights: Array, least_draws: float) -> Array:
    """Raise the weights to a power low enough that they show a spread."""
    weights = special.softmax(log_weights)
    while effective_draws(weights) < least_draws:
        log_weights = 0.8 * log_weights
        weights = special.softmax(log_weights)
    return np.asarray(weights)


def _drawn_near(points: Array, weights: Array, seed: int) -> tuple[Array, Array]:
    """Draw new points about the weighted ones, and give ln(prior/proposal) of each but for a constant."""
    (count, dimensions), freedom = points.shape, _DEGREES_OF_FREEDOM
    centre = weights @ points
    spread = (points - centre).T @ ((points - centre) * weights[:, None]) + 1e-6 * np.eye(dimensions)
    shares = sobol_shares(dimensions + 1, count, seed)
    steps = (special.ndtri(shares[1:]) / np.sqrt(special.chdtri(freedom, shares[0]) / freedom)).T
    drawn = centre + steps @ np.linalg.cholesky(spread).T
    proposal = -0.5 * (freedom + dimensions) * np.log1p((steps**2).sum(axis=1) / freedom)
    return drawn.clip(-_FARTHEST_SD, _FARTHEST_SD), -0.5 * (drawn**2).sum(axis=1) - proposal
