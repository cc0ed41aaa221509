"""Dates and times in any of their forms, and on any clock, to seconds."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import count
from operator import itemgetter
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from layered.common.arrays import Array, Indices
from layered.errors import InputError
from layered.inputs.clock import DAY, HOUR, span_text
from layered.inputs.files import sheet
from layered.inputs.files.numbers import bare_numbers
from layered.inputs.files.vocabulary import MONTHS, UNIT_SPELLINGS, ZONES_H, folded, mentions, words
from layered.scenario.files import DateOrder, FileSeries

_SERIAL_OF_1970 = 25_569
_ORDINAL_OF_1970 = date(1970, 1, 1).toordinal()
_CLOCK = re.compile(
    r"[\sT_,-]*(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]?\d(?:[.,]\d+)?))?\s*"
    r"(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>[a-z]{1,5})?\s*"
    r"(?:(?P<sign>[-+−])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?(?:\[[\w/]+\])?\s*",
    re.IGNORECASE,
)
_TO = r"(?:\s+(?:[-–]|to|bis)\s+|\s*–\s*)"
_PERIOD = re.compile(rf"(.*?\d:\d\d.*?){_TO}(.*\d:\d\d.*)", re.IGNORECASE)
_BARE_PERIOD = re.compile(r"(\d\d?:\d\d) ?[-–] ?(\d\d?:\d\d)")
_DATES = re.compile(rf"(.{{6,}}?){_TO}.{{6,}}", re.IGNORECASE)
_ZONED_HHMM = re.compile(rf"(?:(.*\S)\s+)?([0-2]\d)([0-5]\d) ?({'|'.join(ZONES_H)})")
_NO_COLON = re.compile(
    r"(?P<date>.{6,}?)[T\s_:]+(?P<hour>\d\d)(?:[.h]?(?P<minute>\d\d)(?:\.?(?P<second>\d\d))?)?(?P<zone>Z|[-+][\d:]+)?"
)
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def split_stamp(cell: str) -> tuple[str, str]:
    """Split a cell into its date and its time of day, either of which may be blank."""
    colon = cell.find(":")
    if colon > 7 and cell[colon - 3] in " T":
        return cell[: colon - 3], cell[colon - 2 :]
    if colon > 7 and cell[colon - 2] in " T":
        return cell[: colon - 2], cell[colon - 1 :]
    cell = cell.strip()
    if (match := re.search(r"(?<![\d:+])\d+:\d\d", cell)) and not re.search(r"[T:]\d{4}", cell):
        return cell[: match.start()].rstrip(" T"), cell[match.start() :]
    if (match := _NO_COLON.fullmatch(cell)) and date_fields(match["date"]):
        clock = f"{match['hour']}:{match['minute'] or '00'}:{match['second'] or '00'}{match['zone'] or ''}"
        return match["date"], clock
    if match := _ZONED_HHMM.fullmatch(cell):
        return match[1] or "", f"{match[2]}:{match[3]} {match[4]}"
    return match[1] if (match := _DATES.fullmatch(cell)) and date_fields(match[1]) else cell, ""


def period_end(cell: str) -> str:
    """Give the time of day at which a period such as `00:00 to 01:00` ends, or nothing if the cell is no period."""
    match = _BARE_PERIOD.fullmatch(cell.strip()) or _PERIOD.fullmatch(cell)
    return split_stamp(match[2])[1] if match else ""


def clock_text(cell: str) -> str:
    """Write a time of day with a colon, from 08.30, 08h30 or the start of a period such as 08:30-09:00."""
    period = _BARE_PERIOD.fullmatch(cell)
    return period[1] if period else re.sub(r"^(\d\d?)[.h](\d\d)$", r"\1:\2", cell)


@lru_cache(maxsize=131_072)
def read_clock(text: str) -> tuple[float, float]:
    """Give a time's seconds into the day and its seconds ahead of UTC, each NaN where it cannot be told.

    An offset of infinity stands for a zone whose letters mean different things in different countries.
    """
    if not text:
        return 0.0, math.nan
    if period := _PERIOD.fullmatch(text):
        text = period[1]
    if not (match := _CLOCK.fullmatch(text)) or (match["half"] and int(match["hour"]) > 12):
        return math.nan, math.nan
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    seconds = hour * 3600 + int(match["minute"]) * 60 + float((match["second"] or "0").replace(",", "."))
    if match["sign"]:
        ahead = int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60
        return seconds, ahead if match["sign"] == "+" else -ahead
    return seconds, ZONES_H.get(match["zone"].upper(), math.inf) * 3600 if match["zone"] else math.nan


@lru_cache(maxsize=65_536)
def date_fields(text: str) -> tuple[int, int, int, bool] | None:
    """Give a date's three numbers, and whether they are known to be in the order year, month, day."""
    text = text.strip(" ,'\"=\u00a0")
    if match := re.fullmatch(
        r"(\d{4})[-/. 年]+(\d\d?)[-/. 月]+(\d\d?)[.日]?|((?:19|20)\d\d)(\d\d)(\d\d)", text
    ):
        year, month, day = (int(field) for field in match.groups() if field)
        return year, month, day, True
    if match := re.fullmatch(r"(?:[^\W\d]{2,9}[.,]? +)?(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?", text):
        return int(match[1]), int(match[2]), int(match[3]), False
    return _with_month_name(text)


def _with_month_name(text: str) -> tuple[int, int, int, bool] | None:
    numbers, names = re.findall(r"\d+", text), words(text)
    months = [month for name in names if (month := month_named(name))]
    if len(numbers) != 2 or not months or len(names) > 3:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return (
        (full_year(int(year)), months[-1], int(day), True) if len(year) in (2, 4) and len(day) < 3 else None
    )


def month_named(name: str) -> int | None:
    stem = folded(name) if name.strip(" .").isalpha() else ""
    return MONTHS.get(stem[:4]) or MONTHS.get(stem[:3])


def full_year(year: int) -> int:
    return year if year > 99 else year + (1900 if year >= 69 else 2000)


def time_kind(cell: str) -> Literal["stamp", "date", "clock"] | None:
    day, clock = split_stamp(cell)
    if date_fields(day):
        return "stamp" if clock else "date"
    return "clock" if clock and not day and not math.isnan(read_clock(clock)[0]) else None


def midnight(text: str, order: DateOrder) -> float:
    """Give the seconds since 1970 at the start of a date, or NaN if it is not one."""
    if not (fields := date_fields(text)):
        return math.nan
    *numbers, is_ymd = fields
    named = dict(zip("ymd" if is_ymd else order, numbers, strict=True))
    try:
        return (date(full_year(named["y"]), named["m"], named["d"]).toordinal() - _ORDINAL_OF_1970) * DAY
    except ValueError:
        return math.nan


def find_order(dates: Sequence[str], where: str, is_series: bool = True) -> DateOrder:
    """Find the one order under which the dates make sense. Only a series' dates can show that the year is first."""
    unordered = (text for text in dates if (fields := date_fields(text)) and not fields[3])
    # A date that is impossible in every order says nothing about the others.
    open_dates = [text for text in unordered if any(math.isfinite(midnight(text, way)) for way in _ORDERS)]
    if not open_dates:
        return "ymd"
    readings = {order: [midnight(text, order) for text in open_dates] for order in _ORDERS}
    failures = {order: sum(map(math.isnan, days)) for order, days in readings.items()}
    orders = [order for order in _ORDERS if failures[order] == min(failures.values())]
    if "ymd" in orders and len(orders) > 1:
        likelier = _by_place_of_year(orders, readings)
        orders = likelier if is_series or likelier != ["ymd"] else orders
    if orders == ["dmy", "mdy"] and all("." in text for text in open_dates):
        return "dmy"  # No country writes the month first between points.
    differing = [text for text in open_dates if len({midnight(text, order) for order in orders}) > 1]
    if differing and not failures[orders[0]]:
        choices = " or ".join(f'date_order = "{order}" ({ORDER_WORDS[order]})' for order in orders)
        raise InputError(
            f'{where}: the date "{differing[0]}" can be read in more than one way.',
            key="date_order",
            advice=f"Set {choices}.",
        )
    return orders[0]


def _by_place_of_year(orders: list[DateOrder], readings: dict[DateOrder, list[float]]) -> list[DateOrder]:
    """Taking the wrong end of a date for its two-digit year puts a year between one day and the next."""
    spans = {order: max(readings[order]) - min(readings[order]) for order in orders}
    year_last: list[DateOrder] = [order for order in orders if order != "ymd"]
    tightest = min(spans[order] for order in year_last)
    if spans["ymd"] > 2 * tightest:
        return year_last
    return ["ymd"] if tightest > 2 * spans["ymd"] else orders


def hours_text(hours: float) -> str:
    minutes, seconds = divmod(round(hours * 3600), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


SECONDS = {"s": 1.0, "min": 60.0, "h": HOUR, "d": DAY}
ELAPSED_WORDS = {word: unit.name for word, unit in UNIT_SPELLINGS.items() if unit.kind == "duration"}
_NUMBER = re.compile(r"\s*-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?\s*")
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?")
_AFTER_A_DATE = re.compile(r"[ T]\d\d?:\d\d")


@dataclass(frozen=True)
class Stamps:
    seconds: Array
    """The times are on the file's own clock, with NaN where a cell is no time."""
    offsets: Array
    """Each time is so many seconds ahead of UTC, or NaN where its cell does not say."""
    day_ends: NDArray[np.bool_]
    """This marks the cells that say 24:00."""
    kind: Literal["dated", "elapsed", "time of day"]
    finding: str

    def take(self, rows: Indices) -> "Stamps":
        return replace(
            self, seconds=self.seconds[rows], offsets=self.offsets[rows], day_ends=self.day_ends[rows]
        )


def read_stamps(cells: list[str], header: str, spec: FileSeries, where: str) -> Stamps:
    if spec.time_format and "%" in spec.time_format:
        return _by_pattern(cells, spec.time_format, where)
    sample = [cell for cell in cells[:: len(cells) // 500 + 1] if re.search(r"\d", cell)]
    numeric = [cell.strip() for cell in sample if _NUMBER.fullmatch(cell)]
    if spec.step_min:
        return _numbered_steps(bare_numbers(cells, "."), spec.step_min, f'{where}: "{header}"')
    if not spec.time_format and sum(is_month(cell, header) for cell in sample) > len(sample) / 2:
        months = _from_text([_in_month(cell.strip(), "01") for cell in cells], "ymd", where)
        if (np.abs(np.diff(months.seconds)) <= 31 * DAY).any():  # Mar-13 and Mar-14 may be days
            return replace(months, finding="months")
    if not spec.time_format and len(numeric) <= len(sample) / 2:
        return _from_text(cells, spec.date_order, where)
    if not spec.time_format and all(map(_COMPACT.fullmatch, numeric)):
        return _from_text([_spelled_out(cell) for cell in cells], spec.date_order, where)
    numbers = bare_numbers(cells, "," if any("," in cell for cell in numeric) else ".")
    numbers[np.isinf(numbers)] = np.nan
    return _from_numbers(numbers, spec.time_format or _numeric_format(numbers, header, where))


def _as_day(cell: str) -> str:
    """A year stands for its 1 July, a month for its 15th, and a spreadsheet's serial number for its date."""
    if year := re.fullmatch(r"(18[89]\d|19\d\d|20\d\d)([.,]0+)?", cell):
        return f"{year[1]}-07-01"
    return serial_text(cell) or _spelled_out(cell if cell.isdecimal() else _in_month(cell, "15"))


def serial_text(cell: str) -> str:
    """Write a spreadsheet's serial number as a date and a time, or give nothing if the cell is no such number."""
    if not re.fullmatch(r"\s*\d{5}([.,]\d+)?\s*", cell):
        return ""
    return str(datetime(1970, 1, 1) + timedelta(float(cell.replace(",", ".")) - _SERIAL_OF_1970))


def _in_month(cell: str, day: str) -> str:
    """Give a month such as 2023-01, 01/2023 or Jan-23 this day, and leave any other cell as it is."""
    if month := re.fullmatch(r"((?:19|20)\d\d)[-/M]?([01]\d)", cell):
        return f"{month[1]}-{month[2]}-{day}"
    if month := re.fullmatch(r"([01]?\d)[-/]((?:19|20)\d\d)", cell):
        return f"{month[2]}-{month[1]}-{day}"
    return f"{day} {cell}" if re.fullmatch(r"[^\W\d]{3,}\W+(\d\d)?\d\d", cell) else cell


def is_month(cell: str, header: str) -> bool:
    """Tell whether a cell is a month of a year. Digits alone, as in 202301, need a header that says so."""
    day = _in_month(cell := cell.strip(), "01")
    is_told = not cell.isdecimal() or mentions(header, "month", "date")
    return day != cell and is_told and not math.isnan(midnight(day, "ymd"))


def is_date(cell: str) -> bool:
    """Tell whether a cell is a day, a month or a year. A serial number may be anything."""
    return not serial_text(cell) and time_kind(_as_day(cell)) in ("date", "stamp")


def past_dates(cells: list[str], order: DateOrder | None, where: str) -> tuple[Array, str]:
    """Give a table's dates, each in its own form, as seconds since 1970 or NaN; and name their form."""
    days = [_as_day(cell) for cell in cells]
    order = order or find_order(
        list(dict.fromkeys(split_stamp(day)[0] for day in days)), where, is_series=False
    )
    stamps = _from_text(days, order, where)
    seconds = stamps.seconds if stamps.kind == "dated" else np.full(len(days), np.nan)
    # A year written 62 is 1962.
    is_short = np.array([not re.search(r"\d{4}", day) for day in days])
    seconds = np.where(is_short & (seconds >= midnight("2050-01-01", "ymd")), seconds - 36_525 * DAY, seconds)
    has_years = any(re.fullmatch(r"\d{4}", cell) for cell in cells)
    return seconds, stamps.finding + ("; a year alone stands for its 1 July" if has_years else "")


def _stamps(seconds: Array, offset: Array | float, kind: Literal["dated", "elapsed"], finding: str) -> Stamps:
    return Stamps(seconds, np.full(seconds.size, offset), np.zeros(seconds.size, bool), kind, finding)


def _numbered_steps(numbers: Array, step_min: float, where: str) -> Stamps:
    known = numbers[np.isfinite(numbers)]
    if known.size <= numbers.size / 2 or (known % 1).any() or known.max() > sheet.MAX_ROWS:
        raise InputError(
            f"{where} holds times, not the numbers of steps.", key="step_min", advice="Remove step_min."
        )
    return _stamps(numbers * step_min * 60, np.nan, "elapsed", f"steps of {span_text(step_min / 60)}")


def _by_pattern(cells: list[str], pattern: str, where: str) -> Stamps:
    texts = [cell.strip() for cell in cells]

    def parsed(form: str) -> Array:
        try:
            moments = pd.to_datetime(texts, format=form, exact=form == pattern, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise InputError(
                f'{where}: time_format = "{pattern}" cannot be used ({error}). Correct it.'
            ) from None
        return np.asarray((moments - pd.Timestamp(0, tz="UTC")).total_seconds(), float)

    times = parsed(pattern)
    if "%z" not in pattern.lower():
        return _stamps(times, np.nan, "dated", pattern)
    # pandas gives mixed offsets only as UTC, so the local times are read apart, with the offset left unread.
    local = parsed(re.sub(r"(?i)%z", "", pattern).strip())
    offsets = np.where(np.abs(local - times) < DAY, local - times, 0.0)
    return _stamps(times + offsets, offsets, "dated", pattern)


def _spelled_out(cell: str) -> str:
    text = cell.strip()
    if not _COMPACT.fullmatch(text):
        return cell
    return f"{text[:8]} {text[8:10] or '00'}:{text[10:12] or '00'}:{text[12:] or '00'}"


def _split(cells: list[str]) -> tuple[list[str], Indices, list[str], Indices]:
    """Give the distinct dates and each cell's place among them, and then the same for the times of day.

    All cells are cut where the middle one's date ends, and those that this does not suit are split one by one.
    """
    dates: dict[str, int] = defaultdict(count().__next__)
    clocks: dict[str, int] = defaultdict(count().__next__)
    cut = len(split_stamp(cells[len(cells) // 2])[0])
    date_of = np.fromiter(map(dates.__getitem__, map(itemgetter(slice(cut)), cells)), np.intp)
    clock_of = np.fromiter(map(clocks.__getitem__, map(itemgetter(slice(cut, None)), cells)), np.intp)
    suits = np.array([":" not in day for day in dates])[date_of]
    suits &= np.array([bool(_AFTER_A_DATE.match(clock)) for clock in clocks])[clock_of]
    for index in np.flatnonzero(~suits).tolist():
        day, clock = split_stamp(cells[index])
        date_of[index], clock_of[index] = dates[day], clocks[clock]
    return *_in_use(list(dates), date_of), *_in_use(list(clocks), clock_of)


def _in_use(texts: list[str], places: Indices) -> tuple[list[str], Indices]:
    renumbered, used = pd.factorize(places)
    return [texts[place] for place in used.tolist()], renumbered


def _from_text(cells: list[str], order: DateOrder | None, where: str) -> Stamps:
    """Each distinct date and each distinct time of day is parsed once, which is what makes a long file quick."""
    dates, date_of, clocks, clock_of = _split(cells)
    into_day, offsets = np.array([read_clock(clock) for clock in clocks]).T[:, clock_of]
    order = order or find_order(dates, where)
    midnights = np.array([midnight(day, order) for day in dates])[date_of]
    undated = np.array([not day for day in dates])[date_of] & np.array(list(map(bool, clocks)))[clock_of]
    if undated.sum() > np.isfinite(midnights).sum():
        seconds = np.where(undated, into_day, np.nan)
        return Stamps(seconds, offsets, into_day == DAY, "time of day", "times with no date")
    seconds = np.where(into_day <= DAY, midnights + into_day, np.nan)
    has_names = order == "ymd" and sum(bool(words(day)) for day in dates) > len(dates) / 2
    form = "with names" if has_names else ORDER_WORDS[order]
    return Stamps(seconds, offsets, into_day == DAY, "dated", f"dates, {form}")


def _numeric_format(numbers: Array, header: str, where: str) -> str:
    low, high = np.nanpercentile(numbers, [5, 95])
    units = [ELAPSED_WORDS[word] for word in words(header) if word in ELAPSED_WORDS]
    if low > 3e8 and high < 5e9:
        return "epoch_s"
    if low > 3e11 and high < 5e12:
        return "epoch_ms"
    if low > 20_000 and high < 80_000 and units in ([], ["d"]):
        return "serial"
    if len(units) == 1 and high < 3e8:
        return f"elapsed_{units[0]}"
    raise InputError(
        f'{where}: the times in "{header}" are plain numbers, such as {numbers[np.isfinite(numbers)][-1]:g}.',
        key="time_format",
        advice='Set time_format to "elapsed_h", "elapsed_min", "elapsed_s", "elapsed_d", "serial", "epoch_s" or '
        '"epoch_ms". If they number the steps of a simulation, set step_min to the length of one.',
    )


def _from_numbers(numbers: Array, form: str) -> Stamps:
    if form == "serial":
        return _stamps(
            np.rint((numbers - _SERIAL_OF_1970) * DAY), np.nan, "dated", "spreadsheet serial numbers"
        )
    origin, unit = form.split("_")
    if origin == "epoch":
        return _stamps(numbers / (1000 if unit == "ms" else 1), 0.0, "dated", f"{unit} since 1970")
    return _stamps(np.round(numbers * SECONDS[unit], 3), np.nan, "elapsed", f"elapsed {unit}")


def header_offset(header: str) -> float | None:
    """Give the seconds ahead of UTC that a header states, as `Time (UTC+1)` does."""
    match = re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z/])(?: ?([-+])(\d\d?):?(\d\d)?)?", header.casefold())
    if not match:
        return None
    return (int(match[2] or 0) * 3600.0 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


def standard_offset(zone: tzinfo, year: int = 2021) -> float:
    """Give the seconds by which a clock is ahead of UTC in winter."""
    offsets = (zone.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7))
    return min(offsets).total_seconds()


def to_utc(local: Array, timezone: str, ending: bool) -> Array:
    """Convert local times, oldest first and in the file's order. Those that the clock skipped become NaN."""
    early, late = _placed(local, timezone, first=True), _placed(local, timezone, first=False)
    # A period that ends as the clock changes may be stamped by the clock on which it ran.
    closing = _placed(local - 1, timezone, first=True) + 1 if ending else early
    closing = np.where(np.isnan(closing), early, closing)
    utc = np.where(np.isnan(early), closing, early)
    twice = np.flatnonzero(closing < late)
    for rows in np.split(twice, np.flatnonzero(np.abs(np.diff(local[twice])) > DAY) + 1):
        if (again := _second_pass(local[rows])).any():
            again[-1] |= early[rows[-1]] == late[rows[-1]]  # the time that closes the second run
            utc[rows] = np.where(again, late[rows], np.fmin(closing[rows], early[rows]))
    return utc


def _placed(local: Array, timezone: str, first: bool) -> Array:
    whole = np.floor(local)
    index = pd.DatetimeIndex(whole.astype(np.int64).astype("datetime64[s]"))
    placed = index.tz_localize(ZoneInfo(timezone), ambiguous=np.full(local.size, first), nonexistent="NaT")
    return np.where(placed.isna(), np.nan, placed.as_unit("s").asi8 + (local - whole))


def _second_pass(local: Array) -> NDArray[np.bool_]:
    """Mark the second run of a repeated hour: the rows after the clock falls back, or else the repeats."""
    steps = np.diff(local, prepend=-np.inf)
    return np.cumsum(steps < 0) > 0 if (steps < 0).any() else steps == 0
