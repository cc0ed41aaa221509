"""What a run's remaining life rests on, and where its mean rate of aging misleads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from layered.equations.aging import life_until
from layered.equations.elementary import HOURS_PER_YEAR
from layered.outputs.provenance import stored
from layered.scenario.resolve import ASSUMED_MOISTURE

_TELLING = 0.8  # a life shorter than this share of the usual one is worth saying


@dataclass(frozen=True)
class Outlook:
    layer: int
    """The first to reach the end DP. Where the DP starts uneven, it need not be the critical layer."""
    other_basis: str | None
    """A part of the run in which the paper aged much faster than its mean, in words."""
    other_years: float | None


def outlook_of(result: xr.Dataset, aging: dict[str, Any]) -> Outlook:
    loss = result["loss_of_life"].values
    hours = (result["time"].values - result["time"].values[0]) / np.timedelta64(1, "h")
    left = np.maximum(
        life_until(aging["end_dp"], result["degree_of_polymerization"].values[-1], aging["normal_life_h"]), 0
    )
    spent = (left / loss[-1] if left.all() else result["degree_of_polymerization"].values[-1])[::-1]
    layer = spent.size - int(spent.argmin())

    parts = {}
    if hours[-1] >= 1.99 * HOURS_PER_YEAR:
        parts["of the last year"] = hours[1:] > hours[-1] - HOURS_PER_YEAR
    if "energised" in result and (in_service := result["energised"].values[1:] > 0).any():
        parts["while in service"] = in_service
    lives = {
        basis: float(
            (left / (np.diff(loss, axis=0)[rows].sum(axis=0) + 1e-300)).min()
            * np.diff(hours)[rows].sum()
            / HOURS_PER_YEAR
        )
        for basis, rows in parts.items()
    }
    basis = min(lives, key=lives.__getitem__, default=None)
    if basis is None or lives[basis] >= _TELLING * float(result["remaining_life"]):
        return Outlook(layer, None, None)
    return Outlook(layer, basis, lives[basis])


def from_new_paper(result: xr.Dataset) -> str:
    """A sentence to follow a remaining life, where no DP was given."""
    if "aging.initial_dp" not in stored(result, "defaults") or "aging_initial_dp" in result.coords:
        return ""
    return " The life counts from new paper; for a unit with years behind it, set aging.initial_dp."


def if_moisture_assumed(result: xr.Dataset) -> str:
    """A sentence to end a verdict."""
    return " This assumes 1 % water in the paper." * (ASSUMED_MOISTURE.text in stored(result, "assumptions"))
