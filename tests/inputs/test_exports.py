"""Weather services, grid models, and times and headers in parts."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import layered
from layered.errors import InputError
from tests.inputs.samples import (
    KW,
    LINES,
    MOMENTS,
    PU,
    ROWS,
    TEXT,
    assert_is_sample,
    epoch,
    hourly,
    noted,
    said,
    settings,
    stamped,
    workbook,
    zipped,
)
from tests.support import unit

TIMES = [moment.isoformat() for moment in MOMENTS]
RECORDS = [{"time": time, "P (kW)": kw} for time, kw in zip(TIMES, KW, strict=True)]
FRAME = pd.DataFrame({"P (kW)": KW}, pd.DatetimeIndex(MOMENTS))
DOCUMENTS = {
    "records": RECORDS,
    "beside a shorter table": {"sites": [{"id": 1, "name": "x"}], "data": RECORDS},
    "nested records": {
        "list": [
            {"dt": epoch(*m.timetuple()[:4]), "main": {"kW": kw}} for m, kw in zip(MOMENTS, KW, strict=True)
        ]
    },
    "rows": [["time", "P (kW)"], *map(list, zip(TIMES, KW, strict=True))],
    "columns with their units apart": {
        "hourly_units": {"time": "iso8601", "p": "kW"},
        "hourly": {"time": TIMES, "p": KW},
    },
    "columns on a stated clock": {
        "utc_offset_seconds": -19_800,
        "hourly": {"time": [str(m - pd.Timedelta("5.5h")) for m in MOMENTS], "kW": KW},
    },
    "values by time": {
        "properties": {"parameter": {"P": {f"{m:%Y%m%d%H}": kw for m, kw in zip(MOMENTS, KW, strict=True)}}},
        "parameters": {"P": {"units": "kW"}},
    },
    "hours within days": {
        "days": [
            {
                "date": f"2024-03-{day}",
                "kW": 1,
                "hours": [
                    {"time": t[11:], "P (kW)": kw} for t, kw in zip(TIMES, KW, strict=True) if t[8:10] == day
                ],
            }
            for day in ("13", "14")
        ]
    },
    **{
        orient: json.loads(FRAME.to_json(orient=orient, date_format="iso"))
        for orient in ("columns", "index", "split", "table")
    },
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(read, name):
    assert_is_sample(read(json.dumps(DOCUMENTS[name], indent=1), **{"column": "P"} if "days" in name else {}))


def test_json_lines_and_nulls(read):
    assert_is_sample(read(list(map(json.dumps, RECORDS))))
    record = read(json.dumps({"time": TIMES[:3], "MW": [1.234, None, 5]}))
    np.testing.assert_allclose(record.values, [0.1234, np.nan, 0.5])


def test_json_with_several_tables(read):
    text = json.dumps({"north": [{**record, "P (kW)": 1} for record in RECORDS], "south": RECORDS})
    with pytest.raises(InputError, match=r'sheet.*"north", "south"'):
        read(text)
    assert_is_sample(read(text, sheet="south"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"error": true, "reason": "No data"}', "no table in it.*No data"),
        (json.dumps(RECORDS)[:-9], "cannot be read as JSON"),
        ("[" * 100_000, "cannot be read as JSON"),
        ("LOCATION,x,0,0\nDESIGN CONDITIONS,0\n2024,6,14,1,60,?\n", "line 3 is not as an EPW"),
        ("200,4001234567,E1,E1,E1,,M1,KWH,30,\n300,20240614,1,2\n", "NEM12"),
    ],
    ids=["no table", "cut off", "deep", "epw", "nem12"],
)
def test_documents_that_cannot_be_used(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def epw(rows, zone=-5.0):
    head = [
        f"LOCATION,Town,-,X,Invented,0,40,-80,{zone},300",
        "DESIGN CONDITIONS,0",
        "DATA PERIODS,1,1,Data,Sunday",
    ]
    return [*head, *("{},{},{},{},{},?9?9,{},5.0,70".format(*row) for row in rows)]


def test_epw_is_on_standard_time_and_has_a_code_for_no_reading(read):
    lines = epw([(2024, 7, 1, 23, 0, 20.5), (2024, 7, 1, 24, 0, 99.9), (2024, 7, 2, 1, 0, 18)])
    record = read(lines, "ambient", timezone="America/New_York")
    assert record.times.tolist() == [epoch(2024, 7, 2, hour) for hour in (4, 5, 6)]
    np.testing.assert_array_equal(record.values, [20.5, np.nan, 18])
    typical = read(lines, "ambient", time_column=("Month", "Day", "Hour"))
    assert (typical.typical_year, typical.times[0]) == (True, epoch(2001, 7, 2, 4))


def test_epw_of_months_from_different_years(read):
    days = pd.date_range("2001-01-01", "2001-12-31")
    record = read(
        epw([(1990 + d.month, d.month, d.day, h, 60, d.month) for d in days for h in (12, 24)], 0), "ambient"
    )
    assert record.typical_year
    assert record.values.tolist() == np.repeat(days.month, 2).tolist()


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_parquet(read, zone):
    pytest.importorskip("pyarrow")
    frame = FRAME.tz_localize("UTC").tz_convert(zone) if zone else FRAME
    data = frame.assign(tag=pd.Categorical(["a"] * 6), lists=[[1]] * 6).to_parquet()
    assert_is_sample(read(data, where={"tag": "a"}))
    with pytest.raises(InputError, match="Parquet"):
        read(data[:-20])


def test_parquet_without_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pip install .*\[parquet\]"):
        read(b"PAR1\x15" + bytes(50))


def test_era5_prefers_final_values(read, tmp_path):
    kelvin = xr.Variable(
        ("expver", "time"), [[np.nan, 290, 293.15], [273.15, 283.15, np.nan]], {"units": "K"}
    )
    xr.Dataset({"t2m": kelvin}, {"time": MOMENTS[:3], "expver": [5, 1]}).to_netcdf(tmp_path / "air.nc")
    assert read(None, "ambient", file="air.nc").values == pytest.approx([0, 10, 20])


def era5(path, **variables):
    """Three hours on a grid of 3 by 2 cells, or of one."""
    shape = np.shape(next(iter(variables.values()))[0])
    grid = {"latitude": np.float32([50.1, 50, 49.9][: shape[1]]), "longitude": [8.0, 8.25][: shape[2]]}
    data = {
        name: (("valid_time", *grid), values, {"units": unit}) for name, (values, unit) in variables.items()
    }
    xr.Dataset(data, {"valid_time": MOMENTS[:3], **grid}).to_netcdf(path)
    return path.read_bytes()


def test_where_chooses_a_cell_of_a_grid(read, refusal, tmp_path):
    celsius = np.arange(18.0).reshape(3, 3, 2)
    data = era5(tmp_path / "air.nc", t2m=(celsius + 273.15, "K"), u10=(celsius, "m s**-1"))
    (advised, *_) = settings(str(refusal(data, "ambient")))
    assert read(data, "ambient", **advised).values == pytest.approx([0, 6, 12])
    assert refusal(data, "ambient", where={"latitude": 50}).key == "where"
    assert read(data, "ambient", where={"latitude": 50, "longitude": 8.25}).values == pytest.approx(
        [3, 9, 15]
    )


def test_zip_of_era5_gives_the_file_with_the_temperature(read, refusal, tmp_path):
    air = era5(tmp_path / "a.nc", t2m=(np.full((3, 1, 1), 283.15), "K"))
    rain = era5(tmp_path / "b.nc", tp=(np.zeros((3, 1, 1)), "m"))
    assert read(zipped({"accum.nc": rain, "instant.nc": air}), "ambient").values == pytest.approx([10] * 3)
    assert refusal(zipped({"north.nc": air, "south.nc": air}), "ambient").key == "sheet"


def test_sheet_names_the_files_of_a_zip(read):
    data = zipped(
        {"x/a.csv": "\n".join(LINES[:4]), "x/b.csv": "\n".join([LINES[0], *LINES[4:]]), "c.csv": TEXT}
    )
    assert_is_sample(read(data, sheet="c.csv"))
    assert_is_sample(read(data, sheet=("x/a.csv", "b.csv")))


MONTHS = pd.date_range("2023-01", periods=12, freq="MS")


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("Month", "%Y-%m"),
        ("Period", "%m/%Y"),
        ("Month", "%b-%y"),
        ("Month", "%Y%m"),
        ("Date", "%Y-%m-%d"),
        ("Year,Month", "%Y,%m"),
        ("Year,Month", "%Y,%B"),
        ("Month", "%b"),
        ("Month", "%m"),
    ],
)
def test_monthly_means_stand_at_mid_month(read, header, pattern):
    record = read(
        [f"{header},Mean temp (°C)", *(f"{month:{pattern}},{month.month}.5" for month in MONTHS)], "ambient"
    )
    year = 2023 if "y" in pattern.lower() else 2001
    assert record.values.tolist() == [month + 0.5 for month in range(1, 13)]
    assert [*record.times[:2], record.end] == [epoch(year, 1, 1), epoch(year, 2, 15), epoch(year + 1, 1, 1)]
    assert record.typical_year == (year == 2001)
    assert noted(record, "no daily swing of air")


def test_one_row_per_year_and_a_column_per_month(read):
    rows = [
        f"{year}," + ",".join(str(year - 2020 + month) for month in range(12)) + ",9" for year in (2022, 2023)
    ]
    record = read([f"Year,{','.join(MONTHS.strftime('%b'))},Annual", *rows], "ambient")
    assert record.values.tolist() == [*range(2, 14), *range(3, 15)]
    assert record.times[13] == epoch(2023, 2, 15)


def test_one_row_per_day_with_the_date_in_parts_and_a_spare_hour(read):
    rows = [f"2024,3,{day}," + "50," * 24 + ("70" if day == 14 else "") for day in (13, 14, 15)]
    record = read(["Year,Month,Day," + ",".join(f"H{hour}" for hour in range(1, 26)), *rows], unit="%")
    assert record.times.tolist() == [epoch(2024, 3, 13) + 3600 * hour for hour in range(72)]
    assert '"H25"' in noted(record, "periods past the day")


def test_zip_with_notes_beside_its_table(read):
    record = read(
        zipped({"README": TEXT, "stations.csv": "id,name\n1,North", "map.pdf": "\0", "p.csv": TEXT})
    )
    assert_is_sample(record)
    assert "p.csv in the archive" in dict(record.reading)["format"]


STEPS = pd.DataFrame({0: 1.0, 1: np.array(PU) * 100})


@pytest.mark.parametrize(
    "content",
    [
        STEPS.to_csv(sep=";").encode(),
        STEPS.to_json().encode(),
        workbook("xlsx", Sheet1=[[None, 0, 1], *map(list, STEPS.itertuples())]),
    ],
    ids=["csv", "json", "xlsx"],
)
def test_pandapower_results(read, tmp_path, content):
    (tmp_path / "loading_percent.out").write_bytes(content)
    with pytest.raises(InputError, match="step_min"):
        read(file="loading_percent.out", column="1")
    record = read(file="loading_percent.out", column=1, step_min=15)
    assert (record.times.tolist(), record.clock) == ([900 * step for step in range(6)], "elapsed")
    assert record.values == pytest.approx(PU)


def test_pypsa_results_take_their_times_from_the_snapshots(read, tmp_path):
    pd.DataFrame({"T1": 1.0, "T2": np.array(KW) / 1000}).to_csv(tmp_path / "transformers-p0.csv")
    pd.DataFrame({"snapshot": MOMENTS, "objective": 1.0}).to_csv(tmp_path / "snapshots.csv")
    assert_is_sample(read(file="transformers-p0.csv", column="T2"))

    flows = (("snapshots", "i"), np.array([KW, KW]).T * [0, 1e-3])
    network = xr.Dataset(
        {"transformers_t_p0": flows, "snapshots_snapshot": ("snapshots", MOMENTS)}, {"i": ["T1", "T2"]}
    )
    network.to_netcdf(tmp_path / "network.nc")
    assert_is_sample(read(file="network.nc", column="transformers_t_p0 T2", unit="MW"))


def test_step_min_on_a_file_with_times(refusal):
    assert refusal(LINES, step_min=15).key == "step_min"


@pytest.mark.parametrize("keys", [{}, {"time_column": ("hour", "t(sec)")}])
def test_opendss_monitor(read, keys):
    ends = [900, 1800, 2700, 3600, 4500, 5400, 5700]
    rows = [
        f"{end // 3600}, {end % 3600:.5f}, {n}00, 20.1, {n}00, 20.1, {n}00, 20.1"
        for n, end in enumerate(ends, 1)
    ]
    lines = ["hour, t(sec), S1 (kVA), Ang1, S2 (kVA), Ang2, S3 (kVA), Ang3", *rows]
    record = read(lines, column="S1", scale=3, **keys)
    assert [*record.times, record.end] == [0, *ends]
    assert record.values == pytest.approx(0.03 * np.arange(1, 8))
    assert "scale = 3" in noted(read(lines, column="S1"), "one phase of three")


@pytest.mark.parametrize(
    ("header", "pattern", "keys"),
    [
        ("Month;Day;Hour", "%m;%d;%H", {}),
        ("Month;Day;Time", "%m;%d;%H:%M", {}),
        ("HH;DD;MM", "%H;%d;%m", {"time_column": ("HH", "DD", "MM")}),
        ("a;b;c", "%m;%d;%H", {"time_column": ("a", "b", "c")}),
    ],
)
def test_times_with_no_year(read, header, pattern, keys):
    record = read(stamped([moment.strftime(pattern) for moment in MOMENTS], header), **keys)
    assert record.typical_year
    assert record.times.tolist() == [epoch(2001, 3, 13, 22) + 3600 * hour for hour in range(6)]


def test_part_of_a_typical_year_does_not_stand_for_the_rest(tmp_path):
    rows = [f"3,{day},{hour},{hour}" for day in (13, 14) for hour in range(24)]
    (tmp_path / "air.csv").write_text("\n".join(["month,day,hour,T (°C)", *rows]), encoding="utf-8")

    def run(hours):
        keys = {"start": "2024-03-13", "duration_h": hours, "ambient": {"file": str(tmp_path / "air.csv")}}
        return layered.check(unit({f"operation.{key}": value for key, value in keys.items()}))

    assert run(48).facts["duration_h"] == 48
    with pytest.raises(InputError, match="80 %"):
        run(240)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("DD;MM;YYYY;HH", "%d;%m;%Y;%H"),
        ("YY;MM;DD;hh;mm", "%y;%m;%d;%H;%M"),
        ("a;b;c;d", "%Y;%m;%d;%H%M"),
        ("Date;Time", "%Y/%m/%d;%H%M UTC"),
    ],
)
def test_joined_columns(read, header, pattern):
    names = tuple(header.split(";"))
    lines = [f"{header};P (kW)", *(f"{m.strftime(pattern)};{kw}" for m, kw in zip(MOMENTS, KW, strict=True))]
    assert_is_sample(read(lines, time_column=names))


@pytest.mark.parametrize(
    ("header", "stamps", "message"),
    [
        ("a;b;c", ["13;3;2024", "14;3;2024"], '"c".*2024.*time_column'),
        ("a;b;c", ["1;2;3", "1;2;4"], "time_format"),
        ("hour;sec", ["1;3600", "2;7200"], "time_column"),
    ],
)
def test_joined_columns_must_make_a_time(read, header, stamps, message):
    with pytest.raises(InputError, match=message):
        read(stamped(stamps, header), time_column=tuple(header.split(";")))


@pytest.mark.parametrize(
    ("head", "column"),
    [
        (["time,P", "", "", "", ",kW"], "P"),
        (["Time,P", "Description,Feeder north", "Id,M17", "Unit,kW"], "P"),
        (["Time,P", "Description,Feeder north", "Unit,kW"], "Feeder north"),
        (["time,P (kW)", ",measured"], "P"),
        (["time,P (kW)", "datetime,float"], None),
        (["time,P", ",Feeder north", ",kW", "datetime,float64"], "P"),
        (["time,P", "Description,Feeder north", "Unit,kW", "Type,Instantaneous"], "P"),
        (["time,P", "Time of reading,Feeder north", ",kW", "string,double"], "P"),
        (["Meter,Quantity,Unit,Step", "M1,Power,kW,60", "time,Value"], None),
        (["Channel,Unit", "Q,W", "P,kW", "", "time,P"], "P"),
        (["日時,電力（kW）"], "電力"),
        (["日時,電力", ",【kW】"], "電力"),
    ],
)
def test_names_above_their_units(read, head, column):
    assert_is_sample(read([*head, *LINES[1:]], column=column))


def test_names_above_a_row_of_types_that_are_not_known(read):
    lines = [
        "Time,P (kW),T",
        ",Feeder,Yard",
        "",
        "DateTime,VT_R4,VT_R4",
        *(f"{line},9" for line in LINES[1:]),
    ]
    assert_is_sample(read(lines))


def test_ampere_in_full_width_brackets(read):
    assert read(hourly("電流（Ａ）", [200, 250])).values == pytest.approx([0.4, 0.5])


@pytest.mark.parametrize("stamp", ["1970-01-01 00:00", "2000-01-01 00:00", "2099-12-31 00:00"])
@pytest.mark.parametrize("place", [1, 4, 7])
def test_stray_time_is_left_out_and_named(read, stamp, place):
    record = read([*LINES[:place], f"{stamp},1", *LINES[place:]])
    assert_is_sample(record)
    assert f'row {place + 1}: "{stamp}"' in said(record, "repair")


def test_earlier_campaign_is_no_stray(read):
    earlier = [f"2021{time[4:]},{kw}" for time, kw in ROWS[:4]]
    record = read(["time,P (kW)", *earlier, *hourly("", [5000] * 60)[1:]])
    assert record.times[0] == epoch(2021, 3, 13, 22)


def test_offsets_that_override_the_timezone_are_pointed_out(read):
    lines = [LINES[0], *(f"{time}Z,{kw}" for time, kw in ROWS)]
    assert noted(read(lines, timezone="Europe/Berlin"), "the times' own offsets")
    assert not noted(read(lines, timezone="UTC"), "the times' own offsets")


def test_timezone_is_asked_for_only_where_it_is_not_set(read):
    lines = [*LINES, "2024-03-14 03:00,100"]
    assert "timezone" in noted(read(lines), "differing repeats")
    assert "timezone" not in said(read(lines, timezone="Europe/Berlin"), "warning")
