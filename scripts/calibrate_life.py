"""Does the 10 to 90 % range of `layered life` hold the true end of life for 80 % of units drawn from its priors?

Each synthetic unit's true life, and the state that its noisy samples are taken from, come from the full solver.
This tests the fast method and the weighing. It cannot test the priors, which the units are drawn from.
"""

import argparse
import math
import time
from functools import partial

import numpy as np
from scipy import optimize

import layered
from layered.equations.aging import degree_of_polymerization
from layered.equations.moisture import log_solubility, resting_moisture
from layered.inputs.sources import Sources
from layered.studies.batches import Execution
from layered.studies.life.assessment import run_in_full, worn_out
from layered.studies.life.samples import Sample
from layered.studies.life.stepping import DrawnLives
from layered.studies.life.unit import DO_NOTHING, as_new, prepare_study
from layered.studies.life.weighing import prior_points, weigh, weighted_quantiles

UNIT = {
    "transformer": {
        "cooling": "ONAF",
        "load_loss_kw": 175,
        "no_load_loss_kw": 24,
        "oil_mass_kg": 16000,
        "layers": 4,
    },
    "thermal": {"model": "iec"},
    "operation": {
        "load": {"steps": [[1080, 0.6], [360, 0.85]]},
        "ambient": {"mean_c": 11, "yearly_amplitude_k": 8},
        "start": "2025-01-01",
    },
    "life": {
        "today": "2026-01-01",
        "future_growth_pct_per_year": 1.5,
        "warming_k_per_decade": 0.3,
        "draws": 1024,
    },
}
DESIGNS = (
    {"transformer.preservation": "free_breathing", "transformer.commissioned": 1990},
    {"transformer.preservation": "membrane", "transformer.commissioned": 2000, "operation.load_scale": 1.15},
    {
        "transformer.preservation": "free_breathing",
        "transformer.commissioned": 1980,
        "operation.load_scale": 0.85,
        "events": [{"date": "2010-06-01", "kind": "dry_out", "to_pct": 0.8}],
    },
    {
        "transformer.preservation": "sealed",
        "transformer.commissioned": 2005,
        "transformer.cooling": "ONAN/ONAF",
        "operation.load_scale": 1.1,
    },
)
SAMPLE_YEARS = (2013.5, 2017.5, 2021.5, 2025.5)
SAMPLE_C = (30.0, 55.0, 40.0, 50.0)


def water_test(model, state, warmth, background_ppm):
    """What a water test would read with no error, worked out apart from the study's own code."""
    paper = state.cells["paper_pct"][0, model.barriers].mean() * math.exp(
        -0.02 * (warmth - np.mean(SAMPLE_C))
    )
    saturated = math.exp(log_solubility(warmth, model.water))

    def too_wet(ppm):
        return resting_moisture(model.isotherm, ppm, warmth, model.water) - paper

    return background_ppm + (
        optimize.brentq(too_wet, 1e-4, saturated) if too_wet(saturated) > 0 else saturated
    )


def noisy_samples(model, state, year, background_ppm, shared, rng):
    """Water and furfural, each with its own error and the one that its kind shares. In the last year, maybe paper."""
    dp = degree_of_polymerization(state.layers["loss_h"][0], model.initial_dp, model.paper.normal_life_h)
    warmth = SAMPLE_C[SAMPLE_YEARS.index(year)]
    ppm = water_test(model, state, warmth, background_ppm) * math.exp(shared["water"] + rng.normal(0, 0.38))
    furfural = 10 ** (1.51 - 0.0035 * (1 / np.mean(1 / dp) + shared["furfural"] + rng.normal(0, 70)))
    samples = [
        Sample("water", year, "water_ppm", ppm, temperature_c=warmth),
        Sample("furfural", year, "furfural_ppm", max(furfural, 0.01), "<" if furfural < 0.01 else "="),
    ]
    if year == SAMPLE_YEARS[-1] and rng.random() < 0.25:
        samples.append(Sample("paper", year, "dp", dp.min() * math.exp(rng.normal(0, 0.1))))
    return samples


def true_life(study, values, rng):
    """The end of life on the full solver, and the samples taken on the way."""
    unit = as_new(study.scenario, values, study.sources, -math.inf)
    timeline, state, samples = unit.timeline, None, []
    shared = {"water": rng.normal(0, 0.2), "furfural": rng.normal(0, 130)}
    for first, last in zip((timeline.commissioned, *SAMPLE_YEARS), SAMPLE_YEARS, strict=False):
        state = run_in_full(timeline, values, "compiled", first, last, state)
        samples += noisy_samples(
            unit.case.model, state, last, values["life.water_background_ppm"], shared, rng
        )
    return worn_out(
        timeline, run_in_full(timeline, values, "compiled", last, timeline.horizon, state)
    ), samples


def trials(design, count, rng):
    """For each unit: the truth, the fast method's life for it, the range without samples, and the range with them."""
    scenario, sources = layered.load(UNIT, design), Sources()
    study = prepare_study(scenario, sources, ())
    lives, dimensions = (
        DrawnLives(study, Execution("compiled", 1, None, None, None)),
        len(study.priors.distributions),
    )

    def ends(points):
        return next(lives.outcomes(points, [DO_NOTHING], np.empty(0))).worn

    first = prior_points(dimensions, study.draws, 0)
    before = np.quantile(ends(first), [0.1, 0.9])
    truths = rng.standard_normal((count, dimensions))
    for index, fast in enumerate(ends(truths)):
        values = {key: drawn[index].item() for key, drawn in lives.values(truths).items()}
        truth, samples = true_life(study, values, rng)
        evidence = prepare_study(scenario, sources, samples).evidence
        weighed = weigh(evidence, partial(lives.modelled, evidence), first, 0)
        after = weighted_quantiles(ends(weighed.points), weighed.weights, [0.1, 0.9])
        yield truth, fast, *before, *after, weighed.unexplained.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments, started = parser.parse_args(), time.process_time()
    rng = np.random.default_rng(arguments.seed)
    rows = [row for design in DESIGNS for row in trials(design, arguments.units // len(DESIGNS), rng)]
    truth, fast, *ranges, left_out = np.array(rows).T
    print(f"{truth.size} units, in {time.process_time() - started:.0f} s of processor time")
    for name, (low, high) in (("Without samples", ranges[:2]), ("With samples", ranges[2:])):
        held, width = np.mean((low <= truth) & (truth <= high)), np.median(high - low)
        print(
            f"{name}: the range holds {held:.1%} of the true lives, {np.mean(truth < low):.1%} end sooner and "
            f"{np.mean(truth > high):.1%} later. Its median width is {width:.1f} years."
        )
    errors = np.abs(fast - truth)
    within = errors <= np.maximum(0.05 * np.abs(truth - 2026), 0.25)
    print(
        f"The fast method is within 5 % or 3 months of the full solver for {within.sum()} units; its median error is "
        f"{365 * np.median(errors):.0f} days. Samples left out as unexplained: {left_out.sum():.0f}."
    )
    is_narrower = width < np.median(ranges[1] - ranges[0])
    raise SystemExit(0 if abs(held - 0.8) <= 0.07 and is_narrower else 1)


if __name__ == "__main__":
    main()
