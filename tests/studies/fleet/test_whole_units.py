"""Units with windings, stages, structures and events, each against its own plain run."""

import numpy as np
import pandas as pd
import pytest

import layered
from tests.studies.fleet.test_frames import net
from tests.support import daily_frame, unit

WINDINGS = [{"name": "HV", "gradient_k": 18}, {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 80}]
SHARED = {"moisture": {"initial_paper_pct": 1.5}, "transformer.rated_power_mva": 40, "windings": WINDINGS}


def assert_same(found, keys, data=None):
    run = layered.simulate(unit(keys), data, solver="compiled")
    for name in ("time_to_end_of_life", "f_index", "critical_layer"):
        assert found[name].item() == pytest.approx(run[name].item(), rel=1e-4)
    assert found["critical_winding"].item() == (
        run["critical_winding"].item() if "critical_winding" in run else ""
    )


def test_nameplates_with_stages_preservation_and_windings(fleet):
    rows = [
        "name,Cooling,Natural rating (MVA),Preservation,windings.0.gradient_k,windings.1.hot_spot_height (%)",
        "fans,ONAN/ONAF,31.5,Free breathing,,",
        "hv,ONAN,,sealed,26,",
        "lv,,,,,100",
    ]
    result = fleet(rows, SHARED | {"operation.load": 0.7})
    own = [
        {
            "transformer.cooling": "ONAN/ONAF",
            "transformer.natural_rating_mva": 31.5,
            "transformer.preservation": "free_breathing",
        },
        {"transformer.cooling": "ONAN", "transformer.preservation": "sealed", "windings.0.gradient_k": 26},
        {"windings.1.hot_spot_height_pct": 100},
    ]
    for row, keys in enumerate(own):
        assert_same(result.isel(unit_name=row), SHARED | {"operation.load": 0.7} | keys)
    assert result["critical_winding"].values.ravel().tolist() == ["LV", "HV", "LV"]
    summary = layered.summarize(result.swap_dims(unit_name="unit"))
    assert any(text.startswith("fans: ") and "threshold" in text for text in summary.assumptions)
    assert "HV 10" in [cell for table in summary.tables for row in table.rows for cell in row]


def test_a_row_with_one_class_or_no_oil_sheds_what_cannot_apply(fleet):
    stages = {"transformer.cooling": "ONAN/ONAF", "transformer.natural_rating_mva": 30}
    stages |= {"thermal.stages": [{}, {"on_above_c": 65}]}
    result = fleet(["name,cooling", "fans,", "natural,ONAN", "dry,AN"], SHARED | stages)
    assert_same(result.isel(unit_name=1), SHARED | {"transformer.cooling": "ONAN"})
    assert "stages" in result["assumed"].values[1]
    assert "[windings]" in result["assumed"].values[2]
    assert result["peak_hot_spot"][2, 0] == pytest.approx(20 + 1.25 * 100)


def test_events_act_on_each_unit(fleet):
    keys = SHARED | {"moisture.initial_paper_pct": 3, "operation.duration_h": 8760}
    event = {"kind": "dry_out", "after_years": 0.25, "to_pct": 1}
    result = fleet(
        ["name,events.0.kind,events.0.after_years,events.0.to_pct", "dried,dry_out,0.25,1", "wet,,,"], keys
    )
    assert_same(result.isel(unit_name=0), keys | {"events": [event]})
    assert result["time_to_end_of_life"][0, 0] > 2 * result["time_to_end_of_life"][1, 0]


def test_moisture_from_age_counts_as_an_oil_sample_with_structures(fleet):
    keys = {"windings": WINDINGS, "transformer.preservation": "sealed", "transformer.rated_power_mva": 40}
    sample = {"initial_oil_ppm": 5 + 0.35 * 20, "sample_temperature_c": 72, "sample_referred_to_20_c": True}
    assert_same(fleet(["name,age_years,siting", "a,20,outdoor"], keys), keys | {"moisture": sample})


def test_three_windings_from_pandapower_carry_their_own_loads():
    load = daily_frame()["load"]
    loads = pd.DataFrame({"trafo 4": load, "B.HV": 0.8 * load, "B.MV": 1.2 * load, "B.LV": 0.5 * load})
    units = layered.from_pandapower(net()).iloc[[1, 3]]
    keys = SHARED | {"operation.duration_h": None}
    result = layered.fleet(unit(keys), units=units, loads=loads)
    # The star's branches, from the pairs' 70/25², 133/38² and 80/25² kW per MVA².
    hv_mv, hv_lv, mv_lv = 70 / 25**2, 133 / 38**2, 80 / 25**2
    star = np.array([hv_mv + hv_lv - mv_lv, hv_mv + mv_lv - hv_lv, hv_lv + mv_lv - hv_mv]) / 2
    losses = star * np.array([63, 25, 38]) ** 2
    windings = [WINDINGS[0], {"name": "MV"}, WINDINGS[1]]
    keys |= {"windings": [own | {"load_loss_kw": loss} for own, loss in zip(windings, losses, strict=True)]}
    keys |= {
        "transformer.load_loss_kw": losses.sum(),
        "transformer.no_load_loss_kw": 35,
        "operation.load": None,
    }
    assert_same(
        result.isel(unit=1), keys, loads.iloc[:, 1:].rename(columns=lambda name: name.replace("B.", "load_"))
    )
    assert result["critical_winding"].values.ravel().tolist() == ["LV", "MV"]
    assert result["peak_load"][1, 0] == pytest.approx(1.2 * load.max())


def test_what_cannot_apply_is_refused_by_name():
    load = daily_frame(days=1)["load"]
    units = layered.from_pandapower(net()).iloc[[0, 1, 3]]
    loads = pd.DataFrame(dict.fromkeys(["A (trafo 0)", "trafo 4.TV", "B.HV", "B.MV", "B.LV"], load))
    result = layered.fleet(unit({"ev": {"customers": 10, "runs": 2}}), units=units, loads=loads)
    _, stray, charged = result["not_run_reason"].values
    assert "trafo 4.TV" in stray
    assert "windings.2.load" in charged


def test_own_laws_serve_every_unit_and_a_tables_end_is_named(fleet):
    def law(hot_spot_c, moisture_pct):
        return 2 ** ((hot_spot_c - 98) / 6)

    result = fleet(["name,load", "rated,1", "burning,2.2"], {"aging.law": law})
    assert result["mean_aging_rate"][0, 0] == pytest.approx(1, rel=0.005)
    assert ["outside the table" in text for text in result["unit_notes"].values] == [False, True]
