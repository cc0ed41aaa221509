"""Files of every format so far. They stand for users' files, so never write them again."""

import html
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import layered

STORED = Path(__file__).parent / "format-1"
FOLDERS = {path.stem: path.parent for path in sorted(STORED.parent.glob("format-*/*.json"))}
"""By the name of each result, which no two formats share."""
NAMES = list(FOLDERS)
RUNS = [name for name in NAMES if name.startswith("run-")]
SENTENCES = {"verdict", "warnings", "repairs", "assumptions", "assumed", "text", "action", "remark"}
"""They may be reworded."""
CORRECTED = {"search-operation.life_overstated_pct"}
"""It claimed a shorter life from a lead that fades."""


def assert_still_there(now, then, where):
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}.{key} is gone"
            if key not in SENTENCES and f"{where}.{key}" not in CORRECTED:
                assert_still_there(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, value in enumerate(then):
            assert_still_there(now[index], value, f"{where}.{index}")
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), where


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_whole_and_gives_the_figures_that_it_printed(name):
    plain, opened = (
        xr.load_dataset(FOLDERS[name] / f"{name}.nc"),
        layered.open_result(FOLDERS[name] / f"{name}.nc"),
    )
    gained = {"time_to_end_of_life"} - set(plain.variables)
    xr.testing.assert_identical(opened.drop_vars(gained, errors="ignore"), plain)
    printed = json.loads((FOLDERS[name] / f"{name}.json").read_text(encoding="utf-8"))
    assert_still_there(layered.summarize(opened).facts, printed, name)
    layered.load(FOLDERS[name] / f"{name}.toml")


@pytest.mark.parametrize("name", NAMES)
def test_it_plots_and_reports(name, tmp_path, monkeypatch):
    drawn = []  # and not rendered, which is most of the time and depends on no format
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    text = layered.report(FOLDERS[name] / f"{name}.nc", tmp_path / "report.html").read_text(encoding="utf-8")
    assert layered.summarize(FOLDERS[name] / f"{name}.nc").verdict in html.unescape(text)
    assert drawn and all(figure.axes for figure in drawn)


@pytest.mark.parametrize("name", RUNS)
def test_its_scenario_gives_the_same_figures_and_it_continues(name):
    then, scenario = (
        layered.open_result(FOLDERS[name] / f"{name}.nc"),
        layered.load(FOLDERS[name] / f"{name}.toml"),
    )
    now = layered.simulate(scenario, solver="compiled", margins="lead_margin" in then)
    # The tolerances are those within which the two solvers agree.
    np.testing.assert_allclose(now["total_loss_of_life"], then["total_loss_of_life"], rtol=2e-3)
    np.testing.assert_allclose(now["max_hot_spot_temperature"], then["max_hot_spot_temperature"], atol=0.05)
    assert set(now.variables) >= set(then.variables)

    later = layered.load(
        scenario,
        {"operation.years": None, "operation.duration_h": 24, "operation.start": None, "operation.end": None},
    )
    from_then, from_now = (
        layered.simulate(later, continue_from=part, solver="compiled") for part in (then, now)
    )
    assert from_then["duration"] == pytest.approx(float(then["duration"]) + 24)
    for variable in ("total_loss_of_life", "time_to_end_of_life"):
        np.testing.assert_allclose(from_then[variable], from_now[variable], rtol=5e-3)
    np.testing.assert_allclose(
        from_then["hot_spot_temperature"][-1], from_now["hot_spot_temperature"][-1], atol=0.05
    )


def test_a_worn_run_gains_its_time_to_the_end_of_life():
    """It warned that the paper is down to DP 200 by the row of 2026-06-28 12:00."""
    run = layered.open_result(STORED / "run-worn.nc")
    end = run["time"][0].values + np.timedelta64(round(float(run["time_to_end_of_life"]) * 8760), "h")
    assert run["time"].sel(time=end, method="bfill") == np.datetime64("2026-06-28T12:00")
    assert run["time_to_end_of_life"].attrs["units"] == "common_year"


@pytest.mark.parametrize("name", ["run-iec", "fleet", "risk", "sweep-grid"])
def test_the_others_gain_their_duration_plus_their_remaining_life(name):
    result = layered.open_result(STORED / f"{name}.nc")
    hours = result["operation_duration_h" if name == "sweep-grid" else "duration"]
    gained = result["time_to_end_of_life"] - result["remaining_life"]
    np.testing.assert_allclose(gained / (hours / 8760), 1, rtol=1e-6)


def test_nothing_is_made_up_for_a_sweep_with_a_worn_case():
    sweep = xr.load_dataset(STORED / "sweep-grid.nc")
    sweep["remaining_life"][0, 0] = 0
    assert "time_to_end_of_life" not in layered.open_result(sweep)
    assert layered.summarize(sweep).verdict
