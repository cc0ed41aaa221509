"""What a run's figures rest on: its models, and the way in which each is known to lean."""

from typing import Any

import numpy as np
import xarray as xr

from layered.inputs.assembly import AMBIENT_UNUSED
from layered.outputs.cautions import guide_oil_exponent
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.wording import date_text, life_text, number
from layered.scenario.operation import MEASURED_TEMPERATURES
from layered.studies.run.outlook import is_dated, row_spacing_h
from layered.studies.run.reasons import while_aging

_WORTH_SAYING_K = 0.5
_COARSE_H = 48
"""Rows further apart miss the temperatures at which the paper aged."""
_DP_OF_A_DRY_UNIT = (
    "A dry unit's insulation is seldom cellulose. Its DP is only a scale for the life used, "
    "which falls from 1,000 to 200 in one normal life."
)


def basis(result: xr.Dataset) -> list[str]:
    scenario = stored_scenario(result)
    if "paper_moisture" not in result:
        return [_DP_OF_A_DRY_UNIT, _scope(result, scenario)]
    return [
        _by_heat_alone(result, scenario) + _cooler_oil(result, scenario),
        *_water_and_air(result, scenario),
        _scope(result, scenario),
    ]


def _by_heat_alone(result: xr.Dataset, scenario: dict[str, Any]) -> str:
    left = float(result["guide_remaining_life"])
    return (
        f"By this run's hottest spot alone, and as if it were dry, the paper used "
        f"{number(float(result['guide_loss_of_life']))} h and has {life_text(left) if left else 'no life'} left. "
        f"That figure rests on the temperatures of the {scenario['thermal']['model']} model"
        + ("." if scenario["thermal"]["model"] != "cascade" else ", so it is not a loading guide's result.")
    )


def _cooler_oil(result: xr.Dataset, scenario: dict[str, Any]) -> str:
    """The rise Δθo·λ of the default x = 1 would be Δθo·λ^x with the guide's."""
    thermal = scenario["thermal"]
    guide = None if "stages" in thermal else guide_oil_exponent(scenario, stored(result, "defaults"))
    is_measured = scenario["operation"].keys() & MEASURED_TEMPERATURES
    is_measured = is_measured or any(text.endswith(AMBIENT_UNUSED) for text in stored(result, "assumptions"))
    if (
        guide is None
        or is_measured
        or "ambient_temperature" not in result
        or row_spacing_h(result) > _COARSE_H
    ):
        return ""
    rise = np.maximum(result["top_oil_temperature"].values - result["ambient_temperature"].values, 0)
    rated = thermal["top_oil_rise_k"]
    cooler = float(while_aging(result, rated * (rise / rated) ** guide - rise))
    if abs(cooler) <= _WORTH_SAYING_K:
        return ""
    side = "cooler at this part load" if cooler > 0 else "hotter in this overload"
    return (
        f" With the default x = 1 the oil ran about {abs(cooler):.0f} K {side} than with the x = {guide:g} of "
        f'IEC 60076-7. For that guide\'s temperatures, set thermal.model = "iec".'
    )


def _water_and_air(result: xr.Dataset, scenario: dict[str, Any]) -> list[str]:
    texts, aging = [], scenario["aging"]
    if scenario["moisture"]["model"] == "dynamic" and aging.get("moisture_exponent") != 0:
        texts.append(
            "The article's moisture model errs on the short side of the life, since it keeps hot paper as wet as if it "
            'were at the oil\'s temperature; moisture.model = "structures" changes that.'
        )
    if aging["law"] in ("montsinger", "ieee"):
        texts.append(f'Air has no part in the {aging["law"]} law; aging.law = "arrhenius" can count it.')
    elif not isinstance(aging["law"], str) and "preservation" in scenario["transformer"]:
        texts.append(
            "With a law of your own, the preservation sets only the ingress of water, and adds no aging by air."
        )
    return [" ".join(texts)] if texts else []


def _scope(result: xr.Dataset, scenario: dict[str, Any]) -> str:
    times = result["time"].values
    water = f"moisture model {scenario['moisture']['model']}, " if "paper_moisture" in result else ""
    if water and isinstance(isotherm := scenario["moisture"].get("isotherm"), dict):
        water += f"isotherm {isotherm['source']}, "
    law = name if isinstance(name := scenario["aging"]["law"], str) else name["source"]
    text = (
        f"Thermal model {scenario['thermal']['model']}, {water}aging law {law}, "
        f"solver {result.attrs['solver']}"
    )
    if is_dated(result):
        text += f", from {date_text(times[0])} to {date_text(times[-1])}"
    return f"{text}. The load peaked at {float(result['max_load']):.2f} per unit."
