"""The summary of a risk study: the probability of bubbling at each penetration, and the highest safe one."""

import math
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs.outlook import from_new_paper, lives
from layered.outputs.provenance import stored, stored_scenario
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
        text = (
            f"A typical run then reaches {top['peak_hot_spot_c']['p50']:.0f} °C, "
            f"and would wear the paper out in {years(life)}."
        )
        findings.append(Finding("short", text, "Limit the charging, or plan a larger unit."))
    paragraphs = [f"The paper's life assumes that such runs repeat all year.{from_new_paper(result)}"]
    if top["vehicles"]:
        paragraphs.append(
            f"A vehicle draws {top['mean_ev_energy_kwh']:.2f} kWh from the grid a day, on average."
        )
    low, high = map(probability, top["failure_interval"])
    runs = f"{counted(result.sizes['run'], 'run')} of {span_text(float(result['duration']))}"
    trust = f"From {runs}, that chance is {low} to {high}, with 95 % confidence."
    facts = top | {
        "max_penetration_pct": float(result["max_penetration"]),
        "runs": result.sizes["run"],
        "by_penetration": levels,
    }
    if bands := stored(result, "risk").get("bands"):
        facts["bands_vehicles"] = bands
    short, full = (_table(result, levels, detail) for detail in (False, True))
    return Summary(
        verdict, paragraphs, [full], facts, lines=lines, findings=findings, table=short, trust=trust
    )


def failure_name(result: xr.Dataset) -> str:
    """Name what makes a run fail. A dry unit fails at its class's highest hot spot."""
    return "overheating" if stored_scenario(result)["thermal"]["model"] == "dry" else "bubbling"


def hosting_text(result: xr.Dataset) -> str:
    """Say in one sentence how many of the customers can have an electric vehicle."""
    level, safe_pct = (
        stored_scenario(result)["ev"]["max_failure_probability"],
        float(result["max_penetration"]),
    )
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


def _table(result: xr.Dataset, levels: list[dict[str, Any]], detail: bool) -> Table:
    """Tabulate the medians at each penetration; with `detail` also their ranges, and the critical layers."""

    def cell(values: dict[str, float], name: str) -> str:
        written = life_cell if name == "time_to_end_of_life" else number
        low, middle, high = (written(values[key]) for key in ("p5", "p50", "p95"))
        return f"{middle} ({low} to {high})" if detail and low != high else middle

    names = [name for name in _SPREADS if detail or name != "critical_loss_of_life"]
    columns = ["Customers", failure_name(result).capitalize(), *(_SPREADS[name][1] for name in names)]
    rows = [
        [
            f"{level['penetration_pct']:g} %",
            probability(level["failure_probability"]),
            *(cell(level[_SPREADS[name][0]], name) for name in names),
        ]
        for level in levels
    ]
    if not detail:
        return Table("Medians of the runs", columns, rows, most_rows=6)
    for index, row in enumerate(rows):
        most_often = _cells(result.isel(penetration=index), "critical").most_common(2)
        shares = [
            f"{layer_cell(*place)} ({probability(runs / result.sizes['run'])})" for place, runs in most_often
        ]
        row.append(", ".join(shares))
    return Table(
        "Medians, with the 5 to 95 % range of the runs", [*columns, "Critical layer (share of runs)"], rows
    )
