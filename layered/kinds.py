"""The table of studies. Each has a folder under `studies/`, named as its row, and makes one kind of result."""

import importlib
from collections.abc import Container
from typing import Any, NamedTuple


class Kind(NamedTuple):
    """A kind of study: its command, its table in a scenario, and what its report says of it."""

    command: str
    table: str | None
    """The scenario's table that describes it."""
    question: str
    limit: str | None = None
    """The limit of this kind of study, which its report states on the first page."""
    publications: tuple[str, ...] = ()
    """The publications that it relies on besides those of the unit's models."""
    seeded_tables: tuple[str, ...] = ()
    built_in: str | None = None
    """The example that it runs where no scenario is given."""
    table_is_optional: bool = False
    resumable: bool = False
    found: str | None = None
    """The ending of the name of the scenario that it writes, ready to run."""


KINDS = {
    "fleet": Kind(
        command="fleet",
        table="fleet",
        question="Which units need attention first?",
        limit="The ranking is of the paper alone, and has not been tried on a measured DP or end of life.",
        publications=("gao",),
        seeded_tables=("life", "ev"),
        resumable=True,
    ),
    "life": Kind(
        command="life",
        table="life",
        found="today",
        table_is_optional=True,
        question="How aged is this unit today, when does its paper wear out, and what would help?",
        limit="The range has been tried on real oil tests, but not on a measured DP or end of life. It "
        "does not cover faults, local hot spots, or a past load unlike the record's.",
        seeded_tables=("life",),
    ),
    "risk": Kind(
        command="risk",
        table="ev",
        question="How does the unit fare as its customers charge electric vehicles?",
        limit="Vehicles charge once a day, independently and without control.",
        publications=("gao",),
        seeded_tables=("ev",),
        resumable=True,
    ),
    "rating": Kind(
        command="rate",
        table="rating",
        question="How much load can the unit take?",
        limit="The rating covers the winding alone. Bushings, tap changers, cables and protection have limits of "
        "their own.",
    ),
    "fit": Kind(
        command="fit",
        table="fit",
        found="fitted",
        question="Which thermal parameters match the measurements?",
        limit="The intervals cover the scatter of the readings and each sensor's offset. They do not cover a wrong "
        "rating, a probe at another height or a model that does not suit the unit.",
        publications=("gao",),
    ),
    "sweep": Kind(
        command="sweep",
        table="sweep",
        question="How does the aging vary over many cases?",
        seeded_tables=("sweep",),
        resumable=True,
    ),
    "search": Kind(
        command="search",
        table="search",
        found="best",
        question="Under which conditions does a lower layer age fastest?",
        limit="A genetic search does not prove that there is no lower F, and its answer holds only within its "
        "bounds.",
        seeded_tables=("search",),
        built_in="search-profile",
    ),
    "run": Kind(
        command="run",
        table=None,
        question="How long has the paper left, and which layer ages fastest?",
        limit="A life is that of the insulation alone, under the load and weather that were studied.",
        built_in="year",
    ),
}
"""A scenario with the tables of several studies is written for the first of them."""
BY_COMMAND = {kind.command: kind for kind in KINDS.values()}
STUDY_TABLES = tuple(kind.table for kind in KINDS.values() if kind.table)


def command_for(tables: Container[str]) -> str:
    """The command that a scenario with these tables is written for."""
    return next(kind.command for kind in KINDS.values() if kind.table is None or kind.table in tables)


def part_of(kind: str, module: str) -> Any:
    """A study's `summary`, `figure`, `variables` or `checking`, imported only when it is needed."""
    return importlib.import_module(f"layered.studies.{kind}.{module}")
