"""Results of earlier formats, as today's code expects them. What was stored stays, `format_version` included."""

import tomllib
from typing import Any

import numpy as np
import xarray as xr

from layered.equations.aging import life_until
from layered.equations.elementary import HOURS_PER_YEAR
from layered.outputs.variables import SHARED
from layered.solvers.cooling import over_layers


def migrated(result: xr.Dataset, version: int) -> xr.Dataset:
    for added_in, step in _STEPS:
        if version < added_in:
            result = step(result)
    return result


def _with_time_to_end_of_life(result: xr.Dataset) -> xr.Dataset:
    """Add the life from the start, if it is known for every case: a ranking without the worn-out ones would mislead."""
    if "time_to_end_of_life" in result or "remaining_life" not in result:
        return result
    try:
        years = _years_to_end(result, tomllib.loads(result.attrs["scenario"]))
    except KeyError:  # a part of a result, which opens all the same
        return result
    left = result["remaining_life"].variable
    if (years.isnull() & left.notnull()).any():
        return result
    return result.assign(time_to_end_of_life=(left.dims, years.values, SHARED["time_to_end_of_life"]))


def _years_to_end(result: xr.Dataset, tables: dict[str, Any]) -> xr.Variable:
    left = result["remaining_life"].variable
    if result.attrs["kind"] == "run" and left.values == 0:
        return xr.Variable((), _hours_to_dp(result, tables["aging"]["end_dp"]) / HOURS_PER_YEAR)
    hours = result["duration"].variable if "duration" in result else _swept_hours(result, tables)
    return xr.Variable(left.dims, np.where(left > 0, (left + hours / HOURS_PER_YEAR).values, np.nan))


def _hours_to_dp(run: xr.Dataset, end_dp: float) -> float:
    """The hours until a run's first layer reaches the end DP. Between two stored rows, 1/DP grows evenly."""
    scissions = 1 / run["degree_of_polymerization"].values
    steps = np.diff(run["time"].values) / np.timedelta64(1, "h")
    if steps.sum() > float(run["duration"]) + 1e-3:  # the breaks in a history do not count, and age nothing
        steps[(np.diff(scissions, axis=0) == 0).all(axis=1)] = 0
    hours = np.append(0, steps.cumsum()) * float(run["duration"]) / steps.sum()
    return float(min(np.interp(1 / end_dp, layer, hours) for layer in scissions.T))


def _swept_hours(sweep: xr.Dataset, tables: dict[str, Any]) -> Any:
    """The length of a sweep's cases, which follows from their remaining life unless the paper itself is swept."""
    if any(str(name).startswith(("aging", "transformer_layers")) for name in sweep.coords):
        return _stated_hours(sweep, tables["operation"])
    aging, loss = tables["aging"], sweep["total_loss_of_life"].variable
    given = aging["initial_dp"]
    initial_dp = over_layers(tuple(given) if isinstance(given, list) else given, loss.sizes["layer"])
    budget = xr.Variable("layer", life_until(aging["end_dp"], initial_dp, aging["normal_life_h"]))
    return sweep["remaining_life"].variable * HOURS_PER_YEAR * (loss / (budget - loss)).max("layer")


def _stated_hours(sweep: xr.Dataset, operation: dict[str, Any]) -> Any:
    for key, hours in (("years", HOURS_PER_YEAR), ("duration_h", 1.0)):
        if f"operation_{key}" in sweep.coords:
            return sweep[f"operation_{key}"].variable * hours
        if key in operation and "operation" not in sweep.coords:
            return operation[key] * hours
    return np.nan


_STEPS = ((2, _with_time_to_end_of_life),)
