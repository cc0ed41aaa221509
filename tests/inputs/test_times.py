"""Every form of time, and the order of rows."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from layered.errors import InputError
from layered.scenario.files import FileSeries
from tests.inputs.samples import KW, LINES, MOMENTS, assert_is_sample, epoch, noted, stamped


def written(header, write):
    write = write if callable(write) else lambda moment, pattern=write: moment.strftime(pattern)
    return [f"{header};P (kW)", *(f"{write(moment)};{kw}" for moment, kw in zip(MOMENTS, KW, strict=True))]


def serial(moment):
    return (moment - datetime(1899, 12, 30)) / timedelta(days=1)


def since_1970(moment):
    return int(moment.replace(tzinfo=UTC).timestamp())


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S"),
        ("time", "%Y-%m-%dT%H:%M:%S.000Z"),
        ("time", "%Y-%m-%d %H:%M UTC"),
        ("time", lambda m: f"{m + timedelta(hours=5.5):%Y-%m-%dT%H:%M}+05:30"),
        ("time", lambda m: f"{m - timedelta(hours=8):%Y-%m-%d %H:%M:%S} -0800"),
        ("time (UTC+2)", lambda m: m + timedelta(hours=2)),
        ("time", "%Y/%m/%d %H:%M"),
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("time", lambda m: f"{m.month}/{m.day}/{m.year} {m.hour}:00"),
        ("time", "%d.%m.%y %H:%M"),
        ("time", "%d-%b-%Y %H:%M"),
        ("time", "%A, %B %d, %Y %I:%M %p"),
        ("time", "%d. März %Y %H:%M"),
        ("time", "%Y%m%d%H"),
        ("time", "%Y%m%d%H%M"),
        ("time", "%Y%m%d%H%M%S"),
        ("time", "%Y%m%dT%H%M%SZ"),
        ("time", "%Y%m%d:%H%M"),
        ("time", lambda m: str(m).removesuffix(" 00:00:00")),
        ("time", lambda m: f"{serial(m):.6f}"),
        ("time", lambda m: f"{serial(m):.6f}".replace(".", ",")),
        ("time", since_1970),
        ("time", lambda m: since_1970(m) * 1000),
        ("Date;Time", "%d.%m.%Y;%H:%M"),
        ("Time;Date", "%I:%M %p;%m/%d/%Y"),
        ("Date;Time", "%Y%m%d;%H%M"),
        ("Date;Hour", "%Y-%m-%d;%H"),
        ("Date;Time", lambda m: f"{int(serial(m))};{m.hour / 24}"),
        ("Date;Time", lambda m: f"{m.date() if m.hour in (22, 0) else ''};{m.time()}"),
        ("Year;Month;Day;Hour", "%Y;%m;%d;%H"),
        ("End;Start", lambda m: f"{m + timedelta(hours=1)};{m}"),
        ("Period end", lambda m: m + timedelta(hours=1)),
        ("time", lambda m: f"{m:%d.%m.%Y %H:%M} - {m + timedelta(hours=1):%d.%m.%Y %H:%M}"),
        ("time", lambda m: f"{m:%Y-%m-%d} {m.hour + 1:02}:00"),
    ],
)
def test_forms_of_time(read, header, write):
    assert_is_sample(read(written(header, write)))


def test_named_time_column_and_format(read):
    assert_is_sample(read(written("x;when", "7;%H%M %d%m%Y"), time_column="when", time_format="%H%M %d%m%Y"))


@pytest.mark.parametrize(
    ("clocks", "minutes"),
    [(["08.00", "08.30", "09.00"], 30), (["8.00", "8.50", "9.00"], 30), (["8", "8,25", "8,5", "8,75"], 15)],
)
def test_time_of_day_with_a_point(read, clocks, minutes):
    record = read(stamped([f"13.03.2024;{clock}" for clock in clocks], "Date;Time"))
    assert record.times.tolist() == [epoch(2024, 3, 13, 8) + 60 * minutes * n for n in range(len(clocks))]


def test_numbered_half_hours(read):
    record = read(["Date,Period,load (%)", *(f"2024-03-13,{period},{period}" for period in range(1, 49))])
    assert record.times.tolist() == [epoch(2024, 3, 13) + 1800 * n for n in range(48)]


@pytest.mark.parametrize(
    ("header", "stamps", "keys"),
    [
        ("hours", [0, 0.5, 1], {}),
        ("time (min)", [10, 40, 70], {}),
        ("t", [0, 1800, 3600], {"time_format": "elapsed_s"}),
        ("time", ["23:30", "00:00", "00:30"], {}),
    ],
)
def test_elapsed_time(read, header, stamps, keys):
    record = read(stamped(stamps, header), **keys)
    assert (record.times.tolist(), record.end, record.clock) == ([0, 1800, 3600], 5400, "elapsed")


def test_stamp_says_which_end_of_the_period(read):
    assert_is_sample(read(written("time", lambda m: m + timedelta(hours=1)), stamp="end"))
    assert_is_sample(read(written("Period end", str), stamp="start"))


def test_date_order_comes_from_the_whole_column(read):
    moments = pd.date_range("2024-03-01", "2024-03-13", freq="15min")
    for pattern in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        record = read(["time,load (pu)", *(f"{stamp},1" for stamp in moments.strftime(pattern))])
        assert (record.times[0], record.times[-1]) == (epoch(2024, 3, 1), epoch(2024, 3, 13))


@pytest.mark.parametrize("footer", [[], ["00/00/0000 00:00;"]])
def test_date_order_is_asked_when_it_cannot_be_told(read, footer):
    lines = stamped(["01/02/2024 10:00", "01/02/2024 11:00"]) + footer
    with pytest.raises(InputError, match=r'"01/02/2024".*date_order'):
        read(lines)
    assert read(lines, date_order="dmy").times[0] == epoch(2024, 2, 1, 10)
    assert read(lines, date_order="mdy").times[0] == epoch(2024, 1, 2, 10)


def test_one_file_settles_the_date_order_of_another(read, tmp_path):
    (tmp_path / "more.csv").write_text("\n".join(stamped(["03/13/2024 00:00", "03/13/2024 01:00"])))
    record = read(stamped(["03/12/2024 22:00", "03/12/2024 23:00"]), file="*.csv")
    assert record.times.tolist() == [epoch(2024, 3, 12, 22) + 3600 * n for n in range(4)]


@pytest.mark.parametrize(
    ("stamps", "keys", "key", "named"),
    [
        ([0, 1, 2], {}, "time_format", "step_min"),
        (
            ["2024-02-28 00:00", "2024-02-30 00:00", "2024-03-01 00:00"],
            {},
            "missing_values",
            'row 3: "2024-02-30',
        ),
        (["2024-03-13 00:00", "", "2024-03-13 02:00"], {}, "missing_values", "row 3"),
        (["13/03/2024 00:00", "03/14/2024 00:00"], {}, "time_format", "row 3"),
        (["2024-03-13 00:00 CST", "2024-03-13 01:00 CST"], {}, "timezone", "CST"),
        (["2024-03-13 00:00Z", "2024-03-13 01:00"], {}, "timezone", "row 3"),
        (["2024-03-31 00:30", "2024-03-31 01:30"], {"timezone": "Europe/London"}, "timezone", "row 3"),
        (["2024-03-13", "2024-03-13", "2024-03-14", "2024-03-14"], {}, "where", "time_column"),
        (
            [f"{year}-03-13 00:0{n}" for n, year in enumerate([2024] * 6 + [2204] * 4)],
            {},
            "on_change",
            "2204",
        ),
    ],
)
def test_times_that_cannot_be_used(refusal, stamps, keys, key, named):
    error = refusal(stamped(stamps), **keys)
    assert error.key == key
    assert named in str(error)


def test_local_standard_time_has_no_summer_time(read):
    lines = stamped(["2024-06-13 00:00", "2024-06-13 01:00"], "Date/Time (LST)")
    assert read(lines, timezone="America/Vancouver").times[0] == epoch(2024, 6, 13, 8)


@pytest.mark.parametrize("day", [(2024, 3, 30, 22), (2024, 10, 26, 22)], ids=["spring", "autumn"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("direction", [1, -1])
def test_clock_changes(read, day, minutes, stamp, direction):
    times = [epoch(*day) + 60 * minutes * n for n in range(19)]
    shift = 60 * minutes * (stamp == "end")
    header, *rows = stamped(
        f"{datetime.fromtimestamp(t + shift, ZoneInfo('Europe/Berlin')):%F %R}" for t in times
    )
    record = read([header, *rows[::direction]], timezone="Europe/Berlin", stamp=stamp)
    assert record.times.tolist() == times
    assert record.values == pytest.approx(np.arange(1, 20) / 10)


def test_padding_in_the_skipped_hour_is_dropped(read):
    lines = ["time,load (pu)", "2024-03-31 00:00,0.5", "2024-03-31 01:00,0", "2024-03-31 02:00,0.6"]
    record = read(lines, timezone="Europe/London")
    assert record.values.tolist() == [0.5, 0.6]
    assert ": 1 " in noted(record, "the skipped hour")


@pytest.mark.parametrize(
    ("rows", "topic", "count"),
    [
        ([6, 5, 4, 3, 2, 1], "newest first", 6),
        ([1, 2, 4, 3, 5, 6], "rows out of order", 1),
        ([1, 2, 2, 3, 4, 4, 5, 6], "repeated times", 2),
    ],
)
def test_order_and_duplicates(read, rows, topic, count):
    record = read([LINES[row] for row in (0, *rows)])
    assert_is_sample(record)
    assert f" {count} " in noted(record, topic)


def test_largest_of_conflicting_duplicates_is_kept(read):
    record = read([*LINES, "2024-03-14 03:00,100"])
    assert_is_sample(record)
    assert "2024-03-14 03:00" in noted(record, "differing repeats")


def test_jitter(read):
    late = iter([2, -3, 0, 1, -1, 0])
    record = read(written("time", lambda moment: moment + timedelta(seconds=next(late))))
    assert_is_sample(record)
    assert "3 s" in noted(record, "jitter")


def at_minutes(minutes):
    return stamped(datetime(2024, 3, 13) + timedelta(minutes=minute) for minute in minutes)


def test_absent_rows_are_missing_readings(read):
    lines = at_minutes([0, 10, 20, 30, 60, 70])
    np.testing.assert_array_equal(read(lines).values, [0.1, 0.2, 0.3, 0.4, np.nan, np.nan, 0.5, 0.6])
    assert read(lines, on_change=True).values.tolist() == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


@pytest.mark.parametrize(
    ("minutes", "topic"),
    [
        ([0, 7, 9, 40, 53, 180, 184], "uneven steps, no gaps"),
        ([0, 10, 20, 30, 40, 50, 110, 170, 230, 290], "a change of step"),
    ],
)
def test_uneven_steps_are_kept_and_reported(read, minutes, topic):
    record = read(at_minutes(minutes))
    assert record.times.tolist() == [epoch(2024, 3, 13) + 60 * minute for minute in minutes]
    assert noted(record, topic)
    assert np.isnan(read(at_minutes(minutes), on_change=False).values).any()


@pytest.mark.parametrize("form", ["start", "24:00", "next midnight"])
def test_typical_year(read, form):
    years = [1998, 2004, 1991, 2010, 1987, 2003, 1999, 2012, 1995, 2001, 1989, 2007]
    moments = [datetime(2001, 1, 1) + timedelta(hours=6 * n) for n in range(1460)]
    write = {
        "start": str,
        "24:00": lambda m: f"{m:%m/%d/%Y} {m.hour + 6:02}:00",
        "next midnight": lambda m: m + timedelta(hours=6),
    }[form]
    rows = [f"{write(m.replace(year=years[m.month - 1]))},{m.month}" for m in moments]
    record = read(["time,T (°C)", *rows], "ambient")
    assert record.typical_year
    assert record.values.tolist() == [moment.month for moment in moments]
    np.testing.assert_array_equal(
        record.times, epoch(2001, 1, 1) + 21_600 * (np.arange(1460) + (form != "start"))
    )


def test_real_year_across_new_year_is_not_typical(read):
    days = pd.date_range("2022-07-01", "2023-06-30")
    record = read(["date,T (°C)", *(f"{day:%F},10" for day in days)], "ambient")
    assert (record.typical_year, record.times[0]) == (False, epoch(2022, 7, 1))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": []}, "path in quotes"),
        ({"timezone": "Kyiv"}, "not a time zone"),
        ({"encoding": "ansi-9"}, "not an encoding"),
        ({"time_format": "iso"}, "must be a pattern"),
        ({"time_column": 1}, "header in quotes"),
        ({"column": "a", "phase_columns": ("a", "b", "c")}, "in place of column"),
        ({"reactive_column": "q", "power_factor": 0.9}, "not both"),
    ],
)
def test_keys_are_checked(keys, message):
    with pytest.raises(ValidationError, match=message):
        FileSeries(**{"file": "a.csv", **keys})
