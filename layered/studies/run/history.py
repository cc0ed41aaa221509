"""Continuing a run: the final state that a result stores, and joining the next run's Dataset to it."""

import hashlib
import math
import re
from dataclasses import astuple, dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import xarray as xr

from layered.case import TWIN, Case
from layered.common.notes import Note
from layered.common.text import PathLike
from layered.equations.elementary import HOURS_PER_YEAR
from layered.errors import InputError
from layered.inputs.clock import YEAR, StatedOffsets, offset_at, seconds
from layered.inputs.events import PASSING_TOPICS, TimedEvent, TimedEvents, in_order, timeline
from layered.inputs.series import Series
from layered.inputs.window import Resume
from layered.loading import load
from layered.outputs.files import diagnosing_damage, open_result
from layered.outputs.provenance import stored, stored_scenario, to_json
from layered.outputs.wording import event_text
from layered.scenario.events import Event
from layered.scenario.keys import without_positions
from layered.scenario.own_laws import LAW_KEYS, Tabulated
from layered.scenario.schema import Scenario, complaint, origin
from layered.scenario.writing import flat_keys, resolved_tables
from layered.solvers.heat import heat_names
from layered.solvers.model import build_model
from layered.solvers.state import UNIT, State
from layered.studies.run.dataset import WITHOUT_HARMONICS, most_rows
from layered.studies.run.outlook import StoredEvent, events_of, hours_of

# A change in any of these would alter the meaning of the state, or of the life already used.
_FIXED_FOR_LIFE = ("transformer.layers", "thermal.model", "aging.", "windings.name", "windings.initial_dp")
_FREE_TO_CHANGE = ("aging.end_dp", "transformer.name")
_FOR_THE_START = ("moisture.initial", "moisture.sample", "thermal.initial")
_KEPT = [name for name in UNIT.names or () if name not in ("heat", "worn_at_h")]
_FORMAT_1_LAGS = {
    "cascade": ("windings.0.gradient", "bottom_share"),
    "iec": ("top_oil", "spread", "windings.0.rise", "windings.0.flow_relief"),
    "ieee": ("top_oil_rise", "windings.0.gradient", "bottom_share"),
    "bottom_oil": ("bottom_oil", "excess", "oil_share", "windings.0.paper_share"),
    "dry": ("windings.0.gradient",),
}
"""Format 1 stored the thermal states by position."""
_SPAN = r"(?P<days>\S+) (?P<unit>min|h|days|years)"
_DAYS_IN = {"min": 1 / 1440, "h": 1 / 24, "days": 1, "years": 365}
_STORED_WORDS = {
    "dry_out": r"dry-out.* to (?P<to_pct>\S+) % water",
    "dryer": rf"online dryer on (?P<oil_flow_kg_per_h>\S+) kg of oil an hour, for {_SPAN}",
    "preservation": r"change to (?P<to>\S+) preservation",
    "load": r"load multiplied by (?P<factor>\S+)",
    "outage": rf"outage of {_SPAN}",
    "oil_change": r"oil change",
}
"""Results whose final state has no timeline hold their events in these words, which therefore never change."""
_NO_LOCAL_CLOCK = "unknown"
_EXTREMES = (
    ("max_hot_spot_temperature", "max_hot_spot_time"),
    ("min_bubbling_margin", "min_bubbling_margin_time"),
)


@dataclass(frozen=True)
class History:
    """An earlier result, read so that a run can carry on from it."""

    result: xr.Dataset
    scenario: Scenario
    """The new scenario, with any law of the user's own that only the result holds."""
    state: State
    resume: Resume
    dated: bool
    notes: tuple[Note, ...]
    """The notes on the inputs so far. Warnings about the outcome are made anew for the whole history."""


def final_state(case: Case, state: State, notes: list[Note], earlier: History | None) -> str:
    """Write all that a later run needs in order to carry on, as JSON."""
    edges = case.series.edges
    return to_json(
        {
            "time_s": edges[-1],
            "history_start_s": earlier.resume.history_start if earlier else edges[0],
            "growth_start_s": case.series.growth_start,
            "clock": _stored_clock(case.series),
            "events": [
                [timed.start, timed.event.model_dump(mode="json", exclude_none=True)] for timed in case.events
            ],
            "continued": earlier is not None,
            "dated": case.series.dated or bool(earlier and earlier.dated),
            "heat": dict(zip(heat_names(case.model), state.unit["heat"][0].tolist(), strict=False)),
            "unit": {name: state.unit[name][0].tolist() for name in _KEPT},
            "cells": {name: state.cells[name][0].tolist() for name in state.cells.dtype.names or ()},
            "notes": [astuple(note) for note in notes if note.topic not in PASSING_TOPICS],
        }
    )


def events_attribute(case: Case, earlier: xr.Dataset | None) -> str:
    """The events of the whole history as JSON, in the words in which a summary lists them."""
    events = [] if earlier is None else events_of(earlier)
    listed = {(event.time.astype("datetime64[s]").item(), event.kind) for event in events}
    for timed in case.events:
        event, time = timed.event, np.datetime64(math.floor(timed.start + 1e-3), "s")
        if timed.key and timed.bears_on(case.series) and (time.item(), event.kind) not in listed:
            day = f"{event.date:%Y-%m-%d}" if event.date else ""
            events.append(StoredEvent(time, event.kind, event_text(event), day))
    return to_json([event._replace(time=event.time.astype("datetime64[s]"))._asdict() for event in events])


def read_history(source: PathLike | xr.Dataset, scenario: Scenario) -> History:
    result = open_result(source)
    if (kind := result.attrs["kind"]) != "run":
        raise InputError(f"Only the result of a run can be continued, and this is of a {kind}.")
    with diagnosing_damage(result):
        return _history(result, scenario)


def _history(result: xr.Dataset, scenario: Scenario) -> History:
    before, given = stored_scenario(result), origin(scenario).given
    for table, name in (key.split(".") for key in LAW_KEYS):
        if isinstance(law := before.get(table, {}).get(name), dict):
            if name not in given.get(table, {}):
                scenario = load(scenario, {f"{table}.{name}": law})
            elif _is_finer_table(now := getattr(getattr(scenario, table), name), Tabulated(**law)):
                before[table][name] = now.model_dump(mode="json")
    changes = _changed_settings(_settings(before), _settings(resolved_tables(scenario)), scenario)
    final = stored(result, "final_state")
    if "lags" in final["unit"]:
        lags = zip(_FORMAT_1_LAGS[scenario.thermal.model], final["unit"].pop("lags"), strict=False)
        final |= {"heat": dict(lags), "cells": final["layers"]}
    model = build_model(scenario)
    state, heat = State.blank(model), [final["heat"][name] for name in heat_names(model)]
    state.unit["heat"][0, : len(heat)] = heat
    for records, fields in ((state.unit, final["unit"]), (state.cells, final["cells"])):
        for name, values in fields.items():
            records[name][0] = values
    state.unit["stage"] = np.minimum(state.unit["stage"], len(scenario.thermal.stages or [0]) - 1)
    clock, events = _history_clock(final, before), _remembered_events(result, final, before)
    resume = Resume(final["time_s"], final["history_start_s"], final["growth_start_s"], clock, events)
    notes = (*(Note(*note) for note in final["notes"]), *changes)
    return History(result, scenario, state, resume, final["dated"], notes)


def _is_finer_table(law: str | Tabulated, earlier: Tabulated) -> bool:
    """Say whether a function's table has every value of an earlier one. An earlier version may have used fewer nodes."""
    if isinstance(law, str) or law.sha256 or earlier.sha256:
        return False
    rows, columns = np.isin(law.temperatures_c, earlier.temperatures_c), np.isin(law.levels, earlier.levels)
    return np.array_equal(np.array(law.values)[rows][:, columns], earlier.values)


def _stored_clock(series: Series) -> str | int | None:
    """The local clock at the end, as a zone's name or as seconds ahead of UTC."""
    if isinstance(series.timezone, ZoneInfo):
        return series.timezone.key
    if series.timezone is UTC:
        return _NO_LOCAL_CLOCK
    return None if series.timezone is None else offset_at(series.edges[-1], series.timezone)


def _history_clock(final: dict[str, Any], before: dict[str, Any]) -> tzinfo | None:
    """The history's local clock. Where a result does not store it, its scenario may name a zone."""
    named = (value for key, value in flat_keys(before).items() if key.endswith(".timezone"))
    clock = final.get("clock", next(named, None))
    if clock == _NO_LOCAL_CLOCK:
        return UTC
    if isinstance(clock, str):
        return ZoneInfo(clock)
    return None if clock is None else StatedOffsets((clock,))


def _remembered_events(result: xr.Dataset, final: dict[str, Any], before: dict[str, Any]) -> TimedEvents:
    """The history's timeline. Where a result has its events only in words, they are read back from those."""
    if "events" in final:
        return tuple(TimedEvent("", Event(**keys), start) for start, keys in final["events"])
    listed = [Event(**keys) for keys in before.get("events", [])]
    exact = timeline(listed, "events", final["history_start_s"], YEAR, _history_clock(final, before))
    events = []
    for entry in stored(result, "events") if "events" in result.attrs else []:
        date = datetime.fromisoformat(entry["time"])
        start = seconds(date)
        same = [own for own in exact if own.event.kind == entry["kind"] and abs(own.start - start) < 1]
        if same:  # the last part's scenario has the figures unrounded
            events += [timed for timed in same if timed not in events]
        else:
            events.append(TimedEvent("", _event_from_words(entry["kind"], entry["text"], date), start))
    return in_order(timed._replace(key="") for timed in events)


def _event_from_words(kind: str, text: str, date: datetime) -> Event:
    match = re.fullmatch(_STORED_WORDS[kind], text)
    if match is None:
        raise ValueError(f"its event {text!r} cannot be read")
    keys: dict[str, Any] = match.groupdict()
    if "days" in keys:
        keys["days"] = float(keys["days"].replace(",", "")) * _DAYS_IN[keys.pop("unit")]
    if "to" in keys:
        keys["to"] = keys["to"].replace("-", "_")
    return Event.model_validate({"kind": kind, "date": date, **keys})


def end_of_life(earlier: History, whole: xr.Dataset, scenario: Scenario) -> float:
    """Find a whole history's `time_to_end_of_life`. It goes by the calendar, so any gap between the parts counts."""
    before, end_dp = earlier.result, scenario.aging.end_dp
    years = hours_of(whole) / HOURS_PER_YEAR
    dp = before.get("winding_degree_of_polymerization", before["degree_of_polymerization"])
    lowest = dp.min([name for name in dp.dims if name != "time"]).values
    if lowest[-1] > end_dp:
        return float(whole["time_to_end_of_life"] + years[-1] - whole["duration"] / HOURS_PER_YEAR)
    if stored_scenario(before)["aging"]["end_dp"] == end_dp and "time_to_end_of_life" in before:
        return float(before["time_to_end_of_life"])
    times = hours_of(before) / HOURS_PER_YEAR
    return float(np.interp(1 / end_dp, 1 / lowest, times))


def _settings(tables: dict[str, Any]) -> dict[str, Any]:
    """The settings by dotted key. A law of the user's own is known by its values, whatever its name."""
    settings = flat_keys(tables)
    for key in LAW_KEYS:
        table = {name: settings.pop(f"{key}.{name}", None) for name in Tabulated.model_fields}
        if table["values"]:
            values = to_json([table[name] for name in ("temperatures_c", "levels", "values")])
            settings[key] = f"the table {hashlib.sha256(values.encode()).hexdigest()[:8]}"
    return settings


def _changed_settings(before: dict[str, Any], now: dict[str, Any], scenario: Scenario) -> list[Note]:
    changed, unused = [], []
    for key in sorted(before | now, key=lambda key: (key not in (*_FIXED_FOR_LIFE, "aging.law"), key)):
        old, new = to_json(before.get(key)), to_json(now.get(key))
        if old == new or key.startswith(_FREE_TO_CHANGE):
            continue
        gains_cells = key == "moisture.model" and '"structures"' in (old, new)
        if gains_cells or without_positions(key).startswith(_FIXED_FOR_LIFE):
            raise complaint(
                scenario, f"{key} is {new}, and was {old} in the earlier result. To continue it, keep {old}."
            )
        if key.startswith(_FOR_THE_START):
            unused += [key] if key in now and key not in origin(scenario).defaults else []
        elif re.match(r"(transformer|thermal|moisture|windings)\.(?!\d+\.load\b)", key):
            changed.append(key)
    notes = []
    if changed:
        text = f"The history goes on with new values of {', '.join(changed)}."
        notes.append(Note("warning", text, "changed settings"))
    if unused:
        text = (
            f"The new value of {' and '.join(unused)} is not used, since a history keeps its own state. "
            "For a new sample, start a new run with aging.initial_dp set to the DP so far."
        )
        notes.append(Note("warning", text, "unused start"))
    return notes


def extended(earlier: xr.Dataset, later: xr.Dataset, thin: bool) -> xr.Dataset:
    """Join two parts into one history. The later part's totals cover both already, except those of the inputs."""
    if "winding" in later.dims:  # another winding may have become the critical one
        earlier = _for_winding(earlier, str(later["critical_winding"].item()))
    names = [name for name in later.data_vars if "time" in later[name].dims]
    usual = {"energised": 1, "cooling_stage": 0, **WITHOUT_HARMONICS}
    described = {name: part[name].attrs for part in (earlier, later) for name in part.data_vars}
    parts = []
    for part in (earlier, later.isel(time=slice(int(later.time[0] == earlier.time[-1]), None))):
        missing = [name for name in usual if name in described and name not in part]
        parts.append(part.assign({name: xr.full_like(part["filled"], usual[name]) for name in missing}))
    shared = [name for name in dict.fromkeys([*names, *usual]) if all(name in part for part in parts)]
    parts = [part[shared] for part in parts]
    joined = xr.concat(parts, "time", coords="minimal", compat="override", join="override")
    most = most_rows(later.sizes["layer"] * later.sizes.get("winding", 1))
    if thin and joined.sizes["time"] > most + 1:
        joined = _thinned(joined, most)

    for name in shared:
        joined[name].attrs = described[name]
    whole = later.drop_dims("time").merge(joined.drop_vars("height"), compat="override")
    whole["max_load"].values = np.maximum(earlier["max_load"].values, later["max_load"].values)
    above = "time_above_load_limit"
    whole[above].values = earlier[above].values + later[above].values
    pairs = [(prefix + extreme, prefix + moment) for prefix in ("", TWIN) for extreme, moment in _EXTREMES]
    for extreme, moment in pairs:
        if extreme in whole:
            unbeaten = earlier[extreme].values == later[extreme].values
            whole[moment].values = np.where(unbeaten, earlier[moment].values, later[moment].values)
    return whole


def _for_winding(result: xr.Dataset, winding: str) -> xr.Dataset:
    """The result with this winding's values in the variables that describe the critical one."""
    twins = [str(name) for name in result.data_vars if str(name).startswith(TWIN)]
    return result.assign(
        {name.removeprefix(TWIN): result[name].sel(winding=winding, drop=True) for name in twins}
    )


def _thinned(rows: xr.Dataset, most: int) -> xr.Dataset:
    """Keep rows about evenly spread in time, so that old parts of a history do not fade with each extension."""
    elapsed = (rows["time"].values - rows["time"].values[0]) / np.timedelta64(1, "s")
    kept = np.unique(np.searchsorted(elapsed, np.linspace(0, elapsed[-1], most)))
    thinned = rows.isel(time=kept)
    thinned["filled"].values = np.maximum.reduceat(rows["filled"].values, np.append(0, kept[:-1] + 1))
    return thinned
