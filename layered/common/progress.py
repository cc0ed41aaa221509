"""How a long call tells its caller where it stands. The library prints nothing unless it is asked to."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias

from layered.errors import InputError

Progress: TypeAlias = Callable[[str, int, int], None]
"""A progress function is called with (text, done, total). A total of 0 marks a message rather than a count."""
ProgressChoice: TypeAlias = Progress | bool | None
"""A public function takes this as `progress`, where True prints it."""

_SECONDS_BETWEEN_COUNTS = 0.2


def reporter(progress: ProgressChoice) -> Progress | None:
    if progress is True:
        return _Printer()
    if progress is None or progress is False:
        return None
    if not callable(progress):
        raise InputError(f"progress must be True, or a function of (text, done, total), not {progress!r}.")
    return progress


class _Printer:
    """This prints each count in the place of the last, in a notebook as on a terminal, and needs no widget."""

    def __init__(self) -> None:
        self._shown_at, self._width = -_SECONDS_BETWEEN_COUNTS, 0

    def __call__(self, text: str, done: int, total: int) -> None:
        now, is_last = time.monotonic(), done >= total
        if not is_last and now - self._shown_at < _SECONDS_BETWEEN_COUNTS:
            return
        line = f"{text}: {done:,} of {total:,} ({100 * done // total} %)" if total else text
        print(line.ljust(self._width), end="\n" if is_last else "\r", file=sys.stderr, flush=True)
        self._shown_at, self._width = now, 0 if is_last else len(line)
