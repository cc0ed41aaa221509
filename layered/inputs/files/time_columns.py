"""Which columns hold the time, and how a time that is spread over several is put together."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

import numpy as np

from layered.common.arrays import Array
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR
from layered.inputs.files.dates import (
    SERIAL_OF_1970,
    clock_text,
    full_year,
    hours_text,
    read_clock,
    split_stamp,
    time_kind,
)
from layered.inputs.files.layout import Layout
from layered.inputs.files.numbers import bare_numbers, is_number
from layered.inputs.files.units import header_unit
from layered.inputs.files.vocabulary import mentions, terms_by_word
from layered.inputs.files.words import BRACKETED, quoted, words
from layered.scenario.files import FileSeries

Axis = Literal["plain", "no year", "seconds", "seconds to the end"]
"""What joined stamps are: as a file might have them; dates in `LEAP_YEAR`; or elapsed seconds."""
LEAP_YEAR = 2000
_RANGES = {
    "year": (0, 2261),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 60),
    "second": (0, 60),
}
FIELDS = tuple(_RANGES)
_SECONDS = {"day": DAY, "hour": HOUR, "minute": 60.0, "second": 1.0}


def names_field(header: str, field: str) -> bool:
    names = [name for name in words(header) if name != "t"]
    return bool(names) and field in terms_by_word(names[0])[0]


def join_stamps(columns: list[tuple[str, list[str]]], where: str) -> tuple[list[str], Axis]:
    """From headers and cells: one column, a date and a time of day, or the fields of the calendar."""
    headers, cells = [header for header, _ in columns], [cells for _, cells in columns]
    if len(cells) == 1 or not cells[0]:
        return cells[0], "plain"
    fields = _named_fields(headers)
    if len(cells) == 2 and not (
        fields and any(re.fullmatch(r"\s*\d{1,4}\s*", cell) for cell in cells[0][:9])
    ):
        return _with_clocks(_dates_filled_down(cells[0]), cells[1], where), "plain"
    numbers = [bare_numbers(column, ".") for column in cells]
    fields = fields or _fields_by_place(headers, numbers, where)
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
    return _calendar_stamps(
        dict(zip(fields, cells, strict=True)), where
    ), "plain" if "year" in fields else "no year"


def _named_fields(headers: list[str]) -> list[str]:
    """What each header says that it is, in any order; or nothing, unless together they make a time."""
    fields: list[str] = []
    for header in headers:
        fields += [field for field in FIELDS if field not in fields and names_field(header, field)][:1]
    places = sorted(map(FIELDS.index, fields))
    is_whole = len(fields) == len(headers) and places[-1] - places[0] == len(places) - 1 and places[-1] >= 2
    return fields if is_whole or fields == ["hour", "second"] else []


def _fields_by_place(headers: list[str], numbers: list[Array], where: str) -> list[str]:
    """From the year down, or from the month if only that fits the values."""
    orders = [
        list(FIELDS[first : first + len(numbers)]) for first in (0, 1) if first + len(numbers) <= len(FIELDS)
    ]
    fitting = [order for order in orders if not any(map(len, map(_outside, numbers, order)))]
    named = [order for order in fitting if names_field(headers[0], order[0])]
    if len(fitting) > 1 and not named:
        raise InputError(
            f"{where}: {quoted(headers)} may start with the year or with the month.",
            key="time_column",
            advice="Head the first of them year or month.",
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


def _calendar_stamps(fields: dict[str, list[str]], where: str) -> list[str]:
    text = {
        field: [cell.strip().removesuffix(".0").zfill(2) for cell in cells] for field, cells in fields.items()
    }
    rows = len(text["month"])
    years = [
        str(full_year(int(year))) if year.isdecimal() else year
        for year in text.get("year", [str(LEAP_YEAR)] * rows)
    ]
    days = [
        f"{year}-{month}-{day}" if month.isdecimal() and month != "00" else ""
        for year, month, day in zip(years, text["month"], text["day"], strict=True)
    ]
    if "hour" in fields and "minute" not in fields:
        return _with_clocks(days, fields["hour"], where)
    hours, minutes, seconds = (text.get(field, ["00"] * rows) for field in ("hour", "minute", "second"))
    return [
        day and f"{day} {':'.join(clock)}" for day, *clock in zip(days, hours, minutes, seconds, strict=True)
    ]


def _with_clocks(days: list[str], cells: list[str], where: str) -> list[str]:
    clocks = _clocks(set(cells), where)
    return [f"{day} {clocks[clock]}" if clocks[clock] else "" for day, clock in zip(days, cells, strict=True)]


def _dates_filled_down(cells: list[str]) -> list[str]:
    """Reports often give the date on each day's first row only."""
    spelled = {cell: date_text(cell) for cell in set(cells)}
    latest = ""
    return [latest := spelled[cell] or latest for cell in cells]


def date_text(cell: str) -> str:
    """The date in a cell, which may be a spreadsheet's serial number or carry a time of 00:00."""
    if serial := re.fullmatch(r"\s*(\d{5})(?:[.,]0+)?\s*", cell):
        return str(date(1970, 1, 1) + timedelta(int(serial[1]) - SERIAL_OF_1970))
    return split_stamp(cell)[0].strip()


def _clocks(cells: set[str], where: str) -> dict[str, str]:
    """Each cell as a time of day. Plain numbers may be hours, HHMM, HH.MM, fractions of a day or numbered periods."""
    numbers = {
        cell: float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"\s*\d+([.,]\d+)?\s*", cell)
    }
    clocks = {cell: clock_text(split_stamp(cell)[1] or cell.strip()) for cell in cells}
    if len(numbers) <= len(cells) / 2:
        return clocks
    top = max(numbers.values())
    if top >= 100 and all(number % 100 < 60 for number in numbers.values()):
        hours = {cell: number // 100 + number % 100 / 60 for cell, number in numbers.items()}
    elif 1 < top <= 24 and _has_minutes_after_point(numbers.values()):
        hours = {cell: number // 1 + number % 1 / 0.6 for cell, number in numbers.items()}
    elif top <= 24 or (top in (48, 96) and set(numbers.values()) == set(range(1, int(top) + 1))):
        per_day = 1 if top <= 1 and len(numbers) > 2 else max(top, 24)
        hours = {cell: number * 24 / per_day for cell, number in numbers.items()}
    else:
        raise InputError(
            f"{where}: the time of day is a number that runs to {top:g}. Give it as HH:MM, as an hour, "
            "or as a period from 1 to 48 or 96 on every day."
        )
    return clocks | {cell: hours_text(hour) for cell, hour in hours.items()}


def _has_minutes_after_point(numbers: Iterable[float]) -> bool:
    """8.15, 8.30 and 8.45 are times of day, while 8.25, 8.5 and 8.75 are decimal hours."""
    hundredths = {round(number % 1 * 100, 6) for number in numbers}
    return all(part.is_integer() and part < 60 for part in hundredths) and not hundredths <= {0, 25, 50}


_NUMBERED = re.compile(r"(?!column )(\D*?)(\d{1,3})(?: ?h)?")
_PERIODS_PER_DAY = (24, 48, 96, 144, 288)


def find_clock_columns(header: list[str]) -> dict[int, str]:
    """The time of day that each column is for, or nothing if the file has another layout."""
    names = [BRACKETED.sub("", name).strip() for name in header]
    return _timed(names) or _numbered(names)


def _timed(names: list[str]) -> dict[int, str]:
    texts = {column: clock_text(re.sub(r"^\D+", "", name)) for column, name in enumerate(names)}
    seconds = {column: read_clock(text)[0] for column, text in texts.items() if text}
    seconds = {column: time for column, time in seconds.items() if not math.isnan(time)}
    if len(seconds) < 4:
        return {}
    first = next(iter(seconds.values()))
    # Columns that pass midnight, as a last one headed 00:00 does, run on into the next day.
    return {column: hours_text((time + DAY * (time < first)) / 3600) for column, time in seconds.items()}


def _numbered(names: list[str]) -> dict[int, str]:
    """Columns such as H1 to H24. Counted from 1, each is stamped with the end of its period."""
    numbers = {
        column: int(match[2]) for column, name in enumerate(names) if (match := _NUMBERED.fullmatch(name))
    }
    count, found = len(numbers), list(numbers.values())
    if count not in _PERIODS_PER_DAY or found not in (list(range(count)), list(range(1, count + 1))):
        return {}
    return {column: hours_text(number * 24 / count) for column, number in numbers.items()}


def unfold(dates: list[str], columns: list[list[str]], clocks: list[str]) -> tuple[list[str], list[str]]:
    """One stamp and one cell for each reading, day by day."""
    stamps = [f"{day} {clock}" if day else "" for day in map(date_text, dates) for clock in clocks]
    return stamps, [cell for row in zip(*columns, strict=True) for cell in row]


def find_time_columns(layout: Layout, spec: FileSeries) -> list[int]:
    """One column; or a date and a time of day; or a year, a month, a day and so on, perhaps with no year."""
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
    numbers = [place for place in numbers if not _heads_readings(layout.header[place])]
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
    raise InputError(
        f"{layout.sheet.name}: no column is plainly the time. Set time_column to one of {quoted(layout.header)}."
    )


def marks_period_end(header: str) -> bool:
    return mentions(header, "end") and not mentions(header, "start")


def _heads_readings(header: str) -> bool:
    """`T1` and `Half-hour use (kWh)` do, for all their words of time."""
    return bool(header_unit(header) or re.match(r"[tT][-_ ]?\d", header))


def _kind(sample: list[str]) -> str | None:
    kinds = Counter(time_kind(cell) or ("number" if is_number(cell) else None) for cell in sample)
    # Some exports leave out the time at midnight.
    if kinds["stamp"] > kinds["date"] / 2:
        kinds["stamp"] += kinds.pop("date", 0)
    return max(kinds, key=lambda kind: kinds[kind] * (3 if kind else 1), default=None)


def _best_first(layout: Layout, columns: list[int]) -> list[int]:
    """Starts before ends, and UTC before local time. A date that never changes may be that of the export."""

    def rank(column: int) -> tuple[bool, bool, bool]:
        header, sample = layout.header[column], layout.sample(column)
        return len(set(sample)) < 2, marks_period_end(header), "utc" not in words(header)

    return sorted(columns, key=rank)


def _headed(layout: Layout, columns: list[int], *terms: str) -> list[int]:
    return [column for column in columns if mentions(layout.header[column], *terms)]


def _fields(layout: Layout, numbers: list[int], names: Iterable[str]) -> list[int]:
    """The columns that are headed as these fields of the calendar, up to the first field that has none."""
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
    """From the year or the month on, as far as the day at least."""
    found = _fields(layout, numbers, FIELDS[first:])
    return [] if first + len(found) < 3 else found + clocks[: first + len(found) == 3]


def _counters(layout: Layout, numbers: list[int]) -> list[int]:
    """An elapsed time in two parts, of which the second starts afresh as the first counts on."""
    for names, most in ((("hour", "second"), 3600), (("day", "hour"), 24)):
        if len(found := _fields(layout, numbers, names)) == 2:
            whole, part = (bare_numbers(layout.sample(place), ".") for place in found)
            if not (whole % 1).any() and part.max() <= most:
                return found
    return []
