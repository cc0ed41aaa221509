"""A series' files, opened as far as their layout; and those that are kept so for many series."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from layered.common.arrays import Indices
from layered.inputs.files.formats import open_sheet
from layered.inputs.files.layout import Layout, find_layout
from layered.inputs.files.numbers import JOINT
from layered.inputs.files.sheet import trimmed
from layered.inputs.files.storage import fetch, find_files
from layered.scenario.files import FileSeries


class _Packed:
    """A column of text as one run of bytes. Millions of loose strings take five times the room, and are slow to gather."""

    def __init__(self, blocks: list[bytes]) -> None:
        self._bytes = np.frombuffer(b"".join(blocks), np.uint8)
        self._starts = np.append(0, np.flatnonzero(self._bytes == ord(JOINT)) + 1)

    @staticmethod
    def block(cells: list[str]) -> bytes:
        return (JOINT.join(cells) + JOINT).encode()

    def cells(self, rows: Indices | None) -> list[str]:
        chosen = self._bytes
        if rows is not None:
            lengths = self._starts[rows + 1] - self._starts[rows]
            skipped = self._starts[rows] - (np.cumsum(lengths) - lengths)
            chosen = chosen[np.repeat(skipped, lengths) + np.arange(lengths.sum())]
        return chosen.tobytes().decode().split(JOINT)[:-1]


@dataclass(frozen=True)
class Source:
    """One file."""

    name: str
    path: Path
    sha256: str
    layout: Layout
    _kept: dict[int, _Packed | list[str]] = field(default_factory=dict)
    _groups: dict[int, dict[str, Indices]] = field(default_factory=dict)

    def columns(self, wanted: Sequence[int], rows: Indices | None = None) -> list[list[str]]:
        """`rows` count from the first row of data."""
        if rows is None and not self._kept:
            return self._split(wanted)
        self.keep(wanted)
        return [
            column.cells(rows)
            if isinstance(column, _Packed)
            else column
            if rows is None
            else picker(rows)(column)
            for column in map(self._kept.__getitem__, wanted)
        ]

    def _split(self, wanted: Sequence[int]) -> list[list[str]]:
        blocks = list(self.layout.blocks(wanted))
        return [list(chain.from_iterable(block[n] for block in blocks)) for n in range(len(wanted))]

    def keep(self, wanted: Iterable[int]) -> None:
        """Hold columns in memory. Only those of a text file are packed, as other cells know if they are numbers."""
        if not (missing := [place for place in wanted if place not in self._kept]):
            return
        if self.layout.sheet.separator:
            blocks = [list(map(_Packed.block, block)) for block in self.layout.blocks(missing)]
            self._kept.update({place: _Packed([block.pop(0) for block in blocks]) for place in missing})
        else:
            self._kept.update(zip(missing, self._split(missing), strict=True))

    def groups(self, place: int) -> dict[str, Indices]:
        """The rows that have each value of a column."""
        if place not in self._groups:
            codes, values = coded(self.columns([place])[0])
            rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
            self._groups[place] = dict(zip(values, rows, strict=False))
        return self._groups[place]


def picker(rows: Indices) -> Callable[[list[str]], list[str]]:
    places = rows.tolist()
    return lambda cells: list(map(cells.__getitem__, places))


def coded(cells: list[str]) -> tuple[Indices, list[str]]:
    """Each cell's place among the distinct values, and those, trimmed and in the order of the file."""
    codes, raw = pd.factorize(np.array(cells, object))
    merged, values = pd.factorize(np.array([trimmed(cell) for cell in raw], object))
    return merged[codes], values.tolist()


class _Opening(NamedTuple):
    """A file or one of its sheets, with the keys that decide how it is opened."""

    name: str
    path: Path
    sheet: str | None
    encoding: str | None
    separator: str | None


def open_source(name: str, path: Path, *keys: str | None) -> Source:
    """`keys` are the sheet, the encoding and the separator."""
    stored = fetch(path, name)
    return Source(name, path, stored.sha256, find_layout(open_sheet(stored, *keys)))


def _openings(spec: FileSeries, folder: Path) -> list[_Opening]:
    files = find_files(spec.patterns, folder).items()
    return [_Opening(*file, sheet, spec.encoding, spec.separator) for file in files for sheet in spec.sheets]


class Shelf:
    """Files that are parsed once and then serve any `column` and `where`, from any thread."""

    def __init__(self) -> None:
        self._kept: dict[_Opening, Source] = {}
        self._lock = threading.Lock()

    def sources(self, spec: FileSeries, folder: Path) -> Iterator[Source]:
        """From the shelf, or else from the disk."""
        for opening in _openings(spec, folder):
            yield self._kept.get(opening) or open_source(*opening)

    def keep(self, spec: FileSeries, folder: Path) -> list[Source]:
        with self._lock:
            sources = list(self.sources(spec, folder))
            for opening, source in zip(_openings(spec, folder), sources, strict=True):
                source.keep(range(len(source.layout.header)))
                self._kept[opening] = source
        return sources

    def drop(self, spec: FileSeries, folder: Path) -> None:
        for opening in _openings(spec, folder):
            self._kept.pop(opening, None)

    def __reduce__(self) -> tuple[type["Shelf"], tuple[()]]:
        """A worker gets an empty one."""
        return Shelf, ()
