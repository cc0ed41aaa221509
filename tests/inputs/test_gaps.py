"""Filling gaps, and warning of readings that look wrong."""

import re
from dataclasses import replace

import numpy as np
import pytest

from layered.errors import InputError
from layered.inputs.gaps import repair
from layered.inputs.series import Record
from layered.scenario.files import FileSeries
from tests.inputs.samples import epoch

START = epoch(2024, 3, 1)


def days(count=30):
    """Hourly loads that show their day and hour: 0.5 + day / 100 + hour / 10,000."""
    return (0.5 + np.arange(count)[:, None] / 100 + np.arange(24) / 10_000).ravel()


def repaired(values, quantity="load", hours=None, advisable=None, **keys):
    values = np.array(values, float)
    times = START + 3600.0 * np.arange(values.size)
    record = Record("data.csv", quantity, times, times[-1] + 3600, values, np.zeros(values.size, bool), "utc")
    record = replace(record, advisable_units=advisable)
    first, last = hours or (0, values.size)
    return repair(record, START + 3600 * first, START + 3600 * last, FileSeries(file="data.csv", **keys))


def figures(record, topic):
    """The numbers and times in the record's one note on this topic."""
    (text,) = [note.text for note in record.notes if note.topic == topic]
    return re.findall(r"\d{4}-\d\d-\d\d \d\d:\d\d|[\d.]*\d", text)


def test_clean_record_is_untouched():
    record = repaired(days())
    np.testing.assert_array_equal(record.values, days())
    assert not record.filled.any()
    assert not record.notes


def test_two_hours_are_interpolated():
    record = repaired([0.3, np.nan, np.nan, 0.9, *days(1)])
    assert record.values[:4] == pytest.approx([0.3, 0.5, 0.7, 0.9])
    assert np.flatnonzero(record.filled).tolist() == [1, 2]
    assert figures(record, "short gaps") == ["2", "1", "2", "2024-03-01 01:00", "2024-03-01 03:00"]


def test_gaps_at_the_ends_take_the_nearest_reading():
    assert repaired([np.nan, 0.4, 0.6, np.nan]).values.tolist() == [0.4, 0.4, 0.6, 0.6]


def test_three_hours_come_from_the_day_before_unless_max_gap_h_is_raised():
    values = days()
    values[47:50] = np.nan
    assert repaired(values).values[47:50] == pytest.approx([0.5023, 0.51, 0.5101])
    assert repaired(values, max_gap_h=3).values[47:50] == pytest.approx([0.5142, 0.5162, 0.5182])


def test_long_gap_is_copied_from_the_nearer_side():
    values, expected = days(), days()
    values[240:288] = np.nan
    expected[240:264], expected[264:288] = expected[216:240], expected[288:312]
    record = repaired(values)
    np.testing.assert_array_equal(record.values, expected)
    assert np.flatnonzero(record.filled).tolist() == list(range(240, 288))
    assert figures(record, "long gaps")[0] == "48"


def test_a_tenth_is_filled_and_more_stops_with_the_spans_and_choices():
    values = days()
    values[240:312] = np.nan
    assert repaired(values).filled.sum() == 72
    values[312] = np.nan
    message = r"10\.1 %.*2024-03-11 00:00.*2024-03-14 01:00.*operation\.start.*max_filled_pct"
    with pytest.raises(InputError, match=message):
        repaired(values)
    assert repaired(values, max_filled_pct=11).filled.sum() == 73


def test_gaps_outside_the_run_do_not_count():
    values = days()
    values[:400] = np.nan
    record = repaired(values, hours=(480, 600))
    assert record.times[0] == START + 480 * 3600
    assert not record.notes


def test_gap_with_no_day_to_copy():
    with pytest.raises(InputError, match=r"2024-03-01 01:00.*max_gap_h"):
        repaired([0.5, np.nan, np.nan, np.nan, 0.6], max_filled_pct=100)


def test_many_short_gaps_are_warned_of():
    values = days()
    values[1::4] = np.nan
    assert figures(repaired(values), "much filled in") == ["25"]


def test_switch_is_held_and_not_interpolated():
    assert repaired([1, np.nan, 0, np.nan, 1], "energised").values.tolist() == [1, 1, 0, 0, 1]


def test_stuck_values_are_used_with_a_warning():
    values = days()
    values[24:35] = 0.7
    assert not repaired(values).notes
    values[35] = 0.7
    assert figures(repaired(values), "stuck readings")[:2] == ["1", "12"]
    np.testing.assert_array_equal(repaired(values).values, values)


def test_runs_of_zeros():
    values = days()
    values[30:34] = 0
    assert figures(repaired(values), "zeros")[:2] == ["1", "4"]
    np.testing.assert_array_equal(repaired(values).values, values)
    assert not repaired(values, zeros="real").notes
    assert repaired(values, zeros="missing").values[30:34] == pytest.approx([0.5006, 0.5007, 0.5008, 0.5009])


def test_temperature_may_pass_through_zero():
    assert repaired([1, 0, 0, -3], "ambient", zeros="missing").values.tolist() == [1, 0, 0, -3]


def test_load_far_from_the_rating():
    assert 'unit = "MW"' in repaired([0.0004, 0.0005], advisable=("MW",), unit="kW").notes[0].text
    assert figures(repaired([1, 3], unit="MW"), "unlikely load")[0] == "3"
    with pytest.raises(InputError, match=r'500.*unit = "kW"'):
        repaired([400, 500], advisable=("kW",), unit="MW")
