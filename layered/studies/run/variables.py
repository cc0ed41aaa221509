"""The variables that a run adds to those that results share."""

from layered.equations import moisture
from layered.outputs.variables import CELSIUS, YEARS, flags, quantity

_STATES = {"drying": moisture.DRYING, "equilibrium": moisture.EQUILIBRIUM, "wetting": moisture.WETTING}

VARIABLES = {
    "ambient_temperature": quantity(
        "ambient in the step that ends here", CELSIUS, standard_name="air_temperature"
    ),
    "energised": flags("whether the unit is in service", {"de_energised": 0, "energised": 1}),
    "cooling_stage": quantity("cooling stage in use, from 0"),
    "top_oil_temperature": quantity("top oil", CELSIUS),
    "bottom_oil_temperature": quantity("bottom oil", CELSIUS),
    "oil_moisture": quantity("water in the oil, by mass", "ppm"),
    "layer_temperature": quantity("oil at the layer, or the winding itself in a dry unit", CELSIUS),
    "hot_spot_temperature": quantity("hot spot of the layer", CELSIUS),
    "paper_moisture": quantity("water in the paper, by mass", "percent"),
    "barrier_moisture": quantity("water in the barrier beside the layer, by mass", "percent"),
    "support_moisture": quantity("water in the thick supports, by mass", "percent"),
    "mean_moisture": quantity("water in all the cellulose, by mass", "percent"),
    "tap": quantity("tap position in the step that ends here"),
    "current_thd": quantity(
        "total harmonic distortion of the current, in the step that ends here", "percent"
    ),
    "harmonic_loss_factor": quantity("F_HL, the factor by which harmonics raise the eddy loss"),
    "load_loss_factor": quantity(
        "factor by which harmonics raise the load loss, or a dry unit's at its hot spot"
    ),
    "moisture_state": flags("direction in which the paper's water moves", _STATES),
    "thermal_aging_rate": quantity("aging factor of temperature"),
    "moisture_aging_rate": quantity("aging factor of water"),
    "aging_rate": quantity("relative aging rate"),
    "loss_of_life": quantity("life used since the start", "h"),
    "degree_of_polymerization": quantity("degree of polymerization"),
    "bubbling_margin": quantity("bubbling temperature less the hot spot", "K"),
    "filled_loss_of_life": quantity("life used while an input was filled in", "h"),
    "max_hot_spot_time": {"long_name": "time of the highest hot spot"},
    "min_bubbling_margin": quantity("least margin to bubbling", "K"),
    "min_bubbling_margin_time": {"long_name": "time of the least margin to bubbling"},
    "lead_margin": quantity(
        "further rise at rated load with which the layer would age fastest; missing beyond 60 K", "K"
    ),
    "guide_loss_of_life": quantity("life used by the hottest spot, by temperature alone", "h"),
    "guide_remaining_life": quantity("remaining life by the hottest spot's temperature alone", YEARS),
    "max_top_oil_temperature": quantity("highest top oil", CELSIUS),
    "free_water_time": quantity("time with saturated oil at some layer", "h"),
    "loading_type": {"long_name": "the loading guide's type of loading"},
    "time_above_load_limit": quantity("time above the guide's limit on current", "h"),
    "time_above_hot_spot_limit": quantity("time above the guide's limit on the hot spot", "h"),
    "time_above_top_oil_limit": quantity("time above the guide's limit on the top oil", "h"),
}
