"""Sweeps and searches under laws of the user's own."""

import hashlib
import json
import pickle

import numpy as np
import pytest

import layered
from layered import physics
from tests.support import notes_by_topic, unit


def twice_montsinger(hot_spot_c, moisture_pct):
    return 2 * 2 ** ((hot_spot_c - 98) / 6) * (moisture_pct / 0.5) ** 1.493


@pytest.fixture
def lab(tmp_path):
    """The same law, measured only from 80 to 120 °C."""
    rows = [f"{c},{w},{twice_montsinger(c, w)}" for c in (80, 120) for w in (0.2, 4)]
    (path := tmp_path / "lab.csv").write_text("\n".join(["hot_spot_c,moisture_pct,aging_rate", *rows]))
    return path


def test_functions_and_files_are_swept_beside_the_built_in_law(lab, tmp_path):
    laws = ["montsinger", twice_montsinger, {"file": lab}, lambda c, w: 3.0, lambda c, w: 5.0]
    result = layered.sweep(unit({"sweep": {"aging.law": laws, "operation.load_scale": [0.6, 1]}}))
    rates = result["mean_aging_rate"].values
    np.testing.assert_allclose(rates[1:], [2 * rates[0], 2 * rates[0], [3, 3], [5, 5]], rtol=0.005)
    labels = ["montsinger", "twice_montsinger", str(lab), "a function (4)", "a function (5)"]
    assert result["aging_law"].values.tolist() == labels
    assert json.loads(result.attrs["input_sha256"]) == {
        str(lab): hashlib.sha256(lab.read_bytes()).hexdigest()
    }
    assert "80 to 120 °C" in " ".join(layered.summarize(layered.save(result, tmp_path / "s.nc")).warnings)


def test_laws_within_swept_tables_need_neither_their_file_nor_their_function_later(lab):
    scenario = unit({"sweep.aging": [{"law": {"file": lab}}, {"law": lambda c, w: 3.0, "end_dp": 250}]})
    lab.unlink()
    result = layered.sweep(pickle.loads(pickle.dumps(scenario)))
    assert result["aging"].values[1] == '{"law": "a function", "end_dp": 250}'
    assert not result["failed"].any()


def test_the_articles_search_under_a_table_of_its_law(lab):
    """F is a ratio, so a factor on the law leaves it. The optimum's layer is at 79 °C."""
    result = layered.search({"aging": {"law": {"file": lab}}, "search": {"seed": 1}})
    assert result["f_min"] == pytest.approx(0.6182, abs=1e-4)
    assert "beyond the table" in notes_by_topic(result)


def test_an_operation_search_writes_a_scenario_that_runs_without_the_functions(tmp_path):
    """The week of a separate solution, with F = 0.7026, by the built-in isotherm given as a function."""
    keys = {"aging.law": twice_montsinger, "moisture.isotherm": physics.resting_moisture}
    keys |= {"moisture.initial_paper_pct": [1.8, 0.3], "operation.load": 0.7, "operation.duration_h": 168}
    settings = {"kind": "operation", "bounds": {"operation.load_scale": [1, 1]}, "generations": 1}
    result = layered.search(unit(keys | {"search": settings}))
    winner = layered.simulate(layered.save_scenario(result, tmp_path / "best.toml"), solver="compiled")
    np.testing.assert_allclose([result["f_min"], winner["f_index"]], 0.7026, rtol=0.005)
