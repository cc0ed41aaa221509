"""Fits to the records of a real unit at light load."""

import runpy

import pytest

import layered
from tests.support import FIELD_DATA, ROOT, needs_field_data

pytestmark = needs_field_data


def facts_of(*months):
    scenario = runpy.run_path(str(ROOT / "scripts" / "compare_with_sintef.py"))["scenario"]
    return layered.summarize(layered.fit(scenario(FIELD_DATA, "iec", "linear", months))).facts


def test_winter_and_summer_together_are_followed_at_every_height():
    facts = facts_of("january", "july")
    assert facts["adopted"] and len(facts["errors"]) == 6
    assert max(error["after"]["rms_k"] for error in facts["errors"].values()) < 1.5
    assert 40 < facts["parameters"]["top_oil_rise_k"]["value"] < 60
    assert facts["fitted_load_pu"][1] == pytest.approx(75.1 / 175, abs=0.01)
    assert facts["sensors"]["top_oil"]["stuck"]


def test_january_alone_predicts_worse_than_the_guide_and_is_not_adopted():
    facts = facts_of("january")
    starting = [f"{error['before']['rms_k']:.2f} K" for error in facts["errors"].values()]
    assert not facts["adopted"] and any(rms in " ".join(facts["not_adopted_because"]) for rms in starting)
