"""Small files in the shapes of real exports, with invented values.

Each folder of `cases` has a scenario, and in `expected.json` its outcome and the size of its readings, or a clean twin.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import layered
from layered.errors import InputError
from layered.inputs.sources import Sources
from layered.studies.fleet.register import read_fleet
from tests.inputs.samples import settings

CASES = Path(__file__).parent / "cases"
EXPECTED = {path.parent.name: json.loads(path.read_text()) for path in sorted(CASES.glob("*/expected.json"))}
TABLES = [name for name, expected in EXPECTED.items() if expected.get("quantity") in ("samples", "units")]
REMEDIES = {
    "dst-suffix-hint": {"timezone": "America/Chicago"},
    "long-tags-own-stamps": {"where": {"entity_id": "sensor.t1_power"}},
    "phase-currents-hint": {"unit": "A"},
}


def named(outcome):
    return [
        name for name, expected in EXPECTED.items() if expected["outcome"] == outcome and name not in TABLES
    ]


def scenario(name, **keys):
    key = "ambient" if EXPECTED[name].get("quantity") == "ambient_c" else "load"
    keys = {f"operation.{key}.{inner}": value for inner, value in keys.items()}
    return layered.load(CASES / name / "scenario.toml", keys)


def checked(name, **keys):
    return layered.check(scenario(name, **keys))


@pytest.mark.parametrize("name", [*named("read"), *REMEDIES])
def test_readings(name):
    if name == "parquet":
        pytest.importorskip("pyarrow")
    (record,) = Sources().records(scenario(name, **REMEDIES.get(name, {}))).values()
    sizes, expected = np.abs(record.values[~np.isnan(record.values)]), EXPECTED[name]
    assert sizes.size == expected.get("readings", sizes.size)
    assert (sizes.mean(), sizes.max()) == pytest.approx((expected["mean"], expected["peak"]), abs=6e-5)
    assert not checked(name, **REMEDIES.get(name, {})).warnings


@pytest.mark.parametrize("name", named("refuse"))
def test_refusals(name):
    with pytest.raises(InputError) as refusal:
        checked(name)
    assert EXPECTED[name]["message_names"] in str(refusal.value)
    assert all(key in refusal.value.advice for key in REMEDIES.get(name, ()))


@pytest.mark.parametrize("name", TABLES)
def test_tables(name):
    expected, path = EXPECTED[name], CASES / name / "scenario.toml"
    warnings = layered.check(path).warnings
    if expected["outcome"] == "warn":
        assert expected["message_names"] in " ".join(warnings)
        return
    is_register = expected["quantity"] == "units"
    twin = layered.load(path, {"fleet.table" if is_register else "life.samples.file": expected["same_as"]})

    def content(scenario):
        if is_register:
            return [entry.overrides for entry in read_fleet(scenario).entries]
        return [(row["date"], row["reading"]) for row in layered.check(scenario).facts["samples"]]

    assert content(layered.load(path)) == content(twin) != []
    assert warnings == layered.check(twin).warnings
    assert not layered.check(path).facts.get("not_run")


def test_footer_is_no_repair():
    assert checked("footer-as-readings").repairs == []


def test_stray_row_is_named():
    assert 'row 32: "1970-01-01 00:00:00"' in checked("stray-1970").repairs[0]


def test_tenths_need_a_scale():
    for keys in ({}, {"unit": "°C"}):
        with pytest.raises(InputError, match=r"tenths.*in 0\.1 degrees Celsius.* Set scale = 0\.1"):
            checked("tenths-of-a-degree", scale=None, **keys)


def test_register_needs_cumulative():
    with pytest.raises(InputError, match="set cumulative = true"):
        checked("register", cumulative=None)


def test_local_times_marked_z_are_mended_as_advised():
    (warning,) = checked("z-but-local").warnings
    mended = checked("z-but-local", **settings(warning)[-1])
    assert mended.repairs == []
    assert mended.facts["duration_h"] == 72


def test_local_standard_time_is_not_taken_for_utc():
    (warning,) = checked("ambient-lst-as-utc").warnings
    assert "timezone" in warning
    assert checked("ambient-lst-as-utc").facts["duration_h"] == 48


def test_reversing_load_is_averaged_by_size():
    used = checked("signed-mean").facts["inputs"]["load"]["Values used"]
    assert "0.506" in used or "0.507" in used
    assert "revers" in used


def test_load_loss_out_of_proportion_is_questioned():
    assert any("4.6 %" in warning for warning in checked("loss-ratio").warnings)
