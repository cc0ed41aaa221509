"""The commented example scenarios that ship with the package."""

import os
import shutil
from pathlib import Path

from layered.common.text import expanded
from layered.errors import InputError, OutputError

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the repository's configs folder inside the package.
_FOLDER = _PACKAGE / "_configs" if (_PACKAGE / "_configs").is_dir() else _PACKAGE.parent / "configs"


def examples() -> dict[str, str]:
    """Each example's name, with the first line of its file."""
    paths = sorted(_FOLDER.glob("*.toml"))
    return {path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def example_path(name: str) -> Path:
    if name not in examples():
        raise InputError(f'There is no example "{name}". Choose from: {", ".join(examples())}.')
    return _FOLDER / f"{name}.toml"


def init(example: str = "unit", path: str | os.PathLike[str] | None = None) -> Path:
    """Write a commented scenario, with any tables it reads, and return its path. Nothing is overwritten."""
    source = example_path(example.removesuffix(".toml"))
    target = expanded(source.name if path is None else path)
    if target.is_dir():
        target /= source.name
    copies = {target: source} | {
        target.parent / table.name: table for table in _FOLDER.glob(f"{source.stem}-*.csv")
    }
    for copy, original in copies.items():
        if copy.exists() and (copy == target or copy.read_bytes() != original.read_bytes()):
            raise InputError(f"{copy} exists already. Move it, or choose another place with -o.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            shutil.copyfile(original, copy)
    except OSError as error:
        raise OutputError(f"Cannot write {target}: {error.strerror}.") from None
    return target
