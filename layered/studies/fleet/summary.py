"""The summary of a fleet: the units to look at first."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs import wording
from layered.outputs.outlook import lives
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import LONGEST_LIFE_YEARS, layer_cell, layer_text, life_cell, number
from layered.studies.fleet.outcomes import some_names
from layered.studies.life.facts import chance, named, ranged, year_range
from layered.studies.life.timeline import day_text, year_text
from layered.studies.life.variables import WET_PCT

FIRST_UNITS = 15
_COUNTS = ("life_rank", "failure_rank", "critical_layer", "samples_counted", "samples_unexplained")


def has_lives(result: xr.Dataset) -> bool:
    """Whether the fleet had a `[life]` table."""
    return "penetration" not in result.dims


def ranked(result: xr.Dataset, rank: str) -> xr.Dataset:
    """The units that ran, in the order of this rank, at the highest penetration where there are several."""
    ran = np.flatnonzero(result["not_run"].values == 0)
    ranks = result[rank].values.reshape(result.sizes["unit"], -1)[ran, -1]
    return result.isel(unit=ran[ranks.argsort()])


def unit_facts(units: xr.Dataset, variables: Mapping[str, str]) -> list[dict[str, Any]]:
    """For each unit, the facts that `variables` name, where the result has them."""
    columns = {
        fact: units[name].values.astype(int if name in _COUNTS else object).tolist()
        for fact, name in variables.items()
        if name in units.variables
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def not_run(result: xr.Dataset) -> list[dict[str, str]]:
    pairs = zip(result["unit_name"].values.tolist(), result["not_run_reason"].values.tolist(), strict=True)
    return [{"name": name, "reason": reason} for name, reason in pairs if reason]


def not_run_sentence(result: xr.Dataset) -> str:
    count = int(result["not_run"].sum())
    return f" {counted(count, 'row')} could not be run." * bool(count)


def place(unit: Mapping[str, Any]) -> str:
    """Such as `LV 9`."""
    return layer_cell(unit.get("critical_winding") or "", unit["critical_layer"])


def place_in_words(unit: Mapping[str, Any]) -> str:
    return layer_text(unit.get("critical_winding") or "", unit["critical_layer"])


def first_units(
    title: str, units: list[dict[str, Any]], columns: Mapping[str, Callable[[dict[str, Any]], str]]
) -> Table:
    shown = units[:FIRST_UNITS]
    rows = [
        [unit["name"] + " *" * bool(unit["assumed"]), *(cell(unit) for cell in columns.values())]
        for unit in shown
    ]
    title += f", the first {FIRST_UNITS}" * (len(units) > FIRST_UNITS)
    return Table(
        title + " (* with assumptions)" * any(unit["assumed"] for unit in shown), ["Unit", *columns], rows
    )


Facts = dict[str, Any]
_LIFE_FACTS = {
    "name": "unit_name",
    **{
        name: name
        for name in ("life_rank", "probability_of_lasting", "probability_worn_today", "probability_wet")
    },
    **{name: name for name in ("end_of_life_year", "dp_today", "critical_winding", "critical_layer")},
    "water_today_pct": "water_today",
    **{
        name: name
        for name in ("samples_counted", "samples_unexplained", "today_year", "until_year", "horizon_year")
    },
    "option_lasting": "option_probability_of_lasting",
    "option_gained": "option_years_gained",
    "assumed": "assumed",
}


def until_text(result: xr.Dataset) -> str | None:
    """The year that the units should reach, in words. None where none is given."""
    years = np.unique(result["until_year"].dropna("unit").values)
    return None if not years.size else year_text(years[0]) if years.size == 1 else "the year set for it"


def today_text(result: xr.Dataset) -> str:
    """The day of the assessment, which need not be the calendar's."""
    first, last = (day_text(float(year)) for year in np.nanquantile(result["today_year"].values, [0, 1]))
    return f'"Today" is {first}.' if first == last else f'"Today" is from {first} to {last}, by unit.'


def summarize_lives(result: xr.Dataset) -> Summary:
    options = result["option"].values.tolist() if "option" in result.dims else []
    units = [_nested(unit, options) for unit in unit_facts(ranked(result, "life_rank"), _LIFE_FACTS)]
    until, unlikely = until_text(result), sum(unit["probability_of_lasting"] < 0.5 for unit in units)
    facts = {
        "units": result.sizes["unit"],
        "unlikely_to_last": unlikely if until else None,
        "expected_not_to_last": np.nansum([unit["probability_of_not_lasting"] for unit in units])
        if until
        else None,
        "ranking": units,
        "not_run": not_run(result),
    }
    verdict = _verdict(units, until, facts) + _on_water(units) + not_run_sentence(result)
    paragraph = (
        "Each unit is followed from its commissioning, on its own record and samples, as `layered life` does. Ranges "
        "run from 10 to 90 %. The DP is that of the most aged layer, and the water is the mean of all the insulation. "
        f"The end of life is the paper's: the unit need not fail on that day. {today_text(result)}"
    )
    paragraph += " Years gained are counted only up to the horizon." * (bool(options))
    title = f"By the chance of not lasting to {until}" if until else "By end of life"
    tables = [first_units(title, units, _columns(until))]
    if options:
        tables.append(_options(units, options, until))
    return Summary(verdict, [paragraph], tables, facts)


def _nested(unit: Facts, options: list[str]) -> Facts:
    """With the same names and shapes as the facts of one unit's life."""
    for name in ("end_of_life_year", "dp_today", "water_today_pct"):
        unit[name] = named(unit[name])
    lasting, gained = unit.pop("option_lasting", ()), unit.pop("option_gained", ())
    unit["options"] = {
        name: {"probability_of_lasting": share, "years_gained": named(years)}
        for name, share, years in zip(options, lasting, gained, strict=True)
    }
    unit["today"] = day_text(unit.pop("today_year"))
    return unit | {"probability_of_not_lasting": 1 - unit["probability_of_lasting"]}


def _verdict(units: list[Facts], until: str | None, facts: Facts) -> str:
    first, among = units[0], f"Of {counted(len(units), 'unit')}"
    name, ends, horizon = first["name"], first["end_of_life_year"], first["horizon_year"]
    if all(math.isinf(unit["end_of_life_year"]["p10"]) for unit in units):
        return f"{among}, every one lasts beyond {year_text(horizon)}, the horizon of this study, in over nine cases of ten."
    end = f"{'in ' * math.isfinite(ends['p50'])}{year_range(ends, horizon)}"
    ends_or_ended = "ended" if first["probability_worn_today"] > 0.5 else "ends"
    wear = f"Its paper's life {ends_or_ended} {end}, first in {place_in_words(first)}."
    if until is None:
        return f"{among}, {name} wears out first. {wear} Set life.until to rank by the chance of lasting."
    if first["probability_of_not_lasting"] < 0.01:
        return (
            f"{among}, every one has a chance of over 99 % of lasting to {until}. {name} comes first. {wear}"
        )
    text = f"{among}, {name} is the least likely to last to {until}: the chance that it does not is "
    text += f"{chance(first['probability_of_not_lasting'])}. {wear}"
    return text + f" In all, expect {facts['expected_not_to_last']:,.1f} of them not to last." * (
        len(units) > 1
    )


def _on_water(units: list[Facts]) -> str:
    wet = [unit["name"] for unit in units if unit["water_today_pct"]["p50"] > WET_PCT]
    unfit = "a unit so wet can be unfit before it is worn"
    return f" The water is over {WET_PCT:g} % in {some_names(wet)}: {unfit}." if wet else ""


def _chance(share: float) -> str:
    return "–" if math.isnan(share) else chance(share)


def _columns(until: str | None) -> dict[str, Callable[[Facts], str]]:
    columns: dict[str, Callable[[Facts], str]] = {
        "Not lasting": lambda unit: _chance(unit["probability_of_not_lasting"]),
        "End of life": lambda unit: year_range(unit["end_of_life_year"], unit["horizon_year"]),
        "DP today": lambda unit: ranged(unit["dp_today"], "{:.0f}".format),
        "Water %": lambda unit: number(unit["water_today_pct"]["p50"], 2),
        "Layer": place,
        "Samples": lambda unit: str(unit["samples_counted"]),
    }
    return {name: cell for name, cell in columns.items() if until or name != "Not lasting"}


def _options(units: list[Facts], options: list[str], until: str | None) -> Table:
    def cell(name: str) -> Callable[[Facts], str]:
        def text(unit: Facts) -> str:
            option = unit["options"][name]
            years, share = option["years_gained"]["p50"], 1 - option["probability_of_lasting"]
            return ("–" if math.isnan(years) else f"{years:+.1f} years") + f", {_chance(share)}" * bool(until)

        return text

    title = "What each option gains at the median" + ", and the chance of not lasting with it" * bool(until)
    return first_units(title, units, {name: cell(name) for name in options})


_FACTS = {
    "name": "unit_name",
    "life_rank": "life_rank",
    "failure_rank": "failure_rank",
    "remaining_life_years": "remaining_life",
    "time_to_end_of_life_years": "time_to_end_of_life",
    "mean_aging_rate": "mean_aging_rate",
    "record_start": "record_start",
    "failure_probability": "failure_probability",
    "critical_winding": "critical_winding",
    "critical_layer": "critical_layer",
    "f_index": "f_index",
    "peak_load_pu": "peak_load",
    "peak_hot_spot_c": "peak_hot_spot",
    "assumed": "assumed",
}
_COLUMNS: dict[str, Callable[[dict[str, Any]], str]] = {
    "Life, years": lambda unit: life_cell(_life(unit)),
    "Aging rate": lambda unit: number(unit.get("mean_aging_rate", np.nan), 2),
    "Bubbling": lambda unit: wording.probability(unit["failure_probability"]),
    "Layer": place,
    "F": lambda unit: wording.f_text(unit["f_index"]),
    "Peak pu": lambda unit: f"{unit['peak_load_pu']:.2f}",
    "Peak °C": lambda unit: f"{unit['peak_hot_spot_c']:.1f}",
}


def _life(unit: dict[str, Any]) -> float:
    return float(unit.get("time_to_end_of_life_years", unit["remaining_life_years"]))


def _start(unit: dict[str, Any]) -> np.datetime64 | None:
    return np.datetime64(unit["record_start"]) if unit.get("record_start") else None


def summarize(result: xr.Dataset) -> Summary:
    """The ranking is that at the highest penetration."""
    if has_lives(result):
        return summarize_lives(result)
    units = unit_facts(ranked(result, "life_rank").isel(penetration=-1), _FACTS)
    for unit in units if "record_start" in result else ():
        date = wording.end_of_life_date(_life(unit), _start(unit))
        unit |= {
            "record_start": unit["record_start"] or None,
            "end_of_life_date": None if date is None else str(date),
        }
    levels, likely = result["penetration"].values, (result["failure_probability"] > 0.5).sum("unit").values
    facts: dict[str, Any] = {
        "units": result.sizes["unit"],
        "penetration_pct": levels[-1],
        "above_50_pct": likely[-1],
        "by_penetration": [
            {"penetration_pct": level, "above_50_pct": count}
            for level, count in zip(levels, likely, strict=True)
        ],
        "ranking": units,
        "not_run": not_run(result),
    }
    at = f" at {levels[-1]:g} % EV penetration" * bool(levels[-1])
    at_risk = sorted(
        (unit for unit in units if unit["failure_probability"] > 0), key=lambda unit: unit["failure_rank"]
    )
    verdict = f"{_on_life(units, at)} {_on_bubbling(at_risk, int(likely[-1]))}{not_run_sentence(result)}"
    paragraph = (
        f"Each life counts from the start of a run of {span_text(float(result['duration'].median()))}, which is taken "
        f"as typical of all seasons. Beyond {LONGEST_LIFE_YEARS} years the paper does not limit a unit, and the order "
        "is by aging rate, where 1 is normal. Bubbling is the chance that some layer passes its bubbling temperature "
        "within the run, however worn the paper is. The layer is the one that ages fastest, and the peaks are those of "
        "the load and the hot spot."
    )
    columns = {
        name: cell for name, cell in _COLUMNS.items() if name != "Aging rate" or "mean_aging_rate" in result
    }
    tables = [first_units(f"By end of life{at}", units, columns)]
    if at_risk:
        tables.append(first_units(f"By chance of bubbling{at}", at_risk, columns))
    if levels.size > 1:
        tables.append(_by_penetration(result, likely))
    return Summary(verdict, [paragraph], tables, facts)


def _on_life(units: list[dict[str, Any]], at: str) -> str:
    first, among = units[0], f"Of {counted(len(units), 'unit')}{at}"
    name, life, spent = first["name"], _life(first), sum(_life(unit) == 0 for unit in units)
    if spent:
        who = f"{name} is" if spent == 1 else f"{name} and {counted(spent - 1, 'other')} are"
        return f"{among}, {who} at the end of the paper's life already."
    if wording.is_limiting(life):
        when = wording.end_of_life_text(life, _start(first))
        return f"{among}, {name} wears out first: its paper's life ends {when}, in {place_in_words(first)}."
    rate = (
        f", at {number(first['mean_aging_rate'], 2)} times the normal rate"
        if "mean_aging_rate" in first
        else ""
    )
    return (
        f"{among}, none is limited by its paper: every life is over {LONGEST_LIFE_YEARS} years. "
        f"{name} ages fastest{rate}."
    )


def _on_bubbling(at_risk: list[dict[str, Any]], likely: int) -> str:
    if not at_risk:
        return "No unit reaches its bubbling temperature."
    name, chance = at_risk[0]["name"], wording.probability(at_risk[0]["failure_probability"])
    if likely > 1:
        return f"Bubbling is more likely than not in {likely:,} units, most of all in {name} ({chance})."
    return f"The chance of bubbling is highest in {name}, at {chance}."


def _by_penetration(result: xr.Dataset, likely: Any) -> Table:
    shortest, median = lives(result).min("unit").values, lives(result).median("unit").values
    rows = [
        [f"{level:g} %", life_cell(least), life_cell(middle), f"{count:,}"]
        for level, least, middle, count in zip(
            result["penetration"].values, shortest, median, likely, strict=True
        )
    ]
    columns = ["Penetration", "Shortest life, years", "Median life, years", "Units likely to bubble"]
    return Table("By penetration", columns, rows)
