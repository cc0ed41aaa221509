"""The temperatures during one input step, with numpy: for the reference solver, and for starting a run."""

from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.equations.elementary import Floats
from layered.equations.thermal.common import Start
from layered.equations.thermal.profile import Profile, anchor, layer_oil, onto_hot_spot
from layered.solvers.forcing import Forcing, drive_in, heating_in, load_in, measured_in
from layered.solvers.model import BY_HOT_SPOT, BY_LOAD, Model


class Temperatures(NamedTuple):
    """These are the unit's temperatures at one or more instants. Layers or cells run along the last axis."""

    profile: Profile
    layer_oil: Array
    hot_spot: Array
    """Each conductor cell has one."""
    cell: Array
    """Each cell holds its water at this temperature."""


def heat_names(model: Model) -> list[str]:
    """Name the thermal states of the oil, and then those of each winding."""
    oil, winding = model.thermal.oil.states._fields, model.thermal.winding.states._fields
    return [*oil, *(f"windings.{index}.{name}" for index in range(model.winding_count) for name in winding)]


class Heat:
    """This is the thermal model under one step's inputs and one cooling stage. Its states are as in `heat_names`."""

    def __init__(self, model: Model, forcing: Forcing, step: int, stage: int) -> None:
        self.model, self._thermal = model, model.thermal
        self.cooling, self.coils = model.cooling(stage), model.coils(stage)
        self.own = self._thermal.constants(*model.stage_constants[stage].tolist())
        self.heating = [heating_in(forcing, step, w, self.cooling) for w in range(model.winding_count)]
        self.drive = drive_in(model, forcing, step, self.cooling, self.heating[0])
        self.measured, self._load = measured_in(forcing, step), load_in(forcing, step)

    def named(self, states: Array) -> tuple[Any, list[Any]]:
        """Split `states`, which is one vector or one in each row, into the oil's states and each winding's."""
        columns = iter(states if states.ndim == 1 else states.T[..., None])
        kinds = [self._thermal.oil.states, *[self._thermal.winding.states] * self.model.winding_count]
        oil, *windings = (kind(*[next(columns) for _ in kind._fields]) for kind in kinds)
        return oil, windings

    def rates(self, states: Array) -> list[float]:
        oil, windings = self.named(states)
        rates = list(self._thermal.oil.rates(oil, self.drive, self.cooling, self.own)[0])
        for winding, heating, coil in zip(windings, self.heating, self.coils, strict=True):
            rates += self._thermal.winding.rates(winding, heating, coil, self.cooling, self.own)[0]
        return rates

    def unanchored(self, states: Array, chain: Array) -> tuple[Any, list[Floats]]:
        """Return the model's own oil levels, before any measured one replaces them, and each winding's gradient."""
        oil, windings = self.named(states)
        top = chain[-1] if chain.ndim == 1 else chain[:, -1:]
        levels = self._thermal.oil.levels(oil, top, self.drive, self.cooling, self.own)
        return levels, [self._thermal.winding.gradient(winding, levels) for winding in windings]

    def temperatures(self, states: Array, chain: Array) -> Temperatures:
        model, (levels, gradients) = self.model, self.unanchored(states, chain)
        profile, gained = anchor(levels, model.chained, self.measured), 0.0
        if self.measured.has_hot_spot:
            (winding, layer), shape = divmod(model.sensor, model.layers), model.rise_shape[model.sensor]
            modelled = (
                layer_oil(profile, model.share[layer], chain[..., layer, None]) + gradients[winding] * shape
            )
            profile, gained = onto_hot_spot(
                profile, self.measured, modelled, self.coils[winding].rise * shape
            )
        oil, shapes = layer_oil(profile, model.share, chain), model.rise_shape.reshape(-1, model.layers)
        hot_spots = [
            oil + (gradient + gained * coil.rise) * shape
            for gradient, coil, shape in zip(gradients, self.coils, shapes, strict=True)
        ]
        cells = (
            [*hot_spots, oil, oil.mean(axis=-1, keepdims=True)]
            if model.structures
            else [oil] * len(hot_spots)
        )
        return Temperatures(profile, oil, np.concatenate(hot_spots, axis=-1), np.concatenate(cells, axis=-1))

    def switching_level(self, states: Array, chain: Array) -> float:
        """Return the temperature or load that the stages' thresholds apply to."""
        if self.model.switched_by == BY_LOAD:
            return float(self._load)
        now = self.temperatures(states, chain)
        return float(np.max(now.hot_spot if self.model.switched_by == BY_HOT_SPOT else now.profile.top_oil))

    def steady(self) -> tuple[Start, list[float]]:
        """Return the settled temperatures, and each winding's gradient."""
        gradients = [coil.rise * heating for coil, heating in zip(self.coils, self.heating, strict=True)]
        return self._thermal.steady(self.drive, self.cooling, self.own), gradients

    def states_at(self, start: Start, gradients: list[float]) -> tuple[Array, Array]:
        """Return the thermal states and the layers' oil that give these temperatures."""
        thermal, context = self._thermal, (self.cooling, self.own)
        oil = thermal.oil.states_at(start, self.drive, *context)
        levels = thermal.oil.levels(oil, start.top_oil, self.drive, *context)
        states = list(oil)
        for gradient, coil in zip(gradients, self.coils, strict=True):
            states += thermal.winding.states_at(gradient, levels, coil, *context)
        chain = start.bottom_oil + (start.top_oil - start.bottom_oil) * self.model.share
        return np.array(states, float), chain * self.model.chained
