"""The answer of a run: how long the paper has left, which layer ages fastest, and why."""

from typing import Any

import numpy as np
import xarray as xr

from layered.equations.windings import peak_layer
from layered.inputs.assembly import AMBIENT_UNUSED
from layered.inputs.clock import span_text
from layered.outputs.cautions import guide_oil_exponent
from layered.outputs.outlook import from_new_paper
from layered.outputs.provenance import stored, stored_scenario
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
from layered.scenario.operation import MEASURED_TEMPERATURES
from layered.studies.run.margins import LARGEST_MARGIN_K
from layered.studies.run.outlook import (
    SAME_K,
    AgingPeaks,
    LifeForecast,
    LowerLayerLead,
    StoredEvent,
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
    row_spacing_h,
    while_aging,
    winding_names_of,
)

_EVERY_SEASON_H = 8000
"""A run this long counts as a year."""
_COARSE_H = 48
"""Rows further apart miss the temperatures at which the paper aged."""
_WORTH_SAYING_K, _UNSEEN_PEAK_K = 0.5, 25.0
_MUCH_FILLED = 0.1
_MOST_EVENTS, _MOST_PEAKS = 6, 3
_MOST_ROWS = 25
_MOST_WINDINGS_IN_FULL = 3
_WATER_SOURCES = ("ingress_g_per_day", "ingress_pct_per_year", "water_per_halving_pct")
_YEAR = np.timedelta64(365, "D")


def summarize(result: xr.Dataset) -> Summary:
    forecast, lead, windings = forecast_life(result), lead_of(result), _winding_facts(result)
    peaks = peaks_of(result, forecast)
    facts = _facts(result) | _life_facts(forecast, lead, peaks, is_dated(result))
    if windings:
        facts |= {
            "critical_winding": critical_name(result),
            "life_ending_winding": forecast.winding,
            "windings": windings,
        }
    by_winding = _winding_tables(result, windings)
    paragraphs = [
        _why_it_leads(result, lead),
        _trend(result, lead) if lead else "",
        _hottest_layers(result, windings),
        _by_heat_alone(result),
        _models(result),
    ]
    return Summary(
        _verdict(result, forecast, lead),
        list(filter(None, paragraphs)),
        [*by_winding, _layer_table(result), *_limit_tables(result)],
        facts,
        lines=_lines(result, facts),
        findings=[*_aged_unit(result), *_peak_findings(result, peaks), *_filled_inputs(facts)],
        table=_shorter(by_winding[0]) if by_winding else None,
        trust=_trust(result, forecast),
    )


# The verdict


def _verdict(result: xr.Dataset, forecast: LifeForecast, lead: LowerLayerLead | None) -> str:
    """The life comes first, unless a layer below the top leads."""
    life, layer = life_sentence(result, forecast), layer_sentence(result)
    start_dp = per_winding(result, "degree_of_polymerization")[:, 0]
    critical = critical_name(result), int(result["critical_layer"])
    if (forecast.winding, forecast.layer) != critical and np.ptp(start_dp) >= 0.5:
        life += (
            f" That is set by {layer_text(forecast.winding, forecast.layer)}, which started with a lower DP."
        )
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
    rate, faster = "At this rate", ""
    if forecast.faster_years_left is not None and is_limiting(forecast.faster_years_left):
        rate = "At the run's mean rate"
        faster = (
            f" But at the rate {forecast.faster_part} it has only {years(forecast.faster_years_left)} left."
        )
    if not is_limiting(forecast.years):
        if faster:
            return f"{rate} the {paper} lasts {life_text(forecast.years)}.{faster}"
        return f"{rate} the {paper} does not limit the unit's life (over {LONGEST_LIFE_YEARS} years)."
    if as_of := aging.get("as_of"):
        return f"{rate} the {paper} lasts {years(forecast.years)} from {as_of:%Y-%m-%d}: it reaches {end_dp} {moment}.{faster}"
    if forecast.years_left == 0:
        into = "" if forecast.date is None else f", {years(forecast.years)} into the run"
        return f"The {paper} reaches {end_dp}, the end of its life, {moment}{into}."
    until = ""
    if forecast.date is not None:
        until = f": it reaches {end_dp} {moment}"
    elif forecast.years - forecast.years_left >= 1.9:
        until = f", {years(forecast.years)} from the start"
    return f"{rate} the {paper} has {years(forecast.years_left)} left{until}.{faster}"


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
    highest, dp = (
        per_winding(result, "max_hot_spot_temperature"),
        per_winding(result, "degree_of_polymerization"),
    )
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
        water = result.get("mean_moisture", result["paper_moisture"])
        lines["Lowest DP"] = _change(f"{dp[:, 0].min():,.0f}", f"{dp[:, -1].min():,.0f}")
        lines["Mean water"] = _change(f"{float(water[0].mean()):.1f} %", f"{float(water[-1].mean()):.1f} %")
    if harmonics := facts.get("harmonics"):
        mean = ", on average" if np.ptp(result["harmonic_loss_factor"].values) else ""
        lines["Harmonics"] = harmonics_text(harmonics, "paper_moisture" in result) + mean
    if "lead_margin" not in result and not stored(result, "final_state").get("continued"):
        lines["Mid-height"] = "for what it would take to lead, add --margins"
    if events := events_of(result):
        texts = [f"{event.text} ({_event_moment(result, event)})" for event in events[:_MOST_EVENTS]]
        if len(events) > _MOST_EVENTS:
            texts.append(f"{len(events) - _MOST_EVENTS} more")
        lines["Events"] = listed(texts)
    return lines


def _change(first: str, last: str) -> str:
    return first if first == last else f"from {first} to {last}"


def _event_moment(result: xr.Dataset, event: StoredEvent) -> str:
    if event.time < result["time"].values[0]:
        return "from before the run"
    if event.day or is_dated(result):
        return f"on {event.day or np.datetime_as_string(event.time, 'D')}"
    return moment_text(result, event.time)


def _aged_unit(result: xr.Dataset) -> list[Finding]:
    commissioned = stored_scenario(result)["transformer"].get("commissioned")
    year = getattr(commissioned, "year", commissioned)
    first = int(result["time"].dt.year[0]) if is_dated(result) else np.inf
    if year is None or year >= first - 1 or not from_new_paper(result):
        return []
    text = f"That life is for new {insulation_name(result)}, but the unit dates from {year}."
    return [Finding("aged_unit", text, "Use `layered life` to find how aged it is.")]


def _peak_findings(result: xr.Dataset, peaks: AgingPeaks | None) -> list[Finding]:
    """Rows that are days apart cannot show a peak's share, but the highest hot spot is kept from every step."""
    if peaks:
        which = "with the largest peaks starting" if peaks.starts.size > _MOST_PEAKS else "starting"
        moments = listed([moment_text(result, time) for time in np.sort(peaks.starts[:_MOST_PEAKS])])
        text = f"Just {peaks.length} did {percent(peaks.share)} of the aging, {which} {moments}."
        return [Finding("aging_peaks", text, "Check that such peaks are real and will recur.")]
    highest, step = result["max_hot_spot_temperature"].values, row_spacing_h(result)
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


# The reasons


def _why_it_leads(result: xr.Dataset, lead: LowerLayerLead | None) -> str:
    critical = int(result["critical_layer"])
    other = critical - 1 if lead else 0
    hot = while_aging(result, result["hot_spot_temperature"].values)
    warmer = hot[other] - hot[-1]
    heat = f"{abs(warmer):.1f} K {'hotter' if warmer > 0 else 'cooler'}"
    if "paper_moisture" not in result:
        return f"{f'Layer {critical}' if lead else 'The bottom layer'} ran {heat} than the top."
    wet = while_aging(result, result["paper_moisture"].values)
    water = f"{wet[other]:.2f} % water against {wet[-1]:.2f} % at the top"
    factors = while_aging(result, result["moisture_aging_rate"].values)
    # The factor can grow with the temperature too, and so be greater in drier paper.
    water_helps = factors[other] > 1.001 * factors[-1] and wet[other] > wet[-1]
    if lead is None:
        if warmer > -SAME_K:
            return f"The layers ran about as warm as each other. The bottom one had {water}."
        rest = f"Its wetter paper, {water}, did not make up for that." if water_helps else f"It had {water}."
        if stored_scenario(result)["aging"].get("moisture_exponent") == 0:
            rest += " Water has no part in this aging law, unless aging.moisture_exponent is set."
        return f"The top layer aged fastest because it is the hottest: the bottom ran {heat}. {rest}"
    if warmer > SAME_K:
        why = (
            f"it is {'hotter and wetter' if water_helps else 'hotter'}: its rise over the oil is greater, so it ran "
            f"{heat} than the top layer. It had {water}"
        )
    else:
        balance = f"which outweighed running {heat}" if warmer < -SAME_K else "and ran about as warm"
        why = f"it is wetter. It had {water}, {balance}"
    return f"Layer {critical} aged fastest because {why}."


def _trend(result: xr.Dataset, lead: LowerLayerLead) -> str:
    """Only a lead that lasts says anything of the life. Any other is given in hours."""
    now = (
        f"it aged {more(lead.lately)} the top layer"
        if lead.lately >= 1
        else f"the top layer aged {more(1 / lead.lately)} it"
    )
    now = f"In the last {span_text(lead.last_h)} {now}"
    if lead.lasts:
        shorter = percent(1 - float(result["f_index"]))
        return f"{now}. While that holds, the life is {shorter} shorter than the top layer's (1 − F)."
    advice = (
        "so this run's F says nothing of the whole life"
        if lead.is_fading
        else "so run for longer to see if it lasts"
    )
    state = "The difference is fading" if lead.is_fading else "The water has yet to settle"
    return (
        f"{now}. In all it has used {number(lead.extra_h)} h more life than the top layer. {state}, {advice}."
    )


def _hottest_layers(result: xr.Dataset, windings: dict[str, dict[str, Any]]) -> str:
    """The oil warms with height, so the hottest layer can lie above the one with the greatest rise over it."""
    texts = []
    for (name, own), given in zip(windings.items(), stored_scenario(result).get("windings", []), strict=True):
        height = given.get("hot_spot_height_pct")
        if (
            height is not None
            and (asked := peak_layer(result.sizes["layer"], height)) != own["hottest_layer"]
        ):
            texts.append(
                f"In {name} hot_spot_height_pct puts the greatest rise over the oil in layer {asked}, but warmer oil "
                f"makes layer {own['hottest_layer']} the hottest."
            )
    return " ".join(texts)


def _by_heat_alone(result: xr.Dataset) -> str:
    if "paper_moisture" not in result:
        return ""
    left = float(result["guide_remaining_life"])
    return (
        f"By its hottest spot alone, as if it were dry, the paper used {number(float(result['guide_loss_of_life']))} h "
        f"and has {life_text(left) if left else 'no life'} left.{_against_the_guides_oil(result)}"
    )


def _against_the_guides_oil(result: xr.Dataset) -> str:
    """Say how far the oil's rise Δθo·λ, with the default x = 1, lies from the guide's Δθo·λ^x."""
    scenario = stored_scenario(result)
    thermal = scenario["thermal"]
    guide = None if "stages" in thermal else guide_oil_exponent(scenario, stored(result, "defaults"))
    is_measured = scenario["operation"].keys() & MEASURED_TEMPERATURES
    is_measured = is_measured or any(text.endswith(AMBIENT_UNUSED) for text in stored(result, "assumptions"))
    if (
        guide is None
        or is_measured
        or "ambient_temperature" not in result
        or row_spacing_h(result) > _COARSE_H
    ):
        return ""
    rise = np.maximum(result["top_oil_temperature"].values - result["ambient_temperature"].values, 0)
    rated = thermal["top_oil_rise_k"]
    cooler = float(while_aging(result, rated * (rise / rated) ** guide - rise))
    if abs(cooler) <= _WORTH_SAYING_K:
        return ""
    side = "cooler at this part load" if cooler > 0 else "hotter in this overload"
    return (
        f" With the default x = 1 the oil ran about {abs(cooler):.0f} K {side} than with the x = {guide:g} of "
        f'IEC 60076-7. For that guide\'s temperatures, set thermal.model = "iec".'
    )


def _models(result: xr.Dataset) -> str:
    scenario = stored_scenario(result)
    parts = [f"Thermal model {scenario['thermal']['model']}"]
    if "paper_moisture" in result:
        parts.append(f"moisture model {scenario['moisture']['model']}")
        if isinstance(isotherm := scenario["moisture"].get("isotherm"), dict):
            parts.append(f"isotherm {isotherm['source']}")
    law = scenario["aging"]["law"]
    parts += [
        f"aging law {law if isinstance(law, str) else law['source']}",
        f"solver {result.attrs['solver']}",
    ]
    if is_dated(result):
        parts.append("from {} to {}".format(*map(date_text, result["time"].values[[0, -1]])))
    return f"{', '.join(parts)}."


# The tables


def _winding_tables(result: xr.Dataset, windings: dict[str, dict[str, Any]]) -> list[Table]:
    if len(windings) < 2:
        return []
    critical = critical_name(result)
    rows = [
        [
            f"{name} *" if name == critical else name,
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


def _shorter(by_winding: Table) -> Table:
    kept = [
        by_winding.columns.index(name) for name in ("Winding", "Most aged layer", "Peak °C", "Years left")
    ]
    rows = [[row[column] for column in kept] for row in (by_winding.columns, *by_winding.rows)]
    return Table(by_winding.title, rows[0], rows[1:], by_winding.marked)


def _layer_table(result: xr.Dataset) -> Table:
    names, critical = winding_names_of(result), int(result["critical_layer"])
    loss, is_single = per_winding(result, "total_loss_of_life"), len(names) == 1
    quantities: dict[str, tuple[np.ndarray, str]] = {}
    if len(names) <= _MOST_WINDINGS_IN_FULL:
        quantities["Peak hot spot °C" if is_single else "peak °C"] = (
            per_winding(result, "max_hot_spot_temperature"),
            ".1f",
        )
    if len(names) < _MOST_WINDINGS_IN_FULL and "paper_moisture" in result:
        quantities["Final water %" if is_single else "water %"] = (
            per_winding(result, "paper_moisture")[:, -1],
            ".2f",
        )
    if is_single and "paper_moisture" in result:
        quantities["Bubbling margin K"] = per_winding(result, "min_bubbling_margin"), ".1f"
    quantities["Life used h" if is_single else "life used h"] = loss, "4"
    if is_single:
        quantities["Against the top"] = loss / loss[:, -1:], "3"
    if "lead_margin" in result and len(names) <= _MOST_WINDINGS_IN_FULL:
        quantities["Lead margin K" if is_single else "lead margin K"] = (
            per_winding(result, "lead_margin"),
            ".1f",
        )
    quantities["Final DP" if is_single else "DP"] = (
        per_winding(result, "degree_of_polymerization")[:, -1],
        ".0f",
    )

    layers = result.sizes["layer"]
    even = np.linspace(1, layers, min(layers, _MOST_ROWS)).round().astype(int)
    shown = sorted({*even.tolist(), *(loss.argmax(axis=1) + 1).tolist(), critical}, reverse=True)
    columns, rows = ["Layer", "Height m"], []
    columns += [title if is_single else f"{name} {title}" for name in names for title in quantities]
    for layer in shown:
        rows.append(
            [f"{layer} *" if layer == critical else str(layer), f"{result['height'].values[layer - 1]:.2f}"]
        )
        rows[-1] += [
            _cell(values[winding, layer - 1], form)
            for winding in range(len(names))
            for values, form in quantities.values()
        ]
    title = "By layer" if len(shown) == layers else f"{len(shown)} of {layers} layers"
    mark = "critical" if is_single else f"critical, in {critical_name(result)}"
    ending = (
        "" if is_single else "; water and DP at the end" if "water %" in quantities else "; DP at the end"
    )
    return Table(f"{title} (* {mark}){ending}", columns, rows, shown.index(critical))


def _cell(value: float, form: str) -> str:
    """`form` is a format, or a count of significant digits. Only a lead margin can be missing."""
    if np.isnan(value):
        return f"over {LARGEST_MARGIN_K:g}"
    return number(value, int(form)) if form.isdecimal() else format(value, form)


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
        "max_hot_spot_c": per_winding(result, "max_hot_spot_temperature").max(),
        "guide_loss_of_life_h": result["guide_loss_of_life"],
        "guide_remaining_life_years": result["guide_remaining_life"],
        "filled_share_of_aging": float(result["filled_loss_of_life"].values[critical] / loss[critical]),
        "events": [
            {
                "kind": event.kind,
                "text": event.text,
                "after_years": (event.time - result["time"].values[0]) / _YEAR,
                "date": date_text(event.time) if is_dated(result) else None,
            }
            for event in events_of(result)
        ],
    }
    if "min_bubbling_margin" in result:
        facts["min_bubbling_margin_k"] = per_winding(result, "min_bubbling_margin").min()
    if "lead_margin" in result:
        facts["lead_margin_k"] = result["lead_margin"].values
        facts["mid_height_lead_margin_k"] = result["lead_margin"].values[middle_layer(result) - 1]
    if "harmonic_loss_factor" in result:
        facts["harmonics"] = _harmonic_facts(result)
    return facts


def _harmonic_facts(result: xr.Dataset) -> dict[str, float]:
    """The means count each stored row by its load loss."""
    load = result["load"].values * (result["energised"].values if "energised" in result else 1)
    weights = np.diff(hours_of(result)) * (load[1:] ** 2 + 1e-12)
    f_hl, load_loss = (
        float(np.average(result[name].values[1:], weights=weights))
        for name in ("harmonic_loss_factor", "load_loss_factor")
    )
    return {"f_hl": f_hl, "extra_loss_pct": 100 * (load_loss - 1)}


def _life_facts(
    forecast: LifeForecast, lead: LowerLayerLead | None, peaks: AgingPeaks | None, dated: bool
) -> dict[str, Any]:
    return {
        "time_to_end_of_life_years": forecast.years,
        "end_of_life_date": None if forecast.date is None else str(forecast.date),
        "paper_limits_life": is_limiting(forecast.years),
        "life_ending_layer": forecast.layer,
        "remaining_life_at_later_rate_years": forecast.faster_years_left,
        "lead": lead and {"cost_h": lead.extra_h, "is_fading": lead.is_fading, "lasts": lead.lasts},
        "peaks": peaks
        and {
            "hours": peaks.hours,
            "share_of_aging": peaks.share,
            "count": peaks.starts.size,
            "largest_starts": [date_text(time) if dated else None for time in peaks.starts[:10]],
        },
    }


def _winding_facts(result: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The facts of each winding by its name, for a unit that names them."""
    if not critical_name(result):
        return {}
    loss, hot = per_winding(result, "loss_of_life"), per_winding(result, "hot_spot_temperature")
    totals, facts = per_winding(result, "total_loss_of_life"), {}
    for index, (name, layer) in enumerate(
        zip(winding_names_of(result), per_winding(result, "critical_layer"), strict=True)
    ):
        mean_hot = while_aging(result, hot[index], loss[index, :, layer - 1])
        facts[name] = {
            "critical_layer": int(layer),
            "height_m": float(result["height"].values[layer - 1]),
            "f_index": float(per_winding(result, "f_index")[index]),
            "hottest_layer": mean_hot.size - int(np.argmax(mean_hot[::-1])),
            "max_hot_spot_c": float(per_winding(result, "max_hot_spot_temperature")[index].max()),
            "remaining_life_years": float(per_winding(result, "remaining_life")[index]),
            "loss_of_life_h": totals[index],
            "degree_of_polymerization": per_winding(result, "degree_of_polymerization")[index, -1],
        }
        if "lead_margin" in result:
            facts[name]["lead_margin_k"] = per_winding(result, "lead_margin")[index]
    return facts
