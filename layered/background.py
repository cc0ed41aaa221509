"""A second piece of work beside one that spends its time outside Python."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def meanwhile(work: Callable[[], T], in_thread: bool = True) -> Iterator[Callable[[], T]]:
    """`work` runs in a thread beside the block. The block gets a function that waits for it and gives its result.

    Without a thread, that function does the work.
    """
    with ThreadPoolExecutor(1) as pool:
        result = work
        if in_thread:
            with suppress(RuntimeError):  # none starts once the main thread has ended
                result = pool.submit(work).result
                pool.shutdown(wait=False)  # the thread then ends with its work
        yield result
