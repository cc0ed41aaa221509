"""The events that act on the unit itself. They cut a run into phases, each with the model that is then in force."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.equations.moisture import dried
from layered.scenario import defaults
from layered.scenario.events import Event
from layered.scenario.schema import Scenario, resolved
from layered.solvers.forcing import Forcing
from layered.solvers.model import Model, paper_constants
from layered.solvers.start import oil_at_rest, temperatures
from layered.solvers.state import State


class Phase(NamedTuple):
    steps: range
    model: Model
    dry_outs: tuple[Event, ...]
    """These dry-outs happen at the start of the phase."""

    def begin(self, forcing: Forcing, state: State) -> None:
        """Carry out the dry-outs on every case, in place. `forcing` is the whole run's."""
        for event in self.dry_outs:
            mass = reached_by(event, self.model)
            state.cells["paper_pct"] = dried(state.cells["paper_pct"], mass, resolved(event.to_pct))
        now = forcing.take(slice(self.steps.start, self.steps.start + 1))
        for case in range(state.unit.size if self.dry_outs else 0):
            cell_c = temperatures(self.model, now, state, case)[0]
            state.unit["oil_ppm"][case] = oil_at_rest(self.model, state.cells["paper_pct"][case], cell_c)


def reached_by(dry_out: Event, model: Model) -> Array:
    """Return each cell's share of the mass in a dry-out: 0 for the supports, unless a workshop dries them."""
    spared = model.structures and not dry_out.workshop
    return np.append(model.mass_share[:-1], 0.0) if spared else model.mass_share


def under(events: Sequence[Event], scenario: Scenario, model: Model) -> Model:
    """Return the model while these events are in force. Of several changes of preservation, the last holds."""
    water, paper = model.water, model.paper
    if systems := [resolved(event.to) for event in events if event.kind == "preservation"]:
        ratio = defaults.ingress_ratio(resolved(scenario.transformer.preservation), systems[-1])
        water = water._replace(
            ingress_kg_per_h=ratio * water.ingress_kg_per_h, ingress_pct_per_h=ratio * water.ingress_pct_per_h
        )
        if (aging := scenario.aging).paper:
            usual = {
                key: value
                for key, value in defaults.PAPERS[aging.paper].items()
                if getattr(aging, key) is None
            }
            paper = paper_constants(
                aging.model_copy(update={**usual, "air": defaults.PRESERVATIONS[systems[-1]].air})
            )
    flow = sum(resolved(event.oil_flow_kg_per_h) for event in events if event.kind == "dryer")
    return model._replace(water=water._replace(dryer_kg_per_ppm_h=1e-6 * flow), paper=paper)
