"""`risk`: one unit under random EV charging."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from layered.case import prepare
from layered.common.notes import Note
from layered.common.progress import ProgressChoice, reporter
from layered.common.text import PathLike
from layered.inputs.clock import datetimes
from layered.inputs.sources import Sources
from layered.loading import ScenarioSource, load
from layered.outputs.cautions import beyond_fit, input_notes, overload_warnings, runs_cool
from layered.outputs.provenance import provenance, to_json
from layered.outputs.variables import SHARED, Entries, counting, dataset, layer_coordinates
from layered.outputs.wording import listed, probability
from layered.scenario.limits import guide_limits
from layered.scenario.schema import complaint, study_table
from layered.solvers.model import beyond_tables, layer_heights
from layered.solvers.solve import SolverChoice, choose_solver
from layered.solvers.state import State
from layered.studies.batches import Batch, Execution, Job, identity_of, resumable, run_batches, warm_up
from layered.studies.life.today import unit_today
from layered.studies.risk.runs import (
    ChargingSessions,
    UnitWithVehicles,
    failing_ranges,
    failure_interval,
    failure_margins,
    hosting_capacity,
    vehicle_ceiling,
)
from layered.studies.risk.variables import VARIABLES
from layered.studies.run.dataset import winding_coordinates

if TYPE_CHECKING:
    import pandas as pd

_PROFILE_RUNS = 2000
_TOTALS = ("critical_layer", "f_index", "remaining_life", "time_to_end_of_life")
_BEYOND_TABLES = ("beyond_law_h", "beyond_isotherm_h")


@dataclass(frozen=True)
class _RiskJob:
    """Every batch of runs needs the unit, its starting state and the most vehicles worth trying."""

    unit: UnitWithVehicles
    start: State
    ceiling: int


@resumable
def risk(
    scenario: ScenarioSource,
    data: "pd.DataFrame | None" = None,
    *,
    solver: SolverChoice = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Repeat the scenario's run with the random charging of its `[ev]` added to the load.

    With `[life]`, the unit is as `life` finds it today, with its water at the 90 % end of the range.
    `workers`, `scheduler` and `output` are as for `sweep`.
    """
    scenario, sources, progress = load(scenario), Sources(data), reporter(progress)
    ev = study_table(scenario, scenario.ev, "ev", "risk")
    if ev.customers is None:
        text = "ev.customers is missing. Give the number of customers that the unit supplies."
        raise complaint(scenario, text)
    execution = Execution(choose_solver(solver), workers, scheduler, output, progress)
    today = unit_today(scenario, data, progress)
    scenario, notes = load(today.scenario, today.wet_end), today.notes
    if today.wet_end:
        text = f"The water starts at {scenario.moisture.initial_paper_pct:.1f} %, the 90 % end of its range."
        notes = [*notes, Note("assumption", text, "the wet end of the water")]
    unit = UnitWithVehicles.of(prepare(scenario, sources), ev, ev.customers, execution.solver)
    warm_up(execution.solver, progress)
    start = unit.case.start(execution.solver)
    shared = _RiskJob(unit, start, vehicle_ceiling(unit, start))
    digests = today.digests | sources.digests()
    identity = identity_of(scenario, digests)
    job = Job("run", ev.runs, unit.runs_per_batch(), _run_batch, shared, lambda runs: runs, identity)
    return run_batches(job, execution, partial(_dataset, shared, digests, notes))


def _sessions(unit: UnitWithVehicles, runs: range, vehicles: int) -> ChargingSessions:
    return ChargingSessions(unit.ev, unit.calendar, [unit.ev.seed, 0, runs.start], len(runs), vehicles)


def _run_batch(shared: _RiskJob, runs: range) -> Batch:
    """Solve these runs at every penetration. Each takes the first of the same vehicles, and differs by nothing else."""
    unit, levels = shared.unit, []
    sessions = _sessions(unit, runs, max(shared.ceiling, *unit.vehicles()))
    for vehicles in unit.vehicles():
        distinct = np.arange(len(runs) if vehicles else 1)
        loads = unit.loads(sessions, np.full(distinct.size, vehicles), distinct)
        found = _outcome(unit, unit.run(loads, shared.start)) | {"peak_load": np.abs(loads).max(axis=1)}
        found["energy"] = sessions.daily_energy_kwh(vehicles)
        levels.append({name: np.broadcast_to(values, len(runs)) for name, values in found.items()})
    arrays = {name: np.column_stack([level[name] for level in levels]) for name in levels[0]}
    arrays["failing"] = failing_ranges(unit, sessions, shared.start, len(runs), shared.ceiling)
    return Batch(arrays)


def _outcome(unit: UnitWithVehicles, state: State) -> dict[str, Any]:
    """Give each run's extremes over all the windings, and the critical layer and F of the critical winding."""
    totals, margins, cells = unit.case.totals(state), failure_margins(unit.case, state), state.layers
    nearest = (np.arange(len(margins)), margins.argmin(axis=1))
    outcome = {name: totals[name] for name in _TOTALS} | {
        "critical_loss_of_life": cells["loss_h"].max(axis=1),
        "peak_hot_spot": cells["peak_hot_spot"].max(axis=1),
        "least_bubbling_margin": margins[nearest],
        "bubbling_temperature": cells["peak_hot_spot"][nearest] + margins[nearest],
    }
    outcome |= {name: state.unit[name] for name in _BEYOND_TABLES}
    if unit.case.winding_names:
        winding, layer = np.divmod(nearest[1], unit.case.model.layers)
        outcome["critical_winding"] = unit.case.critical_winding(cells["loss_h"])
        outcome |= {"bubbling_winding": winding, "bubbling_layer": (layer + 1).astype(np.int32)}
    return outcome


def _mean_loads(unit: UnitWithVehicles) -> np.ndarray:
    """Average the load over the first runs, which are drawn again, since keeping every run's would take much memory."""
    size = unit.runs_per_batch()
    every = range(min(unit.ev.runs, size * min(-(-_PROFILE_RUNS // size), 8)))
    total = np.zeros((len(unit.vehicles()), unit.case.forcing.load.size))
    for runs in (every[first:][:size] for first in every[::size]):
        sessions = _sessions(unit, runs, max(unit.vehicles()))
        for row, count in zip(total, unit.vehicles(), strict=True):
            row += unit.loads(sessions, np.full(len(runs), count), np.arange(len(runs))).sum(axis=0)
    return total / len(every)


def _dataset(shared: _RiskJob, digests: dict[str, str], notes: list[Note], runs: Batch) -> xr.Dataset:
    unit, arrays = shared.unit, dict(runs.arrays)
    case, ev = unit.case, unit.ev
    most, bands = hosting_capacity(arrays.pop("failing"), shared.ceiling, ev.max_failure_probability)
    share_pct = 100 * most / unit.customers if unit.customers else 100.0
    energy, fields = arrays.pop("energy"), [(name, float) for name in _BEYOND_TABLES]
    beyond = np.rec.fromarrays([arrays.pop(name) for name in _BEYOND_TABLES], fields)
    failures = (arrays["least_bubbling_margin"] < 0).sum(axis=0)
    low, high = failure_interval(failures, ev.runs)
    cells = arrays.get("critical_winding", 0) * case.model.layers + arrays["critical_layer"] - 1
    counts = np.array([np.bincount(own, minlength=case.model.conductors) for own in cells.T])
    critical = case.by_winding(counts)
    for name in arrays.keys() & {"critical_winding", "bubbling_winding"}:
        arrays[name] = np.array(case.winding_names)[arrays[name]]
    variables: Entries = {name: (("penetration", "run"), values.T) for name, values in arrays.items()}
    variables |= {
        "vehicles": ("penetration", np.array(unit.vehicles(), np.int32)),
        "failure_probability": ("penetration", failures / ev.runs),
        "failure_probability_low": ("penetration", low),
        "failure_probability_high": ("penetration", high),
        "mean_ev_energy": ("penetration", energy.mean(axis=0)),
        "critical_probability": (("penetration", "layer"), critical.sum(axis=1) / ev.runs),
        "mean_load": (("penetration", "time"), _mean_loads(unit)),
        "max_penetration": ((), np.nan if most < 0 else share_pct),
        "duration": ((), case.series.hours.sum()),
    }
    if case.winding_names:
        variables["winding_critical_probability"] = (("penetration", "winding", "layer"), critical / ev.runs)
    time = SHARED["time"] | {"long_name": "start of the step"}
    coordinates: Entries = {
        "penetration": ("penetration", list(ev.penetration_pct)),
        "time": ("time", datetimes(case.series.edges[:-1]), time),
    }
    coordinates |= counting("run", ev.runs) | layer_coordinates(layer_heights(case.scenario))
    coordinates |= winding_coordinates(case)
    notes = [*notes, *input_notes(case), *_notes(unit, arrays, bands), *beyond_tables(case.scenario, beyond)]
    attributes = provenance("risk", case.scenario, unit.solver, digests, notes, ev.seed)
    attributes["risk"] = to_json({"dated": case.series.dated, "bands": bands})
    return dataset(VARIABLES, variables, coordinates, attributes).sortby("penetration")


def _notes(unit: UnitWithVehicles, arrays: dict[str, Any], bands: list[tuple[int, int]]) -> list[Note]:
    ev, scenario, warnings = unit.ev, unit.case.scenario, {}
    limits, top = guide_limits(scenario)["long_emergency"], int(np.argmax(ev.penetration_pct))
    passed = [
        f"{probability(share)} of the runs pass {limit:g} {words}"
        for name, limit, words in (
            ("peak_load", limits.load_pu, "per unit"),
            ("peak_hot_spot", limits.hot_spot_c, "°C"),
        )
        if (share := float(np.mean(arrays[name][:, top] > limit)))
    ]
    if passed:
        warnings["beyond the emergency limits"] = (
            f"At {ev.penetration_pct[top]:g} %, {listed(passed)}, the guide's limit for a long emergency."
        )
    if ev.runs * ev.max_failure_probability < 5:
        warnings["few runs"] = f"{ev.runs:,} runs are few for so small a probability. Raise ev.runs."
    if unit.case.series.hours.sum() < 23:
        warnings["short run"] = "The run is shorter than a day, so it may miss the charging."
    if bands:
        warnings["unsafe lower numbers"] = (
            f"Fewer vehicles are not always safer: {bands[0][0]:,} to {bands[-1][1]:,} of them can fail "
            "too often. More cool the unit, by starting its fans or taking up exported power."
        )
    peak = float(arrays["peak_load"].max())
    notes = [
        *overload_warnings(peak, "With charging the load"),
        *runs_cool(scenario, peak),
        *(Note("warning", text, topic) for topic, text in warnings.items()),
        *beyond_fit(scenario, peak),
    ]
    if "charge_pct" not in ev.model_fields_set:
        text = "Each day's charge is taken as uniform from 20 to 90 % of the battery. Set ev.charge_pct."
        notes.append(Note("assumption", text, "each day's charge"))
    return notes
