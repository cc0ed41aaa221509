"""Scenarios: their defaults, their overrides and their errors."""

import tomllib

import pytest
from pydantic import ValidationError

import layered
from tests.support import CONFIGS, unit


@pytest.mark.parametrize(
    ("keys", "model", "cause"),
    [
        ({"thermal.top_oil_rise": 50}, "cascade", r"Did you mean thermal\.top_oil_rise_k\?"),
        ({"thermal.layers": 5}, "cascade", r"Did you mean transformer\.layers\?"),
        ({"transformer.layers": 1}, "cascade", r"transformer\.layers.*2"),
        ({"transformer.layers": 1001}, "cascade", r"transformer\.layers.*1000"),
        ({"transformer.layers": True}, "cascade", "cannot be true"),
        ({"transformer.cooling": None}, "cascade", "cooling is missing"),
        ({"transformer.load_loss_kw": None}, "cascade", "load_loss_kw must be given"),
        ({"operation.load": float("nan")}, "cascade", r"operation\.load.*finite"),
        ({"thermal.k11": 1}, "cascade", "k11 does not apply"),
        ({"thermal.g": 12}, "iec", "g does not apply"),
        ({"thermal.g": 12, "thermal.bottom_oil_rise_k": 30}, "cascade", "not both"),
        ({"thermal.bottom_oil_rise_k": 60}, "cascade", "must be below"),
        ({"moisture.initial_paper_pct": 1}, "dry", "does not apply to a dry-type"),
        ({"aging.paper": "kraft"}, "cascade", "paper does not apply"),
        ({"moisture.model": "fixed", "moisture.hysteresis": 0}, "cascade", "hysteresis does not apply"),
        ({"moisture": {"initial_oil_ppm": 10}}, "cascade", "sample_temperature_c"),
        ({"thermal.model": "iecc"}, "cascade", "'iec'"),
        ({"operation.cooling_stage": 1}, "cascade", "without thermal.stages"),
    ],
)
def test_a_bad_key_is_named(keys, model, cause):
    with pytest.raises(layered.ScenarioError, match=cause):
        unit(keys, model)


def test_a_scenario_is_frozen_and_overrides_make_another():
    first = unit()
    second = layered.load(first, {"transformer.cooling": "ODAF", "moisture.initial_paper_pct.0": 3})
    assert (first.thermal.top_oil_rise_k, second.thermal.top_oil_rise_k) == (52, 49)
    assert second.moisture.initial_paper_pct == (3, 1.5)
    with pytest.raises(ValidationError):
        first.thermal.top_oil_rise_k = 1


def test_g_and_the_bottom_rise_set_each_other():
    """The article's g of 11.11 puts the inlet at 50.5 % of the top-oil rise."""
    result = layered.simulate(unit({"thermal.g": 11.11}))
    assert (result["bottom_oil_temperature"][0] - 20) / 52 == pytest.approx(0.505, abs=1e-3)


def test_time_constants_from_masses():
    masses = {
        "core_and_coil_mass_kg": 9000,
        "tank_mass_kg": 4000,
        "oil_mass_kg": 5000,
        "current_density_a_per_mm2": 3,
    }
    thermal = unit({f"transformer.{key}": value for key, value in masses.items()}).thermal
    assert thermal.oil_time_constant_min == pytest.approx(
        (0.132 * 9000 + 0.0882 * 4000 + 0.4 * 5000) * 52 * 60 / 60_000
    )
    assert thermal.winding_time_constant_min == pytest.approx(2.75 * 26 / 9)


@pytest.mark.parametrize("name", ["article", "iec", "dry", "bottom-oil"])
def test_the_stored_scenario_runs_to_the_same_result(name):
    result = layered.simulate(CONFIGS / f"{name}.toml", solver="compiled")
    again = layered.simulate(tomllib.loads(result.attrs["scenario"]), solver="compiled")
    assert again.equals(result)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_by_a_windows_editor(tmp_path, encoding):
    text = (
        (CONFIGS / "mid-winding.toml").read_text(encoding="utf-8").replace("Mid-winding case", "Müller Süd")
    )
    (tmp_path / "unit.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert layered.load(tmp_path / "unit.toml").transformer.name == "Müller Süd"
    assert any("not UTF-8" in note for note in layered.check(tmp_path / "unit.toml").assumptions) == (
        encoding == "cp1252"
    )
