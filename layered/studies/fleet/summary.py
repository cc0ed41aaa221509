"""The summary of a fleet: its units in order of urgency, and how well its held-out readings were predicted."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs import wording
from layered.outputs.provenance import lives
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import LONGEST_LIFE_YEARS, layer_cell, life_cell, number
from layered.studies.fleet.hold_out import held_out_table, score_lines, scores
from layered.studies.fleet.variables import COUNTS
from layered.studies.life.facts import chance, is_worn, named, ranged, year_range, year_words
from layered.studies.life.timeline import SLACK, day_text, year_text

Facts = dict[str, Any]
Columns = dict[str, Callable[[Facts], str]]
_FIRST_UNITS, _MOST_UNITS = 5, 1000
_FACTS = (
    *("unit_name", "life_rank", "age", "rated_power_mva", "site", "critical_winding", "critical_layer"),
    *("assumed", "failure_rank", "remaining_life", "time_to_end_of_life", "mean_aging_rate", "record_start"),
    *("failure_probability", "f_index", "peak_load", "peak_hot_spot"),
    *("findings", "trend_end_of_life_year"),  # just before the model's forecast, which they may overrule
    *("probability_of_lasting", "probability_worn_today", "probability_wet", "end_of_life_year"),
    *("dp_today", "water_today", "samples_counted", "samples_unexplained"),
    *("today_year", "until_year", "horizon_year", "option_probability_of_lasting", "option_years_gained"),
)
_JSON_NAMES = {
    "unit_name": "name",
    "age": "age_years",
    "remaining_life": "remaining_life_years",
    "time_to_end_of_life": "time_to_end_of_life_years",
    "peak_load": "peak_load_pu",
    "peak_hot_spot": "peak_hot_spot_c",
    "water_today": "water_today_pct",
}
FINDINGS = {
    "furfural_rising": ("furfural rising", "find the cause"),
    "worn": ("worn", "sample the paper"),
    "untested": ("untested", "sample first"),
    "short": ("short life", "plan replacement"),
    "wet": ("wet", "consider drying"),
    "unexpected_sample": ("odd sample", "sample again"),
    "furfural_fell": ("furfural fell", "sample again"),
    "outgrown": ("outgrown", "check the forecast"),
    "bubbling": ("bubbling", "limit the peak load"),
}
"""Each finding and its action, in the few words of a table's cell."""


def has_lives(result: xr.Dataset) -> bool:
    """Whether the fleet had a `[life]` table."""
    return "penetration" not in result.dims


def ranked(result: xr.Dataset, rank: str = "life_rank") -> xr.Dataset:
    """The units that ran, in the order of this rank at the highest penetration."""
    ran = np.flatnonzero(result["not_run"].values == 0)
    ranks = result[rank].values.reshape(result.sizes["unit"], -1)[ran, -1]
    return result.isel(unit=ran[ranks.argsort()])


def unit_facts(result: xr.Dataset) -> list[Facts]:
    """The facts of each unit in the order of the ranking, with the names and shapes that a run or a life gives them."""
    first = ranked(result).isel(penetration=-1, missing_dims="ignore")
    columns = {
        _JSON_NAMES.get(name, name): first[name].values.astype(int if name in COUNTS else object).tolist()
        for name in _FACTS
        if name in first.variables
    }
    units = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if not has_lives(result):
        return list(map(_as_a_run, units))
    options = result["option"].values.tolist() if "option" in result.dims else []
    findings, readings = _by_unit(result, "finding"), _by_unit(result, "reading")
    return [
        _as_a_life(unit, options, findings.get(place, []), readings.get(place, []))
        for place, unit in zip(first["unit"].values.tolist(), units, strict=True)
    ]


def _by_unit(result: xr.Dataset, dimension: str) -> dict[int, list[Facts]]:
    """The rows along this dimension, by the number of their unit."""
    columns = {
        str(name).removeprefix(f"{dimension}_"): values.values.tolist()
        for name, values in result.data_vars.items()
        if dimension in values.dims
    }
    found: dict[int, list[Facts]] = {}
    for cells in zip(*columns.values(), strict=True):
        row = dict(zip(columns, cells, strict=True))
        found.setdefault(row.pop("unit"), []).append(row)
    return found


def _as_a_run(unit: Facts) -> Facts:
    if "record_start" not in unit:  # as in a result of format 1
        return unit
    date = wording.end_of_life_date(_life(unit), _start(unit))
    return unit | {"record_start": unit["record_start"] or None, "end_of_life_date": date and str(date)}


def _as_a_life(unit: Facts, options: list[str], findings: list[Facts], readings: list[Facts]) -> Facts:
    lasting, gained = unit.pop("option_probability_of_lasting", ()), unit.pop("option_years_gained", ())
    return unit | {
        **{name: named(unit[name]) for name in ("end_of_life_year", "dp_today", "water_today_pct")},
        "options": {
            name: {"probability_of_lasting": share, "years_gained": named(years)}
            for name, share, years in zip(options, lasting, gained, strict=True)
        },
        "today": day_text(unit["today_year"]),
        "probability_of_not_lasting": 1 - unit["probability_of_lasting"],
        "findings": findings,
        "samples": [
            row | {"held_out": bool(row["held_out"]), "expected": named(row["expected"])} for row in readings
        ],
    }


def _life(unit: Facts) -> float:
    return float(
        unit["time_to_end_of_life_years" if "time_to_end_of_life_years" in unit else "remaining_life_years"]
    )


def _start(unit: Facts) -> np.datetime64 | None:
    return np.datetime64(unit["record_start"]) if unit.get("record_start") else None


def codes(unit: Facts) -> list[str]:
    """The codes of a unit's findings. A run through a record can show only worn paper and likely bubbling."""
    if "findings" in unit:
        return list(dict.fromkeys(finding["code"] for finding in unit["findings"]))
    raised = {"worn": _life(unit) == 0, "bubbling": unit["failure_probability"] > 0.5}
    return [code for code in raised if raised[code]]


def action(unit: Facts) -> str:
    """The unit's first action in a few words. Whatever else is found of an untested unit, a sample comes first."""
    found = codes(unit)
    return FINDINGS["untested" if "untested" in found else found[0]][1] if found else ""


def summarize(result: xr.Dataset) -> Summary:
    units = unit_facts(result)
    reasons = zip(result["unit_name"].values.tolist(), result["not_run_reason"].values.tolist(), strict=True)
    not_run = [{"name": name, "reason": reason} for name, reason in reasons if reason]
    own = _of_lives(result, units) if has_lives(result) else _of_records(result, units)
    verdict, tables = f"{headline(result, units)}. {own.verdict}".strip(), own.tables
    if "register_cell" in result:
        in_order = ranked(result)
        rows = np.column_stack([in_order["unit_name"].values, in_order["register_cell"].values]).tolist()
        columns = ["Unit", *result["register_header"].values.tolist()]
        tables.append(Table("From the register", columns, rows, None, tuple(range(len(columns)))))
    if not_run:
        verdict += f" {counted(len(not_run), 'row')} could not be run."

    counts, lines = Counter(code for unit in units for code in codes(unit)), {}
    if len(units) > _FIRST_UNITS and counts:
        lines["Findings"] = ", ".join(
            f"{counts[code]:,} {FINDINGS[code][0]}" for code in FINDINGS if counts[code]
        )
    facts = {"units": result.sizes["unit"], **own.facts, "ranking": units, "not_run": not_run}
    tables = [table.shortened(_MOST_UNITS) for table in tables]
    return replace(own, verdict=verdict, tables=tables, lines=lines | own.lines, facts=facts)


def headline(result: xr.Dataset, units: list[Facts]) -> str:
    """Say which unit comes first and why, to open the verdict and to title the figure."""
    among = f"Of {counted(len(units), 'unit')}"
    if has_lives(result):
        return f"{among}, {_most_urgent(units[0])}"
    if level := result["penetration"].values[-1]:
        among += f" at {level:g} % EV penetration"
    return f"{among}, {_first_to_wear_out(units)}"


def _table(title: str, units: list[Facts], columns: Columns) -> Table:
    """A row for each unit, without the columns that no unit fills."""
    cells = {"Unit": [unit["name"] for unit in units]}
    cells |= {name: texts for name, cell in columns.items() if any(texts := [cell(unit) for unit in units])}
    words = tuple(place for place, name in enumerate(cells) if name in ("Unit", "Site", "Findings", "Action"))
    return Table.of(title, cells.items(), text_columns=words, most_rows=_FIRST_UNITS)


def _ranking(title: str, units: list[Facts], answers: Columns) -> Table:
    columns: Columns = {
        "Site": lambda unit: unit.get("site", ""),
        "Age": _number_cell("age_years", lambda age: str(math.floor(age + SLACK))),
        "MVA": _number_cell("rated_power_mva", "{:g}".format),
        **answers,
        "Findings": lambda unit: ", ".join(FINDINGS[code][0] for code in codes(unit)),
        "Action": action,
    }
    return _table(title, units, columns)


def _number_cell(fact: str, text: Callable[[float], str]) -> Callable[[Facts], str]:
    return lambda unit: "" if math.isnan(unit.get(fact, math.nan)) else text(unit[fact])


def _of_records(result: xr.Dataset, units: list[Facts]) -> Summary:
    """The part of the summary that is peculiar to runs through the units' records, at the highest penetration."""
    levels, likely = result["penetration"].values, (result["failure_probability"] > 0.5).sum("unit").values
    at_risk = sorted(
        (unit for unit in units if unit["failure_probability"]), key=lambda unit: unit["failure_rank"]
    )
    answers: Columns = {
        "Life, years": lambda unit: life_cell(_life(unit)),
        "Bubbling": lambda unit: wording.probability(unit["failure_probability"]),
    }
    details: Columns = {
        "Aging rate": _number_cell("mean_aging_rate", lambda rate: number(rate, 2)),
        "Layer": lambda unit: layer_cell(unit.get("critical_winding") or "", unit["critical_layer"]),
        "F": lambda unit: wording.f_text(unit["f_index"]),
        "Peak pu": _number_cell("peak_load_pu", "{:.2f}".format),
        "Peak °C": _number_cell("peak_hot_spot_c", "{:.1f}".format),
    }
    ranking = _ranking("By end of life", units, answers)
    tables = [ranking, _table("Aging and peaks", units, details)]
    if at_risk:
        tables.append(_ranking("By chance of bubbling", at_risk, answers))
    if levels.size > 1:
        columns: dict[str, Iterable[str]] = {
            "Penetration": [f"{level:g} %" for level in levels],
            "Shortest life, years": map(life_cell, lives(result).min("unit").values),
            "Median life, years": map(life_cell, lives(result).median("unit").values),
            "Units likely to bubble": [f"{count:,}" for count in likely],
        }
        tables.append(Table.of("By penetration", columns.items()))
    by_penetration = [
        {"penetration_pct": level, "above_50_pct": count} for level, count in zip(levels, likely, strict=True)
    ]
    return Summary(
        _on_bubbling(at_risk, int(likely[-1])),
        tables=tables,
        facts=by_penetration[-1] | {"by_penetration": by_penetration},
        table=ranking,
        trust=f"A record of {span_text(float(result['duration'].median()))} stands for every season.",
    )


def _first_to_wear_out(units: list[Facts]) -> str:
    """A clause on the first of the units that were run through their records."""
    first, spent = units[0], sum(_life(unit) == 0 for unit in units)
    if spent:
        others = f", like that of {counted(spent - 1, 'other')}" if spent > 1 else ""
        return f"the paper of {first['name']} is worn out already{others}"
    if wording.is_limiting(_life(first)):
        return f"{first['name']} wears out first, {wording.end_of_life_text(_life(first), _start(first))}"
    return f"{first['name']} ages fastest, but every life is over {LONGEST_LIFE_YEARS} years"


def _on_bubbling(at_risk: list[Facts], likely: int) -> str:
    if not at_risk:
        return "No unit reaches its bubbling temperature."
    name, share = at_risk[0]["name"], wording.probability(at_risk[0]["failure_probability"])
    if likely > 1:
        return f"Bubbling is more likely than not in {likely:,} units, most of all in {name} ({share})."
    return f"The chance of bubbling is highest in {name}, at {share}."


def _of_lives(result: xr.Dataset, units: list[Facts]) -> Summary:
    """The part of the summary that is peculiar to whole lives."""
    first, until, scored = units[0], _until_text(result), scores(units)
    lasting = {f"Lasts to {until}": _lasting} if until else {}
    details: Columns = {
        **lasting,
        "DP today": lambda unit: ranged(unit["dp_today"], "{:.0f}".format),
        "Water %": lambda unit: number(unit["water_today_pct"]["p50"], 2),
        "Samples": lambda unit: str(unit["samples_counted"]),
    }
    ranking = _ranking("By urgency", units, {"End of life": _end_of_life})
    tables = [ranking, _table("Condition", units, details)]
    if evidence := [
        [unit["name"], each["text"], each["action"]] for unit in units for each in unit["findings"]
    ]:
        tables.append(Table("Findings", ["Unit", "Evidence", "Action"], evidence, None, (0, 1, 2)))
    if first["options"]:
        gains: Columns = {name: partial(_gain, name) for name in first["options"]}
        tables.append(_table("Years that each option gains, and the chance of lasting with it", units, gains))
    if scored:
        tables.append(held_out_table(units))

    facts = dict[str, Any](unlikely_to_last=None, expected_not_to_last=None)
    if until:
        shares = np.array([unit["probability_of_not_lasting"] for unit in units])
        facts = {"unlikely_to_last": (shares > 0.5).sum(), "expected_not_to_last": np.nansum(shares)}
    left_out = ", and leave out the held-out tests" if scored else ""
    return Summary(
        "",
        tables=tables,
        facts=facts | {"hold_out": scored or None},
        lines=score_lines(scored),
        findings=[
            Finding(each["code"], f"{first['name']}: {each['text']}", each["action"])
            for each in first["findings"][:1]
        ],
        table=ranking,
        trust=f"Ranges run from 10 to 90 %, as of {today_text(result)}{left_out}.",
    )


def _until_text(result: xr.Dataset) -> str | None:
    """The year that the units should reach, in words, or None where none is given."""
    years = np.unique(result["until_year"].dropna("unit").values)
    return None if not years.size else year_text(years[0]) if years.size == 1 else "the set year"


def today_text(result: xr.Dataset) -> str:
    """The day of the assessment, which need not be the calendar's, or the span of the units' own days."""
    return " to ".join(
        dict.fromkeys(day_text(year) for year in np.nanquantile(result["today_year"].values, [0, 1]))
    )


def basis(unit: Facts) -> str:
    """What can be said of a unit's end: its furfural's "trend", that it is "worn" or "unknown", or the model's "range".

    The model cannot explain a rising furfural, and its good news for an untested unit rests on no evidence.
    """
    found = codes(unit)
    if "furfural_rising" in found:
        return "trend"
    if is_worn(unit):
        return "worn"
    return "unknown" if "untested" in found and "short" not in found else "range"


def _end_of_life(unit: Facts) -> str:
    horizon, today = unit["horizon_year"], unit["today_year"]
    match basis(unit):
        case "trend":
            year = unit["trend_end_of_life_year"]
            return f"{year_words(year if year < horizon else math.inf, horizon, today)}, by trend"
        case "worn":
            return f"now ({chance(unit['probability_worn_today'])} chance)"
        case "unknown":
            return "unknown"
    return year_range(unit["end_of_life_year"], horizon, today)


def _most_urgent(unit: Facts) -> str:
    """A clause on the first of the units that were followed through their lives."""
    why = {
        "trend": f"its furfural is rising (end of life {_end_of_life(unit)})",
        "worn": "its paper is probably worn out",
        "unknown": "it is untested",
        "range": f"its end of life is {_end_of_life(unit)}",
    }
    return f"{unit['name']} comes first: {why[basis(unit)]}"


def _lasting(unit: Facts) -> str:
    share = unit["probability_of_lasting"]
    return "–" if math.isnan(share) or basis(unit) in ("trend", "unknown") else chance(share)


def _gain(name: str, unit: Facts) -> str:
    option = unit["options"][name]
    years, lasting = option["years_gained"]["p50"], _lasting(unit | option)
    gain = "–" if math.isnan(years) or basis(unit) == "trend" else f"{years:+.1f}"
    return gain if lasting == "–" else f"{gain}, {lasting}"
