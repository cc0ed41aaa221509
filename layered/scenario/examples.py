"""The commented example scenarios that ship with the package."""

import shutil
from collections.abc import Callable
from pathlib import Path

from layered.common.text import PathLike, expanded
from layered.errors import InputError, OutputError

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the repository's configs folder inside the package.
_FOLDER = _PACKAGE / "_configs" if (_PACKAGE / "_configs").is_dir() else _PACKAGE.parent / "configs"
_DEFAULTS = ("unit", "year")
"""A bare `init` writes both, because scripts of 0.2 count on the first and those of 0.1 on the second."""


def examples() -> dict[str, str]:
    """Each example's name, with the first line of its file."""
    paths = sorted(_FOLDER.glob("*.toml"))
    return {path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def example_path(name: str) -> Path:
    if name not in examples():
        raise InputError(f'There is no example "{name}". Choose from: {", ".join(examples())}.')
    return _FOLDER / f"{name}.toml"


def init(example: str | None = None, path: PathLike | None = None) -> Path:
    """Write a commented scenario, with any tables it reads, and return its path. No other contents are overwritten.

    With no example, a folder gets whichever it lacks of `unit.toml` and `year.toml`, and a file gets the first.
    """
    place = expanded("." if path is None else path)
    return write_examples(example, lambda name: place / f"{name}.toml" if place.is_dir() else place)[0]


def write_examples(example: str | None, target_of: Callable[[str], Path]) -> list[Path]:
    """Write this example, or else the default ones that are not there yet, each where `target_of` its name says."""
    if example is not None:
        name = example.removesuffix(".toml")
        return [_copy(example_path(name), target_of(name))]
    written = [
        _copy(example_path(name), target_of(name)) for name in _DEFAULTS if not target_of(name).exists()
    ]
    return written or write_examples(_DEFAULTS[0], target_of)  # which refuses if that one was edited


def _copy(source: Path, target: Path) -> Path:
    copies = {target: source} | {
        target.parent / table.name: table for table in _FOLDER.glob(f"{source.stem}-*.csv")
    }
    for copy, original in copies.items():
        if copy.exists() and (copy.is_dir() or copy.read_bytes() != original.read_bytes()):
            raise InputError(f"{copy} exists already. Move it, or choose another place with -o.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            shutil.copyfile(original, copy)
    except OSError as error:
        raise OutputError(f"Cannot write {target}: {error.strerror}.") from None
    return target
