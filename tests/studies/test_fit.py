"""Fits to synthetic records, whose parameters are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

import layered
from tests.support import daily_frame, needs_field_data, notes_by_topic, stentaway, unit

TRUE = {
    "top_oil_rise_k": 45,
    "bottom_oil_rise_k": 27,
    "hot_spot_rise_k": 20,
    "oil_exponent": 0.85,
    "winding_exponent": 1.5,
    "oil_time_constant_min": 200,
    "winding_time_constant_min": 14,
}
IEC = {"k11·τ (min)": 0.5 * 200, "k22·τw (min)": 2 * 14, "τ/k22 (min)": 200 / 2, "k21": 2}
SENSORS = ("top_oil", "bottom_oil", "hot_spot")


def recorded(frame, model, noise, sensors=SENSORS):
    truth = unit(
        {"operation.duration_h": None} | {f"thermal.{key}": value for key, value in TRUE.items()}, model
    )
    run = layered.simulate(truth, frame, solver="compiled").isel(time=slice(-1), layer=-1)
    return frame.assign(**{name: run[f"{name}_temperature"].values + noise() for name in sensors})


def fit(records, model, keys=None):
    result = layered.fit(unit({"operation.duration_h": None, **(keys or {})}, model), records)
    return result, layered.summarize(result).facts


@needs_field_data
def test_known_parameters_lie_within_their_intervals_on_the_real_load():
    """Of 30 intervals at 95 %, four or more would miss once in 16 tries, and none should miss by far."""
    frame, rng, distances = stentaway("2019-01"), np.random.default_rng(0), []
    for model in ("cascade", "iec", "ieee", "bottom_oil"):  # `pierce` has no exponents to find
        _, facts = fit(recorded(frame, model, lambda: rng.normal(0, 0.3, len(frame))), model)
        assert facts["errors"]["hot_spot"]["after"]["rms_k"] == pytest.approx(0.3, abs=0.04)
        assert facts["errors"]["hot_spot"]["before"]["rms_k"] > 3
        for name, found in facts["parameters"].items():
            assert found["fitted"], (model, name)
            distances.append(abs((TRUE | IEC)[name] - found["value"]) / (found["high"] - found["value"]))
    assert len(distances) == 30
    assert sum(distance > 1 for distance in distances) <= 3
    assert max(distances) < 2


def test_intervals_allow_for_errors_that_persist():
    frame, rng = daily_frame(days=40, minutes=30), np.random.default_rng(1)
    clean, covered = recorded(frame, "iec", lambda: 0, ["top_oil"]), 0
    for _ in range(20):
        drift = lfilter([0.3], [1, -0.95], rng.normal(size=len(frame)))
        found = fit(clean.assign(top_oil=clean["top_oil"] + drift), "iec")[1]["parameters"]["top_oil_rise_k"]
        covered += found["low"] < 45 < found["high"]
    assert covered >= 17


def test_spikes_and_filled_steps_do_not_pull_the_fit(tmp_path):
    frame, rng = daily_frame(days=20, minutes=30), np.random.default_rng(2)
    records = recorded(frame, "iec", lambda: rng.normal(0, 0.2, len(frame)), ["top_oil"])
    records.iloc[::50, -1] += 40
    records.iloc[300:340, 0], records.iloc[301:341, -1] = np.nan, 5.0
    result, facts = fit(records, "iec")
    assert facts["parameters"]["top_oil_rise_k"]["value"] == pytest.approx(45, abs=0.2)
    assert result["measured"].min() > 10
    assert "readings beside filled-in inputs" in notes_by_topic(result)
    thermal = layered.load(layered.save_scenario(result, tmp_path / "fitted.toml")).thermal
    assert thermal.k11 * thermal.oil_time_constant_min == pytest.approx(100, rel=0.03)


def test_a_flat_record_fixes_only_the_rise():
    frame, rng = daily_frame(days=10).assign(load=1.0, ambient=15.0), np.random.default_rng(3)
    records = recorded(frame, "iec", lambda: rng.normal(0, 0.3, len(frame)), ["top_oil"])
    result, facts = fit(records, "iec")
    assert {name: found["fitted"] for name, found in facts["parameters"].items()} == {
        "top_oil_rise_k": True,
        "k11·τ (min)": False,
        "oil_exponent": False,
    }
    assert facts["parameters"]["top_oil_rise_k"]["value"] == pytest.approx(45, abs=0.1)
    assert "oil_exponent" in notes_by_topic(result)["parameters not shown"]
    # It cannot tell the rise from the sensor's offset, and the interval says so.
    rise = facts["parameters"]["top_oil_rise_k"]
    assert rise["low"] < 43 and rise["high"] > 52


def test_bad_fits_are_refused():
    records = recorded(daily_frame(), "iec", lambda: 0)
    with pytest.raises(layered.InputError, match=r"operation\.ambient"):
        fit(records.drop(columns="ambient"), "iec", {"operation.ambient": None})
    with pytest.raises(layered.InputError, match=r"top_oil.* 24\b"):
        fit(records[:10], "iec")


def test_records_that_fix_nothing_leave_the_scenario_as_it_was():
    records = daily_frame(days=6).assign(top_oil=0.0)
    facts = layered.summarize(
        layered.fit(unit({"thermal": None, "operation.duration_h": None}), records)
    ).facts
    assert not facts["adopted"] and facts["sensors"]["top_oil"]["stuck"]
