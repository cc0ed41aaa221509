"""A numba type that holds a number for each of twelve cells, so that the processor works on them together.

The equations take a vector as they take a float. A comparison gives 1 or 0 in each lane. `loops` reads vectors from
arrays, and `total`, `largest` and `last` lead back to a float.

`both` joins the vectors of two instants. An exponential is a long chain of dependent operations, which the processor
overlaps with another only if their instructions alternate.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from layered.solvers.compiled.jit import INTERPRETED

WIDTH = 12
"""A vector has this many lanes, which is enough for the usual ten layers."""
DOUBLE, LANE = ir.DoubleType(), ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, *parts: int) -> None:
        """`parts` counts the lanes in each register. LLVM divides them further on a processor with narrower ones."""
        self.parts = parts
        super().__init__(f"vector{sum(parts)}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Let a float stand for a vector, since a running total starts as one."""
        return Conversion.safe if other == types.float64 else None


VECTOR = Vector(8, 4)
_BOTH = Vector(8, 8, 8)  # the first part of each, and then their second parts side by side
_SCALAR = (types.Float, types.Integer, types.Boolean)


@register_model(Vector)
def _layout(manager: Any, kind: Vector) -> Any:
    parts = [ir.VectorType(DOUBLE, lanes) for lanes in kind.parts]
    return models.PrimitiveModel(manager, kind, ir.LiteralStructType(parts))


def like(part: Any, element: Any) -> Any:
    """Return the LLVM type of `element` with as many lanes as `part`, which may be a scalar."""
    return ir.VectorType(element, part.type.count) if isinstance(part.type, ir.VectorType) else element


def llvm_call(builder: Any, name: str, *arguments: Any) -> Any:
    """Emit a call to one of LLVM's own functions of floats."""
    kind = arguments[0].type
    name = f"llvm.{name}.{'' if kind == DOUBLE else f'v{kind.count}'}f64"
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * len(arguments)), name
    )
    return builder.call(function, arguments, fastmath=("fast",))


def _pick(builder: Any, lanes: Iterable[int], first: Any, second: Any = None) -> Any:
    """Emit a vector of these lanes. Those of `second` are numbered on from those of `first`."""
    picks = list(lanes)
    return builder.shuffle_vector(first, second or first, ir.VectorType(LANE, len(picks))(picks))


def repeated(builder: Any, scalar: Any, lanes: int) -> Any:
    return _pick(
        builder, [0] * lanes, builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, LANE(0))
    )


def _side_by_side(builder: Any, first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    return [first[0], second[0], _pick(builder, range(8), first[1], second[1])]


def parts_of(context: Any, builder: Any, kind: Any, value: Any, wanted: Vector = VECTOR) -> list[Any]:
    """Return the registers of a value, which is repeated if it is narrower than `wanted`."""
    if not isinstance(kind, Vector):
        return [
            repeated(builder, context.cast(builder, value, kind, types.float64), lanes)
            for lanes in wanted.parts
        ]
    parts = cgutils.unpack_tuple(builder, value, len(kind.parts))
    return list(parts) if kind == wanted else _side_by_side(builder, parts, parts)


joined = cgutils.make_anonymous_struct


@lower_cast(types.Float, Vector)
def _from_float(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return joined(builder, parts_of(context, builder, source, value, target))


def define(function: Any, kinds: Sequence[Any], result: Any, emit: Callable[..., Any]) -> None:
    """Let compiled code call `function` with arguments of these classes of type. A `result` of None is the widest."""

    def typed(*given: Any) -> Any:
        if not all(map(isinstance, given, kinds)):
            return None
        return result or (_BOTH if _BOTH in given else VECTOR)

    typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda context: typers[len(kinds) - 1])
    for classes in product(*(kind if isinstance(kind, tuple) else (kind,) for kind in kinds)):
        lower_builtin(function, *classes)(emit)


def lanewise(function: Any, count: int, emit: Callable[..., Any], floats_too: bool = False) -> None:
    """Define a function of `count` numbers by `emit(builder, *values)`, for where any of them is a vector."""

    def on_vectors(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pairs = zip(signature.args, given, strict=True)
        columns = [parts_of(context, builder, *pair, signature.return_type) for pair in pairs]
        return joined(builder, [emit(builder, *row) for row in zip(*columns, strict=True)])

    def on_floats(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pairs = zip(given, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, *pair, types.float64) for pair in pairs))

    for kinds in product((Vector, _SCALAR), repeat=count):
        if Vector in kinds:
            define(function, kinds, None, on_vectors)
        elif floats_too:
            define(function, kinds, types.float64, on_floats)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(sign, a, b), a.type)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    lanewise(getattr(operator, _name), 2, getattr(ir.IRBuilder, _instruction))
    lanewise(getattr(operator, "i" + _name), 2, getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    lanewise(getattr(operator, _name), 2, _comparison(_sign))
lanewise(operator.neg, 1, lambda builder, a: builder.fneg(a, flags=("fast",)))
lanewise(abs, 1, lambda builder, a: llvm_call(builder, "fabs", a))


def _of_whole_vectors(
    result: Any, *kinds: Vector, in_python: Callable[..., Any]
) -> Callable[[Callable[..., Any]], Any]:
    """Make a compiled function from `emit(builder, *parts of each argument)`. It takes floats for vectors too."""

    def made(emit: Callable[..., Any]) -> Any:
        if INTERPRETED:
            return lambda *given: in_python(*(value + np.zeros(WIDTH) for value in given))

        def lowered(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return emit(
                builder,
                *(parts_of(context, builder, *pair, pair[0]) for pair in zip(kinds, given, strict=True)),
            )

        found = result(*kinds), lowered
        return intrinsic((lambda context, a: found) if len(kinds) == 1 else lambda context, a, b: found)

    return made


@_of_whole_vectors(_BOTH, VECTOR, VECTOR, in_python=lambda *pair: np.stack(pair))
def both(builder: Any, first: Any, second: Any) -> Any:
    return joined(builder, _side_by_side(builder, first, second))


@_of_whole_vectors(types.UniTuple(VECTOR, 2), _BOTH, in_python=tuple)
def halves(builder: Any, parts: Any) -> Any:
    """Split what `both` joined into its two vectors."""
    pair = [
        joined(builder, [parts[at], _pick(builder, range(4 * at, 4 * at + 4), parts[2])]) for at in (0, 1)
    ]
    return cgutils.pack_array(builder, pair)


def _reduced(builder: Any, parts: Any, combine: Callable[..., Any]) -> Any:
    def in_half(part: Any) -> Any:
        half = part.type.count // 2
        return combine(
            builder, _pick(builder, range(half), part), _pick(builder, range(half, 2 * half), part)
        )

    return builder.extract_element(in_half(in_half(combine(builder, in_half(parts[0]), parts[1]))), LANE(0))


@_of_whole_vectors(types.float64, VECTOR, in_python=np.sum)
def total(builder: Any, parts: Any) -> Any:
    return _reduced(builder, parts, ir.IRBuilder.fadd)


@_of_whole_vectors(types.float64, VECTOR, in_python=np.max)
def largest(builder: Any, parts: Any) -> Any:
    return _reduced(builder, parts, lambda builder, a, b: llvm_call(builder, "maxnum", a, b))


@_of_whole_vectors(types.boolean, VECTOR, VECTOR, in_python=lambda a, b: (a > b).any())
def exceeds(builder: Any, parts: Any, levels: Any) -> Any:
    """Say whether the first vector is above the second in any lane."""
    masks = [builder.fcmp_ordered(">", *pair) for pair in zip(parts, levels, strict=True)]
    return builder.or_(
        *(cgutils.is_not_null(builder, builder.bitcast(mask, ir.IntType(mask.type.count))) for mask in masks)
    )


@_of_whole_vectors(types.float64, VECTOR, in_python=lambda vector: vector[-1])
def last(builder: Any, parts: Any) -> Any:
    return builder.extract_element(parts[1], LANE(3))


def _shifted_in_python(vector: Any, lanes: int, fill: float) -> Any:
    return np.append(np.full(lanes, fill), vector[:-lanes])


def _shifted(context: Any, vector: Any, lanes: Any, fill: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        (low, high), first = parts_of(context, builder, VECTOR, given[0]), 8 - lanes.literal_value
        below, above = repeated(builder, given[2], 8), _pick(builder, range(8), high)
        return joined(
            builder,
            [
                _pick(builder, range(first, first + 8), below, low),
                _pick(builder, range(first, first + 4), low, above),
            ],
        )

    return VECTOR(VECTOR, lanes, types.float64), emit


shifted: Any = _shifted_in_python if INTERPRETED else intrinsic(prefer_literal=True)(_shifted)
"""`shifted(vector, lanes, fill)` moves a vector up by a fixed number of lanes, at most 8, and fills those that it leaves."""
