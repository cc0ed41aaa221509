"""One set of physical checks for every thermal model, and closed forms for each."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import layered
from tests.support import MODELS, OIL_MODELS, SOLVERS, daily_frame, random_scenario, steps, unit

X = {"cascade": 1.0, "iec": 0.8, "ieee": 0.9, "bottom_oil": 0.8}
quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)
BY_POWERS = [model for model in OIL_MODELS if model != "pierce"]  # whose rises depend on no temperature


def run(keys=None, model="cascade", solver="compiled"):
    return layered.simulate(unit(keys, model), solver=solver)


def minutes_of(result):
    return (result["time"].values - result["time"].values[0]) / np.timedelta64(1, "m")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(10, 22))
def test_life_is_never_regained_and_nothing_is_nan(model, seed):
    result = layered.simulate(
        layered.load(random_scenario(seed, model), {"output.every_min": 10}), solver="compiled"
    )
    assert (result["loss_of_life"].diff("time") >= 0).all()
    assert (result["degree_of_polymerization"].diff("time") <= 0).all()
    assert (result["max_hot_spot_temperature"] >= result["hot_spot_temperature"].max("time") - 1e-9).all()
    assert not [name for name, values in result.data_vars.items() if values.isnull().any()]


@pytest.mark.parametrize("model", MODELS)
def test_rated_load_gives_the_rated_hot_spot(model):
    expected = 30 + 1.25 * 100 if model == "dry" else 30 + 52 + 26
    hot_spot = run({"operation.ambient": 30}, model)["hot_spot_temperature"]
    np.testing.assert_allclose(hot_spot[:, -1], expected, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_reverse_flow_heats_like_forward_flow(model):
    forward, reverse = (
        run({"operation.load": steps((100, 0.4 * sign), (200, 1.3 * sign))}, model) for sign in (1, -1)
    )
    np.testing.assert_array_equal(forward["hot_spot_temperature"], reverse["hot_spot_temperature"])


@pytest.mark.parametrize("model", MODELS)
def test_more_load_ages_every_layer_more(model):
    frame = daily_frame()
    light, heavy = (
        layered.simulate(unit({"operation.load_scale": scale}, model), frame, solver="compiled")
        for scale in (1, 1.05)
    )
    assert (heavy["total_loss_of_life"] > light["total_loss_of_life"]).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_de_energised_unit_cools_to_ambient_and_still_ages(model):
    result = run({"operation.energised": steps((60, 1), (60_000, 0)), "operation.duration_h": 1000}, model)
    np.testing.assert_allclose(result["hot_spot_temperature"][-1], 20, atol=0.05)
    assert (result["loss_of_life"][-1] > result["loss_of_life"][-2]).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_periodic_start_ends_where_it_began(model):
    result = run({"thermal.initial": "periodic", "operation.load": steps((1320, 0.4), (120, 1.4))}, model)
    np.testing.assert_allclose(
        result["hot_spot_temperature"][0], result["hot_spot_temperature"][-1], atol=0.01
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_cold_start_begins_at_ambient_and_settles(model):
    cold, steady = run({"thermal.initial": "ambient", "operation.duration_h": 100}, model), run({}, model)
    np.testing.assert_allclose(cold["hot_spot_temperature"][0], 20, atol=1e-9)
    np.testing.assert_allclose(
        cold["hot_spot_temperature"][-1], steady["hot_spot_temperature"][-1], atol=0.01
    )


@pytest.mark.parametrize("model", BY_POWERS)
def test_given_temperatures_are_the_first_row(model):
    first = run(
        {
            "thermal.initial_top_oil_c": 55,
            "thermal.initial_bottom_oil_c": 41,
            "thermal.initial_hot_spot_c": 70,
        },
        model,
    ).isel(time=0)
    found = first["top_oil_temperature"], first["bottom_oil_temperature"], first["hot_spot_temperature"][-1]
    np.testing.assert_allclose(found, (55, 41, 70), atol=1e-9)


@quick
@given(layers=st.integers(2, 1000), load=st.floats(0, 1.6), bottom=st.floats(0, 45))
def test_the_cascade_settles_at_the_one_point_top_oil_for_any_n(layers, load, bottom):
    keys = {"transformer.layers": layers, "operation.load": load, "thermal.bottom_oil_rise_k": bottom}
    result = run(keys | {"thermal.initial": "ambient", "operation.duration_h": 60, "output.every_min": 3600})
    heating, n = (1 + 5 * load**2) / 6, np.arange(1, layers + 1)
    share = np.cumsum(layers + 1 - n) / (layers * (layers + 1) / 2)
    np.testing.assert_allclose(
        result["layer_temperature"][-1], 20 + heating * (bottom + (52 - bottom) * share), atol=0.01
    )


def test_the_cascade_follows_its_matrix_exponential():
    from scipy.linalg import expm

    layers, tau, beta = 10, 150, 34 / 52
    rates = layers * ((layers + 1) / (2 * (1 - beta))) / (tau * (layers - np.arange(layers)))  # 1/(Cn·Rn)
    matrix = np.diag(-rates) + np.diag(rates[1:], -1)
    matrix[0, -1] = beta * rates[0]
    settled = np.linalg.solve(matrix, np.full(layers, -52 / tau))
    result = run({"thermal.initial": "ambient", "operation.duration_h": 6, "output.every_min": 45})
    expected = [20 + settled - expm(matrix * minutes) @ settled for minutes in minutes_of(result)]
    np.testing.assert_allclose(result["layer_temperature"], expected, atol=0.02)


@pytest.mark.parametrize(("bottom", "share_of_tau"), [(0, 0.65), (26, 0.78)])
def test_the_cascades_top_answers_faster_than_tau(bottom, share_of_tau):
    result = run(
        {
            "thermal.initial": "ambient",
            "thermal.bottom_oil_rise_k": bottom,
            "operation.duration_h": 4,
            "output.every_min": 1,
        }
    )
    reached = np.interp(20 + 52 * (1 - np.exp(-1)), result["top_oil_temperature"], minutes_of(result))
    assert reached / 150 == pytest.approx(share_of_tau, abs=0.01)


@pytest.mark.parametrize("model", ["iec", "ieee"])
def test_a_linear_profile_at_part_load(model):
    result = run({"thermal.profile": "linear", "operation.load": 0.6}, model)
    heating = ((1 + 5 * 0.36) / 6) ** X[model]
    np.testing.assert_allclose(
        result["layer_temperature"][-1], 20 + heating * (34 + 18 * np.arange(1, 11) / 10), atol=1e-6
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_loss_of_life_is_integrated_inside_a_step(solver):
    """A dry winding warming from cold, against a fine quadrature of its closed form."""
    result = run(
        {
            "thermal.initial": "ambient",
            "operation.load": 1.1,
            "operation.duration_h": 3,
            "output.every_min": 180,
        },
        "dry",
        solver,
    )
    hours = np.linspace(0, 3, 100_001)
    hot_spot = 20 + 125 * 1.1**1.6 * (1 - np.exp(-2 * hours))
    assert result["total_loss_of_life"][-1] == pytest.approx(
        np.trapezoid(2 ** ((hot_spot - 145) / 10), hours), rel=1e-3
    )


def test_a_dry_unit_has_no_oil_or_water():
    result = run({}, "dry")
    assert not [
        name for name in result.data_vars if "oil" in name or "moisture" in name or "bubbling" in name
    ]
    assert result["layer_temperature"][-1].mean() == pytest.approx(120)


@pytest.mark.parametrize("model", BY_POWERS)
def test_measured_oil_replaces_the_models(model):
    keys = {"operation.ambient": None, "operation.top_oil": steps((720, 60), (720, 75))}
    assert run(keys, model)["hot_spot_temperature"][-1, -1] == pytest.approx(75 + 26)
    both = run(keys | {"operation.bottom_oil": 50}, model).isel(time=-1)
    assert both["layer_temperature"][0] == pytest.approx(50 + 25 * 10 / 55)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", BY_POWERS)
def test_thresholds_switch_the_cooling_with_hysteresis_and_no_jump(model, solver):
    stages = [{"cooling": "ONAN", "rating_pu": 0.8}, {"cooling": "ONAF", "on_above_c": 70, "off_below_c": 64}]
    keys = {
        "thermal.stages": stages,
        "operation.load": steps((1, 0.3), (600, 0.85)),
        "operation.duration_h": 10,
        "output.every_min": 0.1,
    }
    result = run(keys | {"thermal.initial_top_oil_c": 60}, model, solver)
    top, change = result["top_oil_temperature"].values, np.diff(result["cooling_stage"].values)
    within_a_row = abs(np.diff(top)).max()
    np.testing.assert_allclose(top[1:][change > 0], 70, atol=within_a_row)
    np.testing.assert_allclose(top[1:][change < 0], 64, atol=within_a_row)
    assert (change > 0).any() and (change < 0).any()
    # A jump would be as large between neighbouring rows as between every other row.
    hot_spot = result["hot_spot_temperature"].values
    assert abs(np.diff(hot_spot, axis=0)).max() < 0.6 * abs(hot_spot[2:] - hot_spot[:-2]).max()


def test_a_series_sets_the_cooling_stage():
    stages = [{"top_oil_rise_k": 60}, {"top_oil_rise_k": 40, "bottom_oil_rise_k": 30}]
    result = run(
        {
            "thermal.stages": stages,
            "operation.cooling_stage": steps((600, 0), (6000, 1)),
            "operation.duration_h": 100,
        }
    )
    np.testing.assert_allclose(result["top_oil_temperature"][[0, -1]], (80, 60), atol=0.01)


def test_time_above_the_limits():
    """The dry winding's closed form passes 190 °C on the way up, and stays there."""
    result = run({"thermal.initial": "ambient", "operation.load": 1.6, "operation.duration_h": 1}, "dry")
    crossing = -0.5 * np.log(1 - 170 / (125 * 1.6**1.6))
    np.testing.assert_allclose(result["time_above_hot_spot_limit"], 1 - crossing, atol=1e-3)
    np.testing.assert_allclose(result["time_above_load_limit"], 1)


def test_pierce_starts_from_a_given_top_oil_and_hot_spot():
    first = run({"thermal.initial_top_oil_c": 55, "thermal.initial_hot_spot_c": 70}, "pierce").isel(time=0)
    assert first["top_oil_temperature"] == pytest.approx(55)
    assert first["hot_spot_temperature"][-1] == pytest.approx(70)
    mean_rise = (first["top_oil_temperature"] + first["bottom_oil_temperature"]) / 2 - 20
    assert first["bottom_oil_temperature"] == pytest.approx(55 - 18 * float(mean_rise / 43) ** (0.5 / 0.9))


def test_pierce_follows_a_measured_top_oil_and_says_what_it_assumes():
    result = run(
        {"operation.ambient": None, "operation.top_oil": 75, "thermal.rated_ambient_c": 20}, "pierce"
    )
    assert result["hot_spot_temperature"][-1, -1] == pytest.approx(75 + 26)
    assert any("pierce" in text and "20 °C" in text for text in layered.summarize(result).assumptions)
