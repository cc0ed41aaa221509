"""The `[thermal]` table."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from layered.equations.thermal import THERMAL_MODELS
from layered.scenario.base import ByHeight, Section, Temperature, one_of
from layered.scenario.transformer import CoolingClass

Rise = Annotated[float, Field(ge=0, le=200)]
InsulationClass = Annotated[
    Literal[105, 120, 130, 155, 180, 220],
    BeforeValidator(lambda value: int(value) if isinstance(value, str) and value.isdecimal() else value),
]


class Constants(Section):
    """The keys that a cooling stage can set for itself."""

    top_oil_rise_k: float | None = Field(None, ge=1, le=200, description="Δθo, over ambient at rated load.")
    bottom_oil_rise_k: Rise | None = Field(None, description="Δθb, over ambient at rated load.")
    g: float | None = Field(
        None, gt=0, description="`cascade`: the article's coefficient, in place of the bottom-oil rise."
    )
    oil_exponent: float | None = Field(None, ge=0.3, le=1.5, description="x: oil rises go as λ^x.")
    winding_exponent: float | None = Field(None, ge=0, le=4, description="y: the paper's rise goes as K^y.")
    convection_exponent: float | None = Field(None, ge=0.3, le=1.5, description="`bottom_oil`: m, 0.8.")
    oil_time_constant_min: float | None = Field(None, ge=1, le=10_000, description="τ.")
    winding_time_constant_min: float | None = Field(None, ge=0.01, le=1000, description="τw.")
    k11: float | None = Field(None, ge=0.05, le=20, description="`iec`: scales the oil's time constant.")
    k21: float | None = Field(None, ge=0.05, le=20, description="`iec`: overshoot of the hot spot.")
    k22: float | None = Field(None, ge=0.05, le=20, description="`iec`: timing of that overshoot.")


class Stage(Constants):
    """A cooling stage. What it leaves out comes from `[thermal]`, and then from its cooling class."""

    name: str | None = Field(None, description="By default its cooling class.")
    cooling: CoolingClass | None = Field(None, description="By default `transformer.cooling`.")
    hot_spot_rise_k: Rise | None = Field(
        None, description="The largest d_n; a list in `[thermal]`, or the windings, give the shape."
    )
    rating_pu: float = Field(
        1.0, ge=0.1, le=5, description="The load at which its rises apply, per unit of the nameplate rating."
    )
    switched_by: Literal["top_oil", "hot_spot", "load"] | None = Field(
        None, description="What the thresholds apply to, the same in every stage; by default the top oil."
    )
    on_above_c: Temperature | None = Field(None, description="Temperature at which this stage starts.")
    off_below_c: Temperature | None = Field(
        None, description="Temperature at which it stops; by default 5 K below `on_above_c`."
    )
    on_above_pu: float | None = Field(None, gt=0, le=5, description="Load at which this stage starts.")
    off_below_pu: float | None = Field(
        None, ge=-0.05, le=5, description="Load at which it stops; by default 0.05 below `on_above_pu`."
    )

    @property
    def has_thresholds(self) -> bool:
        return self.on_above_c is not None or self.on_above_pu is not None


class Thermal(Constants):
    model: Annotated[str, one_of(THERMAL_MODELS)] = Field(
        "cascade", description="The thermal model; `dry` by default for cooling `AN`."
    )
    preset: Literal["gao_2016"] | None = Field(
        None, description="`iec`: the mean of 20 distribution units (Gao 2016, table 3-3) as defaults."
    )
    hot_spot_rise_k: ByHeight[Rise] | None = Field(
        None, description="d_n, paper over its own oil at rated load: a number, or a list from bottom to top."
    )
    profile: Literal["paper", "linear"] | None = Field(
        None,
        description="Shape of the oil temperature over height; `cascade` always has `paper`. "
        "By default `linear` with `[[windings]]` or `pierce`, and else `paper`.",
    )
    insulation_class: InsulationClass | None = Field(
        None, description="`dry`: thermal class; 155 by default."
    )
    winding_rise_k: float | None = Field(
        None, ge=1, le=250, description="`dry`, `pierce`: Δθw, the mean winding over the ambient."
    )
    hot_spot_factor: float | None = Field(None, ge=1, le=2, description="`dry`: Z, 1.25.")
    rated_ambient_c: float | None = Field(
        None, ge=-20, le=60, description="`pierce`: ambient of the rated rises; 30."
    )
    guaranteed_winding_rise_k: float | None = Field(
        None,
        ge=1,
        le=250,
        description="`pierce`: winding rise at which the load loss is stated; by default Δθw.",
    )
    stray_loss_pct: float | None = Field(
        None,
        ge=0,
        le=90,
        description="`pierce`, harmonics: stray share of the load loss; 0, and 10 with harmonics.",
    )
    hot_spot_eddy_pu: float | None = Field(
        None,
        ge=0,
        le=20,
        description="`pierce`, harmonics: eddy over resistive loss at the hot spot; by default the winding's, and "
        "four times that with harmonics.",
    )
    viscosity_k: float | None = Field(
        None, ge=0, le=6000, description="`pierce`: the oil's viscosity goes as exp(this/T); 2797.3."
    )
    rise_factor: float | None = Field(None, ge=0.2, le=3, description="Multiplies every rise; 1.")
    fitted_load_pu: tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)]] | None = Field(
        None,
        description="[lowest, highest] load of the measurements behind these values, as `fit` writes it.",
    )
    initial: Literal["steady", "ambient", "periodic"] = Field(
        "steady", description="Start steady at the first inputs, cold, or as the repeated profile ends."
    )
    initial_top_oil_c: Temperature | None = Field(None, description="Overrides the starting top oil.")
    initial_bottom_oil_c: Temperature | None = Field(None, description="Overrides the starting bottom oil.")
    initial_hot_spot_c: Temperature | None = Field(
        None, description="Overrides the top layer's starting hot spot."
    )
    stages: tuple[Stage, ...] | None = Field(
        None, min_length=2, max_length=8, description="Cooling stages, from the least cooling to the most."
    )
