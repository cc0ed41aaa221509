"""One sub-step of the cascade's layer temperatures, at a cost in proportion to the number of layers.

The departure δ from steady state obeys δ' = Aδ, so a step is exp(hA)·δ. That matrix is dense, but its
(2, 3) Padé approximant splits into one real and one complex solve of (p − hA)u = δ, each a single pass
up the winding. The same two solutions give the middle of the step and an estimate of the error.

A pass is g_n·u_n = lag_n·δ_n + u_{n−1}, where lag is a layer's time constant over h, and g = p·lag + 1. With G_n the
product of g up to layer n, G_n·u_n is a running total of G_{n−1}·lag_n·δ_n, which a vector can take at once.
G starts anew in each vector, so that it cannot overflow.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from layered.equations.elementary import Floats, maximum, minimum
from layered.equations.thermal import cascade
from layered.equations.thermal.common import Cooling, Drive, bottom_share, steady_oil
from layered.solvers.compiled.jit import inlined
from layered.solvers.compiled.loops import over
from layered.solvers.compiled.vectors import largest, last, shifted
from layered.solvers.compiled.workspace import Record

_TOLERANCE_K = 0.06  # on an estimate that is five or more times the true error
_LONGEST_LAG = 1e11  # keeps the square of G finite

_DENOMINATOR = Polynomial([1, -3 / 5, 3 / 20, -1 / 60])
_, _REAL_ROOT, _COMPLEX_ROOT = sorted(_DENOMINATOR.roots(), key=np.imag)
_REAL_POLE, _POLE_RE, _POLE_IM = float(_REAL_ROOT.real), float(_COMPLEX_ROOT.real), float(_COMPLEX_ROOT.imag)


class _Weights(NamedTuple):
    """These weights on δ and on the parts of the two solutions make up a rational function of hA."""

    start: float
    real: float
    complex_re: float
    complex_im: float


def _partial_fractions(numerator: Polynomial) -> _Weights:
    real, pair = (-numerator(root) / _DENOMINATOR.deriv()(root) for root in (_REAL_ROOT, _COMPLEX_ROOT))
    whole = (numerator // _DENOMINATOR).coef[0]
    return _Weights(float(whole), float(real.real), float(2 * pair.real), float(-2 * pair.imag))


_END = _partial_fractions(Polynomial([1, 2 / 5, 1 / 20]))
_MIDDLE = _partial_fractions((_DENOMINATOR * Polynomial([1, 1 / 2, 1 / 8, 1 / 48])).cutdeg(3))
_ERROR = _partial_fractions(Polynomial([0, 0, 0, 1 / 60]))


@inlined
def _combine(weights: _Weights, start: float, real: float, re: float, im: float) -> float:
    return weights.start * start + weights.real * real + weights.complex_re * re + weights.complex_im * im


@inlined
def _times(re: Floats, im: Floats, other_re: Floats, other_im: Floats) -> tuple[Floats, Floats]:
    return re * other_re - im * other_im, re * other_im + im * other_re


@inlined
def _running_total(values: Floats) -> Floats:
    values += shifted(values, 1, 0.0)
    values += shifted(values, 2, 0.0)
    values += shifted(values, 4, 0.0)
    return values + shifted(values, 8, 0.0)


@inlined
def _running_product(re: Floats, im: Floats) -> tuple[Floats, Floats]:
    re, im = _times(re, im, shifted(re, 1, 1.0), shifted(im, 1, 0.0))
    re, im = _times(re, im, shifted(re, 2, 1.0), shifted(im, 2, 0.0))
    re, im = _times(re, im, shifted(re, 4, 1.0), shifted(im, 4, 0.0))
    return _times(re, im, shifted(re, 8, 1.0), shifted(im, 8, 0.0))


@inlined
def _set_coefficients(work: Record, hours: float, cooling: Cooling) -> None:
    """Set the coefficients of both passes, which hold until the sub-step's length or the stage changes. A spare lane has
    no lag, and passes on what it is given.
    """
    work.chain_hours, real_through, through = hours, 1.0, 1 + 0j
    for n in over(work.layer_lanes):
        lag = cascade.layer_time_constant(work.number[n], work.layers, cooling) * (1.0 / hours)
        lag = minimum(maximum(lag, 0.0), _LONGEST_LAG)
        real, _ = _running_product(_REAL_POLE * lag + 1.0, 0.0 * lag)
        re, im = _running_product(_POLE_RE * lag + 1.0, _POLE_IM * lag)
        work.real_source[n] = lag * shifted(real, 1, 1.0)
        work.complex_source_re[n], work.complex_source_im[n] = (
            lag * shifted(re, 1, 1.0),
            lag * shifted(im, 1, 0.0),
        )
        size = 1.0 / (re * re + im * im)
        real, re, im = 1.0 / real, re * size, -im * size
        work.real_passed[n], work.complex_passed_re[n], work.complex_passed_im[n] = real, re, im
        real_through, through = real_through * last(real), through * complex(last(re), last(im))
        if real_through < 1e-100:  # denormal numbers are slow
            real_through, through = 0.0, 0j
    # The cooler returns β of the top layer's departure to the inlet.
    beta, loop = bottom_share(cooling), 1.0 - bottom_share(cooling) * through
    work.real_loop = beta / (1.0 - beta * real_through)
    work.complex_loop = loop.conjugate() * (beta / (loop.real * loop.real + loop.imag * loop.imag))


@inlined
def _solutions(work: Record, n: int, real_below: float, below: complex) -> tuple[Floats, Floats, Floats]:
    """Return the real and the complex solution u in a vector of layers, from those in the layer below them."""
    re, im = _times(
        work.complex_passed_re[n],
        work.complex_passed_im[n],
        work.complex_sum_re[n] + below.real,
        work.complex_sum_im[n] + below.imag,
    )
    return work.real_passed[n] * (work.real_sum[n] + real_below), re, im


@inlined
def advance_chain(work: Record, hours: float, drive: Drive, cooling: Cooling) -> float:
    """Fill in the layers' oil at the middle and the end of a sub-step, and return the error over its tolerance."""
    if hours != work.chain_hours:
        _set_coefficients(work, hours, cooling)
    bottom_oil, top_oil = steady_oil(drive, cooling)

    # Once with nothing from the inlet, which shows what comes round to it.
    real_below, below = 0.0, 0j
    for n in over(work.layer_lanes):
        work.settled[n] = settled = bottom_oil + (top_oil - bottom_oil) * work.share[n]
        departure = work.start.chain[n] - settled
        work.real_sum[n] = _running_total(work.real_source[n] * departure)
        work.complex_sum_re[n] = _running_total(work.complex_source_re[n] * departure)
        work.complex_sum_im[n] = _running_total(work.complex_source_im[n] * departure)
        real, re, im = _solutions(work, n, real_below, below)
        real_below, below = last(real), complex(last(re), last(im))

    real_below, below, worst = work.real_loop * real_below, work.complex_loop * below, 0.0
    for n in over(work.layer_lanes):
        departure = work.start.chain[n] - work.settled[n]
        real, re, im = _solutions(work, n, real_below, below)
        real_below, below = last(real), complex(last(re), last(im))
        work.middle.chain[n] = work.settled[n] + _combine(_MIDDLE, departure, real, re, im)
        work.end.chain[n] = work.settled[n] + _combine(_END, departure, real, re, im)
        worst = maximum(worst, abs(_combine(_ERROR, departure, real, re, im)))
    return largest(worst) * (1 / _TOLERANCE_K)
