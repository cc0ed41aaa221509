"""One sub-step of the temperatures, for any thermal model."""

from layered.equations.elementary import NEVER, exp, maximum
from layered.equations.thermal import THERMAL_MODELS
from layered.equations.thermal.common import Cooling, Drive, Lags
from layered.equations.thermal.profile import Measured, Profile, anchor, layer_temperatures
from layered.solvers.compiled.chain import advance_chain
from layered.solvers.compiled.jit import compiled, inlined, switch
from layered.solvers.compiled.workspace import Record
from layered.solvers.model import Model

_TOLERANCE_K = 0.05  # on a correction that is then applied
_STRICTER_WITH_THRESHOLDS = 5.0  # an error in the top oil moves a switch, and every later one with it

_rates = switch("rates", [model.rates for model in THERMAL_MODELS.values()])
_levels = switch("levels", [model.levels for model in THERMAL_MODELS.values()])


@inlined
def _lags_of(point: Record) -> Lags:
    return point.lags[0], point.lags[1], point.lags[2], point.lags[3]


@compiled
def _rates_at(index: int, point: Record, drive: Drive, cooling: Cooling) -> tuple[Lags, Lags]:
    rates: tuple[Lags, Lags] = _rates(index, (_lags_of(point), drive, cooling))
    return rates


@inlined
def _relaxed(z: float, remaining: float) -> float:
    """(1 − e^−z)/z, given e^−z: the mean of a unit rate that decays."""
    return (1.0 - remaining) / z if z > 1e-3 else 1.0 - z * (0.5 - z / 6.0)


@inlined
def _strayed(z: float) -> tuple[float, float]:
    """The response, at the middle and the end, to a rate that grows to 1 as the square of the lag's own movement."""
    if z < 0.02:
        return 1 / 24, 1 / 3
    half = exp(-0.5 * z)
    whole = half * half
    scale = 1.0 / (z * (1.0 - whole) * (1.0 - whole))
    return (1.0 - half * (z + half)) * scale, (1.0 - whole * (2.0 * z + whole)) * scale


@inlined
def _advance_lags(
    index: int,
    work: Record,
    start: Record,
    middle: Record,
    end: Record,
    hours: float,
    drive: Drive,
    cooling: Cooling,
) -> float:
    """An exponential step, exact for a linear lag. What a nonlinear one strays by is then added."""
    rates, decays = _rates_at(index, start, drive, cooling)
    work.fastest_decay = 0.0
    for i in range(4):
        middle.lags[i] = end.lags[i] = start.lags[i]
        if abs(rates[i]) > 1e-12:
            z = 0.5 * hours * decays[i]
            remaining = exp(-z)
            half = 0.5 * hours * rates[i] * _relaxed(z, remaining)
            middle.lags[i] += half
            end.lags[i] += half * (1.0 + remaining)
            work.fastest_decay = maximum(work.fastest_decay, decays[i])

    error = 0.0
    end_rates, _ = _rates_at(index, end, drive, cooling)
    for i in range(4):
        stray = hours * (end_rates[i] - rates[i] + decays[i] * (end.lags[i] - start.lags[i]))
        if abs(stray) > 1e-8:
            at_middle, at_end = _strayed(hours * decays[i])
            middle.lags[i] += stray * at_middle
            end.lags[i] += stray * at_end
            error = maximum(error, abs(stray * at_end))
    return error * (1 / _TOLERANCE_K)


@inlined
def advance_heat(
    model: Model,
    work: Record,
    start: Record,
    middle: Record,
    end: Record,
    hours: float,
    drive: Drive,
    cooling: Cooling,
) -> float:
    """Fill in the thermal state at the middle and the end, and return the error over its tolerance."""
    error = _advance_lags(model.thermal_index, work, start, middle, end, hours, drive, cooling)
    if model.chained:
        error = maximum(error, advance_chain(work, start, middle, end, model.layers, hours, drive, cooling))
    switches = cooling.step_up_c < NEVER or cooling.step_down_c > -NEVER
    return error * _STRICTER_WITH_THRESHOLDS if switches else error


@inlined
def profile_at(model: Model, point: Record, drive: Drive, measured: Measured) -> Profile:
    own = _levels(model.thermal_index, (_lags_of(point), point.chain[model.layers - 1], drive))
    return anchor(own, model.chained, measured)


@inlined
def set_temperatures(work: Record, point: Record, profile: Profile) -> float:
    """Fill in each layer's oil and hot spot, and return the largest change from what the point held."""
    point.bottom_oil, point.top_oil = profile.levels.bottom_oil, profile.levels.top_oil
    hottest, moved = -273.0, 0.0
    for n in range(work.lanes):
        oil, hot_spot = layer_temperatures(profile, work.share[n], point.chain[n], work.rise_shape[n])
        hottest, moved = maximum(hottest, hot_spot), maximum(moved, abs(oil - point.layer_oil[n]))
        point.layer_oil[n], point.hot_spot[n] = oil, hot_spot
    point.hottest = hottest
    return moved
