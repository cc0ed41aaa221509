"""What a rating must say besides its answer."""

from collections.abc import Sequence
from math import inf

import numpy as np

from layered.common.notes import Note
from layered.outputs.cautions import beyond_fit, overload_warnings, runs_cool
from layered.outputs.wording import listed
from layered.scenario.schema import Scenario
from layered.scenario.studies import Rating
from layered.solvers.model import beyond_tables
from layered.studies.rating.roots import RatingProblem, Ratings
from layered.studies.rating.unit import RatedUnit
from layered.studies.rating.variables import NO_LIMIT

_NEAR_BUBBLING_K = 10.0
_FAST_AGING = 10.0


def rating_notes(
    unit: RatedUnit, settings: Rating, problem: RatingProblem, reported: Sequence[Ratings]
) -> list[Note]:
    """Warn of whatever is doubtful in any of the `reported` ratings."""
    ratings, scenario, warnings = Ratings.joined(reported), unit.case.scenario, {}
    load, _, _, rate, _ = ratings.reached[:, ~ratings.broken]
    highest = float(load.max(initial=0))
    if np.isfinite(reported[0].bands).any():
        what = "shorter overloads" if problem.finds_time else "lower loads"
        warnings["unsafe lower loads"] = (
            f"With the next cooling stage still off, some {what} break a limit. Beyond the figure for the "
            "thermostat, force all the cooling on."
        )
    if not problem.finds_time and (ratings.limited_by == NO_LIMIT).any():
        warnings["no limit binds"] = "No limit binds before the end of the model's range. Set a limit."
    margin = ratings.least_margin[~ratings.broken].min(initial=inf) if unit.model.has_oil else inf
    at = "At some of these ratings" if problem.dimensions else "At this rating"
    if margin < -0.01:
        warnings["bubbling"] = (
            f"{at} bubbles can form: a layer is {-margin:.1f} K over its bubbling temperature. "
            "Raise rating.min_bubbling_margin_k."
        )
    elif margin < _NEAR_BUBBLING_K:
        near = f"comes within {margin:.1f} K of" if margin >= 0.05 else "reaches"
        warnings["near bubbling"] = (
            f"{at} a layer {near} its bubbling temperature. "
            f"For a margin, set rating.min_bubbling_margin_k = {_NEAR_BUBBLING_K:g}."
        )
    if unit.limits.max_aging_rate == inf and (fastest := rate.max(initial=0)) > _FAST_AGING:
        warnings["fast aging"] = (
            f"The paper ages up to {fastest:,.0f} times as fast as normal. Keep such loads for rare emergencies."
        )
    return [
        # Every other kind has the load rise to a limit, even where that lies below the nameplate's rating.
        *runs_cool(scenario, highest if settings.kind == "continuous" else inf),
        *(Note("warning", text, topic) for topic, text in warnings.items()),
        *beyond_tables(scenario, reported[0].records),
        *overload_warnings(round(highest, 3)),
        *beyond_fit(scenario, highest),
    ]


def events_left_out(scenario: Scenario) -> list[Note]:
    """Warn that a rating for set conditions, which has no date, does not follow the scenario's events."""
    events = enumerate(scenario.events or ())
    if not (names := [f"events.{at} ({event.kind})" for at, event in events if event.kind != "oil_change"]):
        return []
    text = f'This rating has no date, so it leaves out {listed(names)}. To follow events, set kind = "cycle" or "dynamic".'
    return [Note("warning", text, "events left out")]
