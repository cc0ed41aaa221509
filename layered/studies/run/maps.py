"""The panels of a run's figure that show the winding's height. Each returns its title."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FixedFormatter, FixedLocator

from layered.outputs import style
from layered.outputs.wording import number
from layered.studies.run.lines import position
from layered.studies.run.outlook import hours_of
from layered.studies.run.windings import in_critical, names_of, stacked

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


def hot_spot(axes: Axes, bar: Axes, result: xr.Dataset, x: np.ndarray) -> str:
    """Each column is the highest in its stretch, so that the colours end at the run's peak."""
    rows, values = _column_edges(result), result["hot_spot_temperature"].values
    highest = np.maximum.reduceat(values[1:], rows[:-1])
    columns = (np.searchsorted(x[rows], position(result, x, result["max_hot_spot_time"].values)) - 1).clip(
        0, rows.size - 2
    )
    highest[columns, np.arange(columns.size)] = result["max_hot_spot_temperature"].values
    _colour_bar(_mesh(axes, result, x[rows], highest, "inferno", Normalize()), bar)
    return f"Hot spot, °C{in_critical(result)}" + "; highest values" * (rows.size < x.size)


def water(axes: Axes, bar: Axes, result: xr.Dataset, x: np.ndarray) -> str:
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
