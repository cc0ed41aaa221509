"""One series, written in random combinations of forms, reads back the same."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.inputs.samples import PACKINGS, epoch, workbook

# Each span has a date after the 12th, and two have a change of the clock.
STARTS = [epoch(2024, 3, 30), epoch(2024, 10, 26), epoch(2023, 12, 31), epoch(2024, 2, 28)]
PER_UNIT = {"pu": 1, "%": 100, "A": 500, "kA": 0.5, "W": 1e7, "kW": 1e4, "MW": 10, "kVA": 1e4, "MVA": 10}
PATTERNS = [
    "%Y-%m-%dT%H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%Y %H:%M:%S",
    "%d %b %Y %H:%M",
    "%Y%m%d%H%M%S",
    "%Y-%m-%d|%H:%M",
    "%d/%m/%Y|%H:%M:%S",
]


def time_cells(time, form, zone, spell):
    moment = datetime.fromtimestamp(time, zone)
    if form == "offset":
        return [moment.isoformat()]
    if form == "epoch":
        return [str(int(time))]
    if form == "serial":
        return [spell((moment.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1), "", 7)]
    return moment.strftime(form).split("|")


def write(rng, times, loads):
    """The file's bytes, and the keys that say what the file cannot."""
    container = rng.choices(["text", "xlsx", "xls", "ods"], [20, 2, 2, 0.5])[0]
    decimal, thousands = rng.choice([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")])
    form, unit = rng.choice([*PATTERNS, "offset", "epoch", "serial"]), rng.choice(list(PER_UNIT))
    zone, keys, scale = rng.choice([UTC, ZoneInfo("Europe/Berlin")]), {}, PER_UNIT[unit]

    def spell(number, group, places):
        if container != "text":
            return number
        return f"{number:,.{places}f}".translate({ord(","): group, ord("."): decimal})

    if zone is not UTC and form not in ("offset", "epoch"):
        keys["timezone"] = zone.key
    if unit.endswith("W") and rng.random() < 0.5:
        keys["power_factor"], scale = 0.8, scale * 0.8
    if rng.random() < 0.3:
        keys["stamp"], times = "end", times + times[1] - times[0]
    rows = []
    for time, load in zip(times.tolist(), loads.tolist(), strict=True):
        cell = (
            rng.choice(["", "NaN", "#N/A", "-9999", None])
            if np.isnan(load)
            else spell(load * scale, thousands, 5)
        )
        # An absent row would leave the repeated hour of a local clock open to two readings.
        if cell is not None or "timezone" in keys:
            rows.append([*time_cells(time, form, zone, spell), cell or "", "Süd"])
    if "timezone" not in keys and rng.random() < 0.3:
        rows.insert(place := rng.randrange(len(rows)), rows[place])
    if rng.random() < 0.3:
        rows.reverse()

    names = ["Date", "Time"] if "|" in form else [rng.choice(["time", "Timestamp", "DATETIME"])]
    match rng.choice(["header", "row", "key"]):
        case "header":
            head = [[*names, rng.choice(["Load ({})", "load [{}]"]).format(unit), "Site"]]
        case "row":
            head = [[*names, "Load", "Site"], [*[""] * len(names), unit, ""]]
        case _:
            head, keys["unit"], keys["column"] = [[*names, "Feeder 7", "Site"]], unit, "feeder7"
    if rng.random() < 0.3:
        rows.insert(rng.randrange(len(rows)), [])
    titles = rng.choice([[], [["Substation export"], []], [["Station", "Süd"], ["Exported", "2025-01-20"]]])
    rows = [*titles, *head, *rows, *rng.choice([[], [[], ["End of report"]]])]
    data = as_text(rng, rows) if container == "text" else workbook(container, Data=rows)
    return rng.choice(list(PACKINGS.values()))(data), keys


def as_text(rng, rows):
    text, trailing = io.StringIO(), [""] * rng.choice([0, 0, 1])
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(row + trailing for row in rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))


@pytest.mark.parametrize("seed", range(200))
def test_any_combination_of_forms_reads_back(read, seed):
    rng = random.Random(seed)
    step = rng.choice([1800, 3600])
    times = rng.choice(STARTS) + np.arange(0.0, 2 * 86_400, step)
    loads = np.array([rng.randrange(50, 1400) / 1000 for _ in times])
    loads[rng.sample(range(1, times.size - 1), 3)] = np.nan
    data, keys = write(rng, times, loads)
    record = read(data, **keys)
    np.testing.assert_array_equal(record.times, times)
    np.testing.assert_allclose(record.values, loads, rtol=1e-9)
