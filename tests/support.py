"""Scenarios and helpers that several test files share."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import layered
from layered.outputs.provenance import stored_notes

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FIELD_DATA = ROOT.parent / "shared" / "data"
needs_field_data = pytest.mark.skipif(
    not FIELD_DATA.is_dir(),
    reason="the field data are not beside the checkout; they are not distributed with it",
)

MODELS = [
    "cascade",
    "iec",
    "ieee",
    "bottom_oil",
    "dry",
    "pierce",
]  # a model's place seeds its random scenarios
OIL_MODELS = [model for model in MODELS if model != "dry"]
SOLVERS = ["ivp", "compiled"]


def unit(keys=None, model="cascade"):
    """An ONAF unit with R = 5, or a dry one, for a day at rated load and 20 °C."""
    tables = {"operation": {"load": 1.0, "ambient": 20, "duration_h": 24}, "thermal": {"model": model}}
    if model == "dry":
        tables["transformer"] = {"cooling": "AN"}
    else:
        tables["transformer"] = {"cooling": "ONAF", "load_loss_kw": 50, "no_load_loss_kw": 10}
        tables["moisture"] = {"initial_paper_pct": 1.5}
    return layered.load(tables, keys)


def notes_by_topic(result):
    """The words of each of a result's notes that has a topic."""
    return {note.topic: note.text for note in stored_notes(result) if note.topic}


def steps(*pairs):
    return {"steps": [list(pair) for pair in pairs]}


def daily_frame(days=3, minutes=60, seed=0, start="2021-03-01"):
    """A noisy daily cycle of load and ambient."""
    rng = np.random.default_rng(seed)
    index = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    phase = 2 * np.pi * np.arange(index.size) * minutes / 1440
    load = 0.8 - 0.3 * np.cos(phase) + rng.normal(0, 0.03, index.size)
    return pd.DataFrame({"load": load, "ambient": 15 - 5 * np.cos(phase - 0.5)}, index)


def stentaway(period):
    """The substation's load, in per unit of an assumed 5 MVA, and its ambient."""
    demand, weather = (
        pd.read_csv(FIELD_DATA / f"wpd_stentaway_{name}.csv", index_col=0, parse_dates=True)
        for name in ("demand", "weather")
    )
    ambient = weather["temp_location1"].resample("30min").interpolate()
    return pd.DataFrame({"load": demand["demand_MW"] / 5, "ambient": ambient}).loc[period]


def random_scenario(seed, model):
    """Hard load steps, cold ambients, wet paper, uneven spacing, and any of the model's options."""
    rng = np.random.default_rng([seed, MODELS.index(model)])
    count = 8
    minutes = np.exp(rng.uniform(np.log(2), np.log(1500), count)).round(1)

    def series(values):
        return steps(*zip(minutes, values, strict=True))

    keys = {
        "transformer.layers": int(rng.choice([2, 3, 7, 10, 23])),
        "operation.duration_h": None,
        "operation.load": series(rng.choice([0, 0.2, 0.6, 1, 1.3, 1.6], count) + rng.uniform(0, 0.1, count)),
        "operation.ambient": series(rng.uniform(-35, 25) + rng.uniform(0, 15, count)),
        "thermal.initial": str(rng.choice(["steady", "ambient"])),
        "output.every_min": float(minutes.sum() / 3.3),
    }
    if rng.random() < 0.3:
        keys["operation.energised"] = series(rng.random(count).round())
    if model == "dry":
        return unit(keys | {"thermal.insulation_class": int(rng.choice([105, 155, 220]))}, model)

    wet = rng.uniform(0.3, 5, 2)
    keys |= {
        "transformer.cooling": str(rng.choice(["distribution", "ONAN", "ONAF", "OFAF", "ODAF"])),
        "transformer.paper_mass_kg": 500,
        "transformer.oil_mass_kg": rng.uniform(2000, 10_000),
        "moisture.initial_paper_pct": wet if rng.random() < 0.5 else wet[0],
        "moisture.isotherm": str(rng.choice(["k120", "fessler"])),
        "moisture.paper_thickness_mm": rng.choice([0.3, 1, 3]),
        "moisture.hysteresis": rng.choice([0, 0.005, 0.005, 0.03]),
        "moisture.water_per_halving_pct": rng.choice([0, 0.5]),
        "moisture.ingress_g_per_day": rng.choice([0, 5.0]),
        "aging.law": str(rng.choice(["montsinger", "ieee", "arrhenius"])),
    }
    if keys["aging.law"] == "arrhenius":
        keys["aging.air"] = bool(rng.random() < 0.5)
    if rng.random() < 0.3:
        keys["thermal.hot_spot_rise_k"] = [15, 30, 22]
    extra = rng.random()
    if extra < 0.2:
        keys["thermal.stages"] = [
            {"cooling": "ONAN", "rating_pu": 0.8},
            {"cooling": "OFAF", "on_above_c": 55},
        ]
    elif extra < 0.3:
        keys["thermal.stages"] = [{"cooling": "ONAN"}, {"cooling": "ODAF"}]
        keys["operation.cooling_stage"] = series(rng.random(count).round())
    elif extra < 0.4:
        keys["operation.top_oil"] = series(rng.uniform(20, 90, count))
    elif extra < 0.5:
        keys["operation.oil_moisture"] = series(rng.uniform(3, 40, count))
        keys["moisture.ingress_g_per_day"] = None
    return unit(keys, model)


def random_whole_unit(seed, model):
    """A random scenario with windings and structures, and any of own loads, taps, stages, a sensor and events."""
    rng, base = np.random.default_rng([seed, 7]), random_scenario(seed, model)
    minutes = [pair[0] for pair in base.operation.load.steps]

    def series(low, high):
        return steps(*zip(minutes, rng.uniform(low, high, len(minutes)), strict=True))

    windings = [
        {"name": name, "gradient_k": rng.uniform(10, 22), "hot_spot_height_pct": rng.uniform(40, 100)}
        for name in ["HV", "LV", "TV"][: rng.integers(1, 4)]
    ]
    keys = {"thermal.hot_spot_rise_k": None, "windings": windings}
    if rng.random() < 0.7:
        keys["moisture.model"] = "structures"
    if model not in ("bottom_oil", "pierce") and len(windings) > 1 and rng.random() < 0.5:
        windings[1] |= {"load": series(0, 1.5), "winding_time_constant_min": 3}
        windings[0]["tap_step_pct"] = 1.25
        keys |= {"operation.tap": series(-8, 8), "transformer.tap_losses_kw": [[-8, 58], [0, 50], [8, 47]]}
    operation, extra = base.operation, rng.random()
    if extra < 0.3 and not base.thermal.stages:
        by = str(rng.choice(["top_oil", "hot_spot", "load"]))
        keys |= {"transformer.cooling": "ONAN/ONAF", "thermal.stages": [{}, {"switched_by": by}]}
    elif extra < 0.45:
        keys["operation.hot_spot"] = series(60, 120)
    elif extra < 0.8 and not (operation.top_oil or operation.oil_moisture):
        first, second = np.sort(rng.uniform(0, sum(minutes) / 525_600, 2))
        keys["transformer.preservation"] = "free_breathing"
        keys["events"] = [
            {"kind": "dryer", "after_years": first, "days": 0.5, "oil_flow_kg_per_h": 400},
            {"kind": "dry_out", "after_years": second, "to_pct": 0.7},
            {"kind": "preservation", "after_years": first, "to": "sealed"},
        ]
    return layered.load(base, keys)


def disagreement(ours, reference):
    """The largest difference in temperature, in K, and in moisture and loss of life, relative."""
    kelvin = ["layer_temperature", "hot_spot_temperature", "top_oil_temperature", "bottom_oil_temperature"]
    kelvin += ["max_hot_spot_temperature", "max_top_oil_temperature"]
    relative = ["paper_moisture", "oil_moisture", "loss_of_life", "guide_loss_of_life"]
    if "winding" in ours.dims:  # where two windings tie, the solvers may differ on the critical one
        kelvin = [f"winding_{name}" if f"winding_{name}" in ours else name for name in kelvin]
        relative = [f"winding_{name}" if f"winding_{name}" in ours else name for name in relative]
        relative += ["barrier_moisture", "support_moisture"]
    found = {name: float(abs(ours[name] - reference[name]).max()) for name in kelvin if name in ours}
    shares = {name: float(abs(ours[name] / reference[name] - 1).max()) for name in relative if name in ours}
    return found, shares
