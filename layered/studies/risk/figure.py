"""The figure of a risk study: the mean load, and cumulative distributions with the bubbling temperature."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from layered.common.notes import counted
from layered.outputs import style
from layered.outputs.outlook import lives
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.wording import is_limiting


def draw(result: xr.Dataset) -> Figure:
    figure = style.new_figure(
        f"{result.attrs['unit_name']}: {counted(result.sizes['run'], 'run')} with random charging", 6.4
    )
    (profile, load), (hot_spot, wear) = figure.subplots(2, 2)
    times, levels = result["time"].values, result["penetration"].values
    end = times[0] + np.timedelta64(round(3_600_000 * float(result["duration"])), "ms")
    x = style.time_axis(profile, np.append(times, end), stored(result, "risk")["dated"])
    by_life = is_limiting(float(lives(result).max()))
    worn = lives(result) if by_life else result["critical_loss_of_life"] / result["duration"]
    few = levels.size <= len(style.COLOURS)
    colours = (
        style.COLOURS if few else [colormaps["viridis"](share) for share in np.linspace(0, 0.9, levels.size)]
    )
    for index, (level, colour) in enumerate(zip(levels, colours, strict=False)):
        runs = result.isel(penetration=index)
        label = f"{level:g} %" if few or index in (0, levels.size // 2, levels.size - 1) else None
        style.draw_series(
            profile, x, np.append(runs["mean_load"][0], runs["mean_load"]), colour, label, steps=True
        )
        for axes, name in ((load, "peak_load"), (hot_spot, "peak_hot_spot")):
            style.draw_cumulative(axes, runs[name].values, colour)
        style.draw_cumulative(wear, worn.values[index], colour)
    profile.set(title="(a) Mean load", ylabel="Load (per unit)")
    figure.legend(title="Customers with an electric vehicle", loc="outside lower center", ncols=7)
    share = "Runs at or below (%)"
    load.set(title="(b) Peak load", xlabel="Load (per unit)", ylabel=share)
    hot_spot.set(title="(c) Peak hot spot", xlabel="Hot spot (°C)", ylabel=share)
    if by_life:
        wear.set(title="(d) Life of the paper", xlabel="Time to the end of life (years)", ylabel=share)
    else:
        wear.set(
            title="(d) Aging of the critical layer", xlabel="Mean aging rate (hours per hour)", ylabel=share
        )
    style.log_if_wide(wear.xaxis, worn.values)

    bubbling = float(result["bubbling_temperature"][-1].median())
    name = "highest allowed" if stored_scenario(result)["thermal"]["model"] == "dry" else "bubbling"
    hot_spot.axvline(bubbling, color=style.INK, linestyle="--", linewidth=1)
    hot_spot.annotate(
        f"{name}, {bubbling:.0f} °C",
        (bubbling, 97),
        (-3, 0),
        textcoords="offset points",
        rotation=90,
        ha="right",
        va="top",
        fontsize=8,
    )
    return figure
