"""Each finding of a life is raised where its rule holds and not where it just fails, and the answer then reads sensibly."""

import re

import pytest

import layered
from tests.studies.life_support import answer, solved

RISING = (0.4, 1.2, 2.4, 4.0)
SMALL = {"transformer.layers": 2, "life.today": "2026-01-01"}
LIGHT = SMALL | {"operation.load": 0.5}
"""Its paper has DP 600 or so, and outlasts the horizon."""


def furfural(*ppms, last=2025):
    """Readings in the middle of each year, up to the last."""
    years = range(last - len(ppms) + 1, last + 1)
    samples = [{"date": f"{year}-07-02", "furfural_ppm": ppm} for year, ppm in zip(years, ppms, strict=True)]
    return {"life.samples": samples}


def oil_change(date):
    return {"events": [{"date": date, "kind": "oil_change"}]}


def findings(keys):
    return {finding.code: finding for finding in answer(keys).findings}


def test_a_rising_furfural_leads_the_verdict_with_its_own_end_and_no_chance_beside_it():
    keys = {"life.draws": 256, "life.until": 2045, "life.options.calm.future_growth_pct_per_year": -1}
    result = solved(LIGHT | keys | furfural(*RISING))
    summary = layered.summarize(result)
    assert summary.facts["trend_end_of_life_year"] == pytest.approx(2027.26, abs=0.02)
    assert summary.findings[0].code == "furfural_rising" and "94 DP" in summary.findings[0].text
    assert "furfural" in summary.verdict and "2027" in summary.verdict
    assert summary.facts["probability_of_lasting"] > 0.5
    assert "2045" not in str(summary) and summary.table is None
    assert list(layered.figures(result)) and "2027" in layered.plot(result).get_suptitle()


@pytest.mark.parametrize(
    ("keys", "is_raised"),
    [
        # The slope is 94.3 DP a year and the life's own about 8, so the standard error must be under 43.
        (furfural(*RISING) | {"life.furfural_error": [90, 130]}, True),
        (furfural(*RISING) | {"life.furfural_error": [102, 130]}, False),
        (furfural(0.04, 0.12, 0.24, 0.4), False),
        (furfural(0.1, 4.0), False),
        (furfural(*RISING) | oil_change("2021-01-01"), False),
        (furfural(*RISING) | oil_change("2019-01-01"), True),
        (furfural(*RISING) | {"aging.paper": "upgraded"}, True),
    ],
)
def test_furfural_rising(keys, is_raised):
    assert ("furfural_rising" in findings(LIGHT | keys)) == is_raised


@pytest.mark.parametrize(
    ("keys", "is_raised"),
    [
        (furfural(1.0, 1.1, 1.05, 0.06, 0.07), True),
        (furfural(1.05, "<0.05"), True),
        (furfural(1.05, 0.3), False),
        (furfural(0.28, 0.01), False),
        (furfural(0.1, 0.1, 2.0, 0.1), False),
        (furfural(1.05, 0.06) | oil_change("2025-01-01"), False),
    ],
)
def test_furfural_fell(keys, is_raised):
    assert ("furfural_fell" in findings(SMALL | keys)) == is_raised


def test_a_fall_in_furfural_counts_as_an_oil_change_meanwhile():
    keys = SMALL | furfural(1.0, 1.05, 0.06, 0.07) | {"life.draws": 128}
    fell, changed = answer(keys), answer(keys | oil_change("2024-07-01"))
    assert fell.facts["dp_today"] == changed.facts["dp_today"]
    assert "2024-07-02" in next(each.text for each in fell.findings if each.code == "furfural_fell")


@pytest.mark.parametrize(
    ("ppms", "is_raised"), [((45, 14, 15, 16), False), ((14, 15, 16, 60), True), ((14, 15, 16, 3), True)]
)
def test_unexpected_sample(ppms, is_raised):
    samples = [
        {"date": f"{2020 + at}-01-01", "water_ppm": ppm, "temperature_c": 45} for at, ppm in enumerate(ppms)
    ]
    assert (
        "unexpected_sample" in findings(SMALL | {"life.samples": samples, "life.draws": 128})
    ) == is_raised


def test_a_unit_that_is_probably_worn_gets_that_chance_and_no_past_year():
    keys = {
        "operation.load": 0.9,
        "life.draws": 128,
        "life.until": 2040,
        "life.options.calm.future_growth_pct_per_year": -1,
    }
    summary = answer(SMALL | keys)
    codes, facts = [finding.code for finding in summary.findings], summary.facts
    assert "worn" in codes and "short" not in codes and facts["end_of_life_year"]["p50"] < 2025
    assert f"{100 * facts['probability_worn_today']:.0f} %" in summary.verdict
    assert min(map(int, re.findall(r"\b(?:19|20)\d\d\b", f"{summary} {summary.tables[0]}"))) == 2026


@pytest.mark.parametrize(("until", "is_raised"), [(2041, False), (2045, True)])
def test_short_names_the_option_that_helps_most(until, is_raised):
    """Left alone the paper lasts to 2042.7, dried to 2043.9, and sealed to 2087."""
    options = {
        "dry": {"events": [{"after_years": 25, "kind": "dry_out", "to_pct": 0.8}]},
        "seal": {"events": [{"after_years": 25, "kind": "preservation", "to": "membrane"}]},
    }
    found = findings({"life.until": until, "life.options": options})
    assert ("short" in found) == is_raised and "worn" not in found
    assert not is_raised or '"seal"' in found["short"].action


@pytest.mark.parametrize(("pct", "is_raised"), [(2.9, False), (3.1, True)])
def test_wet(pct, is_raised):
    still = {"moisture.ingress_pct_per_year": 0, "moisture.water_per_halving_pct": 0}
    assert ("wet" in findings(LIGHT | still | {"life.new_paper_pct": pct})) == is_raised


@pytest.mark.parametrize(
    ("keys", "is_raised"),
    [
        ({"transformer.commissioned": 1962}, True),
        ({"life.samples": [{"date": "2025-01-01", "water_ppm": 12, "temperature_c": 45}]}, True),
        (furfural(0.1, last=2015), True),
        (furfural("<0.01", last=2016), False),
        ({"life.samples": [{"date": "2020-01-01", "dp": 650}]}, False),
        ({"transformer.commissioned": 2007}, False),
    ],
)
def test_untested(keys, is_raised):
    assert ("untested" in findings(LIGHT | keys)) == is_raised


@pytest.mark.parametrize(("load", "growth", "year"), [(0.9, 3, "2029"), (0.9, 0, None), (0.75, 0.5, None)])
def test_outgrown(load, growth, year):
    """0.9·1.03⁴ is the first over 1. At 0.5 % a year, 0.75 needs 58 years, and the paper is worn before then."""
    keys = {
        "operation.load": load,
        "life.future_growth_pct_per_year": growth,
        "transformer.commissioned": 2020,
    }
    found = findings(SMALL | keys)
    assert year in found["outgrown"].text if year else "outgrown" not in found


def test_a_paper_sample_is_advised_only_where_the_paper_may_be_weak():
    def is_advised(commissioned):
        keys = {"transformer.commissioned": commissioned, "life.draws": 128, "aging.paper": "upgraded"}
        keys |= {"operation.load": 0.9, "life.future_growth_pct_per_year": 0}
        return "paper sample" in " ".join(answer(SMALL | keys).paragraphs)

    assert is_advised(2005) and not is_advised(2025)
