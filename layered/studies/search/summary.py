"""The summary of a search: the least F, where, under which conditions, and whether they can last."""

import math
from typing import Any

import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import f_text, metres, more, number, percent, setting
from layered.studies.search.lead import LeadCourse

_ENDINGS = {
    "stagnation": "when it no longer improved",
    "generations": "at its limit of generations",
    "interrupt": "when it was interrupted",
}


def summarize(result: xr.Dataset) -> Summary:
    facts = _facts(result)
    is_profile = stored_scenario(result)["search"]["kind"] == "profile"
    paragraphs = _profile(result, facts) if is_profile else _operation(result, facts)
    paragraphs.append(
        f"The search tried {counted(facts['evaluations'], 'candidate')} in {counted(facts['generations'], 'generation')} "
        f"from seed {result.attrs['seed']}, and stopped {_ENDINGS[facts['stopped_by']]}."
    )
    verdict = _finding(result, facts)
    if facts["lower_layer_leads"]:
        verdict += " " + (_profile_meaning(facts) if is_profile else _operation_meaning(result, facts))
    return Summary(verdict, paragraphs, [_conditions(result, facts)], facts)


def _facts(result: xr.Dataset) -> dict[str, Any]:
    f, layer = float(result["f_min"]), int(result["leading_layer"])
    conditions = dict(
        zip(result["gene_name"].values.tolist(), result["optimum"].values.tolist(), strict=True)
    )
    conditions.pop("layer", None)
    feasible = not math.isnan(f)
    return {
        "f_min": f,
        "layer": layer if feasible else None,
        "winding": result["critical_winding"].item() if feasible and "critical_winding" in result else None,
        "height_m": float(result["height"][layer - 1]) if feasible else None,
        "conditions": conditions,
        "feasible": feasible,
        "lower_layer_leads": f < 1,
        "life_overstated_pct": 100 * (1 - f) if f < 1 else 0.0,
        "generations": result.sizes["generation"] - 1,
        "evaluations": int(result.attrs["evaluations"]),
        "stopped_by": result.attrs["stopped_by"],
    }


def _finding(result: xr.Dataset, facts: dict[str, Any]) -> str:
    f, layer = facts["f_min"], f"layer {facts['layer']} of {result.sizes['layer']}"
    layer += f" in winding {facts['winding']}" * bool(facts["winding"])
    if not facts["feasible"]:
        return "Nothing that the search tried within these bounds meets the constraints."
    if f >= 1:
        return f"No lower layer leads within these bounds: the least F found is {f:.4f}, for {layer}."
    run = f" over {span_text(float(result['duration']))}" if "duration" in result else ""
    return (
        f"The least F is {f:.4f}: {layer}, {metres(facts['height_m'])} up, ages {more(1 / f)} the top{run}."
    )


def _profile_meaning(facts: dict[str, Any]) -> str:
    shorter = (
        f"the life would be {facts['life_overstated_pct']:.2f} % shorter than the top layer suggests (1 − F)"
    )
    settles = "" if facts["equilibrium"]["possible"] else ", but water does not stay in that profile"
    return f"If that lasted, {shorter}{settles}."


def _operation_meaning(result: xr.Dataset, facts: dict[str, Any]) -> str:
    """Only a lead that lasts says anything of the life. Any other is given as what it costs."""
    cost = f"cost {number(facts['lead_cost_h'])} h of life in the run"
    if "lead" not in result.attrs:
        return f"That lead {cost}. Whether it lasts was not checked."
    course = LeadCourse(**stored(result, "lead"))
    time = span_text(course.hours)
    if course.lasting_f is not None:
        return (
            f"That lead lasts: with the inputs repeating for {time}, F settles at {f_text(course.lasting_f)}, so the "
            f"life is {percent(1 - course.lasting_f)} shorter than the top layer suggests."
        )
    largest = "" if course.largest_h is None else f", and the cost never passes {number(course.largest_h)} h"
    if course.ends:
        return (
            f"That lead fades, so it says nothing of the life. It {cost}. With the inputs repeating, the top layer "
            f"catches up after {time}{largest}."
        )
    return (
        f"That lead has not settled, so it says nothing of the life. It {cost}. Over {time} with the inputs "
        f"repeating, the top layer does not catch up{largest}."
    )


def _profile(result: xr.Dataset, facts: dict[str, Any]) -> list[str]:
    rest, shapes = facts["equilibrium"], facts["shapes"] = (
        stored(result, "equilibrium"),
        stored(result, "shapes"),
    )
    text = (
        f"This moisture profile {'can' if rest['possible'] else 'cannot'} exist at equilibrium. It has "
        f"{rest['bottom_pct']:.2f} % water at the bottom under {facts['conditions']['top_moisture_pct']:.2f} % at the "
        f"top, where equilibrium gives {rest['resting_bottom_pct']:.2f} % with the top at {rest['top_temperature_c']:.0f} °C."
    )
    if not rest["possible"] and facts["lower_layer_leads"]:
        text += " So the lead lasts only until the water settles; an operation search says for how long."
    if shapes["source"] is None:
        return [text, "The shapes over height are the cubics of Poliakov and Vasylevskyi 2022."]
    fits = [
        f"{symbol} = {_polynomial(shapes[f'{name}_cubic'])} (R² = {shapes['r_squared'][name]:.4f})"
        for symbol, name in (("kθ", "temperature"), ("kW", "moisture"))
    ]
    return [text, f"The shapes are fitted to {shapes['source']}: {' and '.join(fits)}."]


def _polynomial(coefficients: list[float]) -> str:
    terms = (
        f"{value:+.4g}{power}"
        for value, power in zip(coefficients, ("·n³", "·n²", "·n", ""), strict=True)
        if abs(value) > 1e-12
    )
    return " ".join(terms).removeprefix("+").replace(" +", " + ").replace(" -", " − ")


def _operation(result: xr.Dataset, facts: dict[str, Any]) -> list[str]:
    limits = facts["constraints"] = stored(result, "constraints")
    text = (
        f"Constraints: the critical layer's mean aging rate is at least {limits['min_aging_rate']:g} "
        f"(search.min_aging_rate), and no hot spot is over {limits['max_hot_spot_c']:g} °C (search.max_hot_spot_c). "
        f"The {'best' if facts['feasible'] else 'nearest'} candidate has {number(limits['aging_rate'])} and "
        f"{limits['hot_spot_c']:.1f} °C."
    )
    paragraphs = [text if facts["feasible"] else f"{text} Widen the bounds, or relax a constraint."]
    if facts["lower_layer_leads"]:
        facts |= _lead_facts(result)
    if "f_confirmed" in result:
        facts["f_confirmed"] = float(result["f_confirmed"])
        paragraphs.append(
            f"The reference solver (solve_ivp) gives F = {facts['f_confirmed']:.4f} for the same candidate."
        )
    return paragraphs


def _lead_facts(result: xr.Dataset) -> dict[str, Any]:
    loss = result["total_loss_of_life"].values
    facts = {"lead_cost_h": loss.max() - loss[-1], "life_overstated_pct": math.nan}
    if "lead" not in result.attrs:
        return facts
    course = LeadCourse(**stored(result, "lead"))
    if course.ends or course.lasting_f is not None:
        facts["life_overstated_pct"] = 100 * (1 - (course.lasting_f or 1))
    return facts | {
        "lead_h": course.hours,
        "lead_ends": course.ends,
        "lead_largest_h": course.largest_h,
        "lasting_f": course.lasting_f,
    }


def _conditions(result: xr.Dataset, facts: dict[str, Any]) -> Table:
    rows = []
    columns = (
        result[name].values.tolist() for name in ("gene_name", "optimum", "lower_bound", "upper_bound")
    )
    for name, value, low, high in zip(*columns, strict=True):
        at_bound = low < high and min(value - low, high - value) <= 1e-4 * (high - low)
        rows.append([name, f"{value:.5g}", f"{setting(low)} to {setting(high)}", "at a bound" * at_bound])
    title = "Conditions" if facts["feasible"] else "The candidate nearest to the constraints"
    return Table(title, ["Searched", "Value", "Bounds", ""], rows, None, (0, 3))
