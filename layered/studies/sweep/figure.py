"""The figure of a sweep: lines for one key, maps for two, distributions for draws, and sensitivity indices."""

import textwrap
from collections.abc import Iterator
from string import ascii_lowercase
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layered.notes import counted
from layered.outputs import style
from layered.outputs.labels import key_words
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.wording import LONGEST_LIFE_YEARS, setting
from layered.studies.sweep.key_axis import edges, is_numeric, positions
from layered.studies.sweep.lives import completed, lives_in
from layered.studies.sweep.panels import ChoicePanel, FPanel, LifePanel, Panel
from layered.studies.sweep.sensitivity import ORDERS
from layered.studies.sweep.sensitivity_summary import QUANTITY_WORDS, shown_point
from layered.studies.sweep.statistics import lower_leads

_ROW_HEIGHT, _MOST_BARS = 3.3, 12


def draw(result: xr.Dataset) -> Figure:
    result = completed(result)
    swept, tables = stored(result, "swept"), stored_scenario(result)
    keys = [name for name in swept["grid"] if result.sizes[name] > 1] or swept["grid"][: not swept["drawn"]]
    title = f"{result.attrs['unit_name']}: {counted(result['f_index'].size, 'case')}"
    if "sensitivity_total" in result:
        title += (
            f", and {result['f_index'].size * (len(swept['drawn']) + 1):,} more for the sensitivity indices"
        )
    cases = result.isel(_held(result, [name for name in swept["grid"] if name not in keys[:2]]))
    if len(keys) > 2:
        title += ", shown at " + ", ".join(_in_words(cases[name], tables) for name in keys[2:])
    if swept["drawn"] and keys:
        title += "; medians and the likeliest layer" + "; bands from 5 to 95 %" * (len(keys) == 1)
    panels = _panels(cases, keys[:2])
    across, with_indices = 2 if len(panels) == 4 else 3, "sensitivity_total" in result
    rows = -(-len(panels) // across)
    figure = style.new_figure(title, 0.4 + _ROW_HEIGHT * (rows + with_indices), 11)
    letters, below = iter(ascii_lowercase), cast(Any, figure)
    if with_indices:
        above, below = below.subfigures(2, height_ratios=[1, rows])
        _indices(above, result, tables, letters)
    for number, panel in enumerate(panels):
        axes = below.add_subplot(rows, across, number + 1)
        axes.set_title(f"({next(letters)}) {panel.title}")
        _over(keys[:2], axes, panel, tables)
    return figure


def _in_words(held: xr.DataArray, tables: dict[str, Any]) -> str:
    name, unit = key_words(held.attrs["long_name"], tables)
    return f"{name} {setting(held.item())} {unit}".rstrip()


def _held(result: xr.Dataset, names: list[str]) -> dict[str, int]:
    """The keys that no axis shows stay at the case with the least F, or the shortest life if the top always leads."""
    f = result["f_index"]
    case = np.nanargmin(f.values) if lower_leads(f).any() else lives_in(result).order()[0]
    place = dict(zip(f.dims, np.unravel_index(case, f.shape), strict=True))
    return {name: int(place[name]) for name in names}


def _panels(cases: xr.Dataset, keys: list[str]) -> list[Panel]:
    lives, summed_up = lives_in(cases), bool(keys) and "sample" in cases.dims

    def in_order(values: xr.DataArray) -> xr.DataArray:
        numeric = [key for key in keys if is_numeric(cases[key])]
        return values.sortby(numeric) if numeric else values

    def measure(name: Any) -> tuple[xr.DataArray, xr.DataArray | None]:
        if not summed_up:
            return in_order(cases[name]), None
        levels = in_order(cases[f"{name}_percentile"]).transpose("percentile", ...)
        return levels.sel(percentile=50), levels.sel(percentile=[5, 95])

    def choice(numbers: xr.DataArray) -> xr.DataArray:
        numbers = numbers.fillna(0)
        if summed_up:
            numbers = xr.apply_ufunc(_commonest, numbers, input_core_dims=[["sample"]], vectorize=True)
        return in_order(numbers.where(numbers > 0))

    panels: list[Panel] = []
    if lives.limiting:
        panels.append(LifePanel(lives.words, f"{lives.words} (years)", *measure(lives.years.name)))
    if lives.beyond and lives.rates is not None:
        title = "Aging rate" + f", as every life is over {LONGEST_LIFE_YEARS} years" * (not lives.limiting)
        panels.append(Panel(title, "Mean aging rate (1 is normal)", *measure("mean_aging_rate")))
    panels.append(FPanel("F, the top over the layers below", "F", *measure("f_index")))

    layer, counts = cases["critical_layer"], cases["total_loss_of_life"].count("layer")
    label, count = "Layer, from the bottom", cases.sizes["layer"]
    if ((counts > 0) & (counts < count)).any():  # layer numbers cannot be compared where N differs
        layer, label, count = -(-100 * layer // counts.clip(min=1)), "Height (% of the winding)", 100
    names = cases["winding"].values.tolist() if "winding" in cases.dims else []
    numbers = xr.zeros_like(cases["critical_layer"], int)
    for number, name in enumerate(names, 1):
        numbers += number * (cases["critical_winding"] == name)
    if len(critical := set(np.unique(numbers)) - {0}) > 1:
        panels.append(
            ChoicePanel("Critical winding", "Winding", choice(numbers), None, len(names), tuple(names))
        )
    title = "Critical layer" + (
        f", in winding {style.literal(names[min(critical) - 1])}" if len(critical) == 1 else ""
    )
    return [*panels, ChoicePanel(title, label, choice(layer), count=count)]


def _commonest(numbers: np.ndarray) -> int:
    """0 stands for a draw that failed."""
    times = np.bincount(numbers.astype(int))
    times[0] = 0
    return int(times.argmax())


def _over(keys: list[str], axes: Axes, panel: Panel, tables: dict[str, Any]) -> None:
    values = panel.values
    if not keys:
        panel.distribution(axes)
    elif len(keys) == 1:
        panel.line(axes, positions(axes.xaxis, values[keys[0]], tables), is_numeric(values[keys[0]]))
    else:
        both = list(zip((axes.xaxis, axes.yaxis), keys, strict=True))
        middles = [positions(axis, values[key], tables, few=6) for axis, key in both]
        cells = [edges(axis, at) for (axis, _), at in zip(both, middles, strict=True)]
        grid = np.ma.masked_invalid(values.transpose(*keys[::-1]).values)
        smooth = all(is_numeric(values[key]) for key in keys)
        panel.map(axes, cells, middles if smooth else None, grid)
        axes.set(xlim=cells[0][[0, -1]], ylim=cells[1][[0, -1]])
        if grid.count() < grid.size:
            axes.patch.set(hatch="xxx", edgecolor=style.GREY)
            axes.set_title(f"{axes.get_title('left')}\nHatched: failed")


def _indices(part: Any, result: xr.Dataset, tables: dict[str, Any], letters: Iterator[str]) -> None:
    """Both orders of index side by side, with the key that matters most for the life on top."""
    point, settings = shown_point(result)
    weight = point["sensitivity_total"].fillna(0)
    point = point.isel(parameter=np.argsort(weight.max("quantity").values)[-_MOST_BARS:])
    point = point.sortby(weight.sel(quantity="time_to_end_of_life", parameter=point["parameter"]))
    rows, panels = np.arange(point.sizes["parameter"]), part.subplots(1, len(QUANTITY_WORDS), sharey=True)
    kinds = ((0.19, style.SKY, "alone (first order)"), (-0.19, style.BLUE, "with others (total)"))
    for axes, (quantity, words) in zip(panels, QUANTITY_WORDS.items(), strict=True):
        found = point.sel(quantity=quantity)
        for order, (shift, colour, label) in zip(ORDERS, kinds, strict=True):
            axes.barh(rows + shift, found[order].fillna(0), 0.36, color=colour, label=label)
            axes.hlines(rows + shift, found[f"{order}_low"], found[f"{order}_high"], style.INK, linewidth=1)
        axes.set(
            title=f"({next(letters)}) What matters for {words}", xlabel="Sobol index (share of the variance)"
        )
        axes.set_xlim(0, max(1, float(found["sensitivity_total_high"].fillna(0).max())))
        if not (total := found["sensitivity_total"]).max() > 0:
            text = "Not known: see the warnings" if total.isnull().any() else "No drawn key changes it"
            axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=style.GREY)
    labels = [textwrap.fill(key_words(key, tables)[0], 28) for key in point["parameter"].values]
    panels[0].set_yticks(rows, [style.literal(label) for label in labels])
    title = "Lines: 95 % confidence intervals" + f". At {settings}" * bool(settings)
    part.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        title=style.literal(title),
    )
