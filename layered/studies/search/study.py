"""`search`: the conditions under which F is least."""

from typing import TYPE_CHECKING

import xarray as xr

from layered.common.progress import ProgressChoice, reporter
from layered.errors import InputError
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.outputs.found_scenario import with_data
from layered.outputs.provenance import provenance
from layered.outputs.variables import dataset
from layered.scenario.examples import example_path
from layered.scenario.schema import study_table
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.scheduling import local_workers
from layered.studies.search.operation import search_operation
from layered.studies.search.profile import search_profile
from layered.studies.search.variables import VARIABLES

if TYPE_CHECKING:
    import pandas as pd


def search(
    scenario: ScenarioSource | None = None,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    workers: int | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Minimise F with a genetic algorithm, as the scenario's `[search]` says; with none, as the article did.

    Ctrl-C ends the search and returns the best so far. `save_scenario` writes an `operation` search's winner.
    """
    scenario = load(example_path("search-profile") if scenario is None else scenario)
    settings = study_table(scenario, scenario.search, "search", "search-operation")
    chosen, progress = choose_solver(solver), reporter(progress)
    if settings.kind == "operation":
        found = search_operation(scenario, settings, Sources(data), chosen, local_workers(workers), progress)
    elif data is not None:
        raise InputError(
            'A profile search simulates nothing, so it takes no data. Set search.kind = "operation".'
        )
    else:
        found = search_profile(scenario, settings, progress)
    used = chosen if settings.kind == "operation" else "closed form"
    attributes = provenance("search", scenario, used, found.digests, found.notes, settings.seed)
    result = dataset(VARIABLES, found.variables, found.coordinates, attributes | found.attributes)
    return with_data(result, data)
