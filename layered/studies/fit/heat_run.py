"""Thermal parameters from a heat-run report (Gao 2016, section 2.2.2)."""

from math import nan
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from layered.common.notes import Note
from layered.equations.elementary import Floats
from layered.equations.thermal import cascade
from layered.equations.thermal.common import oil_heating
from layered.outputs.wording import listed
from layered.scenario.fit import SENSORS, Fit
from layered.scenario.schema import Scenario, complaint, resolved, winding_names
from layered.solvers.model import build_model
from layered.solvers.solve import Solver
from layered.studies.fit import load_tests, parameters
from layered.studies.fit.load_tests import HeatRunEstimates, LoadTest, read_tests
from layered.studies.fit.parameters import CoolingTable, Estimate, Fitted, Parameter, cooling_tables
from layered.studies.fit.response import in_test_bay

_LEAST_USUAL_RISE_K = 35.0
_EXPONENT_RANGES = {"oil_exponent": (0.3, 1.5), "winding_exponent": (0.0, 4.0)}
_FIRST_GUESS = {"oil_exponent": 0.8, "winding_exponent": 1.6}
"""For `pierce`, which has no such exponents."""
_CORRECTIONS = 12


class _Rated(NamedTuple):
    """The rises at a stage's rated load that give those of a test."""

    top: float
    bottom: float
    gradient_scale: float


def fit_heat_run(scenario: Scenario, settings: Fit, solver: Solver) -> Fitted:
    tests = read_tests(scenario, resolved(settings.heat_run))
    tests.sort(key=lambda test: abs(test.report.load_pu - 1))
    found, tables = HeatRunEstimates(scenario, settings.hot_spot_factor), cooling_tables(scenario)
    if unknown := [name for name in tests[0].windings if found.given_factor(tests[0], name) is None]:
        factor = found.factor(tests[0], unknown[0])
        found.assume(
            f"A heat run does not show the hot-spot factor H, so the guide's {factor:g} is assumed. "
            "Set fit.hot_spot_factor."
        )
    if not scenario.windings and "" not in tests[0].windings:
        found.set("windings", [{"name": name} for name in tests[0].windings])
        found.set("thermal.hot_spot_rise_k", None)
    stages = sorted({test.stage for test in tests}, reverse=True)
    for stage in stages:
        own = [test for test in tests if test.stage == stage]
        _fit_stage(found, tables[stage], own, stage == stages[0], solver)
    if untested := [table.label.removesuffix(": ") for i, table in enumerate(tables) if i not in stages]:
        found.assume(
            f"The report has no test of the cooling stage {listed(untested)}, whose oil keeps its values."
        )
    if scenario.thermal.model == "cascade" and not scenario.thermal.stages:
        _cascade_constants(found, tables[0])
    _compare(found, sorted(tests, key=lambda test: (test.stage, test.report.load_pu)), solver)
    loads = [test.report.load_pu * tables[test.stage].rating for test in tests]
    found.fitted.loads_pu = min(loads), max(loads)
    return found.fitted


def _fit_stage(
    found: HeatRunEstimates, table: CoolingTable, tests: list[LoadTest], is_highest: bool, solver: Solver
) -> None:
    """`tests` are the stage's, the nearest to its rating first. The highest stage tested describes the windings."""
    test, is_pierce = tests[0], table.constants.oil_exponent is None
    if not is_pierce:
        _exponents(found, table, tests)
    rated = _at_rated_load(found, table, test)
    if is_pierce:
        if is_highest:
            found.set("thermal.rated_ambient_c", test.ambient_c, "ambient of the heat run")
        if test.report.ambient_c is None:
            found.assume(
                f"The heat run is taken to be at {test.ambient_c:g} °C. pierce depends on it: give ambient_c."
            )
        if test.report.load_pu != 1 or test.ambient_c != found.unit().thermal.rated_ambient_c:
            rated = _corrected(found, table, test, rated, is_highest, solver)
    _rises(found, table, test, rated, is_highest)
    _question(found, table, test, rated)
    load_tests.cooling_curve(found, table, tests)
    if heated := next((test for test in tests if test.report.heating_curve), None):
        own = rated if heated is test or is_pierce else _at_rated_load(found, table, heated)
        load_tests.heating_curve(found, table, heated, (own.top, own.bottom), solver)
    load_tests.note_missing_curves(found, test.stage)


def _relative_loss(found: HeatRunEstimates, stage: int, load_pu: Floats) -> Floats:
    """λ, at a load in per unit of the stage's rating."""
    cooling = build_model(found.scenario).cooling(stage)
    return oil_heating((cooling.rated_loss - cooling.no_load_loss) * load_pu**2, cooling)[0]


def _exponents(found: HeatRunEstimates, table: CoolingTable, tests: list[LoadTest]) -> None:
    """The slopes of the rises against loss and load, on log-log axes (eq. 2-15 and 2-16)."""
    loads, name = np.array([test.report.load_pu for test in tests]), found.hottest(tests[0])
    if loads.max() < 1.05 * loads.min():
        x, y = _found_exponents(found, tests[0].stage)
        found.assume(f"{table.label}One test load gives no exponents, so x stays {x:g} and y {y:g}.")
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
        half = (
            stdtrit(freedom, 0.975) * np.sqrt(np.sum((y - slope * x) ** 2) / freedom / (x @ x))
            if freedom
            else nan
        )
        found.add(
            table, key, slope, f"log-log slope over {loads.size} heat runs", (slope - half, slope + half)
        )


def _found_exponents(found: HeatRunEstimates, stage: int) -> tuple[float, float]:
    constants = cooling_tables(found.unit())[stage].constants
    x, y = (
        guess if getattr(constants, key) is None else getattr(constants, key)
        for key, guess in _FIRST_GUESS.items()
    )
    return x, y


def _at_rated_load(found: HeatRunEstimates, table: CoolingTable, test: LoadTest) -> _Rated:
    (x, y), load = _found_exponents(found, test.stage), test.report.load_pu
    oil, winding = float(_relative_loss(found, test.stage, load)) ** x, load**y
    spread = (test.top - test.bottom) / (winding if found.scenario.thermal.model == "bottom_oil" else oil)
    return _Rated(test.bottom / oil + spread, test.bottom / oil, 1 / winding)


def _corrected(
    found: HeatRunEstimates,
    table: CoolingTable,
    test: LoadTest,
    rated: _Rated,
    is_highest: bool,
    solver: Solver,
) -> _Rated:
    """For a model whose steady state has no closed form: scaled until it settles at the test's rises."""
    name = found.hottest(test)
    wanted = np.array(
        [test.bottom, test.top - test.bottom, found.factor(test, name) * test.windings[name].gradient]
    )
    for _ in range(_CORRECTIONS):
        trial = found.copy()
        _rises(trial, table, test, rated, is_highest)
        top, bottom, hot_spot = _settled(trial.unit(), test, solver)
        low, spread, paper = wanted / (bottom - test.ambient_c, top - bottom, hot_spot - top)
        bottom = rated.bottom * low
        rated = _Rated(bottom + (rated.top - rated.bottom) * spread, bottom, rated.gradient_scale * paper)
    return rated


def _rises(
    found: HeatRunEstimates, table: CoolingTable, test: LoadTest, rated: _Rated, is_highest: bool
) -> None:
    load, thermal = test.report.load_pu, found.scenario.thermal
    source = f"heat run at {load:g} pu" + ", taken to rated load" * (load != 1)
    found.add(table, "top_oil_rise_k", rated.top, source)
    if test.bottom_is_assumed:
        found.add(table, "bottom_oil_rise_k", rated.bottom, "assumed: keeps its share of the top-oil rise")
        found.assume(
            f"{table.label}The report gives no bottom or mean oil, so a bottom-oil rise of {rated.bottom:.1f} K is "
            "assumed. The winding's gradient, and so the hot spot, depend on it."
        )
    else:
        found.add(table, "bottom_oil_rise_k", rated.bottom, source)
    name = found.hottest(test)
    gradient, factor = rated.gradient_scale * test.windings[name].gradient, found.factor(test, name)
    if name and is_highest:
        _windings(found, table, test, rated, source)
    if not name or table.key != cooling_tables(found.scenario)[-1].key:
        found.fitted.estimates.append(
            Estimate(f"{table.label}mean winding gradient (K)", nan, gradient, source)
        )
        found.add(
            table,
            "hot_spot_rise_k",
            factor * gradient,
            f"H = {factor:g} times the gradient of {gradient:.4g} K",
        )
    if thermal.model == "pierce" and not thermal.stages:
        found.add(table, "winding_rise_k", (rated.top + rated.bottom) / 2 + gradient, source)
    if isinstance(thermal.hot_spot_rise_k, tuple) and (name or not thermal.stages):
        found.assume("The heat run's rises replace the list in thermal.hot_spot_rise_k.")


def _windings(
    found: HeatRunEstimates, table: CoolingTable, test: LoadTest, rated: _Rated, source: str
) -> None:
    """A winding's own values hold with all the cooling running, so those of a lesser stage are taken there."""
    scenario, last = found.scenario, cooling_tables(found.scenario)[-1]
    scale = rated.gradient_scale * (last.rating / table.rating) ** _found_exponents(found, test.stage)[1]
    names = winding_names(scenario) or list(test.windings)
    if scenario.thermal.stages:
        found.set(f"{last.key}.hot_spot_rise_k", None)
    if table.key != last.key:
        source += f" of {table.label.removesuffix(': ')}, scaled to the full rating"
    if untested := [name for name in names if name not in test.windings]:
        found.assume(
            f"The report does not give winding {listed(untested)}, which keeps the scenario's values."
        )
    for name, tested in test.windings.items():
        index, before = names.index(name), found.starting_gradient(test, name)
        if scenario.windings and scenario.windings[index].hot_spot_rise_k is not None:
            found.assume(f"The heat run's gradient replaces windings.{index}.hot_spot_rise_k.")
        found.fitted.estimates.append(
            Estimate(f"{name}: gradient_k", before, scale * tested.gradient, source)
        )
        found.set(f"windings.{index}.gradient_k", scale * tested.gradient, source)
        if factor := found.given_factor(test, name):
            found.set(
                f"windings.{index}.hot_spot_factor",
                factor,
                "the report's hot spot" if tested.factor else "as given",
            )
            if tested.factor:
                found.fitted.estimates.append(
                    Estimate(f"{name}: hot_spot_factor", nan, factor, "the report's hot spot")
                )


def _question(found: HeatRunEstimates, table: CoolingTable, test: LoadTest, rated: _Rated) -> None:
    if test.report.top_oil_c is not None and (
        rated.top < _LEAST_USUAL_RISE_K or rated.bottom < 0.3 * rated.top
    ):
        text = (
            f"The oil rises of {rated.top:.1f} and {rated.bottom:.1f} K are unusually low. If the report quotes rises "
            "over the ambient, give them as top_oil_rise_k and so on, or add the ambient to them."
        )
        found.fitted.notes.append(Note("warning", text))
    stage, start = table.label.removesuffix(": "), resolved(table.constants.top_oil_rise_k)
    doubts = [Parameter("", start, parameters.TOP_OIL_RISE, of=stage).objection(rated.top)]
    for name, tested in test.windings.items():
        gradient = Parameter("", found.starting_gradient(test, name), parameters.GRADIENT, of=name or stage)
        doubts.append(gradient.objection(rated.gradient_scale * tested.gradient))
    found.fitted.objections += filter(None, doubts)


def _cascade_constants(found: HeatRunEstimates, table: CoolingTable) -> None:
    unit, top = found.unit(), found.value(table, "top_oil_rise_k")
    resistance = top / build_model(unit).cooling(0).rated_loss
    capacity, layers = resolved(unit.thermal.oil_time_constant_min) * 60 / resistance, unit.transformer.layers
    g = cascade.adjustment(layers, found.value(table, "bottom_oil_rise_k") / top)
    found.fitted.estimates += [
        Estimate("Rm (K/kW)", nan, resistance, "top-oil rise over the total loss"),
        Estimate("Cm (kJ/K)", nan, capacity, "τ/Rm"),
        Estimate("g", nan, g, f"from the two oil rises, for {layers} layers"),
    ]


def _settled(unit: Scenario, test: LoadTest, solver: Solver) -> tuple[float, float, float]:
    """The top oil, the bottom oil and the hot spot, which a report reckons from the top oil."""
    at_top = {f"windings.{index}.hot_spot_height_pct": None for index in range(len(unit.windings or ()))}
    at = in_test_bay(unit, test.stage, test.report.load_pu, test.ambient_c, solver, values=at_top)
    return at.top_oil[0], at.bottom_oil[0], at.hot_spot()[0] if unit.windings else at.paper[0, 0, -1]


def _compare(found: HeatRunEstimates, tests: list[LoadTest], solver: Solver) -> None:
    """Each test's temperatures beside the model's steady state, before and after."""
    measured = []
    for test in tests:
        hot_spot = test.top + max(
            found.factor(test, name) * each.gradient for name, each in test.windings.items()
        )
        measured.append(
            test.ambient_c + np.array([test.top, nan if test.bottom_is_assumed else test.bottom, hot_spot])
        )
    found.fitted.variables["measured"] = (("sensor", "test"), np.array(measured).T)
    for name, unit in (("modelled_before", found.scenario), ("modelled_after", found.unit())):
        found.fitted.variables[name] = (
            ("sensor", "test"),
            np.array([_settled(unit, t, solver) for t in tests]).T,
        )
    tables = cooling_tables(found.scenario)
    found.fitted.coordinates |= {
        "sensor_name": ("sensor", list(SENSORS)),
        "test_load": ("test", [test.report.load_pu * tables[test.stage].rating for test in tests]),
        "test_ambient": ("test", [test.ambient_c for test in tests]),
        "test_stage": ("test", np.array([test.stage for test in tests], np.int32)),
    }
    found.fitted.facts["stages"] = [table.label.removesuffix(": ") for table in tables]
