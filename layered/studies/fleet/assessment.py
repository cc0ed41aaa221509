"""The work on each of a fleet's units: a run through its record, or with a `[life]` table its whole life."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from layered.case import Case
from layered.common.arrays import Array
from layered.common.notes import Note
from layered.equations.moisture import oil_moisture_by_age
from layered.errors import InputError
from layered.inputs.clock import stamp
from layered.inputs.sources import Sources
from layered.outputs.cautions import input_notes
from layered.outputs.provenance import stored_notes, to_json
from layered.scenario.life import Life
from layered.scenario.resolve import ASSUMED_MOISTURE
from layered.scenario.schema import resolved
from layered.scenario.studies import Ev
from layered.solvers.model import beyond_tables
from layered.solvers.solve import Solver, run
from layered.solvers.start import sampled_mean, spread_at_equilibrium, temperatures
from layered.solvers.state import State
from layered.studies.batches import Batch
from layered.studies.fleet.units import FleetUnit
from layered.studies.fleet.variables import OF_A_LIFE, OF_A_RUN
from layered.studies.life.facts import facts
from layered.studies.life.study import assess as life_of
from layered.studies.life.variables import QUANTILES
from layered.studies.risk.runs import ChargingSessions, UnitWithVehicles, failure_interval, failure_margins

_TOTALS = ("remaining_life", "time_to_end_of_life", "critical_winding", "critical_layer", "f_index")
_WIDEST = 4.0  # standard deviations; the probability beyond is 3e-5
_SURE_K = 8.0


@dataclass(frozen=True)
class FleetJob:
    """What a worker needs besides the units themselves."""

    sources: Sources
    ev: Ev | None
    life: Life | None
    solver: Solver

    @property
    def variables(self) -> dict[str, tuple[str, ...]]:
        """The numbers that are found for each unit, with their dimensions besides `unit`."""
        return OF_A_LIFE if self.life else OF_A_RUN

    @property
    def coordinates(self) -> dict[str, Sequence[Any]]:
        if self.life:
            return {"quantile": QUANTILES, "option": tuple(self.life.options or ())}
        return {"penetration": self.ev.penetration_pct if self.ev else (0.0,)}

    def blank(self) -> dict[str, Any]:
        """Every value as it stands for a unit that could not be run."""
        numbers = {
            name: np.full([len(self.coordinates[dim]) for dim in dims], np.nan)
            for name, dims in self.variables.items()
        }
        if self.life:
            return numbers | {"critical_winding": "", "findings": "[]", "readings": "[]"}
        return numbers | {"critical_winding": [""] * len(self.coordinates["penetration"]), "record_start": ""}


class UnitOutcome(NamedTuple):
    values: dict[str, Any]
    notes: Sequence[Note] = ()
    assumed: Sequence[str] = ()


def assess(job: FleetJob, units: list[FleetUnit]) -> Batch:
    """A row for each unit. Lists of unequal length, such as its notes, travel as JSON."""
    blank, rows = job.blank(), []
    for unit in units:
        try:
            values, notes, assumed = _whole_life(job, unit) if job.life else _record(job, unit)
            values["rated_power_mva"], reason = resolved(unit.scenario).transformer.rated_power_mva, ""
        except Exception as error:  # not even a fault of ours may cost the other units their answers
            values, notes, assumed, reason = {}, (), (), unit.reason(error)
        remarks = {
            "not_run_reason": reason,
            "assumed": "; ".join([*unit.assumed, *assumed]),
            "unit_notes": to_json([[note.kind, note.text, note.topic] for note in notes]),
        }
        rows.append(blank | values | remarks)
    return Batch(
        {
            name: np.array([row[name] for row in rows], float if name in job.variables else str)
            for name in rows[0]
        }
    )


def _whole_life(job: FleetJob, unit: FleetUnit) -> UnitOutcome:
    result = life_of(*unit.inputs(job.sources), unit.samples, job.solver)
    found = facts(result)
    options = [found["options"][name] for name in job.coordinates["option"]]
    values: dict[str, Any] = {name: found.get(name) for name in OF_A_LIFE}
    for name in ("commissioned_year", "today_year", "until_year", "check_error"):
        values[name] = result[name].values.flat[0]
    values |= {
        "age": values["today_year"] - values["commissioned_year"],
        "end_of_life_year": _quantiles(found["end_of_life_year"]),
        "dp_today": _quantiles(found["dp_today"]),
        "water_today": _quantiles(found["water_today_pct"]),
        "critical_winding": found["critical_winding"] or "",
        "samples_unexplained": len(found["unexplained_samples"]),
        "option_probability_of_lasting": [option["probability_of_lasting"] for option in options],
        "option_years_gained": np.reshape(
            [_quantiles(option["years_gained"]) for option in options], (-1, len(QUANTILES))
        ),
        "findings": to_json(found["findings"]),
        "readings": to_json([each | {"expected": _quantiles(each["expected"])} for each in found["samples"]]),
    }
    assumed = [] if found["samples_counted"] else ["typical aging where there is no sample"]
    return UnitOutcome(values, stored_notes(result), assumed)


def _quantiles(spread: dict[str, float] | None) -> list[float]:
    return list(spread.values()) if spread else [np.nan] * len(QUANTILES)


def _record(job: FleetJob, unit: FleetUnit) -> UnitOutcome:
    case = unit.case(job.sources)
    start = StartingWater(unit, case, job.solver)
    levels = _by_penetration(job, unit, case, start)
    notes = [note for note in input_notes(case) if note != ASSUMED_MOISTURE]
    if job.ev and any(job.ev.penetration_pct):
        notes += case.series.clock_notes("ev.start_hour")
    notes += beyond_tables(case.scenario, np.concatenate([level.pop("totals") for level in levels]))
    if not case.model.has_oil:
        text = "A dry-type unit cannot bubble, so its chance is that of passing the highest hot spot of its class."
        notes.append(Note("assumption", text, "overheating for a dry unit's bubbling"))
    values: dict[str, Any] = {name: [level[name] for level in levels] for name in levels[0]}
    values["record_start"] = "" if case.life_start is None else stamp(case.life_start).replace(" ", "T")
    values["age"] = unit.entry.age_years
    return UnitOutcome(values, notes, start.assumed())


class StartingWater:
    """A unit's starting state, whose water has a scatter where it comes from the age (Gao 2016, section 3.2)."""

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
        """The starting state, with a case for each of these standard deviations from the trend."""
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


def _by_penetration(job: FleetJob, unit: FleetUnit, case: Case, start: StartingWater) -> list[dict[str, Any]]:
    ev, found = job.ev, {}
    counts = [0] * len(job.coordinates["penetration"])
    if ev and any(ev.penetration_pct):
        customers = ev.customers if unit.entry.customers is None else unit.entry.customers
        if customers is None:
            raise InputError("it has no number of customers, which charging needs. Add a column customers.")
        charged = UnitWithVehicles.of(case, ev, customers, job.solver)
        counts = charged.vehicles()
        found = _with_vehicles(charged, start, sorted(set(counts) - {0}), unit.entry.name)
    if 0 in counts:  # only the water is uncertain, so the chance needs no draws
        state = case.advance(start.at(np.zeros(1)), job.solver)
        chance = start.chance_of_bubbling(failure_margins(case, state)[0])
        found[0] = _over_runs(case, state, case.forcing.highest_load().max(), chance, chance, chance)
    return [found[count] | {"vehicles": count} for count in counts]


def _with_vehicles(
    unit: UnitWithVehicles, start: StartingWater, counts: list[int], name: str
) -> dict[int, dict[str, Any]]:
    """The values for each count of vehicles. The random numbers follow from the seed and the unit's name alone."""
    key, size = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]), unit.runs_per_batch()
    states: dict[int, list[State]] = {count: [] for count in counts}
    peaks, total = dict.fromkeys(counts, 0.0), unit.ev.runs
    for first in range(0, total if counts else 0, size):
        runs, seed = np.arange(min(size, total - first)), [unit.ev.seed, key, first]
        sessions = ChargingSessions(unit.ev, unit.calendar, seed, runs.size, counts[-1])
        starts = start.at(np.random.default_rng(seed).standard_normal(runs.size))
        for count in counts:
            loads = unit.loads(sessions, np.full(runs.size, count), runs)
            states[count].append(unit.run(loads, starts))
            peaks[count] += np.abs(loads).max(axis=1).sum()
    found = {}
    for count in counts:
        state = State.join(states[count])
        failures = (failure_margins(unit.case, state).min(axis=1) < 0).sum()
        low, high = failure_interval(failures, total)
        found[count] = _over_runs(unit.case, state, peaks[count] / total, failures / total, low, high)
    return found


def _over_runs(
    case: Case, state: State, peak_load: float, chance: float, low: Any, high: Any
) -> dict[str, Any]:
    """A unit's values, from each layer's mean loss of life and the mean extremes. `totals` are each run's own."""
    mean, hours = state.take([0]), case.series.hours.sum()
    mean.layers["loss_h"] = (state.layers["loss_h"] / state.unit["elapsed_h"][:, None]).mean(axis=0) * hours
    mean.unit["elapsed_h"] = hours
    mean.unit["worn_at_h"] = np.quantile(state.unit["worn_at_h"], 0.5, method="lower")
    totals = case.totals(mean)
    return {name: totals[name][0] for name in _TOTALS if name in totals} | {
        "totals": state.unit,
        "duration": hours,
        "mean_aging_rate": mean.layers["loss_h"].max() / hours,
        "peak_load": peak_load,
        "peak_hot_spot": state.layers["peak_hot_spot"].max(axis=1).mean(),
        "least_bubbling_margin": failure_margins(case, state).min(axis=1).mean(),
        "failure_probability": chance,
        "failure_probability_low": low,
        "failure_probability_high": high,
    }
