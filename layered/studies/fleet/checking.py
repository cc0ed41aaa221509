"""What can be said of a fleet before it is run: which rows can run, and which columns and keys have no effect."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.sources import Sources
from layered.outputs.cautions import input_notes
from layered.outputs.summary import CheckedStudy, Table
from layered.outputs.wording import setting
from layered.scenario.schema import Scenario, complaint, origin, resolved
from layered.scenario.writing import flat_keys
from layered.studies.effect import is_idle
from layered.studies.fleet.ranking import folded
from layered.studies.fleet.register import CLASS, Entry
from layered.studies.fleet.units import MOISTURE_STARTS, FleetStudy
from layered.studies.life.checking import how_read
from layered.studies.life.unit import prepare_study

_MOST_ROWS = 30
_MODEL_TABLES = ("thermal.", "moisture.", "aging.", "windings.")
_NAMEPLATE = ("rated_power_mva", "rated_current_a", "rated_voltage_kv", "tap_step_pct")
"""A winding's nameplate keys are needed only for some loads, and so may have no effect."""
_TRIALS_OF_A_KIND = 3


def check_study(scenario: Scenario, sources: Sources) -> CheckedStudy:
    """What `check` says of a fleet, with a table of its units in which the faulty ones come first."""
    fleet, ready, faulty, warnings = FleetStudy(scenario, sources), [], [], []
    fleet.notes += check_effects(fleet)
    for entry in fleet.table.entries:
        unit, settings = fleet.unit(entry), _settings(entry)
        try:
            if scenario.life:
                life = prepare_study(*unit.inputs(sources), unit.samples, in_fleet=True)
                notes = list(life.notes)
                counting = sum(each.counts for each in life.evidence)
                settings.append(f"{counting} of {counted(len(life.evidence), 'sample')} counted")
            else:
                notes = input_notes(unit.case(sources))
        except InputError as error:
            faulty.append({"name": entry.name, "reason": unit.reason(error)})
            continue
        warnings += [(entry.name, note) for note in notes if note.kind == "warning"]
        assumed = [*unit.assumed, "moisture from its age"] if unit.moisture_by_age else unit.assumed
        ready.append([entry.name, ", ".join(settings), "; ".join(assumed)])
    rows = [[unit["name"], "", f"Cannot run: {unit['reason']}"] for unit in faulty] + ready
    tables = [
        Table("Units", ["Unit", "From its row", "Assumed"], rows, None, (0, 1, 2)).shortened(_MOST_ROWS)
    ]
    reading = [list(pair) for pair in fleet.table.reading]
    tables.append(Table(f"fleet.table: {fleet.table.name}", ["What", "Found"], reading, None, (0, 1)))
    if fleet.laboratory:
        tables.append(how_read(fleet.laboratory))
    faults = [(unit["name"], Note("warning", f"cannot run: {unit['reason']}", "not run")) for unit in faulty]
    return CheckedStudy(
        f"{len(ready):,} of {counted(len(rows), 'unit')} in {fleet.table.name} can be run.",
        tables=tables,
        notes=fleet.notes + folded(faults, most=_MOST_ROWS) + folded(warnings, most=_MOST_ROWS),
        facts={"units": len(rows), "not_run": faulty},
    )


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


def check_effects(fleet: FleetStudy) -> list[Note]:
    """Refuse a setting that changes no unit, and warn of a column that nothing uses.

    A shared key that every row overrides is accepted, since it is there for the next blank cell.
    """
    table, entries = fleet.table, [entry for entry in fleet.table.entries if not entry.fault]
    _check_loads(fleet, entries)
    kinds, shared = _kinds_of_row(entries), flat_keys(origin(fleet.scenario).given)
    for key in dict.fromkeys([*table.headers, *shared]):
        may_be_idle = key.endswith(_NAMEPLATE) or key in MOISTURE_STARTS or ".load." in key
        if may_be_idle or not key.startswith(_MODEL_TABLES):
            continue
        if _changes_none(fleet, key, ((entry, entry.overrides.get(key)) for entry in kinds)):
            text = f"{table.column(key)} has no effect on any unit: another key overrides {key}, or nothing uses it."
            raise InputError(
                text, key=key, advice=f'Remove the other, or set fleet.table.columns."{key}" = "".'
            )
        others = ((entry, shared.get(key)) for entry in kinds if key not in entry.overrides)
        if not key.startswith("windings.") and _changes_none(fleet, key, others):
            text = (
                f"{key} has no effect on any unit: another key overrides it, or nothing uses it. Remove it."
            )
            raise complaint(fleet.scenario, text, key)
    notes = _unused_columns(fleet, entries)
    if "ev.max_failure_probability" in shared:
        notes.append(
            Note("warning", "ev.max_failure_probability: no effect, since only `risk` uses it.", "idle key")
        )
    return notes


def _changes_none(fleet: FleetStudy, key: str, values: Iterable[tuple[Entry, Any]]) -> bool:
    """Whether another number for the key leaves each of these units as it was. A steady start needs no solver."""
    trials = (
        [
            replace(entry, overrides=entry.overrides | {key: tried, "thermal.initial": "steady"})
            # Some keys act in steps.
            for tried in dict.fromkeys((value, 0.99 * value, 0.1 * value, 1.0, 100.0))
        ]
        for entry, value in values
        if isinstance(value, float | int) and not isinstance(value, bool)
    )
    return is_idle(trials, lambda entry: fleet.trial(entry).case(fleet.sources), "ivp")


def _check_loads(fleet: FleetStudy, entries: list[Entry]) -> None:
    scenario, table = fleet.scenario, fleet.table
    filled = [
        key
        for key in table.headers
        if key.startswith("operation.") and any(entry.gives(key) for entry in entries)
    ]
    fleet.sources.refuse_replaced(scenario, filled)
    settings = resolved(scenario.fleet)
    with_files = [entry for entry in entries if not fleet.load_is_made(entry)]
    for key in filled:
        if key.startswith("operation.load.") and not any(entry.gives(key) for entry in with_files):
            text = f"{table.column(key)} has no effect, since none of its units has a load file."
            text += f' Set fleet.table.columns."{key}" = "".'
            raise InputError(text, key=key)
    for name in settings.class_profiles:
        if CLASS + name not in table.headers:
            key = f"fleet.class_profiles.{name}"
            text = f"{key} has no effect, since {table.name} has no column {CLASS}{name}. Add that, or remove the profile."
            raise complaint(scenario, text, key)
    if "calibration_factor" in settings.model_fields_set and not settings.class_profiles:
        key = "fleet.calibration_factor"
        text = f"{key} applies only to fleet.class_profiles. Remove it, or set operation.load_scale."
        raise complaint(scenario, text, key)


def _unused_columns(fleet: FleetStudy, entries: list[Entry]) -> list[Note]:
    unused = {}
    if not fleet.scenario.ev:
        unused["ev.customers"] = "it counts the customers who charge vehicles, and there is no [ev] table"
    if fleet.scenario.life:
        unused["age_years"] = "with a [life] table, a unit's age comes from the column commissioned"
    elif all(entry.gives(*MOISTURE_STARTS) for entry in entries if entry.age_years is not None):
        unused["age_years"] = "an age stands in only for a moisture that a row does not give"
    return [
        Note("warning", f"{fleet.table.column(key)} is not used: {reason}.")
        for key, reason in unused.items()
        if key in fleet.table.headers
    ]


def _kinds_of_row(entries: list[Entry]) -> list[Entry]:
    """A few rows of each kind. Which key overrides which depends on what is filled in, and on the choices made."""
    kinds: dict[Any, list[Entry]] = {}
    for entry in entries:
        kind = tuple(
            (key, value if isinstance(value, str) and not key.startswith("operation.") else None)
            for key, value in entry.overrides.items()
            if key not in ("transformer.name", "transformer.commissioned")
        )
        kinds.setdefault(kind, []).append(entry)
    return [entry for rows in kinds.values() for entry in rows[:_TRIALS_OF_A_KIND]]
