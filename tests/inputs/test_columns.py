"""Choosing columns, and reading their numbers and units."""

import numpy as np
import pytest

from layered.errors import InputError
from layered.inputs.series import Nameplate
from tests.inputs.samples import epoch, hourly, noted


@pytest.mark.parametrize("name", ["Feeder Load (MW)", "feederload(mw)", " FEEDER_LOAD ", "column 3"])
def test_column_is_matched_without_case_spacing_or_unit(read, name):
    record = read(hourly("Other (MW),Feeder Load (MW)", ["1,5", "2,6"]), column=name)
    assert record.values == pytest.approx([0.5, 0.6])


def test_only_fitting_column_is_found_and_reported(read):
    lines = hourly("id,Voltage (kV),Demand (MW),Air temp,Oil temp,site", ["1,11,5,20,60,N", "2,11,6,21,61,N"])
    assert read(lines).values == pytest.approx([0.5, 0.6])
    assert "Demand (MW)" in noted(read(lines), "the load's column")
    assert read(lines, "ambient").values.tolist() == [20, 21]
    assert read(lines, "oil_temperature").values.tolist() == [60, 61]


@pytest.mark.parametrize(
    ("header", "keys", "key", "named"),
    [
        ("T1 (MW),T2 (MW),kV", {}, "column", '"T1 (MW)", "T2 (MW)".'),
        ("a,b,c", {}, "column", '"a", "b", "c"'),
        ("Feeder 1 (A),Feeder 2 (A),Feeder 3 (A)", {}, "column", "Feeder 3"),
        ("a,b,c", {"column": "d"}, "column", '"time", "a", "b", "c"'),
        ("P,P,c", {"column": "P"}, "column", '"column 2"'),
        ("a (1000 kW),b,c", {"column": "a"}, "scale", "1000"),
        ("kW x10,b,c", {}, "scale", "0.1"),
        ("a,b,c", {"column": "time"}, "column", '"time"'),
        ("a (°C),b,c", {"column": "a"}, "column", "°C"),
        ("a,b,c", {"column": "a", "unit": "hp"}, "unit", '"hp"'),
        ("a,b,c", {"phase_columns": ("a", "b", "c"), "unit": "MW"}, "unit", '"A"'),
        ("a (A),b (Mvar),c", {"column": "a", "reactive_column": "b"}, "reactive_column", "a (A)"),
    ],
)
def test_columns_that_cannot_be_chosen_or_used(refusal, header, keys, key, named):
    error = refusal(hourly(header, ["1,2,3", "4,5,6"]), **keys)
    assert error.key == key
    assert named in str(error)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("load (p.u.)", 0.8),
        ("Loading %", 80),
        ("I [A]", 400),
        ("current_kA", 0.4),
        ("P (W)", 8e6),
        ("LoadkW", 8000),
        ("LoadkVA", 8000),
        ("demand_MW", 8),
        ("S (VA)", 8e6),
        ("S in kVA", 8000),
        ("S, MVA", 8),
        ("Нагрузка, кВт", 8000),
        ("energy (kWh)", 8000),
        ("Import K Wh", 8000),
        ("load", "80 %"),
        ("load", "8 MW"),
    ],
)
def test_load_units(read, header, cell):
    assert read(hourly(header, [cell, cell], ";")).values == pytest.approx([0.8, 0.8])


@pytest.mark.parametrize(
    ("quantity", "header", "cells", "expected"),
    [
        ("ambient", "T (°C)", [-10, 35], [-10, 35]),
        ("ambient", "T (K)", [263.15, 308.15], [-10, 35]),
        ("ambient", "T (°F)", [14, 95], [-10, 35]),
        ("ambient", "tmpf", [14, 95], [-10, 35]),
        ("ambient", "rooftempf", [14, 95], [-10, 35]),
        ("ambient", "TempF", [14, 95], [-10, 35]),
        ("ambient", "temp_degF", [14, 95], [-10, 35]),
        ("ambient", "T (ºF)", [14, 95], [-10, 35]),
        ("oil_moisture", "water (mg/kg)", [12, 14], [12, 14]),
        ("energised", "breaker", ["ON", "off"], [1, 0]),
    ],
)
def test_other_units(read, quantity, header, cells, expected):
    assert read(hourly(header, cells), quantity).values == pytest.approx(expected)


def test_power_factor(read):
    lines = hourly("P (MW)", [4, 8])
    assert read(lines, power_factor=0.8).values == pytest.approx([0.5, 1])
    assert noted(read(lines), "a power factor of 1")
    apparent = read(hourly("S (MVA)", [4, 8]), power_factor=0.8)
    assert apparent.values == pytest.approx([0.4, 0.8])
    assert noted(apparent, "power factor unused")


def test_active_and_reactive_power(read):
    found = read(hourly("P (MW),Q (kvar)", ["3,4000", "-6,8000", "1,"]))
    np.testing.assert_allclose(found.values, [0.5, -1, np.nan])
    named = read(hourly("a,b", ["3,4", "6,-8"]), column="a", reactive_column="b", unit="MW")
    assert named.values == pytest.approx([0.5, 1])


def test_highest_of_three_phases(read):
    cells = ["100,250,200", "400,300,350", "100,,100"]
    np.testing.assert_allclose(read(hourly("Ia (A),Ib (A),Ic (A)", cells)).values, [0.5, 0.8, np.nan])
    named = read(hourly("x,y,z", cells), phase_columns=("x", "y", "z"), unit="A")
    np.testing.assert_allclose(named.values, [0.5, 0.8, np.nan])


def test_rating_follows_from_the_voltage(read):
    amps, power = hourly("I (A)", [577.35, 0]), hourly("S (MVA)", [10, 0])
    assert read(amps, nameplate=Nameplate(10, None, 10)).values[0] == pytest.approx(1, 1e-5)
    assert read(power, nameplate=Nameplate(None, 577.35, 10)).values[0] == pytest.approx(1, 1e-5)
    with pytest.raises(InputError, match=r"transformer\.rated_current_a"):
        read(amps, nameplate=Nameplate(10))
    with pytest.raises(InputError, match=r"transformer\.rated_power_mva"):
        read(power, nameplate=Nameplate())


def test_scenario_unit_overrules_the_header_with_a_warning(read):
    record = read(hourly("P (kW)", [4, 8]), unit="MW")
    assert record.values == pytest.approx([0.4, 0.8])
    assert "kW" in noted(record, "unit against the file")


def test_energy_is_divided_by_its_period(read, refusal):
    assert read(["time,kWh", "2024-03-13 00:00,1000", "2024-03-13 00:15,2000"]).values == pytest.approx(
        [0.4, 0.8]
    )
    assert refusal(hourly("kWh", range(1000, 3000, 100))).key == "cumulative"


@pytest.mark.parametrize(
    ("quantity", "cells", "message"),
    [
        ("load", [4000, 5670], '5,670.*unit = "kW"'),
        ("load", [40, 85], 'set unit = "%"'),
        ("ambient", [283, 290], 'set unit = "K"'),
        ("ambient", [50, 75], 'set unit = "°F"'),
        ("load", ["5 MW", "900 A"], '"MW", "A".*where'),
    ],
)
def test_probable_unit_mistakes(read, quantity, cells, message):
    with pytest.raises(InputError, match=message):
        read(hourly("value", cells), quantity)


@pytest.mark.parametrize(
    "cell",
    [
        "1,234.5",
        "1.234,5",
        "1 234,5",
        "1\u00a0234,5",
        "1\u202f234.5",
        "1'234.5",
        "+1234.5",
        "1.2345E+03",
        "1,2345e3",
    ],
)
def test_spellings_of_a_number(read, cell):
    assert read(hourly("P (kW)", [cell, 900], ";")).values == pytest.approx([0.12345, 0.09])


@pytest.mark.parametrize("cell", ["−2.5", "- 2.5", "2.5-", "(2.5)", "-2,5"])
def test_spellings_of_a_minus(read, cell):
    assert read(hourly("T (°C)", [cell, 1], ";"), "ambient").values.tolist() == [-2.5, 1]


def test_three_decimals_after_spaces_for_thousands(read):
    assert read(hourly("P (kW)", ["8 000,745", "8 001,468"], ";")).values == pytest.approx(
        [0.8000745, 0.8001468]
    )


def test_readings_are_not_taken_for_the_time_by_a_word_in_their_header(read):
    record = read(["Start,Half-hour use (MWh)", "45364.5,2", "45364.520833333,3"])
    assert (record.times[0], record.values.tolist()) == (epoch(2024, 3, 13, 12), pytest.approx([0.4, 0.6]))


def test_one_late_cell_settles_the_decimal_mark(read):
    record = read(hourly("P (kW)", ["1.250"] * 600 + ["980,5"], ";"))
    assert record.values == pytest.approx([0.125] * 600 + [0.09805])


@pytest.mark.parametrize(("mark", "other"), [",.", ".,"])
def test_mark_that_may_be_for_thousands(read, refusal, mark, other):
    cells = [f"4{mark}250", f"5{mark}100"]
    assert refusal(hourly("P (kW)", cells, ";")).key == "decimal"
    assert read(hourly("P (kW)", cells, ";"), decimal=other).values == pytest.approx([0.425, 0.51])
    believable = read(hourly("P (MW)", cells, ";"))
    assert believable.values == pytest.approx([0.425, 0.51])
    assert noted(believable, "the decimal mark")


def test_two_decimal_marks_are_refused(refusal):
    assert refusal(hourly("P (MW)", ["4.5", "5,5"], ";")).key == "decimal"


@pytest.mark.parametrize(
    "cell", ["", "NaN", "n/a", "#DIV/0!", "---", "Bad", "inf", -9999, -999, 9999, 1e30, 500, "5.5E"]
)
def test_missing_readings(read, cell):
    record = read(hourly("P (MW)", [4, cell, *[5] * 18]))
    np.testing.assert_allclose(record.values, [0.4, np.nan, *[0.5] * 18])


def test_codes_for_no_reading(read):
    assert read(hourly("P (kW)", [9800, 9999])).values == pytest.approx([0.98, 0.9999])
    np.testing.assert_allclose(read(hourly("P (MW)", [4, -1]), missing_values=(-1,)).values, [0.4, np.nan])


def test_impossible_temperature_is_a_counted_repair(read):
    record = read(hourly("T (°C)", [10, 850, 12]), "ambient")
    np.testing.assert_array_equal(record.values, [10, np.nan, 12])
    assert "850" in noted(record, "impossible readings")


def test_many_flagged_numbers_are_refused(read):
    with pytest.raises(InputError, match=r'3 .*"4\.5E"'):
        read(hourly("P (MW)", ["4.5E", "4.6E", "4.7E", 5]))


@pytest.mark.parametrize(
    "names",
    [
        [f"{hour:02}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"{hour % 24:02}:00" for hour in range(1, 25)],
        [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)],
        [f"H{hour}" for hour in range(1, 25)],
        [str(hour) for hour in range(24)],
        [str(half / 2) for half in range(48)],
        [f"{quarter / 4:.2f}" for quarter in range(1, 97)],
        [f"{half // 2}.{half % 2 * 30:02}" for half in range(48)],
        [f"{half // 2:02}{half % 2 * 30:02}" for half in range(1, 49)],
        [f"HH{half:02}_avg" for half in range(1, 49)],
        [f"{half // 2}:{half % 2 * 30:02}" for half in range(1, 49)],
    ],
    ids=lambda names: f"{names[0]} to {names[-1]}",
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_one_row_per_day(read, names, newest_first):
    percent = np.arange(2 * len(names)).reshape(2, -1) % 97 + 1
    rows = [
        f"M7,{day}/03/2024,{','.join(map(str, row))},0" for day, row in zip((13, 14), percent, strict=True)
    ]
    record = read([f"Meter,Date,{','.join(names)},Total", *rows[:: -1 if newest_first else 1]], unit="%")
    np.testing.assert_allclose(record.values, percent.ravel() / 100)
    np.testing.assert_array_equal(
        record.times, epoch(2024, 3, 13) + 86_400 / len(names) * np.arange(percent.size)
    )
