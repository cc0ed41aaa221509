"""What a run does in a second thread or process gives the same as doing it in turn."""

import _thread
import multiprocessing
import os
import subprocess
import sys
import threading
import time

import pytest
import xarray as xr

import layered
from layered.cli import drawing
from layered.common.background import meanwhile
from layered.outputs import variables
from layered.outputs.style import png
from layered.studies.run import dataset, study
from tests.support import CONFIGS, daily_frame, unit

forks = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2,
    reason="A child draws only on Linux with two cores.",
)


def test_a_later_run_gives_what_the_first_gave(monkeypatch):
    monkeypatch.setattr(study, "_HAS_RUN", threading.Event())
    first, later = (layered.simulate(unit(), daily_frame(), solver="compiled") for _ in range(2))
    xr.testing.assert_identical(first, later)


def test_the_work_is_done_in_turn_where_no_thread_starts(monkeypatch):
    def refuse(*call):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(_thread, "start_new_thread", refuse)
    with meanwhile(threading.current_thread) as result:
        assert result() is threading.current_thread()


def test_the_work_s_error_reaches_the_block():
    with meanwhile(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
        result()


def test_a_block_that_fails_still_waits_for_the_work():
    failing, finished = threading.Event(), []

    def work():
        failing.wait(60)
        time.sleep(0.05)
        finished.append(True)

    with pytest.raises(KeyError), meanwhile(work):
        failing.set()
        raise KeyError
    assert finished


@pytest.mark.parametrize("name", ["iec", "dry", "mid-winding"])
def test_a_run_is_what_xarray_s_own_constructor_builds(name, monkeypatch):
    scenario = layered.load(CONFIGS / f"{name}.toml")
    direct = layered.simulate(scenario, solver="compiled")

    def constructed(declared, entries, coordinates, attributes):
        plain = {key: (own.dims, own.values) for key, own in coordinates.items()}
        return variables.dataset(declared, entries, plain, attributes)

    monkeypatch.setattr(dataset, "dataset", constructed)
    usual = layered.simulate(scenario, solver="compiled")
    xr.testing.assert_identical(direct, usual)
    assert list(direct.variables) == list(usual.variables) and set(direct.xindexes) == set(usual.xindexes)


@forks
def test_a_child_draws_the_figure_that_the_result_gives(tmp_path):
    code = (
        "import sys, layered.cli.main as cli\n"
        "try: cli.main()\n"
        "finally: print('matplotlib' in sys.modules, file=sys.stderr)"
    )
    line = [sys.executable, "-c", code, "run", "-o", tmp_path / "a.nc"]
    assert subprocess.run(line, capture_output=True, text=True, check=True).stderr.endswith("False\n")
    assert (tmp_path / "a.png").read_bytes() == png(layered.plot(tmp_path / "a.nc"))


@forks
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_figure_is_drawn_even_if_the_child_dies(results, monkeypatch):
    monkeypatch.setattr(drawing, "_can_fork", lambda: True)
    monkeypatch.setattr(drawing, "_serve", lambda *ends: None)
    with drawing.drawer(True) as drawn:
        assert drawn(results["run"]).startswith(b"\x89PNG")


@forks
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_no_child_outlives_a_run_that_fails(monkeypatch):
    monkeypatch.setattr(drawing, "_can_fork", lambda: True)
    before = set(multiprocessing.active_children())
    with pytest.raises(layered.InputError), drawing.drawer(True):
        (child,) = set(multiprocessing.active_children()) - before
        raise layered.InputError("Bad input.")
    assert not child.is_alive()
