"""The kernel's loops, and how vectors pass to and from arrays.

In `for n in over(lanes)`, `array[n]` is the vector that starts at lane n. Left to find such loops by itself, LLVM
compiles each in several widths and unrolls them all, which for a dozen cells costs more than it saves.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model

from layered.equations.elementary import each, entry
from layered.solvers.compiled.vectors import (
    DOUBLE,
    LANE,
    VECTOR,
    WIDTH,
    Vector,
    define,
    joined,
    like,
    parts_of,
    repeated,
)

_INDEX = ir.IntType(64)
_AHEAD_BYTES = 256
_OFFSETS = (0, VECTOR.parts[0])


class _FirstLane(types.Type):  # type: ignore[misc]
    """This numba type is the index of a vector's first lane."""


class _LoopIterator(types.SimpleIteratorType):  # type: ignore[misc]
    """This numba type is what `over` and `each` return when compiled."""


_FIRST_LANE = _FirstLane("place")
register_model(_FirstLane)(lambda manager, kind: models.PrimitiveModel(manager, kind, _INDEX))
register_model(_LoopIterator)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
    )
)


def over(lanes: int) -> list[Any]:
    """List the indexes of the vectors that cover these lanes, of which there must be one at least."""
    return [first + np.arange(WIDTH) for first in range(0, lanes, WIDTH)]


def _start_loop(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    loop = context.make_helper(builder, signature.return_type)
    loop.next, loop.stop = cgutils.alloca_once_value(builder, _INDEX(0)), given[0]
    builder.assume(builder.icmp_signed(">", given[0], _INDEX(0)))
    return loop._getvalue()


@lower_builtin("iternext", _LoopIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, given: Any, result: Any) -> None:
    """Advance a loop's index through an empty instruction, so that LLVM cannot count the iterations and unroll them."""
    loop = context.make_helper(builder, signature.args[0], given[0])
    index, stride = builder.load(loop.next), WIDTH if signature.args[0].yield_type == _FIRST_LANE else 1
    builder.assume(builder.icmp_signed(">=", index, _INDEX(0)))
    result.set_valid(builder.icmp_signed("<", index, loop.stop))
    result.yield_(index)
    following = builder.add(index, _INDEX(stride), flags=("nsw", "nuw"))
    builder.store(builder.asm(ir.FunctionType(_INDEX, [_INDEX]), "", "=r,0", [following], False), loop.next)


def _pointers(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> list[Any]:
    data, element = context.make_array(kind)(context, builder, array).data, context.get_data_type(kind.dtype)
    first = builder.gep(data, [place], inbounds=True)
    return [
        builder.bitcast(
            builder.gep(first, [_INDEX(offset)], inbounds=True), ir.VectorType(element, lanes).as_pointer()
        )
        for offset, lanes in zip(_OFFSETS, VECTOR.parts, strict=True)
    ]


def _load(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    pointers = _pointers(context, builder, signature.args[0], *given)
    return joined(builder, [builder.load(pointer, align=8) for pointer in pointers])


def _store(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    """Write a vector to an array, only up to that array's end. A record's field has room to spare, and needs no check."""
    kind, (array, place, value) = signature.args[0], given
    pointers = _pointers(context, builder, kind, array, place)
    parts = [
        part if pointer.type.pointee == part.type else builder.fptosi(part, pointer.type.pointee)
        for part, pointer in zip(parts_of(context, builder, signature.args[2], value), pointers, strict=True)
    ]

    def store_all() -> None:
        for part, pointer in zip(parts, pointers, strict=True):
            builder.store(part, pointer, align=context.get_abi_sizeof(part.type.element))

    if isinstance(kind, types.NestedArray):
        store_all()
        return context.get_dummy_value()
    room = builder.sub(context.make_array(kind)(context, builder, array).nitems, place)
    with builder.if_else(builder.icmp_signed(">=", room, _INDEX(WIDTH)), likely=True) as (fits, is_cut):
        with fits:
            for pointer in pointers:
                _fetch_ahead(builder, pointer)
            store_all()
        with is_cut:
            for part, pointer, offset in zip(parts, pointers, _OFFSETS, strict=True):
                _store_first(builder, part, pointer, builder.sub(room, _INDEX(offset)))
    return context.get_dummy_value()


class WrittenUpToEnd(np.ndarray[Any, Any]):
    """In Python, an array of this class drops the lanes beyond its end, as `_store` does when compiled."""

    def __setitem__(self, index: Any, value: Any) -> None:
        if np.ndim(index):
            index, value = index[index < self.size], value[index < self.size]
        super().__setitem__(index, value)


def _call(builder: Any, name: str, *arguments: Any) -> None:
    signature = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def fetch_ahead(series: Any, step: int) -> None:
    """Ask the memory early for what follows this step. A run goes through too many series for the processor to guess."""


def _fetch_ahead(builder: Any, pointer: Any) -> None:
    ahead = builder.gep(builder.bitcast(pointer, cgutils.voidptr_t), [_INDEX(_AHEAD_BYTES)])
    _call(builder, "llvm.prefetch.p0", ahead, LANE(0), LANE(3), LANE(1))  # data, to be read and kept


def _fetch_after(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    series = context.make_array(signature.args[0])(context, builder, given[0])
    _fetch_ahead(builder, builder.gep(series.data, [given[1]]))
    return context.get_dummy_value()


def _store_first(builder: Any, part: Any, pointer: Any, count: Any) -> None:
    lanes = part.type.count
    within = builder.icmp_signed("<", like(part, _INDEX)([*range(lanes)]), repeated(builder, count, lanes))
    name = f"llvm.masked.store.v{lanes}{part.type.element.intrinsic_name}.p0"
    _call(builder, name, part, pointer, LANE(1), within)


def _gather(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    """Read into each lane the entry of a contiguous array at that lane's index, or at its row and column."""
    if signature.args[0].layout != "C":
        raise TypeError(f"A vector cannot index {signature.args[0]}, which is not contiguous.")
    array, parts = context.make_array(signature.args[0])(context, builder, given[0]), []
    indexes = zip(signature.args[1:], given[1:], strict=True)
    for flat, *columns in zip(
        *(parts_of(context, builder, *pair, signature.return_type) for pair in indexes), strict=True
    ):
        for column in columns:
            width = builder.sitofp(builder.extract_value(array.shape, 1), DOUBLE)
            flat = builder.fadd(builder.fmul(flat, repeated(builder, width, flat.type.count)), column)
        # Held within the array, since a sub-step that is going to fail can ask for anything.
        whole, size = (
            builder.fptosi(flat, like(flat, _INDEX)),
            repeated(builder, array.nitems, flat.type.count),
        )
        part, whole = flat, builder.select(builder.icmp_unsigned("<", whole, size), whole, whole.type(0))
        for lane in map(LANE, range(flat.type.count)):
            found = builder.load(builder.gep(array.data, [builder.extract_element(whole, lane)]))
            part = builder.insert_element(part, found, lane)
        parts.append(part)
    return joined(builder, parts)


define(over, (types.Integer,), _LoopIterator("places", _FIRST_LANE), _start_loop)
define(each, (types.Integer,), _LoopIterator("indexes", types.int64), _start_loop)
lower_builtin("getiter", _LoopIterator)(lambda context, builder, signature, given: given[0])
define(
    operator.add,
    (types.Integer, _FirstLane),
    _FIRST_LANE,
    lambda context, builder, signature, given: builder.add(*given),
)
define(fetch_ahead, (types.Array, types.Integer), types.none, _fetch_after)
define(operator.getitem, (types.NestedArray, _FirstLane), VECTOR, _load)
define(operator.setitem, (types.Array, _FirstLane, Vector), types.none, _store)
define(operator.getitem, (types.Array, Vector), None, _gather)
define(entry, (types.Array, Vector, (Vector, types.Number)), None, _gather)
