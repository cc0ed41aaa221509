"""Whether a key that a study varies makes any difference to what is simulated."""

from collections.abc import Container, Iterable, Mapping
from typing import Any

import numpy as np

from layered.case import Case, prepare
from layered.errors import LayeredError
from layered.inputs.sources import Sources
from layered.loading import variant
from layered.scenario.limits import hot_spot_ceiling
from layered.scenario.operation import MEASURED_TEMPERATURES
from layered.scenario.schema import Scenario, complaint
from layered.solvers.model import layer_heights
from layered.solvers.solve import Solver


def refuse_measured(scenario: Scenario, series: Container[str], load: str) -> None:
    """`series` has the names of the run's inputs, and `load` says in words what the study does to the load."""
    for key in MEASURED_TEMPERATURES:
        if key in series:
            text = f"a measured {key} cannot answer to {load}. Give an ambient in place of operation.{key}."
            raise complaint(scenario, text, f"operation.{key}")


_NOT_SIMULATED = {"hot_spot_limits", "top_oil_limits"}
"""Fields of a model that a run is only compared with."""


def substance(case: Case, solver: Solver) -> Any:
    """The model, the inputs and the start in plain values. Cases whose substance is equal give one answer.

    Two files or columns count as different inputs, even where they happen to hold the same readings.
    """
    unit, records = case.scenario, [record.label for record in case.series.records.values()]
    simulated = (case.phases(), case.forcing, case.start(solver))
    return _plain((*simulated, layer_heights(unit), hot_spot_ceiling(unit), records))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):  # the padding of a record holds anything
        names = value.dtype.names
        return [_plain(value[name]) for name in names] if names else value.tobytes()
    if hasattr(value, "_fields"):
        return [_plain(getattr(value, name)) for name in value._fields if name not in _NOT_SIMULATED]
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def refuse_idle(
    scenario: Scenario,
    sources: Sources,
    solver: Solver,
    key: str,
    trials: Iterable[Iterable[Mapping[str, Any]]],
) -> None:
    """Refuse a key whose values all give the same case. The settings within a trial differ in that key alone."""
    compared = False
    for trial in trials:
        first = None
        for settings in trial:
            try:
                found = substance(prepare(variant(scenario, settings), sources), solver)
            except LayeredError:
                continue
            if first is not None and found != first:
                return
            first, compared = found, compared or first is not None
    if compared:
        raise complaint(
            scenario,
            f"varying {key} would have no effect: its values all give the same model, inputs and start. Another "
            "key overrides it, or nothing here uses it. `layered check` shows the values that apply.",
            key,
        )
