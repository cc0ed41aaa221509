"""Calling an equation on whatever users hold their numbers in, with each argument checked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from layered.errors import InputError

Values: TypeAlias = Any
"""A number, a list, a numpy array, a pandas Series or DataFrame, or an xarray DataArray."""


@dataclass(frozen=True)
class ValidRange:
    low: float
    high: float
    unit: str = ""
    above_low: bool = False

    def checked(self, name: str, given: Any) -> Any:
        try:
            values = np.ma.filled(np.asanyarray(given, float), np.nan)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number or numbers, not {given!r:.60}.", key=name) from None
        too_low = values <= self.low if self.above_low else values < self.low
        if (wrong := too_low | (values > self.high) | np.isinf(values)).any():
            bounds = f"above {self.low:g}" if self.above_low else f"at least {self.low:g}"
            bounds += f" and at most {self.high:g} {self.unit}".rstrip() * (self.high < np.inf)
            raise InputError(f"{name} must be {bounds}, not {values[wrong][0]:g}.", key=name)
        return values


def elementwise(
    equation: Callable[..., Any], result: tuple[str, str], **arguments: tuple[Values, ValidRange]
) -> Values:
    """`result` is its name and its CF unit. Labelled arguments are aligned as their own library adds them."""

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
