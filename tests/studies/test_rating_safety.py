"""What keeps a rating on the safe side: the guide's thermal model, the unit's own water, and the warnings."""

import numpy as np
import pytest

import layered
from layered.outputs.cautions import RUNS_COOL_K
from layered.validation import iec
from tests.support import CONFIGS, daily_frame, notes_by_topic, steps, unit

UNNAMED, RUNS_COOL = {"thermal.model": None}, "a model that runs cool"
WET = {"moisture.initial_paper_pct": 3.1}
HALF_AN_HOUR = {"kind": "overload", "limits": "short_emergency", "preload_pu": 0.7, "duration_h": 0.5}
KINDS = [
    {"kind": "continuous", "ambients_c": [-20, 30], "limits": "long_emergency"},
    HALF_AN_HOUR,
    {"kind": "curves", "preloads_pu": [0.3, 0.6], "durations_h": [0.5, 24]},
    {"kind": "duration", "limits": "short_emergency", "preload_pu": 0.5, "overload_pu": 1.6},
    {"kind": "cycle"},
    {"kind": "dynamic", "limits": "long_emergency"},
]
DAY = {"operation.load": steps((1320, 0.5), (120, 1))}


def answer(result):
    return result["rating" if "rating" in result else "allowed_duration"].values


@pytest.mark.parametrize("rating", KINDS, ids=lambda rating: rating["kind"])
def test_with_no_model_named_a_rating_is_the_lower_of_the_default_and_iec(rating):
    keys = WET | DAY | {"rating": rating}
    result = layered.rate(unit(keys | UNNAMED))
    named = np.array([answer(layered.rate(unit(keys, model))) for model in ("cascade", "iec")])
    np.testing.assert_allclose(answer(result), named.min(axis=0), atol=3e-4)
    differ = np.ptp(named, axis=0) > 1e-3
    assert differ.any()
    assert (result["thermal_model"].values == np.array(["cascade", "iec"])[named.argmin(axis=0)])[
        differ
    ].all()
    assert "iec" in layered.summarize(result).verdict
    assert RUNS_COOL not in notes_by_topic(result)


def test_half_an_hour_at_the_rating_does_not_bubble_under_iec():
    facts = layered.summarize(layered.rate(unit(WET | UNNAMED | {"rating": HALF_AN_HOUR}))).facts
    day = {"operation.load": steps((30, facts["load_pu"]), (1410, 0.7)), "thermal.initial": "periodic"}
    assert layered.simulate(unit(WET | day, "iec"))["min_bubbling_margin"].min() == pytest.approx(0, abs=0.06)
    assert (facts["thermal_model"], facts["limited_by"]) == ("iec", "bubbling_margin")


@pytest.mark.parametrize("cooling", ["ONAF", "ONAN/ONAF"])
def test_the_cascades_own_key_for_the_bottom_oil_carries_over_to_iec(cooling):
    """With ten layers, g = 5.5 puts the bottom oil at the ambient and g = 11 at half the top oil's rise."""
    keys = {"transformer.cooling": cooling, "thermal.hot_spot_rise_k": [20, 45, 15], "rating": HALF_AN_HOUR}
    by_g = layered.rate(unit(keys | WET | UNNAMED | {"thermal.g": 11}))
    by_rise = layered.rate(unit(keys | WET | {"thermal.bottom_oil_rise_k": 26}, "iec"))
    assert by_g["rating"] == pytest.approx(by_rise["rating"].item(), abs=3e-4)


@pytest.mark.parametrize("name", ["rate", "rate-curves", "rate-dynamic", "unit", "in-service", "lives"])
def test_the_examples_of_real_units_name_iec(name):
    assert layered.load(CONFIGS / f"{name}.toml").thermal.model == "iec"


def test_the_models_said_to_run_cool_are_those_that_miss_the_measured_peak():
    errors = iec.errors_against_measurements("compiled")
    peak = np.argmax(iec.MEASURED["hot spot"])
    short = {model: round(-errors[f"{model} hot spot"][peak]) for model in iec.MODELS}
    assert {model: kelvin for model, kelvin in short.items() if kelvin > 3} == RUNS_COOL_K


@pytest.mark.parametrize(
    ("model", "said"), [("cascade", "25 K"), ("ieee", "9 K"), ("iec", None), ("dry", None)]
)
def test_a_model_that_runs_cool_says_by_how_much_in_an_overload(model, said):
    power = {"transformer.rated_power_mva": 0.5, "operation.load": 0.6}
    for overload, light in (
        (layered.rate(unit({"rating": HALF_AN_HOUR}, model)), layered.rate(unit({}, model))),
        [
            layered.simulate(unit({"operation.load": steps((60, 0.5), (30, peak))}, model))
            for peak in (1.6, 1)
        ],
        [layered.risk(unit(power | {"ev": {"customers": count, "runs": 2}}, model)) for count in (300, 10)],
    ):
        assert (
            said in notes_by_topic(overload)[RUNS_COOL] if said else RUNS_COOL not in notes_by_topic(overload)
        )
        assert RUNS_COOL not in notes_by_topic(light)


@pytest.mark.parametrize(
    ("margin", "topic"), [(-5, "bubbling"), (0, "near bubbling"), (9.5, "near bubbling"), (10, None)]
)
def test_a_rating_within_10_k_of_bubbling_warns(margin, topic):
    result = layered.rate(unit(WET | {"rating": HALF_AN_HOUR | {"min_bubbling_margin_k": margin}}, "iec"))
    assert result["rated_bubbling_margin"] == pytest.approx(margin, abs=0.05)
    assert notes_by_topic(result).keys() & {"bubbling", "near bubbling"} == {topic} - {None}


IN_SERVICE = {
    "transformer": {"cooling": "ONAF", "load_loss_kw": 50, "no_load_loss_kw": 10, "layers": 2},
    "transformer.rated_power_mva": 0.5,
    "transformer.preservation": "free_breathing",
    "transformer.commissioned": 1985,
    "moisture": None,
    "operation.load": 0.6,
    "life": {
        "today": "2025-01-01",
        "draws": 64,
        "samples": [{"date": "2024-06-01", "water_ppm": 28, "temperature_c": 50}],
    },
}


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """The scenario that `life` writes, and the keys for the 90 % end of its water."""
    result = layered.life(unit(IN_SERVICE, "iec"))
    path = layered.save_scenario(result, tmp_path_factory.mktemp("life") / "today.toml")
    return path, {"moisture.initial_paper_pct": layered.summarize(result).facts["water_today_pct"]["p90"]}


def test_a_unit_in_service_ages_with_its_median_water_and_bubbles_with_the_wet_end(today):
    path, wet_end = today
    for rating, keys, other, limit in (
        (HALF_AN_HOUR, wet_end, {}, "bubbling_margin"),
        ({"kind": "continuous"}, {}, wet_end, "aging_rate"),
    ):
        result = layered.rate(unit(IN_SERVICE | {"rating": rating}, "iec"))
        facts = layered.summarize(result).facts
        right, wrong = (layered.rate(layered.load(path, each | {"rating": rating})) for each in (keys, other))
        assert facts["limited_by"] == limit
        assert facts["load_pu"] == pytest.approx(right["rating"].item(), abs=3e-4)
        assert facts["load_pu"] != pytest.approx(wrong["rating"].item(), abs=1e-3)
        assert facts["bubbling_water_pct"] == wet_end["moisture.initial_paper_pct"]
        assert not any("moisture.initial_paper_pct" in text for text in facts["assumptions"])


def test_the_risk_of_a_unit_in_service_is_that_of_its_wet_end(today):
    path, wet_end = today
    ev = {"ev": {"customers": 150, "runs": 4}}
    ours, theirs = layered.risk(unit(IN_SERVICE | ev, "iec")), layered.risk(layered.load(path, wet_end | ev))
    np.testing.assert_allclose(ours["least_bubbling_margin"], theirs["least_bubbling_margin"])


@pytest.mark.parametrize(
    ("study", "variable", "keys", "lack"),
    [
        (layered.rate, "rating", {"transformer.commissioned": None}, "transformer.commissioned"),
        (layered.rate, "rating", {"operation": {"ambient": 20}}, "operation.load"),
        (layered.risk, "peak_hot_spot", {"transformer.commissioned": None}, "transformer.commissioned"),
    ],
)
def test_a_unit_whose_life_cannot_be_found_is_taken_as_it_stands(study, variable, keys, lack):
    keys = IN_SERVICE | keys | {"ev": {"customers": 150, "runs": 2}}
    result, plain = study(unit(keys, "iec")), study(unit(keys | {"life": None}, "iec"))
    np.testing.assert_array_equal(result[variable], plain[variable])
    assert lack in notes_by_topic(result)["no life found"]


def test_a_unit_in_service_is_rated_on_the_data_that_were_passed():
    frame = daily_frame(days=1, start="2024-12-01")
    keys = {"operation": {}, "life.draws": 1, "life.repeat_short_record": True, "rating.kind": "dynamic"}
    result = layered.rate(unit(IN_SERVICE | keys, "iec"), frame)
    np.testing.assert_allclose(result["load"], frame["load"], rtol=1e-3)
    assert "<data>" not in result.attrs["scenario"]
