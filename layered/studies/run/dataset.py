"""The Dataset of a run, and which of its steps are stored."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from layered.case import TWIN, Case, harmonic_factors
from layered.common.arrays import Array
from layered.common.memory import require_memory
from layered.equations.elementary import HOURS_PER_YEAR
from layered.inputs.clock import HOUR, datetimes
from layered.inputs.series import Series, every
from layered.outputs.variables import Entry, dataset, layer_coordinates
from layered.scenario.limits import LOADING_TYPES, guide_limits
from layered.scenario.schema import complaint
from layered.solvers.model import layer_heights
from layered.solvers.state import BY_CONDUCTOR, NO_ROWS, Rows, State
from layered.studies.run.variables import VARIABLES

_MOST_ROWS = 50_000
_DEFAULT_CELLS, _MOST_CELLS = 2_500_000, 50_000_000  # rows times layers
_ROUND_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 7200, 14_400, 43_200)
_BYTES_PER_CELL = 130  # nine variables, and the copies made in saving and drawing them
_OIL_TEMPERATURES = ("top_oil_temperature", "bottom_oil_temperature")
_WATER = ("oil_moisture", "paper_moisture", "moisture_state", "moisture_aging_rate", "bubbling_margin")
_STRUCTURES_ONLY = ("barrier_moisture", "support_moisture", "mean_moisture")
WITHOUT_HARMONICS = {"current_thd": 0, "harmonic_loss_factor": 1, "load_loss_factor": 1}
"""A run with harmonics has these variables, which for a sinusoidal current would have these values."""
_TWINNED = ("load", "layer_temperature", *BY_CONDUCTOR)


def most_rows(layers: int) -> int:
    return min(_MOST_ROWS, _DEFAULT_CELLS // layers)


def plan_rows(case: Case) -> tuple[Case, NDArray[np.intp]]:
    """The case with a step ending at every output time, and the steps whose ends are stored."""
    series, every_min, layers = case.series, case.scenario.output.every_min, case.model.conductors
    start, end = series.edges[0], series.edges[-1]
    if every_min:
        if (end - start) / (60 * every_min) * layers > _MOST_CELLS:
            least = math.ceil((end - start) / 60 * layers / _MOST_CELLS)
            raise complaint(
                case.scenario, f"output.every_min gives more rows than fit in memory. Use {least} or more."
            )
        needed = (end - start) / (60 * every_min) * (layers + 1) * _BYTES_PER_CELL
        require_memory(needed, "The run", "Keep fewer rows with output.every_min.", "output.every_min")
        times = every(60 * every_min, start, end)
        series = series.split_at(times)
        kept = np.searchsorted(series.edges[1:], np.append(times[1:], end) - 1e-3)
        return case.on(series), np.unique(kept)
    if not series.records and series.hours.size < 200:
        series = series.split_at(every(60 * _round_minutes(series), start, end))
    steps = series.hours.size
    stride = math.ceil(steps / most_rows(layers))
    if stride > 1:  # a stride with a factor in common with the day would always miss the same hours
        while math.gcd(stride, 30) > 1:
            stride += 1
    return case.on(series), np.append(np.arange(stride - 1, steps - 1, stride), steps - 1)


def _round_minutes(series: Series) -> float:
    """A spacing that shows the course of a run whose inputs hardly change."""
    least = (series.edges[-1] - series.edges[0]) / 60 / 1000
    return next((minutes for minutes in _ROUND_MINUTES if minutes >= least), 525_600)


def series_names() -> list[str]:
    """The variables over time that a run can have."""
    inputs = ["load", "ambient_temperature", "energised", "filled", "tap", *WITHOUT_HARMONICS]
    return [*inputs, *Rows._fields[1:], *(TWIN + name for name in _TWINNED)]


def series_dimensions(name: str) -> tuple[str, ...]:
    plain = name.removeprefix(TWIN)
    by_layer = getattr(NO_ROWS, plain, NO_ROWS.after_step).ndim == 2
    own = ("time", "layer") if by_layer else ("time",)
    return own if plain == name else ("winding", *own)


def winding_coordinates(case: Case) -> dict[str, Entry]:
    return {"winding": ("winding", case.winding_names)} if case.winding_names else {}


def run_dataset(
    case: Case, kept: NDArray[np.intp], rows: Rows, start: State, end: State, margins_k: Array | None = None
) -> xr.Dataset:
    """Make a run's Dataset, without attributes. Extremes reached before `start` get times that `extended` corrects."""
    times = datetimes(case.series.edges[np.append(0, kept + 1)])
    coordinates = {"time": ("time", times), **layer_coordinates(layer_heights(case.scenario))}
    coordinates |= winding_coordinates(case) | {"loading_type": ("limits", list(LOADING_TYPES))}
    variables = time_series(case, kept, rows) | _totals(case, start, end, margins_k)
    return dataset(VARIABLES, variables, coordinates, {})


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
    if harmonics := harmonic_factors(case.scenario, case.series):
        series["current_thd"] = harmonics.thd_pct[shown]
        series["harmonic_loss_factor"] = harmonics.eddy[shown]
        series["load_loss_factor"] = harmonics.load_loss[shown]
    return {name: ("time", array) for name, array in series.items()}


def _solved(case: Case, kept: NDArray[np.intp], rows: Rows) -> dict[str, Entry]:
    """The series that the solver gives. With `[[windings]]` they include the critical winding's load."""
    model = case.model
    unused = {"after_step"} if model.has_oil else {"after_step", *_OIL_TEMPERATURES, *_WATER}
    if not model.structures:
        unused.update(_STRUCTURES_ONLY)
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


def _totals(case: Case, start: State, end: State, margins_k: Array | None) -> dict[str, Entry]:
    model, unit, layers = case.model, end.unit[0], end.layers[0]

    def times(elapsed_h: Any) -> Any:
        return datetimes(np.rint(case.series.edges[0] + (elapsed_h - start.unit["elapsed_h"][0]) * HOUR))

    load, limits = case.forcing.highest_load(), guide_limits(case.scenario).values()
    budget = model.life_h.min()
    guide_loss, elapsed = unit["guide_loss_h"], unit["elapsed_h"]
    totals = {name: values[0].copy() for name, values in case.totals(end).items()} | {
        "duration": elapsed,
        "guide_loss_of_life": guide_loss,
        "guide_remaining_life": max(budget - guide_loss, 0) / guide_loss * elapsed / HOURS_PER_YEAR,
        "max_load": load.max(),
    }
    by_cell = {
        "filled_loss_of_life": layers["filled_loss_h"].copy(),
        "max_hot_spot_time": times(layers["peak_at_h"]),
    }
    above = {
        "time_above_load_limit": np.array([case.forcing.hours[load > row.load_pu].sum() for row in limits]),
        "time_above_hot_spot_limit": unit["hot_spot_above_h"].copy(),
    }
    if model.has_oil:
        by_cell["min_bubbling_margin_time"] = times(layers["least_margin_at_h"])
        totals |= {"max_top_oil_temperature": unit["peak_top_oil"], "free_water_time": unit["free_water_h"]}
        above["time_above_top_oil_limit"] = unit["top_oil_above_h"].copy()
    if margins_k is not None:
        by_cell["lead_margin"] = margins_k
    for name, values in by_cell.items():
        totals[name] = case.by_winding(values)[case.critical_winding(layers["loss_h"])]
        if case.winding_names:
            totals[TWIN + name] = case.by_winding(values)
    entries: dict[str, Entry] = {}
    for name, value in totals.items():
        dimensions = ("winding", "layer") if name.startswith(TWIN) else ("layer",)
        entries[name] = dimensions[: np.ndim(value)], value
    return entries | {name: ("limits", value) for name, value in above.items()}
