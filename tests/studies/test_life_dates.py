"""That nobody mistakes the day of an assessment, and what a specialist's first tries showed."""

import tomllib

import pytest

import layered
from tests.studies.life_support import answer, in_service
from tests.support import unit

DRY_OUT = {"kind": "dry_out", "to_pct": 0.8}
HALF_A_LIFE = {
    "aging.normal_life_h": 87_600,
    "aging.initial_dp": 1000 / 3,  # 1/DP half way from 1000 to 200
    "aging.doubling_k": 50,
    "operation.start": "2018-01-01",
}


def test_a_default_today_says_where_it_came_from():
    usual, given = answer(), answer({"life.today": "2026-03-01"})
    assert "2025-01-01" in usual.verdict and any("life.today" in text for text in usual.assumptions)
    assert "2026-03-01" in given.verdict and not any("life.today" in text for text in given.assumptions)


def test_todays_unit_dates_its_life_from_today_and_not_from_the_record():
    result = layered.life(in_service({"life.today": "2031-07-01"}), workers=1)
    assert "on 2031-07-01" in layered.plot(result).get_suptitle()
    run = layered.summarize(
        layered.simulate(tomllib.loads(result.attrs["found_scenario"]), solver="compiled")
    )
    year, month = map(int, run.facts["end_of_life_date"].split("-")[:2])
    assert "from 2031-07-01" in run.verdict
    assert year + month / 12 == pytest.approx(2031.5 + run.facts["time_to_end_of_life_years"], abs=0.1)


@pytest.mark.parametrize("start", ["2018-01-01", None])
def test_as_of_moves_the_date_of_the_end_of_life_and_nothing_else(start):
    keys = HALF_A_LIFE | {"aging.as_of": "2030-01-01", "operation.start": start}
    plain, moved, on_the_day = (
        layered.summarize(layered.simulate(unit(each), solver="compiled")).facts
        for each in (HALF_A_LIFE, keys, HALF_A_LIFE | {"operation.start": "2030-01-01"})
    )
    assert moved["time_to_end_of_life_years"] == plain["time_to_end_of_life_years"]
    assert moved["end_of_life_date"] == on_the_day["end_of_life_date"] > "2030"
    swept = layered.sweep(unit(keys | {"sweep": {"operation.load_scale": [0.5, 1.0]}}), workers=1)
    assert layered.summarize(swept).facts["earliest_end_of_life_date"] == moved["end_of_life_date"]


def test_a_starting_dp_is_a_sample_on_its_own_day():
    checked = layered.check(in_service({"aging.initial_dp": 400, "aging.as_of": "2027-05-01"}))
    assert [sample["date"] for sample in checked.facts["samples"]] == ["2027-05-01"]
    assert checked.facts["today"] == "2027-05-01"


def test_an_option_after_the_end_of_life_is_called_too_late():
    options = {name: {"events": [{"date": f"{name}-01-01", **DRY_OUT}]} for name in ("2026", "2075")}
    found = answer({"life.options": options})
    assert [("too late" in text) for text in found.paragraphs[:2]] == [False, True]
    assert found.facts["options"]["2075"]["years_gained"]["p50"] == pytest.approx(0, abs=0.01)


def test_a_rating_held_down_by_air_says_so():
    def text(keys):
        keys = {"aging.law": "arrhenius", "moisture.initial_paper_pct": 1} | keys
        return " ".join(layered.summarize(layered.rate(unit(keys))).paragraphs)

    assert all(
        "rating.max_aging_rate" in text(keys) for keys in ({"aging.air": True}, {"aging.rate_factor": 2})
    )
    assert "rating.max_aging_rate" not in text({})
    assert "rating.max_aging_rate" not in text({"aging.air": True, "rating.max_aging_rate": float("inf")})


def test_check_reads_footnote_marks_and_lists_no_start_that_a_life_ignores(tmp_path):
    (table := tmp_path / "oil.csv").write_text("date,water_ppm,temperature_c\n2020-06-01,23*,50 †\n", "utf-8")
    checked = layered.check(in_service({"life.samples": {"file": str(table)}}))
    assert [sample["reading"] for sample in checked.facts["samples"]] == ["water 23 ppm at 50 °C"]
    assert any("footnote" in text for text in [*checked.assumptions, *checked.warnings, *checked.repairs])
    assert not checked.facts["defaults"].keys() & {"aging.initial_dp", "moisture.initial_paper_pct"}


def test_check_of_a_life_says_that_a_files_range_is_before_scaling(tmp_path):
    (load := tmp_path / "load.csv").write_text("time,load_pu\n2024-01-01 00:00,0.1\n2024-01-01 01:00,0.2\n")
    keys = {"operation.load": {"file": str(load), "unit": "pu"}, "operation.start": None}
    checked = layered.check(in_service(keys | {"operation.load_scale": 4, "life.repeat_short_record": True}))
    assert checked.facts["inputs"]["load"]["Values used"].endswith("(before load_scale = 4)")


def test_a_fleet_of_lives_gives_its_day_and_reads_a_registers_headers(tmp_path):
    (table := tmp_path / "units.csv").write_text(
        "Name,Year commissioned,Cooling,Rating (MVA),ONAN rating (MVA)\nT1,1995,ONAN/ONAF,10,7\n"
    )
    result = layered.fleet(in_service({"fleet.table": str(table), "life.today": "2026-03-01"}), workers=1)
    summary = layered.summarize(result)
    assert not any("is not used" in text for text in summary.warnings)
    assert float(result["commissioned_year"][0]) == pytest.approx(1995, abs=0.01)
    assert "2026-03-01" in summary.trust
