"""`fit`: a unit's thermal parameters from its measurements."""

import textwrap
import tomllib
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from layered.case import Case
from layered.common.notes import Note
from layered.common.progress import ProgressChoice, reporter
from layered.inputs.series import Record
from layered.inputs.sources import Sources, series_given
from layered.loading import ScenarioSource, load, variant
from layered.outputs.cautions import input_notes
from layered.outputs.found_scenario import reading_data, with_data
from layered.outputs.provenance import provenance, to_json
from layered.outputs.variables import Entry, dataset
from layered.scenario.files import FileSeries
from layered.scenario.fit import SENSORS, Fit
from layered.scenario.operation import Steps, kind_of
from layered.scenario.resolve import ASSUMED_MOISTURE
from layered.scenario.schema import Scenario, complaint, origin
from layered.scenario.thermal import Constants
from layered.scenario.writing import portable_toml, toml_value
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.batches import warm_up
from layered.studies.fit.heat_run import fit_heat_run
from layered.studies.fit.parameters import FitResult, with_values
from layered.studies.fit.records import NOT_FITTED, fit_records
from layered.studies.fit.sensors import (
    OILS,
    cases_of,
    inputs_of,
    place_sensors,
    read_records,
    sources_for,
)
from layered.studies.fit.variables import VARIABLES

if TYPE_CHECKING:
    import pandas as pd

_ALWAYS_WRITTEN = ("model", "hot_spot_rise_k", *Constants.model_fields)
_LOAD_RANGE = "thermal.fitted_load_pu"


def fit(
    scenario: ScenarioSource,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Find the thermal parameters from the heat runs in `[fit]`, from recorded temperatures, or from both.

    `data` may hold `top_oil`, `bottom_oil`, `hot_spot` and a column for each probe, beside the inputs. The
    variable `adopted` says whether the fit is to be trusted. `save_scenario` writes the fitted scenario, or
    the starting values where it is not.
    """
    scenario, progress = load(scenario), reporter(progress)
    settings, chosen = scenario.fit or Fit(), choose_solver(solver)
    sources = sources_for(settings, data)
    records = _measurements(scenario, sources)
    unit, inputs = unit_to_fit(scenario, records), inputs_of(sources, records)
    cases = cases_of(unit, inputs) if records else []
    origins, notes, remarks = dict[str, str](), list[Note](), []
    warm_up(chosen, progress)
    if settings.heat_run:
        fitted = fit_heat_run(unit, settings, chosen)
        unit, notes = _adopt(unit, fitted, (), origins), _notes(fitted, "The heat run")
    if records:
        if origins:
            text = "The heat run gives the starting values for the fit to the records."
            notes.append(Note("assumption", text, "starting values from the heat run"))
        fitted = fit_records(unit, cases, place_sensors(unit, settings, records), settings, chosen, progress)
        unit = _adopt(unit, fitted, unit.thermal.fitted_load_pu or (), origins)
        notes += [*record_notes(cases), *_notes(fitted, "The fit")]
    if fitted.objections:
        remarks.append(f"The fit was NOT adopted, so these are the starting values. {fitted.objections[0]}")
    if len(cases) > 1:
        longest = origin(max(cases, key=lambda case: case.series.hours.sum()).scenario).given
        unit = variant(unit, {key: longest.get(key) for key in ("operation", "events")})
        remarks.append("The record has separate stretches. [operation] is set to the longest, so it runs.")

    attributes = provenance("fit", scenario, chosen, inputs.digests() | sources.digests(), notes)
    attributes["found_scenario"] = _fitted_scenario(reading_data(unit, inputs), origins, remarks)
    attributes["fit"] = to_json({"dated": False, "objections": fitted.objections} | fitted.facts)
    names: Entry = ("parameter", [estimate.name for estimate in fitted.estimates])
    variables = _parameter_variables(fitted) | fitted.variables
    result = dataset(VARIABLES, variables, {"parameter_name": names} | fitted.coordinates, attributes)
    return with_data(result, data)


def _adopt(
    unit: Scenario, fitted: FitResult, earlier_loads: tuple[float, ...], origins: dict[str, str]
) -> Scenario:
    """The unit with the fitted values, unless there is an objection. `origins` gains the source of each by its key."""
    if fitted.objections:
        return unit
    for key, (_, source) in fitted.settings.items():
        if source != NOT_FITTED or key not in origins:
            origins[key] = source
    loads, origins[_LOAD_RANGE] = (
        fitted.loads_pu + earlier_loads,
        "the lowest and highest load of the measurements",
    )
    values = {key: _rounded(value) for key, value in fitted.values.items()}
    return with_values(unit, values | {_LOAD_RANGE: [round(min(loads), 3), round(max(loads), 3)]})


def unit_to_fit(scenario: Scenario, records: dict[str, Record]) -> Scenario:
    """The unit and its inputs. Recorded temperatures are for the model to find, so they must not drive it."""
    if scenario.thermal.model == "dry":
        text = "a fit is for the oil models. A dry unit takes its constants from its test report."
        raise complaint(scenario, text, "thermal.model")
    if scenario.thermal.rise_factor is not None:
        text = "a fit finds the rises themselves. Remove thermal.rise_factor."
        raise complaint(scenario, text, "thermal.rise_factor")
    return variant(scenario, {f"operation.{name}": None for name in SENSORS if name in records})


def _measurements(scenario: Scenario, sources: Sources) -> dict[str, Record]:
    """The recorded temperatures, or none for a heat run alone."""
    settings = scenario.fit or Fit()
    if settings.heat_run and not (settings.names_records or sources.frame.keys() & SENSORS):
        for key in ("held_out_pct", "offsets"):
            if getattr(settings, key) is not None:
                text = f"fit.{key} applies only to recorded temperatures. Remove it."
                raise complaint(scenario, text, f"fit.{key}")
        return {}
    records = read_records(scenario, sources)
    if not records.keys() & OILS:
        text = 'there is no oil temperature to fit to. Give fit.top_oil = { file = "..." }, or [[fit.heat_run]] tables.'
        raise complaint(scenario, f"{text} `layered init fit` writes an example.", "fit.top_oil")
    if scenario.operation.ambient is None and "ambient" not in sources.frame:
        text = "a fit needs operation.ambient: a record, or else the site's climate as { mean_c = ..., ... }."
        raise complaint(scenario, text, "operation.ambient")
    return records


def record_notes(cases: list[Case]) -> list[Note]:
    """The notes on the load and the ambient of a fit to records."""
    notes = [note for case in cases for note in input_notes(case) if note != ASSUMED_MOISTURE]
    if len(cases) > 1:  # an event outside one stretch may well lie within another
        notes = [note for note in notes if note.topic not in ("earlier event", "later event")]
    given = cases[0].scenario.operation.ambient
    if "ambient" not in cases[0].series.records and not isinstance(given, FileSeries | Steps):
        text = (
            "The ambient is not a record, so the weather counts as error, and its mean goes into the offsets."
        )
        notes.append(Note("assumption", text, "the ambient"))
    return notes


def _notes(fitted: FitResult, subject: str) -> list[Note]:
    if not fitted.objections:
        return fitted.notes
    text = f"{subject} is not adopted. {' '.join(fitted.objections)}"
    return [Note("warning", text, "not adopted"), *fitted.notes]


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value


def _parameter_variables(fitted: FitResult) -> dict[str, Entry]:
    _, before, value, source, low, high, is_fixed = zip(*fitted.estimates, strict=True)
    adopted = not fitted.objections
    columns = {
        "value_before": before,
        "value": value if adopted else before,
        "value_best_fit": value,
        "value_low": low,
        "value_high": high,
        "value_source": source if adopted else ["kept: the fit is not adopted"] * len(source),
    }
    variables: dict[str, Entry] = {name: ("parameter", list(column)) for name, column in columns.items()}
    return variables | {
        "is_fixed": ("parameter", np.array(is_fixed, np.int8) * np.int8(adopted)),
        "adopted": ((), np.int8(adopted)),
        "lowest_fitted_load": ((), fitted.loads_pu[0]),
        "highest_fitted_load": ((), fitted.loads_pu[1]),
    }


def _fitted_scenario(unit: Scenario, sources: dict[str, str], remarks: list[str]) -> str:
    """The TOML of the fitted unit, with each thermal value's source beside it. `sources` has those by dotted key."""
    remarks = [f"Made by layered fit from {origin(unit).label}.", *remarks]
    if not any(kind_of(key) == "load" for key in series_given(unit)):
        length = {} if unit.operation.end or unit.operation.duration_h else {"operation.duration_h": 24}
        unit = variant(unit, {"operation.load": 1.0} | length)
        remarks.append("That scenario has no load, so the rated load stands in. Put your own in [operation].")
    defaults, given = origin(unit).defaults, tomllib.loads(portable_toml(unit))
    thermal = given.get("thermal", {})
    stages = thermal.pop("stages", [])

    def table(header: str, path: str, keys: dict[str, Any], own: dict[str, Any]) -> list[str]:
        lines = [header]
        for key, value in keys.items():
            usual = "as given" if key in own else f"default: {defaults.get(f'{path}.{key}', 'of layered')}"
            lines.append(f"{f'{key} = {toml_value(value)}':<40} # {sources.get(f'{path}.{key}', usual)}")
        return [*lines, ""]

    filled_in = {key: value for key in _ALWAYS_WRITTEN if (value := getattr(unit.thermal, key)) is not None}
    lines = [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, 110)]
    lines += ["", portable_toml(unit, without=("thermal", "windings"))]
    for index, winding in enumerate(given.get("windings", [])):
        lines += table("[[windings]]", f"windings.{index}", winding, winding)
    lines += table("[thermal]", "thermal", filled_in | thermal, thermal)
    for index, stage in enumerate(stages):
        lines += table("[[thermal.stages]]", f"thermal.stages.{index}", stage, stage)
    return "\n".join(lines)
