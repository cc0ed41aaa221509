"""Reading each input once, however many variants of a scenario then use it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from layered.errors import InputError
from layered.inputs.assembly import assemble, within_limits
from layered.inputs.files.conversion import per_unit
from layered.inputs.files.opening import FileCache
from layered.inputs.files.series import cache_files, read_series
from layered.inputs.files.units import find_unit
from layered.inputs.frame import QUANTITIES, frame_digest, frame_records
from layered.inputs.opened import Opened, recording
from layered.inputs.series import Nameplate, Record, Series
from layered.inputs.window import Resume
from layered.scenario.files import FileSeries
from layered.scenario.operation import MEASURED_TEMPERATURES, SERIES_KEYS, kind_of, own_load_key
from layered.scenario.schema import Scenario, complaint, origin, winding_names


class _Reading(NamedTuple):
    record: Record
    spec: FileSeries
    nameplate: Nameplate


def _per_unit(record: Record, spec: FileSeries, nameplate: Nameplate) -> float:
    """The load in per unit that a reading of 1 stands for."""
    unit = find_unit(dict(record.reading)["unit"])
    return float(per_unit(np.ones(1), None, unit, spec, nameplate, record.label, [])[0]) if unit else 1.0


def series_keys(scenario: Scenario) -> dict[str, str]:
    """The scenario's key for each series that it can have, the loads first."""
    own = {
        own_load_key(winding.name): f"windings.{at}.load"
        for at, winding in enumerate(scenario.windings or ())
    }
    return {"load": "operation.load"} | own | {key: f"operation.{key}" for key in SERIES_KEYS}


def series_given(scenario: Scenario) -> dict[str, Any]:
    """Each series that the scenario gives, as it gives it."""
    own = {own_load_key(winding.name): winding.load for winding in scenario.windings or ()}
    given = {
        key: own[key] if key in own else getattr(scenario.operation, key) for key in series_keys(scenario)
    }
    return {key: source for key, source in given.items() if source is not None}


class Sources:
    """The records read so far. It pickles with them, so a worker needs no access to the files."""

    def __init__(self, data: Any = None, columns: tuple[str, ...] = SERIES_KEYS) -> None:
        self.frame = {} if data is None else frame_records(data, columns)
        self._read: dict[tuple[Any, ...], _Reading | InputError] = {}
        self._opened = Opened()
        self.cache = FileCache()
        self._latest: tuple[Any, list[Record], Series] | None = None

    def joined(self, other: "Sources | None" = None) -> "Sources":
        """A copy that also has what `other` has. What the copy goes on to read stays with it."""
        both, other = Sources(), other or Sources()
        both.frame, both._read = self.frame | other.frame, self._read | other._read
        both._opened.by_name = self._opened.by_name | other._opened.by_name
        both.cache = self.cache
        return both

    def beyond(self, other: "Sources") -> "Sources":
        """Give what these sources have read and `other` has not."""
        rest = Sources()
        rest._read = {
            identity: reading for identity, reading in self._read.items() if identity not in other._read
        }
        return rest

    def refuse_replaced(self, scenario: Scenario, keys: Iterable[str]) -> None:
        """A study must not vary a key that `data` overrides."""
        for key in keys:
            if replaced := [
                name for name in self.frame if f"{key}.".startswith(f"{series_keys(scenario).get(name)}.")
            ]:
                raise complaint(
                    scenario,
                    f'{key} would have no effect, since the column "{replaced[0]}" of data replaces it. '
                    "Drop the column, or vary operation.load_scale or operation.ambient_offset_k.",
                )

    def cache_files(self, spec: FileSeries, scenario: Scenario) -> dict[str, list[str]]:
        """Parse files once for many series. The result has the values that `where` can choose, by column."""
        with recording(self._opened):
            return cache_files(spec, origin(scenario).folder, self.cache)

    def record(self, key: str, spec: FileSeries, scenario: Scenario) -> Record:
        """The file's series, read the first time that it is asked for."""
        windings = {own_load_key(winding.name): winding for winding in scenario.windings or ()}
        unit, folder = windings.get(key, scenario.transformer), origin(scenario).folder
        rated = (
            (unit.rated_power_mva, unit.rated_current_a, unit.rated_voltage_kv)
            if kind_of(key) == "load"
            else ()
        )
        return self.read(key, spec, Nameplate(*rated), folder)

    def read(self, key: str, spec: FileSeries, nameplate: Nameplate, folder: Path) -> Record:
        """Another rating or power factor only scales a load, so the file is not read again for it."""
        identity = (
            spec.model_copy(update={"power_factor": spec.power_factor and 1.0}),
            QUANTITIES[kind_of(key)],
        )
        if identity not in self._read:
            try:
                with recording(self._opened):
                    record = read_series(spec, QUANTITIES[kind_of(key)], nameplate, folder, self.cache)
                self._read[identity] = _Reading(record, spec, nameplate)
            except InputError as error:
                self._read[identity] = error
        first = self._read[identity]
        if isinstance(first, InputError):
            raise first.under(f"operation.{key}")
        if (spec, nameplate) == (first.spec, first.nameplate):
            return first.record
        scale = _per_unit(first.record, spec, nameplate) / _per_unit(*first)
        return replace(first.record, values=first.record.values * scale)

    def records(self, scenario: Scenario) -> dict[str, Record]:
        """The scenario's series that come from files or from `data`, the load first."""
        found, keys, given = {}, series_keys(scenario), series_given(scenario)
        if unknown := [name for name in self.frame if name not in keys and kind_of(name) == "load"]:
            raise InputError(
                f'data has the column "{unknown[0]}". Rename or drop it: it takes {", ".join(keys)}.'
            )
        for key, dotted in keys.items():
            if key in self.frame:
                found[key] = self.frame[key]
            elif isinstance(spec := given.get(key), FileSeries):
                try:
                    found[key] = self.record(key, spec, scenario)
                except InputError as error:
                    if key not in SERIES_KEYS:
                        error.key = dotted + str(error.key).removeprefix(f"operation.{key}")
                        error.advice = (
                            f"{error.advice} This is {dotted}, which goes by that winding's ratings.".lstrip()
                        )
                    raise
        return found

    def digests(self) -> dict[str, str]:
        """The SHA-256 of every file opened, whether or not it could be understood, and of `data`."""
        found = dict(self._opened.by_name)
        return found | {"data": frame_digest(self.frame)} if self.frame else found

    def series(self, scenario: Scenario, resume: Resume | None = None) -> Series:
        """The scenario's inputs, aligned, repaired and checked."""
        operation, records = scenario.operation, self.records(scenario)
        unadjusted = operation.model_copy(update={"load_scale": 1.0, "ambient_offset_k": 0.0})
        kept = list(records.values())  # alive, so that no other record can take their ids
        specs = {key: spec for key, spec in series_given(scenario).items() if key not in self.frame}
        names = winding_names(scenario)
        identity, latest = (unadjusted.__dict__, specs, names, resume, list(map(id, kept))), self._latest
        if latest is None or latest[0] != identity:
            latest = self._latest = identity, kept, assemble(unadjusted, specs, records, names, resume)
        series = latest[2]
        if operation.load_scale != 1:
            series = series.with_loads_times(operation.load_scale)
        if operation.ambient_offset_k:
            if series.values.keys() & MEASURED_TEMPERATURES:
                raise complaint(
                    scenario,
                    "operation.ambient_offset_k does not apply where a temperature of the unit is measured.",
                )
            series = series.with_values(ambient=series.values["ambient"] + operation.ambient_offset_k)
        return within_limits(scenario, series, series_keys(scenario))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_latest": None}
