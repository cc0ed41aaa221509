"""A column of cells to readings, with NaN wherever the file has none."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layered.errors import InputError
from layered.inputs.files.numbers import Convention, find_convention, split_number, to_number
from layered.inputs.files.sheet import Exact
from layered.inputs.files.units import Unit, find_unit
from layered.inputs.files.words import listed
from layered.scenario.files import DecimalMark

Floats = NDArray[np.float64]
SWITCH_WORDS = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0, "yes": 1.0, "no": 0.0}
_CERTAIN_SENTINELS = (-9999, -9999.9, -9999.99, -99999, -999999, -999.9, -999.99, -32768)
_LIKELY_SENTINELS = (-999, -99.9, -99, 999, 999.9, 9999, 9999.9, 99999, 999999, 32767, -32767, 65535)
_POINT_PROOF = re.compile(r"\.(?!\d{3}\b)\d|\b0\.\d|\d{4}\.\d")
_NOT_PLAIN = re.compile(r"[^-+.\deE\n]")
_BLANKS = dict.fromkeys(["", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "-"], "nan")


@dataclass(frozen=True)
class Readings:
    values: Floats
    convention: Convention
    unit: Unit | None = None
    """Where the cells carry one, as in `85 %`."""
    unreadable: tuple[str, ...] = ()
    """The distinct cells that have digits and yet are not numbers."""


def read_readings(
    cells: list[str], decimal: DecimalMark | None, separator: str | None, where: str
) -> Readings:
    if plain_readings := _plain(cells, decimal, separator):
        return plain_readings
    distinct = list(dict.fromkeys(cells))
    convention = Convention(decimal) if decimal else find_convention(distinct, separator, where)
    parsed = {cell: _reading(cell, convention.mark) for cell in distinct}
    units = {unit for _, unit in parsed.values() if unit}
    if len(units) > 1:
        raise InputError(f"{where} mixes the units {listed(sorted(unit.name for unit in units))}. Use one.")
    numbers = {cell: value for cell, (value, _) in parsed.items()}
    unreadable = tuple(
        cell for cell, value in numbers.items() if math.isnan(value) and re.search(r"\d", cell)
    )
    values = np.fromiter(map(numbers.__getitem__, cells), float, len(cells))
    return Readings(values, convention, units.pop() if units else None, unreadable)


def _plain(cells: list[str], decimal: DecimalMark | None, separator: str | None) -> Readings | None:
    """The quick way, for a column of bare numbers and blanks whose decimal mark is beyond doubt."""
    text = "\n".join(cell for cell in cells if cell not in _BLANKS)
    mark: DecimalMark = "," if "," in text else "."
    if mark == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    certain = decimal == mark if decimal else (separator, mark) == (",", ".") or _POINT_PROOF.search(text)
    if certain and not _NOT_PLAIN.search(text):
        with suppress(ValueError):
            numbers = [float(_BLANKS.get(cell, cell).replace(",", ".")) for cell in cells]
            return Readings(np.array(numbers), Convention(mark))
    return None


def _reading(cell: str, mark: DecimalMark) -> tuple[float, Unit | None]:
    if isinstance(cell, Exact):
        return float(cell), None
    digits, suffix = split_number(cell) or ("", "")
    # A lone letter after a number is as likely to be a quality flag as a unit.
    unit = find_unit(suffix) if len(suffix) > 1 or suffix == "%" or f" {suffix}" in cell else None
    if not digits or (suffix and not unit):
        return math.nan, None
    return to_number(digits, mark), unit


def read_switches(cells: list[str]) -> list[str]:
    """With words such as on and off as 1 and 0."""
    return [
        Exact(SWITCH_WORDS[word]) if (word := cell.strip().casefold()) in SWITCH_WORDS else cell
        for cell in cells
    ]


def find_sentinels(values: Floats, declared: Iterable[float]) -> NDArray[np.bool_]:
    """Where a number stands for no reading. 9999 is a real load if other readings come near it."""
    found = np.isin(values, [*_CERTAIN_SENTINELS, *declared]) | (np.abs(values) >= 1e20)
    suspects = np.isin(values, _LIKELY_SENTINELS)
    others = values[~(suspects | found | np.isnan(values))]
    for suspect in np.unique(values[suspects]):
        if not (np.abs(others - suspect) < 0.2 * abs(suspect)).any():
            found |= values == suspect
    return found
