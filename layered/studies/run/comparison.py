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
    life_cell,
    life_order,
    month_text,
    more,
    number,
    setting,
    years,
)
from layered.scenario.writing import flat_keys
from layered.studies.run.outlook import Outlook, aging_rate, critical_name, outlook_of, stacked

_SAME = 1e-4


def summarize(runs: dict[str, xr.Dataset]) -> Summary:
    outlooks = {name: outlook_of(run) for name, run in runs.items()}
    rates = {name: aging_rate(run) for name, run in runs.items()}
    order = life_order([outlook.years for outlook in outlooks.values()], list(rates.values()))
    verdict = _verdict(list(runs)[order[0]], list(runs)[order[-1]], outlooks, rates)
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
            "Life from its start, years": life_cell(outlooks[name].years),
            "End of life": "–" if (date := outlooks[name].date) is None else month_text(date),
            "Aging rate": number(rates[name]),
            "Critical layer": f"{critical_name(run)} {int(run['critical_layer'])} of {run.sizes['layer']}".strip(),
            "F": f_text(float(run["f_index"])),
            "Peak hot spot °C": f"{stacked(run, 'max_hot_spot_temperature').max():.1f}",
        }
        for name, run in runs.items()
    ]
    columns = [column for column in rows[0] if any(row[column] != "–" for row in rows)]
    table = Table("The runs", columns, [[row[column] for column in columns] for row in rows], int(order[0]))
    warned = {name: len(stored(run, "warnings")) for name, run in runs.items()}
    warnings = [
        f"{name} has {counted(count, 'warning')}, under its own verdict."
        for name, count in warned.items()
        if count
    ]
    return Summary(verdict, [], [table, *_differences(runs)], warnings=warnings)


def _verdict(worst: str, best: str, outlooks: dict[str, Outlook], rates: dict[str, float]) -> str:
    def life(name: str) -> str:
        date = outlooks[name].date
        return years(outlooks[name].years) + ("" if date is None else f" (to {month_text(date)})")

    if not is_limiting(outlooks[worst].years):
        if rates[worst] <= (1 + _SAME) * rates[best]:
            return f"In every run {NOT_LIMITING}, and the aging rate is {number(rates[worst])}."
        return (
            f"In every run {NOT_LIMITING}. {worst} ages fastest, at a rate of {number(rates[worst])}: "
            f"{more(rates[worst] / rates[best])} {best}, the slowest."
        )
    shortest = f"{worst} has the shortest life, {life(worst)}"
    if not is_limiting(outlooks[best].years):
        return f"{shortest}. {best} has the longest: there {NOT_LIMITING}."
    if outlooks[best].years <= (1 + _SAME) * outlooks[worst].years:
        return f"Every run has the same life from its start, {years(outlooks[worst].years)}."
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
    figure = style.new_figure("The runs compared", max(4.0, 1 + 0.45 * len(runs)))
    profile, bars = figure.subplots(1, 2)
    rates = [run["total_loss_of_life"].values / float(run["duration"]) for run in runs.values()]
    outlooks = list(map(outlook_of, runs.values()))
    by_life = any(is_limiting(outlook.years) for outlook in outlooks)
    for place, (run, rate, outlook, colour) in enumerate(
        zip(runs.values(), rates, outlooks, cycle(style.COLOURS))
    ):
        is_repeat = place >= len(style.COLOURS)
        share, critical = 100 * (np.arange(rate.size) + 0.5) / rate.size, int(run["critical_layer"]) - 1
        profile.plot(rate, share, color=colour, linestyle="--" if is_repeat else "-")
        profile.plot(rate[critical], share[critical], "o", color=colour)
        if by_life:
            length = min(outlook.years, LONGEST_LIFE_YEARS)
            label = life_cell(outlook.years) + (
                "" if outlook.date is None else f"\n{month_text(outlook.date)}"
            )
        else:
            length, label = rate.max(), number(rate.max())
        bar = bars.barh(place, length, 0.6, color=colour, hatch="//" * is_repeat, edgecolor="white")
        bars.bar_label(bar, [label], padding=3)
    profile.set(
        title="(a) Aging; the dot is the critical layer",
        xlabel="Mean aging rate",
        ylabel="Height (% of the winding)",
        ylim=(0, 100),
    )
    style.log_if_wide(profile.xaxis, np.concatenate(rates))
    bars.set_yticks(range(len(runs)), [style.literal(textwrap.fill(name, 24, max_lines=2)) for name in runs])
    bars.set(
        title="(b) Time to the end of life"
        if by_life
        else f"(b) Aging rate; every life is over {LONGEST_LIFE_YEARS} years",
        xlabel="Years from the run's start" if by_life else "Mean aging rate of the critical layer",
        ylim=(len(runs) - 0.5, -0.5),
    )
    bars.margins(x=0.35)
    return figure
