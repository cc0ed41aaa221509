"""Readings in the file's unit to per unit, °C or ppm, and what such a reading can physically be."""

import math
from collections.abc import Collection

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note, counted
from layered.errors import InputError
from layered.inputs.files.units import find_unit, units_of
from layered.inputs.files.vocabulary import UnitOfMeasure
from layered.inputs.files.words import quoted
from layered.inputs.series import Nameplate, Quantity
from layered.scenario.files import FileSeries
from layered.scenario.operation import MOST_DISTORTION_PCT

IMPOSSIBLE_PU, HIGH_PU, LOW_PU = 10.0, 2.0, 0.02
_POSSIBLE: dict[Quantity, tuple[float, float, str]] = {
    "ambient": (-90, 80, "°C"),
    "oil_temperature": (-70, 200, "°C"),
    "hot_spot": (-70, 250, "°C"),
    "oil_moisture": (0, 5000, "ppm"),
    "distortion": (0, MOST_DISTORTION_PCT, "%"),
}
_HOTTEST_AIR_C, _HOTTEST_MEAN_AIR_C = 57.0, 40.0
_SMALLER = {"MW": "kW", "kW": "W", "MVA": "kVA", "kVA": "VA", "kA": "A", "MWh": "kWh", "kWh": "Wh"}
_LARGER = {"%": "pu"} | {small: large for large, small in _SMALLER.items()}


def about_peak(peak: float, unit: str | None, advisable: Collection[str] | None) -> tuple[str, str]:
    """What a load's peak is, and advice on the likeliest mistake behind it. With None, any unit may be advised."""
    text = f"the load peaks at {f'{peak:,.0f}' if peak >= 100 else f'{peak:.3g}'} times the rating."
    if unit in (None, "pu") and peak > 1:
        guesses = ["kW", "A"] if peak > 200 else ["%", "A", "kW"] if peak > 20 else ["MW", "A"]
    else:
        guesses = [(_SMALLER if peak > 50 else _LARGER if peak < 1 else {}).get(unit or "", "")]
    if guess := next((name for name in guesses if name and (advisable is None or name in advisable)), None):
        return text, f'If it is in {guess}, set unit = "{guess}".'
    if unit is None:
        return text, f"Set unit to one of {quoted(advisable or ())}."
    rating = "rated_current_a" if unit in ("A", "kA") else "rated_power_mva"
    if advisable is not None and list(advisable) == [unit]:
        return (
            text,
            f"The file gives it in {unit}. Check transformer.{rating}, or set scale if the readings need a multiplier.",
        )
    return text, f"Check its unit and transformer.{rating}."


def without_impossible(
    values: Array,
    quantity: Quantity,
    unit: str | None,
    advisable: Collection[str],
    label: str,
    notes: list[Note],
) -> Array:
    """A few impossible readings are missing data. Many are a mistake in the unit, which is None if unstated."""
    known = values[~np.isnan(values)]
    if quantity == "load":
        _check_load(np.abs(known), unit, advisable, label, notes)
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
        hint = (
            ' If it is in kelvin, set unit = "K"; if in Fahrenheit, "°F".'
            if len(advisable) > 1 and symbol == "°C"
            else ""
        )
        advice = f"Check the column and its unit.{hint} If it is in tenths, set scale = 0.1."
        raise InputError(f"{label} has {found}.", key="unit", advice=advice)
    notes.append(Note("repair", f"{label}: {found}, taken as missing."))
    return np.where(wrong, np.nan, values)


def _check_load(
    sizes: Array, unit: str | None, advisable: Collection[str], label: str, notes: list[Note]
) -> None:
    if unit is not None:
        return
    if np.quantile(sizes, 0.9) > HIGH_PU:
        text, advice = about_peak(sizes.max(), None, advisable)
        raise InputError(f"{label} has no unit, and read as per unit {text}", key="unit", advice=advice)
    notes.append(
        Note("assumption", f"{label} has no unit, and is taken as per unit of the rating. Set unit if not.")
    )


def _check_celsius(known: Array, label: str, notes: list[Note]) -> None:
    advice = 'If it is in Fahrenheit, set unit = "°F"; if in tenths of a degree, scale = 0.1; if neither, unit = "°C".'
    if np.mean((known > _HOTTEST_AIR_C) & (known < 99)) > 0.02:
        raise InputError(
            f"{label} has no unit, and often exceeds {_HOTTEST_AIR_C:g}, the hottest air on record in °C.",
            key="unit",
            advice=advice,
        )
    if _HOTTEST_MEAN_AIR_C < (median := np.median(known)) < 99:
        notes.append(
            Note(
                "warning",
                f"{label} has no unit, and is typically {median:.0f}, which is hot for °C. {advice}",
            )
        )


def usable_units(spec: FileSeries, quantity: Quantity) -> list[UnitOfMeasure]:
    """Those that go with the other keys."""
    units = [unit for unit in units_of(quantity) if unit.energy or not spec.cumulative]
    kind = (
        "current" if spec.phase_columns else "active" if spec.reactive_column or spec.power_factor else None
    )
    return [unit for unit in units if unit.kind == kind] or units


def advisable_units(
    stated: UnitOfMeasure | None, spec: FileSeries, quantity: Quantity, nameplate: Nameplate
) -> tuple[str, ...]:
    """What a message may suggest: nothing that contradicts the file, or that the keys or the ratings refuse."""
    if stated:
        return (stated.name,)
    lacking: tuple[str, ...] = ()
    if not nameplate.voltage_kv and bool(nameplate.power_mva) != bool(nameplate.current_a):
        lacking = ("current",) if nameplate.power_mva else ("active", "apparent")
    usable = usable_units(spec, quantity)
    return tuple(unit.name for unit in [unit for unit in usable if unit.kind not in lacking] or usable)


def choose_unit(
    stated: UnitOfMeasure | None, spec: FileSeries, quantity: Quantity, label: str, notes: list[Note]
) -> UnitOfMeasure | None:
    """The scenario's unit, or else the one that the file states."""
    allowed, name = units_of(quantity), quantity.replace("_", " ")
    if not allowed and not spec.unit:
        return None
    choices = f"Set unit to one of {quoted(unit.name for unit in usable_units(spec, quantity))}."
    unit = find_unit(spec.unit) if spec.unit else stated
    if spec.unit and unit not in allowed:
        advice = "Remove unit." if stated in allowed or not allowed else choices
        raise InputError(f'{label}: "{spec.unit}" is no unit of {name}.', key="unit", advice=advice)
    if unit and unit not in allowed:
        raise InputError(
            f"{label} is in {unit.name}, which is no unit of {name}.",
            key="column",
            advice="Choose another column.",
        )
    if spec.cumulative and not (unit and unit.energy):
        found = f"is in {unit.name}" if unit else "has no unit"
        advice = "Remove cumulative, or correct the file's unit." if stated and not stated.energy else choices
        raise InputError(
            f"{label} {found}, and a running total must be one of energy.", key="unit", advice=advice
        )
    if stated and unit and stated != unit:
        text = f"{label} is read in {unit.name}, as the scenario says, though the file says {stated.name}."
        notes.append(Note("warning", text))
    return unit


def apparent(active: Array, reactive: Array) -> Array:
    """Signed as `active` is."""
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
    """Signed as `active` is. Both have been scaled to A, MW, Mvar or MVA."""
    if unit.kind != "active" and spec.power_factor:
        notes.append(
            Note("warning", f"{label} is in {unit.name}, so power_factor does not apply and is not used.")
        )
    if unit.kind == "ratio":
        return active
    if unit.kind == "current":
        return active / _rated_current_a(nameplate, unit, label)
    if reactive is not None:
        active = apparent(active, reactive)
    elif unit.kind == "active":
        active = active / _power_factor(spec, label, notes)
    return active / _rated_power_mva(nameplate, unit, label)


def _power_factor(spec: FileSeries, label: str, notes: list[Note]) -> float:
    if spec.power_factor is None:
        text = f"{label} is active power. A power factor of 1 is assumed, which understates the current."
        notes.append(Note("assumption", f"{text} Set power_factor or reactive_column."))
    return spec.power_factor or 1.0


def _rated_current_a(nameplate: Nameplate, unit: UnitOfMeasure, label: str) -> float:
    if nameplate.current_a:
        return nameplate.current_a
    if nameplate.power_mva and nameplate.voltage_kv:
        return 1000 * nameplate.power_mva / (math.sqrt(3) * nameplate.voltage_kv)
    raise InputError(
        f"{label} is in {unit.name}. Set transformer.rated_current_a, or transformer.rated_power_mva and "
        "transformer.rated_voltage_kv, for the side on which it was measured."
    )


def _rated_power_mva(nameplate: Nameplate, unit: UnitOfMeasure, label: str) -> float:
    if nameplate.power_mva:
        return nameplate.power_mva
    if nameplate.current_a and nameplate.voltage_kv:
        return math.sqrt(3) * nameplate.voltage_kv * nameplate.current_a / 1000
    raise InputError(
        f"{label} is in {unit.name}. Set transformer.rated_power_mva, or transformer.rated_current_a and "
        "transformer.rated_voltage_kv."
    )
