"""How each sample counts, the range that it is expected in, and holding samples out."""

import numpy as np
import pytest
from scipy import integrate, stats

import layered
from layered.studies.life.evidence import AT_LEAST, AT_MOST, EXACT, Evidence, SampleErrors
from layered.studies.life.samples import Sample
from layered.studies.life.weighing import shared_error
from tests.studies.life_support import answer, in_service, solved, warnings_by_topic

Z_90 = stats.norm.ppf(0.9)
STILL_AT_2_PCT = {
    "moisture": {"model": "dynamic", "ingress_pct_per_year": 0, "water_per_halving_pct": 0},
    "life.new_paper_pct": 2,
    "transformer.layers": 2,
}
"""The paper lies in the bulk oil, as barriers do, and keeps its 2 % of water."""


def water(year, ppm, temperature_c=45):
    return {"date": f"{year}-06-01", "water_ppm": ppm, "temperature_c": temperature_c}


def expected(summary):
    return np.array([list(sample["expected"].values()) for sample in summary.facts["samples"]])


@pytest.mark.parametrize(
    ("sample", "keys", "counts"),
    [
        ({"furfural_ppm": 1}, {}, "mean DP 431"),  # 1.51/0.0035
        ({"furfural_ppm": "<0.1"}, {}, "at least mean DP 717"),
        ({"furfural_ppm": 1}, {"aging.paper": "upgraded"}, "at most mean DP 431"),
        ({"furfural_ppm": "<0.1"}, {"aging.paper": "upgraded"}, "nothing"),
        ({"furfural_ppm": 1}, {"events": [{"date": "2016-01-01", "kind": "oil_change"}]}, "at most"),
        ({"furfural_ppm": 1}, {"events": [{"date": "2014-01-01", "kind": "oil_change"}]}, "mean DP"),
        ({"furfural_ppm": 0.002}, {}, "at least mean DP 991"),  # (1.51 − log10 0.011)/0.0035
        ({"water_ppm": 8, "temperature_c": 5}, {}, "as read"),
        ({"water_ppm": "<5", "temperature_c": 50}, {}, "at most"),
        ({"water_ppm": 8, "temperature_c": 50}, {"life.hold_out": "last"}, "nothing"),
        ({"water_ppm": 8, "temperature_c": 50}, {"moisture.model": "fixed"}, "nothing"),
    ],
)
def test_how_a_sample_counts(sample, keys, counts):
    summary = layered.check(in_service({"life.samples": [{"date": "2020-01-01", **sample}], **keys}))
    assert summary.facts["samples"][0]["counts_as"].startswith(counts)


def test_a_given_start_counts_as_a_sample_and_an_assumed_one_does_not():
    keys = {"moisture.initial_paper_pct": [3, 2], "windings.1.initial_dp": [600, 400]}
    rows = layered.check(in_service(keys)).facts["samples"]
    assert [(row["date"], row["reading"]) for row in rows] == [
        ("2025-01-01", "2.5 % water in the paper"),
        ("2025-01-01", "DP 400 in LV"),
    ]
    plain = layered.check(in_service())
    assert not plain.facts["samples"] and not any("1 % water" in text for text in plain.assumptions)


def test_the_shared_error_is_integrated_out():
    sides = [EXACT, EXACT, AT_MOST, AT_LEAST]
    evidence = [Evidence(Sample("", 2020, "water_ppm", 1), SampleErrors(0.2, 0.3), side) for side in sides]
    modelled = np.random.default_rng(0).normal(0, 0.3, (4, 4))

    def moments(row):
        def given(shared, power):
            own = -(row + shared) / 0.2
            bounds = stats.norm.cdf(own[2]) * stats.norm.sf(own[3])
            return shared**power * np.exp(-0.5 * ((shared / 0.3) ** 2 + own[:2] @ own[:2])) * bounds

        return [integrate.quad(given, -2, 2, (power,))[0] for power in range(3)]

    total, first, second = np.transpose([moments(row) for row in modelled])
    found = shared_error(evidence, np.ones(4, bool), modelled)
    assert np.diff(found.log_likelihood) == pytest.approx(np.diff(np.log(total)), abs=1e-4)
    assert found.mean == pytest.approx(first / total, abs=1e-4)
    assert found.variance == pytest.approx(second / total - (first / total) ** 2, abs=1e-4)


def test_barriers_at_2_pct_give_the_reference_readings_with_both_errors_about_them():
    samples = [water(2020, 99, 30), water(2021, 1, 45), water(2022, 5, 60)]
    summary = answer(STILL_AT_2_PCT | {"life.samples": samples, "life.hold_out": "all"})
    low, middle, high = expected(summary).T
    assert middle == pytest.approx([13.83, 16.08, 18.41], abs=0.02)
    assert np.log([high / middle, middle / low]) == pytest.approx(Z_90 * np.hypot(0.38, 0.2), abs=1e-4)
    test = summary.facts["next_oil_test"]
    assert (test["temperature_c"], test["water_ppm"]["p50"]) == (45, pytest.approx(16.08, abs=0.02))


def test_a_held_out_reading_takes_its_shared_error_from_the_others_alone():
    """Three readings of twice the 16.08 ppm move the shared error by 3·0.3²/(0.1² + 3·0.3²) of ln 2."""
    samples = [*(water(year, 32.16) for year in (2020, 2021, 2022)), water(2023, 500)]
    keys = {"life.samples": samples, "life.hold_out": "last", "life.water_error": [0.1, 0.3]}
    summary = answer(STILL_AT_2_PCT | keys)
    assert [sample["held_out"] for sample in summary.facts["samples"]] == [False, False, False, True]
    spread = np.sqrt(0.1**2 + 1 / (1 / 0.3**2 + 3 / 0.1**2))
    by_hand = 16.08 * 2 ** (0.27 / 0.28) * np.exp(Z_90 * spread * np.array([-1, 0, 1]))
    assert expected(summary)[-1] == pytest.approx(by_hand, rel=0.002)


def test_furfural_is_expected_by_chendongs_equation_in_ppm():
    """Paper too cold to age has DP 600 in every layer."""
    cold = {"operation.load": 0, "operation.ambient": -40, "life.new_dp": 600, "transformer.layers": 2}
    samples = [{"date": "2020-01-01", "furfural_ppm": "<0.05"}]
    summary = answer(
        cold | {"life.samples": samples, "life.hold_out": "all", "life.furfural_error": [30, 40]}
    )
    by_hand = 10 ** (1.51 - 0.0035 * (600 + Z_90 * 50 * np.array([1, 0, -1])))
    assert expected(summary)[0] == pytest.approx(by_hand, rel=0.002)
    assert summary.lines["Held out"].startswith("0 of 1")


def test_the_last_of_each_kind_is_held_out_and_moves_nothing():
    furfural = [{"date": f"{year}-01-01", "furfural_ppm": 0.9} for year in (2018, 2020)]
    earlier = [*furfural, water(2019, 14)]
    last = [{"date": "2022-01-01", "furfural_ppm": ppm} for ppm in (0.02, 0.03)] + [water(2021, 60)]
    keys = {"life.draws": 128, "transformer.layers": 2}
    held = answer(keys | {"life.samples": earlier + last, "life.hold_out": "last"}).facts
    without = answer(keys | {"life.samples": earlier}).facts
    assert [sample["held_out"] for sample in held["samples"]] == [False] * 3 + [True] * 3
    for name in ("dp_today", "water_today_pct", "end_of_life_year", "samples_counted", "findings"):
        assert held[name] == without[name]


def test_a_thin_laboratory_table_is_predicted_and_drawn_in_its_own_units(tmp_path):
    rows = [
        "date,Water (ppm),Oil temp,2-FAL (ppb)",
        "2019-06-01,<5,8,<10",
        "2020-06-01,9,12,ND",
        "2021-06-01,12,,0",
    ]
    (table := tmp_path / "oil.csv").write_text("\n".join(rows), "utf-8")
    keys = {"life.samples": {"file": str(table)}, "life.hold_out": "last", "operation.load": 0.3}
    result = solved(keys | {"life.draws": 128, "transformer.layers": 2})
    summary = layered.summarize(result)
    waters = [sample for sample in summary.facts["samples"] if sample["quantity"] == "water_ppm"]
    assert [(each["counted"], each["held_out"]) for each in waters] == [
        (True, False),
        (False, True),
        (False, False),
    ]
    assert (np.diff(expected(summary)) > 0).all()
    furfural = next(axes for axes in layered.plot(result).axes if "Furfural" in axes.get_ylabel())
    assert "ppb" in furfural.get_ylabel() and furfural.lines[0].get_ydata() == pytest.approx(10)


@pytest.mark.parametrize(("ppm", "is_named"), [(12, False), (45, True)])
def test_a_sample_that_stands_apart_is_named_though_it_counts(ppm, is_named):
    samples = [water(year, ppm if year == 2021 else 12) for year in range(2018, 2025)]
    result = solved({"life.samples": samples, "life.draws": 128, "transformer.layers": 2})
    assert layered.summarize(result).facts["samples_counted"] == 7
    assert ("life.samples.3" in warnings_by_topic(result).get("a sample apart", "")) == is_named
