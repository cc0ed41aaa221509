"""The inputs as the solvers take them: constant over each step."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.equations.thermal.common import Cooling, Drive, drive_of
from layered.equations.thermal.profile import Measured

Array = NDArray[np.float64]
ABSENT: Array = np.empty(0)


class Forcing(NamedTuple):
    """One value for each step. A series that was not given is empty."""

    hours: Array
    load: Array
    ambient: Array
    energised: Array = ABSENT
    top_oil: Array = ABSENT
    bottom_oil: Array = ABSENT
    oil_moisture: Array = ABSENT
    cooling_stage: Array = ABSENT
    filled: Array = ABSENT

    def take(self, steps: slice | NDArray[Any]) -> "Forcing":
        """These steps alone, in this order."""
        return Forcing(*(series[steps] if series.size else series for series in self))

    def carried(self, load: Array) -> Array:
        """A load for each step, without what falls in the steps out of service."""
        return load * self.energised if self.energised.size else load


def changes(forcing: Forcing) -> NDArray[np.bool_]:
    """For each step after the first, whether any input differs from the step before."""
    differs = np.zeros(forcing.hours.size - 1, dtype=bool)
    for series in forcing[1:]:
        if series.size:
            differs |= series[1:] != series[:-1]
    return differs


def measured_in(forcing: Forcing, step: int) -> Measured:
    has_bottom, has_top = forcing.bottom_oil.size > 0, forcing.top_oil.size > 0
    bottom = forcing.bottom_oil[step] if has_bottom else 0.0
    return Measured(has_bottom, bottom, has_top, forcing.top_oil[step] if has_top else 0.0)


def drive_in(forcing: Forcing, step: int, cooling: Cooling) -> Drive:
    energised = forcing.energised.size == 0 or forcing.energised[step] > 0
    return drive_of(forcing.load[step], energised, forcing.ambient[step], cooling)
