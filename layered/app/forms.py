"""The parts of a page that change the scenario. Their labels, choices, limits and defaults are the schema's."""

import asyncio
import json
import re
import tomllib
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, get_args

from nicegui import events, ui
from pydantic.fields import FieldInfo

from layered.app import uploads
from layered.app.project import FileView, Project
from layered.app.views import alert, aside, button, following, heading, picture, plain_table
from layered.errors import InputError
from layered.kinds import STUDY_TABLES
from layered.outputs.wording import key_label, key_words, setting
from layered.scenario.events import KEYS_OF_KIND
from layered.scenario.keys import (
    all_keys,
    allowed_names,
    allowed_range,
    types_in,
    value_at,
    without_positions,
)
from layered.scenario.transformer import CoolingClass
from layered.scenario.writing import toml_value

_COOLINGS = [*get_args(get_args(CoolingClass)[0]), "ONAN/ONAF", "ONAN/ONAF/OFAF"]
_LISTED = (
    "file",
    "column",
    "unit",
    "time_column",
    "columns",
    "units",
    "where",
    "sheet",
    "date_order",
    "decimal",
)
"""The keys of a file that its card shows."""
_WHOLE = ("life.options", "life.uncertain", "sweep", "search")
"""Tables whose members bear the user's names, and so are typed as a whole."""
_UNKNOWN = FieldInfo()
"""A key that the schema lacks takes anything, and the library says what is wrong with it."""


def _schema(key: str) -> FieldInfo:
    plain = without_positions(re.sub(r"^life\.options\.[^.]+", "life.options", key))
    return all_keys().get(plain) or _UNKNOWN


def _meaning(key: str) -> str:
    info = _schema(key)
    return f"{key}: {info.description or ''} {allowed_range(info)}".replace("`", "").rstrip(": ")


def _parsed(text: str, info: FieldInfo) -> Any:
    """What was typed, as TOML reads it, or else as text. A name such as 12 stays text."""
    kinds = list(types_in(info.annotation))
    with suppress(tomllib.TOMLDecodeError):
        value = tomllib.loads(f"value = {text}")["value"]
        if isinstance(value, list | dict | str) or str not in kinds or float in kinds:
            return value
    return text.strip() or None


def field(
    project: Project, key: str, label_key: str | None = None, choose: Callable[[Any], None] | None = None
) -> None:
    """A box or a list for one key, with the library's message under it where the key is at fault."""
    info, value = _schema(key), project.get(key)
    kinds = list(types_in(info.annotation))
    project.placed.append(key)
    label = key if info is _UNKNOWN else key_label(label_key or re.sub(r".*\.\d+\.", "", key))
    names: list[Any] = _COOLINGS if key == "transformer.cooling" else allowed_names(info)
    box: ui.select | ui.input
    if float not in kinds and (names := names or ([True, False] if bool in kinds else [])):
        value = setting(value) if isinstance(value, list | dict) else value
        options = {name: setting(name).replace("_", " ") for name in [*names, value] if name is not None}
        box = ui.select(options, label=label, value=value, clearable=not choose)
        box.on_value_change(
            lambda change: choose(change.value) if choose else project.set({key: change.value})
        )
    else:
        text = "" if value is None else value if isinstance(value, str) else toml_value(value)
        box = ui.input(label, value=text).props("debounce=200")
        box.on_value_change(lambda change: project.set({key: _parsed(change.value or "", info)}))
    box.props("dense outlined stack-label hide-bottom-space no-error-icon")
    box.props["title"] = _meaning(key)
    box.props["data-key"] = key
    hint = "" if datetime not in kinds else "YYYY" if int in kinds else "YYYY-MM-DD"

    def default() -> Any:
        usual = None if info.is_required() else info.default
        return project.checked.facts["defaults"].get(key, usual) if project.checked else usual

    def update() -> None:
        if box.is_deleted:
            return
        message = _message_on(project, key)
        shown = {"error": bool(message), "error-message": message}
        shown["placeholder"] = hint if default() is None else setting(default())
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

    following(project, message, alert)


def _remove(project: Project, key: str, place: int) -> None:
    members = project.get(key)
    project.set({key: members[:place] + members[place + 1 :] or None}, rebuild=True)


def kind_fields(
    project: Project, key: str, keys_of_kind: Mapping[str, tuple[tuple[str, ...], ...]], always: str
) -> None:
    """The kind of an event or a rating, the key that every kind has, those that this kind takes, and any others given."""

    def taken(kind: Any) -> list[str]:
        return [name for names in keys_of_kind.get(str(kind), ()) for name in names]

    def choose(kind: str) -> None:
        needless = {f"{key}.{name}": None for name in own if name not in taken(kind)}
        project.set({f"{key}.kind": kind, **needless}, rebuild=True)

    given = project.get(key) if isinstance(project.get(key), dict) else {}
    own = taken(given.get("kind"))
    for name in dict.fromkeys(["kind", always, *own, *given]):
        field(project, f"{key}.{name}", choose=choose if name == "kind" else None)


def event_fields(project: Project, key: str) -> None:
    kind_fields(project, key, KEYS_OF_KIND, "date")


def _keys(value: Any, key: str = "") -> Iterator[str]:
    """Every key that fits the scenario's tables as they stand, and any other that they have."""
    table = without_positions(key)
    names = [known.rpartition(".")[2] for known in all_keys() if known.rpartition(".")[0] == table]
    if isinstance(value, list) and value and all(isinstance(member, dict) for member in value):
        names = list(map(str, range(len(value))))
    elif names and isinstance(value, dict) and key not in _WHOLE:
        names = list(dict.fromkeys([*names, *value]))
    elif value is not None or "." in key or key in ("windings", "events"):
        names = []
    if not names:
        yield key
    for name in names:
        yield from _keys(value_at(value, name), f"{key}.{name}" if key else name)


def other_settings(project: Project) -> None:
    """A field for each key that is set or sought and has no place in the form above, so that nothing applies unseen."""
    given = [key for key in _keys(project.tables) if project.get(key) not in (None, {}, [])]
    unplaced = [key for key in given if not any(f"{key}.".startswith(f"{at}.") for at in project.placed)]
    if others := dict.fromkeys([*unplaced, *project.sought]):
        heading("Other settings")
    for key in others:
        with ui.element().classes("fields other"):
            field(project, key, label_key=key)
            aside(_meaning(key))


def finder(project: Project) -> None:
    """A search among all keys, which leads to the chosen one's field and adds that field if need be."""

    def go(text: str | None) -> None:
        if text and (text := text.strip()):
            key = next((key for key in keys if f".{key}".endswith(f".{text}")), text)
            search.value = None
            if key not in project.placed or key.rpartition(".")[2] in _LISTED:
                project.sought.append(key)
                project.set({}, rebuild=True)
            ui.run_javascript(f"setTimeout(goToKey, 100, {json.dumps(key)})")

    unused = {*STUDY_TABLES, "ev"} - {"life", "fleet" if project.page == "fleet" else "rating"}
    keys = [key for key in _keys(project.tables) if key.partition(".")[0] not in unused]
    search = ui.select(
        keys, label="Find a setting that a message names", with_input=True, new_value_mode="add-unique"
    )
    search.props("dense outlined options-dense").classes("w-full")
    search.on_value_change(lambda change: go(change.value))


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

    project.placed += ["life.options"] if given else []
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
    refusal: ui.label = ui.label().classes("error").props("role=alert")


def file_card(project: Project, key: str, title: str) -> None:
    """A file's place: its first rows, what was chosen in it as lists that can be changed, and its plot."""

    async def take(name: str, data: bytes) -> None:
        project.use_file(key, await asyncio.to_thread(uploads.store, name, data, project.folder))

    def problem() -> str:
        view = project.file_view(key)
        if view is None:
            return "Reading …"
        own = view.preview and view.preview.problem
        return project.message(own) if own else _message_on(project, key)

    def say(text: str) -> None:
        if project.file_view(key):
            alert(text)
        else:
            ui.label(text).classes("aside reading")

    spec, value = project.file_spec(key), project.get(key)
    with ui.element("section").classes("file") as card:
        card.props["aria-label"] = title
        drop_zone("Drop a file here, or choose one", take)  # first, so that the focus stays on it
        with ui.row().classes("items-center justify-between gap-y-0 w-full order-first"):
            ui.label(f"{title}: {setting(spec['file'])}" if spec else title).classes(
                "text-weight-bold break-all"
            )
            if spec:
                button(f"Remove {title.lower()}", lambda: project.use_file(key, None))
        if not spec:
            if value is not None or key.startswith("operation."):
                aside("Or without a file:")
                field(project, key)
            else:
                following(project, lambda: _message_on(project, key), alert)
            return
        project.placed += [f"{key}.{name}" for name in _LISTED] if isinstance(value, dict) else [key]
        following(project, problem, say)
        following(project, lambda: project.files.get(key), lambda view: _reading(project, key, view))
        if key == "operation.load":
            fields(project, f"{key}.power_factor", f"{key}.scale", "operation.start", "operation.end")


def _reading(project: Project, key: str, view: FileView | None) -> None:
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
        with ui.element().classes("fields choices"):
            for choice in choices:
                table, _, inner = choice.key.partition(".")
                label = f"Rows with {inner}" if table == "where" else key_words(inner or table)[0]
                label = {"units": "Unit", "columns": f"Column of {label}"}.get(table, label)
                ui.select(
                    list(dict.fromkeys(filter(None, [*choice.options, choice.chosen]))),
                    label=label[0].upper() + label[1:],
                    value=choice.chosen or None,
                    clearable=True,
                    on_change=lambda change, name=choice.key: choose(name, change.value),
                ).props("dense outlined stack-label options-dense").classes(
                    "unit" if label.lower() == "unit" else ""
                )

    found = view.preview
    made = [one for one in found.choices if one.chosen or found.problem or one.key.startswith("where")]
    plain_table(found.header, found.rows)
    lists(made)
    if others := [one for one in found.choices if one not in made]:
        with ui.expansion("Other choices").props("dense").classes("w-full"):
            lists(others)
    if view.plot:
        picture(view.plot, "The file's readings over time")
