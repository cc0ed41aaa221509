"""Warnings about how a run turned out. They look at every winding, not only the critical one."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from layered.common.notes import Note
from layered.equations.aging import air_crossover
from layered.inputs.clock import span_text
from layered.outputs.cautions import WETTEST_PCT
from layered.outputs.wording import end_of_life_text
from layered.scenario.limits import hot_spot_ceiling
from layered.scenario.schema import Scenario
from layered.solvers.model import paper_constants
from layered.studies.run.outlook import cell_text, forecast_start, insulation_name, moment_text, per_winding


def outcome_notes(result: xr.Dataset, scenario: Scenario) -> list[Note]:
    """The warnings on a result, which must have its `final_state` by now."""
    notes = list(_heat(result, scenario))
    if "paper_moisture" in result:
        notes += [*_bubbles(result), *_water(result)]
    return [*notes, *_life(result, scenario)]


def _heat(result: xr.Dataset, scenario: Scenario) -> Iterator[Note]:
    peaks, ceiling = per_winding(result, "max_hot_spot_temperature"), hot_spot_ceiling(scenario)
    if peaks.max() > ceiling:
        above = span_text(result.variables["time_above_hot_spot_limit"].values[1])
        text = f"The hot spot is over {ceiling:g} °C for {above}, and reaches {peaks.max():.1f} °C in {cell_text(result, peaks)}."
        yield Note("warning", text, "hot spot over its limit")
    crossover = air_crossover(paper_constants(scenario.aging)) if scenario.aging.air else np.inf
    if peaks.max() > crossover + 1:
        text = f"Aging above {crossover:.0f} °C is understated: the constants for air do not hold there."
        yield Note("warning", text, "beyond the constants for air")


def _bubbles(result: xr.Dataset) -> Iterator[Note]:
    if (margins := per_winding(result, "min_bubbling_margin")).min() < 0:
        moment = moment_text(result, per_winding(result, "min_bubbling_margin_time").flat[margins.argmin()])
        text = f"Bubbles can form: {cell_text(result, -margins)} is {-margins.min():.1f} K past bubbling {moment}."
        rows = per_winding(result, "bubbling_margin")
        if (over := np.flatnonzero(rows.min(axis=(0, 2)) < 0)).size:
            first = moment_text(result, result.variables["time"].values[over[0]])
            text += f" They start in {cell_text(result, -rows[:, over[0]])}, {first}."
        yield Note("warning", text, "bubbling")


def _water(result: xr.Dataset) -> Iterator[Note]:
    if (wet := float(result.variables["free_water_time"].values)) > 0:
        text = f"The oil is saturated for {span_text(wet)}: free water can form, which the model does not follow."
        yield Note("warning", text, "free water")
    wettest = per_winding(result, "paper_moisture").max()
    if "barrier_moisture" in result:
        wettest = max(wettest, *(result[f"{part}_moisture"].values.max() for part in ("barrier", "support")))
    if wettest > WETTEST_PCT:
        text = (
            f"The cellulose holds up to {wettest:.1f} % water, beyond the model's range of {WETTEST_PCT:g} %."
        )
        yield Note("warning", text, "too wet for the model")


def _life(result: xr.Dataset, scenario: Scenario) -> Iterator[Note]:
    aging, dp = scenario.aging, per_winding(result, "degree_of_polymerization")
    if aging.as_of and scenario.transformer.commissioned and not scenario.operation.load_growth_pct_per_year:
        text = "This run leaves out any growth of the load. `layered life` counts it, and gives a range."
        yield Note("warning", text, "no growth")
    if dp[:, -1].min() <= aging.end_dp < dp[:, 0].min():
        first = cell_text(result, -dp[:, (dp.min(axis=(0, 2)) <= aging.end_dp).argmax()])
        moment = end_of_life_text(float(result["time_to_end_of_life"]), forecast_start(result, aging.as_of))
        text = f"The {insulation_name(result)}'s life ends within the run: {first} is down to DP {aging.end_dp:g} {moment}."
        yield Note("warning", text, "life ends within the run")
