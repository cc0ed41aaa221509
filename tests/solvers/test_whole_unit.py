"""Windings, structures, taps, stages and a measured hot spot, against closed forms."""

import re

import numpy as np
import pytest
import xarray as xr

import layered
from tests.support import OIL_MODELS, SOLVERS, daily_frame, notes_by_topic, steps, unit

TWO = [{"name": "HV", "gradient_k": 17}, {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 70}]
MASSES = {"transformer.oil_mass_kg": 4000, "transformer.paper_mass_kg": 400}
THREE = [
    {"name": name, "gradient_k": 15, "rated_power_mva": mva}
    for name, mva in (("HV", 100), ("MV", 80), ("LV", 30))
]
PAIRS = {"HV-MV": 278.1, "LV-HV": 63.13051, "MV-LV": 54.96049}


def whole(keys=None, model="iec"):
    return unit({"windings": TWO, **MASSES, **(keys or {})}, model)


def run(keys=None, model="iec", solver="compiled", **more):
    return layered.simulate(whole(keys, model), solver=solver, **more)


def rises(result):
    return (result["winding_hot_spot_temperature"] - result["layer_temperature"]).isel(time=-1)


@pytest.mark.parametrize("model", OIL_MODELS)
def test_at_rated_load_each_winding_has_its_gradient_and_its_peak(model):
    result = run({"operation.ambient": 30}, model)
    np.testing.assert_allclose(rises(result).sel(winding="HV"), [17] * 8 + [19.55, 22.1], atol=0.01)
    np.testing.assert_allclose(rises(result).sel(winding="LV"), [20] * 5 + [23, 26, 23, 20, 20], atol=0.01)
    assert result["top_oil_temperature"][-1] == pytest.approx(82, abs=0.01)
    assert result["critical_winding"] == "LV"
    np.testing.assert_array_equal(result["aging_rate"], result["winding_aging_rate"].sel(winding="LV"))


def test_a_winding_rise_counts_from_the_mean_oil():
    result = run({"windings": [{"name": "HV", "winding_rise_k": 60, "hot_spot_factor": 1.5}]})
    assert rises(result)[0, -1] == pytest.approx(1.5 * (60 - (52 + 34) / 2))


def test_the_articles_unit_is_one_winding():
    keys = {"operation.load": steps((300, 0.5), (200, 1.3)), "thermal.oil_exponent": 1}
    plain = layered.simulate(unit(keys), solver="compiled")
    named = run(
        keys | {"windings": [{"name": "W", "hot_spot_rise_k": 26}], **dict.fromkeys(MASSES)}, "cascade"
    )
    xr.testing.assert_allclose(named[list(plain.data_vars)], plain)


@pytest.mark.parametrize("solver", SOLVERS)
def test_own_loads_heat_the_oil_by_their_losses_and_each_its_own_paper(solver):
    windings = [TWO[0] | {"load_loss_kw": 30}, TWO[1] | {"load": -0.5}]
    result = run(
        {"windings": windings, "operation.load_scale": 1.2, "transformer.heat_run_loss_kw": 55}, solver=solver
    )
    loss = (10 + 30 * 1.2**2 + 20 * 0.6**2) / 55
    assert result["top_oil_temperature"][-1] == pytest.approx(20 + 52 * loss**0.8)
    np.testing.assert_allclose(rises(result).sel(layer=1), [17 * 1.2**1.3, 20 * 0.6**1.3])
    np.testing.assert_allclose(result["winding_load"].isel(time=-1), [1.2, -0.6])


def test_an_own_load_comes_from_a_file_by_its_own_rating_or_from_a_frame(tmp_path):
    frame = daily_frame().rename(columns={"load": "load_LV"})
    (300 * frame["load_LV"]).rename("current (A)").to_csv(tmp_path / "lv.csv", index_label="time")
    keys = {"windings.1.load": {"file": tmp_path / "lv.csv"}, "windings.1.rated_current_a": 300}
    from_file, from_frame = run(keys), run(data=frame[["load_LV"]])
    np.testing.assert_allclose(
        from_file["winding_total_loss_of_life"], from_frame["winding_total_loss_of_life"]
    )
    np.testing.assert_allclose(from_frame["winding_load"].sel(winding="LV")[1:], frame["load_LV"][:24])


def test_pair_losses_come_back_when_each_pair_is_loaded_as_in_its_test():
    for loads, pair in (((0.8, 1, 0), "HV-MV"), ((0.3, 0, 1), "LV-HV"), ((0, 0.375, 1), "MV-LV")):
        keys = {
            "windings": [winding | {"load": load} for winding, load in zip(THREE, loads, strict=True)],
            "transformer.pair_losses_kw": PAIRS,
            "transformer.load_loss_kw": None,
            "transformer.heat_run_loss_kw": 300,
            "operation.load": None,
        }
        assert run(keys)["top_oil_temperature"][-1] == pytest.approx(
            20 + 52 * ((10 + PAIRS[pair]) / 300) ** 0.8
        )


def test_three_windings_say_that_no_heat_run_loads_them_all():
    keys = {"windings": THREE, "transformer.pair_losses_kw": PAIRS, "transformer.load_loss_kw": None}
    assert "heat_run_loss_kw" in run(keys).attrs["assumptions"]
    assert "heat_run_loss_kw" not in run(keys | {"transformer.heat_run_loss_kw": 300}).attrs["assumptions"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tap_changes_the_loss_and_the_tapped_windings_current(solver):
    keys = {
        "windings.0.tap_step_pct": 1.5,
        "operation.tap": -4,
        "transformer.tap_losses_kw": [[8, 46], [-8, 60], [0, 50]],
    }
    result = run(keys, solver=solver)
    assert result["top_oil_temperature"][-1] == pytest.approx(20 + 52 * (65 / 60) ** 0.8)
    np.testing.assert_allclose(rises(result).sel(layer=1), [17 / 0.94**1.3, 20])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("start", [2.0, [3.0, 0.6]])
def test_water_is_conserved_over_all_cells(solver, start):
    keys = {
        "moisture.model": "structures",
        "moisture.initial_paper_pct": start,
        "moisture.structure_shares_pct": [30, 20, 50],
        "windings.0.paper_share_pct": 70,
        "operation.load": steps((600, 0.3), (500, 1.3)),
        "operation.duration_h": 60,
    }
    result = run(keys, solver=solver)
    conductor = np.array([0.7, 0.3]) @ result["winding_paper_moisture"].mean("layer").values
    mean = 0.3 * conductor + 0.2 * result["barrier_moisture"].mean("layer") + 0.5 * result["support_moisture"]
    np.testing.assert_allclose(result["mean_moisture"], mean)
    assert mean[0] == pytest.approx(np.mean(start))
    kilograms = 4 * mean + 4e-3 * result["oil_moisture"]
    np.testing.assert_allclose(kilograms, kilograms[0], rtol=1e-7)
    assert np.ptp(conductor) > 0.05


def test_an_oil_sample_sets_the_barriers_mean():
    sample = {
        "moisture.initial_paper_pct": None,
        "moisture.initial_oil_ppm": 15,
        "moisture.sample_temperature_c": 55,
    }
    pressure = 15 / 10 ** (7.44 - 1686 / 328.15) * 10 ** (8.0589 - 1729.9875 / (55 + 233.856))
    start = run(sample | {"moisture.model": "structures"}).isel(time=0)
    assert start["barrier_moisture"].mean() == pytest.approx(
        6.1 * np.exp(-2.2) * pressure ** (0.33 + 0.0033 * 55)
    )
    assert (start["paper_moisture"] < start["barrier_moisture"]).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_bubbling_goes_by_the_wetter_of_paper_and_barrier(solver):
    end = run({"moisture.model": "structures", "moisture.initial_paper_pct": 3}, solver=solver).isel(
        time=-1, layer=-1
    )
    water, torr = float(end["barrier_moisture"]), 760 + 870 * 9.80665 * 0.1 * 760 / 101_325
    inception = (
        6996.7 / (22.454 + 1.4495 * np.log(water) - np.log(torr))
        - np.exp(0.473 * water) * 0.3**1.585
        - 273.15
    )
    assert end["paper_moisture"] < 0.8 * water
    assert end["bubbling_margin"] == pytest.approx(inception - float(end["hot_spot_temperature"]), abs=1e-3)
    assert end["min_bubbling_margin"] == pytest.approx(float(end["bubbling_margin"]), abs=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["dynamic", "structures"])
def test_ingress_slows_as_the_cellulose_nears_8_percent(solver, model):
    keys = {"moisture.model": model, "moisture.ingress_pct_per_year": 0.2, "transformer.oil_mass_kg": 1}
    result = run(
        keys | {"operation.years": 20, "operation.duration_h": None, "output.every_min": 1e8}, solver=solver
    )
    mean = (
        result["mean_moisture"]
        if model == "structures"
        else result["winding_paper_moisture"].mean(["winding", "layer"])
    )
    assert mean[-1] == pytest.approx(8 - 6.5 * np.exp(-0.2 * 20 / 8), rel=1e-3)


@pytest.mark.parametrize(
    ("system", "ingress", "air"), [("sealed", 0.01, False), ("free_breathing", 0.06, True)]
)
def test_preservation_sets_defaults_that_given_keys_override(system, ingress, air):
    found = whole({"transformer.preservation": system})
    assert (found.moisture.model, found.moisture.water_per_halving_pct) == ("structures", 0.5)
    assert (found.moisture.ingress_pct_per_year, found.aging.law, found.aging.air) == (
        ingress,
        "arrhenius",
        air,
    )
    own = layered.load(found, {"aging.law": "ieee", "moisture.model": "fixed"})
    assert (own.aging.air, own.moisture.ingress_pct_per_year) == (None, None)


def test_a_run_warns_where_air_would_slow_the_aging():
    """4.6e5·exp(−89 kJ/RT) falls below 4.1e10·exp(−128 kJ/RT) at 138.6 °C."""
    mild, hot = (
        run({"transformer.preservation": "free_breathing", "operation.load": load}) for load in (1, 1.6)
    )
    assert "139 °C" in notes_by_topic(hot)["beyond the constants for air"]
    assert "beyond the constants for air" not in notes_by_topic(mild)


def test_the_two_factors_multiply_the_rate_and_every_rise():
    fixed = {"moisture.model": "fixed"}
    usual, faster, hotter = (
        run(fixed | keys) for keys in ({}, {"aging.rate_factor": 3}, {"thermal.rise_factor": 1.2})
    )
    np.testing.assert_allclose(faster["total_loss_of_life"], 3 * usual["total_loss_of_life"])
    for name in ("winding_hot_spot_temperature", "bottom_oil_temperature"):
        np.testing.assert_allclose(hotter[name] - 20, 1.2 * (usual[name] - 20))


def test_a_nameplates_stages_have_their_ratings_and_state_their_thresholds():
    keys = {
        "transformer.cooling": "onan / ONAF/OFAF",
        "transformer.rated_power_mva": 40,
        "transformer.natural_rating_mva": 26,
    }
    stages = whole(keys).thermal.stages
    assert [(stage.cooling, stage.rating_pu) for stage in stages] == [
        ("ONAN", 0.65),
        ("ONAF", 0.8),
        ("OFAF", 1),
    ]
    result = run(keys | {"operation.load": 0.65, "operation.ambient": 0})
    assert (result["cooling_stage"] == 0).all()
    assert result["top_oil_temperature"][-1] == pytest.approx(52)
    assert any(
        re.search(r"ONAF\D+60\D+55.*on_above_c", text) for text in layered.summarize(result).assumptions
    )
    assert "middle_rating_mva" in result.attrs["assumptions"]


def test_a_column_of_stages_replaces_assumed_thresholds():
    frame = daily_frame(days=1).assign(cooling_stage=0, load=1.2)
    result = run({"transformer.cooling": "ONAN/ONAF"}, data=frame)
    assert (result["cooling_stage"] == 0).all()
    assert "on_above_c" not in result.attrs["assumptions"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_stages_switch_on_the_hot_spot_or_the_load(solver):
    keys = {
        "transformer.cooling": "ONAN/ONAF",
        "operation.load": steps((60, 0.3), (600, 0.9), (60, 0.68), (60, 0.6)),
    }
    keys |= {"operation.duration_h": None, "output.every_min": 0.5}
    by_load = run(keys | {"thermal.stages": [{}, {"on_above_pu": 0.7}]}, solver=solver)
    np.testing.assert_array_equal(by_load["cooling_stage"], by_load["load"] > 0.65)
    by_spot = run(
        keys | {"thermal.stages": [{}, {"switched_by": "hot_spot", "on_above_c": 85}]}, solver=solver
    )
    first = int(by_spot["cooling_stage"].argmax("time"))
    assert by_spot["winding_hot_spot_temperature"].isel(time=first - 1).max() == pytest.approx(84.7, abs=0.3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_switch_that_makes_the_top_oil_jump_back_does_not_chatter(solver):
    stages = [{"cooling": "ONAN"}, {"cooling": "OFAF", "on_above_c": 50, "off_below_c": 49.5}]
    keys = {"thermal.stages": stages, "thermal.initial": "ambient", "operation.duration_h": 8}
    assert run(keys, "pierce", solver)["cooling_stage"][-1] == 1


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("oil", [{}, {"operation.top_oil": 60}])
def test_a_measured_hot_spot_drives_the_run(solver, oil):
    keys = {
        "operation.hot_spot": steps((720, 98), (720, 104)),
        "operation.ambient": None,
        "moisture.model": "fixed",
    }
    result = layered.simulate(unit(keys | oil | {"moisture.initial_paper_pct": 0.5}), solver=solver)
    assert result["total_loss_of_life"][-1] == pytest.approx(12 + 24)
    assert result["top_oil_temperature"][-1] == pytest.approx(60 if oil else 104 - 26)


def test_a_measured_hot_spot_can_name_its_winding():
    result = run({"operation.hot_spot": 90, "operation.hot_spot_winding": "HV", "operation.top_oil": 60})
    np.testing.assert_allclose(rises(result).max("layer"), [30, 30 * 20 / 17])


def test_a_history_follows_a_change_of_the_critical_winding(tmp_path):
    frame = daily_frame(days=2).assign(load_HV=[0.5] * 24 + [1.4] * 24)
    keys = {"transformer.preservation": "membrane", "operation.duration_h": None}
    first = run(keys, data=frame[:20])
    joined = run(keys, data=frame[20:], continue_from=layered.save(first, tmp_path / "first.nc"))
    assert (first["critical_winding"], joined["critical_winding"]) == ("LV", "HV")
    xr.testing.assert_allclose(joined, run(keys, data=frame), rtol=1e-3)


@pytest.mark.parametrize(
    "change", [{"windings.1.name": "MV"}, {"moisture.model": "structures"}, {"windings": TWO[:1]}]
)
def test_a_history_keeps_its_cells(change):
    with pytest.raises(layered.ScenarioError, match=r"windings\.1|moisture\.model"):
        run(change, continue_from=run())


def test_life_ends_with_the_first_cell_of_any_winding():
    keys = {
        "windings.0.initial_dp": 220,
        "windings.1.gradient_k": 24,
        "moisture.model": "fixed",
        "moisture.initial_paper_pct": 0.5,
    }
    result = run(keys | {"operation.duration_h": 2 * 8760})
    hours = (1 / 200 - 1 / 220) / 0.004 * 150_000 / 2 ** ((20 + 52 + 22.1 - 98) / 6)
    assert result["critical_winding"] == "LV"
    assert result["time_to_end_of_life"] == pytest.approx(hours / 8760)
    assert run(keys | {"operation.duration_h": 5 * 8760})["time_to_end_of_life"] == pytest.approx(
        hours / 8760
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"windings.0.paper_share_pct": 60, "windings.1.paper_share_pct": 60}, "paper_share_pct.*120"),
        (
            {"moisture.model": "structures", "moisture.structure_shares_pct": [30, 30, 30]},
            "structure_shares_pct.*90",
        ),
        (
            {"windings.0": {"name": "HV", "winding_rise_k": 40}},
            r"windings\.0\.winding_rise_k",
        ),
        ({"windings.0.winding_rise_k": 60}, r"windings\.0\.gradient_k"),
        ({"windings.0.hot_spot_rise_k": 20}, r"windings\.0\.gradient_k"),
        ({"windings.1.name": "hv"}, r"windings\.1\.name"),
        ({"thermal.hot_spot_rise_k": 20}, r"thermal\.hot_spot_rise_k"),
        ({"windings": THREE, "transformer.pair_losses_kw": PAIRS | {"HV-TV": 5}}, r"pair_losses_kw\.HV-TV"),
        ({"windings": THREE, "transformer.pair_losses_kw": PAIRS}, r"load_loss_kw.*50"),
        ({"windings.0.load_loss_kw": 70}, "load_loss_kw.*70"),
        ({"operation.tap": 3}, r"operation\.tap"),
        ({"windings.0.tap_step_pct": 1}, r"tap_step_pct"),
        (
            {
                "windings.0.tap_step_pct": 1,
                "operation.tap": 9,
                "transformer.tap_losses_kw": [[-8, 60], [8, 46]],
            },
            "tap.*9.*-8.*8",
        ),
        ({"windings.0.load": 1, "windings.1.load": 1}, r"operation\.load"),
        ({"windings.0.load": 1, "thermal.model": "pierce"}, r"windings\.0\.load"),
        (
            {"windings.0.winding_time_constant_min": 3, "thermal.model": "bottom_oil"},
            "winding_time_constant_min",
        ),
        ({"transformer.natural_rating_mva": 30}, "natural_rating_mva"),
        ({"transformer.cooling": "ONAF/ONAN"}, r"transformer\.cooling"),
        ({"moisture.barrier_thickness_mm": 2}, "barrier_thickness_mm"),
        ({"thermal.model": "pierce", "thermal.winding_rise_k": 30}, "winding_rise_k"),
    ],
)
def test_bad_input_names_its_key(keys, message):
    with pytest.raises(layered.InputError, match=message):
        run(keys)
