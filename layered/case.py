"""A scenario made ready to solve. Every study goes through this, and so through the one simulator."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from layered.common.notes import ASSUMED_THRESHOLDS, Note
from layered.common.progress import Progress
from layered.equations.elementary import HOURS_PER_YEAR, NEVER
from layered.equations.index import critical_layer, f_index
from layered.equations.windings import tap_ratio
from layered.inputs.clock import life_start
from layered.inputs.events import TimedEvents, in_force, run_timeline, with_events
from layered.inputs.series import Series
from layered.inputs.sources import Sources
from layered.inputs.window import Resume
from layered.scenario.operation import MEASURED_TEMPERATURES, own_load_key
from layered.scenario.schema import Scenario, resolved, winding_names, without_note
from layered.solvers.cooling import enclosure_rise
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model, build_model
from layered.solvers.phases import Phase, under
from layered.solvers.solve import Solver, run
from layered.solvers.start import starting_state
from layered.solvers.state import NO_ROWS, Rows, State

_STAND_IN_AMBIENT_C = 20.0
TWIN = "winding_"
"""The prefix of a variable that has a value for every winding."""


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    model: Model
    """The model is as the scenario has it, before any event."""
    series: Series
    forcing: Forcing
    events: TimedEvents = ()

    @property
    def winding_names(self) -> list[str]:
        """The list is empty without `[[windings]]`."""
        return winding_names(self.scenario)

    @property
    def life_start(self) -> float | None:
        """The time from which the paper's life is dated. None without a calendar."""
        return life_start(self.scenario.aging.as_of, float(self.series.edges[0]), self.series.dated)

    def on(self, series: Series) -> "Case":
        """The same unit under other inputs."""
        return replace(self, series=series, forcing=_forcing(self.scenario, series))

    def phases(self) -> list[Phase]:
        """The run, cut wherever a dry-out, a dryer or a change of preservation acts on the unit."""
        edges, steps = self.series.edges, self.series.hours.size
        events = [
            timed
            for timed in self.events
            if timed.event.kind in ("dry_out", "dryer", "preservation") and timed.bears_on(self.series)
        ]
        if not events:
            return [Phase(range(steps), self.model, ())]
        cuts = np.searchsorted(edges[:-1], np.array([(timed.start, timed.end) for timed in events]) - 1e-3)
        dry_outs = [
            (timed.event, cut[0]) for timed, cut in zip(events, cuts, strict=True) if timed.event.to_pct
        ]
        return [
            Phase(
                range(first, stop),
                under(in_force(events, edges[first]), self.scenario, self.model),
                tuple(event for event, step in dry_outs if step == first),
            )
            for first, stop in pairwise(sorted({0, steps, *cuts.ravel().tolist()}))
        ]

    def start(self, solver: Solver, progress: Progress | None = None) -> State:
        return starting_state(self.scenario, self.model, self.forcing, solver, progress)

    def advance(
        self, start: State, solver: Solver, rows: Rows = NO_ROWS, progress: Progress | None = None
    ) -> State:
        """The state of one case after all the steps and events."""
        state = start.take([0])
        for phase in self.phases():
            phase.begin(self.forcing, state)
            state = run(phase.model, self.forcing, state, solver, rows, progress, phase.steps)
        return state

    def solve(self, solver: Solver, progress: Progress | None = None) -> State:
        """The final state, with no time series."""
        return self.advance(self.start(solver, progress), solver, progress=progress)

    def by_winding(self, values: Any) -> Any:
        """Split the last axis, of conductor cells, into two: winding and layer."""
        return values.reshape(*values.shape[:-1], self.model.winding_count, self.model.layers)

    def critical_winding(self, loss_h: Any) -> Any:
        """The number, from 0, of the winding that holds the conductor cell which used the most life."""
        return loss_h.argmax(axis=-1) // self.model.layers

    def totals(self, state: State) -> dict[str, Any]:
        """The result's variables that have no time, with a leading axis over the state's cases.

        They are the critical winding's, except that the paper's life ends with the first cell of any winding.
        """
        loss, elapsed, worn_at = state.layers["loss_h"], state.unit["elapsed_h"], state.unit["worn_at_h"]
        hours_left = (
            self.by_winding(np.maximum(self.model.life_h - loss, 0) / loss).min(axis=-1) * elapsed[:, None]
        )
        twins = {
            "total_loss_of_life": self.by_winding(loss),
            "max_hot_spot_temperature": self.by_winding(state.layers["peak_hot_spot"]),
            "critical_layer": critical_layer(self.by_winding(loss)).astype(np.int32),
            "f_index": f_index(self.by_winding(loss)),
            "remaining_life": hours_left / HOURS_PER_YEAR,
        }
        if self.model.has_oil:
            twins["min_bubbling_margin"] = self.by_winding(state.layers["least_margin"])
        critical, soonest = self.critical_winding(loss), hours_left.min(axis=1)
        totals = {name: values[np.arange(critical.size), critical] for name, values in twins.items()}
        totals["remaining_life"] = soonest / HOURS_PER_YEAR
        totals["time_to_end_of_life"] = np.where(worn_at < NEVER, worn_at, elapsed + soonest) / HOURS_PER_YEAR
        if names := self.winding_names:
            totals["critical_winding"] = np.array(names)[critical]
            totals |= {TWIN + name: values for name, values in twins.items()}
        return totals


def prepare(scenario: Scenario, sources: Sources, resume: Resume | None = None) -> Case:
    model, series = (
        build_model(scenario, "cooling_stage" not in sources.frame),
        sources.series(scenario, resume),
    )
    history_start, remembered = (resume.history_start, resume.events) if resume else (series.edges[0], ())
    events, notes = run_timeline(scenario, series, history_start, remembered)
    if events or notes:
        series = with_events(scenario, series, events).noting(*notes)
    if scenario.thermal.model == "pierce" and series.values.keys() & MEASURED_TEMPERATURES:
        text = f"Beside a measured temperature, pierce takes its other rises as at an ambient of {_STAND_IN_AMBIENT_C:g} °C."
        series = series.noting(Note("assumption", text, "the ambient for pierce's rises"))
    if "cooling_stage" in sources.frame:
        scenario = without_note(scenario, ASSUMED_THRESHOLDS)
    return Case(scenario, model, series, _forcing(scenario, series), events)


def _forcing(scenario: Scenario, series: Series) -> Forcing:
    values, unit, windings = dict(series.values), scenario.transformer, scenario.windings or ()
    if values.keys() & MEASURED_TEMPERATURES:
        # The model then supplies only differences of temperature, which hardly depend on a constant ambient.
        values["ambient"] = np.full(series.hours.size, _STAND_IN_AMBIENT_C)
    elif warmer := enclosure_rise(scenario):
        values["ambient"] = values["ambient"] + warmer
    if series.own_loads:
        loads = [values.pop(own_load_key(winding.name), values["load"]) for winding in windings]
        values["own_loads"] = np.column_stack(loads)
    if (tap := values.pop("tap", None)) is not None:
        step_pct = next((winding.tap_step_pct for winding in windings if winding.tap_step_pct), 0.0)
        values["tap_ratio"], values["tap_loss"] = tap_ratio(tap, step_pct), np.zeros(tap.size)
        if unit.tap_losses_kw:
            positions, losses = np.array(sorted(unit.tap_losses_kw)).T
            values["tap_loss"] = np.interp(tap, positions, losses) - resolved(unit.load_loss_kw)
    return Forcing(hours=series.hours, **values)
