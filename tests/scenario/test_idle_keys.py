"""Every scenario key changes the answer, or is refused, or is named in a warning."""

from contextlib import suppress

import pytest

import layered
from layered.case import prepare
from layered.inputs.sources import Sources
from layered.outputs.cautions import input_notes
from layered.scenario.keys import all_keys, sections_in, without_positions
from layered.scenario.writing import flat_keys, resolved_tables
from layered.solvers.model import layer_heights
from tests.support import steps, unit

# A value for each key that is neither its default nor that of any of the UNITS.
CONSTANTS = {
    "top_oil_rise_k": 54,
    "bottom_oil_rise_k": 27,
    "g": 12,
    "oil_exponent": 0.75,
    "winding_exponent": 1.45,
}
CONSTANTS |= {"convection_exponent": 0.7, "oil_time_constant_min": 130, "winding_time_constant_min": 6}
CONSTANTS |= {"k11": 0.6, "k21": 1.7, "k22": 1.5, "hot_spot_rise_k": 24}
TRIED = {
    "transformer": {
        **{"cooling": "OFAF", "natural_rating_mva": 20, "middle_rating_mva": 35, "load_loss_kw": 60},
        **{"no_load_loss_kw": 12, "heat_run_loss_kw": 70, "tap_losses_kw": [[-1, 70], [1, 40]]},
        **{"pair_losses_kw": {"HV-MV": 30, "HV-LV": 35, "MV-LV": 30}, "preservation": "membrane"},
        **{"oil_mass_kg": 12_000, "paper_mass_kg": 1200, "oil_above_winding_m": 1, "layers": 4},
        **{
            "winding_mass_kg": 1200,
            "core_mass_kg": 7000,
            "core_and_coil_mass_kg": 5000,
            "tank_mass_kg": 3000,
        },
        **{"winding_metal": "aluminium", "winding_loss_kw": 30, "current_density_a_per_mm2": 3},
        **{"eddy_loss_pu": 0.1, "enclosure": "vault", "units_in_enclosure": 2, "winding_height_m": 3},
        "liquid": "natural_ester",
    },
    "thermal": {
        **CONSTANTS,
        **{"model": "ieee", "preset": "gao_2016", "profile": "linear", "insulation_class": 130},
        **{
            "winding_rise_k": 58,
            "hot_spot_factor": 1.15,
            "rated_ambient_c": 20,
            "guaranteed_winding_rise_k": 55,
        },
        **{"stray_loss_pct": 10, "hot_spot_eddy_pu": 0.3, "viscosity_k": 2000, "rise_factor": 1.1},
        **{
            "initial": "ambient",
            "initial_top_oil_c": 60,
            "initial_bottom_oil_c": 30,
            "initial_hot_spot_c": 90,
        },
    },
    "thermal.stages.1": {
        **CONSTANTS,
        **{
            "cooling": "OFAF",
            "rating_pu": 0.9,
            "switched_by": "hot_spot",
            "on_above_c": 66,
            "off_below_c": 50,
        },
        **{"on_above_pu": 1.4, "off_below_pu": 0.3},
    },
    "windings.0": {
        **{"winding_rise_k": 60, "gradient_k": 15, "hot_spot_factor": 1.2, "hot_spot_height_pct": 50},
        **{"hot_spot_rise_k": 20, "paper_share_pct": 40, "initial_dp": 500, "winding_time_constant_min": 4},
        **{"load": 0.7, "load_loss_kw": 20, "tap_step_pct": 2, "hot_spot_over_ambient_k": 81},
    },
    "moisture": {
        **{"model": "structures", "isotherm": "fessler", "isotherm_constants": [2.5e-7, 0.6685, 4725.6]},
        **{
            "solubility": [7.09, 1567],
            "initial_paper_pct": 2,
            "initial_oil_ppm": 20,
            "sample_temperature_c": 40,
        },
        **{"sample_referred_to_20_c": True, "hysteresis": 0.1, "paper_thickness_mm": 0.5},
        **{"barrier_thickness_mm": 1, "support_thickness_mm": 10, "structure_shares_pct": [40, 30, 30]},
        **{"diffusion": [2e-13, 0.5, 8074], "ingress_g_per_day": 100, "ingress_pct_per_year": 1},
        **{"water_per_halving_pct": 1, "gas_content_pct": 2, "oil_density_kg_per_m3": 800},
    },
    "aging": {
        **{
            "law": "ieee",
            "reference_c": 105,
            "doubling_k": 8,
            "base_moisture_pct": 0.3,
            "moisture_exponent": 1.2,
        },
        **{
            "paper": "upgraded",
            "air": False,
            "factors_per_h": [2e10, 4e10, 6e10],
            "activation_kj_per_mol": 120,
        },
        **{"air_factor_per_h": 4e5, "air_activation_kj_per_mol": 85, "normal_life_h": 1e5, "rate_factor": 2},
        **{"initial_dp": 700, "end_dp": 250, "background_life_years": 50},
    },
    "operation": {
        **{
            "load": 0.9,
            "ambient": 10,
            "top_oil": 60,
            "bottom_oil": 40,
            "hot_spot": 90,
            "hot_spot_winding": "HV",
        },
        **{
            "oil_moisture": 10,
            "energised": 0,
            "cooling_stage": 0,
            "tap": -1,
            "duration_h": 6,
            "load_scale": 1.1,
        },
        **{
            "ambient_offset_k": 2,
            "years": 0.002,
            "load_growth_pct_per_year": 2,
            "harmonics_pct": {"7": 20},
            "current_thd_pct": 25,
        },
    },
    "events.0": {"after_years": 0.0005, "to_pct": 0.9, "workshop": True},
}

WINDINGS = [{"name": "HV"}, {"name": "LV"}]
MASSES = {"winding_mass_kg": 1000, "core_mass_kg": 6000, "tank_mass_kg": 4000, "oil_mass_kg": 10_000}
MASSES = {f"transformer.{key}": kg for key, kg in (MASSES | {"paper_mass_kg": 1000}).items()}
OWN = {
    key: 1.01 * value for key, value in CONSTANTS.items() if key not in ("g", "convection_exponent", "k21")
}
DRY_OUT = {"events": [{"kind": "dry_out", "after_years": 0.0002, "to_pct": 0.5}]}
UNITS = {
    "plain": ("cascade", DRY_OUT),
    "dry": ("dry", {}),
    "harmonics": ("ieee", {"operation.harmonics_pct": {5: 20}, "thermal.hot_spot_eddy_pu": 0.25}),
    "dry with harmonics": ("dry", {"operation.harmonics_pct": {5: 20}, "thermal.hot_spot_eddy_pu": 0.25}),
    "fixed": ("bottom_oil", {"moisture.model": "fixed", "transformer.current_density_a_per_mm2": 2.5}),
    "pierce": ("pierce", {"moisture": {"initial_oil_ppm": 10, "sample_temperature_c": 50}}),
    "stages": ("iec", MASSES | {"transformer.cooling": "ONAN/ONAF", "thermal.stages": [OWN, OWN]}),
    "in service": (
        "iec",
        {"transformer.preservation": "free_breathing", "windings": WINDINGS, "windings.1.load": 0.8}
        | MASSES
        | DRY_OUT,
    ),
}
"""Between them, they have each way in which one key makes another needless."""
DAY = {"operation.load": steps((120, 0.5), (180, 1.3), (240, 0.4)), "operation.duration_h": 9}
DAY |= {"transformer.rated_power_mva": 40, "transformer.layers": 3}


def flat(tables):
    return {f"{table}.{key}": value for table, keys in tables.items() for key, value in keys.items()}


def silently_idle(scenario, keys, answer):
    """`answer` gives a scenario's numbers and its notes. A key that is refused, or has that value already, passes."""
    usual, values, idle = answer(scenario)[0], flat_keys(resolved_tables(scenario)), []
    assert answer(scenario)[0] == usual
    for key, value in keys.items():
        with suppress(layered.InputError):
            numbers, notes = answer(layered.load(scenario, {key: value}))
            if numbers == usual and value != values.get(key) and not any(key in note for note in notes):
                idle.append(key)
    return idle


@pytest.mark.parametrize("name", UNITS)
def test_a_key_of_the_unit_acts_or_is_named(name):
    def answer(scenario):
        case = prepare(scenario, Sources())
        state = case.solve("compiled")
        totals = {name: values.tolist() for name, values in case.totals(state).items()}
        stored = state.unit["oil_ppm"].tolist(), layer_heights(scenario).tolist()
        return (totals, stored), [note.text for note in input_notes(case)]

    model, keys = UNITS[name]
    assert silently_idle(unit(DAY | keys, model), flat(TRIED), answer) == []


OF_STUDIES = {
    "rating": {
        **{
            "kind": "cycle",
            "limits": "long_emergency",
            "max_load_pu": 0.6,
            "max_hot_spot_c": 90,
            "max_top_oil_c": 50,
        },
        **{"max_aging_rate": 0.01, "min_bubbling_margin_k": 70, "preload_pu": 0.3, "overload_pu": 1.3},
        **{"duration_h": 3, "ambients_c": [0], "preloads_pu": [0.5], "durations_h": [2]},
    },
    "search": {
        **{
            "kind": "operation",
            "bounds.temperature_range_k": [30, 40],
            "min_aging_rate": 0.5,
            "max_hot_spot_c": 100,
        },
        **{"shapes": "absent.nc", "population": 9, "generations": 2, "patience": 1, "seed": 1},
    },
    "sweep": {"samples": 4, "seed": 1, "sensitivity": True, "time_series": ["load"]},
    "fit": {
        "hot_spot_factor": 1.5,
        "top_oil": 60,
        "bottom_oil": 40,
        "hot_spot": 90,
        "offsets": False,
        "held_out_pct": 40,
    },
    "fit.heat_run.0": {
        **{
            "stage": 1,
            "load_pu": 0.9,
            "ambient_c": 25,
            "top_oil_c": 70,
            "top_oil_rise_k": 45,
            "mean_oil_c": 60,
        },
        **{"mean_oil_rise_k": 42, "bottom_oil_c": 50, "bottom_oil_rise_k": 30, "mean_winding_c": 80},
        **{"winding_rise_k": 62, "gradient_k": 15, "hot_spot_over_ambient_k": 80},
        "heating_curve": [[0, 20], [60, 36], [120, 47], [240, 60], [480, 68]],
        "cooling_curve": [[2, 73.1], [3, 71.4], [4, 69.9], [6, 67.4], [8, 65.5], [10, 63.9], [14, 61.6]],
    },
    "ev": {
        **{
            "customers": 200,
            "penetration_pct": 20,
            "runs": 3,
            "battery_kwh": [30, 12],
            "battery_share_pct": [10, 90],
        },
        **{"charger_kw": [11, 3], "charger_share_pct": [10, 90], "efficiency_pct": 60, "start_hour": 3},
        **{
            "start_sd_h": 3,
            "charge_pct": [10, 20],
            "step_min": 30,
            "max_failure_probability": 0.6,
            "seed": 1,
        },
    },
    "life": {
        **{
            "until": 2040,
            "today": "2027-01-01",
            "new_paper_pct": 1,
            "new_dp": 900,
            "past_growth_pct_per_year": 2,
        },
        **{"future_growth_pct_per_year": 1, "warming_k_per_decade": 1, "draws": 8, "seed": 1},
        **{"water_background_ppm": 3, "water_error": [0.1, 0.1], "furfural_error": [30, 30]},
    },
}
DRAWN = {"operation.load_scale": {"distribution": "uniform", "low": 0.9, "high": 1}, "samples": 2}
IN_SERVICE = {
    "transformer.commissioned": 2015,
    "operation": {"load": 1, "ambient": 10, "start": "2025-01-01"},
}
STUDIES = {
    "rating": (layered.rate, {"rating": {}, "operation.load": 1}),
    "search": (layered.search, {"search": {"population": 8, "generations": 8}, "transformer.layers": 10}),
    "sweep": (layered.sweep, {"sweep": DRAWN}),
    "fit": (layered.fit, {"fit.heat_run": [{"ambient_c": 20, "top_oil_rise_k": 50, "winding_rise_k": 60}]}),
    "ev": (
        layered.risk,
        {"ev": {"customers": 300, "runs": 2}, "transformer.rated_power_mva": 1, "operation.duration_h": 24},
    ),
    "life": (layered.life, IN_SERVICE | {"moisture.model": "fixed", "life": {"draws": 4}}),
}


@pytest.mark.parametrize("table", STUDIES)
def test_a_key_of_a_study_acts_or_is_named(table):
    def answer(scenario):
        result = study(scenario)
        return {name: repr(values.values.tolist()) for name, values in result.variables.items()}, [
            result.attrs["warnings"]
        ]

    study, keys = STUDIES[table]
    own = {key: value for key, value in flat(OF_STUDIES).items() if key.startswith(table)}
    assert silently_idle(unit(DAY | keys, "iec"), own, answer) == []


NOT_TRIED = {
    "say what a unit is, whether or not a load or a study needs it": (
        "name rated_power_mva rated_current_a rated_voltage_kv size commissioned as_of fitted_load_pu"
    ),
    "are needed, or are refused by their table's kind": "kind date oil_flow_kg_per_h days to factor end start",
    "have tests of their own": "every_min table calibration_factor repeat_short_record hold_out events_from_as_of",
}
READERS = ("file", "steps", "mean_c", "from", "distribution", "sha256", "water_ppm", "readings", "events")
"""A table with one of these keys describes data, and is tested with the code that reads it."""


def test_every_key_is_tried():
    tried = {without_positions(key).removesuffix(".temperature_range_k") for key in flat(TRIED | OF_STUDIES)}
    exempt, keys, missing = " ".join(NOT_TRIED.values()).split(), all_keys(), []
    for key, info in keys.items():
        table, _, name = key.rpartition(".")
        is_data = any(f"{table}.{mark}" in keys for mark in READERS) or table == "life.options.events"
        if not (key in tried or sections_in(info.annotation) or name in exempt or is_data):
            missing.append(key)
    assert missing == [], "give each a value in TRIED or OF_STUDIES"
