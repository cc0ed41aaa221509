"""Every file format to rows of cells. The format is told from the content, since extensions often mislead."""

import csv
import io
import json
import math
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import chain, islice
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from layered.common import netcdf
from layered.common.notes import quoted
from layered.common.text import decode
from layered.errors import InputError
from layered.inputs.files import sheet as limits
from layered.inputs.files.dates import date_fields, hours_text
from layered.inputs.files.sheet import HEAD_ROWS, Block, Exact, Sheet, check_rows, column_sheet, filled
from layered.inputs.files.storage import ZIP, Stored, check_unpacked, reading_as
from layered.inputs.files.vocabulary import COLUMNS, mentions, plain, words

_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_JSON = re.compile(r"\s*(\{|\[\s*[\[{\]])")
_EPW = re.compile(r"LOCATION,.*\nDESIGN CONDITIONS", re.IGNORECASE)
_NOT_READ = {
    r'\s*("?100"?,"?NEM1[23]|200,\w{10},.*\n300,)': (
        "is in NEM12, the Australian format for meter data, which is not read. Convert it to a CSV with one row "
        "per interval, for instance with the Python package nemreader, or ask the retailer for such a file."
    ),
    r"(?s)\s*<.*naesb\.org/espi": (
        "is Green Button XML, which is not read. Download the same data as CSV: most utilities offer both."
    ),
    r"(?i)\s*(<\?xml|<!doctype|<html|<table|%pdf)": "is a web page, XML or PDF, not a table. Save it as CSV or xlsx.",
}


def open_sheet(
    stored: Stored, sheet: str | None = None, encoding: str | None = None, separator: str | None = None
) -> Sheet:
    """Open a file's table. `sheet` chooses among a workbook's sheets, a JSON document's tables or a zip's files."""
    if not stored.members:
        return _by_content(stored.data, stored.name, sheet, encoding, separator)
    named = [path for path in stored.members if sheet in (path, PurePosixPath(path).name)]
    members = named or stored.members
    if len(members) > 1 and not sheet:
        members = [path for path in members if _has_known_variable(stored.member(path), stored.name)]
    if len(members) != 1:
        advice = f"Set sheet to one of {quoted(stored.members)}, or to a list of those that make one series."
        raise InputError(f"{stored.name} holds several tables.", key="sheet", advice=advice)
    found = _by_content(stored.member(members[0]), stored.name, None if named else sheet, encoding, separator)
    return replace(found, form=f"{found.form}, {members[0]} in the archive")


def _has_known_variable(data: bytes, name: str) -> bool:
    """ERA5 comes as a zip of NetCDF files, of which one has the temperature and another the sums of rain and sun."""
    header = netcdf_sheet(data, name).head[0] if data.startswith(_NETCDF) else []
    return any(meaning.fit(text) for meaning in COLUMNS["series"].values() for text in header)


def _by_content(
    data: bytes, name: str, sheet: str | None, encoding: str | None, separator: str | None
) -> Sheet:
    if data.startswith(_WORKBOOKS):
        return workbook_sheet(data, name, sheet)
    if data.startswith(_NETCDF):
        return netcdf_sheet(data, name)
    if data.startswith(b"PAR1\x15"):
        return parquet_sheet(data, name)
    text, used = decode(data, name, encoding)
    for start, reason in _NOT_READ.items():
        if re.match(start, text[:20_000]):
            raise InputError(f"{name} {reason}")
    if _JSON.match(text):
        return json_sheet(text, name, sheet)
    if _EPW.match(text):
        return epw_sheet(text, name)
    found = delimited_sheet(text, name, used, separator)
    if not any(map(filled, found.head)):
        raise InputError(f"{name} is empty. Export it again.")
    return found if encoding or used.startswith("utf") else replace(found, code_page=used)


_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=(.)"?[,;]*(?=\n)', re.IGNORECASE)
_BLOCK = 1 << 20
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?(?: [AP]M\b)?')
_SPACED_STAMP = re.compile(r"\S+ +\d\d?:\d\d\S*(?: [AP]M\b)?|" + _SPACED_CELL.pattern)
_ALIGNED_CELL = re.compile(r"\S+(?: \S+)*")


def delimited_sheet(text: str, name: str, encoding: str, separator: str | None) -> Sheet:
    check_rows(text.count("\n"), name)
    if declared := _DECLARED.match(text):
        text, separator = text[declared.end() :], separator or declared[1]
    sample = [line for line in islice(_lines(text), HEAD_ROWS) if line.strip() and not line.startswith("#")]
    mark = separator or _separator(sample)
    form = f"{encoding} text, separated by {_NAMES.get(mark, mark)}"
    if mark == " ":
        cell = _spaced_cell(sample)
        return Sheet(
            name, lambda: ([c.strip('"') for c in cell.findall(line)] for line in _lines(text)), form, mark
        )
    return Sheet(
        name, lambda: _rows(text, mark, name), form, mark, even_blocks=partial(_even_blocks, text, mark)
    )


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, _blocks(text)))


def _blocks(text: str, start: int = 0) -> Iterator[str]:
    while start < len(text):
        stop = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _rows(text: str, separator: str, name: str) -> Iterator[list[str]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    last_line = 0
    try:
        for row in reader:
            # A cell may hold a line break, but a stray quote must not swallow the rows after it.
            if reader.line_num > last_line + 1 and _holds_rows(row, separator):
                raise csv.Error
            last_line = reader.line_num
            yield row
    except csv.Error:
        raise InputError(
            f"{name}, line {last_line + 1} opens a quote that it does not close. Remove it."
        ) from None


def _even_blocks(
    text: str, separator: str, first: int, width: int, wanted: Sequence[int]
) -> Iterator[Block | None]:
    """Rows of one width with no quotes or padding are split a block at a time, several times faster."""
    above = list(islice(_lines(text), first))
    if any(line.count('"') % 2 for line in above):
        yield None
    for block in _blocks(text, sum(map(len, above))):
        # Each line end becomes a cell of its own, which shows whether every row is as wide as the header.
        rows = block.count("\n") + (not block.endswith("\n"))
        cells = (block.removesuffix("\n").replace("\n", f"{separator}\n{separator}")).split(separator)
        is_even = len(cells) == rows * (width + 1) - 1 and cells[width :: width + 1].count("\n") == rows - 1
        is_plain = '"' not in block and f"{separator} " not in block
        yield [cells[place :: width + 1] for place in wanted] if is_even and is_plain else None


def _holds_rows(row: list[str], separator: str) -> bool:
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(
        line.count(separator) >= max(len(row) - 1, 1) and re.search(r"\d", line) for line in later_lines
    )


def _separator(lines: list[str]) -> str:
    """The separator is the rarest mark that most lines have. Commas come last, as they may be decimal commas."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {mark: sum(mark in line for line in bare) for mark in "\t;|,"}
    least = max(0.6 * max(counts.values()), 0.3 * len(bare))
    for mark, count in counts.items():
        if count >= least and not _only_within_cells(bare, mark):
            return mark
    return " " if sum(" " in line.strip() for line in bare) > len(bare) / 2 else ","


def _only_within_cells(lines: list[str], mark: str) -> bool:
    """A mark is no separator if the header above the lines that have it is separated by another."""
    first = next((index for index, line in enumerate(lines) if mark in line), 0)
    if first == 0 or not re.search(r"\d", lines[first]):
        return False
    header, row = lines[first - 1], lines[first]
    if mark == ",":
        return " " in header.strip() and not re.search(r"(?<!\d),|,(?!\d)|[:/-]\d+,", row)
    return header.count(",") == row.count(",") > 0 and not re.search(r"\d,\d+\s*$", row)


def _spaced_cell(lines: list[str]) -> re.Pattern[str]:
    """Choose the way of splitting at spaces under which the header has as many cells as the rows."""

    def agreement(cell: re.Pattern[str]) -> int:
        widths = Counter(len(cell.findall(line)) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max((_ALIGNED_CELL, _SPACED_STAMP, _SPACED_CELL), key=agreement)


_NO_READING = 99.9


def epw_sheet(text: str, name: str) -> Sheet:
    """Hour 1 ends at 01:00 standard time. The calendar columns let a user take any file as a typical year."""
    check_rows(text.count("\n"), name)
    lines = text.split("\n")
    rows: list[list[str]] = []
    number = 1
    try:
        ahead = round(60 * float(lines[0].rstrip(", ").split(",")[-2]))
        zone = f"{'-' if ahead < 0 else '+'}{abs(ahead) // 60:02}:{abs(ahead) % 60:02}"
        for number, line in enumerate(lines, 1):  # noqa: B007 (the error names it)
            if line.lstrip()[:1].isdigit():
                *calendar, _, dry_bulb = line.split(",", 7)[:7]
                year, month, day, hour, minute = map(int, calendar)
                hours, minutes = divmod(60 * (hour - 1) + (minute or 60), 60)
                stamp = f"{year:04}-{month:02}-{day:02} {hours:02}:{minutes:02}{zone}"
                reading = "" if float(dry_bulb or _NO_READING) >= _NO_READING else Exact(dry_bulb.strip())
                rows.append([stamp, str(month), str(day), f"{hours:02}:{minutes:02}", reading])
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"{name}, line {number} is not as an EPW weather file has it. Fetch the file again."
        ) from None
    header = ["time", "Month", "Day", f"Hour (UTC{zone})", "Dry bulb (°C)"]
    return column_sheet(
        name, "EPW weather", header, len(rows), lambda place, part: [row[place] for row in rows[part]]
    )


Columns = dict[str, list[Any]]


def json_sheet(text: str, name: str, wanted: str | None) -> Sheet:
    """Open the longest table in a JSON document, or the one whose path is `wanted`."""
    with reading_as("JSON", name, ValueError, RecursionError):
        document = _parsed(text)
        tables = {path: table for path, table in _tables(document, "") if len(table) > 1}
        facts = dict(_facts(document, ""))
    if not tables:
        raise InputError(
            f"{name} is JSON with no table in it, such as a list of records. It starts: {text[:200].strip()}"
        )
    lengths = {path: len(next(iter(table.values()))) for path, table in tables.items()}
    paths = [path for path in tables if wanted is None or plain(path) == plain(wanted)]
    longest = [path for path in paths if lengths[path] == max(map(lengths.__getitem__, paths))]
    if len(longest) != 1:
        fault = "several tables" if longest else f'no table "{wanted}"'
        raise InputError(f"{name} has {fault}.", key="sheet", advice=f"Set sheet to one of {quoted(tables)}.")
    path = longest[0]
    check_rows(lengths[path], name)
    columns = list(tables[path].values())
    header = [_json_heading(key, column[0], path, facts) for key, column in tables[path].items()]
    form = f'JSON, "{path}"' if path else "JSON"
    return column_sheet(
        name, form, header, lengths[path], lambda place, part: list(map(_json_text, columns[place][part]))
    )


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]  # one record a line


def _is_value(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _is_list_of(kind: type, node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(item, kind) for item in node)


def _within(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


def _tables(node: Any, path: str) -> Iterator[tuple[str, Columns]]:
    if _is_list_of(dict, node):
        yield from _from_records(node, path)
    elif _is_list_of(list, node):
        if all(map(_is_value, node[0])):
            has_names = _is_list_of(str, node[0])
            yield path, _from_rows(node[0] if has_names else [], node[has_names:])
        else:
            yield from _tables([item for inner in node for item in inner], path)
    elif isinstance(node, dict):
        if _is_list_of(str, node.get("columns")) and _is_list_of(list, node.get("data")):  # pandas' "split"
            index = {"index": node["index"]} if "index" in node else {}
            yield path, index | _from_rows(node["columns"], node["data"])
        elif columns := _from_columns(node):
            yield path, columns
        else:
            for key, inner in node.items():
                yield from _tables(inner, _within(path, key))


def _from_rows(names: list[str], rows: list[list[Any]]) -> Columns:
    names = names or [f"column {place + 1}" for place in range(len(rows[0]))]
    return {
        name: [row[place] if place < len(row) else None for row in rows]
        for place, name in enumerate(names)
        if rows
    }


def _from_records(records: list[dict[str, Any]], path: str) -> Iterator[tuple[str, Columns]]:
    """Records may hold lists of further records, as days hold hours. Those are tables too."""
    rows = [dict(_facts(record, "")) for record in records]
    yield path, {key: [row.get(key) for row in rows] for key in {key: None for row in rows for key in row}}
    for key in [key for key, inner in records[0].items() if _is_list_of(dict, inner)]:
        inner = [
            row | {_within(key, name) if name in row else name: value for name, value in item.items()}
            for row, record in zip(rows, records, strict=True)
            if _is_list_of(dict, record.get(key))
            for item in record[key]
        ]
        if len(inner) >= 2 * len(rows):
            yield from _from_records(inner, _within(path, key))


def _from_columns(node: dict[str, Any]) -> Columns:
    """Find a table that is kept as lists of one length, or as values by time under or above each column's name."""
    lists = {
        key: inner for key, inner in node.items() if isinstance(inner, list) and all(map(_is_value, inner))
    }
    if len(lists) > 1 and len(lengths := set(map(len, lists.values()))) == 1 and lengths.pop() > 1:
        return lists
    if not node or not all(
        isinstance(inner, dict) and inner and all(map(_is_value, inner.values())) for inner in node.values()
    ):
        return {}
    keys = list({key: None for inner in node.values() for key in inner})
    if all(key[:1].isdigit() for key in keys):
        return {"index": keys} | {name: list(map(inner.get, keys)) for name, inner in node.items()}
    if all(key[:1].isdigit() for key in node):
        return {"index": list(node)} | {name: [inner.get(name) for inner in node.values()] for name in keys}
    return {}


def _facts(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Yield the single values in nested objects, under dotted names."""
    if isinstance(node, dict):
        for key, inner in node.items():
            yield from _facts(inner, _within(path, key))
    elif _is_value(node):
        yield path, node


def _json_heading(key: str, first: Any, path: str, facts: dict[str, Any]) -> str:
    """Head a column with what the document says of it elsewhere, as in `hourly_units.time`."""
    if key in ("time", "index") and isinstance(first, str):
        if isinstance(ahead := facts.get("utc_offset_seconds"), int):
            return f"{key} (UTC{'-' if ahead < 0 else '+'}{abs(ahead) // 3600}:{abs(ahead) % 3600 // 60:02})"
        return key
    said = [name for name, value in facts.items() if isinstance(value, str) and key in name.split(".")]
    units = [name for name in said if {"unit", "units"} & set(words(name))]
    units.sort(key=lambda name: not name.startswith(path))
    return f"{key} ({facts[units[0]]})" if units else key


def _json_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Exact(value)
    return value.replace("\0", "") if isinstance(value, str) else ""


def netcdf_sheet(data: bytes, name: str) -> Sheet:
    """A grid has a row for each time and cell, with a column for each coordinate, so that `where` chooses a cell."""
    with reading_as("NetCDF", name, *netcdf.DAMAGE), netcdf.opened(data, decode_timedelta=False) as whole:
        dataset = _one_version(whole.squeeze())
        time, moments = _time_axis(dataset, name)
        variables = _variables(dataset, time, name)
        check_rows(variables[0].size, name)
        shape, grid = variables[0].shape, variables[0].dims[1:]
        axes = [np.datetime_as_string(moments, unit="ms"), *(_coordinates(dataset[key]) for key in grid)]
        columns = [_valid(variable).ravel() for variable in variables]

    def cells(place: int, part: slice) -> list[str]:
        if place >= len(axes):
            return list(map(Exact, columns[place - len(axes)][part].tolist()))
        rows = np.arange(*part.indices(columns[0].size))
        return list(map(str, axes[place][np.unravel_index(rows, shape)[place]]))

    # The CF conventions put times in UTC. Said in the header, a scenario's timezone can overrule it.
    header = ["time (UTC)", *grid, *map(_netcdf_heading, variables)]
    return column_sheet(name, "NetCDF", header, columns[0].size, cells)


def _one_version(dataset: Any) -> Any:
    """ERA5 has its final values under one `expver`, and the latest, preliminary ones under a higher."""
    if "expver" not in dataset.dims:
        return dataset
    ordered = dataset.sortby("expver")
    return ordered.isel(expver=ordered.to_dataarray().notnull().any("variable").argmax("expver"))


def _time_axis(dataset: Any, name: str) -> tuple[str, NDArray[np.datetime64]]:
    """Find the dimension of time, and its moments. ERA5's monthly means have them as integers, such as 20230101."""
    axes = sorted(dataset.variables.items(), key=lambda pair: pair[0] not in dataset.dims)
    for _, axis in axes:
        if axis.ndim == 1 and axis.dtype.kind == "M":
            return axis.dims[0], axis.values
    for key, axis in axes:
        if (
            axis.ndim == 1
            and mentions(key, "date", "time")
            and all(map(date_fields, axis.values.astype(str)))
        ):
            return axis.dims[0], pd.to_datetime(axis.values.astype(str)).to_numpy()
    raise InputError(
        f'{name} has no time axis. It needs the standard calendar, and units like "hours since ...".'
    )


def _variables(dataset: Any, time: str, name: str) -> list[Any]:
    """List the variables that vary in time alone, or else those on the grid, with time as the first dimension."""
    timed = [own for own in dataset.data_vars.values() if own.dtype.kind in "fiub" and time in own.dims]
    if not timed:
        raise InputError(f"{name} has no variable that varies in time. Fetch it again with one.")
    grid = max(timed, key=lambda variable: variable.size).transpose(time, ...).dims
    return [series for variable in timed for series in _over_time(variable, time)] or [
        variable.transpose(*grid) for variable in timed if set(variable.dims) == set(grid)
    ]


def _coordinates(axis: Any) -> NDArray[np.str_]:
    return np.asarray(axis.values.round(6) if axis.dtype == np.float64 else axis.values, str)


def _over_time(variable: Any, time: str) -> list[Any]:
    """Give the variable as one series, or as one for each name along its other dimension, such as stations."""
    if variable.dims == (time,):
        return [variable]
    others = [dimension for dimension in variable.dims if dimension != time]
    if variable.ndim != 2 or len(others) != 1 or variable[others[0]].dtype.kind not in "OUT":
        return []
    names = enumerate(variable.load()[others[0]].values)
    return [variable.isel({others[0]: place}).rename(f"{variable.name} {name}") for place, name in names]


def _netcdf_heading(variable: Any) -> str:
    unit = variable.attrs.get("units")
    return f"{variable.name} ({unit})" if unit else str(variable.name)


def _valid(variable: Any) -> NDArray[np.float64]:
    """Give NaN outside `valid_range`, or `valid_min` and `valid_max`, which xarray does not apply.

    In a packed variable they bound the stored integers (CF conventions, section 8.1). Some archives give them
    unpacked, which shows in their being floats.
    """
    attrs, packing, values = variable.attrs, variable.encoding, variable.values.astype(float)
    bounds = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    stored = (values - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)
    is_whole = np.dtype(packing.get("dtype", float)).kind in "iu"
    for bound, is_beyond in zip(bounds, (np.less, np.greater), strict=True):
        if bound is not None:
            packed = np.rint(stored) if isinstance(bound, np.integer) else values
            values = np.where(is_beyond(packed if is_whole else stored, float(bound)), np.nan, values)
    return np.asarray(values)


def parquet_sheet(data: bytes, name: str) -> Sheet:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f'{name} is Parquet, which needs an extra. In the checkout, run: pip install ".[parquet]". Or use CSV.'
        ) from None

    with reading_as("Parquet", name, pa.ArrowException, OSError, ValueError):
        file = pq.ParquetFile(pa.BufferReader(data))
        check_rows(file.metadata.num_rows, name)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_unpacked(sum(group.total_byte_size for group in groups), name)
        table = file.read([field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)])

    def cells(place: int, part: slice) -> list[str]:
        column = table.column(place)[part]
        with reading_as("Parquet", name, pa.ArrowException, ValueError):
            if pa.types.is_timestamp(column.type) and column.type.tz:
                # With their offsets. pandas knows the zones on every system, which pyarrow does not.
                return list(column.to_pandas().astype("string").fillna(""))
            texts: list[str] = column.cast(pa.string()).fill_null("").to_pylist()
        is_fraction = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
        return [text and Exact(text) for text in texts] if is_fraction else texts

    return column_sheet(name, "Parquet", table.column_names, table.num_rows, cells)


_DECLARED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><[^/]')


def workbook_sheet(data: bytes, name: str, wanted: str | None) -> Sheet:
    try:
        if data.startswith(ZIP):
            _check_xlsx_spans(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = _only_table(book, name) if wanted is None else _named(book, name, wanted)
        last_row, last_column = sheet.end or (0, 0)
        _check_span(last_row + 1, last_column + 1, name)
        rows = sheet.to_python(skip_empty_area=False)
    except (CalamineError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name} cannot be opened ({error}). Save it again as xlsx or CSV, with no password."
        ) from None
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if not isinstance(error, OverflowError | ValueError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} has a cell that cannot be read ({error}). Look for a huge number that is formatted "
            "as a date or a duration, or save the sheet as CSV."
        ) from None
    return Sheet(
        name,
        lambda: ([_workbook_text(cell) for cell in row] for row in rows),
        f'workbook, sheet "{sheet.name}"',
    )


def sheet_names(stored: Stored) -> list[str]:
    """List what `sheet` can choose from: a workbook's sheets, or an archive's tables."""
    with suppress(CalamineError):
        if stored.data.startswith(_WORKBOOKS) and not stored.members:
            return CalamineWorkbook.from_filelike(io.BytesIO(stored.data)).sheet_names
    return list(stored.members)


def _check_xlsx_spans(data: bytes, name: str) -> None:
    """Opening a sheet takes memory for its whole rectangle, so one stray cell far away would end the process."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.namelist():
        if not member.startswith("xl/worksheets/"):
            continue
        with archive.open(member) as stream:
            start = stream.read(4096)
            # Formatting alone can stretch the declared corner, so only the cells themselves refuse a sheet.
            if math.prod(_corner(_DECLARED_CORNER.finditer(start))) > limits.MAX_SHEET_CELLS:
                _check_span(*_corner(_FILLED_CELL.finditer(start + stream.read())), name)


def _corner(cells: Iterable[re.Match[bytes]]) -> tuple[int, int]:
    """Find the last row and column among references such as AB12."""
    rows, columns = 0, set()
    for cell in cells:
        rows = max(rows, int(cell[2]))
        columns.add(cell[1])
    numbers = (sum((letter - 64) * 26**place for place, letter in enumerate(c[::-1])) for c in columns)
    return rows, max(numbers, default=0)


def _check_span(rows: int, columns: int, name: str) -> None:
    if rows * columns > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows by {columns:,} columns, and the limit is {limits.MAX_SHEET_CELLS:,} "
            "cells. Copy the table to a new workbook."
        )


def _named(book: CalamineWorkbook, name: str, wanted: str) -> CalamineSheet:
    for title in sorted(book.sheet_names, key=lambda title: title != wanted):
        if plain(title) == plain(wanted):
            return book.get_sheet_by_name(title)
    advice = f"Set sheet to one of {quoted(book.sheet_names)}."
    raise InputError(f'{name} has no sheet "{wanted}".', key="sheet", advice=advice)


def _only_table(book: CalamineWorkbook, name: str) -> CalamineSheet:
    """Find the one visible sheet with a table of numbers, as opposed to a cover or notes."""
    sheets = [
        book.get_sheet_by_name(sheet.name)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1]
    tables = [sheet for sheet in tables if _rows_with_numbers(sheet) > 1] or tables
    if not tables:
        raise InputError(f"{name} has no sheet with a table in it. Export it again.")
    if len(tables) > 1:
        advice = f"Set sheet to one of {quoted(sheet.name for sheet in tables)}."
        raise InputError(f"{name} has several tables.", key="sheet", advice=advice)
    return tables[0]


def _rows_with_numbers(sheet: CalamineSheet) -> int:
    return sum(any(_workbook_text(cell)[:1].isdigit() for cell in row) for row in sheet.to_python(nrows=100))


def _workbook_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, int | float):
        return Exact(repr(cell).removesuffix(".0"))
    if isinstance(cell, timedelta):
        return hours_text(cell / timedelta(hours=1))
    return str(cell)
