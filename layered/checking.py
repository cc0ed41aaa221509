"""`check`: how a scenario and its files were understood, without running anything."""

import importlib.util
from typing import TYPE_CHECKING, Any

import numpy as np

from layered.case import Case, prepare
from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.equations.thermal import cascade
from layered.equations.thermal.common import bottom_share
from layered.equations.windings import peak_layer
from layered.inputs.clock import span_text, stamp
from layered.inputs.series import Record
from layered.inputs.sources import Sources
from layered.kinds import KINDS, part_of
from layered.loading import ScenarioSource, load
from layered.outputs.cautions import input_notes
from layered.outputs.provenance import unit_name
from layered.outputs.summary import CheckedStudy, Summary, Table, with_notes
from layered.outputs.wording import event_text, listed, number, percent, setting, years
from layered.scenario.resolve_thermal import threshold_keys
from layered.scenario.resolve_windings import gradient, hot_spot_factor, winding_losses
from layered.scenario.schema import Scenario, origin, resolved
from layered.scenario.thermal import Stage
from layered.scenario.writing import defaults_taken, resolved_tables
from layered.solvers.cooling import hot_spot_rises
from layered.solvers.solve import choose_solver

if TYPE_CHECKING:
    import pandas as pd

_UNITS = {
    "load": " pu",
    "oil_moisture": " ppm",
    "distortion": " %",
    "ambient": " °C",
    "oil_temperature": " °C",
    "hot_spot": " °C",
}


def check(scenario: ScenarioSource, data: "pd.DataFrame | None" = None) -> Summary:
    """Read the scenario and its files, and say what was found. Raises what `simulate` would on bad input."""
    scenario, sources = load(scenario), Sources(data)
    parts = _studies(scenario, sources)
    if not any(part.verdict for part in parts):
        parts.insert(0, _run(scenario, sources))
    verdict = next(part.verdict for part in parts if part.verdict)
    notes, tables, lines = list[Note](), list[Table](), dict[str, str]()
    facts: dict[str, Any] = {"inputs": {}}
    for part in parts:
        notes += part.notes
        for key, record in part.records.items():
            notes += record.notes
            found = _understood(record, _adjustments(scenario, key, "before"))
            facts["inputs"][key] = found = found | part.facts.get("inputs", {}).get(key, {})
            rows = [list(row) for row in found.items()]
            tables.append(Table(f"{key}: {record.label}", ["What", "Found"], rows, None, (0, 1)))
            unit = f", in {found['Unit']}" if "Unit" in found else ""
            lines[key] = f"{record.label}{unit}: {found['Values used']}"
        tables += part.tables
        lines |= part.lines
        facts = part.facts | facts
    tables += [] if origin(scenario).lacks or scenario.fleet else _unit_tables(scenario)
    replaced = {key for part in parts for key in part.replaced}
    defaults = [row for row in defaults_taken(scenario, resolved_tables(scenario)) if row[0] not in replaced]
    rows = [[key, setting(value), source] for key, value, source in defaults]
    tables.append(Table("Defaults that apply", ["Key", "Value", "From"], rows, None, (0, 1, 2)))
    facts["defaults"] = {key: value for key, value, _ in defaults}
    paragraphs = [paragraph for part in parts for paragraph in part.paragraphs]
    summary = Summary(
        verdict, paragraphs, tables, facts, lines=lines, trust=f"{len(defaults)} defaults apply."
    )
    return with_notes(summary, notes)


def _studies(scenario: Scenario, sources: Sources) -> list[CheckedStudy]:
    """What each of the scenario's studies adds, as far as the first that gives the verdict."""
    parts: list[CheckedStudy] = []
    for name, kind in KINDS.items():
        is_asked = kind.table and getattr(scenario, kind.table)
        if is_asked and importlib.util.find_spec(f"layered.studies.{name}.checking"):
            parts.append(part_of(name, "checking").check_study(scenario, sources))
            if parts[-1].verdict:
                break
    return parts


def _run(scenario: Scenario, sources: Sources) -> CheckedStudy:
    if not _describes_a_run(scenario, sources):
        return CheckedStudy(
            f"{unit_name(scenario)} is a valid scenario for its study.", notes=list(origin(scenario).notes)
        )
    case = prepare(scenario, sources)
    series = case.series
    has_events = any(timed.event.kind in ("load", "outage") for timed in case.events)

    def used(key: str, quantity: str) -> str:
        made = _adjustments(scenario, key, "with", has_events)
        return _range(series.values[key], series.hours, quantity) + made

    inputs = {key: {"Values used": used(key, record.quantity)} for key, record in series.records.items()}
    loads = list(series.own_loads)
    if len(loads) < case.model.winding_count:
        loads.insert(0, "load")
    facts = {"steps": series.hours.size, "duration_h": series.hours.sum(), "inputs": inputs}
    lines = {key: used(key, "load") for key in loads if key not in series.records}
    return CheckedStudy(
        _extent(case), _derived(case), [], input_notes(case), facts, series.records, lines=lines
    )


def _describes_a_run(scenario: Scenario, sources: Sources) -> bool:
    """Whether the scenario can be run as it stands. Some studies need no load, or set it themselves."""
    studies = scenario.search or scenario.sweep or scenario.rating or scenario.fit
    return not origin(scenario).lacks and (
        scenario.operation.load is not None or bool(sources.frame) or not studies
    )


def _extent(case: Case) -> str:
    series = case.series
    dates = f" from {stamp(series.edges[0])} to {stamp(series.edges[-1])}" if series.dated else ""
    windings = f" in each of {case.model.winding_count} windings" if case.model.winding_count > 1 else ""
    solver = choose_solver("auto", (case.model, case.forcing))
    return (
        f"{unit_name(case.scenario)} is ready to run: {span_text(series.hours.sum())}{dates}, in "
        f"{counted(series.hours.size, 'step')} of {case.model.layers} layers{windings}, on the {solver} solver."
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


def _understood(record: Record, adjustments: str) -> dict[str, str]:
    found = {topic.capitalize(): finding for topic, finding in record.reading}
    found["Filled in"] = f"{counted(int(record.filled.sum()), 'row')} of those that the run uses"
    known, lengths = np.isfinite(record.values), np.diff(record.times, append=record.end)
    found["Values used"] = _range(record.values[known], lengths[known], record.quantity) + adjustments
    return found


def _range(values: Array, lengths: Array, quantity: str) -> str:
    """A series' range and its mean over time. Reverse flow heats like forward flow, so a load counts by its size."""
    sizes = np.abs(values) if quantity == "load" else values
    mean = np.average(sizes, weights=lengths)
    text = f"{sizes.min():.3g} to {sizes.max():.3g}{_UNITS.get(quantity, '')}, mean {mean:.3g}"
    if quantity == "load" and values.min() < 0:
        text += (
            f", by size: the flow reverses for {percent(np.average(values < 0, weights=lengths))} of the time"
        )
    return text


def _adjustments(scenario: Scenario, key: str, relation: str, has_events: bool = False) -> str:
    """What the scenario does to a series, to follow a range that is "with" it or "before" it."""
    operation, made = scenario.operation, []
    if key.startswith("load") and operation.load_scale != 1:
        made.append(f"load_scale = {operation.load_scale:g}")
    if key.startswith("load") and operation.load_growth_pct_per_year:
        made.append(f"growth of {operation.load_growth_pct_per_year:g} % a year")
    if key.startswith("load") and has_events:
        made.append("the events")
    if key == "ambient" and operation.ambient_offset_k:
        made.append(f"ambient_offset_k = {operation.ambient_offset_k:g}")
    return f" ({relation} {listed(made)})" if made else ""


def _unit_tables(scenario: Scenario) -> list[Table]:
    """The figures that follow from a unit's nameplate and heat-run report."""
    tables = (_windings(scenario), _stages(scenario), _events(scenario))
    return [table for table in tables if table.rows]


def _windings(scenario: Scenario) -> Table:
    rows, unit = [], scenario.transformer
    for place, winding in enumerate(scenario.windings or ()):
        rises, losses = hot_spot_rises(scenario)[place], winding_losses(scenario)
        if winding.hot_spot_rise_k is None:
            own = (
                f"{gradient(winding, scenario.thermal, unit):.1f}",
                f"{hot_spot_factor(winding, scenario.thermal, unit):.3g}",
            )
            layer = str(peak_layer(unit.layers, resolved(winding.hot_spot_height_pct)))
        else:
            own, layer = ("–", "–"), str(rises.argmax() + 1) if rises.max() > rises.min() else "all"
        loss = number(losses[place]) if losses else "–"
        rows.append([winding.name, *own, f"{rises.max():.1f}", layer, loss, f"{winding.paper_share_pct:.3g}"])
    columns = [
        "Winding",
        "Gradient K",
        "Factor H",
        "Most over the oil K",
        "In layer",
        "Load loss kW",
        "Paper %",
    ]
    return Table("Windings, each at its rated current", columns, rows)


def _stages(scenario: Scenario) -> Table:
    power = scenario.transformer.rated_power_mva
    rows = [
        [
            f"{place}: {stage.name}",
            f"{stage.rating_pu:.3g} pu" + (f", {stage.rating_pu * power:.3g} MVA" if power else ""),
            f"{stage.top_oil_rise_k:.3g}",
            _switching(stage) if place else "whenever no other is",
        ]
        for place, stage in enumerate(scenario.thermal.stages or ())
    ]
    return Table("Cooling stages", ["Stage", "Rating", "Top-oil rise K", "In use"], rows, None, (0, 3))


def _switching(stage: Stage) -> str:
    if not stage.has_thresholds:
        return "as operation.cooling_stage says"
    on, off = (getattr(stage, key) for key in threshold_keys(stage.switched_by))
    by, unit = (
        (stage.switched_by or "top_oil").replace("_", " "),
        "pu" if stage.switched_by == "load" else "°C",
    )
    return f"from a {by} of {on:.3g} {unit}, until it falls to {off:.3g}"


def _events(scenario: Scenario) -> Table:
    rows = [
        [
            f"events.{place}",
            f"{event.date:%Y-%m-%d}" if event.date else f"after {years(resolved(event.after_years))}",
            event_text(event),
        ]
        for place, event in enumerate(scenario.events or ())
    ]
    return Table("Events", ["Key", "When", "What"], rows, None, (0, 1, 2))
