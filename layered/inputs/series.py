"""One quantity over time as a user gave it, and all of a run's inputs on one grid of steps."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.errors import InputError
from layered.inputs.clock import HOUR
from layered.scenario.operation import kind_of

Quantity = Literal[
    "load",
    "ambient",
    "oil_temperature",
    "hot_spot",
    "oil_moisture",
    "energised",
    "cooling_stage",
    "tap",
    "distortion",
]
SWITCHES = ("energised", "cooling_stage", "tap")
"""A switch's position has no unit, and holds until it next changes."""
MAX_STEPS = 30_000_000
_SAME_INSTANT_S = 1e-3


@dataclass(frozen=True)
class Nameplate:
    """The ratings that turn a load into per unit."""

    power_mva: float | None = None
    current_a: float | None = None
    voltage_kv: float | None = None


@dataclass(frozen=True)
class Record:
    """Rows in rising time. Row i holds from `times[i]` to `times[i + 1]`, and the last until `end`."""

    label: str
    """Messages name the record by this label, such as `demand.csv, column "P"`."""
    quantity: Quantity
    times: NDArray[np.float64]
    """The times are in seconds since 1970, or since the first row where `clock` is "elapsed"."""
    end: float
    values: NDArray[np.float64]
    """The values are in per unit, °C or ppm. NaN marks a missing reading until the record is repaired."""
    filled: NDArray[np.bool_]
    """This marks each value that a repair supplied."""
    clock: Literal["utc", "unzoned", "elapsed"]
    """"utc" where offsets or a time zone placed the stamps; "unzoned" stamps are taken as written."""
    timezone: tzinfo | None = None
    """The local clock: the zone that the user named, or else the stamps' own offsets, which may be only `UTC`."""
    notes: tuple[Note, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()
    """How the file was understood, as (topic, finding) pairs."""
    digests: tuple[tuple[str, str], ...] = ()
    """Each file that was read is listed by its name and its SHA-256."""
    typical_year: bool = False
    """True where the months came from different years, or from none, and now lie in one year of 365 days."""
    advisable_units: tuple[str, ...] | None = None
    """A message may suggest these units, given the file and the other keys. The likeliest is first."""
    says_local: bool = False
    """True where the header calls the times local, as `Time (LST)` does."""

    def shifted(self, seconds: float) -> "Record":
        return replace(self, times=self.times + seconds, end=self.end + seconds) if seconds else self


@dataclass(frozen=True)
class Series:
    """Each input is constant from one edge to the next."""

    edges: Array
    """The edges are in seconds since 1970."""
    values: dict[str, Array]
    """The keys are those of `[operation]`, each winding's `own_load_key`, and `filled` where a repair supplied a value."""
    dated: bool = False
    timezone: tzinfo | None = None
    """The clock of daily patterns and of the scenario's dates. It is `UTC` itself where no local one is known."""
    records: dict[str, Record] = field(default_factory=dict)
    """The records hold what was read from files or a table, after repair."""
    notes: tuple[Note, ...] = ()
    growth_start: float | None = None
    resumed_at: float | None = None
    """The end of the history that these inputs continue. They may start later."""

    @cached_property
    def hours(self) -> Array:
        return np.diff(self.edges) / HOUR

    def with_values(self, **values: Array) -> "Series":
        changed = replace(self, values=self.values | values)
        changed.__dict__["hours"] = self.hours
        return changed

    def noting(self, *notes: Note) -> "Series":
        return replace(self, notes=(*self.notes, *notes))

    def clock_notes(self, key: str) -> list[Note]:
        """A warning for a key that is an hour of the local day, where the times are known only in UTC."""
        if self.timezone is not UTC:
            return []
        text = (
            f"The times are in UTC and give no local clock, so {key} is taken as an hour of UTC. "
            "Set the file's timezone, or give local times with their offset, as a DataFrame's tz_convert does."
        )
        return [Note("warning", text, "no local clock")]

    @property
    def own_loads(self) -> list[str]:
        return [key for key in self.values if key != "load" == kind_of(key)]

    def with_loads_times(self, factor: Array | float) -> "Series":
        """Multiply every winding's load."""
        return self.with_values(**{key: self.values[key] * factor for key in ("load", *self.own_loads)})

    def split_at(self, times: Array) -> "Series":
        """Give the same inputs with further edges."""
        edges = merged(self.edges, [times])
        if edges.size == self.edges.size:
            return self
        steps = holding(self.edges, edges)
        return replace(self, edges=edges, values={key: series[steps] for key, series in self.values.items()})


def merged(edges: Array, others: Iterable[Array]) -> Array:
    """Add to `edges` those of the other times that fall between its ends and apart from all its own."""
    for times in others:
        times = times[np.searchsorted(times, edges[0], "right") : np.searchsorted(times, edges[-1])]
        if times.size == 0 or np.array_equal(times, edges[1:-1]):
            continue
        after = np.searchsorted(edges, times)
        new = np.minimum(edges[after] - times, times - edges[after - 1]) > _SAME_INSTANT_S / 2
        edges = np.insert(edges, after[new], times[new])
        check_length(edges.size)
    return edges


def holding(times: Array, edges: Array) -> NDArray[np.intp]:
    """Find, for each step between `edges`, the last of `times` at or before its start."""
    return np.searchsorted(times, edges[:-1] + _SAME_INSTANT_S * 0.75, "right") - 1


def every(interval_s: float, start: float, end: float, origin: float | None = None) -> Array:
    """The times from `start` to `end` that are whole intervals from `origin`, by default the start."""
    origin = start if origin is None else origin
    check_length((end - start) / interval_s)
    return origin + interval_s * np.arange(
        np.ceil((start - origin) / interval_s), (end - origin) // interval_s + 1
    )


def check_length(steps: float) -> None:
    if steps > MAX_STEPS:
        raise InputError(
            f"The run would have {steps:,.0f} steps, and the limit is {MAX_STEPS:,}. "
            "Shorten it, use coarser data or output, or run it in parts with --continue-from."
        )
