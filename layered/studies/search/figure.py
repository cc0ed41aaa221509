"""The figures of a search: F by layer, a map of where F is below 1, and its convergence."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.outputs import style
from layered.outputs.provenance import stored_scenario
from layered.outputs.wording import layer_text, more


def draw(result: xr.Dataset) -> Figure:
    f = float(result["f_min"])
    winding = result["critical_winding"].item() if "critical_winding" in result else ""
    if np.isnan(f):
        message = "nothing meets the constraints"
    elif f >= 1:
        message = "no lower layer ages faster than the top"
    else:
        message = (
            f"{layer_text(winding, int(result['leading_layer']))} can age {more(1 / f)} the top (F = {f:.4f})"
        )
    figure = style.new_figure(f"{result.attrs['unit_name']}: {message}", 3.9)
    widths = (1, 1.4) if "f_map" in result else (1,)
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    _by_layer(panels[0], result)
    if "f_map" in result:
        (_map if result["f_map"].ndim == 2 else _line)(panels[1], result)
    return figure


def _f_axis(axes: Axes) -> None:
    axes.axhline(1, color=style.INK, linestyle=":", linewidth=1)
    axes.set(ylabel="F", yscale="log")
    style.plain_log(axes.yaxis)


def _draw_convergence(result: xr.Dataset) -> Figure:
    figure = style.new_figure(f"{result.attrs['unit_name']}: how the search settled", 3.2)
    axes, count = figure.subplots(), result.sizes["generation"]
    axes.plot(result["generation"], result["mean_f"], color=style.SKY, label="mean")
    axes.plot(
        result["generation"],
        result["best_f"],
        color=style.BLUE,
        label="best",
        marker="." if count < 9 else "",
    )
    axes.set(xlabel="Generation", xlim=(0, max(count - 1, 1)))
    _f_axis(axes)
    style.whole_numbers(axes.xaxis)
    axes.legend()
    return figure


def _by_layer(axes: Axes, result: xr.Dataset) -> None:
    f, layer = result["f_by_layer"].values, int(result["leading_layer"])
    axes.plot(f, result["layer"], color=style.BLUE, marker="o" if f.size <= 40 else "", markersize=4)
    axes.plot(f[layer - 1], layer, "o", color=style.RED, markersize=8)
    axes.axvline(1, color=style.INK, linestyle=":", linewidth=1)
    axes.set(
        title="The best candidate",
        xlabel="F: the top's aging over this layer's",
        ylabel="Layer",
        xscale="log",
    )
    style.plain_log(axes.xaxis)
    style.whole_numbers(axes.yaxis)


def _optimum(result: xr.Dataset, axis: str) -> float:
    return float(
        result["optimum"][result["gene_name"].values.tolist().index(result[axis].attrs["long_name"])]
    )


def _line(axes: Axes, result: xr.Dataset) -> None:
    x, f = result["map_x"], result["f_map"]
    axes.plot(
        x,
        f,
        color=style.GREY,
        linestyle="--",
        label=None if result["map_feasible"].all() else "breaks a constraint",
    )
    axes.plot(x, f.where(result["map_feasible"] == 1), color=style.BLUE)
    axes.plot(
        _optimum(result, "map_x"),
        float(result["f_min"]),
        "*",
        color=style.RED,
        markersize=12,
        label="optimum",
    )
    axes.set_title("F around the optimum")
    style.label_axis(axes.xaxis, x.attrs["long_name"], stored_scenario(result))
    _f_axis(axes)
    axes.legend()


def _map(axes: Axes, result: xr.Dataset) -> None:
    x, y, f = result["map_x"], result["map_y"], np.ma.masked_invalid(result["f_map"].values.T)
    style.draw_f_map(axes, (x, y), (x, y), f, shading="gouraud")
    broken = 1 - result["map_feasible"].values.T
    if broken.any():
        axes.contourf(x, y, broken, [0.5, 1.5], colors="none", hatches=["///"])
    axes.plot(
        _optimum(result, "map_x"),
        _optimum(result, "map_y"),
        "*",
        color="gold",
        mec=style.INK,
        markersize=14,
        clip_on=False,
        zorder=5,
    )
    axes.set_title(
        "F around it (star); hatching breaks a constraint" if broken.any() else "F around it (star)", pad=9
    )
    for axis, values in ((axes.xaxis, x), (axes.yaxis, y)):
        style.label_axis(axis, values.attrs["long_name"], stored_scenario(result))


FOR_REPORT = {"convergence": _draw_convergence}
