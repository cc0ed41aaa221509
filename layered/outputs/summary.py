"""A result in words and tables, for the terminal, the notebook and the report alike."""

from dataclasses import dataclass, field
from typing import Any

import jinja2

from layered.common.notes import Note
from layered.inputs.series import Record

# The two classes keep MathJax from reading a $ in a name as a formula.
_NOTEBOOK = """<div class="tex2jax_ignore mathjax_ignore">
<p><strong>{{ summary.verdict }}</strong></p>
{% for text in summary.warnings %}<p><strong>Warning:</strong> {{ text }}</p>{% endfor %}
{% for text in summary.paragraphs %}<p>{{ text }}</p>{% endfor %}
{% for table in summary.tables %}
<details{% if table.rows | length <= 25 %} open{% endif %}><summary>{{ table.title }}</summary><table>
{% for row in [table.columns] + table.rows %}{% set tag = "th" if loop.first else "td" %}
<tr{% if loop.index0 - 1 == table.marked %} style="font-weight: bold"{% endif %}>
{%- for cell in row %}
<{{ tag }} style="text-align: {{ 'left' if loop.index0 in table.text_columns else 'right' }}">{{ cell }}</{{ tag }}>
{%- endfor %}</tr>
{% endfor %}</table></details>
{% endfor %}
{% for text in summary.assumptions %}<p><em>Assumed:</em> {{ text }}</p>{% endfor %}
{% for text in summary.repairs %}<p><em>Repaired:</em> {{ text }}</p>{% endfor %}
</div>"""


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]
    marked: int | None = None
    """The row to stand out."""
    text_columns: tuple[int, ...] = (0,)
    """Columns of words; the others hold numbers."""


@dataclass(frozen=True)
class Summary:
    """What a result says."""

    verdict: str
    """The answer, in a sentence or two."""
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    """What `--json` prints."""
    warnings: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        """The words, without the tables."""
        notes = [f"Assumed: {text}" for text in self.assumptions] + [
            f"Repaired: {text}" for text in self.repairs
        ]
        return "\n\n".join(
            [self.verdict, *(f"Warning: {text}" for text in self.warnings), *self.paragraphs, *notes]
        )

    def _repr_html_(self) -> str:
        return str(jinja2.Template(_NOTEBOOK, autoescape=True, trim_blocks=True).render(summary=self))


@dataclass(frozen=True)
class CheckedStudy:
    verdict: str | None = None
    """Given where the study does not run the scenario as it stands, so that `check` describes no run."""
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)
    """Series that it read, by key. `check` shows how each was understood, and prints its notes."""
    replaced: tuple[str, ...] = ()
    """Keys whose defaults the study sets aside, so that `check` does not list them."""
