"""The figure of a rating: one answer against its limits, or a chart over ambient, preload or time."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.common.arrays import Array
from layered.outputs import style
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.wording import number
from layered.studies.rating.summary import LIMITS, RatingView, limit_name, limiting_place, rounded_down

_TITLES = {
    "continuous": "continuous rating",
    "overload": "daily overload",
    "duration": "time allowed at an overload",
    "cycle": "cyclic rating",
    "curves": "overload curves",
    "dynamic": "dynamic rating",
}
_DRY, _BAND = "with dry paper", "loads that break a limit"
_ALL_COOLING, _SAFE = "with all the cooling forced on", "safe under the thermostat"
_RATE = "Aging rate (hours per hour)"
_MARKERS = "so^DvX"
_HEADROOM_K = 45.0
"""A bubbling temperature further than this above the hot spot and its limit is left off the top."""


def draw(result: xr.Dataset) -> Figure:
    view, limits = RatingView.of(result), stored_scenario(result)["rating"]["limits"]
    title = f"{result.attrs['unit_name']}: {_TITLES[view.kind]}, {limits.replace('_', ' ')} limits"
    if "ambient" in result.coords and not result["ambient"].ndim:
        title += f", at {float(result['ambient']):.3g} °C"
    if view.load_of:
        title += f", with the load of {view.load_of}"
    if result["limited_by"].ndim:
        chart, height = {"dynamic": _dynamic, "curves": _curves}.get(view.kind, _by_ambient), 4.4
    elif "trial_time" in view.rated.dims:
        chart, height = _over_time, 7.0
    elif "trial_load" in view.rated.dims:
        chart, height = _over_load, 5.4
    else:
        chart, height = _peaks, 2.8
    figure = style.new_figure(title, height)
    chart(figure, view)
    return figure


def _rating_lines(view: RatingView) -> list[tuple[xr.DataArray, str, str]]:
    """List the ratings that a chart draws, from the back to the front, each with its colour and label."""
    lines = []
    if "rating_without_moisture" in view.rated:
        lines.append((view.rated["rating_without_moisture"], style.GREY, _DRY))
    if view.all_cooling is None:
        return [*lines, (view.rated["rating"], style.BLUE, "rating")]
    return [
        *lines,
        (view.all_cooling["rating"], style.GREEN, _ALL_COOLING),
        (view.rated["rating"], style.BLUE, _SAFE),
    ]


def _by_ambient(figure: Figure, view: RatingView) -> None:
    axes, rated = figure.subplots(), view.rated
    x = rated["ambient"].values
    for rating, colour, label in _rating_lines(view):
        axes.plot(x, rating, color=colour, linestyle="--" if label == _DRY else "-", label=label)
    for each in view.figures("").values():
        _mark_limits(axes, x, each["rating"].values, each["limited_by"].values)
    if "band_start" in rated and view.all_cooling is None:  # an older result has no safe load
        low, high = rated["band_start"].values, rated["band_end"].values
        at = np.broadcast_to(x[:, None], low.shape)
        axes.vlines(at.ravel(), low.ravel(), high.ravel(), style.RED, linewidth=5, alpha=0.4, label=_BAND)
    axes.set_xlabel("Ambient (°C)")
    _load_axis(axes, view, "Continuous load")
    axes.legend(*_distinct_entries(figure))


def _curves(figure: Figure, view: RatingView) -> None:
    figures = view.figures("")
    panels = figure.subplots(1, len(figures), sharey=True, squeeze=False)[0]
    for axes, (heading, rated) in zip(panels, figures.items(), strict=True):
        x, rating = rated["preload"], rated["rating"].where(rated["over_limit"] == 0)
        for index, hours in enumerate(rated["overload_duration"].values):
            colour = style.COLOURS[index % len(style.COLOURS)]
            axes.plot(x, rating[index], color=colour, label=f"{hours:g} h")
            if "rating_without_moisture" in rated:
                dry = rated["rating_without_moisture"][index]
                axes.plot(x, dry.where(dry >= x), color=colour, linestyle=":", linewidth=1)
        if "rating_without_moisture" in rated:
            axes.plot([], [], color=style.GREY, linestyle=":", label=_DRY)
        _mark_limits(axes, np.broadcast_to(x, rating.shape), rating.values, rated["limited_by"].values)
        axes.set(title=heading, xlabel="Preload (per unit)")
        _load_axis(axes, view, "Overload each day", in_units=axes is panels[-1])
        axes.label_outer()
    figure.legend(*_distinct_entries(figure), loc="outside right center")


def _dynamic(figure: Figure, view: RatingView) -> None:
    record, curve = figure.subplots(1, 2, width_ratios=(2.4, 1), sharey=True)
    rated, times = view.rated, view.rated["time"].values
    edges = np.append(times, times[-1] + np.timedelta64(1, "h"))
    x = style.time_axis(record, edges, stored(rated, "rating")["dated"])
    for loads, colour, label in (*_rating_lines(view), (rated["load"], style.RED, "recorded load")):
        style.draw_series(record, x, np.append(loads[:1], loads), colour, label, steps=True)
        curve.plot(np.linspace(0, 100, loads.size), np.sort(loads)[::-1], color=colour)
    style.shade(record, x, rated["filled"].values)
    title = f"(a) For the next {float(rated['overload_duration']):g} h"
    record.set(title=f"{title}; mean and range" if x.size > style.MOST_POINTS else title, ylim=(0, None))
    curve.set(title="(b) Duration curve", xlabel="Share of the time at or above (%)", xlim=(0, 100))
    _load_axis(record, view, "Load", in_units=False)
    _load_axis(curve, view, "Load")
    curve.set_ylabel("")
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
            axes.plot(
                x[here],
                y[here],
                _MARKERS[code],
                color=style.INK,
                markersize=4,
                markerfacecolor="white",
                label=f"limited by {words}",
            )


def _distinct_entries(figure: Figure) -> tuple[list[object], list[str]]:
    """Give the handles and labels for a legend of the whole figure, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    return list(entries.values()), list(entries)


@dataclass(frozen=True)
class _TrialChart:
    """This draws the temperatures and the aging at a single rating, against their limits."""

    view: RatingView
    x: Array
    all_cooling_x: Array | None = None
    """The trial with all the cooling on is drawn over these, where there is one."""

    def line(self, axes: Axes, values: xr.DataArray, colour: str, label: str, linestyle: str = "-") -> None:
        axes.plot(self.x, values, color=colour, label=style.literal(label), linestyle=linestyle)

    def with_all_cooling(self, axes: Axes, name: str, colour: str, label: str) -> None:
        if self.view.all_cooling is not None and self.all_cooling_x is not None:
            values = self.view.all_cooling[name]
            axes.plot(self.all_cooling_x, values, color=colour, alpha=0.35, label=f"{label}, all cooling on")

    def limit(self, axes: Axes, limit: str, label: str, colour: str) -> None:
        if (value := self.view.limits.get(LIMITS[limit][0])) is not None:
            text = style.literal(_limit_label(self.view, limit, label.format(value)))
            axes.axhline(value, color=colour, linestyle="--", linewidth=1, label=text)

    def temperatures(self, axes: Axes, title: str, label: str) -> None:
        rated = self.view.rated
        hot_spot = rated["trial_hot_spot"]
        self.line(axes, hot_spot, style.RED, label.format("hot spot", float(rated["rated_hot_spot"])))
        self.with_all_cooling(axes, "trial_hot_spot", style.RED, "hot spot")
        self.limit(axes, "hot_spot", "hot-spot limit, {:g} °C", style.RED)
        if "trial_top_oil" in rated:
            top_oil = label.format("top oil", float(rated["rated_top_oil"]))
            self.line(axes, rated["trial_top_oil"], style.ORANGE, top_oil)
            self.limit(axes, "top_oil", "top-oil limit, {:g} °C", style.ORANGE)
            self._bubbling(axes, hot_spot + rated["trial_bubbling_margin"])
        axes.set(title=title, ylabel="Temperature (°C)")

    def _bubbling(self, axes: Axes, onset: xr.DataArray) -> None:
        """Draw the hot spot at which the first layer would bubble, so that the gap between the lines is the margin."""
        if float(onset.min()) > axes.get_ylim()[1] + _HEADROOM_K:
            axes.plot([], [], " ", label=f"bubbling only above {float(onset.min()):.0f} °C")
        elif margin := self.view.limits.get("min_bubbling_margin_k", 0.0):
            label = _limit_label(self.view, "bubbling_margin", f"bubbling limit, a margin of {margin:g} K")
            self.line(axes, onset, style.BLUE, "bubbling starts", "-.")
            self.line(axes, onset - margin, style.BLUE, label, "--")
        else:
            label = _limit_label(self.view, "bubbling_margin", "bubbling starts")
            self.line(axes, onset, style.BLUE, label, "-.")

    def aging(self, axes: Axes, title: str, label: str) -> None:
        rates = self.view.rated["trial_aging_rate"]
        self.line(axes, rates, style.GREEN, label)
        self.with_all_cooling(axes, "trial_aging_rate", style.GREEN, "the same")
        self.limit(axes, "aging_rate", "limit on the mean, {:g}", style.INK)
        axes.set(title=title, ylabel=_RATE)
        style.log_if_wide(axes.yaxis, np.append(rates, self.view.limits.get("max_aging_rate", np.nan)))


def _limit_label(view: RatingView, limit: str, label: str) -> str:
    """Add to a limit's label that it sets the rating, where it does."""
    if limit_name(view.rated) != limit:
        return label
    sets = "sets the rating" if view.all_cooling is None else "sets the safe load"
    return f"{label}\n({sets}, in {where})" if (where := limiting_place(view.rated)) else f"{label}\n({sets})"


def _over_time(figure: Figure, view: RatingView) -> None:
    load, heat, aging = figure.subplots(3, 1, sharex=True, height_ratios=(1, 2, 1.3))
    rated, cooled = view.rated, view.all_cooling
    hours = np.append(0, rated["trial_time"].values)
    edges = style.time_axis(aging, (3.6e6 * hours).astype("timedelta64[ms]"), dated=False)
    if view.kind != "cycle":
        aging.set_xlabel(aging.get_xlabel().replace("Time", "Time from the start of the overload"))
    name = "load" if cooled is None else _SAFE
    label = f"{name}, peaking at {rounded_down(rated['trial_load'].max())}"
    load.stairs(rated["trial_load"], edges, baseline=None, color=style.INK, label=label)
    cooled_x = None
    if cooled is not None and "trial_time" in cooled.dims:
        steps = np.append(0, cooled["trial_time"].values) * edges[-1] / hours[-1]
        label = f"all cooling on, peaking at {rounded_down(cooled['trial_load'].max())}"
        load.stairs(cooled["trial_load"], steps, baseline=None, color=style.INK, alpha=0.35, label=label)
        cooled_x = (steps[:-1] + steps[1:]) / 2
    chart = _TrialChart(view, (edges[:-1] + edges[1:]) / 2, cooled_x)
    chart.limit(load, "load", "current limit, {:g}", style.GREY)
    load.set(title="(a) Load", ylabel="Load (per unit)", ylim=(0, 1.08 * load.get_ylim()[1]))
    chart.temperatures(heat, "(b) Temperatures against their limits", "{}, peaking at {:.0f} °C")
    chart.aging(aging, "(c) Aging", "critical layer")
    mean = float(rated["rated_aging_rate"])
    aging.axhline(mean, color=style.GREEN, linestyle=":", label=f"mean, {number(mean)}")
    _legends_beside(figure)


def _over_load(figure: Figure, view: RatingView) -> None:
    heat, aging = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    rated, cooled = view.rated, view.all_cooling
    loads = rated["trial_load"].values
    chart = _TrialChart(view, loads, loads if cooled is not None and "trial_load" in cooled.dims else None)
    at = "the rating" if cooled is None else "the safe load"
    chart.temperatures(heat, "(a) Temperatures against their limits", f"{{}}, {{:.0f}} °C at {at}")
    chart.aging(aging, "(b) Aging", "critical layer, over a day")
    for heading, each in view.figures("Rating").items():
        label, alpha = f"{heading.lower()}, {rounded_down(each['rating'])} per unit", 0.35
        if each is rated:
            label, alpha = _limit_label(view, "load", label), 1.0
        heat.axvline(float(each["rating"]), color=style.INK, alpha=alpha, label=style.literal(label))
        aging.axvline(float(each["rating"]), color=style.INK, alpha=alpha)
    for band in range(rated.sizes.get("band", 0)):
        low, high = float(rated["band_start"][band]), float(rated["band_end"][band])
        heat.axvspan(low, high, color=style.RED, alpha=0.15, linewidth=0)
        aging.axvspan(low, high, color=style.RED, alpha=0.15, linewidth=0, label=None if band else _BAND)
    aging.set(xlabel="Continuous load (per unit)", xlim=(0, loads[-1]))
    _legends_beside(figure)


def _legends_beside(figure: Figure) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))


def _peaks(figure: Figure, view: RatingView) -> None:
    """Draw only the extremes of the trial, which is all there is where no load keeps the limits, and in older results."""
    heat, aging = figure.subplots(1, 2, width_ratios=(2, 1))
    rated, limits = view.rated, view.limits
    hot_spot, rate = float(rated["rated_hot_spot"]), float(rated["rated_aging_rate"])
    rows = [(heat, "hot_spot", "hot spot", hot_spot, limits.get("max_hot_spot_c"))]
    if "rated_top_oil" in rated:
        onset = hot_spot + float(rated["rated_bubbling_margin"]) - limits.get("min_bubbling_margin_k", 0.0)
        rows += [
            (heat, "top_oil", "top oil", float(rated["rated_top_oil"]), limits.get("max_top_oil_c")),
            (heat, "bubbling_margin", "hot spot against bubbling", hot_spot, onset),
        ]
    rows.append((aging, "aging_rate", "mean aging", rate, limits.get("max_aging_rate")))
    for axes, name, words, reached, limit in rows:
        label = _limit_label(view, name, words)
        axes.plot(reached, label, "o", color=style.RED)
        axes.plot(np.nan if limit is None else limit, label, "|", color=style.INK, markersize=18)
        axes.margins(0.25)
    figure.legend(heat.lines[:2], ["reached", "limit"], loc="outside lower center", ncols=2)
    heat.set(title="(a) Temperatures against their limits", xlabel="Temperature (°C)")
    aging.set(title="(b) Aging", xlabel=_RATE, xlim=(0, 1.2 * max(rate, limits.get("max_aging_rate", 0))))
