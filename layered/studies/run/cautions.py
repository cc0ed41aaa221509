"""Warnings about how a run turned out. They look at every winding, not only the critical one."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from layered.common.notes import Note
from layered.equations.aging import air_crossover
from layered.inputs.clock import span_text
from layered.outputs.cautions import WETTEST_PCT
from layered.outputs.wording import end_of_life_text, when
from layered.scenario.limits import hot_spot_ceiling
from layered.scenario.schema import Scenario
from layered.solvers.model import paper_constants
from layered.studies.run.outlook import cell_text, life_start, stacked


def outcome_notes(result: xr.Dataset, scenario: Scenario, dated: bool) -> list[Note]:
    def moment(time: np.datetime64) -> str:
        return when(time, result.variables["time"].values[0], dated)

    texts = list(_heat(result, hot_spot_ceiling(scenario), moment))
    if "paper_moisture" in result:
        texts += [*_bubbles(result, moment), *_water(result)]
    texts += _air(result, scenario)
    if (
        scenario.aging.as_of
        and scenario.transformer.commissioned
        and not scenario.operation.load_growth_pct_per_year
    ):
        texts.append(
            "This run leaves out any growth of the load. `layered life` counts it, and gives a range."
        )
    texts += _wear(result, scenario.aging.end_dp, life_start(result, scenario.aging.as_of, dated))
    return [Note("warning", text) for text in texts]


def _heat(result: xr.Dataset, ceiling: float, moment: Callable[[np.datetime64], str]) -> Iterator[str]:
    if (peaks := stacked(result, "max_hot_spot_temperature")).max() > ceiling:
        above = span_text(result.variables["time_above_hot_spot_limit"].values[1])
        yield (
            f"The hot spot is over {ceiling:g} °C for {above}. It peaks at {peaks.max():.1f} °C in "
            f"{cell_text(result, peaks)}, {moment(stacked(result, 'max_hot_spot_time').flat[peaks.argmax()])}."
        )


def _bubbles(result: xr.Dataset, moment: Callable[[np.datetime64], str]) -> Iterator[str]:
    if (margins := stacked(result, "min_bubbling_margin")).min() >= 0:
        return
    text = (
        f"Bubbles can form: {cell_text(result, -margins)} is {-margins.min():.1f} K over its bubbling temperature "
        f"{moment(stacked(result, 'min_bubbling_margin_time').flat[margins.argmin()])}."
    )
    rows = stacked(result, "bubbling_margin")
    if (over := np.flatnonzero(rows.min(axis=(0, 2)) < 0)).size:
        first = moment(result.variables["time"].values[over[0]])
        text += f" The first seen over it is {cell_text(result, -rows[:, over[0]])}, {first}."
    yield text


def _water(result: xr.Dataset) -> Iterator[str]:
    if (wet := float(result.variables["free_water_time"].values)) > 0:
        yield f"The oil is saturated for {span_text(wet)}: free water can form, which the model does not follow."
    held = {"paper": stacked(result, "paper_moisture").max()}
    if "barrier_moisture" in result:
        held["pressboard"] = max(
            result[name].values.max() for name in ("barrier_moisture", "support_moisture")
        )
    if held[wettest := max(held, key=held.__getitem__)] > WETTEST_PCT:
        yield (
            f"The {wettest} holds up to {held[wettest]:.1f} % water, beyond the model's range of "
            f"{WETTEST_PCT:g} %."
        )


def _air(result: xr.Dataset, scenario: Scenario) -> Iterator[str]:
    crossover = air_crossover(paper_constants(scenario.aging)) if scenario.aging.air else np.inf
    if stacked(result, "max_hot_spot_temperature").max() > crossover + 1:
        yield (
            f"Above {crossover:.0f} °C the constants for paper in air give slower aging than those without air, so "
            "the life used in those hours is understated."
        )


def _wear(result: xr.Dataset, end_dp: float, start: np.datetime64 | None) -> Iterator[str]:
    dp = stacked(result, "degree_of_polymerization")
    if dp[:, -1].min() <= end_dp < dp[:, 0].min():
        first = cell_text(result, -dp[:, (dp.min(axis=(0, 2)) <= end_dp).argmax()])
        yield (
            f"The paper's life ends within the run: {first} is down to DP {end_dp:g} "
            f"{end_of_life_text(float(result['time_to_end_of_life']), start)}, and the lowest DP at the end is "
            f"{dp[:, -1].min():.0f}."
        )
