"""The record of the files that are really opened: for a result's digests, for resuming, and to guard them."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from layered.errors import InputError


@dataclass
class Opened:
    outputs: tuple[Path, ...] = ()
    """The outputs are going to be written, and so must not be among the inputs."""
    by_name: dict[str, str] = field(default_factory=dict)
    """Each file's SHA-256, under the name that messages give it."""
    by_path: dict[str, str] = field(default_factory=dict)
    is_sealed: bool = False
    """Once work is filed under these digests, no other file and no other contents may enter it."""
    within: Path | None = None
    """The folder outside which nothing may be read or looked for."""


class _Refusal(BaseException):
    """A refusal to open a file ends the whole call. As an Exception it would pass for the fault of one case or unit."""


_RECORDS: ContextVar[tuple[Opened, ...]] = ContextVar("records", default=())


@contextmanager
def recording(record: Opened) -> Iterator[Opened]:
    """Whatever is opened within the block enters `record`, and every record around it."""
    around = _RECORDS.get()
    token = _RECORDS.set((*around, record))
    try:
        yield record
    except _Refusal as refusal:
        if around:
            raise
        raise InputError(str(refusal)) from None
    finally:
        _RECORDS.reset(token)


def guarding(outputs: Iterable[Path]) -> AbstractContextManager[Opened]:
    """End the block with an InputError if one of the outputs is opened as an input."""
    return recording(Opened(tuple(outputs)))


def confined(folder: Path) -> AbstractContextManager[Opened]:
    """End the block with an InputError if a file outside the folder is opened or looked for."""
    return recording(Opened(within=folder.resolve()))


def admit(pattern: str, folder: Path) -> None:
    """Refuse to go on if a path or pattern leads out of the folder to which the work is confined."""
    for within in (record.within for record in _RECORDS.get() if record.within):
        for spelling in (pattern, pattern.replace("\\", "/")):
            # Since ** can stand for no folder at all, it must not make up for a later "..".
            parts = [part for part in Path(os.path.expanduser(spelling)).parts if part != "**"]  # noqa: PTH111
            if "\0" in pattern or not Path(os.path.realpath(folder.joinpath(*parts))).is_relative_to(within):
                raise _Refusal(
                    f"{pattern} lies outside the upload. Upload the file, and name it without a folder."
                )


def sealed() -> Opened:
    """Make a record that admits only the files that the innermost one has by now."""
    return Opened(by_path=dict(_RECORDS.get()[-1].by_path), is_sealed=True)


def read_input(path: Path, name: str) -> tuple[bytes, str]:
    """A file's bytes and their SHA-256. Every input is read through here."""
    admit(str(path), Path())
    protect(path)
    data = path.read_bytes()
    digest, place = hashlib.sha256(data).hexdigest(), os.path.realpath(path)
    for record in _RECORDS.get():
        if record.is_sealed and record.by_path.get(place) != digest:
            raise _Refusal(
                f"{name} is not as it was when the work began, or was not there. Run the command again."
            )
        record.by_name[name] = record.by_path[place] = digest
    return data, digest


def protect(path: Path) -> None:
    """Refuse to go on if this input is to be overwritten, under any of its names."""
    for output in (output for record in _RECORDS.get() for output in record.outputs):
        with suppress(OSError, ValueError):
            if output.samefile(path):
                raise _Refusal(
                    f"{output} is an input of this command and would be overwritten. Choose another output with -o."
                )
