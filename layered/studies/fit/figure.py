"""The figure of a fit: the measurements beside the model, before and after."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.outputs import style
from layered.outputs.provenance import stored
from layered.studies.fit.summary import is_adopted, sensor_errors, sensor_title

_CLOSE_UP = np.timedelta64(5, "D")
_MOST_SENSORS = 8
_HELD_OUT_GREY = "0.9"


def draw(result: xr.Dataset) -> Figure:
    if "held_out" not in result:
        return _heat_run(result)
    sensors = _worst_followed(result, 2)
    figure = style.new_figure(_title(result, "records"), 3.8)
    for place, index in enumerate(sensors, 1):
        axes = figure.add_subplot(1, len(sensors), place)
        _close_up(axes, result.isel(sensor=index), stored(result, "fit")["dated"])
        axes.set_title("Readings held out of the fit")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=2
    )
    return figure


def _title(result: xr.Dataset, subject: str) -> str:
    errors = [error["after"]["rms_k"] for error in sensor_errors(result).values()]
    message = "the fit is not adopted"
    if is_adopted(result) and errors:
        message = f"the fitted model follows the {subject} within {max(errors):.2f} K RMS"
    return f"{result.attrs['unit_name']}: {message}"


def _worst_followed(result: xr.Dataset, most: int) -> list[int]:
    """The sensors that the fit follows worst, in their own order."""
    errors = np.nan_to_num(np.abs(result["modelled_after"].values - result["measured"].values)).sum(axis=1)
    return sorted(np.argsort(-errors)[:most].tolist())


def _draw_errors(result: xr.Dataset) -> Figure | None:
    if "held_out" not in result:
        return None
    sensors = _worst_followed(result, _MOST_SENSORS)
    figure = style.new_figure(
        f"{result.attrs['unit_name']}: the model less the readings", 1.6 + 1.3 * len(sensors)
    )
    for place, index in enumerate(sensors, 1):
        axes = figure.add_subplot(len(sensors), 1, place)
        _errors(axes, result.isel(sensor=index), stored(result, "fit")["dated"])
        axes.label_outer()
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _stretch(result: xr.Dataset) -> np.ndarray:
    return result["stretch"].values if "stretch" in result else np.ones(result.sizes["time"], int)


def _close_up(axes: Axes, sensor: xr.Dataset, dated: bool) -> None:
    """Draw the first days of the stretch that has the most held-out readings."""
    times, stretch, held = sensor["time"].values, _stretch(sensor), sensor["held_out"].values == 1
    rows = np.flatnonzero(held & (stretch == np.bincount(stretch, held).argmax()))
    rows = rows[times[rows] <= times[rows[0]] + _CLOSE_UP]
    if rows.size < 2:
        rows = np.arange(max(rows[0] - 1, 0), max(rows[0], 1) + 1)
    shown = sensor.isel(time=rows)
    x = style.time_axis(axes, times[rows], dated)
    axes.plot(x, shown["measured"], ".", color=style.INK, markersize=2.5, label="measured")
    axes.plot(x, shown["modelled_before"], color=style.ORANGE, linewidth=1.1, label="starting values")
    label = "fitted, with the sensor's offset" if np.any(sensor.get("sensor_offset", 0)) else "fitted"
    axes.plot(x, shown["modelled_after"], color=style.BLUE, linewidth=1.1, label=label)
    axes.set_ylabel(f"{_name(sensor)} (°C)")


def _name(sensor: xr.Dataset) -> str:
    name = sensor_title(str(sensor["sensor_name"].values))
    return style.literal(name[0].upper() + name[1:])


def _errors(axes: Axes, sensor: xr.Dataset, dated: bool) -> None:
    times, breaks = sensor["time"].values, np.flatnonzero(np.diff(_stretch(sensor)))
    if breaks.size:  # end to end, since months between two weeks would leave nothing to see
        steps = np.diff(times)
        steps[breaks] = np.median(steps)
        times = times[0] + np.append(np.timedelta64(0), np.cumsum(steps))
    x = style.time_axis(axes, times, dated and not breaks.size)
    if breaks.size:
        axes.set_xlabel(f"{axes.get_xlabel()}, with the {breaks.size + 1} stretches end to end")
        axes.vlines(x[breaks], 0, 1, transform=axes.get_xaxis_transform(), color=style.INK, linewidth=0.6)
    style.shade(axes, np.append(x[0], x), sensor["held_out"].values, "held out", _HELD_OUT_GREY)
    axes.axhline(0, color=style.INK, linewidth=0.6)
    for when, colour, label in (("before", style.ORANGE, "starting values"), ("after", style.BLUE, "fitted")):
        style.draw_series(axes, x, (sensor[f"modelled_{when}"] - sensor["measured"]).values, colour, label)
    axes.set(title=_name(sensor), ylabel="Error (K)")


def _draw_profile(result: xr.Dataset) -> Figure | None:
    if not (about := stored(result, "fit")).get("places"):
        return None
    figure = style.new_figure(f"{result.attrs['unit_name']}: the paper's temperature at rated load", 3.6)
    axes, layers = figure.subplots(), result["layer"].values
    for index, name in enumerate(about["windings"] or ["fitted"]):
        colour = style.COLOURS[index % len(style.COLOURS)]
        before, after = (result[f"rated_rise_{when}"].values[index] for when in ("before", "after"))
        probed = np.array([layer for winding, layer in about["places"].values() if winding == index], int)
        axes.plot(before, layers, "--", color=colour, linewidth=0.9)
        axes.plot(after, layers, color=colour, label=style.literal(name))
        axes.plot(after[probed - 1], probed, "o", color=colour)
    axes.plot([], [], "--", color=style.GREY, linewidth=0.9, label="starting values")
    axes.plot([], [], "o", color=style.GREY, label="layer with a sensor")
    axes.set(xlabel="Rise over ambient (K)", ylabel="Layer")
    style.whole_numbers(axes.yaxis)
    axes.legend(loc="lower right")
    return figure


def _heat_run(result: xr.Dataset) -> Figure:
    figure = style.new_figure(_title(result, "heat run"), 4)
    panels = figure.subplots(1, 1 + ("curve_time" in result.coords), squeeze=False)[0]
    load, ambient = result["test_load"].values, result["test_ambient"].values
    stage = result["test_stage"].values if "test_stage" in result.coords else np.zeros(load.size, int)
    for index, colour in enumerate((style.BLUE, style.GREEN, style.RED)):
        measured, before, after = (
            result[name].values[index] - ambient for name in ("measured", "modelled_before", "modelled_after")
        )
        label = sensor_title(str(result["sensor_name"].values[index]))
        panels[0].plot(load, measured, "o", color=colour, markerfacecolor="none", markersize=8, label=label)
        for own in (stage == each for each in np.unique(stage)):
            panels[0].plot(load[own], after[own], ".-", color=colour)
            panels[0].plot(load[own], before[own], "x:", color=colour, linewidth=1)
    if len(names := stored(result, "fit").get("stages", [])) > 1:
        for each, at, rise in zip(stage, load, result["measured"].values[-1] - ambient, strict=True):
            panels[0].annotate(
                style.literal(names[each]), (at, rise), (8, -3), textcoords="offset points", size=8
            )
    panels[0].plot([], [], ".-", color=style.GREY, label="fitted")
    panels[0].plot([], [], "x:", color=style.GREY, label="starting values")
    panels[0].set(
        title="Settled rises; circles from the test", xlabel="Load (pu)", ylabel="Rise over ambient (K)"
    )
    panels[0].set_xlim(load.min() - 0.15, load.max() + 0.15)
    panels[0].legend()
    if "curve_time" in result.coords:
        minutes = result["curve_time"]
        panels[1].plot(minutes, result["curve_measured"], "o", color=style.INK, ms=4, label="measured")
        panels[1].plot(minutes, result["curve_modelled"], color=style.BLUE, label="fitted")
        panels[1].set(title="Heating curve", xlabel="Time (min)", ylabel="Top oil (°C)")
        panels[1].legend()
    return figure


FOR_REPORT = {"errors": _draw_errors, "profile": _draw_profile}
