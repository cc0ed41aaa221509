"""What a heat-run report's load tests and its heating and cooling curves show (Gao 2016, eq. 2-9 to 2-14)."""

from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.outputs.wording import listed
from layered.scenario import defaults
from layered.scenario.fit import Curve, HeatRun
from layered.scenario.resolve_thermal import oil_rises
from layered.scenario.resolve_windings import gradient
from layered.scenario.schema import Scenario, complaint, resolved, winding_names
from layered.solvers.model import build_model
from layered.solvers.solve import Solver
from layered.studies.fit.parameters import CoolingTable, Estimate, Fitted, cooling_tables, is_own, with_values
from layered.studies.fit.regression import Regression, regress
from layered.studies.fit.response import in_test_bay

_USUAL_AMBIENT_C = 20.0
_BY_WINDING = ("mean_winding_c", "winding_rise_k", "gradient_k", "cooling_curve", "hot_spot_over_ambient_k")
_HIGHEST_FACTOR = 2.5


class WindingTest(NamedTuple):
    gradient: float
    """Mean winding over mean oil (eq. 2-8)."""
    factor: float | None
    """H, where the report gives the hot spot."""
    cooling: Regression | None


@dataclass(frozen=True)
class LoadTest:
    """One load's rises, in K."""

    report: HeatRun
    stage: int
    top: float
    bottom: float
    windings: dict[str, WindingTest]
    """By name, or under "" for a unit without `[[windings]]`."""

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
            key = f"fit.heat_run.{index}"
            raise complaint(scenario, f"{key} must name the same windings as fit.heat_run.0.", key)
    return tests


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
    raise complaint(scenario, f"{key} = {given!r} does not name one cooling stage. {advice}", key)


def _names(scenario: Scenario, key: str, report: HeatRun) -> dict[str, str]:
    """From each name in the report to the unit's winding."""
    known = winding_names(scenario)
    names = list(dict.fromkeys(name for form in _BY_WINDING for name in report.by_winding(form)))
    if "" in names and (len(names) > 1 or len(known) > 1):
        example = ", ".join(f"{name} = ..." for name in known or filter(None, names))
        raise complaint(scenario, f"{key} must name the winding of each value, as {{ {example} }}.", key)
    if known and (unknown := [name for name in names if name and name not in known]):
        raise complaint(
            scenario, f'{key} names the winding "{unknown[0]}", but the unit has {listed(known)}.', key
        )
    return {name: name or "".join(known) for name in names}


def _read_winding(
    scenario: Scenario, key: str, report: HeatRun, name: str, top: float, mean: float
) -> WindingTest:
    temperature, rise, gradient, curve, hot_spot = (report.by_winding(form).get(name) for form in _BY_WINDING)
    mean_oil_c, cooling, of = (report.ambient_c or 0.0) + mean, None, f".{name}" * bool(name)
    if curve:
        cooling = _cooling(scenario, f"{key}.cooling_curve{of}", curve, mean_oil_c)
    if temperature is not None and (gradient := temperature - mean_oil_c) <= 0:
        key = f"{key}.mean_winding_c{of}"
        text = f"{key} must be above the mean oil, {mean_oil_c:g} °C. Give it in °C, not as a rise, or use winding_rise_k."
        raise complaint(scenario, text, key)
    if rise is not None and (gradient := rise - mean) <= 0:
        key = f"{key}.winding_rise_k{of}"
        text = f"{key} must be above the mean oil's rise of {mean:.4g} K. For a rise over the oil, use gradient_k."
        raise complaint(scenario, text, key)
    if gradient is None:
        if cooling is None:
            raise complaint(
                scenario, f"{key} gives a hot spot for winding {name}, but not its mean rise.", key
            )
        gradient = float(cooling.values[1])
    factor = None if hot_spot is None else (hot_spot - top) / gradient
    if factor is not None and not 1 <= factor <= _HIGHEST_FACTOR:
        key = f"{key}.hot_spot_over_ambient_k{of}"
        text = (
            f"{key} must be from {top + gradient:.4g} to {top + _HIGHEST_FACTOR * gradient:.4g} K: the top-oil rise "
            f"plus 1 to {_HIGHEST_FACTOR} times the gradient."
        )
        raise complaint(scenario, text, key)
    return WindingTest(gradient, factor, cooling)


def _cooling(scenario: Scenario, key: str, curve: Curve, mean_oil_c: float) -> Regression:
    """τw, the gradient at shutdown, and the oil's fall in K/min plus 1, so that the fall can be 0 (eq. 2-9)."""
    minutes, measured = curve_points(scenario, curve, "cooling_curve")
    if not measured[0] > max(measured[-1], mean_oil_c):
        raise complaint(
            scenario, f"{key} must be in °C, and fall from above the mean oil, {mean_oil_c:g} °C.", key
        )

    def residuals(values: Array) -> Array:
        time_constant, gradient, oil_cooling = values
        modelled = mean_oil_c - (oil_cooling - 1) * minutes + gradient * np.exp(-minutes / time_constant)
        return np.asarray(modelled - measured)

    start, low, high = np.array(
        [[5, measured[0] - mean_oil_c, 1.05], [0.2, 0.1, 0.999], [200, 200, 4]], float
    )
    return regress(residuals, start, low, high, minutes / minutes[-1])


class HeatRunEstimates:
    def __init__(self, scenario: Scenario, hot_spot_factor: float | None) -> None:
        self.scenario, self.fitted, self._factor = scenario, Fitted(), hot_spot_factor

    def add(
        self,
        table: CoolingTable,
        key: str,
        value: float,
        source: str,
        interval: tuple[float, float] = (nan, nan),
    ) -> None:
        before = getattr(table.constants, key)
        before = nan if before is None else float(np.ravel(before)[-1])
        self.fitted.estimates.append(Estimate(table.label + key, before, float(value), source, *interval))
        self.set(f"{table.key}.{key}", float(value), source)

    def add_time_constant(
        self, table: CoolingTable, key: str, fit: Regression, scale: float, source: str
    ) -> bool:
        """The first of the fit's values, if the curve shows it."""
        if fit.at_bound[0] or fit.half_width[0] > np.log(2):
            self.fitted.notes.append(
                Note("warning", f"The points of {source} do not show {table.key}.{key}.")
            )
            return False
        low, high = scale * fit.values[0] * np.exp([-fit.half_width[0], fit.half_width[0]])
        self.add(table, key, scale * fit.values[0], source, (low, high))
        return True

    def set(self, key: str, value: Any, source: str = "") -> None:
        self.fitted.settings[key] = (value, source)

    def value(self, table: CoolingTable, key: str) -> Any:
        return self.fitted.values.get(f"{table.key}.{key}", getattr(table.constants, key))

    def copy(self) -> "HeatRunEstimates":
        """To try values in."""
        other = HeatRunEstimates(self.scenario, self._factor)
        other.fitted.settings = dict(self.fitted.settings)
        return other

    def unit(self) -> Scenario:
        return with_values(self.scenario, self.fitted.values)

    def assume(self, text: str) -> None:
        self.fitted.notes.append(Note("assumption", text))

    def given_factor(self, test: LoadTest, name: str) -> float | None:
        """H from the report, else from `[fit]`, else from the winding's own table."""
        windings = enumerate(self.scenario.windings or ())
        own = (w.hot_spot_factor for i, w in windings if w.name == name and self._gives(f"windings.{i}"))
        return test.windings[name].factor or self._factor or next(own, None)

    def factor(self, test: LoadTest, name: str) -> float:
        return self.given_factor(test, name) or defaults.hot_spot_factor(
            self.scenario.transformer.classes[-1]
        )

    def starting_gradient(self, test: LoadTest, name: str) -> float:
        """g of the scenario's winding, or what its hot-spot rise implies."""
        scenario = self.scenario
        for winding in scenario.windings or ():
            if winding.name == name and winding.hot_spot_rise_k is None:
                return gradient(winding, scenario.thermal, scenario.transformer)
        return build_model(scenario).cooling(test.stage).hot_spot_rise / self.factor(test, name)

    def hottest(self, test: LoadTest) -> str:
        """The winding with the largest rise over its oil."""
        return max(test.windings, key=lambda name: self.factor(test, name) * test.windings[name].gradient)

    def _gives(self, table: str) -> bool:
        return is_own(self.scenario, f"{table}.hot_spot_factor")


_TAU, _TAU_W = "oil_time_constant_min", "winding_time_constant_min"
_FLOOR_C = -100.0  # a curve's start is fitted too, as a temperature above this so that it is positive


def cooling_curve(found: HeatRunEstimates, table: CoolingTable, tests: list[LoadTest]) -> None:
    """The stage's τw is that of its hottest winding with a curve. The others' curves give only their gradients."""
    for test in tests:
        names = sorted(test.windings, key=lambda name: name != found.hottest(test))
        for name in names:
            if fit := test.windings[name].cooling:
                source = f"the cooling curve{f' of {name}' * bool(name)} at {test.report.load_pu:g} pu"
                found.add_time_constant(table, _TAU_W, fit, 1.0, f"{source} (Gao 2016, eq. 2-9)")
                return


def heating_curve(
    found: HeatRunEstimates, table: CoolingTable, test: LoadTest, rises: tuple[float, float], solver: Solver
) -> None:
    """The model's own τ that follows the top oil's curve. For `iec` this is eq. 2-10.

    `rises` are those of the top and bottom oil at rated load that give this test's.
    """
    report, is_iec, unit = test.report, found.scenario.thermal.model == "iec", found.unit()
    minutes, measured = curve_points(unit, resolved(report.heating_curve), "heating_curve")
    fixed = {"top_oil_rise_k": rises[0], "bottom_oil_rise_k": rises[1], **({"k11": 1.0} if is_iec else {})}

    def modelled(values: Array) -> Array:
        keys = {f"{table.key}.{key}": value for key, value in (fixed | {_TAU: float(values[0])}).items()}
        keys["thermal.initial_top_oil_c"] = float(values[1]) + _FLOOR_C
        return in_test_bay(unit, test.stage, report.load_pu, test.ambient_c, solver, minutes, keys).top_oil

    first = measured[0] - _FLOOR_C
    start, low, high = np.array([[minutes[-1] / 4, first], [1, first - 10], [10_000, first + 10]])
    fit = regress(lambda values: modelled(values) - measured, start, low, high, minutes / minutes[-1])
    # IEC's τ is the mean oil's, which is shorter than the top oil's in the ratio of their rises (eq. 2-11 to 2-14).
    share = sum(rises) / (2 * rises[0]) if is_iec else 1.0
    if (
        found.add_time_constant(table, _TAU, fit, share, f"the heating curve at {report.load_pu:g} pu")
        and is_iec
    ):
        found.add(table, "k11", 1 / share, "top-oil rise over mean-oil rise (Gao 2016, eq. 2-13)")
    found.fitted.coordinates["curve_time"] = ("point", minutes)
    found.fitted.variables |= {
        "curve_measured": ("point", measured),
        "curve_modelled": ("point", modelled(fit.values)),
    }


def note_missing_curves(found: HeatRunEstimates, stage: int) -> None:
    table = cooling_tables(found.unit())[stage]
    for key, curve in ((_TAU, "heating_curve"), (_TAU_W, "cooling_curve")):
        if f"{table.key}.{key}" not in found.fitted.settings:
            found.assume(
                f"With no {curve} to show it, {table.key}.{key} is {getattr(table.constants, key):.4g}."
            )
