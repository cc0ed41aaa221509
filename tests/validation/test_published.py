"""The table that `layered validate` prints."""

import pytest

from layered.validation import iec, summary
from layered.validation.check import Check
from tests.support import SOLVERS


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("group", summary.GROUPS, ids=lambda group: group.__name__)
def test_published_values(group, solver):
    checks = list(group(solver))
    assert checks
    assert [check for check in checks if not check.passed] == []


def test_the_step_that_the_guide_misprints_follows_its_equations():
    at_500 = [check.ours for check in iec.step_test_of_iec("compiled") if "500 min" in check.quantity]
    assert at_500 == pytest.approx([89.84, 128.05], abs=0.05)


def test_the_error_against_measurements_is_about_12_k():
    errors = iec.errors_against_measurements("compiled")
    assert max(map(abs, errors["iec hot spot"])) == pytest.approx(49.8 - 37.54, abs=0.3)


def test_pierce_misses_the_measurements_as_a_separate_solution_does():
    errors = iec.errors_against_measurements("compiled")
    assert errors["pierce top oil"] == pytest.approx([-3.0, -0.6, 0.5, 0.5, -3.0, -3.5], abs=0.1)
    assert errors["pierce hot spot"] == pytest.approx([-3.3, -1.7, 5.1, 1.8, 8.9, -2.6], abs=0.1)


@pytest.mark.parametrize("ours", [1.2, float("nan")])
def test_a_miss_is_shown_and_sets_the_exit_status(command, monkeypatch, ours):
    monkeypatch.setattr(
        summary, "GROUPS", [lambda solver: [Check("Z", "a source", "a value", 1.0, ours, 0.1, True)]]
    )
    finished = command("validate --solver compiled")
    assert finished.status == 1
    assert "a value" in finished.out and "FAIL" in finished.out
