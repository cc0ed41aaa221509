"""Filling in a scenario's defaults, and refusing keys that are at odds or would have no effect."""

from dataclasses import replace
from typing import Any

from layered.common.notes import Note
from layered.equations.aging import arrhenius_life
from layered.errors import ScenarioError
from layered.scenario import defaults
from layered.scenario.aging import Aging, law_row
from layered.scenario.defaults import TO_DRY, Additions, Draft
from layered.scenario.moisture import Moisture, isotherm_row
from layered.scenario.operation import MEASURED_TEMPERATURES, NO_SPECTRUM, Operation
from layered.scenario.resolve_thermal import FROM_MASSES, WITH_HARMONICS, resolve_thermal
from layered.scenario.resolve_windings import resolve_windings, winding_losses
from layered.scenario.schema import Origin, Scenario, winding_names
from layered.scenario.thermal import Constants, Thermal
from layered.scenario.transformer import Transformer

_OIL_UNIT_KEYS = {key for key in Transformer.model_fields if "mass" in key} | {
    "oil_above_winding_m",
    "size",
    "winding_metal",
    "winding_loss_kw",
    "current_density_a_per_mm2",
    "liquid",
    "heat_run_loss_kw",
    "pair_losses_kw",
    "tap_losses_kw",
    "preservation",
}
_EVERY_LAW = {"law", "normal_life_h", "rate_factor", "background_life_years", "initial_dp", "end_dp"}
_EVERY_LAW |= {"as_of", "events_from_as_of"}


def missing_nameplate(scenario: Scenario) -> str | None:
    unit = scenario.transformer
    if unit.cooling is None:
        return 'transformer.cooling is missing. Give one such as "distribution", "ONAN", "ONAN/ONAF", "ODAF" or "AN".'
    missing = [
        f"transformer.{key}" for key in ("load_loss_kw", "no_load_loss_kw") if getattr(unit, key) is None
    ]
    if unit.pair_losses_kw or (
        scenario.windings and all(winding.load_loss_kw for winding in scenario.windings)
    ):
        missing = [key for key in missing if key != "transformer.load_loss_kw"]
    if missing and unit.cooling != "AN" and not (scenario.thermal.preset and len(missing) == 2):
        return f"{' and '.join(missing)} must be given for an oil unit. The test report has both losses."
    return None


def resolve_transformer(unit: Draft[Transformer], scenario: Scenario) -> Transformer:
    if unit["enclosure"] == "none":
        unit.refuse(["units_in_enclosure"] if unit["units_in_enclosure"] > 1 else [], "without an enclosure")
    elif unit["rated_power_mva"] is None:
        raise unit.error("enclosure", "needs transformer.rated_power_mva: the correction goes by size.")
    if unit["cooling"] == "AN":
        unit.refuse(_OIL_UNIT_KEYS, TO_DRY)
        if not scenario.operation.harmonics_pct:
            unit.refuse(["eddy_loss_pu"], f"{TO_DRY} without operation.harmonics_pct")
        return unit.finish()

    if scenario.operation.harmonics_pct:
        unit.offer({"eddy_loss_pu": defaults.EDDY_LOSS_PU}, WITH_HARMONICS)
    _check_losses(unit, scenario)
    oil, paper = unit["oil_mass_kg"], unit["paper_mass_kg"]
    if scenario.moisture.ingress_g_per_day and not (oil or paper):
        raise ScenarioError(
            "moisture.ingress_g_per_day needs transformer.paper_mass_kg, which takes up the water."
        )
    ratio = defaults.OIL_MASS_KG / defaults.PAPER_MASS_KG
    paper = paper or (oil / ratio if oil else defaults.PAPER_MASS_KG)
    unit.offer(
        {"paper_mass_kg": paper, "oil_mass_kg": paper * ratio}, "6 of paper to 47 of oil, as in the article"
    )
    unit.offer({"oil_above_winding_m": 0.0}, "the least pressure, which bubbles soonest")
    if power := unit["rated_power_mva"]:
        unit.offer(
            {"size": "small" if power <= 2.5 else "medium" if power <= 100 else "large"}, "the rated power"
        )
    unit.offer({"size": "small" if unit["cooling"] == "distribution" else "medium"}, "the cooling class")
    return unit.finish()


def _check_losses(unit: Draft[Transformer], scenario: Scenario) -> None:
    if losses := winding_losses(scenario):
        unit.offer({"load_loss_kw": sum(losses)}, "the sum over the windings")
    else:
        unit.refuse(["heat_run_loss_kw", "tap_losses_kw"], "without the unit's losses")
    if unit["heat_run_loss_kw"] and unit["heat_run_loss_kw"] <= unit["no_load_loss_kw"]:
        raise unit.error(
            "heat_run_loss_kw", "is the total loss of the heat run, so it must be above the no-load loss."
        )
    positions = [position for position, _ in unit["tap_losses_kw"] or ()]
    if len(set(positions)) < len(positions):
        raise unit.error("tap_losses_kw", "has a position twice.")


ASSUMED_MOISTURE = Note(
    "assumption",
    "No starting moisture was given, so 1 % water in the paper is assumed. "
    "Set moisture.initial_paper_pct, or give an oil sample.",
    "1 % water at the start",
)
"""Stored results that have no topics are searched for this note's words, so the words must stay."""


def resolve_moisture(moisture: Draft[Moisture], thermal: Thermal, unit: Transformer) -> Moisture:
    if thermal.model == "dry":
        moisture.refuse(Moisture.model_fields, TO_DRY)
        return moisture.finish()
    _fill_solubility(moisture, unit)
    preservation = unit.preservation
    in_service = f'transformer.preservation = "{preservation}"'
    if preservation:
        moisture.offer({"model": "structures"}, in_service)
    if moisture["model"] == "fixed":
        moisture.refuse([*defaults.WATER_MOVEMENT, "ingress_pct_per_year"], 'to moisture.model = "fixed"')
    else:
        if preservation:
            moisture.offer({"water_per_halving_pct": defaults.WATER_PER_HALVING_IN_SERVICE_PCT}, in_service)
        if preservation and not moisture["ingress_g_per_day"]:
            ingress = defaults.PRESERVATIONS[preservation].ingress_pct_per_year
            moisture.offer({"ingress_pct_per_year": ingress}, in_service)
        moisture.offer(defaults.WATER_MOVEMENT, "the moisture model")
    if moisture["model"] == "structures":
        moisture.offer(defaults.STRUCTURES, "the moisture model")
        if abs((total := sum(moisture["structure_shares_pct"])) - 100) > 0.11:
            raise moisture.error("structure_shares_pct", f"must add up to 100, not {total:g}.")
    else:
        moisture.refuse(defaults.STRUCTURES, 'without moisture.model = "structures"')

    if usual := isotherm_row(moisture.finish()).constants:
        moisture.offer({"isotherm_constants": usual}, f"isotherm {moisture['isotherm']}")
    else:
        moisture.refuse(["isotherm_constants"], "to an isotherm of your own")
    if len(moisture["isotherm_constants"] or ()) != len(usual):
        raise moisture.error("isotherm_constants", f"needs {len(usual)} numbers here, such as {list(usual)}.")

    moisture.refuse_both("initial_paper_pct", "initial_oil_ppm")
    if moisture["initial_oil_ppm"] is None:
        moisture.refuse(
            ["sample_temperature_c", "sample_referred_to_20_c"], "without moisture.initial_oil_ppm"
        )
        if moisture["initial_paper_pct"] is None:
            moisture.offer({"initial_paper_pct": 1.0}, "assumed")
            moisture.additions.notes.append(ASSUMED_MOISTURE)
    elif moisture["sample_temperature_c"] is None:
        raise moisture.error(
            "initial_oil_ppm",
            "needs moisture.sample_temperature_c, the oil's temperature when it was sampled.",
        )
    return moisture.finish()


def _fill_solubility(moisture: Draft[Moisture], unit: Transformer) -> None:
    if unit.has_mineral_oil:
        return
    if moisture["sample_referred_to_20_c"]:
        moisture.refuse(
            ["sample_referred_to_20_c"], "to a liquid other than mineral oil, for which that correction is"
        )
    if unit.liquid == "natural_ester":
        moisture.offer({"solubility": defaults.NATURAL_ESTER_SOLUBILITY}, "natural ester")
    elif "solubility" not in moisture.given:
        raise ScenarioError(
            'transformer.liquid = "other" needs moisture.solubility = [A, B], where the liquid saturates at '
            "10^(A − B/T) ppm.",
            key="moisture.solubility",
        )
    text = (
        "The liquid changes only the water that it dissolves. The aging law, the bubbling formula and the thermal "
        "defaults are those of mineral oil."
    )
    moisture.assume("aging as in mineral oil", text)


def resolve_aging(aging: Draft[Aging], thermal: Thermal, preservation: str | None) -> Aging:
    if preservation:
        in_service = f'transformer.preservation = "{preservation}"'
        aging.offer({"law": "arrhenius"}, in_service)
        if aging["law"] == "arrhenius":
            aging.offer({"air": defaults.PRESERVATIONS[preservation].air}, in_service)
    law = aging["law"]
    usual = dict(law_row(aging.finish()).defaults)
    if thermal.insulation_class is not None:
        if law != "montsinger":
            raise ScenarioError(f'aging.law = "{law}" does not apply {TO_DRY}, which ages by "montsinger".')
        aging.refuse(["base_moisture_pct", "moisture_exponent"], TO_DRY)
        rated = defaults.INSULATION_CLASSES[thermal.insulation_class].rated_hot_spot_c
        aging.offer({"reference_c": rated, "doubling_k": 10.0}, "IEC 60905")
        del usual["base_moisture_pct"], usual["moisture_exponent"]
    aging.offer(usual, f"law {law}")
    if "paper" in usual:
        constants = defaults.PAPERS[aging["paper"]]
        air_keys = [key for key in constants if key.startswith("air_") and not aging["air"]]
        aging.refuse(air_keys, "without aging.air = true")
        usual |= {key: value for key, value in constants.items() if key not in air_keys}
        aging.offer(usual, f"IEC 60076-7 annex A, {aging['paper']} paper")
        life = arrhenius_life(aging["factors_per_h"][0], aging["activation_kj_per_mol"], aging["reference_c"])
        aging.offer({"normal_life_h": life}, "the rate at the reference temperature")
    if "paper" not in usual and (misplaced := sorted(aging.given & {"paper", "air"})):
        raise ScenarioError(
            f'aging.{misplaced[0]} does not apply to aging.law = "{law}". Set aging.law = "arrhenius", or remove it.'
        )
    if not aging["as_of"]:
        aging.refuse(["events_from_as_of"], "without aging.as_of")
    aging.refuse(Aging.model_fields.keys() - usual.keys() - _EVERY_LAW, f'to aging.law = "{law}"')
    return aging.finish()


def resolve(scenario: Scenario, source: Origin) -> Scenario:
    """The scenario with every default in place, and a record of them in its origin."""
    lacks, added = missing_nameplate(scenario), Additions(list(source.reading))
    if lacks and not (scenario.fleet or (scenario.search and scenario.search.kind == "profile")):
        raise ScenarioError(lacks)

    def draft(name: str) -> Draft[Any]:
        return Draft(name, tables.get(name, getattr(scenario, name)), added)

    tables: dict[str, Any] = {}
    thermal = scenario.thermal
    if not lacks:
        unit = tables["transformer"] = resolve_transformer(draft("transformer"), scenario)
        as_given = scenario.transformer.model_copy(update={"load_loss_kw": unit.load_loss_kw})
        thermal = tables["thermal"] = resolve_thermal(draft("thermal"), scenario, as_given)
        if scenario.windings:
            tables["windings"] = resolve_windings(scenario.windings, unit, thermal, added)
        _check_operation(draft("operation"), draft("thermal"), draft("moisture"), scenario)
    tables["moisture"] = resolve_moisture(draft("moisture"), thermal, scenario.transformer)
    tables["aging"] = resolve_aging(draft("aging"), thermal, scenario.transformer.preservation)
    complete = scenario.model_copy(update=tables)
    if not lacks:
        _check_events(scenario, thermal)
        added.notes += _idle_keys(scenario, complete, added.sources)
    complete._origin = replace(source, defaults=added.sources, notes=tuple(added.notes), lacks=lacks)
    return complete


def _check_operation(
    operation: Draft[Operation], thermal: Draft[Thermal], moisture: Draft[Moisture], scenario: Scenario
) -> None:
    operation.refuse_both("end", "duration_h")
    if not any(scenario.operation.spectrum.values()) and operation["current_thd_pct"] is not None:
        raise ScenarioError(NO_SPECTRUM, key="operation.current_thd_pct")
    if thermal["model"] == "dry":
        operation.refuse(["top_oil", "bottom_oil", "oil_moisture", "tap"], TO_DRY)
    if moisture["model"] == "fixed":
        operation.refuse(["oil_moisture"], 'to moisture.model = "fixed"')
    for key in ("ingress_g_per_day", "ingress_pct_per_year"):
        if operation["oil_moisture"] is not None and moisture[key]:
            raise moisture.error(key, "does not apply with a measured operation.oil_moisture.")
    for level in MEASURED_TEMPERATURES:
        if operation[level] is not None and thermal[f"initial_{level}_c"] is not None:
            raise thermal.error(f"initial_{level}_c", f"does not apply with a measured operation.{level}.")
    if (name := operation["hot_spot_winding"]) and name not in winding_names(scenario):
        raise operation.error("hot_spot_winding", f'is "{name}", and no winding has that name.')
    if thermal["stages"] is None:
        operation.refuse(["cooling_stage"], "without thermal.stages")
    elif thermal["stages"][-1].has_thresholds:
        operation.refuse(["cooling_stage"], "where thresholds switch the stages")


def _check_events(scenario: Scenario, thermal: Thermal) -> None:
    for index, event in enumerate(scenario.events or ()):
        reason = None
        if thermal.model == "dry" and event.kind not in ("load", "outage"):
            reason = TO_DRY
        elif event.kind == "preservation" and not scenario.transformer.preservation:
            reason = "without transformer.preservation, the system that the unit had before"
        elif event.kind == "dryer" and scenario.moisture.model == "fixed":
            reason = 'to moisture.model = "fixed"'
        elif event.kind == "dryer" and not (
            scenario.transformer.oil_mass_kg or scenario.transformer.paper_mass_kg
        ):
            reason = "without transformer.oil_mass_kg or paper_mass_kg, which say how much water there is"
        if reason:
            key = f"events.{index}.kind"
            raise ScenarioError(f'{key} = "{event.kind}" does not apply {reason}.', key=key)


def _idle_keys(given: Scenario, complete: Scenario, sources: dict[str, str]) -> list[Note]:
    """Warnings for keys that nothing uses. They are not refused, since scenarios that have them must keep running."""
    unit, thermal, stages = given.transformer, given.thermal, complete.thermal.stages
    reasons = {
        f"transformer.{key}": reason
        for key, reason in _idle_nameplate(given, complete.thermal.model, sources).items()
        if getattr(unit, key) is not None
    }
    for key in [*Constants.model_fields, "hot_spot_rise_k"]:
        shared = getattr(thermal, key)  # a list of rises still gives the shape
        if stages and isinstance(shared, float) and all(getattr(stage, key) != shared for stage in stages):
            reasons[f"thermal.{key}"] = "every cooling stage has its own"
    for index, event in enumerate(given.events or ()):
        if event.workshop and complete.moisture.model != "structures":
            reasons[f"events.{index}.workshop"] = 'only moisture.model = "structures" has supports to dry'
    keys_by_reason: dict[str, list[str]] = {}
    for key, reason in reasons.items():
        keys_by_reason.setdefault(reason, []).append(key)
    return [
        Note("warning", f"{', '.join(keys)}: no effect, since {reason}.", "idle key")
        for reason, keys in keys_by_reason.items()
    ]


def _idle_nameplate(given: Scenario, model: str, sources: dict[str, str]) -> dict[str, str]:
    """The keys of `[transformer]` that this unit's model would not use, each with the reason."""
    unit = given.transformer
    if model == "dry":
        idle = dict.fromkeys(
            ("load_loss_kw", "no_load_loss_kw"), "a dry-type unit's rise goes by its load alone"
        )
        if given.thermal.hot_spot_eddy_pu is not None:
            idle["eddy_loss_pu"] = "a dry-type unit goes by thermal.hot_spot_eddy_pu"
        return idle
    from_masses = {
        key.rpartition(".")[2] for key, source in sources.items() if source.startswith(FROM_MASSES)
    }
    for_oil, for_winding = "oil_time_constant_min" in from_masses, "winding_time_constant_min" in from_masses
    by_parts = for_oil and not unit.core_and_coil_mass_kg
    by_density = for_winding and bool(unit.current_density_a_per_mm2)
    by_mass = for_winding and not by_density
    is_used = {
        "tank_mass_kg": for_oil,
        "core_and_coil_mass_kg": for_oil,
        "core_mass_kg": by_parts,
        "winding_mass_kg": by_parts or by_mass,
        "winding_loss_kw": by_mass,
        "current_density_a_per_mm2": by_density,
        "winding_metal": by_parts or for_winding or model == "pierce",
    }
    idle = {key: "the time constants come from other keys" for key, used in is_used.items() if not used}
    if given.moisture.model == "fixed":
        for key in ("paper_mass_kg",) if for_oil else ("paper_mass_kg", "oil_mass_kg"):
            idle[key] = 'with moisture.model = "fixed" no water moves'
    if not (by_density or model == "pierce" or given.operation.harmonics_pct):
        idle["eddy_loss_pu"] = (
            'only harmonics, thermal.model = "pierce" and a time constant from the current density use it'
        )
    return idle
