"""A laboratory's tables of oil and paper tests, for one unit or for many."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from layered.common.notes import Note, counted, quoted
from layered.equations.aging import dp_from_furfural
from layered.errors import InputError
from layered.inputs.files.numbers import is_number
from layered.inputs.files.table import FEW, Row, RowTable, read_tables
from layered.inputs.files.units import find_unit
from layered.inputs.files.vocabulary import COLUMNS, UNITS, folded, is_cell, mentions, plain, value_of
from layered.scenario.life import MEASURED, SAMPLE_TEMPERATURES_C, SampleFile
from layered.studies.life.samples import Relation, Sample, measured
from layered.studies.life.timeline import year_at

MEANINGS = COLUMNS["samples"]
_READINGS = (*MEASURED, "temperature_c")
_BOUND = re.compile(r"\s*([<>≤≥＜＞])=?\s*")
_FOOTNOTE = re.compile(r"\s*[*†‡]+$")
_USUAL_LIMIT_PPM = 0.01


@dataclass(frozen=True)
class Laboratory:
    name: str
    samples: dict[str, tuple[Sample, ...]]
    """Each unit's samples, under its name as the table first writes it, or "" if the table names none."""
    reading: tuple[tuple[str, str], ...]
    """How the table was understood, as (topic, finding) pairs."""
    notes: tuple[Note, ...]
    digests: dict[str, str]

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(filter(None, self.samples))

    def of(self, name: str) -> tuple[Sample, ...]:
        return next((found for unit, found in self.samples.items() if plain(unit) == plain(name)), ())


def read_laboratory(
    spec: SampleFile, folder: Path, names: Collection[str] = (), alone: bool = False
) -> Laboratory:
    """`names` are those of the units that are asked about. With `alone`, only that one unit's rows are read."""
    tables = open_laboratory(spec, folder, names)
    samples, spellings, reading = defaultdict(list), dict[str, str](), list[tuple[str, str]]()
    for table in tables:
        _check_columns(table)
        times, form = table.dates("date")
        _keep_main_tank(table, names, alone)
        for row, sample in _samples(table, times):
            unit = "" if alone else table.text(row, "name")
            samples[spellings.setdefault(plain(unit), unit)].append(sample)
        reading += [("file", table.name)] if len(tables) > 1 else []
        reading += [*table.reading(), ("times", form)]
    notes = [note for table in tables for note in table.notes]
    name = " and ".join(table.name for table in tables)
    if not samples:
        text = f"{name} has no reading of water, furfural or DP in the rows that were read."
        notes.append(Note("warning", text))
    by_unit = {unit: tuple(found) for unit, found in samples.items()}
    digests = {table.file: table.sha256 for table in tables}
    return Laboratory(name, by_unit, tuple(reading), tuple(dict.fromkeys(notes)), digests)


def open_laboratory(spec: SampleFile, folder: Path, names: Collection[str]) -> list[RowTable]:
    """The tables with a row for each sample, and with a column for each quantity that plainly has one."""
    if spec.furfural_unit:
        spec = spec.model_copy(update={"units": {"furfural_ppm": spec.furfural_unit, **(spec.units or {})}})
    known = MEANINGS | COLUMNS["tests"]
    tables = read_tables(spec, "life.samples", folder, known.values(), may_turn=True)
    for table in tables:
        table.check_quantities(known)
        table.take_named([name for name in known if name not in _READINGS], tables)
        table.match(COLUMNS["tests"].values())
        tests = table.cells(table.columns["test"]) if {"test", "result"} <= table.columns.keys() else []
        has_tests = any(table.names_a_reading(test) for test in set(tests))
        if not has_tests:
            table.columns = {name: at for name, at in table.columns.items() if name not in COLUMNS["tests"]}
        _match_date_and_name(table, names)
        if has_tests and "date" in table.columns:
            _gather_tests(table)
        table.take_named(_READINGS, tables)
        table.match((meaning for name, meaning in MEANINGS.items() if name != "name"), loosely=True)
    return tables


def _match_date_and_name(table: RowTable, names: Collection[str]) -> None:
    """The only column of dates is the date. The name is in the column that has most of the units asked about."""
    calendar = [meaning.ranked(table.header, table.free()) for meaning in COLUMNS["calendar"].values()]
    if (
        all(calendar)
        and not table.is_settled("date")
        and not any(table.holds(at, "day") for at in table.free())
    ):
        table.columns["date"] = table.joined([next(iter(places)) for places in calendar])
    table.match([MEANINGS["date"]], loosely=True)
    if not table.is_settled("date") and "date" not in table.rivals:
        places = [at for at in table.free() if not MEANINGS["date"].rules_out(table.header[at])]
        if len(dated := [place for place in places if table.holds(place, "day")]) == 1:
            table.columns["date"] = dated[0]
    if not table.is_settled("name"):
        wanted, likely = set(map(plain, names)), table.candidates(MEANINGS["name"])
        others = [
            place
            for place in table.free()
            if not table.names_a_reading(table.header[place])
            and not mentions(table.header[place], "remark", "gas")
        ]
        for places in (likely, others):
            counts = {place: len(wanted.intersection(map(plain, table.cells(place)))) for place in places}
            if any(counts.values()):
                table.columns["name"] = max(counts, key=counts.__getitem__)
                break
    table.match([MEANINGS["name"], COLUMNS["rows"]["site"]])


def _gather_tests(table: RowTable) -> None:
    """Turn a row for each test into a row for each sample, with two new columns for each test: result and unit."""
    table.keep_wanted()
    table.drop_flagged()
    places = [table.columns[name] for name in ("name", "site") if name in table.columns]
    places += table.marking("compartment")
    headers, repeats, samples, date = dict[str, str](), Counter[Any](), dict[Any, Any](), ""
    for row in table.rows:
        test, unit = table.text(row, "test"), table.text(row, "unit")
        if unit and not find_unit(unit, ("concentration", "temperature")):
            test = f"{test} ({unit})"
        headers.setdefault(folded(test), test)
        date = table.text(row, "date") or date  # often given on a sample's first row only
        sample: tuple[object, ...] = (date, *(row.cells[place] for place in places))
        repeats[sample, folded(test)] += 1
        if (sample := (*sample, repeats[sample, folded(test)])) not in samples:
            cells = list(row.cells)
            cells[table.columns["date"]] = date
            samples[sample] = row.number, cells, {}
        samples[sample][2][folded(test)] = row.cells[table.columns["result"]], unit
    table.header += [name for test in headers.values() for name in (test, "Unit")]
    table.rows = table.every_row = [
        Row(number, (*cells, *(cell for test in headers for cell in results.get(test, ("", "")))))
        for number, cells, results in samples.values()
    ]


def _check_columns(table: RowTable) -> None:
    for quantity, places in table.rivals.items():
        rivals = list(map(table.called, places))
        raise table.refusal(
            f"{table.name}: any of {quoted(rivals)} could be {quantity}.", f"columns.{quantity}", *rivals
        )
    if "date" not in table.columns or table.columns.keys().isdisjoint(MEASURED):
        quantity, holds = ("water_ppm", "number") if "date" in table.columns else ("date", "date")
        what = "water, furfural or DP" if "date" in table.columns else "the sampling date"
        places = table.candidates(MEANINGS[quantity]) or [at for at in table.free() if table.holds(at, holds)]
        raise table.needs_column(quantity, places, what)
    table.warn_of_unread(MEANINGS[quantity] for quantity in MEASURED)
    if "water_ppm" in table.columns and not table.is_settled("temperature_c"):
        others = [table.header[at] for at in table.free() if mentions(table.header[at], "temperature", "t")]
        problem = f"{table.name} has no temperature of the oil, without which its water cannot count."
        if others:
            problem += f" {quoted(others, 3)} is not taken for it."
        table.warn(InputError(problem, advice=f"If a column has it, set {table.key}.columns.temperature_c."))


def _keep_main_tank(table: RowTable, names: Collection[str], alone: bool) -> None:
    """Leave out other units, flagged rows and other apparatus, and refuse what would still be a mixture."""
    table.keep_wanted()
    is_one_thing = table.spec.where == {}
    place = table.columns.get("name")
    if alone and not is_one_thing and place is not None and not table.is_chosen_by(place):
        _keep_unit(table, names)
    table.drop_flagged()
    table.drop_other_apparatus()
    if not is_one_thing:
        _part_sites(table, names, alone)
    if alone and not is_one_thing:
        _refuse_mixture(table)


def _keep_unit(table: RowTable, names: Collection[str]) -> None:
    place, units = table.columns["name"], table.by_unit()
    spellings = [table.text(rows[0], "name") for unit, rows in units.items() if unit]
    own = [row for name in names for row in units.get(plain(name), ())]
    if len(spellings) <= 1:
        if names and spellings and not own and not table.spec.where:
            text = f'{table.name} is about "{spellings[0]}", and is taken to be about this unit.'
            table.note("warning", text)
        return
    if not own:
        problem = f'{table.name} has several units under "{table.header[place]}": {quoted(spellings)}.'
        raise table.choose_rows(problem, place, spellings[0], ", or transformer.name to one of them")
    if unnamed := units.get(""):
        text = f'{table.name}: {counted(len(unnamed), "row")} with nothing under "{table.header[place]}" left out.'
        table.note("warning", text, "rows left out")
    table.rows = own


def _part_sites(table: RowTable, names: Collection[str], alone: bool) -> None:
    """Keep apart units of one name at several sites. A serial number stays with its unit wherever that is moved."""
    name = table.header[table.columns["name"]] if "name" in table.columns else ""
    if "site" not in table.columns or mentions(name, "serial") or table.is_chosen_by(table.columns["site"]):
        return
    place, wanted, mixed = table.columns["site"], set(map(plain, names)), []
    for unit, rows in table.by_unit().items():
        sited = [
            row for row in rows if (cell := table.text(row, "site")) and not value_of(cell, "compartment")
        ]
        if len({plain(row.cells[place]) for row in sited}) > 1 and (alone or unit in wanted):
            mixed.append(sited)
    moved = f", or {table.setting('columns.site', '')} if it was moved"
    try:
        table.part_mixed(mixed, place, moved)
    except InputError as error:
        if alone:
            raise
        why = f", here and in the register{moved}"
        raise table.refusal(error.problem, "columns.name", [table.header[place], name], why=why) from None


def _refuse_mixture(table: RowTable) -> None:
    """An unread column may tell things apart, if its few values each recur and it parts readings of one date."""
    tests = [
        ((table.text(row, "date"), quantity), row)
        for row in table.rows
        for quantity in MEASURED
        if table.text(row, quantity)
    ]
    for place in table.free():
        counts = Counter(row.cells[place] for row in table.rows)
        recurs = len(counts) > 1 and "" not in counts and min(counts.values()) > 1
        parts = len({test for test, _ in tests}) < len({(test, row.cells[place]) for test, row in tests})
        is_known = table.is_chosen_by(place) or all(
            is_number(cell) or value_of(cell, "compartment") for cell in counts
        )
        if recurs and parts and not is_known:
            problem = f'{table.name} has samples of the same date for {quoted(counts, 5)} under "{table.header[place]}".'
            raise table.choose_rows(
                problem, place, next(iter(counts)), ", or where = {} if all are this unit's"
            )


def _samples(table: RowTable, times: dict[int, float]) -> list[tuple[Row, Sample]]:
    """A few cells that cannot be read are left out with a warning. More are a sign of a wrong column or unit."""
    faults, samples, calculated = defaultdict[str, list[InputError]](list), [], _calculated_dp(table)

    def read(row: Row, quantity: str) -> tuple[float, Relation, str] | None:
        try:
            return _reading(table, row, quantity)
        except InputError as fault:
            faults[quantity].append(fault)
            return None

    for row in table.rows:
        found = {quantity: reading for quantity in MEASURED if (reading := read(row, quantity))}
        if row.number in calculated:
            found.pop("dp", None)
        if found and row.number not in times:
            if table.text(row, "date"):
                faults["date"].append(table.unreadable(row, "date", "is not a date", "2024-05-02"))
            else:
                table.note("warning", f"{table.label('date')}: readings with no date are left out.")
            continue
        for quantity, (value, relation, unit) in found.items():
            temperature = read(row, "temperature_c") if quantity == "water_ppm" else None
            layer = read(row, "layer") if quantity == "dp" else None
            about: dict[str, Any] = {
                "temperature_c": temperature and temperature[0],
                "winding": table.text(row, "winding") or None,
                "layer": layer and int(layer[0]),
                "in_ppb": unit == "ppb",
            }
            source, year = f"{table.name}, {table.row_word} {row.number}", float(year_at(times[row.number]))
            samples.append((row, measured(source, year, quantity, value, relation, **about)))
    for quantity, (first, *others) in faults.items():
        if 1 + len(others) > FEW * sum(bool(table.text(row, quantity)) for row in table.every_row):
            raise first
        text = f"{first.problem} {counted(1 + len(others), 'such cell')} left out. {first.advice}"
        table.note("warning", text, "rows left out")
    return samples


def _reading(table: RowTable, row: Row, quantity: str) -> tuple[float, Relation, str] | None:
    """A cell's value in ppm or °C, whether it is a bound, and the unit that it was written in."""
    cell, kinds = table.spelled(row, quantity), MEANINGS[quantity].kinds
    if mark := _FOOTNOTE.search(cell):
        cell = cell[: mark.start()]
        text = f"{table.label(quantity)}: readings with a footnote mark count as any other."
        table.note("assumption", f"{text} See what the laboratory's note says.", "footnoted readings count")
    if quantity in MEASURED and (is_cell(cell, "not_detected") or re.fullmatch(r"<?\s*0([.,]0*)?", cell)):
        return _not_detected(table, quantity, cell)
    if not table.text(row, quantity):
        return None
    bound = _BOUND.match(cell)
    value, unit = table.number(
        row, quantity, cell[bound.end() :] if bound else cell, kinds, table.unit(quantity, kinds)
    )
    if quantity == "furfural_ppm" and not unit:
        problem = f"{table.label(quantity)} states no unit, and laboratories use two."
        raise table.refusal(problem, "furfural_unit", "ppm", "ppb")
    value = value * unit.scale + unit.offset if unit else value
    low, high = (MEASURED | {"temperature_c": SAMPLE_TEMPERATURES_C, "layer": (1, 1000)})[quantity]
    if not low <= value <= high or (quantity == "layer" and value % 1):
        fault = table.unreadable(
            row, quantity, f"is not believable, as {quantity} runs from {low:g} to {high:g}"
        )
        if others := [other.name for other in UNITS.values() if other.kind in kinds and other is not unit]:
            fault.advice += f" If its unit is another, set {table.key}.units.{quantity} to {quoted(others)}."
        raise fault
    return value, "=" if not bound else "<" if bound[1] in "<≤＜" else ">", unit.name if unit else ""


def _not_detected(table: RowTable, quantity: str, cell: str) -> tuple[float, Relation, str] | None:
    is_furfural, taken = quantity == "furfural_ppm", f'{table.label(quantity)}: "{cell}" is taken as'
    limit = table.setting(f"values.{quantity}", {cell: "<0.05" if is_furfural else "<5"})
    advice = f"To give the detection limit, set {limit}."
    if is_furfural:
        table.note("assumption", f"{taken} below {_USUAL_LIMIT_PPM} ppm. {advice}", "a detection limit")
        return _USUAL_LIMIT_PPM, "<", ""
    table.note("warning", f"{taken} no reading. {advice}", "a detection limit")
    return None


def _calculated_dp(table: RowTable) -> set[int]:
    """The rows whose DP follows from their furfural: by Chendong's equation, or by any of the two usual forms."""
    if not {"dp", "furfural_ppm"} <= table.columns.keys() or "dp" in (table.spec.columns or {}):
        return set()
    both = [row for row in table.rows if table.text(row, "dp") and table.spelled(row, "furfural_ppm")]
    pairs = {}
    for row in both:
        with suppress(InputError):
            furfural, dp = _reading(table, row, "furfural_ppm"), _reading(table, row, "dp")
            if furfural and dp and furfural[1] == dp[1] == "=":
                pairs[row.number] = furfural[0], dp[0]
    if not pairs or mentions(table.header[table.columns["dp"]], "measured"):
        return set()
    ppm, given = np.array(list(pairs.values())).T
    laws = [dp_from_furfural(ppm)]
    if np.unique(ppm).size > 2 and np.unique(given).size > 2:
        laws.append(np.polyval(np.polyfit(np.log(ppm), given, 1), np.log(ppm)))
        laws.append(1 / np.polyval(np.polyfit(ppm, 1 / given, 1), ppm))
    misses = min((np.abs(law / given - 1) for law in laws), key=lambda miss: float(np.median(miss)))
    if np.median(misses) > 0.01:
        return set()
    text = f"{table.label('dp')} follows from the furfural of the same rows, so it is not counted as a paper sample."
    advice = f"If it was measured, set {table.setting('columns.dp', table.called(table.columns['dp']))}."
    table.note("repair", f"{text} {advice}", "rows left out")
    measured_rows = {number for number, miss in zip(pairs, misses, strict=True) if miss > 0.05}
    return {row.number for row in both} - measured_rows
