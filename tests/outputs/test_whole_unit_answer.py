"""What a run, its figure and `check` say of a unit with several windings, and of its events."""

import re

import pytest

import layered
from tests.support import unit

# The mean oil rises 43 K, so the gradients are 17 and 20 K, and the greatest rises over the oil 22.1 and 26 K.
WINDINGS = [
    {"name": "HV", "winding_rise_k": 60, "hot_spot_height_pct": 10},
    {"name": "LV", "winding_rise_k": 63, "hot_spot_height_pct": 90},
]
WHOLE = {"windings": WINDINGS, "moisture.model": "structures"}
DRY_OUT = {"kind": "dry_out", "date": "2020-01-03", "to_pct": 0.8}


def run(keys, **options):
    return layered.simulate(unit(WHOLE | keys, "iec"), solver="compiled", **options)


def test_the_answer_names_winding_layer_and_height():
    """At rated load the oil warms 1.8 K a layer to 72 °C, so LV's layer 9 is at 70.2 + 26 °C."""
    summary = layered.summarize(run({}))
    assert all(part in summary.verdict.partition(". ")[0] for part in ("LV", "9 of 10", "1.7 m"))
    assert [own["hottest_layer"] for own in summary.facts["windings"].values()] == [10, 9]
    assert summary.facts["max_hot_spot_c"] == pytest.approx(96.2)
    assert [row[0].strip(" *") for row in summary.table.rows] == ["HV", "LV"]
    tops = [dict(zip(table.columns, table.rows[0], strict=True)) for table in summary.tables[1:3]]
    assert [top["Peak hot spot °C"] for top in tops] == ["89.0", "95.0"]


def test_warnings_and_the_life_look_beyond_the_critical_winding():
    spike = {"steps": [[1439, 0.3], [1, 2.2]]}
    worn = {"load": spike, "initial_dp": 200}
    hot = {"load": 1.0, "gradient_k": 80, "name": "LV"}
    summary = layered.summarize(run({"windings": [WINDINGS[0] | worn, hot], "operation.load": None}))
    assert summary.facts["critical_winding"] == "LV"
    assert summary.facts["life_ending_winding"] == "HV" and "HV" in summary.verdict
    assert any("2.20" in text for text in summary.warnings)
    assert any("140 °C" in text and "LV" in text for text in summary.warnings)


def test_events_are_listed_and_marked_through_a_history():
    first = run({"operation.start": "2020-01-01", "operation.duration_h": 96, "events": [DRY_OUT]})
    outage = {"kind": "outage", "date": "2020-01-06", "days": 1}
    whole = run({"operation.duration_h": 96, "events": [outage]}, continue_from=first)
    summary = layered.summarize(whole)
    assert [event["kind"] for event in summary.facts["events"]] == ["dry_out", "outage"]
    assert re.findall(r"0\.8 %|24 h|2020-01-0\d", summary.lines["Events"]) == [
        "0.8 %",
        "2020-01-03",
        "24 h",
        "2020-01-06",
    ]
    water = layered.figures(whole)["course"].axes[-1]
    low, high = water.get_xlim()
    marks = {text.get_text(): 8 * (text.get_position()[0] - low) / (high - low) for text in water.texts}
    assert marks == pytest.approx({"dry-out": 2, "outage": 5})


def test_check_shows_what_follows_from_the_nameplate():
    keys = {
        "transformer.cooling": "ONAN/ONAF",
        "transformer.rated_power_mva": 40,
        "transformer.natural_rating_mva": 30,
        "operation.start": "2020-01-02T12:00",
        "events": [DRY_OUT],
    }
    tables = {table.title.split(",")[0]: table.rows for table in layered.check(unit(WHOLE | keys)).tables}
    assert tables["Windings"][1] == ["LV", "20.0", "1.3", "26.0", "9", "25.0", "50"]
    assert tables["Cooling stages"][0][1] == "0.75 pu, 30 MVA"
    assert [row[:2] for row in tables["Events"]] == [["events.0", "2020-01-03"]]
