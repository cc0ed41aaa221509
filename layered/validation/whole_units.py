"""Units with several windings: our own separate solutions of the water and of events, and another program's heat."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np

import layered
from layered.validation.check import PEER, SEPARATE, Check, Reference

_J = Reference("J", SEPARATE)
_UNIT = {
    "transformer": {
        "cooling": "ONAF",
        "load_loss_kw": 40,
        "no_load_loss_kw": 5,
        "oil_mass_kg": 4000,
        "paper_mass_kg": 400,
    },
    "thermal": {"model": "iec"},
    "windings": [
        {"name": "HV", "gradient_k": 17},
        {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 90},
    ],
}
_DAY = [[360, 0.55], [180, 0.85], [420, 0.8], [240, 1.05], [240, 0.7]]
_WEEKS = {  # the moisture model; life used by layers 1, 9 and 10; F; final water in LV 1 and 9, and in the oil
    "I1": (
        "dynamic",
        {"HV": (19.45, 75.85, 117.23), "LV": (27.27, 163.25, 130.50)},
        0.7994,
        (1.789, 1.284),
        5.369,
    ),
    "I2": (
        "structures",
        {"HV": (13.54, 46.04, 63.98), "LV": (17.03, 76.31, 68.66)},
        0.8997,
        (1.280, 0.805),
        6.377,
    ),
}
_EVENTS = {  # after 25 years; then the lowest DP and the mean water after 30, and the years to DP 200
    "no event": (None, 270.8, 2.129, 42.7),
    "dry-out": ({"kind": "dry_out", "to_pct": 0.8}, 273.8, 1.645, 43.9),
    "workshop dry-out": ({"kind": "dry_out", "to_pct": 0.8, "workshop": True}, 275.5, 1.079, 45.1),
    "dryer": ({"kind": "dryer", "oil_flow_kg_per_h": 50, "days": 730}, 274.8, 1.396, 44.5),
    "membrane": ({"kind": "preservation", "to": "membrane"}, 302.4, 2.005, 87.0),
    "more load": ({"kind": "load", "factor": 1.2}, 198.6, 2.158, 29.9),
    "outage": ({"kind": "outage", "days": 730}, 285.5, 2.123, 44.5),
}
_MINUTES = (15, 60, 240, 705, 735)
_PEER_TOP_OIL = (40.94, 73.42, 109.34, 112.92, 87.79)
_PEER_WINDINGS = {  # MVA, d, and the hot spots
    "HV": (100, 22.88, (73.82, 114.65, 139.53, 141.92, 75.15)),
    "MV": (80, 24.18, (75.68, 116.99, 141.24, 143.57, 74.44)),
    "LV": (30, 33.02, (88.39, 132.92, 152.90, 154.78, 69.55)),
}


def _near(name: str, quantity: str, expected: float, ours: Any) -> Check:
    return Check(name, SEPARATE, quantity, expected, float(ours), 0.005, True)


def two_windings(solver: Any) -> Iterator[Check]:
    for name, (model, losses, f, water, oil_ppm) in _WEEKS.items():
        keys = {
            "moisture": {"model": model, "initial_paper_pct": 1.5},
            "operation": {"load": {"steps": _DAY}, "ambient": 20, "duration_h": 7 * 24},
        }
        end = layered.simulate(layered.load(_UNIT, keys), solver=solver).isel(time=-1)
        for winding, hours in losses.items():
            for layer, used in zip((1, 9, 10), hours, strict=True):
                ours = end["winding_total_loss_of_life"].sel(winding=winding, layer=layer)
                yield _near(name, f"life used by {winding} layer {layer}, h", used, ours)
        critical = int(end["critical_layer"]) if end["critical_winding"].item() == "LV" else 0
        yield Check(name, SEPARATE, "critical layer, if in LV", 9, critical, 0)
        yield _near(name, "F", f, end["f_index"])
        for layer, held in zip((1, 9), water, strict=True):
            ours = end["winding_paper_moisture"].sel(winding="LV", layer=layer)
            yield _near(name, f"water in LV layer {layer}, %", held, ours)
        yield _near(name, "water in the oil, ppm", oil_ppm, end["oil_moisture"])
        if model == "structures":
            yield _near(name, "water in barrier 1, %", 1.988, end["barrier_moisture"][0])
            yield _near(name, "water in barrier 10, %", 1.427, end["barrier_moisture"][-1])
            yield _near(name, "water in the supports, %", 1.597, end["support_moisture"])


def three_windings(solver: Any) -> Iterator[Check]:
    tables = {
        "transformer": {
            "cooling": "ONAF",
            "no_load_loss_kw": 51.74,
            "heat_run_loss_kw": 329.8,
            "pair_losses_kw": {"HV-MV": 278.1, "HV-LV": 63.13051, "MV-LV": 54.96049},
        },
        "thermal": {"model": "iec", "top_oil_rise_k": 51.4, "initial": "ambient"},
        "windings": [
            {"name": name, "rated_power_mva": mva, "hot_spot_rise_k": rise}
            for name, (mva, rise, _) in _PEER_WINDINGS.items()
        ],
        "operation": {"load": {"steps": [[705, 1.2], [30, 0]]}, "ambient": 25},
        "output": {"every_min": 15},
    }
    rows = layered.simulate(tables, solver=solver).isel(time=[minute // 15 for minute in _MINUTES], layer=-1)
    series = {"top oil": (_PEER_TOP_OIL, rows["top_oil_temperature"])} | {
        f"{name} hot spot": (theirs, rows["winding_hot_spot_temperature"].sel(winding=name))
        for name, (*_, theirs) in _PEER_WINDINGS.items()
    }
    for name, (theirs, ours) in series.items():
        yield from Reference("I3", PEER).row(f"{name} at {{}} min, °C", _MINUTES, theirs, ours, 0.02)


def events(solver: Any) -> Iterator[Check]:
    """Check a unit's life with no event, and with each kind after 25 years."""
    if solver == "auto":  # which for a constant load is the reference solver, and slow over decades
        solver = "compiled"
    for name, (event, dp, water, life) in _EVENTS.items():
        keys = {
            "transformer.preservation": "free_breathing",
            "moisture.initial_paper_pct": 0.5,
            "operation": {"load": 0.75, "ambient": 15, "duration_h": 8760 * (ceil(life) + 1)},
            "output.every_min": 5 * 8760 * 60,
            "events": event and [{"after_years": 25, **event}],
        }
        run = layered.simulate(layered.load(_UNIT, keys), solver=solver)
        expected = [(30, dp, water)] if event else [(25, 311.8, 1.889), (30, dp, water)]
        for years, lowest, mean in expected:
            row = run.sel(time=run["time"][0] + np.timedelta64(8760 * years, "h"))
            dp_then = row["winding_degree_of_polymerization"].min()
            yield _near("J", f"{name}: lowest DP after {years} years", lowest, dp_then)
            yield _near("J", f"{name}: mean water after {years} years, %", mean, row["mean_moisture"])
        yield _J.value(f"{name}: time to DP 200, years", life, run["time_to_end_of_life"], 0.3)
