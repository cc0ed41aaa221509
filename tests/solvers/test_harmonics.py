"""Harmonics, against the equations of IEEE C57.110 worked by hand, and through every study."""

import numpy as np
import pandas as pd
import pytest

import layered
from tests.support import MODELS, SOLVERS, disagreement, notes_by_topic, steps, unit

_SPECTRUM = {"operation.harmonics_pct": {5: 30, 7: 40}}
# The squares of the currents are 1, 0.09 and 0.16, and the distortion is 50 %.
_F_HL, _F_STR = (1 + 0.09 * 25 + 0.16 * 49) / 1.25, (1 + 0.09 * 5**0.8 + 0.16 * 7**0.8) / 1.25
_M, _M_H = 0.9 * (1 + 0.05 * _F_HL) / 1.05 + 0.1 * _F_STR, (1 + 0.2 * _F_HL) / 1.2


def _last(result, name):
    return float(result[name].values[-1].max())


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["cascade", "iec", "ieee", "bottom_oil"])
def test_harmonics_raise_the_loss_and_the_gradient(model, solver):
    keys = {"operation.load": 0.7, "thermal.oil_exponent": 0.8, "thermal.winding_exponent": 1.6}
    result = layered.simulate(unit(keys | _SPECTRUM, model), solver=solver)
    oil, gradient = ((10 + 50 * _M * 0.49) / 60) ** 0.8, (_M_H * 0.49) ** 0.8
    assert _last(result, "bottom_oil_temperature") == pytest.approx(20 + 34 * oil, abs=0.01)
    over_oil = _last(result, "hot_spot_temperature") - _last(result, "top_oil_temperature")
    assert over_oil == pytest.approx(26 * gradient, abs=0.01)
    assert layered.summarize(result).facts["harmonics"] == pytest.approx(
        {"f_hl": _F_HL, "extra_loss_pct": 100 * (_M - 1)}
    )
    assert "hot_spot_eddy_pu = 0.2" in notes_by_topic(result)["the eddy and stray losses"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("keys", [{}, {"thermal.hot_spot_eddy_pu": 0.2}, {"transformer.eddy_loss_pu": 0.05}])
def test_a_dry_unit_has_only_the_hot_spots_factor(keys, solver):
    result = layered.simulate(unit({"operation.load": 0.7} | _SPECTRUM | keys, "dry"), solver=solver)
    assert _last(result, "hot_spot_temperature") == pytest.approx(20 + 125 * (_M_H * 0.49) ** 0.8, abs=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
def test_pierce_settles_where_its_three_balances_hold(solver):
    """With directed flow the balances are linear in the heat given off, so substitution solves them."""
    keys = {"transformer.cooling": "ODAF", "operation.load": 0.7, "thermal.winding_rise_k": 65}
    result = layered.simulate(unit(keys | _SPECTRUM, "pierce"), solver=solver)
    resistive, eddy, stray, winding, hot_spot = 45 / 1.05, 45 * 0.05 / 1.05, 5, 95.0, 108.0
    for _ in range(200):
        k_w, k_h = (winding + 234.5) / (95 + 234.5), (hot_spot + 234.5) / (108 + 234.5)
        w = 0.49 * (resistive * k_w + _F_HL * eddy / k_w) / 45
        q = (45 * w + 0.49 * _F_STR * stray / k_w + 10) / 60
        bottom = 20 + 43 * q
        winding = bottom + 3 * w + 19 * w
        hot_spot = bottom + 6 * max(w, q) + 29 * 0.49 * (k_h + 0.2 * _F_HL / k_h) / 1.2
    assert _last(result, "top_oil_temperature") == pytest.approx(20 + 49 * q, abs=0.01)
    assert _last(result, "hot_spot_temperature") == pytest.approx(hot_spot, abs=0.01)


def test_harmonics_and_a_tap_act_together():
    windings = [
        {"name": "HV", "hot_spot_rise_k": 20, "tap_step_pct": 2},
        {"name": "LV", "hot_spot_rise_k": 20},
    ]
    keys = {"windings": windings, "operation.tap": -5, "transformer.tap_losses_kw": [[-5, 56], [0, 50]]}
    result = layered.simulate(unit(keys | _SPECTRUM | {"operation.load": 0.5}, "iec"))
    top_oil = 20 + 52 * ((10 + 56 * _M * 0.25) / 60) ** 0.8
    expected = top_oil + 20 * (_M_H * (0.5 / np.array([0.9, 1])) ** 2) ** 0.65
    assert result["winding_max_hot_spot_temperature"].values[:, -1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_the_solvers_agree_under_a_changing_distortion(model):
    keys = {"operation.current_thd_pct": steps((200, 0), (100, 60), (180, 15)), "operation.duration_h": 8}
    scenario = unit(_SPECTRUM | keys | {"operation.load": 0.8}, model)
    ours, reference = (layered.simulate(scenario, solver=solver) for solver in reversed(SOLVERS))
    kelvin, shares = disagreement(ours, reference)
    assert max(kelvin.values()) < 0.05 and max(shares.values()) < 2e-3
    assert np.ptp(ours["hot_spot_temperature"].values[:, -1]) > 15


@pytest.mark.parametrize(
    ("header", "scale"), [("THD (%)", 1), ("I THD", 1), ("Current distortion (pu)", 0.01), (None, 1)]
)
def test_a_meters_distortion_scales_the_spectrum(tmp_path, header, scale):
    times = pd.date_range("2024-01-01", periods=4, freq="h")
    thd, keys = np.array([50, 0, 25, 50]), {"operation.duration_h": None, "thermal.model": "iec"}
    frame = pd.DataFrame({"current_thd_pct": thd}, times)
    if header:
        table = {"time": times, "Voltage THD (%)": 2.5, "Current (A)": 400, header: thd * scale}
        pd.DataFrame(table).to_csv(tmp_path / "meter.csv", index=False)
        keys, frame = keys | {"operation.current_thd_pct": {"file": str(tmp_path / "meter.csv")}}, None
    result = layered.simulate(unit(_SPECTRUM | keys), frame, solver="compiled")
    halved = (1 + 0.0225 * 25 + 0.04 * 49) / 1.0625
    assert result["harmonic_loss_factor"].values[1:] == pytest.approx([_F_HL, 1, halved, _F_HL])


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"operation.harmonics_pct": {5: -1}}, r"harmonics_pct\.5"),
        ({"operation.harmonics_pct": {1: 100, 5: 20}}, "harmonics_pct.*2 to 100"),
        ({"operation.harmonics_pct": {101: 1}}, "harmonics_pct.*2 to 100"),
        ({"operation.harmonics_pct": {"5.5": 1}}, "harmonics_pct.*whole"),
        ({"operation.harmonics_pct": 20}, "harmonics_pct.*each order"),
        ({"operation.current_thd_pct": 20}, r"needs operation\.harmonics_pct"),
        (
            {"operation.current_thd_pct": 20, "operation.harmonics_pct": {5: 0}},
            r"needs operation\.harmonics_pct",
        ),
        ({"operation.current_thd_pct": -5} | _SPECTRUM, "current_thd_pct is -5"),
        ({"thermal.stray_loss_pct": 5}, r"stray_loss_pct.*without operation\.harmonics_pct"),
    ],
)
def test_bad_harmonics_are_refused(keys, named):
    with pytest.raises(layered.InputError, match=named):
        layered.simulate(unit(keys))


def test_a_column_of_distortion_needs_a_spectrum():
    frame = pd.DataFrame({"current_thd_pct": 20.0}, pd.date_range("2024-01-01", periods=24, freq="h"))
    with pytest.raises(layered.InputError, match=r"needs operation\.harmonics_pct"):
        layered.simulate(unit(), frame)


def test_a_history_can_gain_and_lose_harmonics():
    plain, distorted = unit(model="iec"), unit(_SPECTRUM, "iec")
    history = layered.simulate(plain, solver="compiled")
    for scenario in (distorted, plain):
        history = layered.simulate(scenario, continue_from=history, solver="compiled")
    keys = {"operation.current_thd_pct": steps((1440, 0), (1440, 50), (1440, 0)), "operation.duration_h": 72}
    whole = layered.simulate(layered.load(distorted, keys), solver="compiled")
    assert history["total_loss_of_life"].values == pytest.approx(whole["total_loss_of_life"].values, rel=2e-3)
    assert layered.summarize(history).facts["harmonics"]["f_hl"] == pytest.approx((2 + _F_HL) / 3)
    assert not layered.summarize(history).warnings[2:]
