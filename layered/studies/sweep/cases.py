"""Running a batch of a sweep's cases. This is what a worker does."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ValidationError

from layered.case import TWIN, Case, prepare
from layered.common.arrays import Array
from layered.common.notes import Note, pattern_of
from layered.errors import InputError, LayeredError
from layered.inputs.sources import Sources
from layered.loading import variant
from layered.outputs.cautions import input_notes
from layered.scenario.limits import LOADING_TYPES
from layered.scenario.operation import Operation
from layered.scenario.schema import Scenario
from layered.solvers.model import beyond_tables, layer_heights
from layered.solvers.solve import Solver
from layered.solvers.state import NO_ROWS, Rows, State
from layered.studies.batches import Batch
from layered.studies.run.dataset import plan_rows, series_dimensions, time_series
from layered.studies.sweep.plan import SweepPlan

_ADJUSTMENTS = {"operation.load_scale": "load_scale", "operation.ambient_offset_k": "ambient_offset_k"}
"""The keys that act on the inputs once they are assembled. No default and no part of the model depends on them."""
_MOST_STEPS_KEPT, _MOST_UNITS_KEPT = 2_000_000, 256
_SCALARS = (
    "f_index",
    "remaining_life",
    "time_to_end_of_life",
    "mean_aging_rate",
    "free_water_time",
    "time_above_hot_spot_ceiling",
    "critical_layer",
    "start",
)
_BY_LAYER = ("total_loss_of_life", "max_hot_spot_temperature", "min_bubbling_margin")
_BY_WINDING = ("f_index", "remaining_life", "critical_layer")


class _Variants:
    """The cases of a scenario, which share a prepared unit where they differ only in the adjustment of their inputs."""

    def __init__(self, scenario: Scenario, sources: Sources) -> None:
        self._scenario, self._sources = scenario, sources
        self._known: dict[str, Case] = {}
        self._steps = 0

    def case(self, settings: dict[str, Any]) -> Case:
        """What `prepare` makes of the scenario with these settings."""
        changes = {name: settings[key] for key, name in _ADJUSTMENTS.items() if key in settings}
        unit = repr([_token(value) for key, value in settings.items() if key not in _ADJUSTMENTS])
        if (known := self._known.get(unit)) and (scenario := _adjusted(known.scenario, changes)):
            return replace(known, scenario=scenario).on(self._sources.series(scenario))
        case = prepare(variant(self._scenario, settings), self._sources)
        has_room = self._steps < _MOST_STEPS_KEPT and len(self._known) < _MOST_UNITS_KEPT
        if changes and has_room and not case.events:  # events act on the adjusted inputs
            self._known[unit] = case
            self._steps += case.forcing.hours.size
        return case

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets none of the cases."""
        return _Variants, (self._scenario, self._sources)


def _token(value: Any) -> Any:
    """Know a table or a list by its identity, since it can be long and the plan hands out the same object each time."""
    return ("object", id(value)) if isinstance(value, dict | list) else value


def _adjusted(scenario: Scenario, changes: dict[str, Any]) -> Scenario | None:
    """The scenario with these adjustments, or None where one is not valid, which `load` then explains."""
    try:
        valid = Operation.model_validate(changes)
    except ValidationError:
        return None
    operation = scenario.operation.model_copy(update={name: getattr(valid, name) for name in changes})
    return scenario.model_copy(update={"operation": operation})


@dataclass(frozen=True)
class SweepJob:
    """What a worker needs to run any case of a sweep."""

    scenario: Scenario
    sources: Sources
    plan: SweepPlan
    solver: Solver
    layers: int
    """The most layers that any case has."""
    windings: list[str]
    """The names of the windings of all cases. In a batch, `critical_winding` is a place in this list."""
    series: tuple[str, ...]
    """The time series to keep."""
    times: Array

    @cached_property
    def variants(self) -> _Variants:
        return _Variants(self.scenario, self.sources)

    @cached_property
    def layout(self) -> dict[str, tuple[str, ...]]:
        """The numbers that are kept of each case, with their dimensions."""
        layout: dict[str, tuple[str, ...]] = dict.fromkeys(_SCALARS, ())
        layout |= dict.fromkeys(_BY_LAYER, ("layer",))
        if self.plan.varies("transformer.layers", "transformer.winding_height_m"):
            layout["height"] = ("layer",)
        if self.windings:
            layout["critical_winding"] = ()
            layout |= {TWIN + name: ("winding", *layout[name]) for name in _BY_WINDING + _BY_LAYER}
        return layout | {name: series_dimensions(name) for name in self.series}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        sizes = {"winding": len(self.windings), "time": self.times.size, "layer": self.layers}
        return {name: tuple(sizes[dim] for dim in dims) for name, dims in self.layout.items()}


def run_cases(job: SweepJob, cases: range) -> Batch:
    """Run a batch of cases.

    What a case lacks is NaN: the layers above its own, other cases' windings, and everything if it fails.
    """
    arrays = {name: np.full((len(cases), *shape), np.nan) for name, shape in job.shapes.items()}
    reasons, notes = np.full(len(cases), "", object), dict[str, dict[Note, None]]()
    for row, number in enumerate(cases):
        try:
            case = job.variants.case(job.plan.settings(number))
            values, end = _solve(job, case)
        except LayeredError as error:
            reasons[row] = str(error)
            continue
        except (ArithmeticError, ValueError) as error:
            reasons[row] = f"layered failed unexpectedly ({type(error).__name__}: {error})."
            continue
        for name in values.keys() & arrays.keys():
            within: list[Any] = [row, *map(slice, np.shape(values[name]))]
            if name.startswith(TWIN):
                within[1] = [job.windings.index(winding) for winding in case.winding_names]
            arrays[name][tuple(within)] = values[name]
        # Two notes of a kind show that it varies, and more would only fill the memory.
        for note in input_notes(case) + beyond_tables(case.scenario, end.unit):
            if len(alike := notes.setdefault(pattern_of(note.text), {})) < 2 or note.kind == "repair":
                alike[note] = None
    kept = tuple(note for alike in notes.values() for note in alike)
    return Batch(arrays | {"failure_reason": reasons.astype(str)}, kept)


def _solve(job: SweepJob, case: Case) -> tuple[dict[str, Any], State]:
    """A case's totals and any time series by name, and its final state."""
    if not job.series:
        end = case.advance(case.start(job.solver), job.solver, NO_ROWS)
        return _totals(case, end, job.windings), end
    case, kept = plan_rows(case)
    times = case.series.edges[np.append(0, kept + 1)]
    if times.shape != job.times.shape or np.abs(times - job.times).max() > 1e-3:
        raise InputError(
            "Its times differ from the first case's, which sweep.time_series needs. Set output.every_min."
        )
    rows = Rows.after(kept, case.forcing.hours.size, case.model)
    end = case.advance(case.start(job.solver), job.solver, rows)
    series = {name: entry[1] for name, entry in time_series(case, kept, rows).items()}
    return series | _totals(case, end, job.windings), end


def _totals(case: Case, end: State, windings: list[str]) -> dict[str, Any]:
    values, unit = {name: totals[0] for name, totals in case.totals(end).items()}, end.unit[0]
    values["mean_aging_rate"] = values["total_loss_of_life"].max() / unit["elapsed_h"]
    values["height"] = layer_heights(case.scenario)
    values["time_above_hot_spot_ceiling"] = unit["hot_spot_above_h"][LOADING_TYPES.index("long_emergency")]
    if case.winding_names:
        values["critical_winding"] = windings.index(values["critical_winding"])
    if case.life_start is not None:
        values["start"] = case.life_start
    if case.model.has_oil:
        values["free_water_time"] = unit["free_water_h"]
    return values
