"""The `[[events]]` tables: what is done to a unit, or happens to it, on a date."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from layered.scenario.base import Section
from layered.scenario.operation import MAX_YEARS, Moment
from layered.scenario.transformer import Preservation

KEYS_OF_KIND = {
    "dry_out": (("to_pct",), ("workshop",)),
    "dryer": (("oil_flow_kg_per_h", "days"), ()),
    "preservation": (("to",), ()),
    "load": (("factor",), ()),
    "outage": (("days",), ()),
    "oil_change": ((), ()),
}
"""The keys that each kind needs, and those that it may have."""


class Event(Section):
    kind: Literal["dry_out", "dryer", "preservation", "load", "outage", "oil_change"] = Field(
        description="What happens. An oil change bears only on furfural samples."
    )
    date: Moment | None = Field(None, description="When it happens.")
    after_years: float | None = Field(
        None,
        ge=0,
        le=MAX_YEARS,
        description="In place of `date`: from the start of the run or its history, and in `life` from commissioning.",
    )
    to_pct: float | None = Field(
        None, ge=0.05, le=15, description="`dry_out`: the mean water that it leaves."
    )
    workshop: bool | None = Field(
        None, description="`dry_out`: the thick supports are dried too; false by default."
    )
    oil_flow_kg_per_h: float | None = Field(
        None, gt=0, le=1e5, description="`dryer`: the flow of oil from which it takes all water."
    )
    days: float | None = Field(
        None, gt=0, le=MAX_YEARS * 365, description="`dryer`, `outage`: how long it lasts."
    )
    to: Preservation | None = Field(None, description="`preservation`: the new system.")
    factor: float | None = Field(None, ge=0, le=20, description="`load`: multiplies the load from then on.")

    @property
    def length_days(self) -> float:
        """How long the event acts: for ever if it lasts, and 0 if it is done at once."""
        return math.inf if self.kind in ("load", "preservation") else self.days or 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.date is None) == (self.after_years is None):
            raise ValueError("give either date or after_years")
        self.check_keys_of_kind(self.kind, KEYS_OF_KIND)
        return self
