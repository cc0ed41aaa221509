"""How well a fleet's held-out readings were predicted, beside two forecasts that need no model."""

import math
from collections import Counter
from statistics import fmean, geometric_mean
from typing import Any

from layered.outputs.summary import Table
from layered.studies.life.facts import place_in_range, ranged, reading_text

Facts = dict[str, Any]
_QUANTITIES = {"water_ppm": "water", "furfural_ppm": "furfural", "dp": "DP"}
_PLACES = ("inside", "below", "above", "undecided")


def _held_out(units: list[Facts]) -> list[Facts]:
    """Each held-out reading that has a range, with its unit's name, where it fell, and each forecast of it."""
    found = []
    for unit in units:
        known = [each for each in unit["samples"] if not each["held_out"] and _is_a_number(each)]
        for reading in unit["samples"]:
            if not reading["held_out"] or math.isnan(reading["expected"]["p50"]):
                continue
            earlier = [each["value"] for each in known if each["quantity"] == reading["quantity"]]
            forecasts = {"model": reading["expected"]["p50"]}
            if earlier:
                forecasts |= {"no_change": earlier[-1], "own_mean": geometric_mean(earlier)}
            fell = place_in_range(reading)
            found.append(reading | {"name": unit["name"], "fell": fell, "forecasts": forecasts})
    return found


def _is_a_number(reading: Facts) -> bool:
    """Whether the reading has a ratio to another, as a bound or a zero has not."""
    return not reading["bound"] and bool(reading["value"] > 0)


def scores(units: list[Facts]) -> dict[str, Facts]:
    """Count where each quantity's held-out readings fell, and give each forecast's mean |ln(forecast/reading)|.

    The forecasts are compared on the same readings: those with an earlier one, or all of them if none has one.
    """
    held_out, found = _held_out(units), {}
    for quantity in _QUANTITIES:
        if not (readings := [reading for reading in held_out if reading["quantity"] == quantity]):
            continue
        numbers = [reading for reading in readings if _is_a_number(reading)]
        compared = [reading for reading in numbers if "no_change" in reading["forecasts"]] or numbers
        error = dict.fromkeys(("model", "no_change", "own_mean"), math.nan)
        for name in compared[0]["forecasts"] if compared else ():
            error[name] = fmean(abs(math.log(each["forecasts"][name] / each["value"])) for each in compared)
        fell = Counter(reading["fell"] for reading in readings)
        counts = {place: fell[place] for place in _PLACES}
        found[quantity] = {"readings": len(readings), **counts, "compared": len(compared), "error": error}
    return found


def score_lines(scored: dict[str, Facts]) -> dict[str, str]:
    """A line for each quantity, with the errors as factors."""
    lines = {}
    for quantity, score in scored.items():
        text = ", ".join(
            f"{score[place]:,} {place}" for place in _PLACES if score[place] or place != "undecided"
        )
        model, no_change, own_mean = map(math.exp, score["error"].values())
        if score["compared"]:
            text += f"; error ×{model:.2f}"
        if not math.isnan(no_change):
            text += f" (no change ×{no_change:.2f}, own mean ×{own_mean:.2f})"
        lines[f"Held-out {_QUANTITIES[quantity]}"] = text
    return lines


def held_out_table(units: list[Facts]) -> Table:
    rows = [
        [
            *(each["name"], each["date"], each["quantity"], f"{each['bound']}{each['value']:g}"),
            ranged(each["expected"], reading_text),
            each["fell"],
        ]
        for each in _held_out(units)
    ]
    columns = ["Unit", "Date", "Quantity", "Read", "Expected", "Fell"]
    return Table("Held-out readings", columns, rows, None, (0, 1, 2, 5))
