"""The summary of a risk study: the probability of bubbling at each penetration, and the highest safe one."""

import math
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs.provenance import from_new_paper, lives, stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import layer_cell, layer_text, life_cell, number, probability, years

_SHORT_LIFE_YEARS = 20
_SPREADS = {
    "peak_load": ("peak_load_pu", "Peak load, per unit"),
    "peak_hot_spot": ("peak_hot_spot_c", "Peak hot spot, °C"),
    "critical_loss_of_life": ("loss_of_life_h", "Life used, h"),
    "time_to_end_of_life": ("time_to_end_of_life_years", "Life, years"),
}


def summarize(result: xr.Dataset) -> Summary:
    """Summarise a risk study. The facts at the top level are those of the highest penetration."""
    levels = [_facts(result.isel(penetration=index)) for index in range(result.sizes["penetration"])]
    top, lines, findings = levels[-1], {}, []
    verdict = (
        f"{hosting_text(result)} At {top['penetration_pct']:g} %, or {counted(top['vehicles'], 'vehicle')}, "
        f"it is {probability(top['failure_probability'])}."
    )
    if "bubbling_winding" in top:
        for label, role in (("Nearest to bubbling", "bubbling"), ("Ages fastest", "critical")):
            lines[label] = layer_text(top[f"{role}_winding"], top[f"{role}_layer"])
    if (life := top["time_to_end_of_life_years"]["p50"]) < _SHORT_LIFE_YEARS:
        peak = top["peak_hot_spot_c"]["p50"]
        text = f"A typical run then reaches {peak:.0f} °C, and would wear the paper out in {years(life)}."
        findings.append(Finding("short", text, "Limit the charging, or plan a larger unit."))
    reasons = ["The life counts from new paper (no aging.initial_dp)."] if from_new_paper(result) else []
    low, high = map(probability, top["failure_interval"])
    runs = f"{counted(result.sizes['run'], 'run')} of {span_text(float(result['duration']))}"
    trust = f"From {runs}, that chance is {low} to {high}, with 95 % confidence."
    facts = top | {"max_penetration_pct": float(result["max_penetration"]), "runs": result.sizes["run"]}
    facts["by_penetration"] = levels
    if bands := stored(result, "risk").get("bands"):
        facts["bands_vehicles"] = bands
    short, full = _tables(result, levels)
    return Summary(verdict, reasons, [full], facts, lines=lines, findings=findings, table=short, trust=trust)


def failure_name(result: xr.Dataset) -> str:
    """Name what makes a run fail. A dry unit fails at its class's highest hot spot."""
    return "overheating" if stored_scenario(result)["thermal"]["model"] == "dry" else "bubbling"


def hosting_text(result: xr.Dataset) -> str:
    """Say in one sentence how many of the customers can have an electric vehicle."""
    level = stored_scenario(result)["ev"]["max_failure_probability"]
    safe_pct = float(result["max_penetration"])
    chance = f"The chance of {failure_name(result)}"
    if math.isnan(safe_pct):
        return f"{chance} is {100 * level:g} % or more even with no electric vehicles."
    share = f"{math.floor(10 * safe_pct) / 10:g} % of the customers"
    if stored(result, "risk").get("bands"):
        reach = f"if {share} have an electric vehicle, but not at every smaller share"
    elif safe_pct == 100:
        reach = "even if every customer has an electric vehicle"
    else:
        reach = f"if at most {share} have an electric vehicle"
    return f"{chance} stays under {100 * level:g} % {reach}."


def _facts(level: xr.Dataset) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "penetration_pct": float(level["penetration"]),
        "vehicles": int(level["vehicles"]),
        "failure_probability": float(level["failure_probability"]),
        "failure_interval": [float(level[f"failure_probability_{end}"]) for end in ("low", "high")],
        "mean_ev_energy_kwh": float(level["mean_ev_energy"]),
        "critical_probability": level["critical_probability"].values,
    }
    if "winding" in level.dims:
        for role in ("critical", "bubbling"):
            (winding, layer), _ = _cells(level, role).most_common(1)[0]
            facts |= {f"{role}_winding": winding, f"{role}_layer": layer}
    level = level.assign(time_to_end_of_life=lives(level))
    facts |= {fact: _statistics(level[name]) for name, (fact, _) in _SPREADS.items()}
    return facts | {"expected_life_years": _statistics(level["remaining_life"])}


def _statistics(values: xr.DataArray) -> dict[str, float]:
    spread = np.percentile(values, [5, 50, 95])
    return {"mean": float(values.mean()), **dict(zip(("p5", "p50", "p95"), spread, strict=True))}


def _cells(level: xr.Dataset, role: str) -> Counter[tuple[str, int]]:
    """Count the runs in which each layer, with its winding, is the `critical` one or the nearest to `bubbling`."""
    layers = level[f"{role}_layer"].values.tolist()
    windings = level[f"{role}_winding"].values.tolist() if "winding" in level.dims else [""] * len(layers)
    return Counter(zip(windings, layers, strict=True))


def _tables(result: xr.Dataset, levels: list[dict[str, Any]]) -> tuple[Table, Table]:
    """Tabulate the medians at each penetration; and in full with their ranges, and the critical layers."""
    short = {
        "Customers": [f"{level['penetration_pct']:g} %" for level in levels],
        failure_name(result).capitalize(): [probability(level["failure_probability"]) for level in levels],
    }
    full, critical = dict(short), []
    for name, (fact, heading) in _SPREADS.items():
        written = life_cell if name == "time_to_end_of_life" else number
        cells = [[written(level[fact][key]) for key in ("p5", "p50", "p95")] for level in levels]
        full[heading] = [p50 if p5 == p95 else f"{p50} ({p5} to {p95})" for p5, p50, p95 in cells]
        if name != "critical_loss_of_life":
            short[heading] = [p50 for _, p50, _ in cells]
    for index in range(len(levels)):
        often, runs = _cells(result.isel(penetration=index), "critical").most_common(2), result.sizes["run"]
        critical.append(", ".join(f"{layer_cell(*at)} ({probability(count / runs)})" for at, count in often))
    full["Critical layer (share of runs)"] = critical
    medians = Table.of("Medians of the runs", short.items(), most_rows=6)
    return medians, Table.of("Medians, with the 5 to 95 % range of the runs", full.items())
