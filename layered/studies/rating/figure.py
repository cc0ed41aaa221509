"""The figure of a rating: one answer against its limits, or a chart over ambient, preload or time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.common.arrays import Array
from layered.outputs import style
from layered.outputs.provenance import stored
from layered.outputs.wording import number
from layered.studies.rating.summary import LIMITS, RatingView, limit_name, rounded_down

_DRY, _BAND = "with dry paper", "loads that break a limit"
_ALL_COOLING, _SAFE = "with all the cooling forced on", "safe under the thermostat"
_RATE = "Aging rate (hours per hour)"
_MOST_CURVES = 5
_MARKERS = "so^DvX"
_HOLLOW: dict[str, Any] = {"color": style.INK, "markersize": 4, "markerfacecolor": "white"}
_HEADROOM_K = 45.0
"""A bubbling temperature further than this above the hot spot and its limit is left off the top."""


def draw(result: xr.Dataset) -> Figure:
    """Show the answer, and for a single rating the quantity that sets it."""
    view = RatingView.of(result)
    figure = style.new_figure(f"{result.attrs['unit_name']}: {view.answer()}", 4.0)
    if result["limited_by"].ndim:
        _CHARTS[view.kind](figure, view, False)
    elif "trial_hot_spot" not in view.rated:
        _peaks(figure, view)
    else:
        over_time = "trial_time" in view.rated.dims
        panels = figure.subplots(1, 2 if over_time else 1, squeeze=False)[0]
        chart = _TrialChart.on(panels, view)
        if over_time:
            chart.load(panels[0])
        binding = {"top_oil": chart.top_oil, "aging_rate": chart.aging}
        binding.get(limit_name(view.rated), chart.hot_spot)(panels[-1])
        for axes in panels:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2 if over_time else 5)
    return figure


def _details(result: xr.Dataset) -> Figure | None:
    """Show every limit, and the rating with dry paper."""
    view = RatingView.of(result)
    title = f"{result.attrs['unit_name']}: the rating in detail"
    if result["limited_by"].ndim:
        _CHARTS[view.kind](figure := style.new_figure(title, 4.4), view, True)
        return figure
    if "trial_hot_spot" not in view.rated:
        return None
    heights = (1, 2, 1.3) if "trial_time" in view.rated.dims else (2, 1.3)
    figure = style.new_figure(title, 1.65 * sum(heights))
    *above, heat, aging = panels = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights)
    chart = _TrialChart.on(panels, view)
    if above:
        chart.load(above[0])
    chart.hot_spot(heat)
    if "trial_top_oil" in view.rated:
        chart.top_oil(heat)
    chart.aging(aging)
    for axes in panels:
        axes.label_outer()
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure


def _rating_lines(view: RatingView, with_dry: bool) -> list[tuple[xr.DataArray, str, str]]:
    """List the ratings that a chart draws, from the back to the front, each with its colour and label."""
    lines = []
    if with_dry and "rating_without_moisture" in view.rated:
        lines.append((view.rated["rating_without_moisture"], style.GREY, _DRY))
    if view.all_cooling is not None:
        lines.append((view.all_cooling["rating"], style.GREEN, _ALL_COOLING))
    return [*lines, (view.rated["rating"], style.BLUE, "rating" if view.all_cooling is None else _SAFE)]


def _by_ambient(figure: Figure, view: RatingView, detail: bool) -> None:
    axes, rated = figure.subplots(), view.rated
    x = rated["ambient"].values
    for rating, colour, label in _rating_lines(view, detail):
        axes.plot(x, rating, color=colour, marker="" if detail else "o", markersize=4, label=label)
    for each in view.figures("").values() if detail else ():
        _mark_limits(axes, x, each["rating"].values, each["limited_by"].values)
    if "band_start" in rated and (detail or view.all_cooling is None):  # an older result has no safe load
        low, high = rated["band_start"].values, rated["band_end"].values
        at = np.broadcast_to(x[:, None], low.shape)
        axes.vlines(at.ravel(), low.ravel(), high.ravel(), style.RED, linewidth=5, alpha=0.4, label=_BAND)
    axes.set_xlabel("Ambient (°C)")
    _load_axis(axes, view, "Continuous load")
    axes.legend(*_distinct_entries(figure))


def _curves(figure: Figure, view: RatingView, detail: bool) -> None:
    figures = view.figures("")
    panels = figure.subplots(1, len(figures), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (heading, rated) in zip(panels, figures.items(), strict=True):
        x, rating = rated["preload"], rated["rating"].where(rated["over_limit"] == 0)
        dry = rated.get("rating_without_moisture") if detail else None
        durations = np.arange(rated.sizes["overload_duration"])
        if not detail:
            durations = np.unique(np.linspace(0, durations[-1], _MOST_CURVES).round().astype(int))
        for index in durations:
            colour = style.COLOURS[index % len(style.COLOURS)]
            label = f"{float(rated['overload_duration'][index]):g} h"
            axes.plot(x, rating[index], color=colour, marker="" if detail else ".", label=label)
            if dry is not None:
                axes.plot(x, dry[index].where(dry[index] >= x), color=colour, linestyle=":", linewidth=1)
        if dry is not None:
            axes.plot([], [], color=style.GREY, linestyle=":", label=_DRY)
        if detail:
            _mark_limits(axes, np.broadcast_to(x, rating.shape), rating.values, rated["limited_by"].values)
        axes.set(title=heading, xlabel="Preload (per unit)")
        _load_axis(axes, view, "Overload each day", in_units=axes is panels[-1])
        axes.label_outer()
    figure.legend(*_distinct_entries(figure), loc="outside lower center", ncols=5)


def _dynamic(figure: Figure, view: RatingView, detail: bool) -> None:
    """Draw the ratings over the record, or as the detail their duration curves."""
    axes, rated, times = figure.subplots(), view.rated, view.rated["time"].values
    lines = [*_rating_lines(view, detail), (rated["load"], style.RED, "recorded load")]
    if detail:
        for loads, colour, label in lines:
            axes.plot(np.linspace(0, 100, loads.size), np.sort(loads)[::-1], color=colour, label=label)
        axes.set(xlabel="Share of the time at or above (%)", xlim=(0, 100))
    else:
        edges = np.append(times, times[-1] + np.timedelta64(1, "h"))
        x = style.time_axis(axes, edges, stored(rated, "rating")["dated"])
        for loads, colour, label in lines:
            style.draw_series(axes, x, np.append(loads[:1], loads), colour, label, steps=True)
        style.shade(axes, x, rated["filled"].values)
        axes.set_title("Mean and range" if x.size > style.MOST_POINTS else "")
    axes.set_ylim(0, None)
    _load_axis(axes, view, "Load")
    figure.legend(loc="outside lower center", ncols=4)


def _load_axis(axes: Axes, view: RatingView, label: str, in_units: bool = True) -> None:
    axes.set_ylabel(f"{label} (per unit)")
    axes.grid(alpha=0.25)
    size = view.nameplate.get("rated_power_mva") or view.nameplate.get("rated_current_a")
    if size and in_units:
        other = axes.secondary_yaxis("right", functions=(lambda pu: pu * size, lambda load: load / size))
        other.set_ylabel("Power (MVA)" if "rated_power_mva" in view.nameplate else "Current (A)")


def _mark_limits(axes: Axes, x: np.ndarray, y: np.ndarray, limited_by: np.ndarray) -> None:
    for code, (_, _, words, _) in enumerate(LIMITS.values()):
        if (here := (limited_by == code) & np.isfinite(y)).any():
            axes.plot(x[here], y[here], _MARKERS[code], label=f"limited by {words}", **_HOLLOW)


def _distinct_entries(figure: Figure) -> tuple[list[Any], list[str]]:
    """Give the handles and labels for a legend of the whole figure, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    return list(entries.values()), list(entries)


@dataclass(frozen=True)
class _TrialChart:
    """The trial at a single rating is drawn against the limits over time, or for a continuous one over the load."""

    view: RatingView
    per_hour: float | None
    """An hour is this long on the axis of time, if there is one."""

    @classmethod
    def on(cls, panels: Iterable[Axes], view: RatingView) -> "_TrialChart":
        """Lay out the horizontal axis of these panels."""
        rated, per_hour = view.rated, None
        for axes in panels:
            axes.grid(alpha=0.25)
            if "trial_time" in rated.dims:
                span = np.array([0, 3.6e6 * float(rated["trial_time"][-1])]).astype("timedelta64[ms]")
                per_hour = style.time_axis(axes, span, dated=False)[-1] / float(rated["trial_time"][-1])
                continue
            axes.set(xlabel="Continuous load (per unit)", xlim=(0, float(rated["trial_load"][-1])))
            for heading, each in view.figures("Rating").items():
                load = float(each["rating"])
                style.mark_value(axes, load, f"{heading}, {rounded_down(load)}", on_left=each is rated)
            for band in range(rated.sizes.get("band", 0)):
                edges = float(rated["band_start"][band]), float(rated["band_end"][band])
                axes.axvspan(*edges, color=style.RED, alpha=0.15, linewidth=0, label=None if band else _BAND)
        return cls(view, per_hour)

    def load(self, axes: Axes) -> None:
        self._lines(axes, "trial_load", style.INK, "load")
        self._limit(axes, "load", "current limit", style.GREY)
        axes.set(ylabel="Load (per unit)", ylim=(0, 1.08 * axes.get_ylim()[1]))

    def hot_spot(self, axes: Axes) -> None:
        """Draw also the hot spot at which the first layer would bubble, so that the gap between the two is the margin."""
        rated = self.view.rated
        self._lines(axes, "trial_hot_spot", style.RED, "hot spot")
        self._limit(axes, "hot_spot", "hot-spot limit", style.RED)
        axes.set_ylabel("Temperature (°C)")
        if "trial_bubbling_margin" in rated:
            margin = self.view.limits.get("min_bubbling_margin_k", 0.0)
            onset = rated["trial_hot_spot"] + rated["trial_bubbling_margin"] - margin
            if float(onset.min()) < axes.get_ylim()[1] + _HEADROOM_K:
                label = f"bubbling less a margin of {margin:g} K" if margin else "bubbling starts"
                axes.plot(self._x(rated), onset, "-.", color=style.BLUE, label=label)

    def top_oil(self, axes: Axes) -> None:
        self._lines(axes, "trial_top_oil", style.ORANGE, "top oil")
        self._limit(axes, "top_oil", "top-oil limit", style.ORANGE)
        axes.set_ylabel("Temperature (°C)")

    def aging(self, axes: Axes) -> None:
        rated, most = self.view.rated, self.view.limits.get("max_aging_rate", np.nan)
        self._lines(axes, "trial_aging_rate", style.GREEN, "aging")
        self._limit(axes, "aging_rate", "limit on the mean", style.INK)
        if self.per_hour:
            mean = float(rated["rated_aging_rate"])
            axes.axhline(mean, color=style.GREEN, linestyle=":", label=f"mean, {number(mean)}")
        axes.set_ylabel(_RATE)
        style.log_if_wide(axes.yaxis, np.append(rated["trial_aging_rate"], most))

    def _x(self, rated: xr.Dataset) -> Array:
        if self.per_hour is None:
            return rated["trial_load"].values
        edges = self.per_hour * np.append(0, rated["trial_time"])
        return np.asarray((edges[:-1] + edges[1:]) / 2)

    def _lines(self, axes: Axes, name: str, colour: str, label: str) -> None:
        rated, cooled = self.view.rated, self.view.all_cooling
        plot = partial(axes.plot, color=colour, drawstyle="steps-mid" if name == "trial_load" else "default")
        plot(self._x(rated), rated[name], label=label if cooled is None else f"{label}, thermostat")
        if cooled is not None and "trial_hot_spot" in cooled:
            plot(self._x(cooled), cooled[name], alpha=0.35, label=f"{label}, all cooling on")

    def _limit(self, axes: Axes, limit: str, label: str, colour: str) -> None:
        if (value := self.view.limits.get(LIMITS[limit][0])) is not None:
            style.draw_limit(axes, value, f"{label}, {value:g} {LIMITS[limit][3]}", colour)


def _peaks(figure: Figure, view: RatingView) -> None:
    """Draw only the extremes of the trial, which is all there is where no load keeps the limits, and in older results."""
    heat, aging = figure.subplots(1, 2, width_ratios=(2, 1))
    rated, limits = view.rated, view.limits
    hot_spot, rate = float(rated["rated_hot_spot"]), float(rated["rated_aging_rate"])
    rows = [(heat, "hot spot", hot_spot, limits.get("max_hot_spot_c"))]
    if "rated_top_oil" in rated:
        onset = hot_spot + float(rated["rated_bubbling_margin"]) - limits.get("min_bubbling_margin_k", 0.0)
        rows += [
            (heat, "top oil", float(rated["rated_top_oil"]), limits.get("max_top_oil_c")),
            (heat, "hot spot against bubbling", hot_spot, onset),
        ]
    rows.append((aging, "mean aging", rate, limits.get("max_aging_rate")))
    for axes, label, reached, limit in rows:
        axes.plot(reached, label, "o", color=style.RED)
        axes.plot(np.nan if limit is None else limit, label, "|", color=style.INK, markersize=18)
        axes.margins(0.25)
    figure.legend(heat.lines[:2], ["reached", "limit"], loc="outside lower center", ncols=2)
    heat.set(xlabel="Temperature (°C)")
    aging.set(xlabel=_RATE, xlim=(0, 1.2 * max(rate, limits.get("max_aging_rate", 0))))


_CHARTS = {"continuous": _by_ambient, "curves": _curves, "dynamic": _dynamic}
FOR_REPORT = {"limits": _details}
