"""The CF attributes of the variables that results share, and the making of a Dataset."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

CELSIUS = "degree_Celsius"
YEARS = "common_year"
"""A year of 8,760 hours."""


def quantity(long_name: str, units: str = "1", **more: Any) -> dict[str, Any]:
    return {"long_name": long_name, "units": units, **more}


def flags(long_name: str, meanings: Mapping[str, int]) -> dict[str, Any]:
    values = np.array(list(meanings.values()), np.int8)
    return {"long_name": long_name, "flag_values": values, "flag_meanings": " ".join(meanings)}


SHARED = {
    "time": {"long_name": "the start, then the end of each step", "standard_name": "time", "axis": "T"},
    "layer": quantity(
        "layer number, from 1 at the bottom", standard_name="model_level_number", axis="Z", positive="up"
    ),
    "height": quantity("height of the layer's middle above the bottom of the winding", "m"),
    "load": quantity("load in the step that ends here, per unit"),
    "filled": flags("whether a repair supplied an input since the row before", {"as_read": 0, "filled": 1}),
    "total_loss_of_life": quantity("life used", "h"),
    "max_hot_spot_temperature": quantity("highest hot spot", CELSIUS),
    "winding": {"long_name": "name of the winding"},
    "critical_winding": {"long_name": "winding that holds the paper which used the most life"},
    "critical_layer": quantity("layer that used the most life"),
    "f_index": quantity("F, the top layer's loss of life over the largest below it"),
    "remaining_life": quantity("time until a layer reaches the end DP, at its mean rate", YEARS),
    "time_to_end_of_life": quantity(
        "time from the start until the paper first reaches the end DP; beyond the run, at its mean rate",
        YEARS,
    ),
    "mean_aging_rate": quantity("mean aging rate of the critical layer"),
    "duration": quantity("time simulated", "h"),
    "max_load": quantity("highest load, per unit"),
    "critical_probability": quantity("share of the runs in which this layer used the most life"),
}

Entry = tuple[str | Sequence[str], Any] | tuple[str | Sequence[str], Any, dict[str, Any]]
"""Dimensions and values, with attributes where the variable is not declared."""
Entries = dict[str, Entry]


def attributes_of(name: str, declared: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """A `winding_` twin has those of its variable."""
    if name in declared or name in SHARED:
        return declared.get(name) or SHARED[name]
    if not name.startswith("winding_"):
        raise KeyError(name)
    own = attributes_of(name.removeprefix("winding_"), declared)
    return own | {"long_name": f"{own['long_name']}, for each winding"}


def _described(
    declared: Mapping[str, dict[str, Any]], entries: Mapping[str, Entry]
) -> dict[Hashable, xr.Variable]:
    return {
        name: xr.Variable(*entry[:2], entry[2] if len(entry) == 3 else attributes_of(name, declared))
        for name, entry in entries.items()
    }


def dataset(
    declared: Mapping[str, dict[str, Any]],
    variables: Mapping[str, Entry],
    coordinates: Mapping[str, Entry],
    attributes: dict[str, Any],
) -> xr.Dataset:
    """Make a result. `declared` has the CF attributes of the variables that only its kind has."""
    return xr.Dataset(_described(declared, variables), _described(declared, coordinates), attributes)


def counting(name: str, count: int, first: int = 1) -> dict[str, Entry]:
    """A coordinate that numbers its dimension."""
    return {name: (name, np.arange(first, first + count, dtype=np.int32))}


def layer_coordinates(heights: Any) -> dict[str, Entry]:
    return counting("layer", len(heights)) | {"height": ("layer", heights)}
