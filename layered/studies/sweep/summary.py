"""The summary of a sweep: when the paper's life ends, how often a lower layer leads, and what matters most."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.outputs.provenance import from_new_paper, stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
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
QUANTITY_WORDS = {
    "time_to_end_of_life": "the life",
    "f_index": "F",
    "max_hot_spot_temperature": "the peak hot spot",
}
_Measures = dict[str, tuple[str, Callable[[float], str]]]
"""The heading of each variable in a table, and how to write its values."""
_ENDINGS = ("", "_low", "_high")
_WIDE, _JOINT = 0.3, 0.15  # of the variance: a confidence interval, and what keys explain only together


def summarize(result: xr.Dataset) -> Summary:
    result = completed(result)
    swept, lives = stored(result, "swept"), lives_in(result)
    facts, only_draws = _facts(result, swept, lives), not swept["grid"]
    life = _life_odds(result, lives) if only_draws else _life_range(lives)
    layer, tables = sentence(leading_layer(result)), _tables(result, swept, lives)
    verdict = f"{layer} {life}" if facts["lower_layer_leads"] else f"{life} {layer}"
    lines = _critical_lines(result, facts, only_draws)
    if not swept["drawn"]:  # the extremes of random draws say little
        lines = _extremes(result, swept, lives, facts) | lines
    table = tables[0] if swept["drawn"] or facts["cases"] <= _MOST_ROWS else None
    summary = Summary(verdict, tables=tables, facts=facts, lines=lines, table=table, trust=_basis(result))
    return _with_sensitivity(summary, result, life) if "sensitivity_total" in result else summary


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
    return low if low == high else f"{low} to {high}"


def _life_range(lives: SweptLives) -> str:
    if not lives.limiting:
        return sentence(f"{NOT_LIMITING} in any case")
    first, last = float(lives.years.min()), float(lives.years.max())
    soonest, latest = (end_of_life_text(life, lives.start) for life in (first, last))
    if not lives.from_start:
        return f"The remaining life is {_from_to(life_text(first), life_text(last))}."
    if lives.beyond:
        return (
            f"The paper's life ends {soonest} at the earliest, and is over {LONGEST_LIFE_YEARS} years in "
            f"{lives.beyond:,} of {counted(lives.beyond + lives.limiting, 'case')}."
        )
    span = soonest if soonest == latest else f"{soonest} at the earliest and {latest} at the latest"
    return f"The paper's life ends {span}."


def _life_odds(result: xr.Dataset, lives: SweptLives) -> str:
    low, median, high = spread(result, str(lives.years.name))
    if is_limiting(median):
        date = end_of_life_date(median, lives.start)
        ending = "" if date is None else f" ({month_text(date)})"
        span = _from_to(life_text(low), life_text(high))
        return f"The median {lives.words.lower()} is {life_text(median)}{ending}, and nine draws in ten give {span}."
    share = probability(lives.beyond / (lives.beyond + lives.limiting))
    return sentence(
        f"in {share} of the draws {NOT_LIMITING}" if lives.limiting else f"{NOT_LIMITING} in any draw"
    )


def _among(result: xr.Dataset, count: int) -> str:
    """A number of the cases that ran, in words: "every case", "2 of 4 cases" or "46 % of 1,024 draws"."""
    ran, only_draws = int(result["f_index"].count()), result["f_index"].dims == ("sample",)
    noun = "draw" if only_draws else "case"
    if count == ran:
        return f"every {noun}"
    return f"{probability(count / ran) if only_draws else f'{count:,}'} of {counted(ran, noun)}"


def leading_layer(result: xr.Dataset) -> str:
    """A clause on how often a lower layer ages faster than the top."""
    if leads := int(lower_leads(result["f_index"]).sum()):
        return f"a lower layer ages fastest in {_among(result, leads)}"
    return f"the top layer ages fastest in {_among(result, int(result['f_index'].count()))}"


def _critical_lines(result: xr.Dataset, facts: dict[str, Any], only_draws: bool) -> dict[str, str]:
    lines = {}
    if len(windings := Counter[str](facts.get("critical_windings"))) > 1:
        lines["Critical winding"] = "; ".join(
            f"{name} in {_among(result, count)}" for name, count in windings.most_common() if count
        )
    if facts["lower_layer_leads"] and only_draws:
        name, layer, count = _critical_cells(result)[0]
        lines["Most often critical"] = f"{layer_text(name, layer)}, in {_among(result, count)}"
    return lines


def _extremes(
    result: xr.Dataset, swept: dict[str, Any], lives: SweptLives, facts: dict[str, Any]
) -> dict[str, str]:
    """The case that ages fastest, and the one with the least F, by their labels."""
    where = _in_words(_settings(result, swept, lives.order()[0]))
    if lives.limiting or lives.rates is None:
        lines = {"Shortest life": f"{life_text(float(lives.years.min()))}, with {where}"}
    else:
        lines = {"Fastest aging": f"{number(float(lives.rates.max()))} times the normal rate, with {where}"}
    lines["F"] = _from_to(f_text(float(facts["f_min"])), f_text(float(facts["f_max"])))
    if facts["lower_layer_leads"]:
        case = int(np.nanargmin(result["f_index"].values))
        winding = result["critical_winding"].values.flat[case] if "critical_winding" in result else ""
        layer = layer_text(winding, int(result["critical_layer"].values.flat[case]))
        lines["F"] += f"; least in {layer}, with {_in_words(facts['least_f_at'])}"
    return lines


def _basis(result: xr.Dataset) -> str:
    clauses = []
    if from_new_paper(result):
        clauses.append("count from new insulation")
    if (result["remaining_life"] > 0).any():
        clauses.append("carry each run's mean aging rate forward")
    return f"Lives {' and '.join(clauses)}." if clauses else ""


def _tables(result: xr.Dataset, swept: dict[str, Any], lives: SweptLives) -> list[Table]:
    measures: _Measures = {str(lives.years.name): (f"{lives.words}, years", life_cell)}
    if lives.beyond and lives.rates is not None:
        measures["mean_aging_rate"] = ("Aging rate", number)
    measures["f_index"], grid, f = ("F", f_text), swept["grid"], result["f_index"]
    if not grid:
        rows = [
            [words, *map(text, result[f"{name}_percentile"].values)]
            for name, (words, text) in measures.items()
        ]
        levels = [f"{level:g} %" for level in result["percentile"].values]
        return [Table("Percentiles", ["", *levels], rows), _critical_table(result)]
    if swept["drawn"]:
        count = f.size // result.sizes["sample"]
        title = "Percentiles 5 / 50 / 95"
        if count > _MOST_ROWS:
            title += f", at the first {_MOST_ROWS} of {count:,} points"
        return [replace(_grid_table(title, result, grid, range(count)[:_MOST_ROWS], measures), most_rows=4)]
    if f.size <= _MOST_ROWS:
        return [replace(_grid_table("Every case", result, grid, range(f.size), measures), most_rows=8)]
    orders = {"with the shortest lives": lives.order()}
    if lower_leads(f).any():
        orders["with the least F"] = np.argsort(f.values.ravel(), kind="stable")
    return [
        _grid_table(f"The {_FEW_ROWS} cases {words}", result, grid, order[:_FEW_ROWS], measures)
        for words, order in orders.items()
    ]


def _grid_table(
    title: str, result: xr.Dataset, grid: list[str], numbers: Iterable[int], measures: _Measures
) -> Table:
    """A row for each of these points of the grid, with its case or the percentiles of its draws."""
    headings, rows = [heading for heading, _ in measures.values()], []
    headings += ["A lower layer leads"] if "sample" in result.dims else ["Critical layer", "Peak hot spot °C"]
    for place in zip(*np.unravel_index(list(numbers), [result.sizes[name] for name in grid]), strict=True):
        point = result.isel(dict(zip(grid, place, strict=True)))
        if point["failed"].all():
            cells = ["failed", *"–" * (len(headings) - 1)]
        elif "sample" in result.dims:
            cells = [" / ".join(map(text, spread(point, name))) for name, (_, text) in measures.items()]
            cells.append(percent(int(lower_leads(point["f_index"]).sum()) / int(point["f_index"].count())))
        else:
            cells = [text(float(point[name])) for name, (_, text) in measures.items()]
            cells.append(layer_cell(*_critical_cells(point)[0][:2]))
            cells.append(f"{extreme(point, 'max_hot_spot_temperature'):.1f}")
        rows.append([setting(point[name].item()) for name in grid] + cells)
    return Table(title, [result[name].attrs["long_name"] for name in grid] + headings, rows, None, ())


def _critical_cells(result: xr.Dataset) -> list[tuple[str, int, int]]:
    """Each winding and layer that is critical in any case, and in how many, the commonest first."""
    layers = result["critical_layer"].values.ravel()
    windings = (
        result["critical_winding"].values.ravel() if "critical_winding" in result else [""] * layers.size
    )
    times = Counter((name, int(layer)) for name, layer in zip(windings, layers, strict=True) if layer > 0)
    return [(name, layer, count) for (name, layer), count in times.most_common()]


def _critical_table(result: xr.Dataset) -> Table:
    cells, ran = _critical_cells(result)[:_MOST_ROWS], int(result["f_index"].count())
    rows = [[layer_cell(name, layer), percent(count / ran)] for name, layer, count in cells]
    return Table("How often each layer is critical", ["Layer", "Probability"], rows, 0)


def shown_point(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The indices at the point of the grid with the shortest median life, and its settings in words."""
    found = result[[order + ending for order in ORDERS for ending in _ENDINGS]]
    if not (grid := stored(result, "swept")["grid"]):
        return found, ""
    median = result["time_to_end_of_life_percentile"].sel(percentile=50)
    known = median.where(found["sensitivity_total"].notnull().any(["parameter", "quantity"])).fillna(np.inf)
    found = found.isel(dict(zip(grid, np.unravel_index(known.values.argmin(), known.shape), strict=True)))
    return found, _in_words({found[name].attrs["long_name"]: found[name].item() for name in grid})


def _with_sensitivity(summary: Summary, result: xr.Dataset, life: str) -> Summary:
    """The summary with what matters most for the life as its answer, and the life's indices as its table."""
    (point, settings), scenario = shown_point(result), stored_scenario(result)
    facts = {
        quantity: {
            key: {
                str(name).removeprefix("sensitivity_"): values.sel(quantity=quantity, parameter=key)
                for name, values in result[list(point.data_vars)].items()
            }
            for key in result["parameter"].values.tolist()
        }
        for quantity in QUANTITY_WORDS
    }
    verdict = _influence(point.sel(quantity="time_to_end_of_life"), scenario)
    tables = {
        name: _indices_table(point.sel(quantity=name), name)
        for name in QUANTITY_WORDS
        if point["sensitivity_total"].sel(quantity=name).max() > 0
    }
    findings = []
    if (point["sensitivity_total_high"] - point["sensitivity_total_low"]).max() > _WIDE:
        action = "Four times sweep.samples halves their intervals."
        findings = [Finding("rough_indices", "The indices are rough.", action)]
    return replace(
        summary,
        verdict=f"{life} {sentence(f'with {settings}, {verdict}' if settings else verdict)}",
        paragraphs=[sentence(leading_layer(result))],
        tables=[*tables.values(), *summary.tables],
        facts=summary.facts | {"sensitivity": facts},
        findings=findings,
        table=tables.get("time_to_end_of_life", summary.table),
    )


def main_influence(indices: xr.Dataset, scenario: dict[str, Any]) -> str:
    """A clause that names the key on which the life depends most, from the life's indices."""
    total = indices["sensitivity_total"].values
    if np.isnan(total).any():
        return "what matters most for the life could not be worked out"
    if total.max() == 0:
        return "none of the drawn keys changes the life"
    return f"the life depends most on {_key_name(indices['parameter'].values[total.argmax()], scenario)}"


def _key_name(key: str, scenario: dict[str, Any]) -> str:
    name, _, member = key_words(key, scenario)[0].partition(", ")
    return f"the {name} ({member})" if member else f"the {name}"


def _influence(indices: xr.Dataset, scenario: dict[str, Any]) -> str:
    """The `main_influence`, with its share of the variance and any key that matters as much."""
    text, indices = main_influence(indices, scenario), indices.sortby("sensitivity_total", ascending=False)
    first, total = (indices[order].values for order in ORDERS)
    if not total[0] > 0:
        return text
    alone, in_all = (percent(float(np.clip(share, 0, 1))) for share in (first[0], total[0]))
    text += f", which explains {alone} of its spread"
    if total[0] - first[0] > _JOINT:
        text += f" alone and {in_all} together with other keys"
    if total.size > 1 and indices["sensitivity_total_high"][1] >= total[0]:
        text += f"; {_key_name(indices['parameter'].values[1], scenario)} may matter as much"
    return text


def _indices_table(indices: xr.Dataset, quantity: str) -> Table:
    indices, rows = indices.sortby("sensitivity_total", ascending=False), []
    for key in indices["parameter"].values.tolist():
        rows.append([key])
        for order in ORDERS:
            value, low, high = (float(indices[order + end].loc[key]) for end in _ENDINGS)
            rows[-1] += [f"{value:z.2f}", f"{low:z.2f} to {high:z.2f}"]
    columns = ["Key", "First order", "95 % interval", "Total", "95 % interval"]
    return Table(f"Sobol indices of {QUANTITY_WORDS[quantity]}", columns, rows, 0)
