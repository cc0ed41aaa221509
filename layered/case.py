"""A scenario made ready to solve. Every study goes through this, and so through the one simulator."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import ASSUMED_THRESHOLDS, Note
from layered.common.progress import Progress
from layered.equations.elementary import HOURS_PER_YEAR, NEVER
from layered.equations.index import critical_layer, f_index
from layered.equations.thermal import THERMAL_MODELS
from layered.equations.windings import (
    EDDY_POWER,
    STRAY_POWER,
    distortion,
    harmonic_loss_factor,
    load_loss_factor,
    tap_ratio,
    winding_loss_factor,
)
from layered.inputs.clock import life_start
from layered.inputs.events import TimedEvents, in_force, run_timeline, with_events
from layered.inputs.series import Series
from layered.inputs.sources import Sources
from layered.inputs.window import Resume
from layered.scenario.operation import MEASURED_TEMPERATURES, own_load_key
from layered.scenario.schema import Scenario, resolved, winding_names, without_note
from layered.solvers.cooling import enclosure_rise, losses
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


class HarmonicFactors(NamedTuple):
    """These have a value for each step: the distortion, and the factors by which it raises the losses."""

    thd_pct: Array
    eddy: Array
    stray: Array
    load_loss: Array
    """A dry unit has no loss but that of its hot spot."""
    hot_spot: Array


def harmonic_factors(scenario: Scenario, series: Series) -> HarmonicFactors | None:
    """Return None for a sinusoidal current."""
    if not (spectrum := scenario.operation.spectrum):
        return None
    thermal, thd = scenario.thermal, series.values.get("current_thd_pct")
    if thd is None:
        thd = np.full(series.hours.size, distortion(spectrum))
    eddy, stray = (harmonic_loss_factor(spectrum, power, thd) for power in (EDDY_POWER, STRAY_POWER))
    load_loss = hot_spot = winding_loss_factor(eddy, resolved(thermal.hot_spot_eddy_pu))
    if thermal.model != "dry":
        split = resolved(scenario.transformer.eddy_loss_pu), resolved(thermal.stray_loss_pct) / 100
        load_loss = load_loss_factor(eddy, stray, *split)
    return HarmonicFactors(thd, eddy, stray, load_loss, hot_spot)


def _forcing(scenario: Scenario, series: Series) -> Forcing:
    values, windings = dict(series.values), scenario.windings or ()
    if values.keys() & MEASURED_TEMPERATURES:
        # The model then supplies only differences of temperature, which hardly depend on a constant ambient.
        values["ambient"] = np.full(series.hours.size, _STAND_IN_AMBIENT_C)
    elif warmer := enclosure_rise(scenario):
        values["ambient"] = values["ambient"] + warmer
    if series.own_loads:
        loads = [values.pop(own_load_key(winding.name), values["load"]) for winding in windings]
        values["own_loads"] = np.column_stack(loads)
    tap, harmonics = values.pop("tap", None), harmonic_factors(scenario, series)
    values.pop("current_thd_pct", None)
    if tap is not None or harmonics:
        values |= _changed_heating(scenario, series.hours.size, tap, harmonics)
    return Forcing(hours=series.hours, **values)


def _changed_heating(
    scenario: Scenario, steps: int, tap: Array | None, harmonics: HarmonicFactors | None
) -> dict[str, Array]:
    """The fields of `Forcing` through which taps and harmonics change each winding's loss and its paper's rise."""
    unit, load_losses = scenario.transformer, np.tile(losses(scenario)[1], (steps, 1))
    heating = np.ones_like(load_losses)
    changed = {"load_losses": load_losses, "heating_factors": heating}
    if tap is not None:
        stepped = [
            (at, w.tap_step_pct) for at, w in enumerate(scenario.windings or ()) if w.tap_step_pct is not None
        ]
        tapped, step_pct = stepped[0] if stepped else (0, 0.0)
        heating[:, tapped] /= tap_ratio(tap, step_pct)
        if unit.tap_losses_kw:
            positions, tabled = np.array(sorted(unit.tap_losses_kw)).T
            load_losses[:, tapped] += np.interp(tap, positions, tabled) - resolved(unit.load_loss_kw)
    if harmonics and THERMAL_MODELS[scenario.thermal.model].splits_losses:
        changed |= {"eddy_factor": harmonics.eddy, "stray_factor": harmonics.stray}
    elif harmonics:
        load_losses *= harmonics.load_loss[:, None]
        heating *= np.sqrt(harmonics.hot_spot)[:, None]
    return changed
