"""The figure of a sweep: lines for one key, maps for two, distributions for draws, and sensitivity indices."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from layered.common.arrays import Array
from layered.common.notes import counted
from layered.outputs import style
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.wording import LONGEST_LIFE_YEARS, NOT_LIMITING, key_words, life_text, setting
from layered.studies.sweep.statistics import ORDERS, completed, lives_in, lower_leads
from layered.studies.sweep.summary import QUANTITY_WORDS, leading_layer, main_influence, shown_point

_LETTERS_ACROSS = 24
_Grid = np.ma.MaskedArray[Any, Any]
_ROW_HEIGHT, _MOST_BARS = 3.3, 12
_MOSTLY = 4  # with more lives than this too long to count for each that counts, the aging rate says more


@dataclass(frozen=True)
class _Panel:
    """A panel for a positive quantity, such as the aging rate."""

    title: str
    label: str
    values: xr.DataArray
    """The value at each point of the grid, or the median of its draws. With no grid, each draw has one."""
    band: xr.DataArray | None = None
    """The 5th and 95th percentiles, along the first axis."""

    @property
    def _reach(self) -> Array:
        return (self.values if self.band is None else self.band).values

    def line(self, axes: Axes, x: Array, joined: bool) -> None:
        self._plot(axes, x, self.values.values, joined)
        style.log_if_wide(axes.yaxis, self._reach)

    def map(self, axes: Axes, cells: list[Array], middles: list[Array] | None, values: _Grid) -> None:
        self._mesh(axes, cells, values, colormaps["cividis_r"])

    def distribution(self, axes: Axes) -> None:
        style.draw_cumulative(axes, self.values.values, style.BLUE)
        axes.set(xlabel=self.label, ylabel="Draws at or below (%)")
        style.log_if_wide(axes.xaxis, self.values.values)

    def _plot(
        self, axes: Axes, x: Array, y: Array, joined: bool, top: float = np.inf, **options: Any
    ) -> None:
        marker = "o" if x.size <= 40 or not joined else ""
        axes.plot(x, y, color=style.BLUE, linestyle="-" if joined else "none", marker=marker, ms=4, **options)
        axes.set_ylabel(self.label)
        if self.band is not None:
            low, high = np.minimum(self.band.values, top)
            (axes.fill_between if joined else axes.vlines)(x, low, high, color=style.BLUE, alpha=0.25)

    def _mesh(self, axes: Axes, cells: list[Array], values: _Grid, colours: Any, top: float = np.inf) -> Any:
        low, high = min(values.min(), top / 2), min(values.max(), top)
        wide = low > 0 and high > 8 * low
        norm = (LogNorm if wide else Normalize)(low, high)
        mesh = axes.pcolormesh(*cells, values, cmap=colours, norm=norm, rasterized=True)
        extend = "max" if values.max() > top else "neither"
        bar = axes.figure.colorbar(mesh, ax=axes, label=self.label, extend=extend)
        if wide:
            style.plain_log(bar.ax.yaxis)
        return bar


class _LifePanel(_Panel):
    """A panel for the life, in which one too long to count is marked and given no number."""

    def line(self, axes: Axes, x: Array, joined: bool) -> None:
        lives = self.values.values
        beyond = lives > LONGEST_LIFE_YEARS
        self._plot(axes, x, np.where(beyond, np.nan, lives), joined, LONGEST_LIFE_YEARS)
        if beyond.any():
            tops = np.full(beyond.sum(), LONGEST_LIFE_YEARS)
            axes.plot(x[beyond], tops, "^", color=style.GREY, markersize=5)
            axes.set_ylabel(f"{self.label}; triangles: over {LONGEST_LIFE_YEARS}")
        style.log_if_wide(axes.yaxis, np.minimum(self._reach, LONGEST_LIFE_YEARS))

    def map(self, axes: Axes, cells: list[Array], middles: list[Array] | None, values: _Grid) -> None:
        colours = colormaps["cividis"].with_extremes(over="0.88")
        bar = self._mesh(axes, cells, values, colours, LONGEST_LIFE_YEARS)
        if values.max() > LONGEST_LIFE_YEARS:
            bar.set_label(f"{self.label}; pale: over {LONGEST_LIFE_YEARS}")

    def distribution(self, axes: Axes) -> None:
        lives = self.values.values
        style.draw_cumulative(axes, lives, style.BLUE)
        axes.set(xlabel=self.label, ylabel="Draws at or below (%)")
        if np.nanmax(lives) > LONGEST_LIFE_YEARS:
            axes.set_xlim(0.9 * np.nanmin(lives), LONGEST_LIFE_YEARS)
        style.log_if_wide(axes.xaxis, np.minimum(lives, LONGEST_LIFE_YEARS))


class _FPanel(_Panel):
    """A panel for F, which marks on which side of 1 it lies."""

    def line(self, axes: Axes, x: Array, joined: bool) -> None:
        self._plot(axes, x, self.values.values, joined)
        axes.axhline(1, color=style.INK, linestyle=":", linewidth=1)

    def map(self, axes: Axes, cells: list[Array], middles: list[Array] | None, values: _Grid) -> None:
        style.draw_f_map(axes, cells, middles, values)

    def distribution(self, axes: Axes) -> None:
        super().distribution(axes)
        axes.axvline(1, color=style.INK, linestyle=":", linewidth=1)


@dataclass(frozen=True)
class _ChoicePanel(_Panel):
    """A panel for one of `count` things numbered from 1, such as the critical layer. With draws it has the likeliest."""

    count: int = 1
    names: tuple[str, ...] = ()

    def line(self, axes: Axes, x: Array, joined: bool) -> None:
        self._plot(axes, x, self.values.values, joined, drawstyle="steps-mid")
        self._scale(axes.yaxis)

    def map(self, axes: Axes, cells: list[Array], middles: list[Array] | None, values: _Grid) -> None:
        colours, norm = colormaps["viridis"].resampled(self.count), Normalize(0.5, self.count + 0.5)
        mesh = axes.pcolormesh(*cells, values, cmap=colours, norm=norm, rasterized=True)
        self._scale(axes.figure.colorbar(mesh, ax=axes, label=self.label).ax.yaxis)

    def distribution(self, axes: Axes) -> None:
        drawn = self.values.values[self.values.notnull()].round().astype(int)
        shares = 100 * np.bincount(drawn, minlength=self.count + 1)[1:] / drawn.size
        axes.barh(np.arange(1, self.count + 1), shares, color=style.BLUE)
        axes.set(xlabel="Share of the draws (%)", ylabel=self.label)
        self._scale(axes.yaxis)

    def _scale(self, axis: Any) -> None:
        if self.names:
            axis.set_ticks(range(1, self.count + 1), [style.literal(name) for name in self.names])
        else:
            style.whole_numbers(axis)
        axis.axes.set_ylim(0.5, self.count + 0.5)


def draw(result: xr.Dataset) -> Figure:
    """Draw what matters for the life if that was asked. Otherwise draw the life, with F if a lower layer leads."""
    result = completed(result)
    if "sensitivity_total" in result:
        life = shown_point(result)[0].sel(quantity="time_to_end_of_life")
        return _draw_indices(result, main_influence(life, stored_scenario(result)), ["time_to_end_of_life"])
    lives = lives_in(result)
    names = ["life" if lives.rates is None or lives.beyond <= _MOSTLY * lives.limiting else "rate"]
    if lower_leads(result["f_index"]).any():
        return _draw_panels(result, leading_layer(result), [*names, "f"])
    if not lives.limiting:
        return _draw_panels(result, NOT_LIMITING, names)
    shortest, longest = life_text(float(lives.years.min())), life_text(float(lives.years.max()))
    span = shortest if shortest == longest else f"from {shortest} to {longest}"
    return _draw_panels(result, f"the paper lasts {span}", names)


def _draw_details(result: xr.Dataset) -> Figure:
    names = ["life", "rate", "f", "winding", "layer"]
    return _draw_panels(completed(result), counted(result["f_index"].size, "case"), names)


def _draw_sensitivity(result: xr.Dataset) -> Figure | None:
    if "sensitivity_total" not in result:
        return None
    return _draw_indices(completed(result), "Sobol indices", list(QUANTITY_WORDS))


def _draw_panels(result: xr.Dataset, message: str, names: list[str]) -> Figure:
    """Draw those of the named panels that apply, over the first two keys that vary."""
    swept, tables = stored(result, "swept"), stored_scenario(result)
    keys = [name for name in swept["grid"] if result.sizes[name] > 1]
    if not keys and not swept["drawn"]:
        keys = swept["grid"][:1]
    cases = result.isel(_held(result, [name for name in swept["grid"] if name not in keys[:2]]))
    known = _panels(cases, keys[:2])
    # The cases that are shown may all have lives on one side of the longest that counts.
    panels = [known[name] for name in names if name in known] or [next(iter(known.values()))]
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // across)
    figure = style.new_figure(
        f"{result.attrs['unit_name']}: {message}", 0.6 + _ROW_HEIGHT * rows, 11 if across == 3 else 9
    )
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, across, number)
        axes.set_title(panel.title)
        _over(keys[:2], axes, panel, tables)
    remarks = []
    if len(keys) > 2:
        remarks.append(f"At {', '.join(_in_words(cases[name], tables) for name in keys[2:])}.")
    if swept["drawn"] and keys:
        remarks.append("Medians, with bands from 5 to 95 %." if len(keys) == 1 else "Medians of the draws.")
    if remarks:
        figure.supxlabel(style.literal(textwrap.fill(" ".join(remarks), 140)), x=0.01, ha="left", size=8)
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


def _panels(cases: xr.Dataset, keys: list[str]) -> dict[str, _Panel]:
    lives, summed_up = lives_in(cases), bool(keys) and "sample" in cases.dims

    def in_order(values: xr.DataArray) -> xr.DataArray:
        numeric = [key for key in keys if _is_numeric(cases[key])]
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

    panels: dict[str, _Panel] = {}
    if lives.limiting:
        panels["life"] = _LifePanel(lives.words, f"{lives.words} (years)", *measure(lives.years.name))
    if lives.beyond and lives.rates is not None:
        panels["rate"] = _Panel("Aging rate", "Mean aging rate (1 is normal)", *measure("mean_aging_rate"))
    panels["f"] = _FPanel("F: the top's aging over the fastest below it", "F", *measure("f_index"))

    layer, counts = cases["critical_layer"], cases["total_loss_of_life"].count("layer")
    label, count = "Layer, from the bottom", cases.sizes["layer"]
    if ((counts > 0) & (counts < count)).any():  # layer numbers cannot be compared where N differs
        layer, label, count = -(-100 * layer // counts.clip(min=1)), "Height (% of the winding)", 100
    names = cases["winding"].values.tolist() if "winding" in cases.dims else []
    numbers = xr.zeros_like(cases["critical_layer"], int)
    for number, name in enumerate(names, 1):
        numbers += number * (cases["critical_winding"] == name)
    if len(critical := set(np.unique(numbers)) - {0}) > 1:
        panels["winding"] = _ChoicePanel(
            "Critical winding", "Winding", choice(numbers), None, len(names), tuple(names)
        )
    title = "Critical layer" + (
        f", in winding {style.literal(names[min(critical) - 1])}" if len(critical) == 1 else ""
    )
    return panels | {"layer": _ChoicePanel(title, label, choice(layer), count=count)}


def _commonest(numbers: np.ndarray) -> int:
    """The commonest of these numbers other than 0, which stands for a draw that failed."""
    times = np.bincount(numbers.astype(int))
    times[0] = 0
    return int(times.argmax())


def _over(keys: list[str], axes: Axes, panel: _Panel, tables: dict[str, Any]) -> None:
    values = panel.values
    if not keys:
        panel.distribution(axes)
    elif len(keys) == 1:
        panel.line(axes, _positions(axes.xaxis, values[keys[0]], tables), _is_numeric(values[keys[0]]))
    else:
        both = list(zip((axes.xaxis, axes.yaxis), keys, strict=True))
        middles = [_positions(axis, values[key], tables, few=6) for axis, key in both]
        cells = [_edges(axis, at) for (axis, _), at in zip(both, middles, strict=True)]
        grid = np.ma.masked_invalid(values.transpose(*keys[::-1]).values)
        smooth = all(_is_numeric(values[key]) for key in keys)
        panel.map(axes, cells, middles if smooth else None, grid)
        axes.set(xlim=cells[0][[0, -1]], ylim=cells[1][[0, -1]])
        if grid.count() < grid.size:
            axes.patch.set(hatch="xxx", edgecolor=style.GREY)
            axes.set_title(f"{axes.get_title('left')}\nHatched: failed")


def _draw_indices(result: xr.Dataset, message: str, quantities: list[str]) -> Figure:
    """Draw both orders of index side by side, with the key that matters most for the life on top."""
    (point, settings), tables = shown_point(result), stored_scenario(result)
    weight = point["sensitivity_total"].fillna(0)
    point = point.isel(parameter=np.argsort(weight.max("quantity").values)[-_MOST_BARS:])
    point = point.sortby(weight.sel(quantity="time_to_end_of_life", parameter=point["parameter"]))
    figure = style.new_figure(f"{result.attrs['unit_name']}: {message}", 0.6 + _ROW_HEIGHT)
    rows = np.arange(point.sizes["parameter"])
    panels = figure.subplots(1, len(quantities), sharey=True, squeeze=False)[0]
    kinds = ((0.19, style.SKY, "alone (first order)"), (-0.19, style.BLUE, "with others (total)"))
    for axes, quantity in zip(panels, quantities, strict=True):
        found = point.sel(quantity=quantity)
        for order, (shift, colour, label) in zip(ORDERS, kinds, strict=True):
            axes.barh(rows + shift, found[order].fillna(0), 0.36, color=colour, label=label)
            axes.hlines(rows + shift, found[f"{order}_low"], found[f"{order}_high"], style.INK, linewidth=1)
        axes.set(title=f"For {QUANTITY_WORDS[quantity]}", xlabel="Share of the variance")
        axes.set_xlim(0, max(1, float(found["sensitivity_total_high"].fillna(0).max())))
        if not (total := found["sensitivity_total"]).max() > 0:
            text = "Not known: see the warnings" if total.isnull().any() else "No drawn key changes it"
            axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=style.GREY)
    labels = [textwrap.fill(key_words(key, tables)[0], 28) for key in point["parameter"].values]
    panels[0].set_yticks(rows, [style.literal(label) for label in labels])
    panels[0].plot([], [], color=style.INK, linewidth=1, label="95 % interval")
    title = style.literal(f"At {settings}") if settings else None
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, title=title)
    return figure


def _is_numeric(values: xr.DataArray) -> bool:
    """Whether a swept key's values are numbers."""
    return values.dtype.kind in "if"


def _positions(axis: Any, values: xr.DataArray, tables: dict[str, Any], few: int = 0) -> Array:
    """Place numbers at their values, on a log scale if their ratios are equal, and names or a `few` numbers one apart."""
    style.label_axis(axis, values.attrs["long_name"], tables)
    labels = values.values
    if not _is_numeric(values) or labels.size <= few:
        texts = [style.literal(textwrap.fill(setting(label), 24, max_lines=3)) for label in labels.tolist()]
        is_crowded = axis.axis_name == "x" and len(texts) * max(map(len, texts)) > _LETTERS_ACROSS
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axis.set_ticks(range(labels.size), texts, **slant)
        return np.arange(labels.size, dtype=float)
    if (
        labels.min() > 0
        and labels.max() >= 10 * labels.min()
        and np.std(np.diff(np.log(labels))) < np.std(np.diff(labels)) / labels.mean()
    ):
        limits = (labels.min() / 1.1, labels.max() * 1.1)
        axis.axes.set(**{f"{axis.axis_name}scale": "log", f"{axis.axis_name}lim": limits})
        style.plain_log(axis)
    return labels.astype(float)


def _edges(axis: Any, middles: Array) -> Array:
    """The edges of the cells around these positions, halfway on the axis's own scale."""
    scale = axis.get_transform()
    at = scale.transform(middles)
    between = (at[1:] + at[:-1]) / 2
    ends = np.concatenate([[2 * at[0] - between[0]], between, [2 * at[-1] - between[-1]]])
    return np.asarray(scale.inverted().transform(ends))


FOR_REPORT = {"sensitivity": _draw_sensitivity, "cases": _draw_details}
