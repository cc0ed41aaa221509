"""Bounded, robust least squares, with confidence intervals that allow for errors that persist in time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from layered.solvers.model import Array

_OUTLIER_K = 1.0  # beyond about this, a residual counts by its size and no longer by its square
_NUDGE = 0.004  # in ln(parameter): far above the solver's own error
_LEAST_SCATTER_K = 0.05  # the solver's accuracy; no record is better than this
_BLOCKS = 24


class Regression(NamedTuple):
    values: Array
    half_width: Array
    """Of the 95 % confidence interval, in ln(parameter)."""
    at_bound: Array
    converged: bool


def regress(
    residuals: Callable[[Array], Array], start: Array, low: Array, high: Array, when: Array
) -> Regression:
    """Positive parameters, fitted as logarithms. `when` is the place in time of each residual, from 0 to 1."""

    def at(logs: Array) -> Array:
        return residuals(np.exp(logs).clip(low, high))  # exp(log(x)) can round past a bound

    def slopes(logs: Array) -> Array:
        columns = []
        for nudge in _NUDGE * np.eye(logs.size):
            up, down = np.minimum(logs + nudge, np.log(high)), np.maximum(logs - nudge, np.log(low))
            columns.append((at(up) - at(down)) / (up - down).sum())
        return np.column_stack(columns)

    logs = np.log(np.clip(start, low * 1.001, high / 1.001))
    solution = least_squares(
        lambda step: at(logs + step),  # from 0, so that the first step is at most a factor of e
        np.zeros(logs.size),
        lambda step: slopes(logs + step),
        bounds=(np.log(low) - logs, np.log(high) - logs),
        loss="soft_l1",
        f_scale=_OUTLIER_K,
        ftol=1e-7,
        xtol=1e-4,
        max_nfev=40,
    )
    values = np.exp(logs + solution.x).clip(low, high)
    at_bound = (values < low * 1.005) | (values > high / 1.005)
    return Regression(
        values, _half_width(slopes(logs + solution.x), solution.fun, when), at_bound, solution.status > 0
    )


def _half_width(slopes: Array, residuals: Array, when: Array) -> Array:
    """The wider of two sandwich estimates: one for independent errors, one by blocks of time."""
    softness = 1 / np.sqrt(1 + (residuals / _OUTLIER_K) ** 2)
    pull, curvature = residuals * softness, slopes.T @ (slopes * softness[:, None] ** 3)
    inverse = np.linalg.inv(curvature + (1e-13 * np.trace(curvature) + 1e-12) * np.eye(len(curvature)))
    freedom = max(residuals.size - len(curvature), 1)
    scatter = max(float(pull @ pull) / freedom, _LEAST_SCATTER_K**2) / np.mean(softness**3)
    half_width = stdtrit(freedom, 0.975) * np.sqrt(scatter * np.abs(np.diag(inverse)))
    if residuals.size >= 4 * _BLOCKS:
        sums = np.zeros((_BLOCKS, len(curvature)))
        np.add.at(sums, np.minimum(when * _BLOCKS, _BLOCKS - 1).astype(int), slopes * pull[:, None])
        variance = ((sums @ inverse) ** 2).sum(axis=0) * _BLOCKS / (_BLOCKS - 1)
        half_width = np.maximum(half_width, stdtrit(_BLOCKS - 1, 0.975) * np.sqrt(variance))
    return np.asarray(half_width)
