"""The `[aging]` table."""

from typing import Annotated, Literal

from pydantic import Field

from layered.equations.aging import LAWS, OWN_LAW, LawRow
from layered.scenario.base import TABLE, TEXT, ByHeight, Section, by_type, one_of
from layered.scenario.operation import Moment
from layered.scenario.own_laws import OwnLaw

Dp = Annotated[float, Field(ge=50, le=3000)]
Energy = Annotated[float, Field(ge=20, le=250)]
Factor = Annotated[float, Field(gt=0, le=1e30)]


class Aging(Section):
    law: Annotated[Annotated[str, one_of(LAWS), TEXT] | OwnLaw, by_type(TEXT, TABLE)] = Field(
        "montsinger", description="The aging law; or your own, as `{ file = … }` or a Python function."
    )
    reference_c: float | None = Field(
        None, ge=40, le=250, description="Hot spot at which dry paper ages at rate 1."
    )
    doubling_k: float | None = Field(
        None, ge=2, le=50, description="`montsinger`: rise that doubles the rate."
    )
    base_moisture_pct: float | None = Field(
        None, ge=0.01, le=15, description="`montsinger`, `ieee`: water at which VW is 1."
    )
    moisture_exponent: float | None = Field(
        None, ge=0, le=5, description="`montsinger`, `ieee`: the power in VW."
    )
    paper: Literal["kraft", "upgraded"] | None = Field(None, description="`arrhenius`: `kraft` by default.")
    air: bool | None = Field(
        None, description="`arrhenius`: the oil is in contact with air; false by default."
    )
    factors_per_h: tuple[Factor, Factor, Factor] | None = Field(
        None, description="`arrhenius`: A at 0.5, 1.5 and 3.5 % water."
    )
    activation_kj_per_mol: Energy | None = Field(None, description="`arrhenius`: E without air.")
    air_factor_per_h: Factor | None = Field(None, description="`arrhenius`: A with air.")
    air_activation_kj_per_mol: Energy | None = Field(None, description="`arrhenius`: E with air.")
    normal_life_h: float | None = Field(
        None, ge=1, le=1e12, description="Hours from DP 1000 to 200 at rate 1."
    )
    rate_factor: float | None = Field(None, ge=1e-3, le=1e3, description="Multiplies the aging rate; 1.")
    background_life_years: float | None = Field(
        None,
        ge=1,
        allow_inf_nan=True,
        description="Aging that needs no heat: alone, it takes DP 1000 to 200 in this many years. "
        "By default `inf`, which is none, and 700 in `life`.",
    )
    initial_dp: ByHeight[Dp] = Field(
        1000.0, description="DP at the start: a number, or a list from bottom to top."
    )
    as_of: Moment | None = Field(
        None,
        description="The day on which the starting DP and water hold, where the record is of another time. "
        "The end of life is dated from it. By default the record's start.",
    )
    events_from_as_of: bool | None = Field(
        None,
        description="Whether a run counts the dates of its events from `as_of`, and not on its record's clock.",
    )
    end_dp: Dp = Field(200.0, description="DP at the end of life.")


def law_row(aging: Aging) -> LawRow:
    return LAWS[aging.law] if isinstance(aging.law, str) else OWN_LAW
