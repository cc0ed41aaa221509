"""A life in decimal years: its record, its events, and how load and weather change from year to year."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from layered.case import Case, prepare
from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.equations.elementary import Floats
from layered.inputs.clock import DAY, HOUR, MEAN_YEAR, moment_at, seconds, span_text, stamp
from layered.inputs.events import TimedEvents, in_force, timeline
from layered.inputs.series import Series, every, holding
from layered.inputs.sources import Sources, series_given
from layered.loading import variant
from layered.scenario.events import Event
from layered.scenario.operation import MEASURED_TEMPERATURES, Steps
from layered.scenario.schema import Scenario, complaint, resolved
from layered.studies.life.priors import FUTURE_GROWTH, PAST_GROWTH, WARMING

YEAR_H = MEAN_YEAR / HOUR
YEAR_DAYS = MEAN_YEAR / DAY
SLACK = 2 / YEAR_DAYS
"""How far leap days can move a date from its place in the mean year."""
_START_OF_2000 = seconds(datetime(2000, 1, 1))
_MAY_LACK_S = 32 * DAY
"""A record this much short of whole years is filled up from its own start, which is the next season."""
_LONGEST_STEP_S = MEAN_YEAR / 73
_INSTANT = 1e-7
"""Times within these three seconds, in years, count as the same."""
_DRYING_STEPS = np.array([1, 2, 3, 4, 6, 9, 12, 15, 18, 21, 24]) / 12
"""After a drying starts or ends the water changes quickly, and the steps are shorter."""


def year_at(time: Floats) -> Floats:
    return 2000 + (time - _START_OF_2000) / MEAN_YEAR


def year_of(moment: datetime | int) -> float:
    """The decimal year of a moment. A whole number stands for that year's 1 January."""
    return float(year_at(seconds(datetime(moment, 1, 1) if isinstance(moment, int) else moment)))


def time_at(year: Floats) -> Floats:
    """The time in seconds since 1970."""
    return _START_OF_2000 + (year - 2000) * MEAN_YEAR


def moment_of(year: float) -> datetime:
    return moment_at(round(time_at(year))).replace(tzinfo=None)


def day_text(year: float) -> str:
    return f"{moment_of(year):%Y-%m-%d}"


def year_text(year: float) -> str:
    """The calendar year in which the time falls."""
    return str(math.floor(year + SLACK))


@dataclass(frozen=True)
class RepeatedRecord:
    """The record in `[operation]`, cut or filled to whole years so that it can stand for every year of a life."""

    case: Case
    """The unit under one round of the record."""
    years: int
    given_start: float
    given_end: float
    """The record as it was given starts and ends in these decimal years."""

    @property
    def start(self) -> float:
        return float(year_at(self.case.series.edges[0]))

    def between(self, first: float, last: float) -> Series:
        """The inputs from one time to another, both within one round."""
        series = self.case.series
        shift = math.floor((0.5 * (first + last) - self.start) / self.years) * self.years * MEAN_YEAR
        times, ends = series.edges + shift, time_at(np.array([first, last]))
        inner = times[np.searchsorted(times, ends[0] + 1.0) : np.searchsorted(times, ends[1] - 1.0)]
        edges = np.concatenate([ends[:1], inner, ends[1:]])
        steps = holding(times, edges + 0.5).clip(0, series.hours.size - 1)
        return replace(
            series, edges=edges, values={key: values[steps] for key, values in series.values.items()}
        )


def repeated_record(
    unit: Scenario, sources: Sources, today: datetime | None, short_allowed: bool
) -> RepeatedRecord:
    """Make the record repeat, for a `unit` with no events.

    A record with no dates is placed in the year of `today`, or else in this year.
    """
    _refuse_what_cannot_repeat(unit, sources)
    notes, has_length = [], sets_a_length(unit, sources)
    keys: dict[str, object] = {} if has_length else {"operation.duration_h": 1e-4}
    if not (given := sources.series(variant(unit, keys))).dated:
        keys["operation.start"] = start = datetime((today or date.today()).year, 1, 1)
        text = f"The load has no dates, so it is taken to be that of {start.year}. Set operation.start."
        notes.append(Note("assumption", text, "the load's year"))
    is_dated, given = given.dated, sources.series(variant(unit, keys))
    first, last = given.edges[[0, -1]]
    years = max(int((last - first + _MAY_LACK_S) // MEAN_YEAR), 1)
    if given.records and last - first + _MAY_LACK_S < MEAN_YEAR and not short_allowed:
        raise complaint(
            unit,
            f"the record covers only {span_text((last - first) / HOUR)} from {stamp(first)}, and a life needs every "
            "season, since a few hot days do most of the aging. Give a whole year. Or set "
            "life.repeat_short_record = true, which assumes that every season is like this record.",
            "life.repeat_short_record",
        )
    if last - first < years * 365 * DAY - HOUR:
        keys |= {"operation.years": years} | ({} if has_length else {"operation.duration_h": None})
        if given.records and years > 1:
            lacking = span_text((years * 365 * DAY - last + first) / HOUR)
            notes.append(
                Note(
                    "assumption",
                    f"The record lacks {lacking} of {years} years; its start fills them.",
                    "the record's missing days",
                )
            )
    case = prepare(variant(unit, keys), sources)
    series = _whole_years(case.series, years, notes)
    series = replace(series, notes=(*series.notes, *notes))
    return RepeatedRecord(
        case.on(series), years, float(year_at(first)), float(year_at(last if is_dated else first))
    )


def sets_a_length(unit: Scenario, sources: Sources) -> bool:
    """Whether the inputs have a length of their own, which a constant load need not."""
    has_steps = any(isinstance(source, Steps) for source in series_given(unit).values())
    return bool(has_steps or unit.operation.duration_h or unit.operation.end or sources.records(unit))


def _whole_years(series: Series, years: int, notes: list[Note]) -> Series:
    """Cut the record to its latest whole years, and stretch it by its leap days or their lack."""
    last = series.edges[-1]
    if last - series.edges[0] > years * MEAN_YEAR + DAY:
        series = series.split_at(np.array([last - years * MEAN_YEAR]))
        first = int(np.searchsorted(series.edges, last - years * MEAN_YEAR - 1e-3))
        values = {key: values[first:] for key, values in series.values.items()}
        series = replace(series, edges=series.edges[first:], values=values)
        text = f"The record's last {counted(years, 'whole year')}, from {stamp(series.edges[0])}, stand for the life."
        notes.append(
            Note(
                "assumption",
                f"{text} The part before would count its season twice.",
                "the record's last whole years",
            )
        )
    start = series.edges[0]
    series = replace(series, edges=start + (series.edges - start) * (years * MEAN_YEAR / (last - start)))
    if np.diff(series.edges).max() <= _LONGEST_STEP_S:
        return series
    return series.split_at(every(_LONGEST_STEP_S, start, series.edges[-1]))


def _refuse_what_cannot_repeat(unit: Scenario, sources: Sources) -> None:
    given = series_given(unit).keys() | sources.frame.keys()
    reasons = {
        key: "a measured temperature cannot follow the load as it grows, or as it was before the record. Give "
        "operation.ambient in its place; `layered fit` turns the measurements into the unit's own constants"
        for key in MEASURED_TEMPERATURES
        if key in given
    }
    if "oil_moisture" in given:
        reasons["oil_moisture"] = "a life follows the water itself. Give some readings as life.samples"
    if unit.operation.years:
        reasons["years"] = "a life runs from transformer.commissioned. Remove it"
    if unit.operation.load_growth_pct_per_year:
        reasons["load_growth_pct_per_year"] = (
            "give life.past_growth_pct_per_year and life.future_growth_pct_per_year"
        )
    for key, reason in reasons.items():
        raise complaint(unit, f"operation.{key} does not apply to `life`: {reason}.", f"operation.{key}")


def life_events(events: Sequence[Event], table: str, commissioned: float) -> TimedEvents:
    """Place a table's events in a life, where `after_years` counts calendar years from commissioning."""
    return timeline(events, table, float(time_at(commissioned)), MEAN_YEAR)


@dataclass(frozen=True)
class Timeline:
    """The dates of a life as decimal years, its events, and how load and weather change from year to year."""

    record: RepeatedRecord
    commissioned: float
    today: float
    horizon: float
    events: TimedEvents
    """The times of the events are in seconds, as in a run."""
    more_growth_pct: float = 0.0
    """What an option adds to the future growth, from today on."""

    @property
    def oil_changes(self) -> list[float]:
        return [float(year_at(start)) for _, event, start in self.events if event.kind == "oil_change"]

    def anniversaries(self, first: float, last: float) -> Array:
        """The anniversaries of the record's start, which are the only times at which growth and warming act."""
        start = self.record.start
        return start + np.arange(math.ceil(first - start), math.floor(last - start) + 1, dtype=float)

    def edges(self, first: float, last: float, with_events: bool = True) -> Array:
        """List the two times, and those between them at which anything changes."""
        times = [self.anniversaries(first, last)]
        for timed in self.events if with_events else ():
            event, start, end = timed.event, year_at(timed.start), year_at(timed.end)
            if event.kind != "oil_change":
                times.append(np.array([start, end]))
            if event.kind in ("dry_out", "dryer"):
                times += [start + _DRYING_STEPS, end + _DRYING_STEPS[3:7]]
        inner = np.sort(np.concatenate(times))
        inner = inner[(inner > first + _INSTANT) & (inner < last - _INSTANT)]
        inner = inner[np.diff(inner, prepend=first) > _INSTANT]
        return np.array([first, *inner, last] if last > first else [first])

    def same_until(self, other: "Timeline") -> float:
        """Find the last anniversary up to which this unit's other timeline is the same, or else give today."""
        parts = self.horizon if other.more_growth_pct == self.more_growth_pct else self.today
        parts = min([parts, *(year_at(timed.start) for timed in set(self.events) ^ set(other.events))])
        return float(max([self.today, *self.anniversaries(self.today, parts - _INSTANT)]))

    def in_force(self, time: float) -> list[Event]:
        return in_force(self.events, float(time_at(time + 2 * _INSTANT)))

    def dry_outs(self, first: float, last: float) -> list[Event]:
        """The dry-outs from the first time on, and before the last."""
        return [
            event
            for _, event, start in self.events
            if event.kind == "dry_out" and first <= year_at(start) + 2 * _INSTANT < last
        ]

    def _years_from_record(self, time: float) -> tuple[int, int]:
        """Count the whole years by which the time lies before the record, and after it."""
        year = math.floor(time + 2 * _INSTANT - self.record.start)
        return max(-year, 0), max(year - self.record.years + 1, 0)

    def growth(self, time: float, values: Mapping[str, Floats]) -> Floats:
        """The load over the record's, without events."""
        before, after = self._years_from_record(time)
        begun = min(after, self._years_from_record(self.today - SLACK)[1])
        past, future = (1 + values[key] / 100 for key in (PAST_GROWTH, FUTURE_GROWTH))
        return past**-before * future**begun * (future + self.more_growth_pct / 100) ** (after - begun)

    def load(self, time: float, values: Mapping[str, Floats]) -> Floats:
        """The load over the record's."""
        factors = [resolved(event.factor) for event in self.in_force(time) if event.kind == "load"]
        return self.growth(time, values) * math.prod(factors)

    def warming(self, time: float, values: Mapping[str, Floats]) -> Floats:
        """The ambient over the record's, in K."""
        return values[WARMING] * self._years_from_record(time)[1] / 10
