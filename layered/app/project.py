"""What a user has entered on one page, and the answers to it. It lives in the server, so a reload loses nothing."""

import asyncio
import glob
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nicegui import Event, background_tasks

import layered
from layered.app import uploads, worker
from layered.app.worker import Answer, Tables, Worker
from layered.errors import LayeredError
from layered.outputs.summary import Summary
from layered.scenario.keys import value_at, with_key
from layered.scenario.writing import paths_in

if TYPE_CHECKING:
    from layered.previewing import Preview

_FILE_KEYS = ("fleet.table", "life.samples", "operation.load", "operation.ambient")
_PAUSE_S = 0.3
"""A check waits this long for the next keystroke."""


@dataclass(frozen=True, eq=False)
class FileView:
    """How one file was read."""

    asked: tuple[dict[str, Any], list[str]]
    """The file's keys, and the name of the unit whose rows count."""
    preview: "Preview | None" = None
    plot: bytes | None = None


class Project:
    """A scenario's tables, the folder of its files, and the studies that one page shows of it."""

    def __init__(self, page: str, studies: tuple[str, ...], root: Path, quick: Worker) -> None:
        self.page, self.studies, self.changed = page, studies, Event[[]]()
        self._root, self.quick, self.slow = root, quick, Worker()
        self.folder, self.tables = self.new_folder(), Tables()
        self.previous: tuple[Path, Tables, bool] | None = None
        """What was entered before another scenario was opened."""
        self.is_example, self.form = False, 0
        """A count that rises whenever the form must be built anew."""
        self.placed: list[str] = []
        """The keys that the form has a place for."""
        self.sought: list[str] = []
        """The keys that the user has asked for beyond those."""
        self.answers: dict[str, Answer] = {}
        self.answered = Tables()
        """The tables as they were entered when the work on `answers` began."""
        self.files: dict[str, FileView] = {}
        self.checked: Summary | None = None
        self.error: LayeredError | None = None
        self.progress: tuple[str, int, int] | None = None
        self.is_cancelled = False
        self._study: asyncio.Task[None] | None = None
        self._following: asyncio.Task[None] | None = None

    @property
    def is_live(self) -> bool:
        """Whether the answer is quick enough to follow every change."""
        return self.page == "layers"

    @property
    def is_answered(self) -> bool:
        """Whether the answers are for what is entered now."""
        return self.answered is self.tables

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._root))

    def get(self, key: str) -> Any:
        return value_at(self.tables, key)

    def file_spec(self, key: str) -> dict[str, Any] | None:
        """The `{ file = ... }` table under a key, if it has one."""
        spec = self.get(key)
        spec = {"file": spec} if isinstance(spec, str) and key == "fleet.table" else spec
        return spec if isinstance(spec, dict) and "file" in spec else None

    def set(self, values: dict[str, Any], rebuild: bool = False) -> None:
        """Give keys new values, of which None removes one."""
        try:
            for key, value in values.items():
                self.tables = with_key(self.tables, key, value)
        except LayeredError as error:  # a position in what is no list
            self.error = error
        else:
            self.form, self.is_cancelled = self.form + rebuild, False
            if not self._following or self._following.done():
                self._following = background_tasks.create(self._follow())
        asyncio.get_running_loop().call_soon(
            self.changed.emit
        )  # which may replace the control that is calling

    def open(self, folder: Path, tables: Tables, is_example: bool = False) -> None:
        """Take another scenario."""
        self.cancel()
        self.previous = (self.folder, self.tables, self.is_example) if self.tables else None
        self.folder, self.tables, self.is_example = folder, tables, is_example
        self.answers, self.files, self.checked, self.error = {}, {}, None, None
        self.sought = []
        self.set(
            {"rating.kind": "continuous"} if "rate" in self.studies and "rating" not in tables else {}, True
        )

    def open_example(self, name: str) -> None:
        folder = self.new_folder()
        path = layered.init(name, folder)
        self.open(folder, uploads.unpack(path.name, path.read_bytes(), folder), is_example=True)

    def open_copy(self, source: Path, tables: Tables) -> None:
        """Take a scenario whose files lie in another project's folder."""
        folder = self.new_folder()
        shutil.copytree(source, folder, dirs_exist_ok=True)
        self.open(folder, tables)

    def use_file(self, key: str, name: str | None) -> None:
        """Read a key from a file that is in the folder now, or from none. Its settings stay if its name does."""
        earlier, file = self.file_spec(key) or {}, name and glob.escape(name)
        spec = file and (earlier if earlier.get("file") == file else {"file": file})
        values: dict[str, Any] = {key: spec}
        if key == "operation.load" and name and not earlier:  # these dated a made-up load
            values |= {"operation.start": None, "operation.duration_h": None}
        self.files.pop(key, None)
        self.tables = dict(self.tables)  # the same name may now hold other readings
        self.set(values, rebuild=True)
        for path in self.folder.iterdir():
            if glob.escape(path.name) in set(paths_in(earlier)) - set(paths_in(self.tables)):
                path.unlink()

    async def _follow(self) -> None:
        """Keep what is quick to work out up to date with what is entered."""
        seen = None
        while seen is not self.tables:
            if self.is_live:
                seen = self.tables
                await self._carry_out()
                continue
            await asyncio.sleep(_PAUSE_S)
            seen = self.tables
            await self._read_files()
            try:
                checked, error = await self.quick.call(self.folder, layered.check, seen), None
            except LayeredError as refusal:
                checked, error = None, refusal
            if seen is self.tables:
                self.checked, self.error = checked, error
                self.changed.emit()

    def file_view(self, key: str) -> FileView | None:
        """How a key's file is read as things stand, or None while that is not known."""
        view = self.files.get(key)
        return view if view and view.asked == self._asked(key) else None

    def _asked(self, key: str) -> tuple[dict[str, Any], list[str]]:
        name = self.get("transformer.name") if key == "life.samples" and self.page == "unit" else None
        return self.file_spec(key) or {}, [str(name)] if name else []

    async def _read_files(self) -> None:
        for key in _FILE_KEYS:
            asked, folder = self._asked(key), self.folder
            if self.file_spec(key) and not self.file_view(key):
                try:
                    view = FileView(asked, *await self.quick.call(folder, worker.previewed, key, *asked))
                except LayeredError:  # the check that follows says why
                    view = FileView(asked)
                if folder == self.folder:
                    self.files[key] = view
                    self.changed.emit()

    def start(self) -> None:
        """Begin the page's studies. A live page needs no such start."""
        if not self.is_live:
            self.cancel()
            self.is_cancelled = False
            self._study = background_tasks.create(self._carry_out())

    def cancel(self) -> None:
        if self._study:
            self.is_cancelled = self._study.cancel()
        self._tell(None)

    async def _carry_out(self) -> None:
        tables, folder, found = self.tables, self.folder, dict[str, Answer]()
        try:
            for study in self.studies:
                if not (self.is_live and self.answers):
                    self._tell(("Starting", 0, 0))
                found[study] = await self.slow.call(
                    folder, worker.answer, study, tables, found.get("life"), progress=self._teller()
                )
                self.answers, self.answered = dict(found), tables
            self.error = None if self.is_answered or self.is_live else self.error
        except LayeredError as error:
            if tables is self.tables or self.is_live:  # or else the fault may have been mended meanwhile
                self.error = error
        self._tell(None)

    def _teller(self) -> Callable[[str, int, int], None]:
        """A progress function. A live page shows only messages, since a bar would flicker with every move."""
        return lambda text, done, total: None if self.is_live and total else self._tell((text, done, total))

    def _tell(self, progress: tuple[str, int, int] | None) -> None:
        self.progress = progress
        self.changed.emit()

    def message(self, error: LayeredError | None = None) -> str:
        """The words of an error, by default the scenario's, without the name of the temporary folder."""
        error = error or self.error
        return error.reason.replace(str(self.folder.resolve()), "the upload") if error else ""
