"""Which columns and rows hold a series' readings, and in which unit the file says they are."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array, Indices
from layered.common.notes import Note
from layered.errors import InputError
from layered.inputs.files.dates import time_kind
from layered.inputs.files.layout import Layout
from layered.inputs.files.numbers import Readings, is_number, is_switch_word
from layered.inputs.files.opening import Source, coded
from layered.inputs.files.units import find_factor, find_unit, header_unit, units_of
from layered.inputs.files.vocabulary import COLUMNS, UnitOfMeasure, mentions
from layered.inputs.files.words import BRACKETED, plain, quoted, words
from layered.inputs.series import Quantity
from layered.scenario.files import FileSeries
from layered.scenario.writing import toml_key

_MEANINGS = COLUMNS["series"]


@dataclass(frozen=True)
class Choice:
    columns: tuple[int, ...]
    """One, or three phases."""
    reactive: int | None = None
    notes: tuple[Note, ...] = ()


def choose_columns(
    layout: Layout, spec: FileSeries, quantity: Quantity, used: Collection[int | None]
) -> Choice:
    if spec.phase_columns:
        return Choice(tuple(layout.named(name, "phase_columns") for name in spec.phase_columns))
    reactive = layout.named(spec.reactive_column, "reactive_column") if spec.reactive_column else None
    if spec.column:
        column = layout.named(spec.column, "column")
        return Choice((column,), reactive, () if spec.scale else _one_phase_of_three(layout, column))
    free = [column for column in range(len(layout.header)) if column not in used and column != reactive]
    candidates = [column for column in free if _may_hold_readings(layout, column)] or free
    columns = _fitting(layout, candidates, quantity)
    if reactive is None and not spec.power_factor:
        reactive = _reactive_partner(layout.header, columns[0], candidates)
    if len(candidates) == 1:
        return Choice(columns, reactive)
    taken = quoted(layout.header[column] for column in (*columns, reactive) if column is not None)
    text = f"{layout.sheet.name}: the {quantity.replace('_', ' ')} is read from {taken}. Set column to choose another."
    return Choice(columns, reactive, (Note("assumption", text),))


def _may_hold_readings(layout: Layout, column: int) -> bool:
    name, sample = layout.header[column], layout.sample(column)
    if not sample:
        return not name.startswith("column ")
    if len(names := words(name)) in (1, 2) and mentions(names[-1], "id", "number", "row", "quality"):
        return False
    return any((is_number(cell) and not time_kind(cell)) or is_switch_word(cell) for cell in sample)


def _fitting(layout: Layout, candidates: list[int], quantity: Quantity) -> tuple[int, ...]:
    header = layout.header
    possible = [column for column in candidates if not _is_something_else(header[column], quantity)]
    likely = possible
    if len(candidates) > 1:
        fits = _MEANINGS[quantity].ranked(header, possible)
        likely = [
            at for at in possible if (at in fits and not fits[at].is_hint) or _has_telling_unit(header[at])
        ]
        likely = likely or list(fits)
    if len(likely) == 1 or (quantity == "load" and _are_phases([header[column] for column in likely])):
        return tuple(likely)
    if not candidates:
        raise InputError(
            f"{layout.sheet.name} has a time but no readings ({layout.sheet.form}). Check the separator."
        )
    raise InputError(
        f"{layout.sheet.name}: it is not plain which column is the {quantity.replace('_', ' ')}.",
        key="column",
        advice=f"Set column to one of {quoted(header[column] for column in (likely or candidates))}.",
    )


def _is_something_else(name: str, quantity: Quantity) -> bool:
    unit = header_unit(name)
    if unit and unit not in units_of(quantity):
        return True
    return _MEANINGS[quantity].rules_out(name)


def _has_telling_unit(name: str) -> bool:
    return (unit := header_unit(name)) is not None and unit.name != "%"


def _are_phases(names: list[str]) -> bool:
    """Three currents whose names differ only as phases do. Feeders 1 to 3 are not phases."""
    if len(names) != 3 or not all((unit := header_unit(name)) and unit.kind == "current" for name in names):
        return False
    differences = [
        "".join(letters) for letters in zip(*map(plain, names), strict=False) if len(set(letters)) > 1
    ]
    is_phase = re.search(r"phase|ph[abc123]|l[123]|^(i|current|amps)[abcrstuvw123]", plain(names[0]))
    return bool(is_phase) and differences in (["abc"], ["123"], ["rst"], ["ryb"], ["uvw"])


def _one_phase_of_three(layout: Layout, column: int) -> tuple[Note, ...]:
    """A phase's power is a third of the load, as in the monitor files of OpenDSS."""
    header, unit = layout.header[column], header_unit(layout.header[column])
    match = re.match(r"([ps]|.*(?:phase|\bl))[123abc](?![a-z\d])(.*)", plain(header))
    if not (match and unit and unit.kind in ("active", "apparent")):
        return ()
    names = set(map(plain, layout.header))
    if not any(all(f"{match[1]}{phase}{match[2]}" in names for phase in phases) for phases in ("123", "abc")):
        return ()
    text = f'{layout.sheet.name}: "{header}" looks like one phase of three, and is compared with the whole rating.'
    return (Note("warning", f"{text} If it is, set scale = 3; if not, scale = 1."),)


def _reactive_partner(header: list[str], active: int, candidates: list[int]) -> int | None:
    kinds = {column: unit.kind for column in candidates if (unit := header_unit(header[column]))}
    reactive = [column for column, kind in kinds.items() if kind == "reactive"]
    return reactive[0] if kinds.get(active) == "active" and len(reactive) == 1 else None


_NAMING = ("series", "asset", "unit", "transformer", "id", "name")
_NOT_NAMING = (
    "quality",
    "status",
    "wind",
    "not_air",
    "day",
    "week",
    "month",
    "year",
    "hour",
    "minute",
    "clock",
)
_NARROW = 12
"""Beyond so many other columns a file is a wide one, whose numbers are readings."""


def label_columns(layout: Layout, used: Collection[int]) -> list[int]:
    """Those that hold text or whole numbers, or under a telling header codes such as 1.8 and 101.0."""
    others = [place for place in range(len(layout.header)) if place not in used]

    def may_label(place: int) -> bool:
        sample = layout.sample(place)
        if _is_text(sample):
            return not any(map(time_kind, sample[:3]))
        if _names_series(layout.header[place], False):
            return all(re.fullmatch(r"\d+(\.\d)?", cell) for cell in sample)
        return len(others) <= _NARROW and all(cell.isdigit() for cell in sample)

    return list(filter(may_label, others))


def _is_text(cells: Iterable[str]) -> bool:
    kinds = [is_number(cell) and cell[-1].isdigit() for cell in cells if cell]
    return sum(kinds) < len(kinds) / 2


def _names_series(header: str, is_text: bool) -> bool:
    """Over numbers, `Meter` names a series, while `Meter 7` and `Meter load` head one."""
    if is_text:
        return mentions(header, *_NAMING)
    return not re.search(r"\d", header) and any(mentions(name, *_NAMING) for name in words(header)[-1:])


def rows_where(source: Source, where: dict[int, tuple[str, ...]]) -> Indices:
    """A value matches as written, or else without regard to case and spacing."""

    def rows(groups: dict[str, Indices], value: str) -> Indices:
        if value in groups:
            return groups[value]
        alike = [rows for label, rows in groups.items() if plain(label) == plain(value)]
        return np.sort(np.concatenate([np.empty(0, np.intp), *alike]))

    chosen = ([rows(source.groups(place), value) for value in values] for place, values in where.items())
    return reduce(np.intersect1d, (reduce(np.union1d, parts) for parts in chosen))


def no_such_rows(source: Source, where: dict[int, tuple[str, ...]]) -> InputError:
    header = source.layout.header
    asked = " and ".join(f"{header[place]} is {quoted(values)}" for place, values in where.items())
    found = " ".join(f'"{header[place]}" holds {quoted(source.groups(place), 20)}.' for place in where)
    return InputError(
        f"{source.name} has no row where {asked}. {found}", key="where", advice="Correct where."
    )


def refuse_several(
    name: str,
    header: str,
    cells: list[str],
    times: Array,
    readings: Array,
    quantity: Quantity,
    notes: list[Note],
) -> None:
    """If this column parts the rows into series that run side by side. Times need not be equal for that."""
    if mentions(header, *_NOT_NAMING) and not (
        len(words(header)) > 1 and mentions(words(header)[-1], "place")
    ):
        return
    codes, values = coded(cells)
    # A blank is no label, except beside a single one under a header that names series.
    has_blank = len(values) == 2 and "" in values and _names_series(header, True)
    rows = np.flatnonzero(
        ~np.isnan(readings) & np.array([bool(value) or has_blank for value in values])[codes]
    )
    rows = rows[np.argsort(times[rows], kind="stable")]
    # Overlapping exports repeat a reading, perhaps under another label.
    rows = rows[(np.diff(times[rows], prepend=np.nan) != 0) | (np.diff(readings[rows], prepend=np.nan) != 0)]
    codes, present = codes[rows], np.unique(codes[rows])
    if not 1 < present.size < rows.size:
        return
    values = [values[code] for code in present]
    is_text = _is_text(values[:20])
    is_named = _names_series(header, is_text) and not has_blank
    if np.count_nonzero(np.diff(codes)) < present.size:
        if is_named:
            text = f'{name}: "{header}" has {quoted(values, 5)}, one after another, which are read as one series.'
            notes.append(Note("assumption", f"{text} Set where to read only one."))
    elif _run_side_by_side(codes, times[rows], readings[rows], is_named, is_text):
        # A weather station sends several kinds of report. A meter's energy cannot be merged so.
        if quantity == "ambient" and not is_named and _roughness_apart(codes, readings[rows]) > 1:
            text = f'{name}: "{header}" has {quoted(values, 5)}, whose readings agree and are read as one series.'
            notes.append(Note("assumption", f"{text} Set where to read only one."))
            return
        key = toml_key(header)
        raise InputError(
            f'{name} holds several series, told apart by the column "{header}": {quoted(values, 20)}.',
            key="where",
            advice=f'Choose one, as in where = {{ {key} = "{values[0]}" }}. If they are all one series, set where = {{}}.',
        )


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
    """The mean change between the readings of one label, over that between all readings as they come."""
    order = np.argsort(codes, kind="stable")
    apart = np.abs(np.diff(readings[order])[np.diff(codes[order]) == 0]).mean()
    together = np.abs(np.diff(readings)).mean()
    return float(apart / together) if together else 1.0


def _unsteadiness(intervals: Array) -> float:
    """The share of the intervals that differ from the one before. NaN parts one series from the next."""
    changes = np.abs(np.diff(intervals))
    differs = (changes > 0.05 * intervals[1:])[~np.isnan(changes)]
    return float(differs.mean()) if differs.size else 0.0


_SURELY_UNITS = r"units|uom|unit ?of ?measure\w*|eng\w* ?units?|einheit"
_UNIT_LINE = re.compile(
    rf"\W*(?:{_SURELY_UNITS}|unit(?!\W+a\W*$))\b[^\w%°]*(?:are |in )*(\D{{1,20}})", re.IGNORECASE
)
"""With no number, since `Unit: T1, 10 MVA` names a transformer."""
_OF_READINGS = re.compile(r"\b(values?|readings?|data|units|in|multipl\w+|factor|scal\w+)\b", re.IGNORECASE)
_OTHER_UNITS = re.compile(r"[km]?V|Hz|mA|[hk]?Pa|m?bar|[kMG]J|GWh?|therms?|ccf|m[3³]|\w+/\w+", re.IGNORECASE)
_LEGEND = re.compile(r"\W*([^=:]+?)\s*[=:]")


@dataclass(frozen=True)
class StatedColumn:
    header: str
    cells: list[str]
    units: list[str] | None = None
    """The cells of the column that gives its unit."""
    legend: str = ""
    """What is said of it outside the table."""

    def picked(self, pick: Callable[[list[str]], list[str]]) -> "StatedColumn":
        return replace(self, cells=pick(self.cells), units=self.units and pick(self.units))


def unit_column(
    layout: Layout, place: int, labels: dict[int, list[str]], where: Collection[int], quantity: Quantity
) -> list[str] | None:
    """The one that is named after the readings or follows them; or else the only one, if it suits them."""
    header = layout.header
    is_stated = bool(header_unit(header[place]))
    found = {
        other: cells
        for other, cells in labels.items()
        if _holds_units(header[other], cells, is_stated or other in where)
    }
    if not units_of(quantity) or not found:
        return None
    own = [other for other in found if plain(header[other]).startswith(plain(header[place]))] or [place + 1]
    if own[0] in found:
        return found[own[0]]
    other, cells = next(iter(found.items()))
    suits = [
        any(_cell_unit(cell) in units_of(quantity) for cell in set(cells)),
        not is_stated,
    ]
    follows_numbers = other > 0 and any(map(is_number, layout.sample(other - 1)[:3]))
    return cells if len(found) == 1 and (all(suits) if follows_numbers else any(suits)) else None


def _holds_units(header: str, cells: list[str], needs_more_than_a_letter: bool) -> bool:
    """A column `Unit` may name transformers or count them, and a lone `A` may be one of those, a phase or a flag."""
    names = words(header)
    sample = {cell.strip() for cell in cells[:: len(cells) // 200 + 1] if cell.strip(" -–.,0123456789")}
    if re.search(rf"\b({_SURELY_UNITS})\b", " ".join(names)):
        return bool(sample)
    known = {
        cell for cell in sample if _cell_unit(cell) or ("unit" in names and _OTHER_UNITS.fullmatch(cell))
    }
    if "unit" not in names or needs_more_than_a_letter or known != sample:
        known = {cell for cell in known if len(cell) > 1 or cell == "%"}
    return bool(known) and ("unit" in names or known == sample)


def _cell_unit(cell: str) -> UnitOfMeasure | None:
    """Also behind a factor, or a prefix such as `wmoUnit:`."""
    return find_unit(re.sub(r"^(\w+:|[\d.,/]+( |(?=°)))", "", cell.strip()))


def legend(layout: Layout, place: int, quantity: Quantity) -> str:
    """The line above the header that explains this column, or else one about the unit of all readings."""
    names = [plain(BRACKETED.sub("", name)) for name in layout.header]
    about = {line: plain(match[1]) if (match := _LEGEND.match(line)) else "" for line in layout.titles}
    own = [line for line, name in about.items() if name == names[place]]
    general = [line for line, name in about.items() if name not in names and _is_about(line, quantity)]
    return next(iter(own + general), "")


def _is_about(line: str, quantity: Quantity) -> bool:
    """Of a line that names no column. `(1000 kVA)` is a rating, unless the line speaks of the readings."""
    if not (factor := find_factor(line)):
        return _named_unit(line) in units_of(quantity)
    unit = header_unit(line) or (find_unit("°C") if re.search(r"°|deg|temp", line.casefold()) else None)
    is_rating = factor > 1 and unit and unit.kind == "apparent" and not _OF_READINGS.search(line)
    return not is_rating and (not unit or unit in units_of(quantity))


def _named_unit(line: str) -> UnitOfMeasure | None:
    """As in `Units: kW (mean)`. In `Unit: Bay F` the letter is part of a name."""
    if not (match := _UNIT_LINE.fullmatch(line)):
        return None
    return header_unit(match[1]) or find_unit(match[1].strip(" ,;.\t"))


def stated_unit(
    column: StatedColumn, found: Readings, spec: FileSeries, quantity: Quantity, label: str, notes: list[Note]
) -> tuple[UnitOfMeasure | None, Array]:
    """The unit, and the readings in it. Where it changes from row to row, it is that of the first."""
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
    by_legend = header_unit(column.legend) or _named_unit(column.legend)
    if not unit and by_legend in units_of(quantity):
        unit = by_legend
    # Readings in tenths are whole numbers, which tells them from a sensor's resolution.
    if column.legend and not (np.abs(values) % 1 > 0).any():
        said.append(column.legend)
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
    values: Array, codes: NDArray[np.intp], units: dict[int, UnitOfMeasure], label: str, notes: list[Note]
) -> Array:
    first, *others = dict.fromkeys(units.values())
    if not others:
        return values
    names = quoted(unit.name for unit in (first, *others))
    if any((unit.kind, unit.energy) != (first.kind, first.energy) for unit in others):
        raise InputError(f"{label} mixes the units {names}.", key="where", advice="Choose one with where.")
    notes.append(Note("assumption", f"{label} is in {names}, and each row is read in its own unit."))
    for code, unit in units.items():
        values = np.where(
            codes == code, (values * unit.scale + unit.offset - first.offset) / first.scale, values
        )
    return values


def _refuse_factor(said: list[str], unit: UnitOfMeasure | None, spec: FileSeries, label: str) -> None:
    """Another unit in the scenario may stand for the factor, as MW does for `1000 kW`."""
    for text in said:
        factor = find_factor(text)
        given = find_unit(spec.unit or "")
        if factor and not (given and (given != unit if unit else text is said[0])):
            amount = f"{factor:g}" if not re.search(r"[xX×*] ?10", text) else f"{factor:g} or {1 / factor:g}"
            raise InputError(
                f'{label} has a factor in its unit{", tenths" * (factor == 0.1)}: the file says "{text.strip("# ")[:120]}".',
                key="scale",
                advice=f"Set scale = {amount}, which multiplies the readings, or scale = 1 if they need none.",
            )
