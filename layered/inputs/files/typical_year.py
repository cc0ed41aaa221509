"""Weather for a typical year, whose months are taken from different years."""

import numpy as np
from numpy.typing import NDArray

from layered.inputs.clock import DAY
from layered.inputs.files.stamps import Stamps

YEAR = 2001


def in_one_year(stamps: Stamps) -> NDArray[np.float64] | None:
    """The times moved into `YEAR`, with NaN for 29 February; or None if this is no typical year."""
    # Where the record starts after midnight, a midnight closes the day before, whether it says 24:00 or 00:00.
    closing = stamps.day_ends | (stamps.seconds[:1] % DAY > 0).all()
    for seconds in (stamps.seconds - stamps.day_ends, stamps.seconds - closing):
        days = (seconds // DAY).astype(np.int64).astype("datetime64[D]")
        if _has_mixed_years(days):
            return _moved(stamps.seconds, days)
    return None


def _has_mixed_years(days: NDArray[np.datetime64]) -> bool:
    distinct = np.unique(days)
    months = np.unique(distinct.astype("datetime64[M]")).astype(np.int64)
    return distinct.size >= 350 and sorted(months % 12) == list(range(12)) and bool(np.ptp(months) > 11)


def _moved(seconds: NDArray[np.float64], days: NDArray[np.datetime64]) -> NDArray[np.float64]:
    source = days.astype("datetime64[M]")
    target = np.datetime64(f"{YEAR}-01") + source.astype(np.int64) % 12
    shift = target.astype("datetime64[D]") - source.astype("datetime64[D]")
    fits = (days + shift).astype("datetime64[M]") == target
    return np.where(fits, seconds + shift.astype(np.int64) * DAY, np.nan)
