"""The `[[windings]]` tables: each winding's heat-run figures, paper and load."""

from typing import Annotated

from pydantic import Field, StringConstraints

from layered.scenario.aging import Dp
from layered.scenario.base import AS_TEXT, ByHeight, Positive, Section
from layered.scenario.operation import Source
from layered.scenario.thermal import Rise

MAX_WINDINGS = 6
MAX_CONDUCTOR_CELLS = 3000
"""The largest number of windings times layers."""


class Winding(Section):
    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=40), AS_TEXT] = (
        Field(description="Such as `HV`.")
    )
    winding_rise_k: float | None = Field(
        None, gt=0, le=250, description="Mean winding over the ambient, as the heat-run report gives it."
    )
    gradient_k: float | None = Field(
        None,
        gt=0,
        le=100,
        description="g, mean winding over mean oil at rated current; in place of the rise.",
    )
    hot_spot_over_ambient_k: float | None = Field(
        None, gt=0, le=300, description="The hot-spot rise of a test report, in place of the factor."
    )
    hot_spot_factor: float | None = Field(
        None,
        ge=1,
        le=3,
        description="H, over the peak layer's own oil; 1.3, or 1.1 for `distribution` cooling.",
    )
    hot_spot_height_pct: float | None = Field(
        None, ge=0, le=100, description="Where the rise over the oil peaks; 100, the top."
    )
    hot_spot_rise_k: ByHeight[Rise] | None = Field(
        None,
        description="d_n outright, in place of the five keys above: a number, or a list from bottom to top.",
    )
    paper_share_pct: float | None = Field(
        None, gt=0, le=100, description="Its share of the conductor paper; equal by default."
    )
    initial_dp: ByHeight[Dp] | None = Field(None, description="By default `aging.initial_dp`.")
    winding_time_constant_min: float | None = Field(
        None, ge=0.01, le=1000, description="τw; by default that of `[thermal]`."
    )
    load: Source | None = Field(
        None, description="Its own load, in per unit of its own rating; by default `operation.load`."
    )
    load_loss_kw: Positive | None = Field(
        None, description="Its loss at its rating; by default an equal share of the unit's."
    )
    rated_power_mva: Positive | None = Field(
        None, description="For pair losses, and for its own load in W or VA; there by default the unit's."
    )
    rated_current_a: Positive | None = Field(None, description="Needed for its own load in A.")
    rated_voltage_kv: Positive | None = Field(None, description="Converts between its two ratings.")
    tap_step_pct: float | None = Field(
        None, ge=-10, le=10, description="Marks the tapped winding: the voltage gained for each tap position."
    )
