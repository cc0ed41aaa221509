"""A fleet's result: the units' ranks, their values, and their notes folded into a few."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from layered.common.notes import Note, counted, pattern_of
from layered.errors import InputError
from layered.inputs.clock import span_text
from layered.outputs.provenance import provenance
from layered.outputs.variables import Entry, counting, dataset
from layered.outputs.wording import life_order, listed
from layered.studies.batches import Batch
from layered.studies.fleet.assessment import FleetJob
from layered.studies.fleet.units import FleetStudy
from layered.studies.fleet.variables import COUNTS, VARIABLES
from layered.studies.life.timeline import day_text
from layered.studies.life.variables import VARIABLES as LIFE_VARIABLES
from layered.studies.risk.variables import VARIABLES as RISK_VARIABLES

Arrays = dict[str, NDArray[Any]]
_MOST_SORTS = 5
_YEARS_AHEAD = 20
"""A unit that needs no attention must last this many years, where `life.until` is not given."""
_FIELDS = {
    "finding": ("code", "text", "action"),
    "reading": ("date", "quantity", "value", "bound", "held_out", "expected"),
}


def ranking(fleet: FleetStudy, job: FleetJob, digests: dict[str, str], batch: Batch) -> xr.Dataset:
    arrays, entries = dict(batch.arrays), fleet.table.entries
    names = np.array([entry.name for entry in entries], object)
    failed = arrays["not_run_reason"] != ""
    if failed.all():
        raise InputError(f"No unit of the fleet could be run. {names[0]}: {arrays['not_run_reason'][0]}")

    dims = ("unit",) if job.life else ("unit", "penetration")
    variables: dict[str, Any] = {
        name: (dims, np.argsort(order, axis=0) + 1) for name, order in _orders(job, arrays).items()
    }
    variables |= {
        name: (("unit", *own), arrays[name]) for name, own in job.variables.items() if arrays[name].size
    }
    for name in variables.keys() & COUNTS:  # whole numbers must be floats where a unit's are missing
        own, counts = variables[name]
        counts = np.where(failed, np.nan, counts.T).T if failed.any() else counts.astype(np.int32)
        variables[name] = own, counts
    if (arrays["critical_winding"] != "").any():
        variables["critical_winding"] = dims, arrays["critical_winding"]

    common, own_notes = _common_and_own(arrays["unit_notes"], failed)
    by_unit = {
        "not_run": failed.astype(np.int8),
        "not_run_reason": arrays["not_run_reason"],
        "assumed": arrays["assumed"],
        "unit_notes": np.array([" ".join(note.text for note in own) for own in own_notes], object),
    }
    if job.life:
        findings = [json.loads(text) for text in arrays["findings"]]
        for name, field in (("findings", "code"), ("action", "action")):
            by_unit[name] = np.array([" ".join(each[field] for each in own) for own in findings], object)
        variables |= _long_table("finding", findings)
        variables |= _long_table("reading", map(json.loads, arrays["readings"]))
    else:
        by_unit["record_start"] = arrays["record_start"]
    if any(entry.site for entry in entries):
        by_unit["site"] = np.array([entry.site for entry in entries], object)
    variables |= {name: (("unit",), values) for name, values in by_unit.items()}
    if headers := list(dict.fromkeys(header for entry in entries for header in entry.carried)):
        cells = [[entry.carried.get(header, "") for header in headers] for entry in entries]
        variables["register_header"] = "register_column", np.array(headers, object)
        variables["register_cell"] = ("unit", "register_column"), np.array(cells, object)

    coordinates: dict[str, Entry] = counting("unit", names.size) | {"unit_name": ("unit", names)}
    for name, steps in job.coordinates.items():
        if steps:
            coordinates[name] = name, np.array(steps, object if name == "option" else float)
    notes = [*fleet.notes, *common, *_of_some_units(names, own_notes, arrays), *_unlike_dates(arrays)]
    seeded = job.life or job.ev
    attributes = provenance("fleet", fleet.scenario, job.solver, digests, notes, seeded.seed if seeded else 0)
    if job.life:
        return dataset(LIFE_VARIABLES | VARIABLES, variables, coordinates, attributes)
    return dataset(RISK_VARIABLES | VARIABLES, variables, coordinates, attributes).sortby("penetration")


def _orders(job: FleetJob, arrays: Arrays) -> dict[str, Any]:
    """Order the units for each rank, along the first axis. Those that did not run come last."""
    if not job.life:
        by_life = map(life_order, arrays["time_to_end_of_life"].T, arrays["mean_aging_rate"].T)
        by_bubbling = np.lexsort([arrays["least_bubbling_margin"], -arrays["failure_probability"]], axis=0)
        return {"life_rank": np.transpose(list(by_life)), "failure_rank": by_bubbling}
    codes = [{finding["code"] for finding in json.loads(text)} for text in arrays["findings"]]
    soonest, median, _ = arrays["end_of_life_year"].T
    until = np.where(
        np.isnan(arrays["until_year"]), arrays["today_year"] + _YEARS_AHEAD, arrays["until_year"]
    )
    # Growth that outruns the rating is a matter for planning, and says nothing of the unit's state.
    needs_attention = (soonest < until) | np.array([bool(own - {"outgrown"}) for own in codes])
    from_first_to_last = [
        np.array(["furfural_rising" not in own for own in codes]),
        arrays["trend_end_of_life_year"],
        ~needs_attention,
        arrays["probability_of_lasting"],
        median,
        soonest,
        arrays["dp_today"][:, 1],
    ]
    return {"life_rank": np.lexsort(from_first_to_last[::-1])}


def _long_table(name: str, by_unit: Iterable[list[dict[str, Any]]]) -> dict[str, Any]:
    """The units' lists as variables over one dimension of this name, such as `finding_unit` and `finding_code`."""
    rows = [row | {"unit": unit} for unit, own in enumerate(by_unit, 1) for row in own]
    variables = {}
    for field in ("unit", *_FIELDS[name]) if rows else ():
        values = np.array([row[field] for row in rows])
        kind = {"U": object, "b": np.int8, "i": np.int32}.get(values.dtype.kind, float)
        variables[f"{name}_{field}"] = (name, "quantile")[: values.ndim], values.astype(kind)
    return variables


def _common_and_own(texts: NDArray[Any], failed: NDArray[np.bool_]) -> tuple[list[Note], list[list[Note]]]:
    """The notes that every unit has, and for each unit its others."""
    parsed = {text: [Note(*note) for note in json.loads(text)] for text in set(texts)}
    ran = [parsed[text] for text in dict.fromkeys(texts[~failed])]
    common = [note for note in ran[0] if all(note in notes for notes in ran)]
    own = {text: [note for note in notes if note not in common] for text, notes in parsed.items()}
    return common, [own[text] for text in texts]


def _of_some_units(names: NDArray[Any], own_notes: list[list[Note]], arrays: Arrays) -> list[Note]:
    """A few notes that stand for all those of single units, which the result keeps beside each unit."""
    reasons = zip(names, arrays["not_run_reason"], strict=True)
    faults = [(name, Note("warning", f"not run: {reason}", "not run")) for name, reason in reasons if reason]
    each = [(name, note) for name, own in zip(names, own_notes, strict=True) for note in own]
    for name, assumed in zip(names, arrays["assumed"], strict=True):
        for words in filter(None, assumed.split("; ")):  # each opens with its topic
            each.append((name, Note("assumption", f"{words}.", re.split("[,:]", words)[0])))
    notes = folded(faults, "not_run_reason") + folded(pair for pair in each if pair[1].kind != "repair")
    if repaired := {name for name, note in each if note.kind == "repair"}:
        text = f"The data of {counted(len(repaired), 'unit')} were repaired; the column unit_notes says how."
        notes.append(Note("repair", text))
    return notes


def folded(
    notes: Iterable[tuple[str, Note]], column: str = "unit_notes", most: int = _MOST_SORTS
) -> list[Note]:
    """One note, naming the units, for all that share a topic or differ only in numbers. The commonest comes first.

    Every topic is kept, however rare. Warnings with none may each quote another file, so only `most` sorts of them are.
    """
    alike: dict[tuple[str, str], dict[str, Note]] = {}
    for name, note in notes:
        topic = "" if note.topic == "not run" else note.topic  # each reason for not running is a sort
        pattern = "" if topic else pattern_of(note.text.replace(f'"{name}"', ""))
        alike.setdefault((topic, pattern), {}).setdefault(name, note)
    sorts = sorted(alike, key=lambda sort: -len(alike[sort]))
    left_out = set([(topic, pattern) for topic, pattern in sorts if not topic][most:])
    found = []
    for by_name in (alike[sort] for sort in sorts if sort not in left_out):
        (first, note), *others = by_name.items()
        if len(set(by_name.values())) == 1:
            text = f"{_some_names(list(by_name))}: {note.text}"
        else:
            text = f"{first}: {note.text} Likewise {_some_names([name for name, _ in others])}."
        found.append(Note(note.kind, text, note.topic))
    if left_out:
        found.append(
            Note("warning", f"The column {column} has {len(left_out):,} more.", "more for single units")
        )
    return found


def _some_names(names: Sequence[str]) -> str:
    return listed(names if len(names) <= 3 else [*names[:2], f"{len(names) - 2:,} others"])


def _unlike_dates(arrays: Arrays) -> Iterator[Note]:
    """Warn where the units are not compared over the same time."""
    if "today_year" in arrays:
        first, last = np.nanmin(arrays["today_year"]), np.nanmax(arrays["today_year"])
        if last - first > 1:
            text = f'"Today" runs from {day_text(first)} to {day_text(last)} over the units. Set life.today for one date.'
            yield Note("warning", text, "unlike dates")
        return
    shortest, longest = np.nanmin(arrays["duration"]), np.nanmax(arrays["duration"])
    if longest > 1.2 * shortest:
        text = f"The units' records last from {span_text(shortest)} to {span_text(longest)}, so their conditions differ."
        yield Note("warning", text, "unlike durations")
    starts = np.array([start for start in arrays["record_start"] if start], "datetime64[D]")
    if starts.size and starts.max() - starts.min() > np.timedelta64(366, "D"):
        text = f"The lives count from {starts.min()} to {starts.max()}. Set operation.start to rank from one date."
        yield Note("warning", text, "unlike dates")
