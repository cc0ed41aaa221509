"""The figures of a fleet: when its first units wear out, and for the report their condition or their bubbling."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.outputs import style
from layered.outputs.provenance import lives, stored_scenario
from layered.outputs.wording import LONGEST_LIFE_YEARS
from layered.studies.fleet import summary
from layered.studies.fleet.summary import Facts, basis, has_lives, ranked
from layered.studies.life.variables import WET_PCT

_FIRST_UNITS, _MOST_LEVELS, _LONGEST_NAME = 12, 5, 22


def draw(result: xr.Dataset) -> Figure:
    units = summary.unit_facts(result)
    figure = _new_figure(summary.headline(result, units), result)
    axes, first = figure.subplots(), _first_units(result)
    _name_rows(axes, first)
    if has_lives(result):
        _ends_of_life(axes, first, units[:_FIRST_UNITS])
    elif lives(result).min() > LONGEST_LIFE_YEARS and "mean_aging_rate" in result:
        _dots(axes, first["mean_aging_rate"])
        axes.set_xlabel("Mean aging rate (1 is normal)")
        style.log_if_wide(axes.xaxis, first["mean_aging_rate"].values)
    else:
        _dots(axes, lives(first), LONGEST_LIFE_YEARS)
        axes.set_xlabel(f"Years to the end of the paper's life (▷ over {LONGEST_LIFE_YEARS})")
        axes.set_xlim(left=-0.02 * abs(axes.get_xlim()[1]))
    return figure


def draw_condition(result: xr.Dataset) -> Figure | None:
    """Draw the first units' DP and water today, for a fleet with a `[life]` table."""
    if not has_lives(result):
        return None
    figure = _new_figure(f"DP and water as of {summary.today_text(result)}, from 10 to 90 %", result)
    first, end_dp = _first_units(result), stored_scenario(result)["aging"]["end_dp"]
    panels = [("dp_today", "DP of the weakest paper", end_dp, "worn out")]
    if first["water_today"].count():
        panels.append(("water_today", "Mean water in the insulation (%)", WET_PCT, "wet"))
    every = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (name, label, limit, meaning) in zip(every, panels, strict=True):
        _name_rows(axes, first)
        for row, (low, middle, high) in enumerate(first[name].values):
            _range(axes, row, low, middle, high, style.BLUE)
        _mark(axes, limit, meaning)
        axes.set(xlabel=label, xlim=(0, None))
    return figure


def draw_bubbling(result: xr.Dataset) -> Figure | None:
    """Draw the units nearest to bubbling and the spread of all lives, for a fleet without a `[life]` table."""
    if has_lives(result):
        return None
    figure = _new_figure("The units nearest to bubbling, and the whole fleet's lives", result)
    (bubbling, spread), first = figure.subplots(1, 2), _first_units(result, "failure_rank")
    _name_rows(bubbling, first)
    if np.isin(first["failure_probability"], (0, 1)).all():  # the margin then says more
        _dots(bubbling, first["least_bubbling_margin"])
        _mark(bubbling, 0, "bubbling")
        bubbling.set_xlabel("Least margin to bubbling (K)")
    else:
        _dots(bubbling, 100 * first["failure_probability"])
        bubbling.set(xlabel="Chance of bubbling in a run (%)", xlim=(-4, 104))
    for colour, years in zip(style.COLOURS, _some_levels(lives(result)).values.T, strict=False):
        style.draw_cumulative(spread, years, colour)
    spread.set(xlabel="Years", ylabel="Units worn out by then (%)", xlim=(0, LONGEST_LIFE_YEARS))
    return figure


FOR_REPORT = {"condition": draw_condition, "bubbling": draw_bubbling}


def _first_units(result: xr.Dataset, rank: str = "life_rank") -> xr.Dataset:
    return ranked(result, rank).isel(unit=slice(_FIRST_UNITS))


def _new_figure(title: str, result: xr.Dataset) -> Figure:
    return style.new_figure(title, 1.9 + 0.16 * min(result.sizes["unit"], _FIRST_UNITS))


def _name_rows(axes: Axes, units: xr.Dataset) -> None:
    names = [
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 7]}…{name[-6:]}"
        for name in units["unit_name"].values
    ]
    axes.set_yticks(range(len(names)), list(map(style.literal, names)))
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", alpha=0.25)


def _ends_of_life(axes: Axes, first: xr.Dataset, units: list[Facts]) -> None:
    """A range of years for each unit, with its action beside it. No year before today is shown."""
    todays, horizon = first["today_year"].values, float(first["horizon_year"].max())
    for row, unit in enumerate(units):
        kind, years = basis(unit), list(unit["end_of_life_year"].values())
        if kind == "trend":
            years = [unit["trend_end_of_life_year"]] * 3
        low, middle, high = np.clip(years, todays[row], unit["horizon_year"])
        colour = style.BLUE if kind == "range" else style.RED
        if kind == "unknown":
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.axhline(row, color=style.GREY, linestyle="--")
            axes.text(
                0.5, row, "unknown", transform=axes.get_yaxis_transform(), ha="center", va="center", bbox=box
            )
            continue
        _range(axes, row, low, middle if years[1] <= horizon else np.nan, high, colour)
        if years[2] > horizon:
            axes.plot(high, row, ">", color=colour, markerfacecolor="white")
    labels = axes.secondary_yaxis("right")
    labels.set_yticks(range(len(units)), list(map(_label, units)))
    labels.tick_params(length=0)
    labels.spines["right"].set_visible(False)
    for dates, label in ((todays, "today"), (first["until_year"].values, "must last")):
        if np.ptp(dates) < 1:
            _mark(axes, float(dates.mean()), label)
    axes.set_xlabel("End of the paper's life: median, and 10 to 90 % (▷ later still)")
    axes.set_xlim(todays.min() - 1, min(max(axes.get_xlim()[1], todays.max() + 10), horizon + 1))
    style.whole_numbers(axes.xaxis)


def _label(unit: Facts) -> str:
    codes = summary.codes(unit)
    return f"{summary.FINDINGS[codes[0]][0]}: {summary.action(unit)}" if codes else ""


def _some_levels(values: xr.DataArray) -> xr.DataArray:
    steps = np.linspace(0, values.sizes["penetration"] - 1, _MOST_LEVELS)
    return values.isel(penetration=np.unique(steps.round().astype(int)))


def _dots(axes: Axes, values: xr.DataArray, most: float = np.inf) -> None:
    """A dot for each unit at each penetration, or an arrow where its value is over `most`."""
    values, rows = _some_levels(values), np.arange(values.sizes["unit"])
    for place, level in enumerate(values["penetration"].values):
        column = values.values[:, place]
        look: dict[str, Any] = {"color": style.COLOURS[place], "markersize": 8 - 1.2 * place}
        axes.plot(np.where(column > most, np.nan, column), rows, "o", label=f"{level:g} %", **look)
        axes.plot(np.where(column > most, most, np.nan), rows, ">", markerfacecolor="none", **look)
    if values["penetration"].any():
        axes.legend(title="EV penetration", loc="upper left", bbox_to_anchor=(1, 1))


def _range(axes: Axes, row: int, low: float, middle: float, high: float, colour: str) -> None:
    axes.plot([low, high], [row, row], color=colour, linewidth=3, alpha=0.45, solid_capstyle="butt")
    axes.plot(middle, row, "o", color=colour, markersize=6)


def _mark(axes: Axes, x: float, label: str) -> None:
    axes.axvline(x, color=style.INK, linestyle=":", linewidth=1)
    axes.annotate(label, (x, 1), (0, 2), axes.get_xaxis_transform(), "offset points", fontsize=8, ha="center")
