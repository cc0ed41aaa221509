"""From a user's function, or file of measured values, to the table that stands for it in a scenario."""

import itertools
import math
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.equations.table import along
from layered.errors import InputError, ScenarioError
from layered.inputs.files.numbers import is_number
from layered.inputs.files.table import Row, RowTable, read_tables
from layered.inputs.files.vocabulary import COLUMNS
from layered.scenario.files import TableFile

_TOLERANCE = 1e-3  # of a straight line between two nodes, in the logarithm
_HALVINGS = 5
_PROBE_STEP_K, _PROBE_STEP_LOG = 1.0, 0.1
_TEMPERATURES_C = np.arange(-64.0, 289.0, 16.0)
_NEEDED_C = (0.0, 160.0)


class _LawKind(NamedTuple):
    """What sets an aging law and an isotherm apart, as tables over a temperature and a level."""

    level: str
    """The level's name follows the law's second argument in a message."""
    value: str
    levels: Array
    """The nodes from which a function's table is refined."""
    needed: tuple[float, float]
    """The levels between which a function must hold."""
    highest: float
    landmark: tuple[float, float]
    """A temperature and a level at which the value is roughly known."""
    believable: tuple[float, float]
    """A value at the landmark draws a warning if it lies outside this range."""
    expected: str


_KINDS = {
    "aging.law": _LawKind(
        "% water",
        "aging rate",
        np.unique([*0.5 * 3 ** (np.arange(-8, 7) / 2), 3.5, 20.0]),  # through the bends of the built-in laws
        (0.28, 4.5),
        100.0,
        (98.0, 0.5),
        (0.01, 100.0),
        "a relative aging rate is near 1. It must take °C and %, and give hours of life used in an hour",
    ),
    "moisture.isotherm": _LawKind(
        "saturation",
        "water content",
        np.array(
            [1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 1.0]
        ),
        (0.01, 0.85),
        1.0,
        (60.0, 0.1),
        (0.2, 20.0),
        "paper holds about 2 %. It must take °C and a saturation from 0 to 1, and give the water in %",
    ),
}


def tabulate(
    key: str, given: Callable[[float, float], float] | TableFile, folder: Path
) -> tuple[dict[str, Any], list[Note]]:
    """Make the keys of a `Tabulated` from a function or a file, with notes on what is doubtful or assumed."""
    if isinstance(given, TableFile):
        table, notes = _from_file(key, given, folder)
    else:
        table, notes = _from_function(key, given)
    values, levels = table["values"], table["levels"]
    if key == "moisture.isotherm" and (falls := np.diff(np.log(values)) < -1e-9).any():
        row, column = np.argwhere(falls)[0]
        raise ScenarioError(
            f"{key}: at {table['temperatures_c'][row]:g} °C, {table['source']} falls from {values[row, column]:.4g} to "
            f"{values[row, column + 1]:.4g} % as the saturation rises from {levels[column]:.3g} to {levels[column + 1]:.3g}.",
            key=key,
            advice="Paper cannot hold less water in wetter oil.",
        )
    notes += _doubts(key, table)
    table["values"] = [[float(f"{value:.7g}") for value in row] for row in values]
    return table | {"temperatures_c": table["temperatures_c"].tolist(), "levels": levels.tolist()}, notes


def _doubts(key: str, table: dict[str, Any]) -> list[Note]:
    """A slip of units shows as a value far from any paper's, and a life in place of a rate as one that heat slows."""
    kind, temperatures = _KINDS[key], table["temperatures_c"]
    celsius, level = kind.landmark
    by_temperature = along(np.log(level), np.log(table["levels"]), np.log(table["values"]))
    value, texts = np.exp(along(np.array(celsius), temperatures, by_temperature)), []
    if not kind.believable[0] <= value <= kind.believable[1]:
        texts.append(
            f"gives {value:.3g} at {celsius:g} °C and {level:g} {kind.level}, where {kind.expected}."
        )
    if key == "aging.law" and by_temperature[-1] < by_temperature[0] - 1e-6:
        texts.append("ages hot paper more slowly than cold. It must give a rate, and not a life.")
    return [Note("warning", f"{key}: {table['source']} {text}") for text in texts]


def _from_function(key: str, function: Callable[..., Any]) -> tuple[dict[str, Any], list[Note]]:
    """Tabulate a function, halving each interval in which straight lines through the logarithms stray from it."""
    name = getattr(function, "__name__", "<lambda>").replace("<lambda>", "a function")
    over = _logarithms(key, name, function)
    temperatures, levels, notes = _where_it_holds(key, over)
    for halving in range(_HALVINGS + 1):
        values = over(temperatures, levels)
        between_c, between = (temperatures[1:] + temperatures[:-1]) / 2, np.sqrt(levels[1:] * levels[:-1])
        off_c, off = _interpolation_errors(over, temperatures, levels)
        if (worst := max(off_c.max(), off.max())) <= _TOLERANCE or halving == _HALVINGS:
            break
        temperatures = np.union1d(temperatures, between_c[off_c > _TOLERANCE])
        levels = np.union1d(levels, between[off > _TOLERANCE])
    if worst > _TOLERANCE:
        text = f"{name} jumps or bends sharply, and its table is up to {100 * math.expm1(worst):.1f} % off close to there."
        notes.append(Note("warning", f"{key}: {text}", "sharp bend in a law"))
    return {"source": name, "temperatures_c": temperatures, "levels": levels, "values": np.exp(values)}, notes


def _interpolation_errors(
    over: Callable[[Array, Array], Array], temperatures: Array, levels: Array
) -> tuple[Array, Array]:
    """The table's largest error, in the logarithm, within each interval of the temperature and of the level.

    A midpoint alone would miss a step that is centred on it. The middle of a cell has the errors of both axes, and
    counts against the one whose own is larger.
    """
    logs, values = np.log(levels), over(temperatures, levels)

    def errors(at_c: Array, at_levels: Array) -> Array:
        table = along(np.log(at_levels), logs, along(at_c, temperatures, values.T).T)
        return np.asarray(abs(over(at_c, at_levels) - table))

    probes_c, probes = _probes(temperatures, _PROBE_STEP_K), _probes(logs, _PROBE_STEP_LOG)
    off_c = np.array([errors(inside, levels).max() for inside in probes_c])
    off = np.array([errors(temperatures, np.exp(inside)).max() for inside in probes])
    middles = errors((temperatures[1:] + temperatures[:-1]) / 2, np.sqrt(levels[1:] * levels[:-1]))
    by_temperature = off_c[:, None] >= off
    return (
        np.maximum(off_c, np.where(by_temperature, middles, 0).max(axis=1)),
        np.maximum(off, np.where(by_temperature, 0, middles).max(axis=0)),
    )


def _probes(nodes: Array, step: float) -> list[Array]:
    """Even points within each interval: its quarters, or as many more as bring them within `step` of each other."""
    parts = 2 ** np.ceil(np.log2(np.maximum(np.diff(nodes) / step, 4))).astype(int)
    return [np.linspace(nodes[at], nodes[at + 1], count + 1)[1:-1] for at, count in enumerate(parts)]


def _logarithms(key: str, name: str, function: Callable[..., Any]) -> Callable[[Array, Array], Array]:
    """The function's logarithm over a grid, which raises at the first value that has none."""
    kind = _KINDS[key]
    advice = (
        f"It must take two numbers and give a finite {kind.value} above 0, at least from {_NEEDED_C[0]:g} to "
        f"{_NEEDED_C[1]:g} °C and from {kind.needed[0]:g} to {kind.needed[1]:g} {kind.level}. "
        'Give a law of a narrower range as a table, with { file = "..." }.'
    )

    @cache
    def at(temperature: float, level: float) -> float:
        where = f"at {temperature:g} °C and {level:.3g} {kind.level}"
        try:
            value = _called(function, temperature, level)
        except Exception as error:
            text = f"{key}: {name} fails {where} ({type(error).__name__}: {error})."
            raise ScenarioError(text, key=key, advice=advice) from error
        if not 0 < value < math.inf:
            raise ScenarioError(f"{key}: {name} gives {value:g} {where}.", key=key, advice=advice)
        return math.log(value)

    def over(temperatures: Array, levels: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array(
                [[at(celsius, level) for level in levels.tolist()] for celsius in temperatures.tolist()]
            )

    return over


def _called(function: Callable[..., Any], temperature: float, level: float) -> float:
    """Call the function with plain numbers, or with arrays if it takes nothing else, as where it assigns through a mask."""
    try:
        value = function(temperature, level)
    except (TypeError, AttributeError, IndexError):
        value = function(np.array([temperature]), np.array([level]))
    return float(np.asarray(value).item())


def _where_it_holds(key: str, over: Callable[[Array, Array], Array]) -> tuple[Array, Array, list[Note]]:
    """Widen the needed range a node at a time, since published forms often fail far out, as BET does at saturation."""
    kind = _KINDS[key]
    axes = (_TEMPERATURES_C, kind.levels)
    held = [
        nodes[(nodes >= low) & (nodes <= high)]
        for nodes, (low, high) in zip(axes, (_NEEDED_C, kind.needed), strict=True)
    ]
    over(*held)
    faults, sides = [], [(0, 1), (1, 1), (0, -1), (1, -1)]
    while sides:
        axis, step = side = sides.pop(0)
        place = np.searchsorted(axes[axis], held[axis][-1 if step > 0 else 0]) + step
        if 0 <= place < axes[axis].size:
            wider = held.copy()
            wider[axis] = np.union1d(held[axis], axes[axis][place])
            try:
                over(*wider)
            except ScenarioError as fault:
                faults.append(fault.problem)
            else:
                held, sides = wider, [*sides, side]
    temperatures, levels = held
    covered = (
        f"So its table covers only {temperatures[0]:g} to {temperatures[-1]:g} °C and {levels[0]:.2g} to "
        f"{levels[-1]:.2g} {kind.level}."
    )
    return (
        temperatures,
        levels,
        [Note("warning", f"{fault} {covered}", "narrow table") for fault in faults[:1]],
    )


def _from_file(key: str, spec: TableFile, folder: Path) -> tuple[dict[str, Any], list[Note]]:
    """Tabulate measured values. A temperature with levels of its own has its curve carried to the others' levels."""
    kind = _KINDS[key]
    tables = read_tables(spec, key, folder, COLUMNS[key].values())
    name, points = (
        " and ".join(table.name for table in tables),
        [at for one in tables for at in _points(key, one)],
    )
    curves: dict[float, dict[float, float]] = {}
    for where, temperature, level, value in points:
        if key == "moisture.isotherm" and level == value == 0:  # every isotherm starts there
            continue
        if not 0 < level <= kind.highest or value <= 0 or not -90 <= temperature <= 300:
            raise InputError(
                f"{where}: {value:g} at {temperature:g} °C and {level:g} {kind.level} cannot be.",
                key=key,
                advice=f"Give a temperature in °C, above 0 and up to {kind.highest:g} {kind.level}, "
                f"and the {kind.value}, above 0. For other units, set {key}.units.",
            )
        if curves.setdefault(temperature, {}).setdefault(level, value) != value:
            raise InputError(
                f"{where} gives a second value at {temperature:g} °C and {level:g} {kind.level}.",
                key=key,
                advice=f"Choose one set of values with {key}.where.",
            )
    if len(curves) < 2 or min(map(len, curves.values())) < 2:
        raise InputError(f"{name} needs two temperatures or more, each with two values or more.", key=key)
    temperatures, levels = (
        np.array(sorted(curves)),
        np.unique([level for curve in curves.values() for level in curve]),
    )
    values = [
        along(np.log(levels), *np.log(sorted(curves[temperature].items())).T) for temperature in temperatures
    ]
    notes = [note for table in tables for note in table.notes]
    if any(min(curve) > levels[0] or max(curve) < levels[-1] for curve in curves.values()):
        text = f"The temperatures of {name} cover different ranges, and the shorter curves are carried on as powers."
        notes.append(Note("assumption", text, "extended curves of the law"))
    digest = " ".join(dict.fromkeys(table.sha256 for table in tables))
    found = {
        "source": ", ".join(spec.patterns),
        "sha256": digest,
        "temperatures_c": temperatures,
        "levels": levels,
    }
    return found | {"values": np.exp(values)}, notes


def _points(key: str, table: RowTable) -> list[tuple[str, float, float, float]]:
    """Where each measured value stands, its temperature in °C, its level, and itself."""
    meanings = COLUMNS[key]
    heat, level, value = meanings
    table.check_quantities(meanings)
    table.take_named(meanings)
    table.match(meanings.values(), loosely=True)
    table.keep_wanted()
    table.drop_flagged(verdicts=())

    def number(row: Row, quantity: str, cell: str) -> float:
        kinds = meanings[quantity].kinds
        found, unit = table.number(row, quantity, cell, kinds, table.unit(quantity, kinds))
        # A saturation may be stated in %, as a relative humidity is. Water is always in %.
        return (
            round(found * unit.scale + unit.offset, 9) if unit and quantity in (heat, "saturation") else found
        )

    heads = [place for place in table.free() if is_number(table.header[place])]
    is_grid = len(heads) > 1 and value not in table.columns
    needed = [level if level in table.columns else heat] if is_grid else list(meanings)
    for quantity in (quantity for quantity in needed if quantity not in table.columns):
        if len(likely := table.candidates(meanings[quantity])) != 1:
            raise table.needs_column(quantity, likely or table.free())
        table.columns[quantity] = likely[0]
    points = []
    for row, place in itertools.product(table.rows, heads if is_grid else [table.columns[value]]):
        # In a grid, the header gives what the first column does not.
        table.columns |= dict.fromkeys({heat, level} - set(needed) | {value}, place)
        cells = [
            table.text(row, name) if name in (*needed, value) else table.header[place] for name in meanings
        ]
        if cells[-1]:
            celsius, amount, measured = map(partial(number, row), meanings, cells)
            points.append((table.label(value, row), celsius, amount, measured))
    return points
