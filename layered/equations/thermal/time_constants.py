"""Time constants, in minutes, from a unit's masses."""

METAL_HEAT_J_PER_KG_K = {"copper": 390.0, "aluminium": 890.0}
STEEL_HEAT_J_PER_KG_K = 468.0
OIL_HEAT_J_PER_KG_K = 1800.0
_CURRENT_DENSITY_FACTOR = {"copper": 2.75, "aluminium": 1.15}


def heat_capacity(winding_kg: float, core_kg: float, tank_kg: float, oil_kg: float, metal: str) -> float:
    """The unit's heat capacity in J/K, with the oil's correction factor at 1 (Kopperud 2021, eq. 3.11)."""
    steel = STEEL_HEAT_J_PER_KG_K * (core_kg + tank_kg)
    return METAL_HEAT_J_PER_KG_K[metal] * winding_kg + steel + OIL_HEAT_J_PER_KG_K * oil_kg


def nameplate_heat_capacity(core_and_coil_kg: float, tank_kg: float, oil_kg: float) -> float:
    """The heat capacity in J/K of a naturally cooled unit (Gao 2016, eq. 2-12, which is in Wh/K)."""
    return 3600.0 * (0.132 * core_and_coil_kg + 0.0882 * tank_kg + 0.4 * oil_kg)


def time_constant(capacity_j_per_k: float, rise_k: float, loss_kw: float) -> float:
    """Stored heat over the loss that feeds it (Kopperud 2021, eq. 3.9, 3.10 and 3.12; Gao 2016, eq. 2-11)."""
    return capacity_j_per_k * rise_k / (60.0 * 1000.0 * loss_kw)


def winding_time_constant(rise_k: float, current_a_per_mm2: float, eddy_loss_pu: float, metal: str) -> float:
    """Return the winding's time constant from its current density (Kopperud 2021, eq. 3.13 and 3.14)."""
    return _CURRENT_DENSITY_FACTOR[metal] * rise_k / ((1.0 + eddy_loss_pu) * current_a_per_mm2**2)
