"""The temperatures that a unit would have shown to its sensors, in service or in the test bay."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.scenario.fit import SENSORS
from layered.scenario.schema import Scenario
from layered.solvers.forcing import Forcing
from layered.solvers.model import build_model
from layered.solvers.solve import Solver, run
from layered.solvers.start import starting_state, steady_state
from layered.solvers.state import Rows
from layered.studies.fit.parameters import cooling_tables, with_values

_IN_SERVICE = (
    "transformer.heat_run_loss_kw",  # a test's full load is that loss, whatever it is
    "transformer.enclosure",
    "transformer.units_in_enclosure",
    *(f"operation.{name}" for name in SENSORS),
    *(f"thermal.initial{key}" for key in ("", "_top_oil_c", "_bottom_oil_c", "_hot_spot_c")),
)


class SensorTemperatures(NamedTuple):
    """A unit's temperatures at the start, and at the end of each kept step."""

    top_oil: Array
    bottom_oil: Array
    paper: Array
    """The paper's temperatures run by time, winding and layer."""

    def hot_spot(self) -> Array:
        return np.asarray(self.paper.max(axis=(1, 2)))


def responses(
    scenario: Scenario, stretches: list[tuple[Forcing, NDArray[np.intp]]], solver: Solver
) -> list[SensorTemperatures]:
    """Run the heat alone through each stretch. The first starts as the scenario says, and the others settled."""
    model = build_model(scenario, switched=not stretches[0][0].cooling_stage.size)._replace(water_moves=False)
    found = []
    for index, (forcing, kept) in enumerate(stretches):
        start = steady_state(model, forcing) if index else starting_state(scenario, model, forcing, solver)
        rows = Rows.after(kept, forcing.hours.size, model)
        run(model, forcing, start, solver, rows)
        paper = rows.hot_spot_temperature.reshape(kept.size + 1, -1, model.layers)
        found.append(SensorTemperatures(rows.top_oil_temperature, rows.bottom_oil_temperature, paper))
    return found


def in_test_bay(
    unit: Scenario,
    stage: int,
    load_pu: float,
    ambient_c: float,
    solver: Solver,
    minutes: Array | None = None,
    values: dict[str, Any] | None = None,
) -> SensorTemperatures:
    """Run the unit in the open air, held in one cooling stage, at a load in per unit of that stage's rating.

    It starts settled, unless `values` say otherwise, and is followed through `minutes`.
    """
    hours = np.ones(1) if minutes is None else np.diff(minutes) / 60
    steps, load = np.ones(hours.size), load_pu * cooling_tables(unit)[stage].rating
    forcing = Forcing(hours, load * steps, ambient_c * steps, cooling_stage=stage * steps)
    in_bay = with_values(unit, dict.fromkeys(_IN_SERVICE) | (values or {}))
    return responses(in_bay, [(forcing, np.arange(steps.size))], solver)[0]
