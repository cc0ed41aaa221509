"""Drawing from a scenario's distributions."""

import math
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.errors import ScenarioError
from layered.scenario.studies import Distribution


def draw(
    distributions: Mapping[str, Distribution], samples: int, seed: int, whole: Container[str] = ()
) -> dict[str, NDArray[Any]]:
    """Draw `samples` values of each key. The keys in `whole` take whole numbers."""
    return quantiles(distributions, sobol_shares(len(distributions), samples, seed), whole)


def sobol_shares(dimensions: int, samples: int, seed: int) -> Array:
    """Return a scrambled Sobol sequence between 0 and 1, with a row for each dimension."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, rng=seed).random_base2(math.ceil(math.log2(samples)))
    return np.asarray(points[:samples].T.clip(1e-12))


def quantiles(
    distributions: Mapping[str, Distribution], shares: Array, whole: Container[str] = ()
) -> dict[str, NDArray[Any]]:
    """Pass each row of `shares` through the inverse of its key's distribution."""
    from scipy import stats

    values = {}
    for (key, given), row in zip(distributions.items(), shares, strict=True):
        low, high = -np.inf if given.low is None else given.low, np.inf if given.high is None else given.high
        if given.distribution == "uniform":
            half = 0.5 * (key in whole)  # so that the ends are as likely as the rest
            law = stats.uniform(low - half, high - low + 2 * half)
            low, high = law.support()
        elif given.distribution == "normal":
            law = stats.norm(given.mean, given.sd)
        else:
            law = stats.lognorm(given.sigma, 0, given.median)
        first, last = law.cdf([low, high])
        if last - first < 1e-9:
            raise ScenarioError(f"{key} has next to no probability between its low and high.")
        drawn = law.ppf(first + row * (last - first))
        values[key] = drawn.round().astype(np.int32) if key in whole else drawn
    return values
