"""What is found for each unit, with its notes or the reason why it could not be run: from a worker to the result."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.common.notes import Note, counted, pattern_of
from layered.errors import InputError, LayeredError
from layered.outputs.provenance import to_json
from layered.outputs.variables import Entry, counting
from layered.outputs.wording import listed
from layered.studies.batches import Batch
from layered.studies.fleet.units import FleetStudy, FleetUnit

_MOST_WARNINGS, _MOST_ASSUMPTIONS = 10, 3


class UnitOutcome(NamedTuple):
    values: Mapping[str, Any]
    notes: Sequence[Note] = ()
    assumed: Sequence[str] = ()


def assess_each(
    units: list[FleetUnit], blank: Mapping[str, Any], study: Callable[[FleetUnit], UnitOutcome]
) -> Batch:
    """`blank` has every variable as it stands for a unit that could not be run."""
    rows = []
    for unit in units:
        try:
            outcome, fault = study(unit), ""
        except LayeredError as error:
            outcome, fault = UnitOutcome({}), unit.reason(error)
        rows.append(
            {
                **blank,
                **outcome.values,
                "not_run_reason": fault,
                "assumed": "; ".join([*unit.assumed, *outcome.assumed]),
                "unit_notes": to_json([[note.kind, note.text] for note in outcome.notes]),
            }
        )
    kinds = {name: float if np.asarray(value).dtype.kind == "f" else str for name, value in blank.items()}
    return Batch({name: np.array([row[name] for row in rows], kinds.get(name, str)) for name in rows[0]})


class Outcomes:
    """Those of the whole fleet."""

    def __init__(self, fleet: FleetStudy, batch: Batch) -> None:
        self.arrays = dict(batch.arrays)
        self.names = np.array([entry.name for entry in fleet.table.entries], object)
        self.failed: NDArray[np.bool_] = self.arrays["not_run_reason"] != ""
        if self.failed.all():
            reason = self.arrays["not_run_reason"][0]
            raise InputError(f"No unit of the fleet could be run. {self.names[0]}: {reason}")
        common, self._own = _sorted_notes(self.arrays["unit_notes"], self.failed)
        self.notes = [*fleet.notes, *common, *self._warnings(), *self._repairs(), *self._assumptions()]

    def whole(self, values: NDArray[Any]) -> NDArray[Any]:
        """Whole numbers, which must be floats where a unit's are missing."""
        if not self.failed.any():
            return values.astype(np.int32)
        return np.where(self.failed, np.nan, values.T).T

    def ranks(self, orders: Any) -> NDArray[Any]:
        """From 1, given the units in order along the first axis, with those that did not run at the end."""
        return self.whole(np.argsort(orders, axis=0) + 1)

    def coordinates(self) -> dict[str, Entry]:
        return counting("unit", self.names.size) | {"unit_name": ("unit", self.names)}

    def remarks(self) -> dict[str, Entry]:
        """The variables that every kind of fleet has."""
        return {
            "not_run": ("unit", self.failed.astype(np.int8)),
            "not_run_reason": ("unit", self.arrays["not_run_reason"]),
            "assumed": ("unit", self.arrays["assumed"]),
            "unit_notes": (
                "unit",
                np.array([" ".join(note.text for note in own) for own in self._own], object),
            ),
        }

    def _warnings(self) -> list[Note]:
        reasons = self.arrays["not_run_reason"]
        texts = [f"{self.names[row]} was not run: {reasons[row]}" for row in np.flatnonzero(self.failed)]
        if (more := len(texts) - _MOST_WARNINGS) > 0:
            texts[_MOST_WARNINGS:] = [
                f"{counted(more, 'other unit')} could not be run; not_run_reason says why."
            ]
        return [Note("warning", text) for text in texts] + self._told("warning", _MOST_WARNINGS)

    def _repairs(self) -> list[Note]:
        repaired = sum(any(note.kind == "repair" for note in notes) for notes in self._own)
        text = f"The data of {counted(repaired, 'unit')} were repaired; the column unit_notes says how."
        return [Note("repair", text)] * bool(repaired)

    def _assumptions(self) -> list[Note]:
        assumed = int((self.arrays["assumed"] != "").sum())
        text = f"For {counted(assumed, 'unit')}, something that the table does not give is assumed; the column assumed says what."
        return [Note("assumption", text)] * bool(assumed) + self._told("assumption", _MOST_ASSUMPTIONS)

    def _told(self, kind: Any, most: int) -> list[Note]:
        notes = told(zip(self.names, self._own, strict=True), kind)
        if len(notes) > most:
            notes = _folded(zip(self.names, self._own, strict=True), kind)
        if len(notes) > most:
            notes[most:] = [
                Note(kind, f"The column unit_notes has {counted(len(notes) - most, f'more {kind}')}.")
            ]
        return notes


def told(notes_by_unit: Iterable[tuple[str, list[Note]]], kind: Any) -> list[Note]:
    """Each note of a kind once, with the names of the units that have it, the commonest first."""
    units: dict[str, list[str]] = {}
    for name, notes in notes_by_unit:
        for text in dict.fromkeys(note.text for note in notes if note.kind == kind):
            units.setdefault(text, []).append(name)
    commonest = sorted(units, key=lambda text: -len(units[text]))
    return [Note(kind, f"{some_names(units[text])}: {text}") for text in commonest]


def _folded(notes_by_unit: Iterable[tuple[str, list[Note]]], kind: Any) -> list[Note]:
    """One note for all that differ only in their numbers and their unit's name, so that they crowd out no other."""
    alike: dict[str, dict[str, str]] = {}
    for name, notes in notes_by_unit:
        for text in (note.text for note in notes if note.kind == kind):
            shape = pattern_of(text.replace(f'"{name}"', ""))
            alike.setdefault(shape, {}).setdefault(name, text)
    folded = []
    for texts in sorted(alike.values(), key=len, reverse=True):
        (first, text), *others = texts.items()
        if len(set(texts.values())) == 1:
            folded.append(f"{some_names(list(texts))}: {text}")
        else:
            rest = some_names([name for name, _ in others])
            folded.append(f"{first}: {text} So too for {rest}, with the figures in the column unit_notes.")
    return [Note(kind, text) for text in folded]


def some_names(names: Sequence[str]) -> str:
    return listed(names if len(names) <= 3 else [*names[:2], f"{len(names) - 2:,} others"])


def _sorted_notes(texts: Any, failed: Any) -> tuple[list[Note], list[list[Note]]]:
    """The notes that every unit has, and for each unit its others."""
    parsed = {text: [Note(*note) for note in json.loads(text)] for text in set(texts)}
    ran = [parsed[text] for text in dict.fromkeys(texts[~failed])]
    times = Counter(note for notes in ran for note in set(notes))
    common = [note for note in ran[0] if times[note] == len(ran)]
    own = {text: [note for note in notes if note not in common] for text, notes in parsed.items()}
    return common, [own[text] for text in texts]
