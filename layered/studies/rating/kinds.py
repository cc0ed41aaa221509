"""The kinds of rating: continuous, overload, curves, duration, cycle and dynamic."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise, starmap

import numpy as np
from numpy.typing import NDArray

from layered.case import Case
from layered.common.arrays import Array
from layered.common.memory import require_memory
from layered.common.notes import Note
from layered.common.progress import Progress
from layered.inputs.clock import HOUR, datetimes, span_text
from layered.inputs.series import every, holding, merged
from layered.outputs.variables import SHARED, Entry
from layered.outputs.wording import listed
from layered.scenario.rating import Rating
from layered.scenario.schema import Scenario, complaint, origin, resolved
from layered.solvers.cooling import enclosure_rise
from layered.solvers.forcing import ABSENT, NO_OWN_LOADS, Forcing
from layered.solvers.solve import advance_cases, check_status
from layered.solvers.state import State
from layered.studies.rating.limits import NONE, Trial
from layered.studies.rating.roots import (
    DAY_H,
    LONGEST_H,
    TIMES_H,
    Attempt,
    Found,
    RatingProblem,
    largest,
    largest_load,
    with_load,
)
from layered.studies.rating.unit import RatedUnit


@dataclass(frozen=True)
class Conditions:
    """The inputs at their hottest ambient, with the tap and the sharing of load that have the highest loss."""

    step: Forcing
    shares: Array
    ambient_c: float
    notes: tuple[Note, ...]

    def carrying(self, hours: list[float], loads: list[float]) -> Forcing:
        steps = self.step.take(np.zeros(len(hours), np.intp))._replace(hours=np.array(hours))
        return with_load(steps, np.array(loads), self.shares)


def sets_its_start(scenario: Scenario) -> bool:
    return any(key.startswith("initial") for key in origin(scenario).given.get("thermal", {}))


def conditions(case: Case, uses_ambient: bool = True) -> Conditions:
    values, forcing, texts = case.series.values, case.forcing, []
    ambient = values["ambient"]
    step = forcing.take(np.array([ambient.argmax()]))._replace(energised=ABSENT, filled=ABSENT)
    if uses_ambient and ambient.min() < ambient.max():
        texts.append(
            f"The ambient runs from {ambient.min():.1f} to {ambient.max():.1f} °C, and the rating is for the highest. "
            'Give one number, or follow the record with kind = "cycle" or "dynamic".'
        )
    for key in ("cooling_stage", "oil_moisture"):
        if key in values and np.ptp(values[key]):
            texts.append(
                f"operation.{key} is held at {values[key][ambient.argmax()]:g}, its value at the highest ambient."
            )
    if "tap" in values and np.ptp(values["tap"]):
        worst = np.lexsort((-forcing.tap_ratio, forcing.tap_loss))[-1:]
        step = step._replace(tap_loss=forcing.tap_loss[worst], tap_ratio=forcing.tap_ratio[worst])
        texts.append(
            f"operation.tap is held at {values['tap'][worst[0]]:g}, which of its positions has the highest load loss "
            "or, at equal loss, the highest current. Give one number to rate another."
        )
    if "energised" in values and not values["energised"].all():
        texts.append("The unit is rated in service, so operation.energised is not used.")
    if sets_its_start(case.scenario):
        texts.append(
            "This kind of rating sets its own starting temperatures, so those of [thermal] are not used."
        )
    if (shares := _shares(case)).size:
        parts = [f"{name} {share:.3g}" for name, share in zip(case.winding_names, shares[0], strict=True)]
        texts.append(
            f"The windings' own loads keep the proportions that they have at the highest load loss: {listed(parts)}, "
            "each in per unit of its own rating."
        )
    return Conditions(step, shares, float(ambient.max()), tuple(Note("assumption", text) for text in texts))


def _shares(case: Case) -> Array:
    if not (loads := np.abs(case.forcing.own_loads)).size:
        return NO_OWN_LOADS
    heaviest = loads[[case.forcing.carried(loads**2 @ case.model.load_loss).argmax()]]
    if not heaviest.any():
        raise no_load(case)
    return np.asarray(heaviest / heaviest.max())


def no_load(case: Case) -> Exception:
    if case.forcing.own_loads.size:
        text = "every winding's load is 0 throughout, so nothing says how the windings share a load."
        return complaint(case.scenario, text, "windings")
    text = "operation.load is 0 throughout, so no multiple of it reaches a limit."
    return complaint(case.scenario, text, "operation.load")


_PIECES, _PIECES_OF_AN_OVERLOAD, _MOST_PIECES = 96, 30, 1000
_LOADS = 41
_EDGE_PU = 2e-3


def over_time(unit: RatedUnit, forcing: Forcing, overload_h: float = 0.0) -> dict[str, Entry]:
    """The trial in short pieces, each with its extremes, so that no peak falls between two points."""
    state, forcing = unit.start(forcing), forcing.take(forcing.hours > 0)
    edges = HOUR * np.append(0, np.cumsum(forcing.hours))
    marks = merged(
        np.linspace(0, edges[-1], min(max(_PIECES, 4 * forcing.hours.size), _MOST_PIECES) + 1),
        [np.linspace(0, 2 * HOUR * overload_h, 2 * _PIECES_OF_AN_OVERLOAD + 1)[1:]],
    )
    finer = merged(edges, [marks])
    forcing = forcing.take(holding(edges, finer))._replace(hours=np.diff(finer) / HOUR)
    phases, loads, pieces = unit.phases(forcing), forcing.highest_load(), []
    onset = unit.onset(state, phases)
    for first, stop in pairwise(np.searchsorted(finer, marks - 1e-3).tolist()):
        state = unit.follow(state.afresh(), forcing, phases, range(first, stop))
        pieces.append(Trial(state, loads[first:stop].max(keepdims=True), onset))
    loss = np.vstack([piece.state.layers["loss_h"] for piece in pieces])
    return _variables("trial_time", unit, pieces) | {
        "trial_time": ("trial_time", marks[1:] / HOUR),
        "trial_aging_rate": ("trial_time", loss[:, loss.sum(axis=0).argmax()] * HOUR / np.diff(marks)),
    }


def over_load(unit: RatedUnit, attempt: Attempt, found: Found) -> dict[str, Entry]:
    """From no load to a little beyond the rating, and closely about the edges of any band."""
    rating, edges = float(found.value[0]), found.bands[np.isfinite(found.bands)]
    loads: Array = np.concatenate([np.linspace(0, max(1.15 * rating, 0.2), _LOADS), [rating], edges])
    loads = np.unique(np.concatenate([loads, np.maximum(edges - _EDGE_PU, 0)]))
    trials = [attempt(loads, np.zeros(loads.size, np.intp))]
    return _variables("trial_load", unit, trials) | {"trial_load": ("trial_load", loads)}


def _variables(dimension: str, unit: RatedUnit, trials: list[Trial]) -> dict[str, Entry]:
    reached = np.hstack([np.where(trial.finished, trial.reached(), np.nan) for trial in trials])
    names = ("trial_load", "trial_hot_spot", "trial_top_oil", "trial_aging_rate", "trial_bubbling_margin")
    of_oil = ("trial_top_oil", "trial_bubbling_margin")
    return {
        name: (dimension, values)
        for name, values in zip(names, reached, strict=True)
        if unit.model.has_oil or name not in of_oil
    }


_WORTH_SAYING_S = 5.0
_ADVICE = "A shorter record, or fewer transformer.layers, takes less."


def trials_per_rating(unit: RatedUnit) -> int:
    """About how many, with the paper's water and without."""
    return (70 if unit.switches_stages else 12) * (1 + unit.model.has_oil)


def announce(progress: Progress | None, sample: Callable[[], object], times: float) -> None:
    """The whole work is `sample` this many `times` over."""
    if progress:
        started = time.perf_counter()
        sample()
        if (seconds := (time.perf_counter() - started) * times) > _WORTH_SAYING_S:
            progress(f"Estimate: about {span_text(float(f'{seconds / 3600:.2g}'))}. {_ADVICE}", 0, 0)


_PRELOADS_PU = tuple(step / 10 for step in range(2, 13))
_DURATIONS_H = (0.5, 1.0, 2.0, 4.0, 8.0, 24.0)


def _trials(unit: RatedUnit, forcing: Callable[[float, int], Forcing]) -> Attempt:
    return lambda values, cases: unit.run(list(map(forcing, values, cases)))


def continuous(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """A day at one load, from its steady state."""
    held = conditions(unit.case, uses_ambient=settings.ambients_c is None)
    ambients = np.unique(settings.ambients_c or [held.ambient_c])
    warmer = enclosure_rise(unit.case.scenario)

    def forcing(load: float, case: int) -> Forcing:
        return held.carrying([DAY_H], [load])._replace(ambient=ambients[[case]] + warmer)

    def answer(unit: RatedUnit, progress: Progress | None) -> Found:
        return largest_load(_trials(unit.starting("steady"), forcing), ambients.size, unit)

    def course(found: Found) -> dict[str, Entry]:
        return over_load(unit, _trials(unit.starting("steady"), forcing), found)

    dimensions = ("ambient",) if settings.ambients_c else ()
    coordinates: dict[str, Entry] = {"ambient": (dimensions, ambients if dimensions else ambients[0])}
    return RatingProblem(answer, held.shares, dimensions, coordinates, notes=held.notes, course=course)


def overload(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """A day of the overload and then the preload, with temperatures that repeat from day to day."""
    held, is_chart = conditions(unit.case), settings.kind == "curves"
    preloads = np.unique(settings.preloads_pu or _PRELOADS_PU) if is_chart else np.array(settings.preload_pu)
    durations = np.unique(settings.durations_h or _DURATIONS_H) if is_chart else np.array(settings.duration_h)
    hours, preload = (grid.ravel() for grid in np.meshgrid(durations, preloads, indexing="ij"))

    def forcing(load: float, case: int) -> Forcing:
        if hours[case] == DAY_H:
            return held.carrying([DAY_H], [load])
        return held.carrying([hours[case], DAY_H - hours[case]], [load, preload[case]])

    def answer(unit: RatedUnit, progress: Progress | None) -> Found:
        return largest_load(_trials(unit.starting("periodic"), forcing), hours.size, unit)

    def course(found: Found) -> dict[str, Entry]:
        return over_time(unit.starting("periodic"), forcing(found.value[0], 0), hours[0])

    coordinates: dict[str, Entry] = {
        "overload_duration": (("overload_duration",) * is_chart, durations),
        "preload": (("preload",) * is_chart, preloads),
        "ambient": ((), held.ambient_c),
    }
    dimensions = ("overload_duration", "preload") * is_chart
    return RatingProblem(
        answer, held.shares, dimensions, coordinates, notes=held.notes, preload=preload, course=course
    )


def duration(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """From the steady preload: the overload, then the preload again for what is left of a day."""
    held, preload, load = conditions(unit.case), resolved(settings.preload_pu), resolved(settings.overload_pu)
    if load <= preload:
        raise complaint(
            unit.case.scenario,
            f"rating.overload_pu ({load:g}) must be above rating.preload_pu ({preload:g}).",
            "rating.overload_pu",
        )

    def forcing(hours: float, case: int = 0) -> Forcing:
        return held.carrying([0.0, hours, max(DAY_H - hours, 0.0)], [preload, load, preload])

    def answer(unit: RatedUnit, progress: Progress | None) -> Found:
        found = largest(_trials(unit.starting("steady"), forcing), 1, unit, TIMES_H)
        found.value[(found.limited_by == NONE) & (found.value == LONGEST_H)] = np.inf
        return found

    def course(found: Found) -> dict[str, Entry]:
        hours = min(found.value[0], LONGEST_H)
        return over_time(unit.starting("steady"), forcing(hours), hours)

    coordinates: dict[str, Entry] = {"preload": ((), preload), "ambient": ((), held.ambient_c)}
    return RatingProblem(
        answer, held.shares, (), coordinates, {"load": ((), load)}, held.notes, course=course
    )


_SAMPLE_CELL_STEPS = 500_000


def cycle(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """The scenario's own run and events with every load scaled, by default with temperatures that repeat."""
    given, phases = unit.case.forcing, unit.case.phases()
    steps, sample = range(given.hours.size), range(_SAMPLE_CELL_STEPS // unit.model.cells)
    if not (peak := float(given.highest_load().max())):
        raise no_load(unit.case)
    profile, own = given.carried(given.load) / peak, given.own_loads / peak

    def started(unit: RatedUnit) -> RatedUnit:
        return unit if sets_its_start(unit.case.scenario) else unit.starting("periodic")

    def forcing(load: float) -> Forcing:
        return given._replace(load=load * profile, own_loads=load * own)

    def answer(unit: RatedUnit, progress: Progress | None) -> Found:
        numbers, label = count(1), "Trial {}, with dry paper" if unit.dry_paper else "Trial {}"

        def attempt(loads: Array, cases: NDArray[np.intp]) -> Trial:
            loaded, text = forcing(loads[0]), label.format(next(numbers))
            start, shown = (
                started(unit).start(loaded),
                progress and (lambda _, done, total: progress(text, done, total)),
            )
            return Trial(unit.follow(start, loaded, phases, steps, shown), loads, unit.onset(start, phases))

        if len(steps) > len(sample) and not unit.dry_paper:
            start, times = (
                unit.start(given.take(slice(1))),
                trials_per_rating(unit) * len(steps) / len(sample),
            )
            announce(progress, lambda: unit.follow(start, forcing(1.0), phases, sample), times)
        return largest_load(attempt, 1, unit)

    def course(found: Found) -> dict[str, Entry]:
        return over_time(started(unit), forcing(found.value[0]))

    shares = np.abs(own[[given.highest_load().argmax()]]) if own.size else NO_OWN_LOADS
    return RatingProblem(answer, shares, variables={"max_load": ((), peak)}, course=course)


USUAL_LOOK_AHEAD_H = 2.0
_MOST_HOURS_PER_BLOCK = 1000
_CELL_STEPS_PER_BLOCK = 10_000_000  # about a second, so that progress shows and Ctrl-C is heard
_LEAST_STEPS = 8  # that a solver takes through the hours ahead
_BYTES_PER_HOUR, _BYTES_PER_STEP = 1800, 200
_SAME_PROPORTIONS = Note(
    "assumption", "Through the hours ahead, the windings' own loads keep the proportions of the first."
)


def dynamic(unit: RatedUnit, settings: Rating) -> RatingProblem:
    """The ambient ahead is the record's own, and past its end the last."""
    ahead_h, series = settings.duration_h or USUAL_LOOK_AHEAD_H, unit.case.series
    start, end = series.edges[0], series.edges[-1]
    times = every(HOUR, start, end - 1e-2)
    require_memory(
        _BYTES_PER_HOUR * times.size + _BYTES_PER_STEP * series.hours.size,
        f"A rating for each of {times.size:,} hours",
        "Rate a shorter record.",
    )
    held = {key: np.append(values, values[-1]) for key, values in series.values.items()}
    longer = replace(series, edges=np.append(series.edges, end + ahead_h * HOUR), values=held)
    case = unit.case.on(longer.split_at(times).split_at(times + ahead_h * HOUR))
    first, stop = (np.searchsorted(case.series.edges, at - 1e-3) for at in (times, times + ahead_h * HOUR))
    future = case.forcing._replace(energised=ABSENT, filled=ABSENT)

    work = trials_per_rating(unit) * case.model.cells * ((stop - first).mean() + _LEAST_STEPS)
    size = int(np.clip(_CELL_STEPS_PER_BLOCK // work, 1, _MOST_HOURS_PER_BLOCK))
    phases, shares = case.phases(), _hourly_shares(case, first)
    after_events = np.searchsorted(first, [phase.steps.start for phase in phases]).tolist()
    openings = sorted({*range(0, times.size, size), *after_events, times.size})

    def blocks(rated: RatedUnit) -> Iterator[Found]:
        """No event falls within a block. Each hour's state follows from the hour before."""
        state, step = unit.case.start(unit.solver), 0
        phases[0].begin(case.forcing, state)
        for hours in starmap(slice, pairwise(openings)):
            starts = first[hours]
            phase = next(phase for phase in phases if int(starts[0]) in phase.steps)
            states = unit.follow(state, case.forcing, phases, range(step, starts[0])).repeated(starts.size)
            spans = np.column_stack([starts[:-1], starts[1:]])
            advance_cases(
                phase.model, case.forcing, spans, states.part(slice(1, None)), unit.solver, in_sequence=True
            )
            check_status(states)
            yield _rate_block(
                rated.during(phase), future, states.afresh(), starts, stop[hours], shares[hours]
            )
            state, step = states.take([-1]), int(starts[-1])

    def answer(rated: RatedUnit, progress: Progress | None) -> Found:
        passes, parts = 1 + unit.model.has_oil, []
        if times.size > size and not rated.dry_paper:
            announce(progress, lambda: next(blocks(rated)), passes * times.size / size)
        for done, part in zip(openings[1:], blocks(rated), strict=True):
            parts.append(part)
            if progress:
                progress("Hours, with dry paper" if rated.dry_paper else "Hours", done, times.size)
        return Found(*(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))

    carried = case.forcing.highest_load()
    variables: dict[str, Entry] = {
        "load": (
            "time",
            np.maximum.reduceat(carried, first),
            {"long_name": "highest load in the hour that starts here, per unit", "units": "1"},
        ),
        "ambient": ("time", case.series.values["ambient"][first]),
        "filled": (
            "time",
            np.maximum.reduceat(case.series.values.get("filled", 0 * carried), first).astype(np.int8),
        ),
    }
    time = SHARED["time"] | {"long_name": "start of the hours that are rated"}
    return RatingProblem(
        answer,
        shares,
        ("time",),
        {"time": ("time", datetimes(times), time), "overload_duration": ((), ahead_h)},
        variables,
        (_SAME_PROPORTIONS,) * bool(shares.size),
    )


def _hourly_shares(case: Case, first: NDArray[np.intp]) -> Array:
    """By each winding's highest load in the hour; in an hour with no load, by its highest in the record."""
    if not case.forcing.own_loads.size:
        return NO_OWN_LOADS
    highest = np.maximum.reduceat(np.abs(case.forcing.own_loads), first)
    if not highest.any():
        raise no_load(case)
    highest[~highest.any(axis=1)] = highest.max(axis=0)
    return np.asarray(highest / highest.max(axis=1, keepdims=True))


def _rate_block(
    unit: RatedUnit,
    future: Forcing,
    states: State,
    first: NDArray[np.intp],
    stop: NDArray[np.intp],
    shares: Array,
) -> Found:
    def attempt(loads: Array, hours: NDArray[np.intp]) -> Trial:
        steps = (stop - first)[hours]
        taken = np.repeat(first[hours] - (np.cumsum(steps) - steps), steps) + np.arange(steps.sum())
        each = np.repeat(np.arange(hours.size), steps)
        loaded = with_load(future.take(taken), loads[each], shares[hours[each]] if shares.size else shares)
        return unit.run_from(states.take(hours), loaded, steps)

    return largest_load(attempt, first.size, unit)
