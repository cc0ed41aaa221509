"""`validate`: every published check, and the models' error against measured temperatures."""

from dataclasses import asdict

import numpy as np

from layered.outputs.summary import Summary, Table
from layered.progress import Progress
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.batches import warm_up
from layered.validation import article, gao, guides, kopperud, step_test
from layered.validation.check import Check

GROUPS = (
    article.steady_winding,
    article.isotherm,
    article.rates_and_shapes,
    article.least_index,
    article.mid_winding,
    step_test.iec,
    step_test.bottom_oil,
    kopperud.hot_spots,
    kopperud.loss_of_life,
    kopperud.continuous_rating,
    kopperud.time_constant,
    gao.paper_water,
    gao.bubbling,
    gao.weighted_ambient,
    guides.dry_type,
    guides.ieee_aging,
    guides.ieee_rated_day,
)


def validate(*, solver: SolverChoice = "auto", progress: Progress | None = None) -> Summary:
    """Reproduce the published values. `facts["passed"]` says whether all are within their tolerances."""
    warm_up(choose_solver(solver), progress)
    checks: list[Check] = []
    for done, group in enumerate(GROUPS, 1):
        checks += group(solver)
        if progress:
            progress("Checks", done, len(GROUPS))
    errors, missed = (
        step_test.errors_against_measurements(solver),
        [check for check in checks if not check.passed],
    )
    verdict = f"All {len(checks)} values are within their tolerances."
    if missed:
        verdict = (
            f"{len(missed)} of {len(checks)} values miss their tolerances, in "
            f"{', '.join(dict.fromkeys(check.name for check in missed))}."
        )
    worst = {name: np.abs(row).max() for name, row in errors.items()}
    caution = (
        "That shows that the equations are solved as published, and not that they match a transformer. Against the "
        "temperatures measured in a 250 MVA unit, the iec model is off by up to "
        f"{max(worst['iec top oil'], worst['iec hot spot']):.0f} K, "
        f"and bottom_oil by up to {max(worst['bottom_oil top oil'], worst['bottom_oil hot spot']):.0f} K. "
        "Every 6 K doubles the aging. Nothing here tests the movement of water against measurements."
    )
    facts = {
        "verdict": verdict,
        "passed": not missed,
        "checks": [asdict(check) | {"passed": check.passed} for check in checks],
        "measured_errors_k": errors,
    }
    return Summary(verdict, [caution], [_checks(checks), _errors(errors)], facts)


def _checks(checks: list[Check]) -> Table:
    rows = [
        [
            check.name,
            check.source,
            check.quantity,
            f"{check.published:.6g}",
            _beside(check),
            f"{100 * check.tolerance:g} %" if check.relative else f"{check.tolerance:g}",
            "pass" if check.passed else "FAIL",
        ]
        for check in checks
    ]
    return Table(
        "Published values",
        ["", "Source", "Quantity", "Published", "Ours", "Tolerance", "Result"],
        rows,
        None,
        (0, 1, 2, 6),
    )


def _beside(check: Check) -> str:
    """To the digit below the tolerance."""
    allowed = check.tolerance * (abs(check.published) if check.relative else 1)
    return f"{check.ours:.{max(int(np.ceil(-np.log10(allowed))) + 1, 0) if allowed else 0}f}"


def _errors(errors: dict[str, list[float]]) -> Table:
    rows = [
        [f"measured {name}, °C", *(f"{value:.1f}" for value in values)]
        for name, values in step_test.MEASURED.items()
    ]
    rows += [[f"{name}, error in K", *(f"{error:+.1f}" for error in row)] for name, row in errors.items()]
    return Table(
        "Against the measured 250 MVA step test",
        ["", *(f"{end} min" for end in step_test.MEASURED_ENDS_MIN)],
        rows,
    )
