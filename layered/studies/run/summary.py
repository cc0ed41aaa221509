"""The answer of a run: how long the paper has left, which layer ages fastest, and why."""

from typing import Any

import numpy as np
import xarray as xr

from layered.equations.windings import peak_layer
from layered.inputs.clock import span_text
from layered.outputs.provenance import from_new_paper, stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import (
    LONGEST_LIFE_YEARS,
    date_text,
    end_of_life_text,
    f_text,
    harmonics_text,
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
from layered.studies.run.margins import LARGEST_MARGIN_K
from layered.studies.run.outlook import (
    SAME_K,
    AgingPeaks,
    LifeForecast,
    LowerLayerLead,
    aging_rate,
    critical_name,
    events_of,
    forecast_life,
    hours_of,
    insulation_name,
    is_dated,
    lead_of,
    moment_text,
    peaks_of,
    per_winding,
    while_aging,
    winding_names_of,
)

_EVERY_SEASON_H = 8000
"""A run this long counts as a year."""
_UNSEEN_PEAK_K = 25.0
_MUCH_FILLED = 0.1
_MOST_EVENTS, _MOST_PEAKS, _MOST_ROWS = 6, 3, 25
_SHORT_COLUMNS = ("Winding", "Most aged layer", "Peak °C", "Years left")
_WATER_SOURCES = ("ingress_g_per_day", "ingress_pct_per_year", "water_per_halving_pct")
_YEAR = np.timedelta64(365, "D")


def summarize(result: xr.Dataset) -> Summary:
    forecast, lead = forecast_life(result), lead_of(result)
    peaks = peaks_of(result, forecast)
    facts = _facts(result, forecast, lead, peaks)
    table, tables = None, [_layer_table(result, at) for at in range(len(winding_names_of(result)))]
    if len(tables) > 1:
        table, by_winding = _winding_tables(facts)
        tables.insert(0, by_winding)
    return Summary(
        _verdict(result, forecast, lead),
        _reasons(result, lead),
        [*tables, *_limit_tables(result)],
        facts,
        lines=_lines(result, facts),
        findings=[*_aged_unit(result), *_peak_findings(result, peaks), *_filled_inputs(facts)],
        table=table,
        trust=_trust(result, forecast),
    )


# The verdict


def _verdict(result: xr.Dataset, forecast: LifeForecast, lead: LowerLayerLead | None) -> str:
    """Word the life and the most aged layer. The layer comes first where it lies below the top."""
    life, layer = life_sentence(result, forecast), layer_sentence(result)
    start_dp = per_winding(result, "degree_of_polymerization")[:, 0]
    critical = critical_name(result), int(result["critical_layer"])
    if (forecast.winding, forecast.layer) != critical and np.ptp(start_dp) >= 0.5:
        life += f" That is set by {layer_text(forecast.winding, forecast.layer)}, whose DP started lower."
    if lead and not lead.lasts:
        layer += " The difference is fading." if lead.is_fading else " Its water has yet to settle."
    if "lead_margin" in result:
        layer += f" {margin_sentence(result)}"
    return f"{layer} {life}" if lead else f"{life} {layer}"


def life_sentence(result: xr.Dataset, forecast: LifeForecast) -> str:
    aging, paper = stored_scenario(result)["aging"], insulation_name(result)
    end_dp, moment = f"DP {aging['end_dp']:g}", end_of_life_text(forecast.years, forecast.start)
    if forecast.years == 0:
        return f"The {paper} starts at or below {end_dp}, the end of its life."
    if forecast.years_left == 0 and not aging.get("as_of"):
        return f"The {paper} reaches {end_dp}, the end of its life, {moment}."
    if not is_limiting(forecast.years):
        life = f"does not limit the unit's life (over {LONGEST_LIFE_YEARS} years)"
    elif as_of := aging.get("as_of"):
        life = f"lasts {years(forecast.years)} from {as_of:%Y-%m-%d}"
    else:
        life = f"has {years(forecast.years_left)} left"
    if forecast.date is not None:
        life += f": it reaches {end_dp} {moment}"
    if forecast.faster_years_left is None or not is_limiting(forecast.faster_years_left):
        return f"At this rate the {paper} {life}."
    faster = f"But at the rate {forecast.faster_part} it has only {years(forecast.faster_years_left)} left."
    return f"At the run's mean rate the {paper} {life}. {faster}"


def layer_sentence(result: xr.Dataset) -> str:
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


def middle_layer(result: xr.Dataset) -> int:
    return peak_layer(result.sizes["layer"], 50)


def margin_sentence(result: xr.Dataset) -> str:
    margin, name = float(result["lead_margin"][middle_layer(result) - 1]), critical_name(result)
    middle = f"In {name}, mid-height" if name else "Mid-height"
    if np.isnan(margin):
        return f"{middle} would not lead even if it ran {LARGEST_MARGIN_K:g} K hotter at rated load."
    if margin < SAME_K:
        return f"{middle} needs no further heat to lead."
    return f"{middle} would have to run {margin:.{1 if margin < 9.95 else 0}f} K hotter than assumed, at rated load, to lead."


# The main figures and the findings


def _lines(result: xr.Dataset, facts: dict[str, Any]) -> dict[str, str]:
    highest = per_winding(result, "max_hot_spot_temperature")
    moment = moment_text(result, per_winding(result, "max_hot_spot_time").flat[highest.argmax()])
    lines = {
        "Aging": f"{number(facts['equivalent_aging'])} times the normal rate: "
        f"{number(facts['loss_of_life_h'].max())} h of life used in {span_text(facts['duration_h'])}",
        "Load": f"up to {float(result['max_load']):.2f} per unit",
        "Hot spot": f"up to {highest.max():.1f} °C, {moment}",
    }
    if "paper_moisture" in result:
        if (margin := facts["min_bubbling_margin_k"]) >= 0:  # bubbling has a warning of its own
            lines["Hot spot"] += f"; at least {margin:.0f} K below bubbling"
        dp = per_winding(result, "degree_of_polymerization")
        water = result.get("mean_moisture", result["paper_moisture"])
        lines["Lowest DP"] = _change(f"{dp[:, 0].min():,.0f}", f"{dp[:, -1].min():,.0f}")
        lines["Mean water"] = _change(f"{float(water[0].mean()):.1f} %", f"{float(water[-1].mean()):.1f} %")
    if harmonics := facts.get("harmonics"):
        mean = ", on average" if np.ptp(result["harmonic_loss_factor"].values) else ""
        lines["Harmonics"] = harmonics_text(harmonics, "paper_moisture" in result) + mean
    if "lead_margin" not in result and not stored(result, "final_state").get("continued"):
        lines["Mid-height"] = "for what it would take to lead, add --margins"
    if events := _events(result):
        if len(events) > _MOST_EVENTS:
            events[_MOST_EVENTS:] = [f"{len(events) - _MOST_EVENTS} more"]
        lines["Events"] = listed(events)
    return lines


def _change(first: str, last: str) -> str:
    return first if first == last else f"from {first} to {last}"


def _events(result: xr.Dataset) -> list[str]:
    texts = []
    for event in events_of(result):
        moment = f"on {event.day}" if event.day else moment_text(result, event.time)
        texts.append(f"{event.text} ({'from before the run' if event.time < result['time'][0] else moment})")
    return texts


def _aged_unit(result: xr.Dataset) -> list[Finding]:
    commissioned = stored_scenario(result)["transformer"].get("commissioned")
    year = getattr(commissioned, "year", commissioned)
    first = int(result["time"].dt.year[0]) if is_dated(result) else np.inf
    if year is None or year >= first - 1 or not from_new_paper(result):
        return []
    text = f"That life is for new {insulation_name(result)}, but the unit dates from {year}."
    return [Finding("aged_unit", text, "Use `layered life` to find how aged it is.")]


def _peak_findings(result: xr.Dataset, peaks: AgingPeaks | None) -> list[Finding]:
    """Point out a few hours that did much of the aging, or a peak that lies between rows which are days apart."""
    if peaks:
        length = span_text(peaks.hours) if peaks.hours < 48 else f"{peaks.hours:,.0f} h"  # not days on end
        which = "with the largest peaks starting" if peaks.starts.size > _MOST_PEAKS else "starting"
        moments = listed([moment_text(result, time) for time in np.sort(peaks.starts[:_MOST_PEAKS])])
        text = f"Just {length} did {percent(peaks.share)} of the aging, {which} {moments}."
        return [Finding("aging_peaks", text, "Check that such peaks are real and will recur.")]
    highest, step = result["max_hot_spot_temperature"].values, np.median(np.diff(hours_of(result)))
    unseen = float(highest.max() - result["hot_spot_temperature"].max())
    if unseen < _UNSEEN_PEAK_K or step < 24:
        return []
    moment = moment_text(result, result["max_hot_spot_time"].values[highest.argmax()])
    text = f"The hot spot {moment} is {unseen:.0f} K above any stored row, and a few such hours can do most of the aging."
    return [Finding("unseen_peak", text, "To see them, remove output.every_min.")]


def _filled_inputs(facts: dict[str, Any]) -> list[Finding]:
    text = f"{percent(facts['filled_share_of_aging'])} of the aging fell where an input was filled in."
    finding = Finding("filled_inputs", text, "Supply the missing readings.")
    return [finding] if facts["filled_share_of_aging"] >= _MUCH_FILLED else []


def _trust(result: xr.Dataset, forecast: LifeForecast) -> str:
    clauses, moisture = [], stored_scenario(result).get("moisture", {})
    if from_new_paper(result):
        clauses.append(f"counts from new {insulation_name(result)} (no aging.initial_dp)")
    if forecast.years_left > 0 and float(result["duration"]) < _EVERY_SEASON_H:
        clauses.append("takes this short run for all seasons")
    if forecast.years_left > 0 and any(map(moisture.get, _WATER_SOURCES)):
        clauses.append("leaves out the water still to build up, which `layered life` follows")
    return f"The life {listed(clauses)}." if clauses else ""


# The reasons and the tables


def _reasons(result: xr.Dataset, lead: LowerLayerLead | None) -> list[str]:
    """Compare the top layer with the one that leads it, or else with the bottom one, and say what the water cost."""
    layer = int(result["critical_layer"]) if lead else 1
    hot = while_aging(result, result["hot_spot_temperature"].values)
    warmer = hot[layer - 1] - hot[-1]
    reasons = [f"Layer {layer} ran {abs(warmer):.1f} K {'hotter' if warmer > 0 else 'cooler'} than the top."]
    if "paper_moisture" in result:
        wet = while_aging(result, result["paper_moisture"].values)
        reasons[0] += f" It held {wet[layer - 1]:.2f} % water, and the top {wet[-1]:.2f} %."
        used, left = float(result["guide_loss_of_life"]), float(result["guide_remaining_life"])
        reasons.append(
            f"By its hottest spot alone, as if it were dry, the paper used {number(used)} h "
            f"and has {life_text(left) if left else 'no life'} left."
        )
    if lead and lead.lasts:
        shorter = percent(1 - float(result["f_index"]))
        reasons[0] += f" While that holds, its life is {shorter} shorter than the top layer's (1 − F)."
    elif lead:
        reasons[0] += (
            f" It has used {number(lead.cost_h)} h more life so far, which says little of its whole life."
        )
    return reasons


def _winding_tables(facts: dict[str, Any]) -> tuple[Table, Table]:
    """Tabulate the windings in short and in full."""
    names, critical, each = list(facts["windings"]), facts["critical_winding"], facts["windings"].values()
    columns = {
        "Winding": [f"{name} *" if name == critical else name for name in names],
        "Most aged layer": [str(own["critical_layer"]) for own in each],
        "F": [f_text(own["f_index"]) for own in each],
        "Hottest layer": [str(own["hottest_layer"]) for own in each],
        "Peak °C": [f"{own['max_hot_spot_c']:.1f}" for own in each],
        "Years left": [life_cell(own["remaining_life_years"]) for own in each],
    }
    title, marked = "By winding (* critical)", names.index(critical)
    short = [(heading, columns[heading]) for heading in _SHORT_COLUMNS]
    return Table.of(title, short, marked=marked), Table.of(title, columns.items(), marked=marked)


def _layer_table(result: xr.Dataset, winding: int) -> Table:
    def of(name: str) -> np.ndarray:
        return np.asarray(per_winding(result, name)[winding])

    layers, critical, loss = result.sizes["layer"], int(of("critical_layer")) - 1, of("total_loss_of_life")
    even = np.linspace(0, layers - 1, min(layers, _MOST_ROWS)).round().astype(int)
    shown = sorted({*even.tolist(), critical}, reverse=True)
    columns = {
        "Layer": [f"{layer + 1} *" if layer == critical else str(layer + 1) for layer in shown],
        "Height m": [f"{height:.2f}" for height in result["height"].values[shown]],
        "Peak hot spot °C": [f"{peak:.1f}" for peak in of("max_hot_spot_temperature")[shown]],
    }
    if "paper_moisture" in result:
        columns["Final water %"] = [f"{water:.2f}" for water in of("paper_moisture")[-1, shown]]
        columns["Bubbling margin K"] = [f"{margin:.1f}" for margin in of("min_bubbling_margin")[shown]]
    columns["Life used h"] = [number(hours, 4) for hours in loss[shown]]
    columns["Against the top"] = [number(hours / loss[-1]) for hours in loss[shown]]
    if "lead_margin" in result:
        beyond = f"over {LARGEST_MARGIN_K:g}"
        columns["Lead margin K"] = [beyond if np.isnan(k) else f"{k:.1f}" for k in of("lead_margin")[shown]]
    columns["Final DP"] = [f"{dp:.0f}" for dp in of("degree_of_polymerization")[-1, shown]]
    title = "By layer" if len(shown) == layers else f"{len(shown)} of {layers} layers"
    if name := winding_names_of(result)[winding]:
        title += f" of {name}"
    return Table.of(f"{title} (* most aged)", columns.items(), marked=shown.index(critical))


def _limit_tables(result: xr.Dataset) -> list[Table]:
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


# The facts


def _facts(
    result: xr.Dataset, forecast: LifeForecast, lead: LowerLayerLead | None, peaks: AgingPeaks | None
) -> dict[str, Any]:
    critical, rate = int(result["critical_layer"]) - 1, aging_rate(result)
    per_hour = 100 * rate / stored_scenario(result)["aging"]["normal_life_h"]
    loss, dated = result["total_loss_of_life"].values, is_dated(result)
    facts: dict[str, Any] = {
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
        "max_hot_spot_c": per_winding(result, "max_hot_spot_temperature").max(),
        "guide_loss_of_life_h": result["guide_loss_of_life"],
        "guide_remaining_life_years": result["guide_remaining_life"],
        "filled_share_of_aging": float(result["filled_loss_of_life"].values[critical] / loss[critical]),
        "events": [
            {
                "kind": event.kind,
                "text": event.text,
                "after_years": (event.time - result["time"].values[0]) / _YEAR,
                "date": date_text(event.time) if dated else None,
            }
            for event in events_of(result)
        ],
        "time_to_end_of_life_years": forecast.years,
        "end_of_life_date": None if forecast.date is None else str(forecast.date),
        "paper_limits_life": is_limiting(forecast.years),
        "life_ending_layer": forecast.layer,
        "remaining_life_at_later_rate_years": forecast.faster_years_left,
        "lead": lead and lead._asdict(),
        "peaks": peaks
        and {
            "hours": peaks.hours,
            "share_of_aging": peaks.share,
            "count": peaks.starts.size,
            "largest_starts": [date_text(time) if dated else None for time in peaks.starts[:10]],
        },
    }
    if name := critical_name(result):
        windings = {own: _winding_facts(result, at) for at, own in enumerate(winding_names_of(result))}
        facts |= {"critical_winding": name, "life_ending_winding": forecast.winding, "windings": windings}
    if "min_bubbling_margin" in result:
        facts["min_bubbling_margin_k"] = per_winding(result, "min_bubbling_margin").min()
    if "lead_margin" in result:
        facts["lead_margin_k"] = result["lead_margin"].values
        facts["mid_height_lead_margin_k"] = result["lead_margin"].values[middle_layer(result) - 1]
    if "harmonic_loss_factor" in result:
        facts["harmonics"] = _harmonic_facts(result)
    return facts


def _harmonic_facts(result: xr.Dataset) -> dict[str, float]:
    """Average F_HL and the extra loss, with each stored row weighted by its load loss."""
    load = result["load"].values * (result["energised"].values if "energised" in result else 1)
    weights = np.diff(hours_of(result)) * (load[1:] ** 2 + 1e-12)
    f_hl, load_loss = (
        float(np.average(result[name].values[1:], weights=weights))
        for name in ("harmonic_loss_factor", "load_loss_factor")
    )
    return {"f_hl": f_hl, "extra_loss_pct": 100 * (load_loss - 1)}


def _winding_facts(result: xr.Dataset, winding: int) -> dict[str, Any]:
    def of(name: str) -> np.ndarray:
        return np.asarray(per_winding(result, name)[winding])

    layer = int(of("critical_layer"))
    mean_hot = while_aging(result, of("hot_spot_temperature"), of("loss_of_life")[:, layer - 1])
    facts = {
        "critical_layer": layer,
        "height_m": float(result["height"].values[layer - 1]),
        "f_index": float(of("f_index")),
        "hottest_layer": mean_hot.size - int(np.argmax(mean_hot[::-1])),
        "max_hot_spot_c": float(of("max_hot_spot_temperature").max()),
        "remaining_life_years": float(of("remaining_life")),
        "loss_of_life_h": of("total_loss_of_life"),
        "degree_of_polymerization": of("degree_of_polymerization")[-1],
    }
    return facts | {"lead_margin_k": of("lead_margin")} if "lead_margin" in result else facts
