"""From a TOML file or a dictionary, and overrides, to a scenario."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from layered.common.text import code_page_note, decode, expanded
from layered.errors import InputError, ScenarioError
from layered.kinds import STUDY_TABLES
from layered.scenario.examples import example_path, examples
from layered.scenario.files import TableFile
from layered.scenario.keys import unknown_key, with_key
from layered.scenario.own_laws import LAW_KEYS, Tabulated
from layered.scenario.resolve import resolve
from layered.scenario.schema import Origin, Scenario, origin

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario
_MAX_BYTES = 20_000_000


def load(source: ScenarioSource | None = None, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    `source` is a TOML file, a dictionary of the same tables, or another scenario; with none, it is the
    built-in synthetic year. `overrides` maps dotted keys to values, and None removes a key.
    `aging.law` can be a function of the hot spot in °C and the paper's water in %, and `moisture.isotherm` one of
    the temperature and the oil's saturation from 0 to 1.
    Raises `ScenarioError`, naming the key, where something is wrong.
    """
    if isinstance(source, Scenario):
        if not overrides:
            return source
        start = origin(source)
    elif isinstance(source, Mapping):
        start = Origin(_plain(source), folder=Path.cwd())
    else:
        path = example_path("year") if source is None else expanded(source)
        tables, encoding = read_toml(path)
        start = Origin(tables, path.name, path.absolute().parent)
        if not encoding.startswith("utf"):
            start = replace(start, reading=(code_page_note(path.name, encoding),))
    return _build(start, start.given, overrides or {})


def variant(scenario: Scenario, overrides: Mapping[str, Any], keep: tuple[str, ...] = ()) -> Scenario:
    """The scenario with other values, and without its study tables except those to `keep`."""
    start = origin(scenario)
    tables = {name: table for name, table in start.given.items() if name in keep or name not in STUDY_TABLES}
    return _build(start, tables, overrides)


def _build(start: Origin, tables: dict[str, Any], overrides: Mapping[str, Any]) -> Scenario:
    try:
        for key, value in overrides.items():
            tables = with_key(tables, key, _plain(value))
        start, tables = _with_own_laws(start, tables)
        return resolve(Scenario.model_validate(tables), replace(start, given=tables))
    except ValidationError as error:
        # A misspelt key often explains a missing one, so it goes first.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        raise ScenarioError(_explain(first), key=_key_of(first) or None, label=start.label) from None
    except ScenarioError as error:
        error.label = start.label
        raise


def _with_own_laws(start: Origin, tables: dict[str, Any]) -> tuple[Origin, dict[str, Any]]:
    """A function or a file, also among a sweep's values, becomes a table, which is all that goes any further."""

    def is_own(law: Any) -> bool:
        return callable(law) or (isinstance(law, dict) and "file" in law)

    def tabulated(key: str, law: Any) -> Any:
        nonlocal start
        if not is_own(law):
            return law
        from layered.inputs.own_laws import tabulate

        if isinstance(law, dict):  # which may have been set over an earlier table
            stale = [name for name in Tabulated.model_fields if not isinstance(law.get(name), dict)]
            try:
                law = TableFile.model_validate({name: law[name] for name in law.keys() - stale})
            except ValidationError:
                keys = ", ".join(TableFile.model_fields)
                raise ScenarioError(
                    f'{key} takes a file as {{ file = "..." }}, with the keys {keys}.', key=key
                ) from None
        table, notes = tabulate(key, law, start.folder)
        start = replace(start, reading=(*start.reading, *notes))
        return table

    def converted(node: Any, key: str) -> Any:
        if isinstance(node, list):
            return [converted(item, key) for item in node]
        if key in LAW_KEYS or not isinstance(node, dict):
            return tabulated(key, node) if key in LAW_KEYS else node
        inner = {name: "" if name == "sweep" else f"{key}.{name}".lstrip(".") for name in node}
        return node | {
            name: converted(node[name], at)
            for name, at in inner.items()
            if at in ("", "aging", "moisture", *LAW_KEYS)
        }

    tables = converted(tables, "")
    return start, tables


def _plain(value: Any) -> Any:
    """A private copy in the types of TOML."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray) or (hasattr(value, "__array__") and np.ndim(value) < 2):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """A scenario file's tables, unchecked, and its encoding."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ScenarioError(
                f"{path} is too large for a scenario. Give a TOML file; `layered init` writes one."
            )
        text, encoding = decode(path.read_bytes(), path.name)
        return tomllib.loads(text), encoding
    except OSError as error:
        example = f" {path.stem}" if path.stem in examples() else ""
        raise ScenarioError(
            f"{path}: {error.strerror}. `layered init{example}` writes a scenario to edit."
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(f"{path.name} is not valid TOML: {error}. {_toml_advice(text)}") from None
    except InputError as error:
        raise ScenarioError(str(error)) from None


def _toml_advice(text: str) -> str:
    if any(mark in text for mark in "“”‘’"):
        return 'It has curly quotes: use straight ones (").'
    if "```" in text:
        return "It has the ``` lines of a copied code block: delete them."
    if "\xa0" in text:
        return "It has no-break spaces, as text copied from a page can: retype the spaces on that line."
    if "\\" in text:
        return "Write Windows paths with / or in 'single quotes'."
    return 'Text goes in "quotes", numbers take a decimal point, and a key can be given only once.'


def _key_of(detail: ErrorDetails) -> str:
    parts = [str(part) for part in detail["loc"] if not str(part).startswith("<")]
    return ".".join(parts).replace("sweep.axes.", "sweep.")


def _explain(detail: ErrorDetails) -> str:
    key = _key_of(detail)
    if detail["type"] == "extra_forbidden":
        if "<distribution>" in detail["loc"] or key.startswith("life.uncertain."):
            return f"{key} is not known. A distribution takes low and high, mean and sd, or median and sigma."
        if key.startswith("sweep."):
            return f"{key} is not known. Give a list, {{ from, to, count }} or {{ distribution, ... }}."
        return unknown_key(key)
    if key in LAW_KEYS and detail["loc"][-1] == "<text>":
        return (
            f"{key}: {_refusal(detail)}. Give your own as a Python function, or as a table of values "
            'with { file = "..." }.'
        )
    if detail["type"] == "missing":
        return f"{key} is missing."
    return f"{key}: {_refusal(detail)}."


def _refusal(detail: ErrorDetails) -> str:
    if detail["type"] == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    message = detail["msg"].replace("Input should be", "it must be").replace(" after validation", "")
    message = message.replace("a valid tuple", "a list").replace("Tuple should have", "the list must have")
    message = (
        message.split(", unable to parse")[0].split(" or instance of")[0].replace("valid dictionary", "table")
    )
    shown = repr(given := detail["input"])
    if "\n" in shown:
        shown = f"a {type(given).__name__}"
    return message if ", not " in message else f"{message}, not {shown:.60}"
