"""Warnings that follow from a solved life."""

from collections.abc import Container, Iterator

import numpy as np

from layered.common.arrays import Flags
from layered.common.notes import Note
from layered.outputs.cautions import WETTEST_PCT, beyond_fit, overload_warnings, spike_notes
from layered.outputs.wording import percent, years
from layered.scenario.limits import hot_spot_ceiling
from layered.solvers.model import beyond_tables
from layered.studies.life.assessment import Assessment
from layered.studies.life.facts import allowed_error
from layered.studies.life.findings import furfural_trend
from layered.studies.life.unit import DO_NOTHING, some_of
from layered.studies.life.weighing import effective_draws

_FEWEST_DRAWS = 100


def outcome_notes(found: Assessment) -> list[Note]:
    """The warnings about the samples, the method, the unit today, and the highest load of its life."""
    case, peak = found.study.unit.case, _highest_load(found)
    return [
        *_sample_warnings(found),
        *_method_warnings(found),
        *_todays_warnings(found),
        *overload_warnings(peak, "Within the median life, the load"),
        *spike_notes(case, peak / float(case.forcing.highest_load().max() or 1.0)),
        *beyond_fit(case.scenario, peak),
        *beyond_tables(case.scenario, found.check.state.unit),
    ]


def _sample_warnings(found: Assessment) -> Iterator[Note]:
    """Name the samples that fit badly. One that counts and has a finding of its own is not named again."""
    weighed, trend = found.weighed, furfural_trend(found)
    told = {*weighed.unexpected, *(trend.indices if trend else ())}

    def among(marks: Flags, skipped: Container[int] = ()) -> str:
        return some_of(
            [found.study.evidence[index].sample for index in np.flatnonzero(marks) if index not in skipped]
        )

    if samples := among(weighed.unexplained):
        text = f"Left out, since the unit and the other samples cannot explain it: {samples}."
        yield Note("warning", text, "unexplained samples")
    if samples := among(weighed.apart, told):
        text = f"A sample stands apart from the others: {samples}. It counts, so remove it if it was faulty."
        yield Note("warning", text, "a sample apart")
    if samples := among(weighed.strained, told):
        text = f"The unit as described hardly explains {samples}. Check the load, the rises and past events."
        yield Note("warning", text, "strained samples")


def _method_warnings(found: Assessment) -> Iterator[Note]:
    weights, check, timeline = found.weighed.weights, found.check, found.study.unit.timeline
    if weights.size > 1 and effective_draws(weights) < _FEWEST_DRAWS:
        text = "Few draws fit the samples, so the range is rough. Raise life.draws."
        yield Note("warning", text, "few draws")
    for name, fast, full in zip(found.outcomes, check.fast, check.full, strict=True):
        if abs(fast - full) > allowed_error(full - timeline.today):
            error = years(abs(fast - full))
            if min(fast, full) > timeline.horizon:  # where a number of years would overstate the doubt
                error = percent(abs(fast - full) / (full - timeline.today))
            text = (
                f'The fast method fails its check for "{name}": the central case ends {error} '
                f"{'later' if fast > full else 'sooner'} than in a full run. Take the years left as that much in doubt."
            )
            yield Note("warning", text, "a failed check")


def _todays_warnings(found: Assessment) -> Iterator[Note]:
    cells, unit = found.today.state.layers, found.study.unit
    if (peak := cells["peak_hot_spot"].max()) > (ceiling := hot_spot_ceiling(unit.scenario)):
        text = f"At today's load the hot spot reaches {peak:.0f} °C, over the limit of {ceiling:g} °C."
        yield Note("warning", text, "hot spot over its limit")
    if not unit.case.model.has_oil:
        return
    if cells["least_margin"].min() < 0:
        text = "With today's water, bubbles can form at the peak load. Find a safe load with `layered rate`."
        yield Note("warning", text, "bubbling")
    if (water := found.median(found.outcomes[DO_NOTHING].mean_today_pct)) > WETTEST_PCT:
        text = f"The paper holds {water:.1f} % water, beyond the model's range of {WETTEST_PCT:g} %."
        yield Note("warning", text, "wetter than the model holds")


def _highest_load(found: Assessment) -> float:
    """The highest load in per unit of the median unit until its paper is worn, under any option."""
    unit = found.study.unit
    peaks = [found.peak_load(unit.timeline.record.start, found.medians)]
    for name, timeline in unit.timelines.items():
        last = float(np.clip(found.median(found.outcomes[name].worn), timeline.today, timeline.horizon))
        peaks += [
            found.peak_load(time, found.medians, name)
            for time in timeline.edges(timeline.commissioned, last)[:-1]
        ]
    return float(max(peaks))
