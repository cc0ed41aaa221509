"""Tables that are not time series, such as a fleet with one row per unit."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from layered.common.notes import Note
from layered.common.text import code_page_note
from layered.errors import InputError
from layered.inputs.files.formats import open_sheet
from layered.inputs.files.numbers import Convention, find_convention, is_number, split_number, to_number
from layered.inputs.files.sheet import Exact, Sheet, extent, filled, too_wide, trimmed
from layered.inputs.files.storage import fetch
from layered.inputs.files.units import is_units_row
from layered.inputs.files.words import BRACKETED, plain
from layered.scenario.files import DecimalMark

_UNITS = "a row of units"
_UNDER_A_NAME = re.compile(r"|[(\[].*|[-–]+|text|units?:?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_REMARK = re.compile(
    r"(exported|generated|printed|created|source|notes?|end of|page)\b.*|\W*\d+ (rows|records).*", re.I
)


@dataclass(frozen=True)
class Row:
    number: int
    """As an editor or a spreadsheet shows it."""
    cells: tuple[str, ...]
    """Trimmed, and one for each header."""


@dataclass(frozen=True)
class RowTable:
    name: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    sha256: str
    notes: tuple[Note, ...]
    convention: Convention
    separator: str | None = None
    units: dict[int, str] = field(default_factory=dict)
    """By column, where a row of units stands under the header."""

    def where(self, row: Row, column: int) -> str:
        """How messages name a cell."""
        return f'{self.name}, row {row.number}, column "{self.header[column]}"'

    def number(self, row: Row, column: int) -> float:
        """A cell's value under the file's decimal mark. Anything else, a blank included, is an InputError."""
        cell, where = row.cells[column], self.where(row, column)
        if isinstance(cell, Exact):
            return float(cell)
        digits, suffix = split_number(cell) or ("", "")
        value = to_number(digits, self.convention.mark) if digits and not suffix else math.nan
        if not math.isfinite(value):
            raise InputError(
                f'{where}: "{cell}" is not a number. Write one such as 6{self.convention.mark}3, with no unit.'
            )
        if self.convention.doubt and self.convention.mark in digits:
            raise InputError(
                f'{where}: "{cell}" may have a decimal mark or a thousands mark. '
                f'Write "{digits}0" or "{digits.replace(self.convention.mark, "")}".'
            )
        return value


def read_table(
    path: Path,
    *,
    known: Collection[str] = ("name",),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> RowTable:
    """A header among `known` tells the header row from any titles above it."""
    stored = fetch(path, path.name)
    source = open_sheet(stored, sheet, encoding, None)
    top = _header_row(source.head, {plain(name) for name in known})
    rows, units, notes = _body(source, top)
    if source.code_page:
        notes.append(code_page_note(source.name, source.code_page))
    columns = _named_columns(source, top, rows)
    header = tuple(source.head[top][column] for column in columns)
    rows = [Row(row.number, tuple(row.cells[column] for column in columns)) for row in rows]
    cells = (
        cell
        for row in rows
        for key, cell in zip(header, row.cells, strict=True)
        if not plain(key).endswith("name")
    )
    convention = Convention(decimal) if decimal else find_convention(cells, source.separator, source.name)
    stated = {place: units[column] for place, column in enumerate(columns) if any(units[column : column + 1])}
    return RowTable(
        source.name, header, tuple(rows), stored.sha256, tuple(notes), convention, source.separator, stated
    )


def _header_row(head: list[list[str]], known: set[str]) -> int:
    rows = {index: row for index, row in enumerate(head) if filled(row)}
    named = [
        index
        for index, row in rows.items()
        if any(plain(cell) in known or plain(BRACKETED.sub("", cell)) in known for cell in row)
    ]
    if named:
        return max(named, key=lambda index: (filled(rows[index]), -index))
    widths = Counter(filled(row) for row in rows.values())
    usual = max(widths, key=lambda width: (widths[width] * width, width))
    return next(index for index, row in rows.items() if filled(row) >= usual)


def _body(sheet: Sheet, top: int) -> tuple[list[Row], list[str], list[Note]]:
    """The data rows, any row of units, and a note for every other row that is not blank."""
    header, width = sheet.head[top], extent(sheet.head[top])
    rows: list[Row] = []
    units: list[str] = []
    notes = []
    for number, raw in enumerate(sheet.rows(), 1):
        cells = list(map(trimmed, raw))
        if number == top + 1 or not filled(cells):
            continue
        if reason := "a title" if number <= top else _not_data(cells, header, first=not rows):
            units = cells if reason == _UNITS else units
            shown = " ".join(filter(None, cells))[:80]
            text = f'{sheet.name}, row {number} is skipped as {reason}: "{shown}".'
            if reason == _UNITS:
                notes.append(Note("assumption", text, "row of units"))
            else:
                notes.append(Note("assumption" if number <= top else "warning", text))
        elif extent(cells) > width:
            raise too_wide(sheet, number, cells, width)
        else:
            rows.append(Row(number, (*cells, *[""] * width)[:width]))
    if not rows:
        raise InputError(f"{sheet.name} has a header but no rows. Add at least one.")
    return rows, units, notes


def _not_data(cells: list[str], header: list[str], first: bool) -> str | None:
    leading = next(filter(None, cells))
    has_numbers = any(map(is_number, cells))
    if cells[: extent(cells)] == header[: extent(header)]:
        return "a repeated header"
    if _TOTAL.fullmatch(leading):
        return "a total"
    if (leading.startswith("#") and not has_numbers) or (filled(cells) == 1 and _REMARK.fullmatch(leading)):
        return "a remark"
    if not re.search(r"\w", "".join(cells)) or leading.startswith("```"):
        return "a ruled line"
    # A unit may be called A or K.
    names = [cell for key, cell in zip(header, cells, strict=False) if plain(key).endswith(("name", "unit"))]
    is_named = any(not _UNDER_A_NAME.fullmatch(cell) for cell in names[:1])
    return _UNITS if first and is_units_row(cells) and not is_named else None


def _named_columns(sheet: Sheet, top: int, rows: list[Row]) -> list[int]:
    header = sheet.head[top][: extent(sheet.head[top])]
    for column, name in enumerate(header):
        if not name and any(row.cells[column] for row in rows):
            raise InputError(
                f"{sheet.name}, row {top + 1}: column {column + 1} has no header. Name it or delete it."
            )
    for name, count in Counter(map(plain, filter(None, header))).items():
        if count > 1:
            raise InputError(f'{sheet.name}, row {top + 1} has the header "{name}" {count} times. Keep one.')
    return [column for column, name in enumerate(header) if name]
