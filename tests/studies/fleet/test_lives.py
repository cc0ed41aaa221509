"""A fleet with a `[life]` table, against each unit's own life and against a closed form."""

import csv
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import layered
from tests.studies.fleet.test_ranking import notes_on

CERTAIN = {"thermal.rise_factor": 1, "life.past_growth_pct_per_year": 0, "life.future_growth_pct_per_year": 0}
SHARED = {
    "transformer": {"cooling": "ONAF", "load_loss_kw": 50, "no_load_loss_kw": 10, "layers": 2},
    "aging": {"background_life_years": math.inf},
    "moisture": {"model": "fixed", "initial_paper_pct": 0.5},
    "operation": {"load": 1.0, "ambient": 14, "start": "2025-01-01"},
    "life": {"today": "2026-01-01", "until": 2040, "draws": 256, "uncertain": CERTAIN},
}
NORMAL_YEARS = 2 * 150_000 / 8766  # at a hot spot of 92 °C
UNITS = pd.DataFrame(
    {"name": ["young", "old", "undated", "tested"], "commissioned": [2015, "1995-01-01", None, 1995]}
)


def with_samples(folder, *rows, header="Transformer,Date,DP"):
    (folder / "tests.csv").write_text("\n".join([header, *rows]) + "\n")
    return SHARED | {"life": SHARED["life"] | {"samples": {"file": folder / "tests.csv"}}}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    tables = with_samples(tmp_path_factory.mktemp("lives"), "Tested,2024-06-01,520", "sold,2020-01-01,400")
    tables["life"]["options"] = {
        "relief": {"events": [{"date": "2027-01-01", "kind": "load", "factor": 0.9}]}
    }
    return tables


@pytest.fixture(scope="module")
def result(tables):
    return layered.fleet(tables, units=UNITS)


def test_units_are_ranked_by_the_chance_of_not_lasting(result):
    """Only the aging rate is uncertain, by a log-normal factor with σ 0.7."""
    expected = [stats.norm.cdf(math.log(NORMAL_YEARS / (2040 - year)) / 0.7) for year in (2015, 1995)]
    np.testing.assert_allclose(result["probability_of_lasting"][:2], expected, atol=0.01)
    np.testing.assert_array_equal(result["life_rank"], [2, 1, np.nan, 3])
    assert "commissioned" in result["not_run_reason"].values[2]
    assert ["no sample" in text for text in result["assumed"].values] == [True, True, False, False]
    summary = layered.summarize(result)
    assert "old" in summary.verdict and "young" not in summary.verdict
    assert "sold" in notes_on(result, "samples of other units")


def test_a_unit_equals_its_own_life(result, tables):
    own = layered.life(layered.load(tables, {"transformer.name": "tested", "transformer.commissioned": 1995}))
    expected, found = layered.summarize(own).facts, layered.summarize(result).facts["ranking"][-1]
    for name in (
        "end_of_life_year",
        "dp_today",
        "probability_of_lasting",
        "critical_layer",
        "samples_counted",
    ):
        assert found[name] == pytest.approx(expected[name]), name
    assert found["options"]["relief"]["years_gained"] == pytest.approx(
        expected["options"]["relief"]["years_gained"]
    )


def test_it_is_saved_tabled_and_reported(result, tmp_path):
    path = layered.save(result, tmp_path / "lives.nc")
    xr.testing.assert_identical(xr.load_dataset(path), result)
    with layered.save_csv(path, tmp_path / "lives.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row["unit_name"], row["life_rank"]) for row in rows] == [
        ("old", "1"),
        ("young", "2"),
        ("tested", "3"),
        ("undated", ""),
    ]
    assert float(rows[0]["end_of_life_year_p50"]) == pytest.approx(1995 + NORMAL_YEARS, abs=0.3)
    assert (float(rows[0]["age_years"]), float(rows[1]["age_years"])) == pytest.approx((31, 11), abs=0.01)
    page = layered.report(path, tmp_path / "lives.html").read_text(encoding="utf-8")
    assert page.index(">old<") < page.index(">young<") < page.index(">tested<")


def test_without_until_the_end_of_life_ranks():
    result = layered.fleet(SHARED | {"life": SHARED["life"] | {"until": None, "draws": 16}}, units=UNITS[:2])
    assert result["life_rank"].values.tolist() == [2, 1]
    assert layered.summarize(result).facts["unlikely_to_last"] is None
    assert "old" in layered.plot(result).get_suptitle()


def test_check_counts_each_units_samples(tables, tmp_path):
    UNITS.to_csv(tmp_path / "units.csv", index=False)
    summary = layered.check(tables | {"fleet": {"table": tmp_path / "units.csv"}})
    assert (summary.facts["units"], [unit["name"] for unit in summary.facts["not_run"]]) == (4, ["undated"])
    assert [row[0] for row in summary.tables[0].rows if "1 of" in row[1]] == ["tested"]


def test_what_would_count_for_the_wrong_unit_is_refused(tmp_path):
    inline = SHARED | {"life": SHARED["life"] | {"samples": [{"date": "2024-06-01", "dp": 500}]}}
    for tables, units, key in (
        (inline, UNITS, "life.samples"),
        (with_samples(tmp_path, "2024-06-01,500", header="Date,DP"), UNITS, "life.samples.columns.name"),
        (SHARED | {"ev": {"customers": 5}}, UNITS, "ev"),
        (SHARED | {"life": None}, UNITS.assign(**{"life.until": 2050}), "life.until"),
    ):
        with pytest.raises(layered.InputError) as caught:
            layered.fleet(tables, units=units)
        assert caught.value.key == key
