"""The files that a fleet's rows name: guarded, and parsed once where they are shared."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from layered.inputs.files import opening
from tests.support import daily_frame

SCENARIO = """
[transformer]
cooling = "ONAF"
load_loss_kw = 50
no_load_loss_kw = 10
[fleet]
table = "units.csv"
"""


@pytest.mark.parametrize("row", ["T1,north.csv,", "T1,**/nor*.csv,", "T1,north.csv,many"])
def test_an_output_does_not_replace_a_file_that_a_row_names(command, row):
    for name in ("north.csv", "south.csv"):
        daily_frame()[["load"]].to_csv(name, index_label="time")
    before = Path("north.csv").read_bytes()
    Path("f.toml").write_text(SCENARIO)
    Path("units.csv").write_text(f"name,load_file,load_loss_kw\n{row}\nb,south.csv,\n")
    finished = command("fleet f.toml -o north.nc --no-plot")
    assert finished.status == 2 and "north.csv" in finished.err
    assert Path("north.csv").read_bytes() == before


def test_a_rows_fault_is_worded_for_the_table(fleet, tmp_path):
    (5000 * daily_frame(days=1)[["load"]]).to_csv(tmp_path / "kw.csv", index_label="time")
    rows = [
        "name,load,load_file,thermal.model",
        "ok,1,,",
        "none,,,",
        "lost,,absent.csv,",
        "large,,kw.csv,",
        "other,1,,ieee",
    ]
    reasons = fleet(rows, {"operation.load": None, "thermal.model": "iec", "thermal.k11": 0.6})[
        "not_run_reason"
    ].values
    assert "load_file" in reasons[1]
    assert "relative to the table" in reasons[2] and "scenario file" not in reasons[2]
    assert "load_unit" in reasons[3]
    assert "thermal.k11" in reasons[4] and "shared" in reasons[4]


PEAKS = {"T1": 0.4, "T2": 0.7, "T3": 1.1}


@pytest.fixture
def long_file(tmp_path):
    """In kVA, for units of 500 kVA. Each meter stamps its rows a second later than the one before."""
    times = pd.date_range("2021-03-01", periods=48, freq="30min")
    shape = np.linspace(0.5, 1, times.size)
    parts = [
        pd.DataFrame(
            {"time": times + pd.Timedelta(seconds=late), "Asset": name, "S (kVA)": 500 * peak * shape}
        )
        for late, (name, peak) in enumerate(PEAKS.items())
    ]
    pd.concat(parts).sort_values("time").to_csv(tmp_path / "long.csv", index=False)
    return tmp_path / "long.csv"


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that were parsed, once for each time."""
    names, open_file = [], opening.open_file
    monkeypatch.setattr(
        opening, "open_file", lambda name, *more: names.append(name) or open_file(name, *more)
    )
    return names


@pytest.mark.parametrize("in_rows", [False, True])
def test_units_find_their_rows_of_a_long_file_that_is_parsed_once(fleet, long_file, parsed, in_rows):
    rows = [f"{name},{'long.csv' * in_rows},40" for name in ("T3", "t 1", "absent", "T2")]
    keys = {"operation.duration_h": None} | ({} if in_rows else {"operation.load": {"file": long_file}})
    result = fleet(["name,load_file,load_loss_kw", *rows], keys)
    np.testing.assert_allclose(result["peak_load"][:, 0], [1.1, 0.4, np.nan, 0.7])
    assert '"absent"' in result["not_run_reason"].values[2]
    assert len(parsed) == 1


def test_a_row_can_choose_its_own_rows_and_one_unit_is_enough(fleet, long_file):
    keys = {"operation.duration_h": None}
    chosen = fleet(["name,load_file,load_where.Asset", "North,long.csv,T2", "South,long.csv,"], keys)
    np.testing.assert_allclose(chosen["peak_load"][:, 0], [0.7, np.nan])
    assert "load_where.HEADER" in chosen["not_run_reason"].values[1]
    assert fleet(["name,load_file", "T2,long.csv"], keys)["peak_load"].item() == pytest.approx(0.7)


def test_a_shared_file_is_parsed_once_for_any_column_and_rating(fleet, tmp_path, parsed):
    load = daily_frame(days=1)["load"]
    pd.DataFrame({"T1": 400 * load, "T2": 200 * load}).to_csv(tmp_path / "wide.csv", index_label="time")
    keys = {"operation.load": {"file": tmp_path / "wide.csv", "unit": "kVA"}}
    result = fleet(["name,rated_power_mva,load_column", "T1,0.4,", "T2,0.4,", "twin,0.8,T1"], keys)
    np.testing.assert_allclose(result["peak_load"][:, 0], load.max() * np.array([1, 0.5, 0.5]))
    assert len(parsed) == 1
