"""The temperatures and the water with which a run starts."""

import math

import numpy as np

from layered.common.arrays import Array
from layered.common.progress import Progress
from layered.equations import moisture as equations
from layered.equations.elementary import NEVER, Floats
from layered.equations.thermal.common import Levels, Start, bottom_share
from layered.equations.thermal.profile import anchor
from layered.scenario.moisture import Moisture
from layered.scenario.schema import Scenario, complaint, resolved
from layered.solvers.cooling import over_layers
from layered.solvers.forcing import Forcing
from layered.solvers.heat import Heat, heat_names
from layered.solvers.model import Model
from layered.solvers.solve import Solver, overheated, run
from layered.solvers.state import HOTTEST_POSSIBLE_C, State

_DEPTHS = np.linspace(-1.0, 0.0, 400)
_LOG_RANGE = 25.0  # of the trial oils, below saturation
_PERIODIC_TOLERANCE_K = 1e-3


def starting_state(
    scenario: Scenario, model: Model, forcing: Forcing, solver: Solver, progress: Progress | None = None
) -> State:
    """Return one case at the scenario's starting temperatures and water."""
    state = steady_state(model, forcing, cold=scenario.thermal.initial == "ambient")
    if scenario.thermal.initial == "periodic":
        state = _periodic(model, forcing, state, solver, progress)
    _apply_given_temperatures(scenario, model, forcing, state)
    cell_c, hot_spot = temperatures(model, forcing, state)
    if hot_spot.max() > HOTTEST_POSSIBLE_C:
        raise overheated(0.0)
    if model.has_oil:
        state.cells["paper_pct"], state.unit["oil_ppm"] = starting_water(scenario.moisture, model, cell_c)
    return state


def steady_state(model: Model, forcing: Forcing, cold: bool = False) -> State:
    """Return one case settled under the first step's inputs, or `cold` at its ambient, with stand-in water."""
    stage = int(forcing.cooling_stage[0]) if forcing.cooling_stage.size else 0
    while True:
        heat = Heat(model, forcing, 0, stage)
        at_ambient = Start(heat.drive.ambient, heat.drive.ambient, 0.0), [0.0] * model.winding_count
        settled = heat.states_at(*(at_ambient if cold else heat.steady()))
        if heat.cooling.step_up == NEVER or heat.switching_level(*settled) < heat.cooling.step_up:
            break
        stage += 1
    state = State.blank(model)
    state.unit["stage"], state.unit["oil_ppm"], state.cells["paper_pct"] = stage, 1.0, 1.0
    _set_heat(state, *settled)
    return state


def temperatures(model: Model, forcing: Forcing, state: State, case: int = 0) -> tuple[Array, Array]:
    """Return, under the first step's inputs, the temperature at which each cell holds its water, and each hot spot."""
    heat = Heat(model, forcing, 0, int(state.unit["stage"][case]))
    now = heat.temperatures(*_heat_of(model, state, case))
    return now.cell, now.hot_spot


def _heat_of(model: Model, state: State, case: int = 0) -> tuple[Array, Array]:
    return state.unit["heat"][case, : len(heat_names(model))], state.cells["chain"][case, : model.layers]


def _set_heat(state: State, states: Array, chain: Array) -> None:
    state.unit["heat"][:, : states.size], state.cells["chain"][:, : chain.size] = states, chain


def memory_h(model: Model) -> float:
    """Return the longest time constant of the temperatures."""
    longest = 0.0
    for stage, constants in enumerate(model.stage_constants.tolist()):
        own = model.thermal.constants(*constants)._asdict()
        oil, k22 = model.cooling(stage).oil_time_constant, own.get("k22", 1.0)
        winding = max(coil.time_constant for coil in model.coils(stage))
        longest = max(longest, oil, oil * own.get("k11", 1.0), oil / k22, winding * k22)
    return longest


def _periodic(
    model: Model, forcing: Forcing, state: State, solver: Solver, progress: Progress | None
) -> State:
    """Repeat the profile until its temperatures repeat. Of a long one, only the end matters."""
    memory, ends = memory_h(model), np.cumsum(forcing.hours)
    steps = np.arange(np.searchsorted(ends, ends[-1] - 40 * memory), ends.size)
    lap = forcing.take(np.tile(steps, min(math.ceil(2 * memory / ends[-1]), 1 + 100_000 // steps.size)))
    heat_only = model._replace(water_moves=False)
    for _ in range(40):
        before, state = state, run(heat_only, lap, state, solver, progress=progress).afresh()
        moved = np.append(
            state.unit["heat"] - before.unit["heat"], state.cells["chain"] - before.cells["chain"]
        )
        # Thresholds can keep the stages cycling out of step with the profile; then the last lap stands.
        if np.abs(moved).max() < _PERIODIC_TOLERANCE_K:
            break
    return state


def _apply_given_temperatures(scenario: Scenario, model: Model, forcing: Forcing, state: State) -> None:
    """Set the starting temperatures that the scenario gives. What is not given keeps its rise, except that the bottom oil
    keeps its share of the top oil's.
    """
    thermal = scenario.thermal
    bottom, top = thermal.initial_bottom_oil_c, thermal.initial_top_oil_c
    hot_spot = thermal.initial_hot_spot_c
    if bottom is None and top is None and hot_spot is None:
        return
    heat = Heat(model, forcing, 0, int(state.unit["stage"][0]))
    cooling, ambient, measured = heat.cooling, heat.drive.ambient, heat.measured
    usual, gradients = heat.unanchored(*_heat_of(model, state))
    if bottom is None:
        bottom = (
            usual.bottom_oil if top is None else min(ambient + bottom_share(cooling) * (top - ambient), top)
        )
    if top is None:
        top = bottom + usual.top_oil - usual.bottom_oil
        if thermal.model == "bottom_oil" and hot_spot is not None and not measured.has_top:
            rise = cooling.top_oil_rise - cooling.bottom_oil_rise
            base = measured.bottom_oil if measured.has_bottom else bottom
            top = bottom + max(hot_spot - base, 0) * rise / (rise + cooling.top_hot_spot_rise)
    if bottom > top:
        raise complaint(scenario, "thermal.initial_bottom_oil_c cannot be above thermal.initial_top_oil_c.")
    if thermal.model in ("cascade", "ieee") and bottom < min(ambient, top):
        raise complaint(
            scenario, f"thermal.initial_bottom_oil_c cannot be below the first ambient, {ambient:g} °C."
        )

    if hot_spot is not None:
        # The windings keep the proportions of their rated rises, or are alike where none has one.
        rises = np.array([coil.rise if cooling.hot_spot_rise else 1.0 for coil in heat.coils])
        at_top = (rises * model.rise_shape[model.layers - 1 :: model.layers]).max()
        if at_top == 0 or (thermal.model == "bottom_oil" and cooling.hot_spot_rise == 0):
            raise complaint(
                scenario, "thermal.initial_hot_spot_c does not apply where the top layer has no rise."
            )
        top_oil = anchor(Levels(bottom, top, top), False, measured).top_oil
        gradients = list((hot_spot - top_oil) / at_top * rises)
    _set_heat(state, *heat.states_at(Start(bottom, top, max(gradients, key=abs)), gradients))


def starting_water(moisture: Moisture, model: Model, cell_c: Array) -> tuple[Array, float]:
    """Return each cell's water in %, and the oil's in ppm, with the cells at `cell_c`."""
    start, from_sample = moisture.initial_paper_pct, moisture.initial_paper_pct is None
    if start is None:
        ppm, temperature = resolved(moisture.initial_oil_ppm), resolved(moisture.sample_temperature_c)
        start = float(sampled_mean(model, ppm, temperature, bool(moisture.sample_referred_to_20_c)))
    if isinstance(start, tuple) or not model.water_moves:
        by_height = over_layers(start, model.layers)
        paper = np.resize(by_height, model.cells)
        if model.structures:
            paper[-1] = by_height.mean()
        return paper, oil_at_rest(model, paper, cell_c)
    papers, oils = spread_at_equilibrium(model, np.array([start]), cell_c, from_sample)
    return papers[0], float(oils[0])


def sampled_mean(model: Model, ppm: Floats, temperature_c: float, referred_to_20_c: bool) -> Floats:
    """Return the mean water that an oil sample stands for: the barriers', or without `structures` the paper's."""
    if referred_to_20_c:
        ppm = equations.oil_moisture_at(ppm, temperature_c)
    return equations.resting_moisture(model.isotherm, ppm, temperature_c, model.water)


def _trial_oils(model: Model, cell_c: Array) -> tuple[Array, Array]:
    """Return ln c from bone dry up to saturation in every cell, closer together at the wet end, and E at each."""
    log_ppm = equations.log_solubility(cell_c.max(), model.water) - _LOG_RANGE * _DEPTHS**2
    return log_ppm, equations.resting_moisture(model.isotherm, np.exp(log_ppm)[:, None], cell_c, model.water)


def spread_at_equilibrium(
    model: Model, mean_pct: Array, cell_c: Array, of_sample: bool = False
) -> tuple[Array, Array]:
    """Return, for each mean by mass, the cells' water at equilibrium with one oil, and that oil's ppm.

    The mean is that of all cells, or with `of_sample` a `sampled_mean`. Paper wetter than saturated oil allows keeps
    the saturated profile's shape, and sheds free water.
    """
    cells = model.barriers if of_sample else slice(None)
    weights = model.mass_share[cells] / model.mass_share[cells].sum()
    log_ppm, resting = _trial_oils(model, cell_c)
    ppm = np.exp(np.interp(np.log(mean_pct), np.log(resting[:, cells] @ weights), log_ppm))
    paper = equations.resting_moisture(model.isotherm, ppm[:, None], cell_c, model.water)
    return paper * (mean_pct / (paper[:, cells] @ weights))[:, None], ppm


def oil_at_rest(model: Model, paper: Array, cell_c: Array) -> float:
    """Return the ppm at which the oil neither gains nor loses: Σ mass·(E − W)/T = 0."""
    log_ppm, resting = _trial_oils(model, cell_c)
    exchange = model.mass_share * equations.exchange_rate(cell_c, paper, model.per_m2, model.water)
    return float(np.exp(np.interp(np.log(paper @ exchange), np.log(resting @ exchange), log_ppm)))
