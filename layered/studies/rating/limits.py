"""The limits that a rating keeps, and how far a trial is from each."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.scenario.limits import guide_limits
from layered.scenario.rating import Rating
from layered.scenario.schema import Scenario, complaint
from layered.solvers.state import RUNNING, State
from layered.studies.rating.variables import LIMIT_NAMES

LOAD, TOP_OIL, NONE = map(LIMIT_NAMES.index, ("load", "top_oil", "none"))
_FAR = 1e3


class Limits(NamedTuple):
    """In the order of `LIMIT_NAMES`, and named as in `[rating]`. Infinity is no limit."""

    max_load_pu: float
    max_hot_spot_c: float
    max_top_oil_c: float
    max_aging_rate: float
    min_bubbling_margin_k: float


def limits_of(scenario: Scenario, settings: Rating) -> Limits:
    is_dry = scenario.thermal.model == "dry"
    given = {key: value for key in Limits._fields if (value := getattr(settings, key)) is not None}
    for key in ("max_top_oil_c", "min_bubbling_margin_k"):
        if is_dry and abs(given.get(key, inf)) < inf:
            raise complaint(
                scenario, f"rating.{key} does not apply to a dry-type unit. Remove it.", f"rating.{key}"
            )
    aging = 1.0 if settings.limits == "normal" else inf
    return Limits(*guide_limits(scenario)[settings.limits], aging, -inf if is_dry else 0.0)._replace(**given)


class Trial(NamedTuple):
    """Several cases after a run."""

    state: State
    peak_load: Array
    onset: Array | float
    """The most that each cell's bubbling temperature counts as."""

    @property
    def margins(self) -> Array:
        layers = self.state.layers
        return np.asarray(np.minimum(layers["least_margin"], self.onset - layers["peak_hot_spot"]))

    @property
    def finished(self) -> NDArray[np.bool_]:
        """Whether each case stayed within the model's range."""
        return np.asarray(self.state.unit["status"] == RUNNING)

    def reached(self) -> Array:
        """A row for each limit, with what each case reached."""
        unit, layers = self.state.unit, self.state.layers
        rate = layers["loss_h"].max(axis=1) / np.maximum(unit["elapsed_h"], 1e-300)
        hot_spot, margin = layers["peak_hot_spot"].max(axis=1), self.margins.min(axis=1)
        return np.array([self.peak_load, hot_spot, unit["peak_top_oil"], rate, margin])

    def excess(self, limits: Limits) -> Array:
        """A row for each of `LIMIT_NAMES`, above 0 where it is broken. The scales make them about as steep."""
        load, hot_spot, top_oil, rate, margin = self.reached()
        rows = [
            10 * (load - limits.max_load_pu),
            (hot_spot - limits.max_hot_spot_c) / 10,
            (top_oil - limits.max_top_oil_c) / 10,
            np.log(np.maximum(rate, 1e-300)) - np.log(limits.max_aging_rate),
            (limits.min_bubbling_margin_k - margin) / 10,
            np.where(self.finished, -_FAR, 1.0),
        ]
        return np.array(rows).clip(-_FAR, _FAR)

    def cell(self, limit: NDArray[np.intp], layers: int) -> NDArray[np.intp]:
        """The conductor cell in which each case's limit binds, or -1. Top oil counts as the top layer's."""
        cells, none = self.state.layers, np.full(limit.size, -1)
        hottest, oldest, nearest = (
            _highest(values, layers) for values in (cells["peak_hot_spot"], cells["loss_h"], -self.margins)
        )
        return np.choose(limit, [none, hottest, np.full(limit.size, layers - 1), oldest, nearest, none])


def _highest(values: Array, layers: int) -> NDArray[np.intp]:
    """The cell with the highest value. A tie goes to the first winding, and there to the higher layer."""
    from_the_top = np.arange(values.shape[1]).reshape(-1, layers)[:, ::-1].ravel()
    return np.asarray(from_the_top[values[:, from_the_top].argmax(axis=1)])
