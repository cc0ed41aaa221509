"""The summary of a rating: the load, the limit and layer that bind, and the rating with dry paper."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs.outlook import if_moisture_assumed
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import layer_text, number, percent, setting, when
from layered.studies.rating.variables import LIMIT_NAMES

LIMITS = {  # the key in [rating], the result's variable, and the words
    "load": ("max_load_pu", "rating", "current", "per unit"),
    "hot_spot": ("max_hot_spot_c", "rated_hot_spot", "hot spot", "°C"),
    "top_oil": ("max_top_oil_c", "rated_top_oil", "top oil", "°C"),
    "aging_rate": ("max_aging_rate", "rated_aging_rate", "mean aging rate", ""),
    "bubbling_margin": ("min_bubbling_margin_k", "rated_bubbling_margin", "margin to bubbling", "K"),
}
_PHRASES = {
    "load": "the current limit of {:g} per unit",
    "hot_spot": "the hot-spot limit of {:g} °C",
    "top_oil": "the top-oil limit of {:g} °C",
    "aging_rate": "the aging limit (a mean rate of {:g})",
    "bubbling_margin": "the bubbling limit (a margin of {:g} K)",
}


@dataclass(frozen=True)
class Words:
    nameplate: dict[str, Any]
    limits: dict[str, float]
    load_of: str | None
    """Whose load it is, where the windings have their own."""

    @classmethod
    def of(cls, result: xr.Dataset) -> "Words":
        own = stored(result, "rating")
        return cls(
            own.get("nameplate", stored_scenario(result)["transformer"]), own["limits"], own.get("load_of")
        )

    def absolute(self, per_unit: Any) -> dict[str, Any]:
        rated = {"mva": self.nameplate.get("rated_power_mva"), "a": self.nameplate.get("rated_current_a")}
        return {unit: per_unit * size for unit, size in rated.items() if size}

    def sizes(self, per_unit: float) -> str:
        return ", ".join(f"{number(size)} {unit.upper()}" for unit, size in self.absolute(per_unit).items())

    def load(self, per_unit: Any) -> str:
        sizes = self.sizes(float(per_unit))
        return (
            f"{rounded_down(per_unit)} per unit"
            + f" ({sizes})" * bool(sizes)
            + f" in {self.load_of}" * bool(self.load_of)
        )

    def limit(self, case: xr.Dataset) -> str:
        if (name := LIMIT_NAMES[int(case["limited_by"])]) == "none":
            return "the end of the model's range"
        value = self.limits[LIMITS[name][0]]
        text = _PHRASES[name].format(value) if value or name != "bubbling_margin" else "the bubbling limit"
        return f"{text} in {where}" if (where := place(case)) else text


def place(case: xr.Dataset) -> str:
    """Where the limit binds, such as "layer 9 of winding LV". The top oil belongs to the whole unit."""
    layer, winding = int(case["limiting_layer"]), winding_of(case)
    if not layer:
        return f"winding {winding}" * bool(winding)
    return "" if LIMIT_NAMES[int(case["limited_by"])] == "top_oil" else layer_text(winding, layer)


def winding_of(case: xr.Dataset) -> str:
    return str(case["limiting_winding"].item()) if "limiting_winding" in case else ""


def rounded_down(per_unit: Any) -> str:
    """Rounded down, so that the printed load keeps the limits too."""
    return f"{np.floor(float(per_unit) * 1000 + 1e-6) / 1000:.3f}"


def rounded_up(per_unit: Any) -> str:
    return f"{np.ceil(float(per_unit) * 1000 - 1e-6) / 1000:.3f}"


def _binding(case: xr.Dataset) -> str:
    name = LIMIT_NAMES[int(case["limited_by"])]
    return ", ".join(filter(None, [LIMITS[name][2] if name in LIMITS else "none", place(case)]))


def by_ambient(result: xr.Dataset, words: Words, facts: dict[str, Any]) -> tuple[str, list[str], list[Table]]:
    cases, rows = [result.isel(ambient=index) for index in range(result.sizes["ambient"])], []
    for case in cases:
        load = float(case["rating"])
        dry = [rounded_down(case["rating_without_moisture"])] if "rating_without_moisture" in case else []
        rows.append(
            [
                f"{float(case['ambient']):g}",
                rounded_down(load),
                *map(number, words.absolute(load).values()),
                *dry,
                _binding(case),
            ]
        )
    dry = ["With dry paper"] if "rating_without_moisture" in result else []
    columns = ["Ambient °C", "Per unit", *map(str.upper, words.absolute(1)), *dry, "Limited by"]
    ends = [
        f"{words.load(case['rating'])} at {float(case['ambient']):g} °C" for case in (cases[0], cases[-1])
    ]
    verdict = f"The unit can continuously carry {' and '.join(dict.fromkeys(ends))}."
    verdict += f" At {float(cases[-1]['ambient']):g} °C it then reaches {words.limit(cases[-1])}."
    return verdict, [], [Table("Continuous rating", columns, rows, None, (len(columns) - 1,))]


def curves(result: xr.Dataset, words: Words, facts: dict[str, Any]) -> tuple[str, list[str], list[Table]]:
    durations, at = result["overload_duration"].values, f"At {float(result['ambient']):.3g} °C"
    columns, preloads = ["Preload", *(f"{hours:g} h" for hours in durations)], result["preload"].values

    def chart(name: str, title: str) -> Table:
        rows = []
        for preload in preloads:
            cases = (result.sel(preload=preload, overload_duration=hours) for hours in durations)
            cells = [
                "–"
                if case[name] < preload - 2e-4
                else rounded_down(case[name]) + (f" {_letter(case)}" if name == "rating" else "")
                for case in cases
            ]
            rows.append([f"{preload:g}", *cells])
        return Table(title, columns, rows, None, tuple(range(len(columns))))

    tables = [chart("rating", "Overload in per unit, and what limits it")]
    if "rating_without_moisture" in result:
        tables.append(chart("rating_without_moisture", "The same with dry paper and no bubbling limit"))
    first = result.isel(preload=0)
    ends = [
        f"{words.load(case['rating'])} for {float(case['overload_duration']):g} h a day"
        for case in (first.isel(overload_duration=0), first.isel(overload_duration=-1))
    ]
    verdict = f"{at}, on a preload of {preloads[0]:g} per unit, the unit can carry {' and '.join(dict.fromkeys(ends))}."
    if first["over_limit"].all():
        verdict = f"{at} every preload already breaks a limit, so there is no room for an overload."
    key = (
        "The limits are C for current, H hot spot, T top oil, A aging and B bubbling, each with its layer"
        f"{' and winding' * ('limiting_winding' in result)}. A dash marks a preload that is over a limit already."
    )
    return verdict, [key], tables


def _letter(case: xr.Dataset) -> str:
    return (
        f"{'CHTAB?'[int(case['limited_by'])]}{int(case['limiting_layer']) or ''} {winding_of(case)}".strip()
    )


def dynamic(result: xr.Dataset, words: Words, facts: dict[str, Any]) -> tuple[str, list[str], list[Table]]:
    """The facts that every kind has are those of the hour with the least rating."""
    rating, times = result["rating"].values, result["time"].values
    worst = result.isel(time=rating.argmin())
    facts |= {
        key: value[rating.argmin()] for key, value in facts.items() if np.shape(value)[:1] == rating.shape
    }
    short = int((result["load"] > result["rating"] + 1e-3).sum())
    facts |= {"median_load_pu": np.median(rating), "hours": rating.size, "hours_over_rating": short}
    moment = when(times[rating.argmin()], times[0], stored(result, "rating")["dated"])
    verdict = (
        f"The rating for the next {float(result['overload_duration']):g} h is never below {words.load(rating.min())}, "
        f"and half the time it is at least {words.load(np.median(rating))}. "
        f"It is lowest {moment}, when that load reaches {words.limit(worst)}."
    )
    if worst["over_limit"]:
        verdict = (
            f"In {counted(int(result['over_limit'].sum()), 'hour')} the unit was past a limit already and could take no load, "
            f"first {moment} ({words.limit(worst)}). Half the time it could have carried {words.load(np.median(rating))} "
            f"for the next {float(result['overload_duration']):g} h."
        )
    shares = np.bincount(result["limited_by"].values, minlength=len(LIMIT_NAMES)) / rating.size
    binding = [
        f"{label} in {percent(share)}"
        for (_, _, label, _), share in zip(LIMITS.values(), shares, strict=False)
        if share
    ]
    paragraphs = [
        f"The recorded load was above its rating in {short:,} of {counted(rating.size, 'hour')}.",
        f"What limits the rating, by share of the hours: {', '.join(binding) or 'none'}.",
    ]
    names, rows = [name for name in ("rating", "rating_without_moisture") if name in result], []
    for share in (100, 99, 90, 50, 10):
        wet, *dry = (float(np.percentile(result[name], 100 - share)) for name in names)
        rows.append(
            [
                f"{share} %",
                rounded_down(wet),
                *map(number, words.absolute(wet).values()),
                *map(rounded_down, dry),
            ]
        )
    columns = [
        "Share of the time",
        "Per unit",
        *map(str.upper, words.absolute(1)),
        *["With dry paper"] * (len(names) - 1),
    ]
    return verdict, paragraphs, [Table("Rating available", columns, rows)]


def summarize(result: xr.Dataset) -> Summary:
    scenario = stored_scenario(result)
    words, settings = Words.of(result), scenario["rating"]
    loads = result["load" if settings["kind"] == "duration" else "rating"].values
    facts: dict[str, Any] = {
        "kind": settings["kind"],
        "load_pu": loads,
        **{f"load_{unit}": size for unit, size in words.absolute(loads).items()},
        "limited_by": np.array(LIMIT_NAMES)[result["limited_by"].values],
        "layer": np.where(
            result["limiting_layer"].values > 0, result["limiting_layer"].values, np.array(None)
        ),
        "over_limit": result["over_limit"].values > 0,
        "limits": words.limits,
    }
    for variable, fact in (
        ("rating_without_moisture", "load_without_moisture_pu"),
        ("allowed_duration", "duration_h"),
        ("allowed_duration_without_moisture", "duration_without_moisture_h"),
        ("overload_duration", "duration_h"),
        ("preload", "preload_pu"),
        ("ambient", "ambient_c"),
        ("load_multiple", "load_multiple"),
    ):
        if variable in result.variables:
            facts[fact] = result[variable].values
    if "limiting_winding" in result:
        facts["winding"] = np.where(
            result["limiting_winding"] == "", np.array(None), result["limiting_winding"]
        )
    if words.load_of:
        facts["load_of"] = words.load_of
    for band, fact in (("band", "bands_pu"), ("duration_band", "bands_h")):
        if f"{band}_start" in result:
            facts[fact] = np.stack([result[f"{band}_start"], result[f"{band}_end"]], axis=-1)
    describe = {"dynamic": dynamic, "curves": curves}.get(
        settings["kind"], by_ambient if loads.ndim else _single
    )
    verdict, paragraphs, tables = describe(result, words, facts)
    listed = [
        f"{name} {words.limits[key]:g} {unit}".strip()
        for key, _, name, unit in LIMITS.values()
        if key in words.limits
    ]
    changed = ", with your changes" * any(key in settings for key, *_ in LIMITS.values())
    paragraphs.append(
        f"Limits for {settings['limits'].replace('_', ' ')} loading{changed}: {', '.join(listed) or 'none'}."
    )
    paragraphs += [*_faster_aging(scenario["aging"], facts), _scope(scenario)]
    return Summary(verdict + if_moisture_assumed(result), paragraphs, tables, facts)


def _faster_aging(aging: dict[str, Any], facts: dict[str, Any]) -> list[str]:
    """Such a unit reaches a rate of 1 far below its nameplate rating, which would otherwise look like a fault."""
    factor = aging.get("rate_factor", 1)
    causes = ["air in the oil"] * aging.get("air", False) + [f"a rate factor of {factor:.3g}"] * (factor > 1)
    if not causes or not np.any(facts["limited_by"] == "aging_rate"):
        return []
    return [
        f"The aging rate counts {' and '.join(causes)}, with dry paper too, so it reaches its limit at a cooler hot "
        "spot than in the guides' loading tables. For what heat and bubbling alone allow, set "
        "rating.max_aging_rate = inf."
    ]


def _scope(scenario: dict[str, Any]) -> str:
    aging, moisture = scenario["aging"], scenario.get("moisture", {})
    law = f"aging law {aging['law']}" if isinstance(aging["law"], str) else "your own aging law"
    text = f"Thermal model {scenario['thermal']['model']}, {law}{' with air' * aging.get('air', False)}"
    held_in = "paper and pressboard" if moisture.get("model") == "structures" else "paper"
    if "initial_oil_ppm" in moisture:
        return (
            f"{text}, and water from an oil sample of {moisture['initial_oil_ppm']:g} ppm at "
            f"{moisture['sample_temperature_c']:g} °C."
        )
    return (
        f"{text}, and {setting(moisture['initial_paper_pct'])} % water in the {held_in}."
        if moisture
        else f"{text}."
    )


def _single(result: xr.Dataset, words: Words, facts: dict[str, Any]) -> tuple[str, list[str], list[Table]]:
    kind, load, limit = facts["kind"], words.load(facts["load_pu"]), words.limit(result)
    at = f"At {float(facts['ambient_c']):.3g} °C" if "ambient_c" in facts else ""
    preload = f"a preload of {float(facts.get('preload_pu', 0)):g} per unit"
    if facts["over_limit"]:
        cause = (
            f"{at}, {preload} already breaks"
            if "preload_pu" in facts
            else "Even with no load, the unit breaks"
        )
        room = "an overload" if "preload_pu" in facts else "any load"
        verdict = f"{cause} {limit}, so there is no room for {room}."
        if kind == "overload" and facts["load_pu"] > 0:
            verdict += f" The load would have to drop to {load} for those {float(facts['duration_h']):g} h."
    elif kind == "duration":
        hours = float(facts["duration_h"])
        ending = f" It then reaches {limit}." if hours < np.inf else ""
        verdict = f"{at}, from {preload}, the unit can carry {load} {_lasting(hours)}.{ending}"
        if hours == 0:
            verdict = f"{at}, from {preload}, the unit cannot carry {load} at all: that breaks {limit}."
    elif kind == "cycle":
        multiple = float(facts["load_multiple"])
        facts["smallest_rating_pu"] = 1 / multiple
        facts |= {f"smallest_rating_{unit}": size for unit, size in words.absolute(1 / multiple).items()}
        smallest = (
            not words.load_of and words.sizes(1 / multiple)
        ) or f"{percent(1 / multiple)} of this one's"
        verdict = (
            f"The unit can carry {rounded_down(multiple)} times this load profile, with a peak of {load}. "
            f"It then reaches {limit}. "
            f"The smallest rating that would serve the profile, with the same rises, is {smallest}."
        )
    else:
        how = (
            "continuously"
            if kind == "continuous"
            else f"for {float(facts['duration_h']):g} h each day, from {preload}"
        )
        verdict = f"{at} the unit can carry {load} {how}. It then reaches {limit}."
    return verdict, _moisture(words, facts), [_reached(result, words, facts)]


def _lasting(hours: float) -> str:
    return f"for {span_text(hours)}" if hours < np.inf else "for more than 30 days"


def _moisture(words: Words, facts: dict[str, Any]) -> list[str]:
    opening = "With dry paper and no bubbling limit, as the guides assume,"
    if "duration_without_moisture_h" in facts:
        hours = float(facts["duration_without_moisture_h"])
        outcome = f"could carry that load {_lasting(hours)}" if hours else "could not carry that load at all"
        return [f"{opening} it {outcome}."]
    if "load_without_moisture_pu" not in facts:
        return []
    wet, dry = float(facts["load_pu"]), float(facts["load_without_moisture_pu"])
    if wet == dry == 0:
        return [f"{opening} there would be no room either."]
    if abs(wet - dry) < 5e-4:
        return [f"{opening} the rating is the same."]
    if facts["over_limit"]:
        return [f"{opening} the rating would be {words.load(dry)}."]
    effect = (
        f"Water in the paper lowers the rating by {percent(1 - wet / dry)}."
        if dry > wet
        else "The hottest paper in this unit is drier than that."
    )
    return [f"{opening} the rating would be {words.load(dry)}. {effect}"]


def _reached(result: xr.Dataset, words: Words, facts: dict[str, Any]) -> Table:
    rows, marked = list[list[str]](), None
    for name, (key, variable, label, unit) in LIMITS.items():
        if name == "load" or variable in result:
            value = float(facts["load_pu"] if name == "load" else result[variable])
            marked = len(rows) if name == facts["limited_by"] else marked
            shown = (
                f"{value:.1f}"
                if unit in ("°C", "K")
                else rounded_down(value)
                if name == "load"
                else number(value)
            )
            rows.append(
                [
                    label.capitalize() + f", {unit}" * bool(unit),
                    shown,
                    f"{words.limits[key]:g}" if key in words.limits else "none",
                ]
            )
    loss = float(result["rated_loss_of_life"])
    rows.append(["Life used, h", number(loss), ""])
    return Table(
        f"Against the limits, over {span_text(loss / max(float(result['rated_aging_rate']), 1e-300))}",
        ["", "Reached", "Limit"],
        rows,
        marked,
    )
