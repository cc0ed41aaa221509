"""Calling an equation on whatever users hold their numbers in, with each argument checked."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from layered.errors import InputError

Values: TypeAlias = Any
"""A number, a list, a numpy array, a pandas Series or DataFrame, or an xarray DataArray."""
_HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True)
class ValidRange:
    """The values that an argument may take."""

    low: float
    high: float
    unit: str = ""
    above_low: bool = False

    def checked(self, name: str, given: Any) -> Any:
        """The values as an array of floats, or an error that names the argument."""
        try:
            if np.asarray(given).dtype.kind in "mM":  # numpy would take their raw counts for numbers
                raise TypeError
            values = np.ma.filled(np.asanyarray(given, float), np.nan)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number or numbers, not {given!r:.60}.", key=name) from None
        too_low = values <= self.low if self.above_low else values < self.low
        if (wrong := too_low | (values > self.high) | np.isinf(values)).any():
            bounds = f"above {self.low:g}" if self.above_low else f"at least {self.low:g}"
            if self.high < np.inf:
                bounds += f" and at most {self.high:g} {self.unit}".rstrip()
            raise InputError(f"{name} must be {bounds}, not {values[wrong][0]:g}.", key=name)
        return values


def in_hours(name: str, given: Values) -> Values:
    """Durations of Python, numpy or pandas become hours, and keep their labels. Anything else is left as it is."""
    if isinstance(given, pd.DataFrame):
        return given.apply(lambda column: in_hours(name, column))
    try:
        values = np.asarray(given)
    except ValueError:  # a ragged list, which the check of its range refuses
        return given
    if values.dtype.kind != "m" and not (
        values.dtype == object and any(isinstance(value, timedelta | np.timedelta64) for value in values.flat)
    ):
        return given
    try:
        if values.dtype == object:
            hours = np.reshape(
                [np.nan if pd.isna(each) else each / _HOUR for each in values.flat], values.shape
            )
        else:
            hours = np.asarray(values / _HOUR)
    except TypeError:
        raise InputError(
            f"{name} must be hours, or durations in weeks or a shorter unit.", key=name
        ) from None
    if isinstance(given, xr.DataArray):
        return given.copy(data=hours)
    return pd.Series(hours, given.index, name=given.name) if isinstance(given, pd.Series) else hours[()]


def elementwise(
    equation: Callable[..., Any], result: tuple[str, str], **arguments: tuple[Values, ValidRange]
) -> Values:
    """Call an equation, whose `result` has this name and CF unit.

    Labelled arguments are aligned as their own library adds them.
    """

    def on_arrays(*given: Any) -> Any:
        checked = [
            bounds.checked(name, values)
            for (name, (_, bounds)), values in zip(arguments.items(), given, strict=True)
        ]
        try:
            arrays = np.broadcast_arrays(*checked)
        except ValueError:
            shapes = ", ".join(
                f"{name} is {values.shape}" for name, values in zip(arguments, checked, strict=True)
            )
            raise InputError(f"The arguments' shapes do not go together: {shapes}.") from None
        known, found = ~np.isnan(arrays).any(axis=0), np.full(arrays[0].shape, np.nan)
        with np.errstate(divide="ignore"):  # the logarithm of a saturation of 0
            found[known] = equation(*(values[known] for values in arrays))
        return found

    given, (name, units) = [values for values, _ in arguments.values()], result
    if any(isinstance(values, xr.DataArray) for values in given):
        given = [xr.DataArray(values) if isinstance(values, pd.Series) else values for values in given]
        found = xr.apply_ufunc(on_arrays, *given, join="inner", dask="allowed", keep_attrs=True)
        found.name, found.attrs = name, {"units": units}
        return found
    if labelled := [values for values in given if isinstance(values, pd.Series | pd.DataFrame)]:
        zeros: Any = sum(values.isna() * 0.0 for values in labelled)
        aligned = (_laid_over(zeros, values) for values in given)
        found = zeros + on_arrays(*aligned)
        return found.rename(name) if isinstance(found, pd.Series) else found
    found = on_arrays(*given)
    return found if found.ndim else float(found)


def _laid_over(zeros: Any, values: Values) -> Any:
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    try:
        return (zeros + values).to_numpy(float, na_value=np.nan)
    except TypeError:  # no numbers, as the check of its range goes on to say
        return values.to_numpy()
