"""Which of a file's rows make up a series: those of one thing, which the file does not flag as bad."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import reduce
from itertools import chain
from typing import Literal

import numpy as np

from layered.common.arrays import Array, Indices
from layered.common.notes import Note, counted, quoted
from layered.errors import InputError
from layered.inputs.files.dates import time_kind
from layered.inputs.files.layout import Layout
from layered.inputs.files.numbers import bare_numbers, is_number, respeller, yes_or_no
from layered.inputs.files.opening import SeriesFile, coded
from layered.inputs.files.vocabulary import (
    BESIDE,
    COLUMNS,
    bare_label,
    mentions,
    phrases,
    plain,
    value_of,
    words,
)
from layered.inputs.series import Quantity
from layered.scenario.files import FileSeries
from layered.scenario.writing import toml_value

_NARROW = 12
"""A file with more than this many other columns is a wide one, whose numbers are readings."""
_OPC_GOOD, _OPC_UNCERTAIN = 192, 64
"""Historians export OPC's quality codes, of which those below "uncertain" are bad."""


def label_columns(layout: Layout, used: Collection[int]) -> list[int]:
    """Find the columns that may tell series apart: text, whole numbers, and codes such as 1.8 under a fit header."""
    others = [place for place in range(len(layout.header)) if place not in used]

    def may_label(place: int) -> bool:
        sample = layout.sample(place)
        if _is_coordinate(layout.header[place]):
            return True
        if _is_text(sample):
            return not any(map(time_kind, sample[:3]))
        if _names_series(layout.header[place], False):
            return all(re.fullmatch(r"\d+(\.\d)?", cell) for cell in sample)
        return len(others) <= _NARROW and all(cell.isdigit() for cell in sample)

    return list(filter(may_label, others))


def _is_coordinate(header: str) -> bool:
    return BESIDE["coordinate"].fits_exactly(header)


def _is_text(cells: Iterable[str]) -> bool:
    kinds = [is_number(cell) and cell[-1].isdigit() for cell in cells if cell]
    return sum(kinds) < len(kinds) / 2


def _names_series(header: str, is_text: bool) -> bool:
    """Tell whether a header names series. Over numbers `Meter` does, while `Meter 7` and `Meter load` head one."""
    if is_text:
        return bool(BESIDE["label"].fit(header))
    return not re.search(r"\d", header) and any(map(BESIDE["label"].fit, words(header)[-1:]))


def rows_where(file: SeriesFile, where: dict[int, tuple[str, ...]]) -> Indices:
    """Find the rows that `where` asks for. A value matches as written, or else whatever its case, spacing or last zeros."""

    def rows(groups: dict[str, Indices], value: str) -> Indices:
        if value in groups:
            return groups[value]
        alike = [rows for label, rows in groups.items() if bare_label(label) == bare_label(value)]
        return np.sort(np.concatenate([np.empty(0, np.intp), *alike]))

    chosen = ([rows(file.groups(place), value) for value in values] for place, values in where.items())
    return reduce(np.intersect1d, (reduce(np.union1d, parts) for parts in chosen))


def no_such_rows(file: SeriesFile, where: dict[int, tuple[str, ...]]) -> InputError:
    header = file.layout.header
    asked = " and ".join(f"{header[place]} is {quoted(values)}" for place, values in where.items())
    found = " ".join(f'"{header[place]}" holds {quoted(file.groups(place), 20)}.' for place in where)
    return InputError(
        f"{file.name} has no row where {asked}. {found}", key="where", advice="Set where to one of these."
    )


def refuse_several(
    name: str,
    labels: dict[str, list[str]],
    times: Array,
    readings: Array,
    spec: FileSeries,
    quantity: Quantity,
) -> list[Note]:
    """Refuse rows that a column parts into several series, and note the columns that only seem to part them."""
    notes = []
    for header in sorted(labels, key=lambda header: not _names_series(header, True)):
        sharing, values = _sharing(header, labels[header], times, readings, quantity)
        if sharing == "apart":
            example = next((value for value in values if COLUMNS["series"][quantity].fit(value)), values[0])
            choice = {header: example}
            if _is_coordinate(header):
                choice = {other: labels[other][0].strip() for other in labels if _is_coordinate(other)}
            found = "; ".join(f'"{other}": {quoted(coded(labels[other])[1], 20)}' for other in choice)
            advice = f"Choose one, as in where = {toml_value((spec.where or {}) | choice)}."
            if not spec.where and not _is_coordinate(header):
                advice += " If they are all one series, set where = {}."
            fault = f"{name} holds several series, told apart by the column {found}."
            raise InputError(fault, key="where", advice=advice)
        if sharing:
            text = f'{name}: "{header}" has {quoted(values, 5)}, {sharing}, which are read as one series.'
            notes.append(
                Note("assumption", f"{text} Set where to read only one.", "several labels, one series")
            )
    return notes


def _sharing(
    header: str, cells: list[str], times: Array, readings: Array, quantity: Quantity
) -> tuple[Literal["apart", "one after another", "in agreement", ""], list[str]]:
    """Tell how the rows under a column's labels stand to each other, and list the labels."""
    if BESIDE["no_label"].fit(header) and not mentions(" ".join(words(header)[1:][-1:]), "place"):
        return "", []
    codes, values = coded(cells)
    # A blank is no label, except beside a single one under a header that names series.
    has_blank = len(values) == 2 and "" in values and _names_series(header, True)
    rows = np.flatnonzero(
        ~np.isnan(readings) & np.array([bool(value) or has_blank for value in values])[codes]
    )
    rows = rows[np.argsort(times[rows], kind="stable")]
    # Overlapping exports repeat a reading, perhaps under another label.
    rows = rows[(np.diff(times[rows], prepend=np.nan) != 0) | (np.diff(readings[rows], prepend=np.nan) != 0)]
    codes, present, times, readings = codes[rows], np.unique(codes[rows]), times[rows], readings[rows]
    values = [values[code] for code in present]
    if not 1 < present.size < rows.size:
        return "", values
    shared = np.mean((np.diff(times) == 0) & (np.diff(codes) != 0))
    if _is_coordinate(header):  # One station's position may waver from report to report.
        return "apart" if shared > 0.02 else "", values
    is_text = _is_text(values[:20])
    is_named = _names_series(header, is_text) and not has_blank
    if np.count_nonzero(np.diff(codes)) < present.size:
        # A meter may be replaced and a weather station moved, but another transformer has another load.
        is_other = quantity != "ambient" and BESIDE["apparatus"].fits_exactly(header)
        if is_other and not has_blank and len(set(map(plain, values))) > 1:
            return "apart", values
        return "one after another" if is_named else "", values
    share_times = shared > 0.1 and (is_named or (is_text and present.size <= 20))
    if not (share_times or _run_side_by_side(codes, times, readings, is_named, is_text)):
        return "", values
    # A weather station sends several kinds of report. A meter's energy cannot be merged so.
    agree = quantity == "ambient" and not is_named and _roughness_apart(codes, readings) > 1
    return "in agreement" if agree else "apart", values


def _run_side_by_side(codes: Indices, times: Array, readings: Array, is_named: bool, is_text: bool) -> bool:
    """Taken apart, series have steadier steps or smoother readings, while a mere remark breaks up the steps.

    Under a header that names a series, it is enough that the steps are not broken up.
    """
    order = np.argsort(codes, kind="stable")
    within, turns = np.diff(codes[order]) == 0, np.count_nonzero(np.diff(codes))
    if within.mean() < (0.5 if is_named else 0.75):
        return False
    together = codes.size * _unsteadiness(np.diff(times))
    apart = codes.size * _unsteadiness(np.where(within, np.diff(times[order]), np.nan))
    if is_named:
        return bool(apart < together + turns / 2)
    enough = max(4, 0.1 * np.bincount(codes).max())
    is_smoother = _roughness_apart(codes, readings) < 0.5
    is_shuffled = turns > max(enough, 0.2 * codes.size)
    return bool((together > enough and apart < together / 2) or (is_text and is_shuffled and is_smoother))


def _roughness_apart(codes: Indices, readings: Array) -> float:
    """Divide the mean change between the readings of one label by that between all readings as they come."""
    order = np.argsort(codes, kind="stable")
    apart = np.abs(np.diff(readings[order])[np.diff(codes[order]) == 0]).mean()
    together = np.abs(np.diff(readings)).mean()
    return float(apart / together) if together else 1.0


def _unsteadiness(intervals: Array) -> float:
    """Give the share of the intervals that differ from the one before. NaN parts one series from the next."""
    changes = np.abs(np.diff(intervals))
    differs = (changes > 0.05 * intervals[1:])[~np.isnan(changes)]
    return float(differs.mean()) if differs.size else 0.0


def flag_columns(layout: Layout, spec: FileSeries, reading: int, used: Collection[int]) -> dict[int, str]:
    """Find the columns that flag a column's readings, with the kind of each: "status", "valid" or "exclude".

    Among those of one name, the flag is the one that shares most words with the readings, or else the next to them.
    """
    if (named := (spec.columns or {}).get("status")) is not None:
        return {layout.named(str(named), "columns.status"): "status"} if named else {}
    own, found = set(chain(*phrases(layout.header[reading]))), defaultdict(list)
    for place, header in enumerate(layout.header):
        names = list(chain(*phrases(header)))
        rest = " ".join(name for name in names if name not in own)
        for kind, meaning in COLUMNS["flags"].items():
            if place not in used and meaning.fits_exactly(rest):
                found[kind, rest].append((-len(names), (place - reading) % len(layout.header), place))
    return {min(places)[-1]: kind for (kind, _), places in found.items()}


def without_flagged(
    readings: list[str],
    header: str,
    kind: str,
    flags: list[str],
    spec: FileSeries,
    name: str,
    notes: list[Note],
) -> list[str]:
    """Blank the readings that the column `header` flags as bad, and warn of quality flags that are not understood."""
    codes, texts = coded(flags)
    meanings = _flag_meanings(list(map(respeller(spec, "status"), texts)), kind)
    counts = np.bincount(
        codes[np.array([bool(cell.strip()) for cell in readings], bool)], minlength=len(texts)
    )
    bad = [code for code, meaning in enumerate(meanings) if meaning == "bad" and counts[code]]
    unknown = [texts[at] for at in np.flatnonzero(counts) if not meanings[at] and at != counts.argmax()]
    is_quality = mentions(header, "quality") or "status" in (spec.columns or {})
    if unknown and is_quality and "status" not in (spec.values or {}):
        text = f'{name}: rows flagged {quoted(unknown, 3)} under "{header}" are read as good.'
        advice = f"If they are not, set values = {toml_value({'status': dict.fromkeys(unknown[:3], 'bad')})}."
        notes.append(Note("warning", f"{text} {advice}", "unknown flags"))
    if not bad:
        return readings
    text = f'{name}: {counted(int(counts[bad].sum()), "reading")} flagged {quoted((texts[at] for at in bad), 3)} under "{header}"'
    advice = 'To read them, set columns = { status = "" }.'
    if counts[bad].sum() == counts.sum():
        raise InputError(f"{text}, and no others.", key="columns.status", advice=advice)
    notes.append(Note("repair", f"{text}, taken as missing. {advice}", "flagged readings"))
    return [
        "" if is_bad else cell for cell, is_bad in zip(readings, np.isin(codes, bad).tolist(), strict=True)
    ]


def _flag_meanings(flags: list[str], kind: str) -> list[str | None]:
    """Each of a column's distinct flags is "bad", "good" or not understood."""
    if kind != "status":
        said = {flag: yes_or_no(flag) for flag in flags if flag}
        is_yes_or_no = None not in said.values()
        return ["bad" if is_yes_or_no and said.get(flag) == (kind == "exclude") else "good" for flag in flags]
    numbers = bare_numbers(flags, ".")
    # The first word decides where it can, as in BadNotConnected.
    meanings = [
        value_of("".join(words(flag)[:1]), "flag") or value_of(flag or "good", "flag") for flag in flags
    ]
    for place in np.flatnonzero(np.isfinite(numbers) & (_OPC_GOOD in numbers)):
        code = numbers[place] % 256
        meanings[place] = "bad" if code < _OPC_UNCERTAIN else "good" if code >= _OPC_GOOD else None
    return meanings
