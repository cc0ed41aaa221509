"""The `[operation]` and `[output]` tables: what the unit goes through, and what is kept of it."""

import re
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from layered.scenario.base import NUMBER, Section
from layered.scenario.files import FileSeries

MAX_YEARS = 200
MOST_DISTORTION_PCT = 500.0
NO_SPECTRUM = (
    "operation.current_thd_pct needs operation.harmonics_pct, such as { 5 = 23, 7 = 11 }: the heat depends on which "
    "orders make up the distortion."
)


class Steps(Section):
    steps: tuple[tuple[Annotated[float, Field(ge=0.001, le=MAX_YEARS * 525_600)], float], ...] = Field(
        min_length=1, description="[[minutes, value], ...]; repeated where the run is longer."
    )


class Climate(Section):
    mean_c: float = Field(ge=-60, le=60, description="The yearly mean.")
    yearly_amplitude_k: float = Field(0.0, ge=0, le=50, description="Half the swing over a year.")
    daily_amplitude_k: float = Field(0.0, ge=0, le=30, description="Half the swing over a day.")
    hottest_day: float = Field(200.0, ge=1, le=366, description="Day of the year at the yearly peak.")
    hottest_hour: float = Field(15.0, ge=0, le=24, description="Hour at the daily peak.")
    hottest_month_c: float | None = Field(
        None,
        ge=-60,
        le=60,
        description="In place of the amplitudes: use the constant weighted yearly ambient.",
    )

    @model_validator(mode="after")
    def _one_form(self) -> "Climate":
        if self.hottest_month_c is not None:
            if self.yearly_amplitude_k or self.daily_amplitude_k:
                raise ValueError("give either hottest_month_c or the amplitudes, not both")
            if self.hottest_month_c < self.mean_c:
                raise ValueError("hottest_month_c cannot be below mean_c")
        return self


def _form(value: Any) -> str | None:
    if isinstance(value, Section):
        return {Steps: "<steps>", Climate: "<climate>", FileSeries: "<file>"}[type(value)]
    if not isinstance(value, dict):
        return "<number>" if isinstance(value, int | float) else None
    if "steps" in value:
        return "<steps>"
    return "<climate>" if value.keys() & Climate.model_fields else "<file>"


def _forms(*others: str) -> Discriminator:
    forms = ", ".join(["a number", "{ steps = [[minutes, value], ...] }", *others])
    return Discriminator(
        _form, custom_error_type="form", custom_error_message=f'it must be {forms} or {{ file = "..." }}'
    )


_Number = Annotated[float, NUMBER]
_Steps = Annotated[Steps, Tag("<steps>")]
_File = Annotated[FileSeries, Tag("<file>")]
_Climate = Annotated[Climate, Tag("<climate>")]
Source = Annotated[_Number | _Steps | _File, _forms()]
AmbientSource = Annotated[_Number | _Steps | _File | _Climate, _forms("{ mean_c = ... }")]
SwitchSource = Annotated[Annotated[bool | float, NUMBER] | _Steps | _File, _forms()]


def _moment(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and not re.match(r"\d{4}-\d\d-\d\d", value)):
        raise ValueError("it must be a date with the year first, such as 2019-06-01 or 2019-06-01T08:00:00")
    if isinstance(value, date) and not isinstance(value, datetime):
        return datetime(value.year, value.month, value.day)
    return value


Moment = Annotated[datetime, BeforeValidator(_moment)]


def _orders(spectrum: Any) -> Any:
    """Check the orders, and spell them as TOML's keys, which are text."""
    if not isinstance(spectrum, dict) or not spectrum:
        raise ValueError("it must give a current for each order, as in { 5 = 23, 7 = 11 }")
    for order in map(str, spectrum):
        if not order.isdecimal() or not 2 <= int(order) <= 100:
            raise ValueError(f"the orders must be whole numbers from 2 to 100, not {order}")
    by_order = {str(int(order)): current for order, current in spectrum.items()}
    if len(by_order) < len(spectrum):
        raise ValueError("it has an order twice")
    return by_order


Spectrum = Annotated[
    dict[str, Annotated[float, Field(ge=0, le=MOST_DISTORTION_PCT)]], BeforeValidator(_orders)
]


class Operation(Section):
    load: Source | None = Field(None, description="The load; per unit unless a file says otherwise.")
    ambient: AmbientSource | None = Field(None, description="Air temperature; with none, 20 °C is assumed.")
    top_oil: Source | None = Field(None, description="Measured top oil; no ambient is then needed.")
    bottom_oil: Source | None = Field(None, description="Measured bottom oil.")
    hot_spot: Source | None = Field(
        None,
        description="Measured hot spot, of the layer that is hottest at rated load; no ambient is then needed.",
    )
    hot_spot_winding: str | None = Field(
        None, description="The winding in which `hot_spot` is measured; by default the hottest."
    )
    oil_moisture: Source | None = Field(
        None, description="Measured water in the oil, ppm; replaces the balance."
    )
    energised: SwitchSource | None = Field(None, description="1 in service, 0 in storage or an outage.")
    cooling_stage: Source | None = Field(
        None, description="The stage in use; 0 is the first of `thermal.stages`."
    )
    tap: Source | None = Field(None, description="The tap position; each holds until the next.")
    harmonics_pct: Spectrum | None = Field(
        None,
        description="`{ 5 = 23, 7 = 11 }`: each harmonic's current, in % of the fundamental. The load is then the rms current.",
    )
    current_thd_pct: Source | None = Field(
        None,
        description="The current's total harmonic distortion, to which `harmonics_pct` is scaled at each step.",
    )
    start: Moment | None = Field(None, description="Start of the run; by default where the files start.")
    end: Moment | None = Field(None, description="End of the run; by default where the files end.")
    duration_h: float | None = Field(
        None, ge=1e-4, le=MAX_YEARS * 8760, description="Length, in place of `end`."
    )
    load_scale: float = Field(1.0, ge=0, le=1000, description="Multiplies the load.")
    ambient_offset_k: float = Field(0.0, ge=-100, le=100, description="Added to the ambient.")
    years: float | None = Field(None, ge=1e-3, le=MAX_YEARS, description="Repeats the profile for this long.")
    load_growth_pct_per_year: float = Field(
        0.0, ge=-50, le=100, description="Compounded after each full year."
    )

    @property
    def spectrum(self) -> dict[int, float]:
        """Each harmonic's current by its order. It is empty without harmonics."""
        return {int(order): current for order, current in (self.harmonics_pct or {}).items()}


MEASURED_TEMPERATURES = ("top_oil", "bottom_oil", "hot_spot")
SERIES_KEYS = (
    "load",
    "ambient",
    *MEASURED_TEMPERATURES,
    "oil_moisture",
    "energised",
    "cooling_stage",
    "tap",
    "current_thd_pct",
)


def own_load_key(winding: str) -> str:
    """The name of a winding's own load among the series, and among the columns of a DataFrame."""
    return f"load_{winding}"


def kind_of(series: str) -> str:
    """The name under which `SERIES_KEYS` lists this series."""
    return "load" if series.startswith(own_load_key("")) else series


class Output(Section):
    every_min: float | None = Field(
        None,
        ge=0.01,
        le=1e9,
        description="Spacing of stored rows; by default each input step, to 50,000 rows.",
    )
