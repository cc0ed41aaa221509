"""Files on their way into the app and out of it: data files, scenarios, and zips of a scenario with its files."""

import gzip
import io
import posixpath
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import tomli_w

from layered.errors import InputError
from layered.loading import read_toml
from layered.scenario.writing import with_paths

MOST_BYTES = 200_000_000
TOO_LARGE = (
    f"is over the limit of {MOST_BYTES // 10**6} MB, packed or unpacked. Export only the columns and dates "
    "that you need, or use the command line."
)
SCENARIO_FILE = "scenario.toml"
_DEEPEST = 4
"""The most archives within each other. A zip of a scenario may hold a zip of a workbook, which is a zip itself."""
_DAMAGED = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


def store(name: str, data: bytes, folder: Path) -> str:
    """Put an uploaded file into the folder, and return its name there."""
    _check_size(name, data)
    name = PureWindowsPath(name).name.lstrip(".~") or "upload"
    try:
        (folder / name).write_bytes(data)
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be kept under that name ({error}). Rename it.") from None
    return name


def unpack(name: str, data: bytes, folder: Path) -> dict[str, Any]:
    """Put a scenario, or a zip of one with its files, into the empty folder, and return the scenario's tables."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        source = folder / store(name, data, folder)
    else:
        _check_size(name, data)
        source = folder / _extract(name, zipfile.ZipFile(io.BytesIO(data)), folder)
    tables, within = read_toml(source)[0], source.parent.relative_to(folder).as_posix()
    source.unlink()
    moved: dict[str, Any] = with_paths(tables, lambda path: posixpath.normpath(posixpath.join(within, path)))
    return moved


def _extract(name: str, archive: zipfile.ZipFile, folder: Path) -> str:
    """Extract a zip, and return the name of the scenario in it."""
    members = [member for member in archive.namelist() if not member.startswith("__MACOSX/")]
    for member in members:
        if (path := PureWindowsPath(member)).anchor or ".." in path.parts:
            raise InputError(f"{name} holds {member}, which lies outside the upload.")
    scenarios = [member for member in members if member.lower().endswith(".toml")]
    if len(scenarios) != 1:
        raise InputError(f"{name} must hold one scenario, a .toml file, and it holds {len(scenarios)}.")
    try:
        archive.extractall(folder, members)
    except _DAMAGED as error:
        raise InputError(f"{name} cannot be unpacked ({error}).") from None
    return scenarios[0]


def _check_size(name: str, data: bytes) -> None:
    if len(data) > MOST_BYTES or _unpacked_size(data, MOST_BYTES) > MOST_BYTES:
        raise InputError(f"{name} {TOO_LARGE}")


def _unpacked_size(data: bytes, room: int, depth: int = 0) -> int:
    """The bytes that a file comes to with every archive in it unpacked. The count stops once it passes `room`."""
    if depth > _DEEPEST:
        return room + 1
    size = 0
    with suppress(*_DAMAGED):  # the reader says what is wrong with a damaged file
        if data.startswith(b"\x1f\x8b"):
            inner = gzip.open(io.BytesIO(data)).read(room + 1)  # noqa: SIM115 (it is in memory)
            return len(inner) if len(inner) > room else _unpacked_size(inner, room, depth + 1)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if (stated := sum(member.file_size for member in archive.infolist())) > room:
            return stated
        for member in archive.infolist():
            if size <= room:
                inner = archive.open(member).read(member.file_size)
                size += _unpacked_size(inner, room - size, depth + 1)
    return max(size, len(data))


def pack(tables: dict[str, Any], folder: Path, commands: list[str]) -> bytes:
    """A zip of the scenario and its files. The scenario begins with the commands that give the page's figures."""
    buffer = io.BytesIO()
    heading = "".join(f"# layered {command}\n" for command in commands)
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(SCENARIO_FILE, f"{heading}\n{tomli_w.dumps(tables)}")
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.suffix.lower() != ".toml":
                archive.write(path, path.relative_to(folder))
    return buffer.getvalue()
