"""Several runs side by side: which has the shortest life, and what differs between them."""

import textwrap
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs import style
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import (
    LONGEST_LIFE_YEARS,
    NOT_LIMITING,
    f_text,
    is_limiting,
    layer_cell,
    life_cell,
    life_order,
    life_text,
    month_text,
    number,
    setting,
)
from layered.scenario.writing import flat_keys
from layered.studies.run.outlook import aging_rate, critical_name, forecast_life, per_winding

_SAME = 1e-4
"""Lives within this share of each other count as equal."""


def summarize(runs: dict[str, xr.Dataset]) -> Summary:
    each = list(runs.values())
    forecasts, layers = list(map(forecast_life, each)), [int(run["critical_layer"]) for run in each]
    lower = sum(layer < run.sizes["layer"] for layer, run in zip(layers, each, strict=True))
    verdict = f"{_verdict(runs)} A layer below the top ages fastest in {lower or 'none'} of the {len(runs)}."
    short = {
        "Run": list(runs),
        "Life from its start, years": [life_cell(forecast.years) for forecast in forecasts],
        "End of life": ["–" if own.date is None else month_text(own.date) for own in forecasts],
        "Aging rate": [number(aging_rate(run)) for run in each],
        "Critical layer": [
            f"{layer_cell(critical_name(run), layer)} of {run.sizes['layer']}"
            for layer, run in zip(layers, each, strict=True)
        ],
    }
    if all(forecast.date is None for forecast in forecasts):
        del short["End of life"]
    full = short | {
        "F": [f_text(float(run["f_index"])) for run in each],
        "Peak hot spot °C": [f"{per_winding(run, 'max_hot_spot_temperature').max():.1f}" for run in each],
        "Length": [span_text(float(run["duration"])) for run in each],
    }
    marked = list(runs).index(_by_urgency(runs)[0])
    table, in_full = (Table.of("The runs", own.items(), marked=marked, most_rows=12) for own in (short, full))
    warned = {name: len(stored(run, "warnings")) for name, run in runs.items()}
    warnings = [f"{name} has {counted(count, 'warning')}." for name, count in warned.items() if count]
    return Summary(verdict, tables=[in_full, *_differences(runs)], warnings=warnings, table=table)


def _by_urgency(runs: dict[str, xr.Dataset]) -> list[str]:
    lives = [float(run["time_to_end_of_life"]) for run in runs.values()]
    return [list(runs)[place] for place in life_order(lives, list(map(aging_rate, runs.values())))]


def _verdict(runs: dict[str, xr.Dataset]) -> str:
    worst, *_, best = _by_urgency(runs)
    shortest, longest = (float(runs[name]["time_to_end_of_life"]) for name in (worst, best))
    if not is_limiting(shortest):
        fastest, slowest = (f"{number(aging_rate(runs[name]))} in {name}" for name in (worst, best))
        return f"In every run {NOT_LIMITING}. The aging rate goes from {slowest} to {fastest}."
    if longest <= (1 + _SAME) * shortest:
        return f"Every run has the same life from its start, {life_text(shortest)}."
    return (
        f"{worst} has the shortest life, {life_text(shortest)}, and {best} the longest, {life_text(longest)}."
    )


def _differences(runs: dict[str, xr.Dataset]) -> list[Table]:
    settings = [flat_keys(stored_scenario(run)) for run in runs.values()]
    defaults = [stored(run, "defaults") for run in runs.values()]
    given = {key for own, taken in zip(settings, defaults, strict=True) for key in own if key not in taken}
    rows = [
        [key, *(setting(own.get(key, "–")) for own in settings)]
        for key in sorted(given - {"transformer.name"})
        if any(own.get(key) != settings[0].get(key) for own in settings)
    ]
    table = Table("Given settings that differ", ["Key", *runs], rows, None, tuple(range(len(runs) + 1)))
    return [table] if rows else []


def draw(runs: dict[str, xr.Dataset]) -> Figure:
    forecasts = list(map(forecast_life, runs.values()))
    figure = style.new_figure(_verdict(runs), max(4.0, 1 + 0.45 * len(runs)))
    bars, profile = figure.subplots(1, 2)
    rates = [run["total_loss_of_life"].values / float(run["duration"]) for run in runs.values()]
    by_life = any(is_limiting(forecast.years) for forecast in forecasts)
    for place, (rate, forecast, colour) in enumerate(zip(rates, forecasts, cycle(style.COLOURS))):
        is_repeat, share = place >= len(style.COLOURS), 100 * (np.arange(rate.size) + 0.5) / rate.size
        profile.plot(rate, share, color=colour, linestyle="--" if is_repeat else "-")
        profile.plot(rate.max(), share[rate == rate.max()][-1], "o", color=colour)
        length = min(forecast.years, LONGEST_LIFE_YEARS) if by_life else rate.max()
        bar = bars.barh(place, length, 0.6, color=colour, hatch="//" if is_repeat else "", edgecolor="white")
        bars.bar_label(bar, [life_cell(forecast.years) if by_life else number(length)], padding=3)
    profile.set(
        title="Aging by height; the dot is the critical layer",
        xlabel="Mean aging rate",
        ylabel="Height (% of the winding)",
        ylim=(0, 100),
    )
    style.log_if_wide(profile.xaxis, np.concatenate(rates))
    bars.set_yticks(range(len(runs)), [style.literal(textwrap.fill(name, 24, max_lines=2)) for name in runs])
    bars.set_title("Time to the end of life" if by_life else "Aging of the critical layer")
    bars.set(xlabel="Years from the run's start" if by_life else "Mean rate", ylim=(len(runs) - 0.5, -0.5))
    bars.margins(x=0.35)
    return figure
