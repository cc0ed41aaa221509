"""Refusing a column or a shared key that would change no unit's answer.

A shared key that every row overrides is none of these: it is there for the next blank cell.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from layered.common.notes import Note
from layered.errors import InputError, LayeredError
from layered.scenario.schema import complaint, origin, resolved
from layered.scenario.writing import flat_keys
from layered.studies.effect import substance
from layered.studies.fleet.register import CLASS, Entry
from layered.studies.fleet.units import MOISTURE_STARTS, FleetStudy

_MODEL_TABLES = ("thermal.", "moisture.", "aging.", "windings.")
_DESCRIPTIVE = ("rated_power_mva", "rated_current_a", "rated_voltage_kv", "commissioned", "tap_step_pct")
"""These say what a unit is, and the model needs them only for some loads and studies."""
_TRIALS_OF_A_KIND = 3


def check_effects(fleet: FleetStudy) -> list[Note]:
    """A setting with no effect is an error. A fact about the unit that nothing uses, such as a mass, is a warning."""
    table, entries = fleet.table, [entry for entry in fleet.table.entries if not entry.fault]
    _check_loads(fleet, entries)
    kinds, notes = _kinds_of_row(entries), []
    shared = {
        key: value
        for key, value in flat_keys(origin(fleet.scenario).given).items()
        if key.startswith(_MODEL_TABLES)
    }
    for key in dict.fromkeys([*table.headers, *shared]):
        is_tried = key.startswith((*_MODEL_TABLES, "transformer.")) and not key.endswith(_DESCRIPTIVE)
        if not is_tried or key in MOISTURE_STARTS or ".load." in key:
            continue
        own = ((entry, entry.overrides[key]) for entry in kinds if key in entry.overrides)
        if _is_idle(fleet, key, own):
            text = f"{table.column(key)} has no effect on any unit: another key overrides {key}, or nothing uses it."
            if not key.startswith("transformer."):
                raise InputError(text, key=key, advice="Remove the one or the other.")
            notes.append(Note("warning", text))
        others = ((entry, shared.get(key)) for entry in kinds if key not in entry.overrides)
        if key in shared and not key.startswith("windings.") and _is_idle(fleet, key, others):
            raise complaint(
                fleet.scenario,
                f"{key} has no effect on any unit: another key overrides it, or nothing uses it. Remove it.",
                key,
            )
    return notes + _unused_facts(fleet, entries)


def _check_loads(fleet: FleetStudy, entries: list[Entry]) -> None:
    scenario, table = fleet.scenario, fleet.table
    filled = [
        key
        for key in table.headers
        if key.startswith("operation.") and any(entry.gives(key) for entry in entries)
    ]
    fleet.sources.refuse_replaced(scenario, filled)
    settings, made = resolved(scenario.fleet), [entry for entry in entries if fleet.load_is_made(entry)]
    for key in filled:
        if key.startswith("operation.load.") and sum(e.gives(key) for e in made) == sum(
            e.gives(key) for e in entries
        ):
            raise InputError(
                f"{table.column(key)} has no effect, since none of its units has a load file. Remove it.",
                key=key,
            )
    for name in settings.class_profiles:
        if CLASS + name not in table.headers:
            key = f"fleet.class_profiles.{name}"
            raise complaint(
                scenario,
                f"{key} has no effect, since {table.name} has no column {CLASS}{name}. Add that, or remove the profile.",
                key,
            )
    if "calibration_factor" in settings.model_fields_set and not settings.class_profiles:
        key = "fleet.calibration_factor"
        raise complaint(
            scenario,
            f"{key} applies only to fleet.class_profiles. Remove it, or set operation.load_scale.",
            key,
        )


def _unused_facts(fleet: FleetStudy, entries: list[Entry]) -> list[Note]:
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
    return [entry for rows in kinds.values() for entry in islice(rows, _TRIALS_OF_A_KIND)]


def _is_idle(fleet: FleetStudy, key: str, trials: Iterator[tuple[Entry, Any]]) -> bool:
    """Whether changing the key's number leaves each of these units as it was."""
    compared = False
    for entry, value in trials:
        if not isinstance(value, float | int) or isinstance(value, bool):
            continue
        as_given = _substance(fleet, entry, key, value)
        for other in (0.99 * value, 0.1 * value, 1.0, 100.0) if as_given else ():  # some keys act in steps
            if other != value and (changed := _substance(fleet, entry, key, other)):
                if changed != as_given:
                    return False
                compared = True
    return compared


def _substance(fleet: FleetStudy, entry: Entry, key: str, value: float) -> Any:
    """From a steady start, which needs no solver. None where the unit cannot be run so."""
    tried = replace(entry, overrides=entry.overrides | {key: value, "thermal.initial": "steady"})
    try:
        return substance(fleet.trial(tried).case(fleet.sources), "ivp")
    except LayeredError:
        return None
