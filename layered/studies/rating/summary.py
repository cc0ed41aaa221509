"""The summary of a rating: the load, the limit and layer that bind, and the rating with dry paper.

Under a thermostat it leads with two figures: the rating with all the cooling forced on, and the load up to which every
load is safe. The highest load that keeps the limits is then only among the facts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs.outlook import if_moisture_assumed
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import layer_text, listed, number, percent, sentence, setting, when
from layered.studies.rating.variables import ALL_COOLING, LIMIT_NAMES, SAFE, twin_view

LIMITS = {  # the key in [rating], the result's variable, the words and the unit
    "load": ("max_load_pu", "rating", "current", "per unit"),
    "hot_spot": ("max_hot_spot_c", "rated_hot_spot", "hot spot", "°C"),
    "top_oil": ("max_top_oil_c", "rated_top_oil", "top oil", "°C"),
    "aging_rate": ("max_aging_rate", "rated_aging_rate", "mean aging rate", ""),
    "bubbling_margin": ("min_bubbling_margin_k", "rated_bubbling_margin", "margin to bubbling", "K"),
}
_LIMIT_PHRASES = {
    "load": "the current limit of {:g} per unit",
    "hot_spot": "the hot-spot limit of {:g} °C",
    "top_oil": "the top-oil limit of {:g} °C",
    "aging_rate": "the aging limit (a mean rate of {:g})",
    "bubbling_margin": "the bubbling limit (a margin of {:g} K)",
}
_FACTS = {  # by the result's variable
    "rating_without_moisture": "load_without_moisture_pu",
    "allowed_duration": "duration_h",
    "allowed_duration_without_moisture": "duration_without_moisture_h",
    "overload_duration": "duration_h",
    "preload": "preload_pu",
    "ambient": "ambient_c",
    "load_multiple": "load_multiple",
    "thermal_model": "thermal_model",
    "bubbling_moisture": "bubbling_water_pct",
    f"{SAFE}rating": "safe_up_to_pu",
    f"{SAFE}allowed_duration": "safe_up_to_h",
    f"{ALL_COOLING}rating": "with_all_cooling_pu",
    f"{ALL_COOLING}allowed_duration": "with_all_cooling_h",
}


@dataclass(frozen=True)
class RatingView:
    """This holds the figures that a rating's summary and figure show, and words their loads and limits."""

    rated: xr.Dataset
    """This is the result; under a thermostat, with the safe load in the place of the rating."""
    all_cooling: xr.Dataset | None
    """Under a thermostat, this is the result with the rating for all the cooling forced on."""
    kind: str
    nameplate: dict[str, Any]
    limits: dict[str, float]
    load_of: str | None
    """Where the windings have their own loads, this says whose the rating is."""

    @classmethod
    def of(cls, result: xr.Dataset) -> "RatingView":
        own, scenario = stored(result, "rating"), stored_scenario(result)
        has_thermostat = f"{SAFE}limited_by" in result
        return cls(
            twin_view(SAFE, result) if has_thermostat else result,
            twin_view(ALL_COOLING, result) if has_thermostat else None,
            scenario["rating"]["kind"],
            own.get("nameplate", scenario["transformer"]),
            own["limits"],
            own.get("load_of"),
        )

    def figures(self, alone: str) -> dict[str, xr.Dataset]:
        """Give the one or two sets of figures by their headings, with this heading for a set that stands alone."""
        if self.all_cooling is None:
            return {alone: self.rated}
        return {"All cooling on": self.all_cooling, "Safe on thermostat": self.rated}

    def absolute(self, per_unit: Any) -> dict[str, Any]:
        """Give a load in MVA and in A, as far as the nameplate allows."""
        rated = {"mva": self.nameplate.get("rated_power_mva"), "a": self.nameplate.get("rated_current_a")}
        return {unit: per_unit * size for unit, size in rated.items() if size}

    def sizes(self, per_unit: float) -> str:
        return ", ".join(f"{number(size)} {unit.upper()}" for unit, size in self.absolute(per_unit).items())

    def load(self, per_unit: Any) -> str:
        text = f"{rounded_down(per_unit)} per unit"
        if sizes := self.sizes(float(per_unit)):
            text += f" ({sizes})"
        return f"{text} in {self.load_of}" if self.load_of else text

    def limit(self, case: xr.Dataset) -> str:
        if (name := limit_name(case)) == "none":
            return "the end of the model's range"
        value, text = self.limits[LIMITS[name][0]], "the bubbling limit"
        if value or name != "bubbling_margin":
            text = _LIMIT_PHRASES[name].format(value)
        return f"{text} in {where}" if (where := limiting_place(case)) else text


def limit_name(case: xr.Dataset) -> str:
    return LIMIT_NAMES[int(case["limited_by"])]


def limiting_place(case: xr.Dataset) -> str:
    """Say where the limit binds, such as "layer 9 of winding LV". The top oil belongs to the whole unit."""
    layer, winding = int(case["limiting_layer"]), _limiting_winding(case)
    if not layer:
        return f"winding {winding}" if winding else ""
    return "" if limit_name(case) == "top_oil" else layer_text(winding, layer)


def _limiting_winding(case: xr.Dataset) -> str:
    return str(case["limiting_winding"].item()) if "limiting_winding" in case else ""


def rounded_down(per_unit: Any) -> str:
    """Round a load down, so that the printed load keeps the limits too."""
    return f"{np.floor(float(per_unit) * 1000 + 1e-6) / 1000:.3f}"


def rounded_up(per_unit: Any) -> str:
    return f"{np.ceil(float(per_unit) * 1000 - 1e-6) / 1000:.3f}"


def summarize(result: xr.Dataset) -> Summary:
    scenario, view = stored_scenario(result), RatingView.of(result)
    facts = _facts(result, view, scenario["thermal"]["model"])
    if view.kind == "dynamic":
        answer, (paragraphs, tables) = _dynamic_verdict, _dynamic_details(view, facts)
    elif view.kind == "curves":
        answer, (paragraphs, tables) = _curves_verdict, _curves_details(view)
    elif result["limited_by"].ndim:
        answer, paragraphs, tables = _ambients_verdict, [], [_ambients_table(view)]
    else:
        answer, paragraphs, tables = _single_verdict, _single_paragraphs(view), [_limits_table(view)]
    if view.all_cooling is None:
        verdict = answer(view, view.rated)
    else:
        forced = answer(view, view.all_cooling)
        verdict = (
            f"With all the cooling forced on, {forced[0].lower()}{forced[1:]} {_thermostat_verdict(view)}"
        )
    paragraphs += [_limits_text(view, scenario["rating"]), *_faster_aging(view, scenario["aging"])]
    paragraphs.append(_models_text(result, scenario))
    return Summary(verdict + _stricter_model(view) + if_moisture_assumed(result), paragraphs, tables, facts)


def _facts(result: xr.Dataset, view: RatingView, model: str) -> dict[str, Any]:
    loads, layers = result["load" if view.kind == "duration" else "rating"].values, result["limiting_layer"]
    facts: dict[str, Any] = {
        "kind": view.kind,
        "load_pu": loads,
        **{f"load_{unit}": size for unit, size in view.absolute(loads).items()},
        "limited_by": np.array(LIMIT_NAMES)[result["limited_by"].values],
        "layer": np.where(layers > 0, layers, np.array(None)),
        "over_limit": result["over_limit"].values > 0,
        "limits": view.limits,
        "thermal_model": model,
    }
    facts |= {fact: result[name].values for name, fact in _FACTS.items() if name in result.variables}
    if "limiting_winding" in result:
        windings = result["limiting_winding"]
        facts["winding"] = np.where(windings == "", np.array(None), windings)
    if view.load_of:
        facts["load_of"] = view.load_of
    for band, fact in (("band", "bands_pu"), ("duration_band", "bands_h")):
        if f"{band}_start" in result:
            facts[fact] = np.stack([result[f"{band}_start"], result[f"{band}_end"]], axis=-1)
    if view.kind == "cycle" and not facts["over_limit"]:
        facts["smallest_rating_pu"] = smallest = 1 / float(result["load_multiple"])
        facts |= {f"smallest_rating_{unit}": size for unit, size in view.absolute(smallest).items()}
    if view.kind == "dynamic":  # each of the two figures is its own least, and the rest are the worst hour's
        facts |= {key: facts[key].min() for key in facts.keys() & {"safe_up_to_pu", "with_all_cooling_pu"}}
        facts |= {
            key: each[loads.argmin()] for key, each in facts.items() if np.shape(each)[:1] == loads.shape
        }
        over = int((result["load"] > result["rating"] + 1e-3).sum())
        facts |= {"median_load_pu": np.median(loads), "hours": loads.size, "hours_over_rating": over}
    return facts


def _single_verdict(view: RatingView, case: xr.Dataset) -> str:
    load, limit = view.load(case["load" if view.kind == "duration" else "rating"]), view.limit(case)
    if view.kind == "cycle" and not case["over_limit"]:
        multiple = rounded_down(case["load_multiple"])
        return f"The unit can carry {multiple} times this load profile, with a peak of {load}. It then reaches {limit}."
    if "preload" not in case.coords:
        if case["over_limit"]:
            return f"Even with no load, the unit breaks {limit}, so there is no room for any load."
        return f"{_at(case)} the unit can carry {load} continuously. It then reaches {limit}."
    at, preload = _at(case), f"a preload of {float(case['preload']):g} per unit"
    if case["over_limit"]:
        verdict = f"{at}, {preload} already breaks {limit}, so there is no room for an overload."
        if view.kind == "overload" and case["rating"] > 0:
            verdict += f" The load would have to drop to {load} for those {_overload_hours(case)}."
        return verdict
    if view.kind == "overload":
        how = f"for {_overload_hours(case)} each day, from {preload}"
        return f"{at} the unit can carry {load} {how}. It then reaches {limit}."
    if not (hours := float(case["allowed_duration"])):
        return f"{at}, from {preload}, the unit cannot carry {load} at all: that breaks {limit}."
    verdict = f"{at}, from {preload}, the unit can carry {load} {_lasting(hours)}."
    return f"{verdict} It then reaches {limit}." if hours < np.inf else verdict


def _ambients_verdict(view: RatingView, rated: xr.Dataset) -> str:
    warmest = rated.isel(ambient=-1)
    return (
        f"The unit can continuously carry {_end_loads(view, rated)}. "
        f"{_at(warmest)} it then reaches {view.limit(warmest)}."
    )


def _curves_verdict(view: RatingView, rated: xr.Dataset) -> str:
    if rated["over_limit"].isel(preload=0).all():
        return f"{_at(rated)} every preload already breaks a limit, so there is no room for an overload."
    preload = f"on a preload of {float(rated['preload'][0]):g} per unit"
    return f"{_at(rated)}, {preload}, the unit can carry {_end_loads(view, rated)}."


def _dynamic_verdict(view: RatingView, rated: xr.Dataset) -> str:
    rating, times, ahead = rated["rating"].values, rated["time"].values, _overload_hours(rated)
    worst, median = rated.isel(time=rating.argmin()), view.load(np.median(rating))
    moment = when(times[rating.argmin()], times[0], stored(rated, "rating")["dated"])
    if worst["over_limit"]:
        return (
            f"In {counted(int(rated['over_limit'].sum()), 'hour')} the unit was past a limit already and could take no load, "
            f"first {moment} ({view.limit(worst)}). Half the time it could have carried {median} for the next {ahead}."
        )
    return (
        f"The rating for the next {ahead} is never below {view.load(rating.min())}, and half the time it is at least "
        f"{median}. It is lowest {moment}, when that load reaches {view.limit(worst)}."
    )


def _thermostat_verdict(view: RatingView) -> str:
    """Word the second of the two figures, after the verdict with all the cooling on has given the conditions."""
    rated = view.rated
    if view.kind == "dynamic":
        rated = rated.isel(time=rated["rating"].values.argmin())
    if (rated["over_limit"].isel(preload=0) if view.kind == "curves" else rated["over_limit"]).all():
        return "Under the thermostat a limit is broken before any load is added."
    if view.kind == "duration":
        if not (hours := float(rated["allowed_duration"])):
            return "Under the thermostat that load is not safe at all."
        return f"Under the thermostat it is safe {_lasting(hours)}."
    loads = _end_loads(view, rated) if rated["rating"].ndim else view.load(rated["rating"])
    always = " in every hour" if view.kind == "dynamic" else ""
    return f"Under the thermostat, every {'peak' if view.kind == 'cycle' else 'load'} is safe{always} up to {loads}."


def _stricter_model(view: RatingView) -> str:
    """Word which thermal model sets the figures, where the scenario names none."""
    if "thermal_model" not in view.rated:
        return ""
    models = np.unique([rated["thermal_model"].values for rated in view.figures("").values()])
    which = f"{models[0]} is the stricter here" if models.size == 1 else "each is the stricter in places"
    return f" No thermal model is named, so the limits are kept under both cascade and iec; {which}."


def _at(case: xr.Dataset) -> str:
    return f"At {float(case['ambient']):.3g} °C"


def _overload_hours(case: xr.Dataset) -> str:
    return f"{float(case['overload_duration']):g} h"


def _lasting(hours: float) -> str:
    return f"for {span_text(hours)}" if hours < np.inf else "for more than 30 days"


def _end_loads(view: RatingView, rated: xr.Dataset) -> str:
    """Word the ratings at the first and the last ambient, or for a chart's shortest and longest overload."""
    if view.kind == "curves":
        cases = [rated.isel(preload=0, overload_duration=end) for end in (0, -1)]
        ends = [f"{view.load(case['rating'])} for {_overload_hours(case)} a day" for case in cases]
    else:
        cases = [rated.isel(ambient=end) for end in (0, -1)]
        ends = [f"{view.load(case['rating'])} at {float(case['ambient']):g} °C" for case in cases]
    return " and ".join(dict.fromkeys(ends))


def _single_paragraphs(view: RatingView) -> list[str]:
    case, paragraphs = view.rated, []
    if view.kind == "cycle" and not case["over_limit"]:
        smallest = 1 / float(case["load_multiple"])
        size = (not view.load_of and view.sizes(smallest)) or f"{percent(smallest)} of this one's"
        paragraphs.append(
            f"The smallest rating that would serve the profile, with the same rises, is {size}."
        )
    if "rated_top_oil" in case:
        paragraphs.append(f"With dry paper and no bubbling limit, {_with_dry_paper(view, case)}")
    return paragraphs


def _with_dry_paper(view: RatingView, case: xr.Dataset) -> str:
    if view.kind == "duration":
        hours = float(case["allowed_duration_without_moisture"])
        return (
            f"it could carry that load {_lasting(hours)}."
            if hours
            else "it could not carry that load at all."
        )
    wet, dry = float(case["rating"]), float(case["rating_without_moisture"])
    figure = "the rating" if view.all_cooling is None else "the safe load"
    if wet == dry == 0:
        return "there would be no room either."
    if abs(wet - dry) < 5e-4:
        return f"{figure} is the same."
    text = f"{figure} would be {view.load(dry)}."
    if case["over_limit"]:
        return text
    if dry > wet:
        return f"{text} Water in the paper lowers {figure} by {percent(1 - wet / dry)}."
    return f"{text} The hottest paper in this unit is drier than that."


def _limits_table(view: RatingView) -> Table:
    def cell(case: xr.Dataset, name: str) -> str:
        _, variable, _, unit = LIMITS[name]
        if name == "load":
            return rounded_down(case["load" if view.kind == "duration" else "rating"])
        return f"{float(case[variable]):.1f}" if unit else number(float(case[variable]))

    rated, figures, rows = view.rated, view.figures("Reached"), []
    names = [name for name, (_, variable, _, _) in LIMITS.items() if name == "load" or variable in rated]
    for name in names:
        key, _, label, unit = LIMITS[name]
        rows.append(
            [
                f"{label.capitalize()}, {unit}" if unit else label.capitalize(),
                *(cell(case, name) for case in figures.values()),
                f"{view.limits[key]:g}" if key in view.limits else "none",
            ]
        )
    rows.append(
        ["Life used, h", *(number(float(case["rated_loss_of_life"])) for case in figures.values()), ""]
    )
    hours = float(rated["rated_loss_of_life"]) / max(float(rated["rated_aging_rate"]), 1e-300)
    marked = names.index(limit_name(rated)) if limit_name(rated) in names else None
    return Table(f"Against the limits, over {span_text(hours)}", ["", *figures, "Limit"], rows, marked)


def _load_columns(view: RatingView, values_of: Any) -> list[tuple[str, list[str]]]:
    """Give the headings and cells of a table's loads. `values_of` picks the rows from a variable's values."""
    columns = []
    for heading, rated in view.figures("Per unit").items():
        loads = values_of(rated["rating"].values)
        columns.append((heading, list(map(rounded_down, loads))))
        columns += [(unit.upper(), list(map(number, sizes))) for unit, sizes in view.absolute(loads).items()]
    if "rating_without_moisture" in view.rated:
        loads = values_of(view.rated["rating_without_moisture"].values)
        columns.append(("With dry paper", list(map(rounded_down, loads))))
    return columns


def _from_columns(title: str, columns: list[tuple[str, list[str]]], text_column: int) -> Table:
    headings, cells = zip(*columns, strict=True)
    return Table(title, list(headings), list(map(list, zip(*cells, strict=True))), None, (text_column,))


def _ambients_table(view: RatingView) -> Table:
    def binding(case: xr.Dataset) -> str:
        words = LIMITS[name][2] if (name := limit_name(case)) in LIMITS else "none"
        model = str(case["thermal_model"].item()) if "thermal_model" in case else ""
        return ", ".join(filter(None, [words, limiting_place(case), model]))

    cases = [view.rated.isel(ambient=index) for index in range(view.rated.sizes["ambient"])]
    columns = [
        ("Ambient °C", [f"{float(case['ambient']):g}" for case in cases]),
        *_load_columns(view, np.asarray),
        ("Limited by", list(map(binding, cases))),
    ]
    title = "Continuous rating" if view.all_cooling is None else "Continuous rating, in per unit"
    return _from_columns(title, columns, len(columns) - 1)


def _curves_details(view: RatingView) -> tuple[list[str], list[Table]]:
    def cell(case: xr.Dataset, name: str) -> str:
        if case[name] < case["preload"] - 2e-4:
            return "–"
        if name != "rating":
            return rounded_down(case[name])
        limit = f"{'CHTAB?'[int(case['limited_by'])]}{int(case['limiting_layer']) or ''}"
        return f"{rounded_down(case[name])} {limit} {_limiting_winding(case)}".strip()

    def chart(title: str, rated: xr.Dataset, name: str) -> Table:
        durations = rated["overload_duration"].values
        rows = [
            [
                f"{preload:g}",
                *(cell(rated.sel(preload=preload, overload_duration=h), name) for h in durations),
            ]
            for preload in rated["preload"].values
        ]
        columns = ["Preload", *(f"{hours:g} h" for hours in durations)]
        return Table(title, columns, rows, None, tuple(range(len(columns))))

    tables = [
        chart(f"{heading}, in per unit, and what limits it", rated, "rating")
        for heading, rated in view.figures("Overload").items()
    ]
    if "rating_without_moisture" in view.rated:
        tables.append(
            chart("The same with dry paper and no bubbling limit", view.rated, "rating_without_moisture")
        )
    place = "layer and winding" if "limiting_winding" in view.rated else "layer"
    key = (
        f"The limits are C for current, H hot spot, T top oil, A aging and B bubbling, each with its {place}. "
        "A dash marks a preload that is over a limit already."
    )
    return [key], tables


def _dynamic_details(view: RatingView, facts: dict[str, Any]) -> tuple[list[str], list[Table]]:
    shares = np.bincount(view.rated["limited_by"].values, minlength=len(LIMIT_NAMES)) / facts["hours"]
    binding = [
        f"{label} in {percent(share)}"
        for (_, _, label, _), share in zip(LIMITS.values(), shares, strict=False)
        if share
    ]
    paragraphs = [
        f"The recorded load was above its rating in {facts['hours_over_rating']:,} of {counted(facts['hours'], 'hour')}.",
        f"What limits the rating, by share of the hours: {', '.join(binding) or 'none'}.",
    ]
    available_pct = np.array([100, 99, 90, 50, 10])
    columns = [
        ("Share of the time", [f"{share} %" for share in available_pct]),
        *_load_columns(view, lambda loads: np.percentile(loads, 100 - available_pct)),
    ]
    return paragraphs, [_from_columns("Rating available", columns, 0)]


def _limits_text(view: RatingView, settings: dict[str, Any]) -> str:
    limits = [
        f"{name} {view.limits[key]:g} {unit}".strip()
        for key, _, name, unit in LIMITS.values()
        if key in view.limits
    ]
    text = f"Limits for {settings['limits'].replace('_', ' ')} loading"
    if any(key in settings for key, *_ in LIMITS.values()):
        text += ", with your changes"
    return f"{text}: {', '.join(limits) or 'none'}."


def _faster_aging(view: RatingView, aging: dict[str, Any]) -> list[str]:
    """Explain why a unit that ages fast is rated far below its nameplate, which would otherwise look like a fault."""
    causes = []
    if aging.get("air"):
        causes.append("air in the oil")
    if (factor := aging.get("rate_factor", 1)) > 1:
        causes.append(f"a rate factor of {factor:.3g}")
    if not causes or not (view.rated["limited_by"] == LIMIT_NAMES.index("aging_rate")).any():
        return []
    return [
        f"The aging rate counts {listed(causes)}, with dry paper too, so it reaches its limit at a cooler hot "
        "spot than in the guides' loading tables. For what heat and bubbling alone allow, set "
        "rating.max_aging_rate = inf."
    ]


def _models_text(result: xr.Dataset, scenario: dict[str, Any]) -> str:
    aging, moisture = scenario["aging"], scenario.get("moisture", {})
    law = f"aging law {aging['law']}" if isinstance(aging["law"], str) else "your own aging law"
    parts = [f"{law} with air" if aging.get("air") else law]
    if "thermal_model" not in result:  # or else the verdict has named both
        parts.insert(0, f"thermal model {scenario['thermal']['model']}")
    if "initial_oil_ppm" in moisture:
        sample = f"{moisture['initial_oil_ppm']:g} ppm at {moisture['sample_temperature_c']:g} °C"
        parts.append(f"and water from an oil sample of {sample}")
    elif moisture:
        held_in = "paper and pressboard" if moisture.get("model") == "structures" else "paper"
        parts.append(f"and {setting(moisture['initial_paper_pct'])} % water in the {held_in}")
    text = sentence(", ".join(parts))
    if "bubbling_moisture" in result:
        wet = float(result["bubbling_moisture"])
        text += f" Bubbling is judged at {wet:.1f} % water, the 90 % end of what `layered life` finds."
    return text
