"""The order of a fleet's units, what is said of it, and the units that have no place in it."""

import csv

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import layered
from layered.common.notes import Note
from layered.outputs.provenance import stored_notes
from layered.outputs.summary import Summary, with_notes
from layered.studies.fleet import units
from layered.studies.fleet.ranking import folded
from tests.support import unit

# At rated load the top layer is at 20 + 52 + 26 = 98 °C, and with 0.5 % water it ages at the normal rate.
NORMAL = {"moisture": {"model": "fixed", "initial_paper_pct": 0.5}}


def years_to_dp_200(initial_dp):
    return 150_000 / 8760 * (1 / 200 - 1 / initial_dp) / (1 / 200 - 1 / 1000)


def notes_on(result, topic):
    return " ".join(note.text for note in stored_notes(result) if note.topic == topic)


def column(table, name):
    return [row[table.columns.index(name)] for row in table.rows]


def summary_of(result):
    return layered.summarize(result.swap_dims(unit_name="unit"))


def test_units_that_wear_out_within_the_run_are_ranked_by_when(fleet):
    keys = NORMAL | {"operation.duration_h": 26 * 8760, "operation.start": "2020-01-01"}
    result = fleet(["name,dp", "new,1000", "worn,300", "used,500"], keys)
    assert (result["remaining_life"] == 0).all()
    expected = [years_to_dp_200(dp) for dp in (1000, 300, 500)]
    np.testing.assert_allclose(result["time_to_end_of_life"][:, 0], expected, rtol=1e-3)
    assert result["life_rank"][:, 0].values.tolist() == [3, 1, 2]
    summary = summary_of(result)
    assert "worn" in summary.verdict and "February 2027" in summary.verdict  # 7.13 years on
    assert summary.facts["ranking"][0]["end_of_life_date"].startswith("2027-02")


def test_lives_beyond_a_century_get_no_number_and_go_by_aging_rate(fleet):
    result = fleet(["name,operation.ambient,dp", "cool,-16,300", "warm,-10,1000"], NORMAL)
    np.testing.assert_allclose(result["mean_aging_rate"][:, 0], [2**-6, 2**-5], rtol=1e-3)
    expected = [64 * years_to_dp_200(300), 32 * years_to_dp_200(1000)]
    np.testing.assert_allclose(result["time_to_end_of_life"][:, 0], expected, rtol=1e-3)
    assert expected[0] < expected[1]
    assert result["life_rank"][:, 0].values.tolist() == [2, 1]
    summary = summary_of(result)
    assert "over 100" in summary.verdict and "warm" in summary.verdict
    assert column(summary.table, "Life, years") == ["over 100", "over 100"]
    assert "aging rate" in layered.plot(result.swap_dims(unit_name="unit")).axes[0].get_xlabel()


def test_spent_paper_is_not_shown_as_safe_from_failure(fleet):
    summary = summary_of(fleet(["name,dp", "spent,190", "new,1000"], NORMAL))
    table = summary.table
    assert "spent" in summary.verdict
    assert (column(table, "Findings"), column(table, "Bubbling")) == (["worn", ""], ["0 %", "0 %"])
    assert "fail" not in " ".join([summary.verdict, *table.columns]).lower()


def test_a_unit_that_did_not_run_has_missing_values(fleet, tmp_path):
    result = fleet(["name,operation.load", "bad,x", "good,1"]).swap_dims(unit_name="unit")
    stored = xr.load_dataset(layered.save(result, tmp_path / "fleet.nc"))
    numbers = [name for name, values in stored.items() if values.ndim == 2 and values.dtype.kind in "fi"]
    assert {"life_rank", "failure_rank", "critical_layer", "vehicles"} < set(numbers)
    assert [name for name in numbers if not np.isnan(stored[name][0]).all()] == []
    with layered.save_csv(stored, tmp_path / "fleet.csv").open(encoding="utf-8-sig") as file:
        good, bad = csv.DictReader(file)
    assert (good["life_rank"], good["critical_layer"]) == ("1", "10")
    assert {name for name, cell in bad.items() if cell} == {
        "unit_name",
        "penetration_pct",
        "not_run",
        "not_run_reason",
    }
    (first,) = layered.summarize(stored).facts["ranking"]
    assert [repr(first[name]) for name in ("life_rank", "critical_layer")] == ["1", "10"]


def test_the_registers_other_columns_reach_the_table_the_csv_file_and_the_report(fleet, tmp_path):
    rows = ["name,Site,Age,Rating (MVA),load,Owner", "cool,Hill,12,10,0.9,=A1", "hot,Quay,40,20,1,Ann"]
    path = layered.save(fleet(rows).swap_dims(unit_name="unit"), tmp_path / "fleet.nc")
    assert layered.summarize(path).table.rows[0][:4] == ["hot", "Quay", "40", "20"]
    with layered.save_csv(path, tmp_path / "fleet.csv").open(encoding="utf-8-sig") as file:
        assert [(row["site"], row["Owner"]) for row in csv.DictReader(file)] == [
            ("Quay", "Ann"),
            ("Hill", "'=A1"),
        ]
    assert ">Ann<" in layered.report(path, tmp_path / "fleet.html").read_text(encoding="utf-8")


def test_records_that_start_years_apart_are_questioned(fleet):
    assert "operation.start" in notes_on(
        fleet(["name,start", "a,2015-01-01", "b,2020-01-01"]), "unlike dates"
    )


@pytest.mark.parametrize("step", ["prepare", "variant"])  # on a worker, and while the row is read
def test_a_fault_of_our_own_in_one_unit_spares_the_others(fleet, monkeypatch, step):
    def faulty(scenario, other, **options):
        if scenario.transformer.name == "odd" or (step == "variant" and other["transformer.name"] == "odd"):
            raise TypeError
        return sound(scenario, other, **options)

    sound = getattr(units, step)
    monkeypatch.setattr(units, step, faulty)
    result = fleet(["name,load", "odd,1", "good,1"])
    assert result["not_run"].values.tolist() == [1, 0]
    assert "odd" in notes_on(result, "not run") and "TypeError" in notes_on(result, "not run")


def test_the_same_fault_in_many_rows_is_one_warning(fleet):
    result = fleet(["name,load_loss_kw", "good,40", *(f"T{row},-{row}" for row in range(1, 20))])
    assert notes_on(result, "not run").count("load_loss_kw") == 1 and result["not_run"].sum() == 19


def test_a_rare_danger_is_the_first_warning_however_many_others_are_commoner():
    others = [Note("warning", f"Of {topic}.", topic) for topic in "abcdefgh"]
    others += [Note("warning", f"In {file}.csv.") for file in "abcdefgh"]
    notes = [(name, note) for note in others for name in ("T1", "T2")]
    notes.append(("T3", Note("warning", "Bubbles can form.", "bubbling")))
    found = folded(notes)
    assert {note.topic for note in found} == {*"abcdefgh", "bubbling", "", "more for single units"}
    assert with_notes(Summary(""), found).warnings[0] == "T3: Bubbles can form."


def test_what_stands_in_for_a_missing_cell_is_named(fleet):
    summary = summary_of(fleet(["name,age_years,siting", "a,30,outdoor", "b,,"]))
    assert {"moisture from its age", "1 % water in the paper"} <= set(summary.assumed)


def test_bubbling_with_fans_agrees_with_a_scan_over_moisture(fleet):
    """Fans make the margin jump with the load, but not with the water, which does not move the oil's temperature."""
    keys = {
        "thermal.stages": [{"cooling": "ONAN", "rating_pu": 0.6}, {"cooling": "ONAF", "on_above_c": 70}],
        "operation.load": {"steps": [[600, 0.6], [120, 1.35]]},
    }
    found = fleet(["name,age_years,siting", "a,30,outdoor"], keys)["failure_probability"].item()
    run = layered.simulate(unit(keys), solver="compiled")
    assert set(run["cooling_stage"].values) == {0, 1}
    top_oil = float(
        layered.simulate(unit(keys | {"output.every_min": 1}), solver="compiled")[
            "top_oil_temperature"
        ].mean()
    )
    ppm = np.linspace(5, 30, 26)
    margins = [
        layered.simulate(
            unit(
                keys
                | {
                    "moisture": {
                        "initial_oil_ppm": c,
                        "sample_temperature_c": top_oil,
                        "sample_referred_to_20_c": True,
                    }
                }
            ),
            solver="compiled",
        )["min_bubbling_margin"]
        .min()
        .item()
        for c in ppm
    ]
    assert (np.diff(margins) < 0).all()
    expected = stats.norm(5 + 0.35 * 30, 5).sf(np.interp(0, margins[::-1], ppm[::-1]))
    assert 0.05 < expected < 0.95
    assert found == pytest.approx(expected, abs=0.005)
