"""Readings in the file's unit to per unit, °C or ppm."""

import math

import numpy as np
from numpy.typing import NDArray

from layered.errors import InputError
from layered.inputs.files.units import Unit, find_unit, units_of
from layered.inputs.files.words import listed
from layered.inputs.record import Nameplate, Quantity
from layered.notes import Note
from layered.scenario.files import FileSeries

Floats = NDArray[np.float64]


def choose_unit(
    stated: Unit | None, spec: FileSeries, quantity: Quantity, label: str, notes: list[Note]
) -> Unit | None:
    """The scenario's unit, or else the one that the file states."""
    allowed = units_of(quantity)
    if not allowed and not spec.unit:
        return None
    remedy = f"Set unit to one of {listed(unit.name for unit in allowed)}." if allowed else "Remove unit."
    name = quantity.replace("_", " ")
    if spec.unit is None:
        if stated and stated not in allowed:
            raise InputError(
                f"{label} is in {stated.name}, which is no unit of {name}. Choose another column. Or: {remedy}"
            )
        return stated
    given = find_unit(spec.unit)
    if given is None or given not in allowed:
        raise InputError(f'{label}: "{spec.unit}" is no unit of {name}. {remedy}')
    if stated and stated != given:
        text = f"{label} is read in {given.name}, as the scenario says, though the file says {stated.name}."
        notes.append(Note("warning", text))
    return given


def per_unit(
    active: Floats,
    reactive: Floats | None,
    unit: Unit,
    spec: FileSeries,
    nameplate: Nameplate,
    label: str,
    notes: list[Note],
) -> Floats:
    """Signed as `active` is. Both have been scaled to A, MW, Mvar or MVA."""
    if unit.kind != "active" and reactive is not None:
        raise InputError(
            f'{label} is in {unit.name}, but reactive_column goes with active power. Set unit, such as "MW".'
        )
    if unit.kind != "active" and spec.power_factor:
        notes.append(
            Note("warning", f"{label} is in {unit.name}, so power_factor does not apply and is not used.")
        )
    if unit.kind == "ratio":
        return active
    if unit.kind == "current":
        return active / _rated_current_a(nameplate, unit, label)
    if reactive is not None:
        active = np.where(active < 0, -1, 1) * np.hypot(active, reactive)
    elif unit.kind == "active":
        active = active / _power_factor(spec, label, notes)
    return active / _rated_power_mva(nameplate, unit, label)


def _power_factor(spec: FileSeries, label: str, notes: list[Note]) -> float:
    if spec.power_factor is None:
        text = f"{label} is active power. A power factor of 1 is assumed, which understates the current."
        notes.append(Note("assumption", f"{text} Set power_factor or reactive_column."))
    return spec.power_factor or 1.0


def _rated_current_a(nameplate: Nameplate, unit: Unit, label: str) -> float:
    if nameplate.current_a:
        return nameplate.current_a
    if nameplate.power_mva and nameplate.voltage_kv:
        return 1000 * nameplate.power_mva / (math.sqrt(3) * nameplate.voltage_kv)
    raise InputError(
        f"{label} is in {unit.name}. Set transformer.rated_current_a, or transformer.rated_power_mva and "
        "transformer.rated_voltage_kv, for the side on which it was measured."
    )


def _rated_power_mva(nameplate: Nameplate, unit: Unit, label: str) -> float:
    if nameplate.power_mva:
        return nameplate.power_mva
    if nameplate.current_a and nameplate.voltage_kv:
        return math.sqrt(3) * nameplate.voltage_kv * nameplate.current_a / 1000
    raise InputError(
        f"{label} is in {unit.name}. Set transformer.rated_power_mva, or transformer.rated_current_a and "
        "transformer.rated_voltage_kv."
    )
