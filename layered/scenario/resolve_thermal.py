"""Filling in `[thermal]`, with the cooling stages that it gives or that a nameplate such as ONAN/ONAF implies."""

from typing import Any

from layered.common.notes import ASSUMED_THRESHOLDS
from layered.equations.thermal import THERMAL_MODELS, cascade, pierce
from layered.equations.thermal import time_constants as tau
from layered.errors import ScenarioError
from layered.scenario import defaults
from layered.scenario.defaults import Draft
from layered.scenario.schema import Scenario, resolved
from layered.scenario.thermal import Constants, Stage, Thermal
from layered.scenario.transformer import Transformer

ASSUMED = "assumed"
WITH_HARMONICS = "assumed with harmonics"
_LOWER_RATINGS = ("natural_rating_mva", "middle_rating_mva")
_USUAL_RATINGS_PU = {2: (0.75,), 3: (0.6, 0.8)}
_USUAL_START = {"top_oil": (60.0, 70.0), "hot_spot": (80.0, 90.0)}
_LOAD_START = 0.9  # of the rating of the stage before
_HYSTERESIS = {"c": (5.0, 0.5, "K"), "pu": (0.05, 0.001, "per unit")}
"""The usual gap between on and off, the least gap, and the unit in words, for each unit of threshold."""


def _draft_stages(thermal: Draft[Thermal], unit: Transformer, by_series: bool) -> list[Draft[Stage]]:
    """The cooling stages with their class, rating and thresholds. With `by_series`, a series gives the stage."""
    classes, given = unit.classes, thermal["stages"]
    for key in _LOWER_RATINGS[len(classes) - 1 :]:
        if getattr(unit, key) is not None:
            example = "ONAN/ONAF" if key == _LOWER_RATINGS[0] else "ONAN/ONAF/OFAF"
            raise ScenarioError(
                f'transformer.{key} does not apply to cooling = "{unit.cooling}". It goes with one such as "{example}".'
            )
    if given and 1 < len(classes) != len(given):
        raise ScenarioError(
            f'transformer.cooling = "{unit.cooling}" has {len(classes)} stages, and thermal.stages has {len(given)}.'
        )
    tables = given or (Stage(),) * (len(classes) if len(classes) > 1 else 0)
    stages = [
        Draft(f"thermal.stages.{index}", table, thermal.additions) for index, table in enumerate(tables)
    ]
    if len(classes) > 1:
        _from_nameplate(stages, unit)
    if stages:
        _fill_switching(stages, len(classes) > 1 and not by_series)
    for stage in stages:
        stage.offer({"cooling": classes[-1]}, "transformer.cooling")
        if stage["cooling"] == "AN":
            raise stage.error("cooling", 'cannot be "AN": stages are for oil units.')
        stage.offer({"name": stage["cooling"]}, "its cooling class")
    return stages


def _from_nameplate(stages: list[Draft[Stage]], unit: Transformer) -> None:
    for stage, cooling in zip(stages, unit.classes, strict=True):
        stage.offer({"cooling": cooling}, "transformer.cooling")
        if stage["cooling"] != cooling:
            raise stage.error("cooling", f"is {stage['cooling']}, where transformer.cooling has {cooling}.")
    for stage, key, usual in zip(stages, _LOWER_RATINGS, _USUAL_RATINGS_PU[len(stages)], strict=False):
        if (rating := getattr(unit, key)) is None:
            if "rating_pu" not in stage.given:
                stage.offer({"rating_pu": usual}, ASSUMED)
                text = f"The {stage['cooling']} rating is assumed to be {100 * usual:g} % of the full one."
                stage.assume(
                    f"the {stage['cooling']} rating", f"{text} Set transformer.{key} from the nameplate."
                )
            continue
        if unit.rated_power_mva is None or not 0.1 <= rating / unit.rated_power_mva <= 1:
            raise ScenarioError(
                f"transformer.{key} needs a transformer.rated_power_mva from one to ten times as large: "
                "the rating with all the cooling running."
            )
        stage.offer({"rating_pu": rating / unit.rated_power_mva}, f"transformer.{key}")
        if abs(stage["rating_pu"] - rating / unit.rated_power_mva) > 1e-3:
            raise ScenarioError(f"transformer.{key} and {stage.name}.rating_pu disagree. Remove one.")
    if stages[0]["rating_pu"] > stages[1]["rating_pu"]:
        raise ScenarioError(
            f"transformer.natural_rating_mva cannot be above the {stages[1]['cooling']} rating. "
            "Give the lower ratings in rising order."
        )


def threshold_keys(switched_by: str | None) -> tuple[str, str]:
    return ("on_above_pu", "off_below_pu") if switched_by == "load" else ("on_above_c", "off_below_c")


def _fill_switching(stages: list[Draft[Stage]], may_assume: bool) -> None:
    every_key = {"switched_by", *threshold_keys("load"), *threshold_keys("top_oil")}
    if stages[0].given & every_key:
        raise ScenarioError(
            "thermal.stages.0 is in use whenever no other is, so it takes no thresholds. Remove them."
        )
    if not may_assume and not any(stage.given & every_key for stage in stages):
        return
    named = {stage["switched_by"] for stage in stages} - {None}
    if len(named) > 1:
        raise ScenarioError("thermal.stages: switched_by must be the same in every stage.")
    by_load = any(stage.given.intersection(threshold_keys("load")) for stage in stages)
    by = named.pop() if named else "load" if by_load else "top_oil"
    on, off = threshold_keys(by)
    usual_gap, least_gap, unit = _HYSTERESIS[on.rpartition("_")[2]]
    words, assumed = by.replace("_", " "), []
    for index, stage in enumerate(stages[1:], 1):
        before = stages[index - 1]
        stage.refuse(every_key - {"switched_by", on, off}, f"where the {words} switches the stages")
        if by != "top_oil":
            stage.offer({"switched_by": by}, "the other stages" if named or not by_load else on)
        if stage[on] is None:
            if not may_assume or stage[off] is not None:
                raise ScenarioError(f"{stage.name} needs {on}, as every stage after the first does.")
            usual = _LOAD_START * before["rating_pu"] if by == "load" else _USUAL_START[by][index - 1]
            stage.offer({on: usual}, ASSUMED)
            assumed.append(stage)
        stage.offer({off: stage[on] - usual_gap}, f"{on} less {usual_gap:g} {unit}")
        if stage[on] - stage[off] < least_gap:
            raise stage.error(
                off,
                f"must be at least {least_gap} {unit} below {on}, or the cooling would switch without end.",
            )
        if index > 1 and (stage[on] < before[on] or stage[off] < before[off]):
            raise ScenarioError(f"{stage.name} has thresholds below those of the stage before. Reorder them.")
    if assumed:
        unit = "°C" if unit == "K" else unit
        parts = [f"{s['cooling']} starts at {s[on]:.3g} {unit} and stops at {s[off]:.3g}" for s in assumed]
        text = (
            f"The {words} is taken to switch the cooling, at assumed thresholds: {'; '.join(parts)}. "
            f"Set {on} and {off} in [[thermal.stages]]."
        )
        stages[-1].assume(ASSUMED_THRESHOLDS, text)


FROM_MASSES = "the unit's masses"
"""The words that begin the source of a time constant which follows from the masses."""
_EVERY_MODEL = {
    "model",
    "winding_time_constant_min",
    "rise_factor",
    "fitted_load_pu",
    "initial",
    "initial_hot_spot_c",
}


def resolve_thermal(thermal: Draft[Thermal], scenario: Scenario, unit: Transformer) -> Thermal:
    has_windings = scenario.windings is not None
    if unit.cooling == "AN":
        thermal.offer({"model": "dry"}, "cooling AN")
    elif thermal["preset"]:
        thermal.offer({"model": "iec"}, "thermal.preset")
    name = thermal["model"]
    if (name == "dry") != (unit.cooling == "AN"):
        raise ScenarioError(
            f'thermal.model = "{name}" does not suit transformer.cooling = "{unit.cooling}". '
            'The "dry" model and cooling "AN" go together.'
        )
    model, keys = THERMAL_MODELS[name], _keys_of(name)
    loss_split = {"hot_spot_eddy_pu"} if name == "dry" else {"hot_spot_eddy_pu", "stray_loss_pct"}
    if scenario.operation.harmonics_pct:
        _fill_loss_split(thermal, loss_split, unit)
    else:
        thermal.refuse(loss_split - keys, f'to thermal.model = "{name}" without operation.harmonics_pct')
    thermal.refuse(Thermal.model_fields.keys() - keys - loss_split, f'to thermal.model = "{name}"')
    stages = _draft_stages(thermal, unit, scenario.operation.cooling_stage is not None)
    if name == "dry":
        _fill_dry(thermal)
        return thermal.finish()

    if has_windings:
        thermal.refuse(["hot_spot_rise_k"], "beside [[windings]], which each have their own")
    if not model.chained and (has_windings or name == "pierce"):
        thermal.offer({"profile": "linear"}, "the guides' diagram")
    thermal.offer({"profile": "paper"}, "Poliakov and Vasylevskyi 2022")
    if model.chained and thermal["profile"] != "paper":
        thermal.refuse(["profile"], f'to thermal.model = "{name}"')
    if name == "pierce":
        thermal.offer(pierce.DEFAULTS, "IEEE C57.91, annex G")
    if not stages:
        _fill_constants(thermal, name, unit.classes[0], scenario, unit)
        return thermal.finish()

    for stage in stages:
        stage.refuse(Constants.model_fields.keys() - keys, f'to thermal.model = "{name}"')
        _inherit(stage, thermal)
        _fill_constants(stage, name, stage["cooling"], scenario, unit)
    return thermal.finish().model_copy(update={"stages": tuple(stage.finish() for stage in stages)})


def _fill_loss_split(thermal: Draft[Thermal], keys: set[str], unit: Transformer) -> None:
    """Fill in the shares of the loss that harmonics raise, and state those that were not given."""
    eddy = defaults.EDDY_LOSS_PU if unit.eddy_loss_pu is None else unit.eddy_loss_pu
    usual = {
        "stray_loss_pct": defaults.STRAY_LOSS_PCT,
        "hot_spot_eddy_pu": defaults.HOT_SPOT_EDDY_RATIO * eddy,
    }
    taken = {key: value for key, value in usual.items() if key in keys - thermal.given}
    thermal.offer(taken, WITH_HARMONICS)
    assumed = [f"thermal.{key} = {value:g}" for key, value in taken.items()]
    if unit.eddy_loss_pu is None and unit.cooling != "AN":
        assumed.insert(0, f"transformer.eddy_loss_pu = {eddy:g}")
    if assumed:
        text = f"The heat of the harmonics rests on an assumed {', '.join(assumed)}. The maker can give the unit's own."
        thermal.assume("the eddy and stray losses", text)


def _keys_of(model: str) -> set[str]:
    return {*THERMAL_MODELS[model].keys, *_EVERY_MODEL}


def _fill_dry(thermal: Draft[Thermal]) -> None:
    thermal.offer({"insulation_class": 155, "winding_time_constant_min": 30.0}, "the example of IEC 60905")
    rise = defaults.INSULATION_CLASSES[thermal["insulation_class"]].winding_rise_k
    thermal.offer({"winding_rise_k": rise, "hot_spot_factor": 1.25, "winding_exponent": 1.6}, "IEC 60905")


def _largest(rise: float | tuple[float, ...]) -> float:
    return max(rise) if isinstance(rise, tuple) else rise


def _inherit(stage: Draft[Stage], thermal: Draft[Thermal]) -> None:
    shared = {key: thermal[key] for key in sorted(thermal.given & Stage.model_fields.keys())}
    if "hot_spot_rise_k" in shared:
        shared["hot_spot_rise_k"] = _largest(shared["hot_spot_rise_k"])
    if stage.given & {"g", "bottom_oil_rise_k"}:
        shared = {key: value for key, value in shared.items() if key not in ("g", "bottom_oil_rise_k")}
    stage.offer(shared, "[thermal]")


def _fill_constants(
    table: Draft[Any], model: str, cooling: str, scenario: Scenario, unit: Transformer
) -> None:
    keys = _keys_of(model) - {"hot_spot_rise_k"} if scenario.windings else _keys_of(model)
    layers: list[tuple[dict[str, float], str]] = []
    if scenario.thermal.preset:
        layers.append((defaults.GAO_2016, "Gao 2016, table 3-3"))
    if model == "cascade" and not scenario.windings:
        layers.append(({"oil_exponent": 1.0}, "Poliakov and Vasylevskyi 2022"))
    if model == "ieee":
        x, y = defaults.IEEE_EXPONENTS[cooling]
        layers.append(({"oil_exponent": x, "winding_exponent": y}, f"IEEE C57.91, {cooling}"))
    layers.append(({"convection_exponent": 0.8}, "Kopperud 2021"))
    layers.append((defaults.BY_COOLING[cooling], f"IEC 60076-7, {cooling}"))

    for values, source in layers:
        table.offer(
            {k: values[k] for k in ("top_oil_rise_k", "hot_spot_rise_k") if k in values.keys() & keys}, source
        )
    _fill_bottom_rise(table, cooling, unit.layers)
    if table["oil_time_constant_min"] is None:
        _oil_time_constant_from_masses(table, model, unit)
    if table["winding_time_constant_min"] is None:
        usual = defaults.BY_COOLING[cooling]["hot_spot_rise_k"]
        rise = usual if table["hot_spot_rise_k"] is None else _largest(table["hot_spot_rise_k"])
        _winding_time_constant_from_masses(table, model, unit, rise)
    for values, source in layers:
        table.offer({k: v for k, v in values.items() if k in keys and k != "bottom_oil_rise_k"}, source)


def _fill_bottom_rise(table: Draft[Any], cooling: str, layers: int) -> None:
    top, bottom, g = table["top_oil_rise_k"], table["bottom_oil_rise_k"], table["g"]
    if g is not None and bottom is not None:
        raise table.error("bottom_oil_rise_k", f"and {table.name}.g each set the other. Give one, not both.")
    if g is not None:
        share = cascade.share_for_adjustment(layers, g)
        if not 0 <= share <= 0.999:
            low = cascade.adjustment(layers, 0)
            raise table.error(
                "g",
                f"must be from {low:g} to {1000 * low:g} for {layers} layers, not {g:g}. "
                "Below that range the oil would leave the cooler colder than the air.",
            )
    elif bottom is None:
        usual = defaults.BY_COOLING[cooling]
        bottom, source = usual["bottom_oil_rise_k"], f"IEC 60076-7, {cooling}"
        if bottom > 0.999 * top:
            bottom, source = top * bottom / usual["top_oil_rise_k"], f"{source}, scaled to the top-oil rise"
            text = f"The usual {cooling} bottom-oil rise is not below this top-oil rise, so {bottom:.1f} K is assumed"
            table.assume("the bottom-oil rise", f"{text}. Set {table.name}.bottom_oil_rise_k.")
        table.offer({"bottom_oil_rise_k": bottom}, source)
    elif bottom > 0.999 * top:
        raise table.error(
            "bottom_oil_rise_k", f"({bottom:g}) must be below {table.name}.top_oil_rise_k ({top:g})."
        )


def oil_rises(table: Constants, layers: int) -> tuple[float, float]:
    """The top-oil and bottom-oil rises, Δθo and Δθb, of a resolved table."""
    top = resolved(table.top_oil_rise_k)
    if table.g is None:
        return top, resolved(table.bottom_oil_rise_k)
    return top, top * cascade.share_for_adjustment(layers, table.g)


def _rating(table: Draft[Any]) -> float:
    return 1.0 if table.name == "thermal" else float(table["rating_pu"])


def _offer_from_masses(table: Draft[Any], key: str, minutes: float, source: str) -> None:
    low, high = (1, 10_000) if key == "oil_time_constant_min" else (0.01, 1000)
    if not low <= minutes <= high:
        raise ScenarioError(
            f"The masses and losses give {table.name}.{key} = {minutes:.3g}, which no transformer has. "
            "Check that masses are in kg and losses in kW, or give the time constant."
        )
    table.offer({key: minutes}, f"{FROM_MASSES} ({source})")


def _oil_time_constant_from_masses(table: Draft[Any], model: str, unit: Transformer) -> None:
    if not (unit.tank_mass_kg or unit.core_mass_kg or unit.core_and_coil_mass_kg):
        return
    metal = ["core_and_coil_mass_kg"] if unit.core_and_coil_mass_kg else ["core_mass_kg", "winding_mass_kg"]
    needed = [*metal, "tank_mass_kg", "oil_mass_kg", "load_loss_kw", "no_load_loss_kw"]
    if missing := [f"transformer.{key}" for key in needed if getattr(unit, key) is None]:
        raise ScenarioError(
            f"The oil time constant from masses also needs {' and '.join(missing)}. "
            f"Give that, or {table.name}.oil_time_constant_min."
        )
    *masses, load_loss, no_load_loss = (getattr(unit, key) for key in needed)
    if unit.core_and_coil_mass_kg:
        capacity, source = tau.nameplate_heat_capacity(*masses), "Gao 2016, eq. 2-11 and 2-12"
    else:
        core, winding, tank, oil = masses
        capacity = tau.heat_capacity(winding, core, tank, oil, unit.winding_metal or "copper")
        source = "Kopperud 2021, eq. 3.9 to 3.11"
    top, bottom = oil_rises(table.finish(), unit.layers)
    rise = (top + bottom) / 2 if model in ("bottom_oil", "pierce") else top
    minutes = tau.time_constant(capacity, rise, load_loss * _rating(table) ** 2 + no_load_loss)
    _offer_from_masses(table, "oil_time_constant_min", minutes, source)


def _winding_time_constant_from_masses(table: Draft[Any], model: str, unit: Transformer, rise: float) -> None:
    top, bottom = oil_rises(table.finish(), unit.layers)
    rise += top - bottom if model == "bottom_oil" else 0.0
    metal, loss = unit.winding_metal or "copper", unit.winding_loss_kw or unit.load_loss_kw
    if unit.current_density_a_per_mm2:
        density = unit.current_density_a_per_mm2 * _rating(table)
        minutes = tau.winding_time_constant(rise, density, unit.eddy_loss_pu or 0.0, metal)
        _offer_from_masses(table, "winding_time_constant_min", minutes, "Kopperud 2021, eq. 3.13 and 3.14")
    elif unit.winding_mass_kg and loss:
        capacity = tau.heat_capacity(unit.winding_mass_kg, 0, 0, 0, metal)
        minutes = tau.time_constant(capacity, rise, loss * _rating(table) ** 2)
        _offer_from_masses(table, "winding_time_constant_min", minutes, "Kopperud 2021, eq. 3.12")
