"""A small series, and writers for the formats that are not text."""

import gzip
import io
import re
import tomllib
import zipfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import xlwt

START = datetime(2024, 3, 13, 22)
MOMENTS = [START + timedelta(hours=hour) for hour in range(6)]
KW = [4250.5, 5100.25, 980.0, 7000.75, 12000.5, 6400.0]
PU = [0.42505, 0.510025, 0.098, 0.700075, 1.20005, 0.64]
DAILY = np.round(0.6 - 0.3 * np.cos(np.arange(24) * np.pi / 12 - 1), 3).tolist()
"""A day's hourly loads, in per unit."""
ROWS = [[f"{moment:%Y-%m-%d %H:%M}", str(kw)] for moment, kw in zip(MOMENTS, KW, strict=True)]
LINES = ["time,P (kW)", *map(",".join, ROWS)]
TEXT = "\n".join(LINES) + "\n"


def epoch(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


def assert_is_sample(record):
    assert record.times.tolist() == [epoch(2024, 3, 13, 22) + 3600 * hour for hour in range(6)]
    assert record.end == epoch(2024, 3, 14, 4)
    np.testing.assert_allclose(record.values, PU, rtol=1e-12)


def hourly(header, cells, separator=","):
    """One row for each cell, from 13 March 2024."""
    times = pd.date_range("2024-03-13", periods=len(cells), freq="h")
    return [f"time{separator}{header}", *(f"{t}{separator}{c}" for t, c in zip(times, cells, strict=True))]


def stamped(stamps, header="time"):
    """One row for each stamp, with loads of 0.1, 0.2 and so on."""
    return [f"{header};load (pu)", *(f"{stamp};{n / 10}" for n, stamp in enumerate(stamps, 1))]


def said(result, kind):
    return " ".join(note.text for note in result.notes if note.kind == kind)


def noted(record, topic):
    """The record's notes on this topic, as one text, which is empty if there are none."""
    return " ".join(note.text for note in record.notes if note.topic == topic)


def settings(message):
    """Each `key = value` that a message about a series spells out, in order."""
    found = []
    for match in re.finditer(r"(?:[Ss]et|in|or|,|and) ([a-z_]+) = (?=(.*))", message):
        for end in range(len(match[2]), 0, -1):
            with suppress(tomllib.TOMLDecodeError):
                found.append(tomllib.loads(f"{match[1]} = {match[2][:end]}"))
                break
    return found


def workbook(form, **sheets):
    buffer = io.BytesIO()
    if form == "xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(number, column, cell, dated if isinstance(cell, datetime) else xlwt.XFStyle())
        book.save(buffer)
    else:
        with pd.ExcelWriter(buffer, engine={"xlsx": "openpyxl", "ods": "odf"}[form]) as writer:
            for name, rows in sheets.items():
                width = max(map(len, rows))
                padded = [row + [None] * (width - len(row)) for row in rows]
                pd.DataFrame(padded, dtype=object).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


PACKINGS = {"none": bytes, "gzip": gzip.compress, "zip": lambda data: zipped({"export/table": data})}


def advised(message):
    """The first setting that a message spells out, as an override of the scenario."""
    key, rest = re.search(
        r"((?:life\.samples|fleet\.table|moisture\.isotherm)\.[^=]+?) = (.*)", message
    ).groups()
    for end in range(1, len(rest) + 1):
        with suppress(tomllib.TOMLDecodeError):
            return {key: tomllib.loads(f"value = {rest[:end]}")["value"]}
    raise AssertionError(f"no value can be read from: {message}")
