"""The findings of a life: what calls for an action, each with its evidence."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.outputs.summary import Finding
from layered.studies.life.assessment import Assessment
from layered.studies.life.facts import chance, is_rising, is_worn, reading_text
from layered.studies.life.priors import FUTURE_GROWTH
from layered.studies.life.timeline import SLACK, day_text, year_of, year_text
from layered.studies.life.unit import DO_NOTHING
from layered.studies.life.variables import WET_PCT

_TREND_YEARS, _SETTLING_YEARS = 5, 3
"""A trend is fitted to the last five years, without the three after an oil change, in which furfural comes back."""
_FEWEST_READINGS, _RISING_FROM_PPM, _STANDARD_ERRORS = 3, 0.5, 2
_LOWEST_TREND_DP = 50.0
_UNTESTED_FROM_AGE, _TEST_LASTS_YEARS = 20, 10
_LEAST_GAIN_YEARS = 0.5
_UNITS = {"water_ppm": " ppm", "furfural_ppm": " ppm", "dp": "", "paper_pct": " %"}


class FurfuralTrend(NamedTuple):
    """A furfural that rises faster than the median life explains."""

    indices: list[int]
    """The places of its readings among the study's samples."""
    dp_per_year: float
    dps: Array
    """The mean DP at each of those readings, by the least-squares line of 1/DP."""
    end_of_life_year: float
    """The year in which that line reaches the end DP."""


def findings(found: Assessment, facts: dict[str, Any]) -> list[Finding]:
    """The findings of a solved life with these `facts`, the most urgent first."""
    return [
        *_furfural_rising(found),
        *_worn(found, facts),
        *_untested(found),
        *_short(found, facts),
        *_wet(facts),
        *_unexpected_samples(found),
        *_furfural_fell(found),
        *_outgrown(found),
    ]


def furfural_trend(found: Assessment) -> FurfuralTrend | None:
    """The trend of the last five years' furfural, where its DP falls faster than the median life's."""
    evidence, unit = found.study.evidence, found.study.unit
    readings = [
        index
        for index, each in enumerate(evidence)
        if each.quantity == "furfural_ppm" and each.is_predicted and not each.held_out
    ]
    last = evidence[readings[-1]].sample if readings else None
    if last is None or last.value < _RISING_FROM_PPM or last.relation == "<":
        return None
    indices = [
        index
        for index in readings
        if (year := evidence[index].sample.year) >= last.year - _TREND_YEARS - SLACK
        and not any(0 < year - change <= _SETTLING_YEARS for change in unit.timeline.oil_changes)
    ]
    if len(indices) < _FEWEST_READINGS or indices[-1] != readings[-1]:
        return None
    years, dps = np.array([(evidence[index].sample.year, evidence[index].observed) for index in indices]).T
    offsets = years - years.mean()
    if np.ptp(years) < SLACK:  # repeats of one test show no trend
        return None

    def slope(values: Array) -> float:
        return float(offsets @ values / (offsets @ offsets))

    error = evidence[indices[-1]].errors.each / math.sqrt(offsets @ offsets)
    if slope(dps) >= slope(found.weighed.modelled[indices]) - _STANDARD_ERRORS * error:
        return None
    scissions = 1 / dps.clip(_LOWEST_TREND_DP)
    pace = max(slope(scissions), 1e-12)
    end = years.mean() + (1 / unit.scenario.aging.end_dp - scissions.mean()) / pace
    return FurfuralTrend(indices, slope(dps), 1 / (scissions.mean() + pace * offsets), float(end))


def _furfural_rising(found: Assessment) -> Iterator[Finding]:
    if trend := furfural_trend(found):
        first, last = (found.study.evidence[trend.indices[at]].sample for at in (0, -1))
        text = (
            f"Furfural rose from {first.relation.strip('=')}{first.value:.3g} ppm in {year_text(first.year)} to "
            f"{last.value:.3g} in {year_text(last.year)}, a loss of {-trend.dp_per_year:.0f} DP a year."
        )
        yield Finding("furfural_rising", text, "Find the cause, and sample again within months.")


def _chance_of(share: float, facts: dict[str, Any]) -> str:
    """Word the evidence for a finding. The central case alone gives no chance."""
    return f"chance {chance(share)}" if facts["draws"] > 1 else "in the central case"


def _worn(found: Assessment, facts: dict[str, Any]) -> Iterator[Finding]:
    if is_worn(facts):
        end_dp = found.study.unit.scenario.aging.end_dp
        evidence = _chance_of(facts["probability_worn_today"], facts)
        text = f"The weakest paper is down to DP {end_dp:g} already ({evidence})."
        yield Finding("worn", text, "Confirm it with a paper sample, and plan the replacement.")


def _untested(found: Assessment) -> Iterator[Finding]:
    timeline = found.study.unit.timeline
    tells_by_furfural = any(test.quantity == "furfural_ppm" for test in found.study.next_test)
    is_tested = any(
        each.quantity in ("furfural_ppm", "dp")
        and each.sample.year >= timeline.today - _TEST_LASTS_YEARS - SLACK
        for each in found.study.evidence
        if each.is_predicted and not each.held_out
    )
    if timeline.today - timeline.commissioned > _UNTESTED_FROM_AGE + SLACK and not is_tested:
        text = f"The paper has not been tested for aging in the last {_TEST_LASTS_YEARS} years."
        test = "the oil for furfural" if tells_by_furfural else "the DP of the paper"
        yield Finding("untested", text, f"Sample first: test {test}.")


def _short(found: Assessment, facts: dict[str, Any]) -> Iterator[Finding]:
    until, lasting = found.study.life.until, facts["probability_of_lasting"]
    if until is None or lasting >= 0.5 or is_worn(facts):
        return
    odds = "even without that trend" if is_rising(facts) else _chance_of(lasting, facts)
    text = f"It is unlikely to last to {year_text(year_of(until))} ({odds})."
    helps = {
        name: (option["probability_of_lasting"], option["years_gained"]["p50"])
        for name, option in facts["options"].items()
        if option["years_gained"]["p50"] >= _LEAST_GAIN_YEARS
    }
    if helps:
        best = max(helps, key=helps.__getitem__)
        action = f'Consider "{best}", the option that helps most.'
        if helps[best][0] < 0.5:
            action = f'Plan the replacement: "{best}" helps most, but not enough.'
    elif facts["options"]:
        action = "No option helps much: plan the replacement."
    else:
        action = "Plan the replacement, or compare remedies in [life.options]."
    yield Finding("short", text, action)


def _wet(facts: dict[str, Any]) -> Iterator[Finding]:
    if (wet := facts["probability_wet_today"] or 0.0) >= 0.5:
        text = f"The insulation holds over {WET_PCT:g} % water ({_chance_of(wet, facts)})."
        yield Finding("wet", text, "Consider drying, and check the overload rating.")


def _unexpected_samples(found: Assessment) -> Iterator[Finding]:
    texts = []
    for index, (low, _, high) in found.weighed.unexpected.items():
        sample = found.study.evidence[index].sample
        texts.append(
            f"The test of {day_text(sample.year)} read {sample.reading}, where {reading_text(low)} to "
            f"{reading_text(high)}{_UNITS[sample.quantity]} was expected."
        )
    if texts:
        yield Finding("unexpected_sample", " ".join(texts), "Sample again.")


def _furfural_fell(found: Assessment) -> Iterator[Finding]:
    if falls := found.study.falls:
        sample, from_ppm = falls[-1]
        text = (
            f"Furfural fell from {from_ppm:.3g} to {sample.relation.strip('=')}{sample.value:.3g} ppm by "
            f"{day_text(sample.year)}, which is counted as an oil change."
        )
        yield Finding("furfural_fell", text, "Enter the oil's treatment as an event, or sample again.")


def _outgrown(found: Assessment) -> Iterator[Finding]:
    """Find the first year in which the peak is past the rating with the forecast growth, and would not be without."""
    timeline = found.study.unit.timeline
    end = min(float(found.median(found.outcomes[DO_NOTHING].worn)), timeline.horizon)
    forecast = found.medians | {FUTURE_GROWTH: found.study.priors.central[FUTURE_GROWTH]}
    for time in timeline.edges(timeline.today, end)[:-1]:
        if found.peak_load(time, forecast | {FUTURE_GROWTH: 0.0}) <= 1 < found.peak_load(time, forecast):
            when = f"in {year_text(time)}" if time > timeline.today else "by now"
            text = f"Growth takes the peak load past the rating {when}, and the life rests on that."
            yield Finding("outgrown", text, "Check the load forecast.")
            return
