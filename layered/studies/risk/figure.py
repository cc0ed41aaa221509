"""The figures of a risk study: failure against the share of electric vehicles, and the spread of the runs."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.common.arrays import Array
from layered.common.notes import counted
from layered.outputs import style
from layered.outputs.provenance import lives, stored, stored_scenario
from layered.outputs.wording import is_limiting
from layered.studies.risk.summary import failure_name, hosting_text


def draw(result: xr.Dataset) -> Figure:
    """Show how the hot spot nears its limit as customers take up vehicles, and how often it then passes it."""
    figure = style.new_figure(f"{result.attrs['unit_name']}: {hosting_text(result)}", 3.8)
    hot_spot, failure = figure.subplots(1, 2, sharex=True)
    levels = result["penetration"].values
    low, median, high = result["peak_hot_spot"].quantile([0.05, 0.5, 0.95], "run").values
    _with_range(hot_spot, levels, median, low, high, "median, and 5 to 95 % of the runs")
    style.draw_limit(hot_spot, *_limit(result))
    hot_spot.set_ylabel("Peak hot spot (°C)")
    chance, low, high = (100 * result[f"failure_probability{end}"].values for end in ("", "_low", "_high"))
    _with_range(failure, levels, chance, low, high, "chance, with its 95 % interval")
    allowed = 100 * stored_scenario(result)["ev"]["max_failure_probability"]
    style.draw_limit(failure, allowed, f"allowed, {allowed:g} %")
    if (safe_pct := float(result["max_penetration"])) < 100:
        failure.plot(safe_pct, allowed, "D", color=style.BLUE, label="highest share that keeps under it")
    failure.set_ylabel(f"Chance of {failure_name(result)} (%)")
    for axes in (hot_spot, failure):
        axes.set_xlabel("Customers with an electric vehicle (%)")
        axes.grid(alpha=0.25)
        axes.legend()
    return figure


def _with_range(axes: Axes, x: Array, middle: Array, low: Array, high: Array, label: str) -> None:
    reach = np.maximum([middle - low, high - middle], 0)
    axes.errorbar(x, middle, reach, fmt="o", color=style.RED, capsize=3, label=label)


def _limit(result: xr.Dataset) -> tuple[float, str]:
    """Give the hot spot at which a typical run fails, and its label."""
    limit = float(result["bubbling_temperature"][-1].median())
    return limit, f"{failure_name(result)}, {limit:.0f} °C"


def _distributions(result: xr.Dataset) -> Figure:
    title = f"{result.attrs['unit_name']}: {counted(result.sizes['run'], 'run')} with random charging"
    figure = style.new_figure(title, 6.4)
    (profile, load), (hot_spot, wear) = figure.subplots(2, 2)
    times, levels = result["time"].values, result["penetration"].values
    end = times[0] + np.timedelta64(round(3_600_000 * float(result["duration"])), "ms")
    x = style.time_axis(profile, np.append(times, end), stored(result, "risk")["dated"])
    by_life = is_limiting(float(lives(result).max()))
    worn = lives(result) if by_life else result["critical_loss_of_life"] / result["duration"]
    few = levels.size <= len(style.COLOURS)
    colours = style.COLOURS if few else colormaps["viridis"](np.linspace(0, 0.9, levels.size)).tolist()
    for index, (level, colour) in enumerate(zip(levels, colours, strict=False)):
        runs = result.isel(penetration=index)
        label = f"{level:g} %" if few or index in (0, levels.size // 2, levels.size - 1) else None
        mean = runs["mean_load"].values
        style.draw_series(profile, x, np.append(mean[0], mean), colour, label, steps=True)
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
        wear.set(title="(d) Aging of the critical layer", xlabel="Mean aging rate", ylabel=share)
    style.log_if_wide(wear.xaxis, worn.values)
    style.mark_value(hot_spot, *_limit(result))
    return figure


FOR_REPORT = {"distributions": _distributions}
