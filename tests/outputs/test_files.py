"""Result files: their conventions, their safety, and carrying on from one."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import layered
from layered.kinds import KINDS
from tests.support import MODELS, SOLVERS, daily_frame, steps, unit

STORED = Path(__file__).parent / "format-1"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_cf_and_comes_back_whole(results, kind, tmp_path):
    assert_cf_and_whole(results[kind], tmp_path)


def assert_cf_and_whole(result, tmp_path):
    path = layered.save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(path), result)
    assert layered.summarize(path).facts == layered.summarize(result).facts
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "cf.txt"
    passed, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "lenient", output_filename=str(report)
    )
    assert passed and not crashed, report.read_text()


@pytest.mark.filterwarnings("ignore")
def test_a_whole_unit_is_cf_and_is_selected_by_its_windings_names(tmp_path):
    keys = {"windings": [{"name": "ВН"}, {"name": "LV"}], "transformer.preservation": "sealed"}
    result = layered.simulate(unit(keys), solver="compiled")
    assert_cf_and_whole(result, tmp_path)
    assert xr.load_dataset(tmp_path / "result.nc")["winding_f_index"].sel(winding="ВН") > 1


def test_a_result_says_how_it_was_made(tmp_path):
    daily_frame().to_csv(path := tmp_path / "in.csv", index_label="time")
    attributes = layered.simulate(unit({"operation.load": {"file": path, "column": "load"}})).attrs
    assert (attributes["format_version"], attributes["layered_version"]) == (3, layered.__version__)
    assert list(json.loads(attributes["input_sha256"]).values()) == [
        hashlib.sha256(path.read_bytes()).hexdigest()
    ]
    assert json.loads(attributes["defaults"])["thermal.top_oil_rise_k"] == {
        "value": 52,
        "source": "IEC 60076-7, ONAF",
    }
    assert "per unit" in attributes["assumptions"]


def test_a_failed_write_leaves_the_earlier_file(results, tmp_path, monkeypatch):
    path = layered.save(results["rating"], tmp_path / "result.nc")
    before = path.read_bytes()

    def full_disk(self, temporary, **options):
        temporary.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", full_disk)
    with pytest.raises(layered.OutputError, match="No space"):
        layered.save(results["run"], path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_long_run_is_thinned_and_ends_at_its_end():
    result = layered.simulate(
        unit({"operation.load": steps((7, 0.5), (8, 0.6)), "operation.duration_h": 8760})
    )
    assert 5000 < result.sizes["time"] <= 50_001
    assert result["time"][-1] - result["time"][0] == np.timedelta64(365, "D")


@pytest.mark.parametrize(
    ("model", "solver"), [*((model, "compiled") for model in MODELS), ("cascade", SOLVERS[0])]
)
def test_two_halves_equal_the_whole(model, solver, tmp_path):
    wet = (
        {}
        if model == "dry"
        else {"moisture.initial_paper_pct": [3, 0.5], "moisture.water_per_halving_pct": 0.5}
    )
    scenario, frame = unit({"operation.duration_h": None, **wet}, model), daily_frame(days=2)
    first = layered.save(layered.simulate(scenario, frame[:20], solver=solver), tmp_path / "first.nc")
    joined = layered.simulate(scenario, frame[20:], solver=solver, continue_from=first)
    # The compiled solver balances the oil's water to 1e-4, from a guess that a restart does not carry over.
    xr.testing.assert_allclose(joined, layered.simulate(scenario, frame, solver=solver), rtol=1e-4)


def test_continuing_skips_an_overlap_and_warns_of_a_gap():
    scenario, frame = unit({"operation.duration_h": None}), daily_frame(days=2)
    first = layered.simulate(scenario, frame[:20], solver="compiled")
    assert layered.simulate(scenario, frame[10:], solver="compiled", continue_from=first)[
        "duration"
    ] == pytest.approx(48)
    late = layered.simulate(scenario, frame[30:], solver="compiled", continue_from=first)
    assert late["duration"] == pytest.approx(38)
    assert "start 10 h later" in late.attrs["warnings"]


def test_a_history_cannot_change_its_layers_or_law():
    first = layered.simulate(unit())
    for key, value in (("transformer.layers", 5), ("aging.law", "ieee")):
        with pytest.raises(layered.ScenarioError, match=key):
            layered.simulate(unit({key: value}), continue_from=first)


def test_other_files_and_newer_formats_are_refused(results, tmp_path):
    (tmp_path / "text.nc").write_text("not a result")
    layered.save(results["rating"].assign_attrs(format_version=4), tmp_path / "newer.nc")
    for name, cause in (("text.nc", "not a NetCDF"), ("newer.nc", "Upgrade"), ("absent.nc", "no such file")):
        with pytest.raises(layered.InputError, match=cause):
            layered.open_result(tmp_path / name)


def test_a_stored_result_of_format_1_opens_reports_and_continues(tmp_path):
    """The file holds the first day of the mid-winding case. Never write it again: it stands for users' files."""
    assert layered.summarize(STORED / "day.nc").facts["f_index"] == pytest.approx(0.2601, rel=0.005)
    assert "Layer 3 of 10" in layered.report(STORED / "day.nc", tmp_path / "day.html").read_text(
        encoding="utf-8"
    )
    rest = layered.load(STORED / "day.toml", {"operation.duration_h": 6 * 24})
    week = layered.simulate(rest, continue_from=STORED / "day.nc")
    np.testing.assert_allclose(
        week["total_loss_of_life"].sel(layer=[1, 5, 10]), (8.321, 9.677, 6.799), rtol=0.005
    )


def test_a_new_sample_is_not_silently_ignored_in_a_history():
    later = layered.simulate(unit({"moisture.initial_paper_pct": 3}), continue_from=layered.simulate(unit()))
    assert "moisture.initial_paper_pct is not used" in later.attrs["warnings"]
