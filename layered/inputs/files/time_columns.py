"""Which columns hold the time, and how a time that is spread over several is put together."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Literal

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import quoted
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR
from layered.inputs.files.dates import (
    clock_text,
    full_year,
    hours_text,
    is_month,
    month_named,
    period_end,
    read_clock,
    serial_text,
    split_stamp,
    time_kind,
)
from layered.inputs.files.layout import Layout
from layered.inputs.files.numbers import bare_numbers, is_number
from layered.inputs.files.units import header_unit
from layered.inputs.files.vocabulary import BESIDE, BRACKETED, mentions, plain, terms_by_word, words
from layered.scenario.files import FileSeries

Axis = Literal["plain", "joined", "no year", "seconds", "seconds to the end"]
"""Stamps are as the file has them, or else were put together: as dates, as dates in `LEAP_YEAR` or as seconds."""
LEAP_YEAR = 2000
FIELDS = ("year", "month", "day", "hour", "minute", "second")
_RANGES = dict(zip(FIELDS, [(0, 2261), (1, 12), (1, 31), (0, 24), (0, 60), (0, 60)], strict=True))
_DIRECTIVES = dict(zip("ymdHMS", FIELDS, strict=True))
_PERIODS_PER_DAY = (24, 48, 96, 144, 288)
_SECONDS = {"day": DAY, "hour": HOUR, "minute": 60.0, "second": 1.0}


def names_field(header: str, field: str) -> bool:
    names = [name for name in words(header) if name != "t"]
    return bool(names) and field in terms_by_word(names[0])[0]


def find_time_columns(layout: Layout, spec: FileSeries) -> list[int]:
    """Find the time: one column, a date and a time of day, or some of the calendar's fields."""
    if spec.time_column:
        names = [spec.time_column] if isinstance(spec.time_column, str) else spec.time_column
        return [layout.named(name, "time_column") for name in names]
    kinds = [_kind(layout.sample(column)) for column in range(len(layout.header))]
    stamps, dates, clocks, numbers = (
        _best_first(layout, [column for column, found in enumerate(kinds) if found == kind])
        for kind in ("stamp", "date", "clock", "number")
    )
    if stamps and len({split_stamp(cell)[1] for cell in layout.sample(stamps[0])}) > 1:
        return stamps[:1]
    wide = numbered_columns(layout.header) if find_clock_columns(layout, None) else {}
    numbers = [place for place in numbers if place not in wide and not _heads_readings(layout.header[place])]
    named = _headed(layout, numbers, "time", "t", "date") or _headed(layout, numbers[:1], "[duration]")
    dates += stamps + _headed(layout, numbers, "date")
    clocks += [column for column in _headed(layout, numbers, "clock", "hour") if column not in dates]
    if dates and clocks:
        return [dates[0], clocks[0]]
    if found := (
        _calendar(layout, numbers, clocks, 0)
        or dates[:1]
        or _calendar(layout, numbers, clocks, 1)
        or _counters(layout, numbers)
        or (clocks or named)[:1]
    ):
        return found
    is_serial = 0 in numbers and all(re.match(r"\d{5}", cell) for cell in layout.sample(0)[:3])
    if spec.time_format or spec.step_min or is_serial or layout.counts_steps(0):
        return [0]
    every = list(range(len(layout.header)))
    months = [at for at in every if any(is_month(cell, layout.header[at]) for cell in layout.sample(at)[:1])]
    if found := months[:1] or _fields(layout, every, ("year", "month")) or _fields(layout, every, ["month"]):
        return found
    advice = f"Set time_column to one of {quoted(layout.header)}."
    raise InputError(f"{layout.sheet.name}: no column is plainly the time.", key="time_column", advice=advice)


def period_column(layout: Layout, times: list[int]) -> int | None:
    """Find the column that says how long each reading's period is, or when it ends."""
    for place, header in enumerate(layout.header):
        if place not in times and BESIDE["period"].fits_exactly(header):
            return place
    for place, header in enumerate(layout.header):
        if place == times[-1] or (place not in times and marks_period_end(header)):
            first = "".join(layout.sample(place)[:1])
            if period_end(first) if place in times else time_kind(first) in ("stamp", "clock"):
                return place
    return None


def marks_period_end(header: str) -> bool:
    return mentions(header, "end") and not mentions(header, "start")


def _heads_readings(header: str) -> bool:
    """`T1` and `Half-hour use (kWh)` head readings, for all their words of time."""
    return bool(header_unit(header) or re.match(r"[tT][-_ ]?\d", header))


def _kind(sample: list[str]) -> str | None:
    kinds = Counter(time_kind(cell) or ("number" if is_number(cell) else None) for cell in sample)
    # Some exports leave out the time at midnight.
    if kinds["stamp"] > kinds["date"] / 2:
        kinds["stamp"] += kinds.pop("date", 0)
    return max(kinds, key=lambda kind: kinds[kind] * (3 if kind else 1), default=None)


def _best_first(layout: Layout, columns: list[int]) -> list[int]:
    """Put starts before ends, and UTC before local time. A date that never changes may be that of the export."""

    def rank(column: int) -> tuple[bool, bool, bool]:
        header, sample = layout.header[column], layout.sample(column)
        return len(set(sample)) < 2, marks_period_end(header), "utc" not in words(header)

    return sorted(columns, key=rank)


def _headed(layout: Layout, columns: list[int], *terms: str) -> list[int]:
    return [column for column in columns if mentions(layout.header[column], *terms)]


def _fields(layout: Layout, numbers: list[int], names: Iterable[str]) -> list[int]:
    """Find the columns that are headed as these fields of the calendar, up to the first field that has none."""
    found: list[int] = []
    for name in names:
        matches = [
            place for place in numbers if place not in found and names_field(layout.header[place], name)
        ]
        if not matches:
            break
        found.append(min(matches))
    return found


def _calendar(layout: Layout, numbers: list[int], clocks: list[int], first: int) -> list[int]:
    """Find the calendar's fields from the year or from the month on, if they reach the day."""
    found = _fields(layout, numbers, FIELDS[first:])
    return [] if first + len(found) < 3 else found + clocks[: first + len(found) == 3]


def _counters(layout: Layout, numbers: list[int]) -> list[int]:
    """Find an elapsed time in two parts, of which the second starts afresh as the first counts on."""
    for names, most in ((("hour", "second"), 3600), (("day", "hour"), 24)):
        if len(found := _fields(layout, numbers, names)) == 2:
            whole, part = (bare_numbers(layout.sample(place), ".") for place in found)
            if not (whole % 1).any() and part.max() <= most:
                return found
    return []


def join_stamps(columns: list[tuple[str, list[str]]], spec: FileSeries, where: str) -> tuple[list[str], Axis]:
    """Make one stamp for each row from one column, from a date and a time of day, or from the calendar's fields."""
    headers, cells = [header for header, _ in columns], [cells for _, cells in columns]
    fields = _named_fields(headers)
    if "month" in fields:
        months = {cell: str(month_named(cell) or cell) for cell in set(cells[fields.index("month")])}
        cells[fields.index("month")] = [months[cell] for cell in cells[fields.index("month")]]
    has_fields = fields and any(re.fullmatch(r"\s*\d{1,4}\s*", cell) for cell in cells[0][:9])
    is_months = has_fields and fields == ["month"] and not (spec.step_min or spec.time_format)
    if not cells[0] or (len(cells) == 1 and not is_months):
        return cells[0], "plain"
    if len(cells) == 2 and not has_fields:
        step_min = spec.step_min if cells[1][0].strip().isdecimal() else None
        stamps = _with_clocks(_dates_filled_down(cells[0]), cells[1], step_min, where)
        return stamps, "joined" if step_min else "plain"
    numbers = [bare_numbers(column, ".") for column in cells]
    fields = fields or _fields_by_place(headers, numbers, spec.time_format or "", where)
    if "month" not in fields:
        return _elapsed(dict(zip(fields, numbers, strict=True)), headers, where)
    last = max(fields, key=FIELDS.index)
    for field, header, column in zip(fields, headers, numbers, strict=True):
        # An hour that comes last may be any time of day, such as 0830.
        if (wrong := _outside(column, field)).size and not field == last == "hour":
            raise InputError(
                f'{where}: "{header}" is taken as the {field}, but holds {wrong[0]:g}.',
                key="time_column",
                advice="Set time_column to [year, month, day, hour, minute], or to as many of them as there are.",
            )
    stamps = _calendar_stamps(dict(zip(fields, cells, strict=True)), spec.step_min, where)
    return stamps, "joined" if "year" in fields else "no year"


def _named_fields(headers: list[str]) -> list[str]:
    """List the field of the calendar that each header names, or none unless together they make a time."""
    fields: list[str] = []
    for header in headers:
        fields += [field for field in FIELDS if field not in fields and names_field(header, field)][:1]
    places = sorted(map(FIELDS.index, fields))
    is_whole = len(fields) == len(headers) and places[-1] - places[0] == len(places) - 1 and places[-1] >= 1
    return fields if is_whole or fields == ["hour", "second"] else []


def _fields_by_place(headers: list[str], numbers: list[Array], pattern: str, where: str) -> list[str]:
    """Columns follow the user's pattern, or else run from the year down, or from the month if only that fits."""
    given = [_DIRECTIVES[letter] for letter in re.findall(r"%([ymdHMS])", pattern.replace("%Y", "%y"))]
    if len(set(given)) == len(headers) and {"month", "day"} <= set(given):
        return given
    firsts = [first for first in (0, 1) if first + len(numbers) <= len(FIELDS)]
    orders = [list(FIELDS[first : first + len(numbers)]) for first in firsts]
    fitting = [order for order in orders if not any(map(len, map(_outside, numbers, order)))]
    named = [order for order in fitting if names_field(headers[0], order[0])]
    if len(fitting) > 1 and not named:
        patterns = [" ".join(f"%{letter}" for letter in "ymdHMS"[first:][: len(numbers)]) for first in firsts]
        raise InputError(
            f"{where}: {quoted(headers)} may start with the year or with the month.",
            key="time_format",
            advice=f'Set time_format = "{patterns[0]}" or time_format = "{patterns[1]}".',
        )
    return (named or fitting or orders)[0]


def _outside(numbers: Array, field: str) -> Array:
    low, high = _RANGES[field]
    return numbers[(numbers < low) | (numbers > high)]


def _elapsed(fields: dict[str, Array], headers: list[str], where: str) -> tuple[list[str], Axis]:
    """OpenDSS gives the hour and the seconds into it, at the end of each step."""
    first, *later = sorted(fields, key=FIELDS.index)
    if (sum(fields[field] * _SECONDS[field] for field in later) > np.array(_SECONDS[first])).any():
        raise InputError(
            f"{where}: {quoted(headers)} do not add up to a time, as the later ones run past one {first}.",
            key="time_column",
            advice="Set time_column to one of them.",
        )
    seconds = np.sum([numbers * _SECONDS[field] for field, numbers in fields.items()], axis=0)
    stamps = [repr(second).removesuffix(".0").replace("nan", "") for second in seconds.tolist()]
    return stamps, "seconds to the end" if later == ["second"] and first == "hour" else "seconds"


def _calendar_stamps(fields: dict[str, list[str]], step_min: float | None, where: str) -> list[str]:
    def column(field: str, default: str = "00") -> Iterator[str]:
        cells = fields.get(field, repeat(default, len(fields["month"])))
        return (cell.strip().removesuffix(".0").zfill(2) for cell in cells)

    years = (
        str(full_year(int(year))) if year.isdecimal() else year for year in column("year", str(LEAP_YEAR))
    )
    days = [
        f"{year}-{month}-{day}" if month.isdecimal() and month != "00" else ""
        for year, month, day in zip(years, column("month"), column("day", "01"), strict=True)
    ]
    if "hour" in fields and "minute" not in fields:
        return _with_clocks(days, fields["hour"], step_min, where)
    return [
        day and f"{day} {':'.join(clock)}" for day, *clock in zip(days, *map(column, FIELDS[3:]), strict=True)
    ]


def _with_clocks(days: list[str], cells: list[str], step_min: float | None, where: str) -> list[str]:
    clocks = _clocks(set(cells), step_min, where)
    return [f"{day} {clocks[clock]}" if clocks[clock] else "" for day, clock in zip(days, cells, strict=True)]


def _dates_filled_down(cells: list[str]) -> list[str]:
    """Reports often give the date on each day's first row only."""
    spelled = {cell: date_text(cell) for cell in set(cells)}
    latest = ""
    return [latest := spelled[cell] or latest for cell in cells]


def date_text(cell: str) -> str:
    """Give the date in a cell, which may be a spreadsheet's serial number or carry a time of 00:00."""
    return split_stamp(serial_text(cell) or cell)[0].strip()


def _clocks(cells: set[str], step_min: float | None, where: str) -> dict[str, str]:
    """Write each cell as a time of day."""
    numbers = {
        cell: float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"\s*\d+([.,]\d+)?\s*", cell)
    }
    clocks = {cell: clock_text(split_stamp(cell)[1] or cell.strip()) for cell in cells}
    if len(numbers) <= len(cells) / 2:
        return clocks
    if (hours := _hours_of_day(np.array(list(numbers.values())), step_min)) is None:
        raise InputError(
            f"{where}: the time of day is a number that runs to {max(numbers.values()):g}.",
            key="step_min",
            advice="Set step_min to the minutes that it counts in, such as 30 for half hours.",
        )
    return clocks | dict(zip(numbers, map(hours_text, hours.tolist()), strict=True))


def _hours_of_day(numbers: Array, step_min: float | None) -> Array | None:
    """Plain numbers may be numbered periods, HHMM, HH.MM, hours or fractions of a day."""
    top, first = numbers.max(), min(numbers.min(), 1)
    if step_min:
        return np.asarray((numbers - first) * step_min / 60)
    if (count := top + 1 - first) in _PERIODS_PER_DAY and set(numbers) == set(np.arange(first, top + 1)):
        return np.asarray(numbers * 24 / count)
    if top >= 100 and (numbers % 100 < 60).all():
        return numbers // 100 + numbers % 100 / 60
    if 1 < top <= 24 and _has_minutes_after_point(numbers.tolist()):
        return numbers // 1 + numbers % 1 / 0.6
    if top <= 1 and len(numbers) > 2:
        return numbers * 24
    return numbers if top <= 24 else None


def _has_minutes_after_point(numbers: Iterable[float]) -> bool:
    """8.15, 8.30 and 8.45 are times of day, while 8.25, 8.5 and 8.75 are decimal hours."""
    hundredths = {round(number % 1 * 100, 6) for number in numbers}
    return all(part.is_integer() and part < 60 for part in hundredths) and not hundredths <= {0, 25, 50}


def has_row_per_day(layout: Layout, times: list[int]) -> bool:
    """Tell whether the rows are days or years, as opposed to moments or numbered steps."""
    sample = layout.sample(times[0])
    if names_field(layout.header[times[0]], "year"):
        return len(times) < 4
    return not layout.counts_steps(times[0]) and len({split_stamp(cell)[1] for cell in sample}) <= 2


def find_clock_columns(layout: Layout, step_min: float | None) -> dict[int, str]:
    """Give each column's time of day where the rows are days, or its month where they are years."""
    names = [BRACKETED.sub("", name).strip() for name in layout.header]
    months = {place: month for place, name in enumerate(names) if (month := month_named(name))}
    if list(months.values()) == list(range(1, 13)):
        return {place: f"{month:02}-01" for place, month in months.items()}
    numbers = numbered_columns(names)
    if step_min and len(numbers) > 1:
        return {place: hours_text(count * step_min / 60) for count, place in enumerate(numbers)}
    # Some files have spare columns for the day on which the clock goes back.
    count = max((count for count in _PERIODS_PER_DAY if count <= len(numbers) <= count * 25 / 24), default=0)
    places = list(numbers)[:count]
    if count and all(
        len(layout.sample(spare)) < len(layout.sample(places[0])) / 2 for spare in list(numbers)[count:]
    ):
        hours = _hours_of_day(np.array([numbers[place] for place in places]), None)
        for whole_day in (np.arange(count) * 24 / count, np.arange(1, count + 1) * 24 / count):
            if hours is not None and np.allclose(hours, whole_day, atol=0.01):
                return dict(zip(places, map(hours_text, whole_day.tolist()), strict=True))
    return _timed(names)


def numbered_columns(names: list[str]) -> dict[int, float]:
    """Find the largest set of headers that differ only in a number, as H1 to H24 or 0.0 to 23.5 do."""
    families = defaultdict[tuple[str, str], dict[int, float]](dict)
    for place, name in enumerate(names):
        if match := re.fullmatch(r"(?!column )(\D*)(\d{1,4}(?:[.,]\d+)?)(\D*)", name):
            families[plain(match[1]), plain(match[3])][place] = float(match[2].replace(",", "."))
    return max(families.values(), key=len, default={})


def _timed(names: list[str]) -> dict[int, str]:
    texts = {column: clock_text(re.sub(r"^\D+", "", name)) for column, name in enumerate(names)}
    seconds = {column: read_clock(text)[0] for column, text in texts.items() if text}
    seconds = {column: time for column, time in seconds.items() if not math.isnan(time)}
    if len(seconds) < 4:
        return {}
    first = next(iter(seconds.values()))
    # Columns that pass midnight, as a last one headed 00:00 does, run on into the next day.
    return {column: hours_text((time + DAY * (time < first)) / 3600) for column, time in seconds.items()}


def unfold(dates: list[str], columns: list[list[str]], clocks: list[str]) -> tuple[list[str], list[str]]:
    """Give one stamp and one cell for each reading, day by day."""
    stamps = [f"{day} {clock}" if day else "" for day in map(date_text, dates) for clock in clocks]
    return stamps, [cell for row in zip(*columns, strict=True) for cell in row]
