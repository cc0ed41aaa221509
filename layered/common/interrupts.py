"""Ctrl-C where Python alone does not deliver it: in libraries that keep a lock or swallow it, and in threads."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

CALLED_OFF: ContextVar[threading.Event] = ContextVar("called_off")
"""A worker's thread finds this event set once nobody waits for its work any more."""


def stop_if_called_off() -> None:
    """End a long loop in a worker's thread, which hears no Ctrl-C of its own, once its work is called off."""
    if (called_off := CALLED_OFF.get(None)) and called_off.is_set():
        raise KeyboardInterrupt


@contextmanager
def held_back() -> Iterator[Callable[[], None]]:
    """Ctrl-C takes effect at the end of the block, or where the block calls the function that it is given."""
    usual, pressed = signal.getsignal(signal.SIGINT), list[FrameType | None]()

    def let_through() -> None:
        if pressed and callable(usual):
            frame = pressed[-1]
            pressed.clear()
            usual(signal.SIGINT, frame)

    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield let_through  # no other thread hears it
        return
    signal.signal(signal.SIGINT, lambda _, frame: pressed.append(frame))
    try:
        yield let_through
    finally:
        signal.signal(signal.SIGINT, usual)
        let_through()
