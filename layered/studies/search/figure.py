"""The figure of a search: its convergence, F by layer, and a map of where F is below 1."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.outputs import style
from layered.outputs.provenance import stored_scenario
from layered.outputs.style import draw_f_map


def draw(result: xr.Dataset) -> Figure:
    f = float(result["f_min"])
    winding = f" of winding {result['critical_winding'].item()}" if "critical_winding" in result else ""
    finding = (
        "nothing meets the constraints"
        if np.isnan(f)
        else f"the least F is {f:.4f}, in layer {int(result['leading_layer'])}{winding}"
    )
    figure = style.new_figure(f"{result.attrs['unit_name']}: {finding}", 3.7, 10.5)
    widths = (1, 0.9, 1.25)[: 2 + ("f_map" in result)]
    panels = figure.subplots(1, len(widths), width_ratios=widths)
    _convergence(panels[0], result)
    _by_layer(panels[1], result)
    if "f_map" in result:
        (_map if result["f_map"].ndim == 2 else _line)(panels[2], result)
    return figure


def _f_axis(axes: Axes) -> None:
    axes.axhline(1, color=style.INK, linestyle=":", linewidth=1)
    axes.set(ylabel="F", yscale="log")
    style.plain_log(axes.yaxis)


def _convergence(axes: Axes, result: xr.Dataset) -> None:
    axes.plot(result["generation"], result["mean_f"], color=style.SKY, label="mean")
    axes.plot(
        result["generation"],
        result["best_f"],
        color=style.BLUE,
        label="best",
        marker="." * (result.sizes["generation"] < 9),
    )
    axes.set(title="(a) Convergence", xlabel="Generation", xlim=(0, max(result.sizes["generation"] - 1, 1)))
    _f_axis(axes)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend()


def _by_layer(axes: Axes, result: xr.Dataset) -> None:
    f, layer = result["f_by_layer"].values, int(result["leading_layer"])
    axes.plot(f, result["layer"], color=style.BLUE, marker="o" * (f.size <= 40), markersize=4)
    axes.plot(f[layer - 1], layer, "o", color=style.RED, markersize=8)
    axes.axvline(1, color=style.INK, linestyle=":", linewidth=1)
    axes.set(
        title="(b) F by layer", xlabel="Top layer's aging over this layer's", ylabel="Layer", xscale="log"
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
        label="breaks a constraint" * (not result["map_feasible"].all()),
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
    axes.set_title("(c) F around the optimum")
    style.label_axis(axes.xaxis, x.attrs["long_name"], stored_scenario(result))
    _f_axis(axes)
    axes.legend()


def _map(axes: Axes, result: xr.Dataset) -> None:
    x, y, f = result["map_x"], result["map_y"], np.ma.masked_invalid(result["f_map"].values.T)
    draw_f_map(axes, (x, y), (x, y), f, shading="gouraud")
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
    axes.set_title("(c) F around the optimum (star)" + "\nHatched: breaks a constraint" * bool(broken.any()))
    for axis, values in ((axes.xaxis, x), (axes.yaxis, y)):
        style.label_axis(axis, values.attrs["long_name"], stored_scenario(result))
