"""From numbers, steps, climates and tables to a run's inputs."""

import numpy as np
import pandas as pd
import pytest

import layered
from tests.support import daily_frame, notes_by_topic, steps, unit


def run(keys, data=None):
    return layered.simulate(unit(keys), data, solver="compiled")


def test_load_holds_and_temperature_is_interpolated(tmp_path):
    (tmp_path / "load.csv").write_text(
        "time,load (pu)\n"
        + "".join(f"2020-01-01 0{m // 60}:{m % 60:02},{m / 100}\n" for m in (0, 30, 60, 90))
    )
    (tmp_path / "air.csv").write_text(
        "time,air (°C)\n2020-01-01 00:00,10\n2020-01-01 02:00,18\n", encoding="utf-8"
    )
    files = {
        "operation.load": {"file": tmp_path / "load.csv"},
        "operation.ambient": {"file": tmp_path / "air.csv"},
    }
    result = run(files | {"operation.duration_h": None})
    np.testing.assert_allclose(result["load"][1:], [0, 0.3, 0.6, 0.9])
    np.testing.assert_allclose(result["ambient_temperature"][1:], [10, 12, 14, 16])
    assert result["time"][-1] == np.datetime64("2020-01-01T02:00")


def test_years_repeat_the_profile_with_compound_growth():
    keys = {
        "operation.load": steps((720, 0.4), (720, 0.8)),
        "operation.years": 3,
        "operation.load_growth_pct_per_year": 10,
    }
    result = run(keys | {"operation.duration_h": None})
    assert result["duration"] == pytest.approx(3 * 8760)
    np.testing.assert_allclose(result["load"][1:].values.reshape(3, -1).max(axis=1), [0.8, 0.88, 0.968])


def test_a_climate_has_its_mean_swings_and_peaks():
    climate = {"mean_c": 10, "yearly_amplitude_k": 9, "daily_amplitude_k": 4}
    ambient = run({"operation.ambient": climate, "operation.duration_h": 8760})["ambient_temperature"][1:]
    assert ambient.mean() == pytest.approx(10, abs=0.02)
    assert ambient.max() == pytest.approx(23, abs=0.05)
    hottest = pd.Timestamp(ambient.idxmax().item())
    assert (hottest.day_of_year, hottest.hour) in ((200, 15), (200, 16))


def test_an_enclosure_adds_its_correction_and_half_again():
    """Gao's table gives 8 K for one 500 kVA unit with poor ventilation."""
    result = run({"transformer.enclosure": "poorly_ventilated", "transformer.rated_power_mva": 0.5})
    assert result["top_oil_temperature"][-1] == pytest.approx(20 + 8 + 52 + 4)


def test_data_is_left_as_it_was_and_a_gap_in_it_is_told():
    frame = daily_frame()
    frame.iloc[10, 0] = np.nan
    before = frame.copy()
    result = run({"operation.duration_h": None}, frame)
    pd.testing.assert_frame_equal(frame, before)
    assert result["filled"].sum() == 1
    assert ": 1 " in notes_by_topic(result)["short gaps"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda frame: frame.reset_index(drop=True), "DatetimeIndex"),
        (lambda frame: frame.rename(columns={"load": "Load"}), "Load"),
        (lambda frame: frame[::-1], "2021-03-03 22:00"),
        (lambda frame: frame.assign(load=frame["load"] * 500), "per unit"),
        (lambda frame: frame.assign(ambient=frame["ambient"] + 273), "ambient.*-90.*100"),
    ],
)
def test_bad_data_names_its_cause(spoil, cause):
    with pytest.raises(layered.InputError, match=cause):
        run({}, spoil(daily_frame()))


def test_notes_on_an_undated_file_give_its_own_hours(tmp_path):
    (tmp_path / "load.csv").write_text("time (h),load (pu)\n0,1\n1,1.1\n2,2.5\n3,1\n")
    result = run({"operation.load": {"file": tmp_path / "load.csv"}, "operation.duration_h": None})
    assert "hour 2." in result.attrs["warnings"]
