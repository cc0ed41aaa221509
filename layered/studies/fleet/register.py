"""A fleet's register, from a file or a DataFrame: each row as overrides of the scenario."""

import difflib
import hashlib
import os
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from layered.common.notes import Note
from layered.common.text import expanded
from layered.equations.moisture import OIL_MOISTURE_BY_AGE
from layered.errors import InputError
from layered.inputs.files.numbers import Convention, split_number
from layered.inputs.files.sheet import Exact, trimmed
from layered.inputs.files.table import Row, RowTable, read_table
from layered.inputs.files.units import find_unit
from layered.inputs.files.words import BRACKETED, plain, quoted
from layered.inputs.frame import frame_records
from layered.inputs.series import Record
from layered.outputs.provenance import to_json
from layered.scenario.files import FileSeries
from layered.scenario.keys import all_keys, types_in, unknown_key, without_positions
from layered.scenario.operation import SERIES_KEYS, own_load_key
from layered.scenario.schema import Scenario, complaint, origin, resolved
from layered.scenario.writing import toml_value

CLASS = "customers."
_UNIT_TABLES = ("transformer", "thermal", "moisture", "aging", "operation", "windings", "events")
_LIFE_KEYS = ("until", "past_growth_pct_per_year", "future_growth_pct_per_year", "new_paper_pct", "new_dp")
"""Those that can differ between units."""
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
    "year_commissioned": "transformer.commissioned",
    "commissioning_year": "transformer.commissioned",
    "commissioning_date": "transformer.commissioned",
    "cooling_class": "transformer.cooling",
    "windings": "windings",
    **{f"life.{name}": f"life.{name}" for name in _LIFE_KEYS},
    "events": "events",
    **{
        f"{series}_{key}": f"operation.{series}.{key}"
        for series in SERIES_KEYS
        for key in ("file", "column", "unit", "where")
    },
}
_ALSO_CALLED = {
    "transformer.rated_power_mva": ("rating",),
    "transformer.natural_rating_mva": ("ONAN rating",),
    "transformer.load_loss_kw": ("load losses", "copper loss"),
    "transformer.no_load_loss_kw": ("no-load losses", "iron loss", "core loss"),
}
"""Names that count only beside a unit."""

_Conversions = dict[str, float | tuple[float, float]]
_BY_ENDING: dict[str, _Conversions] = {
    "kw": {"W": 1e-3, "kW": 1, "MW": 1e3},
    "mva": {"VA": 1e-6, "kVA": 1e-3, "MVA": 1},
    "a": {"A": 1, "kA": 1e3},
    "kv": {"V": 1e-3, "kV": 1},
    "kg": {"kg": 1, "t": 1e3, "tonnes": 1e3, "lb": 0.45359237, "lbs": 0.45359237},
    "m": {"mm": 1e-3, "cm": 1e-2, "m": 1},
    "mm": {"mm": 1, "cm": 10},
    "min": {"s": 1 / 60, "min": 1, "minutes": 1, "h": 60, "hours": 60},
    "h": {"min": 1 / 60, "h": 1, "hours": 1},
    "years": {"years": 1, "yr": 1, "y": 1},
    "k": {"K": 1, "°C": 1, "°F": 5 / 9},  # a rise
    "c": {"°C": 1, "K": (1, -273.15), "°F": (5 / 9, -160 / 9)},
    "pct": {"%": 1},
    "pu": {"pu": 1, "%": 0.01},
    "ppm": {"ppm": 1},
}
"""For a key with this ending, the factor, or the factor and the offset, from each unit to the key's own."""
_UNSAID_ENDINGS = {
    "operation.load": "pu",
    "operation.oil_moisture": "ppm",
    **{f"operation.{name}": "c" for name in ("ambient", "top_oil", "bottom_oil", "hot_spot")},
}


class RegisterColumn(NamedTuple):
    key: str
    scale: float = 1.0
    offset: float = 0.0


def _squeezed(name: str) -> str:
    return re.sub(r"[-‐–()\[\]°]", "", plain(name).replace("%", "pct"))


@cache
def meanings() -> dict[str, list[str]]:
    """For each header, in its plain form, the keys that it can stand for. A key's table can be left out."""
    found: dict[str, list[str]] = {}
    for key in all_keys():
        if "." in key and key.startswith(_UNIT_TABLES[:-2]):
            found[plain(key)] = [key]
            if key.count(".") == 1:
                found.setdefault(plain(key.partition(".")[2]), []).append(key)
    return found | {plain(name): [key] for name, key in _OWN_NAMES.items()}


def _ending(key: str) -> str | None:
    ending = _UNSAID_ENDINGS.get(key, key.rpartition("_")[2])
    return ending if ending in _BY_ENDING and "_per_" not in key else None


@cache
def _quantities() -> dict[str, list[str]]:
    """As `meanings`, for the keys that have a unit, named without it."""
    found = {
        name if keys[0] in _UNSAID_ENDINGS or not name.endswith(ending) else name.removesuffix(ending): keys
        for name, keys in meanings().items()
        if (ending := _ending(keys[0]))
    }
    return found | {_squeezed(name): [key] for key, names in _ALSO_CALLED.items() for name in names}


def column_of(header: str, unit: str, where: str, classes: list[str]) -> RegisterColumn | None:
    """None for a column that is plainly not ours, such as an address. One that is nearly ours is an error.

    `unit` is what stands under the header, in a row of units.
    """
    if (unit := unit.strip("()[]-– ")) and (
        column := _with_unit(f"{BRACKETED.sub('', header)} ({unit})", where)
    ):
        if BRACKETED.search(header) and column != _with_unit(header, where):
            raise InputError(f'{where} has "{unit}" under it. Keep the unit that is right.')
        return column
    header = unicodedata.normalize("NFKC", header.replace("º", "°")).strip()
    name = _squeezed(header)
    if keys := meanings().get(name):
        return RegisterColumn(_only(keys, where))
    if key := _placed(header):
        return RegisterColumn(key)
    # What follows a key that holds a table, such as pair_losses_kw.HV-MV or load_where.meter, is the user's own name.
    if (nested := re.fullmatch(r"(.*?(?:pair_losses_kw|where))\.(.+)", header, re.IGNORECASE)) and (
        key := _placed(nested[1]) or meanings().get(plain(nested[1]), [""])[0]
    ):
        return RegisterColumn(f"{key}.{nested[2]}")
    for known in classes:
        if name in map(_squeezed, (known, f"customers{known}", CLASS + known)):
            return RegisterColumn(CLASS + known)
    if name.startswith(CLASS):
        raise InputError(
            f"{where} has no profile. Add one as fleet.class_profiles.{header.partition('.')[2]}."
        )
    if column := _with_unit(header, where):
        return column
    if name.startswith(tuple(f"{table}." for table in (*_UNIT_TABLES, "ev", "fleet", "life", "output"))):
        raise InputError(f"{where}: {_misplaced(header)}")
    if near := difflib.get_close_matches(name, meanings(), 1, 0.84):
        raise InputError(
            f"{where} is not known. Did you mean {meanings()[near[0]][0]}? If not, rename or remove it."
        )
    return None


def _placed(header: str) -> str | None:
    """The header, if it is a key with a position in a list, such as `windings.1.gradient_k`."""
    key = header.lower()
    unplaced = without_positions(key)
    return key if unplaced != key and unplaced in all_keys() and key.startswith(_UNIT_TABLES) else None


def _misplaced(key: str) -> str:
    if key not in all_keys():
        return unknown_key(key)
    table, _, name = key.partition(".")
    if table in _UNIT_TABLES:
        return f"say which of the {table} is meant, counted from 0, as in {table}.0.{name}."
    return f"{key} cannot differ between units."


def _only(keys: list[str], where: str) -> str:
    if len(keys) > 1:
        raise InputError(f"{where} can mean {' or '.join(keys)}. Write the one that you mean.")
    return keys[0]


def _with_unit(header: str, where: str) -> RegisterColumn | None:
    """Such as `No-load loss (W)`, `Rating in kVA` or `oil_mass_t`. A quantity in a unit that it cannot have is refused."""
    if bracketed := BRACKETED.search(header):
        quantity, unit = BRACKETED.sub("", header, 1), bracketed[1]
    elif worded := re.fullmatch(r"(.+?)(?: in |[\s_,/]+)([^\s_,/]+)", header):
        quantity, unit = worded.groups()
    else:
        return None
    name = _squeezed(quantity)
    placed = [
        key
        for ending in ("", *(f"_{own}" for own in _BY_ENDING))
        if (key := _placed(quantity.strip() + ending))
    ]
    if not (keys := _quantities().get(name) or placed or (meanings().get(name) if bracketed else None)):
        return None
    key = _only(keys, where)
    column, units = in_unit(key, unit), _BY_ENDING.get(_ending(key) or "")
    if column is None and units and bracketed:
        raise InputError(
            f'{where}: "{unit}" is no unit of {key}. Give it in one of {quoted(units)}, or rename it.'
        )
    if (
        column
        and column != RegisterColumn(key)
        and name not in _quantities()
        and _squeezed(key).endswith(name)
    ):
        raise InputError(f"{where} names two units. Keep the one that is right.")
    return column


def in_unit(key: str, unit: str) -> RegisterColumn | None:
    """None where the key cannot have that unit."""
    spelling = plain(known.name if (known := find_unit(unit)) else unit)
    for symbol, conversion in _BY_ENDING.get(_ending(key) or "", {}).items():
        if plain(symbol) == spelling:
            return (
                RegisterColumn(key, *conversion)
                if isinstance(conversion, tuple)
                else RegisterColumn(key, conversion)
            )
    return None


def table_of(units: Any) -> RowTable:
    """As if it had been read from a file. Without a column of names, the index has them."""
    if not isinstance(units, pd.DataFrame) or not len(units):
        raise InputError(
            "units must be a pandas DataFrame with a row for each unit. layered.from_pandapower(net) makes one."
        )
    has_names = any(meanings().get(plain(str(header))) == ["transformer.name"] for header in units.columns)
    if not has_names and not isinstance(units.index, pd.MultiIndex):
        units = units.assign(name=units.index)
    header = tuple(map(str, units.columns))
    cells = [tuple(map(_cell, row)) for row in units.itertuples(index=False)]
    digest = hashlib.sha256(to_json([header, cells]).encode()).hexdigest()
    rows = tuple(Row(number, row) for number, row in enumerate(cells))
    return RowTable("units", header, rows, digest, (), Convention("."))


def _cell(value: Any) -> str:
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if isinstance(value, Mapping | list | tuple):
        return toml_value(value)
    if callable(value):
        raise InputError(
            "A cell of units holds a function. Give a law of your own in the scenario, for all units."
        )
    if pd.isna(value):
        return ""
    if isinstance(value, int | float):
        return Exact(int(value) if float(value).is_integer() else value)
    return value.isoformat() if isinstance(value, date) else trimmed(str(value))


class Loads:
    """Per-unit loads. A column bears a unit's name, or `name.winding` for a winding's own load."""

    def __init__(self, frame: Any, units: Collection[str]) -> None:
        if not isinstance(frame, pd.DataFrame) or not isinstance(frame.index, pd.DatetimeIndex):
            raise InputError(
                "loads must be a pandas DataFrame with a DatetimeIndex. For numbered steps, try "
                "loads.set_axis(pd.date_range('2030-01-01', periods=len(loads), freq='15min'))."
            )
        self._names = [_column_name(header) for header in frame.columns]
        if twice := [name for name, count in Counter(self._names).items() if count > 1]:
            raise InputError(f"loads has more than one column for {quoted(twice, 5)}. Keep one.")
        self._times = frame_records(pd.DataFrame({"load": 0.0}, frame.index), ("load",), "loads")["load"]
        if any(dtype.kind == "c" for dtype in frame.dtypes):
            raise InputError("loads holds complex numbers. Give each current's magnitude: loads.abs().")
        try:
            values = frame.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"loads must hold only numbers, in per unit: {error}.") from None
        self._columns = dict(zip(self._names, values.T, strict=True))
        self._series: dict[str, dict[str, str]] = {unit: {} for unit in units}
        self.unclaimed: list[str] = []
        for name in self._names:
            unit, _, winding = (name, "", "") if name in self._series else name.rpartition(".")
            if unit in self._series:
                self._series[unit][own_load_key(winding) if winding else "load"] = name
            else:
                self.unclaimed.append(name)

    def digest(self) -> str:
        digest = hashlib.sha256(self._times.times.tobytes())
        digest.update(to_json([self._times.clock, self._times.timezone, self._names]).encode())
        for values in self._columns.values():
            digest.update(values.tobytes())
        return digest.hexdigest()

    def of(self, unit: str) -> dict[str, Record]:
        """The unit's columns, by the names of their series."""
        return {
            series: replace(self._times, label=f'loads, column "{name}"', values=self._columns[name].copy())
            for series, name in self._series[unit].items()
        }


def _column_name(header: Any) -> str:
    parts = header if isinstance(header, tuple) else (header,)
    return ".".join(filter(None, map(_cell, parts)))


MAX_UNITS = 500_000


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
    """Why the row cannot be used. Its other cells are still there."""

    def gives(self, *keys: str) -> bool:
        """Whether it sets one of these keys, or anything within one."""
        return any(f"{own}.".startswith(f"{key}.") for own in self.overrides for key in keys)

    def has_own(self, series: str) -> bool:
        """Whether it says where this series of the operation comes from, and not only how it is read."""
        key = f"operation.{series}"
        return key in self.overrides or self.gives(
            *(f"{key}.{part}" for part in ("file", "column", "where", "steps"))
        )


@dataclass(frozen=True)
class FleetTable:
    name: str
    entries: list[Entry]
    headers: dict[str, str]
    """By key."""
    notes: list[Note]
    digests: dict[str, str]

    def column(self, key: str) -> str:
        """How messages name a key's column."""
        return f'{self.name}, column "{self.headers[key]}"'


def read_fleet(scenario: Scenario, units: Any = None) -> FleetTable:
    """From the DataFrame `units`, or else from the scenario's file."""
    settings = resolved(scenario.fleet)
    if units is not None:
        table, name, beside = table_of(units), "units", ""
    elif name := settings.table or "":
        table = read_table(origin(scenario).folder / expanded(name), known=meanings())
        beside = os.path.dirname(name)  # noqa: PTH120 (the user's own spelling, for messages)
    else:
        raise complaint(
            scenario, "fleet.table is missing. Name the file with a row for each unit.", "fleet.table"
        )
    if len(table.rows) > MAX_UNITS:
        raise InputError(
            f"{table.name} has {len(table.rows):,} units, and the limit is {MAX_UNITS:,}. Split it."
        )
    columns, notes = _columns(table, list(settings.class_profiles)), list(table.notes)
    for place, header in enumerate(table.header):
        where = f'{table.name}, column "{header}"'
        if place not in columns:
            notes.append(Note("warning", f"{where} is no scenario key, and is not used."))
        elif not scenario.life and (key := columns[place].key).startswith("life."):
            raise InputError(
                f"{where} has no effect without a [life] table. Add that, or remove it.", key=key
            )
        elif not scenario.life and key == "transformer.commissioned":
            notes.append(
                Note("warning", f"{where} is not used: only a [life] table follows a unit from then.")
            )
            del columns[place]
    entries = [_entry(table, row, columns, beside) for row in table.rows]
    if twice := [name for name, rows in Counter(entry.name for entry in entries).items() if rows > 1]:
        notes.append(
            Note("warning", f"{table.name} has more than one row for {quoted(twice, 5)}. Each is run.")
        )
    headers = {column.key: table.header[place] for place, column in columns.items()}
    return FleetTable(table.name, entries, headers, notes, {name: table.sha256})


def _columns(table: RowTable, classes: list[str]) -> dict[int, RegisterColumn]:
    """Those that are ours, by their place."""
    columns, faults = {}, []
    for place, header in enumerate(table.header):
        try:
            if column := column_of(
                header, table.units.get(place, ""), f'{table.name}, column "{header}"', classes
            ):
                columns[place] = column
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(" ".join(faults))
    keys = Counter(column.key for column in columns.values())
    for key, count in keys.items():
        if count > 1:
            raise InputError(f"{table.name} has two columns for {key}. Keep one.", key=key)
    if "transformer.name" not in keys:
        raise InputError(
            f'{table.name} has no column "name", only {quoted(table.header)}. Add one that names each unit.'
        )
    return columns


def _entry(table: RowTable, row: Row, columns: dict[int, RegisterColumn], beside: str) -> Entry:
    values, faults = dict[str, Any](), list[str]()
    for place, column in columns.items():
        try:
            if row.cells[place]:
                key, value = column.key, _value(table, row, place, column)
                if isinstance(value, str) and FileSeries in _kinds(key):
                    key += ".file"
                if isinstance(value, str) and key.endswith(".file") and not value.startswith("~"):
                    value = Path(beside, value).as_posix()
                values[key] = value
        except InputError as error:
            faults.append(str(error))
    if not (name := values.get("transformer.name")):
        name, faults = f"row {row.number}", [f"{table.name}, row {row.number} has no name."]
    classes = {key.removeprefix(CLASS): values.pop(key) for key in list(values) if key.startswith(CLASS)}
    customers, age, siting = (values.pop(key, None) for key in ("ev.customers", "age_years", "siting"))
    customers = customers if customers is not None or not classes else sum(classes.values())
    return Entry(
        name, values, classes, None if customers is None else round(customers), age, siting, " ".join(faults)
    )


@cache
def _kinds(key: str) -> set[type]:
    info = all_keys().get(without_positions(key))
    if info is None:
        return {str} if ".where." in key else {float}
    return {kind for kind in types_in(info.annotation) if isinstance(kind, type)}


def _value(table: RowTable, row: Row, place: int, column: RegisterColumn) -> Any:
    """Text stays text where the key takes no number. A list or a table is written as in TOML."""
    key, cell, where = column.key, row.cells[place], table.where(row, place)
    if key == "siting":
        if cell.lower() not in OIL_MOISTURE_BY_AGE:
            raise InputError(f'{where}: "{cell}" must be indoor or outdoor.')
        return cell.lower()
    if cell[0] in "[{" and key != "transformer.name" and column == RegisterColumn(key):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {cell}")["value"]
    kinds = _kinds(key)
    if bool in kinds and cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    digits, unit = split_number(cell) or ("", "")
    if unit and (own := in_unit(key, unit)):  # such as 630 kVA
        cell, column = digits, own
        row = replace(row, cells=(*row.cells[:place], digits, *row.cells[place + 1 :]))
    names_file = FileSeries in kinds and re.search(r"[^\W\d]{2}", cell)
    is_date = datetime in kinds and not re.fullmatch(r"\d{4}([.,]0+)?", cell)
    if names_file or is_date or not kinds & {float, int}:
        return str(cell)
    value = table.number(row, place) * column.scale + column.offset
    most = 150 if key == "age_years" else 100_000
    if key.startswith(("age_years", CLASS, "ev.")) and not 0 <= value <= most:
        raise InputError(f"{where}: {cell} must be from 0 to {most:,}.")
    return value
