"""The loading guides' limits (IEC 60076-7, as in Kopperud 2021, tables 2.2 and 2.3; IEC 60905)."""

from math import inf
from typing import NamedTuple

from layered.scenario.defaults import INSULATION_CLASSES
from layered.scenario.schema import Scenario


class GuideLimits(NamedTuple):
    load_pu: float
    hot_spot_c: float
    top_oil_c: float


LOADING_TYPES = ("normal", "long_emergency", "short_emergency")
_BY_SIZE = {
    "small": ((1.5, 120, 105), (1.8, 140, 115), (2.0, inf, inf)),
    "medium": ((1.5, 120, 105), (1.5, 140, 115), (1.8, 160, 115)),
    "large": ((1.3, 120, 105), (1.3, 140, 115), (1.5, 160, 115)),
}


def limits_for(size: str | None, insulation_class: int | None) -> dict[str, GuideLimits]:
    """The limits for each type of loading. A dry unit has the same for all three."""
    if insulation_class is not None:
        highest = INSULATION_CLASSES[insulation_class].highest_hot_spot_c
        return dict.fromkeys(LOADING_TYPES, GuideLimits(1.5, highest, inf))
    rows = _BY_SIZE[size or "medium"]
    return {name: GuideLimits(*map(float, row)) for name, row in zip(LOADING_TYPES, rows, strict=True)}


def guide_limits(scenario: Scenario) -> dict[str, GuideLimits]:
    return limits_for(scenario.transformer.size, scenario.thermal.insulation_class)


def hot_spot_ceiling(scenario: Scenario) -> float:
    """The hot spot above which a run warns: 140 °C in oil, and a dry class's highest."""
    return guide_limits(scenario)["long_emergency"].hot_spot_c
