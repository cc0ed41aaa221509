"""Ordinary files with a line or a column that only looks like a unit, a period or a second series."""

from datetime import timedelta

import numpy as np
import pytest

from layered.errors import InputError
from tests.inputs.samples import DAILY, START, hourly, noted


@pytest.mark.parametrize(
    "above", ["Unit: T1 10 MVA", "Unit rating (MVA): 10", "Unit: Feeder A", "Unit: 10 MVA"]
)
def test_line_that_names_the_transformer_gives_no_unit(read, above):
    assert read([above, *hourly("load", [0.4, 0.5])]).values == pytest.approx([0.4, 0.5])


@pytest.mark.parametrize("above", ["Units: kW (mean)", "Unit,kW,", "# Units are in kW", "UOM = [kW]"])
def test_line_that_names_the_unit(read, above):
    assert read([above, *hourly("load", [4000, 5000])]).values == pytest.approx([0.4, 0.5])


@pytest.mark.parametrize("above", ["Transformer 2 x 1000 kVA", "Transformer (1000 kVA)", "Tenth Street"])
def test_title_gives_no_factor(read, above):
    assert read([above, *hourly("kW", [4000, 5000])]).values == pytest.approx([0.4, 0.5])


def test_factor_on_the_readings_is_still_named(read):
    with pytest.raises(InputError, match="scale = 1000"):
        read(["Readings (1000 kVA)", *hourly("kVA", [4, 5])])


@pytest.mark.parametrize(("header", "cell"), [("Unit", "A"), ("Units in service", 2), ("Units", "-")])
def test_column_that_holds_no_units(read, header, cell):
    lines = hourly(f"MW,{header}", [f"4,{cell}", f"5,{cell}"])
    assert read(lines, column="MW").values == pytest.approx([0.4, 0.5])


def test_duration_of_something_else_is_no_period(read):
    lines = hourly("MWh,Outage duration (min)", ["4,5", "5,0", "4,0"])
    assert read(lines, column="MWh").values == pytest.approx([0.4, 0.5, 0.4])


def test_intervals_of_the_day_are_not_series(read):
    lines = hourly("Interval number,MW", [f"{hour % 24 + 1},{10 * DAILY[hour % 24]}" for hour in range(120)])
    assert read(lines, column="MW").values == pytest.approx(np.tile(DAILY, 5))


def reports(second_reads_higher_k):
    """Every hour at 53 minutes past, and every third hour on the hour."""
    kinds = {60 * hour + 53: "FM-15" for hour in range(96)} | {180 * third: "FM-12" for third in range(32)}
    return ["time,REPORT_TYPE,temp"] + [
        f"{START + timedelta(minutes=minute)},{kind},"
        f"{10 + 5 * np.sin(minute / 229) + second_reads_higher_k * (kind == 'FM-12'):.1f}"
        for minute, kind in sorted(kinds.items())
    ]


def test_kinds_of_weather_report_are_one_series_while_they_agree(read, refusal):
    record = read(reports(0), "ambient")
    assert record.values.size == 128
    assert noted(record, "several labels, one series")
    assert refusal(reports(5), "ambient").key == "where"


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Wind farm", "ab"),
        ("Interval meter", "ab"),
        ("OBIS", (1.8, 2.8)),
        ("Meter", (7.0, 8.0)),
        ("Tag", ("T1", "")),
    ],
)
def test_series_whose_labels_look_like_something_else(refusal, header, labels):
    rows = [
        f"{START + timedelta(hours=hour, seconds=place)},{label},{5 - place}"
        for hour in range(48)
        for place, label in enumerate(labels)
    ]
    assert refusal([f"time,{header},MW", *rows], column="MW").key == "where"


def test_station_whose_position_wavers_is_one_series(read):
    lines = hourly(
        "Latitude,Longitude,temp", [f"50.0{hour % 2},8.{hour % 3},{hour % 24}" for hour in range(72)]
    )
    assert read(lines, "ambient").values.size == 72


def test_factor_written_with_a_star(read):
    with pytest.raises(InputError, match=r"scale = 10 or 0\.1"):
        read(hourly("T (degC*10)", [30, 40]), "ambient")


@pytest.mark.parametrize("above", ["Scaling factor: 10", "Multiplier,10"])
def test_factor_stated_in_a_line_of_its_own(read, above):
    with pytest.raises(InputError, match="scale = 10,"):
        read([above, *hourly("kW", [400, 500])])


def test_label_that_is_sometimes_left_out_is_one_series(read):
    rows = [f"{START + timedelta(hours=hour)},{'T1' * (hour % 7 > 0)},{4 + hour % 3}" for hour in range(96)]
    assert read(["time,Tag,MW", *rows], column="MW").values.size == 96
