"""Scenarios as TOML text and as a notebook shows them, and the files that they name."""

import os
import re
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import tomli_w

from layered.scenario.base import flatten
from layered.scenario.schema import Scenario, origin

_PATH_KEYS = ("file", "table", "shapes")
_LIST_OF_NUMBERS = re.compile(r"\[\n([-+.,e\d\s]+),\n *\]")  # which tomli_w spreads over a line for each
# The two classes keep MathJax from reading a $ in a name as a formula.
_NOTEBOOK = """<div class="tex2jax_ignore mathjax_ignore">
{% for note in notes %}<p><strong>{{ note.kind | capitalize }}:</strong> {{ note.text }}</p>{% endfor %}
{% for title, rows in tables.items() %}
<details{% if loop.first %} open{% endif %}><summary>{{ title }}</summary><table>
{% for row in rows %}<tr>{% for cell in row %}<td style="text-align: left">{{ cell | truncate(120) }}</td>{% endfor %}</tr>
{% endfor %}</table></details>
{% endfor %}</div>"""


def resolved_tables(scenario: Scenario) -> dict[str, Any]:
    """Every key that applies, defaults included, in a form that loads again."""
    tables = scenario.model_dump(mode="python", by_alias=True, exclude_none=True)
    if scenario.thermal.model == "dry":
        del tables["moisture"]
    return {name: table for name, table in tables.items() if table}


def defaults_taken(scenario: Scenario, tables: dict[str, Any]) -> list[tuple[str, Any, str]]:
    """The key, value and source of each key of the resolved `tables` that the user did not give."""
    start = origin(scenario)
    given = flat_keys(start.given)
    return [
        (key, value, start.defaults.get(key, "default"))
        for key, value in flat_keys(tables).items()
        if key not in given and value != () and not key.startswith(("sweep.", "search.bounds."))
    ]


def flat_keys(tables: dict[str, Any]) -> dict[str, Any]:
    """A scenario's tables as one, with dotted keys, in which the members of a list of tables go by position."""
    flat = {}
    for key, value in flatten(tables).items():
        if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
            flat.update(flat_keys({f"{key}.{index}": table for index, table in enumerate(value)}))
        else:
            flat[key] = value
    return flat


def with_paths(node: Any, change: Callable[[str], object], is_path: bool = False) -> Any:
    """A copy of a scenario's tables in which every file name went through `change`."""
    if isinstance(node, dict):
        return {
            key: with_paths(item, change, key.rpartition(".")[2] in _PATH_KEYS) for key, item in node.items()
        }
    if isinstance(node, list | tuple):
        return [with_paths(item, change, is_path) for item in node]
    return change(node) if is_path and isinstance(node, str) else node


def paths_in(tables: dict[str, Any]) -> list[str]:
    """Every file name and pattern in a scenario's tables."""
    names: list[str] = []
    with_paths(tables, names.append)
    return names


def portable_toml(scenario: Scenario, without: tuple[str, ...] = ()) -> str:
    """The keys that were given, with absolute paths, so that the text runs from any folder."""
    start = origin(scenario)
    kept = {name: table for name, table in start.given.items() if name not in without}
    tables = with_paths(kept, lambda name: Path(os.path.normpath(start.folder / name)).as_posix())
    return _LIST_OF_NUMBERS.sub(lambda match: f"[{' '.join(match[1].split())}]", tomli_w.dumps(tables))


def scenario_html(scenario: Scenario) -> str:
    """The keys that were given, and the defaults with their sources, as a notebook shows them."""
    start, defaults = origin(scenario), defaults_taken(scenario, resolved_tables(scenario))
    tables = {
        "Given": [(key, toml_value(value)) for key, value in flat_keys(start.given).items()],
        "Defaults that apply": [(key, toml_value(value), source) for key, value, source in defaults],
    }
    return str(jinja2.Template(_NOTEBOOK, autoescape=True).render(notes=start.notes, tables=tables))


def toml_value(value: Any) -> str:
    """A value as TOML writes it, on one line."""
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(str(key))} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(toml_value, value))}]"
    value = value.item() if isinstance(value, np.generic) else value
    plain = value if isinstance(value, int | float | date) else str(value)
    return tomli_w.dumps({"v": plain}).removeprefix("v = ").strip()


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)
