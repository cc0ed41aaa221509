"""A scenario's events on a run's clock, and those of them that act on its inputs: a change of load, and an outage."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from layered.common.notes import Note
from layered.inputs.clock import DAY, YEAR, seconds, stamp
from layered.inputs.series import Series
from layered.inputs.window import Resume
from layered.scenario.events import Event
from layered.scenario.operation import MEASURED_TEMPERATURES
from layered.scenario.schema import Scenario, complaint, resolved

_SLACK_S = 1e-3


class Timed(NamedTuple):
    key: str
    """Such as `events.0`."""
    event: Event
    start: float
    end: float
    """Infinite for what lasts, and the start for what is done at once."""

    def holds_at(self, time: float) -> bool:
        return self.start <= time + _SLACK_S < self.end

    def bears_on(self, series: Series) -> bool:
        first, last = series.edges[0] - _SLACK_S, series.edges[-1] - _SLACK_S
        return bool(self.start < last and (self.start >= first or self.end > first + 2 * _SLACK_S))


def timed_events(scenario: Scenario, series: Series, resume: Resume | None) -> list[Timed]:
    """In order of time. `after_years` counts from the start of the history, in years of 365 days."""
    found = []
    for index, event in enumerate(scenario.events or ()):
        if event.date is None:
            start = (resume.history_start if resume else series.edges[0]) + resolved(event.after_years) * YEAR
        elif series.dated or resume:
            start = seconds(event.date, series.timezone)
        elif event.kind == "oil_change":
            continue
        else:
            key = f"events.{index}.date"
            raise complaint(
                scenario, f"{key} needs a run with dates. Set operation.start, or give after_years.", key
            )
        found.append(Timed(f"events.{index}", event, start, start + event.length_days * DAY))
    return sorted(found, key=lambda timed: timed.start)


def with_events(scenario: Scenario, series: Series, events: list[Timed], resume: Resume | None) -> Series:
    """The inputs under these events, with a step starting at the start and the end of each."""
    notes = [note for timed in events for note in _notes(timed, series, resume)]
    events = [timed for timed in events if timed.event.kind != "oil_change" and timed.bears_on(series)]
    series = series.split_at(np.unique([time for timed in events for time in (timed.start, timed.end)]))
    for timed in events:
        if timed.event.kind not in ("load", "outage"):
            if timed.event.kind == "dryer" and "oil_moisture" in series.values:
                raise complaint(scenario, f"{timed.key} cannot dry oil whose water is measured.", timed.key)
            continue
        if measured := [key for key in MEASURED_TEMPERATURES if key in series.values]:
            raise complaint(
                scenario,
                f"a measured operation.{measured[0]} cannot answer to {timed.key}, which changes the load. "
                "Give an ambient in its place.",
                timed.key,
            )
        factor = np.ones(series.hours.size)
        factor[slice(*np.searchsorted(series.edges, np.array([timed.start, timed.end]) - _SLACK_S))] = (
            timed.event.factor or 0.0
        )
        series = series.with_loads_times(factor)
        if timed.event.kind == "outage":
            series = series.with_values(energised=series.values.get("energised", 1.0) * factor)
    return replace(series, notes=(*series.notes, *notes))


def _notes(timed: Timed, series: Series, resume: Resume | None) -> list[Note]:
    """Of an event outside the run. One within the history that the run continues has had its effect."""
    when = f" on {stamp(timed.start)[:10]}" if timed.event.date else ""
    name = f"The {timed.event.kind.replace('_', ' ')} event{when} ({timed.key})"
    if timed.event.kind == "oil_change":
        return []
    if timed.start >= series.edges[-1] - _SLACK_S:
        return [
            Note("warning", f"{name} comes after the end of this run, and has no part in it.", "later event")
        ]
    if timed.start >= (resume.history_start if resume else series.edges[0]) - _SLACK_S:
        return []
    if not timed.bears_on(series):
        return [
            Note("warning", f"{name} lies before the run, whose starting state is as the scenario gives it.")
        ]
    twice = " If the load that was given includes it already, remove it." * (timed.event.kind == "load")
    return [
        Note(
            "warning" if twice else "assumption", f"{name} lies before the run, and is still in force.{twice}"
        )
    ]
