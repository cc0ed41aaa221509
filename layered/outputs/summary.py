"""A result in words and tables, for the terminal, the notebook and the report alike."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import jinja2

from layered.common.notes import Note, counted
from layered.inputs.series import Record
from layered.outputs.provenance import note_texts

_DANGERS = ("bubbling", "free water", "hot spot over its limit")
"""Warnings on these topics come first, since the unit may fail at once."""

# The two classes keep MathJax from reading a $ in a name as a formula.
_NOTEBOOK = """<div class="tex2jax_ignore mathjax_ignore">
{% macro grid(table) %}<table>
{% for row in [table.columns] + table.rows %}{% set tag = "th" if loop.first else "td" %}
<tr{% if loop.index0 - 1 == table.marked %} style="font-weight: bold"{% endif %}>
{%- for cell in row %}
<{{ tag }} style="text-align: {{ 'left' if loop.index0 in table.text_columns else 'right' }}">{{ cell }}</{{ tag }}>
{%- endfor %}</tr>
{% endfor %}</table>{% endmacro %}
<p><strong>{{ summary.verdict }}</strong></p>
{% for label, text in summary.lines.items() %}<div><strong>{{ label }}:</strong> {{ text }}</div>{% endfor %}
{% for finding in summary.findings %}<p>{{ finding }}</p>{% endfor %}
{% for text in summary.warnings %}<p><strong>Warning:</strong> {{ text }}</p>{% endfor %}
{% for text in summary.repairs %}<p><em>Repaired:</em> {{ text }}</p>{% endfor %}
{% if summary.table %}{{ grid(summary.table.shortened()) }}{% endif %}
<p>{{ summary.basis }}</p>
<details><summary>Reasons</summary>
{% for text in summary.paragraphs %}<p>{{ text }}</p>{% endfor %}
{% for table in summary.tables %}<details><summary>{{ table.title }}</summary>{{ grid(table) }}</details>{% endfor %}
{% for text in summary.assumptions %}<p><em>Assumed:</em> {{ text }}</p>{% endfor %}
</details></div>"""


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]
    marked: int | None = None
    """The row to stand out."""
    text_columns: tuple[int, ...] = (0,)
    """The columns that hold words. The others hold numbers."""
    most_rows: int = 10
    """The number of rows that a short answer shows."""

    @classmethod
    def of(cls, title: str, columns: Iterable[tuple[str, Iterable[str]]], **options: Any) -> "Table":
        """Make a table from its columns, each given as a heading and its cells."""
        headings, cells = zip(*columns, strict=True)
        return cls(title, list(headings), list(map(list, zip(*cells, strict=True))), **options)

    def shortened(self, most_rows: int | None = None) -> "Table":
        """The first rows, under a title that says how many there are."""
        most = most_rows or self.most_rows
        if len(self.rows) <= most:
            return self
        return replace(self, title=f"{self.title} ({most} of {len(self.rows):,})", rows=self.rows[:most])


@dataclass(frozen=True)
class Finding:
    """Something that a result shows and that calls for an action."""

    code: str
    text: str
    """The evidence, as a sentence."""
    action: str
    """What to do, as a sentence."""

    def __str__(self) -> str:
        return f"{self.text} {self.action}"


@dataclass(frozen=True)
class Summary:
    """What a result says: a short answer, and the reasons that `--explain` adds."""

    verdict: str
    """The answer, in a sentence or two."""
    paragraphs: list[str] = field(default_factory=list)
    """The reasons."""
    tables: list[Table] = field(default_factory=list)
    """Every table in full. With the reasons, they take the place of `table`."""
    facts: dict[str, Any] = field(default_factory=dict)
    """What `--json` prints."""
    warnings: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    lines: dict[str, str] = field(default_factory=dict)
    """The main figures of the short answer, by label."""
    findings: list[Finding] = field(default_factory=list)
    table: Table | None = None
    """The one table of the short answer."""
    trust: str = ""
    """What this answer rests on, in a sentence."""
    assumed: list[str] = field(default_factory=list)
    """A name for each of the `assumptions`."""

    @property
    def basis(self) -> str:
        """The line that ends a short answer: how far to trust it, and what was assumed."""
        assumed = f"Assumed: {', '.join(self.assumed)}." if self.assumed else ""
        return f"{self.trust} {assumed}".strip()

    def __str__(self) -> str:
        """All the words, without the tables."""
        parts = [
            self.verdict,
            "\n".join(f"{label}: {text}" for label, text in self.lines.items()),
            *map(str, self.findings),
            *(f"Warning: {text}" for text in self.warnings),
            *self.paragraphs,
            self.trust,
            *(f"Assumed: {text}" for text in self.assumptions),
            *(f"Repaired: {text}" for text in self.repairs),
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        return str(jinja2.Template(_NOTEBOOK, autoescape=True, trim_blocks=True).render(summary=self))


def with_notes(summary: Summary, notes: Iterable[Note]) -> Summary:
    """The summary with these notes, in its fields and in its facts."""
    notes = sorted(dict.fromkeys(notes), key=lambda note: note.topic not in _DANGERS)
    texts: dict[str, Any] = note_texts(notes)
    topics = [note.topic for note in notes if note.kind == "assumption"]
    assumed = list(dict.fromkeys(filter(None, topics)))
    if unnamed := topics.count(""):  # a stored result may have only their words
        assumed.append(counted(unnamed, "other point" if assumed else "point"))
    facts = {"verdict": summary.verdict, **summary.facts, **texts}
    return replace(summary, facts=facts, assumed=assumed, **texts)


@dataclass(frozen=True)
class CheckedStudy:
    """What a study adds to `check`, from `check_study(scenario, sources)` in its folder's `checking.py`."""

    verdict: str | None = None
    """The verdict of a study that does not run the scenario as it stands, so that `check` describes no run."""
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)
    """Series that it read, by key. `check` shows how each was understood, and prints its notes."""
    replaced: tuple[str, ...] = ()
    """Keys whose defaults the study sets aside, so that `check` does not list them."""
    lines: dict[str, str] = field(default_factory=dict)
    """What else was read, by label, for the short answer."""
