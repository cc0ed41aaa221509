"""The rises of `pierce` depend on the ambient, so a fit must know that of each test."""

import pytest

import layered
from tests.support import unit

NAMEPLATE = {
    "transformer.cooling": "ONAN/ONAF",
    "transformer.rated_power_mva": 10,
    "transformer.natural_rating_mva": 7.5,
}


@pytest.mark.parametrize("ambients", [({}, {}), ({"ambient_c": 10}, {"ambient_c": 28})])
def test_rated_heat_runs_are_reproduced_whatever_their_ambients(ambients):
    reports = [
        {"stage": "ONAN", "top_oil_rise_k": 54, "mean_oil_rise_k": 45, "winding_rise_k": 59} | ambients[0],
        {"stage": "ONAF", "top_oil_rise_k": 51, "mean_oil_rise_k": 40, "winding_rise_k": 61} | ambients[1],
    ]
    summary = layered.summarize(layered.fit(unit(NAMEPLATE | {"fit.heat_run": reports}, "pierce")))
    assert summary.facts["errors"]["top_oil"]["after"]["rms_k"] < 0.005
    assert ("the heat run's ambient" in summary.assumed) == (not ambients[0])
