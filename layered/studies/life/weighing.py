"""How likely a life makes the samples, and weighing drawn lives by that.

A draw is a point whose coordinates are standard normal under the priors. Further rounds draw from a Student t
that is fitted to the weighted points, and the weights make up for the difference (adaptive importance sampling).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from layered.common.arrays import Array, Flags
from layered.equations.aging import dp_from_furfural
from layered.equations.moisture import log_solubility, resting_moisture
from layered.outputs.cautions import COOLEST_SAMPLE_C
from layered.scenario.schema import Scenario, complaint, winding_names
from layered.solvers.model import Model
from layered.studies.draws import sobol_shares
from layered.studies.life.samples import Sample

EXACT, AT_MOST, AT_LEAST = 0, 1, -1
"""What a sample says of the paper's own value."""
_YEARS_AFTER_OIL_CHANGE = 5
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


class Errors(NamedTuple):
    each: float
    shared: float
    """Common to all samples of the kind, so that twenty of them do not give false certainty."""
    logarithmic: bool


ERRORS = {
    "water": Errors(0.2, 0.2, True),
    "furfural": Errors(100.0, 100.0, False),
    "dp": Errors(0.1, 0.0, True),
}


@dataclass(frozen=True)
class Finding:
    """A sample in the paper's own terms: % water, or DP."""

    sample: Sample
    kind: str
    """A row of `ERRORS`."""
    value: float
    side: int | None
    """None where it does not count."""
    why: str = ""
    """Why it is only a bound, or does not count."""
    cells: tuple[int, ...] = ()
    """For a DP, the conductor cells of which it is the lowest."""


def interpret(sample: Sample, scenario: Scenario, model: Model, oil_changes: Sequence[float]) -> Finding:
    side = {"=": EXACT, "<": AT_MOST, ">": AT_LEAST}[sample.relation]
    why = "beyond the laboratory's limit" if side else ""
    if sample.quantity == "dp":
        return Finding(sample, "dp", sample.value, side, why, _cells(sample, scenario, model))
    if sample.quantity == "furfural_ppm":
        finding = Finding(sample, "furfural", float(dp_from_furfural(sample.value)), -side, why)
        if not model.has_oil:
            return _uncounted(finding, "a dry-type unit has no oil")
        if is_upgraded(vars(scenario.aging)):
            return _as_bound(finding, "upgraded paper makes little furfural")
        if any(0 < sample.year - change <= _YEARS_AFTER_OIL_CHANGE for change in oil_changes):
            return _as_bound(finding, f"within {_YEARS_AFTER_OIL_CHANGE} years of an oil change")
        return finding
    if sample.quantity == "paper_pct":
        return Finding(sample, "water", sample.value, side)
    unknown = Finding(sample, "water", math.nan, None)
    if not model.water_moves:
        return _uncounted(unknown, "the moisture is fixed" if model.has_oil else "a dry-type unit has no oil")
    if sample.temperature_c is None:
        return _uncounted(unknown, "it has no oil temperature")
    resting = resting_moisture(model.isotherm, sample.value, sample.temperature_c, model.water)
    if side != AT_MOST and math.log(sample.value) >= log_solubility(sample.temperature_c, model.water):
        side, why = AT_LEAST, "the oil is saturated"
    finding = Finding(sample, "water", float(resting), side, why)
    is_cool = sample.temperature_c < COOLEST_SAMPLE_C
    return _as_bound(finding, f"oil under {COOLEST_SAMPLE_C:g} °C overstates it") if is_cool else finding


def is_upgraded(aging: Mapping[str, Any]) -> bool:
    """From the keys of `[aging]`. The IEEE guide's law is for upgraded paper."""
    return bool(aging.get("paper") == "upgraded" or aging["law"] == "ieee")


def _uncounted(finding: Finding, why: str) -> Finding:
    return Finding(finding.sample, finding.kind, finding.value, None, why)


def _as_bound(finding: Finding, why: str) -> Finding:
    """A value that overstates bounds the truth from above. One that is itself a lower bound then says nothing."""
    if finding.side == AT_LEAST:
        return _uncounted(finding, f"{finding.why}, and {why}")
    return Finding(finding.sample, finding.kind, finding.value, AT_MOST, why)


def _cells(sample: Sample, scenario: Scenario, model: Model) -> tuple[int, ...]:
    names = winding_names(scenario)
    cells = np.arange(model.winding_count * model.layers).reshape(-1, model.layers)
    if sample.winding is not None:
        found = [index for index, name in enumerate(names) if name.casefold() == sample.winding.casefold()]
        if not found:
            known = f"The windings are {', '.join(names)}." if names else "The scenario has no [[windings]]."
            raise complaint(
                scenario, f'{sample.source}: there is no winding "{sample.winding}". {known}', "life.samples"
            )
        cells = cells[found]
    if sample.layer is not None:
        if sample.layer > model.layers:
            text = f"{sample.source}: there is no layer {sample.layer}, since transformer.layers is {model.layers}."
            raise complaint(scenario, text, "life.samples")
        cells = cells[:, sample.layer - 1]
    return tuple(cells.ravel().tolist())


def excesses(findings: Sequence[Finding], modelled: Array) -> Array:
    """By how much each life, a row of `modelled`, lies above each finding, on the scale of its errors."""
    values = np.array([finding.value for finding in findings])
    logarithmic = np.array([ERRORS[finding.kind].logarithmic for finding in findings], bool)
    excess: Array = modelled - values
    excess[:, logarithmic] = np.log(modelled[:, logarithmic] / values[logarithmic])
    return excess


def likelihood(findings: Sequence[Finding], excess: Array) -> tuple[Array, Array]:
    """Each life's log-likelihood, and the excesses less the shared error that this life would need.

    The shared error is integrated out: in closed form for exact values, and by quadrature over the bounds.
    """
    total, own = np.zeros(len(excess)), excess.copy()
    kinds, sides = np.array([f.kind for f in findings]), np.array([f.side for f in findings])
    for kind, (each, shared, _) in ERRORS.items():
        exact, bounds = excess[:, (kinds == kind) & (sides == EXACT)], (kinds == kind) & (sides != EXACT)
        variance = shared**2 * each**2 / (each**2 + exact.shape[1] * shared**2)
        offset = exact.sum(axis=1) * (variance / each**2)
        total -= 0.5 * ((exact**2).sum(axis=1) - offset * exact.sum(axis=1)) / each**2
        if bounds.any():
            offsets = offset[:, None] + math.sqrt(variance) * _NODES
            logs = np.tile(np.log(_NODE_WEIGHTS / _NODE_WEIGHTS.sum()), (len(excess), 1))
            for column in np.flatnonzero(bounds):
                logs += special.log_ndtr(sides[column] * (offsets - excess[:, column, None]) / each)
            total += special.logsumexp(logs, axis=1)
            offset = (special.softmax(logs, axis=1) * offsets).sum(axis=1)
        own[:, kinds == kind] -= offset[:, None]
    return total, own


def misfits(findings: Sequence[Finding], excess: Array, spread: Array | float) -> Array:
    """One excess for each finding, in standard deviations. A bound that is kept has none."""
    sides = np.array([finding.side for finding in findings])
    return np.asarray(np.where(sides * excess < 0, 0.0, excess) / spread)


Modelled = Callable[[Array], Array]
"""From points, a row each, to what those lives give for each finding."""

_ENOUGH = 0.25
"""The share of the draws that must carry the weight, as an effective number."""
_MOST_ROUNDS = 10
_FREEDOM = 10
_FARTHEST = 7.0
_UNEXPLAINED, _STRAINED, _APART = 3.5, 3.0, 2.5
"""In standard deviations."""


@dataclass(frozen=True)
class Weighed:
    points: Array
    weights: Array
    rounds: int
    """1 where the first draws were enough."""
    modelled: Array
    """The median of the weighted lives for each finding."""
    expected: Array
    """The same without the samples."""
    unexplained: Flags
    """For each finding, whether it was left out because no life explains it along with the others."""
    strained: Flags
    """Whether it counts, though it lies beyond what the priors or the other kinds of sample allow."""
    apart: Flags
    """Whether it counts and is not strained, but stands apart from the others of its kind."""


def first_points(dimensions: int, count: int, seed: int) -> Array:
    """From the priors. A single draw is the central case."""
    if count == 1 or not dimensions:
        return np.zeros((1, dimensions))
    return np.asarray(special.ndtri(sobol_shares(dimensions, count, seed)).T)


def effective(weights: Array) -> float:
    """How many draws of equal weight these are worth."""
    return float(1 / (weights @ weights))


def weighted_quantiles(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    """Over the first axis. Each is one of the values, so that an infinite one stays so."""
    return np.asarray(np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf"))


def weigh(findings: Sequence[Finding], model: Modelled, first: Array, seed: int) -> Weighed:
    """Findings that stay far from the weighted lives are left out, the worst first, and the rest weighed again."""
    each, shared = (np.array([ERRORS[finding.kind][field] for finding in findings]) for field in (0, 1))
    at_first, kept = model(first), np.ones(len(findings), bool)
    while True:
        counted = [finding for finding, keep in zip(findings, kept, strict=True) if keep]
        points, modelled, weights, rounds = _adapted(counted, kept, model, first, at_first, seed)
        own = likelihood(counted, excesses(counted, modelled[:, kept]))[1]
        off = np.abs(misfits(counted, weights @ own, each[kept]))
        if len(first) == 1 or off.max(initial=0) <= _UNEXPLAINED:
            break
        kept[kept] = off <= max(_UNEXPLAINED, 0.75 * off.max())

    before, spread = excesses(findings, at_first), np.hypot(each, shared)
    above = special.ndtr(before / spread).mean(axis=0).clip(1e-12, 1 - 1e-12)
    from_priors = misfits(findings, special.ndtri(above), 1.0)
    from_others = misfits(findings, weights @ excesses(findings, modelled), spread)
    strained = kept & (np.maximum(np.abs(from_priors), np.abs(from_others)) > _STRAINED)
    median = weighted_quantiles(modelled, weights, [0.5])[0] if findings else np.empty(0)
    apart = kept & ~strained
    apart[kept] &= (off > _APART) & (len(first) > 1)
    return Weighed(points, weights, rounds, median, np.median(at_first, axis=0), ~kept, strained, apart)


def _adapted(
    findings: Sequence[Finding], kept: Flags, model: Modelled, points: Array, modelled: Array, seed: int
) -> tuple[Array, Array, Array, int]:
    """The best round's points, what they give, and their weights; and how many rounds there were."""
    count, dimensions = points.shape
    correction, tried = np.zeros(count), []
    while True:
        fit = likelihood(findings, excesses(findings, modelled[:, kept]))[0]
        tried.append((points, modelled, special.softmax(fit + correction)))
        too_few_to_fit = count < 4 * dimensions
        if effective(tried[-1][2]) >= _ENOUGH * count or len(tried) == _MOST_ROUNDS or too_few_to_fit:
            return *max(tried, key=lambda attempt: effective(attempt[2])), len(tried)
        softened = _softened(fit + correction, max(0.05 * count, 3 * dimensions))
        points, correction = _drawn_near(points, softened, seed + len(tried))
        modelled = model(points)


def _softened(log_weights: Array, least: float) -> Array:
    """The weights to a power low enough that they show a spread."""
    weights = special.softmax(log_weights)
    while effective(weights) < least:
        log_weights = 0.8 * log_weights
        weights = special.softmax(log_weights)
    return np.asarray(weights)


def _drawn_near(points: Array, weights: Array, seed: int) -> tuple[Array, Array]:
    """New points about the weighted ones, and ln(prior/proposal) of each but for a constant."""
    count, dimensions = points.shape
    centre = weights @ points
    spread = (points - centre).T @ ((points - centre) * weights[:, None]) + 1e-6 * np.eye(dimensions)
    shares = sobol_shares(dimensions + 1, count, seed)
    steps = (special.ndtri(shares[1:]) / np.sqrt(special.chdtri(_FREEDOM, shares[0]) / _FREEDOM)).T
    drawn = centre + steps @ np.linalg.cholesky(spread).T
    proposal = -0.5 * (_FREEDOM + dimensions) * np.log1p((steps**2).sum(axis=1) / _FREEDOM)
    return drawn.clip(-_FARTHEST, _FARTHEST), -0.5 * (drawn**2).sum(axis=1) - proposal
