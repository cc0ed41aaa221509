"""What `check` says of a life: its dates, its priors, and how each sample was read and will count."""

from layered.common.notes import counted
from layered.inputs.sources import Sources
from layered.outputs.provenance import unit_name
from layered.outputs.summary import CheckedStudy, Table
from layered.scenario.schema import Scenario
from layered.scenario.sweep import Distribution
from layered.studies.life.facts import COLUMNS, sample_row
from layered.studies.life.laboratory import Laboratory
from layered.studies.life.timeline import day_text, year_text
from layered.studies.life.unit import ask, own_laboratory
from layered.studies.life.variables import USES


def check_study(scenario: Scenario, sources: Sources) -> CheckedStudy:
    laboratory = own_laboratory(scenario)
    question = ask(scenario, sources, laboratory.of("") if laboratory else ())
    course, tables, rows = question.unit.course, [], []
    if laboratory:
        tables.append(how_read(laboratory))
    for finding in question.findings:
        sample, use = finding.sample, USES["not_counted"] if finding.side is None else finding.side
        rows.append(
            [
                *sample_row(sample.year, sample.reading, finding.kind, finding.value, use, finding.why),
                sample.source,
            ]
        )
    if rows:
        tables.append(Table("Samples", [*COLUMNS, "From"], rows, None, (0, 1, 2, 3)))
    if priors := [[key, _described(spread)] for key, spread in question.priors.distributions.items()]:
        tables.append(Table("What is uncertain", ["Key", "Distribution"], priors, None, (0, 1)))

    peak = question.unit.case.forcing.highest_load().max()
    verdict = (
        f"{unit_name(scenario)} is ready for `layered life`: from {day_text(course.commissioned)} to "
        f"{year_text(course.horizon)}, as assessed on {day_text(course.today)}, with {counted(len(question.counted), 'sample')} "
        f"and {counted(len(question.unit.courses) - 1, 'option')}."
    )
    record = (
        f"A record of {counted(course.record.years, 'year')} from {day_text(course.record.start)} stands for every year. "
        f"Its load peaks at {peak:.3g} per unit, before any growth."
    )
    facts = {
        "today": day_text(course.today),
        "samples": [dict(zip(("date", "reading", "counts_as", "source"), row, strict=True)) for row in rows],
    }
    notes = [*(laboratory.notes if laboratory else ()), *question.notes]
    case = question.unit.case
    as_new = ("aging.initial_dp", *["moisture.initial_paper_pct"] * case.model.water_moves)
    return CheckedStudy(verdict, [record], tables, notes, facts, case.series.records, as_new)


def how_read(laboratory: Laboratory) -> Table:
    rows = [list(row) for row in laboratory.reading]
    return Table(f"life.samples: {laboratory.name}", ["What", "Found"], rows, None, (0, 1))


def _described(spread: Distribution) -> str:
    if spread.distribution == "uniform":
        return f"uniform from {spread.low:g} to {spread.high:g}"
    if spread.distribution == "normal":
        return f"normal about {spread.mean:g}, sd {spread.sd:g}"
    return f"log-normal about {spread.median:g}, σ {spread.sigma:g}"
