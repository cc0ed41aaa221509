"""A table of a scenario while its defaults are being filled in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from layered.common.notes import Note
from layered.errors import ScenarioError
from layered.scenario.base import Section

S = TypeVar("S", bound=Section)
TO_DRY = "to a dry-type unit"
"""The reason that `Draft.refuse` gives for a key of oil units."""


@dataclass
class Additions:
    """What the filling in of a scenario has to report: its notes, and the source of each default by key."""

    notes: list[Note]
    sources: dict[str, str] = field(default_factory=dict)


class Draft(Generic[S]):
    """A scenario's table that takes defaults, and records them in `additions`."""

    def __init__(self, name: str, table: S, additions: Additions) -> None:
        self.name, self.additions = name, additions
        self.given = {key for key in table.model_fields_set if getattr(table, key) is not None}
        self._table = table
        self._added: dict[str, Any] = {}

    def __getitem__(self, key: str) -> Any:
        return self._added[key] if key in self._added else getattr(self._table, key)

    def offer(self, values: Mapping[str, Any], source: str) -> None:
        """Take those of the values that were neither given nor offered before."""
        for key, value in values.items():
            if key not in self.given and key not in self._added:
                self._added[key] = value
                self.additions.sources[f"{self.name}.{key}"] = source

    def assume(self, topic: str, text: str) -> None:
        self.additions.notes.append(Note("assumption", text, topic))

    def error(self, key: str, text: str, advice: str = "") -> ScenarioError:
        """An error about one of the table's keys, whose dotted name stands before the `text`."""
        return ScenarioError(f"{self.name}.{key} {text}", key=f"{self.name}.{key}", advice=advice)

    def refuse(self, keys: Iterable[str], reason: str) -> None:
        """Raise an error if any of these keys was given, since it would have no effect."""
        for key in sorted(self.given.intersection(keys)):
            raise self.error(key, f"does not apply {reason}.", "Remove it.")

    def refuse_both(self, first: str, second: str) -> None:
        if {first, second} <= self.given:
            raise ScenarioError(
                f"Give {self.name}.{first} or {self.name}.{second}, not both.", key=f"{self.name}.{second}"
            )

    def finish(self) -> S:
        return self._table.model_copy(update=self._added)
