"""The figures of a run: its life and most aged layer, and for a report its course, maps and windings."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from layered.equations.elementary import HOURS_PER_YEAR
from layered.inputs.clock import MEAN_YEAR
from layered.outputs import style
from layered.outputs.provenance import stored_scenario
from layered.outputs.wording import LONGEST_LIFE_YEARS, end_of_life_text, is_limiting, layer_text, number
from layered.studies.run.margins import LARGEST_MARGIN_K
from layered.studies.run.outlook import (
    LifeForecast,
    critical_name,
    events_of,
    forecast_life,
    hours_of,
    is_dated,
    peaks_of,
    per_winding,
    winding_names_of,
)
from layered.studies.run.summary import layer_sentence, life_sentence, margin_sentence, middle_layer

_MOST_BARS, _MOST_LABELS = 60, 20
_MAP_COLUMNS = 240
"""A map has few enough columns for one hot stretch to be seen."""
_FINEST_CYCLE_H = 6
_DECADES = 3
_EVENT_NAMES = {"dry_out": "dry-out", "load": "load change", "oil_change": "oil change"}


def draw(result: xr.Dataset) -> Figure:
    """Draw a run under a title that gives the life, a lower layer that leads, or the lead margin that was asked for."""
    forecast = forecast_life(result)
    is_lower = int(result["critical_layer"]) < result.sizes["layer"] and not critical_name(result)
    message = layer_sentence(result) if is_lower else life_sentence(result, forecast)
    if "lead_margin" in result:
        message = margin_sentence(result)
    figure = style.new_figure(f"{result.attrs['unit_name']}: {message[0].lower()}{message[1:]}", 3.8)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    if "lead_margin" in result:
        _draw_margins(left, result)
    else:
        _draw_dp(left, result, forecast)
    _draw_life_used(right, result)
    return figure


def _draw_dp(axes: Axes, result: xr.Dataset, forecast: LifeForecast) -> None:
    """Draw each winding's lowest DP, and carry it on at the mean rate to the end of life."""
    values = per_winding(result, "degree_of_polymerization")
    end_dp = stored_scenario(result)["aging"]["end_dp"]
    x = _year_axis(axes, result, forecast.start)
    rows = np.unique(np.linspace(0, x.size - 1, style.MOST_POINTS).round().astype(int))
    run_years = float(result["duration"]) / HOURS_PER_YEAR
    span_years = hours_of(result)[-1] / HOURS_PER_YEAR  # with any gaps in a history
    ahead = np.linspace(0, max(min(forecast.years, LONGEST_LIFE_YEARS) - span_years, 0), 60)
    for own, (colour, label) in zip(values, _winding_styles(result), strict=True):
        axes.plot(x[rows], own[rows].min(axis=1), color=colour, label=label, linewidth=2)
        # 1/DP grows in step with the life used.
        later = 1 / own[-1] + np.outer(ahead / run_years, 1 / own[-1] - 1 / own[0])
        axes.plot(x[-1] + ahead, 1 / later.max(axis=1), color=colour, linestyle="--", linewidth=1.1)
    axes.axhline(end_dp, color=style.GREY, linewidth=0.8)
    _mark_events(axes, result, x)
    if is_limiting(forecast.years):
        label = f"end of life {end_of_life_text(forecast.years, forecast.start)}"
        axes.plot(x[0] + forecast.years, end_dp, "o", color=style.INK, markersize=5, label=label)
    axes.set(
        title="Lowest DP; dashed: if the mean rate goes on" if ahead[-1] > 0 else "Lowest DP",
        ylabel="DP",
        ylim=(0, 1.05 * max(values.min(axis=2).max(), end_dp)),
        xlim=(x[0], x[-1] + ahead[-1] + 0.02 * (span_years + ahead[-1])),
    )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right")


def _year_axis(axes: Axes, result: xr.Dataset, start: np.datetime64 | None) -> np.ndarray:
    """Set up an axis of years, and return the rows' places on it."""
    axes.set_xlabel("Time (years)" if start is None else "Year")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if start is None:
        return np.asarray(hours_of(result) / HOURS_PER_YEAR)
    times = start + (result["time"].values - result["time"].values[0])
    return np.asarray(1970 + (times - np.datetime64("1970")) / np.timedelta64(round(MEAN_YEAR), "s"))


def _draw_margins(axes: Axes, result: xr.Dataset) -> None:
    margins, heights = per_winding(result, "lead_margin"), result["height"].values
    marker = "o" if heights.size <= _MOST_LABELS else ""
    for own, (colour, label) in zip(margins, _winding_styles(result), strict=True):
        axes.plot(own, heights, marker=marker, markersize=3.5, color=colour, label=label, clip_on=False)
    middle = middle_layer(result) - 1
    axes.axhline(heights[middle], color=style.GREY, linewidth=0.8, linestyle=":", label="mid-height")
    axes.plot(result["lead_margin"].values[middle], heights[middle], "o", color=style.INK, clip_on=False)
    beyond = np.isnan(margins).any()
    axes.set(
        title="Lead margin" + (f"; not drawn beyond {LARGEST_MARGIN_K:g} K" if beyond else ""),
        xlabel="Further rise at rated load with which the layer would age fastest (K)",
        ylabel="Height (m)",
        xlim=(0, LARGEST_MARGIN_K if beyond else max(1.05 * margins.max(), 1)),
        ylim=(0, _height_edges(result)[-1]),
    )
    axes.legend()


def _draw_life_used(axes: Axes, result: xr.Dataset) -> None:
    loss, own = per_winding(result, "total_loss_of_life"), result["total_loss_of_life"].values
    heights, edges = result["height"].values, _height_edges(result)
    critical = int(result["critical_layer"]) - 1
    if len(loss) == 1 and own.size <= _MOST_BARS:
        colours = [style.RED if layer == critical else style.SKY for layer in range(own.size)]
        axes.barh(heights, own, 0.85 * edges[1], color=colours)
    else:
        for values, (colour, _) in zip(loss, _winding_styles(result), strict=True):
            axes.plot(np.repeat(values, 2), np.repeat(edges, 2)[1:-1], color=colour)
        axes.plot(own[critical], heights[critical], "o", color=style.INK, markersize=5)
    axes.set(
        title=style.literal(f"Most aged: {layer_text(critical_name(result), critical + 1)}"),
        xlabel="Life used in this run (h)",
        ylabel="Height (m)",
        xlim=(0, 1.05 * own.max()),
        ylim=(0, edges[-1]),
    )
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(style.thousands(own.max()))


def _draw_course(result: xr.Dataset) -> Figure:
    """Draw the load, the temperatures and the water over time."""
    panels = [_draw_load, _draw_temperatures]
    if "paper_moisture" in result:
        panels.append(_draw_water)
    title = "The course of the run"
    if result.sizes["time"] > style.MOST_POINTS:
        title += ", as means and ranges"
    figure = style.new_figure(title, 0.8 + 1.7 * len(panels))
    column = figure.subplots(len(panels), sharex=True)
    x = style.time_axis(column[-1], result["time"].values, is_dated(result))
    for axes, draw_panel in zip(column, panels, strict=True):
        draw_panel(axes, result, x)
        _mark_events(axes, result, x, named=axes is column[-1])
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_load(axes: Axes, result: xr.Dataset, x: np.ndarray) -> None:
    in_service = result["energised"].values if "energised" in result else np.ones(x.size)
    load = per_winding(result, "load")
    differ = bool(np.any(load != load[0]))
    for own, (colour, label) in zip(load if differ else load[:1], _winding_styles(result), strict=False):
        style.draw_series(axes, x, own * in_service, colour, label if differ else None, steps=True)
    style.shade(axes, x, result["filled"].values[1:])
    style.shade(axes, x, in_service[1:] == 0, "de-energised", "#d6ebf7")
    if "cooling_stage" in result and x.size <= style.MOST_POINTS:
        style.shade(axes, x, result["cooling_stage"].values[1:] > 0, "more cooling", "#d9f0e8")
    axes.set(
        title=f"Load, up to {float(result['max_load']):.2f} pu",
        ylabel="Load (pu)",
        ylim=(min(0.0, 1.05 * load.min()), max(1.08 * load.max(), 0.1)),
    )


def _draw_temperatures(axes: Axes, result: xr.Dataset, x: np.ndarray) -> None:
    """Draw the temperatures, and mark the peak of every internal step, which may stand above the stored rows."""
    hot_spots = per_winding(result, "hot_spot_temperature")
    for own, (colour, label) in zip(hot_spots, _winding_styles(result, "hot spot"), strict=True):
        style.draw_series(axes, x, own.max(axis=1), colour, label)
    for name, colour, label in (
        ("top_oil_temperature", style.GREY, "top oil"),
        ("ambient_temperature", style.PINK, "ambient"),
    ):
        if name in result:
            style.draw_series(axes, x, result[name].values, colour, label, with_range=False)
    highest = per_winding(result, "max_hot_spot_temperature")
    moment = per_winding(result, "max_hot_spot_time").flat[highest.argmax()]
    axes.plot(_place(result, x, moment), highest.max(), "v", color=style.INK, markersize=5, clip_on=False)
    if peaks := peaks_of(result, forecast_life(result)):
        style.shade(axes, x, peaks.rows, f"{100 * peaks.share:.0f} % of the aging", style.ORANGE)
    axes.set(title=f"Hot spot, up to {highest.max():.1f} °C", ylabel="Temperature (°C)")


def _draw_water(axes: Axes, result: xr.Dataset, x: np.ndarray) -> None:
    """Draw each winding's most aged paper, beside the pressboard or else the critical winding's two ends."""
    water, layers = per_winding(result, "paper_moisture"), per_winding(result, "critical_layer")
    for own, layer, (colour, name) in zip(water, layers, _winding_styles(result, "paper"), strict=True):
        style.draw_series(axes, x, own[:, layer - 1], colour, f"{name}, layer {layer}")
    others = {"bottom layer": result["paper_moisture"][:, 0], "top layer": result["paper_moisture"][:, -1]}
    if "barrier_moisture" in result:
        others = {"barriers": result["barrier_moisture"].mean(axis=1), "supports": result["support_moisture"]}
    for (label, values), colour in zip(others.items(), (style.GREY, style.INK), strict=True):
        style.draw_series(axes, x, values.values, colour, label, with_range=False)
    axes.set(title="Water", ylabel="Water (%)")


def _draw_maps(result: xr.Dataset) -> Figure:
    """Draw the critical winding's aging rate, hot spot and water over height and time."""
    rows, edges = _column_edges(result), _height_edges(result)
    maps = [_aging_map(result, rows), _hot_spot_map(result, rows)]
    if "paper_moisture" in result:
        water = result["paper_moisture"].values
        means = np.add.reduceat(water[1:] + water[:-1], rows[:-1]) / (2 * np.diff(rows)[:, None])
        maps.append(("Mean water in the paper (%)", means, "YlGnBu", _linear_scale(means)))
    winding = f" of {critical_name(result)}" if critical_name(result) else ""
    figure = style.new_figure(f"Each layer{winding} over time", 0.8 + 1.7 * len(maps))
    column = figure.subplots(len(maps), sharex=True)
    x = style.time_axis(column[-1], result["time"].values, is_dated(result))
    for axes, (title, values, colours, scale) in zip(column, maps, strict=True):
        mesh = axes.pcolormesh(x[rows], edges, values.T, cmap=colours, norm=scale, rasterized=True)
        axes.set(title=title, ylabel="Height (m)")
        bar = figure.colorbar(mesh, ax=axes, aspect=12, pad=0.02, ticks=MaxNLocator(4, steps=[1, 2, 5, 10]))
        if isinstance(scale, LogNorm):
            style.plain_log(bar.ax.yaxis)
    return figure


def _aging_map(result: xr.Dataset, rows: np.ndarray) -> tuple[str, np.ndarray, str, Normalize]:
    """Map the mean aging rate. It comes from the life used, which counts every peak between two rows."""
    hours = np.maximum(np.diff(hours_of(result)[rows]), 1e-9)
    rates = np.diff(result["loss_of_life"].values[rows], axis=0) / hours[:, None]
    floor = max(rates.min(), rates.max() / 10**_DECADES)
    scale = LogNorm(floor, rates.max()) if rates.max() > 8 * floor > 0 else _linear_scale(rates)
    return "Mean aging rate", np.maximum(rates, floor), "viridis", scale


def _hot_spot_map(result: xr.Dataset, rows: np.ndarray) -> tuple[str, np.ndarray, str, Normalize]:
    """Map the highest hot spot in each column's stretch, so that the colours end at the run's peak."""
    highest = np.maximum.reduceat(result["hot_spot_temperature"].values[1:], rows[:-1])
    columns = np.searchsorted(result["time"].values[rows], result["max_hot_spot_time"].values) - 1
    peaks = result["max_hot_spot_temperature"].values
    highest[columns.clip(0, rows.size - 2), np.arange(columns.size)] = peaks
    return "Highest hot spot (°C)", highest, "inferno", _linear_scale(highest)


def _linear_scale(values: np.ndarray) -> Normalize:
    """Make a colour scale that spans at least 2 %, or rounding errors would fill it."""
    high = values.max()
    return Normalize(min(values.min(), high - 0.02 * max(abs(high), 1e-12)), high)


def _column_edges(result: xr.Dataset) -> np.ndarray:
    """The rows between which a map's columns lie. Wide columns hold whole days, or the daily cycle would beat."""
    hours = hours_of(result)
    if hours.size <= style.MOST_POINTS:
        return np.arange(hours.size)
    width = (hours[-1] - hours[0]) / _MAP_COLUMNS
    if width > _FINEST_CYCLE_H:
        width = 24 * np.ceil(width / 24)
    count = round((hours[-1] - hours[0]) / width)  # the last column takes what is left over
    return np.unique([*np.searchsorted(hours, hours[0] + width * np.arange(count) - 1e-6), hours.size - 1])


def _draw_windings(result: xr.Dataset) -> Figure:
    loss, heights = per_winding(result, "total_loss_of_life"), result["height"].values
    names, critical = winding_names_of(result), int(result["critical_layer"]) - 1
    figure = style.new_figure("Life used by each layer", 4.2, max(5.2, 2.6 + 1.1 * len(names)))
    axes, edges = figure.subplots(), _height_edges(result)
    scale, gaps = Normalize(0, loss.max()), "white" if heights.size <= 40 else "none"
    for place, own in enumerate(loss):
        mesh = axes.pcolormesh([place - 0.44, place + 0.44], edges, own[:, None], norm=scale, edgecolors=gaps)
        for layer in range(own.size) if own.size <= _MOST_LABELS else ():
            ink = "black" if own[layer] > 0.6 * loss.max() else "white"
            text = f"{number(own[layer])} h"
            axes.text(place, heights[layer], text, ha="center", va="center", color=ink, fontsize=8.5)
    corner = (names.index(critical_name(result)) - 0.44, edges[critical])
    axes.add_patch(Rectangle(corner, 0.88, edges[1], fill=False, color=style.RED, lw=2.5, clip_on=False))
    axes.set(xlim=(-0.55, len(names) - 0.45), ylim=(0, edges[-1]), ylabel="Height (m)")
    axes.set_xticks(range(len(names)), map(style.literal, names))
    axes.tick_params(axis="x", length=0)
    axes.set_xlabel(f"Outlined: the critical layer, {critical + 1}")
    numbers = axes.twinx()
    numbers.set(ylim=(0.5, heights.size + 0.5), ylabel="Layer")
    style.whole_numbers(numbers.yaxis)
    figure.colorbar(mesh, ax=axes, label="Life used (h)", shrink=0.9, format=style.thousands(loss.max()))
    return figure


def _winding_styles(result: xr.Dataset, single: str | None = None) -> list[tuple[str, str | None]]:
    """The colour and the label of each winding's line."""
    return [
        (colour, style.literal(name) or single)
        for name, colour in zip(winding_names_of(result), style.COLOURS, strict=False)
    ]


def _height_edges(result: xr.Dataset) -> np.ndarray:
    return np.arange(result.sizes["layer"] + 1) * 2 * float(result["height"][0])


def _place(result: xr.Dataset, x: np.ndarray, times: np.ndarray | np.datetime64) -> np.ndarray:
    """Find where these times lie on an axis that has the rows at `x`."""
    since = (times - result["time"].values[0]) / np.timedelta64(1, "h")
    return np.asarray(np.interp(since, hours_of(result), x))


def _mark_events(axes: Axes, result: xr.Dataset, x: np.ndarray, named: bool = False) -> None:
    """Draw a dotted line at each event, with its name if asked and where there is room."""
    last, width = -np.inf, x[-1] - x[0]
    for event in events_of(result):
        if event.time < result["time"].values[0]:
            continue
        place = float(_place(result, x, event.time))
        axes.axvline(place, color=style.INK, linestyle=":", linewidth=0.9)
        if named and place - last > 0.02 * width:
            last = place
            axes.text(
                place,
                0.03,
                _EVENT_NAMES.get(event.kind, event.kind),
                transform=axes.get_xaxis_transform(),
                rotation=90,
                ha="right" if place > x[0] + 0.05 * width else "left",
                va="bottom",
                fontsize=7.5,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.8},
            )


FOR_REPORT = {"winding": _draw_windings, "course": _draw_course, "maps": _draw_maps}
