"""The unit that is rated, with its water or as the guides see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from layered.case import Case
from layered.common.arrays import Array
from layered.common.progress import Progress
from layered.errors import OverheatedError
from layered.inputs.clock import HOUR
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model
from layered.solvers.phases import Phase
from layered.solvers.solve import Solver, run, run_side_by_side
from layered.solvers.start import starting_state
from layered.solvers.state import OVERHEATED, State
from layered.studies.crossings import switches_stages
from layered.studies.rating.limits import Limits, Trial

_DRY_PCT = 0.5


@dataclass(frozen=True)
class RatedUnit:
    case: Case
    limits: Limits
    solver: Solver
    dry_paper: bool = False

    @property
    def model(self) -> Model:
        return self.case.model._replace(water_moves=False) if self.dry_paper else self.case.model

    @property
    def switches_stages(self) -> bool:
        return switches_stages(self.case)

    def without_moisture(self) -> "RatedUnit":
        """The paper is held at the water for which VW is 1, and bubbling sets no limit."""
        return replace(self, dry_paper=True, limits=self.limits._replace(min_bubbling_margin_k=-inf))

    def starting(self, initial: str) -> "RatedUnit":
        """With this `thermal.initial`, and no starting temperatures."""
        given = dict.fromkeys(("initial_top_oil_c", "initial_bottom_oil_c", "initial_hot_spot_c"))
        thermal = self.case.scenario.thermal.model_copy(update={"initial": initial, **given})
        return replace(
            self, case=replace(self.case, scenario=self.case.scenario.model_copy(update={"thermal": thermal}))
        )

    def during(self, phase: Phase) -> "RatedUnit":
        """As the events have left it."""
        return replace(self, case=replace(self.case, model=phase.model))

    def phases(self, forcing: Forcing) -> list[Phase]:
        """Over these steps, which begin when the case's own do."""
        edges = self.case.series.edges[0] + HOUR * np.append(0, np.cumsum(forcing.hours))
        return replace(self.case, series=replace(self.case.series, edges=edges)).phases()

    def start(self, forcing: Forcing) -> State:
        """The start that a plain run would have."""
        try:
            state = starting_state(self.case.scenario, self.model, forcing, self.solver)
        except OverheatedError:
            state = State.blank(self.model)
            state.unit["status"], state.cells["paper_pct"] = OVERHEATED, _DRY_PCT
            return state
        if self.case.events:
            self.phases(forcing)[0].begin(forcing, state)
        return self._with_its_paper(state)

    def onset(self, start: State, phases: Sequence[Phase] = ()) -> Array | float:
        """The bubbling temperatures before an overload, above which its own drying must not lift them.

        Once an event has acted on the water, the start says nothing of them.
        """
        if not self.model.structures or len(phases) > 1:
            return inf
        return self.model.bubbling_temperature(start.cells["paper_pct"])

    def run(self, forcings: Sequence[Forcing]) -> Trial:
        """Each from its own start, with no events."""
        joined = Forcing(*map(np.concatenate, zip(*forcings, strict=True)))
        steps = np.array([forcing.hours.size for forcing in forcings])
        return self.run_from(State.join([self.start(forcing) for forcing in forcings]), joined, steps)

    def run_from(self, start: State, joined: Forcing, steps: NDArray[np.int64]) -> Trial:
        start = self._with_its_paper(start)
        peak = np.maximum.reduceat(joined.highest_load() * (joined.hours > 0), np.cumsum(steps) - steps)
        return Trial(run_side_by_side(self.model, joined, steps, start, self.solver), peak, self.onset(start))

    def follow(
        self,
        start: State,
        forcing: Forcing,
        phases: list[Phase],
        steps: range,
        progress: Progress | None = None,
    ) -> State:
        """One case through these steps and the events up to their end. An overheated case just stops."""
        state = start.take([0])
        try:
            for phase in phases:
                if steps.start < phase.steps.start <= steps.stop and not self.dry_paper:
                    phase.begin(forcing, state)
                own = range(max(steps.start, phase.steps.start), min(steps.stop, phase.steps.stop))
                state = run(
                    self.during(phase).model, forcing, state, self.solver, progress=progress, steps=own
                )
        except OverheatedError:
            state.unit["status"] = OVERHEATED
        return state

    def _with_its_paper(self, state: State) -> State:
        if self.dry_paper:
            state = state.afresh()
            state.cells["paper_pct"] = self.case.scenario.aging.base_moisture_pct or _DRY_PCT
        return state
