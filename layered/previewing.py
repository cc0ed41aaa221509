"""A file's first rows, and the column and unit chosen for each quantity, as data that a form can show and change."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from layered.common.arrays import Array
from layered.errors import InputError
from layered.inputs.files.cells import find_roles
from layered.inputs.files.formats import sheet_names
from layered.inputs.files.opening import FileCache
from layered.inputs.files.series import cache_files, read_series
from layered.inputs.files.storage import fetch, find_files
from layered.inputs.files.table import RowTable
from layered.inputs.files.time_columns import find_time_columns
from layered.inputs.files.units import find_unit, header_unit, unit_names, units_of
from layered.inputs.frame import QUANTITIES
from layered.inputs.series import Nameplate
from layered.loading import load
from layered.scenario.files import DateOrder, DecimalMark, FileKeys, FileSeries
from layered.scenario.life import SampleFile
from layered.scenario.operation import kind_of
from layered.studies.fleet import register
from layered.studies.life import laboratory
from layered.studies.life.timeline import time_at

_FIRST_ROWS = 5
_ANY_RATING = 1e6
"""This rating, in MVA and in A, is so large that no load is refused for passing it."""


class ReadingChoice(NamedTuple):
    """A key of the file's table, such as `column` or `units.furfural_ppm`, with its value and those that it can take."""

    key: str
    chosen: str
    """Blank where nothing was chosen, or where the reader works it out for itself."""
    options: list[str]


@dataclass
class Preview:
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    choices: list[ReadingChoice] = field(default_factory=list)
    curves: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    """Each axis label has its times and values. Times are seconds since 1970, or else since the first row."""
    problem: InputError | None = None
    """Why the file is refused as its keys stand. The rest is then filled in as far as it was found."""


def preview(key: str, given: Mapping[str, Any], folder: Path, names: Collection[str] = ()) -> Preview:
    """How the file is read that `given` describes, as the table of a series, `life.samples` or `fleet.table`.

    It needs no nameplate. `names` are those of the units whose samples are wanted; with one, only its rows count.
    """
    found = Preview()
    spec = FileKeys(**{name: value for name, value in given.items() if name in FileKeys.model_fields})
    try:
        name, path = next(iter(find_files(spec.patterns, folder).items()))
        if len(sheets := sheet_names(fetch(path, name))) > 1:
            found.choices.append(ReadingChoice("sheet", spec.sheets[0] or "", sheets))
        if key == "fleet.table":
            _add_register(found, {**given, "file": [str(folder / pattern) for pattern in spec.patterns]})
        elif key == "life.samples":
            _add_samples(found, SampleFile(**given), folder, names)
        else:
            _add_series(found, key.rpartition(".")[2], FileSeries(**given).with_columns(), folder)
    except InputError as error:
        found.problem = error
    found.choices.append(ReadingChoice("date_order", spec.date_order or "", list(get_args(DateOrder))))
    found.choices.append(ReadingChoice("decimal", spec.decimal or "", list(get_args(DecimalMark))))
    return found


def _add_series(found: Preview, series: str, spec: FileSeries, folder: Path) -> None:
    cache, quantity, time, column, labels = FileCache(), QUANTITIES[kind_of(series)], "", "", {}
    layout = cache.keep(spec, folder)[0].layout
    found.header, found.rows = layout.header, layout.sheet.head[layout.first :][:_FIRST_ROWS]
    with suppress(InputError):
        time = " + ".join(layout.header[place] for place in find_time_columns(layout, spec))
        labels = cache_files(spec.model_copy(update={"where": None}), folder, cache)
        column = layout.header[find_roles(layout, spec, quantity, []).readings[0]]
    unit = find_unit(spec.unit or "") or header_unit(column)
    try:
        record = read_series(spec, quantity, Nameplate(_ANY_RATING, _ANY_RATING), folder, cache)
        unit, values = find_unit(dict(record.reading)["unit"]), record.values
        label = unit.name if unit else series
        if quantity == "load" and unit:
            label = unit.name.removesuffix("h")
            values = (
                values * (spec.power_factor or 1) * (1 if unit.kind == "ratio" else _ANY_RATING) / unit.scale
            )
        elif unit:
            values = (values - unit.offset) / unit.scale
        found.curves[label] = record.times, values
    finally:
        found.choices += [
            ReadingChoice("column", column, layout.header),
            ReadingChoice("unit", unit.name if unit else "", [one.name for one in units_of(quantity)]),
            ReadingChoice("time_column", time, layout.header),
            *(_where(spec, header, values) for header, values in labels.items() if len(values) > 1),
        ]


def _add_register(found: Preview, given: dict[str, Any]) -> None:
    scenario = load({"fleet": {"table": given}, "life": {}})
    table = register.open_register(scenario)[0]
    _add_table(
        found, table, {name: register.unit_kinds(name) for name in (*register.MEANINGS, *table.columns)}
    )
    register.read_fleet(scenario)


def _add_samples(found: Preview, spec: SampleFile, folder: Path, names: Collection[str]) -> None:
    table = laboratory.open_laboratory(spec, folder, names)[0]
    _add_table(found, table, {name: meaning.kinds for name, meaning in laboratory.MEANINGS.items()})
    units = laboratory.read_laboratory(spec, folder, names, alone=len(names) == 1).samples.values()
    for quantity, label in (("water_ppm", "Water (ppm)"), ("furfural_ppm", "Furfural (ppm)"), ("dp", "DP")):
        if pairs := sorted(
            (one.year, one.value) for unit in units for one in unit if one.quantity == quantity
        ):
            years, values = np.array(pairs).T
            found.curves[label] = np.asarray(time_at(years)), values


def _add_table(found: Preview, table: RowTable, kinds: dict[str, tuple[str, ...]]) -> None:
    found.header = list(map(table.called, range(len(table.header))))
    found.rows = [list(row.cells) for row in table.rows[:_FIRST_ROWS]]
    for quantity, own in kinds.items():
        place, unit = table.columns.get(quantity), None
        found.choices.append(
            ReadingChoice(f"columns.{quantity}", "" if place is None else found.header[place], found.header)
        )
        if own and place is not None:
            with suppress(InputError):
                unit = table.unit(quantity, own)
            found.choices.append(
                ReadingChoice(f"units.{quantity}", unit.name if unit else "", unit_names(own))
            )
    telling = [table.columns.get("name"), table.columns.get("site"), *table.marking("compartment")]
    for place, header in enumerate(found.header):
        if (place in telling or table.is_chosen_by(place)) and len(
            values := dict.fromkeys(table.cells(place))
        ) > 1:
            found.choices.append(_where(table.spec, header, values))


def _where(spec: FileKeys, header: str, values: Collection[str]) -> ReadingChoice:
    return ReadingChoice(f"where.{header}", spec.wanted.get(header, ("",))[0], list(values))
