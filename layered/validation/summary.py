"""`validate`: every check against a reference value, and the models' error against measured temperatures."""

from dataclasses import asdict

import numpy as np

from layered.common.progress import ProgressChoice, reporter
from layered.outputs.summary import Summary, Table
from layered.solvers.solve import SolverChoice, choose_solver
from layered.studies.batches import warm_up
from layered.validation import article, gao, iec, ieee, kopperud, whole_units
from layered.validation.check import Check

GROUPS = (
    article.steady_winding,
    article.isotherm,
    article.rates_and_shapes,
    article.least_index,
    article.mid_winding,
    iec.step_test_of_iec,
    iec.step_test_of_bottom_oil,
    iec.annex_c,
    kopperud.hot_spots,
    kopperud.loss_of_life,
    kopperud.continuous_rating,
    kopperud.time_constant,
    gao.paper_water,
    gao.bubbling,
    gao.weighted_ambient,
    iec.dry_type,
    ieee.ieee_aging,
    ieee.ieee_rated_day,
    whole_units.two_windings,
    whole_units.three_windings,
    whole_units.events,
    ieee.annex_g,
    ieee.cold_overload,
    ieee.harmonics,
)
BASES = {  # a table's title, the name of its reference values, and the words after their count
    "published": ("Published values", "Published", "published"),
    "separate_solution": (
        "Our own separate solutions",
        "Separate",
        "from our own separate solutions of the same equations",
    ),
    "other_program": ("Another program's results", "Theirs", "from another program"),
}
_TRUST = (
    "Passing shows that the equations are solved correctly, and not that they match a transformer. "
    "Nothing here tests the movement of water against measurements."
)


def validate(*, solver: SolverChoice = "auto", progress: ProgressChoice = None) -> Summary:
    """Reproduce the reference values. `facts["passed"]` says whether all are within their tolerances."""
    progress = reporter(progress)
    warm_up(choose_solver(solver), progress)
    checks: list[Check] = []
    for done, group in enumerate(GROUPS, 1):
        checks += group(solver)
        if progress:
            progress("Checks", done, len(GROUPS))
    errors = iec.errors_against_measurements(solver)
    by_basis = {basis: own for basis in BASES if (own := [check for check in checks if check.basis == basis])}
    counts = ", ".join(f"{len(own)} {BASES[basis][2]}" for basis, own in by_basis.items())
    verdict = f"All {len(checks)} values are within their tolerances: {counts}."
    if missed := [check for check in checks if not check.passed]:
        names = dict.fromkeys(check.name for check in missed)
        verdict = f"{len(missed)} of {len(checks)} values miss their tolerances, in {', '.join(names)}."
    facts = {
        "verdict": verdict,
        "passed": not missed,
        "counts": {basis: len(own) for basis, own in by_basis.items()},
        "checks": [asdict(check) | {"basis": check.basis, "passed": check.passed} for check in checks],
        "measured_errors_k": errors,
    }
    tables = [*(_checks(*BASES[basis][:2], own) for basis, own in by_basis.items()), _errors(errors)]
    table = _checks("Values that miss", "Reference", missed) if missed else _largest_errors(errors)
    return Summary(verdict, [], tables, facts, table=table, trust=_TRUST)


def _largest_errors(errors: dict[str, list[float]]) -> Table:
    peak = int(np.argmax(iec.MEASURED["hot spot"]))
    largest = {
        model: np.abs([errors[f"{model} {name}"] for name in iec.MEASURED]).max() for model in iec.MODELS
    }
    rows = [
        [model, f"{largest[model]:.0f}", f"{errors[f'{model} hot spot'][peak]:+.0f}"]
        for model in sorted(largest, key=largest.__getitem__)
    ]
    columns = ["Thermal model", "Largest error, K", "At the hottest point, K"]
    return Table("Against temperatures measured in a 250 MVA unit", columns, rows)


def _checks(title: str, reference: str, checks: list[Check]) -> Table:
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
    columns = ["", "Source", "Quantity", reference, "Ours", "Tolerance", "Result"]
    return Table(title, columns, rows, text_columns=(0, 1, 2, 6))


def _beside(check: Check) -> str:
    """Write our value to the digit below its tolerance."""
    allowed = check.tolerance * (abs(check.published) if check.relative else 1)
    return f"{check.ours:.{max(int(np.ceil(-np.log10(allowed))) + 1, 0) if allowed else 0}f}"


def _errors(errors: dict[str, list[float]]) -> Table:
    rows = [[f"measured {name}, °C", *map("{:.1f}".format, row)] for name, row in iec.MEASURED.items()]
    rows += [[f"{name}, error in K", *map("{:+.1f}".format, row)] for name, row in errors.items()]
    columns = ["", *(f"{end} min" for end in iec.MEASURED_ENDS_MIN)]
    return Table("Against the measured 250 MVA step test", columns, rows)
