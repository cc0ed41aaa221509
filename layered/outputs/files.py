"""Writing files so that a crash or a full disk never damages what was there, and opening results."""

import hashlib
import itertools
import json
import os
import re
import stat
import tempfile
import tomllib
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from layered.common import netcdf
from layered.common.interrupts import held_back
from layered.common.progress import Progress
from layered.common.text import PathLike, expanded, settled
from layered.errors import InputError, OutputError
from layered.kinds import KINDS, part_of
from layered.outputs.migration import migrated
from layered.outputs.provenance import FORMAT_VERSION, NOTE_ATTRIBUTES
from layered.outputs.variables import SHARED

_NEVER_ZERO = ("layer", "height", "critical_layer", "f_index", "duration", "total_loss_of_life")
"""A run's single numbers have no checksum, nor have its short arrays in format 1."""
_ATTRIBUTES = ("scenario", "defaults", "solver", "unit_name", "input_sha256", "references", "final_state")
_GIVE_A_RESULT = "Give a .nc file that layered wrote."
_NAMED_DIMENSIONS = ("winding", "option", "parameter", "quantity")
"""CF wants a coordinate variable to be numeric. Names stored as characters are not one, yet xarray selects by them."""


class DestinationError(InputError, OutputError):
    """The place that was asked for cannot be written to."""


def check_destination(path: PathLike) -> None:
    """Try the place out, and leave nothing behind."""
    try:
        target = settled(path)
        if not _is_replaceable(target):
            what = "a folder" if target.is_dir() else "not an ordinary file"
            raise DestinationError(f"{path} is {what}. Choose another name with -o.")
        folder = next((parent for parent in target.parents if parent.exists()), target.parent)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as trial:
            stand_in = trial / target.relative_to(folder)
            stand_in.parent.mkdir(parents=True, exist_ok=True)
            stand_in.write_bytes(b"0")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DestinationError(f"Cannot write {path}: {reason}. Choose another place with -o.") from None


def _is_replaceable(target: Path) -> bool:
    """Say whether the target is absent or an ordinary file, and so no folder, pipe or device."""
    with suppress(FileNotFoundError):
        return stat.S_ISREG(target.stat().st_mode)
    return True


def lineage(earlier: xr.Dataset) -> dict[str, str]:
    """The attribute by which a history says which results it holds, so that it may replace them."""
    return {"continues": json.dumps(_parts(earlier))}


def _parts(result: xr.Dataset) -> list[str]:
    """A mark for each run that the result is made of, its own last."""
    if "final_state" not in result.attrs:
        return []
    own = hashlib.sha256(result.attrs["final_state"].encode()).hexdigest()[:12]
    return [*json.loads(result.attrs.get("continues", "[]")), own]


def _reason_to_keep(path: Path, result: xr.Dataset) -> str | None:
    """Why the file at `path` must outlive the writing of `result`, if it must."""
    if not os.path.isfile(path) or not path.stat().st_size:  # noqa: PTH113 (Path.is_file raises on a long name)
        return None
    try:
        with netcdf.opened(path, decode_cf=False) as there:
            if "format_version" not in there.attrs:
                return "is not a result of layered"
            is_history = "final_state" in there.attrs and json.loads(there.attrs["final_state"])["continued"]
            is_lost = is_history and _parts(there)[-1] not in _parts(result)
            return "held a continued history" if is_lost else None
    except netcdf.DAMAGE:
        return "could not be inspected"


@contextmanager
def replacing(path: PathLike, aside: Path | None = None) -> Iterator[Path]:
    """A temporary name to write to, which takes the place of `path` only once it is whole and on disk.

    A link is followed. With `aside`, the earlier file moves there.
    """
    target = settled(path)
    temporary = target.parent / f".{uuid.uuid4().hex[:12]}.tmp"
    try:
        if not _is_replaceable(target):
            raise OutputError(f"Cannot write {path}: it is a folder or a device. Choose another name.")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        with held_back():
            if aside:
                target.rename(aside)
            temporary.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
        reason = getattr(error, "strerror", None) or error
        raise OutputError(
            f"Cannot write {path}: {reason}. Check that its disk and that of temporary files have room, that the "
            "folder can be written to and that no program has the file open. Any earlier file of that name is kept."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def keeping_earlier(path: PathLike, reason: str | None, progress: Progress | None) -> Iterator[Path]:
    """Do as `replacing` does. With a `reason`, the earlier file is kept under a spare name, and the user is told."""
    target = settled(path)
    spare = (target.with_stem(f"{target.stem}-history-{number}") for number in itertools.count(1))
    aside = next(name for name in spare if not os.path.lexists(name)) if reason else None
    with replacing(path, aside) as temporary:
        yield temporary
    if aside:
        text = f"The earlier {path} {reason}, and is kept as {aside}."
        if progress:
            progress(text, 0, 0)
        else:
            warnings.warn(text, stacklevel=5)  # past contextlib, to the caller of `save`


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> Path:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(encoding))
    return expanded(path)


def save(result: xr.Dataset, path: PathLike) -> Path:
    """Write a result as compressed NetCDF-4. An earlier file is replaced only by a complete one.

    A continued history that `result` does not extend, and any file that is not known to be a result, is kept
    as `NAME-history-1.nc`, with a warning.
    """
    store(result, path, None)
    return expanded(path)


def store(result: xr.Dataset, path: PathLike, progress: Progress | None) -> None:
    """Do as `save` does, but tell `progress` of a file that is kept, where there is one to tell."""
    narrow = {key: np.int32(value) for key, value in result.attrs.items() if isinstance(value, int)}
    encoding = {name: _encoding(name, own, name in result.coords) for name, own in result.variables.items()}
    with keeping_earlier(path, _reason_to_keep(settled(path), result), progress) as temporary:
        netcdf.write(result.assign_attrs(narrow), temporary, encoding)


def _encoding(name: object, variable: xr.Variable, is_coordinate: bool) -> dict[str, Any]:
    encoding: dict[str, Any] = {}
    kind, values = variable.dtype.kind, variable.values
    if kind == "M" and variable.size:
        # Whole milliseconds are exact in a double, and CF 1.8 has no 64-bit integers.
        unit = "milliseconds" if (values != values.astype("datetime64[s]")).any() else "seconds"
        since = f"{unit} since {np.datetime_as_string(values.min(), 'D')} 00:00:00"
        encoding = {"units": since, "calendar": "proleptic_gregorian", "dtype": "float64"}
    if name in _NAMED_DIMENSIONS and kind in "OU":
        encoding["dtype"] = "S1"
    if kind == "M" or (kind == "f" and (is_coordinate or not np.isnan(values).any())):
        encoding["_FillValue"] = None
    if variable.ndim and variable.size and kind in "fiM":  # short ones too, for zlib's checksum
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    return encoding


def open_result(source: PathLike | xr.Dataset) -> xr.Dataset:
    """Read a result into memory, and check that this version can use it. The file is closed again.

    A result of an earlier format gains the variables that follow from what it stored.
    """
    result = source if isinstance(source, xr.Dataset) else _read(source)
    name = _name(result)
    if "format_version" not in result.attrs or "kind" not in result.attrs:
        raise InputError(f"{name} is not a result of layered: it has no format_version.")
    version = str(result.attrs["format_version"]).removesuffix(".0")
    if not version.isdecimal() or not int(version):
        raise InputError(
            f'{name} has format_version "{version}", and layered writes only whole numbers from 1 there. '
            "Another program has changed it: use the file as layered wrote it."
        )
    if int(version) > FORMAT_VERSION:
        raise InputError(f"{name} has format version {version}. Upgrade layered to read it.")
    with diagnosing_damage(result):
        return migrated(_to_the_millisecond(result), int(version))


def _read(path: PathLike) -> xr.Dataset:
    try:
        with netcdf.opened(expanded(path)) as file:
            result = file.load()
        _check_values(result)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_GIVE_A_RESULT}") from None
    except PermissionError:
        advice = "Check its permissions, and that no program has it open."
        raise InputError(f"{path} cannot be read. {advice}") from None
    except netcdf.DAMAGE:
        raise InputError(f"{path} is not a NetCDF file, or is damaged. {_GIVE_A_RESULT}") from None
    result.encoding["source"] = os.fspath(path)
    return result


def _check_values(result: xr.Dataset) -> None:
    """Look for the marks of a zeroed block, which no checksum shows."""
    is_run = result.attrs.get("kind") == "run"
    for name, variable in result.variables.items():
        values = variable.values
        is_lost = values.dtype.kind in "fi" and np.isin(values.flat[:1], netcdf.NEVER_WRITTEN).any()
        if is_lost or (is_run and name in _NEVER_ZERO and not values.all()):
            raise ValueError(name)


def _name(result: xr.Dataset) -> str:
    return str(result.encoding.get("source", "The Dataset"))


def _to_the_millisecond(result: xr.Dataset) -> xr.Dataset:
    """Round the times, which xarray decodes by way of nanoseconds in a double and so blurs over many years."""
    for name, variable in result.variables.items():
        if variable.dtype.kind == "M":
            nearest = (variable.values + np.timedelta64(500, "us")).astype("datetime64[ms]")
            if not np.array_equal(nearest, variable.values, equal_nan=True):
                result = result.assign({name: variable.copy(data=nearest.astype(variable.dtype))})
    return result


@contextmanager
def diagnosing_damage(*results: xr.Dataset) -> Iterator[None]:
    """Turn an error in the use of these results into one that names the result, where the fault is found in it."""
    try:
        yield
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        for result in results:
            if fault := _fault_in(result, error):
                raise InputError(
                    f"{_name(result)} {fault}. If it was cut down or changed, use it as layered wrote it."
                ) from error
        raise


def _fault_in(result: xr.Dataset, error: Exception) -> str | None:
    """Say what is wrong in a result that explains this error. None leaves the error as a fault of the code."""
    texts = {name: text for name, text in result.attrs.items() if isinstance(text, str)}
    for name, text in texts.items():
        if isinstance(error, json.JSONDecodeError) and error.doc == text:
            return f'has a damaged attribute "{name}"'
    try:
        tomllib.loads(texts.get("scenario", ""))
    except tomllib.TOMLDecodeError:
        return 'has a damaged attribute "scenario"'
    for name in ("time", "layer", "winding"):
        if name in result.coords and not result.sizes.get(name):
            return f'lacks the dimension "{name}"'
    asked = re.match(r"""["']*(No variable named ')?(\w+)'""", str(error))
    if isinstance(error, KeyError) and asked:
        known = set(SHARED).union(*(part_of(kind, "variables").VARIABLES for kind in KINDS))
        if asked[1] and asked[2].removeprefix("winding_") in known and asked[2] not in result:
            return f'lacks "{asked[2]}"'
        if asked[2] in (*_ATTRIBUTES, *NOTE_ATTRIBUTES.values()) and asked[2] not in result.attrs:
            return f'lacks the attribute "{asked[2]}"'
    return None
