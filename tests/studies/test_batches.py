"""What sweep, risk and fleet share: workers, clusters and resuming."""

import logging
import shutil
import subprocess
import sys
import time

import pytest
import xarray as xr
from distributed import LocalCluster

import layered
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


def test_the_count_and_the_estimate_come_before_the_bar():
    layered.sweep(STUDIES["sweep"](), progress=(told := Told()))
    texts = [text.split()[0] for text, _, _ in told if not text.startswith("Compiling")]
    assert texts[:3] == ["64", "Estimate:", "Cases"]
    assert told[-1][1:] == (64, 64)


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
    assert told.said("It is not used") == (change != "damage")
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
