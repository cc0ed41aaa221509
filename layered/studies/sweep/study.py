"""`sweep`: many cases of one scenario in one Dataset."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from layered.common.progress import ProgressChoice, reporter
from layered.common.text import PathLike
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.scenario.schema import Scenario, complaint, study_table
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.batches import (
    Execution,
    Job,
    batch_size,
    check_size,
    identity_of,
    resumable,
    run_batches,
)
from layered.studies.run.dataset import plan_rows, series_names
from layered.studies.sweep.cases import SweepJob, run_cases
from layered.studies.sweep.dataset import sweep_dataset
from layered.studies.sweep.plan import SweepPlan, plan_for, refuse_invalid_draws, survey

if TYPE_CHECKING:
    import pandas as pd

_TIMING_KEYS = (*(f"operation.{key}" for key in ("start", "end", "duration_h", "years")), "output.every_min")


@resumable
def sweep(
    scenario: ScenarioSource,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Run every case of the scenario's `[sweep]`, on `workers` cores or on the dask cluster at `scheduler`.

    With an `output`, finished batches are kept beside it, so that the same call carries on after an
    interruption, and the result is saved there.
    """
    scenario, sources = load(scenario), Sources(data)
    settings = study_table(scenario, scenario.sweep, "sweep", "sweep")
    execution = Execution(choose_solver(solver), workers, scheduler, output, reporter(progress))
    plan = plan_for(scenario, settings)
    sources.refuse_replaced(scenario, settings.axes)
    (first, layers, windings), times = survey(scenario, plan, sources, execution.solver), np.empty(0)
    if settings.sensitivity:
        refuse_invalid_draws(scenario, plan, sources)
    if settings.time_series:
        _check_series(scenario, plan, settings.time_series)
        stored, kept = plan_rows(first)
        times = stored.series.edges[np.append(0, kept + 1)]
    shared = SweepJob(
        scenario, sources, plan, execution.solver, layers, windings, settings.time_series, times
    )
    numbers = len(plan.draws) + 2 + sum(map(math.prod, shared.shapes.values()))
    smaller = "keep fewer rows with output.every_min" if shared.series else "fewer transformer.layers"
    check_size(8 * numbers * plan.cases, f"Run fewer cases, or {smaller}.")

    size = min(batch_size(first, execution.solver), -(-plan.cases // 16))
    identity = identity_of(scenario, sources.digests())
    job = Job("case", plan.cases, size, run_cases, shared, lambda cases: cases, identity)
    return run_batches(job, execution, partial(sweep_dataset, shared, first))


def _check_series(scenario: Scenario, plan: SweepPlan, names: tuple[str, ...]) -> None:
    if unknown := [name for name in names if name not in series_names()]:
        choices = ", ".join(series_names())
        raise complaint(scenario, f'sweep.time_series: there is no "{unknown[0]}". Choose from {choices}.')
    if timing := [key for key in _TIMING_KEYS if plan.values(key)]:
        text = f"sweep.time_series needs the same times in every case, so {timing[0]} cannot be swept."
        raise complaint(scenario, text)
