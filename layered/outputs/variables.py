"""The CF attributes of every variable in a result, declared once."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from layered.equations import moisture

CELSIUS = "degree_Celsius"
YEARS = "common_year"
"""A year of 8,760 hours."""


def _quantity(long_name: str, units: str = "1", **more: Any) -> dict[str, Any]:
    return {"long_name": long_name, "units": units, **more}


def _flags(long_name: str, meanings: Mapping[str, int]) -> dict[str, Any]:
    values = np.array(list(meanings.values()), np.int8)
    return {"long_name": long_name, "flag_values": values, "flag_meanings": " ".join(meanings)}


LIMIT_NAMES = ("load", "hot_spot", "top_oil", "aging_rate", "bubbling_margin", "none")
_STATES = {"drying": moisture.DRYING, "equilibrium": moisture.EQUILIBRIUM, "wetting": moisture.WETTING}

_RUN = {
    "time": {"long_name": "the start, then the end of each step", "standard_name": "time", "axis": "T"},
    "layer": _quantity(
        "layer number, from 1 at the bottom", standard_name="model_level_number", axis="Z", positive="up"
    ),
    "height": _quantity("height of the layer's middle above the bottom of the winding", "m"),
    "load": _quantity("load in the step that ends here, per unit"),
    "ambient_temperature": _quantity(
        "ambient in the step that ends here", CELSIUS, standard_name="air_temperature"
    ),
    "energised": _flags("whether the unit is in service", {"de_energised": 0, "energised": 1}),
    "filled": _flags("whether a repair supplied an input since the row before", {"as_read": 0, "filled": 1}),
    "cooling_stage": _quantity("cooling stage in use, from 0"),
    "top_oil_temperature": _quantity("top oil", CELSIUS),
    "bottom_oil_temperature": _quantity("bottom oil", CELSIUS),
    "oil_moisture": _quantity("water in the oil, by mass", "ppm"),
    "layer_temperature": _quantity("oil at the layer, or the winding itself in a dry unit", CELSIUS),
    "hot_spot_temperature": _quantity("hot spot of the layer", CELSIUS),
    "paper_moisture": _quantity("water in the paper, by mass", "percent"),
    "moisture_state": _flags("direction in which the paper's water moves", _STATES),
    "thermal_aging_rate": _quantity("aging factor of temperature"),
    "moisture_aging_rate": _quantity("aging factor of water"),
    "aging_rate": _quantity("relative aging rate"),
    "loss_of_life": _quantity("life used since the start", "h"),
    "degree_of_polymerization": _quantity("degree of polymerization"),
    "bubbling_margin": _quantity("bubbling temperature less the hot spot", "K"),
    "total_loss_of_life": _quantity("life used", "h"),
    "filled_loss_of_life": _quantity("life used while an input was filled in", "h"),
    "max_hot_spot_temperature": _quantity("highest hot spot", CELSIUS),
    "max_hot_spot_time": {"long_name": "time of the highest hot spot"},
    "min_bubbling_margin": _quantity("least margin to bubbling", "K"),
    "min_bubbling_margin_time": {"long_name": "time of the least margin to bubbling"},
    "critical_layer": _quantity("layer that used the most life"),
    "f_index": _quantity("F, the top layer's loss of life over the largest below it"),
    "remaining_life": _quantity("time until a layer reaches the end DP, at its mean rate", YEARS),
    "duration": _quantity("time simulated", "h"),
    "guide_loss_of_life": _quantity("life used by the hottest spot, by temperature alone", "h"),
    "guide_remaining_life": _quantity("remaining life by the hottest spot's temperature alone", YEARS),
    "max_load": _quantity("highest load, per unit"),
    "max_top_oil_temperature": _quantity("highest top oil", CELSIUS),
    "free_water_time": _quantity("time with saturated oil at some layer", "h"),
    "loading_type": {"long_name": "the loading guide's type of loading"},
    "time_above_load_limit": _quantity("time above the guide's limit on current", "h"),
    "time_above_hot_spot_limit": _quantity("time above the guide's limit on the hot spot", "h"),
    "time_above_top_oil_limit": _quantity("time above the guide's limit on the top oil", "h"),
}
_SEARCH = {
    "generation": _quantity("generation, from 0 for the first population"),
    "gene_name": {"long_name": "name of the gene"},
    "best_f": _quantity("least F so far among candidates that meet the constraints"),
    "mean_f": _quantity("mean F of the generation's candidates that meet the constraints"),
    "population": {"long_name": "genes of the final population, each in its own unit"},
    "population_f": _quantity("F of each final candidate that meets the constraints"),
    "optimum": {"long_name": "genes of the best candidate, each in its own unit"},
    "lower_bound": {"long_name": "least value of the gene"},
    "upper_bound": {"long_name": "greatest value of the gene"},
    "f_min": _quantity("F of the best candidate"),
    "f_confirmed": _quantity("F of the best candidate on the reference solver"),
    "leading_layer": _quantity("layer below the top that ages fastest in the best candidate"),
    "f_by_layer": _quantity("top layer's aging over this layer's, in the best candidate"),
    "f_map": _quantity("F over two genes, with the others at the optimum"),
    "map_feasible": _flags("whether the point meets the constraints", {"no": 0, "yes": 1}),
    "temperature_shape": _quantity("k_theta, the share of the temperature range by which a layer is cooler"),
    "moisture_shape": _quantity("k_W, the share of the moisture range by which a layer is wetter"),
}
_SWEEP = {
    "sample": _quantity("number of the draw"),
    "percentile": _quantity("percentile over the draws", "percent"),
    "failed": _flags("whether the case could not be run", {"ran": 0, "failed": 1}),
    "time_above_hot_spot_ceiling": _quantity(
        "time with a hot spot over 140 °C, or a dry class's highest", "h"
    ),
    "failure_reason": {"long_name": "why the case could not be run"},
    "critical_probability": _quantity("share of the runs in which this layer used the most life"),
    "f_index_percentile": _quantity("percentiles of F"),
    "remaining_life_percentile": _quantity("percentiles of the remaining life", YEARS),
}
_RATING = {
    "ambient": _quantity("ambient", CELSIUS),
    "preload": _quantity("load outside the overload, per unit"),
    "overload_duration": _quantity("length of the overload each day", "h"),
    "rating": _quantity("highest load that keeps every limit, per unit"),
    "rating_without_moisture": _quantity("the same with dry paper and no bubbling limit, per unit"),
    "allowed_duration": _quantity("longest time for which the overload keeps every limit", "h"),
    "allowed_duration_without_moisture": _quantity("the same with dry paper and no bubbling limit", "h"),
    "load_multiple": _quantity("largest multiple of the load profile that keeps every limit"),
    "limited_by": _flags("limit that binds", {name: code for code, name in enumerate(LIMIT_NAMES)}),
    "rated_hot_spot": _quantity("highest hot spot at the rating", CELSIUS),
    "rated_top_oil": _quantity("highest top oil at the rating", CELSIUS),
    "rated_aging_rate": _quantity("critical layer's mean aging rate at the rating"),
    "rated_loss_of_life": _quantity("life that the critical layer uses in a trial at the rating", "h"),
    "rated_bubbling_margin": _quantity("least margin to bubbling at the rating", "K"),
    "limiting_layer": _quantity("layer in which the limit binds, or 0 where it is not a layer's"),
    "over_limit": _flags("whether a limit is broken before any load is added", {"no": 0, "yes": 1}),
    "exceedance": _quantity("share of the time for which the rating is at least this", "percent"),
    "rating_duration_curve": _quantity("rating that is available for this share of the time, per unit"),
}
_FIT = {
    "parameter_name": {"long_name": "name of the parameter"},
    "value_before": {"long_name": "the parameter in the scenario, in its own unit"},
    "value": {"long_name": "the parameter as fitted, in its own unit"},
    "value_low": {"long_name": "lower end of the 95 % confidence interval"},
    "value_high": {"long_name": "upper end of the 95 % confidence interval"},
    "value_source": {"long_name": "where the value comes from"},
    "sensor_name": {"long_name": "temperature that was measured"},
    "measured": _quantity("measured temperature", CELSIUS),
    "modelled_before": _quantity("temperature with the scenario's parameters", CELSIUS),
    "modelled_after": _quantity("temperature with the fitted parameters", CELSIUS),
    "held_out": _flags("whether the row was kept back from the fit", {"fitted": 0, "held_out": 1}),
    "is_fixed": _flags("whether the data fix the parameter", {"kept": 0, "fitted": 1}),
    "test_load": _quantity("load of the heat run, per unit"),
    "test_ambient": _quantity("ambient of the heat run", CELSIUS),
    "curve_time": _quantity("time along the heating curve", "min"),
    "curve_measured": _quantity("top oil of the heating curve", CELSIUS),
    "curve_modelled": _quantity("top oil with the fitted time constant", CELSIUS),
}
_RISK = {
    "penetration": _quantity("share of the customers with an electric vehicle", "percent"),
    "run": _quantity("number of the random run"),
    "vehicles": _quantity("number of electric vehicles"),
    "peak_load": _quantity("highest load, per unit"),
    "peak_hot_spot": _quantity("highest hot spot of any layer", CELSIUS),
    "least_bubbling_margin": _quantity("least margin to bubbling of any layer", "K"),
    "bubbling_temperature": _quantity("bubbling temperature of the layer with the least margin", CELSIUS),
    "critical_loss_of_life": _quantity("life used by the critical layer", "h"),
    "failure_probability": _quantity("probability that some layer passes its bubbling temperature in a run"),
    "failure_probability_low": _quantity("lower end of its 95 % confidence interval"),
    "failure_probability_high": _quantity("upper end of its 95 % confidence interval"),
    "mean_ev_energy": _quantity("energy from the grid per vehicle and day", "kW h"),
    "mean_load": _quantity("mean load over up to 2,000 of the runs in the step that starts here, per unit"),
    "max_penetration": _quantity(
        "highest penetration that keeps the failure probability under the level", "percent"
    ),
    "unit": _quantity("number of the unit, in the order of the table"),
    "unit_name": {"long_name": "name of the unit"},
    "not_run": _flags("whether the unit could not be run", {"ran": 0, "not_run": 1}),
    "not_run_reason": {"long_name": "why the unit could not be run"},
    "assumed": {"long_name": "what was assumed for the unit"},
    "unit_notes": {"long_name": "repairs and warnings for the unit"},
    "life_rank": _quantity("rank by remaining life, from 1 for the shortest; 0 if not run"),
    "failure_rank": _quantity("rank by failure probability, from 1 for the highest; 0 if not run"),
}
BY_RESULT = {
    "run": _RUN,
    "search": _SEARCH,
    "sweep": _SWEEP,
    "rating": _RATING,
    "fit": _FIT,
    "risk and fleet": _RISK,
}
ATTRIBUTES = {name: attributes for table in BY_RESULT.values() for name, attributes in table.items()}

Entry = tuple[str | Sequence[str], Any] | tuple[str | Sequence[str], Any, dict[str, Any]]
"""Dimensions and values, with attributes where the variable is not in the tables above."""


def dataset(
    variables: Mapping[str, Entry], coordinates: Mapping[str, Entry], attributes: dict[str, Any]
) -> xr.Dataset:
    def described(entries: Mapping[str, Entry]) -> dict[Hashable, xr.Variable]:
        return {name: xr.Variable(*(*entry, ATTRIBUTES.get(name))[:3]) for name, entry in entries.items()}

    return xr.Dataset(described(variables), described(coordinates), attributes)


def counting(name: str, count: int, first: int = 1) -> dict[str, Entry]:
    """A coordinate that numbers its dimension."""
    return {name: (name, np.arange(first, first + count, dtype=np.int32))}


def layer_coordinates(heights: Any) -> dict[str, Entry]:
    return counting("layer", len(heights)) | {"height": ("layer", heights)}
