"""Events, on both solvers and across the parts of a history."""

import json

import numpy as np
import pytest
import xarray as xr

import layered
from tests.support import ROOT, SOLVERS, notes_by_topic, unit

IN_SERVICE = {
    "transformer.preservation": "free_breathing",
    "transformer.oil_mass_kg": 4000,
    "transformer.paper_mass_kg": 400,
    "moisture.initial_paper_pct": 3,
    "operation.start": "2030-01-01",
    "operation.duration_h": 240,
    "operation.load": 0.8,
    "output.every_min": 60,
}
CLOSED = {"moisture.ingress_pct_per_year": 0, "moisture.water_per_halving_pct": 0}
WORKSHOP = {"kind": "dry_out", "to_pct": 0.8, "workshop": True}
LASTING = [
    {"kind": "preservation", "to": "sealed"},
    {"kind": "load", "factor": 0.75},
    {"kind": "dryer", "oil_flow_kg_per_h": 200, "days": 4},
    {"kind": "outage", "days": 2, "date": "2030-01-04"},
]
FIRST_DAYS = {"operation.duration_h": 96}
AFTER_A_GAP = {"operation.start": "2030-02-01", "operation.duration_h": 48}


def named(result, words, kind="warnings"):
    """Whether a note of that kind names an event by its key or its date."""
    return any(words in text for text in json.loads(result.attrs[kind]))


def as_released(result):
    """The result as 9bc8dcf stored it, with its events only in words."""
    final = json.loads(result.attrs["final_state"])
    return result.assign_attrs(
        final_state=json.dumps({name: final[name] for name in final.keys() - {"events", "clock"}})
    )


def run(*events, keys=None, solver="compiled", **more):
    dated = [{"date": "2030-01-03", **event} for event in events]
    return layered.simulate(unit(IN_SERVICE | {"events": dated} | (keys or {})), solver=solver, **more)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("workshop", [False, True])
def test_a_dry_out_reaches_its_mean_and_spares_the_supports_on_site(solver, workshop):
    event = {"kind": "dry_out", "to_pct": 0.8, "workshop": workshop, "date": "2030-01-02T23:59:59"}
    result = run(event, keys=CLOSED, solver=solver).isel(time=[47, 48])
    thin = (result["paper_moisture"] + result["barrier_moisture"]).mean("layer") / 2
    assert (result["mean_moisture"] if workshop else thin)[1] == pytest.approx(0.8, abs=1e-4)
    assert bool(result["support_moisture"][1] > 3) != workshop
    assert result["oil_moisture"][1] < 0.3 * result["oil_moisture"][0]


def test_a_dry_out_never_wets():
    result = run({"kind": "dry_out", "to_pct": 6}, keys=CLOSED)
    np.testing.assert_allclose(result["mean_moisture"], 3, rtol=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_dryer_takes_the_water_of_its_flow_while_it_runs(solver):
    event = {"kind": "dryer", "oil_flow_kg_per_h": 200, "days": 4}
    result = run(event, keys=CLOSED, solver=solver)
    kilograms = (4 * result["mean_moisture"] + 4e-3 * result["oil_moisture"]).values
    taken = 200e-6 * np.trapezoid(result["oil_moisture"][48:145])
    assert kilograms[48] - kilograms[144] == pytest.approx(taken, rel=2e-3)
    np.testing.assert_allclose(kilograms[[0, -1]], kilograms[[48, 144]], rtol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("before", "after", "ratio"), [("free_breathing", "membrane", 0.5), ("sealed", "free_breathing", 6)]
)
def test_a_change_of_preservation_is_the_other_unit_with_the_ingress_scaled(solver, before, after, ratio):
    keys = {"transformer.preservation": before, "moisture.ingress_pct_per_year": 1}
    changed = run({"kind": "preservation", "to": after, "date": "2030-01-01"}, keys=keys, solver=solver)
    other = run(
        keys={"transformer.preservation": after, "moisture.ingress_pct_per_year": ratio}, solver=solver
    )
    xr.testing.assert_allclose(changed, other)


def test_changes_of_load_multiply_and_an_outage_stops_all_heat():
    events = [{"kind": "load", "factor": 1.25}, {"kind": "load", "factor": 0.5, "date": "2030-01-04"}]
    result = run(*events, {"kind": "outage", "days": 3, "date": "2030-01-05"})
    np.testing.assert_allclose(result["load"][[48, 49, 73, 97, 168, 169]], [0.8, 1, 0.5, 0, 0, 0.5])
    np.testing.assert_allclose(result["hot_spot_temperature"][168], 20, atol=1e-3)
    assert not layered.summarize(result).warnings


def test_a_history_meets_each_event_once():
    events = [
        {"kind": "load", "factor": 1.2},
        {"kind": "dryer", "oil_flow_kg_per_h": 200, "days": 4},
        {"kind": "preservation", "to": "sealed"},
        {"kind": "dry_out", "to_pct": 1.5, "date": "2030-01-02"},
        {"kind": "dry_out", "to_pct": 1, "date": "2030-01-05"},
        {"kind": "outage", "days": 1, "date": None, "after_years": 6 / 365},
    ]
    first = run(*events, keys={"operation.duration_h": 96})
    joined = run(*events, keys={"operation.duration_h": 144}, continue_from=first)
    whole = run(*events)
    for name in ("loss_of_life", "mean_moisture", "hot_spot_temperature", "energised"):
        np.testing.assert_allclose(joined[name], whole[name], rtol=1e-3)
    assert "later event" in notes_by_topic(first)
    assert not layered.summarize(joined).warnings


def test_an_event_outside_the_run_is_named():
    early = run({"kind": "dry_out", "to_pct": 1, "date": "2020-01-01"})
    assert "events.0" in notes_by_topic(early)["earlier event"]
    assert early["mean_moisture"][-1] > 2.9


@pytest.mark.parametrize(
    ("event", "keys", "message"),
    [
        ({"kind": "dry_out"}, {}, "events.0.*to_pct"),
        ({"kind": "outage", "days": 1, "factor": 2}, {}, "events.0.*factor"),
        ({"kind": "oil_change", "after_years": 1}, {}, "date.*after_years"),
        ({"kind": "outage", "days": 1}, {"operation.start": None}, "events.0.date.*operation.start"),
        (
            {"kind": "preservation", "to": "sealed"},
            {"transformer.preservation": None},
            "transformer.preservation",
        ),
        ({"kind": "load", "factor": 2}, {"operation.top_oil": 60}, "operation.top_oil.*events.0"),
    ],
)
def test_bad_events_are_named(event, keys, message):
    with pytest.raises(layered.ScenarioError, match=message):
        run(event, keys=keys)


@pytest.mark.parametrize("date", ["2030-01-05", "2030-01-20"])
def test_a_dry_out_in_the_gap_of_a_history_is_carried_out_once(date):
    event = WORKSHOP | {"date": date}
    first = run(event, keys=CLOSED | FIRST_DAYS)
    second = run(event, keys=CLOSED | AFTER_A_GAP, continue_from=first)
    assert second["mean_moisture"][-1] == pytest.approx(0.8, abs=0.01)
    assert named(second, "events.0", "assumptions")
    assert [event["date"][:10] for event in layered.summarize(second).facts["events"]] == [date]
    wetting = {"operation.start": "2030-03-01", "moisture.ingress_pct_per_year": 5}
    third = run(event, keys=CLOSED | wetting, continue_from=second)
    fourth = run(event, keys=CLOSED | {"operation.start": "2030-04-01"}, continue_from=third)
    assert fourth["mean_moisture"][-1] > 0.9  # ten days of that ingress bring 0.14 %


@pytest.mark.parametrize("stored", [lambda result: result, as_released])
def test_a_history_keeps_what_is_in_force(stored):
    history = run(*LASTING, keys={"operation.duration_h": 84})
    for hours in (12, 144):
        history = run(keys={"operation.duration_h": hours}, continue_from=stored(history))
    whole = run(*LASTING)
    for name in ("load", "loss_of_life", "mean_moisture", "energised"):
        np.testing.assert_allclose(history[name], whole[name], rtol=1e-3)
    assert named(history, "2030-01-03")
    assert len(layered.summarize(history).facts["events"]) == len(LASTING)


def test_a_stored_history_keeps_its_membrane():
    folder = ROOT / "tests" / "outputs" / "format-2"
    repeating = layered.load(folder / "run-unit-events.toml")
    repeated, unlisted = (
        layered.simulate(scenario, continue_from=folder / "run-unit-events.nc", solver="compiled")
        for scenario in (repeating, layered.load(repeating, {"events": None}))
    )
    xr.testing.assert_allclose(unlisted, repeated)


def test_a_change_of_load_that_the_new_load_includes_can_be_withdrawn():
    history = run(keys=FIRST_DAYS, continue_from=run({"kind": "load", "factor": 0.5}, keys=FIRST_DAYS))
    assert history["load"][-1] == 0.4 and named(history, "factor = 1")
    for events in ([{"kind": "load", "factor": 1}], []):
        history = run(*events, keys=FIRST_DAYS, continue_from=history)
        assert history["load"][-1] == 0.8 and not named(history, "factor = 1")


def test_a_history_goes_on_to_measured_oil_with_the_load_as_given():
    first = run({"kind": "load", "factor": 0.5}, keys=FIRST_DAYS)
    later = run(keys={"operation.top_oil": 60}, continue_from=first)
    assert later["load"][-1] == 0.8
    assert named(later, "2030-01-03", "assumptions")


@pytest.mark.parametrize(
    ("before", "now"),
    [
        ([], [WORKSHOP]),
        ([WORKSHOP | {"date": "2030-01-20"}], []),
        ([], [{"kind": "dryer", "oil_flow_kg_per_h": 200, "days": 4, "date": "2030-01-20"}]),
    ],
    ids=["within the earlier part", "planned and not repeated", "a dryer in the gap"],
)
def test_an_event_that_a_history_cannot_count_is_warned_of(before, now):
    first = run(*before, keys=CLOSED | FIRST_DAYS)
    later = run(*now, keys=CLOSED | AFTER_A_GAP, continue_from=first)
    assert later["mean_moisture"][-1] > 2.9
    assert named(later, (before + now)[0].get("date", "2030-01-03"))


def test_events_count_from_as_of_where_the_scenario_says_so():
    halved = {"kind": "load", "factor": 0.5, "date": "2036-01-03"}
    result = run(halved, keys={"aging.as_of": "2036-01-01", "aging.events_from_as_of": True})
    assert result["load"][[48, 49]].values.tolist() == [0.8, 0.4]
    assert named(result, "events.0", "assumptions")


def test_as_of_alone_moves_no_event():
    halved = {"kind": "load", "factor": 0.5, "date": "2030-01-06"}
    result = run(halved, keys={"aging.as_of": "2030-01-04"})
    xr.testing.assert_equal(result["loss_of_life"], run(halved)["loss_of_life"])
    assert "aging.events_from_as_of" in notes_by_topic(result)["event on the record's clock"]
