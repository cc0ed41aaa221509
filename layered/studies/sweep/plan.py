"""The cases of a sweep: its dimensions, the values that each case takes, and a look over them before any is run."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layered.case import Case, prepare
from layered.common.memory import require_memory
from layered.errors import InputError, ScenarioError
from layered.inputs.sources import Sources
from layered.loading import variant
from layered.outputs.variables import Entry, counting
from layered.scenario.base import MAX_LAYERS
from layered.scenario.files import FileSeries
from layered.scenario.keys import number_type, unit_key
from layered.scenario.own_laws import LAW_KEYS
from layered.scenario.schema import Scenario, complaint
from layered.scenario.studies import MAX_CASES, Distribution, Span, Sweep
from layered.solvers.solve import Solver
from layered.studies.draws import draw, quantiles, sobol_shares
from layered.studies.effect import first_valid, refuse_idle
from layered.studies.sweep.statistics import saltelli_design

SAMPLE = "sample"
_USUAL_SAMPLES, _FEWEST_FOR_SENSITIVITY = 256, 16
_BYTES_TO_DRAW = 32  # for each value, at the peak
LABEL_KEY = "transformer.name"
"""This key labels the cases, and so may be swept though it changes no figure."""
_CASES_TO_TRY, _CASES_TO_COMPARE, _VALUES_TO_COMPARE = 200, 24, 12
_READING_KEYS = FileSeries.model_fields.keys() - {"power_factor"}  # which only scales what was read


def dimension(key: str) -> str:
    return key.replace(".", "_")


@dataclass(frozen=True)
class SweepPlan:
    """The values that each case of a sweep takes. Cases are numbered with the last dimension running fastest."""

    grid: dict[str, list[Any]]
    draws: dict[str, NDArray[Any]]
    samples: int = 1
    """The draws that the result keeps. Any after them are run for the sensitivity indices alone."""

    @property
    def keys(self) -> list[str]:
        return [*self.grid, *self.draws]

    def kept(self) -> "SweepPlan":
        return replace(self, draws={key: drawn[: self.samples] for key, drawn in self.draws.items()})

    def varies(self, *keys: str) -> bool:
        """Whether any of these keys is swept, by itself or with its table."""
        return any(f"{key}.".startswith(f"{swept}.") for key in keys for swept in self.keys)

    @property
    def sizes(self) -> dict[str, int]:
        samples = {SAMPLE: next(iter(self.draws.values())).size} if self.draws else {}
        return {dimension(key): len(values) for key, values in self.grid.items()} | samples

    @property
    def cases(self) -> int:
        return math.prod(self.sizes.values())

    def settings(self, case: int) -> dict[str, Any]:
        place = np.unravel_index(case, tuple(self.sizes.values()))
        drawn = {key: values[place[-1]].item() for key, values in self.draws.items()}
        return {key: values[at] for (key, values), at in zip(self.grid.items(), place, strict=False)} | drawn

    def values(self, key: str) -> list[Any]:
        """Every value that a key takes, of which there are none where it is not swept."""
        return self.grid.get(key) or (self.draws[key].tolist() if key in self.draws else [])

    def combinations(self, keys: list[str]) -> Iterator[dict[str, Any]]:
        """Every combination of the values of these keys alone."""
        grid = [[{key: value} for value in self.grid[key]] for key in keys if key in self.grid]
        if drawn := [key for key in keys if key in self.draws]:
            grid.append(
                [{key: self.draws[key][at].item() for key in drawn} for at in range(self.sizes[SAMPLE])]
            )
        for parts in product(*grid):
            yield {key: value for part in parts for key, value in part.items()}

    def digests(self) -> dict[str, str]:
        """The checksums of the files of swept laws, which were read when the scenario was loaded."""
        tables = [value for values in self.grid.values() for value in values if isinstance(value, dict)]
        laws = [law for table in tables for law in (table, *table.values()) if _is_law(law)]
        return {law["source"]: law["sha256"] for law in laws if law.get("sha256")}

    def coordinates(self) -> dict[str, Entry]:
        entries = counting(SAMPLE, self.sizes[SAMPLE]) if self.draws else {}
        for key, values in self.grid.items():
            entries[dimension(key)] = (dimension(key), _labels(values), {"long_name": key})
        for key, drawn in self.draws.items():
            entries[dimension(key)] = (SAMPLE, drawn, {"long_name": key})
        return entries


def _labels(values: list[Any]) -> NDArray[Any]:
    """The coordinate of a key's values: numbers stay numbers, and anything else is text, as JSON writes it."""
    if all(type(value) is int and abs(value) < 2**31 for value in values):
        return np.array(values, np.int32)
    if all(type(value) in (int, float) for value in values):
        return np.array(values, float)
    named = map(_with_laws_named, values)
    texts = [item if isinstance(item, str) else json.dumps(item, default=str).strip('"') for item in named]
    if len(set(texts)) < len(texts) and all(values.count(value) == 1 for value in values):  # two lambdas
        texts = [f"{text} ({at})" if texts.count(text) > 1 else text for at, text in enumerate(texts, 1)]
    return np.array(texts)


def _is_law(value: Any) -> bool:
    """Whether a value is a table that was made from a function or a file."""
    return isinstance(value, dict) and "temperatures_c" in value and "source" in value


def _with_laws_named(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return value["source"] if _is_law(value) else {key: _with_laws_named(item) for key, item in value.items()}


def plan_for(scenario: Scenario, settings: Sweep) -> SweepPlan:
    """Lay out the grid and make the draws of a `[sweep]` table."""
    distributions = {key: axis for key, axis in settings.axes.items() if isinstance(axis, Distribution)}
    others = {key: axis for key, axis in settings.axes.items() if not isinstance(axis, Distribution)}
    try:
        if not settings.axes:
            raise ScenarioError('it has no keys. Give one, such as "operation.load_scale" = [0.8, 1.0, 1.2].')
        if settings.samples and not distributions:
            raise ScenarioError("samples applies only where a key has a distribution. Remove it.")
        samples = (settings.samples or _USUAL_SAMPLES) if distributions else 1
        runs = samples * _sets_of_draws(settings, len(distributions), samples)
        cases = runs * math.prod(
            axis.count if isinstance(axis, Span) else len(axis) for axis in others.values()
        )
        if cases > MAX_CASES:
            advice = "Draw fewer samples" if runs > 1 else "Use fewer values, or draw samples"
            raise ScenarioError(f"it has {cases:,} cases, and the limit is {MAX_CASES:,}. {advice}.")
        require_memory(_BYTES_TO_DRAW * len(distributions) * runs, "Drawing the samples", "Draw fewer.")
        grid = {key: _values(key, axis) for key, axis in others.items()}
        return SweepPlan(grid, _draws(distributions, samples, settings), samples)
    except ScenarioError as error:
        raise complaint(scenario, f"[sweep]: {error}", error.key) from None


def _sets_of_draws(settings: Sweep, keys: int, samples: int) -> int:
    if not settings.sensitivity:
        return 1
    if not keys:
        text = 'sensitivity needs keys with a distribution, such as { distribution = "uniform", low = 0.8, high = 1.2 }.'
        raise ScenarioError(text, key="sweep.sensitivity")
    if samples.bit_count() != 1 or samples < _FEWEST_FOR_SENSITIVITY:
        text = f"sensitivity needs samples to be a power of two, {_FEWEST_FOR_SENSITIVITY} or more, and not {samples:,}."
        advice = f"Try {max(1 << samples.bit_length(), _USUAL_SAMPLES)}."
        raise ScenarioError(text, key="sweep.samples", advice=advice)
    return keys + 2


def _number_type(key: str) -> type[int] | type[float]:
    if (kind := number_type(key)) is None:
        raise ScenarioError(f"{key} is not a number. Give its values as a list.")
    return kind


def _values(key: str, axis: Span | tuple[Any, ...]) -> list[Any]:
    if (law := key.rpartition(".")[0]) in LAW_KEYS:
        raise ScenarioError(
            f'give whole laws, as "{law}" = [{{ file = "a.csv" }}, {{ file = "b.csv" }}].', key=key
        )
    unit_key(key)
    if isinstance(axis, Span):
        spread = (np.geomspace if axis.spacing == "log" else np.linspace)(axis.first, axis.to, axis.count)
        # Rounded, so that 0.3 is found by its label and is not 0.30000000000000004.
        values: list[Any] = [float(f"{value:.12g}") for value in spread]
        values = [round(value) for value in values] if _number_type(key) is int else values
    else:
        values = list(axis)
    if any(isinstance(value, float) and not math.isfinite(value) for value in values):
        raise ScenarioError(f"{key} has a value that is not a finite number.")
    labels, counts = np.unique(_labels(values), return_counts=True)
    if counts.max() > 1:
        raise ScenarioError(f"{key} takes the value {labels[counts.argmax()]} more than once.")
    return list(values)


def _draws(distributions: dict[str, Distribution], samples: int, settings: Sweep) -> dict[str, NDArray[Any]]:
    if not distributions:
        return {}
    whole, keys = [key for key in distributions if _number_type(key) is int], len(distributions)
    first = draw(distributions, samples, settings.seed, whole)
    if not settings.sensitivity:
        return first
    # The sequence's next dimensions, scrambled apart, so that the first set is that of a plain sweep.
    further = sobol_shares(2 * keys, samples, settings.seed + 1)[keys:]
    return saltelli_design(first, quantiles(distributions, further, whole))


def survey(
    scenario: Scenario, plan: SweepPlan, sources: Sources, solver: Solver
) -> tuple[Case, int, list[str]]:
    """Look over the cases, and return the first that is valid, the most layers of any, and all their windings.

    Afterwards `sources` holds every file that a case reads, so a worker needs no access to them.
    """
    scattered = np.random.default_rng(0).choice(plan.cases, min(plan.cases, _CASES_TO_TRY), replace=False)
    tried = [plan.settings(number) for number in dict.fromkeys((0, *scattered))]
    settings, first = first_valid(scenario, tried, sources)
    others = [settings, *tried[:_CASES_TO_COMPARE]]

    counts = [n for n in plan.values("transformer.layers") if isinstance(n, int | float) and n <= MAX_LAYERS]
    windings = dict.fromkeys(first.winding_names)
    for unit in _read_all(scenario, plan, others, sources):
        counts.append(unit.transformer.layers)
        windings |= dict.fromkeys(winding.name for winding in unit.windings or ())
    for key in (key for key in plan.keys if key != LABEL_KEY):
        values = _some(plan, key)
        refuse_idle(scenario, sources, solver, key, ([rest | {key: v} for v in values] for rest in others))
    return first, int(max(counts)), list(windings)


def _read_all(
    scenario: Scenario, plan: SweepPlan, others: list[dict[str, Any]], sources: Sources
) -> Iterator[Scenario]:
    """A case for each combination of the values that can name a file, or say how to read one.

    The remaining keys take their values from the first of `others` that goes with the combination.
    """
    keys = [
        key
        for key in plan.keys
        if _READING_KEYS & set(key.split(".")[2:]) or not _only_numbers(plan.grid.get(key, []))
    ]
    for combination in plan.combinations(keys):
        for rest in others:
            with suppress(InputError):  # each case that it concerns fails with it
                unit = variant(scenario, rest | combination)
                sources.records(unit)
                yield unit
                break


def _only_numbers(value: Any) -> bool:
    return (
        all(map(_only_numbers, value)) if isinstance(value, list | tuple) else isinstance(value, int | float)
    )


def _some(plan: SweepPlan, key: str) -> list[Any]:
    """A key's values, or a few that span them."""
    values = plan.grid[key] if key in plan.grid else np.unique(plan.draws[key])
    places = np.unique(np.linspace(0, len(values) - 1, _VALUES_TO_COMPARE).round().astype(int))
    return [values[place] for place in places]


def refuse_invalid_draws(scenario: Scenario, plan: SweepPlan, sources: Sources) -> None:
    """Refuse a distribution that reaches beyond its key's range, since sensitivity indices need every draw to run."""
    middle = {key: np.sort(drawn)[drawn.size // 2] for key, drawn in plan.draws.items()}
    points = [plan.settings(number) | middle for number in range(0, plan.cases, plan.sizes["sample"])]
    typical = first_valid(scenario, points[:_CASES_TO_TRY], sources)[0]
    for key, drawn in plan.draws.items():
        for value in (drawn.min(), drawn.max()):
            try:
                prepare(variant(scenario, typical | {key: value}), sources)
            except InputError as error:
                text = f"{error.reason} That is with {key} drawn as {value:.4g}, and sweep.sensitivity needs every draw to run."
                raise complaint(scenario, f"{text} Give the distribution a low and a high.", key) from None
