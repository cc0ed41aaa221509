"""Weather for a typical year, whose months are taken from different years."""

import numpy as np
from numpy.typing import NDArray

from layered.inputs.clock import DAY
from layered.inputs.files.stamps import Stamps

YEAR = 2001


def in_one_year(stamps: Stamps) -> NDArray[np.float64] | None:
    """The times moved into `YEAR`, with NaN for 29 February; or None if this is no typical year."""
    days = ((stamps.seconds - stamps.day_ends) // DAY).astype(np.int64).astype("datetime64[D]")
    distinct = np.unique(days)
    months = np.unique(distinct.astype("datetime64[M]")).astype(np.int64)
    if distinct.size < 350 or sorted(months % 12) != list(range(12)) or months[-1] - months[0] == 11:
        return None
    source = days.astype("datetime64[M]")
    target = np.datetime64(f"{YEAR}-01") + source.astype(np.int64) % 12
    shift = target.astype("datetime64[D]") - source.astype("datetime64[D]")
    fits = (days + shift).astype("datetime64[M]") == target
    return np.where(fits, stamps.seconds + shift.astype(np.int64) * DAY, np.nan)
