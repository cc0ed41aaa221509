"""Comparing the names that people give to things, and wording messages about them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import tzinfo

from layered.inputs.clock import HOUR, moment_at

TimeFormatter = Callable[[float], str]
BRACKETS = "()[]（）［］【】〔〕"
BRACKETED = re.compile(r"[(\[（［【〔]([^)\]）］】〕]*)[)\]）］】〕]")


def plain(name: str) -> str:
    """Strip a name of its case, spacing and underscores."""
    return re.sub(r"[\s_\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> list[str]:
    """List the runs of letters in a name, in lower case. `AirTemp_2m` has air, temp and m."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).casefold())


def quoted(names: Iterable[str], most: int = 30) -> str:
    """List names for a message, as in `"a", "b" and 3 more`."""
    every = [f'"{name}"' for name in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def time_formatter(clock: str, timezone: tzinfo | None) -> TimeFormatter:
    """Make a function that writes a time on the clock of the user's file."""
    if clock == "elapsed":
        return lambda time: f"hour {time / HOUR:g}"
    return lambda time: f"{moment_at(time, timezone):%Y-%m-%d %H:%M}"
