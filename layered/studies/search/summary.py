"""The summary of a search: the least F, where, under which conditions, and whether they can last."""

import math
from dataclasses import replace
from typing import Any

import xarray as xr

from layered.inputs.clock import span_text
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import layer_text, metres, more, number, percent, setting


def summarize(result: xr.Dataset) -> Summary:
    facts = _facts(result)
    table = _conditions(result, facts)
    summary = Summary(_least_f(result, facts), [], [table], facts, table=table)
    is_profile = stored_scenario(result)["search"]["kind"] == "profile"
    return _with_profile(summary, result) if is_profile else _with_operation(summary, result)


def _facts(result: xr.Dataset) -> dict[str, Any]:
    f, layer = float(result["f_min"]), int(result["leading_layer"])
    conditions = result["optimum"].to_series().set_axis(result["gene_name"].values).to_dict()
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


def _least_f(result: xr.Dataset, facts: dict[str, Any]) -> str:
    if not facts["feasible"]:
        return "Nothing that the search tried within these bounds meets the constraints."
    f, layer = facts["f_min"], layer_text(facts["winding"], facts["layer"])
    if f >= 1:
        return f"No lower layer leads within these bounds: the least F found is {f:.4f}, for {layer}."
    run = f" over {span_text(float(result['duration']))}" if "duration" in result else ""
    return (
        f"The least F is {f:.4f}: {layer}, {metres(facts['height_m'])} up, ages {more(1 / f)} the top{run}."
    )


def _with_profile(summary: Summary, result: xr.Dataset) -> Summary:
    """Add whether water can rest in the best profile, and where its shapes come from."""
    rest, shapes = stored(result, "equilibrium"), stored(result, "shapes")
    facts, verdict, findings = summary.facts | {"equilibrium": rest, "shapes": shapes}, summary.verdict, []
    if facts["lower_layer_leads"]:
        verdict += f" If that lasted, the life would be {facts['life_overstated_pct']:.2f} % shorter than the top layer suggests."
        if not rest["possible"]:
            text = "Water does not stay in this profile, so the lead fades as it settles."
            findings = [
                Finding(
                    "profile_cannot_rest",
                    text,
                    'To see how fast the water settles, set search.kind = "operation".',
                )
            ]
    water = (
        f"{rest['bottom_pct']:.2f} %, where equilibrium gives {rest['resting_bottom_pct']:.2f} % with the top at "
        f"{rest['top_temperature_c']:.0f} °C"
    )
    trust = f"The shapes over height are from {shapes['source'] or 'Poliakov and Vasylevskyi 2022'}"
    if shapes["r_squared"]:
        trust += f", with R² of {min(shapes['r_squared'].values()):.3f} or more"
    lines = {"Water at the bottom": water}
    return replace(summary, verdict=verdict, facts=facts, lines=lines, findings=findings, trust=f"{trust}.")


def _with_operation(summary: Summary, result: xr.Dataset) -> Summary:
    """Add the constraints, what becomes of the lead, and the reference solver's F."""
    limits = stored(result, "constraints")
    facts, verdict, findings, trust = summary.facts | {"constraints": limits}, summary.verdict, [], ""
    lines = {
        "Aging rate": f"{number(limits['aging_rate'])} (search.min_aging_rate is {limits['min_aging_rate']:g})",
        "Hot spot": f"{limits['hot_spot_c']:.1f} °C (search.max_hot_spot_c is {limits['max_hot_spot_c']:g})",
    }
    if not facts["feasible"]:
        action = "Widen the bounds, or relax a constraint."
        findings = [Finding("infeasible", "These are the nearest candidate's figures.", action)]
    if facts["lower_layer_leads"]:
        facts |= _lead_facts(result)
        verdict += f" {_whether_lead_lasts(facts)}"
        lines = {"Extra aging": f"{number(facts['lead_cost_h'])} h more than the top in the run"} | lines
        if facts.get("lead_ends") and facts["lead_largest_h"] is not None:
            lines["Extra aging"] += f", and never over {number(facts['lead_largest_h'])} h"
    if "f_confirmed" in result:
        facts["f_confirmed"] = float(result["f_confirmed"])
        trust = f"The reference solver gives F = {facts['f_confirmed']:.4f}."
    return replace(summary, verdict=verdict, facts=facts, lines=lines, findings=findings, trust=trust)


def _lead_facts(result: xr.Dataset) -> dict[str, Any]:
    loss = result["total_loss_of_life"].values
    facts = {"lead_cost_h": loss.max() - loss[-1], "life_overstated_pct": math.nan}
    if "lead" not in result.attrs:
        return facts
    lead = stored(result, "lead")
    if lead["ends"] or lead.get("lasting_f") is not None:
        facts["life_overstated_pct"] = 100 * (1 - (lead.get("lasting_f") or 1))
    return facts | {
        "lead_h": lead["hours"],
        "lead_ends": lead["ends"],
        "lead_largest_h": lead.get("largest_h"),
        "lasting_f": lead.get("lasting_f"),
    }


def _whether_lead_lasts(facts: dict[str, Any]) -> str:
    """Say what becomes of the lead as the inputs go on repeating, since only one that lasts shortens the life."""
    if "lead_h" not in facts:
        return "Whether that lasts was not checked."
    if facts["lasting_f"] is not None:
        return f"The lead lasts, so the life is {percent(1 - facts['lasting_f'])} shorter than the top layer suggests."
    time = span_text(facts["lead_h"])
    if facts["lead_ends"]:
        return f"If the inputs go on repeating, the top catches up after {time}."
    return f"After {time} the top has not caught up, but the lead has not settled."


def _conditions(result: xr.Dataset, facts: dict[str, Any]) -> Table:
    rows = []
    columns = (
        result[name].values.tolist() for name in ("gene_name", "optimum", "lower_bound", "upper_bound")
    )
    for name, value, low, high in zip(*columns, strict=True):
        at_bound = low < high and min(value - low, high - value) <= 1e-4 * (high - low)
        rows.append(
            [name, f"{value:.5g}", f"{setting(low)} to {setting(high)}", "at a bound" if at_bound else ""]
        )
    title = "Conditions" if facts["feasible"] else "The candidate nearest to the constraints"
    return Table(title, ["Searched", "Value", "Bounds", ""], rows, None, (0, 3))
