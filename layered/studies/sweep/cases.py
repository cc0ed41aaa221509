"""Running a batch of a sweep's cases. This is what a worker does."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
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
"""These keys act on the inputs once they are assembled. No default and no part of the model depends on them."""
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
_STEPS_PER_GROUP = 1_000_000  # whose inputs are in memory together
_NO_STEPS = np.empty(0, np.intp)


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
    """A table or a list is known by its identity, since it can be long and the plan hands out the same object each time."""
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
    """Run a batch of cases, setting up, solving and totalling a group at a time.

    The solver empties the processor's caches, and the Python around it is faster while they are full.
    """
    results, waiting = _BatchResults(job, len(cases)), iter(enumerate(cases))
    while group := _set_up(job, waiting, results):
        ends = {}
        for row, (case, kept, start) in group.items():
            with results.trying(row):
                rows = Rows.after(kept, case.forcing.hours.size, case.model) if job.series else NO_ROWS
                ends[row] = case.advance(start, job.solver, rows)
                if job.series:
                    results.enter(
                        row, case, {name: entry[1] for name, entry in time_series(case, kept, rows).items()}
                    )
        for row, end in ends.items():
            case = group[row].case
            results.enter(row, case, _totals(case, end, job.windings))
            results.note(input_notes(case) + beyond_tables(case.scenario, end.unit))
    return results.batch()


class _PreparedCase(NamedTuple):
    """A case that is ready to solve."""

    case: Case
    kept: NDArray[np.intp]
    """The steps whose ends are stored."""
    start: State


def _set_up(
    job: SweepJob, waiting: Iterator[tuple[int, int]], results: "_BatchResults"
) -> dict[int, _PreparedCase]:
    """Prepare the next group of cases, by their rows in the batch."""
    group, steps = {}, 0
    for row, number in waiting:
        with results.trying(row):
            case = job.variants.case(job.plan.settings(number))
            case, kept = _on_the_shared_times(case, job.times) if job.series else (case, _NO_STEPS)
            group[row] = _PreparedCase(case, kept, case.start(job.solver))
            steps += case.forcing.hours.size
        if steps > _STEPS_PER_GROUP:
            break
    return group


def _on_the_shared_times(case: Case, times: Array) -> tuple[Case, NDArray[np.intp]]:
    case, kept = plan_rows(case)
    own = case.series.edges[np.append(0, kept + 1)]
    if own.shape != times.shape or np.abs(own - times).max() > 1e-3:
        raise InputError(
            "Its times differ from the first case's, which sweep.time_series needs. Set output.every_min."
        )
    return case, kept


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


class _BatchResults:
    """A batch while it is filled in.

    What a case lacks is NaN: the layers above its own, other cases' windings, and everything if it fails.
    """

    def __init__(self, job: SweepJob, rows: int) -> None:
        self._windings, self._reasons = job.windings, [""] * rows
        self._arrays = {name: np.full((rows, *shape), np.nan) for name, shape in job.shapes.items()}
        self._notes: dict[str, dict[Note, None]] = {}

    @contextmanager
    def trying(self, row: int) -> Iterator[None]:
        try:
            yield
        except LayeredError as error:
            self._reasons[row] = str(error)
        except (ArithmeticError, ValueError) as error:
            self._reasons[row] = f"layered failed unexpectedly ({type(error).__name__}: {error})."

    def enter(self, row: int, case: Case, values: dict[str, Any]) -> None:
        places = [self._windings.index(name) for name in case.winding_names]
        for name in values.keys() & self._arrays.keys():
            within: list[Any] = [row, *map(slice, getattr(values[name], "shape", ()))]
            if name.startswith(TWIN):
                within[1] = places
            self._arrays[name][tuple(within)] = values[name]

    def note(self, notes: list[Note]) -> None:
        for note in notes:  # two of a kind show that it varies, and more would only fill the memory
            if len(alike := self._notes.setdefault(pattern_of(note.text), {})) < 2 or note.kind == "repair":
                alike[note] = None

    def batch(self) -> Batch:
        notes = tuple(note for alike in self._notes.values() for note in alike)
        return Batch(self._arrays | {"failure_reason": np.array(self._reasons)}, notes)
