"""Both kinds of search, against the article, a grid and scipy's differential evolution."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import differential_evolution

import layered
from tests.support import CONFIGS, daily_frame, notes_by_topic, steps, unit

WET_BOTTOM = {"moisture.initial_paper_pct": [1.8, 0.3], "operation.load": 1.0, "operation.duration_h": 48}


def facts_of(result):
    return layered.summarize(result).facts


def operation(bounds, keys=None, **settings):
    return unit(WET_BOTTOM | (keys or {}) | {"search": {"kind": "operation", "bounds": bounds, **settings}})


@pytest.mark.parametrize("seed", range(25))
def test_the_articles_optimum_from_any_seed(seed):
    facts = facts_of(layered.search({"search": {"seed": seed}}))
    assert (facts["f_min"], facts["layer"]) == (pytest.approx(0.6182, abs=1e-4), 3)
    assert facts["life_overstated_pct"] == pytest.approx(38.18, abs=0.01)
    assert facts["stopped_by"] == "stagnation"


def test_the_articles_profile_cannot_rest_and_an_even_one_can():
    rest = facts_of(layered.search())["equilibrium"]
    assert (rest["possible"], rest["resting_bottom_pct"]) == (False, pytest.approx(0.57, abs=0.01))
    bounds = {
        "temperature_range_k": [20, 20],
        "top_moisture_pct": [0.3, 0.3],
        "moisture_range_pct": [0.26, 0.26],
    }
    summary = layered.summarize(layered.search({"search": {"bounds": bounds}}))
    assert summary.facts["equilibrium"]["possible"]
    assert not summary.facts["lower_layer_leads"] and "%" not in summary.verdict


def on_a_grid(rate, bounds):
    n, spread, top, wetter, celsius = np.meshgrid(
        np.arange(1, 10), *(np.linspace(*ends, 11) for ends in bounds), sparse=True, indexing="ij"
    )
    k_theta = -0.0002 * n**3 + 0.0166 * n**2 - 0.268 * n + 1.254
    k_water = -0.0014 * n**3 + 0.0406 * n**2 - 0.3975 * n + 1.357
    f = rate(celsius, top) / rate(celsius - spread * k_theta, top + wetter * k_water)
    return f.min(), np.unravel_index(f.argmin(), f.shape)[0] + 1


@pytest.mark.parametrize(
    "box", [([5, 15], [0.5, 2], [0, 3]), ([30, 40], [0.2, 1], [1, 4]), ([12, 50], [0.4, 0.9], [0.2, 1.4])]
)
def test_other_boxes_agree_with_a_grid(box):
    bounds = dict(zip(("temperature_range_k", "top_moisture_pct", "moisture_range_pct"), box, strict=True))
    result = layered.search({"search": {"bounds": bounds}})
    f, layer = on_a_grid(lambda celsius, water: 2 ** (celsius / 6) * water**1.493, [*box, [90, 90]])
    assert (result["f_min"], result["leading_layer"]) == (pytest.approx(f, rel=1e-4), layer)
    assert (
        (result["population"] >= result["lower_bound"]) & (result["population"] <= result["upper_bound"])
    ).all()


def test_an_optimum_inside_the_box():
    """With air, water below 0.5 % adds nothing. So the best top is as wet as that, and no wetter."""

    def rate(celsius, water):
        factor = np.exp(np.interp(np.log(water), np.log([0.5, 1.5, 3.5]), np.log([4.1e10, 1.5e11, 4.5e11])))
        return 4.6e5 * np.exp(-89e3 / (8.314 * (celsius + 273))) + (factor - 4.1e10) * np.exp(
            -128e3 / (8.314 * (celsius + 273))
        )

    box = [[2, 10], [0.2, 1.2], [0, 1.5], [80, 120]]
    bounds = dict(
        zip(
            ("temperature_range_k", "top_moisture_pct", "moisture_range_pct", "top_temperature_c"),
            box,
            strict=True,
        )
    )
    facts = facts_of(
        layered.search({"aging": {"law": "arrhenius", "air": True}, "search": {"bounds": bounds}})
    )
    assert facts["f_min"] == pytest.approx(on_a_grid(rate, box)[0], rel=1e-3)
    assert facts["conditions"]["top_moisture_pct"] == pytest.approx(0.5, abs=0.01)


def test_shapes_from_a_saved_run_with_other_layers(tmp_path):
    """A steady cascade's kθ is a parabola: (N − n)(N + 1 − n)/(N(N − 1))."""
    path = layered.save(layered.simulate(unit({"transformer.layers": 25})), tmp_path / "run.nc")
    result = layered.search({"search": {"shapes": path}})
    n = np.arange(1, 26)
    np.testing.assert_allclose(result["temperature_shape"], (25 - n) * (26 - n) / 600, atol=1e-6)
    assert facts_of(result)["shapes"]["r_squared"]["temperature"] == pytest.approx(1)


def test_an_operation_search_agrees_with_differential_evolution(tmp_path):
    bounds = {
        "operation.load_scale": [0.4, 1.3],
        "moisture.initial_paper_pct.1": [0.3, 1],
        "thermal.bottom_oil_rise_k": [20, 45],
    }
    result = layered.search(operation(bounds, generations=60))

    def cost(genes):
        from layered.case import prepare
        from layered.inputs.sources import Sources

        loss = (
            prepare(unit(WET_BOTTOM | dict(zip(bounds, genes, strict=True))), Sources())
            .solve("compiled")
            .layers["loss_h"][0]
        )
        return loss[-1] / loss[:-1].max() + 100 * max(0.1 - loss.max() / 48, 0)

    reference = differential_evolution(cost, list(bounds.values()), rng=0, popsize=8, tol=1e-3, polish=False)
    assert result["f_min"] == pytest.approx(reference.fun, rel=0.01)
    assert result["f_confirmed"] == pytest.approx(result["f_min"].item(), rel=0.005)
    winner = layered.simulate(layered.save_scenario(result, tmp_path / "best.toml"), solver="compiled")
    assert winner["f_index"] == pytest.approx(result["f_min"].item(), rel=1e-3)
    assert winner["total_loss_of_life"].max() / 48 >= 0.0999


def test_the_lead_ends_when_the_top_catches_up(tmp_path):
    result = layered.search(
        operation(
            {"operation.load_scale": [0.6, 1]},
            {"operation.load": steps((600, 0.8), (840, 1.0))},
            generations=5,
        )
    )
    winner, hours = layered.save_scenario(result, tmp_path / "best.toml"), facts_of(result)["lead_h"]
    before, after = (
        layered.simulate(layered.load(winner, {"operation.duration_h": hours * share}), solver="compiled")
        for share in (0.97, 1.03)
    )
    assert before["f_index"] < 1 < after["f_index"]


def test_the_best_scenario_has_the_data_and_the_events_that_were_searched(tmp_path):
    keys = {"events": [{"kind": "load", "after_years": 1 / 365, "factor": 1.1}], "operation.load_scale": 0.5}
    bounds = {"operation.load_scale": [1.0, 1.2], "events.0.factor": [1.0, 1.3]}
    result = layered.search(operation(bounds, keys, generations=1, population=8), daily_frame(2))
    path = layered.save_scenario(layered.save(result, tmp_path / "best.nc"), tmp_path / "best.toml")
    winner = layered.simulate(path, solver="compiled")
    np.testing.assert_allclose(winner["total_loss_of_life"], result["total_loss_of_life"], rtol=1e-3)


def test_a_seed_repeats_on_any_number_of_workers():
    scenario = operation({"operation.load_scale": [0.4, 1.3], "transformer.layers": [3, 12]}, generations=4)
    first = layered.search(scenario, workers=1)
    xr.testing.assert_identical(first, layered.search(scenario, workers=3))
    assert not first["population"].equals(
        layered.search(layered.load(scenario, {"search.seed": 1}))["population"]
    )
    assert (first["population"][:, 1] % 1 == 0).all()


def test_no_lead_and_no_feasible_case_are_said_plainly():
    settled = layered.search(
        operation({"operation.load_scale": [0.7, 1.2]}, {"moisture.initial_paper_pct": 2}, generations=3)
    )
    assert facts_of(settled)["feasible"] and not facts_of(settled)["lower_layer_leads"]
    cold = layered.search(operation({"operation.load_scale": [0.1, 0.2]}, generations=3))
    assert [finding.code for finding in layered.summarize(cold).findings] == ["infeasible"]
    assert (facts_of(cold)["f_min"], "found_scenario" in cold.attrs) == (None, False)
    assert len(layered.plot(cold).axes) == 2


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(text, done, total):
        if total and done == 3:
            raise KeyboardInterrupt

    result = layered.search(CONFIGS / "search-operation.toml", progress=interrupt)
    assert result.sizes["generation"] == 4
    assert result["f_min"] == result["best_f"].min()
    assert "interrupted" in notes_by_topic(result)


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ({"operation.load_scale": [2, 1]}, "operation.load_scale"),
        ({"operation.load_scal": [1, 2]}, "load_scal\\b.*operation.load_scale"),
        ({"aging.law": [1, 2]}, "aging.law"),
        ({"moisture.paper_thickness_mm": [0, 2]}, "paper_thickness_mm.* 0"),
        ({"thermal.k11": [0.5, 1]}, "thermal.k11"),
        ({}, "search.bounds"),
    ],
)
def test_bad_genes_are_refused_before_anything_runs(bounds, cause):
    with pytest.raises(layered.ScenarioError, match=cause):
        layered.search(operation(bounds), progress=lambda *_: pytest.fail("it ran"))


def test_a_lead_that_comes_from_the_rounded_cubics_is_flagged():
    assert not layered.summarize(layered.search()).warnings
    wider = layered.search({"search": {"bounds": {"temperature_range_k": [30, 60]}}})
    assert "lead from the cubics" in notes_by_topic(wider)
