"""The `[sweep]` table: scenario keys, each with the values it takes or the distribution it is drawn from."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_serializer, model_validator

from layered.scenario.base import LIST, Section, flatten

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


_PARAMETERS = {"uniform": ("low", "high"), "normal": ("mean", "sd"), "lognormal": ("median", "sigma")}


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
        needed = _PARAMETERS[self.distribution]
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
