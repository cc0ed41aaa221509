"""The summary and the figure of any result, by its kind."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from layered.common.text import PathLike
from layered.errors import InputError
from layered.kinds import KINDS, part_of
from layered.outputs.files import diagnosing_damage, open_result
from layered.outputs.provenance import stored_notes
from layered.outputs.summary import Summary, with_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _module(module: str, result: xr.Dataset) -> Any:
    if (kind := result.attrs["kind"]) not in KINDS:
        raise InputError(f'This version of layered knows no result of the kind "{kind}". Upgrade it.')
    return part_of(kind, module)


def summarize(result: xr.Dataset | PathLike) -> Summary:
    """The verdict, its reasons and its tables, as the command prints them."""
    result = open_result(result)
    with diagnosing_damage(result):
        summary: Summary = _module("summary", result).summarize(result)
        summary = with_notes(summary, stored_notes(result))
        return replace(summary, facts=_plain(summary.facts | {"solver": result.attrs["solver"]}))


def plot(result: xr.Dataset | PathLike) -> "Figure":
    """The result's figure, as the command saves it. It is not registered with pyplot."""
    from layered.outputs.style import spread_long_labels, styled

    result = open_result(result)
    with styled(), diagnosing_damage(result):
        figure: Figure = _module("figure", result).draw(result)
    spread_long_labels(figure)
    return figure


def _plain(value: Any) -> Any:
    """A value in the types of JSON, which has null but no NaN or infinity."""
    if isinstance(value, xr.DataArray):
        value = value.values
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
