"""Reading a laboratory's table, and how each sample counts."""

import numpy as np
import pytest
from scipy import integrate, stats

import layered
from layered.studies.life.samples import Sample
from layered.studies.life.weighing import AT_LEAST, AT_MOST, EXACT, Finding, likelihood
from tests.studies.life_support import in_service

TIDY = """date,water_ppm,temperature_c,furfural_ppm
2005-03-04,,,<0.01
2021-06-15,14,50,0.9
"""
READINGS = [
    ("2005-03-04", "furfural <0.01 ppm"),
    ("2021-06-15", "water 14 ppm at 50 °C"),
    ("2021-06-15", "furfural 0.9 ppm"),
]


@pytest.fixture
def read(tmp_path):
    def checked(text, keys=None, **options):
        (tmp_path / "tests.csv").write_text(text, encoding="utf-8")
        samples = {"file": str(tmp_path / "tests.csv"), **options}
        summary = layered.check(
            in_service({"transformer.name": "T1", "life.samples": samples, **(keys or {})})
        )
        return [(row["date"], row["reading"]) for row in summary.facts["samples"]]

    return checked


@pytest.mark.parametrize(
    "text",
    [
        TIDY,
        "Acme Oil Laboratory\n\nReport date;Sample date;2-FAL (µg/kg);5-HMF (µg/kg);H2O (mg/kg);Water sat. (%);"
        "Oil temp (°F);Ambient temp;Estimated DP\n01.07.2021;15.06.2021;900;12;14,0;8;122;70;440\n"
        "01.04.2005;04.03.2005;< 10;3;n/a;;;;1000\n",
        "Sampled,Moisture,Temp,Furfural\n,ppm,°C,ppb\n2021-06-15,14,50,900\n2005-03-04,-,,<10\n",
        "Plant,Date,Water,Temp,2FAL\nT2,2021-06-15,30,41,2 ppm\nt1,2021-06-15,14,50,900 ppb\nT1,2005-03-04,,,ND\n",
        TIDY + "2021-06-15,14,50,0.9\n",
    ],
    ids=["tidy", "european", "units row", "several units", "repeated row"],
)
def test_tables_as_laboratories_write_them(read, text):
    assert read(text) == READINGS


MIXED = "Plant,date,dp\nA,2020-01-01,500\nB,2020-01-01,700\nA,2021-01-01,490\nB,2021-01-01,690\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,furfural\n2020-01-01,120\n", "furfural_unit"),
        ("date,furfural_ppm\n2020-01-01,1200\n", "row 2.*Check its unit"),
        ("date,dp\n01/02/2020,500\n", "date_order"),
        ("date,dp\n2020-01-01,500\nlast spring,400\n", "row 3.*not a date"),
        ("date,dp\n2020-01-01,low\n", "row 2.*not a number"),
        ("date,acidity\n2020-01-01,0.1\n", "no column was recognised as water"),
        ("date,water top,water bottom\n2020-01-01,5,7\n", "columns.water_ppm"),
        ("date,water,temp\n2020-01-01,5,320\n", "not believable"),
        (MIXED.replace("Plant", "Transformer"), "several units"),
        (MIXED, "where"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, words):
    with pytest.raises(layered.InputError, match=words):
        read(text)


def test_options_settle_the_doubts(read):
    assert read(MIXED, where={"Plant": "B"}) == [("2020-01-01", "DP 700"), ("2021-01-01", "DP 690")]
    options = {"columns": {"date": "Tag", "furfural_ppm": "F"}, "furfural_unit": "ppb", "date_order": "dmy"}
    assert read("Tag,F\n01/02/2020,120\n", **options) == [("2020-02-01", "furfural 0.12 ppm")]


@pytest.mark.parametrize(
    ("sample", "keys", "counts"),
    [
        ({"furfural_ppm": 1}, {}, "mean DP 431"),  # 1.51/0.0035
        ({"furfural_ppm": "<0.1"}, {}, "at least mean DP 717"),
        ({"furfural_ppm": 1}, {"aging.paper": "upgraded"}, "at most mean DP 431"),
        ({"furfural_ppm": "<0.1"}, {"aging.paper": "upgraded"}, "nothing"),
        ({"furfural_ppm": 1}, {"events": [{"date": "2016-01-01", "kind": "oil_change"}]}, "at most"),
        ({"furfural_ppm": 1}, {"events": [{"date": "2014-01-01", "kind": "oil_change"}]}, "mean DP"),
        (
            {"water_ppm": 19.2, "temperature_c": 53.8},
            {"moisture.isotherm": "fessler"},
            "2.4 % water",
        ),  # Gao 2016
        ({"water_ppm": 300, "temperature_c": 50}, {}, "at least"),
        ({"water_ppm": 8, "temperature_c": 39}, {}, "at most"),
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


def test_the_likelihood_integrates_the_shared_error():
    sides = [EXACT, EXACT, AT_MOST, AT_LEAST]
    findings = [Finding(Sample("", 2020, "water_ppm", 1), "water", 1.0, side) for side in sides]
    excess = np.random.default_rng(0).normal(0, 0.3, (4, 4))

    def direct(row):
        def given(shared):
            own = (row - shared) / 0.2
            bounds = stats.norm.cdf(-own[2]) * stats.norm.cdf(own[3])
            return np.exp(-0.5 * ((shared / 0.2) ** 2 + own[:2] @ own[:2])) * bounds

        return np.log(integrate.quad(given, -2, 2)[0])

    assert np.diff(likelihood(findings, excess)[0]) == pytest.approx(
        np.diff(list(map(direct, excess))), abs=1e-4
    )
