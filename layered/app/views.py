"""The parts of a page that show what the library found. Users' names and cells only ever appear as text."""

import base64
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jinja2
import numpy as np
import xarray as xr
from nicegui import ui

from layered.app.project import Project
from layered.app.worker import Answer
from layered.case import TWIN
from layered.outputs.summary import Summary
from layered.outputs.wording import f_text, number

T = TypeVar("T")
_TEMPLATES = jinja2.Environment(autoescape=True, trim_blocks=True)
_TABLE = _TEMPLATES.from_string(
    """<div class="scrolls" tabindex="0" role="region" aria-label="The first rows"><table class="rows">
<tr>{% for cell in header %}<th>{{ cell }}</th>{% endfor %}</tr>
{% for row in rows %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>{% endfor %}</table></div>"""
)
_WINDING = _TEMPLATES.from_string(
    """<table class="winding"><caption>{{ title }}</caption>
<tr><th>Layer</th>{% for column in columns %}<th>{{ column.title }}</th>{% endfor %}</tr>
{% for layer in range(layers - 1, -1, -1) %}
<tr{% if layer + 1 == critical %} class="critical"{% endif %}>
<th>{{ layer + 1 }} {{ "top" if loop.first else "bottom" if loop.last }} {{ "◆ critical" if layer + 1 == critical }}</th>
{% for column in columns %}
<td style="--share: {{ column.shares[layer] }}%; --colour: {{ column.colour }}">{{ column.texts[layer] }}</td>
{% endfor %}</tr>
{% endfor %}</table>
<p class="f">F = life used by the top layer ÷ the most used below it = {{ top }} h ÷ {{ below }} h = <b>{{ f }}</b></p>"""
)
_SHORTEST_BAR_K = 10
_COLUMNS = (
    ("max_hot_spot_temperature", "Hottest paper, °C", "#f6c9a8", "{:.1f}".format),
    ("paper_moisture", "Water at the end, %", "#b5ddf5", "{:.2f}".format),
    ("total_loss_of_life", "Life used, h", "#e3b8d0", number),
    ("lead_margin", "Lead margin, K", "#d5d5d5", lambda margin: "–" if np.isnan(margin) else f"{margin:.1f}"),
)


def following(project: Project, state: Callable[[], T], draw: Callable[[T], None]) -> None:
    """Draw a part of the page, and draw it again whenever the state that it shows has changed."""
    box, shown = ui.element().classes("stack"), list[T]()

    def update() -> None:
        if not box.is_deleted and shown != [now := state()]:
            shown[:] = [now]
            box.clear()
            with box:
                draw(now)

    update()
    project.changed.subscribe(update)


def heading(text: str) -> None:
    with ui.element("h2"):
        ui.label(text)


def button(text: str, action: Callable[[], Any], is_main: bool = False) -> None:
    ui.button(text, on_click=action).props("no-caps unelevated" if is_main else "no-caps flat dense")


def alert(message: str) -> None:
    if message:
        ui.label(message).classes("error").props("role=alert")


def aside(text: str) -> None:
    ui.label(text).classes("aside")


def picture(png: bytes, description: str) -> None:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    ui.element("img").props.update(src=source, alt=description)


def plain_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    ui.html(_TABLE.render(header=header, rows=rows), sanitize=False)


def summary(shown: Summary) -> None:
    """A summary as a notebook shows it, which escapes every name."""
    ui.html(shown._repr_html_(), sanitize=False).classes("summary")


def windings(result: xr.Dataset) -> None:
    """Each winding by height, as bars for its layers, and the division that gives its F."""
    names = result["winding"].values.tolist() if "winding" in result.dims else [None]
    for name in names:

        def own(variable: str, name: str | None = name) -> xr.DataArray:
            found = result[TWIN + variable].sel(winding=name) if name else result[variable]
            return found.isel(time=-1) if "time" in found.dims else found

        columns = []
        for variable, title, colour, worded in (column for column in _COLUMNS if column[0] in result):
            values = own(variable).values
            bars = values - values.min() + _SHORTEST_BAR_K if variable.endswith("temperature") else values
            shares = np.nan_to_num(100 * bars / max(np.nanmax(bars, initial=0), 1e-12), nan=100).round()
            columns.append(
                {"title": title, "colour": colour, "shares": shares, "texts": [*map(worded, values)]}
            )
        loss, is_critical = (
            own("total_loss_of_life").values,
            name is None or name == result["critical_winding"],
        )
        page = _WINDING.render(
            title=f"Winding {name}" if len(names) > 1 else "",
            columns=columns,
            layers=loss.size,
            critical=int(own("critical_layer")) if is_critical else 0,
            top=number(loss[-1]),
            below=number(loss[:-1].max()),
            f=f_text(float(own("f_index"))),
        )
        ui.html(page, sanitize=False)
    aside(
        "F under 1 means that a lower layer ages faster than the top, where the usual tools look. The lead margin "
        "is how much hotter a layer would have to run, at rated load, to age fastest."
    )


def downloads(project: Project, study: str) -> None:
    with ui.row().classes("gap-4"):
        ui.link("Report", f"/download/{project.page}/{study}.html").props("download")
        ui.link("NetCDF file", f"/download/{project.page}/{study}.nc").props("download")


def figure(answer: Answer) -> None:
    if answer.figure:
        picture(answer.figure[1], answer.figure[0])


def action(project: Project, text: str) -> None:
    """The button that starts the work, and cancels it while it lasts."""

    def draw(is_busy: bool) -> None:
        button("Cancel" if is_busy else text, project.cancel if is_busy else project.start, True)

    following(project, lambda: project.progress is not None, draw)


def status(project: Project) -> None:
    """The progress of the work, and what stands in its way."""

    def progress(state: tuple[str, int, int] | None) -> None:
        if state:
            text, done, total = state
            ui.label(f"{text}: {done:,} of {total:,}" if total else text).props("role=status")
            ui.linear_progress(done / (total or 1), show_value=False).props("" if total else "indeterminate")

    def notice() -> str:
        if project.answers and not project.is_answered and (project.error or not project.is_live):
            return "The answers below are for what was entered before."
        return "The work was cancelled." if project.is_cancelled else ""

    def show_notice(text: str) -> None:
        if text:
            ui.label(text).classes("stale").props("role=status")

    following(project, lambda: project.progress, progress)
    following(project, project.message, alert)
    following(project, notice, show_notice)
