"""The three pages: a winding's layers, one unit, and a fleet."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nicegui import ui

from layered.app import forms, uploads, views, worker
from layered.app.project import Project
from layered.app.views import aside, button, following, heading
from layered.app.worker import Answer, Tables, Worker
from layered.errors import LayeredError
from layered.inputs.clock import span_text
from layered.outputs.wording import key_label
from layered.scenario.studies import KEYS_OF_RATING
from layered.studies.run.summary import margin_sentence

TITLES = {"layers": "Layers", "unit": "My unit", "fleet": "My fleet"}
_STUDIES = {"layers": ("layers",), "unit": ("life", "layers", "rate"), "fleet": ("fleet",)}
_EXAMPLES = {"layers": "mid-winding", "unit": "in-service", "fleet": "lives"}
COMMANDS = {
    "layers": [f"run {uploads.SCENARIO_FILE} --margins --solver compiled"],
    "unit": [
        f"life {uploads.SCENARIO_FILE}",
        "run results/scenario-life-today.toml --margins --solver compiled",
        f"rate {uploads.SCENARIO_FILE}",
    ],
    "fleet": [f"fleet {uploads.SCENARIO_FILE}"],
}
"""The commands that give each page's figures from its zip."""

_WATER, _HEIGHT = "moisture.initial_paper_pct", "windings.0.hot_spot_height_pct"
_SLIDERS: dict[str, list[float]] = {
    "operation.load": [step / 20 for step in range(31)],
    "operation.ambient": list(range(-20, 46)),
    f"{_WATER}.1": [step / 10 for step in range(2, 51)],
    f"{_WATER}.0": [step / 10 for step in range(2, 51)],
    _HEIGHT: list(range(10, 101, 10)),
    "operation.duration_h": [1, 3, 6, 12, 24, 48, 96, 168, 336, 720, 1440, 2160, 4380, 8760, 17520],
}
_EVEN: Tables = {"windings": None, "thermal.oil_exponent": None}
# The example's own gradient and oil exponent, so that only the shape of the rise changes.
_PEAKED: Tables = {"windings": [{"name": "HV", "gradient_k": 20}], "thermal.oil_exponent": 1}
_PRESETS: dict[str, Tables] = {
    "The article's case": {},
    "A settled winding": {"operation.duration_h": 8760},
    "A hot spot below the top": {"operation.duration_h": 8760, **_PEAKED, _HEIGHT: 70},
}
_BY_TEXT = "(a, b) => a.localeCompare(b, 'en', {numeric: true})"
# A cell sorts by its first number. "now" comes before every year, and a cell without a number comes last.
_BY_NUMBER = """(one, other) => [one, other]
    .map(cell => parseFloat(cell.replace(/^now/, "0").replace(/^[^0-9-]+|,/g, "")))
    .map(value => isNaN(value) ? 1e99 : value)
    .reduce((a, b) => a - b)"""
_BLANK: Tables = {"thermal": {"model": "iec"}, "life": {}}


class Pages:
    """The app's projects, one for each page."""

    def __init__(self, root: Path) -> None:
        self._quick = Worker()
        self.projects = {page: Project(page, _STUDIES[page], root, self._quick) for page in TITLES}

    def stop(self) -> None:
        for running in (self._quick, *(project.slow for project in self.projects.values())):
            running.stop()

    def show(self, page: str) -> None:
        project = self.projects[page]
        if not project.form:
            _example(project)
        with ui.element("nav"):
            ui.label("layered").classes("brand")
            for name, title in TITLES.items():
                ui.link(title, path_of(name)).props("aria-current=page" if name == page else "")
        with ui.element().classes(f"page {page}"):
            {"layers": self._layers, "unit": self._unit, "fleet": self._fleet}[page](project)

    def _files(self, project: Project) -> None:
        """Saving everything that was entered, and opening it again."""

        async def take(name: str, data: bytes) -> None:
            folder = project.new_folder()
            tables = await asyncio.to_thread(uploads.unpack, name, data, folder)
            is_steady = project.is_live and "life" not in tables and _is_steady(tables)
            target = self.projects["fleet" if "fleet" in tables else "layers" if is_steady else "unit"]
            if target is not project:
                ui.navigate.to(path_of(target.page))
            target.open(folder, tables)
            target.start()

        if project.is_example and not project.is_live:
            ui.label("This is an invented example. For your own, start empty.").classes("stale")
        with ui.row().classes("items-center gap-x-4 gap-y-1"):
            ui.link("Zip of the scenario", f"/download/{project.page}/scenario.zip").props("download")
            if not project.is_live:
                button("Start empty", lambda: project.open(project.new_folder(), dict(_BLANK)))
                button("Example", lambda: _example(project))
            if previous := project.previous:
                button("Back to what was here", lambda: project.open(*previous))
        forms.drop_zone("Open a zip or a scenario", take)

    def _layers(self, project: Project) -> None:
        def preset(values: Tables) -> None:
            project.open_example(_EXAMPLES["layers"])
            project.set(values, rebuild=True)

        def controls(_: int) -> None:
            with ui.row().classes("gap-x-3 gap-y-0"):
                for name, values in _PRESETS.items():
                    button(name, partial(preset, values))
            for key, stops in _SLIDERS.items():
                _slider(project, key, stops)
            even = ui.checkbox(
                "No hot spot: an even rise, as in the article", value=not project.get("windings")
            )
            even.on("update:model-value", lambda: project.set(_EVEN if even.value else _PEAKED, True), [])
            project.changed.subscribe(lambda: even.is_deleted or even.set_value(not project.get("windings")))
            self._files(project)

        def layers(answer: Answer | None) -> None:
            if answer:
                ui.label(answer.summary.verdict).classes("verdict").props("role=status")
                views.windings(answer.result)
                views.summary(replace(answer.summary, verdict="", table=None))
                views.downloads(project, "layers")

        with _column("inputs"):
            heading("Which layer ages fastest?")
            aside("The top is hotter, but the bottom is wetter, and water speeds aging.")
            following(project, lambda: project.form, controls)
        with _column("answers"):
            views.status(project)
            following(project, lambda: project.answers.get("layers"), layers)

    def _unit(self, project: Project) -> None:
        def winding(key: str) -> None:
            for name in ("name", "winding_rise_k", "hot_spot_over_ambient_k", "hot_spot_height_pct"):
                forms.field(project, f"{key}.{name}")

        def form() -> None:
            self._files(project)
            heading("Nameplate")
            aside(
                "Give the name, cooling, rating, losses, year and preservation. The rest can be left empty."
            )
            plate = (
                "name cooling rated_power_mva natural_rating_mva rated_current_a load_loss_kw no_load_loss_kw"
            )
            keys = [*plate.split(), "oil_mass_kg", "commissioned", "preservation", "liquid"]
            forms.fields(project, *(f"transformer.{key}" for key in keys), "aging.paper")
            heading("Heat run, if you have one")
            forms.fields(project, "thermal.top_oil_rise_k", "thermal.bottom_oil_rise_k", "thermal.model")
            forms.rows(project, "windings", "winding", lambda count: {"name": f"W{count + 1}"}, winding)
            heading("Past events")
            forms.rows(
                project,
                "events",
                "event",
                lambda _: {"kind": "oil_change"},
                partial(forms.event_fields, project),
            )
            heading("Files")
            _file_cards(project, "operation.load", "operation.ambient", "life.samples")
            heading("The future")
            forms.fields(project, "life.today", "life.until", "life.future_growth_pct_per_year")
            forms.options(project)
            heading("Rating")
            with ui.element().classes("fields"):
                forms.kind_fields(project, "rating", KEYS_OF_RATING, "limits")

        def study(name: str, title: str, answer: Answer | None) -> None:
            if answer:
                with ui.element("section").classes("stack") as section:
                    section.props["aria-label"] = title
                    with ui.row().classes("items-baseline justify-between"):
                        heading(title)
                        views.downloads(project, name)
                    if name == "layers":  # the run's own end of life is rougher than the one above it
                        ui.label(margin_sentence(answer.result)).classes("verdict")
                        views.windings(answer.result)
                        with ui.expansion("The run behind these figures").props("dense"):
                            views.summary(answer.summary)
                    else:
                        views.summary(answer.summary)
                    views.figure(answer)

        with _two_columns(project, form, "Assess the unit"):
            for name, title in (("life", "Life"), ("layers", "Layers today"), ("rate", "Rating today")):
                following(
                    project, partial(lambda at: project.answers.get(at), name), partial(study, name, title)
                )

    def _fleet(self, project: Project) -> None:
        async def take(name: str, data: bytes) -> None:
            ui.notify(f"Added {await asyncio.to_thread(uploads.store, name, data, project.folder)}")
            project.set({"fleet.table": project.get("fleet.table")})

        def form() -> None:
            self._files(project)
            heading("Files")
            _file_cards(project, "fleet.table", "life.samples")
            forms.drop_zone("Add files that the register names", take, multiple=True)
            heading("Where the register says nothing")
            keys = ("cooling", "load_loss_kw", "no_load_loss_kw", "preservation")
            forms.fields(project, *(f"transformer.{key}" for key in keys))
            _file_cards(project, "operation.load", "operation.ambient")
            heading("The future")
            forms.fields(
                project, "life.today", "life.until", "life.future_growth_pct_per_year", "life.hold_out"
            )

        async def open_unit(name: str) -> None:
            try:
                tables = await project.quick.call(
                    project.folder, worker.unit_of_fleet, project.answered, name
                )
            except LayeredError as error:
                ui.notify(error.reason, type="negative", multi_line=True)
                return
            self.projects["unit"].open_copy(project.folder, tables)
            self.projects["unit"].start()
            ui.navigate.to(path_of("unit"))

        def ranking(answer: Answer | None) -> None:
            if answer:
                ui.label(answer.summary.verdict).classes("verdict")
                views.downloads(project, "fleet")
                _ranking(answer, open_unit)
                views.summary(replace(answer.summary, verdict="", table=None))
                views.figure(answer)

        with _two_columns(project, form, "Rank the fleet"):
            following(project, lambda: project.answers.get("fleet"), ranking)


def path_of(page: str) -> str:
    return "/" if page == "layers" else f"/{page}"


def _example(project: Project) -> None:
    project.open_example(_EXAMPLES[project.page])
    project.start()


def _is_steady(tables: Tables) -> bool:
    """Whether a scenario has the constant load and ambient that sliders can show."""
    operation = tables.get("operation")
    return isinstance(operation, dict) and all(isinstance(value, int | float) for value in operation.values())


def _column(role: str) -> ui.element:
    return ui.element().classes(f"stack {role}")


@contextmanager
def _two_columns(project: Project, form: Callable[[], None], action: str) -> Iterator[None]:
    """The form, and beside it the column for the answers, under what `check` says of the inputs."""

    def checked(state: Any) -> None:
        if state:
            views.summary(replace(state, lines={}, trust=""))

    def whole_form(_: int) -> None:
        project.placed = []
        form()
        forms.other_settings(project)

    with _column("inputs"):
        following(project, lambda: project.form, whole_form)
    with _column("answers"):
        with ui.element().classes("actions"):
            views.action(project, action)
            following(project, lambda: project.form, lambda _: forms.finder(project))
        views.status(project)

        def unanswered() -> Any:
            return None if project.is_answered or project.progress else project.checked

        following(project, unanswered, checked)
        yield


def _file_cards(project: Project, *keys: str) -> None:
    titles = {"operation.load": "Load", "operation.ambient": "Weather", "life.samples": "Oil tests"}
    for key in keys:
        forms.file_card(project, key, titles.get(key, "Register"))


def _slider(project: Project, key: str, stops: list[float]) -> None:
    """A slider that moves from stop to stop. A value of an opened scenario is added to them."""
    value = project.get(key)
    value = project.get(_WATER) if value is None and key.startswith(_WATER) else value
    if isinstance(value, int | float):
        stops = sorted({*stops, value})
    name = "Time elapsed" if key == "operation.duration_h" else key_label(key.replace("windings.0.", ""))

    def text() -> str:
        now = project.get(key) if project.get(key) is not None else value if key != _HEIGHT else None
        if not isinstance(now, int | float):
            return f"{name}: {'none' if key == _HEIGHT else 'the default'}"
        return f"{name}: {span_text(now) if key == 'operation.duration_h' else format(now, 'g')}"

    def move(place: int) -> None:
        needs_winding = key == _HEIGHT and not project.get("windings")
        project.set((_PEAKED if needs_winding else {}) | {key: stops[int(place)]})
        label.text = text()

    with ui.element().classes("slider"):
        label = ui.label(text())
        start = stops.index(value) if value in stops else len(stops) - 1
        slider = ui.slider(
            min=0, max=len(stops) - 1, value=start, on_change=lambda change: move(change.value)
        )
        slider.props["aria-label"] = name


def _ranking(answer: Answer, open_unit: Callable[[str], Any]) -> None:
    """The fleet's ranking, which sorts by any column. A unit's name opens it."""
    table = answer.summary.table
    if table is None:
        return
    columns = [
        {
            "name": "unit" if title == "Unit" else f"c{place}",
            "field": f"c{place}",
            "label": title,
            "align": "left" if place in table.text_columns else "right",
            "sortable": True,
            ":sort": _BY_TEXT if place in table.text_columns else _BY_NUMBER,
        }
        for place, title in enumerate(table.columns)
    ]
    rows = [
        {"id": at, **{f"c{place}": cell for place, cell in enumerate(row)}}
        for at, row in enumerate(table.rows)
    ]
    grid = (
        ui.table(columns=columns, rows=rows, pagination=25).props("dense flat wrap-cells").classes("ranking")
    )
    grid.add_slot(
        "body-cell-unit",
        """<q-td :props="props">
        <button class="link" @click="$parent.$emit('open', props.value)">{{ props.value }}</button></q-td>""",
    )
    grid.add_slot(
        "header-cell", """<q-th :props="props"><button class="sort">{{ props.col.label }}</button></q-th>"""
    )
    grid.on("open", lambda event: open_unit(event.args))
