"""What a sweep's result says over its draws: ranges, lives and Sobol indices."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from layered.case import TWIN
from layered.common.arrays import Array
from layered.common.notes import Note
from layered.equations.elementary import HOURS_PER_YEAR
from layered.outputs.provenance import lives, stored
from layered.outputs.variables import SHARED, Entry
from layered.outputs.wording import LONGEST_LIFE_YEARS, life_order
from layered.studies.sweep.variables import VARIABLES

_LEVELS = [5.0, 25.0, 50.0, 75.0, 95.0]
_RANKED = ("f_index", "remaining_life", "time_to_end_of_life", "mean_aging_rate")
QUANTITIES = {"f_index": 1e-6, "time_to_end_of_life": 1e-5, "max_hot_spot_temperature": 0.005}
"""The quantities that get Sobol indices, each with the standard deviation that the solver alone could cause."""
ORDERS = ("sensitivity_first_order", "sensitivity_total")
_RESAMPLES, _CONFIDENCE = 500, 0.95


def with_statistics(result: xr.Dataset) -> xr.Dataset:
    """The result with the shares and percentiles over its draws that it lacks, at each point of the grid."""
    if "sample" not in result.dims:
        return result
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a point at which every draw failed
        if "critical_probability" not in result:
            found["critical_probability"] = _shares(result["critical_layer"], result["layer"])
        if "winding" in result.dims:
            found["critical_winding_probability"] = _shares(result["critical_winding"], result["winding"])
        for name in _RANKED:
            if name in result and f"{name}_percentile" not in result:
                levels = np.moveaxis(np.nanpercentile(result[name].values, _LEVELS, axis=-1), 0, -1)
                found[f"{name}_percentile"] = xr.Variable((*result[name].dims[:-1], "percentile"), levels)
    for name, values in found.items():
        values.attrs = (SHARED | VARIABLES)[name]
    return result.assign(found).assign_coords(percentile=("percentile", _LEVELS, VARIABLES["percentile"]))


def _shares(drawn: xr.DataArray, choices: xr.DataArray) -> xr.Variable:
    times = np.stack([(drawn.values == choice).sum(axis=-1) for choice in choices.values], axis=-1)
    return xr.Variable((*drawn.dims[:-1], *choices.dims), times / times.sum(axis=-1, keepdims=True))


def spread(draws: xr.Dataset, name: str) -> list[float]:
    """The 5th, 50th and 95th percentiles of a variable."""
    return list(draws[f"{name}_percentile"].sel(percentile=[5, 50, 95]).values)


def lower_leads(f: xr.DataArray) -> xr.DataArray:
    """Whether a lower layer ages faster than the top. A tie, to within rounding, goes to the top."""
    return f < 1 - 1e-9


def extreme(variables: Mapping[Any, Any], name: str) -> Array:
    """Each case's highest `max_…` or lowest `min_…`, over all its windings and layers."""
    choose = np.fmax if name.startswith("max_") else np.fmin
    found = choose.reduce(np.asarray(variables[name]), axis=-1)
    if TWIN + name in variables:
        found = choose(found, choose.reduce(np.asarray(variables[TWIN + name]), axis=(-2, -1)))
    return np.asarray(found)


@dataclass(frozen=True)
class SweptLives:
    """The lives of a sweep's cases, and the aging rates of those too long to count."""

    years: xr.DataArray
    """`time_to_end_of_life`, or the remaining life in a stored result that lacks it."""
    rates: xr.DataArray | None
    """The mean aging rates, by which lives too long to count are compared. A stored result may lack them."""
    start: np.datetime64 | None
    """The date on which all the cases start, if they share one."""

    @property
    def from_start(self) -> bool:
        return self.years.name == "time_to_end_of_life"

    @property
    def words(self) -> str:
        return "Time to end of life" if self.from_start else "Remaining life"

    @property
    def limiting(self) -> int:
        """The number of cases in which the paper limits the unit's life."""
        return int((self.years <= LONGEST_LIFE_YEARS).sum())

    @property
    def beyond(self) -> int:
        return int((self.years > LONGEST_LIFE_YEARS).sum())

    def order(self) -> NDArray[np.intp]:
        """The cases' numbers, the most urgent first."""
        return life_order(self.years.values, -self.years.values if self.rates is None else self.rates.values)


def lives_in(result: xr.Dataset) -> SweptLives:
    start = stored(result, "swept").get("start")
    return SweptLives(lives(result), result.get("mean_aging_rate"), np.datetime64(start) if start else None)


def completed(result: xr.Dataset) -> xr.Dataset:
    """The result with its statistics, and with the aging rates that a stored one may lack, where they follow."""
    if "mean_aging_rate" not in result and "time_to_end_of_life" in result:
        hours = (result["time_to_end_of_life"] - result["remaining_life"]) * HOURS_PER_YEAR
        result = result.assign(mean_aging_rate=result["total_loss_of_life"].max("layer") / hours)
    return with_statistics(result)


def saltelli_design(
    first: dict[str, NDArray[Any]], second: dict[str, NDArray[Any]]
) -> dict[str, NDArray[Any]]:
    """Two independent sets of draws, then the first again for each key, with that key from the second."""
    return {
        key: np.concatenate(
            [first[key], second[key], *((second if swapped == key else first)[key] for swapped in first)]
        )
        for key in first
    }


def sensitivity_indices(
    arrays: dict[str, NDArray[Any]], grid: dict[str, int], keys: list[str], seed: int
) -> tuple[dict[str, Entry], list[Note]]:
    """The Sobol indices at each point of the grid, from the runs of its `saltelli_design`, or NaN where a run gave no value."""
    with np.errstate(divide="ignore"):
        life = np.log(arrays["time_to_end_of_life"])
    peak = extreme(arrays, "max_hot_spot_temperature")
    points = int(np.prod(list(grid.values())))
    # One row for each point and quantity, by set of draws and by draw.
    runs = np.stack([values.reshape(points, -1) for values in (arrays["f_index"], life, peak)], axis=1)
    runs = runs.reshape(points * len(QUANTITIES), len(keys) + 2, -1)
    known = np.asarray(np.isfinite(runs).all(axis=(1, 2)))
    runs[~known] = 0.0
    runs[runs.std(axis=(1, 2)) < np.tile(list(QUANTITIES.values()), points)] = 0.0

    random, samples = np.random.default_rng(seed), runs.shape[-1]
    resampled = [_sobol(runs[..., random.integers(samples, size=samples)]) for _ in range(_RESAMPLES)]
    low, high = np.quantile(resampled, [(1 - _CONFIDENCE) / 2, (1 + _CONFIDENCE) / 2], axis=0)
    variables: dict[str, Entry] = {}
    for ending, both in (("", _sobol(runs)), ("_low", low), ("_high", high)):
        for name, values in zip(ORDERS, both, strict=True):
            values = np.where(known[:, None], values, np.nan).reshape(*grid.values(), len(QUANTITIES), -1)
            variables[name + ending] = ((*grid, "parameter", "quantity"), values.swapaxes(-1, -2))
    if known.all():
        return variables, []
    cause = next(filter(None, arrays["failure_reason"]), "A draw starts with no life left.")
    text = f"Some sensitivity indices are missing. {cause} Narrow the distributions with low and high."
    return variables, [Note("warning", text, "missing indices")]


def _sobol(runs: Array) -> Array:
    """The first-order and the total indices, by row and key."""
    from scipy.stats import sobol_indices

    sets = {"f_A": runs[:, 0], "f_B": runs[:, 1], "f_AB": runs[:, 2:].swapaxes(0, 1)}
    found = sobol_indices(func=sets, n=runs.shape[-1])
    return np.reshape([found.first_order, found.total_order], (2, len(runs), -1))
