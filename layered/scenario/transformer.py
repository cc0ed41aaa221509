"""The `[transformer]` table: what the nameplate says."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from layered.scenario.base import MAX_LAYERS, NUMBER, Positive, Section, Text
from layered.scenario.operation import Moment

_Class = Literal["distribution", "ONAN", "ONAF", "OFAF", "ODAF", "AN"]
_STAGED = ("ONAN", "ONAF", "OFAF", "ODAF")
_CLASS_K = re.compile(r"\bK(?=NAN|[NFD]AF)", re.IGNORECASE)


def _usual_case(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "distribution" if value.strip().lower() == "distribution" else value.strip().upper()


def _nameplate_cooling(value: Any) -> str:
    """Check that a nameplate's cooling is one class, or two or three from the least cooling to the most."""
    classes = [_usual_case(part) for part in str(value).split("/")]
    if not set(classes) <= set(_STAGED if len(classes) > 1 else get_args(_Class)) or len(classes) > 3:
        raise ValueError(
            f"it must be {', '.join(map(repr, get_args(_Class)))}, or two or three stages such as 'ONAN/ONAF', "
            f"not {value!r}"
        )
    if len(classes) > 1 and classes != (ordered := sorted(classes, key=_STAGED.index)):
        raise ValueError(f"give the stages from the least cooling to the most: {'/'.join(ordered)!r}")
    return "/".join(classes)


def _year_or_date(value: Any) -> str:
    return "<number>" if isinstance(value, int | float) or re.fullmatch(r"\d{4}", str(value)) else "<date>"


CoolingClass = Annotated[_Class, BeforeValidator(_usual_case)]
_AS_NAME = BeforeValidator(
    lambda value: re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value
)
Preservation = Annotated[Literal["sealed", "membrane", "free_breathing"], _AS_NAME]
YearOrDate = Annotated[
    Annotated[int, Field(ge=1880, le=2200), NUMBER] | Annotated[Moment, Tag("<date>")],
    Discriminator(_year_or_date),
]


class Transformer(Section):
    name: Text | None = Field(None, description="The unit's name in summaries and figures.")
    cooling: Annotated[str, BeforeValidator(_nameplate_cooling)] | None = Field(
        None,
        description="Always needed; it sets the thermal defaults. `distribution`, `ONAN`, `ONAF`, `OFAF`, `ODAF`, "
        "`AN` for dry type, or stages such as `ONAN/ONAF`. `KNAN` and the like need `liquid`.",
    )
    rated_power_mva: Positive | None = Field(
        None, description="With all the cooling running. Needed for a load in W or VA."
    )
    natural_rating_mva: Positive | None = Field(
        None,
        description="The rating of the first of several stages; by default 75 % with two and 60 % with three.",
    )
    middle_rating_mva: Positive | None = Field(
        None, description="The rating of the second of three stages; by default 80 %."
    )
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
    pair_losses_kw: dict[str, Positive] | None = Field(
        None,
        description="Three windings: `{ HV-MV = …, HV-LV = …, MV-LV = … }`, each at its pair's smaller rating.",
    )
    heat_run_loss_kw: Positive | None = Field(
        None,
        description="The total loss at which the oil rises were measured; by default the sum of all losses.",
    )
    tap_losses_kw: tuple[tuple[float, Positive], ...] | None = Field(
        None, min_length=2, description="[[position, load loss], ...], interpolated at `operation.tap`."
    )
    preservation: Preservation | None = Field(
        None,
        description="How the oil is kept from the air. It makes the physics of a unit in service the default: "
        "`structures`, `arrhenius`, water made by aging, and ingress.",
    )
    liquid: Annotated[Literal["mineral", "natural_ester", "other"], _AS_NAME] | None = Field(
        None,
        description="It sets how much water the liquid dissolves, and nothing else; by default mineral oil. "
        "`other` needs `moisture.solubility`.",
    )
    commissioned: YearOrDate | None = Field(
        None, description="A year, which stands for its 1 January, or a date. `life` starts there."
    )
    oil_mass_kg: Positive | None = Field(None, description="By default 47/6 of the paper's mass.")
    paper_mass_kg: Positive | None = Field(
        None, description="All the cellulose. By default 6/47 of the oil's mass; with neither given, 6,000."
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
        None, description="For `pierce`, and for time constants from masses; copper by default."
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
        description="Eddy loss over resistive loss, for `pierce`, harmonics and the current density; 0, and 0.05 with harmonics.",
    )
    enclosure: Literal["none", "vault", "poorly_ventilated", "well_ventilated"] = Field(
        "none",
        description="Warms the ambient and adds half as much to the top-oil rise (Gao 2016, table 3-2).",
    )
    units_in_enclosure: int = Field(1, ge=1, le=3, description="Transformers sharing the enclosure.")

    @model_validator(mode="before")
    @classmethod
    def _class_k(cls, keys: Any) -> Any:
        """A nameplate's KNAN is cooled as ONAN is. Its K says only that the liquid is not mineral oil."""
        if not isinstance(keys, dict) or not _CLASS_K.search(cooling := str(keys.get("cooling"))):
            return keys
        if str(keys.get("liquid", "mineral")).strip().lower() == "mineral":
            raise ValueError(
                f'cooling = "{cooling}" means a liquid other than mineral oil. Set transformer.liquid to '
                '"natural_ester" or "other"'
            )
        return keys | {"cooling": _CLASS_K.sub("O", cooling)}

    @property
    def classes(self) -> list[str]:
        """The cooling class of each stage that `cooling` names. The rating belongs to the last."""
        return self.cooling.split("/") if self.cooling else []

    @property
    def has_mineral_oil(self) -> bool:
        return self.liquid in (None, "mineral")

    @property
    def commissioning(self) -> datetime | None:
        return datetime(self.commissioned, 1, 1) if isinstance(self.commissioned, int) else self.commissioned
