"""Cells to numbers, under a decimal mark that is decided from all of them, with NaN where there is none."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.common.notes import quoted
from layered.errors import InputError
from layered.inputs.files.sheet import Exact
from layered.inputs.files.units import find_unit
from layered.inputs.files.vocabulary import UnitOfMeasure, is_cell, plain
from layered.scenario.files import DecimalMark, FileKeys

JOINT = "\0"
"""This joins cells so that a whole column is searched at once. No cell holds it."""
_SWAP_MARKS = str.maketrans(".,", ",.")
_SIGNS = str.maketrans(dict.fromkeys("−–‐", "-") | dict.fromkeys("'’", " "))
_NUMBER = re.compile(r"([-+]? ?[.,]?\d(?:[\d., ]*\d)?[.,]?(?:[eE][-+]?\d+)?)(-?) ?([^\d\s.,:/-][^\d:]*)?")
_BLANK = re.compile(r"[^\w%]*|#(DIV|N/|[¡¿]).*|#[A-Z]+[!?]|#NV|-9{3,}([.,]0*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_GROUPED = r"[1-9]\d{0,2}(?:(?:[G]\d{2,3})*[G]|(?: \d{2,3})* )\d{3}"
"""One mark parts all the thousands: in `8 000,745` the comma is not a second one."""
_WRITTEN = {
    mark: re.compile(rf"[-+]?(?:\d*|{_GROUPED.replace('G', other)})(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    for mark, other in _OTHER.items()
}


def split_number(cell: str) -> tuple[str, str] | None:
    """Split a cell into its signed digits and what follows them, such as a unit; or give None if it is no number."""
    cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).translate(_SIGNS)
    cell = cell.strip().removeprefix("=").strip('"')
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    if not (match := _NUMBER.fullmatch(cell)):
        return None
    return match[2] + re.sub(r"^([-+]) ", r"\1", match[1]), match[3] or ""


def to_number(digits: str, mark: DecimalMark) -> float:
    """Read digits under this decimal mark, or give NaN if they are no number under it."""
    if not _WRITTEN[mark].fullmatch(digits):
        return math.nan
    return float(digits.replace(_OTHER[mark], "").replace(" ", "").replace(",", "."))


def is_number(cell: str) -> bool:
    parts = split_number(cell)
    return parts is not None and any(pattern.fullmatch(parts[0]) for pattern in _WRITTEN.values())


def reads_either_way(digits: str) -> bool:
    """Tell whether the one mark in a number such as 1,234 may be for thousands or for decimals."""
    return bool(_EITHER_WAY.fullmatch(digits))


def _typed_digits(cells: Iterable[str]) -> Iterator[str]:
    return (parts[0] for cell in cells if not isinstance(cell, Exact) and (parts := split_number(cell)))


def marks_shown(cells: Iterable[str]) -> dict[DecimalMark, str]:
    """Find each decimal mark that some cell can only be read with, and the first such cell."""
    shown: dict[DecimalMark, str] = {}
    for digits in _typed_digits(cells):
        marks = [mark for mark, form in _WRITTEN.items() if form.fullmatch(digits)]
        if len(marks) == 1 and not reads_either_way(digits):
            shown.setdefault(marks[0], digits)
    return shown


def _decimal_mark(cells: list[str], separator: str | None, where: str) -> tuple[DecimalMark, str | None]:
    """Find a column's decimal mark, and a cell such as 1,234 if nothing shows that it is no thousands mark."""
    if len(shown := marks_shown(cells)) > 1:
        advice = 'Set decimal = "." or decimal = ",", for numbers such as 1,234 that read either way.'
        raise InputError(f'{where} has both "{shown["."]}" and "{shown[","]}".', key="decimal", advice=advice)
    if shown:
        return next(iter(shown)), None
    doubts = list(filter(reads_either_way, _typed_digits(cells)))
    if comma := next((digits for digits in doubts if "," in digits), None):
        return ",", comma
    # Between commas a point is a decimal point; files with points for thousands use another separator.
    return ".", doubts[0] if doubts and separator != "," else None


def is_blank(cell: str) -> bool:
    """Tell whether a cell says that it has no value, as `n/a`, `-`, `#DIV/0!` and `-9999` do."""
    return not cell[:1].isdigit() and (bool(_BLANK.fullmatch(cell)) or is_cell(cell, "blank"))


def yes_or_no(cell: str) -> bool | None:
    """Tell what a cell such as `on`, `sí`, `FALSE` or `1` says, or give None if it says neither."""
    if re.fullmatch(r"-?[01]([.,]0+)?", cell):
        return "1" in cell
    return True if is_cell(cell, "yes") else False if is_cell(cell, "no") else None


def respeller(spec: FileKeys, *quantities: str) -> Callable[[str], str]:
    """Make a function that gives a cell as `values` translates it for these quantities, and blanks `missing_values`."""
    given = [pair for name in quantities for pair in (spec.values or {}).get(name, {}).items()]
    meant = {plain(cell): "" for cell in spec.missing_values or () if isinstance(cell, str)}
    meant |= {
        plain(cell): value if isinstance(value, str) else Exact(f"{value:.15g}") for cell, value in given
    }
    numbers = spec.missing_numbers

    def respelled(cell: str) -> str:
        if numbers and _float_or_nan(cell.replace(",", ".")) in numbers:
            return ""
        return meant.get(plain(cell), cell) if meant else cell

    return respelled


def bare_numbers(cells: list[str], mark: DecimalMark) -> NDArray[np.float64]:
    """Read plain numbers quickly, and leave NaN for any cell with a thousands mark, a unit or other text."""
    if mark == ",":
        cells = JOINT.join(cells).translate(_SWAP_MARKS).split(JOINT)
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return np.fromiter(map(_float_or_nan, cells), float, len(cells))


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


_CERTAIN_SENTINELS = (-9999, -9999.9, -9999.99, -99999, -999999, -999.9, -999.99, -32768)
_LIKELY_SENTINELS = (-999, -99.9, -99, 999, 999.9, 9999, 9999.9, 99999, 999999, 32767, -32767, 65535)
_MARKED = [
    re.compile(pattern)
    for mark in (r"\.", ",")
    for pattern in (mark, rf"{mark}(?:(?!\d{{3}}(?!\d))|(?<=\b0.)|(?<=\d{{4}}.)|(?<=[., ]\d{{3}}.))")
]
"""The patterns find each mark anywhere, and then where it cannot be a thousands mark."""
_EXAMPLES = 100


@dataclass(frozen=True)
class Readings:
    values: Array
    mark: DecimalMark
    doubt: str | None
    """A cell such as 1,234 is given here if `mark` may be a thousands mark."""
    unit: UnitOfMeasure | None = None
    """The cells may carry a unit, as in `85 %`."""
    unreadable: tuple[str, ...] = ()
    """An unreadable cell starts with a digit, and yet is no number."""


def read_readings(
    cells: list[str], decimal: DecimalMark | None, separator: str | None, where: str
) -> Readings:
    typed = cells if separator else [cell for cell in cells if not isinstance(cell, Exact)]
    mark, doubt = (decimal, None) if decimal else _decimal_mark(list(_marked_cells(typed)), separator, where)
    values = bare_numbers(cells, mark)
    others = [cells[index] for index in np.flatnonzero(np.isnan(values)).tolist()]
    parsed = {cell: _reading(cell, mark) for cell in dict.fromkeys(others)}
    # A number with the other decimal mark is read too, unless that mark may part thousands elsewhere.
    other = _OTHER[mark]
    if not any(other in digits and reads_either_way(digits) for digits in _typed_digits(parsed)):
        parsed |= {cell: _reading(cell, other) for cell, (value, _) in parsed.items() if math.isnan(value)}
    units = list(dict.fromkeys(unit for _, unit in parsed.values() if unit))
    for cell, (value, unit) in parsed.items():
        if unit and unit != units[0]:
            parsed[cell] = float(converted(np.array(value), unit, units[0], where)), units[0]
    values[np.isnan(values)] = [parsed[cell][0] for cell in others]
    unreadable = tuple(cell for cell in others if math.isnan(parsed[cell][0]) and re.match(r"\W*\d", cell))
    return Readings(values, mark, doubt, units[0] if units else None, unreadable)


def converted(values: Array, unit: UnitOfMeasure, target: UnitOfMeasure, where: str) -> Array:
    """Convert readings to the unit in which their column starts."""
    if (unit.kind, unit.energy) != (target.kind, target.energy):
        fault = f"{where} mixes the units {quoted([target.name, unit.name])}."
        raise InputError(
            fault, key="where", advice="Set where to the column and value that mark one kind of row."
        )
    return (values * unit.scale + unit.offset - target.offset) / target.scale


def _marked_cells(cells: list[str]) -> Iterator[str]:
    """Yield enough cells from anywhere in the column to show its decimal mark."""
    text = JOINT.join(cells) + JOINT
    for pattern in _MARKED:
        for match in islice(pattern.finditer(text), _EXAMPLES):
            yield text[text.rfind(JOINT, 0, match.start()) + 1 : text.find(JOINT, match.start())]


def _reading(cell: str, mark: DecimalMark) -> tuple[float, UnitOfMeasure | None]:
    if isinstance(cell, Exact):
        return float(cell), None
    digits, suffix = split_number(cell) or ("", "")
    # A lone letter after a number is as likely to be a quality flag as a unit.
    unit = find_unit(suffix) if len(suffix) > 1 or suffix == "%" or f" {suffix}" in cell else None
    if not digits or (suffix and not unit):
        return math.nan, None
    return to_number(digits, mark), unit


def rough_readings(cells: list[str]) -> Array:
    """Read each cell under whichever decimal mark fits it, which is enough to tell a reading from none."""
    rough = {}
    for cell in dict.fromkeys(cells):
        point = _reading(_switched(cell), ".")[0]
        rough[cell] = _reading(cell, ",")[0] if math.isnan(point) else point
    values = np.fromiter(map(rough.__getitem__, cells), float, len(cells))
    return np.where(find_sentinels(values, ()), np.nan, values)


def read_switches(cells: list[str]) -> list[str]:
    """Write words such as on and off as 1 and 0."""
    switched = {cell: _switched(cell) for cell in set(cells) if is_switch_word(cell)}
    return [switched.get(cell, cell) for cell in cells]


def is_switch_word(cell: str) -> bool:
    """Tell whether a series' cell says on or off. A lone letter is more often a quality flag."""
    return len(cell.strip()) > 1 and cell.strip().isalpha() and yes_or_no(cell) is not None


def _switched(cell: str) -> str:
    return Exact(int(bool(yes_or_no(cell)))) if is_switch_word(cell) else cell


def find_sentinels(values: Array, declared: Iterable[float]) -> NDArray[np.bool_]:
    """Mark the numbers that stand for no reading. 9999 is a real load if other readings come near it."""
    found = np.isin(values, [*_CERTAIN_SENTINELS, *declared]) | (np.abs(values) >= 1e20)
    suspects = np.isin(values, _LIKELY_SENTINELS)
    others = values[~(suspects | found | np.isnan(values))]
    for suspect in np.unique(values[suspects]):
        if not (np.abs(others - suspect) < 0.2 * abs(suspect)).any():
            found |= values == suspect
    return found
