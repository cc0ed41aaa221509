"""Fitting a thermal model to temperatures recorded in service (Gao 2016, section 2.2.1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from layered.case import Case
from layered.errors import OverheatedError
from layered.inputs.clock import datetimes
from layered.inputs.record import Record
from layered.notes import Note
from layered.outputs.variables import Entry
from layered.progress import Progress
from layered.scenario.loading import variant
from layered.scenario.schema import Scenario, origin
from layered.solvers.model import Array
from layered.solvers.solve import Solver
from layered.studies.fit.estimates import Estimate, Fitted, thermal_keys
from layered.studies.fit.parameters import FOLLOWS_FROM, Parameter, parameters_for, thermal_values
from layered.studies.fit.readings import Readings, line_up
from layered.studies.fit.regression import Regression, regress
from layered.studies.fit.response import response

_LOOSE = np.log(1.5)  # an interval wider than this factor each way fixes nothing
_POOR_FIT_K = 5.0


@dataclass
class _Problem:
    readings: Readings
    sensors: list[str]
    solver: Solver
    progress: Progress | None
    trials: int = 0

    def modelled(self, values: dict[str, float]) -> Array:
        case = self.readings.case
        scenario = variant(case.scenario, thermal_keys(case.scenario, thermal_values(case.scenario, values)))
        temperatures = response(scenario, case.forcing, self.readings.kept, self.solver)
        return np.array([temperatures[sensor][1:] for sensor in self.sensors])

    def solve(self, free: list[Parameter], start: dict[str, float]) -> Regression:
        measured, names = self.readings.measured, [parameter.name for parameter in free]
        used = np.isfinite(measured) & ~self.readings.held_out

        def residuals(values: Array) -> Array:
            self.trials += 1
            if self.progress:
                self.progress("Fitting", self.trials, max(25 * len(free), self.trials + 10))
            try:
                return np.asarray(
                    (self.modelled(dict(zip(names, values.tolist(), strict=True))) - measured)[used]
                )
            except OverheatedError:
                return np.full(used.sum(), 1e3)

        rank = np.cumsum(used.any(axis=0))
        low, high = np.array([(parameter.low, parameter.high) for parameter in free]).T
        return regress(
            residuals,
            np.array([start[name] for name in names]),
            low,
            high,
            rank[np.nonzero(used)[1]] / rank[-1],
        )


def fit_records(
    case: Case, records: dict[str, Record], held_out_pct: float, solver: Solver, progress: Progress | None
) -> Fitted:
    readings, scenario = line_up(case, records, held_out_pct), case.scenario
    problem = _Problem(readings, list(records), solver, progress)
    before = problem.modelled({})
    parameters = parameters_for(scenario, records)
    estimates, notes = _estimates(problem, parameters)
    values = {estimate.name: estimate.value for estimate in estimates if estimate.is_fixed}
    after = problem.modelled(values)

    errors = (after - readings.measured)[:, readings.held_out]
    if np.isfinite(errors).any() and (rms := np.sqrt(np.nanmean(errors**2))) > _POOR_FIT_K:
        text = f"The fitted model is still {rms:.1f} K off (RMS) on the held-out stretch."
        notes.append(
            Note(
                "warning",
                f"{text} Check the load's unit and rating, the ambient, the clocks and any change of cooling.",
            )
        )
    variables: dict[str, Entry] = {
        "measured": (("sensor", "time"), readings.measured),
        "modelled_before": (("sensor", "time"), before),
        "modelled_after": (("sensor", "time"), after),
        "held_out": ("time", readings.held_out.astype(np.int8)),
    }
    times = datetimes(readings.case.series.edges[readings.kept + 1])
    coordinates: dict[str, Entry] = {"time": ("time", times), "sensor_name": ("sensor", list(records))}
    thermal = _with_sources(scenario, thermal_values(scenario, values), estimates)
    return Fitted(estimates, thermal, variables, coordinates, [*readings.notes, *notes], case.series.dated)


def _estimates(problem: _Problem, parameters: list[Parameter]) -> tuple[list[Estimate], list[Note]]:
    """A parameter that the record does not fix goes back to its value, and the others are fitted again."""
    free, start = list(parameters), {parameter.name: parameter.value for parameter in parameters}
    found = {
        p.name: Estimate(p.name, p.value, p.value, "kept: the record does not fix it", is_fixed=False)
        for p in parameters
    }
    notes = []
    while free:
        fit = problem.solve(free, start)
        if (loose := np.flatnonzero((fit.half_width > _LOOSE) | fit.at_bound)).size:
            dropped = free.pop(loose[-1])
            why = f"The best fit takes {dropped.name} to the end of its range, so the model may not suit the record"
            if fit.half_width[loose[-1]] > _LOOSE:
                why = f"The record is too flat, or follows the model too loosely, to fix {dropped.name}"
            notes.append(Note("warning", f"{why}. It stays at {dropped.value:.4g}."))
            continue
        for parameter, value, half in zip(free, fit.values, fit.half_width, strict=True):
            low, high = value * np.exp([-half, half])
            source = f"fitted to the records; 95 % interval {low:.4g} to {high:.4g}"
            found[parameter.name] = Estimate(parameter.name, parameter.value, float(value), source, low, high)
        if not fit.converged:
            notes.append(
                Note(
                    "warning",
                    "The fit had not settled when it stopped. Run it again from the scenario that it wrote.",
                )
            )
        break
    return list(found.values()), notes


def _with_sources(
    scenario: Scenario, thermal: dict[str, Any], estimates: list[Estimate]
) -> dict[str, tuple[Any, str]]:
    fitted = {estimate.name: estimate for estimate in estimates if estimate.is_fixed}
    sourced = {}
    for key, value in thermal.items():
        parents = [fitted[name] for name in FOLLOWS_FROM.get(key, ()) if name in fitted]
        if key in fitted:
            source = fitted[key].source
        elif parents:
            source = "from the fitted " + " and ".join(
                f"{parent.name} = {parent.value:.4g}" for parent in parents
            )
        elif value == getattr(scenario.thermal, key):
            source = f"not fitted: {origin(scenario).defaults.get(f'thermal.{key}', 'as given')}"
        else:
            source = "not measured: moved with the fitted oil rise"
        sourced[key] = (value, source)
    return sourced
