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
    month_text,
    more,
    number,
    setting,
    years,
)
from layered.scenario.writing import flat_keys
from layered.studies.run.outlook import aging_rate, critical_name, forecast_life, per_winding

_SAME = 1e-4
"""Lives and rates within this share of each other count as equal."""
_SHORT_COLUMNS = ("Run", "Life from its start, years", "End of life", "Aging rate", "Critical layer")


def summarize(runs: dict[str, xr.Dataset]) -> Summary:
    forecasts = {name: forecast_life(run) for name, run in runs.items()}
    verdict = _verdict(runs)
    lower = sum(int(run["critical_layer"]) < run.sizes["layer"] for run in runs.values())
    verdict += (
        f" A layer below the top ages fastest in {lower} of the {len(runs)}."
        if lower
        else " The top layer ages fastest in each."
    )
    rows = [
        {
            "Run": name,
            "Length": span_text(float(run["duration"])),
            "Life from its start, years": life_cell(forecasts[name].years),
            "End of life": "–" if (date := forecasts[name].date) is None else month_text(date),
            "Aging rate": number(aging_rate(run)),
            "Critical layer": f"{layer_cell(critical_name(run), int(run['critical_layer']))} of {run.sizes['layer']}",
            "F": f_text(float(run["f_index"])),
            "Peak hot spot °C": f"{per_winding(run, 'max_hot_spot_temperature').max():.1f}",
        }
        for name, run in runs.items()
    ]
    columns = [column for column in rows[0] if any(row[column] != "–" for row in rows)]
    table = Table(
        "The runs",
        columns,
        [[row[column] for column in columns] for row in rows],
        list(runs).index(_by_urgency(runs)[0]),
    )
    warned = {name: len(stored(run, "warnings")) for name, run in runs.items()}
    warnings = [
        f"{name} has {counted(count, 'warning')} of its own." for name, count in warned.items() if count
    ]
    shown = [column for column in _SHORT_COLUMNS if column in columns]
    short = Table(
        table.title, shown, [[row[column] for column in shown] for row in rows], table.marked, most_rows=12
    )
    return Summary(verdict, tables=[table, *_differences(runs)], warnings=warnings, table=short)


def _by_urgency(runs: dict[str, xr.Dataset]) -> list[str]:
    lives = [float(run["time_to_end_of_life"]) for run in runs.values()]
    return [list(runs)[place] for place in life_order(lives, list(map(aging_rate, runs.values())))]


def _verdict(runs: dict[str, xr.Dataset]) -> str:
    order = _by_urgency(runs)
    worst, best = order[0], order[-1]
    forecasts = {name: forecast_life(runs[name]) for name in (worst, best)}
    rates = {name: aging_rate(runs[name]) for name in (worst, best)}

    def life(name: str) -> str:
        date = forecasts[name].date
        return years(forecasts[name].years) + ("" if date is None else f" (to {month_text(date)})")

    if not is_limiting(forecasts[worst].years):
        if rates[worst] <= (1 + _SAME) * rates[best]:
            return f"In every run {NOT_LIMITING}, and the aging rate is {number(rates[worst])}."
        return (
            f"In every run {NOT_LIMITING}. {worst} ages fastest, at a rate of {number(rates[worst])}: "
            f"{more(rates[worst] / rates[best])} {best}, the slowest."
        )
    shortest = f"{worst} has the shortest life, {life(worst)}"
    if not is_limiting(forecasts[best].years):
        return f"{shortest}. {best} has the longest: there {NOT_LIMITING}."
    if forecasts[best].years <= (1 + _SAME) * forecasts[worst].years:
        return f"Every run has the same life from its start, {years(forecasts[worst].years)}."
    return f"{shortest}, and {best} the longest, {life(best)}."


def _differences(runs: dict[str, xr.Dataset]) -> list[Table]:
    settings = [flat_keys(stored_scenario(run)) for run in runs.values()]
    given = (
        own.keys() - stored(run, "defaults").keys() for own, run in zip(settings, runs.values(), strict=True)
    )
    keys = sorted(set().union(*given) - {"transformer.name"})
    rows = [
        [key, *(setting(own.get(key, "–")) for own in settings)]
        for key in keys
        if any(own.get(key) != settings[0].get(key) for own in settings)
    ]
    return (
        [Table("Given settings that differ", ["Key", *runs], rows, None, tuple(range(len(runs) + 1)))]
        if rows
        else []
    )


def draw(runs: dict[str, xr.Dataset]) -> Figure:
    forecasts = list(map(forecast_life, runs.values()))
    figure = style.new_figure(_verdict(runs), max(4.0, 1 + 0.45 * len(runs)))
    bars, profile = figure.subplots(1, 2)
    rates = [run["total_loss_of_life"].values / float(run["duration"]) for run in runs.values()]
    by_life = any(is_limiting(forecast.years) for forecast in forecasts)
    for place, (run, rate, forecast, colour) in enumerate(
        zip(runs.values(), rates, forecasts, cycle(style.COLOURS))
    ):
        is_repeat = place >= len(style.COLOURS)
        share, critical = 100 * (np.arange(rate.size) + 0.5) / rate.size, int(run["critical_layer"]) - 1
        profile.plot(rate, share, color=colour, linestyle="--" if is_repeat else "-")
        profile.plot(rate[critical], share[critical], "o", color=colour)
        if by_life:
            length = min(forecast.years, LONGEST_LIFE_YEARS)
            label = life_cell(forecast.years) + (
                "" if forecast.date is None else f"\n{month_text(forecast.date)}"
            )
        else:
            length, label = rate.max(), number(rate.max())
        bar = bars.barh(
            place, length, 0.6, color=colour, hatch="//" if is_repeat else None, edgecolor="white"
        )
        bars.bar_label(bar, [label], padding=3)
    profile.set(
        title="Aging by height; the dot is the critical layer",
        xlabel="Mean aging rate",
        ylabel="Height (% of the winding)",
        ylim=(0, 100),
    )
    style.log_if_wide(profile.xaxis, np.concatenate(rates))
    bars.set_yticks(range(len(runs)), [style.literal(textwrap.fill(name, 24, max_lines=2)) for name in runs])
    bars.set(
        title="Time to the end of life"
        if by_life
        else f"Aging rate; every life is over {LONGEST_LIFE_YEARS} years",
        xlabel="Years from the run's start" if by_life else "Mean aging rate of the critical layer",
        ylim=(len(runs) - 0.5, -0.5),
    )
    bars.margins(x=0.35)
    return figure
