"""From a register's rows to units that are ready to run, with what had to be assumed for each."""

import hashlib
import re
import threading
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from layered.case import Case, prepare
from layered.common.notes import Note, quoted
from layered.errors import InputError, LayeredError
from layered.inputs.files.conversion import per_unit
from layered.inputs.files.storage import find_files
from layered.inputs.files.vocabulary import plain
from layered.inputs.frame import frame_records
from layered.inputs.gaps import repair
from layered.inputs.opened import read_input
from layered.inputs.series import Nameplate, Record, holding
from layered.inputs.sources import Sources, series_given, series_keys
from layered.loading import load, variant
from layered.outputs.provenance import to_json
from layered.scenario.files import FileSeries
from layered.scenario.keys import value_at, with_key
from layered.scenario.life import Life
from layered.scenario.operation import SERIES_KEYS, Steps, own_load_key
from layered.scenario.schema import Scenario, complaint, origin, resolved
from layered.scenario.writing import flat_keys, paths_in
from layered.studies.fleet.register import Entry, cell_text, read_fleet
from layered.studies.life.laboratory import Laboratory, read_laboratory
from layered.studies.life.samples import Sample


class UnitFiles:
    """The units' series. A file that several share is parsed once, and each unit finds its part by its name."""

    def __init__(self, scenario: Scenario, sources: Sources, entries: Sequence[Entry]) -> None:
        """A series that is the same for all units is read now, into `sources`."""
        self._sources, self._lock = sources, threading.Lock()
        self._names = {plain(entry.name) for entry in entries}
        self._name_columns: dict[object, str | None] = {}
        self._waiting: dict[str, set[str]] = {}  # by file, the units that have yet to read it
        for entry in entries:
            for pattern in paths_in(entry.overrides):
                self._waiting.setdefault(pattern, set()).add(entry.name)
        self._own = {pattern for pattern, names in self._waiting.items() if len(names) == 1}
        for pattern in paths_in(origin(scenario).given):  # any row may fall back on these, so they stay
            self._own.discard(pattern)
            self._waiting[pattern] = {""}
        for key in SERIES_KEYS[1:]:  # not the load, which goes by each unit's own rating
            spec = getattr(scenario.operation, key)
            is_used = key not in sources.frame and not all(entry.has_own(key) for entry in entries)
            if isinstance(spec, FileSeries) and is_used and not self._name_column(spec, scenario):
                sources.record(key, spec, scenario)

    def read(self, name: str, scenario: Scenario) -> tuple[Scenario, Sources]:
        """The unit's scenario, with its part of each file chosen, and the series that are its own."""
        shared = {key: spec for key, spec in self._specs(scenario) if not self._own.issuperset(spec.patterns)}
        for key, spec in shared.items():
            try:
                scenario = load(scenario, self._rows_of(name, key, spec, scenario))
            except InputError as error:
                raise error.under(key) from None
        return self._records(name, scenario)

    def release(self, name: str, scenario: Scenario) -> None:
        """Mark the unit as read for the last time. A file leaves the memory with the last of its units."""
        for _, spec in self._specs(scenario):
            waiting = [self._waiting.get(pattern, {""}) for pattern in spec.patterns]
            for names in waiting:
                names.discard(name)
            if not any(waiting):
                self._sources.cache.drop(spec, origin(scenario).folder)

    def _specs(self, scenario: Scenario) -> Iterator[tuple[str, FileSeries]]:
        for series, spec in series_given(scenario).items():
            if isinstance(spec, FileSeries) and series not in self._sources.frame:
                yield series_keys(scenario)[series], spec

    def _records(self, name: str, scenario: Scenario) -> tuple[Scenario, Sources]:
        """Read the unit's series, trying its name where it is unclear which rows or which column is meant."""
        reader = self._sources.joined()
        try:
            reader.records(scenario)
        except InputError as error:
            key, _, choice = (error.key or "").rpartition(".")
            if (spec := dict(self._specs(scenario)).get(key)) is None:
                raise
            if choice == "where" and (rows := self._rows_of(name, key, spec, scenario)):
                return self._records(name, load(scenario, rows))
            if choice == "column" and spec.column is None:
                with suppress(InputError):
                    return self._records(name, load(scenario, {f"{key}.column": name}))
            raise
        return scenario, reader.beyond(self._sources)

    def _rows_of(self, name: str, key: str, spec: FileSeries, scenario: Scenario) -> dict[str, object]:
        """The key that chooses the unit's rows, if the file has a column of names that is not chosen by yet."""
        column = self._name_column(spec, scenario)
        return {f"{key}.where": {**(spec.where or {}), column: name}} if column else {}

    def _name_column(self, spec: FileSeries, scenario: Scenario) -> str | None:
        is_one_series = spec.where == {}
        identity = (spec.patterns, spec.sheet, is_one_series, *(spec.where or ()))
        with self._lock:
            if identity not in self._name_columns:
                labels = self._sources.cache_files(spec, scenario)
                self._name_columns[identity] = None if is_one_series else self._best(labels)
            return self._name_columns[identity]

    def _best(self, labels: dict[str, list[str]]) -> str | None:
        """The column with the most names. A flag of 0 or 1 is none just because a unit is called 1."""
        matches = {}
        for header, values in labels.items():
            count = len(self._names.intersection(map(plain, values)))
            least = min(len(values), len(self._names)) / 2 if all(map(str.isdecimal, values)) else 0
            if len(values) > 1 and count > least:
                matches[header] = count
        return max(matches, key=matches.__getitem__, default=None)


MOISTURE_STARTS = ("moisture.initial_paper_pct", "moisture.initial_oil_ppm")
_SAMPLE_KEYS = ("moisture.sample_temperature_c", "moisture.sample_referred_to_20_c")
_LOWER_RATINGS = ("transformer.natural_rating_mva", "transformer.middle_rating_mva")
_FOR_OIL = ("thermal", "moisture", "aging", "windings", "transformer.preservation", *_LOWER_RATINGS)
_MEMBER = re.compile(r"(windings|events|thermal\.stages)\.(\d+)\.(.+)")
_MOST_MEMBERS = 1000


def unit_scenario(shared: Scenario, entry: Entry, load_is_made: bool) -> tuple[Scenario, list[str]]:
    """The row laid over the shared settings, and what that assumes. With `load_is_made`, no key gives its load."""
    given = origin(shared).given
    displaced, assumed = _displaced(entry, given)
    overrides = dict.fromkeys(displaced) | _with_whole_lists(entry.overrides, given)
    if load_is_made:
        reading = [key for key in overrides if key.startswith("operation.load.")]
        assumed += [f"no use for {key}" for key in reading]
        overrides = {key: overrides[key] for key in overrides if key not in reading} | {
            "operation.load": None
        }
    has_enclosure = entry.gives("transformer.enclosure") or value_at(given, "transformer.enclosure")
    if entry.siting == "indoor" and not has_enclosure:
        overrides["transformer.enclosure"] = "poorly_ventilated"
        assumed.append("a poorly ventilated enclosure, as it is indoors")
    has_preservation = entry.gives("transformer.preservation") or shared.transformer.preservation
    law = overrides.get("aging.law", value_at(given, "aging.law")) or (
        "arrhenius" if has_preservation else None
    )
    if law != "arrhenius" and overrides.pop("aging.paper", None) == "upgraded":
        assumed.append('no use for its upgraded paper, which needs aging.law = "arrhenius"')
    scenario = variant(shared, overrides, keep=("life",))
    has_shared_stages = value_at(given, "thermal.stages") and "thermal.stages" not in entry.overrides
    if has_shared_stages and entry.gives("transformer.cooling"):
        _check_cooling(scenario, shared)
    return scenario, assumed


def _displaced(entry: Entry, given: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The shared keys that would be at odds with the row's own, and what the user must be told of that."""
    keys, assumed = list[str](), []
    if entry.gives("moisture.initial_oil_ppm"):
        keys.append("moisture.initial_paper_pct")
    elif entry.gives("moisture.initial_paper_pct"):
        keys += ["moisture.initial_oil_ppm", *_SAMPLE_KEYS]
    for series in (f"operation.{name}" for name in SERIES_KEYS):
        if f"{series}.file" in entry.overrides and value_at(given, f"{series}.file") is None:
            keys.append(series)
    if entry.gives("transformer.pair_losses_kw"):
        keys.append("transformer.load_loss_kw")
    usual = str(value_at(given, "transformer.cooling")).upper()
    cooling = str(entry.overrides.get("transformer.cooling", usual)).upper()
    if cooling.count("/") < usual.count("/"):
        keys += _LOWER_RATINGS[cooling.count("/") :]
        if "/" not in cooling and value_at(given, "thermal.stages"):
            keys.append("thermal.stages")
            assumed.append("none of the shared cooling stages, as its cooling names one class")
    if cooling == "AN" != usual:
        keys += _FOR_OIL
        if dropped := [
            key if "." in key else f"[{key}]" for key in _FOR_OIL if value_at(given, key) is not None
        ]:
            assumed.append(f"dry-type defaults, in place of the shared {' and '.join(dropped)}")
    return [key for key in keys if key not in entry.overrides], assumed


def _with_whole_lists(overrides: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A key such as `windings.2.gradient_k` changes that member of the shared list, or adds to the list.

    A row that names its windings has just those, and each starts from the shared winding of that name.
    """
    plain, changes = {}, dict[str, dict[int, dict[str, Any]]]()
    for key, value in overrides.items():
        if (match := _MEMBER.fullmatch(key)) and int(match[2]) < _MOST_MEMBERS:
            changes.setdefault(match[1], {}).setdefault(int(match[2]), {})[match[3]] = value
        else:
            plain[key] = value
    for key, own in changes.items():
        members = dict(enumerate(plain.get(key) or value_at(given, key) or ()))
        if key == "windings" and all("name" in keys for keys in own.values()):
            by_name = {str(value_at(member, "name")): member for member in members.values()}
            members = {place: by_name.get(keys["name"], {}) for place, keys in own.items()}
        for place, keys in own.items():
            for inner, value in keys.items():
                members[place] = with_key(members.get(place, {}), inner, value)
        plain[key] = [members[place] for place in sorted(members)]
    return plain


def _check_cooling(unit: Scenario, shared: Scenario) -> None:
    """Refuse a row's cooling that the shared stages would override."""
    cooling, stages = str(unit.transformer.cooling), [stage.cooling for stage in unit.thermal.stages or ()]
    if not stages or "/" in cooling:
        return
    gains_fans = cooling in ("ONAN", "distribution") and cooling != shared.transformer.cooling
    if cooling != stages[-1] or gains_fans:
        raise InputError(
            f'its cooling "{cooling}" would have no effect, since the shared thermal.stages set the cooling. Remove '
            'them, and give each unit with stages a cooling such as "ONAN/ONAF" and its natural_rating_mva.',
            key="transformer.cooling",
        )


def fault_text(shared: Scenario, entry: Entry, error: Exception) -> str:
    """An error about a unit's scenario, as one about its row of the table."""
    if not isinstance(error, LayeredError):
        return f"layered itself failed on this unit, with {error!r}. Please report that."
    key, given = error.key or "", origin(shared).given
    table, _, name = key.rpartition(".")
    if key == "operation.load" and not entry.gives(key) and value_at(given, key) is None:
        return "it has no load. Fill in load_file, operation.load, or its customers by class."
    if key == "transformer.commissioned" and not entry.gives(key) and value_at(given, key) is None:
        return "it has no date of commissioning. Set fleet.table.columns.commissioned, or transformer.commissioned."
    if name == "file" and key in entry.overrides:
        return f"{error.problem} A path in the table is relative to the table."
    if name == "unit" and table.startswith("operation."):
        return f"{error.reason} In the table, that is a column {table.partition('.')[2]}_unit."
    if name == "where" and table.startswith("operation."):
        column = f"{table.partition('.')[2]}_where.HEADER"
        return f"{error.problem} Name the unit as the file does, or choose its rows with a column {column}."
    if not entry.gives(key) and key in flat_keys(given):
        return f"{error.reason} It is among the shared settings, in {origin(shared).label}."
    if key in entry.overrides:
        return f"{error.reason} To replace its cell, set fleet.table.values or fleet.table.missing_values."
    return error.reason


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
    return ".".join(filter(None, map(cell_text, parts)))


class ClassProfiles:
    """One customer's load in each class, in MVA and with its gaps filled."""

    def __init__(self, scenario: Scenario, sources: Sources) -> None:
        settings = resolved(scenario.fleet)
        self._factor, self._records = settings.calibration_factor, dict[str, Record]()
        for name, spec in settings.class_profiles.items():
            record = sources.read("load", spec, Nameplate(power_mva=1.0), origin(scenario).folder)
            if dict(record.reading)["unit"] in ("pu", "%"):
                raise complaint(
                    scenario,
                    f'fleet.class_profiles.{name} must be the power of one customer. Set its unit, such as "kW".',
                )
            # Repaired as a share of its own peak, since a load far below the rating draws a warning.
            peak = float(np.nanmax(np.abs(record.values))) or 1.0
            whole = repair(replace(record, values=record.values / peak), record.times[0], record.end, spec)
            self._records[name] = replace(whole, values=whole.values * peak)

    def load(self, customers: dict[str, float], rated_mva: float | None) -> Record:
        """The load of these customers in per unit, over the time that the profiles share (Gao 2016, section 3.1)."""
        if rated_mva is None:
            raise InputError("transformer.rated_power_mva is needed to turn customers into load.")
        counts = {name: count for name, count in customers.items() if count} or customers
        records = [self._records[name] for name in counts]
        times, end = records[0].times, min(record.end for record in records)
        rows = [np.arange(times.size)] * len(records)
        if not all(np.array_equal(record.times, times) for record in records[1:]):
            times = np.unique(np.concatenate([record.times for record in records]))
            times = times[(times >= max(record.times[0] for record in records)) & (times < end)]
            rows = [holding(record.times, np.append(times, end)) for record in records]
        if not times.size or len({record.clock for record in records}) > 1:
            raise InputError(
                f"the profiles of {' and '.join(counts)} do not cover the same times on one clock."
            )
        each = np.array([record.values[taken] for record, taken in zip(records, rows, strict=True)])
        return replace(
            records[0],
            label="The load from class profiles",
            times=times,
            end=end,
            values=(np.array(list(counts.values()))[:, None] * each).sum(axis=0) * (self._factor / rated_mva),
            filled=np.any(
                [record.filled[taken] for record, taken in zip(records, rows, strict=True)], axis=0
            ),
            notes=tuple(note for record in records for note in record.notes),
        )


@dataclass(frozen=True)
class FleetUnit:
    """A unit with its files read, so that it can go to a worker."""

    entry: Entry
    scenario: Scenario | None = None
    sources: Sources | None = None
    """The series that are its own."""
    assumed: tuple[str, ...] = ()
    moisture_by_age: str | None = None
    """The siting whose trend gives its moisture."""
    samples: tuple[Sample, ...] = ()
    fault: str = ""

    def inputs(self, shared: Sources) -> tuple[Scenario, Sources]:
        if self.fault:
            raise InputError(self.fault)
        return resolved(self.scenario), shared.joined(self.sources)

    def case(self, shared: Sources) -> Case:
        return prepare(*self.inputs(shared))

    def reason(self, error: Exception) -> str:
        """The reason why the unit cannot be run, worded for the register."""
        return self.fault or fault_text(resolved(self.scenario), self.entry, error)


class FleetStudy:
    """The table and the files that the units share. A unit's own files are read when it is asked for."""

    def __init__(self, scenario: Scenario, sources: Sources, units: Any = None, loads: Any = None) -> None:
        self.scenario, self.sources, self.table = scenario, sources, read_fleet(scenario, units)
        self.notes = list(self.table.notes)
        self._settings, self._folder = resolved(scenario.fleet), origin(scenario).folder
        self._profiles = ClassProfiles(scenario, sources)
        self._loads = None if loads is None else Loads(loads, [entry.name for entry in self.table.entries])
        if self._loads and "load" in sources.frame:
            raise InputError('Give loads or a column "load" in data, not both.')
        if self._loads and (unclaimed := self._loads.unclaimed):
            text = f"loads has columns that name no unit, and are not used: {quoted(unclaimed, 5)}."
            self.notes.append(Note("warning", text))
        self._files = UnitFiles(scenario, sources, self.table.entries)
        self.laboratory = self._read_samples(scenario.life) if scenario.life else None
        only_aged = any(row.age_years and not row.gives("aging.initial_dp") for row in self.table.entries)
        if only_aged and not scenario.life:
            text = "A unit's age sets its moisture, and not its DP. Add a column dp, or a [life] table to estimate it."
            self.notes.append(Note("assumption", text, "new paper"))

    def _read_samples(self, life: Life) -> Laboratory | None:
        """The laboratory's table for all units, if there is one. What is said of it joins the fleet's notes."""
        scenario, names = self.scenario, [entry.name for entry in self.table.entries]
        if scenario.ev:
            raise complaint(
                scenario, "[ev] does not apply to a fleet with a [life] table. Remove one of them.", "ev"
            )
        if isinstance(life.samples, tuple):
            text = 'a list in life.samples would count for every unit. Give { file = "..." }, with a column of names.'
            raise complaint(scenario, text, "life.samples")
        if life.draws == 1:
            text = "With life.draws = 1 each unit has only its central case, so every chance is 0 or 1."
            self.notes.append(Note("warning", text))
        if life.samples is None:
            return None
        laboratory, known = read_laboratory(life.samples, self._folder, names), set(map(plain, names))
        strangers = [unit for unit in laboratory.units if plain(unit) not in known]
        if laboratory.samples and len(strangers) == len(laboratory.units):
            only = f", only {quoted(strangers, 5)}" if strangers else ""
            advice = "Set life.samples.columns.name to the column of their names."
            theirs = set(map(plain, strangers))
            cells = (pair for entry in self.table.entries for pair in entry.carried.items())
            if header := next((header for header, cell in cells if plain(cell) in theirs), None):
                advice = f'The register has those too: set fleet.table.columns.name = "{header}".'
            text = f"{laboratory.name} names none of the fleet's units{only}."
            raise InputError(text, key="life.samples.columns.name", advice=advice)
        self.notes += laboratory.notes
        if strangers:
            text = f"{laboratory.name} has samples of {quoted(strangers, 5)}, not in the fleet. They are not used."
            self.notes.append(Note("warning", text, "samples of other units"))
        if laboratory.of(""):
            text = f"{laboratory.name} has samples that name no unit. They are not used."
            self.notes.append(Note("warning", text))
        return laboratory

    def open_files(self) -> dict[str, str]:
        """Open every file that a unit can go on to read, so that it is guarded, and return the digests."""
        found = self.sources.digests() | self.table.digests
        if self.laboratory:
            found |= self.laboratory.digests
        shared = {name: table for name, table in origin(self.scenario).given.items() if name != "fleet"}
        rows = (name for entry in self.table.entries for name in paths_in(entry.overrides))
        for name in dict.fromkeys([*paths_in(shared), *rows]):
            with suppress(InputError):  # the unit that names it fails with the reason
                for label, path in find_files([name], self._folder).items():
                    with suppress(OSError):
                        if path.is_file():
                            found[label] = read_input(path, label)[1]
        return found | ({"loads": self._loads.digest()} if self._loads else {})

    def unit(self, entry: Entry) -> FleetUnit:
        unit = self.trial(entry)
        if unit.scenario:
            self._files.release(entry.name, unit.scenario)
        return unit

    def trial(self, entry: Entry) -> FleetUnit:
        """The unit of a row, with its files kept in memory because it will be asked for again."""
        try:
            return self._unit(entry) if not entry.fault else FleetUnit(entry, fault=entry.fault)
        except Exception as error:  # not even a fault of ours may cost the other units their answers
            return FleetUnit(entry, fault=fault_text(self.scenario, entry, error))

    def _unit(self, entry: Entry) -> FleetUnit:
        made = self._given_loads(entry)
        shape = self._shared_shape if entry.peak_load and not self.load_is_made(entry) else None
        if shape and not entry.has_own("load") and not entry.gives("operation.load_scale"):
            scenario, assumed = self._at_own_peak(entry, shape, made)
        else:
            scenario, assumed = unit_scenario(self.scenario, entry, self.load_is_made(entry))
            if entry.peak_load:
                assumed.append("no use for its peak load, as it takes no shared profile")
        siting = _siting_for_moisture(entry, scenario)
        assumed += [*entry.assumed, *_assumed(entry, scenario, siting)]
        if self.load_is_made(entry) and not made:
            made["load"] = self._profiles.load(entry.classes, scenario.transformer.rated_power_mva)
            if not any(entry.classes.values()):
                assumed.append("no load, as it has no customers")
            assumed.append(f"load from class profiles, times {self._settings.calibration_factor:g}")
        for series in made.keys() - series_keys(scenario).keys():
            raise InputError(
                f"{made[series].label} names none of its windings. Rename it, or add the winding."
            )
        if scenario.transformer.pair_losses_kw and (made.keys() | series_given(scenario).keys()).isdisjoint(
            own_load_key(winding.name) for winding in scenario.windings or ()
        ):
            assumed.append("the same per-unit load on all three windings")
        scenario, own = self._files.read(entry.name, scenario)
        own.frame |= made
        samples = self.laboratory.of(entry.name) if self.laboratory else ()
        return FleetUnit(entry, scenario, own, tuple(assumed), siting, samples)

    @cached_property
    def _shared_shape(self) -> Record | float | None:
        """The shared load: its record with a peak of 1, or else its peak. None where each unit has its own part."""
        spec, record = self.scenario.operation.load, self.sources.frame.get("load")
        if record is None and isinstance(spec, FileSeries):
            ratings = [row.overrides.get("transformer.rated_power_mva", 0) for row in self.table.entries]
            unit = self.scenario.transformer
            largest = Nameplate(
                max(unit.rated_power_mva or 0, *ratings) or None, unit.rated_current_a, unit.rated_voltage_kv
            )
            with suppress(InputError):  # each unit then reads the file for itself, and gives any reason
                record = self.sources.read("load", spec, largest, self._folder)
        if record is None and isinstance(spec, Steps):
            return max(abs(load) for _, load in spec.steps)
        if record is None:
            return spec if isinstance(spec, float) else None
        record = replace(record, values=record.values / (np.nanmax(np.abs(record.values)) or 1.0))
        return repair(record, record.times[0], record.end, spec if isinstance(spec, FileSeries) else None)

    def _at_own_peak(
        self, entry: Entry, shape: Record | float, made: dict[str, Record]
    ) -> tuple[Scenario, list[str]]:
        """The unit's scenario, with the shared profile scaled to the row's peak. A scaled record goes into `made`."""
        (peak, unit), overrides = resolved(entry.peak_load), dict(entry.overrides)
        spec = self.scenario.operation.load
        factor = overrides.pop("operation.load.power_factor", getattr(spec, "power_factor", None))
        scenario, assumed = unit_scenario(
            self.scenario, replace(entry, overrides=overrides), isinstance(shape, Record)
        )
        rated, notes = scenario.transformer, list[Note]()
        ratings = Nameplate(rated.rated_power_mva, rated.rated_current_a, rated.rated_voltage_kv)
        keys = FileSeries(file=self.table.name, power_factor=factor if unit.kind == "active" else None)
        load_pu = float(
            per_unit(np.array(peak * unit.scale), None, unit, keys, ratings, "its peak load", notes)
        )
        assumed.append(
            f"the shared profile, with a peak of {load_pu:.3g} pu{' at a power factor of 1' if notes else ''}"
        )
        if isinstance(shape, Record):
            made["load"] = replace(shape, values=shape.values * load_pu)
            return scenario, assumed
        scale = scenario.operation.load_scale * load_pu / shape
        return load(scenario, {"operation.load_scale": scale}), assumed

    def load_is_made(self, entry: Entry) -> bool:
        """Whether its load comes from `loads` or from its customers, and so from no key."""
        return bool(self._loads or entry.classes) and not entry.has_own("load")

    def _given_loads(self, entry: Entry) -> dict[str, Record]:
        """The unit's columns of `loads`. A unit that has none never falls back on the shared load."""
        if self._loads is None:
            return {}
        found = self._loads.of(entry.name)
        if found and entry.has_own("load"):
            raise InputError("it has a load both in its row and in loads. Keep one.")
        if not (found or entry.has_own("load") or entry.classes):
            raise InputError(f'loads has no column "{entry.name}". Add one, with its load in per unit.')
        return found


def _siting_for_moisture(entry: Entry, scenario: Scenario) -> str | None:
    """The siting whose trend gives the unit's moisture, or None where that does not come from its age."""
    is_known = entry.gives(*MOISTURE_STARTS) or scenario.operation.oil_moisture is not None
    if scenario.life or scenario.thermal.model == "dry" or entry.age_years is None or is_known:
        return None
    if not scenario.transformer.has_mineral_oil:  # the trend is in ppm of mineral oil
        return None
    return entry.siting or ("outdoor" if scenario.transformer.enclosure == "none" else "indoor")


def _assumed(entry: Entry, scenario: Scenario, siting: str | None) -> list[str]:
    given = origin(scenario).given
    assumed = ["thermal constants of Gao 2016, table 3-3"] if scenario.thermal.preset else []
    if scenario.life:  # which finds the water and the DP for itself
        return assumed
    if siting:
        if not entry.siting:
            assumed.append(f"{siting} siting")
        assumed += [
            f"no use for the shared {key}"
            for key in MOISTURE_STARTS
            if key.partition(".")[2] in given.get("moisture", {})
        ]
    elif "moisture.initial_paper_pct" in origin(scenario).defaults:
        assumed.append("1 % water in the paper")
    if entry.age_years and "initial_dp" not in given.get("aging", {}):
        assumed.append("new paper, at DP 1000 despite its age")
    return assumed
