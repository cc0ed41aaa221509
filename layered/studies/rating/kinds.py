"""The kinds of rating: continuous, overload, curves, duration, cycle and dynamic."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, pairwise, starmap

import numpy as np
from numpy.typing import NDArray

from layered.case import Case
from layered.common.arrays import Array
from layered.common.memory import require_memory
from layered.common.notes import Note
from layered.common.progress import Progress
from layered.inputs.clock import HOUR, datetimes
from layered.inputs.series import every, holding, merged
from layered.outputs.variables import SHARED, Entries
from layered.outputs.wording import listed
from layered.scenario.schema import Scenario, complaint, origin, resolved
from layered.scenario.studies import Rating
from layered.solvers.cooling import enclosure_rise
from layered.solvers.forcing import ABSENT, NO_OWN_LOADS, Forcing
from layered.solvers.solve import advance_cases, check_status
from layered.solvers.state import State
from layered.studies.crossings import switches_stages
from layered.studies.rating.roots import DAY_H, LONGEST_H, Attempt, RatingProblem, usual_trials
from layered.studies.rating.unit import RatedUnit, Trial

_PRELOADS_PU = tuple(step / 10 for step in range(2, 13))
_DURATIONS_H = (0.5, 1.0, 2.0, 4.0, 8.0, 24.0)
_LOOK_AHEAD_H = 2.0
_SHARES_TOPIC = "the windings' shares of load"

_TIMED_CELL_STEPS = 500_000  # of a cycle, for the estimate
_MOST_HOURS_PER_BLOCK = 1000
_CELL_STEPS_PER_BLOCK = 5_000_000  # under a second, so that progress shows and Ctrl-C is heard
_LEAST_STEPS = 8  # that a solver takes through the hours ahead
_BYTES_PER_HOUR, _BYTES_PER_STEP = 1800, 200

_TRACE_PIECES, _PIECES_OF_AN_OVERLOAD, _MOST_PIECES = 96, 30, 1000
_TRACE_LOADS = 41
_BELOW_AN_EDGE_PU = 2e-3


def continuous(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """Try each load for a day, from its steady state."""
    held = _held_inputs(unit.case, uses_ambient=settings.ambients_c is None)
    ambients = np.unique(settings.ambients_c or [held.ambient_c])
    warmer = enclosure_rise(unit.case.scenario)

    def forcing(load: float, case: int) -> Forcing:
        return held.carrying([DAY_H], [load])._replace(ambient=ambients[[case]] + warmer)

    def trace(unit: RatedUnit, rating: float, reported: Array) -> Entries:
        loads = np.linspace(0, max(1.15 * reported.max(), 0.2), _TRACE_LOADS)
        if switches_stages(unit.case):  # the temperatures jump where a stage starts
            loads = np.append(loads, np.maximum(reported - _BELOW_AN_EDGE_PU, 0))
        loads = np.unique(np.append(loads, reported))
        trial = unit.starting("steady").run([forcing(load, 0) for load in loads])
        return _trace_variables("trial_load", unit, [trial]) | {"trial_load": ("trial_load", loads)}

    dimensions = ("ambient",) if settings.ambients_c else ()
    return RatingProblem(
        partial(_in_one_block, "steady", forcing),
        held.shares,
        block_sizes=[ambients.size],
        dimensions=dimensions,
        coordinates={"ambient": (dimensions, ambients if dimensions else ambients[0])},
        notes=held.notes,
        trace=trace,
    )


def overload(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """Try each overload and then its preload for a day, with temperatures that repeat from day to day."""
    held = _held_inputs(unit.case)
    durations, preloads = np.array(settings.duration_h), np.array(settings.preload_pu)
    dimensions: tuple[str, ...] = ()
    if settings.kind == "curves":
        durations = np.unique(settings.durations_h or _DURATIONS_H)
        preloads = np.unique(settings.preloads_pu or _PRELOADS_PU)
        dimensions = ("overload_duration", "preload")
    hours, preload = (grid.ravel() for grid in np.meshgrid(durations, preloads, indexing="ij"))

    def forcing(load: float, case: int) -> Forcing:
        if hours[case] == DAY_H:
            return held.carrying([DAY_H], [load])
        return held.carrying([hours[case], DAY_H - hours[case]], [load, preload[case]])

    return RatingProblem(
        partial(_in_one_block, "periodic", forcing),
        held.shares,
        block_sizes=[hours.size],
        dimensions=dimensions,
        coordinates={
            "overload_duration": (dimensions[:1], durations),
            "preload": (dimensions[1:], preloads),
            "ambient": ((), held.ambient_c),
        },
        notes=held.notes,
        preload=preload,
        trace=lambda unit, load, _: _trace_over_time(unit.starting("periodic"), forcing(load, 0), hours[0]),
    )


def duration(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """Try each length of overload from the steady preload, with the preload again for what is left of a day."""
    held = _held_inputs(unit.case)
    preload, load = resolved(settings.preload_pu), resolved(settings.overload_pu)
    if load <= preload:
        text = f"rating.overload_pu ({load:g}) must be above rating.preload_pu ({preload:g})."
        raise complaint(unit.case.scenario, text, "rating.overload_pu")

    def forcing(hours: float, case: int) -> Forcing:
        return held.carrying([0.0, hours, max(DAY_H - hours, 0.0)], [preload, load, preload])

    def trace(unit: RatedUnit, hours: float, reported: Array) -> Entries:
        hours = min(hours, LONGEST_H)
        return _trace_over_time(unit.starting("steady"), forcing(hours, 0), hours)

    return RatingProblem(
        partial(_in_one_block, "steady", forcing),
        held.shares,
        finds_time=True,
        coordinates={"preload": ((), preload), "ambient": ((), held.ambient_c)},
        variables={"load": ((), load)},
        notes=held.notes,
        trace=trace,
    )


def cycle(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """Try the scenario's own run and events with every load scaled, by default with temperatures that repeat."""
    given, numbers = unit.case.forcing, count(1)
    steps, timed = range(given.hours.size), range(_TIMED_CELL_STEPS // unit.model.cells)
    if not (peak := float(given.highest_load().max())):
        raise _no_load(unit.case)
    profile, own = given.carried(given.load) / peak, given.own_loads / peak

    def started(unit: RatedUnit) -> RatedUnit:
        return unit if _sets_its_start(unit.case.scenario) else unit.starting("periodic")

    def forcing(load: float) -> Forcing:
        return given._replace(load=load * profile, own_loads=load * own)

    def attempts(unit: RatedUnit, progress: Progress | None) -> Iterator[Attempt]:
        def attempt(loads: Array, cases: NDArray[np.intp]) -> Trial:
            loaded, label = forcing(loads[0]), f"Trial {next(numbers)}"
            start = started(unit).start(loaded)
            shown = progress and (lambda _, done, total: progress(label, done, total))
            end = unit.follow(start, loaded, phases, steps, shown)
            return Trial.of(end, loads, unit.bubbling_onset(start, phases))

        phases = unit.case.phases()
        yield attempt

    def seconds_per_trial() -> float:
        start, phases = unit.start(given.take(slice(1))), unit.case.phases()
        return _seconds(partial(unit.follow, start, forcing(1.0), phases, timed)) * len(steps) / len(timed)

    return RatingProblem(
        attempts,
        np.abs(own[[given.highest_load().argmax()]]) if own.size else NO_OWN_LOADS,
        variables={"max_load": ((), peak)},
        trace=lambda unit, load, _: _trace_over_time(started(unit), forcing(load)),
        seconds_per_trial=seconds_per_trial if len(steps) > len(timed) else None,
    )


def dynamic(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """Try a constant load from the state in each hour of the record, in the recorded weather or past its end the last."""
    ahead_h, series = settings.duration_h or _LOOK_AHEAD_H, unit.case.series
    start, end = series.edges[0], series.edges[-1]
    times = every(HOUR, start, end - 1e-2)
    needed = _BYTES_PER_HOUR * times.size + _BYTES_PER_STEP * series.hours.size
    require_memory(needed, f"A rating for each of {times.size:,} hours", "Rate a shorter record.")
    held = {key: np.append(values, values[-1]) for key, values in series.values.items()}
    longer = replace(series, edges=np.append(series.edges, end + ahead_h * HOUR), values=held)
    case = unit.case.on(longer.split_at(times).split_at(times + ahead_h * HOUR))
    first, stop = (np.searchsorted(case.series.edges, at - 1e-3) for at in (times, times + ahead_h * HOUR))
    future, shares = case.forcing._replace(energised=ABSENT, filled=ABSENT), _hourly_shares(case, first)

    # No event falls within a block of hours.
    work = usual_trials(unit) * case.model.cells * ((stop - first).mean() + _LEAST_STEPS)
    size = int(np.clip(_CELL_STEPS_PER_BLOCK // work, 1, _MOST_HOURS_PER_BLOCK))
    after_events = np.searchsorted(first, [phase.steps.start for phase in case.phases()]).tolist()
    openings = sorted({*range(0, times.size, size), *after_events, times.size})

    def attempt(unit: RatedUnit, states: State, opening: int, loads: Array, cases: NDArray[np.intp]) -> Trial:
        hours = opening + cases
        steps = stop[hours] - first[hours]
        taken = np.repeat(first[hours] - (np.cumsum(steps) - steps), steps) + np.arange(steps.sum())
        each = np.repeat(np.arange(hours.size), steps)
        loaded = _with_load(future.take(taken), loads[each], shares[hours[each]] if shares.size else shares)
        return unit.run_from(states.take(cases), loaded, steps)

    def attempts(unit: RatedUnit, progress: Progress | None) -> Iterator[Attempt]:
        recorded = replace(unit, dry_paper=False, all_cooling=False)  # these hold only for the hours ahead
        phases = replace(unit.case, series=case.series).phases()
        state, step = unit.case.start(unit.solver), 0
        phases[0].begin(case.forcing, state)
        for hours in starmap(slice, pairwise(openings)):
            starts = first[hours]
            phase = next(phase for phase in phases if int(starts[0]) in phase.steps)
            state = recorded.follow(state, case.forcing, phases, range(step, starts[0]))
            states, spans = state.repeated(starts.size), np.column_stack([starts[:-1], starts[1:]])
            later = states.part(slice(1, None))
            advance_cases(phase.model, case.forcing, spans, later, unit.solver, in_sequence=True)
            check_status(states)
            yield partial(attempt, unit.during(phase), states.afresh(), hours.start)
            state, step = states.take([-1]), int(starts[-1])

    def seconds_per_trial() -> float:
        block = np.arange(openings[1])
        trial = partial(next(attempts(unit, None)), np.ones(block.size), block)
        return _seconds(trial) * times.size / block.size

    carried = case.forcing.highest_load()
    filled = case.series.values.get("filled", np.zeros(carried.size))
    load_attributes = {"long_name": "highest load in the hour that starts here, per unit", "units": "1"}
    time_attributes = SHARED["time"] | {"long_name": "start of the hours that are rated"}
    proportions = "Through the hours ahead, the windings' own loads keep the proportions of the first."
    return RatingProblem(
        attempts,
        shares,
        block_sizes=np.diff(openings).tolist(),
        dimensions=("time",),
        coordinates={"time": ("time", datetimes(times), time_attributes), "overload_duration": ((), ahead_h)},
        variables={
            "load": ("time", np.maximum.reduceat(carried, first), load_attributes),
            "ambient": ("time", case.series.values["ambient"][first]),
            "filled": ("time", np.maximum.reduceat(filled, first).astype(np.int8)),
        },
        notes=[Note("assumption", proportions, _SHARES_TOPIC)] if shares.size else [],
        seconds_per_trial=seconds_per_trial if times.size > size else None,
    )


def _in_one_block(
    initial: str, forcing: Callable[[float, int], Forcing], unit: RatedUnit, progress: Progress | None
) -> Iterator[Attempt]:
    """Give the one attempt of a rating for set conditions, whose cases start as `thermal.initial` would have it."""
    started = unit.starting(initial)
    yield lambda values, cases: started.run(list(map(forcing, values, cases)))


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


@dataclass(frozen=True)
class _HeldInputs:
    """The inputs at their hottest ambient, with the tap and the sharing of load that have the highest loss."""

    step: Forcing
    shares: Array
    ambient_c: float
    notes: list[Note]

    def carrying(self, hours: list[float], loads: list[float]) -> Forcing:
        steps = self.step.take(np.zeros(len(hours), np.intp))._replace(hours=np.array(hours))
        return _with_load(steps, np.array(loads), self.shares)


def most_distorted_step(case: Case, thd_pct: Array) -> int:
    """Find the step with the highest harmonic current. The distortion alone often peaks at light load."""
    return int((case.forcing.highest_load() * thd_pct / np.hypot(100, thd_pct)).argmax())


def with_distortion(case: Case, thd_pct: float) -> Case:
    return case.on(case.series.with_values(current_thd_pct=np.full(case.series.hours.size, thd_pct)))


def _held_inputs(case: Case, uses_ambient: bool = True) -> _HeldInputs:
    values, assumed = case.series.values, {}
    if (thd := values.get("current_thd_pct")) is not None and np.ptp(thd):
        held = thd[most_distorted_step(case, thd)]
        case = with_distortion(case, held)
        assumed["a constant distortion"] = (
            f"operation.current_thd_pct is held at {held:.3g}, as at its worst."
        )
    forcing = case.forcing
    ambient, shares = values["ambient"], NO_OWN_LOADS
    step = forcing.take(np.array([ambient.argmax()]))._replace(energised=ABSENT, filled=ABSENT)
    if uses_ambient and ambient.min() < ambient.max():
        assumed["the highest ambient"] = f"The ambient is held at its highest, {ambient.max():.1f} °C."
    for key in ("cooling_stage", "oil_moisture"):
        if key in values and np.ptp(values[key]):
            assumed[f"a constant {key.replace('_', ' ')}"] = (
                f"operation.{key} is held at {values[key][ambient.argmax()]:g}, its value at the highest ambient."
            )
    if "tap" in values and np.ptp(values["tap"]):
        worst = np.lexsort((forcing.heating_factors.sum(axis=1), forcing.load_losses.sum(axis=1)))[-1:]
        losses, heating = forcing.load_losses[worst], forcing.heating_factors[worst]
        step, tap = step._replace(load_losses=losses, heating_factors=heating), values["tap"][worst[0]]
        assumed["the worst tap"] = f"operation.tap is held at {tap:g}, which has the highest loss or current."
    if "energised" in values and not values["energised"].all():
        assumed["no outage"] = "The unit is rated in service, so operation.energised is not used."
    if _sets_its_start(case.scenario):
        assumed["the rating's own start"] = "The starting temperatures of [thermal] are not used."
    if (loads := np.abs(forcing.own_loads)).size:
        heaviest = loads[[forcing.carried(loads**2 @ case.model.load_loss).argmax()]]
        if not heaviest.any():
            raise _no_load(case)
        shares = heaviest / heaviest.max()
        parts = [f"{name} {share:.3g}" for name, share in zip(case.winding_names, shares[0], strict=True)]
        assumed[_SHARES_TOPIC] = f"The loads keep their proportions at the highest loss: {listed(parts)}."
    notes = [Note("assumption", text, topic) for topic, text in assumed.items()]
    return _HeldInputs(step, shares, float(ambient.max()), notes)


def _hourly_shares(case: Case, first: NDArray[np.intp]) -> Array:
    """Share the load by each winding's highest in the hour; in an hour with no load, by its highest in the record."""
    if not case.forcing.own_loads.size:
        return NO_OWN_LOADS
    highest = np.maximum.reduceat(np.abs(case.forcing.own_loads), first)
    if not highest.any():
        raise _no_load(case)
    highest[~highest.any(axis=1)] = highest.max(axis=0)
    return np.asarray(highest / highest.max(axis=1, keepdims=True))


def _with_load(forcing: Forcing, load: Array, shares: Array) -> Forcing:
    """Put this load in each step. Windings with loads of their own each carry their share of it."""
    loaded = forcing._replace(load=load)
    return loaded._replace(own_loads=load[:, None] * shares) if shares.size else loaded


def _sets_its_start(scenario: Scenario) -> bool:
    return any(key.startswith("initial") for key in origin(scenario).given.get("thermal", {}))


def _no_load(case: Case) -> Exception:
    if case.forcing.own_loads.size:
        text = "every winding's load is 0 throughout, so nothing says how the windings share a load."
        return complaint(case.scenario, text, "windings")
    text = "operation.load is 0 throughout, so no multiple of it reaches a limit."
    return complaint(case.scenario, text, "operation.load")


def _trace_over_time(unit: RatedUnit, forcing: Forcing, overload_h: float = 0.0) -> Entries:
    """Record a trial in short pieces, each with its extremes, so that no peak falls between two points."""
    state, forcing = unit.start(forcing), forcing.take(forcing.hours > 0)
    edges = HOUR * np.append(0, np.cumsum(forcing.hours))
    marks = merged(
        np.linspace(0, edges[-1], min(max(_TRACE_PIECES, 4 * forcing.hours.size), _MOST_PIECES) + 1),
        [np.linspace(0, 2 * HOUR * overload_h, 2 * _PIECES_OF_AN_OVERLOAD + 1)[1:]],
    )
    finer = merged(edges, [marks])
    forcing = forcing.take(holding(edges, finer))._replace(hours=np.diff(finer) / HOUR)
    phases, loads, pieces = unit.phases(forcing), forcing.highest_load(), []
    onset = unit.bubbling_onset(state, phases)
    for first, stop in pairwise(np.searchsorted(finer, marks - 1e-3).tolist()):
        state = unit.follow(state.afresh(), forcing, phases, range(first, stop))
        pieces.append(Trial.of(state, loads[first:stop].max(keepdims=True), onset))
    loss = np.vstack([piece.state.layers["loss_h"] for piece in pieces])
    return _trace_variables("trial_time", unit, pieces) | {
        "trial_time": ("trial_time", marks[1:] / HOUR),
        "trial_aging_rate": ("trial_time", loss[:, loss.sum(axis=0).argmax()] * HOUR / np.diff(marks)),
    }


def _trace_variables(dimension: str, unit: RatedUnit, trials: list[Trial]) -> Entries:
    reached = np.hstack([np.where(trial.finished, trial.reached(), np.nan) for trial in trials])
    names = ("trial_load", "trial_hot_spot", "trial_top_oil", "trial_aging_rate", "trial_bubbling_margin")
    variables: Entries = {name: (dimension, values) for name, values in zip(names, reached, strict=True)}
    if not unit.model.has_oil:
        del variables["trial_top_oil"], variables["trial_bubbling_margin"]
    return variables
