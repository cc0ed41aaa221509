"""What `check` says of a fleet."""

from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.sources import Sources
from layered.outputs.cautions import input_notes
from layered.outputs.summary import CheckedStudy, Table
from layered.outputs.wording import setting
from layered.scenario.schema import Scenario
from layered.studies.fleet import lives
from layered.studies.fleet.effect import check_effects
from layered.studies.fleet.outcomes import told
from layered.studies.fleet.register import Entry
from layered.studies.fleet.units import FleetStudy, FleetUnit
from layered.studies.life.checking import how_read
from layered.studies.life.unit import ask

_MOST_ROWS = 30


def check_study(scenario: Scenario, sources: Sources) -> CheckedStudy:
    """With a table of the units, the faulty ones first."""
    fleet, ready, faulty, own_notes = FleetStudy(scenario, sources), [], [], []
    fleet.notes += check_effects(fleet)
    for_life = lives.shared_by(fleet, "compiled") if scenario.life else None
    for entry in fleet.table.entries:
        unit = fleet.unit(entry)
        try:
            notes, samples = (
                _questioned(unit, for_life) if for_life else (input_notes(unit.case(sources)), [])
            )
        except InputError as error:
            faulty.append({"name": entry.name, "reason": unit.reason(error)})
            continue
        own_notes.append((entry.name, notes))
        assumed = [*unit.assumed, *["moisture from its age"] * bool(unit.moisture_by_age)]
        ready.append([entry.name, ", ".join([*_settings(entry), *samples]), "; ".join(assumed)])
    rows = [[unit["name"], "", f"Cannot run: {unit['reason']}"] for unit in faulty] + ready
    title = "Units" if len(rows) <= _MOST_ROWS else f"{_MOST_ROWS} of the units, the faulty ones first"
    tables = [Table(title, ["Unit", "From its row", "Assumed"], rows[:_MOST_ROWS], None, (0, 1, 2))]
    if laboratory := for_life and for_life.laboratory:
        tables.append(how_read(laboratory))
    return CheckedStudy(
        f"{len(ready):,} of {counted(len(rows), 'unit')} in {fleet.table.name} can be run.",
        tables=tables,
        notes=fleet.notes + told(own_notes, "warning")[:_MOST_ROWS],
        facts={"units": len(rows), "not_run": faulty},
    )


def _questioned(unit: FleetUnit, shared: lives.LivesJob) -> tuple[list[Note], list[str]]:
    """A life's notes, and how many of its samples count."""
    question = ask(*unit.inputs(shared.sources), shared.samples(unit))
    return list(question.notes), [
        f"{len(question.counted)} of {counted(len(question.findings), 'sample')} counted"
    ]


def _settings(entry: Entry) -> list[str]:
    own = entry.overrides | {
        "age_years": entry.age_years,
        "siting": entry.siting,
        "customers": entry.customers,
    }
    return [
        f"{key if key.startswith(('windings', 'events')) else key.partition('.')[2] or key} {setting(value)}"
        for key, value in own.items()
        if value is not None and key != "transformer.name"
    ]
