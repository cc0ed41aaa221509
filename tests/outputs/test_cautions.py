"""What `check` shows of the inputs, and the cautions on them that every study carries."""

import re

import numpy as np
import pandas as pd
import pytest

import layered
from tests.support import daily_frame, notes_by_topic, steps, unit

NO_START = {"moisture.initial_paper_pct": None}
OPEN_ENDED = {"operation.duration_h": None, "thermal.model": "iec"}


def sample(ppm, temperature):
    return NO_START | {"moisture.initial_oil_ppm": ppm, "moisture.sample_temperature_c": temperature}


def warned(keys, data=None):
    return " ".join(layered.check(unit(keys), data).warnings)


def test_a_cool_sample_is_warned_of_with_its_saturation():
    """The oil holds 10^(7.44 − 1686/288.15) = 38.8 ppm at 15 °C, and 167 ppm at 50 °C."""
    assert all(figure in warned(sample(8, 15)) for figure in ("8 ppm", "15 °C", "21 %", "40 °C"))
    warm = layered.check(unit(sample(8, 50)))
    assert not warm.warnings
    assert any("4.8 %" in text for text in warm.assumptions)


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        (layered.simulate, {}),
        (layered.sweep, {"sweep": {"operation.load_scale": [0.5, 0.6]}}),
        (layered.rate, {"rating.kind": "continuous"}),
        (layered.risk, {"ev.customers": 10, "ev.runs": 2, "transformer.rated_power_mva": 10}),
    ],
)
def test_a_caution_reaches_every_study(study, keys):
    assert "a cool sample" in notes_by_topic(study(unit(sample(8, 15) | keys)))


def test_yearly_samples_are_not_passed_as_a_sensor(tmp_path):
    (tmp_path / "lab.csv").write_text(
        "date,ppm\n2019-01-01,12\n2020-01-01,18\n2021-01-01,15\n2022-01-01,21\n"
    )
    yearly = OPEN_ENDED | {"operation.oil_moisture": {"file": str(tmp_path / "lab.csv")}}
    assert "oil_moisture" in warned(yearly)
    assert "oil_moisture" in warned(OPEN_ENDED | {"operation.oil_moisture": steps((525_600, 12))})
    assert not warned(OPEN_ENDED, daily_frame(days=5).assign(oil_moisture=lambda rows: 10 + rows["load"]))


def test_the_default_oil_exponent_is_stated_only_where_the_guide_differs():
    def stated(keys, model="cascade"):
        return "the oil exponent x = 1" in layered.check(unit(keys, model)).assumed

    assert stated({})
    assert not stated({"thermal.oil_exponent": 1})
    assert not stated({"transformer.cooling": "OFAF"})
    assert not stated({}, "iec")


def test_a_spike_in_a_repeated_record_is_named():
    frame = daily_frame(days=30)
    assert not warned(OPEN_ENDED | {"operation.years": 2}, frame)
    frame.loc["2021-03-09 14:00", "load"] = 1.9
    assert re.search(r"1\.90.*2021-03-09 14:00", warned(OPEN_ENDED | {"operation.years": 2}, frame))
    assert not warned(OPEN_ENDED, frame)


def test_check_shows_the_load_with_its_scale_and_growth():
    frame = pd.DataFrame({"load": [0.2, 0.4] * 12}, pd.date_range("2021-01-01", periods=24, freq="h"))
    keys = {"operation.load_scale": 2, "operation.years": 3, "operation.load_growth_pct_per_year": 10}
    used = layered.check(unit(OPEN_ENDED | keys), frame).facts["inputs"]["load"]["Values used"]
    assert used.startswith(f"0.4 to {0.8 * 1.1**2:.3g} pu, mean {0.6 * (1 + 1.1 + 1.21) / 3:.3g} ")


def test_checks_mean_is_of_the_size_and_weighted_by_time():
    minutes = np.cumsum([0, *[60] * 6, *[30] * 4, *[60] * 3])
    load = [*[0.2] * 6, *[-0.8] * 4, *[0.2] * 4]
    frame = pd.DataFrame({"load": load}, pd.Timestamp("2021-01-01") + pd.to_timedelta(minutes, "min"))
    used = layered.check(unit(OPEN_ENDED), frame).facts["inputs"]["load"]["Values used"]
    assert re.findall(r"[\d.]*\d", used) == ["0.2", "0.8", "0.3", "17"]


@pytest.mark.parametrize(
    ("mva", "load_loss", "no_load_loss", "expected"),
    [
        (0.25, 11.5, 0.37, r"4\.6 %.* 31 "),
        (40, 1750, 240, r"4\.4 %"),
        (0.025, 0.9, 0.07, None),
        (0.25, 3.25, 0.3, None),
        (400, 900, 110, None),
    ],
)
def test_an_unusual_load_loss_is_questioned(mva, load_loss, no_load_loss, expected):
    values = {"rated_power_mva": mva, "load_loss_kw": load_loss, "no_load_loss_kw": no_load_loss}
    text = warned({f"transformer.{key}": value for key, value in values.items()})
    assert re.search(expected, text) if expected else not text


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"operation.load": 2.1}, "2.10"),
        ({"operation.ambient": -60}, "-60"),
        ({"transformer.load_loss_kw": 5}, "load_loss_kw"),
        ({"transformer.load_loss_kw": 50_000, "transformer.rated_power_mva": 6.3}, "load_loss_kw"),
        ({"moisture.initial_paper_pct": 0.03}, "initial_paper_pct"),
    ],
)
def test_an_unlikely_value_is_questioned(keys, named):
    assert named in warned(keys)
    assert not warned({})
