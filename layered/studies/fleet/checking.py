"""What `check` says of a fleet."""

from layered.case import prepare
from layered.errors import InputError
from layered.inputs.sources import Sources
from layered.notes import Note, counted
from layered.outputs.cautions import input_notes
from layered.outputs.summary import Table
from layered.outputs.wording import setting
from layered.scenario.schema import Scenario, resolved
from layered.studies.fleet.units import Fleet, fault_text

_MOST_ROWS = 30


def check_fleet(scenario: Scenario, sources: Sources) -> tuple[str, list[Table], list[Note]]:
    """The verdict, a table of the units with the faulty ones first, and the table's notes."""
    fleet, ready, faulty = Fleet(scenario, sources), [], []
    warnings: dict[str, str] = {}  # each with the first unit that has it
    for entry in fleet.table.entries:
        unit = fleet.unit(entry)
        try:
            if unit.fault:
                raise InputError(unit.fault)
            case = prepare(resolved(unit.scenario), sources.joined(unit.sources))
        except InputError as error:
            faulty.append([entry.name, "", f"Cannot run: {fault_text(scenario, error)}"])
            continue
        for note in input_notes(case):
            if note.kind == "warning":
                warnings.setdefault(note.text, entry.name)
        own = entry.overrides | {
            "age_years": entry.age_years,
            "siting": entry.siting,
            "customers": entry.customers,
        }
        shown = (
            f"{key.rpartition('.')[2]} {setting(value)}"
            for key, value in own.items()
            if value is not None and key != "transformer.name"
        )
        assumed = [*unit.assumed, *["moisture from its age"] * bool(unit.moisture_by_age)]
        ready.append([entry.name, ", ".join(shown), "; ".join(assumed)])
    rows = faulty + ready
    title = "Units" if len(rows) <= _MOST_ROWS else f"{_MOST_ROWS} of the units, the faulty ones first"
    verdict = (
        f"{len(ready):,} of {counted(len(rows), 'unit')} in {resolved(scenario.fleet).table} can be run."
    )
    return (
        verdict,
        [Table(title, ["Unit", "From its row", "Assumed"], rows[:_MOST_ROWS], None, (0, 1, 2))],
        fleet.table.notes
        + [Note("warning", f"{name}: {text}") for text, name in warnings.items()][:_MOST_ROWS],
    )
