"""Units, as people spell them and as headers carry them."""

import re
from collections.abc import Collection
from functools import lru_cache

from layered.inputs.files.vocabulary import UNIT_SPELLINGS, UNITS, UnitOfMeasure, folded, mentions, phrases
from layered.inputs.files.words import BRACKETED
from layered.inputs.series import Quantity

_KINDS: dict[Quantity, tuple[str, ...]] = {
    "load": ("ratio", "current", "active", "apparent"),
    "ambient": ("temperature",),
    "oil_temperature": ("temperature",),
    "hot_spot": ("temperature",),
    "oil_moisture": ("concentration",),
    "distortion": ("ratio",),
}
_KINDS_OF_SERIES = {"reactive"}.union(*_KINDS.values())
_BEFORE_A_LETTER = (
    "degree",
    "current",
    "power",
    "load",
    "t",
    "temperature",
    "ambient",
    "air",
    "oil",
    "hot_spot",
)
"""The terms after which a lone letter is a unit, as in `Load A`. In `Feeder A` it is not."""
_ALSO_WORDS = {"of", "oc", "var", "amp"}
_IN_A_UNITS_ROW = re.compile(r"[(\[].*[)\]]|[-–]+|units?:?|utc|local|ts|rn|smp|avg|text|[ymdhs\W]+|k[gv]|min")


def find_unit(spelling: str, kinds: Collection[str] | None = _KINDS_OF_SERIES) -> UnitOfMeasure | None:
    """The unit that is spelled so, if it is of one of these kinds. None allows every kind."""
    unit = UNIT_SPELLINGS.get(folded(spelling))
    return unit if unit and (kinds is None or unit.kind in kinds) else None


def is_unit_cell(cell: str) -> bool:
    """Whether a cell is surely a unit. A lone letter may be a name or a flag."""
    return len(cell) > 1 and find_unit(cell, None) is not None


def units_of(quantity: Quantity) -> list[UnitOfMeasure]:
    return [unit for unit in UNITS.values() if unit.kind in _KINDS.get(quantity, ())]


def unit_names(kinds: Collection[str]) -> list[str]:
    """The units that a table's column may be said to be in."""
    return [unit.name for unit in UNITS.values() if unit.kind in kinds and not unit.energy]


def _is_doubtful(word: str) -> bool:
    return (len(word) == 1 and word != "%") or word in _ALSO_WORDS


@lru_cache(maxsize=4096)
def units_in(header: str, kinds: tuple[str, ...]) -> list[UnitOfMeasure]:
    """The units of these kinds that a header names. A lone letter counts only at the end, or before a bracket."""
    words = [
        word for phrase in phrases(header) for word in phrase if not _is_doubtful(word) or word == phrase[-1]
    ]
    return [unit for word in words if (unit := find_unit(word, kinds))]


def header_unit(header: str) -> UnitOfMeasure | None:
    """The unit that a series' header states plainly: `P (kW)` and `demand_MW` do, and `Feeder A` does not."""
    for inside in reversed(BRACKETED.findall(header)):
        # In "kW (A)" the letter is a phase.
        if (unit := find_unit(inside)) and (len(inside) > 1 or not _worded_unit(BRACKETED.sub(" ", header))):
            return unit
    return _worded_unit(header)


def _worded_unit(header: str) -> UnitOfMeasure | None:
    if re.search(r"W ?/ ?m", header):
        return None
    words = [word for phrase in phrases(header) for word in phrase]
    found = {unit for word in words if not _is_doubtful(word) and (unit := find_unit(word))}
    before = " ".join(words[-3:-1]) if words[-2:-1] and words[-2].isdigit() else "".join(words[-2:-1])
    if not found and (re.fullmatch(r"in|[ip]|i[abc]|i [123]", before) or mentions(before, *_BEFORE_A_LETTER)):
        return find_unit(words[-1])
    return found.pop() if len(found) == 1 else None


_STATED_FACTOR = re.compile(
    r"\b(?:scal(?:e|ing)(?: ?factor)?|multiplier)\W*?[:=,;\t ] *(\d+(?:\.\d+|,\d+)?)", re.IGNORECASE
)


def find_factor(text: str) -> float | None:
    """The factor on a unit, as in `T (0.1 °C)`, `tenths of a degree`, `P (1000 kW)`, `kW x10` and `Multiplier: 40`."""
    if match := re.search(r"(?<!\d)(?<!\d )(?:\b[xX]|[×*]) ?(10+)\b", text):
        return float(match[1])
    if (match := _STATED_FACTOR.search(text)) and (factor := float(match[1].replace(",", "."))) not in (0, 1):
        return factor
    if match := re.search(
        r"\b(?:(tenth(?:s\b|\W+(?:of|deg|[cf]\b))|zehntel)|hundredths?\b)", text.casefold()
    ):
        return 0.1 if match[1] else 0.01
    for match in re.finditer(r"(?:(?<![\d.,±])(0[.,]0*1|1/10+)|[(\[] *(10+)) *([^\d\s()\[\],;]+)", text):
        if find_unit(match[3]) or re.match(r"°|deg|grad", match[3].casefold()):
            above, _, below = (match[1] or match[2]).replace(",", ".").partition("/")
            return float(above) / float(below or 1)
    return None


def is_units_row(row: list[str], kinds: Collection[str] | None = _KINDS_OF_SERIES) -> bool:
    cells = [cell for cell in row if cell]
    fitting = sum(
        bool(find_unit(cell, kinds) or _IN_A_UNITS_ROW.fullmatch(cell.casefold())) for cell in cells
    )
    return fitting > 0 and fitting >= len(cells) / 2 and not any(re.match(r"-?\d", cell) for cell in cells)
