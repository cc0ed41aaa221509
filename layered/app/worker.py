"""The library's calls, made in a process of their own, so that a page stays usable and any work can be cancelled."""

import asyncio
import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import xarray as xr

import layered
from layered.common.progress import Progress
from layered.errors import InputError, LayeredError
from layered.inputs.opened import confined
from layered.outputs.summary import Summary
from layered.scenario.keys import with_key
from layered.scenario.schema import origin

if TYPE_CHECKING:
    from layered.previewing import Preview

T = TypeVar("T")
Tables = dict[str, Any]
_POLL_S = 0.01


class Worker:
    """A process that makes one call at a time, and reads no file outside the folder of that call."""

    def __init__(self) -> None:
        self._process: Any = None
        self._turn = asyncio.Lock()

    async def call(
        self, folder: Path, work: Callable[..., T], *arguments: Any, progress: Progress | None = None
    ) -> T:
        """The result of `work(*arguments)`, which may be given `progress`. To cancel the call ends the process."""
        async with self._turn:
            if self._process is None:
                context = multiprocessing.get_context("spawn")
                self._pipe, far_end = context.Pipe()
                self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
                self._process.start()
                far_end.close()
            try:
                await asyncio.to_thread(self._pipe.send, (folder, work, arguments, progress is not None))
                while True:
                    while not self._pipe.poll():
                        await asyncio.sleep(_POLL_S)
                    kind, content = self._pipe.recv()
                    if progress is None or kind != "progress":
                        break
                    progress(*content)
            except asyncio.CancelledError:
                self.stop()
                raise
            except (EOFError, OSError):
                self.stop()
                raise LayeredError("The work ended unexpectedly, perhaps for lack of memory.") from None
        if kind == "error":
            raise content
        result: T = content
        return result

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
            self._process = None


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    lock = threading.Lock()

    def send(kind: str, content: Any) -> None:
        with lock:
            pipe.send((kind, content))

    with suppress(EOFError, BrokenPipeError):
        while True:
            folder, work, arguments, has_progress = pipe.recv()
            told = {"progress": lambda *state: send("progress", state)} if has_progress else {}
            try:
                os.chdir(folder)  # a scenario that is given as tables finds its files from here
                with confined(folder):
                    outcome = "done", work(*arguments, **told)
            except LayeredError as error:
                outcome = "error", error
            except Exception as error:
                outcome = "error", LayeredError(f"layered failed unexpectedly ({error!r}).")
            send(*outcome)


@dataclass(frozen=True, eq=False)
class Answer:
    """A study's result, with what the library says of it."""

    result: xr.Dataset
    summary: Summary
    figure: tuple[str, bytes] | None
    """The title and the PNG of the result's figure."""


def answer(study: str, tables: Tables, life: Answer | None, progress: Progress) -> Answer:
    """Carry out a study. `layers` is that of the unit as its `life` found it today, where there is one."""
    from layered.outputs.style import png

    if study == "layers":
        scenario = layered.save_scenario(life.result, "today.toml") if life else tables
        result = layered.simulate(scenario, solver="compiled", margins=True, progress=progress)
        return Answer(result, layered.summarize(result), None)
    result = getattr(layered, study)(tables, progress=progress)
    figure = layered.plot(result)
    return Answer(result, layered.summarize(result), (figure.get_suptitle(), png(figure, 120)))


def written(result: xr.Dataset, suffix: str) -> bytes:
    """The result as its report, for `html`, or as its NetCDF file, for `nc`."""
    with tempfile.TemporaryDirectory(dir=Path.cwd().parent) as folder:
        path = Path(folder, f"result.{suffix}")
        (layered.report if suffix == "html" else layered.save)(result, path)
        return path.read_bytes()


def previewed(key: str, spec: dict[str, Any], names: list[str]) -> tuple["Preview", bytes | None]:
    """How a file is read, and a PNG of its readings."""
    from layered.inputs.clock import datetimes
    from layered.outputs import style
    from layered.previewing import preview
    from layered.studies.life.timeline import year_at

    found = preview(key, spec, Path.cwd(), names)
    if not found.curves:
        return found, None
    with style.styled():
        figure = style.new_figure("", 1.9, 6)
        panels = figure.subplots(1, len(found.curves), squeeze=False)[0]
        for axes, (label, (times, values)) in zip(panels, found.curves.items(), strict=True):
            if key.startswith("operation."):
                x = style.time_axis(axes, datetimes(times), dated=times[0] != 0)
                style.draw_series(axes, x, values, style.BLUE)
            else:
                axes.plot(year_at(times), values, "o", markersize=3)
                style.whole_numbers(axes.xaxis, 4)
            axes.set_ylabel(style.literal(label))
    return found, style.png(figure, 110)


def unit_of_fleet(tables: Tables, name: str) -> Tables:
    """The scenario of one unit of a fleet, with its own rows of the files that the units share."""
    from layered.inputs.sources import Sources
    from layered.studies.fleet.units import FleetStudy

    fleet = FleetStudy(layered.load(tables), Sources())
    for entry in fleet.table.entries:
        if entry.name == name:
            given = origin(fleet.trial(entry).inputs(fleet.sources)[0]).given
            has_samples = fleet.laboratory and fleet.laboratory.of(name)
            return given if has_samples else with_key(given, "life.samples", None)
    raise InputError(f'The register no longer has a unit "{name}". Rank the fleet again.')
