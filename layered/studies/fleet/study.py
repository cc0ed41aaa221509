"""`fleet` finds the units of a register that need attention first."""

from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from layered.common.progress import ProgressChoice, reporter
from layered.common.text import PathLike
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.scenario.schema import study_table
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.batches import Execution, Job, identity_of, resumable, run_batches
from layered.studies.fleet.assessment import FleetJob, assess
from layered.studies.fleet.checking import check_effects
from layered.studies.fleet.ranking import ranking
from layered.studies.fleet.units import FleetStudy

if TYPE_CHECKING:
    import pandas as pd

_UNITS_PER_BATCH = 16


@resumable
def fleet(
    scenario: ScenarioSource,
    data: "pd.DataFrame | None" = None,
    *,
    units: "pd.DataFrame | None" = None,
    loads: "pd.DataFrame | None" = None,
    solver: SolverChoice = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Run each unit of the scenario's `[fleet]`, with the charging of its `[ev]` if it has one, and rank them.

    With a `[life]` table, each unit is followed as by `life`, and ranked by its findings and its chance of lasting.

    `units` takes the place of the fleet's table, with the same columns. `loads` has a DatetimeIndex and a column for
    each unit's name, in per unit of its rated current; `name.winding` is a winding's own load. `data` is shared by
    all units. `workers`, `scheduler` and `output` are as for `sweep`. `save_csv` writes the ranking as a table.
    """
    if units is not None:  # only a scenario with a [fleet] may leave the nameplate to the rows
        scenario = load(load(scenario, {"fleet.table": "units"}), {"fleet.table": None})
    scenario = load(scenario)
    study_table(scenario, scenario.fleet, "fleet", "fleet")
    execution = Execution(choose_solver(solver), workers, scheduler, output, reporter(progress))
    members = FleetStudy(scenario, Sources(data), units, loads)
    entries, digests = members.table.entries, members.open_files()
    members.notes += check_effects(members)
    shared = FleetJob(members.sources, scenario.ev, scenario.life, execution.solver)
    is_slow = scenario.life or any(shared.coordinates["penetration"]) or execution.solver == "ivp"
    job = Job(
        "unit",
        len(entries),
        1 if is_slow else min(_UNITS_PER_BATCH, -(-len(entries) // 16)),
        assess,
        shared,
        lambda rows: [members.unit(entries[row]) for row in rows],
        identity_of(scenario, digests),
    )
    return run_batches(job, execution, partial(ranking, members, shared, digests))
