"""A fleet's units, each against its own plain run."""

import csv

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import layered
from tests.support import daily_frame, unit


def life_of(keys, model="cascade"):
    return layered.simulate(unit(keys, model), solver="compiled")["remaining_life"].item()


def test_columns_override_keys_and_units_are_ranked(fleet):
    rows = [
        "Name;operation.load;Initial paper pct;thermal.model;cooling",
        "a;0,8;2;;",
        "b;1,1;[3, 1];iec;ONAN",
        "c;;;dry;AN",
    ]
    result = fleet(rows).isel(penetration=0)
    expected = [
        life_of({"operation.load": 0.8, "moisture.initial_paper_pct": 2}),
        life_of(
            {"operation.load": 1.1, "moisture.initial_paper_pct": [3, 1], "transformer.cooling": "ONAN"},
            "iec",
        ),
        life_of({}, "dry"),
    ]
    np.testing.assert_allclose(result["remaining_life"], expected, rtol=1e-3)
    assert result["life_rank"].values.tolist() == stats.rankdata(expected).tolist()


def test_own_files_and_class_profiles(fleet, tmp_path):
    frame = daily_frame(days=1)
    frame.assign(home=frame["load"], shop=3.0).to_csv(tmp_path / "in.csv", index_label="time")
    profiles = {
        name: {"file": tmp_path / "in.csv", "column": name, "unit": "kVA"} for name in ("home", "shop")
    }
    rows = ["name,load_file,load_column,customers.home,shop", "own,in.csv,load,,", "classes,,,200,10"]
    result = fleet(rows, {"fleet.class_profiles": profiles})
    peak = frame["load"].max()
    np.testing.assert_allclose(result["peak_load"][:, 0], [peak, 1.3 * (200 * peak + 30) / 500])
    assert "class profiles" in result["assumed"].values[1]
    assert "1 % water" in result["assumed"].values[0]


def test_a_units_own_file_keeps_the_scenarios_reading_options(fleet, tmp_path):
    frame = daily_frame(days=3)[["load"]]
    frame.iloc[30] = 0
    frame.to_csv(tmp_path / "in.csv", index_label="time")
    result = fleet(
        ["name,load_file", "a,in.csv", "b,in.csv"],
        {"operation.load": {"file": "unused", "zeros": "missing"}, "operation.duration_h": None},
    )
    assert len(layered.summarize(result.swap_dims(unit_name="unit")).repairs) == 1


def sampled(ppm_at_20, top_oil):
    return {
        "moisture": {
            "initial_oil_ppm": ppm_at_20 / (2.24 * np.exp(-0.04 * top_oil)),
            "sample_temperature_c": top_oil,
        }
    }


def test_moisture_from_age_and_siting(fleet):
    rows = [
        "name,age_years,siting,initial_oil_ppm,sample_temperature_c",
        "out,40,Outdoor,,",
        "in,40,indoor,,",
        "known,40,outdoor,12,50",
    ]
    result = fleet(rows).isel(penetration=0)
    indoors = {"transformer.enclosure": "poorly_ventilated", "transformer.rated_power_mva": 0.5}
    expected = [
        life_of(sampled(5 + 0.35 * 40, 72)),
        life_of(sampled(5 + 0.23 * 40, 84) | indoors),
        life_of({"moisture": {"initial_oil_ppm": 12, "sample_temperature_c": 50}}),
    ]
    np.testing.assert_allclose(result["remaining_life"], expected, rtol=1e-3)
    assert ["from its age" in text for text in result["assumed"].values] == [True, True, False]


def test_the_scatter_of_moisture_gives_the_failure_probability(fleet):
    load = 1.2
    top_oil = 20 + 52 * (1 + 5 * load**2) / 6

    def margin(ppm):
        return (
            layered.simulate(unit(sampled(ppm, top_oil) | {"operation.load": load}), solver="compiled")[
                "min_bubbling_margin"
            ]
            .min()
            .item()
        )

    expected = stats.norm(5 + 0.35 * 40, 5).sf(optimize.brentq(margin, 2, 40, xtol=1e-3))
    assert 0.05 < expected < 0.95
    # One vehicle of next to no power makes the second level a random draw of the same question.
    ev = {
        "penetration_pct": [0, 100],
        "customers": 1,
        "runs": 2000,
        "charger_kw": [0.1, 0.1],
        "battery_kwh": [0.1, 0.1],
    }
    found = fleet(["name,age_years,siting", "a,40,outdoor"], {"operation.load": load, "ev": ev}).isel(
        unit_name=0
    )
    assert found["failure_probability"][0] == pytest.approx(expected, abs=0.003)
    assert found["failure_probability_low"][1] < expected < found["failure_probability_high"][1]


def test_a_units_result_does_not_depend_on_the_other_rows(fleet):
    keys, header = {"operation.load": 0.6, "ev": {"runs": 30}}, "name,customers,age_years"
    alone, among = (
        fleet([header, "b,200,30"], keys),
        fleet([header, "a,900,5", "bad,x,", "b,200,30", "twin,200,30"], keys),
    )
    names = ["remaining_life", "failure_probability", "peak_load", "peak_hot_spot"]
    xr.testing.assert_equal(
        alone[names].sel(unit_name="b").drop_vars("unit"), among[names].sel(unit_name="b").drop_vars("unit")
    )
    assert among["peak_load"].sel(unit_name="b")[-1] != among["peak_load"].sel(unit_name="twin")[-1]


def test_bad_rows_are_reported_and_the_others_run(fleet):
    rows = [
        "name,load_loss_kw,siting,load_file,operation.load,address",
        "good,,,,1.7,here",
        "a,many,,,,",
        "b,-5,,,,",
        "c,,attic,,,",
        "d,,,absent.csv,,",
        ",5,,,,",
    ]
    result = fleet(rows).swap_dims(unit_name="unit")
    for reason, cause in zip(
        result["not_run_reason"].values[1:],
        ("row 3", "load_loss_kw", "attic", "absent.csv", "row 7"),
        strict=True,
    ):
        assert cause in reason
    facts = layered.summarize(result).facts
    assert ([unit["name"] for unit in facts["ranking"]], len(facts["not_run"]), facts["above_50_pct"]) == (
        ["good"],
        5,
        1,
    )


def test_names_stay_text(fleet, tmp_path):
    result = fleet(["name,operation.load", "007,1.1", "=1+1,1.0", "Süd,0.9"]).swap_dims(unit_name="unit")
    assert result["unit_name"].values.tolist() == ["007", "=1+1", "Süd"]
    with layered.save_csv(result, tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row["unit_name"] for row in csv.DictReader(file)] == ["'007", "'=1+1", "Süd"]


def test_spreadsheet_headers_and_a_rating_in_kva(fleet, tmp_path):
    rows = [
        "Name,Rated power (MVA),Age (years),DP",
        "old,0.5,45,",
        "known,0.5,45,350",
        "slip,500,,",
        "bad,x,,",
    ]
    result = fleet(rows, {"transformer.load_loss_kw": 6, "transformer.no_load_loss_kw": 1}).swap_dims(
        unit_name="unit"
    )
    assert ["new paper" in text for text in result["assumed"].values] == [True, False, False, False]
    assert result["remaining_life"][1, 0] < 0.6 * result["remaining_life"][0, 0]
    assert any(
        text.startswith("slip") and "load_loss_kw" in text for text in layered.summarize(result).warnings
    )
    with layered.save_csv(result, tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row["life_rank"] for row in csv.DictReader(file)] == ["1", "2", "3", ""]
