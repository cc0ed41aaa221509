"""The scenario that a study found: keeping it in the result, and writing it as files that run."""

import hashlib
import os
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from layered.common.progress import Progress
from layered.common.text import PathLike, expanded, settled
from layered.errors import InputError
from layered.inputs.sources import Sources, series_keys
from layered.loading import load
from layered.outputs.files import keeping_earlier, open_result
from layered.outputs.variables import quantity
from layered.scenario.operation import MEASURED_TEMPERATURES, kind_of
from layered.scenario.schema import Scenario
from layered.scenario.writing import paths_in, toml_value

_DATA_FILE = "<data>"
"""A stored scenario has this for the name of the file that will hold the columns of `data`."""
_UNITS = {"load": "pu", "oil_moisture": "ppm", "current_thd_pct": "%"}
_UNITS |= dict.fromkeys(("ambient", *MEASURED_TEMPERATURES), "°C")
_CHECKSUM_LINE = "\n# Checksum {}. Once this file is edited, layered keeps it and does not write over it.\n"


def reading_data(scenario: Scenario, sources: Sources) -> Scenario:
    """The scenario with each series that `data` replaced read from the file that `save_scenario` writes."""
    keys = {}
    for column, record in sources.frame.items():
        series = {
            "file": _DATA_FILE,
            "column": column,
            "unit": _UNITS.get(kind_of(column)),
            "timezone": getattr(record.timezone, "key", None),
            "on_change": True,
        }
        if kind_of(column) == "load":
            series |= {"zeros": "real", "cumulative": False}
        keys[series_keys(scenario)[column]] = series
    return load(scenario, keys)


def with_data(result: xr.Dataset, data: pd.DataFrame | None) -> xr.Dataset:
    """The result with the study's `data`, where its found scenario reads them."""
    if data is None or _DATA_FILE not in result.attrs.get("found_scenario", ""):
        return result
    index: Any = data.index
    clock = index.tz_localize(None)
    names, values = np.array(data.columns, str), data.to_numpy(dtype=float, na_value=np.nan)
    passed = "the data that were passed to the study, in per unit, °C or ppm"
    variables = {
        "data_time": ("data_row", clock.values, {"long_name": "time of the row of data, on its own clock"}),
        "data_name": ("data_column", names, {"long_name": "name of the column of data"}),
        "data_value": (("data_row", "data_column"), values, {"long_name": passed}),
    }
    if index.tz is not None:
        offsets = (clock - index.tz_convert(None)).total_seconds().to_numpy() / 60
        variables["data_utc_offset"] = ("data_row", offsets, quantity("offset of that clock from UTC", "min"))
    return result.assign(variables)


def save_scenario(result: xr.Dataset | PathLike, path: PathLike) -> Path:
    """Write the scenario that a fit or an `operation` search found, or the unit today from `life`, ready to run.

    Series that came from `data` go into a CSV file beside it. An earlier file that is not as layered wrote it is
    kept as `NAME-history-1.toml`, with a warning.
    """
    store_scenario(result, path, None)
    return expanded(path)


def store_scenario(result: xr.Dataset | PathLike, path: PathLike, progress: Progress | None) -> None:
    """Do as `save_scenario` does, but tell `progress` of a file that is kept, where there is one to tell."""
    result, target = open_result(result), settled(path)
    if "found_scenario" not in result.attrs:
        raise InputError(
            "This result holds no scenario to write: only those of life, fit and a successful operation search do."
        )
    text: str = result.attrs["found_scenario"]
    for name in dict.fromkeys(paths_in(tomllib.loads(text))):
        if name.endswith(_DATA_FILE):
            table = _data_csv(result)
            # Named for its content, so that a scenario which was kept goes on reading its own series.
            beside = target.with_name(f"{target.stem}-data-{_checksum(table)}.csv")
            with keeping_earlier(beside, _reason_to_keep(beside, table.__eq__), progress) as temporary:
                temporary.write_bytes(table.encode())
            text = text.replace(toml_value(name), toml_value(beside.name))
        else:
            with suppress(ValueError):  # on Windows there is no relative path to another drive
                relative = Path(os.path.relpath(name, target.parent)).as_posix()
                text = text.replace(toml_value(name), toml_value(relative))
    with keeping_earlier(path, _reason_to_keep(path, _is_unedited), progress) as temporary:
        temporary.write_bytes(_with_checksum(text).encode())


def _data_csv(result: xr.Dataset) -> str:
    times = pd.Index([moment.isoformat() for moment in pd.DatetimeIndex(result["data_time"].values)])
    if "data_utc_offset" in result:
        offsets = result["data_utc_offset"].values.astype(int)
        times += [f"{'-' if each < 0 else '+'}{abs(each) // 60:02}:{abs(each) % 60:02}" for each in offsets]
    frame = pd.DataFrame(result["data_value"].values, times.rename("time"), result["data_name"].values)
    return str(frame.to_csv(lineterminator="\n"))


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _with_checksum(text: str) -> str:
    return text + _CHECKSUM_LINE.format(_checksum(text))


def _is_unedited(text: str) -> bool:
    return text == _with_checksum(text[: -len(_with_checksum(""))])


def _reason_to_keep(path: PathLike, is_ours: Callable[[str], bool]) -> str | None:
    """Say why an earlier file at this path must be kept, unless `is_ours` accepts its text."""
    if not os.path.isfile(target := settled(path)):  # noqa: PTH113 (Path.is_file raises on a long name)
        return None
    try:
        earlier = target.read_bytes().decode(errors="replace")
    except OSError:
        return "could not be inspected"
    return "is not as layered wrote it" if earlier and not is_ours(earlier) else None
