"""A file's own flags on its readings."""

import numpy as np
import pytest

from tests.inputs.samples import hourly, noted, said, settings


def flagged(header, good, bad):
    return hourly(f"P (MW),{header}", [f"4,{good}", f"9,{bad}", f"5,{good}", f"6,{good}"])


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Quality", "Good", "BAD"),
        ("Status", "No error", "Comm Fail"),
        ("P quality", "OK", "BadNotConnected"),
        ("QualityCode", 192, 24),
        ("Calidad", "Buena", "Inválida"),
        ("Valid", "yes", "no"),
        ("Questionable", "False", "True"),
        ("Exclude", "", "x"),
    ],
)
def test_bad_readings_are_missing_unless_the_flags_are_turned_off(read, header, good, bad):
    record = read(flagged(header, good, bad))
    np.testing.assert_allclose(record.values, [0.4, np.nan, 0.5, 0.6])
    assert not said(record, "warning")
    assert read(**settings(noted(record, "flagged readings"))[0]).values[1] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("header", "usual", "other"),
    [
        ("Quality", "Actual", "Estimated"),
        ("Status", "Closed", "Open"),
        ("In service", "yes", "no"),
        ("Wind flag", "", "Bad"),
    ],
)
def test_flags_that_do_not_spoil_the_reading(read, header, usual, other):
    record = read(flagged(header, usual, other))
    assert record.values[1] == pytest.approx(0.9)
    assert not said(record, "warning")


def test_unknown_flag_is_named_with_the_setting_that_makes_it_bad(read):
    record = read(flagged("QC", 0, 3))
    assert record.values[1] == pytest.approx(0.9)
    assert np.isnan(read(**settings(noted(record, "unknown flags"))[0]).values[1])


def test_flags_under_any_header_can_be_named(read):
    assert np.isnan(read(flagged("x", "", "Bad"), columns={"status": "x"}).values[1])


@pytest.mark.parametrize("header", ["P (MW),Status,Temp,Status", "P (MW),P status,Temp,Temp status"])
def test_each_column_has_its_own_flags(read, header):
    lines = hourly(header, ["4,Bad,10,Good", "5,Good,11,Bad", "6,Good,12,Good"])
    np.testing.assert_allclose(read(lines).values, [np.nan, 0.5, 0.6])
    np.testing.assert_allclose(read(lines, "ambient").values, [10, np.nan, 12])


def test_flag_on_a_whole_day(read):
    rows = [f"2024-03-{day},{flag}" + ",0.5" * 24 for day, flag in ((13, "Good"), (14, "Bad"))]
    record = read(["Date,Quality," + ",".join(map(str, range(24))), *rows])
    np.testing.assert_array_equal(record.values, [0.5] * 24 + [np.nan] * 24)


def test_value_is_the_reading_beside_flags_that_are_numbers(read):
    lines = hourly("Status,Value,Substituted", ["0,0.4,False", "0,0.5,False"])
    assert read(lines).values.tolist() == [0.4, 0.5]
