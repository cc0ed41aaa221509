"""A user's own law, as values on an even grid over temperature and the logarithm of a second quantity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.equations.elementary import Floats, entry, maximum, minimum, whole


class Grid(NamedTuple):
    values: NDArray[np.float64]
    """The values are logarithms, with a row for each temperature."""
    first_c: float
    last_c: float
    first_log: float
    last_log: float


NO_GRID = Grid(np.zeros((2, 2)), 0.0, 1.0, 0.0, 1.0)


def _down(grid: Grid, row: Floats, column: Floats, share: Floats) -> Floats:
    above = entry(grid.values, row, column)
    return above + share * (entry(grid.values, row + 1, column) - above)


def look_up(grid: Grid, temperature_c: Floats, logarithm: Floats) -> tuple[Floats, Floats]:
    """Return a table's value, and its slope in the logarithm. Beyond the grid, its last cell carries on straight."""
    rows, columns = grid.values.shape[0] - 1.0, grid.values.shape[1] - 1.0
    per_log = columns / (grid.last_log - grid.first_log)
    down = (temperature_c - grid.first_c) * (rows / (grid.last_c - grid.first_c))
    across = (logarithm - grid.first_log) * per_log
    row = whole(minimum(maximum(down, 0.0), rows - 1.0))
    column = whole(minimum(maximum(across, 0.0), columns - 1.0))
    left, right = _down(grid, row, column, down - row), _down(grid, row, column + 1, down - row)
    return left + (across - column) * (right - left), (right - left) * per_log


def beyond(grid: Grid, temperature_c: Floats, logarithm: Floats) -> Floats:
    """Return a number that is above 0 only outside the grid."""
    too_far_c = maximum(grid.first_c - temperature_c, temperature_c - grid.last_c)
    return maximum(too_far_c, maximum(grid.first_log - logarithm, logarithm - grid.last_log)) - 1e-6


def along(wanted: Floats, nodes: Floats, values: Floats) -> Floats:
    """Interpolate in straight lines between uneven nodes and beyond them, along the last axis of `values`."""
    left = np.clip(np.searchsorted(nodes, wanted) - 1, 0, nodes.size - 2)
    share = (wanted - nodes[left]) / (nodes[left + 1] - nodes[left])
    return values[..., left] + share * (values[..., left + 1] - values[..., left])
