"""The summary of a life: its state today, its end, what would help, and what the range rests on."""

import math
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import key_words, listed, metres, number, percent, years
from layered.scenario.defaults import PRESERVATIONS, ingress_ratio
from layered.studies.life.facts import (
    COLUMNS,
    amount,
    chance,
    facts,
    named,
    ranged,
    sample_row,
    year_range,
    year_words,
)
from layered.studies.life.priors import FUTURE_GROWTH, INGRESS, LOAD_SCALE, NEW_WATER, PAST_GROWTH, RATE, RISE
from layered.studies.life.timeline import SLACK, day_text, year_text
from layered.studies.life.variables import KINDS_OF_SAMPLE, QUANTILES, USES, WET_PCT
from layered.studies.life.weighing import is_upgraded, weighted_quantiles

_YEARS_COMPARED = 10
_CUT_MATTERS = 0.1


def _option_table(result: xr.Dataset, found: dict[str, Any]) -> Table:
    rows, until = [], float(result["until_year"])
    for name, course in {str(result["option"].values[0]): found, **found["options"]}.items():
        gain = "" if course is found else _gain_cell(course)
        rows.append([name, year_range(course["end_of_life_year"], found["horizon_year"]), gain])
        if (lasting := course["probability_of_lasting"]) is not None:
            rows[-1].append(chance(lasting) if found["draws"] > 1 else "yes" if lasting else "no")
    columns = [
        "Option",
        "End of life",
        "Years gained",
        *([] if math.isnan(until) else [f"Lasts to {year_text(until)}"]),
    ]
    return Table("Options, on the same draws", columns, rows if found["options"] else [])


def _tenths(years: float) -> str:
    return f"{years:.0f}" if abs(years) >= 9.95 else f"{round(years, 1) + 0.0:.1f}"


def _gain_cell(option: dict[str, Any]) -> str:
    gained = option["years_gained"]
    if math.isnan(gained["p50"]):
        return "–"
    bound = "at least " if gained["p50"] >= 0 else "at most "
    return (bound if option["share_cut_by_horizon"] > _CUT_MATTERS else "") + ranged(gained, _tenths)


def _option_paragraphs(result: xr.Dataset, found: dict[str, Any]) -> list[str]:
    events = stored(result, "life")["events"]
    texts = [
        f"{_gain(name, option, found)} {_why(result, name, events[name], found)}"
        for name, option in found["options"].items()
    ]
    if texts and found["probability_worn_today"] > _CUT_MATTERS:
        texts.append("Paper does not recover, so no option gains anything where it is worn out already.")
    return [*texts, _air_and_water(result)]


def _gain(name: str, option: dict[str, Any], found: dict[str, Any]) -> str:
    gained, horizon = option["years_gained"], year_text(found["horizon_year"])
    if math.isnan(gained["p50"]):
        return f'With "{name}" or without, the paper lasts beyond {horizon}.'
    verb = "gains"
    if gained["p50"] < -0.05:
        verb, gained = (
            "costs",
            dict(zip(gained, (-years for years in reversed(gained.values())), strict=True)),
        )
    text = f'"{name}" {verb} {ranged(gained, _tenths, " years")}'
    if (cut := option["share_cut_by_horizon"]) > _CUT_MATTERS:
        share = f" in {chance(cut)} of the cases" if found["draws"] > 1 else ""
        text += f" or more: the paper outlasts {horizon}{share}, and later years are not counted"
    return f"{text}."


def _why(result: xr.Dataset, name: str, events: list[dict[str, Any]], found: dict[str, Any]) -> str:
    """What the option does, and what that does to the median life's aging and water."""
    tables, today = stored_scenario(result), float(result["today_year"])
    deeds = [_deed(event, tables) for event in events]
    if (growth := tables["life"]["options"][name].get("future_growth_pct_per_year")) is not None:
        usual = tables["life"]["future_growth_pct_per_year"]
        deeds.append(f"from {day_text(today)} the load's growth is {growth:g} % a year in place of {usual:g}")
    first = today if growth is not None else min(event["year"] for event in events)
    last = min(first + _YEARS_COMPARED, float(result["horizon_year"]))
    text = "; ".join(deeds)
    text = f"{text[0].upper()}{text[1:]}."
    if first >= found["end_of_life_year"]["p50"]:
        return (
            f"{text} That is {'probably ' * (found['draws'] > 1)}too late: the paper is worn out before then."
        )
    if last <= first:
        return text
    median, both = result.sel(quantile=0.5), [result["option"].values[0], name]
    before, after = (
        np.diff(np.interp([first, last], result["year"], 1 / median["lowest_dp"].sel(option=each)))[0]
        for each in both
    )
    ratio = after / max(before, 1e-30)
    pace = (
        f"{percent(round(abs(ratio - 1), 2))} {'slower' if ratio < 1 else 'faster'}"
        if abs(ratio - 1) >= 0.005
        else "as fast as before"
    )
    text += f" From {year_text(first)} to {year_text(last)} the paper then ages {pace}"
    if "mean_water" in result:
        was, now = (
            f"{np.interp(last, result['year'], median['mean_water'].sel(option=each)):.1f}" for each in both
        )
        text += f", and ends with {now} % water in place of {was}" * (was != now)
    return f"{text}."


def _deed(event: dict[str, Any], tables: dict[str, Any]) -> str:
    year, has_supports = year_text(event["year"]), tables.get("moisture", {}).get("model") == "structures"
    match event["kind"]:
        case "dry_out":
            back = ", but the thick supports give water back" * (has_supports and not event.get("workshop"))
            what = "the paper and barriers are" if back else "the insulation is"
            return f"{what} dried to {event['to_pct']:g} % in {year}{back}"
        case "dryer":
            return f"a dryer draws water through the oil for {event['days']:g} days from {year}"
        case "preservation":
            return f"from {year} {_system(event['to'], tables)}"
        case "load":
            return f"from {year} the load is multiplied by {event['factor']:g}"
        case "outage":
            return f"the unit rests for {event['days']:g} days from {year}"
    return f"new oil in {year} does nothing for the paper"


def _system(name: str, tables: dict[str, Any]) -> str:
    now, share = PRESERVATIONS[name], ingress_ratio(tables["transformer"]["preservation"], name)
    air = ("lets air in and " if now.air else "keeps air out and ") if "air" in tables["aging"] else ""
    return f"a {name.replace('_', '-')} system {air}admits {percent(share)} as much water as the original one"


def _air_and_water(result: xr.Dataset) -> str:
    if "aging_by_water" not in result:
        return ""
    water, air = (round(float(result[f"aging_by_{cause}"]), 2) for cause in ("water", "air"))
    drying = f"paper as dry as new would age {percent(water)} slower"
    if math.isnan(air):
        has_air = "air" in stored_scenario(result)["aging"]
        return f"At today's load, {drying}." + " This aging law gives air no part." * (not has_air)
    taken = "aging.air_factor_per_h" in stored(result, "defaults")
    constants = "the loading guide's constants" if taken else "these aging constants"
    balance = (
        "air outweighs water here, so sealing does more than drying"
        if air > water
        else "water outweighs air here"
    )
    return (
        f"With {constants}, {balance}: at today's load, paper without air would age {percent(air)} slower, and {drying}. "
        "Those constants come from laboratory tests, and sealing is taken to stop the oxygen at once. Drying also "
        "guards against bubbles and breakdown, which this life does not count."
    )


_DRIVERS = {
    RATE: ("how fast this paper ages", "the DP of a paper sample"),
    RISE: ("how hot the unit runs", "a heat-run report, or `layered fit` to measured temperatures"),
    INGRESS: ("how much water enters", "water tests of oil at 40 °C or more"),
    NEW_WATER: ("how wet the new paper was", "the factory's drying record"),
    PAST_GROWTH: ("the past load", "older load records"),
    FUTURE_GROWTH: ("the growth to come", "a firmer load forecast"),
    LOAD_SCALE: ("the size of the load", "a check of the metering"),
}
"""For each key: what it is, and what would pin it down."""
_WORTH_TELLING = 0.1


def summarize(result: xr.Dataset) -> Summary:
    found = facts(result)
    verdict = [_today(result, found), _end(result, found), _place(result, found), _water(result, found)]
    if left_out := len(found["unexplained_samples"]):
        verdict.append(
            f"The model cannot explain {counted(left_out, 'sample')}, left out here: see the warnings."
        )
    if strained := int(result["sample_strained"].sum()):
        verdict.append(
            f"Treat this with doubt: the unit as described hardly explains {counted(strained, 'sample')}."
        )
    if not found["check"]["passed"]:
        verdict.append("The fast method fails its check here: see the warnings.")
    paragraphs = [
        *_option_paragraphs(result, found),
        _drivers(result),
        _moved(result, found),
        _method(result, found),
    ]
    tables = [_option_table(result, found), _uncertain(result), _samples(result)]
    return Summary(
        " ".join(filter(None, verdict)),
        list(filter(None, paragraphs)),
        [table for table in tables if table.rows],
        found,
    )


def _today(result: xr.Dataset, found: dict[str, Any]) -> str:
    age = math.floor(float(result["today_year"] - result["commissioned_year"]) + SLACK)
    whence = "" if "today" in stored_scenario(result)["life"] else " the latest date in its data,"
    text = (
        f"On {found['today']},{whence} after {counted(age, 'year')} in service, the most aged paper has DP "
    )
    text += ranged(found["dp_today"], "{:.0f}".format)
    if water := found["water_today_pct"]:
        text += f" and the insulation holds {ranged(water, '{:.1f}'.format, ' % water')}"
    return f"{text}."


def _end(result: xr.Dataset, found: dict[str, Any]) -> str:
    ends, horizon, today = found["end_of_life_year"], found["horizon_year"], float(result["today_year"])
    first, last = (year_words(ends[key], horizon) for key in ("p10", "p90"))
    beyond = f"{year_text(horizon)}, the horizon of this study"
    if math.isinf(ends["p10"]):
        text = f"The paper lasts beyond {beyond}{', in over nine cases of ten' * (found['draws'] > 1)}."
    elif math.isinf(ends["p50"]):
        text = (
            f"The paper probably lasts beyond {beyond}, with one chance in ten that it wears out by {first}."
        )
    else:
        is_past, spread = ends["p50"] <= today, f" (10 to 90 %: {first} to {last})" * (found["draws"] > 1)
        text = f"The paper {'reached' if is_past else 'reaches'} its end of life in {year_text(ends['p50'])}{spread}."
    if found["draws"] > 1 and found["probability_worn_today"] >= 0.05:
        text += f" The chance that it was worn out by {found['today']} is {chance(found['probability_worn_today'])}."
    if (lasting := found["probability_of_lasting"]) is not None:
        until = year_text(float(result["until_year"]))
        if found["draws"] > 1:
            text += f" The chance that it lasts to {until} is {chance(lasting)}."
        else:
            text += f" It {'lasts' if lasting else 'does not last'} to {until}."
    return text


def _place(result: xr.Dataset, found: dict[str, Any]) -> str:
    layer, winding = found["critical_layer"], found["critical_winding"]
    where = f"layer {layer} of {result.sizes['layer']}" + f" in winding {winding}" * bool(winding)
    sure = f" (probability {chance(found['critical_probability'])})" * (found["draws"] > 1)
    return f"It wears first at {where}, {metres(float(result['height'][layer - 1]))} up{sure}."


def _water(result: xr.Dataset, found: dict[str, Any]) -> str:
    if "wet_year" not in found or found["probability_wet"] < _WORTH_TELLING:
        return ""
    wet, unfit = found["wet_year"], "a unit so wet can be unfit for service before its paper is worn"
    if wet["p50"] <= float(result["today_year"]):
        return f"The water is over {WET_PCT:g} % already, and {unfit}."
    if math.isfinite(wet["p50"]):
        early = "already" if wet["p10"] <= float(result["today_year"]) else f"by {year_text(wet['p10'])}"
        soonest = f" (one chance in ten {early})" * (found["draws"] > 1)
        return f"The water passes {WET_PCT:g} % in {year_text(wet['p50'])}{soonest}, and {unfit}."
    return f"The chance that the water passes {WET_PCT:g} % first is {chance(found['probability_wet'])}, and {unfit}."


def _drivers(result: xr.Dataset) -> str:
    if not result.sizes["parameter"]:
        return ""
    shares, tables = (
        result["explained_share"].to_series().sort_values(ascending=False),
        stored_scenario(result),
    )
    leading = [
        key for place, key in enumerate(shares.index[:3]) if not place or shares[key] >= _WORTH_TELLING
    ]
    causes = [
        f"{_DRIVERS[key][0] if key in _DRIVERS else f'the {key_words(key, tables)[0]}'} ({percent(shares[key])})"
        for key in leading
    ]
    text = f"The spread of the end of life goes mostly with {listed(causes)}."
    known = {key: remedy for key, (_, remedy) in _DRIVERS.items()}
    if _furfural_would_help(result):
        known[RATE] = f"furfural tests or {known[RATE]}"
    if remedies := [known[key] for key in leading if key in known]:
        text += f" To narrow it, get {'; then '.join(remedies)}."
    by_dp = float(result["explained_by_dp_today"])
    return f"{text} Knowing the lowest DP exactly would remove {percent(by_dp)} of the variance."


def _furfural_would_help(result: xr.Dataset) -> bool:
    """After a few tests, only their shared error is left."""
    is_furfural = result["sample_kind"].values == KINDS_OF_SAMPLE["furfural"]
    counting = (result["sample_use"].values[is_furfural] == USES["exact"]).sum()
    return "water_today" in result and not is_upgraded(stored_scenario(result)["aging"]) and counting < 3


def _moved(result: xr.Dataset, found: dict[str, Any]) -> str:
    if found["draws"] == 1:
        return "This is the central case alone, so it has no range."
    if not found["samples_counted"]:
        return "No sample counts, so this rests on the load and on general experience alone. Add tests as life.samples."
    before, horizon = found["without_samples"], found["horizon_year"]
    was, now = (year_range(each["end_of_life_year"], horizon) for each in (before, found))
    old_dp, new_dp = (ranged(each["dp_today"], "{:.0f}".format) for each in (before, found))
    changes = [
        f"the end of life from {was} to {now}",
        f"the DP on {found['today']} from {old_dp} to {new_dp}",
    ]
    if math.isinf(before["end_of_life_year"]["p10"]) and math.isinf(found["end_of_life_year"]["p10"]):
        del changes[0]
    if found["water_today_pct"]:
        was, now = (ranged(each["water_today_pct"], "{:.1f}".format, " %") for each in (before, found))
        changes.append(f"the water then from {was} to {now}")
    return f"The {counted(found['samples_counted'], 'sample').removeprefix('1 ')} moved {listed(changes)}."


def _method(result: xr.Dataset, found: dict[str, Any]) -> str:
    check, text = found["check"], ""
    if found["draws"] > 1:
        text = f"Ranges run from 10 to 90 % of {found['draws']:,} drawn lives"
        if found["samples_counted"]:
            again = ", drawn again nearer to the samples" * (stored(result, "life")["rounds"] > 1)
            text += f"{again}, which as weighted are worth {found['effective_draws']:,.0f}"
        text += ". "
    central = "the central case" + ", which takes no account of the samples," * bool(found["samples_counted"])
    if math.isinf(check["full_end_of_life_year"]):
        error = abs(check["error_years"]) / float(result["check_remaining_life"][0])
        compared = (
            f"{central} outlasts the horizon, and its extrapolated life is within "
            f"{percent(max(error, 0.001))} of a full run's"
        )
    else:
        compared = (
            f"{central} ends in {check['full_end_of_life_year']:.1f} in a full run, and the fast method is "
            f"within {_span(check['error_years'])} of that, where {_span(check['allowed_years'])} are allowed"
        )
    others = [option["check"] for option in found["options"].values() if option["check"]]
    also = " It passes for each option too." * (
        bool(others) and all(each["passed"] for each in (check, *others))
    )
    return f"{text}The check {'passes' if check['passed'] else 'FAILS'}: {compared}.{also}"


def _span(error: float) -> str:
    days = round(abs(error) * 365)
    return counted(max(days, 1), "day") if days < 365 else years(abs(error))


def _uncertain(result: xr.Dataset) -> Table:
    rows, weights = [], result["weight"].values
    for key in result["explained_share"].to_series().sort_values(ascending=False).index:
        own = result.sel(parameter=key)
        spread = named(weighted_quantiles(own["drawn"].values, weights, QUANTILES))
        rows.append(
            [
                key,
                ranged(spread, lambda value: number(round(value, 4), 2 + (abs(value) >= 0.8))),
                percent(round(float(own["explained_share"]), 2)),
            ]
        )
    return Table(
        "What is uncertain, as the samples leave it",
        ["Key", "Median (10 to 90 %)", "Share of the variance"],
        rows,
    )


def _samples(result: xr.Dataset) -> Table:
    names, kinds = ("year", "reading", "kind", "value", "use", "remark", "modelled"), list(KINDS_OF_SAMPLE)
    rows = [
        [*sample_row(year, reading, kinds[kind], value, use, why), amount(kinds[kind], modelled)]
        for year, reading, kind, value, use, why, modelled in zip(
            *(result[f"sample_{name}"].values.tolist() for name in names), strict=True
        )
    ]
    return Table("Samples", [*COLUMNS, "Median life"], rows, None, (0, 1, 2, 3))
