"""The tables `[sweep]`, `[search]`, `[rating]`, `[ev]` and `[fleet]`. `[fit]` and `[life]` have modules of their own."""

import math
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_serializer,
    model_validator,
)

from layered.scenario.base import LIST, TABLE, TEXT, Section, by_type, flatten
from layered.scenario.files import FileSeries, TableFile

MAX_CASES = 2_000_000
SWEEP_OPTIONS = ("samples", "seed", "sensitivity", "time_series")


class Span(Section):
    first: float = Field(alias="from", description="The first value.")
    to: float = Field(description="The last value.")
    count: int = Field(ge=2, le=MAX_CASES, description="How many values.")
    spacing: Literal["linear", "log"] = Field("linear", description="Equal differences or equal ratios.")

    @model_validator(mode="after")
    def _usable(self) -> "Span":
        if self.first == self.to:
            raise ValueError("from and to are the same; give a list for a single value")
        if self.spacing == "log" and min(self.first, self.to) <= 0:
            raise ValueError("log spacing needs from and to above 0")
        return self


_KEYS_OF_DISTRIBUTION = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
}


class Distribution(Section):
    distribution: Literal["uniform", "normal", "lognormal"] = Field(description="The kind of distribution.")
    low: float | None = Field(None, description="Lower end; it truncates a normal or log-normal.")
    high: float | None = Field(None, description="Upper end; it truncates a normal or log-normal.")
    mean: float | None = Field(None, description="`normal`: the mean.")
    sd: float | None = Field(None, gt=0, description="`normal`: the standard deviation.")
    median: float | None = Field(None, gt=0, description="`lognormal`: the median.")
    sigma: float | None = Field(
        None, gt=0, le=10, description="`lognormal`: standard deviation of the natural log."
    )

    @model_validator(mode="after")
    def _usable(self) -> "Distribution":
        needed = _KEYS_OF_DISTRIBUTION[self.distribution]
        if self.model_fields_set - {"distribution", "low", "high"} - set(needed) or any(
            getattr(self, name) is None for name in needed
        ):
            raise ValueError(f"a {self.distribution} distribution takes {' and '.join(needed)}")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be below high")
        if self.distribution == "lognormal" and self.high is not None and self.high <= 0:
            raise ValueError("high must be above 0 for a lognormal distribution")
        return self


def _range_or_distribution(value: Any) -> str | None:
    if isinstance(value, dict | Section):
        return "<distribution>" if dict(value).keys() & Distribution.model_fields else "<span>"
    return "<list>" if isinstance(value, list | tuple) else None


_SweptValues = Annotated[
    Annotated[tuple[Any, ...], Field(min_length=1), LIST]
    | Annotated[Span, Tag("<span>")]
    | Annotated[Distribution, Tag("<distribution>")],
    Discriminator(
        _range_or_distribution, "form", "it must be a list, { from, to, count } or { distribution, ... }"
    ),
]


def _is_axis(table: dict[str, Any]) -> bool:
    return bool(table.keys() & {"from", "to", "count", *Distribution.model_fields})


class Sweep(Section):
    axes: dict[str, _SweptValues] = Field(
        description='Written straight into the table, as `"section.key" = [...]`.'
    )
    samples: int | None = Field(None, ge=2, le=MAX_CASES, description="Draws from the distributions; 256.")
    seed: int = Field(0, ge=0, lt=2**31, description="Scrambles the Sobol sequence.")
    sensitivity: bool | None = Field(
        None,
        description="Add Sobol indices of the drawn keys. With d of them, it takes d + 2 times the runs.",
    )
    time_series: tuple[str, ...] = Field((), description="Result variables to keep over time for every case.")

    @model_validator(mode="before")
    @classmethod
    def _gather_axes(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        options = {key: table[key] for key in SWEEP_OPTIONS if key in table}
        return {**options, "axes": flatten({k: v for k, v in table.items() if k not in options}, _is_axis)}

    @model_serializer(mode="wrap")
    def _spread_axes(self, dump: Any) -> dict[str, Any]:
        table = dump(self)
        return {**table.pop("axes"), **table}


class Search(Section):
    kind: Literal["profile", "operation"] = Field(
        "profile", description="Search the article's closed form, or the simulator."
    )
    bounds: Annotated[dict[str, tuple[float, float]], BeforeValidator(flatten)] = Field(
        default_factory=dict,
        description="[low, high] of each gene. For `operation`, any numeric scenario key.",
    )
    shapes: str | None = Field(
        None, description="`profile`: a saved run that gives kθ and kW; else the article's."
    )
    min_aging_rate: float | None = Field(
        None, ge=0, description="`operation`: least mean aging rate of the critical layer; 0.1."
    )
    max_hot_spot_c: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=True,
        description="`operation`: highest hot spot; 140, or a dry class's highest.",
    )
    population: int = Field(40, ge=8, le=5000, description="Candidates in each generation.")
    generations: int = Field(200, ge=1, le=100_000, description="The most generations to run.")
    patience: int = Field(30, ge=1, description="Stop after this many generations without a gain of 0.01 %.")
    seed: int = Field(0, ge=0, lt=2**31, description="The same seed gives the same search.")

    @field_validator("bounds")
    @classmethod
    def _in_order(cls, bounds: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for key, (low, high) in bounds.items():
            if low > high:
                raise ValueError(f"the bounds of {key} are reversed; write [{high:g}, {low:g}]")
        return bounds


def _a_number(value: float) -> float:
    if math.isnan(value):
        raise ValueError("it must be a number; inf lifts a limit")
    return value


Limit = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_a_number)]
Load = Annotated[float, Field(ge=0, le=5)]
DailyHours = Annotated[float, Field(ge=0.01, le=24)]

KEYS_OF_RATING = {
    "continuous": ((), ("ambients_c",)),
    "overload": (("preload_pu", "duration_h"), ()),
    "duration": (("preload_pu", "overload_pu"), ()),
    "cycle": ((), ()),
    "curves": ((), ("preloads_pu", "durations_h")),
    "dynamic": ((), ("duration_h",)),
}
"""The keys that each kind of rating needs, and those that it may have."""


class Rating(Section):
    kind: Literal["continuous", "overload", "duration", "cycle", "curves", "dynamic"] = Field(
        "continuous", description="The question to answer."
    )
    limits: Literal["normal", "long_emergency", "short_emergency"] = Field(
        "normal", description="The loading guide's limits; the keys below override them, and `inf` lifts one."
    )
    max_load_pu: Limit | None = Field(None, gt=0, description="Limit on the current, in every winding.")
    max_hot_spot_c: Limit | None = Field(None, gt=0, description="Limit on every layer's hot spot.")
    max_top_oil_c: Limit | None = Field(None, gt=0, description="Limit on the top oil.")
    max_aging_rate: Limit | None = Field(None, gt=0, description="Limit on every layer's mean aging rate.")
    min_bubbling_margin_k: Limit | None = Field(
        None, lt=500, description="Least margin to bubbling in every layer; 0, and `-inf` lifts it."
    )
    preload_pu: Load | None = Field(None, description="`overload`, `duration`: the load before the overload.")
    overload_pu: Load | None = Field(None, description="`duration`: the load to carry.")
    duration_h: DailyHours | None = Field(
        None, description="`overload`: hours each day. `dynamic`: hours ahead, 2 by default."
    )
    ambients_c: tuple[Annotated[float, Field(ge=-60, le=80)], ...] | None = Field(
        None, min_length=1, max_length=1000, description="`continuous`: ambients for a table."
    )
    preloads_pu: tuple[Load, ...] | None = Field(
        None, min_length=1, max_length=200, description="`curves`: by default 0.2 to 1.2 in steps of 0.1."
    )
    durations_h: tuple[DailyHours, ...] | None = Field(
        None, min_length=1, max_length=12, description="`curves`: by default 0.5, 1, 2, 4, 8 and 24."
    )

    @model_validator(mode="after")
    def _keys_fit_kind(self) -> "Rating":
        self.check_keys_of_kind(self.kind, KEYS_OF_RATING)
        return self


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
