"""Warnings that follow from a solved life."""

import numpy as np

from layered.common.notes import Note
from layered.outputs.cautions import WETTEST_PCT, beyond_fit, overload_warnings, spike_notes
from layered.outputs.wording import percent, years
from layered.scenario.limits import hot_spot_ceiling
from layered.solvers.model import beyond_tables
from layered.studies.life.assessment import Assessment
from layered.studies.life.facts import allowed_error, amount
from layered.studies.life.priors import LOAD_SCALE
from layered.studies.life.unit import NOTHING, some_of
from layered.studies.life.weighing import Finding, effective

_FEWEST_DRAWS = 100


def outcome_notes(found: Assessment) -> list[Note]:
    texts = [*_of_samples(found), *_of_method(found), *_of_today(found)]
    case, growth = found.question.unit.case, _most_growth(found)
    peak = float(case.forcing.highest_load().max()) * growth
    return [
        *(Note("warning", text) for text in texts),
        *overload_warnings(peak, "Within the median life, the load"),
        *spike_notes(case, growth),
        *beyond_fit(case.scenario, peak),
        *beyond_tables(case.scenario, found.check.state.unit),
    ]


def _of_samples(found: Assessment) -> list[str]:
    weighed, findings, texts = found.weighed, found.question.counted, []
    for index in np.flatnonzero(weighed.unexplained):
        finding, modelled = findings[index], weighed.modelled[index]
        texts.append(
            f"The model cannot explain {finding.sample}, which is left out. It means {amount(finding.kind, finding.value)}, "
            f"where the unit and the other samples give {amount(finding.kind, modelled)}. {_advice(finding, modelled)}"
        )
    for index in np.flatnonzero(weighed.apart):
        finding, modelled = findings[index], weighed.modelled[index]
        texts.append(
            f"One sample stands apart: {finding.sample}. It means {amount(finding.kind, finding.value)}, where the "
            f"median life gives {amount(finding.kind, modelled)}. It counts, so remove it if it was faulty."
        )
    for kind in dict.fromkeys(finding.kind for finding in findings):
        if own := [index for index in np.flatnonzero(weighed.strained) if findings[index].kind == kind]:
            last, expected = findings[own[-1]], weighed.expected[own[-1]]
            counts = "They count" if len(own) > 1 else "It counts"
            texts.append(
                f"The unit as described hardly explains {some_of([findings[index].sample for index in own])}. "
                f"{'The last' if len(own) > 1 else 'It'} means {amount(last.kind, last.value)}, where "
                f"{amount(last.kind, expected)} was expected. {counts if weighed.weights.size > 1 else 'No sample counts'}"
                f"{', but the range is then not to be trusted' * (weighed.weights.size > 1)}. Check the load, the rises, "
                "the preservation and past events, or widen life.uncertain."
            )
    return texts


def _advice(finding: Finding, modelled: float) -> str:
    if finding.kind == "water":
        if finding.value > modelled:
            return "Check its temperature and sample again. If it is right, water is leaking in."
        return "Check its temperature, and whether the oil had just been dried."
    if finding.value < modelled:
        return "Sample again. If it is right, the paper is aging faster somewhere, and this life is too long."
    return "Check it" + (
        ", and whether the oil was changed or treated." if finding.kind == "furfural" else "."
    )


def _of_method(found: Assessment) -> list[str]:
    weights, check, course, texts = found.weighed.weights, found.check, found.question.unit.course, []
    if weights.size > 1 and (worth := effective(weights)) < _FEWEST_DRAWS:
        texts.append(
            f"The weighted draws are worth only {worth:.0f}, so the range is rough. Raise life.draws."
        )
    for name, fast, full in zip(found.fates, check.fast, check.full, strict=True):
        if abs(fast - full) > allowed_error(full - course.today):
            error = years(abs(fast - full))
            if min(fast, full) > course.horizon:  # where a number of years would overstate the doubt
                error = percent(abs(fast - full) / (full - course.today))
            texts.append(
                f'The fast method fails its check for "{name}": the central case ends {error} '
                f"{'later' if fast > full else 'sooner'} than in a full run. Take the years left as that much in doubt."
            )
    return texts


def _of_today(found: Assessment) -> list[str]:
    cells, scenario, texts = found.today.state.layers, found.question.unit.scenario, []
    if (peak := cells["peak_hot_spot"].max()) > (ceiling := hot_spot_ceiling(scenario)):
        texts.append(f"At today's load the hot spot reaches {peak:.0f} °C, over the limit of {ceiling:g} °C.")
    if found.question.unit.case.model.has_oil:
        if cells["least_margin"].min() < 0:
            texts.append(
                "With today's water and load, bubbles can form at the peak. Find a safe load with `layered rate`."
            )
        if (water := found.median(found.fates[NOTHING].mean_today_pct)) > WETTEST_PCT:
            texts.append(
                f"The paper holds {water:.1f} % water, beyond the model's range of {WETTEST_PCT:g} %."
            )
    return texts


def _most_growth(found: Assessment) -> float:
    """The highest load over the record's, in the median unit and until its paper is worn, under any option."""
    unit, medians, factors = found.question.unit, found.medians, [1.0]
    for name, course in unit.courses.items():
        last = np.clip(found.median(found.fates[name].worn), course.today, course.horizon)
        factors += [
            course.load(time, medians) for time in course.edges(course.commissioned, float(last))[:-1]
        ]
    scale = medians[LOAD_SCALE] / (unit.scenario.operation.load_scale or 1.0)
    return float(scale * max(factors))
