"""Records from a pandas DataFrame."""

import hashlib
from datetime import tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from layered.common.arrays import Array
from layered.errors import InputError
from layered.inputs.clock import stated_clock
from layered.inputs.series import Quantity, Record
from layered.scenario.operation import kind_of

QUANTITIES: dict[str, Quantity] = {
    "load": "load",
    "ambient": "ambient",
    "top_oil": "oil_temperature",
    "bottom_oil": "oil_temperature",
    "oil_moisture": "oil_moisture",
    "energised": "energised",
    "cooling_stage": "cooling_stage",
    "hot_spot": "hot_spot",
    "tap": "tap",
    "current_thd_pct": "distortion",
}
"""What each series of a scenario measures."""
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def frame_records(frame: Any, allowed: tuple[str, ...], argument: str = "data") -> dict[str, Record]:
    """A record for each column, in per unit, °C or ppm. NaN is a gap, as a blank in a file is."""
    if not isinstance(frame, pd.DataFrame) or not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(
            f"{argument} must be a pandas DataFrame with a DatetimeIndex. Try frame.set_index('time')."
        )
    names = list(frame.columns)
    if not names or {kind_of(str(name)) for name in names} - set(allowed) or len(set(names)) < len(names):
        raise InputError(
            f"{argument} has the columns {names}. Rename or drop them: it takes {', '.join(allowed)}, once each."
        )
    index = frame.index
    if len(index) < 2 or index.hasnans:
        raise InputError(f"{argument} needs at least two rows, each with a time.")
    times = index.asi8 / _PER_SECOND[index.unit]
    spacing = np.diff(times)
    if spacing.min() <= 0:
        at = index[1 + int(np.argmax(spacing <= 0))]
        raise InputError(
            f"{argument}: the time does not rise at {at}. Sort the rows and drop the duplicates."
        )
    last = spacing[0] if spacing.min() == spacing.max() else np.median(spacing)
    zone = _index_clock(index, times)
    clock: Any = "unzoned" if index.tz is None else "utc"
    unfilled = np.zeros(times.size, bool)
    return {
        name: Record(
            f'{argument}, column "{name}"',
            QUANTITIES[kind_of(name)],
            times,
            times[-1] + last,
            _values(frame, name),
            unfilled,
            clock,
            zone,
        )
        for name in names
    }


def _index_clock(index: Any, times: Array) -> tzinfo | None:
    if index.tz is None:
        return None
    name = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    if name and name != "UTC":
        return ZoneInfo(name)
    return stated_clock(times, (index.tz_localize(None).asi8 - index.asi8) / _PER_SECOND[index.unit])


def _values(frame: Any, name: str) -> Any:
    try:
        return frame[name].to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f'data, column "{name}" must hold numbers: {error}.') from None


def frame_digest(records: dict[str, Record]) -> str:
    first = next(iter(records.values()))
    digest = hashlib.sha256(first.times.data)
    digest.update(str(first.timezone or "").encode())
    for name, record in records.items():
        digest.update(name.encode())
        digest.update(record.values.data)
    return digest.hexdigest()
