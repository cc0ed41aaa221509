"""The timeline of a unit's events, which a run, its history and a life share, and their effect on the inputs."""

import math
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from layered.common.notes import Note
from layered.inputs.clock import DAY, HOUR, YEAR, seconds, span_text
from layered.inputs.series import Series
from layered.scenario.events import Event
from layered.scenario.operation import MEASURED_TEMPERATURES
from layered.scenario.schema import Scenario, complaint, resolved

_SLACK_S = 1e-3
_IN_FORCE, _REMEMBERED, _LATER = "an earlier event in force", "the history's events in force", "later event"
PASSING_TOPICS = (_REMEMBERED, _LATER)
"""Notes on these topics may cease to be true, so a history does not keep them. Each part makes its own."""


class TimedEvent(NamedTuple):
    """An event at its place in time, in seconds since 1970."""

    key: str
    """The scenario's key, such as `events.0`. It is empty for an event that only a history remembers."""
    event: Event
    start: float

    @property
    def end(self) -> float:
        """The end is infinite for what lasts, and is the start for what is done at once."""
        return self.start + self.event.length_days * DAY

    def bears_on(self, series: Series) -> bool:
        """Whether it happens or is in force during these inputs, or in the gap that a history leaves before them."""
        first = (series.edges[0] if series.resumed_at is None else series.resumed_at) - _SLACK_S
        last = series.edges[-1] - _SLACK_S
        return bool(self.start < last and (self.start >= first or self.end > first + 2 * _SLACK_S))


TimedEvents = tuple[TimedEvent, ...]
"""The events of a timeline stand in order of time."""


def timeline(
    events: Sequence[Event], table: str, origin: float, year: float, zone: tzinfo | None = None
) -> TimedEvents:
    """Place the events of a scenario's table. `after_years` counts the study's own years, from `origin`."""
    return in_order(
        TimedEvent(
            f"{table}.{index}",
            event,
            seconds(event.date, zone) if event.date else origin + resolved(event.after_years) * year,
        )
        for index, event in enumerate(events)
    )


def in_order(events: Iterable[TimedEvent]) -> TimedEvents:
    return tuple(sorted(events, key=lambda timed: timed.start))


def in_force(events: Iterable[TimedEvent], time: float) -> list[Event]:
    return [timed.event for timed in events if timed.start <= time + _SLACK_S < timed.end]


def run_timeline(
    scenario: Scenario, series: Series, history_start: float, remembered: TimedEvents
) -> tuple[TimedEvents, list[Note]]:
    """The events of a run, with those that its history has met, and notes on any that do not simply take place.

    An event of the scenario stands in for a remembered one of its kind and date, so that none is met twice.
    """
    own, notes = [], []
    as_of = seconds(scenario.aging.as_of) if scenario.aging.as_of else math.inf
    for timed in timeline(scenario.events or (), "events", history_start, YEAR, series.timezone):
        ahead = seconds(timed.event.date) - as_of if timed.event.date else -math.inf
        if ahead >= 0 and scenario.aging.events_from_as_of:
            text = f"{_name(timed)} acts {span_text(ahead / HOUR)} into the run, counted from aging.as_of."
            notes.append(Note("assumption", text, "events dated from aging.as_of"))
            own.append(timed._replace(start=history_start + ahead))
        elif not timed.event.date or series.dated or series.resumed_at is not None:
            own.append(timed)
            if ahead >= 0 and abs(as_of - history_start) > DAY and timed.event.kind != "oil_change":
                text = f"{_name(timed)} is placed on the record's clock, though the life counts from aging.as_of."
                advice = "To count it from there too, set aging.events_from_as_of = true."
                notes.append(Note("warning", f"{text} {advice}", "event on the record's clock"))
        elif timed.event.kind != "oil_change":
            key = f"{timed.key}.date"
            text = f"{key} needs a run with dates. Set operation.start, or give after_years."
            raise complaint(scenario, text, key)

    events = []
    resumed_at = series.edges[0] if series.resumed_at is None else series.resumed_at
    met = [timed for timed in remembered if timed.start < resumed_at - _SLACK_S]
    for timed in own:
        if same := [other for other in met if _is_same(timed, other)]:
            events.append(timed._replace(start=same[0].start))
        else:
            events.append(timed)
            notes += _new_event_notes(timed, series, history_start, resumed_at)
    for timed in remembered:
        if any(_is_same(timed, other) for other in own):
            continue
        notes += _unlisted_event_notes(timed, series, timed in met)
        if timed in met and (timed.event.kind != "preservation" or scenario.transformer.preservation):
            events.append(timed)
    for timed in events:
        in_gap_s = min(timed.end, series.edges[0]) - max(timed.start, resumed_at)
        if timed.event.kind == "dryer" and in_gap_s > _SLACK_S:
            text = f"{_name(timed)} runs in the gap between the inputs, where it is not simulated."
            notes.append(
                Note("warning", f"{text} Fill the gap to count the water that it took.", "event in gap")
            )
    return in_order(events), notes


def with_events(scenario: Scenario, series: Series, events: TimedEvents) -> Series:
    """The inputs under these events, with a step starting at the start and the end of each."""
    acting = [timed for timed in events if timed.event.kind != "oil_change" and timed.bears_on(series)]
    series = series.split_at(np.unique([time for timed in acting for time in (timed.start, timed.end)]))
    for timed in acting:
        if timed.end <= series.edges[0] + _SLACK_S:
            continue
        if measured := _overruled_by(timed.event, series):
            if not timed.key:
                continue
            text = f"{timed.key} cannot dry oil whose water is measured."
            if timed.event.kind != "dryer":
                text = (
                    f"a measured operation.{measured} cannot answer to {timed.key}, which changes the load. "
                    "Give an ambient in its place."
                )
            raise complaint(scenario, text, timed.key)
        if timed.event.kind in ("load", "outage"):
            first, stop = np.searchsorted(series.edges, np.array([timed.start, timed.end]) - _SLACK_S)
            factor = np.ones(series.hours.size)
            factor[first:stop] = timed.event.factor or 0.0
            series = series.with_loads_times(factor)
            if timed.event.kind == "outage":
                series = series.with_values(energised=series.values.get("energised", 1.0) * factor)
    return series


def _overruled_by(event: Event, series: Series) -> str | None:
    """The measured series, if any, that leaves the event nothing to act on."""
    rivals = {"load": MEASURED_TEMPERATURES, "outage": MEASURED_TEMPERATURES, "dryer": ("oil_moisture",)}
    return next((key for key in rivals.get(event.kind, ()) if key in series.values), None)


def _is_same(one: TimedEvent, other: TimedEvent) -> bool:
    """Dates are compared as written too, since the parts of a history may be on different clocks."""
    same_date = one.event.date is not None and one.event.date == other.event.date
    return one.event.kind == other.event.kind and (same_date or abs(one.start - other.start) <= 1)


def _name(timed: TimedEvent) -> str:
    kind = timed.event.kind.replace("_", " ")
    if timed.event.date:
        kind += f" event on {timed.event.date:%Y-%m-%d}"
    else:
        kind += f" event after {timed.event.after_years:g} years"
    return f"The {kind} ({timed.key})" if timed.key else f"The history's {kind}"


def _new_event_notes(
    timed: TimedEvent, series: Series, history_start: float, resumed_at: float
) -> list[Note]:
    """What to say of a scenario's event that lies outside the run, and that no history has met."""
    name, kind, time = _name(timed), timed.event.kind, timed.start + _SLACK_S
    if kind == "oil_change" or series.edges[0] <= time < series.edges[-1]:
        return []
    if time >= series.edges[-1]:
        text = f"{name} comes after the end of this run, and has no part in it."
        return [Note("warning", text, _LATER)]
    if time >= resumed_at:
        text = f"{name} lies in the gap between the inputs, and is carried out at the gap's end."
        return [Note("assumption", text, "a dry-out at the gap's end")] if kind == "dry_out" else []
    if time >= history_start:
        effect = "It counts only from here on." if timed.bears_on(series) else "It has no effect."
        text = f"{name} lies within the earlier result, which ran without it. {effect}"
        return [Note("warning", f"{text} To count it in full, run that part again.", "missed event")]
    if not timed.bears_on(series):
        text = f"{name} lies before the run, whose starting state is as the scenario gives it."
        return [Note("warning", text, "earlier event")]
    text = f"{name} lies before the run, and is still in force."
    if kind == "load":
        advice = "If the load that was given includes it already, remove it."
        return [Note("warning", f"{text} {advice}", _IN_FORCE)]
    return [Note("assumption", text, _IN_FORCE)]


def _unlisted_event_notes(timed: TimedEvent, series: Series, is_met: bool) -> list[Note]:
    """What to say of an event that an earlier part of the history had, and this scenario does not repeat."""
    name, event = _name(timed), timed.event
    if event.kind == "oil_change" or event.factor == 1 or not timed.bears_on(series):
        return []
    if not is_met:
        text = f"{name} was still to come, and this scenario does not list it, so it does not take place."
        return [Note("warning", text, "missed event")]
    if measured := _overruled_by(event, series):
        text = f"{name} is not applied while operation.{measured} is measured."
        return [Note("assumption", text, "measurements overrule an event")]
    if event.kind == "load":
        text = (
            f"{name} is still in force, and multiplies the load by {event.factor:g}. If the load that was "
            "given includes it already, list the event again with factor = 1."
        )
        return [Note("warning", text, _REMEMBERED)]
    return [Note("assumption", f"{name} is still in force.", _REMEMBERED)]
