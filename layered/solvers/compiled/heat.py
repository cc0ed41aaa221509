"""One sub-step of the temperatures, for any thermal model and under the cooling stage in use."""

from collections.abc import Callable

from layered.equations.elementary import NEVER, each, exp, maximum, minimum, whole
from layered.equations.thermal import THERMAL_MODELS, ThermalModel
from layered.equations.thermal.common import Coil, Cooling, Drive, Levels
from layered.equations.thermal.profile import Measured, Profile, anchor, layer_oil, onto_hot_spot
from layered.solvers.compiled.chain import advance_chain
from layered.solvers.compiled.jit import inlined, put, reader, switch
from layered.solvers.compiled.loops import fetch_ahead, over
from layered.solvers.compiled.vectors import WIDTH, largest, total
from layered.solvers.compiled.workspace import Record
from layered.solvers.forcing import Forcing, drive_in, heating_in, load_in
from layered.solvers.model import BY_HOT_SPOT, BY_TOP_OIL, Model

_TOLERANCE_K = 0.015  # on the difference from a step of second order
_STRICTER_WITH_THRESHOLDS = 5.0  # an error in the level moves a switch, and every later one with it

_cooling_of, _drive_of, _coil_of = reader(Cooling), reader(Drive), reader(Coil)
_COIL, _DRIVE = len(Coil._fields), len(Drive._fields)
_LINEAR = tuple(model.linear for model in THERMAL_MODELS.values())


def _adapters(name: str, model: ThermalModel) -> tuple[Callable[..., None], Callable[..., Levels]]:
    """Wrap a thermal model's `rates` and `levels`, so that they work on the kernel's flat arrays."""
    oil_of, winding_of, own_of = map(reader, (model.oil.states, model.winding.states, model.constants))
    first, per_winding = len(model.oil.states._fields), len(model.winding.states._fields)
    oil_rates, oil_levels = model.oil.rates, model.oil.levels
    winding_rates, gradient = model.winding.rates, model.winding.gradient

    def set_rates(work: Record, point: Record) -> None:
        cooling, own = _cooling_of(work.cooling, 0), own_of(work.own, 0)
        rates, decays = oil_rates(oil_of(point.heat, 0), _drive_of(work.drive, 0), cooling, own)
        put(point.rates, 0, rates)
        put(point.decays, 0, decays)
        for w in each(work.windings):
            at, coil = first + per_winding * w, _coil_of(work.coils, _COIL * w)
            own_rates, own_decays = winding_rates(
                winding_of(point.heat, at), work.heating[w], coil, cooling, own
            )
            put(point.rates, at, own_rates)
            put(point.decays, at, own_decays)

    def levels(work: Record, point: Record) -> Levels:
        drive, cooling = _drive_of(work.drive, 0), _cooling_of(work.cooling, 0)
        found = oil_levels(
            oil_of(point.heat, 0), point.chain[work.layers - 1], drive, cooling, own_of(work.own, 0)
        )
        for w in each(work.windings):
            point.gradient[w] = gradient(winding_of(point.heat, first + per_winding * w), found)
        return found

    set_rates.__qualname__, levels.__qualname__ = f"rates_of_{name}", f"levels_of_{name}"
    return inlined(set_rates), inlined(levels)


_ADAPTERS = [_adapters(*row) for row in THERMAL_MODELS.items()]
_set_rates = switch([rates for rates, _ in _ADAPTERS])
_levels = switch([levels for _, levels in _ADAPTERS])


@inlined
def _phi_functions(z: float, remaining: float) -> tuple[float, float, float]:
    """Return φ1 to φ3 of −z, given e^−z: what a decaying state keeps of a rate of 1, t and t²/2 over a unit of time."""
    if z < 0.03:
        third = 1 / 6 - z * (1 / 24 - z / 120)
        second = 0.5 - z * third
        return 1.0 - z * second, second, third
    per_z = 1.0 / z
    first = (1.0 - remaining) * per_z
    second = (1.0 - first) * per_z
    return first, second, (0.5 - second) * per_z


@inlined
def _nonlinear_rate(start: Record, point: Record, i: int) -> float:
    """Return by how much a thermal state's rate at the point differs from that of a plain lag."""
    return point.rates[i] - start.rates[i] + start.decays[i] * (point.heat[i] - start.heat[i])


@inlined
def _advance_states(work: Record, hours: float) -> float:
    """Advance the lumped thermal states by an exponential step, and return the error over its tolerance. The step is
    exact for a plain lag, and otherwise Krogstad's of fourth order.
    """
    start, middle, end = work.start, work.middle, work.end
    _set_rates(work.thermal_index, (work, start))
    linear, work.fastest_decay = _LINEAR[work.thermal_index], 0.0
    for i in each(work.heat_states):
        middle.heat[i] = end.heat[i] = start.heat[i]
        moves = abs(start.rates[i]) > 1e-12
        if moves or not linear:
            z = 0.5 * hours * start.decays[i]
            if z != work.half_z[i]:
                work.half_z[i], work.remaining[i] = z, exp(-z)
                work.response[i] = 0.5 * _phi_functions(z, work.remaining[i])[0]
            middle.heat[i] += hours * work.response[i] * start.rates[i]
            end.heat[i] += hours * work.response[i] * (1.0 + work.remaining[i]) * start.rates[i]
            work.fastest_decay = maximum(work.fastest_decay, start.decays[i] * moves)
    if linear:
        return 0.0

    # Twice at the middle, from a guess on either side of the truth, and then at the end.
    _set_rates(work.thermal_index, (work, middle))
    farthest = 0.0
    for i in each(work.heat_states):
        work.nonlinear[i] = _nonlinear_rate(start, middle, i)
        farthest = maximum(farthest, abs(work.nonlinear[i]))
    if hours * farthest > _TOLERANCE_K:  # or else the two guesses are as one
        for i in each(work.heat_states):
            middle.heat[i] += hours * _phi_functions(work.half_z[i], work.remaining[i])[1] * work.nonlinear[i]
        _set_rates(work.thermal_index, (work, middle))
    for i in each(work.heat_states):
        again, remaining = _nonlinear_rate(start, middle, i), work.remaining[i]
        end.heat[i] += 2.0 * hours * _phi_functions(2.0 * work.half_z[i], remaining * remaining)[1] * again
        work.nonlinear[i] = 0.5 * (work.nonlinear[i] + again)
    _set_rates(work.thermal_index, (work, end))
    error = 0.0
    for i in each(work.heat_states):
        half_way, at_end, remaining = work.nonlinear[i], _nonlinear_rate(start, end, i), work.remaining[i]
        slope, bend = hours * (4.0 * half_way - at_end), hours * (2.0 * at_end - 4.0 * half_way)
        first, second, third = _phi_functions(work.half_z[i], remaining)
        middle.heat[i] = (
            start.heat[i] + 0.5 * hours * first * start.rates[i] + 0.25 * (slope * second + bend * third)
        )
        first, second, third = _phi_functions(2.0 * work.half_z[i], remaining * remaining)
        end.heat[i] = start.heat[i] + hours * first * start.rates[i] + slope * second + 2.0 * bend * third
        error = maximum(error, abs(bend * (2.0 * third - 0.5 * second)))
    return error * (1 / _TOLERANCE_K)


@inlined
def advance_heat(chained: bool, work: Record, hours: float) -> float:
    """Fill in the thermal state at the middle and the end, and return the error over its tolerance."""
    error, cooling = 0.0, _cooling_of(work.cooling, 0)
    if chained:
        error = advance_chain(work, hours, _drive_of(work.drive, 0), cooling)
    error = maximum(error, _advance_states(work, hours))
    switches = cooling.step_up < NEVER or cooling.step_down > -NEVER
    return error * _STRICTER_WITH_THRESHOLDS if switches else error


@inlined
def set_temperatures(model: Model, work: Record, point: Record, measured: Measured, stale: bool) -> bool:
    """Fill in every cell's temperatures, and say whether any has changed. Unless `stale`, the chain is as it was."""
    profile, gained = anchor(_levels(work.thermal_index, (work, point)), model.chained, measured), 0.0
    if measured.has_hot_spot:
        (w, layer), shape = divmod(model.sensor, model.layers), model.rise_shape[model.sensor]
        modelled = layer_oil(profile, work.share[layer], point.chain[layer]) + point.gradient[w] * shape
        profile, gained = onto_hot_spot(
            profile, measured, modelled, _coil_of(work.coils, _COIL * w).rise * shape
        )

    moved = abs(profile.base - point.oil_base) + abs(profile.spread - point.spread)
    for w in each(work.windings):
        gradient = point.gradient[w] + gained * _coil_of(work.coils, _COIL * w).rise
        moved += abs(gradient - point.anchored[w])
        point.anchored[w] = gradient
    point.oil_base, point.spread = profile.base, profile.spread
    point.bottom_oil, point.top_oil = profile.bottom_oil, profile.top_oil
    if stale or moved > 1e-9:
        _spread_over_cells(work, point, profile, model.structures)
    if model.switched_by == BY_HOT_SPOT:
        point.level = hottest(work, point)
    else:
        point.level = profile.top_oil if model.switched_by == BY_TOP_OIL else work.load
    return stale or moved > 1e-9


@inlined
def _spread_over_cells(work: Record, point: Record, profile: Profile, structures: bool) -> None:
    summed = 0.0
    for n in over(work.layer_lanes):
        point.layer_oil[n] = oil = layer_oil(profile, work.share[n], point.chain[n])
        summed += oil * work.is_layer[n]
        for w in each(work.windings):
            at = w * work.layer_lanes + n
            point.hot_spot[at] = hot_spot = oil + point.anchored[w] * work.rise_shape[at]
            point.temperature[at] = hot_spot if structures else oil
    if structures:  # the barriers lie in their layer's oil, and the supports after them in the mean
        mean = total(summed) / work.layers
        for n in over(work.lanes - work.aging_lanes):
            point.temperature[work.aging_lanes + n] = mean + work.is_layer[n] * (point.layer_oil[n] - mean)


@inlined
def hottest(work: Record, point: Record) -> float:
    highest = -NEVER
    for n in over(work.aging_lanes):
        highest = maximum(highest, point.hot_spot[n])
    return largest(highest)


@inlined
def use_stage(model: Model, work: Record, stage: int) -> None:
    work.chain_hours, work.ahead_from = 0.0, -WIDTH
    for i in each(work.cooling.size):
        work.cooling[i] = model.stages[stage, i]
    for i in range(model.stage_constants.shape[1]):
        work.own[i] = model.stage_constants[stage, i]
    for i in each(model.stage_coils.shape[1]):
        work.coils[i] = model.stage_coils[stage, i]


@inlined
def _look_ahead(model: Model, forcing: Forcing, first: int, work: Record) -> None:
    """Work out the heating for a whole vector of steps, since the powers of the load cost no more for that than for one."""
    work.ahead_from, cooling = first, _cooling_of(work.cooling, 0)
    for n in over(WIDTH):
        steps = whole(minimum(first - 1 + work.number[n], forcing.hours.size - 1))
        work.loads_ahead[n] = load_in(forcing, steps)
        for w in each(work.windings):
            work.heating_ahead[w * WIDTH + n] = heating_in(forcing, steps, w, cooling)
        drive = drive_in(model, forcing, steps, cooling, work.heating_ahead[n])
        for i in range(_DRIVE):
            work.drives_ahead[i * WIDTH + n] = drive[i]


@inlined
def use_step(model: Model, forcing: Forcing, step: int, work: Record) -> None:
    for series in (forcing.hours, forcing.load, forcing.ambient):
        fetch_ahead(series, step)
    if step >= work.ahead_from + WIDTH:
        _look_ahead(model, forcing, step, work)
    ahead = max(step - work.ahead_from, 0)
    work.load = work.loads_ahead[ahead]
    for w in each(work.windings):
        work.heating[w] = work.heating_ahead[w * WIDTH + ahead]
    for i in range(_DRIVE):
        work.drive[i] = work.drives_ahead[i * WIDTH + ahead]
