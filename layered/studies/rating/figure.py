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
from layered.studies.rating.summary import LIMITS, Words, place, rounded_down
from layered.studies.rating.variables import LIMIT_NAMES

BAND = "loads that break a limit"
_RATE = "Aging rate (hours per hour)"
_HEADROOM_K = 45.0
"""A bubbling temperature further than this above the hot spot and its limit is left off the top."""


def height(result: xr.Dataset) -> float:
    return 7.0 if "trial_time" in result.dims else 5.4 if "trial_load" in result.dims else 2.8


def draw_single(figure: Figure, result: xr.Dataset) -> None:
    if "trial_time" in result.dims:
        _over_time(figure, result)
    elif "trial_load" in result.dims:
        _over_load(figure, _Chart(result, result["trial_load"].values))
    else:
        _peaks(figure, _Chart(result, np.zeros(1)))


@dataclass(frozen=True)
class _Chart:
    result: xr.Dataset
    x: Array

    @property
    def limits(self) -> dict[str, float]:
        return dict(stored(self.result, "rating")["limits"])

    def line(self, axes: Axes, values: xr.DataArray, colour: str, label: str, linestyle: str = "-") -> None:
        axes.plot(self.x, values, color=colour, label=style.literal(label), linestyle=linestyle)

    def named(self, limit: str, label: str) -> str:
        """A limit's label, which says so where it sets the rating."""
        if LIMIT_NAMES[int(self.result["limited_by"])] != limit:
            return label
        where = place(self.result)
        return f"{label}\n(sets the rating{f', in {where}' * bool(where)})"

    def limit(self, axes: Axes, limit: str, key: str, label: str, colour: str) -> None:
        if key in self.limits:
            text = style.literal(self.named(limit, label.format(self.limits[key])))
            axes.axhline(self.limits[key], color=colour, linestyle="--", linewidth=1, label=text)

    def temperatures(self, axes: Axes, title: str, label: str) -> None:
        hot_spot = self.result["trial_hot_spot"]
        self.line(
            axes,
            hot_spot,
            style.RED,
            label.format("hot spot", float(self.result["rated_hot_spot"])),
        )
        self.limit(axes, "hot_spot", "max_hot_spot_c", "hot-spot limit, {:g} °C", style.RED)
        if "trial_top_oil" in self.result:
            top_oil = label.format("top oil", float(self.result["rated_top_oil"]))
            self.line(axes, self.result["trial_top_oil"], style.ORANGE, top_oil)
            self.limit(axes, "top_oil", "max_top_oil_c", "top-oil limit, {:g} °C", style.ORANGE)
            self._bubbling(axes, hot_spot + self.result["trial_bubbling_margin"])
        axes.set(title=title, ylabel="Temperature (°C)")

    def _bubbling(self, axes: Axes, onset: xr.DataArray) -> None:
        """As the hot spot at which the first layer would bubble, so that the gap between the lines is the margin."""
        highest, margin = axes.get_ylim()[1] + _HEADROOM_K, self.limits.get("min_bubbling_margin_k", 0.0)
        if float(onset.min()) > highest:
            axes.plot([], [], " ", label=f"bubbling only above {float(onset.min()):.0f} °C")
            return
        label = "bubbling starts"
        self.line(
            axes, onset, style.BLUE, label if margin else self.named("bubbling_margin", label), linestyle="-."
        )
        if margin:
            label = self.named("bubbling_margin", f"bubbling limit, a margin of {margin:g} K")
            self.line(axes, onset - margin, style.BLUE, label, linestyle="--")

    def aging(self, axes: Axes, title: str, label: str) -> None:
        rates = self.result["trial_aging_rate"]
        self.line(axes, rates, style.GREEN, label)
        self.limit(axes, "aging_rate", "max_aging_rate", "limit on the mean, {:g}", style.INK)
        axes.set(title=title, ylabel=_RATE)
        style.log_if_wide(axes.yaxis, np.append(rates, self.limits.get("max_aging_rate", np.nan)))


def _legends(figure: Figure) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))


def _over_time(figure: Figure, result: xr.Dataset) -> None:
    load, heat, aging = figure.subplots(3, 1, sharex=True, height_ratios=(1, 2, 1.3))
    hours = np.append(0, result["trial_time"].values)
    edges = style.time_axis(aging, (3.6e6 * hours).astype("timedelta64[ms]"), dated=False)
    chart = _Chart(result, (edges[:-1] + edges[1:]) / 2)
    if stored_scenario(result)["rating"]["kind"] != "cycle":
        aging.set_xlabel(aging.get_xlabel().replace("Time", "Time from the start of the overload"))
    peak = rounded_down(result["trial_load"].max())
    load.stairs(result["trial_load"], edges, baseline=None, color=style.INK, label=f"load, peaking at {peak}")
    chart.limit(load, "load", "max_load_pu", "current limit, {:g}", style.GREY)
    load.set(title="(a) Load", ylabel="Load (per unit)", ylim=(0, 1.08 * load.get_ylim()[1]))
    chart.temperatures(heat, "(b) Temperatures against their limits", "{}, peaking at {:.0f} °C")
    chart.aging(aging, "(c) Aging", "critical layer")
    mean = float(result["rated_aging_rate"])
    aging.axhline(mean, color=style.GREEN, linestyle=":", label=f"mean, {number(mean)}")
    _legends(figure)


def _over_load(figure: Figure, chart: _Chart) -> None:
    heat, aging = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    result = chart.result
    chart.temperatures(heat, "(a) Temperatures against their limits", "{}, {:.0f} °C at the rating")
    chart.aging(aging, "(b) Aging", "critical layer, over a day")
    label = chart.named("load", f"rating, {rounded_down(result['rating'])} per unit")
    bands = (
        zip(result["band_start"].values, result["band_end"].values, strict=True)
        if "band" in result.dims
        else ()
    )
    heat.axvline(float(result["rating"]), color=style.INK, linewidth=1, label=style.literal(label))
    aging.axvline(float(result["rating"]), color=style.INK, linewidth=1)
    for index, (low, high) in enumerate(bands):
        heat.axvspan(low, high, color=style.RED, alpha=0.15, linewidth=0)
        aging.axvspan(low, high, color=style.RED, alpha=0.15, linewidth=0, label=None if index else BAND)
    aging.set(xlabel="Continuous load (per unit)", xlim=(0, chart.x[-1]))
    _legends(figure)


def _peaks(figure: Figure, chart: _Chart) -> None:
    """Where no load keeps the limits, and for older results, there are only the extremes of the trial."""
    heat, aging = figure.subplots(1, 2, width_ratios=(2, 1))
    result, limits, hot_spot = chart.result, chart.limits, float(chart.result["rated_hot_spot"])
    rows = [(heat, chart.named("hot_spot", "hot spot"), hot_spot, limits.get("max_hot_spot_c"))]
    if "rated_top_oil" in result:
        onset = hot_spot + float(result["rated_bubbling_margin"]) - limits.get("min_bubbling_margin_k", 0.0)
        rows += [
            (
                heat,
                chart.named("top_oil", "top oil"),
                float(result["rated_top_oil"]),
                limits.get("max_top_oil_c"),
            ),
            (heat, chart.named("bubbling_margin", "hot spot against bubbling"), hot_spot, onset),
        ]
    rate = float(result["rated_aging_rate"])
    rows.append((aging, chart.named("aging_rate", "mean aging"), rate, limits.get("max_aging_rate")))
    for axes, label, reached, limit in rows:
        axes.plot(reached, label, "o", color=style.RED)
        axes.plot(np.nan if limit is None else limit, label, "|", color=style.INK, markersize=18)
        axes.margins(0.25)
    figure.legend(heat.lines[:2], ["reached", "limit"], loc="outside lower center", ncols=2)
    heat.set(title="(a) Temperatures against their limits", xlabel="Temperature (°C)")
    aging.set(title="(b) Aging", xlabel=_RATE, xlim=(0, 1.2 * max(rate, limits.get("max_aging_rate", 0))))


_DRY = "with dry paper"
_TITLES = {
    "continuous": "continuous rating",
    "overload": "daily overload",
    "duration": "time allowed at an overload",
    "cycle": "cyclic rating",
    "curves": "overload curves",
    "dynamic": "dynamic rating",
}
_MARKERS = "so^DvX"


def draw(result: xr.Dataset) -> Figure:
    settings = stored_scenario(result)["rating"]
    title = f"{result.attrs['unit_name']}: {_TITLES[settings['kind']]}, {settings['limits'].replace('_', ' ')} limits"
    if "ambient" in result.coords and not result["ambient"].ndim:
        title += f", at {float(result['ambient']):.3g} °C"
    if load_of := Words.of(result).load_of:
        title += f", with the load of {load_of}"
    figure = style.new_figure(title, 4.4 if result["limited_by"].ndim else height(result))
    if settings["kind"] == "dynamic":
        _dynamic(figure, result)
    elif settings["kind"] == "curves":
        _curves(figure.subplots(), result)
    elif result["limited_by"].ndim:
        _by_ambient(figure.subplots(), result)
    else:
        draw_single(figure, result)
    return figure


def _load_axis(axes: Axes, result: xr.Dataset, label: str, in_units: bool = True) -> None:
    axes.set_ylabel(f"{label} (per unit)")
    axes.grid(alpha=0.25)
    nameplate = Words.of(result).nameplate
    size = nameplate.get("rated_power_mva") or nameplate.get("rated_current_a")
    if size and in_units:
        other = axes.secondary_yaxis("right", functions=(lambda pu: pu * size, lambda load: load / size))
        other.set_ylabel("Power (MVA)" if "rated_power_mva" in nameplate else "Current (A)")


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


def _by_ambient(axes: Axes, result: xr.Dataset) -> None:
    x = result["ambient"].values
    axes.plot(x, result["rating"], color=style.BLUE, label="rating")
    if "rating_without_moisture" in result:
        axes.plot(x, result["rating_without_moisture"], color=style.GREY, linestyle="--", label=_DRY)
    _mark_limits(axes, x, result["rating"].values, result["limited_by"].values)
    if "band_start" in result:
        low, high = result["band_start"].values, result["band_end"].values
        at, label = np.broadcast_to(x[:, None], low.shape), BAND
        axes.vlines(at.ravel(), low.ravel(), high.ravel(), style.RED, linewidth=5, alpha=0.4, label=label)
    axes.set_xlabel("Ambient (°C)")
    _load_axis(axes, result, "Continuous load")
    axes.legend()


def _curves(axes: Axes, result: xr.Dataset) -> None:
    x, rating = result["preload"], result["rating"].where(result["over_limit"] == 0)
    for index, hours in enumerate(result["overload_duration"].values):
        colour = style.COLOURS[index % len(style.COLOURS)]
        axes.plot(x, rating[index], color=colour, label=f"{hours:g} h")
        if "rating_without_moisture" in result:
            dry = result["rating_without_moisture"][index]
            axes.plot(x, dry.where(dry >= x), color=colour, linestyle=":", linewidth=1)
    if "rating_without_moisture" in result:
        axes.plot([], [], color=style.GREY, linestyle=":", label=_DRY)
    _mark_limits(axes, np.broadcast_to(x, rating.shape), rating.values, result["limited_by"].values)
    axes.set_xlabel("Preload (per unit)")
    _load_axis(axes, result, "Overload each day")
    axes.figure.legend(loc="outside right center")


def _dynamic(figure: Figure, result: xr.Dataset) -> None:
    course, curve = figure.subplots(1, 2, width_ratios=(2.4, 1), sharey=True)
    times = result["time"].values
    x = style.time_axis(
        course, np.append(times, times[-1] + np.timedelta64(1, "h")), stored(result, "rating")["dated"]
    )
    for name, colour, label in (
        ("rating_without_moisture", style.GREY, _DRY),
        ("rating", style.BLUE, "rating"),
        ("load", style.RED, "recorded load"),
    ):
        if name in result:
            values = result[name].values
            style.draw_series(course, x, np.append(values[:1], values), colour, label, steps=True)
            curve.plot(np.linspace(0, 100, values.size), np.sort(values)[::-1], color=colour)
    style.shade(course, x, result["filled"].values)
    course.set(
        title=f"(a) For the next {float(result['overload_duration']):g} h"
        + "; mean and range" * (x.size > style.MOST_POINTS),
        ylim=(0, None),
    )
    curve.set(title="(b) Duration curve", xlabel="Share of the time at or above (%)", xlim=(0, 100))
    _load_axis(course, result, "Load", in_units=False)
    _load_axis(curve, result, "Load")
    curve.set_ylabel("")
    figure.legend(loc="outside lower center", ncols=4)
