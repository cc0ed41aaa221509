"""`rate`: how much load a unit can take, and for how long."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from layered.case import Case, prepare
from layered.common.notes import Note
from layered.common.progress import ProgressChoice, reporter
from layered.inputs.sources import Sources, series_given
from layered.loading import ScenarioSource, load, variant
from layered.outputs.cautions import input_notes
from layered.outputs.provenance import provenance, to_json
from layered.outputs.variables import Entry, dataset
from layered.outputs.wording import listed
from layered.scenario.files import FileSeries
from layered.scenario.operation import Climate, kind_of, own_load_key
from layered.scenario.rating import Rating
from layered.scenario.schema import Scenario, resolved
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.batches import warm_up
from layered.studies.effect import refuse_measured
from layered.studies.rating import kinds
from layered.studies.rating.cautions import rating_notes
from layered.studies.rating.kinds import cycle, dynamic
from layered.studies.rating.limits import LOAD, TOP_OIL, limits_of
from layered.studies.rating.roots import DAY_H, Found, RatingProblem
from layered.studies.rating.unit import RatedUnit
from layered.studies.rating.variables import VARIABLES

_SIZES = {"rated_power_mva", "rated_current_a"}


def rating_dataset(
    unit: RatedUnit,
    kind: str,
    question: RatingProblem,
    found: Found,
    dry: Found | None,
    attributes: dict[str, Any],
) -> xr.Dataset:
    """`dry` is the answer with dry paper, for a unit in oil."""
    name = "allowed_duration" if kind == "duration" else "rating"
    values: dict[str, Any] = {
        name: found.value,
        "limited_by": found.limited_by,
        "limiting_layer": np.where(found.cell < 0, 0, found.cell % unit.model.layers + 1).astype(np.int32),
        "over_limit": (found.broken | (found.value < np.subtract(question.preload, 2e-4))).astype(np.int8),
        "rated_hot_spot": found.reached[1],
        "rated_aging_rate": found.reached[3],
        "rated_loss_of_life": found.loss_h,
    }
    if dry:
        values |= {"rated_top_oil": found.reached[2], "rated_bubbling_margin": found.reached[4]}
        values[f"{name}_without_moisture"] = dry.value
    if unit.case.winding_names:
        values["limiting_winding"] = _limiting_windings(unit, question, found)
    variables: dict[str, Entry] = {
        key: (question.dimensions, array.reshape(question.shape)) for key, array in values.items()
    }
    if bands := int(np.isfinite(found.bands[0]).sum(axis=0).max()):
        for edge, edges in zip(("band_start", "band_end"), found.bands[:, :bands], strict=True):
            variables[f"duration_{edge}" if kind == "duration" else edge] = (
                (*question.dimensions, "band"),
                edges.T.reshape(*question.shape, bands),
            )
    if not question.dimensions and not found.broken[0]:
        variables |= question.course(found)
    coordinates = dict(question.coordinates)
    if kind == "cycle":
        variables["load_multiple"] = ((), found.value[0] / question.variables["max_load"][1])
    if kind == "dynamic":
        coordinates["exceedance"] = ("exceedance", np.linspace(0, 100, 201))
        variables["rating_duration_curve"] = (
            "exceedance",
            np.percentile(found.value, np.linspace(100, 0, 201)),
        )

    limits = {key: limit for key, limit in unit.limits._asdict().items() if np.isfinite(limit)}
    own = to_json({"limits": limits, "dated": unit.case.series.dated, **_basis(unit, question)})
    return dataset(VARIABLES, variables | question.variables, coordinates, attributes | {"rating": own})


def _limiting_windings(unit: RatedUnit, question: RatingProblem, found: Found) -> Any:
    """Top oil belongs to no winding, and nor does a current that all of them carry."""
    winding = np.where(found.limited_by == TOP_OIL, -1, found.cell // unit.model.layers)
    if question.shares.size:
        winding = np.where(found.limited_by == LOAD, question.most_loaded, winding)
    return np.array([*unit.case.winding_names, ""])[winding]


def _basis(unit: RatedUnit, question: RatingProblem) -> dict[str, Any]:
    """Where windings have their own loads: whose load the rating is, and what its per unit stands for."""
    if not (leading := np.unique(question.most_loaded)).size:
        return {}
    if leading.size > 1:
        return {"load_of": "the most loaded winding", "nameplate": {}}
    scenario = unit.case.scenario
    winding = (scenario.windings or ())[leading[0]]
    rated = winding if own_load_key(winding.name) in unit.case.series.values else scenario.transformer
    return {
        "load_of": f"winding {winding.name}",
        "nameplate": rated.model_dump(include=_SIZES, exclude_none=True),
    }


if TYPE_CHECKING:
    import pandas as pd

_OVER_THE_RECORD = ("cycle", "dynamic")
_QUESTIONS = {
    "continuous": kinds.continuous,
    "overload": kinds.overload,
    "duration": kinds.duration,
    "cycle": cycle,
    "curves": kinds.overload,
    "dynamic": dynamic,
}


def rate(
    scenario: ScenarioSource,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Answer the scenario's `[rating]`, with the paper's water and without, and name the limit that binds.

    With no such table, it is the continuous rating under normal limits.
    """
    scenario, sources, progress = load(scenario), Sources(data), reporter(progress)
    scenario = scenario if scenario.rating else load(scenario, {"rating": {}})
    settings = resolved(scenario.rating)
    unit = RatedUnit(_case(scenario, settings, sources), limits_of(scenario, settings), choose_solver(solver))
    question = _QUESTIONS[settings.kind](unit, settings)
    warm_up(unit.solver, progress)
    found = question.answer(unit, progress)
    found.bands[:, found.bands[1] <= question.preload] = np.nan  # no overload is as low as these
    found.bands.sort(axis=1)
    dry = question.answer(unit.without_moisture(), progress) if unit.model.has_oil else None

    notes = [
        *input_notes(unit.case),
        *question.notes,
        *_events_left_out(scenario, settings),
        *rating_notes(unit, settings, question, found),
    ]
    attributes = provenance("rating", scenario, unit.solver, sources.digests(), notes)
    return rating_dataset(unit, settings.kind, question, found, dry, attributes)


def _case(scenario: Scenario, settings: Rating, sources: Sources) -> Case:
    """Most kinds set the load themselves, so the scenario needs neither a load nor a length."""
    operation, given = scenario.operation, series_given(scenario) | sources.frame
    refuse_measured(scenario, given, "a load that was not carried")
    if settings.kind in _OVER_THE_RECORD:
        return prepare(variant(scenario, {}), sources)
    stand_ins: dict[str, Any] = dict.fromkeys(
        ("operation.load_scale", "operation.load_growth_pct_per_year", "events")
    )
    if all(
        key == "load" or kind_of(key) != "load" for key in given
    ):  # or else the loads give the windings' shares
        stand_ins["operation.load"] = given["load"] = 1.0
    has_files = any(isinstance(series, FileSeries) for series in given.values())
    if not (operation.end or operation.duration_h or sources.frame or has_files):
        stand_ins["operation.duration_h"] = 8760.0 if isinstance(operation.ambient, Climate) else None
        if all(isinstance(series, float | bool) for series in given.values()):
            stand_ins["operation.duration_h"] = DAY_H
    return prepare(variant(scenario, stand_ins), sources)


def _events_left_out(scenario: Scenario, settings: Rating) -> list[Note]:
    names = [
        f"events.{index} ({event.kind})"
        for index, event in enumerate(scenario.events or ())
        if event.kind != "oil_change"
    ]
    if not names or settings.kind in _OVER_THE_RECORD:
        return []
    text = (
        f"This rating has no date, so it leaves out {listed(names)}. It is for the water and the preservation that the "
        'scenario starts with. Set those as they are now, or follow the events with kind = "cycle" or "dynamic".'
    )
    return [Note("warning", text)]
