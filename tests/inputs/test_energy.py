"""Energy in each period, and meters' running totals. On the rating of 10 MVA, 5 MW is 0.5 per unit."""

from datetime import timedelta

import numpy as np
import pytest

from tests.inputs.samples import DAILY, START, epoch, hourly, noted, said

ZERO = epoch(2024, 3, 13, 22)


def at(minute):
    return START + timedelta(minutes=int(minute))


def mwh(start, length):
    """Of a load that wavers within 1 % of 5 MW."""
    return 5 * (1 + 0.01 * np.sin(start)) * length / 60


def periods(*runs):
    """(start, length) in minutes, from runs of (count, length). A negative length is a gap."""
    lengths = [length for count, length in runs for _ in range(count)]
    starts = np.cumsum(np.abs([0, *lengths]))
    return [(start, length) for start, length in zip(starts, lengths, strict=False) if length > 0]


RUNS = {
    "finer, then coarser": [(40, 15), (10, 60)],
    "coarser, then finer": [(10, 60), (40, 15)],
    "gap in the coarser part": [(80, 15), (10, 60), (2, -60), (10, 60)],
    "gap in the finer part": [(80, 60), (10, 15), (2, -15), (10, 15)],
    "gap at the change": [(40, 15), (10, 60), (1, -60), (40, 15)],
    "one hourly figure": [(20, 15), (1, 60), (20, 15)],
    "three hourly figures": [(20, 15), (3, 60), (20, 15)],
    "gap of the same length": [(21, 15), (3, -15), (20, 15)],
    "every other row absent": [(20, 15), *[(1, 15), (1, -15)] * 5, (20, 15)],
}


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("name", RUNS)
def test_each_reading_has_its_own_period(read, name, stamp):
    rows = periods(*RUNS[name])
    lines = [f"{at(start + length * (stamp == 'end'))},{mwh(start, length)}" for start, length in rows]
    record = read(["time,MWh", *lines], stamp=stamp)
    known = ~np.isnan(record.values)
    assert record.values[known] == pytest.approx([0.5] * len(rows), rel=0.011)
    lengths = np.diff(record.times, append=record.end)
    assert list(zip((record.times[known] - ZERO) / 60, lengths[known] / 60, strict=True)) == rows


@pytest.mark.parametrize("name", ["finer, then coarser", "coarser, then finer"])
def test_change_of_step_under_undeclared_end_stamps(read, name):
    record = read(["time,MWh", *(f"{at(s + length)},{mwh(s, length)}" for s, length in periods(*RUNS[name]))])
    assert np.nanmax(np.abs(record.values - 0.5)) < 0.006
    assert "stamp" in noted(record, "periods judged by size")


def test_hourly_figures_with_blank_rows_for_part_of_the_file(read):
    cells = {start: mwh(start, length) for start, length in periods((40, 15), (12, 60), (40, 15))}
    del cells[150]
    record = read(["time,MWh", *(f"{at(minute)},{cells.get(minute, '')}" for minute in range(0, 1920, 15))])
    assert np.nanmax(np.abs(record.values - 0.5)) < 0.006
    assert record.times[np.isnan(record.values)].tolist() == [ZERO + 150 * 60]
    assert " 12 " in noted(record, "energy across blank rows")


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("Start,End", lambda start, end: f"{start},{end}"),
        ("Date,Start time,End time", lambda start, end: f"{start:%F,%R},{end - timedelta(minutes=1):%R}"),
        ("Period", lambda start, end: f"{start:%F %R} to {end:%F %R}"),
        ("Period", lambda start, end: f"{start:%m/%d/%Y %I:%M %p} to {end:%m/%d/%Y %I:%M %p}"),
        ("Date,Time", lambda start, end: f"{start:%F,%R}-{end:%R}"),
        ("Start,Duration", lambda start, end: f"{start},{(end - start).seconds // 60}"),
        ("Start,Duration (s)", lambda start, end: f"{start},{(end - start).seconds}"),
        ("Start,Interval length", lambda start, end: f"{start},{end - start}"),
    ],
)
def test_period_that_the_file_states(read, header, write):
    rows = periods((3, 15), (1, 60), (2, 15), (1, -45), (1, 30), (2, 15), (1, 60))
    record = read([f"{header},MWh", *(f"{write(at(s), at(s + n))},{5 * n / 60}" for s, n in rows)])
    assert record.values[~np.isnan(record.values)] == pytest.approx([0.5] * len(rows))
    assert record.end == ZERO + 60 * sum(rows[-1])


def test_hourly_figures_with_zeros_between_are_questioned(read):
    lines = ["time,MWh", *(f"{at(minute)},{0 if minute % 60 else 5}" for minute in range(0, 720, 15))]
    assert 'zeros = "missing"' in noted(read(lines), "zeros between readings")
    assert read(lines, zeros="missing").values == pytest.approx([0.5] * 12)
    assert read(lines, zeros="real").values == pytest.approx([2, 0, 0, 0] * 12)


def totals(first=1000.0, days=2):
    return first + np.append(0, np.cumsum(np.tile(DAILY, days) * 10))


def test_total_that_stands_still_most_of_the_time_is_recognised(read, refusal):
    loads = np.tile([0.0] * 20 + [0.4, 0.6, 0.5, 0.3], 2)
    lines = hourly("Import (MWh)", 3 + np.append(0, np.cumsum(10 * loads)))
    assert refusal(lines).key == "cumulative"
    assert read(lines, cumulative=True).values == pytest.approx(loads)
    assert read(lines, cumulative=False).values[0] == pytest.approx(0.3)


def test_total_with_no_unit_or_that_of_a_power(read, refusal):
    assert refusal(hourly("Reading", totals())).key == "cumulative"
    assert "cumulative = true" in noted(read(hourly("Reading", totals()), unit="kW"), "a running total")
    assert refusal(hourly("Reading", totals()), cumulative=True).key == "unit"
    assert not said(read(hourly("load (pu)", np.linspace(0.5, 1.5, 30))), "warning")


@pytest.mark.parametrize("full", [100_000, 65_536])
def test_roll_over(read, full):
    record = read(hourly("MWh", totals(full - 100) % full), cumulative=True)
    assert record.values == pytest.approx(np.tile(DAILY, 2))
    assert ": 1 " in noted(record, "roll-over in a total")


def test_roll_over_of_a_meter_with_a_multiplier(read):
    record = read(hourly("kWh", totals(39_900) * 25 % 1e6), cumulative=True, scale=40)
    assert record.values == pytest.approx(np.tile(DAILY, 2))


@pytest.mark.parametrize("jump", [-1100, 50, 70_000])
def test_meter_change_costs_one_period(read, jump):
    readings, expected = totals(), np.tile(DAILY, 2)
    readings[30:] += jump
    expected[29] = np.nan
    record = read(hourly("MWh", readings), cumulative=True)
    np.testing.assert_allclose(record.values, expected)
    assert ": 1 " in noted(record, "jump in a total")


@pytest.mark.parametrize("cell", ["", 0, 17, 99_000])
def test_energy_is_kept_across_one_bad_reading(read, cell):
    readings, expected = list(totals()), np.tile(DAILY, 2)
    readings[10], expected[9:11] = cell, expected[9:11].mean()
    assert read(hourly("MWh", readings), cumulative=True).values == pytest.approx(expected)


def test_long_gap_in_a_total_is_missing(read):
    lines = hourly("MWh", totals())
    del lines[11:16]
    assert np.flatnonzero(np.isnan(read(lines, cumulative=True).values)).tolist() == list(range(9, 15))


def test_total_that_is_logged_more_often_than_it_is_updated(read):
    lines = ["time,MWh", *(f"{at(15 * row)},{total}" for row, total in enumerate(np.repeat(totals(), 4)))]
    record = read(lines, cumulative=True)
    assert record.values == pytest.approx(np.repeat(np.tile(DAILY, 2), 4))
    assert noted(record, "jumps spread over standstills")
    assert read(lines, cumulative=True, zeros="real").values[:4] == pytest.approx([0, 0, 0, 4 * DAILY[0]])


def test_active_and_reactive_totals_over_two_files(read, tmp_path):
    header, *rows = hourly("MWh,kvarh", [f"{900 + 3 * hour},{4000 * hour}" for hour in range(12)])
    (tmp_path / "later.csv").write_text("\n".join([header, *rows[6:]]))
    assert read([header, *rows[:6]], file="*.csv", cumulative=True).values == pytest.approx([0.5] * 11)


@pytest.mark.parametrize(
    ("header", "quantity", "key"),
    [
        ("MWh", "load", "cumulative"),
        ("MW", "load", "unit"),
        ("°C", "ambient", "cumulative"),
    ],
)
def test_cumulative_on_what_is_no_total(refusal, header, quantity, key):
    assert refusal(hourly(header, np.tile(DAILY, 2) * 10), quantity, cumulative=True).key == key
