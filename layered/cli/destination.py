"""Where a command's files go, checked before any work is done."""

import os
from collections.abc import Iterable
from pathlib import Path

from layered.errors import InputError

_FOLDER = Path("results")


def output_path(output: str | None, stem: str, suffix: str) -> Path:
    """`-o` names a file or a folder."""
    if output is None:
        return _FOLDER / f"{stem}{suffix}"
    path = Path(output)
    if output.endswith(("/", os.sep)) or os.path.isdir(output):  # noqa: PTH112 (Path.is_dir raises on a long name)
        return path / f"{stem}{suffix}"
    if path.suffix.lower() == suffix:
        return path
    if path.suffix[1:].isalpha():
        raise InputError(f"-o {output}: the file's name must end in {suffix}. End a folder's with /.")
    return path.with_name(path.name + suffix)


def check_writable(paths: Iterable[Path], inputs: Iterable[Path]) -> None:
    protected = [path for path in inputs if path.is_file()]
    for path in paths:
        try:
            if path.is_dir():
                raise InputError(f"{path} is a folder. Choose another name with -o.")
            if path.exists() and any(path.samefile(source) for source in protected):
                raise InputError(
                    f"{path} is an input of this command and would be overwritten. Choose another with -o."
                )
            folder = next(parent for parent in path.absolute().parents if parent.exists())
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose another place with -o."
            ) from None
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {path}: {folder} is not a folder that can be written to. Use -o.")
