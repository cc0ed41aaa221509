"""Which columns hold the time, and their cells as one column of stamps."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta

from layered.errors import InputError
from layered.inputs.files.columns import named_column
from layered.inputs.files.dates import SERIAL_OF_1970, split_stamp, time_kind
from layered.inputs.files.layout import Layout
from layered.inputs.files.numbers import is_number
from layered.inputs.files.stamps import ELAPSED_WORDS
from layered.inputs.files.words import listed, words
from layered.scenario.files import FileSeries

_FIELDS = (
    "year yr yyyy",
    "month mo mon mm",
    "day dy dd",
    "hour hr hh h he",
    "minute min mi mn",
    "second sec ss",
)
_TIME_WORDS = {
    "time",
    "timestamp",
    "datetime",
    "date",
    "t",
    "ts",
    "epoch",
    "unix",
    "elapsed",
    "serial",
    "datum",
    "zeit",
}
_CLOCK_WORDS = {"hour", "hr", "hh", "he", "time", "hhmm", "period", "interval", "sp", "stunde"}
_END_WORDS = {"end", "ending", "ended", "to", "until", "he", "bis", "ende"}


def find_time_columns(layout: Layout, spec: FileSeries) -> list[int]:
    """One column; or a date and a time of day; or a year, a month, a day and so on."""
    if spec.time_column:
        names = [spec.time_column] if isinstance(spec.time_column, str) else spec.time_column
        return [named_column(layout, name, "time_column") for name in names]
    kinds = [_kind(layout.sample(column)) for column in range(len(layout.header))]
    stamps, dates, clocks, numbers = (
        _best_first(layout, [column for column, found in enumerate(kinds) if found == kind])
        for kind in ("stamp", "date", "clock", "number")
    )
    if stamps and len({split_stamp(cell)[1] for cell in layout.sample(stamps[0])}) > 1:
        return stamps[:1]
    named = _headed(layout, numbers, _TIME_WORDS) or _headed(layout, numbers[:1], set(ELAPSED_WORDS))
    dates += stamps + _headed(layout, numbers, {"date", "datum"})
    clocks += [column for column in _headed(layout, numbers, _CLOCK_WORDS) if column not in dates]
    if dates and clocks:
        return [dates[0], clocks[0]]
    if found := _calendar_fields(layout, numbers) or (dates or clocks or named)[:1]:
        return found
    if spec.time_format or (0 in numbers and all(re.match(r"\d{5}", cell) for cell in layout.sample(0)[:3])):
        return [0]
    raise InputError(
        f"{layout.sheet.name}: no column is plainly the time. Set time_column to one of {listed(layout.header)}."
    )


def marks_period_end(header: str) -> bool:
    names = set(words(header))
    return bool(names & _END_WORDS) and not names & {"start", "from", "von"}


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


def _headed(layout: Layout, columns: list[int], names: set[str]) -> list[int]:
    return [column for column in columns if not names.isdisjoint(words(layout.header[column]))]


def _calendar_fields(layout: Layout, numbers: list[int]) -> list[int]:
    found: list[int] = []
    for names in _FIELDS:
        matches = [
            c for c in numbers if c not in found and "".join(words(layout.header[c])[:1]) in names.split()
        ]
        if not matches:
            break
        found.append(min(matches))
    return found if len(found) >= 3 else []


def join_stamps(columns: list[list[str]], where: str) -> list[str]:
    if len(columns) == 1:
        return columns[0]
    if len(columns) == 2:
        clocks = _clocks(set(columns[1]), where)
        return [
            f"{day} {clocks[clock]}" if clocks[clock] else ""
            for day, clock in zip(_dates_filled_down(columns[0]), columns[1], strict=True)
        ]
    fields = [[cell.strip().removesuffix(".0").zfill(2) for cell in column] for column in columns]
    fields += [["00"] * len(fields[0])] * (6 - len(fields))
    return ["{}-{}-{} {}:{}:{}".format(*row) if row[0] != "00" else "" for row in zip(*fields, strict=True)]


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


def clock_text(cell: str) -> str:
    """The start of a period such as 00:00-00:30, and 08.30 or 08h30 with a colon."""
    cell = re.sub(r"^(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d$", r"\1", cell)
    return re.sub(r"^(\d\d?)[.h](\d\d)$", r"\1:\2", cell)


def hours_text(hours: float) -> str:
    minutes, seconds = divmod(round(hours * 3600), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
