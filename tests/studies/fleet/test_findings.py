"""The findings of a fleet's units, the order that they give, and the score of held-out readings."""

import csv
import math
import re

import pandas as pd
import pytest

import layered
from layered.studies.fleet.hold_out import scores
from tests.studies.fleet.test_ranking import column

UNITS = pd.DataFrame(
    [
        ("sound", 1995, 0.6),
        ("untested", 1962, 0.3),
        ("worn", 1975, 1.15),
        ("rising", 2005, 0.6),
        ("odd", 2010, 0.6),
    ],
    columns=["name", "commissioned", "load"],
)
FURFURAL = {
    "sound": {2019: 0.02, 2022: 0.08, 2025: 0.1},
    "rising": {2022: 0.4, 2023: 1.2, 2024: 2.4, 2025: 4.0},
    "worn": {2025: 7.0},
    "odd": {1999: 0.05, 2024: "<0.01"},  # the first is from before its commissioning
}


def fleet_with(folder, **life):
    rows = [f"{name},{year}-06-01,{ppm}" for name, own in FURFURAL.items() for year, ppm in own.items()]
    (folder / "tests.csv").write_text("\n".join(["Unit,Date,2-FAL (ppm)", *rows]) + "\n")
    life |= {"today": "2026-01-01", "until": 2045, "draws": 128, "samples": {"file": folder / "tests.csv"}}
    shared = {
        "transformer": {"cooling": "ONAF", "load_loss_kw": 50, "no_load_loss_kw": 10, "layers": 2},
        "moisture": {"model": "fixed", "initial_paper_pct": 0.5},
        "operation": {"ambient": 14, "start": "2025-01-01"},
        "life": life,
    }
    return layered.save(layered.fleet(shared, units=UNITS), folder / "fleet.nc")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return fleet_with(tmp_path_factory.mktemp("findings"))


@pytest.fixture(scope="module")
def summary(path):
    return layered.summarize(path)


def test_rising_furfural_comes_first_and_an_untested_unit_before_the_sound_ones(summary):
    units = summary.facts["ranking"]
    assert [unit["name"] for unit in units[:3]] == ["rising", "worn", "untested"]
    codes = {unit["name"]: [finding["code"] for finding in unit["findings"]] for unit in units}
    assert (codes["rising"][0], codes["worn"], codes["untested"]) == (
        "furfural_rising",
        ["worn"],
        ["untested"],
    )
    assert codes["sound"] == codes["odd"] == []
    assert "rising" in summary.verdict and summary.findings[0].code == "furfural_rising"
    assert (
        units[0]["probability_of_lasting"] > units[1]["probability_of_lasting"]
    )  # so no chance put it first


def test_no_table_reassures_without_evidence_or_dates_an_end_in_the_past(summary):
    rising, worn, untested, *_ = column(summary.table, "End of life")
    assert "trend" in rising and "%" in worn and not re.search(r"\d", untested)
    assert column(summary.table, "Action")[2] == "sample first"
    assert ["%" in cell for cell in column(summary.tables[1], "Lasts to 2045")] == [
        False,
        True,
        False,
        True,
        True,
    ]
    years = re.findall(r"\d{4}", " ".join([summary.verdict, *column(summary.table, "End of life")]))
    assert min(map(int, years)) >= 2026


def test_the_findings_reach_the_csv_file_the_figure_and_the_report(path, summary, tmp_path):
    with layered.save_csv(path, tmp_path / "fleet.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["findings"].split()[0] for row in rows[:3]] == ["furfural_rising", "worn", "untested"]
    assert "sample first" in rows[2]["action"].lower()
    for name in ("probability_of_lasting", "end_of_life_year_p50"):  # the model cannot explain the first
        assert [bool(row[name]) for row in rows[:2]] == [False, True]
    assert float(rows[0]["trend_end_of_life_year"]) == pytest.approx(2027.2, abs=0.1)
    fields = list(summary.facts["ranking"][0])
    place = fields.index("probability_of_lasting")
    assert fields[place - 2 : place] == ["findings", "trend_end_of_life_year"]
    assert layered.plot(path).axes[0].get_xlim()[0] >= 2024.9
    page = layered.report(path, tmp_path / "fleet.html").read_text(encoding="utf-8")
    assert summary.facts["ranking"][2]["findings"][0]["text"] in page
    assert summary.facts["hold_out"] is None


def test_each_units_last_reading_is_held_out_and_scored(tmp_path):
    summary = layered.summarize(fleet_with(tmp_path, hold_out="last"))
    held = {
        unit["name"]: each
        for unit in summary.facts["ranking"]
        for each in unit["samples"]
        if each["held_out"]
    }
    assert {name: each["value"] for name, each in held.items()} == {
        "sound": 0.1,
        "rising": 4,
        "worn": 7,
        "odd": 0.01,
    }
    score = summary.facts["hold_out"]["furfural_ppm"]
    assert (score["readings"], score["compared"]) == (4, 2)  # only two have an earlier reading
    assert score["above"] == sum(each["value"] > each["expected"]["p90"] for each in held.values())
    model = [
        abs(math.log(held[name]["expected"]["p50"] / held[name]["value"])) for name in ("sound", "rising")
    ]
    assert score["error"] == pytest.approx(
        {
            "model": sum(model) / 2,
            "no_change": math.log(0.1 / 0.08 * 4 / 2.4) / 2,
            "own_mean": math.log(0.1 / 0.04 * 4 / 1.152 ** (1 / 3)) / 2,
        }
    )
    assert len(summary.tables[-1].rows) == 4 and len(summary.lines) == 1


@pytest.mark.parametrize(
    ("bound", "value", "fell"),
    [
        ("", 9, "below"),
        ("", 15, "inside"),
        ("", 31, "above"),
        ("<", 5, "below"),
        ("<", 40, "undecided"),
        ("", 0, "below"),
    ],
)
def test_a_reading_is_placed_against_its_range(bound, value, fell):
    reading = {"quantity": "water_ppm", "value": value, "bound": bound, "held_out": True}
    reading["expected"] = {"p10": 10, "p50": 20, "p90": 30}
    score = scores([{"name": "T1", "samples": [reading]}])["water_ppm"]
    assert score[fell] == score["readings"] == 1
    assert math.isnan(score["error"]["no_change"])
    assert math.isnan(score["error"]["model"]) == bool(bound or not value)
