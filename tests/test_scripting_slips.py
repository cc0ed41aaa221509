"""What people who script layered get wrong, or do in another way than the manual."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import layered
from tests.support import unit

SHARED = {"transformer": {"cooling": "ONAF"}, "operation": {"ambient": 20}}
TIMES = pd.date_range("2030-01-01", periods=24, freq="h")


def units(count):
    return pd.DataFrame({"name": [f"T{n}" for n in range(count)], "load_loss_kw": 50, "no_load_loss_kw": 10})


@pytest.mark.parametrize("kind", [pd.Series, pd.Index, xr.DataArray])
def test_swept_values_may_be_labelled(kind):
    scenario = unit({"sweep.operation.load_scale": kind([0.8, 1.0])})
    assert scenario.sweep == unit({"sweep.operation.load_scale": [0.8, 1.0]}).sweep


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("windings.LV.hot_spot_factor", [1.1, 1.3], "as in windings.0.hot_spot_factor"),
        ("windings[1].hot_spot_factor", [1.1, 1.3], "as in windings.0.hot_spot_factor"),
        ("operation.load_scale", {"distribution": "normal", "mean": 1, "std": 0.1}, "mean and sd"),
    ],
)
def test_a_key_in_another_notation_is_put_right(key, values, message):
    with pytest.raises(layered.ScenarioError, match=message):
        layered.sweep(unit({"sweep": {key: values}}))


def test_a_grid_that_does_not_say_which_way_it_runs_is_refused(tmp_path):
    (path := tmp_path / "law.csv").write_text(",0.5,1,2\n80,0.1,0.3,0.8\n90,0.4,1,2.6\n100,1.3,3.2,8")
    with pytest.raises(layered.InputError, match=r"aging\.law\.columns\.hot_spot_c"):
        unit({"aging.law": {"file": path}})


def test_a_grid_with_its_temperatures_across_is_read_that_way(tmp_path):
    (path := tmp_path / "law.csv").write_text("Water (%),80,100\n0.5,0.1,1.3\n2,0.8,8")
    law = unit({"aging.law": {"file": path}}).aging.law
    assert (list(law.temperatures_c), list(law.levels)) == ([80, 100], [0.5, 2])
    np.testing.assert_allclose(law.values, [[0.1, 0.8], [1.3, 8]])


def test_a_fitted_scenario_is_written_from_the_saved_result_with_its_own_law(tmp_path):
    tests = [{"load_pu": 1, "top_oil_rise_k": 48, "mean_oil_rise_k": 39, "winding_rise_k": 55}]
    scenario = unit({"aging.law": lambda celsius, water: 3.0, "fit.heat_run": tests})
    saved = layered.save(layered.fit(scenario), tmp_path / "fit.nc")
    fitted = layered.load(layered.save_scenario(saved, tmp_path / "fitted.toml"))
    np.testing.assert_allclose(fitted.aging.law.values, 3)


def test_complex_loads_and_functions_in_cells_are_refused():
    with pytest.raises(layered.InputError, match="magnitude"):
        layered.fleet(SHARED, units=units(1), loads=pd.DataFrame({"T0": 0.8 + 0.6j}, TIMES))
    with pytest.raises(layered.InputError, match="in the scenario, for all units"):
        layered.fleet(SHARED, units=units(1).assign(law=[max]), loads=pd.DataFrame({"T0": 0.8}, TIMES))


def test_many_units_alike_warnings_are_folded(tmp_path):
    """Each unit is beyond the table for an hour longer than the one before."""
    (path := tmp_path / "law.csv").write_text("temperature_c,0.01,20\n0,0.001,0.002\n100,1,2")
    loads = pd.DataFrame({f"T{n}": np.where(np.arange(24) < n + 3, 1.3, 0.3) for n in range(14)}, TIMES)
    shared = layered.load(SHARED | {"fleet": {}}, {"aging.law": {"file": path}})
    result = layered.fleet(shared, units=units(14), loads=loads, workers=1)
    (text,) = [text for text in layered.summarize(result).warnings if "outside the table" in text]
    assert text.startswith("T0: For ") and "T1, T2 and 11 others" in text


def test_a_figure_leads_with_the_life_unless_a_lower_layer_leads():
    def title(keys):
        figure = layered.plot(layered.simulate(unit(keys), solver="compiled"))
        return " ".join(figure.get_suptitle().split())

    assert "years" in (usual := title({})) and "layer" not in usual.lower()
    assert ": layer " in title({"moisture.initial_paper_pct": [1.8, 0.3], "operation.load": 0.7})


def test_a_sweeps_figure_has_no_raw_key_and_no_overlapping_labels():
    grid = {"operation.duration_h": [24, 168, 720, 2160, 8760, 43800], "moisture.model": ["dynamic", "fixed"]}
    result = layered.sweep(unit({"sweep": grid | {"operation.ambient": [0, 10]}}), workers=1)
    figure = layered.plot(result)
    assert "operation." not in figure.get_supxlabel() and "0 °C" in " ".join(figure.get_supxlabel().split())
    assert figure.axes[0].get_xticklabels()[0].get_rotation() > 0
