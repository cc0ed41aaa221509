"""A fleet's table: what each column means, and each row as overrides of the scenario."""

import difflib
import os
import re
import tomllib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from layered.equations.moisture import OIL_MOISTURE_BY_AGE
from layered.errors import InputError
from layered.inputs.files.table import Row, Table, read_table
from layered.inputs.files.words import listed, plain
from layered.notes import Note
from layered.scenario.keys import all_keys, types_in, unknown_key
from layered.scenario.operation import SERIES_KEYS
from layered.scenario.schema import Scenario, origin, resolved

MAX_UNITS = 500_000
_CLASS = "customers."
_OWN_NAMES = {
    "name": "transformer.name",
    "unit": "transformer.name",
    "unit_name": "transformer.name",
    "age_years": "age_years",
    "age": "age_years",
    "siting": "siting",
    "dp": "aging.initial_dp",
    "power_factor": "operation.load.power_factor",
    "customers": "ev.customers",
    "ev.customers": "ev.customers",
    **{
        f"{series}_{key}": f"operation.{series}.{key}"
        for series in SERIES_KEYS
        for key in ("file", "column", "unit")
    },
}
_UNIT_TABLES = ("transformer", "thermal", "moisture", "aging", "operation")


@dataclass(frozen=True)
class Entry:
    """One row."""

    name: str
    overrides: dict[str, Any] = field(default_factory=dict)
    classes: dict[str, float] = field(default_factory=dict)
    """The number of customers in each class."""
    customers: int | None = None
    age_years: float | None = None
    siting: str | None = None
    fault: str = ""
    """Why the row cannot be used."""


@dataclass(frozen=True)
class FleetTable:
    entries: list[Entry]
    notes: list[Note]
    digests: dict[str, str]


@cache
def _meanings() -> dict[str, list[str]]:
    """For each header, in its plain form, the keys that it can stand for. A key's table can be left out."""
    found: dict[str, list[str]] = {}
    for key in all_keys():
        if key.count(".") and key.startswith(_UNIT_TABLES):
            found[plain(key)] = [key]
            if key.count(".") == 1:
                found.setdefault(plain(key.partition(".")[2]), []).append(key)
    return found | {plain(name): [key] for name, key in _OWN_NAMES.items()}


def read_fleet(scenario: Scenario) -> FleetTable:
    settings, folder = resolved(scenario.fleet), origin(scenario).folder
    path = folder / Path(settings.table).expanduser()
    table = read_table(path, known=_meanings())
    if len(table.rows) > MAX_UNITS:
        raise InputError(
            f"{table.name} has {len(table.rows):,} units, and the limit is {MAX_UNITS:,}. Split it."
        )
    notes = list(table.notes)
    keys, faults = list[str | None](), []
    for header in table.header:
        try:
            keys.append(_key_of(table, header, list(settings.class_profiles), notes))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(" ".join(faults))
    for key in filter(None, keys):
        if keys.count(key) > 1:
            raise InputError(f"{table.name} has two columns for {key}. Keep one.")
    if "transformer.name" not in keys:
        raise InputError(
            f'{table.name} has no column "name", only {listed(table.header)}. Add one that names each unit.'
        )
    beside = os.path.dirname(settings.table)  # noqa: PTH120 (the user's own spelling, for messages)
    entries = [_entry(table, row, keys, beside) for row in table.rows]
    if twice := [name for name, rows in Counter(entry.name for entry in entries).items() if rows > 1]:
        notes.append(
            Note("warning", f"{table.name} has more than one row for {listed(twice, 5)}. Each is run.")
        )
    return FleetTable(entries, notes, {settings.table: table.sha256})


def _key_of(table: Table, header: str, classes: list[str], notes: list[Note]) -> str | None:
    """A column that is plainly not ours, such as an address, is passed over. One that is nearly ours is an error."""
    name = plain(re.sub(r"[()\[\]°]", "", header.replace("%", "pct")))  # Rated power (MVA)
    where = f'{table.name}, column "{header}"'
    if len(keys := _meanings().get(name, [])) == 1:
        return keys[0]
    if keys:
        raise InputError(f"{where} can mean {' or '.join(keys)}. Write the one that you mean.")
    if (listed_key := re.fullmatch(r"(.*?)((\.\d+)(\.\w+)?)", header.strip().lower())) and listed_key[1] + (
        listed_key[4] or ""
    ) in all_keys():
        return listed_key[0]
    for known in classes:
        if name in (plain(known), plain(f"customers{known}"), plain(_CLASS + known)):
            return _CLASS + known
    if name.startswith(_CLASS):
        raise InputError(
            f"{where} has no profile. Add one as fleet.class_profiles.{header.partition('.')[2]}."
        )
    if name.startswith(tuple(f"{section}." for section in (*_UNIT_TABLES, "ev", "fleet", "output"))):
        raise InputError(
            f"{where}: {f'{header} cannot differ between units.' if header in all_keys() else unknown_key(header)}"
        )
    if near := difflib.get_close_matches(name, _meanings(), 1, 0.84):
        raise InputError(
            f"{where} is not known. Did you mean {_meanings()[near[0]][0]}? If not, rename or remove it."
        )
    notes.append(Note("warning", f"{where} is no scenario key, and is not used."))
    return None


def _entry(table: Table, row: Row, keys: list[str | None], beside: str) -> Entry:
    name = row.cells[keys.index("transformer.name")]
    try:
        if not name:
            raise InputError(f"{table.name}, row {row.number} has no name.")
        values = {
            key: _value(table, row, column, key)
            for column, key in enumerate(keys)
            if key and row.cells[column]
        }
        classes = {
            key.removeprefix(_CLASS): values.pop(key) for key in list(values) if key.startswith(_CLASS)
        }
        customers, age, siting = (values.pop(key, None) for key in ("ev.customers", "age_years", "siting"))
        for series in SERIES_KEYS:
            if isinstance(values.get(f"operation.{series}"), str):
                values[f"operation.{series}.file"] = values.pop(f"operation.{series}")
            if isinstance(file := values.get(f"operation.{series}.file"), str) and not file.startswith("~"):
                values[f"operation.{series}.file"] = Path(beside, file).as_posix()
        customers = customers if customers is not None or not classes else sum(classes.values())
        return Entry(name, values, classes, None if customers is None else round(customers), age, siting)
    except InputError as error:
        return Entry(name or f"row {row.number}", fault=str(error))


@cache
def _kinds(key: str) -> set[type]:
    info = all_keys().get(re.sub(r"\.\d+", "", key))
    return {kind for kind in types_in(info.annotation) if isinstance(kind, type)} if info else {float}


def _value(table: Table, row: Row, column: int, key: str) -> Any:
    """Text stays text where the key takes no number. A list or a table is written as in TOML."""
    cell, where = row.cells[column], table.where(row, column)
    if key == "siting":
        if cell.lower() not in OIL_MOISTURE_BY_AGE:
            raise InputError(f'{where}: "{cell}" must be indoor or outdoor.')
        return cell.lower()
    if cell[0] in "[{" and key != "transformer.name":
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {cell}")["value"]
    names_file = key.removeprefix("operation.") in SERIES_KEYS and re.search(r"[^\W\d]{2}", cell)
    if names_file or not _kinds(key) & {float, int}:
        return str(cell)
    value = table.number(row, column)
    most = 150 if key == "age_years" else 100_000
    if key.startswith(("age_years", _CLASS, "ev.")) and not 0 <= value <= most:
        raise InputError(f"{where}: {cell} must be from 0 to {most:,}.")
    return value
