"""A run's life, its peaks and its comparison with others, in words, JSON and figures."""

import re

import numpy as np
import pandas as pd
import pytest

import layered
from layered.scenario.resolve import ASSUMED_MOISTURE
from layered.studies.run import comparison
from tests.support import CONFIGS, notes_by_topic, steps, unit

# At rated load and 20 °C the hot spot is 98 °C, and with 0.5 % water held the paper ages at a rate of exactly 1.
NORMAL = {"moisture.model": "fixed", "moisture.initial_paper_pct": 0.5}
DATED = NORMAL | {"operation.start": "2020-01-01", "operation.duration_h": 26 * 8760}


def summary_of(keys, data=None):
    return layered.summarize(layered.simulate(unit(keys), data, solver="compiled"))


def findings(summary):
    return {finding.code: finding.text for finding in summary.findings}


def in_order(text, *parts):
    return re.search(".*".join(map(re.escape, parts)), text) is not None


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
    assert in_order(verdict, "at 23", "12.1", "at 20", "17.1")
    assert "February 2032" in comparison.summarize(runs).table.rows[1]
    bars = layered.figures(list(runs.values()))["comparison"].axes[0].patches
    assert [bar.get_width() for bar in bars] == pytest.approx([17.12, 12.11], abs=0.01)


def test_lives_beyond_a_century_get_no_number_and_are_compared_by_rate():
    runs = {f"at {c}": layered.simulate(unit(NORMAL | {"operation.ambient": c})) for c in (-22, -10)}
    summary = layered.summarize(runs["at -22"])
    assert not summary.facts["paper_limits_life"]
    assert set(re.findall(r"([\d,.]+) years", str(summary))) == {"100"}
    assert summary.facts["remaining_life_years"] == pytest.approx(2**7 * 150_000 / 8760, rel=1e-3)
    assert summary.facts["end_of_life_date"] is None
    assert in_order(comparison.summarize(runs).verdict, "0.0078", "at -22", "0.031", "at -10")


def test_a_wet_layers_fading_lead_comes_first_and_is_given_in_hours():
    result = layered.simulate(CONFIGS / "mid-winding.toml", solver="compiled")
    loss, summary = result["total_loss_of_life"].values, layered.summarize(result)
    assert summary.facts["lead"] == {
        "cost_h": pytest.approx(loss[4] - loss[9]),
        "is_fading": True,
        "lasts": False,
    }
    assert in_order(summary.verdict.partition(". ")[0], "5 of 10", "0.9 m", "42 %", "0.70")
    wet, top = map(float, re.findall(r"([\d.]+) %", summary.paragraphs[0]))
    assert wet > top and "cooler" in summary.paragraphs[0]
    assert f"{loss[4] - loss[9]:.2f} h" in str(summary) and "1 − F" not in str(summary)


def test_a_hot_layers_lasting_lead_is_given_as_life():
    summary = summary_of(NORMAL | {"thermal.hot_spot_rise_k": [20, 20, 20, 20, 20, 20, 20, 20, 40, 20]})
    assert summary.facts["lead"]["lasts"] and "hotter" in summary.paragraphs[0]
    assert in_order(str(summary), f"{100 * (1 - summary.facts['f_index']):.0f} %", "1 − F")


def test_assumed_water_is_named_and_followed_to_its_end():
    result = layered.simulate(
        unit({"moisture": None, "operation.oil_moisture": 150, "operation.duration_h": 2000})
    )
    summary, water = layered.summarize(result), float(result["paper_moisture"][-1].mean())
    assert water > 3
    assert ASSUMED_MOISTURE.topic in summary.assumed
    assert in_order(" ".join(summary.lines.values()), "1.0 %", f"{water:.1f} %")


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
    assert (
        moment
        in findings(summary)["unseen_peak" if keys.get("output.every_min") == 43_200 else "aging_peaks"]
    )


def test_an_even_load_has_no_peaks(spiky_year):
    assert (
        summary_of(NORMAL | {"operation.duration_h": None}, spiky_year.assign(load=0.6)).facts["peaks"]
        is None
    )


def test_the_figure_shows_the_peak_and_the_end_of_life(spiky_year):
    keys = NORMAL | {"operation.duration_h": None, "output.every_min": 120, "aging.initial_dp": 210}
    result = layered.simulate(unit(keys), spiky_year)
    figures = layered.figures(result)
    assert figures["maps"].axes[1].collections[0].get_clim()[1] == float(
        result["max_hot_spot_temperature"].max()
    )
    end = [2019 + float(result["time_to_end_of_life"]), 200]
    assert np.ravel(figures["run"].axes[0].lines[-1].get_xydata()) == pytest.approx(end, abs=0.02)


def test_a_hotter_layers_lead_lasts_under_a_swinging_load():
    keys = {"thermal.hot_spot_rise_k": [20, 20, 32, 20], "operation.load": steps((1200, 1.2), (240, 0.6))}
    assert summary_of(keys).facts["lead"]["lasts"]


@pytest.mark.parametrize("keys", [{}, {"aging.initial_dp": 200.01}], ids=["new", "worn out"])
def test_a_dry_units_answer_has_insulation_and_no_paper_or_water(keys):
    text = str(layered.summarize(layered.simulate(unit(keys, "dry"), solver="compiled")))
    assert "insulation" in text and "paper" not in text and "water" not in text


@pytest.mark.parametrize(
    ("keys", "topic"),
    [
        ({"operation.load": 1.45}, "hot spot over its limit"),
        ({"operation.load": 1.45, "moisture.initial_paper_pct": 4}, "bubbling"),
        ({"moisture.initial_paper_pct": 9}, "too wet for the model"),
        ({"aging.initial_dp": 200.01}, "life ends within the run"),
    ],
)
def test_a_bad_outcome_is_warned_of(keys, topic):
    assert topic in notes_by_topic(layered.simulate(unit(keys), solver="compiled"))
    assert not layered.summarize(layered.simulate(unit(), solver="compiled")).warnings


def test_storage_is_not_hidden_by_the_mean_rate():
    """With fixed water at the reference temperature, the rate in service is VW."""
    keys = {
        "moisture.model": "fixed",
        "operation.energised": steps((60_000, 1), (540_000, 0)),
        "operation.duration_h": 10_000,
    }
    summary, left = summary_of(keys), (150_000 / 3**1.493 - 1000) / 8760
    assert summary.facts["remaining_life_at_later_rate_years"] == pytest.approx(left, rel=0.002)
    assert f"{left:.1f} years" in summary.verdict


def test_a_growing_load_is_not_hidden_by_the_mean_rate():
    keys = {"operation.years": 5, "operation.load": 0.7}
    facts = summary_of(keys | {"operation.load_growth_pct_per_year": 5}).facts
    assert facts["remaining_life_at_later_rate_years"] < facts["remaining_life_years"]
    assert summary_of(keys).facts["remaining_life_at_later_rate_years"] is None


def test_the_layer_that_ends_the_life_is_named():
    summary = summary_of({"aging.initial_dp": [220, 900]})
    assert summary.facts["life_ending_layer"] == 1 and re.search(r"layer 1\b", summary.verdict)


def test_a_life_from_new_paper_says_so_and_is_a_finding_for_an_old_unit():
    old = {"transformer.commissioned": 1991, "operation.start": "2018-01-01"}
    assert "1991" in findings(summary_of(old))["aged_unit"]
    aged, new = (
        summary_of(old | {"aging.initial_dp": 500}),
        summary_of(old | {"transformer.commissioned": 2018}),
    )
    assert not aged.findings and "aging.initial_dp" not in aged.trust
    assert not new.findings and "aging.initial_dp" in new.trust


def test_times_of_zoned_inputs_are_marked_as_utc(spiky_year):
    keys, week = NORMAL | {"operation.duration_h": None}, spiky_year["2019-07-01":"2019-07-07"]
    assert "2019-07-04 08:00 UTC" in str(summary_of(keys, week.tz_localize("+10:00")))
    assert "UTC" not in str(summary_of(keys, week))
