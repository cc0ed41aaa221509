"""A whole life, against separate solutions, closed forms and plain runs."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import layered
from layered.outputs.provenance import stored
from layered.studies.life import assessment
from tests.studies.life_support import CERTAIN, UNIT, answer, in_service, solved, warnings_by_topic
from tests.support import CONFIGS, SOLVERS, unit

ARRHENIUS_YEARS = (1 / 200 - 1 / 1000) / (4.1e10 * math.exp(-128e3 / (8.314 * 371))) / 8765.82
BY_HAND = {
    "transformer": {
        "cooling": "ONAF",
        "load_loss_kw": 50,
        "no_load_loss_kw": 10,
        "commissioned": 2015,
        "layers": 2,
    },
    "windings": None,
    "moisture": {"model": "fixed", "initial_paper_pct": 0.5},
    "aging.law": "arrhenius",
    "operation.load": 1.0,
    "operation.ambient": 20,
    "life.draws": 1024,
    "life.uncertain": {key: CERTAIN[key] for key in list(CERTAIN)[3:]},
}
"""Dry paper at 98 °C, which lasts `ARRHENIUS_YEARS` over its rate factor. Only that is uncertain."""


def after_25_years(**event):
    return {"events": [{"after_years": 25, **event}]}


def test_the_central_case_and_its_options_match_a_separate_solution():
    options = {
        "dry": (after_25_years(kind="dry_out", to_pct=0.8), 43.9),
        "workshop": (after_25_years(kind="dry_out", to_pct=0.8, workshop=True), 45.1),
        "dryer": (after_25_years(kind="dryer", oil_flow_kg_per_h=50, days=730), 44.5),
        "seal": (after_25_years(kind="preservation", to="membrane"), 87.0),
        "load": (after_25_years(kind="load", factor=1.2), 29.9),
        "outage": (after_25_years(kind="outage", days=730), 44.5),
    }
    result = solved({"life.options": {name: row[0] for name, row in options.items()}, "life.until": 2090})
    facts = layered.summarize(result).facts
    assert facts["dp_today"]["p50"] == pytest.approx(311.8, rel=0.005)
    assert facts["water_today_pct"]["p50"] == pytest.approx(1.889, rel=0.005)
    assert facts["end_of_life_year"]["p50"] == pytest.approx(2042.7, abs=0.3)
    assert (facts["critical_winding"], facts["critical_layer"], facts["horizon_year"] // 1) == ("LV", 9, 2090)
    for name, (_, years) in options.items():
        option = facts["options"][name]
        assert option["end_of_life_year"]["p50"] == pytest.approx(2000 + years, abs=0.3)
        assert option["check"]["full_end_of_life_year"] == pytest.approx(2000 + years, abs=0.3)
        assert option["years_gained"]["p50"] == pytest.approx(years - 42.7, abs=0.3)
    assert result["aging_by_air"] > result["aging_by_water"] > 0


def test_spikes_fans_growth_and_events_agree_with_a_plain_run():
    times = pd.date_range("2010-01-01", periods=365 * 2, freq="12h")
    load = 0.54 + 0.12 * (-1) ** np.arange(times.size) + 0.08 * np.cos(np.linspace(0, 2 * np.pi, times.size))
    load[[30, 400]] = 1.15
    frame = pd.DataFrame({"load": load, "ambient": 14.0}, times)
    keys = {
        "transformer.cooling": "ONAN/ONAF",
        "transformer.commissioned": 2010,
        "transformer.layers": 3,
        "operation": None,
        "events": [{"date": "2022-05-01", "kind": "dry_out", "to_pct": 0.6}],
    }
    growth = {
        "operation.years": 30,
        "operation.load_growth_pct_per_year": 1.5,
        "moisture.initial_paper_pct": 0.5,
    }
    plain = layered.simulate(in_service(keys | growth | {"life": None, "output.every_min": 525_600}), frame)
    life = float(plain["time_to_end_of_life"])
    assert 15 < life < 30
    facts = answer(keys | {"life.future_growth_pct_per_year": 1.5}, frame).facts
    assert facts["end_of_life_year"]["p50"] == pytest.approx(2010 + life, abs=0.25)


@pytest.mark.parametrize("model", ["cascade", "ieee", "bottom_oil", "pierce", "dry"])
def test_every_thermal_model_passes_the_check(model):
    keys = {"thermal.model": model, "transformer.layers": 2, "windings": None, "operation.load": 0.85}
    if model == "dry":
        keys |= {"transformer": {"cooling": "AN", "commissioned": 2000}, "operation.load": 1.0}
    keys |= {"aging.background_life_years": 200}
    check = answer(keys | {"life.past_growth_pct_per_year": 1, "life.warming_k_per_decade": 1}).facts["check"]
    assert abs(check["error_years"]) < 0.25 and check["full_end_of_life_year"] < 2085


def test_a_long_life_with_fans_and_a_warming_is_within_1_percent_of_a_full_run():
    keys = {"operation.load_scale": 0.8, "windings.1.hot_spot_height_pct": 75}
    keys |= {"life.future_growth_pct_per_year": 0.3, "life.warming_k_per_decade": 0.5}
    keys |= {"life.draws": 1, "life.samples": None, "life.options": None}
    result = layered.life(layered.load(CONFIGS / "in-service.toml", keys))
    assert abs(result["check_error"].item()) < 0.01 * result["check_remaining_life"].item()


def test_a_failed_check_is_told(monkeypatch):
    worn_out = assessment.worn_out
    monkeypatch.setattr(assessment, "worn_out", lambda *arguments: worn_out(*arguments) + 3)
    result = solved()
    assert not layered.summarize(result).facts["check"]["passed"]
    assert "a failed check" in warnings_by_topic(result)


def test_without_samples_the_range_is_the_priors():
    facts = answer(BY_HAND | {"life.until": 2030}).facts
    lives = stats.lognorm(0.7, scale=ARRHENIUS_YEARS)
    assert list(facts["end_of_life_year"].values()) == pytest.approx(
        2015 + lives.ppf([0.1, 0.5, 0.9]), abs=0.1
    )
    assert facts["probability_of_lasting"] == pytest.approx(lives.sf(15), abs=0.005)
    assert facts["explained_share"] == {"aging.rate_factor": pytest.approx(1)}


def test_paper_samples_give_the_posterior_that_quadrature_does():
    dps = [860, 840, 880]
    samples = [{"date": "2025-01-01", "dp": dp} for dp in dps]
    result = solved(BY_HAND | {"life.samples": samples})
    summary = layered.summarize(result)
    log_rate = np.linspace(-4, 3, 7001)
    dp = 1 / (1 / 1000 + 0.004 * 10 * np.exp(log_rate) / ARRHENIUS_YEARS)
    density = stats.norm(0, 0.7).pdf(log_rate) * stats.norm(0, 0.1).pdf(np.log(dp[:, None] / dps)).prod(
        axis=1
    )
    expected = np.interp([0.9, 0.5, 0.1], np.cumsum(density) / density.sum(), dp)
    assert list(summary.facts["dp_today"].values()) == pytest.approx(expected, rel=0.004)
    assert summary.facts["effective_draws"] > 256 and stored(result, "life")["rounds"] > 1
    assert "life.samples.0" in warnings_by_topic(result)["strained samples"]


def test_a_sample_that_no_life_explains_is_named_and_left_out():
    good = [{"date": f"{year}-01-01", "dp": dp} for year, dp in ((2020, 460), (2022, 380), (2025, 300))]
    keys = BY_HAND | {"life.draws": 256}
    summary = answer(keys | {"life.samples": [*good, {"date": "2023-01-01", "dp": 950}]})
    assert summary.facts["unexplained_samples"] == ["life.samples.3"]
    assert "life.samples.3" in summary.warnings[0]
    assert summary.facts["dp_today"] == answer(keys | {"life.samples": good}).facts["dp_today"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_background_aging_alone_takes_dp_1000_to_814_in_40_years(solver):
    cold = {"operation": {"load": 0, "ambient": -40, "duration_h": 40 * 8760}, "output.every_min": 1e7}
    keys = cold | {"aging.background_life_years": 700, "aging.rate_factor": 3, "transformer.layers": 2}
    run = layered.simulate(unit(keys | {"moisture.model": "fixed"}, "iec"), solver=solver).isel(time=-1)
    assert run["degree_of_polymerization"].values == pytest.approx(814.0, abs=0.5)
    by_law = run["thermal_aging_rate"] * run["moisture_aging_rate"]
    assert (run["aging_rate"] - by_law).values == pytest.approx(150_000 / (8760 * 700))


def test_a_life_has_background_aging_by_default_and_hands_it_on():
    keys = BY_HAND | {"aging.background_life_years": None, "operation.load": 0, "operation.ambient": -40}
    keys |= {
        "transformer.commissioned": 1985,
        "life.uncertain": BY_HAND["life.uncertain"] | {"aging.rate_factor": 1},
    }
    result = solved(keys)
    expected = 1 / (1 / 1000 + 0.004 * 40 / stats.lognorm(1.2, scale=700).ppf([0.1, 0.5, 0.9]))
    assert list(layered.summarize(result).facts["dp_today"].values()) == pytest.approx(expected, abs=1.5)
    today = tomllib.loads(result.attrs["found_scenario"])
    assert today["aging"]["background_life_years"] == pytest.approx(700, rel=0.01)


def test_the_priors_of_growth_and_the_load_that_they_imply_when_new():
    def drawn(result, key):
        return np.quantile(result["drawn"].sel(parameter=f"life.{key}_growth_pct_per_year"), [0.1, 0.5, 0.9])

    keys = {"life": {"draws": 512}, "transformer.layers": 2}
    usual = solved(keys)
    past = stats.truncnorm(-1, np.inf, 1, 1).ppf([0.1, 0.5, 0.9])
    assert drawn(usual, "past") == pytest.approx(past, abs=0.02)
    assert drawn(usual, "future") == pytest.approx([-0.641, 0, 0.641], abs=0.02)
    when_new = layered.summarize(usual).facts["peak_load_at_commissioning_pu"]
    assert list(when_new.values()) == pytest.approx(0.75 / (1 + past[::-1] / 100) ** 25, rel=0.015)
    again = layered.life(tomllib.loads(usual.attrs["scenario"]), workers=1)
    np.testing.assert_allclose(again["drawn"], usual["drawn"])

    given = solved(keys | {"life.past_growth_pct_per_year": -2, "life.future_growth_pct_per_year": 0})
    assert drawn(given, "past") == pytest.approx([-3.282, -2, -0.718], abs=0.03)
    assert "life.future_growth_pct_per_year" not in given["parameter"]


@pytest.mark.parametrize(
    ("keys", "origin"), [({}, "given"), ({"windings.1.hot_spot_height_pct": None}, "assumed")]
)
def test_the_weakest_place_says_where_the_hot_spots_height_came_from(keys, origin):
    summary = answer(keys)
    assert origin in summary.lines["Paper"] and " m " not in str(summary)


def test_an_uncertain_height_gives_the_chance_that_a_lower_layer_wears_first():
    """Of four layers, the top one is the hottest for heights above 75 %."""
    height = {"windings.1.hot_spot_height_pct": {"distribution": "uniform", "low": 60, "high": 100}}
    keys = {"transformer.layers": 4, "windings.1.hot_spot_factor": 1.6, "life.draws": 64}
    facts = answer(keys | {"life.uncertain": CERTAIN | height}).facts
    assert facts["probability_below_top"] == pytest.approx(15 / 40, abs=0.04) and facts["check"]["passed"]


def test_any_other_key_can_be_uncertain():
    """Six kelvin double the aging, so 2 K either way is a factor of 2^(1/3)."""
    offset = {"distribution": "uniform", "low": -2.5, "high": 2.5}
    uncertain = BY_HAND["life.uncertain"] | {"aging.rate_factor": 1, "operation.ambient_offset_k": offset}
    keys = BY_HAND | {"aging.law": "montsinger", "life.uncertain": uncertain, "life.draws": 64}
    ends = answer(keys).facts["end_of_life_year"]
    expected = 2015 + 150_000 / 8765.82 * 2 ** (np.array([-2, 0, 2]) / 6)
    assert list(ends.values()) == pytest.approx(expected, abs=0.35)


def test_beyond_the_horizon_there_is_no_number_and_wet_paper_is_told():
    keys = {
        "operation.load": 0.3,
        "life.draws": 32,
        "life.uncertain": {"life.new_paper_pct": 0.5, "moisture.ingress_pct_per_year": 0.06},
        "life.options.dry": after_25_years(kind="dry_out", to_pct=1),
    }
    summary = answer(keys)
    nothing = dict.fromkeys(("p10", "p50", "p90"))
    assert summary.facts["end_of_life_year"] == summary.facts["options"]["dry"]["years_gained"] == nothing
    assert "beyond 2085" in summary.verdict
    # 8 − W decays from 7.5 to 5 at 0.06/8 a year, and aging adds a little.
    assert 2048 < summary.facts["wet_year"]["p50"] < 2000 + 8 / 0.06 * math.log(7.5 / 5) + 2
    assert f"{summary.facts['wet_year']['p50'] // 1:.0f}" in " ".join(summary.paragraphs)


def test_the_command_writes_a_unit_that_runs_on_from_today(command):
    import tomli_w

    sealed = [{"date": "2015-01-01", "kind": "preservation", "to": "membrane"}]
    tables = UNIT | {"events": sealed, "operation": UNIT["operation"] | {"load": 0.85}}
    tables["life"] = {
        "draws": 1,
        "past_growth_pct_per_year": 0,
        "options": {"<b>$x^{$": {"future_growth_pct_per_year": 1}},
    }
    Path("t.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    found = command("life t.toml --json -o t.nc --workers 1").json
    assert command("report t.nc").status == 0 and "<b>$x" not in Path("t.html").read_text(encoding="utf-8")
    assert layered.summarize("t.nc").facts["dp_today"] == found["dp_today"]

    today = tomllib.loads(Path("t-today.toml").read_text(encoding="utf-8"))
    assert today["transformer"]["preservation"] == "membrane" and not today.keys() & {"life", "events"}
    onward = layered.simulate(layered.load("t-today.toml", {"operation.years": 40}), solver="compiled")
    assert 2025 + float(onward["time_to_end_of_life"]) == pytest.approx(
        found["end_of_life_year"]["p50"], abs=0.25
    )


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"transformer.commissioned": None}, "transformer.commissioned", "is missing"),
        ({"life.samples": [{"date": "1999-01-01", "dp": 900}]}, "life.samples", "before commissioning"),
        ({"life.samples": [{"date": "2020-01-01", "dp": 900, "winding": "MV"}]}, "life.samples", "HV, LV"),
        ({"life.samples": [{"date": "2020-01-01", "water_ppm": 9}]}, "life.samples.0", "temperature_c"),
        ({"events": [{"date": "1990-01-01", "kind": "oil_change"}]}, "events.0", "before commissioning"),
        (
            {"life.options.a.events": [{"after_years": 2, "kind": "load", "factor": 2}]},
            "life.options.a.events.0",
            "counts from commissioning",
        ),
        ({"operation.top_oil": 60}, "operation.top_oil", "cannot follow the load"),
        ({"operation.years": 40}, "operation.years", "does not apply"),
        ({"aging.background_life_years": math.nan}, "aging.background_life_years", "background_life_years"),
        ({"life.water_error": [0, 0.2]}, "life.water_error.0", "water_error"),
        ({"life.until": 2020}, "life.until", "after today"),
        ({"life.uncertain.aging.rate": 2}, "life.uncertain.aging.rate", "not a scenario key"),
        ({"life.uncertain.aging.initial_dp": 900}, "life.uncertain.aging.initial_dp", "life.new_dp"),
    ],
)
def test_refusals_name_their_key(keys, key, words):
    with pytest.raises(layered.InputError, match=words) as caught:
        layered.life(in_service(keys))
    assert caught.value.key == key


def test_a_short_record_needs_the_users_word_and_a_long_one_is_cut_to_whole_years():
    frame = pd.DataFrame({"load": 0.7, "ambient": 12.0}, pd.date_range("2024-01-01", periods=500, freq="D"))
    with pytest.raises(layered.InputError, match="repeat_short_record"):
        layered.check(in_service({"operation": None}), frame[:90])
    short = layered.check(in_service({"operation": None, "life.repeat_short_record": True}), frame[:90])
    assert any("stands for the whole year" in text for text in short.assumptions)
    assert "1 year from 2024-05-14" in layered.check(in_service({"operation": None}), frame).paragraphs[0]
