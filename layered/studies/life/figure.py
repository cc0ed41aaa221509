"""The figures of a life: the DP over the years beside the oil tests, and the detail for the report."""

import math
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.outputs import style
from layered.outputs.provenance import stored, stored_scenario
from layered.studies.life.facts import facts, is_rising
from layered.studies.life.summary import verdict
from layered.studies.life.timeline import year_text
from layered.studies.life.variables import BOUNDS, USES, WET_PCT

_OPTION_COLOURS = (style.GREEN, style.ORANGE, style.PINK, style.RED, style.SKY)
_MOST_OPTIONS = 4
_TEST_LABELS = {"furfural_ppm": "Furfural (ppm)", "water_ppm": "Water in the oil (ppm)"}
_MARKERS = {BOUNDS[""]: "o", BOUNDS["<"]: "v", BOUNDS[">"]: "^"}


def draw(result: xr.Dataset) -> Figure:
    """Draw when the paper wears out, and beside that each oil test against its expected range."""
    found = facts(result)
    figure = style.new_figure(verdict(result, found), 4.2)
    tests = [name for name in _TEST_LABELS if any(each["quantity"] == name for each in _predicted(found))]
    panels = figure.subplot_mosaic(
        [["dp", name] for name in tests] or [["dp"]], width_ratios=[1.7, 1] if tests else [1]
    )
    _draw_dp(panels["dp"], result, found)
    for name in tests:
        _draw_tests(panels[name], result, name)
    if tests:
        panels[tests[0]].set_title("Oil tests (dots) and their expected ranges")
    for name in tests[1:]:
        panels[name].sharex(panels[tests[0]])
    return figure


def draw_layers(result: xr.Dataset) -> Figure:
    """Draw the DP of each layer today."""
    figure = style.new_figure("The DP of each layer today, with its range from 10 to 90 %", 3.4, 6.0)
    axes, layers = figure.subplots(), result["layer"].values
    for name, colour in zip(result["winding"].values, cycle(style.COLOURS)):
        low, middle, high = result["winding_dp_today"].sel(winding=name).values
        axes.fill_betweenx(layers, low, high, color=colour, alpha=0.12, linewidth=0)
        axes.plot(middle, layers, "o-" if layers.size <= 30 else "-", color=colour, ms=3, label=_label(name))
    axes.set(xlabel="DP", ylabel="Layer, from the bottom")
    style.whole_numbers(axes.yaxis)
    if result.sizes["winding"] > 1:
        axes.legend()
    return figure


def draw_water(result: xr.Dataset) -> Figure | None:
    """Draw the mean water over the years, for a unit that has any."""
    if "mean_water" not in result:
        return None
    figure = style.new_figure("The mean water in the insulation, with its range from 10 to 90 %", 3.4)
    axes = figure.subplots()
    _draw_history(axes, result, "mean_water", _colours(result), _last_year(result, facts(result)))
    _mark_level(axes, WET_PCT, "wet")
    axes.set(ylabel="Water (%)", ylim=(0, None))
    axes.legend()
    return figure


def draw_lasting(result: xr.Dataset) -> Figure | None:
    """Draw the chance that the paper lasts to each year, where the model gives one that can be trusted."""
    found, weights = facts(result), result["weight"].values
    if weights.size == 1 or is_rising(found):
        return None
    figure = style.new_figure("The chance that the paper lasts to each year", 3.4, 6.0)
    axes, years = figure.subplots(), np.linspace(float(result["today_year"]), _last_year(result, found), 240)
    for option, colour in _colours(result).items():
        ends = result["end_of_life_year"].sel(option=option).values
        axes.plot(
            years, [100 * weights @ (ends > year) for year in years], color=colour, label=_label(option)
        )
    axes.set(ylabel="Chance (%)", xlim=(years[0], years[-1]), ylim=(0, 102))
    style.whole_numbers(axes.xaxis)
    axes.legend()
    return figure


FOR_REPORT = {"layers": draw_layers, "water": draw_water, "lasting": draw_lasting}


def _predicted(found: dict[str, Any]) -> list[dict[str, Any]]:
    return [sample for sample in found["samples"] if math.isfinite(sample["expected"]["p50"])]


def _label(name: str) -> str:
    return style.literal(name).lstrip("_")


def _colours(result: xr.Dataset) -> dict[str, str]:
    first, *others = result["option"].values.tolist()
    return {first: style.BLUE} | dict(zip(others, cycle(_OPTION_COLOURS)))


def _last_year(result: xr.Dataset, found: dict[str, Any]) -> float:
    """The axis ends a little after the latest year that matters."""
    ends = [
        found["end_of_life_year"]["p90"],
        *(each["end_of_life_year"]["p50"] for each in found["options"].values()),
    ]
    latest = np.nanmax([*ends, float(result["until_year"]), float(result["today_year"]) + 5])
    return float(min(latest + 3, found["horizon_year"]))


def _draw_dp(axes: Axes, result: xr.Dataset, found: dict[str, Any]) -> None:
    end_dp, colours = stored_scenario(result)["aging"]["end_dp"], list(_colours(result).items())
    if is_rising(found):
        end = found["trend_end_of_life_year"]
        last = min(max(end, float(result["today_year"])) + 5, found["horizon_year"])
        _draw_history(axes, result, "lowest_dp", {colours[0][0]: style.GREY}, last)
        axes.lines[0].set_label("the model, which does not explain it")
        fitted = result.isel(sample=result["sample_trend_dp"].notnull())
        first_year, first_dp = float(fitted["sample_year"][0]), float(fitted["sample_trend_dp"][0])
        years = np.linspace(first_year, end)
        trend = 1 / np.linspace(1 / first_dp, 1 / end_dp) if first_dp > 0 else np.full(years.size, np.nan)
        axes.plot(years, trend, color=style.RED, label="the trend of the furfural")
        axes.plot(fitted["sample_year"], fitted["sample_value"].clip(0), "o", color=style.RED, ms=4)
    else:
        _draw_history(
            axes, result, "lowest_dp", dict(colours[: 1 + _MOST_OPTIONS]), _last_year(result, found)
        )
    if any(sample["quantity"] == "dp" for sample in found["samples"]):
        _draw_readings(axes, result, "dp", 1.0)
    _mark_level(axes, end_dp, "worn out")
    top = 1.05 * max(float(result["lowest_dp"].max()), axes.get_ylim()[1] / 1.05)
    axes.set(title="The weakest paper, with its range from 10 to 90 %", ylabel="DP", ylim=(0, top))
    if is_rising(found) or found["options"]:
        axes.legend(loc="best")


def _draw_history(axes: Axes, result: xr.Dataset, name: str, colours: dict[str, str], last: float) -> None:
    """Draw a variable over the years: the range for doing nothing, and each option's median from today on."""
    years, today = result["year"].values, float(result["today_year"])
    end_dp = stored_scenario(result)["aging"]["end_dp"]
    for place, (option, colour) in enumerate(colours.items()):
        low, middle, high = result[name].sel(option=option).values
        # Far past the end of life the model describes nothing that would still be in service.
        in_service = (result["lowest_dp"].sel(option=option).values[-1] > 0.9 * end_dp) | (years <= today)
        shown = (years <= last + 1) & np.append(True, in_service[:-1]) & ((years >= today) | (place == 0))
        if not place:
            axes.fill_between(years[shown], low[shown], high[shown], color=colour, alpha=0.2, linewidth=0)
        axes.plot(years[shown], middle[shown], color=colour, label=_label(option), zorder=2 if place else 3)
    _mark_year(axes, today, "today", "-")
    if not math.isnan(until := float(result["until_year"])) and until <= last:
        _mark_year(axes, until, year_text(until), "--")
    axes.set_xlim(years[0], last)
    style.whole_numbers(axes.xaxis, 8)


def _draw_tests(axes: Axes, result: xr.Dataset, quantity: str) -> None:
    """Draw one kind of oil test in the unit that the laboratory reported."""
    label, scale = _TEST_LABELS[quantity], 1.0
    if result["sample_in_ppb"].values[result["sample_quantity"].values == quantity].any():
        label, scale = label.replace("ppm", "ppb"), 1000.0
    _draw_readings(axes, result, quantity, scale)
    axes.set_ylabel(label)
    if quantity == "furfural_ppm":
        axes.set_yscale("log")
        style.plain_log(axes.yaxis)
        first = float(result["sample_year"].min())
        for event in stored(result, "life")["events"][result["option"].values[0]]:
            if event["kind"] == "oil_change" and first < event["year"] <= float(result["today_year"]):
                _mark_year(axes, event["year"], "new oil", ":")
    else:
        axes.set_ylim(0, None)
    first, last = axes.dataLim.intervalx
    axes.update_datalim([(first - 1, axes.dataLim.y0), (last + 1, axes.dataLim.y0)])
    axes.autoscale_view(scaley=False)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def _draw_readings(axes: Axes, result: xr.Dataset, quantity: str, scale: float) -> None:
    """Draw each reading on a bar for its expected range. One that does not count is hollow, and a limit is a triangle."""
    own = result.isel(sample=result["sample_quantity"].values == quantity)
    years, values = own["sample_year"].values, scale * own["sample_measured"].values
    low, _, high = scale * own["sample_expected"].values.T
    axes.vlines(years, low, high, color=style.SKY, alpha=0.6, linewidth=4, zorder=4)
    for year, value, bound, use in zip(
        years, values, own["sample_bound"].values, own["sample_use"].values, strict=True
    ):
        colour = style.RED if use == USES["unexplained"] else style.INK
        face = colour if abs(use) <= 1 else "white"
        axes.plot(year, value, _MARKERS[bound], color=colour, mfc=face, ms=4, zorder=5)


def _mark_year(axes: Axes, year: float, text: str, line: str) -> None:
    axes.axvline(year, color=style.GREY, linestyle=line, linewidth=0.8, zorder=1)
    axes.text(
        year, 0.01, f" {text}", transform=axes.get_xaxis_transform(), va="bottom", fontsize=7.5, color="0.35"
    )


def _mark_level(axes: Axes, value: float, text: str) -> None:
    axes.axhline(value, color=style.RED, linestyle="--", linewidth=0.8)
    axes.text(
        0.01, value, text, transform=axes.get_yaxis_transform(), va="bottom", fontsize=7.5, color=style.RED
    )
