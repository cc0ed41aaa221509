"""What a test report and a nameplate say: the hot spot's rise over the ambient, and the liquid."""

import tomllib

import pandas as pd
import pytest

import layered
from layered.scenario.writing import resolved_tables
from tests.studies.life_support import answer
from tests.support import OIL_MODELS, daily_frame, notes_by_topic, steps, unit

_LV = {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 80}


def _run(keys, model="iec"):
    return layered.simulate(unit(keys, model), solver="compiled")


@pytest.mark.parametrize("model", OIL_MODELS)
def test_the_reported_hot_spot_is_reached_at_its_height(model):
    scenario = unit({"windings": [_LV | {"hot_spot_over_ambient_k": 78}], "operation.ambient": 30}, model)
    result = layered.simulate(layered.load(resolved_tables(scenario)), solver="compiled")
    hot_spots = result["hot_spot_temperature"].values[-1]
    assert (hot_spots.argmax(), hot_spots.max()) == (7, pytest.approx(108, abs=0.01))
    assert "the hot-spot factor" not in notes_by_topic(result)


def test_a_factor_below_the_top_keeps_its_meaning_and_is_explained():
    result = _run({"windings": [_LV | {"hot_spot_factor": 1.3}]})
    assert float(result["hot_spot_temperature"].max()) == pytest.approx(20 + 78 - 3.6, abs=0.01)
    (warning,) = layered.summarize(result).warnings
    assert "1.12" in warning and "windings.0.hot_spot_over_ambient_k" in warning
    assert "the hot-spot factor" in layered.summarize(_run({"windings": [_LV]})).assumed
    at_top = _run({"windings": [_LV | {"hot_spot_factor": 1.3, "hot_spot_height_pct": 100}]})
    assert "the hot-spot factor" not in notes_by_topic(at_top)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"hot_spot_over_ambient_k": 78, "hot_spot_factor": 1.3}, "not both"),
        ({"hot_spot_over_ambient_k": 26}, "from 68.4 to 108.4"),
        ({"hot_spot_over_ambient_k": 118}, "from 68.4 to 108.4"),
    ],
)
def test_a_hot_spot_that_cannot_be_is_refused(keys, named):
    with pytest.raises(layered.ScenarioError, match=f"hot_spot_over_ambient_k.*{named}"):
        unit({"windings": [_LV | keys]}, "iec")


def test_a_reported_hot_spot_that_the_top_layer_exceeds_is_questioned():
    notes = notes_by_topic(_run({"windings": [_LV | {"hot_spot_over_ambient_k": 70}]}))
    assert "layer 10 to 72.0 K" in notes["a layer above the reported hot spot"]


def _fitted_hot_spot(fitted):
    keys = {"operation": {"load": 1, "ambient": 20, "duration_h": 1}}
    result = layered.simulate(
        layered.load(tomllib.loads(fitted.attrs["found_scenario"]), keys), solver="compiled"
    )
    return result["hot_spot_temperature"].values[-1, 7]


def test_a_heat_runs_hot_spot_is_kept_at_a_height_below_the_top():
    report = {"ambient_c": 20, "top_oil_rise_k": 50, "bottom_oil_rise_k": 30}
    report |= {"gradient_k": {"LV": 18}, "hot_spot_over_ambient_k": {"LV": 75}}
    fitted = layered.fit(unit({"windings": [_LV], "fit.heat_run": [report]}, "iec"))
    assert _fitted_hot_spot(fitted) == pytest.approx(95, abs=0.01)


def test_a_fit_to_the_oil_keeps_the_reported_hot_spots_rise_over_its_oil():
    keys, frame = (
        {"windings": [_LV | {"hot_spot_over_ambient_k": 78}], "operation.duration_h": None},
        daily_frame(6),
    )
    oil = {"thermal.top_oil_rise_k": 46, "operation.duration_h": None}
    true = layered.simulate(unit(oil, "iec"), frame, solver="compiled")
    records = frame.assign(top_oil=true["top_oil_temperature"].values[:-1])
    fitted = layered.fit(unit(keys | {"fit": {}}, "iec"), records)
    found = layered.load(tomllib.loads(fitted.attrs["found_scenario"]), {"operation.load": 1})
    assert found.windings[0].hot_spot_factor * found.windings[0].gradient_k == pytest.approx(
        78 - 48.4, abs=0.01
    )


def _sampled(ppm):
    return {"moisture": {"initial_oil_ppm": ppm, "sample_temperature_c": 60}}


def test_ester_and_mineral_oil_at_one_saturation_mean_the_same_paper():
    as_mineral = 150 * 10 ** (7.44 - 1686 / 333.15) / 10 ** (5.3318 - 684 / 333.15)
    ester, mineral = _run(_sampled(150) | {"transformer.liquid": "Natural ester"}), _run(_sampled(as_mineral))
    assert float(ester["paper_moisture"][0].mean()) == pytest.approx(
        float(mineral["paper_moisture"][0].mean())
    )
    assert "aging as in mineral oil" in notes_by_topic(ester) and not layered.summarize(ester).warnings
    assert "mineral oil" in layered.summarize(mineral).assumed


@pytest.mark.parametrize("keys", [_sampled(150), {"operation.oil_moisture": steps((60, 140), (60, 160))}])
def test_a_reading_too_wet_for_mineral_oil_suggests_the_liquid_unless_that_is_named(keys):
    assert "transformer.liquid" in notes_by_topic(_run(keys))["too wet for mineral oil"]
    assert "too wet for mineral oil" not in notes_by_topic(_run(keys | {"transformer.liquid": "mineral"}))


def test_class_k_is_cooled_as_oil_is_and_a_given_solubility_stands():
    keys = {
        "transformer.cooling": "KNAN/KNAF",
        "transformer.liquid": "other",
        "moisture.solubility": [5.4, 630],
    }
    scenario = unit(keys)
    assert (scenario.transformer.cooling, scenario.moisture.solubility) == ("ONAN/ONAF", (5.4, 630))


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"transformer.cooling": "KNAN"}, r"transformer\.liquid"),
        ({"transformer.cooling": "KNAF", "transformer.liquid": "mineral"}, r"transformer\.liquid"),
        ({"transformer.liquid": "other"}, r"moisture\.solubility"),
        ({"transformer.liquid": "silicone"}, "natural_ester"),
        (
            _sampled(50) | {"transformer.liquid": "natural_ester", "moisture.sample_referred_to_20_c": True},
            "sample_referred_to_20_c",
        ),
    ],
)
def test_a_liquid_that_is_not_known_is_refused(keys, named):
    with pytest.raises(layered.ScenarioError, match=named):
        unit(keys)


def test_a_register_names_the_liquid_and_class_k_needs_one():
    register = pd.DataFrame(
        {
            "name": ["A", "B", "C", "D", "E"],
            "Cooling": ["ONAN", "KNAN", "KNAN/KNAF", "KNAN", "KNAN"],
            "Fluid type": ["Mineral oil", "FR3", "Natural ester", "", "Synthetic ester"],
        }
    )
    fleet = layered.fleet(unit(_sampled(150) | {"fleet": {}}), units=register, workers=1)
    life, faults = fleet["remaining_life"].values.ravel(), fleet["not_run_reason"].values
    alone = [
        _run(_sampled(150) | {"transformer.liquid": name}, "cascade") for name in ("mineral", "natural_ester")
    ]
    assert life[:3] == pytest.approx([float(alone[at]["remaining_life"]) for at in (0, 1, 1)], rel=2e-3)
    assert "transformer.liquid" in faults[3] and "moisture.solubility" in faults[4]


def test_life_counts_no_furfural_in_ester_and_suggests_ester_for_wet_samples():
    samples = [{"date": "2024-06-01", "water_ppm": 150, "temperature_c": 50, "furfural_ppm": 5}]
    keys = {"life.samples": samples, "life.draws": 64}
    assert any("transformer.liquid" in text for text in answer(keys).warnings)
    ester = answer(keys | {"transformer.liquid": "natural_ester"})
    del samples[0]["furfural_ppm"]
    without = answer(keys | {"transformer.liquid": "natural_ester"})
    assert ester.facts["dp_today"] == without.facts["dp_today"]
    assert not any("transformer.liquid" in text for text in ester.warnings)
    assert not any("furfural" in str(finding) for finding in ester.findings)
