"""The `[search]` table."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from layered.scenario.base import Section, flatten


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
