"""Where a time series' header and data lie among titles and rows of units, and the cells of its columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from layered.errors import InputError
from layered.inputs.files.dates import time_kind
from layered.inputs.files.numbers import is_number
from layered.inputs.files.sheet import Block, Sheet, extent, filled
from layered.inputs.files.units import find_factor, is_units_row
from layered.inputs.files.vocabulary import BESIDE, BRACKETS, columns_called, mentions, named_column

_SAMPLE_ROWS = 40
_BLOCK_ROWS = 10_000
_HEADER_ROWS = 6


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    header: list[str]
    first: int
    """The data starts at the row with this index."""
    finding: str
    titles: tuple[str, ...] = ()
    """The titles are the lines above the header."""
    decimal: str | None = None

    def named(self, name: str, key: str) -> int:
        """Find the column that the user's `key` names, in the header or else in another full row above the data."""
        others = [row for row in self.sheet.head[: self.first] if extent(row) == len(self.header)]
        row = next(
            (row for row in [self.header, *reversed(others)] if columns_called(row, name)), self.header
        )
        return named_column(row, name, self.sheet.name, key)

    def counts_steps(self, column: int) -> bool:
        """Tell whether a column numbers the rows."""
        return column == 0 and _counts(self.sheet.head[self.first :])

    def sample(self, column: int) -> list[str]:
        """Take some cells that are not blank, from over the first rows."""
        cells = [row[column] for row in self.sheet.head[self.first :] if column < len(row) and row[column]]
        return cells[:: len(cells) // _SAMPLE_ROWS + 1]

    def blocks(self, wanted: Sequence[int]) -> Iterator[Block]:
        """Yield every cell of these columns, from the first row of data to the end of the file."""
        width, done = len(self.header), self.first
        for block in self.sheet.even_blocks(done, width, wanted) if self.sheet.even_blocks else [None]:
            if block is None:
                break
            done += len(block[0])
            yield block
        else:
            return
        rows = enumerate(islice(self.sheet.rows(), done, None), done + 1)
        fitted = (row if len(row) == width else self._fitted(row, number, width) for number, row in rows)
        while cells := list(chain.from_iterable(islice(fitted, _BLOCK_ROWS))):
            yield [cells[place::width] for place in wanted]

    def _fitted(self, row: list[str], number: int, width: int) -> list[str]:
        """Pad a row to the header's width, unless its cells may have slipped into the wrong columns."""
        separator = self.sheet.separator
        if separator and any(row[width:]) and extent(row) > width and _is_data(row):
            whole = [place for place, cell in enumerate(row) if re.fullmatch(r" *-?\d+ *", cell)]
            is_split = separator == "," and whole == [width - 1, width] and extent(row) == width + 1
            if is_split and self.decimal == ",":
                return [*row[: width - 1], f"{row[width - 1]},{row[width]}"]
            fault = f"{self.sheet.name}, row {number} has {extent(row)} cells where the header has {width}."
            if is_split:
                raise InputError(
                    fault, key="decimal", advice='If its last comma is decimal, set decimal = ",".'
                )
            raise InputError(f"{fault} Export it with every column named, and with quotes around its cells.")
        if separator == " " and len(row) < width and _is_data(row) and is_number(row[-1]):
            raise InputError(
                f"{self.sheet.name}, row {number} has {len(row)} cells where the header has {width}, and spaces "
                "do not show which is missing. Write NaN in the empty cell."
            )
        return row[:width] + [""] * (width - len(row))


def find_layout(sheet: Sheet) -> Layout:
    head = sheet.head
    if sheet.header_first and len(head) > 1 and head[0]:
        return Layout(sheet, joined_header(head[0], [], len(head[0])), 1, "named in the file")
    key, anchor = _anchor(sheet)
    above = _headings(head[:anchor], key)
    if not above and anchor and _counts(head[anchor:]) and extent(head[anchor - 1]) > 1:
        above = [anchor - 1]  # numbered columns over numbered rows
    if not above:
        first = next((index for index in range(anchor) if _is_data(head[index])), anchor)
        header = joined_header([], [], max(map(extent, head[first:])))
        return Layout(sheet, header, first, "none", _lines(sheet, first))
    top = _names_row(head, above, key)
    units = [head[index] for index in above if index > top]
    header = joined_header(head[top], units, max(map(extent, [head[top], *units])))
    finding = f"row {top + 1}" + (", with a row of units" if units else "")
    titles = (*_lines(sheet, top), *_tabled_facts(head[:top], head[top]))
    return Layout(sheet, header, above[-1] + 1, finding, titles)


def _counts(rows: list[list[str]]) -> bool:
    cells = [row[0] for row in rows[:_SAMPLE_ROWS] if filled(row) > 1]
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) <= 4 for cell in cells):
        return False
    return list(map(int, cells)) == list(range(int(cells[0]), int(cells[0]) + len(cells)))


def _lines(sheet: Sheet, stop: int) -> tuple[str, ...]:
    return tuple((sheet.separator or " ").join(filter(None, row)) for row in sheet.head[:stop] if filled(row))


def _tabled_facts(rows: list[list[str]], names: list[str]) -> Iterator[str]:
    """Restate the units and multipliers in a table above the header as lines, such as `Unit: W` or `P: (kW)`."""
    for top, header in enumerate(rows):
        body = list(takewhile(lambda row: filled(row) > 1, rows[top + 1 :]))
        for place, heading in enumerate(header):
            if BESIDE["unit"].fits_exactly(heading) or BESIDE["scale"].fits_exactly(heading):
                for row in (row for row in body if any(row[place : place + 1])):
                    if name := next((cell for cell in row if cell and cell in names), None):
                        yield f"{name}: {heading} ({row[place]})"
                    elif len(body) == 1:
                        yield f"{heading}: {row[place]}"


def _names_a_time(text: str) -> bool:
    return mentions(text, "date", "data", "time", "hour", "day") or bool(
        re.search("(?i)time|date|日|時", text)
    )


def _is_data(row: list[str]) -> bool:
    return bool(row) and (is_number(row[0]) or any(map(time_kind, row)))


def _anchor(sheet: Sheet) -> tuple[int, int]:
    """Find the column that marks rows as data, by a time or else a number, and the row where a run of them starts."""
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
                if sum(marked[place : place + length]) == length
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
    """Tell whether a row under the header `before[0]` repeats it, or has readings with a word for their time."""
    header, mark = before[0], slice(key, key + 1)
    if extent(row) != extent(header):
        return False
    follows_data = any(_is_data(earlier[mark]) for earlier in before[1:])
    others = [cell for column, cell in enumerate(row) if cell and column != key]
    if 0 < len(others) < 24 and is_number(others[0]):
        return follows_data or not _names_a_time(" ".join(row))
    return row == header or (follows_data and row[mark] == header[mark])


def _is_heading(row: list[str], key: int) -> bool:
    """Tell whether a row above the data has names, as opposed to being a title or a damaged row of data."""
    if extent(row) < 2 or (row[0].startswith("#") and filled(row) < 2):
        return False
    if filled(row) == 2 and is_number(row[extent(row) - 1]) and find_factor(" ".join(row)):
        return False
    cell = row[key] if key < len(row) else ""
    if cell:
        return not (re.match(r"\d", cell) or time_kind(cell))
    return not all(map(is_number, filter(None, row))) or filled(row) >= 24


def _names_row(head: list[list[str]], above: list[int], key: int) -> int:
    """The names are in the last heading that is no row of units or of types, and no remark.

    Descriptions may stand between the names and their units. The names are then known by the time's among them.
    """
    top = above[-1]
    near = [
        index
        for index in reversed(above[:-1])
        if top - index <= _HEADER_ROWS and extent(head[index]) >= extent(head[top])
    ]
    for index in near:
        if not (
            is_units_row(head[top]) or (head[top][0].startswith("#") and not head[index][0].startswith("#"))
        ):
            break
        top = index
    corner = "".join(head[top][key : key + 1])
    if top == above[-1] and corner and not mentions(corner, "type", "unit") and not _repeats(head[top]):
        return top
    timed = [
        index for index in (top, *near) if index <= top and _names_a_time("".join(head[index][key : key + 1]))
    ]
    timed = [index for index in timed if index == top or not _is_data(head[index][key + 1 :])]
    return min(timed, key=lambda index: _repeats(head[index]), default=top)


def _repeats(row: list[str]) -> bool:
    """Names differ, while a row of types ends in the same word twice."""
    return len(set(row[: extent(row)][-2:])) == 1


def joined_header(names: list[str], units: list[list[str]], width: int) -> list[str]:
    """Join each name to its unit from any rows of units, as in `P (kW)`. A column with no name is `column 2`."""
    header = []
    for column in range(width):
        name, *notes = (" ".join(row[column].split()) if column < len(row) else "" for row in (names, *units))
        name = name.removeprefix("#").strip() or f"column {column + 1}"
        header.append(" ".join([name, *(f"({note.strip(BRACKETS)})" for note in notes if note)]))
    return header
