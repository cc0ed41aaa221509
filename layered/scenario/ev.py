"""The `[ev]` and `[fleet]` tables."""

from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

from layered.scenario.base import TABLE, TEXT, Section, by_type
from layered.scenario.files import FileSeries, TableFile

PENETRATIONS = {"none": 0.0, "high": 32.0, "extreme": 58.9}
"""The Department for Transport's scenarios for 2030, as used by Gao 2016 (table 2-8)."""

Percent = Annotated[float, Field(ge=0, le=100)]
Size = Annotated[float, Field(ge=0.1, le=1000)]


class Ev(Section):
    customers: int | None = Field(None, ge=0, le=100_000, description="Customers, each with one vehicle.")
    penetration_pct: tuple[Percent, ...] = Field(
        tuple(PENETRATIONS.values()),
        min_length=1,
        max_length=50,
        description="Electric share: a number, `none` (0), `high` (32), `extreme` (58.9), or a list of these.",
    )
    runs: int = Field(5000, ge=1, le=1_000_000, description="Random repeats of the run.")
    battery_kwh: tuple[Size, ...] = Field((24.0, 12.0), min_length=1, description="Battery sizes.")
    battery_share_pct: tuple[Percent, ...] = Field((50.0, 50.0), description="Share of vehicles with each.")
    charger_kw: tuple[Size, ...] = Field((7.0, 3.0), min_length=1, description="Power drawn from the grid.")
    charger_share_pct: tuple[Percent, ...] = Field((70.0, 30.0), description="Share of vehicles with each.")
    efficiency_pct: float = Field(85.0, ge=10, le=100, description="Energy stored over energy drawn.")
    start_hour: float = Field(18.5, ge=0, le=24, description="Mean start of charging, on the local clock.")
    start_sd_h: float = Field(1.0, ge=0, le=6, description="Standard deviation of the start.")
    charge_pct: tuple[Percent, Percent] = Field(
        (20.0, 90.0), description="Share of the battery taken each day, uniform between these; an assumption."
    )
    step_min: float = Field(15.0, ge=1, le=60, description="Charging power is averaged over steps this long.")
    max_failure_probability: float = Field(
        0.01, gt=0, lt=1, description="`risk` finds the highest penetration that stays under this."
    )
    seed: int = Field(0, ge=0, lt=2**31, description="The same seed gives the same result.")

    @field_validator("penetration_pct", mode="before")
    @classmethod
    def _named(cls, value: Any) -> Any:
        levels = value if isinstance(value, list | tuple) else [value]
        for level in levels:
            if isinstance(level, str) and level not in PENETRATIONS:
                raise ValueError(f"it must be a number or one of {', '.join(PENETRATIONS)}, not {level!r}")
        return [PENETRATIONS[level] if isinstance(level, str) else level for level in levels]

    @model_validator(mode="after")
    def _consistent(self) -> "Ev":
        for sizes, shares in (("battery_kwh", "battery_share_pct"), ("charger_kw", "charger_share_pct")):
            values = getattr(self, shares)
            if len(values) != len(getattr(self, sizes)) or abs(sum(values) - 100) > 0.11:
                raise ValueError(f"{shares} needs one share for each of {sizes}, adding up to 100")
        if self.charge_pct[0] > self.charge_pct[1]:
            raise ValueError("charge_pct is reversed; give the smaller share first")
        if len(set(self.penetration_pct)) < len(self.penetration_pct):
            raise ValueError("penetration_pct has the same level twice")
        return self


_Register = Annotated[Annotated[str, TEXT] | Annotated[TableFile, TABLE], by_type(TEXT, TABLE)]


class Fleet(Section):
    table: _Register | None = Field(
        None,
        description="The register, with one row per unit: a path, or `{ file = ... }` with the keys of a table. "
        "In Python, `units` can take its place.",
    )
    class_profiles: dict[str, FileSeries] = Field(
        default_factory=dict,
        description="For each customer class, the load of one customer, as a file series.",
    )
    calibration_factor: float = Field(
        1.3, gt=0, le=10, description="Multiplies loads made from class profiles."
    )
