"""Units, as people spell them and as headers carry them."""

import re
from collections.abc import Collection
from functools import lru_cache

from layered.inputs.files.vocabulary import (
    BESIDE,
    BRACKETED,
    COLUMNS,
    UNIT_SPELLINGS,
    UNITS,
    UnitOfMeasure,
    folded,
    is_cell,
    mentions,
    phrases,
)
from layered.inputs.series import Quantity

_KINDS_OF_SERIES = {"reactive"}.union(*(meaning.kinds for meaning in COLUMNS["series"].values()))
_ALSO_WORDS = {"of", "oc", "var", "amp"}
_IN_A_UNITS_ROW = re.compile(r"[(\[].*[)\]]|[ymdhs\W]+")


def find_unit(spelling: str, kinds: Collection[str] | None = _KINDS_OF_SERIES) -> UnitOfMeasure | None:
    """Find the unit that is spelled so, if it is of one of these kinds. None allows every kind."""
    unit = UNIT_SPELLINGS.get(folded(spelling))
    return unit if unit and (kinds is None or unit.kind in kinds) else None


def is_unit_cell(cell: str) -> bool:
    """Tell whether a cell is surely a unit. A lone letter may be a name or a flag."""
    return len(cell) > 1 and find_unit(cell, None) is not None


def units_of(quantity: Quantity) -> list[UnitOfMeasure]:
    return [unit for unit in UNITS.values() if unit.kind in COLUMNS["series"][quantity].kinds]


def unit_names(kinds: Collection[str]) -> list[str]:
    """List the units that a table's column may be said to be in."""
    return [unit.name for unit in UNITS.values() if unit.kind in kinds and not unit.energy]


def _is_doubtful(word: str) -> bool:
    return (len(word) == 1 and word != "%") or word in _ALSO_WORDS


@lru_cache(maxsize=4096)
def units_in(header: str, kinds: tuple[str, ...]) -> list[UnitOfMeasure]:
    """List the units of these kinds that a header names. A lone letter counts only at the end, or before a bracket."""
    words = [
        word for phrase in phrases(header) for word in phrase if not _is_doubtful(word) or word == phrase[-1]
    ]
    return [unit for word in words if (unit := find_unit(word, kinds))]


def header_unit(header: str) -> UnitOfMeasure | None:
    """Find the unit that a series' header states plainly: `P (kW)` and `demand_MW` do, and `Feeder A` does not."""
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
    if not found and (re.fullmatch(r"in|[ip]|i[abc]|i [123]", before) or BESIDE["before_a_unit"].fit(before)):
        return find_unit(words[-1])
    return found.pop() if len(found) == 1 else None


def find_factor(text: str) -> float | None:
    """Find the factor on a unit, as in `T (0.1 °C)`, `tenths of a degree`, `kW x10` and `Multiplier: 40`."""
    if match := re.search(r"(?<!\d)(?<!\d )(?:\b[xX]|[×*]) ?(10+)\b", text):
        return float(match[1])
    for name, number in re.findall(r"(\D+)[:=,;\t ] *(\d+(?:[.,]\d+)?)", text):
        is_named = mentions("".join([word for phrase in phrases(name) for word in phrase][-1:]), "multiplier")
        if is_named and (factor := float(number.replace(",", "."))) not in (0, 1):
            return factor
    if mentions(text, "tenths", "hundredths"):
        return 0.1 if mentions(text, "tenths") else 0.01
    for match in re.finditer(r"(?:(?<![\d.,±])(0[.,]0*1|1/10+)|[(\[] *(10+)) *([^\d\s()\[\],;]+)", text):
        if find_unit(match[3]) or re.match(r"°|deg|grad", match[3].casefold()):
            above, _, below = (match[1] or match[2]).replace(",", ".").partition("/")
            return float(above) / float(below or 1)
    return None


def is_units_row(row: list[str], kinds: Collection[str] | None = _KINDS_OF_SERIES) -> bool:
    """Tell whether a row under the names gives their units, their formats or their types."""
    cells = [cell for cell in row if cell]
    others = [cell for cell in cells if not find_unit(cell, kinds) and not is_cell(cell, "under_a_name")]
    fitting = len(cells) - sum(not _IN_A_UNITS_ROW.fullmatch(cell.casefold()) for cell in others)
    return fitting > 0 and fitting >= len(cells) / 2 and not any(re.match(r"-?\d", cell) for cell in cells)
