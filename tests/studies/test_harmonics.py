"""In every study, harmonics act as the larger loss and rise that IEEE C57.110 gives for them."""

import numpy as np
import pandas as pd
import pytest

import layered
from tests.support import ROOT, daily_frame, steps, unit

_F_HL, _F_STR = (1 + 0.09 * 25) / 1.09, (1 + 0.09 * 5**0.8) / 1.09
_M, _M_H = 0.9 * (1 + 0.05 * _F_HL) / 1.05 + 0.1 * _F_STR, (1 + 0.2 * _F_HL) / 1.2
_DISTORTED = {"operation.harmonics_pct": {5: 10}, "operation.current_thd_pct": 30}
_EQUIVALENT = {
    "transformer.load_loss_kw": 50 * _M,
    "transformer.heat_run_loss_kw": 60,
    "thermal.hot_spot_rise_k": 26 * _M_H**0.65,
}
_DAY = {"operation.load": steps((900, 0.5), (540, 0.8)), "transformer.rated_power_mva": 0.5}
_STUDIES = {
    "life": (
        {"transformer.commissioned": 2000, "operation.start": "2025-01-01", "life.draws": 1},
        "dp_today",
    ),
    "rate": ({"rating": {"kind": "overload", "preload_pu": 0.5, "duration_h": 2}}, "rating"),
    "risk": ({"ev": {"customers": 200, "penetration_pct": 50, "runs": 20}}, "critical_loss_of_life"),
    "sweep": ({"sweep": {"operation.load_scale": [0.8, 1.2]}}, "total_loss_of_life"),
    "search": (
        {"search": {"kind": "operation", "generations": 2, "bounds": {"operation.load_scale": [0.5, 1.2]}}},
        "f_min",
    ),
}


@pytest.mark.parametrize("study", _STUDIES)
def test_a_study_with_harmonics_matches_its_equivalent_unit(study):
    keys, name = _STUDIES[study]
    distorted, equivalent, plain = (
        getattr(layered, study)(unit(_DAY | keys | own, "iec"))[name].values
        for own in (_DISTORTED, _EQUIVALENT, {})
    )
    assert np.abs(distorted - equivalent).max() < 0.01 * np.abs(distorted - plain).max()


def test_a_sweep_varies_one_harmonic():
    swept = layered.sweep(unit({"sweep": {"operation.harmonics_pct.5": [0, 30]}}, "iec"))
    expected = [98, 20 + 52 * ((10 + 50 * _M) / 60) ** 0.8 + 26 * _M_H**0.65]
    assert swept["max_hot_spot_temperature"].values[:, -1] == pytest.approx(expected, abs=0.01)


def test_a_register_gives_each_unit_its_harmonics():
    register = pd.DataFrame({"name": ["own", "scaled", "none"], "harmonics_pct": [{5: 30}, {5: 10}, None]})
    register["current_thd_pct"] = [None, 30, None]
    fleet = layered.fleet(unit(_DAY | {"fleet": {}}, "iec"), units=register, workers=1)
    equivalent, plain = (
        float(layered.simulate(unit(_DAY | own, "iec"), solver="compiled")["remaining_life"])
        for own in (_EQUIVALENT, {})
    )
    assert fleet["remaining_life"].values.ravel() == pytest.approx([equivalent, equivalent, plain], rel=2e-3)


def test_a_fit_to_distorted_records_finds_the_rise_under_a_sinusoidal_current():
    frame, keys = daily_frame(days=6), _DISTORTED | {"operation.duration_h": None}
    true = layered.simulate(unit(keys | {"thermal.top_oil_rise_k": 46}, "iec"), frame, solver="compiled")
    records = frame.assign(top_oil=true["top_oil_temperature"].values[:-1])
    fitted = layered.fit(unit(keys | {"fit": {}}, "iec"), records)
    assert fitted["value"].values[fitted["parameter_name"].values == "top_oil_rise_k"] == pytest.approx(
        46, abs=0.2
    )


def test_a_dry_unit_is_derated_by_the_root_of_its_hot_spots_factor():
    summary = layered.summarize(layered.rate(unit(_DISTORTED, "dry")))
    assert summary.facts["derating_pct"] == pytest.approx(100 * (1 - _M_H**-0.5), abs=0.05)
    assert summary.facts["harmonics"]["f_hl"] == pytest.approx(_F_HL)
    assert "Derating" in summary.lines


@pytest.mark.parametrize(
    ("rating", "name"),
    [
        ({"kind": "continuous", "ambients_c": [0, 30]}, "rating"),
        ({"kind": "duration", "preload_pu": 0.5, "overload_pu": 1.4}, "allowed_duration"),
        ({"kind": "cycle"}, "rating"),
        ({"kind": "dynamic"}, "rating"),
    ],
)
def test_each_kind_of_rating_gives_that_without_harmonics_too(rating, name):
    keys = _DAY | {"rating": rating, "transformer.cooling": "ONAN/ONAF"}
    distorted, plain = (layered.rate(unit(keys | own, "iec")) for own in (_DISTORTED, {}))
    assert distorted[f"{name}_without_harmonics"].values == pytest.approx(plain[name].values)
    assert "without harmonics" in str(layered.summarize(distorted)).lower()


def test_a_rating_holds_the_distortion_of_the_highest_harmonic_current():
    varying = _DISTORTED | {"operation.current_thd_pct": steps((600, 10), (240, 30), (600, 5))}
    assert float(layered.rate(unit(varying, "iec"))["rating"]) == pytest.approx(
        float(layered.rate(unit(_EQUIVALENT, "iec"))["rating"]), abs=1e-3
    )


def test_the_two_factors_follow_a_series_of_distortion():
    thd = pd.Series([0.0, 30.0], ["night", "day"])
    assert layered.physics.harmonic_loss_factor({5: 10}, thd).to_dict() == pytest.approx(
        {"night": 1, "day": _F_HL}
    )
    assert layered.physics.stray_loss_factor({"5": 30}) == pytest.approx(_F_STR)
    with pytest.raises(layered.InputError, match="2 to 100"):
        layered.physics.harmonic_loss_factor({1: 100, 5: 30})


def test_a_band_under_the_thermostat_is_not_counted_as_derating():
    """With harmonics this unit has a narrow band just before its fans start, and without them it has none."""
    facts = layered.summarize(layered.rate(ROOT / "tests/outputs/format-3/rating-fans.toml")).facts
    with_them, without = facts["load_pu"][-1], facts["load_without_harmonics_pu"][-1]
    assert facts["safe_up_to_pu"][-1] < 0.8 * with_them
    assert facts["derating_pct"][-1] == pytest.approx(100 * (1 - with_them / without))
