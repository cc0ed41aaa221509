"""Comparing the names that people give to things, and wording messages about them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import tzinfo

from layered.inputs.clock import HOUR, moment_at

Teller = Callable[[float], str]
BRACKETS = "()[]（）［］【】〔〕"
BRACKETED = re.compile(r"[(\[（［【〔]([^)\]）］】〕]*)[)\]）］】〕]")


def plain(name: str) -> str:
    """A name without its case, spacing or underscores."""
    return re.sub(r"[\s_\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> list[str]:
    """The runs of letters in a name, in lower case. `AirTemp_2m` has air, temp and m."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).casefold())


def quoted(names: Iterable[str], most: int = 30) -> str:
    """Such as `"a", "b" and 3 more`."""
    every = [f'"{name}"' for name in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def teller(clock: str, timezone: tzinfo | None) -> Teller:
    """Words a time as the user's file has it."""
    if clock == "elapsed":
        return lambda time: f"hour {time / HOUR:g}"
    return lambda time: f"{moment_at(time, timezone):%Y-%m-%d %H:%M}"
