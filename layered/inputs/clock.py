"""Times as seconds since 1970, to and from the forms that people use."""

from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array

HOUR, DAY, YEAR = 3600.0, 86_400.0, 365 * 86_400.0
MEAN_YEAR = 365.2425 * DAY
"""The mean year has its share of the leap days."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
UNDATED_START = datetime(2001, 1, 1, tzinfo=UTC).timestamp()
"""A run starts at this time when nothing gives it a date."""
EARLIEST, LATEST = datetime(1700, 1, 1, tzinfo=UTC).timestamp(), datetime(2262, 1, 1, tzinfo=UTC).timestamp()
"""A result's time axis can hold the times between these two."""


@dataclass(frozen=True)
class StatedOffsets(tzinfo):
    """The local clock that a record's own offsets from UTC describe. Its first and last offsets hold beyond it."""

    offsets: tuple[float, ...]
    """The offsets are in seconds ahead of UTC, and in order of time."""
    changes: tuple[float, ...] = ()
    """Each offset but the first comes into force at one of these times."""

    def _at(self, time: float) -> float:
        return self.offsets[bisect(self.changes, time)]

    def utcoffset(self, moment: datetime | None) -> timedelta:
        local = seconds(moment.replace(tzinfo=None)) if moment else 0.0
        return timedelta(seconds=self._at(local - self._at(local - self.offsets[0])))

    def fromutc(self, moment: datetime) -> datetime:
        return moment + timedelta(seconds=self._at(seconds(moment.replace(tzinfo=None))))

    def dst(self, moment: datetime | None) -> None:
        return None

    def tzname(self, moment: datetime | None) -> None:
        return None

    def __str__(self) -> str:
        return " and ".join(str(timezone(timedelta(seconds=ahead))) for ahead in sorted(set(self.offsets)))

    def __reduce__(self) -> tuple[Any, ...]:
        return StatedOffsets, (self.offsets, self.changes)


def stated_clock(times: Array, offsets: Array) -> tzinfo:
    """The clock of times that give their offsets. It is `UTC` itself where they say nothing of local time."""
    if not offsets.any():
        return UTC
    # Beside offsets of over an hour, a zero marks a time in UTC, and not the local clock in winter.
    local = np.flatnonzero((offsets != 0) | (np.abs(offsets).max() <= HOUR))
    local = local[np.argsort(times[local], kind="stable")]
    first = local[np.diff(offsets[local], prepend=np.inf) != 0]
    return StatedOffsets(tuple(offsets[first].tolist()), tuple(times[first[1:]].tolist()))


def seconds(moment: datetime, zone: tzinfo | None = None) -> float:
    """The time in seconds since 1970. A moment with no offset is on the clock of `zone`, or else as written."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone or UTC)
    return (moment - _EPOCH).total_seconds()


def moment_at(time: float, zone: tzinfo | None = None) -> datetime:
    return (_EPOCH + timedelta(seconds=time)).astimezone(zone or UTC)


def offset_at(time: float, zone: tzinfo | None) -> int:
    """The seconds by which the local clock is then ahead of UTC."""
    return round(seconds(moment_at(time, zone).replace(tzinfo=None)) - time)


def life_start(as_of: datetime | None, first: float, dated: bool) -> float | None:
    """The time from which a life is dated: `aging.as_of`, or else the first time of a run that has dates."""
    if as_of:
        return seconds(as_of)
    return first if dated else None


def stamp(time: float) -> str:
    return f"{moment_at(time):%Y-%m-%d %H:%M}"


def datetimes(times: NDArray[np.float64]) -> NDArray[np.datetime64]:
    """Turn seconds since 1970 into numpy's times, to the millisecond."""
    return (np.rint(times * 1000).astype(np.int64) * 1_000_000).view("datetime64[ns]")


def span_text(hours: float) -> str:
    """A length of time in the unit that suits it."""
    for size, unit, least in ((8760, "years", 2), (24, "days", 2), (1, "h", 1)):
        if hours >= least * size:
            return f"{hours / size:.3g} {unit}" if hours / size < 999 else f"{hours / size:,.0f} {unit}"
    return f"{hours * 60:.3g} min"


def time_formatter(clock: str, zone: tzinfo | None) -> Callable[[float], str]:
    """Make a function that writes a time on the clock of the user's file."""
    if clock == "elapsed":
        return lambda time: f"hour {time / HOUR:g}"
    return lambda time: f"{moment_at(time, zone):%Y-%m-%d %H:%M}"
