"""Printing: results on stdout, and progress and notes on stderr."""

import json
import re
import shutil
import sys
import textwrap
import time
import unicodedata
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
_SPELLINGS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("‘’", "'"),
    **{"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "→": "->", "°": "deg "},
}
"""These stand in where the console's code page lacks a sign."""


def _console(stderr: bool = False) -> Console:
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=250 if piped else None)


def _printable(text: str, console: Console) -> str:
    """Blank out control characters, and spell out what the console's code page lacks."""
    text = _CONTROL_CHARACTERS.sub(" ", text)
    return "".join(sign if sign.encode(console.encoding, "ignore") else _spelt(sign) for sign in text)


def _spelt(sign: str) -> str:
    """Spell a sign in ASCII: a Greek letter by its name, another without its accent, and the rest as an escape."""
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(sign, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name if greek[1] == "SMALL" else name.capitalize()
    plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore")
    return _SPELLINGS.get(sign) or (plain or sign.encode("ascii", "backslashreplace")).decode()


def say(text: str, style: str = "", stderr: bool = False, indent: int = 0) -> None:
    """Print a paragraph. It is wrapped for a terminal, and stays on one line in a pipe."""
    console = _console(stderr)
    text = _printable(text, console)
    if console.is_terminal:
        width = min(shutil.get_terminal_size().columns, 100)
        text = textwrap.fill(
            text, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
        )
    console.print(Text(text, style), soft_wrap=True)


def _show_table(table: Table) -> None:
    console = _console()
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(table.columns):
        heading = Text(_printable(column, console))
        grid.add_column(heading, justify="left" if index in table.text_columns else "right", overflow="fold")
    for index, row in enumerate(table.rows):
        cells = (Text(_printable(cell, console)) for cell in row)
        grid.add_row(*cells, style="bold" if index == table.marked else None)
    say("")
    say(table.title, "bold")
    console.print(grid)


def show(summary: Summary, as_json: bool, explain: bool, files: dict[str, Path] | None = None) -> None:
    """Print the short answer, and with `explain` its reasons. Warnings and repairs go to stderr either way."""
    if as_json:
        written = {"files": {role: str(path) for role, path in files.items()}} if files else {}
        print(json.dumps(summary.facts | written, allow_nan=False))
    else:
        _show_answer(summary, explain, bool(files))
        if files:
            say(f"Wrote {', '.join(map(str, files.values()))}")
    sys.stdout.flush()
    for text in summary.assumptions if explain else ():
        say(f"Assumed: {text}", stderr=True)
    for text in summary.repairs:
        say(f"Repaired: {text}", stderr=True)
    for text in summary.warnings:
        say(f"Warning: {text}", "yellow", stderr=True)


def _show_answer(summary: Summary, explain: bool, before_files: bool) -> None:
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
        _show_table(table)
    if explain:
        closing = summary.trust
    elif summary.paragraphs or summary.tables or summary.assumptions:
        closing = f"{summary.basis} For the reasons, add --explain.".strip()
    else:
        closing = summary.basis
    if closing or before_files:
        say("")
    if closing:
        say(closing)


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Show a bar on a terminal after half a second of work, and in a log a line every five seconds."""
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
