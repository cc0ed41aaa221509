"""Where more load starts the fans: ratings and hosting against plain runs at every load."""

import numpy as np
import pytest

import layered
from layered.studies.crossings import Samples
from tests.support import CONFIGS, notes_by_topic, steps, unit

STEP = 0.005
LOADS = np.arange(0.4, 1.1, STEP).round(3).tolist()


def fans(keys):
    fixed = {"operation": {"ambient": 15}, "aging": None}
    return layered.load(CONFIGS / "iec.toml", fixed | keys)


def life_used(keys, loads):
    """By the fastest layer, in a plain run of each load."""
    cases = layered.sweep(fans(keys | {"sweep": {"operation.load": loads}}), workers=1)
    return cases["total_loss_of_life"].max("layer").values


def assert_matches_scan(rated, keeps):
    highest = np.flatnonzero(keeps)[-1]
    broken = np.array(LOADS)[:highest][~keeps[:highest]]
    assert broken.size, "the case must have a band"
    assert LOADS[highest] - 1e-4 <= rated["rating"] < LOADS[highest] + STEP
    assert rated["band_start"].min() == pytest.approx(broken[0] - STEP / 2, abs=STEP)
    assert rated["band_end"].max() == pytest.approx(broken[-1] + STEP / 2, abs=STEP)
    assert broken[0] - STEP - 1e-3 <= rated["safe_rating"] < broken[0]


def test_the_continuous_rating_is_the_highest_load_and_the_band_is_named():
    """At 7 °C the loads that keep the limits above the band span only some thousandths."""
    result = layered.rate(fans({"rating.ambients_c": [7, 15, 20]}))
    assert result["rating"].to_series().is_monotonic_decreasing
    for ambient in (7, 15, 20):
        used = life_used({"operation.ambient": ambient, "operation.duration_h": 24}, LOADS)
        assert_matches_scan(result.sel(ambient=ambient), used <= 24)
    assert "unsafe lower loads" in notes_by_topic(result)


def test_a_rating_with_fans_leads_with_two_figures():
    """The highest load that keeps the limits, 0.874 at 15 °C, is no figure for a unit left to its thermostat."""
    result = layered.rate(fans({"rating.ambients_c": [0, 5, 10, 15]}))
    summary = layered.summarize(result)
    cooled, safe = (np.array(summary.facts[key]) for key in ("with_all_cooling_pu", "safe_up_to_pu"))
    one_stage = layered.rate(fans({"rating.ambients_c": [0, 5, 10, 15], "thermal.stages": None}))
    np.testing.assert_allclose(cooled, one_stage["rating"], atol=2e-4)
    assert (np.diff(safe) < 0).all() and (np.diff(summary.facts["load_pu"]) > 0).any()
    for figures in (cooled, safe):
        printed = [f"{np.floor(1000 * load + 1e-6) / 1000:.3f}" for load in figures]
        assert printed[-1] in summary.verdict
        assert printed in map(list, zip(*summary.tables[0].rows, strict=True))
        assert any(np.array_equal(line.get_ydata(), figures) for line in layered.plot(result).axes[0].lines)


def test_a_dynamic_rating_forces_the_cooling_on_only_for_the_hours_ahead():
    hot = {"kind": "dynamic", "duration_h": 1, "limits": "long_emergency", "max_hot_spot_c": 100}
    keys = {"operation.load": 0.6, "operation.duration_h": 1, "transformer.layers": 2}
    load = layered.rate(fans(keys | {"rating": hot}))["all_cooling_rating"].item()
    by_hand = {
        "thermal.stages.1": {"cooling": "ONAF"},
        "operation.cooling_stage": steps((60, 0), (60, 1)),
        "operation.load": steps((60, 0.6), (60, load)),
        "operation.duration_h": 2,
    }
    run = layered.simulate(fans(keys | by_hand))
    assert run["max_hot_spot_temperature"].max() == pytest.approx(100, abs=0.06)


def test_with_no_model_named_the_safe_load_holds_under_both():
    result = layered.rate(fans({"thermal.model": None}))
    used = [
        life_used({"thermal.model": model, "operation.duration_h": 24}, LOADS) for model in ("cascade", "iec")
    ]
    assert_matches_scan(result, np.max(used, axis=0) <= 24)


def test_an_overload_and_its_curve():
    days = [steps((1200, load), (240, 0.3)) for load in LOADS]
    keeps = life_used({"thermal.initial": "periodic"}, days) <= 1.2 * 24
    rating = {"kind": "curves", "preloads_pu": [0.3], "durations_h": [20], "max_aging_rate": 1.2}
    assert_matches_scan(layered.rate(fans({"rating": rating})).isel(preload=0, overload_duration=0), keeps)
    rating = {"kind": "overload", "preload_pu": 0.3, "duration_h": 20, "max_aging_rate": 1.2}
    assert_matches_scan(layered.rate(fans({"rating": rating})), keeps)


def test_a_cycle():
    days = [steps((720, load), (720, 0.97 * load)) for load in LOADS]
    rated = layered.rate(fans({"operation.load": steps((720, 1), (720, 0.97)), "rating.kind": "cycle"}))
    assert_matches_scan(rated, life_used({"thermal.initial": "periodic"}, days) <= 24)


def test_a_dynamic_rating():
    """After an hour with the fans running, a load below 0.83 lets them stop."""
    keys = {
        "operation.load": 0.85,
        "operation.duration_h": 2,
        "rating": {"kind": "dynamic", "duration_h": 24},
    }
    before = life_used({}, [steps((60, 0.85))])
    used = life_used({}, [steps((60, 0.85), (1440, load)) for load in LOADS]) - before
    result = layered.rate(fans(keys))
    assert_matches_scan(result.isel(time=1), used <= 24)
    assert "unsafe lower loads" in notes_by_topic(result)


def test_a_duration():
    """An overload of an hour ends before the fans start, which then do not cool the rest of the day."""
    rating = {"kind": "duration", "preload_pu": 0.62, "overload_pu": 0.85, "max_aging_rate": 0.7}
    keys, hours = {"thermal.stages.1.off_below_c": 35}, np.arange(0.1, 16, 0.1)
    used = life_used(keys, [steps((0.001, 0.62), (60 * h, 0.85), (60 * (24 - h), 0.62)) for h in hours])
    longest = hours[used <= 0.7 * 24][-1]
    broken = hours[(used > 0.7 * 24) & (hours < longest)]
    result = layered.rate(fans(keys | {"rating": rating}))
    summary = layered.summarize(result)
    assert longest <= summary.facts["duration_h"] < longest + 0.1
    assert summary.facts["bands_h"] == [pytest.approx([broken[0], broken[-1]], abs=0.12)]
    assert broken[0] - 0.12 <= summary.facts["safe_up_to_h"] < broken[0]
    assert "unsafe lower loads" in notes_by_topic(result)


FANS = [{"cooling": "ONAN", "rating_pu": 0.5}, {"cooling": "ODAF", "on_above_c": 95, "off_below_c": 20}]


@pytest.mark.parametrize(
    "keys",
    [
        {"thermal.stages": FANS, "thermal.initial": "periodic", "operation.load": 0.3},
        {"operation.load": steps((120, 0), (420, -1.3), (900, 0))},
    ],
    ids=["fans", "export"],
)
def test_hosting_where_vehicles_can_cool(keys):
    ev = {"customers": 49, "runs": 20, "max_failure_probability": 0.2, "start_hour": 2, "start_sd_h": 0.1}
    ev |= {"battery_kwh": [50], "battery_share_pct": [100], "charge_pct": [90, 100]}
    ev["penetration_pct"] = (100 * np.arange(50) / 49).tolist()
    wet = {"transformer.rated_power_mva": 0.2, "moisture": {"model": "fixed", "initial_paper_pct": 5}}
    result = layered.risk(unit(wet | keys | {"ev": ev}, "iec"))
    safe = result["failure_probability"].values < 0.2
    most = np.flatnonzero(safe)[-1]
    unsafe = np.flatnonzero(~safe[:most])
    assert result["max_penetration"] == pytest.approx(100 * most / 49)
    summary = layered.summarize(result)
    assert summary.facts["bands_vehicles"] == [[unsafe[0], unsafe[-1]]]
    assert "unsafe lower numbers" in notes_by_topic(result)


def test_narrow_windows_in_a_sawtooth_are_found():
    """Each case rises at 10 per unit and drops once, to anywhere just under or over the limit."""
    rng = np.random.default_rng(0)
    crossing = rng.uniform(0.2, 0.6, 200)
    drop_at, window = crossing + rng.uniform(0.003, 0.5, 200), rng.uniform(0.003, 0.05, 200)

    def excess(values, cases):
        return 10 * (values - np.where(values < drop_at[cases], crossing[cases], (drop_at + window)[cases]))

    samples = Samples.at(excess, 200, np.linspace(0, 1.5, 16))
    bands = samples.refined(excess, samples.steepness(), 1e-3).bands(200)
    np.testing.assert_allclose(bands[:, 0], np.column_stack([crossing, drop_at]), atol=1.5e-3)
    np.testing.assert_allclose(bands[:, 1, 0], drop_at + window, atol=1.5e-3)
    assert np.isinf(bands[:, 1, 1]).all()
    assert np.isnan(bands[:, 2:]).all()
