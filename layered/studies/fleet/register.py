"""A fleet's register, from a file or a DataFrame: each row as overrides of the scenario."""

import difflib
import hashlib
import os
import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from layered.common.notes import Note, quoted
from layered.errors import InputError
from layered.inputs.clock import moment_at
from layered.inputs.files.numbers import yes_or_no
from layered.inputs.files.sheet import Exact, trimmed
from layered.inputs.files.table import Row, RowTable, read_tables
from layered.inputs.files.units import find_unit
from layered.inputs.files.vocabulary import (
    BRACKETED,
    COLUMNS,
    UNITS,
    VALUES,
    UnitOfMeasure,
    mentions,
    phrases,
    plain,
    value_of,
)
from layered.outputs.provenance import to_json
from layered.scenario.files import FileSeries, TableFile
from layered.scenario.keys import all_keys, types_in, unknown_key, without_positions
from layered.scenario.operation import SERIES_KEYS
from layered.scenario.schema import Scenario, complaint, origin, resolved
from layered.scenario.writing import toml_key, toml_value

CLASS = "customers."
MAX_UNITS = 500_000
MEANINGS = COLUMNS["register"]
_UNIT_TABLES = ("transformer", "thermal", "moisture", "aging", "operation", "windings", "events")
_LIFE_KEYS = ("until", "past_growth_pct_per_year", "future_growth_pct_per_year", "new_paper_pct", "new_dp")
"""The keys of `[life]` that can differ between units."""
_SHORT_NAMES = {
    **dict.fromkeys(("name", "unit", "unit_name"), "transformer.name"),
    **dict.fromkeys(("age", "age_years"), "age_years"),
    **dict.fromkeys(("customers", "ev.customers"), "ev.customers"),
    "dp": "aging.initial_dp",
    "power_factor": "operation.load.power_factor",
    **{name: name for name in ("siting", "windings", "events", *(f"life.{key}" for key in _LIFE_KEYS))},
    **{
        f"{series}_{key}": f"operation.{series}.{key}"
        for series in SERIES_KEYS
        for key in ("file", "column", "unit", "where")
    },
}
_ENDINGS = {
    plain(name): UNITS[name]
    for name in ["kW", "MVA", "A", "kV", "kg", "m", "mm", "min", "h", "years", "K", "pu", "ppm"]
}
_ENDINGS |= {"c": UNITS["°C"], "pct": UNITS["%"]}
"""The unit of a key that ends so."""
_SERIES_UNITS = {"operation.load": UNITS["pu"], "operation.oil_moisture": UNITS["ppm"]} | {
    f"operation.{name}": UNITS["°C"] for name in ("ambient", "top_oil", "bottom_oil", "hot_spot")
}
_BETWEEN_RATINGS = re.compile(r"(?<=\d)\s*[-–/]\s*(?=\d)")
_KINDS_LEFT_UNSAID = ("age", "temperature", "ratio", "concentration")
"""A column of any other kind must state its unit."""


@dataclass(frozen=True)
class Entry:
    """One row of a register."""

    name: str
    overrides: dict[str, Any] = field(default_factory=dict)
    classes: dict[str, float] = field(default_factory=dict)
    """The number of customers in each class."""
    customers: int | None = None
    age_years: float | None = None
    siting: str | None = None
    fault: str = ""
    """Why the row cannot be used. Its other cells are still there."""
    peak_load: tuple[float, UnitOfMeasure] | None = None
    site: str = ""
    assumed: tuple[str, ...] = ()
    carried: dict[str, str] = field(default_factory=dict)
    """The row's cells in the columns that are not read, by their headers."""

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
    """The header of each key's column."""
    notes: list[Note]
    digests: dict[str, str]
    reading: tuple[tuple[str, str], ...] = ()
    """How the table was understood, as (topic, finding) pairs."""

    def column(self, key: str) -> str:
        """How messages name a key's column."""
        return f'{self.name}, column "{self.headers[key]}"'


def read_fleet(scenario: Scenario, units: Any = None) -> FleetTable:
    """Read the register from the DataFrame `units`, or else from the scenario's files."""
    tables, entries = open_register(scenario, units), list[Entry]()
    for table in tables:
        entries += RegisterRows(table, scenario).entries()
    name, notes = " and ".join(table.name for table in tables), [note for t in tables for note in t.notes]
    if not entries:
        raise InputError(
            f"{name} has no unit left. {' '.join(note.text for note in notes if note.kind == 'repair')}"
        )
    if len(entries) > MAX_UNITS:
        raise InputError(
            f"{name} has {len(entries):,} units, and the limit is {MAX_UNITS:,}. Set fleet.table.where."
        )
    if twice := [name for name, rows in Counter(entry.name for entry in entries).items() if rows > 1]:
        text = f"{name} has more than one row for {quoted(twice, 5)}. Each is run."
        advice = "To name them by several columns, list those in fleet.table.columns.name."
        notes.append(Note("warning", f"{text} {advice}"))
    headers = {_key(quantity): t.header[place] for t in tables for quantity, place in t.columns.items()}
    reading = tuple(pair for table in tables for pair in table.reading())
    return FleetTable(name, entries, headers, notes, {table.file: table.sha256 for table in tables}, reading)


def open_register(scenario: Scenario, units: Any = None) -> list[RowTable]:
    """The register's tables, with a column for each quantity that plainly has one.

    A quantity is named as in the vocabulary, or else by its scenario key.
    """
    settings = resolved(scenario.fleet)
    classes = list(settings.class_profiles)
    if units is not None:
        tables = [_table_of(units)]
    elif not settings.table:
        raise complaint(
            scenario, "fleet.table is missing. Name the file with a row for each unit.", "fleet.table"
        )
    else:
        spec = TableFile(file=settings.table) if isinstance(settings.table, str) else settings.table
        renamed = {
            key: {_given_quantity(name, value, classes): value for name, value in given.items()}
            for key in ("columns", "values", "units")
            if (given := getattr(spec, key))
        }
        spec, folder = spec.model_copy(update=renamed), origin(scenario).folder
        tables = read_tables(
            spec, "fleet.table", folder, MEANINGS.values(), lambda cell: _spelled_keys(cell, classes)
        )
    idle = {"commissioned": not scenario.life, "age_years": scenario.life, "customers": not scenario.ev}
    meanings = [meaning for name, meaning in MEANINGS.items() if not idle.get(name)]
    for table in tables:
        table.take_named(table.spec.columns or (), tables)
        _match_keys(table, scenario)
        table.match(meanings)
        table.warn_of_unread(meaning for meaning in meanings if meaning.name != "name")
    return tables


# Headers that spell a scenario key


def _squeezed(name: str) -> str:
    return re.sub(r"[-‐–()\[\]°]", "", plain(name.replace("º", "°")).replace("%", "pct"))


@cache
def _keys_by_name() -> dict[str, list[str]]:
    """The keys that each header can stand for, by its plain form. A key's table can be left out."""
    found: dict[str, list[str]] = {}
    for key in all_keys():
        if "." in key and key.startswith(_UNIT_TABLES[:-2]):
            found[plain(key)] = [key]
            if key.count(".") == 1:
                found.setdefault(plain(key.partition(".")[2]), []).append(key)
    return found | {plain(name): [key] for name, key in _SHORT_NAMES.items()}


@cache
def _key(quantity: str) -> str:
    return _keys_by_name().get(plain(quantity), [quantity])[0]


def _quantity(key: str) -> str:
    return next((name for name in MEANINGS if _key(name) == key), key)


def _given_quantity(name: str, value: object, classes: list[str]) -> str:
    """The quantity that a name in `columns`, `values` or `units` stands for. Any header may be set to ""."""
    if len(keys := _spelled_keys(name, classes)) == 1:
        return _quantity(keys[0])
    if name in MEANINGS or name in COLUMNS["rows"] or value == "":
        return name
    problem = f"{name} can mean {' or '.join(keys)}." if keys else unknown_key(name)
    raise InputError(f"fleet.table: {problem}", key="fleet.table.columns")


@cache
def _own_unit(key: str) -> UnitOfMeasure | None:
    return None if "_per_" in key else _SERIES_UNITS.get(key) or _ENDINGS.get(key.rpartition("_")[2])


def unit_kinds(quantity: str) -> tuple[str, ...]:
    """The kinds of unit that a register's quantity may be in."""
    if quantity in MEANINGS:
        return MEANINGS[quantity].kinds
    return (own.kind,) if (own := _own_unit(quantity)) else ()


def _spelled_keys(header: str, classes: list[str]) -> list[str]:
    """The keys that a header spells, such as `windings.1.gradient_k`, or with another unit, as `Oil mass (t)`."""

    def named(text: str) -> list[str]:
        key = text.strip().lower()
        is_placed = key.startswith(_UNIT_TABLES) and key != without_positions(key) in all_keys()
        return [key] if is_placed else _keys_by_name().get(_squeezed(text), [])

    if keys := named(header):
        return keys
    # What follows a key that holds a table, as in pair_losses_kw.HV-MV or load_where.meter, is the user's own name.
    if nested := re.fullmatch(r"(.*?(?:pair_losses_kw|harmonics_pct|where))\.(.+)", header, re.IGNORECASE):
        return [f"{key}.{nested[2]}" for key in named(nested[1])]
    for known in classes:
        if _squeezed(header) in map(_squeezed, (known, f"customers{known}", CLASS + known)):
            return [CLASS + known]
    stems = [BRACKETED.sub("", header).strip()]
    worded = re.fullmatch(r"(.+?)(?: in |[\s_,/]+)([^\s_,/]+)", header)
    if worded and find_unit(worded[2], None) and not BRACKETED.search(header):
        stems.append(worded[1])
    for stem in stems:
        keys = [key for ending in _ENDINGS for key in named(f"{stem}_{ending}") if key.endswith(f"_{ending}")]
        if keys := keys or [key for key in named(stem) if _own_unit(key) or stem == stems[0]]:
            return keys
    return []


def _match_keys(table: RowTable, scenario: Scenario) -> None:
    """Take the columns whose headers spell a key, and refuse those that nearly do."""
    classes, given = list(resolved(scenario.fleet).class_profiles), table.spec.columns or {}
    for place in sorted(table.free(), key=lambda place: plain(table.header[place]) != "name"):
        header = table.header[place]
        keys, to_ignore = _spelled_keys(header, classes), table.setting(f"columns.{toml_key(header)}", "")
        if given.get(header) == "" or (table.cells(place) and not table.holds(place, "label")):
            continue
        if not keys:
            _doubt_header(table, place, to_ignore)
        elif header.isalpha() and _quantity(keys[0]) not in MEANINGS:
            keys = _suited_keys(table, place, keys, scenario)
        if len(keys) > 1:
            problem = f'{table.name}, column "{header}" can mean {" or ".join(keys)}.'
            raise table.refusal(
                problem, f"columns.{keys[0]}", header, why=", or likewise for the one that you mean"
            )
        if not keys or (quantity := _quantity(keys[0])) in given or (quantity == "name" in table.columns):
            continue
        if keys == ["operation.load"] and BRACKETED.search(header) and not mentions(header, "[ratio]"):
            continue  # a load in MVA is no key, and may be a peak
        if quantity in table.columns:
            both = table.called(table.columns[quantity]), table.called(place)
            raise table.refusal(f"{table.name} has two columns for {quantity}.", f"columns.{quantity}", *both)
        if not scenario.life and keys[0].startswith("life."):
            problem = f'{table.name}, column "{header}" has no effect without a [life] table.'
            raise InputError(problem, key=keys[0], advice=f"Add that, or set {to_ignore}.")
        if not scenario.life and quantity == "commissioned":
            text = (
                f'{table.name}, column "{header}" is not used: only a [life] table follows a unit from then.'
            )
            table.note("warning", text, "unread column")
        else:
            table.columns[quantity] = place


def _suited_keys(table: RowTable, place: int, keys: list[str], scenario: Scenario) -> list[str]:
    """An ordinary word such as Model or Size is a key only where its cells suit that key."""
    header = table.header[place]
    if not table.cells(place):
        return keys if len(keys) == 1 else []
    if any(
        meaning.fits_exactly(header) and table.holds(place, meaning.holds) for meaning in MEANINGS.values()
    ):
        return []
    suited = [key for key in keys if RegisterRows(table, scenario).suits(place, key)]
    if len(keys) == 1 and not suited and not table.is_settled(keys[0]):
        problem = f'{table.name}: "{header}" is not read, as its cells do not suit {keys[0]}.'
        why = ' and its values to read it, or "" if not'
        table.warn(table.refusal(problem, f"columns.{keys[0]}", header, why=why))
    return suited


def _doubt_header(table: RowTable, place: int, to_ignore: str) -> None:
    """A header that is written like a key, and is none that a unit can have, is refused."""
    header = table.header[place]
    name, (part, dot, rest) = _squeezed(header), header.partition(".")
    where = f'{table.name}, column "{header}"'
    if name.startswith(CLASS):
        raise InputError(
            f"{where} has no profile.", advice=f"Add fleet.class_profiles.{rest}, or set {to_ignore}."
        )
    if dot and part in (*_UNIT_TABLES, "ev", "fleet", "life", "output"):
        if header not in all_keys():
            problem = unknown_key(header)
        elif part in _UNIT_TABLES:
            problem = (
                f"say which is meant, from 0, as in {table.setting(f'columns.{part}.0.{rest}', header)}."
            )
        else:
            problem = f"{header} cannot differ between units."
        raise InputError(f"{where}: {problem}", advice=f"To leave it unread, set {to_ignore}.")
    is_known = any(meaning.fits_exactly(header) for meaning in (MEANINGS | COLUMNS["rows"]).values())
    if not is_known and (near := difflib.get_close_matches(name, _keys_by_name(), 1, 0.84)):
        quantity = _quantity(_keys_by_name()[near[0]][0])
        problem = f"{where} is not known. Did you mean {quantity}?"
        doubt = table.refusal(problem, f"columns.{quantity}", header, why=' to read it so, or "" if not')
        if "_" in header and not table.is_settled(quantity):
            raise doubt
        if quantity not in MEANINGS and not table.is_settled(quantity):
            table.warn(doubt)


# Cells as the values of keys


@cache
def _types(key: str) -> set[type]:
    info = all_keys().get(without_positions(key))
    if info is None:
        return {str} if ".where." in key else {float}
    return {kind for kind in types_in(info.annotation) if isinstance(kind, type)}


def _cooling(cell: str) -> str | None:
    """A cell's cooling classes in rising order, such as `ONAN/ONAF` for `OA/FA`, or None if a word is not understood."""
    words = [word for phrase in phrases(cell) for word in phrase if not re.fullmatch(r"\d+|i+|type", word)]
    classes = [value_of(word, "cooling") or "" for word in words]
    if not classes or not all(classes):
        return None
    classes.sort(key=list(VALUES["cooling"]).index)
    return re.sub(r"^([OK]NAN/)(?=[OK]NAN)|^(AN/)(?=AN)", "", "/".join(classes))


class RegisterRows:
    """Reads the rows of one table whose columns have been matched."""

    def __init__(self, table: RowTable, scenario: Scenario) -> None:
        self.table, self.scenario = table, scenario
        self._units: dict[str, UnitOfMeasure | None] = {}
        self._site: int | None = None
        self._dates: dict[str, dict[int, float]] = {}
        self._unknown: dict[str, list[str]] = defaultdict(list)

    def entries(self) -> list[Entry]:
        table = self.table
        if "name" not in table.columns:
            places = table.candidates(MEANINGS["name"]) or table.free()
            places.sort(key=lambda at: -len(set(table.cells(at))))
            raise table.needs_column("name", places, "the units' names")
        table.keep_wanted()
        table.drop_flagged(verdicts=["bad"])
        table.drop_other_apparatus()
        table.match([COLUMNS["rows"]["site"]])
        self._site = table.columns.get("site")
        table.columns = {
            quantity: at for quantity, at in table.columns.items() if quantity not in COLUMNS["rows"]
        }
        for quantity in list(table.columns):
            self._prepare(quantity)
        carried = {table.called(place): place for place in table.free() if table.cells(place)}
        entries = [self._entry(row, carried) for row in table.rows]
        for quantity, cells in self._unknown.items():
            meant = (table.spec.values or {}).get(quantity, {}) | dict.fromkeys(
                cells[:5], next(iter(VALUES[quantity]))
            )
            problem = (
                f"{table.label(quantity)}: {quoted(cells, 5)} is not understood, so the shared value applies."
            )
            why = f", or whichever of {quoted(VALUES[quantity])} is meant"
            table.warn(table.refusal(problem, f"values.{quantity}", meant, why=why))
        return entries

    def suits(self, place: int, key: str) -> bool:
        """Whether the key would take any of a column's first cells."""
        self.table = replace(self.table, columns={key: place})
        if (info := all_keys().get(key)) is None:
            return True
        for row in [row for row in self.table.rows if self.table.text(row, key)][:20]:
            with suppress(InputError, ValidationError):
                self._prepare(key)
                value = self._value(row, key)
                if not (FileSeries in _types(key) and re.search(r"\.[a-z]", str(value), re.IGNORECASE)):
                    field_type: Any = Annotated[info.annotation, info]
                    TypeAdapter(field_type).validate_python(value)
                return True
        return False

    def _is_asked_for(self, quantity: str) -> bool:
        """Whether the user wrote its key, as opposed to a header that only the vocabulary knows."""
        header = self.table.header[self.table.columns[quantity]]
        is_given = quantity in (self.table.spec.columns or {})
        return is_given or quantity not in MEANINGS or bool(_spelled_keys(header, []))

    def _prepare(self, quantity: str) -> None:
        """Settle a column's unit and its dates. With no unit, one that nobody asked for is left unread."""
        table, kinds, own = self.table, unit_kinds(quantity), _own_unit(_key(quantity))
        if datetime in _types(_key(quantity)):
            self._dates[quantity] = table.dates(quantity)[0]
        self._units[quantity] = table.unit(quantity, kinds)
        if not kinds or self._units[quantity]:
            return
        bracketed = BRACKETED.findall(table.header[table.columns[quantity]])
        if own and own.kind in _KINDS_LEFT_UNSAID and not bracketed:
            self._units[quantity] = own
            return
        rows = [row for row in table.rows if table.text(row, quantity)]
        if not rows or any(table.own_unit(row, quantity, kinds) for row in rows[:20]):
            return
        doubt = table.needs_unit(quantity, kinds)
        if self._is_asked_for(quantity):
            raise doubt
        table.warn(InputError(f"{doubt.problem} It is not read.", advice=doubt.advice))
        del table.columns[quantity]

    def _entry(self, row: Row, carried: dict[str, int]) -> Entry:
        table, values, faults, assumed = self.table, dict[str, Any](), list[str](), list[str]()
        for quantity in sorted(table.columns, key=lambda quantity: quantity == "rated_power_mva"):
            try:
                if quantity == "rated_power_mva":
                    values |= self._ratings(row, values, assumed)
                elif (value := self._value(row, quantity)) is not None:
                    key = _key(quantity)
                    if isinstance(value, str) and FileSeries in _types(key):
                        key += ".file"
                    if isinstance(value, str) and key.endswith(".file") and not value.startswith("~"):
                        value = Path(os.path.dirname(table.file), value).as_posix()  # noqa: PTH120 (as spelled)
                    values[key] = value
            except InputError as error:
                faults.append(str(error))
        if self._stages(values) == ["ONAN"] and "transformer.natural_rating_mva" in values:
            rated = values.setdefault("transformer.rated_power_mva", values["transformer.natural_rating_mva"])
            if rated == values["transformer.natural_rating_mva"]:
                del values["transformer.natural_rating_mva"]
        if not (name := values.get("transformer.name")):
            name, faults = f"row {row.number}", [f"{table.name}, row {row.number} has no name."]
        classes = {key.removeprefix(CLASS): values.pop(key) for key in list(values) if key.startswith(CLASS)}
        customers, age, siting, peak = (
            values.pop(key, None) for key in ("ev.customers", "age_years", "siting", "peak_load")
        )
        if customers is None and classes:
            customers = sum(classes.values())
        cells = {header: str(row.cells[place]) for header, place in carried.items()}
        site = "" if self._site is None else str(row.cells[self._site])
        count = None if customers is None else round(customers)
        return Entry(
            name, values, classes, count, age, siting, " ".join(faults), peak, site, tuple(assumed), cells
        )

    def _stages(self, values: dict[str, Any]) -> list[str]:
        cooling = str(values.get("transformer.cooling", self.scenario.transformer.cooling))
        return cooling.replace("K", "O").split("/")

    def _ratings(self, row: Row, values: dict[str, Any], assumed: list[str]) -> dict[str, float]:
        """Rising ratings such as 12/18 are those of the cooling stages, and others those of the windings."""
        table, quantity, stages = self.table, "rated_power_mva", self._stages(values)
        if not (cell := table.text(row, quantity)):
            return {}
        # After a double stroke comes the rating at a higher temperature rise.
        parts = [cell] if isinstance(cell, Exact) else _BETWEEN_RATINGS.split(cell.partition("//")[0])
        unit = self._reading(row, quantity, parts[-1], self._units[quantity])[1]
        ratings = [self._number(row, quantity, part, unit) for part in parts]
        found = {"transformer.rated_power_mva": max(ratings)}
        is_rising = len(ratings) > 1 and ratings == sorted(set(ratings))
        if is_rising and stages == ["ONAN"]:
            raise table.unreadable(
                row, quantity, "has several ratings, but the cooling is ONAN alone", parts[0]
            )
        if is_rising and len(stages) > 1:
            found["transformer.natural_rating_mva"] = ratings[0]
        if is_rising and len(stages) == len(ratings) == 3:
            found["transformer.middle_rating_mva"] = ratings[1]
        if "//" in cell or (len(ratings) > 1 and not (is_rising and len(stages) == len(ratings))):
            assumed.append(f"a rating of {max(ratings):g} MVA, from {cell}")
        return {key: rating for key, rating in found.items() if key not in values}

    def _value(self, row: Row, quantity: str) -> Any:
        """A cell as its key takes it, or None for a blank. A list or a table is written as in TOML."""
        table, key = self.table, _key(quantity)
        cell, types = table.spelled(row, quantity), _types(key)
        is_text = quantity not in VALUES and not types & {float, int, bool, datetime}
        if not table.text(row, quantity) and not (is_text and re.fullmatch(r"[^\W\d]+", cell)):
            return None
        if quantity in VALUES:
            return self._worded(row, quantity, cell)
        if cell[0] in "[{" and quantity != "name" and self._units[quantity] in (None, _own_unit(key)):
            with suppress(tomllib.TOMLDecodeError):
                return tomllib.loads(f"value = {cell}")["value"]
        if bool in types and cell.lower() in ("true", "false"):
            return cell.lower() == "true"
        if datetime in types and not re.fullmatch(r"\d{4}([.,]0+)?", cell):
            if re.match(r"\d{4}-\d\d-\d\d", cell):
                return str(cell)
            if row.number not in self._dates[quantity]:
                raise table.unreadable(row, quantity, "is not a date", "1989-05-17")
            return f"{moment_at(self._dates[quantity][row.number]):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        names_file = (
            FileSeries in types and re.search(r"[^\W\d]{2}", cell) and not table.own_unit(row, quantity, None)
        )
        if names_file or not types & {float, int}:
            return str(cell)
        if quantity == "peak_load":
            return self._reading(row, quantity, cell, self._units[quantity])
        value = self._number(row, quantity, cell, self._units[quantity])
        most = 150 if key == "age_years" else 100_000
        if key.startswith(("age_years", CLASS, "ev.")) and not 0 <= value <= most:
            raise table.unreadable(row, quantity, f"must be from 0 to {most:,}")
        return value

    def _worded(self, row: Row, quantity: str, cell: str) -> str | None:
        header = self.table.header[self.table.columns[quantity]]
        if quantity == "paper" and mentions(header, "upgraded") and yes_or_no(cell) is not None:
            return "upgraded" if yes_or_no(cell) else "kraft"
        if meant := _cooling(cell) if quantity == "cooling" else value_of(cell, quantity):
            return meant
        if self._is_asked_for(quantity):
            choices = list(VALUES[quantity])
            raise self.table.unreadable(row, quantity, f"is none of {', '.join(choices)}", choices[0])
        if cell not in self._unknown[quantity]:
            self._unknown[quantity].append(cell)
        return None

    def _reading(
        self, row: Row, quantity: str, cell: str, unit: UnitOfMeasure | None
    ) -> tuple[float, UnitOfMeasure | None]:
        value, unit = self.table.number(row, quantity, cell, kinds := unit_kinds(quantity), unit)
        if kinds and not unit:
            raise self.table.needs_unit(quantity, kinds)
        return value, unit

    def _number(self, row: Row, quantity: str, cell: str, unit: UnitOfMeasure | None) -> float:
        """A cell's number in its key's own unit. A key in K is a rise, which a unit's zero does not change."""
        (value, unit), own = self._reading(row, quantity, cell, unit), _own_unit(_key(quantity))
        if not unit or not own or unit == own:
            return value
        return float(f"{(value * unit.scale + (0 if own.name == 'K' else unit.offset)) / own.scale:.12g}")


# A DataFrame in place of the file


def _table_of(units: Any) -> RowTable:
    """A DataFrame as a table. Without a column of names, the index has them."""
    if not isinstance(units, pd.DataFrame) or not len(units):
        raise InputError(
            "units must be a pandas DataFrame with a row for each unit. layered.from_pandapower(net) makes one."
        )
    has_names = any(_key(str(header)) == "transformer.name" for header in units.columns)
    if not has_names and not isinstance(units.index, pd.MultiIndex):
        units = units.assign(name=units.index)
    header = list(map(str, units.columns))
    cells = [tuple(map(cell_text, row)) for row in units.itertuples(index=False)]
    digest = hashlib.sha256(to_json([header, cells]).encode()).hexdigest()
    rows = [Row(number, row) for number, row in enumerate(cells)]
    return RowTable("units", "fleet.table", TableFile(file="units"), "units", digest, ",", header, rows, rows)


def cell_text(value: Any) -> str:
    """A value of a DataFrame as the text that a file would hold."""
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
