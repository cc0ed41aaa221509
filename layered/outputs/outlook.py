"""A result's lives, and what they rest on where the scenario does not say how the paper starts."""

import xarray as xr

from layered.outputs.provenance import stored, stored_scenario
from layered.scenario.resolve import ASSUMED_MOISTURE

_MOVED_PCT = 0.2


def from_new_paper(result: xr.Dataset) -> str:
    """A sentence to follow a remaining life, where no DP was given."""
    if "aging.initial_dp" not in stored(result, "defaults") or "aging_initial_dp" in result.coords:
        return ""
    if any("initial_dp" in winding for winding in stored_scenario(result).get("windings", [])):
        return ""
    material = "insulation" if stored_scenario(result)["thermal"]["model"] == "dry" else "paper"
    return f" The life counts from new {material}; for a unit with years behind it, set aging.initial_dp."


def if_moisture_assumed(result: xr.Dataset) -> str:
    """A sentence to end a verdict. The assumption is only the start, so it says where a run's water went."""
    if ASSUMED_MOISTURE.text not in stored(result, "assumptions"):
        return ""
    water = result.get("mean_moisture", result.get("paper_moisture"))
    final = float(water[-1].mean()) if result.attrs["kind"] == "run" and water is not None else None
    if "oil_moisture" in stored_scenario(result)["operation"]:
        ending = "" if final is None else f", and ends at {final:.1f} %"
        return f" The paper's water follows the measured oil from an assumed start{ending}."
    if final is not None and abs(final - 1) > _MOVED_PCT:
        return f" The mean water goes from an assumed 1 % at the start to {final:.1f} %."
    where = (
        "paper and pressboard" if stored_scenario(result)["moisture"]["model"] == "structures" else "paper"
    )
    return f" This assumes 1 % water in the {where} at the start."


def lives(result: xr.Dataset) -> xr.DataArray:
    """In years from the start. A result of format 1 may have only what is left at its end."""
    return result["time_to_end_of_life" if "time_to_end_of_life" in result else "remaining_life"]
