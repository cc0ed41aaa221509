"""The summary of a risk study: the probability of bubbling at each penetration, and the highest safe one."""

import math
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs.outlook import from_new_paper, if_moisture_assumed, lives
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import layer_cell, layer_text, life_cell, number, probability, sentence, years

_SHORT_LIFE_YEARS = 20
_SPREADS = {
    "peak_load": ("peak_load_pu", "Peak load, per unit"),
    "peak_hot_spot": ("peak_hot_spot_c", "Peak hot spot, °C"),
    "critical_loss_of_life": ("loss_of_life_h", "Life used, h"),
    "time_to_end_of_life": ("time_to_end_of_life_years", "Life, years"),
}


def summarize(result: xr.Dataset) -> Summary:
    """The facts at the top level are those of the highest penetration."""
    scenario = stored_scenario(result)
    levels = [_facts(result.isel(penetration=index)) for index in range(result.sizes["penetration"])]
    highest, safe, level = (
        levels[-1],
        float(result["max_penetration"]),
        scenario["ev"]["max_failure_probability"],
    )
    is_dry, bands = scenario["thermal"]["model"] == "dry", stored(result, "risk").get("bands", [])
    event = (
        "the hot spot passes the highest that its class allows"
        if is_dry
        else "bubbles can form in the winding"
    )
    failing = probability(highest["failure_probability"]) if highest["failure_probability"] else "none"
    low, high = map(probability, highest["failure_interval"])
    verdict = (
        f"With {counted(highest['vehicles'], 'electric vehicle')} ({highest['penetration_pct']:g} % of the customers), "
        f"{event} in {failing} of the runs (95 % confidence interval {low} to {high}). "
        + _hosting(safe, f"{100 * level:g} %", bool(bands))
    )
    typical, life = highest["peak_hot_spot_c"]["p50"], highest["time_to_end_of_life_years"]["p50"]
    if life < _SHORT_LIFE_YEARS:
        verdict += (
            f" That leaves out aging: at {highest['penetration_pct']:g} % a typical run reaches {typical:.0f} °C, "
            f"and the paper would last {years(life)}."
        )
    if "bubbling_winding" in highest:
        nearest, oldest = (
            layer_text(highest[f"{role}_winding"], highest[f"{role}_layer"])
            for role in ("bubbling", "critical")
        )
        first = "hottest" if is_dry else "nearest to bubbling"
        also = "and also ages fastest" if nearest == oldest else f"and {oldest} ages fastest"
        verdict += " " + sentence(f"{nearest} is most often the {first}, {also}")
    verdict += if_moisture_assumed(result)
    paragraphs = [
        f"Each of the {counted(result.sizes['run'], 'run')} lasts {span_text(float(result['duration']))}, and the probability is "
        f"for a run of that length. The paper's life assumes that such runs repeat all year.{from_new_paper(result)}"
    ]
    if highest["vehicles"]:
        paragraphs.append(
            f"A vehicle draws {highest['mean_ev_energy_kwh']:.2f} kWh from the grid a day, on average."
        )
    facts = highest | {"max_penetration_pct": safe, "runs": result.sizes["run"], "by_penetration": levels}
    if bands:
        facts["bands_vehicles"] = bands
    return Summary(verdict, paragraphs, [_table(result, levels, "Too hot" if is_dry else "Bubbling")], facts)


def _hosting(safe_pct: float, level: str, has_bands: bool) -> str:
    if math.isnan(safe_pct):
        return f"That probability is {level} or more even with no vehicles at all."
    share = f"{math.floor(10 * safe_pct) / 10:g} %"
    if has_bands:
        return f"That probability is under {level} with {share} of the customers, but not with every smaller share."
    reach = (
        "even if every customer has one"
        if safe_pct == 100
        else f"if at most {share} of the customers have one"
    )
    return f"That probability stays under {level} {reach}."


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


def _spread(values: dict[str, float], is_life: bool) -> str:
    low, middle, high = ((life_cell if is_life else number)(values[key]) for key in ("p5", "p50", "p95"))
    return middle if low == high else f"{middle} ({low} to {high})"


def _cells(level: xr.Dataset, role: str) -> Counter[tuple[str, int]]:
    """Count the runs in which each layer, with its winding, is the `critical` one or the nearest to `bubbling`."""
    layers = level[f"{role}_layer"].values.tolist()
    windings = level[f"{role}_winding"].values.tolist() if "winding" in level.dims else [""] * len(layers)
    return Counter(zip(windings, layers, strict=True))


def _critical(level: xr.Dataset) -> str:
    return ", ".join(
        f"{layer_cell(winding, layer)} ({probability(runs / level.sizes['run'])})"
        for (winding, layer), runs in _cells(level, "critical").most_common(2)
    )


def _table(result: xr.Dataset, levels: list[dict[str, Any]], failure: str) -> Table:
    rows = [
        [
            f"{level['penetration_pct']:g} %",
            probability(level["failure_probability"]),
            *(_spread(level[fact], name == "time_to_end_of_life") for name, (fact, _) in _SPREADS.items()),
            _critical(result.isel(penetration=index)),
        ]
        for index, level in enumerate(levels)
    ]
    columns = [
        "Penetration",
        failure,
        *(label for _, label in _SPREADS.values()),
        "Critical layer (share of runs)",
    ]
    return Table("Medians, with the 5 to 95 % range of the runs", columns, rows)
