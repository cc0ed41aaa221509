"""The scenario's dotted keys: listing them, suggesting them and setting them."""

import difflib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from layered.errors import ScenarioError
from layered.kinds import STUDY_TABLES
from layered.scenario.base import OneOf, Section
from layered.scenario.schema import Scenario
from layered.scenario.studies import SWEEP_OPTIONS

_ALIKE = 0.78
"""The least likeness of a misspelt name: just under difflib's ratio for one wrong letter in five."""
_ALIKE_ELSEWHERE = 0.9
"""The least likeness of a name in another table, where both the table and the name would be wrong."""


def nearest(name: str, known: Iterable[str], least: float = _ALIKE) -> str | None:
    """The known name that differs by a slip of the pen, or only by its last words."""
    name, known = name.lower(), list(known)
    alike = difflib.get_close_matches(name, known, 1, least)
    longer = [other for other in known if other.startswith(f"{name}_")]
    shorter = [other for other in known if "_" in other and name.startswith(f"{other}_")]
    return next(iter(alike or sorted(longer, key=len) or shorter), None)


def nearest_key(key: str, keys: Iterable[str]) -> str | None:
    """The same name in another table, or else a near name: in the same table first, then in any."""
    *above, name = key.split(".")
    table = ".".join(part for part in above if not part.isdecimal())
    places = [known.rpartition(".") for known in keys]
    elsewhere = {leaf: f"{owner}.{leaf}" for owner, _, leaf in reversed(places) if owner and "." not in owner}
    if elsewhere.get(name, key) != key:
        return elsewhere[name]
    if leaf := nearest(name, [leaf for owner, _, leaf in places if owner == table]):
        return ".".join([*above, leaf])
    # One word that merely begins a name in another table is no sign that it was meant.
    others = [leaf for leaf in elsewhere if leaf.partition("_")[0] != name]
    return elsewhere.get(nearest(name, others, _ALIKE_ELSEWHERE) or "")


_BY_HEIGHT = {"moisture.initial_paper_pct": 1.0, "thermal.hot_spot_rise_k": None, "aging.initial_dp": 1000.0}
_BY_HEIGHT |= {"windings.hot_spot_rise_k": None, "windings.initial_dp": None}
_BY_ORDER = "operation.harmonics_pct"
"""This table's keys are numbers, as a list's positions are."""
_LISTS = ("windings", "events")
_TABLES_OF_KEYS = (
    "sweep.",
    "search.bounds.",
    "life.uncertain.",
    "fleet.table.columns.",
    "fleet.table.units.",
)


def types_in(annotation: Any) -> Iterator[Any]:
    """The annotation and every type nested in it."""
    yield annotation
    for inner in get_args(annotation):
        yield from types_in(inner)


def sections_in(annotation: Any) -> list[type[Section]]:
    return [kind for kind in types_in(annotation) if isinstance(kind, type) and Section in kind.__mro__]


def _walk(section: type[Section], prefix: str) -> Iterator[tuple[str, FieldInfo]]:
    for name, info in section.model_fields.items():
        key = prefix + (info.alias or name)
        yield key, info
        for inner in sections_in(info.annotation):
            yield from _walk(inner, f"{key}.")


@cache
def all_keys() -> dict[str, FieldInfo]:
    """Every key, without list positions: `thermal.stages.k11`."""
    return dict(_walk(Scenario, ""))


def _constraints(info: FieldInfo) -> list[Any]:
    parts = [*info.metadata, *types_in(info.annotation)]
    return parts + [inner for part in parts for inner in getattr(part, "metadata", ())]


def allowed_names(info: FieldInfo) -> list[Any]:
    """The names from which a key's value is chosen, if it is."""
    parts = _constraints(info)
    names = [name for part in parts if get_origin(part) is Literal for name in get_args(part)]
    checks = [part.func for part in parts if isinstance(getattr(part, "func", None), OneOf)]
    return names + [name for check in checks for name in check.names]


def allowed_range(info: FieldInfo) -> str:
    """The limits on a key's number, such as "≥ 0, ≤ 100". A key with several forms has none to state."""
    limits = dict.fromkeys(
        (sign, limit)
        for part in _constraints(info)
        for bound, sign in {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}.items()
        if (limit := getattr(part, bound, None)) is not None and limit < 1e9
    )
    return ", ".join(f"{sign} {limit:,.10g}" for sign, limit in limits) if len(limits) <= 2 else ""


def without_positions(key: str) -> str:
    return ".".join(part for part in key.split(".") if not part.isdecimal())


def unknown_key(key: str) -> str:
    """A complaint that suggests a key, if one is near."""
    if (member := re.fullmatch(r"(\w+)(?:\[[^]]*]|\.[^.\d][^.]*)\.(\w+)", key)) and member[1] in _LISTS:
        return f"{key} is not a scenario key. Count the {member[1]} from 0, as in {member[1]}.0.{member[2]}."
    guess = nearest_key(key, all_keys())
    advice = f"Did you mean {guess}?" if guess else "`layered init` writes an example with the usual keys."
    return f"{key} is not a scenario key. {advice}"


def unit_key(key: str) -> FieldInfo:
    """The field of a key that a study may vary. What follows `where` is a column of the user's file."""
    plain = "".join(without_positions(key).partition(".where.")[:2]).removesuffix(".")
    if plain not in all_keys():
        raise ScenarioError(unknown_key(key), key=key)
    if plain.split(".")[0] in STUDY_TABLES:
        raise ScenarioError(f"{key} cannot be varied: choose a key of the unit or its operation.", key=key)
    return all_keys()[plain]


def number_type(key: str) -> type[int] | type[float] | None:
    """The type of a key that takes a single number, int or float, and otherwise None."""
    annotation = unit_key(key).annotation
    kinds = list(types_in(annotation))
    takes_list = any(getattr(kind, "__origin__", None) is tuple for kind in kinds)
    is_element = key.rpartition(".")[2].isdecimal()
    has_elements = takes_list or without_positions(key) == _BY_ORDER
    if has_elements != is_element and without_positions(key) not in _BY_HEIGHT:
        return None
    return float if float in kinds else int if int in kinds else None


def _path(key: str) -> list[str]:
    """The parts of a dotted key. Within a table of keys, such as `[sweep]`, the rest is one name."""
    key = key.replace('"', "").replace("'", "").strip()
    for table in _TABLES_OF_KEYS:
        if key.startswith(table) and key.removeprefix(table).split(".")[0] not in SWEEP_OPTIONS:
            return [*table.split(".")[:-1], key.removeprefix(table)]
    return key.split(".")


def value_at(tables: Any, key: str) -> Any:
    """The value that the tables give a dotted key, or None."""
    for step in key.split("."):
        if isinstance(tables, list) and step.isdecimal() and int(step) < len(tables):
            tables = tables[int(step)]
        else:
            tables = tables.get(step) if isinstance(tables, dict) else None
    return tables


def with_key(tables: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy of the tables with the key set, or removed where the value is None."""
    changed: dict[str, Any] = _assign(tables, _path(key), value, [])
    return changed


def _assign(node: Any, path: list[str], value: Any, above: list[str]) -> Any:
    if not path:
        return value
    step, here = path[0], ".".join(above)
    if not step.isdecimal() or here == _BY_ORDER:
        if value is None and not (isinstance(node, dict) and step in node):
            return node
        if here == "fleet.table" and isinstance(node, str):  # a bare path
            node = {"file": node}
        table = dict(node) if isinstance(node, dict) else {}
        table[step] = _assign(table.get(step), path[1:], value, [*above, step])
        return {name: item for name, item in table.items() if item is not None}
    if not isinstance(node, list | tuple):
        node = _BY_HEIGHT.get(without_positions(here)) if node is None else node
        if without_positions(here) not in _BY_HEIGHT or node is None:
            raise ScenarioError(
                f"{here}.{step} is an element of a list, so the scenario must give {here} as a list.",
                key=here,
            )
        node = [node, node]
    items = list(node)
    if int(step) >= len(items):
        raise ScenarioError(
            f"{here} has {len(items)} elements, counted from 0, so there is no {here}.{step}.", key=here
        )
    items[int(step)] = _assign(items[int(step)], path[1:], value, [*above, step])
    return items
