"""The local clock, however the times give it, in the daily climate, the charging hours and the scenario's dates."""

import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import layered
from layered.inputs.clock import StatedOffsets, seconds, stated_clock
from tests.support import daily_frame, unit

CLIMATE = {"operation.duration_h": None, "operation.ambient": {"mean_c": 25, "daily_amplitude_k": 8}}
CHARGING = {"ev.customers": 200, "ev.runs": 2, "ev.penetration_pct": [50], "transformer.rated_power_mva": 1}
CLOCK_KEYS = ("hottest_hour", "start_hour")


def loads(zone, start="2021-03-01"):
    frame = daily_frame(days=4)[["load"]]
    return frame.set_axis(pd.date_range(start, periods=len(frame), freq="h", tz=zone, name="time"))


def as_file(path, frame, form="%Y-%m-%d %H:%M%z", header="time", **keys):
    frame.to_csv(path, header=["load (pu)"], index_label=header, date_format=form)
    return {"operation.load": {"file": path, **keys}}


def run(keys, data=None, **options):
    return layered.simulate(unit(CLIMATE | keys), data, solver="compiled", **options)


def hottest_utc(result):
    """The hour of UTC at which the last day's ambient peaks. A row has the value of the hour before it."""
    ambient = (
        result["ambient_temperature"]
        .to_series()
        .resample("h", closed="right", label="right")
        .last()
        .iloc[-24:]
    )
    return ambient.nlargest(2).index.min().hour


def fell_back(summary):
    return [key for key in CLOCK_KEYS if any(key in text for text in summary.warnings)]


@pytest.mark.parametrize("form", ["frame", "read_csv", "file", "header", "pattern", "parquet", "start"])
def test_a_fixed_offset_is_the_clock_of_the_daily_climate(form, tmp_path):
    """15:00 at ten hours ahead is 05:00 UTC."""
    frame, path, keys, data = loads("+10:00"), tmp_path / "load.csv", {}, None
    match form:
        case "frame":
            data = frame
        case "read_csv":
            frame.to_csv(path)
            data = pd.read_csv(path, index_col=0, parse_dates=True)
        case "file":
            keys = as_file(path, frame)
        case "header":
            keys = as_file(path, frame, "%Y-%m-%d %H:%M", "time (UTC+10)")
        case "pattern":
            keys = as_file(path, frame, "%H%M %d%m%Y %z", time_column="time", time_format="%H%M %d%m%Y %z")
        case "parquet":
            pytest.importorskip("pyarrow")
            frame.to_parquet(tmp_path / "load.parquet")
            keys = {"operation.load": {"file": tmp_path / "load.parquet", "unit": "pu"}}
        case "start":
            keys = {"operation.start": "2021-03-01T00:00+10:00", "operation.duration_h": 96}
    result = run(keys, data)
    assert result["time"][0] == np.datetime64("2021-02-28T14:00")
    assert hottest_utc(result) == 5
    assert not fell_back(layered.summarize(result))


@pytest.mark.parametrize(
    ("zone", "start"), [("Australia/Brisbane", "2021-03-01"), ("Europe/London", "2021-03-26")]
)
def test_offsets_give_the_risk_of_the_named_zone_through_a_change_of_the_clock(zone, start, tmp_path):
    frame, keys = loads(zone, start), CLIMATE | CHARGING
    named = layered.risk(unit(keys), frame, solver="compiled")
    stated = layered.risk(unit(keys | as_file(tmp_path / "load.csv", frame)), solver="compiled")
    xr.testing.assert_allclose(stated, named)


def test_the_scenarios_dates_are_on_the_local_clock():
    keys = {"operation.start": "2021-03-02", "events": [{"kind": "outage", "date": "2021-03-03", "days": 1}]}
    result = run(keys, loads("+10:00"))
    assert result["time"][0] == np.datetime64("2021-03-01T14:00")
    assert result["time"][result["energised"] == 0][-1] == np.datetime64("2021-03-03T14:00")


@pytest.mark.parametrize("zone", ["+10:00", "Australia/Brisbane"])
def test_a_history_keeps_its_clock(zone):
    assert hottest_utc(run({"operation.duration_h": 48}, continue_from=run({}, loads(zone)))) == 5


def test_a_daily_pattern_that_falls_back_on_utc_is_warned_of(tmp_path):
    frame = loads("UTC")
    in_utc = as_file(tmp_path / "load.csv", frame)
    assert fell_back(layered.summarize(run({}, frame))) == ["hottest_hour"]
    assert fell_back(layered.check(unit(CLIMATE | in_utc))) == ["hottest_hour"]
    risk = layered.risk(unit(CLIMATE | CHARGING | {"operation.ambient": 20}), frame, solver="compiled")
    assert fell_back(layered.summarize(risk)) == ["start_hour"]
    for keys in ({"operation.load.timezone": "Australia/Brisbane"}, {"operation.ambient": {"mean_c": 20}}):
        assert not fell_back(layered.check(layered.load(unit(CLIMATE | in_utc), keys)))
    assert not fell_back(layered.check(unit(CLIMATE), frame.tz_localize(None)))


def test_a_fleet_charges_by_the_local_clock_or_warns():
    units = pd.DataFrame({"name": ["T1"], "customers": [200]})
    scenario = unit(CLIMATE | CHARGING | {"operation.ambient": 20, "operation.load": None})
    named, fixed, utc = (
        layered.fleet(
            scenario,
            units=units,
            loads=loads(zone).rename(columns={"load": "T1"}),
            workers=1,
            solver="compiled",
        )
        for zone in ("Australia/Brisbane", "+10:00", "UTC")
    )
    xr.testing.assert_allclose(fixed["peak_load"], named["peak_load"])
    assert [fell_back(layered.summarize(each)) for each in (fixed, utc)] == [[], ["start_hour"]]


def test_times_in_utc_among_local_ones_do_not_move_the_clock():
    assert stated_clock(np.arange(3.0), np.array([36_000.0, 0, 36_000])) == StatedOffsets((36_000,))


def test_a_stated_clock_reaches_a_worker():
    clock = pickle.loads(pickle.dumps(StatedOffsets((0, 3600), (86_400,))))
    assert [seconds(datetime(1970, 1, day), clock) for day in (1, 3)] == [0, 2 * 86_400 - 3600]
