"""A scenario's unit as plain numbers, in the form that both solvers take.

The unit is one oil and a flat list of cells of cellulose. The conductor cells come first, winding by winding and from
the bottom up, and only they age. `structures` adds a barrier for each layer, and then the supports.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.equations import bubbling
from layered.equations.aging import EVERY_LAW, LAWS, MOST_CONSTANTS, Law, Paper, background_rate, life_until
from layered.equations.elementary import HOURS_PER_YEAR, NEVER
from layered.equations.moisture import EVERY_ISOTHERM, ISOTHERMS, Isotherm, Water
from layered.equations.table import NO_GRID, Grid, along
from layered.equations.thermal import THERMAL_MODELS, ThermalModel
from layered.equations.thermal.common import Coil, Cooling
from layered.equations.thermal.profile import SHARES
from layered.inputs.clock import span_text
from layered.scenario import defaults
from layered.scenario.aging import Aging, law_row
from layered.scenario.limits import guide_limits
from layered.scenario.moisture import Moisture, isotherm_row
from layered.scenario.own_laws import Tabulated
from layered.scenario.schema import Scenario, complaint, origin, resolved, winding_names
from layered.solvers.cooling import Stages, build_stages, losses, over_layers, stage_rises

_GRID_TEMPERATURES, _GRID_LEVELS = (
    (353, 705),
    (2049, 4097, 8193),
)  # the sizes that an own law's even grid may have
_GRID_TOLERANCE = 5e-4  # at the table's own nodes, in the logarithm
_SWITCHES = ("top_oil", "hot_spot", "load")
BY_TOP_OIL, BY_HOT_SPOT, BY_LOAD = range(3)
OWN_LAW_INDEX, OWN_ISOTHERM_INDEX = len(LAWS), len(ISOTHERMS)


class Model(NamedTuple):
    """This is the unit as the solvers take it. Each field has one type for all scenarios, so one compilation serves them
    all.
    """

    layers: int
    winding_count: int
    thermal_index: int
    isotherm_index: int
    law_index: int
    chained: bool
    has_oil: bool
    water_moves: bool
    structures: bool
    stages: Array
    """This and the next two are the fields of `Stages`."""
    stage_constants: Array
    stage_coils: Array
    switched_by: int
    load_loss: Array
    """Each winding has this loss, P_w, at its rating."""
    sensor: int
    """A measured hot spot stands for this conductor cell."""
    share: Array
    """Each layer's oil has this share, s_n, of the rise from the bottom oil to the top."""
    rise_shape: Array
    """This is d_n over the winding's largest. It and the next three have a value for each conductor cell."""
    log_pressure: Array
    initial_dp: Array
    life_h: Array
    """This loss of life takes the cell to the end DP."""
    mass_share: Array
    """This is the cell's share of all the cellulose. It and the next have a value for every cell."""
    per_m2: Array
    """This is 1 over the square of the thickness that the cell's water must cross."""
    water: Water
    paper: Paper
    gas: float
    hot_spot_limits: tuple[float, float, float]
    top_oil_limits: tuple[float, float, float]
    water_tolerance_factor: float = 1.0
    """The compiled solver allows the water this many times its usual error. Long means need less than single values do."""

    @property
    def conductors(self) -> int:
        return self.rise_shape.size

    @property
    def cells(self) -> int:
        return self.mass_share.size

    @property
    def barriers(self) -> slice:
        """Select the cells that lie in the bulk oil, one for each layer. Without `structures` they are the paper itself."""
        return slice(self.conductors, -1) if self.structures else slice(None)

    @property
    def thermal(self) -> ThermalModel:
        return list(THERMAL_MODELS.values())[self.thermal_index]

    @property
    def isotherm(self) -> Isotherm:
        return EVERY_ISOTHERM[self.isotherm_index].function

    @property
    def law(self) -> Law:
        return EVERY_LAW[self.law_index].function

    def cooling(self, stage: int) -> Cooling:
        return Cooling(*self.stages[stage].tolist())

    def coils(self, stage: int) -> list[Coil]:
        return [Coil(*row) for row in self.stage_coils[stage].reshape(self.winding_count, -1).tolist()]

    def bubbling_temperature(self, paper_pct: Array) -> Array:
        """Return each conductor cell's bubbling temperature, from its own water or its barrier's, whichever is wetter."""
        wetter = paper_pct[..., : self.conductors]
        if self.structures:
            wetter = np.maximum(wetter, np.tile(paper_pct[..., self.barriers], self.winding_count))
        return np.asarray(bubbling.bubbling_temperature(wetter, np.log(wetter), self.log_pressure, self.gas))


def build_model(scenario: Scenario, switched: bool = True, raised_k: Array | float = 0.0) -> Model:
    """Turn a scenario's unit into numbers. Without `switched`, a series gives the cooling stage and no threshold applies.

    `raised_k` is added to d_n at rated load, by winding and layer.
    """
    if lacks := origin(scenario).lacks:
        raise complaint(scenario, lacks)
    unit, thermal, moisture = scenario.transformer, scenario.thermal, scenario.moisture
    layers, windings = unit.layers, scenario.windings or ()
    by_stage = stage_rises(scenario, raised_k)
    stages, rises = build_stages(scenario, by_stage, switched), by_stage.max(axis=0)
    share = SHARES[thermal.profile or "paper"](np.arange(1.0, layers + 1), layers)
    shape = np.array([rise / rise.max() if rise.any() else np.ones(layers) for rise in rises])
    head = (unit.oil_above_winding_m or 0.0) + unit.winding_height_m - layer_heights(scenario)
    dps = [winding.initial_dp for winding in windings] or [None]
    initial_dp = np.concatenate([over_layers(dp or scenario.aging.initial_dp, layers) for dp in dps])
    paper = paper_constants(scenario.aging)
    limits = guide_limits(scenario).values()
    normal, long, short = ((min(row.hot_spot_c, NEVER), min(row.top_oil_c, NEVER)) for row in limits)
    mass_share, thickness_mm = _cells(scenario)
    return Model(
        layers=layers,
        winding_count=len(rises),
        thermal_index=list(THERMAL_MODELS).index(thermal.model),
        isotherm_index=EVERY_ISOTHERM.index(isotherm_row(moisture)),
        law_index=EVERY_LAW.index(law_row(scenario.aging)),
        chained=THERMAL_MODELS[thermal.model].chained,
        has_oil=thermal.model != "dry",
        water_moves=thermal.model != "dry" and moisture.model != "fixed",
        structures=moisture.model == "structures",
        stages=stages.cooling,
        stage_constants=stages.own,
        stage_coils=stages.coils,
        switched_by=_SWITCHES.index((thermal.stages and thermal.stages[-1].switched_by) or "top_oil"),
        load_loss=np.array(losses(scenario)[1]),
        sensor=_sensor(scenario, _rated_hot_spots(stages, share, shape)),
        share=share,
        rise_shape=shape.ravel(),
        log_pressure=np.tile(
            np.log(bubbling.pressure_torr(head, moisture.oil_density_kg_per_m3)), len(rises)
        ),
        initial_dp=initial_dp,
        life_h=life_until(scenario.aging.end_dp, initial_dp, paper.normal_life_h),
        mass_share=mass_share,
        per_m2=1e6 / thickness_mm**2,
        water=water_constants(scenario),
        paper=paper,
        gas=bubbling.gas_factor(moisture.gas_content_pct),
        hot_spot_limits=(normal[0], long[0], short[0]),
        top_oil_limits=(normal[1], long[1], short[1]),
    )


def layer_heights(scenario: Scenario, layers: int | None = None) -> Array:
    """Return the middle of each layer, in metres above the bottom of the winding."""
    layers = layers or scenario.transformer.layers
    return (np.arange(layers) + 0.5) * scenario.transformer.winding_height_m / layers


def _rated_hot_spots(stages: Stages, share: Array, shape: Array) -> Array:
    """Return the hot spot's rated rise over the bottom oil, for each winding and layer."""
    rated, largest = Cooling(*stages.cooling[-1]), stages.coils[-1].reshape(len(shape), -1)[:, :1]
    return np.asarray((rated.top_oil_rise - rated.bottom_oil_rise) * share + largest * shape)


def _sensor(scenario: Scenario, rated: Array) -> int:
    """Return the cell that a measured hot spot stands for: the hottest at rated load, and in a tie the higher."""
    names = winding_names(scenario)
    name = scenario.operation.hot_spot_winding
    winding = names.index(name) if name else int(rated.max(axis=1).argmax())
    return (winding + 1) * len(rated[winding]) - 1 - int(rated[winding, ::-1].argmax())


def _movement(moisture: Moisture, key: str) -> Any:
    """Return a constant of the water's movement. Where the water is fixed, the usual ones still set the oil's at the
    start.
    """
    return defaults.WATER_MOVEMENT[key] if getattr(moisture, key) is None else getattr(moisture, key)


def _cells(scenario: Scenario) -> tuple[Array, Array]:
    """Return each cell's share of the mass, and the thickness to cross in mm: half of a board that is wet on both sides."""
    moisture, layers = scenario.moisture, scenario.transformer.layers
    conductor, barrier, support = moisture.structure_shares_pct or (100.0, 0.0, 0.0)
    shares = [resolved(winding.paper_share_pct) for winding in scenario.windings or ()] or [100.0]
    groups = [
        (conductor * share / sum(shares), _movement(moisture, "paper_thickness_mm"), layers)
        for share in shares
    ]
    if moisture.model == "structures":
        groups.append((barrier, resolved(moisture.barrier_thickness_mm) / 2, layers))
        groups.append((support, resolved(moisture.support_thickness_mm) / 2, 1))
    mass, thickness, counts = map(np.array, zip(*groups, strict=True))
    return np.repeat(mass / (counts * mass.sum()), counts), np.repeat(thickness, counts)


def _padded(constants: tuple[float, ...], count: int) -> Any:
    return (*map(float, constants), *[0.0] * (count - len(constants)))


def water_constants(scenario: Scenario) -> Water:
    unit, moisture = scenario.transformer, scenario.moisture
    return Water(
        *moisture.solubility,
        isotherm_constants=_padded(moisture.isotherm_constants or (), 4),
        table=_grid_of(moisture.isotherm),
        hysteresis=_movement(moisture, "hysteresis"),
        diffusion=_movement(moisture, "diffusion"),
        oil_kg_per_ppm=(unit.oil_mass_kg or 0.0) * 1e-6,
        cellulose_kg_per_pct=(unit.paper_mass_kg or 0.0) / 100,
        ingress_kg_per_h=_movement(moisture, "ingress_g_per_day") / 24_000,
        ingress_pct_per_h=(moisture.ingress_pct_per_year or 0.0) / HOURS_PER_YEAR,
        dryer_kg_per_ppm_h=0.0,
        per_halving_pct=_movement(moisture, "water_per_halving_pct"),
    )


def paper_constants(aging: Aging) -> Paper:
    keys = {key: value for key, value in vars(aging).items() if value is not None}
    life_h = resolved(aging.normal_life_h)
    return Paper(
        normal_life_h=life_h,
        log_rate_factor=math.log(keys.get("rate_factor", 1.0)),
        background_rate=background_rate(life_h, keys.get("background_life_years", math.inf)),
        constants=_padded(law_row(aging).constants_for(keys), MOST_CONSTANTS),
        table=_grid_of(aging.law),
    )


def _grid_of(law: str | Tabulated) -> Grid:
    return NO_GRID if isinstance(law, str) else _resampled(law)


@lru_cache(maxsize=8)
def _resampled(table: Tabulated) -> Grid:
    """Lay a table on an even grid, which needs no search."""
    temperatures, logs = np.array(table.temperatures_c), np.log(table.levels)
    by_temperature = _evenly(temperatures, np.log(table.values).T, _GRID_TEMPERATURES)
    values = _evenly(logs, by_temperature.T, _GRID_LEVELS)
    return Grid(
        np.ascontiguousarray(values), *map(float, (temperatures[0], temperatures[-1], logs[0], logs[-1]))
    )


def _evenly(nodes: Array, values: Array, sizes: tuple[int, ...]) -> Array:
    """Resample the last axis at the first of these sizes that keeps the values at the nodes, or else the last."""
    for size in sizes:
        even = np.linspace(nodes[0], nodes[-1], size)
        resampled = along(even, nodes, values)
        if np.abs(along(nodes, even, resampled) - values).max() <= _GRID_TOLERANCE:
            break
    return np.asarray(resampled)


def beyond_tables(scenario: Scenario, unit: np.ndarray) -> list[Note]:
    """Warn where a run left a table of the user's own. Of the cases' `unit` records, the one longest outside counts."""
    notes = []
    for key, table, field, level in (
        ("aging.law", scenario.aging.law, "beyond_law_h", "% water"),
        ("moisture.isotherm", scenario.moisture.isotherm, "beyond_isotherm_h", "saturation"),
    ):
        if isinstance(table, Tabulated) and (hours := float(unit[field].max(initial=0))):
            text = (
                f"For {span_text(hours)} some paper is outside the table of {key}, which covers "
                f"{table.temperatures_c[0]:g} to {table.temperatures_c[-1]:g} °C and {table.levels[0]:.2g} to "
                f"{table.levels[-1]:g} {level}. The table's last trend is carried on there, which no value supports."
            )
            notes.append(Note("warning", text))
    return notes
