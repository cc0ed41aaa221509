"""How functions enter the compiled kernel."""

import inspect
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeVar

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# The kernel allocates nothing, so it needs no reference counting (`_nrt`).
OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """Make a function callable from the kernel. In Python it stays what it was."""
    register_jitable(**OPTIONS)(function)
    return function


def inlined(function: F) -> F:
    """As `compiled`, for a function that must melt into its caller for a loop to vectorise."""
    register_jitable(forceinline=True, **OPTIONS)(function)
    return function


def inline_functions_of(modules: Iterable[ModuleType], apart_from: Iterable[object] = ()) -> None:
    """Open every function of these modules to the kernel. Only those that it calls are compiled."""
    skipped = set(apart_from)
    for module in modules:
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and function not in skipped:
                inlined(function)


def switch(name: str, functions: list[Callable[..., Any]]) -> Callable[[int, tuple[Any, ...]], Any]:
    """A compiled `functions[index](*arguments)`, so that one kernel serves every row of a table."""
    first = functions[0]
    if len(functions) == 1:

        def choose(index: int, arguments: tuple[Any, ...]) -> Any:
            return first(*arguments)
    else:
        others = switch(name, functions[1:])

        def choose(index: int, arguments: tuple[Any, ...]) -> Any:
            return first(*arguments) if index == 0 else others(index - 1, arguments)

    choose.__qualname__ = f"{name}_of_{len(functions)}"
    return inlined(choose)
