"""Running a fleet's units, and ranking them."""

import hashlib
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import brentq
from scipy.special import ndtr

from layered.case import Case
from layered.common.arrays import Array
from layered.common.notes import Note
from layered.equations.moisture import oil_moisture_by_age
from layered.errors import InputError
from layered.inputs.clock import span_text, stamp
from layered.inputs.sources import Sources
from layered.outputs.cautions import input_notes
from layered.outputs.provenance import provenance
from layered.outputs.variables import Entry, dataset
from layered.outputs.wording import life_order
from layered.scenario.ev import Ev
from layered.scenario.resolve import ASSUMED_MOISTURE
from layered.scenario.schema import resolved
from layered.solvers.model import beyond_tables
from layered.solvers.solve import Solver, run
from layered.solvers.start import sampled_mean, spread_at_equilibrium, temperatures
from layered.solvers.state import State
from layered.studies.batches import Batch
from layered.studies.fleet.outcomes import Outcomes, UnitOutcome, assess_each
from layered.studies.fleet.units import FleetStudy, FleetUnit
from layered.studies.fleet.variables import VARIABLES
from layered.studies.risk.runs import Charged, Sessions, failure_interval, failure_margins
from layered.studies.risk.variables import VARIABLES as RISK_VARIABLES

_WIDEST = 4.0  # standard deviations; the probability beyond is 3e-5
_SURE_K = 8.0


class StartingWater:
    """A unit's starting state. Where its moisture comes from its age, that has a scatter."""

    def __init__(self, unit: FleetUnit, case: Case, solver: Solver) -> None:
        self._unit, self._case, self._solver, self._state = unit, case, solver, case.start(solver)
        self._scatters = unit.moisture_by_age is not None
        if self._scatters:
            heated = run(case.model._replace(water_moves=False), case.forcing, self._state, solver).unit[0]
            self._mean_top_oil = float(heated["top_oil_integral"] / heated["elapsed_h"])
            self._cell_c = temperatures(case.model, case.forcing, self._state)[0]

    def _water(self, deviations: Any) -> tuple[Array, Array]:
        unit = self._unit
        ppm = oil_moisture_by_age(resolved(unit.entry.age_years), resolved(unit.moisture_by_age), deviations)
        return ppm, sampled_mean(self._case.model, ppm, self._mean_top_oil, referred_to_20_c=True)

    def at(self, deviations: Array) -> State:
        """A case for each of these standard deviations from the trend."""
        model, state = self._case.model, self._state.repeated(deviations.size)
        if self._scatters:
            mean = self._water(deviations)[1]
            paper, state.unit["oil_ppm"] = spread_at_equilibrium(model, mean, self._cell_c, of_sample=True)
            state.cells["paper_pct"] = paper if model.water_moves else mean[:, None]
        return state

    def assumed(self) -> list[str]:
        if not self._scatters:
            return []
        (ppm, mean), where = self._water(0.0), "barriers" if self._case.model.structures else "paper"
        return [f"moisture from its age: {ppm:.1f} ppm at 20 °C, which is {mean:.2f} % in the {where}"]

    def chance_of_bubbling(self, margins: Array) -> float:
        """The share of the scatter beyond the moisture at which the margin is 0, given the `margins` at the trend.

        Water moves no temperature and so switches no fan. The margin only falls as the start gets wetter, and
        crosses 0 once.
        """
        usual = float(margins.min())
        if not self._scatters:
            return float(usual < 0)
        end = float(np.copysign(_WIDEST, usual))
        at_trend, at_end = self._case.model.bubbling_temperature(
            self.at(np.array([0.0, end])).cells["paper_pct"]
        )
        # Most units are so far from bubbling that the starting water alone shows it.
        if np.sign(usual) * (margins + at_end - at_trend).min() > _SURE_K:
            return float(usual < 0)

        @cache
        def margin(deviations: float) -> float:
            if deviations == 0:
                return usual
            final = self._case.advance(self.at(np.array([deviations])), self._solver)
            return float(final.layers["least_margin"].min())

        if margin(end) * usual > 0:
            return float(usual < 0)
        return float(ndtr(-brentq(margin, 0.0, end, xtol=0.005)))


NUMBERS = (
    "remaining_life",
    "failure_probability",
    "failure_probability_low",
    "failure_probability_high",
    "critical_layer",
    "f_index",
    "peak_load",
    "peak_hot_spot",
    "least_bubbling_margin",
    "vehicles",
    "duration",
    "time_to_end_of_life",
    "mean_aging_rate",
)
_TOTALS = ("remaining_life", "time_to_end_of_life", "critical_winding", "critical_layer", "f_index")
_DRY = Note(
    "assumption",
    "A dry-type unit cannot bubble, so its chance is that of passing the highest hot spot of its class.",
)


@dataclass(frozen=True)
class FleetJob:
    sources: Sources
    ev: Ev | None
    solver: Solver

    @property
    def levels(self) -> tuple[float, ...]:
        return self.ev.penetration_pct if self.ev else (0.0,)


def assess(shared: FleetJob, units: list[FleetUnit]) -> Batch:
    levels = len(shared.levels)
    blank = {name: np.full(levels, np.nan) for name in NUMBERS} | {
        "critical_winding": [""] * levels,
        "record_start": "",
    }
    return assess_each(units, blank, partial(_findings, shared))


def _findings(shared: FleetJob, unit: FleetUnit) -> UnitOutcome:
    case = unit.case(shared.sources)
    start = StartingWater(unit, case, shared.solver)
    levels = _levels(shared, unit, case, start)
    notes = [note for note in input_notes(case) if note != ASSUMED_MOISTURE]
    if shared.ev and any(shared.ev.penetration_pct):
        notes += case.series.clock_notes("ev.start_hour")
    notes += beyond_tables(case.scenario, np.concatenate([level.pop("totals") for level in levels]))
    values: dict[str, Any] = {name: [level[name] for level in levels] for name in levels[0]}
    values["record_start"] = "" if case.life_start is None else stamp(case.life_start).replace(" ", "T")
    return UnitOutcome(values, notes + [_DRY] * (not case.model.has_oil), start.assumed())


def _levels(shared: FleetJob, unit: FleetUnit, case: Case, start: StartingWater) -> list[dict[str, Any]]:
    ev, found = shared.ev, {}
    counts = [0] * len(shared.levels)
    if ev and any(ev.penetration_pct):
        customers = ev.customers if unit.entry.customers is None else unit.entry.customers
        if customers is None:
            raise InputError("it has no number of customers, which charging needs. Add a column customers.")
        charged = Charged.of(case, ev, customers, shared.solver)
        counts = charged.vehicles()
        found = _with_vehicles(charged, start, sorted(set(counts) - {0}), unit.entry.name)
    if 0 in counts:
        found[0] = _without_vehicles(case, start, shared.solver)
    return [found[count] | {"vehicles": count, "duration": case.series.hours.sum()} for count in counts]


def _outcome(case: Case, state: State) -> dict[str, Any]:
    """From the mean over the runs of each layer's loss of life, and of the extremes. `totals` are each run's own."""
    mean = state.take([0])
    mean.layers["loss_h"] = (state.layers["loss_h"] / state.unit["elapsed_h"][:, None]).mean(
        axis=0
    ) * case.series.hours.sum()
    mean.unit["elapsed_h"] = case.series.hours.sum()
    mean.unit["worn_at_h"] = np.quantile(state.unit["worn_at_h"], 0.5, method="lower")
    totals = case.totals(mean)
    return {name: totals[name][0] for name in _TOTALS if name in totals} | {
        "totals": state.unit,
        "mean_aging_rate": mean.layers["loss_h"].max() / case.series.hours.sum(),
        "peak_hot_spot": state.layers["peak_hot_spot"].max(axis=1).mean(),
        "least_bubbling_margin": failure_margins(case, state).min(axis=1).mean(),
    }


def _with_vehicles(
    unit: Charged, start: StartingWater, counts: list[int], name: str
) -> dict[int, dict[str, Any]]:
    """The random numbers follow from the seed and the unit's name, and so not from the other rows."""
    key, size = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]), unit.runs_per_batch()
    states: dict[int, list[State]] = {count: [] for count in counts}
    peaks = dict.fromkeys(counts, 0.0)
    for first in range(0, unit.ev.runs if counts else 0, size):
        runs, seed = np.arange(min(size, unit.ev.runs - first)), [unit.ev.seed, key, first]
        sessions = Sessions(unit.ev, unit.calendar, seed, runs.size, counts[-1])
        starts = start.at(np.random.default_rng(seed).standard_normal(runs.size))
        for count in counts:
            loads = unit.loads(sessions, np.full(runs.size, count), runs)
            states[count].append(unit.run(loads, starts))
            peaks[count] += np.abs(loads).max(axis=1).sum()
    found = {}
    for count in counts:
        state = State.join(states[count])
        failures = (failure_margins(unit.case, state).min(axis=1) < 0).sum()
        found[count] = _outcome(unit.case, state) | {"peak_load": peaks[count] / unit.ev.runs}
        found[count] |= _probability(failures / unit.ev.runs, *failure_interval(failures, unit.ev.runs))
    return found


def _probability(value: Any, low: Any, high: Any) -> dict[str, Any]:
    return {"failure_probability": value, "failure_probability_low": low, "failure_probability_high": high}


def _without_vehicles(case: Case, start: StartingWater, solver: Solver) -> dict[str, Any]:
    """One run, at the trend's moisture. Only the moisture is uncertain, so the probability needs no draws."""
    state = case.advance(start.at(np.zeros(1)), solver)
    chance = start.chance_of_bubbling(failure_margins(case, state)[0])
    return (
        _outcome(case, state)
        | {"peak_load": case.forcing.highest_load().max()}
        | _probability(chance, chance, chance)
    )


def ranking(fleet: FleetStudy, shared: FleetJob, digests: dict[str, str], batch: Batch) -> xr.Dataset:
    found = Outcomes(fleet, batch)
    arrays = found.arrays
    lives, rates = arrays["time_to_end_of_life"].T, arrays["mean_aging_rate"].T
    by_level = {
        "life_rank": found.ranks(np.transpose(list(map(life_order, lives, rates)))),
        "failure_rank": found.ranks(
            np.lexsort([arrays["least_bubbling_margin"], -arrays["failure_probability"]], axis=0)
        ),
        **{name: arrays[name] for name in NUMBERS},
        **{name: found.whole(arrays[name]) for name in ("critical_layer", "vehicles")},
    }
    if (arrays["critical_winding"] != "").any():
        by_level["critical_winding"] = arrays["critical_winding"]
    variables: dict[str, Entry] = {
        name: (("unit", "penetration"), values) for name, values in by_level.items()
    }
    variables |= found.remarks() | {"record_start": ("unit", arrays["record_start"])}
    coordinates = found.coordinates() | {"penetration": ("penetration", list(shared.levels))}
    notes = [*found.notes, *_unlike_records(found), *_age_without_dp(fleet)]
    attributes = provenance(
        "fleet", fleet.scenario, shared.solver, digests, notes, shared.ev.seed if shared.ev else 0
    )
    return dataset(RISK_VARIABLES | VARIABLES, variables, coordinates, attributes).sortby("penetration")


def _unlike_records(found: Outcomes) -> list[Note]:
    texts = []
    shortest, longest = np.nanmin(found.arrays["duration"]), np.nanmax(found.arrays["duration"])
    if longest > 1.2 * shortest:
        texts.append(
            f"The units' records last from {span_text(shortest)} to {span_text(longest)}, so their lives and chances "
            "of bubbling are not for the same conditions. The column duration has each."
        )
    starts = np.array([start for start in found.arrays["record_start"] if start], "datetime64[D]")
    if starts.size and starts.max() - starts.min() > np.timedelta64(366, "D"):
        texts.append(
            f"The units' records start from {starts.min()} to {starts.max()}, and each life counts from its own "
            "start. Set operation.start to rank them from one date."
        )
    return [Note("warning", text) for text in texts]


def _age_without_dp(fleet: FleetStudy) -> list[Note]:
    text = (
        "A unit's age sets its moisture, and not its DP: its life counts from aging.initial_dp. Add a column dp where "
        "it is known, or a [life] table to estimate it."
    )
    lacking = any(entry.age_years and not entry.gives("aging.initial_dp") for entry in fleet.table.entries)
    return [Note("assumption", text)] * lacking
