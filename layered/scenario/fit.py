"""The `[fit]` table: a heat-run report, or temperatures recorded in service."""

from typing import Annotated

from pydantic import Field, model_validator

from layered.scenario.base import Section, Temperature
from layered.scenario.files import FileSeries

Curve = Annotated[tuple[tuple[Annotated[float, Field(ge=0)], Temperature], ...], Field(min_length=5)]


class HeatRun(Section):
    """The settled temperatures at one load."""

    load_pu: float = Field(1.0, ge=0.1, le=3, description="The test load.")
    ambient_c: Temperature = Field(description="Air temperature.")
    top_oil_c: Temperature = Field(description="Settled top oil.")
    bottom_oil_c: Temperature = Field(description="Settled bottom oil.")
    mean_winding_c: Temperature | None = Field(
        None, description="From the resistance, at shutdown; by default from `cooling_curve`."
    )
    heating_curve: Curve | None = Field(None, description="[[minutes, top oil in °C], ...] at this load.")
    cooling_curve: Curve | None = Field(
        None, description="[[minutes after shutdown, mean winding in °C], ...]."
    )

    @model_validator(mode="after")
    def _in_order(self) -> "HeatRun":
        if not self.ambient_c < self.bottom_oil_c < self.top_oil_c:
            raise ValueError("ambient_c, bottom_oil_c and top_oil_c must rise in that order")
        if self.mean_winding_c is None and self.cooling_curve is None:
            raise ValueError("give mean_winding_c or a cooling_curve")
        return self


class Fit(Section):
    heat_run: tuple[HeatRun, ...] | None = Field(
        None,
        min_length=1,
        description="One table for a conventional test; one per load for an extended test.",
    )
    hot_spot_factor: float | None = Field(
        None,
        ge=1,
        le=2.5,
        description="Heat run: H, hot-spot over mean gradient; 1.1 for `distribution`, else 1.3.",
    )
    top_oil: FileSeries | None = Field(None, description="Recorded top oil; by default `operation.top_oil`.")
    bottom_oil: FileSeries | None = Field(
        None, description="Recorded bottom oil; by default `operation.bottom_oil`."
    )
    hot_spot: FileSeries | None = Field(None, description="Recorded hot spot of the top layer.")
    held_out_pct: float | None = Field(
        None, ge=5, le=80, description="Records: the final share kept back for judging the fit; 25."
    )

    @model_validator(mode="after")
    def _one_kind(self) -> "Fit":
        if self.heat_run and (self.top_oil or self.bottom_oil or self.hot_spot or self.held_out_pct):
            raise ValueError("give either heat_run or recorded temperatures, not both")
        if self.hot_spot_factor and not self.heat_run:
            raise ValueError("hot_spot_factor applies only to a heat_run")
        return self
