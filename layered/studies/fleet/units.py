"""From a fleet's rows to units that are ready to run, with what had to be assumed for each."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from layered.errors import InputError
from layered.inputs.files.storage import find_files
from layered.inputs.sources import Sources
from layered.scenario.files import FileSeries
from layered.scenario.loading import variant
from layered.scenario.operation import SERIES_KEYS
from layered.scenario.schema import Scenario, origin, resolved
from layered.scenario.writing import paths_in
from layered.studies.fleet.profiles import ClassProfiles
from layered.studies.fleet.table import Entry, read_fleet

_MOISTURE_STARTS = ("initial_paper_pct", "initial_oil_ppm", "sample_temperature_c", "sample_referred_to_20_c")
_OIL_TABLES = ("thermal", "moisture", "aging")


@dataclass(frozen=True)
class Unit:
    """With its files read, so that it can go to a worker."""

    entry: Entry
    scenario: Scenario | None = None
    sources: Sources | None = None
    """The series that are its own."""
    assumed: tuple[str, ...] = ()
    moisture_by_age: str | None = None
    """The siting whose trend gives its moisture."""
    fault: str = ""


class Fleet:
    """The table and the files that the units share. A unit's own files are read when it is asked for."""

    def __init__(self, scenario: Scenario, sources: Sources) -> None:
        self.scenario, self.sources, self.table = scenario, sources, read_fleet(scenario)
        self._settings, self._folder = resolved(scenario.fleet), origin(scenario).folder
        self._profiles = ClassProfiles(scenario, sources)
        for key in SERIES_KEYS[1:]:  # not the load, whose file is read for each unit's own rating
            is_used = not all(_gives_series(entry, key) for entry in self.table.entries)
            if isinstance(spec := getattr(scenario.operation, key), FileSeries) and is_used:
                sources.record(key, spec, scenario)

    def digests(self) -> dict[str, str]:
        """Of the table and every file that it names, found before any is parsed."""
        found = self.sources.digests() | self.table.digests
        names = [*paths_in(origin(self.scenario).given.get("operation", {}))]
        for name in dict.fromkeys(
            names + [name for entry in self.table.entries for name in paths_in(entry.overrides)]
        ):
            with suppress(InputError, OSError):  # the unit that names it fails with the reason
                for label, path in find_files([name], self._folder).items():
                    if path.is_file():
                        with path.open("rb") as file:
                            found[label] = hashlib.file_digest(file, "sha256").hexdigest()
        return found

    def unit(self, entry: Entry) -> Unit:
        try:
            return self._unit(entry) if not entry.fault else Unit(entry, fault=entry.fault)
        except InputError as error:
            return Unit(entry, fault=fault_text(self.scenario, error))

    def _unit(self, entry: Entry) -> Unit:
        given, assumed = origin(self.scenario).given, list[str]()
        overrides = _displaced(entry, given) | entry.overrides
        if dropped := [f"[{table}]" for table in _OIL_TABLES if table in overrides and table in given]:
            assumed.append(f"dry-type defaults, in place of the shared {' and '.join(dropped)}")
        if by_class := bool(entry.classes) and not _gives_series(entry, "load"):
            overrides = {
                key: value for key, value in overrides.items() if not key.startswith("operation.load.")
            } | {"operation.load": None}
        if (
            entry.siting == "indoor"
            and "transformer.enclosure" not in overrides
            and "enclosure" not in given.get("transformer", {})
        ):
            overrides["transformer.enclosure"] = "poorly_ventilated"
            assumed.append("a poorly ventilated enclosure, as it is indoors")
        scenario = variant(self.scenario, overrides)

        siting, has_oil = None, scenario.thermal.model != "dry"
        if (
            has_oil
            and entry.age_years is not None
            and not _gives_moisture(entry)
            and scenario.operation.oil_moisture is None
        ):
            siting = entry.siting or ("outdoor" if scenario.transformer.enclosure == "none" else "indoor")
            assumed += [] if entry.siting else [f"{siting} siting"]
        elif has_oil and "moisture.initial_paper_pct" in origin(scenario).defaults:
            assumed.append("1 % water in the paper")
        if entry.age_years and "initial_dp" not in origin(scenario).given.get("aging", {}):
            assumed.append("new paper (DP 1000), despite its age")
        if by_class and not any(entry.classes.values()):
            assumed.append("no load, as it has no customers")
        if scenario.thermal.preset:
            assumed.append("thermal constants of Gao 2016, table 3-3")

        reader = self.sources.joined()
        reader.records(scenario)
        own = reader.beyond(self.sources)
        if by_class:
            own.frame["load"] = self._profiles.load(entry.classes, scenario.transformer.rated_power_mva)
            assumed.append(f"load from class profiles, times {self._settings.calibration_factor:g}")
        return Unit(entry, scenario, own, tuple(assumed), siting)


def fault_text(scenario: Scenario, error: Exception) -> str:
    """An error about a scenario, as one about a row of the table."""
    text = str(error).removeprefix(f"{origin(scenario).label}: ")
    if text.startswith("operation.load is missing"):
        return "it has no load. Fill in load_file, operation.load, or its customers by class."
    text = text.replace(
        "A path is relative to the scenario file.", "A path in the table is relative to the table."
    )
    return (
        re.sub(r'set unit = "(.*?)"', r"put \1 in a column load_unit", text)
        if "times the rating" in text
        else text
    )


def _gives_series(entry: Entry, key: str) -> bool:
    return any(f"operation.{key}{part}" in entry.overrides for part in ("", ".file", ".column"))


def _gives_moisture(entry: Entry) -> bool:
    return any(
        key.startswith(("moisture.initial_paper_pct", "moisture.initial_oil_ppm")) for key in entry.overrides
    )


def _displaced(entry: Entry, given: dict[str, Any]) -> dict[str, None]:
    """The shared keys that would be at odds with the row's own."""
    keys = []
    if "moisture.initial_oil_ppm" in entry.overrides:
        keys = ["moisture.initial_paper_pct"]
    elif _gives_moisture(entry):
        keys = [f"moisture.{key}" for key in _MOISTURE_STARTS[1:]]
    cooling = (
        str(entry.overrides.get("transformer.cooling")),
        str(given.get("transformer", {}).get("cooling")),
    )
    is_lone_dry = cooling[0].upper() == "AN" != cooling[1].upper()
    return dict.fromkeys([*keys, *(_OIL_TABLES if is_lone_dry else ())])
