"""The published constants that stand in for what a scenario leaves out, and the draft of a table that takes them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from layered.common.notes import Note
from layered.errors import ScenarioError
from layered.scenario.base import Section

_THERMAL_KEYS = (
    "top_oil_rise_k",
    "bottom_oil_rise_k",
    "hot_spot_rise_k",
    "oil_exponent",
    "winding_exponent",
    "oil_time_constant_min",
    "winding_time_constant_min",
    "k11",
    "k21",
    "k22",
)


def _row(*values: float) -> dict[str, float]:
    return dict(zip(_THERMAL_KEYS, map(float, values), strict=True))


BY_COOLING = {
    "distribution": _row(55, 33, 23, 0.8, 1.6, 180, 4, 1, 1, 2),
    "ONAN": _row(52, 34, 26, 0.8, 1.3, 210, 10, 0.5, 2, 2),
    "ONAF": _row(52, 34, 26, 0.8, 1.3, 150, 7, 0.5, 2, 2),
    "OFAF": _row(56, 36, 22, 1, 1.3, 90, 7, 1, 1.3, 1),
    "ODAF": _row(49, 43, 29, 1, 2, 90, 7, 1, 1, 1),
}
"""The thermal constants of each cooling class (IEC 60076-7:2005, from secondary sources)."""


def hot_spot_factor(cooling: str) -> float:
    return 1.1 if cooling == "distribution" else 1.3


IEEE_EXPONENTS = {
    "distribution": (0.8, 1.6),
    "ONAN": (0.8, 1.6),
    "ONAF": (0.9, 1.6),
    "OFAF": (0.9, 1.6),
    "ODAF": (1.0, 2.0),
}
"""The oil and winding exponents of each cooling class: n and 2m of IEEE C57.91."""

GAO_2016 = _row(50.6, 0, 18.48, 0.8, 1.6, 180, 11.4, 1.1, 1, 2)
"""The unit of Gao 2016, table 3-3, whose hot-spot rise is H·g = 1.1 × 16.8 K. Its bottom-oil rise is not known or used."""
GAO_2016_LOSS_RATIO = 8.7


class InsulationLimits(NamedTuple):
    rated_hot_spot_c: float
    highest_hot_spot_c: float
    winding_rise_k: float


INSULATION_CLASSES = {
    105: InsulationLimits(95.0, 140.0, 60.0),
    120: InsulationLimits(110.0, 155.0, 75.0),
    130: InsulationLimits(120.0, 165.0, 80.0),
    155: InsulationLimits(145.0, 190.0, 100.0),
    180: InsulationLimits(175.0, 220.0, 125.0),
    220: InsulationLimits(210.0, 250.0, 150.0),
}
"""The temperatures and rise of each insulation class of a dry-type unit (IEC 60905)."""

_PAPER_KEYS = (
    "factors_per_h",
    "activation_kj_per_mol",
    "air_factor_per_h",
    "air_activation_kj_per_mol",
    "reference_c",
)
PAPERS = {
    "kraft": dict(zip(_PAPER_KEYS, ((4.1e10, 1.5e11, 4.5e11), 128.0, 4.6e5, 89.0, 98.0), strict=True)),
    "upgraded": dict(zip(_PAPER_KEYS, ((1.6e4, 3.0e4, 6.1e4), 86.0, 3.2e4, 82.0, 110.0), strict=True)),
}
"""The Arrhenius constants of each kind of paper (IEC 60076-7 annex A)."""

NATURAL_ESTER_SOLUBILITY = (5.3318, 684.0)
"""The constants A and B of natural ester are quoted without their source at hand, and lie within 5 % of one maker's chart."""
EDDY_LOSS_PU, STRAY_LOSS_PCT, HOT_SPOT_EDDY_RATIO = 0.05, 10.0, 4.0
"""The split of the load loss under harmonics. The ratio is the hot spot's share of eddy loss over the winding's mean."""

WATER_MOVEMENT = {
    "hysteresis": 0.005,
    "paper_thickness_mm": 1.0,
    "diffusion": (1.34e-13, 0.5, 8074.0),
    "ingress_g_per_day": 0.0,
    "water_per_halving_pct": 0.0,
}
"""The keys of the moisture models in which water moves."""
STRUCTURES = {
    "structure_shares_pct": (25.0, 25.0, 50.0),
    "barrier_thickness_mm": 3.0,
    "support_thickness_mm": 40.0,
}


class AirContact(NamedTuple):
    ingress_pct_per_year: float
    air: bool


PRESERVATIONS = {
    "sealed": AirContact(0.01, False),
    "membrane": AirContact(0.03, False),
    "free_breathing": AirContact(0.06, True),
}


def ingress_ratio(before: str, now: str) -> float:
    """The factor by which a change of preservation multiplies the water that enters."""
    return PRESERVATIONS[now].ingress_pct_per_year / PRESERVATIONS[before].ingress_pct_per_year


WATER_PER_HALVING_IN_SERVICE_PCT = 0.5

PAPER_MASS_KG, OIL_MASS_KG = 6000.0, 47_000.0
"""The default masses are those of the unit in Poliakov and Vasylevskyi 2022."""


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
