"""Figures of a test report that were entered as something else."""

import pytest

import layered
from tests.studies.life_support import in_service
from tests.support import unit


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"thermal.hot_spot_rise_k": 78}, "thermal.hot_spot_rise_k"),
        ({"windings": [{"name": "LV", "gradient_k": 63}]}, "windings.0.gradient_k"),
        ({"windings": [{"name": "LV", "winding_rise_k": 85}]}, "windings.0.winding_rise_k"),
        ({"windings": [{"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 0.9}]}, "hot_spot_height_pct"),
        ({"transformer.oil_mass_kg": 16, "transformer.rated_power_mva": 10}, "transformer.oil_mass_kg"),
    ],
)
def test_a_slip_is_questioned(keys, key):
    (warning,) = layered.check(unit(keys)).warnings
    assert key in warning


def test_usual_figures_are_not_questioned():
    winding = {"name": "LV", "winding_rise_k": 65, "hot_spot_height_pct": 85}
    keys = {"windings": [winding], "transformer.oil_mass_kg": 5000, "transformer.rated_power_mva": 10}
    assert not layered.check(unit(keys)).warnings


@pytest.mark.parametrize(("degrees", "questioned"), [(50, False), (122, True)])
def test_a_sample_in_fahrenheit_is_questioned(degrees, questioned):
    samples = [{"date": "2020-01-01", "water_ppm": 12, "temperature_c": degrees}]
    warnings = layered.check(in_service({"life.samples": samples})).warnings
    assert any("°F" in text for text in warnings) == questioned
