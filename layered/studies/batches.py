"""Running a study's cases in batches, which are kept on disk so that an interrupted study can carry on."""

import hashlib
import json
import re
import threading
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from layered._version import __version__
from layered.case import Case, prepare
from layered.common.memory import require_memory
from layered.common.notes import Note, counted
from layered.common.progress import Progress
from layered.common.text import PathLike, settled
from layered.errors import InputError
from layered.inputs.clock import span_text
from layered.inputs.opened import Opened, guarding, recording, sealed
from layered.inputs.sources import Sources
from layered.loading import load
from layered.outputs.files import check_destination, replacing, store
from layered.outputs.provenance import to_json
from layered.outputs.wording import number
from layered.scenario.schema import Scenario, origin
from layered.scenario.writing import resolved_tables
from layered.solvers.solve import Solver
from layered.studies import scheduling

_BATCH_FILE = re.compile(r"(?:(?P<version>.+)_)?[0-9a-f]{16}-\d+\.npz")  # up to 0.2 the name held no version
_LEFT_OVER = re.compile(r"\.[0-9a-f]{12}\.tmp")
_LONG_WORK_S = 5.0  # from when an estimate is worth a line
MAX_RESULT_BYTES = 4_000_000_000
_COPIES_OF_A_RESULT = 3  # at the peak, while it is assembled, saved and summarized
_LAYER_STEPS_PER_BATCH = 4_000_000  # about a third of a second
P = ParamSpec("P")


@dataclass(frozen=True)
class Batch:
    arrays: dict[str, NDArray[Any]]
    """Each array has one row for every case of the batch."""
    notes: tuple[Note, ...] = ()


class _Checkpoint:
    """A folder beside the result keeps finished batches, each named by the version and the work that made it."""

    def __init__(self, output: PathLike, fingerprint: str) -> None:
        self.folder = Path(f"{settled(output)}.partial")
        self._prefix = f"{__version__}_{fingerprint[:16]}-"

    def _files(self) -> list[Path]:
        return list(self.folder.iterdir()) if self.folder.is_dir() else []

    def of_others(self) -> tuple[set[Path], set[Path]]:
        """List the batches of other versions, which this one can never use, and those of its own other studies."""
        named = {path: match for path in self._files() if (match := _BATCH_FILE.fullmatch(path.name))}
        outdated = {path for path, match in named.items() if match["version"] != __version__}
        return outdated, {path for path in named.keys() - outdated if not path.name.startswith(self._prefix)}

    def load(self, number: int) -> Batch | None:
        """Read a batch, or return None where it is absent or damaged."""
        try:
            with (self.folder / f"{self._prefix}{number}.npz").open("rb") as file, np.load(file) as stored:
                arrays = dict(stored)
            notes = tuple(Note(*note) for note in json.loads(str(arrays.pop("_notes"))))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return Batch(arrays, notes)

    def store(self, number: int, batch: Batch) -> None:
        contents: dict[str, Any] = {"_notes": json.dumps([astuple(note) for note in batch.notes])}
        contents.update(batch.arrays)
        path = self.folder / f"{self._prefix}{number}.npz"
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, **contents)

    def remove(self) -> None:
        """Delete this study's batches and those of other versions. Another study's stay, as does anything else."""
        with suppress(OSError):
            _, others = self.of_others()
            for path in set(self._files()) - others:
                if _BATCH_FILE.fullmatch(path.name) or (_LEFT_OVER.fullmatch(path.name) and not others):
                    path.unlink()
            self.folder.rmdir()


def resumable(study: Callable[P, xr.Dataset]) -> Callable[P, xr.Dataset]:
    """Wrap a study that takes `output`, so that the files it opens are recorded and none may be that output."""

    @wraps(study)
    def recorded(*arguments: P.args, **options: P.kwargs) -> xr.Dataset:
        output: Any = options.get("output")
        with guarding([] if output is None else [settled(output)]):
            return study(*arguments, **options)

    return recorded


@dataclass(frozen=True)
class Execution:
    """The options of a study say where its work is done and kept."""

    solver: Solver
    workers: int | None
    scheduler: str | None
    output: PathLike | None
    progress: Progress | None

    def __post_init__(self) -> None:
        if self.scheduler and self.workers:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
        scheduling.local_workers(self.workers)
        if self.output is not None:
            check_destination(self.output)

    def tell(self, text: str, done: int = 0, total: int = 0) -> None:
        if self.progress:
            self.progress(text, done, total)


@dataclass(frozen=True)
class Job:
    noun: str
    """Messages call one case by this word."""
    cases: int
    batch_size: int
    work: Callable[[Any, Any], Batch]
    """The work makes a batch from `shared` and its `parcel`, on a worker that may have no access to the files."""
    shared: Any
    parcel: Callable[[range], Any]
    """A parcel has what a worker needs for some of the cases alone."""
    identity: Any
    """The identity is everything that the results depend on, in a form that JSON can hold."""


def identity_of(scenario: Scenario, digests: dict[str, str]) -> Any:
    return [origin(scenario).label, origin(scenario).given, resolved_tables(scenario), digests]


def batch_size(case: Case, solver: Solver, most: int = 256) -> int:
    """Choose the cases in a batch by the work alone, so that the batches are the same for any number of workers."""
    if solver == "ivp":
        return 1
    steps = case.series.hours.size + case.series.hours.sum() / 24
    return int(np.clip(_LAYER_STEPS_PER_BATCH // (steps * case.model.layers), 1, most))


def warm_up(solver: Solver, progress: Progress | None) -> None:
    """Compile or load the solver now, where the user can be told, and not within a timed batch."""
    tables = {"transformer": {"cooling": "AN"}, "operation": {"load": 1.0, "duration_h": 0.1}}
    prepare(load(tables), Sources()).solve(solver, progress)


class _Gathered:
    """The finished batches are collected in arrays over all the cases."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.arrays: dict[str, NDArray[Any]] = {}
        self.notes: dict[int, tuple[Note, ...]] = {}
        self.done = 0

    def span(self, batch: int) -> range:
        return range(self._job.cases)[batch * self._job.batch_size :][: self._job.batch_size]

    def add(self, index: int, batch: Batch) -> None:
        span = self.span(index)
        for name, values in batch.arrays.items():
            if name not in self.arrays:
                kind = object if values.dtype.kind == "U" else values.dtype
                self.arrays[name] = np.empty((self._job.cases, *values.shape[1:]), kind)
            self.arrays[name][span.start : span.stop] = values
        self.notes[index] = batch.notes
        self.done += len(span)


def run_batches(job: Job, execution: Execution, assemble: Callable[[Batch], xr.Dataset]) -> xr.Dataset:
    """Run every batch, and return the result that `assemble` makes of them. With an output, it is saved there.

    The study is `resumable`, and has by now opened every file that a case can name.
    """
    inputs = sealed()
    contents = [digest for _, digest in sorted(inputs.by_path.items())]
    fingerprint = to_json([execution.solver, job.noun, job.batch_size, job.identity, contents])
    digest = hashlib.sha256(fingerprint.encode()).hexdigest()
    checkpoint = None if execution.output is None else _Checkpoint(execution.output, digest)
    gathered, lock, task = _Gathered(job), threading.Lock(), (job.work, job.shared, inputs)
    pending = _resume(job, execution, checkpoint, gathered)

    def deliver(index: int, batch: Batch) -> None:
        if checkpoint:
            checkpoint.store(index, batch)
        with lock:
            gathered.add(index, batch)
            execution.tell(f"{job.noun.capitalize()}s", gathered.done, job.cases)

    def parcel(index: int) -> Any:
        with recording(inputs):
            return job.parcel(gathered.span(index))

    def compute(index: int) -> Batch:
        return _work(task, parcel(index))

    with scheduling.connected(execution.scheduler, execution.tell) as client:
        cores = scheduling.cluster_threads(client) if client else scheduling.local_workers(execution.workers)
        if pending:
            warm_up(execution.solver, execution.progress)
            started, first = time.perf_counter(), compute(pending[0])
            seconds = (time.perf_counter() - started) * (1 + -(-(len(pending) - 1) // cores))
            _estimate(job, execution, first, seconds, cores)
            deliver(pending.pop(0), first)
        if client:
            parcels = ((index, parcel(index)) for index in pending)
            for index, batch in scheduling.on_cluster(client, _work, task, parcels, execution.tell):
                deliver(index, batch)
        else:
            scheduling.on_cores(lambda index: deliver(index, compute(index)), pending, cores)

    notes = dict.fromkeys(note for _, own in sorted(gathered.notes.items()) for note in own)
    try:
        result = assemble(Batch(gathered.arrays, tuple(notes)))
    except InputError:  # no case could be run, so there is nothing to carry on from
        if checkpoint:
            checkpoint.remove()
        raise
    if checkpoint and execution.output is not None:
        store(result, execution.output, execution.progress)
        checkpoint.remove()
    return result


def _work(task: tuple[Callable[[Any, Any], Batch], Any, Opened], parcel: Any) -> Batch:
    """Run one batch, into which no file may enter but those of the fingerprint."""
    work, shared, inputs = task
    with recording(inputs):
        return work(shared, parcel)


def _resume(job: Job, execution: Execution, checkpoint: _Checkpoint | None, gathered: _Gathered) -> list[int]:
    """Take in the batches that are on disk, and return the numbers of the others."""
    batches = range(-(-job.cases // job.batch_size))
    if checkpoint is None:
        return list(batches)
    outdated, others = checkpoint.of_others()
    if outdated:
        execution.tell(f"{checkpoint.folder} has work from another version of layered, to be deleted.")
    if others:
        execution.tell(f"{checkpoint.folder} has work from another scenario or other inputs, left unused.")
    for index in batches:
        if batch := checkpoint.load(index):
            gathered.add(index, batch)
    if gathered.done:
        execution.tell(f"Resuming: {gathered.done:,} of {counted(job.cases, job.noun)} are done.")
    return [index for index in batches if index not in gathered.notes]


def check_size(size: float, advice: str) -> None:
    if size > MAX_RESULT_BYTES:
        text = f"The result would take {size / 1e9:,.1f} GB, and the limit is {MAX_RESULT_BYTES / 1e9:g} GB."
        raise InputError(f"{text} {advice}")
    require_memory(_COPIES_OF_A_RESULT * size, "The result", advice)


def _estimate(job: Job, execution: Execution, first: Batch, seconds: float, cores: int) -> None:
    """Refuse a result that would be too large, and announce work that will take long."""
    size = job.cases * sum(values[:1].nbytes for values in first.arrays.values() if values.dtype.kind != "U")
    check_size(size, f"Run fewer {job.noun}s at a time.")
    if seconds >= _LONG_WORK_S:
        duration = f"{seconds:.0f} s" if seconds < 100 else span_text(float(f"{seconds / 3600:.2g}"))
        execution.tell(
            f"Estimate: {duration} for {counted(job.cases, job.noun)} on {counted(cores, 'core')}"
            + (f", and {number(size / 1e6, 2)} MB." if size >= 1e6 else ".")
        )
