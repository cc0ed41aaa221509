"""The kernel's vectors against numpy, and the kernel at the seams between two vectors of cells or of steps."""

import os
import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import layered
import layered.solvers.compiled.entry  # which opens the equations to numba
from layered.equations.elementary import exp, log
from layered.solvers.compiled.jit import OPTIONS
from layered.solvers.compiled.loops import over
from layered.solvers.compiled.vectors import both, exceeds, halves, largest, last, shifted, total
from tests.support import ROOT, disagreement, steps, unit

GIVEN = np.dtype([("x", float, 1200), ("y", float, 1200)])


def given(x, y=0.0):
    record = np.zeros(1, GIVEN)
    record["x"][0, : len(x)], record["y"][0, : len(x)] = x, y
    return record


@numba.njit(**OPTIONS)
def elementary(record, exponentials, logarithms):
    for n in over(exponentials.size):
        pair = both(record[0].x[n], record[0].y[n])
        exponentials[n], logarithms[n] = halves(exp(pair))[0], halves(log(pair))[1]


def test_exp_and_log_hold_ten_digits_over_their_range():
    x = np.append(np.linspace(-690, 690, 600), np.linspace(-1, 1, 600))
    y = np.append(np.geomspace(1e-300, 1e300, 600), np.linspace(0.5, 2, 600))
    exponentials, logarithms = np.empty((2, 1200))
    elementary(given(x, y), exponentials, logarithms)
    np.testing.assert_allclose(exponentials, np.exp(x), rtol=1e-10)
    np.testing.assert_allclose(logarithms, np.log(y), rtol=1e-10)


def test_exp_stays_finite_and_above_zero_beyond_its_range():
    exponentials, logarithms = np.empty((2, 4))
    elementary(given([-1e9, -800, 800, 1e9], 1.0), exponentials, logarithms)
    assert all(0 < value < 1e-300 for value in exponentials[:2])
    assert all(1e300 < value < np.inf for value in exponentials[2:])


@pytest.mark.parametrize("size", [1, 7, 8, 9, 11, 12, 13, 25])
def test_an_array_is_written_to_its_end_and_no_further(size):
    memory = np.full((2, 40), -1.0)
    elementary(given(np.zeros(40), 1.0), memory[0, :size], memory[1, :size])
    assert memory.tolist() == [[value] * size + [-1] * (40 - size) for value in (1, 0)]


def test_every_lane_counts_across_a_vector():
    @numba.njit(**OPTIONS)
    def across(record, moved):
        x = 0.0
        for n in over(12):
            x = record[0].x[n]
            moved[0][n], moved[1][n] = shifted(x, 1, -1.0), shifted(x, 8, -1.0)
        return total(x), largest(x), last(x), exceeds(x, 10.5), exceeds(x, 11.0)

    for lane in range(12):
        x, moved = np.roll(np.arange(12.0), lane), np.empty((2, 12))
        assert across(given(x), moved) == (66, 11, x[-1], True, False)
        assert moved.tolist() == [[-1, *x[:-1]], [-1] * 8 + [*x[:4]]]


def test_numba_still_heeds_its_private_option_against_reference_counting():
    """`_nrt` is the one private option in use. Where it holds, compiled code cannot hand out memory of its own."""

    def allocating():
        return np.empty(3)

    assert numba.njit(**OPTIONS | {"_nrt": True})(allocating)().size == 3
    with pytest.raises(numba.NumbaError):
        numba.njit(**OPTIONS)(allocating)()


def test_the_kernel_gives_the_same_in_plain_python_where_a_debugger_can_enter_it(tmp_path):
    tables = {
        "transformer": {"cooling": "ONAN/ONAF", "load_loss_kw": 50, "no_load_loss_kw": 10, "layers": 13},
        "thermal": {"initial": "ambient", "stages": [{"rating_pu": 0.7}, {"on_above_c": 25}]},
        "windings": [{"name": "HV", "gradient_k": 15}, {"name": "LV", "gradient_k": 20}],
        "moisture": {"model": "structures", "initial_paper_pct": 2},
        "operation": {"load": steps((20, 1.3), (20, 0.4)), "ambient": 20},
        "output": {"every_min": 10},
    }
    code = f"""if True:
        import sys, layered
        entered = set()
        scenario, simulate = layered.load({tables}), layered.simulate
        import layered.solvers.compiled.entry
        sys.settrace(lambda frame, *_: entered.add(frame.f_code.co_name))
        result = simulate(scenario, solver="compiled")
        sys.settrace(None)
        assert entered >= {{"advance_chain", "advance_water", "montsinger", "write_row"}}
        layered.save(result, sys.argv[1])
    """
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", code, tmp_path / "x.nc"], env=environment, cwd=ROOT, check=True)
    stepped, compiled = layered.open_result(tmp_path / "x.nc"), layered.simulate(tables, solver="compiled")
    assert set(compiled["cooling_stage"].values) == {0, 1}
    for name in compiled.data_vars:
        if compiled[name].dtype.kind in "fi":
            np.testing.assert_allclose(stepped[name], compiled[name], rtol=1e-5, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("layers", [2, 10, 12, 13, 30])
def test_the_cascade_follows_its_matrix_exponential_through_many_equal_steps(layers):
    """The matrix is equation 7 of Poliakov and Vasylevskyi 2022."""
    loads = 1 + 0.1 * np.sin(np.arange(100) / 5)
    keys = {"top_oil_rise_k": 50, "bottom_oil_rise_k": 30, "oil_time_constant_min": 180, "initial": "ambient"}
    scenario = unit(
        {
            "transformer.layers": layers,
            "operation.duration_h": None,
            **{f"thermal.{key}": value for key, value in keys.items()},
        }
    )
    frame = pd.DataFrame({"load": loads}, pd.date_range("2020-01-01", periods=loads.size, freq="2min"))
    found = layered.simulate(scenario, frame, solver="compiled")["layer_temperature"].values

    g = (layers + 1) / (2 * (1 - 0.6))
    rates = layers * g / (3 * np.arange(layers, 0, -1))
    matrix = np.diag(-rates) + np.diag(rates[1:], -1)
    matrix[0, -1] += 0.6 * rates[0]
    rises, step = [np.zeros(layers)], expm(matrix / 30)
    for load in loads:
        settled = np.linalg.solve(-matrix, np.full(layers, 50 / 3 * (1 + 5 * load**2) / 6))
        rises.append(settled + step @ (rises[-1] - settled))
    np.testing.assert_allclose(found, 20 + np.array(rises), atol=0.002)


@pytest.mark.parametrize("layers", [11, 12, 13])
def test_the_solvers_agree_across_the_seams(layers):
    """The supports fill a vector or start one, and the stage changes within a vector of steps."""
    rng = np.random.default_rng(layers)

    def series(values):
        return steps(*((1, value) for value in values))

    windings = [
        {"name": "HV", "gradient_k": 15, "tap_step_pct": 1.25},
        {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 70, "load": series(rng.uniform(1, 1.1, 41))},
    ]
    keys = {
        "transformer.layers": layers,
        "windings": windings,
        "moisture.model": "structures",
        "thermal.stages": [{"cooling": "ONAN", "rating_pu": 0.7}, {"cooling": "ODAF"}],
        "operation.duration_h": None,
        "operation.load": series(rng.uniform(0.9, 1, 41)),
        "operation.tap": series(rng.integers(-2, 3, 41)),
        "operation.cooling_stage": series(np.arange(41) // 31),
        "operation.energised": series(1.0 * (np.arange(41) != 38)),
        "output.every_min": 1,
    }
    ours, reference = (
        layered.simulate(unit(keys), solver=solver).isel(time=slice(1, None))
        for solver in ("compiled", "ivp")
    )
    kelvin, shares = disagreement(ours, reference)
    assert max(kelvin.values()) < 0.05 and max(shares.values()) < 0.005, (kelvin, shares)
    np.testing.assert_allclose(
        ours["winding_bubbling_margin"], reference["winding_bubbling_margin"], atol=0.05
    )
