"""The figures of a run: lines over time, and the same things by height."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedFormatter, FixedLocator

from layered.equations.elementary import HOURS_PER_YEAR
from layered.inputs.clock import MEAN_YEAR
from layered.outputs import style
from layered.outputs.provenance import stored_scenario
from layered.outputs.wording import (
    LONGEST_LIFE_YEARS,
    end_of_life_text,
    f_text,
    is_limiting,
    layer_text,
    number,
    percent,
)
from layered.studies.run.outlook import (
    EVERY_SEASON_H,
    Outlook,
    Peaks,
    critical_name,
    events_of,
    hours_of,
    in_critical,
    is_dated,
    names_of,
    outlook_of,
    peaks_of,
    stacked,
)
from layered.studies.run.summary import life_sentence

_BELOW_LEGEND = 0.83
_SEASONS_HIDE_LOAD_H = 6 * HOURS_PER_YEAR
_LEAST_DP_SHOWN = 0.3


def _each_winding(result: xr.Dataset, single: str | None = None) -> list[tuple[str, str | None]]:
    """The colour and the label of each."""
    return [
        (colour, style.literal(name) or single)
        for name, colour in zip(names_of(result), style.COLOURS, strict=False)
    ]


def _legend(axes: Axes, columns: int = 4) -> None:
    """In room that is made for it above the lines."""
    count = len(axes.get_legend_handles_labels()[0])
    if count:
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.17 * np.ceil(count / columns) * (high - low))
        axes.legend(
            loc="upper left", ncols=columns, borderpad=0, borderaxespad=0.3, handlelength=1.3, columnspacing=1
        )


def _spread(x: np.ndarray) -> str:
    return "; mean and range" * (x.size > style.MOST_POINTS)


def dp(axes: Axes, result: xr.Dataset, outlook: Outlook) -> str:
    """A long run's goes on against the year, at the mean rate, to the end of life."""
    values, end_dp = stacked(result, "degree_of_polymerization"), stored_scenario(result)["aging"]["end_dp"]
    is_long = float(result["duration"]) >= EVERY_SEASON_H
    x = (
        _year_axis(axes, result, outlook.start)
        if is_long
        else style.time_axis(axes, result["time"].values, is_dated(result), 6)
    )
    rows = np.unique(np.linspace(0, x.size - 1, style.MOST_POINTS).round().astype(int))
    run_years = float(result["duration"]) / HOURS_PER_YEAR
    span_years = hours_of(result)[-1] / HOURS_PER_YEAR  # with any gaps in a history
    shown_years = outlook.years if is_limiting(outlook.years) else LONGEST_LIFE_YEARS
    ahead = np.linspace(0, max(shown_years - span_years, 0), 60)
    for own, (colour, label) in zip(values, _each_winding(result), strict=True):
        axes.plot(x[rows], own[rows].min(axis=1), color=colour, label=label)
        if is_long and ahead[-1] > 0:  # 1/DP rises in step with the life used
            later = 1 / own[-1] + np.outer(ahead / run_years, 1 / own[-1] - 1 / own[0])
            axes.plot(x[-1] + ahead, 1 / later.max(axis=1), color=colour, linestyle="--", linewidth=1.1)
    axes.set_ylabel("DP")
    mark_events(axes, result, x)
    if is_long or values.min() < 1.2 * end_dp:
        axes.axhline(end_dp, color=style.GREY, linewidth=0.8, label=f"DP {end_dp:g}")
        axes.set_ylim(0, 1.05 * values.max())
    elif (first := values[:, 0].min()) - values.min() < _LEAST_DP_SHOWN:
        axes.set_ylim(
            bottom=first - _LEAST_DP_SHOWN, top=max(axes.get_ylim()[1], first + 0.1 * _LEAST_DP_SHOWN)
        )
    if is_long:
        axes.set_xlim(x[0], x[-1] + ahead[-1] + 0.02 * (run_years + ahead[-1]))
    if is_long and is_limiting(outlook.years):
        end = x[-1] + outlook.years - span_years
        label = f"end of life {end_of_life_text(outlook.years, outlook.start)}"
        axes.plot(end, end_dp, "o", color=style.INK, markersize=5, label=label)
    _legend(axes)
    return "Lowest DP" + "; dashed: if the mean rate goes on" * bool(is_long and ahead[-1] > 0)


def _year_axis(axes: Axes, result: xr.Dataset, start: np.datetime64 | None) -> np.ndarray:
    axes.set_xlabel("Time (years)" if start is None else "Year")
    style.whole_numbers(axes.xaxis, 6)
    if start is None:
        return np.asarray(hours_of(result) / HOURS_PER_YEAR)
    times = start + (result["time"].values - result["time"].values[0])
    return np.asarray(1970 + (times - np.datetime64("1970")) / np.timedelta64(round(MEAN_YEAR), "s"))


def inputs(axes: Axes, result: xr.Dataset, x: np.ndarray) -> str:
    in_service = result["energised"].values if "energised" in result else np.ones(x.size)
    load, peak = stacked(result, "load"), float(result["max_load"])
    differ = bool(np.any(load != load[0]))
    for own, (colour, label) in zip(load if differ else load[:1], _each_winding(result), strict=False):
        style.draw_series(axes, x, own * in_service, colour, label if differ else None, steps=True)
    axes.set_ylabel("Load (pu)", color=style.INK if differ else style.BLUE)
    axes.set_ylim(min(0.0, 1.05 * load.min()), max(1.08 * load.max(), 0.1))
    style.shade(axes, x, result["filled"].values[1:], height=_BELOW_LEGEND)
    style.shade(axes, x, in_service[1:] == 0, "de-energised", "#d6ebf7", _BELOW_LEGEND)
    if "cooling_stage" in result and x.size <= style.MOST_POINTS:
        style.shade(axes, x, result["cooling_stage"].values[1:] > 0, "more cooling", "#d9f0e8", _BELOW_LEGEND)
    _legend(axes)
    title = f"Load, up to {peak:.2f} pu"
    if "ambient_temperature" in result and float(result["duration"]) < _SEASONS_HIDE_LOAD_H:
        twin, ambient = axes.twinx(), result["ambient_temperature"].values
        twin.spines["right"].set_visible(True)
        style.draw_series(twin, x, ambient, style.PINK, steps=True, with_range=False)
        twin.set_ylabel("Ambient (°C)", color=style.PINK)
        twin.locator_params(axis="y", nbins=4, integer=True)
        if not np.ptp(ambient):  # low down, so that it hides no steady load
            twin.set_ylim(ambient[0] - 1, ambient[0] + 9)
            twin.set_yticks([ambient[0]], [f"{ambient[0]:.3g}".replace("-", "−")])
        twin.yaxis.set_label_coords(1.1, 0.5)
        low, high = twin.get_ylim()
        twin.set_ylim(low, high + 0.2 * (high - low) * bool(axes.get_legend()))
        title += ", and ambient"
    return title + _spread(x)


def hot_spot_lines(axes: Axes, result: xr.Dataset, x: np.ndarray, peaks: Peaks | None) -> str:
    """The peak is that of every internal step, so it may stand above the stored rows."""
    for own, (colour, label) in zip(
        stacked(result, "hot_spot_temperature"), _each_winding(result, "hot spot"), strict=True
    ):
        style.draw_series(axes, x, own.max(axis=1), colour, label)
    if "top_oil_temperature" in result:
        style.draw_series(
            axes, x, result["top_oil_temperature"].values, style.GREY, "top oil", with_range=False
        )
    highest = stacked(result, "max_hot_spot_temperature")
    peak, moment = highest.max(), stacked(result, "max_hot_spot_time").flat[highest.argmax()]
    axes.plot(position(result, x, moment), peak, "v", color=style.INK, markersize=5, clip_on=False)
    if peaks:
        label = f"{percent(peaks.share)} of the aging, in {peaks.length}"
        style.shade(axes, x, peaks.rows, label, style.ORANGE, _BELOW_LEGEND)
    axes.set_ylabel("Temperature (°C)")
    _legend(axes)
    return f"Hot spot, peaking at {peak:.1f} °C{_spread(x)}"


def position(result: xr.Dataset, x: np.ndarray, times: np.ndarray | np.datetime64) -> np.ndarray:
    """Where these times lie on an axis that has the rows at `x`."""
    since = (times - result["time"].values[0]) / np.timedelta64(1, "h")
    return np.asarray(np.interp(since, hours_of(result), x))


def mark_events(axes: Axes, result: xr.Dataset, x: np.ndarray, named: bool = False) -> None:
    """A dotted line for each, with its name where there is room for that."""
    events = [event for event in events_of(result) if event.time >= result["time"].values[0]]
    places = [float(position(result, x, event.time)) for event in events]
    along = axes.get_xaxis_transform()
    if events:
        axes.vlines(places, 0, _BELOW_LEGEND, style.INK, ":", linewidth=0.9, transform=along)
    last = -np.inf
    for event, place in zip(events, places, strict=True) if named else ():
        if place - last > 0.035 * (x[-1] - x[0]):
            side, last = "right" if place > x[0] + 0.05 * (x[-1] - x[0]) else "left", place
            name = {"dry_out": "dry-out", "load": "load change"}.get(event.kind, event.kind.replace("_", " "))
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.8}
            axes.text(
                place,
                0.03,
                name,
                transform=along,
                rotation=90,
                ha=side,
                va="bottom",
                fontsize=7.5,
                bbox=backing,
            )


def water_lines(axes: Axes, result: xr.Dataset, x: np.ndarray) -> str:
    values, layer = stacked(result, "paper_moisture"), int(result["critical_layer"])
    if "barrier_moisture" in result:
        most_aged = stacked(result, "total_loss_of_life").argmax(axis=1)
        for own, place, (colour, label) in zip(
            values, most_aged, _each_winding(result, "paper"), strict=True
        ):
            style.draw_series(axes, x, own[:, place], colour, label)
        style.draw_series(
            axes, x, result["barrier_moisture"].values.mean(axis=1), style.GREY, "barriers", with_range=False
        )
        style.draw_series(axes, x, result["support_moisture"].values, style.INK, "supports", with_range=False)
        title = "Water in the most aged paper and the pressboard"
    else:
        own, top = result["paper_moisture"].values, result.sizes["layer"]
        shown = {1: (style.GREY, "bottom"), top: (style.INK, "top")} | {
            layer: (style.BLUE, f"layer {layer} (critical)")
        }
        for shown_layer, (colour, label) in shown.items():
            style.draw_series(axes, x, own[:, shown_layer - 1], colour, label)
        title = f"Water in the paper{in_critical(result)}"
    axes.set_ylabel("Water (%)")
    _legend(axes, 5)
    return title


_COLUMNS = 240
"""Few enough for one hot stretch to be seen."""
_FINEST_CYCLE_H = 6
_MOST_BARS = 60
_DECADES = 3


def height_edges(result: xr.Dataset) -> np.ndarray:
    return np.arange(result.sizes["layer"] + 1) * 2 * float(result["height"][0])


def life_used(axes: Axes, result: xr.Dataset) -> str:
    loss, heights, edges = (
        stacked(result, "total_loss_of_life"),
        result["height"].values,
        height_edges(result),
    )
    names, critical = names_of(result), int(result["critical_layer"]) - 1
    own = result["total_loss_of_life"].values
    as_bars = len(names) == 1 and own.size <= _MOST_BARS
    if not as_bars:
        for name, values, colour in zip(names, loss, style.COLOURS, strict=False):
            axes.plot(
                np.repeat(values, 2), np.repeat(edges, 2)[1:-1], color=colour, label=style.literal(name)
            )
        axes.plot(own[critical], heights[critical], "o", color=style.INK, markersize=5)
        axes.set_xlim(0, 1.05 * own.max())
        if 1 < len(names) <= 3:  # more would hide the lines, and the panel beside it names them
            axes.legend(loc="lower right")
    else:
        colours = [style.RED if layer == critical else style.SKY for layer in range(own.size)]
        axes.barh(heights, own, 0.85 * edges[1], color=colours)
        axes.axvline(own[-1], color=style.INK, linestyle=":", linewidth=1)
    axes.set(xlabel="Life used (h)", ylabel="Height (m)", ylim=(0, edges[-1]))
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(style.thousands(own.max()))
    beside = axes.get_yaxis_transform()
    axes.text(
        1.01, heights[critical], f"layer {critical + 1}", transform=beside, va="center", fontweight="bold"
    )
    return "Life used by each layer" + "; dotted: the top layer's" * as_bars


def aging(axes: Axes, bar: Axes, result: xr.Dataset, x: np.ndarray) -> str:
    """From the life used, which counts every peak between two rows."""
    rows = _column_edges(result)
    rates = (
        np.diff(result["loss_of_life"].values[rows], axis=0)
        / np.maximum(np.diff(hours_of(result)[rows]), 1e-9)[:, None]
    )
    floor = max(rates.min(), rates.max() / 10**_DECADES)
    norm = LogNorm(floor, rates.max()) if rates.max() > 8 * floor > 0 else Normalize()
    _colour_bar(
        _mesh(axes, result, x[rows], np.maximum(rates, floor), "viridis", norm),
        bar,
        bool(rates.min() < floor),
    )
    return f"Aging rate{in_critical(result)}" + "; means" * (rows.size < x.size)


def hot_spot_map(axes: Axes, bar: Axes, result: xr.Dataset, x: np.ndarray) -> str:
    """Each column is the highest in its stretch, so that the colours end at the run's peak."""
    rows, values = _column_edges(result), result["hot_spot_temperature"].values
    highest = np.maximum.reduceat(values[1:], rows[:-1])
    columns = (np.searchsorted(x[rows], position(result, x, result["max_hot_spot_time"].values)) - 1).clip(
        0, rows.size - 2
    )
    highest[columns, np.arange(columns.size)] = result["max_hot_spot_temperature"].values
    _colour_bar(_mesh(axes, result, x[rows], highest, "inferno", Normalize()), bar)
    return f"Hot spot, °C{in_critical(result)}" + "; highest values" * (rows.size < x.size)


def water_map(axes: Axes, bar: Axes, result: xr.Dataset, x: np.ndarray) -> str:
    rows, values = _column_edges(result), result["paper_moisture"].values
    means = np.add.reduceat(values[1:] + values[:-1], rows[:-1]) / (2 * np.diff(rows)[:, None])
    _colour_bar(_mesh(axes, result, x[rows], means, "YlGnBu", Normalize()), bar)
    return f"Water in the paper, %{in_critical(result)}" + "; means" * (rows.size < x.size)


def _column_edges(result: xr.Dataset) -> np.ndarray:
    """The rows between which the columns lie. Columns too wide to show the daily cycle hold whole days, or it beats."""
    hours = hours_of(result)
    if hours.size <= style.MOST_POINTS:
        return np.arange(hours.size)
    width = (hours[-1] - hours[0]) / _COLUMNS
    if width > _FINEST_CYCLE_H:
        width = 24 * np.ceil(width / 24)
    count = round((hours[-1] - hours[0]) / width)  # the last column takes what is left over
    return np.unique([*np.searchsorted(hours, hours[0] + width * np.arange(count) - 1e-6), hours.size - 1])


def _mesh(
    axes: Axes, result: xr.Dataset, x: np.ndarray, values: np.ndarray, colours: str, norm: Normalize
) -> QuadMesh:
    axes.set_ylabel("Height (m)")
    return axes.pcolormesh(x, height_edges(result), values.T, cmap=colours, norm=norm, rasterized=True)


def _colour_bar(mesh: QuadMesh, bar: Axes, is_cut_off: bool = False) -> None:
    """Its labels are the two ends and the middle, so that it states the range that the map holds."""
    low, high = mesh.get_clim()
    if high - low < (least := 0.02 * max(abs(high), 1e-12)):  # or rounding errors would fill the scale
        low = high - least
        mesh.set_clim(low, high)
    middle = np.sqrt(low * high) if isinstance(mesh.norm, LogNorm) else (low + high) / 2
    ticks = [low, middle, high]
    digits = next((digits for digits in (3, 4) if len({number(tick, digits) for tick in ticks}) == 3), 3)
    labels = [
        number(tick, digits - 1) if high > 8 * abs(low) and tick < 10 else number(tick, digits)
        for tick in ticks
    ]
    labels[0] = "≤ " * is_cut_off + labels[0]
    bar.figure.colorbar(mesh, bar, ticks=FixedLocator(ticks), format=FixedFormatter(labels)).minorticks_off()


_MOST_LABELS = 20


def draw_windings(result: xr.Dataset) -> Figure:
    loss, heights, edges = (
        stacked(result, "total_loss_of_life"),
        result["height"].values,
        height_edges(result),
    )
    names, critical = names_of(result), int(result["critical_layer"]) - 1
    figure = style.new_figure("Life used by each layer", 4.2, max(5.2, 2.6 + 1.1 * len(names)))
    axes = figure.subplots()
    for place, own in enumerate(loss):
        mesh = axes.pcolormesh(
            place + np.array([-0.44, 0.44]),
            edges,
            own[:, None],
            cmap="viridis",
            vmin=0,
            vmax=loss.max(),
            edgecolors="white" if own.size <= 40 else "none",
        )
        for layer in range(own.size) if own.size <= _MOST_LABELS else ():
            ink = "black" if own[layer] > 0.6 * loss.max() else "white"
            text = f"{number(own[layer])} h"
            axes.text(place, heights[layer], text, ha="center", va="center", color=ink, fontsize=8.5)
    corner = (names.index(critical_name(result)) - 0.44, edges[critical])
    axes.add_patch(
        Rectangle(corner, 0.88, edges[1], fill=False, edgecolor=style.RED, linewidth=2.5, clip_on=False)
    )
    axes.set(xlim=(-0.55, len(names) - 0.45), ylim=(0, edges[-1]), ylabel="Height (m)")
    axes.set_xticks(range(len(names)), map(style.literal, names))
    axes.tick_params(axis="x", length=0)
    axes.set_xlabel(f"Outlined: the critical layer, {critical + 1}")
    numbers = axes.twinx()
    numbers.set(ylim=(0.5, heights.size + 0.5), ylabel="Layer")
    style.whole_numbers(numbers.yaxis)
    figure.colorbar(mesh, ax=axes, label="Life used (h)", shrink=0.9, format=style.thousands(loss.max()))
    return figure


# In inches. The places are fixed, since finding them takes matplotlib longer than all the drawing.
_WIDTH, _TITLE, _PANEL, _HEADING, _SCALE = 9.6, 0.5, 1.3, 0.32, 0.45
"""A panel has its heading above it. Only the first and the last row have a scale below."""
_LINES, _MAPS, _BARS = (0.8, 3.85), (5.78, 2.85), (8.7, 0.11)
"""The left edge and the width of each column."""
_LABEL_GAP = {_LINES: 0.58, _MAPS: 0.36}

FOR_REPORT = {"winding": draw_windings}


def draw(result: xr.Dataset) -> Figure:
    outlook = outlook_of(result)
    peaks, rows = peaks_of(result, outlook), 3 + ("paper_moisture" in result)
    critical, f = int(result["critical_layer"]), f_text(float(result["f_index"]))
    layer = f"{layer_text(critical_name(result), critical)} ages fastest (F = {f})."
    sentences = [life_sentence(result, outlook), layer[0].upper() + layer[1:]]
    if critical < result.sizes["layer"]:
        sentences.reverse()
    title = f"{result.attrs['unit_name']}: {sentences[0][0].lower()}{sentences[0][1:]} {sentences[1]}"
    height = _TITLE + rows * (_HEADING + _PANEL) + 2 * _SCALE
    figure = style.new_figure(title, height, _WIDTH, laid_out=False)

    def axes_at(row: int, column: tuple[float, float]) -> Axes:
        bottom = height - _TITLE - (row + 1) * (_HEADING + _PANEL) - _SCALE * (row > 0)
        axes = figure.add_axes((column[0] / _WIDTH, bottom / height, column[1] / _WIDTH, _PANEL / height))
        axes.xaxis.set_label_coords(0.5, -0.25 / _PANEL)
        if column in _LABEL_GAP:
            axes.yaxis.set_label_coords(-_LABEL_GAP[column] / column[1], 0.5)
            axes.locator_params(axis="y", nbins=3 if column == _MAPS else 4)
        return axes

    left, right = ([axes_at(row, column) for row in range(rows)] for column in (_LINES, _MAPS))
    times, dated = result["time"].values, is_dated(result)
    x = style.time_axis(left[-1], times, dated, most_ticks=6)
    style.copy_time_axis(left[-1], right[-1], [*left[1:-1], *right[1:-1]])
    titles = [
        dp(left[0], result, outlook),
        life_used(right[0], result),
        inputs(left[1], result, x),
        aging(right[1], axes_at(1, _BARS), result, x),
        hot_spot_lines(left[2], result, x, peaks),
        hot_spot_map(right[2], axes_at(2, _BARS), result, x),
    ]
    if rows > 3:
        titles += [water_lines(left[3], result, x), water_map(right[3], axes_at(3, _BARS), result, x)]
    for axes in left[1:]:
        mark_events(axes, result, x, named=axes is left[-1])
    for place, text in enumerate(titles):
        # A given height spares matplotlib measuring every tick to place the title.
        (left, right)[place % 2][place // 2].set_title(style.literal(f"({'abcdefgh'[place]}) {text}"), y=1.0)
    return figure
