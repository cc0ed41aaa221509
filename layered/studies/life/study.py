"""`life`: one unit from commissioning to the end of its paper, with the uncertainty of both."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import xarray as xr

from layered.common.progress import Progress, ProgressChoice, reporter
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.outputs.found_scenario import with_data
from layered.outputs.provenance import provenance, to_json
from layered.scenario.schema import Scenario, origin
from layered.solvers.solve import Solver, SolverChoice, choose_solver
from layered.studies.batches import Execution
from layered.studies.life.assessment import Assessment, solve
from layered.studies.life.cautions import outcome_notes
from layered.studies.life.dataset import life_dataset, todays_toml
from layered.studies.life.facts import facts
from layered.studies.life.findings import findings
from layered.studies.life.laboratory import Laboratory
from layered.studies.life.samples import Sample
from layered.studies.life.timeline import year_at
from layered.studies.life.unit import LifeStudy, own_laboratory, prepare_study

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
    laboratory = own_laboratory(scenario)
    study = prepare_study(scenario, Sources(data), laboratory.of("") if laboratory else ())
    return with_data(_result(solve(study, execution, check_options=True), execution, laboratory), data)


def assess(
    scenario: Scenario,
    sources: Sources,
    samples: Sequence[Sample],
    solver: Solver,
    workers: int = 1,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Assess a fleet's unit, whose samples are read already. Only doing nothing is checked against a full run."""
    study = prepare_study(scenario, sources, samples, in_fleet=True)
    execution = Execution(solver, workers, None, None, progress)
    return _result(solve(study, execution, check_options=False), execution, None)


def _result(found: Assessment, execution: Execution, laboratory: Laboratory | None) -> xr.Dataset:
    study, result = found.study, life_dataset(found)
    digests, notes = study.sources.digests(), [*study.notes, *outcome_notes(found)]
    if laboratory:
        digests, notes = digests | laboratory.digests, [*laboratory.notes, *notes]
    result.attrs = provenance("life", _as_solved(study), execution.solver, digests, notes, study.life.seed)
    events = {
        name: [
            {"year": year_at(start), **event.model_dump(exclude_none=True, exclude={"date", "after_years"})}
            for key, event, start in timeline.events
            if key.startswith("life.") != (timeline is study.unit.timeline)
        ]
        for name, timeline in study.unit.timelines.items()
    }
    result.attrs["life"] = to_json({"events": events, "rounds": found.weighed.rounds})
    result.attrs["findings"] = to_json([asdict(finding) for finding in findings(found, facts(result))])
    result.attrs["found_scenario"] = todays_toml(found)
    return result


def _as_solved(study: LifeStudy) -> Scenario:
    """The scenario with its priors spelled out, and without the default start, which would load again as a sample."""
    scenario, given = study.scenario, origin(study.scenario).given
    priors = study.priors
    spreads = (
        priors.distributions
        if study.draws > 1
        else {key: priors.central[key] for key in priors.distributions}
    )
    uncertain = {**(study.life.uncertain or {}), **spreads}
    tables: dict[str, object] = {"life": study.life.model_copy(update={"uncertain": uncertain})}
    for name, key in (("moisture", "initial_paper_pct"), ("aging", "initial_dp")):
        if key not in given.get(name, {}):
            tables[name] = getattr(scenario, name).model_copy(update={key: None})
    return scenario.model_copy(update=tables)
