"""The `[moisture]` table."""

from typing import Annotated, Literal

from pydantic import Field

from layered.equations.moisture import ISOTHERMS, OWN_ISOTHERM, IsothermRow
from layered.scenario.base import TABLE, TEXT, ByHeight, Positive, Section, Temperature, by_type, one_of
from layered.scenario.own_laws import OwnLaw

WaterPct = Annotated[float, Field(ge=0.01, le=15)]
Share = Annotated[float, Field(gt=0, lt=100)]
Diffusion = tuple[
    Annotated[float, Field(ge=1e-18, le=1e-9)],
    Annotated[float, Field(ge=0, le=1)],
    Annotated[float, Field(ge=0, le=15_000)],
]


class Moisture(Section):
    model: Literal["dynamic", "fixed", "structures"] = Field(
        "dynamic",
        description="`structures` adds pressboard, and keeps each paper at its own temperature. "
        "`fixed` holds the water where it starts.",
    )
    isotherm: Annotated[Annotated[str, one_of(ISOTHERMS), TEXT] | OwnLaw, by_type(TEXT, TABLE)] = Field(
        "k120", description="The paper's resting water; or your own, as `{ file = … }` or a Python function."
    )
    isotherm_constants: tuple[Positive, ...] | None = Field(
        None, description="Replaces the isotherm's: [A, B, k, a] for `k120`, [A, k, B] for `fessler`."
    )
    solubility: tuple[Annotated[float, Field(ge=3, le=12)], Annotated[float, Field(ge=100, le=4000)]] = Field(
        (7.44, 1686.0),
        description="[A, B]: the liquid saturates at 10^(A − B/T) ppm; by default as `transformer.liquid` does.",
    )
    initial_paper_pct: ByHeight[WaterPct] | None = Field(
        None, description="The mean of all cellulose, or a list from bottom to top. With no start given, 1."
    )
    initial_oil_ppm: float | None = Field(None, ge=0.01, le=2000, description="Start from an oil sample.")
    sample_temperature_c: Temperature | None = Field(None, description="Oil temperature when it was sampled.")
    sample_referred_to_20_c: bool | None = Field(
        None,
        description="The sample's ppm is corrected to 20 °C, as laboratories report it (Gao 2016, eq. 3-2).",
    )
    hysteresis: float | None = Field(None, ge=0, le=0.2, description="h, half the equilibrium band; 0.005.")
    paper_thickness_mm: float | None = Field(
        None, ge=0.01, le=100, description="Sets how fast water moves; 1."
    )
    barrier_thickness_mm: float | None = Field(
        None, ge=0.02, le=200, description="`structures`: the thin pressboard beside each layer; 3."
    )
    support_thickness_mm: float | None = Field(
        None, ge=0.02, le=500, description="`structures`: the thick pressboard and wood; 40."
    )
    structure_shares_pct: tuple[Share, Share, Share] | None = Field(
        None, description="`structures`: [conductor paper, barriers, supports] by mass; [25, 25, 50]."
    )
    diffusion: Diffusion | None = Field(
        None, description="[m²/s at 298 K, growth per % water, activation in K]; [1.34e-13, 0.5, 8074]."
    )
    ingress_g_per_day: float | None = Field(None, ge=0, le=1e5, description="Water entering the oil; 0.")
    ingress_pct_per_year: float | None = Field(
        None,
        ge=0,
        le=10,
        description="Water entering the oil, as a share of the cellulose's mass. It slows as the paper nears 8 %.",
    )
    water_per_halving_pct: float | None = Field(
        None, ge=0, le=3, description="Water made each time the DP halves; 0, and about 0.5 in service."
    )
    gas_content_pct: float = Field(9.0, ge=0, le=30, description="Gas in the oil, for bubbling.")
    oil_density_kg_per_m3: float = Field(
        870.0, ge=500, le=2000, description="For the head of oil over a layer."
    )


def isotherm_row(moisture: Moisture) -> IsothermRow:
    return ISOTHERMS[moisture.isotherm] if isinstance(moisture.isotherm, str) else OWN_ISOTHERM
