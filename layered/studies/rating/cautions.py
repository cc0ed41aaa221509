"""What a rating must say besides its answer."""

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.inputs.clock import span_text
from layered.outputs.cautions import beyond_fit, overload_warnings
from layered.outputs.wording import number
from layered.scenario.rating import Rating
from layered.solvers.model import beyond_tables
from layered.studies.rating.limits import NONE
from layered.studies.rating.roots import Found, RatingProblem
from layered.studies.rating.summary import rounded_down, rounded_up
from layered.studies.rating.unit import RatedUnit

_FAST_AGING = 10.0
_MOST_CASES_NAMED = 6
_PLACES = {"ambient": "at {:g} °C", "overload_duration": "for {:g} h", "preload": "on a preload of {:g}"}


def rating_notes(unit: RatedUnit, settings: Rating, question: RatingProblem, found: Found) -> list[Note]:
    texts, (load, _, _, rate, margin) = (
        _bands(settings, question, found.bands),
        found.reached[:, ~found.broken],
    )
    highest = float(load.max(initial=0))
    if settings.kind != "duration" and (found.limited_by == NONE).any():
        texts.append(
            "No limit binds before the end of the model's range, so that rating means little. Set a limit."
        )
    if unit.model.has_oil and (least := margin.min(initial=0)) < -0.01:
        texts.append(
            f"At this rating bubbles can form: a layer is up to {-least:.1f} K over its bubbling temperature."
        )
    if unit.limits.max_aging_rate == np.inf and (fastest := rate.max(initial=0)) > _FAST_AGING:
        life = span_text(unit.model.paper.normal_life_h / fastest)
        texts.append(
            f"No limit is set on aging, and at this rating the mean aging rate reaches {number(fastest)}, which would use "
            f"a normal life in {life}. Keep such loads for rare emergencies."
        )
    notes = [Note("warning", text) for text in texts]
    notes += beyond_tables(unit.case.scenario, found.records)
    return [*notes, *overload_warnings(round(highest, 3)), *beyond_fit(unit.case.scenario, highest)]


def _bands(settings: Rating, question: RatingProblem, bands: Array) -> list[str]:
    cases = np.flatnonzero(np.isfinite(bands[0, 0]))
    if not cases.size:
        return []
    if settings.kind == "duration":
        return [
            f"Not every shorter overload keeps the limits. One that lasts {_spans(bands[..., 0])} h breaks a limit, "
            "since it ends before the next cooling stage has started. Start that stage earlier."
        ]
    if cases.size > _MOST_CASES_NAMED or question.dimensions == ("time",):
        noun = "hour" if question.dimensions == ("time",) else "case"
        where = (
            f"In {cases.size:,} of {counted(bands.shape[-1], noun)}, some loads between "
            f"{rounded_down(np.nanmin(bands))} and {rounded_up(np.nanmax(bands))} per unit break a limit; the "
            "result has them as band_start and band_end"
        )
    else:
        listed = "; ".join(
            f"{_spans(bands[..., case])} per unit{_place(question, case)}" for case in cases.tolist()
        )
        where = f"A limit is broken {listed}"
    return [
        f"Not every load below the rating keeps the limits. {where}. Such loads are too low to keep the next cooling "
        "stage running, and the winding is hotter without it. Start that stage earlier, or stay out of the band."
    ]


def _spans(bands: Array) -> str:
    spans = (f"from {rounded_down(low)} to {rounded_up(high)}" for low, high in bands.T if np.isfinite(low))
    return " and ".join(spans)


def _place(question: RatingProblem, case: int) -> str:
    return "".join(
        " " + _PLACES[name].format(question.coordinates[name][1][index])
        for name, index in zip(question.dimensions, np.unravel_index(case, question.shape), strict=True)
    )
