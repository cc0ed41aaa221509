"""What is known of each kind of parameter beforehand, what a fit finds, and the scenario with those values."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from layered.common.notes import Note
from layered.loading import variant
from layered.outputs.variables import Entry
from layered.scenario.resolve_windings import FROM_HEAT_RUN
from layered.scenario.schema import Scenario, origin
from layered.scenario.thermal import Stage, Thermal

_OWN_VALUE = 0.5  # the spread of a value that the scenario or a heat run gives, over that of a guide's
_NEAR_START = 1.25  # a value this close to the scenario's own is believable, whatever the range
_REPLACES = {
    "bottom_oil_rise_k": ("g",),
    "gradient_k": ("winding_rise_k", "hot_spot_rise_k"),
    "hot_spot_factor": ("hot_spot_over_ambient_k",),
    "hot_spot_over_ambient_k": ("hot_spot_factor",),
}


class ParameterKind(NamedTuple):
    """What is known of a kind of parameter before any record is seen, and which values are believable."""

    words: str
    unit: str
    spread: float
    """The standard deviation of its logarithm about a guide's value."""
    believable: tuple[float, float]
    bounds: tuple[float, float]
    """The bounds of the search are wide, so that a record that calls for nonsense shows it."""
    is_rated: bool = True
    """Whether it sets the settled temperatures at rated load."""
    of_oil: bool = False
    """Whether the oil's sensors are to set it."""


# The spreads and the believable ranges are our judgement.
TOP_OIL_RISE = ParameterKind("top-oil rise", " K", 0.15, (20, 80), (1, 200), of_oil=True)
BOTTOM_OIL_RISE = ParameterKind("bottom-oil rise", " K", 0.3, (3, 75), (0.1, 190), of_oil=True)
HOT_SPOT_RISE = ParameterKind("rise of the paper over its oil", " K", 0.3, (2, 50), (0.1, 100))
GRADIENT = ParameterKind("winding gradient", " K", 0.3, (2, 40), (0.1, 80))
HOT_SPOT_FACTOR = ParameterKind("hot-spot factor", "", 0.15, (1, 2.2), (1, 2.5))
OIL_EXPONENT = ParameterKind("oil exponent", "", 0.12, (0.5, 1.2), (0.3, 1.5), of_oil=True)
WINDING_EXPONENT = ParameterKind("winding exponent", "", 0.15, (0.7, 2.4), (0.1, 4))
OIL_LAG = ParameterKind(
    "time constant of the oil", " min", 0.7, (15, 1200), (1, 10_000), is_rated=False, of_oil=True
)
WINDING_LAG = ParameterKind("time constant of the winding", " min", 0.5, (1, 90), (0.2, 200), is_rated=False)
FLOW_LAG = OIL_LAG._replace(words="time constant of the oil's flow", of_oil=False)
OVERSHOOT = ParameterKind("k21", "", 0.4, (0.5, 5), (0.05, 20), is_rated=False)


def qualified(owner: str, text: str) -> str:
    """The text after the name of the stage or winding that it concerns, if there is one."""
    return f"{owner}: {text}" if owner else text


class Parameter(NamedTuple):
    """A quantity to fit, with its starting value."""

    key: str
    value: float
    """The starting value, which is the scenario's."""
    kind: ParameterKind
    is_given: bool = False
    """Whether the value is the unit's own, and not a guide's."""
    of: str = ""
    """The name of its stage or winding, if it has one."""

    @property
    def name(self) -> str:
        return qualified(self.of, self.key)

    @property
    def centre(self) -> float:
        """The centre of the prior, which is the starting value unless that is 0 and so has no logarithm."""
        return self.value or self.kind.believable[0]

    @property
    def spread(self) -> float:
        return self.kind.spread * (_OWN_VALUE if self.is_given and self.value else 1.0)

    def objection(self, value: float) -> str | None:
        """Why no transformer would have this value."""
        (low, high), words, unit = self.kind.believable, self.kind.words, self.kind.unit
        if low <= value <= high or self.centre / _NEAR_START <= value <= self.centre * _NEAR_START:
            return None
        if self.of:
            words += f" ({self.of})"
        return (
            f"The {words} comes out at {value:.3g}{unit}, which is not believable "
            f"for a transformer: expect {low:g} to {high:g}{unit}."
        )


class FittedKey(NamedTuple):
    """The value of a scenario key, and the parameters from which it follows."""

    value: Any
    follows: tuple[str, ...] = ()


def is_given(scenario: Scenario, key: str) -> bool:
    """Whether the scenario gives this dotted key, or a stage takes it from `[thermal]`."""
    return origin(scenario).defaults.get(key, "[thermal]") == "[thermal]"


class Estimate(NamedTuple):
    """A parameter as fitted, with its source and its interval."""

    name: str
    before: float
    value: float
    source: str
    low: float = math.nan
    high: float = math.nan
    """The 95 % confidence interval, where the data give one."""
    is_fixed: bool = True
    """Whether the data fix it. If not, it keeps its value."""


@dataclass
class FitResult:
    """What a fit to a heat run or to records has found."""

    estimates: list[Estimate] = field(default_factory=list)
    settings: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """The dotted keys that the fit sets, each with its value and that value's source."""
    loads_pu: tuple[float, float] = (math.nan, math.nan)
    """The lowest and highest load of the measurements."""
    objections: list[str] = field(default_factory=list)
    """Why it is not adopted, in whole sentences."""
    variables: dict[str, Entry] = field(default_factory=dict)
    coordinates: dict[str, Entry] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    """The summary and the figure read these from the result."""

    @property
    def values(self) -> dict[str, Any]:
        return {key: value for key, (value, _) in self.settings.items()}

    def assume(self, topic: str, text: str) -> None:
        self.notes.append(Note("assumption", text, topic))

    def warn(self, topic: str, text: str) -> None:
        self.notes.append(Note("warning", text, topic))


class CoolingTable(NamedTuple):
    """A table of thermal constants: `[thermal]`, or one of its stages."""

    key: str
    name: str
    """The stage's name, which is empty for `[thermal]`."""
    constants: Stage | Thermal

    @property
    def rating(self) -> float:
        return self.constants.rating_pu if isinstance(self.constants, Stage) else 1.0


def cooling_tables(scenario: Scenario) -> list[CoolingTable]:
    """The tables that hold the unit's thermal constants, from the least cooling to the most."""
    stages = scenario.thermal.stages or ()
    names = [str(stage.name) for stage in stages]
    labels = names if len(set(names)) == len(names) else [f"stage {index}" for index in range(len(names))]
    tables = [CoolingTable(f"thermal.stages.{i}", labels[i], stage) for i, stage in enumerate(stages)]
    return tables or [CoolingTable("thermal", "", scenario.thermal)]


def with_values(scenario: Scenario, values: dict[str, Any]) -> Scenario:
    """The unit with these dotted keys, less any key that gives the same thing in another form."""
    overrides: dict[str, Any] = {}
    stages = scenario.thermal.stages
    if stages and values and "stages" not in origin(scenario).given.get("thermal", {}):
        overrides["thermal.stages"] = [{"cooling": stage.cooling} for stage in stages]
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        is_profile = table.startswith("windings.") and name == "hot_spot_rise_k"
        replaced = FROM_HEAT_RUN if is_profile else _REPLACES.get(name, ())
        overrides |= {f"{table}.{other}": None for other in replaced} | {key: value}
    return variant(scenario, overrides)
