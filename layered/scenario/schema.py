"""The scenario: a validated, frozen description of a unit, what it goes through, and a study of it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr

from layered.common.notes import Note
from layered.errors import ScenarioError
from layered.scenario.aging import Aging
from layered.scenario.base import Section, T
from layered.scenario.events import Event
from layered.scenario.fit import Fit
from layered.scenario.life import Life
from layered.scenario.moisture import Moisture
from layered.scenario.operation import Operation, Output
from layered.scenario.studies import Ev, Fleet, Rating, Search, Sweep
from layered.scenario.thermal import Thermal
from layered.scenario.transformer import Transformer
from layered.scenario.windings import MAX_WINDINGS, Winding


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from, and what was added to it."""

    given: dict[str, Any]
    """The tables as the user wrote them, overrides included."""
    label: str = "scenario"
    folder: Path = Path()
    defaults: dict[str, str] = field(default_factory=dict)
    """The source of each value that was filled in, by key."""
    notes: tuple[Note, ...] = ()
    reading: tuple[Note, ...] = ()
    """The notes that concern the scenario's file itself."""
    lacks: str | None = None
    """Why the unit cannot be simulated, in a study that may leave it incomplete."""


class Scenario(Section):
    """A scenario, as `layered.load` makes it. Its tables are attributes, with every default filled in."""

    transformer: Transformer = Field(default_factory=Transformer)
    thermal: Thermal = Field(default_factory=Thermal)
    windings: tuple[Winding, ...] | None = Field(None, min_length=1, max_length=MAX_WINDINGS)
    moisture: Moisture = Field(default_factory=Moisture)
    aging: Aging = Field(default_factory=Aging)
    operation: Operation = Field(default_factory=Operation)
    events: tuple[Event, ...] | None = Field(None, max_length=1000)
    output: Output = Field(default_factory=Output)
    sweep: Sweep | None = None
    search: Search | None = None
    rating: Rating | None = None
    fit: Fit | None = None
    ev: Ev | None = None
    fleet: Fleet | None = None
    life: Life | None = None

    _origin: Origin = PrivateAttr(
        default_factory=lambda: Origin({}, lacks="Make scenarios with layered.load.")
    )

    def _repr_html_(self) -> str:
        from layered.scenario.writing import scenario_html

        return scenario_html(self)


def origin(scenario: Scenario) -> Origin:
    return scenario._origin


def winding_names(scenario: Scenario) -> list[str]:
    """The names of the `[[windings]]`, of which there may be none."""
    return [winding.name for winding in scenario.windings or ()]


def without_note(scenario: Scenario, topic: str) -> Scenario:
    """A copy without the assumption on this topic, which the inputs have made void."""
    copy = scenario.model_copy()
    copy._origin = replace(
        copy._origin, notes=tuple(note for note in copy._origin.notes if note.topic != topic)
    )
    return copy


def complaint(scenario: Scenario, text: str, key: str | None = None) -> ScenarioError:
    """An error that names the scenario's file."""
    return ScenarioError(text, key=key, label=origin(scenario).label)


def study_table(scenario: Scenario, table: T | None, name: str, example: str) -> T:
    """The table that a study cannot do without."""
    if table is None:
        raise complaint(
            scenario, f"there is no [{name}] table. `layered init {example}` writes an example.", name
        )
    return table


def resolved(value: T | None) -> T:
    """The value of a key that loading has filled in for the chosen models."""
    assert value is not None, "the key does not apply to this scenario"
    return value
