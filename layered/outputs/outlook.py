"""A result's lives, and what they rest on where the scenario does not say how the paper starts."""

import xarray as xr

from layered.outputs.provenance import stored, stored_scenario


def from_new_paper(result: xr.Dataset) -> bool:
    """Say whether a result's lives count from new paper, because no starting DP was given."""
    if "aging.initial_dp" not in stored(result, "defaults") or "aging_initial_dp" in result.coords:
        return False
    return not any("initial_dp" in winding for winding in stored_scenario(result).get("windings", []))


def lives(result: xr.Dataset) -> xr.DataArray:
    """Give the years from the start to the end of life. A result of format 1 may have only those left at its end."""
    return result["time_to_end_of_life" if "time_to_end_of_life" in result else "remaining_life"]
