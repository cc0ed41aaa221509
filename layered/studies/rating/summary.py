"""The summary of a rating: the load, the limit and layer that bind, and the rating with dry paper.

Under a thermostat it leads with two figures: the rating with all the cooling forced on, and the load up to which every
load is safe. The highest load that keeps the limits is then only among the facts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from layered.common.arrays import Array
from layered.common.notes import counted
from layered.inputs.clock import span_text
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import (
    harmonics_text,
    layer_text,
    listed,
    number,
    percent,
    sentence,
    setting,
    when,
)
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
    "rating_without_harmonics": "load_without_harmonics_pu",
    "allowed_duration_without_harmonics": "duration_without_harmonics_h",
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
_CHART_KEY = "C current, H hot spot, T top oil, A aging or B bubbling, with its layer"
_SHORT_CHART_ROWS = 6
_COSTLY_WATER = 0.15  # of the rating with dry paper
_Column = tuple[str, list[str]]


@dataclass(frozen=True)
class RatingView:
    """The figures that a rating's summary and figure show, with their loads and limits in words."""

    result: xr.Dataset
    rated: xr.Dataset
    """Under a thermostat, the safe load stands in the place of the result's rating."""
    all_cooling: xr.Dataset | None
    """Under a thermostat, a second view has the rating with all the cooling forced on."""
    kind: str
    nameplate: dict[str, Any]
    limits: dict[str, float]
    load_of: str | None
    """Where the windings have their own loads, the rating is that of the winding named here."""

    @classmethod
    def of(cls, result: xr.Dataset) -> "RatingView":
        own, scenario = stored(result, "rating"), stored_scenario(result)
        has_thermostat = f"{SAFE}limited_by" in result
        return cls(
            result,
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

    def headline(self, rated: xr.Dataset) -> xr.Dataset:
        """Pick the case that the answer names: the worst hour, the warmest ambient, or the middle of a chart."""
        if self.kind == "dynamic":
            return rated.isel(time=rated["rating"].values.argmin())
        if self.kind == "curves":
            return rated.isel({name: (size - 1) // 2 for name, size in rated["rating"].sizes.items()})
        return rated.isel(ambient=-1, missing_dims="ignore")

    def answer(self) -> str:
        """Word the rating as one sentence, which under a thermostat has both figures."""
        case = self.headline(self.rated)
        conditions = [f"at {float(case['ambient']):.3g} °C"] if "ambient" in case.coords else []
        if "overload_duration" in case.coords:
            hours = f"{float(case['overload_duration']):g} h"
            worst_hour = f"in the record's worst hour, and for the next {hours}"
            conditions.append(worst_hour if self.kind == "dynamic" else f"for {hours} each day")
        if "preload" in case.coords:
            conditions.append(f"from a preload of {float(case['preload']):g} per unit")
        carry = "continuously carry" if self.kind == "continuous" else "carry"
        if self.kind == "duration":
            carry += f" {self.load(case['load'])}"
        amount = self._amount(case)
        if self.all_cooling is not None:
            if (cooled := self._amount(self.headline(self.all_cooling))) == amount:
                amount += ", with all the cooling forced on or under the thermostat"
            else:
                safe = amount if self.kind == "duration" or case["over_limit"] else f"anything up to {amount}"
                amount = f"{cooled} with all the cooling forced on, and {safe} under the thermostat"
        return sentence(", ".join([*conditions, f"the unit can {carry} {amount}"]))

    def _amount(self, case: xr.Dataset) -> str:
        if self.kind == "duration":
            return _lasting(float(case["allowed_duration"]))
        if case["over_limit"]:
            return "no overload" if "preload" in case.coords else "no load"
        if self.kind == "cycle":
            return f"{rounded_down(case['load_multiple'])} times this profile"
        return self.load(case["rating"])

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
        return f"{text} in {where}" if (where := _limiting_place(case)) else text


def limit_name(case: xr.Dataset) -> str:
    return LIMIT_NAMES[int(case["limited_by"])]


def _limiting_place(case: xr.Dataset) -> str:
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


def summarize(result: xr.Dataset) -> Summary:
    scenario, view = stored_scenario(result), RatingView.of(result)
    facts = _facts(result, view, scenario["thermal"]["model"])
    lines = _lines(view, facts)
    if moisture := scenario.get("moisture"):
        lines["Water"] = _water(result, moisture)
    table, paragraphs = None, _reasons(view, scenario["aging"])
    if view.kind == "dynamic":
        tables = [_availability_table(view)]
    elif view.kind == "curves":
        table, tables = _short_chart(view), _charts(view)
    elif result["limited_by"].ndim:
        table, tables = _ambients_tables(view)
    else:
        tables = [_limits_table(view)]
    return Summary(
        view.answer() + _stricter_model(view),
        paragraphs,
        tables,
        facts,
        lines=lines,
        findings=_findings(view),
        table=table,
        trust=_basis(result, scenario),
    )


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
    if harmonics := stored(result, "rating").get("harmonics"):
        facts["harmonics"] = harmonics
    if "rating_without_harmonics" in result:
        facts["derating_pct"] = 100 * _derating(result)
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
        hourly = [key for key, each in facts.items() if np.shape(each)[:1] == loads.shape]
        facts |= {key: facts[key][loads.argmin()] for key in hourly}
        over = int((result["load"] > result["rating"] + 1e-3).sum())
        facts |= {"median_load_pu": np.median(loads), "hours": loads.size, "hours_over_rating": over}
    return facts


def _stricter_model(view: RatingView) -> str:
    """Word which thermal model sets the answer, where the scenario names none."""
    if "thermal_model" not in view.rated:
        return ""
    models = {view.headline(rated)["thermal_model"].item() for rated in view.figures("").values()}
    which = f"{models.pop()} is the stricter here" if len(models) == 1 else "each sets one of these"
    return f" Of the thermal models cascade and iec, {which}."


def _lasting(hours: float) -> str:
    if not hours:
        return "for no time at all"
    return f"for {span_text(hours)}" if hours < np.inf else "for more than 30 days"


def _lines(view: RatingView, facts: dict[str, Any]) -> dict[str, str]:
    """Give the main figures of the case that the verdict names; under a thermostat, those of the safe load."""
    case, lines = view.headline(view.rated), {}
    if case.get("allowed_duration", 0) < np.inf and not case["over_limit"]:
        limit = view.limit(case)
        if view.all_cooling is not None and (cooled := view.limit(view.headline(view.all_cooling))) != limit:
            limit += f"; with all the cooling on, {cooled}"
        peaks = f"hot spot {float(case['rated_hot_spot']):.0f} °C"
        if "rated_top_oil" in case:
            peaks += f", top oil {float(case['rated_top_oil']):.0f} °C"
        lines["Limited by"] = limit
        if view.kind == "dynamic" or not view.rated["limited_by"].ndim:  # the others have a table
            lines["Peaks"] = peaks
    if view.kind == "cycle" and not case["over_limit"]:
        smallest = 1 / float(case["load_multiple"])
        size = (not view.load_of and view.sizes(smallest)) or f"{percent(smallest)} of this one's rating"
        lines["Peak load"] = view.load(case["rating"])
        lines["Smallest unit"] = f"{size} would serve the profile, with the same rises"
    if view.kind == "dynamic":
        start, dated = view.rated["time"].values[0], stored(case, "rating")["dated"]
        lines["Lowest"] = when(np.datetime64(case["time"].item(), "ns"), start, dated)
        lines["Half the time"] = f"at least {view.load(view.rated['rating'].median())}"
        hours = f"{facts['hours_over_rating']:,} of {counted(facts['hours'], 'hour')}"
        lines["Recorded load"] = f"above its rating in {hours}"
    if case.get("rating_without_moisture", 0) > 0:
        lines["With dry paper"] = view.load(case["rating_without_moisture"])
    elif case.get("allowed_duration_without_moisture", 0) > 0:
        lines["With dry paper"] = _lasting(float(case["allowed_duration_without_moisture"]))
    if "harmonics" in facts:
        lines["Harmonics"] = harmonics_text(facts["harmonics"], "rated_top_oil" in case)
    highest = view.headline(view.result)
    if highest.get("rating_without_harmonics", 0) > 0:
        without = view.load(highest["rating_without_harmonics"])
        lines["Derating"] = f"{percent(float(_derating(highest)))}, from {without} without harmonics"
    elif "allowed_duration_without_harmonics" in highest:
        lines["Without harmonics"] = _lasting(float(highest["allowed_duration_without_harmonics"]))
    return lines


def _derating(rated: xr.Dataset) -> Array:
    """Give the share of the rating that harmonics take."""
    without = rated["rating_without_harmonics"]
    return np.asarray((1 - rated["rating"] / without.where(without > 0)).clip(0).values)


def _water(result: xr.Dataset, moisture: dict[str, Any]) -> str:
    if "initial_oil_ppm" in moisture:
        return f"{moisture['initial_oil_ppm']:g} ppm in oil at {moisture['sample_temperature_c']:g} °C"
    if "bubbling_moisture" in result:
        median, wet = moisture["initial_paper_pct"], float(result["bubbling_moisture"])
        return f"{median:.1f} %; bubbling is judged at {wet:.1f} %, the 90 % end of its range"
    return f"{setting(moisture['initial_paper_pct'])} %"


def _findings(view: RatingView) -> list[Finding]:
    case = view.headline(view.rated)
    if case["over_limit"]:
        limit, action = view.limit(case), "Lower the load, or check the limits."
        if "preload" in case.coords:
            text = f"The preload already breaks {limit}."
            if case.get("rating", 0) > 0:
                action = f"Lower the load to {view.load(case['rating'])} for those hours."
        elif view.kind == "dynamic":
            text = f"In {counted(int(view.rated['over_limit'].sum()), 'hour')} the unit was past a limit, first {limit}."
        else:
            text, action = f"Even with no load, the unit breaks {limit}.", "Check the limits and the ambient."
        if view.all_cooling is not None and not view.headline(view.all_cooling)["over_limit"]:
            action = "Force the cooling on."
        return [Finding("over_limit", text, action)]
    wet, dry = float(case.get("rating", 0)), float(case.get("rating_without_moisture", 0))
    if view.all_cooling is not None:  # the safe load can fall far behind for want of fans alone
        wet = float(view.headline(view.all_cooling).get("rating", 0))
    if wet < (1 - _COSTLY_WATER) * dry:
        return [Finding("wet", f"Water costs {percent(1 - wet / dry)} of the rating.", "Consider drying.")]
    return []


def _basis(result: xr.Dataset, scenario: dict[str, Any]) -> str:
    settings, aging = scenario["rating"], scenario["aging"]
    limits = f"the guide's {settings['limits'].replace('_', ' ')} limits"
    parts = [f"{limits} with your changes" if any(key in settings for key, *_ in LIMITS.values()) else limits]
    if "thermal_model" not in result:  # or else the verdict has named both
        parts.append(f"thermal model {scenario['thermal']['model']}")
    law = f"aging law {aging['law']}" if isinstance(aging["law"], str) else "your own aging law"
    return f"This rests on {listed([*parts, f'{law} with air' if aging.get('air') else law])}."


def _limits_table(view: RatingView) -> Table:
    rated, figures = view.rated, view.figures("Reached")
    load, marked = "load" if view.kind == "duration" else "rating", None
    rows: list[list[str]] = []
    for name, (key, variable, label, unit) in LIMITS.items():
        if name == "load" or variable in rated:
            written: Any = rounded_down if name == "load" else "{:.1f}".format if unit else number
            cells = [written(float(case[load if name == "load" else variable])) for case in figures.values()]
            marked = len(rows) if name == limit_name(rated) else marked
            limit = f"{view.limits[key]:g}" if key in view.limits else "none"
            rows.append([f"{label.capitalize()}, {unit}".removesuffix(", "), *cells, limit])
    used = [number(float(case["rated_loss_of_life"])) for case in figures.values()]
    hours = float(rated["rated_loss_of_life"]) / max(float(rated["rated_aging_rate"]), 1e-300)
    rows.append(["Life used, h", *used, ""])
    return Table(f"Against the limits, over {span_text(hours)}", ["", *figures, "Limit"], rows, marked)


def _load_columns(view: RatingView, rows_of: Callable[[Array], Array], dry: bool) -> list[_Column]:
    """Give the columns of a table's loads. `rows_of` picks the rows from a variable's values."""
    columns = []
    for heading, rated in view.figures("Per unit").items():
        loads = rows_of(rated["rating"].values)
        columns.append((heading, list(map(rounded_down, loads))))
        columns += [(unit.upper(), list(map(number, sizes))) for unit, sizes in view.absolute(loads).items()]
    if dry and "rating_without_moisture" in view.rated:
        loads = rows_of(view.rated["rating_without_moisture"].values)
        columns.append(("With dry paper", list(map(rounded_down, loads))))
    return columns


def _ambients_tables(view: RatingView) -> tuple[Table, list[Table]]:
    """Tabulate the rating by ambient: in short, and in full with dry paper and what limits each."""

    def binding(case: xr.Dataset) -> str:
        words = LIMITS[name][2] if (name := limit_name(case)) in LIMITS else "none"
        model = str(case["thermal_model"].item()) if "thermal_model" in case else ""
        return ", ".join(filter(None, [words, _limiting_place(case), model]))

    ambients = view.rated["ambient"].values
    first = ("Ambient °C", [f"{each:g}" for each in ambients])
    short, full = ([first, *_load_columns(view, np.asarray, dry)] for dry in (False, True))
    full.append(("Limited by", [binding(view.rated.sel(ambient=each)) for each in ambients]))
    title = "Continuous rating" if view.all_cooling is None else "Continuous rating, in per unit"
    return Table.of(title, short, text_columns=()), [Table.of(title, full, text_columns=(len(full) - 1,))]


def _chart(title: str, rated: xr.Dataset, cell: Callable[[dict[str, float]], str], every: int = 1) -> Table:
    """Tabulate overloads by preload and duration. `cell` words the one at these coordinates."""
    preloads = rated["preload"].values[::every]
    columns = [("Preload", [f"{preload:g}" for preload in preloads])] + [
        (f"{hours:g} h", [cell({"preload": preload, "overload_duration": hours}) for preload in preloads])
        for hours in rated["overload_duration"].values
    ]
    return Table.of(title, columns, text_columns=tuple(range(len(columns))))


def _overload_cell(rating: xr.DataArray) -> str:
    return "–" if rating < rating["preload"] - 2e-4 else rounded_down(rating)


def _short_chart(view: RatingView) -> Table:
    def cell(at: dict[str, float]) -> str:
        return "/".join(_overload_cell(rated["rating"].sel(at)) for rated in view.figures("").values())

    both = "" if view.all_cooling is None else ": all cooling on/safe on thermostat"
    every = math.ceil(view.rated.sizes["preload"] / _SHORT_CHART_ROWS)
    return _chart(f"Overload, per unit{both}", view.rated, cell, every)


def _charts(view: RatingView) -> list[Table]:
    def with_its_limit(rated: xr.Dataset, at: dict[str, float]) -> str:
        case = rated.sel(at)
        if (load := _overload_cell(case["rating"])) == "–":
            return load
        limit = f"{'CHTAB?'[int(case['limited_by'])]}{int(case['limiting_layer']) or ''}"
        return f"{load} {limit} {_limiting_winding(case)}".strip()

    tables = [
        _chart(f"{heading}, per unit, and its limit: {_CHART_KEY}", rated, partial(with_its_limit, rated))
        for heading, rated in view.figures("Overload").items()
    ]
    if (dry := view.rated.get("rating_without_moisture")) is not None:
        title = "The same with dry paper and no bubbling limit"
        tables.append(_chart(title, view.rated, lambda at: _overload_cell(dry.sel(at))))
    return tables


def _availability_table(view: RatingView) -> Table:
    shares_pct = np.array([100, 99, 90, 50, 10])
    loads = _load_columns(view, lambda loads: np.percentile(loads, 100 - shares_pct), dry=True)
    return Table.of("Rating available", [("Share of the time", [f"{pct} %" for pct in shares_pct]), *loads])


def _reasons(view: RatingView, aging: dict[str, Any]) -> list[str]:
    """List the limits, each with the share of the cases in which it binds where there are several."""
    limited_by, limits = view.rated["limited_by"], []
    for code, (key, _, words, unit) in enumerate(LIMITS.values()):
        if key in view.limits:
            share = float((limited_by == code).mean()) if limited_by.ndim else 0
            limit = f"{words} {view.limits[key]:g} {unit}".strip()
            limits.append(f"{limit} (which sets {percent(share)} of the ratings)" if share else limit)
    reasons = [f"Limits: {', '.join(limits) or 'none'}."]
    is_faster = aging.get("air") or aging.get("rate_factor", 1) > 1
    if is_faster and (limited_by == LIMIT_NAMES.index("aging_rate")).any():
        reasons.append(
            "With aging.air or aging.rate_factor, the aging limit binds at a cooler hot spot than in the guides' "
            "tables. For what heat and bubbling alone allow, set rating.max_aging_rate = inf."
        )
    return reasons
