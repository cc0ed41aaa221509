"""Elementary functions and constants. The compiled solver swaps in forms that vectorise."""

import math
from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = Any
"""A float or an array of floats; arguments broadcast against each other."""

KELVIN = 273.15
LN_2 = math.log(2)
LN_10 = math.log(10)
HOURS_PER_YEAR = 8760.0
NEVER = 1e9
"""Stands for a threshold that is not set: compiled code may assume that numbers are finite."""


def exp(x: Floats) -> Floats:
    return np.exp(x)


def log(x: Floats) -> Floats:
    return np.log(x)


def minimum(a: Floats, b: Floats) -> Floats:
    return np.minimum(a, b)


def maximum(a: Floats, b: Floats) -> Floats:
    return np.maximum(a, b)


def whole(x: Floats) -> Floats:
    """Return the whole part of a number that is not negative, as an index."""
    return np.nan_to_num(x).astype(np.intp)


def entry(table: Floats, row: Floats, column: Floats) -> Floats:
    return table[row, column]


def each(count: int) -> range:
    """Count a short loop that runs once at least, which the kernel does not unroll."""
    return range(count)


def signed_power(base: Floats, exponent: float) -> tuple[Floats, Floats]:
    """`base ** exponent` with the sign of `base`, and its slope."""
    ratio = exp((exponent - 1.0) * log(maximum(abs(base), 1e-12)))
    return base * ratio, exponent * ratio


def share_above(first: Floats, second: Floats, level: float) -> Floats:
    """The share of a straight line from `first` to `second` that lies above `level`."""
    return minimum(maximum((maximum(first, second) - level) / (abs(second - first) + 1e-12), 0.0), 1.0)
