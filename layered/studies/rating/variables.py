"""The variables that a rating adds to those that results share."""

import xarray as xr

from layered.outputs.variables import CELSIUS, Entry, flags, quantity

LIMIT_NAMES = ("load", "hot_spot", "top_oil", "aging_rate", "bubbling_margin", "none")
LOAD, TOP_OIL, NO_LIMIT = map(LIMIT_NAMES.index, ("load", "top_oil", "none"))
SAFE, ALL_COOLING = "safe_", "all_cooling_"
"""Under a thermostat, the variables that describe the rating have a twin with each of these prefixes."""
_TWINS = {SAFE: "for the safe load under the thermostat", ALL_COOLING: "with all the cooling forced on"}

VARIABLES = {
    "ambient": quantity("ambient", CELSIUS),
    "preload": quantity("load outside the overload, per unit"),
    "overload_duration": quantity("length of the overload each day", "h"),
    "rating": quantity("highest load that keeps every limit, per unit"),
    "rating_without_moisture": quantity("the same with dry paper and no bubbling limit, per unit"),
    "allowed_duration": quantity("longest time for which the overload keeps every limit", "h"),
    "allowed_duration_without_moisture": quantity("the same with dry paper and no bubbling limit", "h"),
    "rating_without_harmonics": quantity("the rating under a sinusoidal current, per unit"),
    "allowed_duration_without_harmonics": quantity("the longest time under a sinusoidal current", "h"),
    "safe_rating": quantity("load up to which every load keeps the limits under the thermostat, per unit"),
    "all_cooling_rating": quantity("rating with all the cooling forced on, per unit"),
    "thermal_model": {"long_name": "thermal model that sets the rating, where the scenario names none"},
    "bubbling_moisture": quantity("starting water at which bubbling is judged, with [life]", "percent"),
    "load_multiple": quantity("largest multiple of the load profile that keeps every limit"),
    "limited_by": flags("limit that binds", {name: code for code, name in enumerate(LIMIT_NAMES)}),
    "rated_hot_spot": quantity("highest hot spot at the rating", CELSIUS),
    "rated_top_oil": quantity("highest top oil at the rating", CELSIUS),
    "rated_aging_rate": quantity("critical layer's mean aging rate at the rating"),
    "rated_loss_of_life": quantity("life that the critical layer uses in a trial at the rating", "h"),
    "rated_bubbling_margin": quantity("least margin to bubbling at the rating", "K"),
    "limiting_layer": quantity("layer in which the limit binds, or 0 where it is not a layer's"),
    "limiting_winding": {
        "long_name": "winding in which the limit binds, or empty where it is not a winding's"
    },
    "over_limit": flags("whether a limit is broken before any load is added", {"no": 0, "yes": 1}),
    "band_start": quantity("load above which a limit is broken, though the rating is higher, per unit"),
    "band_end": quantity("load from which more cooling keeps the limits again, per unit"),
    "duration_band_start": quantity(
        "time beyond which a limit is broken, though a longer one is allowed", "h"
    ),
    "duration_band_end": quantity("time from which more cooling keeps the limits again", "h"),
    "trial_time": quantity("end of each piece of the trial at the rating, from its start", "h"),
    "trial_load": quantity("highest load in that piece; for a continuous rating the load tried, per unit"),
    "trial_hot_spot": quantity("highest hot spot in that piece, or at that load", CELSIUS),
    "trial_top_oil": quantity("highest top oil there", CELSIUS),
    "trial_aging_rate": quantity("mean aging rate there of the trial's critical layer"),
    "trial_bubbling_margin": quantity("least margin to bubbling there", "K"),
    "exceedance": quantity("share of the time for which the rating is at least this", "percent"),
    "rating_duration_curve": quantity("rating that is available for this share of the time, per unit"),
}


def twins(prefix: str, variables: dict[str, Entry]) -> dict[str, Entry]:
    """Name and describe a rating's variables as twins. The loads of a trace are shared, and its times are not."""
    renamed: dict[str, Entry] = {}
    for name, (dimensions, values, *_) in variables.items():
        if name == dimensions == "trial_load":
            renamed[name] = (dimensions, values)
            continue
        own = VARIABLES[name] | {"long_name": f"{VARIABLES[name]['long_name']}; {_TWINS[prefix]}"}
        dimensions = f"{prefix}trial_time" if dimensions == "trial_time" else dimensions
        renamed[prefix + name] = (dimensions, values, VARIABLES.get(prefix + name, own))
    return renamed


def twin_view(prefix: str, result: xr.Dataset) -> xr.Dataset:
    """Put the twins with this prefix in the place of the rating's own variables."""
    names = {
        name: name.removeprefix(prefix) for name in map(str, result.variables) if name.startswith(prefix)
    }
    replaced = [
        name
        for name in map(str, result.variables)
        if name in names.values() or name.startswith("trial_") or "_without_" in name
        if name not in names
    ]
    if f"{prefix}trial_hot_spot" in result and "trial_load" in result.dims:
        replaced.remove("trial_load")
    return result.drop_vars(replaced).rename(names)
