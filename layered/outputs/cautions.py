"""Warnings about a run's inputs and its outcome."""

import numpy as np
import xarray as xr

from layered.case import Case
from layered.equations.ambient import ENCLOSURE_RANGE_KVA
from layered.inputs.clock import span_text
from layered.notes import Note
from layered.outputs.wording import number, when
from layered.scenario.limits import hot_spot_ceiling
from layered.scenario.schema import Scenario, origin, resolved
from layered.solvers.model import enclosure_rise

_HIGHEST_LOAD_PU = 2.0
_AMBIENT_RANGE_C = (-50.0, 60.0)
_DRIEST_PAPER_PCT, _WETTEST_PAPER_PCT = 0.1, 7.0
_LOAD_LOSS_PCT = (0.02, 15.0)


def input_notes(case: Case) -> list[Note]:
    """Everything that is known about a case before it is solved."""
    scenario, values = case.scenario, case.series.values
    texts = []
    if (peak := max(values["load"].max(), -values["load"].min())) > _HIGHEST_LOAD_PU:
        texts.append(
            f"The load reaches {peak:.2f} per unit, beyond the {_HIGHEST_LOAD_PU:g} that the guides cover."
        )
    low, high = _AMBIENT_RANGE_C
    if "ambient" in values and not low <= values["ambient"].min() <= values["ambient"].max() <= high:
        span = f"{values['ambient'].min():.0f} to {values['ambient'].max():.0f} °C"
        texts.append(f"The ambient runs from {span}, beyond the model's range of {low:g} to {high:g} °C.")
    if (
        "energised" in values
        and (idle := np.abs(values["load"]) @ (case.series.hours * (1 - values["energised"]))) > 0
    ):
        texts.append(
            f"There is load while the unit is de-energised ({number(float(idle))} per-unit hours). It is ignored."
        )
    if {"top_oil", "bottom_oil"} <= values.keys() and np.mean(values["bottom_oil"] > values["top_oil"]) > 0.5:
        texts.append("The measured bottom oil is mostly warmer than the top oil. Are the two swapped?")
    if np.min(scenario.aging.initial_dp) <= scenario.aging.end_dp:
        texts.append("aging.initial_dp is not above aging.end_dp, so the paper starts with no life left.")
    notes = [Note("warning", text) for text in [*_unlikely_values(scenario), *texts]]
    return [*origin(scenario).notes, *_enclosure(scenario), *case.series.notes, *notes]


def _unlikely_values(scenario: Scenario) -> list[str]:
    """The usual slips in copying a nameplate or a laboratory report."""
    unit, water, texts = scenario.transformer, scenario.moisture.initial_paper_pct, []
    if unit.load_loss_kw and unit.no_load_loss_kw and unit.load_loss_kw < unit.no_load_loss_kw:
        texts.append(
            "transformer.load_loss_kw is below transformer.no_load_loss_kw, which is rare. Are the two swapped?"
        )
    if unit.load_loss_kw and unit.rated_power_mva:
        share = unit.load_loss_kw / (10 * unit.rated_power_mva)
        if not _LOAD_LOSS_PCT[0] <= share <= _LOAD_LOSS_PCT[1]:
            texts.append(
                f"The load loss is {number(share, 2)} % of the rated power, which is unlikely. Check that "
                "it is in kW, and the rating in MVA."
            )
    if water is not None and np.max(water) < _DRIEST_PAPER_PCT:
        texts.append(
            f"moisture.initial_paper_pct is {np.max(water):g}, drier than new paper. It is in percent: write 3 for 3 %."
        )
    return texts


def _enclosure(scenario: Scenario) -> list[Note]:
    if not (warmer := enclosure_rise(scenario)):
        return []
    text = f"The enclosure adds {warmer:.1f} K to the ambient and {warmer / 2:.1f} K to the rated oil rises."
    notes = [Note("assumption", text)]
    low, high = ENCLOSURE_RANGE_KVA
    if not low <= 1000 * resolved(scenario.transformer.rated_power_mva) <= high:
        notes.append(
            Note("warning", f"The enclosure table covers {low} to {high:,} kVA; its nearest size is used.")
        )
    return notes


def outcome_notes(result: xr.Dataset, scenario: Scenario, dated: bool) -> list[Note]:
    def values(name: str) -> np.ndarray:
        return result.variables[name].values

    def moment(time: np.datetime64) -> str:
        return when(time, values("time")[0], dated)

    texts = []
    peaks, ceiling = values("max_hot_spot_temperature"), hot_spot_ceiling(scenario)
    if peaks.max() > ceiling:
        layer, above = peaks.argmax(), span_text(values("time_above_hot_spot_limit")[1])
        texts.append(
            f"The hot spot is over {ceiling:g} °C for {above}. It peaks at {peaks.max():.1f} °C in layer "
            f"{layer + 1}, {moment(values('max_hot_spot_time')[layer])}."
        )
    if "min_bubbling_margin" in result and (margins := values("min_bubbling_margin")).min() < 0:
        layer, rows = margins.argmin(), values("bubbling_margin")
        text = (
            f"Bubbles can form: layer {layer + 1} is {-margins.min():.1f} K over its bubbling temperature "
            f"{moment(values('min_bubbling_margin_time')[layer])}."
        )
        if (over := np.flatnonzero(rows.min(axis=1) < 0)).size:
            text += f" Layer {rows[over[0]].argmin() + 1} is the first seen over it, {moment(values('time')[over[0]])}."
        texts.append(text)
    if "free_water_time" in result and (wet := float(values("free_water_time"))) > 0:
        texts.append(
            f"The oil is saturated for {span_text(wet)}: free water can form, which the model does not follow."
        )
    if "paper_moisture" in result and (wettest := values("paper_moisture").max()) > _WETTEST_PAPER_PCT:
        texts.append(
            f"The paper holds up to {wettest:.1f} % water, beyond the model's range of {_WETTEST_PAPER_PCT:g} %."
        )
    if (
        (dp := values("degree_of_polymerization")[-1]).min()
        <= scenario.aging.end_dp
        < np.min(scenario.aging.initial_dp)
    ):
        spent = values("degree_of_polymerization").min(axis=1) <= scenario.aging.end_dp
        layer = values("degree_of_polymerization")[spent.argmax()].argmin()
        texts.append(
            f"The paper's life ends within the run: layer {layer + 1} is down to DP {scenario.aging.end_dp:g} "
            f"{moment(values('time')[spent.argmax()])}, and the lowest DP at the end is {dp.min():.0f}."
        )
    return [Note("warning", text) for text in texts]
