"""Finding a series' files, and getting their bytes out of any archive."""

import glob
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from layered.errors import InputError
from layered.inputs.files import sheet
from layered.inputs.opened import admit, protect, read_input

ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}
_METADATA = re.compile(
    r"meta[-_ ]?dat|(?<![a-z])meta(?![a-z])|read_?me|licen[cs]e|legend|\.(pdf|html?|xml|md|png|jpe?g|ddy|stat|clm|wea|pvsyst)$",
    re.IGNORECASE,
)
_TIME = re.compile(rb"\d{8}|\d:\d\d|\d+[-./,]\d+[-./,]\d+")
_SPLIT = "Export only the columns and dates that you need."


@dataclass(frozen=True)
class Stored:
    name: str
    data: bytes
    """The bytes are those on disk, less any gzip."""
    sha256: str
    members: tuple[str, ...] = ()
    """The members are those files of a zip archive that may be tables."""

    def member(self, member: str) -> bytes:
        with reading_as("an archive", self.name, *_DAMAGE):
            data = _opened(self.data, self.name).read(member)
            if data.startswith(ZIP) and not _is_workbook(_opened(data, self.name)):
                raise InputError(
                    f"{self.name} is an archive within an archive. Unpack it and name the table."
                )
        return data


def find_files(patterns: Iterable[str], folder: Path) -> dict[str, Path]:
    """Find each file once, under the name that messages give it."""
    found: dict[Path, str] = {}
    for pattern in patterns:
        admit(pattern, folder)
        for name in _matches(pattern, folder):
            found.setdefault((folder / Path(name).expanduser()).resolve(), name)
    for path in found:  # now, since a fault in one file ends the reading before the next is opened
        protect(path)
    if len(found) > sheet.MAX_FILES:
        raise InputError(
            f"{len(found):,} files match, and the limit is {sheet.MAX_FILES:,}. Narrow the pattern."
        )
    return {name: path for path, name in found.items()}


def _matches(pattern: str, folder: Path) -> list[str]:
    try:
        for spelling in (pattern, pattern.replace("\\", "/")):
            path = Path(spelling).expanduser()
            if (folder / path).exists():
                return [spelling]
            names = glob.glob(str(path), root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
            # Excel keeps a lock file, ~$name, beside an open workbook.
            if files := [name for name in names if (folder / name).is_file() and "~$" not in name]:
                return sorted(files)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{pattern!r} cannot be used as a path: {error}. Correct it.") from None
    raise InputError(
        f"{pattern}: no such file in {folder.resolve()}.",
        key="file",
        advice="A path is relative to the scenario file.",
    )


def fetch(path: Path, name: str) -> Stored:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f'{name} is not a file. Name one, or use a pattern such as "{name}/*.csv".')
        if (size := path.stat().st_size) > sheet.MAX_FILE_BYTES:
            raise InputError(
                f"{name} is {size / 1e6:,.0f} MB, and the limit is {sheet.MAX_FILE_BYTES / 1e6:,.0f} MB. {_SPLIT}"
            )
        data, digest = read_input(path, name)
    except OSError as error:
        raise InputError(
            f"{name} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    with reading_as("an archive", name, *_DAMAGE):
        data = _gunzipped(data, name) if data.startswith(_GZIP) else data
        return Stored(name, data, digest, _tables_in(data, name) if data.startswith(ZIP) else ())


@contextmanager
def reading_as(form: str, name: str, *damage: type[Exception]) -> Iterator[None]:
    """Turn the errors by which a library reports a damaged file into one that names the file."""
    try:
        yield
    except damage as error:
        raise InputError(f"{name} cannot be read as {form} ({error}). Fetch it again, or use CSV.") from None


def _gunzipped(data: bytes, name: str) -> bytes:
    size = 0
    with gzip.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(1 << 22):
            size += len(chunk)
            check_unpacked(size, name)
    return gzip.decompress(data)


def _tables_in(data: bytes, name: str) -> tuple[str, ...]:
    archive = _opened(data, name)
    if _is_workbook(archive):
        return ()
    files = [path for path in archive.namelist() if not re.search(r"/$|(^|/)\.[^/]*$", path)]
    tables = [path for path in files if not _METADATA.search(PurePosixPath(path).name)] or files
    if not tables:
        raise InputError(f"{name} is an empty archive. Fetch it again.")
    return tuple([path for path in tables if _may_be_series(archive, path)] or tables)


def _may_be_series(archive: zipfile.ZipFile, member: str) -> bool:
    """A file may hold a series if it is no plain text, or has several times in it."""
    with archive.open(member) as stream:
        start = stream.read(65_536)
    return b"\0" in start or len(_TIME.findall(start)) >= 4


def _opened(data: bytes, name: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()), name)
    return archive


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def check_unpacked(size: int, name: str) -> None:
    if size > sheet.MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to over the limit of {sheet.MAX_UNPACKED_BYTES / 1e6:,.0f} MB. {_SPLIT}"
        )
