"""What sweep, risk and fleet share: workers, clusters and resuming."""

import io
import logging
import os
import shutil
import subprocess
import sys
import time

import pytest
import xarray as xr
from distributed import LocalCluster

import layered
from layered.studies import batches, scheduling
from tests.support import CONFIGS, daily_frame, unit

STUDIES = {
    "sweep": lambda: layered.load(CONFIGS / "sweep-uncertain.toml", {"sweep.samples": 64}),
    "risk": lambda: layered.load(CONFIGS / "risk.toml", {"ev.runs": 900}),
    "fleet": lambda: layered.load(CONFIGS / "fleet.toml", {"ev.runs": 20}),
}


class Told(list):
    """A progress callback that can press Ctrl-C after some batches."""

    def __init__(self, batches=None):
        self.batches = batches

    def __bool__(self):
        return True

    def __call__(self, text, done, total):
        self.append((text, done, total))
        if sum(total > 0 for _, _, total in self) == self.batches:
            raise KeyboardInterrupt

    def said(self, words):
        return any(words in text for text, _, _ in self)


@pytest.mark.parametrize("name", STUDIES)
def test_an_interrupted_study_resumes_to_the_same_file_on_other_workers(name, tmp_path):
    study, scenario, output = getattr(layered, name), STUDIES[name](), tmp_path / "result.nc"
    with pytest.raises(KeyboardInterrupt):
        study(scenario, workers=1, output=output, progress=Told(batches=2))
    assert not output.exists()
    study(scenario, workers=3, output=output, progress=(told := Told()))
    assert told.said("Resuming")
    xr.testing.assert_identical(xr.load_dataset(output), study(scenario, workers=1))
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize(("long_work_s", "estimates"), [(0, 1), (1e9, 0)])
def test_only_long_work_gets_an_estimate_and_it_comes_before_the_bar(monkeypatch, long_work_s, estimates):
    batches.warm_up("compiled", None)
    monkeypatch.setattr(batches, "_LONG_WORK_S", long_work_s)
    layered.sweep(STUDIES["sweep"](), progress=(told := Told()))
    assert [total for _, _, total in told] == [0] * estimates + [64] * (len(told) - estimates)
    assert told[-1][1:] == (64, 64)


@pytest.mark.parametrize("name", ["0123456789abcdef-0.npz", "0.0.1_0123456789abcdef-0.npz"])
def test_another_version_s_batches_are_named_as_such_and_cleared_away(tmp_path, name):
    (folder := tmp_path / "x.nc.partial").mkdir()
    (folder / name).touch()
    layered.sweep(
        unit({"sweep.operation.load_scale": [1, 1.1]}), output=tmp_path / "x.nc", progress=(told := Told())
    )
    assert told.said("version") and not told.said("inputs")
    assert not folder.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
def test_the_workers_keep_to_a_container_s_quota(monkeypatch):
    quota, usual = (
        {"cpu.max": "100000 100000", "cpu.cfs_quota_us": "100000", "cpu.cfs_period_us": "100000"},
        open,
    )

    def in_container(path, *arguments, **options):
        text = quota.get(str(path).rpartition("/")[2])
        return io.StringIO(text) if text else usual(path, *arguments, **options)

    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(64)))
    monkeypatch.setattr("builtins.open", in_container)
    assert scheduling.local_workers(None) == 1


def from_a_file(folder, cases=32):
    daily_frame(days=20).to_csv(folder / "load.csv", index_label="time")
    keys = {"operation.load": {"file": folder / "load.csv", "column": "load"}, "operation.duration_h": None}
    return unit(keys | {"sweep.operation.load_scale": {"from": 0.5, "to": 1.2, "count": cases}})


@pytest.mark.parametrize("change", ["scenario", "input", "damage"])
def test_other_or_damaged_work_is_never_mixed_in(change, tmp_path):
    scenario, output = from_a_file(tmp_path), tmp_path / "result.nc"
    with pytest.raises(KeyboardInterrupt):
        layered.sweep(scenario, workers=1, output=output, progress=Told(batches=3))
    if change == "scenario":
        scenario = layered.load(scenario, {"operation.ambient": 30})
    elif change == "input":
        daily_frame(days=20, seed=1).to_csv(tmp_path / "load.csv", index_label="time")
    else:
        for path in (tmp_path / "result.nc.partial").iterdir():
            path.write_bytes(path.read_bytes()[:500])
    result = layered.sweep(scenario, output=output, progress=(told := Told()))
    assert not told.said("Resuming")
    assert told.said("result.nc.partial") == (change != "damage")
    xr.testing.assert_identical(result, layered.sweep(scenario))


def test_a_killed_command_resumes(command, tmp_path):
    command("init sweep-uncertain")
    line = "sweep sweep-uncertain.toml --no-plot --workers 1 -o out.nc"
    with subprocess.Popen(
        [sys.executable, "-m", "layered", *line.split()], stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("out.nc.partial/*.npz")):
            time.sleep(0.005)
        process.kill()
    assert "Resuming" in command(line).err
    xr.testing.assert_identical(xr.load_dataset("out.nc"), layered.sweep("sweep-uncertain.toml"))


def test_a_cluster_needs_no_files_and_survives_a_killed_worker(tmp_path):
    (inputs := tmp_path / "inputs").mkdir()
    scenario = from_a_file(inputs, cases=320)
    expected, killed = layered.sweep(scenario, workers=1), []
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
        "silence_logs": logging.CRITICAL,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:

        def sabotage(text, done, total):
            shutil.rmtree(inputs, ignore_errors=True)
            if total and done >= total // 4 and not killed:
                killed.append(done)
                cluster.workers[0].process.process.kill()

        result = layered.sweep(scenario, scheduler=cluster.scheduler_address, progress=sabotage)
        fleet = layered.fleet(STUDIES["fleet"](), scheduler=cluster.scheduler_address)
    assert killed[0] < 320
    xr.testing.assert_identical(result, expected)
    xr.testing.assert_identical(fleet, layered.fleet(STUDIES["fleet"]()))


def test_workers_and_a_scheduler_do_not_go_together():
    with pytest.raises(layered.InputError, match="not both"):
        layered.sweep(STUDIES["sweep"](), workers=2, scheduler="unused")
