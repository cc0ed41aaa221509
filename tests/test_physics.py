"""The public equations, against published values and against the simulator."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import layered
from layered import physics
from tests.support import daily_frame, unit


def test_aging_rates_of_the_guides():
    assert physics.aging_rate(110, 1) == pytest.approx(4 * 2**1.493)
    np.testing.assert_allclose(
        physics.thermal_aging_rate([80, 100, 110, 140], law="ieee"), [0.0358, 0.3499, 1, 17.1995], atol=1e-4
    )
    assert physics.moisture_aging_rate(90, 1.5, law="arrhenius", paper="upgraded") == pytest.approx(3.0 / 1.6)


def test_water_and_bubbling_of_gao_2016():
    """Its oil is referred to 20 °C, and its unit runs at 53.8 °C under 1.57 m of oil."""
    ppm = np.array([2.5, 10, 25]) / (2.24 * np.exp(-0.04 * 53.8))
    water = physics.resting_moisture(53.8, physics.oil_saturation(53.8, ppm), isotherm="fessler")
    np.testing.assert_allclose(water, [1.54, 3.88, 7.17], rtol=0.01)
    np.testing.assert_allclose(
        physics.bubbling_temperature([1.54, 3.88, 7.17], 1.57), [154.99, 121.80, 99.39], atol=0.4
    )


def test_closed_forms():
    assert physics.oil_solubility(26.85) == pytest.approx(10 ** (7.44 - 5.62))
    assert physics.oil_saturation(20, [0, 1000]).tolist() == [0, 1]
    assert physics.resting_moisture(60, 0) == 0
    seconds = 4 * 0.002**2 / (np.pi**2 * 1.34e-13 * np.e)
    assert physics.diffusion_time(24.85, 2, 2) == pytest.approx(seconds / 3600)
    assert physics.dp_from_life(150_000) == physics.dp_from_life(180_000, law="ieee") == pytest.approx(200)
    assert physics.dp_from_furfural(1) == pytest.approx(1.51 / 0.0035)
    np.testing.assert_allclose(physics.article_f([3, 8], 20, 0.3, 1.5), [0.6182, 0.801], atol=5e-4)


@pytest.mark.parametrize("aging", [{}, {"law": "arrhenius", "air": True, "rate_factor": 1.5}])
def test_a_runs_own_variables_come_back(aging):
    run = layered.simulate(unit({"aging": aging}), daily_frame(days=1), solver="compiled")
    heat, water = run["hot_spot_temperature"], run["paper_moisture"]
    for found in (
        physics.aging_rate(heat, water, **aging),
        physics.thermal_aging_rate(heat, **aging),
        physics.moisture_aging_rate(heat, water, **aging),
        physics.dp_from_life(run["loss_of_life"], **aging),
    ):
        xr.testing.assert_allclose(found, run[found.name], rtol=1e-5)
        assert found.attrs == {"units": "1"} and found["height"].attrs["units"] == "m"
    margin = physics.bubbling_temperature(water, 2 - run["height"]) - heat
    np.testing.assert_allclose(margin, run["bubbling_margin"], atol=1e-3)


def test_the_result_is_of_the_arguments_kind():
    heat = pd.Series([98, 104, None], ["a", "b", "c"], dtype="Int64", name="hot spot")
    found = physics.aging_rate(heat, pd.Series({"b": 0.5, "a": 1.0}), moisture_exponent=1)
    pd.testing.assert_series_equal(found, pd.Series([2, 2, np.nan], heat.index, name="aging_rate"))
    frame = pd.DataFrame({"HV": [98.0], "LV": [110.0]})
    pd.testing.assert_frame_equal(physics.thermal_aging_rate(frame), pd.DataFrame({"HV": [1.0], "LV": [4.0]}))
    crossed = physics.aging_rate(xr.DataArray([98, 104], dims="x"), xr.DataArray([0.5, 1, 2], dims="y"))
    assert crossed.sizes == {"x": 2, "y": 3}
    assert type(physics.aging_rate(98, 0.5)) is float


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: physics.resting_moisture(60, 15), "saturation.*15"),
        (lambda: physics.aging_rate(98, [1, 0]), "moisture_pct"),
        (lambda: physics.aging_rate(pd.Series(["hot"]), 1), "hot_spot_c"),
        (lambda: physics.aging_rate([90, 98], [1, 2, 3]), r"\(2,\).*\(3,\)"),
        (lambda: physics.aging_rate(98, 1, paper="upgraded"), "aging.paper"),
        (lambda: physics.dp_from_furfural(900), "furfural_ppm.*32"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(layered.InputError, match=cause):
        call()


@pytest.mark.parametrize(
    "life",
    [
        timedelta(hours=150_000),
        pd.Timedelta(hours=150_000),
        np.timedelta64(6250, "D"),
        [timedelta(days=6250)],
        np.array([9_000_000], "m8[m]"),
        pd.to_timedelta([6250], "D"),
        pd.Series(pd.to_timedelta([6250], "D")),
        pd.DataFrame({"a": pd.to_timedelta([6250], "D"), "b": [150_000.0]}),
        xr.DataArray(pd.to_timedelta([6250], "D").values),
    ],
)
def test_one_normal_life_as_a_duration_ends_at_dp_200(life):
    np.testing.assert_allclose(physics.dp_from_life(life, normal_life_h=150_000), 200)


def test_durations_keep_their_labels_and_their_blanks():
    lives = pd.Series(pd.to_timedelta([0, None, 6250], "D"), ["new", "unknown", "worn"])
    found = physics.dp_from_life(
        lives, pd.Series(1000, lives.index[::-1]), normal_life_h=np.timedelta64(6250, "D")
    )
    assert found.to_dict() == pytest.approx({"new": 1000, "unknown": np.nan, "worn": 200}, nan_ok=True)


@pytest.mark.parametrize(
    ("function", "arguments", "key"),
    [
        (physics.dp_from_life, [np.timedelta64(17, "Y")], "loss_of_life_h"),
        (physics.dp_from_life, [pd.Series(pd.to_datetime(["2021-01-01"]))], "loss_of_life_h"),
        (physics.dp_from_life, [pd.Series(pd.to_datetime(["2021-01-01"], utc=True))], "loss_of_life_h"),
        (physics.dp_from_life, [1, np.timedelta64(900, "h")], "initial_dp"),
        (physics.aging_rate, [np.timedelta64(98, "h"), 1], "hot_spot_c"),
    ],
)
def test_a_date_or_a_misplaced_duration_is_not_read_as_its_count(function, arguments, key):
    with pytest.raises(layered.InputError) as refusal:
        function(*arguments)
    assert refusal.value.key == key


def test_a_background_rate_adds_to_the_law_and_to_both_sides_of_f():
    keys, background = {"normal_life_h": 87_600, "background_life_years": 40}, 10 / 40
    assert physics.aging_rate(98, 0.5, **keys) == pytest.approx(1 + background)
    layer = 1 / physics.article_f(3, 20, 0.5, 1.5, 98)
    assert physics.article_f(3, 20, 0.5, 1.5, 98, **keys) == pytest.approx(
        (1 + background) / (layer + background)
    )
