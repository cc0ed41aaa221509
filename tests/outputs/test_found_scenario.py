"""A scenario that a study writes is the unit that it assessed, and never costs the user an edited file."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import layered
from layered.inputs.sources import Sources
from tests.studies.life_support import UNIT, in_service

HOT = {"operation.load": 0.9, "transformer.commissioned": 2020, "transformer.layers": 2}


def end_of_life_years(result, path, years):
    """The end of life by `life`, and by a plain run of the scenario that it wrote."""
    run = layered.simulate(layered.load(path, {"operation.years": years}), solver="compiled")
    by_run = float(result["today_year"] + run["time_to_end_of_life"])
    return layered.summarize(result).facts["end_of_life_year"]["p50"], by_run


@pytest.fixture(scope="module")
def unit_today():
    return layered.life(in_service(HOT), workers=1)


@pytest.mark.parametrize("zone", [None, "Australia/Sydney", "-03:30"])
def test_the_series_of_data_are_written_beside_the_scenario(tmp_path, zone):
    times = pd.date_range("2024-01-01", periods=366, freq="D", tz=zone).delete([40, 41, 42])
    frame = pd.DataFrame(
        {"load": np.linspace(0.8, 1.0, times.size), "ambient": np.sin(times.day) + 15}, times
    )
    frame.iloc[100:110, 0], frame.iloc[200, 1] = 0, np.nan
    scenario = in_service(HOT | {"operation": {"load": 0.3, "ambient": 0}})
    result = layered.life(scenario, frame, workers=1)
    layered.save_scenario(layered.save(result, tmp_path / "t.nc"), tmp_path / "first" / "today.toml")
    path = (tmp_path / "first").rename(tmp_path / "moved") / "today.toml"

    written, given = Sources().series(layered.load(path)), Sources(frame).series(scenario)
    assert written.timezone == given.timezone
    np.testing.assert_array_equal(written.edges, given.edges)
    for name in frame:
        np.testing.assert_allclose(written.values[name], given.values[name])
    by_life, by_run = end_of_life_years(result, path, 20)
    assert by_run == pytest.approx(by_life, abs=0.3)


def test_planned_events_are_kept_and_past_ones_are_not(tmp_path):
    events = [
        {"date": "2022-01-01", "kind": "dry_out", "to_pct": 0.6},
        {"date": "2024-01-01", "kind": "outage", "days": 731},
        {"after_years": 8, "kind": "load", "factor": 0.9},
    ]
    keys = HOT | {"events": events, "operation.start": "2021-01-01", "life.today": "2025-01-01"}
    result = layered.life(in_service(keys), workers=1)
    path = layered.save_scenario(result, tmp_path / "today.toml")
    outage, load = tomllib.loads(path.read_text("utf-8"))["events"]
    assert (outage["days"], load["factor"]) == (pytest.approx(365), 0.9)
    by_life, by_run = end_of_life_years(result, path, 40)
    assert by_run == pytest.approx(by_life, abs=0.3)


def test_a_run_of_the_unit_today_says_that_it_leaves_out_growth(unit_today, tmp_path):
    def says_so(keys):
        run = layered.simulate(layered.load(path, keys), solver="compiled")
        return any("growth" in text for text in layered.summarize(run).warnings)

    path = layered.save_scenario(unit_today, tmp_path / "today.toml")
    assert says_so({}) and not says_so({"operation.years": 2, "operation.load_growth_pct_per_year": 1})


@pytest.mark.parametrize(
    "edit", [lambda text: text + "[ev]\n", lambda text: text.replace("ONAF", "ONAN"), lambda _: "# mine"]
)
def test_only_a_file_that_is_as_it_was_written_is_replaced(unit_today, tmp_path, edit):
    path = layered.save_scenario(unit_today, tmp_path / "today.toml")
    written = layered.save_scenario(unit_today, path).read_text("utf-8")
    assert list(tmp_path.iterdir()) == [path]
    path.write_text(edit(written), "utf-8")
    with pytest.warns(UserWarning, match="today-history-1.toml") as caught:
        layered.save_scenario(unit_today, path)
    assert caught[0].filename == __file__
    assert (tmp_path / "today-history-1.toml").read_text("utf-8") == edit(written)
    assert path.read_text("utf-8") == written


def test_the_command_keeps_an_edited_file_and_says_where(command):
    Path("t.toml").write_text(tomli_w.dumps(UNIT), "utf-8")
    Path("t-today.toml").write_text("# mine", "utf-8")
    assert "t-today-history-1.toml" in command("life t.toml -o t.nc --no-plot --workers 1").err
    assert Path("t-today-history-1.toml").read_text("utf-8") == "# mine"
