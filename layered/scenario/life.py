"""The `[life]` table: a unit's samples, its future, what is uncertain about it, and the options to compare."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from layered.scenario.base import LIST, MAX_LAYERS, NUMBER, TABLE, TEXT, Section, Text, by_type, flatten
from layered.scenario.events import Event
from layered.scenario.files import TableFile
from layered.scenario.operation import Moment
from layered.scenario.studies import Distribution
from layered.scenario.transformer import YearOrDate

MEASURED = {"water_ppm": (0.01, 2000.0), "furfural_ppm": (1e-4, 200.0), "dp": (30.0, 3000.0)}
"""What a sample can give, with the least and the most that is taken for a reading."""
SAMPLE_TEMPERATURES_C = (-40.0, 140.0)
GROWTH_PCT = (-20.0, 20.0)
_BOUND = re.compile(r"[<>] ?(\d+\.?\d*|\.\d+)")


def _number_or_bound(value: float | str) -> float | str:
    if isinstance(value, str) and not _BOUND.fullmatch(value):
        raise ValueError(f'it must be a number, or a bound such as "<0.01", not {value!r}')
    return value


_Reading = Annotated[
    Annotated[float, NUMBER] | Annotated[str, TEXT], by_type(NUMBER, TEXT), AfterValidator(_number_or_bound)
]
_Errors = tuple[Annotated[float, Field(ge=1e-3, le=1e4)], Annotated[float, Field(ge=0, le=1e4)]]
_Growth = Annotated[float, Field(ge=GROWTH_PCT[0], le=GROWTH_PCT[1])]


class ListedSample(Section):
    date: Moment = Field(description="When the sample was taken.")
    water_ppm: _Reading | None = Field(
        None, description='Water in the oil as measured, not referred to 20 °C. A bound is written `"<5"`.'
    )
    temperature_c: float | None = Field(
        None,
        ge=SAMPLE_TEMPERATURES_C[0],
        le=SAMPLE_TEMPERATURES_C[1],
        description="The oil's temperature when it was sampled; needed with `water_ppm`.",
    )
    furfural_ppm: _Reading | None = Field(None, description='2-FAL in the oil, or a bound such as `"<0.01"`.')
    dp: _Reading | None = Field(None, description="The DP of a paper sample.")
    winding: Text | None = Field(None, description="Where that paper came from; by default the lowest DP.")
    layer: int | None = Field(None, ge=1, le=MAX_LAYERS, description="Its layer, from 1 at the bottom.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if all(getattr(self, key) is None for key in MEASURED):
            raise ValueError("give water_ppm, furfural_ppm or dp")
        if self.water_ppm is not None and self.temperature_c is None:
            raise ValueError("water_ppm needs temperature_c, the oil's temperature when it was sampled")
        if self.dp is None and (self.winding or self.layer):
            raise ValueError("winding and layer apply only with dp")
        return self


class SampleFile(TableFile):
    """A laboratory's table of oil and paper tests."""

    furfural_unit: Literal["ppm", "ppb"] | None = Field(None, description="Short for `units.furfural_ppm`.")


_Samples = Annotated[
    Annotated[tuple[ListedSample, ...], LIST] | Annotated[SampleFile, TABLE],
    by_type(LIST, TABLE, expected='{ file = "..." } or a list of samples'),
]


def _dotted(table: Any) -> Any:
    """Join each dotted key that TOML has nested because it had no quotes."""
    return flatten(table, lambda inner: bool(inner.keys() & Distribution.model_fields))


_Prior = Annotated[
    Annotated[float, Field(allow_inf_nan=True, strict=True), NUMBER] | Annotated[Distribution, TABLE],
    by_type(NUMBER, TABLE, expected="a number or { distribution, ... }"),
]


class Option(Section):
    events: tuple[Event, ...] = Field(
        (), description="What is done, besides the scenario's own `[[events]]`."
    )
    future_growth_pct_per_year: _Growth | None = Field(
        None, description="Another growth from today on, with the same uncertainty about it."
    )

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.events and self.future_growth_pct_per_year is None:
            raise ValueError("give events or future_growth_pct_per_year")
        return self


class Life(Section):
    samples: _Samples | None = Field(
        None, description='Oil and paper tests: `{ file = "..." }`, or a list of tables.'
    )
    hold_out: Literal["last", "all"] | None = Field(
        None, description="The last sample of each kind, or all of them, are predicted and not counted."
    )
    water_background_ppm: float = Field(
        8.0,
        ge=0,
        le=1000,
        description="What a water test reads besides the water that the paper accounts for.",
    )
    water_error: _Errors = Field(
        (0.38, 0.2), description="The error of each water test, and the one that all share, in ln ppm."
    )
    furfural_error: _Errors = Field(
        (70.0, 130.0), description="The error of each furfural test, and the one that all share, in DP."
    )
    until: YearOrDate | None = Field(
        None, description="The year that the unit should reach, which stands for its 1 January, or a date."
    )
    today: Moment | None = Field(
        None,
        description="The date of the assessment; by default the record's end, or the last sample if later.",
    )
    new_paper_pct: float = Field(0.5, ge=0.05, le=8, description="Water in the new unit's paper.")
    new_dp: float = Field(1000.0, ge=300, le=3000, description="DP of the new unit's paper.")
    past_growth_pct_per_year: _Growth = Field(1.0, description="Growth of the load before the record.")
    future_growth_pct_per_year: _Growth = Field(0.0, description="Growth of the load after the record.")
    warming_k_per_decade: float = Field(0.0, ge=-2, le=3, description="Rise of the ambient after the record.")
    repeat_short_record: bool = Field(
        False, description="True lets a record of under eleven months stand for every season."
    )
    draws: int = Field(4096, ge=1, le=65_536, description="Lives to draw; 1 gives the central case alone.")
    seed: int = Field(0, ge=0, lt=2**31, description="Scrambles the Sobol sequence.")
    uncertain: Annotated[dict[str, _Prior], BeforeValidator(_dotted)] | None = Field(
        None,
        description='`"section.key"` = a distribution, or a number that is certain; for any numeric key.',
    )
    options: dict[str, Option] | None = Field(
        None, max_length=12, description="By name; each is compared with doing nothing, on the same draws."
    )
