"""The water in paper and oil at the start of a run."""

import numpy as np

from layered.equations import moisture as equations
from layered.equations.elementary import Floats
from layered.scenario.moisture import Moisture
from layered.scenario.schema import resolved
from layered.solvers.model import Array, Model, over_layers

_DEPTHS = np.linspace(-1.0, 0.0, 400)
_LOG_RANGE = 25.0


def starting_water(moisture: Moisture, model: Model, oil_c: Array) -> tuple[Array, float]:
    """Each layer's water in %, and the oil's in ppm, with the layers' oil at `oil_c`."""
    start = moisture.initial_paper_pct
    if start is None:
        ppm, temperature = resolved(moisture.initial_oil_ppm), resolved(moisture.sample_temperature_c)
        start = float(sampled_mean(model, ppm, temperature, bool(moisture.sample_referred_to_20_c)))
    if isinstance(start, tuple) or not model.water_moves:
        paper = over_layers(start, model.layers)
        return paper, _oil_at_rest(model, paper, oil_c)
    papers, oils = spread_at_equilibrium(model, np.array([start]), oil_c)
    return papers[0], float(oils[0])


def sampled_mean(model: Model, ppm: Floats, temperature_c: float, referred_to_20_c: bool) -> Floats:
    """The winding's mean water that an oil sample stands for."""
    if referred_to_20_c:
        ppm = equations.oil_moisture_at(ppm, temperature_c)
    return equations.resting_moisture(model.isotherm, ppm, temperature_c, model.water)


def _trial_oils(model: Model, oil_c: Array) -> tuple[Array, Array]:
    """ln c from bone dry up to saturation in every layer, closer together at the wet end, and E at each."""
    log_ppm = equations.log_solubility(oil_c.max(), model.water) - _LOG_RANGE * _DEPTHS**2
    return log_ppm, equations.resting_moisture(model.isotherm, np.exp(log_ppm)[:, None], oil_c, model.water)


def spread_at_equilibrium(model: Model, mean_pct: Array, oil_c: Array) -> tuple[Array, Array]:
    """For each mean, the layers' water at equilibrium with one oil, and that oil's ppm.

    Paper wetter than saturated oil allows keeps the saturated profile's shape, and sheds free water.
    """
    log_ppm, resting = _trial_oils(model, oil_c)
    ppm = np.exp(np.interp(np.log(mean_pct), np.log(resting.mean(axis=1)), log_ppm))
    paper = equations.resting_moisture(model.isotherm, ppm[:, None], oil_c, model.water)
    return paper * (mean_pct / paper.mean(axis=1))[:, None], ppm


def _oil_at_rest(model: Model, paper: Array, oil_c: Array) -> float:
    """The ppm at which the oil neither gains nor loses: Σ(E_n − W_n)/T_n = 0."""
    log_ppm, resting = _trial_oils(model, oil_c)
    exchange = equations.exchange_rate(oil_c, paper, model.water)
    return float(np.exp(np.interp(np.log(paper @ exchange), np.log(resting @ exchange), log_ppm)))
