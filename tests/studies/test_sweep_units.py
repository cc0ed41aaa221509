"""Sweeps and searches of whole units."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import layered
from tests.support import daily_frame, steps, unit

WHOLE = {
    "transformer.load_loss_kw": 40,
    "transformer.no_load_loss_kw": 5,
    "transformer.oil_mass_kg": 4000,
    "transformer.paper_mass_kg": 400,
    "windings": [
        {"name": "HV", "gradient_k": 17},
        {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 90},
    ],
    "moisture.model": "structures",
    "operation.load": steps((360, 0.55), (180, 0.85), (420, 0.8), (240, 1.05), (240, 0.7)),
    "operation.duration_h": 168,
}
"""By a separate solution, layer 9 of LV is critical with F = 0.8997, and layer 10 of HV uses 63.98 h."""


def whole(keys):
    return unit(WHOLE | keys, "iec")


def test_a_sweep_names_the_critical_winding_and_keeps_every_winding(tmp_path):
    axes = {"windings.0.gradient_k": [17, 26], "windings.1.hot_spot_height_pct": [90, 100]}
    result = layered.sweep(whole({"sweep": axes}))
    assert result["critical_winding"].values.tolist() == [["LV", "LV"], ["HV", "HV"]]
    assert result["critical_layer"].values.tolist() == [[9, 10], [10, 10]]
    assert result["f_index"][0, 0] == pytest.approx(0.8997, rel=0.005)
    assert result["winding_total_loss_of_life"][0, 0].sel(winding="HV", layer=10) == pytest.approx(
        63.98, rel=0.005
    )
    path = layered.save(result, tmp_path / "sweep.nc")
    xr.testing.assert_identical(xr.load_dataset(path), result)
    assert layered.summarize(path).facts["critical_windings"] == {"HV": 2, "LV": 2}
    assert any("HV" in line and "LV" in line for line in layered.summarize(path).lines.values())
    assert any("Critical winding" in axes.get_title("left") for axes in layered.figures(path)["cases"].axes)
    row = pd.read_csv(layered.save_csv(path, tmp_path / "flat.csv")).iloc[0]
    assert row[["critical_winding", "winding_HV_critical_layer", "winding_LV_critical_layer"]].tolist() == [
        "LV",
        10,
        9,
    ]


def test_time_series_of_twins_follow_events_and_own_load_files(tmp_path):
    for seed, name in enumerate(("a.csv", "b.csv")):
        daily_frame(seed=seed)["load"].to_csv(tmp_path / name, index_label="time")
    keys = {
        "operation.duration_h": None,
        "windings.1.load": {"file": tmp_path / "b.csv"},
        "events": [{"kind": "dry_out", "after_years": 1 / 365, "to_pct": 0.5}],
    }
    names = ["winding_paper_moisture", "winding_load", "support_moisture"]
    axes = {"windings.1.load.file": [tmp_path / "a.csv", tmp_path / "b.csv"], "events.0.to_pct": [1, 0.5]}
    result = layered.sweep(whole(keys | {"sweep": axes | {"time_series": names}}))
    plain = layered.simulate(whole(keys), solver="compiled")
    for name in names:
        np.testing.assert_array_equal(result[name][1, 1], plain[name])
    assert result["winding_paper_moisture"][1, 1].isel(time=-1).mean() < 0.7
    assert "a.csv" in result.attrs["input_sha256"]


def test_cases_may_differ_in_their_windings():
    hv, lv = WHOLE["windings"]
    result = layered.sweep(whole({"sweep.windings": [[hv], [lv, hv], [{"name": "TV", "gradient_k": -1}]]}))
    assert result["critical_winding"].values.tolist() == ["HV", "LV", ""]
    np.testing.assert_array_equal(result["winding_critical_layer"], [[10, np.nan], [10, 9], [np.nan] * 2])


def test_the_peak_hot_spot_is_that_of_any_winding():
    """A short overload heats the quick winding most, and the slow one ages most."""
    keys = {
        "windings": [
            {"name": "HV", "gradient_k": 22, "winding_time_constant_min": 200},
            {"name": "LV", "gradient_k": 17, "winding_time_constant_min": 1},
        ],
        "operation.load": steps((1438, 0.9), (2, 1.4)),
        "sweep.operation.load_scale": [1, 1.01],
    }
    result = layered.sweep(whole(keys))
    peak = result["winding_max_hot_spot_temperature"][0].sel(winding="LV").max()
    assert result["critical_winding"][0] == "HV" and peak > result["max_hot_spot_temperature"][0].max() + 1
    assert layered.summarize(result).tables[0].rows[0][-1] == f"{peak:.1f}"


def test_an_event_that_never_happens_cannot_be_swept():
    keys = {
        "events": [{"kind": "dry_out", "after_years": 5, "to_pct": 0.5}],
        "sweep.events.0.to_pct": [0.5, 1],
    }
    with pytest.raises(layered.ScenarioError, match=r"events\.0\.to_pct"):
        layered.sweep(whole(keys))


def test_a_search_names_the_winding_and_follows_its_lead():
    bounds = {"windings.1.hot_spot_height_pct": [85, 100]}
    settings = {"kind": "operation", "bounds": bounds, "population": 8, "generations": 2}
    summary = layered.summarize(layered.search(whole({"search": settings})))
    assert summary.facts["f_min"] == pytest.approx(0.8997, rel=0.005)
    assert (summary.facts["layer"], summary.facts["winding"]) == (9, "LV") and "LV" in summary.verdict
    assert summary.facts["lasting_f"] < 1
    assert summary.facts["lead_cost_h"] == pytest.approx(76.31 - 68.66, rel=0.02)
