"""Converting one file's cells to per unit, °C or ppm, and checking that such readings are physically possible."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note, counted, quoted
from layered.errors import InputError
from layered.inputs.files.cells import SeriesCells
from layered.inputs.files.columns import StatedColumn, stated_unit
from layered.inputs.files.numbers import (
    Readings,
    find_sentinels,
    read_readings,
    read_switches,
    respeller,
    split_number,
)
from layered.inputs.files.placing import PlacedRows
from layered.inputs.files.units import find_unit, units_of
from layered.inputs.files.vocabulary import UnitOfMeasure
from layered.inputs.series import SWITCHES, Nameplate, Quantity
from layered.scenario.files import READINGS, FileSeries
from layered.scenario.operation import MOST_DISTORTION_PCT
from layered.scenario.writing import toml_value

IMPOSSIBLE_PU, HIGH_PU, LOW_PU = 10.0, 2.0, 0.02
_POSSIBLE: dict[Quantity, tuple[float, float, str]] = {
    "ambient": (-90, 80, "°C"),
    "oil_temperature": (-70, 200, "°C"),
    "hot_spot": (-70, 250, "°C"),
    "oil_moisture": (0, 5000, "ppm"),
    "distortion": (0, MOST_DISTORTION_PCT, "%"),
}
_HOTTEST_AIR_C, _HOTTEST_MEAN_AIR_C = 57.0, 40.0
_PER_UNIT = UnitOfMeasure("pu", "ratio")
_TYPICAL_PU, _TYPICAL_NAMEPLATE = 0.6, Nameplate(10.0, 500.0)


@dataclass(frozen=True)
class FileReadings:
    """One file's share of a series is held here in the model's units."""

    rows: PlacedRows
    channels: list[Array]
    """Energy is in per-unit hours. There is one channel, or two for a meter's active and reactive totals."""
    counts: list[float]
    """A reading of 1 comes to so much in each channel of a running total."""
    unit: UnitOfMeasure | None
    stated: UnitOfMeasure | None
    """The file gives this unit, whatever the scenario says."""
    reading: tuple[tuple[str, str], ...]


def convert(
    rows: PlacedRows, spec: FileSeries, quantity: Quantity, nameplate: Nameplate, notes: list[Note]
) -> FileReadings:
    cells, label = rows.cells, rows.cells.label
    readings, stated, raw, codes = [], [], [], []
    for column in cells.columns:
        readings.append(found := _readings(column, cells, spec, quantity, notes))
        marked = find_sentinels(found.values, spec.missing_numbers)
        codes.append(found.values[marked])
        found = replace(found, values=np.where(marked, np.nan, found.values))
        unit, values = stated_unit(column, found, spec, quantity, label, notes)
        stated.append(unit)
        raw.append(values)
    unit, counts = choose_unit(stated[0], spec, quantity, label, notes), []
    if quantity != "load":
        channels = [raw[0] * unit.scale + unit.offset if unit else raw[0]]
        if unit and quantity == "distortion":  # a ratio's scale gives per unit
            channels[0] *= 100
    elif unit and spec.cumulative:
        scales = np.array(_scales(unit, stated, label))
        sizes = per_unit(scales, None, unit, spec, nameplate, label, notes if len(raw) == 1 else [])
        channels, counts = list(sizes[:, None] * raw), (sizes * (spec.scale or 1.0)).tolist()
    else:
        channels = [_load(raw, unit or _PER_UNIT, stated, spec, nameplate, label, notes)]
    if quantity == "load":
        load = np.diff(channels[0], prepend=np.nan) if spec.cumulative else channels[0]
        _settle_doubt(readings, load, label, notes)
    reading = [*cells.reading, ("decimal mark", "comma" if readings[0].mark == "," else "point")]
    if codes[0].size:
        reading.append(("codes for no reading", ", ".join(f"{code:g}" for code in np.unique(codes[0])[:5])))
    return FileReadings(rows, channels, counts, unit, stated[0], tuple(reading))


def _readings(
    column: StatedColumn, file: SeriesCells, spec: FileSeries, quantity: Quantity, notes: list[Note]
) -> Readings:
    cells = column.cells
    if spec.values or len(spec.missing_values or ()) > len(spec.missing_numbers):
        cells = list(map(respeller(spec, *READINGS), cells))
    if "status" in (spec.values or {}):
        cells = list(map(partial(_without_flag, respell=respeller(spec, "status")), cells))
    if quantity in SWITCHES:
        cells = read_switches(cells)
    found = read_readings(cells, spec.decimal, file.separator, file.label)
    if not (count := len(found.unreadable)):
        return found
    text = f'{file.label} has {counted(count, "unreadable number")}, such as "{found.unreadable[0]}"'
    if count <= max(2, 0.05 * len(cells)):
        notes.append(Note("repair", f"{text}, taken as missing.", "unreadable numbers"))
        return found
    if flags := {parts[1]: "good" for parts in map(split_number, found.unreadable) if parts and parts[1]}:
        meant = toml_value({"status": (spec.values or {}).get("status", {}) | flags})
        advice = f'Set values = {meant}, with "bad" for a flag that means no reading.'
        raise InputError(f"{text}.", key="values", advice=advice)
    raise InputError(
        f"{text}.", key="decimal", advice="Set decimal or column, or list them in missing_values."
    )


def _without_flag(cell: str, respell: Callable[[str], str]) -> str:
    """A flag may follow a number in its cell, as in `4.5E`, and `values` may say whether it is good or bad."""
    digits, flag = split_number(cell) or ("", "")
    return {"good": digits, "bad": ""}.get(respell(flag), cell) if flag else cell


def _scales(unit: UnitOfMeasure, stated: list[UnitOfMeasure | None], label: str) -> list[float]:
    """List the scale of the active column, and that of the reactive one if there is one."""
    if len(stated) == 1:
        return [unit.scale]
    own = stated[1] or unit
    if own.kind not in ("reactive", unit.kind) or own.energy != unit.energy:
        fault = f"{label}: {own.name} cannot be combined with {unit.name}."
        raise InputError(fault, key="reactive_column", advice="Set reactive_column to another, or remove it.")
    return [unit.scale, own.scale]


def _load(
    raw: list[Array],
    unit: UnitOfMeasure,
    stated: list[UnitOfMeasure | None],
    spec: FileSeries,
    nameplate: Nameplate,
    label: str,
    notes: list[Note],
) -> Array:
    if len(raw) == 2:
        if unit is _PER_UNIT:
            raise InputError(f"{label} has no unit.", key="unit", advice='Set unit to "W", "kW" or "MW".')
        if unit.kind != "active":
            fault = f"{label} is in {unit.name}, but reactive_column goes with active power."
            raise InputError(fault, key="reactive_column", advice="Remove it.")
        active, reactive = _scales(unit, stated, label)
        return per_unit(raw[0] * active, raw[1] * reactive, unit, spec, nameplate, label, notes)
    if len(raw) == 3:
        if unit.kind not in ("current", "ratio") or (not spec.unit and len(set(stated)) > 1):
            advice = "Set column to one in their place, with scale = 3." if all(stated) else 'Set unit = "A".'
            raise InputError(
                f"{label}: phase_columns must be currents in one unit.", key="unit", advice=advice
            )
        # A missing phase may have been the highest, so the row is missing.
        raw = [np.abs(raw).max(axis=0)]
    return per_unit(raw[0] * unit.scale, None, unit, spec, nameplate, label, notes)


def _settle_doubt(readings: list[Readings], load: Array, label: str, notes: list[Note]) -> None:
    """A mark that might be for thousands is decimal only if that gives a believable load. No temperature has thousands."""
    if not (found := next((column for column in readings if column.doubt), None)):
        return
    sizes = np.abs(load[~np.isnan(load)])
    raw = np.abs(readings[0].values[~np.isnan(load)])
    # 987 beside 1,012 would be a thousand times it.
    jumps = readings[0].doubt and sizes.size and (raw >= 100).any() and ((raw >= 1) & (raw < 2)).any()
    where = f'{label}: the "{found.mark}" in "{found.doubt}"'
    if not sizes.size or jumps or not LOW_PU <= np.quantile(sizes, 0.9) <= HIGH_PU:
        advice = f'Set decimal = "{found.mark}" if it is the decimal mark, and decimal = "{".,".strip(found.mark)}" if not.'
        raise InputError(f"{where} may be a decimal mark or a thousands mark.", key="decimal", advice=advice)
    text = f"{where} is taken as the decimal mark, which suits the rating."
    notes.append(Note("assumption", f"{text} Set decimal to confirm or change it.", "the decimal mark"))


def about_peak(peak: float, unit: str | None, advisable: Sequence[str] | None) -> tuple[str, str]:
    """State a load's peak, and advise on the likeliest mistake behind it. `advisable` has the likeliest unit first."""
    text = f"the load peaks at {f'{peak:,.0f}' if peak >= 100 else f'{peak:.3g}'} times the rating."
    if advisable and advisable[0] != unit:
        return text, f'If it is in {advisable[0]}, set unit = "{advisable[0]}".'
    rating = "rated_current_a" if unit in ("A", "kA") else "rated_power_mva"
    return text, f"If it is in {unit}, check transformer.{rating}, or set scale to any multiplier."


def without_impossible(
    values: Array,
    quantity: Quantity,
    unit: str | None,
    advisable: Sequence[str],
    label: str,
    notes: list[Note],
) -> Array:
    """A few impossible readings are missing data. Many are a mistake in the unit, which is None if unstated."""
    known = values[~np.isnan(values)]
    if quantity == "load":
        if unit is None:
            _check_per_unit(np.abs(known), advisable, label, notes)
        if np.quantile(np.abs(known), 0.9) > HIGH_PU:
            return values  # Not spikes, so the whole load is judged once the run's dates are known.
        low, high, symbol = -IMPOSSIBLE_PU, IMPOSSIBLE_PU, "times the rating"
    elif quantity in _POSSIBLE:
        low, high, symbol = _POSSIBLE[quantity]
        if quantity == "ambient" and unit is None:
            _check_celsius(known, label, notes)
    else:
        return values
    wrong = (values < low) | (values > high)
    if not wrong.any():
        return values
    found = f"{counted(int(wrong.sum()), 'reading')} outside {low:g} to {high:g} {symbol}, such as {values[wrong][0]:.4g}"
    if wrong.sum() > known.size / 2:
        advice = "If it is in tenths, set scale = 0.1; if it is something else, set column."
        if len(advisable) > 1 and symbol == "°C":
            advice = f'If it is in kelvin, set unit = "K"; if in Fahrenheit, unit = "°F". {advice}'
        raise InputError(f"{label} has {found}.", key="unit", advice=advice)
    notes.append(Note("repair", f"{label}: {found}, taken as missing.", "impossible readings"))
    return np.where(wrong, np.nan, values)


def _check_per_unit(sizes: Array, advisable: Sequence[str], label: str, notes: list[Note]) -> None:
    if np.quantile(sizes, 0.9) > HIGH_PU:
        text, advice = about_peak(sizes.max(), None, advisable)
        raise InputError(f"{label} has no unit, and read as per unit {text}", key="unit", advice=advice)
    text = f"{label} has no unit, and is taken as per unit of the rating. Set unit if not."
    notes.append(Note("assumption", text, "a load in per unit"))


def _check_celsius(known: Array, label: str, notes: list[Note]) -> None:
    advice = 'If it is in Fahrenheit, set unit = "°F"; if in tenths of a degree, scale = 0.1; if neither, unit = "°C".'
    if np.mean((known > _HOTTEST_AIR_C) & (known < 99)) > 0.02:
        fault = f"{label} has no unit, and often exceeds {_HOTTEST_AIR_C:g}, the hottest air on record in °C."
        raise InputError(fault, key="unit", advice=advice)
    if _HOTTEST_MEAN_AIR_C < (median := np.median(known)) < 99:
        text = f"{label} has no unit, and is typically {median:.0f}, which is hot for °C. {advice}"
        notes.append(Note("warning", text, "unlikely air temperature"))


def usable_units(spec: FileSeries, quantity: Quantity) -> list[UnitOfMeasure]:
    """List the units that go with the scenario's other keys."""
    units = [unit for unit in units_of(quantity) if unit.energy or not spec.cumulative]
    kind = (
        "current" if spec.phase_columns else "active" if spec.reactive_column or spec.power_factor else None
    )
    return [unit for unit in units if unit.kind == kind] or units


def advisable_units(
    values: Array, part: FileReadings, spec: FileSeries, quantity: Quantity, nameplate: Nameplate
) -> tuple[str, ...]:
    """List the units that a message may suggest: the file's own, or else those that give a likely load first."""
    units, used = usable_units(spec, quantity), part.unit or _PER_UNIT
    if part.stated or quantity != "load":
        return tuple(unit.name for unit in ([part.stated] if part.stated else units))
    rated = nameplate if nameplate.power_mva or nameplate.current_a else _TYPICAL_NAMEPLATE
    sizes = np.abs(values[np.abs(values) > 0])
    reading = (np.quantile(sizes, 0.9) if sizes.size else 1.0) * (_rating(used, rated) or 1.0) / used.scale

    def misfit(unit: UnitOfMeasure) -> tuple[bool, bool, bool, float]:
        rating = _rating(unit, rated)
        load = reading * unit.scale / (rating or _rating(unit, _TYPICAL_NAMEPLATE) or 1.0)
        is_other_kind = not rating or (used.kind != "ratio" and unit.kind != used.kind)
        distance = round(abs(math.log(load / _TYPICAL_PU)), 6)
        return unit.energy != used.energy, not HIGH_PU / 1000 <= load <= HIGH_PU, is_other_kind, distance

    return tuple(unit.name for unit in sorted(units, key=misfit))


def choose_unit(
    stated: UnitOfMeasure | None, spec: FileSeries, quantity: Quantity, label: str, notes: list[Note]
) -> UnitOfMeasure | None:
    """Take the scenario's unit, or else the one that the file states."""
    allowed, name = units_of(quantity), quantity.replace("_", " ")
    if not allowed and not spec.unit:
        return None
    choices = f"Set unit to one of {quoted(unit.name for unit in usable_units(spec, quantity))}."
    unit = find_unit(spec.unit) if spec.unit else stated
    if spec.unit and unit not in allowed:
        advice = "Remove unit." if stated in allowed or not allowed else choices
        raise InputError(f'{label}: "{spec.unit}" is no unit of {name}.', key="unit", advice=advice)
    if unit and unit not in allowed:
        fault = f"{label} is in {unit.name}, which is no unit of {name}."
        raise InputError(fault, key="column", advice="Set column to another, or unit if the file is wrong.")
    if spec.cumulative and not (unit and unit.energy):
        found = f"is in {unit.name}" if unit else "has no unit"
        fault = f"{label} {found}, and a running total must be one of energy."
        if stated and not stated.energy:
            choices = "Remove cumulative, or set unit if the file is wrong."
        raise InputError(fault, key="unit", advice=choices)
    if stated and unit and stated != unit:
        text = f"{label} is read in {unit.name}, as the scenario says, though the file says {stated.name}."
        notes.append(Note("warning", text, "unit against the file"))
    return unit


def apparent(active: Array, reactive: Array) -> Array:
    """Apparent power takes the sign of the active power."""
    return np.where(active < 0, -1, 1) * np.hypot(active, reactive)


def per_unit(
    active: Array,
    reactive: Array | None,
    unit: UnitOfMeasure,
    spec: FileSeries,
    nameplate: Nameplate,
    label: str,
    notes: list[Note],
) -> Array:
    """Give the load in per unit, signed as `active` is. Both powers have been scaled to A, MW, Mvar or MVA."""
    if unit.kind != "active" and spec.power_factor:
        text = f"{label} is in {unit.name}, so power_factor does not apply and is not used."
        notes.append(Note("warning", text, "power factor unused"))
    if not (rating := _rating(unit, nameplate)):
        own, other = ("current_a", "power_mva") if unit.kind == "current" else ("power_mva", "current_a")
        raise InputError(
            f"{label} is in {unit.name}. Set transformer.rated_{own}, or transformer.rated_{other} and "
            "transformer.rated_voltage_kv, for the side on which it was measured."
        )
    if reactive is not None:
        return apparent(active, reactive) / rating
    if unit.kind == "active" and spec.power_factor is None:
        text = f"{label} is active power, so a power factor of 1 understates the current."
        notes.append(
            Note("assumption", f"{text} Set power_factor or reactive_column.", "a power factor of 1")
        )
    return active / (spec.power_factor or 1.0) / rating if unit.kind == "active" else active / rating


def _rating(unit: UnitOfMeasure, nameplate: Nameplate) -> float | None:
    """Give the rated load in A or MVA, as suits the unit, or None if the nameplate does not tell it."""
    power, current = nameplate.power_mva, nameplate.current_a
    if nameplate.voltage_kv:
        mva_per_a = math.sqrt(3) * nameplate.voltage_kv / 1000
        power, current = power or (current and current * mva_per_a), current or (power and power / mva_per_a)
    return {"ratio": 1.0, "current": current}.get(unit.kind, power)
