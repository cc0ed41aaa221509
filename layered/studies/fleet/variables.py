"""The variables that a fleet adds to those that results share."""

from layered.outputs.variables import YEARS, flags, quantity

_BY_PENETRATION = (
    *("remaining_life", "failure_probability", "failure_probability_low", "failure_probability_high"),
    *("critical_layer", "f_index", "peak_load", "peak_hot_spot", "least_bubbling_margin", "vehicles"),
    *("duration", "time_to_end_of_life", "mean_aging_rate"),
)
_OF_THE_UNIT: dict[str, tuple[str, ...]] = {"age": (), "rated_power_mva": ()}
OF_A_RUN = {**dict.fromkeys(_BY_PENETRATION, ("penetration",)), **_OF_THE_UNIT}
"""The numbers of a unit that is run through its record, in the CSV file's order, with their other dimensions."""
OF_A_LIFE = {
    **dict.fromkeys(("probability_of_lasting", "probability_worn_today"), ()),
    **dict.fromkeys(("end_of_life_year", "dp_today", "water_today"), ("quantile",)),
    **dict.fromkeys(("probability_wet", "critical_layer", "samples_counted", "samples_unexplained"), ()),
    "option_probability_of_lasting": ("option",),
    "option_years_gained": ("option", "quantile"),
    **dict.fromkeys(("commissioned_year", "today_year", "until_year", "horizon_year", "check_error"), ()),
    "trend_end_of_life_year": (),
    **_OF_THE_UNIT,
}
"""The numbers of a unit that is followed through its life, in the same form."""
COUNTS = ("life_rank", "failure_rank", "critical_layer", "vehicles", "samples_counted", "samples_unexplained")

VARIABLES = {
    "unit": quantity("number of the unit, in the order of the table"),
    "unit_name": {"long_name": "name of the unit"},
    "age": quantity("age of the unit", YEARS),
    "rated_power_mva": {"long_name": "rated power in MVA"},
    "site": {"long_name": "site of the unit, as the register gives it"},
    "register_header": {"long_name": "header of a column of the register that is carried along unread"},
    "register_cell": {"long_name": "the unit's cell in that column"},
    "not_run": flags("whether the unit could not be run", {"ran": 0, "not_run": 1}),
    "not_run_reason": {"long_name": "why the unit could not be run"},
    "assumed": {"long_name": "what was assumed for the unit"},
    "unit_notes": {"long_name": "repairs and warnings for the unit"},
    "life_rank": quantity(
        "rank from 1 for the first end of life, and beyond 100 years by aging rate; with [life], for the most "
        "urgent; missing if not run"
    ),
    "failure_rank": quantity("rank from 1 for the highest chance of bubbling; missing if not run"),
    "record_start": {
        "long_name": "start of the unit's record, or its aging.as_of, from which its life counts; empty with no dates"
    },
    "probability_of_lasting": quantity("with [life]: probability that the paper lasts to life.until"),
    "probability_worn_today": quantity("with [life]: probability that the paper is worn out already"),
    "probability_wet": quantity(
        "with [life]: probability that the mean water is over 3 % before the end of life"
    ),
    "samples_counted": quantity("with [life]: number of samples that count"),
    "samples_unexplained": quantity("with [life]: number of samples that the model cannot explain"),
    "option_probability_of_lasting": quantity("with [life]: probability of lasting with this option"),
    "option_years_gained": quantity("with [life]: life gained by this option, up to the horizon", YEARS),
    "trend_end_of_life_year": quantity("with [life]: end of life on the trend of a rising furfural"),
    "findings": {"long_name": "with [life]: codes of the unit's findings, the most urgent first"},
    "action": {"long_name": "with [life]: what to do about them"},
    "finding_unit": quantity("with [life]: number of the unit that has this finding"),
    "finding_code": {"long_name": "with [life]: code of the finding"},
    "finding_text": {"long_name": "with [life]: evidence for the finding"},
    "finding_action": {"long_name": "with [life]: what to do about the finding"},
    "reading_unit": quantity("with [life]: number of the unit that was sampled"),
    "reading_date": {"long_name": "with [life]: date of the sample"},
    "reading_quantity": {"long_name": "with [life]: what was measured, with its unit"},
    "reading_value": {"long_name": "with [life]: the laboratory's reading"},
    "reading_bound": {"long_name": "with [life]: < or > where the reading is only a bound"},
    "reading_held_out": flags(
        "with [life]: whether life.hold_out kept it from counting", {"no": 0, "yes": 1}
    ),
    "reading_expected": {"long_name": "with [life]: what the reading was expected to be"},
}
