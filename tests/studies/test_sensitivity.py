"""Sobol indices against cases that have them in closed form."""

import numpy as np
import pytest
import xarray as xr

import layered
from tests.support import notes_by_topic, unit

HELD = {"moisture.model": "fixed", "transformer.layers": 2, "operation.duration_h": 1}
LIFE, PEAK = "time_to_end_of_life", "max_hot_spot_temperature"


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def study(axes, samples=16, keys=None):
    return layered.sweep(
        unit(HELD | (keys or {}) | {"sweep": {"sensitivity": True, "samples": samples, **axes}})
    )


@pytest.fixture(scope="module")
def additive():
    return study(
        {
            "operation.ambient": uniform(14, 26),
            "thermal.hot_spot_rise_k": uniform(23, 29),
            "moisture.initial_paper_pct": {"distribution": "lognormal", "median": 1, "sigma": 0.2},
        },
        256,
    )


def test_a_sum_shares_its_variance_by_its_terms(additive):
    """ln(life) = c − (ambient + rise)·ln 2/6 − 1.493·ln W, and the hot spot is c + ambient + rise."""
    heat = np.array([12, 6, 0]) ** 2 / 12
    life = heat * (np.log(2) / 6) ** 2 + [0, 0, (1.493 * 0.2) ** 2]
    for order in ("sensitivity_first_order", "sensitivity_total"):
        assert additive[order].dims == ("parameter", "quantity")
        for quantity, variances in ((LIFE, life), (PEAK, heat)):
            found, expected = additive.sel(quantity=quantity), variances / variances.sum()
            np.testing.assert_allclose(found[order], expected, atol=0.02)
            assert (found[f"{order}_low"] <= expected + 1e-6).all() and (
                expected <= found[f"{order}_high"] + 1e-6
            ).all()
        assert (additive[order].sel(quantity="f_index") == 0).all()


def test_the_summary_the_figure_and_the_file(additive, tmp_path):
    summary = layered.summarize(layered.save(additive, tmp_path / "indices.nc"))
    assert "ambient" in summary.verdict and summary.table.rows[0][0] == "operation.ambient"
    assert all(found["total"] == 0 for found in summary.facts["sensitivity"]["f_index"].values())
    assert summary.facts["sensitivity"][PEAK]["operation.ambient"]["total"] == pytest.approx(0.8, abs=0.02)
    assert len(layered.plot(additive).axes[0].patches) == 6


def test_a_product_has_a_joint_share():
    """With y = 2 and a measured top oil, the hot spot is 60 + d·K², whose two factors are independent."""
    keys = {"operation.top_oil": 60, "operation.ambient": None, "thermal.winding_exponent": 2}
    axes = {"thermal.hot_spot_rise_k": uniform(0, 40), "operation.load": uniform(0, 1)}
    found = study(axes, 256, keys).sel(quantity=PEAK)
    (mean_d, var_d), (mean_k, var_k) = (20, 40**2 / 12), (1 / 3, 1 / 5 - 1 / 9)
    alone, joint = np.array([var_d * mean_k**2, var_k * mean_d**2]), var_d * var_k
    np.testing.assert_allclose(found["sensitivity_first_order"], alone / (alone.sum() + joint), atol=0.02)
    np.testing.assert_allclose(found["sensitivity_total"], (alone + joint) / (alone.sum() + joint), atol=0.02)


def test_the_indices_come_on_top_of_the_plain_sweep_at_each_point_of_a_grid():
    axes = {"aging.law": ["montsinger", "ieee"], "moisture.initial_paper_pct": uniform(1, 3)}
    result = study(axes, 64)
    plain = layered.sweep(unit(HELD | {"sweep": {"samples": 64, **axes}}))
    xr.testing.assert_equal(result[list(plain.data_vars)], plain)
    np.testing.assert_allclose(result["sensitivity_total"].sel(quantity=LIFE).squeeze(), [1, 0], atol=0.1)
    assert "aging.law = montsinger" in layered.summarize(result).verdict
    assert layered.plot(result).axes


def test_a_life_of_zero_leaves_its_indices_missing_and_says_so():
    result = study({"aging.initial_dp": uniform(100, 1000), "operation.ambient": uniform(0, 30)})
    assert result["sensitivity_total"].isnull().any("parameter").values.tolist() == [False, True, False]
    assert "missing indices" in notes_by_topic(result)
    assert layered.plot(result).axes


@pytest.mark.parametrize(
    ("axes", "samples", "cause"),
    [
        ({"operation.load": [0.5, 1]}, None, "distribution"),
        ({"operation.load": uniform(0.5, 1)}, 1000, "1024"),
        (
            {"moisture.initial_paper_pct": {"distribution": "normal", "mean": 1, "sd": 1}},
            64,
            "initial_paper_pct.*low.*high",
        ),
    ],
)
def test_what_cannot_give_indices_is_refused(axes, samples, cause):
    with pytest.raises(layered.ScenarioError, match=cause):
        study(axes, samples)
