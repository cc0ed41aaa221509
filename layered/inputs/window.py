"""The stretch of time that a run's inputs cover."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from layered.common.notes import Note
from layered.errors import InputError
from layered.inputs.clock import (
    DAY,
    HOUR,
    UNDATED_START,
    YEAR,
    StatedOffsets,
    moment_at,
    seconds,
    span_text,
    stamp,
)
from layered.inputs.events import TimedEvents
from layered.inputs.files.dates import standard_offset
from layered.inputs.series import Record
from layered.scenario.operation import Operation


@dataclass(frozen=True)
class Resume:
    """Where an earlier result left off, in seconds since 1970."""

    at: float
    history_start: float
    growth_start: float | None
    """The earlier run's load began to grow at this time, if it grew."""
    timezone: tzinfo | None = None
    events: TimedEvents = ()
    """The events that the history has met, and those that its last scenario had still to come."""


@dataclass(frozen=True)
class Window:
    start: float
    end: float
    records: dict[str, Record]
    """The records are all on one clock."""
    pattern_start: float
    """A pattern of `steps` begins at this time."""
    dated: bool
    timezone: tzinfo | None
    notes: tuple[Note, ...]


def find_window(
    operation: Operation, records: dict[str, Record], steps_s: float, resume: Resume | None
) -> Window:
    """Find the time that the run covers. `steps_s` is the length of the longest `steps` series, or 0."""
    notes: list[Note] = []
    timezone = _local_clock(operation, records, resume)
    dated = {key: record for key, record in records.items() if record.clock != "elapsed"}
    dated = {key: record for key, record in dated.items() if not record.typical_year} or (
        {} if operation.start or resume else dated
    )
    dated = _on_one_clock(dated, timezone, notes)
    records = records | dated
    asked_start = None if operation.start is None else seconds(operation.start, timezone)
    asked_end = None if operation.end is None else seconds(operation.end, timezone)

    if dated:
        start = max(asked_start or -np.inf, *(record.times[0] for record in dated.values()))
    elif asked_start is not None:
        start = asked_start
    elif asked_end is not None and not resume:
        raise InputError(
            "operation.end needs operation.start here, since no series has dates. Or give duration_h."
        )
    else:
        start = UNDATED_START if not resume else resume.history_start if operation.years else resume.at
    pattern_start, start = start, _resumed(start, resume, bool(dated), operation, notes)

    placed = {key: _placed_at(record, pattern_start) for key, record in records.items()}
    if dated and (undated := [record.label for record in records.values() if record.clock == "elapsed"]):
        notes.append(
            Note(
                "assumption",
                f"{undated[0]} has no dates, so it is taken to start at {stamp(start)}.",
                "an undated series' start",
            )
        )
    ends = [record.end for key, record in placed.items() if key in dated or not record.typical_year]
    if operation.duration_h:
        asked_end = start + operation.duration_h * HOUR
    if asked_end is not None:
        ends.append(asked_end)
    if not ends:
        year = 365 * DAY if operation.years or records else 0.0
        if not (steps_s or year):
            raise InputError("Nothing sets the length of the run. Give operation.duration_h, or a load file.")
        ends.append(start + (steps_s or year))
    end = min(ends)
    if end <= start:
        raise InputError(_no_time_left(placed, asked_start, asked_end, resume))
    _note_cuts(placed, dated, (asked_start, asked_end), (pattern_start, end), notes)
    placed = {key: _every_year(r, start, end) if r.typical_year else r for key, r in placed.items()}
    is_dated = bool(dated) or operation.start is not None
    return Window(start, end, placed, pattern_start, is_dated, timezone, tuple(notes))


def _local_clock(operation: Operation, records: dict[str, Record], resume: Resume | None) -> tzinfo | None:
    """A named zone, or else the first offsets of the records, of the start or of the history, or else UTC."""
    zones = [record.timezone for record in records.values()]
    if named := [zone for zone in zones if isinstance(zone, ZoneInfo)]:
        return named[0]
    if next((record.clock for record in records.values() if record.clock != "elapsed"), None) == "unzoned":
        return None  # the leading record is taken as written, and daily patterns must keep step with it
    if operation.start and (ahead := operation.start.utcoffset()) is not None:
        zones.append(StatedOffsets((ahead.total_seconds(),)) if ahead else UTC)
    if resume:
        zones.append(resume.timezone)
    return next((zone for zone in zones if zone not in (None, UTC)), UTC if UTC in zones else None)


def _placed_at(record: Record, start: float) -> Record:
    return record.shifted(start - record.times[0]) if record.clock == "elapsed" else record


def _every_year(record: Record, start: float, end: float) -> Record:
    """A typical year, laid over each calendar year of the run. In a leap year, 28 February comes twice."""
    if record.end - record.times[0] < 363 * DAY:
        if record.times[0] <= start and end <= record.end:
            return record
        record = _whole_year(record)
    into_year = record.times - seconds(datetime(moment_at(record.times[record.times.size // 2]).year, 1, 1))
    rows = np.flatnonzero((into_year >= 0) & (into_year < 365 * DAY))
    times, taken = [], []
    for year in range(moment_at(start).year - 1, moment_at(end).year + 2):
        first = seconds(datetime(year, 1, 1))
        extra = seconds(datetime(year + 1, 1, 1)) - first - 365 * DAY
        early, late = rows[into_year[rows] < 59 * DAY], rows[into_year[rows] >= 59 * DAY - extra]
        times += [first + into_year[early], first + extra + into_year[late]]
        taken += [early, late]
    order, all_times = np.concatenate(taken), np.concatenate(times)
    return replace(
        record,
        times=all_times,
        end=all_times[-1] + HOUR,
        values=record.values[order],
        filled=record.filled[order],
    )


def _whole_year(record: Record) -> Record:
    """Pad the record with a missing reading for each hour of the year that the record does not reach."""
    hours = seconds(datetime(moment_at(record.times[record.times.size // 2]).year, 1, 1)) + np.arange(
        0, YEAR, HOUR
    )
    before, after = hours[hours < record.times[0]], hours[hours >= record.end]
    added = before.size, after.size
    return replace(
        record,
        times=np.concatenate([before, record.times, after]),
        values=np.pad(record.values, added, constant_values=np.nan),
        filled=np.pad(record.filled, added),
    )


def _resumed(
    start: float, resume: Resume | None, has_dates: bool, operation: Operation, notes: list[Note]
) -> float:
    if resume is None or operation.years:
        return start
    if start > resume.at + 1e-3:
        text = (
            f"The earlier result ends at {stamp(resume.at)} and these inputs start {span_text((start - resume.at) / HOUR)} "
            "later. The unit's state is carried across, and no aging is counted for the gap."
        )
        notes.append(Note("warning", text, "gap in the history"))
    elif start < resume.at - 1e-3 and has_dates:
        notes.append(
            Note(
                "assumption",
                f"Inputs before {stamp(resume.at)} are skipped: the earlier result has them.",
                "overlapping inputs skipped",
            )
        )
    return max(start, resume.at)


def _on_one_clock(dated: dict[str, Record], timezone: tzinfo | None, notes: list[Note]) -> dict[str, Record]:
    """Beside times with a zone, those with none are taken as UTC, unless their header calls them local."""
    unzoned = {key: record for key, record in dated.items() if record.clock == "unzoned"}
    for key, record in unzoned.items() if len(unzoned) < len(dated) else ():
        text = f"{record.label} has no time zone while another series has one, so its times are taken as UTC"
        if not record.says_local:
            notes.append(
                Note("assumption", f"{text}. Set its timezone if they are local.", "unmarked times in UTC")
            )
            continue
        ahead = standard_offset(timezone or UTC, moment_at(record.times[0]).year)
        dated = dated | {key: record.shifted(-ahead)}
        text += f"{ahead / HOUR:+g}. Its header calls them local, so set its timezone."
        notes.append(Note("warning", text, "local times with no zone"))
    return dated


def _coverage(records: dict[str, Record]) -> str:
    return "; ".join(f"{r.label} covers {stamp(r.times[0])} to {stamp(r.end)}" for r in records.values())


def _no_time_left(
    records: dict[str, Record], start: float | None, end: float | None, resume: Resume | None
) -> str:
    facts = [_coverage(records)] if records else []
    facts += [f"operation.start is {stamp(start)}"] if start is not None else []
    facts += [f"the run is to end at {stamp(end)}"] if end is not None else []
    facts += [f"the earlier result ends at {stamp(resume.at)}"] if resume else []
    return f"No time is left to simulate: {'; '.join(facts)}. Choose files and dates that overlap."


def _note_cuts(
    records: dict[str, Record],
    dated: dict[str, Record],
    asked: tuple[float | None, float | None],
    found: tuple[float, float],
    notes: list[Note],
) -> None:
    """Warn where the run is shorter than was asked for, or than the load record where nothing was asked."""
    limiting = {key: record for key, record in records.items() if key in dated or not record.typical_year}
    if not limiting:
        return
    leading = next(iter(limiting.values()))
    wanted_start = leading.times[0] if asked[0] is None else asked[0]
    wanted_end = leading.end if asked[1] is None else asked[1]
    if found[0] > wanted_start + 1e-3 or found[1] < wanted_end - 1e-3:
        text = f"The run is cut to the overlap of its inputs, {stamp(found[0])} to {stamp(found[1])}: {_coverage(limiting)}."
        notes.append(Note("warning", text, "cut to the overlap"))
