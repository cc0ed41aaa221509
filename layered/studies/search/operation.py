"""The search of the simulator itself: each candidate is a full run."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from layered.case import TWIN, Case, prepare
from layered.common.arrays import Array
from layered.common.notes import Note
from layered.common.progress import Progress
from layered.equations.elementary import HOURS_PER_YEAR
from layered.equations.index import f_index
from layered.errors import InputError, LayeredError, ScenarioError
from layered.inputs.sources import Sources
from layered.loading import variant
from layered.outputs.cautions import input_notes
from layered.outputs.found_scenario import reading_data
from layered.outputs.provenance import to_json
from layered.outputs.variables import layer_coordinates
from layered.scenario.keys import number_type
from layered.scenario.limits import hot_spot_ceiling
from layered.scenario.schema import Scenario, complaint
from layered.scenario.studies import Search
from layered.scenario.writing import portable_toml, toml_value
from layered.solvers.model import beyond_tables, layer_heights
from layered.solvers.solve import Solver
from layered.solvers.state import Rows, State
from layered.studies.batches import warm_up
from layered.studies.effect import first_valid, refuse_idle
from layered.studies.run.dataset import plan_rows, winding_coordinates
from layered.studies.scheduling import on_cores
from layered.studies.search.genetic import Gene, SearchResults, add_map, minimise, record_of

_LEAST_AGING_RATE = 0.1
_UNRUNNABLE = 1e3  # the violation of a candidate that is no valid scenario, or that overheats
_AGREEMENT = 0.005
_HORIZON_H = 10 * HOURS_PER_YEAR
_MOST_STEPS = 2_000_000
_HOLDING = 0.9  # a lead that keeps this share of its rate from one stretch of years to the next is not fading


@dataclass(frozen=True)
class _Simulator:
    """The runs of a scenario with each candidate's genes set in it."""

    scenario: Scenario
    sources: Sources
    genes: list[Gene]
    min_aging_rate: float
    max_hot_spot_c: float
    solver: Solver
    workers: int

    def settings(self, candidate: Array) -> dict[str, Any]:
        return {
            gene.name: int(value) if gene.whole else float(value)
            for gene, value in zip(self.genes, candidate, strict=True)
        }

    def along(self, index: int, values: Any, rest: Array) -> Array:
        """The candidates in which one gene takes these values, and the others those of `rest`."""
        return np.where(np.arange(len(self.genes)) == index, np.reshape(values, (-1, 1)), rest)

    def case(self, candidate: Array) -> Case:
        return prepare(variant(self.scenario, self.settings(candidate)), self.sources)

    def judge(self, candidate: Array) -> tuple[float, float]:
        try:
            case = self.case(candidate)
            state = case.solve(self.solver)
        except LayeredError:
            return math.nan, _UNRUNNABLE
        rate, peak = _rate_and_peak(state)
        too_slow = math.log(self.min_aging_rate / rate) if rate < self.min_aging_rate else 0.0
        return _f(case, state), too_slow + max(peak - self.max_hot_spot_c, 0) / 10

    def evaluate(self, candidates: Array) -> tuple[Array, Array]:
        """Judge one batch of candidates, shared among the cores."""
        shares = np.array_split(candidates, min(self.workers, len(candidates)))
        judged = on_cores(lambda share: [self.judge(row) for row in share], shares, self.workers)
        f, violation = np.concatenate(judged).T
        return f, violation


@dataclass(frozen=True)
class _Lead:
    """What becomes of a lower layer's lead over the top, if a run's inputs go on repeating."""

    hours: float
    """The time until the top has lost as much life as any layer, or else as far as was looked."""
    ends: bool
    largest_h: float | None = None
    """The most by which a lower layer's loss of life is ahead of the top's within that time."""
    lasting_f: float | None = None
    """F in the second half of that time, where the lead neither ends nor fades and its winding stays critical."""


def _f(case: Case, state: State) -> float:
    """F of the critical winding."""
    return float(case.totals(state)["f_index"][0])


def _rate_and_peak(state: State) -> tuple[float, float]:
    """The critical layer's mean aging rate, and the highest hot spot."""
    rate = state.layers["loss_h"].max() / state.unit["elapsed_h"][0]
    return float(rate), float(state.layers["peak_hot_spot"].max())


def search_operation(
    scenario: Scenario,
    settings: Search,
    sources: Sources,
    solver: Solver,
    workers: int,
    progress: Progress | None,
) -> SearchResults:
    """Search the simulator for the least F, then map, follow and confirm the best candidate."""
    if settings.shapes:
        raise complaint(scenario, 'search.shapes applies only to search.kind = "profile". Remove it.')
    least = _LEAST_AGING_RATE if settings.min_aging_rate is None else settings.min_aging_rate
    hottest = settings.max_hot_spot_c or hot_spot_ceiling(scenario)
    if not settings.bounds:
        raise complaint(
            scenario, 'search.bounds is empty. Give one, such as "operation.load_scale" = [0.5, 1.2].'
        )
    try:
        genes = [_gene(key, *ends) for key, ends in settings.bounds.items()]
    except ScenarioError as error:
        raise complaint(scenario, f"search.bounds: {error}") from None
    sources.refuse_replaced(scenario, settings.bounds)
    simulator = _Simulator(scenario, sources, genes, least, hottest, solver, workers)
    _check_genes(simulator)
    warm_up(solver, progress)
    outcome = minimise(genes, simulator.evaluate, settings, progress)

    found, best = record_of(genes, outcome), outcome.best
    case = simulator.case(best)
    state = case.solve(solver)
    totals = {name: values[0] for name, values in case.totals(state).items()}
    f, (rate, peak) = outcome.history[-1][0], _rate_and_peak(state)
    loss = totals["total_loss_of_life"]
    found.variables |= {
        "leading_layer": ((), np.int32(loss[:-1].argmax() + 1)),
        "f_by_layer": ("layer", loss[-1] / loss),
        "duration": ((), state.unit["elapsed_h"][0]),
    }
    for name in ("total_loss_of_life", "max_hot_spot_temperature"):
        found.variables[name] = ("layer", totals[name].copy())
        if case.winding_names:
            found.variables[TWIN + name] = (("winding", "layer"), totals[TWIN + name].copy())
    if case.winding_names:
        found.variables["critical_winding"] = ((), totals["critical_winding"])
    found.coordinates |= layer_coordinates(layer_heights(case.scenario)) | winding_coordinates(case)
    constraints = {"min_aging_rate": least, "max_hot_spot_c": hottest, "aging_rate": rate, "hot_spot_c": peak}
    found.attributes["constraints"] = to_json(constraints)
    found.notes += input_notes(case) + beyond_tables(case.scenario, state.unit)
    found.digests = sources.digests()
    if not math.isnan(f):
        lines = [f"# The best candidate of a search, with F = {f:.6f}. The search set:"]
        lines += [f"#   {key} = {toml_value(value)}" for key, value in simulator.settings(best).items()]
        lines += ["", portable_toml(reading_data(case.scenario, sources))]
        found.attributes["found_scenario"] = "\n".join(lines)
    if outcome.stopped_by != "interrupt":
        try:
            add_map(found, genes, _most_influential(simulator, best), best, simulator.evaluate, 17)
            if f < 1:
                found.attributes["lead"] = to_json(asdict(_follow_lead(case, sources)))
            if not math.isnan(f):
                _confirm(found, case, f, progress)
        except KeyboardInterrupt:
            found.notes.append(Note("warning", "The checks of the result were interrupted.", "interrupted"))
    return found


def _gene(key: str, low: float, high: float) -> Gene:
    if (kind := number_type(key)) is None:
        raise ScenarioError(f"{key} is not a number, so it cannot be a gene. `layered sweep` takes names.")
    if kind is int and (low % 1 or high % 1):
        raise ScenarioError(f"{key} takes whole numbers, not [{low:g}, {high:g}].")
    return Gene(key, low, high, kind is int)


def _check_genes(simulator: _Simulator) -> None:
    """Refuse a bound that makes no valid case with any values of the other genes, and a gene with no effect."""
    scenario, sources = simulator.scenario, simulator.sources
    low, high = np.array([(gene.low, gene.high) for gene in simulator.genes]).T
    others = np.vstack(
        [(low + high) / 2, low, high, *np.random.default_rng(0).uniform(low, high, (12, low.size))]
    )
    for index, gene in enumerate(simulator.genes):
        for bound in (gene.low, gene.high):
            try:
                first_valid(scenario, map(simulator.settings, simulator.along(index, bound, others)), sources)
            except InputError as error:
                text = f"{error} This is with {gene.name} at its bound of {bound:g}."
                raise type(error)(text, key=gene.name) from None
        if gene.low < gene.high:
            values = np.linspace(gene.low, gene.high, 5)
            trials = (map(simulator.settings, simulator.along(index, values, rest)) for rest in others)
            refuse_idle(scenario, sources, simulator.solver, gene.name, trials)


def _confirm(found: SearchResults, case: Case, f: float, progress: Progress | None) -> None:
    """Add the best candidate's F on the reference solver."""
    if progress and case.series.hours.size > 200:
        progress("Confirming the best candidate with solve_ivp. Ctrl-C skips this.", 0, 0)
    with suppress(LayeredError):
        confirmed = _f(case, case.solve("ivp", progress))
        found.variables["f_confirmed"] = ((), confirmed)
        if abs(confirmed / f - 1) <= _AGREEMENT:
            return
    text = "The reference solver does not confirm this F to within 0.5 %."
    found.notes.append(Note("warning", text, "unconfirmed"))


def _most_influential(simulator: _Simulator, best: Array) -> list[int]:
    """The two genes that change F most over their range."""
    free = [index for index, gene in enumerate(simulator.genes) if gene.low < gene.high]
    if len(free) <= 2:
        return free
    swings = []
    for index in free:
        line = simulator.along(index, np.linspace(*simulator.genes[index][1:3], 5), best)
        log_f = np.log(simulator.evaluate(line)[0])
        swings.append(np.ptp(log_f[np.isfinite(log_f)]) if np.isfinite(log_f).any() else 0.0)
    return sorted(free[rank] for rank in np.argsort(swings)[-2:])


def _follow_lead(case: Case, sources: Sources) -> _Lead:
    """Follow the lead through ever longer runs, within the winding that is critical in the run itself."""
    duration = float(case.series.hours.sum())
    horizon = min(max(_HORIZON_H, 2 * duration), _MOST_STEPS * duration / case.series.hours.size)
    lead = _Lead(duration, False)
    winding = case.critical_winding(case.solve("compiled").layers["loss_h"][0])
    while lead.hours < horizon:
        trial = max(min(8 * lead.hours, horizon), 1e-3 * HOURS_PER_YEAR)
        try:
            hours, cells = _longer_run(case, sources, trial)
        except LayeredError:  # a growing load can overheat the unit
            break
        loss = case.by_winding(cells)[:, winding]
        ahead = loss[:, :-1].max(axis=1) - loss[:, -1]
        if (behind := np.flatnonzero((ahead <= 0) & (hours > duration))).size:
            rows = [behind[0], behind[0] - 1]
            caught_up = max(float(np.interp(0, ahead[rows], hours[rows])), duration)
            return _Lead(caught_up, True, float(ahead[: behind[0]].max()))
        decides = trial >= horizon and case.critical_winding(cells[-1]) == winding
        lead = _Lead(trial, False, float(ahead.max()), _lasting_f(hours, loss) if decides else None)
    return lead


def _lasting_f(hours: Array, loss: Array) -> float | None:
    marks = np.searchsorted(hours, hours[-1] * np.array([0.2, 0.5, 1.0])).clip(max=hours.size - 1)
    earlier, later = f_index(np.diff(loss[marks], axis=0))
    return float(later) if later < 1 and 1 - later >= _HOLDING * (1 - earlier) else None


def _longer_run(case: Case, sources: Sources, hours: float) -> tuple[Array, Array]:
    """The times, and each conductor cell's loss of life at each."""
    changes = {"operation.years": hours / HOURS_PER_YEAR, "output.every_min": 60 * hours / 2000}
    longer, kept = plan_rows(prepare(variant(case.scenario, changes), sources))
    rows = Rows.after(kept, longer.series.hours.size, longer.model)
    longer.advance(case.start("compiled"), "compiled", rows)
    return np.append(0, np.cumsum(longer.series.hours)[kept]), rows.loss_of_life
