"""`check`: how a scenario and its files were understood, without running anything."""

from typing import TYPE_CHECKING, Any

import numpy as np

from layered.case import Case, prepare
from layered.equations.thermal import cascade
from layered.equations.thermal.common import bottom_share
from layered.inputs.clock import span_text, stamp
from layered.inputs.record import Record
from layered.inputs.sources import Sources
from layered.notes import counted
from layered.outputs.cautions import input_notes
from layered.outputs.provenance import NOTE_ATTRIBUTES, unit_name
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import setting
from layered.scenario.loading import ScenarioSource, load
from layered.scenario.schema import Scenario, origin
from layered.scenario.writing import defaults_taken, resolved_tables
from layered.solvers.solve import choose_solver

if TYPE_CHECKING:
    import pandas as pd

_UNITS = {"load": "pu", "oil_moisture": "ppm", "energised": "", "cooling_stage": ""}


def check(scenario: ScenarioSource, data: "pd.DataFrame | None" = None) -> Summary:
    """Read the scenario and its files, and say what was found. Raises what `simulate` would on bad input."""
    scenario, sources = load(scenario), Sources(data)
    notes, tables, paragraphs = list(origin(scenario).notes), list[Table](), []
    facts: dict[str, Any] = {"inputs": {}}
    records: dict[str, Record] = {}
    if scenario.fleet:
        from layered.studies.fleet.checking import check_fleet

        verdict, tables, notes = check_fleet(scenario, sources)
    elif _describes_a_run(scenario, sources):
        case = prepare(scenario, sources)
        records, notes, paragraphs = dict(case.series.records), input_notes(case), _derived(case)
        verdict, facts = (
            _extent(case),
            facts | {"steps": case.series.hours.size, "duration_h": case.series.hours.sum()},
        )
    else:
        verdict = f"{unit_name(scenario)} is a valid scenario for its study."
    for key in ("top_oil", "bottom_oil", "hot_spot"):
        if spec := getattr(scenario.fit, key, None):
            records[f"fit.{key}"] = sources.record(key, spec, scenario)
            notes += records[f"fit.{key}"].notes

    for key, record in records.items():
        facts["inputs"][key] = found = _understood(key, record)
        tables.append(
            Table(
                f"{key}: {record.label}",
                ["What", "Found"],
                [list(row) for row in found.items()],
                None,
                (0, 1),
            )
        )
    defaults = defaults_taken(scenario, resolved_tables(scenario))
    rows = [[key, setting(value), source] for key, value, source in defaults]
    tables.append(Table("Defaults that apply", ["Key", "Value", "From"], rows, None, (0, 1, 2)))
    texts = {
        name: [note.text for note in notes if note.kind == kind] for kind, name in NOTE_ATTRIBUTES.items()
    }
    facts |= {"verdict": verdict, "defaults": {key: value for key, value, _ in defaults}, **texts}
    return Summary(
        verdict, paragraphs, tables, facts, texts["warnings"], texts["repairs"], texts["assumptions"]
    )


def _describes_a_run(scenario: Scenario, sources: Sources) -> bool:
    """Some studies need no load, or set it themselves."""
    studies = scenario.search or scenario.sweep or scenario.rating or scenario.fit
    return not origin(scenario).lacks and (
        scenario.operation.load is not None or bool(sources.frame) or not studies
    )


def _extent(case: Case) -> str:
    series = case.series
    dates = f" from {stamp(series.edges[0])} to {stamp(series.edges[-1])}" if series.dated else ""
    solver = choose_solver("auto", (case.model, case.forcing))
    return (
        f"{unit_name(case.scenario)} is ready to run: {span_text(series.hours.sum())}{dates}, in "
        f"{counted(series.hours.size, 'step')} of {case.model.layers} layers, on the {solver} solver."
    )


def _derived(case: Case) -> list[str]:
    if not case.model.has_oil:
        return []
    cooling = case.model.cooling(0)
    text = f"The loss ratio R is {cooling.loss_ratio:.3g}"
    if case.model.chained:
        g = cascade.adjustment(case.model.layers, bottom_share(cooling))
        text += f", and a bottom-oil rise of {cooling.bottom_oil_rise:.3g} K makes g {g:.4g}"
    return [f"{text}."]


def _understood(key: str, record: Record) -> dict[str, str]:
    found = {topic.capitalize(): finding for topic, finding in record.reading}
    values, unit = record.values[np.isfinite(record.values)], _UNITS.get(key, "°C")
    found["Filled in"] = f"{counted(int(record.filled.sum()), 'row')} of those that the run uses"
    found["Values used"] = f"{values.min():.3g} to {values.max():.3g} {unit}, mean {values.mean():.3g}"
    return found
