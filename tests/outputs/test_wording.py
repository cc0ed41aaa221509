"""The shared ways of saying a life, and of naming a scenario's key."""

import numpy as np
import pytest

from layered.outputs.wording import (
    end_of_life_date,
    end_of_life_text,
    key_label,
    life_cell,
    life_order,
    life_text,
)
from layered.scenario.keys import all_keys, unknown_key

START = np.datetime64("2019-01-01T00:00")


def test_a_life_is_a_date_where_there_is_a_calendar():
    # Ten years of 365 days, less the leap days of 2020, 2024 and 2028.
    assert end_of_life_date(10, START) == np.datetime64("2028-12-29")
    assert end_of_life_text(10, START) == "in December 2028"
    assert end_of_life_text(10) == "after 10.0 years"


@pytest.mark.parametrize("life", [100.01, 62_551, np.inf])
def test_a_life_beyond_a_century_gets_no_number(life):
    assert end_of_life_date(life, START) is None
    assert end_of_life_text(life, START) == "after over 100 years"
    assert (life_text(life), life_cell(life)) == ("over 100 years", "over 100")


def test_lives_beyond_a_century_are_ordered_by_aging_rate():
    lives, rates = [150, np.nan, 900, 40, 12], [0.01, np.nan, 0.02, 0.5, 0.1]
    assert life_order(lives, rates).tolist() == [4, 3, 2, 0, 1]


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("windings.1.hot_spot_height_pct", "Hot-spot height, winding LV (%)"),
        ("moisture.initial_paper_pct.0", "Starting water in the paper, bottom (%)"),
        ("operation.load_growth_pct_per_year", "Load growth (% a year)"),
        ("operation.load.steps.1.0", "Load step 2, length (min)"),
        ("operation.load.steps.1.1", "Load step 2 (pu)"),
        ("operation.ambient", "Ambient (°C)"),
        ("thermal.stages.1.on_above_c", "On above, cooling stage 2 (°C)"),
        ("thermal.model", "Thermal model"),
        ("transformer.no_load_loss_kw", "No-load loss (kW)"),
    ],
)
def test_a_key_is_labelled_with_its_quantity_and_unit(key, label):
    assert key_label(key, {"windings": [{"name": "HV"}, {"name": "LV"}]}) == label


def test_no_label_is_a_raw_key():
    assert not [key for key in all_keys() if {"_", "."} & set(key_label(key))]


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("transformer.age_years", None),
        ("aging.colour", None),
        ("fleet.units", None),
        ("transformer.colling", "transformer.cooling"),
        ("transformer.rated_power", "transformer.rated_power_mva"),
        ("moisture.top_oil_rise", "thermal.top_oil_rise_k"),
        ("thermal.stages.1.on_abve_c", "thermal.stages.1.on_above_c"),
    ],
)
def test_a_key_is_suggested_only_where_one_is_near(key, meant):
    assert unknown_key(key).partition("Did you mean ")[2] == (f"{meant}?" if meant else "")
