"""Which columns hold a series' readings, and in which unit the file says they are."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from layered.common.arrays import Array, Indices
from layered.common.notes import Note, quoted
from layered.errors import InputError
from layered.inputs.files.dates import time_kind
from layered.inputs.files.layout import Layout
from layered.inputs.files.numbers import Readings, converted, is_number, is_switch_word, rough_readings
from layered.inputs.files.opening import coded, picked
from layered.inputs.files.units import find_factor, find_unit, header_unit, units_of
from layered.inputs.files.vocabulary import (
    BESIDE,
    BRACKETED,
    COLUMNS,
    UnitOfMeasure,
    mentions,
    phrases,
    plain,
    words,
)
from layered.inputs.series import Quantity
from layered.scenario.files import FileSeries
from layered.scenario.writing import toml_value

_OTHER_UNITS = re.compile(r"[km]?V|Hz|mA|[hk]?Pa|m?bar|[kMG]J|GWh?|therms?|ccf|m[3³]|\w+/\w+", re.IGNORECASE)
_LEGEND = re.compile(r"\W*([^=:]+?)\s*[=:]")


@dataclass(frozen=True)
class StatedColumn:
    """A column's cells come with what the file states about their unit."""

    header: str
    cells: list[str]
    units: list[str] | None = None
    """Another column may give each cell's unit."""
    legend: tuple[str, ...] = ()
    """Lines outside the table may explain the column."""

    def take(self, rows: Indices) -> "StatedColumn":
        return replace(self, cells=picked(self.cells, rows), units=self.units and picked(self.units, rows))


def choose_columns(
    layout: Layout, spec: FileSeries, quantity: Quantity, used: Collection[int | None], notes: list[Note]
) -> list[int]:
    """Find the readings: one column, three phase currents, or active and then reactive power."""
    if spec.phase_columns:
        return [layout.named(name, "phase_columns") for name in spec.phase_columns]
    reactive = [layout.named(spec.reactive_column, "reactive_column")] if spec.reactive_column else []
    if spec.column:
        return [layout.named(spec.column, "column"), *reactive]
    free = [column for column in range(len(layout.header)) if column not in used and column not in reactive]
    candidates = [column for column in free if _may_hold_readings(layout, column)] or free
    columns = _fitting(layout, candidates, quantity)
    if reactive or not spec.power_factor:
        columns += reactive or _reactive_partner(layout.header, columns[0], candidates)
    if len(candidates) > 1:
        name, taken = quantity.replace("_", " "), quoted(layout.header[column] for column in columns)
        text = f"{layout.sheet.name}: the {name} is read from {taken}. Set column to choose another."
        notes.append(Note("assumption", text, f"the {name}'s column"))
    return columns


def unread_columns(
    layout: Layout, spec: FileSeries, readings: list[int], used: Collection[int]
) -> Iterator[Note]:
    """Warn of each unread column that would change the readings, with the key that takes it into account."""
    header, first, file = layout.header, readings[0], layout.sheet.name
    unit = find_unit(spec.unit or "") or header_unit(header[first])

    def nearest(meaning: str) -> tuple[str, float] | None:
        for place in sorted(range(len(header)), key=lambda place: (place - first) % len(header)):
            own = header_unit(header[place])
            is_meant = BESIDE[meaning].fits_exactly(header[place]) or (own and own.kind == meaning)
            if is_meant and place not in used:
                numbers = np.abs(rough_readings(layout.sample(place)))
                if (numbers > 0).any():
                    return header[place], float(np.median(numbers[numbers > 0]))
        return None

    settings = {}
    if spec.scale is None and (found := nearest("scale")) and found[1] != 1:
        settings[found[0]] = f"If it is still to be applied, set scale = {found[1]:g}; if not, scale = 1"
    if unit and unit.kind == "active" and len(readings) == 1 and not spec.power_factor:
        if found := nearest("reactive"):
            settings[found[0]] = f"To count it, set reactive_column = {toml_value(found[0])}"
        elif (found := nearest("power_factor")) and found[1] < 1:
            settings[found[0]] = f"To count it, set power_factor = {found[1]:.2g}"
    for name, advice in settings.items():
        yield Note("warning", f'{file}: "{name}" is not read. {advice}.', "unread column")
    if spec.column and not spec.scale and _is_one_phase_of_three(header, first):
        text = f'{file}: "{header[first]}" looks like one phase of three. If it is, set scale = 3; if not, scale = 1.'
        yield Note("warning", text, "one phase of three")


def _may_hold_readings(layout: Layout, column: int) -> bool:
    name, sample = layout.header[column], layout.sample(column)
    if not sample:
        return not name.startswith("column ")
    if len(names := words(name)) in (1, 2) and mentions(names[-1], "id", "number", "row", "quality"):
        return False
    if BESIDE["coordinate"].fits_exactly(name) or BESIDE["scale"].fits_exactly(name):
        return False
    return any((is_number(cell) and not time_kind(cell)) or is_switch_word(cell) for cell in sample)


def _fitting(layout: Layout, candidates: list[int], quantity: Quantity) -> list[int]:
    header = layout.header
    meaning, units = COLUMNS["series"][quantity], {at: header_unit(header[at]) for at in candidates}
    suited = [at for at in candidates if units[at] in (None, *units_of(quantity))]
    likely = possible = [at for at in suited if not meaning.rules_out(header[at])]
    if len(candidates) > 1:
        fits = meaning.ranked(header, possible)
        named = [at for at in possible if at in fits and not fits[at].is_hint]
        measured = [at for at in possible if units[at] not in (None, find_unit("%"))]
        values = [at for at in possible if BESIDE["value"].fits_exactly(header[at])]
        likely = sorted({*named, *measured}) or list(fits) or values
    if len(likely) == 1 or (quantity == "load" and _are_phases([header[column] for column in likely])):
        return likely
    if not candidates:
        fault = f"{layout.sheet.name} has a time but no readings ({layout.sheet.form})."
        raise InputError(fault, key="separator", advice="If it has both, set separator.")
    raise InputError(
        f"{layout.sheet.name}: it is not plain which column is the {quantity.replace('_', ' ')}.",
        key="column",
        advice=f"Set column to one of {quoted(header[column] for column in (likely or candidates))}.",
    )


def _are_phases(names: list[str]) -> bool:
    """Three currents are phases if their names differ only as phases do. Feeders 1 to 3 are not."""
    if len(names) != 3 or not all((unit := header_unit(name)) and unit.kind == "current" for name in names):
        return False
    places = zip(*map(plain, names), strict=False)
    differences = ["".join(letters) for letters in places if len(set(letters)) > 1]
    is_phase = re.search(r"phase|ph[abc123]|l[123]|^(i|current|amps)[abcrstuvw123]", plain(names[0]))
    return bool(is_phase) and differences in (["abc"], ["123"], ["rst"], ["ryb"], ["uvw"])


def _is_one_phase_of_three(header: list[str], column: int) -> bool:
    """A phase's power is a third of the load, as in the monitor files of OpenDSS."""
    unit, names = header_unit(header[column]), set(map(plain, header))
    match = re.match(r"([ps]|.*(?:phase|\bl))[123abc](?![a-z\d])(.*)", plain(header[column]))
    if not (match and unit and unit.kind in ("active", "apparent")):
        return False
    return any(all(f"{match[1]}{phase}{match[2]}" in names for phase in phases) for phases in ("123", "abc"))


def _reactive_partner(header: list[str], active: int, candidates: list[int]) -> list[int]:
    kinds = {column: unit.kind for column in candidates if (unit := header_unit(header[column]))}
    reactive = [column for column, kind in kinds.items() if kind == "reactive"]
    return reactive if kinds.get(active) == "active" and len(reactive) == 1 else []


def unit_column(
    layout: Layout, place: int, labels: dict[int, list[str]], where: Collection[int], quantity: Quantity
) -> list[str] | None:
    """Find the column of units that is named after the readings or follows them, or else the only one that suits."""
    header = layout.header
    is_stated = bool(header_unit(header[place]))
    found = {at: own for at, own in labels.items() if _holds_units(header[at], own, is_stated or at in where)}
    if not units_of(quantity) or not found:
        return None
    own = [other for other in found if plain(header[other]).startswith(plain(header[place]))] or [place + 1]
    if own[0] in found:
        return found[own[0]]
    other, cells = next(iter(found.items()))
    suits = [any(_cell_unit(cell) in units_of(quantity) for cell in set(cells)), not is_stated]
    follows_numbers = other > 0 and any(map(is_number, layout.sample(other - 1)[:3]))
    return cells if len(found) == 1 and (all(suits) if follows_numbers else any(suits)) else None


def _holds_units(header: str, cells: list[str], needs_more_than_a_letter: bool) -> bool:
    """A column `Unit` may name transformers or count them, and a lone `A` may be one of those, a phase or a flag."""
    says_unit = mentions(header, "unit")
    sample = {cell.strip() for cell in cells[:: len(cells) // 200 + 1] if cell.strip(" -–.,0123456789")}
    if mentions(header, "uom"):
        return bool(sample)
    known = {cell for cell in sample if _cell_unit(cell) or (says_unit and _OTHER_UNITS.fullmatch(cell))}
    if not says_unit or needs_more_than_a_letter or known != sample:
        known = {cell for cell in known if len(cell) > 1 or cell == "%"}
    return bool(known) and (says_unit or known == sample)


def _cell_unit(cell: str) -> UnitOfMeasure | None:
    """Find a cell's unit, also behind a factor or a prefix such as `wmoUnit:`."""
    return find_unit(re.sub(r"^(\w+:|[\d.,/]+( |(?=°)))", "", cell.strip()))


def legend(layout: Layout, place: int, quantity: Quantity) -> tuple[str, ...]:
    """Find the lines above the header that explain this column, or else those about the unit of all readings."""
    names = [plain(BRACKETED.sub("", name)) for name in layout.header]
    about = {line: plain(match[1]) if (match := _LEGEND.match(line)) else "" for line in layout.titles}
    own = [line for line, name in about.items() if name == names[place]]
    general = [line for line, name in about.items() if name not in names and _is_about(line, quantity)]
    return tuple(own or general)


def _is_about(line: str, quantity: Quantity) -> bool:
    """Tell whether a line that names no column gives the readings' unit or factor. `(1000 kVA)` alone is a rating."""
    if not (factor := find_factor(line)):
        return _named_unit(line) in units_of(quantity)
    unit = header_unit(line) or (
        find_unit("°C") if "°" in line or mentions(line, "degree", "temperature") else None
    )
    of_readings = mentions(line, "result", "data", "uom", "factor", "multiplier") or "in" in words(line)
    is_rating = factor > 1 and unit and unit.kind == "apparent" and not of_readings
    return not is_rating and (not unit or unit in units_of(quantity))


def _named_unit(line: str) -> UnitOfMeasure | None:
    """Read a line such as `Units: kW (mean)`. `Unit: T1, 10 MVA`, `Unit: A` and `Unit: Bay F` name a transformer."""
    first, *rest = [word for phrase in phrases(line) for word in phrase if word != "#"] or [""]
    is_name = re.search(r"\d", line) or (rest == ["a"] and not mentions(first, "uom"))
    if is_name or not mentions(first, "unit") or len(rest) > 4:
        return None
    return header_unit(" ".join(rest)) or find_unit("".join(rest))


def stated_unit(
    column: StatedColumn, found: Readings, spec: FileSeries, quantity: Quantity, label: str, notes: list[Note]
) -> tuple[UnitOfMeasure | None, Array]:
    """Give the unit that the file states, and the readings in it. Where it changes, the first row's counts."""
    unit, values, said = found.unit or header_unit(column.header), found.values, [column.header]
    if column.units:
        codes, texts = coded(column.units)
        spelled = {code: texts[code] for code in np.unique(codes[~np.isnan(values)]).tolist() if texts[code]}
        said += spelled.values()
        if units := _known(spelled, spec, label):
            first = next(iter(units.values()))
            if unit and unit not in units.values() and not spec.unit:
                raise InputError(
                    f"{label} is in {unit.name} by its header, and in {first.name} by its column of units.",
                    key="unit",
                    advice="Set unit to the one that is right.",
                )
            unit, values = first, _in_first_unit(values, codes, units, label, notes)
    by_legend = (header_unit(line) or _named_unit(line) for line in column.legend)
    unit = unit or next((found for found in by_legend if found in units_of(quantity)), None)
    # Readings in tenths are whole numbers, which tells them from a sensor's resolution.
    if column.legend and not (np.abs(values) % 1 > 0).any():
        said += column.legend
    if spec.scale is None:
        _refuse_factor(said, unit, spec, label)
    return unit, values * (spec.scale or 1.0)


def _known(spelled: dict[int, str], spec: FileSeries, label: str) -> dict[int, UnitOfMeasure]:
    unknown = [text for text in spelled.values() if not _cell_unit(text)]
    if unknown and not (spec.unit and len(unknown) == 1):
        raise InputError(
            f"{label} is in {quoted(unknown, 5)} by its column of units, which is no unit known here.",
            key="unit",
            advice="Choose other readings with column or where. If it is only spelled differently, set unit.",
        )
    return {code: unit for code, text in spelled.items() if (unit := _cell_unit(text))}


def _in_first_unit(
    values: Array, codes: Indices, units: dict[int, UnitOfMeasure], label: str, notes: list[Note]
) -> Array:
    first, *others = dict.fromkeys(units.values())
    if not others:
        return values
    for code, unit in units.items():
        values = np.where(codes == code, converted(values, unit, first, label), values)
    text = f"{label} is in {quoted(unit.name for unit in (first, *others))}, and each row is read in its own unit."
    notes.append(Note("assumption", text, "each row's own unit"))
    return values


def _refuse_factor(said: list[str], unit: UnitOfMeasure | None, spec: FileSeries, label: str) -> None:
    """Another unit in the scenario may stand for the factor, as MW does for `1000 kW`."""
    for text in said:
        factor = find_factor(text)
        given = find_unit(spec.unit or "")
        if factor and not (given and (given != unit if unit else text is said[0])):
            amount = f"{factor:g}" if not re.search(r"[xX×*] ?10", text) else f"{factor:g} or {1 / factor:g}"
            raise InputError(
                f'{label} has {"tenths" if factor == 0.1 else "a factor"} in its unit: the file says "{text.strip("# ")[:120]}".',
                key="scale",
                advice=f"Set scale = {amount}, which multiplies the readings, or scale = 1 if they need none.",
            )
