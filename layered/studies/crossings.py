"""Where many cases pass a limit, when more load need not mean more heat.

A higher load can start the fans, so the excess over a limit can drop by any amount from one value to the next.
It can rise only so fast, though. Two samples therefore bound the excess between them, and only the gaps
whose bounds straddle the limit need another sample.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from layered.case import Case
from layered.common.arrays import Array

Excess: TypeAlias = Callable[[Array, NDArray[np.intp]], Array]
"""An excess runs the numbered cases, each at its value. Above 0 a limit is broken, and 1 is about 10 K."""

MOST_BANDS = 4
_NEAR, _FAR = 3.0, 10.0
_SAFETY = 2.0  # on the steepest rise that the first samples show


def switches_stages(case: Case) -> bool:
    """Say whether the cooling answers to the load, and does not follow a record."""
    return len(case.model.stages) > 1 and not case.forcing.cooling_stage.size


class Samples(NamedTuple):
    """Trials of the excess over a limit are kept in order of case, and then of value."""

    case: NDArray[np.intp]
    value: Array
    excess: Array

    @classmethod
    def at(cls, excess: Excess, cases: int, values: Array) -> "Samples":
        """Try every case at each of these values."""
        none = cls(np.empty(0, np.intp), np.empty(0), np.empty(0))
        return none.adding(excess, np.repeat(values, cases), np.tile(np.arange(cases), values.size))

    def adding(self, excess: Excess, values: Array, cases: NDArray[np.intp]) -> "Samples":
        """Return the samples with these trials added. No more are in memory at once than there are cases."""
        size = int(np.append(self.case, cases).max()) + 1
        found = [excess(values[at : at + size], cases[at : at + size]) for at in range(0, values.size, size)]
        return self.joined(Samples(cases, values, np.concatenate(found)))

    def joined(self, other: "Samples") -> "Samples":
        case, value = np.append(self.case, other.case), np.append(self.value, other.value)
        order = np.lexsort((value, case))
        return Samples(case[order], value[order], np.append(self.excess, other.excess)[order])

    def only(self, chosen: NDArray[np.bool_]) -> "Samples":
        return Samples(self.case[chosen], self.value[chosen], self.excess[chosen])

    def last(self) -> NDArray[np.intp]:
        """Return the index of each case's highest value."""
        return np.flatnonzero(np.diff(self.case, append=-1))

    def steepness(self) -> Array:
        """Return, for each case, a bound on how fast its excess rises with the value near the limit."""
        gaps = np.flatnonzero((np.diff(self.case) == 0) & (self.excess[:-1] < _NEAR))
        slopes = np.diff(self.excess.clip(-_FAR, _FAR))[gaps] / np.diff(self.value)[gaps]
        steepest = np.zeros(self.case[-1] + 1)
        np.maximum.at(steepest, self.case[gaps], slopes)
        return _SAFETY * steepest

    def refined(self, excess: Excess, steepness: Array, resolution: float) -> "Samples":
        """Add trials at multiples of `resolution`, until no crossing is left in a gap wider than that.

        A steepness of 0 suits an excess that never drops, and makes this a bisection.
        """
        samples = self
        while True:
            case, value, over = samples
            width = np.diff(value)
            rise = steepness[case[1:]] * width
            lowest, highest = np.minimum(over[:-1], over[1:] - rise), np.maximum(over[1:], over[:-1] + rise)
            doubtful = (np.diff(case) == 0) & (width > 1.5 * resolution) & (lowest <= 0) & (highest > 0)
            if not (gaps := np.flatnonzero(doubtful)).size:
                return samples
            middles = np.floor((value[gaps] + width[gaps] / 2) / resolution + 0.25) * resolution
            samples = samples.adding(excess, middles, case[gaps])

    def bands(self, cases: int, closer_than: float = 0.0) -> Array:
        """Return, for each case and band of broken values, the kept values on either side, or an infinity.

        Bands that are `closer_than` this count as one, and so do those from the last of `MOST_BANDS` on.
        NaN fills the rest.
        """
        broken, starts_case = self.excess > 0, np.diff(self.case, prepend=-1) > 0
        ends_case = np.roll(starts_case, -1)
        first = np.flatnonzero(broken & (starts_case | ~np.roll(broken, 1)))
        last = np.flatnonzero(broken & (ends_case | ~np.roll(broken, -1)))
        case = self.case[first]
        low = np.where(starts_case, -np.inf, np.roll(self.value, 1))[first]
        high = np.where(ends_case, np.inf, np.roll(self.value, -1))[last]
        count = np.cumsum(low >= np.roll(high, 1) + closer_than)
        place = (case, np.minimum(count - count[np.searchsorted(case, case)], MOST_BANDS - 1))
        bands = np.full((cases, MOST_BANDS, 2), np.nan)
        np.fmin.at(bands[..., 0], place, low)
        np.fmax.at(bands[..., 1], place, high)
        return bands
