"""The elementary functions for the kernel, on floats and vectors alike.

The C library's `exp` and `log` take one number at a time. These are plain arithmetic, with a relative error below 1e-10.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import overload

from layered.equations import elementary
from layered.equations.elementary import LN_2, Floats, maximum, minimum
from layered.solvers.compiled.jit import OPTIONS
from layered.solvers.compiled.vectors import lanewise, like, llvm_call

_E0, _E1, _E2, _E3, _E4, _E5, _E6 = (
    np.polynomial.Chebyshev.interpolate(lambda r: np.expm1(r * LN_2) / np.where(r == 0, 1, r), 7, (-0.5, 0.5))
    .cutdeg(6)
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
"""These are the coefficients of a polynomial for (2^r − 1)/r on [−1/2, 1/2]."""
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52 + 1023
"""Adding this rounds a number, and leaves it in the lowest bits as the exponent of a float."""
_AS_WRITTEN = ("contract",)  # with any flag of its own, an operation is spared fastmath's rearranging


def _primitive(emit: Callable[..., Any]) -> Callable[[Floats], Floats]:
    """Make a compiled function of one number from its LLVM instructions."""

    def function(x: Floats) -> Floats:
        raise TypeError("Only compiled code can call this.")

    lanewise(function, 1, emit, floats_too=True)
    return function


def _bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, like(x, ir.IntType(64)))


@_primitive
def _plus_rounder(builder: Any, x: Any) -> Any:
    return builder.fadd(x, x.type(_ROUNDER), flags=_AS_WRITTEN)


@_primitive
def _less_rounder(builder: Any, x: Any) -> Any:
    return builder.fsub(x, x.type(_ROUNDER), flags=_AS_WRITTEN)


@_primitive
def _power_of_two(builder: Any, x: Any) -> Any:
    """Return 2^n, where x is the whole number n plus `_ROUNDER`."""
    bits = _bits(builder, x)
    return builder.bitcast(builder.shl(bits, bits.type(52)), x.type)


def _twos_in(builder: Any, bits: Any) -> Any:
    return builder.ashr(builder.sub(bits, bits.type(_BITS_OF_ROOT_HALF)), bits.type(52))


@_primitive
def _exponent(builder: Any, x: Any) -> Any:
    """Return the power of two by which x exceeds its `_mantissa`."""
    return builder.sitofp(
        builder.trunc(_twos_in(builder, _bits(builder, x)), like(x, ir.IntType(32))), x.type
    )


@_primitive
def _mantissa(builder: Any, x: Any) -> Any:
    """Return x, scaled by a power of two to lie between √½ and √2."""
    bits = _bits(builder, x)
    return builder.bitcast(builder.sub(bits, builder.shl(_twos_in(builder, bits), bits.type(52))), x.type)


def _exp(x: Floats) -> Floats:
    twos = x * (1 / LN_2)
    rounded = _plus_rounder(twos)
    r = twos - _less_rounder(rounded)
    r2 = r * r
    series = (_E0 + r2 * (_E2 + r2 * (_E4 + r2 * _E6))) + r * (_E1 + r2 * (_E3 + r2 * _E5))
    return (1.0 + r * series) * _power_of_two(minimum(maximum(rounded, _ROUNDER - 1000), _ROUNDER + 1000))


def _log(x: Floats) -> Floats:
    mantissa = _mantissa(x)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    series = (2.0 + s2 * (2 / 3)) + s4 * ((2 / 5 + s2 * (2 / 7)) + s4 * (2 / 9 + s2 * (2 / 11)))
    return _exponent(x) * LN_2 + s * series


def _replace(original: Callable[..., Any], replacement: Callable[..., Any]) -> None:
    overload(original, jit_options={"forceinline": True, **OPTIONS}, strict=False)(lambda *_: replacement)


_replace(elementary.exp, _exp)
_replace(elementary.log, _log)
lanewise(elementary.minimum, 2, lambda builder, a, b: llvm_call(builder, "minnum", a, b), floats_too=True)
lanewise(elementary.maximum, 2, lambda builder, a, b: llvm_call(builder, "maxnum", a, b), floats_too=True)
lanewise(elementary.whole, 1, lambda builder, a: llvm_call(builder, "floor", a), floats_too=True)

REPLACED = (
    elementary.each,
    elementary.exp,
    elementary.log,
    elementary.entry,
    elementary.minimum,
    elementary.maximum,
    elementary.whole,
)
