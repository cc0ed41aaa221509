"""A laboratory's table of oil and paper tests, for one unit or for many."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.files.dates import read_stamps
from layered.inputs.files.numbers import find_convention, split_number
from layered.inputs.files.storage import find_files
from layered.inputs.files.table import Row, RowTable, read_table
from layered.inputs.files.units import find_unit, header_unit
from layered.inputs.files.words import BRACKETED, plain, quoted, words
from layered.scenario.files import FileSeries
from layered.scenario.life import MEASURED, SAMPLE_TEMPERATURES_C, SampleFile
from layered.studies.life.samples import Relation, Sample, measured
from layered.studies.life.timeline import year_at

_SIGNS = {
    "date": (
        r"\b(date|datum|sampled|taken|year|time|timestamp|fecha|дата)\b",
        r"\b(next|due|manuf\w*|built|commis\w*)\b",
    ),
    "water_ppm": (
        r"\b(water|moisture|h o|humidity|kf|wasser\w*)\b",
        r"\b(temp\w*|sat\w*|rs|rel\w*|paper|cellulose|corr\w*|ref\w*|limit|method|ambient|air|dew)\b",
    ),
    "temperature_c": (
        r"\b(\w*temp\w*)\b|^t( oil| c)*$",
        r"\b(ambient|air|winding|lab\w*|room|test|max\w*|peak|flash)\b",
    ),
    "furfural_ppm": (
        r"\b(furfural\w*|fal|furaldehyde|furans?|furanic)\b",
        r"\b(methyl\w*|hydroxy\w*|acetyl\w*|alcohol|mef|hmf|acf|fol|total|dp|limit|method)\b",
    ),
    "dp": (
        r"\b(dp|dpv|polymeri[sz]ation)\b",
        r"\b(est\w*|calc\w*|pred\w*|impl\w*|chendong|fur\w*|fal|limit)\b",
    ),
    "winding": (r"^winding( name)?$", r"$^"),
    "layer": (r"^layer( no| number)?$", r"$^"),
    "name": (
        r"^(name|(unit|transformer|trafo|tx|asset|equipment|serial)( (name|id|no|number|tag|ref))?)$",
        r"$^",
    ),
}
"""For each role, the words of a header that speak for it, and those that speak against."""
_FAVOURED = {
    "date": r"\b(sampl\w*|taken)\b",
    "temperature_c": r"\b(sampl\w*|oil)\b",
    "furfural_ppm": r"\b(furfural\w*|fal|furaldehyde)\b",
}
"""What decides between several candidates."""
USUAL_HEADERS = ("date", "sample date", "sampling date", "date sampled", "sampled", *MEASURED)
"""Any of these tells the header's row from a title."""


def named_column(table: RowTable, name: str, key: str) -> int:
    """The header as written, or else without its unit."""
    for spelled in (plain, lambda header: plain(BRACKETED.sub("", header))):
        found = [column for column, header in enumerate(table.header) if spelled(header) == plain(name)]
        if len(found) == 1:
            return found[0]
    raise InputError(
        f'{table.name} has no column "{name}". Set {key} to one of {quoted(table.header)}.', key=key
    )


def find_columns(table: RowTable, spec: SampleFile, names: Collection[str]) -> dict[str, int]:
    """The column of each role that has one. A column that holds any of `names` is that of the units."""
    given = spec.columns.model_dump(exclude_none=True) if spec.columns else {}
    columns = {
        role: named_column(table, name, f"life.samples.columns.{role}") for role, name in given.items()
    }
    for role in (role for role in _SIGNS if role not in given):
        free = [column for column in range(len(table.header)) if column not in columns.values()]
        found = _candidates(table, role, free)
        if role == "name":
            found = _holding(table, found, names) or _holding(table, free, names) or found
        elif len(found) > 1:
            raise InputError(
                f"{table.name}: any of {quoted(table.header[column] for column in found)} could be the {role}. "
                f"Set life.samples.columns.{role} to one of them.",
                key=f"life.samples.columns.{role}",
            )
        if found:
            columns[role] = found[0]
    for lacking, role in (
        ("date" not in columns, "date"),
        (columns.keys().isdisjoint(MEASURED), "water_ppm"),
    ):
        if lacking:
            what = "the sampling date" if role == "date" else "water, furfural or DP"
            raise InputError(
                f"{table.name}: no column was recognised as {what}. Name it in life.samples, as in "
                f'columns = {{ {role} = "..." }}. The headers are {quoted(table.header)}.',
                key="life.samples.columns",
            )
    return columns


def _candidates(table: RowTable, role: str, free: list[int]) -> list[int]:
    speaks_for, speaks_against = _SIGNS[role]
    texts = {column: " ".join(words(table.header[column])) for column in free}
    found = [
        column
        for column, text in texts.items()
        if re.search(speaks_for, text)
        and not re.search(speaks_against, text)
        and not (role == "water_ppm" and re.search(r"%|pct|percent|20 ?°? ?c", table.header[column], re.I))
    ]
    for favoured in (_FAVOURED.get(role), r"\bdate\b" if role == "date" else None):
        found = [column for column in found if favoured and re.search(favoured, texts[column])] or found
    return found


def _holding(table: RowTable, columns: list[int], names: Collection[str]) -> list[int]:
    """Those of the columns that hold any of the names, the one with the most first."""
    wanted = set(map(plain, names))
    counts = {column: len(wanted & {plain(row.cells[column]) for row in table.rows}) for column in columns}
    return sorted((column for column in columns if counts[column]), key=lambda column: -counts[column])


_BLANK = re.compile(
    r"[-–—?.]*|n[./]?[am]\.?|#n/a|nan|null|none|nt|not (tested|measured|done)|-9{3,}(\.0*)?", re.I
)
_NOT_DETECTED = re.compile(r"<?\s*(n[./]?d\.?|bdl|lod|loq|dl|mdl|not detected)|0([.,]0*)?", re.I)
_BOUND = re.compile(r"\s*([<>≤≥＜＞])=?\s*")
_FOOTNOTE = re.compile(r"\s*[*†‡]+$")
_USUAL_LIMIT_PPM = 0.01
_PPB = re.compile(r"ppb|[uµμ]g ?/ ?(kg|l)|ng ?/ ?(g|ml)", re.I)
_PPM = re.compile(r"ppm|mg ?/ ?(kg|l)|[uµμ]g ?/ ?(g|ml)", re.I)


def without_footnotes(table: RowTable, columns: list[int], notes: list[Note]) -> RowTable:
    rows, marked = [], []
    for row in table.rows:
        cells = list(row.cells)
        for column in columns:
            if mark := _FOOTNOTE.search(cells[column]):
                cells[column] = cells[column][: mark.start()]
                marked.append(str(row.number))
        rows.append(replace(row, cells=tuple(cells)))
    if marked:
        text = f"{table.name}: readings with a footnote mark count as any other (row {', '.join(dict.fromkeys(marked))})."
        notes.append(Note("assumption", f"{text} See what the laboratory's note says."))
    return replace(table, rows=tuple(rows))


def without_bound(cell: str) -> str:
    return cell[bound.end() :] if (bound := _BOUND.match(cell)) else cell


@dataclass(frozen=True)
class LaboratoryCells:
    """Reads the cells of a row by their role, and adds what it assumes to `notes`."""

    table: RowTable
    columns: dict[str, int]
    spec: SampleFile
    notes: list[Note]

    def text(self, row: Row, role: str) -> str:
        cell = row.cells[self.columns[role]] if role in self.columns else ""
        return "" if _BLANK.fullmatch(cell) else cell

    def samples(self, row: Row, year: float) -> list[Sample]:
        samples, source = [], f"{self.table.name}, row {row.number}"
        for quantity in MEASURED:
            if (cell := self.text(row, quantity)) and (found := self._reading(row, quantity, cell)):
                about: dict[str, Any] = {
                    "temperature_c": self._temperature(row) if quantity == "water_ppm" else None,
                    "winding": self.text(row, "winding") or None,
                    "layer": self._layer(row) if quantity == "dp" else None,
                }
                samples.append(measured(source, year, quantity, *found, **about))
        return samples

    def _reading(self, row: Row, quantity: str, cell: str) -> tuple[float, Relation] | None:
        if _NOT_DETECTED.fullmatch(cell):
            where = f'{self.table.name}, column "{self.table.header[self.columns[quantity]]}": "{cell}"'
            if quantity != "furfural_ppm":
                self.notes.append(
                    Note("warning", f"{where} is taken as no reading. Give the detection limit, as in <5.")
                )
                return None
            text = f"{where} is taken as below {_USUAL_LIMIT_PPM} ppm. Give the detection limit, as in <0.05."
            self.notes.append(Note("assumption", text))
            return _USUAL_LIMIT_PPM, "<"
        bound = _BOUND.match(cell)
        value, unit = self._number(row, quantity)
        scale = self._to_ppm(row, quantity, unit) if quantity != "dp" or unit else 1.0
        return value * scale, "=" if not bound else "<" if bound[1] in "<≤＜" else ">"

    def _number(self, row: Row, role: str) -> tuple[float, str]:
        """The value, and any unit that follows it."""
        column, cells = self.columns[role], list(row.cells)
        cell = without_bound(cells[column])
        digits, unit = split_number(cell) or (cell, "")
        cells[column] = digits if unit else cell
        return self.table.number(replace(row, cells=tuple(cells)), column), unit

    def _to_ppm(self, row: Row, quantity: str, own_unit: str) -> float:
        column = self.columns[quantity]
        header = f"{self.table.header[column]} {self.table.units.get(column, '')}"
        stated = 1e-3 if _PPB.search(own_unit or header) else 1.0 if _PPM.search(own_unit or header) else None
        if own_unit and (stated is None or quantity == "dp"):
            raise InputError(
                f'{self.table.where(row, column)}: "{row.cells[column]}" is not a reading of {quantity}. '
                "Write a number or a bound such as <5, or leave the cell blank."
            )
        if quantity == "water_ppm":
            return stated or 1.0
        where, key = f'{self.table.name}, column "{self.table.header[column]}"', "life.samples.furfural_unit"
        given = {"ppm": 1.0, "ppb": 1e-3, None: None}[self.spec.furfural_unit]
        if stated and given and stated != given:
            raise InputError(
                f"{where} states another unit than {key}. Remove that key, or correct the table.", key=key
            )
        if scale := stated or given:
            return scale
        raise InputError(
            f'{where} states no unit, and laboratories use two. Set {key} to "ppm" or "ppb".', key=key
        )

    def _temperature(self, row: Row) -> float | None:
        if not self.text(row, "temperature_c"):
            return None
        column = self.columns["temperature_c"]
        value, own_unit = self._number(row, "temperature_c")
        unit = find_unit(own_unit or self.table.units.get(column, "")) or header_unit(
            self.table.header[column]
        )
        if unit and unit.kind == "temperature":
            value = value * unit.scale + unit.offset
        low, high = SAMPLE_TEMPERATURES_C
        if not low <= value <= high:
            raise InputError(
                f"{self.table.where(row, column)}: oil at {value:.4g} °C is not believable. "
                "If it is in °F or K, say so in the header."
            )
        return value

    def _layer(self, row: Row) -> int | None:
        if not self.text(row, "layer"):
            return None
        layer = self.table.number(row, self.columns["layer"])
        if layer < 1 or layer % 1:
            raise InputError(
                f"{self.table.where(row, self.columns['layer'])}: a layer is a whole number, from 1 at the bottom."
            )
        return int(layer)


@dataclass(frozen=True)
class Laboratory:
    name: str
    samples: dict[str, tuple[Sample, ...]]
    """By the unit's name as the table first writes it; under "" where the table names no unit."""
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
    files = find_files([spec.file], folder)
    if len(files) > 1:
        raise InputError(
            f"{spec.file} matches {len(files)} files. Join the samples in one table.", key="life.samples.file"
        )
    ((name, path),) = files.items()
    named = spec.columns.model_dump(exclude_none=True).values() if spec.columns else ()
    table = read_table(
        path,
        known=(*USUAL_HEADERS, *named),
        sheet=spec.sheet,
        encoding=spec.encoding,
        decimal=spec.decimal or ".",
    )
    columns = find_columns(table, spec, names)
    notes = [note for note in table.notes if note.topic != "row of units"]  # which is read here
    numeric = [columns[role] for role in (*MEASURED, "temperature_c") if role in columns]
    table = without_footnotes(table, numeric, notes)
    rows = _wanted_rows(table, spec)
    if alone:
        rows = _rows_of_one_unit(table, rows, columns, names, spec.where is not None, notes)
    if not spec.decimal:
        cells = (without_bound(row.cells[column]) for row in table.rows for column in numeric)
        table = replace(table, convention=find_convention(cells, table.separator, table.name))
    cells_of = LaboratoryCells(table, columns, spec, notes)
    rows = [row for row in rows if any(cells_of.text(row, role) for role in MEASURED)]
    years, finding = _years(table, rows, columns["date"], spec)

    samples: dict[str, list[Sample]] = {}
    spellings: dict[str, str] = {}
    for row, year in zip(rows, years, strict=True):
        unit = "" if alone or "name" not in columns else row.cells[columns["name"]]
        samples.setdefault(spellings.setdefault(plain(unit), unit), []).extend(cells_of.samples(row, year))
    if not rows:
        notes.append(
            Note(
                "warning", f"{table.name} has no reading of water, furfural or DP in the rows that were read."
            )
        )
    ignored = [header for column, header in enumerate(table.header) if column not in columns.values()]
    reading = [(role, f'"{table.header[column]}"') for role, column in columns.items()]
    reading += [("times", finding), ("rows", f"{len(rows):,} of {len(table.rows):,}")]
    reading += [("not read", quoted(ignored))] if ignored else []
    by_unit = {unit: tuple(found) for unit, found in samples.items()}
    return Laboratory(table.name, by_unit, tuple(reading), tuple(dict.fromkeys(notes)), {name: table.sha256})


def _wanted_rows(table: RowTable, spec: SampleFile) -> list[Row]:
    rows = list(table.rows)
    for header, value in (spec.where or {}).items():
        column = named_column(table, header, "life.samples.where")
        present = dict.fromkeys(row.cells[column] for row in rows)
        if not (rows := [row for row in rows if plain(row.cells[column]) == plain(value)]):
            raise InputError(
                f'{table.name}: no row has "{value}" under "{header}". It has {quoted(present)}.',
                key="life.samples.where",
            )
    return rows


def _rows_of_one_unit(
    table: RowTable,
    rows: list[Row],
    columns: dict[str, int],
    names: Collection[str],
    chosen: bool,
    notes: list[Note],
) -> list[Row]:
    if chosen:
        return rows
    if (column := columns.get("name")) is None:
        _refuse_mixed_units(table, rows, columns)
        return rows
    header, units = table.header[column], {plain(row.cells[column]): row.cells[column] for row in rows}
    own = [row for row in rows if plain(row.cells[column]) in map(plain, names)]
    if len(units.keys() - {""}) <= 1:
        if names and not own and (other := max(units.values())):
            notes.append(
                Note("warning", f'{table.name} is about "{other}", and is taken to be about this unit.')
            )
        return rows
    if not own:
        raise InputError(
            f'{table.name} has several units under "{header}": {quoted(filter(None, units.values()))}. Set '
            f'transformer.name to one, or add where = {{ "{header}" = "..." }} to life.samples.',
            key="life.samples.where",
        )
    if unnamed := sum(not row.cells[column] for row in rows):
        text = f'{table.name}: {counted(unnamed, "row")} with nothing under "{header}" cannot be placed.'
        notes.append(Note("warning", f"{text} Name the unit in every row."))
    return own


def _refuse_mixed_units(table: RowTable, rows: list[Row], columns: dict[str, int]) -> None:
    """A column that is not read, and whose few values each come again and again, may name units."""
    dates = [row.cells[columns["date"]] for row in rows]
    for column in sorted(set(range(len(table.header))) - set(columns.values())):
        counts = Counter(row.cells[column] for row in rows)
        repeats = len(counts) > 1 and "" not in counts and min(counts.values()) > 1
        parts_dates = len(set(dates)) < len(set(zip(dates, (row.cells[column] for row in rows), strict=True)))
        if repeats and parts_dates and not all(map(split_number, counts)):
            raise InputError(
                f'{table.name} has samples of the same date for {quoted(counts, 5)} under "{table.header[column]}". '
                f'Choose this unit\'s with where = {{ "{table.header[column]}" = "..." }} in life.samples, or '
                "give where = {} if all are its own.",
                key="life.samples.where",
            )


def _years(table: RowTable, rows: list[Row], column: int, spec: SampleFile) -> tuple[list[float], str]:
    """The order of day and month is judged on the whole table."""
    cells = [row.cells[column] for row in table.rows]
    whole = [re.fullmatch(r"((?:19|20)\d\d)(\.0)?", cell) for cell in cells]
    cells = [f"{year[1]}-07-01" if year else cell for year, cell in zip(whole, cells, strict=True)]
    where = f'{table.name}, column "{table.header[column]}"'
    if not any(re.search(r"\d", cell) for cell in cells):
        raise InputError(f"{where} holds no dates.", key="life.samples.columns.date")
    stamps = read_stamps(
        cells, table.header[column], FileSeries(file=spec.file, date_order=spec.date_order), where
    )
    years = dict(zip(table.rows, year_at(stamps.seconds), strict=True))
    for row in rows:
        if stamps.kind != "dated" or not np.isfinite(years[row]):
            raise InputError(
                f'{table.where(row, column)}: "{row.cells[column]}" is not a date. Write one such as 2024-05-02.',
                key="life.samples",
            )
    finding = stamps.finding + ("; a year alone stands for its 1 July" if any(whole) else "")
    return [float(years[row]) for row in rows], finding
