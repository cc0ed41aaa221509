"""The figure of a fleet: the units to look at first."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from layered.common.notes import counted
from layered.outputs import style
from layered.outputs.outlook import lives
from layered.outputs.provenance import stored_scenario
from layered.outputs.wording import LONGEST_LIFE_YEARS
from layered.studies.fleet.summary import FIRST_UNITS, has_lives, ranked, today_text, until_text
from layered.studies.life.variables import WET_PCT

_LONGEST_NAME = 22


def name_rows(axes: Axes, units: xr.Dataset) -> NDArray[np.intp]:
    """Label the rows from the top down, and return their positions."""
    names = [
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 7]}…{name[-6:]}"
        for name in units["unit_name"].values[:FIRST_UNITS]
    ]
    axes.set_yticks(range(len(names)), list(map(style.literal, names)))
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", alpha=0.25)
    return np.arange(len(names))


def draw_lives(result: xr.Dataset) -> Figure:
    units, until = ranked(result, "life_rank"), until_text(result)
    count, units = units.sizes["unit"], units.isel(unit=slice(FIRST_UNITS))
    which = f"the first {FIRST_UNITS} of " * (count > FIRST_UNITS) + counted(count, "unit")
    title = f"{result.attrs['unit_name']}: {which}. Dots are medians, and lines run from 10 to 90 %. {today_text(result)}"
    figure = style.new_figure(title, 2.0 + 0.2 * units.sizes["unit"], 11)
    panels = (
        [_not_lasting] * bool(until) + [_end_of_life, _dp] + [_water] * bool(units["water_today"].count())
    )
    every = figure.subplots(
        1, len(panels), sharey=True, width_ratios=[1 + 0.7 * (p is _end_of_life) for p in panels]
    )
    for letter, panel, axes in zip("abcd", panels, every, strict=False):
        name_rows(axes, units)
        axes.set_title(f"({letter}) {panel(axes, units)}")
    return figure


def _not_lasting(axes: Axes, units: xr.Dataset) -> str:
    axes.barh(
        range(units.sizes["unit"]), 100 * (1 - units["probability_of_lasting"].values), 0.55, color=style.RED
    )
    axes.set(xlabel="Chance (%)", xlim=(0, 100))
    return f"Not lasting to {until_text(units)}"


def _end_of_life(axes: Axes, units: xr.Dataset) -> str:
    years, horizons = units["end_of_life_year"].values, units["horizon_year"].values
    shown, is_beyond = np.minimum(years, horizons[:, None]), np.isinf(years)
    _ranges(axes, shown, np.where(is_beyond[:, 1], np.nan, years[:, 1]))
    rows = np.flatnonzero(is_beyond[:, 2])
    axes.plot(horizons[rows], rows, ">", color=style.BLUE, markerfacecolor="white")
    for name, label in (("today_year", "today"), ("until_year", "until")):
        dates = units[name].values
        if np.ptp(dates) < 1:
            _mark(axes, float(dates.mean()), label)
    axes.set_xlabel("Year" + "; ▷ beyond the horizon" * bool(rows.size))
    style.whole_numbers(axes.xaxis)
    axes.locator_params("x", nbins=6)
    return "End of the paper's life"


def _dp(axes: Axes, units: xr.Dataset) -> str:
    _ranges(axes, units["dp_today"].values)
    _mark(axes, stored_scenario(units)["aging"]["end_dp"], "end of life")
    axes.set_xlabel("DP of the most aged layer")
    axes.set_xlim(left=0)
    return "DP today"


def _water(axes: Axes, units: xr.Dataset) -> str:
    _ranges(axes, units["water_today"].values)
    _mark(axes, WET_PCT, "wet")
    axes.set_xlabel("Mean water in the insulation (%)")
    axes.set_xlim(left=0)
    return "Water today"


def _ranges(axes: Axes, quantiles: np.ndarray, medians: np.ndarray | None = None) -> None:
    rows = np.arange(len(quantiles))
    axes.hlines(rows, quantiles[:, 0], quantiles[:, 2], color=style.BLUE, linewidth=2, alpha=0.5)
    axes.plot(quantiles[:, 1] if medians is None else medians, rows, "o", color=style.BLUE, markersize=5)


def _mark(axes: Axes, x: float, label: str) -> None:
    axes.axvline(x, color=style.INK, linestyle=":", linewidth=1)
    axes.annotate(
        label,
        (x, 0),
        (-2, 2),
        axes.get_xaxis_transform(),
        "offset points",
        fontsize=7.5,
        rotation=90,
        ha="right",
        va="bottom",
    )


_MOST_LEVELS = 5


def draw(result: xr.Dataset) -> Figure:
    if has_lives(result):
        return draw_lives(result)
    levels = np.unique(np.linspace(0, result.sizes["penetration"] - 1, _MOST_LEVELS).round().astype(int))
    result = result.isel(penetration=levels)
    by_life, by_bubbling = ranked(result, "life_rank"), ranked(result, "failure_rank")
    units = by_life.sizes["unit"]
    height = 2.6 + 0.15 * min(units, FIRST_UNITS)
    figure = style.new_figure(f"{result.attrs['unit_name']}: {counted(units, 'unit')}", height, 11)
    first, bubbling, spread = figure.subplots(1, 3)
    if lives(result).min() > LONGEST_LIFE_YEARS and "mean_aging_rate" in result:
        _aging_rates(first, spread, by_life)
    else:
        _lives(first, spread, by_life)
    _bubbling(bubbling, by_bubbling)
    if result["penetration"].any():
        for level, colour in zip(result["penetration"].values, style.COLOURS, strict=False):
            spread.plot([], [], "o-", color=colour, markersize=5, label=f"{level:g} % EV penetration")
        figure.legend(loc="outside lower center", ncols=_MOST_LEVELS)
    return figure


def _lives(first: Axes, spread: Axes, units: xr.Dataset) -> None:
    years, label = lives(units).values, "Time to the end of life (years)"
    shown = np.minimum(years, LONGEST_LIFE_YEARS)
    beyond = _dots(first, units, shown, years > LONGEST_LIFE_YEARS)
    first.set(title="(a) First to wear out", xlabel=label + f"; ▷ over {LONGEST_LIFE_YEARS}" * beyond)
    _cumulative(spread, years)
    for colour, shortest in zip(style.COLOURS, shown.min(axis=0), strict=False):
        spread.plot([0, shortest], [0, 0], color=colour)
    spread.set_ylim(bottom=-2)
    spread.set(xlabel=label, ylabel="Units worn out by then (%)")
    for axes, last in ((first, shown[:FIRST_UNITS].max()), (spread, shown.max())):
        axes.set_xlim(
            -0.04 * (last or 1), (1.04 if axes is first else 1) * min(1.05 * last or 1, LONGEST_LIFE_YEARS)
        )


def _aging_rates(first: Axes, spread: Axes, units: xr.Dataset) -> None:
    rates, label = units["mean_aging_rate"].values, "Mean aging rate (1 is normal)"
    _dots(first, units, rates)
    first.set(title=f"(a) Fastest aging; all last over {LONGEST_LIFE_YEARS} years", xlabel=label)
    _cumulative(spread, rates)
    spread.set(xlabel=label, ylabel="Units at or below (%)")
    style.log_if_wide(first.xaxis, rates[:FIRST_UNITS])
    style.log_if_wide(spread.xaxis, rates)


def _bubbling(axes: Axes, units: xr.Dataset) -> None:
    """Where every chance is 0 or 1, the margin says more."""
    chance = units["failure_probability"].values
    if np.isin(chance, (0, 1)).all():
        _dots(axes, units, units["least_bubbling_margin"].values)
        axes.axvline(0, color=style.INK, linestyle=":", linewidth=1)
        axes.set(title="(b) Nearest to bubbling", xlabel="Least margin to bubbling (K)")
    else:
        _dots(axes, units, 100 * chance)
        axes.set(title="(b) Likeliest to bubble", xlabel="Chance of bubbling in a run (%)", xlim=(-4, 104))


def _dots(axes: Axes, units: xr.Dataset, values: np.ndarray, beyond: np.ndarray | None = None) -> bool:
    """The first units at each penetration, with an arrow for a value `beyond` the axis. True if there is one."""
    rows = name_rows(axes, units)
    beyond = np.zeros((rows.size, values.shape[1]), bool) if beyond is None else beyond[rows]
    for level, (colour, column, far) in enumerate(zip(style.COLOURS, values[rows].T, beyond.T, strict=False)):
        size = 8 - 1.2 * level
        axes.plot(column[~far], rows[~far], "o", color=colour, markersize=size)
        axes.plot(column[far], rows[far], ">", color=colour, markersize=size + 1, markerfacecolor="none")
    return bool(beyond.any())


def _cumulative(axes: Axes, values: np.ndarray) -> None:
    for colour, column in zip(style.COLOURS, values.T, strict=False):
        style.draw_cumulative(axes, column, colour)
    axes.set_title("(c) The whole fleet")
