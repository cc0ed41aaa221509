"""The unit that is rated, the limits that it must keep, and how far a trial load is from each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.case import Case
from layered.common.arrays import Array
from layered.common.progress import Progress
from layered.equations.elementary import NEVER
from layered.equations.thermal.common import Cooling
from layered.errors import OverheatedError
from layered.inputs.clock import HOUR
from layered.scenario.limits import guide_limits
from layered.scenario.schema import Scenario, complaint
from layered.scenario.studies import Rating
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model
from layered.solvers.phases import Phase
from layered.solvers.solve import Solver, run, run_side_by_side
from layered.solvers.start import starting_state
from layered.solvers.state import OVERHEATED, RUNNING, State
from layered.studies.crossings import switches_stages

_DRY_PCT = 0.5
_LARGEST_EXCESS = 1e3


class Limits(NamedTuple):
    """The limits stand in the order of `LIMIT_NAMES`, under their keys in `[rating]`. Infinity is no limit."""

    max_load_pu: float
    max_hot_spot_c: float
    max_top_oil_c: float
    max_aging_rate: float
    min_bubbling_margin_k: float


def limits_of(scenario: Scenario, settings: Rating) -> Limits:
    """Take the loading guide's limits, and over them those that `[rating]` gives."""
    is_dry = scenario.thermal.model == "dry"
    given = {key: value for key in Limits._fields if (value := getattr(settings, key)) is not None}
    for key in ("max_top_oil_c", "min_bubbling_margin_k"):
        if is_dry and abs(given.get(key, inf)) < inf:
            text = f"rating.{key} does not apply to a dry-type unit. Remove it."
            raise complaint(scenario, text, f"rating.{key}")
    aging = 1.0 if settings.limits == "normal" else inf
    return Limits(*guide_limits(scenario)[settings.limits], aging, -inf if is_dry else 0.0)._replace(**given)


class Trial(NamedTuple):
    """A trial is a run of several cases, each at a load that may be its rating."""

    state: State
    peak_load: Array
    margins: Array
    """Each case and conductor cell has its least margin to bubbling."""

    @classmethod
    def of(cls, state: State, peak_load: Array, onset_c: Array | float) -> "Trial":
        """Judge a final state, with no cell's bubbling temperature counted as above `onset_c`."""
        layers = state.layers
        return cls(state, peak_load, np.minimum(layers["least_margin"], onset_c - layers["peak_hot_spot"]))

    @property
    def finished(self) -> NDArray[np.bool_]:
        """Say for each case whether it stayed within the model's range."""
        return np.asarray(self.state.unit["status"] == RUNNING)

    def reached(self) -> Array:
        """Give a row for each of the `Limits`, with the value that each case reached."""
        unit, layers = self.state.unit, self.state.layers
        rate = layers["loss_h"].max(axis=1) / np.maximum(unit["elapsed_h"], 1e-300)
        hot_spot, margin = layers["peak_hot_spot"].max(axis=1), self.margins.min(axis=1)
        return np.array([self.peak_load, hot_spot, unit["peak_top_oil"], rate, margin])

    def excess(self, limits: Limits) -> Array:
        """Give a row for each of `LIMIT_NAMES`, above 0 where it is broken, and scaled so that all are about as steep."""
        load, hot_spot, top_oil, rate, margin = self.reached()
        rows = [
            10 * (load - limits.max_load_pu),
            (hot_spot - limits.max_hot_spot_c) / 10,
            (top_oil - limits.max_top_oil_c) / 10,
            np.log(np.maximum(rate, 1e-300)) - np.log(limits.max_aging_rate),
            (limits.min_bubbling_margin_k - margin) / 10,
            np.where(self.finished, -_LARGEST_EXCESS, 1.0),
        ]
        return np.array(rows).clip(-_LARGEST_EXCESS, _LARGEST_EXCESS)

    def limiting_cell(self, limit: NDArray[np.intp], layers: int) -> NDArray[np.intp]:
        """Find the conductor cell in which each case's limit binds, or -1. Top oil counts as the top layer's."""
        cells, none = self.state.layers, np.full(limit.size, -1)
        # A tie goes to the first winding, and there to the higher layer.
        from_the_top = np.arange(self.margins.shape[1]).reshape(-1, layers)[:, ::-1].ravel()
        hottest, oldest, nearest = (
            from_the_top[values[:, from_the_top].argmax(axis=1)]
            for values in (cells["peak_hot_spot"], cells["loss_h"], -self.margins)
        )
        return np.choose(limit, [none, hottest, np.full(limit.size, layers - 1), oldest, nearest, none])


@dataclass(frozen=True)
class RatedUnit:
    """A unit under one thermal model, with its limits, ready for trials."""

    case: Case
    limits: Limits
    solver: Solver
    wetter_case: Case | None = None
    """Where the water is uncertain, bubbling is judged on this case, which is the same unit with more of it."""
    dry_paper: bool = False
    all_cooling: bool = False

    @property
    def model(self) -> Model:
        model = self.case.model
        if self.dry_paper:
            model = model._replace(water_moves=False)
        if self.all_cooling:  # every stage gives way to the next at once, and the last never stops
            stages = model.stages.copy()
            stages[:-1, Cooling._fields.index("step_up")] = -NEVER
            stages[:, Cooling._fields.index("step_down")] = -NEVER
            model = model._replace(stages=stages)
        return model

    @property
    def has_thermostat(self) -> bool:
        """Say whether a higher load can start more cooling, and so be safer than a lower one."""
        return switches_stages(self.case) and not self.all_cooling

    def with_dry_paper(self) -> "RatedUnit":
        """Hold the paper at the water for which VW is 1, and lift the limit on bubbling."""
        limits = self.limits._replace(min_bubbling_margin_k=-inf)
        return replace(self, dry_paper=True, wetter_case=None, limits=limits)

    def starting(self, initial: str) -> "RatedUnit":
        """Give the unit this `thermal.initial`, and no starting temperatures."""
        given = dict.fromkeys(("initial_top_oil_c", "initial_bottom_oil_c", "initial_hot_spot_c"))
        thermal = self.case.scenario.thermal.model_copy(update={"initial": initial, **given})
        scenario = self.case.scenario.model_copy(update={"thermal": thermal})
        return replace(self, case=replace(self.case, scenario=scenario))

    def during(self, phase: Phase) -> "RatedUnit":
        """Give the unit as the events up to this phase have left it."""
        return replace(self, case=replace(self.case, model=phase.model))

    def phases(self, forcing: Forcing) -> list[Phase]:
        """Cut these steps, which begin when the case's own do, wherever an event acts on the unit."""
        edges = self.case.series.edges[0] + HOUR * np.append(0, np.cumsum(forcing.hours))
        return replace(self.case, series=replace(self.case.series, edges=edges)).phases()

    def start(self, forcing: Forcing) -> State:
        """Give the state in which a plain run of these steps would start."""
        try:
            state = starting_state(self.case.scenario, self.model, forcing, self.solver)
        except OverheatedError:
            state = State.blank(self.model)
            state.unit["status"], state.cells["paper_pct"] = OVERHEATED, _DRY_PCT
            return state
        if self.case.events:
            self.phases(forcing)[0].begin(forcing, state)
        return self._with_its_paper(state)

    def bubbling_onset(self, start: State, phases: Sequence[Phase] = ()) -> Array | float:
        """Give the bubbling temperatures before an overload, above which its own drying must not lift them.

        Once an event has acted on the water, the start says nothing of them.
        """
        if not self.model.structures or len(phases) > 1:
            return inf
        return self.model.bubbling_temperature(start.cells["paper_pct"])

    def run(self, forcings: Sequence[Forcing]) -> Trial:
        """Run one case through each forcing, from its own start and with no events."""
        joined = Forcing(*map(np.concatenate, zip(*forcings, strict=True)))
        steps = np.array([forcing.hours.size for forcing in forcings])
        return self.run_from(State.join([self.start(forcing) for forcing in forcings]), joined, steps)

    def run_from(self, start: State, joined: Forcing, steps: NDArray[np.int64]) -> Trial:
        """Run each case of `start` through its own number of `steps`, which follow one another in `joined`."""
        start = self._with_its_paper(start)
        peak = np.maximum.reduceat(joined.highest_load() * (joined.hours > 0), np.cumsum(steps) - steps)
        end = run_side_by_side(self.model, joined, steps, start, self.solver)
        return Trial.of(end, peak, self.bubbling_onset(start))

    def follow(
        self,
        start: State,
        forcing: Forcing,
        phases: list[Phase],
        steps: range,
        progress: Progress | None = None,
    ) -> State:
        """Run one case through these steps and the events up to their end. An overheated case just stops."""
        state = start.take([0])
        try:
            for phase in phases:
                if steps.start < phase.steps.start <= steps.stop and not self.dry_paper:
                    phase.begin(forcing, state)
                own = range(max(steps.start, phase.steps.start), min(steps.stop, phase.steps.stop))
                model = self.during(phase).model
                state = run(model, forcing, state, self.solver, progress=progress, steps=own)
        except OverheatedError:
            state.unit["status"] = OVERHEATED
        return state

    def _with_its_paper(self, state: State) -> State:
        if self.dry_paper:
            state = state.afresh()
            state.cells["paper_pct"] = self.case.scenario.aging.base_moisture_pct or _DRY_PCT
        return state
