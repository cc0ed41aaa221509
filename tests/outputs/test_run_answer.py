"""A run's life, its peaks and its comparison with others, in words, JSON and figures."""

import re

import numpy as np
import pandas as pd
import pytest

import layered
from layered.studies.run import comparison
from tests.support import CONFIGS, steps, unit

# At rated load and 20 °C the hot spot is 98 °C, and with 0.5 % water held the paper ages at a rate of exactly 1.
NORMAL = {"moisture.model": "fixed", "moisture.initial_paper_pct": 0.5}
DATED = NORMAL | {"operation.start": "2020-01-01", "operation.duration_h": 26 * 8760}


def summary_of(keys, data=None):
    return layered.summarize(layered.simulate(unit(keys), data, solver="compiled"))


def said(summary):
    return " ".join([summary.verdict, *summary.paragraphs])


@pytest.mark.parametrize("hours", [8760, 26 * 8760])
def test_the_end_of_life_has_its_date_within_the_run_and_beyond(hours):
    summary = summary_of(DATED | {"operation.duration_h": hours})
    end = pd.Timestamp("2020-01-01") + pd.Timedelta(hours=150_000)
    assert abs(pd.Timestamp(summary.facts["end_of_life_date"]) - end) <= pd.Timedelta(days=1)
    assert summary.facts["time_to_end_of_life_years"] == pytest.approx(150_000 / 8760, rel=1e-4)
    assert "February 2037" in summary.verdict.partition(". ")[0]


def test_a_gap_in_a_history_moves_the_date_on():
    keys = DATED | {"operation.duration_h": 8760}
    first = layered.simulate(unit(keys), solver="compiled")
    later = layered.simulate(
        unit(keys | {"operation.start": "2023-01-01"}), solver="compiled", continue_from=first
    )
    assert "February 2039" in layered.summarize(later).verdict


def test_runs_that_all_wear_out_are_compared_by_when():
    """3 K more is 2^(1/2) times the aging: 106,066 h in place of 150,000."""
    runs = {
        f"at {c}": layered.simulate(unit(DATED | {"operation.ambient": c}), solver="compiled")
        for c in (20, 23)
    }
    verdict = comparison.summarize(runs).verdict
    assert verdict.startswith(
        "at 23 has the shortest life, 12.1 years (to February 2032), and at 20 the longest, 17.1"
    )
    bars = layered.figures(list(runs.values()))["comparison"].axes[1].patches
    assert [bar.get_width() for bar in bars] == pytest.approx([17.12, 12.11], abs=0.01)


def test_lives_beyond_a_century_get_no_number_and_are_compared_by_rate():
    runs = {f"at {c}": layered.simulate(unit(NORMAL | {"operation.ambient": c})) for c in (-22, -10)}
    summary = layered.summarize(runs["at -22"])
    assert "does not limit the unit" in summary.verdict
    assert set(re.findall(r"([\d,.]+) years", said(summary))) == {"100"}
    assert summary.facts["remaining_life_years"] == pytest.approx(2**7 * 150_000 / 8760, rel=1e-3)
    assert summary.facts["end_of_life_date"] is None
    assert "at -10 ages fastest, at a rate of 0.031" in comparison.summarize(runs).verdict
    assert "4.0 times as much as at -22" in comparison.summarize(runs).verdict


def test_a_fading_lead_is_given_in_hours_and_a_lasting_one_as_life():
    result = layered.simulate(CONFIGS / "mid-winding.toml")
    loss, text = result["total_loss_of_life"].values, said(layered.summarize(result))
    assert f"has cost {loss[4] - loss[9]:.2f} h" in text
    assert "shorter" not in text
    hot = NORMAL | {"thermal.hot_spot_rise_k": [20, 20, 20, 20, 20, 20, 20, 20, 40, 20]}
    assert "shorter than the top layer alone" in said(summary_of(hot))


def test_the_figure_by_heat_alone_is_not_called_the_guides():
    """At half load with R = 5, λ = 0.375, and 52·(λ^0.8 − λ) = 4.2 K."""
    text = said(summary_of({"operation.load": 0.5}))
    assert "guides' method" not in text
    assert "about 4 K cooler at this part load" in text
    assert "default x" not in said(summary_of({"operation.load": 0.5, "thermal.oil_exponent": 0.8}))


def test_measured_oil_is_not_said_to_hold_the_assumed_water():
    result = layered.simulate(
        unit({"moisture": None, "operation.oil_moisture": 150, "operation.duration_h": 2000})
    )
    verdict, water = layered.summarize(result).verdict, float(result["paper_moisture"][-1].mean())
    assert water > 3
    assert "1 % water" not in verdict
    assert f"ends at {water:.1f} %" in verdict


@pytest.fixture(scope="module")
def spiky_year():
    frame = pd.DataFrame({"load": 0.6, "ambient": 15.0}, pd.date_range("2019-01-01", periods=8760, freq="h"))
    frame.loc["2019-07-04 15:00":"2019-07-04 17:00", "load"] = 1.7
    return frame


@pytest.mark.parametrize(
    ("keys", "moment"),
    [
        ({}, "2019-07-04 1"),
        ({"output.every_min": 1440}, "2019-07-04"),
        ({"operation.years": 12, "operation.load_growth_pct_per_year": 0.5}, "-07-0"),
        ({"output.every_min": 43_200}, "2019-07-04 18:00"),
    ],
)
def test_a_few_hours_that_did_most_of_the_aging_are_dated(keys, moment, spiky_year):
    summary = summary_of(NORMAL | {"operation.duration_h": None} | keys, spiky_year)
    assert any("of the aging" in text and moment in text for text in summary.paragraphs)


def test_an_even_load_has_no_peaks(spiky_year):
    assert (
        summary_of(NORMAL | {"operation.duration_h": None}, spiky_year.assign(load=0.6)).facts["peaks"]
        is None
    )


def test_the_figure_shows_the_peak_and_the_end_of_life(spiky_year):
    keys = NORMAL | {"operation.duration_h": None, "output.every_min": 120, "aging.initial_dp": 210}
    result = layered.simulate(unit(keys), spiky_year)
    panels = {axes.get_title("left")[:3]: axes for axes in layered.plot(result).axes}
    assert panels["(f)"].collections[0].get_clim()[1] == float(result["max_hot_spot_temperature"].max())
    end = [2019 + float(result["time_to_end_of_life"]), 200]
    assert np.ravel(panels["(a)"].lines[-1].get_xydata()) == pytest.approx(end, abs=0.02)


def test_a_hotter_layers_lead_lasts_under_a_swinging_load():
    keys = {"thermal.hot_spot_rise_k": [20, 20, 32, 20], "operation.load": steps((1200, 1.2), (240, 0.6))}
    assert summary_of(keys).facts["lead"]["lasts"]


def test_a_dry_unit_is_summarized_without_water():
    assert "water" not in said(layered.summarize(layered.simulate(unit(model="dry"), solver="compiled")))


def test_a_dry_unit_s_answer_speaks_of_insulation_and_explains_its_dp():
    text = str(layered.summarize(layered.simulate(unit(model="dry"), solver="compiled")))
    assert "the insulation has" in text and "paper" not in text
    assert "DP is only a scale" in " ".join(text.split())
