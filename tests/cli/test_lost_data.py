"""No command, and no call with an output, may cost the user a file or a day's work."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import layered
from tests.studies.test_batches import Told
from tests.support import CONFIGS, daily_frame, steps, unit

UNIT = """
transformer = { cooling = "ONAF", load_loss_kw = 50, no_load_loss_kw = 10 }
moisture.initial_paper_pct = 1.5
"""
DAY = f"{UNIT}operation = {{ load = 1.0, ambient = 20, duration_h = 24 }}\n"
QUICK = "--no-plot --solver compiled"
posix_only = pytest.mark.skipif(os.name == "nt", reason="it needs links and pipes")


def write_load(path, seed=0):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    daily_frame(seed=seed)["load"].to_csv(path, index_label="time")
    return Path(path).read_bytes()


def scales(count, keys=None):
    return unit({"sweep.operation.load_scale": {"from": 0.5, "to": 1.2, "count": count}, **(keys or {})})


@pytest.fixture
def history(command):
    """Two days in history.nc, made by two runs."""
    Path("day.toml").write_text(DAY)
    command(f"run day.toml {QUICK} -o history.nc")
    assert command(f"run day.toml {QUICK} -o history.nc --continue-from history.nc").status == 0
    assert not list(Path().glob("history-*"))
    return Path("history.nc").read_bytes()


def test_a_resumed_sweep_notices_a_file_that_only_later_cases_read(tmp_path):
    for name in "ab":
        write_load(tmp_path / f"{name}.csv")
    tables = [{"load": {"file": tmp_path / f"{name}.csv"}, "ambient": 20} for name in "ab"]
    scenario = unit({"sweep.operation": tables, "sweep.moisture.initial_paper_pct": [1, 2, 3]})
    with pytest.raises(KeyboardInterrupt):
        layered.sweep(scenario, workers=1, output=tmp_path / "x.nc", progress=Told(batches=5))
    write_load(tmp_path / "b.csv", seed=1)
    xr.testing.assert_identical(layered.sweep(scenario, output=tmp_path / "x.nc"), layered.sweep(scenario))


def test_a_trial_leaves_the_batches_of_a_longer_sweep(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        layered.sweep(scales(32), workers=1, output=tmp_path / "x.nc", progress=Told(batches=3))
    layered.sweep(scales(2), output=tmp_path / "x.nc")
    layered.sweep(scales(32), output=tmp_path / "x.nc", progress=(told := Told()))
    assert told.said(" 6 of 32 ")
    assert [path.name for path in tmp_path.iterdir()] == ["x.nc"]


@pytest.mark.parametrize("cooling", ["ONAF", "no such cooling"])
def test_a_fleet_keeps_a_load_file_that_its_table_names(command, cooling):
    before = write_load("north.csv")
    write_load("south.csv")
    Path("units.csv").write_text(f"name,cooling,load_file\nS,ONAF,south.csv\nN,{cooling},north.csv\n")
    Path("fleet.toml").write_text(f"{UNIT}operation.ambient = 20\nfleet.table = 'units.csv'")
    finished = command("fleet fleet.toml --no-plot -o north.nc")
    assert finished.status == 2 and "north.csv" in finished.err
    assert Path("north.csv").read_bytes() == before
    assert not list(Path().glob("north.nc*"))


@pytest.mark.parametrize("pattern", ["**/load.csv", r"data\2021\load.csv"])
def test_a_sweep_keeps_an_input_however_it_is_named(command, pattern):
    before = write_load("data/2021/load.csv")
    Path("s.toml").write_text(
        f"{UNIT}operation = {{ load.file = '{pattern}', ambient = 20 }}\nsweep.operation.load_scale = [1, 1.1]"
    )
    finished = command("sweep s.toml --no-plot --csv -o data/2021/load.nc")
    assert finished.status == 2 and "load.csv" in finished.err
    assert Path("data/2021/load.csv").read_bytes() == before


def test_a_call_with_an_output_keeps_its_input(tmp_path):
    daily_frame().rename_axis("time").to_xarray().to_netcdf(path := tmp_path / "load.nc")
    before = path.read_bytes()
    with pytest.raises(layered.InputError, match=r"load\.nc.*input"):
        layered.sweep(scales(2, {"operation.load": {"file": path, "column": "load"}}), output=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "line",
    [
        "run day.toml --continue-from other.nc",
        "sweep day.toml --set sweep.operation.load_scale=[1,1.1]",
        f"risk '{CONFIGS / 'risk.toml'}' --set ev.runs=4",
        f"fleet '{CONFIGS / 'fleet.toml'}' --set ev=",
    ],
    ids=lambda line: line.split()[0],
)
def test_every_command_keeps_a_continued_history(command, history, line):
    command(f"run day.toml {QUICK} -o other.nc --set operation.load=0.5")
    finished = command(f"{line} {QUICK} -o history.nc")
    assert finished.status == 0 and "history-history-1.nc" in finished.err
    assert Path("history-history-1.nc").read_bytes() == history != Path("history.nc").read_bytes()


def test_a_history_is_kept_while_another_program_has_it_open(command, history):
    code = (
        "import netCDF4, sys; file = netCDF4.Dataset('history.nc', 'a'); print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        command(f"run day.toml {QUICK} -o history.nc")
    assert layered.open_result("history-history-1.nc")["duration"] == pytest.approx(48)


def test_saving_keeps_what_it_cannot_inspect_and_replaces_a_plain_result(tmp_path):
    result, path = layered.simulate(unit(), solver="compiled"), tmp_path / "x.nc"
    path.write_bytes(b"\x89HDF cut short")
    with pytest.warns(UserWarning, match="x-history-1.nc"):
        layered.save(result, path)
    layered.save(result, path)
    assert [kept.read_bytes() for kept in tmp_path.glob("x-*")] == [b"\x89HDF cut short"]


def test_a_tilde_is_the_home_folder(command, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    Path("day.toml").write_text(DAY)
    assert command(f"run day.toml {QUICK} --output=~/x.nc").status == 0
    assert command(f"run day.toml {QUICK} --output=~/x.nc --continue-from=~/x.nc").status == 0
    assert command("init year --output=~/").status == 0
    assert command("check ~/year.toml").status == 0
    assert sorted(path.name for path in Path().iterdir()) == ["day.toml", "home"]
    assert sorted(path.name for path in Path("home").iterdir()) == ["x.nc", "year.toml"]


@posix_only
def test_links_are_followed_as_the_system_follows_them(command):
    Path("day.toml").write_text(DAY)
    Path("far/inner").mkdir(parents=True)
    Path("link").symlink_to("far/inner")
    Path("latest.nc").symlink_to("far/y.nc")
    for output in ("link/../x.nc", "latest.nc"):
        assert command(f"run day.toml {QUICK} -o {output}").status == 0
    assert Path("latest.nc").is_symlink()
    assert sorted(path.name for path in Path("far").iterdir()) == ["inner", "x.nc", "y.nc"]


@posix_only
@pytest.mark.parametrize("name", ["pipe.nc", "loop.nc", f"new/{'x' * 300}.nc"], ids=lambda name: name[:7])
def test_a_hopeless_destination_is_refused_before_the_work(tmp_path, name):
    os.mkfifo(tmp_path / "pipe.nc")
    (tmp_path / "loop.nc").symlink_to("loop.nc")
    with pytest.raises(layered.InputError, match=name[:7]):
        layered.sweep(scales(2), output=tmp_path / name, progress=(told := Told()))
    assert told == [] and stat.S_ISFIFO((tmp_path / "pipe.nc").stat().st_mode)
    assert len(list(tmp_path.iterdir())) == 2


def test_netcdf_never_sees_the_users_path(tmp_path, monkeypatch):
    open_store = xr.backends.NetCDF4DataStore.open

    def as_on_windows(filename, *arguments, **options):
        if not str(filename).isascii():
            raise OSError(2, "No such file or directory")
        return open_store(filename, *arguments, **options)

    result = layered.simulate(unit(), solver="compiled")
    monkeypatch.setattr(xr.backends.NetCDF4DataStore, "open", as_on_windows)
    xr.testing.assert_identical(
        layered.open_result(layered.save(result, tmp_path / "Łódź/変圧器.nc")), result
    )


def test_milliseconds_survive_thirty_years_and_no_time_repeats(tmp_path):
    keys = {
        "operation.load": steps((15 * 525_600 + 0.00205, 0.3), (15 * 525_600, 0.4)),
        "operation.duration_h": None,
    }
    first = layered.simulate(unit(keys, "dry"), solver="compiled")
    path = layered.save(first, tmp_path / "first.nc")
    np.testing.assert_array_equal(layered.open_result(path)["time"], first["time"])
    joined = layered.simulate(unit(model="dry"), continue_from=path, solver="compiled")
    assert np.diff(joined["time"]).min() >= np.timedelta64(1, "ms")
