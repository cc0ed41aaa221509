"""The article's search: F of a closed-form profile of temperature and water (Poliakov and Vasylevskyi 2022)."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.common.progress import Progress
from layered.equations import index
from layered.equations.elementary import Floats
from layered.equations.moisture import log_solubility, resting_moisture
from layered.equations.table import beyond
from layered.inputs.opened import read_input
from layered.outputs.files import open_result
from layered.outputs.provenance import to_json
from layered.outputs.variables import layer_coordinates
from layered.scenario.aging import Aging, law_row
from layered.scenario.moisture import isotherm_row
from layered.scenario.schema import Scenario, complaint, origin
from layered.scenario.studies import Search
from layered.solvers.model import layer_heights, paper_constants, water_constants
from layered.studies.run.outlook import hours_of
from layered.studies.search.genetic import Gene, SearchResults, add_map, minimise, record_of

_DRIEST_PCT = 0.01
_GENES = {  # the usual bounds, and the widest that mean anything
    "temperature_range_k": ((20.0, 60.0), (0.0, 150.0)),
    "top_moisture_pct": ((0.3, 1.0), (0.01, 15.0)),
    "moisture_range_pct": ((0.0, 1.5), (0.0, 15.0)),
    "top_temperature_c": ((80.0, 120.0), (0.0, 250.0)),
}
_EQUILIBRIUM_TOLERANCE = 0.05


@dataclass(frozen=True)
class ProfileShapes:
    """The cubics kθ and kW, which spread the temperature and the water over the height."""

    heights: Array
    temperature_cubic: Array
    moisture_cubic: Array
    top_c: float
    """The top oil at which the shapes hold."""
    r_squared: tuple[float, ...] = ()
    digests: dict[str, str] = field(default_factory=dict)

    def conditions(
        self, layer: Floats, range_k: Floats, top_pct: Floats, range_pct: Floats, top_c: Floats = None
    ) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """The temperature and the water of the top, and of a layer."""
        top_c = self.top_c if top_c is None else top_c
        layer_c = top_c - range_k * np.polyval(self.temperature_cubic, layer)
        layer_pct = np.maximum(top_pct + range_pct * np.polyval(self.moisture_cubic, layer), _DRIEST_PCT)
        return (top_c, top_pct), (layer_c, layer_pct)

    def f(self, aging: Aging, *genes: Floats) -> Array:
        """The top's aging rate over that of a layer, under the `conditions` of these genes."""
        top, layer = self.conditions(*genes)
        return np.asarray(index.rate_ratio(law_row(aging).function, paper_constants(aging), *top, *layer))


ARTICLE_SHAPES = ProfileShapes(
    np.empty(0), np.array(index.ARTICLE_TEMPERATURE_CUBIC), np.array(index.ARTICLE_MOISTURE_CUBIC), top_c=91.1
)
"""The article's shapes have no heights, since those are the scenario's."""


def _shapes_for(scenario: Scenario, run: str | None) -> ProfileShapes:
    """The article's shapes, or cubics fitted to the time means of a saved run."""
    if run is None:
        if scenario.transformer.layers != index.ARTICLE_LAYERS:
            text = "the article's shapes are for 10 layers. For another number, name a saved run in search.shapes."
            raise complaint(scenario, text)
        return replace(ARTICLE_SHAPES, heights=layer_heights(scenario))

    path = origin(scenario).folder / run
    result = open_result(path)
    if result.attrs["kind"] != "run" or "paper_moisture" not in result:
        raise complaint(scenario, f"search.shapes: {run} must be the result of `layered run` on an oil unit.")
    hours = hours_of(result)

    def mean(name: str) -> Array:
        return np.asarray(np.trapezoid(result[name].values, hours, axis=0) / hours[-1])

    fits = []
    for name, quantity in (("hot_spot_temperature", "temperature"), ("paper_moisture", "water")):
        profile = mean(name)
        if abs(profile[0] - profile[-1]) < 1e-4:
            text = f"search.shapes: {run} has the same {quantity} at the bottom as at the top, so it gives no shape."
            raise complaint(scenario, f"{text} Use a run under load, in which the water moves.")
        fits.append(_cubic(index.profile_shape(profile)))
    (temperature, first), (moisture, second) = fits
    digests = {run: read_input(path, run)[1]}
    top_c = float(mean("top_oil_temperature"))
    return ProfileShapes(result["height"].values, temperature, moisture, top_c, (first, second), digests)


def _cubic(shape: Array) -> tuple[Array, float]:
    """The coefficients from n³ down, and R². Two or three layers take a lower degree."""
    layers = np.arange(1.0, shape.size + 1)
    fitted = np.polyfit(layers, shape, min(3, shape.size - 1))
    r_squared = 1 - np.sum((shape - np.polyval(fitted, layers)) ** 2) / (shape.size * shape.var())
    return np.pad(fitted, (4 - fitted.size, 0)), float(r_squared)


def search_profile(scenario: Scenario, settings: Search, progress: Progress | None) -> SearchResults:
    """Search the closed form for the least F, and say whether water can rest in that profile."""
    for key in ("min_aging_rate", "max_hot_spot_c"):
        if getattr(settings, key) is not None:
            raise complaint(scenario, f'search.{key} applies only to search.kind = "operation". Remove it.')
    if scenario.thermal.model == "dry":
        text = 'a profile search is about water, which a dry unit lacks. Use search.kind = "operation".'
        raise complaint(scenario, text)
    shapes = _shapes_for(scenario, settings.shapes)
    genes, f = _genes(scenario, shapes, settings), partial(shapes.f, scenario.aging)
    outcome = minimise(genes, lambda rows: (f(*rows.T), np.zeros(len(rows))), settings, progress)

    found, best = record_of(genes, outcome), outcome.best
    layers = np.arange(1, shapes.heights.size + 1)

    def least_over_layers(rows: Array) -> tuple[Array, Array]:
        searched = np.arange(genes[0].low, genes[0].high + 1)[:, None]
        return f(searched, *rows.T[1:]).min(axis=0), np.zeros(len(rows))

    # The map is over the two ranges, or other genes in place of one that is held fixed.
    free = [index for index in (1, 3, 2, 4)[: len(genes) - 1] if genes[index].low < genes[index].high]
    add_map(found, genes, free[:2], best, least_over_layers, 61)
    found.variables |= {
        "leading_layer": ((), np.int32(best[0])),
        "f_by_layer": ("layer", np.append(f(layers[:-1], *best[1:]), 1.0)),
        "temperature_shape": ("layer", np.polyval(shapes.temperature_cubic, layers)),
        "moisture_shape": ("layer", np.polyval(shapes.moisture_cubic, layers)),
    }
    found.coordinates |= layer_coordinates(shapes.heights)
    described = {
        "source": settings.shapes,
        "temperature_cubic": shapes.temperature_cubic.tolist(),
        "moisture_cubic": shapes.moisture_cubic.tolist(),
        "r_squared": dict(zip(("temperature", "moisture"), shapes.r_squared, strict=False)),
    }
    found.attributes["shapes"] = to_json(described)
    found.attributes["equilibrium"] = to_json(_equilibrium(scenario, shapes.top_c, *best[1:]))
    found.digests = shapes.digests
    found.notes += _notes(scenario.aging, shapes, settings, best)
    return found


def _notes(aging: Aging, shapes: ProfileShapes, settings: Search, best: Array) -> list[Note]:
    law, notes = aging.law, []
    if min(shapes.r_squared, default=1) < 0.95:
        text = f"A cubic follows the shapes of {settings.shapes} poorly: R² is {min(shapes.r_squared):.2f}."
        notes.append(Note("warning", text, "poor cubics"))
    f, at_top = shapes.f(aging, np.array([best[0], shapes.heights.size]), *best[1:])
    if f < 1 and 1 - at_top > 0.6 * (1 - f):
        text = (
            f"Most of this lead is the error of the cubics, which give F = {at_top:.3f} for the top layer itself. "
            f"Against that, layer {best[0]:.0f} has {f / at_top:.3f}."
        )
        notes.append(Note("warning", text, "lead from the cubics"))
    if aging.moisture_exponent == 0:
        text = f"Water has no part in the {law} law, so the moisture genes do nothing. Set aging.moisture_exponent."
        notes.append(Note("warning", text, "law without water"))
    celsius, water = map(np.array, zip(*shapes.conditions(*best), strict=True))
    if not isinstance(law, str) and beyond(paper_constants(aging).table, celsius, np.log(water)).max() > 0:
        text = f"This profile reaches beyond the table of {law}, whose last trend is carried on there."
        notes.append(Note("warning", text, "beyond the table"))
    if best.size > len(_GENES) and "top_temperature_c" not in settings.bounds:
        text = f"Under {law}, F depends on the top temperature. Set search.bounds.top_temperature_c."
        notes.append(Note("assumption", text, "a top of 80 to 120 °C"))
    return notes


def _genes(scenario: Scenario, shapes: ProfileShapes, settings: Search) -> list[Gene]:
    """A candidate's layer, then the `_GENES`. The last of them is left out unless F depends on it."""
    below_top = (1.0, shapes.heights.size - 1.0)
    table = {"layer": (below_top, below_top), **_GENES}
    cool, hot = shapes.f(scenario.aging, 1, 30.0, 1.0, 1.0, np.array([60.0, 120.0]))
    if abs(cool / hot - 1) <= 1e-5:  # a table is rounded
        del table["top_temperature_c"]
    for name in sorted(settings.bounds.keys() - table.keys()):
        advice = f"Choose from {', '.join(table)}."
        if name == "top_temperature_c":
            advice = f'Under aging.law = "{scenario.aging.law}", F does not depend on it.'
        elif "." in name:
            advice = 'To search scenario keys, set search.kind = "operation".'
        raise complaint(scenario, f"search.bounds.{name} is not a gene of this profile search. {advice}")
    genes = []
    for name, (usual, (least, most)) in table.items():
        low, high = settings.bounds.get(name, usual)
        if low < least or high > most or (name == "layer" and (low % 1 or high % 1)):
            kind = "whole numbers " if name == "layer" else ""
            text = f"must be {kind}from {least:g} to {most:g}, not [{low:g}, {high:g}]"
            raise complaint(scenario, f"search.bounds.{name} {text}.")
        genes.append(Gene(name, low, high, name == "layer"))
    return genes


def _equilibrium(
    scenario: Scenario,
    usual_top_c: float,
    range_k: float,
    top_pct: float,
    range_pct: float,
    top_c: float | None = None,
) -> dict[str, float | bool]:
    """The bottom's water if one oil were at rest with both ends of the winding.

    Where the search did not set the top temperature, the profile may rest at any from 20 to 120 °C.
    """
    isotherm, water = isotherm_row(scenario.moisture).function, water_constants(scenario)
    tops = [top_c] if top_c is not None else [usual_top_c, *range(20, 121, 5)]
    bottoms = []
    for top in tops:
        log_ppm = log_solubility(top, water) + np.linspace(-30, 0, 300)
        at_top = resting_moisture(isotherm, np.exp(log_ppm), top, water)
        ppm = np.exp(np.interp(np.log(top_pct), np.log(at_top), log_ppm))
        bottoms.append(float(resting_moisture(isotherm, ppm, top - range_k, water)))
    bottom = top_pct + range_pct
    low, high = min(bottoms) * (1 - _EQUILIBRIUM_TOLERANCE), max(bottoms) * (1 + _EQUILIBRIUM_TOLERANCE)
    return {
        "top_temperature_c": tops[0],
        "bottom_pct": bottom,
        "resting_bottom_pct": bottoms[0],
        "possible": bool(low <= bottom <= high),
    }
