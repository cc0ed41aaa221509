"""`iec` against Alliander's transformer-thermal-model, on a month of a real substation."""

import numpy as np
import pandas as pd
from transformer_thermal_model.cooler import CoolerType
from transformer_thermal_model.model import Model
from transformer_thermal_model.schemas import InputProfile, UserTransformerSpecifications
from transformer_thermal_model.transformer import PowerTransformer

import layered
from tests.support import needs_field_data, stentaway, unit


@needs_field_data
def test_iec_matches_the_peer_within_0_05_k():
    frame = stentaway("2019-01")
    nameplate = UserTransformerSpecifications(
        load_loss=50e3, no_load_loss=10e3, nom_load_sec_side=1, amb_temp_surcharge=0
    )
    transformer = PowerTransformer(user_specs=nameplate, cooling_type=CoolerType.ONAF)
    # The peer applies each row to the interval before it, so its rows are ours, one later.
    theirs = pd.concat([frame[:1], frame.shift(freq="30min")])
    profile = InputProfile.create(
        datetime_index=theirs.index,
        load_profile=theirs["load"],
        ambient_temperature_profile=theirs["ambient"],
    )
    expected = Model(temperature_profile=profile, transformer=transformer).run()

    specs = transformer.specs
    keys = {
        "thermal.top_oil_rise_k": specs.top_oil_temp_rise,
        "thermal.hot_spot_rise_k": specs.hot_spot_fac * specs.winding_oil_gradient,
    }
    ours = layered.simulate(
        unit(keys | {"thermal.initial": "ambient", "operation.duration_h": None}, "iec"), frame
    )
    assert np.ptp(expected.hot_spot_temp_profile.values) > 50
    np.testing.assert_allclose(ours["top_oil_temperature"], expected.top_oil_temp_profile, atol=0.05)
    np.testing.assert_allclose(ours["hot_spot_temperature"][:, -1], expected.hot_spot_temp_profile, atol=0.05)
