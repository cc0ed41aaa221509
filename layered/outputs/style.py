"""The look of every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib import colormaps, dates, ticker
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, TwoSlopeNorm
from matplotlib.figure import Figure

from layered.common.arrays import stretches
from layered.outputs.wording import key_label

MOST_POINTS = 1500
"""A longer series is drawn as its mean and range."""
BLUE, RED, GREEN, ORANGE, SKY, PINK = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7"
GREY, INK = "#999999", "#222222"
COLOURS = (BLUE, RED, GREEN, ORANGE, SKY, PINK, INK)

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "text.usetex": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE):
        yield


def literal(text: object) -> str:
    """A user's text, escaped so that matplotlib does not read it as a formula."""
    return str(text).replace("$", r"\$")


class ShownFigure(Figure):
    """A figure that a notebook shows as it is saved, without pyplot."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=100)


def new_figure(title: str, height: float, width: float = 9.0) -> Figure:
    figure = ShownFigure(figsize=(width, height), layout="constrained")
    lines = textwrap.fill(title, int(width * 11.5), max_lines=3)
    figure.suptitle(literal(lines), x=0.01, ha="left", fontsize=10.5, fontweight="bold")
    return figure


def png(figure: Figure, dpi: int = 160) -> bytes:
    buffer = io.BytesIO()
    with styled(), warnings.catch_warnings():
        # A user's name may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 2})
    return buffer.getvalue()


def label_axis(axis: Any, key: str, tables: dict[str, Any] | None = None, width: int = 44) -> None:
    """Name an axis for the quantity and unit of a scenario's key, in lines of at most `width` letters."""
    axis.set_label_text(literal(textwrap.fill(key_label(key, tables), width)))


def whole_numbers(axis: Any, most: int = 10) -> None:
    axis.set_major_locator(ticker.MaxNLocator(integer=True, nbins=most, steps=[1, 2, 5, 10], min_n_ticks=1))


def thousands(largest: float) -> str:
    """The format of an axis that would otherwise carry a factor such as 1e6."""
    return "{x:,.0f}" if 1000 < largest < 1e8 else "{x:g}"


def plain_log(axis: Any) -> None:
    """Label a logarithmic axis in ordinary numbers."""
    low, high = sorted(axis.get_view_interval())
    upright = axis.axis_name == "y"  # labels side by side need more room
    if high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(5))
    else:
        multiples = (1, 2, 5) if high < (300 if upright else 40) * low else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=9 if upright else 5))
    axis.set_major_formatter(lambda x, _: f"{x:,.0f}" if 1 <= x < 1e7 and x % 1 == 0 else f"{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def time_axis(axes: Axes, times: np.ndarray, dated: bool, most_ticks: int = 9) -> np.ndarray:
    """Set up the x axis for these times, and return their positions on it."""
    if dated:
        locator = dates.AutoDateLocator(minticks=most_ticks // 2, maxticks=most_ticks)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
        axes.set_xlabel(f"From {np.datetime_as_string(times[0], 'D')}")
        x = np.asarray(dates.date2num(times))
    else:
        hours = (times - times[0]) / np.timedelta64(1, "h")
        units = ((8760, "years"), (24, "days"), (1, "h"))
        size, unit = next((pair for pair in units if hours[-1] >= 3 * pair[0]), (1 / 60, "min"))
        axes.set_xlabel(f"Time ({unit})")
        x = hours / size
    axes.set_xlim(x[0], x[-1])
    return x


def draw_series(
    axes: Axes,
    x: np.ndarray,
    values: np.ndarray,
    colour: str,
    label: str | None = None,
    steps: bool = False,
    with_range: bool = True,
) -> None:
    """Draw a line or, where that would be a blur, the mean and the range of each short stretch."""
    if x.size <= MOST_POINTS:
        drawstyle = "steps-pre" if steps else "default"
        axes.plot(x, values, color=colour, label=label, linewidth=1.1, drawstyle=drawstyle)
        return
    firsts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], 366)[:-1]))
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        mean = np.divide(*np.add.reduceat([np.where(known, values, 0.0), known], firsts, axis=1))
    if with_range:
        low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        axes.fill_between(x[firsts], low, high, color=colour, alpha=0.25, linewidth=0)
    axes.plot(x[firsts], mean, color=colour, label=label, linewidth=1.0)


def draw_cumulative(axes: Axes, values: np.ndarray, colour: str) -> None:
    """Draw the share of the values, in %, at or below each."""
    values = np.sort(values[np.isfinite(values)])
    shares = np.linspace(0, 100, values.size + 1)
    axes.step(np.append(values[:1], values), shares, where="post", color=colour)
    axes.set_ylim(0, 101)


def draw_limit(axes: Axes, value: float, label: str, colour: str = INK) -> None:
    axes.axhline(value, color=colour, linestyle="--", linewidth=1, label=label)


def mark_value(axes: Axes, x: float, text: str, on_left: bool = True) -> None:
    """Draw an upright line at `x`, with its text along it."""
    line = axes.axvline(x, color=INK, linewidth=1)
    label = axes.annotate(text, (0, 0.03), (-2 if on_left else 3, 0), line, "offset points", fontsize=8)
    label.set(rotation=90, horizontalalignment="right" if on_left else "left")


def log_if_wide(axis: Any, values: np.ndarray) -> None:
    """Make the axis logarithmic where the values span more than a factor of eight."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low > 0 and high > 8 * low:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        plain_log(axis)


def shade(
    axes: Axes, x: np.ndarray, steps: np.ndarray, label: str = "filled in", colour: str = "0.75"
) -> bool:
    """Shade the steps between the edges `x` that are marked with 1, and say whether there are any."""
    first, stop = stretches(steps.astype(int) > 0)
    if first.size:
        spans, place = list(zip(x[first], x[stop] - x[first], strict=True)), axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=place, color=colour, linewidth=0.6, zorder=0, label=label)
    return bool(first.size)


def spread_long_labels(figure: Figure) -> None:
    """Thin the ticks of axes with long labels, since matplotlib spaces them for three digits."""
    for axes in figure.axes:
        locator = axes.xaxis.get_major_locator()
        if isinstance(locator, ticker.AutoLocator):
            low, high = sorted(axes.get_xlim())
            if max(-low, high) >= 5000 or high - low < 0.05:
                locator.set_params(nbins=2 if axes.bbox.width < 2.2 * figure.dpi else 4)


_LEAST_REACH, _HIGHEST_F = 0.005, 3.0
_FEWEST_FOR_A_LINE = 5
"""Through fewer cells a side, the line of F = 1 is only a stray stroke."""
_COLOURS = ListedColormap(colormaps["RdBu"](np.linspace([0, 0.58], [0.44, 1], 128).T.ravel()), "F")
"""The colours of F leave out the white in the middle, so that a value near 1 still shows its side."""


def draw_f_map(axes: Axes, cells: Any, middles: Any, f: np.ma.MaskedArray[Any, Any], **options: Any) -> None:
    """Draw F over two keys. `cells` are the x and y that `pcolormesh` takes, and `middles` those at which F holds.

    A lower layer can lead many times over while the top leads by a few percent, so each side has its own scale.
    """
    low, high = float(f.filled(1).min()), float(f.filled(1).max())
    least = min(low if low < 1 else 1 / high, 1 - _LEAST_REACH)
    most = min(max(high if high > 1 else 1 / low, 1 + _LEAST_REACH), _HIGHEST_F)
    mesh = axes.pcolormesh(
        *cells, f, cmap=_COLOURS, norm=TwoSlopeNorm(1, least, most), rasterized=True, **options
    )
    bar = axes.figure.colorbar(
        mesh, ax=axes, label="F (red: a lower layer leads)", extend="max" if high > most else "neither"
    )
    sides = [
        ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*ends) for ends in ((least, 1), (1, most))
    ]
    ticks = np.unique(np.concatenate([[1], *sides]).round(6))
    bar.set_ticks(ticks[(ticks >= least) & (ticks <= most)].tolist())
    bar.ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    if low < 1 < high and middles is not None and min(f.shape) >= _FEWEST_FOR_A_LINE:
        axes.contour(*middles, f, [1], colors=INK, linewidths=1)
        bar.ax.axhline(1, color=INK, linewidth=1)
