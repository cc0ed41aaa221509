"""`simulate`: one scenario, end to end."""

import threading
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from layered.case import Case, prepare
from layered.common.background import meanwhile
from layered.common.notes import Note
from layered.common.progress import ProgressChoice, reporter
from layered.common.text import PathLike
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.outputs.cautions import input_notes
from layered.outputs.files import blaming, lineage
from layered.outputs.provenance import note_attributes, provenance, stored
from layered.scenario.resolve import ASSUMED_MOISTURE
from layered.solvers.model import beyond_tables
from layered.solvers.solve import Solver, SolverChoice, choose_solver
from layered.solvers.state import Rows
from layered.studies.run.cautions import outcome_notes
from layered.studies.run.dataset import Backdrop, backdrop, plan_rows, run_dataset
from layered.studies.run.history import History, end_of_life, extended, final_state, read_history
from layered.studies.run.outlook import events_attribute

if TYPE_CHECKING:
    import pandas as pd

_HAS_RUN = threading.Event()
"""The first run makes libraries import others, which two threads cannot safely do at once."""


def simulate(
    scenario: ScenarioSource | None = None,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    continue_from: PathLike | xr.Dataset | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Solve heat, water and aging in every layer.

    `data` has a DatetimeIndex, and columns named as the series of `[operation]`, which they replace:
    `load` in per unit, `ambient` in °C, and so on. `load_HV` is the winding HV's own load.
    With `continue_from`, an earlier run's result or its file, the run starts from that final state and the
    result holds the whole history.
    """
    scenario, sources, progress = load(scenario), Sources(data), reporter(progress)
    earlier = None if continue_from is None else read_history(continue_from, scenario)
    scenario = earlier.scenario if earlier else scenario
    case, kept = plan_rows(prepare(scenario, sources, earlier.resume if earlier else None))
    chosen = choose_solver(solver, (case.model, case.forcing))

    start = earlier.state if earlier else case.start(chosen, progress)
    rows = Rows.after(kept, case.forcing.hours.size, case.model)
    in_thread = chosen == "compiled" and _HAS_RUN.is_set()
    with meanwhile(partial(_beforehand, case, kept, sources, chosen, earlier), in_thread) as beforehand:
        end = case.advance(start, chosen, rows, progress)
        known, notes, attributes = beforehand()

    result, dated = run_dataset(case, kept, known, rows, start, end), case.series.dated
    if earlier:
        with blaming(earlier.result):
            result = extended(earlier.result, result, thin=scenario.output.every_min is None)
            result["time_to_end_of_life"].values = np.array(end_of_life(earlier, result, scenario))
        notes = list(dict.fromkeys([*earlier.notes, *(note for note in notes if note != ASSUMED_MOISTURE)]))
        dated = dated or earlier.dated
    result.attrs = attributes | note_attributes(
        notes + beyond_tables(scenario, end.unit) + outcome_notes(result, scenario, dated)
    )
    result.attrs["final_state"] = final_state(case, end, notes, earlier)
    result.attrs["events"] = events_attribute(case, earlier.result if earlier else None)
    if earlier:
        result.attrs |= lineage(earlier.result)
    _HAS_RUN.set()
    return result


def _beforehand(
    case: Case, kept: NDArray[np.intp], sources: Sources, solver: Solver, earlier: History | None
) -> tuple[Backdrop, list[Note], dict[str, Any]]:
    """What the result has that does not wait for the solver: on a year, an eighth of the work."""
    digests = sources.digests()
    if earlier:
        with blaming(earlier.result):
            digests = _with_earlier(digests, stored(earlier.result, "input_sha256"))
    return backdrop(case, kept), input_notes(case), provenance("run", case.scenario, solver, digests, [])


def _with_earlier(digests: dict[str, str], earlier: dict[str, str]) -> dict[str, str]:
    """A file that has since changed under the same name keeps its old digest too."""
    changed = {name for name in earlier.keys() & digests.keys() if earlier[name] != digests[name]}
    return {
        f"{name} ({digest[:8]})" if name in changed else name: digest for name, digest in earlier.items()
    } | digests
