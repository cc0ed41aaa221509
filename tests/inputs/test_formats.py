"""Encodings, separators, layouts, workbooks, archives and limits."""

import codecs
import gzip
import hashlib
import io

import numpy as np
import openpyxl
import pytest
import xarray as xr

import layered
from layered.common.text import decode
from layered.errors import InputError
from layered.inputs.files import sheet
from tests.inputs.samples import (
    KW,
    LINES,
    MOMENTS,
    PACKINGS,
    ROWS,
    TEXT,
    assert_is_sample,
    epoch,
    hourly,
    noted,
    workbook,
    zipped,
)

CELLS = [["time", "P (kW)"], *map(list, zip(MOMENTS, KW, strict=True))]
TEXTS = {
    "clean": TEXT,
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "doubled returns": TEXT.replace("\n", "\r\r\n"),
    "no last line end": TEXT.rstrip(),
    "end-of-file mark": TEXT + "\x1a",
    "semicolons": TEXT.replace(",", ";"),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "spaces": TEXT.replace(",", " "),
    "aligned": TEXT.replace(",", "     "),
    "padded": TEXT.replace(",", " , "),
    "declared separator": "sep=~\n" + TEXT.replace(",", "~"),
    "trailing separators": TEXT.replace("\n", ",,\n"),
    "trailing separators in the rows only": [LINES[0], *(f"{line}," for line in LINES[1:])],
    "all quoted": ['"' + line.replace(",", '","') + '"' for line in LINES],
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": [LINES[0], *(f'{time},"{kw.replace(".", ",")}"' for time, kw in ROWS)],
    "titles": ["Substation export", "Exported,2024-04-02 09:15", "", *LINES],
    "title with a line break": ['"North\nsubstation"', *LINES],
    "comments": ["# meter 7, feeder 2", *LINES],
    "commented header": ["# " + LINES[0], *LINES[1:]],
    "row of units": ["time,P", ",kW", *LINES[1:]],
    "blank rows": ["", *LINES[:3], "", ",", *LINES[3:], "", ""],
    "footers": [*LINES, "Total,35732", "End of report"],
    "header repeated early": [*LINES[:3], LINES[0], *LINES[3:]],
    "header repeated late": [*LINES[:6], LINES[0], *LINES[6:]],
    "subtotal near the top": [*LINES[:3], "Day total,9350.75", *LINES[3:]],
    "word for the first time": [LINES[0], "n/a,", "Opening,17", *LINES[1:]],
    "index column": [",time,P (kW)", *(f"{n},{line}" for n, line in enumerate(LINES[1:]))],
    "time last": ["P (kW),time", *(f"{kw},{time}" for time, kw in ROWS)],
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_reads_as_its_clean_twin(read, name):
    assert_is_sample(read(TEXTS[name]))


def test_file_with_no_header(read):
    assert_is_sample(read(LINES[1:], unit="kW"))


def test_header_that_is_a_meter_number(read):
    assert_is_sample(read(["Site,North", "Timestamp,40017", *LINES[1:]], column="40017", unit="kW"))


def test_skipped_rows_are_counted(read):
    assert 'row 8: "Total"' in noted(read(TEXTS["footers"]), "rows with no time")


def test_long_blank_start(read):
    record = read(hourly("P (MW)", [""] * 450 + [5, 6]))
    np.testing.assert_array_equal(record.values, [np.nan] * 450 + [0.5, 0.6])


def test_long_file_keeps_every_row(read):
    seconds = 1_700_000_000 + np.arange(90_000)
    record = read(["time,load (%)", *(f"{second},{second % 97}" for second in seconds.tolist())])
    np.testing.assert_array_equal(record.times, seconds)
    np.testing.assert_allclose(record.values, seconds % 97 / 100)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((f"utf-{form}", "Süd") for form in ("8", "8-sig", "16", "16-le", "16-be", "32")),
        ("cp1252", "Trafo Süd"),
        ("cp1251", "Нагрузка трансформатора"),
        ("cp932", "変圧器の負荷データ"),
    ],
)
def test_encodings(read, encoding, name):
    assert_is_sample(read(TEXT.replace("P", name).encode(encoding), column=name))


def test_named_encoding_yields_only_to_a_byte_order_mark():
    assert decode("Łódź".encode("cp1250"), "f", "cp1250")[0] == "Łódź"
    assert decode(codecs.BOM_UTF8 + "Łódź".encode(), "f", "cp1250")[0] == "Łódź"


def test_damaged_utf8_is_not_taken_for_a_code_page():
    with pytest.raises(InputError, match="f, line 3 is not utf-8"):
        decode("Süd\n°C\n".encode() + b"x\xff\n", "f")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scenario_saved_by_a_windows_editor(tmp_path, encoding):
    lines = ["[transformer]", 'name = "Süd"', 'cooling = "AN"', "[operation]", "load = 1", "duration_h = 2"]
    (tmp_path / "unit.toml").write_bytes("\r\n".join(lines).encode(encoding))
    assert layered.load(tmp_path / "unit.toml").transformer.name == "Süd"


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_workbooks(read, form):
    cover = [["Report", "North"], ["Author", "Operations"]]
    assert_is_sample(read(workbook(form, Cover=cover, Data=[["Feeder export"], [], *CELLS])))


def test_workbook_numbers_have_no_thousands_marks(read):
    cells = [["time", "P (MW)"], [MOMENTS[0], 1.234], [MOMENTS[1], "2,5"]]
    assert read(workbook("xlsx", Data=cells)).values == pytest.approx([0.1234, 0.25])


def test_workbook_with_date_and_time_cells(read):
    cells = [["Date", "Time", "P (kW)"], *([time.date(), time.time(), kw] for time, kw in CELLS[1:])]
    assert_is_sample(read(workbook("xlsx", Data=cells)))


def test_workbook_with_several_tables(read):
    book = workbook("xlsx", North=[CELLS[0], *([moment, 1] for moment in MOMENTS)], South=CELLS)
    with pytest.raises(InputError, match=r'sheet.*"North", "South"'):
        read(book)
    with pytest.raises(InputError, match=r'"East".*sheet'):
        read(book, sheet="East")
    assert_is_sample(read(book, sheet="south"))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf(read, tmp_path, form):
    kelvin = xr.Variable(("time", "lat"), [[283.15], [np.nan], [293.15]], {"units": "K"})
    dataset = xr.Dataset({"t2m": kelvin, "wind": ("time", [1.0, 2.0, 3.0])}, {"time": MOMENTS[:3]})
    dataset.to_netcdf(tmp_path / "air.nc", format=form)
    record = read(None, "ambient", file="air.nc")
    np.testing.assert_allclose(record.values, [10, np.nan, 20])
    assert (record.times[0], record.clock) == (epoch(2024, 3, 13, 22), "utc")

    local = read(None, "ambient", file="air.nc", timezone="Europe/Kyiv")
    assert local.times[0] == epoch(2024, 3, 13, 20)
    assert "Europe/Kyiv" in noted(local, "timezone against header")


@pytest.mark.parametrize("packing", PACKINGS)
def test_archives_keep_the_digest_of_the_file_on_disk(read, packing):
    for table in (TEXT.encode(), workbook("xlsx", Data=CELLS)):
        record = read(data := PACKINGS[packing](table))
        assert_is_sample(record)
        assert record.digests == (("data.csv", hashlib.sha256(data).hexdigest()),)


def test_zip_made_on_a_mac(read):
    assert_is_sample(read(zipped({"a.csv": TEXT, "__MACOSX/._a.csv": "\0"})))


@pytest.mark.parametrize(
    "file", ["parts/*.csv", "parts\\*.csv", ("parts/b.csv", "parts/a.csv", "parts/?.csv")]
)
def test_several_files_in_any_order_and_unit(read, tmp_path, file):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/b.csv").write_text("\n".join(LINES[:4]))
    later = ["time;P (MW)", *(f"{time};{float(kw) / 1000}" for time, kw in ROWS[3:])]
    (tmp_path / "parts/a.csv").write_text("\n".join(later))
    record = read(file=file)
    assert_is_sample(record)
    assert len(record.digests) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "data.csv: no such file"),
        ("", "is empty"),
        (LINES[:1], "separator"),
        (LINES[:2], "only one row"),
        (hourly("P (kW)", ["", "n/a"]), "column or separator"),
        ("<!DOCTYPE html><p>Sign in</p>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-20], "as an archive"),
        (zipped({"a.csv": TEXT, "b.csv": TEXT}), 'sheet.*"a.csv", "b.csv"'),
        (zipped({"a.zip": zipped({"a.csv": TEXT})}), "archive within an archive"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened"),
        (b"\x89HDF" + bytes(600), "cannot be read as NetCDF"),
        (
            [LINES[0], *(line.replace(".", ",") for line in LINES[1:])],
            "row 2 .*decimal",
        ),
        ([*LINES[:5], f"{LINES[5]},5", ROWS[5][0]], "row 6 has 3 cells"),
        ([*LINES[:5], "time,P (MW)", *LINES[5:]], "row 6: .* other columns or units"),
        ([*LINES[:5], "time,voltage", *LINES[5:]], "row 6: .* other columns or units"),
        (["time,P", ",kW", *LINES[1:5], "time,P", ",MW", *LINES[5:]], "row 8: .* other columns or units"),
        ([*LINES[:3], "time,P (MW)", *LINES[3:]], "row 4: .* other columns or units"),
        (TEXT.replace("980", '"980'), "line 4 opens a quote"),
        (hourly("P Q", ["1 2", "3", "5 6", "7 8"], " "), "row 3 has 2 cells .* Write NaN"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_unusable_files_are_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, column="P")


@pytest.mark.parametrize(
    ("limit", "size", "content", "message"),
    [
        ("MAX_FILE_BYTES", 100, TEXT, "MB, and the limit is"),
        ("MAX_UNPACKED_BYTES", 100, PACKINGS["gzip"](TEXT.encode()), "unpacks to over the limit"),
        ("MAX_UNPACKED_BYTES", 100, PACKINGS["zip"](TEXT.encode()), "unpacks to over the limit"),
        ("MAX_ROWS", 5, TEXT, "7 rows, and the limit is 5"),
        ("MAX_SHEET_CELLS", 10, workbook("xls", Data=CELLS), "7 rows by 2 columns"),
        ("MAX_FILES", 0, TEXT, "files match, and the limit is 0"),
    ],
    ids=["file", "gzip", "zip", "rows", "cells", "files"],
)
def test_limits(read, monkeypatch, limit, size, content, message):
    monkeypatch.setattr(sheet, limit, size)
    with pytest.raises(InputError, match=message):
        read(content)


def test_far_corner_of_a_sheet_counts_only_if_it_holds_something(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook("xlsx", Data=CELLS)))
    book.active["XFD1048576"].number_format = "0.00"
    book.save(formatted := io.BytesIO())
    assert_is_sample(read(formatted.getvalue()))

    book.active["XFD1048576"] = 1
    book.save(stray := io.BytesIO())
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        read(stray.getvalue())
