"""Imports follow the flow that docs/architecture.md describes."""

import ast

import pytest

from tests.support import ROOT

FLOW = [
    "common",
    "equations",
    "scenario",
    "inputs",
    "loading",
    "solvers",
    "case",
    "outputs",
    "studies",
    "app",
    "cli",
]


@pytest.mark.parametrize("part", FLOW[:-1])
def test_no_part_imports_a_later_one(part):
    later, package = FLOW[FLOW.index(part) + 1 :], ROOT / "layered"
    paths = [*package.glob(f"{part}.py"), *package.glob(f"{part}/**/*.py")]
    assert paths
    against = [
        f"{path.relative_to(package)} imports {node.module}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and f"{node.module}.".split(".")[1] in later
    ]
    assert not against
