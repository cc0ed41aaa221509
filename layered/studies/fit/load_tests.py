"""The rises that a heat-run report shows at each of its loads."""

from dataclasses import dataclass

import numpy as np

from layered.scenario.fit import HeatRun
from layered.scenario.schema import Scenario, complaint, resolved
from layered.solvers.model import Array
from layered.studies.fit.regression import Regression, regress


@dataclass(frozen=True)
class LoadTest:
    """One load's rises, in K."""

    report: HeatRun
    top: float
    bottom: float
    gradient: float
    """Mean winding over mean oil (eq. 2-8)."""
    cooling: Regression | None


def curve_points(
    scenario: Scenario, curve: tuple[tuple[float, float], ...], name: str
) -> tuple[Array, Array]:
    minutes, temperatures = np.array(curve).T
    if (np.diff(minutes) <= 0).any():
        raise complaint(
            scenario, f"fit.heat_run: the minutes of a {name} must rise from each point to the next."
        )
    return minutes, temperatures


def read_test(scenario: Scenario, index: int, report: HeatRun) -> LoadTest:
    mean_oil, winding, cooling = (report.top_oil_c + report.bottom_oil_c) / 2, report.mean_winding_c, None
    if report.cooling_curve:
        minutes, measured = curve_points(scenario, report.cooling_curve, "cooling_curve")
        if not measured[0] > max(measured[-1], mean_oil):
            raise complaint(
                scenario,
                f"fit.heat_run.{index}.cooling_curve must be in °C, and fall from above the mean oil, {mean_oil:g} °C.",
            )

        def residuals(values: Array) -> Array:  # eq. 2-9
            time_constant, gradient, oil_cooling = values
            return np.asarray(
                mean_oil
                - (oil_cooling - 1) * minutes
                + gradient * np.exp(-minutes / time_constant)
                - measured
            )

        # The oil's fall in K/min is fitted plus 1, so that it can be 0.
        start, low, high = np.array(
            [[5, measured[0] - mean_oil, 1.05], [0.2, 0.1, 0.999], [200, 200, 4]], float
        )
        cooling = regress(residuals, start, low, high, minutes / minutes[-1])
        winding = winding or mean_oil + cooling.values[1]
    if resolved(winding) <= mean_oil:
        raise complaint(
            scenario,
            f"fit.heat_run.{index}.mean_winding_c must be above the mean oil, {mean_oil:g} °C. Give it in °C, not as a rise.",
        )
    return LoadTest(
        report,
        report.top_oil_c - report.ambient_c,
        report.bottom_oil_c - report.ambient_c,
        resolved(winding) - mean_oil,
        cooling,
    )
