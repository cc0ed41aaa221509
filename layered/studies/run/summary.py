"""The summary of a run: how long the paper has left, which layer ages fastest, and why."""

from typing import Any

import numpy as np
import xarray as xr

from layered.inputs.clock import span_text
from layered.outputs.outlook import from_new_paper, if_moisture_assumed, if_older_than_its_paper
from layered.outputs.provenance import stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import (
    NOT_LIMITING,
    date_text,
    end_of_life_text,
    f_text,
    is_limiting,
    layer_text,
    life_cell,
    life_text,
    listed,
    metres,
    more,
    number,
    percent,
    years,
)
from layered.scenario.limits import limits_for
from layered.studies.run.outlook import (
    EVERY_SEASON_H,
    Outlook,
    Peaks,
    aging_rate,
    asked_peak_layers,
    critical_name,
    events_of,
    events_text,
    is_dated,
    names_of,
    outlook_of,
    peaks_of,
    peaks_text,
    stacked,
)
from layered.studies.run.reasons import Lead, basis, lead_of, reasons, while_aging


def verdict(result: xr.Dataset, outlook: Outlook, lead: Lead | None, peaks: Peaks | None) -> str:
    life = [life_sentence(result, outlook), *if_older_than_its_paper(result), *_other_cell(result, outlook)]
    if peaks:
        life.append(f"Just {peaks.length} did {percent(peaks.share)} of the aging.")
    layer = [_layer(result)]
    if lead and not lead.lasts:
        state = "is fading" if lead.is_fading else "rests on water that has yet to settle"
        layer.append(f"That lead {state}, and has cost {number(lead.extra_h)} h of life.")
    return " ".join([*layer, *life] if lead else [*life, *layer]) + if_moisture_assumed(result)


def life_sentence(result: xr.Dataset, outlook: Outlook) -> str:
    text = _life_of_paper(result, outlook)
    return text if "paper_moisture" in result else text.replace("paper", "insulation")


def _life_of_paper(result: xr.Dataset, outlook: Outlook) -> str:
    end_dp = stored_scenario(result)["aging"]["end_dp"]
    moment = end_of_life_text(outlook.years, outlook.start)
    if outlook.years == 0:
        return f"The paper starts at or below DP {end_dp:g}, the end of its life."
    later = ""
    if outlook.other_years is not None and is_limiting(outlook.other_years):
        later = f"at the rate {outlook.other_basis} it has only {years(outlook.other_years)} left."
    if not is_limiting(outlook.years):
        if later:
            return f"At the run's mean rate the paper lasts {life_text(outlook.years)}, but {later}"
        return f"At this aging rate, {number(aging_rate(result), 2)}, {NOT_LIMITING}."
    if as_of := stored_scenario(result)["aging"].get("as_of"):
        lasts = f"the paper lasts {years(outlook.years)} from {as_of:%Y-%m-%d}: it reaches DP {end_dp:g} {moment}."
        return f"At this rate {lasts}" + f" But after this run, {later}" * bool(later)
    if outlook.years_left == 0:
        into = f", {years(outlook.years)} into the run" * (outlook.date is not None)
        return f"The paper reaches DP {end_dp:g}, the end of its life, {moment}{into}."
    if outlook.date is not None:
        until = f": it reaches DP {end_dp:g} {moment}"
    else:
        until = f", {years(outlook.years)} from the start" * (outlook.years - outlook.years_left >= 1.9)
    left = f"the paper has {years(outlook.years_left)} left{until}."
    return f"At the run's mean rate {left} But {later}" if later else f"At this rate {left}"


def _other_cell(result: xr.Dataset, outlook: Outlook) -> list[str]:
    start = stacked(result, "degree_of_polymerization")[:, 0]
    is_critical = (outlook.winding, outlook.layer) == (critical_name(result), int(result["critical_layer"]))
    if is_critical or start.max() - start.min() < 0.5:
        return []
    return [f"That is set by {layer_text(outlook.winding, outlook.layer)}, which started with a lower DP."]


def _layer(result: xr.Dataset) -> str:
    layer, layers, f = int(result["critical_layer"]), result.sizes["layer"], float(result["f_index"])
    height, name = metres(float(result["height"][layer - 1])), critical_name(result)
    second = int(result["total_loss_of_life"].values[:-1].argmax()) + 1
    if name:
        against = f"{more(1 / f)} its top layer" if layer < layers else f"{more(f)} its layer {second}"
        return f"Winding {name} aged fastest, in layer {layer} of {layers}, {height} up: {against} (F = {f_text(f)})."
    if layer < layers:
        return f"Layer {layer} of {layers}, {height} up, aged {more(1 / f)} the top layer (F = {f_text(f)})."
    if f < 1 + 1e-6:
        return f"The top layer, {layers} of {layers}, aged as much as any other (F = 1.00)."
    return f"The top layer, {layers} of {layers}, aged fastest: {more(f)} layer {second} (F = {f_text(f)})."


_MOST_ROWS = 25
_MOST_WINDINGS_IN_FULL = 3


def tables(result: xr.Dataset, windings: dict[str, dict[str, Any]]) -> list[Table]:
    """`windings` are the facts of each named winding."""
    return [*_by_winding(result, windings), _by_layer(result), *_limits(result)]


def _by_winding(result: xr.Dataset, windings: dict[str, dict[str, Any]]) -> list[Table]:
    if len(windings) < 2:
        return []
    critical = critical_name(result)
    rows = [
        [
            name + " *" * (name == critical),
            str(own["critical_layer"]),
            f"{own['height_m']:.2f}",
            number(max(own["loss_of_life_h"]), 4),
            f_text(own["f_index"]),
            str(own["hottest_layer"]),
            f"{own['max_hot_spot_c']:.1f}",
            f"{min(own['degree_of_polymerization']):.0f}",
            life_cell(own["remaining_life_years"]),
        ]
        for name, own in windings.items()
    ]
    columns = [
        "Winding",
        "Most aged layer",
        "Height m",
        "Life used h",
        "F",
        "Hottest layer",
        "Peak °C",
        "Lowest DP",
        "Years left",
    ]
    return [Table("By winding (* critical)", columns, rows, list(windings).index(critical))]


def _by_layer(result: xr.Dataset) -> Table:
    names, critical = names_of(result), int(result["critical_layer"])
    loss, is_single = stacked(result, "total_loss_of_life"), len(names) == 1
    quantities: dict[str, tuple[np.ndarray, str]] = {}
    if len(names) <= _MOST_WINDINGS_IN_FULL:
        quantities["Peak hot spot °C" if is_single else "peak °C"] = (
            stacked(result, "max_hot_spot_temperature"),
            ".1f",
        )
    if len(names) < _MOST_WINDINGS_IN_FULL and "paper_moisture" in result:
        quantities["Final water %" if is_single else "water %"] = (
            stacked(result, "paper_moisture")[:, -1],
            ".2f",
        )
    if is_single and "paper_moisture" in result:
        quantities["Bubbling margin K"] = stacked(result, "min_bubbling_margin"), ".1f"
    quantities["Life used h" if is_single else "life used h"] = loss, "4"
    if is_single:
        quantities["Against the top"] = loss / loss[:, -1:], "3"
    quantities["Final DP" if is_single else "DP"] = stacked(result, "degree_of_polymerization")[:, -1], ".0f"

    layers = result.sizes["layer"]
    even = np.linspace(1, layers, min(layers, _MOST_ROWS)).round().astype(int)
    shown = sorted({*even.tolist(), *(loss.argmax(axis=1) + 1).tolist(), critical}, reverse=True)
    columns, rows = ["Layer", "Height m"], []
    columns += [title if is_single else f"{name} {title}" for name in names for title in quantities]
    for layer in shown:
        rows.append([f"{layer}{' *' * (layer == critical)}", f"{result['height'].values[layer - 1]:.2f}"])
        rows[-1] += [
            number(values[winding, layer - 1], int(form))
            if form.isdecimal()
            else format(values[winding, layer - 1], form)
            for winding in range(len(names))
            for values, form in quantities.values()
        ]
    title = "By layer" if len(shown) == layers else f"{len(shown)} of {layers} layers"
    mark = "critical" if is_single else f"critical, in {critical_name(result)}"
    ending = (
        "" if is_single else "; water and DP at the end" if "water %" in quantities else "; DP at the end"
    )
    return Table(f"{title} (* {mark}){ending}", columns, rows, shown.index(critical))


def _limits(result: xr.Dataset) -> list[Table]:
    names = [name for name in ("load", "hot_spot", "top_oil") if f"time_above_{name}_limit" in result]
    if not any(result[f"time_above_{name}_limit"].any() for name in names):
        return []
    scenario = stored_scenario(result)
    limits = limits_for(scenario["transformer"].get("size"), scenario["thermal"].get("insulation_class"))
    rows = []
    for index, (loading, row) in enumerate(limits.items()):
        cells = [loading.replace("_", " ")]
        for name, limit, unit in zip(names, row, ("pu", "°C", "°C"), strict=False):
            hours = float(result[f"time_above_{name}_limit"][index])
            above = f"{span_text(hours) if hours else 'never'} over {limit:g} {unit}"
            cells.append(above if limit < np.inf else "no limit")
        rows.append(cells)
    columns = ["Loading", "Load", "Hot spot", "Top oil"][: len(names) + 1]
    return [Table("Time above the guide's limits", columns, rows)]


_WATER_SOURCES = ("ingress_g_per_day", "ingress_pct_per_year", "water_per_halving_pct")
_YEAR = np.timedelta64(365, "D")


def summarize(result: xr.Dataset) -> Summary:
    outlook, lead = outlook_of(result), lead_of(result)
    peaks, windings = peaks_of(result, outlook), _windings(result)
    facts = _facts(result) | _life_facts(outlook, lead, peaks, is_dated(result))
    facts["events"] = [
        {
            "kind": event.kind,
            "text": event.text,
            "after_years": (event.time - result["time"].values[0]) / _YEAR,
        }
        | {"date": date_text(event.time) if is_dated(result) else None}
        for event in events_of(result)
    ]
    if windings:
        facts |= {
            "critical_winding": critical_name(result),
            "life_ending_winding": outlook.winding,
            "windings": windings,
        }
    paragraphs = [
        _life_used(result, facts),
        *peaks_text(result, peaks, outlook),
        *reasons(result, lead),
        *_hottest_layers(result, windings),
        *events_text(result),
        *_filled(facts),
        *basis(result),
    ]
    return Summary(verdict(result, outlook, lead, peaks), paragraphs, tables(result, windings), facts)


def _facts(result: xr.Dataset) -> dict[str, Any]:
    critical, rate = int(result["critical_layer"]) - 1, aging_rate(result)
    per_hour = 100 * rate / stored_scenario(result)["aging"]["normal_life_h"]
    loss = result["total_loss_of_life"].values
    facts = {
        "critical_layer": critical + 1,
        "height_m": result["height"].values[critical],
        "f_index": float(result["f_index"]),
        "loss_of_life_h": loss,
        "remaining_life_years": float(result["remaining_life"]),
        "duration_h": float(result["duration"]),
        "equivalent_aging": rate,
        "life_used_pct_per_day": 24 * per_hour,
        "life_used_pct_per_year": 8760 * per_hour,
        "degree_of_polymerization": result["degree_of_polymerization"].values[-1],
        "max_hot_spot_c": stacked(result, "max_hot_spot_temperature").max(),
        "guide_loss_of_life_h": result["guide_loss_of_life"],
        "guide_remaining_life_years": result["guide_remaining_life"],
        "filled_share_of_aging": float(result["filled_loss_of_life"].values[critical] / loss[critical]),
    }
    if "min_bubbling_margin" in result:
        facts["min_bubbling_margin_k"] = stacked(result, "min_bubbling_margin").min()
    return facts


def _life_facts(outlook: Outlook, lead: Lead | None, peaks: Peaks | None, dated: bool) -> dict[str, Any]:
    return {
        "time_to_end_of_life_years": outlook.years,
        "end_of_life_date": None if outlook.date is None else str(outlook.date),
        "paper_limits_life": is_limiting(outlook.years),
        "life_ending_layer": outlook.layer,
        "remaining_life_at_later_rate_years": outlook.other_years,
        "lead": lead and {"cost_h": lead.extra_h, "is_fading": lead.is_fading, "lasts": lead.lasts},
        "peaks": peaks
        and {
            "hours": peaks.hours,
            "share_of_aging": peaks.share,
            "count": peaks.starts.size,
            "largest_starts": [date_text(time) if dated else None for time in peaks.starts[:10]],
        },
    }


def _windings(result: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The facts of each named winding."""
    if not critical_name(result):
        return {}
    loss, hot = stacked(result, "loss_of_life"), stacked(result, "hot_spot_temperature")
    totals, facts = stacked(result, "total_loss_of_life"), {}
    for index, (name, layer) in enumerate(
        zip(names_of(result), stacked(result, "critical_layer"), strict=True)
    ):
        mean_hot = while_aging(result, hot[index], loss[index, :, layer - 1])
        facts[name] = {
            "critical_layer": int(layer),
            "height_m": float(result["height"].values[layer - 1]),
            "f_index": float(stacked(result, "f_index")[index]),
            "hottest_layer": mean_hot.size - int(np.argmax(mean_hot[::-1])),
            "max_hot_spot_c": float(stacked(result, "max_hot_spot_temperature")[index].max()),
            "remaining_life_years": float(stacked(result, "remaining_life")[index]),
            "loss_of_life_h": totals[index],
            "degree_of_polymerization": stacked(result, "degree_of_polymerization")[index, -1],
        }
    return facts


def _hottest_layers(result: xr.Dataset, windings: dict[str, dict[str, Any]]) -> list[str]:
    """The oil warms with height, so the hottest layer can lie above the one with the greatest rise over it."""
    if not windings:
        return []
    places, moved = [], []
    for (name, own), asked in zip(windings.items(), asked_peak_layers(result), strict=True):
        layer = own["hottest_layer"]
        places.append(f"layer {layer} of {name} ({metres(float(result['height'][layer - 1]))} up)")
        if asked not in (None, layer):
            moved.append(
                f" In {name} the rise over the oil peaks in layer {asked}, as hot_spot_height_pct asks, but the "
                f"warmer oil at layer {layer} outweighs that."
            )
    subject = "layers were" if len(places) > 1 else "layer was"
    return [f"While the paper aged, the hottest {subject} {listed(places)}.{''.join(moved)}"]


def _life_used(result: xr.Dataset, facts: dict[str, Any]) -> str:
    layer = facts["critical_layer"]
    text = (
        f"In {span_text(facts['duration_h'])} {layer_text(critical_name(result), layer)} used "
        f"{number(facts['loss_of_life_h'][layer - 1])} h of life: an aging rate of {number(facts['equivalent_aging'])}, "
        f"or {number(facts['life_used_pct_per_day'], 2)} % of a normal life a day and "
        f"{number(facts['life_used_pct_per_year'], 2)} % a year."
    )
    if facts["duration_h"] < EVERY_SEASON_H and facts["remaining_life_years"] > 0:
        text += " The remaining life takes this short run as typical of all seasons."
    moisture = stored_scenario(result).get("moisture", {})
    if facts["remaining_life_years"] > 0 and any(map(moisture.get, _WATER_SOURCES)):
        text += " Water builds up in this unit, so the rate will rise and the life be shorter; `layered life` follows that."
    return text + from_new_paper(result)


def _filled(facts: dict[str, Any]) -> list[str]:
    share = facts["filled_share_of_aging"]
    return [
        f"{percent(share)} of the critical layer's aging fell in time where an input was filled in."
    ] * bool(share)
