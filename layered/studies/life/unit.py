"""What is known of a life before it is solved: the unit as commissioned, its priors and its samples."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from layered.case import Case
from layered.common.notes import Note, counted
from layered.errors import ScenarioError
from layered.inputs.events import TimedEvents, in_order
from layered.inputs.sources import Sources
from layered.loading import variant
from layered.outputs.cautions import input_notes, liquid_notes
from layered.scenario.life import Life, SampleFile
from layered.scenario.schema import Scenario, complaint, origin, resolved, study_table
from layered.studies.effect import refuse_idle
from layered.studies.life.evidence import Evidence, FurfuralFall, interpret
from layered.studies.life.laboratory import Laboratory, read_laboratory
from layered.studies.life.priors import INGRESS, Priors, priors_for, water_moves
from layered.studies.life.samples import Sample, listed_samples, starting_values
from layered.studies.life.timeline import (
    SLACK,
    Timeline,
    day_text,
    life_events,
    repeated_record,
    time_at,
    year_at,
    year_of,
)

DO_NOTHING = "do nothing"
"""The name of the timeline that the options are compared with."""
YEARS_AHEAD = 60
NO_OIL_SAMPLE: dict[str, Any] = {
    f"moisture.{key}": None for key in ("initial_oil_ppm", "sample_temperature_c", "sample_referred_to_20_c")
}
_OLDEST_YEARS = 140
_HOTTEST_SAMPLE_C = 100


@dataclass(frozen=True)
class CommissionedUnit:
    """A unit as it was new, with one value for each uncertain key."""

    scenario: Scenario
    """The scenario keeps its `[life]` table and its events."""
    timelines: dict[str, Timeline]
    """The first timeline is that of doing nothing, and each option has another."""

    @property
    def timeline(self) -> Timeline:
        return self.timelines[DO_NOTHING]

    @property
    def case(self) -> Case:
        """The new unit under one round of its record."""
        return self.timeline.record.case


def as_new(
    scenario: Scenario,
    settings: Mapping[str, Any],
    sources: Sources,
    last_sample: float,
    today: float | None = None,
) -> CommissionedUnit:
    """Make the new unit with these values of the uncertain keys.

    `today` is by default the scenario's, or the latest of the record's end, the last sample and commissioning.
    """
    keys = dict(settings)
    if not keys[INGRESS] and not scenario.moisture.ingress_pct_per_year:
        del keys[INGRESS]  # which not every unit may be given
    settled = variant(scenario, keys, keep=("life",))
    life = resolved(settled.life)
    if (commissioning := settled.transformer.commissioning) is None:
        text = "transformer.commissioned is missing. Give the year or the date on which the unit entered service."
        raise complaint(scenario, text, "transformer.commissioned")
    commissioned = year_of(commissioning)
    record = repeated_record(
        variant(settled, _new_paper(settled, life)), sources, life.today, life.repeat_short_record
    )
    if today is None:
        today = year_of(life.today) if life.today else max(record.given_end, last_sample, commissioned)
    if commissioned > today + SLACK:
        text = f"transformer.commissioned, {day_text(commissioned)}, is after today, {day_text(today)}."
        raise complaint(scenario, text, "transformer.commissioned")
    horizon = max(today + YEARS_AHEAD, year_of(life.until) if life.until else today)

    events = life_events(settled.events or (), "events", commissioned)
    timeline = Timeline(record, commissioned, max(today, commissioned), horizon, events)
    _refuse_early(settled, events, commissioned, "commissioning")
    timelines = {DO_NOTHING: timeline}
    for name, option in (life.options or {}).items():
        table = f"life.options.{name}"
        if name == DO_NOTHING:
            raise complaint(
                scenario, f"{table}: every option is compared with that. Choose another name.", table
            )
        _check_kinds(settled, table, [event.model_dump(exclude_none=True) for event in option.events])
        own = life_events(option.events, f"{table}.events", commissioned)
        _refuse_early(settled, own, today, "today")
        growth = option.future_growth_pct_per_year
        timelines[name] = replace(
            timeline,
            events=in_order(
                [*events, *(done._replace(start=max(done.start, float(time_at(today)))) for done in own)]
            ),
            more_growth_pct=0.0 if growth is None else growth - life.future_growth_pct_per_year,
        )
    return CommissionedUnit(settled, timelines)


def _new_paper(scenario: Scenario, life: Life) -> dict[str, Any]:
    """The keys that make the paper new. Fixed water stays what the scenario says."""
    keys: dict[str, Any] = {"events": None, "aging.initial_dp": life.new_dp}
    keys |= {f"windings.{index}.initial_dp": None for index in range(len(scenario.windings or ()))}
    if water_moves(scenario):
        keys |= NO_OIL_SAMPLE | {"moisture.initial_paper_pct": life.new_paper_pct}
    if life.new_dp <= scenario.aging.end_dp:
        raise complaint(scenario, "life.new_dp must be above aging.end_dp.", "life.new_dp")
    return keys


def _check_kinds(scenario: Scenario, table: str, events: list[dict[str, Any]]) -> None:
    """An option's events must suit the unit as the scenario's own must."""
    try:
        variant(scenario, {"events": events or None})
    except ScenarioError as error:
        raise complaint(scenario, f"{table}.{error.reason}", error.under(table).key) from None


def _refuse_early(scenario: Scenario, events: TimedEvents, earliest: float, what: str) -> None:
    for key, event, time in events:
        if (start := float(year_at(time))) < earliest - SLACK:
            advice = (
                "What was done already belongs in [[events]]." if what == "today" else "Check both dates."
            )
            counting = "" if event.date else " In a life, after_years counts from commissioning."
            text = f"{key} is on {day_text(start)}, before {what} on {day_text(earliest)}.{counting} {advice}"
            raise complaint(scenario, text, key)


@dataclass(frozen=True)
class LifeStudy:
    """Everything that is known of a life before it is solved."""

    scenario: Scenario
    life: Life
    sources: Sources
    priors: Priors
    unit: CommissionedUnit
    """The central case."""
    evidence: list[Evidence]
    """Every sample is here, in order of time, whether or not it counts."""
    falls: list[FurfuralFall]
    next_test: list[Evidence]
    notes: list[Note]

    @property
    def draws(self) -> int:
        return self.life.draws if self.priors.distributions else 1


def life_table(scenario: Scenario) -> Life:
    """The `[life]` table, which a unit with a date of commissioning need not have."""
    if scenario.life is None and scenario.transformer.commissioned is not None:
        return Life()
    return study_table(scenario, scenario.life, "life", "in-service")


def own_laboratory(scenario: Scenario) -> Laboratory | None:
    """This unit's rows of the table that the scenario names, if it names one."""
    if not isinstance(spec := life_table(scenario).samples, SampleFile):
        return None
    name = scenario.transformer.name
    return read_laboratory(spec, origin(scenario).folder, [name] if name else [], alone=True)


def prepare_study(
    scenario: Scenario, sources: Sources, samples: Sequence[Sample], in_fleet: bool = False
) -> LifeStudy:
    """Prepare a life with the `samples` from a laboratory's table, and those that the scenario itself has.

    A sample from outside the unit's years is refused, or `in_fleet` left out with a warning.
    """
    life, as_of = life_table(scenario), scenario.aging.as_of
    samples = [*samples, *(listed_samples(life.samples) if isinstance(life.samples, tuple) else ())]
    if as_of:
        samples += starting_values(scenario, year_of(as_of))
    priors = priors_for(scenario, life)
    last_sample = max((sample.year for sample in samples), default=-math.inf)
    unit = as_new(scenario, priors.central, sources, last_sample)
    timeline, notes = unit.timeline, input_notes(unit.case)
    if not as_of:
        samples += starting_values(scenario, max(timeline.record.given_start, timeline.commissioned))
    outside = [
        each for each in samples if not timeline.commissioned - SLACK <= each.year <= timeline.today + SLACK
    ]
    if in_fleet and outside:
        samples = [sample for sample in samples if sample not in outside]
        text = f"Not counted, since from before commissioning or after life.today: {some_of(outside)}."
        notes.append(Note("warning", text, "samples outside the life"))
    _refuse_dates(unit, life, samples)
    _refuse_idle_keys(unit, priors, sources)

    distinct = sorted(
        {(each.year, each.reading): each for each in samples}.values(), key=lambda each: each.year
    )
    evidence, falls, next_test = interpret(
        distinct, unit.scenario, unit.case.model, timeline.oil_changes, timeline.today
    )
    waters = [(each.value, each.temperature_c) for each in distinct if each.quantity == "water_ppm"]
    notes += [
        *liquid_notes(scenario, waters),
        *_sample_notes(evidence, len(samples), life),
        *_timeline_notes(unit, life),
    ]
    return LifeStudy(scenario, life, sources, priors, unit, evidence, falls, next_test, notes)


def _refuse_dates(unit: CommissionedUnit, life: Life, samples: Sequence[Sample]) -> None:
    timeline, scenario = unit.timeline, unit.scenario
    for sample in samples:
        if sample.year < timeline.commissioned - SLACK:
            text = (
                f"the sample of {sample} is from before commissioning on {day_text(timeline.commissioned)}."
            )
            raise complaint(scenario, f"{text} Check both dates, and that it is this unit's.", "life.samples")
        if sample.year > timeline.today + SLACK:
            text = f"the sample of {sample} is from after life.today, {day_text(timeline.today)}. Check both dates."
            raise complaint(scenario, text, "life.today")
    if life.until and year_of(life.until) <= timeline.today:
        raise complaint(
            scenario, f"life.until must lie after today, {day_text(timeline.today)}.", "life.until"
        )
    if timeline.today - timeline.commissioned > _OLDEST_YEARS:
        text = f"the unit would be over {_OLDEST_YEARS} years old on {day_text(timeline.today)}. Check the dates."
        raise complaint(scenario, text, "transformer.commissioned")


def _refuse_idle_keys(unit: CommissionedUnit, priors: Priors, sources: Sources) -> None:
    """Refuse an uncertain key with no effect. Keys of the events and of `[life]` lie outside the case that is compared."""
    for key in priors.others:
        if not key.startswith(("life.", "events.", "transformer.commissioned")):
            ends = priors.values(np.outer([-1.0, 1.0], np.ones(len(priors.distributions))))
            refuse_idle(
                unit.case.scenario, sources, "compiled", key, [[{key: end} for end in ends[key].tolist()]]
            )


def _sample_notes(evidence: Sequence[Evidence], given: int, life: Life) -> Iterator[Note]:
    samples = [each.sample for each in evidence]
    if repeats := given - len(samples):
        yield Note(
            "repair", f"{counted(repeats, 'sample')} repeated another on the same date. Each counts once."
        )
    for why in dict.fromkeys(each.why for each in evidence if each.side is None):
        left_out = [each.sample for each in evidence if each.side is None and each.why == why]
        yield Note("warning", f"Not counted, since {why}: {some_of(left_out)}.", "samples not counted")
    if life.draws == 1 and any(each.counts for each in evidence):
        yield Note("warning", "With life.draws = 1 there is only the central case, and no sample moves it.")
    if hot := [sample for sample in samples if (sample.temperature_c or 0) > _HOTTEST_SAMPLE_C]:
        yield Note("warning", f"Oil is seldom sampled so hot. Is it in °F? {some_of(hot)}.", "a hot sample")
    if future := [sample for sample in samples if sample.year > year_of(datetime.now()) + SLACK]:
        yield Note("warning", f"Dated in the future: {some_of(future)}.", "samples from the future")


def some_of(samples: Sequence[Sample], most: int = 2) -> str:
    """Name the first few samples, and count the rest."""
    rest = f"; and {len(samples) - most} more" if len(samples) > most else ""
    return "; ".join(map(str, samples[:most])) + rest


def _timeline_notes(unit: CommissionedUnit, life: Life) -> Iterator[Note]:
    timeline, model = unit.timeline, unit.case.model
    if life.today is None:
        text = f"Today is {day_text(timeline.today)}, the data's last day. For another, set life.today."
        yield Note("assumption", text, "the data's last day as today")
    if timeline.commissioned > timeline.record.given_end + SLACK:
        text = (
            f"The record ends before commissioning on {day_text(timeline.commissioned)}. Is it this unit's?"
        )
        yield Note("warning", text)
    if model.has_oil and not model.water_moves:
        text = "The moisture is fixed, so the paper has the scenario's starting water all its life."
        yield Note("assumption", text, "fixed water for life")
    elif model.has_oil and not unit.scenario.transformer.preservation:
        text = (
            "Without transformer.preservation the defaults are the article's, with no air and no ingress of water. "
            'For a unit in service set it to "free_breathing", "membrane" or "sealed".'
        )
        yield Note("warning", text, "no preservation")
    for key, event, time in dict.fromkeys(done for each in unit.timelines.values() for done in each.events):
        start = float(year_at(time))
        if start >= timeline.horizon:
            yield Note("warning", f"{key} is on {day_text(start)}, beyond the horizon, so it has no effect.")
        elif event.kind == "load" and start < timeline.record.given_end - SLACK:
            text = (
                f"{key} multiplies the load from {day_text(start)} on, the record's too. If the record has the new "
                f"load already, set operation.load_scale = {1 / (event.factor or 1):.4g}."
            )
            yield Note("warning", text)
        if event.date is None:
            text = f"{key} is taken as {day_text(start)}: after_years counts from commissioning."
            yield Note("assumption", text, "after_years from commissioning")
