"""The summary of a life: its state today, its end and its findings, and then what would help and why."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import event_text, key_words, listed, number, percent
from layered.scenario.events import Event
from layered.studies.life import priors
from layered.studies.life.evidence import is_upgraded
from layered.studies.life.facts import (
    chance,
    counts_as,
    facts,
    is_rising,
    is_worn,
    named,
    place_in_range,
    ranged,
    reading_text,
    year_range,
    year_words,
)
from layered.studies.life.timeline import SLACK, day_text, year_text
from layered.studies.life.variables import KINDS_OF_SAMPLE, QUANTILES, USES, WET_PCT
from layered.studies.life.weighing import weighted_quantiles

_WORTH_TELLING = 0.1
"""A share or a chance that is smaller than this goes unmentioned."""
_PAPER_SAMPLE_BELOW_DP = 400
"""A paper sample means opening the unit, so it is advised only where the DP may be this low."""
_DRIVERS = {
    priors.RATE: ("how fast this paper ages", None),
    priors.BACKGROUND_LIFE: ("how fast it ages without heat", None),
    priors.RISE: ("how hot the unit runs", "a heat-run report, or `layered fit` to measured temperatures"),
    priors.INGRESS: ("how much water enters", "water tests with the oil's temperature"),
    priors.NEW_WATER: ("how wet the new paper was", "the factory's drying record"),
    priors.PAST_GROWTH: ("the past load", "older load records"),
    priors.FUTURE_GROWTH: ("the growth to come", "a firmer load forecast"),
    priors.LOAD_SCALE: ("the size of the load", "a check of the metering"),
}
"""Each key has what it stands for, and what would pin it down. None stands for a test of the paper's age."""


def summarize(result: xr.Dataset) -> Summary:
    """Where the furfural is rising the model cannot explain the unit, so its forecast is left to the JSON."""
    found = facts(result)
    options, reasons = None, []
    if not is_rising(found):
        options = _option_table(result, found) if found["options"] else None
        reasons = [_option_reason(result, name, found) for name in found["options"]]
        reasons += [_air_and_water(result), _wet_year(result, found), _drivers(result, found)]
    tables = [options, _uncertain_table(result), _sample_table(result, found)]
    return Summary(
        verdict(result, found),
        list(filter(None, reasons)),
        [table for table in tables if table and table.rows],
        found,
        lines=dict(_lines(result, found)),
        findings=[Finding(**finding) for finding in found["findings"]],
        table=None if is_worn(found) else options,
        trust=_trust(result, found),
    )


def verdict(result: xr.Dataset, found: dict[str, Any]) -> str:
    """The answer in a sentence, which is also the figure's title."""
    age = math.floor(float(result["today_year"] - result["commissioned_year"]) + SLACK)
    return f"{result.attrs['unit_name']}, {counted(age, 'year')} old on {found['today']}: {_outlook(result, found)}."


def _outlook(result: xr.Dataset, found: dict[str, Any]) -> str:
    ends, horizon, today = found["end_of_life_year"], found["horizon_year"], float(result["today_year"])
    if is_rising(found):
        end = found["trend_end_of_life_year"]
        when = "is worn out already" if end <= today else f"wears out in {year_text(end)}"
        return f"its furfural is rising faster than the model can explain. By that trend, the paper {when}"
    if is_worn(found):
        if found["draws"] == 1:
            return "the paper is worn out"
        return f"the paper is probably worn out (chance {chance(found['probability_worn_today'])})"
    if math.isinf(ends["p10"]):
        text = f"the paper lasts beyond {year_text(horizon)}"
    elif math.isinf(ends["p50"]):
        first = year_words(ends["p10"], horizon, today)
        text = f"the paper probably lasts beyond {year_text(horizon)} (one chance in ten of wearing out by {first})"
    else:
        text = f"the paper wears out in {year_range(ends, horizon, today)}"
    lasting, codes = found["probability_of_lasting"], [each["code"] for each in found["findings"]]
    if "untested" in codes:
        return f"{text}, but no recent test confirms that"
    if lasting is None or found["draws"] == 1 or "short" in codes:
        return text
    return f"{text}; {chance(lasting)} chance of lasting to {year_text(float(result['until_year']))}"


def _lines(result: xr.Dataset, found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if is_rising(found):
        last = np.flatnonzero(result["sample_trend_dp"].notnull())[-1]
        dp = float(result["sample_value"][last])
        yield "Paper", f"mean DP {f'{dp:.0f}' if dp >= 100 else 'under 100'}, by the last furfural test"
    else:
        yield "Paper", f"DP {ranged(found['dp_today'], '{:.0f}'.format)}, {_weakest_place(result, found)}"
    if water := found["water_today_pct"]:
        yield "Water", ranged(water, "{:.1f}".format, " %")
    if peak := found["peak_load_today_pu"]:
        when_new = found["peak_load_at_commissioning_pu"]["p50"]
        yield "Peak load", f"{peak['p50']:.2f} per unit; {when_new:.2f} inferred when new"
    if (test := found["next_oil_test"]) and not is_rising(found):
        yield "Next test", _next_test(test)
    places = [place_in_range(sample) for sample in found["samples"] if sample["held_out"]]
    if decided := len(places) - places.count("undecided"):
        yield "Held out", f"{places.count('inside')} of {decided} inside the expected range"


def _weakest_place(result: xr.Dataset, found: dict[str, Any]) -> str:
    """The place follows from the hot spot's height, so the words say where that height came from."""
    winding, layer, layers = found["critical_winding"], found["critical_layer"], result.sizes["layer"]
    if any("hot_spot_height" in key for key in result["parameter"].values.tolist()):
        return f"weakest below the top with a chance of {chance(found['probability_below_top'])} (hot spot's height uncertain)"
    place = "at the top" if layer == layers else f"in layer {layer} of {layers}"
    if winding:
        place += f" of {winding}" if layer == layers else f" in {winding}"
    origin = "given" if _is_height_given(result, winding) else "assumed"
    return f"weakest {place} (hot spot's height {origin})"


def _is_height_given(result: xr.Dataset, winding: str | None) -> bool:
    tables = stored_scenario(result)
    if winding is None:
        return isinstance(tables["thermal"].get("hot_spot_rise_k"), list)
    index = result["winding"].values.tolist().index(winding)
    own, key = tables["windings"][index], f"windings.{index}.hot_spot_height_pct"
    if "hot_spot_height_pct" not in own:
        return isinstance(own.get("hot_spot_rise_k"), list)
    return key not in stored(result, "defaults") or key in tables["life"].get("uncertain", {})


def _next_test(test: dict[str, Any]) -> str:
    def span(spread: dict[str, float]) -> str:
        return f"{reading_text(spread['p10'])} to {reading_text(spread['p90'])}"

    water, furfural = test["water_ppm"], test.get("furfural_ppm")
    text = f"water {span(water)} ppm at {test['temperature_c']:.0f} °C"
    if not furfural:
        return text
    amount = f"under {reading_text(furfural['p90'])}" if test["furfural_may_be_lower"] else span(furfural)
    return f"{text}, furfural {amount} ppm"


def _trust(result: xr.Dataset, found: dict[str, Any]) -> str:
    if is_rising(found):
        return "The date rests on a few furfural tests alone."
    if found["draws"] == 1:
        return "This is the central case alone, with no range."
    if not found["samples_counted"]:
        return "Ranges run from 10 to 90 %, from the load alone, with no sample."
    fit_badly = found["unexplained_samples"] or result["sample_strained"].any()
    doubt = ", some of which fit badly" if fit_badly else ""
    return f"Ranges run from 10 to 90 %, on {counted(found['samples_counted'], 'reading')}{doubt}."


def _option_table(result: xr.Dataset, found: dict[str, Any]) -> Table:
    until, today = float(result["until_year"]), float(result["today_year"])
    columns, rows = ["Option", "End of life", "Years gained"], []
    if not math.isnan(until):
        columns.append(f"Lasts to {year_text(until)}")
    for name, option in found["options"].items():
        rows.append(
            [name, year_range(option["end_of_life_year"], found["horizon_year"], today), _gain(option)]
        )
        if (lasting := option["probability_of_lasting"]) is not None:
            rows[-1].append(chance(lasting) if found["draws"] > 1 else "yes" if lasting else "no")
    return Table("Options", columns, rows, most_rows=4)


def _gain(option: dict[str, Any], with_range: bool = False) -> str:
    """Word the years gained. Where many lives outlast the horizon, they are only a bound."""

    def tenths(years: float) -> str:
        return f"{years:.0f}" if abs(years) >= 9.95 else f"{round(years, 1) + 0.0:.1f}"

    gained = option["years_gained"]
    if math.isnan(gained["p50"]):
        return "–"
    text = ranged(gained, tenths) if with_range else tenths(gained["p50"])
    if option["share_cut_by_horizon"] > _WORTH_TELLING:
        return f"at least {text}" if gained["p50"] >= 0 else f"at most {text}"
    return text


def _option_reason(result: xr.Dataset, name: str, found: dict[str, Any]) -> str:
    """Say what the option is, and what it gains."""
    option, events = found["options"][name], stored(result, "life")["events"][name]
    measures = [
        f"{event_text(Event.model_construct(**each))} in {year_text(each['year'])}" for each in events
    ]
    starts = [event["year"] for event in events]
    growth = stored_scenario(result)["life"]["options"][name].get("future_growth_pct_per_year")
    if growth is not None:
        measures.append(f"growth of {growth:g} % a year from today")
        starts.append(float(result["today_year"]))
    subject = f'"{name}" ({"; ".join(measures)})'
    if math.isnan(option["years_gained"]["p50"]):
        return f"With {subject} or without, the paper lasts beyond {year_text(found['horizon_year'])}."
    if min(starts) >= found["end_of_life_year"]["p50"]:
        return f"{subject} probably comes too late, since worn paper does not recover."
    return f"{subject} gains {_gain(option, with_range=True)} years."


def _air_and_water(result: xr.Dataset) -> str:
    if "aging_by_water" not in result:
        return ""
    water, air = (round(float(result[f"aging_by_{cause}"]), 2) for cause in ("water", "air"))
    sealed = "" if math.isnan(air) else f", and paper without air {percent(air)} slower"
    return f"At today's load, paper as dry as new would age {percent(water)} slower{sealed}."


def _wet_year(result: xr.Dataset, found: dict[str, Any]) -> str:
    if "wet_year" not in found or not float(result["today_year"]) < found["wet_year"]["p50"] < math.inf:
        return ""
    return f"The water passes {WET_PCT:g} % in about {year_text(found['wet_year']['p50'])}, before the paper is worn."


def _drivers(result: xr.Dataset, found: dict[str, Any]) -> str:
    """Say what the spread of the end of life goes with, and what would narrow it."""
    shares, tables = found["explained_share"], stored_scenario(result)
    if not shares or math.isinf(found["end_of_life_year"]["p10"]):
        return ""
    first, *others = sorted(shares, key=shares.get, reverse=True)[:3]
    leading = [first, *(key for key in others if shares[key] >= _WORTH_TELLING)]
    causes = [
        f"{_DRIVERS[key][0] if key in _DRIVERS else f'the {key_words(key, tables)[0]}'} ({percent(shares[key])})"
        for key in leading
    ]
    text = f"The spread of the end of life goes mostly with {listed(causes)}."
    remedies = [_DRIVERS[key][1] or _test_of_age(result, found) for key in leading if key in _DRIVERS]
    if remedies := list(dict.fromkeys(filter(None, remedies))):
        text += f" To narrow it, get {'; then '.join(remedies)}."
    return text


def _test_of_age(result: xr.Dataset, found: dict[str, Any]) -> str:
    """Name a test that would tell the paper's age. After a few furfural tests, only their shared error is left."""
    is_furfural = result["sample_kind"].values == KINDS_OF_SAMPLE["furfural"]
    tests = np.isin(result["sample_use"].values[is_furfural], (USES["exact"], USES["lower_bound"])).sum()
    if "next_furfural" in result and not is_upgraded(stored_scenario(result)["aging"]) and tests < 3:
        return "furfural tests"
    return "the DP of a paper sample" if found["dp_today"]["p10"] < _PAPER_SAMPLE_BELOW_DP else ""


def _uncertain_table(result: xr.Dataset) -> Table:
    def text(value: float) -> str:
        return number(round(value, 3) + 0.0, 3 if abs(value) >= 0.8 else 2)

    rows, weights = [], result["weight"].values
    for key in result["explained_share"].to_series().sort_values(ascending=False).index:
        own = result.sel(parameter=key)
        spread = named(weighted_quantiles(own["drawn"].values, weights, QUANTILES))
        rows.append([key, ranged(spread, text), percent(round(float(own["explained_share"]), 2))])
    columns = ["Key", "Median (10 to 90 %)", "Share of the variance"]
    return Table("What is uncertain, as the samples leave it", columns, rows)


def _sample_table(result: xr.Dataset, found: dict[str, Any]) -> Table:
    names, kinds = ("year", "reading", "kind", "value", "use", "remark"), list(KINDS_OF_SAMPLE)
    rows = [
        [day_text(year), reading, counts_as(kinds[kind], value, use, why)]
        for year, reading, kind, value, use, why in zip(
            *(result[f"sample_{name}"].values.tolist() for name in names), strict=True
        )
    ]
    columns = ["Date", "Sample", "Counts as"]
    if found["samples"]:
        columns.append("Expected")
        for row, sample in zip(rows, found["samples"], strict=True):
            row.append(ranged(sample["expected"], reading_text))
    return Table("Samples", columns, rows, None, (0, 1, 2))
