"""Units and loads as DataFrames, and a pandapower net as units."""

import re
import tomllib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from packaging.requirements import Requirement

import layered
from tests.support import ROOT, daily_frame, unit

SHARED = {
    "transformer": {"cooling": "ONAN"},
    "moisture": {"initial_paper_pct": 1.5},
    "operation": {"ambient": 20},
}


@pytest.fixture
def units():
    return pd.DataFrame(
        {
            "name": ["T1", "T.2"],
            "Load loss (W)": [50_000, 80_000],
            "no_load_loss_kw": 10,
            "initial_paper_pct": [np.nan, [3, 1]],
        }
    )


@pytest.fixture
def loads():
    load = daily_frame()["load"]
    return pd.DataFrame({"T.2": 0.9 * load, "T1": load})


def test_each_unit_equals_its_own_run(units, loads):
    before = units.copy(), loads.copy()
    result = layered.fleet(SHARED, units=units, loads=loads)
    for row, (name, loss, water) in enumerate((("T1", 50, 1.5), ("T.2", 80, [3, 1]))):
        keys = {
            "transformer.load_loss_kw": loss,
            "transformer.no_load_loss_kw": 10,
            "moisture.initial_paper_pct": water,
        }
        run = layered.simulate(layered.load(SHARED, keys), loads[name].to_frame("load"), solver="compiled")
        assert result["time_to_end_of_life"][row, 0] == pytest.approx(
            run["time_to_end_of_life"].item(), rel=1e-6
        )
    pd.testing.assert_frame_equal(units, before[0])
    pd.testing.assert_frame_equal(loads, before[1])


def test_names_can_be_the_index_and_numbers(units, loads):
    numbered = units.drop(columns="name").set_axis([7, 3])
    result = layered.fleet(SHARED, units=numbered, loads=loads.set_axis([3, 7], axis=1))
    assert result["unit_name"].values.tolist() == ["7", "3"]
    np.testing.assert_allclose(result["peak_load"][:, 0], loads[["T1", "T.2"]].max())


def test_a_misspelt_name_does_not_fall_back_on_the_shared_load(units, loads):
    result = layered.fleet(unit(), units=units, loads=loads.rename(columns={"T1": "t 1"}))
    assert result["not_run"].values.tolist() == [1, 0] and '"T1"' in result["not_run_reason"].values[0]
    assert "t 1" in result.attrs["warnings"]


def test_other_frames_give_other_digests(units, loads):
    def digests(units, loads):
        return layered.fleet(SHARED, units=units, loads=loads).attrs["input_sha256"]

    assert (
        len({digests(units, loads), digests(units, 0.9 * loads), digests(units.assign(dp=500), loads)}) == 3
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda loads: loads.reset_index(drop=True), "DatetimeIndex"),
        (lambda loads: loads[::-1], "loads: the time does not rise"),
        (lambda loads: loads.set_axis(["T1", "T1"], axis=1), "more than one column"),
        (lambda loads: loads.assign(T1="high"), "only numbers"),
        (lambda loads: 100 * loads, 'loads, column "T1"'),
    ],
)
def test_bad_loads_are_refused(units, loads, change, cause):
    with pytest.raises(layered.InputError, match=cause):
        layered.fleet(SHARED, units=units, loads=change(loads))


def test_a_fleet_needs_a_table_or_units():
    with pytest.raises(layered.ScenarioError, match=r"fleet\.table"):
        layered.fleet(unit({"fleet": {}}))


def net():
    """With pandapower's standard types 25 MVA 110/20 kV and 63/25/38 MVA 110/20/10 kV."""
    trafo = {"name": ["A", None, "A", "off"], "sn_mva": 25.0, "vkr_percent": 0.282, "pfe_kw": 14.0}
    trafo |= {"parallel": [1, 2, 1, 1], "df": [1, 0.8, 1, 1], "in_service": [True, True, True, False]}
    three = {"name": ["B"], "sn_hv_mva": 63.0, "sn_mv_mva": 25.0, "sn_lv_mva": 38.0, "pfe_kw": 35.0}
    three |= {"vkr_hv_percent": 0.28, "vkr_mv_percent": 0.32, "vkr_lv_percent": 0.35}
    return SimpleNamespace(trafo=pd.DataFrame(trafo, [0, 4, 5, 6]), trafo3w=pd.DataFrame(three))


def test_nameplates_from_pandapower():
    units = layered.from_pandapower(net())
    assert units["name"].tolist() == ["A (trafo 0)", "trafo 4", "A (trafo 5)", "B"]
    assert units.loc["trafo"].index.tolist() == [0, 4, 5]
    nameplates = units.loc["trafo", ["rated_power_mva", "load_loss_kw", "no_load_loss_kw"]]
    np.testing.assert_allclose(nameplates, [[25, 70.5, 14]] * 3)  # parallel and df change no nameplate
    pairs = [f"pair_losses_kw.{pair}" for pair in ("HV-MV", "MV-LV", "HV-LV")]
    np.testing.assert_allclose(units.loc["trafo3w", pairs], [[70, 80, 133]])


@pytest.mark.parametrize(
    ("bad", "cause"), [("net.json", "no transformer"), ({"trafo": pd.DataFrame({"sn_kva": [1]})}, "sn_mva")]
)
def test_what_is_no_net_is_refused(bad, cause):
    with pytest.raises(layered.InputError, match=cause):
        layered.from_pandapower(bad)


PAGE = (ROOT / "docs" / "grid-models.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def test_the_manuals_example_runs():
    exec(EXAMPLES[0], names := {})
    assert names["result"]["life_rank"].values.ravel().tolist() == [2, 1]


def test_the_extra_for_pandapower_leaves_no_version_that_crashes():
    """pandapower 3.1.2 allows pandas 3 and crashes on it. 3.5.6 needs pandas 2.3, so we must allow that."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"]["pandapower"])
    allowed = {requirement.name: requirement.specifier for requirement in wanted}
    assert "3.1.2" not in allowed["pandapower"] and "3.5.6" in allowed["pandapower"]
    assert "2.3.3" in allowed["pandas"]
    assert "[pandapower]" in PAGE


def test_the_losses_of_the_manuals_net_are_those_of_its_load_flow():
    pytest.importorskip("pandapower", minversion="3.5", reason="it needs an environment with pandas 2")
    exec(EXAMPLES[1], names := {})
    assert not names["result"]["not_run"].any()
    town, load = names["units"].loc["trafo", 0], names["rows"][-1]["Town"]
    ours_kw = 2 * (town["no_load_loss_kw"] + town["load_loss_kw"] * load**2)  # two in parallel
    assert ours_kw == pytest.approx(1000 * names["net"].res_trafo["pl_mw"][0], rel=0.01)
