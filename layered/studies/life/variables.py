"""The variables that a life adds to those that results share. Dates are decimal years."""

from layered.outputs.variables import CELSIUS, YEARS, flags, quantity

QUANTILES = (0.1, 0.5, 0.9)
WET_PCT = 3.0
USES = {"exact": 0, "upper_bound": 1, "lower_bound": -1, "not_counted": 2, "unexplained": 3, "held_out": 4}
BOUNDS = {"": 0, "<": 1, ">": -1}
KINDS_OF_SAMPLE = {"water": 0, "furfural": 1, "dp": 2}
_BEYOND = "; infinite beyond the horizon"

VARIABLES = {
    "draw": quantity("number of the drawn life"),
    "option": {"long_name": "doing nothing, and then each option"},
    "quantile": quantity("share of the weighted lives at or below the value"),
    "year": quantity("decimal year"),
    "parameter": {"long_name": "uncertain scenario key"},
    "sample": quantity("number of the sample, in order of time"),
    "commissioned_year": quantity("when the unit entered service"),
    "today_year": quantity("the date of the assessment"),
    "horizon_year": quantity("how far the lives were followed"),
    "until_year": quantity("the date that the unit should reach"),
    "weight": quantity("weight of the life, by the samples; they add up to 1"),
    "drawn": {"long_name": "value of the uncertain key in this life, in the key's own unit"},
    "end_of_life_year": quantity(f"when the first layer reaches the end DP{_BEYOND}"),
    "wet_year": quantity(
        "when, from today and before the end of life, the mean water is first over 3 %; or infinite"
    ),
    "dp_today": quantity("lowest DP of any layer today"),
    "water_today": quantity("mean water of all the cellulose today", "percent"),
    "winding_dp_today": quantity("DP of each layer today"),
    "winding_critical_probability": quantity("probability that this layer is the first to wear out"),
    "lowest_dp": quantity("lowest DP of any layer"),
    "mean_water": quantity("mean water of all the cellulose", "percent"),
    "prior_end_of_life_year": quantity(f"end of life without the samples{_BEYOND}"),
    "prior_dp_today": quantity("lowest DP today without the samples"),
    "prior_water_today": quantity("mean water today without the samples", "percent"),
    "explained_share": quantity(
        "share of the variance in the rank of the end of life that goes with this key"
    ),
    "explained_by_dp_today": quantity("the same for today's lowest DP"),
    "aging_by_water": quantity(
        "share of today's aging that would stop if the paper were as dry as new paper"
    ),
    "aging_by_air": quantity("share of today's aging that would stop without air"),
    "sample_year": quantity("when the sample was taken"),
    "sample_source": {"long_name": "where the sample was given"},
    "sample_reading": {"long_name": "what was measured"},
    "sample_kind": flags("what the sample measures", KINDS_OF_SAMPLE),
    "sample_use": flags("how the sample counts; a bound is on the paper's own value", USES),
    "sample_strained": flags(
        "whether it counts though it lies far from what was expected", {"no": 0, "yes": 1}
    ),
    "sample_remark": {"long_name": "why it is only a bound, or does not count"},
    "sample_value": {"long_name": "what the sample says of the paper: its water in %, or its DP"},
    "sample_modelled": {"long_name": "the same in the median life"},
    "sample_quantity": {"long_name": "what was read: water_ppm, furfural_ppm, dp, or paper_pct"},
    "sample_measured": {"long_name": "the reading, in the unit that its quantity names"},
    "sample_bound": flags("whether the reading is only a limit", {"value": 0, "below": 1, "above": -1}),
    "sample_temperature": quantity("the oil's temperature when it was sampled", CELSIUS),
    "sample_in_ppb": flags("whether the laboratory reported the furfural in ppb", {"no": 0, "yes": 1}),
    "sample_expected": {"long_name": "the range that the reading is expected in, in the same unit"},
    "next_water": quantity("what a water test would read today", "ppm"),
    "next_water_temperature": quantity("the oil's temperature for that test", CELSIUS),
    "next_furfural": quantity("what a furfural test would read today", "ppm"),
    "next_furfural_may_be_lower": flags(
        "whether upgraded paper or treated oil can keep that reading lower", {"no": 0, "yes": 1}
    ),
    "trend_end_of_life_year": quantity(
        "when the trend of a rising furfural reaches the end DP; missing with none"
    ),
    "sample_trend_dp": quantity("the mean DP of that trend, at each sample that it is fitted to"),
    "peak_load_at_commissioning": quantity(
        "the year's highest load when new, as the past growth implies, per unit"
    ),
    "peak_load_today": quantity("the year's highest load today, per unit"),
    "fast_end_of_life_year": quantity(f"end of life of the central case by the fast method{_BEYOND}"),
    "full_end_of_life_year": quantity(f"the same on the full solver{_BEYOND}; missing where it was not run"),
    "check_error": quantity(
        "the fast method's end of life less the full solver's, extrapolated if need be", YEARS
    ),
    "check_remaining_life": quantity("the full solver's remaining life, extrapolated if need be", YEARS),
}
