"""The coupled equations during one input step, as a system of ODEs for scipy."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from layered.equations import aging, moisture
from layered.equations.elementary import Floats
from layered.equations.thermal import cascade
from layered.equations.thermal.common import Levels, bottom_share
from layered.equations.thermal.profile import anchor, layer_temperatures
from layered.solvers.forcing import Forcing, drive_in, measured_in
from layered.solvers.model import Array, Model


class Layout:
    """Where each quantity sits in the state vector."""

    def __init__(self, layers: int) -> None:
        self.lags, self.oil, self.guide_loss = slice(0, 4), 4, 5
        self.chain, self.paper, self.loss = (slice(6 + i * layers, 6 + (i + 1) * layers) for i in range(3))
        self.size = 6 + 3 * layers


class Snapshot(NamedTuple):
    """What follows from state vectors. Layers run along the last axis."""

    levels: Levels
    layer_oil: Array
    hot_spot: Array
    paper: Array
    log_thermal_rate: Array
    log_moisture_rate: Array


class System:
    """The equations under one step's inputs and one cooling stage."""

    def __init__(self, model: Model, forcing: Forcing, step: int, stage: int) -> None:
        self.model, self.at = model, Layout(model.layers)
        self.cooling = model.cooling(stage)
        self.drive = drive_in(forcing, step, self.cooling)
        self._measured = measured_in(forcing, step)
        self._oil_is_free = model.water_moves and not forcing.oil_moisture.size
        self._thermal, self._isotherm, self._law = model.thermal, model.isotherm, model.law
        self._time_constants = cascade.layer_time_constant(
            np.arange(1, model.layers + 1), model.layers, self.cooling
        )

    def snapshot(self, y: Array) -> Snapshot:
        """`y` is one state vector, or one in each row."""
        model, chain = self.model, y[..., self.at.chain]
        lags = y[..., 0:1], y[..., 1:2], y[..., 2:3], y[..., 3:4]
        profile = anchor(
            self._thermal.levels(lags, chain[..., -1:], self.drive), model.chained, self._measured
        )
        oil, hot_spot = layer_temperatures(profile, model.share, chain, model.rise_shape)
        paper = np.maximum(y[..., self.at.paper], 1e-12)
        return Snapshot(
            profile.levels, oil, hot_spot, paper, *self._law(hot_spot, np.log(paper), model.paper)
        )

    def top_oil(self, y: Array) -> float:
        return float(np.ravel(self.snapshot(y).levels.top_oil)[0])

    def resting(self, oil_ppm: Floats, layer_oil: Array) -> Floats:
        return moisture.resting_moisture(
            self._isotherm, np.maximum(oil_ppm, 1e-12), layer_oil, self.model.water
        )

    def rates(self, time_h: float, y: Array) -> Array:
        model, at, now = self.model, self.at, self.snapshot(y)
        dy = np.zeros(at.size)
        dy[at.lags] = self._thermal.rates((y[0], y[1], y[2], y[3]), self.drive, self.cooling)[0]
        if model.chained:
            chain = y[at.chain]
            below = np.append(
                cascade.inlet_oil(chain[-1], self.drive.ambient, bottom_share(self.cooling)), chain[:-1]
            )
            dy[at.chain] = cascade.layer_heating(chain, below, self._time_constants, self.drive, self.cooling)
        dy[at.loss] = np.exp(now.log_thermal_rate + now.log_moisture_rate)
        dy[at.guide_loss] = np.exp(now.log_thermal_rate.max())
        if model.water_moves:
            water = model.water
            gap = moisture.shortfall(now.paper, self.resting(y[at.oil], now.layer_oil), water.hysteresis)
            uptake = gap * moisture.exchange_rate(now.layer_oil, now.paper, water)
            dy[at.paper] = uptake + self._made(y, dy)
            if self._oil_is_free:
                dy[at.oil] = (
                    water.ingress_kg_per_h - water.layer_kg_per_pct * uptake.sum()
                ) / water.oil_kg_per_ppm
        return dy

    def _made(self, y: Array, dy: Array) -> Floats:
        """dW/dt by aging."""
        life = self.model.paper.normal_life_h
        dp = aging.degree_of_polymerization(y[self.at.loss], self.model.initial_dp, life)
        return self.model.water.per_halving_pct * aging.halvings_per_hour(dp, dy[self.at.loss], life)

    def jacobian(self, time_h: float, y: Array) -> sparse.csc_array:
        """By differences, in a dozen evaluations whatever the number of layers.

        A layer feels only the lags, the oil, the top of the chain, itself and the layer below. So whole
        groups of layers can be nudged at once; the oil's row then follows from the layers' rows.
        """
        at, water, index = self.at, self.model.water, np.arange(self.at.size)
        base, layer = self.rates(time_h, y), np.arange(self.model.layers)
        nudge = 1e-8 * np.maximum(np.abs(y), 1e-2)
        rows, columns, values = [], [], []

        def respond(nudged: Floats) -> tuple[Array, Array]:
            moved = y.copy()
            moved[nudged] += nudge[nudged]
            dy = self.rates(time_h, moved)
            return dy - base, dy[at.paper] - base[at.paper] - (self._made(moved, dy) - self._made(y, base))

        def add(row: Floats, column: Floats, change: Floats) -> None:
            row, column = np.broadcast_arrays(row, column)
            rows.append(row)
            columns.append(column)
            values.append(change / nudge[column])

        for column in (0, 1, 2, 3, at.oil, at.chain.stop - 1):
            add(index, column, respond(column)[0])
        groups = [(at.chain, layer[:-1:2]), (at.chain, layer[1:-1:2]), (at.paper, layer), (at.loss, layer)]
        for block, group in groups:
            change, uptake = respond(block.start + group)
            for felt in (at.chain.start, at.paper.start, at.loss.start):
                add(felt + group, block.start + group, change[felt + group])
            if block == at.chain:
                add(at.chain.start + group + 1, block.start + group, change[at.chain.start + group + 1])
            if self._oil_is_free:
                add(
                    at.oil,
                    block.start + group,
                    -water.layer_kg_per_pct / water.oil_kg_per_ppm * uptake[group],
                )
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csc_array(entries, shape=(at.size, at.size))
