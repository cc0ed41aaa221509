"""Where a time series' header and data lie among titles and rows of units, and the cells of its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

from layered.errors import InputError
from layered.inputs.files.dates import time_kind
from layered.inputs.files.numbers import is_number
from layered.inputs.files.sheet import Sheet, extent, filled, too_wide
from layered.inputs.files.units import is_units_row

_SAMPLE_ROWS = 40
_TIME_NAME = re.compile(r"time|dat[eau]|stamp|zeit|hour|day", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    header: list[str]
    """With the unit from any row of units, as in `P (kW)`. A column with no header is `column 2`."""
    first: int
    """The index of the first row of data."""
    finding: str

    def sample(self, column: int) -> list[str]:
        """Cells that are not blank, from over the first rows."""
        cells = [row[column] for row in self.sheet.head[self.first :] if column < len(row) and row[column]]
        return cells[:: len(cells) // _SAMPLE_ROWS + 1]

    def columns(self, wanted: Sequence[int]) -> list[list[str]]:
        """Every cell of two or more columns, from the first row of data to the end of the file."""
        width, pick = len(self.header), itemgetter(*wanted)
        if self.sheet.even_columns and (found := self.sheet.even_columns(self.first, width, wanted)):
            return found
        cells: list[str] = []
        for number, row in enumerate(islice(self.sheet.rows(), self.first, None), self.first + 1):
            cells += pick(row if len(row) == width else self._fitted(row, number, width))
        return [cells[place :: len(wanted)] for place in range(len(wanted))]

    def _fitted(self, row: list[str], number: int, width: int) -> list[str]:
        """Padded to the header's width, unless its cells may have slipped into the wrong columns."""
        separator = self.sheet.separator
        if separator and any(row[width:]) and extent(row) > width and _is_data(row):
            raise too_wide(self.sheet, number, row, width)
        if separator == " " and len(row) < width and _is_data(row) and is_number(row[-1]):
            raise InputError(
                f"{self.sheet.name}, row {number} has {len(row)} cells where the header has {width}, and spaces "
                "do not show which is missing. Write NaN in the empty cell."
            )
        return row + [""] * (width - len(row))


def find_layout(sheet: Sheet) -> Layout:
    head = sheet.head
    key, anchor = _anchor(sheet)
    above = _headings(head[:anchor], key)
    if not above:
        first = next((index for index in range(anchor) if _is_data(head[index])), anchor)
        return Layout(sheet, _names([], [], max(map(extent, head[first:]))), first, "none")
    top = _names_row(head, above)
    units = [head[index] for index in above if index > top]
    header = _names(head[top], units, max(map(extent, [head[top], *units])))
    return Layout(sheet, header, above[-1] + 1, f"row {top + 1}" + (", with a row of units" if units else ""))


def _is_data(row: list[str]) -> bool:
    return bool(row) and (is_number(row[0]) or any(map(time_kind, row)))


def _anchor(sheet: Sheet) -> tuple[int, int]:
    """The column that marks rows as data, by a time or else a number, and the row where a run of them starts."""
    rows = {index: row for index, row in enumerate(sheet.head) if filled(row) and not row[0].startswith("#")}
    last = [row for row in rows.values() if filled(row) > 1 or time_kind(row[0])][-_SAMPLE_ROWS:]
    for marks in (time_kind, is_number):
        counts = Counter(column for row in last for column, cell in enumerate(row) if marks(cell))
        if counts and max(counts.values()) >= len(last) / 4:
            key = min(counts, key=lambda column: (counts[column] < 0.7 * max(counts.values()), column))
            marked = [key < len(row) and bool(marks(row[key])) for row in rows.values()]
            runs = (
                place
                for length in (4, 2, 1)
                for place in range(len(rows))
                if marked[place : place + length] == [True] * length
            )
            return key, list(rows)[next(runs)]
    raise InputError(
        f"{sheet.name} has no rows with a time and a reading ({sheet.form}). It needs a column of each. "
        "If it has them, set separator."
    )


def _headings(rows: list[list[str]], key: int) -> list[int]:
    found: list[int] = []
    for index, row in enumerate(rows):
        if _is_heading(row, key) and not (found and _is_amid_data(row, rows[found[-1] : index], key)):
            found.append(index)
    return found


def _is_amid_data(row: list[str], before: list[list[str]], key: int) -> bool:
    """Whether a row is a second header, or readings with a word for their time, under the header `before[0]`."""
    header, mark = before[0], slice(key, key + 1)
    if extent(row) != extent(header):
        return False
    follows_data = any(_is_data(earlier[mark]) for earlier in before[1:])
    others = [cell for column, cell in enumerate(row) if cell and column != key]
    if 0 < len(others) < 24 and is_number(others[0]):
        return follows_data or not _TIME_NAME.search("".join(row))
    return row == header or (follows_data and row[mark] == header[mark])


def _is_heading(row: list[str], key: int) -> bool:
    """Whether a row above the data has names, as opposed to being a title or a damaged row of data."""
    if extent(row) < 2 or (row[0].startswith("#") and filled(row) < 2):
        return False
    cell = row[key] if key < len(row) else ""
    if cell:
        return not (re.match(r"\d", cell) or time_kind(cell))
    return not all(map(is_number, filter(None, row))) or filled(row) >= 24


def _names_row(head: list[list[str]], above: list[int]) -> int:
    """The last heading that is neither a row of units nor a remark under the names."""
    top = above[-1]
    for index in reversed(above[-4:-1]):
        is_remark = head[top][0].startswith("#") and not head[index][0].startswith("#")
        if (
            not (is_units_row(head[top]) or is_remark)
            or top - index > 2
            or extent(head[index]) < extent(head[top])
        ):
            break
        top = index
    return top


def _names(names: list[str], units: list[list[str]], width: int) -> list[str]:
    header = []
    for column in range(width):
        name, *notes = (" ".join(row[column].split()) if column < len(row) else "" for row in (names, *units))
        name = name.removeprefix("#").strip() or f"column {column + 1}"
        header.append(" ".join([name, *(f"({note.strip('()[]')})" for note in notes if note)]))
    return header
