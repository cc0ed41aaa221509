"""The columns and shared keys that would have no effect."""

import numpy as np
import pandas as pd
import pytest

import layered
from tests.support import daily_frame, unit

STAGES = [{"cooling": "ONAN", "rating_pu": 0.6}, {"cooling": "ONAF", "on_above_c": 70}]


@pytest.mark.parametrize("stages", [STAGES, [{"rating_pu": 0.6}, {"on_above_c": 70}]])
def test_shared_stages_do_not_override_a_rows_cooling(fleet, stages):
    result = fleet(["name,cooling", "natural,ONAN", "agrees,ONAF", "blank,"], {"thermal.stages": stages})
    assert result["not_run"].values.tolist() == [1, 0, 0]
    assert 'cooling "ONAN" would have no effect' in result["not_run_reason"].values[0]
    assert result["remaining_life"][1] == result["remaining_life"][2]


def test_a_key_that_the_stages_override_is_refused(fleet):
    stages = {"thermal.stages": [stage | {"top_oil_rise_k": 50} for stage in STAGES]}
    for rows, keys in (
        (["name,top_oil_rise_k", "a,45"], {}),
        (["name", "T1"], {"thermal.top_oil_rise_k": 45}),
    ):
        with pytest.raises(layered.InputError, match=r"thermal\.top_oil_rise_k"):
            fleet(rows, stages | keys)


def test_a_nameplate_figure_that_nothing_uses_is_named(fleet):
    rows = ["name,tank_mass_kg,customers,rated_power_mva", "a,900,20,1"]
    warnings = fleet(rows, {"thermal.oil_time_constant_min": 100}).attrs["warnings"]
    assert ["tank_mass_kg" in warnings, "customers" in warnings, "rated_power" in warnings] == [
        True,
        True,
        False,
    ]


def test_keys_of_the_load_that_have_no_effect_are_refused(fleet, tmp_path):
    daily_frame(days=1).to_csv(tmp_path / "in.csv", index_label="time")
    profiles = {"fleet.class_profiles.home": {"file": tmp_path / "in.csv", "column": "load", "unit": "kVA"}}
    for rows, keys, key in (
        (["name,home,power_factor", "a,100,0.9"], profiles, "operation.load.power_factor"),
        (["name", "T1"], profiles, "fleet.class_profiles.home"),
        (["name", "T1"], {"fleet.calibration_factor": 1.1}, "fleet.calibration_factor"),
    ):
        with pytest.raises(layered.InputError) as caught:
            fleet(rows, keys)
        assert caught.value.key == key


def test_data_cannot_silently_replace_a_column():
    with pytest.raises(layered.InputError, match="would have no effect"):
        layered.fleet(unit(), daily_frame(), units=pd.DataFrame({"name": ["a"], "ambient": [30]}))


def test_a_rows_own_file_takes_the_place_of_a_shared_climate(fleet, tmp_path):
    daily_frame(days=1).assign(ambient=30.0).to_csv(tmp_path / "in.csv", index_label="time")
    result = fleet(
        ["name,ambient_file,ambient_column", "a,in.csv,ambient", "b,,"], {"operation.ambient": {"mean_c": 10}}
    )
    np.testing.assert_allclose(result["peak_hot_spot"][:, 0], [30 + 78, 10 + 78], atol=0.01)
