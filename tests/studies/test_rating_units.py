"""Ratings and risk of whole units, checked by plain runs and closed forms."""

from math import inf

import numpy as np
import pytest

import layered
from tests.support import daily_frame, notes_by_topic, steps, unit

WINDINGS = [{"name": "HV", "gradient_k": 17}, {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 90}]
WHOLE = {"windings": WINDINGS, "transformer.rated_power_mva": 0.5, "moisture.model": "structures"}
HOT = {"limits": "long_emergency", "max_hot_spot_c": 110, "min_bubbling_margin_k": -inf}
KINDS = [
    {"kind": "continuous"},
    {"kind": "overload", "preload_pu": 0.5, "duration_h": 4},
    {"kind": "curves", "preloads_pu": [0.5], "durations_h": [4]},
    {"kind": "duration", "preload_pu": 0.5, "overload_pu": 1.45},
    {"kind": "cycle"},
    {"kind": "dynamic", "duration_h": 4},
]
by_kind = pytest.mark.parametrize("rating", KINDS, ids=lambda rating: rating["kind"])
EV = {"customers": 150, "runs": 8, "penetration_pct": [0, 50]}


def whole(keys, model="iec"):
    return unit(WHOLE | {"operation.load": 0.5} | keys, model)


def facts_of(keys, model="iec", data=None):
    return layered.summarize(layered.rate(whole(keys, model), data)).facts


def own_loads(hv, lv):
    return {"operation.load": None, "windings.0.load": hv, "windings.1.load": lv}


@by_kind
def test_every_kind_names_the_winding(rating):
    result = layered.rate(whole({"rating": rating | HOT}))
    summary = layered.summarize(result)
    assert set(np.ravel(result["limiting_winding"])) == set(np.ravel(summary.facts["winding"])) == {"LV"}
    assert set(np.ravel(summary.facts["layer"])) == {9}
    assert "LV" in str(summary) + str(summary.tables[0].rows)


@pytest.mark.parametrize("model", ["cascade", "iec", "pierce"])
def test_an_overload_and_its_course_are_those_of_a_plain_run(model):
    result = layered.rate(whole({"rating": KINDS[1]}, model))
    day = {
        "operation.load": steps((240, result["rating"].item()), (1200, 0.5)),
        "thermal.initial": "periodic",
    }
    run = layered.simulate(whole(day | {"output.every_min": 1}, model), solver="compiled")
    assert run["winding_total_loss_of_life"].max() == pytest.approx(24, rel=0.005)
    assert run["critical_winding"] == result["limiting_winding"]
    hottest = run["winding_hot_spot_temperature"].max(["winding", "layer"]).values
    ends = np.rint(60 * result["trial_time"].values).astype(int)
    peaks = [hottest[first : last + 1].max() for first, last in zip([0, *ends], ends, strict=False)]
    np.testing.assert_allclose(result["trial_hot_spot"], peaks, atol=0.2)


@by_kind
def test_no_rating_rises_because_hot_paper_dried_during_the_overload(rating):
    """Cellulose that dries in minutes must be rated no higher than cellulose too thick to dry at all."""
    lifted = {"limits": "short_emergency", "max_load_pu": inf, "max_hot_spot_c": inf, "max_top_oil_c": inf}
    keys = {"rating": rating | lifted, "moisture.initial_paper_pct": 4}
    if rating["kind"] == "cycle":
        keys["operation.load"] = steps((240, 1), (1200, 0.4))

    def rated(paper_mm, barrier_mm):
        thick = {"moisture.paper_thickness_mm": paper_mm, "moisture.barrier_thickness_mm": barrier_mm}
        result = layered.rate(whole(keys | thick))
        assert (result["limited_by"] == 4).all()
        return result["rating" if "rating" in result else "allowed_duration"].values

    frozen = rated(20, 100)
    for thickness in ((0.2, 0.5), (1, 3)):
        assert (rated(*thickness) <= frozen + 2e-3).all()


def test_own_loads_keep_their_proportions():
    """In the steady state, HV's top is 52·λ^0.8 + 1.3·17·K^1.3 over the air, with LV at half its load."""
    keys = own_loads(steps((600, 0.8), (840, 0.1)), steps((600, 0.4), (840, 0.5))) | {
        "windings.0.rated_power_mva": 2
    }
    facts = facts_of(keys | {"rating": HOT})
    load = facts["load_pu"]
    assert 20 + 52 * ((10 + 25 * 1.25 * load**2) / 60) ** 0.8 + 22.1 * load**1.3 == pytest.approx(
        110, abs=0.05
    )
    assert (facts["winding"], facts["layer"], facts["load_mva"]) == ("HV", 10, pytest.approx(2 * load))
    assert "HV" in facts["load_of"] and facts["load_of"] in facts["verdict"]
    assert any("LV 0.5" in text for text in facts["assumptions"])


def test_a_cycle_scales_every_own_load_and_names_the_current_that_binds():
    frame = daily_frame(days=2).rename(columns={"load": "load_HV"})
    frame["load_LV"] = 0.5 * frame["load_HV"].to_numpy()[::-1]
    keys = {"operation.load": None, "operation.duration_h": None, "thermal.initial": "steady"}
    facts = facts_of(keys | {"rating": {"kind": "cycle"} | HOT}, data=frame)
    run = layered.simulate(
        whole(keys | {"operation.load_scale": facts["load_multiple"]}), frame, solver="compiled"
    )
    assert run["winding_max_hot_spot_temperature"].max() == pytest.approx(110, abs=0.06)
    facts = facts_of(keys | {"rating": {"kind": "cycle", "max_load_pu": 0.7}}, data=frame)
    assert (facts["limited_by"], facts["winding"], facts["layer"]) == ("load", "HV", None)


def test_a_dynamic_rating_shares_the_load_as_each_hour_did():
    keys = own_loads(steps((60, 0.6), (60, 0.2)), steps((60, 0.3), (60, 0.8))) | {
        "operation.duration_h": None
    }
    result = layered.rate(whole(keys | {"rating": KINDS[5] | HOT}))
    assert result["limiting_winding"].values.tolist() == ["HV", "LV"]
    load = result["rating"][1].item()
    ahead = own_loads(steps((60, 0.6), (240, load / 4)), steps((60, 0.3), (240, load)))
    run = layered.simulate(whole(keys | ahead), solver="compiled")
    assert run["winding_max_hot_spot_temperature"].max() == pytest.approx(110, abs=0.06)
    assert "load_mva" not in layered.summarize(result).facts


def test_the_tap_with_the_highest_loss_is_held():
    keys = {"transformer.tap_losses_kw": [[-8, 60], [0, 50], [8, 45]], "windings.0.tap_step_pct": 1.25}
    moving = facts_of(keys | {"operation.tap": steps((600, 4), (600, -6), (240, 0))})
    assert moving["load_pu"] == facts_of(keys | {"operation.tap": -6})["load_pu"] < facts_of({})["load_pu"]
    assert any("operation.tap" in text and "-6" in text for text in moving["assumptions"])


def test_stages_that_switch_on_load():
    """The band starts where the steady hot spot reaches 110 °C without fans, and ends where they start."""
    stages = [{"cooling": "ONAN", "rating_pu": 0.6}, {"switched_by": "load", "on_above_pu": 0.9}]
    result = layered.rate(unit({"thermal.stages": stages, "rating": HOT}, "iec"))
    for load, rated in ((result["rating"].item(), 1), (result["band_start"].item(), 0.6)):
        rise = 52 * ((1 + 5 * load**2) / (1 + 5 * rated**2)) ** 0.8 + 26 * (load / rated) ** 1.3
        assert rise == pytest.approx(90, abs=0.25)
    assert result["band_end"].item() == pytest.approx(0.9, abs=1.5e-3)


DRY_OUT = {
    "events": [{"kind": "dry_out", "to_pct": 0.5, "after_years": 0.5 / 365}],
    "moisture.initial_paper_pct": 4,
}


def test_a_cycle_follows_its_events():
    keys = DRY_OUT | {"thermal.initial": "steady"}
    facts = facts_of(keys | {"rating.kind": "cycle"})
    run = layered.simulate(whole(keys | {"operation.load": facts["load_pu"]}), solver="compiled")
    assert run["winding_total_loss_of_life"].max() == pytest.approx(24, rel=0.005)


def test_a_dynamic_rating_rises_from_the_hour_of_a_dry_out():
    keys = DRY_OUT | {"rating.kind": "dynamic"}
    dried, wet = (layered.rate(whole(keys | other))["rating"].values for other in ({}, {"events": None}))
    np.testing.assert_allclose(dried[:12], wet[:12], atol=2e-4)
    assert (dried[12:] > wet[12:] + 0.1).all()


def test_a_rating_with_no_date_names_the_events_that_it_leaves_out():
    result = layered.rate(whole(DRY_OUT))
    assert result["rating"] == facts_of(DRY_OUT | {"events": None})["load_pu"]
    assert "events.0" in notes_by_topic(result)["events left out"]


def test_risk_covers_every_winding_and_follows_events():
    """LV carries the hot spot, and with no vehicles each run is the plain one."""
    scenario = whole(DRY_OUT | {"ev": EV})
    result, plain = layered.risk(scenario), layered.simulate(scenario, solver="compiled")
    none = result.sel(penetration=0)
    np.testing.assert_allclose(none["critical_loss_of_life"], plain["total_loss_of_life"].max(), rtol=2e-3)
    np.testing.assert_allclose(
        none["least_bubbling_margin"], plain["winding_min_bubbling_margin"].min(), atol=0.05
    )
    np.testing.assert_allclose(none["time_to_end_of_life"], plain["time_to_end_of_life"], rtol=2e-3)
    assert none["winding_critical_probability"].sel(winding="LV", layer=plain["critical_layer"].item()) == 1
    summary = layered.summarize(result)
    assert summary.facts["critical_winding"] == summary.facts["bubbling_winding"] == "LV"
    assert "LV" in str(summary)


@pytest.mark.parametrize(
    ("study", "keys", "key"),
    [
        (layered.risk, own_loads(0.5, 0.4), "windings.0.load"),
        (layered.risk, {"operation.hot_spot": 80}, "operation.hot_spot"),
        (layered.rate, {"operation.hot_spot": 80}, "operation.hot_spot"),
        (layered.rate, own_loads(0, 0), "windings"),
    ],
)
def test_what_cannot_apply_is_refused_by_name(study, keys, key):
    with pytest.raises(layered.ScenarioError) as refusal:
        study(whole(keys | {"ev": EV}))
    assert refusal.value.key == key


@pytest.mark.parametrize("study", [layered.rate, layered.risk])
@pytest.mark.parametrize(("highest", "warns"), [(0.4, True), (1.3, False)])
def test_loads_far_beyond_a_fit_are_named(study, highest, warns):
    result = study(whole({"thermal.fitted_load_pu": [0.1, highest], "ev": EV}))
    assert any("thermal.fitted_load_pu" in text for text in layered.summarize(result).warnings) == warns


def montsinger(hot_spot_c, moisture_pct):
    return 2 ** ((hot_spot_c - 98) / 6) * (moisture_pct / 0.5) ** 1.493


def test_an_own_law_rates_as_the_built_in_one_that_it_copies():
    own, built_in = (facts_of({"aging.law": law}, "pierce") for law in (montsinger, "montsinger"))
    for name in ("load_pu", "load_without_moisture_pu"):
        assert own[name] == pytest.approx(built_in[name], abs=5e-4)
    own, built_in = (
        layered.risk(whole({"aging.law": law, "ev": EV}, "pierce")) for law in (montsinger, "montsinger")
    )
    np.testing.assert_allclose(own["critical_loss_of_life"], built_in["critical_loss_of_life"], rtol=0.005)


@pytest.mark.parametrize("study", [layered.rate, layered.risk])
def test_leaving_the_table_of_an_own_law_is_named(study, tmp_path):
    rows = [f"{c},{w},{montsinger(c, w)}" for c in (20, 40, 60) for w in (0.3, 1, 3)]
    (tmp_path / "law.csv").write_text("\n".join(["hot_spot_c,moisture_pct,aging_rate", *rows]))
    result = study(whole({"aging.law": {"file": str(tmp_path / "law.csv")}, "ev": EV}))
    assert any("aging.law" in text for text in layered.summarize(result).warnings)
