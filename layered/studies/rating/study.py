"""`rate`: how much load a unit can take, and for how long."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from layered.case import Case, harmonic_factors, prepare
from layered.common.arrays import Array
from layered.common.progress import Progress, ProgressChoice, reporter
from layered.inputs.clock import span_text
from layered.inputs.sources import Sources, series_given
from layered.loading import ScenarioSource, load, variant
from layered.outputs.cautions import input_notes
from layered.outputs.provenance import provenance, to_json
from layered.outputs.variables import Entries, dataset
from layered.scenario.files import FileSeries
from layered.scenario.operation import Climate, kind_of, own_load_key
from layered.scenario.resolve_thermal import oil_rises
from layered.scenario.schema import Scenario, origin, resolved
from layered.scenario.studies import Rating
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.batches import warm_up
from layered.studies.effect import refuse_measured
from layered.studies.life.today import unit_today
from layered.studies.rating import kinds
from layered.studies.rating.cautions import events_left_out, rating_notes
from layered.studies.rating.roots import DAY_H, RatingProblem, Ratings, solve, usual_trials
from layered.studies.rating.unit import RatedUnit, limits_of
from layered.studies.rating.variables import ALL_COOLING, LOAD, SAFE, TOP_OIL, VARIABLES, twins

if TYPE_CHECKING:
    import pandas as pd

_PROBLEMS = {
    "continuous": kinds.continuous,
    "overload": kinds.overload,
    "duration": kinds.duration,
    "cycle": kinds.cycle,
    "curves": kinds.overload,
    "dynamic": kinds.dynamic,
}
_OVER_THE_RECORD = ("cycle", "dynamic")
_WORTH_AN_ESTIMATE_S = 5.0


def rate(
    scenario: ScenarioSource,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Answer the scenario's `[rating]`, with the paper's water and without, and name the limit that binds.

    With no such table, it is the continuous rating under normal limits. With no `thermal.model`, the limits are kept
    under `iec` as well as the default. With `[life]`, it is the rating of the unit as `life` finds it today.
    """
    scenario, sources, progress = load(scenario), Sources(data), reporter(progress)
    scenario = scenario if scenario.rating else load(scenario, {"rating": {}})
    settings, chosen = resolved(scenario.rating), choose_solver(solver)
    limits = limits_of(scenario, settings)
    refuse_measured(scenario, series_given(scenario) | sources.frame, "a load that was not carried")
    today = unit_today(scenario, data, progress)
    scenario = today.scenario
    units = []
    for each in _under_each_model(scenario):
        wetter = _case(load(each, today.wet_end), sources) if today.wet_end else None
        units.append(RatedUnit(_case(each, sources), limits, chosen, wetter))
    problem = _PROBLEMS[settings.kind](units[0], settings)
    warm_up(chosen, progress)
    variables, reported = _find_ratings(problem, units, progress)

    notes = [*today.notes, *input_notes(units[-1].case), *problem.notes]
    if settings.kind not in _OVER_THE_RECORD:
        notes += events_left_out(scenario)
    notes += rating_notes(units[-1], settings, problem, reported)
    own = {
        "limits": {key: limit for key, limit in limits._asdict().items() if np.isfinite(limit)},
        "dated": units[0].case.series.dated,
        **_per_unit_base(units[0].case, problem),
    }
    if harmonics := harmonic_factors(scenario, units[0].case.series):
        step = kinds.most_distorted_step(units[0].case, harmonics.thd_pct)
        extra_pct = 100 * (harmonics.load_loss[step] - 1)
        own["harmonics"] = {"f_hl": harmonics.eddy[step], "extra_loss_pct": extra_pct}
        variables |= _without_harmonics(units, settings, progress)
    if today.wet_end:
        variables["bubbling_moisture"] = ((), today.wet_end["moisture.initial_paper_pct"])
    coordinates = dict(problem.coordinates)
    if settings.kind == "dynamic":
        coordinates["exceedance"] = ("exceedance", np.linspace(0, 100, 201))
    attributes = provenance("rating", scenario, chosen, today.digests | sources.digests(), notes)
    return dataset(VARIABLES, variables, coordinates, attributes | {"rating": to_json(own)})


def _under_each_model(scenario: Scenario) -> list[Scenario]:
    """List the scenario, and where it leaves an oil unit to the default model, which has no overshoot, also its `iec`."""
    thermal, given = scenario.thermal, origin(scenario).given.get("thermal", {})
    if "model" in given or thermal.model != "cascade":
        return [scenario]
    keys: dict[str, Any] = {"thermal.model": "iec", "thermal.g": None}
    stages = {f"thermal.stages.{index}": stage for index, stage in enumerate(thermal.stages or ())}
    if stages and "stages" not in given:
        keys["thermal.stages"] = [{}] * len(stages)
    for name, table in stages.items() or [("thermal", thermal)]:
        if table.g is not None:  # only the cascade has this way to give the bottom oil
            _, bottom = oil_rises(table, scenario.transformer.layers)
            keys |= {f"{name}.g": None, f"{name}.bottom_oil_rise_k": bottom}
    return [scenario, load(scenario, keys)]


def _case(scenario: Scenario, sources: Sources) -> Case:
    """Prepare the unit. Most kinds set the load themselves, so the scenario needs neither a load nor a length."""
    if resolved(scenario.rating).kind in _OVER_THE_RECORD:
        return prepare(variant(scenario, {}), sources)
    operation, given = scenario.operation, series_given(scenario) | sources.frame
    unused = ("operation.load_scale", "operation.load_growth_pct_per_year", "events")
    stand_ins: dict[str, Any] = dict.fromkeys(unused)
    has_own_loads = any(key != "load" and kind_of(key) == "load" for key in given)
    if not has_own_loads:  # which would give the windings' shares
        stand_ins["operation.load"] = given["load"] = 1.0
    has_files = any(isinstance(series, FileSeries) for series in given.values())
    if not (operation.end or operation.duration_h or sources.frame or has_files):
        stand_ins["operation.duration_h"] = 8760.0 if isinstance(operation.ambient, Climate) else None
        if all(isinstance(series, float | bool) for series in given.values()):
            stand_ins["operation.duration_h"] = DAY_H
    return prepare(variant(scenario, stand_ins), sources)


def _find_ratings(
    problem: RatingProblem, units: list[RatedUnit], progress: Progress | None
) -> tuple[Entries, list[Ratings]]:
    """Give the result's variables, and the ratings with the paper's water that they report, the highest first."""
    dry_units = [unit.with_dry_paper() for unit in units if unit.model.has_oil]
    cooled_units = [replace(unit, all_cooling=True) for unit in units if unit.has_thermostat]
    if progress and problem.seconds_per_trial:
        seconds = problem.seconds_per_trial() * sum(map(usual_trials, units + dry_units + cooled_units))
        if seconds > _WORTH_AN_ESTIMATE_S:
            advice = "A shorter record, or fewer transformer.layers, takes less."
            progress(f"Estimate: about {span_text(float(f'{seconds / 3600:.2g}'))}. {advice}", 0, 0)

    highest, safe = solve(problem, units, progress, "Hours")
    dry = dry_safe = None
    if dry_units:
        dry, dry_safe = solve(problem, dry_units, progress, "Hours, with dry paper")
    reported = [highest]
    if cooled_units:
        reported += [safe, solve(problem, cooled_units, progress, "Hours, with all the cooling")[0]]
    values = np.concatenate([*(ratings.value for ratings in reported), highest.bands.ravel()])
    values = values[np.isfinite(values)]

    variables = _variables(problem, units, highest, dry, values) | _band_variables(problem, highest.bands)
    if cooled_units:
        variables |= twins(SAFE, _variables(problem, units, safe, dry_safe, values))
        variables |= twins(ALL_COOLING, _variables(problem, cooled_units, reported[-1], None, values))
    if problem.dimensions == ("time",):
        curve = np.percentile(highest.value, np.linspace(100, 0, 201))
        variables["rating_duration_curve"] = ("exceedance", curve)
    return variables | problem.variables, reported


def _without_harmonics(given: list[RatedUnit], settings: Rating, progress: Progress | None) -> Entries:
    """Rate the unit again under a sinusoidal current."""
    units = []
    for unit in given:
        wetter = unit.wetter_case and kinds.with_distortion(unit.wetter_case, 0.0)
        units.append(replace(unit, case=kinds.with_distortion(unit.case, 0.0), wetter_case=wetter))
    problem = _PROBLEMS[settings.kind](units[0], settings)
    name = "allowed_duration_without_harmonics" if problem.finds_time else "rating_without_harmonics"
    return problem.laid_out({name: solve(problem, units, progress, "Hours, without harmonics")[0].value})


def _variables(
    problem: RatingProblem, units: Sequence[RatedUnit], ratings: Ratings, dry: Ratings | None, reported: Array
) -> Entries:
    """Describe one rating of each case. `reported` has every value that the result reports, for the trace."""
    case, name = units[0].case, "allowed_duration" if problem.finds_time else "rating"
    winding, layer = np.divmod(ratings.cell, case.model.layers)
    _, hot_spot, top_oil, aging_rate, margin = ratings.reached
    values: dict[str, Any] = {
        name: ratings.value,
        "limited_by": ratings.limited_by,
        "limiting_layer": np.where(ratings.cell < 0, 0, layer + 1).astype(np.int32),
        "over_limit": (ratings.broken | (ratings.value < np.subtract(problem.preload, 2e-4))).astype(np.int8),
        "rated_hot_spot": hot_spot,
        "rated_aging_rate": aging_rate,
        "rated_loss_of_life": ratings.loss_h,
    }
    if case.model.has_oil:
        values |= {"rated_top_oil": top_oil, "rated_bubbling_margin": margin}
    if dry:
        values[f"{name}_without_moisture"] = dry.value
    if len(units) > 1:
        models = np.array([unit.case.scenario.thermal.model for unit in units])
        values["thermal_model"] = models[ratings.stricter_unit]
    if case.winding_names:  # top oil belongs to no winding, and nor does a current that all of them carry
        winding = np.where(ratings.limited_by == TOP_OIL, -1, winding)
        if problem.shares.size:
            winding = np.where(ratings.limited_by == LOAD, problem.most_loaded, winding)
        values["limiting_winding"] = np.array([*case.winding_names, ""])[winding]
    if "max_load" in problem.variables:
        values["load_multiple"] = ratings.value / problem.variables["max_load"][1]
    variables = problem.laid_out(values)
    if problem.trace and not problem.dimensions and not ratings.broken[0]:
        unit, rating = units[ratings.stricter_unit[0]], float(ratings.value[0])
        variables |= problem.trace(unit, rating, reported)
        if unit.wetter_case:
            wetter = problem.trace(replace(unit, case=unit.wetter_case), rating, reported)
            variables["trial_bubbling_margin"] = wetter["trial_bubbling_margin"]
    return variables


def _band_variables(problem: RatingProblem, bands: Array) -> Entries:
    if not (count := int(np.isfinite(bands[0]).sum(axis=0).max())):
        return {}
    name = "duration_band" if problem.finds_time else "band"
    return {
        f"{name}_{edge}": ((*problem.dimensions, "band"), values.T.reshape(*problem.shape, count))
        for edge, values in zip(("start", "end"), bands[:, :count], strict=True)
    }


def _per_unit_base(case: Case, problem: RatingProblem) -> dict[str, Any]:
    """Say, where windings have their own loads, whose load the rating is and what its per unit stands for."""
    if not (leading := np.unique(problem.most_loaded)).size:
        return {}
    if leading.size > 1:
        return {"load_of": "the most loaded winding", "nameplate": {}}
    winding = (case.scenario.windings or ())[leading[0]]
    rated = winding if own_load_key(winding.name) in case.series.values else case.scenario.transformer
    nameplate = rated.model_dump(include={"rated_power_mva", "rated_current_a"}, exclude_none=True)
    return {"load_of": f"winding {winding.name}", "nameplate": nameplate}
