"""The lead margin, against closed forms and against direct runs that raise one layer."""

import json

import numpy as np
import pytest

import layered
from tests.support import OIL_MODELS, steps, unit

_DAYS = {"operation.load": steps((600, 0.6), (480, 1.1), (360, 0.8)), "operation.duration_h": 240}
_RISES = {"HV": [17.0] * 8 + [19.5, 22.0], "LV": [20.0] * 7 + [23.0, 26.0, 23.0]}


def _windings(winding="", layer=0, rise=0.0):
    return [
        {"name": name, "hot_spot_rise_k": rises + rise * (np.arange(10) == layer) * (name == winding)}
        for name, rises in _RISES.items()
    ]


def _leads(scenario, winding, layer, rise):
    raised = layered.load(scenario, {"windings": _windings(winding, layer, rise)})
    result = layered.simulate(raised, solver="compiled")
    return (result["critical_winding"], result["critical_layer"]) == (winding, layer + 1)


def _check_against_direct_runs(scenario, cells):
    margins = layered.simulate(scenario, margins=True)["winding_lead_margin"]
    for winding, layer in cells:
        margin = float(margins.sel(winding=winding)[layer])
        assert not _leads(scenario, winding, layer, margin - 0.2)
        assert _leads(scenario, winding, layer, margin + 0.2)


@pytest.mark.parametrize("moisture", ["fixed", "dynamic", "structures"])
@pytest.mark.parametrize("model", OIL_MODELS)
def test_a_layer_raised_by_its_margin_just_leads(model, moisture):
    scenario = unit(_DAYS | {"windings": _windings(), "moisture.model": moisture}, model)
    _check_against_direct_runs(scenario, [("HV", 0), ("HV", 9), ("LV", 4)])


@pytest.mark.parametrize(
    "keys",
    [
        {"transformer.cooling": "ONAN/ONAF", "thermal.stages": [{}, {"switched_by": "hot_spot"}]},
        {"transformer.preservation": "free_breathing", "thermal.initial": "periodic"},
        {"events": [{"kind": "dry_out", "after_years": 0.01, "to_pct": 0.5}], "moisture.model": "structures"},
        {"operation.top_oil": 70, "operation.harmonics_pct": {5: 20}},
    ],
)
def test_margins_follow_stages_events_and_measurements(keys):
    _check_against_direct_runs(unit(_DAYS | {"windings": _windings()} | keys, "iec"), [("HV", 2), ("LV", 4)])


@pytest.mark.parametrize("solver", ["ivp", "compiled"])
def test_with_even_water_the_margin_makes_up_for_the_cooler_oil(solver):
    keys = {
        "operation.load": 0.7,
        "moisture.model": "fixed",
        "thermal.profile": "linear",
        "transformer.layers": 4,
    }
    result = layered.simulate(unit(keys, "iec"), margins=True, solver=solver)
    cooler = 18 * ((1 + 5 * 0.7**2) / 6) ** 0.8 * np.array([0.75, 0.5, 0.25, 0])
    assert result["lead_margin"].values == pytest.approx(cooler / 0.7**1.3, abs=0.01)


def test_a_dry_layer_needs_the_top_layers_rise_and_none_is_given_beyond_60_k():
    result = layered.simulate(unit({"thermal.hot_spot_factor": 1.45}, "dry"), margins=True)
    expected = [np.nan] * 3 + [60, 50, 40, 30, 20, 10, 0]
    assert np.delete(result["lead_margin"].values, 3) == pytest.approx(
        np.delete(expected, 3), abs=0.01, nan_ok=True
    )


def test_no_rise_at_rated_load_helps_a_layer_without_load():
    result = layered.simulate(unit({"operation.load": 0}), margins=True)
    assert np.isnan(result["lead_margin"].values[:-1]).all()
    assert "60 K" in layered.summarize(result).verdict
    assert layered.plot(result).axes[0].get_xlim() == (0, 60)


def test_the_command_gives_the_margin_of_the_critical_windings_middle(tmp_path):
    from typer.testing import CliRunner

    from layered.cli.main import app
    from layered.scenario.writing import portable_toml

    path = tmp_path / "unit.toml"
    path.write_text(portable_toml(unit(_DAYS | {"windings": _windings()})))
    ran = CliRunner().invoke(app, ["run", str(path), "--margins", "--json", "-o", str(tmp_path / "unit.nc")])
    facts, saved = json.loads(ran.stdout), layered.open_result(tmp_path / "unit.nc")
    assert facts["lead_margin_k"] == facts["windings"]["LV"]["lead_margin_k"]
    assert facts["lead_margin_k"] == pytest.approx(saved["winding_lead_margin"].sel(winding="LV").values)
    assert facts["lead_margin_k"][8] == 0
    assert f" {facts['lead_margin_k'][4]:.1f} K" in facts["verdict"]


def test_a_run_without_margins_says_how_to_ask_and_a_history_refuses_them():
    first = layered.simulate(unit(), solver="compiled")
    assert "lead_margin" not in first and "--margins" in str(layered.summarize(first))
    with pytest.raises(layered.InputError, match="continued history"):
        layered.simulate(unit(), continue_from=first, margins=True)
