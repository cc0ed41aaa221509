"""The `[transformer]` table: what the nameplate says."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from layered.scenario.base import AS_TEXT, MAX_LAYERS, Positive, Section


def _usual_case(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if "/" in value:
        raise ValueError(
            "give the one class to which the rating belongs, usually the last; [[thermal.stages]] can add the others"
        )
    return "distribution" if value.strip().lower() == "distribution" else value.strip().upper()


CoolingClass = Annotated[
    Literal["distribution", "ONAN", "ONAF", "OFAF", "ODAF", "AN"], BeforeValidator(_usual_case)
]


class Transformer(Section):
    name: Annotated[str, AS_TEXT] | None = Field(
        None, description="The unit's name in summaries and figures."
    )
    cooling: CoolingClass | None = Field(
        None, description="Cooling class, always needed; it sets the thermal defaults. `AN` is dry type."
    )
    rated_power_mva: Positive | None = Field(None, description="Needed for a load in W or VA.")
    rated_current_a: Positive | None = Field(None, description="Needed for a load in A.")
    rated_voltage_kv: Positive | None = Field(
        None, description="Line voltage of the metered side; it converts between the two ratings."
    )
    size: Literal["small", "medium", "large"] | None = Field(
        None,
        description="Size class for the loading limits. By default small up to 2.5 MVA and large above "
        "100 MVA; with no rated power, small for `distribution` cooling and otherwise medium.",
    )
    load_loss_kw: Positive | None = Field(None, description="Load loss at rated load. Needed for oil units.")
    no_load_loss_kw: Positive | None = Field(None, description="No-load loss. Needed for oil units.")
    oil_mass_kg: Positive | None = Field(None, description="By default 47/6 of the paper's mass.")
    paper_mass_kg: Positive | None = Field(
        None, description="By default 6/47 of the oil's mass; with neither given, 6,000."
    )
    winding_height_m: float = Field(2.0, gt=0, le=20, description="Height of the winding.")
    oil_above_winding_m: float | None = Field(
        None, ge=0, le=30, description="Oil over the top of the winding; 0, the default, bubbles soonest."
    )
    layers: int = Field(10, ge=2, le=MAX_LAYERS, description="N, the number of layers.")
    winding_mass_kg: Positive | None = Field(None, description="For time constants from masses.")
    core_mass_kg: Positive | None = Field(None, description="For the oil time constant from masses.")
    core_and_coil_mass_kg: Positive | None = Field(
        None, description="The untanking mass, in place of the winding's and the core's (natural cooling)."
    )
    tank_mass_kg: Positive | None = Field(None, description="Tank and fittings, for the oil time constant.")
    winding_metal: Literal["copper", "aluminium"] | None = Field(
        None, description="For time constants from masses; copper by default."
    )
    winding_loss_kw: Positive | None = Field(
        None, description="Loss in the metal of `winding_mass_kg`; by default the load loss."
    )
    current_density_a_per_mm2: Positive | None = Field(
        None, description="For the winding time constant, in place of the winding's mass."
    )
    eddy_loss_pu: float | None = Field(
        None,
        ge=0,
        le=5,
        description="Eddy loss over resistive loss, used with the current density; default 0.",
    )
    enclosure: Literal["none", "vault", "poorly_ventilated", "well_ventilated"] = Field(
        "none",
        description="Warms the ambient and adds half as much to the top-oil rise (Gao 2016, table 3-2).",
    )
    units_in_enclosure: int = Field(1, ge=1, le=3, description="Transformers sharing the enclosure.")
