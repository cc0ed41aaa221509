"""Sweeps and searches compare by the time to end of life, and claim no more than they know."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import layered
from tests.support import daily_frame, notes_by_topic, steps, unit

STORED = Path(__file__).parents[1] / "outputs" / "format-1"
HELD = {"moisture.model": "fixed", "moisture.initial_paper_pct": 0.5}
"""At rated load the hot spot is 78 K over the ambient, so the paper ages at 2^((ambient − 20)/6)."""
NORMAL_YEARS = 150_000 / 8760


def labels(figure):
    return [text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())]


def test_cases_that_all_wear_out_are_told_apart(tmp_path):
    keys = {"operation.duration_h": 26 * 8760, "operation.start": "2020-01-01"}
    result = layered.sweep(unit(HELD | keys | {"sweep.operation.ambient": [20, 32, 26]}))
    expected = NORMAL_YEARS / np.array([1, 4, 2])
    summary = layered.summarize(result)
    assert "April 2024" in summary.verdict and "February 2037" in summary.verdict
    assert summary.facts["earliest_end_of_life_date"] == "2024-04-11"
    assert (
        summary.facts["shortest_life_at"]
        == summary.facts["earliest_end_of_life_at"]
        == {"operation.ambient": 32}
    )
    assert [row[1] for row in summary.tables[0].rows] == ["17.1", "4.3", "8.6"]
    np.testing.assert_allclose(
        layered.plot(result).axes[0].lines[0].get_ydata(), -np.sort(-expected), rtol=1e-3
    )
    table = pd.read_csv(layered.save_csv(result, tmp_path / "flat.csv"))
    np.testing.assert_allclose(table["time_to_end_of_life_years"], expected, rtol=1e-3)


def test_percentiles_of_draws_that_all_wear_out():
    axes = {"samples": 128, "operation.ambient": {"distribution": "uniform", "low": 20, "high": 32}}
    facts = layered.summarize(
        layered.sweep(unit(HELD | {"operation.duration_h": 26 * 8760, "sweep": axes}))
    ).facts
    expected = NORMAL_YEARS / 4 ** (1 - np.array(facts["percentiles"]) / 100)
    np.testing.assert_allclose(facts["time_to_end_of_life_years_percentiles"], expected, rtol=0.02)


def test_lives_over_100_years_are_compared_by_aging_rate():
    result = layered.sweep(unit(HELD | {"sweep.operation.ambient": [-40, -10, -16]}))
    np.testing.assert_allclose(
        result["time_to_end_of_life"], NORMAL_YEARS * np.array([1024, 32, 64]), rtol=1e-3
    )
    summary = layered.summarize(result)
    assert summary.facts["paper_limits_life"] == 0 and "over 100 years" in summary.verdict
    assert any("0.031" in line and "ambient = -10" in line for line in summary.lines.values())
    assert {row[1] for row in summary.tables[0].rows} == {"over 100"}
    shown = labels(layered.plot(result))
    assert "Ambient (°C)" in shown and not any("years" in label for label in shown)


def test_the_map_of_f_uses_both_halves_of_its_colours():
    axes = {"operation.duration_h": [12, 500, 8760], "operation.load": [0.5, 1.0]}
    figure = layered.plot(layered.sweep(unit({"moisture.initial_paper_pct": [1.8, 0.3], "sweep": axes})))
    mesh = next(mesh for axes in figure.axes for mesh in axes.collections if mesh.cmap.name == "F")
    f = mesh.get_array()
    assert f.min() < 0.2 and 1 < f.max() < 1.05
    np.testing.assert_allclose(mesh.norm([f.min(), 1, f.max()]), [0, 0.5, 1])


@pytest.mark.parametrize("name", ["sweep-grid", "sweep-draws"])
def test_a_stored_sweep_without_the_time_to_end_of_life_names_what_it_has(name):
    result = xr.load_dataset(STORED / f"{name}.nc")
    result["remaining_life"].values.flat[0] = 0  # when it wore out cannot be told
    table = layered.summarize(result).tables[0]
    assert any("Remaining life" in cell for cell in np.ravel([table.columns, *table.rows]))
    assert "Remaining life (years)" in " ".join(labels(layered.plot(result)))


def search(bounds, keys):
    settings = {"kind": "operation", "bounds": bounds, "generations": 2, "population": 8}
    return layered.search(unit(keys | {"search": settings}))


def test_a_fading_lead_is_given_in_hours_and_not_as_a_shorter_life():
    """After this week layer 5 has used 9.677 h and the top 6.799 h, by a separate solution."""
    keys = {"moisture.initial_paper_pct": [1.8, 0.3], "operation.load": 0.7, "operation.duration_h": 168}
    result = layered.search(
        unit(
            keys
            | {"search": {"kind": "operation", "min_aging_rate": 0, "bounds": {"operation.load": [0.7, 0.7]}}}
        )
    )
    summary = layered.summarize(result)
    assert summary.facts["lead_cost_h"] == pytest.approx(9.677 - 6.799, rel=0.01)
    assert any("2.88 h" in line for line in summary.lines.values()) and "shorter" not in summary.verdict
    assert summary.facts["life_overstated_pct"] == 0


def test_a_lasting_lead_shortens_the_life_by_its_settled_f():
    """The lower of two layers is 6 K cooler in its oil and 12 K more over it, so F is 1/2 for good."""
    keys = HELD | {"transformer.layers": 2, "thermal.hot_spot_rise_k": [30, 26]}
    summary = layered.summarize(search({"thermal.hot_spot_rise_k.0": [37.99, 38]}, keys))
    assert summary.facts["life_overstated_pct"] == pytest.approx(50, abs=0.1)
    assert "50 %" in summary.verdict


STAGES = {"thermal.stages": [{"cooling": "ONAN", "rating_pu": 0.8}, {"cooling": "ONAF", "on_above_c": 55}]}


@pytest.mark.parametrize(
    ("key", "axis", "keys"),
    [
        ("transformer.cooling", ["ONAN", "OFAF", "distribution"], STAGES),
        ("transformer.rated_power_mva", {"distribution": "uniform", "low": 5, "high": 9}, {}),
        ("output.every_min", [10, 60], {}),
    ],
)
def test_a_swept_key_without_effect_is_refused(key, axis, keys):
    with pytest.raises(layered.ScenarioError, match=key):
        layered.sweep(unit(keys | {"sweep": {"operation.load": [0.8, 1], key: axis}}))


def test_a_searched_key_without_effect_is_refused():
    with pytest.raises(layered.ScenarioError, match="rated_power_mva"):
        search({"operation.load_scale": [0.8, 1], "transformer.rated_power_mva": [5, 9]}, {})


def test_a_key_with_an_effect_in_only_some_cases_is_swept():
    axes = {"transformer.rated_power_mva": [0.5, 1], "transformer.enclosure": ["none", "vault"]}
    life = layered.sweep(unit({"sweep": axes}))["remaining_life"].values
    assert life[0, 0] == life[1, 0] and life[0, 1] > life[1, 1]


def test_a_key_that_these_inputs_never_call_on_is_pointed_out():
    axes = {"sweep.thermal.oil_time_constant_min": [60, 200]}
    steady, cycling = (
        notes_by_topic(layered.sweep(unit(HELD | axes | {"operation.load": load})))
        for load in (1.0, steps((60, 1.0), (60, 0.5)))
    )
    assert "oil_time_constant_min" in steady["same results"] and "same results" not in cycling


def test_a_resumed_sweep_notices_a_change_to_any_file_that_a_case_reads(tmp_path):
    def write(name, seed):
        daily_frame(seed=seed)["load"].to_csv(tmp_path / name, index_label="time")
        return {"load": {"file": tmp_path / name}}

    def interrupt(text, done, total):
        if total and done >= 6:
            raise KeyboardInterrupt

    axes = {
        "operation": [write("a.csv", 1), write("b.csv", 2)],
        "moisture.initial_paper_pct": {"from": 1, "to": 2, "count": 4},
    }
    scenario, output = unit({"sweep": axes}), tmp_path / "out.nc"
    with pytest.raises(KeyboardInterrupt):
        layered.sweep(scenario, workers=1, output=output, progress=interrupt)
    write("b.csv", 3)
    np.testing.assert_array_equal(
        layered.sweep(scenario, output=output)["remaining_life"], layered.sweep(scenario)["remaining_life"]
    )
    with pytest.raises(layered.InputError, match=r"b\.csv"):
        layered.sweep(scenario, output=tmp_path / "b.csv")


def test_the_number_of_layers_can_be_swept_with_its_table():
    nameplate = {"cooling": "ONAF", "load_loss_kw": 50, "no_load_loss_kw": 10}
    result = layered.sweep(unit({"sweep.transformer": [nameplate | {"layers": n} for n in (3, 12)]}))
    assert result["critical_layer"].values.tolist() == [3, 12]


def test_a_sweep_too_large_for_the_memory_is_refused_before_it_runs(monkeypatch):
    monkeypatch.setattr("layered.common.memory.available_memory", lambda: 4e9)
    axes = {"samples": 2_000_000, "operation.load": {"distribution": "uniform", "low": 0.5, "high": 1}}
    with pytest.raises(layered.InputError, match="memory"):
        layered.sweep(
            unit({"transformer.layers": 60, "sweep": axes}), progress=lambda *_: pytest.fail("it ran")
        )


def test_a_swept_text_is_no_formula_in_the_flat_table(tmp_path):
    daily_frame().set_axis(["=1+1", "other"], axis=1).div([1, 20]).to_csv(
        tmp_path / "in.csv", index_label="time"
    )
    axes = {"operation.load.column": ["=1+1", "other"], "aging.air": [True, False]}
    keys = {"operation.load": {"file": tmp_path / "in.csv"}, "aging.law": "arrhenius", "sweep": axes}
    table = pd.read_csv(layered.save_csv(layered.sweep(unit(keys)), tmp_path / "flat.csv"))
    assert table.iloc[0, :2].tolist() == ["'=1+1", True]


def test_swept_names_label_their_cases(tmp_path):
    result = layered.sweep(unit({"sweep": {"transformer.name": ["=1+1", "b"]}}))
    assert pd.read_csv(layered.save_csv(result, tmp_path / "flat.csv")).iloc[:, 0].tolist() == ["'=1+1", "b"]


def test_the_first_formats_columns_keep_their_places(tmp_path):
    result = layered.sweep(unit({"sweep": {"operation.load": [0.8, 1]}}))
    columns = pd.read_csv(layered.save_csv(result, tmp_path / "flat.csv")).columns.tolist()
    assert columns[:4] == ["operation_load", "f_index", "remaining_life_years", "free_water_time_h"]
    assert columns[10:] == ["failure_reason", "time_to_end_of_life_years", "mean_aging_rate"]
