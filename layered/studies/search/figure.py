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
        layer = layer_text(winding, int(result["leading_layer"]))
        message = f"{layer} can age {more(1 / f)} the top (F = {f:.4f})"
    figure = style.new_figure(f"{result.attrs['unit_name']}: {message}", 3.9)
    widths = (1, 1.4) if "f_map" in result else (1,)
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    _by_layer(panels[0], result)
    if "f_map" in result:
        _around_optimum(panels[1], result)
    return figure


def _f_axis(axes: Axes) -> None:
    axes.axhline(1, color=style.INK, linestyle=":", linewidth=1)
    axes.set(ylabel="F", yscale="log")
    style.plain_log(axes.yaxis)


def _draw_convergence(result: xr.Dataset) -> Figure:
    figure = style.new_figure(f"{result.attrs['unit_name']}: how the search settled", 3.2)
    axes, count = figure.subplots(), result.sizes["generation"]
    axes.plot(result["generation"], result["mean_f"], color=style.SKY, label="mean")
    axes.plot(result["generation"], result["best_f"], ".-", color=style.BLUE, markersize=3, label="best")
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


def _around_optimum(axes: Axes, result: xr.Dataset) -> None:
    """Draw F over the one or two genes of the map, with a star at the optimum."""
    f, is_broken = result["f_map"], result["map_feasible"] == 0
    genes, title = [result[name] for name in f.dims], "F around it (star)"
    best = dict(zip(result["gene_name"].values, result["optimum"].values, strict=True))
    star = [best[gene.attrs["long_name"]] for gene in genes]
    if f.ndim == 1:
        axes.plot(genes[0], f, "--", color=style.GREY)
        axes.plot(genes[0], f.where(~is_broken), color=style.BLUE)
        _f_axis(axes)
        star.append(float(result["f_min"]))
    else:
        style.draw_f_map(axes, genes, genes, np.ma.masked_invalid(f.values.T), shading="gouraud")
        if is_broken.any():
            axes.contourf(*genes, is_broken.values.T, [0.5, 1.5], colors="none", hatches=["///"])
    if is_broken.any():
        title += f"; {'the dashed part' if f.ndim == 1 else 'hatching'} breaks a constraint"
    axes.plot(*star, "*", color="gold", mec=style.INK, markersize=14, clip_on=False, zorder=5)
    axes.set_title(title, pad=9)
    for axis, gene in zip((axes.xaxis, axes.yaxis), genes, strict=False):
        style.label_axis(axis, gene.attrs["long_name"], stored_scenario(result))


FOR_REPORT = {"convergence": _draw_convergence}
