"""The parts of a page that change the scenario. Their labels, choices, limits and defaults are the schema's."""

import asyncio
import re
import tomllib
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, get_args

from nicegui import events, ui
from pydantic.fields import FieldInfo

from layered.app import uploads
from layered.app.project import FileView, Project
from layered.app.views import button, following, picture, plain_table
from layered.errors import InputError
from layered.outputs.wording import key_label, key_words, setting
from layered.scenario.events import KEYS_OF_KIND
from layered.scenario.keys import all_keys, allowed_names, allowed_range, types_in, without_positions
from layered.scenario.transformer import CoolingClass
from layered.scenario.writing import toml_value

_COOLINGS = [*get_args(get_args(CoolingClass)[0]), "ONAN/ONAF", "ONAN/ONAF/OFAF"]


def _schema(key: str) -> FieldInfo:
    return all_keys()[without_positions(re.sub(r"^life\.options\.[^.]+", "life.options", key))]


def _parsed(text: str, info: FieldInfo) -> Any:
    """What was typed, as a number or a date where the key takes one. Anything else is left for the library to refuse."""
    if text.strip() and str not in types_in(info.annotation):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
    return text.strip() or None


def field(project: Project, key: str, rebuild: bool = False, label_key: str | None = None) -> None:
    """A box or a list for one key, with the library's message under it where the key is at fault."""
    info, value = _schema(key), project.get(key)
    label = key_label(label_key or re.sub(r".*\.\d+\.", "", key))
    names: list[Any] = _COOLINGS if key == "transformer.cooling" else allowed_names(info)
    box: ui.select | ui.input
    if names := names or ([True, False] if bool in types_in(info.annotation) else []):
        value = setting(value) if isinstance(value, list | dict) else value
        options = {name: setting(name).replace("_", " ") for name in [*names, value] if name is not None}
        box = ui.select(options, label=label, value=value, clearable=not rebuild)
        box.on_value_change(lambda change: project.set({key: change.value}, rebuild))
    else:
        text = "" if value is None else value if isinstance(value, str) else toml_value(value)
        box = ui.input(label, value=text).props("debounce=200")
        box.on_value_change(lambda change: project.set({key: _parsed(change.value or "", info)}))
    box.props("dense outlined stack-label hide-bottom-space no-error-icon")
    box.props["title"] = f"{key}: {info.description} {allowed_range(info)}".replace("`", "")

    def default() -> Any:
        usual = None if info.is_required() else info.default
        return project.checked.facts["defaults"].get(key, usual) if project.checked else usual

    def update() -> None:
        if box.is_deleted:
            return
        message = _message_on(project, key)
        shown = {"error": bool(message), "error-message": message}
        shown["placeholder"] = "" if default() is None else setting(default())
        if isinstance(box, ui.select):
            is_default = box.value is None
            shown["display-value"] = shown["placeholder"] if is_default else options[box.value]
            box.classes(add="default" if is_default else None, remove=None if is_default else "default")
        box.props.update(shown)

    update()
    project.changed.subscribe(update)


def _message_on(project: Project, key: str) -> str:
    """The library's error, if it concerns this key or one under it."""
    at_fault = project.error and project.error.key
    is_named = (
        f"{at_fault}.".startswith(f"{key}.")
        if at_fault
        else re.search(rf"{re.escape(key)}\b", project.message())
    )
    return project.message() if is_named else ""


def fields(project: Project, *keys: str) -> None:
    with ui.element().classes("fields"):
        for key in keys:
            field(project, key)


def rows(
    project: Project, key: str, noun: str, new: Callable[[int], Any], draw: Callable[[str], None]
) -> None:
    """A list of tables, such as the windings, to which one can be added and from which each can be removed."""
    members = project.get(key) if isinstance(project.get(key), list) else []
    for place in range(len(members)):
        with ui.element().classes("fields member"):
            draw(f"{key}.{place}")
            button(f"Remove {noun} {place + 1}", partial(_remove, project, key, place))
        _complaint(project, f"{key}.{place}")

    def add() -> None:
        now = project.get(key) if members else []
        project.set({key: [*now, new(len(now))]}, rebuild=True)

    button(f"Add {noun}", add)


def _complaint(project: Project, key: str) -> None:
    """The library's message on a table as a whole."""

    def message() -> str:
        return project.message() if project.error and project.error.key == key else ""

    following(project, message, _alert)


def _alert(message: str) -> None:
    if message:
        ui.label(message).classes("error").props("role=alert")


def _remove(project: Project, key: str, place: int) -> None:
    members = project.get(key)
    project.set({key: members[:place] + members[place + 1 :] or None}, rebuild=True)


def event_fields(project: Project, key: str) -> None:
    """An event's kind, its date, and the keys that its kind takes, with any others that it still has."""
    event = project.get(key) if isinstance(project.get(key), dict) else {}
    needed, allowed = KEYS_OF_KIND.get(str(event.get("kind")), ((), ()))
    field(project, f"{key}.kind", rebuild=True)
    known = [name for name in event if f"events.{name}" in all_keys() and name != "kind"]
    for name in dict.fromkeys(["date", *needed, *allowed, *known]):
        field(project, f"{key}.{name}")


def options(project: Project) -> None:
    """The options that a life compares with doing nothing."""
    given = project.get("life.options") if isinstance(project.get("life.options"), dict) else {}

    def change(name: str, option: Any) -> None:
        now = {**(project.get("life.options") if given else {}), name: option}
        project.set(
            {"life.options": {at: item for at, item in now.items() if item is not None} or None}, True
        )

    def add(kind: str) -> None:
        name = kind.replace("_", " ")
        while name in given:
            name += " again"
        change(name, {"future_growth_pct_per_year": 0} if kind == "growth" else {"events": [{"kind": kind}]})

    for name in given:
        key = f"life.options.{name}"
        ui.label(name).classes("text-weight-bold")
        with ui.element().classes("fields member"):
            planned = project.get(f"{key}.events")
            for place in range(len(planned) if isinstance(planned, list) else 0):
                event_fields(project, f"{key}.events.{place}")
            if project.get(f"{key}.future_growth_pct_per_year") is not None:
                field(project, f"{key}.future_growth_pct_per_year", label_key="future_growth_pct_per_year")
            button(f"Remove {name}", partial(change, name, None))
        _complaint(project, key)
        _complaint(project, f"{key}.events.0")
    kinds = {kind: kind.replace("_", " ") for kind in [*KEYS_OF_KIND, "growth"] if kind != "oil_change"}
    adding = ui.select(kinds, label="Add an option", on_change=lambda chosen: add(chosen.value))
    adding.props("dense outlined").classes("w-48")


def drop_zone(label: str, take: Callable[[str, bytes], Awaitable[None]], multiple: bool = False) -> None:
    """A place to drop or choose a file, with any refusal of it underneath."""

    async def receive(upload: events.UploadEventArguments) -> None:
        refusal.text = ""
        try:
            await take(upload.file.name, await upload.file.read())
        except InputError as error:
            refusal.text = str(error)

    zone = ui.upload(
        label=label,
        multiple=multiple,
        auto_upload=True,
        max_file_size=uploads.MOST_BYTES,
        on_upload=receive,
        on_rejected=lambda: refusal.set_text(f"The file {uploads.TOO_LARGE}"),
    )
    zone.props("flat").classes("drop").on("finish", zone.reset, args=[])
    zone.add_slot(
        "header",
        f"""<button class="pick" @click="props.pickFiles">{label}{{{{ props.isUploading ? " …" : "" }}}}</button>
        <q-uploader-add-trigger style="display: none" />""",
    )
    refusal = ui.label().classes("error").props("role=alert")


def file_card(project: Project, key: str, title: str) -> None:
    """A file's place: its first rows, what was chosen in it as lists that can be changed, and its plot."""

    async def take(name: str, data: bytes) -> None:
        project.use_file(key, await asyncio.to_thread(uploads.store, name, data, project.folder))

    def problem() -> str:
        view = project.files.get(key) if spec else None
        own = view.preview.problem if view and view.preview else None
        return project.message(own) if own else _message_on(project, key)

    spec, value = project.file_spec(key), project.get(key)
    with ui.element("section").classes("file") as card:
        card.props["aria-label"] = title
        with ui.row().classes("items-center justify-between w-full"):
            ui.label(f"{title}: {setting(spec['file'])}" if spec else title).classes(
                "text-weight-bold break-all"
            )
            if isinstance(value, dict | list) or spec:
                button(f"Remove {title.lower()}", lambda: project.use_file(key, None))
        drop_zone("Drop a file here, or choose one", take)
        if not spec and isinstance(value, dict | list):
            ui.label(f"Without a file: {toml_value(value)[:200]}").classes("aside")
        elif not spec and key.startswith("operation."):
            field(project, key)
            return
        following(project, problem, _alert)
        if spec:
            following(project, lambda: project.files.get(key), lambda view: _reading(project, key, view))
        if spec and key == "operation.load":
            fields(project, f"{key}.power_factor", f"{key}.scale", "operation.start", "operation.end")


def _reading(project: Project, key: str, view: FileView | None) -> None:
    if view is None:
        ui.label("Reading …").classes("aside")
    if view is None or view.preview is None:
        return

    def choose(name: str, chosen: str | None) -> None:
        spec, (table, _, inner) = dict(project.file_spec(key) or {}), name.partition(".")
        if inner:  # an empty header says that no column holds this
            blank = "" if table == "columns" else None
            entries = {**spec.get(table, {}), inner: chosen or blank}
            spec[table] = {at: item for at, item in entries.items() if item is not None} or None
        else:
            spec[table] = chosen
        project.set({key: {at: item for at, item in spec.items() if item is not None}})

    def lists(choices: list[Any]) -> None:
        with ui.element().classes("fields"):
            for choice in choices:
                table, _, inner = choice.key.partition(".")
                label = f"Rows with {inner}" if table == "where" else key_words(inner or table)[0]
                label = {"units": f"Unit of {label}", "columns": f"Column of {label}"}.get(table, label)
                ui.select(
                    list(dict.fromkeys(filter(None, [*choice.options, choice.chosen]))),
                    label=label[0].upper() + label[1:],
                    value=choice.chosen or None,
                    clearable=True,
                    on_change=lambda change, name=choice.key: choose(name, change.value),
                ).props("dense outlined stack-label options-dense")

    found = view.preview
    made = [one for one in found.choices if one.chosen or found.problem or one.key.startswith("where")]
    plain_table(found.header, found.rows)
    lists(made)
    if others := [one for one in found.choices if one not in made]:
        with ui.expansion("Other choices").props("dense").classes("w-full"):
            lists(others)
    if view.plot:
        picture(view.plot, "The file's readings over time")
