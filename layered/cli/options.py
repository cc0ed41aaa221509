"""The arguments and options that several commands share."""

import os
import tomllib
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from layered.common.text import expanded
from layered.errors import InputError

_FOLDER = Path("results")


def output_path(output: str | None, stem: str, suffix: str) -> Path:
    """Return the file to write, where `-o` may name a file or a folder."""
    if output is None:
        return _FOLDER / f"{stem}{suffix}"
    path = expanded(output)
    if output.endswith(("/", os.sep)) or os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a long name)
        return path / f"{stem}{suffix}"
    if path.suffix.lower() == suffix:
        return path
    if path.suffix[1:].isalpha():
        raise InputError(f"-o {output}: the file's name must end in {suffix}. End a folder's with /.")
    return path.with_name(path.name + suffix)


class SolverName(StrEnum):
    auto = "auto"
    ivp = "ivp"
    compiled = "compiled"


ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A TOML file; `layered init` writes one.")]
OptionalScenario = Annotated[
    Path | None, Argument(metavar="[SCENARIO]", help="A TOML file; with none, the built-in example.")
]
Output = Annotated[
    str | None,
    Option("-o", "--output", metavar="PATH", help="The result file, or a folder. [default: results/]"),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Override a scenario key; repeatable. No value removes the key."
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on stdout.")]
Explain = Annotated[bool, Option("--explain", help="Add the reasons, every table and each assumption.")]
NoPlot = Annotated[bool, Option("--no-plot", help="Skip the figure.")]
Solver = Annotated[
    SolverName, Option(help="`auto` takes ivp for a single small run, and compiled otherwise.")
]
Seed = Annotated[int | None, Option(metavar="N", min=0, max=2**31 - 1, help="Seed for whatever is random.")]
Workers = Annotated[int | None, Option(metavar="N", min=1, max=1024, help="Cores to use. [default: all]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this dask cluster instead.")]
Csv = Annotated[bool, Option("--csv", help="Also write a flat table beside the result.")]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """Parse the `--set` options. A value is read as TOML where it can be, and otherwise as text."""
    parsed: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not key:
            raise InputError(
                f"--set {setting}: write it as section.key=value, such as operation.load_scale=1.2."
            )
        try:
            parsed[key] = tomllib.loads(f"value = {text}")["value"] if text else None
        except tomllib.TOMLDecodeError:
            if text[0] + text[-1] in ("[]", "{}"):
                raise InputError(
                    f"--set {setting}: that is no TOML list or table. Names in it need quotes, which the shell "
                    """must pass on: --set 'sweep.thermal.model=["iec", "ieee"]'."""
                ) from None
            parsed[key] = text
    return parsed
