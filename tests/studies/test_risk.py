"""Random charging against its analytic means, and failure against a case with a known answer."""

import numpy as np
import pytest
from scipy import stats

import layered
from tests.support import daily_frame, notes_by_topic, steps, unit

MEAN_KWH = 18 * 0.55 / 0.85


def scenario(ev, keys=None, model="cascade"):
    return unit(
        {
            "transformer.rated_power_mva": 0.5,
            "operation.load": 0.4,
            **(keys or {}),
            "ev": {"customers": 200, **ev},
        },
        model,
    )


def added_kw(result):
    return 500 * (result["mean_load"].values[-1] - 0.4)


def test_the_mean_energy_and_timing():
    result = layered.risk(scenario({"penetration_pct": 50, "runs": 1000}))
    assert result["mean_ev_energy"].item() == pytest.approx(MEAN_KWH, rel=0.005)
    power = added_kw(result) / 100
    assert power.sum() / 4 == pytest.approx(MEAN_KWH, rel=0.005)
    assert power[0] > 0.1  # last night's charging
    # Energy E at power P centres E/2P after its start, so the mean is 18.5 h + E[E²]·E[1/P]/(2·E[E]).
    mean_square = (24**2 + 12**2) / 2 * (0.55**2 + 0.7**2 / 12) / 0.85**2
    hours = (np.arange(96) / 4 + 0.125 - 12) % 24 + 12
    assert power @ hours / power.sum() == pytest.approx(
        18.5 + mean_square * (0.7 / 7 + 0.3 / 3) / (2 * MEAN_KWH), abs=0.02
    )


ALIKE = {
    "battery_kwh": [14],
    "battery_share_pct": [100],
    "charger_kw": [7],
    "charger_share_pct": [100],
    "efficiency_pct": 100,
    "start_sd_h": 0,
}


def test_one_session_is_laid_out_exactly():
    ev = ALIKE | {
        "customers": 1,
        "penetration_pct": 100,
        "runs": 1,
        "charge_pct": [100, 100],
        "start_hour": 23.1,
    }
    expected = np.zeros(96)
    expected[[92, 93, 94, 95, 0, 1, 2, 3, 4]] = 7 * np.array([0.6, 1, 1, 1, 1, 1, 1, 1, 0.4])
    np.testing.assert_allclose(added_kw(layered.risk(scenario(ev))), expected, atol=1e-9)


def test_charging_follows_the_local_clock():
    frame = daily_frame(days=1, minutes=15, start="2021-07-01").assign(load=0.4).tz_localize("Europe/Kyiv")
    result = layered.risk(scenario(ALIKE | {"penetration_pct": 50, "runs": 1}), frame)
    assert result["time"][np.argmax(added_kw(result) > 1)] == np.datetime64("2021-07-01T15:30")


def test_a_failure_probability_with_a_known_answer():
    """Chargers of 7 or 3 kW, all on at once for long enough: failure is a binomial tail."""
    ev = {
        "customers": 60,
        "penetration_pct": 100,
        "runs": 3000,
        "start_sd_h": 0,
        "start_hour": 2,
        "charge_pct": [100, 100],
        "battery_kwh": [50],
        "battery_share_pct": [100],
    }
    keys = {"thermal.oil_time_constant_min": 5, "moisture": {"model": "fixed", "initial_paper_pct": 5}}
    result = layered.risk(scenario(ev, keys))

    torr = 760 + 870 * 9.80665 * 0.1 / 133.322
    bubbling = 6996.7 / (22.454 + 1.4495 * np.log(5) - np.log(torr)) - np.exp(0.473 * 5) * 0.3**1.585 - 273.15

    def chance(vehicles):
        fast = np.arange(vehicles + 1)
        load = 0.4 + (3 * vehicles + 4 * fast) / 500
        return stats.binom(vehicles, 0.7).pmf(fast) @ (
            20 + 52 * (1 + 5 * load**2) / 6 + 26 * load**1.3 > bubbling
        )

    assert 0.05 < chance(60) < 0.95
    assert result["failure_probability_low"].item() < chance(60) < result["failure_probability_high"].item()
    interval = stats.binomtest(round(3000 * result["failure_probability"].item()), 3000).proportion_ci()
    assert (
        result["failure_probability_low"].item(),
        result["failure_probability_high"].item(),
    ) == pytest.approx(interval)
    most = max(vehicles for vehicles in range(61) if chance(vehicles) < 0.01)
    assert result["max_penetration"].item() * 0.6 == pytest.approx(most, abs=1.001)


def test_the_highest_penetration_is_the_last_under_the_level():
    ev, keys = (
        {"runs": 600, "max_failure_probability": 0.05},
        {"moisture.initial_paper_pct": 5, "operation.load": 0.7},
    )
    safe = layered.risk(scenario(ev, keys))["max_penetration"].item()
    below, above = layered.risk(scenario(ev | {"penetration_pct": [safe, safe + 0.5]}, keys))[
        "failure_probability"
    ]
    assert below < 0.05 <= above


@pytest.mark.parametrize("initial", ["steady", "periodic"])
def test_zero_penetration_equals_the_plain_run(initial):
    base = scenario(
        {"runs": 5}, {"operation.load": steps((1000, 0.5), (440, 1.1)), "thermal.initial": initial}
    )
    none, plain = layered.risk(base).sel(penetration=0), layered.simulate(base)
    np.testing.assert_allclose(none["remaining_life"], plain["remaining_life"], rtol=1e-3)
    np.testing.assert_allclose(none["peak_hot_spot"], plain["max_hot_spot_temperature"].max(), atol=0.01)
    np.testing.assert_allclose(none["f_index"], plain["f_index"], rtol=1e-4)


def test_a_level_does_not_depend_on_the_others_and_the_seed_matters():
    alone, among = (
        layered.risk(scenario({"runs": 20, "penetration_pct": levels}))
        for levels in ("high", ["extreme", 32])
    )
    np.testing.assert_array_equal(alone["peak_load"][0], among["peak_load"].sel(penetration=32))
    assert not alone["peak_load"].equals(
        layered.risk(scenario({"runs": 20, "penetration_pct": 32, "seed": 1}))["peak_load"]
    )


def test_a_unit_that_fails_anyway_and_a_dry_one():
    failing = layered.summarize(layered.risk(scenario({"runs": 5}, {"operation.load": 1.6})))
    assert failing.facts["max_penetration_pct"] is None
    assert "nan" not in str(failing)
    dry = layered.risk(scenario({"runs": 5}, model="dry"))
    np.testing.assert_allclose(dry["bubbling_temperature"], 190)


def test_charging_needs_a_rated_power():
    with pytest.raises(layered.ScenarioError, match="rated_power_mva"):
        layered.risk(scenario({}, {"transformer.rated_power_mva": None}))


def test_a_ruinous_load_that_does_not_bubble_is_not_called_safe():
    result = layered.risk(scenario({"runs": 20}, {"operation.load": 0.8, "moisture.initial_paper_pct": 0.4}))
    summary = layered.summarize(result)
    assert summary.facts["failure_probability"] == 0
    assert f"{summary.facts['peak_hot_spot_c']['p50']:.0f} °C" in str(summary)
    assert "beyond the emergency limits" in notes_by_topic(result)


def test_lives_count_from_the_start_and_stop_at_100_years():
    worn = layered.risk(
        scenario({"runs": 2, "penetration_pct": 0}, {"operation.load": 1.3, "aging.initial_dp": 201})
    )
    assert (worn["remaining_life"] == 0).all()
    assert 0 < layered.summarize(worn).facts["time_to_end_of_life_years"]["p50"] < 1 / 365
    idle = layered.summarize(layered.risk(scenario({"runs": 2, "penetration_pct": 0})))
    assert idle.facts["expected_life_years"]["p50"] > 1000
    assert "over 100" in idle.tables[0].rows[0]
