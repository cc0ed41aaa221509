"""A fit to records that can be trusted: priors, held-out judgement, offsets, stretches, stages and probes."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import layered
from layered.outputs.cautions import beyond_fit
from layered.outputs.provenance import stored_notes
from tests.support import daily_frame, unit

TRUE = {"top_oil_rise_k": 44, "bottom_oil_rise_k": 26, "oil_time_constant_min": 260}
TRUE_KEYS = {f"thermal.{key}": value for key, value in TRUE.items()}
OWN_LENGTH = {"operation.duration_h": None}
STAGED = {"transformer.cooling": "ONAN/ONAF"}


def inputs(days=10, **more):
    """A daily cycle whose size changes from day to day."""
    frame = daily_frame(days, **more)
    return frame.assign(load=frame["load"] * np.repeat(np.resize([1.1, 0.5, 0.9, 0.3, 1.0], days), 24))


def truth(frame, keys=TRUE_KEYS, model="iec"):
    run = layered.simulate(unit(OWN_LENGTH | keys, model), frame, solver="compiled")
    return run.sel(time=frame.index.values)


def read(values, seed=0, scatter=0.1):
    return np.asarray(values) + np.random.default_rng(seed).normal(0, scatter, len(values))


def with_oil(frame, run=None):
    run = truth(frame) if run is None else run
    return frame.assign(
        top_oil=read(run["top_oil_temperature"]), bottom_oil=read(run["bottom_oil_temperature"], 1)
    )


def about(facts, topic):
    return [note.text for note in facts["notes"] if note.topic == topic]


@pytest.fixture
def fit(tmp_path):
    """The facts of a fit with its notes, and the scenario that it writes."""

    def fit(records, keys=None, model="iec"):
        result = layered.fit(unit(OWN_LENGTH | (keys or {}), model), records)
        facts = layered.summarize(result).facts | {"notes": stored_notes(result)}
        return facts, layered.load(layered.save_scenario(result, tmp_path / "u.toml"))

    return fit


def test_a_sensor_that_follows_the_air_is_not_adopted(command):
    shutil.copy(Path(__file__).with_name("fit-tiny-rise.csv"), "record.csv")
    Path("tiny.toml").write_text(
        """
        transformer = { cooling = "distribution", load_loss_kw = 40, no_load_loss_kw = 5 }
        thermal = { model = "iec" }
        fit.top_oil = { file = "record.csv", column = "oil" }
        operation.load = { file = "record.csv", column = "load" }
        operation.ambient = { file = "record.csv", column = "ambient" }
        """
    )
    facts = command("fit tiny.toml --json -o kept.toml").json
    assert facts["adopted"] is False
    assert f"{facts['sensors']['top_oil']['ambient_plus_constant_rms_k']:.2f} K" in facts["verdict"]
    assert any(facts["not_adopted_because"][0] in text for text in facts["warnings"])
    assert all(found["value"] == found["before"] for found in facts["parameters"].values())
    assert layered.load("kept.toml").thermal.model_dump() == layered.load("tiny.toml").thermal.model_dump()


def test_a_fit_that_loses_to_the_starting_values_is_not_adopted(fit):
    """The unit ran cooler while it was fitted, and as its nameplate says while it was judged."""
    frame = inputs()
    records = frame.assign(top_oil=read(truth(frame)["top_oil_temperature"]))
    records.loc[frame.index[-66] :, "top_oil"] = truth(frame, {})["top_oil_temperature"].values[-66:]
    facts, scenario = fit(records)
    assert (
        not facts["adopted"] and f"{facts['errors']['top_oil']['before']['rms_k']:.2f} K" in facts["verdict"]
    )
    assert scenario.thermal.top_oil_rise_k == 52


def test_a_value_that_no_transformer_has_is_not_adopted_however_well_it_fits(fit):
    frame = inputs()
    records = frame.assign(top_oil=read(truth(frame, {"thermal.top_oil_rise_k": 120})["top_oil_temperature"]))
    facts, scenario = fit(records)
    assert facts["errors"]["top_oil"]["after"]["rms_k"] < 0.5
    assert not facts["adopted"] and "20 to 80 K" in facts["verdict"]
    assert facts["parameters"]["top_oil_rise_k"]["best_fit"] == pytest.approx(120, rel=0.03)
    assert scenario.thermal.top_oil_rise_k == 52
    assert fit(records, {"thermal.top_oil_rise_k": 110})[0]["adopted"]


def test_what_a_light_load_cannot_show_stays_near_the_starting_values(fit):
    """At a tenth of the rating, 3 K on the hot spot's sensor would pass for 60 K more at rated load."""
    frame = daily_frame(10).assign(load=lambda frame: frame["load"] / 8)
    run, wander = truth(frame, {}), 0.5 * np.sin(np.arange(len(frame)) / 9)
    records = with_oil(frame, run).assign(hot_spot=run["hot_spot_temperature"].values[:, -1] + 3 + wander)
    facts, scenario = fit(records)
    assert scenario.thermal.hot_spot_rise_k == pytest.approx(26, rel=0.1)
    assert facts["parameters"]["hot_spot_rise_k"]["best_fit"] == pytest.approx(26, rel=0.1)
    assert facts["sensors"]["hot_spot"]["offset_k"] == pytest.approx(3, abs=0.3)


def test_an_offset_is_the_sensors_and_not_the_units(fit):
    records = with_oil(inputs())
    records[["top_oil", "bottom_oil"]] += [6, -2]
    facts, scenario = fit(records)
    assert [found["offset_k"] for found in facts["sensors"].values()] == pytest.approx([6, -2], abs=0.3)
    assert (scenario.thermal.top_oil_rise_k, scenario.thermal.bottom_oil_rise_k) == pytest.approx(
        (44, 26), abs=0.4
    )
    assert len(about(facts, "large offset")) == 1
    trusting, _ = fit(records, {"fit.offsets": False})
    assert trusting["parameters"]["top_oil_rise_k"]["best_fit"] > 47


def test_a_stuck_sensor_is_flagged_and_left_out(fit):
    records = with_oil(inputs()).assign(hot_spot=61.0)
    records.iloc[60:100, records.columns.get_loc("top_oil")] = 40.0
    facts, scenario = fit(records)
    assert {name: found["stuck"] for name, found in facts["sensors"].items()} == {
        "top_oil": True,
        "bottom_oil": False,
        "hot_spot": True,
    }
    assert facts["sensors"]["top_oil"]["stuck_h"] == 39
    assert len(about(facts, "stuck sensor")) == 2
    assert (scenario.thermal.top_oil_rise_k, scenario.thermal.hot_spot_rise_k) == (
        pytest.approx(44, abs=0.4),
        26,
    )


def test_the_range_of_load_is_recorded_and_going_far_beyond_it_is_questioned(fit):
    frame = inputs()
    frame["load"] = frame["load"].clip(0.4, 1) / 2
    facts, scenario = fit(with_oil(frame))
    assert facts["fitted_load_pu"] == [0.2, 0.5] and scenario.thermal.fitted_load_pu == (0.2, 0.5)
    assert "0.50" in about(facts, "light load")[0]
    assert not beyond_fit(scenario, 0.6)
    assert "thermal.fitted_load_pu" in layered.rate(scenario).attrs["warnings"]


@pytest.mark.parametrize("from_files", [False, True])
def test_separate_stretches_are_each_started_afresh(fit, tmp_path, from_files):
    winter, summer = inputs(5, start="2021-01-04"), inputs(6, start="2021-07-05", seed=1)
    records = pd.concat([with_oil(winter.assign(ambient=winter["ambient"] - 20)), with_oil(summer)])
    keys = {}
    if from_files:
        records.to_csv(path := tmp_path / "both.csv", index_label="time")
        tables = {"load": "operation", "ambient": "operation", "top_oil": "fit"}
        keys = {f"{table}.{name}": {"file": path, "column": name} for name, table in tables.items()}
        assert "2 " in layered.check(unit(OWN_LENGTH | keys)).verdict
    facts, scenario = fit(None if from_files else records, keys)
    assert facts["errors"]["top_oil"]["after"]["rms_k"] < 0.15 and not facts["repairs"]
    assert scenario.thermal.top_oil_rise_k == pytest.approx(44, abs=0.4)
    assert layered.simulate(scenario, solver="compiled")["duration"].item() == pytest.approx(6 * 24)


def replayed_rms(scenario, records):
    """How far a plain run of the written scenario is from the recorded top oil, after its first day."""
    run = layered.simulate(scenario, solver="compiled")["top_oil_temperature"].to_series()
    recorded = records["top_oil"].tz_convert(None) if records.index.tz else records["top_oil"]
    errors = (run - recorded).dropna()[24:]
    assert errors.size > 90
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize("zone", [None, "Australia/Sydney"])
def test_the_fitted_scenario_has_the_data_and_the_events_that_were_fitted(fit, zone):
    frame, keys = (
        inputs().tz_localize(zone),
        {"events": [{"kind": "load", "after_years": 4 / 365, "factor": 1.2}]},
    )
    run = layered.simulate(unit(OWN_LENGTH | TRUE_KEYS | keys, "iec"), frame, solver="compiled")
    records = frame.assign(top_oil=read(run["top_oil_temperature"][:-1]))
    facts, scenario = fit(records, keys)
    assert facts["adopted"] and replayed_rms(scenario, records) < 0.15


def test_an_event_keeps_its_place_in_a_record_with_separate_stretches(fit):
    """The load rises by a fifth in the gap, two days more than the first stretch's length after the start."""
    first, second = inputs(3, start="2021-01-04"), inputs(8, start="2021-01-20", seed=1)
    raised = with_oil(second, truth(second.assign(load=1.2 * second["load"])))
    records = pd.concat([with_oil(first), raised])
    facts, scenario = fit(records, {"events": [{"kind": "load", "after_years": 5 / 365, "factor": 1.2}]})
    assert facts["errors"]["top_oil"]["after"]["rms_k"] < 0.15 and not about(facts, "later event")
    assert replayed_rms(scenario, records) < 0.15


def test_a_climate_stands_in_for_the_ambient_and_its_error_goes_to_the_offset(fit):
    frame = inputs()
    frame["ambient"] = 17 + 5 * np.cos((frame.index.hour + 0.5 - 15) * np.pi / 12)
    climate = {"operation.ambient": {"mean_c": 14, "daily_amplitude_k": 5}}
    facts, scenario = fit(with_oil(frame).drop(columns="ambient"), climate)
    assert scenario.thermal.top_oil_rise_k == pytest.approx(44, abs=0.4)
    assert facts["sensors"]["top_oil"]["offset_k"] == pytest.approx(3, abs=0.3)
    assert about(facts, "the ambient")


def test_a_heat_run_gives_the_starting_values(fit):
    report = {"top_oil_rise_k": 45, "bottom_oil_rise_k": 27, "gradient_k": 15}
    facts, scenario = fit(with_oil(inputs()), {"fit.heat_run": [report]})
    assert facts["parameters"]["top_oil_rise_k"]["before"] == 45
    assert scenario.thermal.top_oil_rise_k == pytest.approx(44, abs=0.4)
    assert scenario.thermal.hot_spot_rise_k == 1.3 * 15


@pytest.mark.parametrize("by_series", [True, False])
def test_each_cooling_stage_gets_its_own_rise(fit, by_series):
    frame = inputs(15)
    if by_series:
        frame["cooling_stage"] = (frame["load"] > 0.6).astype(float)
    run = truth(frame, STAGED | {"thermal.stages": [{"top_oil_rise_k": 57}, {"top_oil_rise_k": 47}]})
    facts, scenario = fit(frame.assign(top_oil=read(run["top_oil_temperature"])), STAGED)
    assert facts["adopted"]
    assert [stage.top_oil_rise_k for stage in scenario.thermal.stages] == pytest.approx([57, 47], abs=1)


def under_a_thermostat(model, seed):
    frame = daily_frame(7)
    frame["load"] = np.repeat(np.random.default_rng(seed).uniform(0.3, 1.2, 7 * 8), 3)
    frame["ambient"] = 15 - 5 * np.cos(np.arange(len(frame)) * np.pi / 12)
    run = truth(frame, STAGED | {"thermal.top_oil_rise_k": 46}, model)
    assert np.count_nonzero(np.diff(run["cooling_stage"])) > 10
    return frame.assign(top_oil=run["top_oil_temperature"].values)


@pytest.mark.parametrize(("model", "seed"), [("iec", 1), ("iec", 5), ("pierce", 0)])
def test_a_thermostat_leaves_the_fit_in_no_false_minimum(fit, model, seed):
    facts, scenario = fit(under_a_thermostat(model, seed), STAGED, model)
    assert facts["adopted"]
    assert [stage.top_oil_rise_k for stage in scenario.thermal.stages] == pytest.approx([46, 46], abs=0.3)
    if model == "iec":
        assert [stage.oil_exponent for stage in scenario.thermal.stages] == pytest.approx(
            [0.8, 0.8], abs=0.01
        )


@pytest.mark.parametrize(("most", "adopted"), [(2, True), (3, False), (16, True)])
def test_restarts_that_do_not_settle_must_agree(fit, monkeypatch, most, adopted):
    """Under four restarts cannot settle. On this record the first two agree, and the third finds another minimum."""
    monkeypatch.setattr("layered.studies.fit.regression._MOST_RESTARTS", most)
    records = under_a_thermostat("iec", 1)
    facts, scenario = fit(records.assign(top_oil=read(records["top_oil"])), STAGED)
    assert facts["adopted"] == adopted
    assert ("operation.cooling_stage" in facts["verdict"]) != adopted
    assert scenario.thermal.stages[0].top_oil_rise_k == pytest.approx(46 if adopted else 52, abs=0.3)


def probed(windings, places, model="iec"):
    """Records of the oil and of these (winding, layer), and the keys that describe the probes."""
    frame = inputs(5)
    run = truth(frame, TRUE_KEYS | {"windings": windings}, model)
    records, probes = with_oil(frame, run), []
    for seed, (name, layer) in enumerate(places, 2):
        paper = run["winding_hot_spot_temperature"].sel(winding=name, layer=layer)
        records[f"{name} {layer}"] = read(paper, seed) + seed % 3 - 1
        probes.append({"name": f"{name} {layer}", "winding": name, "height_pct": 10 * layer - 5})
    return records, {"fit.probes": probes, "windings": [{"name": winding["name"]} for winding in windings]}


@pytest.mark.parametrize("model", ["iec", "pierce"])
def test_two_probes_give_a_windings_gradient_and_factor(fit, model):
    true = [
        {"name": "HV", "gradient_k": 14, "hot_spot_factor": 1.2},
        {"name": "LV", "gradient_k": 18, "hot_spot_factor": 1.6},
    ]
    facts, scenario = fit(*probed(true, [("HV", 5), ("HV", 10), ("LV", 5), ("LV", 10)], model), model)
    assert [winding.gradient_k for winding in scenario.windings] == pytest.approx([14, 18], abs=0.4)
    assert [winding.hot_spot_factor for winding in scenario.windings] == pytest.approx([1.2, 1.6], abs=0.04)
    assert list(facts["errors"]) == ["top_oil", "bottom_oil", "HV 5", "HV 10", "LV 5", "LV 10"]
    assert max(error["after"]["rms_k"] for error in facts["errors"].values()) < 0.15


def test_three_probes_find_a_hot_spot_below_the_top():
    true = [
        {"name": "HV"},
        {"name": "LV", "gradient_k": 20, "hot_spot_factor": 1.6, "hot_spot_height_pct": 80},
    ]
    records, keys = probed(true, [("LV", 5), ("LV", 8), ("LV", 10)])
    result = layered.fit(unit(OWN_LENGTH | keys, "iec"), records)
    summary, profile = layered.summarize(result), layered.figures(result)["profile"].axes[0]
    assert [np.argmax(line.get_xdata()) + 1 for line in profile.lines if line.get_label() == "LV"] == [8]
    rises = [summary.facts["parameters"][f"LV: hot_spot_rise_k of layer {n}"]["value"] for n in (5, 8, 10)]
    assert rises == pytest.approx([20, 32, 20], abs=0.5)
    assert [finding.code for finding in summary.findings] == ["hot_spot_below_top"]


def test_two_probes_question_the_assumed_height_of_the_hot_spot(fit):
    true = [{"name": "LV", "gradient_k": 18, "hot_spot_height_pct": 70}]
    facts, _ = fit(*probed(true, [("LV", 7), ("LV", 10)], "ieee"), "ieee")
    assert about(facts, "height of the hot spot")


def test_the_hottest_spot_of_several_windings_scales_them_all(fit):
    frame = inputs()
    true = [{"name": "HV", "gradient_k": 12}, {"name": "LV", "gradient_k": 15}]
    run = truth(frame, TRUE_KEYS | {"windings": true})
    records = with_oil(frame, run).assign(hot_spot=read(run["hot_spot_temperature"][:, -1], 2))
    _, scenario = fit(
        records, {"windings": [{"name": "HV", "winding_rise_k": 59}, {"name": "LV", "gradient_k": 20}]}
    )
    assert [winding.gradient_k for winding in scenario.windings] == pytest.approx([12, 15], abs=0.3)


@pytest.mark.parametrize(
    ("probe", "keys", "complaint"),
    [
        ({"name": "top_oil"}, {}, "top_oil"),
        ({"name": "other"}, {}, r"fit\.probes\.0\.readings"),
        ({"name": "fibre", "winding": "LV"}, {}, r"\[\[windings\]\]"),
        ({"name": "fibre"}, {"windings": [{"name": "HV"}, {"name": "LV"}]}, "probes.0.winding.*HV.*LV"),
        ({"name": "fibre", "height_pct": 120}, {}, r"fit\.probes\.0\.height_pct"),
    ],
)
def test_bad_probes_are_refused(probe, keys, complaint):
    records = daily_frame().assign(top_oil=50.0, **{"fibre": 60.0} if probe["name"] == "fibre" else {})
    with pytest.raises(layered.InputError, match=complaint):
        layered.fit(unit(OWN_LENGTH | keys | {"fit.probes": [{"height_pct": 50} | probe]}), records)
