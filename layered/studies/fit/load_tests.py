"""The load tests of a heat-run report, read into rises over the ambient whatever their form."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.errors import ScenarioError
from layered.outputs.wording import listed
from layered.scenario.fit import Curve, HeatRun
from layered.scenario.resolve_thermal import oil_rises
from layered.scenario.schema import Scenario, complaint, resolved, winding_names
from layered.studies.fit.parameters import cooling_tables
from layered.studies.fit.regression import Regression, regress

_USUAL_AMBIENT_C = 20.0
_BY_WINDING = ("mean_winding_c", "winding_rise_k", "gradient_k", "cooling_curve", "hot_spot_over_ambient_k")
_HIGHEST_FACTOR = 2.5


class WindingTest(NamedTuple):
    """What one load test shows of one winding."""

    gradient: float
    """The rise of the mean winding over the mean oil (Gao 2016, eq. 2-8)."""
    factor: float | None
    """The hot-spot factor H, where the report gives the hot spot."""
    cooling: Regression | None


@dataclass(frozen=True)
class LoadTest:
    """One load's rises, in K."""

    report: HeatRun
    stage: int
    top: float
    bottom: float
    windings: dict[str, WindingTest]
    """The windings are keyed by name, or by "" for a unit without `[[windings]]`."""

    @property
    def ambient_c(self) -> float:
        return _USUAL_AMBIENT_C if self.report.ambient_c is None else self.report.ambient_c

    @property
    def bottom_is_assumed(self) -> bool:
        return self.report.oil_rise("bottom") is None and self.report.oil_rise("mean") is None


def read_tests(scenario: Scenario, reports: tuple[HeatRun, ...]) -> list[LoadTest]:
    tests = [_read_test(scenario, f"fit.heat_run.{index}", report) for index, report in enumerate(reports)]
    for index, test in enumerate(tests):
        if test.windings.keys() != tests[0].windings.keys():
            raise _fault(scenario, f"fit.heat_run.{index}", "must name the same windings as fit.heat_run.0.")
    return tests


def _fault(scenario: Scenario, key: str, text: str) -> ScenarioError:
    return complaint(scenario, f"{key} {text}", key)


def curve_points(scenario: Scenario, curve: Curve, name: str) -> tuple[Array, Array]:
    minutes, temperatures = np.array(curve).T
    if (np.diff(minutes) <= 0).any():
        text = f"fit.heat_run: the minutes of a {name} must rise from each point to the next."
        raise complaint(scenario, text, "fit.heat_run")
    return minutes, temperatures


def _read_test(scenario: Scenario, key: str, report: HeatRun) -> LoadTest:
    stage = _stage(scenario, f"{key}.stage", report.stage)
    top, mean, bottom = resolved(report.oil_rise("top")), report.oil_rise("mean"), report.oil_rise("bottom")
    if bottom is None:
        own_top, own_bottom = oil_rises(
            cooling_tables(scenario)[stage].constants, scenario.transformer.layers
        )
        bottom = top * own_bottom / own_top if mean is None else 2 * mean - top
    mean = (top + bottom) / 2 if mean is None else mean
    windings = {
        name: _read_winding(scenario, key, report, given, top, mean)
        for given, name in _names(scenario, key, report).items()
    }
    return LoadTest(report, stage, top, bottom, windings)


def _stage(scenario: Scenario, key: str, given: str | int | None) -> int:
    names = [stage.name for stage in scenario.thermal.stages or ()] or [scenario.transformer.cooling]
    if given is None:
        return len(names) - 1
    if names.count(given if isinstance(given, str) else None) == 1:
        return names.index(str(given))
    if isinstance(given, int) and given < len(names):
        return given
    advice = f"Give one of {', '.join(map(str, names))}, or its number from 0."
    if len(names) == 1:
        advice = 'The unit has one cooling stage: give transformer.cooling as the nameplate has it, such as "ONAN/ONAF".'
    raise _fault(scenario, key, f"= {given!r} does not name one cooling stage. {advice}")


def _names(scenario: Scenario, key: str, report: HeatRun) -> dict[str, str]:
    """Map each name in the report to the unit's winding."""
    known = winding_names(scenario)
    names = list(dict.fromkeys(name for form in _BY_WINDING for name in report.by_winding(form)))
    if "" in names and (len(names) > 1 or len(known) > 1):
        example = ", ".join(f"{name} = ..." for name in known or filter(None, names))
        raise _fault(scenario, key, f"must name the winding of each value, as {{ {example} }}.")
    if known and (unknown := [name for name in names if name and name not in known]):
        raise _fault(scenario, key, f'names the winding "{unknown[0]}", but the unit has {listed(known)}.')
    return {name: name or "".join(known) for name in names}


def _read_winding(
    scenario: Scenario, key: str, report: HeatRun, name: str, top: float, mean: float
) -> WindingTest:
    temperature, rise, gradient, curve, hot_spot = (report.by_winding(form).get(name) for form in _BY_WINDING)
    mean_oil_c, cooling, of = (report.ambient_c or 0.0) + mean, None, f".{name}" if name else ""
    if curve:
        cooling = _cooling(scenario, f"{key}.cooling_curve{of}", curve, mean_oil_c)
    if temperature is not None and (gradient := temperature - mean_oil_c) <= 0:
        text = f"must be above the mean oil, {mean_oil_c:g} °C. Give it in °C, not as a rise, or use winding_rise_k."
        raise _fault(scenario, f"{key}.mean_winding_c{of}", text)
    if rise is not None and (gradient := rise - mean) <= 0:
        text = f"must be above the mean oil's rise of {mean:.4g} K. For a rise over the oil, use gradient_k."
        raise _fault(scenario, f"{key}.winding_rise_k{of}", text)
    if gradient is None:
        if cooling is None:
            raise _fault(scenario, key, f"gives a hot spot for winding {name}, but not its mean rise.")
        gradient = float(cooling.values[1])
    factor = None if hot_spot is None else (hot_spot - top) / gradient
    if factor is not None and not 1 <= factor <= _HIGHEST_FACTOR:
        span = f"{top + gradient:.4g} to {top + _HIGHEST_FACTOR * gradient:.4g} K"
        text = f"must be from {span}: the top-oil rise plus 1 to {_HIGHEST_FACTOR} times the gradient."
        raise _fault(scenario, f"{key}.hot_spot_over_ambient_k{of}", text)
    return WindingTest(gradient, factor, cooling)


def _cooling(scenario: Scenario, key: str, curve: Curve, mean_oil_c: float) -> Regression:
    """Fit τw, the gradient at shutdown, and the oil's fall in K/min plus 1, so that it can be 0 (Gao 2016, eq. 2-9)."""
    minutes, measured = curve_points(scenario, curve, "cooling_curve")
    if not measured[0] > max(measured[-1], mean_oil_c):
        raise _fault(scenario, key, f"must be in °C, and fall from above the mean oil, {mean_oil_c:g} °C.")

    def residuals(values: Array) -> Array:
        time_constant, gradient, oil_cooling = values
        modelled = mean_oil_c - (oil_cooling - 1) * minutes + gradient * np.exp(-minutes / time_constant)
        return np.asarray(modelled - measured)

    start, low, high = np.array(
        [[5, measured[0] - mean_oil_c, 1.05], [0.2, 0.1, 0.999], [200, 200, 4]], float
    )
    return regress(residuals, start, low, high, minutes / minutes[-1])
