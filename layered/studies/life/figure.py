"""The figure of a life: DP and water over the years, the chance of lasting, and each layer today."""

import math
from itertools import cycle, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.outputs import style
from layered.outputs.provenance import stored, stored_scenario
from layered.studies.life.facts import facts, ranged, year_range
from layered.studies.life.timeline import day_text, year_text
from layered.studies.life.variables import KINDS_OF_SAMPLE, USES, WET_PCT

_MARKERS = {"exact": "o", "upper_bound": "v", "lower_bound": "^", "unexplained": "x"}
_USES = {
    "exact": "",
    "upper_bound": ", upper bound",
    "lower_bound": ", lower bound",
    "unexplained": ", unexplained",
}
_SAMPLES = {"water": "oil test (barriers)", "furfural": "furfural (mean DP)", "dp": "paper sample"}
_OPTION_COLOURS = (style.GREEN, style.ORANGE, style.PINK, style.RED, style.SKY)


def draw(result: xr.Dataset) -> Figure:
    found = facts(result)
    title = (
        f"{result.attrs['unit_name']}: DP {ranged(found['dp_today'], '{:.0f}'.format)} on {found['today']}, "
        f"end of life {year_range(found['end_of_life_year'], found['horizon_year'])}"
    )
    has_water = "mean_water" in result
    figure = style.new_figure(title, 7.0)
    panels = figure.subplot_mosaic(
        [["dp", "layers"], ["water" if has_water else "dp", "chance"]], width_ratios=[2.3, 1]
    )
    end_dp, last = stored_scenario(result)["aging"]["end_dp"], _last_year(result, found)
    _history(panels["dp"], result, "lowest_dp", last)
    _samples(panels["dp"], result, ("furfural", "dp"))
    _level(panels["dp"], end_dp, f"end of life, DP {end_dp:g}")
    panels["dp"].set(title="Lowest DP, median and 10 to 90 %", ylabel="DP", ylim=(0, None))
    if has_water:
        _history(panels["water"], result, "mean_water", last)
        _samples(panels["water"], result, ("water",))
        _level(panels["water"], WET_PCT, f"{WET_PCT:g} %")
        panels["water"].set(title="Mean water in the insulation", ylabel="Water (%)", ylim=(0, None))
    _layers(panels["layers"], result, found)
    _lasting(panels["chance"], result, last)
    lines = [*panels["dp"].lines, *(panels["water"].lines if has_water else ())]
    labelled = {label: line for line in lines if not (label := str(line.get_label())).startswith("_")}
    figure.legend(list(labelled.values()), list(labelled), loc="outside lower center", ncols=4)
    return figure


def _last_year(result: xr.Dataset, found: dict[str, Any]) -> float:
    """A little after the latest year that matters."""
    courses = [found, *found["options"].values()]
    ends = [course["end_of_life_year"]["p90" if course is found else "p50"] for course in courses]
    latest = np.nanmax([*ends, float(result["until_year"]), float(result["today_year"]) + 5])
    return float(min(latest + 3, found["horizon_year"]))


def _colours(result: xr.Dataset) -> dict[str, str]:
    first, *others = result["option"].values.tolist()
    return {first: style.BLUE} | dict(zip(others, cycle(_OPTION_COLOURS)))


def _history(axes: Axes, result: xr.Dataset, name: str, last: float) -> None:
    years, today = result["year"].values, float(result["today_year"])
    events, end_dp = stored(result, "life")["events"], stored_scenario(result)["aging"]["end_dp"]
    falls = name == "lowest_dp"  # so that late dates are labelled above the curves, and early ones below
    for place, (option, colour) in enumerate(_colours(result).items()):
        low, middle, high = result[name].sel(option=option).values
        # Far past the end of life the model describes nothing that would still be in service.
        in_service = (result["lowest_dp"].sel(option=option).values[-1] > 0.9 * end_dp) | (years <= today)
        shown = (years <= last + 1) & np.append(True, in_service[:-1]) & ((years >= today) | (place == 0))
        if not place:
            axes.fill_between(years[shown], low[shown], high[shown], color=colour, alpha=0.2, linewidth=0)
        axes.plot(
            years[shown],
            middle[shown],
            color=colour,
            label=style.literal(option).lstrip("_"),
            zorder=2 if place else 3,
        )
        for event in (event for event in events[option] if event["year"] <= last):
            if place:
                axes.plot(
                    event["year"],
                    np.interp(event["year"], years, middle),
                    "D",
                    color=colour,
                    markersize=4,
                    zorder=4,
                )
            else:
                _date(
                    axes,
                    event["year"],
                    event["kind"].replace("_", " "),
                    ":",
                    falls and event["year"] >= today,
                )
    _date(axes, today, day_text(today), "-", falls)
    if not math.isnan(until := float(result["until_year"])):
        _date(axes, until, year_text(until), "--", falls)
    axes.set(xlim=(years[0], last), xlabel="Year")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(9, steps=[1, 2, 5, 10], integer=True))


def _samples(axes: Axes, result: xr.Dataset, kinds: tuple[str, ...]) -> None:
    """Each with what the median life gives for it, since few measure just what the band shows."""
    years, values = result["sample_year"].values, result["sample_value"].values.clip(0)
    shown = np.zeros(years.size, bool)
    for kind, (use, marker) in product(kinds, _MARKERS.items()):
        own = (result["sample_kind"].values == KINDS_OF_SAMPLE[kind]) & (
            result["sample_use"].values == USES[use]
        )
        if own.any():
            colour, label = style.RED if use == "unexplained" else style.INK, _SAMPLES[kind] + _USES[use]
            face = colour if kind == "dp" else "none"
            axes.plot(years[own], values[own], marker, color=colour, mfc=face, ms=4.5, label=label, zorder=5)
            shown |= own
    if shown.any():
        modelled = result["sample_modelled"].values[shown]
        axes.vlines(years[shown], values[shown], modelled, color=style.GREY, linewidth=0.6, zorder=4)
        axes.plot(
            years[shown], modelled, "_", color=style.INK, ms=6, label="what the median life gives for it"
        )


def _date(axes: Axes, year: float, text: str, line: str, at_top: bool = True) -> None:
    axes.axvline(year, color=style.GREY, linestyle=line, linewidth=0.8, zorder=1)
    axes.text(
        year,
        0.99 if at_top else 0.01,
        f" {text} ",
        transform=axes.get_xaxis_transform(),
        rotation=90,
        ha="right",
        va="top" if at_top else "bottom",
        fontsize=7.5,
        color="0.35",
    )


def _level(axes: Axes, value: float, text: str) -> None:
    axes.axhline(value, color=style.RED, linestyle="--", linewidth=0.8)
    axes.text(
        0.01, value, text, transform=axes.get_yaxis_transform(), va="bottom", fontsize=7.5, color=style.RED
    )


def _layers(axes: Axes, result: xr.Dataset, found: dict[str, Any]) -> None:
    layers = result["layer"].values
    for name, colour in zip(result["winding"].values, cycle((style.INK, style.RED, style.SKY, style.GREY))):
        low, middle, high = result["winding_dp_today"].sel(winding=name).values
        axes.fill_betweenx(layers, low, high, color=colour, alpha=0.12, linewidth=0)
        axes.plot(
            middle,
            layers,
            "o-" if layers.size <= 30 else "-",
            color=colour,
            markersize=3,
            label=style.literal(name).lstrip("_"),
        )
    axes.set(title=f"DP of each layer on {found['today']}", xlabel="DP", ylabel="Layer, from the bottom")
    style.whole_numbers(axes.yaxis)
    if found["critical_winding"]:
        axes.legend(loc="upper right")


def _lasting(axes: Axes, result: xr.Dataset, last: float) -> None:
    years, weights = np.linspace(float(result["today_year"]), last, 240), result["weight"].values
    for place, (option, colour) in enumerate(_colours(result).items()):
        ends = result["end_of_life_year"].sel(option=option).values
        axes.plot(
            years, [100 * weights @ (ends > year) for year in years], color=colour, zorder=2 if place else 3
        )
    if not math.isnan(until := float(result["until_year"])):
        _date(axes, until, year_text(until), "--")
    axes.set(
        title="Chance that the paper lasts",
        xlabel="Year",
        ylabel="Chance (%)",
        xlim=(years[0], last),
        ylim=(0, 102),
    )
    axes.locator_params(axis="x", nbins=4, integer=True)
