"""From files to results."""

import json

import numpy as np
import pytest

import layered
from tests.inputs.samples import hourly
from tests.support import FIELD_DATA, needs_field_data, notes_by_topic, unit


def from_files(keys):
    return unit({"operation.duration_h": None, "transformer.layers": 3, **keys})


def saved(path, header, cells):
    path.write_text("\n".join(hourly(header, cells)), encoding="utf-8")
    return {"file": str(path)}


def test_repair_is_counted_flagged_and_given_its_share_of_the_aging(tmp_path):
    cells = [1.0] * 48
    clean = layered.simulate(from_files({"operation.load": saved(tmp_path / "a.csv", "load (pu)", cells)}))
    cells[10], cells[30:34] = "", [-9999] * 4
    result = layered.simulate(from_files({"operation.load": saved(tmp_path / "b.csv", "load (pu)", cells)}))

    notes = notes_by_topic(result)
    assert ": 1 " in notes["short gaps"] and ": 4 " in notes["long gaps"]
    hours = (result["time"] - result["time"][0]) / np.timedelta64(1, "h")
    ends_a_filled_step = ((hours > 10) & (hours <= 11)) | ((hours > 30) & (hours <= 34))
    np.testing.assert_array_equal(result["filled"], ends_a_filled_step)
    np.testing.assert_allclose(result["total_loss_of_life"], clean["total_loss_of_life"], rtol=1e-6)
    assert json.loads(clean.attrs["repairs"]) == []
    assert not clean["filled"].any()

    # At a steady load the aging is even, so its share is that of the time.
    summary = layered.summarize(result)
    assert summary.facts["filled_share_of_aging"] == pytest.approx(5 / 48, rel=0.02)
    assert [finding.code for finding in summary.findings] == ["filled_inputs"]


def test_load_and_weather_are_cut_to_their_overlap(tmp_path):
    load = saved(tmp_path / "load.csv", "load (pu)", np.linspace(0.5, 1, 10))
    ambient = saved(tmp_path / "air.csv", "T (°C)", range(6))
    result = layered.simulate(from_files({"operation.load": load, "operation.ambient": ambient}))
    assert result["time"][-1] == np.datetime64("2024-03-13T06:00")
    assert "cut to the overlap" in notes_by_topic(result)


def test_check_shows_how_a_file_was_understood(tmp_path):
    (tmp_path / "a.csv").write_text("Export\nZeit;Last (%)\n13.03.2024 00:00;50,5\n13.03.2024 00:15;60\n")
    found = layered.check(from_files({"operation.load": {"file": str(tmp_path / "a.csv")}})).facts["inputs"]
    expected = {
        "Format": "utf-8 text, separated by semicolons",
        "Header": "row 2",
        "Decimal mark": "comma",
        "Unit": "%",
        "Time": '"Zeit": dates, day first',
    }
    assert {topic: found["load"][topic] for topic in expected} == expected


def field(name, **keys):
    return {"file": str(FIELD_DATA / name), **keys}


def field_run(rating, **series):
    keys = {f"operation.{key}": source for key, source in series.items()}
    result = layered.simulate(from_files({"transformer.rated_power_mva": rating, **keys}))
    assert (result["total_loss_of_life"] > 0).all()
    assert np.isfinite(result["hot_spot_temperature"]).all()
    return result, float((result["time"][-1] - result["time"][0]) / np.timedelta64(1, "D"))


@needs_field_data
def test_whole_stentaway_record():
    weather = field("wpd_stentaway_weather.csv", column="temp_location1")
    result, days = field_run(6.3, load=field("wpd_stentaway_demand.csv"), ambient=weather)
    assert result["time"][0] == np.datetime64("2017-11-03")
    assert 970 < days < 1005
    assert "zeros" in notes_by_topic(result)
    assert result["load"].sel(time="2019").max() == pytest.approx(5.67 / 6.3)


@needs_field_data
def test_ett_with_measured_top_oil_and_no_ambient():
    load, oil = field("ett_h1.csv", column="HUFL", unit="MW"), field("ett_h1.csv", column="OT")
    result, days = field_run(25, load=load, top_oil=oil, ambient=None)
    assert days == pytest.approx(17_420 / 24)
    assert result["top_oil_temperature"][0] == pytest.approx(30.531, abs=1e-3)


@needs_field_data
def test_liander_with_its_blanks():
    name = "liander_openstef_pid287.csv"
    result, _ = field_run(10, load=field(name, column="load", unit="MW"), ambient=field(name, column="temp"))
    assert ": 192 " in notes_by_topic(result)["long gaps"]
    assert 194 <= result["filled"].sum() <= 198


@needs_field_data
def test_open_meteo_with_a_constant_load():
    result, days = field_run(10, load=0.8, ambient=field("openmeteo_paris.csv"))
    assert days == pytest.approx(3652, abs=2)
    assert result["ambient_temperature"][0] == pytest.approx(5.9)
