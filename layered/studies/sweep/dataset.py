"""A sweep's cases as a Dataset."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from layered.case import Case
from layered.common.notes import Note, counted, pattern_of
from layered.errors import InputError
from layered.inputs.clock import datetimes
from layered.outputs.provenance import provenance, to_json
from layered.outputs.variables import Entry, attributes_of, counting, dataset
from layered.outputs.wording import date_text
from layered.scenario.schema import resolved
from layered.solvers.model import layer_heights
from layered.studies.batches import Batch
from layered.studies.run.variables import VARIABLES as RUN_VARIABLES
from layered.studies.sweep.cases import SweepJob
from layered.studies.sweep.plan import LABEL_KEY, SAMPLE, SweepPlan, dimension
from layered.studies.sweep.statistics import QUANTITIES, extreme, sensitivity_indices, with_statistics
from layered.studies.sweep.variables import VARIABLES


def sweep_dataset(job: SweepJob, first: Case, runs: Batch) -> xr.Dataset:
    plan, settings = job.plan.kept(), resolved(job.scenario.sweep)
    grid = {name: size for name, size in plan.sizes.items() if name != SAMPLE}
    arrays = _kept(runs.arrays, job.plan)
    failed = arrays["failure_reason"] != ""
    if failed.all():
        raise InputError(f"No case of the sweep could be run. {arrays['failure_reason'][0]}")
    notes = [*_warnings(arrays, failed, bool(plan.draws)), *_one_of_each(runs.notes)]
    arrays["failed"] = failed.astype(np.int8)
    for name in arrays.keys() & {"critical_layer", "winding_critical_layer"}:
        if not np.isnan(arrays[name]).any():
            arrays[name] = arrays[name].astype(np.int32)
    starts = np.unique(arrays.pop("start")[~failed])
    swept = {
        "grid": list(grid),
        "drawn": [dimension(key) for key in plan.draws],
        "dated": first.series.dated,
        "start": date_text(datetimes(starts)[0]) if starts.size == 1 and np.isfinite(starts[0]) else None,
    }

    coordinates = plan.coordinates() | counting("layer", job.layers)
    heights = arrays["height"][~failed] if "height" in arrays else layer_heights(first.scenario)[None]
    if (heights == heights[0]).all():
        coordinates["height"] = ("layer", heights[0])
        arrays.pop("height", None)
    if job.windings:
        coordinates["winding"] = ("winding", job.windings)
        places = np.nan_to_num(arrays["critical_winding"], nan=-1).astype(int)
        arrays["critical_winding"] = np.array([*job.windings, ""], object)[places]
    if job.series:
        coordinates["time"] = ("time", datetimes(job.times))

    variables = _over_cases(arrays, plan, job.layout)
    notes += _unchanged_by(variables, plan)
    if absent := [name for name in job.series if name not in variables]:
        notes.append(
            Note(
                "warning",
                f"sweep.time_series asks for {', '.join(absent)}, which no case has.",
                "absent series",
            )
        )
    if settings.sensitivity:
        found, gaps = sensitivity_indices(runs.arrays, grid, list(plan.draws), settings.seed)
        variables, notes = variables | found, notes + gaps
        coordinates["parameter"] = ("parameter", list(plan.draws))
        coordinates["quantity"] = ("quantity", list(QUANTITIES))
    digests = job.sources.digests() | plan.digests()
    attributes = provenance("sweep", job.scenario, job.solver, digests, notes, settings.seed)
    return with_statistics(dataset(VARIABLES, variables, coordinates, attributes | {"swept": to_json(swept)}))


def _kept(arrays: dict[str, NDArray[Any]], plan: SweepPlan) -> dict[str, NDArray[Any]]:
    """The arrays without the runs that only the sensitivity indices need."""
    runs = plan.sizes.get(SAMPLE, 1)
    rows = slice(None) if runs == plan.samples else np.arange(plan.cases) % runs < plan.samples
    return {name: values[rows] for name, values in arrays.items()}


def _over_cases(
    arrays: dict[str, NDArray[Any]], plan: SweepPlan, layout: dict[str, tuple[str, ...]]
) -> dict[str, Entry]:
    variables: dict[str, Entry] = {}
    for name, values in arrays.items():
        if values.dtype.kind == "f" and np.isnan(values).all():  # no case has oil
            continue
        attributes = dict(attributes_of(name, RUN_VARIABLES | VARIABLES))
        if "flag_values" in attributes:  # a padded series of flags is in floats
            attributes["flag_values"] = attributes["flag_values"].astype(values.dtype)
        shaped = values.reshape(*plan.sizes.values(), *values.shape[1:])
        variables[name] = ((*plan.sizes, *layout.get(name, ())), shaped, attributes)
    return variables


def _unchanged_by(variables: dict[str, Entry], plan: SweepPlan) -> list[Note]:
    """Warn of each key that changes the model but no result, as a time constant does under a steady load."""
    numbers = [entry[1] for entry in variables.values() if entry[1].dtype.kind == "f"]
    return [
        Note("warning", f"Every value of {key} gives the same results with these inputs.", "same results")
        for axis, (key, values) in enumerate(plan.grid.items())
        if len(values) > 1
        and key != LABEL_KEY
        and all(np.allclose(found, found.take([0], axis), 1e-9, 0, equal_nan=True) for found in numbers)
    ]


def _one_of_each(notes: tuple[Note, ...]) -> list[Note]:
    """Keep every repair, and the first of any other notes that differ only in their numbers."""
    alike: dict[str, list[Note]] = {}
    for note in notes:
        alike.setdefault(note.text if note.kind == "repair" else pattern_of(note.text), []).append(note)
    return [
        replace(first, text=f"{first.text} The figures differ in other cases.") if others else first
        for first, *others in alike.values()
    ]


def _warnings(arrays: dict[str, Any], failed: Any, is_drawn: bool) -> list[Note]:
    notes = []
    if failed.any():
        reason = Counter(arrays["failure_reason"][failed]).most_common(1)[0][0]
        text = f"{counted(int(failed.sum()), 'case')} of {failed.size:,} failed; see failure_reason. The commonest: {reason}"
        notes.append(Note("warning", text, "failed cases"))
    if failed.any() and is_drawn:
        text = "The percentiles leave out the draws that failed, so they are biased. Set low and high."
        notes.append(Note("warning", text, "biased percentiles"))
    for happens, event in (
        (arrays["remaining_life"] == 0, "The paper's life ends within the run"),
        (arrays["time_above_hot_spot_ceiling"] > 0, "The hot spot passes its emergency limit"),
        (extreme(arrays, "min_bubbling_margin") < 0, "Bubbles can form"),
        (arrays["free_water_time"] > 0, "Free water can form"),
    ):
        if happens.any():
            notes.append(Note("warning", f"{event} in {counted(int(happens.sum()), 'case')}."))
    return notes
