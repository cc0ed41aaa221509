"""Numbers, times, events and scenario keys in words, the same way in every summary and figure."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from layered.inputs.clock import span_text
from layered.scenario.events import Event

LONGEST_LIFE_YEARS = 100
"""No aging law is known to hold for longer, so a longer life is given no number and is compared by aging rate."""
NOT_LIMITING = f"the paper does not limit the unit's life (over {LONGEST_LIFE_YEARS} years)"
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def number(value: float, digits: int = 3) -> str:
    """A number to about `digits` significant figures, without an exponent where that reads well."""
    if math.isnan(value):
        return "–"
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float) -> str:
    size = abs(100 * share)
    return f"{100 * share:,.0f} %" if size >= 9.5 or size == 0 else f"{100 * share:.2g} %"


def probability(share: float) -> str:
    """A probability in percent, which is never rounded up to 100 %."""
    return f"{math.floor(1000 * share) / 10:g} %" if 0.99 < share < 1 else percent(share)


def more(ratio: float) -> str:
    """How much larger one amount is than another, to stand before "the other"."""
    return f"{number(ratio, 2)} times as much as" if ratio >= 2 else f"{percent(ratio - 1)} more than"


def years(life: float) -> str:
    if 0 < life < 1 / 525_600:
        return "less than a minute"
    return span_text(life * 8760) if 0 < life < 1 else f"{number(life, 3 if life >= 10 else 2)} years"


def is_limiting(life: float) -> bool:
    """Whether a life in years is short enough to be given as a number."""
    return life <= LONGEST_LIFE_YEARS


def life_text(life: float) -> str:
    """A life for use in a sentence: "23.4 years", or "over 100 years"."""
    return years(life) if is_limiting(life) else f"over {LONGEST_LIFE_YEARS} years"


def life_cell(life: float) -> str:
    """A life for a column of years: "23.4", or "over 100"."""
    return f"over {LONGEST_LIFE_YEARS}" if life > LONGEST_LIFE_YEARS else number(life, 3 if life >= 10 else 2)


def end_of_life_date(life: float, start: np.datetime64 | None) -> np.datetime64 | None:
    """The day, `life` years after the start. None without a calendar, or where the paper does not limit the unit."""
    if start is None or not is_limiting(life):
        return None
    moment = start.astype("datetime64[s]") + np.timedelta64(round(life * 8760 * 3600), "s")
    return np.datetime64(moment, "D")


def end_of_life_text(life: float, start: np.datetime64 | None = None) -> str:
    """When a life ends: "in January 2032" where the start has a date, and otherwise "after 23.4 years"."""
    if life == 0:
        return "at the start"
    if (date := end_of_life_date(life, start)) is None:
        return f"after {life_text(life)}"
    return f"in {month_text(date)}"


def life_order(lives: ArrayLike, aging_rates: ArrayLike) -> NDArray[np.intp]:
    """The order of urgency: by life, and beyond the longest that counts by aging rate. NaN comes last."""
    return np.lexsort((-np.ravel(aging_rates), np.minimum(np.ravel(lives), LONGEST_LIFE_YEARS)))


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def listed(items: Sequence[str]) -> str:
    """The items as a list in words, such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def f_text(f: float) -> str:
    """F to two decimals, or to as many as it takes to show on which side of 1 it lies."""
    if f >= 1000 or f < 0.01:
        return number(f, 2)
    return next((f"{f:.{places}f}" for places in (2, 3, 4) if round(f, places) != 1), "1.00")


def metres(height: float) -> str:
    return f"{height:.3g} m"


def date_text(time: np.datetime64) -> str:
    return str(np.datetime_as_string(time, "m")).replace("T", " ")


def month_text(time: np.datetime64) -> str:
    """The month and the year in English, whatever the locale."""
    year, month = divmod(int(time.astype("datetime64[M]").astype(int)), 12)
    return f"{_MONTHS[month]} {1970 + year}"


def when(time: np.datetime64, start: np.datetime64, dated: bool) -> str:
    if dated:
        return f"at {date_text(time)}"
    hours = float((time - start) / np.timedelta64(1, "h"))
    return f"after {span_text(hours)}" if hours > 0 else "at the start"


def setting(value: object) -> str:
    """A scenario's value, short enough for a table."""
    if isinstance(value, list | tuple):
        shown = [*map(setting, value[:8]), *([f"… {len(value):,} in all"] if len(value) > 8 else [])]
        return f"[{', '.join(shown)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def harmonics_text(harmonics: dict[str, float], has_oil: bool) -> str:
    """F_HL and the extra loss, from the facts `f_hl` and `extra_loss_pct`."""
    loss = "load loss" if has_oil else "loss at the hot spot"
    return f"F_HL {harmonics['f_hl']:.2f} and {percent(harmonics['extra_loss_pct'] / 100)} more {loss}"


def layer_text(winding: str, layer: int) -> str:
    return f"layer {layer} of winding {winding}" if winding else f"layer {layer}"


def layer_cell(winding: str, layer: int) -> str:
    """A layer's name for a table: "LV 9", or "9"."""
    return f"{winding} {layer}".strip()


def event_text(event: Event) -> str:
    """An event in words, in lower case and without its date."""
    length = span_text(24 * (event.days or 0))
    match event.kind:
        case "dry_out":
            return f"dry-out{' in a workshop' if event.workshop else ''} to {event.to_pct:g} % water"
        case "dryer":
            return f"online dryer on {event.oil_flow_kg_per_h:g} kg of oil an hour, for {length}"
        case "preservation":
            return f"change to {str(event.to).replace('_', '-')} preservation"
        case "load":
            return f"load multiplied by {event.factor:g}"
        case "outage":
            return f"outage of {length}"
        case "oil_change":
            return "oil change"


# A key's unit is read from its ending, so a new key needs a row in _NAMES only where its name is not plain words.
_UNITS = {
    "pct_per_year": "% a year",
    "k_per_decade": "K a decade",
    "g_per_day": "g a day",
    "kg_per_h": "kg/h",
    "kg_per_m3": "kg/m³",
    "kj_per_mol": "kJ/mol",
    "a_per_mm2": "A/mm²",
    "per_h": "1/h",
    **{"c": "°C", "k": "K", "pct": "%", "mva": "MVA", "kv": "kV", "a": "A", "kw": "kW", "kwh": "kWh"},
    **{unit: unit for unit in ("pu", "ppm", "kg", "mm", "m", "min", "h")},
}
"""The unit for each ending of a key, with the longer endings before the shorter."""

_NAMES = {
    "load": "load (pu)",
    "tap": "tap position",
    "harmonics_pct": "harmonic current (% of the fundamental)",
    "current_thd_pct": "distortion of the current (%)",
    "ambient": "ambient (°C)",
    "top_oil": "top oil (°C)",
    "bottom_oil": "bottom oil (°C)",
    "hot_spot": "hot spot (°C)",
    "oil_moisture": "water in the oil (ppm)",
    "load_scale": "load scale (× the given load)",
    "years": "length of the run (years)",
    "after_years": "time from the start (years)",
    "days": "length (days)",
    "layers": "number of layers",
    "g": "ladder constant g",
    "oil_exponent": "oil exponent x",
    "winding_exponent": "winding exponent y",
    **{name: f"thermal constant {name}" for name in ("k11", "k21", "k22")},
    "initial_paper_pct": "starting water in the paper (%)",
    "new_paper_pct": "water in new paper (%)",
    "initial_oil_ppm": "water in the oil sample (ppm)",
    "ingress_g_per_day": "water ingress (g a day)",
    "ingress_pct_per_year": "water ingress (% a year)",
    "water_per_halving_pct": "water made per halving of DP (%)",
    "to_pct": "water after the dry-out (%)",
    "dp": "DP",
    "today": "date of the assessment",
    "until": "year to reach",
    "initial_dp": "starting DP",
    "end_dp": "DP at the end of life",
    "reference_c": "reference hot spot (°C)",
    "doubling_k": "rise that doubles the aging (K)",
    "law": "aging law",
    "rate_factor": "factor on the aging rate",
    "rise_factor": "factor on the temperature rises",
    "mean_c": "mean ambient (°C)",
    "penetration_pct": "customers with a vehicle (%)",
    "temperature_range_k": "top-to-bottom temperature difference (K)",
    "top_moisture_pct": "water in the top layer (%)",
    "moisture_range_pct": "bottom-to-top water difference (%)",
}
_NEEDS_ITS_TABLE = ("model", "file", "column", "unit", "scale", "steps")
_MEMBERS = {"windings": "winding", "stages": "cooling stage", "events": "event"}
_COMPOUNDS = {
    "hot spot ": "hot-spot ",
    "top oil ": "top-oil ",
    "bottom oil ": "bottom-oil ",
    "no load": "no-load",
}


def key_label(key: str, tables: dict[str, object] | None = None) -> str:
    """A key as a label, such as "Hot-spot height, winding LV (%)". `tables` supply the names of a list's members."""
    name, unit = key_words(key, tables)
    return name[0].upper() + name[1:] + (f" ({unit})" if unit else "")


def key_words(key: str, tables: dict[str, object] | None = None) -> tuple[str, str]:
    """A key's quantity, to stand inside a sentence, and its unit, which may be empty."""
    parts = key.split(".")
    last = max(place for place, part in enumerate(parts) if not part.isdecimal())
    name, unit = _quantity(parts[last])
    above = [part.replace("_", " ") for part in parts[:last] if not part.isdecimal()]
    if parts[last] in _NEEDS_ITS_TABLE and above:
        name = f"{above[-1]} {name}"
    if parts[last] == "steps" and len(parts) == last + 3:
        unit = "min" if parts[-1] == "0" else _quantity(parts[last - 1])[1]
        return f"{name[:-1]} {int(parts[-2]) + 1}{', length' if parts[-1] == '0' else ''}", unit
    places = [_member(parts, place, tables) for place, part in enumerate(parts) if part.isdecimal()]
    return ", ".join([name, *places]), unit


def _quantity(leaf: str) -> tuple[str, str]:
    if leaf in _NAMES:
        name, _, unit = _NAMES[leaf].removesuffix(")").partition(" (")
        return name, unit
    ending = next((ending for ending in _UNITS if leaf.endswith(f"_{ending}")), "")
    name = leaf.removesuffix(f"_{ending}").replace("_", " ")
    for words, joined in _COMPOUNDS.items():
        name = name.replace(words, joined)
    return name, _UNITS.get(ending, "")


def _member(parts: list[str], place: int, tables: dict[str, object] | None) -> str:
    """A list's member in words: its name where it has one, and otherwise its number, counted from 1."""
    owner, index = parts[place - 1], int(parts[place])
    items: object = tables
    for part in parts[:place]:
        items = items.get(part) if isinstance(items, dict) else None
    count = len(items) if isinstance(items, list) else 0
    if owner in _MEMBERS:
        item = items[index] if isinstance(items, list) and index < count else None
        return f"{_MEMBERS[owner]} {item.get('name', index + 1) if isinstance(item, dict) else index + 1}"
    if owner in ("initial_paper_pct", "hot_spot_rise_k", "initial_dp"):  # lists from the bottom to the top
        if index == 0 or index == max(count, 2) - 1:
            return "top" if index else "bottom"
        return f"point {index + 1} from the bottom"
    return f"order {index}" if owner == "harmonics_pct" else f"value {index + 1}"
