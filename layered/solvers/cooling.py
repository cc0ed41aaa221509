"""The cooling stages: the thermal constants of each as plain numbers, and when thresholds switch between them.

In `pierce` the top oil jumps at a switch. Where that would take it straight back, the threshold of the way back moves
just beyond it until the next switch. That distance, with its sign, is the `slack`.
"""

from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.equations import ambient
from layered.equations.elementary import NEVER, Floats
from layered.equations.thermal import THERMAL_MODELS, dry
from layered.equations.thermal.common import Coil, Cooling
from layered.equations.windings import rise_over_oil
from layered.scenario import defaults
from layered.scenario.resolve_thermal import oil_rises, threshold_keys
from layered.scenario.resolve_windings import gradient, hot_spot_factor, winding_losses
from layered.scenario.schema import Scenario, complaint, resolved
from layered.scenario.thermal import Stage, Thermal

SWITCH_TOLERANCE = 5e-5
"""A level this close to a threshold has reached it. Each switch then comes a little early, which adds up as fans cycle."""
_CLEAR = 0.25  # by which a moved threshold clears the level
_UP, _DOWN = Cooling._fields.index("step_up"), Cooling._fields.index("step_down")


class Stages(NamedTuple):
    """These arrays have a row of constants for each cooling stage."""

    cooling: Array
    """Its columns are the fields of `Cooling`."""
    own: Array
    """Its columns are the thermal model's own constants."""
    coils: Array
    """Its columns are each winding's `Coil`, one after another."""


def over_layers(values: float | tuple[float, ...], layers: int) -> Floats:
    """Spread a number, or a list from the bottom layer to the top one, into a value for each layer."""
    if not isinstance(values, tuple):
        return np.full(layers, float(values))
    return np.interp(np.arange(layers) * ((len(values) - 1) / (layers - 1)), np.arange(len(values)), values)


def enclosure_rise(scenario: Scenario) -> float:
    """Return the kelvin that the enclosure adds to the ambient."""
    unit = scenario.transformer
    if unit.enclosure == "none":
        return 0.0
    return ambient.enclosure_correction(
        unit.enclosure, unit.units_in_enclosure, 1000 * resolved(unit.rated_power_mva)
    )


def losses(scenario: Scenario) -> tuple[float, list[float]]:
    """Return the no-load loss and each winding's load loss. A preset gives only their ratio, and a dry unit needs
    neither.
    """
    if (no_load := scenario.transformer.no_load_loss_kw) and (own := winding_losses(scenario)):
        return no_load, own
    count = len(scenario.windings or [None])
    return 1.0, [defaults.GAO_2016_LOSS_RATIO / count] * count


def hot_spot_rises(scenario: Scenario) -> Array:
    """Return each layer's rated rise over its oil, d_n, by winding, before `rise_factor` and any stage's own rise."""
    thermal, layers = scenario.thermal, scenario.transformer.layers
    if thermal.model == "dry":
        rise, factor = resolved(thermal.winding_rise_k), resolved(thermal.hot_spot_factor)
        return np.array([dry.layer_rise(np.arange(1, layers + 1), layers, rise, factor)])
    if not scenario.windings:  # stages that each have a rise of their own need only a shape
        return np.array(
            [over_layers(1.0 if thermal.hot_spot_rise_k is None else thermal.hot_spot_rise_k, layers)]
        )
    return np.array(
        [
            over_layers(winding.hot_spot_rise_k, layers)
            if winding.hot_spot_rise_k is not None
            else rise_over_oil(
                layers,
                gradient(winding, thermal, scenario.transformer),
                hot_spot_factor(winding, thermal, scenario.transformer),
                resolved(winding.hot_spot_height_pct),
            )
            for winding in scenario.windings
        ]
    )


def stage_rises(scenario: Scenario, raised_k: Array | float) -> Array:
    """Return d_n by cooling stage, winding and layer. The last stage gains `raised_k`, and the others in proportion."""
    thermal, given = scenario.thermal, hot_spot_rises(scenario)
    tables: tuple[Stage | Thermal, ...] = thermal.stages or (thermal,)
    rises = (thermal.rise_factor or 1.0) * np.array([_in_stage(given, table, thermal) for table in tables])
    largest = rises.max(axis=(1, 2), keepdims=True)
    return np.asarray(rises + raised_k * (largest / largest[-1] if largest[-1].any() else 1.0))


def build_stages(scenario: Scenario, rises: Array, switched: bool) -> Stages:
    """Work out each stage's constants, given the `stage_rises`. Without `switched`, no threshold applies."""
    thermal, unit = scenario.thermal, scenario.transformer
    tables: tuple[Stage | Thermal, ...] = thermal.stages or (thermal,)
    bounds = [(NEVER, -NEVER)] * (len(tables) + 1)
    for index, stage in enumerate(thermal.stages or ()):
        if switched and stage.has_thresholds:
            on, off = threshold_keys(stage.switched_by)
            bounds[index] = getattr(stage, on), getattr(stage, off)

    no_load, own_losses = losses(scenario)
    load_loss = unit.heat_run_loss_kw - no_load if unit.heat_run_loss_kw else sum(own_losses)
    factor, rows, own, coils = thermal.rise_factor or 1.0, [], [], []
    for index, (table, in_stage) in enumerate(zip(tables, rises, strict=True)):
        rating = table.rating_pu if isinstance(table, Stage) else 1.0
        cooling = Cooling(
            *_oil_constants(scenario, table, factor),
            hot_spot_rise=in_stage.max(),
            top_hot_spot_rise=in_stage[:, -1].max(),
            winding_exponent=0.0 if table.winding_exponent is None else table.winding_exponent,
            rating=rating,
            no_load_loss=no_load,
            rated_loss=no_load + load_loss * rating**2,
            step_up=bounds[index + 1][0],
            step_down=bounds[index][1],
        )
        minutes = [
            (winding and winding.winding_time_constant_min) or resolved(table.winding_time_constant_min)
            for winding in scenario.windings or [None]
        ]
        rows.append(cooling)
        own.append(_own_constants(scenario, table, cooling, minutes))
        coils.append(
            [
                value
                for rise, own in zip(in_stage, minutes, strict=True)
                for value in Coil(rise.max(), own / 60)
            ]
        )
    return Stages(np.array(rows, float), np.array(own, float), np.array(coils))


def _in_stage(rises: Array, table: Stage | Thermal, thermal: Thermal) -> Array:
    """Scale the layers' rises so that a stage's own rise stands for the largest. A list's peak may fall between two
    layers, and none then reaches it.
    """
    if not isinstance(table, Stage) or table.hot_spot_rise_k is None:
        return rises
    largest = max(listed) if isinstance(listed := thermal.hot_spot_rise_k, tuple) else rises.max()
    return table.hot_spot_rise_k * (rises / largest if rises.any() else np.ones_like(rises))


def _oil_constants(
    scenario: Scenario, table: Stage | Thermal, factor: float
) -> tuple[float, float, float, float]:
    if scenario.thermal.model == "dry":
        return 0.0, 0.0, 0.0, 0.0
    warmer = ambient.TOP_OIL_SHARE_OF_CORRECTION * enclosure_rise(scenario)
    top, bottom = oil_rises(table, scenario.transformer.layers)
    exponent = 1.0 if table.oil_exponent is None else table.oil_exponent  # `pierce` goes by λ itself
    return (
        factor * top + warmer,
        factor * bottom + warmer,
        exponent,
        resolved(table.oil_time_constant_min) / 60,
    )


def _own_constants(scenario: Scenario, table: Stage | Thermal, cooling: Cooling, minutes: list[float]) -> Any:
    name = scenario.thermal.model
    if THERMAL_MODELS[name].one_load and len(set(minutes)) > 1:
        raise complaint(
            scenario,
            f'thermal.model = "{name}" needs the same winding_time_constant_min in all windings. Set it in [thermal].',
            "thermal.model",
        )
    given = [vars(scenario.transformer), vars(scenario.thermal), vars(table)]
    keys = {key: value for values in given for key, value in values.items() if value is not None}
    keys["winding_time_constant_min"] = minutes[0]
    warmer = ambient.TOP_OIL_SHARE_OF_CORRECTION * enclosure_rise(scenario)
    if "winding_rise_k" in keys:  # the loss stays stated at the rise that was given
        keys.setdefault("guaranteed_winding_rise_k", keys["winding_rise_k"])
        keys["winding_rise_k"] = keys["winding_rise_k"] * keys.get("rise_factor", 1.0) + warmer
    try:
        return THERMAL_MODELS[name].constants_for(cooling, keys)
    except ValueError as error:
        raise complaint(scenario, str(error), "thermal") from None


def thresholds(cooling: Any, slack: float) -> tuple[float, float]:
    """Return the levels at which the stage in use gives way to the one below, and to the one above."""
    return cooling[_DOWN] + min(slack, 0.0), cooling[_UP] + max(slack, 0.0)


def stage_for(level: float, stage: int, slack: float, stages: Any) -> int:
    """Return the cooling stage that the thresholds call for."""
    low, high = thresholds(stages[stage], slack)
    if low + SWITCH_TOLERANCE < level < high - SWITCH_TOLERANCE:
        return stage
    while level >= stages[stage][_UP] - SWITCH_TOLERANCE:
        stage += 1
    while level <= stages[stage][_DOWN] + SWITCH_TOLERANCE:
        stage -= 1
    return stage


def slack_after(level: float, went_up: bool, cooling: Any) -> float:
    """Return the slack that keeps a new stage from switching straight back. `level` is as that stage has it."""
    if went_up:
        return float(level - cooling[_DOWN] - _CLEAR) if level <= cooling[_DOWN] + SWITCH_TOLERANCE else 0.0
    return float(level - cooling[_UP] + _CLEAR) if level >= cooling[_UP] - SWITCH_TOLERANCE else 0.0
