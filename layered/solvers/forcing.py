"""The inputs as the solvers take them: constant over each step."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.equations.elementary import Floats, each, entry, maximum
from layered.equations.thermal.common import Cooling, Drive, oil_heating, winding_heating
from layered.equations.thermal.profile import Measured
from layered.solvers.model import Model

ABSENT: Array = np.empty(0)
NO_COLUMNS: Array = np.empty((0, 0))
NO_OWN_LOADS = NO_COLUMNS


class Forcing(NamedTuple):
    """Each series has one value for each step, and one that was not given is empty."""

    hours: Array
    load: Array
    ambient: Array
    energised: Array = ABSENT
    top_oil: Array = ABSENT
    bottom_oil: Array = ABSENT
    oil_moisture: Array = ABSENT
    cooling_stage: Array = ABSENT
    filled: Array = ABSENT
    hot_spot: Array = ABSENT
    load_losses: Array = NO_COLUMNS
    """Where taps or harmonics change them, these are the windings' losses at their ratings, a column for each, in kW."""
    heating_factors: Array = NO_COLUMNS
    """There, each winding's paper is heated as by its load times this factor."""
    eddy_factor: Array = ABSENT
    """This and the next are F_HL and F_STR, for a model that splits the losses itself. The columns then leave them out."""
    stray_factor: Array = ABSENT
    own_loads: Array = NO_OWN_LOADS
    """This has a column for every winding, where any has a load of its own. `load` then has no part."""

    def take(self, steps: slice | NDArray[Any]) -> "Forcing":
        """Return the inputs of these steps alone, in this order."""
        return Forcing(*(series[steps] if series.size else series for series in self))

    def carried(self, load: Array) -> Array:
        """Return a load for each step, set to 0 in the steps out of service."""
        return load * self.energised if self.energised.size else load

    def loads(self, windings: int) -> Array:
        """Return a column of loads for every winding, whether or not it has a load of its own."""
        return (
            self.own_loads
            if self.own_loads.size
            else np.broadcast_to(self.load[:, None], (self.load.size, windings))
        )

    def highest_load(self) -> Array:
        """Return, for each step, the size of the highest load that any winding carries."""
        return self.carried(np.abs(self.own_loads).max(axis=1) if self.own_loads.size else np.abs(self.load))


def changes(forcing: Forcing) -> NDArray[np.bool_]:
    """Say, for each step after the first, whether any input differs from the step before."""
    differs = np.zeros(forcing.hours.size - 1, dtype=bool)
    for series in forcing[1:]:
        if series.size:
            differs |= (series[1:] != series[:-1]).any(axis=tuple(range(1, series.ndim)))
    return differs


def measured_in(forcing: Forcing, step: int) -> Measured:
    has_bottom, has_top = forcing.bottom_oil.size > 0, forcing.top_oil.size > 0
    bottom = forcing.bottom_oil[step] if has_bottom else 0.0
    top, has_hot_spot = forcing.top_oil[step] if has_top else 0.0, forcing.hot_spot.size > 0
    return Measured(
        has_bottom, bottom, has_top, top, has_hot_spot, forcing.hot_spot[step] if has_hot_spot else 0.0
    )


def _load_of(forcing: Forcing, step: Floats, winding: int) -> Floats:
    """Return the size of a winding's load, since reverse flow heats alike. The kernel gives several steps at once."""
    return abs(entry(forcing.own_loads, step, winding) if forcing.own_loads.size else forcing.load[step])


def _current_of(forcing: Forcing, step: Floats, winding: int) -> Floats:
    """Return the sinusoidal current on the rated tap that would heat a winding's paper as its load does."""
    load = _load_of(forcing, step, winding)
    return load * entry(forcing.heating_factors, step, winding) if forcing.heating_factors.size else load


def _energised(forcing: Forcing, step: Floats) -> Floats:
    return forcing.energised[step] > 0 if forcing.energised.size else 1.0


def load_in(forcing: Forcing, step: Floats) -> Floats:
    """Return the size of the highest load that any winding carries in this step."""
    highest = _load_of(forcing, step, 0)
    for winding in range(1, forcing.own_loads.shape[1]):
        highest = maximum(highest, _load_of(forcing, step, winding))
    return highest * _energised(forcing, step)


def heating_in(forcing: Forcing, step: Floats, winding: int, cooling: Cooling) -> Floats:
    """Return a winding's K^y in this step."""
    return winding_heating(_current_of(forcing, step, winding), cooling) * _energised(forcing, step)


def drive_in(model: Model, forcing: Forcing, step: Floats, cooling: Cooling, heating: Floats) -> Drive:
    """Return what heats the unit in this step, given the first winding's K^y. A de-energised unit has no losses at all."""
    load_loss = 0.0
    for winding in each(model.winding_count):
        load = _load_of(forcing, step, winding)
        rated = (
            entry(forcing.load_losses, step, winding)
            if forcing.load_losses.size
            else model.load_loss[winding]
        )
        load_loss += rated * load * load
    # The split of pair losses can leave one negative.
    loss, oil = oil_heating(maximum(load_loss, 0.0), cooling)
    on, load = _energised(forcing, step), _current_of(forcing, step, model.winding_count - 1)
    eddy = forcing.eddy_factor[step] if forcing.eddy_factor.size else 1.0
    stray = forcing.stray_factor[step] if forcing.stray_factor.size else 1.0
    return Drive(forcing.ambient[step], on * loss, on * oil, on * load / cooling.rating, heating, eddy, stray)
