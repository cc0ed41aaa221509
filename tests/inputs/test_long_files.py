"""Several series in one file, and units that stand outside the header."""

import pickle
from datetime import timedelta

import numpy as np
import pytest

import layered
from layered.errors import InputError
from layered.inputs.files.opening import FileCache
from layered.inputs.files.series import cache_files, read_series
from layered.inputs.series import Nameplate
from layered.scenario.files import FileSeries
from tests.inputs.samples import DAILY, START, hourly, noted, workbook
from tests.support import unit

HOURS = range(72)


def long_rows(labels, late_s, by_time):
    """Each label's load is a smaller share of the daily curve, and is stamped later, than the one before."""
    rows = [
        (
            START + timedelta(hours=hour, seconds=late_s * place),
            label,
            round(10 * DAILY[hour % 24] / (place + 1), 3),
        )
        for place, label in enumerate(labels)
        for hour in HOURS
    ]
    return [f"{time},{label},{mw}" for time, label, mw in (sorted(rows) if by_time else rows)]


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("late_s", [0, 1, 1380, 1800])
@pytest.mark.parametrize(("header", "labels"), [("Tag", "ab"), ("Zählpunkt", "ab"), ("Meter", (17, 18))])
def test_several_series_are_found_whatever_their_times(read, header, labels, late_s, by_time):
    lines = [f"time,{header},P (MW)", *long_rows(labels, late_s, by_time)]
    with pytest.raises(
        InputError, match=f'column "{header}": "{labels[0]}", "{labels[1]}".* where = '
    ) as error:
        read(lines)
    assert error.value.key == "where"
    assert read(lines, where={header: labels[1]}).values == pytest.approx(np.tile(DAILY, 3) / 2, abs=1e-4)


def test_second_series_far_down_and_under_any_header(read):
    first = hourly("x,P (MW)", ["1,5"] * 500)
    with pytest.raises(InputError, match='column "x": "1", "2"'):
        read([*first, *(line.replace(":00,1,5", ":01,2,3") for line in first[1:])])


def test_sensors_that_report_on_change(refusal):
    rng = np.random.default_rng(1)
    rows = sorted(
        f"{START + timedelta(seconds=int(second))},{name},{mw}"
        for name, mw, count in (("north", 5, 200), ("south", 2, 8))
        for second in rng.choice(200_000, count, replace=False)
    )
    assert refusal(["time,sensor,P (MW)", *rows]).key == "where"


def test_one_meter_in_each_file(read, refusal, tmp_path):
    rows = long_rows("ab", 60, by_time=False)
    (tmp_path / "more.csv").write_text("\n".join(["time,meter,P (MW)", *rows[72:]]))
    assert refusal(["time,meter,P (MW)", *rows[:72]], file="*.csv").key == "where"
    assert read(file="*.csv", where={"meter": "b"}).values.max() == pytest.approx(max(DAILY) / 2, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "remark"),
    [
        ("Quality", lambda hour: "Good" if hour % 2 else "Estimated"),
        ("Read type", lambda hour: "E" if hour % 7 == 3 else "A"),
        ("Tariff", lambda hour: "peak" if 7 < hour % 24 < 20 else "night"),
        ("Wind direction", lambda hour: "NESW"[hour % 4]),
        ("weather_id", lambda hour: 800 + hour // 5 % 3),
        ("Record id", lambda hour: 1000 + hour),
        ("Meter 7", lambda hour: hour % 24),
    ],
)
def test_remarks_on_one_series_are_not_series(read, header, remark):
    lines = hourly(f"{header},P (MW)", [f"{remark(hour)},{10 * DAILY[hour % 24]}" for hour in HOURS])
    del lines[30], lines[50]
    assert np.nanmax(read(lines, column="P").values) == pytest.approx(max(DAILY))


@pytest.mark.parametrize("seed", range(40))
def test_other_measurements_are_not_taken_for_labels(read, seed):
    rng = np.random.default_rng(seed)
    count, spread = rng.choice([20, 100, 400]), rng.choice([2, 8, 40, 200])
    seconds = np.cumsum(rng.integers(60, 3600, count) if seed % 2 else rng.choice([900] * 8 + [1800], count))
    loads = np.round(5 + np.sin(seconds / 9000) + rng.normal(0, rng.choice([0.01, 0.5]), count), 2)
    rows = [
        f"{START + timedelta(seconds=int(second))},{load},{rng.integers(spread)},sky{rng.integers(spread)}"
        for second, load in zip(seconds, loads, strict=True)
    ]
    assert np.nanmax(read(["time,P (MW),Humidity,Weather", *rows], column="P").values) == pytest.approx(
        loads.max() / 10
    )


def test_replaced_meter_is_one_series(read):
    record = read(hourly("Meter,P (MW)", ["old,4", "old,5", "new,6", "new,5"]))
    assert record.values == pytest.approx([0.4, 0.5, 0.6, 0.5])
    assert '"old", "new"' in noted(record, "several labels, one series")


@pytest.mark.parametrize("header", ["Transformer", "Substation name"])
def test_one_transformer_after_another_is_not_one_series(read, refusal, header):
    lines = hourly(f"{header},P (MW)", ["a,4", "a,5", "b,6", "b,5"])
    assert refusal(lines).key == "where"
    assert read(lines, where={}).values.size == 4


def test_where_by_two_columns_and_by_none(read):
    rows = [f"{line},{register}" for register in ("import", "export") for line in long_rows("ab", 1800, True)]
    lines = ["time,Meter,P (MW),Register", *rows[:144], *(row.replace(":00,", ":07,") for row in rows[144:])]
    with pytest.raises(InputError, match='column "Register"'):
        read(lines, where={"meter": "A"})
    assert read(lines, where={"meter": "A", "register": "import"}).values.size == 72
    assert read(lines[:145], where={}).values.size == 144
    with pytest.raises(InputError, match=r'"c".*"a", "b".*where'):
        read(lines, where={"meter": "c"})
    with pytest.raises(InputError, match=r'"Tag".*where.*"Meter"'):
        read(lines, where={"Tag": "a"})


def test_row_numbers_are_those_of_the_file(read):
    lines = ["time,Tag,P (MW)", *long_rows("ab", 0, by_time=False)]
    lines[100] = "2024-13-45 00:00,b,1"
    with pytest.raises(InputError, match="row 101"):
        read(lines, where={"Tag": "b"})


def test_meter_number_in_a_workbook(read):
    rows = [
        [START + timedelta(hours=hour), meter, mw] for meter, mw in ((17, 4), (18, 6)) for hour in range(4)
    ]
    record = read(workbook("xlsx", Data=[["time", "Meter", "MW"], *rows]), where={"Meter": 18})
    assert record.values == pytest.approx([0.6] * 4)


@pytest.mark.parametrize("where", [{"meter.id": "a"}, {"file": "a"}, {}])
def test_where_survives_in_a_stored_scenario(tmp_path, where):
    (tmp_path / "a.csv").write_text(
        "\n".join([f"time,{next(iter(where), 'id')},pu", *long_rows("ab", 1800, True)])
    )
    load = {"file": str(tmp_path / "a.csv"), "where": where, "scale": 0.1}
    result = layered.simulate(unit({"operation.duration_h": 2, "operation.load": load}))
    (tmp_path / "again.toml").write_text(result.attrs["scenario"])
    assert layered.load(tmp_path / "again.toml").operation.load.where == where


def test_sweep_over_the_series_of_a_file(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(["time,Tag,P (MW)", *long_rows("ab", 0, by_time=True)]))
    keys = {
        "transformer.rated_power_mva": 10,
        "operation.duration_h": 24,
        "operation.load": {"file": str(tmp_path / "a.csv"), "where": {"Tag": "a"}},
        "sweep": {"operation.load.where.Tag": ["a", "b"]},
    }
    hottest = layered.sweep(unit(keys))["max_hot_spot_temperature"].max("layer").values
    assert hottest[0] > hottest[1] + 10


def test_cached_file_is_not_opened_again(tmp_path):
    path, cache = tmp_path / "all.csv", FileCache()
    path.write_text("\n".join(["time,Tag,P (MW)", *long_rows("abc", 1, by_time=True)]))
    assert cache_files(FileSeries(file="all.csv"), tmp_path, cache) == {"Tag": ["a", "b", "c"]}
    path.write_text("gone")
    for share, tag in enumerate("abc", 1):
        record = read_series(
            FileSeries(file="all.csv", where={"Tag": tag}), "load", Nameplate(10), tmp_path, cache
        )
        assert record.values == pytest.approx(np.tile(DAILY, 3) / share, abs=1e-4)
    assert len(pickle.dumps(cache)) < 200


@pytest.mark.parametrize(
    ("header", "cells", "quantity", "expected"),
    [
        ("Value,Unit", ["4,MW", "5,MW"], "load", [0.4, 0.5]),
        ("UOM,Value", ["A,200", "A,250"], "load", [0.4, 0.5]),
        ("Value,x", ["4000,kVA", "5000,kVA"], "load", [0.4, 0.5]),
        ("Value,Unit", ["4000,kW", "4000,kW", "5,MW", "5,MW"], "load", [0.4, 0.4, 0.5, 0.5]),
        ("Value,Unit", ["0.4,T1", "0.5,T1"], "load", [0.4, 0.5]),
        ("Value,Flag", ["0.4,A", "0.5,A"], "load", [0.4, 0.5]),
        ("Load,Unit,Temp,Unit", ["4,MW,14,°F", "5,MW,32,°F"], "ambient", [-10, 0]),
        ("Load,Unit,Temp", ["4,MW,14", "5,MW,32"], "ambient", [14, 32]),
    ],
)
def test_unit_in_a_column(read, header, cells, quantity, expected):
    assert read(hourly(header, cells), quantity).values == pytest.approx(expected)


@pytest.mark.parametrize("name", ["A", "C", "1A"])
def test_column_of_transformers_is_no_column_of_units(read, name):
    lines = ["time,unit,P (MW)", *long_rows(["A", "C", "1A"], 0, by_time=False)]
    assert dict(read(lines, where={"unit": name}).reading)["unit"] == "MW"


def test_unit_column_of_a_historian_follows_the_tag(read):
    lines = ["time,Tag,Value,Unit"]
    lines += [line for tag in ("P,4000,kW", "Air,50,degF", "U,11,kV") for line in hourly("", [tag] * 3)[1:]]
    with pytest.raises(InputError, match='column "Tag"'):
        read(lines)
    assert read(lines, where={"Tag": "P"}).values == pytest.approx([0.4] * 3)
    assert read(lines, "ambient", where={"Tag": "Air"}).values == pytest.approx([10] * 3)
    with pytest.raises(InputError, match=r'"kV".*unit'):
        read(lines, where={"Tag": "U"})


def test_one_row_per_day_with_channels_and_units(read):
    header = "Date,Channel,UOM," + ",".join(f"{hour:02}:00" for hour in range(24))
    rows = [
        f"2024-03-{day},{rest}" + f",{kwh}" * 24
        for day in (13, 14)
        for rest, kwh in (("E1,kWh", 4000), ("B1,kWh", 9))
    ]
    with pytest.raises(InputError, match='column "Channel"'):
        read([header, *rows])
    assert read([header, *rows], where={"Channel": "E1"}).values == pytest.approx([0.4] * 48)


@pytest.mark.parametrize(
    ("above", "header", "cells"),
    [
        (["Temperatures are in tenths of a degree"], "T", [30, 40]),
        (["# T : air temperature (in 0.1 °C)"], "T", [30, 40]),
        ([], "T (1/10 °C)", [30, 40]),
        ([], "T,Unit", ["30,0.1 °C", "40,0.1 °C"]),
    ],
)
def test_tenths_are_named_and_read_with_scale(read, above, header, cells):
    lines = [*above, *hourly(header, cells)]
    with pytest.raises(InputError, match=r"tenths.*scale = 0\.1"):
        read(lines, "ambient", column="T", unit="°C")
    assert read(lines, "ambient", column="T", scale=0.1).values == pytest.approx([3, 4])


@pytest.mark.parametrize(
    ("above", "cells", "expected"),
    [
        ("FH = wind speed (in 0.1 m/s)", [3, 4], [3, 4]),
        ("TD = dew point (in 0.1 °C)", [3, 4], [3, 4]),
        ("Resolution 0.1 °C", [3.1, 4], [3.1, 4]),
        ("Unit: °F", [14, 32], [-10, 0]),
        ("Unit: T2", [14, 32], [14, 32]),
        ("T = air temperature in Fahrenheit", [14, 32], [-10, 0]),
    ],
)
def test_lines_above_the_header(read, above, cells, expected):
    lines = [above, *hourly("T,TD", [f"{cell},1" for cell in cells])]
    assert read(lines, "ambient", column="T").values == pytest.approx(expected)


def test_codes_for_no_reading_are_found_before_scaling(read):
    np.testing.assert_allclose(
        read(hourly("T", [30, -9999, 50]), "ambient", scale=0.1).values, [3, np.nan, 5]
    )


@pytest.mark.parametrize(
    ("header", "cell", "keys", "advice"),
    [
        ("P (MW)", 5000, {}, "in MW.*rated_power_mva.*scale"),
        ("P,Unit", "5000,MW", {}, "in MW.*rated_power_mva.*scale"),
        ("P", 5000, {"unit": "MW"}, 'set unit = "kW"'),
        ("P", 80, {"power_factor": 0.9}, 'set unit = "kW"'),
        ("P,Q", "5,1", {"column": "P", "reactive_column": "Q"}, '"W", "kW" or "MW"'),
        ("P (kW),Unit", "5,MW", {}, "kW.*MW.*unit"),
    ],
)
def test_advice_agrees_with_the_file_and_the_keys(tmp_path, header, cell, keys, advice):
    (tmp_path / "a.csv").write_text("\n".join(hourly(header, [cell] * 3)))
    load = {"file": str(tmp_path / "a.csv"), **keys}
    with pytest.raises(InputError, match=advice):
        layered.check(
            unit({"transformer.rated_power_mva": 10, "operation.duration_h": None, "operation.load": load})
        )


def test_advice_agrees_with_the_ratings_and_the_files_temperature_unit(read):
    with pytest.raises(InputError, match='unit = "A"'):
        read(hourly("load", [300, 400]), nameplate=Nameplate(None, 500))
    with pytest.raises(InputError) as error:
        read(hourly("T (°C)", [283, 290]), "ambient")
    assert "kelvin" not in str(error.value)
