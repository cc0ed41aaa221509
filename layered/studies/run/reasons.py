"""Why the critical layer aged fastest, whether a lower layer's lead will last, and what that rests on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from layered.equations.moisture import EQUILIBRIUM
from layered.inputs.assembly import AMBIENT_UNUSED
from layered.inputs.clock import span_text
from layered.outputs.cautions import guide_oil_exponent
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.wording import date_text, life_text, more, number, percent, when
from layered.scenario.operation import MEASURED_TEMPERATURES
from layered.studies.run.outlook import is_dated, row_spacing_h

_SAME_K = 0.05


def while_aging(result: xr.Dataset, values: np.ndarray, loss: np.ndarray | None = None) -> np.ndarray:
    """The mean over time, weighted by when a layer with this `loss` aged: by default the critical one."""
    if loss is None:
        loss = result["loss_of_life"].values[:, int(result["critical_layer"]) - 1]
    weights = np.diff(loss) + 1e-300
    return np.asarray(weights @ (values[1:] + values[:-1]) / (2 * weights.sum()))


@dataclass(frozen=True)
class Lead:
    """Of a critical layer below the top."""

    extra_h: float
    """The life that it used beyond the top layer's."""
    lately: float
    """Its aging over the top layer's in the last part of the run."""
    last_h: float
    """The length of that part."""
    is_fading: bool
    lasts: bool
    """It holds, and rests on heat or on water that cannot move or is at rest."""


def lead_of(result: xr.Dataset) -> Lead | None:
    critical, times = int(result["critical_layer"]) - 1, result["time"].values
    if critical + 1 == result.sizes["layer"]:
        return None
    loss = result["loss_of_life"].values[:, [critical, -1]]
    span, day = times[-1] - times[0], np.timedelta64(1, "D")
    window = max(span // 10 // day, 1) * day if span >= 3 * day else span // 5
    if span >= 730 * day:  # whole years, so that the seasons cancel
        window = max(window // (365 * day), 1) * 365 * day
    first = min(int(np.searchsorted(times, times[-1] - window)), times.size - 2)
    lately = float((loss[-1, 0] - loss[first, 0]) / max(loss[-1, 1] - loss[first, 1], 1e-300))
    last_h = float((times[-1] - times[first]) / np.timedelta64(1, "h"))
    hot, oil = (
        while_aging(result, result[name].values[:, critical] - result[name].values[:, -1])
        for name in ("hot_spot_temperature", "layer_temperature")
    )
    moves = "paper_moisture" in result and stored_scenario(result)["moisture"]["model"] != "fixed"
    is_fading = lately - 1 < 0.9 * (loss[-1, 0] / loss[-1, 1] - 1)
    if (
        hot > _SAME_K and lately >= 1
    ):  # such a lead swings with the load, and fades only if the water's part does
        is_fading = is_fading and moves and _water_part_falls(result, critical, first)
    rests_on_heat = hot > _SAME_K or (hot - oil > _SAME_K and span >= 330 * day)
    lasts = not is_fading and (rests_on_heat or not moves or _water_rests(result))
    return Lead(float(loss[-1, 0] - loss[-1, 1]), lately, last_h, bool(is_fading), bool(lasts))


def _water_rests(result: xr.Dataset) -> bool:
    """At equilibrium all through the run. A law steep enough in water gives the lead to the wet bottom even then."""
    return bool((result["moisture_state"] == EQUILIBRIUM).all())


def _water_part_falls(result: xr.Dataset, critical: int, first: int) -> bool:
    """Whether, from the row `first` on, water favours the critical layer less than it did over the whole run."""
    factors = result["moisture_aging_rate"].values
    ratios = factors[:, critical] / factors[:, -1]
    return bool(ratios[first:].mean() < 0.97 * ratios.mean())


def reasons(result: xr.Dataset, lead: Lead | None) -> list[str]:
    critical = int(result["critical_layer"])
    other = critical - 1 if lead else 0
    hot = while_aging(result, result["hot_spot_temperature"].values)
    warmer = hot[other] - hot[-1]
    heat = f"{abs(warmer):.1f} K {'hotter' if warmer > 0 else 'cooler'}"
    if "paper_moisture" not in result:
        return [f"The bottom layer ran {heat} than the top."]
    wet = while_aging(result, result["paper_moisture"].values)
    water = f"{wet[other]:.2f} % water against {wet[-1]:.2f} % at the top"
    factors = while_aging(result, result["moisture_aging_rate"].values)
    # The factor can grow with the temperature too, and so be greater in drier paper.
    water_helps = factors[other] > 1.001 * factors[-1] and wet[other] > wet[-1]
    if lead is None:
        if warmer > -_SAME_K:
            return [f"The layers ran about as warm as each other. The bottom one had {water}."]
        rest = f"Its wetter paper, {water}, did not make up for that." if water_helps else f"It had {water}."
        if stored_scenario(result)["aging"].get("moisture_exponent") == 0:
            rest += " Water has no part in this aging law, unless aging.moisture_exponent is set."
        why = f"The top layer leads because it is the hottest: the bottom ran {heat}. {rest}"
        return [why, *_earlier_lead(result)]
    if warmer > _SAME_K:
        why = (
            f"it is {'hotter and wetter' if water_helps else 'hotter'}: its rise over the oil is greater, so it ran "
            f"{heat} than the top layer. It had {water}"
        )
    else:
        balance = f"which outweighed running {heat}" if warmer < -_SAME_K else "and ran about as warm"
        why = f"it is wetter. It had {water}, {balance}"
    return [f"Layer {critical} leads because {why}.", _trend(result, lead)]


def _trend(result: xr.Dataset, lead: Lead) -> str:
    """Only a lead that lasts says anything of the life. Any other is given as what it has cost."""
    last, is_fixed = span_text(lead.last_h), stored_scenario(result)["moisture"]["model"] == "fixed"
    now = (
        f"in the last {last} it aged {more(lead.lately)} the top"
        if lead.lately >= 1
        else f"in the last {last} the top layer already aged {more(1 / lead.lately)} this one"
    )
    if lead.lasts:
        return (
            f"The lead is not fading: {now}.{' The water is held fixed, so it cannot settle.' * is_fixed} While "
            f"that holds, the life is {percent(1 - float(result['f_index']))} shorter than the top layer alone "
            "suggests (1 − F)."
        )
    share = percent(lead.extra_h / stored_scenario(result)["aging"]["normal_life_h"])
    cost = f"So far it has cost {number(lead.extra_h)} h of life, or {share} of a normal life"
    if lead.is_fading:
        trend = f"The lead is fading{' as the water settles' * (not is_fixed)}: {now}."
        return f"{trend} {cost}. This run's F says nothing of the whole life."
    return f"The lead is not fading yet: {now}. {cost}. The water has yet to settle: run for longer to see if it lasts."


def _earlier_lead(result: xr.Dataset) -> list[str]:
    loss, times = result["loss_of_life"].values, result["time"].values
    led = np.flatnonzero(loss[:, :-1].max(axis=1) > loss[:, -1] * (1 + 1e-6))
    if not led.size or led[-1] + 1 == times.size or loss[led[-1], -1] < 1e-3 * loss[-1, -1]:
        return []
    return [
        f"A lower layer led at first; the top overtook it {when(times[led[-1] + 1], times[0], is_dated(result))}."
    ]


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
