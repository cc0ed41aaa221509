"""The unit that the tests of `life` share."""

import math

import layered
from layered.outputs.provenance import stored_notes

UNIT = {
    "transformer": {
        "cooling": "ONAF",
        "load_loss_kw": 40,
        "no_load_loss_kw": 5,
        "oil_mass_kg": 4000,
        "paper_mass_kg": 400,
        "preservation": "free_breathing",
        "commissioned": 2000,
    },
    "thermal": {"model": "iec"},
    "aging": {"background_life_years": math.inf},
    "windings": [
        {"name": "HV", "gradient_k": 17},
        {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 90},
    ],
    "operation": {"load": 0.75, "ambient": 15, "start": "2025-01-01"},
    "life": {"draws": 1, "past_growth_pct_per_year": 0},
}
"""At a constant load, so that it is quick. Solved separately, it has DP 311.8 and 1.889 % water after 25 years."""
CERTAIN = {
    "life.new_paper_pct": 0.5,
    "moisture.ingress_pct_per_year": 0.06,
    "aging.rate_factor": 1,
    "thermal.rise_factor": 1,
    "life.past_growth_pct_per_year": 0,
    "life.future_growth_pct_per_year": 0,
    "life.water_background_ppm": 8,
}


def in_service(keys=None):
    return layered.load(UNIT, keys)


def solved(keys=None, data=None):
    return layered.life(in_service(keys), data, workers=1)


def answer(keys=None, data=None):
    return layered.summarize(solved(keys, data))


def warnings_by_topic(result):
    return {note.topic: note.text for note in stored_notes(result) if note.kind == "warning"}
