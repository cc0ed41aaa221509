"""Grids and draws."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import layered
from tests.support import daily_frame, notes_by_topic, unit


def sweep(axes, keys=None, data=None):
    return layered.sweep(unit((keys or {}) | {"sweep": axes}), data)


def test_each_case_equals_its_plain_run():
    frame, axes = (
        daily_frame(),
        {
            "thermal.model": ["cascade", "iec"],
            "transformer.layers": [3, 6],
            "operation.load_scale": {"from": 0.8, "to": 1.2, "count": 3},
        },
    )
    result = sweep(axes, data=frame)
    assert result["f_index"].dims == ("thermal_model", "transformer_layers", "operation_load_scale")
    case = result.sel(thermal_model="iec", transformer_layers=3, operation_load_scale=1.2)
    plain = layered.simulate(
        unit({"transformer.layers": 3, "operation.load_scale": 1.2}, "iec"), frame, solver="compiled"
    )
    for name in ("total_loss_of_life", "max_hot_spot_temperature", "min_bubbling_margin", "height"):
        np.testing.assert_allclose(case[name], [*plain[name].values, *[np.nan] * 3], rtol=1e-12)
    assert case["remaining_life"] == plain["remaining_life"]


def test_time_series_on_request():
    frame = daily_frame()
    result = sweep({"aging.law": ["montsinger", "ieee"], "time_series": ["aging_rate", "load"]}, data=frame)
    plain = layered.simulate(unit({"aging.law": "ieee"}), frame, solver="compiled")
    np.testing.assert_array_equal(result["aging_rate"].sel(aging_law="ieee"), plain["aging_rate"])
    np.testing.assert_array_equal(result["time"], plain["time"])


def test_a_failing_case_is_marked_and_the_rest_run(tmp_path):
    result = sweep({"operation.load": [1.0, 15.0], "moisture.initial_paper_pct": [1, -1]})
    assert result["failed"].values.tolist() == [[0, 1], [1, 1]]
    assert "initial_paper_pct" in result["failure_reason"].values[0, 1]
    assert "°C" in result["failure_reason"].values[1, 0]
    assert re.search(r"\b3\b.*\b4\b", notes_by_topic(result)["failed cases"])
    assert layered.plot(result).axes
    table = pd.read_csv(layered.save_csv(result, tmp_path / "flat.csv"))
    assert table[["operation_load", "moisture_initial_paper_pct", "failed"]].values.tolist() == [
        [1, 1, 0],
        [1, -1, 1],
        [15, 1, 1],
        [15, -1, 1],
    ]
    assert table["max_hot_spot_temperature_c"][0] == pytest.approx(98)


def test_another_rating_rescales_the_one_reading_of_a_file(tmp_path):
    (5 * daily_frame()[["load"]]).to_csv(tmp_path / "load.csv", index_label="time")
    keys = {
        "operation.load": {"file": tmp_path / "load.csv", "unit": "MW", "power_factor": 0.9},
        "transformer.rated_power_mva": 5,
    }
    result = sweep({"transformer.rated_power_mva": [5, 8], "operation.load.power_factor": [1, 0.8]}, keys)
    plain = layered.simulate(
        unit(keys | {"transformer.rated_power_mva": 8, "operation.load.power_factor": 0.8}), solver="compiled"
    )
    assert result["remaining_life"][1, 1] == pytest.approx(plain["remaining_life"].item(), rel=1e-9)


def test_draws_follow_their_distributions_and_give_the_closed_form_percentiles():
    axes = {
        "samples": 512,
        "moisture.initial_paper_pct": {"distribution": "lognormal", "median": 1.5, "sigma": 0.3},
        "transformer.winding_height_m": {"distribution": "normal", "mean": 2, "sd": 1, "low": 1},
        "moisture.gas_content_pct": {"distribution": "uniform", "low": 2, "high": 12},
    }
    result = sweep(axes, {"moisture.model": "fixed"})
    assert (
        stats.kstest(result["transformer_winding_height_m"], stats.truncnorm(-1, np.inf, 2, 1).cdf).statistic
        < 0.005
    )
    assert stats.kstest(result["moisture_gas_content_pct"], stats.uniform(2, 10).cdf).statistic < 0.005
    water = 1.5 * np.exp(0.3 * stats.norm.ppf(1 - result["percentile"].values / 100))
    np.testing.assert_allclose(
        result["remaining_life_percentile"], (150_000 / (water / 0.5) ** 1.493 - 24) / 8760, rtol=0.02
    )


def test_the_probability_that_each_layer_is_critical():
    """Two layers 6 K apart, with the water fixed: the lower leads where its hot-spot rise is over 32 K."""
    axes = {"thermal.hot_spot_rise_k.0": {"distribution": "uniform", "low": 20, "high": 36}}
    result = sweep(
        axes, {"transformer.layers": 2, "moisture.model": "fixed", "thermal.hot_spot_rise_k": [26, 26]}
    )
    np.testing.assert_allclose(result["critical_probability"], [0.25, 0.75], atol=0.005)


@pytest.mark.parametrize(
    "axes",
    [
        {"aging.law": ["ieee"]},
        {
            "moisture.initial_paper_pct": [[2, 1], [1, 1]],
            "aging.law": ["ieee", "arrhenius"],
            "operation.load": [1.1, 0.5, 0.8],
        },
        {
            "aging.law": ["ieee", "arrhenius"],
            "operation.load": {"distribution": "uniform", "low": 0.5, "high": 1},
            "samples": 4,
        },
        {
            "transformer.layers": [2, 4],
            "aging.end_dp": [200, 250],
            "operation.load": {"distribution": "normal", "mean": 1, "sd": 0.1},
            "samples": 3,
        },
    ],
)
def test_every_shape_of_sweep_saves_and_draws(axes, tmp_path):
    path = layered.save(sweep(axes), tmp_path / "sweep.nc")
    report = layered.report(path, tmp_path / "sweep.html").read_text(encoding="utf-8")
    assert layered.summarize(path).verdict in html.unescape(report)


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ({"operation.lod": [1]}, "operation.lod.*operation.load"),
        ({"operation.load": [1, 1.0]}, "operation.load.* 1"),
        ({"aging.law": {"from": 1, "to": 2, "count": 2}}, "aging.law"),
        ({"thermal.k11": [0.5, 1]}, "thermal.k11"),
        (
            {key: {"from": 1, "to": 2, "count": 2000} for key in ("operation.load", "operation.ambient")},
            "4,000,000",
        ),
        (
            {"operation.load": {"from": 1, "to": 2, "count": 100_000}, "time_series": ["aging_rate"]},
            "4 GB",
        ),
        ({"operation.load": [1], "time_series": ["heat"]}, "sweep.time_series.*aging_rate"),
    ],
)
def test_a_bad_sweep_is_refused_at_once(axes, cause):
    with pytest.raises(layered.InputError, match=cause):
        layered.sweep(unit({"sweep": axes}), progress=lambda *_: pytest.fail("it ran"))


def test_a_key_that_data_replaces_cannot_be_swept():
    with pytest.raises(layered.ScenarioError, match=r"operation\.ambient.*data"):
        sweep({"operation.ambient": [0, 40]}, data=daily_frame())


def test_whole_tables_can_be_swept():
    laws = [{"law": "montsinger"}, {"law": "arrhenius", "paper": "upgraded"}]
    plain = [layered.simulate(unit({"aging": law}), solver="compiled")["remaining_life"] for law in laws]
    np.testing.assert_allclose(sweep({"aging": laws})["remaining_life"], plain, rtol=1e-6)


@pytest.mark.parametrize("laws", [["montsinger", "arrhenius"], ["arrhenius", "montsinger"]])
def test_a_sweep_runs_whichever_case_comes_first(laws):
    assert sweep({"aging.paper": ["kraft", "upgraded"], "aging.law": laws})["failed"].sum() == 2


def test_warnings_that_differ_only_in_their_numbers_are_told_once():
    warnings = layered.summarize(
        sweep({"operation.load": {"from": 2.1, "to": 2.5, "count": 40}}, {"operation.duration_h": 1})
    ).warnings
    assert sum(bool(re.search(r"\b2\.[1-5]", text)) for text in warnings) == 1


def test_cases_that_share_their_unit_equal_their_plain_runs():
    axes = {
        "operation.load_scale": [0.8, -1, 1.2],
        "operation.ambient_offset_k": [0, 7],
        "aging.end_dp": [200, 300],
    }
    result = sweep(axes, data=daily_frame())
    plain = layered.simulate(
        unit({key: values[-1] for key, values in axes.items()}), daily_frame(), solver="compiled"
    )
    assert result["remaining_life"][-1, -1, -1] == plain["remaining_life"]
    assert all("operation.load_scale" in reason for reason in result["failure_reason"][1].values.flat)
