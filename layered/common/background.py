"""A second piece of work beside one that spends its time outside Python."""

import _thread
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def meanwhile(work: Callable[[], T], in_thread: bool = True) -> Iterator[Callable[[], T]]:
    """`work` runs in a thread beside the block, which ends only when both have.

    The block gets a function that waits for the work and gives its result. Without a thread, the work comes first.
    """
    done: Future[T] = Future()

    def run() -> None:
        try:
            done.set_result(work())
        except BaseException as error:
            done.set_exception(error)

    if not (in_thread and _started(run)):
        done.set_result(work())
    try:
        yield done.result
    finally:
        wait([done])


def _started(run: Callable[[], None]) -> bool:
    """A `threading.Thread` would hold this one up until it had started, and then take its turn in Python."""
    try:
        _thread.start_new_thread(run, ())
    except RuntimeError:  # the system has none to spare, or Python is ending
        return False
    return True
