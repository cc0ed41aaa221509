"""Aging laws and isotherms of the user's own, as functions and as files."""

import hashlib
import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import layered
from tests.support import SOLVERS, daily_frame, disagreement, steps, unit

HARD = {
    "operation.load": steps((500, 0.2), (300, 1.4)),
    "moisture.initial_paper_pct": [3.5, 0.4],
    "operation.ambient": 5,
}


def montsinger(hot_spot_c, moisture_pct):
    return 2 ** ((hot_spot_c - 98) / 6) * (moisture_pct / 0.5) ** 1.493


def kraft_in_air(hot_spot_c, moisture_pct):
    def rate(factor, energy, celsius=hot_spot_c):
        return factor * math.exp(-energy / (8.314 * (celsius + 273)))

    dry, damp, wet = np.log([4.1e10, 1.5e11, 4.5e11])
    slope = (damp - dry) / math.log(3) if moisture_pct < 1.5 else (wet - damp) / math.log(3.5 / 1.5)
    factor = math.exp(damp + slope * math.log(moisture_pct / 1.5))
    return (rate(4.6e5, 89e3) + max(rate(factor - 4.1e10, 128e3), 0)) / rate(4.1e10, 128e3, 98)


def k120(temperature_c, saturation):
    pressure = saturation * 10 ** (8.0589 - 1729.9875 / (temperature_c + 233.856))
    return 6.1 * math.exp(-0.04 * temperature_c) * pressure ** (0.33 + 0.0033 * temperature_c)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        ({"aging.law": montsinger}, {}),
        ({"aging.law": kraft_in_air}, {"aging.law": "arrhenius", "aging.air": True}),
        ({"moisture.isotherm": k120}, {}),
    ],
)
def test_a_built_in_law_given_as_a_function_agrees(solver, own, built_in):
    ours, reference = (layered.simulate(unit(HARD | keys), solver=solver) for keys in (own, built_in))
    assert max(disagreement(ours, reference)[1].values()) < 0.005
    assert ours.attrs["warnings"].count("°C") == reference.attrs["warnings"].count(
        "°C"
    )  # it stays within its table


def test_a_result_reports_and_continues_without_the_function(tmp_path):
    frame, keys = daily_frame(days=2), {"operation.duration_h": None}
    scenario = unit(
        keys | {"aging.law": lambda celsius, water: 3 * montsinger(celsius, water), "moisture.isotherm": k120}
    )
    pickle.dumps(scenario)
    path = layered.save(layered.simulate(scenario, frame[:20], solver="compiled"), tmp_path / "first.nc")
    assert "aging.law" in layered.report(path, tmp_path / "first.html").read_text(encoding="utf-8")
    joined = layered.simulate(unit(keys), frame[20:], solver="compiled", continue_from=path)
    usual = layered.simulate(unit(keys), frame, solver="compiled")
    np.testing.assert_allclose(joined["total_loss_of_life"], 3 * usual["total_loss_of_life"], rtol=0.005)
    with pytest.raises(layered.ScenarioError, match=r"aging\.law"):
        layered.simulate(unit(keys | {"aging.law": montsinger}), frame[20:], continue_from=path)


def test_a_history_with_a_coarser_table_of_the_same_function_continues():
    """The release of format 2 looked only at midpoints, and so gave a function with a step fewer nodes."""
    law, keys = step_at(120, 2), {"operation.duration_h": 2}
    table = unit({"aging.law": law}).aging.law.model_dump(exclude_none=True)
    coarser = table | {name: table[name][::2] for name in ("temperatures_c", "values")}
    first = layered.simulate(unit(keys | {"aging.law": coarser}), solver="compiled")
    whole = layered.simulate(unit(keys | {"aging.law": law}), solver="compiled", continue_from=first)
    assert whole["duration"] == pytest.approx(4)
    with pytest.raises(layered.ScenarioError, match=r"aging\.law"):
        layered.simulate(unit(keys | {"aging.law": step_at(122, 2)}), continue_from=first)


def measured(tmp_path, temperatures=(40, 70, 110, 160), wide=False):
    table = pd.DataFrame(
        [(water, celsius, montsinger(celsius, water)) for celsius in temperatures for water in (0.3, 1, 4)],
        columns=["Moisture (%)", "Hot spot (°C)", "Aging rate"],
    )
    if wide:
        table = table.pivot(index="Hot spot (°C)", columns="Moisture (%)", values="Aging rate").reset_index()
    table[::-1].to_csv(path := tmp_path / "law.csv", index=False, sep=";", decimal=",")
    return {"aging.law": {"file": path}}


@pytest.mark.parametrize("wide", [False, True])
def test_a_file_of_measured_values_is_interpolated_in_logarithms(tmp_path, wide):
    result = layered.simulate(unit(measured(tmp_path, wide=wide)), solver="compiled")
    np.testing.assert_allclose(
        result["total_loss_of_life"], layered.simulate(unit())["total_loss_of_life"], rtol=1e-4
    )
    assert hashlib.sha256((tmp_path / "law.csv").read_bytes()).hexdigest() in result.attrs["input_sha256"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_leaving_a_table_draws_a_warning(tmp_path, solver):
    result = layered.simulate(unit(measured(tmp_path, (40, 90))), solver=solver)
    (warning,) = (text for text in layered.summarize(result).warnings if "aging.law" in text)
    assert {"24", "40", "90"} <= set(re.findall(r"\d+", warning))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"aging.law": lambda celsius, water: celsius}, "aging.law.* 0 °C"),
        ({"aging.law": lambda celsius, water: math.nan}, "aging.law.*nan"),
        ({"aging.law": lambda celsius: 1}, "aging.law.*TypeError"),
        ({"moisture.isotherm": lambda celsius, saturation: 2 - saturation}, "moisture.isotherm"),
        ({"aging.law": montsinger, "aging.doubling_k": 8}, "aging.doubling_k"),
        ({"aging.law": lambda celsius, water: 1 if celsius < 150 else math.inf}, "inf.*160 °C"),
        ({"aging.law": "rates.csv"}, "aging.law.*rates.csv.*file = "),
        ({"moisture.isotherm": pd.DataFrame({"a": [1]})}, "moisture.isotherm.*DataFrame"),
        ({"aging.law": {"file": "absent.csv"}}, "absent.csv"),
    ],
)
def test_a_law_that_cannot_be_is_refused(keys, message):
    with pytest.raises(layered.InputError, match=message):
        unit(keys)


def test_a_function_may_take_arrays_only():
    def masked(hot_spot_c, moisture_pct):
        rate = np.ones(hot_spot_c.shape)
        rate[:] = montsinger(hot_spot_c, moisture_pct)
        return rate

    assert layered.physics.aging_rate(110, 0.5, law=masked) == pytest.approx(4, rel=1e-3)


def test_a_function_that_fails_far_out_is_tabulated_where_it_holds():
    def bet(temperature_c, saturation):
        return 40 * saturation / ((1 - saturation) * (1 + 9 * saturation))

    summary = layered.check(unit({"moisture.isotherm": bet}))
    assert "ZeroDivisionError" in summary.warnings[0]
    assert "0.95" in summary.warnings[0]
    assert layered.physics.resting_moisture(60, 0.9, isotherm=bet) == pytest.approx(36 / 0.91, rel=2e-3)


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        (
            {"aging.law": lambda c, w: 2e8 * math.exp(-13350 / (c + 273))},
            "aging.law.*98 °C",
        ),
        ({"aging.law": lambda c, w: 1 / montsinger(c, w)}, "aging.law.*life"),
        ({"moisture.isotherm": lambda c, s: k120(c, s) / 100}, "moisture.isotherm.*60 °C"),
    ],
)
def test_a_slip_of_units_draws_a_warning(keys, doubt):
    assert any(re.search(doubt, text) for text in layered.check(unit(keys)).warnings)


@pytest.mark.parametrize(
    "text",
    [
        "Temperature (°F),Relative humidity (%),Paper (%)\n104,2,1\n104,10,3\n140,2,0.5\n140,10,2",
        "temperature,saturation,paper\nK,%,%\n313.15,2,1\n313.15,10,3\n333.15,2,0.5\n333.15,10,2",
        "Temperature (°C),2 %,10 %\n40,1,3\n60,0.5,2",
    ],
)
def test_a_files_stated_units_are_converted(tmp_path, text):
    (path := tmp_path / "sorption.csv").write_text(text, encoding="utf-8")
    found = layered.physics.resting_moisture([40, 60], [0.02, 0.1], isotherm={"file": path})
    np.testing.assert_allclose(found, [1, 2], rtol=1e-6)


def test_a_scenario_and_a_summary_print_readably():
    scenario = unit({"moisture.isotherm": k120})
    assert len(repr(scenario.moisture)) < 1000
    summary = layered.summarize(layered.simulate(scenario, solver="compiled"))
    assert str(summary).startswith(summary.verdict) and "paragraphs=" not in str(summary)


def test_a_hot_spot_in_kelvin_is_refused():
    with pytest.raises(layered.InputError, match=r"hot_spot_c.*300.*371"):
        layered.physics.aging_rate(371, 0.5)


def test_a_lead_in_settled_water_lasts():
    """The resting water is greatest at the bottom, so a law of water alone keeps that layer in the lead."""
    summary = layered.summarize(layered.simulate(unit({"aging.law": lambda c, w: w}), solver="compiled"))
    assert summary.facts["critical_layer"] == 1 and summary.facts["lead"]["lasts"]


def test_air_is_left_to_a_law_of_the_user_s_own():
    keys = {"aging.law": montsinger, "moisture.model": "fixed"}
    breathing, sealed = (
        layered.simulate(unit(keys | {"transformer.preservation": system}), solver="compiled")
        for system in ("free_breathing", "sealed")
    )
    np.testing.assert_array_equal(breathing["total_loss_of_life"], sealed["total_loss_of_life"])


def step_at(celsius, width_k):
    return lambda t, w: 2 ** ((t - 98) / 6) * 3 ** (1 / (1 + np.exp(-(t - celsius) / width_k)))


@pytest.mark.parametrize(
    "law",
    [
        step_at(120, 2),  # centred on the middle of one of the first intervals
        lambda t, w: w * np.exp(0.02 * np.sin(np.pi * t / 8)),  # straight through every node and midpoint
        lambda t, w: 2 ** ((t - 98) / 6) * 3 ** (1 / (1 + (0.5 * 3**0.75 / w) ** 12)),
        lambda t, w: np.exp(
            2.5e-5 * (t - 98) ** 2 + 0.02 * np.log(w) ** 2
        ),  # two errors that add up in a cell
    ],
)
def test_a_table_follows_its_function_between_the_midpoints_too(law):
    rng = np.random.default_rng(0)
    celsius, water = rng.uniform(90, 140, 3000), rng.uniform(0.4, 4, 3000)
    found = layered.physics.aging_rate(celsius, water, law=law)
    np.testing.assert_allclose(found, law(celsius, water), rtol=1e-3)


def test_a_step_too_sharp_for_the_table_draws_a_warning():
    smooth, sharp = (layered.check(unit({"aging.law": step_at(120, width)})).warnings for width in (2, 1))
    (warning,) = set(sharp) - set(smooth)
    assert "aging.law" in warning
