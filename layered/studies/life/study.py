"""`life`: one unit from commissioning to the end of its paper, with the uncertainty of both."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr

from layered.common.notes import Note
from layered.common.progress import Progress, ProgressChoice, reporter
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.outputs.found_scenario import with_data
from layered.outputs.provenance import provenance, to_json
from layered.scenario.schema import Scenario, origin
from layered.solvers.solve import Solver, SolverChoice, choose_solver
from layered.studies.batches import Execution
from layered.studies.life.assessment import solve
from layered.studies.life.cautions import outcome_notes
from layered.studies.life.dataset import life_dataset, todays_toml
from layered.studies.life.samples import Sample
from layered.studies.life.timeline import year_at
from layered.studies.life.unit import LifeStudy, ask, own_laboratory

if TYPE_CHECKING:
    import pandas as pd


def life(
    scenario: ScenarioSource,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    workers: int | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """How aged the unit is today, when its paper wears out, and what each option of its `[life]` would gain.

    `data` is as for `simulate`. `save_scenario` writes the result's unit in its median state today.
    """
    scenario = load(scenario)
    execution = Execution(choose_solver(solver), workers, None, None, reporter(progress))
    if (laboratory := own_laboratory(scenario)) is None:
        return with_data(_result(ask(scenario, Sources(data), ()), execution, True), data)
    question = ask(scenario, Sources(data), laboratory.of(""))
    return with_data(_result(question, execution, True, laboratory.notes, laboratory.digests), data)


def assess(
    scenario: Scenario,
    sources: Sources,
    samples: Sequence[Sample],
    solver: Solver,
    workers: int = 1,
    progress: Progress | None = None,
) -> xr.Dataset:
    """For a fleet's unit, whose samples are read already. Of its courses, only doing nothing is run in full."""
    return _result(ask(scenario, sources, samples), Execution(solver, workers, None, None, progress), False)


def _result(
    question: LifeStudy,
    execution: Execution,
    check_options: bool,
    notes: Sequence[Note] = (),
    digests: dict[str, str] | None = None,
) -> xr.Dataset:
    found = solve(question, execution, check_options)
    result = life_dataset(found)
    result.attrs = provenance(
        "life",
        _as_solved(question),
        execution.solver,
        question.sources.digests() | (digests or {}),
        [*notes, *question.notes, *outcome_notes(found)],
        question.life.seed,
    )
    events = {
        name: [
            {"year": year_at(start), **event.model_dump(exclude_none=True, exclude={"date", "after_years"})}
            for key, event, start in course.events
            if key.startswith("life.") != (course is question.unit.course)
        ]
        for name, course in question.unit.courses.items()
    }
    result.attrs["life"] = to_json({"events": events, "rounds": found.weighed.rounds})
    result.attrs["found_scenario"] = todays_toml(found)
    return result


def _as_solved(question: LifeStudy) -> Scenario:
    """With the priors spelled out, and without the default start, which would load again as a sample."""
    scenario, given = question.scenario, origin(question.scenario).given
    uncertain = {**(question.life.uncertain or {}), **question.priors.distributions}
    tables: dict[str, object] = {"life": question.life.model_copy(update={"uncertain": uncertain})}
    for name, key in (("moisture", "initial_paper_pct"), ("aging", "initial_dp")):
        if key not in given.get(name, {}):
            tables[name] = getattr(scenario, name).model_copy(update={key: None})
    return scenario.model_copy(update=tables)
