"""Thermal parameters from a heat-run report (Gao 2016, section 2.2.2)."""

from math import nan

import numpy as np
from scipy.special import stdtrit

from layered.equations.thermal import cascade
from layered.equations.thermal.common import relative_loss
from layered.notes import Note
from layered.outputs.variables import Entry
from layered.scenario.fit import Fit
from layered.scenario.loading import variant
from layered.scenario.schema import Scenario, complaint, resolved
from layered.solvers.forcing import Forcing
from layered.solvers.model import Array, loss_ratio
from layered.solvers.solve import Solver
from layered.studies.fit.estimates import Estimate, Fitted, thermal_keys
from layered.studies.fit.load_tests import LoadTest, curve_points, read_test
from layered.studies.fit.regression import Regression, regress
from layered.studies.fit.response import response

_LEAST_USUAL_RISE_K = 35.0
_EXPONENT_RANGES = {"oil_exponent": (0.3, 1.5), "winding_exponent": (0.0, 4.0)}


class _Findings:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.fitted = scenario, Fitted([], {})

    def add(self, key: str, value: float, source: str, interval: tuple[float, float] = (nan, nan)) -> None:
        before = getattr(self.scenario.thermal, key)
        self.fitted.estimates.append(
            Estimate(
                key, nan if before is None else float(np.ravel(before)[-1]), float(value), source, *interval
            )
        )
        self.fitted.thermal[key] = (float(value), source)

    def __getitem__(self, key: str) -> float:
        return float(
            self.fitted.thermal[key][0] if key in self.fitted.thermal else getattr(self.scenario.thermal, key)
        )

    def unit(self, **changes: float) -> Scenario:
        """As found so far, in the open air of the test bay."""
        values = {key: value for key, (value, _) in self.fitted.thermal.items()} | changes
        bay = dict.fromkeys(
            (
                "transformer.enclosure",
                "transformer.units_in_enclosure",
                "thermal.initial_bottom_oil_c",
                "thermal.initial_hot_spot_c",
            )
        )
        return variant(self.scenario, thermal_keys(self.scenario, values) | bay)

    def note(self, text: str) -> None:
        self.fitted.notes.append(Note("assumption", text))


def fit_heat_run(scenario: Scenario, settings: Fit, solver: Solver) -> Fitted:
    tests = [read_test(scenario, index, report) for index, report in enumerate(resolved(settings.heat_run))]
    tests.sort(key=lambda test: abs(test.report.load_pu - 1))
    factor = settings.hot_spot_factor or (1.1 if scenario.transformer.cooling == "distribution" else 1.3)
    found = _Findings(scenario)
    if not settings.hot_spot_factor:
        found.note(
            f"A heat run does not show the hot-spot factor H, so the guide's {factor:g} is assumed. Set fit.hot_spot_factor."
        )
    _exponents(found, tests, factor)
    _rises(found, tests[0], factor)
    if test := next((test for test in tests if test.cooling), None):
        _time_constant(
            found,
            "winding_time_constant_min",
            resolved(test.cooling),
            1.0,
            f"the cooling curve at {test.report.load_pu:g} pu (Gao 2016, eq. 2-9)",
        )
    if test := next((test for test in tests if test.report.heating_curve), None):
        _heating(found, test, solver)
    for key, curve in (
        ("oil_time_constant_min", "heating_curve"),
        ("winding_time_constant_min", "cooling_curve"),
    ):
        if key not in found.fitted.thermal:
            found.note(
                f"With no {curve} to fix it, thermal.{key} is {getattr(found.unit().thermal, key):.4g}."
            )
    if scenario.thermal.model == "cascade":
        _cascade_constants(found)
    _compare(found, sorted(tests, key=lambda test: test.report.load_pu), factor, solver)
    return found.fitted


def _exponents(found: _Findings, tests: list[LoadTest], factor: float) -> None:
    """The slopes of the rises against loss and load, on log-log axes (eq. 2-15 and 2-16)."""
    loads = np.array([test.report.load_pu for test in tests])
    if loads.max() < 1.05 * loads.min():
        found.note(
            f"One test load gives no exponents, so x stays {found['oil_exponent']:g} and y {found['winding_exponent']:g}."
        )
        return
    top, bottom, gradient = np.array([(test.top, test.bottom, test.gradient) for test in tests]).T
    oil, winding = (
        (bottom, top - bottom + factor * gradient)
        if found.scenario.thermal.model == "bottom_oil"
        else (top, gradient)
    )
    for key, cause, rises in (
        ("oil_exponent", relative_loss(loads, loss_ratio(found.scenario)), oil),
        ("winding_exponent", loads, winding),
    ):
        x, y = np.log(cause) - np.log(cause).mean(), np.log(rises) - np.log(rises).mean()
        slope, freedom, (low, high) = x @ y / (x @ x), loads.size - 2, _EXPONENT_RANGES[key]
        if not low <= slope <= high:
            raise complaint(
                found.scenario,
                f"the heat runs give thermal.{key} = {slope:.2f}, outside {low:g} to {high:g}. Check "
                "their loads and temperatures.",
            )
        half = (
            stdtrit(freedom, 0.975) * np.sqrt(np.sum((y - slope * x) ** 2) / freedom / (x @ x))
            if freedom
            else nan
        )
        found.add(key, slope, f"log-log slope over {loads.size} heat runs", (slope - half, slope + half))


def _at_rated_load(found: _Findings, test: LoadTest) -> tuple[float, float, float]:
    """The top rise, bottom rise and gradient at rated load that give this test's."""
    oil = relative_loss(test.report.load_pu, loss_ratio(found.scenario)) ** found["oil_exponent"]
    winding = test.report.load_pu ** found["winding_exponent"]
    spread = (test.top - test.bottom) / (winding if found.scenario.thermal.model == "bottom_oil" else oil)
    return test.bottom / oil + spread, test.bottom / oil, test.gradient / winding


def _rises(found: _Findings, test: LoadTest, factor: float) -> None:
    top, bottom, gradient = _at_rated_load(found, test)
    source = f"heat run at {test.report.load_pu:g} pu" + ", taken to rated load" * (test.report.load_pu != 1)
    if top < _LEAST_USUAL_RISE_K or bottom < 0.3 * top:
        text = f"The oil rises of {top:.1f} and {bottom:.1f} K are unusually low. Reports often quote rises over ambient"
        found.fitted.notes.append(
            Note("warning", f"{text}, and fit.heat_run takes temperatures: add the ambient to them.")
        )
    found.add("top_oil_rise_k", top, source)
    found.add("bottom_oil_rise_k", bottom, source)
    found.fitted.estimates.append(Estimate("mean winding gradient (K)", nan, gradient, source))
    found.add("hot_spot_rise_k", factor * gradient, f"H = {factor:g} times the gradient of {gradient:.4g} K")
    if isinstance(found.scenario.thermal.hot_spot_rise_k, tuple):
        found.note("The heat run gives one hot-spot rise, which replaces the scenario's list.")


def _time_constant(found: _Findings, key: str, fit: Regression, scale: float, source: str) -> bool:
    if fit.at_bound[0] or fit.half_width[0] > np.log(2):
        found.fitted.notes.append(Note("warning", f"The points of {source} do not fix thermal.{key}."))
        return False
    low, high = scale * fit.values[0] * np.exp([-fit.half_width[0], fit.half_width[0]])
    found.add(key, scale * fit.values[0], source, (low, high))
    return True


def _heating(found: _Findings, test: LoadTest, solver: Solver) -> None:
    """The model's own τ that follows the top oil's curve. For `iec` this is eq. 2-10."""
    report, is_iec = test.report, found.scenario.thermal.model == "iec"
    minutes, measured = curve_points(found.scenario, resolved(report.heating_curve), "heating_curve")
    steps = np.ones(minutes.size - 1)
    forcing = Forcing(np.diff(minutes) / 60, report.load_pu * steps, report.ambient_c * steps)
    top, bottom, _ = _at_rated_load(found, test)
    fixed = {"top_oil_rise_k": top, "bottom_oil_rise_k": bottom, **({"k11": 1.0} if is_iec else {})}
    # The start is fitted too, as a temperature above -100 °C so that it is positive.
    floor = -100.0

    def modelled(values: Array) -> Array:
        start = float(values[1]) + floor
        unit = found.unit(**fixed, oil_time_constant_min=float(values[0]), initial_top_oil_c=start)
        return response(unit, forcing, np.arange(steps.size), solver)["top_oil"]

    start, low, high = np.array(
        [
            [minutes[-1] / 4, measured[0] - floor],
            [1, measured[0] - floor - 10],
            [10_000, measured[0] - floor + 10],
        ]
    )
    fit = regress(lambda values: modelled(values) - measured, start, low, high, minutes / minutes[-1])
    # IEC's τ is the mean oil's, which is shorter than the top oil's in the ratio of their rises (eq. 2-11 to 2-14).
    share = (top + bottom) / (2 * top) if is_iec else 1.0
    if (
        _time_constant(
            found, "oil_time_constant_min", fit, share, f"the heating curve at {report.load_pu:g} pu"
        )
        and is_iec
    ):
        found.add("k11", 1 / share, "top-oil rise over mean-oil rise (Gao 2016, eq. 2-13)")
    found.fitted.coordinates["curve_time"] = ("point", minutes)
    found.fitted.variables |= {
        "curve_measured": ("point", measured),
        "curve_modelled": ("point", modelled(fit.values)),
    }


def _cascade_constants(found: _Findings) -> None:
    unit = found.scenario.transformer
    resistance = found["top_oil_rise_k"] / (resolved(unit.load_loss_kw) + resolved(unit.no_load_loss_kw))
    capacity = resolved(found.unit().thermal.oil_time_constant_min) * 60 / resistance
    g = cascade.adjustment(unit.layers, found["bottom_oil_rise_k"] / found["top_oil_rise_k"])
    found.fitted.estimates += [
        Estimate("Rm (K/kW)", nan, resistance, "top-oil rise over the total loss"),
        Estimate("Cm (kJ/K)", nan, capacity, "τ/Rm"),
        Estimate("g", nan, g, f"from the two oil rises, for {unit.layers} layers"),
    ]


def _compare(found: _Findings, tests: list[LoadTest], factor: float, solver: Solver) -> None:
    """Each test's temperatures beside the model's steady state, before and after."""
    reports = [test.report for test in tests]
    measured = [
        (test.report.top_oil_c, test.report.bottom_oil_c, test.report.top_oil_c + factor * test.gradient)
        for test in tests
    ]
    variables: dict[str, Entry] = {"measured": (("sensor", "test"), np.array(measured).T)}
    for name, unit in (
        ("modelled_before", _Findings(found.scenario).unit()),
        ("modelled_after", found.unit()),
    ):
        settled = variant(unit, {"thermal.initial": "steady", "thermal.initial_top_oil_c": None})
        forcings = (
            Forcing(np.ones(1), np.array([report.load_pu]), np.array([report.ambient_c]))
            for report in reports
        )
        starts = [
            [values[0] for values in response(settled, forcing, np.zeros(1, np.intp), solver).values()]
            for forcing in forcings
        ]
        variables[name] = (("sensor", "test"), np.array(starts).T)
    found.fitted.variables |= variables
    found.fitted.coordinates |= {
        "sensor_name": ("sensor", ["top_oil", "bottom_oil", "hot_spot"]),
        "test_load": ("test", [report.load_pu for report in reports]),
        "test_ambient": ("test", [report.ambient_c for report in reports]),
    }
