"""The summary of a sweep: when the paper's life ends, how often a lower layer leads, and what matters most."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.outputs.outlook import from_new_paper
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import (
    LONGEST_LIFE_YEARS,
    NOT_LIMITING,
    end_of_life_date,
    end_of_life_text,
    f_text,
    is_limiting,
    key_words,
    layer_cell,
    layer_text,
    life_cell,
    life_text,
    month_text,
    number,
    percent,
    probability,
    sentence,
    setting,
)
from layered.studies.sweep.statistics import (
    ORDERS,
    SweptLives,
    completed,
    extreme,
    lives_in,
    lower_leads,
    spread,
)

_MOST_ROWS, _FEW_ROWS = 24, 10


def of_sweep(result: xr.Dataset, swept: dict[str, Any], lives: SweptLives) -> list[Table]:
    measures: dict[str, tuple[str, Callable[[float], str]]] = {
        str(lives.years.name): (f"{lives.words}, years", life_cell)
    }
    if lives.beyond and lives.rates is not None:
        measures["mean_aging_rate"] = ("Aging rate", number)
    measures["f_index"] = ("F", f_text)
    listing = _Listing(result, swept["grid"], measures)
    if swept["drawn"]:
        return [listing.points()] if swept["grid"] else [listing.percentiles(), _critical(result)]
    f = result["f_index"]
    if f.size <= _MOST_ROWS:
        return [listing.cases("Every case", range(f.size))]
    worst = "with the shortest lives" if lives.limiting else "that age fastest"
    found = [listing.cases(f"The {_FEW_ROWS} cases {worst}", lives.order()[:_FEW_ROWS])]
    if lower_leads(f).any():
        least = np.argsort(f.values.ravel(), kind="stable")[:_FEW_ROWS]
        found.append(listing.cases(f"The {_FEW_ROWS} cases with the least F", least))
    return found


def critical_cells(result: xr.Dataset) -> list[tuple[str, int, int]]:
    """Each winding and layer that is critical in any case, and in how many, the commonest first."""
    layers = result["critical_layer"].values.ravel()
    windings = (
        result["critical_winding"].values.ravel() if "critical_winding" in result else [""] * layers.size
    )
    times = Counter((name, int(layer)) for name, layer in zip(windings, layers, strict=True) if layer > 0)
    return [(name, layer, count) for (name, layer), count in times.most_common()]


def _critical(result: xr.Dataset) -> Table:
    cells, ran = critical_cells(result)[:_MOST_ROWS], int(result["f_index"].count())
    rows = [[layer_cell(name, layer), percent(count / ran)] for name, layer, count in cells]
    return Table("How often each layer is critical", ["Layer", "Probability"], rows, 0)


class _Listing:
    """`measures` has the heading of each variable to show, and how to write its values."""

    def __init__(
        self, result: xr.Dataset, grid: list[str], measures: dict[str, tuple[str, Callable[[float], str]]]
    ) -> None:
        self._result, self._grid, self._measures = result, grid, measures
        self._headings = [heading for heading, _ in measures.values()]

    def _over_grid(
        self, title: str, points: Iterable[int], headings: list[str], cells: Callable[[xr.Dataset], list[str]]
    ) -> Table:
        shape, rows = [self._result.sizes[name] for name in self._grid], []
        for number_ in points:
            point = self._result.isel(dict(zip(self._grid, np.unravel_index(number_, shape), strict=True)))
            values = ["failed", *"–" * (len(headings) - 1)] if point["failed"].all() else cells(point)
            rows.append([setting(point[name].item()) for name in self._grid] + values)
        keys = [self._result[name].attrs["long_name"] for name in self._grid]
        return Table(title, keys + headings, rows, None, ())

    def cases(self, title: str, numbers: Iterable[int]) -> Table:
        def cells(case: xr.Dataset) -> list[str]:
            measured = [text(float(case[name])) for name, (_, text) in self._measures.items()]
            peak = extreme(case, "max_hot_spot_temperature")
            winding = case["critical_winding"].item() if "critical_winding" in case else ""
            return [*measured, layer_cell(winding, int(case["critical_layer"])), f"{peak:.1f}"]

        return self._over_grid(title, numbers, [*self._headings, "Critical layer", "Peak hot spot °C"], cells)

    def points(self) -> Table:
        def cells(point: xr.Dataset) -> list[str]:
            spreads = [
                " / ".join(map(text, spread(point, name))) for name, (_, text) in self._measures.items()
            ]
            f = point["f_index"]
            return [*spreads, percent(int(lower_leads(f).sum()) / int(f.count()))]

        count = self._result["f_index"].size // self._result.sizes["sample"]
        title = "Percentiles 5 / 50 / 95" + f", at the first {_MOST_ROWS} of {count:,} points" * (
            count > _MOST_ROWS
        )
        headings = [*self._headings, "A lower layer leads"]
        return self._over_grid(title, range(min(count, _MOST_ROWS)), headings, cells)

    def percentiles(self) -> Table:
        rows = [
            [heading, *map(text, self._result[f"{name}_percentile"].values)]
            for name, (heading, text) in self._measures.items()
        ]
        return Table(
            "Percentiles", ["", *(f"{level:g} %" for level in self._result["percentile"].values)], rows
        )


QUANTITY_WORDS = {
    "time_to_end_of_life": "the life",
    "f_index": "F",
    "max_hot_spot_temperature": "the peak hot spot",
}
_ENDINGS = ("", "_low", "_high")
_WIDE, _JOINT = 0.3, 0.15  # of the variance: a confidence interval, and what keys explain only together


def shown_point(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The indices at the point of the grid with the shortest median life, and its settings in words."""
    found = result[[order + ending for order in ORDERS for ending in _ENDINGS]]
    if not (grid := stored(result, "swept")["grid"]):
        return found, ""
    median = result["time_to_end_of_life_percentile"].sel(percentile=50)
    known = median.where(found["sensitivity_total"].notnull().any(["parameter", "quantity"])).fillna(np.inf)
    found = found.isel(dict(zip(grid, np.unravel_index(known.values.argmin(), known.shape), strict=True)))
    return found, ", ".join(
        f"{found[name].attrs['long_name']} = {setting(found[name].item())}" for name in grid
    )


def summarize_sensitivity(result: xr.Dataset) -> Summary:
    (point, settings), tables = shown_point(result), stored_scenario(result)
    facts: dict[str, Any] = {
        "sensitivity": {
            quantity: {
                key: {
                    str(name).removeprefix("sensitivity_"): values.sel(quantity=quantity, parameter=key)
                    for name, values in result[list(point.data_vars)].items()
                }
                for key in result["parameter"].values.tolist()
            }
            for quantity in QUANTITY_WORDS
        }
    }
    findings = {
        name: _finding(point.sel(quantity=name), words, tables) for name, words in QUANTITY_WORDS.items()
    }
    verdict = findings.pop("time_to_end_of_life")
    paragraphs = [" ".join(findings.values())]
    if settings:
        verdict = f"With {settings}, {verdict[0].lower()}{verdict[1:]}"
        paragraphs[0] += (
            " The result has the indices at every point of the grid; this one has the shortest median life."
        )
    if (point["sensitivity_total_high"] - point["sensitivity_total_low"]).max() > _WIDE:
        paragraphs.append(
            "The indices are rough. Four times sweep.samples halves their confidence intervals."
        )
    varying = [name for name in QUANTITY_WORDS if point["sensitivity_total"].sel(quantity=name).max() > 0]
    return Summary(verdict, paragraphs, [_table(point.sel(quantity=name), name) for name in varying], facts)


def _finding(indices: xr.Dataset, words: str, tables: dict[str, Any]) -> str:
    indices = indices.sortby("sensitivity_total", ascending=False)
    first, total = (indices[order].values for order in ORDERS)
    if np.isnan(total).any():
        return f"What matters most for {words} could not be worked out."
    if total[0] == 0:
        return f"None of the drawn keys changes {words}."
    names = [key_words(key, tables)[0] for key in indices["parameter"].values[:2]]
    names = [f"the {name.replace(', ', ' (', 1)}{')' * (', ' in name)}" for name in names]
    alone, in_all = (percent(float(np.clip(share, 0, 1))) for share in (first[0], total[0]))
    variance = (
        "the variance of its logarithm" if indices["quantity"] == "time_to_end_of_life" else "its variance"
    )
    text = f"{words[0].upper()}{words[1:]} depends most on {names[0]}, which explains {alone} of {variance}"
    if total[0] - first[0] > _JOINT:
        text += f" alone and {in_all} together with other keys"
    if total.size > 1 and indices["sensitivity_total_high"][1] >= total[0]:
        text += f"; within the confidence interval, {names[1]} matters as much"
    return f"{text}."


def _table(indices: xr.Dataset, quantity: str) -> Table:
    indices, rows = indices.sortby("sensitivity_total", ascending=False), []
    for key in indices["parameter"].values.tolist():
        row = [key]
        for order in ORDERS:
            value, low, high = (round(float(indices[order + end].loc[key]), 2) + 0.0 for end in _ENDINGS)
            row += [f"{value:.2f}", f"{low:.2f} to {high:.2f}"]
        rows.append(row)
    columns = ["Key", "First order", "95 % interval", "Total", "95 % interval"]
    return Table(f"Sobol indices of {QUANTITY_WORDS[quantity]}", columns, rows, 0)


def summarize(result: xr.Dataset) -> Summary:
    result = completed(result)
    swept, lives = stored(result, "swept"), lives_in(result)
    facts = _facts(result, swept, lives)
    only_draws = not swept["grid"]
    life = _life_odds(result, lives) if only_draws else _life_range(lives)
    layer = _layer(result, facts, only_draws)
    verdict = [layer, life] if facts["lower_layer_leads"] else [life, layer]
    paragraphs, shown = _extremes(result, swept, lives, facts), of_sweep(result, swept, lives)
    if "sensitivity_total" in result:
        found = summarize_sensitivity(result)
        verdict.append(found.verdict)
        paragraphs, shown, facts = found.paragraphs + paragraphs, found.tables + shown, facts | found.facts
    return Summary(" ".join(verdict), paragraphs, shown, facts)


def _facts(result: xr.Dataset, swept: dict[str, Any], lives: SweptLives) -> dict[str, Any]:
    f, left = result["f_index"], result["remaining_life"]
    shortest = np.lexsort((lives.years.values.ravel(), left.values.ravel()))[0]  # many may have none left
    facts: dict[str, Any] = {
        "cases": f.size,
        "failed": f.size - int(f.count()),
        "dimensions": {str(name): size for name, size in f.sizes.items()},
        "lower_layer_leads": int(lower_leads(f).sum()),
        "f_min": f.min(),
        "f_max": f.max(),
        "least_f_at": _settings(result, swept, int(np.nanargmin(f.values))),
        "shortest_life_years": left.min(),
        "shortest_life_at": _settings(result, swept, shortest),
        "paper_limits_life": lives.limiting,
    }
    if lives.from_start:
        date = end_of_life_date(float(lives.years.min()), lives.start)
        facts |= {
            "time_to_end_of_life_years_min": lives.years.min(),
            "time_to_end_of_life_years_max": lives.years.max(),
            "earliest_end_of_life_date": None if date is None else str(date),
            "earliest_end_of_life_at": _settings(result, swept, lives.order()[0]),
        }
    if "winding" in result.dims:
        critical = result["critical_winding"].values
        facts["critical_windings"] = {
            name: int((critical == name).sum()) for name in result["winding"].values.tolist()
        }
    if lives.rates is not None:
        facts |= {"mean_aging_rate_min": lives.rates.min(), "mean_aging_rate_max": lives.rates.max()}
    if swept["drawn"]:
        facts |= {"critical_probability": result["critical_probability"], "percentiles": result["percentile"]}
        for name in ("f_index", "remaining_life_years", "time_to_end_of_life_years", "mean_aging_rate"):
            if (variable := f"{name.removesuffix('_years')}_percentile") in result:
                facts[f"{name}_percentiles"] = result[variable]
    return facts


def _settings(result: xr.Dataset, swept: dict[str, Any], case: int) -> dict[str, Any]:
    place = dict(zip(result["f_index"].dims, np.unravel_index(case, result["f_index"].shape), strict=True))
    coordinates = (result[name] for name in swept["grid"] + swept["drawn"])
    return {values.attrs["long_name"]: values[place[values.dims[0]]].item() for values in coordinates}


def _in_words(settings: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} = {number(value) if isinstance(value, float) and len(setting(value)) > 5 else setting(value)}"
        for key, value in settings.items()
    )


def _from_to(low: str, high: str) -> str:
    return f"is {low}" if low == high else f"runs from {low} to {high}"


def _ends(lives: SweptLives, first: float, last: float) -> str:
    """A clause on the span of lives whose shortest is limiting."""
    if not lives.from_start:
        return f"the remaining life {_from_to(life_text(first), life_text(last))}"
    soonest, latest = (end_of_life_text(life, lives.start) for life in (first, last))
    span = soonest if soonest == latest else f"{soonest} at the earliest and {latest} at the latest"
    return f"the paper's life ends {span if is_limiting(last) else f'{soonest} at the earliest'}"


def _life_range(lives: SweptLives) -> str:
    if not lives.limiting:
        text = sentence(f"{NOT_LIMITING} in any case")
        if lives.rates is None:
            return text
        low, high = number(float(lives.rates.min())), number(float(lives.rates.max()))
        return f"{text} The mean aging rate {_from_to(low, high)}."
    text = sentence(_ends(lives, float(lives.years.min()), float(lives.years.max())))
    if not lives.beyond:
        return text
    return f"{text} In {lives.beyond:,} of {counted(lives.beyond + lives.limiting, 'case')} {NOT_LIMITING}."


def _life_odds(result: xr.Dataset, lives: SweptLives) -> str:
    low, median, high = spread(result, str(lives.years.name))
    if is_limiting(median):
        date = end_of_life_date(median, lives.start)
        ending = "" if date is None else f" ({month_text(date)})"
        span = _from_to(life_text(low), life_text(high))
        return f"The median {lives.words.lower()} is {life_text(median)}{ending}, and it {span} in nine draws in ten."
    share = probability(lives.beyond / (lives.beyond + lives.limiting))
    beyond = sentence(
        f"in {share} of the draws {NOT_LIMITING}" if lives.limiting else f"{NOT_LIMITING} in any draw"
    )
    if lives.rates is None:
        return beyond
    slow, _, fast = map(number, spread(result, "mean_aging_rate"))
    return f"{beyond} The mean aging rate {_from_to(slow, fast)} in nine draws in ten."


def _layer(result: xr.Dataset, facts: dict[str, Any], only_draws: bool) -> str:
    ran, leads = facts["cases"] - facts["failed"], facts["lower_layer_leads"]
    noun = "draw" if only_draws else "case"

    def among(count: int) -> str:
        if count == ran:
            return f"every {noun}"
        return f"{probability(count / ran) if only_draws else f'{count:,}'} of {counted(ran, noun)}"

    low, *_, high = spread(result, "f_index") if only_draws else (facts["f_min"], facts["f_max"])
    span = _from_to(f_text(float(low)), f_text(float(high))) + " in nine draws in ten" * only_draws
    layer = f"{'a lower' if leads else 'the top'} layer ages fastest in {among(leads or ran)}, and F {span}"
    texts = [sentence(layer)]
    if len(facts.get("critical_windings", ())) > 1:
        windings = [(name, count) for name, count in facts["critical_windings"].items() if count]
        (name, count), *others = sorted(windings, key=lambda pair: -pair[1])
        rest = "".join(
            f", and {name} in {probability(n / ran) if only_draws else f'{n:,}'}" for name, n in others
        )
        within = "the critical winding" if others else "it"
        texts = [f"Winding {name} is critical in {among(count)}{rest}.", f"Within {within}, {layer}."]
    if leads and only_draws:
        name, likeliest, count = critical_cells(result)[0]
        place = f"{likeliest} of {result.sizes['layer']}" + f" in winding {name}" * bool(name)
        texts.append(f"The likeliest critical layer is {place} ({percent(count / ran)}).")
    return " ".join(texts)


def _cell(result: xr.Dataset, case: int) -> str:
    winding = result["critical_winding"].values.flat[case] if "critical_winding" in result else ""
    return layer_text(winding, int(result["critical_layer"].values.flat[case]))


def _extremes(
    result: xr.Dataset, swept: dict[str, Any], lives: SweptLives, facts: dict[str, Any]
) -> list[str]:
    where = _in_words(_settings(result, swept, lives.order()[0]))
    if lives.limiting:
        life = f"The {lives.words.lower()} is shortest, {life_text(float(lives.years.min()))}, with {where}."
    else:
        rate = "" if lives.rates is None else f", at a mean rate of {number(float(lives.rates.max()))},"
        life = f"The paper ages fastest{rate} with {where}."
    least = _cell(result, int(np.nanargmin(result["f_index"].values)))
    texts = [
        f"{life} There {_cell(result, lives.order()[0])} leads.",
        f"F is least, {f_text(float(facts['f_min']))}, with {_in_words(facts['least_f_at'])}. There {least} leads.",
    ]
    basis = (
        "Beyond the end of its run, each life takes the run's mean rate of aging as going on. That misleads for "
        "storage, for a growing load, and for a short run in which the water has not settled."
    ) * bool((result["remaining_life"] > 0).any())
    if lives.beyond and lives.rates is not None:
        basis += (
            f" Lives of over {LONGEST_LIFE_YEARS} years are compared by the critical layer's mean aging rate, "
            "where 1 is the aging law's normal rate."
        )
    closing = f"{basis}{from_new_paper(result)}".strip()
    return [*texts, closing] if closing else texts
