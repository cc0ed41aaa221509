"""What a run tells its user besides the numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

ASSUMED_THRESHOLDS = "the fans' thresholds"
"""The topic of an assumption that a series of cooling stages makes needless."""


@dataclass(frozen=True)
class Note:
    """One complete sentence for the user.

    A `repair` changed the data, and counts what it changed. A `warning` needs the user's judgement.
    An `assumption` stands in for something that was not given.
    """

    kind: Literal["repair", "warning", "assumption"]
    text: str
    topic: str = field(default="", compare=False)
    """A few words by which code knows the note. An assumption's are printed after "Assumed:"."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(names: Iterable[str], most: int = 30) -> str:
    """List names for a message, as in `"a", "b" and 3 more`."""
    every = [f'"{name}"' for name in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def pattern_of(text: str) -> str:
    """The text without its numbers and spans of time, which notes of one sort share."""
    return re.sub(r"-?\d[\d.,]*( (min|h|days?|years?)\b)?", "", text)
