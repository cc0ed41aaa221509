"""Fits to heat-run reports whose figures are worked out by hand."""

import numpy as np
import pytest

import layered
from tests.support import OIL_MODELS, notes_by_topic, unit

RISES = {"top_oil_rise_k": 48, "bottom_oil_rise_k": 30}
STAGED = {
    "transformer.cooling": "ONAN/ONAF",
    "transformer.rated_power_mva": 40,
    "transformer.natural_rating_mva": 30,
}


def heat_run(load, curves=False):
    """By hand, for rises of 48 and 30 K, a gradient of 17 K, x 0.85, y 1.5, τw 8 min and a top-oil lag of 140 min."""
    oil, gradient = ((1 + 5 * load**2) / 6) ** 0.85, 17 * load**1.5
    report = {"load_pu": load, "ambient_c": 20, "top_oil_c": 20 + 48 * oil, "bottom_oil_c": 20 + 30 * oil}
    if not curves:
        return report | {"mean_winding_c": 20 + 39 * oil + gradient}
    return report | {
        "heating_curve": [[t, 25 + (48 * oil - 5) * (1 - np.exp(-t / 140))] for t in range(0, 600, 40)],
        "cooling_curve": [[t, 20 + 39 * oil - 0.1 * t + gradient * np.exp(-t / 8)] for t in range(2, 22, 2)],
    }


def test_an_extended_heat_run(tmp_path):
    result = layered.fit(
        unit({"fit.heat_run": [heat_run(0.7), heat_run(1.0, curves=True), heat_run(1.25)]}, "iec")
    )
    path = layered.save_scenario(result, tmp_path / "fitted.toml")
    expected = {
        "top_oil_rise_k": 48,
        "bottom_oil_rise_k": 30,
        "hot_spot_rise_k": 1.3 * 17,
        "oil_exponent": 0.85,
        "winding_exponent": 1.5,
    }
    expected |= {"winding_time_constant_min": 8, "k11": 48 / 39, "oil_time_constant_min": 140 * 39 / 48}
    assert {key: getattr(layered.load(path).thermal, key) for key in expected} == pytest.approx(
        expected, rel=2e-3
    )
    lines = path.read_text(encoding="utf-8").partition("[thermal]\n")[2].splitlines()
    assert lines and all("#" in line for line in lines if line)


def test_a_conventional_heat_run_gives_the_cascades_constants():
    result = layered.fit(unit({"fit.heat_run": [heat_run(1.0)], "thermal.g": 12}))
    facts = layered.summarize(result).facts
    found = {name: facts["parameters"][name]["value"] for name in ("Rm (K/kW)", "Cm (kJ/K)", "g")}
    assert found == pytest.approx(
        {"Rm (K/kW)": 48 / 60, "Cm (kJ/K)": 150 * 60 / 0.8, "g": 11 / (2 * (1 - 30 / 48))}
    )
    assert "the exponents" in notes_by_topic(result)


@pytest.mark.parametrize("model", sorted({*OIL_MODELS, "pierce"}))
def test_a_heat_run_off_rated_load_is_reproduced(model, tmp_path):
    report = heat_run(0.9, curves=True)
    fitted = layered.save_scenario(
        layered.fit(unit({"fit.heat_run": [report]}, model)), tmp_path / "fitted.toml"
    )
    run = layered.simulate(layered.load(fitted, {"operation.load": 0.9})).isel(time=-1)
    assert (run["top_oil_temperature"], run["bottom_oil_temperature"]) == pytest.approx(
        (report["top_oil_c"], report["bottom_oil_c"]), abs=0.01
    )


def test_rises_typed_as_temperatures_are_questioned():
    report = {"ambient_c": 24, "top_oil_c": 51, "bottom_oil_c": 31, "mean_winding_c": 60}
    assert "low oil rises" in notes_by_topic(layered.fit(unit({"fit.heat_run": [report]})))


@pytest.fixture
def fitted(tmp_path):
    """The scenario that a fit to these reports writes, and its facts with its notes by topic."""

    def fit(reports, keys=None, model="iec"):
        result = layered.fit(unit({"fit.heat_run": reports, **(keys or {})}, model))
        path = layered.save_scenario(result, tmp_path / "fitted.toml")
        return layered.load(path), layered.summarize(result).facts | {"notes": notes_by_topic(result)}

    return fit


@pytest.mark.parametrize(
    "report",
    [
        RISES | {"winding_rise_k": 56},
        RISES | {"gradient_k": 17},
        {"top_oil_rise_k": 48, "mean_oil_rise_k": 39, "winding_rise_k": 56},
        {"ambient_c": 25, "top_oil_c": 73, "mean_oil_c": 64, "mean_winding_c": 81},
        {"ambient_c": 25, "top_oil_rise_k": 48, "bottom_oil_c": 55, "winding_rise_k": 56},
    ],
)
def test_every_form_of_a_report_gives_the_same_unit(fitted, report):
    scenario, facts = fitted([report])
    thermal = scenario.thermal
    assert (thermal.top_oil_rise_k, thermal.bottom_oil_rise_k, thermal.hot_spot_rise_k) == (48, 30, 22.1)
    assert facts["adopted"] and thermal.fitted_load_pu == (1, 1)


def test_a_missing_bottom_oil_keeps_its_share_and_is_not_passed_off_as_measured(fitted):
    scenario, facts = fitted([{"top_oil_rise_k": 39, "winding_rise_k": 50}])
    assert scenario.thermal.bottom_oil_rise_k == 39 * 34 / 52
    assert scenario.thermal.hot_spot_rise_k == pytest.approx(1.3 * (50 - (39 + 25.5) / 2))
    assert "bottom_oil" not in facts["errors"]
    assert "25.5 K" in facts["notes"]["the bottom-oil rise"]


@pytest.mark.parametrize("windings", [None, [{"name": "LV", "hot_spot_height_pct": 90}, {"name": "HV"}]])
def test_each_winding_gets_its_gradient_and_factor(fitted, windings):
    report = RISES | {"winding_rise_k": {"HV": 55, "LV": 59}, "hot_spot_over_ambient_k": {"LV": 78}}
    scenario, _ = fitted([report], {"windings": windings})
    found = {winding.name: (winding.gradient_k, winding.hot_spot_factor) for winding in scenario.windings}
    assert found == {"HV": (16, 1.3), "LV": (20, None if windings else 1.5)}
    assert scenario.windings[0].hot_spot_over_ambient_k == (78 if windings else None)
    assert scenario.windings[0].hot_spot_height_pct == (90 if windings else 100)


@pytest.mark.parametrize("model", ["cascade", "iec", "pierce"])
@pytest.mark.parametrize("named", [False, True])
def test_each_cooling_stage_is_reproduced_at_its_own_rating(fitted, model, named):
    def winding(rise):
        return {"HV": rise - 2, "LV": rise} if named else rise

    reports = [
        {
            "stage": "ONAN",
            "ambient_c": 20,
            "top_oil_rise_k": 54,
            "bottom_oil_rise_k": 40,
            "gradient_k": winding(12),
        },
        {"stage": "ONAF", "ambient_c": 20, **RISES, "gradient_k": winding(18)},
    ]
    scenario, _ = fitted(reports, STAGED, model)
    assert scenario.thermal.fitted_load_pu == (0.75, 1)
    for stage, (load, top, gradient) in enumerate([(0.75, 54, 12), (1, 48, 18)]):
        run = layered.simulate(
            layered.load(scenario, {"operation.load": load, "operation.cooling_stage": stage}),
            solver="compiled",
        )
        assert run["top_oil_temperature"][-1] == pytest.approx(20 + top, abs=0.01)
        assert run["max_hot_spot_temperature"].max() == pytest.approx(20 + top + 1.3 * gradient, abs=0.01)


def test_a_report_that_no_transformer_would_give_is_not_adopted(fitted):
    scenario, facts = fitted([{"top_oil_rise_k": 148, "bottom_oil_rise_k": 30, "gradient_k": 17}])
    assert not facts["adopted"] and "148 K" in facts["verdict"]
    assert (scenario.thermal.top_oil_rise_k, scenario.thermal.fitted_load_pu) == (52, None)


@pytest.mark.parametrize(
    ("report", "keys", "complaint"),
    [
        (heat_run(1.0) | {"mean_winding_c": 56}, {}, "mean_winding_c.*winding_rise_k"),
        (RISES | {"winding_rise_k": 17}, {}, "winding_rise_k.*gradient_k"),
        (RISES | {"mean_winding_c": 80}, {}, "ambient_c"),
        (heat_run(1.0) | RISES, {}, "top_oil_c.*top_oil_rise_k"),
        (RISES, {}, "winding_rise_k"),
        (
            {"top_oil_rise_k": 48, "mean_oil_rise_k": 50, "gradient_k": 17},
            {},
            "top.*mean.*bottom|bottom.*mean.*top",
        ),
        (RISES | {"gradient_k": 17, "hot_spot_over_ambient_k": 22}, {}, "hot_spot_over_ambient_k.*65.*90.5"),
        (RISES | {"gradient_k": 17, "stage": "OFAF"}, STAGED, "stage.*ONAN.*ONAF"),
        (RISES | {"gradient_k": 17, "stage": "ONAN"}, {}, "transformer.cooling"),
        (RISES | {"gradient_k": 17}, {"windings": [{"name": "HV"}, {"name": "LV"}]}, "HV = .*LV = "),
        (RISES | {"gradient_k": {"MV": 17}}, {"windings": [{"name": "HV"}]}, "MV.*HV"),
        (RISES | {"gradient_k": 17}, {"fit.held_out_pct": 30}, "fit.held_out_pct"),
    ],
)
def test_bad_reports_are_refused(report, keys, complaint):
    with pytest.raises(layered.InputError, match=complaint):
        layered.fit(unit({"fit.heat_run": [report], **keys}))
