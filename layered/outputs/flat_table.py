"""A sweep or a fleet as a flat table, for a spreadsheet."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from layered.common.text import PathLike
from layered.errors import InputError
from layered.outputs.files import open_result, replacing

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_LEFT_AS_TEXT = re.compile(
    rf"""\s*[=+\-@].* | [\t\r].*                            # run as a formula
    | 0\d+ | \d{{12,}} | [\d.,]+(e[-+]?\d+|\s?%) | [$€£(][\d.,]+\)?  # turned into another number
    | \d*[-/.,:\ ][-/.,:\ \d]*\d | \d+[-/\ ]?{_MONTH}[-/\ \d]* | {_MONTH}[-/\ ]?\d+  # or into a date
    | true | false""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_NOT_MEANT_AS_TEXT = re.compile(r"true|false|-?(0|[1-9]\d{0,10})(\.\d+)?|\d{4}-\d\d-\d\d([ T][\d:]+)?")
_LAST = (
    *("time_to_end_of_life", "mean_aging_rate"),
    *("site", "age", "rated_power_mva", "findings", "trend_end_of_life_year", "action"),
)
"""Newer columns stand last, since a script may pick the older ones by their places."""
_FORECASTS = (
    "probability_of_lasting",
    "end_of_life_year",
    "option_probability_of_lasting",
    "option_years_gained",
)
_UNIT_SUFFIXES = {
    "h": "_h",
    "common_year": "_years",
    "degree_Celsius": "_c",
    "K": "_k",
    "percent": "_pct",
    "m": "_m",
}


def save_csv(result: xr.Dataset | PathLike, path: PathLike) -> Path:
    """Write one row for each case of a sweep, or for each unit and penetration of a fleet.

    Text that a spreadsheet would alter, such as `007` or `=A1`, gets an apostrophe in front.
    """
    result = open_result(result)
    if (kind := result.attrs["kind"]) not in ("sweep", "fleet"):
        raise InputError(f"Only a sweep or a fleet makes a flat table, and this is a {kind}.")
    dimensions = result["life_rank" if kind == "fleet" else "f_index"].dims
    if kind == "fleet":
        result = _side_by_side(_blank_where_rising(result), "option", str)
        result = _side_by_side(result, "quantile", lambda share: f"p{100 * share:.0f}")
    flat = result[[name for name, values in result.data_vars.items() if set(values.dims) <= set(dimensions)]]
    if kind == "sweep":
        flat = flat.assign(_over_cells(result))
    table, carried = flat.to_dataframe(dim_order=dimensions).reset_index(), None
    if kind == "fleet":
        table = table.sort_values(["not_run", *dimensions[1:], "life_rank"], kind="stable")
        carried = _carried(result, table.pop("unit"))
        for name in {"life_rank", "failure_rank", "critical_layer", "vehicles"} & set(table):
            table[name] = table[name].where(table["not_run"] == 0)  # early files have 0
    numbers_first = sorted(flat.data_vars, key=lambda name: flat[name].dtype.kind in "OUT")
    order = [name for name in table if name in flat.coords] + numbers_first
    order = [name for name in order if name not in _LAST] + [name for name in _LAST if name in order]
    table = table[sorted(order, key=lambda name: name != "unit_name")]
    for name in table:
        if not pd.api.types.is_numeric_dtype(table[name]):
            is_swept = kind == "sweep" and name in flat.coords
            table[name] = table[name].map(_as_setting if is_swept else as_text)
    table.columns = [f"{name}{_UNIT_SUFFIXES.get(flat[name].attrs.get('units'), '')}" for name in table]
    table = pd.concat([table, carried], axis=1)
    with replacing(path) as temporary:  # the byte-order mark tells Excel that this is UTF-8
        table.to_csv(temporary, index=False, encoding="utf-8-sig", float_format="%.10g", compression=None)
    return Path(path)


def _blank_where_rising(fleet: xr.Dataset) -> xr.Dataset:
    """Blank the model's forecast where the furfural is rising, since a sheet shows it far from that finding."""
    if "trend_end_of_life_year" not in fleet:
        return fleet
    is_explained = fleet["trend_end_of_life_year"].isnull()
    return fleet.assign({name: fleet[name].where(is_explained) for name in _FORECASTS if name in fleet})


def _carried(fleet: xr.Dataset, units: pd.Series) -> pd.DataFrame | None:
    """The register's unread columns, with a row for each of these numbers of units."""
    if "register_cell" not in fleet:
        return None
    cells, headers = fleet["register_cell"].values[units - 1], fleet["register_header"].values
    return pd.DataFrame(cells, units.index, headers).map(_as_setting).rename(columns=as_text)


def _side_by_side(result: xr.Dataset, dimension: str, label: Callable[[Any], str]) -> xr.Dataset:
    """The result with a variable for each step of this dimension, such as `dp_today_p10`."""
    variables = {}
    for name, values in result.data_vars.items():
        if dimension not in values.dims:
            variables[name] = values
            continue
        for step in result[dimension].values:
            variables[f"{name}_{label(step)}"] = values.sel({dimension: step}, drop=True)
    return xr.Dataset(variables, attrs=result.attrs)


def _over_cells(sweep: xr.Dataset) -> dict[str, xr.DataArray]:
    """Each case's extremes over all its layers and windings, and each winding's own life and F."""
    columns = {}
    for column, name, reduce in (
        ("max_hot_spot_temperature", "max_hot_spot_temperature", "max"),
        ("critical_loss_of_life", "total_loss_of_life", "max"),
        ("min_bubbling_margin", "min_bubbling_margin", "min"),
    ):
        if name in sweep:
            cells = sweep.get(f"winding_{name}", sweep[name]).fillna(sweep[name])
            within = [dim for dim in ("winding", "layer") if dim in cells.dims]
            columns[column] = getattr(cells, reduce)(within).assign_attrs(sweep[name].attrs)
    for winding in sweep["winding"].values.tolist() if "winding" in sweep.dims else ():
        for name in ("remaining_life", "f_index", "critical_layer"):
            columns[f"winding_{winding}_{name}"] = sweep[f"winding_{name}"].sel(winding=winding, drop=True)
    return columns


def as_text(text: str) -> str:
    return f"'{text}" if _NOT_LEFT_AS_TEXT.fullmatch(text) else text


def _as_setting(label: str) -> str:
    """A cell for text that may stand for a flag, a number or a date, which a spreadsheet is right to read as one."""
    return label if _NOT_MEANT_AS_TEXT.fullmatch(label) else as_text(label)
