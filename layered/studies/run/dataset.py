"""The Dataset of a run."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from layered.arrays import Array
from layered.case import TWIN, Case
from layered.equations.elementary import HOURS_PER_YEAR
from layered.inputs.clock import HOUR, datetimes
from layered.outputs.variables import Entry, dataset, indexed, layer_coordinates
from layered.scenario.limits import LOADING_TYPES, guide_limits
from layered.solvers.model import layer_heights
from layered.solvers.state import BY_CONDUCTOR, NO_ROWS, Rows, State
from layered.studies.run.variables import VARIABLES

_OIL_ONLY = (
    "top_oil_temperature",
    "bottom_oil_temperature",
    "oil_moisture",
    "paper_moisture",
    "moisture_state",
    "moisture_aging_rate",
    "bubbling_margin",
)


_STRUCTURES_ONLY = ("barrier_moisture", "support_moisture", "mean_moisture")
_TWINNED = ("load", "layer_temperature", *BY_CONDUCTOR)


def series_names() -> list[str]:
    """The variables over time that a run can have."""
    twins = [TWIN + name for name in _TWINNED]
    return ["load", "ambient_temperature", "energised", "filled", "tap", *Rows._fields[1:], *twins]


def series_dimensions(name: str) -> tuple[str, ...]:
    plain = name.removeprefix(TWIN)
    by_layer = getattr(NO_ROWS, plain, NO_ROWS.after_step).ndim == 2
    return ("winding",) * (plain != name) + ("time",) + ("layer",) * by_layer


def winding_coordinates(case: Case) -> dict[str, Entry]:
    return {"winding": ("winding", case.winding_names)} if case.winding_names else {}


class Backdrop(NamedTuple):
    """What a run's Dataset has that does not wait for the solver."""

    coordinates: xr.Coordinates
    inputs: dict[str, Entry]
    max_load: float
    time_above_load_limit: Array


def backdrop(case: Case, kept: NDArray[np.intp]) -> Backdrop:
    times = datetimes(case.series.edges[np.append(0, kept + 1)])
    coordinates = {"time": ("time", times), **layer_coordinates(layer_heights(case.scenario))}
    coordinates |= winding_coordinates(case) | {"loading_type": ("limits", list(LOADING_TYPES))}
    load, limits = case.forcing.highest_load(), guide_limits(case.scenario).values()
    above = np.array([case.forcing.hours[load > row.load_pu].sum() for row in limits])
    return Backdrop(indexed(VARIABLES, coordinates), _inputs(case, kept), load.max(), above)


def run_dataset(
    case: Case, kept: NDArray[np.intp], known: Backdrop, rows: Rows, start: State, end: State
) -> xr.Dataset:
    """Without attributes. Extremes reached before `start` get times that `extended` corrects."""
    return dataset(
        VARIABLES,
        known.inputs | _solved(case, kept, rows) | _totals(case, known, start, end),
        known.coordinates,
        {},
    )


def time_series(case: Case, kept: NDArray[np.intp], rows: Rows) -> dict[str, Entry]:
    return _inputs(case, kept) | _solved(case, kept, rows)


def _inputs(case: Case, kept: NDArray[np.intp]) -> dict[str, Entry]:
    values, shown = case.series.values, np.append(0, kept)
    series: dict[str, Any] = {"load": values["load"][shown]}
    if "ambient" in values:
        series["ambient_temperature"] = values["ambient"][shown]
    if "energised" in values:
        series["energised"] = values["energised"][shown].astype(np.int8)
    series["filled"] = np.zeros(shown.size, np.int8)
    if "filled" in values:
        series["filled"][1:] = np.maximum.reduceat(values["filled"], np.append(0, kept[:-1] + 1))
    if "tap" in values:
        series["tap"] = values["tap"][shown]
    return {name: ("time", array) for name, array in series.items()}


def _solved(case: Case, kept: NDArray[np.intp], rows: Rows) -> dict[str, Entry]:
    """With `[[windings]]` the load is among them, since it is the critical winding's."""
    model = case.model
    unused = {
        "after_step",
        *(() if model.has_oil else _OIL_ONLY),
        *(() if model.structures else _STRUCTURES_ONLY),
    }
    if case.scenario.thermal.stages is None:
        unused.add("cooling_stage")
    series = {name: array for name, array in rows._asdict().items() if name not in unused}
    if not model.has_oil:
        series["layer_temperature"] = rows.hot_spot_temperature.copy()
    if case.winding_names:
        twins = {name: case.by_winding(series[name]).swapaxes(0, 1) for name in BY_CONDUCTOR}
        twins["load"] = case.forcing.loads(model.winding_count)[np.append(0, kept)].T
        twins["layer_temperature"] = np.broadcast_to(rows.layer_temperature, twins["aging_rate"].shape)
        critical = case.critical_winding(rows.loss_of_life[-1])
        series |= {name: twin[critical] for name, twin in twins.items() if name != "layer_temperature"}
        series |= {TWIN + name: twin for name, twin in twins.items()}
    return {name: (series_dimensions(name), array) for name, array in series.items()}


def _totals(case: Case, known: Backdrop, start: State, end: State) -> dict[str, Entry]:
    model, unit, layers = case.model, end.unit[0], end.layers[0]

    def times(elapsed_h: Any) -> Any:
        return datetimes(np.rint(case.series.edges[0] + (elapsed_h - start.unit["elapsed_h"][0]) * HOUR))

    budget = model.life_h.min()
    guide_loss, elapsed = unit["guide_loss_h"], unit["elapsed_h"]
    totals = {name: values[0].copy() for name, values in case.totals(end).items()} | {
        "duration": elapsed,
        "guide_loss_of_life": guide_loss,
        "guide_remaining_life": max(budget - guide_loss, 0) / guide_loss * elapsed / HOURS_PER_YEAR,
        "max_load": known.max_load,
    }
    by_cell = {
        "filled_loss_of_life": layers["filled_loss_h"].copy(),
        "max_hot_spot_time": times(layers["peak_at_h"]),
    }
    above = {
        "time_above_load_limit": known.time_above_load_limit,
        "time_above_hot_spot_limit": unit["hot_spot_above_h"].copy(),
    }
    if model.has_oil:
        by_cell["min_bubbling_margin_time"] = times(layers["least_margin_at_h"])
        totals["max_top_oil_temperature"], totals["free_water_time"] = (
            unit["peak_top_oil"],
            unit["free_water_h"],
        )
        above["time_above_top_oil_limit"] = unit["top_oil_above_h"].copy()
    for name, values in by_cell.items():
        totals[name] = case.by_winding(values)[case.critical_winding(layers["loss_h"])]
        if case.winding_names:
            totals[TWIN + name] = case.by_winding(values)
    entries: dict[str, Entry] = {
        name: (("winding", "layer")[not name.startswith(TWIN) :][: np.ndim(value)], value)
        for name, value in totals.items()
    }
    return entries | {name: ("limits", value) for name, value in above.items()}
