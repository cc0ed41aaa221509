"""Thermal parameters from a heat-run report (Gao 2016, section 2.2.2)."""

from copy import copy, deepcopy
from math import nan
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from layered.common.arrays import Array
from layered.equations.elementary import Floats
from layered.equations.thermal import cascade
from layered.equations.thermal.common import oil_heating
from layered.outputs.wording import listed
from layered.scenario import defaults
from layered.scenario.fit import SENSORS, Fit
from layered.scenario.resolve_thermal import oil_rises
from layered.scenario.resolve_windings import gradient as winding_gradient
from layered.scenario.schema import Scenario, complaint, resolved, winding_names
from layered.solvers.model import build_model
from layered.solvers.solve import Solver
from layered.studies.fit import parameters
from layered.studies.fit.load_tests import LoadTest, curve_points, read_tests
from layered.studies.fit.parameters import (
    CoolingTable,
    Estimate,
    FitResult,
    Parameter,
    cooling_tables,
    is_given,
    qualified,
    with_values,
)
from layered.studies.fit.regression import Regression, regress
from layered.studies.fit.response import in_test_bay

_LEAST_USUAL_RISE_K = 35.0
_EXPONENT_RANGES = {"oil_exponent": (0.3, 1.5), "winding_exponent": (0.0, 4.0)}
_CORRECTIONS = 12
_REPLACED = "the heat run's winding rises"
_TAU, _TAU_W = "oil_time_constant_min", "winding_time_constant_min"
_FLOOR_C = -100.0  # a curve's start is fitted too, as a temperature above this so that it is positive


class _RatedRises(NamedTuple):
    """The rises at a stage's rated load that give those of a test."""

    top: float
    bottom: float
    gradient_scale: float


class _HeatRunEstimates:
    """The values that a heat-run report has given so far, and the unit with those values."""

    def __init__(self, scenario: Scenario, hot_spot_factor: float | None) -> None:
        self.scenario, self.fitted, self._factor = scenario, FitResult(), hot_spot_factor

    def set(self, key: str, value: Any, source: str = "") -> None:
        self.fitted.settings[key] = (value, source)

    def report(self, name: str, value: float, source: str, before: float = nan) -> None:
        """List a value among the estimates, without setting a key."""
        self.fitted.estimates.append(Estimate(name, before, value, source))

    def add(self, table: CoolingTable, key: str, value: float, source: str, *interval: Any) -> None:
        """Set a key of the table, and list it among the estimates."""
        before = getattr(table.constants, key)
        before = nan if before is None else float(np.ravel(before)[-1])
        self.fitted.estimates.append(
            Estimate(qualified(table.name, key), before, float(value), source, *interval)
        )
        self.set(f"{table.key}.{key}", float(value), source)

    def add_lag(self, table: CoolingTable, key: str, fit: Regression, scale: float, source: str) -> bool:
        """Add the time constant of a fitted curve, if the curve shows it, and say whether it does."""
        if fit.at_bound[0] or fit.half_width[0] > np.log(2):
            self.fitted.warn("unclear curve", f"The points of {source} do not show {table.key}.{key}.")
            return False
        low, high = scale * fit.values[0] * np.exp([-fit.half_width[0], fit.half_width[0]])
        self.add(table, key, scale * fit.values[0], source, low, high)
        return True

    def unit(self) -> Scenario:
        return with_values(self.scenario, self.fitted.values)

    def given_factor(self, test: LoadTest, name: str) -> float | None:
        """The hot-spot factor H from the report, else from `[fit]`, else from the winding's own table."""
        own = None
        for index, winding in enumerate(self.scenario.windings or ()):
            if winding.name == name and is_given(self.scenario, f"windings.{index}.hot_spot_factor"):
                own = winding.hot_spot_factor
        return test.windings[name].factor or self._factor or own

    def factor(self, test: LoadTest, name: str) -> float:
        usual = defaults.hot_spot_factor(self.scenario.transformer.classes[-1])
        return self.given_factor(test, name) or usual

    def starting_gradient(self, test: LoadTest, name: str) -> float:
        """The gradient g of the scenario's winding, or what its hot-spot rise implies."""
        scenario = self.scenario
        for winding in scenario.windings or ():
            if winding.name == name and winding.hot_spot_rise_k is None:
                return winding_gradient(winding, scenario.thermal, scenario.transformer)
        return build_model(scenario).cooling(test.stage).hot_spot_rise / self.factor(test, name)

    def hottest(self, test: LoadTest) -> str:
        """The winding with the largest rise over its oil."""
        return max(test.windings, key=lambda name: self.factor(test, name) * test.windings[name].gradient)


def fit_heat_run(scenario: Scenario, settings: Fit, solver: Solver) -> FitResult:
    """Set each tested cooling stage's constants from the report, and compare the model with every test."""
    tests = read_tests(scenario, resolved(settings.heat_run))
    tests.sort(key=lambda test: abs(test.report.load_pu - 1))
    found, tables = _HeatRunEstimates(scenario, settings.hot_spot_factor), cooling_tables(scenario)
    if unknown := [name for name in tests[0].windings if found.given_factor(tests[0], name) is None]:
        factor = found.factor(tests[0], unknown[0])
        text = f"The report has no hot spot, so the guide's factor H of {factor:g} is used. Set fit.hot_spot_factor."
        found.fitted.assume(f"a hot-spot factor of {factor:g}", text)
    if not scenario.windings and "" not in tests[0].windings:
        found.set("windings", [{"name": name} for name in tests[0].windings])
        found.set("thermal.hot_spot_rise_k", None)
    stages = sorted({test.stage for test in tests}, reverse=True)
    for stage in stages:
        own = [test for test in tests if test.stage == stage]
        _fit_stage(found, tables[stage], own, stage == stages[0], solver)
    if untested := [table.name for i, table in enumerate(tables) if i not in stages]:
        text = f"The report has no test of the cooling stage {listed(untested)}, whose oil keeps its values."
        found.fitted.assume("the untested cooling stages", text)
    if scenario.thermal.model == "cascade" and not scenario.thermal.stages:
        _cascade_constants(found)
    _compare(found, sorted(tests, key=lambda test: (test.stage, test.report.load_pu)), solver)
    loads = [test.report.load_pu * tables[test.stage].rating for test in tests]
    found.fitted.loads_pu = min(loads), max(loads)
    return found.fitted


def _fit_stage(
    found: _HeatRunEstimates, table: CoolingTable, tests: list[LoadTest], is_highest: bool, solver: Solver
) -> None:
    """Fit a stage to its tests, the nearest to its rating first. The highest stage tested describes the windings."""
    test, is_pierce = tests[0], table.constants.oil_exponent is None
    if not is_pierce:
        _exponents(found, table, tests)
    rated = _at_rated_load(found, table, test)
    if is_pierce:
        if is_highest:
            found.set("thermal.rated_ambient_c", test.ambient_c, "ambient of the heat run")
        if test.report.ambient_c is None:
            text = (
                f"The heat run is taken to be at {test.ambient_c:g} °C. pierce depends on it: give ambient_c."
            )
            found.fitted.assume("the heat run's ambient", text)
        if test.report.load_pu != 1 or test.ambient_c != found.unit().thermal.rated_ambient_c:
            rated = _corrected(found, table, test, rated, is_highest, solver)
    _rises(found, table, test, rated, is_highest)
    _check_plausibility(found, table, test, rated)
    _cooling_curve(found, table, tests)
    if heated := next((test for test in tests if test.report.heating_curve), None):
        own = rated if heated is test or is_pierce else _at_rated_load(found, table, heated)
        _heating_curve(found, table, heated, (own.top, own.bottom), solver)
    constants = cooling_tables(found.unit())[test.stage].constants
    for key, curve in ((_TAU, "heating_curve"), (_TAU_W, "cooling_curve")):
        if f"{table.key}.{key}" not in found.fitted.settings:
            text = f"With no {curve} to show it, {table.key}.{key} is {getattr(constants, key):.4g}."
            found.fitted.assume("the time constants", text)


def _relative_loss(found: _HeatRunEstimates, stage: int, load_pu: Floats) -> Floats:
    """The loss over the rated loss, λ, at a load in per unit of the stage's rating."""
    cooling = build_model(found.scenario).cooling(stage)
    return oil_heating((cooling.rated_loss - cooling.no_load_loss) * load_pu**2, cooling)[0]


def _exponents(found: _HeatRunEstimates, table: CoolingTable, tests: list[LoadTest]) -> None:
    """The slopes of the rises against loss and load, on log-log axes (eq. 2-15 and 2-16)."""
    loads, name = np.array([test.report.load_pu for test in tests]), found.hottest(tests[0])
    if loads.max() < 1.05 * loads.min():
        x, y = _found_exponents(found, tests[0].stage)
        found.fitted.assume(
            "the exponents",
            qualified(table.name, f"One test load gives no exponents, so x stays {x:g} and y {y:g}."),
        )
        return
    top, bottom, gradient = np.array(
        [(test.top, test.bottom, test.windings[name].gradient) for test in tests]
    ).T
    oil, winding = top, gradient
    if found.scenario.thermal.model == "bottom_oil":
        oil, winding = bottom, top - bottom + found.factor(tests[0], name) * gradient
    for key, cause, rises in (
        ("oil_exponent", _relative_loss(found, tests[0].stage, loads), oil),
        ("winding_exponent", loads, winding),
    ):
        x, y = np.log(cause) - np.log(cause).mean(), np.log(rises) - np.log(rises).mean()
        slope, freedom, (low, high) = x @ y / (x @ x), loads.size - 2, _EXPONENT_RANGES[key]
        if not low <= slope <= high:
            text = f"the heat runs give {table.key}.{key} = {slope:.2f}, outside {low:g} to {high:g}."
            raise complaint(found.scenario, f"{text} Check their loads and temperatures.", "fit.heat_run")
        variance = np.sum((y - slope * x) ** 2) / freedom / (x @ x) if freedom else nan
        half = stdtrit(freedom, 0.975) * np.sqrt(variance)
        found.add(table, key, slope, f"log-log slope over {loads.size} heat runs", slope - half, slope + half)


def _found_exponents(found: _HeatRunEstimates, stage: int) -> tuple[float, float]:
    """A stage's x and y so far. `pierce` has none, and its correction starts from the usual ones."""
    constants = cooling_tables(found.unit())[stage].constants
    if constants.oil_exponent is None:
        return 0.8, 1.6
    return constants.oil_exponent, resolved(constants.winding_exponent)


def _at_rated_load(found: _HeatRunEstimates, table: CoolingTable, test: LoadTest) -> _RatedRises:
    (x, y), load = _found_exponents(found, test.stage), test.report.load_pu
    oil, winding = float(_relative_loss(found, test.stage, load)) ** x, load**y
    spread = (test.top - test.bottom) / (winding if found.scenario.thermal.model == "bottom_oil" else oil)
    return _RatedRises(test.bottom / oil + spread, test.bottom / oil, 1 / winding)


def _corrected(
    found: _HeatRunEstimates,
    table: CoolingTable,
    test: LoadTest,
    rated: _RatedRises,
    is_highest: bool,
    solver: Solver,
) -> _RatedRises:
    """Scale the rated rises until a model whose steady state has no closed form settles at the test's."""
    name = found.hottest(test)
    wanted = np.array(
        [test.bottom, test.top - test.bottom, found.factor(test, name) * test.windings[name].gradient]
    )
    for _ in range(_CORRECTIONS):
        trial = copy(found)
        trial.fitted = deepcopy(found.fitted)
        _rises(trial, table, test, rated, is_highest)
        top, bottom, hot_spot = _settled(trial.unit(), test, solver)
        low, spread, paper = wanted / (bottom - test.ambient_c, top - bottom, hot_spot - top)
        bottom = rated.bottom * low
        rated = _RatedRises(
            bottom + (rated.top - rated.bottom) * spread, bottom, rated.gradient_scale * paper
        )
    return rated


def _rises(
    found: _HeatRunEstimates, table: CoolingTable, test: LoadTest, rated: _RatedRises, is_highest: bool
) -> None:
    load, thermal = test.report.load_pu, found.scenario.thermal
    source = f"heat run at {load:g} pu" + ("" if load == 1 else ", taken to rated load")
    found.add(table, "top_oil_rise_k", rated.top, source)
    bottom_source = source
    if test.bottom_is_assumed:
        bottom_source = "assumed: keeps its share of the top-oil rise"
        text = f"The report gives no bottom or mean oil, so a bottom-oil rise of {rated.bottom:.1f} K is assumed."
        found.fitted.assume(
            "the bottom-oil rise", qualified(table.name, f"{text} The hot spot depends on it.")
        )
    found.add(table, "bottom_oil_rise_k", rated.bottom, bottom_source)
    name = found.hottest(test)
    gradient, factor = rated.gradient_scale * test.windings[name].gradient, found.factor(test, name)
    if name and is_highest:
        _windings(found, table, test, rated, source)
    if not name or table.key != cooling_tables(found.scenario)[-1].key:
        found.report(qualified(table.name, "mean winding gradient (K)"), gradient, source)
        product = f"H = {factor:g} times the gradient of {gradient:.4g} K"
        found.add(table, "hot_spot_rise_k", factor * gradient, product)
    if thermal.model == "pierce" and not thermal.stages:
        found.add(table, "winding_rise_k", (rated.top + rated.bottom) / 2 + gradient, source)
    if isinstance(thermal.hot_spot_rise_k, tuple) and (name or not thermal.stages):
        found.fitted.assume(_REPLACED, "The heat run's rises replace the list in thermal.hot_spot_rise_k.")


def _windings(
    found: _HeatRunEstimates, table: CoolingTable, test: LoadTest, rated: _RatedRises, source: str
) -> None:
    """Set each winding's g and H. They hold with all the cooling running, so those of a lesser stage are scaled."""
    scenario, last = found.scenario, cooling_tables(found.scenario)[-1]
    scale = rated.gradient_scale * (last.rating / table.rating) ** _found_exponents(found, test.stage)[1]
    names = winding_names(scenario) or list(test.windings)
    if scenario.thermal.stages:
        found.set(f"{last.key}.hot_spot_rise_k", None)
    if table.key != last.key:
        source += f" of {table.name}, scaled to the full rating"
    if untested := [name for name in names if name not in test.windings]:
        text = f"The report does not give winding {listed(untested)}, which keeps the scenario's values."
        found.fitted.assume("the untested windings", text)
    for name, tested in test.windings.items():
        own = scenario.windings[names.index(name)] if scenario.windings else None
        path = f"windings.{names.index(name)}"
        if own and own.hot_spot_rise_k is not None:
            found.fitted.assume(_REPLACED, f"The heat run's gradient replaces {path}.hot_spot_rise_k.")
        found.report(
            f"{name}: gradient_k", scale * tested.gradient, source, found.starting_gradient(test, name)
        )
        found.set(f"{path}.gradient_k", scale * tested.gradient, source)
        if tested.factor:
            key, value = "hot_spot_factor", tested.factor
            if own and own.hot_spot_height_pct not in (None, 100):  # the report's H counts from the top oil
                top = rated.top if table.key == last.key else resolved(last.constants.top_oil_rise_k)
                key, value = "hot_spot_over_ambient_k", top + tested.factor * scale * tested.gradient
            found.set(f"{path}.{key}", value, "the report's hot spot")
            found.report(f"{name}: {key}", value, "the report's hot spot")
        elif factor := found.given_factor(test, name):
            found.set(f"{path}.hot_spot_factor", factor, "as given")


def _check_plausibility(
    found: _HeatRunEstimates, table: CoolingTable, test: LoadTest, rated: _RatedRises
) -> None:
    """Warn of rises that look mistyped, and object to any that no transformer has."""
    is_low = rated.top < _LEAST_USUAL_RISE_K or rated.bottom < 0.3 * rated.top
    if is_low and test.report.top_oil_c is not None:
        text = (
            f"The oil rises of {rated.top:.1f} and {rated.bottom:.1f} K are unusually low. If the report quotes rises "
            "over the ambient, give them as top_oil_rise_k and so on, or add the ambient to them."
        )
        found.fitted.warn("low oil rises", text)
    stage, start = table.name, resolved(table.constants.top_oil_rise_k)
    doubts = [Parameter("", start, parameters.TOP_OIL_RISE, of=stage).objection(rated.top)]
    for name, tested in test.windings.items():
        gradient = Parameter("", found.starting_gradient(test, name), parameters.GRADIENT, of=name or stage)
        doubts.append(gradient.objection(rated.gradient_scale * tested.gradient))
    found.fitted.objections += filter(None, doubts)


def _cascade_constants(found: _HeatRunEstimates) -> None:
    unit = found.unit()
    (top, bottom), layers = oil_rises(unit.thermal, unit.transformer.layers), unit.transformer.layers
    resistance = top / build_model(unit).cooling(0).rated_loss
    found.report("Rm (K/kW)", resistance, "top-oil rise over the total loss")
    found.report("Cm (kJ/K)", resolved(unit.thermal.oil_time_constant_min) * 60 / resistance, "τ/Rm")
    found.report(
        "g", cascade.adjustment(layers, bottom / top), f"from the two oil rises, for {layers} layers"
    )


def _settled(unit: Scenario, test: LoadTest, solver: Solver) -> tuple[float, float, float]:
    """The top oil, the bottom oil and the hot spot, which a report reckons from the top oil."""
    at_top = {f"windings.{index}.hot_spot_height_pct": None for index in range(len(unit.windings or ()))}
    at = in_test_bay(unit, test.stage, test.report.load_pu, test.ambient_c, solver, values=at_top)
    return at.top_oil[0], at.bottom_oil[0], at.hot_spot()[0] if unit.windings else at.paper[0, 0, -1]


def _compare(found: _HeatRunEstimates, tests: list[LoadTest], solver: Solver) -> None:
    """Store each test's temperatures beside the model's steady state, before and after the fit."""
    measured = []
    for test in tests:
        name, bottom = found.hottest(test), nan if test.bottom_is_assumed else test.bottom
        hot_spot = test.top + found.factor(test, name) * test.windings[name].gradient
        measured.append(test.ambient_c + np.array([test.top, bottom, hot_spot]))
    before, after = ([_settled(unit, t, solver) for t in tests] for unit in (found.scenario, found.unit()))
    for name, values in (("measured", measured), ("modelled_before", before), ("modelled_after", after)):
        found.fitted.variables[name] = (("sensor", "test"), np.array(values).T)
    tables = cooling_tables(found.scenario)
    found.fitted.coordinates |= {
        "sensor_name": ("sensor", list(SENSORS)),
        "test_load": ("test", [test.report.load_pu * tables[test.stage].rating for test in tests]),
        "test_ambient": ("test", [test.ambient_c for test in tests]),
        "test_stage": ("test", np.array([test.stage for test in tests], np.int32)),
    }
    found.fitted.facts["stages"] = [table.name for table in tables]


def _cooling_curve(found: _HeatRunEstimates, table: CoolingTable, tests: list[LoadTest]) -> None:
    """Take the stage's τw from its hottest winding with a curve. The others' curves give only their gradients."""
    for test in tests:
        names = sorted(test.windings, key=lambda name: name != found.hottest(test))
        for name in names:
            if fit := test.windings[name].cooling:
                curve = f"the cooling curve of {name}" if name else "the cooling curve"
                source = f"{curve} at {test.report.load_pu:g} pu"
                found.add_lag(table, _TAU_W, fit, 1.0, f"{source} (Gao 2016, eq. 2-9)")
                return


def _heating_curve(
    found: _HeatRunEstimates, table: CoolingTable, test: LoadTest, rises: tuple[float, float], solver: Solver
) -> None:
    """Find the model's own τ that follows the top oil's curve. For `iec` this is eq. 2-10.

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
    if found.add_lag(table, _TAU, fit, share, f"the heating curve at {report.load_pu:g} pu") and is_iec:
        found.add(table, "k11", 1 / share, "top-oil rise over mean-oil rise (Gao 2016, eq. 2-13)")
    found.fitted.coordinates["curve_time"] = ("point", minutes)
    found.fitted.variables["curve_measured"] = ("point", measured)
    found.fitted.variables["curve_modelled"] = ("point", modelled(fit.values))
