"""Printing: results on stdout, and progress and notes on stderr."""

import json
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from layered.common.progress import Progress
from layered.outputs.summary import Summary, Table

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_SECONDS_BETWEEN_LINES = 5.0


def _console(stderr: bool = False) -> Console:
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=250 if piped else None)


def say(text: str, style: str = "", stderr: bool = False, indent: int = 0) -> None:
    """Print a paragraph. It is wrapped for a terminal, and stays on one line in a pipe."""
    console, text = _console(stderr), _CONTROL_CHARACTERS.sub(" ", text)
    if console.is_terminal:
        width = min(shutil.get_terminal_size().columns, 100)
        text = textwrap.fill(
            text, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
        )
    console.print(Text(text, style), soft_wrap=True)


def show_table(table: Table) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(table.columns):
        grid.add_column(
            Text(column), justify="left" if index in table.text_columns else "right", overflow="fold"
        )
    for index, row in enumerate(table.rows):
        cells = (Text(_CONTROL_CHARACTERS.sub(" ", cell)) for cell in row)
        grid.add_row(*cells, style="bold" if index == table.marked else None)
    say("")
    say(table.title, "bold")
    _console().print(grid)


def show(summary: Summary, as_json: bool, files: dict[str, Path] | None = None, explain: bool = True) -> None:
    """Print the short answer, and with `explain` its reasons. Warnings and repairs go to stderr either way."""
    if as_json:
        written = {"files": {role: str(path) for role, path in files.items()}} if files else {}
        print(json.dumps(summary.facts | written, allow_nan=False))
    else:
        _show_answer(summary, explain)
        if files:
            say(f"Wrote {', '.join(map(str, files.values()))}")
    sys.stdout.flush()
    for text in summary.assumptions if explain else ():
        say(f"Assumed: {text}", stderr=True)
    for text in summary.repairs:
        say(f"Repaired: {text}", stderr=True)
    for text in summary.warnings:
        say(f"Warning: {text}", "yellow", stderr=True)


def _show_answer(summary: Summary, explain: bool) -> None:
    say(summary.verdict, "bold")
    indent = max(map(len, summary.lines), default=0) + 2
    for label, text in summary.lines.items():
        say(f"{label:<{indent}}{text}", indent=indent)
    for finding in summary.findings:
        say(str(finding), "bold")
    for paragraph in summary.paragraphs if explain else ():
        say("")
        say(paragraph)
    for table in summary.tables if explain else [summary.table.shortened()] if summary.table else []:
        show_table(table)
    say("")
    if explain:
        closing = summary.trust
    elif summary.paragraphs or summary.tables or summary.assumptions:
        closing = f"{summary.basis} For the reasons, add --explain.".strip()
    else:
        closing = summary.basis
    if closing:
        say(closing)


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then in a log. Work of under half a second shows nothing."""
    console = _console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
    )
    bar = bars.Progress(
        *columns, bars.TimeRemainingColumn(), console=console, transient=True, redirect_stdout=False
    )
    task: Any = bar.add_task("")
    started = last_line = time.monotonic()

    def report(text: str, done: int, total: int) -> None:
        nonlocal last_line
        now = time.monotonic()
        if total == 0:
            say(text, stderr=True)
        elif console.is_terminal and now - started > 0.5:
            bar.update(task, description=text, completed=done, total=total)
            bar.start()
        elif now - last_line > _SECONDS_BETWEEN_LINES:
            last_line = now
            say(f"{text}: {done:,} of {total:,}", stderr=True)

    try:
        yield report
    finally:
        if console.is_terminal:
            bar.stop()
