"""Rows of text cells, to which every file format is reduced, and the limits on their size."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from layered.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
"""A series may have so many rows over all its files, counting those inserted for gaps."""
MAX_SHEET_CELLS = 50_000_000
MAX_FILES = 20_000
HEAD_ROWS = 400
"""The first so many rows are looked at to find the separator, the header and the columns."""
Block = list[list[str]]
"""A block holds some rows of some columns, as a list for each column."""


class Exact(str):
    """A cell that the file held as a number, so that its point is a decimal point in any locale."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Callable[[], Iterator[list[str]]]
    """Each call starts from the top, so that a long file is never held cell by cell."""
    form: str
    """This names the format for the user."""
    separator: str | None = None
    code_page: str | None = None
    """The encoding is given here only if it had to be guessed."""
    even_blocks: Callable[[int, int, Sequence[int]], Iterator[Block | None]] | None = None
    """Given a first row, a width and some columns, this yields them quickly, and None once a row has another width."""
    header_first: bool = False
    """Where the format itself names the columns, the first row is the header and the rest is data."""

    @cached_property
    def head(self) -> list[list[str]]:
        return [[trimmed(cell) for cell in row] for row in islice(self.rows(), HEAD_ROWS)]


def trimmed(cell: str) -> str:
    if isinstance(cell, Exact):
        return cell
    return unicodedata.normalize("NFC", cell).replace("\u00a0", " ").strip()


def filled(row: list[str]) -> int:
    """Count the cells that are not blank."""
    return sum(bool(cell.strip()) for cell in row)


def extent(row: list[str]) -> int:
    """Count the cells up to the last that is not blank."""
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def check_rows(count: float, name: str) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{name} has {count:,.0f} rows, and the limit is {MAX_ROWS:,}. Use fewer dates or a longer step."
        )


def column_sheet(
    name: str, form: str, header: list[str], length: int, cells: Callable[[int, slice], list[str]]
) -> Sheet:
    """Make a sheet of a table that is held by columns. `cells` gives some rows of the column at a place."""

    def rows() -> Iterator[list[str]]:
        yield header
        for first in range(0, length, HEAD_ROWS):
            columns = (cells(place, slice(first, first + HEAD_ROWS)) for place in range(len(header)))
            yield from map(list, zip(*columns, strict=False))

    def blocks(first: int, _: int, wanted: Sequence[int]) -> Iterator[Block]:
        yield [cells(place, slice(first - 1, length)) for place in wanted]

    return Sheet(name, rows, form, even_blocks=blocks, header_first=True)
