"""Whether the values of a key that a study varies are valid, and make any difference to what is simulated."""

from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from layered.case import Case, prepare
from layered.errors import InputError, LayeredError
from layered.inputs.sources import Sources
from layered.loading import variant
from layered.scenario.limits import hot_spot_ceiling
from layered.scenario.operation import MEASURED_TEMPERATURES
from layered.scenario.schema import Scenario, complaint
from layered.solvers.model import layer_heights
from layered.solvers.solve import Solver

Settings = TypeVar("Settings")
_NOT_SIMULATED = {"hot_spot_limits", "top_oil_limits"}
"""Fields of a model that a run is only compared with."""


def refuse_measured(scenario: Scenario, series: Container[str], load: str) -> None:
    """Refuse a measured temperature among the `series`. `load` says in words what the study does to the load."""
    for key in MEASURED_TEMPERATURES:
        if key in series:
            text = f"a measured {key} cannot answer to {load}. Give an ambient in place of operation.{key}."
            raise complaint(scenario, text, f"operation.{key}")


def first_valid(
    scenario: Scenario, tried: Iterable[dict[str, Any]], sources: Sources
) -> tuple[dict[str, Any], Case]:
    """The first of these settings that is valid, with its case. Where none is, the fault is the scenario's."""
    errors = []
    for settings in tried:
        try:
            return settings, prepare(variant(scenario, settings), sources)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _simulated(case: Case, solver: Solver) -> Any:
    """The model, the inputs and the start in plain values. Cases that agree in these give one answer.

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


def is_idle(
    trials: Iterable[Iterable[Settings]], case_of: Callable[[Settings], Case], solver: Solver
) -> bool:
    """Whether the settings within each trial, which differ in one key, all give the same case.

    Settings that are refused do not count, and a key is not called idle unless two cases were compared.
    """
    compared = False
    for trial in trials:
        first = None
        for settings in trial:
            try:
                found = _simulated(case_of(settings), solver)
            except LayeredError:
                continue
            if first is not None and found != first:
                return False
            first, compared = found, compared or first is not None
    return compared


def refuse_idle(
    scenario: Scenario,
    sources: Sources,
    solver: Solver,
    key: str,
    trials: Iterable[Iterable[Mapping[str, Any]]],
) -> None:
    """Refuse a key whose values all give the same case. The settings within a trial differ in that key alone."""
    if is_idle(trials, lambda settings: prepare(variant(scenario, settings), sources), solver):
        text = f"varying {key} would have no effect: another key overrides it, or nothing here uses it."
        raise complaint(scenario, f"{text} `layered check` shows the values that apply.", key)
