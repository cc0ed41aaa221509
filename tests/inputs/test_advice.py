"""The setting that a refusal or a warning spells out mends the file, when it is applied as written."""

import numpy as np
import pytest

import layered
from layered.errors import InputError
from layered.inputs.series import Nameplate
from tests.inputs.samples import (
    DAILY,
    KW,
    LINES,
    MOMENTS,
    PU,
    ROWS,
    assert_is_sample,
    epoch,
    hourly,
    noted,
    settings,
    stamped,
)
from tests.support import unit


def with_cells(header, write, separator=","):
    return [f"time{separator}{header}", *(f"{time}{separator}{write(float(kw))}" for time, kw in ROWS)]


REFUSED = {
    "no unit, in kW": with_cells("load", str),
    "no unit, in W": with_cells("load", lambda kw: kw * 1000),
    "no unit, in %": with_cells("load", lambda kw: kw / 100),
    "no unit, in A": with_cells("load", lambda kw: kw / 20),
    "a factor": with_cells("P (100 kW)", lambda kw: kw / 100),
    "decimal commas between commas": with_cells("P (kW)", lambda kw: str(kw).replace(".", ",")),
    "two decimal marks": with_cells("P (kW)", lambda kw: str(kw).replace(".5", ",5"), ";"),
    "flags in the cells": with_cells("P (kW)", lambda kw: f"{kw}E"),
    "everything flagged": with_cells("P (kW),Status", lambda kw: f"{kw},Failed"),
    "a damaged time": [*LINES[:3], "2024-03-33 00:00,17", *LINES[3:]],
    "a blank time": [*LINES[:3], ",17", *LINES[3:]],
    "two labels": [
        "time,Site,Tag,Value (kW)",
        *(
            f"{time},{site},{tag},{float(kw) + 10 * (site == 'South') + (tag == 'Spare')}"
            for time, kw in ROWS
            for site in ("North", "South")
            for tag in ("Spare", "Load")
        ),
    ],
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusal_is_mended_by_its_first_setting(read, refusal, name):
    keys = settings(str(refusal(REFUSED[name])))[0]
    if name == "two labels":
        keys = settings(str(refusal(REFUSED[name], **keys)))[0]
    assert_is_sample(read(**keys))


@pytest.mark.parametrize(("mva", "advised"), [(0.01, "W"), (10, "kW")])
def test_unit_that_is_advised_suits_the_rating(refusal, mva, advised):
    assert settings(str(refusal(REFUSED["no unit, in kW"], nameplate=Nameplate(mva)))) == [{"unit": advised}]


def test_wrong_unit_in_the_scenario_is_mended_in_one_step(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(REFUSED["no unit, in W"]))
    load = {"file": str(tmp_path / "a.csv"), "unit": "MW"}
    keys = {"transformer.rated_power_mva": 10, "operation.duration_h": None, "operation.load": load}
    with pytest.raises(InputError) as error:
        layered.check(unit(keys))
    assert settings(str(error.value)) == [{"unit": "W"}]


def test_columns_of_unknown_periods_are_all_read(read, refusal):
    rows = [f"2024-03-{day}," + ",".join(map(str, DAILY[:12])) for day in (13, 14)]
    lines = ["Date," + ",".join(f"V{number}" for number in range(1, 13)), *rows]
    record = read(**settings(str(refusal(lines)))[0])
    assert record.values.tolist() == DAILY[:12] * 2
    assert record.times.tolist() == [epoch(2024, 3, 13) + 7200 * step for step in range(24)]


def test_time_of_day_that_counts_minutes(read, refusal):
    rows = [f"{moment:%F},{moment.hour * 60},{kw}" for moment, kw in zip(MOMENTS, KW, strict=True)]
    assert refusal(["Date,Time,P (kW)", *rows]).key == "step_min"
    assert_is_sample(read(step_min=1))


def test_one_period_of_many_draws_a_warning(read):
    lines = ["Date," + ",".join(map(str, range(24))), *(f"2024-03-{day}" + ",0.5" * 24 for day in (13, 14))]
    assert noted(read(lines, column="0"), "one period of many")


def test_calendar_that_may_start_with_the_year_or_the_month(read, refusal):
    lines, names = stamped(["1;2;3", "1;2;4"], "a;b;c"), ("a", "b", "c")
    year_first, month_first = settings(str(refusal(lines, time_column=names)))
    assert read(time_column=names, **year_first).times[0] == epoch(2001, 2, 3)
    assert read(time_column=names, **month_first).times[0] == epoch(2001, 1, 2, 3)


def test_reading_in_the_hour_that_the_clock_skips(read, refusal):
    lines = stamped(["2024-03-31 01:00", "2024-03-31 02:00"])
    standard, utc = settings(str(refusal(lines, timezone="Europe/Berlin")))
    assert read(**standard).times[0] == epoch(2024, 3, 31, 0)
    assert read(**utc).times[0] == epoch(2024, 3, 31, 1)


def test_cells_in_two_units_need_no_setting(read):
    assert_is_sample(read(with_cells("P", lambda kw: f"{kw} kW" if kw < 6000 else f"{kw / 1000} MW")))


@pytest.mark.parametrize(
    ("header", "cell", "factor"),
    [
        ("P (kW),Q (kvar)", lambda kw: f"{kw},{0.75 * kw}", 1.25),
        ("P (kW),Reactive power", lambda kw: f"{kw},{0.75 * kw}", 1.25),
        ("P (kW),Power factor", lambda kw: f"{kw},0.8", 1.25),
        ("P (kW),Meter multiplier", lambda kw: f"{kw / 40},40", 1),
    ],
)
def test_unread_column_that_matters_is_named_with_its_key(read, header, cell, factor):
    (keys, *_) = settings(noted(read(with_cells(header, cell), column="P"), "unread column"))
    record = read(column="P", **keys)
    assert record.values == pytest.approx(np.multiply(PU, factor))
    assert not noted(record, "unread column")


def test_idle_columns_draw_no_warning(read):
    lines = hourly("P (MW),Voltage (kV),Multiplier,Q (Mvar),Q1,Remark", ["4,11,1,0,3,ok", "5,11,1,0,3,none"])
    assert [note for note in read(lines, column="P").notes if note.kind != "assumption"] == []
