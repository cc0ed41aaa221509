"""Opening a series' files as far as their layout, and caching those that serve many series."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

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
    """A column of text is kept as one run of bytes, since millions of loose strings take five times the room."""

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
class SeriesFile:
    """A file of series is open as far as its layout, and gives its columns on request."""

    name: str
    path: Path
    sha256: str
    layout: Layout
    _kept: dict[int, _Packed | list[str]] = field(default_factory=dict)
    _groups: dict[int, dict[str, Indices]] = field(default_factory=dict)

    def columns(self, wanted: Sequence[int], rows: Indices | None = None) -> list[list[str]]:
        """Give the cells of some columns. `rows` count from the first row of data."""
        if rows is None and not self._kept:
            return self._split(wanted)
        self.keep(wanted)
        kept = [self._kept[place] for place in wanted]
        return [
            column.cells(rows) if isinstance(column, _Packed) else picked(column, rows) for column in kept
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
        """Find the rows that have each value of a column."""
        if place not in self._groups:
            codes, values = coded(self.columns([place])[0])
            rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
            self._groups[place] = dict(zip(values, rows, strict=False))
        return self._groups[place]


def picked(cells: list[str], rows: Indices | None) -> list[str]:
    return cells if rows is None else list(map(cells.__getitem__, rows.tolist()))


def coded(cells: list[str]) -> tuple[Indices, list[str]]:
    """Give each cell's place among the distinct values, and those values, trimmed and in the order of the file."""
    codes, raw = pd.factorize(np.array(cells, object))
    merged, values = pd.factorize(np.array([trimmed(cell) for cell in raw], object))
    return merged[codes], values.tolist()


def open_file(name: str, path: Path, *keys: str | None) -> SeriesFile:
    """`keys` are the sheet, the encoding, the separator and the decimal mark, or none of them."""
    stored = fetch(path, name)
    layout = find_layout(open_sheet(stored, *keys[:3]))
    return SeriesFile(name, path, stored.sha256, replace(layout, decimal=keys[3]) if keys else layout)


def _openings(spec: FileSeries, folder: Path) -> list[tuple[Any, ...]]:
    """List the arguments of `open_file` for each of a series' files and sheets."""
    keys, files = (spec.encoding, spec.separator, spec.decimal), find_files(spec.patterns, folder)
    return [(name, path, sheet, *keys) for name, path in files.items() for sheet in spec.sheets]


class FileCache:
    """Files that are kept here are parsed once, and then serve any `column` and `where` from any thread."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Any, ...], SeriesFile] = {}
        self._lock = threading.Lock()

    def files(self, spec: FileSeries, folder: Path) -> Iterator[SeriesFile]:
        """Yield a series' files from the cache, or else from the disk."""
        for opening in _openings(spec, folder):
            yield self._kept.get(opening) or open_file(*opening)

    def keep(self, spec: FileSeries, folder: Path) -> list[SeriesFile]:
        with self._lock:
            files = list(self.files(spec, folder))
            for opening, file in zip(_openings(spec, folder), files, strict=True):
                file.keep(range(len(file.layout.header)))
                self._kept[opening] = file
        return files

    def drop(self, spec: FileSeries, folder: Path) -> None:
        for opening in _openings(spec, folder):
            self._kept.pop(opening, None)

    def __reduce__(self) -> tuple[type["FileCache"], tuple[()]]:
        """A worker process gets an empty cache."""
        return FileCache, ()
