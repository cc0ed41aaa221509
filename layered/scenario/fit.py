"""The `[fit]` table: a heat-run report, temperatures recorded in service, or both."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from layered.scenario.base import NUMBER, TABLE, Section, T, Temperature, Text, by_type
from layered.scenario.files import FileSeries
from layered.scenario.operation import MEASURED_TEMPERATURES, SERIES_KEYS

SENSORS = MEASURED_TEMPERATURES
Curve = Annotated[tuple[tuple[Annotated[float, Field(ge=0)], Temperature], ...], Field(min_length=5)]
_Rise = Annotated[float, Field(gt=0, le=200)]

_ByWinding = Annotated[
    Annotated[T, NUMBER] | Annotated[dict[str, T], Field(min_length=1), TABLE], by_type(NUMBER, TABLE)
]
"""One value, or a table with one for each winding."""

_MEAN_WINDING = ("mean_winding_c", "winding_rise_k", "gradient_k")
_OIL_FORMS = tuple((f"{oil}_oil_c", f"{oil}_oil_rise_k") for oil in ("top", "mean", "bottom"))


class HeatRun(Section):
    """One load of a report, in temperatures or in rises over the ambient."""

    stage: str | Annotated[int, Field(ge=0)] | None = Field(
        None, description="The cooling stage, by name or counted from 0; by default the last."
    )
    load_pu: float = Field(1.0, ge=0.1, le=3, description="The test load, per unit of its stage's rating.")
    ambient_c: Temperature | None = Field(None, description="Air temperature; needed with any value in °C.")
    top_oil_c: Temperature | None = Field(None, description="Settled top oil.")
    top_oil_rise_k: _Rise | None = Field(None, description="The same over the ambient.")
    mean_oil_c: Temperature | None = Field(
        None, description="Settled mean oil; by default midway between top and bottom."
    )
    mean_oil_rise_k: _Rise | None = Field(None, description="The same over the ambient.")
    bottom_oil_c: Temperature | None = Field(
        None, description="Settled bottom oil; by default from the mean oil, or else assumed."
    )
    bottom_oil_rise_k: _Rise | None = Field(None, description="The same over the ambient.")
    mean_winding_c: _ByWinding[Temperature] | None = Field(
        None,
        description="From the resistance, at shutdown; by default from `cooling_curve`. "
        "A number, or one for each winding: `{ HV = 80, LV = 83 }`.",
    )
    winding_rise_k: _ByWinding[_Rise] | None = Field(None, description="The same over the ambient.")
    gradient_k: _ByWinding[_Rise] | None = Field(None, description="The same over the mean oil.")
    hot_spot_over_ambient_k: _ByWinding[_Rise] | None = Field(
        None, description="The report's hot-spot rise, if it has one, which sets H. A number, or by winding."
    )
    heating_curve: Curve | None = Field(None, description="[[minutes, top oil in °C], ...] at this load.")
    cooling_curve: _ByWinding[Curve] | None = Field(
        None, description="[[minutes after shutdown, mean winding in °C], ...], or one for each winding."
    )

    def oil_rise(self, level: str) -> float | None:
        """The rise of the "top", "mean" or "bottom" oil over the ambient, in whichever form the report has it."""
        rise: float | None = getattr(self, f"{level}_oil_rise_k")
        temperature = getattr(self, f"{level}_oil_c")
        return rise if temperature is None else float(temperature - self.ambient_c)

    def by_winding(self, key: str) -> dict[str, Any]:
        """A report's values by the name of their winding. A value that names no winding is under ""."""
        value = getattr(self, key)
        return value if isinstance(value, dict) else {} if value is None else {"": value}

    @model_validator(mode="after")
    def _complete(self) -> "HeatRun":
        given = [key for key, value in self if value is not None]
        for forms in (*_OIL_FORMS, _MEAN_WINDING):
            if len(both := [key for key in forms if key in given]) > 1:
                raise ValueError(f"give {both[0]} or {both[1]}, not both")
        if self.ambient_c is None and (celsius := [key for key in given if key.endswith(("_c", "_curve"))]):
            raise ValueError(f"{celsius[0]} is in °C, so it needs ambient_c")
        top, mean, bottom = map(self.oil_rise, ("top", "mean", "bottom"))
        if top is None:
            raise ValueError("give top_oil_rise_k or top_oil_c")
        rises = [0.0, *(rise for rise in (bottom, mean, top) if rise is not None)]
        if rises != sorted(set(rises)):
            raise ValueError("the ambient and the bottom, mean and top oil must rise in that order")
        if bottom is None and mean is not None and mean <= top / 2:
            raise ValueError("the mean oil must rise by more than half as much as the top oil")
        if not {*_MEAN_WINDING, "cooling_curve"}.intersection(given):
            raise ValueError("give winding_rise_k, gradient_k, mean_winding_c or a cooling_curve")
        return self


class Probe(Section):
    """A sensor on a winding's conductor, such as an optical fibre."""

    name: Text = Field(min_length=1, description="Its name in the result.")
    winding: Text | None = Field(None, description="The winding's name; needed where there are several.")
    height_pct: float = Field(ge=0, le=100, description="Of the winding's height, from the bottom.")
    readings: FileSeries | None = Field(
        None, description="Its record; from Python, a column of `data` with the probe's name will do."
    )


class Fit(Section):
    heat_run: tuple[HeatRun, ...] | None = Field(
        None,
        min_length=1,
        description="One table for each load and cooling stage tested. With records too, they start from it.",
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
    hot_spot: FileSeries | None = Field(
        None,
        description="Recorded hot spot of the top layer, or with `[[windings]]` of the hottest; "
        "by default `operation.hot_spot`.",
    )
    probes: tuple[Probe, ...] | None = Field(
        None, min_length=1, max_length=64, description="Sensors at any height of any winding."
    )
    offsets: bool | None = Field(
        None, description="Records: fit a constant offset for each sensor; true. False trusts their zeros."
    )
    held_out_pct: float | None = Field(
        None,
        ge=5,
        le=80,
        description="Records: the final share, kept back for judging the fit; 25.",
    )

    @property
    def names_records(self) -> bool:
        return any(getattr(self, key) for key in (*SENSORS, "probes"))

    @model_validator(mode="after")
    def _consistent(self) -> "Fit":
        if self.hot_spot_factor and not self.heat_run:
            raise ValueError("hot_spot_factor applies only to a heat_run")
        names = list(SERIES_KEYS)
        for index, probe in enumerate(self.probes or ()):
            if probe.name in names:
                raise ValueError(f'probes.{index}.name "{probe.name}" is taken. Give each probe its own name')
            names.append(probe.name)
        return self
