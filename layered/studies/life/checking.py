"""What `check` says of a life: its dates, its priors, and how each sample was read and will count."""

from layered.common.notes import counted
from layered.inputs.sources import Sources
from layered.outputs.provenance import unit_name
from layered.outputs.summary import CheckedStudy, Table
from layered.scenario.schema import Scenario
from layered.scenario.studies import Distribution
from layered.studies.life.facts import counts_as, use_of
from layered.studies.life.laboratory import Laboratory
from layered.studies.life.timeline import day_text, year_text
from layered.studies.life.unit import own_laboratory, prepare_study


def check_study(scenario: Scenario, sources: Sources) -> CheckedStudy:
    laboratory = own_laboratory(scenario)
    study = prepare_study(scenario, sources, laboratory.of("") if laboratory else ())
    timeline, tables, rows = study.unit.timeline, [], []
    if laboratory:
        tables.append(how_read(laboratory))
    for each in study.evidence:
        sample, counts = each.sample, counts_as(each.quantity, each.observed, use_of(each), each.why)
        rows.append([day_text(sample.year), sample.reading, counts, sample.source])
    if rows:
        tables.append(Table("Samples", ["Date", "Sample", "Counts as", "From"], rows, None, (0, 1, 2, 3)))
    if priors := [[key, _described(spread)] for key, spread in study.priors.distributions.items()]:
        tables.append(Table("What is uncertain", ["Key", "Distribution"], priors, None, (0, 1)))

    peak = study.unit.case.forcing.highest_load().max()
    samples = sum(each.counts for each in study.evidence)
    verdict = (
        f"{unit_name(scenario)} is ready for `layered life`: from {day_text(timeline.commissioned)} to "
        f"{year_text(timeline.horizon)}, as assessed on {day_text(timeline.today)}, with {counted(samples, 'sample')} "
        f"and {counted(len(study.unit.timelines) - 1, 'option')}."
    )
    record = (
        f"A record of {counted(timeline.record.years, 'year')} from {day_text(timeline.record.start)} stands for every year. "
        f"Its load peaks at {peak:.3g} per unit, before any growth."
    )
    facts = {
        "today": day_text(timeline.today),
        "samples": [dict(zip(("date", "reading", "counts_as", "source"), row, strict=True)) for row in rows],
    }
    notes = [*(laboratory.notes if laboratory else ()), *study.notes]
    case = study.unit.case
    as_new: tuple[str, ...] = ("aging.initial_dp",)
    if case.model.water_moves:
        as_new += ("moisture.initial_paper_pct",)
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
