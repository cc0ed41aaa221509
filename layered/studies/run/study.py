"""`simulate`: one scenario, end to end."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from layered.case import prepare
from layered.common.progress import ProgressChoice, reporter
from layered.common.text import PathLike
from layered.errors import InputError
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.outputs.cautions import input_notes
from layered.outputs.files import diagnosing_damage, lineage
from layered.outputs.provenance import provenance, stored
from layered.scenario.resolve import ASSUMED_MOISTURE
from layered.solvers.model import beyond_tables
from layered.solvers.solve import SolverChoice, choose_solver
from layered.solvers.state import Rows
from layered.studies.run.cautions import outcome_notes
from layered.studies.run.dataset import plan_rows, run_dataset
from layered.studies.run.history import end_of_life, events_attribute, extended, final_state, read_history
from layered.studies.run.margins import lead_margins

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    scenario: ScenarioSource | None = None,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    continue_from: PathLike | xr.Dataset | None = None,
    margins: bool = False,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Solve heat, water and aging in every layer.

    `data` has a DatetimeIndex, and columns named as the series of `[operation]`, which they replace:
    `load` in per unit, `ambient` in °C, and so on. `load_HV` is the winding HV's own load.
    With `continue_from`, an earlier run's result or its file, the run starts from that final state and the
    result holds the whole history.
    With `margins`, the result has `lead_margin`: how many kelvin hotter each layer would have to run, at rated load,
    to age fastest. That takes a run or two for each layer.
    """
    if margins and continue_from is not None:
        raise InputError(
            "Lead margins need the whole run to be solved again, which a continued history does not allow. "
            "Ask for them in a run of its own."
        )
    scenario, sources, progress = load(scenario), Sources(data), reporter(progress)
    earlier = None if continue_from is None else read_history(continue_from, scenario)
    scenario = earlier.scenario if earlier else scenario
    prepared = prepare(scenario, sources, earlier.resume if earlier else None)
    case, kept = plan_rows(prepared)
    chosen = choose_solver(solver, None if margins else (case.model, case.forcing))

    start = earlier.state if earlier else case.start(chosen, progress)
    rows = Rows.after(kept, case.forcing.hours.size, case.model)
    end = case.advance(start, chosen, rows, progress)

    margins_k = lead_margins(prepared, end.layers["loss_h"][0], chosen, progress) if margins else None
    result = run_dataset(case, kept, rows, start, end, margins_k)
    notes, digests = input_notes(case), sources.digests()
    if earlier:
        with diagnosing_damage(earlier.result):
            digests = _with_earlier(digests, stored(earlier.result, "input_sha256"))
            result = extended(earlier.result, result, thin=scenario.output.every_min is None)
            result["time_to_end_of_life"].values = np.array(end_of_life(earlier, result, scenario))
        notes = list(dict.fromkeys([*earlier.notes, *(note for note in notes if note != ASSUMED_MOISTURE)]))
    result.attrs["final_state"] = final_state(case, end, notes, earlier)
    found = beyond_tables(scenario, end.unit) + outcome_notes(result, scenario)
    result.attrs = provenance("run", case.scenario, chosen, digests, notes + found) | result.attrs
    result.attrs["events"] = events_attribute(case, earlier.result if earlier else None)
    if earlier:
        result.attrs |= lineage(earlier.result)
    return result


def _with_earlier(digests: dict[str, str], earlier: dict[str, str]) -> dict[str, str]:
    """Join the digests of a history's inputs. A file that has changed under the same name keeps its old digest too."""
    changed = {name for name in earlier.keys() & digests.keys() if earlier[name] != digests[name]}
    return {
        f"{name} ({digest[:8]})" if name in changed else name: digest for name, digest in earlier.items()
    } | digests
