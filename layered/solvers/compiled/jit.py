"""How functions, and the named tuples of the equations, enter the compiled kernel."""

import inspect
from collections.abc import Callable, Iterable
from functools import cache
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# The kernel allocates nothing, so it needs no reference counting (`_nrt`).
OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
INTERPRETED = bool(numba.config.DISABLE_JIT)
"""Under NUMBA_DISABLE_JIT=1 the kernel runs in Python, with numpy arrays for its vectors, so that a debugger can enter it."""


def inlined(function: F) -> F:
    """Make a function part of the kernel, where it melts into its callers. In Python it stays what it was."""
    register_jitable(forceinline=True, **OPTIONS)(function)
    return function


def out_of_line(function: F) -> F:
    """Make a large, seldom needed function part of the kernel as a real call, which spares its callers' registers."""
    register_jitable(forceinline=False, **OPTIONS)(function)
    return function


def outermost(function: F) -> F:
    """Have numba paste one of the outermost functions into its caller. Each would else be optimised all over again."""
    return cast(F, numba.njit(inline="always", **OPTIONS)(function))


def inline_functions_of(modules: Iterable[ModuleType], apart_from: Iterable[object] = ()) -> None:
    """Open every function of these modules to the kernel. Only those that it calls are compiled."""
    skipped = set(apart_from)
    for module in modules:
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and function not in skipped:
                inlined(function)


def switch(functions: list[Callable[..., Any]]) -> Any:
    """Make a compiled `functions[index](*arguments)`, so that one kernel serves every row of a table."""
    if INTERPRETED:
        return lambda index, arguments: functions[index](*arguments)

    def typed(context: Any, index: Any, arguments: Any) -> Any:
        callees = [context.resolve_value_type(function) for function in functions]
        calls = [context.resolve_function_type(callee, tuple(arguments), {}) for callee in callees]
        result_type = calls[0].return_type

        def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            result = cgutils.alloca_once(builder, context.get_value_type(result_type))
            for row, (callee, call) in enumerate(zip(callees, calls, strict=True)):
                with builder.if_then(builder.icmp_signed("==", given[0], given[0].type(row))):
                    implementation = context.get_function(callee, call)
                    context.add_linking_libs(getattr(implementation, "libs", ()))
                    builder.store(implementation(builder, cgutils.unpack_tuple(builder, given[1])), result)
            return builder.load(result)

        return result_type(types.int64, arguments), emit

    return intrinsic(typed)


def _slots(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return [
        builder.gep(data, [builder.add(arguments[1], arguments[1].type(at))], inbounds=True)
        for at in range(count)
    ]


@cache
def reader(kind: Any) -> Any:
    """Make a compiled `kind(*array[first:])`, which reads a named tuple from a flat array at no cost."""
    if INTERPRETED:
        return lambda array, first: kind(*array[first : first + len(kind._fields)])
    named = types.BaseTuple.from_types([types.float64] * len(kind._fields), kind)

    def typed(context: Any, array: Any, first: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            slots = _slots(context, builder, signature, arguments, len(named))
            return context.make_tuple(builder, named, [builder.load(slot) for slot in slots])

        return named(array, types.int64), emit

    return intrinsic(typed)


def _put(context: Any, array: Any, first: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for at, slot in enumerate(_slots(context, builder, signature, arguments, len(values))):
            value = builder.extract_value(arguments[2], at)
            builder.store(context.cast(builder, value, values[at], types.float64), slot)

    return types.none(array, types.int64, values), emit


def _put_in_python(array: Any, first: int, values: tuple[float, ...]) -> None:
    array[first : first + len(values)] = values


put: Any = _put_in_python if INTERPRETED else intrinsic(_put)
"""`put(array, first, values)` is a compiled `array[first:] = values`."""
