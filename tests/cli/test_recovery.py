"""Ctrl-C, damaged files, a full disk, a lost cluster and too little memory."""

import contextlib
import ctypes
import importlib
import logging
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numba
import pytest
import xarray as xr
from distributed import LocalCluster
from numba.core import caching, event

import layered
from layered.common import memory
from layered.solvers.compiled.entry import compile_cached
from layered.studies import scheduling
from tests.studies.test_batches import Told
from tests.support import daily_frame, unit

STORED = Path(__file__).parents[1] / "outputs" / "format-1"


def test_netcdf_files_are_read_by_one_thread_at_a_time(tmp_path, monkeypatch):
    """Two at once corrupt netcdf-c's table of open files."""
    rows = ["name,load_file"]
    for number in range(8):
        daily_frame(seed=number)["load"].rename_axis("time").to_xarray().to_netcdf(tmp_path / f"{number}.nc")
        rows.append(f"T{number},{number}.nc")
    (tmp_path / "units.csv").write_text("\n".join(rows))
    meeting, met, open_dataset = threading.Barrier(2), [], xr.open_dataset

    def waiting_for_another(*arguments, **options):
        if threading.current_thread() is not threading.main_thread():
            with contextlib.suppress(threading.BrokenBarrierError):
                met.append(meeting.wait(0.3))
        return open_dataset(*arguments, **options)

    monkeypatch.setattr(xr, "open_dataset", waiting_for_another)
    scenario = unit({"fleet.table": tmp_path / "units.csv", "operation.load": None})
    assert not layered.fleet(scenario, workers=4)["not_run"].any()
    assert not met


def test_ctrl_c_waits_until_netcdf_is_done_with_the_file(tmp_path, monkeypatch):
    """Raised inside, it leaves xarray's lock taken, and closing the file then waits for ever."""
    result, to_netcdf, finished = layered.open_result(STORED / "day.nc"), xr.Dataset.to_netcdf, []

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        finished.append(to_netcdf(*arguments, **options))

    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        layered.save(result, tmp_path / "x.nc")
    assert finished and not list(tmp_path.iterdir())


@pytest.mark.parametrize("solver", ["compiled", "ivp"])
def test_ctrl_c_stops_the_other_threads(solver):
    scenario, started, runs = unit({"operation.duration_h": 1}, "dry"), threading.Event(), []
    layered.simulate(scenario, solver=solver)
    ended = threading.Event()

    def work(is_long):
        if not is_long:
            started.wait(60)
            raise KeyboardInterrupt
        try:
            while len(runs) < 200:
                runs.append(layered.simulate(scenario, solver=solver))
                started.set()
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        scheduling.on_cores(work, [True, False], 2)
    assert ended.wait(60) and len(runs) < 200


@pytest.fixture
def double(tmp_path, monkeypatch):
    """A function that compiles far sooner than the solver, with a cache of its own."""
    (tmp_path / "small_kernel.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    yield importlib.import_module("small_kernel").double
    del sys.modules["small_kernel"]


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 0), ("nbc", 200)])
def test_a_damaged_cache_is_made_anew(double, tmp_path, suffix, kept):
    compile_cached(double, (1.0,), None)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert compile_cached(double, (1.0,), told := Told())(2.0) == 4
    assert told.said("Compiling")
    compile_cached(double, (1.0,), told := Told())
    assert not told.said("Compiling")


def test_a_cache_that_cannot_be_written_does_not_end_the_run(double, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full_disk)
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert compile_cached(double, (1.0,), None)(2.0) == 4


def test_ctrl_c_is_not_lost_in_a_callback_of_the_compiler(double):
    class Pressing(event.Listener):
        def on_start(self, event):
            ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()

        def on_end(self, event):
            pass

    with pytest.raises(KeyboardInterrupt), event.install_listener("numba:compile", Pressing()):
        compile_cached(double, (1.0,), None)


def test_a_sweep_ends_when_its_last_worker_is_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(scheduling, "_WORKER_TIMEOUT_S", 0.2)
    scenario = unit({"sweep.operation.load_scale": {"from": 0.5, "to": 1.2, "count": 32}})
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", **options
    ) as cluster:
        texts = []

        def closing(text, done, total):
            texts.append(text)
            if done == 6:
                cluster.sync(cluster.workers[0].close)

        with pytest.raises(layered.SolverError, match="workers"):
            layered.sweep(
                scenario, scheduler=cluster.scheduler_address, output=tmp_path / "x.nc", progress=closing
            )
    assert any("worker" in text for text in texts)
    layered.sweep(scenario, output=tmp_path / "x.nc", progress=(told := Told()))
    assert told.said("Resuming")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda result: result.drop_vars("total_loss_of_life"), '"total_loss_of_life"'),
        (lambda result: result.isel(layer=0), '"layer"'),
        (lambda result: result.assign_attrs(warnings="["), '"warnings"'),
        (lambda result: result.assign_attrs(format_version="1.2"), 'format_version "1.2"'),
        (lambda result: result.assign_attrs(scenario="[cut"), '"scenario"'),
    ],
    ids=["variable", "dimension", "json", "version", "attribute"],
)
def test_a_spoilt_result_is_named_by_every_command(command, spoil, cause):
    spoil(xr.load_dataset(STORED / "day.nc")).to_netcdf("x.nc")
    for line in ("report x.nc", f"report x.nc '{STORED / 'day.nc'}'"):
        finished = command(line)
        assert finished.status == 2 and "x.nc" in finished.err and cause in finished.err


@pytest.mark.parametrize(
    "bug",
    [
        lambda result: 1 / 0,
        lambda result: {}["solver"],
        lambda result: result["mispelt"],
        lambda result: int("x"),
    ],
)
def test_a_bug_of_ours_is_not_blamed_on_the_file(command, monkeypatch, bug):
    monkeypatch.setattr("layered.studies.run.summary.summarize", bug)
    finished = command(f"report '{STORED / 'day.nc'}' -o x.html")
    assert finished.status == 1 and "LAYERED_DEBUG" in finished.err and "day.nc" not in finished.err


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the process's map from /proc")
def test_a_damaged_result_is_let_go_before_it_is_renamed(tmp_path):
    """Windows refuses to rename a file that is mapped into memory."""
    (tmp_path / "x.nc").write_bytes((STORED / "day.nc").read_bytes()[:3000])
    with pytest.warns(UserWarning, match="x-history-1.nc"):
        layered.save(layered.open_result(STORED / "day.nc"), tmp_path / "x.nc")
    assert str(tmp_path) not in Path("/proc/self/maps").read_text()


def test_a_result_that_cannot_be_continued_is_named(command):
    day = xr.load_dataset(STORED / "day.nc")
    day.drop_vars("max_load").to_netcdf("x.nc")
    day.assign_attrs(final_state="{").to_netcdf("y.nc")
    for name in ("x.nc", "y.nc"):
        finished = command(f"run '{STORED / 'day.toml'}' --solver compiled --continue-from {name}")
        assert finished.status == 2 and name in finished.err


def test_a_container_limits_the_memory(tmp_path, monkeypatch):
    files = {
        "own": "0::/jobs/7\n",
        "jobs/7/memory.max": "max",
        "jobs/memory.max": "900000000",
        "jobs/memory.current": "800000000",
        "jobs/memory.stat": "anon 1\ninactive_file 400000000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert list(memory._left_in_control_groups()) == [500_000_000]


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on the address space")
def test_work_beyond_four_gigabytes_is_refused_beforehand(tmp_path):
    code = """if True:
        import resource, layered
        resource.setrlimit(resource.RLIMIT_AS, (4_000_000_000, 4_000_000_000))
        draws = {"sweep.samples": 2_000_000, "sweep.operation.load_scale": dict(distribution="uniform", low=0.5, high=1)}
        for study, keys in [("simulate", {"output.every_min": 0.11}), ("sweep", draws | {"transformer.layers": 60})]:
            try:
                getattr(layered, study)(layered.load(None, keys))
            except layered.InputError as error:
                print(error)
    """
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    errors = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment).splitlines()
    assert len(errors) == 2 and all("GB" in error and "memory" in error for error in errors)


@pytest.mark.parametrize("part", ["heap", "array", "index"])
def test_a_zeroed_block_is_noticed(tmp_path, part):
    """HDF5 itself loops for ever on the first, reads zeros for the second, and 1e37 for the third."""
    result = layered.open_result(STORED / "day.nc")
    data = (layered.save(result, tmp_path / "x.nc") if part == "index" else STORED / "day.nc").read_bytes()
    at = {
        "heap": data.find(b"GCOL") + 40,
        "array": data.find(result["total_loss_of_life"].values.tobytes()),
        "index": data.find(b"TREE") + 6,
    }[part]
    (tmp_path / "x.nc").write_bytes(data[:at] + bytes(64) + data[at + 64 :])
    with pytest.raises(layered.InputError, match="damaged"):
        layered.open_result(tmp_path / "x.nc")
