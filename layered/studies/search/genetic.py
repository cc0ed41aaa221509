"""pygad's genetic algorithm, set up to minimise F within bounds, and what it puts into a result."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.common.progress import Progress
from layered.outputs.variables import Entry, counting
from layered.scenario.studies import Search

Evaluate: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""A function of candidates in rows, which gives F and the distance from meeting the constraints (0 if met)."""

_INFEASIBLE = 1e3  # above any ln F, so that every candidate that meets the constraints ranks first
_IMPROVEMENT = 1e-4  # in ln F, and so a share of F
_CUT_SHORT = {
    "interrupt": Note("warning", "The search was interrupted. This is the best so far.", "interrupted"),
    "generations": Note(
        "warning", "The search may not have settled. Raise search.generations.", "out of generations"
    ),
}
_QUIET = logging.Logger("pygad", logging.CRITICAL + 1)


class Gene(NamedTuple):
    """A quantity to search, with its bounds."""

    name: str
    low: float
    high: float
    whole: bool = False


@dataclass
class SearchOutcome:
    """The search so far. It is whole after every generation, so an interrupted search has one too."""

    population: Array
    population_f: Array
    """F is NaN where a constraint is broken."""
    best: Array
    """The candidate with the least F that meets the constraints, or else the nearest to meeting them."""
    history: list[tuple[float, float]] = field(default_factory=list)
    """The best and the mean F of each generation."""
    evaluations: int = 0
    stopped_by: str = "generations"


class _Operators:
    """Genetic operators that move along the lines between candidates, and stop at the bounds.

    pygad's own swap or redraw whole genes, which crawls along a constraint and never lands on a bound.
    """

    def __init__(self, genes: list[Gene], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._low, self._high = np.array([(gene.low, gene.high) for gene in genes], float).T
        self._whole = np.array([gene.whole for gene in genes])

    def _within_bounds(self, candidates: Array) -> Array:
        return np.clip(np.where(self._whole, np.rint(candidates), candidates), self._low, self._high)

    def scattered(self, count: int) -> Array:
        """Draw a Latin hypercube. That of scipy draws in another order, and would change every seed's search."""
        shape = (count, self._low.size)
        shares = (self._random.random(shape).argsort(axis=0) + self._random.random(shape)) / count
        return self._within_bounds(
            self._low - self._whole / 2 + shares * (self._high - self._low + self._whole)
        )

    def crossover(self, parents: Any, size: tuple[int, int], _: Any) -> Array:
        """A parent moves towards one of the fittest, and along the way from a worse parent to a better."""
        parents, count = np.array(parents, float), size[0]
        own = parents[self._random.integers(len(parents), size=count)]
        better, worse = parents[np.sort(self._random.integers(len(parents), size=(2, count)), axis=0)]
        leader = parents[self._random.integers(max(len(parents) // 4, 1), size=count)]
        pull, push = self._random.random((2, count, 1))
        return self._within_bounds(own + pull * (leader - own) + (0.5 + push) * (better - worse))

    def mutation(self, offspring: Any, _: Any) -> Array:
        """Half the offspring have one gene nudged, by anything from a thousandth of its range to all of it."""
        offspring = np.array(offspring, float)
        rows = np.flatnonzero(self._random.random(len(offspring)) < 0.5)
        genes = self._random.integers(self._low.size, size=rows.size)
        reach = (self._high - self._low)[genes] * 10 ** self._random.uniform(-3, 0.3, rows.size)
        offspring[rows, genes] += np.maximum(reach, 2 * self._whole[genes]) * self._random.normal(
            size=rows.size
        )
        return self._within_bounds(offspring)


def minimise(
    genes: list[Gene], evaluate: Evaluate, settings: Search, progress: Progress | None
) -> SearchOutcome:
    """Search for the least F. Ctrl-C ends the search with the best so far, once there is a first generation."""
    import pygad  # `layered.physics` reaches this module, and has no use for a slow import

    operators, known = _Operators(genes, settings.seed), dict[bytes, tuple[float, float]]()
    outcome = SearchOutcome(np.empty(0), np.empty(0), np.empty(0))
    record, since_record = np.inf, 0

    def judged(candidates: Any) -> tuple[Array, Array]:
        """F where the constraints are met, and the cost. No candidate is evaluated twice."""
        rows = np.array(candidates, float)
        if new := {row.tobytes(): row for row in rows if row.tobytes() not in known}:
            known.update(zip(new, zip(*evaluate(np.array(list(new.values()))), strict=True), strict=True))
        f, violation = np.array([known[row.tobytes()] for row in rows]).T
        return np.where(violation > 0, np.nan, f), np.where(violation > 0, _INFEASIBLE + violation, np.log(f))

    def record_generation(population: Any) -> str | None:
        nonlocal record, since_record
        f, cost = judged(population)
        rows, feasible = np.array(population, float), f[~np.isnan(f)]
        outcome.population, outcome.population_f, outcome.best = rows, f, rows[cost.argmin()]
        outcome.history.append((f[cost.argmin()], feasible.mean() if feasible.size else np.nan))
        outcome.evaluations, since_record = len(known), since_record + 1
        if cost.min() < record - _IMPROVEMENT:
            record, since_record = cost.min(), 0
        if progress:
            best = f", best F {feasible.min():.4f}" if feasible.size else ""
            progress(f"Generations{best}", len(outcome.history) - 1, settings.generations)
        if since_record < settings.patience:
            return None
        outcome.stopped_by = "stagnation"
        return "stop"

    first = operators.scattered(settings.population)
    algorithm = pygad.GA(
        num_generations=settings.generations,
        initial_population=first,
        num_parents_mating=settings.population // 2,
        keep_elitism=settings.population // 2,
        parent_selection_type="sss",  # the fittest, best first
        fitness_func=lambda _, candidates, indices: -judged(candidates)[1],  # pygad maximises
        fitness_batch_size=settings.population,
        crossover_type=lambda parents, size, ga: operators.crossover(parents, size, ga),
        mutation_type=lambda offspring, ga: operators.mutation(offspring, ga),
        on_generation=lambda ga: record_generation(ga.population),
        suppress_warnings=True,
        logger=_QUIET,
    )
    try:
        record_generation(first)
        algorithm.run()
    except KeyboardInterrupt:
        if not outcome.history:
            raise
        outcome.stopped_by = "interrupt"
    return outcome


@dataclass
class SearchResults:
    """What one kind of search adds to the record of the genetic algorithm."""

    variables: dict[str, Entry] = field(default_factory=dict)
    coordinates: dict[str, Entry] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)


def record_of(genes: list[Gene], outcome: SearchOutcome) -> SearchResults:
    """Start a search's results with the course of the genetic algorithm."""
    best_f, mean_f = np.array(outcome.history).T
    variables: dict[str, Entry] = {
        "best_f": ("generation", best_f),
        "mean_f": ("generation", mean_f),
        "population": (("candidate", "gene"), outcome.population),
        "population_f": ("candidate", outcome.population_f),
        "optimum": ("gene", outcome.best),
        "lower_bound": ("gene", [float(gene.low) for gene in genes]),
        "upper_bound": ("gene", [float(gene.high) for gene in genes]),
        "f_min": ((), best_f[-1]),
    }
    coordinates = counting("generation", best_f.size, 0) | {"gene_name": ("gene", [g.name for g in genes])}
    notes = [_CUT_SHORT[outcome.stopped_by]] if outcome.stopped_by in _CUT_SHORT else []
    attributes = {"evaluations": outcome.evaluations, "stopped_by": outcome.stopped_by}
    return SearchResults(variables, coordinates, attributes, notes)


def add_map(
    found: SearchResults, genes: list[Gene], shown: list[int], best: Array, evaluate: Evaluate, points: int
) -> None:
    """Add F over one or two genes, with the others at the optimum."""
    if not shown:
        return
    axes = [np.linspace(genes[index].low, genes[index].high, points) for index in shown]
    axes = [np.unique(axis.round()) if genes[i].whole else axis for i, axis in zip(shown, axes, strict=True)]
    grids = np.meshgrid(*axes, indexing="ij")
    candidates = np.tile(best, (grids[0].size, 1))
    candidates[:, shown] = np.column_stack([grid.ravel() for grid in grids])
    f, violation = evaluate(candidates)
    names = ("map_x", "map_y")[: len(shown)]
    found.variables["f_map"] = (names, f.reshape(grids[0].shape))
    found.variables["map_feasible"] = (names, (violation == 0).reshape(grids[0].shape).astype(np.int8))
    for name, index, axis in zip(names, shown, axes, strict=True):
        found.coordinates[name] = (name, axis, {"long_name": genes[index].name})
