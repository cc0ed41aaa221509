"""What a solver carries from step to step, and the rows that it writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.equations.elementary import NEVER
from layered.equations.thermal import THERMAL_MODELS
from layered.scenario.windings import MAX_WINDINGS
from layered.solvers.model import Model

HOTTEST_POSSIBLE_C = 1000.0
"""Beyond this hot spot the equations mean nothing, and a case stops."""
RUNNING, OVERHEATED, STALLED = 0, 1, 2
MOST_HEAT_STATES = max(
    len(model.oil.states._fields) + MAX_WINDINGS * len(model.winding.states._fields)
    for model in THERMAL_MODELS.values()
)

UNIT = np.dtype(
    [
        ("heat", float, MOST_HEAT_STATES),  # the thermal model's states: the oil's, then each winding's
        ("oil_ppm", float),
        ("stage", np.int64),
        ("slack", float),  # see `cooling`
        ("status", np.int64),
        ("first_step_h", float),  # the compiled solver's guess at a sub-step to follow a change of input
        ("elapsed_h", float),
        ("worn_at_h", float),  # when the first cell reached the end DP, or NEVER
        ("guide_loss_h", float),  # aging of the hottest spot by its temperature alone
        ("top_oil_integral", float),
        ("peak_top_oil", float),
        ("free_water_h", float),
        ("beyond_law_h", float),  # outside the range of a table of the user's own
        ("beyond_isotherm_h", float),
        ("hot_spot_above_h", float, 3),
        ("top_oil_above_h", float, 3),
    ],
    align=True,
)
CELL = np.dtype(
    [
        ("paper_pct", float),
        ("chain", float),  # the layer's oil in the cascade, kept with the first winding's cells
        ("loss_h", float),  # this and the rest are for conductor cells
        ("filled_loss_h", float),
        ("peak_hot_spot", float),
        ("peak_at_h", float),
        ("least_margin", float),
        ("least_margin_at_h", float),
    ],
    align=True,
)


class State(NamedTuple):
    """This holds several cases of one unit: where each stands, and its totals and extremes so far."""

    unit: NDArray[np.void]
    """Each case has a `UNIT` record."""
    cells: NDArray[np.void]
    """Each case has a `CELL` record for each cell."""
    conductors: int

    @property
    def layers(self) -> NDArray[np.void]:
        """Return a view of the conductor cells: the layers of each winding in turn."""
        return self.cells[:, : self.conductors]

    @classmethod
    def blank(cls, model: Model) -> "State":
        """Make one case, with everything at zero."""
        return cls(np.zeros(1, UNIT), np.zeros((1, model.cells), CELL), model.conductors).afresh()

    @classmethod
    def join(cls, states: list["State"]) -> "State":
        units, cells, conductors = zip(*states, strict=True)
        return cls(np.concatenate(units), np.concatenate(cells), conductors[0])

    def take(self, cases: NDArray[np.intp] | list[int]) -> "State":
        """Return a copy of these cases."""
        return State(self.unit.take(cases), self.cells.take(cases, axis=0), self.conductors)

    def part(self, cases: slice) -> "State":
        """Return these cases, sharing their memory with the whole."""
        return State(self.unit[cases], self.cells[cases], self.conductors)

    def repeated(self, count: int) -> "State":
        return self.take(np.zeros(count, np.intp))

    def afresh(self, keep_aging: bool = False) -> "State":
        """Return the same temperatures and water, with the totals and extremes started anew."""
        unit, cells = np.zeros(self.unit.shape, UNIT), np.zeros(self.cells.shape, CELL)
        for name in ("heat", "oil_ppm", "stage", "slack", "status"):
            unit[name] = self.unit[name]
        for name in ("chain", "paper_pct", "loss_h") if keep_aging else ("chain", "paper_pct"):
            cells[name] = self.cells[name]
        unit["first_step_h"], unit["peak_top_oil"], unit["worn_at_h"] = 0.25, -NEVER, NEVER
        cells["peak_hot_spot"], cells["least_margin"] = -NEVER, NEVER
        return State(unit, cells, self.conductors)


class Rows(NamedTuple):
    """These are the time series of one case, named as the result's variables."""

    after_step: NDArray[np.int64]
    """Each step's end is written to this row, or to none if that is 0: row 0 is the start."""
    hot_spot_temperature: Array
    """This and the next eight have a column for each conductor cell."""
    paper_moisture: Array
    thermal_aging_rate: Array
    moisture_aging_rate: Array
    aging_rate: Array
    loss_of_life: Array
    degree_of_polymerization: Array
    bubbling_margin: Array
    moisture_state: NDArray[np.int8]
    layer_temperature: Array
    barrier_moisture: Array
    """This and the next two are empty without `structures`."""
    support_moisture: Array
    mean_moisture: Array
    top_oil_temperature: Array
    bottom_oil_temperature: Array
    oil_moisture: Array
    cooling_stage: NDArray[np.int8]

    @classmethod
    def after(cls, kept_steps: NDArray[np.intp], steps: int, model: Model | None) -> "Rows":
        """Make room for the start, and for the end of each of `kept_steps`."""
        count, layers, cells = (kept_steps.size + 1, model.layers, model.conductors) if model else (0, 0, 0)
        boards = count if model and model.structures else 0
        after_step = np.zeros(steps, np.int64)
        after_step[kept_steps] = np.arange(1, kept_steps.size + 1)
        # One block, since the system hands out a large block much faster than many smaller ones.
        sizes = np.cumsum([8 * count * cells, count * layers, boards * layers, 2 * boards, 3 * count])
        by_cell, by_layer, barriers, means, oil, _ = np.split(np.empty(sizes[-1]), sizes)
        return cls._make(
            [
                after_step,
                *by_cell.reshape(8, count, cells),
                np.zeros((count, cells), np.int8),
                by_layer.reshape(count, layers),
                barriers.reshape(boards, layers),
                *means.reshape(2, boards),
                *oil.reshape(3, count),
                np.zeros(count, np.int8),
            ]
        )


NO_ROWS = Rows.after(np.empty(0, np.intp), 0, None)
BY_CONDUCTOR = Rows._fields[1:10]
